//! Sets the stock and the tools up from what was given, and takes the moves of a run.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use geo::Rect;

use super::bar::Bar;
use super::block::Block;
use super::cutter::Cutter;
use super::findings::Findings;
use super::frame::TipMove;
use super::insert::NARROWEST_INSERT;
use super::milling::Milling;
use super::survey::CutSurvey;
use super::turning::{Station, Turning};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, format_number, note};
use crate::dialect::RapidPath;
use crate::geometry::{Point, RESOLUTION};
use crate::machine::{Cuboid, Fixture, Shape, StockDimensions, Tooling};
use crate::toolpath::Units;

/// The cell sizes that are chosen from, in millimetres.
const RESOLUTIONS: [f64; 10] = [0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0];
/// A block gets about this many cells, and no coarser ones than `COARSEST_USUAL`, as far as memory and time allow.
const USUAL_CELLS: f64 = 1e6;
const COARSEST_USUAL: f64 = 0.2;
/// Each takes four bytes.
const MOST_CELLS: f64 = 2e8;
/// How many cells all the moves together pass over: a few seconds' worth, and a few minutes'.
const USUAL_WORK: f64 = 4e9;
const MOST_WORK: f64 = 2e11;
/// A lathe's moves each cost as much as the section is complex.
const MOST_LATHE_MOVES: u64 = 500_000;
/// A lathe's tool that cuts no further from the axis is a drill, which may bore a little off it.
const DRILLS_WITHIN: f64 = 1.0;
const LARGEST_STOCK: f64 = 1e5;
/// How far stock whose extent is not given reaches past the cuts.
const MARGIN: f64 = 5.0;

/// All that stands in the machine, and what is to be measured.
#[derive(Debug, Clone, Default)]
pub struct SimulationSetup {
    pub stock: StockDimensions,
    pub tools: BTreeMap<u32, Tooling>,
    /// That of each tool which has no size of its own.
    pub default_tool_diameter: Option<f64>,
    pub fixtures: Vec<Fixture>,
    pub resolution: Option<f64>,
    /// X and Y on a mill, and Z on a lathe.
    pub measuring_points: Vec<Vec<f64>>,
}

pub enum Material {
    Block(Milling),
    Bar(Turning),
}

pub struct Workpiece {
    pub material: Material,
    pub findings: Findings,
    /// The size of a cell. A bar has none.
    pub resolution: Option<f64>,
    path: RapidPath,
}

fn usage(fact: &str, cure: impl Into<String>) -> Error {
    Error::usage(error(DiagnosticCode::Usage, fact).hint(cure))
}

fn check_sizes(sizes: &[f64]) -> Result<(), Error> {
    if sizes.iter().all(|size| (RESOLUTION..=LARGEST_STOCK).contains(size)) {
        return Ok(());
    }
    Err(usage("each size of the stock must be from 0.001 mm to 100 m", "check its corners, or its diameter and length"))
}

impl SimulationSetup {
    /// A program for a control with no changer does not name its first tool. That is the only one that is described,
    /// or else the one that a comment names.
    fn with_first_tool(&self, survey: &CutSurvey, findings: &mut Findings) -> SimulationSetup {
        let mut rig = self.clone();
        if !survey.tools.contains_key(&0) || self.tools.contains_key(&0) {
            return rig;
        }
        let only = self.tools.keys().next().filter(|_| self.tools.len() == 1 && self.default_tool_diameter.is_none());
        let named = survey.commented_sizes.first_tool.map(|(tool, _)| tool);
        if let Some((number, tool)) = named.or(only.copied()).and_then(|number| self.tools.get_key_value(&number)) {
            rig.tools.insert(0, tool.clone());
            let fault = note(
                DiagnosticCode::UnknownSize,
                format!("the program does not load its first tool, which is taken to be tool {number}"),
            );
            findings.diagnostics.push(fault.on_line(survey.commented_sizes.first_tool.map_or(0, |(_, line)| line)));
        }
        rig
    }

    fn tool(&self, number: u32) -> Tooling {
        self.tools.get(&number).cloned().unwrap_or_default()
    }

    fn cuboid(&self, survey: &CutSurvey, widest: f64) -> Result<Cuboid, Error> {
        let around = |thickness: f64, margin: f64| {
            let bounds =
                survey.bounds.including(if survey.bounds.is_empty() { Point::ORIGIN } else { survey.bounds.min });
            let (min, max) = (bounds.grown(margin).min, bounds.grown(margin).max);
            [min.x.floor(), min.y.floor(), -thickness, max.x.ceil(), max.y.ceil(), 0.0]
        };
        let sheet = self.stock.thickness.map(|thickness| around(thickness.max(0.0), widest + MARGIN).into());
        let cuboid = self.stock.cuboid.or(sheet).ok_or_else(|| {
            let corners = around(-survey.min_z.min(-1.0), 0.0).map(format_number).join(",");
            usage(
                if self.stock.diameter.is_some() {
                    "this dialect is a mill's, and takes no bar"
                } else {
                    "the stock is not known"
                },
                format!("give --stock-thickness, or two corners; the cuts lie within --stock={corners}"),
            )
        })?;
        check_sizes(&cuboid.size()).map(|()| cuboid)
    }

