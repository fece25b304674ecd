//! Tests the preambles that `send --from-line` writes, with one example for each rule.
//!
//! `src/jobs/restart/tests.rs` checks the safety of restarts on random programs. In this file, programs and expected
//! output are written with `; ` in place of each line end, and `>> ` marks the line at which to restart.

use crate::support::{CommandOutput, TestDir, assert_contains, assert_lacks};

const RESTART_MARKER: &str = ">> ";

/// Five blocks that plunge into a milled part and come out again.
const PLUNGE: &str = "S900 M03; G00 X0. Y0.; Z9.; G01 Z-1. F90.; G00 Z9.";
/// The same five blocks, with a restart at the feed move.
const PLUNGE_WITH_RESTART: &str = "S900 M03; G00 X0. Y0.; Z9.; >> G01 Z-1. F90.; G00 Z9.";

/// The first seven blocks of a lathe program, which face the bar to X-1.
const FACING: &str = "G21 G99; G28 U0. W0.; T0101; G97 S900 M03; G00 X52. Z0.; G01 X-1. F0.2; G00 Z2.";

fn restart(dialect: &str, program: &str) -> CommandOutput {
    restart_with_flags(dialect, program, "")
}

/// Makes a dry run of a restart at the marked line of `program`.
fn restart_with_flags(dialect: &str, program: &str, flags: &str) -> CommandOutput {
    let line = 1 + program.split("; ").position(|block| block.starts_with(RESTART_MARKER)).unwrap();
    let dir = TestDir::new();
    dir.write("in.nc", program.replace(RESTART_MARKER, "").replace("; ", "\n") + "\n");
    // A test passes `--machine travel.toml` to make the top of the Z travel known.
    dir.write("travel.toml", "travel.z = [-150, 0]\nwork_offsets.G54 = [0, 0, -100]");
    dir.run(&format!("send in.nc --dialect {dialect} --dry-run --from-line {line} {flags}"))
}

fn restart_flange_sample(line: u32) -> CommandOutput {
    TestDir::with_samples().run_ok(&format!("send samples/flange.nc --dialect delta-mill --dry-run --from-line {line}"))
}

/// Asserts that the restart is accepted, and that its output includes `blocks`.
#[track_caller]
fn assert_sends(output: &CommandOutput, blocks: &str) {
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert_contains(&output.stdout, &blocks.replace("; ", "\n"));
}

/// Asserts that the restart is accepted, and that `blocks` is its whole output.
///
/// For Grbl, the output ends with `G4P0.01`, which ncport sends to wait for the last move.
#[track_caller]
fn assert_sends_exactly(output: &CommandOutput, blocks: &str) {
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert_eq!(output.stdout, blocks.replace("; ", "\n") + "\n");
}

/// Asserts that the restart is accepted, and that `text` is nowhere in its output.
#[track_caller]
fn assert_does_not_send(output: &CommandOutput, text: &str) {
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert_lacks(&output.stdout, text);
}

#[track_caller]
fn assert_refused(output: &CommandOutput, expected_phrases: &[&str]) {
    assert_eq!(output.status, 1, "{}", output.stderr);
    assert_eq!(output.stdout, "");
    for phrase in expected_phrases {
        assert_contains(&output.stderr, phrase);
    }
}

#[test]
fn the_tool_enters_along_the_programs_path_unless_a_plunge_is_allowed() {
    let slot = "G20 G55 G90; S900 M3; M8; G0 X1 Y1 Z0.5; G1 Z-0.1 F5; G91 X1 F20; >> Y1; G90 G0 Z0.5; M30";
    // The tool goes down at X1, as the program did, and repeats the cut to X2.
    assert_sends_exactly(
        &restart("grbl", slot),
        "G20G17G90G94; G55G0Z0.5; X1.0Y1.0; S900M3; M8; G4P3.0; G1Z-0.1F5.0; G91X1.0F20.0; Y1.0; \
         G90G0Z0.5; M30; G4P0.01",
    );
    // The tool goes down at X2, where the marked line starts.
    assert_sends_exactly(
        &restart_with_flags("grbl", slot, "--plunge"),
        "G20G17G90G94; G55G0Z0.5; X2.0Y1.0; S900M3; M8; G4P3.0; G1Z-0.1F5.0; G91Y1.0F20.0; G90G0Z0.5; M30; G4P0.01",
    );
}

