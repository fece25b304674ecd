//! Tests that a port keeps subprograms, variables and loops editable, and warns where it cannot.

use crate::random_macro::{MacroParameters, RandomMacro, START_BLOCKS, cut_ends, edit_parameters, port_as_editable};
use crate::support::{TestDir, assert_contains, assert_lacks, assert_near};

/// The mills between which macros are ported in these tests.
const MACRO_MILLS: [&str; 4] = ["fanuc-mill", "adtech", "delta-mill", "linuxcnc"];

/// The end of a main program, with a call to a subprogram that cuts to X4.
const SUBPROGRAM_CALL: &str = "M98 P20\nM30\nO0020\nG01 X4.\nM99\n";

/// Creates a directory with a Fanuc program, `in.nc`, that has `blocks` after the usual start.
fn dir_with_program(blocks: &str) -> TestDir {
    let dir = TestDir::new();
    dir.write("in.nc", format!("O0010\n{START_BLOCKS}{blocks}"));
    dir
}

/// Asserts that the cuts of `program` end at `expected`, which is `[x1, y1, x2, y2, ..]`.
#[track_caller]
fn assert_cuts_end_at(dir: &TestDir, program: &str, dialect: &str, expected: &[f64]) {
    let moves = dir.trace(&format!("{program} --dialect {dialect}"));
    assert_near(&cut_ends(&moves), expected, 0.001);
}

#[test]
fn random_macros_can_be_edited_after_a_port_between_any_two_mills() {
    for seed in 0..24 {
        let random_macro = RandomMacro::new(seed);
        let first_target = MACRO_MILLS[seed as usize % 4];
        let second_target = MACRO_MILLS[seed as usize / 4 % 4];
        let dir = TestDir::new();
        dir.write("original/in.nc", &random_macro.text);

        let parameters = MacroParameters { first: -3.75, second: 1.25 };
        port_as_editable(&dir, "original/in.nc", "fanuc-mill", first_target, "first");
        edit_parameters(&dir, "first/in.nc", parameters);
        assert_cuts_end_at(&dir, "first/in.nc", first_target, &random_macro.expected_cut_ends(parameters));

        let parameters = MacroParameters { first: 0.5, second: -6.25 };
        port_as_editable(&dir, "first/in.nc", first_target, second_target, "second");
        edit_parameters(&dir, "second/in.nc", parameters);
        assert_cuts_end_at(&dir, "second/in.nc", second_target, &random_macro.expected_cut_ends(parameters));
    }
}

#[test]
fn arguments_are_renumbered_for_the_target_and_a_wrong_number_fails_the_comparison() {
    let dir = dir_with_program("G65 P20 I4. D7.\nM30\nO0020\nG01 X#4 Y#7\nM99\n");
    dir.run_ok("retarget in.nc --from fanuc-mill --to delta-mill -o out/");
    // Fanuc passes I in #4 and D in #7. Delta numbers the letters alphabetically, so I is #9 and D is #4.
    assert_contains(&dir.read("out/O0020.nc"), "G01 X#9 Y#4\n");
    dir.write("out/O0020.nc", "O0020\nG01 X#4 Y#9\nM99\n");
    assert_eq!(dir.run("compare in.nc out/in.nc --from fanuc-mill --to delta-mill").status, 1);
}

#[test]
fn a_port_to_a_single_file_runs_without_other_files() {
    // The subprogram runs twice, and moves by X4 Y1 each time.
    let dir = dir_with_program("M98 P20 L2\nM30\nO0020\nG91 G01 X4. Y1.\nM99\n");
    for target in MACRO_MILLS {
        dir.run_ok(&format!("retarget in.nc --from fanuc-mill --to {target} -o {target}.nc"));
        assert_cuts_end_at(&dir, &format!("{target}.nc"), target, &[4.0, 1.0, 8.0, 2.0]);
    }
}

