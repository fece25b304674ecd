//! The flags that describe the stock and the tools of a program.

use std::path::PathBuf;

use clap::Args;

use super::job_flags::{place, size};
use crate::cam::Job;
use crate::diagnostic::Error;
use crate::files::DiskFiles;
use crate::machine::{Cuboid, StockDimensions};
use crate::stock::Rig;

pub fn numbers(text: &str) -> Result<Vec<f64>, String> {
    text.split(',').map(place).collect()
}

fn corners(text: &str) -> Result<Cuboid, String> {
    let corners: [f64; 6] = numbers(text)?.try_into().map_err(|_| "write six numbers: X0,Y0,Z0,X1,Y1,Z1")?;
    Ok(corners.into())
}

#[derive(Args)]
#[command(next_help_heading = "Stock and tools")]
pub struct StockFlags {
    /// Two opposite corners of a block, in millimetres in the first work offset that the program uses
    #[arg(long, value_name = "X0,Y0,Z0,X1,Y1,Z1", value_parser = corners, allow_hyphen_values = true)]
    stock: Option<Cuboid>,
    /// A sheet with its top at Z0, which reaches past every cut
    #[arg(long, value_name = "MM", value_parser = size, conflicts_with = "stock")]
    stock_thickness: Option<f64>,
    /// A bar with its face at Z0
    #[arg(long, value_name = "MM", value_parser = size)]
    stock_diameter: Option<f64>,
    /// How far the bar reaches back from its face [default: past every cut]
    #[arg(long, value_name = "MM", value_parser = place)]
    stock_length: Option<f64>,
    /// How far the bar's face stands out past Z0 [default: 0]
    #[arg(long, value_name = "MM", value_parser = size, allow_negative_numbers = true)]
    stock_face: Option<f64>,
    /// The hole of a tube
    #[arg(long, value_name = "MM", value_parser = size)]
    bore_diameter: Option<f64>,
    /// The diameter of every flat tool that the machine file gives no size
    #[arg(long, value_name = "MM", value_parser = size)]
    tool_diameter: Option<f64>,
    /// The job file that the program was converted with, for its tools and its stock
    #[arg(long, value_name = "FILE")]
    pub job: Option<PathBuf>,
    /// The size of a cell of a block [default: by the sizes of the stock and the tools, most often 0.2 or less]
    #[arg(long, value_name = "MM", value_parser = size)]
    resolution: Option<f64>,
}

impl StockFlags {
    pub fn job(&self) -> Result<Job, Error> {
        self.job.as_deref().map_or_else(|| Ok(Job::default()), |path| Job::read(path, &DiskFiles))
    }

    pub fn rig(&self, job: &Job) -> Rig {
        let stock = StockDimensions {
            cuboid: self.stock,
            thickness: self.stock_thickness,
            diameter: self.stock_diameter,
            length: self.stock_length,
            bore: self.bore_diameter,
            face: self.stock_face,
        };
        let (diameter, resolution) = (self.tool_diameter, self.resolution);
        Rig { stock: stock.or(job.blank()), tools: job.tooling(), diameter, resolution, ..Rig::default() }
    }
}
