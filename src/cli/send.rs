//! `ncport send` checks a program, and then delivers it by the machine's protocol.
//!
//! The program is copied to a folder, sent over RS-232, uploaded to FluidNC's SD card, or streamed to a Grbl.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::Args;

use super::control_flags::MachineFlags;
use super::exit_code::{CommandResult, exit_code_for};
use super::input::read_program;
use super::link_flags::{ConnectionFlags, missing_port_error};
use super::operator::{OperatorTerminal, SessionPurpose, ask_yes_or_no};
use super::output::{print_diagnostics, print_notice, print_stdout, refuse_overwrites};
use super::resume_file::read_saved_stop;
use super::send_flags::{ConfirmationFlags, DestinationFileFlags, GrblFlags, RestartFlags};
use super::stock_flags::StockFlags;
use super::summaries::format_prepared_program;
use crate::diagnostic::{DiagnosticCode, Error, ErrorKind, error, format_count};
use crate::dialect::Protocol;
use crate::files::{DiskFiles, shell_quote};
use crate::interp::Program;
use crate::jobs::{Approach, PreparedProgram, SendOptions, SendRefusal};
use crate::machine::{Control, Link};
use crate::send::{
    self, GrblOptions, GrblSession, OperatorCommand, PreviousStop, RunOptions, SdToolChange, SdUpload, SerialSettings,
    TransferMode,
};

/// When a job stops, ncport prints the command that restarts it. These flags are not repeated in that command.
const FLAGS_LEFT_OUT_OF_A_RESTART: [&str; 8] =
    ["--from-line", "--resume", "--flat", "--yes", "-y", "--trust-zero", "--unlock", "--reset"];

/// The arguments of `ncport send`.
#[derive(Args)]
pub struct SendArgs {
    /// The program, or - for standard input
    program: PathBuf,
    /// The control: a built-in name or a folder [default: the machine file's]
    #[arg(long, required_unless_present = "machine")]
    dialect: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    confirmation: ConfirmationFlags,
    #[command(flatten)]
    restart: RestartFlags,
    #[command(flatten)]
    grbl: GrblFlags,
    /// Drip-feed: the control runs the program as it arrives, so the program cannot jump or call
    #[arg(long)]
    drip: bool,
    /// Expand subprograms, macros and loops into plain blocks first
    #[arg(long, conflicts_with = "from_line")]
    flat: bool,
    #[command(flatten)]
    destination: DestinationFileFlags,
    #[command(flatten)]
    connection: ConnectionFlags,
    #[command(flatten)]
    stock: StockFlags,
}

impl SendArgs {
    pub fn run(mut self) -> CommandResult {
        refuse_overwrites(&self.connection.log, self.machine.file.iter().chain([&self.program]))?;
        let control = self.load_control()?;
        let link = self.connection.link_with_defaults(&control.machine.link);
        let source = read_program(&self.program)?;
        let protocol = link.protocol_or(control.dialect.output.protocol);
        tracing::debug!(?protocol, port = link.port, "chose the protocol");
        if link.port.is_none() && !self.confirmation.dry_run {
            return Err(missing_port_error());
        }
        if protocol != Protocol::Grbl && !self.grbl.commands_before_job().is_empty() {
            let message = "only a Grbl can be homed, unlocked or reset from here";
            return Err(Error::usage(error(DiagnosticCode::Usage, message)));
        }
        let previous_stop = self.read_previous_stop(&source)?;
        let prepared = self.prepare(&control, Arc::new(source), protocol)?;
        match protocol {
            Protocol::Copy => self.copy_to_folder(&control, &prepared, port_name(&link)),
            Protocol::Dnc | Protocol::Xmodem => {
                self.send_over_serial(&control, prepared, &Link { protocol: Some(protocol), ..link })
            }
            Protocol::Sd => self.upload_to_sd_card(&control, prepared, &link),
            Protocol::Grbl => self.stream_to_grbl(control, prepared, &link, previous_stop),
        }
    }

    fn load_control(&self) -> Result<Control, Error> {
        let control = Control::new(&self.machine.setup(self.dialect.as_ref()), &DiskFiles)?;
        print_diagnostics(&control.machine.warnings);
        if control.dialect_is_default {
            let diagnostic = error(DiagnosticCode::Usage, "the machine file names no dialect").hint("give --dialect");
            return Err(Error::usage(diagnostic));
        }
        Ok(control)
    }

