//! Finds the target's variable for each value that a program reads from its control or writes to it.

use std::collections::BTreeMap;

use super::analysis::Analysis;
use super::notes::{DialectPair, PortNotes, no_rule};
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, warning};
use crate::dialect::{Dialect, G, Group, VariableKind};
use crate::gcode::{Function, Operator};
use crate::interp::{SystemVariable, table_cell};
use crate::program::{ControlValue, Expr, Instruction, ProgramTree};
use crate::toolpath::{OffsetTable, RADIUS_COLUMN, Units, VariableId, X, Z};

/// Whether a variable is read or set. Some can only be read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    Write,
}

/// A program in inches is converted to millimetres for a target that has no G20, so what it reads must be converted back.
pub fn convert_lengths_read(tree: &mut ProgramTree, dialects: DialectPair) -> Result<(), Box<Diagnostic>> {
    if dialects.target.g.has(G::Inch) {
        return Ok(());
    }
    let is_length = |part: &Expr| match part {
        Expr::Control(ControlValue::Position(axis) | ControlValue::ProbePosition(axis)) => *axis <= Z,
        Expr::Control(ControlValue::Feed | ControlValue::ToolRadius) => true,
        Expr::Control(ControlValue::Other(id)) => {
            system_variable(*id, dialects.source).is_some_and(|variable| length_column(variable).is_some())
        }
        _ => false,
    };
    let analysis = Analysis::of(tree, dialects);
    tree.replace_lines(|_, routine, index, mut line| {
        let facts = analysis.before(routine, index);
        let sets_length = matches!(&line.instruction, Instruction::Assign(assignment) if is_length(&assignment.target));
        let uses_length = sets_length || line.instruction.inputs().into_iter().flat_map(Expr::parts).any(is_length);
        if !uses_length || !facts.may_have(G::Inch) {
            return Ok(vec![line]);
        }
        if facts.possible(Group::Units).codes.len() > 1 {
            return Err(no_rule("it reads a length from the control in units that are not the same each time")
                .at(line.origin.location));
        }
        for input in line.instruction.inputs_mut() {
            input.rewrite(&mut |part| {
                if is_length(part) {
                    *part = part.clone().scaled(1.0 / Units::Inch.mm_per_unit());
                }
            });
        }
        if let (Instruction::Assign(assignment), true) = (&mut line.instruction, sets_length) {
            assignment.value = assignment.value.clone().scaled(Units::Inch.mm_per_unit());
        }
        Ok(vec![line])
    })
}

/// Replaces every control value by the target's variable. Returns the source's variable for each of those.
pub fn translate_control_values(
    tree: &mut ProgramTree,
    dialects: DialectPair,
    notes: &mut PortNotes,
) -> Result<BTreeMap<VariableId, VariableId>, Box<Diagnostic>> {
    let mut translator =
        ValueTranslator { dialects, notes, location: SourceLocation::default(), counterparts: BTreeMap::new() };
    for line in tree.lines_mut() {
        translator.location = line.origin.location;
        translator.translate_instruction(&mut line.instruction).map_err(|reason| reason.at(line.origin.location))?;
    }
    Ok(translator.counterparts)
}

struct ValueTranslator<'t, 'a> {
    dialects: DialectPair<'a>,
    notes: &'t mut PortNotes,
    location: SourceLocation,
    counterparts: BTreeMap<VariableId, VariableId>,
}

impl ValueTranslator<'_, '_> {
    fn translate_instruction(&mut self, instruction: &mut Instruction) -> Result<(), Box<Diagnostic>> {
        let mut failure = None;
        for input in instruction.inputs_mut() {
            input.rewrite(&mut |part| {
                if let Expr::Control(value) = part {
                    match self.read(*value) {
                        Ok(translated) => *part = translated,
                        Err(reason) => failure = Some(reason),
                    }
                }
                merge_factors(part);
            });
        }
        failure.map_or(Ok(()), Err)?;
        if let Instruction::Assign(assignment) = instruction
            && let Expr::Control(value) = assignment.target
        {
            let ControlValue::Other(id) = value else {
                return Err(no_rule("it sets a system variable that cannot be set on another control"));
            };
            let (variable, factor) = self.counterpart(id, Access::Write)?;
            assignment.target = variable;
            assignment.value = assignment.value.clone().scaled(1.0 / factor);
        }
        Ok(())
    }

