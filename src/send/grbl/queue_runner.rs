//! Adds actions to a Grbl session's queue, and performs them one at a time.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::added_line::AddedLine;
use super::firmware::FirmwareFamily;
use super::job_check::{CheckedJob, check_job};
use super::model::{MachineModel, MachineReference};
use super::queue::{CheckPurpose, Continuation, QueuedAction};
use super::replies::ControllerState;
use super::session::{GrblSession, LineKind, Phase};
use super::transit::{self, FramingTool, Transit};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::gate::AddedMoves;
use crate::send::job::{GrblJob, Homed, StoredOffsets};
use crate::send::tape::{SPINDLE_WAIT_SECONDS, SYNC_DWELL};
use crate::toolpath::{Axes, Z};

/// How many seconds homing may take. Grbl sends no replies during homing.
const HOMING_SECONDS: f64 = 180.0;
/// The longest time that one call of `Session::step` waits for a job check to finish.
const JOB_CHECK_WAIT: Duration = Duration::from_millis(10);

impl GrblSession {
    /// Inserts actions at the front of the queue, in the given order. If this is called twice, the actions of the
    /// second call run first.
    pub(super) fn queue_next(&mut self, actions: impl IntoIterator<Item = QueuedAction>) {
        let later_actions = std::mem::take(&mut self.queue);
        self.queue.extend(actions);
        self.queue.extend(later_actions);
    }

    /// Returns the action that sends a block which sets modes or offsets. Fails if the block would move the machine.
    pub(super) fn setting_action(&self, block: String) -> Result<QueuedAction, Box<Diagnostic>> {
        let line = AddedLine::for_setting(&self.model, &self.control, block)?;
        Ok(QueuedAction::SendAdded(line))
    }

    pub(super) fn setting_actions(&self, blocks: Vec<String>) -> Result<Vec<QueuedAction>, Box<Diagnostic>> {
        blocks.into_iter().map(|block| self.setting_action(block)).collect()
    }

    /// Returns the actions that send `moves`. The moves change the controller's modal state, so this saves the current
    /// state, and the caller must queue [`Continuation::RestoreModes`] after them.
    pub(super) fn move_actions(&mut self, moves: &AddedMoves) -> Result<Vec<QueuedAction>, Box<Diagnostic>> {
        let lines = AddedLine::for_moves(&self.model, &self.control, moves)?;
        if self.modes_to_restore.is_none() && !lines.is_empty() {
            self.modes_to_restore = Some(self.model.modal_state_blocks());
        }
        Ok(lines.into_iter().map(QueuedAction::SendAdded).collect())
    }

    /// Queues a transit (rapids that ncport adds in order to position the tool), followed by the blocks that restore
    /// the modal state.
    pub(super) fn queue_transit(&mut self, transit: Transit) -> Result<(), Box<Diagnostic>> {
        let mut actions = self.move_actions(&transit.moves)?;
        if let Some(notice) = transit.notice {
            self.notify(notice);
        }
        if self.modes_to_restore.is_some() {
            actions.push(QueuedAction::Continue(Continuation::RestoreModes));
        }
        self.queue_next(actions);
        Ok(())
    }

    /// Runs `check` on another thread with a copy of the machine model, and queues a wait for the result.
    pub(super) fn start_background_check(
        &mut self,
        purpose: CheckPurpose,
        check: impl FnOnce(&MachineModel) -> Result<CheckedJob, Box<Diagnostic>> + Send + 'static,
    ) -> Result<(), Box<Diagnostic>> {
        let (sender, receiver) = mpsc::channel();
        let model = self.model.clone();
        // Sending the result fails only if the job has been aborted, and the result is then not needed.
        if let Err(cause) = std::thread::Builder::new().spawn(move || _ = sender.send(check(&model))) {
            return Err(error(DiagnosticCode::Limit, format!("the job could not be checked: {cause}")));
        }
        self.queue_next([QueuedAction::AwaitJobCheck(receiver, purpose)]);
        Ok(())
    }

