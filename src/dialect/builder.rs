//! Merges a dialect's settings with those of its ancestors and with a machine's overrides, and builds the [`Dialect`].

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use serde::Deserialize;
use toml::{Table, Value};

use super::code::{Code, CodeTable};
use super::g_code::G;
use super::layer::{LATEST_FORMAT, read_layers};
use super::meaning::Meaning;
use super::migrate::Migration;
use super::model::{Dialect, Template};
use super::rules::{MachineKind, OutputRules, Parameters, Rules, Syntax};
use super::signs::DetectionSign;
use super::tables::parse_numbered_ranges;
use super::words::{RawWordTables, WordRanges, WordTables};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::files::Files;
use crate::settings::{from_serde_message, from_toml_error, locate_at_quoted_text};
use crate::toolpath::{AXIS_LETTERS, Axes, Units};

/// The largest magnitude that a numeric parameter may have.
const MAX_PARAMETER_VALUE: f64 = 1e6;
/// The numbers of decimal places that a program may be written with.
const VALID_DECIMALS: RangeInclusive<u8> = 1..=6;

/// The merged settings of a dialect. A machine's parameters and M codes can still be applied to them.
pub struct DialectBuilder {
    name: String,
    /// Every key of `dialect.toml`, in the latest format.
    pub(super) settings: Table,
    /// The templates of the dialect and its ancestors, starting with that of `base`.
    pub(super) templates: Vec<Template>,
}

impl DialectBuilder {
    /// Loads the dialect `name`, which is either built in or a folder relative to `search_folder`.
    pub fn find(name: &str, search_folder: &Path, files: &dyn Files) -> Result<DialectBuilder, Error> {
        let layers = read_layers(name, search_folder, files)?;
        let needs_migration = layers.iter().any(|layer| layer.format < LATEST_FORMAT);
        let mut migration = Migration::default();
        let mut builder = DialectBuilder { name: name.to_owned(), settings: Table::new(), templates: Vec::new() };
        for layer in layers {
            let is_built_in = layer.files.folder.is_none();
            if is_built_in {
                // Built-in dialects are tested, so only a user's files are checked after each layer.
                merge(&mut builder.settings, layer.settings);
                if needs_migration {
                    migration.inherit_built_in(&layer.name.to_lowercase());
                }
            } else {
                tracing::debug!(file = %layer.files.settings_path, format = layer.format, "applying a dialect file");
                let locate = |diagnostic| {
                    locate_at_quoted_text(diagnostic, &layer.files.settings_path, &layer.files.settings_text)
                };
                let mut settings = layer.settings;
                if layer.format < LATEST_FORMAT {
                    settings = migration.migrate(settings, &builder.settings).map_err(locate)?;
                }
                builder.apply_overrides(settings).map_err(locate)?;
            }
            if let Some(template) = layer.files.template {
                builder.templates.push(template);
            }
        }
        Ok(builder)
    }

    /// Merges `overrides` into the settings and checks the result at once, so that an error can point at the overrides.
    pub fn apply_overrides(&mut self, overrides: Table) -> Result<(), Box<Diagnostic>> {
        if overrides.is_empty() {
            return Ok(());
        }
        merge(&mut self.settings, overrides);
        self.build()?;
        Ok(())
    }

    /// Checks the settings and converts them to a [`Dialect`].
    pub fn build(&self) -> Result<Dialect, Box<Diagnostic>> {
        let settings: DialectSettings = self.settings.clone().try_into().map_err(|error| from_toml_error(&error))?;
        check_parameter_values(&settings.parameters)?;
        if !settings.output.decimals.iter().all(|decimals| VALID_DECIMALS.contains(decimals)) {
            return Err(error(DiagnosticCode::Settings, "`decimals` must be from 1 to 6"));
        }
        self.parse_tables(settings).map_err(|message| from_serde_message(&message))
    }

