//! Covers the floor of a pocket with rings, each of which is an offset of the walls.
//!
//! The rings are at most one tool radius apart, so the tool reaches every point of the floor from one of them.

use crate::cam::contour_index::ContourIndex;
use crate::cam::wall_paths::{FeatureContext, OffsetFunction, ThinnedWalls, WallPaths, offset_failed_error};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::{Contour, Point, Segment, thin_for_offset};

/// An offset may lie this much further away than requested, because it is made of chords or from a thinned ring.
const OFFSET_EXCESS: f64 = 0.04;
/// An offset that has collapsed to a line becomes a loop again if its distance is reduced by this much.
const LAST_RING_SHORTFALL: f64 = 0.01;
/// A ring's outer neighbour is searched for within this many step-overs, plus a margin for very small step-overs.
const NEIGHBOUR_SEARCH_STEPS: f64 = 1.5;
const NEIGHBOUR_SEARCH_MARGIN: f64 = 0.1;
/// A sample of the floor this far beyond the tool's reach still counts as cut, because offsets are no more exact.
const FLOOR_TOLERANCE: f64 = 0.02;
/// A sample of the floor is checked only where the tool fits with this much to spare.
const WALL_MARGIN: f64 = 0.1;
/// The greatest number of step-overs from a pocket's walls to its middle.
const MAX_STEP_OVERS: f64 = 2000.0;
/// The greatest number of segments in all the rings of one pocket, which bounds the time that offsetting takes.
const MAX_SEGMENTS: usize = 2_000_000;
/// The limits of the number of floor samples along each axis.
const MAX_SAMPLES_PER_AXIS: f64 = 300.0;
const MIN_SAMPLE_LIMIT: f64 = 8.0;

/// One loop of the tool around the pocket's floor.
struct Ring {
    contour: Contour,
    /// The number of step-overs between the ring and the outermost ones.
    level: usize,
    /// The indices of the rings of the next level that lie inside this one.
    inner_rings: Vec<usize>,
}

/// A ring in the order of cutting.
pub struct OrderedRing {
    pub contour: Contour,
    pub is_at_wall: bool,
}

/// The rings of a pocket, as one method of offsetting produces them.
pub struct PocketFloor {
    /// The outermost rings, which run along the walls.
    pub wall_paths: WallPaths,
    /// The rings from the middle outwards.
    pub rings: Vec<OrderedRing>,
    /// The method of offsetting, for the finishing pass to use too.
    pub offset: OffsetFunction,
    /// A point where the tool fits but that no ring reaches. Offsetting may drop a loop without reporting an error.
    pub uncut_point: Option<Point>,
}

impl PocketFloor {
    pub fn new(
        context: &FeatureContext,
        walls: &ThinnedWalls,
        step_over: f64,
        offset: OffsetFunction,
    ) -> Result<PocketFloor, Box<Diagnostic>> {
        let radius = context.operation.tool.radius;
        let bounds = context.feature.contour.bounds();
        let too_many_passes = || {
            let message = format!("the pocket at {} needs too many passes", bounds.center());
            error(DiagnosticCode::Limit, message).hint("use a larger tool or step-over")
        };
        let step_overs_to_middle = bounds.size().x.min(bounds.size().y) / 2.0 / step_over;
        if step_overs_to_middle > MAX_STEP_OVERS {
            return Err(too_many_passes());
        }
        let wall_paths =
            context.paths_along_walls(walls, radius + context.operation.contouring().stock_to_leave, offset)?;
        let offset_inwards = |loops: &[Contour], distance: f64| {
            offset(loops, distance).ok_or_else(|| offset_failed_error(&context.feature.contour))
        };
        // `loops` are the closed offsets of the current level, and `contours` are the parts of them that are cut.
        let mut loops = if wall_paths.paths.iter().all(Contour::is_closed) {
            wall_paths.paths.clone()
        } else {
            offset_inwards(&walls.contours, wall_paths.distance + walls.max_error)?
        };
        let mut contours = wall_paths.paths.clone();
        let step = step_over.min((radius - OFFSET_EXCESS).max(radius / 2.0));
        let mut rings = Vec::new();
        let mut outer_level_start = 0;
        let mut segment_count = 0;
        // The loop normally ends when the offset vanishes. The bound is generous, because `step` may be half a
        // step-over.
        for level in 0..=4 * step_overs_to_middle as usize + 1 {
            segment_count += loops.iter().map(|ring| ring.segments.len()).sum::<usize>();
            if segment_count > MAX_SEGMENTS {
                return Err(too_many_passes());
            }
            let level_start = rings.len();
            add_level(&mut rings, outer_level_start, contours, level, step);
            outer_level_start = level_start;
            if loops.is_empty() {
                break;
            }
            // Each level is offset from the previous one, because an offset costs more the further it goes.
            let thinned: Vec<Contour> = loops
                .into_iter()
                .map(|ring| thin_for_offset(&ring, step).map_or(ring, |(thinned, _)| thinned))
                .collect();
            loops = offset_inwards(&thinned, step)?;
            if loops.is_empty() && step > 2.0 * LAST_RING_SHORTFALL {
                loops = offset_inwards(&thinned, step - LAST_RING_SHORTFALL)?;
            }
            if loops.is_empty() {
                break;
            }
            contours = context.trim_to_waste(loops.clone(), wall_paths.distance);
        }
        let uncut_point = find_uncut_point(context, &rings);
        Ok(PocketFloor { wall_paths, rings: order_inside_out(rings), offset, uncut_point })
    }
}

