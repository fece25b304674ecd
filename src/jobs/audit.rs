//! Audits a converted program by running its final text and checking the result against the drawing.
//!
//! A mill's moves are checked against the contours and points that they were planned for. A lathe's program is
//! simulated in its bar stock.

use std::collections::BTreeSet;

use super::simulate::Simulator;
use crate::cam::{self, LatheProgram, Plan};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, format_number, warning};
use crate::interp::Program;
use crate::machine::Control;
use crate::stock::SimulationSetup;
use crate::toolpath::{OffsetTable, PlanItem, RADIUS_COLUMN};
use crate::verify::{Report, Runner};

/// The common nose radii in millimetres, largest first. They are tried for a tool whose radius is not given.
const COMMON_NOSE_RADII: [f64; 3] = [0.8, 0.4, 0.2];

/// Checks and audits a converted program. Returns the check's report, and the audit's own diagnostics.
///
/// `plan_items` says, for each line of the program, which part of the plan it was written for.
pub fn check(
    plan: &Plan,
    control: &Control,
    program: &Program,
    plan_items: &[Option<PlanItem>],
) -> Result<(Report, Vec<Diagnostic>), Error> {
    let Some(lathe) = &plan.lathe_program else { return Ok(audit_milling(plan, control, program, plan_items)) };
    let mut findings = find_collisions(lathe, control, program)?;
    if let Some(gouge) = find_gouge(lathe, control, program)? {
        findings.push(gouge);
    }
    Ok((Runner::new(control, program).check(), findings))
}

fn audit_milling(
    plan: &Plan,
    control: &Control,
    program: &Program,
    plan_items: &[Option<PlanItem>],
) -> (Report, Vec<Diagnostic>) {
    let compensating_control = with_planned_radii(control, plan);
    let mut audit = plan.audit();
    let runner = Runner::new(compensating_control.as_ref().unwrap_or(control), program);
    let mut report = runner.check_with_motions(BTreeSet::new(), |motion| {
        let line_index = (motion.location.line as usize).wrapping_sub(1);
        if motion.location.file == 0
            && let Some(&Some(PlanItem::Feature(feature))) = plan_items.get(line_index)
        {
            audit.record(feature as usize, motion);
        }
    });
    // The planned radii are only for the audit. Unless they caused errors, the report is for the real machine file.
    if compensating_control.is_some() && !report.has_errors() {
        report = Runner::new(control, program).check();
    }
    (report, cam::findings(audit).into_vec())
}

/// A copy of the control whose tool table has the radii that the plan expects, with no radius wear. Returns `None` if
/// the plan does not use the control's cutter compensation.
fn with_planned_radii(control: &Control, plan: &Plan) -> Option<Control> {
    let mut copy = None;
    for (tool, radius) in plan.compensated_tools() {
        let tables = &mut copy.get_or_insert_with(|| control.clone()).machine.tables;
        tables.entry((OffsetTable::Geometry, tool)).or_default()[RADIUS_COLUMN] = Some(radius);
        tables.entry((OffsetTable::Wear, tool)).or_default()[RADIUS_COLUMN] = None;
    }
    copy
}

/// Simulates a lathe program with sharp tools, which is what a path without nose compensation is written for. Returns
/// an error if any of the drawn part is cut away.
fn find_gouge(lathe: &LatheProgram, control: &Control, program: &Program) -> Result<Option<Diagnostic>, Error> {
    let mut sharp_control = control.clone();
    for ((table, _), row) in &mut sharp_control.machine.tables {
        if matches!(table, OffsetTable::Geometry | OffsetTable::Wear) {
            row[RADIUS_COLUMN] = None;
        }
    }
    let mut sharp_tools = lathe.tools.clone();
    for tool in sharp_tools.values_mut() {
        if tool.shape.is_none() {
            tool.radius = Some(0.0);
        }
    }
    let setup = SimulationSetup { stock: lathe.stock, tools: sharp_tools, ..SimulationSetup::default() };
    let simulation = Simulator::new(&sharp_control, setup).simulate(program, &mut |_| {})?;
    let Some(workpiece) = simulation.workpiece else { return Ok(None) };
    let Some(lost_point) = lathe.check_points.iter().find(|point| !workpiece.has_stock_at(**point)) else {
        return Ok(None);
    };

    // In a lathe's section, a point's `x` is the machine's Z, and its `y` is a radius.
    let diameter = format_number(2.0 * lost_point.y);
    let message = format!("a tool would cut into the drawn part at X{diameter} Z{}", format_number(lost_point.x));
    let hint = "check each tool's `angle` and size, and the layers of each operation";
    Ok(Some(*error(DiagnosticCode::Gouge, message).hint(hint)))
}

/// Simulates a lathe program with real nose radii, and returns its collisions and gouges.
///
/// Tools whose radius is not given are tried with each common radius, from the largest down. If only a smaller one is
/// safe, the result is a warning. If none is, the result is the errors for the largest.
fn find_collisions(lathe: &LatheProgram, control: &Control, program: &Program) -> Result<Vec<Diagnostic>, Error> {
    let [largest_radius, smaller_radii @ ..] = COMMON_NOSE_RADII;
    let errors = collisions_with_nose_radius(lathe, control, program, largest_radius)?;
    if errors.is_empty() {
        return Ok(errors);
    }
    for radius in smaller_radii {
        if collisions_with_nose_radius(lathe, control, program, radius)?.is_empty() {
            let message = format!("the program is safe only for a nose radius of up to {} mm", format_number(radius));
            let hint = "give the tool's `radius` in the job file";
            return Ok(vec![*warning(DiagnosticCode::DoubtfulJob, message).hint(hint)]);
        }
    }
    Ok(errors)
}

/// Simulates with `assumed_radius` for each tool that has neither a width nor a radius in the job or the machine file.
fn collisions_with_nose_radius(
    lathe: &LatheProgram,
    control: &Control,
    program: &Program,
    assumed_radius: f64,
) -> Result<Vec<Diagnostic>, Error> {
    let mut tools = lathe.tools.clone();
    for (number, tool) in &mut tools {
        let radius_in_machine_file = control.machine.tooling.get(number).and_then(|known| known.radius);
        tool.radius = tool.radius.or(radius_in_machine_file);
        if tool.radius.is_none() && tool.width.is_none() {
            tool.radius = Some(assumed_radius);
        }
    }
    let setup = SimulationSetup { stock: lathe.stock, tools, ..SimulationSetup::default() };
    let mut errors = Simulator::new(control, setup).simulate(program, &mut |_| {})?.report.diagnostics;
    errors.retain(|found| found.is_error() && matches!(found.kind, DiagnosticCode::Collision | DiagnosticCode::Gouge));
    Ok(errors)
}