#[test]
fn different_subprograms_with_the_same_number_do_not_overwrite_each_other() {
    let dir = dir_with_program(SUBPROGRAM_CALL);
    dir.write("same.nc", dir.read("in.nc"));
    dir.write("other.nc", dir.read("in.nc").replace("X4.", "X5."));
    let retarget = "retarget in.nc same.nc other.nc --from fanuc-mill --to adtech -o out/";
    let output = dir.run_failing(retarget, 1, "O0020.NC with other blocks");
    assert_contains(&output.stdout, "2 written");
    assert_contains(&dir.read("out/O0020.NC"), "X4.");
    assert!(!dir.path("out/other.nc").exists());
}

#[test]
fn a_later_port_does_not_replace_the_subprogram_of_an_earlier_one() {
    let dir = dir_with_program(SUBPROGRAM_CALL);
    dir.write("other.nc", dir.read("in.nc").replace("X4.", "X5."));
    dir.run_ok("retarget in.nc --from fanuc-mill --to adtech -o out/");
    dir.run_failing("retarget other.nc --from fanuc-mill --to adtech -o out/", 1, "is there already");
    assert_contains(&dir.read("out/O0020.NC"), "X4.");
}

#[test]
fn send_copies_the_subprograms_of_a_port_too() {
    let dir = dir_with_program(SUBPROGRAM_CALL);
    dir.run_ok("retarget in.nc --from fanuc-mill --to adtech -o out/");
    dir.write("stick/other", "");
    dir.run_ok("send out/in.nc --dialect adtech --port stick --yes");
    assert_eq!(dir.read("stick/O0020.NC"), dir.read("out/O0020.NC"));
}

#[test]
fn a_persistent_variable_keeps_its_position_in_the_range_unless_that_is_reserved() {
    let dir = dir_with_program("#510=#510+1.\nG01 X4.\nM30\n");
    let retarget = "retarget in.nc --from fanuc-mill --to delta-mill";
    // Fanuc's persistent variables start at #500, and Delta's at #1601.
    let output = dir.run_ok(retarget);
    assert_contains(&output.stdout, "#1611=#1611+1.\n");
    assert_contains(&output.stderr, "#510 is #1611");

    let output = dir.run_ok(&format!("{retarget} --to-set reserved_variables=#1601-1620"));
    assert_contains(&output.stdout, "#1621=#1621+1.\n");
}

#[test]
fn a_huge_range_of_reserved_variables_is_reported_and_the_variables_are_evaluated() {
    let dir = dir_with_program("#100=2.\nG01 X#100\nM30\n");
    let output = dir.run_ok("retarget in.nc --from fanuc-mill --to adtech --to-set reserved_variables=#1-4000000000");
    assert_contains(&output.stderr, "lists more than 100000 variables");
    assert_lacks(&output.stdout, "X#");
}

#[test]
fn only_the_parameter_that_affects_an_expanded_block_is_frozen() {
    let dir = TestDir::new();
    // LinuxCNC's G5 spline has to be expanded for Fanuc. It uses #100, but not #101.
    dir.write(
        "in.nc",
        format!("#100=3. (BULGE)\n#101=9. (END)\n{START_BLOCKS}G5 I0 J#100 P0 Q-2 X5 Y5\nG1 X#101\nM2\n"),
    );
    let output = dir.run_ok("retarget in.nc --from linuxcnc --to fanuc-mill");
    assert_contains(&output.stderr, "#100 affects a block that had to be expanded");
    assert_contains(&output.stdout, "(WAS #100=3. - BULGE)\n#101=9. (END)\n");
    assert_contains(&output.stdout, "X#101");
}

#[test]
fn a_subroutine_that_nothing_calls_is_kept_as_comments() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("o<spare> sub\nG1 X77\no<spare> endsub\n#1=4\n{START_BLOCKS}G1 X#1\nM2\n"));
    let output = dir.run_ok("retarget in.nc --from linuxcnc --to fanuc-mill");
    assert_contains(&output.stdout, "X#1\n");
    assert_contains(&output.stdout, "(G1 X77)");
    assert_contains(&output.stderr, "[never-runs]");
}