#[test]
fn cutter_compensation_is_entered_by_the_programs_own_lead_in() {
    // Line 19 is the full circle that the end mill, T2, cuts with G41 in force.
    let output = restart_flange_sample(19);
    assert_sends(&output, "G91 G28 Z0.; T2 M06; ");
    assert_sends(&output, "G43 Z20. H02; Z2.; G01 Z-4. F200.; G41 X12. Y-8. D02 F500.; G03 X20. Y0. R8.; ");
}

#[test]
fn a_restart_at_a_tool_change_does_not_load_or_run_the_previous_tool() {
    // Line 10 goes home after the work of T1, and line 11 changes to T2.
    for line in [10, 11] {
        let output = restart_flange_sample(line);
        let before_tool_change = output.stdout.split("T2 M06").next().unwrap();
        assert_contains(before_tool_change, "G91 G28 Z0.");
        for word in ["T1", "Z20.", "X", "M03"] {
            assert_lacks(before_tool_change, word);
        }
    }

    let at_last_retract = "S900 M3; G0 X9 Y9 Z5; G1 Z-1 F50; >> G0 Z5; T2 M6; M3; G0 Z15; X1 Y2; G1 Z-1; M30";
    assert_sends(&restart("grbl", at_last_retract), "M5; T2M0; G90G0Z15.0; X1.0Y2.0; S900M3; G4P3.0; G1Z-1.0");
    let after_tool_change = "S900 M3; G0 X9 Y9 Z5; G1 Z-1 F50; G0 Z5; T2 M6; M3; >> G0 Z15; X1 Y2; G1 Z-1; M30";
    assert_does_not_send(&restart("grbl", after_tool_change), "T2");
}

#[test]
fn a_hole_is_not_tapped_twice() {
    let three_taps =
        "O1; G21 G90; T1 M06; S500 M03; G00 X0. Y0.; G43 Z20. H1; G98 G84 Z-9. R3. F500.; X10.; >> X20.; G80; M30";
    // The tool comes down over the second hole, but the cycle runs only at the third.
    assert_sends_exactly(
        &restart("fanuc-mill", three_taps),
        "%; O0001; G21 G17 G40 G49 G80 G90 G94; G91 G28 Z0.; T1 M06; G90 G00 X10. Y0.; S500 M03; G04 P3000; \
         G43 Z20. H01; G98 G84 X20. Z-9. R3. F500.; G80; M30; %",
    );
}

#[test]
fn a_beam_is_positioned_before_it_fires_and_dwells_only_as_long_as_in_the_program() {
    let output = restart("grbl", "G0 X5 Y6; S800 M3; G4 P0.4; G1 X20 F900; >> Y30; M5; M30");
    assert_sends_exactly(&output, "G21G17G90G94; G0X20.0Y6.0; S800M3; G4P0.4; G1Y30.0F900.0; M5; M30; G4P0.01");
}

#[test]
fn a_spindle_with_no_programmed_speed_is_started_with_the_programs_own_dwell() {
    let output = restart("grbl", "M3; G4 P12; G0 X0 Y0 Z5; G1 Z-1 F90; X9; >> Y9; M30");
    assert_sends_exactly(
        &output,
        "G21G17G90G94; G0Z5.0; X0.0Y0.0; M3; G4P12.0; G1Z-1.0F90.0; X9.0; Y9.0; M30; G4P0.01",
    );
}

