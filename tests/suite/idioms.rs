//! Tests that the everyday idioms of macros stay editable. Each test edits a parameter in the port, and compares where
//! its cuts end with geometry.

use crate::random_macro::{START_BLOCKS, cut_ends};
use crate::support::{TestDir, assert_contains, assert_lacks, assert_near};

const OTHER_MILLS: [&str; 3] = ["adtech", "delta-mill", "linuxcnc"];

/// Ports a program that has `blocks` after the usual start, and asserts that nothing was frozen.
#[track_caller]
fn port(source: &str, target: &str, blocks: &str) -> TestDir {
    let dir = TestDir::new();
    let number = if source == "linuxcnc" { "" } else { "O0010\n" };
    dir.write("in.nc", format!("{number}{START_BLOCKS}{blocks}"));
    let output = dir.run_ok(&format!("retarget in.nc --from {source} --to {target} -o out/"));
    assert_lacks(&output.stderr, "[frozen]");
    dir
}

/// Gives the port's parameter with the comment `EDIT` a new value.
#[track_caller]
fn edit(dir: &TestDir, value: f64) {
    let text = dir.read("out/in.nc");
    let line = text.lines().find(|line| line.contains("EDIT")).unwrap();
    dir.write("out/in.nc", text.replace(line, &format!("{}={value:?} (EDIT)", line.split('=').next().unwrap())));
}

/// Asserts that the edited port for each target has cuts that end at `expected`, which is `[x1, y1, x2, y2, ..]`.
#[track_caller]
fn assert_edited_cuts(source: &str, targets: &[&str], blocks: &str, value: f64, expected: &[f64]) {
    for target in targets {
        let dir = port(source, target, blocks);
        edit(&dir, value);
        assert_near(&cut_ends(&dir.trace(&format!("out/in.nc --dialect {target}"))), expected, 0.002);
    }
}

#[test]
fn a_computed_code_can_be_edited_to_another_of_its_family() {
    for target in OTHER_MILLS {
        let dir = port("fanuc-mill", target, "#100=2. (EDIT)\nG#100 X10. Y0. R5.\nM30\n");
        edit(&dir, 3.0);
        // Counter-clockwise from X0 to X10 passes below the axis.
        let moves = dir.trace(&format!("out/in.nc --dialect {target}"));
        assert_near(&moves.last().unwrap().point_at(0.5), &[5.0, -5.0, 0.0], 0.002);
    }
}

#[test]
fn a_table_of_variables_keeps_its_order() {
    let blocks = "#101=4.\n#102=7. (EDIT)\n#1=1.\nWHILE [#1 LE 2.] DO1\nG01 X#[100+#1] Y#1\n#1=#1+1.\nEND1\nM30\n";
    assert_edited_cuts("fanuc-mill", &OTHER_MILLS, blocks, 9.0, &[4.0, 1.0, 9.0, 2.0]);
}

#[test]
fn a_persistent_table_is_moved_as_a_whole() {
    let blocks = "#1=1. (EDIT)\n#501=4.\n#502=7.\nG01 X#[500+#1]\nM30\n";
    assert_edited_cuts("fanuc-mill", &["delta-mill"], blocks, 2.0, &[7.0, 0.0]);
}

#[test]
fn a_computed_jump_reaches_each_of_its_blocks() {
    let blocks = "#1=10. (EDIT)\nGOTO #1\nN10 G01 X1.\nGOTO 30\nN20 G01 X2.\nN30 M30\n";
    assert_edited_cuts("fanuc-mill", &OTHER_MILLS, blocks, 20.0, &[2.0, 0.0]);
}

#[test]
fn a_macro_restores_its_callers_distance_mode() {
    // The first call is in G90 and the second in G91.
    let blocks = "#100=2. (EDIT)\nG65 P20 A#100\nX10.\nG91\nG65 P20 A#100\nX10.\nM30\nO0020\n#30=#4003\nG91 G01 Y#1\nG#30\nM99\n";
    assert_edited_cuts("fanuc-mill", &OTHER_MILLS, blocks, 3.0, &[0.0, 3.0, 10.0, 3.0, 10.0, 6.0, 20.0, 6.0]);
}

#[test]
fn m73_restores_the_distance_mode_and_the_feed() {
    let blocks = "o1 sub\nM73\nG91 G1 Y#1 F50\no1 endsub\n#100=2 (EDIT)\no1 call [#100]\nX10 Y10\nM2\n";
    for target in ["fanuc-mill", "adtech", "delta-mill"] {
        let dir = port("linuxcnc", target, blocks);
        edit(&dir, 3.0);
        assert_near(&cut_ends(&dir.trace(&format!("out/in.nc --dialect {target}"))), &[0.0, 3.0, 10.0, 10.0], 0.002);
        let trace = dir.run_ok(&format!("trace out/in.nc --dialect {target}")).stdout;
        assert_contains(trace.lines().rfind(|event| event.contains("\"feed\"")).unwrap(), "\"feed\": 200");
    }
}

