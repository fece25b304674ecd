//! `ncport retarget`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use clap::Args;

use super::common::{self, Outcome, PairFlags};
use super::library::{Called, Entry, Library};
use super::tally::Tally;
use super::{detect, picture};
use crate::diagnostic::{
    Diagnostic, DiagnosticCode, Error, ErrorKind, Severity, error, format_count, printable, warning,
};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::{Detector, RetargetOptions, Retargeted, Retargeter};
use crate::machine::Control;

#[derive(Args)]
pub struct Retarget {
    /// The programs, folders or backups, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    /// The program to write, or a folder for several [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    controls: PairFlags,
    /// What to do with an M code of the source: M20=keep, M20=drop or M20=M64
    #[arg(long, value_name = "CODE=FATE", value_parser = common::parse_name_value)]
    m_code: Vec<(String, String)>,
    /// Number the blocks afresh, in these steps; 0 removes the numbers
    #[arg(long, value_name = "STEP", num_args = 0..=1, default_missing_value = "10")]
    renumber: Option<u32>,
    /// Write plain moves even for the cycles that the target has. A tap then needs a floating holder
    #[arg(long)]
    expand_cycles: bool,
    /// Work out subprograms, variables, rotation and corner words, even for the program's own control
    #[arg(long)]
    flat: bool,
    /// Each tool is zeroed by hand after its change, so tool lengths are left out
    #[arg(long)]
    zeroed_tools: bool,
    /// Also write a page with the source and the port side by side, and the reason for each change
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// A .tera template that changes the target's layout
    #[arg(long, value_name = "FILE")]
    template: Option<PathBuf>,
    /// Also draw the result, as .svg or .html
    #[arg(long, value_name = "FILE", value_parser = picture::parse_picture_path)]
    preview: Option<PathBuf>,
    /// With a folder as the output, print a line of JSON for each program, and one with the totals
    #[arg(long, requires = "output")]
    json: bool,
}

/// The files that a batch has written, by their names in small letters, since controls do not tell cases apart.
type Written = BTreeMap<String, Vec<u8>>;

fn key_of(path: &Path) -> String {
    path.to_string_lossy().to_lowercase()
}

/// A subprogram's file that is there with other blocks may be another program's, unless this one was ported there before.
fn replaced_subprograms(paths: &[PathBuf], ported: &Retargeted, is_again: bool) -> Result<Vec<Diagnostic>, Error> {
    let differing = paths
        .iter()
        .zip(&ported.files)
        .filter(|(path, (_, text))| std::fs::read(path).is_ok_and(|there| there != *text));
    let judged = differing.map(|(path, _)| match is_again {
        true => Ok(*warning(
            DiagnosticCode::SideEffect,
            format!("{} is replaced, for every program that calls it", path.display()),
        )),
        false => Err(error(
            DiagnosticCode::CannotPort,
            format!("{} is there already, with other blocks in it", path.display()),
        )
        .hint("port into another folder, or remove it if no program needs it")
        .into()),
    });
    judged.collect()
}

/// Ports from one dialect, or from that which each program turns out to have.
struct Porters {
    options: RetargetOptions,
    detector: Option<Detector>,
    keeps_origins: bool,
    has_folder: bool,
    by_source: Mutex<BTreeMap<Option<String>, Arc<Retargeter>>>,
}

/// A program, and what came of porting it. Nothing has been written yet.
struct Port {
    retargeter: Arc<Retargeter>,
    source: Arc<Program>,
    result: Result<Retargeted, Error>,
}

impl Porters {
    fn from(&self, dialect: Option<String>) -> Result<Arc<Retargeter>, Error> {
        let mut made = self.by_source.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if let Some(retargeter) = made.get(&dialect) {
            return Ok(retargeter.clone());
        }
        let mut options = self.options.clone();
        options.from.dialect.clone_from(&dialect);
        let mut retargeter = Retargeter::new(&options, &DiskFiles)?;
        retargeter.has_folder = self.has_folder;
        if self.keeps_origins {
            retargeter.keep_origins();
        }
        common::require_named([&retargeter.source, &retargeter.target])?;
        if made.is_empty() {
            common::show_doubts([&retargeter.source, &retargeter.target]);
        }
        Ok(made.entry(dialect).or_insert(Arc::new(retargeter)).clone())
    }

