//! Reads expressions, and finds out what each variable in them is.

use std::cmp::Ordering;

use super::state::TreeParser;
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, G, Group, Vacancy, VariableKind};
use crate::gcode::{Expression, Function, Operator, VariableReference};
use crate::interp::{SystemVariable, argument_number};
use crate::program::{ControlValue, Expr, Lifetime, VariableIndex, VariableName};
use crate::structure::notes::no_rule;
use crate::structure::source_words::MODE_FLAG_NAMES;
use crate::toolpath::{VariableId, X};

/// LinuxCNC's names for the position of each axis.
const POSITION_NAMES: [&str; 6] = ["_x", "_y", "_z", "_a", "_b", "_c"];

/// LinuxCNC's predefined names that describe its own set-up or state, for which no other control has a variable.
const UNPORTABLE_NAMES: [&str; 12] = [
    "_spindle_on",
    "_spindle_cw",
    "_flood",
    "_mist",
    "_metric_machine",
    "_selected_tool",
    "_line",
    "_call_level",
    "_value_returned",
    "_feed_override",
    "_speed_override",
    "_tool_offset",
];

/// The number of a variable, unless it has a name or its number is calculated.
pub fn plain_id(reference: &VariableReference, dialect: &Dialect) -> Option<VariableId> {
    match reference {
        VariableReference::Named(_) => None,
        VariableReference::Argument(letter) => argument_number(*letter, dialect.rules.macros.arguments).map(VariableId),
        VariableReference::Numbered { mark, number } => match **number {
            Expression::Number(number) => VariableId::new(*mark, number as u32),
            _ => None,
        },
    }
}

impl TreeParser<'_, '_> {
    /// Returns one of the program's own variables, and adds it to the tree if it is new.
    pub fn variable(&mut self, name: VariableName, lifetime: Lifetime) -> VariableIndex {
        let scope = if let Lifetime::Local(scope) = lifetime { Some(scope) } else { None };
        if let Some(known) = self.variables.get(&(scope, name.clone())) {
            return *known;
        }
        let index = self.tree.add_variable(name.clone(), lifetime);
        if let (VariableName::Number(id), Some(1..)) = (&name, scope)
            && !self.dialects.source_has_o_words()
        {
            let order = self.dialects.source.rules.macros.arguments;
            self.tree.variables[index.0].letter =
                (b'A'..=b'Z').find(|letter| argument_number(*letter, order) == Some(id.0));
        }
        self.variables.insert((scope, name), index);
        index
    }

    pub fn read_expression(&mut self, expression: &Expression, scope: usize) -> Result<Expr, Box<Diagnostic>> {
        Ok(match expression {
            Expression::Number(number) => Expr::Number(*number),
            Expression::Text => return Err(no_rule("a variable holds text")),
            Expression::Variable(reference) => self.read_variable(reference, scope)?,
            Expression::Negated(inner) => -self.read_expression(inner, scope)?,
            Expression::Not(inner) => self.read_expression(inner, scope)?.inverted(),
            Expression::Binary(operator, operands) => {
                self.read_expression(&operands[0], scope)?.binary(*operator, self.read_expression(&operands[1], scope)?)
            }
            Expression::Call(Function::Pi, _) => Expr::Number(std::f64::consts::PI),
            Expression::Call(Function::True, _) => Expr::ONE,
            Expression::Call(Function::False, _) => Expr::ZERO,
            Expression::Call(function, arguments) => {
                let arguments: Vec<Expr> =
                    arguments.iter().map(|argument| self.read_expression(argument, scope)).collect::<Result<_, _>>()?;
                match (function, &arguments[..]) {
                    (Function::Exists, [variable @ Expr::Variable(_)]) => variable.clone().binary(
                        Operator::Compare { order: Ordering::Equal, negated: true, tolerance: 0.0 },
                        Expr::Vacant,
                    ),
                    (Function::Exists, _) => Expr::ONE,
                    _ => Expr::Call(*function, arguments),
                }
            }
        })
    }

