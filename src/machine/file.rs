//! Reads a machine file, checks its values, and converts them to a [`Machine`].

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::link::Link;
use super::setup::{Machine, OffsetRow, ProgramName, Rates, SpindleRange};
use super::tooling::{Fixture, Shape, StockDimensions, Tooling, tool_table};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::dialect::MachineKind;
use crate::files::Files;
use crate::settings::quantity::Quantity;
use crate::settings::{Parsed, check_format, locate_at_key, locate_at_quoted_text, parse_settings};
use crate::toolpath::{OffsetTable, RADIUS_COLUMN, TIP_COLUMN, X, Y, Z};

/// The latest version of the format of machine files.
const LATEST_FORMAT: u32 = 1;
/// The number of standard work offsets, G54 to G59. The extended offsets are numbered after them.
const STANDARD_OFFSETS: u32 = 6;
/// The highest P in a key such as `G54.1 P48`.
const MAX_EXTENDED_OFFSET: u32 = 300;
/// The highest last digit in a key such as `G59.3` or `G593`.
const MAX_G59_SUFFIX: u32 = 9;
const REFERENCE_POINTS: RangeInclusive<u32> = 1..=4;

// A `[tools.N]` table: the keys of the tool's shape, and the tool's offsets in the control's geometry and wear tables.
tool_table!(MachineTool {
    length: f64,
    x: f64,
    y: f64,
    z: f64,
    length_wear: f64,
    radius_wear: f64,
    x_wear: f64,
    z_wear: f64,
});

/// The `[travel]` table: the two ends of each axis in machine coordinates, in either order.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Travel {
    x: Option<[f64; 2]>,
    y: Option<[f64; 2]>,
    z: Option<[f64; 2]>,
    a: Option<[f64; 2]>,
    b: Option<[f64; 2]>,
    c: Option<[f64; 2]>,
}

/// The contents of a machine file, with one field for each top-level key. On a lathe, every X here is a diameter.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct MachineSettings {
    format: Option<u32>,
    dialect: Option<String>,
    subprograms: Vec<PathBuf>,
    work_offsets: BTreeMap<String, Vec<f64>>,
    tools: BTreeMap<u32, MachineTool>,
    stock: StockDimensions,
    fixtures: Vec<Fixture>,
    travel: Travel,
    reference_points: BTreeMap<u32, Vec<f64>>,
    rates: Rates,
    spindle: SpindleRange,
    parameters: toml::Table,
    variables: BTreeMap<String, f64>,
    m_codes: toml::Table,
    macros: BTreeMap<String, ProgramName>,
    link: Link,
}

/// A parsed machine file. It becomes a [`Machine`] only when the dialect is known, since a lathe's X is a diameter.
#[derive(Debug, Clone, Default)]
pub struct MachineFile {
    /// The file's path, as it is shown in messages.
    name: String,
    /// The file's text, which is kept so that later errors can quote their lines.
    text: String,
    /// The folder that contains the file. Paths in the file are relative to it.
    pub folder: PathBuf,
    settings: MachineSettings,
    /// Warnings about values that are probably typing mistakes.
    warnings: Vec<Diagnostic>,
}

impl MachineFile {
    pub fn read(path: &Path, files: &dyn Files) -> Result<MachineFile, Error> {
        let name = path.display().to_string();
        let text = files.read_settings(path)?;
        let Parsed { settings, warnings } = parse_settings::<MachineSettings>(&name, &text, quantity_of_key)?;
        check_format(settings.format, LATEST_FORMAT, &name)?;
        tracing::debug!(
            file = %name,
            tools = settings.tools.len(),
            work_offsets = settings.work_offsets.len(),
            "read the machine file"
        );
        Ok(MachineFile { name, text, folder: path.with_file_name(""), settings, warnings })
    }

    /// The name or folder of the dialect that the file selects.
    pub fn dialect(&self) -> Option<&str> {
        self.settings.dialect.as_deref()
    }

    pub fn link(&self) -> &Link {
        &self.settings.link
    }

    /// The file's `[parameters]` and `[m_codes]` tables, which override the dialect's tables of the same names.
    pub fn overrides(&self) -> toml::Table {
        let mut overrides = toml::Table::new();
        for (name, table) in [("parameters", &self.settings.parameters), ("m_codes", &self.settings.m_codes)] {
            if !table.is_empty() {
                overrides.insert(name.to_owned(), toml::Value::Table(table.clone()));
            }
        }
        overrides
    }

