//! Takes the operator's commands, and works through the queue that they become.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::added::AddedLine;
use super::firmware::Family;
use super::known::{Known, Reference, axis_words};
use super::machine::{GrblSession, HOLD, Phase, Reply};
use super::queue::{Purpose, QueuedAction, Stage, refresh};
use super::replies::State;
use super::run::ChangeStage;
use super::transit;
use super::vetting::{Vetted, vet, vet_block};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::gate::AddedMoves;
use crate::send::command::OperatorCommand;
use crate::send::job::{GrblJob, Homed};
use crate::toolpath::{Axes, Z};

/// It is answered only when the machine has stopped.
pub(super) const WAIT_FOR_REST: &str = "G4P0.01";
/// The seconds that homing may take, in which Grbl answers nothing.
const HOMING_TIME: f64 = 180.0;
/// The seconds that a spindle may take to come up to speed.
const SPIN_UP_TIME: f64 = 60.0;
/// The longest that one step of the session waits for a job to be checked.
const VETTING_SLICE: Duration = Duration::from_millis(10);

fn refusal(message: impl Into<String>) -> Box<Diagnostic> {
    error(DiagnosticCode::Controller, message)
}

fn is_jog(action: &QueuedAction) -> bool {
    matches!(
        action,
        QueuedAction::Obey(OperatorCommand::Jog { .. }, _) | QueuedAction::Begin(OperatorCommand::Jog { .. }, _)
    )
}

impl GrblSession {
    pub(super) fn take_command(&mut self, command: OperatorCommand) {
        self.commands += 1;
        let is_busy = !self.queue.is_empty() || !self.unanswered.is_empty();
        match command {
            OperatorCommand::Hold => self.out.bytes.push(HOLD),
            OperatorCommand::Resume => self.resume(),
            OperatorCommand::Stop => self.abort(),
            OperatorCommand::Reset => self.force_reset(),
            OperatorCommand::Override { change } => {
                self.has_named_overrides = true;
                self.out.bytes.push(change as u8);
            }
            OperatorCommand::JogOff => self.stop_jog(),
            _ if matches!(self.phase, Phase::Streaming | Phase::Halting { .. }) || self.is_job_moving() => {
                self.report_refusal(&refusal("a job is running").hint("abort it first"))
            }
            // Jogs that waited would go on after the key is let go.
            OperatorCommand::JogOn { .. } if is_busy => {}
            OperatorCommand::Jog { .. } if self.queue.iter().any(is_jog) => {
                self.report_refusal(&refusal("the last jog is still to be made"))
            }
            // It would wait after the job's start, and then act at its first tool change.
            _ if self.queue.iter().any(QueuedAction::starts_job) => {
                self.report_refusal(&refusal("a job is about to start").hint("abort it first"))
            }
            command => self.queue.push_back(QueuedAction::Obey(command, self.loaded.take())),
        }
    }

    /// Puts actions ahead of those that wait.
    pub(super) fn do_next(&mut self, actions: impl IntoIterator<Item = QueuedAction>) {
        self.queue = actions.into_iter().chain(std::mem::take(&mut self.queue)).collect();
    }

    pub(super) fn setting(&self, block: String) -> Result<QueuedAction, Box<Diagnostic>> {
        AddedLine::setting(&self.known, &self.control, block).map(QueuedAction::Send)
    }

    /// The lines for moves that change the controller's modes. `Stage::RestoreModes` must follow them.
    pub(super) fn added_moves(&mut self, moves: &AddedMoves) -> Result<Vec<QueuedAction>, Box<Diagnostic>> {
        let lines = AddedLine::moves(&self.known, &self.control, moves)?;
        if self.modes_to_restore.is_none() && !lines.is_empty() {
            self.modes_to_restore = Some(self.known.mode_blocks());
        }
        Ok(lines.into_iter().map(QueuedAction::Send).collect())
    }

    /// Checks a job on a thread of its own.
    pub(super) fn vet_aside(
        &mut self,
        purpose: Purpose,
        check: impl FnOnce(&Known) -> Result<Vetted, Box<Diagnostic>> + Send + 'static,
    ) -> Result<(), Box<Diagnostic>> {
        let (sender, receiver) = mpsc::channel();
        let known = self.known.clone();
        let thread = std::thread::Builder::new().spawn(move || sender.send(check(&known)).is_ok());
        thread.map_err(|cause| error(DiagnosticCode::Limit, format!("the job could not be checked: {cause}")))?;
        self.do_next([QueuedAction::AwaitVetting(receiver, purpose)]);
        Ok(())
    }

