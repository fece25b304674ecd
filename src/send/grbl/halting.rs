//! Notices what goes wrong, brings the machine to rest, and says where the tool is.

use std::time::Duration;

use super::chore::Chore;
use super::codes::{alarm_meaning, error_meaning};
use super::console::line;
use super::known::axis_words;
use super::machine::{Grbl, HOLD, Phase, RESET};
use super::replies::State;
use super::run::Run;
use crate::diagnostic::{Cause, Fault, error, figure};
use crate::toolpath::Z;

/// Idle for this long with a line unanswered, the controller has lost a byte.
const STALL: Duration = Duration::from_secs(4);
/// Running for this long without moving, it has hung.
const HANG: Duration = Duration::from_secs(60);
/// FluidNC says that it is starting while it joins a network.
const LONGEST_BOOT: Duration = Duration::from_secs(60);
/// After a hard or a soft limit, and after an emergency stop, it has stopped and takes only a reset.
const CRITICAL_ALARMS: [u32; 3] = [1, 2, 10];
/// After the others, the steps that were counted are no longer true.
const ALARMS_THAT_KEEP_THE_PLACE: [u32; 3] = [2, 4, 5];

impl Grbl {
    pub(super) fn on_unanswered_line(&self, fault: Fault) -> Fault {
        fault.on_line(
            self.run.as_ref().filter(|_| matches!(self.phase, Phase::Streaming)).map_or(0, Run::unanswered_line),
        )
    }

    /// A chore has failed with the machine at rest. A job that waits for its tool waits on.
    pub(super) fn fail(&mut self, fault: Fault) {
        self.chores.clear();
        if self.manner.ends_with_job && self.run.is_none() {
            self.ending.get_or_insert(Err(fault));
        } else {
            let place = fault.line.map_or(String::new(), |line| format!("line {line}: "));
            self.say(format!(
                "{place}{}{}",
                fault.message,
                fault.hint.map_or(String::new(), |hint| format!("; {hint}"))
            ));
        }
    }

    /// Ends the job, if there is one, at the line that the tool is on.
    fn stop(&mut self, mut fault: Fault) {
        self.unanswered.clear();
        self.enter(Phase::Ready);
        if let Some(run) = self.run.take() {
            fault = fault.on_line(run.line());
            self.stopped = Some((run.line(), fault.clone()));
        }
        self.fail(fault);
    }

    /// Ends the session, since nothing more can be asked of the controller.
    pub(super) fn give_up(&mut self, fault: Fault) {
        self.manner.ends_with_job = true;
        self.stop(fault);
    }

    pub(super) fn halt(&mut self, fault: Fault) {
        if !matches!(self.phase, Phase::Halting(_) | Phase::Resetting(_)) {
            self.out.bytes.push(HOLD);
            self.chores.clear();
            self.enter(Phase::Halting(fault));
        }
    }

    pub(super) fn abort(&mut self) {
        let is_homing = self.known.state == State::Home
            || (self.run.is_none()
                && self.unanswered.front().is_some_and(|sent| sent.patience > 0.0 && !sent.is_typed));
        let fault = error(
            Cause::Aborted,
            if self.run.is_some() { "the job was aborted in this line" } else { "stopped; no job was sent" },
        );
        match self.phase {
            Phase::Booting | Phase::Connecting => self.give_up(fault),
            // A hold does not stop homing.
            Phase::Ready if is_homing => {
                self.out.bytes.push(RESET);
                self.known.has_lost_its_place = true;
                self.enter(Phase::Resetting(Some(fault)));
            }
            _ => self.halt(fault),
        }
    }

    pub(super) fn lose_port(&mut self, why: &str) {
        let lost = error(Cause::Link, format!("the port was lost: {why}"))
            .hint("the machine may still be moving; stop it yourself");
        match std::mem::replace(&mut self.phase, Phase::Ready) {
            Phase::Halting(fault) | Phase::Resetting(Some(fault)) => self.give_up(fault),
            _ => self.give_up(lost),
        }
    }

    pub(super) fn take_error(&mut self, code: u32) {
        let fault = error(
            Cause::Controller,
            format!("the controller refused the line with error:{code}: {}", error_meaning(code)),
        );
        match self.phase {
            Phase::Streaming => self.halt(self.on_unanswered_line(fault)),
            Phase::Ready => {
                self.unanswered.pop_front();
                self.fail(fault);
            }
            _ => {}
        }
    }

