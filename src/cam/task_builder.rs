//! Creates the task for each feature of a job, or reports why the feature cannot be cut.
//!
//! A feature is a contour or a point paired with an operation, and its task holds the tool paths that cut it.

use rustc_hash::FxHashSet;

use super::layout::{JobFeature, JobLayout, WasteSide};
use super::operations::drill::DrillOperation;
use super::operations::operation::Operation;
use super::operations::pocket::{self, PocketOperation};
use super::operations::profile::{self, ProfileOperation};
use super::options::{CutSide, OpenContours};
use super::resolved_operation::ResolvedOperation;
use super::rest_machining::{self, RestMachining};
use super::task::{CutPath, Task, TaskWork};
use super::wall_paths::{FeatureContext, SLOT_FIT_TOLERANCE};
use crate::diagnostic::{
    Diagnostic, DiagnosticCode, Diagnostics, Severity, error, format_count, format_number, note, warning,
};
use crate::dialect::Dialect;
use crate::geometry::{Contour, Point, Segment, Winding};

/// A contour counts as a circle if it deviates from one by no more than this.
pub const ROUNDNESS_TOLERANCE: f64 = 0.02;
/// Two diameters count as the same if they differ by less than this.
pub const DIAMETER_TOLERANCE: f64 = 0.051;
/// Hole centres are rounded to a grid with this many cells per millimetre, and each cell is drilled only once.
const HOLE_CELLS_PER_MM: f64 = 500.0;

/// The order and the direction in which contours are cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CutOrder {
    /// Entities are chained into contours, which are ordered so that parts stay held and the route is short.
    Optimised,
    /// Entities keep the drawing's order and direction, which is how an Adtech control would cut them.
    AsDrawn,
}

/// Creates the tasks of all operations, in the order of the layout's features.
pub fn create_tasks(
    layout: &JobLayout,
    dialect: &Dialect,
    order: CutOrder,
    diagnostics: &mut Diagnostics,
) -> Vec<Task> {
    let builder = TaskBuilder::new(layout, dialect, order);
    let indices: Vec<usize> = (0..layout.features.len()).collect();
    let mut tasks = Vec::new();
    for features in indices.chunk_by(|&a, &b| layout.features[a].operation_index == layout.features[b].operation_index)
    {
        let operation = match &layout.operation_of(features[0]).kind_settings {
            Operation::Profile(profile) => ContourOperation::Profile(profile),
            Operation::Pocket(pocket) => ContourOperation::Pocket(pocket),
            Operation::Laser(_) | Operation::Plasma(_) => ContourOperation::Beam,
            Operation::Drill(drill) => {
                builder.add_hole_tasks(drill, features, &mut tasks, diagnostics);
                continue;
            }
            // A lathe's operations are planned from a section, and have no tasks.
            Operation::Lathe(_) => continue,
        };
        builder.add_contour_tasks(operation, features, &mut tasks, diagnostics);
    }
    tasks
}

/// An operation whose paths come from the drawn contours.
#[derive(Clone, Copy)]
enum ContourOperation<'a> {
    Profile(&'a ProfileOperation),
    Pocket(&'a PocketOperation),
    Beam,
}

/// The DXF lines of the features that one operation leaves out. Each list is reported in one warning.
#[derive(Default)]
struct LeftOutFeatures {
    open_contours: Vec<u32>,
    points: Vec<u32>,
}

/// A callback that reports a diagnostic about the current feature.
type ReportFn<'a> = &'a mut dyn FnMut(Box<Diagnostic>);

/// The data that the tasks of one job are created from.
struct TaskBuilder<'a> {
    layout: &'a JobLayout,
    dialect: &'a Dialect,
    order: CutOrder,
    rest_machining: RestMachining,
    /// For each feature, the closed contours of the same operation that lie directly inside it.
    children: Vec<Vec<usize>>,
    /// For each feature, whether a part is attached to the piece that it cuts out. Such a piece needs tabs too.
    holds_a_part: Vec<bool>,
}

