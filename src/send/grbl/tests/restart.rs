//! Tests that a job is restarted only if the machine still has the work zero with which the job stopped.

use super::bench::{GrblBench, job, restarted_job};
use super::mock_grbl::{HOMING_SETTINGS, MockGrbl};
use crate::send::{OperatorCommand, PreviousStop};
use crate::toolpath::X;

const G54: [f64; 3] = [-100.0, -100.0, -30.0];
/// A program that cuts one slot. The tests use it both for the job that is stopped and for the restart.
const SLOT: &str = "G0Z5; X0Y0; G1Z-1F900; X40; M2";
/// The commands that `ncport send --home` runs before its job.
const HOME_FIRST: &[OperatorCommand] = &[OperatorCommand::Home];

fn machine_without_homing() -> MockGrbl {
    MockGrbl::grbl().at([-9.0; 3]).with_g54(G54)
}

fn machine_with_homing() -> MockGrbl {
    machine_without_homing().with_settings(HOMING_SETTINGS)
}

/// Creates a grblHAL machine that measures each new tool itself. `length_reference_line` is its TLR line, if it has
/// one.
fn grblhal_machine(length_reference_line: &'static str) -> MockGrbl {
    let settings = "$22=1 $27=2 $130=200 $131=200 $132=60 $341=3";
    let mut mock = MockGrbl::grblhal().at([-9.0; 3]).with_g54(G54).with_settings(settings);
    mock.setup.length_reference_line = length_reference_line;
    mock
}

/// Runs `first_commands` and then `program`, and aborts in the middle of the slot. Returns the controller as the abort
/// has left it, and the record of the stop.
fn abort_in_slot(mock: MockGrbl, first_commands: &[OperatorCommand], program: &str) -> (MockGrbl, PreviousStop) {
    let mut bench = GrblBench::send_after(mock, first_commands, job(program));
    bench.run_until(|bench| bench.mock.history.executing_line == "X40" && bench.mock.position[X] > -90.0);
    bench.command(OperatorCommand::Stop);
    assert!(bench.run_to_end().is_some());
    bench.mock.history.path.clear();
    let snapshot = bench.session.view().stop_record.unwrap().snapshot;
    (bench.mock, PreviousStop::Recorded(snapshot))
}

#[test]
fn restart_on_an_unmoved_machine_retracts_traverses_and_descends() {
    let (mock, stop) = abort_in_slot(machine_with_homing(), HOME_FIRST, SLOT);
    let stop_x = mock.position[X];
    let mut bench = GrblBench::send(mock, restarted_job(SLOT, stop));
    bench.assert_succeeds();
    let expected = [[stop_x, -100.0, -2.0], [-100.0, -100.0, -2.0], [-100.0, -100.0, -25.0], [-100.0, -100.0, -31.0]];
    assert_eq!(bench.mock.history.path[..4], expected);
}

#[test]
fn power_cut_is_detected_with_or_without_a_banner() {
    let (_, stop) = abort_in_slot(machine_without_homing(), &[], SLOT);
    let after_power_cut = || machine_without_homing().at([0.0; 3]);
    let restart = restarted_job(SLOT, stop);
    GrblBench::send(after_power_cut(), restart.clone()).assert_refused("was found at X0Y0Z0");
    GrblBench::send(after_power_cut(), restart.clone()).with_boot_banner().assert_refused("has rebooted");
    GrblBench::send(after_power_cut(), restarted_job(SLOT, PreviousStop::LineOnly)).assert_refused("found at its zero");
    // The job ran without homing, so homing now puts machine zero somewhere else.
    let with_homing = after_power_cut().with_settings(HOMING_SETTINGS);
    GrblBench::send_after(with_homing, HOME_FIRST, restart).assert_refused("was not homed");
}

#[test]
fn g92_shift_that_a_reboot_cleared_is_restored_after_homing() {
    let (_, stop) = abort_in_slot(machine_with_homing().with_g92([4.0, 0.0, 10.0]), HOME_FIRST, SLOT);
    let rebooted = machine_with_homing().locked();
    let mut bench = GrblBench::send_after(rebooted, HOME_FIRST, restarted_job(SLOT, stop)).with_boot_banner();
    bench.assert_succeeds();
    assert_eq!(bench.mock.position, [-56.0, -100.0, -21.0]);
}

