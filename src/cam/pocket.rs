//! Clears a pocket with rings, from the middle out to the walls.
//!
//! Rings lie at most a tool's radius apart, so every point of the floor is within the tool's reach of one.

use super::Path;
use super::features::Layout;
use super::profile::{clear_paths, narrow, no_offset, too_small, unreached};
use super::recipe::Recipe;
use super::walls::Walls;
use crate::diagnostic::{Fault, error};
use crate::geometry::{Contour, Point, Segment, offset_region};

const MOST_RINGS_DEEP: f64 = 2000.0;
/// Bounds the time that one pocket's offsets may take: its edges, times its rings.
const MOST_WORK: f64 = 3e6;

struct Ring {
    contour: Contour,
    level: usize,
    /// The rings one step further from the walls that lead to this one.
    inner: Vec<usize>,
    /// The deepest level that can be reached through it.
    reach: usize,
}

pub fn paths(
    outline: &Contour,
    islands: &[&Contour],
    recipe: &Recipe,
    layout: &Layout,
    waste: Option<usize>,
    helix: bool,
    warn: &mut dyn FnMut(Fault),
) -> Result<Vec<Path>, Fault> {
    let edges: Vec<Contour> = std::iter::once(outline.clone().turning(true))
        .chain(islands.iter().map(|&island| island.clone().turning(false)))
        .collect();
    let (size, first) = (outline.bounds().size(), recipe.radius + recipe.stock_to_leave);
    let deepest = size.x.min(size.y) / 2.0 / recipe.step_over;
    let too_much = || {
        error("limit", format!("the pocket at {} needs too many passes", outline.bounds().center()))
            .hint("use a larger tool or step-over, or --fit-arcs")
    };
    if deepest > MOST_RINGS_DEEP {
        return Err(too_much());
    }
    let rings_at = |distance: f64| {
        let loops = offset_region(&edges, distance).ok_or_else(|| no_offset(outline));
        loops.map(|loops| clear_paths(loops, distance, layout, waste))
    };
    let (mut rings, mut outer_level, segments) =
        (Vec::<Ring>::new(), 0..0, edges.iter().map(|edge| edge.segments.len()).sum::<usize>());
    for level in 0..=deepest as usize {
        let distance = first + recipe.step_over * level as f64;
        // Where walls are exactly twice this far apart the offset is a line, which a hair's breadth less makes a loop.
        let found = match rings_at(distance) {
            Ok(found) if level == 0 || !found.is_empty() => found,
            _ => rings_at(distance - if level == 0 { 0.0 } else { 0.01 })?,
        };
        if found.is_empty() {
            break;
        } else if (segments * level) as f64 > MOST_WORK {
            return Err(too_much());
        }
        let outer = Walls::new(outer_level.clone().map(|index| (index, &rings[index].contour)));
        outer_level = rings.len()..rings.len() + found.len();
        for contour in found {
            let (index, start) = (rings.len(), contour.start());
            if let Some((_, parent)) = outer.nearest(&Segment::line(start, start), 1.5 * recipe.step_over + 0.1) {
                rings[parent].inner.push(index);
            }
            rings.push(Ring { contour, level, inner: Vec::new(), reach: level });
        }
    }
    let finishing = if recipe.finish { rings_at(recipe.radius)? } else { Vec::new() };
    let at_walls: Vec<Contour> = if recipe.finish {
        finishing.clone()
    } else {
        rings.iter().filter(|ring| ring.level == 0).map(|ring| ring.contour.clone()).collect()
    };
    if at_walls.is_empty() {
        return Err(too_small(outline, recipe.radius));
    }
    unreached(&edges, &at_walls, if recipe.finish { recipe.radius } else { first }, layout)
        .into_iter()
        .for_each(|at| warn(narrow(at, recipe.radius)));
    let sequence = inside_out(&mut rings).into_iter().map(|index| (std::mem::take(&mut rings[index].contour), false));
    let mut paths: Vec<Path> = Vec::new();
    for (contour, finishing) in
        sequence.collect::<Vec<_>>().into_iter().chain(finishing.into_iter().map(|contour| (contour, true)))
    {
        let contour = if recipe.climb { contour } else { contour.reversed() };
        link(&mut paths, contour, finishing, layout.walls, first);
    }
    for path in paths.iter_mut().filter(|path| helix && !path.finishing) {
        let start = path.contour.start();
        let room =
            layout.walls.nearest(&Segment::line(start, start), 2.0 * first).map_or(2.0 * first, |(away, _)| away)
                - first;
        path.helix = Some((room - 0.01).min(0.9 * recipe.radius) / 2.0).filter(|radius| *radius >= 0.2 * recipe.radius);
    }
    Ok(paths)
}

/// Each ring after those inside it, and the deepest branch first.
fn inside_out(rings: &mut [Ring]) -> Vec<usize> {
    let mut is_root = vec![true; rings.len()];
    for index in (0..rings.len()).rev() {
        let mut inner = std::mem::take(&mut rings[index].inner);
        inner.sort_by_key(|&other| rings[other].reach);
        inner.iter().for_each(|&other| is_root[other] = false);
        (rings[index].reach, rings[index].inner) =
            (inner.last().map_or(rings[index].level, |&other| rings[other].reach), inner);
    }
    let mut todo: Vec<usize> = (0..rings.len()).filter(|&index| is_root[index]).collect();
    todo.sort_by_key(|&index| rings[index].reach);
    let mut order = Vec::new();
    while let Some(&index) = todo.last() {
        match std::mem::take(&mut rings[index].inner) {
            inner if inner.is_empty() => order.extend(todo.pop()),
            inner => todo.extend(inner),
        }
    }
    order
}

/// Joins a ring to the last path by a straight cut where that is clear of the walls. Otherwise the tool must lift.
fn link(paths: &mut Vec<Path>, ring: Contour, finishing: bool, walls: &Walls, radius: f64) {
    let last = paths.last_mut().filter(|last| !finishing && !last.finishing);
    let here: Option<Point> = last.as_ref().map(|last| last.contour.end());
    let ring = here.filter(|_| ring.is_closed()).map_or(ring.clone(), |here| ring.starting_at(ring.nearest(here).0));
    match last.zip(here.map(|here| Segment::line(here, ring.start()))).filter(|(_, step)| walls.clears(step, radius)) {
        Some((last, step)) => last
            .contour
            .segments
            .extend(Some(step).filter(|step| step.length() > 1e-6).into_iter().chain(ring.segments)),
        None => paths.push(Path { contour: ring, finishing, ..Path::default() }),
    }
}
