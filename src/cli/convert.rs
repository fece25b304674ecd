//! `ncport convert`, which converts DXF drawings to programs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::control_flags::MachineFlags;
use super::exit_code::{CommandResult, success_if};
use super::input::{expand_wildcards, read_input};
use super::job_flags::OverrideFlags;
use super::output::{output_name, print_diagnostics, print_notice, refuse_overwrites, write_output};
use super::picture::{parse_picture_path, write_picture};
use crate::cam::CutOrder;
use crate::diagnostic::{DiagnosticCode, Error, error, format_count};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::{Conversion, ConvertOptions, Converter};
use crate::machine::Setup;
use crate::program::Numbering;

/// The progress bar advances as each of a conversion's four stages begins. A fifth step keeps it from being full.
const PROGRESS_STEPS: u64 = 5;
/// A conversion that is quicker than this shows no progress bar.
const PROGRESS_DELAY: Duration = Duration::from_secs(1);
const PROGRESS_TICK: Duration = Duration::from_millis(200);

// The flags that say how a drawing is converted, which `ncport preview` takes too. A doc comment here would become
// the description of both commands.
#[derive(Args)]
pub struct JobFlags {
    /// A job file: tools, stock, heights and operations. Flags override it
    #[arg(long, value_name = "FILE")]
    job: Option<PathBuf>,
    /// An Adtech template such as GTEMPLET.GT, or a .tera template
    #[arg(long, value_name = "FILE")]
    template: Option<PathBuf>,
    /// With an Adtech template, chain the entities and cut them by a short route instead of in the drawing's order
    #[arg(long, requires = "template")]
    short_route: bool,
    /// Number the blocks, counting up by this step
    #[arg(long, value_name = "STEP", num_args = 0..=1, default_missing_value = "10")]
    renumber: Option<u32>,
    #[command(flatten)]
    overrides: OverrideFlags,
}

// The arguments of `ncport convert`.
#[derive(Args)]
pub struct ConvertArgs {
    /// The DXF files, or - for standard input
    #[arg(required = true, value_name = "DRAWING")]
    drawings: Vec<PathBuf>,
    /// The program to write, or a folder for several programs [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The control: a built-in name or a folder [default: the job's or the machine file's, or adtech]
    #[arg(long, visible_alias = "dialect", value_name = "DIALECT")]
    to: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    /// Also draw the program, as .svg or .html
    #[arg(long, value_name = "FILE", value_parser = parse_picture_path)]
    preview: Option<PathBuf>,
    /// Also write a page to print, with the stock, the origin, the tools and their times
    #[arg(long, value_name = "FILE.html")]
    setup_sheet: Option<PathBuf>,
    #[command(flatten)]
    job: JobFlags,
}

impl JobFlags {
    /// Returns the files that these flags name, which an output must not overwrite.
    pub fn input_files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.job, &self.template].into_iter().flatten()
    }

    /// Reads the job, the control and the template.
    pub fn converter(&self, setup: Setup) -> Result<Converter, Error> {
        let options = ConvertOptions {
            setup,
            job: self.job.clone(),
            template: self.template.clone(),
            ..ConvertOptions::default()
        };
        let mut converter = Converter::new(&options, self.overrides.0.clone(), &DiskFiles)?;
        converter.adtech_order = if self.short_route { CutOrder::Optimised } else { CutOrder::AsDrawn };
        converter.numbering = self.renumber.map_or(Numbering::Keep, Numbering::Every);
        Ok(converter)
    }
}

/// Converts a drawing and prints the warnings. On a terminal, a slow conversion shows a progress bar.
pub fn convert_with_progress(converter: &Converter, name: &str, bytes: Vec<u8>) -> Result<Conversion, Error> {
    print_diagnostics(&converter.control.machine.warnings);
    let bar = ProgressBar::with_draw_target(Some(PROGRESS_STEPS), ProgressDrawTarget::hidden());
    let style = ProgressStyle::with_template("{bar:30} {msg} {elapsed}");
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    // Nothing is sent on this channel. Dropping the sender tells the timer that the conversion has ended.
    let (finished_sender, finished_receiver) = mpsc::channel::<()>();
    let result = std::thread::scope(|scope| {
        let bar = &bar;
        scope.spawn(move || {
            if finished_receiver.recv_timeout(PROGRESS_DELAY) == Err(RecvTimeoutError::Timeout) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(PROGRESS_TICK);
            }
        });
        let result = converter.convert(name, bytes, &|stage| {
            bar.set_message(stage);
            bar.inc(1);
        });
        drop(finished_sender);
        result
    });
    bar.finish_and_clear();
    let conversion = result?;
    print_diagnostics(&conversion.diagnostics);
    Ok(conversion)
}

