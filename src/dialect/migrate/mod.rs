//! Reads a dialect of format 1, by rewriting it in format 2.
//!
//! Most keys only moved into a topic. The others stood for several rules at once, often together with keys that were
//! inherited. For those, what the parent implies is compared with what this file implies, and the difference is set.
//! So a file that only restates its parent's values inherits all that its parent has learnt since.

mod implied;
mod words;

use toml::{Table, Value};

use crate::diagnostic::{Diagnostic, DiagnosticCode, closest_name, error};
use crate::settings::from_toml_error;
use implied::Retired;
use words::OldWords;

/// Keys that format 2 no longer has.
const GONE: [&str; 22] = [
    "strict",
    "logic",
    "negative_scale_mirrors",
    "dwell",
    "dwell_by_x",
    "dwell_point_is_seconds",
    "longest_dwell",
    "arc_turns",
    "repeat_letter",
    "bore_stop_dwells",
    "tap_dwells",
    "hole_d",
    "lathe_r",
    "peck_by_l",
    "tap_hand_by_d",
    "tap_pecks",
    "groove_dwell_by_p",
    "thread_e",
    "thread_lead_by_k",
    "thread_starts_by_h",
    "thread_angles",
    "one_line_cycles",
];

/// The values that decide what the keys of format 1 implied, as the files so far have set them.
#[derive(Default)]
pub struct Lineage(Table);

impl Lineage {
    pub fn inherit_built_in(&mut self, name: &str) {
        let mut released: Table = include_str!("released.toml").parse().unwrap_or_default();
        if let Some(Value::Table(values)) = released.remove(name) {
            self.0.extend(values);
        }
    }

    fn implied(&self) -> Result<Table, Box<Diagnostic>> {
        let retired: Retired = self.0.clone().try_into().map_err(|cause| from_toml_error(&cause))?;
        let words: OldWords = self.0.clone().try_into().map_err(|cause| from_toml_error(&cause))?;
        (retired.implied() + &words.implied()?).parse().map_err(|cause| from_toml_error(&cause))
    }

    /// `file` in format 2. `parent` holds every key of that format.
    pub fn migrate(&mut self, mut file: Table, parent: &Table) -> Result<Table, Box<Diagnostic>> {
        let before = self.implied()?;
        for (key, value) in &mut self.0 {
            let tables = ["syntax", "rules", "parameters"].into_iter().filter_map(|name| file.get(name)?.as_table());
            if let Some(own) = tables.chain([&file]).find_map(|table| table.get(key)) {
                *value = own.clone();
            }
        }
        let mut migrated = difference(&before, self.implied()?);
        if let Some(Value::Table(syntax)) = file.get_mut("syntax") {
            syntax.retain(|key, _| !GONE.contains(&key));
        }
        if let Some(Value::Table(rules)) = file.remove("rules") {
            for (key, value) in rules.into_iter().filter(|(key, _)| !GONE.contains(&key.as_str())) {
                insert(&mut migrated, &new_path(&key, &value, parent)?, value);
            }
        }
        for (key, value) in file {
            insert(&mut migrated, &[key], value);
        }
        Ok(migrated)
    }
}

/// Where a key of the old `[rules]` table stands now.
fn new_path(key: &str, value: &Value, parent: &Table) -> Result<Vec<String>, Box<Diagnostic>> {
    let topics = || parent.get("rules").and_then(Value::as_table).into_iter().flatten();
    let path = match topics().find(|(_, rules)| rules.get(key).is_some()) {
        _ if value.is_table() => vec!["rules", key],
        _ if key == "bare_arc" => vec!["parameters", key],
        Some((topic, _)) => vec!["rules", topic, key],
        None => {
            let known = topics().filter_map(|(_, rules)| rules.as_table()).flat_map(Table::keys).map(String::as_str);
            let fault = error(DiagnosticCode::Settings, format!("unknown key `{key}`"));
            return Err(match closest_name(key, known.chain(GONE)) {
                Some(near) => fault.hint(format!("did you mean `{near}`?")),
                None => fault,
            });
        }
    };
    Ok(path.into_iter().map(str::to_owned).collect())
}

fn insert(table: &mut Table, path: &[String], value: Value) {
    let Some((key, rest)) = path.split_first() else { return };
    match (table.entry(key).or_insert_with(|| Table::new().into()), value) {
        (Value::Table(inner), value) if !rest.is_empty() => insert(inner, rest, value),
        (Value::Table(inner), Value::Table(more)) => {
            for (key, value) in more {
                insert(inner, &[key], value);
            }
        }
        (slot, value) => *slot = value,
    }
}

/// The entries of `after` that `before` does not have.
fn difference(before: &Table, after: Table) -> Table {
    let changed = |(key, value): (String, Value)| match (before.get(&key), value) {
        (Some(old), new) if *old == new => None,
        (Some(Value::Table(old)), Value::Table(new)) => Some((key, difference(old, new).into())),
        (_, new) => Some((key, new)),
    };
    after.into_iter().filter_map(changed).collect()
}
