//! The state of a session with a Grbl controller, and the main step that advances it. The other files of `grbl` add
//! further methods to [`GrblSession`].

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::model::{MachineModel, MachineReference};
use super::queue::QueuedAction;
use super::real_time::STATUS_QUERY;
use super::replies::ControllerState;
use super::running_job::RunningJob;
use super::zero_tracker::ZeroTracker;
use crate::diagnostic::Diagnostic;
use crate::machine::{Control, Link};
use crate::send::command::OperatorCommand;
use crate::send::job::GrblJob;
use crate::send::session::{Session, SessionInput, SessionOutput, SessionProgress, SessionResult};

const STATUS_POLL_INTERVAL: Duration = Duration::from_millis(200);
const SERIAL_BOOT_TIME: Duration = Duration::from_millis(2500);
const NETWORK_BOOT_TIME: Duration = Duration::from_millis(600);
const DEFAULT_TIMEOUT_SECONDS: u32 = 10;

/// The options of a [`GrblSession`].
#[derive(Debug, Clone, Copy)]
pub struct GrblOptions {
    /// How long to wait for the banner of a board that reboots when its port is opened. Other boards send no banner,
    /// and are asked for their status after this time.
    pub boot_time: Duration,
    /// How long the controller may be silent before it counts as not answering.
    pub timeout: Duration,
    /// Whether to wait for each line's `ok` before sending the next, instead of keeping the controller's buffer full.
    pub send_and_wait: bool,
    /// Whether the session ends when its job ends or anything fails, as in `ncport send`. The console and the web page
    /// stay connected.
    pub ends_with_job: bool,
}

impl GrblOptions {
    /// Returns the options for an interactive session on the given link.
    pub fn for_link(link: &Link) -> GrblOptions {
        let is_network = link.port.as_ref().is_some_and(|port| port.starts_with("tcp://"));
        GrblOptions {
            boot_time: if is_network { NETWORK_BOOT_TIME } else { SERIAL_BOOT_TIME },
            timeout: Duration::from_secs(u64::from(link.timeout.unwrap_or(DEFAULT_TIMEOUT_SECONDS).max(1))),
            send_and_wait: false,
            ends_with_job: false,
        }
    }
}

/// The main states of a session.
pub(super) enum Phase {
    /// The connection has just been opened, and the session sends nothing while the board may be booting.
    Booting,
    /// The session is waiting for the controller's first status report.
    Connecting,
    /// The session performs queued actions, one line at a time. A job may be waiting at a tool change.
    Ready,
    /// The session is sending a job's lines.
    Streaming,
    /// A feed hold has been sent. A reset follows once the machine is at rest.
    Halting {
        cause: Box<Diagnostic>,
        /// Whether to reset the controller even if it is locked or does not confirm the hold.
        must_reset: bool,
    },
    /// A reset has been sent, and the session is waiting for the controller's banner.
    Resetting {
        /// The reason for the stop, or `None` if the reset is one step of the queue and the queue continues after it.
        stop_cause: Option<Box<Diagnostic>>,
    },
}

/// The kind of a line that was sent, which decides how the replies to that line are handled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LineKind {
    /// An error reply fails the job or command that the line belongs to.
    Normal,
    /// The operator typed the line. It is handled like a normal line, and its replies are also shown.
    Typed,
    /// An error reply is ignored, because the firmware might not have this query.
    Query,
    /// FluidNC's `$CD`. An error reply is ignored, and the other replies are the lines of the configuration.
    ConfigurationQuery,
    /// `$H`, which is acknowledged only when homing has finished. A feed hold does not stop homing.
    Homing,
}

/// A line that has been sent, but that the controller has not answered with `ok` or an error.
pub(super) struct UnacknowledgedLine {
    /// The space that the line takes in the controller's receive buffer, including the newline.
    pub byte_count: usize,
    /// How many seconds the machine may stand still before the controller answers.
    pub wait_seconds: f64,
    pub kind: LineKind,
}

/// A jog that continues while the operator holds a key down.
pub(super) struct ContinuousJog {
    pub last_requested_at: Duration,
    /// The time at which the segments sent so far will be finished.
    pub end_time: Duration,
    /// The machine position at which the segments sent so far end.
    pub end_position: [f64; 3],
}

