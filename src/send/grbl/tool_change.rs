//! A tool change in a running job. The machine is left idle for the operator, or the controller gets its M6.

use super::firmware::Changer;
use super::known::Reference;
use super::machine::{GrblSession, Phase, RESUME};
use super::new_tool::check_z;
use super::queue::{Purpose, QueuedAction, Stage, refresh};
use super::replies::State;
use super::run::{ChangeStage, Run, ToolChange};
use super::transit;
use super::vetting::{Vetted, vet_from};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::send::job::Homed;
use crate::toolpath::Axes;

/// The seconds that a changer may take.
const CHANGE_TIME: f64 = 600.0;
/// Tells grblHAL that the sender has seen its tool change, after which it takes jogs and returns the tool by itself.
const ACKNOWLEDGE: u8 = 0xA3;

impl GrblSession {
    fn change_stage(&self) -> Option<ChangeStage> {
        self.run.as_ref().and_then(Run::change_stage)
    }

    fn set_change_stage(&mut self, stage: ChangeStage) {
        if let Some(change) = self.run.as_mut().and_then(|run| run.change.as_mut()) {
            change.stage = stage;
        }
    }

    /// Whether a job has the machine, and is not waiting for its operator.
    pub(super) fn is_job_moving(&self) -> bool {
        self.run.is_some() && matches!(self.change_stage(), None | Some(ChangeStage::Starting | ChangeStage::Leaving))
    }

    /// The job has come to rest at a tool change, and the modes and offsets have been read.
    pub(super) fn begin_tool_change(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some(run) = &self.run else { return Ok(()) };
        // The operator is to set Z in the work offset that the new tool cuts in.
        let wanted = run.coming_section().and_then(|section| section.work_offsets.first().copied());
        if let Some(wanted) = wanted.filter(|wanted| *wanted != self.known.work_offset()) {
            let select = self.setting(wanted.to_owned())?;
            self.do_next([select].into_iter().chain(refresh()).chain([QueuedAction::Continue(Stage::AwaitTool)]));
            return Ok(());
        }
        self.await_tool();
        Ok(())
    }

    pub(super) fn await_tool(&mut self) {
        let Some(run) = &mut self.run else { return };
        let tool = run.job.tape.lines.get(run.answered).and_then(|line| line.change).unwrap_or(0);
        let (before, epoch) = (self.known.clone(), self.zero.epoch);
        run.change = Some(ToolChange { tool, stage: ChangeStage::Starting, before, epoch });
        match self.known.firmware.changer() {
            Changer::Operator => self.ask_for_tool(ChangeStage::WithOperator { needs_z: false }),
            _ => self.do_next([
                QueuedAction::ChangeTool(tool, CHANGE_TIME),
                QueuedAction::AwaitReport,
                QueuedAction::Continue(Stage::AfterM6),
            ]),
        }
    }

    fn ask_for_tool(&mut self, stage: ChangeStage) {
        self.set_change_stage(stage);
        let Some(run) = &mut self.run else { return };
        let prompt = format!("put in tool {}", run.change.as_ref().map_or(0, |change| change.tool));
        let how = match stage {
            ChangeStage::WithController => "The controller measures it as $341 says, with $TPW in modes 1 and 2",
            _ => "Jog, and zero or probe Z",
        };
        let notice = format!("line {}: {prompt}. {how}; then resume (Enter)", run.unanswered_line());
        run.prompt = Some(prompt);
        self.say(notice);
    }

    /// grblHAL answers M6 as it starts to wait for the operator. A changer or a macro may still be at work.
    pub(super) fn after_m6(&mut self) {
        if self.known.state == State::Tool {
            self.out.bytes.push(ACKNOWLEDGE);
            self.ask_for_tool(ChangeStage::WithController);
        } else {
            self.await_changer();
        }
    }

    fn await_changer(&mut self) {
        self.set_change_stage(ChangeStage::Starting);
        let settled = QueuedAction::Continue(Stage::ToolChangeSettled);
        self.do_next([QueuedAction::Drain(CHANGE_TIME)].into_iter().chain(refresh()).chain([settled]));
    }

    /// Takes in a report while the job is not streaming.
    pub(super) fn watch_tool_change(&mut self) {
        let is_quiet = self.queue.is_empty() && self.unanswered.is_empty();
        if self.change_stage() == Some(ChangeStage::WithController) && self.known.state == State::Idle && is_quiet {
            self.await_changer();
        }
    }

    pub(super) fn after_changer(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.known.firmware.changer() == Changer::OperatorAfterM6 {
            self.ask_for_tool(ChangeStage::WithOperator { needs_z: false });
            return Ok(());
        }
        let Some(run @ Run { change: Some(change), .. }) = &self.run else { return Ok(()) };
        // A restart that opens with the change has still to cross to its place.
        if run.job.restart.is_some() && run.coming_section().is_some_and(|section| !section.moved.any()) {
            return self.vet_rest();
        }
        // The changer's macro may have left other modes behind it.
        let modes = change.before.mode_blocks();
        self.do_next([QueuedAction::Continue(Stage::Stream)]);
        if modes != self.known.mode_blocks() {
            self.modes_to_restore = Some(modes);
            self.do_next([QueuedAction::Continue(Stage::RestoreModes)]);
        }
        Ok(())
    }

