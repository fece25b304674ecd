//! Subprograms, variables and loops stay alive through a port.

use fastrand::Rng;

use crate::support::{TestDir, assert_near};

const TARGETS: [&str; 4] = ["fanuc-mill", "adtech", "delta-mill", "linuxcnc"];
const START: &str = "G21 G17 G90 G94\nS900 M03\nG00 X0. Y0. Z0.\nG01 F200.\n";

/// An expression of two numbers in Fanuc's words, with what Fanuc's manual makes of it.
pub struct Formula(String, Box<dyn Fn(f64, f64) -> f64>);

fn formula(rng: &mut Rng, depth: u32) -> Formula {
    if depth == 0 {
        return match (rng.u8(..3), f64::from(rng.u8(1..30)) / 4.0) {
            (0, _) => Formula("#4".into(), Box::new(|i, _| i)),
            (1, _) => Formula("#7".into(), Box::new(|_, d| d)),
            (_, number) => Formula(format!("{number:?}"), Box::new(move |_, _| number)),
        };
    }
    let (Formula(a, left), Formula(b, right)) = (formula(rng, depth - 1), formula(rng, depth - 1));
    let (text, value): (String, fn(f64, f64) -> f64) = match rng.u8(..8) {
        0 => (format!("[{a}+{b}]"), |a, b| a + b),
        1 => (format!("[{a}-{b}]"), |a, b| a - b),
        2 => (format!("[{a}*{b}/4.]"), |a, b| a * b / 4.0),
        3 => (format!("FIX[{a}]"), |a, _| a.trunc()),
        4 => (format!("FUP[{a}]"), |a, _| a.abs().ceil().copysign(a)),
        5 => (format!("[FIX[{a}] MOD 3]"), |a, _| a.trunc() % 3.0),
        6 => (format!("ABS[{a}]"), |a, _| a.abs()),
        _ => (format!("[{a}-{b}/2.]"), |a, b| a - b / 2.0),
    };
    Formula(text, Box::new(move |i, d| value(left(i, d), right(i, d))))
}

/// A loop that calls a macro with a branch in it.
pub struct Family {
    pub text: String,
    formulas: [Formula; 3],
}

impl Family {
    pub fn new(seed: u64) -> Family {
        let mut rng = Rng::with_seed(seed);
        let formulas = [2, 2, 1].map(|depth| formula(&mut rng, depth));
        let [x, other, test] = [0, 1, 2].map(|index| &formulas[index].0);
        let call = "G65 P20 I[#100+#1] D#101 Y[#1+1.]\n#1=#1+1.";
        let rounds = match rng.bool() {
            true => format!("WHILE [#1 LT 3] DO1\n{call}\nEND1"),
            false => format!("N7 {call}\nIF [#1 LT 3] GOTO 7"),
        };
        let branch = match rng.bool() {
            true => format!("#2={x}\nIF [{test} LT 1.] THEN #2={other}"),
            false => format!("IF [{test} LT 1.] GOTO 1\n#2={x}\nGOTO 2\nN1 #2={other}"),
        };
        let text = format!(
            "O0010\n#100=2.25 (FIRST)\n#101=5.5 (SECOND)\n{START}#1=0.\n{rounds}\nM30\nO0020\n{branch}\nN2 G01 X#2 Y#25\nM99\n"
        );
        Family { text, formulas }
    }

    /// X and Y of each cut.
    pub fn ends(&self, first: f64, second: f64) -> Vec<f64> {
        let end = |round: f64| {
            let [x, other, test] = [0, 1, 2].map(|index| self.formulas[index].1(first + round, second));
            [if test < 1.0 { other } else { x }, round + 1.0]
        };
        [0.0, 1.0, 2.0].into_iter().flat_map(end).collect()
    }
}

