//! The preambles of restarts, each read against its program. `src/jobs/restart/tests.rs` has the property.

use crate::support::{CommandOutput, TestDir};

/// Restarts a program whose blocks are parted by `; `.
fn restart(dialect: &str, program: &str, line: u32, flags: &str) -> CommandOutput {
    let dir = TestDir::new();
    dir.write("in.nc", program.replace("; ", "\n") + "\n");
    dir.write("travel.toml", "travel.z = [-150, 0]\nwork_offsets.G54 = [0, 0, -100]");
    dir.run(&format!("send in.nc --dialect {dialect} --dry-run --from-line {line} {flags}"))
}

#[track_caller]
fn assert_sends(run: &CommandOutput, blocks: &str) {
    assert!(run.status == 0 && run.stdout.contains(&blocks.replace("; ", "\n")), "{}{}", run.stdout, run.stderr);
}

#[track_caller]
fn assert_refuses(run: &CommandOutput, expected_text: &[&str]) {
    assert!(
        run.status == 1 && run.stdout.is_empty() && expected_text.iter().all(|part| run.stderr.contains(part)),
        "{}",
        run.stderr
    );
}

const SLOT: &str = "G20 G55 G90; S900 M3; M8; G0 X1 Y1 Z0.5; G1 Z-0.1 F5; G91 X1 F20; Y1; G90 G0 Z0.5; M30";

#[test]
fn the_tool_comes_in_along_the_programs_path_unless_it_may_plunge() {
    let rest = "G91Y1.0F20.0; G90G0Z0.5; M30; ";
    let own_way = "G55G0Z0.5; X1.0Y1.0; S900M3; M8; G4P3.0; G1Z-0.1F5.0; G91X1.0F20.0; Y1.0; ";
    assert_sends(&restart("grbl", SLOT, 7, ""), own_way);
    let plunge = format!("G55G0Z0.5; X2.0Y1.0; S900M3; M8; G4P3.0; G1Z-0.1F5.0; {rest}");
    assert_sends(&restart("grbl", SLOT, 7, "--plunge"), &plunge);
}

#[test]
fn compensation_is_entered_by_the_programs_own_lead() {
    let run = TestDir::with_samples().run("send samples/flange.nc --dialect delta-mill --dry-run --from-line 19");
    assert_sends(&run, "G91 G28 Z0.; T2 M06; ");
    assert_sends(&run, "G43 Z20. H02; Z2.; G01 Z-4. F200.; G41 X12. Y-8. D02 F500.; G03 X20. Y0. R8.; ");
}

#[test]
fn a_restart_at_a_tool_change_leaves_the_old_tool_alone() {
    for line in [10, 11] {
        let run = TestDir::with_samples()
            .run_ok(&format!("send samples/flange.nc --dialect delta-mill --dry-run --from-line {line}"));
        let before = run.stdout.split("T2 M06").next().unwrap();
        let has_old_tool = ["T1", "Z20.", "X", "M03"].iter().any(|word| before.contains(word));
        assert!(before.contains("G91 G28 Z0.") && !has_old_tool, "{}", run.stdout);
    }
    let two_tools = "S900 M3; G0 X9 Y9 Z5; G1 Z-1 F50; G0 Z5; T2 M6; M3; G0 Z15; X1 Y2; G1 Z-1; M30";
    assert_sends(&restart("grbl", two_tools, 4, ""), "M5; T2M0; G90G0Z15.0; X1.0Y2.0; S900M3; G4P3.0; G1Z-1.0");
    assert!(!restart("grbl", two_tools, 7, "").stdout.contains("T2"));
}

#[test]
fn a_hole_is_not_tapped_twice() {
    let taps = "O1; G21 G90; T1 M06; S500 M03; G00 X0. Y0.; G43 Z20. H1; G98 G84 Z-9. R3. F500.; X10.; X20.; G80; M30";
    assert_sends(&restart("fanuc-mill", taps, 9, ""), "X10. Y0.; S500 M03; G04 P3000; G43 Z20. H01; G98 G84 X20. Z-9.");
}

