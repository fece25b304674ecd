//! Surveys the whole program, both before and after the restart line.
//!
//! The stopped job may have got further than that line, so anything that the program sets anywhere may still be in
//! force in the control. The preamble cancels what it can, and the operator is warned about the rest.

use super::settings::{DEFAULT_WORK_OFFSET, ProgramSettings};
use super::step_reader::StepReader;
use crate::diagnostic::{Diagnostic, DiagnosticCode, warning};
use crate::dialect::{Dialect, G, Group};
use crate::interp::ModeUsage;
use crate::toolpath::{AXIS_LETTERS, Action, Axes, MoveKind, Position, ToolLengthOffset, ToolSize, X, Z};

/// The modal groups that transform coordinates, each with the code that cancels it. The restarted program has these
/// transformations applied to its coordinates, so one that the stopped job left on would be applied twice.
const TRANSFORM_CANCEL_CODES: [(Group, G); 4] = [
    (Group::Rotation, G::RotationOff),
    (Group::Scale, G::ScaleOff),
    (Group::Polar, G::PolarOff),
    (Group::Turret, G::FirstTurret),
];

/// The region in which a lathe program cuts, in work coordinates.
#[derive(Debug, Clone, Copy, Default)]
pub struct CutEnvelope {
    /// The greatest distance of a cut from the centre line.
    pub max_radius: f64,
    /// The Z of the cut that is furthest from the chuck, or 0 if every cut is at a negative Z.
    pub max_z: f64,
}

impl CutEnvelope {
    fn include(&mut self, point: &Position) {
        self.max_radius = self.max_radius.max(point[X].abs());
        self.max_z = self.max_z.max(point[Z]);
    }
}

/// A program's use of local offsets (G52).
#[derive(Clone, Copy)]
struct LocalOffsetUse {
    /// Every axis that gets a local offset anywhere in the program.
    axes: Axes,
    /// On this control, a local offset also undoes a position that G92 has set.
    undoes_position: bool,
}

/// What a program does anywhere in its run, as far as that affects a restart.
#[derive(Default)]
pub struct ProgramSurvey {
    pub cut_envelope: CutEnvelope,
    mode_usage: ModeUsage,
    mirrored_axes: Axes,
    local_offsets: Option<LocalOffsetUse>,
    /// The program sets the current position with G92 or G50.
    sets_position: bool,
    /// The program clears the shifts of the origin, as G92.1 does.
    clears_shifts: bool,
    /// The program gives a tool length as a value, as with G43.1. The blocks that ncport writes at the start of a
    /// program for such a control do not cancel the length, because it may have been probed.
    has_direct_tool_length: bool,
    /// The codes that operate devices, in order of first use.
    device_codes: Vec<String>,
    /// The program writes a table entry whose resulting value is not known.
    has_unknown_table_writes: bool,
}

impl ProgramSurvey {
    /// Runs the whole program.
    pub fn new(mut reader: StepReader) -> ProgramSurvey {
        let mut survey = ProgramSurvey::default();
        let mut known_tables = ProgramSettings::default();
        for step in reader.by_ref() {
            survey.record(&step.action, &mut known_tables);
        }
        survey.mode_usage = reader.interpreter.executor.usage;
        survey.mirrored_axes = reader.mirrored_axes;
        survey
    }

    /// Records one action. `known_tables` tracks the table entries that the program has set up to this action.
    fn record(&mut self, action: &Action, known_tables: &mut ProgramSettings) {
        match action {
            Action::Move(movement) if movement.kind != MoveKind::Rapid => {
                self.cut_envelope.include(&movement.from);
                self.cut_envelope.include(&movement.to);
            }
            Action::Hole(hole) => self.cut_envelope.include(&hole.end()),
            Action::LatheCycle(cycle) => self.cut_envelope.include(&cycle.start),
            Action::LocalOffset { axes, undoes_position, .. } => {
                let earlier_axes = self.local_offsets.map_or(Axes::NONE, |earlier| earlier.axes);
                self.local_offsets =
                    Some(LocalOffsetUse { axes: earlier_axes | *axes, undoes_position: *undoes_position });
            }
            Action::SetPosition { .. } => self.sets_position = true,
            Action::ClearShifts { .. } => self.clears_shifts = true,
            Action::ToolLength(Some(ToolLengthOffset { size: ToolSize::Direct(_), .. })) => {
                self.has_direct_tool_length = true;
            }
            Action::Auxiliary(device) if !device.sets_tapping && !self.device_codes.contains(&device.code) => {
                self.device_codes.push(device.code.clone());
            }
            Action::WriteTable(write) => {
                self.has_unknown_table_writes |= known_tables.as_absolute_write(write).is_none();
                known_tables.apply(action);
            }
            _ => {}
        }
    }

    /// The actions that cancel what the stopped job may have left in force. `settings` are those that the preamble
    /// sets afterwards, which need no cancelling.
    pub fn cancelling_actions(&self, dialect: &Dialect, settings: &ProgramSettings) -> Vec<Action> {
        let mut actions = Vec::new();
        let mut add_code_if_available = |meaning: G, words: &str| {
            if let Some(code) = dialect.g.find(meaning) {
                actions.push(Action::Verbatim(format!("{code}{words}")));
            }
        };
        for (group, cancel_code) in TRANSFORM_CANCEL_CODES {
            if self.mode_usage.is_stated(group) {
                add_code_if_available(cancel_code, "");
            }
        }
        if self.mirrored_axes.any() {
            let axis_words: String =
                self.mirrored_axes.iter().map(|axis| format!(" {}0.", char::from(AXIS_LETTERS[axis]))).collect();
            add_code_if_available(G::MirrorOff, &axis_words);
        }
        if self.has_direct_tool_length && !settings.has_tool_length() {
            add_code_if_available(G::LengthOff, "");
        }
        if self.sets_position && self.clears_shifts {
            actions.push(Action::ClearShifts { to: [0.0; 6] });
        }
        // The program starts in the default work offset, and selects another after the restart line. A program that
        // never selects one is left alone, because it ran in whichever offset the operator had chosen.
        let selects_work_offset_later = self.mode_usage.is_stated(Group::WorkOffset) && !settings.has_work_offset();
        if selects_work_offset_later && self.mode_usage.relies_on(Group::WorkOffset) {
            actions.push(Action::WorkOffset(DEFAULT_WORK_OFFSET));
        }
        if let Some(LocalOffsetUse { axes, undoes_position }) = self.local_offsets {
            actions.push(Action::LocalOffset { to: [0.0; 6], axes, undoes_position });
        }
        actions
    }

    /// The warnings about what a restart at `line` cannot restore, and the operator must check by hand.
    pub fn warnings(&self, line: u32) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        if !self.device_codes.is_empty() {
            let codes = self.device_codes.join(", ");
            let message = format!("the program operates devices with {codes}, and the restart leaves them as they are");
            let hint = format!("set them by hand to their state at line {line}");
            warnings.push(*warning(DiagnosticCode::CannotRestart, message).hint(hint));
        }
        if self.has_unknown_table_writes {
            let message = "the program sets an offset from the tool's position or adds to it, \
                           and the restart neither repeats nor undoes that";
            let hint = format!("check that the control has the values that it had at line {line}");
            warnings.push(*warning(DiagnosticCode::CannotRestart, message).hint(hint));
        }
        if self.sets_position && !self.clears_shifts {
            let message =
                "the program sets the position with G92 or G50, and that shift stays if the stopped job got that far";
            warnings.push(*warning(DiagnosticCode::CannotRestart, message).hint("check the work zero"));
        }
        warnings
    }
}