    fn resolution(&self, area: f64, work: f64, thinnest: f64) -> Result<f64, Box<Diagnostic>> {
        let wanted = (area / USUAL_CELLS).sqrt().min(COARSEST_USUAL).min(thinnest / 3.0);
        let affordable = (2.0 * area / MOST_CELLS).sqrt().max((work / USUAL_WORK).sqrt().min(thinnest / 2.0));
        let usual = RESOLUTIONS.into_iter().find(|size| *size >= affordable.max(0.7 * wanted));
        let size = self.resolution.or(usual).unwrap_or(affordable);
        if size < RESOLUTION || area > MOST_CELLS * size * size || work > MOST_WORK * size * size {
            let fact = format!("at a resolution of {size} mm, this stock and program are past the limit");
            return Err(error(DiagnosticCode::Limit, fact).hint("give a coarser --resolution"));
        }
        Ok(size)
    }

    fn milling(&self, survey: &CutSurvey, units: Units) -> Result<(Milling, f64), Error> {
        let mut cutters = BTreeMap::new();
        let mut unknown: Vec<Diagnostic> = Vec::new();
        for number in survey.tools.keys().chain(self.tools.keys()) {
            let mut tool = self.tool(*number);
            tool.diameter = tool.cutting_radius().map(|radius| 2.0 * radius).or(self.default_tool_diameter);
            match Cutter::new(&tool) {
                Some(cutter) => _ = cutters.insert(*number, cutter),
                None if survey.tools.contains_key(number) && !cutters.contains_key(number) => {
                    unknown.push(*survey.unknown_size(*number, "diameter", units));
                }
                None => {}
            }
        }
        let used = || survey.tools.iter().filter_map(|(number, work)| Some((cutters.get(number)?.flutes.radius, work)));
        let cuboid = self.cuboid(survey, used().map(|(radius, _)| radius).fold(0.0, f64::max))?;
        if !unknown.is_empty() {
            unknown.sort_by_key(|fault| fault.line);
            unknown.dedup();
            return Err(Error::input(unknown));
        }
        let [width, height, _] = cuboid.size();
        let swept = |radius: f64, length: f64, moves: u64| {
            2.0 * radius * length + (PI * radius * radius).min(width * height) * moves as f64
        };
        let work = used().map(|(radius, work)| swept(radius, work.length, work.moves)).sum();
        let thinnest = used().map(|(radius, _)| radius).fold(f64::INFINITY, f64::min);
        let resolution = self.resolution(width * height, work, thinnest)?;
        let measure = |place: &Vec<f64>| match place[..] {
            [x, y] => Ok((Point::new(x, y), 0.0)),
            _ => Err(usage("on a mill, a measure is taken at an X and a Y", "write --measure=30,20")),
        };
        let measures = self.measuring_points.iter().map(measure).collect::<Result<_, _>>()?;
        let block = Block::new(cuboid, resolution);
        Ok((Milling { block, cutters, fixtures: self.fixtures.clone(), measures, last: None }, resolution))
    }

