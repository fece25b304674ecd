//! Hands the operator's commands to the session, and carries out the few that belong to the console itself.

use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};

use super::common;
use super::resume_file::{self, Recorder};
use super::screen::{Shared, describe, locked, status_line};
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::jobs::PreparedProgram;
use crate::machine::Control;
use crate::send::{GrblJob, MachineView, OperatorCommand, PreviousStop, RunOptions, SessionInput};

const HELP: &str = "\
Keys:      arrows, Page Up and Page Down jog a step, or with Shift for as long as they are held; [ and ] change the step
           + - = change the feed, > < | the spindle, and 1 2 3 the rapids; : starts a command
Commands:  home, unlock, reset, jog X10 Y-5, zero xyz, probe PLATE, load FILE, frame, run, status, wait, quit,
           run from LINE [--plunge] [--trust-zero], feed + - =, spindle + - =, rapid 100 50 25, hold, resume, abort;
           or a block of G-code, or a $ command";

/// A line of the console.
#[derive(Debug, Clone, PartialEq)]
pub enum Line {
    Machine(OperatorCommand),
    Load(PathBuf),
    Status,
    Wait,
    Help,
}

impl Line {
    pub fn parse(text: &str) -> Result<Line, Error> {
        let (verb, rest) = text.trim().split_once(' ').unwrap_or((text.trim(), ""));
        Ok(match verb.to_lowercase().as_str() {
            "load" => Line::Load(rest.trim().into()),
            "status" => Line::Status,
            "wait" => Line::Wait,
            "help" => Line::Help,
            _ => Line::Machine(text.parse()?),
        })
    }
}

/// What the session is for, which decides what the operator may do in it.
#[derive(Clone)]
pub enum Role {
    /// It can only be held, resumed and stopped.
    Transfer,
    /// One job on a Grbl, which ends the session.
    Job,
    Console(Box<Control>),
}

pub struct Dispatcher {
    inputs: Sender<SessionInput>,
    shared: Arc<Mutex<Shared>>,
    pub role: Role,
    file: Option<PathBuf>,
    /// How many commands the session has been given.
    pub sent: u64,
}

fn usage(message: &str) -> Error {
    error(DiagnosticCode::Usage, message).into()
}

impl Dispatcher {
    pub fn new(inputs: Sender<SessionInput>, shared: Arc<Mutex<Shared>>, role: Role) -> Dispatcher {
        Dispatcher { inputs, shared, role, file: None, sent: 0 }
    }

    pub fn say(&self, notice: impl Into<String>) {
        locked(&self.shared).notices.push(notice.into());
    }

    pub fn view(&self) -> MachineView {
        locked(&self.shared).view.clone()
    }

    pub fn shared(&self) -> std::sync::MutexGuard<'_, Shared> {
        locked(&self.shared)
    }

    /// For a command that needs no job.
    pub fn send(&mut self, command: OperatorCommand) {
        self.sent += 1;
        _ = self.inputs.send(SessionInput::Command(command));
    }

    pub fn dispatch(&mut self, line: Line) -> Result<(), Error> {
        match (line, &self.role) {
            (Line::Machine(OperatorCommand::Disconnect), Role::Transfer | Role::Job) => {
                self.send(OperatorCommand::Stop)
            }
            (Line::Machine(command), Role::Transfer) => self.send(command),
            (_, Role::Transfer) | (Line::Wait, _) => {}
            (Line::Machine(command), _) => {
                if let Some(options) = command.job_options() {
                    _ = self.inputs.send(SessionInput::LoadJob(self.prepare(options)?));
                }
                self.send(command);
            }
            (Line::Load(path), _) => {
                self.file = Some(path);
                self.prepare(RunOptions::default())?;
            }
            (Line::Status, _) => self.say(status_line(&self.view())),
            (Line::Help, _) => self.say(HELP),
        }
        Ok(())
    }

    /// The file is read afresh, so that what runs is what is in it now.
    fn prepare(&self, options: RunOptions) -> Result<Arc<GrblJob>, Error> {
        let view = self.view();
        let (Role::Console(control), None) = (&self.role, &view.job) else { return Err(usage("a job is running")) };
        let file = self.file.as_ref().ok_or_else(|| usage("load a program first"))?;
        let source = Arc::new(common::read_program(file)?);
        let resumption = match options.from_line {
            Some(_) => Some(resume_file::read(&source)?.map_or(PreviousStop::Unrecorded, |(_, stop)| stop)),
            None => None,
        };
        let mut prepared = PreparedProgram::for_streaming(control, source.clone(), options, view.is_laser)?;
        let job = prepared.build_job(control, resumption)?;
        for found in &prepared.report.diagnostics {
            self.say(found.to_string());
        }
        self.say(describe(&prepared));
        // The last recorder finishes its writing when it is dropped, which must not happen under the lock.
        let _last = std::mem::replace(&mut self.shared().recorder, Recorder::new(&source));
        Ok(job)
    }
}
