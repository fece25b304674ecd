//! `ncport simulate`

use std::path::PathBuf;

use clap::Args;

use super::common::{self, Outcome};
use super::detect::ControlFlags;
use super::stock_flags::{StockFlags, parse_coordinates};
use crate::files::DiskFiles;
use crate::jobs::Simulator;
use crate::preview::{self, PictureFormat, Scene, SceneMoves};
use crate::stock::{self, SimulationSetup};

#[derive(Clone)]
struct Measure(Vec<f64>);

#[derive(Args)]
pub struct Simulate {
    /// The program, or - for standard input
    program: PathBuf,
    #[command(flatten)]
    control: ControlFlags,
    /// Write what is left, as .stl or as an offline .html page
    #[arg(short, long, value_name = "OUT", value_parser = result_path)]
    output: Option<PathBuf>,
    /// Give the top of what is left here, or on a lathe the outside diameter
    #[arg(long, value_name = "X,Y|Z", value_parser = |text: &str| parse_coordinates(text).map(Measure), allow_hyphen_values = true)]
    measure: Vec<Measure>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stock: StockFlags,
}

fn ends_in(path: &std::path::Path, ending: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(ending))
}

fn result_path(text: &str) -> Result<PathBuf, String> {
    let is_known = ["stl", "html", "htm"].iter().any(|ending| ends_in(text.as_ref(), ending));
    if is_known { Ok(text.into()) } else { Err("the name must end in .stl or .html".to_owned()) }
}

impl Simulate {
    pub fn run(mut self) -> Outcome {
        let inputs = self.control.machine.machine.iter().chain(&self.stock.job).chain([&self.program]);
        common::refuse_overwrites(&self.output.iter().collect::<Vec<_>>(), inputs)?;
        let job = self.stock.read_job()?;
        self.control.dialect = self.control.dialect.or(job.dialect_name_or_path(&DiskFiles));
        let program = common::read_program(&self.program)?;
        let measures = self.measure.into_iter().map(|measure| measure.0).collect();
        let mut simulator = Simulator::new(
            &self.control.control(&program)?,
            SimulationSetup { measuring_points: measures, ..self.stock.rig(&job) },
        );
        simulator.block_skip = self.control.block_skip;
        simulator.records_snapshots = self.output.as_ref().is_some_and(|path| !ends_in(path, "stl"));
        let mut marks = SceneMoves::default();
        let mut simulation = simulator.simulate(&program, &mut |sweep| {
            if simulator.records_snapshots {
                marks.add(sweep.machine_move, sweep.location, sweep.tool);
            }
        })?;
        let report = simulation.report.clone();
        let passed = !report.has_errors();
        if self.json {
            common::print_json(&simulation)?;
        } else {
            common::print_diagnostics(&report.diagnostics);
            common::print(format!("{}{}{simulation}", super::check::verdict(&report), report.summary).as_bytes())?;
        }
        // A run with collisions is still drawn, since that is how they are understood.
        match (&self.output, &simulation.workpiece) {
            (Some(path), Some(_)) if simulator.records_snapshots => {
                let mut scene = Scene::from_moves(&program, report, marks, &simulator.control)?;
                scene.stock_summary = simulation.to_string();
                scene.stock_snapshots = simulation.snapshots.take();
                common::write_output(Some(path), &preview::render(&scene, PictureFormat::Html)?)?;
            }
            (Some(path), Some(workpiece)) => common::write_output(Some(path), &stock::to_stl(workpiece)?)?,
            _ => {}
        }
        Ok(passed)
    }
}
