//! The server's side of the Convert tab: it suggests a job for a drawing, and converts the drawing with a job.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::file_store::{FileStore, StoredFile};
use super::json::to_json;
use crate::cam::{self, Job, JobOverrides, Process};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, note};
use crate::drawing::{Drawing, JoinOptions, Outlines};
use crate::files::{MemoryFiles, shell_quote};
use crate::geometry::Point;
use crate::interp::Program;
use crate::jobs::{Conversion, ConvertOptions, Converter, Simulator};
use crate::machine::Setup;
use crate::preview::{Picture, Scene, SceneMoves};
use crate::stock::SimulationSetup;
use crate::verify::format_duration;

/// How far the lines that show the drawing may deviate from its arcs, in millimetres.
const CHORD_ERROR: f64 = 0.02;
/// The greatest number of open ends, and of closed gaps, that are marked on one layer.
const MAX_MARKERS: usize = 2000;
const MICRONS_PER_MM: f64 = 1000.0;

/// A request for a job to start from.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct StarterRequest {
    drawing: StoredFile,
    #[cfg_attr(test, ts(type = "string"))]
    process: Process,
}

/// The answer to a [`StarterRequest`].
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct StarterResponse {
    /// The text of the job file.
    job: String,
}

/// A request to convert a drawing.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ConvertRequest {
    drawing: StoredFile,
    #[cfg_attr(test, ts(type = "string | Record<string, unknown>"))]
    job: JobSource,
    dialect: String,
    template: Option<StoredFile>,
    wanted: WantedOutput,
}

/// A job as the page sends it. It stays text, which keeps its comments, until the user changes it in the form.
#[derive(Deserialize)]
#[serde(untagged)]
enum JobSource {
    Text(String),
    Tables(toml::Table),
}

/// What the page wants, besides the program.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
enum WantedOutput {
    /// A picture of the tool path.
    Path,
    /// A picture of the simulated part.
    Part,
    SetupSheet,
}

/// The answer to a [`ConvertRequest`]. If the job is refused, the fields of `result` are empty.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ConvertResponse<'a> {
    /// The job's tables for the form to edit, or `None` if the text is not a job at all.
    #[cfg_attr(test, ts(type = "Record<string, unknown> | null"))]
    job: Option<toml::Table>,
    job_file: StoredFile,
    job_text: String,
    layers: Vec<DrawnLayer>,
    messages: Vec<PositionedDiagnostic>,
    #[serde(flatten)]
    result: ConvertedProgram<'a>,
}

/// The part of a [`ConvertResponse`] that describes the program.
#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct ConvertedProgram<'a> {
    program: Option<StoredFile>,
    setup_sheet: Option<StoredFile>,
    picture: Option<Picture<'a>>,
    /// The tools in the order in which the program uses them.
    tools: Vec<String>,
    /// The default values that were used because the job did not give them.
    assumed: Vec<String>,
    /// The estimated run time.
    time: String,
    summary: String,
    /// The command line that repeats the conversion.
    command: String,
}

/// One layer of the drawing. Points are X, Y and Z in microns, one after another, as in a [`Picture`].
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct DrawnLayer {
    name: String,
    #[serde(rename = "closed")]
    closed_count: usize,
    #[serde(rename = "open")]
    open_count: usize,
    #[serde(rename = "points")]
    point_count: usize,
    /// A polyline for each contour, and one of zero length for each drawn point.
    lines: Vec<Vec<i64>>,
    /// The ends of the open contours.
    ends: Vec<i64>,
    /// The positions of the small gaps that were closed when the entities were joined into contours.
    gaps: Vec<i64>,
}

/// A diagnostic with the point of the picture that it is about.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct PositionedDiagnostic {
    #[serde(flatten)]
    diagnostic: Diagnostic,
    #[serde(rename = "at")]
    position: Option<[i64; 3]>,
}

/// Suggests a job for a drawing.
pub fn starter(files: &FileStore, request: &StarterRequest) -> Result<StarterResponse, Error> {
    let settings = Job::default();
    let bytes = files.get(request.drawing.id)?.to_vec();
    let drawing = Drawing::read(&request.drawing.name, bytes, settings.read_options()?)?;
    Ok(StarterResponse { job: cam::starter_job(&drawing, &settings, &cam::DEFAULT_LAYER_WORDS, request.process, None) })
}

