//! The block that is being put together, and its conversion to words.

use super::symbols::{Symbols, WordQuantity};
use super::word_format::WordFormatter;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Code, Dialect, G, Role, WordTableId};
use crate::program::{Decimal, Expr, ProgramWord, WordKind};
use crate::toolpath::{AXIS_LETTERS, INCREMENT_LETTERS, Units};

/// A lathe's T word is the station times this, plus the offset.
const STATION_FACTOR: u32 = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DraftWord {
    /// The value is in units of the last digit, because the writer must know where rounding leaves the tool.
    Axis { axis: usize, ticks: f64, by_increment_letter: bool },
    /// In millimetres, degrees or seconds.
    Value(Role, f64),
    /// A lathe's T word.
    Turret { station: u32, offset: u32 },
}

#[derive(Debug, Clone, Default)]
pub struct Draft {
    /// The codes that change a mode. They wait for a block that can carry them.
    pub modes: Vec<(G, Code)>,
    /// The block's own G code, when it must be stated.
    pub code: Option<Code>,
    /// The table that gives the letters and units of its values.
    pub form: Option<WordTableId>,
    pub words: Vec<DraftWord>,
    pub m_code: Option<Code>,
    /// A code or words that are only passed on.
    pub text: String,
}

impl Draft {
    #[inline]
    pub fn set(&mut self, role: Role, value: f64) {
        self.words.retain(|word| !matches!(word, DraftWord::Value(old, _) if *old == role));
        self.words.push(DraftWord::Value(role, value));
    }

    pub fn has(&self, role: Role) -> bool {
        self.words.iter().any(|word| matches!(word, DraftWord::Value(own, _) if *own == role))
    }

    pub fn sets_any(&self, meanings: &[G]) -> bool {
        self.modes.iter().any(|(meaning, _)| meanings.contains(meaning))
    }

    #[inline]
    pub fn clear(&mut self) {
        self.modes.clear();
        self.code = None;
        self.form = None;
        self.words.clear();
        self.m_code = None;
        self.text.clear();
    }

    /// Formats the block. A value that stands in for an expression is written as that expression.
    #[inline]
    pub fn to_words(
        &self,
        dialect: &Dialect,
        formatter: &WordFormatter,
        symbols: &mut Symbols,
    ) -> Result<Vec<ProgramWord>, Box<Diagnostic>> {
        let mut words = Vec::with_capacity(self.modes.len() + self.words.len() + 1);
        words.extend(self.modes.iter().map(|(_, code)| formatter.code_word(*code, WordKind::Mode)));
        words.extend(self.code.map(|code| formatter.code_word(code, WordKind::Command)));
        words.extend(self.m_code.map(|code| formatter.code_word(code, WordKind::MCode)));
        for word in &self.words {
            words.push(match *word {
                DraftWord::Axis { axis, ticks, by_increment_letter } => {
                    let letter = if by_increment_letter { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] };
                    let value = ticks / formatter.ticks_per_unit(axis);
                    match symbols.expression_for(WordQuantity::Axis(axis), value) {
                        Some(expression) => formatter.computed_axis_word(letter, axis, expression, value),
                        None => formatter.axis_word(letter, axis, ticks),
                    }
                }
                DraftWord::Value(role, value) => self.value_word(role, value, dialect, formatter, symbols)?,
                DraftWord::Turret { station, offset } => turret_word(station, offset, symbols),
            });
        }
        Ok(words)
    }

    #[inline]
    fn value_word(
        &self,
        role: Role,
        value: f64,
        dialect: &Dialect,
        formatter: &WordFormatter,
        symbols: &mut Symbols,
    ) -> Result<ProgramWord, Box<Diagnostic>> {
        let (letter, unit) = match role.fixed_letter() {
            Some(letter) => (letter, role.default_unit()),
            None => match self.form.and_then(|form| dialect.words.get(form).slot(role)) {
                Some(slot) => (slot.letter, slot.unit),
                None => {
                    let message = format!("{} has no word in this block for {}", dialect.name, role.name());
                    return Err(error(DiagnosticCode::CannotPort, message));
                }
            },
        };
        // A surface speed is already in the control's unit, but its symbol is in metres a minute.
        let is_in_feet = role == Role::Speed && self.sets_any(&[G::SurfaceSpeed]) && formatter.unit != 1.0;
        let factor = if is_in_feet { dialect.surface_speed_unit(Units::Inch) } else { 1.0 };
        Ok(match symbols.expression_for(WordQuantity::of(role), value * factor) {
            Some(expression) => formatter.computed_word(letter, role, unit, expression.scaled(1.0 / factor), value),
            None => formatter.value_word(letter, role, unit, value),
        })
    }
}

fn turret_word(station: u32, offset: u32, symbols: &mut Symbols) -> ProgramWord {
    let number = station.saturating_mul(STATION_FACTOR).saturating_add(offset);
    let factor = f64::from(STATION_FACTOR);
    let computed_station = symbols.expression_for(WordQuantity::LoadedTool, f64::from(station));
    let computed_offset = symbols.expression_for(WordQuantity::Value(Role::LengthRegister), f64::from(offset));
    let expression = match (computed_station, computed_offset) {
        (None, None) => return ProgramWord::new(b'T', WordKind::Turret, Decimal::whole(i64::from(number), 4)),
        (Some(station), Some(offset)) if station == offset => station.scaled(factor + 1.0),
        (computed_station, computed_offset) => {
            computed_station.unwrap_or(Expr::Number(f64::from(station))).scaled(factor)
                + computed_offset.unwrap_or(Expr::Number(f64::from(offset)))
        }
    };
    ProgramWord::computed(b'T', WordKind::Turret, expression, f64::from(number))
}