impl<'a> TaskBuilder<'a> {
    fn new(layout: &'a JobLayout, dialect: &'a Dialect, order: CutOrder) -> TaskBuilder<'a> {
        let mut children = vec![Vec::new(); layout.features.len()];
        let mut holds_a_part = vec![false; layout.features.len()];
        for (index, feature) in layout.features.iter().enumerate() {
            if !feature.contour.is_closed() {
                continue;
            }
            if let Some(parent) = feature.parent {
                children[parent].push(index);
            }
            if let Some(container) = feature.container {
                holds_a_part[container] |= feature.is_part && layout.cuts_piece_free(index);
            }
        }
        TaskBuilder { layout, dialect, order, rest_machining: RestMachining::new(layout), children, holds_a_part }
    }

    /// Adds a task for each point and each matching circle among the features of a drill operation.
    fn add_hole_tasks(
        &self,
        drill: &DrillOperation,
        features: &[usize],
        tasks: &mut Vec<Task>,
        diagnostics: &mut Diagnostics,
    ) {
        let mut drilled_cells = FxHashSet::default();
        let mut left_out_lines = Vec::new();
        for &index in features {
            let feature = &self.layout.features[index];
            if self.rest_machining.last_cut(index, tasks, self.layout).is_some() {
                continue;
            }
            if let Some(centre) = hole_centre(feature, drill.hole_diameter) {
                let cell = centre.to_array().map(|value| (value * HOLE_CELLS_PER_MM).round() as i64);
                if drilled_cells.insert(cell) {
                    tasks.push(Task { feature: index, work: TaskWork::Hole(centre) });
                }
            } else if self.rest_machining.has_later_rest_cut[index] {
                // The later operation cuts this contour, or reports that it cannot.
            } else if self.rest_machining.is_rest_cut(index) && feature.contour.is_closed() {
                let centre = feature.contour.bounds().center();
                let message =
                    format!("no tool has cut the contour at {centre}, and this drill does not match its size");
                let diagnostic = error(DiagnosticCode::ToolTooLarge, message).on_line(feature.dxf_line);
                diagnostics.push(diagnostic.hint("add a tool that fits it, with `rest = true`"));
            } else {
                left_out_lines.push(feature.dxf_line);
            }
        }
        if let Some(&line) = left_out_lines.first() {
            let count = format_count(left_out_lines.len(), "contour");
            let size =
                drill.hole_diameter.map_or(String::new(), |size| format!(" of diameter {}", format_number(size)));
            let message = format!("left out: {count}, as only points and circles{size} are drilled");
            diagnostics.push(note(DiagnosticCode::LeftOut, message).on_line(line));
        }
    }

    /// Adds a task for each feature of a profile, a pocket or a beam.
    fn add_contour_tasks(
        &self,
        operation: ContourOperation,
        features: &[usize],
        tasks: &mut Vec<Task>,
        diagnostics: &mut Diagnostics,
    ) {
        let mut left_out = LeftOutFeatures::default();
        for &index in features {
            let mut report = |diagnostic: Box<Diagnostic>| {
                // What this tool cannot reach is no problem if a smaller tool cuts the rest later.
                let is_unreachable =
                    matches!(diagnostic.kind, DiagnosticCode::ToolTooLarge | DiagnosticCode::TooNarrow);
                if !(is_unreachable && self.rest_machining.has_later_rest_cut[index]) {
                    diagnostics.push(diagnostic.on_line(self.layout.features[index].dxf_line));
                }
            };
            let skips_unfit = self.layout.operation_of(index).contouring().skips_unfit;
            match self.work_on_feature(operation, index, &mut left_out, &mut report) {
                Ok(None) => {}
                Ok(Some(work)) => {
                    let remaining = match self.rest_machining.last_cut(index, tasks, self.layout) {
                        Some(earlier_task) => self.remaining_work(work, index, earlier_task, &mut report),
                        None => Some(work),
                    };
                    if let Some(work) = remaining {
                        tasks.push(Task { feature: index, work });
                    }
                }
                Err(mut diagnostic) if skips_unfit && diagnostic.kind != DiagnosticCode::Limit => {
                    diagnostic.severity = Severity::Warning;
                    report(diagnostic.hint("it is left out"));
                }
                Err(diagnostic) => report(diagnostic),
            }
        }
        left_out.report(diagnostics);
    }

    /// Returns what the operation cuts on a feature, without regard to what earlier operations have cut.
    fn work_on_feature(
        &self,
        operation: ContourOperation,
        index: usize,
        left_out: &mut LeftOutFeatures,
        report: ReportFn,
    ) -> Result<Option<TaskWork>, Box<Diagnostic>> {
        let feature = &self.layout.features[index];
        let is_open = !feature.contour.is_closed();
        if is_open && self.rest_machining.is_rest_cut(index) {
            return Ok(None);
        }
        if feature.is_point {
            match operation {
                ContourOperation::Profile(_) => return Ok(self.work_on_point(index, report)),
                ContourOperation::Pocket(_) | ContourOperation::Beam => left_out.points.push(feature.dxf_line),
            }
            return Ok(None);
        }
        if !self.layout.operation_of(index).is_offset() {
            return Ok(self.work_on_the_line(index));
        }
        if is_open {
            return self.work_on_open_contour(index, left_out, report);
        }
        self.work_beside_contour(operation, index, report)
    }

    /// Drills a point with a profile's tool, unless that would damage a wall. A stray point on an outline is common.
    fn work_on_point(&self, index: usize, report: ReportFn) -> Option<TaskWork> {
        let point = self.layout.features[index].contour.start();
        let radius = self.layout.operation_of(index).tool.radius;
        if self.layout.walls_to_avoid(index).is_clear(&Segment::line(point, point), radius) {
            return Some(TaskWork::Hole(point));
        }
        let message = format!("left out: the point at {point}, where the tool would break through a wall");
        let hint = "if you want a hole there, draw it as a circle and drill that";
        report(warning(DiagnosticCode::LeftOut, message).hint(hint));
        None
    }

    /// Cuts a contour with the tool's centre on it. Edges that another contour already cuts are left out.
    fn work_on_the_line(&self, index: usize) -> Option<TaskWork> {
        let feature = &self.layout.features[index];
        let contours = match &feature.unshared_runs {
            Some(runs) => runs.clone(),
            None => vec![self.contour_in_cutting_direction(feature, self.layout.operation_of(index))],
        };
        let needs_tabs = (feature.is_part || self.holds_a_part[index]) && self.layout.nesting.area(index) > 0.0;
        let mut paths = Vec::new();
        for contour in contours {
            paths.push(CutPath { needs_tabs, is_reversible: !contour.is_closed(), contour, ..CutPath::default() });
        }
        if paths.is_empty() { None } else { Some(TaskWork::Profile(paths)) }
    }

    /// Returns a feature's contour in the direction that the job asks for, or as it was drawn if the job does not say.
    fn contour_in_cutting_direction(&self, feature: &JobFeature, operation: &ResolvedOperation) -> Contour {
        let contour = Contour::clone(&feature.contour);
        let contouring = operation.contouring();
        if contouring.direction.is_none() || !contour.is_closed() || self.order == CutOrder::AsDrawn {
            return contour;
        }
        // Climb milling goes clockwise around a part, and counter-clockwise around a hole.
        let is_clockwise = feature.is_part == contouring.is_climb();
        contour.with_winding(if is_clockwise { Winding::Clockwise } else { Winding::CounterClockwise })
    }

    /// Handles an open contour in an operation that offsets its contours.
    fn work_on_open_contour(
        &self,
        index: usize,
        left_out: &mut LeftOutFeatures,
        report: ReportFn,
    ) -> Result<Option<TaskWork>, Box<Diagnostic>> {
        let feature = &self.layout.features[index];
        match self.layout.operation_of(index).contouring().open_contours {
            OpenContours::Refuse => Err(open_contour_error(&feature.contour)),
            OpenContours::Skip => {
                left_out.open_contours.push(feature.dxf_line);
                Ok(None)
            }
            OpenContours::On => {
                if feature.contour.with_gap_bridged().is_some() {
                    let start = feature.contour.start();
                    let message = format!("the contour from {start} is nearly closed, and is cut on the line");
                    let hint = "if it is an outline or a hole, close it with --join";
                    report(warning(DiagnosticCode::OpenContour, message).hint(hint));
                }
                Ok(self.work_on_the_line(index))
            }
        }
    }

    /// Cuts beside a closed contour, or clears its inside.
    fn work_beside_contour(
        &self,
        operation: ContourOperation,
        index: usize,
        report: ReportFn,
    ) -> Result<Option<TaskWork>, Box<Diagnostic>> {
        let feature = &self.layout.features[index];
        if feature.is_part && self.layout.operation_of(index).is_pocket() {
            // This is an island, which the pocket around it takes into account.
            return Ok(None);
        }
        let context = FeatureContext::new(self.layout, index);
        if self.children[index].is_empty()
            && let Some(centre) = centre_of_tool_sized_hole(feature, context.operation)
        {
            return Ok(Some(TaskWork::Hole(centre)));
        }
        let work = match operation {
            ContourOperation::Pocket(pocket) => {
                let islands: Vec<&Contour> =
                    self.children[index].iter().map(|&child| &*self.layout.features[child].contour).collect();
                TaskWork::Pocket(pocket::paths::plan_paths(pocket, &context, &islands, self.dialect, report)?)
            }
            ContourOperation::Profile(profile) => {
                let mut paths = self.profile_paths(&context, index, report)?;
                let is_round_hole =
                    feature.waste == WasteSide::Inside && feature.contour.as_circle(ROUNDNESS_TOLERANCE).is_some();
                for path in &mut paths {
                    path.is_bored = is_round_hole && profile.bores_on_helix && self.dialect.parameters.helix;
                }
                TaskWork::Profile(paths)
            }
            ContourOperation::Beam => TaskWork::Profile(self.profile_paths(&context, index, report)?),
        };
        Ok(Some(work))
    }

    fn profile_paths(
        &self,
        context: &FeatureContext,
        index: usize,
        report: ReportFn,
    ) -> Result<Vec<CutPath>, Box<Diagnostic>> {
        use profile::paths::{CutOutPiece, plan_paths};
        let is_held = context.feature.is_part || context.operation.side == CutSide::Inside || self.holds_a_part[index];
        plan_paths(context, if is_held { CutOutPiece::HeldByTabs } else { CutOutPiece::Scrap }, report)
    }

    /// Reduces `work` to what an earlier task has left of the same contour.
    fn remaining_work(&self, work: TaskWork, index: usize, earlier_task: &Task, report: ReportFn) -> Option<TaskWork> {
        let work = rest_machining::remaining_work(work, index, earlier_task, self.layout)?;
        let earlier = earlier_task.feature;
        // A part without tabs is loose once its outline is cut, so its corners must stay as they are.
        let is_loose = self.layout.features[earlier].is_part
            && self.layout.cuts_piece_free(earlier)
            && !self.layout.operation_of(earlier).has_tabs();
        if is_loose {
            let message = "the larger tool leaves stock in this outline, but cuts the part free before the smaller \
                tool can remove it";
            let hint = "give the first operation tabs, so that the rest can be cut too";
            report(warning(DiagnosticCode::LoosePart, message).hint(hint));
            return None;
        }
        Some(work)
    }
}

