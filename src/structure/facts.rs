//! What is known at one line of a macro, whichever way a run reached it.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::flow::{LineIndex, mode_group};
use super::notes::{DialectPair, PortNotes, no_rule};
use super::source_words::words_for_roles;
use crate::block::{Block, DecodeContext, HoleCycleMode, ModalState, decode};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Code, Dialect, G, Group, M, Role};
use crate::gcode::Operator;
use crate::interp::{MacroValue, apply_function, apply_operator};
use crate::port::g_code;
use crate::program::{ControlValue, Expr, UntranslatedBlock, VariableIndex};
use crate::toolpath::{AXIS_LETTERS, INCREMENT_LETTERS, Z};

/// A variable with more values than this counts as having any value.
const MAX_VALUES: usize = 12;

/// The codes of one modal group that may be in force.
#[derive(Debug, Clone, PartialEq)]
pub struct PossibleCodes<T> {
    pub codes: Vec<T>,
    /// The mode may be the one that a library's caller left. `codes` then includes the usual one.
    pub may_be_inherited: bool,
}

impl<T: Copy + PartialEq> PossibleCodes<T> {
    pub fn only(code: T) -> PossibleCodes<T> {
        PossibleCodes { codes: vec![code], may_be_inherited: false }
    }

    fn join(&mut self, other: &PossibleCodes<T>) {
        self.may_be_inherited |= other.may_be_inherited;
        for code in &other.codes {
            if !self.codes.contains(code) {
                self.codes.push(*code);
            }
        }
    }
}

/// The position of one axis, in the program's units.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct AxisFact {
    /// An expression that gives the position here.
    pub expression: Option<Expr>,
    /// If the position is the same each time, the variables that determine it. It is a plain number if there are none.
    pub depends_on: Option<BTreeSet<VariableIndex>>,
    /// The lowest that the position can be, if no edit can change that.
    pub lowest: Option<f64>,
    /// The routine and the line that last moved the axis.
    pub set_at: LineIndex,
    /// The expression is right only if a library's caller left G90 in force.
    pub assumes_absolute: bool,
}

impl AxisFact {
    fn join(&mut self, other: &AxisFact) {
        self.assumes_absolute |= other.assumes_absolute;
        self.lowest = self.lowest.zip(other.lowest).map(|(own, other)| own.min(other));
        let is_same_expression = self.expression == other.expression;
        let is_same_number = is_same_expression && matches!(self.expression, Some(Expr::Number(_)));
        if self.depends_on != other.depends_on || !(is_same_number || self.set_at == other.set_at) {
            self.depends_on = None;
        }
        if !is_same_expression {
            self.expression = None;
        }
    }
}

/// What is known of a variable or an expression.
#[derive(Debug, Clone, PartialEq)]
pub struct ValueFact {
    /// The values that it can have while no parameter is edited, or `None` if it can have any.
    pub values: Option<Vec<f64>>,
    /// If it has only one value, the variables that determine that.
    pub depends_on: Option<BTreeSet<VariableIndex>>,
    /// It holds the number of a code that was read from the control, so no edit changes `values`.
    pub is_saved_mode: bool,
    pub may_be_unassigned: bool,
    pub may_be_vacant: bool,
}

impl ValueFact {
    pub const UNKNOWN: ValueFact = ValueFact {
        values: None,
        depends_on: None,
        is_saved_mode: false,
        may_be_unassigned: false,
        may_be_vacant: false,
    };

    /// Its value, if that is the same each time.
    pub fn constant(&self) -> Option<f64> {
        self.depends_on.as_ref()?;
        self.values.as_ref()?.first().copied()
    }

    pub fn join(&mut self, other: &ValueFact) {
        if self.values != other.values || self.depends_on != other.depends_on {
            self.depends_on = None;
        }
        self.values =
            self.values.take().zip(other.values.as_ref()).and_then(|(own, more)| limited([&own[..], more].concat()));
        self.is_saved_mode &= other.is_saved_mode;
        self.may_be_unassigned |= other.may_be_unassigned;
        self.may_be_vacant |= other.may_be_vacant;
    }
}

fn limited(mut values: Vec<f64>) -> Option<Vec<f64>> {
    values.sort_by(f64::total_cmp);
    values.dedup();
    if values.len() <= MAX_VALUES { Some(values) } else { None }
}

#[derive(Debug, Clone, PartialEq)]
pub struct PossibleModes {
    /// Indexed by `Group`.
    pub groups: Vec<PossibleCodes<G>>,
    pub spindle: PossibleCodes<M>,
    pub coolant: PossibleCodes<M>,
}

/// Few lines change more than one of these parts, so the others are shared with the line before.
#[derive(Debug, Clone, PartialEq)]
pub struct LineFacts {
    pub modes: Rc<PossibleModes>,
    pub position: Rc<[AxisFact; 6]>,
    /// A variable with no entry has not been assigned.
    pub variables: Rc<BTreeMap<VariableIndex, ValueFact>>,
}

