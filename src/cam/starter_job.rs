//! Writes the guesses about a drawing as a job file to start from. Each guess has its reason in a comment.

use super::job::Job;
use super::layer_guesses::{GuessedJob, GuessedOperation, GuessedTool, SheetBorders, guess_job};
use super::layer_names::LayerWords;
use super::options::{CutSide, DrawingOptions, OperationKind, Process};
use crate::diagnostic::{format_number, printable};
use crate::drawing::Drawing;
use crate::geometry::{Bounds, Point};

/// How much larger than its sheet a window is, since a part may be drawn right on the sheet's edge.
const WINDOW_MARGIN: f64 = 1.0;
/// The greatest number of sheets that get a `window` line.
const MAX_WINDOWS: usize = 40;
const DEFAULT_PLASMA_KERF: f64 = 1.2;

/// Returns the text of a starter job.
///
/// `settings` holds the options that the drawing was read with, which the job keeps. `tool_diameter` is that of the
/// main end mill, or a beam's kerf.
pub fn starter_job(
    drawing: &Drawing,
    settings: &Job,
    words: &LayerWords,
    process: Process,
    tool_diameter: Option<f64>,
) -> String {
    let guesses = guess_job(drawing, settings.max_gap(), words, tool_diameter);
    let mut file = JobText::default();
    file.line("# A job to start from. Check every tool, depth and feed before you cut. Bare lengths are millimetres.");
    file.line("format = 1");
    for layer in &guesses.left_out {
        file.line(format!("# Left out: {}, as {}.", printable(&layer.name), layer.reason));
    }

    let mut drawing_table = JobText::default();
    drawing_table.add_read_options(&settings.drawing);
    match &guesses.sheets {
        Some(sheets) => drawing_table.add_sheet_windows(sheets),
        None if process != Process::Lathe && is_far_from_origin(drawing, &guesses) => {
            let main_operations = guesses.operations.iter().filter(|operation| !operation.is_rest_cut);
            let layers: Vec<String> = main_operations.map(|operation| toml_string(&operation.layer)).collect();
            drawing_table.line("origin = \"lower-left\"    # the drawn one is far from the parts");
            drawing_table.line(format!("origin_layers = [{}]", layers.join(", ")));
        }
        None => {}
    }
    if !drawing_table.text.is_empty() {
        file.paragraph("[drawing]");
        file.text += &drawing_table.text;
    }

    match process {
        Process::Mill => file.add_mill_job(&guesses),
        Process::Laser => file.add_beam_job(&guesses, OperationKind::Laser, tool_diameter),
        Process::Plasma => {
            file.add_beam_job(&guesses, OperationKind::Plasma, Some(tool_diameter.unwrap_or(DEFAULT_PLASMA_KERF)));
        }
        Process::Lathe => file.add_lathe_job(drawing, &guesses),
    }
    file.text
}

