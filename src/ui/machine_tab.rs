//! The server's side of the Machine tab. There is at most one connection to a machine and one loaded program.
//!
//! Several browser tabs may show the page at once. All of them may watch, hold and stop the machine, but only one is
//! in control and may do anything else. A "halt" is a hold, a stop or a reset.

use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::file_store::{FileStore, StoredFile};
use super::json::{EMPTY_RESPONSE, RefusalJson, to_json};
use super::lock::lock;
use super::machine_api::{
    ConnectionStatus, MachineOrder, MachineRequest, MachineSelection, MachineStatus, PortList, ProgramSelection,
    RestartDescription,
};
use super::machine_connection::{MachineConnection, SessionLog};
use super::machine_sessions::{SessionKind, SessionSetup};
use super::preparation::{CopyRequest, Delivery, TapeRequest, TapeResponse};
use super::worker::{self, Cancellation};
use super::worker_calls::WorkerCall;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::machine::Control;
use crate::send::{
    self, ExistingFile, GrblJob, OperatorCommand, PreviousStop, RunOptions, SdUpload, SessionInput, TransferMode,
};
use crate::verify::format_duration;

/// A page that has sent no request for this long is taken to be closed, and another page may take control.
const PAGE_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a shutdown waits for the machine to stop, and how often it checks.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(10);
const SHUTDOWN_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// The state of the Machine tab. Each field has its own lock, so that a Hold or Stop never waits for a slow request.
#[derive(Default)]
pub struct MachineTab {
    controlling_page: Mutex<Option<ControllingPage>>,
    /// The current connection, or else the last one, which is closed.
    connection: Mutex<Option<Arc<MachineConnection>>>,
    /// The dialect that the port was opened for.
    connected_dialect: Mutex<String>,
    /// This lock is held while a port is being opened, so that two requests cannot open one each.
    opening_port: Mutex<()>,
    loaded_program: Mutex<Option<Arc<LoadedProgram>>>,
    /// The requests that will move the machine as soon as their job is prepared. A halt cancels them.
    pending_starts: Mutex<Vec<Weak<Cancellation>>>,
    /// The programs that have been received from the control.
    received_files: Mutex<Vec<StoredFile>>,
    log: Arc<Mutex<SessionLog>>,
}

/// The browser tab that may operate the machine.
struct ControllingPage {
    id: String,
    last_request: Instant,
}

/// A program that has passed its check.
struct LoadedProgram {
    /// This ID changes with each load, even of the same file.
    id: u64,
    selection: ProgramSelection,
    control: Control,
    fingerprint: String,
    /// The program's `LoadedProgramResponse`, ready for any page that asks.
    response_json: String,
}

/// The one field of a `LoadedProgramResponse` that the server itself needs.
#[derive(Deserialize)]
struct ProgramFingerprint {
    fingerprint: String,
}

/// The file store, and the means to cancel one request.
#[derive(Clone, Copy)]
pub struct RequestContext<'a> {
    pub files: &'a FileStore,
    pub cancellation: &'a Arc<Cancellation>,
}

impl RequestContext<'_> {
    /// Runs a call in a worker, and returns its JSON response.
    fn call_worker(&self, call: WorkerCall, request: &impl Serialize) -> Result<String, Error> {
        let request = serde_json::to_value(request).unwrap_or_default();
        worker::call_worker(self.files, call, &request, self.cancellation)
    }

    fn prepare_tape(&self, selection: ProgramSelection, delivery: Delivery) -> Result<TapeResponse, RefusalJson> {
        parse_worker_response(&self.call_worker(WorkerCall::Prepare, &TapeRequest { selection, delivery })?)
    }
}

/// A worker responds with either a `T` or a refusal, so JSON that is not a `T` is passed on as the refusal.
fn parse_worker_response<T: DeserializeOwned>(json: &str) -> Result<T, RefusalJson> {
    serde_json::from_str(json).map_err(|_| RefusalJson(json.to_owned()))
}

fn refusal(message: impl Into<String>) -> Error {
    error(DiagnosticCode::Usage, message).into()
}

