//! Converts a drawing to a program, and proves the program before returning it.

use std::fmt;
use std::path::{Path, PathBuf};

use super::common::{fail_on_errors, read_template};
use super::{adtech_check, audit};
use crate::cam::{CompensationMode, ContourCounts, CutOrder, Job, JobOverrides, OperationOptions, Plan, SetupSheet};
use crate::diagnostic::{
    Diagnostic, DiagnosticCode, Diagnostics, Error, error, format_count, format_number, note, printable, warning,
};
use crate::dialect::G;
use crate::drawing::{DEFAULT_TOLERANCE, Drawing};
use crate::files::{DiskFiles, Files, MAX_SETTINGS_BYTES};
use crate::geometry::{Bounds, Contour, Point};
use crate::interp::Program;
use crate::machine::{Control, Scenario, Setup};
use crate::post::{AdtechTemplate, WriteOptions, Writer};
use crate::program::{Numbering, Printer, TeraLayout};
use crate::toolpath::{Step, Units};
use crate::verify::{CheckedProgram, ProgramFacts, ProofPurpose, Reference, Report, Runner, Summary, Waivers, prove};

/// The greatest number of layers that the summary names.
const MAX_LISTED_LAYERS: usize = 12;

/// How to convert a drawing. Everything that has no field here is set in the job file.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The control to write for.
    pub setup: Setup,
    /// A job file.
    pub job: Option<PathBuf>,
    /// An Adtech `.GT` template, or a `.tera` template.
    pub template: Option<PathBuf>,
    /// The layers to cut, by name or glob. If this is empty, the job's layers or the default ones are cut.
    pub layers: Vec<String>,
    /// The depth of cut in millimetres, which overrides the job's.
    pub depth: Option<f64>,
    /// The feed in millimetres a minute, which overrides the job's.
    pub feed: Option<f64>,
}

/// A program that has passed its proof. `Display` gives a summary for a person.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Conversion {
    /// The program.
    pub text: Vec<u8>,
    /// Warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    /// What the program does, according to a run of its text.
    pub summary: Summary,
    /// The default values that were used because neither the options nor the job gave them.
    pub assumed: Vec<String>,
    /// The drawing's contours, in work coordinates. It is empty unless [`Converter::keeps_geometry`] is set.
    pub(super) contours: Vec<Contour>,
    /// The middle of each tab. It is empty unless [`Converter::keeps_geometry`] is set.
    pub(super) tabs: Vec<Point>,
    /// The contents of the operator's setup sheet.
    pub(super) setup: SetupSheet,
    /// The indices of the operations in cutting order.
    pub(super) operation_order: Vec<usize>,
    layers: Vec<String>,
    bounds: Bounds,
    counts: ContourCounts,
}

/// Converts a DXF drawing. `name` is what messages and the program's title call it.
///
/// ```
/// let circle = "0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n8\n0\n10\n20\n20\n20\n40\n5\n0\nENDSEC\n0\nEOF\n";
/// let mut options = ncport::ConvertOptions::default();
/// options.setup = ncport::Setup::dialect("grbl");
/// options.depth = Some(2.0);
/// let conversion = ncport::convert("disc.dxf", circle, &options)?;
/// assert!(String::from_utf8_lossy(&conversion.text).contains("G3 X25.0 Y20.0 I-5.0 J0.0"));
/// # Ok::<(), ncport::Error>(())
/// ```
///
/// # Errors
/// When a file cannot be read, the drawing cannot be cut as asked, or the program fails its proof.
pub fn convert(name: &str, drawing: impl Into<Vec<u8>>, options: &ConvertOptions) -> Result<Conversion, Error> {
    Converter::new(options, JobOverrides::default(), &DiskFiles)?.convert(name, drawing.into(), &|_| {})
}

/// The template that a program is written with.
enum OutputTemplate {
    /// The dialect's own template or the user's, which formats the planned steps.
    Tera(Box<TeraLayout>),
    /// An Adtech `.GT` template, which takes only XY paths and supplies the depths, feeds and speeds itself.
    Adtech(AdtechTemplate),
}

