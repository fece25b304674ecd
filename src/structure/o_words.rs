//! Writes calls, loops and branches as LinuxCNC's o-words.

use super::nesting::{NestedScope, NestedScopeKind, scopes};
use super::printer::StatementPrinter;
use super::routine::{Expr, Label, RoutineCall, RoutineLine, RoutineStatement, cannot};
use crate::diagnostic::Diagnostic;

impl StatementPrinter<'_> {
    fn o_word(&mut self) -> u32 {
        self.o_words += 1;
        self.o_words - 1
    }

    fn named_call(&mut self, call: &RoutineCall) -> Vec<String> {
        let mut line = format!("o{} call", self.programs[call.routine]);
        for parameter in &self.structure.routines[call.routine].parameters {
            let value =
                call.arguments.iter().find(|(var, _)| var == parameter).map_or(&Expr::Number(0.0), |(_, value)| value);
            line += &format!(" {}", self.speller.bracketed(value));
        }
        if call.repeats == 1 {
            return vec![line];
        }
        let name = self.o_word();
        vec![format!("o{name} repeat [{}]", call.repeats), line, format!("o{name} endrepeat")]
    }

    /// `subroutine` is the routine's number, unless it is the main program.
    pub(super) fn nested(&mut self, entries: &[RoutineLine], subroutine: Option<u32>) -> Result<(), Box<Diagnostic>> {
        let (mut waiting, mut open) = (scopes(entries)?.into_iter().peekable(), Vec::<(NestedScope, u32)>::new());
        let last_code = entries
            .iter()
            .rposition(|entry| !matches!(&entry.item, RoutineStatement::Words { lines, .. } if lines.is_empty()));
        for (index, entry) in entries.iter().enumerate() {
            let mut lines = Vec::new();
            while let Some(scope) = waiting.next_if(|scope| scope.entries.start == index) {
                let name = self.o_word();
                lines.extend(
                    matches!(scope.kind, NestedScopeKind::Skipped(_) | NestedScopeKind::Loop(_))
                        .then(|| format!("o{name} do")),
                );
                open.push((scope, name));
            }
            let mut is_test_of_loop = false;
            let innermost = open
                .last()
                .map_or((NestedScopeKind::Half, 0..0, 0), |(scope, name)| (scope.kind, scope.entries.clone(), *name));
            match (&entry.item, innermost) {
                (RoutineStatement::While(condition), (.., name)) => {
                    lines.push(format!("o{name} while {}", self.speller.bracketed(condition)))
                }
                (RoutineStatement::Goto(_, Some(condition)), (NestedScopeKind::If { .. }, stretch, name))
                    if stretch.start == index =>
                {
                    lines.push(format!("o{name} if {}", self.speller.bracketed(&condition.clone().opposite())));
                }
                (RoutineStatement::Goto(..), (NestedScopeKind::If { otherwise }, _, name))
                    if otherwise == Some(index) =>
                {
                    lines.push(format!("o{name} else"))
                }
                (RoutineStatement::Goto(label, condition), (NestedScopeKind::Loop(own), stretch, name))
                    if own == *label && stretch.end == index + 1 && !is_named(&entries[stretch.start..index], own) =>
                {
                    lines.push(format!(
                        "o{name} while {}",
                        self.speller.bracketed(condition.as_ref().unwrap_or(&Expr::Number(1.0)))
                    ));
                    is_test_of_loop = true;
                }
                (RoutineStatement::Goto(label, condition), _) => {
                    let leave = open.iter().rev().find_map(|(scope, name)| match scope.kind {
                        NestedScopeKind::Skipped(own) if own == *label => Some(format!("o{name} break")),
                        NestedScopeKind::Loop(own) if own == *label => Some(format!("o{name} continue")),
                        _ => None,
                    });
                    let (leave, name) = (
                        leave.ok_or_else(|| cannot("a jump leads into a loop or a branch").at(entry.place))?,
                        self.o_word(),
                    );
                    lines.extend(
                        condition.iter().map(|condition| format!("o{name} if {}", self.speller.bracketed(condition))),
                    );
                    lines.push(leave);
                    lines.extend(condition.iter().map(|_| format!("o{name} endif")));
                }
                (RoutineStatement::Call(call), _) => lines.extend(self.named_call(call)),
                (RoutineStatement::Return, _) => lines
                    .extend(subroutine.filter(|_| Some(index) != last_code).map(|number| format!("o{number} return"))),
                _ => lines.extend(self.statement(entry).map_err(|fault| fault.at(entry.place))?),
            }
            if entry.skip.is_some() && lines.iter().any(|line| line.starts_with('o')) {
                return Err(cannot("a jump or a call has block skip").at(entry.place));
            }
            let number = if let RoutineStatement::Label(_, number) = entry.item { number } else { entry.number };
            self.entry(&RoutineLine { number, ..entry.clone() }, &lines);
            while let Some((scope, name)) = open.pop_if(|(scope, _)| scope.entries.end == index + 1) {
                let closing: &[&str] = match scope.kind {
                    NestedScopeKind::Loop(_) if std::mem::take(&mut is_test_of_loop) => &[],
                    NestedScopeKind::Loop(_) => &["break", "while [1]"],
                    NestedScopeKind::Skipped(_) => &["while [0]"],
                    NestedScopeKind::While => &["endwhile"],
                    _ => &["endif"],
                };
                closing.iter().for_each(|words| self.plain(format!("o{name} {words}"), entry.place));
            }
        }
        let place = entries.last().map(|last| last.place).unwrap_or_default();
        subroutine.into_iter().for_each(|number| self.plain(format!("o{number} endsub"), place));
        Ok(())
    }
}

fn is_named(entries: &[RoutineLine], label: Label) -> bool {
    entries.iter().any(|entry| matches!(entry.item, RoutineStatement::Goto(own, _) if own == label))
}
