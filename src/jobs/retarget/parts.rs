//! Ports what follows the main program in its file: other programs, and blocks that an operator starts by hand.

use super::result::Retargeted;
use super::retargeter::{ProgramRole, Retargeter};
use super::source::CheckedSource;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, Severity, SourceLocation, warning};
use crate::dialect::G;
use crate::files::locate_at_line;
use crate::program::Line;
use crate::toolpath::{BlockOrigin, Units};
use crate::verify::UnreachedPart;

/// What a part cannot be blamed for, since it goes on in the state that another leaves.
const INHERITED: [DiagnosticCode; 7] = {
    use DiagnosticCode::*;
    [NoUnits, NeverRuns, MissingEnd, SpindleStopped, Repeats, NoSpeedCap, FeedMode]
};
const CLOSING_MARK: &[u8] = b"%\n";

impl Retargeter {
    /// Each is ported and proven on its own. One that cannot be becomes comments, so that its text is not lost.
    pub(super) fn add_parts(
        &self,
        source: CheckedSource,
        parts: &[&UnreachedPart],
        ported: &mut Retargeted,
        output: &str,
    ) {
        if parts.is_empty() {
            return;
        }
        let is_closed = ported.text.ends_with(CLOSING_MARK);
        let closing_line = if is_closed { ported.source_lines.pop() } else { None };
        ported.text.truncate(ported.text.len() - if is_closed { CLOSING_MARK.len() } else { 0 });
        let inheriting = self.in_units_of(source);
        for part in parts {
            let lines = part.first_line..=part.last_line;
            ported.diagnostics.retain(|found| {
                found.kind != DiagnosticCode::NeverRuns || !found.line.is_some_and(|line| lines.contains(&line))
            });
            match inheriting.port_part(source, part, output) {
                Ok(mut more) => {
                    let lines_before = memchr::memchr_iter(b'\n', &ported.text).count() as u32;
                    for found in more.diagnostics.iter_mut().filter(|found| found.file.as_deref() == Some(output)) {
                        found.line = found.line.map(|line| line + lines_before);
                    }
                    ported.text.extend(more.text);
                    ported.source_lines.extend(more.source_lines);
                    ported.each_change.extend(more.each_change);
                    ported.changes.extend(more.changes.into_iter().filter(|change| !self.dropped.contains(change)));
                    ported
                        .diagnostics
                        .extend(more.diagnostics.into_iter().filter(|found| !INHERITED.contains(&found.kind)));
                    ported.needs.extend(more.needs);
                }
                Err(why) => self.comment_out(source, part, &why, ported),
            }
        }
        if is_closed {
            ported.text.extend(CLOSING_MARK);
            ported.source_lines.extend(closing_line);
        }
    }

    /// The same two controls, as they stand once the main program has chosen its units.
    fn in_units_of(&self, source: CheckedSource) -> Retargeter {
        let (mut inheriting, facts) = (self.clone(), source.facts);
        if facts.motion.moves_in_inches != facts.motion.moves_in_mm {
            for control in [&mut inheriting.source, &mut inheriting.target] {
                let in_inches = facts.motion.moves_in_inches && control.dialect.g.has(G::Inch);
                control.dialect.parameters.units = if in_inches { Units::Inch } else { Units::Mm };
            }
        }
        inheriting.changes_nothing = false;
        inheriting
    }

    fn port_part(&self, source: CheckedSource, part: &UnreachedPart, output: &str) -> Result<Retargeted, String> {
        if part.is_after_closing_percent {
            return Err("they come after a `%`".to_owned());
        }
        if self.target.dialect.output.program_numbers == 0 {
            return Err(format!("a file for {} holds one program", self.target.dialect.name));
        }
        self.port(&part.moved_to_top(source.runner.program), output, ProgramRole::Part).map_err(|refusal| {
            let first = refusal.diagnostics.into_iter().find(Diagnostic::is_error);
            format!("when they are run on their own, {}", first.map_or(String::new(), |found| found.message))
        })
    }

    fn comment_out(&self, source: CheckedSource, part: &UnreachedPart, why: &str, ported: &mut Retargeted) {
        let program = source.runner.program;
        let mut printer = self.printer();
        for (line, text) in (part.first_line..).zip(String::from_utf8_lossy(&program.text[part.bytes.clone()]).lines())
        {
            printer.print(&Line::comment(text, BlockOrigin::at(SourceLocation::line(line))));
            ported.each_change.extend(
                self.options.maps_lines.then_some((SourceLocation::line(line), Change::TrailingBlocksCommentedOut)),
            );
        }
        let comments = printer.take_text();
        ported.text.extend(comments.text);
        ported.source_lines.extend(comments.source_lines);
        ported.changes.push(format!(
            "{} (from line {} to line {})",
            Change::TrailingBlocksCommentedOut,
            part.first_line,
            part.last_line
        ));
        let fault = warning(
            DiagnosticCode::NeverRuns,
            format!("these blocks come after the program's end, and were turned into comments: {why}"),
        );
        let mut fault = locate_at_line(
            fault.hint("move them to a file of their own, and port that file"),
            &program.name,
            &String::from_utf8_lossy(&program.text),
            part.first_line as usize,
        );
        fault.severity = if part.has_moves { Severity::Warning } else { Severity::Note };
        ported.diagnostics.push(*fault);
    }
}
