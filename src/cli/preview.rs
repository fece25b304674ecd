//! `ncport preview` draws a program's tool path. A drawing is first converted, and its program is then drawn.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::control_flags::ControlFlags;
use super::convert::{JobFlags, convert_with_progress};
use super::exit_code::{CommandResult, success_if};
use super::input::{is_drawing, is_standard_stream, read_input};
use super::output::{print_diagnostics, print_notice, refuse_overwrites};
use super::picture::{parse_picture_path, write_picture};
use super::summaries::format_report;
use crate::interp::Program;
use crate::preview::Scene;
use crate::verify::Runner;

/// The arguments of `ncport preview`.
#[derive(Args)]
pub struct PreviewArgs {
    /// A program or a DXF drawing, or - for standard input
    file: PathBuf,
    /// The picture to write, as .svg or .html; - gives SVG on standard output
    #[arg(short, long, value_name = "OUT", value_parser = parse_picture_path)]
    output: PathBuf,
    #[command(flatten)]
    control: ControlFlags,
    /// Another name for --dialect, as in convert
    #[arg(long, value_name = "DIALECT", conflicts_with = "dialect")]
    to: Option<String>,
    #[command(flatten)]
    job: JobFlags,
}

impl PreviewArgs {
    pub fn run(mut self) -> CommandResult {
        refuse_overwrites([&self.output], self.job.input_files().chain([&self.file]))?;
        if self.control.dialect.is_none() {
            self.control.dialect = self.to.clone();
        }
        let (name, bytes) = read_input(&self.file)?;
        if is_drawing(&self.file, &bytes) {
            self.preview_drawing(&name, bytes)
        } else {
            self.preview_program(&name, bytes)
        }
    }

    fn preview_drawing(&self, name: &str, bytes: Vec<u8>) -> CommandResult {
        let mut converter = self.job.converter(self.control.setup())?;
        converter.output_name = name.to_owned();
        converter.keeps_geometry = true;
        let conversion = convert_with_progress(&converter, name, bytes)?;
        let program = Program::new(name, conversion.text.clone());
        write_picture(&self.output, &conversion.scene(&converter.control, &program)?)?;
        let dialect = &converter.control.dialect.name;
        print_notice(&format!("{}: drawn from the program for {dialect}\n{conversion}", self.output.display()));
        Ok(ExitCode::SUCCESS)
    }

    /// A program with errors is still drawn, with its messages marked, because the picture helps to find them.
    fn preview_program(&self, name: &str, bytes: Vec<u8>) -> CommandResult {
        let mut program = Program::new(name, bytes);
        if !is_standard_stream(&self.file) {
            // The path lets the program find the subprograms that are in its folder.
            program.path = Some(self.file.clone());
        }
        let control = self.control.control_for(&program)?;
        let runner = Runner::new(&control, &program).with_block_skip(self.control.block_skip);
        let scene = Scene::from_run(&program, &runner)?;
        write_picture(&self.output, &scene)?;
        print_diagnostics(&scene.report.diagnostics);
        print_notice(&format_report(&scene.report));
        Ok(success_if(!scene.report.has_errors()))
    }
}
