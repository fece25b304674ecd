//! The operators that a control has, and how tightly each binds.

use serde::Deserialize;

/// An operator as it is written. The rest of the syntax says what some of them mean.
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
    And,
    Or,
    Xor,
    BothTrue,
    EitherTrue,
}

/// Every spelling that any control has. Longer ones come before those that they start with.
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

#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct Operators(Vec<(&'static str, usize)>);

impl Operators {
    /// A greater number binds more tightly. `None` for a spelling that the control lacks.
    pub fn precedence(&self, spelling: &str) -> Option<usize> {
        self.0.iter().find(|(known, _)| *known == spelling).map(|(_, binding)| *binding)
    }
}

impl TryFrom<Vec<String>> for Operators {
    type Error = String;

    /// Each level lists operators that bind alike, and the tightest come first.
    fn try_from(levels: Vec<String>) -> Result<Operators, String> {
        let mut operators = Vec::new();
        for (binding, level) in (1..).zip(levels.iter().rev()) {
            for typed in level.split_whitespace() {
                let known = OPERATOR_SPELLINGS.iter().find(|(spelling, _)| *spelling == typed);
                operators.push((known.ok_or_else(|| format!("`{typed}` is no operator"))?.0, binding));
            }
        }
        Ok(Operators(operators))
    }
}
