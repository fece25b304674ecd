//! Finds and reads the files that are named on the command line. The name `-` stands for standard input.

use std::io;
use std::path::{Path, PathBuf};

use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::files::{DiskFiles, Files, MAX_INPUT_BYTES, read_file, read_stream};
use crate::interp::Program;

const WILDCARDS: [char; 2] = ['*', '?'];
/// This many bytes at the start of a file are enough to recognise DXF.
const DXF_SIGNATURE_BYTES: usize = 60;

/// Whether a path is `-`, which stands for standard input or standard output.
pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Replaces each path that has `*` or `?` in its file name by the files that it matches. A path that matches nothing is
/// kept as it is.
///
/// The shells of Windows leave wildcards to the program. Only paths are expanded, and never flags, because `--layer *`
/// means all layers.
pub fn expand_wildcards(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut expanded = Vec::new();
    for path in paths {
        match files_matching(path) {
            Some(files) if !files.is_empty() => {
                tracing::debug!(pattern = %path.display(), count = files.len(), "expanded a wildcard");
                expanded.extend(files);
            }
            _ => expanded.push(path.clone()),
        }
    }
    expanded
}

/// The files that a pattern matches, ignoring case, in sorted order. Returns `None` if the path is not a pattern.
fn files_matching(path: &Path) -> Option<Vec<PathBuf>> {
    let file_name = path.file_name()?.to_str()?;
    if !file_name.contains(WILDCARDS) || path.exists() {
        return None;
    }
    // Other characters that are special in a glob, such as `[` and `{`, must match only themselves.
    let mut pattern = String::new();
    for character in file_name.to_lowercase().chars() {
        if WILDCARDS.contains(&character) {
            pattern.push(character);
        } else {
            pattern += &globset::escape(&character.to_string());
        }
    }
    let glob = globset::Glob::new(&pattern).ok()?.compile_matcher();
    let mut files = DiskFiles.list(path.parent()?);
    files.retain(|file| file.file_name().is_some_and(|name| glob.is_match(name.to_string_lossy().to_lowercase())));
    files.sort();
    Some(files)
}

/// Returns the name by which messages refer to an input, and its bytes.
pub fn read_input(path: &Path) -> Result<(String, Vec<u8>), Error> {
    if is_standard_stream(path) {
        let expected_length = 0;
        Ok(("stdin".to_owned(), read_stream(io::stdin(), path, expected_length, MAX_INPUT_BYTES)?))
    } else {
        Ok((path.display().to_string(), read_file(path, MAX_INPUT_BYTES)?))
    }
}

/// Reads a program, and refuses a drawing that was given in its place.
pub fn read_program(path: &Path) -> Result<Program, Error> {
    let program = if is_standard_stream(path) {
        let (name, bytes) = read_input(path)?;
        Program::new(&name, bytes)
    } else {
        Program::read(path)?
    };
    if is_drawing(path, &program.text) {
        return Err(error(DiagnosticCode::NotAProgram, "this is a drawing, not a program")
            .in_file(&program.name)
            .hint("use `ncport convert` to make a program from it")
            .into());
    }
    Ok(program)
}

/// Whether a file has the extension of a drawing, or starts as a binary or text DXF file does.
pub fn is_drawing(path: &Path, bytes: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(DXF_SIGNATURE_BYTES)]);
    matches!(lowercase_extension(path).as_str(), "dxf" | "dwg")
        || start.starts_with("AutoCAD Binary")
        || start.split_whitespace().take(2).eq(["0", "SECTION"])
}

/// A path's extension in lower case, without the dot. It is empty if the path has none.
pub fn lowercase_extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