#[test]
fn a_beam_is_positioned_before_it_fires_and_gets_only_its_own_dwell() {
    let run = restart("grbl", "G0 X5 Y6; S800 M3; G4 P0.4; G1 X20 F900; Y30; M5; M30", 5, "");
    assert_sends(&run, "G0X20.0Y6.0; S800M3; G4P0.4; G1Y30.0F900.0; ");
}

#[test]
fn the_spindle_gets_the_programs_own_time_and_needs_no_speed() {
    let run = restart("grbl", "M3; G4 P12; G0 X0 Y0 Z5; G1 Z-1 F90; X9; Y9; M30", 6, "");
    assert_sends(&run, "X0.0Y0.0; M3; G4P12.0; G1Z-1.0");
}

#[test]
fn modes_with_no_path_of_their_own_and_cancels_are_set_again() {
    let cut = "S900 M03; G00 X0. Y0. Z5.; G01 Z-1. F90.; X9.; Y9.";
    let smooth = restart("fanuc-mill", &format!("O1; G21 G90 G69; G05.1 Q1; {cut}; G05.1 Q0; M30"), 8, "");
    assert_sends(&smooth, "G28 Z0.; G69; G05.1 Q1; ");
    assert_sends(&smooth, "Y9.; G05.1 Q0; M30");
    assert_sends(&restart("haas-mill", &format!("O1; G21 G90; G187 P3 E0.01; {cut}; M30"), 8, ""), "G187 P3 E0.01; ");
    assert_sends(&restart("linuxcnc", &format!("G21 G90; G61; G64 P0.01; {cut}; M30"), 8, ""), "G64 P0.01; ");
    assert_sends(&restart("grbl", &format!("G21 G90; G49; G92.1; {cut}; M30"), 8, ""), "G49; G92.1; ");
}

#[test]
fn with_no_known_top_the_tool_never_comes_down_before_it_crosses() {
    let program = "G21 G90; S900 M3; G0 X20 Y0; Z2; G1 Z-5 F90; X50; Y9; M2";
    let blind = restart("linuxcnc", program, 7, "");
    assert_sends(&blind, "G91 G0 Z7.0; G90 X20.0 Y0.0; ");
    assert!(blind.stderr.contains("the top of the machine is not known"), "{}", blind.stderr);
    assert_sends(&restart("linuxcnc", program, 7, "--machine travel.toml"), "G53 G0 Z-0.5; X20.0 Y0.0; ");
}

#[test]
fn a_table_that_was_indexed_by_increments_is_named() {
    let cut = "G90 G00 X20. Y0. Z60.; G01 Z20. F100.; X50.; G00 Z60.";
    let run = restart("fanuc-mill", &format!("O1; G21; S900 M03; {cut}; G91 A90.; {cut}; M30"), 11, "");
    assert!(
        run.status == 0 && run.stderr.contains("A is turned only by increments") && !run.stdout.contains("A9"),
        "{}",
        run.stderr
    );
}

#[test]
fn an_unsafe_line_is_refused_with_the_nearest_safe_one() {
    let pause = "G21 G90; S900 M3; G0 X-20 Y9 Z9; Z-5; G1 X30 F90; M0 (move the clamps); X60; Y20; G0 Z9; M30";
    assert_refuses(&restart("grbl", pause, 8, ""), &["follows a pause", "safe is 6"]);
    let profile =
        "O1; G21; T0101; S900 M03; G00 X40. Z2.; G71 U1. R1.; G71 P1 Q2 F0.2; N1 G00 X30.; G01 Z-9.; N2 X40.; M30";
    assert_refuses(&restart("fanuc-lathe", profile, 9, ""), &["safe is 7"]);
    let increments = "G21 G91; M4 S10; G1 X9 F100; Y1; X-9; M2";
    assert_refuses(&restart("grbl", increments, 5, ""), &["where the tool was when the job began", "from its start"]);
    let zeroed = "G21 G90; G92 X0 Y0 Z0; S900 M3; G0 Z5; X9 Y9; G1 Z-1 F90; X20; M30";
    assert_refuses(&restart("grbl", zeroed, 7, ""), &["G92", "from its start"]);
}