    fn turning(&self, survey: &CutSurvey, units: Units, findings: &mut Findings) -> Result<Turning, Error> {
        let StockDimensions { diameter: Some(diameter), length, bore, face, .. } = self.stock else {
            return Err(usage("the bar is not known", "give --stock-diameter, and --stock-length"));
        };
        if self.measuring_points.iter().any(|place| place.len() != 1) {
            return Err(usage("on a lathe, a measure is taken at a Z", "write --measure=-12.5"));
        }
        if survey.move_count > MOST_LATHE_MOVES {
            return Err(error(
                DiagnosticCode::Limit,
                format!("a lathe is simulated for at most {MOST_LATHE_MOVES} moves"),
            )
            .into());
        }
        let (bore, face) = (bore.unwrap_or(0.0).max(0.0), face.unwrap_or(0.0));
        let length = length.unwrap_or(face + 2.0 * MARGIN - survey.min_z);
        check_sizes(&[diameter, diameter - bore, length])?;
        let reach = length + diameter;
        let mut stations = BTreeMap::new();
        let mut assumed = Vec::new();
        for (&number, work) in &survey.tools {
            let mut tool = self.tool(number);
            if work.furthest_x.abs() < DRILLS_WITHIN
                && tool.tip.is_none()
                && tool.radius.is_none()
                && tool.width.is_none()
            {
                tool.diameter = tool.diameter.or(self.default_tool_diameter);
                tool.shape = tool.shape.or(Some(if tool.angle.is_some() { Shape::Cone } else { Shape::Flat }));
                if tool.cutting_radius().is_none() {
                    return Err(survey.unknown_size(number, "diameter", units).into());
                }
            } else if tool.shape.is_none() && tool.width.is_none() && tool.angle.is_none() {
                assumed.push(number.to_string());
            }
            stations.insert(number, Station::new(&tool, reach, work.furthest_x.signum(), work.feeds_along_z));
        }
        if !assumed.is_empty() {
            let fact = format!("an insert of {NARROWEST_INSERT} degrees is assumed for tool {}", assumed.join(", "));
            let cure = "give each tool's `angle`, `radius` and `tip`, or a blade's `width`, in the machine file";
            findings.diagnostics.push(note(DiagnosticCode::UnknownSize, fact).hint(cure));
        }
        let section = |fixture: &Fixture| {
            let Cuboid { min: low, max: high } = fixture.cuboid;
            let across = if low[0] < 0.0 { [0.0, high[0].max(-low[0])] } else { [low[0], high[0]] };
            let name = fixture.name.clone().unwrap_or_else(|| "fixture".into());
            (name, Rect::new((low[2], across[0] / 2.0), (high[2], across[1] / 2.0)))
        };
        Ok(Turning {
            bar: Bar::new(Point::new(face - length, bore / 2.0), Point::new(face, diameter / 2.0)),
            stations,
            fixtures: self.fixtures.iter().map(section).collect(),
            length: reach,
            blades: Vec::new(),
            in_thread: false,
        })
    }
}

impl Workpiece {
    /// `units` are the program's, in which its comments give sizes.
    pub fn new(
        rig: &SimulationSetup,
        survey: &CutSurvey,
        lathe: bool,
        units: Units,
        path: RapidPath,
    ) -> Result<Workpiece, Error> {
        let mut findings = Findings::default();
        let rig = rig.with_first_tool(survey, &mut findings);
        let (material, resolution) = if lathe {
            (Material::Bar(rig.turning(survey, units, &mut findings)?), None)
        } else {
            let (milling, resolution) = rig.milling(survey, units)?;
            (Material::Block(milling), Some(resolution))
        };
        Ok(Workpiece { material, findings, resolution, path })
    }

    #[inline]
    pub fn cut(&mut self, sweep: &TipMove) {
        match &mut self.material {
            Material::Block(milling) => milling.see(sweep, self.path, &mut self.findings),
            Material::Bar(turning) => turning.see(sweep, self.path, &mut self.findings),
        }
    }

    /// Takes out the cuts that are still due, and names the blades whose width is not known.
    pub fn finish(&mut self, survey: &CutSurvey, units: Units) {
        if let Material::Bar(turning) = &mut self.material {
            turning.bar.settle();
            for tool in turning.blades.drain(..) {
                self.findings.diagnostics.push(survey.unknown_size(tool, "width", units));
            }
        }
    }

    pub fn removed_volume(&self) -> f64 {
        match &self.material {
            Material::Block(milling) => milling.block.removed_volume(),
            Material::Bar(turning) => turning.bar.removed_volume(),
        }
    }

    pub fn measurements(&self, rig: &SimulationSetup) -> Vec<Option<f64>> {
        match &self.material {
            Material::Block(milling) => milling.measured(),
            Material::Bar(turning) => {
                rig.measuring_points.iter().map(|place| turning.bar.diameter_at(*place.first()?)).collect()
            }
        }
    }

    /// Whether a bar still has stock at a Z and a radius. It is modelled only as far back as it is cut.
    pub fn has_stock_at(&self, at: Point) -> bool {
        let Material::Bar(turning) = &self.material else { return false };
        at.x <= turning.bar.whole().min().x
            || turning.bar.pieces().any(|piece| geo::Intersects::intersects(piece, &geo::Coord::from(at)))
    }

    /// The stock before it is cut, for a summary.
    pub fn describe(&self) -> String {
        match &self.material {
            Material::Block(Milling { block, .. }) => {
                let ranges = ["X", "Y", "Z"].iter().enumerate().map(|(axis, letter)| {
                    format!(
                        "{letter} {} to {}",
                        format_number(block.cuboid.min[axis]),
                        format_number(block.cuboid.max[axis])
                    )
                });
                ranges.collect::<Vec<_>>().join(", ")
            }
            Material::Bar(Turning { bar, .. }) => {
                let (low, high) = (bar.whole().min(), bar.whole().max());
                format!(
                    "a bar of diameter {}, Z {} to {}",
                    format_number(2.0 * high.y),
                    format_number(low.x),
                    format_number(high.x)
                )
            }
        }
    }
}
