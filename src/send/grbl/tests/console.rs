//! Tests of the console's commands: jogging, probing, framing, typed blocks and resets.

use super::bench::{GrblBench, job};
use super::mock_grbl::{HOMING_SETTINGS, MockGrbl};
use crate::send::OperatorCommand;
use crate::toolpath::{X, Z};

/// Opens a console on a machine that has just been homed, and that is at the given machine position.
fn homed_console(position: [f64; 3], g54: [f64; 3]) -> GrblBench {
    let mock = MockGrbl::grbl().with_settings(HOMING_SETTINGS).at(position).with_g54(g54).locked();
    let mut bench = GrblBench::console(mock);
    bench.enter("home");
    bench
}

/// Simulates a jog key that repeats every 0.1 s and is then released.
fn hold_jog_key(bench: &mut GrblBench, direction: [f64; 3], repeat_count: usize) {
    for _ in 0..repeat_count {
        bench.command(OperatorCommand::JogOn { direction });
        bench.run_for_seconds(0.08);
    }
    bench.run_for_seconds(0.4);
}

#[test]
fn continuous_jog_stops_when_the_key_is_released() {
    let mut bench = homed_console([-50.0; 3], [0.0; 3]);
    hold_jog_key(&mut bench, [1.0, 0.0, 0.0], 10);
    assert!(bench.mock.is_at_rest());
    assert!((-35.0..-20.0).contains(&bench.mock.position[X]), "{:?}", bench.mock.position);
}

#[test]
fn jog_stops_at_the_pull_off_distance_even_without_soft_limits() {
    let mut bench = homed_console([-50.0; 3], [0.0; 3]);
    hold_jog_key(&mut bench, [1.0, 0.0, 0.0], 60);
    assert!((bench.mock.position[X] + 2.0).abs() < 1e-6);
    assert!(bench.mock.history.path.iter().all(|position| position[X] < -1.999));

    let earlier_refusals = bench.session.view().refusal_count;
    bench.enter("jog Z-90");
    assert_eq!(bench.mock.position[Z], -58.0);
    assert_eq!(bench.session.view().refusal_count, earlier_refusals + 1);
}

#[test]
fn fluidnc_axis_that_homes_to_its_negative_end_has_positive_travel() {
    let settings = "$20=1 $22=1 $23=3 $130=200 $131=200 $132=60";
    let mut bench = GrblBench::console(MockGrbl::fluidnc().with_settings(settings).with_g54([50.0, 50.0, -40.0]));
    bench.enter("home; jog X-5");
    assert_eq!(bench.mock.position, [0.0; 3]);
    bench.load_and_enter(job("G0X0Y0; G1X40F900; M2"), "run");
    assert_eq!(bench.mock.position, [90.0, 50.0, 0.0], "{}", bench.notices);
}

#[test]
fn typed_blocks_and_jobs_are_checked_against_the_controllers_zero_and_travel() {
    let mut bench = homed_console([-5.0; 3], [-20.0; 3]);
    bench.enter("G0 X30; G2 X1; G0 X1 !; $J=X5F9; $RST=*");
    assert_eq!(bench.session.view().refusal_count, 5, "{}", bench.notices);

    // The mock does not store a setting that it is sent, so the test changes its reply to `$$` directly.
    bench.mock.setup.settings = "$20=1";
    bench.enter("$20=1");
    bench.load_and_enter(job("G0X1; G1Y25F90; M2"), "run");
    assert_eq!(bench.mock.position, [-5.0; 3]);
    bench.assert_notice("line 2: Y reaches 5");

    bench.enter("g0 x3 (there?)");
    assert_eq!(bench.mock.position[X], -17.0);
}

#[test]
fn failed_probe_unlocks_the_controller_and_restores_its_modes() {
    let mut bench = GrblBench::console(MockGrbl::grbl());
    bench.enter("probe 10");
    assert!(!bench.mock.is_locked);
    assert!(!bench.mock.state.is_incremental);
    assert_eq!(bench.mock.g54, [0.0; 3]);
    assert_eq!(bench.session.view().refusal_count, 1, "{}", bench.notices);
    bench.enter("G0 Z5");
    assert_eq!(bench.mock.position[Z], 5.0);
}

#[test]
fn lift_after_probing_stops_short_of_the_limit_switch() {
    let mut bench = homed_console([-3.0; 3], [0.0; 3]);
    bench.mock.setup.plate_z = Some(-4.0);
    bench.enter("probe 10");
    assert_eq!(bench.mock.g54[Z], -14.0, "{}", bench.notices);
    assert_eq!(bench.mock.position[Z], -2.0);
}

#[test]
fn frame_moves_around_the_cuts_at_the_top_of_the_travel() {
    let mut bench = homed_console([-9.0, -9.0, -39.0], [-100.0, -80.0, -40.0]);
    bench.load_and_enter(job("G0Z5; X10Y10; G1Z-1F99; X40; Y30; G0Z5; X90; M2"), "frame");
    let corners = [[-9, -9], [-90, -70], [-60, -70], [-60, -50], [-90, -50], [-90, -70], [-9, -9]];
    assert_eq!(bench.mock.history.path, corners.map(|[x, y]| [f64::from(x), f64::from(y), -2.0]));
}

fn with_spindle_on() -> MockGrbl {
    let mut mock = MockGrbl::grbl();
    mock.state.is_spindle_on = true;
    mock
}

fn stuck_in(state_name: &'static str) -> MockGrbl {
    let mut mock = with_spindle_on();
    mock.state.stuck_state = Some(state_name);
    mock
}

fn unresponsive() -> MockGrbl {
    let mut mock = with_spindle_on();
    mock.state.is_unresponsive = true;
    mock
}

fn in_feed_hold() -> MockGrbl {
    let mut mock = with_spindle_on();
    mock.state.braking_ticks_left = Some(0);
    mock
}

#[test]
fn console_can_reset_a_controller_in_any_state() {
    let cases = [
        (in_feed_hold(), "abort"),
        (stuck_in("Sleep"), "reset"),
        (stuck_in("Check"), "unlock"),
        (unresponsive(), "reset"),
        (unresponsive(), "home"),
    ];
    for (mock, command) in cases {
        let mut bench = GrblBench::console(mock);
        bench.run_for_seconds(3.0);
        bench.enter(&format!("{command}; jog X1"));
        assert!(!bench.mock.state.is_spindle_on, "{command}: {}", bench.notices);
        assert_eq!(bench.mock.position[X], 1.0, "{command}: {}", bench.notices);
    }
}

#[test]
fn send_needs_the_reset_flag_for_a_sleeping_or_unresponsive_controller() {
    let program = "G1X5F900; M2";
    GrblBench::send(stuck_in("Sleep"), job(program)).assert_refused("--reset");
    GrblBench::send(unresponsive(), job(program)).assert_refused("--reset");
    GrblBench::send_after(unresponsive(), &[OperatorCommand::Reset], job(program)).assert_succeeds();
}