fn toml_string(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn contains_origin(bounds: Bounds) -> bool {
    bounds.contains(Bounds::from_points([Point::ORIGIN]))
}

/// Returns whether the drawn origin is further from the bounds of the cuts than the length of their diagonal.
fn is_far_from_origin(drawing: &Drawing, guesses: &GuessedJob) -> bool {
    let has_operation = |name: &str| guesses.operations.iter().any(|operation| operation.layer == name);
    let is_layer_cut: Vec<bool> = drawing.layers.iter().map(|layer| has_operation(&layer.name)).collect();
    let cut_items = drawing.items.iter().filter(|item| is_layer_cut[item.layer]);
    let cut_bounds = cut_items.map(|item| item.bounds()).reduce(Bounds::union);
    cut_bounds.is_some_and(|bounds| !contains_origin(bounds.grown(bounds.size().length())))
}

fn layer_bounds(drawing: &Drawing, name: &str) -> Bounds {
    let items = drawing.items.iter().filter(|item| drawing.layers[item.layer].name == name);
    items.map(|item| item.bounds()).fold(Bounds::EMPTY, Bounds::union)
}

/// The text of a job file that is being written.
#[derive(Default)]
struct JobText {
    text: String,
}

impl JobText {
    fn line(&mut self, line: impl AsRef<str>) {
        self.text += line.as_ref();
        self.text.push('\n');
    }

    /// Adds an empty line, and then `line`.
    fn paragraph(&mut self, line: impl AsRef<str>) {
        self.text.push('\n');
        self.line(line);
    }

    fn begin_operation(&mut self, layer: &str) {
        self.paragraph("[[operations]]");
        self.line(format!("layers = [{}]", toml_string(layer)));
    }

    fn add_read_options(&mut self, options: &DrawingOptions) {
        if let Some(units) = options.units {
            self.line(format!("units = {:?}", units.name()));
        }
        if let Some(code_page) = options.encoding {
            self.line(format!("encoding = {:?}", code_page.0.name()));
        }
        if let Some(gap) = options.join {
            self.line(format!("join = {gap:?}"));
        }
    }

    /// Adds a `window` for each sheet if there are several, of which only the first is active. The origin moves to the
    /// sheet's corner unless there is one sheet and it contains the drawn origin.
    fn add_sheet_windows(&mut self, sheets: &SheetBorders) {
        let windows: Vec<Bounds> = sheets.borders.iter().map(|border| border.grown(WINDOW_MARGIN)).collect();
        if windows.len() > 1 {
            for (index, Bounds { min, max }) in windows.iter().enumerate().take(MAX_WINDOWS) {
                let corners = [min.x, min.y, max.x, max.y].map(format_number).join(", ");
                let comment_mark = if index == 0 { "" } else { "# " };
                self.line(format!("{comment_mark}window = [{corners}]    # sheet {} of {}", index + 1, windows.len()));
            }
        }
        if windows.len() > 1 || !windows.into_iter().all(contains_origin) {
            self.line("origin = \"lower-left\"    # X0 Y0 is the sheet's corner");
            self.line(format!("origin_layers = [{}]", toml_string(&sheets.layer)));
        }
    }

    fn add_mill_job(&mut self, guesses: &GuessedJob) {
        self.paragraph("[stock]");
        self.line(format!("thickness = {}    # {}", format_number(guesses.thickness), guesses.thickness_reason));
        if let Some(sheets) = &guesses.sheets {
            self.line(format!("layer = {}", toml_string(&sheets.layer)));
        }
        let mut tools = vec![GuessedTool::EndMill(guesses.tool_diameter)];
        for operation in &guesses.operations {
            if !tools.contains(&operation.tool) {
                tools.push(operation.tool);
            }
        }
        for (index, tool) in tools.iter().enumerate() {
            self.add_mill_tool(*tool, index + 1);
        }
        for operation in &guesses.operations {
            let tool_index = tools.iter().position(|tool| *tool == operation.tool).unwrap_or(0);
            self.add_mill_operation(operation, tool_index + 1);
        }
    }

    /// Adds a tool with a speed, a feed and a step down for the user to adjust.
    fn add_mill_tool(&mut self, tool: GuessedTool, number: usize) {
        self.paragraph(format!("[tools.{number}]"));
        match tool {
            GuessedTool::EndMill(diameter) => {
                self.line("name = \"end mill\"");
                self.line(format!("diameter = {}", format_number(diameter)));
                self.line("speed = 12000");
                self.line(format!("feed = {}", format_number((200.0 * diameter).clamp(100.0, 1500.0).round())));
                self.line(format!("step_down = {}", format_number(diameter / 2.0)));
            }
            GuessedTool::Drill(diameter) => {
                self.line("name = \"drill\"");
                self.line(format!("diameter = {}", format_number(diameter)));
                self.line("speed = 2000");
                self.line("feed = 150");
                self.line(format!("step_down = {}", format_number(diameter)));
            }
        }
    }

    fn add_mill_operation(&mut self, operation: &GuessedOperation, tool_number: usize) {
        self.begin_operation(&operation.layer);
        self.line(format!("kind = {:?}    # {}", operation.kind.name(), operation.reason));
        self.line(format!("tool = {tool_number}"));
        if let Some(side) = operation.side {
            self.line(format!("side = {:?}", side.name()));
        }
        if let Some(depth) = operation.depth {
            self.line(format!("depth = {}", format_number(depth)));
        }
        if operation.is_rest_cut {
            self.line("rest = true");
        }
        if operation.contents.has_holes_to_bore {
            self.line("helix = true");
        }
        if operation.contents.has_open_lines {
            let handling = if operation.kind == OperationKind::Pocket { "skip" } else { "on" };
            self.line(format!("open_contours = {handling:?}    # some lines are open"));
        }
        if operation.skips_unfit {
            self.line("skip_unfit = true    # some contours are smaller than any end mill");
        }
        if matches!(operation.side, Some(CutSide::Outside | CutSide::Auto)) && !operation.is_rest_cut {
            self.line("# tabs = 4    # unless the parts are held some other way");
        }
    }

    /// Adds the operations of a laser or a plasma torch, which can only cut through. A laser can also mark lines.
    fn add_beam_job(&mut self, guesses: &GuessedJob, kind: OperationKind, kerf: Option<f64>) {
        let is_plasma = kind == OperationKind::Plasma;
        for operation in guesses.operations.iter().filter(|operation| !operation.is_rest_cut) {
            let is_blind = operation.depth.is_some();
            let is_mark = is_blind && operation.side == Some(CutSide::On);
            if operation.contents.has_only_points || (is_blind && (is_plasma || !is_mark)) {
                let layer = printable(&operation.layer);
                self.paragraph(format!("# Left out: {layer}, as this beam cuts only lines, and right through."));
                continue;
            }
            // Drawings for lasers most often allow for the kerf already, so without one the beam runs on the line.
            let side = if kerf.is_some() { operation.side.unwrap_or(CutSide::Inside) } else { CutSide::On };
            let reason =
                if kerf.is_some() || is_mark { operation.side_reason } else { "on the line, as no kerf is given" };
            self.begin_operation(&operation.layer);
            self.line(format!("kind = {:?}    # {reason}", kind.name()));
            self.line(format!("side = {:?}", side.name()));
            self.line(if is_mark { "power = 200" } else { "power = 1000" });
            self.line(if is_mark { "feed = 2000" } else { "feed = 600" });
            if let Some(kerf) = kerf
                && side != CutSide::On
            {
                self.line(format!("tool_diameter = {}    # the kerf", format_number(kerf)));
                self.line("open_contours = \"on\"");
                if is_plasma {
                    self.line("lead = 3");
                }
            }
        }
    }

    /// Adds operations that face and turn the section, which is taken to be the layer with the largest bounds.
    fn add_lathe_job(&mut self, drawing: &Drawing, guesses: &GuessedJob) {
        let area = |layer: &str| {
            let size = layer_bounds(drawing, layer).size();
            size.x * size.y
        };
        let layers = guesses.operations.iter().map(|operation| operation.layer.as_str());
        let Some(section_layer) = layers.max_by(|a, b| area(a).total_cmp(&area(b))) else { return };
        let section = layer_bounds(drawing, section_layer);
        let bar_diameter = (2.0 * section.max.y.max(-section.min.y) + 1.0).ceil();
        self.paragraph("[stock]");
        self.line(format!("diameter = {}    # just over the section's", format_number(bar_diameter)));
        self.line("face = 1");
        self.paragraph("[tools.1]");
        self.line("name = \"turning tool\"");
        for kind in [OperationKind::Face, OperationKind::Turn] {
            self.begin_operation(section_layer);
            self.line(format!("kind = {:?}", kind.name()));
            self.line("tool = 1");
        }
    }
}
