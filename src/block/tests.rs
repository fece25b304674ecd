use super::*;
use crate::diagnostic::DiagnosticCode;
use crate::dialect::{Dialect, G, Role};
use crate::gcode::{RawBlock, read_block};
use crate::toolpath::{Axes, Units, X, Z};

/// The last of some lines, decoded in the modes that the others leave.
fn decoded<'a>(dialect: &'a Dialect, lines: &str) -> Block<'a> {
    let mut context = DecodeContext {
        dialect,
        modal: ModalState::at_power_on(dialect),
        code_macros: None,
        has_every_block_call: false,
    };
    let (mut raw, mut block) = (RawBlock::default(), Block::default());
    for line in lines.lines() {
        read_block(line.as_bytes(), 0, &dialect.syntax, &mut raw).1.unwrap();
        decode(&context, &raw.words, &mut block);
        context.modal = block.modal;
    }
    block
}

#[test]
fn one_letter_has_the_role_and_the_unit_that_its_code_gives_it() {
    let cases = [
        ("fanuc-mill", "G04 P1500", Role::Dwell, 1.5),
        ("linuxcnc", "G4 P1.5", Role::Dwell, 1.5),
        ("fanuc-mill", "G82 Z-1. R1. P250", Role::BottomDwell, 0.25),
        ("fanuc-mill", "G54.1 P3", Role::ExtendedOffset, 3.0),
        ("fanuc-lathe", "G76 X10. Z-9. P1300 Q200 F2.", Role::Height, 1.3),
        ("fanuc-lathe", "G71 P10 Q20 U0.4", Role::AllowanceX, 0.2),
        ("linuxcnc", "G20\nG83 Z-1 R1 Q0.5", Role::Peck, 12.7),
    ];
    for (dialect, text, role, wanted) in cases {
        let got = decoded(&Dialect::built_in(dialect), text).get(role).unwrap();
        assert!((got - wanted).abs() < 1e-9, "{text}: {got}");
    }
}

#[test]
fn a_value_remembers_where_its_word_stands() {
    let dialect = Dialect::built_in("linuxcnc");
    assert_eq!(decoded(&dialect, "G1 X1 F250").value(Role::Feed).unwrap().span.range(), 6..10);
}

#[test]
fn a_lathes_x_is_a_radius_and_w_an_increment() {
    let dialect = Dialect::built_in("fanuc-lathe");
    let axes = decoded(&dialect, "G00 X20. W-3.").axes;
    assert_eq!((axes.values[X], axes.values[Z], axes.relative), (10.0, -3.0, Axes::of(Z)));
}

#[test]
fn a_faulty_block_does_nothing_and_keeps_its_modes() {
    let dialect = Dialect::built_in("linuxcnc");
    let block = decoded(&dialect, "G20 G1 X1 G777");
    assert_eq!(block.diagnostics[0].kind, DiagnosticCode::UnknownCode);
    assert_eq!((block.movement, block.modal.units, block.modal.motion), (None, Units::Inch, Some(G::Line)));
}

#[test]
fn a_cycle_in_force_takes_a_bare_axis_word() {
    let dialect = Dialect::built_in("adtech");
    assert_eq!(decoded(&dialect, "G81 Z-1. R1.\nX5.").movement, Some(Movement::Holes { drills: true }));
    assert_eq!(decoded(&dialect, "G01\nG81 Z-1. R1.\nG80\nX5.").movement, Some(Movement::Line));
}

#[test]
fn a_code_calls_by_its_meaning_and_not_by_its_number() {
    let mut dialect = Dialect::built_in("adtech");
    let meaning = dialect.g.iter().find(|(_, meaning)| meaning.kind == G::MacroCall).unwrap().1.clone();
    dialect.g.set(crate::dialect::Code::parse("G25").unwrap(), meaning);
    let block = decoded(&dialect, "G25 P10 X7.");
    assert!(block.calls_macro() && block.movement.is_none());
    assert_eq!(block.get_integer(Role::Program), Some(10));
}
