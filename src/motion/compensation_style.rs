//! The rules by which a control applies cutter compensation.

use super::offset_path::{Joint, OffsetPath};
use crate::dialect::{CompensationStart, Dialect, OutsideCorners};
use crate::toolpath::CompensationVector;

/// The rules of a dialect that affect the compensated path.
#[derive(Debug, Clone, Copy)]
pub struct CompensationStyle {
    outside_corners: OutsideCorners,
    /// The control runs straight on at a corner that turns by less than this, in radians.
    smooth_turn: f64,
    pub(super) start_up: CompensationStart,
    /// How many blocks without a move in the plane the control reads past, or 0 for any number.
    pub(super) look_ahead: u32,
    /// Whether the control raises an alarm if the move that ends compensation is shorter than the tool's radius.
    pub(super) short_cancel_alarms: bool,
    /// Whether the axes follow the imaginary tip of a lathe tool, and not the centre of its nose.
    pub(super) is_lathe: bool,
}

/// The part that a move plays in compensation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OffsetPhase {
    /// The tool is brought to its offset during the move, so its path is not parallel to the programmed one.
    StartUp,
    /// The tool is already offset when the move begins.
    Offset,
}

impl CompensationStyle {
    pub fn of(dialect: &Dialect) -> CompensationStyle {
        let rules = &dialect.rules.compensation;
        CompensationStyle {
            outside_corners: rules.outside_corners,
            smooth_turn: rules.smooth_corner_angle,
            start_up: dialect.parameters.compensation_start,
            look_ahead: rules.look_ahead,
            short_cancel_alarms: rules.short_cancel_alarms,
            is_lathe: dialect.is_lathe(),
        }
    }

    /// Returns how the control joins the path `last` to `next`, or `None` if the tool cannot get into the corner.
    ///
    /// `last_phase` is the phase of the move `last`, and `vector` is the program's G38, G39 or I, J and K for this
    /// corner, if any.
    pub(super) fn joint(
        &self,
        last: &OffsetPath,
        last_phase: OffsetPhase,
        next: &OffsetPath,
        vector: Option<CompensationVector>,
    ) -> Option<Joint> {
        // A line reaches a new radius, or the end of compensation, only at its end. So it starts with the old offset.
        let starts_with_old_offset = next.programmed.arc.is_none() && last.offset * next.offset >= 0.0;
        let next_at_start = if starts_with_old_offset { OffsetPath { offset: last.offset, ..*next } } else { *next };
        let ends_compensation = next.offset == 0.0;

        // Fanuc's start-up type B goes around an outside corner even when compensation starts or ends there. Its type A
        // does not.
        let goes_around_corner = self.start_up == CompensationStart::B && !last.has_inside_corner(&next_at_start);
        if ends_compensation && !goes_around_corner {
            return Some(Joint::at(last.end()));
        }
        if last_phase == OffsetPhase::StartUp && self.start_up != CompensationStart::Tangent && !goes_around_corner {
            return Some(Joint::at(next_at_start.start()));
        }
        let turn = last.programmed.direction_at(1.0).angle_to(next.programmed.direction_at(0.0));
        if turn.abs() < self.smooth_turn && last.offset == next.offset {
            return Some(Joint::at(last.end()));
        }
        let outside_corners =
            if vector == Some(CompensationVector::Round) { OutsideCorners::Round } else { self.outside_corners };
        let mut joint = Joint::between(last, &next_at_start, outside_corners)?;
        if ends_compensation {
            joint.extend_to(next_at_start.start());
        }
        Some(joint)
    }
}
