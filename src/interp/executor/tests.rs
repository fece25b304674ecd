//! Tests of the executor on its own, without the sequencer and the evaluator.

use super::Executor;
use crate::block::{Block, DecodeContext, decode};
use crate::dialect::{Dialect, Group};
use crate::gcode::{RawBlock, read_block};
use crate::machine::{Machine, Scenario, UnknownValues};
use crate::toolpath::{Action, Axes, X, Y, Z};

/// Runs one block for each line of `program`, and returns the actions of the last block.
fn run_blocks(executor: &mut Executor, program: &str) -> Vec<Action> {
    let dialect = executor.dialect;
    let mut raw = RawBlock::default();
    let mut block = Block::default();
    for line in program.lines() {
        read_block(line.as_bytes(), 0, &dialect.syntax, &mut raw).1.unwrap();
        let context = DecodeContext { dialect, modal: executor.modal, code_macros: None, has_every_block_call: false };
        decode(&context, &raw.words, &mut block);
        executor.output.steps.clear();
        executor.begin_block(&block);
        executor.run_command_and_move(&block);
        executor.finish_block(&block);
    }
    executor.output.steps.drain(..).map(|step| step.action).collect()
}

#[test]
fn the_dialect_decides_whether_m05_comes_before_or_after_the_move() {
    for (name, move_comes_first) in [("fanuc-mill", true), ("linuxcnc", false)] {
        let dialect = Dialect::built_in(name);
        let machine = Machine::default();
        let mut executor = Executor::new(&dialect, &machine, Scenario::for_writing());
        let actions = run_blocks(&mut executor, "G00 Z5. M05");
        assert_eq!(actions.len(), 2, "{name}");
        assert_eq!(matches!(actions[0], Action::Move(_)), move_comes_first, "{name}");
    }
}

#[test]
fn an_axis_is_known_after_an_absolute_move_and_unknown_after_g28() {
    let dialect = Dialect::built_in("adtech");
    let machine = Machine::default();
    let mut executor = Executor::new(&dialect, &machine, Scenario::for_writing());
    run_blocks(&mut executor, "G90 G00 X1. Z2.\nG91 Y3.");
    assert_eq!(executor.coordinates.known_axes, Axes::of(X) | Axes::of(Z));
    run_blocks(&mut executor, "G28 Z0.");
    assert_eq!(executor.coordinates.known_axes, Axes::of(X));
}

#[test]
fn a_new_work_offset_changes_the_work_position_but_not_the_machine_position() {
    let dialect = Dialect::built_in("adtech");
    let machine = Machine::default();
    let unknowns = UnknownValues::Distinct { rotary: Axes::NONE, wear: false };
    let mut executor = Executor::new(&dialect, &machine, Scenario { unknowns, ..Scenario::for_writing() });
    let machine_y =
        |executor: &Executor| executor.coordinates.position[Y] + executor.coordinates.offsets.total_shift()[Y];
    run_blocks(&mut executor, "G54 G00 Y5.");
    let machine_y_before = machine_y(&executor);
    run_blocks(&mut executor, "G55");
    assert!((machine_y(&executor) - machine_y_before).abs() < 1e-9);
    assert!((executor.coordinates.position[Y] - 5.0).abs() > 1.0);
}

#[test]
fn a_mode_is_relied_on_only_when_a_block_needs_it_before_it_is_stated() {
    let dialect = Dialect::built_in("adtech");
    let machine = Machine::default();
    let mut executor = Executor::new(&dialect, &machine, Scenario::for_writing());
    run_blocks(&mut executor, "G21 G00 X1.\nG90");
    assert!(!executor.usage.relies_on(Group::Units));
    assert!(executor.usage.relies_on(Group::Distance));
    assert!(!executor.usage.relies_on(Group::Plane));
}
