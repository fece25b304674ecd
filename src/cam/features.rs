//! What one operation works on, and the task that it makes of each contour and point.

use super::job::{Kind, Side};
use super::layout::Layout;
use super::recipe::Recipe;
use super::walls::Walls;
use super::work::{Path, Task, Work};
use super::{pocket, profile};
use crate::diagnostic::{Cause, Diagnostics, Fault, counted, error, figure, warning};
use crate::drawing::Outlines;
use crate::geometry::{Contour, Nesting, Point, Segment};

/// A contour that strays no further from a circle can be drilled.
const ROUNDNESS: f64 = 0.02;
/// Centres are rounded to this many places a millimetre, and each place is drilled once.
const HOLE_CELLS: f64 = 500.0;
/// A circle is a hole of a size when their diameters are this close.
const SAME_DIAMETER: f64 = 0.051;

pub struct Part {
    pub contour: Contour,
    pub line: u32,
    layer: Option<u32>,
    /// Its rank among its layer's entities.
    rank: usize,
    /// What is left of it when edges that it shares are cut only once.
    rest: Option<Vec<Contour>>,
}

pub struct Parts {
    pub contours: Vec<Part>,
    points: Vec<(Point, u32, Option<u32>, usize)>,
    /// The closed contours' edges, when the tool must keep clear of them.
    pub walls: Option<Walls>,
    /// Outlines that other operations cut. They count when parts are told from holes.
    pub context: Vec<Contour>,
    as_drawn: bool,
}

impl Parts {
    pub fn new(groups: Vec<(Option<u32>, Outlines)>, recipe: &Recipe, as_drawn: bool) -> Parts {
        let mut contours = Vec::new();
        let mut points = Vec::new();
        let offsets = recipe.kind == Kind::Pocket
            || (recipe.side != Side::On && !matches!(recipe.kind, Kind::Drill | Kind::Turn));
        for (layer, outlines) in groups {
            let rests = if offsets { vec![None; outlines.contours.len()] } else { outlines.without_shared_edges() };
            points.extend(outlines.points.iter().map(|(at, origin)| (*at, origin.line, layer, origin.rank)));
            let part = |(piece, rest): (crate::geometry::Piece<crate::drawing::Origin>, _)| Part {
                contour: piece.contour,
                line: piece.origin.line,
                layer,
                rank: piece.origin.rank,
                rest,
            };
            contours.extend(outlines.contours.into_iter().zip(rests).map(part));
        }
        let closed =
            contours.iter().map(|part: &Part| &part.contour).enumerate().filter(|(_, contour)| contour.is_closed());
        Parts { walls: offsets.then(|| Walls::new(closed)), contours, points, context: Vec::new(), as_drawn }
    }

