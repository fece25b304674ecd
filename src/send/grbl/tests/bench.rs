//! A session and the stand-in, joined in simulated time.

use std::sync::Arc;
use std::time::Duration;

use super::stand_in::{BANNER, Board};
use crate::diagnostic::Diagnostic;
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::machine::{Control, Link, Setup};
use crate::send::session::SessionOutput;
use crate::send::{
    Activity, GrblJob, GrblOptions, GrblSession, OperatorCommand, PreviousStop, RunOptions, Session, SessionInput, Tape,
};

const TICK: Duration = Duration::from_millis(20);
/// A machine that homes, with 200 by 200 by 60 mm of travel, a pull-off of 2 mm and no soft limits.
pub const HOMING: &str = "$20=0 $22=1 $27=2 $130=200 $131=200 $132=60";

pub struct Bench {
    pub grbl: GrblSession,
    pub board: Board,
    pub said: String,
    pub outcome: Option<Result<(), Box<Diagnostic>>>,
    now: Duration,
    coming: String,
}

fn job_with(text: &str, restart: Option<PreviousStop>) -> Arc<GrblJob> {
    let control = Control::new(&Setup::dialect("grbl"), &DiskFiles).unwrap();
    let tape = Tape::for_grbl(&Program::new("in.nc", text.replace("; ", "\n")), &control.dialect, u32::MAX);
    Arc::new(GrblJob { name: "in.nc".into(), fingerprint: "1".into(), control, tape, restart })
}

pub fn job(text: &str) -> Arc<GrblJob> {
    job_with(text, None)
}

/// A job whose text is that of a restart.
pub fn restart(text: &str, stop: PreviousStop) -> Arc<GrblJob> {
    job_with(text, Some(stop))
}

/// Line N has the feed N, and the path passes each place on many levels.
pub fn square_passes() -> Arc<GrblJob> {
    let blocks = (2..80).map(|line| {
        format!(
            "G1{}F{line}; ",
            [format!("Z-{}", line / 5), "X9".into(), "Y9".into(), "X0".into(), "Y0".into()][(line + 3) % 5]
        )
    });
    job(&format!("S900M3; {}M30", blocks.collect::<String>()))
}

impl Bench {
    fn new(board: Board, commands: Vec<OperatorCommand>, loaded: Option<Arc<GrblJob>>) -> Bench {
        let manner = GrblOptions { ends_with_job: loaded.is_some(), ..GrblOptions::for_link(&Link::default()) };
        let grbl = GrblSession::new(job("").control.clone(), manner, commands, loaded);
        Bench { grbl, board, now: Duration::ZERO, said: String::new(), outcome: None, coming: String::new() }
    }

    /// `ncport send`, on a board that does not reboot when its port opens.
    pub fn sending(board: Board, job: Arc<GrblJob>) -> Bench {
        Bench::sending_after(board, &[], job)
    }

    pub fn sending_after(board: Board, first: &[OperatorCommand], job: Arc<GrblJob>) -> Bench {
        Bench::new(board, [first, &[OperatorCommand::Run(RunOptions::default())]].concat(), Some(job))
    }

    pub fn console(board: Board) -> Bench {
        Bench::new(board, Vec::new(), None)
    }

    /// The board has just started.
    pub fn rebooted(mut self) -> Bench {
        self.coming = BANNER.into();
        self
    }

    pub fn give(&mut self, input: SessionInput) {
        let mut effects = SessionOutput::default();
        self.now += TICK;
        let outcome = self.grbl.step(input, self.now, &mut effects);
        self.outcome = self.outcome.take().or(outcome);
        self.said.extend(effects.notices.into_iter().map(|notice| notice + "\n"));
        self.coming += &self.board.tick(&effects.bytes);
    }

    pub fn until(&mut self, is_reached: impl Fn(&Bench) -> bool) {
        while !is_reached(self) && self.outcome.is_none() {
            assert!(self.now.as_secs() < 600, "it hangs after: {}", self.said);
            let bytes = std::mem::take(&mut self.coming).into_bytes();
            self.give(SessionInput::Bytes(bytes));
        }
    }

    pub fn pass(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        self.until(|bench| bench.now >= end);
    }

    pub fn wait(&mut self) {
        self.until(|bench| bench.grbl.view().activity == Activity::Waiting);
    }

    /// Gives lines of the console, parted by `; `, and waits for each.
    pub fn ask(&mut self, lines: &str) {
        for line in lines.split("; ") {
            self.give(SessionInput::Command(line.parse().unwrap()));
            self.wait();
        }
    }

    pub fn ask_with(&mut self, job: Arc<GrblJob>, line: &str) {
        self.give(SessionInput::LoadJob(job));
        self.ask(line);
    }

    /// Runs to the session's end, and gives the message that it failed with.
    pub fn failure(&mut self) -> Option<String> {
        self.until(|_| false);
        self.outcome.clone()?.err().map(|fault| fault.to_string())
    }
}
