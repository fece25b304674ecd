//! `ncport send`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::common::{self, MachineFlags, Outcome};
use super::dispatcher::Role;
use super::link_flags::LinkFlags;
use super::operator::{self, Desk};
use super::resume_file::{self, Recorder};
use super::screen::{describe, locked};
use super::stock_flags::StockFlags;
use crate::diagnostic::{DiagnosticCode, Error, ErrorKind, error, format_count};
use crate::dialect::Protocol;
use crate::files::{DiskFiles, shell_quote};
use crate::interp::Program;
use crate::jobs::{Approach, PreparedProgram, SendOptions, SendRefusal};
use crate::machine::{Control, Link};
use crate::send::{
    self, ExistingFile, GrblOptions, GrblSession, OperatorCommand, PreviousStop, RunOptions, SdUpload, SerialSettings,
    TransferMode,
};

#[derive(Args)]
pub struct Send {
    /// The program, or - for standard input
    program: PathBuf,
    /// The control: a built-in name or a folder [default: the machine file's]
    #[arg(long, required_unless_present = "machine")]
    dialect: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    /// Do not ask first. It is required when there is no terminal
    #[arg(short, long)]
    yes: bool,
    /// Print the bytes that would go, and open no port
    #[arg(long)]
    dry_run: bool,
    /// Restart the job at this line, behind a preamble that rebuilds the machine's state
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    from_line: Option<u32>,
    /// Restart the job at the line where it last stopped
    #[arg(long, conflicts_with_all = ["from_line", "flat"])]
    resume: bool,
    /// In a restart, feed straight down at the line, and do not follow the program's own way in. Not for a cutter
    /// that works under an edge
    #[arg(long)]
    plunge: bool,
    /// In a restart on grbl, do not compare the work zero with the stopped job's
    #[arg(long)]
    trust_zero: bool,
    /// With grbl, stop and reset the controller first, whatever it is doing
    #[arg(long)]
    reset: bool,
    /// With grbl, home the machine first
    #[arg(long)]
    home: bool,
    /// With grbl, clear an alarm first, without homing
    #[arg(long, conflicts_with = "home")]
    unlock: bool,
    /// The control runs the program as it comes, so it cannot jump or call
    #[arg(long)]
    drip: bool,
    /// Write subprograms, macros and loops out flat first
    #[arg(long, conflicts_with = "from_line")]
    flat: bool,
    /// With grbl, wait for each line's answer before the next is sent
    #[arg(long)]
    send_and_wait: bool,
    /// With copy and sd, the file's name [default: its own, or the nearest that the control can take]
    #[arg(long)]
    name: Option<String>,
    /// With copy and sd, replace files that are there
    #[arg(long)]
    overwrite: bool,
    /// Add every byte of the exchange to this file
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    #[command(flatten)]
    link: LinkFlags,
    #[command(flatten)]
    stock: StockFlags,
}

fn show(job: &PreparedProgram) {
    common::print_diagnostics(&job.report.diagnostics);
    common::print_notice(&describe(job));
}

pub fn no_port() -> Error {
    let hint = "give --port, or `port` under [link] in the machine file; `ncport ports` lists the serial ones";
    Error::usage(error(DiagnosticCode::Usage, "no port is given").hint(hint))
}

impl Send {
    pub fn run(mut self) -> Outcome {
        common::refuse_overwrites(
            &self.log.iter().collect::<Vec<_>>(),
            self.machine.machine.iter().chain([&self.program]),
        )?;
        let control = Control::new(&self.machine.setup(self.dialect.as_ref()), &DiskFiles)?;
        common::print_diagnostics(&control.machine.warnings);
        if control.dialect_is_default {
            return Err(Error::usage(
                error(DiagnosticCode::Usage, "the machine file names no dialect").hint("give --dialect"),
            ));
        }
        let (link, source) =
            (Link::from(self.link.clone()).or(&control.machine.link), common::read_program(&self.program)?);
        let protocol = link.protocol_or(control.dialect.output.protocol);
        if link.port.is_none() && !self.dry_run {
            return Err(no_port());
        }
        if (self.home || self.unlock || self.reset) && protocol != Protocol::Grbl {
            return Err(Error::usage(error(
                DiagnosticCode::Usage,
                "only a Grbl can be homed, unlocked or reset from here",
            )));
        }
        let resumption = self.find_stop(&source)?;
        let job = self.prepare(&control, Arc::new(source), protocol)?;
        match protocol {
            Protocol::Copy => {
                show(&job);
                self.copy(&control, &job, link.port.as_deref().unwrap_or(""))
            }
            Protocol::Dnc | Protocol::Xmodem => self.feed(&control, job, &Link { protocol: Some(protocol), ..link }),
            Protocol::Sd => self.upload(&control, job, &link),
            Protocol::Grbl => self.stream(control, job, &link, resumption),
        }
    }

