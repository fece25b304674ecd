//! `ncport preview`

use std::path::PathBuf;

use clap::Args;

use super::common::{self, Outcome};
use super::convert::{JobFlags, convert_with_progress};
use super::detect::ControlFlags;
use super::picture::{draw_program, parse_picture_path};
use crate::interp::Program;

#[derive(Args)]
pub struct Preview {
    /// A program, or a DXF drawing; - for standard input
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

impl Preview {
    pub fn run(mut self) -> Outcome {
        common::refuse_overwrites(&[&self.output], self.job.input_files().chain([&self.file]))?;
        self.control.dialect = self.control.dialect.or(self.to);
        let (name, bytes) = common::read_input(&self.file)?;
        if common::is_drawing(&self.file, &bytes) {
            let setup = self.control.machine.setup(self.control.dialect.as_ref());
            let mut converter = self.job.converter(setup)?;
            converter.output_name = name.clone();
            converter.keeps_geometry = true;
            let conversion = convert_with_progress(&converter, &name, bytes)?;
            let program = Program::new(&name, conversion.text.clone());
            super::picture::write(&self.output, &conversion.scene(&converter.control, &program)?)?;
            common::print_notice(&format!(
                "{}: drawn from the program for {}\n{conversion}",
                self.output.display(),
                converter.control.dialect.name
            ));
            return Ok(true);
        }
        // A program with errors is still drawn, with its messages marked, since that is how they are found.
        let program = Program {
            path: (!common::is_standard_stream(&self.file)).then(|| self.file.clone()),
            ..Program::new(&name, bytes)
        };
        let report = draw_program(&self.control.control(&program)?, &program, self.control.block_skip, &self.output)?;
        common::print_diagnostics(&report.diagnostics);
        common::print_notice(&format!("{}{}", super::check::verdict(&report), report.summary));
        Ok(!report.has_errors())
    }
}
