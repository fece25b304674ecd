//! Splits the bytes from the controller into lines, and passes each line to the part of the session that handles it.

use super::model::MachineReference;
use super::replies::{ControllerReply, ControllerState, MAX_REPLY_LENGTH, StatusReport};
use super::session::{GrblSession, LineKind, Phase};
use crate::diagnostic::{DiagnosticCode, error, printable};

/// The states in a status report which show that the controller accepts nothing but a reset.
const CRITICAL_STATE_NAMES: [&str; 4] = ["Critical", "Alarm:1", "Alarm:2", "Alarm:10"];
/// The texts of `[MSG:...]` lines that are not worth showing to the operator.
const IGNORED_MESSAGES: [&str; 2] = ["", "Pgm End"];

impl GrblSession {
    pub(super) fn receive_bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if byte != b'\n' && self.partial_reply.len() < MAX_REPLY_LENGTH {
                self.partial_reply.push(byte);
                continue;
            }
            let line_bytes = std::mem::take(&mut self.partial_reply);
            let line = String::from_utf8_lossy(&line_bytes);
            if !line.trim().is_empty() {
                self.handle_line(line.trim());
            }
        }
    }

    fn handle_line(&mut self, line: &str) {
        let reply = ControllerReply::parse(line);
        // At a wrong baud rate noise arrives endlessly, and it must not prevent the connection from timing out.
        if reply != ControllerReply::Unrecognised || self.is_connected() {
            self.times.last_reply = self.times.now;
        }
        let pending_kind = self.oldest_unacknowledged_kind();
        let is_reply_to_typed_line = pending_kind == Some(LineKind::Typed);
        if is_reply_to_typed_line && !matches!(reply, ControllerReply::Status(_) | ControllerReply::Error(_)) {
            self.notify(printable(line));
        }
        match reply {
            ControllerReply::Status(report) => self.handle_status(&report),
            ControllerReply::Feedback { name, value } if name == "MSG" => {
                if !is_reply_to_typed_line {
                    self.handle_controller_message(&value);
                }
            }
            ControllerReply::Feedback { name, value } => self.model.record_feedback(&name, &value),
            ControllerReply::Setting { number, value } => self.model.firmware.record_setting(number, value),
            ControllerReply::Banner => self.handle_banner(),
            // Any other reply that arrives before the connection is established, or during a reset, is out of date.
            _ if !self.is_connected() || matches!(self.phase, Phase::Resetting { .. }) => {}
            ControllerReply::Ok if pending_kind.is_some() => self.acknowledge_oldest_line(),
            ControllerReply::Error(code) => match pending_kind {
                Some(LineKind::Query | LineKind::ConfigurationQuery) => self.acknowledge_oldest_line(),
                _ => self.handle_error(code),
            },
            ControllerReply::Alarm(code) => self.handle_alarm(code),
            ControllerReply::Unrecognised if pending_kind == Some(LineKind::ConfigurationQuery) => {
                self.model.firmware.record_configuration(line)
            }
            ControllerReply::Ok | ControllerReply::Unrecognised => self.handle_unexpected_reply(line),
        }
    }

    /// Shows the text of a `[MSG:...]` line that arrives during a job.
    fn handle_controller_message(&mut self, text: &str) {
        if self.running_job.is_some() && !IGNORED_MESSAGES.contains(&text) {
            self.notify(format!("the controller says: {text}"));
            self.renew_tool_prompt();
        }
    }

    /// Halts a job that is being streamed. At other times an unexpected reply is ignored, because start-up blocks and
    /// the settings of other firmwares have formats of their own.
    fn handle_unexpected_reply(&mut self, line: &str) {
        if !matches!(self.phase, Phase::Streaming) {
            return;
        }
        let message = format!("the controller's reply `{}` is garbled or unexpected", line.escape_debug());
        let diagnostic =
            error(DiagnosticCode::Link, message).hint("check the cable, and keep it away from the spindle's cable");
        self.halt(self.at_unacknowledged_line(diagnostic));
    }

    fn acknowledge_oldest_line(&mut self) {
        self.unacknowledged.pop_front();
        self.times.last_change = self.times.now;
        self.has_fresh_report = false;
        if let (Phase::Streaming, Some(running)) = (&self.phase, &mut self.running_job) {
            running.acknowledged_count += 1;
        }
    }

    fn handle_status(&mut self, report: &StatusReport) {
        let previous_state = self.model.state;
        let previous_position = self.model.machine_position;
        self.model.record_status(report);
        if self.model.state != previous_state || self.model.machine_position != previous_position {
            self.times.last_change = self.times.now;
        }
        self.has_fresh_report = true;
        self.zero_tracker.record_position(self.model.machine_position);

        // Only about every tenth report includes the overrides, so they may first arrive after the job has started.
        if !self.startup.are_overrides_reported
            && self.running_job.is_some()
            && let Some(notice) = self.take_override_notice()
        {
            self.notify(notice);
        }
        match self.phase {
            Phase::Booting | Phase::Connecting if self.model.state != ControllerState::Starting => {
                self.handle_first_status()
            }
            Phase::Streaming => self.handle_status_while_streaming(),
            Phase::Halting { .. } => self.reset_if_at_rest(),
            Phase::Ready => self.check_controller_led_change(),
            _ => {}
        }
    }

    /// Completes the connection, once the controller has reported a state other than `Starting`.
    fn handle_first_status(&mut self) {
        self.enter_phase(Phase::Ready);
        self.needs_reset = CRITICAL_STATE_NAMES.contains(&self.model.state_name.as_str());
        // A controller is locked after it has started or has hit a limit switch, and in sleep mode its motors are off.
        let has_lost_position = self.model.state == ControllerState::Alarm || self.model.state_name == "Sleep";
        if has_lost_position && self.model.reference != MachineReference::Lost {
            self.set_machine_reference(MachineReference::Lost);
        }
        let is_busy = !matches!(self.model.state, ControllerState::Idle | ControllerState::Alarm);
        if is_busy && !self.options.ends_with_job {
            self.notify(format!(
                "the machine was found in the state {}; type `reset` to end that state",
                self.model.state_name
            ));
        }
    }
}
