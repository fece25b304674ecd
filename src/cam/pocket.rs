//! Clears a pocket with rings, from the middle out to the walls.
//!
//! Rings lie at most a tool's radius apart, so every point of the floor is within the tool's reach of one.

use super::layout::Layout;
use super::reach::{clear_paths, narrow, no_offset, too_small, unreached};
use super::recipe::Recipe;
use super::walls::Walls;
use super::work::Path;
use crate::diagnostic::{Cause, Fault, error, warning};
use crate::geometry::{CHORD_ERROR, Contour, Point, SAME_POINT, Segment, offset_chords, offset_region};

/// A helix keeps this far from the walls, so that rounding cannot make it gouge.
const HELIX_CLEARANCE: f64 = 0.01;
/// An offset by chords lands up to this much further off than was asked.
const CHORD_EXCESS: f64 = 0.015;
/// An offset that has shrunk to a line is a loop again at this much less.
const LAST_RING_SHORTFALL: f64 = 0.01;
/// Added to the distance within which a ring's outer neighbour is sought, for very small step-overs.
const RING_SLACK: f64 = 0.1;
/// A sample this far beyond the tool's reach counts as cut, since offsets are no more exact.
const FLOOR_SLACK: f64 = 0.02;
/// A sample counts only where the tool fits with this much to spare.
const WALL_MARGIN: f64 = 0.1;
const MOST_RINGS_DEEP: f64 = 2000.0;
/// Bounds the time that one pocket's offsets may take: its edges, times its rings.
const MOST_WORK: f64 = 3e6;

/// The floor is sampled at no more than this many places along each axis.
const MOST_SAMPLES: f64 = 300.0;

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
    let first = recipe.radius + recipe.stock_to_leave;
    let floor = Floor { edges: &edges, recipe, layout, waste };
    let survey = |method: Method| floor.rings(method).map(|rings| (floor.uncleared(&rings), rings, method));
    let (uncut, mut rings, method) = match survey(Method::Arcs) {
        Ok(done @ (None, ..)) => done,
        by_arcs => survey(Method::Chords).or(by_arcs)?,
    };
    if let Some(at) = uncut {
        let fact = format!("the pocket's floor is left uncut near {at}");
        warn(warning(Cause::NoOffset, fact).hint("look for contours that cross or touch there"));
    }
    let finishing = match recipe.finish {
        true => clear_paths(floor.loops(method, &edges, recipe.radius)?, recipe.radius, layout, waste),
        false => Vec::new(),
    };
    let at_walls: Vec<Contour> = if recipe.finish {
        finishing.clone()
    } else {
        rings.iter().filter(|ring| ring.level == 0).map(|ring| ring.contour.clone()).collect()
    };
    if at_walls.is_empty() {
        return Err(too_small(outline, recipe.radius));
    }
    if let Some(at) = unreached(&edges, &at_walls, if recipe.finish { recipe.radius } else { first }, layout) {
        warn(narrow(at, recipe.radius));
    }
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
        path.helix = Some((room - HELIX_CLEARANCE).min(0.9 * recipe.radius) / 2.0)
            .filter(|radius| *radius >= 0.2 * recipe.radius);
    }
    Ok(paths)
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// Exact, and each ring is taken from the walls.
    Arcs,
    /// Sturdy, but slow over a long distance, so each ring is taken from the last.
    Chords,
}

/// What is to be cleared: the outline, then its islands, each with the waste on its left.
struct Floor<'a> {
    edges: &'a [Contour],
    recipe: &'a Recipe,
    layout: &'a Layout<'a>,
    waste: Option<usize>,
}