    fn read(&mut self, value: ControlValue) -> Result<Expr, Box<Diagnostic>> {
        let DialectPair { source, target, .. } = self.dialects;
        let find = |kind: VariableKind| {
            find_variable(target, Access::Read, |variable| variable.meaning.kind == kind).map(Expr::target_variable)
        };
        let word = |letter: &str| {
            let is_word = |variable: SystemVariable| {
                variable.meaning.kind == VariableKind::Word && variable.meaning.has_argument(letter)
            };
            find_variable(target, Access::Read, is_word).map(Expr::target_variable)
        };
        let name = |name: &'static str| if target.syntax.named_variables { Some(Expr::TargetName(name)) } else { None };
        let (found, what) = match value {
            ControlValue::Position(axis) => (self.position(VariableKind::Position, axis), "the tool's position"),
            ControlValue::ProbePosition(axis) => (self.position(VariableKind::Probe, axis), "the probe's position"),
            ControlValue::ProbeTouched => (find(VariableKind::ProbeTouched), "the result of probing"),
            ControlValue::Feed => (word("f").or(name("_feed")), "the feed"),
            ControlValue::Speed => (word("s").or(name("_rpm")), "the spindle speed"),
            ControlValue::Tool => {
                (find(VariableKind::Tool).or_else(|| self.last_tool_word(word("t"))), "the tool in the spindle")
            }
            ControlValue::ToolRadius => (
                find(VariableKind::ToolDiameter)
                    .map(|diameter| diameter.scaled(0.5))
                    .or_else(|| self.radius_from_table()),
                "the tool's size",
            ),
            ControlValue::Mode(_) | ControlValue::IsActive(_) => (None, "this mode"),
            ControlValue::Other(id) if source.name == target.name => (Some(Expr::target_variable(id)), ""),
            ControlValue::Other(id) => {
                return self.counterpart(id, Access::Read).map(|(variable, factor)| variable.scaled(factor));
            }
        };
        found.ok_or_else(|| no_rule(format!("a program for {} cannot read {what}", target.name)))
    }

    fn position(&mut self, kind: VariableKind, axis: usize) -> Option<Expr> {
        let DialectPair { source, target, .. } = self.dialects;
        let is_position = |variable: SystemVariable| variable.meaning.kind == kind && axis_of(variable) == axis;
        let id = find_variable(target, Access::Read, is_position)?;
        self.counterparts.extend(find_variable(source, Access::Read, is_position).map(|source_id| (id, source_id)));
        if source.name != target.name {
            let message =
                "the positions that the program reads are assumed to be those of the tool's tip on both controls";
            let hint = "some controls include the tool's length in them; try the program in the air first";
            self.notes.warn(warning(DiagnosticCode::SideEffect, message).at(self.location).hint(hint));
        }
        Some(Expr::target_variable(id).scaled(1.0 / x_factor(axis, target)))
    }

    /// Without a variable for the tool in the spindle, the last T word is the nearest thing.
    fn last_tool_word(&mut self, variable: Option<Expr>) -> Option<Expr> {
        if self.dialects.target.has_turret() {
            return None;
        }
        let variable = variable?;
        let message = "the last T word is assumed to name the tool in the spindle";
        let hint = "do not select the next tool before this block";
        self.notes.warn(warning(DiagnosticCode::SideEffect, message).at(self.location).hint(hint));
        Some(variable)
    }

    /// The radius and its wear, from the table row that has the tool's number.
    fn radius_from_table(&mut self) -> Option<Expr> {
        let target = self.dialects.target;
        let first_row = |table: OffsetTable| {
            find_variable(target, Access::Read, |variable| table_cell(variable) == Some((table, 1, RADIUS_COLUMN)))
        };
        let geometry = first_row(OffsetTable::Geometry)?;
        let is_tool_word = |variable: SystemVariable| {
            variable.meaning.kind == VariableKind::Word && variable.meaning.has_argument("t")
        };
        let tool = if target.has_turret() {
            // A lathe's T word has the tool's number before its last two digits.
            Expr::target_variable(find_variable(target, Access::Read, is_tool_word)?)
                .scaled(0.01)
                .apply(Function::Trunc)
        } else {
            self.read(ControlValue::Tool).ok()?
        };
        let cell = |first: VariableId| {
            Expr::TargetVariable(first.prefix(), Box::new(Expr::Number(f64::from(first.number() - 1)) + tool.clone()))
        };
        let message = "the tool's radius is assumed to be in the offset that has the tool's number";
        self.notes.warn(warning(DiagnosticCode::SideEffect, message).at(self.location));
        Some(first_row(OffsetTable::Wear).map_or(cell(geometry), |wear| cell(geometry) + cell(wear)))
    }

