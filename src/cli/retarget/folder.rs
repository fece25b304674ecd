//! Ports a batch of programs into a folder, and reports on each. A program that is refused does not stop the others.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::porter::{PortAttempt, ProgramPorter};
use super::writer::{PortWriter, ResultFormat};
use crate::cli::batch::{Batch, BatchEntry, CalledSubprograms};
use crate::cli::batch_summary::BatchSummary;
use crate::cli::exit_code::CommandResult;
use crate::cli::output::{create_folder, print_diagnostics, print_json, print_stdout, refuse_overwrites};
use crate::diagnostic::{Diagnostic, Error, Severity, format_count, printable};
use crate::dialect::Dialect;
use crate::jobs::Retargeted;

/// The outcome for one program of the batch.
enum BatchOutcome {
    Written(Box<Retargeted>),
    Refused(Error),
    /// The program is a subprogram, which has already been ported together with a program that calls it.
    PortedWithCaller,
}

/// Takes the ported programs of a batch in order, writes them, and gathers the results.
struct FolderWriter<'a> {
    batch: &'a Batch,
    output_folder: &'a Path,
    port_writer: PortWriter<'a>,
    called_subprograms: CalledSubprograms,
    summary: BatchSummary,
    /// One line for each program so far. The table is printed at the end, after all the diagnostics.
    table: String,
    /// The width of the table's first column, in characters.
    name_width: usize,
}

pub fn port_into_folder(
    programs: &[PathBuf],
    output_folder: &Path,
    porter: &ProgramPorter,
    port_writer: PortWriter,
) -> CommandResult {
    let batch = Batch::collect(programs, Some(output_folder))?;
    let outputs = batch.entries.iter().map(|entry| output_folder.join(&entry.relative_path));
    let program_files = batch.entries.iter().map(|entry| entry.file.as_path());
    refuse_overwrites(outputs, program_files.chain(port_writer.input_files.iter().copied()))?;
    create_folder(output_folder)?;

    let mut writer = FolderWriter {
        batch: &batch,
        output_folder,
        port_writer,
        called_subprograms: CalledSubprograms::default(),
        summary: BatchSummary::default(),
        table: String::new(),
        name_width: batch.entries.iter().map(|entry| entry.name().chars().count()).max().unwrap_or(0),
    };
    let port_entry = |entry: &BatchEntry| porter.port(entry.read()?, Some(&output_folder.join(&entry.relative_path)));
    batch.process(port_entry, |entry, attempt| writer.write_and_report(entry, attempt))?;
    writer.print_totals()?;
    Ok(writer.summary.exit_code())
}

impl FolderWriter<'_> {
    fn write_and_report(&mut self, entry: &BatchEntry, attempt: Result<PortAttempt, Error>) -> Result<(), Error> {
        let mut output = self.output_folder.join(&entry.relative_path);
        // A control finds a library's macro by the name of its file.
        if let Ok(PortAttempt { result: Ok(Retargeted { library_file_name: Some(name), .. }), .. }) = &attempt {
            output.set_file_name(name);
        }
        let retargeter = attempt.as_ref().ok().map(|attempt| attempt.retargeter.clone());
        let source_dialect = retargeter.as_ref().map(|retargeter| &retargeter.source.dialect);
        let outcome = self.write(entry, attempt, &output);
        self.summary.add_program(outcome.diagnostics(), source_dialect);

        if self.port_writer.format == ResultFormat::Json {
            return print_json(&outcome.to_json(entry, source_dialect, &output));
        }
        // If the program was written, the `PortWriter` has already printed its diagnostics.
        if let BatchOutcome::Refused(refusal) = &outcome {
            print_diagnostics(&refusal.diagnostics);
        }
        let row = format!("{:width$}  {}", entry.name(), outcome.describe(), width = self.name_width);
        self.table += printable(&row).trim_end();
        self.table.push('\n');
        Ok(())
    }

    fn write(&mut self, entry: &BatchEntry, attempt: Result<PortAttempt, Error>, output: &Path) -> BatchOutcome {
        if self.batch.has_folder_or_backup && self.called_subprograms.contains(entry) {
            return BatchOutcome::PortedWithCaller;
        }
        match attempt.and_then(|attempt| self.port_writer.write(attempt, Some(output))) {
            Ok(ported) => {
                self.called_subprograms.add(&ported.subprograms);
                BatchOutcome::Written(Box::new(ported))
            }
            Err(refusal) => {
                self.summary.record_error_kind(refusal.kind);
                BatchOutcome::Refused(refusal)
            }
        }
    }

    fn print_totals(&self) -> Result<(), Error> {
        let FolderWriter { summary, table, output_folder, .. } = self;
        if self.port_writer.format == ResultFormat::Json {
            return print_json(&summary.to_json());
        }
        let totals = format!("{} written to {}, {} refused", summary.passed, output_folder.display(), summary.refused);
        print_stdout(format!("{table}{totals}\n{summary}"))
    }
}

impl BatchOutcome {
    fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            BatchOutcome::Written(ported) => &ported.diagnostics,
            BatchOutcome::Refused(refusal) => &refusal.diagnostics,
            BatchOutcome::PortedWithCaller => &[],
        }
    }

    /// The line that `--json` prints for this program.
    fn to_json(&self, entry: &BatchEntry, source_dialect: Option<&Dialect>, output: &Path) -> serde_json::Value {
        let mut written_path = None;
        let mut changes: &[String] = &[];
        if let BatchOutcome::Written(ported) = self {
            written_path = Some(output.display().to_string());
            changes = &ported.changes;
        }
        json!({
            "file": entry.name(),
            "dialect": source_dialect.map(|dialect| &dialect.name),
            "output": written_path,
            "diagnostics": self.diagnostics(),
            "changes": changes,
        })
    }

    /// The text that follows the program's name in the table.
    fn describe(&self) -> String {
        match self {
            BatchOutcome::Written(ported) => format!("proven   {}", describe_warnings_and_changes(ported)),
            BatchOutcome::Refused(refusal) => format!("refused  {}", describe_first_error(refusal)),
            BatchOutcome::PortedWithCaller => "proven   with its caller".to_owned(),
        }
    }
}

fn describe_warnings_and_changes(ported: &Retargeted) -> String {
    let warning_count = ported.diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Warning).count();
    let mut phrases = Vec::new();
    if warning_count > 0 {
        phrases.push(format_count(warning_count, "warning"));
    }
    phrases.extend_from_slice(&ported.changes);
    phrases.join("; ")
}

fn describe_first_error(refusal: &Error) -> String {
    match refusal.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
        Some(Diagnostic { line: Some(line), message, .. }) => format!("line {line}: {message}"),
        Some(Diagnostic { message, .. }) => message.clone(),
        None => String::new(),
    }
}