impl MachineTab {
    /// Carries out a request, and returns its JSON response.
    pub fn handle(&self, context: RequestContext, request: MachineRequest) -> Result<String, RefusalJson> {
        let page_id = &request.page_id;
        match request.order {
            // Any page may give these orders.
            MachineOrder::Status => return Ok(to_json(&self.status(context.files, page_id))),
            MachineOrder::GetLoadedProgram => return Ok(self.loaded_program()?.response_json.clone()),
            MachineOrder::ListPorts => return Ok(to_json(&PortList { ports: send::list_ports() })),
            MachineOrder::Leave => self.release_control(page_id),
            MachineOrder::Command(command) if command.is_halt() => self.halt(command)?,

            // Only the page that is in control gets past this arm.
            _ if !self.try_take_control(page_id) => {
                return Err(refusal("another tab is in control of the machine; use that tab, or close it").into());
            }
            MachineOrder::Load(selection) => self.load(context, selection)?,
            MachineOrder::Connect { machine } => self.open_port(context, &machine, SessionKind::Grbl)?,
            MachineOrder::DescribeRestart(options) => {
                let (_, notices) = self.prepare_grbl_job(context, options)?;
                return Ok(to_json(&RestartDescription { notices }));
            }
            MachineOrder::Send { machine, mode } => self.send_over_serial(context, &machine, mode)?,
            MachineOrder::Upload { machine, overwrite } => {
                let existing_file = if overwrite { ExistingFile::Replace } else { ExistingFile::Keep };
                self.upload_to_sd_card(context, &machine, existing_file)?;
            }
            MachineOrder::Receive { machine } => self.open_port(context, &machine, SessionKind::Receive)?,
            MachineOrder::Copy { folder, overwrite } => {
                let selection = self.loaded_program()?.selection.clone();
                self.copy_to_folder(context, &CopyRequest { selection, folder, overwrite })?;
            }
            MachineOrder::Command(command) => self.run_command(context, command)?,
        }
        Ok(EMPTY_RESPONSE.to_owned())
    }

    /// Holds, stops or resets the machine. This never waits for another request, and it cancels any job that is still
    /// being prepared, so that no such job can start afterwards.
    pub fn halt(&self, command: OperatorCommand) -> Result<(), Error> {
        if !command.is_halt() {
            return Err(refusal("only a hold, a stop or a reset is accepted here"));
        }
        let pending_starts = std::mem::take(&mut *lock(&self.pending_starts));
        for request in pending_starts.iter().filter_map(Weak::upgrade) {
            request.cancel();
        }
        self.send_to_session([SessionInput::Command(command)])
    }

    /// Stops any job, and waits for the machine to come to rest.
    pub fn shut_down(&self) {
        let start = Instant::now();
        _ = self.halt(OperatorCommand::Stop);
        while self.is_busy() && start.elapsed() < SHUTDOWN_TIMEOUT {
            std::thread::sleep(SHUTDOWN_POLL_INTERVAL);
        }
    }

    /// Gives control to this page, unless another page that is still open has it. Returns whether this page has it.
    fn try_take_control(&self, page_id: &str) -> bool {
        let mut controlling_page = lock(&self.controlling_page);
        if let Some(page) = controlling_page.as_ref()
            && page.id != page_id
            && page.last_request.elapsed() <= PAGE_TIMEOUT
        {
            return false;
        }
        *controlling_page = Some(ControllingPage { id: page_id.to_owned(), last_request: Instant::now() });
        true
    }

    fn release_control(&self, page_id: &str) {
        lock(&self.controlling_page).take_if(|page| page.id == page_id);
    }

    /// The connection, if its port is still open.
    fn active_connection(&self) -> Option<Arc<MachineConnection>> {
        lock(&self.connection).clone().filter(|connection| connection.is_open())
    }

    /// Whether a job is running on a Grbl, or any other kind of transfer is under way.
    fn is_busy(&self) -> bool {
        if self.active_connection().is_none() {
            return false;
        }
        match &lock(&self.log).progress.machine {
            Some(grbl) => grbl.job.is_some(),
            None => true,
        }
    }

    fn loaded_program(&self) -> Result<Arc<LoadedProgram>, Error> {
        lock(&self.loaded_program).clone().ok_or_else(|| refusal("open a program first"))
    }

