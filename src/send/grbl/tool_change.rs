//! Handles a tool change during a job. Depending on the [`ToolChangeMethod`], the machine is left idle so that the
//! operator can change the tool, or the controller is sent an M6.

use super::firmware::ToolChangeMethod;
use super::job_check::{CheckedJob, check_job_from};
use super::model::MachineReference;
use super::new_tool_check::check_new_tool_z;
use super::queue::{CheckPurpose, Continuation, QueuedAction, read_state_then};
use super::real_time::{CYCLE_START, TOOL_CHANGE_ACKNOWLEDGE};
use super::replies::ControllerState;
use super::running_job::{ActiveToolChange, RunningJob, ToolChangeStage};
use super::session::GrblSession;
use super::transit;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::Axes;

/// How many seconds an automatic changer or an M6 macro may take.
const TOOL_CHANGE_SECONDS: f64 = 600.0;

fn tool_prompt(tool: u32) -> String {
    format!("put in tool {tool}")
}

impl GrblSession {
    /// Returns the running job and its tool change, if a tool change is under way.
    fn job_at_tool_change(&self) -> Option<(&RunningJob, &ActiveToolChange)> {
        let running = self.running_job.as_ref()?;
        Some((running, running.tool_change.as_ref()?))
    }

    pub(super) fn tool_change_stage(&self) -> Option<ToolChangeStage> {
        self.job_at_tool_change().map(|(_, change)| change.stage)
    }

    fn set_tool_change_stage(&mut self, stage: ToolChangeStage) {
        if let Some(running) = &mut self.running_job
            && let Some(change) = &mut running.tool_change
        {
            change.stage = stage;
        }
    }

    fn clear_prompt(&mut self) {
        if let Some(running) = &mut self.running_job {
            running.prompt = None;
        }
    }

    pub(super) fn is_in_manual_tool_change(&self) -> bool {
        matches!(self.tool_change_stage(), Some(ToolChangeStage::Manual { .. }))
    }

    /// Returns whether a job is running and is not waiting for the operator to change a tool.
    pub(super) fn is_job_in_control(&self) -> bool {
        let is_waiting_for_operator =
            matches!(self.tool_change_stage(), Some(ToolChangeStage::Manual { .. } | ToolChangeStage::LedByController));
        self.running_job.is_some() && !is_waiting_for_operator
    }

    /// Starts a tool change, once the machine is at rest and its modes and offsets have been read.
    pub(super) fn begin_tool_change(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some(running) = &self.running_job else { return Ok(()) };
        // The work offset that the new tool cuts in is selected first, so that the operator sets Z in that offset.
        if let Some(section) = running.new_tool_section()
            && let Some(&work_offset) = section.work_offsets.first()
            && work_offset != self.model.active_work_offset()
        {
            let mut actions = vec![self.setting_action(work_offset.to_owned())?];
            actions.extend(read_state_then(Continuation::RequestTool));
            self.queue_next(actions);
        } else {
            self.request_tool();
        }
        Ok(())
    }

    /// Saves the state of the machine, and then prompts the operator or sends M6.
    pub(super) fn request_tool(&mut self) {
        let Some(running) = &mut self.running_job else { return };
        let line = running.job.tape.lines.get(running.acknowledged_count);
        let tool = line.and_then(|line| line.tool_change).unwrap_or(0);
        running.tool_change = Some(ActiveToolChange {
            tool,
            stage: ToolChangeStage::RunningM6,
            model_before: self.model.clone(),
            epoch_before: self.zero_tracker.epoch(),
        });
        match self.model.firmware.tool_change_method() {
            ToolChangeMethod::Manual => self.prompt_operator(ToolChangeStage::Manual { has_probe_failed: false }),
            ToolChangeMethod::ManualAfterM6 | ToolChangeMethod::ByController => self.queue_next([
                QueuedAction::ChangeTool { tool, wait_seconds: TOOL_CHANGE_SECONDS },
                QueuedAction::AwaitReport,
                QueuedAction::Continue(Continuation::M6Acknowledged),
            ]),
        }
    }

