//! Notices what goes wrong, brings the machine to rest, and says where the tool is.

use std::time::Duration;

use super::codes::{alarm_meaning, error_meaning};
use super::firmware::Family;
use super::known::Reference;
use super::machine::{GrblSession, HOLD, Phase, RESET, Reply};
use super::queue::{QueuedAction, Stage};
use super::replies::State;
use super::run::Run;
use super::zero::restoring_blocks;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::send::command::OperatorCommand;
use crate::send::job::StoredOffsets;

/// Idle for this long with a line unanswered, the controller has lost a byte.
const STALL: Duration = Duration::from_secs(4);
/// Running for this long without moving, it has hung.
const HANG: Duration = Duration::from_secs(60);
/// FluidNC says that it is starting while it joins a network.
const LONGEST_BOOT: Duration = Duration::from_secs(60);
/// After a hard or a soft limit, and after an emergency stop, it has stopped and takes only a reset.
const CRITICAL_ALARMS: [u32; 3] = [1, 2, 10];
/// After the others, the steps that were counted are no longer true.
const ALARMS_THAT_KEEP_THE_POSITION: [u32; 3] = [2, 4, 5];
/// In the state Tool, a machine that has not moved for this long is still.
const TOOL_STATE_REST: Duration = Duration::from_millis(300);
const PROBE_ALARMS: [u32; 2] = [4, 5];
/// grblHAL's answer to anything but a reset, after a critical alarm.
const RESET_REQUIRED: u32 = 79;
/// A controller that has said nothing for this long after its boot time may be waiting for a reset.
const SUSPECT_SILENCE: Duration = Duration::from_secs(2);

impl GrblSession {
    pub(super) fn on_unanswered_line(&self, fault: Box<Diagnostic>) -> Box<Diagnostic> {
        fault.on_line(
            self.run.as_ref().filter(|_| matches!(self.phase, Phase::Streaming)).map_or(0, Run::unanswered_line),
        )
    }

    /// Tells the operator that a command was not carried out.
    pub(super) fn report_refusal(&mut self, fault: &Box<Diagnostic>) {
        self.refusals += 1;
        self.tell(fault);
    }

    fn tell(&mut self, fault: &Box<Diagnostic>) {
        let place = fault.line.map_or(String::new(), |line| format!("line {line}: "));
        let hint = fault.hint.as_ref().map_or(String::new(), |hint| format!("; {hint}"));
        self.say(format!("{place}{}{hint}", fault.message));
    }

    /// A queued action has failed. A job that waits for its operator waits on, and any other is halted.
    pub(super) fn fail(&mut self, fault: Box<Diagnostic>) {
        if self.run.is_some() && !self.can_stay_at_tool_change() {
            return self.halt(fault);
        }
        self.queue.clear();
        if self.modes_to_restore.is_some() && self.known.state != State::Alarm {
            self.queue.push_back(QueuedAction::Continue(Stage::RestoreModes));
        }
        if self.manner.ends_with_job && self.run.is_none() {
            self.ending.get_or_insert(Err(fault));
        } else {
            self.report_refusal(&fault);
        }
    }

    /// Ends the job, if there is one, at the line that the tool is on.
    fn stop(&mut self, mut fault: Box<Diagnostic>) {
        self.unanswered.clear();
        self.queue.clear();
        self.modes_to_restore = None;
        self.held_jog = None;
        self.enter(Phase::Ready);
        if let Some(run) = self.run.take() {
            fault = fault.on_line(run.line());
            self.stopped = Some((run.line(), fault.clone()));
        }
        if self.manner.ends_with_job {
            self.ending.get_or_insert(Err(fault));
        } else if fault.kind == DiagnosticCode::Aborted {
            self.tell(&fault);
        } else {
            self.report_refusal(&fault);
        }
    }

    /// Ends the session, since nothing more can be asked of the controller.
    pub(super) fn give_up(&mut self, fault: Box<Diagnostic>) {
        self.manner.ends_with_job = true;
        self.is_introduced = true;
        self.stop(fault);
    }

