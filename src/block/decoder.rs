//! The words of the block that is being decoded. Whatever takes a word gives it a role, so none is ignored in silence.

use std::collections::BTreeMap;

use super::modal::ModalState;
use super::typed::{Block, MissingPoint, RoleValue};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{Dialect, Role, TimeUnit, Verdict, WholeNumbers, WordRange, WordTable, WordUnit};
use crate::gcode::{LETTER_COUNT, Word, letter_name};
use crate::machine::ProgramName;
use crate::toolpath::{AXIS_LETTERS, Axes, INCREMENT_LETTERS, Units, X, Z};

/// How far a count that was computed may miss a whole number.
const NEARLY_WHOLE: f64 = 1e-4;
/// A dwell of fewer milliseconds, written with a point, was meant in seconds.
const SHORTEST_MILLISECONDS: f64 = 20.0;
const THOUSANDTH: f64 = 0.001;

/// All that decoding needs besides the words.
#[derive(Clone, Copy)]
pub struct DecodeContext<'a> {
    pub dialect: &'a Dialect,
    pub modal: ModalState,
    /// The macros that the machine file gives to codes. There are none inside such a macro.
    pub code_macros: Option<&'a BTreeMap<String, ProgramName>>,
    /// A call is in force that takes every block as its arguments.
    pub has_every_block_call: bool,
}

pub const fn bit(letter: u8) -> u32 {
    1 << (letter - b'A')
}

pub const fn letters(all: &[u8]) -> u32 {
    match all {
        [] => 0,
        [first, rest @ ..] => bit(*first) | letters(rest),
    }
}

pub struct Decoder<'a, 'b> {
    pub dialect: &'a Dialect,
    pub words: &'b [Word],
    /// For each letter, its place among the words.
    pub places: [u16; LETTER_COUNT + 1],
    /// A bit for each letter that is there and not yet taken.
    pub left: u32,
    pub block: &'b mut Block<'a>,
}

impl<'a, 'b> Decoder<'a, 'b> {
    #[inline(always)]
    pub fn has(&self, letter: u8) -> bool {
        self.left & bit(letter) != 0
    }

    #[inline(always)]
    pub fn has_any(&self, letters: u32) -> bool {
        self.left & letters != 0
    }

