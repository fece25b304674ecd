//! The moves of a program's run that a picture shows.

use std::collections::BTreeSet;

use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::geometry::{Contour, Point};
use crate::interp::Program;
use crate::machine::Control;
use crate::stock::Film;
use crate::toolpath::{Axes, Event, MachineMove, Plane, Position, Z, minus};
use crate::verify::{Report, Runner};

/// A picture of more moves would be too large to open.
const MOST_MOVES: usize = 2_000_000;
const TOOL_COLOURS: [&str; 8] =
    ["#1f6fd0", "#1a9850", "#8e44ad", "#d9730d", "#0f9aa8", "#b8338a", "#7a6a00", "#5560e0"];

/// A move in the coordinates of the picture.
pub struct SceneMove {
    pub machine_move: MachineMove,
    /// Its line in the main file, or 0 in another.
    pub line: u32,
    pub tool: u32,
}

/// The moves of a run, as far as a picture can hold them.
#[derive(Default)]
pub struct SceneMoves(Vec<SceneMove>);

impl SceneMoves {
    pub fn add(&mut self, stroke: MachineMove, place: SourceLocation, tool: u32) {
        if self.0.len() <= MOST_MOVES {
            self.0.push(SceneMove { machine_move: stroke, line: if place.file == 0 { place.line } else { 0 }, tool });
        }
    }
}

/// One program's run.
pub struct Scene<'a> {
    pub program: &'a Program,
    pub report: Report,
    pub moves: Vec<SceneMove>,
    pub is_lathe: bool,
    /// The drawing that it was made from.
    pub drawing: &'a [Contour],
    pub tabs: &'a [Point],
    /// The stock as it is cut, and lines about it for the summary.
    pub stock_snapshots: Option<Film>,
    pub stock_summary: String,
}

impl<'a> Scene<'a> {
    pub fn new(control: &Control, program: &'a Program, skip: bool) -> Result<Scene<'a>, Box<Diagnostic>> {
        let mut marks = SceneMoves::default();
        let mut first_origin = None;
        let lathe = control.dialect.is_lathe();
        let shown = if lathe { Plane::Zx.axes() } else { Plane::Xy.axes() };
        let report =
            Runner::new(control, program).with_block_skip(skip).check_with_motions(BTreeSet::new(), |motion| {
                let Event::Move(stroke) = &motion.event else { return };
                // A rapid from a place that only the machine knows would be drawn from nowhere.
                let moved = Axes::differing(&stroke.from, &stroke.to) & Axes::LINEAR;
                if stroke.is_cutting() || stroke.known_axes.contains_all(moved | shown) {
                    // Parts on several work offsets keep their distances, and every tool's tip is drawn at its own Z0.
                    let [x, y, _] = if lathe {
                        motion.state.work_origin
                    } else {
                        *first_origin.get_or_insert(motion.state.work_origin)
                    };
                    let origin: Position = [x, y, motion.state.work_origin[Z], 0.0, 0.0, 0.0];
                    let stroke =
                        MachineMove { from: minus(&stroke.from, &origin), to: minus(&stroke.to, &origin), ..*stroke };
                    marks.add(stroke, motion.location, motion.state.tool);
                }
            });
        Scene::from_moves(program, report, marks, lathe)
    }

    pub fn from_moves(
        program: &'a Program,
        report: Report,
        SceneMoves(marks): SceneMoves,
        lathe: bool,
    ) -> Result<Scene<'a>, Box<Diagnostic>> {
        if marks.len() > MOST_MOVES {
            return Err(error(DiagnosticCode::Limit, format!("a preview shows at most {MOST_MOVES} moves"))
                .in_file(&program.name));
        }
        Ok(Scene {
            program,
            report,
            moves: marks,
            is_lathe: lathe,
            drawing: &[],
            tabs: &[],
            stock_snapshots: None,
            stock_summary: String::new(),
        })
    }

    pub fn plane(&self) -> Plane {
        if self.is_lathe { Plane::Zx } else { Plane::Xy }
    }

    /// The tools in the order of their use, each with its colour.
    pub fn tools(&self) -> Vec<(u32, &'static str)> {
        let mut seen = BTreeSet::new();
        let used = self.moves.iter().filter(|mark| mark.machine_move.is_cutting() && seen.insert(mark.tool));
        used.map(|mark| mark.tool).zip(TOOL_COLOURS.into_iter().cycle()).collect()
    }
}