impl OutputTemplate {
    fn load(path: Option<&Path>, control: &Control, files: &dyn Files) -> Result<OutputTemplate, Error> {
        let user_template = match path {
            None => None,
            Some(path) if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("tera")) => {
                Some(read_template(path, files)?)
            }
            Some(path) => {
                let bytes = files.read(path, MAX_SETTINGS_BYTES)?;
                let template = AdtechTemplate::parse(&path.display().to_string(), bytes).map_err(all_errors)?;
                return Ok(OutputTemplate::Adtech(template));
            }
        };
        Ok(OutputTemplate::Tera(Box::new(TeraLayout::new(&control.dialect, user_template)?)))
    }

    fn is_adtech(&self) -> bool {
        matches!(self, OutputTemplate::Adtech(_))
    }
}

/// Converts drawings with one job, for one control.
pub struct Converter {
    pub control: Control,
    job: Job,
    template: OutputTemplate,
    has_job_file: bool,
    /// What messages call the program.
    pub output_name: String,
    pub numbering: Numbering,
    /// The order of the cuts with an Adtech template. With any other, the order is always optimised.
    pub adtech_order: CutOrder,
    /// Whether the conversion keeps the contours and the tabs, for a preview or a setup sheet.
    pub keeps_geometry: bool,
}

