//! Sets up the simulation of a mill: the tools, the size of the block of stock, and the resolution of its height map.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::cutter::MillingCutter;
use super::height_map::HeightMap;
use super::simulation::MillSimulation;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, format_number};
use crate::geometry::{Point, RESOLUTION};
use crate::machine::Cuboid;
use crate::stock::setup::{STOCK_MARGIN, SimulationSetup, check_stock_sizes, usage_error};
use crate::stock::survey::{CutSurvey, ToolCuts, ToolDimension};
use crate::toolpath::Units;

/// The cell sizes from which the default resolution is chosen, in millimetres.
const STANDARD_RESOLUTIONS: [f64; 10] = [0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0];
/// A standard resolution may be as fine as this fraction of the preferred one.
const MIN_FRACTION_OF_PREFERRED: f64 = 0.7;
/// Where memory and time allow, a block gets about this many cells, and none larger than `MAX_PREFERRED_RESOLUTION`.
const PREFERRED_CELL_COUNT: f64 = 1e6;
const MAX_PREFERRED_RESOLUTION: f64 = 0.2;
/// The limit on the number of cells. Each takes four bytes.
const MAX_CELL_COUNT: f64 = 2e8;
/// The number of cell updates, over all moves, that the default resolution aims to stay within. It takes a few seconds.
const PREFERRED_CELL_UPDATES: f64 = 4e9;
/// The limit on the number of cell updates, which takes a few minutes.
const MAX_CELL_UPDATES: f64 = 2e11;

/// Returns the simulation of the uncut block, and the resolution of its height map in millimetres.
pub fn prepare_mill(
    setup: &SimulationSetup,
    survey: &CutSurvey,
    program_units: Units,
) -> Result<(MillSimulation, f64), Error> {
    let cutters = describe_cutters(setup, survey);
    let mut radii_and_cuts: Vec<(f64, &ToolCuts)> = Vec::new();
    let mut unknown_sizes: Vec<Diagnostic> = Vec::new();
    for (&number, cuts) in &survey.tools {
        match cutters.get(&number) {
            Some(cutter) => radii_and_cuts.push((cutter.flutes.radius, cuts)),
            None => unknown_sizes.push(*survey.unknown_size_error(number, ToolDimension::Diameter, program_units)),
        }
    }

    // A missing stock is a usage error, and is reported before a missing tool size.
    let max_radius = radii_and_cuts.iter().map(|(radius, _)| *radius).fold(0.0, f64::max);
    let cuboid = stock_block(setup, survey, max_radius)?;
    if !unknown_sizes.is_empty() {
        unknown_sizes.sort_by_key(|diagnostic| diagnostic.line);
        return Err(Error::input(unknown_sizes));
    }

    let [width, length, _] = cuboid.size();
    let area = width * length;
    let swept_area = radii_and_cuts.iter().map(|(radius, cuts)| swept_area(*radius, cuts, area)).sum();
    let min_radius = radii_and_cuts.iter().map(|(radius, _)| *radius).fold(f64::INFINITY, f64::min);
    let resolution = setup.resolution.unwrap_or_else(|| default_resolution(area, swept_area, min_radius));
    check_resolution(resolution, area, swept_area)?;
    tracing::debug!(resolution, ?cuboid, tools = radii_and_cuts.len(), "simulating a block");

    let measuring_points = measuring_points(setup)?;
    let height_map = HeightMap::new(cuboid, resolution);
    Ok((MillSimulation::new(height_map, setup.fixtures.clone(), cutters, measuring_points), resolution))
}

/// Returns the shape of each tool that cuts or is described, except those whose diameter is not known.
fn describe_cutters(setup: &SimulationSetup, survey: &CutSurvey) -> BTreeMap<u32, MillingCutter> {
    let mut cutters = BTreeMap::new();
    for &number in survey.tools.keys().chain(setup.tools.keys()) {
        let mut tool = setup.tool(number);
        tool.diameter = tool.cutting_radius().map(|radius| 2.0 * radius).or(setup.default_tool_diameter);
        if let Some(cutter) = MillingCutter::new(&tool) {
            cutters.insert(number, cutter);
        }
    }
    cutters
}

