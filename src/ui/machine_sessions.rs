//! The four kinds of session that the Machine tab can start on a serial or network port.

use std::sync::{Arc, Mutex};

use super::lock::lock;
use super::machine_connection::{MachineConnection, SessionLog};
use super::preparation::TapeResponse;
use crate::diagnostic::{Diagnostic, Error, format_count};
use crate::dialect::Protocol;
use crate::jobs::serial_warning;
use crate::machine::{Control, Link};
use crate::send::{
    self, Capture, ExistingFile, GrblOptions, GrblSession, SdUpload, SerialSettings, Tape, TransferMode,
};

const PORT_CLOSED_NOTICE: &str = "the port is closed";

/// The purpose for which a port is opened.
pub enum SessionKind {
    /// Operates a Grbl until the user disconnects.
    Grbl,
    /// Sends one program to an industrial control.
    Send { prepared: TapeResponse, mode: TransferMode },
    /// Uploads one program to FluidNC's SD card, under this name.
    SdUpload { name: String, tape: Tape, existing_file: ExistingFile },
    /// Receives the programs that a control punches out, until the user stops it.
    Receive,
}

/// The port to open, and the machine at its other end.
pub struct SessionSetup {
    pub port_name: String,
    pub settings: SerialSettings,
    pub control: Control,
    pub link: Link,
    pub log: Arc<Mutex<SessionLog>>,
}

impl SessionKind {
    /// The port's settings: those of `link`, with this session's defaults for the rest.
    pub fn serial_settings(&self, link: &Link) -> Result<SerialSettings, Box<Diagnostic>> {
        match self {
            SessionKind::Grbl => SerialSettings::new(link, Protocol::Grbl),
            SessionKind::Send { .. } => SerialSettings::new(link, link.serial_protocol()),
            SessionKind::SdUpload { .. } => SerialSettings::new(link, Protocol::Sd),
            SessionKind::Receive => Ok(SerialSettings::new(link, link.serial_protocol())?.for_receiving()),
        }
    }

    /// Opens the port, and starts the session on its own thread.
    pub fn start(self, setup: SessionSetup) -> Result<MachineConnection, Error> {
        match self {
            SessionKind::Grbl => start_grbl(setup),
            SessionKind::Send { prepared, mode } => start_sending(setup, prepared, mode),
            SessionKind::SdUpload { name, tape, existing_file } => start_sd_upload(setup, name, tape, existing_file),
            SessionKind::Receive => start_receiving(setup),
        }
    }
}

fn start_grbl(setup: SessionSetup) -> Result<MachineConnection, Error> {
    let SessionSetup { port_name, settings, control, link, log } = setup;
    MachineConnection::open(&port_name, &settings, log, move |runner| {
        runner.run(&mut GrblSession::new(control, GrblOptions::for_link(&link), Vec::new(), None))?;
        Ok(PORT_CLOSED_NOTICE.to_owned())
    })
}

fn start_sending(setup: SessionSetup, prepared: TapeResponse, mode: TransferMode) -> Result<MachineConnection, Error> {
    let SessionSetup { port_name, settings, link, log, .. } = setup;
    let TapeResponse { tape, notices } = prepared;
    for notice in notices {
        lock(&log).add_notice(notice);
    }
    lock(&log).add_notice(format!("the port is set to {settings}; start reading on the control"));
    MachineConnection::open(&port_name, &settings, log, move |runner| {
        let mut session = send::sending_session(&tape, mode, &settings, &link);
        runner.run(&mut *session)?;
        Ok(format!("{} sent", format_count(tape.lines.len(), "line")))
    })
}

fn start_sd_upload(
    setup: SessionSetup,
    name: String,
    tape: Tape,
    existing_file: ExistingFile,
) -> Result<MachineConnection, Error> {
    let mut upload = SdUpload::new(&name, tape, existing_file, GrblOptions::for_link(&setup.link).timeout)?;
    MachineConnection::open(&setup.port_name, &setup.settings, setup.log, move |runner| {
        runner.run(&mut upload)?;
        Ok(format!("{name} is on the card, and was read back"))
    })
}

fn start_receiving(setup: SessionSetup) -> Result<MachineConnection, Error> {
    let SessionSetup { port_name, settings, control, link, log } = setup;
    if let Some(warning) = serial_warning(&control.dialect) {
        lock(&log).add_notice(format!("{}: {}", warning.severity, warning.message));
    }
    lock(&log).add_notice(format!("the port is set to {settings}; start the output on the control"));
    MachineConnection::open(&port_name, &settings, log.clone(), move |runner| {
        let mut on_capture = |capture: Capture| Ok(lock(&log).add_capture(capture));
        let mut session = send::receiving_session(&settings, &link, None, &mut on_capture);
        runner.run(&mut *session)?;
        Ok(PORT_CLOSED_NOTICE.to_owned())
    })
}
