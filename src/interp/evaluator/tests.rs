//! Tests of the evaluator on its own, with a stand-in for the control.

use std::collections::BTreeMap;

use super::*;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation};
use crate::dialect::Dialect;
use crate::gcode::{RawBlock, read_block};
use crate::machine::{BlockSkipMask, Scenario};
use crate::toolpath::{OffsetTable, VariableId};

const STUB_VALUE: f64 = 7.0;

/// A control on which every system variable is unknown, and is assumed to hold `STUB_VALUE`.
struct StubControl;

impl SystemVariables for StubControl {
    fn read_numbered(&self, variable: SystemVariable) -> MacroValue {
        MacroValue::assumed(STUB_VALUE, variable.id)
    }

    fn read_named(&self, _: &str) -> Option<MacroValue> {
        None
    }

    fn read_table(&self, _: OffsetTable, _: u32, _: usize) -> MacroValue {
        MacroValue::known(STUB_VALUE)
    }
}

fn new_evaluator(dialect: &Dialect) -> Evaluator<'_> {
    Evaluator::new(dialect, &BTreeMap::new(), Scenario::for_checking(BlockSkipMask::NONE))
}

/// Runs an assignment such as `#1=2`, and returns the value that was assigned.
fn assign(evaluator: &mut Evaluator, text: &str) -> Result<MacroValue, Box<Diagnostic>> {
    let mut raw = RawBlock::default();
    let (_, outcome) = read_block(text.as_bytes(), 0, &evaluator.dialect.syntax, &mut raw);
    outcome?;
    let assignment = &raw.assignments[0];
    let mut evaluation = Evaluation { evaluator, system: StubControl };
    let key = evaluation.resolve(&assignment.target)?;
    let value = evaluation.evaluate(&assignment.value)?;
    evaluator.assign(key, value, SourceLocation::line(1))?;
    Ok(value)
}

#[test]
fn the_same_expression_has_different_values_on_fanuc_and_linuxcnc() {
    let value_on = |dialect_name: &str, text: &str| {
        let dialect = Dialect::built_in(dialect_name);
        assign(&mut new_evaluator(&dialect), text).unwrap().number
    };
    assert_eq!(value_on("fanuc-mill", "#1=[-7 MOD 3]"), -1.0);
    assert_eq!(value_on("linuxcnc", "#1=[-7 MOD 3]"), 2.0);
    assert_eq!(value_on("fanuc-mill", "#1=FIX[-2.5]"), -2.0);
    assert_eq!(value_on("linuxcnc", "#1=FIX[-2.5]"), -3.0);
    assert_eq!(value_on("fanuc-mill", "#1=[6 AND 3]"), 2.0);
    assert_eq!(value_on("linuxcnc", "#1=[6 AND 3]"), 1.0);
}

#[test]
fn a_value_calculated_from_an_unknown_one_is_also_unknown() {
    let dialect = Dialect::built_in("fanuc-mill");
    let mut evaluator = new_evaluator(&dialect);
    assign(&mut evaluator, "#1=#1000*2").unwrap();
    let value = assign(&mut evaluator, "#2=#1+1").unwrap();
    assert_eq!(value, MacroValue::assumed(STUB_VALUE * 2.0 + 1.0, VariableId(1000)));
}

#[test]
fn a_macro_has_its_own_locals_and_shares_the_common_variables() {
    let dialect = Dialect::built_in("fanuc-mill");
    let mut evaluator = new_evaluator(&dialect);
    assign(&mut evaluator, "#1=5").unwrap();
    evaluator.enter_macro(locals_from_arguments(&[(b'B', 3.0)], &dialect));
    assert!(assign(&mut evaluator, "#101=#1").unwrap().is_vacant);
    assign(&mut evaluator, "#100=#2").unwrap();
    evaluator.leave_macro();
    assert_eq!(assign(&mut evaluator, "#3=#1*#100").unwrap().number, 15.0);
}

#[test]
fn only_writes_to_persistent_variables_are_recorded() {
    let dialect = Dialect::built_in("fanuc-mill");
    let mut evaluator = new_evaluator(&dialect);
    assign(&mut evaluator, "#100=1").unwrap();
    assign(&mut evaluator, "#500=2").unwrap();
    assert_eq!(evaluator.persistent_writes.keys().collect::<Vec<_>>(), [&VariableId(500)]);
}

#[test]
fn assigning_to_a_read_only_system_variable_is_an_error() {
    let dialect = Dialect::built_in("fanuc-mill");
    let mut evaluator = new_evaluator(&dialect);
    assert_eq!(assign(&mut evaluator, "#4001=1").unwrap_err().kind, DiagnosticCode::BadVariable);
}
