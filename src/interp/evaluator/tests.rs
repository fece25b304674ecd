use std::collections::BTreeMap;

use super::*;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation};
use crate::dialect::Dialect;
use crate::gcode::{RawBlock, read_block};
use crate::machine::Scenario;
use crate::toolpath::{OffsetTable, VariableId};

/// A control whose every variable holds 7, which only the machine knows.
struct Sevens;

impl System for Sevens {
    fn variable(&self, variable: SystemVariable) -> Value {
        Value { doubt: Some(variable.id), ..Value::of(7.0) }
    }

    fn named(&self, _: &str) -> Option<Value> {
        None
    }

    fn table(&self, _: OffsetTable, _: u32, _: usize) -> Value {
        Value::of(7.0)
    }
}

fn evaluator(dialect: &Dialect) -> Evaluator<'_> {
    Evaluator::new(dialect, &BTreeMap::new(), Scenario::for_checking(crate::machine::BlockSkipMask::NONE))
}

/// Makes an assignment, and gives its value.
fn assign(evaluator: &mut Evaluator, text: &str) -> Result<Value, Box<Diagnostic>> {
    let mut raw = RawBlock::default();
    read_block(text.as_bytes(), 0, &evaluator.dialect.syntax, &mut raw).1?;
    let mut evaluation = Evaluation { evaluator, system: Sevens };
    let target = evaluation.resolve(&raw.assignments[0].target)?;
    let value = evaluation.evaluate(&raw.assignments[0].value)?;
    evaluator.assign(target, value, SourceLocation::line(1)).map(|_| value)
}

#[test]
fn an_operator_means_what_its_control_says() {
    for (text, fanuc, linuxcnc) in
        [("#1=[-7 MOD 3]", -1.0, 2.0), ("#1=FIX[-2.5]", -2.0, -3.0), ("#1=[6 AND 3]", 2.0, 1.0)]
    {
        for (name, wanted) in [("fanuc-mill", fanuc), ("linuxcnc", linuxcnc)] {
            let dialect = Dialect::built_in(name);
            assert_eq!(assign(&mut evaluator(&dialect), text).unwrap().number, wanted, "{text} on {name}");
        }
    }
}

#[test]
fn a_doubt_passes_through_arithmetic_and_variables() {
    let dialect = Dialect::built_in("fanuc-mill");
    let mut evaluator = evaluator(&dialect);
    assign(&mut evaluator, "#1=#1000*2").unwrap();
    assert_eq!(assign(&mut evaluator, "#2=#1+1").unwrap(), Value { doubt: Some(VariableId(1000)), ..Value::of(15.0) });
}

#[test]
fn a_macro_has_its_own_locals_and_shares_the_commons() {
    let dialect = Dialect::built_in("fanuc-mill");
    let mut evaluator = evaluator(&dialect);
    assign(&mut evaluator, "#1=5").unwrap();
    evaluator.enter_macro(evaluator.arguments(&[(b'B', 3.0)]));
    assert!(assign(&mut evaluator, "#101=#1").unwrap().vacant);
    assign(&mut evaluator, "#100=#2").unwrap();
    evaluator.leave_macro();
    assert_eq!(assign(&mut evaluator, "#3=#1*#100").unwrap().number, 15.0);
}

#[test]
fn only_lasting_variables_are_remembered_as_effects() {
    let dialect = Dialect::built_in("fanuc-mill");
    let mut evaluator = evaluator(&dialect);
    assign(&mut evaluator, "#100=1").and(assign(&mut evaluator, "#500=2")).unwrap();
    assert_eq!(evaluator.lasting.keys().collect::<Vec<_>>(), [&VariableId(500)]);
    assert_eq!(assign(&mut evaluator, "#4001=1").unwrap_err().kind, DiagnosticCode::BadVariable);
}
