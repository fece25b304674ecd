//! Settles what a macro does with the arguments that a call leaves out, for a target that cannot tell vacant from 0.
//!
//! Each set of arguments has a copy of the macro. In it a local is vacant up to the first statement that sets it.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::lift::{LiftRequest, Lifter};
use super::routine::{Expr, Label, Name, RoutineLine, RoutineStatement, Var};
use crate::diagnostic::{DiagnosticCode, SourceLocation, warning};
use crate::dialect::Vacancy;
use crate::gcode::Operator;
use crate::interp::argument_number;
use crate::port::MARK;
use crate::toolpath::VariableId;

fn bare(value: &Expr) -> Option<Var> {
    match value {
        Expr::Var(var) => Some(*var),
        Expr::Negated(inner) => bare(inner),
        _ => None,
    }
}

/// Replaces tests for vacancy by their outcome, and the logic round them too.
fn decide(expression: &mut Expr, is_vacant: &impl Fn(Var) -> Option<bool>) {
    expression.walk(&mut |part| {
        let Expr::Binary(operator, sides) = part else { return };
        let settled = match (*operator, &**sides) {
            (
                Operator::Compare { order: Ordering::Equal, negated, .. },
                [Expr::Var(var), Expr::Null] | [Expr::Null, Expr::Var(var)],
            ) => is_vacant(*var).map(|vacant| Expr::Number(f64::from(u8::from(vacant != negated)))),
            (
                Operator::BitAnd | Operator::And | Operator::BitOr | Operator::Or,
                [Expr::Number(known), other] | [other, Expr::Number(known)],
            ) if [0.0, 1.0].contains(known) && (other.is_condition() || matches!(other, Expr::Number(0.0 | 1.0))) => {
                let decides = (*known == 0.0) == matches!(operator, Operator::BitAnd | Operator::And);
                Some(if decides { Expr::Number(*known) } else { other.clone() })
            }
            _ => None,
        };
        if let Some(settled) = settled {
            *part = settled;
        }
    });
}

/// Takes the word that holds a value out of its line.
fn drop_word(lines: &mut [String], index: usize) {
    let mark = char::from_u32(MARK + index as u32).unwrap_or(' ');
    for line in lines {
        *line = line.split(' ').filter(|word| !word.ends_with(mark)).collect::<Vec<_>>().join(" ");
    }
}

impl Lifter<'_, '_> {
    pub(super) fn settle_vacancy(&mut self, entries: &mut Vec<RoutineLine>, scope: u32, given: &BTreeSet<Var>) {
        let locals: BTreeSet<Var> =
            self.variables.iter().filter(|((own, _), _)| *own == Some(scope)).map(|(_, var)| *var).collect();
        let (mut vacant, mut read_unset): (BTreeSet<Var>, BTreeSet<Var>) = (&locals - given, BTreeSet::new());
        let drops_words = self.request.source.rules.macros.vacancy == Vacancy::DropsWord;
        let mut settled = BTreeMap::<Var, SourceLocation>::new();
        for entry in entries.iter_mut() {
            let mut before = entry.item.clone();
            for expression in entry.item.expressions() {
                decide(expression, &|var| locals.contains(&var).then(|| vacant.contains(&var)));
            }
            entry.item = match std::mem::replace(&mut entry.item, RoutineStatement::Return) {
                RoutineStatement::When(Expr::Number(0.0), ..) | RoutineStatement::Goto(_, Some(Expr::Number(0.0))) => {
                    RoutineStatement::words([])
                }
                RoutineStatement::When(Expr::Number(_), var, value) => RoutineStatement::Assign(var, value),
                RoutineStatement::Goto(label, Some(Expr::Number(_))) => RoutineStatement::Goto(label, None),
                other => other,
            };
            if let RoutineStatement::Words { lines, values } = &mut entry.item {
                for (index, value) in values
                    .iter_mut()
                    .enumerate()
                    .filter(|(_, value)| drops_words && bare(value).is_some_and(|var| vacant.contains(&var)))
                {
                    drop_word(lines, index);
                    *value = Expr::Number(0.0);
                }
            }
            let named = |item: &mut RoutineStatement| {
                item.expressions().into_iter().flat_map(Expr::variables).collect::<BTreeSet<_>>()
            };
            for var in named(&mut before).difference(&named(&mut entry.item)).filter(|var| vacant.contains(var)) {
                settled.entry(*var).or_insert(entry.place);
            }
            for expression in entry.item.expressions() {
                expression.walk(&mut |part| read_unset.extend(bare(part).filter(|var| vacant.contains(var))));
            }
            if let Some(var) = entry.item.assigns() {
                vacant.remove(&var);
            }
        }
        // The target's local may hold what an earlier call left in it.
        let place = entries.first().map(|first| first.place).unwrap_or_default();
        entries.splice(
            ..0,
            read_unset.into_iter().map(|var| RoutineLine::new(RoutineStatement::Assign(var, Expr::Number(0.0)), place)),
        );
        self.tell_of_left_out(&settled, entries);
    }

