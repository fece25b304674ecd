//! Rewrites what the target lacks in what its manual gives: operators, functions, deep brackets and loops.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::expression_format::depth_of;
use super::routine::{Expr, RoutineLine, RoutineStatement, Structure, Var, cannot};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, MacroSyntax};
use crate::gcode::{Function, Operator, function_spelling, operator_spelling};

const ZERO: Expr = Expr::Number(0.0);
const ONE: Expr = Expr::Number(1.0);

/// 1, or -1 below zero, for a control whose comparisons are numbers.
fn sign_of(value: Expr) -> Expr {
    ONE.with(Operator::Minus, Expr::Number(2.0).with(Operator::Times, value.is(Ordering::Less, ZERO)))
}

fn is_sign(factor: &Expr) -> bool {
    let mut tested = None;
    factor.clone().walk(&mut |part| {
        if let Expr::Binary(Operator::Compare { .. }, sides) = part {
            tested = Some(sides[0].clone());
        }
    });
    tested.is_some_and(|value| sign_of(value) == *factor)
}

struct Lowering<'a> {
    target: &'a Dialect,
    structure: &'a mut Structure,
    host: usize,
    /// The statements that must run before the one that is being lowered.
    ahead: Vec<RoutineStatement>,
    /// Temporaries that hold a value only until the next statement has run, and how many of them are taken.
    scratch: Vec<Var>,
    taken: usize,
}

