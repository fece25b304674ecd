//! Writes the lines that look alike on every control, with their numbers and comments.

use super::expression_format::ExpressionFormatter;
use super::numbering::Numbers;
use super::routine::{Expr, RoutineLine, RoutineStatement, Structure, cannot};
use crate::diagnostic::{Change, Changes, Diagnostic, SourceLocation};
use crate::dialect::{Dialect, G, VariableKind};
use crate::port::MARK;
use crate::post::WordFormatter;
use crate::toolpath::VariableId;

/// The room that a line keeps for what stands beside a comment.
const BESIDE_COMMENT: usize = 8;

/// The lines of one routine, each with the place that it comes from.
#[derive(Debug, Default)]
pub struct Text {
    pub number: u32,
    pub lines: Vec<(String, SourceLocation)>,
    /// The lines that set a variable to a number of the programmer's: their rank, and that number. A call that has such
    /// numbers for arguments is among them, with 0.
    pub parameters: Vec<(usize, f64)>,
}

pub(super) struct StatementPrinter<'a> {
    pub target: &'a Dialect,
    pub structure: &'a Structure,
    pub numbers: &'a Numbers,
    pub speller: ExpressionFormatter<'a>,
    pub spelling: WordFormatter<'a>,
    pub programs: Vec<u32>,
    pub changes: Changes,
    pub text: Text,
    /// The number that the next line of code takes.
    pub due: Option<u32>,
    pub o_words: u32,
}

impl StatementPrinter<'_> {
    pub(super) fn plain(&mut self, line: String, place: SourceLocation) {
        self.text.lines.push((line, place));
    }

    pub(super) fn code(&mut self, words: &str, entry: &RoutineLine) {
        let skip =
            entry.skip.map_or(String::new(), |switch| if switch > 1 { format!("/{switch} ") } else { "/".to_owned() });
        let number = self
            .due
            .take()
            .filter(|number| *number <= self.target.output.block_numbers)
            .map_or(String::new(), |number| format!("N{number} "));
        self.plain(format!("{skip}{number}{words}").trim_end().to_owned(), entry.place);
    }

    pub(super) fn number_next(&mut self, number: Option<u32>, entry: &RoutineLine) {
        if number.is_some() {
            self.flush_number(entry);
            self.due = number;
        }
    }

    pub(super) fn flush_number(&mut self, entry: &RoutineLine) {
        if self.due.is_some() {
            self.code("", &RoutineLine::new(RoutineStatement::Return, entry.place));
        }
    }

    /// With `may_join`, a short comment goes at the end of the last line.
    pub(super) fn comments(&mut self, comments: &[String], place: SourceLocation, mut may_join: bool) {
        for comment in
            comments.iter().flat_map(|text| self.spelling.comments(text, BESIDE_COMMENT, false)).collect::<Vec<_>>()
        {
            match self.text.lines.last_mut() {
                Some((line, _)) if std::mem::take(&mut may_join) => *line = format!("{line} {comment}"),
                _ => self.plain(comment, place),
            }
        }
    }

    pub(super) fn spelt(&self, code: Option<crate::dialect::Code>) -> String {
        let mut text = String::new();
        code.into_iter().for_each(|code| self.spelling.write_code(&mut text, code));
        text
    }

    /// A line with its values in the place of their marks.
    fn filled(&self, line: &str, values: &[Expr]) -> String {
        let mut text = String::new();
        for character in line.chars() {
            match (character as u32).checked_sub(MARK).and_then(|index| values.get(index as usize)) {
                // A frozen count or register takes no point.
                Some(Expr::Number(number)) if number.fract() == 0.0 && text.ends_with(['D', 'H', 'L', 'S', 'T']) => {
                    text += &number.to_string()
                }
                Some(value) => text += &self.speller.operand(value),
                None => text.push(character),
            }
        }
        text
    }

    /// The lines of a statement that every control writes in its own line, and with no label.
    pub(super) fn statement(&mut self, entry: &RoutineLine) -> Result<Vec<String>, Box<Diagnostic>> {
        let (speller, target) = (&self.speller, self.target);
        let value = |value: &Expr| {
            if target.syntax.bracketed_assignments { speller.operand(value) } else { speller.bare(value) }
        };
        Ok(match &entry.item {
            RoutineStatement::Words { lines, values } => {
                lines.iter().filter(|line| !line.is_empty()).map(|line| self.filled(line, values)).collect()
            }
            RoutineStatement::Assign(var, assigned) => vec![format!("{}={}", speller.names[*var], value(assigned))],
            RoutineStatement::When(condition, var, assigned) => {
                vec![format!("IF {} THEN {}={}", speller.bracketed(condition), speller.names[*var], value(assigned))]
            }
            RoutineStatement::CancelModal => vec![self.spelt(target.g.find(G::CancelCall))],
            RoutineStatement::Alarm(_) if !target.syntax.alarm_comment.is_empty() => {
                let said = self
                    .spelling
                    .comments(&entry.comments.join(" "), 2 * BESIDE_COMMENT, true)
                    .concat()
                    .replace(['(', ')'], "");
                vec![format!("({}{said})", target.syntax.alarm_comment)]
            }
            RoutineStatement::Alarm(number) => {
                let alarm = target.variables.iter().find(|run| run.meaning.kind == VariableKind::Alarm);
                vec![format!(
                    "{}={}",
                    VariableId(
                        alarm
                            .ok_or_else(|| cannot(format!("{} has no alarm that a program can raise", target.name)))?
                            .first
                    ),
                    value(number)
                )]
            }
            _ => Vec::new(),
        })
    }

    pub(super) fn entry(&mut self, entry: &RoutineLine, lines: &[String]) {
        self.number_next(entry.number, entry);
        let is_blank = matches!(&entry.item, RoutineStatement::Words { lines, .. } if lines.is_empty())
            && entry.changes.is_empty();
        if lines.is_empty() && entry.number.is_some() {
            self.flush_number(entry);
        } else if is_blank && entry.comments.is_empty() {
            self.plain(String::new(), entry.place);
        }
        for line in lines {
            // LinuxCNC takes no number before an O-word.
            if line.starts_with('o') {
                self.flush_number(entry);
            }
            self.code(line, entry);
        }
        if entry.is_parameter {
            let value = if let RoutineStatement::Assign(_, Expr::Number(value)) = entry.item { value } else { 0.0 };
            self.text.parameters.push((self.text.lines.len() - 1, value));
        }
        let may_join = lines.last().map_or(entry.number.is_some(), |last| !last.starts_with(['o', '(']));
        if !lines.iter().any(|line| line.starts_with('(')) {
            self.comments(&entry.comments, entry.place, may_join);
        }
        let is_statement = !matches!(&entry.item, RoutineStatement::Words { values, .. } if values.is_empty());
        for change in entry.changes.iter().copied().chain(is_statement.then_some(Change::MacrosTranslated)) {
            self.changes.add(change, entry.place);
        }
    }
}