/// Ports `in.nc` of one folder into another, and edits its two parameters there.
pub fn port_and_edit(dir: &TestDir, [from, to]: [&str; 2], folders: [&str; 2], [first, second]: [f64; 2]) {
    let run = dir.run_ok(&format!("retarget {}/in.nc --from {from} --to {to} -o {}/", folders[0], folders[1]));
    assert!(!run.stderr.contains("[frozen]"), "{from} to {to}: {}", run.stderr);
    let path = format!("{}/in.nc", folders[1]);
    let edit = |line: &str| match [("(FIRST)", first), ("(SECOND)", second)]
        .into_iter()
        .find(|(label, _)| line.ends_with(label))
    {
        Some((label, value)) => format!("{}={value:?} {label}\n", line.split('=').next().unwrap()),
        None => format!("{line}\n"),
    };
    dir.write(&path, dir.read(&path).lines().map(edit).collect::<String>());
}

fn ends(dir: &TestDir, program: &str, dialect: &str) -> Vec<f64> {
    let moves = dir.trace(&format!("{program} --dialect {dialect}"));
    moves.iter().filter(|one| one.is_cut() && one.length() > 0.0).flat_map(|one| [one.to[0], one.to[1]]).collect()
}

#[test]
fn random_macros_can_be_edited_after_a_port_between_any_two_mills() {
    for seed in 0..24 {
        let (dir, family) = (TestDir::new(), Family::new(seed));
        let (by, to) = (TARGETS[seed as usize % 4], TARGETS[seed as usize / 4 % 4]);
        dir.write("a/in.nc", &family.text);
        port_and_edit(&dir, ["fanuc-mill", by], ["a", "b"], [-3.75, 1.25]);
        assert_near(&ends(&dir, "b/in.nc", by), &family.ends(-3.75, 1.25), 0.001);
        port_and_edit(&dir, [by, to], ["b", "c"], [0.5, -6.25]);
        assert_near(&ends(&dir, "c/in.nc", to), &family.ends(0.5, -6.25), 0.001);
    }
}

fn dir_with(body: &str) -> TestDir {
    let dir = TestDir::new();
    dir.write("in.nc", format!("O0010\n{START}{body}"));
    dir
}

#[test]
fn a_wrong_argument_number_is_caught() {
    let dir = dir_with("G65 P20 I4. D7.\nM30\nO0020\nG01 X#4 Y#7\nM99\n");
    dir.run_ok("retarget in.nc --from fanuc-mill --to delta-mill -o out/");
    assert!(dir.read("out/O0020.nc").contains("G01 X#9 Y#4\n"));
    dir.write("out/O0020.nc", "O0020\nG01 X#4 Y#9\nM99\n");
    assert_eq!(dir.run("compare in.nc out/in.nc --from fanuc-mill --to delta-mill").status, 1);
}

#[test]
fn one_output_file_is_a_whole_program() {
    let dir = dir_with("M98 P20 L2\nM30\nO0020\nG91 G01 X4. Y1.\nM99\n");
    for to in TARGETS {
        dir.run_ok(&format!("retarget in.nc --from fanuc-mill --to {to} -o {to}.nc"));
        assert_near(&ends(&dir, &format!("{to}.nc"), to), &[4.0, 1.0, 8.0, 2.0], 0.001);
    }
}

#[test]
fn two_subprograms_of_one_number_do_not_overwrite_each_other() {
    let dir = dir_with("M98 P20\nM30\nO0020\nG01 X4.\nM99\n");
    dir.write("same.nc", dir.read("in.nc"));
    dir.write("other.nc", dir.read("in.nc").replace("X4.", "X5."));
    let run = dir.run_failing(
        "retarget in.nc same.nc other.nc --from fanuc-mill --to adtech -o out/",
        1,
        "O0020.NC with other blocks",
    );
    assert!(
        run.stdout.contains("2 written")
            && dir.read("out/O0020.NC").contains("X4.")
            && !dir.path("out/other.nc").exists()
    );
}

#[test]
fn a_lasting_variable_keeps_its_rank_unless_the_builder_has_that() {
    let dir = dir_with("#510=#510+1.\nG01 X4.\nM30\n");
    let port = |flags: &str| dir.run_ok(&format!("retarget in.nc --from fanuc-mill --to delta-mill {flags}"));
    assert!(port("").stdout.contains("#1611=#1611+1.\n") && port("").stderr.contains("#510 is #1611"));
    assert!(port("--to-set reserved_variables=#1601-1620").stdout.contains("#1621=#1621+1.\n"));
}

