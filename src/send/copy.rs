//! Copies a program and its subprograms to a folder, such as a USB stick, under file names that the control accepts.

use std::path::{Path, PathBuf};

use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::{Dialect, OutputRules};
use crate::files::{device_names, write_file};
use crate::interp::Program;
use crate::verify::ProgramFacts;

/// What to do if the destination already has a file with the same name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExistingFile {
    /// Keep the existing file, and fail.
    Keep,
    Replace,
}

/// Returns `name` if the control accepts it, and otherwise the closest name that the control does accept.
fn name_for_control(name: &str, rules: &OutputRules) -> String {
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, &rules.extension));
    // Windows reserves names such as CON and AUX for devices.
    let stem = if device_names::is_reserved(stem) { &format!("P{stem}") } else { stem };
    let has_length_limit = rules.longest_name != 0;
    if !has_length_limit {
        return format!("{stem}.{extension}");
    }
    let short_stem: String =
        deunicode::deunicode(stem).chars().filter(char::is_ascii_alphanumeric).take(rules.longest_name).collect();
    let stem = if short_stem.is_empty() { "PROGRAM" } else { &short_stem };
    let extension = if extension.eq_ignore_ascii_case(&rules.extension) { extension } else { &rules.extension };
    format!("{stem}.{extension}")
}

/// Returns the name of the file that the program was read from.
fn source_file_name(program: &Program) -> String {
    match program.path.as_deref().and_then(Path::file_name) {
        Some(name) => name.to_string_lossy().into_owned(),
        None => "program".to_owned(),
    }
}

/// Returns the name under which the control looks for a subprogram. A file that is named after a program number, such
/// as `o12.nc`, gets the control's own form of that name. Any other file keeps its name.
fn subprogram_name(subprogram: &Program, rules: &OutputRules) -> String {
    let name = source_file_name(subprogram);
    let stem = name.split('.').next().unwrap_or_default();
    match stem.trim_start_matches(['o', 'O']).parse::<u32>() {
        Ok(number) => rules.subprogram_file_name(number),
        Err(_) => name,
    }
}

/// Returns the name and contents of each file to copy. `chosen_name` is the user's name for the main program.
///
/// The main program comes last, so that it is never in the folder without its subprograms.
pub fn files_to_copy(
    program: &Program,
    facts: &ProgramFacts,
    dialect: &Dialect,
    chosen_name: Option<&str>,
) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let mut files = Vec::new();
    for subprogram in &facts.flow.subprograms {
        files.push((subprogram_name(subprogram, &dialect.output), subprogram.bytes_for_control(&dialect.syntax)));
    }
    let main_name = match chosen_name {
        Some(name) => name.to_owned(),
        None => name_for_control(&source_file_name(program), &dialect.output),
    };
    files.push((main_name, program.bytes_for_control(&dialect.syntax)));

    for (index, (name, _)) in files.iter().enumerate() {
        let is_duplicate = files[..index].iter().any(|(earlier_name, _)| earlier_name.eq_ignore_ascii_case(name));
        let is_plain_file_name = Path::new(name).file_name() == Some(name.as_ref());
        if is_duplicate || device_names::is_reserved(name) || !is_plain_file_name {
            let message = format!("`{name}` cannot be used as a file name in that folder");
            return Err(Error::usage(error(DiagnosticCode::Usage, message).hint("choose another name with --name")));
        }
    }
    Ok(files)
}

/// Writes the files to `folder`, and reads each one back to verify it.
///
/// Nothing is written if a name is already taken and `existing` is [`ExistingFile::Keep`]. An existing file with
/// identical contents is left alone.
pub fn copy_to_folder(files: &[(String, Vec<u8>)], folder: &Path, existing: ExistingFile) -> Result<(), Error> {
    let folder = &device_names::expand_bare_drive(folder);
    let entries = std::fs::read_dir(folder).map_err(|cause| Error::file("open the folder", folder, &cause))?;
    let existing_paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();

    let mut pending_writes = Vec::new();
    for (name, bytes) in files {
        // File names on controls and USB sticks are not case-sensitive.
        let has_same_name = |path: &&PathBuf| path.file_name().is_some_and(|other| other.eq_ignore_ascii_case(name));
        let Some(path) = existing_paths.iter().find(has_same_name) else {
            pending_writes.push((folder.join(name), bytes));
            continue;
        };
        if std::fs::read(path).is_ok_and(|contents| contents == *bytes) {
            tracing::debug!(file = %name, "the folder already has an identical file, so it is not copied");
            continue;
        }
        if existing == ExistingFile::Keep {
            return Err(Error::io(
                error(DiagnosticCode::File, format!("{} already exists", path.display()))
                    .hint("--overwrite replaces it, and --name chooses another name"),
            ));
        }
        pending_writes.push((path.clone(), bytes));
    }

    for (path, bytes) in pending_writes {
        write_and_verify(&path, bytes)?;
    }
    // An error is ignored here, because not every operating system can sync a folder.
    _ = std::fs::File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

fn write_and_verify(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    write_file(path, bytes)?;
    let read_back = std::fs::read(path).map_err(|cause| Error::file("read back", path, &cause))?;
    if read_back != bytes {
        return Err(Error::io(
            error(DiagnosticCode::File, format!("{} does not read back as it was written", path.display()))
                .hint("the USB stick or the shared folder is faulty; do not run the file"),
        ));
    }
    Ok(())
}
