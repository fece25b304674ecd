//! Starts a job, streams it by counting characters, and brings it to rest at each tool change and at its end.

use std::sync::Arc;

use super::commands::WAIT_FOR_REST;
use super::firmware::Changer;
use super::known::USUAL_MODES;
use super::machine::{GrblSession, Phase, Reply};
use super::queue::{QueuedAction, Stage, refresh};
use super::replies::State;
use super::run::Run;
use super::transit;
use super::vetting::Vetted;
use super::zero::restoring_blocks;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, printable};
use crate::gate::Envelope;
use crate::send::job::GrblJob;
use crate::send::tape::TapeLine;
use crate::toolpath::Units;

/// The seconds that a spindle may take to stop.
const SPIN_DOWN_TIME: f64 = 60.0;

impl GrblSession {
    /// Compares the machine with the stopped job's record, and sets again what a reset has cleared. With no
    /// `vetted`, the operator vouches for the zero.
    pub(super) fn compare_zero(&mut self, job: Arc<GrblJob>, vetted: Option<&Vetted>) -> Result<(), Box<Diagnostic>> {
        let mut actions = Vec::new();
        if let Some(resumption) = &job.restart {
            let agreement = match vetted {
                Some(vetted) => self.zero.compare(&self.known, &job, vetted, resumption)?,
                None => self.zero.trust(&self.known, &job, resumption),
            };
            self.known.was_homed = self.known.was_homed.or(agreement.was_homed);
            self.out.notices.extend(agreement.notices);
            let blocks = restoring_blocks(self.known.machine, &self.known.offsets, &agreement.offsets);
            if !blocks.is_empty() {
                self.say(format!("the stopped job's offsets are set again: {}", blocks.join(" ")));
                actions = blocks.into_iter().map(|block| self.setting(block)).collect::<Result<_, _>>()?;
                actions.extend(refresh());
            }
        }
        actions.push(QueuedAction::Continue(Stage::Start(job)));
        self.do_next(actions);
        Ok(())
    }

    pub(super) fn start(&mut self, job: Arc<GrblJob>, mut vetted: Vetted) -> Result<(), Box<Diagnostic>> {
        let mut actions = Vec::new();
        let in_inches = job.control.dialect.parameters.units == Units::Inch;
        let wanted = USUAL_MODES.map(|mode| if mode == "G21" && in_inches { "G20" } else { mode });
        let lacking: Vec<&str> =
            wanted.into_iter().filter(|mode| !self.known.modes.is_empty() && !self.known.has_mode(mode)).collect();
        if !lacking.is_empty() {
            vetted.notices.push(format!("other modes were left in force, so {} is sent first", lacking.join(" ")));
            actions.push(self.setting(lacking.concat())?);
        }
        if self.known.work_offset() != "G54" {
            let offset = self.known.work_offset();
            vetted.notices.push(format!("{offset} is in force, until the program chooses another work offset"));
        }
        vetted.notices.extend(self.override_notice());
        actions.push(QueuedAction::Continue(Stage::Stream));
        self.do_next(actions);
        if job.restart.is_some() {
            // grblHAL brings a new tool back to the old one's height, and a longer one has no room for that at the top.
            let opens_with_change = vetted.sections.get(1).is_some_and(|section| !section.moved.any());
            let is_led = opens_with_change && self.known.firmware.changer() == Changer::Controller;
            let envelope = if is_led { Envelope::default() } else { self.known.envelope(&job.control) };
            self.travel(transit::to_restart(&self.known, envelope, &vetted)?)?;
        }
        // A beam must not burn on its way to a restart.
        if self.known.is_spindle_on() && job.restart.is_some() {
            self.do_next([self.setting("M5".into())?]);
        } else if self.known.is_spindle_on() {
            vetted.notices.push("the spindle was left on".into());
        }
        self.out.notices.append(&mut vetted.notices);
        self.stopped = None;
        self.zero.note_running(&job, &self.known);
        let Vetted { route, sections, seconds, .. } = vetted;
        self.run = Some(Run {
            job,
            route,
            sections,
            first_offsets: self.known.offsets.clone(),
            seconds,
            next: 0,
            answered: 0,
            prompt: None,
            is_settling: false,
            change: None,
        });
        Ok(())
    }

