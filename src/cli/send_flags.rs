//! The groups of flags that `ncport send` takes.

use clap::Args;

use super::operator::{ask_yes_or_no, has_terminal};
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::send::{ExistingFile, OperatorCommand};

/// The flags that decide whether the operator is asked first, and whether anything is sent at all.
#[derive(Args)]
#[group(skip)]
pub struct ConfirmationFlags {
    /// Do not ask for confirmation. This is required when there is no terminal
    #[arg(short, long)]
    yes: bool,
    /// Print the bytes that would be sent, and open no port
    #[arg(long)]
    pub dry_run: bool,
}

impl ConfirmationFlags {
    /// Whether there is an operator who expects to be asked questions.
    pub fn is_interactive(&self) -> bool {
        has_terminal() && !self.yes && !self.dry_run
    }

    /// Returns an error unless `--yes` was given or the operator answers yes.
    pub fn confirm(&self, question: &str) -> Result<(), Error> {
        if self.yes {
            return Ok(());
        }
        if !has_terminal() {
            let diagnostic = error(DiagnosticCode::Usage, "there is no terminal to ask on, so nothing was sent");
            return Err(Error::usage(diagnostic.hint("give --yes")));
        }
        if !ask_yes_or_no(question) {
            return Err(Error::io(error(DiagnosticCode::Aborted, "nothing was sent")));
        }
        Ok(())
    }
}

/// The flags that start a job in the middle.
#[derive(Args)]
#[group(skip)]
pub struct RestartFlags {
    /// Restart the job at this line, after a preamble that restores the machine's state
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub from_line: Option<u32>,
    /// Restart the job at the line where it last stopped
    #[arg(long, conflicts_with_all = ["from_line", "flat"])]
    pub resume: bool,
    /// In a restart, feed straight down at the line instead of following the program's own approach. Do not use this
    /// with an undercutting tool
    #[arg(long)]
    pub plunge: bool,
    /// In a restart on grbl, do not compare the work zero with the stopped job's
    #[arg(long)]
    pub trust_zero: bool,
}

impl RestartFlags {
    /// The line to restart at, or `None` if the whole program runs, as it also does with `--from-line 1`.
    pub fn mid_program_line(&self) -> Option<u32> {
        self.from_line.filter(|line| *line > 1)
    }
}

/// The flags that apply only when a program is streamed to a Grbl.
#[derive(Args)]
#[group(skip)]
pub struct GrblFlags {
    /// With grbl, stop and reset the controller first, whatever it is doing
    #[arg(long)]
    reset: bool,
    /// With grbl, home the machine first
    #[arg(long)]
    home: bool,
    /// With grbl, clear an alarm first, without homing
    #[arg(long, conflicts_with = "home")]
    unlock: bool,
    /// With grbl, wait for each line's answer before the next is sent
    #[arg(long)]
    pub send_and_wait: bool,
}

impl GrblFlags {
    /// The commands that are carried out before the job, in order.
    pub fn commands_before_job(&self) -> Vec<OperatorCommand> {
        let mut commands = Vec::new();
        if self.reset {
            commands.push(OperatorCommand::Reset);
        }
        if self.home {
            commands.push(OperatorCommand::Home);
        }
        if self.unlock {
            commands.push(OperatorCommand::Unlock);
        }
        commands
    }
}

/// The flags that apply when a program is stored as a file, in a folder or on an SD card.
#[derive(Args)]
#[group(skip)]
pub struct DestinationFileFlags {
    /// With copy and sd, the file's name [default: its own, or the nearest that the control accepts]
    #[arg(long)]
    pub name: Option<String>,
    /// With copy and sd, replace existing files
    #[arg(long)]
    overwrite: bool,
}

impl DestinationFileFlags {
    pub fn existing_file(&self) -> ExistingFile {
        if self.overwrite { ExistingFile::Replace } else { ExistingFile::Keep }
    }
}
