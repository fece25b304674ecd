//! `ncport convert`

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::common::{self, MachineFlags, Outcome};
use super::job_flags::OverrideFlags;
use super::picture;
use crate::diagnostic::{DiagnosticCode, Error, error, format_count};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::{Conversion, ConvertOptions, Converter};
use crate::machine::Setup;
use crate::post::Numbering;

#[derive(Args)]
pub struct JobFlags {
    /// A job file: tools, stock, heights and operations. Flags override it
    #[arg(long, value_name = "FILE")]
    job: Option<PathBuf>,
    /// An Adtech template such as GTEMPLET.GT, or a .tera template
    #[arg(long, value_name = "FILE")]
    template: Option<PathBuf>,
    /// With an Adtech template, chain the entities and cut by a short route, and not in the drawing's order
    #[arg(long, requires = "template")]
    short_route: bool,
    /// Number the blocks, in these steps
    #[arg(long, value_name = "STEP", num_args = 0..=1, default_missing_value = "10")]
    renumber: Option<u32>,
    #[command(flatten)]
    overrides: OverrideFlags,
}

#[derive(Args)]
pub struct Convert {
    /// The DXF files, or - for standard input
    #[arg(required = true, value_name = "DRAWING")]
    drawings: Vec<PathBuf>,
    /// The program to write, or a folder for several [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The control: a built-in name or a folder [default: the job's or the machine file's, or adtech]
    #[arg(long, visible_alias = "dialect", value_name = "DIALECT")]
    to: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    /// Also draw the program, as .svg or .html
    #[arg(long, value_name = "FILE", value_parser = picture::parse_picture_path)]
    preview: Option<PathBuf>,
    /// Also write a page to print, with the stock, the origin, the tools and their times
    #[arg(long, value_name = "FILE.html")]
    setup_sheet: Option<PathBuf>,
    #[command(flatten)]
    job: JobFlags,
}

impl JobFlags {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.job.iter().chain(&self.template)
    }

    fn converter(&self, setup: Setup) -> Result<Converter, Error> {
        let options = ConvertOptions {
            setup,
            job: self.job.clone(),
            template: self.template.clone(),
            ..ConvertOptions::default()
        };
        Converter::new(&options, self.overrides.clone().into(), &DiskFiles)
    }

    /// Converts a drawing, with a progress bar on a terminal once the work has taken a second.
    pub fn convert(
        &self,
        setup: Setup,
        (name, bytes): (String, Vec<u8>),
        output_name: String,
        for_preview: bool,
    ) -> Result<(Converter, Conversion), Error> {
        let mut converter = self.converter(setup)?;
        common::print_diagnostics(&converter.control.machine.warnings);
        converter.output_name = output_name;
        converter.keep_contours = for_preview;
        converter.reorder = self.short_route;
        converter.numbering = self.renumber.map_or(Numbering::Keep, Numbering::Every);
        let bar = ProgressBar::with_draw_target(Some(5), ProgressDrawTarget::hidden());
        bar.set_style(
            ProgressStyle::with_template("{bar:30} {msg} {elapsed}").unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let (done, waiting) = std::sync::mpsc::channel::<()>();
        let conversion = std::thread::scope(|scope| {
            let bar = &bar;
            scope.spawn(move || {
                if waiting.recv_timeout(Duration::from_secs(1)) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(Duration::from_millis(200));
                }
            });
            let _done = done;
            converter.convert(&name, bytes, &|stage| {
                bar.set_message(stage);
                bar.inc(1);
            })
        });
        bar.finish_and_clear();
        let conversion = conversion?;
        common::print_diagnostics(&conversion.diagnostics);
        Ok((converter, conversion))
    }
}

impl Convert {
    pub fn run(mut self) -> Outcome {
        self.drawings = common::expand_wildcards(&self.drawings);
        let is_folder = |path: &&PathBuf| {
            self.drawings.len() > 1 || path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
        };
        match (self.output.as_ref().filter(is_folder), &self.drawings[..]) {
            (Some(folder), _) => self.fill(folder),
            (None, [drawing]) => self.convert(drawing, self.output.as_ref()).map(|()| true),
            (None, _) => {
                Err(error(DiagnosticCode::Usage, "several drawings need a folder").hint("give -o FOLDER/").into())
            }
        }
    }

    /// A drawing that is refused does not hold up the others.
    fn fill(&self, folder: &Path) -> Outcome {
        if self.drawings.len() > 1 && (self.preview.is_some() || self.setup_sheet.is_some()) {
            return Err(error(DiagnosticCode::Usage, "--preview and --setup-sheet take one drawing").into());
        }
        let ending = self.job.converter(self.machine.setup(self.to.as_ref()))?.control.dialect.output.extension.clone();
        let name =
            |drawing: &PathBuf| format!("{}.{ending}", drawing.file_stem().unwrap_or_default().to_string_lossy());
        let mut names = BTreeSet::new();
        if let Some(twin) = self.drawings.iter().map(name).find(|name| !names.insert(name.to_lowercase())) {
            return Err(error(DiagnosticCode::Usage, format!("two drawings would both be written to {twin}")).into());
        }
        std::fs::create_dir_all(folder).map_err(|cause| Error::file("make", folder, &cause))?;
        let mut refused = Vec::new();
        for drawing in &self.drawings {
            if let Err(cause) = self.convert(drawing, Some(&folder.join(name(drawing)))) {
                common::print_diagnostics(&cause.diagnostics);
                refused.push(drawing.display().to_string());
            }
        }
        let written = format_count(self.drawings.len() - refused.len(), "program");
        let rest = if refused.is_empty() { String::new() } else { format!("; refused: {}", refused.join(", ")) };
        common::print_notice(&format!("{written} written to {}{rest}", folder.display()));
        Ok(refused.is_empty())
    }

    fn convert(&self, drawing: &PathBuf, output: Option<&PathBuf>) -> Result<(), Error> {
        let outputs: Vec<&PathBuf> = output.into_iter().chain(&self.preview).chain(&self.setup_sheet).collect();
        common::refuse_overwrites(&outputs, self.job.files().chain(&self.machine.machine).chain([drawing]))?;
        let (name, is_drawn) = (common::output_name(output), self.preview.is_some() || self.setup_sheet.is_some());
        let (converter, conversion) = self.job.convert(
            self.machine.setup(self.to.as_ref()),
            common::read_input(drawing)?,
            name.clone(),
            is_drawn,
        )?;
        if is_drawn {
            let program = Program::new(&name, conversion.text.clone());
            let scene = conversion.scene(&converter.control, &program)?;
            if let Some(path) = &self.preview {
                picture::write(path, &scene)?;
            }
            if let Some(path) = &self.setup_sheet {
                common::write_output(Some(path), &conversion.setup_sheet(&converter.control, &scene)?)?;
            }
        }
        common::write_output(output, &conversion.text)?;
        common::print_notice(&format!(
            "{name}: written for {}, run and compared with the drawing\n{conversion}",
            converter.control.dialect.name
        ));
        Ok(())
    }
}