    /// When a job is restarted part of the way through, returns what is known about its last stop. With `--resume`,
    /// this also sets the line to restart at.
    fn read_previous_stop(&mut self, source: &Program) -> Result<Option<PreviousStop>, Error> {
        let is_restart = self.restart.resume || self.restart.from_line.is_some();
        if !is_restart {
            if let Ok(Some(saved)) = read_saved_stop(source) {
                let line = saved.line;
                print_notice(&format!("note: this job last stopped at line {line}; --resume continues from there"));
            }
            return Ok(None);
        }
        if let Some(saved) = read_saved_stop(source)? {
            self.restart.from_line.get_or_insert(saved.line);
            return Ok(Some(saved.previous_stop));
        }
        if self.restart.resume {
            let diagnostic =
                error(DiagnosticCode::CannotRestart, "no stop of this version of the program is on record");
            return Err(diagnostic.in_file(&source.name).hint("give --from-line").into());
        }
        if self.restart.mid_program_line().is_some() { Ok(Some(PreviousStop::Unrecorded)) } else { Ok(None) }
    }

    /// Checks the program, and builds the text to send. If the line of a restart is not safe, an operator at a terminal
    /// is offered the nearest earlier line that is.
    fn prepare(
        &mut self,
        control: &Control,
        source: Arc<Program>,
        protocol: Protocol,
    ) -> Result<PreparedProgram, Error> {
        let mut options = SendOptions {
            from_line: self.restart.from_line,
            approach: if self.restart.plunge { Approach::Plunge } else { Approach::ProgramPath },
            flat: self.flat,
            drip: self.drip,
            simulation_setup: self.stock.simulation_setup(&self.stock.read_job()?),
        };
        match PreparedProgram::new(control, source.clone(), options.clone(), protocol) {
            Err(SendRefusal { error, safe_line: Some(safe_line) }) if self.confirmation.is_interactive() => {
                print_diagnostics(&error.diagnostics);
                if !ask_yes_or_no(&format!("Restart at line {safe_line} instead?")) {
                    // The refusal has been printed already, so this error only sets the exit code.
                    return Err(Error::input(Vec::new()));
                }
                self.restart.from_line = Some(safe_line);
                options.from_line = Some(safe_line);
                Ok(PreparedProgram::new(control, source, options, protocol)?)
            }
            result => Ok(result?),
        }
    }

    /// The name and bytes of each file to store. The subprograms come first, and the main program comes last.
    fn files_to_store(&self, control: &Control, prepared: &PreparedProgram) -> Result<Vec<(String, Vec<u8>)>, Error> {
        let mut path = prepared.source.path.clone();
        if let Some(line) = self.restart.mid_program_line() {
            // A restart's file gets another name, so that it cannot be mistaken for the whole program.
            let file_name = prepared.source.path.as_deref().and_then(Path::file_name).unwrap_or("program".as_ref());
            path = Some(PathBuf::from(format!("R{line}-{}", file_name.display())));
        }
        let program = prepared.program();
        let renamed = Program { path, ..program.with_text("", program.text.clone()) };
        send::files_to_copy(&renamed, &prepared.facts, &control.dialect, self.destination.name.as_deref())
    }

    fn copy_to_folder(&self, control: &Control, prepared: &PreparedProgram, folder: &str) -> CommandResult {
        print_prepared_program(prepared);
        let files = self.files_to_store(control, prepared)?;
        let names = files.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");
        if self.confirmation.dry_run {
            print_notice(&format!("these would be copied: {names}"));
            for (_, bytes) in &files {
                print_stdout(bytes)?;
            }
            return Ok(ExitCode::SUCCESS);
        }
        // With `--from-line` or `--flat` the text differs from the original's, so it must not replace that file.
        if prepared.is_rewritten()
            && let Some((main_file_name, _)) = files.last()
        {
            refuse_overwrites([Path::new(folder).join(main_file_name)], [&self.program])?;
        }
        self.confirmation.confirm(&format!("Copy {names} to {folder}?"))?;
        send::copy_to_folder(&files, Path::new(folder), self.destination.existing_file())?;
        print_notice(&format!("copied to {folder} and read back: {names}"));
        Ok(ExitCode::SUCCESS)
    }

    fn upload_to_sd_card(&self, control: &Control, mut prepared: PreparedProgram, link: &Link) -> CommandResult {
        if control.dialect.output.protocol != Protocol::Grbl {
            let message = format!("FluidNC does not run programs for {}", control.dialect.name);
            return Err(Error::usage(error(DiagnosticCode::Usage, message).hint("give --dialect grblhal")));
        }
        let tape = prepared.build_tape(control, Protocol::Sd)?;
        let settings = SerialSettings::new(link, Protocol::Sd)?;
        print_prepared_program(&prepared);
        if self.confirmation.dry_run {
            return print_dry_run(&send::sd_file(&tape, SdToolChange::M6ThenPause));
        }
        let (main_file_name, _) = self.files_to_store(control, &prepared)?.pop().unwrap_or_default();
        let name = self.destination.name.clone().unwrap_or_else(|| SdUpload::card_file_name(&main_file_name));
        let existing_file = self.destination.existing_file();
        let terminal = self.terminal(SessionPurpose::Send { line_count: tape.lines.len() });
        let timeout = GrblOptions::for_link(link).timeout;
        let mut session = SdUpload::new(&name, tape, existing_file, timeout).map_err(Error::usage)?;
        let port = port_name(link);
        self.confirmation.confirm(&format!("Put {name} on the SD card of the FluidNC at {port}?"))?;
        if let Err(diagnostic) = terminal.run_session(port, &settings, &mut session)? {
            return Err(Error::io(prepared.locate_in_source(diagnostic)));
        }
        print_notice(&format!("{name} is on the card, and was read back; `$SD/Run=/{name}` on the controller runs it"));
        Ok(ExitCode::SUCCESS)
    }

