//! Warnings about values of a job that are valid, but are probably mistakes or have no effect.

use super::job::Job;
use super::operations::operation::{LatheOperation, Operation};
use super::options::{Condition, CutSide, OperationKind, OperationOptions, OptionSpec, OptionTable};
use super::resolved_operation::ResolvedOperation;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, format_number, warning};
use crate::dialect::{Dialect, G};
use crate::drawing::DrawingUnit;
use crate::geometry::{Bounds, RESOLUTION};
use crate::settings::typos::MinPlausible;
use crate::toolpath::Units;

/// How far past the underside of the stock a cut may go without a warning. A drill's point may need this much.
const MAX_PLAUSIBLE_OVERCUT: f64 = 5.0;
/// In a program in inches, a tool radius below this many millimetres was probably meant as inches.
const MIN_PLAUSIBLE_RADIUS: f64 = 0.5;
/// Few machines can cut anything longer than this, in millimetres.
const MAX_PLAUSIBLE_LENGTH: f64 = 6500.0;
/// Few drawings are smaller than this in both directions, in millimetres.
const MIN_PLAUSIBLE_LENGTH: f64 = 4.0;
/// A drawing in inches that comes to more than this many millimetres was probably drawn in millimetres.
const MAX_PLAUSIBLE_LENGTH_FROM_INCHES: f64 = 3700.0;

fn job_warning(message: impl Into<String>) -> Box<Diagnostic> {
    warning(DiagnosticCode::DoubtfulJob, message)
}

/// Adds the warnings about a job's options. `operations` holds `job.operations` with their defaults applied.
pub fn check_job(job: &Job, operations: &[ResolvedOperation], dialect: &Dialect, diagnostics: &mut Diagnostics) {
    check_unused_options(job, operations, diagnostics);
    for (index, (operation, options)) in operations.iter().zip(&job.operations).enumerate() {
        check_slow_rates(job, operation, options, diagnostics);
        check_sizes(job, operation, diagnostics);
        check_piercing(operation, options, diagnostics);
        check_finishing_of_loose_parts(operation, &operations[index + 1..], diagnostics);
    }
    check_work_offset(job, dialect, diagnostics);
}

/// Returns whether an option changes what an operation cuts, according to the option's declaration.
fn has_effect(spec: &OptionSpec, operation: &ResolvedOperation, options: &OperationOptions) -> bool {
    let used_by = if operation.is_on_lathe() { spec.used_on_lathe_by } else { spec.used_on_mill_by };
    let meets_condition = match spec.used_only_if {
        None => true,
        Some(Condition::HasTabs) => operation.has_tabs(),
        Some(Condition::TouchesOff) => options.touch_off == Some(true),
        Some(Condition::HasNoFeedPerMinute) => options.feed.is_none(),
        Some(Condition::MovesInZ) => operation.has_heights(),
    };
    used_by.contains(&operation.kind()) && meets_condition
}

fn check_unused_options(job: &Job, operations: &[ResolvedOperation], diagnostics: &mut Diagnostics) {
    // Flags, heights and the stock apply to every operation, so they are unused only if no operation uses them.
    let is_unused_by_all = |spec: &OptionSpec| {
        !operations.iter().zip(&job.operations).any(|(operation, options)| has_effect(spec, operation, options))
    };
    let flags = job.operation_flags.given_options();
    let mut unused = Vec::new();
    for spec in flags.iter().filter(|spec| is_unused_by_all(spec)) {
        unused.push(format!("--{}", spec.flag.unwrap_or(spec.key)));
    }
    for spec in job.heights.given_options().iter().chain(&job.stock.given_options()) {
        if is_unused_by_all(spec) {
            unused.push(format!("the {}", spec.name));
        }
    }
    if let Some(first) = operations.first() {
        report_unused(&unused, first, diagnostics);
    }

    for (operation, options) in operations.iter().zip(&job.operations) {
        let mut unused_keys = Vec::new();
        for spec in options.given_options() {
            let is_from_flag = flags.iter().any(|flag| flag.key == spec.key);
            if !is_from_flag && !has_effect(&spec, operation, options) {
                unused_keys.push(format!("`{}`", spec.key));
            }
        }
        report_unused(&unused_keys, operation, diagnostics);
    }
}

fn report_unused(names: &[String], operation: &ResolvedOperation, diagnostics: &mut Diagnostics) {
    let (verb, hint) = match names.len() {
        0 => return,
        1 => ("has", "leave it out"),
        _ => ("have", "leave them out"),
    };
    let message = format!("{} {verb} no effect on this {} operation", names.join(", "), operation.kind().name());
    diagnostics.push(job_warning(message).hint(hint));
}

/// Warns about feeds and speeds that are so low that they are probably typos.
fn check_slow_rates(
    job: &Job,
    operation: &ResolvedOperation,
    options: &OperationOptions,
    diagnostics: &mut Diagnostics,
) {
    let mut check = |limit: MinPlausible, name: &str, value: Option<f64>| {
        if let Some(diagnostic) = value.and_then(|value| limit.check(DiagnosticCode::DoubtfulJob, name, value)) {
            diagnostics.push(diagnostic);
        }
    };
    let tool = job.tool_options(operation.tool.number);
    check(MinPlausible::FEED, "the feed", options.feed.or(tool.feed));
    let spindle_limit = match &operation.kind_settings {
        Operation::Laser(_) | Operation::Plasma(_) => return,
        Operation::Drill(_) | Operation::Lathe(LatheOperation::Drill(_) | LatheOperation::Thread(_)) => {
            MinPlausible::SLOW_SPINDLE
        }
        Operation::Profile(_)
        | Operation::Pocket(_)
        | Operation::Lathe(
            LatheOperation::Turn(_) | LatheOperation::Face(_) | LatheOperation::Groove(_) | LatheOperation::Part(_),
        ) => MinPlausible::SPINDLE,
    };
    check(spindle_limit, "the spindle's speed", Some(operation.rates.speed));
    check(MinPlausible::PLUNGE_FEED, "the plunge feed", options.plunge_feed.or(tool.plunge_feed));
    check(MinPlausible::SURFACE_SPEED, "the surface speed", options.surface_speed);
}

