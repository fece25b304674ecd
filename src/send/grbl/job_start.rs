//! Starts or restarts a job: restores the stopped job's offsets, resets left-over modes, and positions the tool.

use std::sync::Arc;

use super::firmware::ToolChangeMethod;
use super::job_check::CheckedJob;
use super::queue::{Continuation, QueuedAction};
use super::restart_check::{RestartCheck, RestartSetup, blocks_to_restore_offsets};
use super::running_job::RunningJob;
use super::session::GrblSession;
use super::transit;
use crate::diagnostic::Diagnostic;
use crate::gate::Envelope;
use crate::send::job::GrblJob;
use crate::toolpath::Units;

impl GrblSession {
    /// Returns the check of the work zero for a restart, or `None` if the job runs from its beginning.
    fn restart_check<'a>(&'a self, job: &'a GrblJob) -> Option<RestartCheck<'a>> {
        let previous_stop = job.restart.as_ref()?;
        Some(RestartCheck::new(&self.zero_tracker, &self.model, &job.fingerprint, previous_stop))
    }

    /// Queues the start of a restarted job, provided that the machine still has the work zero of the stopped job.
    pub(super) fn compare_zero_and_queue_start(
        &mut self,
        job: Arc<GrblJob>,
        checked: &CheckedJob,
    ) -> Result<(), Box<Diagnostic>> {
        let setup = match self.restart_check(&job) {
            Some(check) => Some(check.compare_zero(checked)?),
            None => None,
        };
        self.queue_start(job, setup)
    }

    /// Queues the start of a job that runs from its beginning, or of a restart with `--trust-zero`.
    pub(super) fn queue_start_without_comparison(&mut self, job: Arc<GrblJob>) -> Result<(), Box<Diagnostic>> {
        let setup = self.restart_check(&job).map(|check| check.trust_zero());
        self.queue_start(job, setup)
    }

    /// Queues the blocks that restore a stopped job's offsets, if any are needed, and then the final check of the job.
    fn queue_start(&mut self, job: Arc<GrblJob>, restart: Option<RestartSetup>) -> Result<(), Box<Diagnostic>> {
        let mut actions = Vec::new();
        if let Some(setup) = restart {
            self.model.was_homed_before_connecting = self.model.was_homed_before_connecting.or(setup.was_homed);
            self.output.notices.extend(setup.notices);
            let blocks = blocks_to_restore_offsets(self.model.machine_position, &self.model.offsets, &setup.offsets);
            if !blocks.is_empty() {
                self.notify(format!("the stopped job's offsets are restored with: {}", blocks.join(" ")));
                actions = self.setting_actions(blocks)?;
                actions.extend(QueuedAction::read_state());
            }
        }
        actions.push(QueuedAction::Continue(Continuation::CheckAndStartJob(job)));
        self.queue_next(actions);
        Ok(())
    }

    /// Starts a job that has passed its check.
    ///
    /// `queue_next` inserts at the front of the queue, so the actions are queued here in reverse. The controller
    /// receives an M5 (only for a restart), the moves to the restart position, the default modes, and finally the job's
    /// lines.
    pub(super) fn start_job(&mut self, job: Arc<GrblJob>, mut checked: CheckedJob) -> Result<(), Box<Diagnostic>> {
        tracing::debug!(
            firmware = self.model.firmware.name(),
            buffer_bytes = self.model.firmware.buffer_capacity(),
            tool_change = ?self.model.firmware.tool_change_method(),
            homed = ?self.model.homed(),
            is_restart = job.restart.is_some(),
            "starting the job"
        );
        let mut notices = std::mem::take(&mut checked.notices);
        let mut actions = Vec::new();
        let missing_modes = self.missing_default_modes(&job);
        if !missing_modes.is_empty() {
            notices.push(format!("other modes were left active, so {} is sent first", missing_modes.join(" ")));
            actions.push(self.setting_action(missing_modes.concat())?);
        }
        let work_offset = self.model.active_work_offset();
        if work_offset != "G54" {
            notices.push(format!("{work_offset} is active until the program selects another work offset"));
        }
        if let Some(notice) = self.take_override_notice() {
            notices.push(notice);
        }
        actions.push(QueuedAction::Continue(Continuation::Stream));
        self.queue_next(actions);

        if job.restart.is_some() {
            self.queue_moves_to_restart(&job, &checked)?;
            // A beam must not burn on its way to the restart position.
            if self.model.is_spindle_on() {
                self.queue_next([self.setting_action("M5".into())?]);
            }
        } else if self.model.is_spindle_on() {
            notices.push("the spindle was left on".into());
        }

        self.output.notices.extend(notices);
        self.last_stop = None;
        self.zero_tracker.record_job_running(&job, &self.model);
        self.running_job = Some(RunningJob {
            job,
            path: checked.path,
            sections: checked.sections,
            initial_offsets: self.model.offsets.clone(),
            total_seconds: checked.total_seconds,
            sent_count: 0,
            acknowledged_count: 0,
            prompt: None,
            is_draining: false,
            tool_change: None,
        });
        Ok(())
    }

    /// Returns the modes that the job was checked with, but that are not active on the controller. These are the
    /// power-on modes which decide how a block is interpreted.
    fn missing_default_modes(&self, job: &GrblJob) -> Vec<&'static str> {
        let has_reported_modes = !self.model.modal_words.is_empty();
        if !has_reported_modes {
            return Vec::new();
        }
        let units = if job.control.dialect.parameters.units == Units::Inch { "G20" } else { "G21" };
        ["G17", units, "G90", "G94"].into_iter().filter(|mode| !self.model.has_mode(mode)).collect()
    }

    fn queue_moves_to_restart(&mut self, job: &GrblJob, checked: &CheckedJob) -> Result<(), Box<Diagnostic>> {
        let starts_with_tool_change = checked.sections.get(1).is_some_and(|section| !section.axes_moved_before.any());
        let is_changed_by_controller = self.model.firmware.tool_change_method() == ToolChangeMethod::ByController;
        // grblHAL returns a new tool to the height of the old tool's tip. At the top of the travel there is no room to
        // do that with a longer tool, so the moves are planned as if the travel were not known.
        let envelope = if starts_with_tool_change && is_changed_by_controller {
            Envelope::default()
        } else {
            self.model.envelope(&job.control)
        };
        self.queue_transit(transit::plan_restart(&self.model, envelope, checked)?)
    }

    /// Returns a notice that lists the overrides which are not at 100%, if there are any. Once the controller has
    /// reported its overrides, this also marks them as reported to the operator.
    pub(super) fn take_override_notice(&mut self) -> Option<String> {
        let overrides = self.model.overrides?;
        self.startup.are_overrides_reported = true;
        let mut changed = Vec::new();
        for (name, percent) in ["feed", "rapid", "spindle"].into_iter().zip(overrides) {
            if percent != 100.0 {
                changed.push(format!("{name} {percent}%"));
            }
        }
        if changed.is_empty() {
            return None;
        }
        Some(format!("an override was left on: {}", changed.join(", ")))
    }
}
