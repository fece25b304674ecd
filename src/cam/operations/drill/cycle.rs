//! Writes one hole as a canned cycle for drilling, pecking or tapping.

use crate::cam::operations::shared::HoleSettings;
use crate::cam::resolved_operation::ResolvedOperation;
use crate::cam::step_builder::StepBuilder;
use crate::geometry::{NOISE, Point};
use crate::toolpath::{Action, Feed, Hole, HoleKind, HoleLevels, Move, MoveKind, Plane, Z};

/// How far above the previous depth a peck starts feeding again, if ncport has to expand the cycle into plain moves.
const PECK_BACK_OFF: f64 = 0.5;

/// Brings the tool above the first hole of a series, at the travel height. The cycle returns there after each hole.
pub fn approach_first_hole(builder: &mut StepBuilder, centre: Point, operation: &ResolvedOperation) {
    builder.rapid_above(centre, operation);
    builder.move_z(operation.heights.travel, MoveKind::Rapid, 0.0);
}

/// Writes the cycle for one hole. A hole that is deeper than the step down is pecked, unless it is tapped.
pub fn write_hole(builder: &mut StepBuilder, centre: Point, operation: &ResolvedOperation, settings: HoleSettings) {
    let depth = operation.depth;
    let heights = operation.heights;
    let mut kind = HoleKind::Drill;
    let mut peck = 0.0;
    let mut back_off = None;
    if settings.is_tapped {
        kind = HoleKind::Tap;
    } else if depth.total > depth.step_down + NOISE {
        kind = HoleKind::Peck;
        peck = depth.step_down;
        back_off = Some(PECK_BACK_OFF.min(depth.step_down / 2.0));
    }
    let above_hole = Plane::Xy.with_point(builder.position, centre);
    let positioning =
        Move::new(builder.position, above_hole, MoveKind::Rapid, Feed::per_minute(operation.rates.plunge_feed));
    let hole = Hole {
        rigid: false,
        kind,
        approach: Move { commanded_axes: Plane::Xy.axes(), ..positioning },
        axis: Z,
        levels: HoleLevels::all_at(heights.travel),
        r_level: heights.approach,
        bottom: -depth.total,
        returns_to_initial: true,
        feeds_to_exit: false,
        peck,
        back_off,
        dwell: settings.dwell,
        peck_schedule: Default::default(),
        top_dwell: 0.0,
        shift: Point::ORIGIN,
        spindle: builder.spindle,
    };
    builder.position = hole.end();
    builder.push(Action::Hole(Box::new(hole)));
}
