//! Finds the modes that the source has in force and the target does not. The next block that needs one must state it.

use super::porter::{PendingCorner, Porter, effective};
use super::translate::cuts_a_thread;
use crate::block::{Block, Command, Movement};
use crate::diagnostic::Change;
use crate::dialect::{G, Group, LengthTakesEffect, Role};
use crate::interp::Executor;
use crate::machine::leftover_mode;
use crate::post::WordQuantity;
use crate::program::{Instruction, ProgramWord, WordKind};
use crate::toolpath::{Action, Axes, BlockOrigin, CompensationSide, FeedMode, ToolSize, Z};

/// Feeds that differ by less than this fraction differ only by rounding.
const SAME_FEED: f64 = 5e-4;

/// The groups whose codes can be restated in any block.
const PLAIN_GROUPS: [Group; 6] =
    [Group::Plane, Group::Distance, Group::Centers, Group::FeedMode, Group::SpeedMode, Group::Return];

/// The words that the target needs in a block, besides the block's own.
#[derive(Debug, Clone, Default)]
pub struct RequiredWords {
    /// These go before the block's own words.
    pub codes: Vec<G>,
    /// These go after them.
    pub values: Vec<(Role, f64)>,
}

impl RequiredWords {
    pub fn is_empty(&self) -> bool {
        self.codes.is_empty() && self.values.is_empty()
    }
}

fn is_same_rate(first: f64, second: f64) -> bool {
    (first - second).abs() <= SAME_FEED * first
}

