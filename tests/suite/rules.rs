//! Every rule of a control has a case in `tests/programs/rules.txt` that fails when the rule is flipped.
//! The name of such a case is the flip, as a line of `dialect.toml`.

use crate::fixtures::cases;
use crate::support::{TestDir, repository_path};

#[test]
fn each_case_fails_when_its_rule_is_flipped() {
    let mut survivors = Vec::new();
    for case in cases("rules") {
        let dir = TestDir::new();
        dir.write("flipped/dialect.toml", format!("format = 2\nextends = {:?}\n{}\n", case.dialects[0], case.name));
        if case.run(&dir, "flipped").is_ok() {
            survivors.push(case.name);
        }
    }
    assert!(survivors.is_empty(), "these flips change nothing: {survivors:#?}");
}

#[test]
fn every_rule_has_a_case() {
    let base: toml::Table =
        std::fs::read_to_string(repository_path("templates/base/dialect.toml")).unwrap().parse().unwrap();
    let flipped: Vec<String> = cases("rules").iter().map(|case| case.name.split(' ').next().unwrap().into()).collect();
    let topics = base["rules"].as_table().unwrap().iter().map(|(topic, keys)| (format!("rules.{topic}"), keys));
    for (table, keys) in topics.chain([("syntax".to_owned(), &base["syntax"])]) {
        for key in keys.as_table().unwrap().keys() {
            assert!(flipped.contains(&format!("{table}.{key}")), "no case flips {table}.{key}");
        }
    }
}
