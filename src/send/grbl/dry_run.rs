//! Runs G-code through ncport's interpreter, starting from the real machine's position and offsets. Nothing is sent.

use super::model::MachineModel;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::gcode::significant_text;
use crate::interp::Program;
use crate::machine::Control;
use crate::motion::Observation;
use crate::verify::{Report, Runner};

/// An error in one of the blocks of a dry run.
pub struct DryRunError {
    /// The index of the block, counted from 0.
    pub block_index: usize,
    /// The error, without a location.
    pub diagnostic: Box<Diagnostic>,
}

/// The result of a dry run.
pub struct DryRun {
    pub report: Report,
    pub first_error: Option<DryRunError>,
}

/// Interprets `blocks`, which has one block per line, after the `mode_blocks` that set up the modal state. `observe` is
/// called with each step and motion of `blocks`, and with the index of the block that caused it.
pub fn dry_run(
    model: &MachineModel,
    control: &Control,
    mode_blocks: &[String],
    blocks: &str,
    mut observe: impl FnMut(u32, Observation),
) -> DryRun {
    let setup = format!("{}{}\n", model.position_blocks(), mode_blocks.join("\n"));
    let first_line = setup.lines().count() as u32 + 1;
    let program = Program::from_generated_text("the job", (setup + blocks).into_bytes());
    let report = Runner::new(control, &program).check_with_steps(|observation| {
        let location = match observation {
            Observation::Motion(motion) => motion.location,
            Observation::Step(step, _) => step.origin.location,
        };
        if let Some(block_index) = location.line.checked_sub(first_line) {
            observe(block_index, observation);
        }
    });
    let first_error = find_first_error(&report, first_line);
    DryRun { report, first_error }
}

/// Returns the first error at or after `first_line`. The blocks need not be a whole program, so they may lack an M30.
fn find_first_error(report: &Report, first_line: u32) -> Option<DryRunError> {
    for diagnostic in &report.diagnostics {
        if diagnostic.is_error()
            && diagnostic.kind != DiagnosticCode::MissingEnd
            && let Some(line) = diagnostic.line
            && line >= first_line
        {
            let block_index = (line - first_line) as usize;
            return Some(DryRunError { block_index, diagnostic: error(diagnostic.kind, diagnostic.message.clone()) });
        }
    }
    None
}

/// Checks a block that the operator typed, and returns the block as it is to be sent, without spaces and comments.
pub fn check_typed_block(model: &MachineModel, control: &Control, typed: &str) -> Result<String, Box<Diagnostic>> {
    let text = significant_text(typed.as_bytes(), 0, &control.dialect.syntax);
    // Any other character could be a real-time command, such as `!` or `~`.
    let has_only_words = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
    if typed.contains(['\n', '\r']) || !has_only_words {
        return Err(error(DiagnosticCode::Syntax, "a typed block must be one line of letters and numbers only"));
    }
    let mut control = model.apply_to(control);
    // Like a jog, a typed move must stay within the travel even if soft limits are off.
    for (axis, travel) in model.envelope(&control).0.into_iter().enumerate() {
        if let Some(travel) = travel {
            control.machine.travel[axis] = Some([travel.min, travel.max]);
        }
    }
    let run = dry_run(model, &control, &model.modal_state_blocks(), &format!("{typed}\n"), |_, _| {});
    match run.first_error {
        Some(first_error) => Err(first_error.diagnostic),
        None => Ok(text),
    }
}
