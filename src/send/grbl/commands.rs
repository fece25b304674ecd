//! Handles the operator's commands.
//!
//! Holds, stops, overrides and the like take effect at once. Any other command is queued and passes through two steps:
//! `dispatch_command` checks that the command is allowed and reads the machine's state if necessary, and
//! `execute_command` then carries the command out.

use std::sync::Arc;

use super::dry_run::check_typed_block;
use super::model::axis_words;
use super::queue::{CheckPurpose, Continuation, QueuedAction, read_state_then};
use super::real_time::FEED_HOLD;
use super::replies::ControllerState;
use super::running_job::ToolChangeStage;
use super::session::{GrblSession, Phase};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::send::command::OperatorCommand;
use crate::send::job::GrblJob;
use crate::toolpath::{Axes, Z};

fn refusal(message: impl Into<String>) -> Box<Diagnostic> {
    error(DiagnosticCode::Controller, message)
}

/// Returns whether the text after a `$` has the form `NUMBER=VALUE`.
fn is_setting_assignment(text: &str) -> bool {
    let Some((number, value)) = text.split_once('=') else { return false };
    number.parse::<u32>().is_ok() && value.parse::<f64>().is_ok()
}

impl GrblSession {
    /// Acts on a command at once, queues it, or refuses it.
    pub(super) fn receive_command(&mut self, command: OperatorCommand) {
        self.command_counts.received += 1;
        match command {
            OperatorCommand::Hold => self.output.bytes.push(FEED_HOLD),
            OperatorCommand::Resume => self.resume(),
            OperatorCommand::Stop => self.abort(),
            OperatorCommand::Reset => self.force_reset(),
            OperatorCommand::Override { change } => {
                self.startup.are_overrides_reported = true;
                self.output.bytes.push(change as u8);
            }
            OperatorCommand::JogOff => self.cancel_jog(),
            _ if matches!(self.phase, Phase::Streaming | Phase::Halting { .. }) || self.is_job_in_control() => {
                self.report_failure(&refusal("a job is running").hint("abort it first"))
            }
            // The command is dropped, because queued jogs would keep the machine moving after the key is released.
            OperatorCommand::JogOn { .. } if self.has_pending_work() => {}
            OperatorCommand::Jog { .. } if self.queue.iter().any(QueuedAction::is_step_jog) => {
                self.report_failure(&refusal("the previous jog has not started yet"))
            }
            // A command queued after the start of a job would not run until the job's first tool change.
            _ if self.queue.iter().any(QueuedAction::starts_job) => {
                self.report_failure(&refusal("a job is about to start").hint("abort it first"))
            }
            command => self.queue.push_back(QueuedAction::Dispatch(command, self.loaded_job.take())),
        }
    }

    /// Fails unless the machine is idle, or is waiting in one of grblHAL's tool changes during a job.
    pub(super) fn require_idle(&self) -> Result<(), Box<Diagnostic>> {
        // Before `ncport send` has started its job, the user can act only through command-line flags.
        let suggests_flags = self.options.ends_with_job && self.running_job.is_none();
        let hint = match self.model.state {
            ControllerState::Idle => return Ok(()),
            ControllerState::Tool if self.running_job.is_some() => return Ok(()),
            ControllerState::Alarm if suggests_flags => "give --home or --unlock",
            ControllerState::Alarm => "home it, or unlock it",
            _ if suggests_flags => "let it finish, or give --reset",
            ControllerState::Inactive => "reset it",
            _ => "resume it, or reset it",
        };
        Err(refusal(format!("the machine is not idle: its state is {}", self.model.state_name)).hint(hint))
    }