    pub(super) fn vet_job(
        &mut self,
        job: Arc<GrblJob>,
        purpose: fn(Arc<GrblJob>) -> Purpose,
    ) -> Result<(), Box<Diagnostic>> {
        self.vet_aside(purpose(job.clone()), move |known| vet(known, &job))
    }

    pub(super) fn work_through_queue(&mut self) {
        while matches!(self.phase, Phase::Ready) && self.unanswered.is_empty() {
            self.introduce();
            let Some(action) = self.queue.pop_front() else { return };
            let outcome = match action {
                QueuedAction::AwaitRest if self.is_moving() => return self.queue.push_front(action),
                QueuedAction::AwaitReport if !self.has_fresh_report => return self.queue.push_front(action),
                QueuedAction::AwaitVetting(receiver, purpose) => match receiver.recv_timeout(VETTING_SLICE) {
                    Ok(vetted) => vetted.and_then(|vetted| self.take_vetted(vetted, purpose)),
                    Err(RecvTimeoutError::Disconnected) => {
                        Err(error(DiagnosticCode::Limit, "the job could not be checked"))
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        return self.queue.push_front(QueuedAction::AwaitVetting(receiver, purpose));
                    }
                },
                action => self.perform(action),
            };
            if let Err(fault) = outcome {
                self.fail(fault);
            }
        }
    }

    /// Asks the controller about itself, as soon as it is in a state to answer.
    fn introduce(&mut self) {
        if self.is_introduced || self.needs_reset || !matches!(self.known.state, State::Idle | State::Alarm) {
            return;
        }
        self.is_introduced = true;
        let queries = ["$I", "$$", "$G", "$#"].map(QueuedAction::Query);
        // The unit of the reports and the origin are known only after these, so the position is read again.
        let then = [QueuedAction::AwaitReport, QueuedAction::Continue(Stage::Introduced)];
        self.do_next(queries.into_iter().chain(then));
    }

    fn perform(&mut self, action: QueuedAction) -> Result<(), Box<Diagnostic>> {
        match action {
            QueuedAction::Send(line) => self.send(line.text(), 0.0, Reply::Checked),
            QueuedAction::Typed(text) => self.send(&text, SPIN_UP_TIME, Reply::Shown),
            QueuedAction::Query(query) => self.send(query, 0.0, Reply::Optional),
            QueuedAction::QueryConfiguration => self.send("$CD", 0.0, Reply::Configuration),
            QueuedAction::Home => self.send("$H", HOMING_TIME, Reply::Homing),
            QueuedAction::Unlock => self.send("$X", 0.0, Reply::Checked),
            QueuedAction::ChangeTool(tool, seconds) => self.send(&format!("T{tool}M6"), seconds, Reply::Checked),
            QueuedAction::Drain(seconds) => self.send(WAIT_FOR_REST, seconds, Reply::Checked),
            QueuedAction::AwaitRest => self.require_idle()?,
            QueuedAction::Obey(command, job) => self.obey(command, job)?,
            QueuedAction::Begin(command, job) => self.begin(command, job)?,
            QueuedAction::Continue(stage) => self.continue_with(stage)?,
            QueuedAction::Refuse(fault) => return Err(fault),
            QueuedAction::AwaitReport | QueuedAction::AwaitVetting(..) => {}
        }
        Ok(())
    }

