//! The number of a G or M code, and the table that gives each code of a dialect its meaning.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;

use super::meaning::{Meaning, REMOVED};

/// The difference in [`Code::tenths`] between two consecutive whole codes, such as G54 and G55.
pub const TENTHS_PER_CODE: u32 = 10;
/// A value counts as a code's number if it is within this many tenths of that number.
const CODE_TOLERANCE: f64 = 1e-3;

/// A code such as G01 or M30.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Code {
    /// The letter, as an ASCII capital.
    pub letter: u8,
    /// The number times ten, so that G59.1 is 591 and G591 is 5910.
    pub tenths: u32,
}

impl Code {
    /// Returns `None` if `value` is negative, too large, or has more than one decimal place.
    pub fn new(letter: u8, value: f64) -> Option<Code> {
        let tenths = (value * 10.0 + 0.5) as u32;
        let rounding_error = (f64::from(tenths) - value * 10.0).abs();
        if rounding_error < CODE_TOLERANCE { Some(Code { letter, tenths }) } else { None }
    }

    /// Parses text such as `G1`, `g01` or `G59.1`.
    pub fn parse(text: &str) -> Option<Code> {
        let letter = text.bytes().next().filter(u8::is_ascii_alphabetic)?;
        let value = text.get(1..)?.trim().parse().ok()?;
        Code::new(letter.to_ascii_uppercase(), value)
    }

    /// The code's number, such as 59.1.
    pub fn value(self) -> f64 {
        f64::from(self.tenths) / 10.0
    }
}

/// Formats the code with at least two digits, as in `G01` and `G59.1`.
impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:02}", char::from(self.letter), self.tenths / TENTHS_PER_CODE)?;
        match self.tenths % TENTHS_PER_CODE {
            0 => Ok(()),
            decimal => write!(f, ".{decimal}"),
        }
    }
}

/// A dialect's G codes or its M codes. Reading a program looks them up by number, and writing one by meaning.
#[derive(Debug, Clone)]
pub struct CodeTable<T> {
    /// The meaning of each code, by [`Code::tenths`].
    by_number: FxHashMap<u32, Meaning<T>>,
    /// The same codes in ascending order.
    in_order: Vec<Code>,
}

impl<T: DeserializeOwned + Copy + PartialEq> CodeTable<T> {
    /// Parses a `[g_codes]` or `[m_codes]` table, whose keys are single codes or ranges such as `M100-199`.
    pub fn parse(letter: u8, table: &BTreeMap<String, String>) -> Result<CodeTable<T>, String> {
        let mut by_number = FxHashMap::default();
        // The ranges are entered first, so that a single code overrides a range that contains it.
        let (ranges, single_codes): (Vec<_>, Vec<_>) = table.iter().partition(|(key, _)| key.contains('-'));
        for (key, text) in ranges.into_iter().chain(single_codes) {
            let Some(range) = parse_code_range(letter, key) else {
                return Err(format!("`{key}` is not a valid {} code", char::from(letter)));
            };
            let is_several_codes = range.start() < range.end();
            let codes = range.step_by(TENTHS_PER_CODE as usize).map(|tenths| Code { letter, tenths });
            if text == REMOVED {
                for code in codes {
                    by_number.remove(&code.tenths);
                }
                continue;
            }

            let shared_meaning = Meaning::parse(text)?;
            // Retargeting matches auxiliary codes by their purpose. The codes of a range do different things, such as
            // on and off, so each needs a purpose of its own.
            let needs_own_purpose = is_several_codes && text.starts_with("auxiliary");
            for code in codes {
                let mut meaning = shared_meaning.clone();
                if needs_own_purpose {
                    meaning.purpose = meaning.purpose.map(|purpose| format!("{purpose}, by {code}"));
                }
                by_number.insert(code.tenths, meaning);
            }
        }
        let mut in_order: Vec<Code> = by_number.keys().map(|&tenths| Code { letter, tenths }).collect();
        in_order.sort_unstable();
        Ok(CodeTable { by_number, in_order })
    }

    /// The meaning of the code with this number. The code's letter is not checked.
    pub fn get(&self, code: Code) -> Option<&Meaning<T>> {
        self.by_number.get(&code.tenths)
    }

    /// Adds a code, or replaces its meaning.
    pub fn set(&mut self, code: Code, meaning: Meaning<T>) {
        let is_new = self.by_number.insert(code.tenths, meaning).is_none();
        if is_new {
            let index = self.in_order.partition_point(|other| *other < code);
            self.in_order.insert(index, code);
        }
    }

    /// Removes the codes that are marked `unwritten`, which ncport reads but never writes.
    pub fn remove_unwritten(&mut self) {
        self.by_number.retain(|_, meaning| meaning.may_be_written);
        self.in_order.retain(|code| self.by_number.contains_key(&code.tenths));
    }

    /// All codes with their meanings, in ascending order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Code, &Meaning<T>)> {
        self.in_order.iter().filter_map(|&code| Some((code, self.get(code)?)))
    }

    /// The lowest code whose meaning satisfies `predicate`.
    pub fn find_by(&self, predicate: impl Fn(&Meaning<T>) -> bool) -> Option<Code> {
        self.iter().find(|(_, meaning)| predicate(meaning)).map(|(code, _)| code)
    }

    /// The lowest code whose meaning is of this kind.
    pub fn find(&self, kind: T) -> Option<Code> {
        self.find_by(|meaning| meaning.kind == kind)
    }

    /// Whether any code has a meaning of this kind.
    pub fn has(&self, kind: T) -> bool {
        self.find(kind).is_some()
    }
}

/// Parses a key such as `M08` or `M100-199` into a range of [`Code::tenths`]. The key must start with `letter`.
fn parse_code_range(letter: u8, key: &str) -> Option<RangeInclusive<u32>> {
    let (first_text, last_text) = match key.split_once('-') {
        Some((first, last)) => (first, Some(last)),
        None => (key, None),
    };
    let first = Code::parse(first_text).filter(|code| code.letter == letter)?.tenths;
    let last = match last_text {
        Some(text) => u32::from(text.parse::<u16>().ok()?) * TENTHS_PER_CODE,
        None => first,
    };
    Some(first..=last)
}
