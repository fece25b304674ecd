//! What an operator asks of the machine between jobs and at a tool change, as chores that are done in turn.

use std::time::Duration;

use super::chore::{Chore, Jogging};
use super::known::axis_words;
use super::machine::{Grbl, Phase, RESET};
use super::replies::State;
use super::vetting::{vet, vet_block};
use crate::diagnostic::{Cause, Fault, error, figure};
use crate::send::command::{Command, Job};
use crate::toolpath::Z;

const CANCEL_JOG: u8 = 0x85;
/// It is answered only when the machine has stopped.
pub(super) const WAIT_FOR_REST: &str = "G4P0.01";
/// The seconds that homing may take, in which Grbl answers nothing.
const HOMING_TIME: f64 = 180.0;
/// The seconds that a spindle may take to come up to speed.
const SPIN_UP_TIME: f64 = 60.0;
const LONGEST_JOG: f64 = 100.0;
/// A held jog is sent in pieces of this time, and is cancelled when nobody has asked for more for twice as long.
const JOG_PIECE: Duration = Duration::from_millis(150);
/// How far down a probe seeks, how far it backs off for the second touch, and how far it lifts at the end.
const PROBE_REACH: f64 = 25.0;
const PROBE_BACK_OFF: f64 = 1.0;
const PROBE_LIFT: f64 = 5.0;
const PROBE_FEEDS: [f64; 2] = [100.0, 20.0];

pub(super) fn line(text: impl Into<String>) -> Chore {
    Chore::Send(text.into(), 0.0)
}

pub(super) fn look_again() -> [Chore; 3] {
    [Chore::Ask("$G"), Chore::Ask("$#"), Chore::Rest]
}

fn refusal(fact: impl Into<String>) -> Fault {
    error(Cause::Controller, fact)
}

impl Grbl {
    pub(super) fn take_command(&mut self, command: Command) {
        let is_busy = !self.chores.is_empty() || !self.unanswered.is_empty();
        match command {
            Command::Override(change) => self.out.bytes.push(change as u8),
            Command::JogOff => self.stop_jog(),
            _ if matches!(self.phase, Phase::Streaming | Phase::Halting(_)) => {
                self.say("a job is running; abort it first")
            }
            // Jogs that waited would go on after the key is let go.
            Command::JogOn { .. } if is_busy => {}
            Command::Jog { .. }
                if self.chores.iter().any(|chore| {
                    matches!(chore, Chore::Obey(Command::Jog { .. }) | Chore::Begin(Command::Jog { .. }))
                }) =>
            {
                self.say("the last jog is still to be made")
            }
            command => self.chores.push_back(Chore::Obey(command)),
        }
    }

    /// Puts chores ahead of those that wait.
    pub(super) fn do_next(&mut self, chores: impl IntoIterator<Item = Chore>) {
        self.chores = chores.into_iter().chain(std::mem::take(&mut self.chores)).collect();
    }

    pub(super) fn do_chores(&mut self) {
        if self.jogging.as_ref().is_some_and(|jog| self.now > jog.asked + 2 * JOG_PIECE) {
            self.stop_jog();
        }
        while matches!(self.phase, Phase::Ready) && self.unanswered.is_empty() {
            let is_moving = !self.has_fresh_report || matches!(self.known.state, State::Run | State::Jog | State::Home);
            if is_moving && matches!(self.chores.front(), Some(Chore::Rest)) {
                return;
            }
            let Some(chore) = self.chores.pop_front() else { return };
            if let Err(fault) = self.do_chore(chore) {
                self.fail(fault);
            }
        }
    }

    fn do_chore(&mut self, chore: Chore) -> Result<(), Fault> {
        match chore {
            Chore::Send(text, patience) => self.send(&text, patience),
            Chore::Typed(text) => {
                self.send(&text, SPIN_UP_TIME);
                self.unanswered.iter_mut().for_each(|sent| sent.is_typed = true);
            }
            Chore::Ask(query) => {
                self.send(query, 0.0);
                self.unanswered.iter_mut().for_each(|sent| sent.may_fail = true);
            }
            Chore::Rest => self.require_idle()?,
            Chore::Obey(command) => self.obey(command)?,
            Chore::Begin(command) => self.begin(command)?,
            Chore::Placed => self.known.has_lost_its_place = false,
            Chore::Leave => self.leave_to_operator(),
            Chore::ComeBack => self.come_back(),
            Chore::Stream => self.enter(Phase::Streaming),
        }
        Ok(())
    }

