//! The Machine tab: one port, one loaded program, and the one page that may drive them.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::planning::refusal_json;
use super::preparing::{CopyRequest, Delivery, Machine, Source, TapeAnswer, TapeRequest};
use super::shelf::{FileStore, StoredFile, locked};
use super::transfer::{Shown, Transfer};
use super::worker::{self, Cancellation};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, format_count};
use crate::dialect::Protocol;
use crate::jobs::serial_warning;
use crate::machine::{Control, Link};
use crate::send::{
    self, Capture, ExistingFile, GrblJob, GrblOptions, GrblSession, OperatorCommand, PreviousStop, RunOptions,
    SdUpload, SerialSettings, SessionInput, TransferMode,
};
use crate::verify::format_duration;

/// A page that has asked nothing for this long has gone, and another may drive.
const DRIVER_SILENCE: Duration = Duration::from_secs(3);
const STOPPING_TIME: Duration = Duration::from_secs(10);

#[derive(Deserialize)]
pub struct Request {
    /// Tells one open page from another.
    page: String,
    #[serde(flatten)]
    order: Order,
}

#[derive(Deserialize)]
#[serde(tag = "order", rename_all = "snake_case")]
enum Order {
    Status,
    Loaded,
    Ports,
    Leave,
    Load(Source),
    Connect {
        machine: Machine,
    },
    /// Says what a restart would do, and starts nothing.
    Describe(RunOptions),
    Send {
        machine: Machine,
        loading: TransferMode,
    },
    Upload {
        machine: Machine,
        overwrite: bool,
    },
    Receive {
        machine: Machine,
    },
    Copy {
        folder: PathBuf,
        overwrite: bool,
    },
    #[serde(untagged)]
    Machine(OperatorCommand),
}

/// The JSON that says why an order was not carried out.
pub struct Refusal(pub String);

impl From<Error> for Refusal {
    fn from(cause: Error) -> Refusal {
        Refusal(refusal_json(&cause))
    }
}

impl From<Box<Diagnostic>> for Refusal {
    fn from(fault: Box<Diagnostic>) -> Refusal {
        Error::from(fault).into()
    }
}

struct Loaded {
    id: u64,
    source: Source,
    control: Control,
    fingerprint: String,
    /// Its picture and messages, for any page that asks.
    json: String,
}

/// What one request works with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub shelf: &'a FileStore,
    pub cancellation: &'a Arc<Cancellation>,
}

#[derive(Default)]
pub struct Station {
    driver: Mutex<Option<(String, Instant)>>,
    transfer: Mutex<Option<Arc<Transfer>>>,
    loaded: Mutex<Option<Arc<Loaded>>>,
    /// The dialect that the open port was set up for.
    dialect: Mutex<String>,
    /// The requests that will move the machine once their job is prepared. A halt cancels them.
    starting: Mutex<Vec<Weak<Cancellation>>>,
    received: Mutex<Vec<StoredFile>>,
    shown: Arc<Mutex<Shown>>,
    /// Held while a port is being opened.
    opening: Mutex<()>,
}

fn refusal(message: &str) -> Error {
    error(DiagnosticCode::Usage, message).into()
}

impl Context<'_> {
    /// The worker's answer, as its text and as a `T`. One that is no `T` is a refusal, and goes to the page as it is.
    fn ask<T: DeserializeOwned>(&self, call: &str, request: impl Serialize) -> Result<(T, String), Refusal> {
        let answer = worker::ask(self.shelf, call, &json!(request), self.cancellation)?;
        match serde_json::from_str(&answer) {
            Ok(value) => Ok((value, answer)),
            Err(_) => Err(Refusal(answer)),
        }
    }
}

impl Station {
    fn open_transfer(&self) -> Option<Arc<Transfer>> {
        locked(&self.transfer).clone().filter(|transfer| transfer.is_open())
    }

    fn send(&self, inputs: impl IntoIterator<Item = SessionInput>) -> Result<(), Error> {
        let transfer = self.open_transfer().ok_or_else(|| refusal("no machine is connected"))?;
        inputs.into_iter().for_each(|input| transfer.send(input));
        Ok(())
    }