    /// Locates a diagnostic at the first line of this file that contains the text which its message quotes.
    pub fn locate(&self, diagnostic: Box<Diagnostic>) -> Box<Diagnostic> {
        locate_at_quoted_text(diagnostic, &self.name, &self.text)
    }

    /// Checks the file's values and converts them for a machine of the given kind.
    pub fn machine(&self, kind: MachineKind) -> Result<Machine, Box<Diagnostic>> {
        let settings = &self.settings;
        let mut machine = Machine {
            rates: settings.rates,
            spindle: settings.spindle,
            travel: travel_limits(&settings.travel, kind),
            variables: settings.variables.clone(),
            stock: settings.stock,
            fixtures: settings.fixtures.clone(),
            link: settings.link.clone(),
            subprogram_folders: settings.subprograms.iter().map(|folder| self.folder.join(folder)).collect(),
            warnings: self.warnings.clone(),
            ..Machine::default()
        };
        self.add_work_offsets(&mut machine, kind)?;
        self.add_tools(&mut machine, kind)?;
        self.add_reference_points(&mut machine, kind)?;
        self.check_rates()?;
        for (code, program) in &settings.macros {
            machine.macros.insert(code.to_ascii_uppercase(), program.clone());
        }
        Ok(machine)
    }

    fn add_work_offsets(&self, machine: &mut Machine, kind: MachineKind) -> Result<(), Box<Diagnostic>> {
        for (key, values) in &self.settings.work_offsets {
            let Some(number) = work_offset_number(key) else {
                let hint = "write G54 to G59, G591, \"G59.1\", \"G54 P1\" or external";
                return Err(self.error_at_key(key, format!("`{key}` is not a work offset"), hint));
            };
            machine.tables.insert((OffsetTable::WorkOffset, number), self.position_row(key, values, kind)?);
        }
        Ok(())
    }

    fn add_tools(&self, machine: &mut Machine, kind: MachineKind) -> Result<(), Box<Diagnostic>> {
        for (&number, tool) in &self.settings.tools {
            let tooling = Tooling::from(tool);
            if let Some((key, hint)) = tooling.find_invalid_key() {
                return Err(self.error_at_key(key, format!("the `{key}` of tool {number} is not valid"), &hint));
            }
            machine.tooling.insert(number, tooling);

            let mut geometry = OffsetRow::default();
            geometry[X] = tool.x.map(|x| internal_x(x, kind));
            geometry[Y] = tool.y;
            geometry[Z] = tool.length.or(tool.z);
            geometry[RADIUS_COLUMN] = tool.radius.or(tool.diameter.map(|diameter| diameter / 2.0));
            geometry[TIP_COLUMN] = tool.tip.map(f64::from);
            machine.tables.insert((OffsetTable::Geometry, number), geometry);

            let mut wear = OffsetRow::default();
            wear[X] = tool.x_wear.map(|x| internal_x(x, kind));
            wear[Z] = tool.length_wear.or(tool.z_wear);
            wear[RADIUS_COLUMN] = tool.radius_wear;
            machine.tables.insert((OffsetTable::Wear, number), wear);
        }
        Ok(())
    }

    fn add_reference_points(&self, machine: &mut Machine, kind: MachineKind) -> Result<(), Box<Diagnostic>> {
        for (&number, values) in &self.settings.reference_points {
            let key = number.to_string();
            if !REFERENCE_POINTS.contains(&number) {
                let message = format!("there is no reference point `{key}`");
                return Err(self.error_at_key(&key, message, "they are numbered 1 to 4"));
            }
            machine.tables.insert((OffsetTable::ReferencePoint, number), self.position_row(&key, values, kind)?);
        }
        Ok(())
    }

    /// Checks that each rate which the file gives is positive.
    fn check_rates(&self) -> Result<(), Box<Diagnostic>> {
        let MachineSettings { rates, spindle, .. } = &self.settings;
        let limits = [
            ("rapid", rates.rapid),
            ("max_feed", rates.max_feed),
            ("acceleration", rates.acceleration),
            ("max", spindle.max),
        ];
        for (key, limit) in limits {
            if limit.is_some_and(|limit| limit <= 0.0) {
                let message = format!("`{key}` must be over 0");
                return Err(self.error_at_key(key, message, "leave it out if it is not known"));
            }
        }
        Ok(())
    }

