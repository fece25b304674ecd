//! Detects a controller that has not answered, moved or reset in time.

use std::time::Duration;

use super::model::MachineReference;
use super::queue::QueuedAction;
use super::real_time::SOFT_RESET;
use super::replies::ControllerState;
use super::session::{GrblSession, Phase};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::send::command::OperatorCommand;

/// If the controller is idle for this long while a line is unacknowledged, a byte has been lost.
const IDLE_STALL_TIME: Duration = Duration::from_secs(4);
/// If the controller reports `Run` for this long without moving, it has hung.
const RUN_STALL_TIME: Duration = Duration::from_secs(60);
/// How long a silent controller is given to confirm a feed hold, and any controller to print its banner after a reset.
const CONFIRMATION_TIME: Duration = Duration::from_secs(2);
/// How long a controller may report `Starting`, as FluidNC does while it joins a network.
const MAX_BOOT_TIME: Duration = Duration::from_secs(60);
/// A controller that is still silent this long after its boot time may be waiting for a reset.
const INITIAL_SILENCE_TIME: Duration = Duration::from_secs(2);
/// Caps the time that is allowed for one line, such as a long dwell, so that the conversion to a `Duration` cannot
/// overflow.
const MAX_WAIT_SECONDS: f64 = 1e6;

fn stall_error(symptom: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Link, format!("the job has stalled: {symptom}"))
}

impl GrblSession {
    /// Acts on any time limit of the current phase that has passed.
    pub(super) fn check_timeouts(&mut self) {
        match self.phase {
            Phase::Booting => {
                if self.times.now >= self.options.boot_time {
                    self.enter_phase(Phase::Connecting);
                }
            }
            Phase::Connecting => self.check_connection_timeout(),
            Phase::Halting { .. } => self.check_hold_timeout(),
            Phase::Resetting { .. } => self.check_reset_timeout(),
            // Silence is expected from a controller that is waiting for a reset, and is harmless if the session has its
            // result and expects no more replies.
            Phase::Ready if self.needs_reset || (self.result.is_some() && self.unacknowledged.is_empty()) => {
                self.times.last_reply = self.times.now;
            }
            Phase::Ready | Phase::Streaming => self.check_for_stall(),
        }
    }

    fn is_silent_for(&self, duration: Duration) -> bool {
        self.times.now > self.times.last_reply + duration
    }

    fn has_phase_lasted(&self, duration: Duration) -> bool {
        self.times.now > self.times.phase_start + duration
    }

    fn check_connection_timeout(&mut self) {
        let timeout = self.options.timeout;
        if self.is_silent_for(2 * timeout) || self.times.now > MAX_BOOT_TIME + timeout {
            let hint = "check the port and the baud rate, and that no other program has it open; \
                        after a limit switch was hit, a board answers only a reset: give --reset";
            self.end_session(error(DiagnosticCode::Link, "no Grbl controller answers on the port").hint(hint));
        } else if !self.startup.is_silence_handled && self.is_silent_for(INITIAL_SILENCE_TIME) {
            self.handle_initial_silence();
        }
    }

    /// After a hard limit alarm, Grbl answers nothing until it is reset. The reset is sent only if the operator has
    /// asked to reset, home or unlock the machine.
    fn handle_initial_silence(&mut self) {
        self.startup.is_silence_handled = true;
        let is_reset_requested = matches!(
            self.queue.front(),
            Some(QueuedAction::Dispatch(OperatorCommand::Reset | OperatorCommand::Home | OperatorCommand::Unlock, _))
        );
        if is_reset_requested && !self.model.has_reported_state() {
            self.output.bytes.push(SOFT_RESET);
        } else if !self.options.ends_with_job {
            self.notify("the controller has not answered yet; if it has hit a limit switch, `reset` wakes it");
        }
    }

    /// Stops waiting for the machine to come to rest after a feed hold.
    fn check_hold_timeout(&mut self) {
        let Phase::Halting { cause, must_reset } = &self.phase else { return };
        let is_unresponsive = self.is_silent_for(self.options.timeout) || !self.model.has_reported_state();
        let has_timed_out = self.has_phase_lasted(self.options.timeout)
            || (is_unresponsive && self.has_phase_lasted(CONFIRMATION_TIME));
        if !has_timed_out {
            return;
        }
        let cause = cause.clone();
        if *must_reset {
            // The machine may still be moving, in which case the reset loses its position.
            self.set_machine_reference(MachineReference::Lost);
            self.send_reset(Some(cause));
        } else {
            self.notify("a hold was sent, but the controller did not confirm it: stop the machine yourself");
            self.end_session(cause);
        }
    }

    /// Stops waiting for the banner after a reset.
    fn check_reset_timeout(&mut self) {
        if !self.has_phase_lasted(CONFIRMATION_TIME) {
            return;
        }
        if self.model.has_reported_state() {
            // The controller exists, so the session continues as if the banner had arrived.
            self.handle_banner();
        } else {
            self.end_session(error(DiagnosticCode::Link, "no Grbl controller answers on the port, even after a reset"));
        }
    }

    /// Halts the machine if the controller has stopped answering, or answers but makes no progress.
    fn check_for_stall(&mut self) {
        let wait_seconds = self.unacknowledged.front().map_or(0.0, |line| line.wait_seconds);
        let allowed_wait = Duration::from_secs_f64(wait_seconds.clamp(0.0, MAX_WAIT_SECONDS));
        let is_streaming = matches!(self.phase, Phase::Streaming);
        // Outside a job, a command such as `$H` may keep the controller from sending even its status reports.
        let allowed_silence = if is_streaming { self.options.timeout } else { self.options.timeout + allowed_wait };
        let unchanged_for = self.times.last_reply.saturating_sub(self.times.last_change);
        let state = self.model.state;

        if self.is_silent_for(allowed_silence) {
            let message = "the controller has stopped answering";
            self.halt(error(DiagnosticCode::Link, message).hint("check the cable and the power"));
        } else if state == ControllerState::Idle
            && !self.unacknowledged.is_empty()
            && unchanged_for > IDLE_STALL_TIME + allowed_wait
        {
            let stall = stall_error("the machine is idle, and this line was never answered")
                .hint("a byte was lost; check the cable");
            self.halt(self.at_unacknowledged_line(stall));
        } else if is_streaming && state == ControllerState::Run && unchanged_for > RUN_STALL_TIME + allowed_wait {
            self.halt(stall_error("the controller reports that it is running, but the machine does not move"));
        }
    }
}
