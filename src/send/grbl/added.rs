//! The lines that ncport adds to the user's. Each is run by the interpreter before it is queued: one that moves must
//! come from the gate and end where the gate meant it to, and any other must move nothing.

use super::known::{Known, axis_words};
use super::vetting::run_blocks;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::AddedMoves;
use crate::machine::Control;
use crate::motion::Observation;
use crate::toolpath::{Action, Event, Move, MoveKind};

/// Each of a few words is rounded to a thousandth.
const TOLERANCE: f64 = 0.005;

/// A line that has been checked. Nothing outside this module can make one.
pub struct AddedLine(String);

fn mismatch(text: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Differs, format!("the added block `{text}` does not do what was meant, so it was not sent"))
}

/// Where the blocks' moves end, in machine coordinates.
fn ends_of(known: &Known, control: &Control, blocks: &str) -> Vec<[f64; 3]> {
    let mut ends = Vec::new();
    run_blocks(known, &known.inform(control), &[], blocks, |_, seen| {
        if let Observation::Motion(motion) = seen
            && let Event::Move(stroke) = motion.event
        {
            ends.push([0, 1, 2].map(|axis| stroke.to[axis]));
        }
    });
    ends
}

fn words_of(movement: &Move) -> String {
    axis_words([0, 1, 2].map(|axis| Some(movement.to[axis]).filter(|_| movement.commanded_axes.has(axis))))
}

impl AddedLine {
    pub fn text(&self) -> &str {
        &self.0
    }

    /// A block that sets modes or offsets.
    pub fn setting(known: &Known, control: &Control, text: String) -> Result<AddedLine, Box<Diagnostic>> {
        if ends_of(known, control, &format!("{text}\n")).is_empty() {
            Ok(AddedLine(text))
        } else {
            Err(mismatch(&text))
        }
    }

    /// A line for each move. All but a jog change the controller's modes.
    pub fn moves(known: &Known, control: &Control, moves: &AddedMoves) -> Result<Vec<AddedLine>, Box<Diagnostic>> {
        let (mut lines, mut blocks) = (Vec::new(), String::new());
        let (mut position, mut meant) = (known.machine, Vec::new());
        for action in moves.actions() {
            let (text, movement) = match action {
                Action::MoveInMachineCoordinates(movement) => (format!("G21G90G53G0{}", words_of(movement)), movement),
                Action::Move(step) if step.incremental_axes == step.commanded_axes => {
                    let (words, feed) = (words_of(step), format_number(step.feed.rate));
                    let text = match step.kind {
                        MoveKind::Rapid => format!("G21G91G0{words}"),
                        MoveKind::Probe(_) => format!("G21G91G94G38.2{words}F{feed}"),
                        _ => format!("$J=G21G91{words}F{feed}"),
                    };
                    (text, step)
                }
                _ => {
                    return Err(error(
                        DiagnosticCode::Unsupported,
                        "only machine coordinates and increments can be added here",
                    ));
                }
            };
            for axis in (0..3).filter(|axis| movement.commanded_axes.has(*axis)) {
                position[axis] =
                    movement.to[axis] + if movement.incremental_axes.has(axis) { position[axis] } else { 0.0 };
            }
            meant.push(position);
            blocks += &format!("{}\n", text.replace("$J=", "G1"));
            lines.push(AddedLine(text));
        }
        let ends = ends_of(known, control, &blocks);
        let is_alike =
            |(end, goal): (&[f64; 3], &[f64; 3])| (0..3).all(|axis| (end[axis] - goal[axis]).abs() < TOLERANCE);
        if ends.len() == meant.len() && ends.iter().zip(&meant).all(is_alike) {
            Ok(lines)
        } else {
            Err(mismatch(blocks.trim()))
        }
    }
}