    /// Converts the position under `key` to a table row. Axes that the file leaves out are 0.
    fn position_row(&self, key: &str, values: &[f64], kind: MachineKind) -> Result<OffsetRow, Box<Diagnostic>> {
        let mut position = [0.0; 6];
        match *values {
            [x, z] if kind == MachineKind::Lathe => {
                position[X] = x;
                position[Z] = z;
            }
            _ if (3..=6).contains(&values.len()) => position[..values.len()].copy_from_slice(values),
            _ => {
                let message = format!("`{key}` is not a position");
                return Err(self.error_at_key(key, message, "write [x, y, z], or [x, z] on a lathe"));
            }
        }
        position[X] = internal_x(position[X], kind);
        Ok(std::array::from_fn(|column| position.get(column).copied()))
    }

    /// Makes an error that is located at the first line of this file that contains `key`.
    fn error_at_key(&self, key: &str, message: String, hint: &str) -> Box<Diagnostic> {
        locate_at_key(error(DiagnosticCode::Settings, message).hint(hint), key, &self.name, &self.text)
    }
}

/// Converts an X value of the file to the internal form, in which a lathe's X is a radius.
fn internal_x(x: f64, kind: MachineKind) -> f64 {
    match kind {
        MachineKind::Mill => x,
        MachineKind::Lathe => x * 0.5,
    }
}

/// The minimum and maximum of each axis that has travel limits.
fn travel_limits(travel: &Travel, kind: MachineKind) -> [Option<[f64; 2]>; 6] {
    let x = travel.x.map(|ends| ends.map(|x| internal_x(x, kind)));
    let ordered = |[first, second]: [f64; 2]| [first.min(second), first.max(second)];
    [x, travel.y, travel.z, travel.a, travel.b, travel.c].map(|ends| ends.map(ordered))
}

/// Returns what a key of a machine file measures. `section` is the name of the key's outermost table.
fn quantity_of_key(section: &str, key: &str) -> Option<Quantity> {
    const TOOL_SIZES: [&str; 8] =
        ["diameter", "radius", "length", "width", "flute_length", "shank_diameter", "stick_out", "holder_diameter"];
    match (section, key) {
        ("work_offsets" | "travel", _) | (_, "box") | ("stock", "length") => Some(Quantity::Coordinate),
        ("stock", "thickness" | "diameter" | "bore" | "face") => Some(Quantity::Size),
        ("tools", _) if TOOL_SIZES.contains(&key) => Some(Quantity::Size),
        (_, "feed" | "rapid" | "max_feed") => Some(Quantity::Feed),
        ("spindle", "max") => Some(Quantity::SpindleSpeed),
        _ => None,
    }
}

/// The number of the work offset that a key of `[work_offsets]` names.
///
/// The external offset is 0, G54 to G59 are 1 to 6, and the extended offsets follow from 7.
fn work_offset_number(key: &str) -> Option<u32> {
    let key = key.to_ascii_uppercase().replace(' ', "");
    if key == "EXTERNAL" {
        return Some(0);
    }
    if let Some(("G54" | "G54.1" | "", digits)) = key.split_once('P') {
        return extended_offset_number(digits, MAX_EXTENDED_OFFSET);
    }
    if let Some(suffix) = key.strip_prefix("G59")
        && !suffix.is_empty()
    {
        return extended_offset_number(suffix.trim_start_matches('.'), MAX_G59_SUFFIX);
    }
    match key.strip_prefix("G5")?.parse::<u32>() {
        // G54 is offset 1.
        Ok(last_digit @ 4..=9) => Some(last_digit - 3),
        _ => None,
    }
}

/// The number of the extended work offset whose index, from 1 to `max_index`, is written in `digits`.
fn extended_offset_number(digits: &str, max_index: u32) -> Option<u32> {
    let index: u32 = digits.parse().ok()?;
    if (1..=max_index).contains(&index) { Some(STANDARD_OFFSETS + index) } else { None }
}

#[cfg(test)]
mod tests {
    use super::work_offset_number;

    #[test]
    fn work_offset_keys_are_parsed_in_every_notation() {
        let cases = [
            ("external", Some(0)),
            ("G54", Some(1)),
            ("g59", Some(6)),
            ("G591", Some(7)),
            ("G59.3", Some(9)),
            ("G54 P1", Some(7)),
            ("G54.1 P48", Some(54)),
            ("P64", Some(70)),
            ("G53", None),
            ("G5910", None),
            ("P0", None),
        ];
        for (key, number) in cases {
            assert_eq!(work_offset_number(key), number, "{key}");
        }
    }
}
