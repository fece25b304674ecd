//! Where an offset path may run, and what it leaves uncut. Profiles and pockets share this.

use super::recipe::Recipe;
use super::sheet::{Sheet, SheetFeature};
use super::walls::{WallSubset, Walls, distance_between};
use super::work::Path;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::geometry::{Contour, Point, Segment, thin_for_offset};

/// A tool enters a slot that is up to twice this much narrower than it is.
pub const EXACT_FIT: f64 = 0.004;
/// How much further from a traced edge a path may lie, and still reach it.
const ROUGH_EDGE: f64 = 0.05;

pub fn tool_too_large_error(contour: &Contour, radius: f64) -> Box<Diagnostic> {
    let bounds = contour.bounds();
    let size = contour.bounds().size();
    let fact = format!(
        "a tool of diameter {} cannot enter the {} by {} contour at {}",
        format_number(2.0 * radius),
        format_number(size.x),
        format_number(size.y),
        bounds.center()
    );
    error(DiagnosticCode::ToolTooLarge, fact).hint("use a smaller tool, or leave the contour out with --skip-unfit")
}

pub fn offset_failed_error(contour: &Contour) -> Box<Diagnostic> {
    error(
        DiagnosticCode::NoOffset,
        format!("the offset of the contour at {} cannot be worked out", contour.bounds().center()),
    )
    .hint("look for edges that cross or double back there, or try --fit-arcs")
}

pub fn too_narrow_warning(at: Point, radius: f64) -> Box<Diagnostic> {
    warning(
        DiagnosticCode::TooNarrow,
        format!(
            "a slot or neck near {at} is too narrow for a tool of diameter {}, and is left uncut",
            format_number(2.0 * radius)
        ),
    )
}

/// One feature, with what its paths must keep clear of.
pub struct FeatureContext<'a> {
    sheet: &'a Sheet,
    index: usize,
    pub feature: &'a SheetFeature,
    pub recipe: &'a Recipe,
    pub walls: WallSubset<'a>,
}

