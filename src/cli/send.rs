//! `ncport send`

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::common::{self, MachineFlags, Outcome};
use super::link_flags::LinkFlags;
use super::operator;
use super::stock_flags::StockFlags;
use crate::control::Control;
use crate::diagnostic::{Cause, Error, Fault, Severity, counted, error, note, warning};
use crate::files::Disk;
use crate::interp::Program;
use crate::jobs::{self, Retargeter, Simulator};
use crate::machine::{Link, Protocol};
use crate::send::{self, Dnc, Grbl, Session, Settings, Tape};
use crate::text;
use crate::verify::{Facts, Report, Runner};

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
    /// The control runs the program as it comes, so it cannot jump or call
    #[arg(long)]
    drip: bool,
    /// Write subprograms, macros and loops out flat first
    #[arg(long, conflicts_with = "from_line")]
    flat: bool,
    /// With grbl, wait for each line's answer before the next is sent
    #[arg(long)]
    send_and_wait: bool,
    /// With copy, the file's name [default: its own, or the nearest that the control can take]
    #[arg(long)]
    name: Option<String>,
    /// With copy, replace files that are there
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

/// The text that is to go, which is the user's own unless it was restarted or flattened.
struct Job<'a> {
    source: &'a Program,
    rewritten: Option<(Program, Vec<u32>)>,
    facts: Facts,
}

impl Job<'_> {
    fn program(&self) -> &Program {
        self.rewritten.as_ref().map_or(self.source, |(program, _)| program)
    }

    fn placed(&self, fault: Fault) -> Fault {
        let mut fault = fault.in_file(&self.source.name);
        text::quote_lines(&self.source.text, [&mut *fault]);
        fault
    }
}

/// Shows a report, and gives what the later stages need unless it has errors.
fn passed(report: Report) -> Result<Facts, Error> {
    if report.has_errors() {
        return Err(Error::input(report.diagnostics));
    }
    common::show(&report.diagnostics);
    common::say(&format!("{}{}", super::check::verdict(&report), report.summary));
    Ok(report.facts)
}

impl Send {
    pub fn run(self) -> Outcome {
        common::keep_apart(&self.log.iter().collect::<Vec<_>>(), self.machine.machine.iter().chain([&self.program]))?;
        let control = Control::new(&self.machine.setup(self.dialect.as_ref()), &Disk)?;
        common::show(&control.machine.doubts);
        if control.defaulted {
            return Err(Error::usage(error(Cause::Usage, "the machine file names no dialect").hint("give --dialect")));
        }
        let (link, source) =
            (Link::from(self.link.clone()).or(&control.machine.link), common::read_program(&self.program)?);
        let port = link.port.as_deref();
        let usual = if port.is_some_and(|port| Path::new(port).is_dir()) {
            Protocol::Copy
        } else {
            control.dialect.output.protocol
        };
        let protocol = link.protocol.unwrap_or(usual);
        if port.is_none() && !self.dry_run {
            return Err(Error::usage(error(Cause::Usage, "no port is given").hint(
                "give --port, or `port` under [link] in the machine file; `ncport ports` lists the serial ones",
            )));
        }
        let job = self.prepare(&control, &source)?;
        if protocol == Protocol::Copy || (protocol == Protocol::Dnc && !self.drip) {
            let errors = Runner::new(&control, job.program(), false).check_unrun(&job.facts);
            if !errors.is_empty() {
                common::say(
                    "the whole file would go to the control, and a part that this run does not reach has errors:",
                );
                return Err(Error::input(errors));
            }
        }
        match protocol {
            Protocol::Copy => self.copy(&control, &job, port.unwrap_or("")),
            _ => self.stream(&control, &job, &link, protocol),
        }
    }

    /// Checks a program, and cuts it out of its stock if that is known.
    fn check(&self, control: &Control, program: &Program) -> Result<Report, Error> {
        let rig = self.stock.rig(&self.stock.job()?);
        if !rig.stock.is_given() && !control.machine.stock.is_given() {
            return Ok(Runner::new(control, program, false).check());
        }
        let simulation = Simulator::new(control, rig).simulate(program, &mut |_| {})?;
        if simulation.workpiece.is_some() {
            common::say(&format!("simulated:\n{simulation}"));
        }
        Ok(simulation.report)
    }

