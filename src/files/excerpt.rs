//! Adds the text of the offending line to diagnostics.

use crate::diagnostic::Diagnostic;

/// The length to which a longer line is cut.
const MAX_EXCERPT_BYTES: usize = 160;

/// Sets the excerpt of each diagnostic to the text of its line in `source`.
///
/// The diagnostics must be sorted by line, so that a large file is scanned only once.
pub fn add_excerpts<'a>(source: &[u8], diagnostics: impl IntoIterator<Item = &'a mut Diagnostic>) {
    let mut line_ends = memchr::memchr_iter(b'\n', source);
    let mut current_line = 1;
    let mut line_start = 0;
    for diagnostic in diagnostics {
        let Some(wanted_line) = diagnostic.line else { continue };
        while current_line < wanted_line {
            let Some(line_end) = line_ends.next() else { return };
            current_line += 1;
            line_start = line_end + 1;
        }
        diagnostic.excerpt = first_line(&source[line_start..]);
    }
}

/// The first line of `source`, shortened and trimmed, or `None` if it is blank.
fn first_line(source: &[u8]) -> Option<String> {
    let head = &source[..source.len().min(MAX_EXCERPT_BYTES)];
    let line = String::from_utf8_lossy(head.split(|&byte| byte == b'\n').next().unwrap_or(head));
    let line = line.trim();
    if line.is_empty() { None } else { Some(line.to_owned()) }
}

/// Sets the file, line and excerpt of one diagnostic. Lines count from 1, and 0 means that the line is not known.
///
/// Each call scans `source` from its start. For many diagnostics in a large file, use [`add_excerpts`].
pub fn locate_at_line(diagnostic: Box<Diagnostic>, file_name: &str, source: &str, line: usize) -> Box<Diagnostic> {
    let mut diagnostic = diagnostic.in_file(file_name).on_line(u32::try_from(line).unwrap_or(0));
    add_excerpts(source.as_bytes(), [&mut *diagnostic]);
    diagnostic
}