/// A callback that receives the name of each of the four stages of a conversion as it begins.
type StageCallback<'a> = &'a dyn Fn(&'static str);

fn all_errors(diagnostics: Vec<Box<Diagnostic>>) -> Error {
    Error::input(diagnostics.into_iter().map(|diagnostic| *diagnostic).collect())
}

impl Converter {
    /// Reads the job, the control and the template. `overrides` takes precedence over `options`, and both over the job.
    pub fn new(options: &ConvertOptions, mut overrides: JobOverrides, files: &dyn Files) -> Result<Converter, Error> {
        let operation = &mut overrides.operation;
        if operation.layers.is_none() && !options.layers.is_empty() {
            operation.layers = Some(options.layers.clone());
        }
        operation.depth = operation.depth.or(options.depth);
        operation.feed = operation.feed.or(options.feed);
        let job = match &options.job {
            Some(path) => Job::read(path, files)?,
            None => Job::default(),
        };
        let job = job.with_overrides(&overrides);
        let dialect = options.setup.dialect.clone().or(job.dialect_name_or_path(files));
        let control = Control::new(&Setup { dialect, ..options.setup.clone() }, files)?.with_plain_tool_changes();
        let template = OutputTemplate::load(options.template.as_deref(), &control, files)?;
        check_output_supports(&job, &control, &template)?;
        Ok(Converter {
            control: control.for_writing(),
            job,
            template,
            has_job_file: options.job.is_some(),
            output_name: "output".into(),
            numbering: Numbering::Keep,
            adtech_order: CutOrder::AsDrawn,
            keeps_geometry: false,
        })
    }

    /// Converts the DXF file with the given name and contents.
    pub fn convert(&self, name: &str, bytes: Vec<u8>, on_stage: StageCallback) -> Result<Conversion, Error> {
        on_stage("reading");
        let mut drawing = Drawing::read(name, bytes, self.job.read_options()?)?;
        let mut diagnostics = Diagnostics::default();
        diagnostics.extend(std::mem::take(&mut drawing.diagnostics));
        if self.template.is_adtech() && self.job.operations.iter().any(has_options_that_adtech_ignores) {
            let message =
                "an Adtech template decides depths, feeds, speeds, ramps and tabs, so those given have no effect";
            diagnostics.push(warning(DiagnosticCode::DoubtfulJob, message).hint("change them in the template"));
        }

        on_stage("planning");
        let order = if self.template.is_adtech() { self.adtech_order } else { CutOrder::Optimised };
        let plan = Plan::new(&mut drawing, &self.job, &self.control.dialect, order, &mut diagnostics);
        let mut assumed = self.assumptions_about_input(&drawing);
        // A large drawing takes much memory, so it is freed before writing and proving.
        drop(drawing);
        let has_errors = diagnostics.has_errors();
        let mut diagnostics = diagnostics.into_vec();
        let plan = match plan {
            Ok(plan) if !has_errors => plan,
            Ok(_) => return Err(self.failure(diagnostics, Error::input(Vec::new()))),
            Err(diagnostic) => return Err(self.failure(diagnostics, diagnostic.into())),
        };

        on_stage("writing");
        let written = match &self.template {
            OutputTemplate::Tera(layout) => self.write_and_prove(&plan, name, layout, on_stage),
            OutputTemplate::Adtech(template) => self.write_with_adtech_template(&plan, name, template, on_stage),
        };
        let (program, report) = match written {
            Ok(written) => written,
            Err(cause) => return Err(self.failure(diagnostics, cause)),
        };
        diagnostics.extend(report.diagnostics);
        if !self.template.is_adtech() {
            assumed.extend(plan.assumed.iter().cloned());
        }
        if self.job.drawing.tolerance.is_none() {
            assumed.push(format!("curves within {DEFAULT_TOLERANCE} mm"));
        }
        Ok(Conversion {
            text: program.into_text(),
            diagnostics,
            summary: report.summary,
            assumed,
            contours: if self.keeps_geometry { plan.contours().cloned().collect() } else { Vec::new() },
            tabs: if self.keeps_geometry { plan.tab_positions() } else { Vec::new() },
            setup: plan.setup_sheet(),
            operation_order: plan.operations_in_order(),
            counts: plan.contour_counts(),
            layers: plan.layers,
            bounds: plan.bounds,
        })
    }

    /// Returns the defaults that were used for the dialect and for the drawing's unit.
    fn assumptions_about_input(&self, drawing: &Drawing) -> Vec<String> {
        let mut assumed = Vec::new();
        if self.control.dialect_is_default {
            assumed.push(format!("the {} dialect", self.control.dialect.name));
        }
        if drawing.unit.is_assumed {
            assumed.push("a drawing in millimetres".to_owned());
        }
        assumed
    }

    /// Puts the earlier diagnostics in front of those of `cause`, and suggests a job file if one might help.
    fn failure(&self, mut diagnostics: Vec<Diagnostic>, cause: Error) -> Error {
        diagnostics.extend(cause.diagnostics);
        let is_uncuttable_contour = |diagnostic: &Diagnostic| {
            let kinds = [DiagnosticCode::OpenContour, DiagnosticCode::ToolTooLarge, DiagnosticCode::Gouge];
            diagnostic.is_error() && kinds.contains(&diagnostic.kind)
        };
        if !self.has_job_file && !self.control.dialect.is_lathe() && diagnostics.iter().any(is_uncuttable_contour) {
            let suggestion = note(DiagnosticCode::BadJob, "a job file can give each layer its own operation and tool");
            diagnostics.push(*suggestion.hint("`ncport inspect DRAWING --write-job FILE` writes one to start from"));
        }
        Error { diagnostics, ..cause }
    }

    /// Writes the plan's steps, proves that the text does the same as they do, and audits it against the drawing.
    fn write_and_prove(
        &self,
        plan: &Plan,
        drawing_name: &str,
        layout: &TeraLayout,
        on_stage: StageCallback,
    ) -> Result<(Program, Report), Error> {
        let units = self.job.units.unwrap_or_default();
        let options = WriteOptions { units, probes: true, ..WriteOptions::default() };
        let tables = self.control.machine.tables.clone();
        let mut printer = Printer::new(&self.control.dialect, layout.clone()).with_numbering(self.numbering);
        printer.map_lines();
        let mut planned_facts = ProgramFacts::default();
        // The program is written for a probe that travels its full distance.
        let steps = plan.steps(1.0).inspect(|step| planned_facts.record(step, units));
        let output = Writer::new(&self.control.dialect, tables, options).write_program(steps, &mut printer);
        fail_on_errors(locate_in_file(output.log.diagnostics.into_vec(), drawing_name))?;

        on_stage("proving");
        let program = Program::from_generated_text(&self.output_name, output.text);
        let (mut report, audit_diagnostics) = audit::check(plan, &self.control, &program, &output.plan_items)?;
        report.diagnostics = fail_on_errors(report.diagnostics)?;
        // The only unknown value in a converted program is where a touch-off stops, and the program makes that Z0.
        report.diagnostics.retain(|diagnostic| diagnostic.kind != DiagnosticCode::UnknownValue);
        let planned_steps = |scenario: Scenario| {
            Box::new(plan.steps(scenario.probe_travel_fraction())) as Box<dyn Iterator<Item = Step>>
        };
        let runner = Runner::new(&self.control, &program);
        let reference = Reference::Steps(&planned_steps, &planned_facts);
        let written = CheckedProgram::new(&runner, &report.facts);
        if let Some(difference) = prove(reference, written, ProofPurpose::Exact, Waivers::default()).difference {
            let hint = "if the template is your own, look at what it writes for this line; nothing was written";
            return Err(Box::new(difference).hint(hint).into());
        }
        report.diagnostics.extend(fail_on_errors(locate_in_file(audit_diagnostics, drawing_name))?);
        Ok((program, report))
    }

    fn write_with_adtech_template(
        &self,
        plan: &Plan,
        drawing_name: &str,
        template: &AdtechTemplate,
        on_stage: StageCallback,
    ) -> Result<(Program, Report), Error> {
        let output = template.write(drawing_name, &plan.adtech_figures()).map_err(all_errors)?;
        on_stage("proving");
        let program = Program::from_generated_text(&self.output_name, output.text);
        let report = adtech_check::check(&program, &output.cuts, &self.control)?;
        Ok((program, report))
    }
}

fn locate_in_file(diagnostics: Vec<Diagnostic>, file_name: &str) -> Vec<Diagnostic> {
    diagnostics.into_iter().map(|diagnostic| *Box::new(diagnostic).in_file(file_name)).collect()
}

/// Refuses a job that the control or the template cannot write.
fn check_output_supports(job: &Job, control: &Control, template: &OutputTemplate) -> Result<(), Box<Diagnostic>> {
    if job.units == Some(Units::Inch) && (template.is_adtech() || !control.dialect.g.has(G::Inch)) {
        return Err(error(DiagnosticCode::BadJob, "this control or template cannot take a program in inches"));
    }
    let is_compensated =
        job.operations.iter().any(|operation| operation.compensation == Some(CompensationMode::Control));
    if template.is_adtech() && (control.dialect.is_lathe() || is_compensated) {
        let message =
            "an Adtech template takes only XY paths, so it cannot be used for a lathe or with cutter compensation";
        return Err(error(DiagnosticCode::BadJob, message));
    }
    Ok(())
}

/// Returns whether an operation asks for anything that a path in X and Y cannot express.
fn has_options_that_adtech_ignores(operation: &OperationOptions) -> bool {
    let OperationOptions { depth, step_down, feed, plunge_feed, speed, ramp, tabs, .. } = operation;
    [depth, step_down, feed, plunge_feed, speed, ramp].iter().any(|value| value.is_some()) || tabs.is_some()
}

/// Writes one line of the summary, with its label in a column of fixed width.
fn write_row(formatter: &mut fmt::Formatter<'_>, label: &str, value: &str) -> fmt::Result {
    writeln!(formatter, "  {label:<13}{value}")
}

impl fmt::Display for Conversion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [width, height] = self.bounds.size().to_array().map(format_number);
        write_row(formatter, "size", &format!("{width} by {height} mm, from {}", self.bounds.min))?;

        let (listed, unlisted) = self.layers.split_at(self.layers.len().min(MAX_LISTED_LAYERS));
        let more = if unlisted.is_empty() { String::new() } else { format!(" and {} more", unlisted.len()) };
        write_row(formatter, "layers", &format!("{}{more}", printable(&listed.join(", "))))?;

        let ContourCounts { closed, open, holes } = self.counts;
        if closed + open + holes > 0 {
            let points = format_count(holes, "point");
            write_row(formatter, "contours", &format!("{closed} closed, {open} open, {points}"))?;
        }
        write!(formatter, "{}", self.summary)?;
        if !self.assumed.is_empty() {
            write_row(formatter, "assumed", &self.assumed.join(", "))?;
        }
        Ok(())
    }
}