    fn prepare<'a>(&self, control: &Control, source: &'a Program) -> Result<Job<'a>, Error> {
        let report = self.check(control, source)?;
        let doubt = report
            .diagnostics
            .iter()
            .find(|found| found.cause == Cause::UnknownValue && found.severity != Severity::Note)
            .cloned();
        let facts = passed(report)?;
        // Nobody here knows how the control's switch stands.
        if let Some(report) =
            facts.switches.any().then(|| Runner::new(control, source, true).check()).filter(Report::has_errors)
        {
            common::say("with block skip on:");
            return Err(Error::input(report.diagnostics.into_iter().filter(|found| found.is_error()).collect()));
        }
        let rewritten = match (self.from_line.filter(|line| *line > 1), doubt) {
            (Some(_), Some(doubt)) => {
                return Err(error(
                    Cause::CannotRestart,
                    format!("the state cannot be rebuilt, since {}", doubt.message),
                )
                .in_file(&source.name)
                .into());
            }
            (Some(line), None) => {
                let restart = jobs::restart(control, source, &facts, line)?;
                common::show(&restart.warnings);
                let preamble = restart
                    .program
                    .text
                    .split(|&byte| byte == b'\n')
                    .zip(&restart.source_lines)
                    .take_while(|(_, from)| **from == 0);
                let preamble: String =
                    preamble.map(|(text, _)| format!("\n  {}", String::from_utf8_lossy(text))).collect();
                common::say(&format!("to restart at line {line}, this runs first:{preamble}"));
                (restart.program, restart.source_lines)
            }
            (None, _) if self.flat => {
                let flat = Retargeter::flattening(control)?.retarget(source, "the flat program")?;
                common::show(
                    &flat.diagnostics.into_iter().filter(|found| found.cause == Cause::SideEffect).collect::<Vec<_>>(),
                );
                (
                    Program::new("the flat program", flat.text),
                    flat.source_lines.iter().map(|place| place.line).collect(),
                )
            }
            (None, _) => return Ok(Job { source, rewritten: None, facts }),
        };
        Ok(Job { source, facts: Runner::new(control, &rewritten.0, false).check().facts, rewritten: Some(rewritten) })
    }

    fn confirm(&self, question: &str) -> Result<(), Error> {
        if !self.yes && !operator::has_terminal() {
            return Err(Error::usage(
                error(Cause::Usage, "there is no terminal to ask on, so nothing was sent").hint("give --yes"),
            ));
        }
        if self.yes || operator::confirms(question) {
            Ok(())
        } else {
            Err(Error::io(error(Cause::Aborted, "nothing was sent")))
        }
    }

    fn copy(&self, control: &Control, job: &Job, folder: &str) -> Outcome {
        // The rest of a program must not be taken for the whole of it.
        let renamed = |line: u32| {
            let own = job.source.path.as_deref().and_then(Path::file_name).unwrap_or("program".as_ref());
            PathBuf::from(format!("R{line}-{}", own.display()))
        };
        let path = self.from_line.filter(|line| *line > 1).map(renamed).or_else(|| job.source.path.clone());
        let named = Program { path, ..job.program().with_text("", job.program().text.clone()) };
        let files = send::files_for(&named, &job.facts, &control.dialect, self.name.as_deref())?;
        let names = files.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");
        if self.dry_run {
            common::say(&format!("these would be copied: {names}"));
            return files.iter().try_for_each(|(_, bytes)| common::print(bytes)).map(|()| true);
        }
        if job.rewritten.is_some() {
            let copies: Vec<PathBuf> = files.iter().map(|(name, _)| Path::new(folder).join(name)).collect();
            common::keep_apart(&copies.last().into_iter().collect::<Vec<_>>(), [&self.program])?;
        }
        self.confirm(&format!("Copy {names} to {folder}?"))?;
        send::copy(&files, Path::new(folder), self.overwrite)?;
        common::say(&format!("copied to {folder} and read back: {names}"));
        Ok(true)
    }

    fn tape(&self, control: &Control, job: &Job, protocol: Protocol) -> Result<Tape, Error> {
        let (dialect, facts, runs_as_sent) = (&control.dialect, &job.facts, self.drip || protocol == Protocol::Grbl);
        if let Some(place) = facts.first_jump {
            let (fact, cure) = (
                "this block jumps or calls, so the program cannot be drip-fed",
                "--flat writes it out as plain blocks",
            );
            if runs_as_sent {
                return Err(job.placed(error(Cause::CannotDrip, fact).at(place).hint(cure)).into());
            }
            let beside: Vec<&str> = facts.subprograms.iter().map(|other| other.name.as_str()).collect();
            let more = if beside.is_empty() { String::new() } else { format!(", as must {}", beside.join(", ")) };
            common::show(&[*job.placed(
                warning(Cause::CannotDrip, format!("{fact}; it must be loaded into the control's memory{more}"))
                    .at(place)
                    .hint(cure),
            )]);
        }
        let last_line = if runs_as_sent { facts.last_line } else { u32::MAX };
        let mut tape = if protocol == Protocol::Grbl {
            Tape::for_grbl(job.program(), dialect, last_line)
        } else {
            Tape::for_dnc(job.program(), dialect, last_line)
        };
        tape.prove(control, job.program(), facts)?;
        if tape.altered {
            common::show(&[*note(
                Cause::CharacterSet,
                "characters that the control's set lacks are sent as the nearest that it has",
            )]);
        }
        job.rewritten.iter().for_each(|(_, source_lines)| tape.trace_back(source_lines));
        Ok(tape)
    }

    fn stream(&self, control: &Control, job: &Job, link: &Link, protocol: Protocol) -> Outcome {
        let (tape, settings) = (self.tape(control, job, protocol)?, Settings::new(link, protocol)?);
        let (lines, port) = (tape.lines.len(), link.port.as_deref().unwrap_or(""));
        let (bytes, mut session): (Vec<u8>, Box<dyn Session>) = if protocol == Protocol::Grbl {
            let boot_time = Duration::from_millis(if port.starts_with("tcp://") { 600 } else { 2500 });
            let grbl = Grbl::new(
                tape,
                boot_time,
                Duration::from_secs(u64::from(link.timeout.unwrap_or(10).max(1))),
                self.send_and_wait,
            );
            (grbl.bytes(), Box::new(grbl))
        } else {
            let dnc = Dnc::new(tape, &settings, link);
            (dnc.bytes(), Box::new(dnc))
        };
        if self.dry_run {
            return common::print(&bytes).map(|()| true);
        }
        let moves = if protocol == Protocol::Grbl || self.drip { " The machine will move." } else { "" };
        self.confirm(&format!("Send {} to {port} at {settings}?{moves}", counted(lines, "line")))?;
        if protocol == Protocol::Dnc {
            common::say(&format!("the port is set to {settings}; start reading on the control"));
        }
        operator::attend(port, &settings, session.as_mut(), Some(lines), self.log.as_ref())?
            .map_err(|fault| Error::io(job.placed(fault)))?;
        common::say(&format!(
            "{} sent{}",
            counted(lines, "line"),
            if protocol == Protocol::Grbl { ", and the machine has finished" } else { "" }
        ));
        Ok(true)
    }
}