    fn send_to_session(&self, inputs: impl IntoIterator<Item = SessionInput>) -> Result<(), Error> {
        let connection = self.active_connection().ok_or_else(|| refusal("no machine is connected"))?;
        for input in inputs {
            connection.send(input);
        }
        Ok(())
    }

    /// Passes a command to the session. A command that uses the loaded program is preceded by its prepared job.
    fn run_command(&self, context: RequestContext, command: OperatorCommand) -> Result<(), RefusalJson> {
        if command == OperatorCommand::Disconnect && self.is_busy() {
            return Err(refusal("stop the job first").into());
        }
        let Some(options) = command.job_options() else {
            return Ok(self.send_to_session([SessionInput::Command(command)])?);
        };
        self.add_pending_start(context);
        let (job, _) = self.prepare_grbl_job(context, options)?;
        let inputs = [SessionInput::LoadJob(job), SessionInput::Command(command)];
        Ok(context.cancellation.unless_cancelled(|| self.send_to_session(inputs))?)
    }

    /// Registers a request that will move the machine, so that a halt can cancel it.
    fn add_pending_start(&self, context: RequestContext) {
        let mut pending_starts = lock(&self.pending_starts);
        pending_starts.retain(|request| request.strong_count() > 0);
        pending_starts.push(Arc::downgrade(context.cancellation));
    }

    fn status(&self, files: &FileStore, page_id: &str) -> MachineStatus {
        let is_in_control = self.try_take_control(page_id);
        let port = self.active_connection().map(|connection| connection.port_name.clone());
        let program = self.loaded_program().ok();
        let received = self.store_new_captures(files);

        let log = lock(&self.log);
        let view = log.progress.machine.as_ref();
        let is_job_running = port.is_some() && view.is_some_and(|view| view.job.is_some());
        let stopped_line = match (&log.stop_record, &program) {
            (Some(stop), Some(program)) if !is_job_running && stop.fingerprint == program.fingerprint => stop.line,
            _ => None,
        };
        let connection = ConnectionStatus {
            port,
            dialect: lock(&self.connected_dialect).clone(),
            view: view.cloned(),
            time_left: view.and_then(|view| view.seconds_left).map(|seconds| format_duration(seconds.round())),
            lines: log.progress.lines,
            state: log.progress.state.clone(),
            notices: log.notices.clone(),
            notice_count: log.notice_count,
        };
        let loaded_program_id = program.map(|program| program.id);
        MachineStatus { is_in_control, loaded_program_id, stopped_line, received, connection }
    }

    /// Moves newly received programs into the file store. Returns all the files that have been received so far.
    fn store_new_captures(&self, files: &FileStore) -> Vec<StoredFile> {
        let captures = std::mem::take(&mut lock(&self.log).new_captures);
        let mut received = lock(&self.received_files);
        for capture in captures {
            let extension = if capture.error.is_none() { "nc" } else { "partial" };
            let name = format!("received-{}.{extension}", received.len() + 1);
            received.push(files.add(name, capture.text_with_warning()));
        }
        received.clone()
    }

    /// Checks a program in a worker, and makes it the loaded program if it passes.
    fn load(&self, context: RequestContext, selection: ProgramSelection) -> Result<(), RefusalJson> {
        if self.is_busy() {
            return Err(refusal("a job is running").into());
        }
        // If this program is refused, the previous one must not remain ready to run.
        *lock(&self.loaded_program) = None;
        let control = selection.machine.control(context.files)?;
        let connected_dialect = lock(&self.connected_dialect).clone();
        if self.active_connection().is_some() && control.dialect.name != connected_dialect {
            let dialect = &selection.machine.dialect;
            let message = format!("the program is for {dialect}, but the connected machine is a {connected_dialect}");
            return Err(refusal(message).into());
        }
        let response_json = context.call_worker(WorkerCall::Check, &selection)?;
        let ProgramFingerprint { fingerprint } = parse_worker_response(&response_json)?;
        let program = LoadedProgram { id: context.files.new_id(), selection, control, fingerprint, response_json };
        context.cancellation.unless_cancelled(|| {
            *lock(&self.loaded_program) = Some(Arc::new(program));
            Ok(())
        })?;
        Ok(())
    }

