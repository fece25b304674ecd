//! A restart goes on only where the machine still has the zero of the job that stopped.

use super::bench::{Bench, HOMING, job, restart};
use super::stand_in::Board;
use crate::send::{OperatorCommand, PreviousStop, SessionInput};

const G54: [f64; 3] = [-100.0, -100.0, -30.0];
const REST: &str = "G0Z5; X0Y0; G1Z-1F900; X40; M2";

fn board(settings: &'static str) -> Board {
    Board { at: [-9.0; 3], g54: G54, settings, ..Board::default() }
}

/// Aborts a job in its cut, and gives the board and the record.
fn stopped(board: Board) -> (Board, PreviousStop) {
    let first = if board.settings.contains("$22=1") { &[OperatorCommand::Home][..] } else { &[] };
    stopped_after(first, board, REST)
}

fn stopped_after(first: &[OperatorCommand], board: Board, text: &str) -> (Board, PreviousStop) {
    let mut bench = Bench::sending_after(board, first, job(text));
    bench.until(|bench| bench.board.cutting == "X40" && bench.board.at[0] > -90.0);
    bench.give(SessionInput::Command(OperatorCommand::Stop));
    assert!(bench.failure().is_some());
    bench.board.path.clear();
    (bench.board, PreviousStop::Recorded(bench.grbl.view().stop_record.unwrap().snapshot))
}

#[track_caller]
fn assert_refused(mut bench: Bench, saying: &str) {
    let failure = bench.failure().unwrap_or_default();
    assert!(failure.contains(saying) && bench.board.path.is_empty(), "{failure}");
}

#[test]
fn a_machine_that_stands_where_it_stopped_goes_up_across_and_down() {
    let (board, stop) = stopped(board(HOMING));
    let x = board.at[0];
    let mut bench = Bench::sending(board, restart(REST, stop));
    assert_eq!(bench.failure(), None);
    let wanted = [[x, -100.0, -2.0], [-100.0, -100.0, -2.0], [-100.0, -100.0, -25.0], [-100.0, -100.0, -31.0]];
    assert_eq!(bench.board.path[..4], wanted);
}

#[test]
fn a_power_cut_is_noticed_with_or_without_a_banner() {
    let (_, stop) = stopped(board(""));
    let after = || Board { at: [0.0; 3], ..board("") };
    assert_refused(Bench::sending(after(), restart(REST, stop.clone())), "was found at X0Y0Z0");
    assert_refused(Bench::sending(after(), restart(REST, stop.clone())).rebooted(), "has rebooted");
    assert_refused(Bench::sending(after(), restart(REST, PreviousStop::LineOnly)), "found at its zero");
    // Homing puts machine zero somewhere else than the job had it.
    let homing = Board { settings: HOMING, ..after() };
    assert_refused(Bench::sending_after(homing, &[OperatorCommand::Home], restart(REST, stop)), "was not homed");
}

#[test]
fn after_homing_a_shift_that_the_reboot_cleared_is_set_again() {
    let (_, stop) = stopped(Board { g92: [4.0, 0.0, 10.0], ..board(HOMING) });
    let after = Board { locked: true, ..board(HOMING) };
    let mut bench = Bench::sending_after(after, &[OperatorCommand::Home], restart(REST, stop)).rebooted();
    assert_eq!((bench.failure(), bench.board.at), (None, [-56.0, -100.0, -21.0]), "{}", bench.said);
}

#[test]
fn an_offset_that_has_changed_is_refused_unless_the_operator_set_it_or_vouches_for_it() {
    let moved = || {
        let (board, stop) = stopped(board(HOMING));
        (Board { g54: [-100.0, -100.0, -36.0], ..board }, restart(REST, stop))
    };
    let (board, job) = moved();
    assert_refused(Bench::sending(board, job), "Z of G54 was -30 when the job stopped, and is -36 now");
    for (first, run) in [("jog Z1; zero z", "run from 3"), ("jog Z1", "run from 3 --trust-zero")] {
        let (board, job) = moved();
        let mut bench = Bench::console(board);
        bench.ask(first);
        bench.ask_with(job, run);
        assert!(bench.said.contains("the job is finished"), "{}", bench.said);
    }
}