impl Floor<'_> {
    fn loops(&self, method: Method, from: &[Contour], distance: f64) -> Result<Vec<Contour>, Fault> {
        let offset = if method == Method::Arcs { offset_region } else { offset_chords };
        offset(from, distance).ok_or_else(|| no_offset(&self.edges[0]))
    }

    fn rings(&self, method: Method) -> Result<Vec<Ring>, Fault> {
        let bounds = self.edges[0].bounds();
        let step_over = self.recipe.step_over;
        let deepest = bounds.size().x.min(bounds.size().y) / 2.0 / step_over;
        let chords = |edge: &Contour| edge.flattened(CHORD_ERROR).count();
        let hopeless =
            method == Method::Chords && self.edges.iter().map(chords).sum::<usize>() as f64 * deepest > MOST_WORK;
        let segments: usize = self.edges.iter().map(|edge| edge.segments.len()).sum();
        let mut rings = Vec::<Ring>::new();
        let mut outer_level = 0..0;
        let mut last = Vec::new();
        for level in 0..=2 * deepest as usize + 1 {
            if hopeless || deepest > MOST_RINGS_DEEP || (segments * level) as f64 > MOST_WORK {
                let fact = format!("the pocket at {} needs too many passes", bounds.center());
                return Err(error(Cause::Limit, fact).hint("use a larger tool or step-over, or --fit-arcs"));
            }
            let first = self.recipe.radius + self.recipe.stock_to_leave;
            let distance = first + step_over * level as f64;
            let (loops, clearance) = match (method, level) {
                (_, 0) => (self.loops(method, self.edges, distance)?, first),
                (Method::Chords, _) => {
                    (self.loops(method, &last, (step_over - CHORD_EXCESS).max(step_over / 2.0))?, first)
                }
                (Method::Arcs, _) => match self.loops(method, self.edges, distance)? {
                    // Where walls are just twice this far apart the offset is a line, and a little less makes a loop.
                    none if none.is_empty() => (
                        self.loops(method, self.edges, distance - LAST_RING_SHORTFALL)?,
                        distance - LAST_RING_SHORTFALL,
                    ),
                    loops => (loops, distance),
                },
            };
            if loops.is_empty() {
                break;
            }
            last.clone_from(&loops);
            let found = clear_paths(loops, clearance, self.layout, self.waste);
            let outer = Walls::new(outer_level.clone().map(|index| (index, &rings[index].contour)));
            outer_level = rings.len()..rings.len() + found.len();
            for contour in found {
                let index = rings.len();
                let start = contour.start();
                if let Some((_, parent)) = outer.nearest(&Segment::line(start, start), 1.5 * step_over + RING_SLACK) {
                    rings[parent].inner.push(index);
                }
                rings.push(Ring { contour, level, inner: Vec::new(), reach: level });
            }
        }
        Ok(rings)
    }

    /// A place where the tool fits and that no ring reaches. An offset may drop a loop without a word.
    fn uncleared(&self, rings: &[Ring]) -> Option<Point> {
        let bounds = self.edges[0].bounds();
        let radius = self.recipe.radius;
        let passes = Walls::new(rings.iter().map(|ring| &ring.contour).enumerate());
        // Rings lie in each other's boxes, so a look-up may have to go through all that are as deep.
        let depth = rings.last().map_or(1, |ring| ring.level + 1) as f64;
        let most = (MOST_SAMPLES / depth.sqrt()).max(8.0).floor();
        let [across, up] = bounds.size().array().map(|size| (size / radius).ceil().min(most));
        let place = |cell: u32| {
            let (column, row) = (f64::from(cell) % across, (f64::from(cell) / across).floor());
            bounds.min + Point::new(bounds.size().x * (column + 0.5) / across, bounds.size().y * (row + 0.5) / up)
        };
        (0..(across * up) as u32).map(place).find(|&point| {
            let spot = Segment::line(point, point);
            passes.nearest(&spot, radius + FLOOR_SLACK).is_none()
                && self.layout.walls.clears(&spot, radius + self.recipe.stock_to_leave + WALL_MARGIN)
                && self.layout.nesting.around_point(point) == self.waste
        })
    }
}

/// Each ring after those inside it, and the deepest branch first.
fn inside_out(rings: &mut [Ring]) -> Vec<usize> {
    let mut is_root = vec![true; rings.len()];
    for index in (0..rings.len()).rev() {
        let mut inner = std::mem::take(&mut rings[index].inner);
        inner.sort_by_key(|&other| rings[other].reach);
        for &other in &inner {
            is_root[other] = false;
        }
        rings[index].reach = inner.last().map_or(rings[index].level, |&other| rings[other].reach);
        rings[index].inner = inner;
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
    let ring = match here {
        Some(here) if ring.is_closed() => ring.starting_at(ring.nearest(here).0),
        _ => ring,
    };
    match last.zip(here.map(|here| Segment::line(here, ring.start()))).filter(|(_, step)| walls.clears(step, radius)) {
        Some((last, step)) => last
            .contour
            .segments
            .extend(Some(step).filter(|step| step.length() > SAME_POINT).into_iter().chain(ring.segments)),
        None => paths.push(Path { contour: ring, finishing, ..Path::default() }),
    }
}