#[test]
fn changed_work_offset_is_refused_unless_the_operator_zeroed_the_axis_or_trusts_the_zero() {
    let stop_and_change_g54 = || {
        let (mock, stop) = abort_in_slot(machine_with_homing(), HOME_FIRST, SLOT);
        (mock.with_g54([-100.0, -100.0, -36.0]), restarted_job(SLOT, stop))
    };
    let (mock, restart) = stop_and_change_g54();
    GrblBench::send(mock, restart).assert_refused("Z of G54 was -30 when the job stopped, and is -36 now");

    for (preparation, run_command) in [("jog Z1; zero z", "run from 3"), ("jog Z1", "run from 3 --trust-zero")] {
        let (mock, restart) = stop_and_change_g54();
        let mut bench = GrblBench::console(mock);
        bench.enter(preparation);
        bench.load_and_enter(restart, run_command);
        bench.assert_notice("the job is finished");
    }
}

#[test]
fn after_a_reboot_every_axis_that_the_job_moves_must_be_zeroed_again() {
    let mut bench = GrblBench::console(machine_without_homing()).with_boot_banner();
    bench.enter("zero xy");
    bench.load_and_enter(restarted_job(SLOT, PreviousStop::Unrecorded), "run from 3");
    bench.assert_not_moved();
    bench.assert_notice("set Z of G54 again");

    bench.enter("zero z");
    bench.load_and_enter(restarted_job(SLOT, PreviousStop::Unrecorded), "run from 3");
    assert_eq!(bench.mock.position, [31.0, -9.0, -10.0], "{}", bench.notices);
}

#[test]
fn homing_restores_the_zero_only_if_the_job_is_known_to_have_run_homed() {
    let (_, stop) = abort_in_slot(machine_with_homing().with_g92([4.0, 0.0, 10.0]), &[], SLOT);
    let restart = restarted_job(SLOT, stop);
    let rebooted = || machine_with_homing().locked();
    GrblBench::send_after(rebooted(), HOME_FIRST, restart.clone()).with_boot_banner().assert_refused("only unlocked");

    let mut bench = GrblBench::console(rebooted()).with_boot_banner();
    bench.enter("home");
    bench.load_and_enter(restart, "run from 3 --trust-zero");
    assert_eq!(bench.mock.position, [-56.0, -100.0, -21.0], "{}", bench.notices);
}

/// The controller was switched on with the tool on the stock and then unlocked, so machine Z0 is not the top of the
/// travel.
#[test]
fn travel_that_the_job_does_not_fit_is_not_used_for_the_retract_height() {
    let unlocked = machine_with_homing().at([0.0; 3]).with_g54([-100.0, -100.0, 0.0]);
    let mut bench = GrblBench::send(unlocked, restarted_job(SLOT, PreviousStop::Unrecorded));
    bench.assert_succeeds();
    assert_eq!(bench.mock.history.path[..2], [[0.0, 0.0, 5.0], [-100.0, -100.0, 5.0]]);
}

#[test]
fn new_tool_must_be_zeroed_with_the_offsets_that_the_job_uses() {
    for (first_block, expected_notice) in [("G55", "this tool cuts in G55"), ("G43.1Z0.5", "type G21 G43.1 Z0.5")] {
        let program = format!("{first_block}; {SLOT}");
        let (mock, stop) = abort_in_slot(MockGrbl { g55: G54, ..machine_without_homing() }, &[], &program);
        let mut bench = GrblBench::console(mock);
        bench.enter("jog Z9; zero z");
        bench.mock.history.path.clear();
        bench.load_and_enter(restarted_job(&program, stop), "run from 3");
        bench.assert_not_moved();
        bench.assert_notice(expected_notice);
    }
}

#[test]
fn restart_with_a_tool_change_is_refused_if_grblhal_has_lost_its_length_reference() {
    let (_, stop) = abort_in_slot(grblhal_machine("[TLR:-13.000]\r\n"), HOME_FIRST, SLOT);
    let restart = restarted_job("G0Z5; X0Y0; T2M6; G0Z5; M2", stop);
    GrblBench::send_after(grblhal_machine(""), HOME_FIRST, restart).assert_refused("has lost the reference");
}

#[test]
fn tool_is_not_retracted_to_the_top_before_a_change_that_grblhal_leads() {
    let restart = restarted_job(&format!("T2M6; {SLOT}"), PreviousStop::Unrecorded);
    let mut bench = GrblBench::send_after(grblhal_machine("").at([-9.0, -9.0, -31.0]), HOME_FIRST, restart);
    bench.run_until_waiting();
    assert_eq!(bench.mock.history.path, [[-9.0, -9.0, -25.0]], "{}", bench.notices);

    bench.enter("resume");
    bench.assert_succeeds();
    assert_eq!(bench.mock.history.path[1..4], [[-9.0, -9.0, -2.0], [-100.0, -100.0, -2.0], [-100.0, -100.0, -25.0]]);
}