    /// Every alarm stops the machine and its spindle by itself.
    pub(super) fn take_alarm(&mut self, code: u32) {
        let meaning = alarm_meaning(code, self.known.firmware == "Grbl");
        let fault = error(Cause::Controller, format!("the controller raised ALARM:{code}: {meaning}"));
        self.needs_reset = CRITICAL_ALARMS.contains(&code);
        self.known.has_lost_its_place |= !ALARMS_THAT_KEEP_THE_PLACE.contains(&code);
        (self.known.state, self.known.state_name) = (State::Alarm, "Alarm".into());
        let fault = match std::mem::replace(&mut self.phase, Phase::Ready) {
            Phase::Halting(first) => first,
            // A probe that misses at a tool change can be tried again.
            Phase::Ready if !self.needs_reset => return self.fail(fault),
            Phase::Streaming if code == 2 => fault.on_line(self.run.as_ref().map_or(0, Run::unanswered_line)),
            _ => fault,
        };
        self.stop(fault);
    }

    pub(super) fn take_banner(&mut self) {
        self.unanswered.clear();
        self.has_fresh_report = false;
        match std::mem::replace(&mut self.phase, Phase::Ready) {
            Phase::Booting | Phase::Connecting => {
                self.known.has_lost_its_place = true;
                self.enter(Phase::Connecting);
            }
            Phase::Resetting(fault) => {
                let waiting = std::mem::take(&mut self.chores);
                match fault {
                    Some(fault) => self.stop(fault),
                    None => self.chores = waiting,
                }
                self.restore_zero();
            }
            phase => {
                self.known.has_lost_its_place = true;
                let reset = error(Cause::Controller, "the controller was reset")
                    .hint("home the machine, or set its zero again");
                self.stop(if let Phase::Halting(fault) = phase { fault } else { reset });
            }
        }
    }

    /// A reset goes back to G54, and clears G92 and the tool's length.
    fn restore_zero(&mut self) {
        let known = &self.known;
        let (shift, length, offset) = (known.shift(), known.tool_length, known.work_offset());
        let tip = |axis: usize| {
            known.machine[axis] - known.offset(offset)[axis] - shift[axis] - if axis == Z { length } else { 0.0 }
        };
        let blocks = [
            (offset != "G54").then(|| offset.to_owned()),
            (length != 0.0).then(|| format!("G21G43.1Z{}", figure(length))),
            (shift != [0.0; 3]).then(|| format!("G21G92{}", axis_words([0, 1, 2].map(|axis| Some(tip(axis)))))),
        ];
        let blocks: Vec<String> = blocks.into_iter().flatten().collect();
        if blocks.is_empty() {
            return;
        }
        if known.state == State::Alarm || known.state == State::Home {
            return self.say(format!(
                "the reset has cleared what these had set; once it is unlocked, they are due again: {}",
                blocks.join(" ")
            ));
        }
        self.say(format!("the reset has changed the zero, which is set again: {}", blocks.join(" ")));
        self.do_next(blocks.into_iter().map(line).chain([Chore::Ask("$G"), Chore::Ask("$#")]));
    }

    pub(super) fn reset_at_rest(&mut self) {
        let state = self.known.state;
        if self.now == self.phase_since || !matches!(state, State::Idle | State::Held | State::Alarm) {
            return;
        }
        let Phase::Halting(fault) = std::mem::replace(&mut self.phase, Phase::Ready) else { return };
        if let Some(run) = &mut self.run {
            run.route.follow(self.known.work(), run.answered, self.known.planned_moves());
        }
        let [x, y, z] = self.known.work().map(figure);
        self.say(format!("the machine has stopped at X{x} Y{y} Z{z}"));
        if state == State::Alarm {
            return self.stop(fault);
        }
        self.out.bytes.push(RESET);
        self.enter(Phase::Resetting(Some(fault)));
    }

    /// Notices what has failed to happen in time.
    pub(super) fn watch(&mut self) {
        let patience =
            Duration::from_secs_f64(self.unanswered.front().map_or(0.0, |sent| sent.patience.clamp(0.0, 1e6)));
        let (now, since, timeout) = (self.now, self.phase_since, self.manner.timeout);
        let is_silent = now > self.last_heard + timeout;
        let still_for = self.last_heard.saturating_sub(self.last_change);
        let stall = |fact: &str| error(Cause::Link, format!("the job has stalled: {fact}"));
        match &self.phase {
            Phase::Booting if now >= self.manner.boot_time => self.enter(Phase::Connecting),
            Phase::Connecting if now > self.last_heard + 2 * timeout || now > LONGEST_BOOT + timeout => {
                let fault = error(Cause::Link, "no Grbl controller answers on the port");
                self.give_up(fault.hint("check the port and the baud rate, and that no other program has it open"));
            }
            Phase::Halting(fault) if now > since + timeout || (is_silent && now > since + STALL / 2) => {
                let fault = fault.clone();
                self.say("a hold was sent and not confirmed: stop the machine yourself");
                self.give_up(fault);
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
                    error(Cause::Link, "the controller has stopped answering").hint("check the cable and the power"),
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
