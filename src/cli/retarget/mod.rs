//! `ncport retarget` ports one program, or a whole folder, to another control.
//!
//! In these modules a "port" is a translated program, never a serial port. `porter` translates each program in
//! memory, and `writer` writes the result after checking that it would overwrite nothing that is needed. `folder`
//! does both for a batch of programs.

mod folder;
mod porter;
mod writer;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::Args;

use super::control_flags::{SourceAndTargetFlags, parse_name_value};
use super::exit_code::CommandResult;
use super::input::{expand_wildcards, is_standard_stream, read_program};
use super::output::{output_name, print_notice, refuse_overwrites};
use super::picture::parse_picture_path;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::jobs::RetargetOptions;
use porter::{ProgramPorter, ProgramPorterConfig};
use writer::{PortWriter, ResultFormat};

/// The arguments of `ncport retarget`.
#[derive(Args)]
pub struct RetargetArgs {
    /// The programs, folders or backups, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    /// The program to write, or a folder for several [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    controls: SourceAndTargetFlags,
    #[command(flatten)]
    porting: PortingFlags,
    /// Also write a page with the source and the port side by side, and the reason for each change
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Also draw the result, as .svg or .html
    #[arg(long, value_name = "FILE", value_parser = parse_picture_path)]
    preview: Option<PathBuf>,
    /// With a folder as the output, print a line of JSON for each program, and one with the totals
    #[arg(long, requires = "output")]
    json: bool,
}

/// The flags that change the text of a port.
#[derive(Args)]
struct PortingFlags {
    /// What to do with an M code of the source: M20=keep, M20=drop or M20=M64
    #[arg(long = "m-code", value_name = "CODE=ACTION", value_parser = parse_name_value)]
    m_codes: Vec<(String, String)>,
    /// Renumber the blocks in these steps; 0 removes the numbers
    #[arg(long, value_name = "STEP", num_args = 0..=1, default_missing_value = "10")]
    renumber: Option<u32>,
    /// Expand canned cycles into plain moves, even if the target has them. Tapping then needs a floating holder
    #[arg(long)]
    expand_cycles: bool,
    /// Expand subprograms, variables, rotation, chamfers and corner radii into plain blocks, even for the program's
    /// own control
    #[arg(long)]
    flat: bool,
    /// Leave out tool length offsets, because each tool is zeroed by hand after its change
    #[arg(long)]
    zeroed_tools: bool,
    /// A .tera template that changes the target's layout
    #[arg(long, value_name = "FILE")]
    template: Option<PathBuf>,
}

impl RetargetArgs {
    pub fn run(mut self) -> CommandResult {
        self.programs = expand_wildcards(&self.programs);
        let output_folder = self.output.as_deref().filter(|output| self.is_output_folder(output));
        let porter = ProgramPorter::new(ProgramPorterConfig {
            detector: self.controls.source_detector()?,
            options: self.retarget_options(),
            writes_report: self.report.is_some(),
            writes_to_folder: output_folder.is_some(),
        })?;
        let format = if self.json { ResultFormat::Json } else { ResultFormat::Text };
        let mut writer = PortWriter::new(self.input_files(), self.preview.as_deref(), self.report.as_deref(), format);

        match (output_folder, self.programs.as_slice()) {
            (None, [program]) if !program.is_dir() && !self.json => self.port_one(program, &porter, &mut writer),
            (Some(output_folder), programs) if self.preview.is_none() && self.report.is_none() => {
                folder::port_into_folder(programs, output_folder, &porter, writer)
            }
            _ => {
                let message =
                    "several programs, and --json, need an output folder, and then cannot have a preview or a report";
                let hint = "give -o FOLDER/, or one program and -o FILE";
                Err(Error::usage(error(DiagnosticCode::Usage, message).hint(hint)))
            }
        }
    }

    /// Whether `--output` names a folder. It does if it is one, if it ends in a slash, or if there are several programs.
    fn is_output_folder(&self, output: &Path) -> bool {
        let has_several_programs = self.programs.len() > 1 || self.programs.iter().any(|program| program.is_dir());
        (has_several_programs && !is_standard_stream(output))
            || output.is_dir()
            || output.to_string_lossy().ends_with(std::path::is_separator)
    }

    fn retarget_options(&self) -> RetargetOptions {
        let mut target = self.controls.target_setup();
        if self.porting.zeroed_tools {
            target.parameters.push(("zeroed_tools".to_owned(), "true".to_owned()));
        }
        RetargetOptions {
            from: self.controls.source_setup(),
            to: target,
            template: self.porting.template.clone(),
            renumber: self.porting.renumber,
            m_codes: self.porting.m_codes.clone(),
            expand_cycles: self.porting.expand_cycles,
            flat: self.porting.flat,
        }
    }

    /// Every file and folder that the command line names as an input.
    fn input_files(&self) -> Vec<&Path> {
        let files = self.programs.iter().chain(self.controls.machine_files()).chain(&self.porting.template);
        files.map(PathBuf::as_path).collect()
    }

    fn port_one(&self, program: &Path, porter: &ProgramPorter, writer: &mut PortWriter) -> CommandResult {
        refuse_overwrites(self.output.iter().chain(&self.preview).chain(&self.report), self.input_files())?;
        let output = self.output.as_deref();
        let attempt = porter.port(Arc::new(read_program(program)?), output)?;
        let target_dialect = attempt.retargeter.target.dialect.name.clone();
        let ported = writer.write(attempt, output)?;
        print_notice(&format!("{}: written for {target_dialect}\n{ported}", output_name(output)));
        Ok(ExitCode::SUCCESS)
    }
}
