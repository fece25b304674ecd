//! Tests that ports do what their sources did, and that `retarget` refuses or warns where they cannot.

use fastrand::Rng;
use ncport::{Program, RetargetOptions, Setup};

use crate::random::{Vocabulary, milling_program, turning_program};
use crate::support::{LATHES, MILLS, TestDir, assert_contains, dialect_pairs, same_cuts};

/// Ports `program` through the library, and returns the text.
#[track_caller]
fn port(program: &str, source: &str, target: &str) -> String {
    let options = RetargetOptions::new(Setup::dialect(source), Setup::dialect(target));
    match ncport::retarget(&Program::new("in.nc", program), &options) {
        Ok(ported) => String::from_utf8(ported.text).unwrap(),
        Err(error) => panic!("{source} to {target}: {error}\n{program}"),
    }
}

#[test]
fn random_programs_keep_their_path_on_a_round_trip_between_any_two_mills() {
    let dir = TestDir::new();
    for (seed, (source, target)) in (0..).zip(dialect_pairs(&MILLS)) {
        let original = milling_program(&mut Rng::with_seed(seed), Vocabulary::for_port(source, target));
        let ported = port(&original, source, target);
        dir.write("in.nc", &original);
        dir.write("back.nc", port(&ported, target, source));

        // An expanded peck cycle keeps the back-off of the control that it was expanded from.
        let has_pecks = original.contains(" Q");
        let trace_flags = format!("--dialect {source} --set peck_clearance=0.254 --set chip_break=0.254");
        let original_moves = dir.trace(&format!("in.nc {trace_flags}"));
        let returned_moves = dir.trace(&format!("back.nc {trace_flags}"));
        if !has_pecks || source == target || (source == "linuxcnc" && !target.starts_with("grbl")) {
            assert_eq!(same_cuts(&original_moves, &returned_moves, 0.02), Ok(()), "{source} to {target}");
        }

        // `compare` allows only for the rounding of the source's control, and these two have one more decimal.
        let has_four_decimals = |dialect: &str| ["linuxcnc", "mach3"].contains(&dialect);
        let loses_a_decimal = has_four_decimals(source) && !has_four_decimals(target);
        let has_control_specific_pecks = has_pecks && ["delta-mill", "grblhal"].contains(&source);
        if !loses_a_decimal && !has_control_specific_pecks {
            dir.run_ok(&format!("compare in.nc back.nc --from {source} --to {source}"));
        }
    }
}

/// Returns whether a port to `dialect` may expand this Fanuc lathe cycle into plain moves.
fn may_expand(dialect: &str, cycle: &str) -> bool {
    match dialect {
        // LinuxCNC has none of these cycles in Fanuc's form.
        "linuxcnc-lathe" => true,
        // Haas takes the finishing passes of G76 from its settings, and has no word for them.
        "haas-lathe" => cycle == "G76",
        _ => false,
    }
}

#[test]
fn random_programs_keep_their_cycles_and_path_on_a_round_trip_between_any_two_lathes() {
    let dir = TestDir::new();
    for (seed, (source, target)) in (0..).zip(dialect_pairs(&LATHES)) {
        let mut original = turning_program(&mut Rng::with_seed(seed));
        if [source, target].contains(&"haas-lathe") {
            // On Fanuc, the chamfer of a G76 also applies to a later G92. On Haas that G92 gets the machine's own.
            original = original.replace("G76 P021060", "G76 P020060");
        }
        // Random programs are written for Fanuc, so the round trip starts and ends there.
        let for_source = port(&original, "fanuc-lathe", source);
        let for_target = port(&for_source, source, target);
        let returned = port(&for_target, target, "fanuc-lathe");
        for cycle in ["G70", "G71", "G73", "G75", "G76", "G83", "G90", "G92", "G94"] {
            if !may_expand(source, cycle) && !may_expand(target, cycle) {
                let is_kept = original.contains(cycle) == returned.contains(cycle);
                assert!(is_kept, "{cycle} through {source} and {target}:\n{original}\n{returned}");
            }
        }

        // An expanded cycle moves as it did on the control that it was expanded from, and a kept one as Fanuc's does.
        let expected_moves = if may_expand(target, "G83") {
            dir.write("expected.nc", for_source);
            dir.trace(&format!("expected.nc --dialect {source}"))
        } else {
            dir.write("expected.nc", original);
            dir.trace("expected.nc --dialect fanuc-lathe")
        };
        dir.write("back.nc", returned);
        let returned_moves = dir.trace("back.nc --dialect fanuc-lathe");
        assert_eq!(same_cuts(&expected_moves, &returned_moves, 0.02), Ok(()), "{source} to {target}");
    }
}

