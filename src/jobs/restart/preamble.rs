//! Plans the preamble: the moves and settings that take a machine from any position to the program's state at the
//! join point.
//!
//! The preamble retracts, restores the tool and the offsets, traverses to above the entry point, starts the spindle,
//! descends, and then follows the approach path. "The top" is the height to which it retracts.

use super::history::{EntryPoint, RunHistory};
use super::join_point::JoinPoint;
use super::position::AxisState;
use super::settings::TurretSelection;
use super::spindle::ToolKind;
use super::survey::ProgramSurvey;
use crate::diagnostic::{Diagnostic, DiagnosticCode, format_count, format_number, note, warning};
use crate::dialect::ToolChange;
use crate::gate::{AddedMoves, AxisTravel, Coordinate, Envelope, Gate, ProgramPath, RetractTarget};
use crate::machine::Control;
use crate::toolpath::{AXIS_LETTERS, Action, Axes, Feed, MoveKind, Plane, Spindle, X, Y, Z};

/// The feed for a plunge, in millimetres per minute, if the program has made no downward cut with this tool.
const DEFAULT_PLUNGE_FEED: f64 = 100.0;
/// The reference point that G28 goes to.
const FIRST_REFERENCE_POINT: u8 = 1;

/// Who lifts the tool clear at the very start of a restart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InitialRetract {
    /// The sender knows where the tool is. It lifts the tool, and moves it over the point where the preamble descends.
    BySender,
    /// The preamble runs on a control that ncport cannot query, so it must retract from an unknown position.
    ByPreamble,
}

/// The planned start of a restarted program.
pub struct Preamble {
    pub moves: AddedMoves,
    /// The warnings and notes about these moves.
    pub warnings: Vec<Diagnostic>,
}

impl Preamble {
    /// Plans the preamble for a join point. It fails if the gate refuses one of its moves.
    pub fn new(
        control: &Control,
        join_point: &JoinPoint,
        survey: &ProgramSurvey,
        initial_retract: InitialRetract,
    ) -> Result<Preamble, Box<Diagnostic>> {
        let history = &join_point.history;
        let no_path = ProgramPath::default();
        let entry = join_point.direct_entry.as_ref().unwrap_or(&history.approach.entry);
        let is_direct_entry = join_point.direct_entry.is_some();
        let path = if is_direct_entry { &no_path } else { &history.approach.path };

        tracing::debug!(entry_line = entry.line, is_direct_entry, repeated_actions = path.actions().len(), tool_kind = ?join_point.tool_kind, "chose the entry point of a restart");

        let travel = control.machine.travel;
        let envelope = Envelope([X, Y, Z].map(|axis| travel[axis].map(|ends| AxisTravel::new(ends, None))));
        let is_lathe = control.dialect.is_lathe();
        let mut planner = PreamblePlanner {
            control,
            history,
            survey,
            entry,
            is_direct_entry,
            initial_retract,
            tool_kind: join_point.tool_kind,
            has_skipped_tool_change: join_point.skipped_tool_change.is_some(),
            gate: if is_lathe { Gate::for_lathe(envelope) } else { Gate::new(envelope) },
            warnings: Vec::new(),
        };
        planner.warn_about_unpositioned_axes();
        if is_lathe {
            planner.move_to_lathe_entry()?;
        } else {
            planner.move_to_mill_entry(&envelope)?;
        }
        planner.follow_approach_path(path)?;
        Ok(Preamble { moves: planner.gate.finish(), warnings: planner.warnings })
    }
}

/// A preamble that is being planned. Its methods add moves and settings to `gate`, in order.
struct PreamblePlanner<'a> {
    control: &'a Control,
    history: &'a RunHistory,
    survey: &'a ProgramSurvey,
    entry: &'a EntryPoint,
    /// The entry point is the join point itself. It may be in the stock, so the tool reaches it at a feed.
    is_direct_entry: bool,
    initial_retract: InitialRetract,
    tool_kind: ToolKind,
    /// The restart skips over a tool change, so the machine does not have the new tool yet.
    has_skipped_tool_change: bool,
    gate: Gate,
    warnings: Vec<Diagnostic>,
}