    fn continue_with(&mut self, stage: Stage) -> Result<(), Box<Diagnostic>> {
        match stage {
            Stage::Introduced => {
                self.zero.first_position.get_or_insert(self.known.machine);
                if self.known.firmware.family == Family::FluidNc {
                    self.do_next([QueuedAction::QueryConfiguration]);
                }
            }
            Stage::Homed => self.zero.note_new_reference(&mut self.known, Reference::Homed),
            Stage::Zeroed(axes) => {
                self.zero.note_zeroed(self.known.work_offset(), Axes::matching(|axis| axis <= Z && axes[axis]));
                if axes[Z] {
                    self.note_tool_measured();
                }
            }
            Stage::Typed(before) => {
                self.zero.note_changes(&before, &self.known.offsets);
                if before.origin()[Z] != self.known.offsets.origin()[Z] {
                    self.note_tool_measured();
                }
            }
            Stage::FirstTouch(plate) => self.touch_again(plate)?,
            Stage::SecondTouch(plate) => self.set_zero_on_plate(plate)?,
            Stage::RestoreModes => {
                let blocks = self.modes_to_restore.take().unwrap_or_default();
                let settings = blocks.into_iter().map(|block| self.setting(block)).collect::<Result<Vec<_>, _>>()?;
                self.do_next(settings.into_iter().chain([QueuedAction::Drain(0.0)]).chain(refresh()));
            }
            Stage::Start(job) => self.vet_job(job, Purpose::Start)?,
            Stage::ToolChangeReached => self.begin_tool_change()?,
            Stage::AwaitTool => self.await_tool(),
            Stage::AfterM6 => self.after_m6(),
            Stage::ToolChangeSettled => self.after_changer()?,
            Stage::ResumeToolChange => self.check_rest_of_job()?,
            Stage::Stream => self.stream(),
            Stage::Finished => self.finish_job()?,
            Stage::AfterReset => self.restore_offsets()?,
            Stage::Stopped => self.zero.note_offsets(&self.known.offsets),
        }
        Ok(())
    }

    fn take_vetted(&mut self, vetted: Vetted, purpose: Purpose) -> Result<(), Box<Diagnostic>> {
        // Grbl does not say whether it was homed or unlocked. If the job does not fit the travel, that is no guide.
        if self.known.homed() == Homed::Unknown && vetted.leaves_travel() {
            self.known.was_homed = Some(false);
        }
        match purpose {
            Purpose::Frame(job) => {
                let is_beam = self.known.inform(&job.control).machine.spindle.beam == Some(true);
                if self.known.is_spindle_on() && is_beam {
                    return Err(refusal("the beam is on").hint("stop it with M5 first"));
                }
                let frame = transit::frame(&self.known, self.known.envelope(&job.control), &vetted, is_beam)?;
                self.travel(frame)
            }
            Purpose::CompareZero(job) => self.compare_zero(job, Some(&vetted)),
            Purpose::Start(job) => self.start(job, vetted),
            Purpose::LeaveToolChange => self.leave_tool_change(vetted),
        }
    }

    /// Queues a way across the work, and the modes as they were after it.
    pub(super) fn travel(&mut self, transit: transit::Transit) -> Result<(), Box<Diagnostic>> {
        let mut actions = self.added_moves(&transit.moves)?;
        self.out.notices.extend(transit.notice);
        if self.modes_to_restore.is_some() {
            actions.push(QueuedAction::Continue(Stage::RestoreModes));
        }
        self.do_next(actions);
        Ok(())
    }

    pub(super) fn is_moving(&self) -> bool {
        !self.has_fresh_report || matches!(self.known.state, State::Run | State::Jog | State::Home)
    }

    pub(super) fn require_idle(&self) -> Result<(), Box<Diagnostic>> {
        let is_one_shot = self.manner.ends_with_job && self.run.is_none();
        let hint = match self.known.state {
            State::Idle => return Ok(()),
            State::Tool if self.run.is_some() => return Ok(()),
            State::Alarm if is_one_shot => "give --home, or --unlock",
            State::Alarm => "home it, or unlock it",
            _ if is_one_shot => "let it finish, or give --reset",
            State::Dormant => "reset it",
            _ => "resume it, or reset it",
        };
        Err(refusal(format!("the machine is not idle: its state is {}", self.known.state_name)).hint(hint))
    }