    fn loaded(&self) -> Result<Arc<Loaded>, Error> {
        locked(&self.loaded).clone().ok_or_else(|| refusal("open a program first"))
    }

    fn is_busy(&self) -> bool {
        self.open_transfer().is_some()
            && locked(&self.shown).progress.machine.as_ref().is_none_or(|view| view.job.is_some())
    }

    fn drives(&self, page: &str) -> bool {
        let mut driver = locked(&self.driver);
        let is_free = driver.as_ref().is_none_or(|(own, heard)| own == page || heard.elapsed() > DRIVER_SILENCE);
        if is_free {
            *driver = Some((page.to_owned(), Instant::now()));
        }
        is_free
    }

    /// Holds, stops or resets the machine. It waits for no other request, and no job that was on its way starts after it.
    pub fn halt(&self, command: OperatorCommand) -> Result<(), Error> {
        if !command.is_halt() {
            return Err(refusal("only a hold, a stop or a reset is taken here"));
        }
        let starting = std::mem::take(&mut *locked(&self.starting));
        starting.iter().filter_map(Weak::upgrade).for_each(|request| request.cancel());
        self.send([SessionInput::Command(command)])
    }

    pub fn shut_down(&self) {
        let begun = Instant::now();
        _ = self.halt(OperatorCommand::Stop);
        while self.is_busy() && begun.elapsed() < STOPPING_TIME {
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// Any page may look, hold and stop. Only one may do more.
    pub fn take(&self, context: Context, Request { page, order }: Request) -> Result<String, Refusal> {
        match order {
            Order::Status => return Ok(self.status(context.shelf, &page).to_string()),
            Order::Loaded => return Ok(self.loaded()?.json.clone()),
            Order::Ports => return Ok(json!({"ports": send::list_ports()}).to_string()),
            Order::Leave => drop(locked(&self.driver).take_if(|(own, _)| *own == page)),
            Order::Machine(command) if command.is_halt() => self.halt(command)?,
            _ if !self.drives(&page) => {
                return Err(refusal("another tab drives the machine; close that, or use it").into());
            }
            Order::Load(source) => self.load(context, source)?,
            Order::Connect { machine } => self.connect(context, &machine)?,
            Order::Describe(options) => return Ok(json!({"remarks": self.job(context, options)?.1}).to_string()),
            Order::Send { machine, loading } => self.send_tape(context, machine, loading)?,
            Order::Upload { machine, overwrite } => {
                self.upload(context, machine, if overwrite { ExistingFile::Replace } else { ExistingFile::Keep })?
            }
            Order::Receive { machine } => self.receive(context, &machine)?,
            Order::Copy { folder, overwrite } => {
                let request = CopyRequest { source: self.loaded()?.source.clone(), folder: folder.clone(), overwrite };
                let (names, _): (Vec<String>, _) = context.ask("copy", request)?;
                locked(&self.shown).say(format!("copied to {} and read back: {}", folder.display(), names.join(", ")));
            }
            Order::Machine(OperatorCommand::Disconnect) => self.disconnect()?,
            Order::Machine(command) => match command.job_options() {
                Some(options) => {
                    self.note_starting(context);
                    let (job, _) = self.job(context, options)?;
                    context
                        .cancellation
                        .unless_cancelled(|| self.send([SessionInput::LoadJob(job), SessionInput::Command(command)]))?
                }
                None => self.send([SessionInput::Command(command)])?,
            },
        }
        Ok("{}".into())
    }

    fn note_starting(&self, context: Context) {
        let mut starting = locked(&self.starting);
        starting.retain(|request| request.strong_count() > 0);
        starting.push(Arc::downgrade(context.cancellation));
    }

    fn disconnect(&self) -> Result<(), Error> {
        if self.is_busy() {
            Err(refusal("stop the job first"))
        } else {
            self.send([SessionInput::Command(OperatorCommand::Disconnect)])
        }
    }

    fn status(&self, shelf: &FileStore, page: &str) -> Value {
        let (drives, port) = (self.drives(page), self.open_transfer().map(|transfer| transfer.port.clone()));
        let loaded = self.loaded().ok();
        let captures = std::mem::take(&mut locked(&self.shown).captures);
        let mut received = locked(&self.received);
        for (text, is_whole) in captures {
            let name = format!("received-{}.{}", received.len() + 1, if is_whole { "nc" } else { "partial" });
            received.push(shelf.add(name, text));
        }
        let shown = locked(&self.shown);
        let view = shown.progress.machine.as_ref();
        let is_running = port.is_some() && view.is_some_and(|view| view.job.is_some());
        let own_stop = shown
            .stop
            .as_ref()
            .filter(|stop| loaded.as_ref().is_some_and(|loaded| loaded.fingerprint == stop.fingerprint));
        json!({
            "drives": drives, "port": port, "dialect": *locked(&self.dialect), "view": view,
            "left": view.and_then(|view| view.seconds_left).map(|seconds| format_duration(seconds.round())),
            "lines": shown.progress.lines, "state": shown.progress.state, "notices": shown.notices, "count": shown.count,
            "loaded": loaded.as_ref().map(|loaded| loaded.id), "received": *received,
            "stopped_line": own_stop.and_then(|stop| stop.line).filter(|_| !is_running),
        })
    }

    fn load(&self, context: Context, source: Source) -> Result<(), Refusal> {
        #[derive(Deserialize)]
        struct Checked {
            fingerprint: String,
        }
        if self.is_busy() {
            return Err(refusal("a job is running").into());
        }
        // A program that is refused must not leave the last one ready to run.
        *locked(&self.loaded) = None;
        let control = source.machine.control(context.shelf)?;
        let connected = locked(&self.dialect).clone();
        if self.open_transfer().is_some() && control.dialect.name != connected {
            let wanted = &source.machine.dialect;
            return Err(refusal(&format!(
                "the program is for {wanted}, and the machine that is connected is a {connected}"
            ))
            .into());
        }
        let (Checked { fingerprint }, json) = context.ask("check", &source)?;
        let loaded = Loaded { id: context.shelf.reserve(1) + 1, source, control, fingerprint, json };
        Ok(context.cancellation.unless_cancelled(|| Ok(locked(&self.loaded).replace(Arc::new(loaded)))).map(drop)?)
    }

    /// The loaded program as a job for the Grbl that is connected, and what is to be said of it.
    fn job(&self, context: Context, options: RunOptions) -> Result<(Arc<GrblJob>, Vec<String>), Refusal> {
        let loaded = self.loaded()?;
        if self.is_busy() {
            return Err(refusal("a job is running").into());
        }
        if loaded.control.dialect.name != *locked(&self.dialect) {
            return Err(refusal("the program was checked for another control than the one that is connected").into());
        }
        let (is_laser, stop) = {
            let shown = locked(&self.shown);
            (shown.progress.machine.as_ref().and_then(|view| view.is_laser), shown.stop.clone())
        };
        let restart = match (options.from_line, stop.filter(|stop| stop.fingerprint == loaded.fingerprint)) {
            (None, _) => None,
            (Some(_), Some(stop)) => Some(PreviousStop::Recorded(stop.snapshot)),
            (Some(_), None) => return Err(refusal("the stop was in another program").into()),
        };
        let request = TapeRequest { source: loaded.source.clone(), delivery: Delivery::Stream { options, is_laser } };
        let (TapeAnswer { tape, remarks }, _) = context.ask("prepare", request)?;
        let (name, fingerprint) = (loaded.source.program.name.clone(), loaded.fingerprint.clone());
        Ok((Arc::new(GrblJob { name, fingerprint, control: loaded.control.clone(), tape, restart }), remarks))
    }

    /// Opens the machine's port, and runs on it what `start` makes of its control, link and settings.
    fn open(
        &self,
        context: Context,
        machine: &Machine,
        settings_for: impl FnOnce(&Link) -> Result<SerialSettings, Box<Diagnostic>>,
        start: impl FnOnce(&str, Control, Link, SerialSettings) -> Result<Transfer, Error>,
    ) -> Result<(), Error> {
        let _alone = locked(&self.opening);
        if self.open_transfer().is_some() {
            return Err(refusal("a port is open already"));
        }
        let control = machine.control(context.shelf)?;
        let link = machine.link.clone().or(&control.machine.link);
        let port = link.port.clone().filter(|port| !port.is_empty()).ok_or_else(|| refusal("choose a port first"))?;
        let settings = settings_for(&link)?;
        *locked(&self.dialect) = control.dialect.name.clone();
        let transfer = Arc::new(start(&port, control, link, settings)?);
        *locked(&self.transfer) = Some(transfer.clone());
        context
            .cancellation
            .unless_cancelled(|| Ok(()))
            .inspect_err(|_| transfer.send(SessionInput::Command(OperatorCommand::Stop)))
    }

    fn connect(&self, context: Context, machine: &Machine) -> Result<(), Error> {
        let settings_for = |link: &Link| SerialSettings::new(link, Protocol::Grbl);
        self.open(context, machine, settings_for, |port, control, link, settings| {
            Transfer::open(port, &settings, self.shown.clone(), move |attend| {
                attend(&mut GrblSession::new(control, GrblOptions::for_link(&link), Vec::new(), None))
                    .map(|()| "the port is closed".into())
            })
        })
    }

    fn tape(&self, context: Context, machine: &Machine, delivery: Delivery) -> Result<TapeAnswer, Refusal> {
        self.note_starting(context);
        let mut source = self.loaded()?.source.clone();
        source.machine = machine.clone();
        Ok(context.ask("prepare", TapeRequest { source, delivery })?.0)
    }

    fn send_tape(&self, context: Context, machine: Machine, loading: TransferMode) -> Result<(), Refusal> {
        let TapeAnswer { tape, remarks } = self.tape(context, &machine, Delivery::Serial(loading))?;
        let settings_for = |link: &Link| SerialSettings::new(link, link.serial_protocol());
        Ok(self.open(context, &machine, settings_for, |port, _, link, settings| {
            remarks.into_iter().for_each(|remark| locked(&self.shown).say(remark));
            locked(&self.shown).say(format!("the port is set to {settings}; start reading on the control"));
            Transfer::open(port, &settings, self.shown.clone(), move |attend| {
                let mut sender = send::sending_session(&tape, loading, &settings, &link);
                attend(&mut *sender).map(|()| format!("{} sent", format_count(tape.lines.len(), "line")))
            })
        })?)
    }

    fn upload(&self, context: Context, machine: Machine, existing: ExistingFile) -> Result<(), Refusal> {
        let TapeAnswer { tape, .. } = self.tape(context, &machine, Delivery::SdCard)?;
        let name = SdUpload::card_file_name(&self.loaded()?.source.program.name);
        let settings_for = |link: &Link| SerialSettings::new(link, Protocol::Sd);
        Ok(self.open(context, &machine, settings_for, |port, _, link, settings| {
            let mut upload = SdUpload::new(&name, tape, existing, GrblOptions::for_link(&link).timeout)?;
            Transfer::open(port, &settings, self.shown.clone(), move |attend| {
                attend(&mut upload).map(|()| format!("{name} is on the card, and was read back"))
            })
        })?)
    }

    fn receive(&self, context: Context, machine: &Machine) -> Result<(), Error> {
        let settings_for =
            |link: &Link| SerialSettings::new(link, link.serial_protocol()).map(SerialSettings::for_receiving);
        self.open(context, machine, settings_for, |port, control, link, settings| {
            let shown = self.shown.clone();
            if let Some(warning) = serial_warning(&control.dialect) {
                locked(&shown).say(format!("{}: {}", warning.severity, warning.message));
            }
            locked(&shown).say(format!("the port is set to {settings}; start the output on the control"));
            Transfer::open(port, &settings, shown.clone(), move |attend| {
                let mut keep = |capture: Capture| Ok(keep(&shown, capture));
                attend(&mut *send::receiving_session(&settings, &link, None, &mut keep))
                    .map(|()| "the port is closed".into())
            })
        })
    }
}

fn keep(shown: &Mutex<Shown>, capture: Capture) -> String {
    if capture.text.is_empty() {
        return String::new();
    }
    let is_whole = capture.error.is_none();
    locked(shown).captures.push((capture.text_with_warning(), is_whole));
    if is_whole { "a program was received" } else { "only a part of a program was received" }.into()
}
