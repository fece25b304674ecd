//! The words that each code takes, and their ranges. The decoder reads by these tables, and the printer writes by them.

use std::collections::BTreeMap;

use super::code::{G, Group, parse_variant};
use super::role::{Role, WordUnit};
use super::rules::Verdict;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WordSlot {
    pub letter: u8,
    pub role: Role,
    pub unit: WordUnit,
    /// It is read, but another letter of the same role is written.
    pub is_alternative: bool,
}

impl WordSlot {
    /// `ROLE [UNIT] [also]`
    fn parse(letter: &str, text: &str) -> Result<WordSlot, String> {
        let &[letter @ b'A'..=b'Z'] = letter.as_bytes() else { return Err(format!("`{letter}` is no capital letter")) };
        let mut parts = text.strip_suffix(" also").unwrap_or(text).split_whitespace();
        let role: Role = parse_variant(parts.next().unwrap_or(""))?;
        let unit = parts.next().map_or(Ok(role.default_unit()), parse_variant)?;
        Ok(WordSlot { letter, role, unit, is_alternative: text.ends_with(" also") })
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct WordTable(Vec<WordSlot>);

impl WordTable {
    pub fn slots(&self) -> &[WordSlot] {
        &self.0
    }

    /// The slot in which this role is written.
    pub fn slot(&self, role: Role) -> Option<WordSlot> {
        self.0.iter().filter(|slot| slot.role == role).min_by_key(|slot| slot.is_alternative).copied()
    }

    pub fn has(&self, role: Role) -> bool {
        self.0.iter().any(|slot| slot.role == role)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WordTableId {
    Of(G),
    /// The first block of a lathe cycle that has two.
    Settings(G),
    EveryBlock,
}

/// The table that a code's own is laid over.
fn family(code: G) -> Option<&'static str> {
    match code {
        G::ArcCw | G::ArcCcw => Some("arcs"),
        G::Thread | G::VariableThread | G::ThreadingPass | G::Threading => Some("threads"),
        G::CancelCycle => None,
        _ => (code.group() == Group::Cycle).then_some("holes"),
    }
}

pub type RawWordTables = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct WordTables {
    /// By the code's meaning: its own form, and that of its settings.
    by_code: Vec<[WordTable; 2]>,
    every_block: WordTable,
}

impl WordTables {
    pub fn parse(tables: &RawWordTables, codes: impl Iterator<Item = G>) -> Result<WordTables, String> {
        let form = |names: &[Option<&str>]| {
            let entries: BTreeMap<_, _> = names.iter().filter_map(|name| tables.get((*name)?)).flatten().collect();
            let slots = entries.into_iter().filter(|(_, text)| *text != "none");
            slots.map(|(letter, text)| WordSlot::parse(letter, text)).collect::<Result<_, _>>().map(WordTable)
        };
        for name in tables.keys() {
            if !["arcs", "threads", "holes", "every_block"].contains(&name.as_str()) {
                parse_variant::<G>(name.strip_suffix("_settings").unwrap_or(name))?;
            }
            form(&[Some(name)])?;
        }
        let mut forms = WordTables { by_code: Vec::new(), every_block: form(&[Some("every_block")])? };
        forms.by_code.resize(G::COUNT, Default::default());
        for code in codes {
            let name = code.name();
            forms.by_code[code as usize] =
                [form(&[family(code), Some(&name)])?, form(&[Some(&format!("{name}_settings"))])?];
        }
        Ok(forms)
    }

    #[inline]
    pub fn get(&self, name: WordTableId) -> &WordTable {
        match name {
            WordTableId::Of(code) => &self.by_code[code as usize][0],
            WordTableId::Settings(code) => &self.by_code[code as usize][1],
            WordTableId::EveryBlock => &self.every_block,
        }
    }

    #[inline]
    pub fn of(&self, code: G) -> &WordTable {
        self.get(WordTableId::Of(code))
    }
}

/// In millimetres, degrees and seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WordRange {
    pub min: f64,
    pub max: f64,
    /// The limits are those of its size.
    pub either_sign: bool,
    /// What a value outside it is.
    pub verdict: Verdict,
}

impl WordRange {
    pub fn excludes(&self, number: f64) -> bool {
        let number = if self.either_sign { number.abs() } else { number };
        number < self.min || number > self.max
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct WordRanges(Vec<Option<WordRange>>);

impl WordRanges {
    /// Each entry is `role = "[±]LEAST to MOST [VERDICT]"`.
    pub fn parse(table: &BTreeMap<String, String>) -> Result<WordRanges, String> {
        let mut ranges = vec![None; Role::COUNT];
        for (role, text) in table.iter().filter(|(_, text)| *text != "none") {
            let bad = || format!("the range of `{role}` must read like \"1 to 99\" or \"1 to 99 warning\"");
            let (text, either_sign) = text.strip_prefix('±').map_or((text.as_str(), false), |size| (size, true));
            let [least, "to", most, ref verdict @ ..] = text.split_whitespace().collect::<Vec<_>>()[..] else {
                return Err(bad());
            };
            ranges[parse_variant::<Role>(role)? as usize] = Some(WordRange {
                min: least.parse().map_err(|_| bad())?,
                max: most.parse().map_err(|_| bad())?,
                either_sign,
                verdict: verdict.first().map_or(Ok(Verdict::Error), |verdict| parse_variant(verdict))?,
            });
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

    fn forms(text: &str) -> Result<WordTables, String> {
        WordTables::parse(&toml::from_str(text).unwrap(), [G::Peck, G::Tap].into_iter())
    }

    #[test]
    fn a_cycles_words_are_laid_over_its_familys() {
        let forms =
            forms("holes = { Q = 'later_peck', K = 'repeats' }\npeck = { Q = 'peck increments', K = 'none' }").unwrap();
        let peck = WordSlot { letter: b'Q', role: Role::Peck, unit: WordUnit::Increments, is_alternative: false };
        assert_eq!(forms.of(G::Peck).slots(), [peck]);
        assert!(forms.of(G::Tap).has(Role::Repeats) && !forms.of(G::Tap).has(Role::Peck));
    }

    #[test]
    fn an_alternative_letter_is_not_the_one_that_is_written() {
        let forms = forms("peck = { D = 'peck also', Q = 'peck' }").unwrap();
        assert_eq!(forms.of(G::Peck).slot(Role::Peck).unwrap().letter, b'Q');
    }

    #[test]
    fn misspelt_names_are_refused() {
        for text in
            ["pek = { Q = 'peck' }", "peck = { Q = 'pek' }", "peck = { Q = 'peck miles' }", "peck = { QQ = 'peck' }"]
        {
            assert!(forms(text).is_err(), "{text}");
        }
    }
}