#[test]
fn only_the_parameter_that_reaches_a_worked_out_block_is_frozen() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("#100=3. (BULGE)\n#101=9. (END)\n{START}G5 I0 J#100 P0 Q-2 X5 Y5\nG1 X#101\nM2\n"));
    let run = dir.run_ok("retarget in.nc --from linuxcnc --to fanuc-mill");
    assert!(run.stderr.contains("#100 affects a block that had to be expanded"), "{}", run.stderr);
    assert!(
        run.stdout.contains("(WAS #100=3. - BULGE)\n#101=9. (END)\n") && run.stdout.contains("X#101"),
        "{}",
        run.stdout
    );
}

#[test]
fn a_macro_without_its_caller_is_refused() {
    let dir = dir_with("G01 X[#4+1.]\nM99\n");
    dir.run_failing("retarget in.nc --from fanuc-mill --to delta-mill", 1, "port a program that calls this one");
}

#[test]
fn a_subroutine_that_nothing_calls_is_not_lost() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("o<spare> sub\nG1 X77\no<spare> endsub\n#1=4\n{START}G1 X#1\nM2\n"));
    let run = dir.run_ok("retarget in.nc --from linuxcnc --to fanuc-mill");
    assert!(
        run.stdout.contains("X#1\n") && run.stdout.contains("(G1 X77)") && run.stderr.contains("[never-runs]"),
        "{}{}",
        run.stdout,
        run.stderr
    );
}

#[test]
fn a_branch_that_no_trial_takes_is_reported() {
    let dir = dir_with("#100=2.\nIF [#100*#100 LT -1.] GOTO 5\nG01 X#100\nN5 M30\n");
    let run = dir.run_ok("retarget in.nc --from fanuc-mill --to adtech");
    assert!(
        run.stderr.contains("no trial run made this condition true") && run.stderr.contains("1 of 2 branches"),
        "{}",
        run.stderr
    );
}

#[test]
fn a_probe_and_its_result_become_the_targets() {
    let dir = dir_with("G31 Z-9. F50.\n#101=#5063\nG00 Z[#101+2.]\nM30\n");
    for (to, wanted) in [("delta-mill", "G31 Z-9. F50.\n#101=#2166\n"), ("linuxcnc", "G38.3 Z-9. F50.\n#101=#5063\n")] {
        let run = dir.run_ok(&format!("retarget in.nc --from fanuc-mill --to {to}"));
        assert!(run.stdout.contains(wanted) && run.stderr.contains("the tool's tip"), "{}{}", run.stdout, run.stderr);
    }
}

#[test]
fn each_key_for_macros_changes_a_port_when_it_is_flipped() {
    let call = "G65 P20 X3.\nM30\nO0020\nG01 X#24 Y#25\nM99\n";
    let cases = [
        ("fanuc-mill", "subprograms_follow = false", call, "G65 P20"),
        ("delta-mill", "relies_on_vacancy = true", call, "G01 X#24\n"),
        ("adtech", "arithmetic = false", "#1=2.\nG01 X[#1+1.]\nM30\n", "X[#1+1.]"),
        ("adtech", "expressions_in_words = false", "#1=2.\nG01 X[#1+1.]\nM30\n", "X[#1+1.]"),
        ("delta-mill", "brackets_everything = false", "#1=2.\nG01 X[#1*2.+1.]\nM30\n", "X[[#1*2.]+1.]"),
        ("delta-mill", "rounds_negatives = true", "#1=2.5\nG01 X[FIX[#1]]\nM30\n", "FIX[ABS[#1]]"),
        ("linuxcnc", "stores_comparisons = false", "#1=2.5\nG01 X[FIX[#1]]\nM30\n", "[#1 LT 0.]]"),
        ("delta-mill", "degrees_assumed = false", "#1=30.\nG01 X[SIN[#1]]\nM30\n", "assumed to be degrees"),
        ("adtech", "common_variables = '#150-199'", "#101=2.\nG01 X#101\nM30\n", "X#101"),
        ("adtech", "lasting_variables = '#600-699'", "#501=2.\nG01 X#501\nM30\n", "X#501"),
    ];
    for (dialect, flip, body, wanted) in cases {
        let dir = dir_with(body);
        dir.write("flipped/dialect.toml", format!("format = 2\nextends = {dialect:?}\n[output]\n{flip}\n"));
        let has_it = [dialect, "flipped"].map(|to| {
            let folder = if flip.starts_with("relies") { "out/" } else { "out/in.nc" };
            dir.write("out/O0020.nc", "");
            dir.write("out/in.nc", "");
            let run = dir.run_ok(&format!("retarget in.nc --from fanuc-mill --to {to} --renumber 0 -o {folder}"));
            let changes: String = run.stderr.lines().filter(|line| line.starts_with("  changed")).collect();
            (dir.read("out/in.nc") + &dir.read("out/O0020.nc") + &changes).contains(wanted)
        });
        assert_eq!(has_it, [true, false], "{flip}");
    }
}

