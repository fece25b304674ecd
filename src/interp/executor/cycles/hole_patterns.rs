//! Haas's patterns of holes: a bolt circle (G70), an arc (G71) and a line (G72), laid out from the tool's position.

use std::f64::consts::TAU;

use super::holes::ActiveHoleCycle;
use crate::block::{AxisWords, Block};
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::{G, Role};
use crate::geometry::Point;
use crate::interp::executor::checks::{missing_word, require_nonzero};
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorOutput;
use crate::interp::executor::spindle::SpindleModes;
use crate::toolpath::{Plane, Position};

/// Makes a hole with the active `cycle` at each point of `pattern`.
pub fn make_pattern(
    pattern: G,
    block: &Block,
    cycle: Option<ActiveHoleCycle>,
    context: ExecutionContext,
    spindle: &mut SpindleModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    // The size is the radius of a circle or an arc, or the distance between the holes of a line.
    let size = require_nonzero(block, Role::PatternSize)?;
    let hole_count = require_nonzero(block, Role::PatternHoles)?;
    let start_angle = block.get(Role::PatternAngle).unwrap_or(0.0).to_radians();
    let angle_step =
        if pattern == G::HoleArc { require_nonzero(block, Role::PatternStep)?.to_radians() } else { TAU / hole_count };
    let Some(cycle) = cycle else { return Err(missing_word(block, "a hole cycle in force")) };
    output.note_change(Change::PatternsExpanded);
    output.log.expanded_moves += hole_count;

    let mut previous_offset = Point::ORIGIN;
    for index in (0..hole_count as u32).map(f64::from) {
        let offset = if pattern == G::HoleLine {
            Point::polar(size * index, start_angle)
        } else {
            Point::polar(size, start_angle + angle_step * index)
        };
        cycle.make_hole(incremental_xy(offset - previous_offset), block, context, spindle, coordinates, output)?;
        previous_offset = offset;
    }
    Ok(())
}

/// Returns the axis words for an incremental move in X and Y.
fn incremental_xy(distance: Point) -> AxisWords {
    let axes = Plane::Xy.axes();
    let values = Plane::Xy.with_point(Position::default(), distance);
    AxisWords { values, given: axes, relative: axes, ..AxisWords::default() }
}
