use super::*;
use crate::block::{Block, DecodeContext, decode};
use crate::dialect::{Dialect, Group};
use crate::gcode::{RawBlock, read_block};
use crate::machine::{Machine, Scenario, UnknownValues};
use crate::toolpath::{Action, Axes, X, Y, Z};

/// Runs plain blocks, and gives the steps of the last.
fn run(executor: &mut Executor, lines: &str) -> Vec<Action> {
    let (dialect, mut raw, mut block) = (executor.dialect, RawBlock::default(), Block::default());
    for line in lines.lines() {
        read_block(line.as_bytes(), 0, &dialect.syntax, &mut raw).1.unwrap();
        decode(
            &DecodeContext { dialect, modal: executor.modal, code_macros: None, has_every_block_call: false },
            &raw.words,
            &mut block,
        );
        executor.output.steps.clear();
        executor.begin_block(&block);
        executor.run_command_and_move(&block);
        executor.finish_block(&block);
    }
    executor.output.steps.drain(..).map(|step| step.action).collect()
}

#[test]
fn a_stop_comes_before_or_after_the_move_as_the_control_has_it() {
    for (name, move_comes_first) in [("fanuc-mill", true), ("linuxcnc", false)] {
        let (dialect, machine) = (Dialect::built_in(name), Machine::default());
        let steps = run(&mut Executor::new(&dialect, &machine, Scenario::for_writing()), "G00 Z5. M05");
        assert_eq!((steps.len(), matches!(steps[0], Action::Move(_))), (2, move_comes_first), "{name}");
    }
}

#[test]
fn an_axis_is_known_from_an_absolute_move_until_it_goes_home() {
    let (dialect, machine) = (Dialect::built_in("adtech"), Machine::default());
    let mut executor = Executor::new(&dialect, &machine, Scenario::for_writing());
    run(&mut executor, "G90 G00 X1. Z2.\nG91 Y3.");
    assert_eq!(executor.known, Axes::of(X) | Axes::of(Z));
    run(&mut executor, "G28 Z0.");
    assert_eq!(executor.known, Axes::of(X));
}

#[test]
fn another_work_offset_leaves_the_tool_where_it_is() {
    let (dialect, machine) = (Dialect::built_in("adtech"), Machine::default());
    let scenario =
        Scenario { unknowns: UnknownValues::Distinct { rotary: Axes::NONE, wear: false }, ..Scenario::for_writing() };
    let mut executor = Executor::new(&dialect, &machine, scenario);
    let on_machine = |executor: &Executor| executor.position[Y] + executor.offsets.total_shift()[Y];
    run(&mut executor, "G54 G00 Y5.");
    let before = on_machine(&executor);
    run(&mut executor, "G55");
    assert!((on_machine(&executor) - before).abs() < 1e-9 && (executor.position[Y] - 5.0).abs() > 1.0);
}

#[test]
fn a_mode_is_relied_on_only_when_a_block_needs_it_before_it_is_stated() {
    let (dialect, machine) = (Dialect::built_in("adtech"), Machine::default());
    let mut executor = Executor::new(&dialect, &machine, Scenario::for_writing());
    run(&mut executor, "G21 G00 X1.\nG90");
    let relied = [Group::Units, Group::Distance, Group::Plane].map(|group| executor.usage.relies_on(group));
    assert_eq!(relied, [false, true, false]);
}
