//! Handles the controller's reports of trouble: `error:N`, `ALARM:N`, and the start-up banner that follows a reset.

use super::error_codes::{describe_alarm, describe_error};
use super::firmware::FirmwareFamily;
use super::model::MachineReference;
use super::queue::{Continuation, QueuedAction};
use super::replies::ControllerState;
use super::running_job::RunningJob;
use super::session::{GrblSession, Phase};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

const HARD_LIMIT_ALARM: u32 = 1;
const SOFT_LIMIT_ALARM: u32 = 2;
const PROBE_START_ALARM: u32 = 4;
const PROBE_MISS_ALARM: u32 = 5;
/// Alarm 10 is an emergency stop on grblHAL, and is treated as critical on every firmware.
const EMERGENCY_STOP_ALARM: u32 = 10;

/// After one of these alarms, the controller accepts nothing but a reset.
const CRITICAL_ALARMS: [u32; 3] = [HARD_LIMIT_ALARM, SOFT_LIMIT_ALARM, EMERGENCY_STOP_ALARM];
/// After any alarm other than these, the controller's position can no longer be trusted.
const ALARMS_THAT_KEEP_POSITION: [u32; 3] = [SOFT_LIMIT_ALARM, PROBE_START_ALARM, PROBE_MISS_ALARM];
const PROBE_ALARMS: [u32; 2] = [PROBE_START_ALARM, PROBE_MISS_ALARM];

/// The error with which grblHAL rejects every line after a critical alarm.
const RESET_REQUIRED_ERROR: u32 = 79;

impl GrblSession {
    /// Handles `error:N`, with which the controller rejects the oldest unacknowledged line.
    pub(super) fn handle_error(&mut self, code: u32) {
        let message = format!("the controller refused the line with error:{code}: {}", describe_error(code));
        let diagnostic = error(DiagnosticCode::Controller, message);
        if code == RESET_REQUIRED_ERROR {
            self.needs_reset = true;
        }
        match self.phase {
            Phase::Streaming => self.halt(self.at_unacknowledged_line(diagnostic)),
            Phase::Ready => {
                self.unacknowledged.pop_front();
                self.handle_failed_action(diagnostic);
            }
            _ => {}
        }
    }

    /// Handles `ALARM:N`. No feed hold is needed, because the controller stops the machine itself in every alarm.
    pub(super) fn handle_alarm(&mut self, code: u32) {
        let description = describe_alarm(code, self.model.firmware.family);
        let alarm = error(DiagnosticCode::Controller, format!("the controller raised ALARM:{code}: {description}"));
        self.needs_reset = CRITICAL_ALARMS.contains(&code);
        if !ALARMS_THAT_KEEP_POSITION.contains(&code) {
            self.set_machine_reference(MachineReference::Lost);
        }
        self.model.state = ControllerState::Alarm;
        self.model.state_name = "Alarm".into();

        // ncport's own probing moves change the modal state, so `modes_to_restore` is set while one of them runs.
        let is_added_probe = self.modes_to_restore.is_some() && PROBE_ALARMS.contains(&code);
        let is_operator_in_control = self.running_job.is_none() || self.is_in_manual_tool_change();
        match self.take_phase() {
            Phase::Halting { cause, .. } => self.finish_stop(cause),
            Phase::Ready if is_added_probe => self.recover_from_failed_probe(alarm),
            Phase::Ready if !self.needs_reset && is_operator_in_control => self.handle_failed_action(alarm),
            // The controller checks the soft limits when it reads a line, so the cause is the unacknowledged line.
            Phase::Streaming if code == SOFT_LIMIT_ALARM => {
                let line = self.running_job.as_ref().map_or(0, RunningJob::unacknowledged_source_line);
                self.finish_stop(alarm.on_line(line));
            }
            // A reset that interrupts a homing cycle raises an alarm of its own, before the banner arrives.
            resetting @ Phase::Resetting { .. } => self.phase = resetting,
            // A failed probe leaves the spindle running, and the reset stops it.
            _ if PROBE_ALARMS.contains(&code) => self.send_reset(Some(alarm)),
            _ => self.finish_stop(alarm),
        }
    }

    /// Unlocks the controller and restores its modal state after the `probe` command has failed. The alarm leaves the
    /// controller locked in the probing move's modes, such as G91, but the position is still valid.
    fn recover_from_failed_probe(&mut self, alarm: Box<Diagnostic>) {
        self.record_failed_probe();
        let hint = "Z is not set; the machine is unlocked, and its modes (G90 or G91, and the units) are restored";
        self.queue.clear();
        self.queue.extend([
            QueuedAction::Unlock,
            QueuedAction::Continue(Continuation::RestoreModes),
            QueuedAction::Fail(alarm.hint(hint)),
        ]);
    }

    /// Handles the banner that the controller prints when it has started or been reset.
    pub(super) fn handle_banner(&mut self) {
        self.unacknowledged.clear();
        self.has_fresh_report = false;
        self.model.state = ControllerState::Starting;
        self.needs_reset = false;
        // The reset may have interrupted the first queries.
        if self.model.firmware.family == FirmwareFamily::Unknown {
            self.startup.is_controller_queried = false;
        }
        match self.take_phase() {
            // The board has rebooted, as an Arduino does whenever its port is opened.
            Phase::Booting | Phase::Connecting => {
                self.set_machine_reference(MachineReference::Lost);
                self.enter_phase(Phase::Connecting);
            }
            // ncport sent this reset, so the banner was expected.
            Phase::Resetting { stop_cause } => {
                if let Some(cause) = stop_cause {
                    self.finish_stop(cause);
                }
                self.queue_next([QueuedAction::AwaitReport, QueuedAction::Continue(Continuation::ResetFinished)]);
            }
            // In the remaining phases, something other than ncport has reset the controller.
            Phase::Halting { cause, .. } => {
                self.set_machine_reference(MachineReference::Lost);
                self.finish_stop(cause);
            }
            Phase::Ready | Phase::Streaming => {
                self.set_machine_reference(MachineReference::Lost);
                let cause = error(DiagnosticCode::Controller, "the controller was reset")
                    .hint("home the machine, or set its zero again");
                self.finish_stop(cause);
            }
        }
    }
}
