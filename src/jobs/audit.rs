//! Runs a converted program for the check of the whole job: a mill's against its sheet, a lathe's through its bar.

use std::collections::BTreeSet;

use super::simulate::Simulator;
use crate::cam::{self, LatheProgram, Plan};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, format_number, warning};
use crate::interp::Program;
use crate::machine::Control;
use crate::stock::SimulationSetup;
use crate::toolpath::{OffsetTable, PlanItem, RADIUS_COLUMN};
use crate::verify::{Report, Runner};

/// The common nose radii, of which the largest that works is taken for a tool that has none given.
const NOSES: [f64; 3] = [0.8, 0.4, 0.2];

/// Checks a program, and gives what the audit found too. `plan_items` says what each line was written for.
pub fn check(
    plan: &Plan,
    control: &Control,
    program: &Program,
    plan_items: &[Option<PlanItem>],
) -> Result<(Report, Vec<Diagnostic>), Error> {
    let checked = || Runner::new(control, program).check();
    if let Some(turned) = &plan.lathe_program {
        let found = through_the_bar(turned, control, program)?.into_iter().chain(gouge(turned, control, program)?);
        return Ok((checked(), found.collect()));
    }
    let mut with_radii = None;
    for (tool, radius) in plan.compensated_tools() {
        let tables = &mut with_radii.get_or_insert_with(|| control.clone()).machine.tables;
        tables.entry((OffsetTable::Geometry, tool)).or_default()[RADIUS_COLUMN] = Some(radius);
        tables.entry((OffsetTable::Wear, tool)).or_default()[RADIUS_COLUMN] = None;
    }
    let mut audit = plan.audit();
    let report =
        Runner::new(with_radii.as_ref().unwrap_or(control), program).check_with_motions(BTreeSet::new(), |motion| {
            let line_index = (motion.location.line as usize).wrapping_sub(1);
            if motion.location.file == 0
                && let Some(&Some(PlanItem::Feature(feature))) = plan_items.get(line_index)
            {
                audit.record(feature as usize, motion);
            }
        });
    let found = cam::findings(audit).into_vec();
    Ok((if with_radii.is_some() && !report.has_errors() { checked() } else { report }, found))
}

/// With sharp tools, which is what a path without compensation is written for, all of the drawn part must be left.
fn gouge(turned: &LatheProgram, control: &Control, program: &Program) -> Result<Option<Diagnostic>, Error> {
    let (mut control, mut tools) = (control.clone(), turned.tools.clone());
    for row in control
        .machine
        .tables
        .iter_mut()
        .filter(|((table, _), _)| matches!(table, OffsetTable::Geometry | OffsetTable::Wear))
    {
        row.1[RADIUS_COLUMN] = None;
    }
    for tool in tools.values_mut().filter(|tool| tool.shape.is_none()) {
        tool.radius = Some(0.0);
    }
    let rig = SimulationSetup { stock: turned.stock, tools, ..SimulationSetup::default() };
    let left = Simulator::new(&control, rig).simulate(program, &mut |_| {})?.workpiece;
    let lost = left.and_then(|left| turned.check_points.iter().find(|at| !left.has_stock_at(**at)));
    Ok(lost.map(|at| {
        let fact =
            format!("a tool would cut into the drawn part at X{} Z{}", format_number(2.0 * at.y), format_number(at.x));
        *error(DiagnosticCode::Gouge, fact).hint("check each tool's `angle` and size, and the layers of each operation")
    }))
}

fn through_the_bar(turned: &LatheProgram, control: &Control, program: &Program) -> Result<Vec<Diagnostic>, Error> {
    let mut first_errors = None;
    for nose in NOSES {
        let mut tools = turned.tools.clone();
        for (number, tool) in &mut tools {
            let in_machine = control.machine.tooling.get(number).and_then(|tool| tool.radius);
            tool.radius = tool.radius.or(in_machine).or(tool.width.is_none().then_some(nose));
        }
        let rig = SimulationSetup { stock: turned.stock, tools, ..SimulationSetup::default() };
        let mut found = Simulator::new(control, rig).simulate(program, &mut |_| {})?.report.diagnostics;
        found.retain(|found| {
            found.is_error() && matches!(found.kind, DiagnosticCode::Collision | DiagnosticCode::Gouge)
        });
        if found.is_empty() {
            let fact = format!("the program is safe only for a nose radius of up to {} mm", format_number(nose));
            let fault = warning(DiagnosticCode::DoubtfulJob, fact).hint("give the tool's `radius` in the job file");
            return Ok(first_errors.map(|_| *fault).into_iter().collect());
        }
        first_errors.get_or_insert(found);
    }
    Ok(first_errors.unwrap_or_default())
}
