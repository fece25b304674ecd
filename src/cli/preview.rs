//! `ncport preview`, and the `--preview` flag of other commands.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Outcome;
use super::common::{self, ControlFlags};
use super::convert::JobFlags;
use crate::control::Control;
use crate::diagnostic::Error;
use crate::geometry::Contour;
use crate::interp::Program;
use crate::preview::{self, Format, Scene};
use crate::verify::Report;

#[derive(Args)]
pub struct Preview {
    /// A program, or a DXF drawing; - for standard input
    file: PathBuf,
    /// The picture to write, as .svg or .html; - gives SVG on standard output
    #[arg(short, long, value_name = "OUT", value_parser = picture_path)]
    output: PathBuf,
    #[command(flatten)]
    control: ControlFlags,
    /// Another name for --dialect, as in convert
    #[arg(long, value_name = "DIALECT", conflicts_with = "dialect")]
    to: Option<String>,
    #[command(flatten)]
    job: JobFlags,
}

fn format_of(path: &Path) -> Option<Format> {
    match path.extension().and_then(|extension| extension.to_str()).map(str::to_ascii_lowercase).as_deref() {
        Some("html" | "htm") => Some(Format::Html),
        Some("svg") => Some(Format::Svg),
        _ => common::is_stream(path).then_some(Format::Svg),
    }
}

pub fn picture_path(text: &str) -> Result<PathBuf, String> {
    format_of(Path::new(text)).map(|_| text.into()).ok_or_else(|| "the name must end in .svg or .html".to_owned())
}

pub fn write(path: &PathBuf, scene: &Scene, other: Option<&Scene>, parting: Option<[f64; 3]>) -> Result<(), Error> {
    common::write(Some(path), &preview::draw(format_of(path).unwrap_or(Format::Svg), scene, other, parting)?)
}

pub fn draw_program(
    control: &Control,
    program: &Program,
    drawing: &[Contour],
    skip: bool,
    path: &PathBuf,
) -> Result<Report, Error> {
    let mut scene = Scene::new(control, program, skip)?;
    scene.drawing = drawing;
    write(path, &scene, None, None).map(|()| scene.report)
}

impl Preview {
    pub fn run(mut self) -> Outcome {
        common::keep_apart(&[&self.output], self.job.files().chain([&self.file]))?;
        self.control.dialect = self.control.dialect.or(self.to);
        let (name, bytes) = common::read(&self.file)?;
        if common::is_drawing(&self.file, &bytes) {
            let setup = self.control.machine.setup(self.control.dialect.as_ref());
            let (converter, conversion) = self.job.convert(setup, (name.clone(), bytes), name.clone(), true)?;
            draw_program(
                &converter.control,
                &Program::new(&name, conversion.text.clone()),
                &conversion.contours,
                false,
                &self.output,
            )?;
            common::say(&format!(
                "{}: drawn from the program for {}\n{conversion}",
                self.output.display(),
                converter.control.dialect.name
            ));
            return Ok(true);
        }
        // A program with errors is still drawn, with its messages marked, since that is how they are found.
        let program =
            Program { path: (!common::is_stream(&self.file)).then(|| self.file.clone()), ..Program::new(&name, bytes) };
        let report = draw_program(&self.control.control()?, &program, &[], self.control.block_skip, &self.output)?;
        common::show(&report.diagnostics);
        common::say(&format!("{}{}", super::check::verdict(&report), report.summary));
        Ok(!report.has_errors())
    }
}
