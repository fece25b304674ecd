//! `ncport receive` captures the programs that a control outputs ("punches out") over RS-232, and saves them.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::exit_code::CommandResult;
use super::input::is_standard_stream;
use super::link_flags::{ConnectionFlags, missing_port_error};
use super::operator::{OperatorTerminal, SessionPurpose};
use super::output::{output_name, print_diagnostics, print_notice, refuse_overwrites, write_output};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, format_count};
use crate::files::DiskFiles;
use crate::jobs::{serial_warning, split_programs};
use crate::machine::{Control, MachineFile, Setup};
use crate::send::{self, Capture, SerialSettings};

/// The arguments of `ncport receive`.
#[derive(Args)]
pub struct ReceiveArgs {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Keep listening, and save each program under its number in the folder OUT
    #[arg(long)]
    listen: bool,
    /// The machine file, whose [link] table has the port's settings
    #[arg(long, value_name = "FILE")]
    machine: Option<PathBuf>,
    #[command(flatten)]
    connection: ConnectionFlags,
}

impl ReceiveArgs {
    pub fn run(self) -> CommandResult {
        refuse_overwrites(self.connection.log.iter().chain([&self.output]), &self.machine)?;
        let machine_file = match &self.machine {
            Some(path) => MachineFile::read(path, &DiskFiles)?,
            None => MachineFile::default(),
        };
        let link = self.connection.link_with_defaults(machine_file.link());
        let port = link.port.as_deref().ok_or_else(missing_port_error)?;
        let settings = SerialSettings::new(&link, link.serial_protocol())?.for_receiving();
        self.warn_if_control_lacks_serial();
        self.require_output_folder()?;

        let mut on_capture = |capture: Capture| self.save(&capture).map_err(first_diagnostic);
        let timeout = if self.listen { None } else { Some(link.serial_timeout()) };
        let mut session = send::receiving_session(&settings, &link, timeout, &mut on_capture);
        print_notice(&format!("the port is set to {settings}; start the output on the control"));
        let terminal = OperatorTerminal::new(SessionPurpose::Receive, self.connection.log.clone());
        terminal.run_session(port, &settings, &mut *session)?.map_err(Error::io)?;
        Ok(ExitCode::SUCCESS)
    }

    /// Prints a warning if the machine file names a control that is not known to transfer programs over RS-232.
    fn warn_if_control_lacks_serial(&self) {
        let setup = Setup { machine: self.machine.clone(), ..Setup::default() };
        if let Ok(control) = Control::new(&setup, &DiskFiles)
            && !control.dialect_is_default
        {
            print_diagnostics(&serial_warning(&control.dialect));
        }
    }

    /// Refuses a missing folder now, and not after the operator has punched the program out.
    fn require_output_folder(&self) -> Result<(), Error> {
        let folder = if self.listen { Some(self.output.as_path()) } else { self.output.parent() };
        // A bare file name has an empty parent, which is the current folder.
        if let Some(folder) = folder
            && !folder.as_os_str().is_empty()
            && !folder.is_dir()
        {
            return Err(Error::io(error(DiagnosticCode::File, format!("there is no folder {}", folder.display()))));
        }
        Ok(())
    }

    /// Saves a capture, and returns a notice that says where. An empty capture is ignored.
    fn save(&self, capture: &Capture) -> Result<Option<String>, Error> {
        if self.listen { save_each_program(&self.output, capture) } else { save_capture(&self.output, capture) }
    }
}

/// Returns an error's first diagnostic, because a session can report only one.
fn first_diagnostic(failure: Error) -> Box<Diagnostic> {
    match failure.diagnostics.into_iter().next() {
        Some(diagnostic) => Box::new(diagnostic),
        None => error(DiagnosticCode::File, "the capture cannot be saved"),
    }
}

/// Saves each program of a capture in its own file, named after its program number. A capture that is incomplete, or
/// has no program numbers, is saved as one file.
fn save_each_program(folder: &Path, capture: &Capture) -> Result<Option<String>, Error> {
    let programs = split_programs(&capture.text).unwrap_or_default();
    if programs.is_empty() || capture.error.is_some() {
        return save_capture(&folder.join("unnumbered.nc"), capture);
    }
    let mut notices = Vec::new();
    for (file_name, text) in programs {
        if let Some(notice) = save_capture(&folder.join(file_name), &Capture { text, error: None })? {
            notices.push(notice);
        }
    }
    Ok(Some(notices.join("\n")))
}

/// Saves a capture, and returns a notice that says where. If a different file has the same name, a copy of it is kept.
fn save_capture(path: &Path, capture: &Capture) -> Result<Option<String>, Error> {
    if capture.text.is_empty() {
        return Ok(None);
    }
    if capture.error.is_some() {
        return save_partial_capture(path, capture).map(Some);
    }
    let line_count = memchr::memchr_iter(b'\n', &capture.text).count();
    let mut notice = format!("{}: {} received", path.display(), format_count(line_count, "line"));
    let is_existing_file = !is_standard_stream(path) && path.is_file();
    if is_existing_file && std::fs::read(path).is_ok_and(|existing| existing != capture.text) {
        let copy = unused_path(path, "old");
        std::fs::copy(path, &copy).map_err(|cause| Error::file("write", &copy, &cause))?;
        notice += &format!(", and the file that was there is now {}", copy.display());
    }
    write_output(Some(path), &capture.text)?;
    Ok(Some(notice))
}

/// Saves an incomplete capture as `PATH.partial`. Under the program's own name it could be mistaken for the whole.
fn save_partial_capture(path: &Path, capture: &Capture) -> Result<String, Error> {
    let partial_path = if is_standard_stream(path) { None } else { Some(unused_path(path, "partial")) };
    write_output(partial_path.as_deref(), &capture.text_with_warning())?;
    Ok(format!("the partial capture is kept in {}", output_name(partial_path.as_deref())))
}

/// The first of `PATH.EXTENSION`, `PATH.2.EXTENSION`, `PATH.3.EXTENSION` and so on that does not exist.
fn unused_path(path: &Path, extension: &str) -> PathBuf {
    let mut candidate = PathBuf::from(format!("{}.{extension}", path.display()));
    let mut number = 1_u64;
    while candidate.exists() {
        number += 1;
        candidate = PathBuf::from(format!("{}.{number}.{extension}", path.display()));
    }
    candidate
}
