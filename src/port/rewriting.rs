//! Writes a block again from its steps, when its own words would not do the same on the target.

use super::codes::g_code;
use super::keeping::comments_for_dropped_block;
use super::porter::{PendingCorner, Porter, effective};
use super::source_block::{ExecutedBlock, SourceBlock};
use super::splitting::sets_only_a_mode;
use crate::block::{Block, Command, Movement};
use crate::diagnostic::Change;
use crate::dialect::{G, Group, Role, Verdict};
use crate::post::WordQuantity;
use crate::program::{Instruction, Line, WordKind};
use crate::toolpath::{Action, BlockOrigin, Step};

impl Porter<'_> {
    pub(super) fn has_rewritten_corner(&self) -> bool {
        matches!(self.corner, PendingCorner::Rewritten)
    }

    pub(super) fn rewrite(&mut self, executed: &ExecutedBlock) {
        let earlier_steps = self.take_back_kept_corner();
        let line_count = self.writer.lines.len();
        let code = executed.code.filter(|code| !code.block.calls_macro());
        let block = code.map(|code| code.block);
        if let Some(code) = &code {
            self.need_numbers_of_calculated_values(executed, code);
        }
        self.cancel_target_transforms(executed);
        let carried_modes = block.map_or(Vec::new(), |block| self.write_own_modes(block));
        self.enter_writer();
        self.writer.restate_modes(&carried_modes);
        if block.is_some_and(|block| block.has(Role::Feed)) {
            self.writer.restate_feed();
        }
        self.writer.want_length(self.before.state.length);
        for step in earlier_steps {
            self.writer.push(step);
        }
        self.write_steps(executed, code);
        if let Some(end_code) = self.translator.end_code {
            let word = self.translator.formatter.code_word(end_code, WordKind::MCode);
            self.writer.add_line(Instruction::words(vec![word]));
        }

        self.corner = if executed.source.has_pending_corner() { PendingCorner::Rewritten } else { PendingCorner::None };
        if block.is_some() {
            self.writer.log.changes.add(Change::BlocksRewritten, executed.origin.location);
        }
        let is_gone = self.writer.lines.len() == line_count && !self.has_rewritten_corner() && !self.writer.is_busy();
        self.close_block(if is_gone { comments_for_dropped_block(executed) } else { executed.comments.clone() });
    }

    fn write_steps(&mut self, executed: &ExecutedBlock, code: Option<SourceBlock>) {
        let block = code.map(|code| code.block);
        let moves = block.is_some_and(|block| block.movement.is_some());
        let is_finishing = code.is_some_and(|code| code.is_finishing_cycle());
        let expand_cycles = self.writer.options.expand_cycles;
        self.writer.options.expand_cycles |= self.would_start_spindle(executed.steps);
        if self.lacks_compensation() && (moves || is_finishing) {
            // G70 has no move that could start the compensation.
            self.writer.options.expand_cycles |= is_finishing;
            self.writer.want_compensation(effective(self.before.state.compensation), executed.origin);
        }
        let compensation_waits =
            !moves && self.config.target.rules.compensation.start_without_move != Verdict::Accepted;
        let taps_rigidly = executed.steps.iter().any(|step| matches!(&step.action, Action::Hole(hole) if hole.rigid));
        let tap_starts_spindle = taps_rigidly
            && block.is_some_and(|block| block.m_codes.is_empty())
            && self.target.executor.modes.holes.tapping.is_rigid
            && !self.before.state.spindle.is_running();
        for step in executed.steps {
            match step.action {
                Action::PersistentVariable(_) => {}
                Action::Stop(stop) if !stop.is_pause() => {}
                Action::Compensation(Some(_)) if compensation_waits => {}
                Action::Spindle(_) if tap_starts_spindle => {}
                _ if is_of_block(step, executed.origin) => self.writer.push(executed.origin.step(step.action.clone())),
                _ => self.writer.push(step.clone()),
            }
        }
        self.writer.options.expand_cycles = expand_cycles;
        self.writer.flush_modes();
    }

    /// The source's executor calculates the steps of some blocks, such as rotated moves and hole patterns. Other words
    /// choose between codes. In a macro, neither can be done with stand-ins.
    fn need_numbers_of_calculated_values(&mut self, executed: &ExecutedBlock, code: &SourceBlock) {
        let block = code.block;
        let is_calculated = matches!(block.movement, Some(Movement::Arc { .. } | Movement::Spline { .. }))
            || matches!(
                block.command,
                Some(
                    Command::HolePattern(_)
                        | Command::Circle
                        | Command::HomeReturn
                        | Command::CrestThreading
                        | Command::ProfileCycle(_)
                )
            )
            || (executed.source.has_transform() && block.movement.is_some())
            || block.values.iter().any(|value| value.role.is_shape_word())
            || self.has_pending_corner();
        self.writer.symbols.need_numbers(|quantity| match quantity {
            WordQuantity::Value(role) if block.has(role) && !is_copied_to_a_word(role) => true,
            _ => is_calculated && quantity.is_geometric(),
        });
    }

    /// Removes the lines of a corner whose next move cannot be kept, and returns the steps that they made.
    fn take_back_kept_corner(&mut self) -> Vec<Step> {
        if !matches!(self.corner, PendingCorner::Kept(_)) {
            return Vec::new();
        }
        let PendingCorner::Kept(corner) = std::mem::replace(&mut self.corner, PendingCorner::Rewritten) else {
            return Vec::new();
        };
        for line in self.writer.lines.split_off(corner.first_line) {
            self.writer.lines.push(Line { instruction: Instruction::Nothing, number: None, ..line });
        }
        self.run_line_count = self.writer.lines.len();
        self.target = corner.target_before;
        corner.steps
    }

    /// Steps have rotation, scaling, mirrors and polar coordinates applied already, so the target must not apply them
    /// again. The moves that follow are then rewritten too, until the source cancels the transform.
    fn cancel_target_transforms(&mut self, executed: &ExecutedBlock) {
        let has_coordinates =
            |step: &Step| matches!(step.action, Action::Move(_) | Action::Hole(_) | Action::LatheCycle(_));
        if !self.target.executor.has_transform() || !executed.steps.iter().any(has_coordinates) {
            return;
        }
        self.writer.begin_unskipped_lines(executed.origin);
        for cancel in [G::PolarOff, G::RotationOff, G::ScaleOff, G::FirstTurret, G::MirrorOff] {
            let target = &self.target.executor;
            if target.has_transform() && target.active_code(cancel.group()) != Some(cancel) {
                self.write_modes(vec![cancel]);
            }
        }
        self.writer.begin_block(executed.origin);
    }

    /// Steps do not show a block's mode codes, or cancels that cancel nothing. This writes such cancels and the units,
    /// and returns the modes that the next line is to carry.
    fn write_own_modes(&mut self, block: &Block) -> Vec<G> {
        let mut ahead = Vec::new();
        let mut carried = Vec::new();
        for own in block.codes().filter(|own| g_code(own.code, own.meaning, self.config.target).is_some()) {
            let code = own.meaning.kind;
            let is_cancel = matches!(code, G::CancelCycle | G::CompensationOff | G::LengthOff);
            let cancels_nothing = is_cancel && self.target.executor.active_code(code.group()) == Some(code);
            if code.group() == Group::Units || (cancels_nothing && !self.writer.is_busy()) {
                ahead.push(code);
            } else if sets_only_a_mode(code.group()) && code != G::AbsoluteCenters {
                carried.push(code);
            }
        }
        self.write_modes(ahead);
        for code in &carried {
            self.target.executor.modal.apply_code(*code);
        }
        carried
    }
}

/// Whether a step was made by this block, and not by an earlier move that was waiting for it or by its profile.
fn is_of_block(step: &Step, origin: BlockOrigin) -> bool {
    step.origin.location == origin.location && (origin.number.is_none() || step.origin.number == origin.number)
}

/// Whether the writer copies a value of this role to a word, or drops it, without choosing a code by it.
fn is_copied_to_a_word(role: Role) -> bool {
    use Role::*;
    matches!(role, Feed | Speed | SpeedCap | Tool | LengthRegister | RadiusRegister | Dwell | DataValue)
        || matches!(role, RLevel | Peck | BottomDwell | BackOff | BlendTolerance | LineTolerance)
        || matches!(role, StartAngle | TapLead | Taper | StepX | StepZ | Height | FirstCut)
}
