//! One block as it was written.

use super::expression::{Expression, Reference};
use crate::diagnostic::{Diagnostic, Span};

/// The words that are no plain letter follow Z: `,C`, `,R` and `,A`, then LinuxCNC's `@` and `^`.
pub const CHAMFER: u8 = b'Z' + 1;
pub const CORNER: u8 = b'Z' + 2;
pub const ANGLE: u8 = b'Z' + 3;
pub const POLAR_RADIUS: u8 = b'Z' + 4;
pub const POLAR_ANGLE: u8 = b'Z' + 5;
pub const LETTERS: usize = 31;

pub fn letter_name(letter: u8) -> String {
    match letter.checked_sub(CHAMFER) {
        Some(index) => [",C", ",R", ",A", "@", "^"][usize::from(index) % 5].to_owned(),
        None => char::from(letter).to_string(),
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Word {
    pub letter: u8,
    pub value: f64,
    /// It is a number with a decimal point. A computed value has none.
    pub point: bool,
    /// How many digits it has, leading zeros included.
    pub digits: u8,
    /// Its place among the block's expressions, when it is no plain number.
    pub expression: Option<u16>,
    /// The expression that gives its letter, for Centroid's `$[88]`.
    pub letter_from: Option<u16>,
    pub span: Span,
}

impl Word {
    /// It is a number with no decimal point.
    pub fn is_whole(&self) -> bool {
        !self.point && self.expression.is_none()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub target: Reference,
    pub value: Expression,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Keyword {
    Sub,
    Endsub,
    Call,
    Return,
    If,
    Elseif,
    Else,
    Endif,
    While,
    Endwhile,
    Do,
    Repeat,
    Endrepeat,
    Break,
    Continue,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Statement {
    /// `%`
    Tape,
    /// `O1234`
    Program(u32),
    /// Without a consequence, braces follow.
    If {
        condition: Expression,
        then: Option<Box<RawBlock>>,
        otherwise: Option<Box<RawBlock>>,
    },
    Else,
    Open,
    Close,
    Goto(Expression),
    While {
        condition: Option<Expression>,
        label: u32,
    },
    End(u32),
    /// Fanuc's output to a port, as it is written.
    Print(String),
    OWord {
        name: String,
        keyword: Keyword,
        arguments: Vec<Expression>,
    },
}

/// It is filled again for each block, so that plain blocks need no allocation.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RawBlock {
    /// The number of the switch that skips it. A bare slash is 1.
    pub skip: Option<u8>,
    pub number: Option<u32>,
    /// Where the N word stands, if there is one.
    pub number_span: Span,
    pub words: Vec<Word>,
    pub expressions: Vec<Expression>,
    pub assignments: Vec<Assignment>,
    pub statement: Option<Box<Statement>>,
    /// Where the text of each comment lies in the file.
    pub comments: Vec<Span>,
    /// Centroid's quoted text, and the variables that follow an M code.
    pub text: Option<String>,
    pub references: Vec<Reference>,
    /// The axes that follow slashes, as in `M91/X`.
    pub slashed: Vec<u8>,
    /// What is doubtful or wrong in how it is written, though it can be read.
    pub queries: Vec<Box<Diagnostic>>,
}

impl RawBlock {
    #[inline]
    pub fn clear(&mut self) {
        self.skip = None;
        self.number = None;
        self.words.clear();
        self.comments.clear();
        if self.has_rare_parts() {
            self.clear_rare_parts();
        }
    }

    /// Whether it holds more than plain words and comments.
    #[inline]
    pub fn has_rare_parts(&self) -> bool {
        let listed = self.expressions.len() + self.assignments.len() + self.references.len() + self.slashed.len();
        listed + self.queries.len() > 0 || self.statement.is_some() || self.text.is_some()
    }

    #[inline(never)]
    fn clear_rare_parts(&mut self) {
        (self.statement, self.text) = (None, None);
        self.expressions.clear();
        self.assignments.clear();
        self.references.clear();
        self.slashed.clear();
        self.queries.clear();
    }

    /// Whether it holds anything but a number and comments.
    pub fn acts(&self) -> bool {
        !self.words.is_empty() || !self.assignments.is_empty() || self.statement.is_some()
    }
}