    /// Whoever adds such an argument to the call must know that it has no effect.
    fn tell_of_left_out(&mut self, settled: &BTreeMap<Var, SourceLocation>, entries: &mut Vec<RoutineLine>) {
        let order = self.request.source.rules.macros.arguments;
        let letter = |var: &Var| {
            let fills = |letter: &u8| {
                argument_number(*letter, order)
                    .is_some_and(|number| self.structure.variables[*var].name == Name::Number(VariableId(number)))
            };
            (b'A'..=b'Z').find(fills).map(|letter| char::from(letter).to_string())
        };
        let letters = settled.keys().filter_map(letter).collect::<Vec<_>>().join(" ");
        let Some(place) = settled.values().min().filter(|_| !letters.is_empty()) else { return };
        let fact = format!(
            "a call leaves out {letters}, and the ported macro assumes so, because {} cannot tell vacant from 0",
            self.request.target.name
        );
        self.structure.warnings.push(
            warning(DiagnosticCode::ValuesFrozen, fact)
                .at(*place)
                .hint("to pass another argument, add it in the source and port it again"),
        );
        entries.insert(
            0,
            RoutineLine {
                comments: vec![format!("DOES NOT TAKE {letters}")],
                ..RoutineLine::new(RoutineStatement::words([]), *place)
            },
        );
    }

    /// Warns of each word whose variable is set on some ways to it, and not on all.
    pub(super) fn query_vacant_words(&mut self, entries: &[RoutineLine], given: &BTreeSet<Var>) {
        let LiftRequest { source, target, .. } = self.request;
        if source.rules.macros.vacancy != Vacancy::DropsWord || target.can_rely_on_vacancy() {
            return;
        }
        let (mut sure, mut maybe) = (Some(given.clone()), BTreeSet::new());
        let (mut arriving, mut loops) = (BTreeMap::<Label, Vec<BTreeSet<Var>>>::new(), Vec::new());
        for entry in entries {
            maybe.extend(entry.item.assigns().filter(|var| !self.structure.variables[*var].is_lasting));
            match &entry.item {
                RoutineStatement::Assign(var, _) if entry.skip.is_none() => {
                    sure.iter_mut().for_each(|sure| _ = sure.insert(*var))
                }
                RoutineStatement::Goto(label, condition) => arriving
                    .entry(*label)
                    .or_default()
                    .extend(if condition.is_some() { sure.clone() } else { sure.take() }),
                RoutineStatement::Label(label, _) => {
                    sure = arriving.remove(label).into_iter().flatten().chain(sure).reduce(|a, b| &a & &b)
                }
                RoutineStatement::While(_) => loops.push(sure.clone()),
                RoutineStatement::EndWhile => sure = loops.pop().flatten(),
                RoutineStatement::Return | RoutineStatement::Alarm(_) => sure = None,
                RoutineStatement::Words { values, .. } => {
                    let is_unsure = |var: &Var| {
                        self.structure.variables[*var].host.is_some()
                            && sure.as_ref().is_some_and(|sure| !sure.contains(var))
                    };
                    let Some(var) = values.iter().filter_map(bare).filter(is_unsure).find(|var| maybe.remove(var))
                    else {
                        continue;
                    };
                    let fact = format!(
                        "{} may be vacant here, which omits the word on {} but may not on {}",
                        self.structure.variables[var].name, source.name, target.name
                    );
                    self.structure.warnings.push(
                        warning(DiagnosticCode::UnknownValue, fact)
                            .at(entry.place)
                            .hint("set the variable on every path that reaches this block"),
                    );
                }
                _ => {}
            }
        }
    }
}
