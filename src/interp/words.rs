//! A block's words once they have values. Whatever takes a word marks it, so that none is ignored in silence.

use super::Interpreter;
use crate::diagnostic::{Cause, Fault, error, figure, warning};
use crate::dialect::{Code, G, Group, Meaning, TimeUnit, Vacancy, WholeNumbers};
use crate::gcode::{Block, LETTERS, letter_name};
use crate::toolpath::{Units, X, Z};

const LARGEST_VALUE: f64 = 1e9;

#[derive(Debug, Clone, Default)]
pub struct Words<'a> {
    values: [f64; LETTERS],
    present: u32,
    used: u32,
    /// Written as a number with no point.
    whole: u32,
    computed: u32,
    /// How many digits the T word has.
    pub tool_digits: u8,
    g: [Option<(Code, &'a Meaning<G>)>; Group::COUNT],
    groups: u32,
    pub m: Vec<Code>,
    /// Every word in order, as letter, value, and whether it is a number with no point. A macro takes them so.
    pub listed: Vec<(u8, f64, bool)>,
}

const fn bit(letter: u8) -> u32 {
    1 << (letter - b'A')
}

pub const fn letters(all: &[u8]) -> u32 {
    match all {
        [] => 0,
        [first, rest @ ..] => bit(*first) | letters(rest),
    }
}

impl<'a> Words<'a> {
    pub fn has(&self, letter: u8) -> bool {
        self.present & bit(letter) != 0
    }

    /// Whether any of these letters is there and not yet taken.
    pub fn has_any(&self, letters: u32) -> bool {
        self.present & !self.used & letters != 0
    }

    pub fn is_whole(&self, letter: u8) -> bool {
        self.whole & bit(letter) != 0
    }

    pub fn has_point(&self, letter: u8) -> bool {
        (self.whole | self.computed) & bit(letter) == 0
    }

    #[inline]
    pub fn take(&mut self, letter: u8) -> Option<f64> {
        let found = self.has_any(bit(letter));
        self.used |= bit(letter);
        found.then(|| self.values[usize::from(letter - b'A')])
    }

    /// A word that counts something, or numbers it.
    pub fn count(&mut self, letter: u8, most: u32) -> Result<Option<u32>, Fault> {
        let Some(value) = self.take(letter) else { return Ok(None) };
        if (value - value.round()).abs() > 1e-4 || !(0.0..=f64::from(most)).contains(&value) {
            return Err(error(
                Cause::BadWord,
                format!("{}{} is no whole number from 0 to {most}", char::from(letter), figure(value)),
            ));
        }
        Ok(Some(value.round() as u32))
    }

    /// Makes a word read as another letter.
    pub fn rename(&mut self, letter: u8, to: u8) {
        let whole = self.is_whole(letter);
        if let Some(value) = self.take(letter) {
            self.put(to, value, whole);
        }
    }

    pub fn put(&mut self, letter: u8, value: f64, whole: bool) {
        self.values[usize::from(letter - b'A')] = value;
        (self.present, self.used) = (self.present | bit(letter), self.used & !bit(letter));
        self.whole = if whole { self.whole | bit(letter) } else { self.whole & !bit(letter) };
    }

    pub fn unused(&self) -> impl Iterator<Item = (u8, f64)> + use<> {
        let (left, values) = (self.present & !self.used, self.values);
        (0..LETTERS as u8)
            .filter(move |index| left >> index & 1 == 1)
            .map(move |index| (b'A' + index, values[usize::from(index)]))
    }

    /// Takes the words that are left, as text for a code that ncport only passes on.
    pub fn take_rest(&mut self, among: u32) -> String {
        let rest: Vec<_> = self.unused().filter(|(letter, _)| among & bit(*letter) != 0).collect();
        self.used |= among;
        let spelt = rest.iter().map(|&(letter, value)| {
            format!(
                "{}{value}{}",
                char::from(letter),
                if value.fract() == 0.0 && self.has_point(letter) { "." } else { "" }
            )
        });
        spelt.collect::<Vec<_>>().join(" ")
    }

    pub fn has_codes_beyond(&self, group: Group) -> bool {
        self.groups & !(1 << group as u32) != 0
    }

    #[inline]
    pub fn code(&self, group: Group) -> Option<(Code, &'a Meaning<G>)> {
        self.g[group as usize].filter(|_| self.groups >> group as u32 & 1 == 1)
    }

    #[inline]
    pub fn g(&self, group: Group) -> Option<G> {
        self.code(group).map(|(_, meaning)| meaning.is)
    }

    pub fn forget(&mut self, group: Group) {
        self.groups &= !(1 << group as u32);
    }
}

impl<'a> Interpreter<'a> {
    /// Evaluates the words, in their order. A vacant variable drops its word, on the controls where it does.
    pub(super) fn list_words(&mut self, block: &Block, words: &mut Words<'a>) -> Result<(), Fault> {
        (words.present, words.used, words.whole, words.computed, words.groups) = (0, 0, 0, 0, 0);
        words.m.clear();
        words.listed.clear();
        for word in &block.words {
            let (mut letter, mut value) = (word.letter, word.value);
            if let Some(index) = word.letter_from {
                let code = self.settled(&block.expressions[usize::from(index)])?.number;
                letter = Some(code as u8)
                    .filter(u8::is_ascii_uppercase)
                    .ok_or_else(|| error(Cause::BadWord, format!("${} is no letter", figure(code))))?;
            }
            if let Some(index) = word.expression {
                let found = self.settled(&block.expressions[usize::from(index)])?;
                if found.vacant && self.dialect.rules.macros.vacancy == Vacancy::DropsWord {
                    continue;
                }
                (value, words.computed) = (found.number, words.computed | bit(letter));
            }
            if value.abs() > LARGEST_VALUE {
                return Err(error(Cause::BadWord, format!("{}{} is out of range", letter_name(letter), figure(value))));
            }
            if letter == b'T' {
                words.tool_digits = word.digits;
            }
            words.listed.push((letter, value, !word.point));
        }
        Ok(())
    }

    /// Sorts the words by letter, and the G codes by group. After an unknown code, the rest is still sorted.
    pub(super) fn sort_words(&mut self, words: &mut Words<'a>) -> Result<(), Fault> {
        let mut outcome = Ok(());
        for index in 0..words.listed.len() {
            match words.listed[index] {
                (b'G', value, _) => outcome = self.sort_code(value, words).and(outcome),
                (b'M', value, _) => words.m.push(
                    Code::new(b'M', value)
                        .ok_or_else(|| error(Cause::UnknownCode, format!("M{} is no M code", figure(value))))?,
                ),
                (letter, value, whole) => {
                    if words.has(letter) {
                        let fact = format!("{} stands twice in the block", letter_name(letter));
                        self.judge(
                            self.dialect.rules.blocks.doubled_word,
                            Cause::DoubledWord,
                            &fact,
                            "keep one; a control that accepts both obeys the last",
                        );
                    }
                    words.put(letter, value, whole);
                }
            }
        }
        outcome
    }

    #[inline]
    fn sort_code(&mut self, value: f64, words: &mut Words<'a>) -> Result<(), Fault> {
        let dialect = self.dialect;
        let Some((code, meaning)) = Code::new(b'G', value).and_then(|code| Some((code, dialect.g.get(code)?))) else {
            let spelt = Code::new(b'G', value).map_or_else(|| format!("G{}", figure(value)), |code| code.to_string());
            let hint = format!(
                "`ncport dialects show {}` lists its codes; `ncport retarget` ports a program from another control",
                dialect.name
            );
            return Err(error(Cause::UnknownCode, format!("{} has no {spelt}", dialect.name)).hint(hint));
        };
        if meaning.is == G::Unsupported {
            return Err(error(
                Cause::Unsupported,
                format!("ncport cannot run {code} ({})", meaning.purpose.as_deref().unwrap_or("not described")),
            ));
        }
        let group = meaning.is.group();
        let rival = match group {
            Group::Other => None,
            Group::Motion => words.code(group).or(words.code(Group::Cycle)),
            Group::Cycle => words.code(group).or(words.code(Group::Motion)),
            _ => words.code(group),
        };
        if let Some((other, was)) = rival {
            // G80 beside a motion code is how many programs start, and only Grbl counts them as one group.
            let cancels = (was.is == G::CancelCycle) != (meaning.is == G::CancelCycle) && was.is.group() != group;
            let usual = cancels && dialect.rules.blocks.cancel_beside_motion;
            if !usual {
                self.judge(
                    if other == code {
                        dialect.rules.blocks.repeated_code
                    } else {
                        dialect.rules.blocks.conflicting_codes
                    },
                    Cause::ConflictingCodes,
                    &format!("{other} and {code} cannot both apply"),
                    "keep one; a control that accepts both obeys the last",
                );
            }
            if !cancels {
                words.forget(was.is.group());
            }
        }
        (words.g[group as usize], words.groups) = (Some((code, meaning)), words.groups | 1 << group as u32);
        Ok(())
    }

    /// A number as the control reads it: with no point, it may count least increments.
    #[inline(always)]
    pub(super) fn pointed(&mut self, letter: u8, value: f64, whole: bool, increment: f64) -> f64 {
        if whole && value != 0.0 { self.unpointed(letter, value, increment) } else { value }
    }

    #[inline(never)]
    fn unpointed(&mut self, letter: u8, value: f64, increment: f64) -> f64 {
        let read = if self.parameters.whole_numbers == WholeNumbers::Increments { value * increment } else { value };
        if !self.parameters.whole_numbers_confirmed && !self.faults.count_again(Cause::NoDecimalPoint) {
            let name = letter_name(letter);
            let hint = format!(
                "write {name}{value}. or say how the machine reads it: --set whole_numbers=units or whole_numbers=increments"
            );
            self.report(
                warning(
                    Cause::NoDecimalPoint,
                    format!("{name}{value} has no decimal point, so it is read as {}", (read * 1e6).round() / 1e6),
                )
                .hint(hint),
            );
        }
        read
    }

    pub(super) fn increment(&self) -> f64 {
        if self.modes.units == Units::Inch { 0.0001 } else { 0.001 }
    }

    /// A length, in millimetres.
    #[inline(always)]
    pub(super) fn length(&mut self, words: &mut Words, letter: u8) -> Option<f64> {
        let value = words.take(letter)?;
        Some(self.pointed(letter, value, words.is_whole(letter), self.increment()) * self.modes.units.millimetres())
    }

    pub(super) fn angle(&mut self, words: &mut Words, letter: u8) -> Option<f64> {
        let value = words.take(letter)?;
        Some(self.pointed(letter, value, words.is_whole(letter), 0.001))
    }

    /// The seconds of a P word. With a point, a count of milliseconds was most likely meant as seconds.
    pub(super) fn time(&mut self, words: &mut Words, unit: TimeUnit) -> Option<f64> {
        let value = words.take(b'P')?;
        if unit == TimeUnit::Milliseconds && words.has_point(b'P') && value > 0.0 && value < 20.0 {
            let fact = format!("P counts milliseconds here, so this dwell lasts {} ms", figure(value));
            self.report(
                warning(Cause::DwellUnit, fact).hint(format!("for seconds, write P{}", figure(value * 1000.0))),
            );
        }
        Some(value * unit.seconds())
    }

    /// A coordinate of an axis. A lathe's diameter becomes a radius.
    #[inline(always)]
    pub(super) fn coordinate(&mut self, words: &mut Words, letter: u8, axis: usize) -> Option<f64> {
        match axis {
            X if self.dialect.is_lathe() => self.length(words, letter).map(|x| x / self.dialect.x_factor()),
            X..=Z => self.length(words, letter),
            _ => self.angle(words, letter),
        }
    }

    /// A length of a lathe cycle, which counts least increments unless it has a point.
    pub(super) fn small_length(&mut self, words: &mut Words, letter: u8) -> Option<f64> {
        let (value, decimals) = (words.take(letter)?, self.parameters.implied_decimals);
        let counts = if decimals == 0 { !words.has_point(letter) } else { words.is_whole(letter) };
        let unit = if !counts {
            1.0
        } else if decimals > 0 {
            0.1f64.powi(decimals)
        } else {
            self.increment()
        };
        if counts && decimals < 0 && value != 0.0 {
            let fact = format!(
                "{}{value} has no decimal point, so it is read as {}",
                char::from(letter),
                (value * unit * 1e6).round() / 1e6
            );
            self.report(
                warning(Cause::NoDecimalPoint, fact)
                    .hint("write the point, or say how the machine reads it: --set implied_decimals=4"),
            );
        }
        Some(value * unit * self.modes.units.millimetres())
    }
}