impl PreamblePlanner<'_> {
    /// Warns about each extra axis, such as a rotary table, that the program uses and the restart cannot position.
    fn warn_about_unpositioned_axes(&mut self) {
        let main_axes = if self.control.dialect.is_lathe() { Plane::Zx.axes() } else { Axes::LINEAR };
        for axis in (self.history.program.used_axes - main_axes).iter() {
            let is_unused_at_join_point = self.history.position.state(axis) == AxisState::Unused;
            let reason = match self.entry.position.state(axis) {
                AxisState::TurnedByIncrements => "is turned only by increments",
                AxisState::NotPositioned => "has not been positioned yet",
                AxisState::Unused if is_unused_at_join_point => "has not been positioned for this tool",
                _ => continue,
            };
            let letter = char::from(AXIS_LETTERS[axis]);
            let message = format!("{letter} {reason}, so the restart leaves it where it is");
            let hint = format!("if the tool depends on {letter}, bring it to its position at this line");
            self.warnings.push(*warning(DiagnosticCode::CannotRestart, message).hint(hint));
        }
    }

    /// Retracts X and then Z, restores the tool, and approaches the entry point along Z and then X.
    fn move_to_lathe_entry(&mut self) -> Result<(), Box<Diagnostic>> {
        let position = self.entry.position;
        let mut has_retracted_both_axes = true;
        for axis in [X, Z] {
            let target = self.lathe_retract_target(axis);
            has_retracted_both_axes &= target != RetractTarget::Stay;
            self.gate.retract(axis, target)?;
        }
        if !has_retracted_both_axes {
            let message = "no position is known to be clear of the work, so the tool starts from wherever it is";
            let hint = "first move it to where the job starts";
            self.warnings.push(*warning(DiagnosticCode::CannotRestart, message).hint(hint));
        }
        // A Y axis goes to the machine position that it had when the turret last turned.
        self.gate.traverse(&self.entry.safe_positions.tool_change.machine_coordinates(Axes::of(Y)))?;
        self.restore_tool_and_offsets()?;
        self.gate.traverse(&position.coordinates(Axes::ALL - Plane::Zx.axes()))?;
        self.start_spindle(ToolKind::Cutter)?;
        self.gate.traverse(&position.coordinates(Axes::of(Z) & position.work_axes()))?;
        if let Some(radius) = position.work_coordinate(X) {
            self.gate.descend(Coordinate::Work(radius))?;
        }
        Ok(())
    }

    /// Where a lathe's axis retracts to: its machine position at the entry point, or else the program's own retract,
    /// or else the reference point.
    fn lathe_retract_target(&self, axis: usize) -> RetractTarget {
        if let AxisState::At(coordinate @ (Coordinate::Machine(_) | Coordinate::Reference(_))) =
            self.entry.position.state(axis)
        {
            return RetractTarget::To(coordinate);
        }
        match self.history.observed.retracts[axis].or(self.safe_reference_point()) {
            Some(coordinate) => RetractTarget::To(coordinate),
            None => RetractTarget::Stay,
        }
    }

    /// Retracts Z, restores the tool, traverses to above the entry point, and descends to it.
    fn move_to_mill_entry(&mut self, envelope: &Envelope) -> Result<(), Box<Diagnostic>> {
        let top = self.mill_retract_target(envelope);
        tracing::debug!(?top, "chose the retract height of a restart");
        if matches!(top, RetractTarget::To(Coordinate::Work(_))) {
            // A height in work coordinates is only correct once the offsets and the tool length are set.
            self.restore_tool_and_offsets()?;
            self.gate.retract(Z, top)?;
        } else {
            self.gate.retract(Z, top)?;
            if self.needs_tool_change() {
                self.restore_tool_at_change_position(top)?;
            } else {
                self.restore_tool_and_offsets()?;
            }
        }
        if self.initial_retract == InitialRetract::ByPreamble {
            self.warn_if_top_is_a_guess(top);
        }
        self.traverse_to_above_entry()?;

        let starts_after_descent = match self.tool_kind {
            ToolKind::Cutter => false,
            ToolKind::Beam => true,
            ToolKind::Ambiguous => self.entry.is_spindle_start,
        };
        if starts_after_descent {
            self.descend_to_entry(top)?;
            self.start_spindle(ToolKind::Beam)
        } else {
            self.start_spindle(ToolKind::Cutter)?;
            self.descend_to_entry(top)
        }
    }

    /// Chooses the top for a mill. In order of preference, it is the reference point, the program's own retract, the
    /// end of the travel, or a height that is estimated from the program.
    fn mill_retract_target(&self, envelope: &Envelope) -> RetractTarget {
        if self.entry.position.state(Z) == AxisState::Unused {
            return RetractTarget::Stay;
        }
        if let Some(top) = self.safe_reference_point().or(self.history.observed.retracts[Z]) {
            return RetractTarget::To(top);
        }
        let has_work_z = self.entry.position.work_coordinate(Z).is_some();
        let highest_z = if has_work_z { self.entry.highest_z } else { None };
        if self.initial_retract == InitialRetract::BySender {
            return match highest_z {
                Some(highest_z) => RetractTarget::To(Coordinate::Work(highest_z)),
                None => RetractTarget::Stay,
            };
        }
        if let Some(top) = envelope.highest_z() {
            return RetractTarget::To(Coordinate::Machine(top));
        }
        // Going to the program's highest Z may move the tool down. That is safe only if the program starts that way.
        let program_starts_with_z = !self.history.observed.traverses_before_z && self.entry.settings.tool.is_none();
        if let Some(highest_z) = highest_z
            && highest_z > 0.0
            && program_starts_with_z
        {
            return RetractTarget::To(Coordinate::Work(highest_z));
        }
        // Lift by the height of the whole job, which clears the work even from the deepest cut.
        RetractTarget::UpBy(highest_z.unwrap_or(0.0).max(0.0) - self.history.spindle.lowest_z)
    }

    /// The control's reference point, if it is known to be clear of the work and the tool is not a beam. On LinuxCNC
    /// and Grbl, G28 goes to a stored position that might not be clear, or might never have been set.
    fn safe_reference_point(&self) -> Option<Coordinate> {
        let is_beam = self.control.machine.spindle.beam == Some(true);
        if self.control.dialect.rules.offsets.home_is_clear_of_work && !is_beam {
            Some(Coordinate::Reference(FIRST_REFERENCE_POINT))
        } else {
            None
        }
    }

    fn warn_if_top_is_a_guess(&mut self, top: RetractTarget) {
        let height = match top {
            RetractTarget::To(Coordinate::Work(z)) => format!("at Z{} mm, the program's highest Z", format_number(z)),
            RetractTarget::UpBy(distance) => format!("{} mm above its current height", format_number(distance)),
            RetractTarget::To(_) | RetractTarget::Stay => return,
        };
        let message = format!("the top of the machine is not known, so the tool traverses {height}");
        let hint = "check that the clamps are lower, or give z under [travel] in the machine file";
        self.warnings.push(*warning(DiagnosticCode::CannotRestart, message).hint(hint));
    }

    /// Whether the preamble commands a mill's tool change. Without a tool changer, the tool is assumed to be in the
    /// spindle still, unless the restart skipped over its change.
    fn needs_tool_change(&self) -> bool {
        let has_tool_changer = self.control.dialect.rules.tools.tool_change == ToolChange::Code;
        self.entry.settings.tool.is_some() && (self.has_skipped_tool_change || has_tool_changer)
    }

    fn restore_tool_and_offsets(&mut self) -> Result<(), Box<Diagnostic>> {
        self.cancel_leftover_modes()?;
        self.restore_tool()?;
        self.gate.add_settings(self.entry.settings.offset_and_mode_actions())
    }

    /// Restores a mill's tool and offsets, making the tool change at the machine position where the program made it.
    /// The tool is at `top` before and after.
    fn restore_tool_at_change_position(&mut self, top: RetractTarget) -> Result<(), Box<Diagnostic>> {
        let change_position = self.entry.safe_positions.tool_change;
        self.cancel_leftover_modes()?;
        self.gate.traverse(&change_position.machine_coordinates(Plane::Xy.axes()))?;
        match change_position.state(Z) {
            // The program changes tools at another reference point than the top, as with G30.
            AxisState::At(change_height @ Coordinate::Reference(_)) if top != RetractTarget::To(change_height) => {
                self.gate.descend(change_height)?;
                self.restore_tool()?;
                self.gate.retract(Z, top)?;
            }
            _ => self.restore_tool()?,
        }
        self.gate.add_settings(self.entry.settings.offset_and_mode_actions())
    }

    fn cancel_leftover_modes(&mut self) -> Result<(), Box<Diagnostic>> {
        self.gate.add_settings(self.survey.cancelling_actions(&self.control.dialect, &self.entry.settings))
    }

    fn restore_tool(&mut self) -> Result<(), Box<Diagnostic>> {
        let settings = &self.entry.settings;
        let mut actions = Vec::new();
        if let Some(TurretSelection { station, offset }) = settings.turret {
            actions.push(Action::Turret { station, offset });
        }
        if let Some(tool) = settings.tool {
            if self.needs_tool_change() {
                actions.push(Action::ChangeTool(tool));
            } else {
                actions.push(Action::Comment(format!("Tool {tool} must be in the spindle")));
            }
        }
        if let Some(next_tool) = settings.next_tool {
            actions.push(Action::SelectTool(next_tool));
        }
        self.gate.add_settings(actions)
    }

    /// Restores the spindle and the coolant, and waits for as long as this kind of tool needs.
    fn start_spindle(&mut self, kind: ToolKind) -> Result<(), Box<Diagnostic>> {
        let settings = &self.entry.settings;
        let mut actions = settings.spindle_and_coolant_actions();
        if let Some(dwell) = self.history.spindle.spin_up_dwell(kind, Spindle::default(), settings.spindle) {
            actions.push(dwell);
        }
        self.gate.add_settings(actions)
    }

    /// Moves a mill's axes other than Z to the entry point. If the program went to a machine position to turn its
    /// rotary axes, the preamble turns them at that position too.
    fn traverse_to_above_entry(&mut self) -> Result<(), Box<Diagnostic>> {
        let position = self.entry.position;
        let index_position = self.entry.safe_positions.rotary_index.machine_coordinates(Plane::Xy.axes());
        let angles = position.coordinates(Axes::ALL - Axes::LINEAR);
        if index_position.is_empty() || angles.is_empty() {
            return self.gate.traverse(&position.coordinates(Axes::ALL - Axes::of(Z)));
        }
        self.gate.traverse(&index_position)?;
        self.gate.traverse(&angles)?;
        self.gate.traverse(&position.coordinates(Plane::Xy.axes()))
    }

    /// Descends from `top` to a mill's entry point. The tool first goes to the highest Z that the program used it at,
    /// where the operator can see whether the tool length is right.
    fn descend_to_entry(&mut self, top: RetractTarget) -> Result<(), Box<Diagnostic>> {
        let AxisState::At(goal) = self.entry.position.state(Z) else { return Ok(()) };
        if let Coordinate::Work(goal_z) = goal
            && let Some(highest_z) = self.entry.highest_z
            && highest_z > goal_z
        {
            // With a direct entry, the program might never have gone to its highest Z at rapid, so that height
            // might be in the stock.
            let is_above_stock = !self.is_direct_entry || highest_z > 0.0;
            let checkpoint = Coordinate::Work(highest_z);
            if is_above_stock && top != RetractTarget::To(checkpoint) {
                self.gate.descend(checkpoint)?;
                return self.descend_or_plunge(goal);
            }
        }
        if top == RetractTarget::To(goal) {
            return Ok(());
        }
        self.descend_or_plunge(goal)
    }

    /// Makes the last part of the descent: at a feed for a direct entry, and otherwise at rapid.
    fn descend_or_plunge(&mut self, goal: Coordinate) -> Result<(), Box<Diagnostic>> {
        match goal {
            Coordinate::Work(z) if self.is_direct_entry => {
                let feed = self.history.observed.plunge_feed.unwrap_or(Feed::per_minute(DEFAULT_PLUNGE_FEED));
                self.gate.plunge(z, feed)
            }
            _ => self.gate.descend(goal),
        }
    }

    /// Repeats the program's moves from the entry point, and adds a dwell wherever they start the spindle.
    fn follow_approach_path(&mut self, path: &ProgramPath) -> Result<(), Box<Diagnostic>> {
        let mut spindle = self.entry.settings.spindle;
        let mut has_cut = false;
        self.gate.follow_path(path, |action| {
            let spindle_before = spindle;
            match action {
                Action::Spindle(new) => spindle = *new,
                Action::Speed(new) => spindle = new.with_rotation(spindle.rotation),
                Action::Move(movement) => has_cut |= movement.kind != MoveKind::Rapid,
                _ => {}
            }
            // After a cut the tool may be in the work, where a dwell does harm: a tap that reverses must not wait.
            if has_cut { None } else { self.history.spindle.spin_up_dwell(self.tool_kind, spindle_before, spindle) }
        })?;

        let move_count = path.actions().iter().filter(|action| action.is_motion()).count();
        if move_count > 0 {
            let moves = format_count(move_count, "move");
            let message = format!(
                "the tool approaches along the program's own path, repeating {moves} from line {}",
                self.entry.line
            );
            self.warnings.push(*note(DiagnosticCode::RestartMoved, message));
        }
        Ok(())
    }
}
