//! The writer as a part of a port, which hands it only the blocks that the target cannot take as they are.

use super::layout::Event;
use super::word_format::WordFormatter;
use super::writer::{HoleRun, Writer};
use crate::diagnostic::Diagnostic;
use crate::dialect::{G, Group};
use crate::toolpath::{
    Action, BlockOrigin, Compensation, Coolant, Feed, LatheCycleKind, MoveKind, Plane, Position, Spindle, Step,
    ToolLengthOffset, Units,
};

/// How the target's control stands after the text so far.
#[derive(Debug, Clone)]
pub struct TargetModalState {
    pub units: Units,
    /// `None` where it is not sure.
    pub motion: Option<G>,
    pub plane: Plane,
    pub incremental: bool,
    pub feed: Feed,
    pub spindle: Spindle,
    pub coolant: Coolant,
    pub compensation: Option<Compensation>,
    pub exact_stops: bool,
    /// The axis and the initial level of the hole cycle that is in force.
    pub holes: Option<(usize, f64)>,
    pub rigid_tapping: bool,
    pub left_tapping: bool,
    pub thread_angle: f64,
    /// Where the control believes the tool to be, less where it was meant to be.
    pub residual: Position,
}

/// The block of a template that writes an action, if it has one of its own.
fn event_of(action: &Action) -> Option<Event> {
    Some(match action {
        Action::Move(movement) | Action::MoveInMachineCoordinates(movement) => match movement.kind {
            MoveKind::Rapid => Event::Rapid,
            MoveKind::Line | MoveKind::Probe(_) => Event::Line,
            MoveKind::Arc(_) => Event::Arc,
            MoveKind::Thread(_) => Event::Thread,
        },
        Action::Home { .. } => Event::Home,
        Action::Hole(_) => Event::Hole,
        Action::Dwell(_) => Event::Dwell,
        Action::ChangeTool(_) | Action::Turret { .. } => Event::ToolChange,
        Action::Spindle(_) | Action::Speed(_) => Event::Spindle,
        Action::Coolant(_) => Event::Coolant,
        Action::Stop(stop) if stop.is_pause() => Event::Pause,
        Action::LatheCycle(_) | Action::WriteTable(_) | Action::SetPosition { .. } | Action::LocalOffset { .. } => {
            Event::Other
        }
        Action::Auxiliary(_) | Action::SelectTool(_) | Action::SpeedCap(_) => Event::Other,
        _ => return None,
    })
}

/// The events that a user's template shapes.
#[derive(Debug, Clone, Copy)]
pub struct TemplateOverrides(u32);

impl TemplateOverrides {
    fn has(self, event: Event) -> bool {
        self.0 >> event as u32 & 1 == 1
    }

    pub fn any(self) -> bool {
        self.0 != 0
    }

    pub fn header(self) -> bool {
        self.has(Event::Header)
    }

    pub fn footer(self) -> bool {
        self.has(Event::Footer)
    }

    #[inline]
    pub fn any_of(self, steps: &[Step]) -> bool {
        self.0 != 0 && steps.iter().filter_map(|step| event_of(&step.action)).any(|event| self.has(event))
    }
}