    /// Enters `stage`, and asks the operator to put in the new tool.
    fn prompt_operator(&mut self, stage: ToolChangeStage) {
        self.set_tool_change_stage(stage);
        let Some(running) = &mut self.running_job else { return };
        let prompt = tool_prompt(running.tool_change.as_ref().map_or(0, |change| change.tool));
        let instructions = match stage {
            ToolChangeStage::LedByController => {
                "The controller measures the tool as setting $341 selects; if $341 is 1 or 2, type $TPW"
            }
            _ => "Jog, and zero or probe Z",
        };
        let line = running.unacknowledged_source_line();
        let notice = format!("line {line}: {prompt}. {instructions}; then resume (Enter)");
        running.prompt = Some(prompt);
        self.notify(notice);
    }

    /// Continues after the `ok` for M6. grblHAL sends that `ok` when it starts to wait for the operator, and an
    /// automatic changer or a macro may also still be running.
    pub(super) fn after_m6_acknowledged(&mut self) {
        if self.model.state == ControllerState::Tool {
            self.output.bytes.push(TOOL_CHANGE_ACKNOWLEDGE);
            self.prompt_operator(ToolChangeStage::LedByController);
        } else {
            self.wait_for_m6_to_finish();
        }
    }

    fn wait_for_m6_to_finish(&mut self) {
        self.set_tool_change_stage(ToolChangeStage::RunningM6);
        let mut actions = vec![QueuedAction::Synchronise { wait_seconds: TOOL_CHANGE_SECONDS }];
        actions.extend(read_state_then(Continuation::M6Finished));
        self.queue_next(actions);
    }

    /// Detects the end of a change that grblHAL leads, which shows as a return from the state `Tool` to `Idle`.
    pub(super) fn check_controller_led_change(&mut self) {
        if self.tool_change_stage() == Some(ToolChangeStage::LedByController)
            && self.model.state == ControllerState::Idle
            && !self.has_pending_work()
        {
            self.wait_for_m6_to_finish();
        }
    }

    /// Shows the prompt again when grblHAL sends a message during a change that it leads, because the controller may
    /// need the operator once more.
    pub(super) fn renew_tool_prompt(&mut self) {
        if let Some(running) = &mut self.running_job
            && let Some(change) = &running.tool_change
            && change.stage == ToolChangeStage::LedByController
        {
            running.prompt = Some(tool_prompt(change.tool));
        }
    }

    pub(super) fn after_m6_finished(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.model.firmware.tool_change_method() == ToolChangeMethod::ManualAfterM6 {
            self.prompt_operator(ToolChangeStage::Manual { has_probe_failed: false });
            return Ok(());
        }
        let Some((running, change)) = self.job_at_tool_change() else { return Ok(()) };
        // If a restart begins with this tool change, the tool still has to travel to the restart position.
        let is_before_first_move = running.new_tool_section().is_some_and(|section| !section.axes_moved_before.any());
        if running.job.restart.is_some() && is_before_first_move {
            return self.check_rest_of_job();
        }
        // A tool change macro may have changed the modal state.
        let job_modes = change.model_before.modal_state_blocks();
        let mut actions = Vec::new();
        if job_modes != self.model.modal_state_blocks() {
            self.modes_to_restore = Some(job_modes);
            actions.push(QueuedAction::Continue(Continuation::RestoreModes));
        }
        actions.push(QueuedAction::Continue(Continuation::Stream));
        self.queue_next(actions);
        Ok(())
    }

    /// Records that the operator has set Z, which allows a manual tool change to end after a failed probe.
    pub(super) fn record_tool_measured(&mut self) {
        if self.is_in_manual_tool_change() {
            self.set_tool_change_stage(ToolChangeStage::Manual { has_probe_failed: false });
        }
    }

    pub(super) fn record_failed_probe(&mut self) {
        if self.is_in_manual_tool_change() {
            self.set_tool_change_stage(ToolChangeStage::Manual { has_probe_failed: true });
        }
    }

    /// Handles the operator's `Resume` command, which ends a feed hold, a program pause or a tool change.
    pub(super) fn resume(&mut self) {
        if self.is_stopping() {
            return;
        }
        if self.model.state == ControllerState::Held {
            self.output.bytes.push(CYCLE_START);
            return;
        }
        let is_resume =
            |action: &QueuedAction| matches!(action, QueuedAction::Continue(Continuation::ResumeAfterToolChange));
        match self.tool_change_stage() {
            Some(ToolChangeStage::LedByController)
                if self.model.state == ControllerState::Tool && self.unacknowledged.is_empty() =>
            {
                self.output.bytes.push(CYCLE_START);
                self.clear_prompt();
            }
            Some(ToolChangeStage::Manual { .. }) if !self.queue.iter().any(is_resume) => {
                self.has_fresh_report = false;
                // These actions go to the back of the queue, so that any jog or probe that is queued finishes first.
                self.queue.push_back(QueuedAction::AwaitIdle);
                self.queue.extend(read_state_then(Continuation::ResumeAfterToolChange));
            }
            _ => {}
        }
    }