#[test]
fn a_rotation_by_a_variable_is_calculated() {
    // X15 Y0 is 10 to the right of the centre, so a quarter turn puts it 10 above.
    let blocks = "#100=30. (EDIT)\nG68 X5. Y0. R#100\nG01 X15. Y0.\nG03 X5. Y10. I-10.\nG69\nG01 X1. Y1.\nM30\n";
    assert_edited_cuts("fanuc-mill", &["adtech", "linuxcnc"], blocks, 90.0, &[5.0, 10.0, -5.0, 0.0, 1.0, 1.0]);
}

#[test]
fn polar_coordinates_with_a_modal_radius_are_calculated() {
    let blocks = "#100=5. (EDIT)\nG16\nG01 X#100 Y0.\nY90.\nG91 Y90.\nG90 G15\nM30\n";
    assert_edited_cuts("fanuc-mill", &["adtech", "linuxcnc"], blocks, 8.0, &[8.0, 0.0, 0.0, 8.0, -8.0, 0.0]);
}

#[test]
fn linuxcnc_polar_words_are_calculated() {
    assert_edited_cuts(
        "linuxcnc",
        &["fanuc-mill"],
        "#100=5 (EDIT)\nG1 @#100 ^90\n^180\nM2\n",
        8.0,
        &[0.0, 8.0, -8.0, 0.0],
    );
}

#[test]
fn a_chain_of_corners_is_calculated() {
    let blocks = "#100=2. (EDIT)\nG01 X20. ,R#100\nY10. ,C#100\nX0.\nM30\n";
    let expected = [17.0, 0.0, 20.0, 3.0, 20.0, 7.0, 17.0, 10.0, 0.0, 10.0];
    assert_edited_cuts("fanuc-mill", &["adtech", "linuxcnc"], blocks, 3.0, &expected);
}

#[test]
fn a_corner_that_is_edited_to_be_too_large_raises_an_alarm() {
    let dir = port("fanuc-mill", "adtech", "#100=2. (EDIT)\nG01 X20. ,R#100\nY10.\nM30\n");
    edit(&dir, 11.0);
    dir.run_failing("check out/in.nc --dialect adtech", 1, "THE CORNER DOES NOT FIT");
}

#[test]
fn blocks_that_haas_calls_by_number_become_a_subprogram() {
    let blocks = "#100=2. (EDIT)\nM97 P50\nG01 Y1.\nM30\nN50 G01 X#100\nM99\n";
    assert_edited_cuts("haas-mill", &["fanuc-mill", "linuxcnc"], blocks, 6.0, &[6.0, 0.0, 6.0, 1.0]);
}

#[test]
fn an_omitted_argument_keeps_its_default_and_a_zero_stays_zero() {
    let blocks =
        "#100=4. (EDIT)\nG65 P20 X1.\nG65 P20 X2. Y#100\nM30\nO0020\nIF [#25 EQ #0] THEN #25=5.\nG01 X#24 Y#25\nM99\n";
    assert_edited_cuts("fanuc-mill", &OTHER_MILLS, blocks, 0.0, &[1.0, 5.0, 2.0, 0.0]);
}

#[test]
fn a_word_is_left_out_on_the_path_that_does_not_set_its_variable() {
    let blocks =
        "#100=1. (EDIT)\nG01 X4.\nG65 P20 A#100\nM30\nO0020\nIF [#1 EQ 0] GOTO 5\n#2=7.\nN5 G01 X#2 Y3.\nM99\n";
    assert_edited_cuts("fanuc-mill", &OTHER_MILLS, blocks, 0.0, &[4.0, 0.0, 4.0, 3.0]);
}

#[test]
fn a_jump_out_of_a_loop_leaves_the_whole_loop_on_linuxcnc() {
    let blocks =
        "#100=9. (EDIT)\n#1=0.\nWHILE [#1 LT 4.] DO1\n#1=#1+1.\nG01 X#1\nIF [#1 EQ #100] GOTO 90\nEND1\nN90 M30\n";
    assert_edited_cuts("fanuc-mill", &["linuxcnc"], blocks, 2.0, &[1.0, 0.0, 2.0, 0.0]);
}