    /// Prepares the loaded program for the connected Grbl. Returns the job, and the notices for the operator.
    fn prepare_grbl_job(
        &self,
        context: RequestContext,
        options: RunOptions,
    ) -> Result<(Arc<GrblJob>, Vec<String>), RefusalJson> {
        let program = self.loaded_program()?;
        if self.is_busy() {
            return Err(refusal("a job is running").into());
        }
        if program.control.dialect.name != *lock(&self.connected_dialect) {
            return Err(refusal("the program was checked for a different control from the connected one").into());
        }
        let log = lock(&self.log);
        let is_laser = log.progress.machine.as_ref().and_then(|view| view.is_laser);
        let stop_record = log.stop_record.clone();
        drop(log);

        let mut restart = None;
        if options.from_line.is_some() {
            let Some(stop) = stop_record.filter(|stop| stop.fingerprint == program.fingerprint) else {
                return Err(refusal("the last stop was in another program").into());
            };
            restart = Some(PreviousStop::Recorded(stop.snapshot));
        }
        let TapeResponse { tape, notices } =
            context.prepare_tape(program.selection.clone(), Delivery::Stream { options, is_laser })?;
        let job = GrblJob {
            name: program.selection.program.name.clone(),
            fingerprint: program.fingerprint.clone(),
            control: program.control.clone(),
            tape,
            restart,
        };
        Ok((Arc::new(job), notices))
    }

    /// Prepares the loaded program for a transfer that opens its own port, with the page's current machine settings.
    fn prepare_transfer(
        &self,
        context: RequestContext,
        machine: &MachineSelection,
        delivery: Delivery,
    ) -> Result<TapeResponse, RefusalJson> {
        self.add_pending_start(context);
        let mut selection = self.loaded_program()?.selection.clone();
        selection.machine = machine.clone();
        context.prepare_tape(selection, delivery)
    }

    fn send_over_serial(
        &self,
        context: RequestContext,
        machine: &MachineSelection,
        mode: TransferMode,
    ) -> Result<(), RefusalJson> {
        let prepared = self.prepare_transfer(context, machine, Delivery::Serial(mode))?;
        Ok(self.open_port(context, machine, SessionKind::Send { prepared, mode })?)
    }

    fn upload_to_sd_card(
        &self,
        context: RequestContext,
        machine: &MachineSelection,
        existing_file: ExistingFile,
    ) -> Result<(), RefusalJson> {
        let tape = self.prepare_transfer(context, machine, Delivery::SdCard)?.tape;
        let name = SdUpload::card_file_name(&self.loaded_program()?.selection.program.name);
        Ok(self.open_port(context, machine, SessionKind::SdUpload { name, tape, existing_file })?)
    }

    fn copy_to_folder(&self, context: RequestContext, request: &CopyRequest) -> Result<(), RefusalJson> {
        let names: Vec<String> = parse_worker_response(&context.call_worker(WorkerCall::Copy, request)?)?;
        let notice = format!("copied to {} and read back: {}", request.folder.display(), names.join(", "));
        lock(&self.log).add_notice(notice);
        Ok(())
    }

    /// Opens the machine's port, and starts a session on it.
    fn open_port(
        &self,
        context: RequestContext,
        machine: &MachineSelection,
        session: SessionKind,
    ) -> Result<(), Error> {
        let _opening = lock(&self.opening_port);
        if self.active_connection().is_some() {
            return Err(refusal("a port is open already"));
        }
        let control = machine.control(context.files)?;
        let link = machine.link.clone().or(&control.machine.link);
        let Some(port_name) = link.port.clone().filter(|port| !port.is_empty()) else {
            return Err(refusal("choose a port first"));
        };
        let settings = session.serial_settings(&link)?;
        *lock(&self.connected_dialect) = control.dialect.name.clone();
        let setup = SessionSetup { port_name, settings, control, link, log: self.log.clone() };
        let connection = Arc::new(session.start(setup)?);
        *lock(&self.connection) = Some(connection.clone());

        // A halt that came while the port was being opened found no connection to stop, so it is repeated here.
        if let Err(cancelled) = context.cancellation.unless_cancelled(|| Ok(())) {
            connection.send(SessionInput::Command(OperatorCommand::Stop));
            return Err(cancelled);
        }
        Ok(())
    }
}
