//! Hole cycles: G73 to G89 on a mill, and G83 to G89 on a lathe.

use super::hole_checks::check_hole;
use super::hole_words::{HoleCycleWords, missing_cycle_word};
use crate::block::{AxisWords, Block, MCodeTiming};
use crate::diagnostic::{Diagnostic, DiagnosticCode, warning};
use crate::dialect::{Code, Dialect, LathePecking, Role};
use crate::geometry::Point;
use crate::interp::executor::auxiliary::auxiliary_action;
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::{AxisPosition, CoordinateState, InitialLevel};
use crate::interp::executor::moves::axis_words_with_polar;
use crate::interp::executor::output::{ExecutorLog, ExecutorOutput};
use crate::interp::executor::spindle::SpindleModes;
use crate::interp::executor::transform::Transform;
use crate::toolpath::{
    Action, Axes, CycleHeights, Feed, FeedMode, Hole, HoleKind, Move, MoveKind, PeckSchedule, Rotation, Spindle,
};

/// The highest count of repeats in one block.
const MAX_REPEATS: u32 = 9999;
/// A peck feeds down, retracts, and comes back.
const MOVES_PER_PECK: f64 = 3.0;
/// `Code` counts in tenths, so this is the difference between one M code and the next.
const NEXT_M_CODE: u32 = 10;

/// The modes that hole cycles depend on.
#[derive(Debug, Clone, Copy, Default)]
pub struct HoleModes {
    /// The words of the active cycle, or `None` if no cycle is active.
    pub words: Option<HoleCycleWords>,
    pub tapping: TappingModes,
}

/// The tapping modes that M codes set.
#[derive(Debug, Clone, Copy, Default)]
pub struct TappingModes {
    /// Whether the tapping cycle cuts left-hand threads.
    pub is_left_hand: bool,
    /// Whether tapping is rigid. The control then starts the spindle for a tap by itself.
    pub is_rigid: bool,
    /// Whether the control starts the spindle for a tap although `is_rigid` is false. This is set in place of
    /// `is_rigid` when a port drops the source's code for rigid tapping.
    pub starts_spindle: bool,
}

impl HoleModes {
    /// Stores the block's cycle words, and returns the cycle that is then in force, if there is one.
    ///
    /// A block that starts a cycle, or changes its drilling axis, makes the tool's position the initial level.
    pub fn read_block(
        &mut self,
        block: &Block,
        context: ExecutionContext,
        feed: Feed,
        coordinates: &mut CoordinateState,
        log: &mut ExecutorLog,
    ) -> Option<ActiveHoleCycle> {
        let mode = context.modal.hole_cycle?;
        let cycle = mode.code;
        let axis = mode.drilling_axis();
        let rules = &context.dialect.rules.holes;

        let initial_level = match coordinates.initial_level {
            Some(level) if level.axis == axis => level.position,
            _ => coordinates.position_on_axis(axis),
        };
        coordinates.initial_level = Some(InitialLevel { axis, position: initial_level });

        let mut words = match self.words {
            Some(old) if old.axis == axis && (old.cycle == cycle || !rules.new_cycle_clears_words) => {
                HoleCycleWords { cycle, ..old }
            }
            _ => HoleCycleWords::new(cycle, axis, context.parameters.pecking),
        };
        if !rules.tap_lead_is_modal {
            words.tap_lead = None;
        }
        if rules.levels_follow_distance_mode {
            for level in [&mut words.r_level, &mut words.bottom].into_iter().flatten() {
                level.is_incremental = context.modal.is_incremental;
            }
        }
        words.update_from(block);
        self.words = Some(words);

        if let Some(peck) = block.value(Role::LaterPeck)
            && peck.number != 0.0
            && cycle.hole_kind().is_some_and(HoleKind::is_tapping)
        {
            log.report(warning(DiagnosticCode::UnusedWord, "this control's taps do not peck").at_span(peck.span));
        }
        Some(ActiveHoleCycle { words, initial_level, tapping: self.tapping, feed })
    }

    /// Cancels the active cycle, as G80 or a motion code does, and returns the action for that.
    pub fn end_cycle(&mut self, dialect: &Dialect, coordinates: &mut CoordinateState) -> Action {
        self.words = None;
        coordinates.initial_level = None;
        if dialect.rules.holes.cancel_ends_rigid {
            self.tapping.is_rigid = false;
        }
        Action::EndHoleCycle
    }
}

/// Everything that is the same for all the holes of one block.
pub struct ActiveHoleCycle {
    words: HoleCycleWords,
    initial_level: AxisPosition,
    tapping: TappingModes,
    feed: Feed,
}

impl ActiveHoleCycle {
    /// Makes the block's hole as many times as its repeat count says. Returns whether it made any.
    pub fn make_holes(
        &self,
        block: &Block,
        context: ExecutionContext,
        spindle: &mut SpindleModes,
        coordinates: &mut CoordinateState,
        output: &mut ExecutorOutput,
    ) -> Result<bool, Box<Diagnostic>> {
        // A fractional count is rounded down, as on Delta's controls.
        let repeats = block.get_integer(Role::Repeats).unwrap_or(1).min(MAX_REPEATS);
        for _ in 0..repeats {
            let axes = axis_words_with_polar(block, context.modal, &coordinates.position, output);
            if repeats > 1 {
                output.log.expanded_moves += 1.0;
            }
            self.make_hole(axes, block, context, spindle, coordinates, output)?;
        }
        Ok(repeats > 0)
    }

