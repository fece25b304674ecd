//! Tests the behaviour that all commands share: exit codes, standard streams, help, diagnostics, JSON and logging.

use std::f64::consts::PI;
use std::io::{Read, Write};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{TestDir, assert_contains, assert_lacks, assert_near};

/// The character that starts a terminal's colour codes.
const ESCAPE: &str = "\u{1b}";

/// Runs `ncport check --json` on `program`, and returns the `summary` field.
fn check_summary(dir: &TestDir, program: &str, flags: &str) -> Value {
    dir.write("in.nc", program);
    let output = dir.run_ok(&format!("check in.nc --json {flags}"));
    let report: Value = serde_json::from_str(&output.stdout).unwrap();
    report["summary"].clone()
}

#[test]
fn a_faulty_input_exits_with_1() {
    let dir = TestDir::with_samples();
    // The bush is a lathe program, which Grbl cannot run.
    dir.run_failing("check samples/bush.nc --dialect grbl", 1, "samples/bush.nc:");
    dir.run_failing("check samples/plate.dxf --dialect grbl", 1, "this is a drawing");
    dir.write("empty.toml", "");
    dir.run_failing("convert samples/plate.dxf --job empty.toml", 1, "is empty");
}

#[test]
fn a_mistake_in_the_arguments_exits_with_2() {
    let dir = TestDir::with_samples();
    // The message for a misspelt name suggests the correct one.
    dir.run_failing("check samples/bush.nc --dialect delta-late", 2, "delta-lathe");
    dir.run_failing("check samples/bush.nc --dialect grbl --set arc_tolerence=1", 2, "arc_tolerance");
    dir.run_failing("convert samples/plate.dxf -o samples/plate.dxf", 2, "would replace");
}

#[test]
fn a_file_that_cannot_be_read_or_written_exits_with_3() {
    let dir = TestDir::with_samples();
    // The second program is still checked, although the first is missing.
    dir.run_failing("check gone.nc samples/bush.nc --dialect delta-lathe", 3, "samples/bush.nc: 0 errors");
    dir.run_failing("convert samples/plate.dxf -o no/folder.nc", 3, "cannot write");
}

#[test]
fn a_dialect_name_may_have_capital_letters() {
    TestDir::with_samples().run_ok("check samples/bush.nc --dialect Delta-Lathe");
}