impl Writer<'_> {
    pub fn shaped(&self) -> TemplateOverrides {
        use Event::*;
        let all =
            [Header, Rapid, Line, Arc, Thread, Hole, Home, Dwell, ToolChange, Spindle, Coolant, Pause, Other, Footer];
        let shaped = all.into_iter().filter(|event| self.printer.layout.is_shaped_by_user(*event));
        TemplateOverrides(shaped.map(|event| 1 << event as u32).sum())
    }

    pub fn skip_header(&mut self) {
        self.heading = None;
    }

    pub fn waits_for_header(&self) -> bool {
        self.heading.is_some()
    }

    pub fn enter(&mut self, now: &TargetModalState) {
        if now.units != self.options.units {
            self.options.units = now.units;
            self.printer.spelling = WordFormatter::new(self.dialect, now.units);
        }
        let written = &mut self.written;
        let is_pass = matches!(now.motion, Some(G::TurningPass | G::FacingPass | G::ThreadingPass));
        if is_pass {
            // Whatever taper is in force, the next pass then states its own.
            written.taper = 1.0;
        }
        written.motion = now.motion.filter(|_| !is_pass && now.holes.is_none());
        // What the source restates, the writer must too.
        written.restates = true;
        written.plane = Some(now.plane);
        written.incremental = Some(now.incremental);
        written.feed_mode = Some(now.feed.mode);
        written.feed = Some(now.feed);
        written.spindle = now.spindle;
        written.coolant = now.coolant;
        written.compensation = now.compensation;
        written.exact_stops = now.exact_stops;
        written.rigid_tapping = now.rigid_tapping;
        written.left_tapping = now.left_tapping;
        written.thread_angle = now.thread_angle;
        let unknown = |(axis, initial)| HoleRun { initial, axis, words: None, dwelt: true, pecked: true };
        written.holes = now.holes.map(|holes| written.holes.take().unwrap_or_else(|| unknown(holes)));
        self.coordinates.residual = now.residual;
    }

    /// Whether what it has worked into the coordinates or held back still concerns the next block.
    pub fn is_busy(&self) -> bool {
        self.coordinates.folded != [0.0; 6]
            || self.compensator.as_ref().is_some_and(|compensator| !compensator.is_idle())
    }

    /// Makes the next line state these modes, which `enter` has given as in force, and perhaps the feed.
    pub fn carry(&mut self, modes: &[G], with_feed: bool) {
        for code in modes {
            self.mode(*code);
        }
        if with_feed || modes.iter().any(|code| code.group() == Group::FeedMode) {
            self.written.feed = None;
        }
    }

    pub fn residual(&self) -> Position {
        self.coordinates.residual
    }

    pub fn report_once(&mut self, fault: Box<Diagnostic>) {
        if !self.faults.add_repeats(fault.kind, 1) {
            self.report(fault);
        }
    }

    /// The source's length that the text has in force.
    pub fn length(&self) -> Option<ToolLengthOffset> {
        self.written.length
    }

    pub fn set_length(&mut self, length: Option<ToolLengthOffset>) {
        self.written.length = length;
    }

    /// Makes the next move of Z state this length, unless it is in force.
    pub fn want_length(&mut self, wanted: Option<ToolLengthOffset>) {
        self.written.length_due = (wanted != self.written.length).then_some(wanted);
    }

    /// Makes the next move switch compensation so.
    pub fn want_compensation(&mut self, wanted: Option<Compensation>, tag: BlockOrigin) {
        match wanted {
            Some(_) => self.due.compensation = wanted,
            None => self.push(tag.step(Action::Compensation(None))),
        }
    }

    /// Takes note of steps that a block made which the writer did not write.
    pub fn note_kept(&mut self, steps: &[Step]) {
        for step in steps {
            self.offsets.apply(&step.action);
            self.note_made(&step.action);
            match &step.action {
                Action::SetPosition { .. } => self.written.position_set = true,
                Action::Hole(_) => self.written.holes = None,
                Action::LatheCycle(turning) => {
                    self.kept_settings = None;
                    if let LatheCycleKind::Rough(crate::toolpath::RoughingCycle { profile, .. })
                    | LatheCycleKind::Pattern(crate::toolpath::PatternCycle { profile, .. }) = &turning.kind
                    {
                        self.note_profile(profile);
                    }
                }
                _ => {}
            }
        }
    }

    /// The first block of a lathe cycle has been kept, so the writer need not write it.
    pub fn note_settings(&mut self, cycle: G) {
        self.kept_settings = Some(cycle);
    }

    /// Writes the codes that leave a tapping mode, which the source's control has left by itself.
    pub fn leave_tapping(&mut self) {
        self.end_tapping();
    }

    /// Adds a line of the block that was begun last.
    #[inline]
    pub fn put(&mut self, words: &str) {
        self.listing.put(words, self.tag, false);
    }

    /// Adds a line that takes no number and no skip mark.
    pub fn put_plain(&mut self, text: &str) {
        self.listing.put(text, self.tag, true);
    }

    /// Begins lines that belong to a block, and are to run whether or not it is skipped.
    pub fn begin_aside(&mut self, tag: BlockOrigin) {
        self.begin_block(BlockOrigin { skip_switch: None, number: None, ..tag });
    }
}