#[test]
fn a_probe_that_must_touch_is_followed_by_an_alarm() {
    let dir = port("linuxcnc", "fanuc-mill", "G38.2 Z-9 F50\nG0 Z[#5063+2]\nM2\n");
    assert_contains(&dir.read("out/in.nc"), "G31 Z-9.");
    dir.run_ok("check out/in.nc --dialect fanuc-mill");
    // A probe that misses reports the end of its move.
    dir.write("missed.toml", "[variables]\n\"#5063\" = -9.0\n");
    dir.run_failing("check out/in.nc --dialect fanuc-mill --machine missed.toml", 1, "THE PROBE DID NOT TOUCH");
}

#[test]
fn compensation_that_starts_on_an_arc_gets_a_lead_in_along_its_tangent() {
    let dir = port("linuxcnc", "fanuc-mill", "#100=10 (EDIT)\nG41 D1\nG3 X#100 Y#100 J#100\nG1 Y30\nG40 X0\nM2\n");
    edit(&dir, 12.0);
    // The arc starts along +X, so a tool of radius 3 on its left starts at Y3 and ends at X9.
    dir.write("machine.toml", "[tools.1]\nradius = 3.0\n");
    let ends = cut_ends(&dir.trace("out/in.nc --dialect fanuc-mill --machine machine.toml"));
    assert_near(&ends[..6], &[-0.05, 0.0, 0.0, 3.0, 9.0, 12.0], 0.002);
}

#[test]
fn a_parameter_that_is_a_sum_is_frozen_with_everything_that_depends_on_it() {
    // Adtech has no scaling, and no rule calculates it.
    let dir = TestDir::new();
    dir.write(
        "in.nc",
        format!(
            "O0010\n{START_BLOCKS}#100=8./2.\n#101=1.\nG51 X0. Y0. P2.\nG01 X#100 Y0.\nG50\nG01 X#100 Y#101\nM30\n"
        ),
    );
    let output = dir.run_ok("retarget in.nc --from fanuc-mill --to adtech");
    assert_contains(&output.stderr, "#100 affects a block that had to be expanded");
    assert_contains(&output.stdout, "(WAS #100=4.)");
    assert_contains(&output.stdout, "X4. Y#101\n");
}

#[test]
fn a_template_with_its_own_layouts_does_not_freeze_a_macro() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("O0010\n{START_BLOCKS}#100=2. (EDIT)\nG01 X#100 Y1.\nM30\n"));
    let layouts =
        "{% block header %}{{ super() }}\n(SHOP){% endblock %}{% block line %}{{ super() }} (CUT){% endblock %}";
    dir.write("shop.tera", format!("{{% extends \"adtech\" %}}{layouts}"));
    let output = dir.run_ok("retarget in.nc --from fanuc-mill --to adtech --template shop.tera -o out/");
    assert_lacks(&output.stderr, "[frozen]");
    assert_contains(&dir.read("out/in.nc"), "(SHOP)");
    assert_contains(&dir.read("out/in.nc"), "X#100 Y1. (CUT)");
    edit(&dir, 6.0);
    assert_near(&cut_ends(&dir.trace("out/in.nc --dialect adtech")), &[6.0, 1.0], 0.002);
}

#[test]
fn a_macro_for_a_control_with_no_variables_is_frozen_with_a_warning() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("O0010\n{START_BLOCKS}#100=2.\nG01 X#100\nM30\n"));
    assert_contains(&dir.run_ok("retarget in.nc --from fanuc-mill --to grbl").stderr, "[frozen]");
}

#[test]
fn a_hole_that_is_edited_to_start_below_its_r_level_is_approached_as_on_linuxcnc() {
    // LinuxCNC rises to the R level before it moves sideways, and goes no lower afterwards.
    for (start, height_of_approach) in [(1.0, 2.0), (9.0, 9.0)] {
        for first_value in [1.0, 20.0] {
            let dir = port(
                "linuxcnc",
                "fanuc-mill",
                &format!("#100={first_value} (EDIT)\nG0 Z#100\nG98 G81 X30 Z-5 R2\nG80\nM2\n"),
            );
            edit(&dir, start);
            let moves = dir.trace("out/in.nc --dialect fanuc-mill");
            let sideways = moves.iter().find(|traced| traced.to[0] == 30.0).unwrap();
            assert_near(
                &[sideways.from[2], sideways.to[2], moves.last().unwrap().to[2]],
                &[height_of_approach; 3],
                0.001,
            );
        }
    }
}

