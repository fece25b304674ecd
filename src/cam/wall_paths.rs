//! Makes the tool paths that run along a feature's walls, and finds the places that those paths cannot reach.
//!
//! A feature is a contour paired with an operation, and a wall is a closed contour that the tool runs beside. Profiles
//! and pockets both use this module.

use super::contour_index::{ContourIndex, ContourSubset, distance_between};
use super::layout::{JobFeature, JobLayout};
use super::resolved_operation::ResolvedOperation;
use super::task::CutPath;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::geometry::{Contour, Point, Segment, thin_for_offset};

/// A tool may cut this many millimetres into each side of a slot, so that it can enter a slot of its own width.
pub const SLOT_FIT_TOLERANCE: f64 = 0.004;
/// [`SLOT_FIT_TOLERANCE`] is allowed only for offsets that are larger than this.
const MIN_DISTANCE_FOR_SLOT_FIT: f64 = 4.0 * SLOT_FIT_TOLERANCE;
/// A wall counts as reached within this multiple of the path's offset. A square inside corner is √2 offsets away.
const CORNER_REACH_FACTOR: f64 = 1.45;
/// An extra allowance in millimetres for reaching the rough edges of a traced drawing.
const ROUGH_EDGE_ALLOWANCE: f64 = 0.05;
/// The search for a neck compares segments in pairs, so it takes at most this many from each side.
const MAX_NECK_SEARCH_SEGMENTS: usize = 2000;
/// A finishing path counts as roughed within twice the stock to leave of a roughing path.
/// That distance is kept between these fractions of the tool's radius.
const MIN_ROUGHED_REACH: f64 = 0.3;
const MAX_ROUGHED_REACH: f64 = 0.7;

/// A method of offsetting closed contours to their left by a distance. It returns `None` if it fails.
pub type OffsetFunction = fn(&[Contour], f64) -> Option<Vec<Contour>>;

/// Walls that have the waste on their left. Very dense ones are approximated with fewer segments, to offset
/// faster.
pub struct ThinnedWalls {
    pub contours: Vec<Contour>,
    /// How far the contours may deviate from the drawing. It is added to every offset, so no path cuts into a part.
    pub max_error: f64,
}

impl ThinnedWalls {
    pub fn new(walls: impl IntoIterator<Item = Contour>, tool_radius: f64) -> ThinnedWalls {
        let mut thinned = ThinnedWalls { contours: Vec::new(), max_error: 0.0 };
        for wall in walls {
            let (contour, error) = thin_for_offset(&wall, tool_radius).unwrap_or((wall, 0.0));
            thinned.contours.push(contour);
            thinned.max_error = thinned.max_error.max(error);
        }
        thinned
    }
}

/// The paths of the tool's centre along some walls.
pub struct WallPaths {
    pub paths: Vec<Contour>,
    /// The distance that the paths keep from the walls.
    pub distance: f64,
    /// A point near the walls that the tool cannot reach, if there is one.
    pub unreached: Option<Point>,
}

impl WallPaths {
    fn is_complete(&self) -> bool {
        self.unreached.is_none() && !self.paths.is_empty()
    }
}

/// One feature of a job, with its operation's settings and the walls that its paths must avoid.
pub struct FeatureContext<'a> {
    layout: &'a JobLayout,
    index: usize,
    pub feature: &'a JobFeature,
    pub operation: &'a ResolvedOperation,
    pub walls: ContourSubset<'a>,
}