    pub fn read_variable(&mut self, reference: &VariableReference, scope: usize) -> Result<Expr, Box<Diagnostic>> {
        let source = self.dialects.source;
        let id = match (plain_id(reference, source), reference) {
            (Some(id), _) => id,
            (None, VariableReference::Named(name)) => return self.read_named_variable(name, scope),
            (None, VariableReference::Numbered { mark, number }) => {
                return Ok(Expr::Indirect(*mark, Box::new(self.read_expression(number, scope)?)));
            }
            (None, VariableReference::Argument(_)) => {
                return Err(no_rule("a variable has a letter that no argument has"));
            }
        };
        if id.is_null() {
            return Ok(if source.rules.macros.vacancy == Vacancy::DropsWord { Expr::Vacant } else { Expr::ZERO });
        }
        let range = source.variable(id).ok_or_else(|| no_rule(format!("there is no variable {id}")))?;
        let lifetime = match range.meaning.kind {
            VariableKind::Local => Lifetime::Local(scope),
            VariableKind::Common if range.meaning.has_argument("lasting") => Lifetime::Persistent,
            VariableKind::Common => Lifetime::Common,
            _ => {
                return Ok(system_variable(
                    SystemVariable { id, meaning: &range.meaning, index: id.0 - range.first },
                    source,
                ));
            }
        };
        Ok(Expr::Variable(self.variable(VariableName::Number(id), lifetime)))
    }

    fn read_named_variable(&mut self, name: &str, scope: usize) -> Result<Expr, Box<Diagnostic>> {
        if let Some(axis) = POSITION_NAMES.iter().position(|axis_name| *axis_name == name) {
            return Ok(position_as_read(ControlValue::Position(axis), axis, self.dialects.source));
        }
        if let Some((_, code)) = MODE_FLAG_NAMES.iter().find(|(flag, _)| *flag == name) {
            return Ok(Expr::Control(ControlValue::IsActive(*code)));
        }
        // LinuxCNC gives a code as ten times its number.
        let mode = |group: Group| Expr::Control(ControlValue::Mode(group)).scaled(10.0);
        Ok(match name {
            "_current_tool" => Expr::Control(ControlValue::Tool),
            "_feed" => Expr::Control(ControlValue::Feed),
            "_rpm" => Expr::Control(ControlValue::Speed),
            "_motion_mode" => mode(Group::Motion),
            "_plane" => mode(Group::Plane),
            "_ccomp" => mode(Group::Compensation),
            "_coord_system" => mode(Group::WorkOffset),
            "_ijk_absolute_mode" => Expr::Control(ControlValue::IsActive(G::AbsoluteCenters)),
            // These are the values that the interpreter gives: a real run, on LinuxCNC 2.9.
            "_task" => Expr::ONE,
            "_vmajor" => Expr::Number(2.0),
            "_vminor" => Expr::Number(9.0),
            _ if UNPORTABLE_NAMES.contains(&name) || name.starts_with("_ini[") || name.starts_with("_hal[") => {
                return Err(no_rule(format!("#<{name}> has no counterpart on {}", self.dialects.target.name)));
            }
            _ => {
                let lifetime = if name.starts_with('_') { Lifetime::Common } else { Lifetime::Local(scope) };
                Expr::Variable(self.variable(VariableName::Text(name.to_owned()), lifetime))
            }
        })
    }
}

fn system_variable(variable: SystemVariable, source: &Dialect) -> Expr {
    let meaning = variable.meaning;
    let axis = meaning.axis().unwrap_or(variable.index as usize % POSITION_NAMES.len());
    Expr::Control(match (meaning.kind, meaning.group()) {
        (VariableKind::Position, _) => return position_as_read(ControlValue::Position(axis), axis, source),
        (VariableKind::Probe, _) => return position_as_read(ControlValue::ProbePosition(axis), axis, source),
        (VariableKind::ToolDiameter, _) => return Expr::Control(ControlValue::ToolRadius).scaled(2.0),
        (VariableKind::Tool, _) => ControlValue::Tool,
        (VariableKind::ProbeTouched, _) => ControlValue::ProbeTouched,
        (VariableKind::Word, _) if meaning.has_argument("f") => ControlValue::Feed,
        (VariableKind::Word, _) if meaning.has_argument("s") => ControlValue::Speed,
        // This variable gives G54 as 1.
        (VariableKind::Mode, Some(Group::WorkOffset)) if meaning.number().is_some() => {
            return Expr::Control(ControlValue::Mode(Group::WorkOffset)) - Expr::Number(53.0);
        }
        (VariableKind::Mode, Some(group)) if !matches!(group, Group::Call | Group::NonModal) => {
            ControlValue::Mode(group)
        }
        _ => ControlValue::Other(variable.id),
    })
}

/// A lathe that is programmed in diameters reports X as a diameter too.
fn position_as_read(value: ControlValue, axis: usize, dialect: &Dialect) -> Expr {
    Expr::Control(value).scaled(if axis == X && dialect.starts_with_diameters() { 2.0 } else { 1.0 })
}
