//! Puts a program and its subprograms in a folder, under the names that the control needs.

use std::path::Path;

use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::{Dialect, OutputRules};
use crate::files::{device_names, text};
use crate::interp::Program;
use crate::verify::ProgramFacts;

/// The name as it is if the control can take it, or else the nearest that it can.
fn fitted(name: &str, output: &OutputRules) -> String {
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, &output.extension));
    let stem = if device_names::is_reserved(stem) { &format!("P{stem}") } else { stem };
    if output.longest_name == 0 {
        return format!("{stem}.{extension}");
    }
    let short: String =
        deunicode::deunicode(stem).chars().filter(char::is_ascii_alphanumeric).take(output.longest_name).collect();
    let extension = if extension.eq_ignore_ascii_case(&output.extension) { extension } else { &output.extension };
    format!("{}.{extension}", if short.is_empty() { "PROGRAM" } else { &short })
}

fn own_name(program: &Program) -> String {
    program
        .path
        .as_deref()
        .and_then(Path::file_name)
        .map_or("program".into(), |name| name.to_string_lossy().into_owned())
}

/// The name and the bytes of each file, the main program's last, so that it never stands there without the others.
pub fn files_to_copy(
    program: &Program,
    facts: &ProgramFacts,
    dialect: &Dialect,
    name: Option<&str>,
) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let (syntax, output) = (&dialect.syntax, &dialect.output);
    let numbered = |other: &Program| {
        let name = own_name(other);
        let number = name.split('.').next().and_then(|stem| stem.trim_start_matches(['o', 'O']).parse::<u32>().ok());
        number.map_or(name, |number| output.subprogram_file_name(number))
    };
    let main = name.map_or_else(|| fitted(&own_name(program), output), str::to_owned);
    let files: Vec<(String, Vec<u8>)> = facts
        .flow
        .subprograms
        .iter()
        .map(|other| (numbered(other), other.bytes_for_control(syntax)))
        .chain([(main, program.bytes_for_control(syntax))])
        .collect();
    let clashes = |index: usize| files[..index].iter().any(|(other, _)| other.eq_ignore_ascii_case(&files[index].0));
    match (0..files.len()).find(|&index| {
        clashes(index)
            || device_names::is_reserved(&files[index].0)
            || Path::new(&files[index].0).file_name() != Some(files[index].0.as_ref())
    }) {
        Some(index) => Err(Error::usage(
            error(DiagnosticCode::Usage, format!("`{}` cannot be a file's name there", files[index].0))
                .hint("choose another with --name"),
        )),
        None => Ok(files),
    }
}

/// Nothing is written unless every file can be. One that is there already with the same bytes is left alone.
pub fn copy_to_folder(files: &[(String, Vec<u8>)], folder: &Path, overwrite: bool) -> Result<(), Error> {
    let folder = &device_names::expand_bare_drive(folder);
    let entries = std::fs::read_dir(folder).map_err(|cause| Error::file("open the folder", folder, &cause))?;
    let present: Vec<_> = entries.filter_map(|entry| Some(entry.ok()?.path())).collect();
    let mut due = Vec::new();
    for (name, bytes) in files {
        // Controls and USB sticks do not tell letter cases apart.
        let twin = present.iter().find(|path| path.file_name().is_some_and(|other| other.eq_ignore_ascii_case(name)));
        match twin {
            Some(path) if std::fs::read(path).is_ok_and(|there| there == *bytes) => {}
            Some(path) if !overwrite => {
                return Err(Error::io(
                    error(DiagnosticCode::File, format!("{} is there already", path.display()))
                        .hint("--overwrite replaces it, and --name chooses another name"),
                ));
            }
            _ => due.push((twin.cloned().unwrap_or_else(|| folder.join(name)), bytes)),
        }
    }
    for (path, bytes) in due {
        text::write_file(&path, bytes)?;
        if std::fs::read(&path).map_err(|cause| Error::file("read back", &path, &cause))? != *bytes {
            return Err(Error::io(
                error(DiagnosticCode::File, format!("{} does not read back as it was written", path.display()))
                    .hint("the stick or the share is faulty; do not run the file"),
            ));
        }
    }
    // Not every system can sync a folder.
    _ = std::fs::File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
