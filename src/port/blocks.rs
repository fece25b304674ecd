//! Ports one block: writes what must come before it, and decides whether it is kept or rewritten.

use super::porter::{KeptCorner, PendingCorner, Porter};
use super::required_words::RequiredWords;
use super::source_block::{ExecutedBlock, SourceBlock};
use crate::block::{Block, Command};
use crate::diagnostic::{Change, DiagnosticCode, warning};
use crate::dialect::{G, Group, Role};
use crate::interp::Executor;
use crate::program::Instruction;
use crate::toolpath::{Action, BlockOrigin, ControlFeature, HoleKind, MoveKind, Step};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BlockOutcome {
    /// The block's words were translated one by one.
    Kept,
    /// The block was written again from its steps.
    Rewritten,
}

impl<'a> Porter<'a> {
    /// Adds the lines for a block. `begin_block` must have been called for it.
    pub fn port_block(&mut self, executed: &ExecutedBlock) -> BlockOutcome {
        self.run_new_lines();
        self.update_target_position();
        self.translator.end_code = executed.end.and_then(|end| self.writer.end_code(end));
        self.write_prerequisites(executed);

        let mut outcome = BlockOutcome::Rewritten;
        if let Some(code) = executed.code.filter(|code| self.may_keep(executed, code)) {
            let required = self.required_words(executed.source, code.block);
            let required = self.write_before_skipped_block(required, executed.origin);
            let starts_corner = executed.source.has_pending_corner() && !self.has_pending_corner();
            let corner = if starts_corner { Some(self.begin_kept_corner()) } else { None };
            if self.keep(executed, &code, &required) {
                self.continue_kept_corner(corner, executed);
                outcome = BlockOutcome::Kept;
            }
        }
        if outcome == BlockOutcome::Rewritten {
            self.rewrite(executed);
        }
        self.translator.end_code = None;
        self.end_rigid_tapping(executed.source, executed.origin);
        self.finish_block(executed.source);
        outcome
    }

    #[inline]
    pub fn begin_block(&mut self, origin: BlockOrigin) {
        self.writer.begin_block(origin);
        if origin.number.is_some_and(|number| number > self.config.target.output.block_numbers) {
            self.writer.note_change(Change::BlockNumbersDropped);
        }
    }