impl<'a> FeatureContext<'a> {
    pub fn new(sheet: &'a Sheet, index: usize) -> FeatureContext<'a> {
        FeatureContext {
            sheet,
            index,
            feature: &sheet.features[index],
            recipe: sheet.recipe(index),
            walls: sheet.walls_to_avoid(index),
        }
    }

    pub fn is_in_waste(&self, point: Point) -> bool {
        self.sheet.is_in_waste(self.index, point)
    }

    /// The loops, cut down to the stretches that are clear of every wall and lie in the right waste.
    pub fn trim_to_waste(&self, loops: Vec<Contour>, distance: f64) -> Vec<Contour> {
        let stretches = loops
            .into_iter()
            .flat_map(|path| self.walls.clear_stretches(&path, distance).unwrap_or_else(|| vec![path]));
        stretches
            .filter(|path| path.segments.first().is_some_and(|first| self.is_in_waste(first.point_at(0.5))))
            .collect()
    }

    /// The paths at `distance` from edges that have the waste on their left. Where the tool is just as wide as a
    /// slot, the offset is a line, and a little less makes a loop of that.
    pub fn paths_along_walls(
        &self,
        edges: &ThinnedWalls,
        distance: f64,
        offset: OffsetFunction,
    ) -> Result<WallPaths, Box<Diagnostic>> {
        let attempt = |distance: f64| {
            let loops = offset(&edges.contours, distance + edges.max_error)
                .ok_or_else(|| offset_failed_error(&self.feature.contour))?;
            let paths = self.trim_to_waste(loops, distance);
            Ok::<WallPaths, Box<Diagnostic>>(WallPaths {
                unreached: self.unreached(&edges.contours, &paths, distance),
                paths,
                distance,
            })
        };
        let exact = attempt(distance)?;
        if exact.is_whole() || distance <= 4.0 * EXACT_FIT {
            return Ok(exact);
        }
        Ok(attempt(distance - EXACT_FIT)
            .ok()
            .filter(|tight| tight.is_whole() || exact.paths.is_empty())
            .unwrap_or(exact))
    }

    /// A place on the walls that lies further from the tool than a square corner would leave it.
    fn unreached(&self, walls: &[Contour], paths: &[Contour], distance: f64) -> Option<Point> {
        let edges = || walls.iter().flat_map(|wall| &wall.segments);
        let tool_center = |edge: &Segment| edge.point_at(0.5) + edge.direction_at(0.5).left_normal() * distance;
        let mut doubtful = edges()
            .filter(|edge| !self.walls.is_clear(&Segment::line(tool_center(edge), tool_center(edge)), distance))
            .map(|edge| edge.point_at(0.5))
            .peekable();
        if doubtful.peek().is_some() {
            let reach = Walls::new(paths.iter().enumerate());
            let reach = reach.all();
            if let Some(point) = doubtful.find(|&point| !reach.is_within(point, 1.45 * distance + ROUGH_EDGE)) {
                return Some(point);
            }
        }
        let open = paths.iter().find(|path| !path.is_closed()).map(Contour::end);
        // More loops than walls have been parted by a neck, which lies where two of them are nearest.
        let neck = || {
            let others: Vec<&Segment> = paths[1..].iter().flat_map(|path| &path.segments).take(2000).collect();
            let pairs = paths[0]
                .segments
                .iter()
                .take(2000)
                .flat_map(|a| others.iter().map(move |b| (distance_between(a, b), a.end.lerp(b.start, 0.5))));
            pairs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, at)| at)
        };
        open.or_else(|| (paths.len() > 1 && paths.len() != walls.len()).then(neck).flatten())
    }

    /// The stretches of a finishing path that no roughing path has opened. They are cut in steps first.
    pub fn unroughed_stretches(&self, finishing: &[Contour], roughing: &[Path]) -> Vec<Path> {
        let Recipe { radius, stock_to_leave, .. } = *self.recipe;
        if self.recipe.levels().len() == 1 {
            return Vec::new();
        }
        let whole =
            |path: &Path| path.lead_in.iter().chain(&path.contour.segments).chain(&path.lead_out).copied().collect();
        let opened: Vec<Contour> = roughing.iter().map(whole).collect();
        let opened = Walls::new(opened.iter().enumerate());
        let reach = (2.0 * stock_to_leave).clamp(0.3 * radius, 0.7 * radius);
        let stretches =
            |path: &Contour| opened.all().clear_stretches(path, reach).unwrap_or_else(|| vec![path.clone()]);
        let path = |contour: Contour| Path { either_way: !contour.is_closed(), contour, ..Path::default() };
        finishing.iter().filter(|path| !path.segments.is_empty()).flat_map(stretches).map(path).collect()
    }
}

pub type OffsetFunction = fn(&[Contour], f64) -> Option<Vec<Contour>>;

/// Walls with the waste on their left, made light enough to offset.
pub struct ThinnedWalls {
    pub contours: Vec<Contour>,
    /// How far they may be from the drawing's. Every path keeps this much further off.
    pub max_error: f64,
}

impl ThinnedWalls {
    pub fn new(walls: impl IntoIterator<Item = Contour>, radius: f64) -> ThinnedWalls {
        let mut edges = ThinnedWalls { contours: Vec::new(), max_error: 0.0 };
        for wall in walls {
            let (contour, error) = thin_for_offset(&wall, radius).unwrap_or((wall, 0.0));
            edges.contours.push(contour);
            edges.max_error = edges.max_error.max(error);
        }
        edges
    }
}

/// The paths along some walls.
pub struct WallPaths {
    pub paths: Vec<Contour>,
    pub distance: f64,
    /// A place that the tool cannot reach.
    pub unreached: Option<Point>,
}

impl WallPaths {
    fn is_whole(&self) -> bool {
        self.unreached.is_none() && !self.paths.is_empty()
    }
}
