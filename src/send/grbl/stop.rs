//! Stops the machine after a failure or an abort, and reports the line at which the job stopped.
//!
//! A reset while the machine is moving makes the controller lose its position. So the normal sequence is a feed hold
//! ([`Phase::Halting`]), a reset once the machine is at rest ([`Phase::Resetting`]), and finally the blocks that
//! restore the offsets which the reset has cleared.

use std::time::Duration;

use super::model::MachineReference;
use super::queue::{Continuation, QueuedAction};
use super::real_time::{FEED_HOLD, SOFT_RESET};
use super::replies::ControllerState;
use super::restart_check::blocks_to_restore_offsets;
use super::session::{GrblSession, JobStop, LineKind, Phase};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::send::command::OperatorCommand;
use crate::send::job::StoredOffsets;

/// grblHAL reports the state `Tool` even while it probes or returns to the job. In that state, the machine counts as
/// being at rest once nothing has changed for this long.
const TOOL_STATE_SETTLE_TIME: Duration = Duration::from_millis(300);

impl GrblSession {
    /// If a job is being streamed, points the diagnostic at the oldest line that has not been acknowledged.
    pub(super) fn at_unacknowledged_line(&self, diagnostic: Box<Diagnostic>) -> Box<Diagnostic> {
        let line = match (&self.phase, &self.running_job) {
            (Phase::Streaming, Some(running)) => running.unacknowledged_source_line(),
            _ => 0,
        };
        diagnostic.on_line(line)
    }

    /// Tells the operator that a command was refused or has failed, and counts it as refused.
    pub(super) fn report_failure(&mut self, diagnostic: &Diagnostic) {
        self.command_counts.refused += 1;
        self.notify_diagnostic(diagnostic);
    }

    fn notify_diagnostic(&mut self, diagnostic: &Diagnostic) {
        let location = diagnostic.line.map_or(String::new(), |line| format!("line {line}: "));
        let hint = diagnostic.hint.as_ref().map_or(String::new(), |hint| format!("; {hint}"));
        self.notify(format!("{location}{}{hint}", diagnostic.message));
    }

    /// Abandons the queue after one of its actions has failed. A job that is waiting for the operator at a tool change
    /// keeps waiting, and any other job is halted.
    pub(super) fn handle_failed_action(&mut self, diagnostic: Box<Diagnostic>) {
        if self.is_job_in_control() {
            self.halt(diagnostic);
            return;
        }
        self.queue.clear();
        if self.modes_to_restore.is_some() && self.model.state != ControllerState::Alarm {
            self.queue.push_back(QueuedAction::Continue(Continuation::RestoreModes));
        }
        if self.options.ends_with_job && self.running_job.is_none() {
            self.result.get_or_insert(Err(diagnostic));
        } else {
            self.report_failure(&diagnostic);
        }
    }

    /// Discards all pending work and reports `cause`. A running job ends at the line that the machine was executing.
    /// This function sends nothing, so it does not itself stop the machine.
    pub(super) fn finish_stop(&mut self, mut cause: Box<Diagnostic>) {
        self.unacknowledged.clear();
        self.queue.clear();
        self.modes_to_restore = None;
        self.continuous_jog = None;
        self.enter_phase(Phase::Ready);
        if let Some(running) = self.running_job.take() {
            let line = running.current_source_line();
            cause = cause.on_line(line);
            self.last_stop = Some(JobStop { line, cause: cause.clone() });
        }
        if self.options.ends_with_job {
            self.result.get_or_insert(Err(cause));
        } else if cause.kind == DiagnosticCode::Aborted {
            // The operator asked for the abort, so it does not count as a refusal.
            self.notify_diagnostic(&cause);
        } else {
            self.report_failure(&cause);
        }
    }

    /// Ends the session with an error, without sending any more lines to the controller.
    pub(super) fn end_session(&mut self, cause: Box<Diagnostic>) {
        self.options.ends_with_job = true;
        // This prevents the first queries from being queued, which would keep the session running.
        self.startup.is_controller_queried = true;
        self.finish_stop(cause);
    }

    /// Sends a feed hold, unless a stop is already under way. The reset follows in `reset_if_at_rest`.
    pub(super) fn halt(&mut self, cause: Box<Diagnostic>) {
        if self.is_stopping() {
            return;
        }
        self.output.bytes.push(FEED_HOLD);
        self.queue.clear();
        self.enter_phase(Phase::Halting { cause, must_reset: false });
    }

    fn abort_error(&self) -> Box<Diagnostic> {
        let message =
            if self.running_job.is_some() { "the job was aborted at this line" } else { "stopped; no job was running" };
        error(DiagnosticCode::Aborted, message)
    }