    /// Names the overrides that are not at 100 %.
    pub(super) fn override_notice(&mut self) -> Option<String> {
        let names = ["feed", "rapid", "spindle"].into_iter().zip(self.known.overrides?);
        let changed: Vec<String> = names
            .filter(|(_, percent)| *percent != 100.0)
            .map(|(name, percent)| format!("{name} {percent}%"))
            .collect();
        self.has_named_overrides = true;
        (!changed.is_empty()).then(|| format!("an override was left on: {}", changed.join(", ")))
    }

    /// Starts to stream, or goes on after a tool change.
    pub(super) fn stream(&mut self) {
        let Some(run) = &mut self.run else { return };
        if run.change.take().is_some() {
            run.prompt = None;
            run.is_settling = false;
            run.answered = run.next;
            self.zero.note_running(&run.job, &self.known);
        }
        self.enter(Phase::Streaming);
    }

    /// Sends as much as the controller's buffer takes.
    pub(super) fn fill(&mut self) {
        while let (Phase::Streaming, Some(run)) = (&self.phase, &mut self.run) {
            let job = run.job.clone();
            let line = job.tape.lines.get(run.next);
            let last = run.next.checked_sub(1).and_then(|last| job.tape.lines.get(last));
            let firmware = &self.known.firmware;
            let (text, patience) = match line {
                // The T word alone only notes the tool's number. FluidNC and a changer get theirs with M6.
                Some(TapeLine { change: Some(tool), .. }) if firmware.changer() == Changer::Operator => {
                    (format!("T{tool}{WAIT_FOR_REST}"), 0.0)
                }
                None | Some(TapeLine { change: Some(_), .. }) => (WAIT_FOR_REST.to_owned(), 0.0),
                Some(line) => (line.text.clone(), line.patience),
            };
            let in_buffer: usize = self.unanswered.iter().map(|sent| sent.length).sum();
            let must_wait = last.is_some_and(|last| last.alone || last.prompt.is_some())
                || line.is_some_and(|line| line.alone)
                || self.manner.send_and_wait;
            if run.is_settling || (in_buffer > 0 && (must_wait || in_buffer + text.len() >= firmware.capacity())) {
                return;
            }
            run.is_settling = line.is_none_or(|line| line.change.is_some());
            run.next += 1;
            self.send(&text, patience, Reply::Checked);
        }
    }

    /// Takes in a report that comes while a job is streamed.
    pub(super) fn follow(&mut self) {
        let Some(run) = &mut self.run else { return };
        run.route.follow(self.known.work(), run.answered, self.known.firmware.planned_moves());
        match self.known.state {
            State::Alarm => self.halt(error(DiagnosticCode::Controller, "the controller has gone into alarm")),
            State::Idle if run.is_settling && self.unanswered.is_empty() => self.settle(),
            // A pause is read while the moves before it are still being made, so a hold in those is not the pause.
            State::Held if run.prompt.is_none() && !run.route.is_short_of(run.answered) => {
                let Some(TapeLine { source, prompt: Some(prompt), .. }) = run.oldest() else { return };
                let prompt = printable(prompt);
                let notice = format!("line {source}: {prompt}; press Enter or the machine's cycle start to go on");
                run.prompt = Some(prompt);
                self.say(notice);
            }
            State::Run | State::Idle => run.prompt = None,
            _ => {}
        }
    }

    /// The machine is at rest, at the job's end or for a tool.
    fn settle(&mut self) {
        self.enter(Phase::Ready);
        let Some(run) = &mut self.run else { return };
        let stage = if run.next > run.job.tape.lines.len() { Stage::Finished } else { Stage::ToolChangeReached };
        run.route.pass(run.next - 1);
        run.answered = run.next - 1;
        self.do_next(refresh().into_iter().chain([QueuedAction::Continue(stage)]));
    }

    pub(super) fn finish_job(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.known.is_spindle_on() {
            self.say("the job has left the spindle or the beam on, so M5 is sent");
            self.do_next([self.setting("M5".into())?, QueuedAction::Drain(SPIN_DOWN_TIME), QueuedAction::Query("$G")]);
        }
        self.zero.note_offsets(&self.known.offsets);
        self.run = None;
        match self.manner.ends_with_job {
            true => self.ending = Some(Ok(())),
            false => self.say("the job is finished"),
        }
        Ok(())
    }
}
