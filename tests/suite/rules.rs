//! Checks that every rule in `dialect.toml` has an effect, and a test of that effect.
//!
//! Each case in `tests/programs/rules.txt` passes in its built-in dialect. The case's name is a line of `dialect.toml`
//! that changes one rule, and with that change the case must fail.

use crate::fixtures::cases;
use crate::support::{TestDir, repository_path};

#[test]
fn each_case_fails_when_its_rule_is_changed() {
    let mut ineffective_changes = Vec::new();
    for case in cases("rules") {
        let dir = TestDir::new();
        dir.write("changed/dialect.toml", format!("format = 2\nextends = {:?}\n{}\n", case.dialects[0], case.name));
        if case.run(&dir, "changed").is_ok() {
            ineffective_changes.push(case.name);
        }
    }
    assert!(ineffective_changes.is_empty(), "these changes have no effect: {ineffective_changes:#?}");
}

#[test]
fn every_rule_has_a_case() {
    let cases = cases("rules");
    let tested_keys: Vec<&str> = cases.iter().map(|case| case.name.split(' ').next().unwrap()).collect();

    // The base dialect states every key.
    let base_text = std::fs::read_to_string(repository_path("templates/base/dialect.toml")).unwrap();
    let base: toml::Table = base_text.parse().unwrap();
    let mut tables = vec![("syntax".to_owned(), &base["syntax"])];
    for (topic, table) in base["rules"].as_table().unwrap() {
        tables.push((format!("rules.{topic}"), table));
    }

    for (table_name, table) in tables {
        for key in table.as_table().unwrap().keys() {
            let full_key = format!("{table_name}.{key}");
            assert!(tested_keys.contains(&full_key.as_str()), "no case in rules.txt changes {full_key}");
        }
    }
}