#[test]
fn smoothing_modes_and_cancel_codes_are_repeated() {
    let cut = "S900 M03; G00 X0. Y0. Z5.; G01 Z-1. F90.; X9.; >> Y9.";
    let fanuc = restart("fanuc-mill", &format!("O1; G21 G90 G69; G05.1 Q1; {cut}; G05.1 Q0; M30"));
    assert_sends(&fanuc, "G28 Z0.; G69; G05.1 Q1; ");
    assert_sends(&fanuc, "Y9.; G05.1 Q0; M30");
    assert_sends(&restart("haas-mill", &format!("O1; G21 G90; G187 P3 E0.01; {cut}; M30")), "G187 P3 E0.01; ");
    assert_sends(&restart("linuxcnc", &format!("G21 G90; G61; G64 P0.01; {cut}; M30")), "G64 P0.01; ");
    assert_sends(&restart("grbl", &format!("G21 G90; G49; G92.1; {cut}; M30")), "G49; G92.1; ");
}

#[test]
fn the_tool_only_rises_before_it_crosses_if_the_top_of_the_travel_is_unknown() {
    let program = "G21 G90; S900 M3; G0 X20 Y0; Z2; G1 Z-5 F90; X50; >> Y9; M2";
    // An absolute move could go down. The tool rises by 7, the distance from the program's Z-5 to its Z2.
    let without_travel = restart("linuxcnc", program);
    assert_sends(&without_travel, "G91 G0 Z7.0; G90 X20.0 Y0.0; ");
    assert_contains(&without_travel.stderr, "the top of the machine is not known");

    // The tool rises to just below the top of the travel, which is machine Z0.
    let with_travel = restart_with_flags("linuxcnc", program, "--machine travel.toml");
    assert_sends(&with_travel, "G53 G0 Z-0.5; X20.0 Y0.0; ");
}

#[test]
fn a_rotary_axis_that_moved_only_by_increments_gets_a_warning_and_no_move() {
    let first_side = "G90 G00 X20. Y0. Z60.; G01 Z20. F100.; X50.; G00 Z60.";
    let second_side = "G90 G00 X20. Y0. Z60.; G01 Z20. F100.; >> X50.; G00 Z60.";
    let output = restart("fanuc-mill", &format!("O1; G21; S900 M03; {first_side}; G91 A90.; {second_side}; M30"));
    assert_does_not_send(&output, "A9");
    assert_contains(&output.stderr, "A is turned only by increments");
}

#[test]
fn an_unsafe_line_is_refused_and_the_nearest_safe_one_is_suggested() {
    // Line 6 is the M0.
    let after_pause = "G21 G90; S900 M3; G0 X-20 Y9 Z9; Z-5; G1 X30 F90; M0 (move the clamps); X60; >> Y20; G0 Z9; M30";
    assert_refused(&restart("grbl", after_pause), &["follows a pause", "safe is 6"]);

    // Line 7 is the G71 that uses the profile.
    let inside_profile =
        "O1; G21; T0101; S900 M03; G00 X40. Z2.; G71 U1. R1.; G71 P1 Q2 F0.2; N1 G00 X30.; >> G01 Z-9.; N2 X40.; M30";
    assert_refused(&restart("fanuc-lathe", inside_profile), &["safe is 7"]);
}

#[test]
fn a_program_that_depends_on_its_starting_position_cannot_be_restarted() {
    let incremental = "G21 G91; M4 S10; G1 X9 F100; Y1; >> X-9; M2";
    assert_refused(&restart("grbl", incremental), &["where the tool was when the job began", "from its start"]);
    let zeroed_at_start = "G21 G90; G92 X0 Y0 Z0; S900 M3; G0 Z5; X9 Y9; G1 Z-1 F90; >> X20; M30";
    assert_refused(&restart("grbl", zeroed_at_start), &["G92", "from its start"]);
}

#[test]
fn a_restart_beside_a_clamp_passes_the_stock_simulation() {
    let dir = TestDir::new();
    // The program goes round the clamp, from X0 Y9 to X30 Y9. Line 9 is the plunge on the far side.
    dir.write("in.nc", "G21 G90\nS900 M3\nG0 X0 Y9 Z2\nG1 Z-2 F90\nY30\nG0 Z2\nX30\nY9\nG1 Z-2\nG0 Z2\nM30\n");
    dir.write("mill.toml", "tools.1.diameter = 4\nfixtures = [{ box = [14, 2, 0, 22, 12, 9] }]\nstock.thickness = 5");
    dir.run_ok("send in.nc --dialect grbl --dry-run --from-line 9 --machine mill.toml");
}

