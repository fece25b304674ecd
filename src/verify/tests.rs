//! Tests that the shortcuts for long programs change no result.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::check::{CheckRun, Runner};
use super::effects::Waivers;
use super::facts::ProgramFacts;
use super::lockstep::{CheckedProof, check_and_prove, check_and_prove_in_lockstep};
use super::proof::{ProofPurpose, prove};
use super::trial::{CheckedProgram, Reference};
use crate::dialect::built_in_names;
use crate::files::MemoryFiles;
use crate::interp::Program;
use crate::machine::{BlockSkipMask, Control, Scenario, Setup, StartPosition, UnknownValues};
use crate::toolpath::Axes;

const MACHINE_FILE: &str = "machine.toml";

/// A program with one of the controls that it is for.
struct Sample {
    control: Control,
    program: Program,
}

/// Every case in `tests/programs/`, once for each of its dialects. `tests/suite/fixtures.rs` explains their format.
fn fixtures() -> Vec<Sample> {
    let mut samples = Vec::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs").read_dir().unwrap() {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap().replace('\r', "");
        for case in text.split("=== ").skip(1) {
            add_fixture(case, &mut samples);
        }
    }
    assert!(!samples.is_empty());
    samples
}

fn add_fixture(case: &str, samples: &mut Vec<Sample>) {
    let (heading, body) = case.split_once('\n').unwrap();
    let fields: Vec<&str> = heading.split(" | ").collect();
    let flags: Vec<&str> = fields.get(2).unwrap_or(&"").split(' ').collect();
    let settings = flags.windows(2).filter(|pair| pair[0] == "--set").filter_map(|pair| pair[1].split_once('='));
    let parameters: Vec<(String, String)> = settings.map(|(name, value)| (name.into(), value.into())).collect();

    let mut sections = body.trim_end().split("\n--- ");
    let mut text = String::new();
    for line in sections.next().unwrap().lines() {
        let annotation = ["//>", "//!", "//="].iter().filter_map(|marker| line.find(marker)).min();
        writeln!(text, "{}", &line[..annotation.unwrap_or(line.len())]).unwrap();
    }
    let other_files = sections.map(|section| section.split_once('\n').unwrap());
    let files = Arc::new(MemoryFiles(other_files.map(|(name, text)| (name.into(), text.into())).collect()));
    let machine = files.0.iter().map(|(path, _)| path.clone()).find(|path| path == Path::new(MACHINE_FILE));

    for dialect in fields[1].split(' ') {
        let setup = Setup { machine: machine.clone(), parameters: parameters.clone(), ..Setup::dialect(dialect) };
        let control = Control::new(&setup, &*files).expect(heading);
        let program = Program::new(fields[0], text.clone());
        let program = Program { path: Some(PathBuf::from("main.nc")), files: files.clone(), ..program };
        samples.push(Sample { control, program });
    }
}

/// Programs for every dialect, which mix simple moves with blocks that nearly are simple, and with changes of mode.
fn random_programs() -> Vec<Sample> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut samples = Vec::new();
    for dialect in built_in_names() {
        let control = Control::new(&Setup::dialect(dialect), &MemoryFiles(Vec::new())).unwrap();
        for _ in 0..20 {
            let text: String = (0..40).map(|_| random_line(&mut random)).collect();
            let program = Program::new(dialect, text + "M30\n");
            samples.push(Sample { control: control.clone(), program: without_errors(&program, &control) });
            samples.push(Sample { control: control.clone(), program });
        }
    }
    samples
}

/// The program without the lines that have errors. Leaving them out can cause other errors, but mostly does not.
fn without_errors(program: &Program, control: &Control) -> Program {
    let report = Runner::new(control, program).check();
    let is_valid = |number| !report.diagnostics.iter().any(|found| found.is_error() && found.line == Some(number));
    let lines = (1..).zip(program.text.split_inclusive(|byte| *byte == b'\n'));
    let text = lines.filter(|(number, _)| is_valid(*number)).flat_map(|(_, line)| line).copied().collect();
    program.with_text(&program.name, text)
}

