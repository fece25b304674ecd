//! Jogs, probes, frames, typed blocks and resets.

use super::bench::{Bench, HOMING, job};
use super::stand_in::Board;
use crate::send::{OperatorCommand, SessionInput};

fn homed(at: [f64; 3], g54: [f64; 3]) -> Bench {
    let mut bench = Bench::console(Board { at, g54, settings: HOMING, locked: true, ..Board::default() });
    bench.ask("home");
    bench
}

fn hold_key(bench: &mut Bench, way: [f64; 3], repeats: usize) {
    for _ in 0..repeats {
        bench.give(SessionInput::Command(OperatorCommand::JogOn { way }));
        bench.pass(0.08);
    }
    bench.pass(0.4);
}

#[test]
fn a_held_jog_ends_when_nobody_asks_for_more() {
    let mut bench = homed([-50.0; 3], [0.0; 3]);
    hold_key(&mut bench, [1.0, 0.0, 0.0], 10);
    assert!(bench.board.is_still() && (-35.0..-20.0).contains(&bench.board.at[0]), "{:?}", bench.board.at);
}

#[test]
fn no_jog_passes_the_pull_off_even_without_soft_limits() {
    let mut bench = homed([-50.0; 3], [0.0; 3]);
    hold_key(&mut bench, [1.0, 0.0, 0.0], 60);
    assert!((bench.board.at[0] + 2.0).abs() < 1e-6 && bench.board.path.iter().all(|at| at[0] < -1.999));
    let refusals = bench.grbl.view().refusal_count;
    bench.ask("jog Z-90");
    assert_eq!((bench.board.at[2], bench.grbl.view().refusal_count), (-58.0, refusals + 1));
}

#[test]
fn an_axis_of_fluidnc_that_homes_to_its_negative_end_has_positive_travel() {
    let settings = "$20=1 $22=1 $23=3 $130=200 $131=200 $132=60";
    let board =
        Board { identity: Some("[VER:3.9 FluidNC v3.9.9:]"), settings, g54: [50.0, 50.0, -40.0], ..Board::default() };
    let mut bench = Bench::console(board);
    bench.ask("home; jog X-5");
    assert_eq!(bench.board.at, [0.0; 3]);
    bench.ask_with(job("G0X0Y0; G1X40F900; M2"), "run");
    assert_eq!(bench.board.at, [90.0, 50.0, 0.0], "{}", bench.said);
}

#[test]
fn what_is_typed_or_run_is_first_checked_against_the_controllers_own_zero_and_travel() {
    let mut bench = homed([-5.0; 3], [-20.0; 3]);
    bench.ask("G0 X30; G2 X1; G0 X1 !; $J=X5F9; $RST=*");
    assert_eq!(bench.grbl.view().refusal_count, 5, "{}", bench.said);
    bench.board.settings = "$20=1";
    bench.ask("$20=1");
    bench.ask_with(job("G0X1; G1Y25F90; M2"), "run");
    assert!(bench.board.at == [-5.0; 3] && bench.said.contains("line 2: Y reaches 5"), "{}", bench.said);
    bench.ask("g0 x3 (there?)");
    assert_eq!(bench.board.at[0], -17.0);
}

#[test]
fn a_probe_that_misses_leaves_the_modes_as_they_were() {
    let mut bench = Bench::console(Board::default());
    bench.ask("probe 10");
    assert!(!bench.board.locked && !bench.board.incremental && bench.board.g54 == [0.0; 3]);
    assert_eq!(bench.grbl.view().refusal_count, 1, "{}", bench.said);
    bench.ask("G0 Z5");
    assert_eq!(bench.board.at[2], 5.0);
}

#[test]
fn a_probe_keeps_off_the_switch_as_it_lifts() {
    let mut bench = homed([-3.0; 3], [0.0; 3]);
    bench.board.plate = Some(-4.0);
    bench.ask("probe 10");
    assert_eq!((bench.board.g54[2], bench.board.at[2]), (-14.0, -2.0), "{}", bench.said);
}

#[test]
fn a_frame_goes_round_the_cuts_at_the_top_of_the_machine() {
    let mut bench = homed([-9.0, -9.0, -39.0], [-100.0, -80.0, -40.0]);
    bench.ask_with(job("G0Z5; X10Y10; G1Z-1F99; X40; Y30; G0Z5; X90; M2"), "frame");
    let corners = [[-9, -9], [-90, -70], [-60, -70], [-60, -50], [-90, -50], [-90, -70], [-9, -9]];
    assert_eq!(bench.board.path, corners.map(|[x, y]| [f64::from(x), f64::from(y), -2.0]));
}

#[test]
fn a_board_is_reset_from_any_state() {
    let stuck = |state| Board { stuck_in: Some(state), is_spindle_on: true, ..Board::default() };
    let deaf = || Board { is_deaf: true, is_spindle_on: true, ..Board::default() };
    let held = Board { braking: Some(0), is_spindle_on: true, ..Board::default() };
    let cases =
        [(held, "abort"), (stuck("Sleep"), "reset"), (stuck("Check"), "unlock"), (deaf(), "reset"), (deaf(), "home")];
    for (board, line) in cases {
        let mut bench = Bench::console(board);
        bench.pass(3.0);
        bench.ask(&format!("{line}; jog X1"));
        assert!(!bench.board.is_spindle_on && bench.board.at[0] == 1.0, "{line}: {}", bench.said);
    }
    let cut = || job("G1X5F900; M2");
    assert!(Bench::sending(stuck("Sleep"), cut()).failure().unwrap().contains("--reset"));
    assert!(Bench::sending(deaf(), cut()).failure().unwrap().contains("--reset"));
    assert_eq!(Bench::sending_after(deaf(), &[OperatorCommand::Reset], cut()).failure(), None);
}