#[test]
fn after_a_reboot_every_axis_that_the_job_moves_must_be_zeroed_again() {
    let mut bench = Bench::console(board("")).rebooted();
    bench.ask("zero xy");
    bench.ask_with(restart(REST, PreviousStop::Unrecorded), "run from 3");
    assert!(bench.board.path.is_empty() && bench.said.contains("set Z of G54 again"), "{}", bench.said);
    bench.ask("zero z");
    bench.ask_with(restart(REST, PreviousStop::Unrecorded), "run from 3");
    assert_eq!(bench.board.at, [31.0, -9.0, -10.0], "{}", bench.said);
}

#[test]
fn homing_restores_only_the_zero_of_a_job_that_is_known_to_have_run_homed() {
    let (_, stop) = stopped_after(&[], Board { g92: [4.0, 0.0, 10.0], ..board(HOMING) }, REST);
    let after = || Board { locked: true, ..board(HOMING) };
    assert_refused(
        Bench::sending_after(after(), &[OperatorCommand::Home], restart(REST, stop.clone())).rebooted(),
        "only unlocked",
    );
    let mut bench = Bench::console(after()).rebooted();
    bench.ask("home");
    bench.ask_with(restart(REST, stop), "run from 3 --trust-zero");
    assert_eq!(bench.board.at, [-56.0, -100.0, -21.0], "{}", bench.said);
}

/// The board was started with the tool on the stock, and unlocked, so its machine zero is no top.
#[test]
fn a_travel_that_the_job_does_not_fit_gives_no_height_to_cross_at() {
    let unlocked = Board { at: [0.0; 3], g54: [-100.0, -100.0, 0.0], ..board(HOMING) };
    let mut bench = Bench::sending(unlocked, restart(REST, PreviousStop::Unrecorded));
    assert_eq!(bench.failure(), None);
    assert_eq!(bench.board.path[..2], [[0.0, 0.0, 5.0], [-100.0, -100.0, 5.0]]);
}

#[test]
fn a_new_tool_must_be_measured_in_the_offsets_that_the_job_uses() {
    for (opening, saying) in [("G55", "this tool cuts in G55"), ("G43.1Z0.5", "type G21 G43.1 Z0.5")] {
        let text = format!("{opening}; {REST}");
        let (board, stop) = stopped_after(&[], Board { g55: G54, ..board("") }, &text);
        let mut bench = Bench::console(board);
        bench.ask("jog Z9; zero z");
        bench.board.path.clear();
        bench.ask_with(restart(&text, stop), "run from 3");
        assert!(bench.board.path.is_empty() && bench.said.contains(saying), "{}", bench.said);
    }
}

fn grblhal(length_reference: &'static str) -> Board {
    let identity = Some("[VER:1.1f:]\r\n[FIRMWARE:grblHAL]");
    Board { identity, length_reference, waits_for_tools: true, ..board("$22=1 $27=2 $130=200 $131=200 $132=60 $341=3") }
}

#[test]
fn grblhal_needs_its_length_reference_for_the_next_change() {
    let (_, stop) = stopped(grblhal("[TLR:-13.000]\r\n"));
    let rest = restart("G0Z5; X0Y0; T2M6; G0Z5; M2", stop);
    assert_refused(Bench::sending_after(grblhal(""), &[OperatorCommand::Home], rest), "has lost the reference");
}

#[test]
fn before_grblhals_own_change_the_tool_is_not_sent_to_the_top() {
    let rest = restart(&format!("T2M6; {REST}"), PreviousStop::Unrecorded);
    let mut bench =
        Bench::sending_after(Board { at: [-9.0, -9.0, -31.0], ..grblhal("") }, &[OperatorCommand::Home], rest);
    bench.wait();
    assert_eq!(bench.board.path, [[-9.0, -9.0, -25.0]], "{}", bench.said);
    bench.ask("resume");
    assert_eq!(bench.failure(), None);
    assert_eq!(bench.board.path[1..4], [[-9.0, -9.0, -2.0], [-100.0, -100.0, -2.0], [-100.0, -100.0, -25.0]]);
}