impl Lowering<'_> {
    fn has(&self, operator: Operator) -> bool {
        operator_spelling(operator, &self.target.syntax).is_some()
    }

    fn has_function(&self, function: Function) -> bool {
        function_spelling(function, &self.target.syntax).is_some()
    }

    fn rounds_as_meant(&self, function: Function) -> bool {
        self.has_function(function) && self.target.output.rounds_negatives
    }

    fn set_aside(&mut self, value: Expr) -> Var {
        if self.taken == self.scratch.len() {
            self.scratch.push(self.structure.temporary(self.host));
        }
        let var = self.scratch[self.taken];
        self.taken += 1;
        self.ahead.push(RoutineStatement::Assign(var, value));
        var
    }

    /// The value in a form that can be written more than once.
    fn simple(&mut self, value: Expr) -> Expr {
        let is_simple = matches!(value, Expr::Var(_) | Expr::Number(_))
            || (self.target.syntax.macros == MacroSyntax::OWords && depth_of(&value, self.target) == 0);
        if is_simple { value } else { Expr::Var(self.set_aside(value)) }
    }

    fn adjust(&mut self, var: Var, condition: Expr, by: f64) {
        let operator = if by < 0.0 { Operator::Minus } else { Operator::Plus };
        self.ahead.push(RoutineStatement::When(condition, var, Expr::Var(var).with(operator, Expr::Number(by.abs()))));
    }

    fn condition(&mut self, condition: Expr) -> Result<Expr, Box<Diagnostic>> {
        use Operator::*;
        let is_condition = condition.is_condition();
        Ok(match condition {
            Expr::Binary(operator @ Compare { .. }, sides) => {
                let [left, right] = *sides;
                self.value(left)?.with(operator, self.value(right)?)
            }
            Expr::Binary(operator, sides) if is_condition => {
                let choices = match operator {
                    And | BitAnd => [And, BitAnd],
                    Or | BitOr => [Or, BitOr],
                    _ => [Xor, BitXor],
                };
                let spelt = |operator: &Operator| {
                    operator_spelling(*operator, &self.target.syntax).map(|text| !text.starts_with(char::is_alphabetic))
                };
                let operator = choices
                    .into_iter()
                    .filter(|operator| self.has(*operator))
                    .min_by_key(spelt)
                    .ok_or_else(|| self.lacks("this logic"))?;
                let [left, right] = *sides;
                self.condition(left)?.with(operator, self.condition(right)?)
            }
            other => self.value(other)?.is(Ordering::Equal, ZERO).opposite(),
        })
    }

    fn lacks(&self, what: &str) -> Box<Diagnostic> {
        cannot(format!("the manual of {} does not describe {what}", self.target.name))
    }

    fn value(&mut self, value: Expr) -> Result<Expr, Box<Diagnostic>> {
        let mut value = match value {
            _ if value.is_condition() && self.target.output.stores_comparisons => self.condition(value)?,
            _ if value.is_condition() => {
                let condition = self.condition(value)?;
                let var = self.set_aside(ZERO);
                self.ahead.push(RoutineStatement::When(condition, var, ONE));
                Expr::Var(var)
            }
            Expr::Null if !self.target.can_rely_on_vacancy() => {
                return Err(self.lacks("a vacant variable"));
            }
            Expr::Negated(inner) => Expr::Negated(Box::new(self.value(*inner)?)),
            Expr::Binary(operator, sides) => {
                let [left, right] = *sides;
                let sides = [self.value(left)?, self.value(right)?];
                self.operation(operator, sides)?
            }
            Expr::Call(function, arguments) => {
                let arguments = arguments.into_iter().map(|argument| self.value(argument)).collect::<Result<_, _>>()?;
                self.function(function, arguments)?
            }
            plain => plain,
        };
        // Two levels are left for the word or the condition that it stands in.
        let deepest = self.target.syntax.deepest_brackets;
        if deepest > 0 && depth_of(&value, self.target) + 2 > deepest && !value.is_condition() {
            value = Expr::Var(self.set_aside(value));
        }
        Ok(value)
    }

    fn operation(&mut self, operator: Operator, [left, right]: [Expr; 2]) -> Result<Expr, Box<Diagnostic>> {
        use Operator::*;
        Ok(match operator {
            _ if self.has(operator) => left.with(operator, right),
            Remainder if self.has(Modulo) && self.target.output.stores_comparisons => {
                let left = self.simple(left);
                left.clone().of(Function::Abs).with(Modulo, right).with(Times, sign_of(left))
            }
            Remainder | Modulo => {
                let (left, right) = (self.simple(left), self.simple(right));
                let size = if operator == Modulo && !matches!(right, Expr::Number(0.0..)) {
                    right.of(Function::Abs)
                } else {
                    right
                };
                let whole = self.function(
                    if operator == Modulo { Function::Floor } else { Function::Trunc },
                    vec![left.clone().with(Divide, size.clone())],
                )?;
                left.with(Minus, size.with(Times, whole))
            }
            Power => self.function(Function::Pow, vec![left, right])?,
            _ => return Err(self.lacks("a bitwise operator")),
        })
    }

    fn function(&mut self, function: Function, arguments: Vec<Expr>) -> Result<Expr, Box<Diagnostic>> {
        use Function::*;
        use Operator::Times;
        Ok(match (function, &arguments[..]) {
            (Pow, [base, Expr::Number(2.0)]) => {
                let base = self.simple(base.clone());
                base.clone().with(Times, base)
            }
            (Trunc | AwayFromZero, [value])
                if !self.rounds_as_meant(function) && self.target.output.stores_comparisons =>
            {
                let value = self.simple(value.clone());
                let of_size = if self.has_function(function) {
                    function
                } else if function == Trunc {
                    Floor
                } else {
                    Ceil
                };
                let size = value.clone().of(Abs);
                let whole =
                    if self.has_function(of_size) { size.of(of_size) } else { self.function(of_size, vec![size])? };
                whole.with(Times, sign_of(value))
            }
            (Abs, [Expr::Binary(Times, sides)]) if is_sign(&sides[1]) => sides[0].clone(),
            // Where ATAN runs to 360, so may these.
            (Atan, [slope]) if self.has_function(Atan2Unsigned) => self.angle(slope.clone(), ONE, false)?,
            (Asin, _) if self.has_function(Atan2Unsigned) => {
                let angle = self.set_aside(Expr::Call(function, arguments));
                self.adjust(angle, Expr::Var(angle).is(Ordering::Greater, Expr::Number(180.0)), -360.0);
                Expr::Var(angle)
            }
            _ if self.has_function(function) && function != Atan2XFirst => Expr::Call(function, arguments),
            (Pow, [base, power]) if self.has(Operator::Power) => base.clone().with(Operator::Power, power.clone()),
            (Pow, [base, Expr::Number(0.5)]) => base.clone().of(Sqrt),
            (Pow, [base, power]) if self.has_function(Ln) => power.clone().with(Times, base.clone().of(Ln)).of(Exp),
            (Floor | Ceil | AwayFromZero, [value]) if self.has_function(Trunc) => {
                let value = self.simple(value.clone());
                let whole = self.set_aside(value.clone().of(Trunc));
                if function != Ceil {
                    self.adjust(whole, Expr::Var(whole).is(Ordering::Greater, value.clone()), -1.0);
                }
                if function != Floor {
                    let was_cut = value.clone().of(Trunc).is(Ordering::Less, value);
                    self.adjust(whole, was_cut, 1.0);
                }
                Expr::Var(whole)
            }
            (Atan, [slope]) => Expr::Call(Atan2Signed, vec![slope.clone(), ONE]),
            (Atan2XFirst, [x, y]) => self.angle(y.clone(), x.clone(), false)?,
            (Atan2Unsigned | Atan2Signed, [y, x]) => self.angle(y.clone(), x.clone(), function == Atan2Unsigned)?,
            _ => return Err(self.lacks(&format!("the function {}", format!("{function:?}").to_uppercase()))),
        })
    }

    /// The angle of a direction, from 0 to 360 or from -180 to 180.
    fn angle(&mut self, y: Expr, x: Expr, full_turn: bool) -> Result<Expr, Box<Diagnostic>> {
        if self.has_function(Function::Atan2Signed) {
            let angle = Expr::Call(Function::Atan2Signed, vec![y, x]);
            return if full_turn { self.operation(Operator::Modulo, [angle, Expr::Number(360.0)]) } else { Ok(angle) };
        }
        let angle = if self.has_function(Function::Atan2Unsigned) {
            self.set_aside(Expr::Call(Function::Atan2Unsigned, vec![y, x]))
        } else {
            let (y, x) = (self.simple(y), self.simple(x));
            let angle = self.set_aside(Expr::Number(90.0));
            self.ahead.push(RoutineStatement::When(y.clone().is(Ordering::Less, ZERO), angle, Expr::Number(-90.0)));
            self.ahead.push(RoutineStatement::When(
                x.clone().is(Ordering::Equal, ZERO).opposite(),
                angle,
                y.with(Operator::Divide, x.clone()).of(Function::Atan),
            ));
            self.adjust(angle, x.is(Ordering::Less, ZERO), 180.0);
            angle
        };
        match full_turn {
            true => self.adjust(angle, Expr::Var(angle).is(Ordering::Less, ZERO), 360.0),
            false => self.adjust(angle, Expr::Var(angle).is(Ordering::Greater, Expr::Number(180.0)), -360.0),
        }
        Ok(Expr::Var(angle))
    }

    fn word(&mut self, value: Expr) -> Result<Expr, Box<Diagnostic>> {
        let value = self.value(value)?;
        let is_plain = |value: &Expr| matches!(value, Expr::Var(_) | Expr::Number(_));
        let may_stand = self.target.output.expressions_in_words
            || is_plain(&value)
            || matches!(&value, Expr::Negated(inner) if is_plain(inner));
        Ok(if may_stand { value } else { Expr::Var(self.set_aside(value)) })
    }

    fn item(&mut self, mut item: RoutineStatement) -> Result<RoutineStatement, Box<Diagnostic>> {
        let (stands_in_word, tests) = (
            matches!(item, RoutineStatement::Words { .. } | RoutineStatement::Call(_)),
            matches!(item, RoutineStatement::When(..) | RoutineStatement::Goto(..) | RoutineStatement::While(_)),
        );
        for (rank, expression) in item.expressions().into_iter().enumerate() {
            let taken = std::mem::replace(expression, ZERO);
            *expression = match rank {
                0 if tests => self.condition(taken)?,
                _ if stands_in_word => self.word(taken)?,
                _ => self.value(taken)?,
            };
        }
        let computes =
            item.expressions().iter().any(|value| !matches!(value, Expr::Var(_) | Expr::Number(_) | Expr::Negated(_)));
        if !self.target.output.arithmetic && (computes || tests) {
            return Err(self.lacks("arithmetic, jumps or loops"));
        }
        Ok(item)
    }

    /// Makes a jump of each conditional assignment, for a target that has no THEN.
    fn push(&mut self, entry: RoutineLine, out: &mut Vec<RoutineLine>) {
        let syntax = &self.target.syntax;
        let has_then =
            syntax.keywords.iter().any(|word| word == "THEN") && !syntax.unlisted.iter().any(|word| word == "THEN");
        let RoutineStatement::When(condition, var, value) = entry.item.clone() else { return out.push(entry) };
        if has_then {
            return out.push(entry);
        }
        let (label, place) = (self.structure.label(), entry.place);
        out.push(RoutineLine {
            item: RoutineStatement::Goto(label, Some(self.with_own_logic(condition.opposite()))),
            comments: Vec::new(),
            ..entry.clone()
        });
        out.push(RoutineLine { item: RoutineStatement::Assign(var, value), number: None, ..entry });
        out.push(RoutineLine::new(RoutineStatement::Label(label, None), place));
    }

    /// The opposite of a lowered condition has lowered values already.
    fn with_own_logic(&mut self, condition: Expr) -> Expr {
        self.condition(condition.clone()).unwrap_or(condition)
    }

    fn routine(&mut self, entries: Vec<RoutineLine>) -> Result<Vec<RoutineLine>, Box<Diagnostic>> {
        let (mut out, mut loops, mut profile) = (Vec::<RoutineLine>::new(), Vec::new(), None::<(usize, u32)>);
        for mut entry in without_idle_jumps(entries) {
            let place = entry.place;
            let was = entry.item.clone();
            self.taken = 0;
            entry.item = self.item(entry.item).map_err(|fault| fault.at(place))?;
            let ahead: Vec<RoutineLine> = self
                .ahead
                .drain(..)
                .map(|item| RoutineLine { skip: entry.skip, ..RoutineLine::new(item, place) })
                .collect();
            profile = entry.profile_until.map(|last| (out.len(), last)).or(profile);
            if let Some((at, last)) = profile {
                // A profile holds only moves, and a finishing cycle reads its values again.
                let mut lowered = Vec::new();
                for entry in ahead {
                    self.push(entry, &mut lowered);
                }
                self.scratch.drain(..self.taken);
                profile = (entry.number != Some(last)).then_some((at + lowered.len(), last));
                out.splice(at..at, lowered);
                out.push(entry);
                continue;
            }
            if let RoutineStatement::While(condition) = &was
                && (!ahead.is_empty()
                    || loops.iter().filter(|ends| Option::is_none(ends)).count() >= self.deepest_loops())
            {
                let [top, end] = [(); 2].map(|()| self.structure.label());
                loops.push(Some([top, end]));
                out.push(RoutineLine::new(RoutineStatement::Label(top, entry.number.take()), place));
                self.taken = 0;
                entry.item = self.item(RoutineStatement::Goto(end, Some(condition.clone().opposite())))?;
                self.ahead.clear();
            } else if matches!(was, RoutineStatement::While(_)) {
                loops.push(None);
            }
            for mut first in ahead {
                first.number = entry.number.take();
                self.push(first, &mut out);
            }
            match (was == RoutineStatement::EndWhile).then(|| loops.pop().flatten()).flatten() {
                Some([top, end]) => out.extend([
                    RoutineLine { item: RoutineStatement::Goto(top, None), ..entry },
                    RoutineLine::new(RoutineStatement::Label(end, None), place),
                ]),
                None => self.push(entry, &mut out),
            }
        }
        Ok(out)
    }

    fn deepest_loops(&self) -> usize {
        let syntax = &self.target.syntax;
        match syntax.loop_numbers {
            _ if syntax.macros != MacroSyntax::OWords && !syntax.keywords.iter().any(|word| word == "WHILE") => 0,
            0 => usize::MAX,
            highest => highest as usize,
        }
    }
}