    /// Handles the operator's `Stop` command.
    pub(super) fn abort(&mut self) {
        let is_homing =
            self.model.state == ControllerState::Home || self.oldest_unacknowledged_kind() == Some(LineKind::Homing);
        match self.phase {
            Phase::Booting | Phase::Connecting if self.options.ends_with_job => self.end_session(self.abort_error()),
            Phase::Booting | Phase::Connecting => self.force_reset(),
            // A feed hold does not stop a homing cycle, so the reset is sent at once.
            Phase::Ready if is_homing => {
                self.set_machine_reference(MachineReference::Lost);
                self.send_reset(Some(self.abort_error()));
            }
            Phase::Ready if self.needs_reset => self.send_reset(Some(self.abort_error())),
            _ => self.halt(self.abort_error()),
        }
    }

    /// Handles the operator's `Reset` command. This acts like `abort`, but the reset is sent even if the controller is
    /// locked or does not answer.
    pub(super) fn force_reset(&mut self) {
        if self.is_connected() {
            self.abort();
        } else {
            self.halt(self.abort_error());
        }
        if let Phase::Halting { must_reset, .. } = &mut self.phase {
            *must_reset = true;
        }
    }

    /// Resets the controller as one step of the queue, as `--reset` does. A moving machine is first brought to rest.
    pub(super) fn reset_and_keep_queue(&mut self) {
        if matches!(self.model.state, ControllerState::Run | ControllerState::Jog | ControllerState::Decelerating) {
            self.output.bytes.push(FEED_HOLD);
            self.has_fresh_report = false;
            self.queue_next([QueuedAction::AwaitReport, QueuedAction::Dispatch(OperatorCommand::Reset, None)]);
        } else {
            self.send_reset(None);
        }
    }

    pub(super) fn send_reset(&mut self, stop_cause: Option<Box<Diagnostic>>) {
        self.output.bytes.push(SOFT_RESET);
        self.needs_reset = false;
        self.enter_phase(Phase::Resetting { stop_cause });
    }

    pub(super) fn handle_lost_connection(&mut self, reason: &str) {
        // If a stop was already under way, its original cause is reported.
        let cause = match self.take_phase() {
            Phase::Halting { cause, .. } | Phase::Resetting { stop_cause: Some(cause) } => cause,
            _ => error(DiagnosticCode::Link, format!("the port was lost: {reason}"))
                .hint("the machine may still be moving; stop it yourself"),
        };
        self.end_session(cause);
    }

    fn is_at_rest(&self) -> bool {
        match self.model.state {
            ControllerState::Idle | ControllerState::Held | ControllerState::Alarm | ControllerState::Inactive => true,
            ControllerState::Tool => self.times.now > self.times.last_change + TOOL_STATE_SETTLE_TIME,
            _ => false,
        }
    }

    /// Handles a status report during [`Phase::Halting`]. Once the machine is at rest, this reports the position and
    /// resets the controller.
    pub(super) fn reset_if_at_rest(&mut self) {
        // A report that is handled in the same call of `Session::step` that sends the hold predates the hold.
        let is_report_older_than_hold = self.times.now == self.times.phase_start;
        if is_report_older_than_hold || !self.is_at_rest() {
            return;
        }
        let Phase::Halting { cause, must_reset } = self.take_phase() else { return };
        // During a tool change, the operator may have jogged the tool away from the job's path.
        if let Some(running) = &mut self.running_job
            && running.tool_change.is_none()
        {
            running.locate_tool(&self.model);
        }
        let [x, y, z] = self.model.work_position().map(format_number);
        self.notify(format!("the machine has stopped at X{x} Y{y} Z{z}"));
        self.is_reset_ending_job = self.running_job.is_some();
        if self.model.state == ControllerState::Alarm && !must_reset {
            self.finish_stop(cause);
        } else {
            self.send_reset(Some(cause));
        }
    }

    /// Restores the work zero after a reset, because a reset selects G54 and clears G92 and the tool length offset.
    pub(super) fn restore_offsets_after_reset(&mut self) -> Result<(), Box<Diagnostic>> {
        let offsets_after_reset = StoredOffsets { active: "G54".into(), ..StoredOffsets::default() };
        let blocks = blocks_to_restore_offsets(self.model.machine_position, &offsets_after_reset, &self.model.offsets);
        let block_list = blocks.join(" ");
        // A controller that is not idle, such as a locked one, does not accept G-code.
        if self.model.state != ControllerState::Idle {
            if !blocks.is_empty() {
                self.notify(format!(
                    "the reset has cleared these offsets; ncport sets them again when you restart the job: {block_list}"
                ));
            }
            return Ok(());
        }
        if !blocks.is_empty() {
            self.notify(format!("the reset has changed the work zero, so it is restored with: {block_list}"));
        }
        let mut actions = self.setting_actions(blocks)?;
        actions.extend([QueuedAction::Query("$G"), QueuedAction::Query("$#")]);
        if self.is_reset_ending_job {
            self.is_reset_ending_job = false;
            actions.push(QueuedAction::Continue(Continuation::RecordOffsetsAfterStop));
        }
        self.queue_next(actions);
        Ok(())
    }
}