    /// Reads the record of the last stop. For `--resume`, it gives the line too.
    fn find_stop(&mut self, source: &Program) -> Result<Option<PreviousStop>, Error> {
        if !self.resume && self.from_line.is_none() {
            if let Ok(Some((line, _))) = resume_file::read(source) {
                common::print_notice(&format!(
                    "note: this job last stopped at line {line}; --resume goes on from there"
                ));
            }
            return Ok(None);
        }
        match resume_file::read(source)? {
            Some((line, stop)) => {
                self.from_line.get_or_insert(line);
                Ok(Some(stop))
            }
            None if self.resume => {
                let fault = error(DiagnosticCode::CannotRestart, "no stop of this text is on record");
                Err(fault.in_file(&source.name).hint("give --from-line").into())
            }
            None => Ok(self.from_line.filter(|line| *line > 1).map(|_| PreviousStop::Unrecorded)),
        }
    }

    /// Where the line of a restart is not safe, a terminal offers the nearest one before it that is.
    fn prepare(
        &mut self,
        control: &Control,
        source: Arc<Program>,
        protocol: Protocol,
    ) -> Result<PreparedProgram, Error> {
        let approach = if self.plunge { Approach::Plunge } else { Approach::ProgramPath };
        let rig = self.stock.rig(&self.stock.read_job()?);
        let options = SendOptions { from_line: self.from_line, approach, flat: self.flat, drip: self.drip, rig };
        match PreparedProgram::new(control, source.clone(), options.clone(), protocol) {
            Err(SendRefusal { error, safe_line: Some(line) })
                if operator::has_terminal() && !self.yes && !self.dry_run =>
            {
                common::print_diagnostics(&error.diagnostics);
                if !operator::confirms(&format!("Restart at line {line} instead?")) {
                    return Err(Error::input(Vec::new()));
                }
                self.from_line = Some(line);
                Ok(PreparedProgram::new(control, source, SendOptions { from_line: Some(line), ..options }, protocol)?)
            }
            prepared => Ok(prepared?),
        }
    }

    fn confirm(&self, question: &str) -> Result<(), Error> {
        if !self.yes && !operator::has_terminal() {
            return Err(Error::usage(
                error(DiagnosticCode::Usage, "there is no terminal to ask on, so nothing was sent").hint("give --yes"),
            ));
        }
        if self.yes || operator::confirms(question) {
            Ok(())
        } else {
            Err(Error::io(error(DiagnosticCode::Aborted, "nothing was sent")))
        }
    }

    /// The name and the bytes of each file that the program is, with its own last.
    fn files(&self, control: &Control, job: &PreparedProgram) -> Result<Vec<(String, Vec<u8>)>, Error> {
        // The rest of a program must not be taken for the whole of it.
        let renamed = |line: u32| {
            let own = job.source.path.as_deref().and_then(Path::file_name).unwrap_or("program".as_ref());
            PathBuf::from(format!("R{line}-{}", own.display()))
        };
        let path = self.from_line.filter(|line| *line > 1).map(renamed).or_else(|| job.source.path.clone());
        let named = Program { path, ..job.program().with_text("", job.program().text.clone()) };
        send::files_to_copy(&named, &job.facts, &control.dialect, self.name.as_deref())
    }

    fn copy(&self, control: &Control, job: &PreparedProgram, folder: &str) -> Outcome {
        let files = self.files(control, job)?;
        let names = files.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");
        if self.dry_run {
            common::print_notice(&format!("these would be copied: {names}"));
            return files.iter().try_for_each(|(_, bytes)| common::print(bytes)).map(|()| true);
        }
        if job.is_rewritten() {
            let copies: Vec<PathBuf> = files.iter().map(|(name, _)| Path::new(folder).join(name)).collect();
            common::refuse_overwrites(&copies.last().into_iter().collect::<Vec<_>>(), [&self.program])?;
        }
        self.confirm(&format!("Copy {names} to {folder}?"))?;
        let existing = if self.overwrite { ExistingFile::Replace } else { ExistingFile::Keep };
        send::copy_to_folder(&files, Path::new(folder), existing)?;
        common::print_notice(&format!("copied to {folder} and read back: {names}"));
        Ok(true)
    }

