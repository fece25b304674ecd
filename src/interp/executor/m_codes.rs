//! Dispatches the M codes for the spindle, the coolant, pauses and devices.

use super::auxiliary::auxiliary_action;
use super::saved_modes::{RestoreTrigger, SavedModes};
use super::state::Executor;
use crate::block::{Block, MCode, MCodeTiming};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, note, warning};
use crate::dialect::{Code, Dialect, M, Meaning, Role};
use crate::toolpath::{Action, Coolant, Rotation, Stop};

impl Executor<'_> {
    /// Runs those M codes of the block that take effect at this `timing`.
    pub(super) fn run_m_codes(&mut self, block: &Block, timing: MCodeTiming) {
        for m_code in &block.m_codes {
            if m_code.timing != timing {
                continue;
            }
            if let Some(meaning) = m_code.meaning {
                self.apply_m_code(m_code.code, meaning, block);
            }
            if let Some(action) = passed_on_action(m_code, block, self.modes.spindle.current.speed, self.dialect) {
                self.output.emit(action);
            }
        }
    }

    /// Applies those effects of an M code that ncport simulates.
    fn apply_m_code(&mut self, code: Code, meaning: &Meaning<M>, block: &Block) {
        let dialect = self.dialect;
        let modes = &mut self.modes;
        let output = &mut self.output;
        if meaning.kind == M::Auxiliary && modes.compensation.active.is_some() {
            output.log.report_by_rule(dialect.rules.compensation.output_in_compensation, || {
                error(DiagnosticCode::Compensation, format!("{code} cannot be given while compensation is on"))
            });
        }
        if meaning.has_argument("starts_taps") {
            modes.holes.tapping.starts_spindle = true;
        }
        if let Some(is_rigid) = meaning.rigid_tapping() {
            modes.holes.tapping.is_rigid = is_rigid;
        }
        match meaning.kind {
            M::Pause => output.emit(Action::Stop(Stop::Pause)),
            M::OptionalPause => output.emit(Action::Stop(Stop::Optional)),
            M::SpindleCw | M::SpindleCwFlood => modes.spindle.set_rotation(Rotation::Cw, output),
            M::SpindleCcw | M::SpindleCcwFlood => modes.spindle.set_rotation(Rotation::Ccw, output),
            M::SpindleOff => modes.spindle.set_rotation(Rotation::Off, output),
            M::SpindleOrient => modes.spindle.set_rotation(Rotation::Oriented, output),
            M::SetTool => modes.tools.load(block.get_integer(Role::ToolInSpindle).unwrap_or(modes.tools.in_spindle)),
            M::TapHand => modes.holes.tapping.is_left_hand = block.get(Role::LeftTapping) == Some(1.0),
            M::PullOutOn => self.parameters.thread_chamfer = dialect.parameters.thread_chamfer,
            M::PullOutOff => self.parameters.thread_chamfer = 0.0,
            M::SaveModes => {
                // A dialect file defines LinuxCNC's M73 as "save_modes 1", and its M70 as "save_modes" with no number.
                let trigger = if meaning.number().is_some() { RestoreTrigger::Return } else { RestoreTrigger::MCode };
                self.saved_modes.save(SavedModes::new(&self.modal, modes, &self.coordinates, trigger));
            }
            M::RestoreModes => match self.saved_modes.innermost() {
                Some(saved) => saved.clone().restore(&mut self.modal, modes, &mut self.coordinates, output),
                None => output.log.report(error(DiagnosticCode::Unmatched, "no modes were saved to restore")),
            },
            M::NoEffect => output.note_change(Change::NoEffectCodesDropped),
            M::Seek | M::External | M::Ask => output.log.report(not_simulated(code, meaning)),
            // The coolant is switched below, and an auxiliary code is only passed on.
            M::Flood | M::Mist | M::CoolantOff | M::Auxiliary => {}
            // The decoder has turned these into a tool change, a transfer of control or an error.
            M::ChangeTool | M::End | M::Repeat | M::Call | M::LocalCall | M::Return | M::Unsupported => {}
        }
        if let Some(coolant) = coolant_after(meaning.kind, modes.coolant, dialect) {
            modes.coolant = coolant;
            output.emit(Action::Coolant(coolant));
        }
    }
}

/// Returns the state of the coolant after an M code, or `None` if the code does not switch the coolant.
fn coolant_after(kind: M, current: Coolant, dialect: &Dialect) -> Option<Coolant> {
    // On some controls, flood switches the mist off, and mist switches the flood off.
    let unchanged = if dialect.rules.switches.one_coolant { Coolant::default() } else { current };
    match kind {
        M::Flood | M::SpindleCwFlood | M::SpindleCcwFlood => Some(Coolant { flood: true, ..unchanged }),
        M::Mist => Some(Coolant { mist: true, ..unchanged }),
        M::CoolantOff => Some(Coolant::default()),
        _ => None,
    }
}

/// Makes the diagnostic for an M code whose effect ncport cannot know or must not carry out.
fn not_simulated(code: Code, meaning: &Meaning<M>) -> Box<Diagnostic> {
    let purpose = meaning.purpose.as_deref().unwrap_or("asks the operator for a value");
    if meaning.kind == M::Seek {
        let message = format!("{code} {purpose}; only the machine knows where the tool ends up");
        warning(DiagnosticCode::UnknownValue, message).hint(
            "ncport assumes that the tool stays where it is, so the path from here may be different on the machine",
        )
    } else {
        note(DiagnosticCode::NotExecuted, format!("{code} {purpose}; ncport reports this and does not do it"))
    }
}

/// Returns the action that passes an M code on as it is written, if the code does more than ncport simulates.
fn passed_on_action(m_code: &MCode, block: &Block, spindle_speed: f64, dialect: &Dialect) -> Option<Action> {
    let pass_on_with = |words: &str| Some(auxiliary_action(m_code.code, words, dialect));
    let Some(meaning) = m_code.meaning else { return pass_on_with(&m_code.words) };
    match meaning.kind {
        // Depending on the machine's builder, M19 takes its angle from S or from another word.
        M::SpindleOrient if block.has(Role::Speed) => pass_on_with(&format!("S{spindle_speed}")),
        M::SpindleOrient if !m_code.words.is_empty() => pass_on_with(&m_code.words),
        // A pause that has a purpose also operates a device.
        M::Pause if meaning.purpose.is_some() => pass_on_with(""),
        M::Auxiliary | M::Seek | M::External | M::Ask => pass_on_with(&m_code.words),
        _ => None,
    }
}
