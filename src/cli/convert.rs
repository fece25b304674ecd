//! `ncport convert`

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::common::{self, MachineFlags, Outcome};
use super::job_flags::OverrideFlags;
use super::picture;
use crate::control::Setup;
use crate::diagnostic::Error;
use crate::files::Disk;
use crate::interp::Program;
use crate::jobs::{Conversion, ConvertOptions, Converter};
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
    /// The DXF file, or - for standard input
    drawing: PathBuf,
    /// The program to write [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The control: a built-in name or a folder [default: the job's or the machine file's, or adtech]
    #[arg(long, visible_alias = "dialect", value_name = "DIALECT")]
    to: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    /// Also draw the program, as .svg or .html
    #[arg(long, value_name = "FILE", value_parser = picture::picture_path)]
    preview: Option<PathBuf>,
    #[command(flatten)]
    job: JobFlags,
}

impl JobFlags {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.job.iter().chain(&self.template)
    }

    /// Converts a drawing, with a progress bar on a terminal once the work has taken a second.
    pub fn convert(
        &self,
        setup: Setup,
        (name, bytes): (String, Vec<u8>),
        output_name: String,
        for_preview: bool,
    ) -> Result<(Converter, Conversion), Error> {
        let options = ConvertOptions {
            setup,
            job: self.job.clone(),
            template: self.template.clone(),
            ..ConvertOptions::default()
        };
        let mut converter = Converter::new(&options, self.overrides.clone().into(), &Disk)?;
        common::show(&converter.control.machine.doubts);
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
        common::show(&conversion.diagnostics);
        Ok((converter, conversion))
    }
}

impl Convert {
    pub fn run(self) -> Outcome {
        let outputs: Vec<&PathBuf> = self.output.iter().chain(&self.preview).collect();
        common::keep_apart(&outputs, self.job.files().chain(&self.machine.machine).chain([&self.drawing]))?;
        let name = common::output_name(self.output.as_ref());
        let (converter, conversion) = self.job.convert(
            self.machine.setup(self.to.as_ref()),
            common::read(&self.drawing)?,
            name.clone(),
            self.preview.is_some(),
        )?;
        if let Some(path) = &self.preview {
            picture::draw_program(
                &converter.control,
                &Program::new(&name, conversion.text.clone()),
                &conversion.contours,
                false,
                path,
            )?;
        }
        common::write(self.output.as_ref(), &conversion.text)?;
        common::say(&format!(
            "{name}: written for {}, run and compared with the drawing\n{conversion}",
            converter.control.dialect.name
        ));
        Ok(true)
    }
}