    fn upload(&self, control: &Control, mut job: PreparedProgram, link: &Link) -> Outcome {
        if control.dialect.output.protocol != Protocol::Grbl {
            let message = format!("FluidNC does not run programs for {}", control.dialect.name);
            return Err(Error::usage(error(DiagnosticCode::Usage, message).hint("give --dialect grblhal")));
        }
        let (tape, settings) = (job.build_tape(control, Protocol::Sd)?, SerialSettings::new(link, Protocol::Sd)?);
        show(&job);
        if self.dry_run {
            return common::print(&send::sd_file(&tape, send::SdToolChange::M6ThenPause)).map(|()| true);
        }
        let own = self.files(control, &job)?.pop().map(|(name, _)| name).unwrap_or_default();
        let name = self.name.clone().unwrap_or_else(|| SdUpload::card_file_name(&own));
        let existing = if self.overwrite { ExistingFile::Replace } else { ExistingFile::Keep };
        let mut desk = Desk::new(Role::Transfer, self.log.clone());
        desk.lines = Some(tape.lines.len());
        let mut upload =
            SdUpload::new(&name, tape, existing, GrblOptions::for_link(link).timeout).map_err(Error::usage)?;
        let port = link.port.as_deref().unwrap_or("");
        self.confirm(&format!("Put {name} on the SD card of the FluidNC at {port}?"))?;
        desk.attend(port, &settings, &mut upload)?.map_err(|fault| Error::io(job.locate_in_source(fault)))?;
        common::print_notice(&format!(
            "{name} is on the card, and was read back; `$SD/Run=/{name}` on the controller runs it"
        ));
        Ok(true)
    }

    fn feed(&self, control: &Control, mut job: PreparedProgram, link: &Link) -> Outcome {
        let (tape, settings) =
            (job.build_tape(control, Protocol::Dnc)?, SerialSettings::new(link, link.serial_protocol())?);
        show(&job);
        if self.dry_run {
            return common::print(&send::tape_bytes(&tape, link)).map(|()| true);
        }
        let (lines, port) = (tape.lines.len(), link.port.as_deref().unwrap_or(""));
        let mut sender = send::sending_session(
            &tape,
            if self.drip { TransferMode::Drip } else { TransferMode::IntoMemory },
            &settings,
            link,
        );
        let moves = if self.drip { " The machine will move." } else { "" };
        self.confirm(&format!("Send {} to {port} at {settings}?{moves}", format_count(lines, "line")))?;
        common::print_notice(&format!("the port is set to {settings}; start reading on the control"));
        let mut desk = Desk::new(Role::Transfer, self.log.clone());
        desk.lines = Some(lines);
        desk.attend(port, &settings, &mut *sender)?.map_err(|fault| Error::io(job.locate_in_source(fault)))?;
        common::print_notice(&format!("{} sent", format_count(lines, "line")));
        Ok(true)
    }

    fn stream(
        &self,
        control: Control,
        mut prepared: PreparedProgram,
        link: &Link,
        resumption: Option<PreviousStop>,
    ) -> Outcome {
        let (job, settings) = (prepared.build_job(&control, resumption)?, SerialSettings::new(link, Protocol::Grbl)?);
        show(&prepared);
        if self.dry_run {
            return common::print(&job.tape.grbl_bytes()).map(|()| true);
        }
        let (lines, port) = (format_count(job.tape.lines.len(), "line"), link.port.as_deref().unwrap_or(""));
        self.confirm(&format!("Send {lines} to {port} at {settings}? The machine will move."))?;
        let options = RunOptions { from_line: self.from_line, plunge: self.plunge, trust_zero: self.trust_zero };
        let wanted = [
            (self.reset, OperatorCommand::Reset),
            (self.home, OperatorCommand::Home),
            (self.unlock, OperatorCommand::Unlock),
        ];
        let mut commands: Vec<OperatorCommand> =
            wanted.into_iter().filter(|(is_wanted, _)| *is_wanted).map(|(_, command)| command).collect();
        commands.push(OperatorCommand::Run(options));
        let manner =
            GrblOptions { send_and_wait: self.send_and_wait, ends_with_job: true, ..GrblOptions::for_link(link) };
        let mut grbl = GrblSession::new(control, manner, commands, Some(job));
        let desk = Desk::new(Role::Job, self.log.clone());
        locked(&desk.shared).recorder = Recorder::new(&prepared.source);
        let outcome = desk.attend(port, &settings, &mut grbl)?;
        if let (Err(fault), Some(line)) = (&outcome, grbl.view().line) {
            common::print_diagnostics(&[*prepared.locate_in_source(fault.clone())]);
            common::print_notice(&format!(
                "the tool is in line {line}. To go on from there:\n  {}",
                resuming_command(line)
            ));
            return Err(Error { kind: ErrorKind::Io, diagnostics: Vec::new() });
        }
        outcome.map_err(|fault| Error::io(prepared.locate_in_source(fault)))?;
        common::print_notice(&format!("{lines} sent, and the machine has finished"));
        Ok(true)
    }
}

/// This command, from another line.
fn resuming_command(line: u32) -> String {
    let (mut words, mut given) = (vec!["ncport".to_owned()], std::env::args_os().skip(1));
    while let Some(word) = given.next().map(|word| word.to_string_lossy().into_owned()) {
        match word.split('=').next() {
            Some("--from-line") if !word.contains('=') => drop(given.next()),
            Some("--from-line" | "--resume" | "--flat" | "--yes" | "-y" | "--trust-zero" | "--unlock" | "--reset") => {}
            _ => words.push(shell_quote(&word)),
        }
    }
    format!("{} --from-line {line}", words.join(" "))
}
