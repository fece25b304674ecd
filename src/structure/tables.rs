//! Translates variables whose number is calculated, as in `#[100+#1]`.
//!
//! The constant in such a number shows which range of the source's variables it indexes. The whole range is then moved
//! to the target's by one offset, so that the variables in it keep their order.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::control_values::settable_counterpart;
use super::notes::{DialectPair, PortNotes, no_rule};
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::{G, VariableKind, parse_variable_list};
use crate::gcode::Operator;
use crate::program::{Expr, Instruction, ProgramTree, ProgramVariable, VariableName};
use crate::toolpath::{Units, VariableId};

/// Every control's local variables end below this number. A smaller constant is an index, and not the start of a table.
const LOWEST_TABLE_START: f64 = 31.0;

/// A range of the source's common variables that a program indexes.
pub struct VariableTable {
    pub source_ids: RangeInclusive<u32>,
    /// What is added to a source variable's id to get the target's.
    offset: i64,
    pub is_persistent: bool,
}

impl VariableTable {
    pub fn moved(&self, id: u32) -> VariableId {
        VariableId((i64::from(id) + self.offset) as u32)
    }

    /// The number that a variable must have on the target, if it is in this table.
    pub fn target_id(&self, variable: &ProgramVariable) -> Option<VariableId> {
        match variable.name {
            VariableName::Number(id) if variable.is_shared() && self.source_ids.contains(&id.0) => {
                Some(self.moved(id.0))
            }
            _ => None,
        }
    }
}

/// Replaces each indirect variable by the target's, and returns the ranges of common variables that they index.
pub fn translate_indirect_variables(
    tree: &mut ProgramTree,
    dialects: DialectPair,
    notes: &PortNotes,
) -> Result<Vec<VariableTable>, Box<Diagnostic>> {
    let mut tables: Vec<VariableTable> = Vec::new();
    if !tree.has_indirect_variables() {
        return Ok(tables);
    }
    let original = tree.clone();
    let converts_inches = notes.changes.iter().any(|(change, _)| change == Change::InchesConvertedToMm)
        || (dialects.source.parameters.units == Units::Inch && !dialects.target.g.has(G::Inch));
    let keeps_lengths =
        !converts_inches && dialects.source.starts_with_diameters() == dialects.target.starts_with_diameters();
    for line in tree.lines_mut() {
        let mut failure = None;
        line.instruction.rewrite(&mut |part| {
            let Expr::Indirect(prefix, number) = part else { return };
            let start = table_start(number, &original).and_then(|start| VariableId::new(*prefix, start));
            let moved = start.and_then(|start| {
                if is_common(start, dialects)? {
                    common_table_start(start, dialects, &mut tables)
                } else if keeps_lengths {
                    system_table_start(start, dialects)
                } else {
                    None
                }
            });
            match start.zip(moved) {
                Some((start, moved)) => {
                    let offset = f64::from(moved.number()) - f64::from(start.number());
                    *part = Expr::TargetVariable(moved.prefix(), Box::new(with_offset((**number).clone(), offset)));
                }
                None => {
                    failure = Some(no_rule(
                        "a variable's number is calculated, and the variables that it can be are not clear",
                    ))
                }
            }
        });
        failure.map_or(Ok(()), |reason| Err(reason.at(line.origin.location)))?;
    }
    Ok(tables)
}

/// The one large constant that is added to a variable's number, directly or through the variables in it.
fn table_start(number: &Expr, tree: &ProgramTree) -> Option<u32> {
    let mut constants = BTreeSet::new();
    let mut seen = BTreeSet::new();
    let mut waiting = vec![number];
    while let Some(term) = waiting.pop() {
        match term {
            Expr::Number(constant @ LOWEST_TABLE_START..) => _ = constants.insert(*constant as u32),
            Expr::Binary(Operator::Plus, operands) => waiting.extend(operands.iter().rev()),
            Expr::Binary(Operator::Minus, operands) => waiting.push(&operands[0]),
            Expr::Variable(variable) if constants.is_empty() && seen.insert(*variable) => {
                for line in tree.lines().filter(|line| line.instruction.assigned_variable() == Some(*variable)) {
                    if let Instruction::Assign(assignment) = &line.instruction {
                        waiting.insert(0, &assignment.value);
                    }
                }
            }
            _ => {}
        }
    }
    if constants.len() == 1 { constants.pop_first() } else { None }
}

/// Whether the table that starts at `start` is one of common variables. An index usually counts from 1.
fn is_common(start: VariableId, dialects: DialectPair) -> Option<bool> {
    Some(dialects.source.variable(VariableId(start.0 + 1))?.meaning.kind == VariableKind::Common)
}

/// Where a table of offsets starts on the target.
fn system_table_start(start: VariableId, dialects: DialectPair) -> Option<VariableId> {
    if dialects.source.name == dialects.target.name {
        return Some(start);
    }
    // The two tables must have the same layout, which two entries that are a row apart show.
    let [first, later] = [1, 21].map(|index| settable_counterpart(VariableId(start.0 + index), dialects));
    if later?.0 == first?.0 + 20 { Some(VariableId(first?.0 - 1)) } else { None }
}

/// Where a table of common variables starts on the target. A new one is added to `tables`.
fn common_table_start(start: VariableId, dialects: DialectPair, tables: &mut Vec<VariableTable>) -> Option<VariableId> {
    let DialectPair { source, target, .. } = dialects;
    let first_entry = VariableId(start.0 + 1);
    let range = source.variable(first_entry)?;
    if let Some(table) = tables.iter().find(|table| table.source_ids.contains(&first_entry.0)) {
        return Some(table.moved(start.0));
    }
    let is_persistent = range.meaning.has_argument("lasting");
    let list = parse_variable_list(if is_persistent {
        &target.output.persistent_variables
    } else {
        &target.output.common_variables
    })
    .ok()?;
    let first_used = range.first.max(start.0 / 100 * 100);
    let offset = if list.contains(&first_entry) { 0 } else { i64::from(list.first()?.0) - i64::from(first_used) };
    let last = range.last.min((i64::from(list.last()?.0) - offset) as u32);
    let first = range.first.max((i64::from(list.first()?.0) - offset) as u32);
    tables.push(VariableTable { source_ids: first..=last, offset, is_persistent });
    tables.last().map(|table| table.moved(start.0))
}

/// Adds to the constant in `number`, or to the whole if it has none.
fn with_offset(number: Expr, offset: f64) -> Expr {
    match number {
        Expr::Binary(Operator::Plus, mut operands) if operands.iter().any(|operand| operand.as_number().is_some()) => {
            let constant = usize::from(operands[0].as_number().is_none());
            operands[constant] = operands[constant].clone() + Expr::Number(offset);
            Expr::Binary(Operator::Plus, operands)
        }
        other => other + Expr::Number(offset),
    }
}
