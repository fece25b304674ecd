//! A test bench that connects a [`GrblSession`] to a [`MockGrbl`], and runs both in simulated time.
//!
//! In the programs and console input of these tests, `; ` separates the lines.

use std::sync::Arc;
use std::time::Duration;

use super::mock_grbl::{BANNER, MockGrbl};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::machine::{Control, Link, Setup};
use crate::send::session::{SessionOutput, SessionResult};
use crate::send::{
    Activity, GrblJob, GrblOptions, GrblSession, OperatorCommand, PreviousStop, RunOptions, Session, SessionInput, Tape,
};

const TICK: Duration = Duration::from_millis(20);
/// A test that runs for this much simulated time has hung.
const TIME_LIMIT: Duration = Duration::from_secs(600);

pub struct GrblBench {
    pub session: GrblSession,
    pub mock: MockGrbl,
    /// All the notices that the session has shown to the operator, one per line.
    pub notices: String,
    /// The session's result, once the session has ended.
    pub result: Option<SessionResult>,
    now: Duration,
    /// The controller's replies that the session has not received yet.
    pending_replies: String,
}

fn grbl_control() -> Control {
    Control::new(&Setup::dialect("grbl"), &DiskFiles).unwrap()
}

fn build_job(program: &str, restart: Option<PreviousStop>) -> Arc<GrblJob> {
    let control = grbl_control();
    let tape = Tape::for_grbl(&Program::new("in.nc", program.replace("; ", "\n")), &control.dialect, u32::MAX);
    Arc::new(GrblJob { name: "in.nc".into(), fingerprint: "1".into(), control, tape, restart })
}

/// Creates a job that runs from its beginning.
pub fn job(program: &str) -> Arc<GrblJob> {
    build_job(program, None)
}

/// Creates a job that continues after `stop`. `program` is the text to send, including any preamble.
pub fn restarted_job(program: &str, stop: PreviousStop) -> Arc<GrblJob> {
    build_job(program, Some(stop))
}

impl GrblBench {
    fn new(mock: MockGrbl, commands: Vec<OperatorCommand>, job: Option<Arc<GrblJob>>) -> GrblBench {
        let options = GrblOptions { ends_with_job: job.is_some(), ..GrblOptions::for_link(&Link::default()) };
        GrblBench {
            session: GrblSession::new(grbl_control(), options, commands, job),
            mock,
            notices: String::new(),
            result: None,
            now: Duration::ZERO,
            pending_replies: String::new(),
        }
    }

    /// Simulates `ncport send`, on a board that does not reboot when its port is opened.
    pub fn send(mock: MockGrbl, job: Arc<GrblJob>) -> GrblBench {
        GrblBench::send_after(mock, &[], job)
    }

    /// Simulates `ncport send` with flags such as `--home`, which run `first_commands` before the job.
    pub fn send_after(mock: MockGrbl, first_commands: &[OperatorCommand], job: Arc<GrblJob>) -> GrblBench {
        let commands = [first_commands, &[OperatorCommand::Run(RunOptions::default())]].concat();
        GrblBench::new(mock, commands, Some(job))
    }

    /// Simulates `ncport console`.
    pub fn console(mock: MockGrbl) -> GrblBench {
        GrblBench::new(mock, Vec::new(), None)
    }

    /// Makes the controller print its banner first, as a board does that has just rebooted.
    pub fn with_boot_banner(mut self) -> GrblBench {
        self.pending_replies = BANNER.into();
        self
    }

    /// Gives the session one input, and advances the simulation by one tick.
    fn step(&mut self, input: SessionInput) {
        let mut output = SessionOutput::default();
        self.now += TICK;
        let result = self.session.step(input, self.now, &mut output);
        if self.result.is_none() {
            self.result = result;
        }
        for notice in output.notices {
            self.notices += &notice;
            self.notices.push('\n');
        }
        self.pending_replies += &self.mock.tick(&output.bytes);
    }

    /// Gives the session a command, without waiting for the command to finish.
    pub fn command(&mut self, command: OperatorCommand) {
        self.step(SessionInput::Command(command));
    }

    /// Runs until `condition` is true or the session ends.
    pub fn run_until(&mut self, condition: impl Fn(&GrblBench) -> bool) {
        while !condition(self) && self.result.is_none() {
            assert!(self.now < TIME_LIMIT, "the session has hung after: {}", self.notices);
            let replies = std::mem::take(&mut self.pending_replies);
            self.step(SessionInput::Bytes(replies.into_bytes()));
        }
    }

    pub fn run_for_seconds(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        self.run_until(|bench| bench.now >= end);
    }

    /// Runs until the session is waiting for the operator.
    pub fn run_until_waiting(&mut self) {
        self.run_until(|bench| bench.session.view().activity == Activity::Waiting);
    }

    /// Runs until the session ends, and returns the text of its error, or `None` if the session succeeded.
    pub fn run_to_end(&mut self) -> Option<String> {
        self.run_until(|bench| bench.result.is_some());
        self.result.clone()?.err().map(|diagnostic| diagnostic.to_string())
    }

    /// Enters console lines, and waits for each one to finish.
    pub fn enter(&mut self, lines: &str) {
        for line in lines.split("; ") {
            self.command(line.parse().unwrap());
            self.run_until_waiting();
        }
    }

    /// Loads a job, and enters the console line that uses the job.
    pub fn load_and_enter(&mut self, job: Arc<GrblJob>, line: &str) {
        self.step(SessionInput::LoadJob(job));
        self.enter(line);
    }

    #[track_caller]
    pub fn assert_succeeds(&mut self) {
        assert_eq!(self.run_to_end(), None, "{}", self.notices);
    }

    /// Asserts that the session ends, without moving the machine, with an error that contains `expected`.
    #[track_caller]
    pub fn assert_refused(&mut self, expected: &str) {
        let message = self.run_to_end().unwrap_or_default();
        assert!(message.contains(expected), "{message}");
        self.assert_not_moved();
    }

    #[track_caller]
    pub fn assert_not_moved(&self) {
        assert!(self.mock.history.path.is_empty(), "{:?}", self.mock.history.path);
    }

    #[track_caller]
    pub fn assert_notice(&self, expected: &str) {
        assert!(self.notices.contains(expected), "{}", self.notices);
    }
}
