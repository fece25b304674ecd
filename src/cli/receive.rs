//! `ncport receive`

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::common::{self, Outcome};
use super::link_flags::LinkFlags;
use super::operator;
use crate::diagnostic::{Cause, Error, counted, error};
use crate::files::Disk;
use crate::machine::{Flow, Link, MachineFile, Protocol};
use crate::send::{Receiver, Settings};

#[derive(Args)]
pub struct Receive {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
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
        common::keep_apart(&self.log.iter().chain([&self.output]).collect::<Vec<_>>(), &self.machine)?;
        let file = self.machine.as_deref().map(|path| MachineFile::read(path, &Disk)).transpose()?.unwrap_or_default();
        let link = Link::from(self.link).or(file.link());
        let port = link.port.as_deref().ok_or_else(|| {
            Error::usage(
                error(Cause::Usage, "no port is given").hint("give --port; `ncport ports` lists the serial ones"),
            )
        })?;
        let settings = Settings::new(&link, Protocol::Dnc)?;
        if let Some(folder) = self.output.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            return Err(Error::io(error(Cause::File, format!("there is no folder {}", folder.display()))));
        }
        let mut receiver =
            Receiver::new(settings.flow == Flow::XonXoff, Duration::from_secs(u64::from(link.timeout.unwrap_or(120))));
        common::say(&format!("the port is set to {settings}; start the output on the control"));
        let outcome = operator::attend(port, &settings, &mut receiver, None, self.log.as_ref())?;
        let text = receiver.into_text();
        let Err(fault) = outcome else {
            common::write(Some(&self.output), &text)?;
            common::say(&format!(
                "{}: {} received",
                self.output.display(),
                counted(memchr::memchr_iter(b'\n', &text).count(), "line")
            ));
            return Ok(true);
        };
        if !text.is_empty() {
            // Under its own name, a part of a program could be taken for the whole.
            let names = (1..).map(|count| {
                PathBuf::from(format!(
                    "{}{}.partial",
                    self.output.display(),
                    if count > 1 { format!(".{count}") } else { String::new() }
                ))
            });
            let path = names.into_iter().find(|path| !path.exists()).filter(|_| !common::is_stream(&self.output));
            common::write(path.as_ref(), &[b"(PARTIAL CAPTURE - DO NOT RUN)\n", &text[..]].concat())?;
            common::say(&format!("the partial capture is kept in {}", common::output_name(path.as_ref())));
        }
        Err(Error::io(fault))
    }
}