/// The job may have stopped after the restart's line, so settings from later in the program can still be in force.
#[test]
fn offsets_and_transforms_that_the_program_sets_later_are_cancelled() {
    let restart_before = |dialect: &str, later_blocks: &str| {
        restart(dialect, &format!("G21 G90; {PLUNGE_WITH_RESTART}; {later_blocks}; {PLUNGE}; M30"))
    };
    assert_sends(&restart_before("fanuc-mill", "G51.1 X0."), "G28 Z0.; G50.1 X0.; ");
    assert_sends(&restart_before("fanuc-mill", "G52 X100."), "G28 Z0.; G90 G52 X0.; ");
    assert_sends(&restart_before("fanuc-mill", "G55"), "G54 G90 G00 X0. Y0.; ");
    assert_sends(&restart_before("grbl", "G92 X5; G43.1 Z2; G0 X9; G92.1"), "G49; G92.1; G0Z9.0; ");
    // On Fanuc, ncport cannot cancel a G92, so it warns instead.
    assert_contains(&restart_before("fanuc-mill", "G92 X5.").stderr, "that shift stays");
}

#[test]
fn an_offset_that_the_program_adds_to_is_set_to_its_sum_if_that_is_known() {
    let restart_after_adding_40 = |first_block: &str| {
        let program =
            format!("G21 G90 G54; {first_block}; {PLUNGE}; G91 G10 L2 P1 X40.; G90; {PLUNGE_WITH_RESTART}; M30");
        restart("fanuc-mill", &program)
    };
    assert_sends(&restart_after_adding_40("G10 L2 P1 X-100."), "G10 L2 P1 X-60.; ");

    // This program never sets the offset, so the sum is unknown.
    let unknown_sum = restart_after_adding_40("G17");
    assert_does_not_send(&unknown_sum, "G10");
    assert_contains(&unknown_sum.stderr, "adds to it");
}

#[test]
fn offsets_that_the_program_sets_to_fixed_values_are_set_again() {
    // G10 L20 replaces X7 with a value that depends on the tool's position, so only Y8 is set again.
    let touched_off = format!("G21 G90; G10 L2 P1 X7. Y8.; {PLUNGE}; G10 L20 P1 X-30.; {PLUNGE_WITH_RESTART}; M2");
    assert_sends(&restart("linuxcnc", &touched_off), "G10 L2 P1 Y8.0; ");

    let work_shift = format!("G10 P0 Z-100.; {}; M30", FACING.replace("G01", ">> G01"));
    assert_sends(&restart("fanuc-lathe", &work_shift), "G10 P0 Z-100.; ");
}

#[test]
fn no_move_is_repeated_from_before_a_change_of_the_set_up() {
    let turning = "G00 X46. Z2.; >> G01 Z-100.; M30";
    // A builder's M code, a pause or a new offset may each make the earlier moves unsafe.
    for change in ["M21", "M00", "G10 P1 W-5."] {
        // The restart goes through the parking position, and does not repeat the facing cut.
        let parked = restart("fanuc-lathe", &format!("{FACING}; X200. Z50.; {change}; {turning}"));
        assert_sends(&parked, "G00 Z50.; X200.; X46. Z2.; G01 Z-100.");
        assert_does_not_send(&parked, "X-1.");

        // Here the tool stays beside the part during the change, which is line 9.
        let not_parked = restart("fanuc-lathe", &format!("{FACING}; X46.; {change}; {turning}"));
        assert_refused(&not_parked, &["safe is 9"]);
    }

    // Line 5 is the G92.
    let shifted = "G21 G90; S900 M3; G0 X50 Y0; Z5; G92 Z-15; G1 Z-21 F90; G0 Z-15; G92.1; G0 X100; >> G1 Z-1; M30";
    assert_refused(&restart("grbl", shifted), &["G92", "safe is 5"]);
}

