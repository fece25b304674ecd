//! The writer as a part of a port. The port keeps most blocks, and hands over the steps of the others.

use super::block_numbers::BlockNumbers;
use super::word_format::WordFormatter;
use super::writer::{HoleRun, PendingRestatements, Writer};
use crate::dialect::{G, Group};
use crate::interp::{ControlState, Executor};
use crate::program::{Instruction, Line};
use crate::toolpath::{
    Action, BlockOrigin, Compensation, LatheCycleKind, PatternCycle, Position, RoughingCycle, Step, ToolLengthOffset,
};

impl Writer<'_> {
    pub fn skip_header(&mut self) {
        self.heading = None;
    }

    pub fn waits_for_header(&self) -> bool {
        self.heading.is_some()
    }

    /// Continues from the state of `target`, which has run every line so far. `residual` is how far rounding has left
    /// it from the position that was meant.
    pub fn continue_from(&mut self, target: &Executor, residual: Position) {
        let units = target.modal.units;
        if units != self.options.units {
            self.options.units = units;
            self.formatter = WordFormatter::new(self.dialect, units);
        }
        // The writer's length is the source's, which the target may have only in its coordinates.
        self.state = ControlState { length: self.state.length, ..target.state() };
        self.state.feed.mode = target.modal.feed_mode;

        let is_in_pass = matches!(target.modal.motion, Some(G::TurningPass | G::FacingPass | G::ThreadingPass));
        let initial_level = target.coordinates.initial_level;
        if is_in_pass || initial_level.is_some() || !target.usage.is_stated(Group::Motion) {
            self.state.modal.motion = None;
        }
        let memory = &mut self.memory;
        if is_in_pass {
            // The taper in force is not known. Any value but 0 makes the next pass state its own.
            memory.taper = 1.0;
        }
        memory.restates = true;
        memory.known_groups.clear();
        memory.known_groups.extend([Group::Plane, Group::Distance, Group::FeedMode]);
        memory.is_feed_known = true;
        memory.holes = initial_level.map(|level| {
            let initial = level.position.value;
            memory.holes.take().unwrap_or(HoleRun { initial, axis: level.axis, words: None, dwelt: true, pecked: true })
        });
        self.coordinates.residual = residual;
    }

    /// Whether the writer must write the next block too, because it is adding a shift into the coordinates or is
    /// expanding compensation.
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.coordinates.folded != [0.0; 6] || self.is_expanding_compensation()
    }

    #[inline]
    pub fn is_expanding_compensation(&self) -> bool {
        self.compensator.as_ref().is_some_and(|compensator| !compensator.is_idle())
    }

    /// Makes the next line state these modes, although they are in force.
    pub fn restate_modes(&mut self, modes: &[G]) {
        for code in modes {
            self.mode(*code);
            if code.group() == Group::FeedMode {
                self.restate_feed();
            }
        }
    }

    /// Makes the next cut state its feed.
    pub fn restate_feed(&mut self) {
        self.memory.is_feed_known = false;
    }

    pub fn residual(&self) -> Position {
        self.coordinates.residual
    }

    /// The source's tool length that the lines so far have put in force.
    pub fn length(&self) -> Option<ToolLengthOffset> {
        self.state.length
    }

    pub fn set_length(&mut self, length: Option<ToolLengthOffset>) {
        self.state.length = length;
    }

    /// Makes the next move in Z state this length, unless it is in force.
    pub fn want_length(&mut self, wanted: Option<ToolLengthOffset>) {
        self.due.length = if wanted == self.state.length { None } else { Some(wanted) };
    }

    /// Makes the next move switch to this compensation.
    pub fn want_compensation(&mut self, wanted: Option<Compensation>, origin: BlockOrigin) {
        match wanted {
            Some(_) => self.due.compensation = wanted,
            None => self.push(origin.step(Action::Compensation(None))),
        }
    }

    /// What the writer still has to restate, and how it is shifting the coordinates.
    pub fn pending(&self) -> (PendingRestatements, Position) {
        (self.due, self.coordinates.folded)
    }

    /// Writes everything that was waiting for the next move.
    pub fn write_pending(&mut self) {
        self.restate();
        self.state_length();
        self.flush_modes();
    }

    /// Forgets which words and numbers earlier lines had, because a macro's lines do not run in the order of the text.
    pub fn forget_earlier_lines(&mut self) {
        self.numbers = BlockNumbers::new(self.dialect);
        if let Some(holes) = &mut self.memory.holes {
            holes.words = None;
        }
    }

    /// Makes the next turret step change the tool, even if its station seems to be the same.
    pub fn forget_turret(&mut self) {
        self.due.chosen_turret = None;
    }

    /// Records the steps of a block that was kept, and so did not pass through the writer.
    pub fn note_kept(&mut self, steps: &[Step]) {
        for step in steps {
            self.offsets.apply(&step.action);
            self.note_made(&step.action);
            match &step.action {
                Action::SetPosition { .. } => self.memory.position_set = true,
                Action::Hole(_) => self.memory.holes = None,
                Action::LatheCycle(cycle) => {
                    self.memory.kept_settings = None;
                    if let LatheCycleKind::Rough(RoughingCycle { profile, .. })
                    | LatheCycleKind::Pattern(PatternCycle { profile, .. }) = &cycle.kind
                    {
                        self.note_profile(profile);
                    }
                }
                _ => {}
            }
        }
    }

    /// Records that the first block of a two-block lathe cycle was kept.
    pub fn note_settings(&mut self, cycle: G) {
        self.memory.kept_settings = Some(cycle);
    }

    /// Whether the current block's number is still waiting for a line.
    #[inline]
    pub fn has_unused_number(&self) -> bool {
        self.numbers.next.is_some()
    }

    /// The number for a line that is printed without passing through the writer.
    #[inline]
    pub fn take_block_number(&mut self) -> Option<u32> {
        self.numbers.take()
    }

    /// Adds a line to the current block. It takes the block's number if no other line has.
    #[inline]
    pub fn add_line(&mut self, instruction: Instruction) {
        self.lines.push(Line { number: self.numbers.take(), ..Line::new(instruction, self.origin) });
    }

    /// Adds a line that cannot have a number, such as `%`.
    pub fn add_unnumbered_line(&mut self, instruction: Instruction) {
        self.lines.push(Line::new(instruction, self.origin));
    }

    /// Begins lines that belong to a block, but must run even if that block is skipped.
    pub fn begin_unskipped_lines(&mut self, origin: BlockOrigin) {
        self.begin_block(BlockOrigin { skip_switch: None, number: None, ..origin });
    }
}