#[test]
fn a_branch_that_no_trial_run_takes_is_reported() {
    // A square is never negative.
    let dir = dir_with_program("#100=2.\nIF [#100*#100 LT -1.] GOTO 5\nG01 X#100\nN5 M30\n");
    let output = dir.run_ok("retarget in.nc --from fanuc-mill --to adtech");
    assert_contains(&output.stderr, "no trial run made this condition true");
    assert_contains(&output.stderr, "1 of 2 branches");
}

#[test]
fn a_probing_move_and_the_variable_with_its_result_are_translated() {
    // On Fanuc, #5063 is the Z at which the probe of a G31 touched.
    let dir = dir_with_program("G31 Z-9. F50.\n#101=#5063\nG00 Z[#101+2.]\nM30\n");
    let expected_ports = [("delta-mill", "G31 Z-9. F50.\n#101=#2166\n"), ("linuxcnc", "G38.3 Z-9. F50.\n#101=#5063\n")];
    for (target, expected_blocks) in expected_ports {
        let output = dir.run_ok(&format!("retarget in.nc --from fanuc-mill --to {target}"));
        assert_contains(&output.stdout, expected_blocks);
        assert_contains(&output.stderr, "the tool's tip");
    }
}

/// A test that one key in a dialect's `[output]` table affects ports of macros.
struct OutputKeyCase {
    target: &'static str,
    /// A TOML line that gives the key a different value from the built-in dialect's.
    changed_key: &'static str,
    blocks: &'static str,
    /// The argument of `-o`. With a folder, a subprogram may be written to its own file.
    destination: &'static str,
    /// Text that is in the port or its list of changes only while the key has its built-in value.
    built_in_text: &'static str,
}

const CALL_WITHOUT_Y: &str = "G65 P20 X3.\nM30\nO0020\nG01 X#24 Y#25\nM99\n";

const OUTPUT_KEY_CASES: [OutputKeyCase; 10] = [
    OutputKeyCase {
        target: "fanuc-mill",
        changed_key: "subprograms_follow = false",
        blocks: CALL_WITHOUT_Y,
        destination: "out/in.nc",
        built_in_text: "G65 P20",
    },
    OutputKeyCase {
        target: "delta-mill",
        changed_key: "relies_on_vacancy = true",
        blocks: CALL_WITHOUT_Y,
        destination: "out/",
        built_in_text: "G01 X#24\n",
    },
    OutputKeyCase {
        target: "adtech",
        changed_key: "arithmetic = false",
        blocks: "#1=2.\nG01 X[#1+1.]\nM30\n",
        destination: "out/in.nc",
        built_in_text: "X[#1+1.]",
    },
    OutputKeyCase {
        target: "adtech",
        changed_key: "expressions_in_words = false",
        blocks: "#1=2.\nG01 X[#1+1.]\nM30\n",
        destination: "out/in.nc",
        built_in_text: "X[#1+1.]",
    },
    OutputKeyCase {
        target: "delta-mill",
        changed_key: "brackets_everything = false",
        blocks: "#1=2.\nG01 X[#1*2.+1.]\nM30\n",
        destination: "out/in.nc",
        built_in_text: "X[[#1*2.]+1.]",
    },
    OutputKeyCase {
        target: "delta-mill",
        changed_key: "rounds_negatives = true",
        blocks: "#1=2.5\nG01 X[FIX[#1]]\nM30\n",
        destination: "out/in.nc",
        built_in_text: "FIX[ABS[#1]]",
    },
    OutputKeyCase {
        target: "linuxcnc",
        changed_key: "stores_comparisons = false",
        blocks: "#1=2.5\nG01 X[FIX[#1]]\nM30\n",
        destination: "out/in.nc",
        built_in_text: "[#1 LT 0.]]",
    },
    OutputKeyCase {
        target: "delta-mill",
        changed_key: "degrees_assumed = false",
        blocks: "#1=30.\nG01 X[SIN[#1]]\nM30\n",
        destination: "out/in.nc",
        built_in_text: "assumed to be degrees",
    },
    OutputKeyCase {
        target: "adtech",
        changed_key: "common_variables = '#150-199'",
        blocks: "#101=2.\nG01 X#101\nM30\n",
        destination: "out/in.nc",
        built_in_text: "X#101",
    },
    OutputKeyCase {
        target: "adtech",
        changed_key: "lasting_variables = '#600-699'",
        blocks: "#501=2.\nG01 X#501\nM30\n",
        destination: "out/in.nc",
        built_in_text: "X#501",
    },
];

