//! Sets up the simulation of a lathe: the bar, the tools in the turret, and the fixtures.

use std::collections::BTreeMap;

use geo::Rect;

use super::bar::BarSection;
use super::simulation::{FixtureSection, LatheSimulation, TurretTool};
use super::tool::DEFAULT_INSERT_ANGLE;
use crate::diagnostic::{DiagnosticCode, Error, error, note};
use crate::geometry::Point;
use crate::machine::{Cuboid, Fixture, Shape, StockDimensions};
use crate::stock::findings::Findings;
use crate::stock::setup::{STOCK_MARGIN, SimulationSetup, check_stock_sizes, usage_error};
use crate::stock::survey::{CutSurvey, ToolDimension};
use crate::toolpath::{Units, X, Z};

/// The limit on the number of moves. Each takes longer as the section gains edges.
const MAX_MOVES: u64 = 500_000;
/// A tool that always cuts within this many millimetres of the axis is a drill. A drill may bore slightly off centre.
const MAX_DRILL_OFFSET: f64 = 1.0;

/// Returns the simulation of the uncut bar.
pub fn prepare_lathe(
    setup: &SimulationSetup,
    survey: &CutSurvey,
    program_units: Units,
    findings: &mut Findings,
) -> Result<LatheSimulation, Error> {
    let StockDimensions { diameter: Some(diameter), length, bore, face, .. } = setup.stock else {
        return Err(usage_error("the bar is not known", "give --stock-diameter, and --stock-length"));
    };
    if setup.measuring_points.iter().any(|coordinates| coordinates.len() != 1) {
        return Err(usage_error("on a lathe, a measurement needs only a Z", "write --measure=-12.5"));
    }
    if survey.move_count > MAX_MOVES {
        let message = format!("a lathe is simulated for at most {MAX_MOVES} moves");
        return Err(error(DiagnosticCode::Limit, message).into());
    }

    let bore = bore.unwrap_or(0.0).max(0.0);
    let face_z = face.unwrap_or(0.0);
    let length = length.unwrap_or(face_z + 2.0 * STOCK_MARGIN - survey.min_z);
    check_stock_sizes(&[diameter, diameter - bore, length])?;
    tracing::debug!(diameter, bore, length, tools = survey.tools.len(), "simulating a bar");
    let bar = BarSection::new(Point::new(face_z - length, bore / 2.0), Point::new(face_z, diameter / 2.0));

    let tool_length = length + diameter;
    let tools = turret_tools(setup, survey, tool_length, program_units, findings)?;
    let fixtures = setup.fixtures.iter().map(fixture_section).collect();
    Ok(LatheSimulation::new(bar, tools, fixtures, tool_length))
}

/// Returns each tool that cuts. A tool with no description gets the default insert, with a note, unless it is a drill.
fn turret_tools(
    setup: &SimulationSetup,
    survey: &CutSurvey,
    tool_length: f64,
    program_units: Units,
    findings: &mut Findings,
) -> Result<BTreeMap<u32, TurretTool>, Error> {
    let mut tools = BTreeMap::new();
    let mut assumed_inserts = Vec::new();
    for (&number, cuts) in &survey.tools {
        let mut tool = setup.tool(number);
        let is_described_as_turning_tool = tool.tip.is_some() || tool.radius.is_some() || tool.width.is_some();
        if cuts.furthest_x.abs() < MAX_DRILL_OFFSET && !is_described_as_turning_tool {
            tool.diameter = tool.diameter.or(setup.default_tool_diameter);
            tool.shape.get_or_insert(if tool.angle.is_some() { Shape::Cone } else { Shape::Flat });
            if tool.cutting_radius().is_none() {
                return Err(survey.unknown_size_error(number, ToolDimension::Diameter, program_units).into());
            }
        } else if tool.shape.is_none() && tool.width.is_none() && tool.angle.is_none() {
            assumed_inserts.push(number.to_string());
        }
        tools.insert(number, TurretTool::new(&tool, tool_length, cuts));
    }
    if !assumed_inserts.is_empty() {
        let numbers = assumed_inserts.join(", ");
        let message = format!("an insert of {DEFAULT_INSERT_ANGLE} degrees is assumed for tool {numbers}");
        let hint = "give each tool's `angle`, `radius` and `tip`, or a blade's `width`, in the machine file";
        findings.diagnostics.push(note(DiagnosticCode::UnknownSize, message).hint(hint));
    }
    Ok(tools)
}

/// Converts a fixture's box, whose X is a diameter, to a rectangle in the half section.
fn fixture_section(fixture: &Fixture) -> FixtureSection {
    let Cuboid { min, max } = fixture.cuboid;
    // The fixture turns with the spindle, so a box that reaches past the axis fills everything out to its furthest side.
    let [min_diameter, max_diameter] = if min[X] < 0.0 { [0.0, max[X].max(-min[X])] } else { [min[X], max[X]] };
    FixtureSection {
        name: fixture.name.clone().unwrap_or_else(|| "fixture".into()),
        rectangle: Rect::new((min[Z], min_diameter / 2.0), (max[Z], max_diameter / 2.0)),
    }
}
