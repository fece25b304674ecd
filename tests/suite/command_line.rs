//! The contract of the command line: streams, exit codes, JSON and help.

use std::io::{Read, Write};
use std::process::Stdio;

use serde_json::Value;

use crate::support::{TestDir, assert_near};

fn summary(dir: &TestDir, program: &str, arguments: &str) -> Value {
    dir.write("in.nc", program);
    serde_json::from_str::<Value>(&dir.run_ok(&format!("check in.nc --json {arguments}")).stdout).unwrap()["summary"]
        .clone()
}

#[test]
fn exit_codes_tell_the_kind_of_failure() {
    let dir = TestDir::with_samples();
    dir.run_failing("check samples/bush.nc --dialect grbl", 1, "samples/bush.nc:");
    dir.run_failing("check samples/bush.nc --dialect delta-late", 2, "delta-lathe");
    dir.run_ok("check samples/bush.nc --dialect Delta-Lathe");
    dir.write("empty.toml", "");
    dir.run_failing("convert samples/plate.dxf --job empty.toml", 1, "is empty");
    dir.run_failing("check samples/bush.nc --dialect grbl --set arc_tolerence=1", 2, "arc_tolerance");
    dir.run_failing("check gone.nc samples/bush.nc --dialect delta-lathe", 3, "samples/bush.nc: 0 errors");
    dir.run_failing("convert samples/plate.dxf -o no/folder.nc", 3, "cannot write");
    dir.run_failing("convert samples/plate.dxf -o samples/plate.dxf", 2, "would replace");
    dir.run_failing("check samples/plate.dxf --dialect grbl", 1, "this is a drawing");
}

#[test]
fn standard_streams_work_and_a_closed_pipe_is_no_failure() {
    let dir = TestDir::new();
    let mut child = dir
        .command("trace - --dialect linuxcnc")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"G91\no1 repeat [9000]\nG0 X1\no1 endrepeat\nM2\n").unwrap();
    let mut first = [0; 11];
    child.stdout.take().unwrap().read_exact(&mut first).unwrap();
    let done = child.wait_with_output().unwrap();
    assert!(&first == b"{\"line\": 3," && done.status.success() && done.stderr.is_empty());
}

#[test]
fn every_help_has_an_example_and_nothing_is_coloured_off_a_terminal() {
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
    for help in commands.map(|command| dir.run_ok(&format!("{command} --help")).stdout) {
        assert!(help.contains("Example") && !help.contains('\u{1b}'), "{help}");
    }
    assert!(
        dir.run_ok("completions bash").stdout.contains("--tool-diameter")
            && dir.run_ok("man").stdout.contains(".TH ncport")
    );
    assert!(!dir.run("check gone.nc").stderr.contains('\u{1b}'));
}

#[test]
fn a_message_has_its_line_its_calls_and_a_count_of_repeats() {
    let dir = TestDir::new();
    dir.write("in.nc", "M98 P7 L3\nM30\nO7\nG777\nM99\n");
    let messages = dir.run_failing("check in.nc --dialect delta-mill", 1, "in.nc:4").stderr;
    assert!(
        ["    4 | G777", "called from in.nc:1", "and 2 more", "hint:"].iter().all(|part| messages.contains(part)),
        "{messages}"
    );
}

#[test]
fn run_time_allows_for_acceleration_corners_and_surface_speed() {
    let dir = TestDir::new();
    dir.write("mill.toml", "rates = { acceleration = 100, cornering = 0, tool_change = 7 }");
    let seconds = |program: &str, arguments: &str| summary(&dir, program, arguments)["seconds"].as_f64().unwrap();
    // At 100 mm/s, starting and stopping add v/a = 1 s to each run; a square corner is a stop.
    let times = ["G1 X100 F6000\nX200\n", "G1 X100 F6000\nY100\n", "G1 X1 F6000\n", "T1 M6\nG4 P2\n"]
        .map(|program| seconds(program, "--dialect grbl --machine mill.toml"));
    assert_near(&times, &[3.0, 4.0, 0.2, 9.0], 0.001);
    // Facing from radius 50 to 10 at 100 m/min and 0.1 mm a turn takes π(50² − 10²)/(100 000 × 0.1) minutes.
    let facing = "G50 X100. Z0.\nG50 S5000\nG96 S100 M03\nG01 X20. F0.1\nM30\n";
    assert_near(&[seconds(facing, "--dialect delta-lathe")], &[60.0 * std::f64::consts::PI * 0.24], 0.001);
}

#[test]
fn the_summary_has_extents_with_bulges_and_each_tools_share() {
    let report =
        summary(&TestDir::new(), "T3 M6\nM3 S1\nG0 X0 Y0 Z0\nG2 X20 I10 F600\nG0 Z5\nM2\n", "--dialect linuxcnc");
    assert_eq!(report["extents"], serde_json::json!([[0.0, 0.0, 0.0], [20.0, 10.0, 5.0]]));
    let figures =
        [&report["cut_length"], &report["rapid_length"], &report["tools"][0]["number"], &report["tools"][0]["seconds"]];
    assert_near(&figures.map(|figure| figure.as_f64().unwrap()), &[31.416, 5.0, 3.0, 3.2016], 0.001);
}

#[test]
fn programs_are_read_as_shops_keep_them() {
    let (dir, plain) = (TestDir::new(), "%\nO1 (A)\nG90 G00 X1.5\nM30\n%\n");
    let wide: Vec<u8> = [0xff, 0xfe].into_iter().chain(plain.encode_utf16().flat_map(u16::to_le_bytes)).collect();
    let legacy: Vec<u8> =
        plain.bytes().flat_map(|byte| if byte == b'A' { vec![0xb5, 0xb6] } else { vec![byte] }).collect();
    let texts = [
        plain.replace('\n', "\r"),
        plain.replace('\n', "\n\r\r"),
        format!("\0\0\0\0\0\u{12}{plain}\u{14}\0\0\u{1a}"),
        plain.to_lowercase().replace(' ', "\t\u{a0}"),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([wide, legacy]) {
        dir.write("in.nc", bytes);
        assert_eq!(
            dir.trace("in.nc --dialect fanuc-mill").iter().map(|one| (one.line, one.to)).collect::<Vec<_>>(),
            [(3, [1.5, 0.0, 0.0])]
        );
    }
}

#[test]
fn a_machine_file_names_its_mistakes() {
    let dir = TestDir::with_samples();
    dir.run_ok("convert samples/plate.dxf --job samples/plate.job.toml --machine samples/router.machine.toml");
    let faulty = [
        ("[travle]", "`travel`"),
        ("[work_offsets]\nG53 = [0, 0, 0]", "m.toml:2"),
        ("tools.1.radius = nan", "out of range"),
        ("[m_codes]\nM10 = \"flod\"", "`flood`"),
        ("format = 2", "format 1"),
    ];
    for (text, expected_text) in faulty {
        dir.write("m.toml", text);
        dir.run_failing("check samples/flange.nc --dialect delta-mill --machine m.toml", 1, expected_text);
    }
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
        assert!(!verbose.stderr.contains('\u{1b}'), "the log has terminal escape codes");
    }
}