/// Converts a drawing, and returns a [`ConvertResponse`] as JSON.
///
/// The response to a job that is refused still has the drawing, so that the messages have something to point at.
pub fn convert(files: &FileStore, request: &ConvertRequest) -> Result<String, Error> {
    let job_text = request.job_text()?;
    let drawing_name = &request.drawing.name;
    let bytes = files.get(request.drawing.id)?;
    // If the job cannot be parsed, the converter reports that, and the drawing is shown with the default settings.
    let job = Job::parse(&request.job_file_name(), &job_text).unwrap_or_default();
    let converter = request.converter(files, &job_text, &job);
    let is_lathe = converter.as_ref().is_ok_and(|converter| converter.control.dialect.is_lathe());
    let plane = if is_lathe { PicturePlane::Lathe } else { PicturePlane::Mill };

    // The drawing is read a second time for the picture, while the conversion runs.
    let (view, converted) = std::thread::scope(|scope| {
        let view = scope.spawn(|| DrawingView::new(drawing_name, bytes.to_vec(), &job, plane));
        let converted = converter.and_then(|converter| {
            let conversion = converter.convert(drawing_name, bytes.to_vec(), &|_| {})?;
            Ok((converter, conversion))
        });
        (view.join().ok().flatten(), converted)
    });
    let (drawing, layers) = match view {
        Some(view) => (Some(view.drawing), view.layers),
        None => (None, Vec::new()),
    };
    let job_file = files.add(request.job_file_name(), job_text.clone());
    let respond = |diagnostics: Vec<Diagnostic>, result: ConvertedProgram| {
        let messages =
            diagnostics.into_iter().map(|diagnostic| position_diagnostic(diagnostic, drawing.as_ref(), plane));
        let messages = messages.collect();
        to_json(&ConvertResponse { job: job_tables(&job_text), job_file, job_text, layers, messages, result })
    };

    let (converter, conversion) = match converted {
        Ok(converted) => converted,
        Err(cause) => return Ok(respond(cause.diagnostics, ConvertedProgram::default())),
    };
    let program = Program::new(&converter.output_name, conversion.text.clone());
    let mut diagnostics = conversion.diagnostics.clone();
    let mut simulated_part = None;
    if request.wanted == WantedOutput::Part {
        match simulate_part(&converter, &job, &program) {
            Ok(scene) => simulated_part = Some(scene),
            Err(cause) => diagnostics.extend(cause.diagnostics),
        }
    }
    let scene = match simulated_part {
        Some(scene) => scene,
        None => conversion.scene(&converter.control, &program)?,
    };
    Ok(respond(diagnostics, request.describe_program(files, &converter, &conversion, &scene)?))
}

impl ConvertRequest {
    /// Returns the drawing's name with another extension.
    fn file_name(&self, extension: &str) -> String {
        format!("{}.{extension}", Path::new(&self.drawing.name).file_stem().unwrap_or_default().to_string_lossy())
    }

    fn job_file_name(&self) -> String {
        self.file_name("job.toml")
    }

    fn job_text(&self) -> Result<String, Box<Diagnostic>> {
        match &self.job {
            JobSource::Text(text) => Ok(text.clone()),
            JobSource::Tables(tables) => {
                toml::to_string(tables).map_err(|cause| error(DiagnosticCode::Settings, cause.to_string()))
            }
        }
    }

    /// Returns the `ncport convert` command that writes the same program from the saved files.
    fn command_line(&self, output_name: &str) -> String {
        let job_name = self.job_file_name();
        let mut words = vec!["ncport", "convert", &self.drawing.name, "--job", &job_name, "--to", &self.dialect];
        if let Some(template) = &self.template {
            words.extend(["--template", &template.name]);
        }
        words.extend(["-o", output_name]);
        words.into_iter().map(shell_quote).collect::<Vec<_>>().join(" ")
    }

    /// Creates the converter for `job_text`, of which `job` is the parsed form.
    fn converter(&self, files: &FileStore, job_text: &str, job: &Job) -> Result<Converter, Error> {
        let job_path = PathBuf::from(self.job_file_name());
        let MemoryFiles(mut inputs) = files.in_memory_files(&self.template)?;
        inputs.push((job_path.clone(), job_text.into()));
        let options = ConvertOptions {
            setup: Setup::dialect(&self.dialect),
            job: Some(job_path),
            template: self.template.as_ref().map(|file| PathBuf::from(&file.name)),
            ..ConvertOptions::default()
        };
        let mut converter = Converter::new(&options, JobOverrides::default(), &MemoryFiles(inputs))?;
        // On the command line, a job with no operation cuts every layer. The page lists those layers as "Not cut", so
        // here such a job is refused.
        if job.operations.is_empty() {
            let diagnostic = error(DiagnosticCode::BadJob, "no layer is cut");
            return Err(diagnostic.hint("choose a layer, and add an operation").into());
        }
        converter.output_name = self.file_name(&converter.control.dialect.output.extension);
        converter.keeps_geometry = self.wanted == WantedOutput::SetupSheet;
        Ok(converter)
    }

    /// Stores the program, and its setup sheet if that is wanted, for the page to download.
    fn describe_program<'a>(
        &self,
        files: &FileStore,
        converter: &Converter,
        conversion: &Conversion,
        scene: &'a Scene,
    ) -> Result<ConvertedProgram<'a>, Error> {
        let mut setup_sheet = None;
        if self.wanted == WantedOutput::SetupSheet {
            let page = conversion.setup_sheet(&converter.control, scene)?;
            setup_sheet = Some(files.add(self.file_name("setup.html"), page));
        }
        Ok(ConvertedProgram {
            program: Some(files.add(&converter.output_name, conversion.text.clone())),
            setup_sheet,
            picture: Some(Picture::new(scene)),
            tools: conversion.tool_names(),
            assumed: conversion.assumed.clone(),
            time: format_duration(conversion.summary.seconds.round()),
            summary: conversion.to_string(),
            command: self.command_line(&converter.output_name),
        })
    }
}