    /// Continues the job after a manual tool change, if that is safe. If it is not, the job keeps waiting.
    pub(super) fn resume_after_manual_change(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some((running, change)) = self.job_at_tool_change() else { return Ok(()) };
        self.check_safe_to_resume(running, change)?;
        self.check_rest_of_job()
    }

    fn check_safe_to_resume(&self, running: &RunningJob, change: &ActiveToolChange) -> Result<(), Box<Diagnostic>> {
        let refuse = |message: &str, hint: &str| Err(error(DiagnosticCode::Controller, message).hint(hint));
        if matches!(change.stage, ToolChangeStage::Manual { has_probe_failed: true }) {
            return refuse("the probe failed, so Z is not set for this tool", "probe again, or zero Z");
        }

        let was_homed = change.model_before.is_homed();
        let may_machine_zero_have_moved = change.epoch_before != self.zero_tracker.epoch();
        let is_zero_restored = (was_homed && self.model.is_homed())
            || self.zero_tracker.zeroed_axes(self.model.active_work_offset()).contains_all(Axes::LINEAR);
        if may_machine_zero_have_moved && !is_zero_restored {
            let would_homing_help = was_homed && self.model.reference == MachineReference::Lost;
            let hint = if would_homing_help { "home it, or zero X, Y and Z again" } else { "zero X, Y and Z again" };
            return refuse("the machine has lost its position", hint);
        }

        if let Some(section) = running.new_tool_section() {
            let zeroed_offsets = self.zero_tracker.work_offsets_with_new_z();
            check_new_tool_z(section, &zeroed_offsets, &running.initial_offsets, &self.model.offsets)?;
        }

        let job_offset = change.model_before.active_work_offset();
        let active_offset = self.model.active_work_offset();
        if job_offset != active_offset {
            let hint = format!("type {job_offset}, check Z, and resume again");
            return refuse(&format!("the job runs in {job_offset}, but {active_offset} is active"), &hint);
        }

        if self.model.is_spindle_on() && self.model.has_beam(&running.job.control) {
            return refuse("the beam is on", "stop it with M5, and resume again");
        }
        Ok(())
    }

    /// Starts to check the lines after the tool change with the current zero. `leave_tool_change` gets the result.
    fn check_rest_of_job(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some((running, change)) = self.job_at_tool_change() else { return Ok(()) };
        let job = running.job.clone();
        let start_index = running.sent_count;
        let job_modes = change.model_before.modal_state_blocks();
        self.start_background_check(CheckPurpose::LeaveToolChange, move |model| {
            check_job_from(model, &job, start_index, &job_modes)
        })
    }

    /// Moves the new tool back to the job, restores the job's modal state, and continues to stream.
    pub(super) fn leave_tool_change(&mut self, rest_of_job: CheckedJob) -> Result<(), Box<Diagnostic>> {
        let Some((running, change)) = self.job_at_tool_change() else { return Ok(()) };
        let axes_moved_before = running.new_tool_section().map_or(Axes::LINEAR, |section| section.axes_moved_before);
        let return_moves = transit::plan_return_from_tool_change(
            &self.model,
            self.model.envelope(&running.job.control),
            &change.model_before,
            axes_moved_before,
            &rest_of_job,
        )?;
        let job_modes = change.model_before.modal_state_blocks();
        if job_modes != self.model.modal_state_blocks() {
            self.modes_to_restore = Some(job_modes);
        }
        self.output.notices.extend(rest_of_job.notices);
        // The return moves are queued last, so that they run first.
        self.queue_next([QueuedAction::Continue(Continuation::Stream)]);
        self.queue_transit(return_moves)?;
        self.set_tool_change_stage(ToolChangeStage::Returning);
        self.clear_prompt();
        Ok(())
    }
}
