//! [`Plan`]: takes a drawing and a job through the stages of CAM, up to the tasks in their cutting order.
//!
//! A feature is a contour or a point paired with an operation. A task holds the tool paths of one feature.

use super::assumptions::Assumptions;
use super::audit::Audit;
use super::job::Job;
use super::lathe::program::LatheProgram;
use super::layout::{JobFeature, JobLayout};
use super::mill_program::MillProgram;
use super::operations::operation::Operation;
use super::options::{CutSide, OperationKind, OperationOptions, bad_job};
use super::resolved_operation::ResolvedOperation;
use super::setup_sheet::SetupSheet;
use super::step_builder::Capabilities;
use super::task::{Task, TaskWork};
use super::task_builder::{CutOrder, create_tasks};
use super::{job_warnings, order, overlaps, side_checks, tabs};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, SourceLocation, error, format_number, warning};
use crate::dialect::{CompensationStart, Dialect, G, ToolChange};
use crate::drawing::{Drawing, JoinOptions, LayerSelection, Outlines, adtech_layer_number};
use crate::geometry::{Bounds, Contour, Point, RESOLUTION};
use crate::toolpath::{Action, AdtechFigure, BlockOrigin, Step};

/// A program with more moves than this would take minutes to write and prove, and days to run.
const MAX_MOVES: usize = 5_000_000;

/// Everything that is to be cut, in order.
pub struct Plan<'a> {
    dialect: &'a Dialect,
    job: &'a Job,
    /// The drawing's file name without its folder, which is the program's title.
    title: String,
    layout: JobLayout,
    /// The tasks of a mill or a beam. A lathe has none.
    tasks: Vec<Task>,
    pub lathe_program: Option<LatheProgram>,
    /// The names of the layers that are cut.
    pub layers: Vec<String>,
    /// The bounds of what is cut, after the drawing has been positioned.
    pub bounds: Bounds,
    /// The bounds of the sheet, if the job names the layer of its border.
    sheet_border: Option<Bounds>,
    /// The default values that were used, for the summary.
    pub assumed: Vec<String>,
}

/// How many features of each sort a plan cuts.
#[derive(Debug, Clone, Copy, Default)]
pub struct ContourCounts {
    pub closed: usize,
    pub open: usize,
    pub holes: usize,
}