#[test]
fn a_port_that_cannot_lift_the_tool_to_the_r_level_says_so() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("O0010\n{START_BLOCKS}#100=9.\nG00 Z#100\nG98 G81 X30. Z-5. R2.\nG80\nM30\n"));
    assert_contains(&dir.run_ok("retarget in.nc --from fanuc-mill --to linuxcnc").stderr, "at or above the R level");
}

#[test]
fn an_r_distance_becomes_a_level_that_follows_the_start() {
    let dir = TestDir::new();
    dir.write("in.nc", "O0010\nG21 G99\nT0101\nS500 M03\n#1=5. (EDIT)\nG00 X0. Z#1\nG83 Z-15. R-3. F0.1\nG80\nM30\n");
    assert_lacks(&dir.run_ok("retarget in.nc --from fanuc-lathe --to haas-lathe -o out/").stderr, "[frozen]");
    edit(&dir, 8.0);
    let moves = dir.trace("out/in.nc --dialect haas-lathe");
    assert_near(&moves.iter().find(|traced| traced.is_cut()).unwrap().from, &[0.0, 0.0, 5.0], 0.001);
}

#[test]
fn no_stand_in_is_written_in_a_branch_that_no_trial_reaches() {
    let cases = [
        ("linuxcnc", "fanuc-mill", "#1=1\n#2=2\nG0 X#2\no1 if [#1*#1 EQ 1369]\nG92 X0\nG92.1\no1 endif\nG0 X70\nM2\n"),
        (
            "fanuc-mill",
            "linuxcnc",
            "#1=1.\n#2=9.\nG00 Z#2\nIF [#1*#1 NE 1369.] GOTO 9\nG91 G28 Z0.\nG90 G29 Z20.\nN9 M30\n",
        ),
    ];
    for (source, target, blocks) in cases {
        let dir = TestDir::new();
        dir.write("in.nc", format!("{START_BLOCKS}{blocks}"));
        assert_contains(&dir.run_ok(&format!("retarget in.nc --from {source} --to {target}")).stderr, "[frozen]");
    }
}

#[test]
fn a_rigid_tap_starts_at_the_height_that_a_variable_gives() {
    let dir = port("linuxcnc", "fanuc-mill", "#1=5 (EDIT)\n#2=1.25\nG0 Z#1\nG33.1 Z-10 K#2\nM2\n");
    assert_contains(&dir.read("out/in.nc"), "R#1");
    edit(&dir, 8.0);
    let moves = dir.trace("out/in.nc --dialect fanuc-mill");
    let cut = moves.iter().find(|traced| traced.is_cut()).unwrap();
    assert_near(&[cut.from[2], cut.to[2]], &[8.0, -10.0], 0.001);
}

#[test]
fn repeat_rounds_a_half_to_the_even_count() {
    for (count, passes) in [(0.5, 0), (1.5, 2), (2.5, 2), (2.6, 3), (3.5, 4)] {
        let expected: Vec<f64> = (1..=passes).flat_map(|pass| [f64::from(pass), 0.0]).collect();
        assert_edited_cuts(
            "linuxcnc",
            &["fanuc-mill"],
            "#100=1 (EDIT)\no1 repeat [#100]\nG91 X1\no1 endrepeat\nM2\n",
            count,
            &expected,
        );
    }
}

#[test]
fn a_work_offset_is_set_by_g10_on_linuxcnc() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("O0010\n{START_BLOCKS}#5223=-7.\nG00 Z5.\nM30\n"));
    assert_contains(&dir.run_ok("retarget in.nc --from fanuc-mill --to linuxcnc").stdout, "G10 L2 P1 Z-7.0\n");
}

#[test]
fn a_modal_call_whose_macro_changes_its_argument_is_evaluated() {
    let dir = TestDir::new();
    dir.write(
        "in.nc",
        format!("O0010\n{START_BLOCKS}G66 P20 A1.\nG00 X10.\nX20.\nG67\nM30\nO0020\n#1=#1+1.\nG01 Y#1\nG00 Y0.\nM99\n"),
    );
    assert_contains(&dir.run_ok("retarget in.nc --from fanuc-mill --to linuxcnc -o out/").stderr, "[frozen]");
    assert_near(&cut_ends(&dir.trace("out/in.nc --dialect linuxcnc")), &[10.0, 2.0, 20.0, 3.0], 0.001);
}

#[test]
fn a_mode_that_adtechs_manual_gives_no_variable_for_is_not_read_there() {
    let dir = port("fanuc-mill", "adtech", "G65 P20\nG91\nG65 P20\nM30\nO0020\n#30=#4003\nG91 G01 Y1.\nG#30\nM99\n");
    assert_lacks(&dir.read("out/O0020.NC"), "#4003");
}