#[test]
fn each_dialect_key_for_macros_affects_the_port() {
    for OutputKeyCase { target, changed_key, blocks, destination, built_in_text } in OUTPUT_KEY_CASES {
        let dir = dir_with_program(blocks);
        dir.write("changed/dialect.toml", format!("format = 2\nextends = {target:?}\n[output]\n{changed_key}\n"));
        let port_and_changes = |dialect: &str| {
            // Both files are emptied first, because a port may write only one of them.
            dir.write("out/O0020.nc", "");
            dir.write("out/in.nc", "");
            let output =
                dir.run_ok(&format!("retarget in.nc --from fanuc-mill --to {dialect} --renumber 0 -o {destination}"));
            let changes: String = output.stderr.lines().filter(|line| line.starts_with("  changed")).collect();
            dir.read("out/in.nc") + &dir.read("out/O0020.nc") + &changes
        };
        assert_contains(&port_and_changes(target), built_in_text);
        assert!(!port_and_changes("changed").contains(built_in_text), "`{changed_key}` has no effect");
    }
}

#[test]
fn a_port_warns_where_an_edited_macro_could_behave_differently() {
    let assert_warns = |blocks: &str, expected_warning: &str| {
        let output = dir_with_program(blocks).run_ok("retarget in.nc --from fanuc-mill --to delta-mill -o out/");
        assert_contains(&output.stderr, expected_warning);
    };
    // If #1 is edited to 31, the program reaches an X with no decimal point.
    assert_warns("#1=0.\nIF [#1 NE 31] GOTO 5\nG01 X5\nN5 G01 X3.\nM30\n", "[frozen]");
    // No run reaches the G95.
    assert_warns("#1=0.\nIF [#1*#1 GE 0] GOTO 5\nG95\nN5 G01 X3.\nM30\n", "that branch is translated but not proven");
    // Delta has only 200 persistent variables, and #800 is Fanuc's 301st.
    assert_warns("#800=1.\nG01 X3.\nM30\n", "#800 has no fixed counterpart");
}

#[test]
fn a_g67_that_is_jumped_over_stays_in_the_port() {
    let dir = dir_with_program(
        "#1=0.\nG66 P20 Z-1.\nX10.\nIF [#1 EQ 0] GOTO 5\nG67\nN5 X30.\nG67\nM30\nO0020\nG01 Z#26\nZ5.\nM99\n",
    );
    dir.run_ok("retarget in.nc --from fanuc-mill --to delta-mill -o out/");
    assert_contains(&dir.read("out/in.nc"), "G67\nN5 X30.\nG67\n");
}

#[test]
fn a_cycle_that_k0_sets_up_before_a_loop_is_written_at_the_holes_in_the_loop() {
    // K0 stores the cycle without drilling. LinuxCNC has no equivalent.
    let dir = dir_with_program(
        "G00 Z5.\n#1=2.\nG81 Z-3. R1. F100. K0\nWHILE [#1 GT 0] DO1\nX[#1*10.]\n#1=#1-1.\nEND1\nG80\nM30\n",
    );
    let output = dir.run_ok("retarget in.nc --from fanuc-mill --to linuxcnc");
    assert_contains(&output.stdout, "G81 X[#1*10.] Z-3.0 R1.0\n");
    assert_lacks(&output.stderr, "[frozen]");
}

