//! Streams a job by counting characters, and lets go of the machine at each tool change.

use std::sync::Arc;

use super::chore::Chore;
use super::console::{WAIT_FOR_REST, line, look_again};
use super::known::{USUAL_MODES, axis_words};
use super::machine::{Grbl, Phase, RESUME};
use super::replies::State;
use super::run::Run;
use super::vetting::vet;
use crate::diagnostic::{Cause, Fault, error, printable};
use crate::send::command::Job;
use crate::send::tape::Line;
use crate::toolpath::{Units, Z};

/// The seconds that a changer may take.
const CHANGE_TIME: f64 = 600.0;
/// A tool that is this near to where it was has not moved.
const UNMOVED: f64 = 0.002;

impl Grbl {
    pub(super) fn start(&mut self, job: Arc<Job>) -> Result<(), Fault> {
        let vetted = vet(&self.known, &job)?;
        self.out.notices.extend(vetted.notices);
        let in_inches = job.control.dialect.parameters.units == Units::Inch;
        let wanted = USUAL_MODES.map(|mode| if mode == "G21" && in_inches { "G20" } else { mode });
        let lacking: Vec<&str> =
            wanted.into_iter().filter(|mode| !self.known.modes.is_empty() && !self.known.has_mode(mode)).collect();
        self.do_next([Chore::Stream]);
        if !lacking.is_empty() {
            self.say(format!("other modes were left in force, so {} is sent first", lacking.join(" ")));
            self.do_next([line(lacking.concat())]);
        }
        if self.known.has_mode("M3") || self.known.has_mode("M4") {
            self.say("the spindle was left on");
        }
        if self.known.work_offset() != "G54" {
            self.say(format!(
                "{} is in force, until the program chooses another work offset",
                self.known.work_offset()
            ));
        }
        self.stopped = None;
        // Whoever starts a job has taken the present place for the right one.
        self.known.has_lost_its_place = false;
        let (route, seconds) = (vetted.route, vetted.seconds);
        self.run =
            Some(Run { job, route, seconds, next: 0, answered: 0, prompt: None, is_settling: false, left: None });
        Ok(())
    }

    /// Sends as much as the controller's buffer takes.
    pub(super) fn fill(&mut self) {
        while let (Phase::Streaming, Some(run)) = (&self.phase, &mut self.run) {
            let job = run.job.clone();
            let (line, last) =
                (job.tape.lines.get(run.next), run.next.checked_sub(1).and_then(|last| job.tape.lines.get(last)));
            let is_by_hand = |line: &Line| line.change.is_some() && !self.known.has_changer;
            let stands_alone = |line: &Line| line.alone || line.prompt.is_some() || line.change.is_some();
            let (text, patience) = match line {
                None => (WAIT_FOR_REST.to_owned(), 0.0),
                Some(line @ Line { change: Some(tool), .. }) if is_by_hand(line) => {
                    (format!("T{tool}{WAIT_FOR_REST}"), 0.0)
                }
                Some(Line { change: Some(tool), .. }) => (format!("T{tool}M6"), CHANGE_TIME),
                Some(line) => (line.text.clone(), line.patience),
            };
            let in_buffer: usize = self.unanswered.iter().map(|sent| sent.length).sum();
            let must_wait =
                last.is_some_and(stands_alone) || line.is_some_and(|line| line.alone) || self.manner.one_at_a_time;
            if run.is_settling || (in_buffer > 0 && (must_wait || in_buffer + text.len() >= self.known.capacity())) {
                return;
            }
            run.is_settling = line.is_none_or(is_by_hand);
            run.next += 1;
            self.send(&text, patience);
        }
    }