    pub(super) fn halt(&mut self, cause: Box<Diagnostic>) {
        if !matches!(self.phase, Phase::Halting { .. } | Phase::Resetting(_)) {
            self.out.bytes.push(HOLD);
            self.queue.clear();
            self.enter(Phase::Halting { cause, must_reset: false });
        }
    }

    fn aborted(&self) -> Box<Diagnostic> {
        error(
            DiagnosticCode::Aborted,
            if self.run.is_some() { "the job was aborted in this line" } else { "stopped; no job was sent" },
        )
    }

    pub(super) fn abort(&mut self) {
        let is_homing =
            self.known.state == State::Home || self.unanswered.front().is_some_and(|sent| sent.reply == Reply::Homing);
        match self.phase {
            Phase::Booting | Phase::Connecting if self.manner.ends_with_job => self.give_up(self.aborted()),
            Phase::Booting | Phase::Connecting => self.force_reset(),
            // A hold does not stop homing.
            Phase::Ready if is_homing || self.needs_reset => {
                if is_homing {
                    self.zero.note_new_reference(&mut self.known, Reference::Lost);
                }
                self.send_reset(Some(self.aborted()));
            }
            _ => self.halt(self.aborted()),
        }
    }

    /// Holds, and resets the controller whatever state it is in, or whether it answers at all.
    pub(super) fn force_reset(&mut self) {
        match self.phase {
            Phase::Booting | Phase::Connecting => self.halt(self.aborted()),
            _ => self.abort(),
        }
        if let Phase::Halting { must_reset, .. } = &mut self.phase {
            *must_reset = true;
        }
    }

    /// Resets the controller, and then goes on with the queue.
    pub(super) fn reset_before_queue(&mut self) {
        if matches!(self.known.state, State::Run | State::Jog | State::Slowing) {
            self.out.bytes.push(HOLD);
            self.has_fresh_report = false;
            self.do_next([QueuedAction::AwaitReport, QueuedAction::Obey(OperatorCommand::Reset, None)]);
        } else {
            self.send_reset(None);
        }
    }

    fn send_reset(&mut self, cause: Option<Box<Diagnostic>>) {
        self.out.bytes.push(RESET);
        self.needs_reset = false;
        self.enter(Phase::Resetting(cause));
    }

    pub(super) fn lose_port(&mut self, why: &str) {
        let lost = error(DiagnosticCode::Link, format!("the port was lost: {why}"))
            .hint("the machine may still be moving; stop it yourself");
        match std::mem::replace(&mut self.phase, Phase::Ready) {
            Phase::Halting { cause, .. } | Phase::Resetting(Some(cause)) => self.give_up(cause),
            _ => self.give_up(lost),
        }
    }

    pub(super) fn take_error(&mut self, code: u32) {
        let fault = error(
            DiagnosticCode::Controller,
            format!("the controller refused the line with error:{code}: {}", error_meaning(code)),
        );
        self.needs_reset |= code == RESET_REQUIRED;
        match self.phase {
            Phase::Streaming => self.halt(self.on_unanswered_line(fault)),
            Phase::Ready => {
                self.unanswered.pop_front();
                self.fail(fault);
            }
            _ => {}
        }
    }

    /// Every alarm stops the machine by itself.
    pub(super) fn take_alarm(&mut self, code: u32) {
        let meaning = alarm_meaning(code, self.known.firmware.family == Family::Grbl);
        let fault = error(DiagnosticCode::Controller, format!("the controller raised ALARM:{code}: {meaning}"));
        self.needs_reset = CRITICAL_ALARMS.contains(&code);
        if !ALARMS_THAT_KEEP_THE_POSITION.contains(&code) {
            self.zero.note_new_reference(&mut self.known, Reference::Lost);
        }
        self.known.state = State::Alarm;
        self.known.state_name = "Alarm".into();
        let is_own_probe = self.modes_to_restore.is_some() && PROBE_ALARMS.contains(&code);
        match std::mem::replace(&mut self.phase, Phase::Ready) {
            Phase::Halting { cause, .. } => self.stop(cause),
            Phase::Ready if is_own_probe => self.recover_from_probe(fault),
            Phase::Ready if !self.needs_reset && (self.run.is_none() || self.is_with_operator()) => self.fail(fault),
            Phase::Streaming if code == 2 => {
                self.stop(fault.on_line(self.run.as_ref().map_or(0, Run::unanswered_line)))
            }
            // The reset that stops a homing cycle raises an alarm of its own, ahead of its banner.
            Phase::Resetting(cause) => self.phase = Phase::Resetting(cause),
            // A failed probe leaves the spindle as it is.
            _ if PROBE_ALARMS.contains(&code) => self.send_reset(Some(fault)),
            _ => self.stop(fault),
        }
    }