fn random_line(random: &mut fastrand::Rng) -> String {
    const OTHER_BLOCKS: &str = "G17|G18|G19|G20|G21|G90|G91|G90.1|G93|G94|G95|G98|G99|G7|G8|G61|G55|S500 M3|M5|F0|F250.|\
        G41 D1|G40|G43 H1|G49|G81 Z-1. R1. F50.|G80|G68 X0. Y0. R30.|G69|G1 X5. ,R1.|G28 Z0.|G32 Z-9. F1.|G96 S90|T0101|";
    const STARTS: [&str; 9] = ["", "", "", "", "N10 ", "N7", " ", "/", "N-1 "];
    const MOVES: [&str; 9] = ["XZ", "G0 XZ", "G00 Z", "G1 XZF", "G01 XY", "G2 XZR", "G3 XYR", "G91 X", "G1 XYZ"];
    const EXTRA_WORDS: [&str; 18] = [
        "X1.",
        "F-1.",
        "F9",
        "I1.",
        "K0",
        "R2.",
        "A1.",
        "G1",
        "N5",
        "Y9999999.",
        "Z1 2",
        "z1.",
        "Y+1.",
        "Y.5",
        "Y0.12345678901",
        "Y000000012.",
        "G1.5",
        "O1",
    ];
    const ENDS: [&str; 8] = [" ", ";", "; X1.", " (NOTE)", "(A);", " (A) Y1.", " (ABORT, no)", " (A (B))"];

    let choose = |random: &mut fastrand::Rng, choices: &[&str]| choices[random.usize(..choices.len())].to_owned();
    let mut line = choose(random, &STARTS);
    match random.u8(..10) {
        0 | 1 => line += &choose(random, &OTHER_BLOCKS.split('|').collect::<Vec<_>>()),
        2 => line += &choose(random, &["G0 X0. Z0.\nG2 X0. Z4. I0. K2.", "G0 X0. Y0.\nG3 X4. Y0. I2. J0. F80."]),
        _ => {
            let template = choose(random, &MOVES);
            let (code, letters) = template.split_once(' ').unwrap_or(("", &template));
            line += code;
            for letter in letters.chars() {
                let value = if "FR".contains(letter) { random.f64() * 90.0 } else { random.f64() * 40.0 - 20.0 };
                let decimals = if random.u8(..12) == 0 { 0 } else { 3 };
                write!(line, "{}{letter}{value:.decimals$}", choose(random, &["", " ", " "])).unwrap();
            }
        }
    }
    if random.u8(..8) == 0 {
        write!(line, " {}", choose(random, &EXTRA_WORDS)).unwrap();
    }
    if random.u8(..6) == 0 {
        line += &choose(random, &ENDS);
    }
    line + "\n"
}

/// Describes each motion of a check and its whole report, with every number exact.
fn describe_check(runner: Runner, batches_simple_moves: bool) -> String {
    let mut run = CheckRun::new(runner, BTreeSet::new());
    run.interpreter.batches_simple_moves = batches_simple_moves;
    let mut description = String::new();
    let report = run.finish(&mut |motion| {
        // A few cases make millions of moves, in order to reach a limit.
        if description.len() < 1_000_000 {
            writeln!(description, "{motion:?}").unwrap();
        }
    });
    description + &format!("{report:#?}")
}

#[track_caller]
fn assert_same_lines(actual: &str, expected: &str, sample: &Sample) {
    let difference = actual.lines().zip(expected.lines()).find(|(actual, expected)| actual != expected);
    let Sample { control, program } = sample;
    let text = String::from_utf8_lossy(&program.text);
    assert!(actual == expected, "{} on {}: {difference:#?}\n{text}", program.name, control.dialect.name);
}

#[test]
fn batching_simple_moves_changes_no_motion_and_no_report() {
    let arbitrary = Scenario {
        start: StartPosition::Elsewhere,
        unknowns: UnknownValues::Distinct { rotary: Axes::ALL, wear: true },
        ..Scenario::for_checking(BlockSkipMask::ALL)
    };
    for sample in fixtures().iter().chain(&random_programs()) {
        let runner = Runner::new(&sample.control, &sample.program);
        for runner in [runner, Runner { scenario: arbitrary, ..runner }] {
            assert_same_lines(&describe_check(runner, true), &describe_check(runner, false), sample);
        }
    }
}

