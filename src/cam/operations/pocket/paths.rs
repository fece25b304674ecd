//! Plans the tool's paths in a pocket: its rings from the middle out to the walls, and then any finishing pass.

use super::PocketOperation;
use super::floor::{OrderedRing, PocketFloor};
use crate::cam::dog_bones::DogBones;
use crate::cam::links::LinkFinder;
use crate::cam::task::CutPath;
use crate::cam::wall_paths::{FeatureContext, ThinnedWalls, too_narrow_warning, tool_too_large_error};
use crate::diagnostic::{Diagnostic, DiagnosticCode, warning};
use crate::dialect::Dialect;
use crate::geometry::{Contour, Point, Segment, Winding, offset_by_chords, offset_region};

/// An entry helix keeps this far from the walls, so that rounding cannot make it gouge.
const HELIX_CLEARANCE: f64 = 0.01;
/// The greatest diameter of an entry helix, as a fraction of the tool's radius.
const MAX_HELIX_DIAMETER_RATIO: f64 = 0.9;
/// The smallest radius of an entry helix, as a fraction of the tool's radius.
const MIN_HELIX_RADIUS_RATIO: f64 = 0.2;

/// Plans the paths of one pocket, in the order in which they are cut. Warnings go to `warn`.
pub fn plan_paths(
    pocket: &PocketOperation,
    context: &FeatureContext,
    islands: &[&Contour],
    dialect: &Dialect,
    warn: &mut dyn FnMut(Box<Diagnostic>),
) -> Result<Vec<CutPath>, Box<Diagnostic>> {
    let radius = context.operation.tool.radius;
    let outline = &*context.feature.contour;
    // Every wall has the pocket on its left.
    let mut contours = vec![outline.clone().with_winding(Winding::CounterClockwise)];
    contours.extend(islands.iter().map(|&island| island.clone().with_winding(Winding::Clockwise)));
    let walls = ThinnedWalls::new(contours, radius);

    let floor = plan_floor(context, &walls, pocket.step_over)?;
    if let Some(point) = floor.uncut_point {
        let message = format!("the pocket's floor is left uncut near {point}");
        warn(warning(DiagnosticCode::NoOffset, message).hint("look for contours that cross or touch there"));
    }
    let mut finishing = None;
    if pocket.contouring.has_finishing_pass {
        finishing = Some(context.paths_along_walls(&walls, radius, floor.offset)?);
    }
    let last_pass = finishing.as_ref().unwrap_or(&floor.wall_paths);
    if last_pass.paths.is_empty() {
        return Err(tool_too_large_error(outline, radius));
    }
    if let Some(point) = last_pass.unreached {
        warn(too_narrow_warning(point, radius));
    }

    let planner = PocketPlanner {
        pocket,
        context,
        dialect,
        dog_bones: if pocket.contouring.has_dog_bones { Some(DogBones::new(&walls.contours)) } else { None },
        last_pass_distance: last_pass.distance,
    };
    let mut paths = planner.link_rings(floor.rings, floor.wall_paths.distance);
    if let Some(finishing) = finishing {
        planner.add_finishing_pass(finishing.paths, &mut paths);
    }
    Ok(paths)
}

/// Covers the floor with offsets that keep their arcs, which are exact. If those fail or miss part of the floor,
/// offsets of chords are used, which are more robust.
fn plan_floor(context: &FeatureContext, walls: &ThinnedWalls, step_over: f64) -> Result<PocketFloor, Box<Diagnostic>> {
    let with_arcs = PocketFloor::new(context, walls, step_over, offset_region);
    let is_final = match &with_arcs {
        Ok(floor) => floor.uncut_point.is_none(),
        Err(diagnostic) => diagnostic.kind == DiagnosticCode::Limit,
    };
    if is_final {
        return with_arcs;
    }
    tracing::debug!(
        line = context.feature.dxf_line,
        "offsetting with arcs did not clear the pocket, so chords are tried"
    );
    PocketFloor::new(context, walls, step_over, offset_by_chords).or(with_arcs)
}

