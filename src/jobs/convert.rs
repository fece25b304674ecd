//! A drawing to a proven program.

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};

use super::audit;
use super::common::{fail_on_errors, read_template};
use crate::cam::{Job, Offsetting, Operation, Overrides, Plan, SetupFacts};
use crate::diagnostic::{
    Diagnostic, DiagnosticCode, Diagnostics, Error, error, format_count, format_number, note, printable, warning,
};
use crate::dialect::G;
use crate::drawing::Drawing;
use crate::files::{DiskFiles, Files, MAX_SETTINGS_BYTES, add_excerpts};
use crate::geometry::{Bounds, Contour, Point, Segment};
use crate::interp::Program;
use crate::machine::{Control, Scenario, Setup};
use crate::post::{AdtechListing, AdtechTemplate, Numbering, TeraLayout, WriteOptions, Writer};
use crate::toolpath::{Axes, ControlFeature, Event, Plane, Step, Units};
use crate::verify::{CheckedProgram, ProgramFacts, ProofPurpose, Reference, Report, Runner, Summary, Waivers, prove};

/// How to convert a drawing. A job file holds everything that has no field here.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The control to write for.
    pub setup: Setup,
    /// A job file.
    pub job: Option<PathBuf>,
    /// An Adtech `.GT` template, or a `.tera` template.
    pub template: Option<PathBuf>,
    /// The layers to cut, by name or glob. With none, the job's or the usual ones.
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
    /// What the program does, from the run of its text.
    pub summary: Summary,
    /// The values that nobody gave.
    pub assumed: Vec<String>,
    /// The drawing as it was placed, when it was asked for.
    pub(super) contours: Vec<Contour>,
    pub(super) tabs: Vec<Point>,
    pub(super) facts: SetupFacts,
    pub(super) tool_order: Vec<usize>,
    layers: Vec<String>,
    bounds: Bounds,
    counts: [usize; 3],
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
    Converter::new(options, Overrides::default(), &DiskFiles)?.convert(name, drawing.into(), &|_| {})
}

/// An Adtech template's coordinates have three decimals, and an arc's ends and centre are each rounded.
const TEMPLATE_ROUNDING: f64 = 0.004;

enum Post {
    Tera(Box<TeraLayout>),
    Adtech(AdtechTemplate),
}

pub struct Converter {
    pub control: Control,
    job: Job,
    post: Post,
    /// It has no job file.
    is_plain: bool,
    /// What messages call the program.
    pub output_name: String,
    pub numbering: Numbering,
    /// An Adtech template gets the short route, and not the drawing's order.
    pub reorder: bool,
    pub keep_contours: bool,
}

fn all_errors(faults: Vec<Box<Diagnostic>>) -> Error {
    Error::input(faults.into_iter().map(|fault| *fault).collect())
}