/// Adds the rings of one level, and links each to the nearest ring of the previous level.
fn add_level(rings: &mut Vec<Ring>, outer_level_start: usize, contours: Vec<Contour>, level: usize, step: f64) {
    let outer_rings = ContourIndex::new((outer_level_start..rings.len()).map(|index| (index, &rings[index].contour)));
    let search_distance = NEIGHBOUR_SEARCH_STEPS * step + NEIGHBOUR_SEARCH_MARGIN;
    for contour in contours {
        let index = rings.len();
        let start = contour.start();
        if let Some((_, parent)) = outer_rings.all().nearest(&Segment::line(start, start), search_distance) {
            rings[parent].inner_rings.push(index);
        }
        rings.push(Ring { contour, level, inner_rings: Vec::new() });
    }
}

/// Samples the floor on a grid, and returns the first point that the tool could reach but no ring does.
fn find_uncut_point(context: &FeatureContext, rings: &[Ring]) -> Option<Point> {
    let bounds = context.feature.contour.bounds();
    let size = bounds.size();
    let radius = context.operation.tool.radius;
    let wall_distance = radius + context.operation.contouring().stock_to_leave + WALL_MARGIN;
    let ring_index = ContourIndex::new(rings.iter().map(|ring| &ring.contour).enumerate());
    let all_rings = ring_index.all();
    // The bounding boxes of rings are nested, so one look-up may visit every level. More levels get fewer samples.
    let level_count = rings.last().map_or(1, |ring| ring.level + 1) as f64;
    let max_samples = (MAX_SAMPLES_PER_AXIS / level_count.sqrt()).max(MIN_SAMPLE_LIMIT).floor();
    let columns = (size.x / radius).ceil().min(max_samples);
    let rows = (size.y / radius).ceil().min(max_samples);
    for row in (0..rows as u32).map(f64::from) {
        for column in (0..columns as u32).map(f64::from) {
            let point = bounds.min + Point::new(size.x * (column + 0.5) / columns, size.y * (row + 0.5) / rows);
            if !all_rings.is_within(point, radius + FLOOR_TOLERANCE)
                && !context.walls.is_within(point, wall_distance)
                && context.is_in_waste(point)
            {
                return Some(point);
            }
        }
    }
    None
}

/// Orders the rings so that each comes after those inside it, and the branch with the most levels comes first.
fn order_inside_out(mut rings: Vec<Ring>) -> Vec<OrderedRing> {
    // Inner rings have higher indices, so going backwards finds each ring's deepest level before its parent needs it.
    let mut deepest_level = vec![0; rings.len()];
    let mut is_outermost = vec![true; rings.len()];
    for (index, ring) in rings.iter_mut().enumerate().rev() {
        ring.inner_rings.sort_by_key(|&inner| deepest_level[inner]);
        for &inner in &ring.inner_rings {
            is_outermost[inner] = false;
        }
        deepest_level[index] = ring.inner_rings.last().map_or(ring.level, |&inner| deepest_level[inner]);
    }
    let mut stack: Vec<usize> = (0..rings.len()).filter(|&index| is_outermost[index]).collect();
    stack.sort_by_key(|&index| deepest_level[index]);
    let mut ordered = Vec::new();
    while let Some(&index) = stack.last() {
        let ring = &mut rings[index];
        if ring.inner_rings.is_empty() {
            stack.pop();
            ordered.push(OrderedRing { contour: std::mem::take(&mut ring.contour), is_at_wall: ring.level == 0 });
        } else {
            stack.append(&mut ring.inner_rings);
        }
    }
    ordered
}
