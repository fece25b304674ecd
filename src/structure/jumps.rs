//! Writes calls, loops and branches for a control that has GOTO.

use super::printer::StatementPrinter;
use super::routine::{Label, RoutineCall, RoutineCallKind, RoutineLine, RoutineStatement, cannot};
use crate::diagnostic::Diagnostic;
use crate::dialect::{G, M};
use std::collections::BTreeMap;

/// New block numbers start here.
const FIRST_LABEL: u32 = 100;

impl StatementPrinter<'_> {
    fn call(&self, call: &RoutineCall) -> String {
        let (target, number) = (self.target, self.programs[call.routine]);
        let code = match call.kind {
            RoutineCallKind::Subprogram => target.m.find(M::Call),
            RoutineCallKind::Macro => target.g.find(G::MacroCall),
            RoutineCallKind::Modal => target.g.find(G::ModalCall),
        };
        let mut line = match call.repeats {
            1 => format!("{} P{number}", self.spelt(code)),
            repeats if call.kind == RoutineCallKind::Subprogram && target.rules.calls.repeat_count_precedes_number => {
                format!("{} P{repeats}{number:04}", self.spelt(code))
            }
            repeats => format!("{} P{number} L{repeats}", self.spelt(code)),
        };
        // Out of their order, I, J and K would start another set on some controls.
        let letter = |var: usize| self.structure.variables[var].letter.unwrap_or(b'A');
        let mut ordered: Vec<_> = call.arguments.iter().filter(|(var, _)| b"IJK".contains(&letter(*var))).collect();
        ordered.sort_by_key(|(var, _)| std::cmp::Reverse(letter(*var)));
        for argument in &call.arguments {
            let (var, value) =
                if b"IJK".contains(&letter(argument.0)) { ordered.pop().unwrap_or(argument) } else { argument };
            line += &format!(" {}{}", char::from(letter(*var)), self.speller.operand(value));
        }
        line
    }

    pub(super) fn with_jumps(&mut self, entries: &[RoutineLine]) -> Result<(), Box<Diagnostic>> {
        let own = |entry: &RoutineLine| {
            if let RoutineStatement::Label(_, number) = entry.item { number } else { entry.number }
        };
        let mut counts: BTreeMap<u32, usize> = BTreeMap::new();
        entries.iter().filter_map(own).for_each(|number| *counts.entry(number).or_default() += 1);
        let has_copies = entries.iter().any(|entry| entry.replaces_call) && counts.values().any(|count| *count > 1);
        if let Some(cycle) = entries.iter().find(|entry| entry.profile_until.is_some() && has_copies) {
            return Err(cannot("in one file its profiles would share block numbers; give -o FOLDER/").at(cycle.place));
        }
        let (mut labels, mut fresh, mut last) =
            (BTreeMap::<Label, u32>::new(), (FIRST_LABEL..).filter(|number| !counts.contains_key(number)), None);
        for entry in entries {
            last = match entry.item {
                RoutineStatement::Label(label, number) => {
                    let kept = number.filter(|number| {
                        counts[number] == 1 && (1..=self.target.output.block_numbers).contains(number)
                    });
                    Some(*labels.entry(label).or_insert(kept.or(last).or_else(|| fresh.next()).unwrap_or(0)))
                }
                _ => None,
            };
        }
        let (is_labelled, mut depth) = (self.target.syntax.keywords.iter().any(|word| word == "DO"), 0);
        for entry in entries {
            let lines = match &entry.item {
                RoutineStatement::Label(label, _) => {
                    self.number_next(labels.get(label).copied().filter(|number| self.due != Some(*number)), entry);
                    self.comments(&entry.comments, entry.place, false);
                    continue;
                }
                RoutineStatement::Goto(label, None) => vec![format!("GOTO {}", labels.get(label).unwrap_or(&0))],
                RoutineStatement::Goto(label, Some(condition)) => {
                    vec![format!("IF {} GOTO {}", self.speller.bracketed(condition), labels.get(label).unwrap_or(&0))]
                }
                RoutineStatement::While(condition) => {
                    depth += 1;
                    vec![format!(
                        "WHILE {}{}",
                        self.speller.bracketed(condition),
                        if is_labelled { format!(" DO{depth}") } else { String::new() }
                    )]
                }
                RoutineStatement::EndWhile => {
                    depth -= 1;
                    vec![if is_labelled { format!("END{}", depth + 1) } else { "ENDW".to_owned() }]
                }
                RoutineStatement::Call(call) => vec![self.call(call)],
                RoutineStatement::Return => vec![self.spelt(self.target.m.find(M::Return))],
                _ => self.statement(entry).map_err(|fault| fault.at(entry.place))?,
            };
            // A label that a skipped block carried could not be found on every control.
            if entry.skip.is_some() {
                self.flush_number(entry);
            }
            self.entry(entry, &lines);
        }
        entries.last().into_iter().for_each(|last| self.flush_number(last));
        Ok(())
    }
}
