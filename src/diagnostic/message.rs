//! Messages with a code, a place and a hint, and the error that carries them.

use std::fmt::{self, Display};
use std::path::Path;

use serde::Serialize;

use super::code::DiagnosticCode;

/// How serious a [`Diagnostic`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// Nothing is written or sent.
    Error,
    /// A careful machinist would query it.
    Warning,
    /// Worth knowing.
    Note,
}

impl Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        })
    }
}

/// A line of one of the files that a run has opened. File 0 is the main input.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SourceLocation {
    pub file: u32,
    pub line: u32,
}

impl SourceLocation {
    pub fn line(line: u32) -> SourceLocation {
        SourceLocation { file: 0, line }
    }
}

/// A stretch of a file, in bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// No file is long enough to overflow it.
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// One message about an input.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How serious it is.
    pub severity: Severity,
    /// A stable name for this kind of message.
    pub code: &'static str,
    /// The file that it is about.
    pub file: Option<String>,
    /// The line of that file, from 1.
    pub line: Option<u32>,
    /// The character of that line at which the word in question starts, from 1.
    pub column: Option<u32>,
    /// The fact.
    pub message: String,
    /// The cure.
    pub hint: Option<String>,
    /// The text of the line.
    pub excerpt: Option<String>,
    /// The calls that led here as `FILE:LINE`, innermost first.
    pub called_from: Vec<String>,
    /// How many more times it arose.
    pub repeats: u64,
    #[serde(skip)]
    pub(crate) kind: DiagnosticCode,
    #[serde(skip)]
    pub(crate) location: Option<SourceLocation>,
    #[serde(skip)]
    pub(crate) span: Option<Span>,
    /// The characters of the excerpt that the span covers.
    #[serde(skip)]
    pub(crate) underlined: std::ops::Range<usize>,
    #[serde(skip)]
    pub(crate) callers: Vec<SourceLocation>,
    /// The G or M code that it is about, by which a library's refusals are counted.
    #[serde(skip)]
    pub(crate) subject: Option<String>,
}

#[cold]
fn message(severity: Severity, cause: DiagnosticCode, message: String) -> Box<Diagnostic> {
    Box::new(Diagnostic {
        severity,
        code: cause.name(),
        kind: cause,
        file: None,
        line: None,
        column: None,
        message,
        hint: None,
        excerpt: None,
        called_from: Vec::new(),
        repeats: 0,
        location: None,
        span: None,
        underlined: 0..0,
        callers: Vec::new(),
        subject: None,
    })
}

pub(crate) fn error(cause: DiagnosticCode, text: impl Into<String>) -> Box<Diagnostic> {
    message(Severity::Error, cause, text.into())
}

pub(crate) fn warning(cause: DiagnosticCode, text: impl Into<String>) -> Box<Diagnostic> {
    message(Severity::Warning, cause, text.into())
}

pub(crate) fn note(cause: DiagnosticCode, text: impl Into<String>) -> Box<Diagnostic> {
    message(Severity::Note, cause, text.into())
}

impl Diagnostic {
    pub(crate) fn hint(mut self: Box<Self>, hint: impl Into<String>) -> Box<Diagnostic> {
        self.hint = Some(hint.into());
        self
    }

    pub(crate) fn with_subject(mut self: Box<Self>, code: impl Display) -> Box<Diagnostic> {
        self.subject = Some(code.to_string());
        self
    }

    /// Places the message, unless it has a place already. Line 0 stands for no line.
    pub(crate) fn at(mut self: Box<Self>, place: SourceLocation) -> Box<Diagnostic> {
        if self.location.is_none() && place.line > 0 {
            self.location = Some(place);
            self.line = Some(place.line);
        }
        self
    }

    /// Points at a word of the line, unless it points at one already.
    pub(crate) fn at_span(mut self: Box<Self>, span: Span) -> Box<Diagnostic> {
        self.span.get_or_insert(span);
        self
    }

