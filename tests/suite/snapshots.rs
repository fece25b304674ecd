//! Compares the whole output and the messages of every sample, for every dialect, with stored snapshots.
//!
//! After an intended change, run `INSTA_UPDATE=always cargo test snapshots` and read the diff against the manual.

use std::fmt::Write;

use crate::support::{LATHES, MILLS, TestDir, repository_path};

/// Runs `command --to DIALECT` for each dialect, and compares the results with `tests/snapshots/FOLDER/`.
///
/// Each program has its own snapshot, and the messages of all the runs share one.
fn assert_snapshots(folder: &str, command: &str, dialects: &[&str]) {
    let dir = TestDir::with_samples();
    // `flange_with_known_tools` needs the size of the flange's end mill.
    dir.write("tools.toml", "[tools.2]\ndiameter = 10.0\n");
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(format!("../snapshots/{folder}"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let _guard = settings.bind_to_scope();

    let mut messages = String::new();
    for dialect in dialects {
        let arguments = format!("{command} --to {dialect}");
        let output = dir.run(&arguments);
        writeln!(messages, "$ ncport {arguments}\n{}exit status {}\n", output.stderr, output.status).unwrap();
        if output.status == 0 {
            // insta treats CR LF as LF, so the line ends are recorded separately.
            let line_ends = if output.stdout.contains("\r\n") { "CR LF" } else { "LF" };
            insta::assert_snapshot!(*dialect, format!("line ends: {line_ends}\n\n{}", output.stdout));
        } else {
            assert_eq!(output.stdout, "", "`{arguments}` failed, and still wrote a program");
        }
    }
    insta::assert_snapshot!("messages", messages);
}

#[test]
fn plate() {
    assert_snapshots("plate", "convert samples/plate.dxf --job samples/plate.job.toml", &MILLS);
}

#[test]
fn plate_on_the_router() {
    let command = "convert samples/plate.dxf --job samples/plate.job.toml --machine samples/router.machine.toml";
    assert_snapshots("router", command, &["linuxcnc"]);
}

#[test]
fn laser_sheet() {
    assert_snapshots("laser-sheet", "convert samples/laser-sheet.dxf --job samples/laser-sheet.job.toml", &MILLS);
}

#[test]
fn adtech_panel() {
    assert_snapshots("adtech-panel", "convert samples/adtech-panel.dxf", &MILLS);
}

#[test]
fn adtech_panel_with_its_template() {
    assert_snapshots(
        "adtech-template",
        "convert samples/adtech-panel.dxf --template templates/GTEMPLET.GT",
        &["adtech"],
    );
}

#[test]
fn shaft() {
    assert_snapshots("shaft", "convert samples/shaft.dxf --job samples/shaft.job.toml", &LATHES);
}

#[test]
fn bush() {
    assert_snapshots("bush", "retarget samples/bush.nc --from delta-lathe", &LATHES);
}

#[test]
fn flange() {
    assert_snapshots("flange", "retarget samples/flange.nc --from delta-mill", &MILLS);
}

#[test]
fn bore() {
    assert_snapshots("bore", "retarget samples/bore.ngc --from linuxcnc", &MILLS);
}

/// Grbl has no tool table, so it refuses the flange until it is told about the tools.
#[test]
fn flange_with_known_tools() {
    let command = "retarget samples/flange.nc --from delta-mill --machine tools.toml --zeroed-tools";
    assert_snapshots("flange-known-tools", command, &["grbl", "grblhal"]);
}

#[test]
fn every_sample_has_snapshots() {
    let this_file = include_str!("snapshots.rs");
    for entry in std::fs::read_dir(repository_path("samples")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(this_file.contains(&format!("samples/{name}")), "no snapshot uses samples/{name}");
    }
}
