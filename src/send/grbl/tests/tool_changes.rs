//! Tests of tool changes, both manual ones and those that the controller performs.

use super::bench::{GrblBench, job};
use super::mock_grbl::{HOMING_SETTINGS, MockGrbl, MockToolChange};
use crate::toolpath::Z;

/// Starts `program`, and runs until the session waits for the operator or ends.
fn run_to_tool_change(mock: MockGrbl, program: &str) -> GrblBench {
    let mut bench = GrblBench::send(mock, job(program));
    bench.run_until_waiting();
    bench
}

/// Runs `program` to its change to tool 2, enters the operator's `console_lines`, and resumes. Returns the end point of
/// each move after the resume, in machine coordinates.
fn path_after_change(mock: MockGrbl, program: &str, console_lines: &str) -> Vec<[f64; 3]> {
    let mut bench = run_to_tool_change(mock, program);
    assert_eq!(bench.session.view().tool_wanted, Some(2), "{}", bench.notices);
    assert_eq!(bench.session.view().state, "Idle");
    bench.enter(console_lines);
    bench.mock.history.path.clear();
    bench.enter("resume");
    bench.assert_succeeds();
    bench.mock.history.path
}

/// Asserts that the job is still waiting at its tool change, and that a notice gives `reason` for that.
#[track_caller]
fn assert_still_waiting(bench: &GrblBench, reason: &str) {
    assert!(bench.session.view().tool_wanted.is_some(), "{}", bench.notices);
    bench.assert_notice(reason);
}

#[test]
fn new_tool_is_probed_and_returns_to_the_job_from_above() {
    let mock = MockGrbl::grbl().at([0.0, 0.0, 20.0]).with_plate_at(13.0);
    let path = path_after_change(mock, "G0X5Y5Z20; T2M6; G1Z-1F99; M2", "jog X-30; probe 10");
    assert_eq!(path, [[-25.0, 5.0, 23.0], [5.0, 5.0, 23.0], [5.0, 5.0, 2.0]]);
}

#[test]
fn homed_machine_traverses_at_the_top_and_the_program_lowers_the_tool() {
    let mock = MockGrbl::grbl()
        .with_settings(HOMING_SETTINGS)
        .at([-9.0; 3])
        .with_g54([-100.0, -100.0, -40.0])
        .with_plate_at(-38.0);
    let path = path_after_change(mock, "G0X5Y5; Z5; T2M6; G0Z5; X9; M2", "jog X50; probe 0");
    assert_eq!(path, [[-45.0, -95.0, -2.0], [-95.0, -95.0, -2.0], [-95.0, -95.0, -33.0], [-91.0, -95.0, -33.0]]);
}

/// The controller has started with the tool at work Z-12, which is not a height that the job chose.
#[test]
fn tool_does_not_return_to_its_old_height_after_a_change_at_the_start_of_the_job() {
    let mock = MockGrbl::grbl().with_g54([0.0, 0.0, 12.0]).with_plate_at(-20.0);
    let path = path_after_change(mock, "T2M6; G0Z5; X10Y10; G1Z-1F99; M2", "jog X30 Z-8; probe 0");
    assert_eq!(path, [[30.0, 0.0, 0.0], [10.0, 10.0, 0.0], [10.0, 10.0, -15.0], [10.0, 10.0, -21.0]]);
}

#[test]
fn incremental_job_that_starts_with_a_change_begins_where_the_operator_leaves_the_tool() {
    let path = path_after_change(MockGrbl::grbl(), "T2M6; G91G1Z-1F99; X5; M2", "jog X30 Z-8; zero z");
    assert_eq!(path, [[30.0, 0.0, -9.0], [35.0, 0.0, -9.0]]);
}

#[test]
fn job_does_not_resume_after_a_failed_probe_until_z_is_set() {
    let mut bench = run_to_tool_change(MockGrbl::grbl(), "G0Z5; T2M6; G0Z5; G1Z-1F99; M2");
    bench.enter("probe 10; resume");
    assert_still_waiting(&bench, "Z is not set for this tool");
    bench.enter("zero z; resume");
    bench.assert_succeeds();
    assert_eq!(bench.mock.position[Z], -21.0);
}

