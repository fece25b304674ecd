//! `ncport inspect`, which describes a drawing and can write a job file to start from.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::exit_code::{CommandResult, success_if};
use super::input::{is_standard_stream, read_input};
use super::job_flags::{DrawingReadFlags, parse_size};
use super::output::{print_diagnostics, print_json, print_stdout, write_output};
use crate::cam::{self, Job, LayerWords, Process};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::drawing::{Drawing, Inspection};
use crate::files::{DiskFiles, Files};

/// The smallest end mill or kerf that a starter job is written for, in millimetres.
const MIN_TOOL_DIAMETER: f64 = 0.01;

// The arguments of `ncport inspect`.
#[derive(Args)]
pub struct InspectArgs {
    /// The DXF file, or - for standard input
    drawing: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write a job file to start from. An existing file is never replaced
    #[arg(long, value_name = "FILE")]
    write_job: Option<PathBuf>,
    /// The kind of machine that the job is for [default: mill]
    #[arg(long = "for", value_name = "PROCESS", value_parser = process_parser(), requires = "write_job")]
    process: Option<Process>,
    /// The end mill or the kerf that the job is written for [default: 3, or 6 in a sheet of 9 mm or more]
    #[arg(long, value_name = "MM", value_parser = parse_size, requires = "write_job")]
    tool_diameter: Option<f64>,
    /// A file with more words to recognise in the names of layers
    #[arg(long, value_name = "FILE", requires = "write_job")]
    layer_words: Option<PathBuf>,
    #[command(flatten)]
    read_flags: DrawingReadFlags,
}

fn process_parser() -> impl TypedValueParser<Value = Process> {
    PossibleValuesParser::new(Process::ALL.iter().map(|process| process.name())).try_map(|name| name.parse())
}

impl InspectArgs {
    pub fn run(self) -> CommandResult {
        let mut settings = Job::default();
        settings.drawing = self.read_flags.0.clone();
        let (name, bytes) = read_input(&self.drawing)?;
        let drawing = Drawing::read(&name, bytes, settings.read_options()?)?;
        let inspection = Inspection::new(&drawing, settings.max_gap());
        if let Some(path) = &self.write_job {
            self.write_starter_job(path, &drawing, &settings)?;
        }
        // If the job goes to standard output, a description would make it unusable.
        let has_printed_job = self.write_job.as_deref().is_some_and(is_standard_stream);
        if self.json {
            print_json(&inspection)?;
        } else if !has_printed_job {
            print_diagnostics(&inspection.diagnostics);
            print_stdout(inspection.to_string())?;
        }
        Ok(success_if(!inspection.diagnostics.iter().any(Diagnostic::is_error)))
    }

    fn write_starter_job(&self, path: &Path, drawing: &Drawing, settings: &Job) -> Result<(), Error> {
        if path.exists() {
            let diagnostic = error(DiagnosticCode::File, format!("{} is there already", path.display()));
            return Err(Error::io(diagnostic.hint("choose another name")));
        }
        let words = match &self.layer_words {
            Some(file) => LayerWords::with_user_file(&file.display().to_string(), &DiskFiles.read_settings(file)?)?,
            None => cam::DEFAULT_LAYER_WORDS.clone(),
        };
        if self.tool_diameter.is_some_and(|diameter| diameter < MIN_TOOL_DIAMETER) {
            let message = format!("the tool's diameter must be at least {MIN_TOOL_DIAMETER} mm");
            return Err(error(DiagnosticCode::BadJob, message).into());
        }
        let job = cam::starter_job(drawing, settings, &words, self.process.unwrap_or_default(), self.tool_diameter);
        write_output(Some(path), job.as_bytes())
    }
}
