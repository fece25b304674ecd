//! Retargeting and comparing.

use fastrand::Rng;
use ncport::{Program, RetargetOptions, Setup};

use crate::random::{Vocabulary, milling_program, turning_program};
use crate::support::{LATHES, MILLS, TestDir, dialect_pairs, same_cuts};

#[track_caller]
fn port(text: &str, from: &str, to: &str) -> String {
    let ported =
        ncport::retarget(&Program::new("in.nc", text), &RetargetOptions::new(Setup::dialect(from), Setup::dialect(to)));
    String::from_utf8(ported.unwrap_or_else(|why| panic!("{from} to {to}: {why}\n{text}")).text).unwrap()
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "`{part}` is not in:\n{text}"));
}

#[test]
fn random_programs_go_between_every_two_mills_and_back() {
    let dir = TestDir::new();
    for (seed, (from, to)) in (0..).zip(dialect_pairs(&MILLS)) {
        let words = Vocabulary::for_port(from, to);
        let source = milling_program(&mut Rng::with_seed(seed), words);
        dir.write("in.nc", &source);
        dir.write("back.nc", port(&port(&source, from, to), to, from));

        // An expanded peck cycle keeps the back-off of the control that it was expanded from.
        let has_pecks = source.contains(" Q");
        let [original_moves, returned_moves] = ["in.nc", "back.nc"].map(|name| {
            dir.trace(&format!("{name} --dialect {from} --set peck_clearance=0.254 --set chip_break=0.254"))
        });
        if !has_pecks || from == to || (from == "linuxcnc" && !to.starts_with("grbl")) {
            same_cuts(&original_moves, &returned_moves, 0.02).unwrap_or_else(|why| panic!("{from} to {to}: {why}"));
        }

        // `compare` allows only for the rounding of the source's control, and these two have one more decimal.
        let has_four_decimals = |dialect: &str| ["linuxcnc", "mach3"].contains(&dialect);
        let loses_a_decimal = has_four_decimals(from) && !has_four_decimals(to);
        let has_own_pecks = has_pecks && ["delta-mill", "grblhal"].contains(&from);
        if !loses_a_decimal && !has_own_pecks {
            dir.run_ok(&format!("compare in.nc back.nc --from {from} --to {from}"));
        }
    }
}

/// Whether a port to `dialect` may expand this Fanuc lathe cycle into plain moves.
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
fn random_programs_go_between_every_two_lathes_and_back_as_cycles() {
    let dir = TestDir::new();
    for (seed, (from, to)) in (0..).zip(dialect_pairs(&LATHES)) {
        let mut original = turning_program(&mut Rng::with_seed(seed));
        if [from, to].contains(&"haas-lathe") {
            // On Fanuc, the chamfer of a G76 also applies to a later G92. On Haas that G92 gets the machine's own.
            original = original.replace("G76 P021060", "G76 P020060");
        }
        let source = port(&original, "fanuc-lathe", from);
        let back = port(&port(&source, from, to), to, "fanuc-lathe");
        for cycle in ["G70", "G71", "G73", "G75", "G76", "G83", "G90", "G92", "G94"] {
            if !may_expand(from, cycle) && !may_expand(to, cycle) {
                let is_kept = original.contains(cycle) == back.contains(cycle);
                assert!(is_kept, "{cycle} through {from} and {to}:\n{original}\n{back}");
            }
        }

        // An expanded cycle moves as it did on the control that it was expanded from, and a kept one as Fanuc's does.
        let (expected, dialect) = if may_expand(to, "G83") { (source, from) } else { (original, "fanuc-lathe") };
        dir.write("expected.nc", expected);
        dir.write("back.nc", back);
        let expected_moves = dir.trace(&format!("expected.nc --dialect {dialect}"));
        same_cuts(&expected_moves, &dir.trace("back.nc --dialect fanuc-lathe"), 0.02)
            .unwrap_or_else(|why| panic!("{from} to {to}: {why}"));
    }
}

#[test]
fn a_block_moves_alike_whether_it_is_tidy_or_spaced_and_commented() {
    let dir = TestDir::new();
    for (seed, dialect) in (0..10).zip(MILLS.into_iter().cycle()) {
        let text = milling_program(&mut Rng::with_seed(seed), Vocabulary::of(dialect));
        dir.write("tidy.nc", &text);
        dir.write("loose.nc", text.replace('.', "\t.").replace('\n', " (A)\n").to_lowercase());
        let [tidy, loose] =
            ["tidy", "loose"].map(|name| dir.run_ok(&format!("trace {name}.nc --dialect {dialect}")).stdout);
        assert_eq!(tidy, loose, "seed {seed}");
    }
}

#[test]
fn moves_around_the_size_of_the_last_digit_do_not_fail_the_proof() {
    for mut random in (0..40).map(Rng::with_seed) {
        let (mut at, mut text) = ([0.0; 2], "G21 S900 M3\nG0 X0 Y0 Z0\n".to_owned());
        for block in 0..300 {
            let size = [0.00002, 0.0007, 0.003, 0.006, 2.0][random.usize(..5)];
            at = at.map(|value: f64| value + size * (random.f64() - 0.5));
            text += &format!("G1 X{:.6} Y{:.6} F{}\n", at[0], at[1], 100 + block / 7 * 10);
        }
        port(&(text + "M2\n"), "linuxcnc", "fanuc-mill");
    }
}

