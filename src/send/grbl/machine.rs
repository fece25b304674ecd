//! The state that the parts share, and the way from each input to them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::known::{Known, Reference};
use super::queue::QueuedAction;
use super::replies::{Message, State};
use super::run::{ChangeStage, Run};
use super::zero::ZeroTracker;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, printable};
use crate::machine::{Control, Link};
use crate::send::command::OperatorCommand;
use crate::send::job::{GrblJob, StopRecord};
use crate::send::session::{Session, SessionInput, SessionOutput, SessionProgress};
use crate::send::view::{Activity, MachineView};

pub(super) const HOLD: u8 = b'!';
pub(super) const RESUME: u8 = b'~';
pub(super) const STATUS: u8 = b'?';
pub(super) const RESET: u8 = 0x18;
const POLL: Duration = Duration::from_millis(200);
const LONGEST_REPLY: usize = 1000;

#[derive(Debug, Clone, Copy)]
pub struct GrblOptions {
    /// A board that resets when its port opens needs this time. Others send no banner, and are asked.
    pub boot_time: Duration,
    /// How long the controller may stay silent.
    pub timeout: Duration,
    pub send_and_wait: bool,
    /// The session ends with its job, or with the first thing that fails.
    pub ends_with_job: bool,
}

impl GrblOptions {
    pub fn for_link(link: &Link) -> GrblOptions {
        let is_network = link.port.as_ref().is_some_and(|port| port.starts_with("tcp://"));
        GrblOptions {
            boot_time: Duration::from_millis(if is_network { 600 } else { 2500 }),
            timeout: Duration::from_secs(u64::from(link.timeout.unwrap_or(10).max(1))),
            send_and_wait: false,
            ends_with_job: false,
        }
    }
}

pub(super) enum Phase {
    Booting,
    Connecting,
    /// The queue is worked through, one line at a time. A job may be waiting for its next tool.
    Ready,
    Streaming,
    /// A hold was sent. A reset follows once the machine is still, since one in motion loses the position.
    Halting {
        cause: Box<Diagnostic>,
        /// The reset follows even if the controller is locked, or does not confirm the hold.
        must_reset: bool,
    },
    /// The reset was sent, and its banner is awaited.
    Resetting(Option<Box<Diagnostic>>),
}

/// What is done with the replies to a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reply {
    /// An error ends whatever the line is a part of.
    Checked,
    /// The same, and all that it brings is shown.
    Shown,
    /// An error is no matter, as from a firmware that lacks the query.
    Optional,
    /// It is optional, and brings FluidNC's configuration.
    Configuration,
    /// It comes when homing is over, which a hold does not stop.
    Homing,
}

pub(super) struct HeldJog {
    pub asked: Duration,
    /// When the pieces that were sent will have been made, and where they end in machine coordinates.
    pub busy_until: Duration,
    pub end: [f64; 3],
}

/// A line that is on its way, or in the controller's buffer.
pub(super) struct Sent {
    pub length: usize,
    /// How many seconds the controller may stand still before it answers.
    pub patience: f64,
    pub reply: Reply,
}

pub struct GrblSession {
    pub(super) control: Control,
    pub(super) manner: GrblOptions,
    pub(super) known: Known,
    pub(super) phase: Phase,
    pub(super) phase_since: Duration,
    pub(super) zero: ZeroTracker,
    pub(super) queue: VecDeque<QueuedAction>,
    /// The job for the next command.
    pub(super) loaded: Option<Arc<GrblJob>>,
    /// The modes that added moves have changed.
    pub(super) modes_to_restore: Option<Vec<String>>,
    /// The controller has been asked about itself.
    pub(super) is_introduced: bool,
    /// The operator knows how the overrides stand.
    pub(super) has_named_overrides: bool,
    /// The controller was silent when the port was opened, and that has been dealt with.
    pub(super) has_suspected_silence: bool,
    /// The reset that is under way has ended a job.
    pub(super) has_just_stopped: bool,
    pub(super) commands: u64,
    pub(super) refusals: u64,
    pub(super) unanswered: VecDeque<Sent>,
    pub(super) run: Option<Run>,
    pub(super) held_jog: Option<HeldJog>,
    /// The outcome, which is given once the queue is empty.
    pub(super) ending: Option<Result<(), Box<Diagnostic>>>,
    /// The line at which the last job stopped, and why.
    pub(super) stopped: Option<(u32, Box<Diagnostic>)>,
    /// An alarm has left the controller deaf to all but a reset.
    pub(super) needs_reset: bool,
    /// A report has come since the last line was answered.
    pub(super) has_fresh_report: bool,
    pub(super) now: Duration,
    pub(super) last_heard: Duration,
    /// When the position, the state or the answers last changed.
    pub(super) last_change: Duration,
    pub(super) out: SessionOutput,
    last_poll: Option<Duration>,
    reply: Vec<u8>,
}

