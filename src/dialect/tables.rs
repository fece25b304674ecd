//! A control's numbered variables, and the forms in which a program writes to its tables.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::code::{Group, Meaning, parse_variant};
use crate::toolpath::{RADIUS_COLUMN, TIP_COLUMN, VARIABLES_PER_PREFIX, VariableId};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum VariableKind {
    Local,
    Common,
    /// The active code of a group.
    Mode,
    /// The last value of a word.
    Word,
    /// The tool in the spindle.
    Tool,
    Position,
    MachinePosition,
    /// One axis of a run of work offsets, or with no axis, the axes of one offset.
    WorkOffset,
    /// The axes of a run of work offsets, twenty numbers apart.
    WorkOffsets,
    Geometry,
    Wear,
    /// Where the last probing move stopped, in work coordinates.
    Probe,
    /// Only the running machine knows it: a probe, a signal, a timer.
    Input,
    /// Writing it signals the machine.
    Output,
    Alarm,
    Pause,
    /// Writing it changes the path in a way that ncport cannot follow.
    Unsupported,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DataKind {
    WorkOffset,
    /// Sets an offset so that the tool's position reads as given.
    WorkOffsetHere,
    /// With a column, R holds the value. With none, the axis words, R and Q do.
    Geometry,
    Wear,
    /// The argument names the parameter.
    Parameter,
    Auxiliary,
}

/// A run of numbers with one meaning.
#[derive(Debug, Clone)]
pub struct NumberedRange<T> {
    /// The `L` word of a data form.
    pub l_word: Option<u32>,
    pub first: u32,
    pub last: u32,
    pub meaning: Meaning<T>,
}

impl<T> Meaning<T> {
    /// The column of a table that the arguments name.
    pub fn column(&self) -> Option<usize> {
        self.axis()
            .or(self.has_argument("radius").then_some(RADIUS_COLUMN))
            .or(self.has_argument("tip").then_some(TIP_COLUMN))
    }

    pub fn has_argument(&self, word: &str) -> bool {
        self.arguments.iter().any(|argument| argument == word)
    }

    pub fn group(&self) -> Option<Group> {
        parse_variant(self.arguments.first()?).ok()
    }
}

impl Meaning<VariableKind> {
    pub fn can_be_set(&self) -> bool {
        use VariableKind::*;
        !matches!(self.kind, Mode | Word | Tool | Position | MachinePosition) && !self.has_argument("read_only")
    }
}

const LONGEST_LIST: u64 = 100_000;

/// The variables of a list such as `#100-149 #500`.
pub fn parse_variable_list(list: &str) -> Result<Vec<VariableId>, String> {
    let table = list.split([' ', ',']).filter(|run| !run.is_empty()).map(|run| (run.to_owned(), "common".to_owned()));
    let runs = parse_numbered_ranges::<VariableKind>(&table.collect())?;
    if runs.iter().map(|run| u64::from(run.last.saturating_sub(run.first)) + 1).sum::<u64>() > LONGEST_LIST {
        return Err(format!("`{list}` lists more than {LONGEST_LIST} variables"));
    }
    Ok(runs.iter().flat_map(|run| run.first..=run.last).map(VariableId).collect())
}

/// Reads keys such as `#1-33`, `L2 P0-6` and `P101-130`. The narrowest runs come first, so they win.
pub fn parse_numbered_ranges<T: DeserializeOwned>(
    table: &BTreeMap<String, String>,
) -> Result<Vec<NumberedRange<T>>, String> {
    let numbers = |key: &str| {
        let (l, run) = match key.strip_prefix('L').map(|rest| rest.split_once(' ').unwrap_or((rest, "P0-999999"))) {
            Some((l, run)) => (Some(l.parse().ok()?), run),
            None => (None, key),
        };
        let run = run.strip_prefix('P').unwrap_or(run);
        let (first, last) = run.split_once('-').map_or((run, None), |(first, last)| (first, Some(last)));
        let first = VariableId::parse(first)?.0;
        let last = last.map_or(Some(first), |last| {
            last.parse::<u32>().ok()?.checked_add(first / VARIABLES_PER_PREFIX * VARIABLES_PER_PREFIX)
        })?;
        Some((l, first, last)).filter(|_| first <= last)
    };
    let mut runs = Vec::new();
    for (key, text) in table.iter().filter(|(_, text)| *text != "none") {
        let (l, first, last) = numbers(key).ok_or_else(|| format!("`{key}` is no number or range of numbers"))?;
        runs.push(NumberedRange { l_word: l, first, last, meaning: Meaning::parse(text)? });
    }
    runs.sort_by_key(|run| (run.last - run.first, run.first));
    Ok(runs)
}
