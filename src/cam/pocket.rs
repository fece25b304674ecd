//! Clears a pocket with rings, from the middle out to the walls.
//!
//! Rings lie at most a tool's radius apart, so every point of the floor is within the tool's reach of one.

use super::dog_bones::DogBones;
use super::links::LinkFinder;
use super::wall_paths::{
    FeatureContext, OffsetFunction, ThinnedWalls, WallPaths, offset_failed_error, too_narrow_warning,
    tool_too_large_error,
};
use super::walls::Walls;
use super::work::Path;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::geometry::{Contour, Point, Segment, Winding, offset_by_chords, offset_region, thin_for_offset};

/// A helix keeps this far from the walls, so that rounding cannot make it gouge.
const HELIX_CLEARANCE: f64 = 0.01;
/// An offset lands up to this much further off than was asked: by chords, or from a ring that was made lighter.
const OFFSET_EXCESS: f64 = 0.04;
/// An offset that has shrunk to a line is a loop again at this much less.
const LAST_RING_SHORTFALL: f64 = 0.01;
/// Added to the distance within which a ring's outer neighbour is sought, for very small step-overs.
const RING_SLACK: f64 = 0.1;
/// A sample this far beyond the tool's reach counts as cut, since offsets are no more exact.
const FLOOR_SLACK: f64 = 0.02;
/// A sample counts only where the tool fits with this much to spare.
const WALL_MARGIN: f64 = 0.1;
const MOST_RINGS_DEEP: f64 = 2000.0;
/// Bounds the time that one pocket's offsets may take: the segments of all its rings.
const MOST_SEGMENTS: usize = 2_000_000;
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

/// The rings of a pocket, as one way of offsetting gives them.
struct Floor {
    offset: OffsetFunction,
    at_walls: WallPaths,
    rings: Vec<Ring>,
    /// A place where the tool fits and that no ring reaches. An offset may drop a loop without a word.
    uncut: Option<Point>,
}

pub fn paths(
    site: &FeatureContext,
    islands: &[&Contour],
    helix: bool,
    warn: &mut dyn FnMut(Box<Diagnostic>),
) -> Result<Vec<Path>, Box<Diagnostic>> {
    let (recipe, outline) = (site.recipe, &*site.feature.contour);
    let islands = islands.iter().map(|&island| island.clone().with_winding(Winding::Clockwise));
    let edges = ThinnedWalls::new(
        std::iter::once(outline.clone().with_winding(Winding::CounterClockwise)).chain(islands),
        recipe.radius,
    );
    // Offsets that keep their arcs are exact, and those of chords are sturdy.
    let mut floor = match Floor::new(site, &edges, offset_region) {
        Ok(floor @ Floor { uncut: None, .. }) => floor,
        Err(limit) if limit.kind == DiagnosticCode::Limit => return Err(limit),
        by_arcs => Floor::new(site, &edges, offset_by_chords).or(by_arcs)?,
    };
    if let Some(at) = floor.uncut {
        let fact = format!("the pocket's floor is left uncut near {at}");
        warn(warning(DiagnosticCode::NoOffset, fact).hint("look for contours that cross or touch there"));
    }
    let finishing = recipe.finish.then(|| site.paths_along_walls(&edges, recipe.radius, floor.offset)).transpose()?;
    let last = finishing.as_ref().unwrap_or(&floor.at_walls);
    if last.paths.is_empty() {
        return Err(tool_too_large_error(outline, recipe.radius));
    }
    if let Some(at) = last.unreached {
        warn(too_narrow_warning(at, recipe.radius));
    }
    let bones = (recipe.given.dog_bones == Some(true)).then(|| DogBones::new(&edges.contours));
    let distance = last.distance;
    let boned = |ring: Contour| bones.as_ref().map(|bones| bones.add_to_path(&ring, distance)).unwrap_or(ring);
    let directed = |ring: Contour| if recipe.climb { ring } else { ring.reversed() };
    let order = inside_out(&mut floor.rings);
    let rings: Vec<Contour> = order.iter().map(|&index| std::mem::take(&mut floor.rings[index].contour)).collect();
    let links = LinkFinder::new(&site.walls, floor.at_walls.distance, &rings);
    let mut paths: Vec<Path> = Vec::new();
    for (ring, &index) in rings.iter().zip(&order) {
        let here = paths.last().map(|last| last.contour.end());
        let ring = here
            .filter(|_| ring.is_closed())
            .map_or_else(|| ring.clone(), |here| ring.starting_at(ring.nearest(here).distance_along));
        let ring = directed(if floor.rings[index].level == 0 && !recipe.finish { boned(ring) } else { ring });
        match paths.last_mut().zip(here.and_then(|here| links.find_link(here, ring.start()))) {
            Some((last, link)) => last.contour.segments.extend(link.into_iter().chain(ring.segments)),
            None => paths.push(Path {
                helix: helix_at(ring.start(), site).filter(|_| helix),
                contour: ring,
                ..Path::default()
            }),
        }
    }
    let entry = paths.first().map(Path::entry).filter(|_| recipe.levels().len() > 1);
    if let Some((last, entry)) = paths.last_mut().zip(entry) {
        last.way_back = links.find_link(last.contour.end(), entry).unwrap_or_default();
    }
    let finishing: Vec<Contour> =
        finishing.into_iter().flat_map(|along| along.paths).map(boned).map(directed).collect();
    if !finishing.is_empty() {
        let opening = site.unroughed_stretches(&finishing, &paths);
        paths.extend(opening);
    }
    paths.extend(finishing.into_iter().map(|contour| Path { contour, finishing: true, ..Path::default() }));
    Ok(paths)
}