#[test]
fn the_way_in_is_simulated_when_the_stock_is_known() {
    let dir = TestDir::new();
    dir.write("in.nc", "G21 G90\nS900 M3\nG0 X0 Y9 Z2\nG1 Z-2 F90\nY30\nG0 Z2\nX30\nY9\nG1 Z-2\nG0 Z2\nM30\n");
    dir.write("mill.toml", "tools.1.diameter = 4\nfixtures = [{ box = [14, 2, 0, 22, 12, 9] }]\nstock.thickness = 5");
    dir.run_ok("send in.nc --dialect grbl --dry-run --from-line 9 --machine mill.toml");
}

const POCKET: &str = "S900 M03; G00 X0. Y0.; Z9.; G01 Z-1. F90.; G00 Z9.";
const FACING: &str = "G21 G99; G28 U0. W0.; T0101; G97 S900 M03; G00 X52. Z0.; G01 X-1. F0.2; G00 Z2.";

#[test]
fn what_the_job_sets_after_the_line_is_cancelled_too() {
    let with =
        |dialect: &str, later: &str| restart(dialect, &format!("G21 G90; {POCKET}; {later}; {POCKET}; M30"), 5, "");
    assert_sends(&with("fanuc-mill", "G51.1 X0."), "G28 Z0.; G50.1 X0.; ");
    assert_sends(&with("fanuc-mill", "G52 X100."), "G28 Z0.; G90 G52 X0.; ");
    assert_sends(&with("fanuc-mill", "G55"), "G54 G90 G00 X0. Y0.; ");
    assert_sends(&with("grbl", "G92 X5; G43.1 Z2; G0 X9; G92.1"), "G49; G92.1; G0Z9.0; ");
    assert!(with("fanuc-mill", "G92 X5.").stderr.contains("that shift stays"));
}

#[test]
fn an_offset_that_was_added_to_is_written_with_its_sum() {
    let stepped = |first: &str| {
        restart(
            "fanuc-mill",
            &format!("G21 G90 G54; {first}; {POCKET}; G91 G10 L2 P1 X40.; G90; {POCKET}; M30"),
            13,
            "",
        )
    };
    assert_sends(&stepped("G10 L2 P1 X-100."), "G10 L2 P1 X-60.; ");
    let unknown = stepped("G17");
    assert!(
        unknown.status == 0 && !unknown.stdout.contains("G10") && unknown.stderr.contains("adds to it"),
        "{}",
        unknown.stderr
    );
    let touched = format!("G21 G90; G10 L2 P1 X7. Y8.; {POCKET}; G10 L20 P1 X-30.; {POCKET}; M2");
    assert_sends(&restart("linuxcnc", &touched, 12, ""), "G10 L2 P1 Y8.0; ");
    let shifted = format!("G10 P0 Z-100.; {FACING}; M30");
    assert_sends(&restart("fanuc-lathe", &shifted, 7, ""), "G10 P0 Z-100.; ");
}

#[test]
fn no_move_is_repeated_from_before_a_change_of_the_set_up() {
    let turning = "G00 X46. Z2.; G01 Z-100.; M30";
    for change in ["M21", "M00", "G10 P1 W-5."] {
        let parked = restart("fanuc-lathe", &format!("{FACING}; X200. Z50.; {change}; {turning}"), 11, "");
        assert_sends(&parked, "G00 Z50.; X200.; X46. Z2.; G01 Z-100.");
        assert!(!parked.stdout.contains("X-1."), "{}", parked.stdout);
        assert_refuses(
            &restart("fanuc-lathe", &format!("{FACING}; X46.; {change}; {turning}"), 11, ""),
            &["safe is 9"],
        );
    }
    let shifted = "G21 G90; S900 M3; G0 X50 Y0; Z5; G92 Z-15; G1 Z-21 F90; G0 Z-15; G92.1; G0 X100; G1 Z-1; M30";
    assert_refuses(&restart("grbl", shifted, 10, ""), &["G92", "safe is 5"]);
}