#[test]
fn the_usual_forms_of_a_move_are_batched() {
    let text = "G0 X1. Y2. Z3.\nN10 G01 Z-1.5 F200. (PLUNGE)\nX5.Y0;\nG2 X7. I1. J0.\nG3 X9. R1.\nM30\n";
    let program = Program::new("moves", text);
    for dialect in ["fanuc-mill", "grbl", "linuxcnc"] {
        let control = Control::new(&Setup::dialect(dialect), &MemoryFiles(Vec::new())).unwrap();
        let mut interpreter = Runner::new(&control, &program).interpreter();
        interpreter.run_simple_moves(|_, _, _, _| std::ops::ControlFlow::Continue(()));
        assert_eq!(interpreter.next_main_line(), Some(6), "{dialect}");
    }
}

/// Does what `check_and_prove` does, with separate runs for the check and for the proof.
fn check_and_then_prove(source: CheckedProgram, output: Runner) -> CheckedProof {
    let report = output.check();
    let mut comparison = None;
    if !report.has_errors() {
        let tested = CheckedProgram::new(&output, &report.facts);
        comparison = Some(prove(Reference::Program(source), tested, ProofPurpose::Port, Waivers::default()));
    }
    CheckedProof { report, comparison }
}

/// The program with one of its lines left out.
fn without_line(program: &Program, random: &mut fastrand::Rng) -> Program {
    let mut lines: Vec<&[u8]> = program.text.split_inclusive(|byte| *byte == b'\n').collect();
    if !lines.is_empty() {
        lines.remove(random.usize(..lines.len()));
    }
    program.with_text("damaged", lines.concat())
}

#[test]
fn lockstep_changes_no_report_and_no_comparison() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut comparison_count = 0;
    for sample in fixtures().iter().chain(&random_programs()) {
        let runner = Runner { scenario: Scenario::for_writing(), ..Runner::new(&sample.control, &sample.program) };
        let report = runner.check();
        if report.has_errors() {
            continue;
        }
        let source = CheckedProgram::new(&runner, &report.facts);
        for program in [&sample.program, &without_line(&sample.program, &mut random)] {
            let output = Runner::new(&sample.control, program);
            // This guess is right for some of the programs, and wrong for the others.
            let guess = ProgramFacts::default();
            let actual = check_and_prove_in_lockstep(source, output, &guess, ProofPurpose::Port, Waivers::default());
            let expected = check_and_then_prove(source, output);
            assert_same_lines(&format!("{actual:#?}"), &format!("{expected:#?}"), sample);
            comparison_count += usize::from(actual.comparison.is_some());
        }
    }
    assert!(comparison_count > 500, "only {comparison_count} pairs had no errors");
}

#[test]
fn a_difference_is_found_anywhere_in_a_long_program() {
    let control = Control::new(&Setup::dialect("fanuc-mill"), &MemoryFiles(Vec::new())).unwrap();
    let moves: String = (0..40_000).map(|index| format!("G1 X{}.125 Y{}.5\n", index % 200, index / 200)).collect();
    let text = format!("G21 G90 G17 G94 G54\nS900 M3\nG43 H1 G0 X0. Y0. Z1.\nF300.\n{moves}G81 Z-2. R1.\nG80\nM30\n");
    let sample = Sample { control, program: Program::new("long", text.clone()) };
    assert!(sample.program.is_long());

    let runner = Runner::new(&sample.control, &sample.program);
    let facts = runner.check().facts;
    let source = CheckedProgram::new(&runner, &facts);
    let edits = [("G43 H1 ", ""), ("X77.125 Y150.5", "X77.125 Y150.51"), ("X9.125 Y199.5", "X9.125 Y199.5 F350.")];
    for (old, new) in [("M30", "M30"), ("Z-2.", "Z-2.1")].into_iter().chain(edits) {
        let edited = Program::new("edited", text.replace(old, new));
        let output = Runner::new(&sample.control, &edited);
        let actual = check_and_prove(source, output, ProofPurpose::Port, Waivers::default());
        assert_eq!(actual.comparison.as_ref().unwrap().difference.is_some(), old != new, "{new}");
        assert_eq!(format!("{actual:?}"), format!("{:?}", check_and_then_prove(source, output)));
    }
}
