//! The task that each feature of a sheet gives, or why it gives none.

use rustc_hash::FxHashSet;

use super::job::{Kind, OpenContours, Side};
use super::recipe::Recipe;
use super::rest_machining::{self, RestMachining};
use super::sheet::{Sheet, SheetFeature, WasteSide};
use super::wall_paths::{EXACT_FIT, FeatureContext};
use super::work::{Path, Task, Work};
use super::{pocket, profile};
use crate::diagnostic::{
    Diagnostic, DiagnosticCode, Diagnostics, Severity, error, format_count, format_number, note, warning,
};
use crate::geometry::{Contour, Point, Segment, Winding};

/// A contour that strays no further from a circle can be drilled.
pub const ROUNDNESS: f64 = 0.02;
/// Centres are rounded to this many places a millimetre, and each place is drilled once.
const HOLE_CELLS: f64 = 500.0;
/// A circle is a hole of a size when their diameters are this close.
pub const SAME_DIAMETER: f64 = 0.051;

/// `helix` says whether the control has them.
pub fn all(sheet: &Sheet, helix: bool, as_drawn: bool, faults: &mut Diagnostics) -> Vec<Task> {
    let mut children = vec![Vec::new(); sheet.features.len()];
    let mut holds_a_part = vec![false; sheet.features.len()];
    for (index, feature) in sheet.features.iter().enumerate().filter(|(_, feature)| feature.contour.is_closed()) {
        if let Some(parent) = feature.parent {
            children[parent].push(index);
        }
        if let Some(host) = feature.host {
            holds_a_part[host] |= feature.is_part && sheet.cuts_piece_free(index);
        }
    }
    let maker = Maker { sheet, copies: RestMachining::new(sheet), children, holds_a_part, helix, as_drawn };
    let numbers: Vec<usize> = (0..sheet.features.len()).collect();
    let mut tasks = Vec::new();
    for own in numbers.chunk_by(|&a, &b| sheet.features[a].operation == sheet.features[b].operation) {
        match sheet.recipe(own[0]).kind {
            Kind::Drill => maker.drill(own, &mut tasks, faults),
            _ => maker.cut(own, &mut tasks, faults),
        }
    }
    tasks
}

struct Maker<'a> {
    sheet: &'a Sheet,
    copies: RestMachining,
    children: Vec<Vec<usize>>,
    /// A part hangs on what this contour cuts out, which therefore needs tabs too.
    holds_a_part: Vec<bool>,
    helix: bool,
    as_drawn: bool,
}