#[test]
fn linuxcnc_named_variables_and_return_values_are_ported_to_the_other_mills() {
    let subroutine = "o<half> sub\no<half> return [#1 / 2]\no<half> endsub\n";
    let main_loop = "o1 repeat [3]\n\
                     o<half> call [#<size>]\n\
                     #<size> = #<_value>\n\
                     o2 if [#<size> LT 4]\n\
                     Y1\n\
                     o2 elseif [#<size> LT 7]\n\
                     X#<size>\n\
                     o2 else\n\
                     X[#<size> ** 2]\n\
                     o2 endif\n\
                     o1 endrepeat\n";
    let dir = TestDir::new();
    dir.write("in.nc", format!("{subroutine}#<size> = 24\n{START_BLOCKS}{main_loop}M2\n"));
    for target in ["fanuc-mill", "adtech", "delta-mill"] {
        port_as_editable(&dir, "in.nc", "linuxcnc", target, target);
        // The size is halved to 12, 6 and 3, so the cuts go to X144, X6 and Y1.
        assert_cuts_end_at(&dir, &format!("{target}/in.nc"), target, &[144.0, 0.0, 6.0, 0.0, 6.0, 1.0]);
    }
}

#[test]
fn a_loop_that_ends_through_linuxcncs_equality_tolerance_ends_on_the_target_too() {
    // LinuxCNC takes 0.4 as equal to 0.40005, so the last cut is to X0.3. An exact test would go on to the `break`.
    let main_loop = "#1=0.1\n\
                     o1 while [#1 NE 0.40005]\n\
                     o2 if [#1 GT 0.9]\n\
                     o1 break\n\
                     o2 endif\n\
                     X#1\n\
                     #1=[#1+0.1]\n\
                     o1 endwhile\n";
    let dir = TestDir::new();
    dir.write("in.nc", format!("{START_BLOCKS}{main_loop}M2\n"));
    let output = dir.run_ok("retarget in.nc --from linuxcnc --to adtech -o out.nc");
    assert_lacks(&output.stderr, "[frozen]");
    assert_contains(&dir.read("out.nc"), "WHILE");
    assert_cuts_end_at(&dir, "out.nc", "adtech", &[0.1, 0.0, 0.2, 0.0, 0.3, 0.0]);
}

#[test]
fn a_port_does_not_depend_on_behaviour_that_the_targets_manual_leaves_open() {
    let port_and_messages = |flags: &str, blocks: &str| {
        let dir = TestDir::new();
        dir.write("in.nc", format!("O0010\nG21\nG17 G90\nS900 M03\nG00 X0. Y0. Z0.\nG01 F200.\n{blocks}"));
        let output = dir.run(&format!("retarget in.nc {flags}"));
        output.stdout + &output.stderr
    };
    // Fanuc's alarm number 0 becomes number 1 on Delta.
    let alarm = "#1=3.\nIF [#1 LT 5] GOTO 10\n#3000=0 (BAD)\nN10 G01 X#1\nM30\n";
    assert_contains(&port_and_messages("--from fanuc-mill --to delta-mill", alarm), "#6000=1. (BAD)");

    // Fanuc may give this angle as 330° rather than −30°.
    let arcsine = "#1=-0.5\nG01 X[ASIN[#1]]\nM30\n";
    assert_contains(
        &port_and_messages("--from delta-mill --to fanuc-mill", arcsine),
        "IF [#2 GT 180.] THEN #2=#2-360.",
    );

    // Inside a word, Fanuc's ROUND rounds to the least increment and not to a whole number.
    let rounding = "#1=2.4\nG01 X[ROUND[#1]]\nM30\n";
    assert_contains(&port_and_messages("--from fanuc-mill --to adtech", rounding), "ROUND inside a word");

    // Fanuc's #5003 is the Z at the end of the previous block.
    let position = "#1=1.\nG01 Z[#5003-#1]\nM30\n";
    assert_contains(&port_and_messages("--from fanuc-mill --to adtech", position), "cannot read the tool's position");
}