/// Warns about a depth or a tool that does not match the stock, the program's units or the tool's flutes.
fn check_sizes(job: &Job, operation: &ResolvedOperation, diagnostics: &mut Diagnostics) {
    let depth = operation.depth;
    if let Some(thickness) = job.stock.thickness
        && depth.total - thickness > MAX_PLAUSIBLE_OVERCUT
    {
        let overcut = format_number(depth.total - thickness);
        diagnostics.push(job_warning(format!("the cut goes {overcut} mm past the bottom of the stock")));
    }
    let is_tiny_tool = (RESOLUTION..MIN_PLAUSIBLE_RADIUS).contains(&operation.tool.radius);
    if job.units == Some(Units::Inch) && !operation.is_beam() && is_tiny_tool {
        let diameter = format_number(2.0 * operation.tool.radius);
        diagnostics.push(job_warning(format!(
            "the tool is {diameter} mm across: sizes and feeds are given in millimetres, even for a program in inches"
        )));
    }
    let deepest_pass =
        if operation.contouring().has_finishing_pass { depth.total } else { depth.total.min(depth.step_down) };
    if let Some(flute_length) = job.tool_options(operation.tool.number).flute_length
        && deepest_pass > flute_length
    {
        diagnostics.push(job_warning(format!(
            "a pass is {} mm deep, but the tool's flutes are only {} mm long",
            format_number(deepest_pass),
            format_number(flute_length)
        )));
    }
}

fn check_piercing(operation: &ResolvedOperation, options: &OperationOptions, diagnostics: &mut Diagnostics) {
    if operation.kind() == OperationKind::Plasma && operation.contouring().lead_radius == 0.0 {
        let message = "with no lead, the torch pierces on the part's edge and leaves a notch";
        let hint = if operation.side == CutSide::On { "give --kerf and --lead" } else { "give --lead" };
        diagnostics.push(warning(DiagnosticCode::NoLead, message).hint(hint));
    }
    if options.dynamic_power == Some(true) && options.dwell.is_some_and(|seconds| seconds > 0.0) {
        let message = "with dynamic power the beam is off while it is not moving, so it does not pierce";
        diagnostics.push(job_warning(message));
    }
}

/// Warns if roughing cuts the parts free, so that nothing holds them for the finishing pass.
fn check_finishing_of_loose_parts(
    operation: &ResolvedOperation,
    later_operations: &[ResolvedOperation],
    diagnostics: &mut Diagnostics,
) {
    let cuts_parts_free = operation.kind() == OperationKind::Profile
        && operation.side != CutSide::Inside
        && operation.is_through_for_certain()
        && !operation.has_tabs();
    let contouring = operation.contouring();
    let is_finished_later = contouring.stock_to_leave > 0.0
        && later_operations.iter().any(|later| later.is_profile() && later.layers == operation.layers);
    if cuts_parts_free && (contouring.has_finishing_pass || is_finished_later) {
        let diagnostic = warning(DiagnosticCode::LoosePart, "each part is cut free before its finishing pass");
        diagnostics.push(diagnostic.hint("give --tabs, unless the parts are held some other way"));
    }
}

/// Warns if the job selects the work offset that the control reserves for its tool changer.
fn check_work_offset(job: &Job, dialect: &Dialect, diagnostics: &mut Diagnostics) {
    let Some(number) = job.work_offset else { return };
    if number == 0 || number != dialect.output.reserved_offset {
        return;
    }
    if let Some(code) = dialect.g.find_by(|meaning| meaning.kind == G::WorkOffset && meaning.number() == Some(number)) {
        let message = format!("{code} belongs to the tool changer, and a part program must not use it");
        diagnostics.push(job_warning(message).hint("choose another --work-offset"));
    }
}

/// Warns if the size of the drawing suggests that its unit is wrong. `unit` is the unit that it was read in.
pub fn check_drawing_size(job: &Job, bounds: Bounds, unit: DrawingUnit, diagnostics: &mut Diagnostics) {
    if job.drawing.units.is_some() || job.drawing.scale.is_some() {
        return;
    }
    let size = bounds.size();
    let longest = size.x.max(size.y);
    let hint = if unit.as_program_units == Some(Units::Inch) && longest > MAX_PLAUSIBLE_LENGTH_FROM_INCHES {
        "if it was drawn in millimetres, give --drawing-units mm"
    } else if longest > MAX_PLAUSIBLE_LENGTH {
        "give --drawing-units or --scale to correct the size, or to confirm it"
    } else if unit.as_program_units == Some(Units::Mm) && (RESOLUTION..MIN_PLAUSIBLE_LENGTH).contains(&longest) {
        "if it was drawn in inches, give --drawing-units inch"
    } else {
        return;
    };
    let message = format!(
        "with the {} as its unit, the drawing is {} by {} mm, which is unlikely",
        unit.name,
        format_number(size.x),
        format_number(size.y)
    );
    diagnostics.push(warning(DiagnosticCode::DrawingUnits, message).hint(hint));
}
