//! The block that is being written, before any of it is spelt.

use crate::dialect::{Code, G, Role, WordTableId};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DraftWord {
    /// In units of the last digit, since the writer must know where rounding leaves the tool.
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
    /// Where the letters and units of its values are looked up.
    pub form: Option<WordTableId>,
    pub words: Vec<DraftWord>,
    pub m_code: Option<Code>,
    /// A comment that has been made safe, or a code and words that are only passed on.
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
}
