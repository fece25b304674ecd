//! `ncport detect` ranks the dialects by how well they fit a program, and gives the reasons.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::control_flags::MachineFlags;
use super::exit_code::CommandResult;
use super::input::{expand_wildcards, read_program};
use super::output::{print_diagnostics, print_json, print_stdout};
use crate::files::DiskFiles;
use crate::jobs::Detector;

/// The arguments of `ncport detect`.
#[derive(Args)]
pub struct DetectArgs {
    /// The programs, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    #[command(flatten)]
    machine: MachineFlags,
    /// Print a line of JSON for each program
    #[arg(long)]
    json: bool,
}

impl DetectArgs {
    pub fn run(self) -> CommandResult {
        let detector = Detector::new(&self.machine.setup(None), &DiskFiles)?;
        for path in expand_wildcards(&self.programs) {
            let detection = detector.detect(&read_program(&path)?);
            if self.json {
                print_json(&detection)?;
            } else {
                print_stdout(detection.to_string())?;
                print_diagnostics(&detection.first_difference);
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}
