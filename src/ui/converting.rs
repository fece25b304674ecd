//! The Convert tab: a starter job, and a conversion with all that is shown of it.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::file_store::{FileStore, StoredFile};
use crate::cam::{self, Job, Overrides, Process};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, note};
use crate::drawing::{Drawing, JoinOptions, Outlines};
use crate::files::{MemoryFiles, shell_quote};
use crate::geometry::Point;
use crate::interp::Program;
use crate::jobs::{ConvertOptions, Converter, Simulator};
use crate::machine::Setup;
use crate::preview::{Picture, Scene, SceneMoves};
use crate::stock::Rig;
use crate::verify::format_duration;

const CHORD_ERROR: f64 = 0.02;
const MOST_RINGS: usize = 2000;

#[derive(Deserialize)]
pub struct Start {
    drawing: StoredFile,
    process: Process,
}

/// A job comes as its text, or as the tables that the form has changed.
#[derive(Deserialize)]
#[serde(untagged)]
enum Given {
    Text(String),
    Tables(toml::Table),
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Wanted {
    Path,
    Part,
    SetupSheet,
}

#[derive(Deserialize)]
pub struct Request {
    drawing: StoredFile,
    job: Given,
    dialect: String,
    template: Option<StoredFile>,
    wanted: Wanted,
}

/// Points are microns in the picture's space, as in `preview/web/types.js`.
#[derive(Serialize)]
struct Layer {
    name: String,
    closed: usize,
    open: usize,
    points: usize,
    lines: Vec<Vec<i64>>,
    /// Loose ends, and the gaps that were closed.
    ends: Vec<i64>,
    gaps: Vec<i64>,
}

#[derive(Serialize)]
struct Message<'a> {
    #[serde(flatten)]
    said: &'a Diagnostic,
    at: Option<[i64; 3]>,
}

#[derive(Default, Serialize)]
struct Answer<'a> {
    job: Option<toml::Table>,
    job_file: Option<StoredFile>,
    job_text: &'a str,
    layers: Vec<Layer>,
    messages: Vec<Message<'a>>,
    program: Option<StoredFile>,
    setup_sheet: Option<StoredFile>,
    picture: Option<Picture<'a>>,
    tools: Vec<String>,
    assumed: &'a [String],
    time: String,
    summary: String,
    command: String,
}

pub fn starter(shelf: &FileStore, Start { drawing, process }: &Start) -> Result<Value, Error> {
    let job = Job::default();
    let drawing = Drawing::read(&drawing.name, shelf.get(drawing.id)?.to_vec(), job.read_options()?)?;
    Ok(json!({"job": cam::starter_job(&drawing, &job, &cam::DEFAULT_LAYER_WORDS, *process, None)}))
}

fn microns(at: Point, lathe: bool) -> [i64; 3] {
    if lathe { [at.y, 0.0, at.x] } else { [at.x, at.y, 0.0] }.map(|value| (value * 1000.0).round() as i64)
}

fn layers(drawing: &Drawing, job: &Job, lathe: bool) -> Vec<Layer> {
    let mut items = vec![Vec::new(); drawing.layers.len()];
    for item in &drawing.items {
        items[item.layer].push(item);
    }
    let flat = |points: &mut dyn Iterator<Item = Point>| points.flat_map(|at| microns(at, lathe)).collect::<Vec<i64>>();
    let mut layers = Vec::new();
    for (layer, items) in drawing.layers.iter().zip(items).filter(|(_, items)| !items.is_empty()) {
        let outlines =
            Outlines::new(items.into_iter(), JoinOptions { max_gap: Some(job.max_gap()), refit_tolerance: None });
        let contours = || outlines.contours.iter().map(|piece| &piece.contour);
        let open = || contours().filter(|contour| !contour.is_closed());
        let dots = outlines.points.iter().map(|(at, _)| flat(&mut [*at; 2].into_iter()));
        layers.push(Layer {
            name: layer.name.clone(),
            closed: contours().count() - open().count(),
            open: open().count(),
            points: outlines.points.len(),
            lines: contours().map(|contour| flat(&mut contour.flattened(CHORD_ERROR))).chain(dots).collect(),
            ends: flat(&mut open().flat_map(|contour| [contour.start(), contour.end()]).take(MOST_RINGS)),
            gaps: flat(&mut outlines.closed_gaps.iter().map(|gap| gap.start).take(MOST_RINGS)),
        });
    }
    layers
}

fn placed<'a>(said: &'a Diagnostic, drawing: Option<&Drawing>, lathe: bool) -> Message<'a> {
    let own = drawing.filter(|drawing| said.file.as_ref() == Some(&drawing.name));
    let item = own.and_then(|drawing| drawing.items.iter().find(|item| Some(item.line) == said.line));
    Message { said, at: item.map(|item| microns(item.start(), lathe)) }
}

impl Request {
    fn name(&self, ending: &str) -> String {
        format!("{}.{ending}", Path::new(&self.drawing.name).file_stem().unwrap_or_default().to_string_lossy())
    }

    fn command(&self, output: &str) -> String {
        let (job, template) = (self.name("job.toml"), self.template.iter().flat_map(|file| ["--template", &file.name]));
        let words = ["ncport", "convert", &self.drawing.name, "--job", &job, "--to", &self.dialect].into_iter();
        words.chain(template).chain(["-o", output]).map(shell_quote).collect::<Vec<_>>().join(" ")
    }

