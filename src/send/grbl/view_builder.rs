//! Builds the [`MachineView`] that the console and the web page display, from the state of a Grbl session.

use super::replies::ControllerState;
use super::running_job::ToolChangeStage;
use super::session::{GrblSession, Phase};
use crate::send::job::StopRecord;
use crate::send::view::{Activity, MachineView};

/// The feed, rapid and spindle overrides that are assumed until the controller has reported them, in percent.
const DEFAULT_OVERRIDES: [f64; 3] = [100.0; 3];

impl GrblSession {
    pub fn view(&self) -> MachineView {
        let model = &self.model;
        let running = self.running_job.as_ref();
        let overrides = model.overrides.unwrap_or(DEFAULT_OVERRIDES);
        let [feed_percent, _, _] = overrides;
        let line = self.displayed_line();
        MachineView {
            firmware: model.firmware.name().to_owned(),
            state: if model.has_reported_state() { model.state_name.clone() } else { "Connecting".into() },
            machine: model.machine_position,
            work: model.work_position(),
            overrides,
            is_laser: model.firmware.is_laser_mode(),
            is_locked: model.state == ControllerState::Alarm,
            is_held: matches!(model.state, ControllerState::Held | ControllerState::Decelerating),
            is_free: matches!(self.phase, Phase::Ready) && self.queue.is_empty() && !self.is_job_in_control(),
            job: running.map(|running| running.job.name.clone()),
            line,
            seconds_left: running.map(|running| running.seconds_left(feed_percent)),
            share_done: running.map_or(0.0, |running| 1.0 - running.path.fraction_left()),
            prompt: running.and_then(|running| running.prompt.clone()),
            tool_wanted: self.requested_tool(),
            stopped: self.last_stop.as_ref().map(|stop| (*stop.cause).clone()),
            activity: self.activity(),
            command_count: self.command_counts.received,
            refusal_count: self.command_counts.refused,
            stop_record: self.zero_tracker.last_job().map(|last_job| StopRecord {
                fingerprint: last_job.fingerprint.clone(),
                line,
                snapshot: last_job.snapshot.clone(),
            }),
        }
    }

    /// Returns the line that the machine is executing, or else the line at which the last job stopped.
    fn displayed_line(&self) -> Option<u32> {
        let line = match &self.running_job {
            Some(running) => running.current_source_line(),
            None => self.last_stop.as_ref()?.line,
        };
        if line > 0 { Some(line) } else { None }
    }

    /// Returns the tool that the operator is being asked to put in.
    fn requested_tool(&self) -> Option<u32> {
        let change = self.running_job.as_ref()?.tool_change.as_ref()?;
        match change.stage {
            ToolChangeStage::Manual { .. } | ToolChangeStage::LedByController => Some(change.tool),
            ToolChangeStage::RunningM6 | ToolChangeStage::Returning => None,
        }
    }

    fn activity(&self) -> Activity {
        let has_job = self.running_job.is_some();
        let has_prompt = self.running_job.as_ref().is_some_and(|running| running.prompt.is_some());
        // If the controller needs a reset, or has been too busy to answer the start-up queries, it is not executing a
        // move that ncport sent.
        let is_awaiting_motion = !self.needs_reset && self.startup.is_controller_queried && self.may_be_moving();
        let has_finished_commands = !self.has_pending_work() && !is_awaiting_motion;
        match self.phase {
            Phase::Streaming if has_prompt => Activity::Waiting,
            Phase::Streaming => Activity::Streaming,
            // The operator has typed M0, or has pressed feed hold during a move that was typed at the console.
            Phase::Ready if self.model.state == ControllerState::Held && !has_job => Activity::Waiting,
            Phase::Ready if has_finished_commands && (has_prompt || !has_job) => Activity::Waiting,
            _ => Activity::Busy,
        }
    }
}