#[test]
fn a_later_port_does_not_replace_another_programs_subprogram() {
    let dir = dir_with("M98 P20\nM30\nO0020\nG01 X4.\nM99\n");
    dir.write("other.nc", dir.read("in.nc").replace("X4.", "X5."));
    dir.run_ok("retarget in.nc --from fanuc-mill --to adtech -o out/");
    dir.run_failing("retarget other.nc --from fanuc-mill --to adtech -o out/", 1, "is there already");
    assert!(dir.read("out/O0020.NC").contains("X4."));
}

#[test]
fn what_an_edit_would_not_reach_is_said() {
    let cases = [
        ("G65 P20 X5.\nM30\nO0020\nIF [#9 EQ #0] THEN #9=50.\nG01 X#24 Y#25 F#9\nM99\n", "a call leaves out F Y"),
        ("#1=1.\nIF [#1 EQ 0] GOTO 5\n#2=7.\nN5 G01 X#2 Y3.\nM30\n", "#2 may be vacant here"),
        ("#1=0.\nIF [#1 NE 31] GOTO 5\nG01 X5\nN5 G01 X3.\nM30\n", "[frozen]"),
        ("#1=0.\nIF [#1*#1 GE 0] GOTO 5\nG95\nN5 G01 X3.\nM30\n", "lacks a code of this block"),
        ("#800=1.\nG01 X3.\nM30\n", "#800 has no fixed counterpart"),
    ];
    for (body, wanted) in cases {
        let run = dir_with(body).run_ok("retarget in.nc --from fanuc-mill --to delta-mill -o out/");
        assert!(run.stderr.contains(wanted), "{body}{}", run.stderr);
    }
}

#[test]
fn every_cancel_of_a_modal_call_stays() {
    let dir =
        dir_with("#1=0.\nG66 P20 Z-1.\nX10.\nIF [#1 EQ 0] GOTO 5\nG67\nN5 X30.\nG67\nM30\nO0020\nG01 Z#26\nZ5.\nM99\n");
    dir.run_ok("retarget in.nc --from fanuc-mill --to delta-mill -o out/");
    assert!(dir.read("out/in.nc").contains("G67\nN5 X30.\nG67\n"));
}

#[test]
fn a_cycle_that_is_set_up_ahead_of_a_loop_goes_to_its_holes() {
    let dir =
        dir_with("G00 Z5.\n#1=2.\nG81 Z-3. R1. F100. K0\nWHILE [#1 GT 0] DO1\nX[#1*10.]\n#1=#1-1.\nEND1\nG80\nM30\n");
    let run = dir.run_ok("retarget in.nc --from fanuc-mill --to linuxcnc");
    assert!(
        run.stdout.contains("G81 X[#1*10.] Z-3.0 R1.0\n") && !run.stderr.contains("[frozen]"),
        "{}{}",
        run.stdout,
        run.stderr
    );
}

