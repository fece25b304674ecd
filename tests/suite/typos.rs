//! Decimal commas and thousands separators, in flags, job files and machine files.

use crate::support::TestDir;

const CHECK: &str = "check part.nc --machine mill.toml";

fn with_machine(table: &str, line: &str) -> TestDir {
    let dir = TestDir::with_samples();
    dir.write("part.nc", "G21 G90 G54\nG0 X0 Y0\nM2\n");
    dir.write("mill.toml", format!("dialect = 'linuxcnc'\n[{table}]\n{line}\n"));
    dir
}

#[test]
fn a_clear_slip_in_a_machine_file_is_refused_with_its_cure() {
    let slips = [
        ("work_offsets", "G54 = [-120,5, -200,0]", "write [-120.5, -200.0]"),
        ("work_offsets", "G55 = [\n  120,5,\n  200,25,\n  -80,\n]", "write [120.5, 200.25, -80]"),
        ("reference_points", "2 = [-20,5, -200,0, 0,0]", "decimal comma"),
        ("travel", "x = [-500,5, 0]", "write [-500.5, 0]"),
        ("work_offsets", "G54 = [-120,05, -200,0]", "decimal comma"),
        ("tools.1", "length = 42,5", "decimal comma"),
        ("spindle", "max = 24,000", "thousands separator"),
        ("spindle", "max = 24.000", "write 24000"),
    ];
    for (table, line, cure) in slips {
        let run = with_machine(table, line).run_failing(CHECK, 1, cure);
        assert!(run.stderr.contains("mill.toml:3"), "{}", run.stderr);
    }
}

#[test]
fn a_likely_slip_in_a_machine_file_is_a_warning() {
    let slips = [
        ("work_offsets", "G54 = [-120,5, -200, -80]", "write [-120.5, -200, -80]"),
        ("work_offsets", "G54 = [-120.5, -200.0, -80,5]", "decimal comma"),
        ("work_offsets", "G54 = [-120,5,-200,0]", "write [-120.5, -200.0]"),
        ("rates", "rapid = 8.000", "write 8000"),
        ("rates", "max_feed = 4", "thousands separator"),
        ("rates", "acceleration = 1.500", "write 1500"),
        ("spindle", "min = 3.000", "write 3000"),
        ("spindle", "max = 60.000", "write 60000"),
    ];
    for (table, line, cure) in slips {
        let run = with_machine(table, line).run_ok(CHECK);
        assert!(run.stderr.contains("warning[settings]") && run.stderr.contains(cure), "{line}: {}", run.stderr);
    }
}

#[test]
fn every_command_that_runs_a_program_shows_the_warning_once() {
    let dir = with_machine("work_offsets", "G54 = [-120,5, -200, -80]");
    let commands = [
        "trace part.nc",
        "preview part.nc -o part.svg",
        "convert samples/plate.dxf",
        "retarget part.nc --to-machine mill.toml",
        "compare part.nc part.nc --to linuxcnc",
        "send part.nc --dry-run",
    ];
    for command in commands {
        let run = dir.run_ok(&format!("{command} --machine mill.toml"));
        assert_eq!(run.stderr.matches("decimal comma").count(), 1, "{command}: {}", run.stderr);
    }
}

#[test]
fn sound_values_in_a_machine_file_are_not_queried() {
    let sound = [
        ("work_offsets", "G54 = [-120.5, -200.0, -80.0, 0.0]"),
        ("work_offsets", "G54 = [-120,-200,-80,0]"),
        ("work_offsets", "G54 = [ 120,200,80,0 ]"),
        ("work_offsets", "G54 = [-120.5,200.0, -80.0] # not [1,5, 2,5]"),
        ("travel", "x = [-500,500]"),
        ("spindle", "min = 10\nmax = 800.000"),
        ("tools.1", "length = 12.000"),
    ];
    for (table, line) in sound {
        let run = with_machine(table, line).run_ok(CHECK);
        assert!(!run.stderr.contains("[settings]"), "{line}: {}", run.stderr);
    }
}

#[test]
fn a_slow_speed_or_feed_in_a_job_is_queried() {
    let dir = TestDir::with_samples();
    let convert = |flags: &str| format!("convert samples/plate.dxf --to grbl {flags}");
    dir.run_failing(&convert("--speed 12.000"), 2, "thousands separator; write 12000");
    dir.run_failing(&convert("--feed 1,500"), 2, "decimal comma");
    for job in ["[tools.1]\nspeed = 12.000", "[[operations]]\nspeed = 12.000", "operations = [{ speed = 12.000 }]"] {
        dir.write("job.toml", job);
        dir.run_failing(&convert("--job job.toml"), 1, "write 12000");
    }
    dir.write("job.toml", "[tools.1]\nfeed = 1.200");
    for flags in ["--speed 12", "--speed 60.000", "--feed 1.200", "--plunge-feed 1.000", "--job job.toml"] {
        let messages = dir.run_ok(&convert(flags)).stderr;
        assert!(
            messages.contains("warning[doubtful-job]") && messages.contains("thousands separator"),
            "{flags}: {messages}"
        );
    }
    for flags in ["--speed 300.000", "--job job.toml --feed 1200", "--operation laser --power 1.000"] {
        assert!(!dir.run_ok(&convert(flags)).stderr.contains("doubtful-job"), "{flags}");
    }
}
