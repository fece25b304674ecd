//! The lines of G-code that ncport adds to the user's own.
//!
//! Each line is run through ncport's interpreter before it is queued. A line that moves must come from the safety
//! checks in [`crate::gate`], and must end at the position that they approved. Any other line must not move the machine
//! at all.

use super::dry_run::dry_run;
use super::model::{MachineModel, axis_words};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::AddedMoves;
use crate::machine::Control;
use crate::motion::Observation;
use crate::toolpath::{Action, Event, Move, MoveKind, X, Y, Z};

/// How far a move may end from its intended position, in millimetres. The position is the sum of a few values, each of
/// which is rounded to 0.001 mm.
const TOLERANCE: f64 = 0.005;

/// An added line that has been checked. Only this module can create one.
pub struct AddedLine(String);

fn mismatch_error(text: &str) -> Box<Diagnostic> {
    error(
        DiagnosticCode::Differs,
        format!("the added block `{text}` does not do what was intended, so it was not sent"),
    )
}

/// Interprets `blocks` from the machine's current position, and returns the end of each move in machine coordinates.
fn interpreted_end_points(model: &MachineModel, control: &Control, blocks: &str) -> Vec<[f64; 3]> {
    let mut end_points = Vec::new();
    dry_run(model, &model.apply_to(control), &[], blocks, |_, observation| {
        if let Observation::Motion(motion) = observation
            && let Event::Move(machine_move) = motion.event
        {
            end_points.push([X, Y, Z].map(|axis| machine_move.to[axis]));
        }
    });
    end_points
}

/// Formats the X, Y and Z words of the axes that the move commands.
fn move_words(movement: &Move) -> String {
    axis_words(movement.commanded_axes, &movement.to)
}

/// Formats an incremental move. A plain feed move is always a jog, and so becomes a `$J=` command.
fn format_incremental_move(movement: &Move) -> String {
    let words = move_words(movement);
    let feed = format_number(movement.feed.rate);
    match movement.kind {
        MoveKind::Rapid => format!("G21G91G0{words}"),
        MoveKind::Probe(_) => format!("G21G91G94G38.2{words}F{feed}"),
        _ => format!("$J=G21G91{words}F{feed}"),
    }
}

/// Returns the machine position at the end of a move that starts at `start`.
fn position_after(movement: &Move, start: [f64; 3]) -> [f64; 3] {
    [X, Y, Z].map(|axis| {
        if !movement.commanded_axes.has(axis) {
            start[axis]
        } else if movement.incremental_axes.has(axis) {
            movement.to[axis] + start[axis]
        } else {
            movement.to[axis]
        }
    })
}

fn is_same_point(first: &[f64; 3], second: &[f64; 3]) -> bool {
    (X..=Z).all(|axis| (first[axis] - second[axis]).abs() < TOLERANCE)
}

impl AddedLine {
    pub fn text(&self) -> &str {
        &self.0
    }

    /// Creates a line that sets modes or offsets. Fails if the line would move the machine.
    pub fn for_setting(model: &MachineModel, control: &Control, text: String) -> Result<AddedLine, Box<Diagnostic>> {
        if !interpreted_end_points(model, control, &format!("{text}\n")).is_empty() {
            return Err(mismatch_error(&text));
        }
        Ok(AddedLine(text))
    }

    /// Creates one line for each move. Every such line except a jog changes the controller's modal state.
    pub fn for_moves(
        model: &MachineModel,
        control: &Control,
        moves: &AddedMoves,
    ) -> Result<Vec<AddedLine>, Box<Diagnostic>> {
        let mut lines = Vec::new();
        let mut blocks_to_interpret = String::new();
        let mut intended_ends = Vec::new();
        let mut position = model.machine_position;
        for action in moves.actions() {
            let (text, movement) = match action {
                Action::MoveInMachineCoordinates(movement) => {
                    (format!("G21G90G53G0{}", move_words(movement)), movement)
                }
                Action::Move(movement) if movement.incremental_axes == movement.commanded_axes => {
                    (format_incremental_move(movement), movement)
                }
                _ => {
                    let message = "an added move must be in machine coordinates or incremental";
                    return Err(error(DiagnosticCode::Unsupported, message));
                }
            };
            position = position_after(movement, position);
            intended_ends.push(position);
            // The interpreter has no jog command, but a jog follows the same path as a G1.
            blocks_to_interpret += &format!("{}\n", text.replace("$J=", "G1"));
            lines.push(AddedLine(text));
        }

        let actual_ends = interpreted_end_points(model, control, &blocks_to_interpret);
        let ends_match = actual_ends.len() == intended_ends.len()
            && actual_ends.iter().zip(&intended_ends).all(|(actual, intended)| is_same_point(actual, intended));
        if !ends_match {
            return Err(mismatch_error(blocks_to_interpret.trim()));
        }
        Ok(lines)
    }
}