impl<'a> Plan<'a> {
    /// Plans a job. The drawing is cropped and positioned in place.
    ///
    /// Problems with single features go to `diagnostics`, so there may be errors in there although a plan is returned.
    pub fn new(
        drawing: &mut Drawing,
        job: &'a Job,
        dialect: &'a Dialect,
        order: CutOrder,
        diagnostics: &mut Diagnostics,
    ) -> Result<Plan<'a>, Box<Diagnostic>> {
        let mut assumed = Assumptions::default();
        let operations = ResolvedOperation::resolve_all(job, dialect, &mut assumed)?;
        for (operation, options) in operations.iter().zip(&job.operations) {
            check_control_supports(operation, options, dialect)?;
        }
        // From here on, every diagnostic is located in the drawing.
        let mut drawing_diagnostics = Diagnostics::default();
        let plan = Plan::from_operations(drawing, job, dialect, operations, assumed, order, &mut drawing_diagnostics);
        for diagnostic in drawing_diagnostics.into_vec() {
            diagnostics.push(Box::new(diagnostic).in_file(&drawing.name));
        }
        plan.map_err(|diagnostic| diagnostic.in_file(&drawing.name))
    }

    fn from_operations(
        drawing: &mut Drawing,
        job: &'a Job,
        dialect: &'a Dialect,
        operations: Vec<ResolvedOperation>,
        mut assumed: Assumptions,
        requested_order: CutOrder,
        diagnostics: &mut Diagnostics,
    ) -> Result<Plan<'a>, Box<Diagnostic>> {
        job.crop_to_window(drawing)?;
        let mut selections = Vec::new();
        for operation in &operations {
            selections.push(LayerSelection::new(drawing, operation.layers.as_deref().unwrap_or(&[]))?);
        }
        let layers = LayerSelection::report(drawing, &selections, diagnostics);
        let (bounds, origin) = job.transform_drawing(drawing, &selections, diagnostics)?;
        check_position(bounds, origin, dialect, diagnostics)?;
        let sheet_border = job.sheet_border(drawing, bounds, diagnostics)?;
        job_warnings::check_job(job, &operations, dialect, diagnostics);
        job_warnings::check_drawing_size(job, bounds, drawing.unit, diagnostics);

        // Offsets and pockets need whole contours, so only cuts on the line can keep the entities as they are drawn.
        let is_on_the_line =
            |operation: &ResolvedOperation| operation.kind() == OperationKind::Profile && operation.side == CutSide::On;
        let order = if operations.iter().all(is_on_the_line) { requested_order } else { CutOrder::Optimised };
        let joining = join_options(job, order)?;
        let features = collect_features(drawing, &operations, &selections, joining, diagnostics);
        let pass_counts: Vec<usize> = operations.iter().map(ResolvedOperation::pass_count).collect();
        let drawn_moves =
            features.iter().map(|feature| feature.contour.segments.len() * pass_counts[feature.operation_index]);
        check_move_count(drawn_moves.sum())?;

        let mut layout = JobLayout::new(operations, features);
        let mut tasks = Vec::new();
        let mut lathe_program = None;
        if dialect.is_lathe() {
            lathe_program = Some(LatheProgram::plan(&layout, job, dialect, &mut assumed, diagnostics)?);
        } else {
            layout = side_checks::remove_sheet_borders(layout, drawing, diagnostics);
            layout = overlaps::merge_overlapping_contours(layout, diagnostics);
            let uncut_layers = visible_uncut_layers(drawing, &selections);
            side_checks::check_nested_parts(&layout, drawing, &uncut_layers, joining, diagnostics);
            tasks = plan_tasks(&layout, dialect, order, &pass_counts, diagnostics)?;
        }
        let title = drawing.name.rsplit(['/', '\\']).next().unwrap_or("").to_owned();
        let assumed = assumed.into_vec();
        Ok(Plan { dialect, job, title, layout, tasks, lathe_program, layers, bounds, sheet_border, assumed })
    }

    /// Creates the audit that records a run of the final text. A step's `plan_item` names its feature.
    pub fn audit(&self) -> Audit<'_> {
        Audit::new(&self.layout)
    }

    /// Returns the number and the radius of each tool that the control compensates for, and so must have in its table.
    pub fn compensated_tools(&self) -> impl Iterator<Item = (u32, f64)> {
        let compensated = self.layout.operations.iter().filter(|operation| operation.is_compensated_by_control());
        compensated.map(|operation| (operation.tool.number, operation.tool.radius))
    }

    /// Returns the steps of the whole program. A mill's steps are generated task by task, as they are consumed.
    ///
    /// A probing move trips after `probe_travel_fraction` of its length.
    pub fn steps(&self, probe_travel_fraction: f64) -> impl Iterator<Item = Step> {
        let header = [Action::ProgramNumber(self.job.program_number.unwrap_or(1)), Action::Comment(self.title.clone())];
        let header = header.map(|action| BlockOrigin::at(SourceLocation::default()).step(action));
        let lathe_steps = self.lathe_program.as_ref().map_or(&[][..], |program| &program.steps);
        let capabilities = self.capabilities(probe_travel_fraction);
        let mut mill = MillProgram::new(&self.layout, capabilities, self.job.work_offset_number());
        // The index after the last task produces the end of the program, which a lathe needs too.
        let task_steps = (0..=self.tasks.len()).flat_map(move |index| match self.tasks.get(index) {
            Some(task) => mill.task_steps(task),
            None => mill.end_steps(),
        });
        header.into_iter().chain(lathe_steps.iter().cloned()).chain(task_steps)
    }

    fn capabilities(&self, probe_travel_fraction: f64) -> Capabilities {
        let rules = &self.dialect.rules;
        let has_tool_changer = rules.tools.tool_change == ToolChange::Code;
        Capabilities {
            has_tool_changer,
            has_length_offsets: self.dialect.g.has(G::LengthPlus),
            compensates_above_stock: self.dialect.parameters.compensation_start == CompensationStart::Tangent,
            beam_needs_feed: rules.motion.may_drive_a_beam,
            probe_travel_fraction,
            homes_z: has_tool_changer && rules.offsets.home_is_clear_of_work,
        }
    }

    /// Returns the XY paths for an Adtech template, grouped by ADTLAYER number. Other layers count as ADTLAYER1.
    pub fn adtech_figures(&self) -> Vec<(u32, Vec<AdtechFigure>)> {
        let layer_of = |task: &Task| self.layout.features[task.feature].adtech_layer.unwrap_or(1);
        let mut layers = Vec::new();
        for tasks in self.tasks.chunk_by(|a, b| layer_of(a) == layer_of(b)) {
            let mut figures = Vec::new();
            for task in tasks {
                let line = self.layout.features[task.feature].dxf_line;
                if let TaskWork::Hole(centre) = task.work {
                    figures.push(AdtechFigure::Point(centre, line));
                }
                for path in task.paths() {
                    let segments = path.lead_in.iter().chain(&path.contour.segments).chain(&path.lead_out);
                    figures.push(AdtechFigure::Path(segments.copied().collect(), line));
                }
            }
            layers.push((layer_of(&tasks[0]), figures));
        }
        layers
    }

    /// Returns the drawing's contours, after it has been positioned.
    pub fn contours(&self) -> impl Iterator<Item = &Contour> {
        self.layout.features.iter().filter(|feature| !feature.is_point).map(|feature| &*feature.contour)
    }

    /// Returns the middle of each tab and each micro-joint.
    pub fn tab_positions(&self) -> Vec<Point> {
        let mut positions = Vec::new();
        for path in self.tasks.iter().flat_map(Task::paths) {
            for lift in &path.lifts {
                positions.push(path.contour.subpath((lift.from + lift.to) / 2.0, lift.to).start());
            }
        }
        positions
    }

    /// Returns the indices of the operations in cutting order. An operation that is resumed later appears again.
    pub fn operations_in_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> =
            self.tasks.iter().map(|task| self.layout.features[task.feature].operation_index).collect();
        order.dedup();
        order
    }

    pub fn setup_sheet(&self) -> SetupSheet {
        SetupSheet::new(self.job, &self.layout.operations, self.bounds, self.sheet_border)
    }

    pub fn contour_counts(&self) -> ContourCounts {
        let mut counts = ContourCounts::default();
        for task in &self.tasks {
            if matches!(task.work, TaskWork::Hole(_)) {
                counts.holes += 1;
            } else if self.layout.features[task.feature].contour.is_closed() {
                counts.closed += 1;
            } else {
                counts.open += 1;
            }
        }
        counts
    }
}

