//! The workpiece of a simulation, with the same interface for a mill's block of stock and a lathe's bar.

use geo::Intersects;

use super::findings::Findings;
use super::lathe::{LatheSimulation, prepare_lathe};
use super::mill::{MillSimulation, prepare_mill};
use super::setup::SimulationSetup;
use super::survey::{CutSurvey, ToolDimension};
use super::tip_tracker::TipMove;
use crate::diagnostic::{Error, format_number};
use crate::dialect::{MachineKind, RapidPath};
use crate::geometry::Point;
use crate::toolpath::{Units, X, Y, Z};

pub enum Material {
    Block(MillSimulation),
    Bar(LatheSimulation),
}

/// The stock as the moves so far have left it, and the problems that were found on the way.
pub struct Workpiece {
    pub material: Material,
    pub findings: Findings,
    /// The size of a cell of a block, in millimetres. A bar is modelled exactly, and has none.
    pub resolution: Option<f64>,
    rapid_path: RapidPath,
}

impl Workpiece {
    /// Creates the uncut stock. `program_units` are needed for the tool sizes in the program's comments.
    pub fn new(
        setup: &SimulationSetup,
        survey: &CutSurvey,
        machine_kind: MachineKind,
        program_units: Units,
        rapid_path: RapidPath,
    ) -> Result<Workpiece, Error> {
        let mut findings = Findings::default();
        let setup = setup.with_first_tool(survey, &mut findings);
        match machine_kind {
            MachineKind::Lathe => {
                let material = Material::Bar(prepare_lathe(&setup, survey, program_units, &mut findings)?);
                Ok(Workpiece { material, findings, resolution: None, rapid_path })
            }
            MachineKind::Mill => {
                let (simulation, resolution) = prepare_mill(&setup, survey, program_units)?;
                let material = Material::Block(simulation);
                Ok(Workpiece { material, findings, resolution: Some(resolution), rapid_path })
            }
        }
    }

    /// Checks a move for collisions, and removes what it cuts.
    #[inline]
    pub fn cut(&mut self, tip_move: &TipMove) {
        match &mut self.material {
            Material::Block(mill) => mill.simulate_move(tip_move, self.rapid_path, &mut self.findings),
            Material::Bar(lathe) => lathe.simulate_move(tip_move, self.rapid_path, &mut self.findings),
        }
    }

    /// Must be called after the last move. Applies a bar's pending cuts, and reports each blade of unknown width.
    pub fn finish(&mut self, survey: &CutSurvey, program_units: Units) {
        if let Material::Bar(lathe) = &mut self.material {
            lathe.bar.apply_pending_cuts();
            for tool in lathe.undescribed_blades.drain(..) {
                self.findings.diagnostics.push(survey.unknown_size_error(tool, ToolDimension::Width, program_units));
            }
        }
    }

    /// In cubic millimetres.
    pub fn removed_volume(&self) -> f64 {
        match &self.material {
            Material::Block(mill) => mill.height_map.removed_volume(),
            Material::Bar(lathe) => lathe.bar.removed_volume(),
        }
    }

    /// Returns the top Z of a block, or the diameter of a bar, at each measuring point. It is `None` outside the stock.
    pub fn measurements(&self, setup: &SimulationSetup) -> Vec<Option<f64>> {
        match &self.material {
            Material::Block(mill) => mill.measurements(),
            Material::Bar(lathe) => {
                setup.measuring_points.iter().map(|point| lathe.bar.diameter_at(*point.first()?)).collect()
            }
        }
    }

    /// Whether a bar still has material at a point, whose `x` is Z and whose `y` is the radius. The bar is only
    /// modelled as far back as it is cut, so everything nearer the chuck counts as material.
    pub fn has_stock_at(&self, point: Point) -> bool {
        let Material::Bar(lathe) = &self.material else { return false };
        point.x <= lathe.bar.uncut().min().x
            || lathe.bar.pieces().any(|piece| piece.intersects(&geo::Coord::from(point)))
    }

    /// Describes the uncut stock, for a summary.
    pub fn describe(&self) -> String {
        let range = |min: f64, max: f64| format!("{} to {}", format_number(min), format_number(max));
        match &self.material {
            Material::Block(mill) => {
                let cuboid = mill.height_map.cuboid;
                let [x, y, z] = [X, Y, Z].map(|axis| range(cuboid.min[axis], cuboid.max[axis]));
                format!("X {x}, Y {y}, Z {z}")
            }
            Material::Bar(lathe) => {
                let section = lathe.bar.uncut();
                let diameter = format_number(2.0 * section.max().y);
                format!("a bar of diameter {diameter}, Z {}", range(section.min().x, section.max().x))
            }
        }
    }
}
