//! Tests that bad input causes no panic or hang, using damaged copies of good files and programs beyond the limits.

use std::panic::{UnwindSafe, catch_unwind};

use fastrand::Rng;
use ncport::{ConvertOptions, Program, RetargetOptions, Setup, Severity};

use crate::support::{LATHES, MILLS, TestDir, repository_path};

const DEFAULT_FUZZ_ROUNDS: u64 = 60;

/// Fragments that are likely to upset a parser or a calculation when they are inserted into a line.
const AWKWARD_FRAGMENTS: [&str; 16] = [
    "0", "-", "99999999", "0.00001", "1e308", "[", "(", "#", ",R1.", "\n", "<X>", "\u{ff08}", "G41 D1", "G91", "/", "%",
];

/// Returns how many seeds to try. Set `NCPORT_FUZZ_ROUNDS` for a longer search.
fn fuzz_rounds() -> u64 {
    match std::env::var("NCPORT_FUZZ_ROUNDS") {
        Ok(rounds) => rounds.parse().unwrap(),
        Err(_) => DEFAULT_FUZZ_ROUNDS,
    }
}

/// Returns `text` with one to three random edits.
fn damage(random: &mut Rng, text: &str) -> Vec<u8> {
    let mut lines: Vec<Vec<u8>> = text.lines().map(|line| line.as_bytes().to_vec()).collect();
    for _ in 0..random.usize(1..4) {
        let line = random.usize(..lines.len());
        let other_line = random.usize(..lines.len());
        let column = random.usize(..=lines[line].len());
        match random.u8(..7) {
            0 => lines.swap(line, other_line),
            1 => lines[line] = lines[other_line].clone(),
            2 => lines[line].truncate(column),
            3 => lines[line].insert(column, random.u8(..)),
            4 => {
                let later_digits = lines[line][column..].iter_mut().filter(|byte| byte.is_ascii_digit());
                for digit in later_digits.take(2) {
                    *digit = random.u8(b'0'..=b'9');
                }
            }
            _ => {
                let fragment = AWKWARD_FRAGMENTS[random.usize(..AWKWARD_FRAGMENTS.len())];
                lines[line].splice(column..column, fragment.bytes());
            }
        }
    }
    lines.join(&b'\n')
}

fn read_repository_file(path: &str) -> String {
    std::fs::read_to_string(repository_path(path)).unwrap()
}

/// Asserts that `job` either succeeds or fails with an error diagnostic. If it panics, `input` is printed.
fn assert_succeeds_or_gives_error<T>(input: &[u8], job: impl FnOnce() -> Result<T, ncport::Error> + UnwindSafe) {
    let Ok(result) = catch_unwind(job) else {
        panic!("this input caused a panic:\n{}", String::from_utf8_lossy(input));
    };
    if let Err(error) = result {
        assert!(error.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error));
    }
}

/// A correct or deliberately faulty program from `tests/programs/`, to be damaged.
struct SeedProgram {
    dialects: Vec<String>,
    text: String,
}

/// Reads the cases in `tests/programs/`. Each starts with `=== TITLE | DIALECTS`, and its program ends at a `---` line.
fn read_seed_programs() -> Vec<SeedProgram> {
    let mut programs = Vec::new();
    for name in ["motion", "compensation", "holes", "macros", "lathes"] {
        let file = read_repository_file(&format!("tests/programs/{name}.txt"));
        for case in file.split("=== ").skip(1) {
            let (heading, body) = case.split_once('\n').unwrap();
            let dialects = heading.split(" | ").nth(1).unwrap().split(' ').map(str::to_owned).collect();
            let program_lines = body.lines().take_while(|line| !line.starts_with("---"));
            // The expected results follow `//` on each line.
            let blocks: Vec<&str> = program_lines.map(|line| line.split("//").next().unwrap()).collect();
            programs.push(SeedProgram { dialects, text: blocks.join("\n") });
        }
    }
    programs
}

#[test]
fn damaged_programs_are_ported_or_refused() {
    let programs = read_seed_programs();
    for seed in 0..3 * fuzz_rounds() {
        let mut random = Rng::with_seed(seed);
        let program = &programs[random.usize(..programs.len())];
        let source = random.choice(&program.dialects).unwrap().as_str();
        let targets: &[&str] = if MILLS.contains(&source) { &MILLS } else { &LATHES };
        let target = *random.choice(targets).unwrap();
        let damaged = damage(&mut random, &program.text);
        assert_succeeds_or_gives_error(&damaged, || {
            let options = RetargetOptions::new(Setup::dialect(source), Setup::dialect(target));
            ncport::retarget(&Program::new("in.nc", damaged.clone()), &options)
        });
    }
}

#[test]
fn damaged_drawings_and_templates_are_converted_or_refused() {
    let dir = TestDir::new();
    for seed in 0..fuzz_rounds() {
        let mut random = Rng::with_seed(seed);
        let sample = ["plate", "laser-sheet", "shaft", "adtech-panel"][random.usize(..4)];
        let intact_drawing = read_repository_file(&format!("samples/{sample}.dxf"));
        let mut drawing = damage(&mut random, &intact_drawing);
        let mut options = ConvertOptions::default();
        if sample == "adtech-panel" {
            // This sample has an Adtech template and no job file. The template is damaged instead of the drawing.
            drawing = intact_drawing.into_bytes();
            dir.write("own.GT", damage(&mut random, &read_repository_file("templates/GTEMPLET.GT")));
            options.template = Some(dir.path("own.GT"));
        } else {
            options.job = Some(repository_path(&format!("samples/{sample}.job.toml")));
        }
        assert_succeeds_or_gives_error(&drawing, || ncport::convert("in.dxf", drawing.clone(), &options));
    }
}

#[test]
fn programs_beyond_the_limits_are_refused() {
    let programs = [
        ("nested brackets", format!("#1={}1{}", "[".repeat(5000), "]".repeat(5000))),
        ("a long sum", format!("#1=1{}", "+1".repeat(50_000))),
        ("repeated minus signs", format!("G00 X{}1", "-".repeat(50_000))),
        ("nested conditions", format!("{}GOTO 1", "IF[1]".repeat(5000))),
        ("90 million pecks in each hole", "G00 Z5.\nG83 Z-90000. R1. Q0.001 K999 F1.".into()),
        ("endless recursion", "G65 P1\nO1\nG65 P1".into()),
    ];
    let dir = TestDir::new();
    for (description, program) in programs {
        dir.write("in.nc", program);
        let messages = dir.run_failing("check in.nc --dialect fanuc-mill", 1, "error").stderr;
        assert!(messages.contains("[limit]") || messages.contains("[too-deep]"), "{description}: {messages}");
    }
}