impl ConvertArgs {
    pub fn run(mut self) -> CommandResult {
        self.drawings = expand_wildcards(&self.drawings);
        if let Some(output) = &self.output
            && (self.drawings.len() > 1 || names_a_folder(output))
        {
            return self.convert_into_folder(output);
        }
        let [drawing] = &self.drawings[..] else {
            return Err(error(DiagnosticCode::Usage, "several drawings need a folder").hint("give -o FOLDER/").into());
        };
        self.convert_drawing(drawing, self.output.as_deref())?;
        Ok(ExitCode::SUCCESS)
    }

    fn converter(&self) -> Result<Converter, Error> {
        self.job.converter(self.machine.setup(self.to.as_ref()))
    }

    fn needs_picture(&self) -> bool {
        self.preview.is_some() || self.setup_sheet.is_some()
    }

    /// Converts each drawing to a program of the same name. A drawing that is refused does not stop the others.
    fn convert_into_folder(&self, folder: &Path) -> CommandResult {
        if self.drawings.len() > 1 && self.needs_picture() {
            return Err(error(DiagnosticCode::Usage, "--preview and --setup-sheet take one drawing").into());
        }
        let extension = self.converter()?.control.dialect.output.extension.clone();
        let program_name =
            |drawing: &Path| format!("{}.{extension}", drawing.file_stem().unwrap_or_default().to_string_lossy());
        // Names are compared in lower case, because some file systems ignore case.
        let mut used_names = BTreeSet::new();
        for drawing in &self.drawings {
            let name = program_name(drawing);
            if !used_names.insert(name.to_lowercase()) {
                return Err(
                    error(DiagnosticCode::Usage, format!("two drawings would both be written to {name}")).into()
                );
            }
        }
        std::fs::create_dir_all(folder).map_err(|cause| Error::file("make", folder, &cause))?;
        let mut refused = Vec::new();
        for drawing in &self.drawings {
            if let Err(cause) = self.convert_drawing(drawing, Some(&folder.join(program_name(drawing)))) {
                print_diagnostics(&cause.diagnostics);
                refused.push(drawing.display().to_string());
            }
        }
        let written = format_count(self.drawings.len() - refused.len(), "program");
        let refusals = if refused.is_empty() { String::new() } else { format!("; refused: {}", refused.join(", ")) };
        print_notice(&format!("{written} written to {}{refusals}", folder.display()));
        Ok(success_if(refused.is_empty()))
    }

    /// Converts one drawing. Without an `output`, the program goes to standard output.
    fn convert_drawing(&self, drawing: &PathBuf, output: Option<&Path>) -> Result<(), Error> {
        let outputs = [output, self.preview.as_deref(), self.setup_sheet.as_deref()].into_iter().flatten();
        refuse_overwrites(outputs, self.job.input_files().chain(&self.machine.file).chain([drawing]))?;
        let (drawing_name, bytes) = read_input(drawing)?;
        let mut converter = self.converter()?;
        converter.output_name = output_name(output);
        converter.keeps_geometry = self.needs_picture();
        let conversion = convert_with_progress(&converter, &drawing_name, bytes)?;
        if self.needs_picture() {
            self.write_pictures(&converter, &conversion)?;
        }
        write_output(output, &conversion.text)?;
        print_notice(&format!(
            "{}: written for {}, run and compared with the drawing\n{conversion}",
            converter.output_name, converter.control.dialect.name
        ));
        Ok(())
    }

    /// Writes the preview and the setup sheet, where they are asked for.
    fn write_pictures(&self, converter: &Converter, conversion: &Conversion) -> Result<(), Error> {
        let program = Program::new(&converter.output_name, conversion.text.clone());
        let scene = conversion.scene(&converter.control, &program)?;
        if let Some(path) = &self.preview {
            write_picture(path, &scene)?;
        }
        if let Some(path) = &self.setup_sheet {
            write_output(Some(path), &conversion.setup_sheet(&converter.control, &scene)?)?;
        }
        Ok(())
    }
}

/// Returns whether a path is an existing folder, or ends with a separator.
fn names_a_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
}