    /// The word of a letter that is there.
    #[inline(always)]
    pub fn word(&self, letter: u8) -> &'b Word {
        &self.words[usize::from(self.places[usize::from(letter - b'A') % (LETTER_COUNT + 1)])]
    }

    #[inline(always)]
    pub fn take_word(&mut self, letter: u8) -> Option<&'b Word> {
        let found = self.has(letter).then(|| self.word(letter));
        self.left &= !bit(letter);
        found
    }

    /// Reports a thing that some controls refuse and others let pass.
    pub fn judge(&mut self, verdict: Verdict, fault: impl FnOnce() -> Box<Diagnostic>) {
        self.block.diagnostics.extend(verdict.diagnose(fault));
    }

    /// Takes the word of a role whose letter is the same on every control.
    #[inline(always)]
    pub fn take(&mut self, role: Role) -> Result<Option<f64>, Box<Diagnostic>> {
        match role.fixed_letter() {
            Some(letter) if self.has(letter) => self.take_as(letter, role, role.default_unit()),
            _ => Ok(None),
        }
    }

    pub fn take_as(&mut self, letter: u8, role: Role, unit: WordUnit) -> Result<Option<f64>, Box<Diagnostic>> {
        let Some(word) = self.take_word(letter) else { return Ok(None) };
        let number = self.convert(word, role, unit)?;
        self.keep(word, role, number).map(|()| Some(number))
    }

    #[inline]
    pub fn take_form(&mut self, form: &WordTable) -> Result<(), Box<Diagnostic>> {
        for slot in form.slots() {
            if slot.role == Role::Idle {
                let idle = self.take_word(slot.letter).filter(|word| word.value != 0.0);
                let fault = |word: &Word| {
                    warning(DiagnosticCode::UnusedWord, format!("the manual gives {} no meaning here", spelt(word)))
                };
                self.block.diagnostics.extend(idle.map(|word| fault(word).hint("remove it").at_span(word.span)));
            } else if self.has(slot.letter) && self.block.has(slot.role) {
                let fact = format!("{} is given twice", slot.role.name());
                return Err(error(DiagnosticCode::DoubledWord, fact).at_span(self.word(slot.letter).span));
            }
            self.take_as(slot.letter, slot.role, slot.unit)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn keep(&mut self, word: &Word, role: Role, number: f64) -> Result<(), Box<Diagnostic>> {
        self.block.values.push(RoleValue { role, number, span: word.span });
        match self.dialect.ranges.get(role) {
            Some(range) if range.excludes(number) => self.out_of_range(word, role, number, range),
            _ => Ok(()),
        }
    }

    #[cold]
    fn out_of_range(&mut self, word: &Word, role: Role, number: f64, range: &WordRange) -> Result<(), Box<Diagnostic>> {
        let (least, most) = (format_number(range.min), format_number(range.max));
        let fact = format!("{} of {} is outside this control's {least} to {most}", role.name(), format_number(number));
        let fault = error(DiagnosticCode::BadWord, fact).at_span(word.span);
        if range.verdict == Verdict::Error {
            return Err(fault);
        }
        self.judge(range.verdict, || fault);
        Ok(())
    }

    /// The least increment of a length, in the program's units.
    pub fn increment(&self) -> f64 {
        if self.block.modal.units == Units::Inch { THOUSANDTH / 10.0 } else { THOUSANDTH }
    }

    /// A number as the control reads it: with no point, it may count least increments.
    #[inline(always)]
    pub fn pointed(&mut self, word: &Word, increment: f64) -> f64 {
        if word.is_integer_literal() && word.value != 0.0 { self.unpointed(word, increment) } else { word.value }
    }

    fn unpointed(&mut self, word: &Word, increment: f64) -> f64 {
        let parameters = &self.dialect.parameters;
        let read = word.value * if parameters.whole_numbers == WholeNumbers::Increments { increment } else { 1.0 };
        match &mut self.block.missing_point {
            _ if parameters.whole_numbers_confirmed => {}
            Some(first) => first.more += 1,
            none => {
                *none = Some(MissingPoint { letter: word.letter, written: word.value, read, span: word.span, more: 0 })
            }
        }
        read
    }

    #[inline(always)]
    fn length(&mut self, word: &Word) -> f64 {
        self.pointed(word, self.increment()) * self.block.modal.units.mm_per_unit()
    }

    #[inline]
    fn convert(&mut self, word: &Word, role: Role, unit: WordUnit) -> Result<f64, Box<Diagnostic>> {
        let in_milliseconds = self.dialect.parameters.cycle_dwell == TimeUnit::Milliseconds;
        Ok(match unit {
            WordUnit::Length => self.length(word),
            WordUnit::Diameter => self.length(word) / if self.block.modal.is_diameter_mode { 2.0 } else { 1.0 },
            WordUnit::IncrementsIfWhole if !word.is_integer_literal() => self.length(word),
            WordUnit::Increments | WordUnit::IncrementsIfWhole => self.increments(word),
            WordUnit::Rate => word.value * self.block.modal.units.mm_per_unit(),
            WordUnit::Decimal => self.pointed(word, THOUSANDTH),
            WordUnit::ThousandthsUnlessPointed if word.has_point => word.value,
            WordUnit::Thousandths | WordUnit::ThousandthsUnlessPointed => word.value / 1000.0,
            WordUnit::Milliseconds => self.milliseconds(word),
            WordUnit::SecondsIfPointed if word.is_integer_literal() => word.value * THOUSANDTH,
            WordUnit::CycleTime if in_milliseconds => self.milliseconds(word),
            WordUnit::Seconds | WordUnit::SecondsIfPointed | WordUnit::CycleTime | WordUnit::Number => word.value,
            WordUnit::Count if matches!(role, Role::Tip | Role::Orientation) => {
                self.dialect.tip_number(count(word, role.max_count())?)
            }
            WordUnit::Count => count(word, role.max_count())?,
        })
    }

    fn milliseconds(&mut self, word: &Word) -> f64 {
        if word.has_point && word.value > 0.0 && word.value < SHORTEST_MILLISECONDS {
            let letter = char::from(word.letter);
            let fact =
                format!("{letter} counts milliseconds here, so this dwell lasts {} ms", format_number(word.value));
            let hint = format!("for seconds, write {letter}{}", format_number(word.value * 1000.0));
            self.block.diagnostics.push(warning(DiagnosticCode::DwellUnit, fact).hint(hint).at_span(word.span));
        }
        word.value * THOUSANDTH
    }

    #[cold]
    pub fn query_metric_word(&mut self, word: &Word, unit: &str) {
        let fact = format!("{} is read in {unit}, since the control's manual gives no unit for inches", spelt(word));
        self.block
            .diagnostics
            .push(warning(DiagnosticCode::NotInManual, fact).hint("try it on the machine first").at_span(word.span));
    }

    fn increments(&mut self, word: &Word) -> f64 {
        let decimals = self.dialect.parameters.implied_decimals;
        let counts = if decimals == 0 { !word.has_point } else { word.is_integer_literal() };
        if counts && self.dialect.rules.turning.metric_cycle_words && self.block.modal.units == Units::Inch {
            self.query_metric_word(word, "thousandths of a millimetre");
            return word.value * THOUSANDTH;
        }
        let unit = match decimals {
            _ if !counts => 1.0,
            1.. => 0.1f64.powi(decimals),
            _ => self.increment(),
        };
        if counts && decimals < 0 && word.value != 0.0 {
            let unpointed = MissingPoint {
                letter: word.letter,
                written: word.value,
                read: word.value * unit,
                span: word.span,
                more: 0,
            };
            let hint = "write the point, or say how the machine reads it: --set implied_decimals=4";
            self.block.diagnostics.push(unpointed.query().hint(hint));
        }
        word.value * unit * self.block.modal.units.mm_per_unit()
    }

    /// The axes that a word is left for, by their own letters and by those of increments.
    #[inline(always)]
    fn axes_left(&self) -> (Axes, Axes) {
        let of = |letter: u8, axis: usize| if self.has(letter) { Axes::of(axis) } else { Axes::NONE };
        let own = Axes::from_bits((self.left >> (b'X' - b'A') & 0b111 | (self.left & 0b111) << 3) as u8);
        let increments = if self.dialect.has_increment_letters() {
            of(b'U', 0) | of(b'V', 1) | of(b'W', 2) | of(b'H', 5)
        } else {
            Axes::NONE
        };
        (own & self.dialect.axes, increments & self.dialect.axes)
    }

    #[inline(always)]
    pub fn has_axis_words(&self) -> bool {
        let (own, increments) = self.axes_left();
        (own | increments).any()
    }

    /// Takes the words of these axes.
    #[inline(always)]
    pub fn take_axes(&mut self, wanted: Axes) -> Result<(), Box<Diagnostic>> {
        let (own, increments) = self.axes_left();
        if let Some(axis) = (own & increments).iter().next() {
            let [own, other] = [AXIS_LETTERS, INCREMENT_LETTERS].map(|letters| letters[axis]);
            let fact = format!("{} and {} both move one axis", char::from(own), char::from(other));
            return Err(error(DiagnosticCode::DoubledWord, fact).at_span(self.word(other).span));
        }
        let given = (own | increments) & wanted;
        for axis in given.iter() {
            let letter = if increments.has(axis) { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] };
            let word = self.word(letter);
            self.left &= !bit(letter);
            let value = match axis {
                X if self.block.modal.is_diameter_mode => self.length(word) / 2.0,
                X..=Z => self.length(word),
                _ => self.pointed(word, THOUSANDTH),
            };
            if axis <= Z && value.abs() > self.dialect.output.largest_coordinate {
                let fact = format!("{} is out of range, at {} mm", char::from(letter), format_number(value));
                return Err(error(DiagnosticCode::BadWord, fact).at_span(word.span));
            }
            self.block.axes.values[axis] = value;
        }
        let axes = &mut self.block.axes;
        axes.given = given;
        axes.by_increment_letter = increments & given;
        axes.relative = if self.block.modal.is_incremental { given } else { axes.by_increment_letter };
        Ok(())
    }

    /// Takes the words that are left among these letters, as text for a code that ncport only passes on.
    pub fn take_as_text(&mut self, among: u32) -> String {
        let mut spelt = Vec::new();
        for letter in (b'A'..=b'Z').filter(|letter| among & bit(*letter) != 0) {
            if let Some(word) = self.take_word(letter) {
                let point = if word.has_point && word.value.fract() == 0.0 { "." } else { "" };
                spelt.push(format!("{}{}{point}", char::from(letter), word.value));
            }
        }
        spelt.join(" ")
    }
}

pub fn count(word: &Word, most: u32) -> Result<f64, Box<Diagnostic>> {
    let whole = word.value.round();
    if (word.value - whole).abs() > NEARLY_WHOLE || word.value < 0.0 || whole > f64::from(most) {
        let fact = format!("{} is no whole number from 0 to {most}", spelt(word));
        return Err(error(DiagnosticCode::BadWord, fact).at_span(word.span));
    }
    Ok(whole)
}

pub fn spelt(word: &Word) -> String {
    format!("{}{}", letter_name(word.letter), format_number(word.value))
}

impl MissingPoint {
    pub fn query(&self) -> Box<Diagnostic> {
        let (name, written) = (letter_name(self.letter), self.written);
        let fact =
            format!("{name}{written} has no decimal point, so it is read as {}", (self.read * 1e6).round() / 1e6);
        let hint = format!(
            "write {name}{written}. or say how the machine reads it: --set whole_numbers=units or whole_numbers=increments"
        );
        let mut fault = warning(DiagnosticCode::NoDecimalPoint, fact).hint(hint).at_span(self.span);
        fault.repeats = self.more;
        fault
    }
}
