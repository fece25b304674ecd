//! `ncport console` stays connected to a Grbl, so that the operator can jog, zero and probe, and run programs.

use clap::Args;

use super::control_flags::MachineFlags;
use super::exit_code::{CommandResult, success_if};
use super::link_flags::{ConnectionFlags, missing_port_error};
use super::operator::{OperatorTerminal, SessionPurpose};
use super::output::{print_diagnostics, refuse_overwrites};
use crate::diagnostic::Error;
use crate::dialect::Protocol;
use crate::files::DiskFiles;
use crate::machine::Control;
use crate::send::{GrblOptions, GrblSession, SerialSettings};

/// The console's dialect when neither `--dialect` nor the machine file names one.
const DEFAULT_DIALECT: &str = "grbl";

/// The arguments of `ncport console`.
#[derive(Args)]
pub struct ConsoleArgs {
    /// The dialect in which programs and typed blocks are read [default: the machine file's, or grbl]
    #[arg(long)]
    dialect: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    connection: ConnectionFlags,
}

impl ConsoleArgs {
    pub fn run(self) -> CommandResult {
        refuse_overwrites(&self.connection.log, &self.machine.file)?;
        let mut control = Control::new(&self.machine.setup(self.dialect.as_ref()), &DiskFiles)?;
        if control.dialect_is_default {
            control = Control::new(&self.machine.setup(Some(&DEFAULT_DIALECT.to_owned())), &DiskFiles)?;
        }
        print_diagnostics(&control.machine.warnings);
        let link = self.connection.link_with_defaults(&control.machine.link);
        let port = link.port.as_deref().ok_or_else(missing_port_error)?;
        let settings = SerialSettings::new(&link, Protocol::Grbl)?;

        let mut session = GrblSession::new(control.clone(), GrblOptions::for_link(&link), Vec::new(), None);
        let terminal = OperatorTerminal::new(SessionPurpose::Console(Box::new(control)), self.connection.log);
        terminal.run_session(port, &settings, &mut session)?.map_err(Error::io)?;
        let was_last_job_stopped = session.view().stopped.is_some();
        Ok(success_if(!was_last_job_stopped && !terminal.has_script_failed()))
    }
}