    fn require_idle(&self) -> Result<(), Fault> {
        let fault = refusal(format!("the machine is not idle: its state is {}", self.known.state_name));
        match self.known.state {
            State::Idle => Ok(()),
            State::Alarm if self.manner.ends_with_job && self.run.is_none() => {
                Err(fault.hint("give --home, or --unlock"))
            }
            State::Alarm => Err(fault.hint("home it, or unlock it")),
            _ => Err(fault.hint("resume it, or stop it")),
        }
    }

    fn obey(&mut self, command: Command) -> Result<(), Fault> {
        match command {
            Command::Home | Command::Unlock if std::mem::take(&mut self.needs_reset) => {
                self.out.bytes.push(RESET);
                self.do_next([Chore::Obey(command)]);
                self.enter(Phase::Resetting(None));
            }
            Command::Home => {
                self.do_next([Chore::Send("$H".into(), HOMING_TIME), Chore::Placed].into_iter().chain(look_again()))
            }
            Command::Unlock => self.do_next([line("$X")].into_iter().chain(look_again())),
            Command::JogOn { way, feed } => {
                let busy_until = self.jogging.as_ref().map_or(self.now, |jog| jog.busy_until.max(self.now));
                let is_due = busy_until < self.now + JOG_PIECE;
                if is_due {
                    self.jog(way.map(|part| part.clamp(-1.0, 1.0) * feed / 60.0 * JOG_PIECE.as_secs_f64()), feed)?;
                }
                self.jogging = Some(Jogging {
                    asked: self.now,
                    busy_until: if is_due { busy_until + JOG_PIECE } else { busy_until },
                });
            }
            Command::Jog { .. } if self.known.state == State::Idle && self.has_fresh_report => {
                self.do_next([Chore::Begin(command)])
            }
            // A key that repeats must not pile steps up.
            Command::Jog { .. } => self.do_next([Chore::Rest, Chore::Begin(command)]),
            Command::Type(text) if text.trim().starts_with('$') => self.system_command(text.trim())?,
            Command::Quit if self.run.is_some() => return Err(refusal("a job waits for its tool; abort it first")),
            Command::Quit => self.ending = Some(Ok(())),
            Command::Run(_) if self.run.is_some() => {
                return Err(refusal("a job waits for its tool; resume it, or abort it"));
            }
            command => {
                self.has_fresh_report = false;
                self.do_next([Chore::Rest].into_iter().chain(look_again()).chain([Chore::Begin(command)]));
            }
        }
        Ok(())
    }

    /// Only those that read or set something: a jog or a homing that is typed would pass the checks by.
    fn system_command(&mut self, text: &str) -> Result<(), Fault> {
        let text = text.to_ascii_uppercase();
        let sets = text[1..]
            .split_once('=')
            .is_some_and(|(number, value)| number.parse::<u32>().is_ok() && value.parse::<f64>().is_ok());
        match text.as_str() {
            "$H" => self.do_next([Chore::Obey(Command::Home)]),
            "$X" => self.do_next([Chore::Obey(Command::Unlock)]),
            "$" | "$$" | "$#" | "$G" | "$I" | "$N" => self.do_next([Chore::Typed(text)]),
            _ if sets => self.do_next([Chore::Typed(text), Chore::Ask("$$")]),
            _ => return Err(refusal("of the $ commands, ncport sends $$, $#, $G, $I, $N, $H, $X and $NUMBER=VALUE")),
        }
        Ok(())
    }