#[test]
fn tools_are_changed_and_tables_turned_where_the_program_went_for_that() {
    let with = |between: &str| {
        restart("haas-mill", &format!("G21 G90; T1 M06; {POCKET}; G53 Z0.; {between}; {POCKET}; M30"), 14, "")
    };
    assert_sends(&with("G53 X-500. Y0.; T2 M06"), "G28 Z0.; G53 G90 G00 X-500. Y0.; T2 M06; ");
    assert_sends(&with("G53 X-500. Y0.; B90."), "G00 X-500. Y0.; B90.; X0. Y0.; ");
}

#[test]
fn a_tap_is_reversed_without_a_wait_and_an_oriented_spindle_gets_no_angle() {
    let tap = "G21 G90; S900 M03; G00 X0. Y0.; Z5.; G01 Z-10. F900.; M04; Z5.; M30";
    assert_sends(&restart("fanuc-mill", tap, 7, ""), "G01 Z-10. F900.; S900 M04; Z5.; ");
    let back_bore = format!("G21 G90; {POCKET}; M19; G00 X30.; Z-20.; X32.; M03; G01 Z-15.; M30");
    assert_sends(&restart("fanuc-mill", &back_bore, 12, ""), "X30. Y0.; S900; M19; Z9.; Z-20.; X32.; S900 M03; ");
}

#[test]
fn a_turret_that_the_program_turned_beside_the_part_is_turned_there() {
    let recess = "G21 G99; T0101; S600 M03; G00 X150. Z2.; Z-200.; G01 X60. F0.2; G00 X150.";
    let second = "T0202; G00 X64.; Z-195.; G01 X50.; M30";
    let with = |retract: &str| restart("fanuc-lathe", &format!("{recess}; {retract}; {second}"), 12, "");
    assert_sends(&with("G28 U0."), "G04 P3000; G00 Z-200.; T0202; G00 X64.; Z-195.; ");
    assert_sends(&with("X250."), "G04 P3000; G00 Z-200.; X250.; T0202; G00 X64.; Z-195.; ");
    let by_hand =
        "G21 G18 G49; T1 M6; G43; S600 M3; G0 X9 Z2; G1 Z-5 F9; G0 X20 Z30; T2 M6; G43; G0 Z2; X8; G1 Z-5; M2";
    assert_sends(&restart("linuxcnc-lathe", by_hand, 12, ""), "T2 M6; ");
}

#[test]
fn a_lathes_y_is_brought_back_and_its_c_is_named() {
    let program =
        "G21 G98; T0101; S600 M03; G00 X60. Y10. Z2. C90.; Y0.; G28 U0. W0.; T0202; X40. Z2.; G01 Z-9. F90.; M30";
    let run = restart("fanuc-lathe", program, 9, "");
    assert_sends(&run, "T0202; G00 Y0.; ");
    assert!(run.stderr.contains("C has not been positioned for this tool"), "{}", run.stderr);
}

#[test]
fn a_word_that_only_the_builder_can_read_is_not_left_out() {
    let oriented = "G21 G90; M19 P90; G00 X0. Y0. Z5.; G01 Z-5. F90.; M30";
    assert_refuses(&restart("haas-mill", oriented, 4, ""), &["orients the spindle to an angle"]);
    let output = "G21 G90; S900 M3; G0 X0 Y0; G1 X20 F500 M62 P1; X30; M30";
    assert_refuses(&restart("mach3", output, 4, ""), &["nothing in the block uses P1"]);
}

#[test]
fn a_length_with_no_decimal_point_is_not_rewritten_on_a_guess() {
    let program = "G21 G90; S900 M03; G00 X0. Y0. Z5.; G01 Z-1. F90.; X20; Y20.; M30";
    assert_refuses(
        &restart("fanuc-mill", program, 6, ""),
        &["error[cannot-restart]", "X20 has no decimal point", "whole_numbers"],
    );
    assert_sends(&restart("fanuc-mill", program, 6, "--set whole_numbers=units"), "X20.; Y20.; ");
}