/// The radius of a helix that fits beside a point.
fn helix_at(start: Point, site: &FeatureContext) -> Option<f64> {
    let (radius, first) = (site.recipe.radius, site.recipe.radius + site.recipe.stock_to_leave);
    let away = site.walls.nearest(&Segment::line(start, start), 2.0 * first).map_or(2.0 * first, |(away, _)| away);
    Some((away - first - HELIX_CLEARANCE).min(0.9 * radius) / 2.0).filter(|helix| *helix >= 0.2 * radius)
}

impl Floor {
    fn new(site: &FeatureContext, edges: &ThinnedWalls, offset: OffsetFunction) -> Result<Floor, Box<Diagnostic>> {
        let (recipe, bounds) = (site.recipe, site.feature.contour.bounds());
        let too_many = || {
            let fact = format!("the pocket at {} needs too many passes", bounds.center());
            error(DiagnosticCode::Limit, fact).hint("use a larger tool or step-over")
        };
        let deepest = bounds.size().x.min(bounds.size().y) / 2.0 / recipe.step_over;
        if deepest > MOST_RINGS_DEEP {
            return Err(too_many());
        }
        let at_walls = site.paths_along_walls(edges, recipe.radius + recipe.stock_to_leave, offset)?;
        let shrunk =
            |loops: &[Contour], by: f64| offset(loops, by).ok_or_else(|| offset_failed_error(&site.feature.contour));
        // Each ring is taken from the last, since an offset costs more the further it goes.
        let mut loops = match at_walls.paths.iter().all(Contour::is_closed) {
            true => at_walls.paths.clone(),
            false => shrunk(&edges.contours, at_walls.distance + edges.max_error)?,
        };
        let step = recipe.step_over.min((recipe.radius - OFFSET_EXCESS).max(recipe.radius / 2.0));
        let mut found = at_walls.paths.clone();
        let mut rings = Vec::<Ring>::new();
        let mut outer_level = 0..0;
        let mut segments = 0;
        for level in 0..=4 * deepest as usize + 1 {
            segments += loops.iter().map(|ring| ring.segments.len()).sum::<usize>();
            if segments > MOST_SEGMENTS {
                return Err(too_many());
            }
            let outer = Walls::new(outer_level.clone().map(|index| (index, &rings[index].contour)));
            outer_level = rings.len()..rings.len() + found.len();
            for contour in found {
                let (index, start) = (rings.len(), contour.start());
                if let Some((_, parent)) = outer.all().nearest(&Segment::line(start, start), 1.5 * step + RING_SLACK) {
                    rings[parent].inner.push(index);
                }
                rings.push(Ring { contour, level, inner: Vec::new(), reach: level });
            }
            let from: Vec<Contour> =
                loops.into_iter().map(|ring| thin_for_offset(&ring, step).map_or(ring, |(light, _)| light)).collect();
            loops = if from.is_empty() { Vec::new() } else { shrunk(&from, step)? };
            if loops.is_empty() && !from.is_empty() && step > 2.0 * LAST_RING_SHORTFALL {
                loops = shrunk(&from, step - LAST_RING_SHORTFALL)?;
            }
            if loops.is_empty() {
                break;
            }
            found = site.trim_to_waste(loops.clone(), at_walls.distance);
        }
        Ok(Floor { offset, uncut: uncleared(site, &rings), at_walls, rings })
    }
}

fn uncleared(site: &FeatureContext, rings: &[Ring]) -> Option<Point> {
    let (bounds, radius) = (site.feature.contour.bounds(), site.recipe.radius);
    let passes = Walls::new(rings.iter().map(|ring| &ring.contour).enumerate());
    let passes = passes.all();
    // Rings lie in each other's boxes, so a look-up may have to go through all that are as deep.
    let depth = rings.last().map_or(1, |ring| ring.level + 1) as f64;
    let most = (MOST_SAMPLES / depth.sqrt()).max(8.0).floor();
    let [across, up] = bounds.size().to_array().map(|size| (size / radius).ceil().min(most));
    let place = |cell: u32| {
        let (column, row) = (f64::from(cell) % across, (f64::from(cell) / across).floor());
        bounds.min + Point::new(bounds.size().x * (column + 0.5) / across, bounds.size().y * (row + 0.5) / up)
    };
    (0..(across * up) as u32).map(place).find(|&point| {
        !passes.is_within(point, radius + FLOOR_SLACK)
            && !site.walls.is_within(point, radius + site.recipe.stock_to_leave + WALL_MARGIN)
            && site.is_in_waste(point)
    })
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
