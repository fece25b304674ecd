//! `Diagnostic`, which is one error, warning or note, and the functions that build and print one.

use std::fmt::{self, Display};
use std::ops::Range;

use serde::Serialize;

use super::code::DiagnosticCode;
use super::location::{SourceLocation, Span};
use super::wording::printable;

/// The minimum width of the line number that is printed beside an excerpt.
const LINE_NUMBER_WIDTH: usize = 5;

/// How serious a [`Diagnostic`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// The job cannot go ahead, so nothing is written or sent.
    Error,
    /// The job can go ahead, but a careful machinist would check this first.
    Warning,
    /// Information that needs no action.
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

/// An error, a warning or a note about a program, a drawing or a settings file.
///
/// `Display` formats it over several lines, as the `ncport` command prints it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[non_exhaustive]
pub struct Diagnostic {
    /// How serious the problem is.
    pub severity: Severity,
    /// The name of this kind of diagnostic, such as `bad-arc`. Codes never change, whereas messages may be reworded.
    pub code: &'static str,
    /// The name of the file that the diagnostic is about.
    pub file: Option<String>,
    /// The line number in that file, counted from 1.
    pub line: Option<u32>,
    /// The column at which the word in question starts, counted in characters from 1.
    pub column: Option<u32>,
    /// A description of the problem.
    pub message: String,
    /// Advice on how to fix the problem.
    pub hint: Option<String>,
    /// The text of the line in question.
    pub excerpt: Option<String>,
    /// The subprogram calls that led to the line, each as `FILE:LINE`, innermost first.
    pub called_from: Vec<String>,
    /// How many more diagnostics like this one were counted instead of listed.
    pub repeats: u64,
    /// `code` as an enum, which code inside the crate matches on.
    #[serde(skip)]
    pub(crate) kind: DiagnosticCode,
    /// The file index and the line, from which `file` and `excerpt` are filled in once the run is over.
    #[serde(skip)]
    pub(crate) location: Option<SourceLocation>,
    /// The bytes of the word in question, from which `column` and `underlined` are filled in.
    #[serde(skip)]
    pub(crate) span: Option<Span>,
    /// The characters of `excerpt` that are printed with `^` under them.
    #[serde(skip)]
    pub(crate) underlined: Range<usize>,
    /// The calls from which `called_from` is filled in.
    #[serde(skip)]
    pub(crate) callers: Vec<SourceLocation>,
    /// The G or M code in question. A check of many programs groups their errors by it.
    #[serde(skip)]
    pub(crate) subject: Option<String>,
}