/// Drops the jumps that lead to the next statement, the labels that nothing leads to, and a second return.
fn without_idle_jumps(entries: Vec<RoutineLine>) -> Vec<RoutineLine> {
    let is_silent = |entry: &RoutineLine| {
        matches!(&entry.item, RoutineStatement::Label(..))
            || matches!(&entry.item, RoutineStatement::Words { lines, .. } if lines.iter().all(String::is_empty))
    };
    let mut kept = entries.clone();
    for (index, entry) in kept.iter_mut().enumerate() {
        let mut following = entries[index + 1..].iter().take_while(|next| is_silent(next));
        if let RoutineStatement::Goto(label, None) = entry.item
            && following.any(|next| matches!(next.item, RoutineStatement::Label(own, _) if own == label))
        {
            entry.item = RoutineStatement::Label(0, None);
        }
    }
    let used: BTreeSet<_> = kept
        .iter()
        .filter_map(|entry| if let RoutineStatement::Goto(label, _) = entry.item { Some(label) } else { None })
        .collect();
    kept.retain_mut(|entry| match entry.item {
        RoutineStatement::Label(label, number) if !used.contains(&label) => {
            entry.number = entry.number.or(number);
            entry.item = RoutineStatement::words([]);
            entry.number.is_some() || !entry.comments.is_empty()
        }
        _ => true,
    });
    kept.dedup_by(|next, last| {
        next.item == RoutineStatement::Return
            && last.item == RoutineStatement::Return
            && last.skip.is_none()
            && next.number.is_none()
            && next.comments.is_empty()
    });
    kept
}

pub fn lower(structure: &mut Structure, target: &Dialect) -> Result<(), Box<Diagnostic>> {
    for index in 0..structure.routines.len() {
        let (entries, host) = (std::mem::take(&mut structure.routines[index].entries), structure.routines[index].host);
        let mut lowering = Lowering { target, structure, host, ahead: Vec::new(), scratch: Vec::new(), taken: 0 };
        structure.routines[index].entries = lowering.routine(entries)?;
    }
    Ok(())
}
