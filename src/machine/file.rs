//! Reads a machine file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::link::Link;
use super::setup::{Machine, OffsetRow, ProgramName, Rates, SpindleRange};
use super::tooling::{Fixture, Shape, StockDimensions, Tooling, tool_table};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::files::Files;
use crate::settings::quantity::Quantity;
use crate::settings::{Parsed, check_format, locate_at_quoted_text, parse_settings};
use crate::toolpath::{OffsetTable, Position, RADIUS_COLUMN, TIP_COLUMN, X, Y, Z};

tool_table!(Tool { length: f64, x: f64, y: f64, z: f64, length_wear: f64, radius_wear: f64, x_wear: f64, z_wear: f64 });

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

/// The file as it is written. On a lathe, every X in it is a diameter.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Settings {
    format: Option<u32>,
    dialect: Option<String>,
    subprograms: Vec<PathBuf>,
    work_offsets: BTreeMap<String, Vec<f64>>,
    tools: BTreeMap<u32, Tool>,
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

/// A machine file that has been read, before its dialect is known.
#[derive(Debug, Clone, Default)]
pub struct MachineFile {
    name: String,
    text: String,
    pub folder: PathBuf,
    settings: Settings,
    doubts: Vec<Diagnostic>,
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

/// The number of the work offset that a key names. The common, external offset is 0.
fn offset_number(key: &str) -> Option<u32> {
    let key = key.to_ascii_uppercase().replace(' ', "");
    let number = |digits: &str, most: u32| digits.parse().ok().filter(|number| (1..=most).contains(number));
    match (key.split_once('P'), key.strip_prefix("G59").filter(|rest| !rest.is_empty())) {
        _ if key == "EXTERNAL" => Some(0),
        (Some(("G54" | "G54.1" | "", digits)), _) => Some(6 + number(digits, 300)?),
        (_, Some(rest)) => Some(6 + number(rest.trim_start_matches('.'), 9)?),
        _ => key.strip_prefix("G5")?.parse::<u32>().ok().filter(|digit| (4..=9).contains(digit)).map(|digit| digit - 3),
    }
}

impl MachineFile {
    pub fn read(path: &Path, files: &dyn Files) -> Result<MachineFile, Error> {
        let name = path.display().to_string();
        let text = files.read_settings(path)?;
        let Parsed { settings, warnings } = parse_settings::<Settings>(&name, &text, quantity_of_key)?;
        let doubts = warnings.into_iter().map(|warning| *warning).collect();
        check_format(settings.format, 1, &name)?;
        Ok(MachineFile { name, text, folder: path.with_file_name(""), settings, doubts })
    }

    pub fn dialect(&self) -> Option<&str> {
        self.settings.dialect.as_deref()
    }

    pub fn link(&self) -> &Link {
        &self.settings.link
    }

    /// The tables that go on top of the dialect's.
    pub fn overrides(&self) -> toml::Table {
        let tables = [("parameters", &self.settings.parameters), ("m_codes", &self.settings.m_codes)];
        tables
            .into_iter()
            .filter(|(_, table)| !table.is_empty())
            .map(|(name, table)| (name.to_owned(), table.clone().into()))
            .collect()
    }

    pub fn place(&self, fault: Box<Diagnostic>) -> Box<Diagnostic> {
        locate_at_quoted_text(fault, &self.name, &self.text)
    }