/// Creates a diagnostic with no location. It is boxed so that the `Result`s of hot code stay small.
#[cold]
fn new_diagnostic(severity: Severity, kind: DiagnosticCode, message: String) -> Box<Diagnostic> {
    Box::new(Diagnostic {
        severity,
        code: kind.name(),
        kind,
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

pub(crate) fn error(kind: DiagnosticCode, message: impl Into<String>) -> Box<Diagnostic> {
    new_diagnostic(Severity::Error, kind, message.into())
}

pub(crate) fn warning(kind: DiagnosticCode, message: impl Into<String>) -> Box<Diagnostic> {
    new_diagnostic(Severity::Warning, kind, message.into())
}

pub(crate) fn note(kind: DiagnosticCode, message: impl Into<String>) -> Box<Diagnostic> {
    new_diagnostic(Severity::Note, kind, message.into())
}

impl Diagnostic {
    /// Sets the hint, replacing any earlier one.
    pub(crate) fn hint(mut self: Box<Self>, hint: impl Into<String>) -> Box<Diagnostic> {
        self.hint = Some(hint.into());
        self
    }

    /// Names the G or M code that the diagnostic is about.
    pub(crate) fn with_subject(mut self: Box<Self>, code: impl Display) -> Box<Diagnostic> {
        self.subject = Some(code.to_string());
        self
    }

    pub(crate) fn with_message(mut self: Box<Self>, message: impl Into<String>) -> Box<Diagnostic> {
        self.message = message.into();
        self
    }

    /// Changes the severity and the code, and keeps the location, the message and the hint.
    pub(crate) fn reclassify(mut self: Box<Self>, severity: Severity, kind: DiagnosticCode) -> Box<Diagnostic> {
        self.severity = severity;
        self.kind = kind;
        self.code = kind.name();
        self
    }

    /// Sets the location, unless the diagnostic already has one or the given line is 0.
    pub(crate) fn at(mut self: Box<Self>, location: SourceLocation) -> Box<Diagnostic> {
        if self.location.is_none() && location.line > 0 {
            self.location = Some(location);
            self.line = Some(location.line);
        }
        self
    }

    /// Sets the location to a line of the main input, unless the diagnostic already has a location.
    pub(crate) fn on_line(self: Box<Self>, line: u32) -> Box<Diagnostic> {
        self.at(SourceLocation::line(line))
    }

    /// Sets the word in question, unless the diagnostic already has one.
    pub(crate) fn at_span(mut self: Box<Self>, span: Span) -> Box<Diagnostic> {
        self.span.get_or_insert(span);
        self
    }

    /// Sets the file name, unless the diagnostic already has one.
    pub(crate) fn in_file(mut self: Box<Self>, name: &str) -> Box<Diagnostic> {
        self.file.get_or_insert_with(|| name.to_owned());
        self
    }

    /// Fills in `column` and `underlined` from the span. The excerpt must have been set already.
    pub(crate) fn locate_span(&mut self, file_text: &[u8]) {
        let Some(span) = self.span.map(Span::range) else { return };
        let Some(text_before) = file_text.get(..span.start) else { return };
        let Some(word) = file_text.get(span) else { return };
        let line_start = memchr::memrchr(b'\n', text_before).map_or(0, |newline| newline + 1);
        let line_before = String::from_utf8_lossy(&text_before[line_start..]);
        let word = String::from_utf8_lossy(word);
        self.column = u32::try_from(line_before.chars().count() + 1).ok();

        // The excerpt has no indentation.
        let start = line_before.trim_start().len();
        let end = start + word.len();
        let is_in_excerpt = self.excerpt.as_ref().is_some_and(|excerpt| end <= excerpt.len());
        // A character outside ASCII may take two cells of a terminal, which would put the underline in the wrong place.
        if line_before.is_ascii() && word.is_ascii() && is_in_excerpt {
            self.underlined = start..end;
        }
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Writes the diagnostic for a person to read. `colour_on` and `colour_off` are the terminal's escape codes to
    /// put around the severity and the code, or empty strings.
    pub(crate) fn render(&self, out: &mut impl fmt::Write, colour_on: &str, colour_off: &str) -> fmt::Result {
        writeln!(out, "{colour_on}{}[{}]{colour_off}: {}", self.severity, self.code, printable(&self.message))?;
        match (&self.file, self.line) {
            (Some(file), Some(line)) => writeln!(out, "  --> {}:{line}", printable(file))?,
            (Some(file), None) => writeln!(out, "  --> {}", printable(file))?,
            (None, _) => {}
        }
        self.render_excerpt(out)?;
        for caller in &self.called_from {
            writeln!(out, "      = called from {}", printable(caller))?;
        }
        if self.repeats > 0 {
            writeln!(out, "      = and {} more like it", self.repeats)?;
        }
        if let Some(hint) = &self.hint {
            writeln!(out, "      = hint: {}", printable(hint))?;
        }
        Ok(())
    }

    fn render_excerpt(&self, out: &mut impl fmt::Write) -> fmt::Result {
        let Some(excerpt) = &self.excerpt else { return Ok(()) };
        let Some(line) = self.line else { return Ok(()) };
        writeln!(out, "{line:>LINE_NUMBER_WIDTH$} | {}", printable(excerpt))?;
        if !self.underlined.is_empty() {
            let margin = " ".repeat(line.to_string().len().max(LINE_NUMBER_WIDTH));
            let indent = " ".repeat(self.underlined.start);
            let underline = "^".repeat(self.underlined.len());
            writeln!(out, "{margin} | {indent}{underline}")?;
        }
        Ok(())
    }
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.render(f, "", "")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_codes_in_a_file_do_not_reach_the_terminal() {
        assert!(!error(DiagnosticCode::Syntax, "bad \u{1b}[2J word").to_string().contains('\u{1b}'));
    }
}