#[test]
fn tool_changes_and_table_indexing_happen_where_the_program_did_them() {
    let restart_after = |blocks: &str| {
        restart("haas-mill", &format!("G21 G90; T1 M06; {PLUNGE}; G53 Z0.; {blocks}; {PLUNGE_WITH_RESTART}; M30"))
    };
    assert_sends(&restart_after("G53 X-500. Y0.; T2 M06"), "G28 Z0.; G53 G90 G00 X-500. Y0.; T2 M06; ");
    assert_sends(&restart_after("G53 X-500. Y0.; B90."), "G00 X-500. Y0.; B90.; X0. Y0.; ");
}

#[test]
fn the_spindle_reverses_at_the_bottom_of_a_tapped_hole_without_a_dwell() {
    let tap = "G21 G90; S900 M03; G00 X0. Y0.; Z5.; G01 Z-10. F900.; M04; >> Z5.; M30";
    assert_sends(&restart("fanuc-mill", tap), "G01 Z-10. F900.; S900 M04; Z5.; ");
}

#[test]
fn m19_is_repeated_without_an_s_word_that_would_be_read_as_an_angle() {
    let back_bore = format!("G21 G90; {PLUNGE}; M19; G00 X30.; Z-20.; X32.; M03; >> G01 Z-15.; M30");
    assert_sends(&restart("fanuc-mill", &back_bore), "X30. Y0.; S900; M19; Z9.; Z-20.; X32.; S900 M03; ");
}

#[test]
fn a_turret_that_the_program_indexes_beside_the_part_is_indexed_there_again() {
    let first_tool = "G21 G99; T0101; S600 M03; G00 X150. Z2.; Z-200.; G01 X60. F0.2; G00 X150.";
    let second_tool = "T0202; G00 X64.; Z-195.; >> G01 X50.; M30";
    let restart_after = |retract: &str| restart("fanuc-lathe", &format!("{first_tool}; {retract}; {second_tool}"));
    // The program retracts only in X, so it indexes at Z-200.
    assert_sends(&restart_after("G28 U0."), "G04 P3000; G00 Z-200.; T0202; G00 X64.; Z-195.; ");
    assert_sends(&restart_after("X250."), "G04 P3000; G00 Z-200.; X250.; T0202; G00 X64.; Z-195.; ");
}

#[test]
fn a_lathe_tool_that_is_changed_with_m6_is_loaded_again() {
    let program =
        "G21 G18 G49; T1 M6; G43; S600 M3; G0 X9 Z2; G1 Z-5 F9; G0 X20 Z30; T2 M6; G43; G0 Z2; X8; >> G1 Z-5; M2";
    assert_sends(&restart("linuxcnc-lathe", program), "T2 M6; ");
}

#[test]
fn on_a_lathe_y_is_restored_and_an_unpositioned_c_gets_a_warning() {
    let program =
        "G21 G98; T0101; S600 M03; G00 X60. Y10. Z2. C90.; Y0.; G28 U0. W0.; T0202; X40. Z2.; >> G01 Z-9. F90.; M30";
    let output = restart("fanuc-lathe", program);
    assert_sends(&output, "T0202; G00 Y0.; ");
    assert_contains(&output.stderr, "C has not been positioned for this tool");
}

#[test]
fn a_word_that_the_restart_cannot_reproduce_is_refused_rather_than_dropped() {
    let oriented_spindle = "G21 G90; M19 P90; G00 X0. Y0. Z5.; >> G01 Z-5. F90.; M30";
    assert_refused(&restart("haas-mill", oriented_spindle), &["orients the spindle to an angle"]);
    let switched_output = "G21 G90; S900 M3; G0 X0 Y0; >> G1 X20 F500 M62 P1; X30; M30";
    assert_refused(&restart("mach3", switched_output), &["nothing in the block uses P1"]);
}

#[test]
fn a_length_with_no_decimal_point_is_refused_until_its_unit_is_given() {
    let program = "G21 G90; S900 M03; G00 X0. Y0. Z5.; G01 Z-1. F90.; X20; >> Y20.; M30";
    assert_refused(
        &restart("fanuc-mill", program),
        &["error[cannot-restart]", "X20 has no decimal point", "whole_numbers"],
    );
    assert_sends(&restart_with_flags("fanuc-mill", program, "--set whole_numbers=units"), "X20.; Y20.; ");
}