impl LeftOutFeatures {
    fn report(self, diagnostics: &mut Diagnostics) {
        if let Some(&line) = self.open_contours.first() {
            let message = format!("left out: {}", format_count(self.open_contours.len(), "open contour"));
            diagnostics.push(warning(DiagnosticCode::LeftOut, message).on_line(line));
        }
        if let Some(&line) = self.points.first() {
            let count = format_count(self.points.len(), "point");
            let message = format!("left out: {count}, which this operation cannot cut");
            diagnostics.push(warning(DiagnosticCode::LeftOut, message).on_line(line));
        }
    }
}

/// Returns where to drill a feature: at a point, or at the centre of a circle of the wanted diameter.
fn hole_centre(feature: &JobFeature, wanted_diameter: Option<f64>) -> Option<Point> {
    if feature.is_point {
        return Some(feature.contour.start());
    }
    let (centre, radius) = feature.contour.as_circle(ROUNDNESS_TOLERANCE)?;
    let has_wanted_size = wanted_diameter.is_none_or(|diameter| (2.0 * radius - diameter).abs() < DIAMETER_TOLERANCE);
    if has_wanted_size { Some(centre) } else { None }
}

/// Returns the centre of a round hole that is just the size of the cutter, which therefore plunges like a drill.
fn centre_of_tool_sized_hole(feature: &JobFeature, operation: &ResolvedOperation) -> Option<Point> {
    if feature.waste != WasteSide::Inside || operation.is_beam() || operation.contouring().final_stock() > 0.0 {
        return None;
    }
    let (centre, radius) = feature.contour.as_circle(SLOT_FIT_TOLERANCE / 2.0)?;
    if (radius - operation.tool.radius).abs() <= SLOT_FIT_TOLERANCE / 2.0 { Some(centre) } else { None }
}

fn open_contour_error(contour: &Contour) -> Box<Diagnostic> {
    let gap = Segment::line(contour.end(), contour.start());
    let message = format!(
        "a contour is open, so it has no inside: there is a gap of {} mm from {} to {}",
        format_number(gap.length()),
        gap.start,
        gap.end
    );
    error(DiagnosticCode::OpenContour, message)
        .hint("close it with --join, cut it on the line with --open-contours on, or leave it out with --skip-unfit")
}