    fn begin_kept_corner(&self) -> KeptCorner<'a> {
        KeptCorner { target_before: self.target.clone(), first_line: self.writer.lines.len(), steps: Vec::new() }
    }

    fn continue_kept_corner(&mut self, new_corner: Option<KeptCorner<'a>>, executed: &ExecutedBlock) {
        if let Some(corner) = new_corner {
            self.corner = PendingCorner::Kept(Box::new(corner));
        }
        match &mut self.corner {
            PendingCorner::Kept(corner) if executed.source.has_pending_corner() => {
                corner.steps.extend_from_slice(executed.steps);
            }
            _ => self.corner = PendingCorner::None,
        }
    }

    /// Writes what the target needs before the block's steps, such as a setting that a tool change has cancelled.
    fn write_prerequisites(&mut self, executed: &ExecutedBlock) {
        self.enter_writer();
        for step in executed.steps.iter().filter(|step| matches!(step.action, Action::PersistentVariable(_))) {
            self.writer.push(step.clone());
        }
        self.writer.begin_block(BlockOrigin { number: None, ..executed.origin });
        self.writer.prepare_for(executed.steps);
        self.run_new_lines();
        self.writer.begin_block(executed.origin);
        self.warn_if_beam_stays_on(executed);
    }

    /// Some controls switch a laser off during rapids. On the others it stays on.
    fn warn_if_beam_stays_on(&mut self, executed: &ExecutedBlock) {
        let config = &self.config;
        let loses_laser_mode =
            config.source.rules.motion.may_drive_a_beam && !config.target.rules.motion.may_drive_a_beam;
        let spindle = executed.source.modes.spindle.current;
        let may_be_a_lit_beam = !config.facts.motion.feeds_along_z && spindle.is_running() && spindle.speed > 0.0;
        let is_rapid = |step: &Step| matches!(&step.action, Action::Move(movement) if movement.kind == MoveKind::Rapid && movement.from != movement.to);
        if loses_laser_mode && may_be_a_lit_beam && executed.steps.iter().any(is_rapid) {
            let name = &config.target.name;
            let message = format!("if this program drives a laser, the beam stays on during rapids on {name}");
            let hint = "switch it off before each rapid, with M5 or S0";
            self.writer.report_once(warning(DiagnosticCode::SideEffect, message).hint(hint));
        }
    }

    /// Whether the block is worth a trial on the target.
    fn may_keep(&self, executed: &ExecutedBlock, code: &SourceBlock) -> bool {
        let options = &self.writer.options;
        let must_expand = |step: &Step| match step.action.feature() {
            None => false,
            Some(ControlFeature::Compensation) => options.expand_compensation.is_some(),
            Some(ControlFeature::Hole(HoleKind::BoreManual))
                if !self.config.target.rules.holes.manual_bore_retracts =>
            {
                true
            }
            Some(ControlFeature::Hole(kind)) if kind.is_tapping() => options.expand_taps,
            Some(_) => options.expand_cycles,
        };
        let sets_up_expanded_cycle =
            options.expand_cycles && matches!(code.block.command, Some(Command::CycleSettings(_)));
        let is_lathe_cycle = executed.steps.iter().any(|step| matches!(step.action, Action::LatheCycle(_)));
        let needs_writer = self.writer.is_busy()
            || matches!(self.corner, PendingCorner::Rewritten)
            || self.lacks_tool_length(code.block)
            || self.reads_register_zero_differently(code.block)
            || self.would_start_spindle(executed.steps)
            || (self.is_overridden(executed.steps) && !self.is_computed_arc(code))
            || (is_lathe_cycle && self.lacks_compensation());
        executed.can_be_kept
            && !code.block.calls_macro()
            && !needs_writer
            && !sets_up_expanded_cycle
            && !executed.steps.iter().any(must_expand)
    }

    /// Whether the target's hole cycle would start a spindle that the source leaves stopped.
    pub(super) fn would_start_spindle(&self, steps: &[Step]) -> bool {
        let drills_at_rest = |step: &Step| matches!(&step.action, Action::Hole(hole) if !hole.spindle.is_running() && !hole.kind.is_tapping());
        self.config.target.rules.holes.cycles_start_spindle
            && !self.config.inherits_modes()
            && steps.iter().any(drills_at_rest)
    }

    /// H0 is no length on some controls, and the length of the tool in the spindle on others.
    fn reads_register_zero_differently(&self, block: &Block) -> bool {
        let [source, target] =
            [self.config.source, self.config.target].map(|dialect| dialect.rules.tools.registers_follow_tool);
        source != target && block.get(Role::LengthRegister) == Some(0.0)
    }

    /// A block that may be skipped must not be the one that states what later blocks need. Those words get a line
    /// of their own, and the others are returned.
    fn write_before_skipped_block(&mut self, mut required: RequiredWords, origin: BlockOrigin) -> RequiredWords {
        if origin.skip_switch.is_none() {
            return required;
        }
        let can_stand_alone = |code: &mut G| {
            matches!(code, G::Rapid | G::Line)
                || !matches!(code.group(), Group::Motion | Group::Cycle | Group::Compensation)
        };
        let ahead = RequiredWords {
            codes: required.codes.extract_if(.., can_stand_alone).filter(|code| *code != G::Probe).collect(),
            values: required.values.extract_if(.., |(role, _)| *role == Role::Feed).collect(),
        };
        if !ahead.is_empty() {
            self.writer.begin_unskipped_lines(origin);
            let words = self.add_required_words(&ahead, Vec::new());
            self.writer.add_line(Instruction::words(words));
            self.writer.note_change(Change::ModesStated);
            self.run_new_lines();
            self.writer.begin_block(origin);
        }
        required
    }

    /// On some controls, rigid tapping ends with its cycle. The others need a code for that.
    fn end_rigid_tapping(&mut self, source: &Executor, origin: BlockOrigin) {
        self.run_new_lines();
        let holes = &self.target.executor.modes.holes;
        if holes.tapping.is_rigid && holes.words.is_none() && !source.modes.holes.tapping.is_rigid {
            self.enter_writer();
            self.writer.begin_block(BlockOrigin { number: None, ..origin });
            self.writer.end_tapping();
            self.writer.note_change(Change::ModesRestated);
        }
    }
}