#[test]
fn spacing_comments_and_letter_case_do_not_change_the_trace() {
    let dir = TestDir::new();
    for (seed, dialect) in (0..10).zip(MILLS.into_iter().cycle()) {
        let program = milling_program(&mut Rng::with_seed(seed), Vocabulary::of(dialect));
        dir.write("tidy.nc", &program);
        dir.write("untidy.nc", program.replace('.', "\t.").replace('\n', " (A)\n").to_lowercase());
        let trace = |name: &str| dir.run_ok(&format!("trace {name} --dialect {dialect}")).stdout;
        assert_eq!(trace("tidy.nc"), trace("untidy.nc"), "seed {seed}");
    }
}

#[test]
fn moves_near_the_size_of_the_least_increment_pass_the_proof() {
    // The target rounds to 0.001 mm, so some of these moves vanish and others change direction.
    const MOVE_SIZES: [f64; 5] = [0.00002, 0.0007, 0.003, 0.006, 2.0];
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let mut program = String::from("G21 S900 M3\nG0 X0 Y0 Z0\n");
        let mut x = 0.0;
        let mut y = 0.0;
        for block in 0..300 {
            let size = MOVE_SIZES[random.usize(..MOVE_SIZES.len())];
            x += size * (random.f64() - 0.5);
            y += size * (random.f64() - 0.5);
            // The feed changes at every seventh block.
            let feed = 100 + block / 7 * 10;
            program += &format!("G1 X{x:.6} Y{y:.6} F{feed}\n");
        }
        program += "M2\n";
        port(&program, "linuxcnc", "fanuc-mill");
    }
}

#[test]
fn compare_detects_a_changed_word_or_a_deleted_line_in_a_correct_port() {
    let dir = TestDir::with_samples();
    let correct_port = dir.run_ok("retarget samples/flange.nc --from delta-mill --to fanuc-mill --flat").stdout;
    let compare_with_source = |text: &str| {
        dir.write("other.nc", text);
        dir.run("compare samples/flange.nc other.nc --from delta-mill --to fanuc-mill")
    };
    assert_eq!(compare_with_source(&correct_port).status, 0);

    let replacements = [
        ("Y-8.", "Y8."),
        ("F500.", "F510."),
        ("G54", "G55"),
        ("G03", "G02"),
        ("G41", "G42"),
        ("D02", "D01"),
        ("H02", "H01"),
        ("Q5.", "Q4."),
        ("G98", "G99"),
        (" Z-14.", " Z-14.01"),
        ("S4200", "S420"),
        ("T2", "T3"),
        ("G00 Z20.", "G01 Z20."),
    ];
    for (correct, wrong) in replacements {
        assert_contains(&correct_port, correct);
        let output = compare_with_source(&correct_port.replacen(correct, wrong, 1));
        assert_eq!(output.status, 1, "{wrong} in place of {correct} was not detected");
        assert_contains(&(output.stdout + &output.stderr), "other.nc:");
    }

    // The first three lines are `%`, the program number and the opening modes.
    let lines: Vec<&str> = correct_port.lines().collect();
    for (index, line) in lines.iter().enumerate().skip(3) {
        let has_no_effect_on_motion = line.starts_with('(') || ["%", "G49", "G80", "M30"].contains(line);
        if has_no_effect_on_motion {
            continue;
        }
        let mut remaining_lines = lines.clone();
        remaining_lines.remove(index);
        let output = compare_with_source(&remaining_lines.join("\n"));
        assert!(output.status == 1 || output.stderr.contains("[assumed-"), "deleting `{line}` was not detected");
    }
}

#[test]
fn a_port_keeps_the_units_block_numbers_comments_and_increments() {
    let program = "%\n\
                   O0042 (BRACKET)\n\
                   N10 G20 G90 (INCH)\n\
                   N20 T1 M06\n\
                   N30 G54 P2\n\
                   N40 G00 X1. Y0. A90.\n\
                   /N50 M08\n\
                   N60 G91 G01 X0.5 F10. (INCREMENT)\n\
                   N70 M01\n\
                   N80 G90 G53 Z0.\n\
                   M30\n\
                   %\n";
    // The only change is to the second additional work offset, which Adtech calls G592.
    assert_eq!(port(program, "fanuc-mill", "adtech"), program.replace("G54 P2", "G592"));
}