/// Returns the block that the user gave, or a plate of the given thickness that reaches past every cut.
fn stock_block(setup: &SimulationSetup, survey: &CutSurvey, max_tool_radius: f64) -> Result<Cuboid, Error> {
    let cuboid = if let Some(cuboid) = setup.stock.cuboid {
        cuboid
    } else if let Some(thickness) = setup.stock.thickness {
        corners_around_cuts(survey, thickness.max(0.0), max_tool_radius + STOCK_MARGIN).into()
    } else {
        let message = match setup.stock.diameter {
            Some(_) => "this dialect is a mill's, so its stock cannot be a bar",
            None => "the stock is not known",
        };
        let corners = corners_around_cuts(survey, -survey.min_z.min(-1.0), 0.0).map(format_number).join(",");
        let hint = format!("give --stock-thickness, or two corners; the cuts lie within --stock={corners}");
        return Err(usage_error(message, hint));
    };
    check_stock_sizes(&cuboid.size())?;
    Ok(cuboid)
}

/// Returns X0, Y0, Z0, X1, Y1 and Z1 of a plate whose top is at Z0. X and Y are rounded outwards to whole millimetres.
fn corners_around_cuts(survey: &CutSurvey, thickness: f64, margin: f64) -> [f64; 6] {
    let cuts = if survey.bounds.is_empty() { survey.bounds.including(Point::ORIGIN) } else { survey.bounds };
    let plate = cuts.grown(margin);
    [plate.min.x.floor(), plate.min.y.floor(), -thickness, plate.max.x.ceil(), plate.max.y.ceil(), 0.0]
}

/// Estimates the total area, in square millimetres, that is updated in the height map for a tool's cuts.
fn swept_area(radius: f64, cuts: &ToolCuts, block_area: f64) -> f64 {
    2.0 * radius * cuts.length + (PI * radius * radius).min(block_area) * cuts.move_count as f64
}

/// Chooses a standard cell size that suits the block and the smallest tool, and that memory and time allow.
fn default_resolution(block_area: f64, swept_area: f64, min_tool_radius: f64) -> f64 {
    let preferred = (block_area / PREFERRED_CELL_COUNT).sqrt().min(MAX_PREFERRED_RESOLUTION).min(min_tool_radius / 3.0);
    let finest_for_memory = (2.0 * block_area / MAX_CELL_COUNT).sqrt();
    // Time is never saved by making the cells so large that the smallest tool could miss them.
    let finest_for_time = (swept_area / PREFERRED_CELL_UPDATES).sqrt().min(min_tool_radius / 2.0);
    let finest_affordable = finest_for_memory.max(finest_for_time);
    let finest = finest_affordable.max(MIN_FRACTION_OF_PREFERRED * preferred);
    STANDARD_RESOLUTIONS.into_iter().find(|size| *size >= finest).unwrap_or(finest_affordable)
}

fn check_resolution(resolution: f64, block_area: f64, swept_area: f64) -> Result<(), Box<Diagnostic>> {
    let needs_too_much_memory = block_area > MAX_CELL_COUNT * resolution * resolution;
    let takes_too_long = swept_area > MAX_CELL_UPDATES * resolution * resolution;
    if resolution < RESOLUTION || needs_too_much_memory || takes_too_long {
        let message = format!("at a resolution of {resolution} mm, this stock and program are past the limit");
        return Err(error(DiagnosticCode::Limit, message).hint("give a coarser --resolution"));
    }
    Ok(())
}

fn measuring_points(setup: &SimulationSetup) -> Result<Vec<Point>, Error> {
    let mut points = Vec::new();
    for coordinates in &setup.measuring_points {
        let [x, y] = coordinates[..] else {
            return Err(usage_error("on a mill, a measurement needs an X and a Y", "write --measure=30,20"));
        };
        points.push(Point::new(x, y));
    }
    Ok(points)
}
