//! Collects diagnostics, and counts the repeated ones instead of listing them.

use super::code::DiagnosticCode;
use super::message::Diagnostic;

/// How many diagnostics of one kind are listed for one line. A block in a loop can produce the same message on every
/// pass, with different numbers in it.
const MAX_PER_LOCATION: usize = 4;
const MAX_ERRORS_PER_KIND: usize = 50;
/// This limit also applies to notes.
const MAX_WARNINGS_PER_KIND: usize = 8;

/// A list of diagnostics whose size is bounded, however long the program is.
#[derive(Debug, Default, Clone)]
pub(crate) struct Diagnostics {
    list: Vec<Diagnostic>,
    /// The number of errors that were pushed, including those that were only counted as repeats.
    error_count: u64,
}

impl Diagnostics {
    /// Adds a diagnostic to the list, or counts it as a repeat of one that is already there.
    pub fn push(&mut self, diagnostic: Box<Diagnostic>) {
        if diagnostic.is_error() {
            self.error_count += 1;
        }
        match self.index_repeated_by(&diagnostic) {
            Some(index) => self.list[index].repeats += 1 + diagnostic.repeats,
            None => self.list.push(*diagnostic),
        }
    }

    /// Finds the listed diagnostic that `new` counts as a repeat of. That is an identical one if there is any, or else
    /// the last of its kind once the limit for its line or for its kind is reached.
    fn index_repeated_by(&self, new: &Diagnostic) -> Option<usize> {
        let mut count_of_kind = 0;
        let mut count_at_location = 0;
        let mut last_of_kind = None;
        for (index, listed) in self.list.iter().enumerate() {
            if listed.kind != new.kind || listed.severity != new.severity {
                continue;
            }
            count_of_kind += 1;
            last_of_kind = Some(index);
            if listed.location != new.location || listed.file != new.file {
                continue;
            }
            if new.location.is_some() {
                count_at_location += 1;
            }
            if listed.message == new.message || count_at_location >= MAX_PER_LOCATION {
                return Some(index);
            }
        }
        let limit = if new.is_error() { MAX_ERRORS_PER_KIND } else { MAX_WARNINGS_PER_KIND };
        if count_of_kind >= limit { last_of_kind } else { None }
    }

    /// Adds `count` repeats to the last listed diagnostic of a kind. Returns false if none of that kind is listed.
    pub fn add_repeats(&mut self, kind: DiagnosticCode, count: u64) -> bool {
        let Some(last) = self.list.iter_mut().rfind(|listed| listed.kind == kind) else { return false };
        last.repeats += count;
        true
    }

    pub fn extend(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        for diagnostic in diagnostics {
            self.push(Box::new(diagnostic));
        }
    }

    /// The first error for which the control would refuse the program. An alarm that the program raises on purpose
    /// does not count.
    pub fn first_control_error(&self) -> Option<&Diagnostic> {
        self.list.iter().find(|listed| listed.is_error() && listed.kind != DiagnosticCode::Alarm)
    }

    /// Whether a diagnostic of this kind is listed.
    pub fn contains(&self, kind: DiagnosticCode) -> bool {
        self.list.iter().any(|listed| listed.kind == kind)
    }

    pub fn error_count(&self) -> u64 {
        self.error_count
    }

    pub fn has_errors(&self) -> bool {
        self.error_count > 0
    }

    pub fn into_vec(self) -> Vec<Diagnostic> {
        self.list
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::message::warning;

    #[test]
    fn repeats_are_counted_not_listed() {
        let mut diagnostics = Diagnostics::default();
        for line in 1..=1000 {
            diagnostics.push(warning(DiagnosticCode::NoFeed, "no feed").on_line(line));
        }
        let list = diagnostics.into_vec();
        assert_eq!(list.len(), MAX_WARNINGS_PER_KIND);
        assert_eq!(list.iter().map(|listed| 1 + listed.repeats).sum::<u64>(), 1000);
    }
}