impl GrblSession {
    /// `control` reads what is typed. `commands` are carried out once the controller is known, with `job` loaded.
    pub fn new(
        control: Control,
        manner: GrblOptions,
        commands: Vec<OperatorCommand>,
        job: Option<Arc<GrblJob>>,
    ) -> GrblSession {
        GrblSession {
            control,
            manner,
            known: Known::default(),
            phase: Phase::Booting,
            phase_since: Duration::ZERO,
            zero: ZeroTracker::default(),
            queue: commands.into_iter().map(|command| QueuedAction::Obey(command, job.clone())).collect(),
            loaded: None,
            modes_to_restore: None,
            is_introduced: false,
            has_named_overrides: false,
            has_suspected_silence: false,
            has_just_stopped: false,
            commands: 0,
            refusals: 0,
            unanswered: VecDeque::new(),
            run: None,
            held_jog: None,
            ending: None,
            stopped: None,
            needs_reset: false,
            has_fresh_report: false,
            now: Duration::ZERO,
            last_heard: manner.boot_time,
            last_change: Duration::ZERO,
            out: SessionOutput::default(),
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

    pub(super) fn send(&mut self, text: &str, patience: f64, reply: Reply) {
        if self.unanswered.is_empty() {
            self.last_change = self.now;
        }
        self.out.bytes.extend(text.bytes().chain(*b"\n"));
        self.unanswered.push_back(Sent { length: text.len() + 1, patience, reply });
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
        let message = Message::parse(line);
        let is_connected = !matches!(self.phase, Phase::Booting | Phase::Connecting);
        // At a wrong baud rate, noise comes for ever.
        if message != Message::Other || is_connected {
            self.last_heard = self.now;
        }
        let awaited = self.unanswered.front().map(|sent| sent.reply);
        let is_shown = awaited == Some(Reply::Shown);
        if is_shown && !matches!(message, Message::Status(_) | Message::Error(_)) {
            self.say(printable(line));
        }
        match message {
            Message::Status(report) => {
                let before = (self.known.state, self.known.machine);
                self.known.take_report(&report);
                if before != (self.known.state, self.known.machine) {
                    self.last_change = self.now;
                }
                self.has_fresh_report = true;
                self.take_state();
            }
            Message::Fact(name, said) if name == "MSG" => {
                if self.run.is_some() && !is_shown && !["", "Pgm End"].contains(&said.as_str()) {
                    self.say(format!("the controller says: {said}"));
                    self.note_message();
                }
            }
            Message::Fact(name, value) => self.known.take_fact(&name, &value),
            Message::Setting(number, value) => self.known.firmware.take_setting(number, value),
            Message::Banner => self.take_banner(),
            _ if !is_connected || matches!(self.phase, Phase::Resetting(_)) => {}
            Message::Ok if awaited.is_some() => self.take_answer(),
            Message::Error(_) if matches!(awaited, Some(Reply::Optional | Reply::Configuration)) => self.take_answer(),
            Message::Error(code) => self.take_error(code),
            Message::Alarm(code) => self.take_alarm(code),
            Message::Other if awaited == Some(Reply::Configuration) => self.known.firmware.take_configuration(line),
            // Start-up blocks and the settings of other firmwares have forms of their own.
            Message::Ok | Message::Other if !matches!(self.phase, Phase::Streaming) => {}
            Message::Ok | Message::Other => {
                let fault = error(
                    DiagnosticCode::Link,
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
        self.zero.note_position(self.known.machine);
        // The overrides are only in every tenth report or so, and the first may come after the job has started.
        if !self.has_named_overrides && self.run.is_some() {
            let notice = self.override_notice();
            self.out.notices.extend(notice);
        }
        match &self.phase {
            Phase::Booting | Phase::Connecting if self.known.state != State::Starting => self.take_first_state(),
            Phase::Streaming => self.follow(),
            Phase::Halting { .. } => self.reset_at_rest(),
            Phase::Ready => self.watch_tool_change(),
            _ => {}
        }
    }

    fn take_first_state(&mut self) {
        self.enter(Phase::Ready);
        // A controller is locked when it has started or hit a switch, and asleep its motors are off.
        let name = self.known.state_name.as_str();
        self.needs_reset = ["Critical", "Alarm:1", "Alarm:2", "Alarm:10"].contains(&name);
        if (self.known.state == State::Alarm || name == "Sleep") && self.known.reference != Reference::Lost {
            self.zero.note_new_reference(&mut self.known, Reference::Lost);
        }
        if !matches!(self.known.state, State::Idle | State::Alarm) && !self.manner.ends_with_job {
            self.say(format!("the machine was found in the state {}; `reset` ends that", self.known.state_name));
        }
    }

    fn activity(&self) -> Activity {
        let has_prompt = self.run.as_ref().is_some_and(|run| run.prompt.is_some());
        let is_at_rest = self.needs_reset || !self.is_introduced || !self.is_moving();
        let is_done = self.queue.is_empty() && self.unanswered.is_empty() && is_at_rest;
        match self.phase {
            Phase::Streaming if has_prompt => Activity::Waiting,
            Phase::Streaming => Activity::Streaming,
            // A typed M0, or a hold in a typed move.
            Phase::Ready if self.known.state == State::Held && self.run.is_none() => Activity::Waiting,
            Phase::Ready if is_done && (has_prompt || self.run.is_none()) => Activity::Waiting,
            _ => Activity::Busy,
        }
    }

    pub fn view(&self) -> MachineView {
        let known = &self.known;
        let overrides = known.overrides.unwrap_or([100.0; 3]);
        let run = self.run.as_ref();
        let line = run.map(Run::line).or(self.stopped.as_ref().map(|(line, _)| *line)).filter(|line| *line > 0);
        let is_waiting = |stage: ChangeStage| !matches!(stage, ChangeStage::Starting | ChangeStage::Leaving);
        let change = run.and_then(|run| run.change.as_ref()).filter(|change| is_waiting(change.stage));
        MachineView {
            firmware: known.firmware.name().to_owned(),
            state: if known.state_name.is_empty() { "Connecting".into() } else { known.state_name.clone() },
            machine: known.machine,
            work: known.work(),
            overrides,
            is_laser: known.firmware.is_laser(),
            is_locked: known.state == State::Alarm,
            is_held: matches!(known.state, State::Held | State::Slowing),
            is_free: matches!(self.phase, Phase::Ready) && self.queue.is_empty() && !self.is_job_moving(),
            job: run.map(|run| run.job.name.clone()),
            line,
            seconds_left: run.map(|run| run.seconds * run.route.share_left() * 100.0 / overrides[0].max(1.0)),
            share_done: run.map_or(0.0, |run| 1.0 - run.route.share_left()),
            prompt: run.and_then(|run| run.prompt.clone()),
            tool_wanted: change.map(|change| change.tool),
            stopped: self.stopped.as_ref().map(|(_, fault)| (**fault).clone()),
            activity: self.activity(),
            command_count: self.commands,
            refusal_count: self.refusals,
            stop_record: self.zero.last_job().map(|(fingerprint, checkpoint)| StopRecord {
                fingerprint: fingerprint.to_owned(),
                line,
                snapshot: checkpoint.clone(),
            }),
        }
    }
}

impl Session for GrblSession {
    fn step(
        &mut self,
        input: SessionInput,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>> {
        self.now = now;
        match input {
            SessionInput::Bytes(bytes) => self.take_bytes(&bytes),
            SessionInput::LoadJob(job) => self.loaded = Some(job),
            SessionInput::Command(command) => self.take_command(command),
            SessionInput::ConnectionLost(why) => self.lose_port(&why),
            SessionInput::ClearToSend(_) | SessionInput::Tick => {}
        }
        self.watch();
        self.watch_held_jog();
        self.work_through_queue();
        self.fill();
        if !matches!(self.phase, Phase::Booting) && self.last_poll.is_none_or(|last| now >= last + POLL) {
            self.out.bytes.push(STATUS);
            self.last_poll = Some(now);
        }
        effects.bytes.append(&mut self.out.bytes);
        effects.notices.append(&mut self.out.notices);
        let is_done = matches!(self.phase, Phase::Ready) && self.queue.is_empty() && self.unanswered.is_empty();
        self.ending.take_if(|_| is_done)
    }

    fn progress(&self) -> SessionProgress {
        SessionProgress {
            lines: self.run.as_ref().map_or(0, |run| run.answered),
            state: String::new(),
            machine: Some(self.view()),
        }
    }
}