#[test]
fn the_tool_length_after_g28_is_restated_or_cancelled_to_match_the_source() {
    // G28 cancels the tool length offset on Delta, but not on Fanuc.
    let program = "G43 G00 Z20. H01\nG91 G28 Z0.\nG90 G00 Z10.\nM30\n";
    assert_eq!(
        port(program, "fanuc-mill", "delta-mill"),
        "%\nO0001\nG90\nG43 G00 Z20. H01\nG91 G28 Z0.\nG90 G43 G00 Z10. H01\nM30\n%\n"
    );
    assert_eq!(
        port(program, "delta-mill", "fanuc-mill"),
        "%\nO0001\nG21 G90\nG43 G00 Z20. H01\nG91 G28 Z0.\nG90 G49 G00 Z10.\nM30\n%\n"
    );
}

#[test]
fn tool_changes_offsets_and_feed_per_revolution_are_rewritten_for_grbl() {
    let dir = TestDir::new();
    dir.write("in.nc", "T2 M06\nG52 X10. Y0.\nG43 G00 X1. Y1. Z20. H02\nS900 M03\nG95 G01 X2. F0.1\nM30\n");
    // Grbl has no tool table, so the length has to come from a machine file.
    dir.run_failing("retarget in.nc --from fanuc-mill --to grbl", 1, "[tools.2] length");
    dir.write("mill.toml", "tools.2.length = 31.5");
    let output = dir.run_ok("retarget in.nc --from fanuc-mill --to grbl --machine mill.toml");

    assert_contains(&output.stdout, "M5\nT2 M0");
    assert_contains(&output.stdout, "G43.1 Z31.5");
    // G52 adds 10 to each X, and 0.1 mm a turn at 900 rpm is 90 mm/min.
    assert_contains(&output.stdout, "X11.0 Y1.0");
    assert_contains(&output.stdout, "X12.0 F90.0");
    assert_contains(&output.stderr, "tool changes became pauses (line 1)");
    assert_contains(&output.stderr, "local offsets were added into the coordinates (line 2)");
}

#[test]
fn the_text_of_a_comment_never_becomes_a_command_on_the_target() {
    // On LinuxCNC, `)` would end the comment early, and `(ABORT, ..)` would stop the program.
    let for_linuxcnc = port("G21\n(a) ; ) G0 Z-99 % Größe */ M30\n(ABORT, now)\nG0 X1\nM2\n", "grbl", "linuxcnc");
    assert_eq!(for_linuxcnc, "%\nG90\nG21\n(a)\n(] G0 Z-99 Grosse */ M30)\n(- ABORT, now)\nG0 X1.0\nM2\n%\n");

    // On LNC, `*/` would end the comment early.
    let for_lnc = port("G21 ; a */ G0 Z-9\nG0 X1\n", "centroid-lathe", "lnc-lathe");
    assert_eq!(for_lnc, "%\nO0001\nG90\nG21 /* A X/ G0 Z-9 */\nG0 X1.\nM30\n%\n");
}

#[test]
fn every_block_that_cannot_be_ported_is_reported_and_the_output_file_is_left_alone() {
    let dir = TestDir::new();
    // Each of the first six lines has a different problem.
    dir.write("in.nc", "G90 G00 X#500\nM20\nG00 X25\n/G00 Y1.\nG31 Z-5. F10.\nG54.1 P9\nM30\n");
    dir.write("out.nc", "earlier");
    let output = dir.run_failing("retarget in.nc --from fanuc-mill --to grbl -o out.nc", 1, "whole_numbers");
    for line in 1..=6 {
        assert_contains(&output.stderr, &format!("in.nc:{line}"));
    }
    assert_eq!(dir.read("out.nc"), "earlier");
}

#[test]
fn m_codes_are_mapped_kept_or_dropped() {
    let dir = TestDir::new();
    dir.write("in.nc", "M20\nM21\nM32\nM10\nG00 X1.\nM30\n");
    // M10 becomes M71, because the two machine files give them the same meaning.
    dir.write("old.toml", "m_codes.M10 = \"auxiliary: vacuum on\"");
    dir.write("new.toml", "m_codes.M71 = \"auxiliary: vacuum on\"");
    let output = dir.run_ok(
        "retarget in.nc --from adtech --to delta-mill --machine old.toml --to-machine new.toml \
         --m-code M20=M08 --m-code M21=drop --m-code M32=keep",
    );
    assert_contains(&output.stdout, "M08\nM32\nM71\nG00");
}

#[test]
fn modes_that_a_skippable_block_changes_are_still_restated_after_it() {
    let program = "G90 G01 X1. F100.\n/G91 G00 X5.\nG90 G01 X2. F100.\n/F50.\nX3.\nM30\n";
    assert_eq!(port(program, "delta-mill", "linuxcnc"), format!("%\nG21 G94\n{program}%\n"));
}

