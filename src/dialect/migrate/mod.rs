//! Converts a `dialect.toml` of format 1 to format 2 as it is read.
//!
//! Most keys of format 1 only moved from `[rules]` into a topic such as `[rules.arcs]`. The rest, the "old keys", each
//! set several rules or words at once, often depending on other keys that the file inherits.
//!
//! To convert the old keys, the migration calculates the format 2 settings that they imply twice: with the parent's
//! values, and with the file's own. Only the settings that differ are applied. A file that merely repeats its parent's
//! values therefore still inherits every later correction to that parent.

mod rules;
mod words;

use toml::{Table, Value};

use crate::diagnostic::{Diagnostic, DiagnosticCode, closest_name, error};
use crate::settings::from_toml_error;
use rules::OldRuleKeys;
use words::OldWordKeys;

/// The keys of format 1 that format 2 does not have, or has with a different meaning.
const REMOVED_KEYS: [&str; 22] = [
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

/// The state of the migration along one chain of `extends`, from `base` to the user's dialect.
#[derive(Default)]
pub struct Migration {
    /// The values of the old keys, and of the keys that they depend on, as the dialects so far have set them.
    old_values: Table,
}

impl Migration {
    /// Adopts the values that the old keys had in the built-in dialect `name`, which `released.toml` lists.
    pub fn inherit_built_in(&mut self, name: &str) {
        let mut released: Table = include_str!("released.toml").parse().unwrap_or_default();
        if let Some(Value::Table(values)) = released.remove(name) {
            self.old_values.extend(values);
        }
    }

    /// Converts `file` to format 2. `parent` is the merged settings of its ancestors, and has every key of format 2.
    pub fn migrate(&mut self, mut file: Table, parent: &Table) -> Result<Table, Box<Diagnostic>> {
        let implied_by_parent = self.implied_settings()?;
        self.take_old_values_from(&file);
        let mut migrated = changed_entries(&implied_by_parent, self.implied_settings()?);

        if let Some(Value::Table(syntax)) = file.get_mut("syntax") {
            syntax.retain(|key, _| !REMOVED_KEYS.contains(&key));
        }
        if let Some(Value::Table(rules)) = file.remove("rules") {
            for (key, value) in rules {
                if !REMOVED_KEYS.contains(&key.as_str()) {
                    let path = new_path_of_rule(&key, &value, parent)?;
                    insert_at_path(&mut migrated, &path, value);
                }
            }
        }
        for (key, value) in file {
            insert_at_path(&mut migrated, &[&key], value);
        }
        Ok(migrated)
    }

    /// Updates each of the old values that `file` sets.
    fn take_old_values_from(&mut self, file: &Table) {
        for (key, value) in &mut self.old_values {
            if let Some(own_value) = find_old_value(file, key) {
                *value = own_value.clone();
            }
        }
    }

    /// The settings of format 2 that the current old values imply.
    fn implied_settings(&self) -> Result<Table, Box<Diagnostic>> {
        let rules: OldRuleKeys = self.old_values.clone().try_into().map_err(|error| from_toml_error(&error))?;
        let words: OldWordKeys = self.old_values.clone().try_into().map_err(|error| from_toml_error(&error))?;
        let text = rules.implied_toml() + &words.implied_toml()?;
        text.parse().map_err(|error| from_toml_error(&error))
    }
}

/// Looks for `key` in each table of a format 1 file that can hold an old key, and then at its top level.
fn find_old_value<'a>(file: &'a Table, key: &str) -> Option<&'a Value> {
    for section in ["syntax", "rules", "parameters"] {
        if let Some(Value::Table(table)) = file.get(section)
            && let Some(value) = table.get(key)
        {
            return Some(value);
        }
    }
    file.get(key)
}

/// The path in format 2, such as `rules.arcs.arc_share`, of a key from the flat `[rules]` table of format 1.
fn new_path_of_rule<'a>(key: &'a str, value: &Value, parent: &'a Table) -> Result<Vec<&'a str>, Box<Diagnostic>> {
    // A table inside `[rules]` is already a topic of format 2.
    if value.is_table() {
        return Ok(vec!["rules", key]);
    }
    if key == "bare_arc" {
        return Ok(vec!["parameters", key]);
    }

    let mut valid_keys = Vec::new();
    if let Some(Value::Table(topics)) = parent.get("rules") {
        for (topic, rules) in topics {
            let Value::Table(rules) = rules else { continue };
            if rules.contains_key(key) {
                return Ok(vec!["rules", topic, key]);
            }
            valid_keys.extend(rules.keys().map(String::as_str));
        }
    }
    valid_keys.extend(REMOVED_KEYS);
    let diagnostic = error(DiagnosticCode::Settings, format!("unknown key `{key}`"));
    match closest_name(key, valid_keys) {
        Some(closest) => Err(diagnostic.hint(format!("did you mean `{closest}`?"))),
        None => Err(diagnostic),
    }
}

/// Stores `value` under a path of keys, and creates the tables on the way. A table is merged into an existing table.
fn insert_at_path(table: &mut Table, path: &[&str], value: Value) {
    let Some((key, rest_of_path)) = path.split_first() else { return };
    let entry = table.entry(*key).or_insert_with(|| Value::Table(Table::new()));
    match (entry, value) {
        (Value::Table(inner), value) if !rest_of_path.is_empty() => insert_at_path(inner, rest_of_path, value),
        (Value::Table(inner), Value::Table(new_entries)) => {
            for (key, value) in new_entries {
                insert_at_path(inner, &[&key], value);
            }
        }
        (entry, value) => *entry = value,
    }
}

/// The entries of `after` that are missing from `before` or have a different value there, at any depth.
fn changed_entries(before: &Table, after: Table) -> Table {
    let mut changed = Table::new();
    for (key, value) in after {
        let changed_value = match (before.get(&key), value) {
            (Some(old), new) if *old == new => continue,
            (Some(Value::Table(old)), Value::Table(new)) => Value::Table(changed_entries(old, new)),
            (_, new) => new,
        };
        changed.insert(key, changed_value);
    }
    changed
}