impl Porter<'_> {
    /// Writes the header, and the modes that the source relies on without stating them.
    ///
    /// Returns the origin for the first block. In a part, its number moves to the line of modes, because an operator
    /// who starts at that number must not miss them.
    pub fn open_program(&mut self, origin: BlockOrigin) -> BlockOrigin {
        self.writer.begin_unskipped_lines(origin);
        self.writer.options.units = self.units();
        self.writer.write_header();
        self.run_new_lines();
        let mut codes = self.opening_codes();
        let config = self.config;
        let restates_offset = config.target.output.restates_after_change && config.facts.changes_tools;
        if restates_offset && config.facts.mode_usage.relies_on(Group::WorkOffset) && !config.inherits_modes() {
            codes.push(G::WorkOffset);
            self.writer.note_kept(&[origin.step(Action::WorkOffset(1))]);
        }
        if codes.is_empty() {
            return origin;
        }
        let (modes_number, block_number) = if config.is_part { (origin.number, None) } else { (None, origin.number) };
        self.writer.begin_block(BlockOrigin { number: modes_number, skip_switch: None, ..origin });
        self.writer.note_change(Change::ModesStated);
        self.write_modes(codes);
        BlockOrigin { number: block_number, ..origin }
    }

    fn opening_codes(&self) -> Vec<G> {
        let config = &self.config;
        let target = &self.target.executor;
        let source = Executor::new(config.source, config.machine, *target.scenario());
        let mut codes = Vec::new();
        for group in [Group::Units].into_iter().chain(PLAIN_GROUPS) {
            let Some(wanted) = source.active_code(group) else { continue };
            let is_active = target.active_code(group) == Some(wanted);
            let is_inherited = config.inherits_modes() && leftover_mode(group, config.source).is_some();
            let is_settled = is_active && (is_inherited || target.usage.is_stated(group));
            let may_differ = config.target.g.has(wanted) && leftover_mode(group, config.target).is_some();
            if config.facts.mode_usage.relies_on(group) && may_differ && !is_settled {
                codes.push(wanted);
            }
        }
        if config.target.g.has(G::Diameters) && !target.usage.is_stated(Group::XValues) {
            codes.retain(|code| code.group() != Group::Plane);
            codes.extend([G::PlaneZx, G::Diameters]);
        }
        codes
    }

    /// Puts both controls in a mode that the program inherits from its caller. Nothing is written.
    pub fn assume_state(&mut self, source: &Executor) {
        let target = &mut self.target.executor;
        for group in [Group::Units].into_iter().chain(PLAIN_GROUPS) {
            if let Some(code) = source.active_code(group).filter(|code| self.config.target.g.has(*code)) {
                target.modal.apply_code(code);
            }
        }
        target.modal.motion = source.modal.motion;
        target.modal.last_plain_motion = source.modal.last_plain_motion;
        target.modes.feed = source.modes.feed;
        target.modes.spindle = source.modes.spindle;
        target.modes.tools = source.modes.tools;
        self.finish_block(source);
    }

    /// Puts only the target in a mode. Nothing is written.
    pub fn assume_target_mode(&mut self, code: G) {
        self.target.executor.modal.apply_code(code);
    }

    /// Writes whatever the target still needs to be in the source's state. A macro of a library must do that before it
    /// returns, because its caller's blocks are not ported with it.
    pub fn restore_source_state(&mut self, source: &Executor) {
        self.enter_writer();
        self.writer.want_length(source.modes.tools.length);
        self.writer.write_pending();
        self.run_new_lines();
        let target = &self.target.executor;
        let mut required = RequiredWords::default();
        if target.modal.hole_cycle.is_some() && source.modal.hole_cycle.is_none() {
            required.codes.push(G::CancelCycle);
        }
        // The controls start in different return modes. One that the source has not stated is its caller's on both.
        for group in PLAIN_GROUPS.into_iter().filter(|group| *group != Group::Return || source.usage.is_stated(*group))
        {
            required.codes.extend(self.missing_code(source, group));
        }
        if matches!(source.modal.motion, Some(G::Rapid | G::Line)) && source.modal.hole_cycle.is_none() {
            required.codes.extend(self.missing_code(source, Group::Motion));
        }
        if !required.is_empty() {
            let words = self.add_required_words(&required, Vec::new());
            self.writer.add_line(Instruction::words(words));
            self.writer.note_change(Change::ModesRestated);
        }
        self.finish_block(source);
    }

    /// Writes the source's feed, if the target has another in force.
    pub fn restore_source_feed(&mut self, source: &Executor) {
        let feed = source.modes.feed;
        let is_same = is_same_rate(feed.rate, self.target.executor.modes.feed.rate);
        let is_converted = feed.mode != self.target.executor.modal.feed_mode;
        if is_same || is_converted || feed.rate <= 0.0 || feed.mode == FeedMode::InverseTime {
            return;
        }
        let required = RequiredWords { codes: Vec::new(), values: vec![(Role::Feed, feed.rate)] };
        let words = self.add_required_words(&required, Vec::new());
        self.writer.add_line(Instruction::words(words));
        self.writer.note_change(Change::ModesRestated);
        self.finish_block(source);
    }

    /// The source's active code of a group, if the target has that code but it is not active there.
    fn missing_code(&self, source: &Executor, group: Group) -> Option<G> {
        let code = source.active_code(group)?;
        let is_missing = self.target.executor.active_code(group) != Some(code) && self.config.target.g.has(code);
        if is_missing { Some(code) } else { None }
    }

    /// Writes codes on a line of their own. The units get a separate line if the target needs that.
    pub(super) fn write_modes(&mut self, codes: Vec<G>) {
        let units_are_separate = self.config.target.output.units_in_own_block;
        let (units, others) = codes.into_iter().partition(|code| code.group() == Group::Units && units_are_separate);
        for codes in [units, others] {
            let words = self.add_required_words(&RequiredWords { codes, values: Vec::new() }, Vec::new());
            if !words.is_empty() {
                self.writer.add_line(Instruction::words(words));
            }
        }
        self.run_new_lines();
    }

    /// Returns a block's own words with the required ones around them.
    pub(super) fn add_required_words(&mut self, required: &RequiredWords, own: Vec<ProgramWord>) -> Vec<ProgramWord> {
        let formatter = self.translator.formatter;
        // A lathe has a separate hole cycle for each axis.
        let drilling_axis = self.target.executor.modal.hole_cycle.map(|cycle| cycle.drilling_axis());
        let mut words = Vec::new();
        for &kind in &required.codes {
            let code = self.config.target.g.find_by(|meaning| {
                meaning.kind == kind && (meaning.axis().is_none() || meaning.axis() == drilling_axis)
            });
            let word_kind = if kind.group() == Group::Motion { WordKind::Command } else { WordKind::Mode };
            words.extend(code.map(|code| formatter.code_word(code, word_kind)));
        }
        words.extend(own);
        for &(role, number) in &required.values {
            let letter = role.fixed_letter().unwrap_or(b'F');
            words.push(match self.writer.symbols.expression_for(WordQuantity::of(role), number) {
                Some(expression) => formatter.computed_word(letter, role, role.default_unit(), expression, number),
                None => formatter.value_word(letter, role, role.default_unit(), number),
            });
        }
        words
    }

    /// `source` has run the block, and the target has not.
    pub(super) fn required_words(&self, source: &Executor, block: &Block) -> RequiredWords {
        let target = &self.target.executor;
        let mut required = RequiredWords::default();
        let is_cycle =
            matches!(block.command, Some(Command::ProfileCycle(_) | Command::Groove { .. } | Command::Threading));
        let cuts = is_cycle || block.movement.is_some_and(|movement| movement != Movement::Rapid);
        for group in PLAIN_GROUPS {
            let is_needed = match group {
                Group::Return => matches!(block.movement, Some(Movement::Holes { .. })),
                Group::SpeedMode => block.has(Role::Speed),
                Group::FeedMode => block.has(Role::Feed) || cuts,
                Group::Centers => matches!(block.movement, Some(Movement::Arc { .. })) && !self.config.is_flat,
                _ => block.axes.given.any() || block.movement.is_some() || is_cycle,
            };
            if is_needed && !block.has_code(group) {
                required.codes.extend(self.missing_code(source, group));
            }
        }

        let is_plain_move = matches!(block.movement, Some(Movement::Rapid | Movement::Line | Movement::Arc { .. }));
        let compensation = effective(source.modes.compensation.active);
        if is_plain_move
            && !block.has_code(Group::Compensation)
            && compensation != effective(target.modes.compensation.active)
        {
            required.codes.push(match compensation.map(|active| active.side) {
                None => G::CompensationOff,
                Some(CompensationSide::Left) => G::CompensationLeft,
                Some(CompensationSide::Right) => G::CompensationRight,
            });
            if let Some(ToolSize::Register(register)) = compensation.map(|active| active.radius)
                && !self.config.target.has_turret()
            {
                required.values.push((Role::RadiusRegister, f64::from(register)));
            }
        }
        required.codes.extend(self.required_motion_code(block));

        let feed = source.modes.feed;
        let is_cleared = block.has_code(Group::FeedMode) && self.config.target.rules.feeds.feed_mode_clears_feed;
        let lacks_feed =
            feed.mode != target.modes.feed.mode || !is_same_rate(feed.rate, target.modes.feed.rate) || is_cleared;
        let uses_modal_feed = cuts && !block.has(Role::Feed) && block.command != Some(Command::ProfileCycle(G::Finish));
        if uses_modal_feed && lacks_feed && feed.rate > 0.0 && feed.mode != FeedMode::InverseTime {
            required.values.push((if cuts_a_thread(block) { Role::FeedAsLead } else { Role::Feed }, feed.rate));
        }
        required
    }

    fn required_motion_code(&self, block: &Block) -> Option<G> {
        let target = &self.target.executor;
        if block.has_code(Group::Motion) || block.has_code(Group::Cycle) {
            return None;
        }
        match block.movement? {
            Movement::Holes { .. } if self.config.target.output.restates_cycles => Some(block.modal.hole_cycle?.code),
            // LinuxCNC's probing codes are modal, but G31 is not.
            Movement::Probe(_) if !block.has_code(Group::NonModal) && target.modal.motion != Some(G::ModalProbe) => {
                Some(G::Probe)
            }
            Movement::Holes { .. } | Movement::RepeatGroove { .. } | Movement::RepeatThreading | Movement::Probe(_) => {
                None
            }
            _ if block.modal.hole_cycle.is_some() => None,
            _ => {
                let is_active = target.modal.motion == block.modal.motion && target.modal.hole_cycle.is_none();
                if is_active && self.is_motion_mode_known() { None } else { block.modal.motion }
            }
        }
    }

    fn is_motion_mode_known(&self) -> bool {
        self.target.executor.usage.is_stated(Group::Motion) || self.config.inherits_modes()
    }

    /// Whether the source has compensation in force that the lines so far have not switched on, or the reverse.
    pub(super) fn lacks_compensation(&self) -> bool {
        effective(self.before.state.compensation) != effective(self.target.executor.modes.compensation.active)
            && self.writer.options.expand_compensation.is_none()
    }

    /// Whether the block moves in Z with a tool length that the lines so far have not put in force.
    pub(super) fn lacks_tool_length(&self, block: &Block) -> bool {
        let moves_z = match block.command {
            Some(Command::Home { .. }) => (block.axes.given - block.axes.relative).has(Z),
            Some(Command::MoveInMachineCoordinates | Command::SetData { .. } | Command::LocalOffset) => false,
            _ => block.axes.given.has(Z) || matches!(block.movement, Some(Movement::Holes { .. })),
        };
        if !moves_z {
            return false;
        }
        // After a change of length, controls differ in where an increment of Z starts.
        let is_increment = (block.axes.relative & Axes::of(Z)).any();
        if block.has_code(Group::Length) {
            let [source_shifts, target_shifts] = [self.config.source, self.config.target]
                .map(|dialect| dialect.rules.tools.length_takes_effect == LengthTakesEffect::AsShift);
            return is_increment && source_shifts != target_shifts;
        }
        let target_has_pending_length = self.target.executor.coordinates.z_before_length_change.is_some();
        let starts_elsewhere =
            is_increment && block.command.is_none() && self.before.has_pending_length != target_has_pending_length;
        self.before.state.length != self.writer.length() || starts_elsewhere
    }

    /// Whether a plain move of the source means the same on the target.
    pub(super) fn are_modes_equal(&self, source: &Executor) -> bool {
        let target = &self.target.executor;
        let uses_increment_letters = !self.config.target.g.has(G::Incremental);
        let reads_words_alike = source.modal.plane == target.modal.plane
            && source.modal.has_absolute_centers == target.modal.has_absolute_centers
            && source.modal.feed_mode == target.modal.feed_mode
            && (source.modal.is_incremental == target.modal.is_incremental || uses_increment_letters);
        let has_same_motion = source.modal.motion == target.modal.motion
            && source.modal.hole_cycle.is_none()
            && target.modal.hole_cycle.is_none()
            && self.is_motion_mode_known();
        let has_same_settings = is_same_rate(source.modes.feed.rate, target.modes.feed.rate)
            && effective(source.modes.compensation.active) == effective(target.modes.compensation.active)
            && source.modes.tools.length == self.writer.length();
        let is_writer_needed =
            self.writer.is_busy() || self.writer.has_restating_due() || matches!(self.corner, PendingCorner::Rewritten);
        source.next_move_runs_as_written()
            && target.next_move_runs_as_written()
            && reads_words_alike
            && has_same_motion
            && has_same_settings
            && !is_writer_needed
    }
}