    fn converter(&self, shelf: &FileStore, job: &str) -> Result<Converter, Error> {
        let (MemoryFiles(mut files), path) =
            (shelf.in_memory_files(&self.template)?, PathBuf::from(self.name("job.toml")));
        files.push((path.clone(), job.into()));
        let template = self.template.as_ref().map(|file| PathBuf::from(&file.name));
        let options = ConvertOptions {
            setup: Setup::dialect(&self.dialect),
            job: Some(path),
            template,
            ..ConvertOptions::default()
        };
        let mut converter = Converter::new(&options, Overrides::default(), &MemoryFiles(files))?;
        converter.output_name = self.name(&converter.control.dialect.output.extension);
        converter.keep_contours = self.wanted == Wanted::SetupSheet;
        Ok(converter)
    }
}

/// A job that is refused still gives its drawing, so that the messages have something to point at.
pub fn convert(shelf: &FileStore, request: &Request) -> Result<String, Error> {
    let job_text = match &request.job {
        Given::Text(text) => text.clone(),
        Given::Tables(tables) => {
            toml::to_string(tables).map_err(|cause| error(DiagnosticCode::Settings, cause.to_string()))?
        }
    };
    let (name, bytes) = (&request.drawing.name, shelf.get(request.drawing.id)?);
    let job = Job::parse(&request.name("job.toml"), &job_text).unwrap_or_default();
    // The command line would cut every layer, and a page that shows none as cut must not.
    let converter = request.converter(shelf, &job_text).and_then(|converter| match job.operations.is_empty() {
        true => {
            Err(error(DiagnosticCode::BadJob, "no layer is cut").hint("choose a layer, and add an operation").into())
        }
        false => Ok(converter),
    });
    let lathe = converter.as_ref().is_ok_and(|converter| converter.control.dialect.is_lathe());
    let show = || {
        let mut drawing = Drawing::read(name, bytes.to_vec(), job.read_options().ok()?).ok()?;
        _ = job.position_drawing(&mut drawing);
        Some((layers(&drawing, &job, lathe), drawing))
    };
    let (shown, made) = std::thread::scope(|scope| {
        let shown = scope.spawn(show);
        let made = converter.and_then(|converter| Ok((converter.convert(name, bytes.to_vec(), &|_| {})?, converter)));
        (shown.join().ok().flatten(), made)
    });
    let (layers, drawing) = shown.unzip();
    let mut answer = Answer {
        job: job_text
            .parse()
            .ok()
            .filter(|tables: &toml::Table| tables.keys().all(|key| Job::KEYS.contains(&key.as_str()))),
        job_file: Some(shelf.add(request.name("job.toml"), job_text.clone())),
        job_text: &job_text,
        layers: layers.unwrap_or_default(),
        ..Answer::default()
    };
    let json = |answer: &Answer| serde_json::to_string(answer).unwrap_or_default();
    let (conversion, converter) = match &made {
        Ok(made) => made,
        Err(cause) => {
            answer.messages = cause.diagnostics.iter().map(|said| placed(said, drawing.as_ref(), lathe)).collect();
            return Ok(json(&answer));
        }
    };
    let (control, program) = (&converter.control, Program::new(&converter.output_name, conversion.text.clone()));
    let part = (request.wanted == Wanted::Part).then(|| cut_part(converter, &job, &program));
    let (part, unmodelled) = match part {
        Some(Err(cause)) => (None, cause.diagnostics),
        part => (part.and_then(Result::ok), Vec::new()),
    };
    let scene = part.map_or_else(|| conversion.scene(control, &program), Ok)?;
    if request.wanted == Wanted::SetupSheet {
        answer.setup_sheet = Some(shelf.add(request.name("setup.html"), conversion.setup_sheet(control, &scene)?));
    }
    let said = conversion.diagnostics.iter().chain(&unmodelled);
    answer.messages = said.map(|said| placed(said, drawing.as_ref(), lathe)).collect();
    answer.program = Some(shelf.add(&converter.output_name, conversion.text.clone()));
    answer.picture = Some(Picture::new(&scene));
    answer.time = format_duration(conversion.summary.seconds.round());
    answer.tools = conversion.tool_names();
    answer.assumed = &conversion.assumed;
    answer.summary = conversion.to_string();
    answer.command = request.command(&converter.output_name);
    Ok(json(&answer))
}

fn cut_part<'a>(converter: &Converter, job: &Job, program: &'a Program) -> Result<Scene<'a>, Error> {
    if !job.blank().is_given() {
        return Err(note(
            DiagnosticCode::NotSimulated,
            "the part is shown only for a cutter, in stock of a known size",
        )
        .into());
    }
    let mut simulator =
        Simulator::new(&converter.control, Rig { stock: job.blank(), tools: job.tooling(), ..Rig::default() });
    simulator.records_snapshots = true;
    let mut marks = SceneMoves::default();
    let simulation = simulator.simulate(program, &mut |sweep| marks.add(sweep.stroke, sweep.place, sweep.tool))?;
    if simulation.snapshots.is_none() {
        return Err(Error::input(simulation.report.diagnostics));
    }
    let scene = Scene::from_moves(program, simulation.report, marks, &converter.control)?;
    Ok(Scene { stock_snapshots: simulation.snapshots, ..scene })
}
