//! What the whole program does, before the line and after it. The stopped job may have got further than the line, so
//! whatever the program sets anywhere may still be in force.

use super::settings::Settings;
use super::source::Source;
use crate::diagnostic::{Diagnostic, DiagnosticCode, warning};
use crate::dialect::{Dialect, G, Group};
use crate::interp::ModeUsage;
use crate::toolpath::{AXIS_LETTERS, Action, Axes, MoveKind, Position, ToolLengthOffset, ToolSize, X, Z};

/// The flat text has these worked into its coordinates, so one that the stopped job left on would count twice.
const CANCELS: [(Group, G); 4] = [
    (Group::Rotation, G::RotationOff),
    (Group::Scale, G::ScaleOff),
    (Group::Polar, G::PolarOff),
    (Group::Turret, G::FirstTurret),
];

/// How far out from the centre line, and how far from the chuck, a lathe program cuts.
#[derive(Debug, Clone, Copy, Default)]
pub struct CutReach {
    pub radius: f64,
    pub front: f64,
}

impl CutReach {
    fn extend(&mut self, point: &Position) {
        self.radius = self.radius.max(point[X].abs());
        self.front = self.front.max(point[Z]);
    }
}

#[derive(Default)]
pub struct Survey {
    pub reach: CutReach,
    usage: ModeUsage,
    mirrored: Axes,
    /// The axes that it gives a local offset, and whether that undoes a set position on this control.
    local_offset: Option<(Axes, bool)>,
    sets_position: bool,
    clears_shifts: bool,
    /// It writes a tool length out, as on a control whose header must leave a probed length alone.
    has_direct_length: bool,
    /// The codes that work devices.
    devices: Vec<String>,
    /// It changes a table in a way that cannot be written outright.
    has_lost_stores: bool,
}

impl Survey {
    pub fn new(mut source: Source) -> Survey {
        let (mut survey, mut settings) = (Survey::default(), Settings::default());
        for step in source.by_ref() {
            survey.note(&step.action, &mut settings);
        }
        Survey { usage: source.run.executor.usage, mirrored: source.mirrored, ..survey }
    }

    fn note(&mut self, action: &Action, settings: &mut Settings) {
        match action {
            Action::Move(cut) if cut.kind != MoveKind::Rapid => {
                [cut.from, cut.to].iter().for_each(|at| self.reach.extend(at))
            }
            Action::Hole(hole) => self.reach.extend(&hole.end()),
            Action::LatheCycle(turning) => self.reach.extend(&turning.start),
            Action::LocalOffset { axes, undoes_position, .. } => {
                let earlier = self.local_offset.map_or(Axes::NONE, |(axes, _)| axes);
                self.local_offset = Some((earlier | *axes, *undoes_position));
            }
            Action::SetPosition { .. } => self.sets_position = true,
            Action::ClearShifts { .. } => self.clears_shifts = true,
            Action::ToolLength(Some(ToolLengthOffset { size: ToolSize::Direct(_), .. })) => {
                self.has_direct_length = true
            }
            Action::Auxiliary(device) if !device.sets_tapping && !self.devices.contains(&device.code) => {
                self.devices.push(device.code.clone())
            }
            Action::WriteTable(store) => {
                self.has_lost_stores |= settings.outright(store).is_none();
                settings.note(action);
            }
            _ => {}
        }
    }

    /// Undoes what the stopped job may have left in force, and `settings` do not set.
    pub fn cancels(&self, dialect: &Dialect, settings: &Settings) -> Vec<Action> {
        let block =
            |meaning: G, words: &str| dialect.g.find(meaning).map(|code| Action::Verbatim(format!("{code}{words}")));
        let mut actions = Vec::new();
        for (group, cancel) in CANCELS {
            actions.extend(block(cancel, "").filter(|_| self.usage.is_stated(group)));
        }
        let mirrored: String =
            self.mirrored.iter().map(|axis| format!(" {}0.", char::from(AXIS_LETTERS[axis]))).collect();
        actions.extend(block(G::MirrorOff, &mirrored).filter(|_| self.mirrored.any()));
        actions.extend(block(G::LengthOff, "").filter(|_| self.has_direct_length && !settings.has_length()));
        if self.sets_position && self.clears_shifts {
            actions.push(Action::ClearShifts { to: [0.0; 6] });
        }
        // A program that never names a work offset ran in whichever the operator had chosen.
        if self.usage.is_stated(Group::WorkOffset)
            && self.usage.relies_on(Group::WorkOffset)
            && !settings.has_work_offset()
        {
            actions.push(Action::WorkOffset(1));
        }
        actions.extend(self.local_offset.map(|(axes, undoes_position)| Action::LocalOffset {
            to: [0.0; 6],
            axes,
            undoes_position,
        }));
        actions
    }

    /// What the operator must put right by hand.
    pub fn warnings(&self, line: u32) -> Vec<Box<Diagnostic>> {
        let mut warnings = Vec::new();
        if !self.devices.is_empty() {
            let message = format!(
                "the program works devices with {}, which the restart leaves as they are",
                self.devices.join(", ")
            );
            warnings.push(
                warning(DiagnosticCode::CannotRestart, message)
                    .hint(format!("set them by hand, as they are at line {line}")),
            );
        }
        if self.has_lost_stores {
            let message = "the program sets an offset from the tool's place or adds to it, which the restart neither repeats nor undoes";
            warnings.push(
                warning(DiagnosticCode::CannotRestart, message)
                    .hint(format!("check that the control has the values of line {line}")),
            );
        }
        if self.sets_position && !self.clears_shifts {
            let message =
                "the program sets the position with G92 or G50, and that shift stays if the stopped job got there";
            warnings.push(warning(DiagnosticCode::CannotRestart, message).hint("check the work zero"));
        }
        warnings
    }
}
