//! Copies a program whose target is its own control, and renumbers the blocks of a finished port.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::result::Retargeted;
use super::retargeter::Retargeter;
use super::source::CheckedSource;
use crate::diagnostic::{Change, DiagnosticCode, Error, SourceLocation, warning};
use crate::files::MemoryFiles;
use crate::files::text::to_utf8;
use crate::interp::Program;
use crate::machine::{Control, Machine};
use crate::port::renumber;
use crate::verify::{CheckedProgram, ProofPurpose, Reference, Runner, Waivers, prove};

impl Retargeter {
    /// The program as it is. The target's machine may still refuse it.
    pub(super) fn unchanged(&self, source: CheckedSource, output: &str) -> Result<Retargeted, Error> {
        let program = source.runner.program;
        let syntax = &self.source.dialect.syntax;
        let mut diagnostics = source.diagnostics.to_vec();
        let mut files = Vec::new();
        for subprogram in &source.facts.flow.subprograms {
            match subprogram.path.as_deref().and_then(Path::file_name) {
                Some(name) if self.has_folder => {
                    files.push((name.to_string_lossy().into_owned(), subprogram.bytes_for_control(syntax)))
                }
                _ => {
                    let message =
                        format!("the program calls {}, which must be copied to the control with it", subprogram.name);
                    diagnostics.push(*warning(DiagnosticCode::SideEffect, message).in_file(&program.name));
                }
            }
        }
        // A target with no machine file of its own is the same machine.
        let macros = if self.target.machine.macros.is_empty() {
            &self.source.machine.macros
        } else {
            &self.target.machine.macros
        };
        let machine = Machine {
            macros: macros.clone(),
            subprogram_folders: self.source.machine.subprogram_folders.clone(),
            variables: self.source.machine.variables.clone(),
            ..self.target.machine.clone()
        };
        let target = Control { machine, dialect: self.source.dialect.clone(), ..self.target.clone() };
        let text = program.bytes_for_control(syntax);
        let copy = program.with_text(output, to_utf8(text.clone()).0.into_bytes());
        let line_count =
            if self.options.maps_lines { memchr::memchr_iter(b'\n', &copy.text).count() as u32 + 1 } else { 0 };
        let ported = self.proven(source, Runner::new(&target, &copy), Waivers::default(), diagnostics)?;
        Ok(Retargeted { text, files, source_lines: (1..=line_count).map(SourceLocation::line).collect(), ..ported })
    }

    /// The new numbers are proven against the port that has the old ones.
    pub(super) fn renumbered(
        &self,
        mut ported: Retargeted,
        source: &Program,
        step: u32,
        output: &str,
    ) -> Result<Retargeted, Error> {
        if ported.library_file_name.is_some() {
            let message =
                "the blocks of a macro library keep their numbers, because it cannot be run to prove new ones";
            ported.diagnostics.push(*warning(DiagnosticCode::SideEffect, message).in_file(&source.name));
            return Ok(ported);
        }
        let control = self.target.clone().with_plain_tool_changes();
        let (text, encoding) = to_utf8(std::mem::take(&mut ported.text));
        let mut before = source.with_text(output, text.into_bytes());
        if !ported.files.is_empty() {
            before = with_files_beside(before, ported.files.iter().map(|(name, text)| (name.as_str(), text.clone())));
        }
        let renumbered =
            renumber(&before.text, &control.dialect, step).map_err(|diagnostic| diagnostic.in_file(output))?;
        let after = before.with_text(output, renumbered.clone().into_bytes());
        let runners = [&before, &after].map(|program| Runner::new(&control, program));
        let facts = runners.map(|runner| runner.check().facts);
        let [first, second] = [0, 1].map(|side| CheckedProgram::new(&runners[side], &facts[side]));
        if let Some(difference) =
            prove(Reference::Program(first), second, ProofPurpose::Exact, Waivers::default()).difference
        {
            return Err(Box::new(difference).hint("port it without --renumber").into());
        }
        ported.text = encoding.encode(&renumbered).0.into_owned();
        ported.changes.push(Change::BlocksRenumbered.to_string());
        ported.each_change.extend(ported.source_lines.iter().map(|location| (*location, Change::BlocksRenumbered)));
        Ok(ported)
    }
}

/// The program, which then finds its subprograms among `files` and nowhere on the disk.
pub(super) fn with_files_beside<'f>(program: Program, files: impl IntoIterator<Item = (&'f str, Vec<u8>)>) -> Program {
    let files = files.into_iter().map(|(name, text)| (PathBuf::from(name), text)).collect();
    Program { path: Some("main".into()), files: Arc::new(MemoryFiles(files)), ..program }
}
