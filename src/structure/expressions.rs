//! Lifts expressions, and finds each variable's scope or the target's own variable of the same meaning.

use std::cmp::Ordering;

use super::lift::{LiftFrame, Lifter};
use super::routine::{Expr, Name, RoutineStatement, Var, cannot};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, G, M, Meaning, Vacancy, VariableKind};
use crate::gcode::{Expression, Function, Operator, VariableReference};
use crate::interp::{SystemVariable, argument_number, table_cell};
use crate::toolpath::{Units, VariableId};

/// The variable of the target that stands for the same thing.
fn counterpart(ours: SystemVariable, target: &Dialect, is_written: bool) -> Option<VariableId> {
    let axis = |variable: SystemVariable| variable.meaning.axis().unwrap_or(variable.index as usize);
    let is_same = |theirs: SystemVariable| match ours.meaning.kind {
        _ if table_cell(ours).is_some() => table_cell(theirs) == table_cell(ours),
        VariableKind::Position | VariableKind::MachinePosition | VariableKind::Probe => {
            theirs.meaning.kind == ours.meaning.kind && axis(theirs) == axis(ours)
        }
        VariableKind::Tool | VariableKind::Word => theirs.meaning == ours.meaning,
        _ => false,
    };
    let usable = target.variables.iter().filter(|run| {
        !matches!(run.meaning.kind, VariableKind::Common | VariableKind::Input)
            && (!is_written || run.meaning.can_be_set())
            && !run.meaning.has_argument("unlisted")
    });
    let all = usable.flat_map(|run| {
        (run.first..=run.last).map(|id| SystemVariable {
            id: VariableId(id),
            meaning: &run.meaning,
            index: id - run.first,
        })
    });
    all.filter(|theirs| is_same(*theirs)).map(|theirs| theirs.id).min()
}

impl<'a> Lifter<'_, 'a> {
    /// A local has a scope.
    pub(super) fn variable(&mut self, name: Name, scope: Option<u32>, frame: &LiftFrame) -> Var {
        let (structure, host) = (&mut self.structure, scope.map(|_| frame.routine));
        let host = host.map(|routine| structure.routines[routine].host);
        *self.variables.entry((scope, name.clone())).or_insert_with(|| structure.add_variable(name, host))
    }

    fn number_of(&self, reference: &VariableReference) -> Result<Option<VariableId>, Box<Diagnostic>> {
        let id = match reference {
            VariableReference::Named(_) => return Ok(None),
            VariableReference::Argument(letter) => {
                argument_number(*letter, self.request.source.rules.macros.arguments).map(VariableId)
            }
            VariableReference::Numbered { mark, number } => match **number {
                Expression::Number(number) => VariableId::new(*mark, number as u32),
                _ => None,
            },
        };
        id.map(Some).ok_or_else(|| cannot("a variable's number is computed"))
    }

    fn meaning_of(&self, id: VariableId) -> Result<(&'a Meaning<VariableKind>, u32), Box<Diagnostic>> {
        let run = self.request.source.variable(id).ok_or_else(|| cannot(format!("there is no variable {id}")))?;
        Ok((&run.meaning, id.0 - run.first))
    }

    fn reference(
        &mut self,
        reference: &VariableReference,
        is_written: bool,
        frame: &LiftFrame,
    ) -> Result<Var, Box<Diagnostic>> {
        let (Some(id), target) = (self.number_of(reference)?, self.request.target) else {
            let VariableReference::Named(name) = reference else { return Err(cannot("a variable has no name")) };
            return Ok(self.variable(
                Name::Named(name.clone()),
                (!name.starts_with('_')).then_some(frame.scope),
                frame,
            ));
        };
        let (meaning, index) = self.meaning_of(id)?;
        let var = self.variable(Name::Number(id), (meaning.kind == VariableKind::Local).then_some(frame.scope), frame);
        self.structure.variables[var].rank = (meaning.kind == VariableKind::Common).then_some(index as usize);
        self.structure.variables[var].is_lasting = meaning.has_argument("lasting");
        if !matches!(meaning.kind, VariableKind::Local | VariableKind::Common) {
            let keeps_units = self.modal.units == Units::Mm || target.g.has(G::Inch);
            let theirs = match target.name == self.request.source.name {
                true => Some(id),
                false => counterpart(SystemVariable { id, meaning, index }, target, is_written).filter(|_| keeps_units),
            };
            self.structure.variables[var].system =
                Some(theirs.ok_or_else(|| cannot(format!("{id} has no counterpart on {}", target.name)))?);
        }
        Ok(var)
    }

    pub(super) fn assignment(
        &mut self,
        target: &VariableReference,
        value: &Expression,
        frame: &LiftFrame,
    ) -> Result<RoutineStatement, Box<Diagnostic>> {
        let value = self.expression(value, frame)?;
        let kind = self.number_of(target)?.map(|id| self.meaning_of(id)).transpose()?.map(|(meaning, _)| meaning.kind);
        Ok(match kind {
            // Not every control has an alarm 0.
            Some(VariableKind::Alarm) if value == Expr::Number(0.0) => RoutineStatement::Alarm(Expr::Number(1.0)),
            Some(VariableKind::Alarm) => RoutineStatement::Alarm(value),
            Some(VariableKind::Pause) => {
                RoutineStatement::words(self.request.target.m.find(M::Pause).map(|code| code.to_string()))
            }
            _ => RoutineStatement::Assign(self.reference(target, true, frame)?, value),
        })
    }

    pub(super) fn expression(&mut self, expression: &Expression, frame: &LiftFrame) -> Result<Expr, Box<Diagnostic>> {
        let vacancy = self.request.source.rules.macros.vacancy;
        Ok(match expression {
            Expression::Number(number) => Expr::Number(*number),
            Expression::Text => return Err(cannot("a variable holds text")),
            Expression::Variable(reference) => match self.number_of(reference)?.filter(|id| id.is_null()) {
                Some(_) if vacancy == Vacancy::DropsWord => Expr::Null,
                Some(_) => Expr::Number(0.0),
                None => Expr::Var(self.reference(reference, false, frame)?),
            },
            Expression::Negated(inner) => match self.expression(inner, frame)? {
                Expr::Number(number) => Expr::Number(0.0 - number),
                inner => Expr::Negated(Box::new(inner)),
            },
            Expression::Not(inner) => self.expression(inner, frame)?.opposite(),
            Expression::Binary(Operator::Compare { order: Ordering::Equal, negated, tolerance: slack }, sides)
                if self.request.states_slack =>
            {
                let gap = self.expression(&sides[0], frame)?.with(Operator::Minus, self.expression(&sides[1], frame)?);
                let differ = gap.of(Function::Abs).is(Ordering::Greater, Expr::Number(*slack));
                if *negated { differ } else { differ.opposite() }
            }
            Expression::Binary(operator, sides) => {
                self.expression(&sides[0], frame)?.with(*operator, self.expression(&sides[1], frame)?)
            }
            Expression::Call(Function::Pi, _) => Expr::Number(std::f64::consts::PI),
            Expression::Call(Function::True, _) => Expr::Number(1.0),
            Expression::Call(Function::False, _) => Expr::Number(0.0),
            Expression::Call(function, arguments) => Expr::Call(
                *function,
                arguments.iter().map(|argument| self.expression(argument, frame)).collect::<Result<_, _>>()?,
            ),
        })
    }
}