impl LineFacts {
    /// Adds what is possible in `other`. Returns whether that changed anything.
    pub fn join(&mut self, other: &LineFacts) -> bool {
        let before = self.clone();
        if self.modes != other.modes {
            let modes = Rc::make_mut(&mut self.modes);
            modes.groups.iter_mut().zip(&other.modes.groups).for_each(|(own, other)| own.join(other));
            modes.spindle.join(&other.modes.spindle);
            modes.coolant.join(&other.modes.coolant);
        }
        if self.position != other.position {
            Rc::make_mut(&mut self.position)
                .iter_mut()
                .zip(other.position.iter())
                .for_each(|(own, other)| own.join(other));
        }
        if !Rc::ptr_eq(&self.variables, &other.variables) {
            let mut joined = BTreeMap::new();
            for &variable in before.variables.keys().chain(other.variables.keys()) {
                let mut fact = before.variable(variable);
                fact.join(&other.variable(variable));
                joined.insert(variable, fact);
            }
            self.variables = Rc::new(joined);
        }
        *self != before
    }

    pub fn variable(&self, variable: VariableIndex) -> ValueFact {
        let unassigned = ValueFact { may_be_unassigned: true, may_be_vacant: true, ..ValueFact::UNKNOWN };
        self.variables.get(&variable).cloned().unwrap_or(unassigned)
    }

    /// Adds what a true condition shows, which is that a variable is not vacant, or whether a code is in force.
    pub fn assume(&mut self, condition: &Expr) {
        match condition {
            Expr::Binary(Operator::Compare { order: Ordering::Equal, negated, .. }, operands)
                if operands[1] == Expr::ZERO =>
            {
                if let Expr::Control(ControlValue::IsActive(code)) = operands[0] {
                    let mut codes = self.possible(mode_group(code)).codes.clone();
                    codes.retain(|possible| (*possible == code) == *negated);
                    if !codes.is_empty() {
                        Rc::make_mut(&mut self.modes).groups[mode_group(code) as usize].codes = codes;
                    }
                }
            }
            Expr::Binary(Operator::And | Operator::BitAnd, operands) if condition.is_condition() => {
                operands.iter().for_each(|operand| self.assume(operand));
            }
            Expr::Binary(Operator::Compare { order: Ordering::Equal, negated: true, .. }, operands)
                if operands.contains(&Expr::Vacant) =>
            {
                for variable in operands.iter().filter_map(Expr::as_bare_variable) {
                    let fact = ValueFact { may_be_vacant: false, ..self.variable(variable) };
                    Rc::make_mut(&mut self.variables).insert(variable, fact);
                }
            }
            _ => {}
        }
    }

    pub fn possible(&self, group: Group) -> &PossibleCodes<G> {
        &self.modes.groups[group as usize]
    }

    pub fn may_have(&self, code: G) -> bool {
        self.possible(mode_group(code)).codes.contains(&code)
    }

    pub fn may_compensate(&self) -> bool {
        self.possible(Group::Compensation).codes.iter().any(|code| *code != G::CompensationOff)
    }

    /// The mode of a group, for a rule that depends on it. If it comes from a library's caller, that is noted.
    pub fn mode(&self, group: Group, notes: &mut PortNotes) -> Result<G, Box<Diagnostic>> {
        let possible = self.possible(group);
        let [code] = possible.codes[..] else {
            return Err(no_rule("this block's translation depends on a mode that is not the same each time it runs"));
        };
        if possible.may_be_inherited {
            notes.assume_mode(code);
        }
        Ok(code)
    }

    /// An expression for the position of an axis. If none is known, the position is read from the control.
    pub fn position_of(&self, axis: usize, notes: &mut PortNotes) -> Expr {
        let fact = &self.position[axis];
        let Some(expression) = &fact.expression else { return Expr::Control(ControlValue::Position(axis)) };
        if fact.assumes_absolute {
            notes.assume_mode(G::Absolute);
        }
        expression.clone()
    }