/// Refuses an operation that needs a code which the control does not have.
fn check_control_supports(
    operation: &ResolvedOperation,
    options: &OperationOptions,
    dialect: &Dialect,
) -> Result<(), Box<Diagnostic>> {
    let name = &dialect.name;
    if operation.is_compensated_by_control() && !dialect.g.has(G::CompensationLeft) {
        return Err(bad_job(format!("{name} cannot compensate for the tool; leave `compensation` at `path`")));
    }
    if let Operation::Plasma(plasma) = &operation.kind_settings
        && plasma.touches_off()
        && !dialect.g.has(G::ModalProbe)
    {
        return Err(bad_job(format!(
            "{name} has no probe move that raises an alarm if it touches nothing, which a touch-off needs"
        )));
    }
    if options.dynamic_power == Some(true) && !dialect.rules.motion.may_drive_a_beam {
        return Err(bad_job(format!("{name} has no laser mode in which M4 scales the power")));
    }
    if operation.kind() == OperationKind::Drill && operation.taps_holes() && !dialect.g.has(G::Tap) {
        return Err(bad_job(format!("{name} cannot tap")));
    }
    Ok(())
}

/// Checks that there is something to cut, and that it lies within the control's range of coordinates.
///
/// `origin` is the point of the original drawing that has become X0 Y0.
fn check_position(
    bounds: Bounds,
    origin: Point,
    dialect: &Dialect,
    diagnostics: &mut Diagnostics,
) -> Result<(), Box<Diagnostic>> {
    if dialect.is_lathe() && origin.y.abs() > RESOLUTION {
        let axis_y = format_number(origin.y);
        let message = format!("the origin puts the lathe's axis at Y{axis_y} of the drawing, so every radius changes");
        diagnostics.push(warning(DiagnosticCode::DoubtfulJob, message).hint("check the diameters in the summary"));
    }
    if bounds.is_empty() {
        let hint = "`ncport inspect` shows what the drawing holds; --layer '*' takes hidden layers too";
        return Err(error(DiagnosticCode::NothingToCut, "the chosen layers hold nothing that can be cut").hint(hint));
    }
    let coordinates = [bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y];
    let largest = coordinates.into_iter().map(f64::abs).fold(0.0, f64::max);
    let limit = dialect.output.largest_coordinate;
    if largest > limit {
        let message = format!(
            "the drawing reaches {} mm from its origin, but the control's limit is {} mm",
            format_number(largest),
            format_number(limit)
        );
        return Err(error(DiagnosticCode::Limit, message).hint("check its units, or give --origin lower-left"));
    }
    Ok(())
}

