//! `ncport retarget`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::Args;

use super::common::{self, Outcome, PairFlags};
use super::picture;
use crate::diagnostic::{Cause, Diagnostic, Error, ErrorKind, Severity, counted, error, printable, warning};
use crate::files::Disk;
use crate::jobs::{RetargetOptions, Retargeted, Retargeter};

#[derive(Args)]
pub struct Retarget {
    /// The programs, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    /// The program to write, or a folder for several [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    controls: PairFlags,
    /// What to do with an M code of the source: M20=keep, M20=drop or M20=M64
    #[arg(long, value_name = "CODE=FATE", value_parser = common::pair)]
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
    #[arg(long, value_name = "FILE", value_parser = picture::picture_path)]
    preview: Option<PathBuf>,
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
        true => {
            Ok(*warning(Cause::SideEffect, format!("{} is replaced, for every program that calls it", path.display())))
        }
        false => {
            Err(error(Cause::CannotCarry, format!("{} is there already, with other blocks in it", path.display()))
                .hint("port into another folder, or remove it if no program needs it")
                .into())
        }
    });
    judged.collect()
}

impl Retarget {
    pub fn run(self) -> Outcome {
        let (from, mut to) = self.controls.setups();
        to.parameters.extend(self.zeroed_tools.then(|| ("zeroed_tools".to_owned(), "true".to_owned())));
        let (template, m_codes) = (self.template.clone(), self.m_code.clone());
        let mut retargeter = Retargeter::new(
            &RetargetOptions {
                from,
                to,
                template,
                renumber: self.renumber,
                m_codes,
                expand_cycles: self.expand_cycles,
                flat: self.flat,
            },
            &Disk,
        )?;
        if self.report.is_some() {
            retargeter.keep_origins();
        }
        common::require_named([&retargeter.source, &retargeter.target])?;
        common::show_doubts([&retargeter.source, &retargeter.target]);
        let is_folder = |path: &&PathBuf| {
            self.programs.len() > 1 && !common::is_stream(path)
                || path.is_dir()
                || path.to_string_lossy().ends_with(std::path::is_separator)
        };
        match (&self.programs[..], self.output.as_ref().filter(is_folder)) {
            ([program], None) => {
                let outputs: Vec<&PathBuf> = self.output.iter().chain(&self.preview).chain(&self.report).collect();
                common::keep_apart(&outputs, self.inputs())?;
                let ported = self.port(&retargeter, program, self.output.as_ref(), &mut Written::new())?;
                common::say(&format!(
                    "{}: written for {}\n{ported}",
                    common::output_name(self.output.as_ref()),
                    retargeter.target.dialect.name
                ));
                Ok(true)
            }
            (_, Some(folder)) if self.preview.is_none() && self.report.is_none() => {
                retargeter.has_folder = true;
                self.port_all(&retargeter, folder)
            }
            _ => Err(Error::usage(
                error(
                    Cause::Usage,
                    "several programs go into a folder, and a port into a folder has no preview and no report",
                )
                .hint("give -o FOLDER, or one program and -o FILE"),
            )),
        }
    }

    fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.programs.iter().chain(self.controls.files()).chain(&self.template)
    }

    fn port(
        &self,
        retargeter: &Retargeter,
        input: &Path,
        output: Option<&PathBuf>,
        written: &mut Written,
    ) -> Result<Retargeted, Error> {
        let name = common::output_name(output);
        let source = common::read_program(input)?;
        let ported = retargeter.retarget(&source, &name)?;
        let beside: Vec<PathBuf> =
            ported.files.iter().filter_map(|(name, _)| Some(output?.with_file_name(name))).collect();
        let outputs: Vec<&PathBuf> = output.into_iter().chain(&self.preview).chain(&self.report).collect();
        common::keep_apart(&beside.iter().chain(output).collect::<Vec<_>>(), self.inputs())?;
        let outputs: Vec<&PathBuf> = outputs.into_iter().chain(&beside).collect();
        common::keep_apart(&outputs, ported.subprograms.iter().filter_map(|other| other.path.as_ref()))?;
        let texts = || {
            beside.iter().zip(ported.files.iter().map(|(_, text)| text)).chain(output.map(|path| (path, &ported.text)))
        };
        if let Some((path, _)) =
            texts().find(|(path, text)| written.get(&key_of(path)).is_some_and(|earlier| earlier != *text))
        {
            let fact = format!("another program of this batch has written {} with other blocks in it", path.display());
            return Err(error(Cause::CannotCarry, fact)
                .in_file(&source.name)
                .hint("port the two into different folders, or renumber one subprogram")
                .into());
        }
        let said = replaced_subprograms(&beside, &ported, output.is_some_and(|path| path.exists()))?;
        common::show(&ported.diagnostics);
        common::show(&said);
        if let Some(path) = &self.preview {
            picture::draw_program(
                &retargeter.target,
                &source.with_text(&name, crate::text::to_utf8(ported.text.clone()).0.into_bytes()),
                &[],
                false,
                path,
            )?;
        }
        if let Some(path) = &self.report {
            common::write(Some(path), &retargeter.report(&source, &ported, &name)?)?;
        }
        for (path, (_, text)) in beside.iter().zip(&ported.files) {
            common::write(Some(path), text)?;
        }
        common::write(output, &ported.text)?;
        written.extend(texts().filter(|_| retargeter.has_folder).map(|(path, text)| (key_of(path), text.clone())));
        Ok(ported)
    }

    /// One failure does not stop the others.
    fn port_all(&self, retargeter: &Retargeter, folder: &Path) -> Outcome {
        let outputs: Vec<PathBuf> =
            self.programs.iter().map(|input| folder.join(input.file_name().unwrap_or("-".as_ref()))).collect();
        common::keep_apart(&outputs.iter().collect::<Vec<_>>(), self.inputs())?;
        std::fs::create_dir_all(folder).map_err(|cause| Error::file("make the folder", folder, &cause))?;
        let width = self.programs.iter().map(|input| input.display().to_string().chars().count()).max().unwrap_or(0);
        let (mut table, mut refused, mut failed) = (String::new(), 0, false);
        let mut written = Written::new();
        for (input, output) in self.programs.iter().zip(&outputs) {
            let outcome = match self.port(retargeter, input, Some(output), &mut written) {
                Ok(ported) => {
                    let warnings =
                        ported.diagnostics.iter().filter(|found| found.severity == Severity::Warning).count();
                    let notes: Vec<String> = (warnings > 0)
                        .then(|| counted(warnings, "warning"))
                        .into_iter()
                        .chain(ported.changes)
                        .collect();
                    format!("proven   {}", notes.join("; "))
                }
                Err(cause) => {
                    common::show(&cause.diagnostics);
                    (refused, failed) = (refused + 1, failed || cause.kind == ErrorKind::Io);
                    let first = cause.diagnostics.iter().find(|found| found.is_error());
                    format!(
                        "refused  {}",
                        first.map_or(String::new(), |found| found
                            .line
                            .map_or(String::new(), |line| format!("line {line}: "))
                            + &found.message)
                    )
                }
            };
            table += printable(&format!("{:width$}  {outcome}", input.display().to_string())).trim_end();
            table.push('\n');
        }
        table += &format!("{} written to {}, {refused} refused\n", outputs.len() - refused, folder.display());
        common::print(table.as_bytes())?;
        if failed { Err(Error { kind: ErrorKind::Io, diagnostics: Vec::new() }) } else { Ok(refused == 0) }
    }
}
