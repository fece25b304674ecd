//! `ncport inspect`

use std::path::PathBuf;

use clap::Args;

use super::common::{self, Outcome};
use super::flags::choices;
use super::job_flags;
use crate::cam::{self, Job, LayerWords, Placement, Process};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::drawing::{Drawing, Inspection};
use crate::files::code_page::CodePage;
use crate::files::{DiskFiles, Files};
use crate::toolpath::Units;

choices! { Process { Mill = "mill", Laser = "laser", Plasma = "plasma", Lathe = "lathe" } }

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
    /// The kind of machine that the job is for [default: mill]
    #[arg(long = "for", value_name = "PROCESS", requires = "write_job")]
    process: Option<Process>,
    /// The end mill or the kerf that the job is fitted to [default: 3, or 6 in a sheet of 9 mm or more]
    #[arg(long, value_name = "MM", value_parser = job_flags::size, requires = "write_job")]
    tool_diameter: Option<f64>,
    /// A file with more words that layers' names may hold
    #[arg(long, value_name = "FILE", requires = "write_job")]
    layer_words: Option<PathBuf>,
    /// The drawing's unit, where it names none or the wrong one
    #[arg(long, value_name = "mm|inch", value_parser = job_flags::units)]
    drawing_units: Option<Units>,
    /// The code page of the drawing's layer names, such as gbk or cp1251 [default: the file's own, or a guess]
    #[arg(long, value_name = "NAME", value_parser = CodePage::from_name)]
    encoding: Option<CodePage>,
    /// The widest gap between entities that is closed [default: 0.05]
    #[arg(long, value_name = "MM", value_parser = job_flags::size)]
    join: Option<f64>,
}

impl Inspect {
    pub fn run(self) -> Outcome {
        let mut job = Job::default();
        job.drawing =
            Placement { units: self.drawing_units, encoding: self.encoding, join: self.join, ..Placement::default() };
        let (name, bytes) = common::read_input(&self.drawing)?;
        let drawing = Drawing::read(&name, bytes, job.read_options()?)?;
        let inspection = Inspection::new(&drawing, job.max_gap());
        if let Some(path) = &self.write_job {
            if path.exists() {
                return Err(Error::io(
                    error(DiagnosticCode::File, format!("{} is there already", path.display()))
                        .hint("choose another name"),
                ));
            }
            let words = match &self.layer_words {
                Some(file) => LayerWords::with_user_file(&file.display().to_string(), &DiskFiles.read_settings(file)?)?,
                None => cam::DEFAULT_LAYER_WORDS.clone(),
            };
            if self.tool_diameter.is_some_and(|size| size < 0.01) {
                return Err(error(DiagnosticCode::BadJob, "the tool's diameter must be at least 0.01 mm").into());
            }
            common::write_output(
                Some(path),
                cam::starter_job(&drawing, &job, &words, self.process.unwrap_or_default(), self.tool_diameter)
                    .as_bytes(),
            )?;
        }
        if self.json {
            common::print_json(&inspection)?;
        } else if !self.write_job.as_deref().is_some_and(common::is_standard_stream) {
            common::print_diagnostics(&inspection.diagnostics);
            common::print(inspection.to_string().as_bytes())?;
        }
        Ok(!inspection.diagnostics.iter().any(Diagnostic::is_error))
    }
}
