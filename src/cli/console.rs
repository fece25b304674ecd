//! `ncport console`

use std::path::PathBuf;

use clap::Args;

use super::common::{self, MachineFlags, Outcome};
use super::dispatcher::Role;
use super::link_flags::LinkFlags;
use super::operator::Desk;
use super::screen::locked;
use crate::diagnostic::Error;
use crate::dialect::Protocol;
use crate::files::DiskFiles;
use crate::machine::{Control, Link};
use crate::send::{GrblOptions, GrblSession, SerialSettings};

#[derive(Args)]
pub struct Console {
    /// The control that reads programs and typed blocks [default: the machine file's, or grbl]
    #[arg(long)]
    dialect: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    /// Add every byte of the exchange to this file
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    #[command(flatten)]
    link: LinkFlags,
}

impl Console {
    pub fn run(self) -> Outcome {
        common::refuse_overwrites(&self.log.iter().collect::<Vec<_>>(), &self.machine.machine)?;
        let mut control = Control::new(&self.machine.setup(self.dialect.as_ref()), &DiskFiles)?;
        if control.dialect_is_default {
            control = Control::new(&self.machine.setup(Some(&"grbl".to_owned())), &DiskFiles)?;
        }
        common::print_diagnostics(&control.machine.warnings);
        let link = Link::from(self.link).or(&control.machine.link);
        let (port, settings) =
            (link.port.as_deref().ok_or_else(super::send::no_port)?, SerialSettings::new(&link, Protocol::Grbl)?);
        let mut grbl = GrblSession::new(control.clone(), GrblOptions::for_link(&link), Vec::new(), None);
        let desk = Desk::new(Role::Console(Box::new(control)), self.log);
        desk.attend(port, &settings, &mut grbl)?.map_err(Error::io)?;
        Ok(grbl.view().stopped.is_none() && !locked(&desk.shared).has_script_failed)
    }
}
