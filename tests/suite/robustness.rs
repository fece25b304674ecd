//! No input may panic or hang: damaged copies of good files, and inputs past the limits.

use fastrand::Rng;
use ncport::{ConvertOptions, Program, RetargetOptions, Setup};

use crate::support::{LATHES, MILLS, TestDir, repository_path};

/// Set it higher for a longer search.
fn rounds() -> u64 {
    std::env::var("NCPORT_FUZZ_ROUNDS").map_or(60, |rounds| rounds.parse().unwrap())
}

fn damaged(random: &mut Rng, text: &str) -> Vec<u8> {
    const PIECES: [&str; 16] = [
        "0", "-", "99999999", "0.00001", "1e308", "[", "(", "#", ",R1.", "\n", "<X>", "\u{ff08}", "G41 D1", "G91", "/",
        "%",
    ];
    let mut lines: Vec<Vec<u8>> = text.lines().map(|line| line.as_bytes().to_vec()).collect();
    for _ in 0..random.usize(1..4) {
        let (line, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
        let at = random.usize(..=lines[line].len());
        match random.u8(..7) {
            0 => lines.swap(line, other),
            1 => lines[line] = lines[other].clone(),
            2 => lines[line].truncate(at),
            3 => lines[line].insert(at, random.u8(..)),
            4 => lines[line]
                .iter_mut()
                .skip(at)
                .filter(|byte| byte.is_ascii_digit())
                .take(2)
                .for_each(|digit| *digit = random.u8(b'0'..=b'9')),
            _ => drop(lines[line].splice(at..at, PIECES[random.usize(..PIECES.len())].bytes())),
        }
    }
    lines.join(&b'\n')
}

fn read(path: &str) -> String {
    std::fs::read_to_string(repository_path(path)).unwrap()
}

/// A refusal says why, and a panic is reported with the input that caused it.
fn survives<T>(input: &[u8], attempt: impl FnOnce() -> Result<T, ncport::Error> + std::panic::UnwindSafe) {
    let outcome =
        std::panic::catch_unwind(attempt).unwrap_or_else(|_| panic!("a panic on:\n{}", String::from_utf8_lossy(input)));
    assert!(
        outcome
            .err()
            .is_none_or(|refusal| refusal.diagnostics.iter().any(|found| found.severity == ncport::Severity::Error))
    );
}

#[test]
fn damaged_programs_are_ported_or_refused() {
    let all = ["motion", "compensation", "holes", "macros", "lathes"]
        .map(|name| read(&format!("tests/programs/{name}.txt")))
        .concat();
    let cases: Vec<(&str, &str)> = all.split("=== ").skip(1).map(|case| case.split_once('\n').unwrap()).collect();
    for mut random in (0..3 * rounds()).map(Rng::with_seed) {
        let (head, case) = cases[random.usize(..cases.len())];
        let from = random.choice(head.split(" | ").nth(1).unwrap().split(' ').collect::<Vec<_>>()).unwrap();
        let to = if MILLS.contains(&from) { random.choice(MILLS) } else { random.choice(LATHES) }.unwrap();
        let program: Vec<&str> = case
            .lines()
            .take_while(|line| !line.starts_with("---"))
            .filter_map(|line| line.split("//").next())
            .collect();
        let bytes = damaged(&mut random, &program.join("\n"));
        survives(&bytes, || {
            ncport::retarget(
                &Program::new("in.nc", bytes.clone()),
                &RetargetOptions::new(Setup::dialect(from), Setup::dialect(to)),
            )
        });
    }
}

#[test]
fn damaged_drawings_and_templates_are_converted_or_refused() {
    let dir = TestDir::new();
    for mut random in (0..rounds()).map(Rng::with_seed) {
        let (name, mut options) =
            (["plate", "laser-sheet", "shaft", "adtech-panel"][random.usize(..4)], ConvertOptions::default());
        let mut drawing = damaged(&mut random, &read(&format!("samples/{name}.dxf")));
        if name == "adtech-panel" {
            drawing = read("samples/adtech-panel.dxf").into_bytes();
            dir.write("own.GT", damaged(&mut random, &read("templates/GTEMPLET.GT")));
            options.template = Some(dir.path("own.GT"));
        } else {
            options.job = Some(repository_path(&format!("samples/{name}.job.toml")));
        }
        survives(&drawing, || ncport::convert("in.dxf", drawing.clone(), &options));
    }
}

#[test]
fn programs_past_the_limits_are_refused() {
    let dir = TestDir::new();
    let programs = [
        format!("#1={}1{}", "[".repeat(5000), "]".repeat(5000)),
        format!("#1=1{}", "+1".repeat(50_000)),
        format!("G00 X{}1", "-".repeat(50_000)),
        format!("{}GOTO 1", "IF[1]".repeat(5000)),
        "G00 Z5.\nG83 Z-90000. R1. Q0.001 K999 F1.".into(),
        "G65 P1\nO1\nG65 P1".into(),
    ];
    for program in programs {
        dir.write("in.nc", program);
        let messages = dir.run_failing("check in.nc --dialect fanuc-mill", 1, "error").stderr;
        assert!(messages.contains("[limit]") || messages.contains("[too-deep]"), "{messages}");
    }
}