impl Converter {
    pub fn new(options: &ConvertOptions, mut flags: Overrides, files: &dyn Files) -> Result<Converter, Error> {
        let operation = &mut flags.operation;
        operation.layers = operation.layers.take().or(Some(options.layers.clone()).filter(|layers| !layers.is_empty()));
        (operation.depth, operation.feed) = (operation.depth.or(options.depth), operation.feed.or(options.feed));
        let job =
            options.job.as_deref().map(|path| Job::read(path, files)).transpose()?.unwrap_or_default().with(&flags);
        let control = Control::new(
            &Setup { dialect: options.setup.dialect.clone().or(job.dialect(files)), ..options.setup.clone() },
            files,
        )?
        .with_plain_tool_changes();
        let is_tera = |path: &Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("tera"));
        let post = match options.template.as_deref() {
            Some(path) if !is_tera(path) => Post::Adtech(
                AdtechTemplate::parse(&path.display().to_string(), files.read(path, MAX_SETTINGS_BYTES)?)
                    .map_err(all_errors)?,
            ),
            own => Post::Tera(Box::new(TeraLayout::new(
                &control.dialect,
                own.map(|path| read_template(path, files)).transpose()?,
            )?)),
        };
        if job.units == Some(Units::Inch) && (!control.dialect.g.has(G::Inch) || matches!(post, Post::Adtech(_))) {
            return Err(
                error(DiagnosticCode::BadJob, "this control or template cannot take a program in inches").into()
            );
        }
        let by_control = job.operations.iter().any(|operation| operation.compensation == Some(Offsetting::Control));
        if matches!(post, Post::Adtech(_)) && (control.dialect.is_lathe() || by_control) {
            return Err(error(
                DiagnosticCode::BadJob,
                "an Adtech template takes only XY paths, so it can neither turn nor compensate",
            )
            .into());
        }
        let control = control.for_writing();
        Ok(Converter {
            control,
            job,
            post,
            is_plain: options.job.is_none(),
            output_name: "output".into(),
            numbering: Numbering::Keep,
            reorder: false,
            keep_contours: false,
        })
    }

    /// `progress` is told of each of the four stages as it begins.
    pub fn convert(&self, name: &str, bytes: Vec<u8>, progress: &dyn Fn(&'static str)) -> Result<Conversion, Error> {
        progress("reading");
        let mut drawing = Drawing::read(name, bytes, self.job.read_options()?)?;
        let mut messages = Diagnostics::default();
        messages.extend(std::mem::take(&mut drawing.diagnostics));
        if matches!(self.post, Post::Adtech(_)) && self.job.operations.iter().any(Operation::goes_beyond_the_path) {
            let fact =
                "an Adtech template decides depths, feeds, speeds, ramps and tabs, so those given have no effect";
            messages.push(warning(DiagnosticCode::DoubtfulJob, fact).hint("change them in the template"));
        }
        progress("planning");
        let as_drawn = matches!(self.post, Post::Adtech(_)) && !self.reorder;
        let plan = Plan::new(&mut drawing, &self.job, &self.control.dialect, as_drawn, &mut messages);
        let units_assumed = drawing.unit.is_assumed;
        drop(drawing);
        let made = plan.map_err(Error::from).and_then(|plan| {
            if messages.has_errors() {
                return Err(Error::input(Vec::new()));
            }
            progress("writing");
            let (program, report) = match &self.post {
                Post::Tera(layout) => self.write_steps(&plan, name, layout, progress)?,
                Post::Adtech(template) => {
                    self.fill(template.write(name, &plan.figures()).map_err(all_errors)?, progress)?
                }
            };
            Ok((plan, program, report))
        });
        let mut diagnostics = messages.into_vec();
        let (plan, program, report) = made.map_err(|cause| {
            let mut diagnostics = [diagnostics.clone(), cause.diagnostics].concat();
            let is_unfit = |found: &Diagnostic| {
                found.is_error()
                    && matches!(
                        found.kind,
                        DiagnosticCode::OpenContour | DiagnosticCode::ToolTooLarge | DiagnosticCode::Gouge
                    )
            };
            if self.is_plain && !self.control.dialect.is_lathe() && diagnostics.iter().any(is_unfit) {
                let fact = "a job file can give each layer its own operation and tool";
                diagnostics.push(
                    *note(DiagnosticCode::BadJob, fact)
                        .hint("`ncport inspect DRAWING --write-job FILE` writes one to start from"),
                );
            }
            Error { diagnostics, ..cause }
        })?;
        diagnostics.extend(report.diagnostics);
        let mut assumed = Vec::new();
        assumed.extend(self.control.dialect_is_default.then(|| format!("the {} dialect", self.control.dialect.name)));
        assumed.extend(units_assumed.then(|| "a drawing in millimetres".to_owned()));
        assumed.extend(plan.assumed.iter().filter(|_| matches!(self.post, Post::Tera(_))).cloned());
        assumed.extend(
            self.job
                .drawing
                .tolerance
                .is_none()
                .then(|| format!("curves within {} mm", crate::drawing::DEFAULT_TOLERANCE)),
        );
        let contours = if self.keep_contours { plan.contours().cloned().collect() } else { Vec::new() };
        Ok(Conversion {
            text: program.into_text(),
            diagnostics,
            summary: report.summary,
            assumed,
            contours,
            tabs: if self.keep_contours { plan.tabs() } else { Vec::new() },
            facts: plan.setup_facts(),
            tool_order: plan.operations_in_order(),
            counts: plan.counts(),
            layers: plan.layers,
            bounds: plan.bounds,
        })
    }

    fn write_steps(
        &self,
        plan: &Plan,
        drawing: &str,
        layout: &TeraLayout,
        progress: &dyn Fn(&'static str),
    ) -> Result<(Program, Report), Error> {
        let units = self.job.units.unwrap_or_default();
        let options = WriteOptions {
            units,
            numbering: self.numbering,
            expand_cycles: false,
            expand_taps: false,
            expand_compensation: None,
            same_control: false,
            rotary: Axes::NONE,
            maps_lines: true,
            probes: true,
        };
        let (mut writer, mut planned) = (
            Writer::new(&self.control.dialect, self.control.machine.tables.clone(), layout.clone(), options),
            ProgramFacts::default(),
        );
        for step in plan.steps(1.0) {
            planned.record(&step, units);
            writer.push(step);
        }
        let output = writer.finish();
        fail_on_errors(output.faults.into_vec().into_iter().map(|fault| *Box::new(fault).in_file(drawing)).collect())?;
        progress("proving");
        let program = Program::from_generated_text(&self.output_name, output.text);
        let runner = Runner::new(&self.control, &program);
        let (mut report, found) = audit::check(plan, &self.control, &program, &output.plan_items)?;
        report.diagnostics = fail_on_errors(report.diagnostics)?;
        // Only a touch-off has a value that is not known, and it makes that Z0.
        report.diagnostics.retain(|found| found.kind != DiagnosticCode::UnknownValue);
        let steps = |scenario: Scenario| {
            Box::new(plan.steps(scenario.probe_travel_fraction())) as Box<dyn Iterator<Item = Step>>
        };
        let written = CheckedProgram::new(&runner, &report.facts);
        if let Some(difference) =
            prove(Reference::Steps(&steps, &planned), written, ProofPurpose::Exact, Waivers::default()).difference
        {
            let hint = "if the template is your own, look at what it writes for this line; nothing was written";
            return Err(Box::new(difference).hint(hint).into());
        }
        report
            .diagnostics
            .extend(fail_on_errors(found.into_iter().map(|fault| *Box::new(fault).in_file(drawing)).collect())?);
        Ok((program, report))
    }

    /// Runs a filled Adtech template. It decides the Z moves and what a point means, so only its XY cuts are compared.
    fn fill(&self, listing: AdtechListing, progress: &dyn Fn(&'static str)) -> Result<(Program, Report), Error> {
        progress("proving");
        let (cuts, program) = (listing.cuts, Program::from_generated_text(&self.output_name, listing.text));
        let mut found: Vec<Option<bool>> = vec![None; cuts.len()];
        let mut report = Runner::new(&self.control, &program).check_with_motions(
            BTreeSet::from([ControlFeature::Compensation]),
            |motion| {
                let index = cuts.partition_point(|(lines, _)| lines.end <= motion.location.line);
                let (Event::Move(stroke), Some((_, drawn))) =
                    (&motion.event, cuts.get(index).filter(|(lines, _)| lines.contains(&motion.location.line)))
                else {
                    return;
                };
                let origin =
                    Plane::Xy.point(&[motion.state.work_origin[0], motion.state.work_origin[1], 0.0, 0.0, 0.0, 0.0]);
                let at = |t: f64| Plane::Xy.point(&stroke.point_at(t)) - origin;
                let follows = |drawn: &Segment| {
                    [0.0, 0.3, 0.5, 1.0].iter().all(|&t| at(t).distance(drawn.point_at(t)) < TEMPLATE_ROUNDING)
                };
                if stroke.is_cutting() && (at(0.0) != at(1.0) || stroke.arc().is_some()) {
                    found[index] = Some(found[index] != Some(false) && drawn.as_ref().is_some_and(follows));
                }
            },
        );
        let mut messages = Diagnostics::default();
        for ((lines, _), _) in cuts.iter().zip(found).filter(|((_, drawn), found)| !found.unwrap_or(drawn.is_none())) {
            let hint = "check the template's <LINE>, <ARCW>, <ARCI> and <CUTTERBACK> blocks";
            messages.push(
                warning(DiagnosticCode::Differs, "the template's cut here is not the drawing's path")
                    .on_line(lines.start)
                    .in_file(&program.name)
                    .hint(hint),
            );
        }
        let mut differences = messages.into_vec();
        add_excerpts(&program.text, &mut differences);
        report.diagnostics = fail_on_errors([report.diagnostics, differences].concat())?;
        Ok((program, report))
    }
}

impl fmt::Display for Conversion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, [closed, open, holes]) = (self.bounds.size(), self.counts);
        writeln!(
            f,
            "  {:<13}{} by {} mm, from {}",
            "size",
            format_number(size.x),
            format_number(size.y),
            self.bounds.min
        )?;
        let more = if self.layers.len() > 12 { format!(" and {} more", self.layers.len() - 12) } else { String::new() };
        writeln!(f, "  {:<13}{}{more}", "layers", printable(&self.layers[..self.layers.len().min(12)].join(", ")))?;
        if closed + open + holes > 0 {
            writeln!(f, "  {:<13}{closed} closed, {open} open, {}", "contours", format_count(holes, "point"))?;
        }
        write!(f, "{}", self.summary)?;
        if self.assumed.is_empty() { Ok(()) } else { writeln!(f, "  {:<13}{}", "assumed", self.assumed.join(", ")) }
    }
}