#[test]
fn tool_change_in_the_cut_is_refused_before_anything_moves() {
    let program = "G0X0Y0Z5; G1Z-2F99; T2M6; G1X9; M2";
    GrblBench::send(MockGrbl::grbl(), job(program)).assert_refused("changed in the cut");
}

#[test]
fn fluidnc_is_sent_m6_and_the_operator_is_prompted_unless_it_has_a_changer() {
    for (configuration, expects_prompt) in [("PWM:|  atc:|  m6_macro:", true), ("PWM:|  atc: atc_manual", false)] {
        let mut mock = MockGrbl::fluidnc();
        mock.setup.configuration = configuration;
        let bench = run_to_tool_change(mock, "G0Z5; T2M6; G0X5; M2");
        assert!(bench.mock.history.lines.contains(&"T2M6".to_owned()));
        assert_eq!(bench.notices.contains("put in tool 2"), expects_prompt, "{}", bench.notices);
    }
}

#[test]
fn no_move_is_added_to_a_change_that_grblhal_leads() {
    let mut bench = run_to_tool_change(MockGrbl::grblhal().with_settings("$341=3"), "G0Z5; T2M6; G0X5; M2");
    assert_eq!(bench.mock.state.tool_change, Some(MockToolChange::Acknowledged), "{}", bench.notices);
    bench.enter("jog Y1; resume");
    bench.assert_succeeds();
    assert_eq!(bench.mock.history.path, [[0.0, 0.0, 5.0], [0.0, 1.0, 5.0], [5.0, 1.0, 5.0]]);
}

#[test]
fn travel_after_a_change_is_checked_with_the_zero_that_is_set_during_the_change() {
    let settings = "$20=1 $22=1 $130=200 $131=200 $132=60";
    // With this old Z offset, the job would be above the top of the travel.
    let mock = MockGrbl::grbl().with_settings(settings).at([-9.0; 3]).with_g54([-50.0, -50.0, 30.0]);
    let mut bench = run_to_tool_change(mock, "T2M6; G0Z5; X0Y0; G1Z-9F900; M2");
    bench.enter("jog Z-46; zero z; resume");
    assert_still_waiting(&bench, "line 4: Z reaches -64");
    bench.enter("jog Z20; zero z; resume");
    bench.assert_succeeds();
    assert_eq!(bench.mock.position, [-50.0, -50.0, -44.0]);
}

#[test]
fn z_must_be_set_in_every_work_offset_that_the_new_tool_cuts_in() {
    let mock = || MockGrbl::grbl().at([0.0, 0.0, 20.0]).with_plate_at(12.0);
    let path = path_after_change(mock(), "T2M6; G55; G0Z5; G1Z-1F99; M2", "probe 0");
    assert_eq!(path.last(), Some(&[0.0, 0.0, 11.0]));

    let mut bench = run_to_tool_change(mock(), "G0Z20; T2M6; G0Z5; G55; G0Z5; G1Z-1F99; M2");
    bench.enter("probe 0; resume");
    assert_still_waiting(&bench, "cuts in G55");
    bench.enter("G55; probe 0; G54; resume");
    bench.assert_succeeds();
    assert_eq!(bench.mock.position[Z], 11.0);
}

#[test]
fn job_that_relies_on_the_spindle_running_through_a_change_is_refused() {
    let program = "S900M3; G0Z5; T2M6; G1Z-1F99; M2";
    GrblBench::send(MockGrbl::grbl(), job(program)).assert_refused("continues to cut without restarting it");

    // A job that stops the spindle itself may be changing to a tool that does not turn, such as a drag knife.
    let bench = run_to_tool_change(MockGrbl::grbl(), "S900M3; G0Z5; M5; T2M6; G1Z-1F99; M2");
    assert_eq!(bench.session.view().tool_wanted, Some(2));
}