    pub(super) fn note_tool_measured(&mut self) {
        if self.is_with_operator() {
            self.set_change_stage(ChangeStage::WithOperator { needs_z: false });
        }
    }

    pub(super) fn note_failed_probe(&mut self) {
        if self.is_with_operator() {
            self.set_change_stage(ChangeStage::WithOperator { needs_z: true });
        }
    }

    pub(super) fn is_with_operator(&self) -> bool {
        matches!(self.change_stage(), Some(ChangeStage::WithOperator { .. }))
    }

    /// Whether the job can go on waiting for its operator after a command has failed.
    pub(super) fn can_stay_at_tool_change(&self) -> bool {
        matches!(self.change_stage(), Some(ChangeStage::WithOperator { .. } | ChangeStage::WithController))
    }

    pub(super) fn resume(&mut self) {
        let is_resuming = |action: &QueuedAction| matches!(action, QueuedAction::Continue(Stage::ResumeToolChange));
        match self.change_stage() {
            _ if matches!(self.phase, Phase::Halting { .. } | Phase::Resetting(_)) => {}
            _ if self.known.state == State::Held => self.out.bytes.push(RESUME),
            Some(ChangeStage::WithController) if self.known.state == State::Tool && self.unanswered.is_empty() => {
                self.out.bytes.push(RESUME);
                self.clear_prompt();
            }
            Some(ChangeStage::WithOperator { .. }) if !self.queue.iter().any(is_resuming) => {
                self.has_fresh_report = false;
                let resume = QueuedAction::Continue(Stage::ResumeToolChange);
                self.queue.extend([QueuedAction::AwaitRest].into_iter().chain(refresh()).chain([resume]));
            }
            _ => {}
        }
    }

    fn clear_prompt(&mut self) {
        if let Some(run) = &mut self.run {
            run.prompt = None;
        }
    }

    /// The controller has something to say during its own tool change, so it may want the operator again.
    pub(super) fn note_message(&mut self) {
        if let Some(run) = &mut self.run
            && let Some(ToolChange { tool, stage: ChangeStage::WithController, .. }) = run.change
        {
            run.prompt = Some(format!("put in tool {tool}"));
        }
    }

    /// The operator has resumed. The rest of the job is checked with the zero that they have set.
    pub(super) fn check_rest_of_job(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some(run @ Run { job, change: Some(change), .. }) = &self.run else { return Ok(()) };
        let refusal = |message: String, hint: &str| Err(error(DiagnosticCode::Controller, message).hint(hint));
        if change.stage == (ChangeStage::WithOperator { needs_z: true }) {
            return refusal("the probe failed, so Z is not set for this tool".into(), "probe again, or zero Z");
        }
        if change.epoch != self.zero.epoch && !self.zero.is_zero_set(&self.known, change.before.homed()) {
            let is_lost = self.known.reference == Reference::Lost && change.before.homed() == Homed::Yes;
            let hint = if is_lost { "home it, or zero X, Y and Z again" } else { "zero X, Y and Z again" };
            return refusal("the machine has lost its position".into(), hint);
        }
        if let Some(section) = run.coming_section() {
            check_z(section, &self.zero.with_new_z(), &run.first_offsets, &self.known.offsets)?;
        }
        let (wanted, now) = (change.before.work_offset(), self.known.work_offset());
        if wanted != now {
            let hint = format!("type {wanted}, check Z, and resume again");
            return refusal(format!("the job runs in {wanted}, and {now} is in force"), &hint);
        }
        if self.known.is_spindle_on() && self.known.inform(&job.control).machine.spindle.beam == Some(true) {
            return refusal("the beam is on".into(), "stop it with M5, and resume again");
        }
        self.vet_rest()
    }

    fn vet_rest(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some(Run { job, next, change: Some(change), .. }) = &self.run else { return Ok(()) };
        let (job, next, modes) = (job.clone(), *next, change.before.mode_blocks());
        self.vet_aside(Purpose::LeaveToolChange, move |known| vet_from(known, &job, next, &modes))
    }

    pub(super) fn leave_tool_change(&mut self, rest: Vetted) -> Result<(), Box<Diagnostic>> {
        let Some(run @ Run { job, change: Some(change), .. }) = &self.run else { return Ok(()) };
        let moved = run.coming_section().map_or(Axes::LINEAR, |section| section.moved);
        let envelope = self.known.envelope(&job.control);
        let way_back = transit::from_tool_change(&self.known, envelope, &change.before, moved, &rest)?;
        let modes = change.before.mode_blocks();
        if modes != self.known.mode_blocks() {
            self.modes_to_restore = Some(modes);
        }
        self.out.notices.extend(rest.notices);
        self.do_next([QueuedAction::Continue(Stage::Stream)]);
        self.travel(way_back)?;
        self.set_change_stage(ChangeStage::Leaving);
        self.clear_prompt();
        Ok(())
    }
}