#[test]
fn named_variables_and_a_returned_value_reach_every_mill() {
    let dir = TestDir::new();
    let half = "o<half> sub\no<half> return [#1 / 2]\no<half> endsub\n#<size> = 24\n";
    let rounds = "o1 repeat [3]\no<half> call [#<size>]\n#<size> = #<_value>\no2 if [#<size> LT 4]\nY1\no2 elseif [#<size> LT 7]\nX#<size>\no2 else\nX[#<size> ** 2]\no2 endif\no1 endrepeat\nM2\n";
    dir.write("in.nc", format!("{half}{START}{rounds}"));
    for to in &TARGETS[..3] {
        let run = dir.run_ok(&format!("retarget in.nc --from linuxcnc --to {to} -o {to}/"));
        assert!(!run.stderr.contains("[frozen]"), "{}", run.stderr);
        assert_near(&ends(&dir, &format!("{to}/in.nc"), to), &[144.0, 0.0, 6.0, 0.0, 6.0, 1.0], 0.001);
    }
}

#[test]
fn send_takes_the_subprograms_of_a_port_along() {
    let dir = dir_with("M98 P20\nM30\nO0020\nG01 X4.\nM99\n");
    dir.run_ok("retarget in.nc --from fanuc-mill --to adtech -o out/");
    dir.write("stick/other", "");
    dir.run_ok("send out/in.nc --dialect adtech --port stick --yes");
    assert_eq!(dir.read("stick/O0020.NC"), dir.read("out/O0020.NC"));
}

#[test]
fn a_loop_that_ends_by_linuxcncs_slack_ends_on_the_target_too() {
    let dir = TestDir::new();
    dir.write("in.nc", format!("{START}#1=0.1\no1 while [#1 NE 0.40005]\no2 if [#1 GT 0.9]\no1 break\no2 endif\nX#1\n#1=[#1+0.1]\no1 endwhile\nM2\n"));
    let run = dir.run_ok("retarget in.nc --from linuxcnc --to adtech -o out.nc");
    assert!(dir.read("out.nc").contains("WHILE") && !run.stderr.contains("[frozen]"), "{}", run.stderr);
    assert_near(&ends(&dir, "out.nc", "adtech"), &[0.1, 0.0, 0.2, 0.0, 0.3, 0.0], 0.001);
}

#[test]
fn a_port_leans_on_nothing_that_the_targets_manual_leaves_open() {
    let cases = [
        (
            "fanuc-mill",
            "delta-mill",
            "#1=3.\nIF [#1 LT 5] GOTO 10\n#3000=0 (BAD)\nN10 G01 X#1\nM30\n",
            "#6000=1. (BAD)",
        ),
        ("delta-mill", "fanuc-mill", "#1=-0.5\nG01 X[ASIN[#1]]\nM30\n", "IF [#2 GT 180.] THEN #2=#2-360."),
        ("fanuc-mill", "adtech", "#1=2.4\nG01 X[ROUND[#1]]\nM30\n", "ROUND inside a word"),
        ("fanuc-mill", "adtech", "#1=1.\nG01 Z[#5003-#1]\nM30\n", "#5003 has no counterpart"),
    ];
    for (from, to, body, wanted) in cases {
        let dir = TestDir::new();
        dir.write("in.nc", format!("O0010\nG21\nG17 G90\nS900 M03\nG00 X0. Y0. Z0.\nG01 F200.\n{body}"));
        let run = dir.run(&format!("retarget in.nc --from {from} --to {to}"));
        assert!(run.stdout.contains(wanted) || run.stderr.contains(wanted), "{}{}", run.stdout, run.stderr);
    }
}

#[test]
fn a_macro_that_only_computes_is_not_written_out_empty() {
    let dir = TestDir::new();
    dir.write("in.nc", "O9010\n#100=#4*2.\nM99\n");
    dir.run_failing("retarget in.nc --from fanuc-mill --to delta-mill", 1, "port a program that calls this one");
}

#[test]
fn an_endless_list_of_reserved_variables_is_named() {
    let run = dir_with("#100=2.\nG01 X#100\nM30\n")
        .run_ok("retarget in.nc --from fanuc-mill --to adtech --to-set reserved_variables=#1-4000000000");
    assert!(run.stderr.contains("lists more than 100000 variables") && !run.stdout.contains("X#"), "{}", run.stderr);
}
