//! Runs a program, and collects the moves that a picture shows.

use std::collections::BTreeSet;

use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::geometry::{Contour, Point};
use crate::interp::Program;
use crate::machine::Control;
use crate::stock::StockSnapshots;
use crate::toolpath::{Axes, Event, MachineMove, Plane, Position, X, Y, Z, minus};
use crate::verify::{Report, Runner};

/// A picture of more moves would be too large to open.
const MAX_MOVES: usize = 2_000_000;
/// Tools take these colours in order of use, and a ninth tool takes the first again.
const TOOL_COLOURS: [&str; 8] =
    ["#1f6fd0", "#1a9850", "#8e44ad", "#d9730d", "#0f9aa8", "#b8338a", "#7a6a00", "#5560e0"];

/// A move in the coordinates of the picture.
pub struct SceneMove {
    pub machine_move: MachineMove,
    /// The move's line in the main program's file, or 0 if the move is in another file.
    pub line: u32,
    pub tool: u32,
}

/// Collects the moves of a run. It stops at [`MAX_MOVES`] plus one, so that exceeding the limit can be detected.
#[derive(Default)]
pub struct SceneMoves(Vec<SceneMove>);

impl SceneMoves {
    pub fn add(&mut self, machine_move: MachineMove, location: SourceLocation, tool: u32) {
        if self.0.len() <= MAX_MOVES {
            let line = if location.file == 0 { location.line } else { 0 };
            self.0.push(SceneMove { machine_move, line, tool });
        }
    }
}

/// Everything that a picture of one program shows.
pub struct Scene<'a> {
    pub program: &'a Program,
    pub report: Report,
    pub moves: Vec<SceneMove>,
    pub is_lathe: bool,
    /// The contours of the drawing that the program was converted from.
    pub drawing: &'a [Contour],
    /// The positions of the holding tabs.
    pub tabs: &'a [Point],
    /// The stock at several stages of the run, if the program was simulated.
    pub stock_snapshots: Option<StockSnapshots>,
    /// Lines about the simulated stock, which are added to the report's summary.
    pub stock_summary: String,
    pub overlay: Option<Overlay<'a>>,
}

/// A second program that is drawn in the same picture, for comparison.
pub struct Overlay<'a> {
    pub scene: Box<Scene<'a>>,
    /// The X, Y and Z at which the two programs first differ, in millimetres.
    pub difference_position: Option<[f64; 3]>,
}

impl<'a> Scene<'a> {
    /// Runs a program with the control's block skip switch off.
    pub fn new(control: &Control, program: &'a Program) -> Result<Scene<'a>, Box<Diagnostic>> {
        Scene::from_run(program, &Runner::new(control, program))
    }

    /// Runs a program with a runner that was set up for it, and collects the moves in work coordinates.
    pub fn from_run(program: &'a Program, runner: &Runner) -> Result<Scene<'a>, Box<Diagnostic>> {
        let control = runner.control;
        let is_lathe = control.dialect.is_lathe();
        let view_axes = if is_lathe { Plane::Zx.axes() } else { Plane::Xy.axes() };
        let mut moves = SceneMoves::default();
        let mut first_origin = None;
        let report = runner.check_with_motions(BTreeSet::new(), |motion| {
            let Event::Move(machine_move) = &motion.event else { return };
            // A rapid from an unknown position, such as the program's first move, is left out. It would be drawn from
            // an arbitrary point.
            let moved_axes = Axes::differing(&machine_move.from, &machine_move.to) & Axes::LINEAR;
            if !machine_move.is_cutting() && !machine_move.known_axes.contains_all(moved_axes | view_axes) {
                return;
            }
            // On a mill, X and Y are measured from the first work offset, so parts on several offsets keep their
            // spacing. Z is measured from the current origin, so every tool's tip is drawn relative to its Z0.
            let current_origin = motion.state.work_origin;
            let xy_origin = if is_lathe { current_origin } else { *first_origin.get_or_insert(current_origin) };
            let origin: Position = [xy_origin[X], xy_origin[Y], current_origin[Z], 0.0, 0.0, 0.0];
            let from = minus(&machine_move.from, &origin);
            let to = minus(&machine_move.to, &origin);
            moves.add(MachineMove { from, to, ..*machine_move }, motion.location, motion.state.tool);
        });
        Scene::from_moves(program, report, moves, control)
    }

    /// Makes a scene from moves that were collected elsewhere, such as during a simulation.
    pub fn from_moves(
        program: &'a Program,
        report: Report,
        SceneMoves(moves): SceneMoves,
        control: &Control,
    ) -> Result<Scene<'a>, Box<Diagnostic>> {
        if moves.len() > MAX_MOVES {
            let message = format!("a preview shows at most {MAX_MOVES} moves");
            return Err(error(DiagnosticCode::Limit, message).in_file(&program.name));
        }
        Ok(Scene {
            program,
            report,
            moves,
            is_lathe: control.dialect.is_lathe(),
            drawing: &[],
            tabs: &[],
            stock_snapshots: None,
            stock_summary: String::new(),
            overlay: None,
        })
    }

    /// The plane that the picture shows.
    pub fn plane(&self) -> Plane {
        if self.is_lathe { Plane::Zx } else { Plane::Xy }
    }

    /// The number and colour of each tool that cuts, in order of first use.
    pub fn tool_colours(&self) -> Vec<(u32, &'static str)> {
        let mut seen = BTreeSet::new();
        let mut tools = Vec::new();
        for scene_move in &self.moves {
            if scene_move.machine_move.is_cutting() && seen.insert(scene_move.tool) {
                tools.push((scene_move.tool, TOOL_COLOURS[tools.len() % TOOL_COLOURS.len()]));
            }
        }
        tools
    }

    /// The scene of the program that this one is compared with.
    pub fn overlay_scene(&self) -> Option<&Scene<'a>> {
        Some(&self.overlay.as_ref()?.scene)
    }

    /// The position at which this program first differs from the one that it is compared with.
    pub fn difference_position(&self) -> Option<[f64; 3]> {
        self.overlay.as_ref()?.difference_position
    }
}
