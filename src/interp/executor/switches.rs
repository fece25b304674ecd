//! The spindle, the coolant, pauses and the other M codes.

use super::state::Executor;
use crate::block::{Block, MCode, MCodeTiming};
use crate::diagnostic::{Change, DiagnosticCode, error, note, warning};
use crate::dialect::{Code, G, Group, M, Role};
use crate::toolpath::{AXIS_LETTERS, Action, Auxiliary, Axes, Coolant, Rotation, Stop, X};

/// Revolutions a minute, where the machine file gives no limit.
const FASTEST_SPINDLE: f64 = 6000.0;

fn turns_spindle(switch: &MCode) -> bool {
    matches!(switch.kind(), Some(M::SpindleCw | M::SpindleCcw | M::SpindleCwFlood | M::SpindleCcwFlood | M::SpindleOff))
}

impl Executor<'_> {
    pub(super) fn set_speed(&mut self, block: &Block) {
        let restates =
            block.g_meaning(Group::SpeedMode) == Some(G::SurfaceSpeed) && self.dialect.caps_with_surface_speed();
        let own = restates
            .then(|| block.get(Role::SurfaceCap).unwrap_or(0.0))
            .filter(|cap| *cap != self.modes.spindle.rpm_cap);
        if let Some(cap) = block.get(Role::SpeedCap).or(own) {
            self.modes.spindle.rpm_cap = cap;
            self.emit(Action::SpeedCap(cap));
        }
        let before = self.modes.spindle;
        let modes = &mut self.modes;
        if block.has_code(Group::SpeedMode) && self.modal.is_constant_surface_speed != before.is_surface_speed {
            // With no new S, a fixed speed carries on at what the spindle does now.
            let held = before.rpm(self.position[X], self.machine.spindle.max.unwrap_or(FASTEST_SPINDLE)).round();
            modes.spindle.is_surface_speed = self.modal.is_constant_surface_speed;
            modes.spindle.speed = if modes.spindle.is_surface_speed { modes.surface_speed } else { held };
        }
        let is_first = block.has(Role::Speed) && !std::mem::replace(&mut modes.speed_given, true);
        if let Some(speed) = block.get(Role::Speed) {
            modes.spindle.speed = speed;
            if modes.spindle.is_surface_speed {
                modes.surface_speed = speed;
            }
        }
        let caps = self.dialect.rules.turning.cap_limits_fixed_speed && !modes.spindle.is_surface_speed;
        if caps && modes.spindle.rpm_cap > 0.0 && modes.speed_given {
            modes.spindle.speed = modes.spindle.speed.min(modes.spindle.rpm_cap);
        }
        let switched =
            block.m_codes.iter().any(|switch| switch.timing == MCodeTiming::BeforeMotion && turns_spindle(switch));
        // A first S0 changes nothing here, but it does on a machine that has the last job's speed.
        let clears = is_first && modes.spindle.speed == 0.0;
        if ((is_first || modes.spindle != before) && !switched) || clears {
            self.emit(Action::Speed(self.modes.spindle));
        }
    }

    pub(super) fn turn(&mut self, turn: Rotation) {
        self.modes.spindle.rotation = turn;
        self.modes.spindle_commanded = true;
        self.emit(Action::Spindle(self.modes.spindle));
    }

    fn cool(&mut self, coolant: Coolant) {
        self.modes.coolant = coolant;
        self.emit(Action::Coolant(coolant));
    }

    /// The step for a code that is only passed on.
    pub(super) fn auxiliary(&self, code: Code, words: &str) -> Action {
        let meaning = self.dialect.m.get(code).filter(|meaning| meaning.kind == M::Auxiliary);
        // The text and the slash arguments of any other belong to this control, so no other could share its purpose.
        let purpose = meaning.and_then(|meaning| meaning.purpose.clone());
        let sets_tapping = meaning.is_some_and(|meaning| meaning.rigid_tapping().is_some());
        Action::Auxiliary(Box::new(Auxiliary {
            code: code.to_string(),
            purpose,
            words: words.to_owned(),
            sets_tapping,
        }))
    }

    pub(super) fn run_switches(&mut self, block: &Block, timing: MCodeTiming) {
        for switch in block.m_codes.iter().filter(|switch| switch.timing == timing) {
            self.run_switch(switch, block);
        }
    }

    fn run_switch(&mut self, switch: &MCode, block: &Block) {
        let code = switch.code;
        let kept = if self.dialect.rules.switches.one_coolant { Coolant::default() } else { self.modes.coolant };
        let Some(meaning) = switch.meaning else { return self.emit(self.auxiliary(code, &switch.words)) };
        let purpose = meaning.purpose.as_deref().unwrap_or("asks the operator for a value");
        if meaning.kind == M::Auxiliary && self.modes.compensation.is_some() {
            self.judge(self.dialect.rules.compensation.output_in_compensation, || {
                error(DiagnosticCode::Compensation, format!("{code} cannot be given while compensation is on"))
            });
        }
        self.modes.taps_start_spindle |= meaning.has_argument("starts_taps");
        self.modes.rigid_tapping = meaning.rigid_tapping().unwrap_or(self.modes.rigid_tapping);
        match meaning.kind {
            M::Pause => self.emit(Action::Stop(Stop::Pause)),
            M::OptionalPause => self.emit(Action::Stop(Stop::Optional)),
            M::SpindleCw | M::SpindleCwFlood => self.turn(Rotation::Cw),
            M::SpindleCcw | M::SpindleCcwFlood => self.turn(Rotation::Ccw),
            M::SpindleOff => self.turn(Rotation::Off),
            M::SpindleOrient => self.turn(Rotation::Oriented),
            M::Flood => self.cool(Coolant { flood: true, ..kept }),
            M::Mist => self.cool(Coolant { mist: true, ..kept }),
            M::CoolantOff => self.cool(Coolant::default()),
            M::SetTool => self.load_tool(block.get_integer(Role::ToolInSpindle).unwrap_or(self.modes.tool)),
            M::TapHand => self.modes.left_tapping = block.get(Role::LeftTapping) == Some(1.0),
            M::PullOutOn => self.parameters.thread_chamfer = self.dialect.parameters.thread_chamfer,
            M::PullOutOff => self.parameters.thread_chamfer = 0.0,
            M::SaveModes => self.save_modes(meaning.number().is_some()),
            M::RestoreModes => self.restore_modes(),
            M::NoEffect => self.note_change(Change::NoEffectCodesDropped),
            M::Seek => {
                let hint =
                    "the tool is taken to stay where it is, so the path from here may be otherwise on the machine";
                self.report(
                    warning(
                        DiagnosticCode::UnknownValue,
                        format!("{code} {purpose}, which only the machine can follow"),
                    )
                    .hint(hint),
                );
            }
            M::External | M::Ask => {
                self.report(note(
                    DiagnosticCode::NotExecuted,
                    format!("{code} {purpose}; ncport reports this and does not do it"),
                ));
            }
            // The decoder has made a tool change, a transfer or a fault of all but the first.
            M::Auxiliary | M::ChangeTool | M::End | M::Repeat | M::Call | M::LocalCall | M::Return | M::Unsupported => {
            }
        }
        match meaning.kind {
            M::SpindleCwFlood | M::SpindleCcwFlood => self.cool(Coolant { flood: true, ..kept }),
            // Builders take the angle from S or another word, and such a pause also works a device.
            M::SpindleOrient if block.has(Role::Speed) => {
                self.emit(self.auxiliary(code, &format!("S{}", self.modes.spindle.speed)))
            }
            M::SpindleOrient if !switch.words.is_empty() => self.emit(self.auxiliary(code, &switch.words)),
            M::Pause if meaning.purpose.is_some() => self.emit(self.auxiliary(code, "")),
            M::Auxiliary | M::Seek | M::External | M::Ask => self.emit(self.auxiliary(code, &switch.words)),
            _ => {}
        }
    }

    /// These axes have gone to a place that only the machine knows.
    pub fn mark_axes_unknown(&mut self, letters: &[u8]) {
        self.known = self.known - Axes::matching(|axis| letters.contains(&AXIS_LETTERS[axis]));
    }
}