/// Turns the rings and the finishing contours of one pocket into paths.
struct PocketPlanner<'a> {
    pocket: &'a PocketOperation,
    context: &'a FeatureContext<'a>,
    dialect: &'a Dialect,
    dog_bones: Option<DogBones>,
    /// The distance from the walls of the last pass, which is the one that gets the dog-bones.
    last_pass_distance: f64,
}

impl PocketPlanner<'_> {
    /// Joins the rings into as few paths as possible, so that the tool stays down wherever it has a clear link.
    fn link_rings(&self, rings: Vec<OrderedRing>, wall_distance: f64) -> Vec<CutPath> {
        let (contours, is_at_wall): (Vec<Contour>, Vec<bool>) =
            rings.into_iter().map(|ring| (ring.contour, ring.is_at_wall)).unzip();
        let links = LinkFinder::new(&self.context.walls, wall_distance, &contours);
        let mut paths: Vec<CutPath> = Vec::new();
        for (contour, is_at_wall) in contours.iter().zip(is_at_wall) {
            let mut ring = match paths.last() {
                Some(path) if contour.is_closed() => {
                    contour.starting_at(contour.nearest(path.contour.end()).distance_along)
                }
                _ => contour.clone(),
            };
            if is_at_wall && !self.pocket.contouring.has_finishing_pass {
                ring = self.with_dog_bones(ring);
            }
            let ring = self.in_cutting_direction(ring);
            if let Some(path) = paths.last_mut()
                && let Some(link) = links.find_link(path.contour.end(), ring.start())
            {
                path.contour.segments.extend(link);
                path.contour.segments.extend(ring.segments);
            } else {
                let entry_helix_radius = self.entry_helix_radius(ring.start());
                paths.push(CutPath { entry_helix_radius, contour: ring, ..CutPath::default() });
            }
        }
        if self.context.operation.levels().len() > 1
            && let Some(entry) = paths.first().map(CutPath::entry)
            && let Some(last) = paths.last_mut()
        {
            last.return_link = links.find_link(last.contour.end(), entry).unwrap_or_default();
        }
        paths
    }

    /// Adds the finishing paths. They cut the full depth, so whatever the rings could not enter is first opened in
    /// steps.
    fn add_finishing_pass(&self, contours: Vec<Contour>, paths: &mut Vec<CutPath>) {
        let contours: Vec<Contour> =
            contours.into_iter().map(|contour| self.in_cutting_direction(self.with_dog_bones(contour))).collect();
        let openings = self.context.unroughed_stretches(&contours, paths);
        paths.extend(openings);
        for contour in contours {
            paths.push(CutPath { contour, is_finishing: true, ..CutPath::default() });
        }
    }

    fn with_dog_bones(&self, contour: Contour) -> Contour {
        match &self.dog_bones {
            Some(dog_bones) => dog_bones.add_to_path(&contour, self.last_pass_distance),
            None => contour,
        }
    }

    /// Reverses a contour for conventional milling. Offsets are made in the direction of climb milling.
    fn in_cutting_direction(&self, contour: Contour) -> Contour {
        if self.pocket.contouring.is_climb() { contour } else { contour.reversed() }
    }

    /// Returns the radius of an entry helix beside `start`, if one fits and the control has helical moves.
    fn entry_helix_radius(&self, start: Point) -> Option<f64> {
        if !self.dialect.parameters.helix {
            return None;
        }
        let tool_radius = self.context.operation.tool.radius;
        let min_wall_distance = tool_radius + self.pocket.contouring.stock_to_leave;
        let search_distance = 2.0 * min_wall_distance;
        let nearest_wall = self.context.walls.nearest(&Segment::line(start, start), search_distance);
        let wall_distance = nearest_wall.map_or(search_distance, |(distance, _)| distance);
        let room = wall_distance - min_wall_distance - HELIX_CLEARANCE;
        let radius = room.min(MAX_HELIX_DIAMETER_RATIO * tool_radius) / 2.0;
        if radius >= MIN_HELIX_RADIUS_RATIO * tool_radius { Some(radius) } else { None }
    }
}
