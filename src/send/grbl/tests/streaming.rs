//! Tests that stream whole jobs, including jobs that fail at random points.

use std::sync::Arc;

use super::bench::{GrblBench, job};
use super::mock_grbl::{BANNER, InjectedReply, MockGrbl};
use crate::send::{GrblJob, OperatorCommand};
use crate::toolpath::{X, Y, Z};

/// Creates a job that cuts the same square at many depths, so that the tool passes each X and Y repeatedly. Line N has
/// the feed N, so a block's F word identifies its line.
fn square_pocket_job() -> Arc<GrblJob> {
    let mut program = String::from("S900M3; ");
    for line in 2..80 {
        let axis_word = match line % 5 {
            2 => format!("Z-{}", line / 5),
            3 => "X9".to_owned(),
            4 => "Y9".to_owned(),
            0 => "X0".to_owned(),
            _ => "Y0".to_owned(),
        };
        program += &format!("G1{axis_word}F{line}; ");
    }
    job(&format!("{program}M30"))
}

#[test]
fn any_failure_stops_the_machine_safely_and_reports_a_line_close_to_the_one_being_cut() {
    // These are an error, a soft limit alarm, a garbled reply, a lost reply and a reboot.
    let faulty_replies = ["error:33\r\n", "ALARM:2\r\n", "o\u{7}k\r\n", "", BANNER];
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let job = square_pocket_job();
        let mut bench =
            GrblBench::send(MockGrbl::grbl().at([-48.0, -40.0, -2.0]).with_g54([-50.0, -40.0, -9.0]), job.clone());
        // Five seeds out of seven inject a faulty reply, and with the other two the operator aborts the job.
        match faulty_replies.get(seed as usize % 7) {
            Some(reply) => {
                let line = job.tape.lines[random.usize(1..78)].text.clone();
                bench.mock.setup.injected_reply = Some(InjectedReply { line, reply });
            }
            None => {
                bench.run_for_seconds(3.0 + 20.0 * random.f64());
                bench.command(OperatorCommand::Stop);
            }
        }
        assert!(bench.run_to_end().is_some(), "seed {seed}");

        let history = &bench.mock.history;
        assert!(bench.mock.is_at_rest(), "seed {seed}");
        assert!(!history.was_reset_while_moving, "seed {seed}");
        assert!(!history.has_buffer_overflowed, "seed {seed}");

        let reported_line = bench.session.view().line.unwrap();
        let actual_line: u32 = history.executing_line.split('F').nth(1).map_or(1, |feed| feed.parse().unwrap());
        let acceptable_lines = actual_line.saturating_sub(2)..=actual_line + 1;
        assert!(acceptable_lines.contains(&reported_line), "seed {seed}: line {reported_line} for {actual_line}");
    }
}

#[test]
fn time_left_counts_the_moves_that_have_not_been_executed() {
    let mut bench = GrblBench::send(MockGrbl::grbl(), job("G1X100F1200; X0; M2"));
    bench.run_until(|bench| bench.mock.position[X] > 50.0);
    let view = bench.session.view();
    assert_eq!(view.line, Some(1));
    assert!((7.4..8.0).contains(&view.seconds_left.unwrap()), "{view:?}");
}

#[test]
fn abort_restores_the_g92_shift_that_its_reset_clears() {
    let shift = [1.0, 2.0, -5.0];
    let mut bench = GrblBench::send(MockGrbl::grbl().with_g92(shift), square_pocket_job());
    bench.run_for_seconds(9.0);
    bench.command(OperatorCommand::Stop);
    bench.run_to_end();
    for axis in [X, Y, Z] {
        assert!((bench.mock.state.g92[axis] - shift[axis]).abs() < 0.002, "{:?}", bench.mock.state.g92);
    }
}

#[test]
fn long_move_does_not_time_out() {
    GrblBench::send(MockGrbl::grbl(), job("G1X3000F9; M2")).assert_succeeds();
}

#[test]
fn spindle_is_stopped_after_the_job_and_an_active_override_is_reported_once() {
    let mut mock = MockGrbl::grbl();
    mock.setup.override_field = "|Ov:150,100,100";
    let mut bench = GrblBench::send(mock, job("M3; G1X10F300"));
    bench.run_to_end();
    assert!(!bench.mock.state.is_spindle_on);
    bench.assert_notice("M5 is sent");
    assert_eq!(bench.notices.matches("feed 150%").count(), 1, "{}", bench.notices);
}

#[test]
fn feed_hold_during_a_cut_does_not_show_the_prompt_of_the_next_m0() {
    let mut bench = GrblBench::send(MockGrbl::grbl(), job("G1X100F1200; M0 (move the clamps); M2"));
    bench.run_until(|bench| bench.mock.position[X] > 30.0);
    bench.command(OperatorCommand::Hold);
    bench.run_for_seconds(2.0);
    assert!(bench.session.view().is_held);
    assert!(!bench.notices.contains("clamps"), "{}", bench.notices);
}