impl Maker<'_> {
    fn drill(&self, own: &[usize], tasks: &mut Vec<Task>, faults: &mut Diagnostics) {
        let recipe = self.sheet.recipe(own[0]);
        let wanted = recipe.given.hole_diameter.or(Some(2.0 * recipe.radius).filter(|size| *size > 0.0));
        let mut taken = FxHashSet::default();
        let mut others = Vec::new();
        for &index in own {
            let feature = &self.sheet.features[index];
            if self.copies.last_cut(index, tasks, self.sheet).is_some() {
                continue;
            }
            let circle = feature.contour.as_circle(ROUNDNESS);
            let circle =
                circle.filter(|(_, radius)| wanted.is_none_or(|size| (2.0 * radius - size).abs() < SAME_DIAMETER));
            match feature.is_point.then(|| feature.contour.start()).or(circle.map(|(center, _)| center)) {
                Some(at) if taken.insert(at.to_array().map(|value| (value * HOLE_CELLS).round() as i64)) => {
                    tasks.push(Task { feature: index, work: Work::Hole(at) })
                }
                Some(_) => {}
                None if self.copies.has_later_rest_cut[index] => {}
                None if self.copies.is_rest_cut(index) && feature.contour.is_closed() => {
                    let fact = format!(
                        "no tool has cut the contour at {}, and this drill is not its size",
                        feature.contour.bounds().center()
                    );
                    faults.push(
                        error(DiagnosticCode::ToolTooLarge, fact)
                            .on_line(feature.line)
                            .hint("add a tool that fits it, with `rest = true`"),
                    );
                }
                None => others.push(feature.line),
            }
        }
        if let Some(&line) = others.first() {
            let size = wanted.map_or(String::new(), |size| format!(" of diameter {}", format_number(size)));
            let fact = format!(
                "left out: {}, as only points and circles{size} are drilled",
                format_count(others.len(), "contour")
            );
            faults.push(note(DiagnosticCode::LeftOut, fact).on_line(line));
        }
    }

    fn cut(&self, own: &[usize], tasks: &mut Vec<Task>, faults: &mut Diagnostics) {
        let recipe = self.sheet.recipe(own[0]);
        let mut points = Vec::new();
        let mut skipped = Vec::new();
        for &index in own {
            let feature = &self.sheet.features[index];
            let is_for_later = |fault: &Box<Diagnostic>| {
                self.copies.has_later_rest_cut[index]
                    && matches!(fault.kind, DiagnosticCode::ToolTooLarge | DiagnosticCode::TooNarrow)
            };
            let mut warn = |fault: Box<Diagnostic>| {
                if !is_for_later(&fault) {
                    faults.push(fault.on_line(feature.line));
                }
            };
            let (before, is_open) = (self.copies.last_cut(index, tasks, self.sheet), !feature.contour.is_closed());
            let work = match recipe.kind {
                _ if is_open && self.copies.is_rest_cut(index) => continue,
                Kind::Profile if feature.is_point => Ok(self.point(index, &mut warn)),
                _ if feature.is_point => {
                    points.push(feature.line);
                    continue;
                }
                _ if !recipe.offsets() => Ok(self.on_the_line(index, recipe)),
                _ if is_open => match recipe.given.open_contours.unwrap_or(OpenContours::Refuse) {
                    OpenContours::Refuse => Err(open_contour(&feature.contour)),
                    OpenContours::On => {
                        if feature.contour.with_gap_bridged().is_some() {
                            let fact = format!(
                                "the contour from {} is nearly closed, and is cut on the line",
                                feature.contour.start()
                            );
                            warn(
                                warning(DiagnosticCode::OpenContour, fact)
                                    .hint("if it is an outline or a hole, close it with --join"),
                            );
                        }
                        Ok(self.on_the_line(index, recipe))
                    }
                    OpenContours::Skip => {
                        skipped.push(feature.line);
                        continue;
                    }
                },
                Kind::Pocket if feature.is_part => continue,
                _ => self.offset(index, &mut warn).map(Some),
            };
            let work = work.map(|work| match before {
                Some(before) => self.rest_of(work?, index, before, &mut warn),
                None => work,
            });
            match work {
                Ok(work) => tasks.extend(work.map(|work| Task { feature: index, work })),
                Err(mut fault) if recipe.given.skip_unfit == Some(true) && fault.kind != DiagnosticCode::Limit => {
                    fault.severity = Severity::Warning;
                    warn(fault.hint("it is left out"));
                }
                Err(fault) => warn(fault),
            }
        }
        if let Some(&line) = skipped.first() {
            faults.push(
                warning(DiagnosticCode::LeftOut, format!("left out: {}", format_count(skipped.len(), "open contour")))
                    .on_line(line),
            );
        }
        if let Some(&line) = points.first() {
            let fact = format!("left out: {}, which this operation cannot cut", format_count(points.len(), "point"));
            faults.push(warning(DiagnosticCode::LeftOut, fact).on_line(line));
        }
    }

    /// A part with no tabs is free once its outline is cut, so its corners stay as they are.
    fn rest_of(&self, work: Work, index: usize, before: &Task, warn: &mut dyn FnMut(Box<Diagnostic>)) -> Option<Work> {
        let work = rest_machining::remaining_work(work, index, before, self.sheet)?;
        let earlier = before.feature;
        if self.sheet.features[earlier].is_part
            && self.sheet.cuts_piece_free(earlier)
            && self.sheet.recipe(earlier).tabs == 0
        {
            let fact =
                "the larger tool leaves stock in this outline, and has cut the part free before the smaller comes";
            warn(
                warning(DiagnosticCode::LoosePart, fact).hint("give the first operation tabs, and the rest is cut too"),
            );
            return None;
        }
        Some(work)
    }

    /// A stray point on an outline is common, and drilling it would spoil the part.
    fn point(&self, index: usize, warn: &mut dyn FnMut(Box<Diagnostic>)) -> Option<Work> {
        let at = self.sheet.features[index].contour.start();
        if self.sheet.walls_to_avoid(index).is_clear(&Segment::line(at, at), self.sheet.recipe(index).radius) {
            return Some(Work::Hole(at));
        }
        let fact = format!("left out: the point at {at}, where the tool would break through a wall");
        warn(
            warning(DiagnosticCode::LeftOut, fact).hint("if a hole is meant there, draw it as a circle and drill that"),
        );
        None
    }

    fn on_the_line(&self, index: usize, recipe: &Recipe) -> Option<Work> {
        let SheetFeature { contour, unshared_runs: unshared, is_part, .. } = &self.sheet.features[index];
        let directed = recipe.given.direction.is_some() && contour.is_closed() && !self.as_drawn;
        let whole = || {
            let whole = Contour::clone(contour);
            let winding = if *is_part == recipe.climb { Winding::Clockwise } else { Winding::CounterClockwise };
            vec![if directed { whole.with_winding(winding) } else { whole }]
        };
        let tabbed = (*is_part || self.holds_a_part[index]) && self.sheet.nesting.area(index) > 0.0;
        let path = |contour: Contour| Path { tabbed, either_way: !contour.is_closed(), contour, ..Path::default() };
        let paths: Vec<Path> = unshared.clone().unwrap_or_else(whole).into_iter().map(path).collect();
        (!paths.is_empty()).then_some(Work::Profile(paths))
    }

    fn offset(&self, index: usize, warn: &mut dyn FnMut(Box<Diagnostic>)) -> Result<Work, Box<Diagnostic>> {
        let (feature, site) = (&self.sheet.features[index], FeatureContext::new(self.sheet, index));
        if let Some(center) = exact_hole(feature, site.recipe).filter(|_| self.children[index].is_empty()) {
            return Ok(Work::Hole(center));
        }
        if site.recipe.kind == Kind::Pocket {
            let islands: Vec<&Contour> =
                self.children[index].iter().map(|&child| &*self.sheet.features[child].contour).collect();
            return pocket::paths(&site, &islands, self.helix, warn).map(Work::Pocket);
        }
        let tabbed = feature.is_part || site.recipe.side == Side::Inside || self.holds_a_part[index];
        let mut paths = profile::paths(&site, tabbed, warn)?;
        let is_round = feature.waste == WasteSide::Inside && feature.contour.as_circle(ROUNDNESS).is_some();
        for path in &mut paths {
            path.is_bored = is_round && self.helix && site.recipe.given.helix == Some(true);
        }
        Ok(Work::Profile(paths))
    }
}

/// The centre of a round hole that is just the size of its tool.
fn exact_hole(feature: &SheetFeature, recipe: &Recipe) -> Option<Point> {
    if feature.waste != WasteSide::Inside || recipe.is_beam() || (recipe.stock_to_leave > 0.0 && !recipe.finish) {
        return None;
    }
    let (center, radius) = feature.contour.as_circle(EXACT_FIT / 2.0)?;
    ((radius - recipe.radius).abs() <= EXACT_FIT / 2.0).then_some(center)
}

fn open_contour(contour: &Contour) -> Box<Diagnostic> {
    let gap = Segment::line(contour.end(), contour.start());
    let fact = format!(
        "a contour is open, so it has no inside: there is a gap of {} mm from {} to {}",
        format_number(gap.length()),
        gap.start,
        gap.end
    );
    error(DiagnosticCode::OpenContour, fact)
        .hint("close it with --join, cut it on the line with --open-contours on, or leave it out with --skip-unfit")
}
