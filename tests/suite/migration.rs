//! Dialect folders of format 1 keep their meaning.

use crate::fixtures::cases;
use crate::support::TestDir;

/// The `[rules]` of format 1 had no topics. A key that is newer opens there too, so all are tried.
#[test]
fn a_rule_flipped_in_format_1_has_its_effect() {
    let mut survivors = Vec::new();
    let moved = cases("rules").into_iter().filter(|case| case.name.starts_with("rules."));
    for case in moved.chain(cases("format-1")) {
        let (path, value) = case.name.split_once(" = ").unwrap();
        let (table, key) = (path.split('.').next().unwrap(), path.rsplit('.').next().unwrap());
        let dir = TestDir::new();
        dir.write("old/dialect.toml", format!("extends = {:?}\n[{table}]\n{key} = {value}\n", case.dialects[0]));
        if case.run(&dir, "old").is_ok() {
            survivors.push(case.name);
        }
    }
    assert!(survivors.is_empty(), "these flips change nothing: {survivors:#?}");
}

/// The keys by which format 1 described LinuxCNC, on top of the plain mill.
const LINUXCNC: &str = r#"
extends = "base-mill"
[syntax]
semicolon = "comment"
strict = true
macros = "o_words"
logic = "last"
[rules]
starts_without_motion = true
registers_follow_tool = true
repeat_letter = "L"
vacancy = "never"
"#;

#[test]
fn keys_that_stood_for_several_rules_still_set_them_all() {
    let dir = TestDir::new();
    dir.write("old/dialect.toml", LINUXCNC);
    let implied = [
        "syntax.remainder",
        "syntax.rounding",
        "syntax.logic",
        "syntax.equal_within",
        "syntax.polar_words",
        "rules.blocks.motion_beside_axis_code",
        "rules.blocks.percent_ends",
        "rules.holes.new_cycle_forgets",
    ];
    for key in implied {
        let case = cases("rules").into_iter().find(|case| case.name.starts_with(&format!("{key} ="))).unwrap();
        assert_eq!(case.run(&dir, "old"), Ok(()), "{key}");
    }
}

#[test]
fn restating_a_parents_value_changes_nothing() {
    let dir = TestDir::new();
    dir.write("old/dialect.toml", "extends = 'grbl'\n[syntax]\nstrict = true\nlogic = 'with_products'\n");
    dir.run_ok("dialects export old from-old");
    dir.run_ok("dialects export grbl from-grbl");
    let body = |folder: &str| dir.read(&format!("{folder}/dialect.toml")).split_once("\nkind").unwrap().1.to_owned();
    assert_eq!(body("from-old"), body("from-grbl"));
}

#[test]
fn mistakes_in_an_old_file_are_placed_and_a_newer_format_is_refused() {
    let dir = TestDir::new();
    dir.write("old/dialect.toml", "extends = 'grbl'\n[rules]\nlook_ahed = 3\n");
    assert!(dir.run_failing("dialects show old", 1, "did you mean `look_ahead`?").stderr.contains("dialect.toml:3"));
    dir.write("new/dialect.toml", "format = 3\n");
    dir.run_failing("dialects show new", 1, "format 3");
}
