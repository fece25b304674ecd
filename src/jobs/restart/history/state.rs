//! Defines `RunHistory`, which holds what a restart needs to know about the steps that have run so far.

use super::approach::{ApproachRoute, EntryPoint, SafePositions};
use crate::diagnostic::SourceLocation;
use crate::dialect::Dialect;
use crate::gate::Coordinate;
use crate::jobs::restart::clearance::ClearanceTracker;
use crate::jobs::restart::obstacle::Obstacle;
use crate::jobs::restart::position::{AxisState, ToolPosition};
use crate::jobs::restart::settings::ProgramSettings;
use crate::jobs::restart::spindle::SpindleUse;
use crate::jobs::restart::survey::CutEnvelope;
use crate::toolpath::{Axes, Feed, Plane, Rotation, X, Z};

/// The state of a program after the steps that have been recorded, as a restart sees it.
#[derive(Clone)]
pub struct RunHistory {
    pub program: ProgramOutline,
    /// The last line of the main file that has run.
    pub(super) line: u32,
    pub(super) settings: ProgramSettings,
    pub position: ToolPosition,
    /// Whether there is open air above the tool. Only a mill uses this.
    pub(super) clearance: ClearanceTracker,
    pub spindle: SpindleUse,
    pub(super) modes: UnrestorableModes,
    pub observed: ObservedMoves,
    pub approach: ApproachRoute,
}

/// The facts about the whole program, which are known before its first step.
#[derive(Clone, Copy)]
pub struct ProgramOutline {
    pub is_lathe: bool,
    /// The axes that the program names anywhere.
    pub used_axes: Axes,
    cut_envelope: CutEnvelope,
}

/// The states that a preamble cannot set directly. There can be no entry point while one of them is in force.
#[derive(Clone, Copy, Default)]
pub(super) struct UnrestorableModes {
    /// The position has been set with G92 or G50, and that shift has not been cleared.
    pub is_position_set: bool,
    /// Cutter compensation is on. It can only be started by its lead-in move.
    pub is_compensating: bool,
    /// The spindle was oriented with a word for its angle. The meaning of that word depends on the machine's builder.
    pub has_spindle_angle: bool,
    /// The block that last started, stopped or oriented the spindle, which is where such a word would be.
    pub last_spindle_block: SourceLocation,
}

/// What the program's earlier moves show about how it is safe to move this machine.
#[derive(Clone, Copy)]
pub struct ObservedMoves {
    /// For X, Y and Z, the reference point or machine position to which the program sends the axis to get it clear.
    pub retracts: [Option<Coordinate>; 3],
    /// The program has moved in X or Y before positioning Z, so the height at which it traverses is not known.
    pub traverses_before_z: bool,
    /// The program has changed a mill's tool without first sending Z to a reference point or a machine position.
    pub(super) changes_tool_without_retract: bool,
    /// The feed of the current tool's last downward cut.
    pub plunge_feed: Option<Feed>,
    pub(super) safe_positions: SafePositions,
}

impl RunHistory {
    /// The history at the start of a program that names the `used_axes`.
    pub fn new(dialect: &Dialect, used_axes: Axes, cut_envelope: CutEnvelope) -> RunHistory {
        let is_lathe = dialect.is_lathe();
        let position = if is_lathe {
            ToolPosition::at_start(Plane::Zx.axes(), Plane::Zx.axes())
        } else {
            ToolPosition::at_start(used_axes, Axes::of(Z))
        };
        let safe_positions = SafePositions { tool_change: position, rotary_index: position };
        let start_of_program = EntryPoint {
            line: 1,
            settings: ProgramSettings::default(),
            position,
            highest_z: None,
            is_spindle_start: false,
            safe_positions,
        };
        RunHistory {
            program: ProgramOutline { is_lathe, used_axes, cut_envelope },
            line: 1,
            settings: ProgramSettings::default(),
            position,
            clearance: ClearanceTracker::new(),
            spindle: SpindleUse::default(),
            modes: UnrestorableModes::default(),
            observed: ObservedMoves {
                retracts: [None; 3],
                traverses_before_z: false,
                changes_tool_without_retract: false,
                plunge_feed: None,
                safe_positions,
            },
            approach: ApproachRoute::new(start_of_program),
        }
    }

    /// The reason, if any, why a restart cannot reach the current step along the approach path.
    pub fn obstacle(&self) -> Option<Obstacle> {
        if self.modes.is_position_set { Some(Obstacle::PositionSet) } else { self.approach.obstacle }
    }

    /// Whether the current state is the entry point, so that a restart has nothing to repeat.
    pub fn is_at_entry(&self) -> bool {
        self.approach.path.actions().is_empty() && self.obstacle().is_none()
    }

    /// Whether a restart can reach the current step without repeating a move. It may still repeat settings.
    pub fn needs_no_repeated_moves(&self) -> bool {
        !self.approach.path.has_moves() && self.obstacle().is_none()
    }

    /// The current state as an entry point, if a preamble could restore it without repeating earlier moves. The caller
    /// decides whether the position is safe to reach.
    pub fn current_state_as_entry(&self) -> Option<EntryPoint> {
        let is_oriented_to_angle = self.modes.has_spindle_angle && self.settings.spindle.rotation == Rotation::Oriented;
        if self.modes.is_compensating
            || self.modes.is_position_set
            || is_oriented_to_angle
            || self.position.is_path_dependent()
        {
            return None;
        }
        Some(EntryPoint {
            line: self.line,
            settings: self.settings.clone(),
            position: self.position,
            highest_z: self.clearance.highest_z,
            is_spindle_start: self.spindle.was_started_here,
            safe_positions: self.observed.safe_positions,
        })
    }

    /// Makes the current state the entry point, if a preamble could restore it.
    pub(super) fn try_set_entry_here(&mut self) {
        if let Some(entry) = self.current_state_as_entry() {
            self.approach.begin_at(entry);
        }
    }

    /// Whether a lathe's tool is clear of the part: either X is at a reference point, or the tool is both outside and
    /// in front of everything that the program cuts. This is always false on a mill.
    pub(super) fn is_parked(&self) -> bool {
        if !self.program.is_lathe {
            return false;
        }
        let envelope = self.program.cut_envelope;
        let is_x_at_reference = matches!(self.position.state(X), AxisState::At(Coordinate::Reference(_)));
        let is_outside = self.position.work_coordinate(X).is_some_and(|radius| radius > envelope.max_radius);
        let is_in_front =
            self.position.is_away_from_work(Z) || self.position.work_coordinate(Z).is_some_and(|z| z > envelope.max_z);
        is_x_at_reference || (is_outside && is_in_front)
    }

    /// Records that the current step depends on where these axes are. The step is unsafe if a restart would leave one
    /// of them somewhere other than the program had it.
    pub(super) fn require_known_position(&mut self, axes: Axes) {
        let uncertain_axes = axes & self.position.uncertain_axes();
        if !uncertain_axes.any() {
            return;
        }
        let is_never_positioned = (uncertain_axes & self.position.axes_in(AxisState::NotPositioned)).any();
        if self.observed.changes_tool_without_retract && !is_never_positioned {
            self.approach.mark_step_unsafe(Obstacle::DependsOnToolChangePosition);
        } else {
            self.approach.mark_step_unsafe(Obstacle::DependsOnStart);
        }
    }
}
