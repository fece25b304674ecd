//! Streams a job's lines, and brings the machine to rest at each tool change and at the end of the job.
//!
//! Streaming uses Grbl's character-counting protocol: the session adds up the lengths of the unacknowledged lines, and
//! sends the next line as soon as that line fits in the controller's receive buffer.
//!
//! The job's *tape* is the list of lines to send. To *drain* is to send nothing more until the machine has executed
//! every line and is at rest.

use super::firmware::ToolChangeMethod;
use super::queue::{Continuation, QueuedAction, read_state_then};
use super::replies::ControllerState;
use super::running_job::RunningJob;
use super::session::{GrblSession, LineKind, Phase};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, printable};
use crate::send::tape::{SPINDLE_WAIT_SECONDS, SYNC_DWELL, TapeLine};

/// The next line of a job, as it will be sent.
struct OutgoingLine {
    text: String,
    /// How many seconds the machine may stand still before the controller answers.
    wait_seconds: f64,
    /// Whether sending pauses after this line until the machine is at rest.
    starts_drain: bool,
}

impl OutgoingLine {
    /// Returns the line to send for `line`, which is `None` at the end of the tape. A tool change and the end of the
    /// tape both become a dwell, because the controller acknowledges a dwell only when all earlier moves have finished.
    fn new(line: Option<&TapeLine>, method: ToolChangeMethod) -> OutgoingLine {
        let dwell = |text: String| OutgoingLine { text, wait_seconds: 0.0, starts_drain: true };
        let Some(line) = line else { return dwell(SYNC_DWELL.to_owned()) };
        match line.tool_change {
            // A T word on its own only records the tool number. With the other methods, the T word is sent with M6.
            Some(tool) if method == ToolChangeMethod::Manual => dwell(format!("T{tool}{SYNC_DWELL}")),
            Some(_) => dwell(SYNC_DWELL.to_owned()),
            None => OutgoingLine { text: line.text.clone(), wait_seconds: line.wait_seconds, starts_drain: false },
        }
    }
}

/// Returns whether the job's next line may be sent only when every earlier line has been acknowledged. That is the case
/// for a line that writes to the EEPROM, for the line after such a line, and for the line after a pause.
fn needs_empty_buffer(running: &RunningJob) -> bool {
    let lines = &running.job.tape.lines;
    let next = lines.get(running.sent_count);
    let previous = running.sent_count.checked_sub(1).and_then(|index| lines.get(index));
    next.is_some_and(|line| line.writes_eeprom)
        || previous.is_some_and(|line| line.writes_eeprom || line.pause_prompt.is_some())
}

impl GrblSession {
    /// Starts to stream the running job, or continues after a tool change.
    pub(super) fn start_streaming(&mut self) {
        let Some(running) = &mut self.running_job else { return };
        if running.tool_change.take().is_some() {
            running.prompt = None;
            running.is_draining = false;
            running.acknowledged_count = running.sent_count;
            self.zero_tracker.record_job_running(&running.job, &self.model);
        }
        self.enter_phase(Phase::Streaming);
    }

    /// Sends as many of the job's lines as fit in the controller's receive buffer.
    pub(super) fn fill_controller_buffer(&mut self) {
        while let (Phase::Streaming, Some(running)) = (&self.phase, &mut self.running_job) {
            if running.is_draining {
                return;
            }
            let firmware = &self.model.firmware;
            let line = OutgoingLine::new(running.job.tape.lines.get(running.sent_count), firmware.tool_change_method());
            let buffered_bytes: usize = self.unacknowledged.iter().map(|sent| sent.byte_count).sum();
            // The comparison is strict, which leaves room for the newline.
            let fits = buffered_bytes + line.text.len() < firmware.buffer_capacity();
            if buffered_bytes > 0 && (!fits || needs_empty_buffer(running) || self.options.send_and_wait) {
                return;
            }
            running.is_draining = line.starts_drain;
            running.sent_count += 1;
            self.send_line(&line.text, line.wait_seconds, LineKind::Normal);
        }
    }

    pub(super) fn handle_status_while_streaming(&mut self) {
        let Some(running) = &mut self.running_job else { return };
        running.locate_tool(&self.model);
        match self.model.state {
            ControllerState::Alarm => {
                self.halt(error(DiagnosticCode::Controller, "the controller has gone into alarm"))
            }
            ControllerState::Idle if running.is_draining && self.unacknowledged.is_empty() => self.finish_drain(),
            ControllerState::Held => self.show_pause_prompt(),
            ControllerState::Run | ControllerState::Idle => running.prompt = None,
            _ => {}
        }
    }

    /// Shows the prompt of an M0, if that M0 is the reason why the machine is held.
    fn show_pause_prompt(&mut self) {
        let Some(running) = &mut self.running_job else { return };
        // The controller reads an M0 while the earlier moves are still running. A hold during those moves comes from
        // the operator, and not from the M0.
        if running.prompt.is_some() || running.path.has_moves_left_before(running.acknowledged_count) {
            return;
        }
        let Some(line) = running.oldest_unacknowledged_line() else { return };
        let Some(prompt) = line.pause_prompt.as_deref().map(printable) else { return };
        let notice =
            format!("line {}: {prompt}; press Enter or the machine's cycle start to continue", line.source_line);
        running.prompt = Some(prompt);
        self.notify(notice);
    }

    /// Leaves the streaming phase, now that the machine is at rest at a tool change or at the end of the job.
    fn finish_drain(&mut self) {
        self.enter_phase(Phase::Ready);
        let Some(running) = &mut self.running_job else { return };
        let dwell_index = running.sent_count - 1;
        running.path.mark_finished_before(dwell_index);
        running.acknowledged_count = dwell_index;
        let is_end_of_job = dwell_index >= running.job.tape.lines.len();
        let continuation = if is_end_of_job { Continuation::JobFinished } else { Continuation::ToolChangeReached };
        self.queue_next(read_state_then(continuation));
    }

    pub(super) fn finish_job(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.model.is_spindle_on() {
            self.notify("the job has left the spindle or the beam on, so M5 is sent");
            self.queue_next([
                self.setting_action("M5".into())?,
                QueuedAction::Synchronise { wait_seconds: SPINDLE_WAIT_SECONDS },
                QueuedAction::Query("$G"),
            ]);
        }
        self.zero_tracker.record_offsets(&self.model.offsets);
        self.running_job = None;
        if self.options.ends_with_job {
            self.result = Some(Ok(()));
        } else {
            self.notify("the job is finished");
        }
        Ok(())
    }
}