    fn port(&self, source: Arc<Program>, output: Option<&PathBuf>) -> Result<Port, Error> {
        let detected = self.detector.as_ref().map(|detector| detector.choose(&source)).transpose()?;
        let retargeter =
            self.from(detected.map(|control| control.dialect.name.clone()).or(self.options.from.dialect.clone()))?;
        let mut result = retargeter.retarget(&source, &common::output_name(output));
        let said = result.as_mut().map_or_else(|refusal| &mut refusal.diagnostics, |ported| &mut ported.diagnostics);
        said.splice(..0, detected.map(|control| detect::taken_for(control, &source)));
        Ok(Port { retargeter, source, result })
    }
}

fn outcome_of(outcome: &Result<Retargeted, Error>) -> String {
    match outcome {
        Ok(ported) => {
            let warnings = ported.diagnostics.iter().filter(|found| found.severity == Severity::Warning).count();
            let notes =
                (warnings > 0).then(|| format_count(warnings, "warning")).into_iter().chain(ported.changes.clone());
            format!("proven   {}", notes.collect::<Vec<_>>().join("; "))
        }
        Err(refusal) => {
            let first = refusal.diagnostics.iter().find(|found| found.is_error());
            let line = first.and_then(|found| found.line).map_or(String::new(), |line| format!("line {line}: "));
            format!("refused  {line}{}", first.map_or("", |found| &found.message))
        }
    }
}

impl Retarget {
    pub fn run(mut self) -> Outcome {
        self.programs = common::expand_wildcards(&self.programs);
        let is_folder = |path: &&PathBuf| {
            (self.programs.len() > 1 || self.programs[0].is_dir()) && !common::is_standard_stream(path)
                || path.is_dir()
                || path.to_string_lossy().ends_with(std::path::is_separator)
        };
        let folder = self.output.as_ref().filter(is_folder);
        let porters = self.porters(folder.is_some())?;
        match (&self.programs[..], folder) {
            ([program], None) if !program.is_dir() && !self.json => {
                let outputs: Vec<&PathBuf> = self.output.iter().chain(&self.preview).chain(&self.report).collect();
                common::refuse_overwrites(&outputs, self.inputs())?;
                let port = porters.port(Arc::new(common::read_program(program)?), self.output.as_ref())?;
                let (name, target) =
                    (common::output_name(self.output.as_ref()), port.retargeter.target.dialect.name.clone());
                let ported = self.write(port, self.output.as_ref(), &mut Written::new())?;
                common::print_notice(&format!("{name}: written for {target}\n{ported}"));
                Ok(true)
            }
            (_, Some(folder)) if self.preview.is_none() && self.report.is_none() => self.port_all(&porters, folder),
            _ => Err(Error::usage(
                error(
                    DiagnosticCode::Usage,
                    "several programs, and --json, need a folder to write to, and that has no preview and no report",
                )
                .hint("give -o FOLDER/, or one program and -o FILE"),
            )),
        }
    }

    fn porters(&self, has_folder: bool) -> Result<Porters, Error> {
        let (from, mut to) = self.controls.setups();
        to.parameters.extend(self.zeroed_tools.then(|| ("zeroed_tools".to_owned(), "true".to_owned())));
        let porters = Porters {
            detector: detect::detector_for(&from)?,
            options: RetargetOptions {
                from,
                to,
                template: self.template.clone(),
                renumber: self.renumber,
                m_codes: self.m_code.clone(),
                expand_cycles: self.expand_cycles,
                flat: self.flat,
            },
            keeps_origins: self.report.is_some(),
            has_folder,
            by_source: Mutex::default(),
        };
        // What is wrong with the flags is said once, and before any program is read.
        match porters.detector {
            Some(_) => drop(Control::new(&porters.options.to, &DiskFiles)?),
            None => drop(porters.from(porters.options.from.dialect.clone())?),
        }
        Ok(porters)
    }

    fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.programs.iter().chain(self.controls.files()).chain(&self.template)
    }

    fn write(&self, port: Port, output: Option<&PathBuf>, written: &mut Written) -> Result<Retargeted, Error> {
        let (name, Port { retargeter, source, result }) = (common::output_name(output), port);
        let ported = result?;
        let beside: Vec<PathBuf> =
            ported.files.iter().filter_map(|(name, _)| Some(output?.with_file_name(name))).collect();
        let outputs: Vec<&PathBuf> = output.into_iter().chain(&self.preview).chain(&self.report).collect();
        common::refuse_overwrites(&beside.iter().chain(output).collect::<Vec<_>>(), self.inputs())?;
        let outputs: Vec<&PathBuf> = outputs.into_iter().chain(&beside).collect();
        common::refuse_overwrites(&outputs, ported.subprograms.iter().filter_map(|other| other.path.as_ref()))?;
        let texts = || {
            beside.iter().zip(ported.files.iter().map(|(_, text)| text)).chain(output.map(|path| (path, &ported.text)))
        };
        if let Some((path, _)) =
            texts().find(|(path, text)| written.get(&key_of(path)).is_some_and(|earlier| earlier != *text))
        {
            let fact = format!("another program of this batch has written {} with other blocks in it", path.display());
            return Err(error(DiagnosticCode::CannotPort, fact)
                .in_file(&source.name)
                .hint("port the two into different folders, or renumber one subprogram")
                .into());
        }
        let said = replaced_subprograms(&beside, &ported, output.is_some_and(|path| path.exists()))?;
        if !self.json {
            common::print_diagnostics(&ported.diagnostics);
        }
        common::print_diagnostics(&said);
        if let Some(path) = &self.preview {
            picture::draw_program(
                &retargeter.target,
                &source.with_text(&name, crate::files::text::to_utf8(ported.text.clone()).0.into_bytes()),
                false,
                path,
            )?;
        }
        if let Some(path) = &self.report {
            common::write_output(Some(path), &retargeter.report(&source, &ported, &name)?)?;
        }
        if let Some(folder) = output.and_then(|path| path.parent()).filter(|_| retargeter.has_folder) {
            std::fs::create_dir_all(folder).map_err(|cause| Error::file("make the folder", folder, &cause))?;
        }
        for (path, (_, text)) in beside.iter().zip(&ported.files) {
            common::write_output(Some(path), text)?;
        }
        common::write_output(output, &ported.text)?;
        written.extend(texts().filter(|_| retargeter.has_folder).map(|(path, text)| (key_of(path), text.clone())));
        Ok(ported)
    }

    /// One failure does not stop the others.
    fn port_all(&self, porters: &Porters, folder: &Path) -> Outcome {
        let (library, mut called) = (Library::gather(&self.programs, Some(folder))?, Called::default());
        let outputs: Vec<PathBuf> = library.entries.iter().map(|entry| folder.join(&entry.within)).collect();
        let inputs = library.entries.iter().map(|entry| &entry.file).chain(self.inputs());
        common::refuse_overwrites(&outputs.iter().collect::<Vec<_>>(), inputs)?;
        std::fs::create_dir_all(folder).map_err(|cause| Error::file("make the folder", folder, &cause))?;
        let width = library.entries.iter().map(|entry| entry.name().chars().count()).max().unwrap_or(0);
        let (mut table, mut tally, mut failed, mut written) = (String::new(), Tally::default(), false, Written::new());
        let work = |entry: &Entry| porters.port(entry.read()?, Some(&folder.join(&entry.within)));
        library.run(work, |entry, port| {
            let output = folder.join(&entry.within);
            let retargeter = port.as_ref().ok().map(|port| port.retargeter.clone());
            let source = retargeter.as_ref().map(|retargeter| &retargeter.source.dialect);
            let is_called = library.is_collection && called.has(entry);
            let outcome = (!is_called).then(|| self.write(port?, Some(&output), &mut written));
            called.note(outcome.iter().flatten().next().map_or(&[], |ported| &ported.subprograms));
            let (said, changes) = match &outcome {
                None => (&[][..], &[][..]),
                Some(Ok(ported)) => (&ported.diagnostics[..], &ported.changes[..]),
                Some(Err(refusal)) => (&refusal.diagnostics[..], &[][..]),
            };
            let refusal = outcome.as_ref().and_then(|outcome| outcome.as_ref().err());
            failed |= refusal.is_some_and(|refusal| refusal.kind == ErrorKind::Io);
            tally.add(said, source);
            if self.json {
                return common::print_json(&serde_json::json!({
                    "file": entry.name(),
                    "dialect": source.map(|dialect| &dialect.name),
                    "output": (refusal.is_none() && !is_called).then(|| output.display().to_string()),
                    "diagnostics": said,
                    "changes": changes,
                }));
            }
            common::print_diagnostics(if refusal.is_some() { said } else { &[] });
            let verdict = outcome.as_ref().map_or("proven   with its caller".to_owned(), outcome_of);
            table += printable(&format!("{:width$}  {verdict}", entry.name())).trim_end();
            table.push('\n');
            Ok(())
        })?;
        if self.json {
            common::print_json(&tally.json())?;
        } else {
            let total = format!("{} written to {}, {} refused", tally.passed, folder.display(), tally.refused);
            common::print(format!("{table}{total}\n{tally}").as_bytes())?;
        }
        if failed { Err(Error { kind: ErrorKind::Io, diagnostics: Vec::new() }) } else { Ok(tally.refused == 0) }
    }
}