fn check_move_count(moves: usize) -> Result<(), Box<Diagnostic>> {
    if moves <= MAX_MOVES {
        return Ok(());
    }
    let message = format!("the program would have about {moves} moves, and the limit is {MAX_MOVES}");
    Err(error(DiagnosticCode::Limit, message).hint("take fewer passes, or try --fit-arcs"))
}

fn join_options(job: &Job, order: CutOrder) -> Result<JoinOptions, Box<Diagnostic>> {
    let tolerance = job.read_options()?.tolerance;
    Ok(JoinOptions {
        max_gap: match order {
            CutOrder::Optimised => Some(job.max_gap()),
            CutOrder::AsDrawn => None,
        },
        refit_tolerance: if job.drawing.fit_arcs == Some(true) { Some(tolerance) } else { None },
    })
}

/// Joins the entities on each operation's layers into contours. `selections` has one entry for each operation.
fn collect_features(
    drawing: &Drawing,
    operations: &[ResolvedOperation],
    selections: &[LayerSelection],
    joining: JoinOptions,
    diagnostics: &mut Diagnostics,
) -> Vec<JobFeature> {
    let mut features = Vec::new();
    for (operation_index, (operation, selection)) in operations.iter().zip(selections).enumerate() {
        let count_before = features.len();
        for group in &selection.groups {
            let outlines = Outlines::new(selection.items(drawing, group), joining);
            outlines.report(&drawing.name, diagnostics);
            let adtech_layer = adtech_layer_number(&drawing.layers[group[0]].name);
            features.extend(JobFeature::from_outlines(operation_index, operation, adtech_layer, outlines));
        }
        tracing::debug!(
            operation = operation_index + 1,
            kind = operation.kind().name(),
            tool = operation.tool.number,
            features = features.len() - count_before,
            "found the contours and points of an operation"
        );
    }
    features
}

/// Returns the indices of the visible layers that no operation cuts.
fn visible_uncut_layers(drawing: &Drawing, selections: &[LayerSelection]) -> Vec<usize> {
    let mut is_cut = vec![false; drawing.layers.len()];
    for selection in selections {
        for &layer in selection.groups.iter().flatten() {
            is_cut[layer] = true;
        }
    }
    (0..is_cut.len()).filter(|&layer| !is_cut[layer] && !drawing.layers[layer].is_hidden()).collect()
}

/// Creates the tasks of a mill or a beam, orders them and places their tabs. `pass_counts` is indexed by operation.
fn plan_tasks(
    layout: &JobLayout,
    dialect: &Dialect,
    order: CutOrder,
    pass_counts: &[usize],
    diagnostics: &mut Diagnostics,
) -> Result<Vec<Task>, Box<Diagnostic>> {
    let mut tasks = create_tasks(layout, dialect, order, diagnostics);
    if tasks.is_empty() && !diagnostics.has_errors() {
        diagnostics.push(error(DiagnosticCode::NothingToCut, "nothing in the chosen layers suits the operation"));
    }
    let mut move_count = 0;
    for task in &tasks {
        let segment_count: usize = task.paths().iter().map(|path| path.contour.segments.len()).sum();
        move_count += segment_count * pass_counts[layout.features[task.feature].operation_index];
    }
    tracing::debug!(tasks = tasks.len(), estimated_moves = move_count, ?order, "planned the paths");
    check_move_count(move_count)?;
    if order == CutOrder::Optimised {
        tasks = order::order_tasks(tasks, layout, diagnostics);
    }
    tabs::place_tabs(&mut tasks, layout);
    Ok(tasks)
}

#[cfg(test)]
mod audit_tests;
#[cfg(test)]
mod option_tests;
