//! The operators that a control has in its expressions, and their precedence.

use serde::Deserialize;

/// An operator, whichever way it is written. For example, `<=` and `LE` are both `AtMost`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OperatorSymbol {
    Not,
    Power,
    Times,
    Divide,
    Modulo,
    Plus,
    Minus,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    /// `AND` or `&`. Like `Or` and `Xor`, it operates on bits or on truth values, as the dialect's `logic` key says.
    And,
    Or,
    Xor,
    /// `&&`, which always operates on truth values.
    BothTrue,
    /// `||`, which always operates on truth values.
    EitherTrue,
}

/// Every way in which any control writes an operator.
///
/// The first match is taken, so a spelling such as `<=` must come before a shorter one that it starts with.
pub const OPERATOR_SPELLINGS: [(&str, OperatorSymbol); 30] = {
    use OperatorSymbol::*;
    [
        ("**", Power),
        ("*", Times),
        ("/", Divide),
        ("MOD", Modulo),
        ("%", Modulo),
        ("+", Plus),
        ("-", Minus),
        ("<=", AtMost),
        ("<>", Unequal),
        ("<", Less),
        (">=", AtLeast),
        (">", Greater),
        ("==", Equal),
        ("=", Equal),
        ("!=", Unequal),
        ("!", Not),
        ("LT", Less),
        ("LE", AtMost),
        ("GT", Greater),
        ("GE", AtLeast),
        ("EQ", Equal),
        ("NE", Unequal),
        ("&&", BothTrue),
        ("||", EitherTrue),
        ("&", And),
        ("|", Or),
        ("^", Xor),
        ("AND", And),
        ("OR", Or),
        ("XOR", Xor),
    ]
};

/// The spellings that one control accepts, each with its precedence.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct Operators(Vec<(&'static str, usize)>);

impl Operators {
    /// The precedence of an operator, where a greater number binds more tightly.
    ///
    /// Returns `None` if the control does not accept this spelling.
    pub fn precedence(&self, spelling: &str) -> Option<usize> {
        self.0.iter().find(|(known, _)| *known == spelling).map(|(_, precedence)| *precedence)
    }
}

impl TryFrom<Vec<String>> for Operators {
    type Error = String;

    /// Parses the `operators` key. Each string lists operators of equal precedence, and the highest come first.
    fn try_from(levels: Vec<String>) -> Result<Operators, String> {
        let mut operators = Vec::new();
        for (index, level) in levels.iter().rev().enumerate() {
            let precedence = index + 1;
            for text in level.split_whitespace() {
                let Some((spelling, _)) = OPERATOR_SPELLINGS.iter().find(|(spelling, _)| *spelling == text) else {
                    return Err(format!("`{text}` is not an operator"));
                };
                operators.push((*spelling, precedence));
            }
        }
        Ok(Operators(operators))
    }
}