    fn obey(&mut self, command: OperatorCommand, job: Option<Arc<GrblJob>>) -> Result<(), Box<Diagnostic>> {
        let is_with_controller =
            self.run.as_ref().and_then(|run| run.change_stage()) == Some(ChangeStage::WithController);
        match command {
            OperatorCommand::Disconnect if self.run.is_some() => {
                return Err(refusal("a job waits for its tool").hint("abort it first"));
            }
            OperatorCommand::Disconnect => self.ending = Some(Ok(())),
            OperatorCommand::Reset => self.reset_before_queue(),
            OperatorCommand::Home | OperatorCommand::Unlock
                if self.needs_reset || self.known.state == State::Dormant =>
            {
                self.do_next([QueuedAction::Obey(command, job)]);
                self.reset_before_queue();
            }
            // It was found busy, and may be running somebody's job.
            _ if !self.is_introduced => self.require_idle()?,
            OperatorCommand::Run(_) | OperatorCommand::Frame if self.run.is_some() => {
                return Err(refusal("a job waits for its tool").hint("resume it, or abort it"));
            }
            OperatorCommand::Type { text } if text.starts_with('$') => self.system_command(&text)?,
            OperatorCommand::Home | OperatorCommand::Probe { .. } | OperatorCommand::Type { .. }
                if is_with_controller =>
            {
                return Err(refusal("the controller is changing tools").hint("jog, zero, or type $TPW to probe"));
            }
            OperatorCommand::Home => {
                self.do_next([QueuedAction::Home, QueuedAction::Continue(Stage::Homed)].into_iter().chain(refresh()))
            }
            OperatorCommand::Unlock => self.do_next([QueuedAction::Unlock].into_iter().chain(refresh())),
            OperatorCommand::JogOn { way } => self.jog_on(way)?,
            // A key that repeats must not pile steps up.
            OperatorCommand::Jog { .. } => self.do_next([QueuedAction::AwaitRest, QueuedAction::Begin(command, job)]),
            command => {
                self.has_fresh_report = false;
                let begin = QueuedAction::Begin(command, job);
                self.do_next([QueuedAction::AwaitRest].into_iter().chain(refresh()).chain([begin]));
            }
        }
        Ok(())
    }

    /// Only those that read or set something, and the controller's own cycles. A typed jog would go round the gate.
    fn system_command(&mut self, text: &str) -> Result<(), Box<Diagnostic>> {
        let text = text.trim().to_ascii_uppercase();
        let is_setting = text[1..]
            .split_once('=')
            .is_some_and(|(number, value)| number.parse::<u32>().is_ok() && value.parse::<f64>().is_ok());
        match text.as_str() {
            "$H" => self.do_next([QueuedAction::Obey(OperatorCommand::Home, None)]),
            "$X" => self.do_next([QueuedAction::Obey(OperatorCommand::Unlock, None)]),
            "$" | "$$" | "$#" | "$G" | "$I" | "$N" | "$TLR" => self.do_next([QueuedAction::Typed(text)]),
            "$TPW" if self.known.state == State::Tool => self.do_next([QueuedAction::Typed(text)]),
            _ if is_setting => self.do_next([QueuedAction::Typed(text), QueuedAction::Query("$$")]),
            _ => {
                let known = "$$, $#, $G, $I, $N, $H, $X, $NUMBER=VALUE, and grblHAL's $TLR and $TPW";
                return Err(refusal(format!("of the $ commands, ncport sends {known}")));
            }
        }
        Ok(())
    }

    fn begin(&mut self, command: OperatorCommand, job: Option<Arc<GrblJob>>) -> Result<(), Box<Diagnostic>> {
        let job = job.ok_or_else(|| error(DiagnosticCode::Usage, "load a program first"));
        let (line, then) = match command {
            OperatorCommand::Run(options) => {
                let job = job?;
                return match job.restart.is_some() && !options.trust_zero {
                    true => self.vet_job(job, Purpose::CompareZero),
                    false => self.compare_zero(job, None),
                };
            }
            OperatorCommand::Frame => return self.vet_job(job?, Purpose::Frame),
            OperatorCommand::Jog { by } => return self.jog_step(by),
            OperatorCommand::Probe { plate } => return self.seek_plate(plate),
            OperatorCommand::Zero { axes } => {
                let words = axis_words(axes.map(|is_wanted| is_wanted.then_some(0.0)));
                (self.setting(format!("G10L20P0{words}"))?, Stage::Zeroed(axes))
            }
            OperatorCommand::Type { text } => {
                let block = vet_block(&self.known, &self.control, &text)?;
                (QueuedAction::Typed(block), Stage::Typed(self.known.offsets.clone()))
            }
            _ => return Ok(()),
        };
        self.do_next(
            [line, QueuedAction::Drain(0.0)].into_iter().chain(refresh()).chain([QueuedAction::Continue(then)]),
        );
        Ok(())
    }
}