    /// The target's variable for a table cell or a machine position, and the factor from its value to the source's.
    fn counterpart(&mut self, id: VariableId, access: Access) -> Result<(Expr, f64), Box<Diagnostic>> {
        let DialectPair { source, target, .. } = self.dialects;
        let found = if source.name == target.name { Some(id) } else { counterpart_of(id, self.dialects, access) };
        let found = found.ok_or_else(|| no_rule(format!("{id} has no counterpart on {}", target.name)))?;
        self.counterparts.insert(found, id);
        let column = system_variable(id, source).and_then(length_column).unwrap_or(Z);
        Ok((Expr::target_variable(found), x_factor(column, source) / x_factor(column, target)))
    }
}

/// The target's variable for the same table cell or machine position, if a program can both read and set it.
pub fn settable_counterpart(id: VariableId, dialects: DialectPair) -> Option<VariableId> {
    counterpart_of(id, dialects, Access::Write)
}

pub fn can_read_position(dialect: &Dialect, axis: usize) -> bool {
    find_variable(dialect, Access::Read, |variable| {
        variable.meaning.kind == VariableKind::Position && axis_of(variable) == axis
    })
    .is_some()
}

fn counterpart_of(id: VariableId, dialects: DialectPair, access: Access) -> Option<VariableId> {
    let own = system_variable(id, dialects.source)?;
    find_variable(dialects.target, access, |other| match own.meaning.kind {
        VariableKind::MachinePosition => other.meaning.kind == own.meaning.kind && axis_of(other) == axis_of(own),
        VariableKind::Word => other.meaning == own.meaning,
        _ => table_cell(own).is_some() && table_cell(other) == table_cell(own),
    })
}

fn system_variable(id: VariableId, dialect: &Dialect) -> Option<SystemVariable<'_>> {
    dialect.variable(id).map(|range| SystemVariable { id, meaning: &range.meaning, index: id.0 - range.first })
}

/// The lowest of the variables that the control's manual lists and that `is_wanted` accepts.
fn find_variable(dialect: &Dialect, access: Access, is_wanted: impl Fn(SystemVariable) -> bool) -> Option<VariableId> {
    let ranges = dialect.variables.iter().filter(|range| {
        !matches!(range.meaning.kind, VariableKind::Common | VariableKind::Input)
            && (access == Access::Read || (range.meaning.can_be_set() && !range.meaning.has_argument("delayed")))
            && !range.meaning.has_argument("unlisted")
    });
    let ids = ranges.flat_map(|range| range.first..=range.last).map(VariableId);
    ids.filter(|id| system_variable(*id, dialect).is_some_and(&is_wanted)).min()
}

fn axis_of(variable: SystemVariable) -> usize {
    variable.meaning.axis().unwrap_or(variable.index as usize)
}

/// The axis or the table column of a variable that holds a length.
fn length_column(variable: SystemVariable) -> Option<usize> {
    let column = if variable.meaning.kind == VariableKind::MachinePosition {
        axis_of(variable)
    } else {
        table_cell(variable)?.2
    };
    if column <= Z || column == RADIUS_COLUMN { Some(column) } else { None }
}

/// A lathe that is programmed in diameters reports X as a diameter too.
fn x_factor(axis: usize, dialect: &Dialect) -> f64 {
    if axis == X && dialect.starts_with_diameters() { 2.0 } else { 1.0 }
}

/// Simplifies `[#5001/2]*2`, which the conversions of the source and of the target leave between them.
fn merge_factors(part: &mut Expr) {
    if let Expr::Binary(Operator::Times, operands) = part
        && let [inner @ Expr::Binary(_, inner_operands), Expr::Number(factor)] = &**operands
        && matches!(inner_operands[0], Expr::TargetVariable(..))
    {
        *part = inner.clone().scaled(*factor);
    }
}
