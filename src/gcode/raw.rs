//! One block as it was written.

use super::expression::{Expression, VariableReference};
use crate::diagnostic::{Diagnostic, Span};

/// The words that are no plain letter follow Z: `,C`, `,R` and `,A`, then LinuxCNC's `@` and `^`.
pub const CHAMFER: u8 = b'Z' + 1;
pub const CORNER_RADIUS: u8 = b'Z' + 2;
pub const LINE_ANGLE: u8 = b'Z' + 3;
pub const POLAR_RADIUS: u8 = b'Z' + 4;
pub const POLAR_ANGLE: u8 = b'Z' + 5;
pub const LETTER_COUNT: usize = 31;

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
    pub has_point: bool,
    /// How many digits it has, leading zeros included.
    pub digits: u8,
    /// Its place among the block's expressions, when it is no plain number.
    pub expression: Option<u16>,
    /// The expression that gives its letter, for Centroid's `$[88]`.
    pub letter_expression: Option<u16>,
    pub span: Span,
}

impl Word {
    /// It is a number with no decimal point.
    pub fn is_integer_literal(&self) -> bool {
        !self.has_point && self.expression.is_none()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub target: VariableReference,
    pub value: Expression,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum OWordKeyword {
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
    TapeMark,
    /// `O1234`
    ProgramNumber(u32),
    /// Without a consequence, braces follow.
    If {
        condition: Expression,
        then: Option<Box<RawBlock>>,
        otherwise: Option<Box<RawBlock>>,
    },
    Else,
    OpenBrace,
    CloseBrace,
    Goto(Expression),
    While {
        condition: Option<Expression>,
        label: u32,
    },
    EndLoop(u32),
    /// Fanuc's output to a port, as it is written.
    Print(String),
    OWord {
        name: String,
        keyword: OWordKeyword,
        arguments: Vec<Expression>,
    },
}

/// It is filled again for each block, so that plain blocks need no allocation.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RawBlock {
    /// The number of the switch that skips it. A bare slash is 1.
    pub skip_switch: Option<u8>,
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
    pub quoted_text: Option<String>,
    pub references: Vec<VariableReference>,
    /// The axes that follow slashes, as in `M91/X`.
    pub slash_axes: Vec<u8>,
    /// What is doubtful or wrong in how it is written, though it can be read.
    pub diagnostics: Vec<Box<Diagnostic>>,
}

impl RawBlock {
    #[inline]
    pub fn clear(&mut self) {
        self.skip_switch = None;
        self.number = None;
        self.words.clear();
        self.comments.clear();
        if self.has_extra_parts() {
            self.clear_rare_parts();
        }
    }

    /// Whether it holds more than plain words and comments.
    #[inline]
    pub fn has_extra_parts(&self) -> bool {
        let listed = self.expressions.len() + self.assignments.len() + self.references.len() + self.slash_axes.len();
        listed + self.diagnostics.len() > 0 || self.statement.is_some() || self.quoted_text.is_some()
    }

    #[inline(never)]
    fn clear_rare_parts(&mut self) {
        (self.statement, self.quoted_text) = (None, None);
        self.expressions.clear();
        self.assignments.clear();
        self.references.clear();
        self.slash_axes.clear();
        self.diagnostics.clear();
    }

    /// Whether it holds anything but a number and comments.
    pub fn is_executable(&self) -> bool {
        !self.words.is_empty() || !self.assignments.is_empty() || self.statement.is_some()
    }
}
