//! The state that the parts share, and the way from each input to them.

use std::collections::VecDeque;
use std::time::Duration;

use super::chore::{Chore, Jogging};
use super::known::Known;
use super::replies::{Reply, State};
use super::run::Run;
use crate::control::Control;
use crate::diagnostic::{Cause, Fault, error, printable};
use crate::machine::Link;
use crate::send::command::{Command, View};
use crate::send::session::{Effects, Input, Key, Progress, Session};

pub(super) const HOLD: u8 = b'!';
pub(super) const RESUME: u8 = b'~';
pub(super) const STATUS: u8 = b'?';
pub(super) const RESET: u8 = 0x18;
const POLL: Duration = Duration::from_millis(200);
const LONGEST_REPLY: usize = 1000;

#[derive(Debug, Clone, Copy)]
pub struct Manner {
    /// A board that resets when its port opens needs this time. Others send no banner, and are asked.
    pub boot_time: Duration,
    /// How long the controller may stay silent.
    pub timeout: Duration,
    pub one_at_a_time: bool,
    /// The session ends with its job, or with the first thing that fails.
    pub ends_with_job: bool,
}

impl Manner {
    pub fn of(link: &Link) -> Manner {
        let is_network = link.port.as_ref().is_some_and(|port| port.starts_with("tcp://"));
        Manner {
            boot_time: Duration::from_millis(if is_network { 600 } else { 2500 }),
            timeout: Duration::from_secs(u64::from(link.timeout.unwrap_or(10).max(1))),
            one_at_a_time: false,
            ends_with_job: false,
        }
    }
}

pub(super) enum Phase {
    Booting,
    Connecting,
    /// Chores are done, one line at a time. A job may be waiting for its next tool.
    Ready,
    Streaming,
    /// A hold was sent. A reset follows once the machine is still, since one in motion loses the position.
    Halting(Fault),
    /// The reset was sent, and its banner is awaited.
    Resetting(Option<Fault>),
}

/// A line that is on its way, or in the controller's buffer.
pub(super) struct Sent {
    pub length: usize,
    /// How many seconds the controller may stand still before it answers.
    pub patience: f64,
    /// It was typed, so all that it brings is shown.
    pub is_typed: bool,
    /// An error is no matter, as from a firmware that lacks the query.
    pub may_fail: bool,
}

pub struct Grbl {
    pub(super) control: Control,
    pub(super) manner: Manner,
    pub(super) known: Known,
    pub(super) phase: Phase,
    pub(super) phase_since: Duration,
    pub(super) chores: VecDeque<Chore>,
    pub(super) unanswered: VecDeque<Sent>,
    pub(super) run: Option<Run>,
    pub(super) jogging: Option<Jogging>,
    /// The outcome, which is given once the chores are done.
    pub(super) ending: Option<Result<(), Fault>>,
    /// The line at which the last job stopped, and why.
    pub(super) stopped: Option<(u32, Fault)>,
    /// An alarm has left the controller deaf to all but a reset.
    pub(super) needs_reset: bool,
    /// A report has come since the last line was answered.
    pub(super) has_fresh_report: bool,
    pub(super) now: Duration,
    pub(super) last_heard: Duration,
    /// When the position, the state or the answers last changed.
    pub(super) last_change: Duration,
    pub(super) out: Effects,
    last_poll: Option<Duration>,
    reply: Vec<u8>,
}

impl Grbl {
    /// `control` reads what is typed. `commands` are carried out once the controller is known.
    pub fn new(control: Control, manner: Manner, commands: Vec<Command>) -> Grbl {
        let queries = ["$I", "$$", "$G", "$#"].map(Chore::Ask);
        Grbl {
            control,
            manner,
            known: Known::default(),
            phase: Phase::Booting,
            phase_since: Duration::ZERO,
            chores: queries.into_iter().chain(commands.into_iter().map(Chore::Obey)).collect(),
            unanswered: VecDeque::new(),
            run: None,
            jogging: None,
            ending: None,
            stopped: None,
            needs_reset: false,
            has_fresh_report: false,
            now: Duration::ZERO,
            last_heard: manner.boot_time,
            last_change: Duration::ZERO,
            out: Effects::default(),
            last_poll: None,
            reply: Vec::new(),
        }
    }

