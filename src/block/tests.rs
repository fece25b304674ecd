//! Tests of decoding single blocks.

use super::*;
use crate::diagnostic::DiagnosticCode;
use crate::dialect::{Code, Dialect, G, Role};
use crate::gcode::{RawBlock, read_block};
use crate::toolpath::{Axes, Units, X, Z};

/// Decodes each line in turn, carrying the modal state forward, and returns the last block.
fn decode_last_line<'a>(dialect: &'a Dialect, lines: &str) -> Block<'a> {
    let modal = ModalState::at_power_on(dialect);
    let mut context = DecodeContext { dialect, modal, code_macros: None, has_every_block_call: false };
    let mut raw = RawBlock::default();
    let mut block = Block::default();
    for line in lines.lines() {
        let (_, outcome) = read_block(line.as_bytes(), 0, &dialect.syntax, &mut raw);
        outcome.unwrap();
        decode(&context, &raw.words, &mut block);
        context.modal = block.modal;
    }
    block
}

#[test]
fn the_code_and_the_dialect_decide_the_role_and_unit_of_a_word() {
    let assert_value = |dialect: &str, text: &str, role: Role, expected: f64| {
        let actual = decode_last_line(&Dialect::built_in(dialect), text).get(role).unwrap();
        assert!((actual - expected).abs() < 1e-9, "{text}: {actual}");
    };
    assert_value("fanuc-mill", "G04 P1500", Role::Dwell, 1.5);
    assert_value("linuxcnc", "G4 P1.5", Role::Dwell, 1.5);
    assert_value("fanuc-mill", "G82 Z-1. R1. P250", Role::BottomDwell, 0.25);
    assert_value("fanuc-mill", "G54.1 P3", Role::ExtendedOffset, 3.0);
    assert_value("fanuc-lathe", "G76 X10. Z-9. P1300 Q200 F2.", Role::Height, 1.3);
    assert_value("fanuc-lathe", "G71 P10 Q20 U0.4", Role::AllowanceX, 0.2);
    assert_value("linuxcnc", "G20\nG83 Z-1 R1 Q0.5", Role::Peck, 12.7);
}

#[test]
fn a_value_has_the_span_of_its_word() {
    let dialect = Dialect::built_in("linuxcnc");
    let block = decode_last_line(&dialect, "G1 X1 F250");
    assert_eq!(block.value(Role::Feed).unwrap().span.range(), 6..10);
}

#[test]
fn on_a_lathe_x_becomes_a_radius_and_w_is_an_incremental_z() {
    let dialect = Dialect::built_in("fanuc-lathe");
    let axes = decode_last_line(&dialect, "G00 X20. W-3.").axes;
    assert_eq!(axes.values[X], 10.0);
    assert_eq!(axes.values[Z], -3.0);
    assert_eq!(axes.relative, Axes::of(Z));
}

#[test]
fn a_block_with_an_unknown_code_does_not_move_but_still_sets_its_modes() {
    let dialect = Dialect::built_in("linuxcnc");
    let block = decode_last_line(&dialect, "G20 G1 X1 G777");
    assert_eq!(block.diagnostics[0].kind, DiagnosticCode::UnknownCode);
    assert_eq!(block.movement, None);
    assert_eq!(block.modal.units, Units::Inch);
    assert_eq!(block.modal.motion, Some(G::Line));
}

#[test]
fn an_axis_word_drills_a_hole_until_g80_cancels_the_cycle() {
    let dialect = Dialect::built_in("adtech");
    assert_eq!(decode_last_line(&dialect, "G81 Z-1. R1.\nX5.").movement, Some(Movement::Holes { drills: true }));
    assert_eq!(decode_last_line(&dialect, "G01\nG81 Z-1. R1.\nG80\nX5.").movement, Some(Movement::Line));
}

#[test]
fn any_code_that_the_dialect_defines_as_a_macro_call_calls_a_macro() {
    let mut dialect = Dialect::built_in("adtech");
    let (_, macro_call) = dialect.g.iter().find(|(_, meaning)| meaning.kind == G::MacroCall).unwrap();
    dialect.g.set(Code::parse("G25").unwrap(), macro_call.clone());
    let block = decode_last_line(&dialect, "G25 P10 X7.");
    assert!(block.calls_macro());
    assert_eq!(block.movement, None);
    assert_eq!(block.get_integer(Role::Program), Some(10));
}