    /// Checks that a command is allowed in the current state, and queues the actions that the command needs.
    pub(super) fn dispatch_command(
        &mut self,
        command: OperatorCommand,
        job: Option<Arc<GrblJob>>,
    ) -> Result<(), Box<Diagnostic>> {
        // While a job runs, queued commands are dispatched only when the job waits at a tool change.
        let is_at_tool_change = self.running_job.is_some();
        let is_controller_changing_tool = self.tool_change_stage() == Some(ToolChangeStage::LedByController);
        let accepts_only_reset = self.needs_reset || self.model.state == ControllerState::Inactive;
        match command {
            OperatorCommand::Disconnect if is_at_tool_change => {
                return Err(refusal("a job is waiting at a tool change").hint("abort it first"));
            }
            OperatorCommand::Disconnect => self.result = Some(Ok(())),
            OperatorCommand::Reset => self.reset_and_keep_queue(),
            OperatorCommand::Home | OperatorCommand::Unlock if accepts_only_reset => {
                self.queue_next([QueuedAction::Dispatch(command, job)]);
                self.reset_and_keep_queue();
            }
            // The controller has been busy since the connection opened, and may be running another sender's job.
            _ if !self.startup.is_controller_queried => self.require_idle()?,
            OperatorCommand::Run(_) | OperatorCommand::Frame if is_at_tool_change => {
                return Err(refusal("a job is waiting at a tool change").hint("resume it, or abort it"));
            }
            OperatorCommand::Type { text } if text.starts_with('$') => self.dispatch_system_command(&text)?,
            OperatorCommand::Home | OperatorCommand::Probe { .. } | OperatorCommand::Type { .. }
                if is_controller_changing_tool =>
            {
                return Err(refusal("the controller is changing tools").hint("jog, zero, or type $TPW to probe"));
            }
            OperatorCommand::Home => {
                let mut actions = vec![QueuedAction::Home, QueuedAction::Continue(Continuation::Homed)];
                actions.extend(QueuedAction::read_state());
                self.queue_next(actions);
            }
            OperatorCommand::Unlock => {
                let mut actions = vec![QueuedAction::Unlock];
                actions.extend(QueuedAction::read_state());
                self.queue_next(actions);
            }
            OperatorCommand::JogOn { direction } => self.continue_jog(direction)?,
            // Each fixed-distance jog waits for the previous one to finish, so that a repeating key cannot pile up
            // jogs.
            OperatorCommand::Jog { .. } => {
                self.queue_next([QueuedAction::AwaitIdle, QueuedAction::Execute(command, job)])
            }
            command => {
                self.has_fresh_report = false;
                let mut actions = vec![QueuedAction::AwaitIdle];
                actions.extend(QueuedAction::read_state());
                actions.push(QueuedAction::Execute(command, job));
                self.queue_next(actions);
            }
        }
        Ok(())
    }

    /// Queues a typed `$` command. Only queries, settings and the controller's own cycles are allowed. In particular, a
    /// typed `$J=` jog would bypass the travel check in [`crate::gate`].
    fn dispatch_system_command(&mut self, text: &str) -> Result<(), Box<Diagnostic>> {
        let text = text.trim().to_ascii_uppercase();
        match text.as_str() {
            "$H" => self.queue_next([QueuedAction::Dispatch(OperatorCommand::Home, None)]),
            "$X" => self.queue_next([QueuedAction::Dispatch(OperatorCommand::Unlock, None)]),
            "$" | "$$" | "$#" | "$G" | "$I" | "$N" | "$TLR" => self.queue_next([QueuedAction::SendTyped(text)]),
            "$TPW" if self.model.state == ControllerState::Tool => self.queue_next([QueuedAction::SendTyped(text)]),
            _ if text.strip_prefix('$').is_some_and(is_setting_assignment) => {
                self.queue_next([QueuedAction::SendTyped(text), QueuedAction::Query("$$")])
            }
            _ => {
                let allowed = "$$, $#, $G, $I, $N, $H, $X, $NUMBER=VALUE, and grblHAL's $TLR and $TPW";
                return Err(refusal(format!("ncport sends only these $ commands: {allowed}")));
            }
        }
        Ok(())
    }

    /// Carries out a command, now that the machine is idle and its state has been read.
    pub(super) fn execute_command(
        &mut self,
        command: OperatorCommand,
        job: Option<Arc<GrblJob>>,
    ) -> Result<(), Box<Diagnostic>> {
        let no_job_error = || error(DiagnosticCode::Usage, "load a program first");
        match command {
            OperatorCommand::Run(options) => {
                let job = job.ok_or_else(no_job_error)?;
                if job.restart.is_some() && !options.trust_zero {
                    self.start_job_check(job.clone(), CheckPurpose::CompareZero(job))
                } else {
                    self.queue_start_without_comparison(job)
                }
            }
            OperatorCommand::Frame => {
                let job = job.ok_or_else(no_job_error)?;
                self.start_job_check(job.clone(), CheckPurpose::Frame(job))
            }
            OperatorCommand::Jog { by } => self.step_jog(by),
            OperatorCommand::Probe { plate } => self.start_probe(plate),
            OperatorCommand::Zero { axes } => {
                let axes = Axes::matching(|axis| axis <= Z && axes[axis]);
                let set_zero = self.setting_action(format!("G10L20P0{}", axis_words(axes, &[0.0; 3])))?;
                self.send_and_read_state(set_zero, Continuation::Zeroed(axes));
                Ok(())
            }
            OperatorCommand::Type { text } => {
                let block = check_typed_block(&self.model, &self.control, &text)?;
                let finished = Continuation::TypedBlockFinished { offsets_before: self.model.offsets.clone() };
                self.send_and_read_state(QueuedAction::SendTyped(block), finished);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Queues a line, a wait until that line has been executed, a reading of the state, and finally `continuation`.
    fn send_and_read_state(&mut self, send_line: QueuedAction, continuation: Continuation) {
        let mut actions = vec![send_line, QueuedAction::Synchronise { wait_seconds: 0.0 }];
        actions.extend(read_state_then(continuation));
        self.queue_next(actions);
    }
}