    /// Starts to check a whole job in the background.
    pub(super) fn start_job_check(&mut self, job: Arc<GrblJob>, purpose: CheckPurpose) -> Result<(), Box<Diagnostic>> {
        self.start_background_check(purpose, move |model| check_job(model, &job))
    }

    /// Performs queued actions until the queue is empty or an action has to wait.
    pub(super) fn run_queue(&mut self) {
        while matches!(self.phase, Phase::Ready) && self.unacknowledged.is_empty() {
            self.query_controller_once();
            let Some(action) = self.queue.pop_front() else { return };
            let result = match action {
                QueuedAction::AwaitIdle if self.may_be_moving() => return self.queue.push_front(action),
                QueuedAction::AwaitReport if !self.has_fresh_report => return self.queue.push_front(action),
                QueuedAction::AwaitJobCheck(receiver, purpose) => match receiver.recv_timeout(JOB_CHECK_WAIT) {
                    Ok(Ok(checked)) => self.use_checked_job(checked, purpose),
                    Ok(Err(diagnostic)) => Err(diagnostic),
                    Err(RecvTimeoutError::Disconnected) => {
                        Err(error(DiagnosticCode::Limit, "the job could not be checked"))
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        return self.queue.push_front(QueuedAction::AwaitJobCheck(receiver, purpose));
                    }
                },
                action => self.perform(action),
            };
            if let Err(diagnostic) = result {
                self.handle_failed_action(diagnostic);
            }
        }
    }

    /// Queues the first queries about the controller, as soon as the controller is in a state in which it answers them.
    fn query_controller_once(&mut self) {
        let can_answer =
            !self.needs_reset && matches!(self.model.state, ControllerState::Idle | ControllerState::Alarm);
        if self.startup.is_controller_queried || !can_answer {
            return;
        }
        self.startup.is_controller_queried = true;
        self.queue_next([
            QueuedAction::Query("$I"),
            QueuedAction::Query("$$"),
            QueuedAction::Query("$G"),
            QueuedAction::Query("$#"),
            // The unit of the reports and the work origin are known only now, so the position is read again.
            QueuedAction::AwaitReport,
            QueuedAction::Continue(Continuation::ControllerQueried),
        ]);
    }

    /// Performs an action that does not have to wait any longer.
    fn perform(&mut self, action: QueuedAction) -> Result<(), Box<Diagnostic>> {
        match action {
            QueuedAction::SendAdded(line) => self.send_line(line.text(), 0.0, LineKind::Normal),
            QueuedAction::SendTyped(text) => self.send_line(&text, SPINDLE_WAIT_SECONDS, LineKind::Typed),
            QueuedAction::Query(query) => self.send_line(query, 0.0, LineKind::Query),
            QueuedAction::QueryConfiguration => self.send_line("$CD", 0.0, LineKind::ConfigurationQuery),
            QueuedAction::Home => self.send_line("$H", HOMING_SECONDS, LineKind::Homing),
            QueuedAction::Unlock => self.send_line("$X", 0.0, LineKind::Normal),
            QueuedAction::ChangeTool { tool, wait_seconds } => {
                self.send_line(&format!("T{tool}M6"), wait_seconds, LineKind::Normal)
            }
            QueuedAction::Synchronise { wait_seconds } => self.send_line(SYNC_DWELL, wait_seconds, LineKind::Normal),
            QueuedAction::AwaitIdle => self.require_idle()?,
            QueuedAction::Dispatch(command, job) => self.dispatch_command(command, job)?,
            QueuedAction::Execute(command, job) => self.execute_command(command, job)?,
            QueuedAction::Continue(continuation) => self.run_continuation(continuation)?,
            QueuedAction::Fail(diagnostic) => return Err(diagnostic),
            QueuedAction::AwaitReport | QueuedAction::AwaitJobCheck(..) => {}
        }
        Ok(())
    }

