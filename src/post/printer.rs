//! Spells a draft's codes and words by the dialect's tables, and hands them to the template.

use super::draft::{Draft, DraftWord};
use super::layout::{Event, TeraLayout, Var};
use super::word_format::WordFormatter;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Code, Dialect, Role};
use crate::toolpath::{AXIS_LETTERS, INCREMENT_LETTERS, Units};

pub struct BlockPrinter<'a> {
    dialect: &'a Dialect,
    pub spelling: WordFormatter<'a>,
    pub layout: TeraLayout,
}

/// The variable that holds a value in an event's template. What has none of its own goes to `words`.
fn variable(event: Event, role: Role, letter: u8) -> Var {
    match (role, letter) {
        _ if event == Event::Other => Var::Words,
        (Role::Tool, _) => Var::Tool,
        (Role::Speed | Role::SurfaceCap, _) => Var::Speed,
        (Role::TapHand, _) => Var::Words,
        (_, b'I') => Var::I,
        (_, b'J') => Var::J,
        (_, b'K') => Var::K,
        (_, b'R') => Var::R,
        (Role::Dwell, _) | (_, b'P') => Var::P,
        (_, b'Q') => Var::Q,
        (_, b'H') => Var::H,
        (_, b'D') => Var::D,
        (_, b'F') => Var::F,
        _ => Var::Words,
    }
}

impl<'a> BlockPrinter<'a> {
    pub fn new(dialect: &'a Dialect, layout: TeraLayout, units: Units) -> BlockPrinter<'a> {
        BlockPrinter { dialect, spelling: WordFormatter::new(dialect, units), layout }
    }

    /// Adds a code to one of the template's variables, for the next event.
    #[inline]
    pub fn add_code(&mut self, var: Var, code: Code) {
        self.spelling.write_code(self.layout.open(var), code);
    }

    pub fn add_text(&mut self, var: Var, text: &str) {
        self.layout.add(var, text);
    }

    pub fn print(&mut self, event: Event, draft: &Draft) -> Result<&[u8], Box<Diagnostic>> {
        let or_words = |var: Var| if event == Event::Other { Var::Words } else { var };
        for (_, code) in &draft.modes {
            self.add_code(Var::Modes, *code);
        }
        if let Some(code) = draft.code {
            self.add_code(or_words(Var::Motion), code);
        }
        if let Some(code) = draft.m_code {
            self.add_code(or_words(Var::Code), code);
        }
        self.layout.add(or_words(Var::Comment), &draft.text);
        let mut outcome = Ok(());
        for word in &draft.words {
            match *word {
                DraftWord::Axis { axis, ticks, by_increment_letter } => {
                    let letter = if by_increment_letter { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] };
                    self.spelling.write_ticks(self.layout.open(or_words(Var::AXES[axis])), letter, ticks);
                }
                DraftWord::Value(role, value) => outcome = self.add_value(event, draft, role, value).and(outcome),
                DraftWord::Turret { station, offset } => {
                    self.layout.add(or_words(Var::Tool), &format!("T{station:02}{offset:02}"));
                    self.layout.add(Var::ToolNumber, &station.to_string());
                }
            }
        }
        let text = self.layout.render(event)?;
        outcome.map(|()| text)
    }

    #[inline]
    fn add_value(&mut self, event: Event, draft: &Draft, role: Role, value: f64) -> Result<(), Box<Diagnostic>> {
        let (letter, unit) = match role.fixed_letter() {
            Some(letter) => (letter, role.default_unit()),
            None => {
                let slot = draft.form.and_then(|form| self.dialect.words.get(form).slot(role));
                let lacking = || {
                    error(
                        DiagnosticCode::CannotPort,
                        format!("{} has no word in this block for {}", self.dialect.name, role.name()),
                    )
                };
                slot.map(|slot| (slot.letter, slot.unit)).ok_or_else(lacking)?
            }
        };
        if role == Role::Tool {
            self.layout.add(Var::ToolNumber, &value.to_string());
        }
        self.spelling.write_value(self.layout.open(variable(event, role, letter)), letter, role, unit, value);
        Ok(())
    }
}
