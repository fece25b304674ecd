//! Tests work on a shop's library of programs: detecting their dialect, and porting whole folders and backup files.

use serde_json::Value;

use crate::support::{TestDir, assert_contains};

/// An inch program that can be recognised as Haas's by the local subprogram call, M97, on line 5.
const HAAS_PROGRAM: &str = "O0007\nG20 G90\nS900 M03\nG00 X1. Y1.\nM97 P10\nM30\nN10 G01 X2. F9.\nM99\n";

/// Some controls read these coordinates in millimetres, and others in least increments.
const WITHOUT_DECIMAL_POINTS: &str = "G21 G90\nM03 S900\nG00 X100 Y100\nG01 X1300 F500\nM30\n";
const WITH_DECIMAL_POINTS: &str = "G21 G90\nM03 S900\nG00 X100. Y100.\nG01 X1300. F500\nM30\n";

fn parse_json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn detect_names_the_dialect_and_the_line_that_shows_it() {
    let dir = TestDir::new();
    dir.write("in.nc", HAAS_PROGRAM);
    let detection = &parse_json_lines(&dir.run_ok("detect in.nc --json").stdout)[0];
    assert_eq!(detection["certain"], true);
    let best_candidate = &detection["candidates"][0];
    assert_eq!(best_candidate["dialect"], "haas-mill");
    assert!(best_candidate["reasons"][0].as_str().unwrap().starts_with("line 5: M97"));
}

#[test]
fn retarget_detects_the_source_dialect_if_none_is_given() {
    let dir = TestDir::new();
    dir.write("in.nc", HAAS_PROGRAM);
    assert_contains(&dir.run_ok("retarget in.nc --to grbl -o out.nc").stderr, "read as haas-mill");
    // The subprogram ends at X2 Y1, in inches.
    assert_eq!(dir.trace("out.nc --dialect grbl").last().unwrap().to, [50.8, 25.4, 0.0]);
}

#[test]
fn a_check_with_the_wrong_dialect_suggests_the_right_one() {
    let dir = TestDir::new();
    dir.write("in.nc", HAAS_PROGRAM);
    assert_contains(&dir.run("check in.nc --dialect linuxcnc").stderr, "without errors as haas-mill");
}

#[test]
fn retarget_refuses_to_choose_between_dialects_that_would_move_differently() {
    let dir = TestDir::new();
    dir.write("in.nc", WITHOUT_DECIMAL_POINTS);
    let output = dir.run("retarget in.nc --to grbl -o out.nc");
    assert_eq!(output.status, 1, "{}", output.stderr);
    assert_contains(&output.stderr, "3 | G00 X100 Y100");
    assert!(!dir.path("out.nc").exists());
}

#[test]
fn send_never_detects_the_dialect() {
    let dir = TestDir::new();
    dir.write("in.nc", HAAS_PROGRAM);
    assert_eq!(dir.run("send in.nc --dialect auto --dry-run").status, 2);
}

#[test]
fn the_summary_of_a_folder_ranks_the_causes_of_refusal_and_lists_unknown_m_codes() {
    let dir = TestDir::new();
    dir.write("old/a.nc", WITHOUT_DECIMAL_POINTS);
    dir.write("old/deep/b.nc", WITHOUT_DECIMAL_POINTS);
    dir.write("old/c.nc", WITH_DECIMAL_POINTS);
    dir.write("old/d.nc", WITH_DECIMAL_POINTS.replace("M30", "M77\nM30"));
    dir.write("old/photo.jpg", "x");
    let retarget = "retarget old --from fanuc-mill --to linuxcnc";

    // There is a line of JSON for each of the four programs, and then one for the totals. Only c.nc passes.
    let output = dir.run(&format!("{retarget} -o old/new --json"));
    assert_eq!(output.status, 1);
    let totals = &parse_json_lines(&output.stdout)[4]["library"];
    assert_eq!(totals["passed"], 1);
    assert_eq!(totals["refused"], 3);
    assert_eq!(totals["causes"][0]["code"], "no-decimal-point");
    assert_eq!(totals["causes"][0]["programs"], 2);

    // Once the unit of whole numbers is given, only d.nc is refused, for its M77.
    let summary = dir.run(&format!("{retarget} -o old/new --set whole_numbers=units")).stdout;
    assert_contains(&summary, "3 written");
    assert!(dir.path("old/new/deep/b.nc").exists());

    // The summary ends with a table of the unknown M codes, which is valid as a machine file.
    let m_code_table = &summary[summary.find("[m_codes]").unwrap()..];
    dir.write("machine.toml", m_code_table);
    dir.run_ok(&format!("{retarget} -o new --machine machine.toml --set whole_numbers=units --m-code M77=drop"));
}

#[test]
fn a_backup_file_is_split_into_programs_that_can_call_each_other() {
    let mut backup = String::from("%\n");
    for number in 1..=3 {
        backup += &format!("O000{number}\nG21 G90\nS900 M03\nG00 X{number}. Y0.\nM98 P50\nM30\n");
    }
    backup += "O0050\nG01 Y5. F90.\nM99\n%\n";
    let dir = TestDir::new();
    dir.write("all.txt", backup);

    // There is a line of JSON for each of the four programs, and then one for the totals.
    assert_eq!(parse_json_lines(&dir.run("check all.txt --dialect fanuc-mill --json").stdout).len(), 5);
    dir.run_ok("retarget all.txt --from fanuc-mill --to delta-mill -o new/");
    // O0003 goes to X3, and the shared subprogram then goes to Y5.
    assert_eq!(dir.trace("new/all/O0003.nc --dialect delta-mill").last().unwrap().to, [3.0, 5.0, 0.0]);
}