    pub fn layout(&self) -> Option<Layout<'_>> {
        Some(Layout {
            walls: self.walls.as_ref()?,
            nesting: Nesting::new(self.contours.iter().map(|part| &part.contour)),
        })
    }

    pub fn tasks(&self, operation: usize, recipe: &Recipe, helix: bool, faults: &mut Diagnostics) -> Vec<Task> {
        let task = |index: usize, waste: Option<usize>, work: Work| {
            let part = &self.contours[index];
            (part.rank, Task { operation, layer: part.layer, line: part.line, part: Some(index), waste, work })
        };
        let mut tasks = match self.layout() {
            Some(layout) => self
                .offset_works(&layout, recipe, helix, faults)
                .into_iter()
                .map(|(index, waste, work)| task(index, waste, work))
                .collect(),
            None if recipe.kind == Kind::Drill => {
                self.circles(recipe, faults).into_iter().map(|(index, at)| task(index, None, Work::Hole(at))).collect()
            }
            None => self
                .on_the_line(recipe)
                .map(|(index, paths)| task(index, None, Work::Profile(paths)))
                .collect::<Vec<_>>(),
        };
        if matches!(recipe.kind, Kind::Profile | Kind::Drill) {
            tasks.extend(self.points.iter().map(|&(at, line, layer, rank)| {
                (rank, Task { operation, layer, line, part: None, waste: None, work: Work::Hole(at) })
            }));
        } else if let Some((_, line, ..)) = self.points.first() {
            faults.push(
                warning(
                    Cause::LeftOut,
                    format!("left out: {}, which this operation cannot cut", counted(self.points.len(), "point")),
                )
                .on_line(*line),
            );
        }
        tasks.sort_by_key(|(rank, task)| (task.layer.unwrap_or(u32::MAX), *rank));
        tasks.into_iter().map(|(_, task)| task).collect()
    }

    fn on_the_line<'a>(&'a self, recipe: &'a Recipe) -> impl Iterator<Item = (usize, Vec<Path>)> + 'a {
        let nesting = (recipe.tabs > 0 || recipe.given.direction.is_some())
            .then(|| Nesting::new(self.contours.iter().map(|part| &part.contour)));
        let depths = nesting.map(|nesting| nesting.depths(&nesting.parents()));
        self.contours.iter().enumerate().filter_map(move |(index, part)| {
            let outline = depths.as_ref().is_some_and(|depths| depths[index].is_multiple_of(2));
            let directed = recipe.given.direction.is_some() && part.contour.is_closed() && !self.as_drawn;
            let whole = || {
                vec![if directed {
                    part.contour.clone().turning(outline != recipe.climb)
                } else {
                    part.contour.clone()
                }]
            };
            let paths: Vec<Path> = part
                .rest
                .clone()
                .unwrap_or_else(whole)
                .into_iter()
                .map(|contour| Path { tabbed: outline && part.contour.is_closed(), contour, ..Path::default() })
                .collect();
            (!paths.is_empty()).then_some((index, paths))
        })
    }

    fn circles(&self, recipe: &Recipe, faults: &mut Diagnostics) -> Vec<(usize, Point)> {
        let wanted = recipe.given.hole_diameter.or(Some(2.0 * recipe.radius).filter(|size| *size > 0.0));
        let mut holes = Vec::new();
        let mut others = Vec::new();
        let place = |at: Point| at.array().map(|value| (value * HOLE_CELLS).round() as i64);
        let mut taken: rustc_hash::FxHashSet<[i64; 2]> = self.points.iter().map(|point| place(point.0)).collect();
        for (index, part) in self.contours.iter().enumerate() {
            match part
                .contour
                .as_circle(ROUNDNESS)
                .filter(|(_, radius)| wanted.is_none_or(|size| (2.0 * radius - size).abs() < SAME_DIAMETER))
            {
                Some((center, _)) => holes.extend(taken.insert(place(center)).then_some((index, center))),
                None => others.push(part.line),
            }
        }
        if let Some(&line) = others.first() {
            let size = wanted.map_or(String::new(), |size| format!(" of diameter {}", figure(size)));
            let fact =
                format!("left out: {}, as only points and circles{size} are drilled", counted(others.len(), "contour"));
            faults.push(crate::diagnostic::note(Cause::LeftOut, fact).on_line(line));
        }
        holes
    }

    /// How deep each contour lies, counting other operations' outlines and those that a gap keeps from being cut.
    fn depths_in_context(&self, recipe: &Recipe) -> Option<Vec<usize>> {
        let own = self.contours.iter().map(|part| &part.contour);
        let gapped = own.clone().filter(|contour| !contour.is_closed()).chain(&self.context);
        let others: Vec<Contour> = gapped.filter_map(Contour::closed_up).collect();
        let nesting = (recipe.side == Side::Auto && recipe.kind != Kind::Pocket && !others.is_empty())
            .then(|| Nesting::new(own.chain(&others)))?;
        Some(nesting.depths(&nesting.parents()))
    }

    /// For each contour that is cut, the region of its waste, and its work.
    fn offset_works(
        &self,
        layout: &Layout,
        recipe: &Recipe,
        helix: bool,
        faults: &mut Diagnostics,
    ) -> Vec<(usize, Option<usize>, Work)> {
        let parents = layout.nesting.parents();
        let depths = self.depths_in_context(recipe).unwrap_or_else(|| layout.nesting.depths(&parents));
        let mut islands = vec![Vec::new(); if recipe.kind == Kind::Pocket { parents.len() } else { 0 }];
        for (index, parent) in parents.iter().enumerate().filter(|(index, _)| self.contours[*index].contour.is_closed())
        {
            if let Some(list) = parent.and_then(|parent| islands.get_mut(parent)) {
                list.push(&self.contours[index].contour);
            }
        }
        let mut works = Vec::new();
        for (index, part) in self.contours.iter().enumerate() {
            let inside = recipe.kind == Kind::Pocket
                || recipe.side == Side::Inside
                || (recipe.side == Side::Auto && depths[index] % 2 == 1);
            let waste = if inside { Some(index) } else { parents[index] };
            let mut warn = |fault: Fault| faults.push(fault.on_line(part.line));
            let work = match recipe.kind {
                _ if !part.contour.is_closed() => Err(open_contour(&part.contour)),
                Kind::Pocket if depths[index] % 2 == 1 => continue,
                Kind::Pocket => pocket::paths(&part.contour, &islands[index], recipe, layout, waste, helix, &mut warn)
                    .map(Work::Pocket),
                _ => profile::paths(&part.contour, inside, recipe, layout, waste, &mut warn).map(Work::Profile),
            };
            match work {
                Ok(work) => works.push((index, waste, work)),
                Err(mut fault) if recipe.given.skip_unfit == Some(true) => {
                    fault.severity = crate::diagnostic::Severity::Warning;
                    fault.hint = Some("it is left out".into());
                    warn(fault);
                }
                Err(fault) => warn(fault),
            }
        }
        works
    }
}

fn open_contour(contour: &Contour) -> Fault {
    let gap = Segment::line(contour.end(), contour.start());
    let fact = format!(
        "a contour is open, so it has no inside: there is a gap of {} mm from {} to {}",
        figure(gap.length()),
        gap.start,
        gap.end
    );
    error(Cause::OpenContour, fact)
        .hint("close it in the drawing or with --join, cut its layer with --side on, or leave it out with --skip-unfit")
}
