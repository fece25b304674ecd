//! `ncport inspect`

use std::path::PathBuf;

use clap::Args;

use super::common::{self, Outcome};
use super::job_flags;
use crate::cam::{self, Job, Placement};
use crate::code_page::CodePage;
use crate::diagnostic::{Cause, Diagnostic, Error, error};
use crate::drawing::{Drawing, Inspection};
use crate::toolpath::Units;

#[derive(Args)]
pub struct Inspect {
    /// The DXF file, or - for standard input
    drawing: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write a job file to start from. It never replaces one
    #[arg(long, value_name = "FILE")]
    write_job: Option<PathBuf>,
    /// The drawing's unit, where it names none or the wrong one
    #[arg(long, value_name = "mm|inch", value_parser = job_flags::units)]
    drawing_units: Option<Units>,
    /// The code page of the drawing's layer names, such as gbk or cp1251 [default: the file's own, or a guess]
    #[arg(long, value_name = "NAME", value_parser = CodePage::named)]
    encoding: Option<CodePage>,
    /// The widest gap between entities that is closed [default: 0.05]
    #[arg(long, value_name = "MM")]
    join: Option<f64>,
}

impl Inspect {
    pub fn run(self) -> Outcome {
        let mut job = Job::default();
        job.drawing =
            Placement { units: self.drawing_units, encoding: self.encoding, join: self.join, ..Placement::default() };
        let (name, bytes) = common::read(&self.drawing)?;
        let inspection = Inspection::new(&Drawing::read(&name, bytes, job.read_options()?)?, job.widest_gap());
        if let Some(path) = &self.write_job {
            if path.exists() {
                return Err(Error::io(
                    error(Cause::File, format!("{} is there already", path.display())).hint("choose another name"),
                ));
            }
            common::write(Some(path), cam::starter_job(&inspection, &job.drawing).as_bytes())?;
        }
        if self.json {
            common::print_json(&inspection)?;
        } else if !self.write_job.as_deref().is_some_and(common::is_stream) {
            common::show(&inspection.diagnostics);
            common::print(inspection.to_string().as_bytes())?;
        }
        Ok(!inspection.diagnostics.iter().any(Diagnostic::is_error))
    }
}