#[test]
fn several_files_are_ported_into_a_folder_and_never_over_their_sources() {
    let dir = TestDir::new();
    dir.write("a.nc", "G00 X1.\nM30\n");
    dir.write("b.nc", "G777\nM30\n");
    dir.write("c.nc", "G00 X3.\nM30\n");
    let retarget = "retarget a.nc b.nc c.nc --from adtech --to grbl -o new --renumber 5";
    dir.run_failing(retarget, 1, "2 written to new, 1 refused");
    assert_contains(&dir.read("new/c.nc"), "N10 G00 X3.\nN15 M30");
    assert!(!dir.path("new/b.nc").exists());

    dir.run_failing("retarget a.nc c.nc --from adtech --to grbl -o .", 2, "would replace");
    dir.run_failing("retarget a.nc --from adtech --to grbl -o ./a.nc", 2, "would replace");
}

#[test]
fn a_move_that_depends_on_the_starting_position_gets_a_warning() {
    let dir = TestDir::new();
    // Expanding the rotation needs a Y, which the program never gives.
    dir.write("in.nc", "G68 X0. Y0. R30.\nG01 X10. F100.\nM30\n");
    assert_contains(&dir.run_ok("retarget in.nc --from delta-mill --to grbl").stderr, "assumed-start");
}

#[test]
fn a_tapping_cycle_is_expanded_only_on_request() {
    let dir = TestDir::new();
    dir.write("in.nc", "S500 M03\nG00 X0. Y0. Z5.\nG84 Z-10. R2. F500.\nG80\nM30\n");
    dir.run_failing("retarget in.nc --from fanuc-mill --to grbl", 1, "floating tap holder");
    let ported = dir.run_ok("retarget in.nc --from fanuc-mill --to grbl --expand-cycles").stdout;
    assert_contains(&ported, "G1 Z-10.0 F500.0");
    assert_contains(&ported, "M4");
}

#[test]
fn the_stop_in_a_g88_boring_cycle_is_written_out_for_linuxcnc() {
    let ported = port("S500 M03\nG00 X0. Y0. Z5.\nG88 Z-10. R2. F50.\nG80\nM30\n", "delta-mill", "linuxcnc");
    assert_contains(&ported, "M5\nM0\nG0 Z5.0");
}

#[test]
fn a_pause_that_comes_before_its_blocks_move_gets_a_block_of_its_own() {
    // Adtech pauses before the move of the same block, and Grbl after it.
    assert_eq!(port("G01 Z-5. F100. M00\nM30\n", "adtech", "grbl"), "G21 G90 G94\nM00\nG01 Z-5. F100.\nM30\n");
}

#[test]
fn a_block_with_a_different_side_effect_on_the_target_gets_a_warning() {
    let dir = TestDir::new();
    dir.write("in.nc", "G00 X10. Z0.\nG50 X0. Z0.\nM30\n");
    let messages = dir.run_ok("retarget in.nc --from delta-lathe --to lnc-lathe").stderr;
    assert_contains(&messages, "side-effect");
    assert_contains(&messages, "in.nc:2");
}

#[test]
fn a_file_that_includes_the_sources_tool_change_macro_is_refused() {
    let dir = TestDir::new();
    dir.write("in.nc", "T3 M06\nM30\nO9001\nG53 Z-100.\nM30\n");
    dir.write("mill.toml", "macros.M06 = 9001");
    let retarget = "retarget in.nc --from adtech --to fanuc-mill --machine mill.toml";
    dir.run_failing(retarget, 1, "the macro that changes tools");
}

#[test]
fn a_groove_with_no_peck_gets_one_deeper_than_itself_where_the_target_requires_a_peck() {
    let dir = TestDir::new();
    dir.write("in.nc", "S500 M03\nG00 X0. Z2.\nG74 R0.5\nG74 Z-10. F0.1\nG00 X40.\nG75 X31.\nM30\n");
    let output = dir.run_ok("retarget in.nc --from delta-lathe --to centroid-lathe");
    // The G74 is 12 mm deep, and the G75 4.5 mm in radius. Each peck is the next whole millimetre above that.
    assert_contains(&output.stdout, "G74 X0. Z-10. Q13.");
    assert_contains(&output.stdout, "G75 X31. Z2. P5.");
    assert_contains(&output.stderr, "deeper than the groove (from line 4 to line 6)");
}

#[test]
fn a_compensation_warning_that_applies_only_to_the_target_is_shown() {
    let dir = TestDir::new();
    // The program changes from G41 to G42 with no G40 between them.
    dir.write("in.nc", "S500 M03\nG41 G01 X10. Y0. D1 F100.\nG42 X20. Y5.\nX30.\nG40 X40.\nM30\n");
    assert_contains(&dir.run_ok("retarget in.nc --from fanuc-mill --to adtech").stderr, "warning[compensation]");
}