    /// Decodes a block in the first of each group's possible modes. Each expression counts as 1.
    pub fn decode<'d>(&self, block: &UntranslatedBlock, dialect: &'d Dialect) -> Block<'d> {
        let mut modal = ModalState::at_power_on(dialect);
        for possible in &self.modes.groups {
            possible.codes.iter().take(1).for_each(|code| modal.apply_code(*code));
        }
        modal.motion = self.possible(Group::Motion).codes.first().copied();
        let cycle = self.possible(Group::Cycle).codes.iter().find(|code| **code != G::CancelCycle);
        let drilling_axis = if dialect.rules.holes.cycles_follow_plane { modal.plane.normal() } else { Z };
        modal.hole_cycle = cycle.map(|cycle| HoleCycleMode::new(*cycle, drilling_axis));
        let context = DecodeContext { dialect, modal, code_macros: None, has_every_block_call: false };
        let mut decoded = Block::default();
        decode(&context, &words_for_roles(&block.words), &mut decoded);
        decoded
    }

    pub fn evaluate(&self, expression: &Expr, dialects: DialectPair) -> ValueFact {
        match expression {
            Expr::Number(number) => {
                ValueFact { values: Some(vec![*number]), depends_on: Some(BTreeSet::new()), ..ValueFact::UNKNOWN }
            }
            Expr::Vacant => ValueFact { may_be_vacant: true, ..ValueFact::UNKNOWN },
            Expr::Variable(variable) => {
                let mut fact = ValueFact { may_be_unassigned: false, ..self.variable(*variable) };
                fact.depends_on.iter_mut().for_each(|variables| _ = variables.insert(*variable));
                fact
            }
            Expr::Control(ControlValue::Mode(group)) => {
                let values = self.readable_codes(*group, dialects).iter().map(|code| code.value()).collect();
                ValueFact { values: Some(values), is_saved_mode: true, ..ValueFact::UNKNOWN }
            }
            Expr::Negated(_) | Expr::Binary(..) | Expr::Call(..) => {
                let operands: Vec<ValueFact> =
                    expression.operands().iter().map(|operand| self.evaluate(operand, dialects)).collect();
                let mut fact = calculate(expression, &operands).unwrap_or(ValueFact::UNKNOWN);
                fact.may_be_vacant = matches!(expression, Expr::Negated(_)) && operands[0].may_be_vacant;
                fact
            }
            _ => ValueFact::UNKNOWN,
        }
    }

    /// The codes that a program may find when it reads the mode of a group.
    pub fn readable_codes(&self, group: Group, dialects: DialectPair) -> Vec<Code> {
        let possible = self.possible(group);
        let mut codes = Vec::new();
        for (code, meaning) in dialects.source.g.iter().filter(|(_, meaning)| meaning.kind.group() == group) {
            // A caller on the target can only be in one of the target's modes.
            let caller_may_have_it = possible.may_be_inherited
                && g_code(code, meaning, dialects.target).is_some()
                && (group != Group::Motion || matches!(meaning.kind, G::Rapid | G::Line));
            if possible.codes.contains(&meaning.kind) || caller_may_have_it {
                codes.push(code);
            }
        }
        codes.truncate(MAX_VALUES);
        codes
    }
}

/// Applies an operation to every combination of its operands' values.
fn calculate(operation: &Expr, operands: &[ValueFact]) -> Option<ValueFact> {
    let left_values = operands.first()?.values.as_deref()?;
    let right_values = operands.get(1).map_or(Some(&[0.0][..]), |right| right.values.as_deref())?;
    let mut values = Vec::new();
    for &left in left_values {
        for &right in right_values {
            values.push(match operation {
                Expr::Binary(operator, _) => {
                    apply_operator(*operator, MacroValue::known(left), MacroValue::known(right)).ok()?
                }
                Expr::Call(function, _) => apply_function(*function, left, right).ok()?,
                _ => 0.0 - left,
            });
        }
    }
    if values.iter().any(|value| !value.is_finite()) {
        return None;
    }
    let depends_on =
        operands.iter().try_fold(BTreeSet::new(), |all, operand| Some(&all | operand.depends_on.as_ref()?));
    Some(ValueFact { values: Some(limited(values)?), depends_on, ..ValueFact::UNKNOWN })
}

/// The value of an axis word of a block that `LineFacts::decode` has decoded, in the program's units and as a radius.
pub fn axis_value(block: &UntranslatedBlock, decoded: &Block, axis: usize) -> Option<Expr> {
    if !decoded.axes.given.has(axis) {
        return None;
    }
    let letters = if decoded.axes.by_increment_letter.has(axis) { INCREMENT_LETTERS } else { AXIS_LETTERS };
    let word = block.words.iter().rfind(|word| word.letter == letters[axis])?;
    let unit = if axis <= Z { decoded.modal.units.mm_per_unit() } else { 1.0 };
    let number = decoded.axes.values[axis] / unit;
    Some(if word.expression.is_some() { block.value_of(word).scaled(number) } else { Expr::Number(number) })
}

/// The value of a word that has this role, in millimetres divided by `unit`, or in degrees.
pub fn role_value(block: &UntranslatedBlock, decoded: &Block, role: Role, unit: f64) -> Option<Expr> {
    let value = decoded.value(role)?;
    let word = block.words.iter().find(|word| word.span == value.span)?;
    let number = value.number / unit;
    Some(if word.expression.is_some() { block.value_of(word).scaled(number) } else { Expr::Number(number) })
}