    /// Works out the column, and what to mark in the excerpt, from the text of the file.
    pub(crate) fn locate_span(&mut self, text: &[u8]) {
        let Some(span) = self.span.map(Span::range) else { return };
        let (Some(before), Some(word)) = (text.get(..span.start), text.get(span)) else { return };
        let before = &before[memchr::memrchr(b'\n', before).map_or(0, |end| end + 1)..];
        let (before, word) = (String::from_utf8_lossy(before), String::from_utf8_lossy(word));
        self.column = u32::try_from(before.chars().count() + 1).ok();
        // Wide characters take two cells of a terminal, and the mark would slip.
        let start = before.trim_start().len();
        if before.is_ascii()
            && word.is_ascii()
            && self.excerpt.as_ref().is_some_and(|shown| start + word.len() <= shown.len())
        {
            self.underlined = start..start + word.len();
        }
    }

    pub(crate) fn on_line(self: Box<Self>, line: u32) -> Box<Diagnostic> {
        self.at(SourceLocation::line(line))
    }

    pub(crate) fn in_file(mut self: Box<Self>, name: &str) -> Box<Diagnostic> {
        self.file.get_or_insert_with(|| name.to_owned());
        self
    }

    /// Changes the severity and the code, and keeps the location, the message and the hint.
    pub(crate) fn reclassify(mut self: Box<Self>, severity: Severity, kind: DiagnosticCode) -> Box<Diagnostic> {
        self.severity = severity;
        self.kind = kind;
        self.code = kind.name();
        self
    }

    pub(crate) fn with_message(mut self: Box<Self>, message: impl Into<String>) -> Box<Diagnostic> {
        self.message = message.into();
        self
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Writes the message for a person. `prefix` and `suffix` go round the severity and code, to colour them.
    pub(crate) fn render(&self, out: &mut impl fmt::Write, prefix: &str, suffix: &str) -> fmt::Result {
        writeln!(out, "{prefix}{}[{}]{suffix}: {}", self.severity, self.code, printable(&self.message))?;
        match (&self.file, self.line) {
            (Some(file), Some(line)) => writeln!(out, "  --> {}:{line}", printable(file))?,
            (Some(file), None) => writeln!(out, "  --> {}", printable(file))?,
            (None, _) => {}
        }
        if let (Some(excerpt), Some(line)) = (&self.excerpt, self.line) {
            writeln!(out, "{line:>5} | {}", printable(excerpt))?;
            if !self.underlined.is_empty() {
                let margin = line.to_string().len().max(5);
                writeln!(
                    out,
                    "{:margin$} | {}{}",
                    "",
                    " ".repeat(self.underlined.start),
                    "^".repeat(self.underlined.len())
                )?;
            }
        }
        for caller in &self.called_from {
            writeln!(out, "      = called from {}", printable(caller))?;
        }
        if self.repeats > 0 {
            writeln!(out, "      = and {} more like it", self.repeats)?;
        }
        self.hint.iter().try_for_each(|hint| writeln!(out, "      = hint: {}", printable(hint)))
    }
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.render(f, "", "")
    }
}

/// Keeps text from a file from steering the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect()
}

/// The known name that `typed` most likely stands for.
pub(crate) fn closest_name<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let scored =
        known.into_iter().map(|name| (strsim::normalized_damerau_levenshtein(&typed, &name.to_lowercase()), name));
    scored.filter(|(score, _)| *score >= 0.5).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

/// A number for a message: at most three decimals, and no idle zeros.
pub(crate) fn format_number(value: f64) -> String {
    if value.abs() >= 1e12 {
        return format!("{value:e}");
    }
    let text = format!("{value:.3}");
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".to_owned(),
        short => short.to_owned(),
    }
}

/// "1 hole" or "3 holes".
pub(crate) fn format_count(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix("ty")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ties"),
        _ if noun.ends_with(['s', 'h']) && !noun.ends_with("th") => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}

/// A block in a loop may say much the same with other numbers each time.
const MOST_AT_A_PLACE: usize = 4;
const MOST_ERRORS_OF_A_KIND: usize = 50;
const MOST_WARNINGS_OF_A_KIND: usize = 8;

