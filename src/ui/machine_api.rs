//! The requests that the page's Machine tab sends, and the responses that it reads.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::file_store::{FileStore, StoredFile};
use crate::diagnostic::{Diagnostic, Error};
use crate::machine::{Control, Link, Setup};
use crate::preview::Picture;
use crate::send::{MachineView, OperatorCommand, RunOptions, TransferMode};

/// The body of a `machine` call.
#[derive(Deserialize)]
pub struct MachineRequest {
    /// A random ID that tells one open browser tab from another.
    #[serde(rename = "page")]
    pub page_id: String,
    #[serde(flatten)]
    pub order: MachineOrder,
}

/// The command in a request, which the JSON calls its `order`. The response is empty unless the variant names one.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "order", rename_all = "snake_case")]
pub enum MachineOrder {
    /// Returns a [`MachineStatus`].
    Status,
    /// Returns the [`LoadedProgramResponse`] of the program that is loaded.
    #[serde(rename = "loaded")]
    GetLoadedProgram,
    /// Returns a [`PortList`].
    #[serde(rename = "ports")]
    ListPorts,
    /// The page is closing, so another page may take control of the machine.
    Leave,
    /// Checks a program, and makes it the loaded one.
    Load(ProgramSelection),
    /// Opens the port to a Grbl.
    Connect { machine: MachineSelection },
    /// Returns a [`RestartDescription`], and starts nothing.
    #[serde(rename = "describe")]
    DescribeRestart(RunOptions),
    /// Sends the loaded program to an industrial control over RS-232.
    Send {
        machine: MachineSelection,
        #[serde(rename = "loading")]
        mode: TransferMode,
    },
    /// Uploads the loaded program to FluidNC's SD card.
    Upload { machine: MachineSelection, overwrite: bool },
    /// Listens for the programs that a control punches out.
    Receive { machine: MachineSelection },
    /// Copies the loaded program to a USB stick or a shared folder.
    Copy { folder: PathBuf, overwrite: bool },
    /// Passes a command to the session on the open port.
    #[serde(untagged)]
    Command(OperatorCommand),
}

/// The machine as the user has described it on the page.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct MachineSelection {
    pub dialect: String,
    /// The machine file, if the user has opened one.
    file: Option<StoredFile>,
    /// The port settings from the page's fields. They override those of the machine file.
    pub link: Link,
}

impl MachineSelection {
    pub fn control(&self, store: &FileStore) -> Result<Control, Error> {
        let machine = self.file.as_ref().map(|file| PathBuf::from(&file.name));
        Control::new(&Setup { machine, ..Setup::dialect(&self.dialect) }, &store.in_memory_files(&self.file)?)
    }
}

/// A program, and the machine that it is meant for.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ProgramSelection {
    pub machine: MachineSelection,
    pub program: StoredFile,
    /// A description of each tool for the operator, in order of use. Only the Convert tab supplies these.
    pub tools: Vec<String>,
}

/// Everything that the page shows about a program that has passed its check.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct LoadedProgramResponse<'a> {
    pub file: &'a StoredFile,
    pub dialect: &'a str,
    /// A description of each tool, in order of use.
    pub tools: &'a [String],
    pub picture: Picture<'a>,
    pub messages: Vec<&'a Diagnostic>,
    /// The estimated run time, formatted for display.
    pub time: String,
    /// A hash of the program's text, by which a recorded stop is matched to its program.
    pub fingerprint: String,
}

/// The state of the Machine tab, which the page polls several times a second.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct MachineStatus {
    /// The page that asked is the one that may operate the machine.
    #[serde(rename = "drives")]
    pub is_in_control: bool,
    /// The ID of the loaded program. When it changes, the page fetches the program again.
    #[serde(rename = "loaded")]
    pub loaded_program_id: Option<u64>,
    /// The line at which the loaded program was stopped. There is none while a job runs.
    pub stopped_line: Option<u32>,
    /// The programs that have been received from the control.
    pub received: Vec<StoredFile>,
    #[serde(flatten)]
    pub connection: ConnectionStatus,
}

/// The part of [`MachineStatus`] that describes the open connection, or else the last one.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ConnectionStatus {
    /// The name of the port, while it is open.
    pub port: Option<String>,
    /// The dialect that the port was opened for.
    pub dialect: String,
    /// The state of a Grbl. Other controls report none.
    pub view: Option<MachineView>,
    /// The time that a Grbl's job still needs, formatted for display.
    #[serde(rename = "left")]
    pub time_left: Option<String>,
    /// How many lines a serial transfer has sent or received.
    pub lines: usize,
    /// A few words on what a serial transfer is doing.
    pub state: String,
    /// The most recent notices, oldest first.
    pub notices: Vec<String>,
    /// How many notices there have ever been, so that the page can tell which are new.
    #[serde(rename = "count")]
    pub notice_count: usize,
}

/// The computer's serial ports. Each entry is a port's name, which may be followed by a space and a description.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct PortList {
    pub ports: Vec<String>,
}

/// The notices that the operator should read before a restart, including its preamble.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct RestartDescription {
    #[serde(rename = "remarks")]
    pub notices: Vec<String>,
}