    /// A probe that misses locks the controller in the probe's own modes, and leaves the position as it is.
    fn recover_from_probe(&mut self, fault: Box<Diagnostic>) {
        self.note_failed_probe();
        let fault =
            fault.hint("Z is not set; the machine is unlocked, and its modes (G90 or G91, and the units) are restored");
        let restore = QueuedAction::Continue(Stage::RestoreModes);
        self.queue = [QueuedAction::Unlock, restore, QueuedAction::Refuse(fault)].into();
    }

    pub(super) fn take_banner(&mut self) {
        self.unanswered.clear();
        self.has_fresh_report = false;
        self.known.state = State::Starting;
        self.needs_reset = false;
        self.is_introduced &= self.known.firmware.family != Family::Unknown;
        match std::mem::replace(&mut self.phase, Phase::Ready) {
            Phase::Booting | Phase::Connecting => {
                self.zero.note_new_reference(&mut self.known, Reference::Lost);
                self.enter(Phase::Connecting);
            }
            Phase::Resetting(cause) => {
                if let Some(cause) = cause {
                    self.stop(cause);
                }
                self.do_next([QueuedAction::AwaitReport, QueuedAction::Continue(Stage::AfterReset)]);
            }
            phase => {
                self.zero.note_new_reference(&mut self.known, Reference::Lost);
                let reset = error(DiagnosticCode::Controller, "the controller was reset")
                    .hint("home the machine, or set its zero again");
                self.stop(if let Phase::Halting { cause, .. } = phase { cause } else { reset });
            }
        }
    }

    /// A reset goes back to G54, and clears G92 and the tool's length.
    pub(super) fn restore_offsets(&mut self) -> Result<(), Box<Diagnostic>> {
        let cleared = StoredOffsets { active: "G54".into(), ..StoredOffsets::default() };
        let blocks = restoring_blocks(self.known.machine, &cleared, &self.known.offsets);
        let mut actions = Vec::new();
        if self.known.state != State::Idle {
            if !blocks.is_empty() {
                let blocks = blocks.join(" ");
                self.say(format!("the reset has cleared what these had set, and a restart sets them again: {blocks}"));
            }
            return Ok(());
        }
        if !blocks.is_empty() {
            self.say(format!("the reset has changed the zero, which is set again: {}", blocks.join(" ")));
            actions = blocks.into_iter().map(|block| self.setting(block)).collect::<Result<_, _>>()?;
        }
        actions.extend([QueuedAction::Query("$G"), QueuedAction::Query("$#")]);
        if std::mem::take(&mut self.has_just_stopped) {
            actions.push(QueuedAction::Continue(Stage::Stopped));
        }
        self.do_next(actions);
        Ok(())
    }

    pub(super) fn reset_at_rest(&mut self) {
        let state = self.known.state;
        let is_still = matches!(state, State::Idle | State::Held | State::Alarm | State::Dormant)
            // grblHAL says Tool while it probes and returns, too.
            || (state == State::Tool && self.now > self.last_change + TOOL_STATE_REST);
        if self.now == self.phase_since || !is_still {
            return;
        }
        let Phase::Halting { cause, must_reset } = std::mem::replace(&mut self.phase, Phase::Ready) else { return };
        if let Some(run) = self.run.as_mut().filter(|run| run.change.is_none()) {
            run.route.follow(self.known.work(), run.answered, self.known.firmware.planned_moves());
        }
        let [x, y, z] = self.known.work().map(format_number);
        self.say(format!("the machine has stopped at X{x} Y{y} Z{z}"));
        self.has_just_stopped = self.run.is_some();
        if state == State::Alarm && !must_reset { self.stop(cause) } else { self.send_reset(Some(cause)) }
    }

