//! The `[words]` and `[ranges]` tables of a dialect: which words each G code takes, and which values they may have.
//!
//! Programs are both decoded and written according to these tables. A word's [`Role`] is what its number means, such as
//! a peck depth.

use std::collections::BTreeMap;

use super::g_code::{G, Group};
use super::meaning::{REMOVED, parse_variant};
use super::role::{Role, WordUnit};
use super::rules::Verdict;

// The keys of `[words]` that are not the name of one G code's meaning.
const ARCS: &str = "arcs";
const THREADS: &str = "threads";
const HOLES: &str = "holes";
const EVERY_BLOCK: &str = "every_block";
/// The suffix of the key that gives the words of a settings block, as in `threading_settings`. A settings block is the
/// first of a lathe cycle's two blocks.
const SETTINGS_SUFFIX: &str = "_settings";

/// One word that a code takes: its letter, what it means and the unit of its number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WordSlot {
    pub letter: u8,
    pub role: Role,
    pub unit: WordUnit,
    /// The letter is accepted when a program is read, but ncport writes another letter that has the same role.
    pub is_alternative: bool,
}

impl WordSlot {
    /// Parses an entry of the form `LETTER = "ROLE [UNIT] [also]"`.
    fn parse(key: &str, value: &str) -> Result<WordSlot, String> {
        let [letter @ b'A'..=b'Z'] = *key.as_bytes() else { return Err(format!("`{key}` is not a capital letter")) };
        let without_also = value.strip_suffix(" also");
        let mut parts = without_also.unwrap_or(value).split_whitespace();
        let role: Role = parse_variant(parts.next().unwrap_or(""))?;
        let unit = match parts.next() {
            Some(name) => parse_variant(name)?,
            None => role.default_unit(),
        };
        Ok(WordSlot { letter, role, unit, is_alternative: without_also.is_some() })
    }
}

/// All the words that one code takes, in alphabetical order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct WordTable(Vec<WordSlot>);

impl WordTable {
    /// Merges the tables with the given names, of which a later one overrides an earlier one, and parses the result.
    fn parse(tables: &RawWordTables, names: &[&str]) -> Result<WordTable, String> {
        let mut merged: BTreeMap<&String, &String> = BTreeMap::new();
        for name in names {
            if let Some(table) = tables.get(*name) {
                merged.extend(table);
            }
        }
        let mut slots = Vec::new();
        for (letter, value) in merged {
            if value != REMOVED {
                slots.push(WordSlot::parse(letter, value)?);
            }
        }
        Ok(WordTable(slots))
    }

    pub fn slots(&self) -> &[WordSlot] {
        &self.0
    }

    /// The slot in which ncport writes this role. An alternative letter is chosen only if the role has no other.
    pub fn slot(&self, role: Role) -> Option<WordSlot> {
        self.0.iter().filter(|slot| slot.role == role).min_by_key(|slot| slot.is_alternative).copied()
    }

    pub fn has(&self, role: Role) -> bool {
        self.0.iter().any(|slot| slot.role == role)
    }
}

/// Identifies one [`WordTable`] of a dialect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WordTableId {
    /// The words of this code.
    Of(G),
    /// The words of the first block of a lathe cycle that has two blocks, such as `G71 U2. R.5`.
    Settings(G),
    /// The words that are valid in any block, without a code.
    EveryBlock,
}

/// The name of the table that `code` shares with similar codes. The code's own table overrides it.
fn family_of(code: G) -> Option<&'static str> {
    match code {
        G::ArcCw | G::ArcCcw => Some(ARCS),
        G::Thread | G::VariableThread | G::ThreadingPass | G::Threading => Some(THREADS),
        G::CancelCycle => None,
        _ if code.group() == Group::Cycle => Some(HOLES),
        _ => None,
    }
}

/// The `[words]` table as it is written: for each code or family of codes, the text for each letter.
pub type RawWordTables = BTreeMap<String, BTreeMap<String, String>>;

/// The word tables of one G code.
#[derive(Debug, Clone, Default, PartialEq)]
struct CodeWordTables {
    main_block: WordTable,
    settings_block: WordTable,
}

/// All the word tables of a dialect.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct WordTables {
    /// Indexed by `G as usize`. The tables are empty for a code that the dialect does not have.
    by_code: Vec<CodeWordTables>,
    every_block: WordTable,
}