/// Where and why a job stopped before its end.
pub(super) struct JobStop {
    /// The line number in the user's file.
    pub line: u32,
    pub cause: Box<Diagnostic>,
}

/// The times that the timeouts depend on, measured from the start of the session.
#[derive(Default)]
pub(super) struct SessionTimes {
    /// The time of the current call of `Session::step`.
    pub now: Duration,
    /// When the current [`Phase`] began.
    pub phase_start: Duration,
    /// When the controller last sent a line.
    pub last_reply: Duration,
    /// When the position or the state last changed, a line was acknowledged, or a line was sent with none outstanding.
    pub last_change: Duration,
    last_status_query: Option<Duration>,
}

/// The tasks that a session does only once, and whether each has been done.
#[derive(Default)]
pub(super) struct StartupTasks {
    /// The queries about the controller's firmware, settings, modes and offsets have been queued.
    pub is_controller_queried: bool,
    /// The operator has been told about any override that is not at 100%, or has changed an override.
    pub are_overrides_reported: bool,
    /// The session has reacted to a controller that was silent after the connection was opened.
    pub is_silence_handled: bool,
}

/// The numbers of the operator's commands, from which a console script can tell whether its last command failed.
#[derive(Default)]
pub(super) struct CommandCounts {
    pub received: u64,
    pub refused: u64,
}

/// A session with a Grbl, grblHAL or FluidNC controller.
pub struct GrblSession {
    /// The dialect and machine with which typed blocks and added lines are checked.
    pub(super) control: Control,
    pub(super) options: GrblOptions,
    pub(super) phase: Phase,
    pub(super) times: SessionTimes,
    pub(super) startup: StartupTasks,
    pub(super) command_counts: CommandCounts,
    /// The session's result, which is returned once the queue is empty and every line has been acknowledged.
    pub(super) result: Option<SessionResult>,

    pub(super) model: MachineModel,
    pub(super) zero_tracker: ZeroTracker,
    /// Whether a status report has arrived since the last line was acknowledged, so that `model` is up to date.
    pub(super) has_fresh_report: bool,
    /// Whether a critical alarm has left the controller accepting nothing but a reset.
    pub(super) needs_reset: bool,

    pub(super) queue: VecDeque<QueuedAction>,
    /// The blocks that restore the modal state, if added moves or a tool change have changed that state.
    pub(super) modes_to_restore: Option<Vec<String>>,
    pub(super) continuous_jog: Option<ContinuousJog>,

    /// The job for the next `Run` or `Frame` command.
    pub(super) loaded_job: Option<Arc<GrblJob>>,
    pub(super) running_job: Option<RunningJob>,
    pub(super) last_stop: Option<JobStop>,
    /// Whether the reset that is under way stops a job, whose offsets must then be recorded for a restart.
    pub(super) is_reset_ending_job: bool,

    /// The lines that are on their way to the controller or in its receive buffer, oldest first.
    pub(super) unacknowledged: VecDeque<UnacknowledgedLine>,
    /// The bytes of the reply line that is being received.
    pub(super) partial_reply: Vec<u8>,
    /// The bytes and notices that the current call of `Session::step` has produced.
    pub(super) output: SessionOutput,
}

impl GrblSession {
    /// Creates a session that carries out `commands` once it has connected. `job` is the job for those commands.
    pub fn new(
        control: Control,
        options: GrblOptions,
        commands: Vec<OperatorCommand>,
        job: Option<Arc<GrblJob>>,
    ) -> GrblSession {
        GrblSession {
            control,
            options,
            phase: Phase::Booting,
            // Silence counts only from the end of the boot time.
            times: SessionTimes { last_reply: options.boot_time, ..SessionTimes::default() },
            startup: StartupTasks::default(),
            command_counts: CommandCounts::default(),
            result: None,
            model: MachineModel::default(),
            zero_tracker: ZeroTracker::default(),
            has_fresh_report: false,
            needs_reset: false,
            queue: commands.into_iter().map(|command| QueuedAction::Dispatch(command, job.clone())).collect(),
            modes_to_restore: None,
            continuous_jog: None,
            loaded_job: None,
            running_job: None,
            last_stop: None,
            is_reset_ending_job: false,
            unacknowledged: VecDeque::new(),
            partial_reply: Vec::new(),
            output: SessionOutput::default(),
        }
    }