    pub(super) fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        self.phase_since = self.now;
    }

    pub(super) fn say(&mut self, notice: impl Into<String>) {
        self.out.notices.push(notice.into());
    }

    pub(super) fn send(&mut self, text: &str, patience: f64) {
        if self.unanswered.is_empty() {
            self.last_change = self.now;
        }
        self.out.bytes.extend(text.bytes().chain(*b"\n"));
        self.unanswered.push_back(Sent { length: text.len() + 1, patience, is_typed: false, may_fail: false });
    }

    fn take_bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if byte != b'\n' && self.reply.len() < LONGEST_REPLY {
                self.reply.push(byte);
                continue;
            }
            let line = String::from_utf8_lossy(&std::mem::take(&mut self.reply)).trim().to_owned();
            if !line.is_empty() {
                self.hear(&line);
            }
        }
    }

    fn hear(&mut self, line: &str) {
        let reply = Reply::parse(line);
        let is_connected = !matches!(self.phase, Phase::Booting | Phase::Connecting);
        // At a wrong baud rate, noise comes for ever.
        if reply != Reply::Other || is_connected {
            self.last_heard = self.now;
        }
        let is_shown = self.unanswered.front().is_some_and(|sent| sent.is_typed);
        if is_shown && !matches!(reply, Reply::Status(_) | Reply::Error(_)) {
            self.say(printable(line));
        }
        match reply {
            Reply::Status(report) => {
                let before = (self.known.state, self.known.machine);
                self.known.take_report(&report);
                if before != (self.known.state, self.known.machine) {
                    self.last_change = self.now;
                }
                self.has_fresh_report = true;
                self.take_state();
            }
            Reply::Fact(name, said) if name == "MSG" => {
                if matches!(self.phase, Phase::Streaming) && said != "Pgm End" {
                    self.say(format!("the controller says: {said}"));
                }
            }
            Reply::Fact(name, value) => self.known.take_fact(&name, &value),
            Reply::Setting(number, value) => self.known.take_setting(number, value),
            Reply::Banner => self.take_banner(),
            _ if !is_connected || matches!(self.phase, Phase::Resetting(_)) => {}
            Reply::Ok if !self.unanswered.is_empty() => self.take_answer(),
            Reply::Error(_) if self.unanswered.front().is_some_and(|sent| sent.may_fail) => self.take_answer(),
            Reply::Error(code) => self.take_error(code),
            Reply::Alarm(code) => self.take_alarm(code),
            // Start-up blocks and the settings of other firmwares have forms of their own.
            Reply::Ok | Reply::Other if !matches!(self.phase, Phase::Streaming) => {}
            Reply::Ok | Reply::Other => {
                let fault = error(
                    Cause::Link,
                    format!("the controller's reply `{}` is garbled or unexpected", line.escape_debug()),
                );
                self.halt(self.on_unanswered_line(fault.hint("check the cable, and keep it away from the spindle's")));
            }
        }
    }

    fn take_answer(&mut self) {
        self.unanswered.pop_front();
        self.last_change = self.now;
        self.has_fresh_report = false;
        if let (Phase::Streaming, Some(run)) = (&self.phase, &mut self.run) {
            run.answered += 1;
        }
    }

    fn take_state(&mut self) {
        let state = self.known.state;
        match &self.phase {
            Phase::Booting | Phase::Connecting if matches!(state, State::Idle | State::Alarm) => {
                self.enter(Phase::Ready)
            }
            Phase::Booting | Phase::Connecting if state != State::Starting => {
                let fault = error(
                    Cause::Controller,
                    format!("the machine is not idle: its state is {}", self.known.state_name),
                );
                self.give_up(fault.hint("let it finish, or reset it"));
            }
            Phase::Streaming => self.follow(),
            Phase::Halting(_) => self.reset_at_rest(),
            _ => {}
        }
    }

    pub fn view(&self) -> View {
        let known = &self.known;
        let overrides = known.overrides.unwrap_or([100.0; 3]);
        let run = self.run.as_ref();
        View {
            firmware: known.firmware.clone(),
            state: if known.state_name.is_empty() { "Connecting".into() } else { known.state_name.clone() },
            machine: known.machine,
            work: known.work(),
            overrides,
            is_laser: known.is_laser(),
            is_locked: known.state == State::Alarm,
            is_held: matches!(known.state, State::Held | State::Slowing),
            is_free: matches!(self.phase, Phase::Ready) && self.chores.is_empty(),
            job: run.map(|run| run.job.name.clone()),
            line: run.map(Run::line).or(self.stopped.as_ref().map(|(line, _)| *line)).filter(|line| *line > 0),
            seconds_left: run.map(|run| run.seconds * run.route.share_left() * 100.0 / overrides[0].max(1.0)),
            share_done: run.map_or(0.0, |run| 1.0 - run.route.share_left()),
            prompt: run.and_then(|run| run.prompt.clone()),
            stopped: self.stopped.as_ref().map(|(_, fault)| (**fault).clone()),
        }
    }
}

impl Session for Grbl {
    fn step(&mut self, input: Input, now: Duration, effects: &mut Effects) -> Option<Result<(), Fault>> {
        self.now = now;
        match input {
            Input::Bytes(bytes) => self.take_bytes(&bytes),
            Input::Key(Key::Hold) => self.out.bytes.push(HOLD),
            Input::Key(Key::Resume) => self.resume(),
            Input::Key(Key::Abort) => self.abort(),
            Input::Command(command) => self.take_command(command),
            Input::Lost(why) => self.lose_port(&why),
            Input::Clear(_) | Input::Tick => {}
        }
        self.watch();
        self.do_chores();
        self.fill();
        if !matches!(self.phase, Phase::Booting) && self.last_poll.is_none_or(|last| now >= last + POLL) {
            self.out.bytes.push(STATUS);
            self.last_poll = Some(now);
        }
        effects.bytes.append(&mut self.out.bytes);
        effects.notices.append(&mut self.out.notices);
        let is_done = matches!(self.phase, Phase::Ready) && self.chores.is_empty() && self.unanswered.is_empty();
        self.ending.take_if(|_| is_done)
    }

    fn progress(&self) -> Progress {
        Progress {
            lines: self.run.as_ref().map_or(0, |run| run.answered),
            state: String::new(),
            machine: Some(self.view()),
        }
    }
}
