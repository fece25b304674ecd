//! The identifier of a numbered macro variable, such as `#500`.

use std::fmt;

/// A variable's prefix and number, packed into one integer.
///
/// Variables written with `#` count from 0, those with `@` from 1,000,000 and those with `$` from 2,000,000.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(pub u32);

/// The characters that can start a variable, in the order of their ranges of identifiers.
const PREFIXES: &[u8; 3] = b"#@$";
pub const VARIABLES_PER_PREFIX: u32 = 1_000_000;

impl VariableId {
    /// Returns `None` if the prefix is unknown or the number is too large.
    pub fn new(prefix: u8, number: u32) -> Option<VariableId> {
        if number >= VARIABLES_PER_PREFIX {
            return None;
        }
        let prefix_index = PREFIXES.iter().position(|&known| known == prefix)?;
        Some(VariableId(prefix_index as u32 * VARIABLES_PER_PREFIX + number))
    }

    /// Parses text such as `#500` or `@7`. A bare number is a `#` variable.
    pub fn parse(text: &str) -> Option<VariableId> {
        if let Ok(number) = text.parse() {
            return VariableId::new(b'#', number);
        }
        let prefix = text.bytes().next()?;
        let number = text.get(1..)?.parse().ok()?;
        VariableId::new(prefix, number)
    }

    /// Whether this is the null variable `#0`, or number 0 of another prefix.
    pub fn is_null(self) -> bool {
        self.number() == 0
    }

    pub fn prefix(self) -> u8 {
        PREFIXES[(self.0 / VARIABLES_PER_PREFIX) as usize % PREFIXES.len()]
    }

    pub fn number(self) -> u32 {
        self.0 % VARIABLES_PER_PREFIX
    }
}

impl fmt::Display for VariableId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", char::from(self.prefix()), self.number())
    }
}
