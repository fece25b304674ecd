//! The flags that choose a control: its dialect, its machine file and its parameters.

use std::path::PathBuf;

use clap::Args;

use super::output::{print_diagnostics, print_notice};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, note};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::Detector;
use crate::machine::{Control, Setup};

/// The value of `--dialect` or `--from` that tells ncport to detect each program's dialect.
const AUTO_DIALECT: &str = "auto";

/// Parses an argument of the form `NAME=VALUE`.
pub fn parse_name_value(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) => Ok((name.trim().to_owned(), value.trim().to_owned())),
        None => Err("write NAME=VALUE".to_owned()),
    }
}

/// The flags that describe one machine, apart from its dialect.
#[derive(Args)]
pub struct MachineFlags {
    /// The machine file: offsets, tools, travel, parameters, M codes and the port
    #[arg(id = "machine", long, value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// Set a parameter of the control; `ncport dialects show` lists them
    #[arg(long = "set", value_name = "PARAMETER=VALUE", value_parser = parse_name_value)]
    parameters: Vec<(String, String)>,
}

impl MachineFlags {
    pub fn setup(&self, dialect: Option<&String>) -> Setup {
        Setup { dialect: dialect.cloned(), machine: self.file.clone(), parameters: self.parameters.clone() }
    }
}

/// The flags of a subcommand that runs programs on one control.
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
    pub fn setup(&self) -> Setup {
        self.machine.setup(self.dialect.as_ref())
    }

    /// Loads the control or the detector, and prints any warnings about the machine file.
    pub fn selector(&self) -> Result<ControlSelector, Error> {
        let setup = self.setup();
        if setup.dialect.as_deref() == Some(AUTO_DIALECT) {
            return Ok(ControlSelector::Detect(Detector::new(&setup, &DiskFiles)?));
        }
        let control = Control::new(&setup, &DiskFiles)?;
        tracing::debug!(dialect = control.dialect.name, "every program is read in the same dialect");
        if control.dialect_is_default {
            print_notice("note: no --dialect is given, so adtech is assumed");
        }
        print_diagnostics(&control.machine.warnings);
        Ok(ControlSelector::Fixed(Box::new(control)))
    }

    /// The control for a single program. If its dialect was detected, a note that says so is printed.
    pub fn control_for(&self, program: &Program) -> Result<Control, Error> {
        let selector = self.selector()?;
        let (control, detection_note) = selector.select(program)?;
        print_diagnostics(&detection_note);
        Ok(control.clone())
    }
}

/// Chooses the control on which each program is run.
pub enum ControlSelector {
    /// All programs are run on the same control.
    Fixed(Box<Control>),
    /// Each program's dialect is detected from its text.
    Detect(Detector),
}

impl ControlSelector {
    /// Returns the control for a program and, if the dialect was detected, a note that names it.
    pub fn select(&self, program: &Program) -> Result<(&Control, Option<Diagnostic>), Error> {
        match self {
            ControlSelector::Fixed(control) => Ok((control, None)),
            ControlSelector::Detect(detector) => {
                let control = detector.choose(program)?;
                Ok((control, Some(detected_dialect_note(control, program))))
            }
        }
    }
}

pub fn detected_dialect_note(control: &Control, program: &Program) -> Diagnostic {
    let message = format!("the program is read as {}", control.dialect.name);
    *note(DiagnosticCode::Detected, message).in_file(&program.name).hint("`ncport detect` gives the reasons")
}

/// The flags for the two controls of `retarget` and `compare`.
#[derive(Args)]
pub struct SourceAndTargetFlags {
    /// The source's dialect, or auto [default: its machine file's, or else auto]
    #[arg(long, value_name = "DIALECT")]
    from: Option<String>,
    #[command(flatten)]
    source_machine: MachineFlags,
    /// The target's dialect [default: its machine file's]
    #[arg(long, value_name = "DIALECT", required_unless_present = "to_machine")]
    to: Option<String>,
    /// The target's machine file [default: the source's offsets and tools, and nothing else]
    #[arg(long, value_name = "FILE")]
    to_machine: Option<PathBuf>,
    /// Set a parameter of the target
    #[arg(long = "to-set", value_name = "PARAMETER=VALUE", value_parser = parse_name_value)]
    target_parameters: Vec<(String, String)>,
}

impl SourceAndTargetFlags {
    pub fn source_setup(&self) -> Setup {
        self.source_machine.setup(self.from.as_ref())
    }

    pub fn target_setup(&self) -> Setup {
        Setup { dialect: self.to.clone(), machine: self.to_machine.clone(), parameters: self.target_parameters.clone() }
    }

    pub fn machine_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.source_machine.file.iter().chain(&self.to_machine)
    }

    /// A detector for the source's dialect, unless `--from` or the source's machine file names the dialect.
    pub fn source_detector(&self) -> Result<Option<Detector>, Error> {
        let setup = self.source_setup();
        let needs_detection = match setup.dialect.as_deref() {
            Some(name) => name == AUTO_DIALECT,
            None => {
                // The parameters are left out, because the default dialect might not have them.
                let machine_file_only = Setup { parameters: Vec::new(), ..setup.clone() };
                Control::new(&machine_file_only, &DiskFiles)?.dialect_is_default
            }
        };
        tracing::debug!(needs_detection, "decided whether to detect the source's dialect");
        if needs_detection { Ok(Some(Detector::new(&setup, &DiskFiles)?)) } else { Ok(None) }
    }
}

/// Refuses a pair of controls if either has only the default dialect. Porting or comparing would be a guess.
pub fn require_named_dialects(source: &Control, target: &Control) -> Result<(), Error> {
    if source.dialect_is_default || target.dialect_is_default {
        let diagnostic = error(DiagnosticCode::Usage, "a machine file names no dialect").hint("give --from and --to");
        return Err(Error::usage(diagnostic));
    }
    Ok(())
}

/// Prints the warnings about the two machine files. If both controls use the same file, they are printed only once.
pub fn print_machine_warnings(source: &Control, target: &Control) {
    print_diagnostics(&source.machine.warnings);
    if target.machine.warnings != source.machine.warnings {
        print_diagnostics(&target.machine.warnings);
    }
}
