//! Checks that a `dialect.toml` of format 1 keeps its meaning. A file with no `format` key is of format 1.

use crate::fixtures::cases;
use crate::support::{TestDir, assert_contains};

/// Format 1 kept all rules in one `[rules]` table, without topics. Keys that were added later are accepted there too,
/// so the test tries every rule of `rules.txt`, and then the keys in `format-1.txt`. See `rules.rs` for the method.
#[test]
fn each_case_fails_when_its_rule_is_changed_in_format_1() {
    let mut all_cases = cases("rules");
    all_cases.retain(|case| case.name.starts_with("rules."));
    all_cases.extend(cases("format-1"));

    let mut ineffective_changes = Vec::new();
    for case in all_cases {
        // `rules.TOPIC.KEY = VALUE` becomes `KEY = VALUE` in `[rules]`.
        let (full_key, value) = case.name.split_once(" = ").unwrap();
        let table = full_key.split('.').next().unwrap();
        let key = full_key.rsplit('.').next().unwrap();
        let dir = TestDir::new();
        dir.write("old/dialect.toml", format!("extends = {:?}\n[{table}]\n{key} = {value}\n", case.dialects[0]));
        if case.run(&dir, "old").is_ok() {
            ineffective_changes.push(case.name);
        }
    }
    assert!(ineffective_changes.is_empty(), "these changes have no effect: {ineffective_changes:#?}");
}

/// The keys with which format 1 described LinuxCNC.
const LINUXCNC_IN_FORMAT_1: &str = r#"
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
fn an_old_key_that_covered_several_rules_still_sets_them_all() {
    let dir = TestDir::new();
    dir.write("old/dialect.toml", LINUXCNC_IN_FORMAT_1);
    let implied_keys = [
        "syntax.remainder",
        "syntax.rounding",
        "syntax.logic",
        "syntax.equal_within",
        "syntax.polar_words",
        "rules.blocks.motion_beside_axis_code",
        "rules.blocks.percent_ends",
        "rules.holes.new_cycle_forgets",
    ];
    let rule_cases = cases("rules");
    for key in implied_keys {
        let case = rule_cases.iter().find(|case| case.name.starts_with(&format!("{key} ="))).unwrap();
        assert_eq!(case.run(&dir, "old"), Ok(()), "{key}");
    }
}

#[test]
fn restating_a_value_of_the_parent_dialect_changes_nothing() {
    let dir = TestDir::new();
    dir.write("old/dialect.toml", "extends = 'grbl'\n[syntax]\nstrict = true\nlogic = 'with_products'\n");
    dir.run_ok("dialects export old from-old");
    dir.run_ok("dialects export grbl from-grbl");

    // The lines before `kind` only name and describe the dialect.
    let settings_in = |folder: &str| {
        let text = dir.read(&format!("{folder}/dialect.toml"));
        text.split_once("\nkind").unwrap().1.to_owned()
    };
    assert_eq!(settings_in("from-old"), settings_in("from-grbl"));
}

#[test]
fn a_misspelt_key_in_an_old_file_is_reported_with_its_line() {
    let dir = TestDir::new();
    dir.write("old/dialect.toml", "extends = 'grbl'\n[rules]\nlook_ahed = 3\n");
    let output = dir.run_failing("dialects show old", 1, "did you mean `look_ahead`?");
    assert_contains(&output.stderr, "dialect.toml:3");
}

#[test]
fn a_newer_format_is_refused() {
    let dir = TestDir::new();
    dir.write("new/dialect.toml", "format = 3\n");
    dir.run_failing("dialects show new", 1, "format 3");
}