    /// After a hard limit, Grbl answers nothing until it is reset.
    fn take_silence(&mut self) {
        self.has_suspected_silence = true;
        let is_reset_asked = |action: &QueuedAction| {
            matches!(
                action,
                QueuedAction::Obey(OperatorCommand::Reset | OperatorCommand::Home | OperatorCommand::Unlock, _)
            )
        };
        if self.queue.front().is_some_and(is_reset_asked) && self.known.state_name.is_empty() {
            self.out.bytes.push(RESET);
        } else if !self.manner.ends_with_job {
            self.say("the controller has not answered yet; if it has hit a limit switch, `reset` wakes it");
        }
    }

    /// Notices what has failed to happen in time.
    pub(super) fn watch(&mut self) {
        let patience =
            Duration::from_secs_f64(self.unanswered.front().map_or(0.0, |sent| sent.patience.clamp(0.0, 1e6)));
        let (now, since, timeout) = (self.now, self.phase_since, self.manner.timeout);
        let is_silent = now > self.last_heard + timeout;
        let is_unheard = is_silent || self.known.state_name.is_empty();
        let still_for = self.last_heard.saturating_sub(self.last_change);
        let stall = |fact: &str| error(DiagnosticCode::Link, format!("the job has stalled: {fact}"));
        match &self.phase {
            Phase::Booting if now >= self.manner.boot_time => self.enter(Phase::Connecting),
            Phase::Connecting if now > self.last_heard + 2 * timeout || now > LONGEST_BOOT + timeout => {
                let fault = error(DiagnosticCode::Link, "no Grbl controller answers on the port");
                let hint = "check the port and the baud rate, and that no other program has it open; \
                            after a limit switch was hit, a board answers only a reset: give --reset";
                self.give_up(fault.hint(hint));
            }
            Phase::Connecting if !self.has_suspected_silence && now > self.last_heard + SUSPECT_SILENCE => {
                self.take_silence()
            }
            Phase::Halting { cause, must_reset }
                if now > since + timeout || (is_unheard && now > since + STALL / 2) =>
            {
                let (cause, must_reset) = (cause.clone(), *must_reset);
                if must_reset {
                    self.zero.note_new_reference(&mut self.known, Reference::Lost);
                    return self.send_reset(Some(cause));
                }
                self.say("a hold was sent and not confirmed: stop the machine yourself");
                self.give_up(cause);
            }
            Phase::Resetting(_) if now > since + STALL / 2 && self.known.state_name.is_empty() => {
                self.give_up(error(DiagnosticCode::Link, "no Grbl controller answers on the port, not even a reset"))
            }
            Phase::Resetting(_) if now > since + STALL / 2 => self.take_banner(),
            Phase::Ready if self.needs_reset || self.ending.as_ref().is_some_and(|_| self.unanswered.is_empty()) => {
                self.last_heard = now
            }
            Phase::Ready | Phase::Streaming
                if is_silent
                    && (matches!(self.phase, Phase::Streaming) || now > self.last_heard + timeout + patience) =>
            {
                self.halt(
                    error(DiagnosticCode::Link, "the controller has stopped answering")
                        .hint("check the cable and the power"),
                );
            }
            Phase::Ready | Phase::Streaming
                if self.known.state == State::Idle && !self.unanswered.is_empty() && still_for > STALL + patience =>
            {
                let fault = stall("the machine is idle, and this line was never answered")
                    .hint("a byte was lost; check the cable");
                self.halt(self.on_unanswered_line(fault));
            }
            Phase::Streaming if self.known.state == State::Run && still_for > HANG + patience => {
                self.halt(stall("the machine says that it runs, and does not move"));
            }
            _ => {}
        }
    }
}
