//! The flags that describe the stock and the tools for a simulation of an existing program.

use std::path::PathBuf;

use clap::Args;

use super::job_flags::{parse_coordinate, parse_size};
use crate::cam::Job;
use crate::diagnostic::Error;
use crate::files::DiskFiles;
use crate::machine::{Cuboid, StockDimensions};
use crate::stock::SimulationSetup;

/// Parses coordinates that are separated by commas.
pub fn parse_coordinates(text: &str) -> Result<Vec<f64>, String> {
    text.split(',').map(parse_coordinate).collect()
}

fn parse_cuboid(text: &str) -> Result<Cuboid, String> {
    let corners: [f64; 6] = parse_coordinates(text)?.try_into().map_err(|_| "write six numbers: X0,Y0,Z0,X1,Y1,Z1")?;
    Ok(corners.into())
}

// The stock and tool flags of `ncport simulate` and `ncport send`.
#[derive(Args)]
#[command(next_help_heading = "Stock and tools")]
pub struct StockFlags {
    /// Two opposite corners of a block of stock, in millimetres in the first work offset that the program uses
    #[arg(long, value_name = "X0,Y0,Z0,X1,Y1,Z1", value_parser = parse_cuboid, allow_hyphen_values = true)]
    stock: Option<Cuboid>,
    /// The thickness of a sheet that has its top at Z0 and extends past every cut
    #[arg(long, value_name = "MM", value_parser = parse_size, conflicts_with = "stock")]
    stock_thickness: Option<f64>,
    /// The diameter of a bar that has its face at Z0
    #[arg(long, value_name = "MM", value_parser = parse_size)]
    stock_diameter: Option<f64>,
    /// How far the bar extends back from its face [default: past every cut]
    #[arg(long, value_name = "MM", value_parser = parse_coordinate)]
    stock_length: Option<f64>,
    /// How far the bar's face extends past Z0 [default: 0]
    #[arg(long, value_name = "MM", value_parser = parse_size, allow_negative_numbers = true)]
    stock_face: Option<f64>,
    /// The inside diameter of a tube
    #[arg(long, value_name = "MM", value_parser = parse_size)]
    bore_diameter: Option<f64>,
    /// The diameter of every flat tool that has no size in the machine file
    #[arg(long, value_name = "MM", value_parser = parse_size)]
    tool_diameter: Option<f64>,
    /// The job file that the program was converted with, for its tools and its stock
    #[arg(long, value_name = "FILE")]
    pub job: Option<PathBuf>,
    /// The cell size of the model of a mill's stock [default: from the stock and the tools, usually 0.2 or less]
    #[arg(long, value_name = "MM", value_parser = parse_size)]
    resolution: Option<f64>,
}

impl StockFlags {
    /// Reads the job file. Without one, the job is empty.
    pub fn read_job(&self) -> Result<Job, Error> {
        match &self.job {
            Some(path) => Job::read(path, &DiskFiles),
            None => Ok(Job::default()),
        }
    }

    /// Returns the stock and the tools for the simulation. The flags take precedence over the job.
    pub fn simulation_setup(&self, job: &Job) -> SimulationSetup {
        let stock = StockDimensions {
            cuboid: self.stock,
            thickness: self.stock_thickness,
            diameter: self.stock_diameter,
            length: self.stock_length,
            bore: self.bore_diameter,
            face: self.stock_face,
        };
        SimulationSetup {
            stock: stock.or(job.stock_dimensions()),
            tools: job.tooling(),
            default_tool_diameter: self.tool_diameter,
            resolution: self.resolution,
            ..SimulationSetup::default()
        }
    }
}
