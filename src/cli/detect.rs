//! `ncport detect`, and the choice of a dialect for the commands that take `auto`.

use std::path::PathBuf;

use clap::Args;

use super::common::{self, MachineFlags, Outcome};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, note};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::Detector;
use crate::machine::{Control, Setup};

pub const AUTO: &str = "auto";

#[derive(Args)]
pub struct Detect {
    /// The programs, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    #[command(flatten)]
    machine: MachineFlags,
    /// Print a line of JSON for each program
    #[arg(long)]
    json: bool,
}

impl Detect {
    pub fn run(self) -> Outcome {
        let detector = Detector::new(&self.machine.setup(None), &DiskFiles)?;
        for path in &common::expand_wildcards(&self.programs) {
            let detection = detector.detect(&common::read_program(path)?);
            if self.json {
                common::print_json(&detection)?;
            } else {
                common::print(detection.to_string().as_bytes())?;
                common::print_diagnostics(detection.parting.as_slice());
            }
        }
        Ok(true)
    }
}

#[derive(Args)]
pub struct ControlFlags {
    /// The control: a built-in name, a folder, or auto [default: the machine file's, or adtech]
    #[arg(long)]
    pub dialect: Option<String>,
    #[command(flatten)]
    pub machine: MachineFlags,
    /// Run with the block-skip switch on, leaving out blocks that start with /
    #[arg(long)]
    pub block_skip: bool,
}

impl ControlFlags {
    pub fn reader(&self) -> Result<Reader, Error> {
        Reader::new(&self.machine.setup(self.dialect.as_ref()))
    }

    pub fn control(&self, program: &Program) -> Result<Control, Error> {
        let reader = self.reader()?;
        let (control, note) = reader.control_for(program)?;
        common::print_diagnostics(note.as_slice());
        Ok(control.clone())
    }
}

/// The control that reads each program.
pub enum Reader {
    Named(Box<Control>),
    Detected(Detector),
}

impl Reader {
    pub fn new(setup: &Setup) -> Result<Reader, Error> {
        if setup.dialect.as_deref() == Some(AUTO) {
            return Detector::new(setup, &DiskFiles).map(Reader::Detected);
        }
        let control = Control::new(setup, &DiskFiles)?;
        tracing::debug!(dialect = control.dialect.name, "every program is read in the same dialect");
        if control.dialect_is_default {
            common::print_notice("note: no --dialect is given, so adtech is assumed");
        }
        common::print_diagnostics(&control.machine.warnings);
        Ok(Reader::Named(Box::new(control)))
    }

    /// With the note that says which, where it was detected.
    pub fn control_for(&self, program: &Program) -> Result<(&Control, Option<Diagnostic>), Error> {
        match self {
            Reader::Named(control) => Ok((control, None)),
            Reader::Detected(detector) => {
                detector.choose(program).map(|control| (control, Some(taken_for(control, program))))
            }
        }
    }
}

/// The detector for the source of a pair, unless the flags or its machine file name its dialect.
pub fn detector_for(source: &Setup) -> Result<Option<Detector>, Error> {
    let is_open = match source.dialect.as_deref() {
        Some(name) => name == AUTO,
        None => Control::new(&Setup { parameters: Vec::new(), ..source.clone() }, &DiskFiles)?.dialect_is_default,
    };
    is_open.then(|| Detector::new(source, &DiskFiles)).transpose()
}

pub fn taken_for(control: &Control, program: &Program) -> Diagnostic {
    let fault = note(DiagnosticCode::Detected, format!("the program is read as {}", control.dialect.name));
    *fault.in_file(&program.name).hint("`ncport detect` gives the reasons")
}