    /// Takes in a report that comes while a job is streamed.
    pub(super) fn follow(&mut self) {
        let Some(run) = &mut self.run else { return };
        run.route.follow(self.known.work(), run.answered, self.known.planned_moves());
        match self.known.state {
            State::Alarm => self.halt(error(Cause::Controller, "the controller has gone into alarm")),
            State::Idle if run.is_settling && self.unanswered.is_empty() => self.settle(),
            State::Held if run.prompt.is_none() => {
                let Some((source, prompt)) =
                    run.oldest().and_then(|line| Some((line.source, printable(line.prompt.as_ref()?))))
                else {
                    return;
                };
                run.prompt = Some(prompt.clone());
                self.say(format!("line {source}: {prompt}; press Enter or the machine's cycle start to go on"));
            }
            State::Run | State::Idle => run.prompt = None,
            _ => {}
        }
    }

    /// The machine is at rest, at the job's end or for a tool.
    fn settle(&mut self) {
        self.enter(Phase::Ready);
        let Some(run) = &mut self.run else { return };
        let Some(change) = run.job.tape.lines.get(run.next - 1) else {
            self.run = None;
            match self.manner.ends_with_job {
                true => self.ending = Some(Ok(())),
                false => self.say("the job is finished"),
            }
            return;
        };
        let (source, prompt) = (change.source, format!("put in tool {}", change.change.unwrap_or(0)));
        run.route.pass(run.next - 1);
        run.answered = run.next - 1;
        run.prompt = Some(prompt.clone());
        self.say(format!("line {source}: {prompt}. Jog, and zero or probe Z; then resume (Enter)"));
        self.do_next(look_again().into_iter().chain([Chore::Leave]));
    }

    pub(super) fn leave_to_operator(&mut self) {
        if let Some(run) = &mut self.run {
            run.left = Some(self.known.clone());
        }
    }

    pub(super) fn resume(&mut self) {
        let is_changing = matches!(self.phase, Phase::Ready) && self.run.as_ref().is_some_and(|run| run.is_settling);
        if self.known.state == State::Held && !matches!(self.phase, Phase::Halting(_)) {
            self.out.bytes.push(RESUME);
        } else if is_changing && !self.chores.iter().any(|chore| matches!(chore, Chore::ComeBack)) {
            self.has_fresh_report = false;
            self.chores.extend([Chore::Rest].into_iter().chain(look_again()).chain([Chore::ComeBack]));
        }
    }

    /// Up, across and down to where the old tool's tip was, by the zero that the operator may have set since.
    pub(super) fn come_back(&mut self) {
        let Some((run, left)) = self.run.as_mut().and_then(|run| run.left.clone().map(|left| (run, left))) else {
            return;
        };
        if self.known.has_lost_its_place && !left.has_lost_its_place {
            return self.fail(
                error(Cause::Controller, "the machine has lost its position").hint("home it, or set its zero again"),
            );
        }
        if self.known.work_offset() != left.work_offset() {
            let fact = format!("the job runs in {}, and {} is in force", left.work_offset(), self.known.work_offset());
            return self.say(format!("{fact}; type {}, check Z, and resume again", left.work_offset()));
        }
        (run.left, run.prompt, run.is_settling, run.answered) = (None, None, false, run.next);
        let (now, work) = (self.known.machine, left.work());
        let mut goal = [0, 1, 2].map(|axis| work[axis] + self.known.origin[axis]);
        if let Some([_, top]) =
            self.known.inform(&run.job.control).machine.travel[Z].or(self.known.travel(Z).map(|(range, _)| range))
        {
            goal[Z] = goal[Z].min(top.min(left.machine[Z].max(top - 1.0)));
        }
        let mut blocks = Vec::new();
        if (0..3).any(|axis| (now[axis] - goal[axis]).abs() > UNMOVED) {
            let clear = now[Z].max(goal[Z]).max(left.machine[Z]);
            let ways = [[None, None, Some(clear)], [Some(goal[0]), Some(goal[1]), None], [None, None, Some(goal[Z])]];
            blocks.extend(ways.map(|way| format!("G21G90G53G0{}", axis_words(way))));
        }
        if !blocks.is_empty() || self.known.modes != left.modes {
            blocks.push(left.modes_block());
        }
        self.do_next(blocks.into_iter().map(line).chain([Chore::Stream]));
    }
}