    pub(super) fn enter_phase(&mut self, phase: Phase) {
        self.phase = phase;
        self.times.phase_start = self.times.now;
    }

    /// Returns the current phase with the data that it owns, and leaves [`Phase::Ready`] in its place.
    pub(super) fn take_phase(&mut self) -> Phase {
        std::mem::replace(&mut self.phase, Phase::Ready)
    }

    pub(super) fn is_connected(&self) -> bool {
        !matches!(self.phase, Phase::Booting | Phase::Connecting)
    }

    pub(super) fn is_stopping(&self) -> bool {
        matches!(self.phase, Phase::Halting { .. } | Phase::Resetting { .. })
    }

    /// Returns whether any action is queued or any line is unacknowledged.
    pub(super) fn has_pending_work(&self) -> bool {
        !self.queue.is_empty() || !self.unacknowledged.is_empty()
    }

    /// Returns whether the machine is moving, or has not reported its state since the last line was acknowledged.
    pub(super) fn may_be_moving(&self) -> bool {
        !self.has_fresh_report
            || matches!(self.model.state, ControllerState::Run | ControllerState::Jog | ControllerState::Home)
    }

    /// Returns the kind of the line that the controller will answer next.
    pub(super) fn oldest_unacknowledged_kind(&self) -> Option<LineKind> {
        self.unacknowledged.front().map(|line| line.kind)
    }

    /// Records that the machine has been homed, or has lost its position.
    pub(super) fn set_machine_reference(&mut self, reference: MachineReference) {
        // Homing a machine that is already homed leaves machine zero where it was.
        let keeps_machine_zero = reference == MachineReference::Homed && self.model.is_homed();
        if !keeps_machine_zero {
            self.zero_tracker.start_new_epoch();
        }
        self.model.reference = reference;
    }

    /// Shows a message to the operator.
    pub(super) fn notify(&mut self, notice: impl Into<String>) {
        self.output.notices.push(notice.into());
    }

    /// Sends a line. `wait_seconds` is how long the machine may stand still before the controller answers that line.
    pub(super) fn send_line(&mut self, text: &str, wait_seconds: f64, kind: LineKind) {
        if self.unacknowledged.is_empty() {
            self.times.last_change = self.times.now;
        }
        self.output.bytes.extend(text.bytes());
        self.output.bytes.push(b'\n');
        self.unacknowledged.push_back(UnacknowledgedLine { byte_count: text.len() + 1, wait_seconds, kind });
    }

    fn poll_status(&mut self) {
        let now = self.times.now;
        let is_due = self.times.last_status_query.is_none_or(|last| now >= last + STATUS_POLL_INTERVAL);
        if is_due && !matches!(self.phase, Phase::Booting) {
            self.output.bytes.push(STATUS_QUERY);
            self.times.last_status_query = Some(now);
        }
    }
}

impl Session for GrblSession {
    fn step(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        self.times.now = now;
        match input {
            SessionInput::Bytes(bytes) => self.receive_bytes(&bytes),
            SessionInput::LoadJob(job) => self.loaded_job = Some(job),
            SessionInput::Command(command) => self.receive_command(command),
            SessionInput::ConnectionLost(reason) => self.handle_lost_connection(&reason),
            SessionInput::ClearToSend(_) | SessionInput::Tick => {}
        }
        self.check_timeouts();
        self.check_jog_timeout();
        self.run_queue();
        self.fill_controller_buffer();
        self.poll_status();

        output.bytes.append(&mut self.output.bytes);
        output.notices.append(&mut self.output.notices);
        let can_end = matches!(self.phase, Phase::Ready) && !self.has_pending_work();
        if can_end { self.result.take() } else { None }
    }

    fn progress(&self) -> SessionProgress {
        SessionProgress {
            lines: self.running_job.as_ref().map_or(0, |running| running.acknowledged_count),
            state: String::new(),
            machine: Some(self.view()),
        }
    }
}
