//! Writes a ported program, with its subprograms, preview and report, after checking that no other file would be lost.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::porter::PortAttempt;
use crate::cli::output::{create_folder, output_name, print_diagnostics, refuse_overwrites, write_output};
use crate::cli::picture::write_picture;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error, warning};
use crate::files::text;
use crate::interp::Program;
use crate::jobs::Retargeted;
use crate::preview::Scene;
use crate::toolpath::VariableId;

/// How the result of porting each program is printed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResultFormat {
    Text,
    Json,
}

/// Writes the ported programs of one run of `ncport retarget`.
pub struct PortWriter<'a> {
    /// The inputs that the command line names. An output must not replace any of them.
    pub input_files: Vec<&'a Path>,
    preview: Option<&'a Path>,
    report: Option<&'a Path>,
    pub format: ResultFormat,
    /// The text of each file that this batch has written, by its [`case_insensitive_key`].
    written_files: BTreeMap<String, Vec<u8>>,
    /// The source's name for each variable that this batch's macro libraries share with other programs.
    shared_variables: BTreeMap<VariableId, String>,
}

/// A program's file that is about to be written.
struct PortedFile<'a> {
    path: PathBuf,
    text: &'a [u8],
}

impl<'a> PortWriter<'a> {
    pub fn new(
        input_files: Vec<&'a Path>,
        preview: Option<&'a Path>,
        report: Option<&'a Path>,
        format: ResultFormat,
    ) -> PortWriter<'a> {
        PortWriter {
            input_files,
            preview,
            report,
            format,
            written_files: BTreeMap::new(),
            shared_variables: BTreeMap::new(),
        }
    }

    /// Writes a ported program to `output`, or to standard output, and returns it. A refusal is returned as the error.
    pub fn write(&mut self, attempt: PortAttempt, output: Option<&Path>) -> Result<Retargeted, Error> {
        let PortAttempt { retargeter, source, result } = attempt;
        let ported = result?;
        // A subprogram that has a file of its own is written into the main program's folder.
        let mut subprogram_files = Vec::new();
        let mut main_file = None;
        if let Some(output) = output {
            for (name, text) in &ported.files {
                subprogram_files.push(PortedFile { path: output.with_file_name(name), text });
            }
            main_file = Some(PortedFile { path: output.to_owned(), text: &ported.text });
        }
        let all_files: Vec<&PortedFile> = subprogram_files.iter().chain(&main_file).collect();

        refuse_overwrites(all_files.iter().map(|file| &file.path), &self.input_files)?;
        self.refuse_overwriting_source_subprograms(&ported, output, &subprogram_files)?;
        self.refuse_conflict_within_batch(&all_files, &source)?;
        self.refuse_clash_of_variables(&ported, &source)?;
        let replacement_warnings = check_replaced_subprograms(&subprogram_files, output)?;
        if self.format == ResultFormat::Text {
            print_diagnostics(&ported.diagnostics);
        }
        print_diagnostics(&replacement_warnings);

        let name = output_name(output);
        if let Some(path) = self.preview {
            let (utf8_text, _) = text::to_utf8(ported.text.clone());
            let ported_program = source.with_text(&name, utf8_text.into_bytes());
            write_picture(path, &Scene::new(&retargeter.target, &ported_program)?)?;
        }
        if let Some(path) = self.report {
            write_output(Some(path), &retargeter.report(&source, &ported, &name)?)?;
        }
        if retargeter.has_folder
            && let Some(folder) = output.and_then(Path::parent)
        {
            create_folder(folder)?;
        }
        for file in &subprogram_files {
            write_output(Some(&file.path), file.text)?;
        }
        write_output(output, &ported.text)?;
        self.shared_variables.extend(ported.shared_variables.clone());

        if retargeter.has_folder {
            for file in all_files {
                self.written_files.insert(case_insensitive_key(&file.path), file.text.to_vec());
            }
        }
        Ok(ported)
    }

    /// The source's subprograms are inputs too, although the command line does not name them.
    fn refuse_overwriting_source_subprograms(
        &self,
        ported: &Retargeted,
        output: Option<&Path>,
        subprogram_files: &[PortedFile],
    ) -> Result<(), Error> {
        let named_outputs = [output, self.preview, self.report].into_iter().flatten();
        let outputs = named_outputs.chain(subprogram_files.iter().map(|file| file.path.as_path()));
        refuse_overwrites(outputs, ported.subprograms.iter().filter_map(|subprogram| subprogram.path.as_ref()))
    }

    /// Each library is numbered by itself, so two of them can give one number to different variables, or the reverse.
    fn refuse_clash_of_variables(&self, ported: &Retargeted, source: &Program) -> Result<(), Error> {
        for (id, name) in &ported.shared_variables {
            let mut earlier = self.shared_variables.iter();
            if let Some((other_id, other_name)) =
                earlier.find(|(other_id, other_name)| (*other_id == id) != (*other_name == name))
            {
                let message =
                    format!("{name} would become {id}, but another macro of this batch has {other_name} in {other_id}");
                let hint = "rename one of the variables, or put the macros in one file";
                return Err(error(DiagnosticCode::CannotPort, message).in_file(&source.name).hint(hint).into());
            }
        }
        Ok(())
    }

    /// Two programs of a batch may share a subprogram, but they must not write different text to the same file.
    fn refuse_conflict_within_batch(&self, files: &[&PortedFile], source: &Program) -> Result<(), Error> {
        for file in files {
            let earlier_text = self.written_files.get(&case_insensitive_key(&file.path));
            if earlier_text.is_some_and(|earlier_text| earlier_text != file.text) {
                let path = file.path.display();
                let message = format!("another program of this batch has written {path} with other blocks in it");
                let hint = "port the two into different folders, or renumber one subprogram";
                return Err(error(DiagnosticCode::CannotPort, message).in_file(&source.name).hint(hint).into());
            }
        }
        Ok(())
    }
}

/// Controls do not distinguish upper from lower case in file names, so neither does the check for conflicts.
fn case_insensitive_key(path: &Path) -> String {
    path.to_string_lossy().to_lowercase()
}

/// Looks for subprogram files that exist already with different text.
///
/// Such a file might belong to another program, so it is an error. If the main program's file exists too, this program
/// has probably been ported here before, and the file is replaced with a warning.
fn check_replaced_subprograms(
    subprogram_files: &[PortedFile],
    output: Option<&Path>,
) -> Result<Vec<Diagnostic>, Error> {
    let was_ported_here_before = output.is_some_and(Path::exists);
    let mut warnings = Vec::new();
    for file in subprogram_files {
        let has_other_text = std::fs::read(&file.path).is_ok_and(|existing| existing != file.text);
        if !has_other_text {
            continue;
        }
        let path = file.path.display();
        if !was_ported_here_before {
            let message = format!("{path} is there already, with other blocks in it");
            let hint = "port into another folder, or remove it if no program needs it";
            return Err(error(DiagnosticCode::CannotPort, message).hint(hint).into());
        }
        let message = format!("{path} is replaced, for every program that calls it");
        warnings.push(*warning(DiagnosticCode::SideEffect, message));
    }
    Ok(warnings)
}
