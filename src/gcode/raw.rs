//! The types that describe a block as it was written, before anything in it is evaluated or decoded.

use super::expression::{Expression, VariableReference};
use crate::diagnostic::{Diagnostic, Span};

// A few words do not start with a plain letter. They are given the character codes that follow `Z`, so that a table
// indexed by letter can hold them too.

/// The letter of a `,C` word.
pub const CHAMFER: u8 = b'Z' + 1;
/// The letter of a `,R` word.
pub const CORNER_RADIUS: u8 = b'Z' + 2;
/// The letter of a `,A` word.
pub const LINE_ANGLE: u8 = b'Z' + 3;
/// The letter of LinuxCNC's `@` word.
pub const POLAR_RADIUS: u8 = b'Z' + 4;
/// The letter of LinuxCNC's `^` word.
pub const POLAR_ANGLE: u8 = b'Z' + 5;
/// The number of letters: A to Z, and the five above.
pub const LETTER_COUNT: usize = 31;

/// A word's letter as it is written in a program.
pub fn letter_name(letter: u8) -> String {
    match letter {
        CHAMFER => ",C".to_owned(),
        CORNER_RADIUS => ",R".to_owned(),
        LINE_ANGLE => ",A".to_owned(),
        POLAR_RADIUS => "@".to_owned(),
        POLAR_ANGLE => "^".to_owned(),
        _ => char::from(letter).to_string(),
    }
}

/// A letter and its value, such as `X1.5` or `Z[#1+2]`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Word {
    /// A capital letter, or one of the special letters such as `CHAMFER`.
    pub letter: u8,
    /// For a word with an expression, this is 0 until the expression has been evaluated.
    pub value: f64,
    /// Whether the value is a number written with a decimal point. It is false for an expression.
    pub has_point: bool,
    /// The number of digits written, including leading zeros.
    pub digits: u8,
    /// The index in `RawBlock::expressions` of the expression that gives the value, if it is not a plain number.
    pub expression: Option<u16>,
    /// The index in `RawBlock::expressions` of the expression that gives the letter. Centroid's `$[88]` means X.
    pub letter_expression: Option<u16>,
    pub span: Span,
}

impl Word {
    /// Whether the value is a plain number written with no decimal point, as in `X25`.
    pub fn is_integer_literal(&self) -> bool {
        !self.has_point && self.expression.is_none()
    }
}

/// An assignment to a variable, such as `#1=#2+3`.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub target: VariableReference,
    pub value: Expression,
}

/// The keyword of one of LinuxCNC's O-word statements, such as the `sub` of `o100 sub`.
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

/// The part of a block that is neither a word nor an assignment. Most statements control which block runs next.
#[derive(Debug, Clone, PartialEq)]
pub enum Statement {
    /// `%`, which marks the start or the end of the program's text.
    TapeMark,
    /// `O1234`.
    ProgramNumber(u32),
    /// `IF [..] THEN .. ELSE ..`. If `then` is `None`, the conditional blocks follow on later lines, between braces.
    If {
        condition: Expression,
        then: Option<Box<RawBlock>>,
        otherwise: Option<Box<RawBlock>>,
    },
    /// The `ELSE` between two groups of blocks in braces.
    Else,
    OpenBrace,
    CloseBrace,
    /// `GOTO`, with the number of the block to jump to.
    Goto(Expression),
    /// `WHILE [..] DO1`, or a bare `DO1`, which has no condition. `label` is 0 if the control's loops have no numbers.
    While {
        condition: Option<Expression>,
        label: u32,
    },
    /// `END1` with its label, or `ENDW` with the label 0.
    EndLoop(u32),
    /// The text of one of Fanuc's statements that write to a serial port, such as `DPRNT[..]`.
    Print(String),
    /// One of LinuxCNC's statements, such as `o100 call [1] [2]` or `o<name> if [#1 GT 0]`.
    OWord {
        name: String,
        keyword: OWordKeyword,
        arguments: Vec<Expression>,
    },
}

/// A parsed block. Callers reuse one `RawBlock` for a whole program, so that plain blocks need no allocation.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RawBlock {
    /// The number of the block skip switch: 2 for a block that starts with `/2`, and 1 for a bare `/`.
    pub skip_switch: Option<u8>,
    /// The value of the N word.
    pub number: Option<u32>,
    /// The span of the N word. It is valid only if there is a `number`.
    pub number_span: Span,
    pub words: Vec<Word>,
    /// The expressions that `words` refer to by index.
    pub expressions: Vec<Expression>,
    pub assignments: Vec<Assignment>,
    pub statement: Option<Box<Statement>>,
    /// The span of each comment's text, without its delimiters.
    pub comments: Vec<Span>,
    /// Centroid's text in quotes, which is a message or the name of a file.
    pub quoted_text: Option<String>,
    /// The variables that follow one of Centroid's M codes, such as the one that M224 asks the operator for.
    pub m_code_variables: Vec<VariableReference>,
    /// The axis letters that follow slashes, as in Centroid's `M91/X`.
    pub slash_axes: Vec<u8>,
    /// The problems in the block's text that did not prevent it from being parsed.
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
            self.clear_extra_parts();
        }
    }

    /// Whether the block has anything besides plain words and comments. Few blocks do.
    #[inline]
    pub fn has_extra_parts(&self) -> bool {
        // One sum is quicker than a branch for each list, and this runs for every block.
        let extra_items = self.expressions.len()
            + self.assignments.len()
            + self.m_code_variables.len()
            + self.slash_axes.len()
            + self.diagnostics.len();
        extra_items > 0 || self.statement.is_some() || self.quoted_text.is_some()
    }

    #[inline(never)]
    fn clear_extra_parts(&mut self) {
        self.statement = None;
        self.quoted_text = None;
        self.expressions.clear();
        self.assignments.clear();
        self.m_code_variables.clear();
        self.slash_axes.clear();
        self.diagnostics.clear();
    }

    /// Whether the block has anything to run, as opposed to only an N word and comments.
    pub fn is_executable(&self) -> bool {
        !self.words.is_empty() || !self.assignments.is_empty() || self.statement.is_some()
    }

    /// Adds a word whose value is a plain number. The first N word becomes the block's number.
    #[inline(always)]
    pub(super) fn add_word(&mut self, word: Word) {
        if word.letter == b'N' && self.number.is_none() && word.value >= 0.0 {
            self.number = Some(word.value as u32);
            self.number_span = word.span;
        } else {
            self.words.push(word);
        }
    }

    /// Adds an expression, and returns the index by which a word refers to it.
    pub(super) fn add_expression(&mut self, expression: Expression) -> u16 {
        self.expressions.push(expression);
        self.expressions.len() as u16 - 1
    }
}