    fn send_over_serial(&self, control: &Control, mut prepared: PreparedProgram, link: &Link) -> CommandResult {
        let tape = prepared.build_tape(control, Protocol::Dnc)?;
        let settings = SerialSettings::new(link, link.serial_protocol())?;
        print_prepared_program(&prepared);
        if self.confirmation.dry_run {
            return print_dry_run(&send::tape_bytes(&tape, link));
        }
        let mode = if self.drip { TransferMode::Drip } else { TransferMode::IntoMemory };
        let mut session = send::sending_session(&tape, mode, &settings, link);
        let port = port_name(link);
        let lines = format_count(tape.lines.len(), "line");
        let warning = if self.drip { " The machine will move." } else { "" };
        self.confirmation.confirm(&format!("Send {lines} to {port} at {settings}?{warning}"))?;
        print_notice(&format!("the port is set to {settings}; start reading on the control"));
        let terminal = self.terminal(SessionPurpose::Send { line_count: tape.lines.len() });
        if let Err(diagnostic) = terminal.run_session(port, &settings, &mut *session)? {
            return Err(Error::io(prepared.locate_in_source(diagnostic)));
        }
        print_notice(&format!("{lines} sent"));
        Ok(ExitCode::SUCCESS)
    }

    fn stream_to_grbl(
        &self,
        control: Control,
        mut prepared: PreparedProgram,
        link: &Link,
        previous_stop: Option<PreviousStop>,
    ) -> CommandResult {
        let job = prepared.build_job(&control, previous_stop)?;
        let settings = SerialSettings::new(link, Protocol::Grbl)?;
        print_prepared_program(&prepared);
        if self.confirmation.dry_run {
            return print_dry_run(&job.tape.grbl_bytes());
        }
        let port = port_name(link);
        let lines = format_count(job.tape.lines.len(), "line");
        self.confirmation.confirm(&format!("Send {lines} to {port} at {settings}? The machine will move."))?;

        let RestartFlags { from_line, plunge, trust_zero, .. } = self.restart;
        let mut commands = self.grbl.commands_before_job();
        commands.push(OperatorCommand::Run(RunOptions { from_line, plunge, trust_zero }));
        let options =
            GrblOptions { send_and_wait: self.grbl.send_and_wait, ends_with_job: true, ..GrblOptions::for_link(link) };
        let mut session = GrblSession::new(control, options, commands, Some(job));
        let terminal = self.terminal(SessionPurpose::GrblJob);
        terminal.keep_resume_file_for(&prepared.source);

        if let Err(diagnostic) = terminal.run_session(port, &settings, &mut session)? {
            print_diagnostics([&*prepared.locate_in_source(diagnostic)]);
            if let Some(line) = session.view().line {
                print_notice(&format!(
                    "the tool is in line {line}. To restart from there:\n  {}",
                    restart_command(line)
                ));
            }
            return Ok(exit_code_for(ErrorKind::Io));
        }
        print_notice(&format!("{lines} sent, and the machine has finished"));
        Ok(ExitCode::SUCCESS)
    }

    fn terminal(&self, purpose: SessionPurpose) -> OperatorTerminal {
        OperatorTerminal::new(purpose, self.connection.log.clone())
    }
}

/// The serial port, network address or folder to send to. Only a dry run can get this far without one.
fn port_name(link: &Link) -> &str {
    link.port.as_deref().unwrap_or("")
}

fn print_prepared_program(prepared: &PreparedProgram) {
    print_diagnostics(&prepared.report.diagnostics);
    print_notice(&format_prepared_program(prepared));
}

fn print_dry_run(bytes: &[u8]) -> CommandResult {
    print_stdout(bytes)?;
    Ok(ExitCode::SUCCESS)
}

/// This process's own command line, changed so that it restarts the job at `line`.
fn restart_command(line: u32) -> String {
    let mut words = vec!["ncport".to_owned()];
    let mut arguments = std::env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        let argument = argument.to_string_lossy();
        if argument == "--from-line" {
            // The old line number is the next argument.
            arguments.next();
        }
        let flag = argument.split('=').next().unwrap_or_default();
        if !FLAGS_LEFT_OUT_OF_A_RESTART.contains(&flag) {
            words.push(shell_quote(&argument));
        }
    }
    format!("{} --from-line {line}", words.join(" "))
}
