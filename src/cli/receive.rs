//! `ncport receive`

use std::path::{Path, PathBuf};

use clap::Args;

use super::common::{self, Outcome};
use super::dispatcher::Role;
use super::link_flags::LinkFlags;
use super::operator::Desk;
use crate::diagnostic::{DiagnosticCode, Error, error, format_count};
use crate::files::DiskFiles;
use crate::jobs::{serial_warning, split_programs};
use crate::machine::{Control, Link, MachineFile, Setup};
use crate::send::{self, Capture, SerialSettings};

#[derive(Args)]
pub struct Receive {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Stay listening, and save each program under its number in the folder OUT
    #[arg(long)]
    listen: bool,
    /// The machine file, for its [link]
    #[arg(long, value_name = "FILE")]
    machine: Option<PathBuf>,
    /// Add every byte of the exchange to this file
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    #[command(flatten)]
    link: LinkFlags,
}

impl Receive {
    pub fn run(self) -> Outcome {
        common::refuse_overwrites(&self.log.iter().chain([&self.output]).collect::<Vec<_>>(), &self.machine)?;
        let file =
            self.machine.as_deref().map(|path| MachineFile::read(path, &DiskFiles)).transpose()?.unwrap_or_default();
        let link = Link::from(self.link.clone()).or(file.link());
        let port = link.port.as_deref().ok_or_else(super::send::no_port)?;
        let settings = SerialSettings::new(&link, link.serial_protocol())?.for_receiving();
        if let Ok(control) = Control::new(&Setup { machine: self.machine.clone(), ..Setup::default() }, &DiskFiles)
            && !control.dialect_is_default
        {
            common::print_diagnostics(serial_warning(&control.dialect).as_slice());
        }
        let folder = if self.listen { Some(self.output.as_path()) } else { self.output.parent() };
        if let Some(folder) = folder.filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            return Err(Error::io(error(DiagnosticCode::File, format!("there is no folder {}", folder.display()))));
        }
        let first = |cause: Error| {
            cause
                .diagnostics
                .into_iter()
                .next()
                .map_or_else(|| error(DiagnosticCode::File, "the capture cannot be saved"), Box::new)
        };
        let mut keep = |capture: Capture| {
            if self.listen { save_each(&self.output, capture) } else { save(&self.output, &capture) }.map_err(first)
        };
        let timeout = (!self.listen).then(|| link.serial_timeout());
        let mut receiver = send::receiving_session(&settings, &link, timeout, &mut keep);
        common::print_notice(&format!("the port is set to {settings}; start the output on the control"));
        Desk::new(Role::Transfer, self.log.clone()).attend(port, &settings, &mut *receiver)?.map_err(Error::io)?;
        Ok(true)
    }
}

/// The first of `PATH.ENDING`, `PATH.2.ENDING` and so on that is free.
fn free_name(path: &Path, ending: &str) -> PathBuf {
    let named = |count: u32| {
        PathBuf::from(format!(
            "{}{}.{ending}",
            path.display(),
            if count > 1 { format!(".{count}") } else { String::new() }
        ))
    };
    (1..).map(named).find(|path| !path.exists()).unwrap_or_default()
}

/// Says what was saved where. No file is lost to it.
fn save(path: &Path, capture: &Capture) -> Result<Option<String>, Error> {
    let is_file = !common::is_standard_stream(path);
    if capture.text.is_empty() {
        return Ok(None);
    }
    if capture.error.is_some() {
        // Under its own name, a part of a program could be taken for the whole.
        let path = is_file.then(|| free_name(path, "partial"));
        common::write_output(path.as_ref(), &capture.text_with_warning())?;
        return Ok(Some(format!("the partial capture is kept in {}", common::output_name(path.as_ref()))));
    }
    let mut said = format!(
        "{}: {} received",
        path.display(),
        format_count(memchr::memchr_iter(b'\n', &capture.text).count(), "line")
    );
    if is_file && path.is_file() && std::fs::read(path).is_ok_and(|there| there != capture.text) {
        let kept = free_name(path, "old");
        std::fs::copy(path, &kept).map_err(|cause| Error::file("write", &kept, &cause))?;
        said += &format!(", and the file that was there is now {}", kept.display());
    }
    common::write_output(Some(&path.to_owned()), &capture.text).map(|()| Some(said))
}

fn save_each(folder: &Path, capture: Capture) -> Result<Option<String>, Error> {
    let Some(programs) =
        split_programs(&capture.text).filter(|programs| !programs.is_empty() && capture.error.is_none())
    else {
        return save(&folder.join("unnumbered.nc"), &capture);
    };
    let saved = programs.into_iter().map(|(name, text)| save(&folder.join(name), &Capture { text, error: None }));
    let notices: Vec<String> = saved.filter_map(Result::transpose).collect::<Result<_, _>>()?;
    Ok(Some(notices.join("\n")))
}