#[test]
fn every_mutation_of_a_correct_port_is_caught() {
    let dir = TestDir::with_samples();
    let good = dir.run_ok("retarget samples/flange.nc --from delta-mill --to fanuc-mill --flat").stdout;
    let compare = |text: &str| {
        dir.write("other.nc", text);
        dir.run("compare samples/flange.nc other.nc --from delta-mill --to fanuc-mill")
    };
    assert_eq!(compare(&good).status, 0);
    let swaps = [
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
    for (old, new) in swaps {
        let run = compare(&good.replacen(old, new, 1));
        assert!(
            good.contains(old) && run.status == 1 && (run.stdout + &run.stderr).contains("other.nc:"),
            "{old} as {new} passes"
        );
    }
    // The framing, the safe start and a last G49 or G80 change no motion.
    for (index, line) in good
        .lines()
        .enumerate()
        .filter(|(index, line)| *index > 2 && !line.starts_with('(') && !["%", "G49", "G80", "M30"].contains(line))
    {
        let without: Vec<&str> =
            good.lines().enumerate().filter(|(other, _)| *other != index).map(|(_, line)| line).collect();
        let run = compare(&without.join("\n"));
        assert!(run.status == 1 || run.stderr.contains("[assumed-"), "the loss of `{line}` passes");
    }
}

#[test]
fn the_result_reads_like_the_original() {
    let source = "%\nO0042 (BRACKET)\nN10 G20 G90 (INCH)\nN20 T1 M06\nN30 G54 P2\nN40 G00 X1. Y0. A90.\n/N50 M08\nN60 G91 G01 X0.5 F10. (INCREMENT)\nN70 M01\nN80 G90 G53 Z0.\nM30\n%\n";
    let ported = port(source, "fanuc-mill", "adtech");
    assert_holds(
        &ported,
        &[
            "O0042 (BRACKET)",
            "G20",
            "N20 T1 M06",
            "N30 G592",
            "X1. Y0. A90.",
            "/N50 M08",
            "G91 G01 X0.5 F10. (INCREMENT)",
            "N70 M01",
            "G53",
        ],
    );
}

#[test]
fn a_length_that_homing_cancels_is_stated_again_and_one_that_it_keeps_is_cancelled() {
    let source = "G43 G00 Z20. H01\nG91 G28 Z0.\nG90 G00 Z10.\nM30\n";
    assert_holds(&port(source, "fanuc-mill", "delta-mill"), &["G90 G43 G00 Z10. H01"]);
    assert_holds(&port(source, "delta-mill", "fanuc-mill"), &["G49 G00 Z10."]);
}

#[test]
fn what_grbl_lacks_is_worked_out() {
    let dir = TestDir::new();
    dir.write("in.nc", "T2 M06\nG52 X10. Y0.\nG43 G00 X1. Y1. Z20. H02\nS900 M03\nG95 G01 X2. F0.1\nM30\n");
    dir.run_failing("retarget in.nc --from fanuc-mill --to grbl", 1, "[tools.2] length");
    dir.write("mill.toml", "tools.2.length = 31.5");
    let run = dir.run_ok("retarget in.nc --from fanuc-mill --to grbl --machine mill.toml");
    assert_holds(&run.stdout, &["M5\nT2 M0", "G43.1 Z31.5", "X11.0 Y1.0", "X12.0 F90.0"]);
    assert_holds(
        &run.stderr,
        &["tool changes became pauses (line 1)", "local offsets were added into the coordinates (line 2)"],
    );
}

#[test]
fn comments_stay_text() {
    let ported = port("G21\n(a) ; ) G0 Z-99 % Größe */ M30\n(ABORT, now)\nG0 X1\nM2\n", "grbl", "linuxcnc");
    assert_holds(&ported, &["(] G0 Z-99 Grosse */ M30)", "(- ABORT, now)"]);
    assert_holds(&port("G21 ; a */ G0 Z-9\nG0 X1\n", "centroid-lathe", "lnc-lathe"), &["/* A X/ G0 Z-9 */"]);
}

#[test]
fn all_that_cannot_be_carried_is_reported_at_once_and_the_output_is_kept() {
    let dir = TestDir::new();
    dir.write("in.nc", "G90 G00 X#500\nM20\nG00 X25\n/G00 Y1.\nG31 Z-5. F10.\nG54.1 P9\nM30\n");
    dir.write("out.nc", "earlier");
    let run = dir.run_failing("retarget in.nc --from fanuc-mill --to grbl -o out.nc", 1, "whole_numbers");
    assert_holds(&run.stderr, &["in.nc:1", "in.nc:2", "in.nc:3", "in.nc:4", "in.nc:5", "in.nc:6"]);
    assert_eq!(dir.read("out.nc"), "earlier");
}

#[test]
fn m_codes_are_mapped_kept_or_dropped() {
    let dir = TestDir::new();
    dir.write("in.nc", "M20\nM21\nM32\nM10\nG00 X1.\nM30\n");
    dir.write("old.toml", "m_codes.M10 = \"auxiliary: vacuum on\"");
    dir.write("new.toml", "m_codes.M71 = \"auxiliary: vacuum on\"");
    let run = dir.run_ok("retarget in.nc --from adtech --to delta-mill --machine old.toml --to-machine new.toml --m-code M20=M08 --m-code M21=drop --m-code M32=keep");
    assert_holds(&run.stdout, &["M08\nM32\nM71\nG00"]);
}

#[test]
fn a_skipped_block_leaves_no_mode_behind() {
    let ported =
        port("G90 G01 X1. F100.\n/G91 G00 X5.\nG90 G01 X2. F100.\n/F50.\nX3.\nM30\n", "delta-mill", "linuxcnc");
    assert_holds(&ported, &["/G91 G00 X5.\nG90 G01 X2. F100.\n/F50.\nX3.\n"]);
}

#[test]
fn many_files_go_into_a_folder_and_none_replaces_its_input() {
    let dir = TestDir::new();
    dir.write("a.nc", "G00 X1.\nM30\n");
    dir.write("b.nc", "G777\nM30\n");
    dir.write("c.nc", "G00 X3.\nM30\n");
    dir.run_failing(
        "retarget a.nc b.nc c.nc --from adtech --to grbl -o new --renumber 5",
        1,
        "2 written to new, 1 refused",
    );
    assert!(dir.read("new/c.nc").contains("N10 G00 X3.\nN15 M30") && !dir.path("new/b.nc").exists());
    dir.run_failing("retarget a.nc c.nc --from adtech --to grbl -o .", 2, "would replace");
    dir.run_failing("retarget a.nc --from adtech --to grbl -o ./a.nc", 2, "would replace");
}

#[test]
fn a_move_that_rests_on_the_start_is_queried() {
    let dir = TestDir::new();
    dir.write("in.nc", "G68 X0. Y0. R30.\nG01 X10. F100.\nM30\n");
    assert_holds(&dir.run_ok("retarget in.nc --from delta-mill --to grbl").stderr, &["assumed-start"]);
}

#[test]
fn a_tap_becomes_plain_moves_only_when_that_is_asked_for() {
    let dir = TestDir::new();
    dir.write("in.nc", "S500 M03\nG00 X0. Y0. Z5.\nG84 Z-10. R2. F500.\nG80\nM30\n");
    dir.run_failing("retarget in.nc --from fanuc-mill --to grbl", 1, "floating tap holder");
    assert_holds(
        &dir.run_ok("retarget in.nc --from fanuc-mill --to grbl --expand-cycles").stdout,
        &["G1 Z-10.0 F500.0", "M4"],
    );
}

#[test]
fn what_the_target_does_otherwise_by_itself_is_written_out_or_told() {
    let bored = port("S500 M03\nG00 X0. Y0. Z5.\nG88 Z-10. R2. F50.\nG80\nM30\n", "delta-mill", "linuxcnc");
    assert_holds(&bored, &["M5\nM0\nG0 Z5.0"]);
    assert_holds(&port("G01 Z-5. F100. M00\nM30\n", "adtech", "grbl"), &["M00\nG01 Z-5."]);
    let dir = TestDir::new();
    dir.write("in.nc", "G00 X10. Z0.\nG50 X0. Z0.\nM30\n");
    assert_holds(&dir.run_ok("retarget in.nc --from delta-lathe --to lnc-lathe").stderr, &["side-effect", "in.nc:2"]);
    dir.write("in.nc", "T3 M06\nM30\nO9001\nG53 Z-100.\nM30\n");
    dir.write("mill.toml", "macros.M06 = 9001");
    dir.run_failing(
        "retarget in.nc --from adtech --to fanuc-mill --machine mill.toml",
        1,
        "the macro that changes tools",
    );
}

#[test]
fn a_plunge_with_no_peck_gets_one_where_the_target_needs_it() {
    let dir = TestDir::new();
    dir.write("in.nc", "S500 M03\nG00 X0. Z2.\nG74 R0.5\nG74 Z-10. F0.1\nG00 X40.\nG75 X31.\nM30\n");
    let run = dir.run_ok("retarget in.nc --from delta-lathe --to centroid-lathe");
    assert_holds(&run.stdout, &["G74 X0. Z-10. Q13.", "G75 X31. Z2. P5."]);
    assert_holds(&run.stderr, &["deeper than the groove (from line 4 to line 6)"]);
}

#[test]
fn what_only_the_target_doubts_about_compensation_is_told() {
    let dir = TestDir::new();
    dir.write("in.nc", "S500 M03\nG41 G01 X10. Y0. D1 F100.\nG42 X20. Y5.\nX30.\nG40 X40.\nM30\n");
    assert_holds(&dir.run_ok("retarget in.nc --from fanuc-mill --to adtech").stderr, &["warning[compensation]"]);
}