/// Returns the tables of a job's text, unless it is not TOML or is another kind of file, such as a machine file.
fn job_tables(job_text: &str) -> Option<toml::Table> {
    let tables: toml::Table = job_text.parse().ok()?;
    if tables.keys().all(|key| Job::is_top_level_key(key)) { Some(tables) } else { None }
}

/// How the plane of the drawing lies in the picture.
#[derive(Clone, Copy)]
enum PicturePlane {
    Mill,
    /// The drawing's X is the machine's Z, and its Y is the machine's X.
    Lathe,
}

impl PicturePlane {
    fn to_microns(self, point: Point) -> [i64; 3] {
        let millimetres = match self {
            PicturePlane::Mill => [point.x, point.y, 0.0],
            PicturePlane::Lathe => [point.y, 0.0, point.x],
        };
        millimetres.map(|value| (value * MICRONS_PER_MM).round() as i64)
    }

    /// Returns the coordinates of the points, one after another.
    fn to_flat_microns(self, points: impl IntoIterator<Item = Point>) -> Vec<i64> {
        points.into_iter().flat_map(|point| self.to_microns(point)).collect()
    }
}

/// The drawing after the job has cropped and positioned it, with the polylines that display each layer.
struct DrawingView {
    drawing: Drawing,
    layers: Vec<DrawnLayer>,
}

impl DrawingView {
    /// Returns `None` if the drawing cannot be read. The conversion reports the reason.
    fn new(name: &str, bytes: Vec<u8>, job: &Job, plane: PicturePlane) -> Option<DrawingView> {
        let mut drawing = Drawing::read(name, bytes, job.read_options().ok()?).ok()?;
        // If a step of the positioning fails, the drawing is shown with only the earlier steps applied.
        _ = job.position_drawing(&mut drawing);
        let mut items_by_layer = vec![Vec::new(); drawing.layers.len()];
        for item in &drawing.items {
            items_by_layer[item.layer].push(item);
        }
        let joining = JoinOptions { max_gap: Some(job.max_gap()), refit_tolerance: None };
        let mut layers = Vec::new();
        for (layer, items) in drawing.layers.iter().zip(items_by_layer) {
            if !items.is_empty() {
                layers.push(DrawnLayer::new(&layer.name, &Outlines::new(items.into_iter(), joining), plane));
            }
        }
        Some(DrawingView { drawing, layers })
    }
}

impl DrawnLayer {
    fn new(name: &str, outlines: &Outlines, plane: PicturePlane) -> DrawnLayer {
        let mut lines = Vec::new();
        let mut open_ends = Vec::new();
        for piece in &outlines.contours {
            lines.push(plane.to_flat_microns(piece.contour.flattened(CHORD_ERROR)));
            if !piece.contour.is_closed() {
                open_ends.extend([piece.contour.start(), piece.contour.end()]);
            }
        }
        for &(point, _) in &outlines.points {
            lines.push(plane.to_flat_microns([point, point]));
        }
        let open_count = open_ends.len() / 2;
        DrawnLayer {
            name: name.to_owned(),
            closed_count: outlines.contours.len() - open_count,
            open_count,
            point_count: outlines.points.len(),
            lines,
            ends: plane.to_flat_microns(open_ends.into_iter().take(MAX_MARKERS)),
            gaps: plane.to_flat_microns(outlines.closed_gaps.iter().map(|gap| gap.start).take(MAX_MARKERS)),
        }
    }
}

/// Gives a diagnostic the position of the entity that it is about, if it is located at one.
fn position_diagnostic(diagnostic: Diagnostic, drawing: Option<&Drawing>, plane: PicturePlane) -> PositionedDiagnostic {
    let mut position = None;
    if let Some(drawing) = drawing
        && diagnostic.file.as_ref() == Some(&drawing.name)
        && let Some(item) = drawing.items.iter().find(|item| Some(item.line) == diagnostic.line)
    {
        position = Some(plane.to_microns(item.start()));
    }
    PositionedDiagnostic { diagnostic, position }
}

/// Simulates the program cutting the job's stock. An error says why the part cannot be shown.
fn simulate_part<'a>(converter: &Converter, job: &Job, program: &'a Program) -> Result<Scene<'a>, Error> {
    let stock = job.stock_dimensions();
    if !stock.is_given() {
        let message = "the part is shown only for a cutter, in stock of a known size";
        return Err(note(DiagnosticCode::NotSimulated, message).into());
    }
    let mut simulator = Simulator::new(
        &converter.control,
        SimulationSetup { stock, tools: job.tooling(), ..SimulationSetup::default() },
    );
    simulator.records_snapshots = true;
    let mut moves = SceneMoves::default();
    let simulation =
        simulator.simulate(program, &mut |sweep| moves.add(sweep.machine_move, sweep.location, sweep.tool))?;
    if simulation.snapshots.is_none() {
        return Err(Error::input(simulation.report.diagnostics));
    }
    let scene = Scene::from_moves(program, simulation.report, moves, &converter.control)?;
    Ok(Scene { stock_snapshots: simulation.snapshots, ..scene })
}