    /// Makes one hole at the position that `axes` give, and leaves the tool at the level to which the cycle returns.
    pub fn make_hole(
        &self,
        mut axes: AxisWords,
        block: &Block,
        context: ExecutionContext,
        spindle: &mut SpindleModes,
        coordinates: &mut CoordinateState,
        output: &mut ExecutorOutput,
    ) -> Result<(), Box<Diagnostic>> {
        // The word for the drilling axis is the bottom of the hole, so it is not part of the approach.
        let drilling_axis = Axes::of(self.words.axis);
        axes.given = axes.given - drilling_axis;
        axes.relative = axes.relative - drilling_axis;
        let mut approach = coordinates.plan_move(&axes, MoveKind::Rapid, self.feed, context.modal);
        // A pattern's holes are calculated as increments, but are absolute on the axes whose position is known.
        let is_in_pattern = block.command.is_some();
        if is_in_pattern {
            approach.incremental_axes = approach.incremental_axes - coordinates.known_axes;
        }
        let has_incremental_levels = self.words.r_level.is_none_or(|r_level| r_level.is_incremental)
            && (context.dialect.is_lathe() || !self.initial_level.is_known || context.modal.is_incremental);
        if has_incremental_levels {
            approach.incremental_axes |= drilling_axis;
        }

        let mut hole = self.build_hole(approach, spindle.current, context, &coordinates.transform)?;
        self.start_spindle_if_automatic(&mut hole, context.dialect, spindle, output);
        check_hole(&hole, self.feed, context, &coordinates.transform, &mut output.log)?;
        output.log.expanded_moves += estimated_pecking_moves(&hole);

        coordinates.complete_move(&approach);
        coordinates.position = hole.end();
        coordinates.z_before_length_change = None;
        let ends_at_absolute_r = hole.levels.exit == hole.r_level && !has_incremental_levels;
        if self.initial_level.is_known || ends_at_absolute_r {
            coordinates.known_axes |= drilling_axis;
        } else {
            coordinates.known_axes = coordinates.known_axes - drilling_axis;
        }

        match block.m_codes.iter().find(|m_code| m_code.timing == MCodeTiming::AtHole) {
            Some(clamp) => emit_clamped_hole(hole, clamp.code, context.dialect, output),
            None => output.emit(Action::Hole(Box::new(hole))),
        }
        Ok(())
    }

    /// Returns the hole that the cycle's words describe at the end of `approach`.
    fn build_hole(
        &self,
        approach: Move,
        spindle: Spindle,
        context: ExecutionContext,
        transform: &Transform,
    ) -> Result<Hole, Box<Diagnostic>> {
        let ExecutionContext { dialect, parameters, modal } = context;
        let rules = &dialect.rules.holes;
        let words = &self.words;
        let axis = words.axis;
        let initial_level = self.initial_level.value;
        let r_level = match words.r_level {
            Some(word) => word.resolve(initial_level, axis, transform),
            None if dialect.is_lathe() => initial_level,
            None => return Err(missing_cycle_word("R, the level at which feeding starts")),
        };
        let Some(bottom) = words.bottom else { return Err(missing_cycle_word("the depth of the hole")) };
        let Some(kind) = words.cycle.hole_kind() else { return Err(missing_cycle_word("a kind of hole")) };
        let cycle_dwells = dialect.words.of(words.cycle).has(Role::BottomDwell);
        if rules.dwell_required && cycle_dwells && words.dwell.is_none() && !kind.is_tapping() {
            return Err(missing_cycle_word("P, the time to dwell"));
        }
        let returns_to_initial = modal.returns_to_initial_level;
        let heights =
            CycleHeights { current: approach.from[axis], initial: initial_level, r_level, returns_to_initial };
        let mut hole = Hole {
            kind,
            approach,
            axis,
            levels: rules.levels(heights),
            r_level,
            bottom: bottom.resolve(r_level, axis, transform),
            returns_to_initial,
            feeds_to_exit: rules.feeds_to_exit.contains(&words.cycle),
            peck: 0.0,
            peck_schedule: PeckSchedule::default(),
            back_off: None,
            dwell: if cycle_dwells { words.dwell.unwrap_or(0.0) } else { 0.0 },
            top_dwell: parameters.top_dwell,
            shift: Point::ORIGIN,
            spindle,
            rigid: (self.tapping.is_rigid || parameters.rigid_taps) && kind.is_tapping(),
        };
        match kind {
            HoleKind::Peck | HoleKind::ChipBreak => self.add_pecking(&mut hole, context)?,
            HoleKind::Tap | HoleKind::LeftTap => self.add_tapping(&mut hole, context),
            HoleKind::FineBore | HoleKind::BackBore => {
                hole.shift = parameters.bore_shift.direction() * words.q_word.unwrap_or(0.0);
            }
            _ => {}
        }
        Ok(hole)
    }