#[test]
fn a_program_is_read_from_standard_input_and_a_closed_output_pipe_is_not_an_error() {
    let dir = TestDir::new();
    let mut command = dir.command("trace - --dialect linuxcnc");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The trace of 9000 moves does not fit in a pipe, so ncport is still writing when the pipe is closed.
    child.stdin.take().unwrap().write_all(b"G91\no1 repeat [9000]\nG0 X1\no1 endrepeat\nM2\n").unwrap();

    let mut stdout = child.stdout.take().unwrap();
    let mut first_bytes = [0; 11];
    stdout.read_exact(&mut first_bytes).unwrap();
    drop(stdout);

    let output = child.wait_with_output().unwrap();
    assert_eq!(&first_bytes, b"{\"line\": 3,");
    assert!(output.status.success());
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn the_help_of_each_command_has_an_example_and_no_colour_in_a_pipe() {
    let dir = TestDir::new();
    let commands = [
        "",
        "convert",
        "inspect",
        "check",
        "trace",
        "retarget",
        "compare",
        "preview",
        "send",
        "receive",
        "ports",
        "dialects",
        "dialects show",
        "dialects export",
        "completions",
        "man",
    ];
    for command in commands {
        let help = dir.run_ok(&format!("{command} --help")).stdout;
        assert_contains(&help, "Example");
        assert_lacks(&help, ESCAPE);
    }
}

#[test]
fn an_error_has_no_colour_in_a_pipe() {
    assert_lacks(&TestDir::new().run("check gone.nc").stderr, ESCAPE);
}

#[test]
fn shell_completions_and_a_man_page_are_generated() {
    let dir = TestDir::new();
    assert_contains(&dir.run_ok("completions bash").stdout, "--tool-diameter");
    assert_contains(&dir.run_ok("man").stdout, ".TH ncport");
}

#[test]
fn a_diagnostic_shows_its_line_its_caller_and_how_often_it_repeats() {
    let dir = TestDir::new();
    // Line 1 calls the subprogram three times, and each call reaches the unknown code on line 4.
    dir.write("in.nc", "M98 P7 L3\nM30\nO7\nG777\nM99\n");
    let messages = dir.run_failing("check in.nc --dialect delta-mill", 1, "in.nc:4").stderr;
    for expected in ["    4 | G777", "called from in.nc:1", "and 2 more", "hint:"] {
        assert_contains(&messages, expected);
    }
}

#[test]
fn run_time_allows_for_acceleration_corners_tool_changes_and_dwells() {
    let dir = TestDir::new();
    dir.write("mill.toml", "rates = { acceleration = 100, cornering = 0, tool_change = 7 }");
    let seconds = |program: &str| {
        let summary = check_summary(&dir, program, "--dialect grbl --machine mill.toml");
        summary["seconds"].as_f64().unwrap()
    };
    // F6000 is 100 mm/s. 200 mm in a straight line take 2 s, and starting and stopping add v/a = 1 s.
    assert_near(&[seconds("G1 X100 F6000\nX200\n")], &[3.0], 0.001);
    // The machine stops at a square corner, which adds another second.
    assert_near(&[seconds("G1 X100 F6000\nY100\n")], &[4.0], 0.001);
    // A move of d = 1 mm never reaches the feed, and takes 2√(d/a).
    assert_near(&[seconds("G1 X1 F6000\n")], &[0.2], 0.001);
    // The tool change takes 7 s, and the dwell 2 s.
    assert_near(&[seconds("T1 M6\nG4 P2\n")], &[9.0], 0.001);
}

#[test]
fn run_time_allows_for_constant_surface_speed() {
    let facing = "G50 X100. Z0.\nG50 S5000\nG96 S100 M03\nG01 X20. F0.1\nM30\n";
    let summary = check_summary(&TestDir::new(), facing, "--dialect delta-lathe");
    // Facing from radius 50 to 10 at 100 m/min and 0.1 mm a turn takes π(50² − 10²)/(100 000 × 0.1) minutes.
    let expected_minutes = PI * 0.24;
    assert_near(&[summary["seconds"].as_f64().unwrap()], &[60.0 * expected_minutes], 0.001);
}

#[test]
fn the_summary_gives_the_extents_the_path_lengths_and_the_time_of_each_tool() {
    let half_circle = "T3 M6\nM3 S1\nG0 X0 Y0 Z0\nG2 X20 I10 F600\nG0 Z5\nM2\n";
    let summary = check_summary(&TestDir::new(), half_circle, "--dialect linuxcnc");
    let assert_number = |actual: &Value, expected: f64| assert_near(&[actual.as_f64().unwrap()], &[expected], 0.001);

    // Both ends of the arc are at Y0, but its middle reaches Y10.
    assert_eq!(summary["extents"], json!([[0.0, 0.0, 0.0], [20.0, 10.0, 5.0]]));
    assert_number(&summary["cut_length"], 10.0 * PI);
    assert_number(&summary["rapid_length"], 5.0);
    assert_number(&summary["tools"][0]["number"], 3.0);
    // The arc takes π seconds at 10 mm/s, and the rapid 0.06 s at the default 5000 mm/min.
    assert_number(&summary["tools"][0]["seconds"], PI + 0.06);
}

#[test]
fn programs_are_read_with_any_line_ends_tape_codes_spacing_or_encoding() {
    const PROGRAM: &str = "%\nO1 (A)\nG90 G00 X1.5\nM30\n%\n";
    let mut utf_16 = vec![0xff, 0xfe];
    utf_16.extend(PROGRAM.encode_utf16().flat_map(u16::to_le_bytes));
    let variants: [(&str, Vec<u8>); 6] = [
        ("CR line ends", PROGRAM.replace('\n', "\r").into()),
        ("LF CR CR line ends", PROGRAM.replace('\n', "\n\r\r").into()),
        ("NUL, DC2, DC4 and Ctrl-Z around it", format!("\0\0\0\0\0\u{12}{PROGRAM}\u{14}\0\0\u{1a}").into()),
        ("lower case, tabs and no-break spaces", PROGRAM.to_lowercase().replace(' ', "\t\u{a0}").into()),
        ("UTF-16 with a byte order mark", utf_16),
        ("a comment that is not UTF-8", b"%\nO1 (\xb5\xb6)\nG90 G00 X1.5\nM30\n%\n".to_vec()),
    ];
    let dir = TestDir::new();
    for (description, bytes) in variants {
        dir.write("in.nc", bytes);
        let moves = dir.trace("in.nc --dialect fanuc-mill");
        assert_eq!(moves.len(), 1, "{description}");
        assert_eq!(moves[0].line, 3, "{description}");
        assert_eq!(moves[0].to, [1.5, 0.0, 0.0], "{description}");
    }
}

#[test]
fn mistakes_in_a_machine_file_are_reported() {
    let dir = TestDir::with_samples();
    dir.run_ok("convert samples/plate.dxf --job samples/plate.job.toml --machine samples/router.machine.toml");

    let assert_refused = |machine_file: &str, expected_message: &str| {
        dir.write("m.toml", machine_file);
        dir.run_failing("check samples/flange.nc --dialect delta-mill --machine m.toml", 1, expected_message);
    };
    assert_refused("[travle]", "`travel`");
    assert_refused("[work_offsets]\nG53 = [0, 0, 0]", "m.toml:2");
    assert_refused("tools.1.radius = nan", "out of range");
    assert_refused("[m_codes]\nM10 = \"flod\"", "`flood`");
    assert_refused("format = 2", "format 1");
}

#[test]
fn verbose_logs_decisions_to_standard_error_and_leaves_standard_output_alone() {
    let dir = TestDir::with_samples();
    let quiet = dir.run_ok("check samples/bush.nc --dialect delta-lathe");
    assert!(!quiet.stderr.contains("DEBUG"), "{}", quiet.stderr);

    let flag_first = "-v check samples/bush.nc --dialect delta-lathe";
    let flag_last = "check samples/bush.nc --dialect delta-lathe --verbose";
    for arguments in [flag_first, flag_last] {
        let verbose = dir.run_ok(arguments);
        assert_eq!(verbose.stdout, quiet.stdout);
        let names_the_dialect =
            |line: &str| line.starts_with("DEBUG ncport::cli::") && line.contains("dialect=\"delta-lathe\"");
        assert!(verbose.stderr.lines().any(names_the_dialect), "{}", verbose.stderr);
        assert!(!verbose.stderr.contains(ESCAPE), "the log has terminal escape codes");
    }
}