    fn begin(&mut self, command: Command) -> Result<(), Fault> {
        let modes = self.known.modes_block();
        let mut chores = match command {
            Command::Run(job) => return self.start(job),
            Command::Jog { by, feed } => return self.jog(by, feed),
            Command::Zero(axes) => {
                let zero = line(format!("G10L20P0{}", axis_words(axes.map(|is_wanted| is_wanted.then_some(0.0)))));
                [zero].into_iter().chain((axes[0] && axes[1]).then_some(Chore::Placed)).collect()
            }
            Command::Probe(plate) => self.probing(plate)?.into_iter().chain([modes]).map(line).collect(),
            Command::Frame(job) => self.frame(&job)?.into_iter().chain([modes]).map(line).collect(),
            Command::Type(text) => vec![Chore::Typed(vet_block(&self.known, &self.control, &text)?)],
            _ => Vec::new(),
        };
        chores.push(line(WAIT_FOR_REST));
        self.do_next(chores.into_iter().chain(look_again()));
        Ok(())
    }

    fn probing(&self, plate: f64) -> Result<Vec<String>, Fault> {
        if !(0.0..=LONGEST_JOG).contains(&plate) {
            return Err(refusal(format!("a plate is from 0 to {LONGEST_JOG} mm thick")));
        }
        let room = self.room([0.0, 0.0, -PROBE_REACH])[Z];
        let [quick, slow] = PROBE_FEEDS;
        Ok(vec![
            format!("G21G91G94G38.2Z{}F{quick}", figure(room)),
            format!("G0Z{PROBE_BACK_OFF}"),
            format!("G38.2Z{}F{slow}", -2.0 * PROBE_BACK_OFF),
            format!("G10L20P0Z{}", figure(plate)),
            format!("G0Z{PROBE_LIFT}"),
        ])
    }

    fn frame(&self, job: &Job) -> Result<Vec<String>, Fault> {
        let [low, high] = vet(&self.known, job)?.extents.ok_or_else(|| refusal("the job cuts nothing"))?;
        if self.known.work()[Z] <= 0.0 && self.known.inform(&job.control).machine.spindle.beam != Some(true) {
            return Err(refusal("the tool is not above Z0").hint("lift it clear of the clamps first"));
        }
        let [x, y, _] = self.known.work();
        let corners =
            [[low[0], low[1]], [high[0], low[1]], [high[0], high[1]], [low[0], high[1]], [low[0], low[1]], [x, y]];
        Ok(corners.map(|[x, y]| format!("G21G90G0{}", axis_words([Some(x), Some(y), None]))).to_vec())
    }

    /// As much of a move as the travel has room for.
    fn room(&self, by: [f64; 3]) -> [f64; 3] {
        let travel = self.known.inform(&self.control).machine.travel;
        [0, 1, 2].map(|axis| match travel[axis].filter(|_| self.known.can_home() && !self.known.has_lost_its_place) {
            Some([least, most]) => {
                by[axis].clamp((least - self.known.machine[axis]).min(0.0), (most - self.known.machine[axis]).max(0.0))
            }
            None => by[axis],
        })
    }

    fn jog(&mut self, by: [f64; 3], feed: f64) -> Result<(), Fault> {
        if !(by.iter().all(|part| part.abs() <= LONGEST_JOG) && (1.0..=100_000.0).contains(&feed)) {
            return Err(refusal(format!("a jog goes at most {LONGEST_JOG} mm, and needs a feed")));
        }
        if self.known.state != State::Jog {
            self.require_idle()?;
        }
        let words = axis_words(self.room(by).map(|part| Some(part).filter(|part| part.abs() >= 0.001)));
        if words.is_empty() {
            return Err(refusal("the axis is at the end of its travel"));
        }
        self.send(&format!("$J=G21G91{words}F{}", figure(feed)), 0.0);
        Ok(())
    }

    pub(super) fn stop_jog(&mut self) {
        self.jogging = None;
        // In any other state, some firmwares take it for a hold or drop what is in their buffer.
        if matches!(self.phase, Phase::Ready) && (self.chores.is_empty() || self.known.state == State::Jog) {
            self.out.bytes.push(CANCEL_JOG);
        }
    }
}
