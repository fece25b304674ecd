//! The `[variables]` and `[data]` tables of a dialect, which give meanings to ranges of numbers.
//!
//! `[variables]` describes the control's numbered variables, and `[data]` describes the forms of G10. A *form* is a
//! combination of an L word and a range of P words, such as `L2 P0-6` for the work offsets.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::g_code::Group;
use super::meaning::{Meaning, REMOVED, parse_variant};
use crate::toolpath::{RADIUS_COLUMN, TIP_COLUMN, VARIABLES_PER_PREFIX, VariableId};

/// The largest number of variables that [`parse_variable_list`] returns.
const MAX_LISTED_VARIABLES: u64 = 100_000;
/// The range that a `[data]` key applies to if it has only an L word.
const EVERY_P: &str = "P0-999999";

/// The meaning of a numbered variable, as it is written in a dialect's `[variables]` table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum VariableKind {
    /// A variable of which each macro call has its own copy.
    Local,
    /// A variable that all programs share.
    Common,
    /// The active code of the modal group that the argument names.
    Mode,
    /// The last value of the word whose letter is the argument.
    Word,
    /// The number of the tool in the spindle.
    Tool,
    /// The tool's position in work coordinates.
    Position,
    /// The tool's position in machine coordinates.
    MachinePosition,
    /// With an axis argument, that axis of consecutive work offsets. Without one, the axes of one work offset.
    WorkOffset,
    /// The axes of consecutive work offsets, where each offset starts 20 numbers after the previous one.
    WorkOffsets,
    /// One column of the tool geometry table.
    Geometry,
    /// One column of the tool wear table.
    Wear,
    /// The position at which the last probing move stopped, in work coordinates.
    Probe,
    /// 1 if the last probing move touched.
    ProbeTouched,
    /// The diameter of the tool in the spindle.
    ToolDiameter,

    /// A value that only the running machine knows, such as a probe's state, an input signal or a timer.
    Input,
    /// Setting the variable sends a signal to the machine.
    Output,
    /// Setting the variable raises an alarm.
    Alarm,
    /// Setting the variable pauses the program.
    Pause,
    /// Setting the variable changes the path in a way that ncport cannot follow.
    Unsupported,
}

/// The meaning of one form of G10, as it is written in a dialect's `[data]` table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DataKind {
    /// Sets a work offset to the given values.
    WorkOffset,
    /// Sets a work offset so that the tool's position has the given coordinates.
    WorkOffsetHere,
    /// Sets a tool's size. If the meaning names a column, R holds the value. Otherwise the axis words, R and Q do.
    Geometry,
    /// Sets a tool's wear, with the same words as `Geometry`.
    Wear,
    /// Sets the parameter that the meaning's argument names.
    Parameter,
    /// Sets something that ncport does not model, and is treated like an auxiliary code.
    Auxiliary,
}

/// A range of variable numbers, or of the P numbers of one form of G10, that share a meaning.
#[derive(Debug, Clone)]
pub struct NumberedRange<T> {
    /// The L word that selects this form of G10. It is `None` for a form without L, and for variables.
    pub l_word: Option<u32>,
    /// The first number of the range. For variables this is the value of a [`VariableId`].
    pub first: u32,
    /// The last number of the range, which is included in it.
    pub last: u32,
    pub meaning: Meaning<T>,
}

impl<T> Meaning<T> {
    /// The column of an offset table that the arguments name: an axis, `radius` or `tip`.
    pub fn column(&self) -> Option<usize> {
        if let Some(axis) = self.axis() {
            Some(axis)
        } else if self.has_argument("radius") {
            Some(RADIUS_COLUMN)
        } else if self.has_argument("tip") {
            Some(TIP_COLUMN)
        } else {
            None
        }
    }

    /// The modal group that the first argument names, as in `mode motion`.
    pub fn group(&self) -> Option<Group> {
        parse_variant(self.arguments.first()?).ok()
    }
}

impl Meaning<VariableKind> {
    /// Whether a program may assign to the variable.
    pub fn can_be_set(&self) -> bool {
        use VariableKind::*;
        let reports_state = matches!(self.kind, Mode | Word | Tool | Position | MachinePosition);
        !reports_state && !self.has_argument("read_only")
    }
}

/// Parses a list such as `#100-149 #500` into its individual variables.
pub fn parse_variable_list(list: &str) -> Result<Vec<VariableId>, String> {
    // The entries have the syntax of the keys of `[variables]`, so they are parsed as such a table.
    let mut table = BTreeMap::new();
    for entry in list.split([' ', ',']).filter(|entry| !entry.is_empty()) {
        table.insert(entry.to_owned(), "common".to_owned());
    }
    let ranges = parse_numbered_ranges::<VariableKind>(&table)?;
    let count: u64 = ranges.iter().map(|range| u64::from(range.last.saturating_sub(range.first)) + 1).sum();
    if count > MAX_LISTED_VARIABLES {
        return Err(format!("`{list}` lists more than {MAX_LISTED_VARIABLES} variables"));
    }
    Ok(ranges.iter().flat_map(|range| range.first..=range.last).map(VariableId).collect())
}

/// Parses a table whose keys look like `#1-33`, `L2 P0-6` or `P101-130`.
///
/// The result is sorted from the narrowest range to the widest. Where ranges overlap, a search therefore finds the most
/// specific one first.
pub fn parse_numbered_ranges<T: DeserializeOwned>(
    table: &BTreeMap<String, String>,
) -> Result<Vec<NumberedRange<T>>, String> {
    let mut ranges = Vec::new();
    for (key, text) in table {
        if text == REMOVED {
            continue;
        }
        let invalid_key = || format!("`{key}` is not a number or a range of numbers");
        let (l_word, numbers) = split_l_word(key).ok_or_else(invalid_key)?;
        let (first, last) = parse_bounds(numbers).ok_or_else(invalid_key)?;
        ranges.push(NumberedRange { l_word, first, last, meaning: Meaning::parse(text)? });
    }
    ranges.sort_by_key(|range| (range.last - range.first, range.first));
    Ok(ranges)
}

/// Splits a key such as `L2 P0-6` into its L number, if it has one, and the rest. Returns `None` if the L is malformed.
fn split_l_word(key: &str) -> Option<(Option<u32>, &str)> {
    let Some(rest) = key.strip_prefix('L') else { return Some((None, key)) };
    let (l_number, numbers) = rest.split_once(' ').unwrap_or((rest, EVERY_P));
    Some((Some(l_number.parse().ok()?), numbers))
}

/// Parses text such as `P0-6`, `@1-99` or `#500` into its first and last number.
fn parse_bounds(text: &str) -> Option<(u32, u32)> {
    let text = text.strip_prefix('P').unwrap_or(text);
    let Some((first, last)) = text.split_once('-') else {
        let number = VariableId::parse(text)?.0;
        return Some((number, number));
    };
    let first = VariableId::parse(first)?.0;
    // The last number is written without a `#`, `@` or `$`, and takes the prefix of the first.
    let prefix_base = first / VARIABLES_PER_PREFIX * VARIABLES_PER_PREFIX;
    let last = last.parse::<u32>().ok()?.checked_add(prefix_base)?;
    if first <= last { Some((first, last)) } else { None }
}