    pub fn machine(&self, lathe: bool) -> Result<Machine, Box<Diagnostic>> {
        let settings = &self.settings;
        let bad = |fact: String, hint: &str| self.place(error(DiagnosticCode::Settings, fact).hint(hint));
        let x_share = if lathe { 0.5 } else { 1.0 };
        let position = |key: &str, values: &[f64]| -> Result<Position, Box<Diagnostic>> {
            let mut position = [0.0; 6];
            match values {
                [x, z] if lathe => (position[X], position[Z]) = (*x, *z),
                _ if (3..=6).contains(&values.len()) => position[..values.len()].copy_from_slice(values),
                _ => return Err(bad(format!("`{key}` is no position"), "write [x, y, z], or [x, z] on a lathe")),
            }
            position[X] *= x_share;
            Ok(position)
        };
        let row = |at: Position| -> OffsetRow { std::array::from_fn(|column| at.get(column).copied()) };
        let Settings { rates, spindle, .. } = *settings;
        let mut machine = Machine {
            rates,
            spindle,
            variables: settings.variables.clone(),
            stock: settings.stock,
            fixtures: settings.fixtures.clone(),
            link: settings.link.clone(),
            warnings: self.doubts.clone(),
            ..Machine::default()
        };
        for (key, values) in &settings.work_offsets {
            let hint = "write G54 to G59, G591, \"G59.1\", \"G54 P1\" or external";
            let number = offset_number(key).ok_or_else(|| bad(format!("`{key}` is no work offset"), hint))?;
            machine.tables.insert((OffsetTable::WorkOffset, number), row(position(key, values)?));
        }
        for (&number, tool) in &settings.tools {
            let tooling = Tooling::from(tool);
            if let Some((key, cure)) = tooling.find_invalid_key() {
                return Err(bad(format!("the `{key}` of tool {number} cannot be right"), &cure));
            }
            machine.tooling.insert(number, tooling);
            let (mut size, mut wear): (OffsetRow, OffsetRow) = Default::default();
            size[X] = tool.x.map(|x| x * x_share);
            size[Y] = tool.y;
            size[Z] = tool.length.or(tool.z);
            size[RADIUS_COLUMN] = tool.radius.or(tool.diameter.map(|across| across / 2.0));
            size[TIP_COLUMN] = tool.tip.map(f64::from);
            wear[X] = tool.x_wear.map(|x| x * x_share);
            wear[Z] = tool.length_wear.or(tool.z_wear);
            wear[RADIUS_COLUMN] = tool.radius_wear;
            machine.tables.extend([((OffsetTable::Geometry, number), size), ((OffsetTable::Wear, number), wear)]);
        }
        for (number, values) in &settings.reference_points {
            if !(1..=4).contains(number) {
                return Err(bad(format!("there is no reference point `{number}`"), "they are numbered 1 to 4"));
            }
            machine.tables.insert((OffsetTable::ReferencePoint, *number), row(position(&number.to_string(), values)?));
        }
        let Travel { x, y, z, a, b, c } = settings.travel;
        machine.travel = [x.map(|ends| ends.map(|x| x * x_share)), y, z, a, b, c]
            .map(|ends| ends.map(|[a, b]| [a.min(b), a.max(b)]));
        let positive = [
            ("rapid", rates.rapid),
            ("max_feed", rates.max_feed),
            ("acceleration", rates.acceleration),
            ("max", spindle.max),
        ];
        if let Some((key, _)) = positive.iter().find(|(_, rate)| rate.is_some_and(|rate| rate <= 0.0)) {
            return Err(bad(format!("`{key}` must be over 0"), "leave it out if it is not known"));
        }
        machine.macros =
            settings.macros.iter().map(|(code, program)| (code.to_ascii_uppercase(), program.clone())).collect();
        machine.subprogram_folders = settings.subprograms.iter().map(|folder| self.folder.join(folder)).collect();
        Ok(machine)
    }
}

#[cfg(test)]
mod tests {
    use super::offset_number;

    #[test]
    fn every_spelling_of_a_work_offset_has_its_number() {
        let keys = ["external", "G54", "g59", "G591", "G59.3", "G54 P1", "G54.1 P48", "P64", "G53", "G5910", "P0"];
        let numbers = [Some(0), Some(1), Some(6), Some(7), Some(9), Some(7), Some(54), Some(70), None, None, None];
        assert_eq!(keys.map(offset_number), numbers);
    }
}