impl<'a> FeatureContext<'a> {
    pub fn new(layout: &'a JobLayout, index: usize) -> FeatureContext<'a> {
        FeatureContext {
            layout,
            index,
            feature: &layout.features[index],
            operation: layout.operation_of(index),
            walls: layout.walls_to_avoid(index),
        }
    }

    pub fn is_in_waste(&self, point: Point) -> bool {
        self.layout.is_in_waste(self.index, point)
    }

    /// Returns the stretches of the loops that keep `distance` from every wall and lie in this feature's waste.
    pub fn trim_to_waste(&self, loops: Vec<Contour>, distance: f64) -> Vec<Contour> {
        let mut paths = Vec::new();
        for contour in loops {
            for stretch in self.walls.clear_stretches(&contour, distance).unwrap_or_else(|| vec![contour]) {
                if stretch.segments.first().is_some_and(|first| self.is_in_waste(first.point_at(0.5))) {
                    paths.push(stretch);
                }
            }
        }
        paths
    }

    /// Returns the paths at `distance` from the walls.
    ///
    /// In a slot that is exactly as wide as the tool, the offset collapses to a line and is lost. So if the paths miss
    /// anything, they are tried again at [`SLOT_FIT_TOLERANCE`] less, which gives a narrow loop in such a slot.
    pub fn paths_along_walls(
        &self,
        walls: &ThinnedWalls,
        distance: f64,
        offset: OffsetFunction,
    ) -> Result<WallPaths, Box<Diagnostic>> {
        let exact = self.offset_and_trim(walls, distance, offset)?;
        if exact.is_complete() || distance <= MIN_DISTANCE_FOR_SLOT_FIT {
            return Ok(exact);
        }
        match self.offset_and_trim(walls, distance - SLOT_FIT_TOLERANCE, offset) {
            Ok(tight) if tight.is_complete() || exact.paths.is_empty() => Ok(tight),
            _ => Ok(exact),
        }
    }

    fn offset_and_trim(
        &self,
        walls: &ThinnedWalls,
        distance: f64,
        offset: OffsetFunction,
    ) -> Result<WallPaths, Box<Diagnostic>> {
        let Some(loops) = offset(&walls.contours, distance + walls.max_error) else {
            return Err(offset_failed_error(&self.feature.contour));
        };
        let paths = self.trim_to_waste(loops, distance);
        let unreached = self.find_unreached_point(&walls.contours, &paths, distance);
        Ok(WallPaths { paths, distance, unreached })
    }

    /// Returns a point in a slot or a neck that the paths leave uncut.
    fn find_unreached_point(&self, walls: &[Contour], paths: &[Contour], distance: f64) -> Option<Point> {
        if let Some(point) = self.find_unreached_edge(walls, paths, distance) {
            return Some(point);
        }
        // A path is open where it was trimmed for coming too near another wall.
        if let Some(open_path) = paths.iter().find(|path| !path.is_closed()) {
            return Some(open_path.end());
        }
        // A neck changes the number of loops, by splitting one or by joining two.
        match paths {
            [first, others @ ..] if !others.is_empty() && paths.len() != walls.len() => find_neck(first, others),
            _ => None,
        }
    }

    /// Returns the middle of an edge that is further from the paths than a square inside corner would be.
    fn find_unreached_edge(&self, walls: &[Contour], paths: &[Contour], distance: f64) -> Option<Point> {
        let reach = CORNER_REACH_FACTOR * distance + ROUGH_EDGE_ALLOWANCE;
        // The tool fits beside most edges, so the paths are indexed only when an edge is found where it does not.
        let mut indexed_paths = None;
        for edge in walls.iter().flat_map(|wall| &wall.segments) {
            let middle = edge.point_at(0.5);
            let tool_center = middle + edge.direction_at(0.5).left_normal() * distance;
            if self.walls.is_clear(&Segment::line(tool_center, tool_center), distance) {
                continue;
            }
            let indexed_paths = indexed_paths.get_or_insert_with(|| ContourIndex::new(paths.iter().enumerate()));
            if !indexed_paths.all().is_within(middle, reach) {
                return Some(middle);
            }
        }
        None
    }

    /// Returns the stretches of the finishing paths that no roughing path has come near.
    ///
    /// A finishing pass takes the whole depth at once, so these stretches must first be cut in depth passes.
    pub fn unroughed_stretches(&self, finishing: &[Contour], roughing: &[CutPath]) -> Vec<CutPath> {
        if self.operation.levels().len() == 1 {
            return Vec::new();
        }
        let roughed_contours: Vec<Contour> = roughing.iter().map(contour_with_leads).collect();
        let roughed = ContourIndex::new(roughed_contours.iter().enumerate());
        let radius = self.operation.tool.radius;
        let reach = (2.0 * self.operation.contouring().stock_to_leave)
            .clamp(MIN_ROUGHED_REACH * radius, MAX_ROUGHED_REACH * radius);
        let mut paths = Vec::new();
        for contour in finishing.iter().filter(|contour| !contour.segments.is_empty()) {
            for stretch in roughed.all().clear_stretches(contour, reach).unwrap_or_else(|| vec![contour.clone()]) {
                paths.push(CutPath { is_reversible: !stretch.is_closed(), contour: stretch, ..CutPath::default() });
            }
        }
        paths
    }
}

fn contour_with_leads(path: &CutPath) -> Contour {
    path.lead_in.iter().chain(&path.contour.segments).chain(&path.lead_out).copied().collect()
}

/// Returns a point in the neck that separates one loop from the others, which is where they are nearest to each other.
fn find_neck(first_loop: &Contour, other_loops: &[Contour]) -> Option<Point> {
    let other_segments: Vec<&Segment> =
        other_loops.iter().flat_map(|contour| &contour.segments).take(MAX_NECK_SEARCH_SEGMENTS).collect();
    let mut neck = None;
    let mut min_distance = f64::INFINITY;
    for segment in first_loop.segments.iter().take(MAX_NECK_SEARCH_SEGMENTS) {
        for other in &other_segments {
            let distance = distance_between(segment, other);
            if neck.is_none() || distance < min_distance {
                min_distance = distance;
                neck = Some(segment.end.lerp(other.start, 0.5));
            }
        }
    }
    neck
}

pub fn tool_too_large_error(contour: &Contour, tool_radius: f64) -> Box<Diagnostic> {
    let bounds = contour.bounds();
    let message = format!(
        "a tool of diameter {} cannot enter the {} by {} contour at {}",
        format_number(2.0 * tool_radius),
        format_number(bounds.size().x),
        format_number(bounds.size().y),
        bounds.center()
    );
    error(DiagnosticCode::ToolTooLarge, message).hint("use a smaller tool, or leave the contour out with --skip-unfit")
}

pub fn offset_failed_error(contour: &Contour) -> Box<Diagnostic> {
    let message = format!("the offset of the contour at {} cannot be calculated", contour.bounds().center());
    error(DiagnosticCode::NoOffset, message).hint("look for edges that cross or double back there, or try --fit-arcs")
}

pub fn too_narrow_warning(position: Point, tool_radius: f64) -> Box<Diagnostic> {
    let diameter = format_number(2.0 * tool_radius);
    let message =
        format!("a slot or neck near {position} is too narrow for a tool of diameter {diameter}, and is left uncut");
    warning(DiagnosticCode::TooNarrow, message)
}
