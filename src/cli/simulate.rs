//! `ncport simulate` cuts a model of the stock with a program, and reports collisions and measurements.

use std::path::{Path, PathBuf};

use clap::Args;

use super::control_flags::ControlFlags;
use super::exit_code::{CommandResult, success_if};
use super::input::{lowercase_extension, read_program};
use super::output::{print_diagnostics, print_json, print_stdout, refuse_overwrites, write_output};
use super::stock_flags::{StockFlags, parse_coordinates};
use super::summaries::format_report;
use crate::files::DiskFiles;
use crate::jobs::Simulator;
use crate::preview::{self, PictureFormat, Scene, SceneMoves};
use crate::stock::{self, SimulationSetup};

/// The arguments of `ncport simulate`.
#[derive(Args)]
pub struct SimulateArgs {
    /// The program, or - for standard input
    program: PathBuf,
    #[command(flatten)]
    control: ControlFlags,
    /// Write the cut part, as .stl or as an offline .html page
    #[arg(short, long, value_name = "OUT", value_parser = parse_part_path)]
    output: Option<PathBuf>,
    /// Report the height of the cut part at this X and Y, or on a lathe its outside diameter at this Z
    #[arg(long, value_name = "X,Y|Z", value_parser = parse_measuring_point, allow_hyphen_values = true)]
    measure: Vec<MeasuringPoint>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stock: StockFlags,
}

/// The coordinates of one `--measure`: X and Y on a mill, or Z on a lathe.
#[derive(Clone)]
struct MeasuringPoint(Vec<f64>);

fn parse_measuring_point(text: &str) -> Result<MeasuringPoint, String> {
    parse_coordinates(text).map(MeasuringPoint)
}

/// The kinds of file that the cut part can be written as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PartFormat {
    Stl,
    Html,
}

fn part_format(path: &Path) -> Option<PartFormat> {
    match lowercase_extension(path).as_str() {
        "stl" => Some(PartFormat::Stl),
        "html" | "htm" => Some(PartFormat::Html),
        _ => None,
    }
}

fn parse_part_path(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    if part_format(&path).is_some() { Ok(path) } else { Err("the name must end in .stl or .html".to_owned()) }
}

impl SimulateArgs {
    pub fn run(mut self) -> CommandResult {
        let inputs = self.control.machine.file.iter().chain(&self.stock.job).chain([&self.program]);
        refuse_overwrites(&self.output, inputs)?;
        let job = self.stock.read_job()?;
        self.control.dialect = self.control.dialect.or(job.dialect_name_or_path(&DiskFiles));
        let program = read_program(&self.program)?;
        let control = self.control.control_for(&program)?;
        let measuring_points = self.measure.into_iter().map(|MeasuringPoint(coordinates)| coordinates).collect();
        let writes_html = self.output.as_deref().and_then(part_format) == Some(PartFormat::Html);

        let mut simulator =
            Simulator::new(&control, SimulationSetup { measuring_points, ..self.stock.simulation_setup(&job) });
        simulator.block_skip = self.control.block_skip;
        simulator.records_snapshots = writes_html;
        let mut moves = SceneMoves::default();
        let mut simulation = simulator.simulate(&program, &mut |sweep| {
            if writes_html {
                moves.add(sweep.machine_move, sweep.location, sweep.tool);
            }
        })?;

        if self.json {
            print_json(&simulation)?;
        } else {
            print_diagnostics(&simulation.report.diagnostics);
            print_stdout(format!("{}{simulation}", format_report(&simulation.report)))?;
        }
        // The part is written even if there were collisions, because the picture helps to understand them.
        if let Some(path) = &self.output
            && let Some(workpiece) = &simulation.workpiece
        {
            let contents = if writes_html {
                let mut scene = Scene::from_moves(&program, simulation.report.clone(), moves, &simulator.control)?;
                scene.stock_summary = simulation.to_string();
                scene.stock_snapshots = simulation.snapshots.take();
                preview::render(&scene, PictureFormat::Html)?
            } else {
                stock::to_stl(workpiece)?
            };
            write_output(Some(path), &contents)?;
        }
        Ok(success_if(!simulation.report.has_errors()))
    }
}
