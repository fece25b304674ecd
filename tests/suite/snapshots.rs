//! Pins the whole output and the messages of every sample, for every dialect.
//!
//! After an intended change, run `INSTA_UPDATE=always cargo test snapshots` and read the diff against the manual.

use std::fmt::Write;

use crate::support::{LATHES, MILLS, TestDir};

/// Runs `command --to DIALECT` for each dialect. Each program is a snapshot, and the messages of all runs share one.
fn pin(sample: &str, command: &str, dialects: &[&str]) {
    let dir = TestDir::with_samples();
    dir.write("tools.toml", "[tools.2]\ndiameter = 10.0\n");
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(format!("../snapshots/{sample}"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let _guard = settings.bind_to_scope();

    let mut messages = String::new();
    for dialect in dialects {
        let arguments = format!("{command} --to {dialect}");
        let run = dir.run(&arguments);
        writeln!(messages, "$ ncport {arguments}\n{}exit status {}\n", run.stderr, run.status).unwrap();
        if run.status == 0 {
            // insta treats CR LF as LF, so the line ends are recorded separately.
            let line_ends = if run.stdout.contains("\r\n") { "CR LF" } else { "LF" };
            insta::assert_snapshot!(*dialect, format!("line ends: {line_ends}\n\n{}", run.stdout));
        } else {
            assert_eq!(run.stdout, "", "`{arguments}` failed, and still wrote a program");
        }
    }
    insta::assert_snapshot!("messages", messages);
}

#[test]
fn plate() {
    pin("plate", "convert samples/plate.dxf --job samples/plate.job.toml", &MILLS);
}

#[test]
fn plate_on_the_router() {
    let command = "convert samples/plate.dxf --job samples/plate.job.toml --machine samples/router.machine.toml";
    pin("router", command, &["linuxcnc"]);
}

#[test]
fn laser_sheet() {
    pin("laser-sheet", "convert samples/laser-sheet.dxf --job samples/laser-sheet.job.toml", &MILLS);
}

#[test]
fn adtech_panel() {
    pin("adtech-panel", "convert samples/adtech-panel.dxf", &MILLS);
}

#[test]
fn adtech_panel_with_its_template() {
    pin("adtech-template", "convert samples/adtech-panel.dxf --template templates/GTEMPLET.GT", &["adtech"]);
}

#[test]
fn shaft() {
    pin("shaft", "convert samples/shaft.dxf --job samples/shaft.job.toml", &LATHES);
}

#[test]
fn bush() {
    pin("bush", "retarget samples/bush.nc --from delta-lathe", &LATHES);
}

#[test]
fn flange() {
    pin("flange", "retarget samples/flange.nc --from delta-mill", &MILLS);
}

/// Grbl has no tool table, so it refuses the flange until it is told about the tools.
#[test]
fn flange_with_known_tools() {
    let command = "retarget samples/flange.nc --from delta-mill --machine tools.toml --zeroed-tools";
    pin("flange-known-tools", command, &["grbl", "grblhal"]);
}

#[test]
fn every_sample_has_snapshots() {
    let source = include_str!("snapshots.rs");
    for entry in std::fs::read_dir(crate::support::repository_path("samples")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(source.contains(&format!("samples/{name}")), "no snapshot uses samples/{name}");
    }
}