    /// Sets the pecks of a drilled hole. A lathe has one code for all drilling, so its words choose the kind of hole.
    fn add_pecking(&self, hole: &mut Hole, context: ExecutionContext) -> Result<(), Box<Diagnostic>> {
        let words = &self.words;
        let peck = words.q_word.unwrap_or(0.0);
        if context.dialect.is_lathe() {
            if hole.kind == HoleKind::Peck && (peck == 0.0 || words.pecking == LathePecking::None) {
                hole.kind = HoleKind::Drill;
                return Ok(());
            }
            if words.pecking == LathePecking::Break {
                hole.kind = HoleKind::ChipBreak;
            }
        } else if peck == 0.0 {
            return Err(missing_cycle_word("Q, the depth of a peck"));
        }
        if words.peck_schedule.decrease > 0.0 && words.peck_schedule.min_depth == 0.0 {
            return Err(missing_cycle_word("the minimum peck depth, because its pecks get smaller"));
        }
        let default_back_off =
            if hole.kind == HoleKind::Peck { context.parameters.peck_clearance } else { context.parameters.chip_break };
        hole.peck = peck;
        hole.peck_schedule = words.peck_schedule;
        hole.back_off = Some(words.back_off.unwrap_or(default_back_off));
        Ok(())
    }

    /// Sets the hand, the feed and the pecks of a tapped hole.
    fn add_tapping(&self, hole: &mut Hole, context: ExecutionContext) {
        let words = &self.words;
        if self.tapping.is_left_hand || words.is_left_hand {
            hole.kind = HoleKind::LeftTap;
        }
        if let Some(lead) = words.tap_lead
            && lead > 0.0
        {
            hole.approach.feed = match hole.approach.feed.mode {
                FeedMode::PerRev => Feed::per_rev(lead),
                _ => Feed::per_minute(lead * hole.spindle.speed),
            };
        }
        let cycle_can_peck = context.dialect.words.of(words.cycle).has(Role::Peck);
        if cycle_can_peck && words.pecking != LathePecking::None {
            hole.peck = words.q_word.unwrap_or(0.0);
            if words.pecking == LathePecking::Break && hole.peck > 0.0 {
                hole.back_off = Some(context.parameters.chip_break);
            }
        }
    }

    /// Starts or reverses the spindle, on a control whose cycle does that by itself.
    fn start_spindle_if_automatic(
        &self,
        hole: &mut Hole,
        dialect: &Dialect,
        spindle: &mut SpindleModes,
        output: &mut ExecutorOutput,
    ) {
        let rules = &dialect.rules.holes;
        let cutting_rotation = if hole.kind == HoleKind::LeftTap { Rotation::Ccw } else { Rotation::Cw };
        let tap_controls_spindle =
            hole.kind.is_tapping() && (hole.rigid || rules.tap_starts_spindle || self.tapping.starts_spindle);
        // A mill reverses a spindle that turns the wrong way for the tap. A lathe does not.
        let must_reverse = !dialect.is_lathe() && hole.spindle.rotation != cutting_rotation;
        let started_by_tap = tap_controls_spindle && (!hole.spindle.is_running() || must_reverse);
        let started_by_cycle = rules.cycles_start_spindle && !spindle.is_rotation_commanded && hole.spindle.speed > 0.0;
        if started_by_tap || started_by_cycle {
            spindle.set_rotation(cutting_rotation, output);
            hole.spindle.rotation = cutting_rotation;
        }
    }
}

/// Returns about how many moves the hole's pecks expand to, at most.
fn estimated_pecking_moves(hole: &Hole) -> f64 {
    let schedule = hole.peck_schedule;
    let smallest_peck = if schedule.decrease > 0.0 { schedule.min_depth.min(hole.peck) } else { hole.peck };
    if smallest_peck > 0.0 { MOVES_PER_PECK * (hole.r_level - hole.bottom).abs() / smallest_peck } else { 0.0 }
}

/// Emits a lathe's hole with the spindle clamped. The M code `clamp` comes after the approach, and the M code with the
/// next number unclamps the spindle after the hole.
fn emit_clamped_hole(mut hole: Hole, clamp: Code, dialect: &Dialect, output: &mut ExecutorOutput) {
    let unclamp = Code { tenths: clamp.tenths + NEXT_M_CODE, ..clamp };
    if dialect.m.get(unclamp).is_none()
        && let Some(diagnostic) = dialect.unknown_m_code(unclamp)
    {
        output.log.report(diagnostic);
    }
    let approach = hole.approach;
    let incremental_axes = approach.incremental_axes & approach.commanded_axes;
    output.emit(Action::Move(Move { incremental_axes, ..approach }));
    hole.approach.from = approach.to;
    hole.approach.commanded_axes = Axes::NONE;
    output.emit(auxiliary_action(clamp, "", dialect));
    output.emit(Action::Hole(Box::new(hole)));
    output.emit(auxiliary_action(unclamp, "", dialect));
}