/// Gathers messages. Repeats are counted, not listed, so its size is bounded.
#[derive(Debug, Default, Clone)]
pub(crate) struct Diagnostics {
    list: Vec<Diagnostic>,
    errors: u64,
}

impl Diagnostics {
    pub fn push(&mut self, fault: Box<Diagnostic>) {
        self.errors += u64::from(fault.is_error());
        let most = if fault.is_error() { MOST_ERRORS_OF_A_KIND } else { MOST_WARNINGS_OF_A_KIND };
        let (mut listed, mut at_place, mut twin, mut last) = (0, 0, None, None);
        for (index, known) in self.list.iter().enumerate() {
            if known.kind == fault.kind && known.severity == fault.severity {
                listed += 1;
                last = Some(index);
                let same_place = known.location == fault.location && known.file == fault.file;
                at_place += usize::from(same_place && fault.location.is_some());
                if same_place && (known.message == fault.message || at_place >= MOST_AT_A_PLACE) {
                    twin = twin.or(Some(index));
                }
            }
        }
        match twin.or(last.filter(|_| listed >= most)) {
            Some(index) => self.list[index].repeats += 1 + fault.repeats,
            None => self.list.push(*fault),
        }
    }

    /// Counts more messages of a kind that is listed already, and says whether it was.
    pub fn add_repeats(&mut self, cause: DiagnosticCode, times: u64) -> bool {
        self.list.iter_mut().rfind(|known| known.kind == cause).map(|known| known.repeats += times).is_some()
    }

    pub fn extend(&mut self, more: impl IntoIterator<Item = Diagnostic>) {
        more.into_iter().for_each(|diagnostic| self.push(Box::new(diagnostic)));
    }

    /// The first error that is the control's, and no alarm that the program raises on purpose.
    pub fn first_control_error(&self) -> Option<&Diagnostic> {
        self.list.iter().find(|found| found.is_error() && found.kind != DiagnosticCode::Alarm)
    }

    pub fn error_count(&self) -> u64 {
        self.errors
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn into_vec(self) -> Vec<Diagnostic> {
        self.list
    }
}

/// What kind of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input has errors, or the result failed its proof.
    Input,
    /// The options do not make sense.
    Usage,
    /// A file, port or transfer failed.
    Io,
}

/// Why a job was refused, with the warnings that came before.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Error {
    /// What kind of thing went wrong.
    pub kind: ErrorKind,
    /// Every message, of which at least one is an error.
    pub diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn input(diagnostics: Vec<Diagnostic>) -> Error {
        Error { kind: ErrorKind::Input, diagnostics }
    }

    pub(crate) fn usage(fault: Box<Diagnostic>) -> Error {
        Error { kind: ErrorKind::Usage, diagnostics: vec![*fault] }
    }

    pub(crate) fn io(fault: Box<Diagnostic>) -> Error {
        Error { kind: ErrorKind::Io, diagnostics: vec![*fault] }
    }

    pub(crate) fn file(verb: &str, path: &Path, cause: &std::io::Error) -> Error {
        Error::io(error(DiagnosticCode::File, format!("cannot {verb} {}: {cause}", path.display())))
    }
}

impl From<Box<Diagnostic>> for Error {
    fn from(fault: Box<Diagnostic>) -> Error {
        Error::input(vec![*fault])
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostic| diagnostic.fmt(f))
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_counted_not_listed() {
        let mut all = Diagnostics::default();
        (1..=1000).for_each(|line| all.push(warning(DiagnosticCode::NoFeed, "no feed").on_line(line)));
        let list = all.into_vec();
        assert_eq!(list.len(), MOST_WARNINGS_OF_A_KIND);
        assert_eq!(list.iter().map(|d| 1 + d.repeats).sum::<u64>(), 1000);
    }

    #[test]
    fn escape_codes_in_a_file_do_not_reach_the_terminal() {
        assert!(!error(DiagnosticCode::Syntax, "bad \u{1b}[2J word").to_string().contains('\u{1b}'));
    }
}
