//! Whole jobs, with faults at every point.

use super::bench::{Bench, job, square_passes};
use super::stand_in::{BANNER, Board};
use crate::send::{OperatorCommand, SessionInput};

#[test]
fn after_any_fault_at_any_point_the_machine_is_at_rest_and_the_line_is_the_tools_or_just_before_it() {
    for seed in 0..300 {
        let (mut random, job) = (fastrand::Rng::with_seed(seed), square_passes());
        let answers = ["error:33\r\n", "ALARM:2\r\n", "o\u{7}k\r\n", "", BANNER];
        let spoils =
            answers.get(seed as usize % 7).map(|answer| (job.tape.lines[random.usize(1..78)].text.clone(), *answer));
        let mut bench = Bench::sending(
            Board { spoils: spoils.clone(), g54: [-50.0, -40.0, -9.0], at: [-48.0, -40.0, -2.0], ..Board::default() },
            job,
        );
        if spoils.is_none() {
            bench.pass(3.0 + 20.0 * random.f64());
            bench.give(SessionInput::Command(OperatorCommand::Stop));
        }
        bench.until(|_| false);
        let (named, board) = (bench.grbl.view().line.unwrap(), &bench.board);
        let cutting: u32 = board.cutting.split('F').nth(1).map_or(1, |feed| feed.parse().unwrap());
        assert!(
            bench.outcome.unwrap().is_err() && board.is_still() && !board.was_reset_in_motion && !board.overflowed,
            "seed {seed}"
        );
        assert!((cutting.saturating_sub(2)..=cutting + 1).contains(&named), "seed {seed}: line {named} for {cutting}");
    }
}

#[test]
fn the_time_left_is_that_of_the_moves_not_yet_made() {
    let mut bench = Bench::sending(Board::default(), job("G1X100F1200; X0; M2"));
    bench.until(|bench| bench.board.at[0] > 50.0);
    let view = bench.grbl.view();
    assert!(view.line == Some(1) && (7.4..8.0).contains(&view.seconds_left.unwrap()), "{view:?}");
}

#[test]
fn an_abort_sets_again_the_shift_that_its_reset_clears() {
    let mut bench = Bench::sending(Board { g92: [1.0, 2.0, -5.0], ..Board::default() }, square_passes());
    bench.pass(9.0);
    bench.give(SessionInput::Command(OperatorCommand::Stop));
    bench.until(|_| false);
    assert!((0..3).all(|axis| (bench.board.g92[axis] - [1.0, 2.0, -5.0][axis]).abs() < 0.002), "{:?}", bench.board.g92);
}

#[test]
fn a_long_move_is_waited_for() {
    let mut bench = Bench::sending(Board::default(), job("G1X3000F9; M2"));
    bench.until(|_| false);
    assert!(bench.outcome.unwrap().is_ok());
}

#[test]
fn a_job_does_not_end_with_its_spindle_on_and_an_override_is_named() {
    let mut bench = Bench::sending(Board { overrides: "|Ov:150,100,100", ..Board::default() }, job("M3; G1X10F300"));
    bench.until(|_| false);
    assert!(!bench.board.is_spindle_on && bench.said.contains("M5 is sent"), "{}", bench.said);
    assert_eq!(bench.said.matches("feed 150%").count(), 1, "{}", bench.said);
}

#[test]
fn a_hold_in_a_cut_is_not_taken_for_the_pause_after_it() {
    let mut bench = Bench::sending(Board::default(), job("G1X100F1200; M0 (move the clamps); M2"));
    bench.until(|bench| bench.board.at[0] > 30.0);
    bench.give(SessionInput::Command(OperatorCommand::Hold));
    bench.pass(2.0);
    assert!(bench.grbl.view().is_held && !bench.said.contains("clamps"), "{}", bench.said);
}
