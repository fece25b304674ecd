//! Writes results to files or to standard output, and messages to standard error.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use anstyle::AnsiColor;

use super::input::is_standard_stream;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, error};
use crate::files::{DiskFiles, write_file};

/// The name by which messages refer to an output. No path, or `-`, means standard output.
pub fn output_name(path: Option<&Path>) -> String {
    match path {
        Some(path) if !is_standard_stream(path) => path.display().to_string(),
        _ => "stdout".to_owned(),
    }
}

/// Writes to a file, or to standard output if there is no path or the path is `-`.
///
/// This refuses to replace any settings file that has been read. That includes the files that the command line does not
/// name, such as those in a dialect's folder.
pub fn write_output(path: Option<&Path>, bytes: &[u8]) -> Result<(), Error> {
    match path {
        Some(path) if !is_standard_stream(path) => {
            refuse_overwrites([path], DiskFiles::settings_paths_read())?;
            write_file(path, bytes)
        }
        _ => print_stdout(bytes),
    }
}

/// Creates a folder, and any of its parents that are missing.
pub fn create_folder(folder: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(folder).map_err(|cause| Error::file("make the folder", folder, &cause))
}

/// Returns an error if one of the outputs is the same file as an input, or as another output.
pub fn refuse_overwrites(
    outputs: impl IntoIterator<Item = impl AsRef<Path>>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), Error> {
    let mut files_in_use = BTreeSet::new();
    for input in inputs {
        if !is_standard_stream(input.as_ref()) {
            files_in_use.insert(canonical_path(input.as_ref()));
        }
    }
    for output in outputs {
        let output = output.as_ref();
        if !is_standard_stream(output) && !files_in_use.insert(canonical_path(output)) {
            let message = format!("{} would replace an input or another output", output.display());
            return Err(Error::usage(error(DiagnosticCode::Usage, message).hint("choose another name")));
        }
    }
    Ok(())
}

/// Resolves symbolic links and `..`, so that two paths to the same file become equal. Unlike `Path::canonicalize`, this
/// also works for files and folders that do not exist yet.
fn canonical_path(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut resolved = PathBuf::new();
    for component in absolute.components() {
        if component == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(component);
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    let ignores_case = cfg!(any(windows, target_os = "macos"));
    if ignores_case { resolved.to_string_lossy().to_lowercase().into() } else { resolved }
}

/// Converts the result of a write to standard output. A closed pipe, as in `ncport trace | head`, is not a failure.
pub fn ignore_closed_pipe(result: io::Result<()>) -> Result<(), Error> {
    match result {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::file("write to", Path::new("standard output"), &cause))
        }
        _ => Ok(()),
    }
}

/// Writes text or bytes to standard output, and adds no line end.
pub fn print_stdout(bytes: impl AsRef<[u8]>) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    ignore_closed_pipe(stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()))
}

/// Writes a value to standard output as one line of JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<(), Error> {
    print_stdout(serde_json::to_string(value).unwrap_or_default() + "\n")
}

/// Writes text for the user to standard error, with exactly one line end after it.
pub fn print_notice(text: &str) {
    _ = writeln!(anstream::stderr(), "{}", text.trim_end_matches('\n'));
}

/// Writes diagnostics to standard error, in colour if that is a terminal.
pub fn print_diagnostics<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    for diagnostic in diagnostics {
        let colour = match diagnostic.severity {
            Severity::Error => AnsiColor::Red,
            Severity::Warning => AnsiColor::Yellow,
            Severity::Note => AnsiColor::Cyan,
        };
        let style = colour.on_default().bold();
        let mut text = String::new();
        _ = diagnostic.render(&mut text, &style.render().to_string(), &style.render_reset().to_string());
        print_notice(&text);
    }
}
