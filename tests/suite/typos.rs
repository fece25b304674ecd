//! Checks that decimal commas and thousands separators are caught in flags, job files and machine files.
//!
//! Both can give valid TOML with the wrong meaning: `[-120,5]` is two numbers, and `24.000` is twenty-four.

use crate::support::{TestDir, assert_contains};

const CHECK_COMMAND: &str = "check part.nc --machine mill.toml";

/// Creates a short program and `mill.toml`, in which `setting` starts on line 3, in the given TOML table.
fn dir_with_machine(table: &str, setting: &str) -> TestDir {
    let dir = TestDir::with_samples();
    dir.write("part.nc", "G21 G90 G54\nG0 X0 Y0\nM2\n");
    dir.write("mill.toml", format!("dialect = 'linuxcnc'\n[{table}]\n{setting}\n"));
    dir
}

#[test]
fn a_definite_typo_in_a_machine_file_is_an_error_with_a_hint() {
    let typos = [
        ("work_offsets", "G54 = [-120,5, -200,0]", "write [-120.5, -200.0]"),
        ("work_offsets", "G55 = [\n  120,5,\n  200,25,\n  -80,\n]", "write [120.5, 200.25, -80]"),
        ("reference_points", "2 = [-20,5, -200,0, 0,0]", "decimal comma"),
        ("travel", "x = [-500,5, 0]", "write [-500.5, 0]"),
        ("work_offsets", "G54 = [-120,05, -200,0]", "decimal comma"),
        ("tools.1", "length = 42,5", "decimal comma"),
        ("spindle", "max = 24,000", "thousands separator"),
        ("spindle", "max = 24.000", "write 24000"),
    ];
    for (table, setting, expected_hint) in typos {
        let output = dir_with_machine(table, setting).run_failing(CHECK_COMMAND, 1, expected_hint);
        assert_contains(&output.stderr, "mill.toml:3");
    }
}

#[test]
fn a_likely_typo_in_a_machine_file_is_a_warning() {
    let typos = [
        ("work_offsets", "G54 = [-120,5, -200, -80]", "write [-120.5, -200, -80]"),
        ("work_offsets", "G54 = [-120.5, -200.0, -80,5]", "decimal comma"),
        ("work_offsets", "G54 = [-120,5,-200,0]", "write [-120.5, -200.0]"),
        ("rates", "rapid = 8.000", "write 8000"),
        ("rates", "max_feed = 4", "thousands separator"),
        ("rates", "acceleration = 1.500", "write 1500"),
        ("spindle", "min = 3.000", "write 3000"),
        ("spindle", "max = 60.000", "write 60000"),
    ];
    for (table, setting, expected_hint) in typos {
        let output = dir_with_machine(table, setting).run_ok(CHECK_COMMAND);
        assert!(
            output.stderr.contains("warning[settings]") && output.stderr.contains(expected_hint),
            "{setting}: {}",
            output.stderr
        );
    }
}

#[test]
fn every_command_that_runs_a_program_shows_the_warning_once() {
    let dir = dir_with_machine("work_offsets", "G54 = [-120,5, -200, -80]");
    let commands = [
        "trace part.nc",
        "preview part.nc -o part.svg",
        "convert samples/plate.dxf",
        "retarget part.nc --to-machine mill.toml",
        "compare part.nc part.nc --to linuxcnc",
        "send part.nc --dry-run",
    ];
    for command in commands {
        let output = dir.run_ok(&format!("{command} --machine mill.toml"));
        assert_eq!(output.stderr.matches("decimal comma").count(), 1, "{command}: {}", output.stderr);
    }
}

#[test]
fn plausible_values_in_a_machine_file_get_no_warning() {
    let plausible_settings = [
        ("work_offsets", "G54 = [-120.5, -200.0, -80.0, 0.0]"),
        ("work_offsets", "G54 = [-120,-200,-80,0]"),
        ("work_offsets", "G54 = [ 120,200,80,0 ]"),
        ("work_offsets", "G54 = [-120.5,200.0, -80.0] # not [1,5, 2,5]"),
        ("travel", "x = [-500,500]"),
        ("spindle", "min = 10\nmax = 800.000"),
        ("tools.1", "length = 12.000"),
    ];
    for (table, setting) in plausible_settings {
        let output = dir_with_machine(table, setting).run_ok(CHECK_COMMAND);
        assert!(!output.stderr.contains("[settings]"), "{setting}: {}", output.stderr);
    }
}

#[test]
fn a_speed_or_feed_that_looks_a_thousand_times_too_small_is_reported() {
    let dir = TestDir::with_samples();
    let convert_command = |flags: &str| format!("convert samples/plate.dxf --to grbl {flags}");

    // Definite typos are refused.
    dir.run_failing(&convert_command("--speed 12.000"), 2, "thousands separator; write 12000");
    dir.run_failing(&convert_command("--feed 1,500"), 2, "decimal comma");
    for job in ["[tools.1]\nspeed = 12.000", "[[operations]]\nspeed = 12.000", "operations = [{ speed = 12.000 }]"] {
        dir.write("job.toml", job);
        dir.run_failing(&convert_command("--job job.toml"), 1, "write 12000");
    }

    // Values that are unlikely but possible get a warning.
    dir.write("job.toml", "[tools.1]\nfeed = 1.200");
    for flags in ["--speed 12", "--speed 60.000", "--feed 1.200", "--plunge-feed 1.000", "--job job.toml"] {
        let messages = dir.run_ok(&convert_command(flags)).stderr;
        assert!(
            messages.contains("warning[doubtful-job]") && messages.contains("thousands separator"),
            "{flags}: {messages}"
        );
    }

    // A plausible speed, a feed that a flag overrides, and a low laser power get none.
    for flags in ["--speed 300.000", "--job job.toml --feed 1200", "--operation laser --power 1.000"] {
        assert!(!dir.run_ok(&convert_command(flags)).stderr.contains("doubtful-job"), "{flags}");
    }
}