impl WordTables {
    /// Parses the `[words]` table of a dialect that has the given G codes.
    pub fn parse(tables: &RawWordTables, codes: impl Iterator<Item = G>) -> Result<WordTables, String> {
        // Every table is checked, so that a mistake is reported even in one that the dialect has no code for.
        for name in tables.keys() {
            if ![ARCS, THREADS, HOLES, EVERY_BLOCK].contains(&name.as_str()) {
                parse_variant::<G>(name.strip_suffix(SETTINGS_SUFFIX).unwrap_or(name))?;
            }
            WordTable::parse(tables, &[name])?;
        }

        let every_block = WordTable::parse(tables, &[EVERY_BLOCK])?;
        let mut by_code = vec![CodeWordTables::default(); G::COUNT];
        for code in codes {
            let name = code.name();
            let main_block = match family_of(code) {
                Some(family) => WordTable::parse(tables, &[family, &name])?,
                None => WordTable::parse(tables, &[&name])?,
            };
            let settings_block = WordTable::parse(tables, &[&format!("{name}{SETTINGS_SUFFIX}")])?;
            by_code[code as usize] = CodeWordTables { main_block, settings_block };
        }
        Ok(WordTables { by_code, every_block })
    }

    #[inline]
    pub fn get(&self, id: WordTableId) -> &WordTable {
        match id {
            WordTableId::Of(code) => &self.by_code[code as usize].main_block,
            WordTableId::Settings(code) => &self.by_code[code as usize].settings_block,
            WordTableId::EveryBlock => &self.every_block,
        }
    }

    /// The words that `code` takes in its main block.
    #[inline]
    pub fn of(&self, code: G) -> &WordTable {
        self.get(WordTableId::Of(code))
    }
}

/// The values that a control accepts for one role, in millimetres, degrees or seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WordRange {
    pub min: f64,
    pub max: f64,
    /// The limits apply to the magnitude of the value, which may be positive or negative.
    pub either_sign: bool,
    /// How a value outside the range is reported.
    pub verdict: Verdict,
}

impl WordRange {
    /// Parses an entry of the form `role = "[±]MIN to MAX [VERDICT]"`.
    fn parse(key: &str, value: &str) -> Result<(Role, WordRange), String> {
        let malformed = || format!("the range of `{key}` must have the form \"1 to 99\" or \"1 to 99 warning\"");
        let without_sign = value.strip_prefix('±');
        let parts: Vec<&str> = without_sign.unwrap_or(value).split_whitespace().collect();
        let [min, "to", max, ref rest @ ..] = parts[..] else { return Err(malformed()) };
        let range = WordRange {
            min: min.parse().map_err(|_| malformed())?,
            max: max.parse().map_err(|_| malformed())?,
            either_sign: without_sign.is_some(),
            verdict: match rest.first() {
                Some(name) => parse_variant(name)?,
                None => Verdict::Error,
            },
        };
        Ok((parse_variant(key)?, range))
    }

    /// Whether `number` is outside the range.
    pub fn excludes(&self, number: f64) -> bool {
        let number = if self.either_sign { number.abs() } else { number };
        number < self.min || number > self.max
    }
}

/// The range of each role that has one, indexed by `Role as usize`.
#[derive(Debug, Clone, PartialEq)]
pub struct WordRanges(Vec<Option<WordRange>>);

impl WordRanges {
    /// Parses a `[ranges]` table.
    pub fn parse(table: &BTreeMap<String, String>) -> Result<WordRanges, String> {
        let mut ranges = vec![None; Role::COUNT];
        for (key, value) in table {
            if value != REMOVED {
                let (role, range) = WordRange::parse(key, value)?;
                ranges[role as usize] = Some(range);
            }
        }
        Ok(WordRanges(ranges))
    }

    #[inline]
    pub fn get(&self, role: Role) -> Option<&WordRange> {
        self.0[role as usize].as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Parses a `[words]` table for a dialect that has a peck drilling cycle and a tapping cycle.
    fn parse_words(text: &str) -> Result<WordTables, String> {
        WordTables::parse(&toml::from_str(text).unwrap(), [G::Peck, G::Tap].into_iter())
    }

    #[test]
    fn the_words_of_a_cycle_override_those_of_its_family() {
        let text = "holes = { Q = 'later_peck', K = 'repeats' }\npeck = { Q = 'peck increments', K = 'none' }";
        let tables = parse_words(text).unwrap();
        let peck = WordSlot { letter: b'Q', role: Role::Peck, unit: WordUnit::Increments, is_alternative: false };
        assert_eq!(tables.of(G::Peck).slots(), [peck]);
        assert!(tables.of(G::Tap).has(Role::Repeats));
        assert!(!tables.of(G::Tap).has(Role::Peck));
    }

    #[test]
    fn an_alternative_letter_is_not_chosen_for_writing() {
        let tables = parse_words("peck = { D = 'peck also', Q = 'peck' }").unwrap();
        assert_eq!(tables.of(G::Peck).slot(Role::Peck).unwrap().letter, b'Q');
    }

    #[test]
    fn an_unknown_code_role_unit_or_letter_is_an_error() {
        for text in
            ["pek = { Q = 'peck' }", "peck = { Q = 'pek' }", "peck = { Q = 'peck miles' }", "peck = { QQ = 'peck' }"]
        {
            assert!(parse_words(text).is_err(), "{text}");
        }
    }
}