    /// Parses the tables whose values are strings with a syntax of their own, and assembles the dialect.
    fn parse_tables(&self, settings: DialectSettings) -> Result<Dialect, String> {
        let mut g_codes: CodeTable<G> = CodeTable::parse(b'G', &settings.g_codes)?;
        if settings.rules.blocks.units_are_a_setting && settings.parameters.units_confirmed {
            refuse_other_unit(&mut g_codes, settings.parameters.units)?;
        }
        let axis_letters = settings.rules.motion.axes.as_bytes();
        Ok(Dialect {
            name: self.name.clone(),
            title: settings.title,
            kind: settings.kind,
            assumed: settings.assumed,
            axes: Axes::matching(|axis| axis_letters.contains(&AXIS_LETTERS[axis])),
            syntax: settings.syntax,
            rules: settings.rules,
            parameters: settings.parameters,
            output: settings.output,
            words: WordTables::parse(&settings.words, g_codes.iter().map(|(_, meaning)| meaning.kind))?,
            ranges: WordRanges::parse(&settings.ranges)?,
            g: g_codes,
            m: CodeTable::parse(b'M', &settings.m_codes)?,
            variables: parse_numbered_ranges(&settings.variables)?,
            data: parse_numbered_ranges(&settings.data)?,
            signs: DetectionSign::parse_table(&settings.signs)?,
            templates: self.templates.clone(),
        })
    }
}

/// The contents of a merged `dialect.toml`, with one field for each top-level key.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DialectSettings {
    title: String,
    kind: MachineKind,
    assumed: Vec<String>,
    syntax: Syntax,
    rules: Rules,
    parameters: Parameters,
    output: OutputRules,
    g_codes: BTreeMap<String, String>,
    m_codes: BTreeMap<String, String>,
    words: RawWordTables,
    ranges: BTreeMap<String, String>,
    variables: BTreeMap<String, String>,
    data: BTreeMap<String, String>,
    signs: BTreeMap<String, String>,
}

/// Merges `overrides` into `settings`. Tables are merged key by key, the `assumed` lists are joined, and any other
/// value replaces the existing one.
fn merge(settings: &mut Table, overrides: Table) {
    for (key, value) in overrides {
        let key = normalise_key(key);
        match (settings.get_mut(&key), value) {
            (Some(Value::Table(old)), Value::Table(new)) => merge(old, new),
            (Some(Value::Array(old)), Value::Array(new)) if key == "assumed" => old.extend(new),
            (None, Value::Table(new)) => {
                // Merging into an empty table normalises the keys of the new one.
                let mut normalised = Table::new();
                merge(&mut normalised, new);
                settings.insert(key, Value::Table(normalised));
            }
            (_, value) => {
                settings.insert(key, value);
            }
        }
    }
}

/// Writes a key that is a G or M code in its standard form, so that `G1` overrides `G01`.
fn normalise_key(key: String) -> String {
    match Code::parse(&key) {
        Some(code) if matches!(code.letter, b'G' | b'M') => code.to_string(),
        _ => key,
    }
}

/// Checks that every numeric parameter is finite and of a plausible size.
fn check_parameter_values(parameters: &Parameters) -> Result<(), Box<Diagnostic>> {
    // Converting to JSON gives the parameters as names and values. An infinity or a NaN becomes null.
    let Ok(serde_json::Value::Object(values)) = serde_json::to_value(parameters) else { return Ok(()) };
    for (name, value) in values {
        let is_too_large = value.as_f64().is_some_and(|number| number.abs() > MAX_PARAMETER_VALUE);
        if value.is_null() || is_too_large {
            return Err(error(DiagnosticCode::Settings, format!("the parameter `{name}` is out of range")));
        }
    }
    Ok(())
}

/// Marks G20 or G21 as unsupported, for a control that is set to `units` and raises an alarm at the other unit's code.
fn refuse_other_unit(g_codes: &mut CodeTable<G>, units: Units) -> Result<(), String> {
    let other_unit = if units == Units::Inch { G::Mm } else { G::Inch };
    let refused = Meaning::parse("unsupported: the control is set to the other unit, and raises an alarm")?;
    while let Some(code) = g_codes.find(other_unit) {
        g_codes.set(code, refused.clone());
    }
    Ok(())
}

#[cfg(test)]
impl Dialect {
    /// Loads a built-in dialect for a test.
    pub fn built_in(name: &str) -> Dialect {
        let no_files = crate::files::MemoryFiles(Vec::new());
        DialectBuilder::find(name, Path::new(""), &no_files).unwrap().build().unwrap()
    }
}