    fn run_continuation(&mut self, continuation: Continuation) -> Result<(), Box<Diagnostic>> {
        match continuation {
            Continuation::ControllerQueried => self.after_first_queries(),
            Continuation::Homed => self.set_machine_reference(MachineReference::Homed),
            Continuation::Zeroed(axes) => self.after_zeroing(axes),
            Continuation::TypedBlockFinished { offsets_before } => self.after_typed_block(&offsets_before),
            Continuation::FastTouchFinished { plate_thickness } => self.start_slow_touch(plate_thickness)?,
            Continuation::SlowTouchFinished { plate_thickness } => self.set_zero_on_plate(plate_thickness)?,
            Continuation::RestoreModes => self.restore_modes()?,
            Continuation::CheckAndStartJob(job) => self.start_job_check(job.clone(), CheckPurpose::Start(job))?,
            Continuation::ToolChangeReached => self.begin_tool_change()?,
            Continuation::RequestTool => self.request_tool(),
            Continuation::M6Acknowledged => self.after_m6_acknowledged(),
            Continuation::M6Finished => self.after_m6_finished()?,
            Continuation::ResumeAfterToolChange => self.resume_after_manual_change()?,
            Continuation::Stream => self.start_streaming(),
            Continuation::JobFinished => self.finish_job()?,
            Continuation::ResetFinished => self.restore_offsets_after_reset()?,
            Continuation::RecordOffsetsAfterStop => self.zero_tracker.record_offsets(&self.model.offsets),
        }
        Ok(())
    }

    fn after_first_queries(&mut self) {
        self.zero_tracker.initial_position.get_or_insert(self.model.machine_position);
        if self.model.firmware.family == FirmwareFamily::FluidNc {
            self.queue_next([QueuedAction::QueryConfiguration]);
        }
    }

    fn after_zeroing(&mut self, axes: Axes) {
        self.zero_tracker.record_zeroed(self.model.active_work_offset(), axes);
        if axes.has(Z) {
            self.record_tool_measured();
        }
    }

    fn after_typed_block(&mut self, offsets_before: &StoredOffsets) {
        self.zero_tracker.record_offset_changes(offsets_before, &self.model.offsets);
        if offsets_before.work_origin()[Z] != self.model.offsets.work_origin()[Z] {
            self.record_tool_measured();
        }
    }

    fn restore_modes(&mut self) -> Result<(), Box<Diagnostic>> {
        let blocks = self.modes_to_restore.take().unwrap_or_default();
        let mut actions = self.setting_actions(blocks)?;
        actions.push(QueuedAction::Synchronise { wait_seconds: 0.0 });
        actions.extend(QueuedAction::read_state());
        self.queue_next(actions);
        Ok(())
    }

    fn use_checked_job(&mut self, checked: CheckedJob, purpose: CheckPurpose) -> Result<(), Box<Diagnostic>> {
        // Grbl does not report whether it was homed or only unlocked. If the job does not fit the travel in the
        // settings, that travel cannot be relied on, so the machine is treated as not homed.
        if self.model.homed() == Homed::Unknown && checked.exceeds_travel {
            tracing::debug!("the job does not fit the controller's travel, so the machine is treated as not homed");
            self.model.was_homed_before_connecting = Some(false);
        }
        match purpose {
            CheckPurpose::Frame(job) => self.frame_job(&job, &checked),
            CheckPurpose::CompareZero(job) => self.compare_zero_and_queue_start(job, &checked),
            CheckPurpose::Start(job) => self.start_job(job, checked),
            CheckPurpose::LeaveToolChange => self.leave_tool_change(checked),
        }
    }

    fn frame_job(&mut self, job: &GrblJob, checked: &CheckedJob) -> Result<(), Box<Diagnostic>> {
        let tool = if self.model.has_beam(&job.control) { FramingTool::Beam } else { FramingTool::Cutter };
        if tool == FramingTool::Beam && self.model.is_spindle_on() {
            return Err(error(DiagnosticCode::Controller, "the beam is on").hint("stop it with M5 first"));
        }
        let frame = transit::plan_frame(&self.model, self.model.envelope(&job.control), checked, tool)?;
        self.queue_transit(frame)
    }
}
