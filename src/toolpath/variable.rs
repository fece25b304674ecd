//! The number of a macro variable.

/// A variable's mark and number in one: `#` counts from 0, `@` from a million, and `$` from two.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(pub u32);

const MARKS: &[u8; 3] = b"#@$";
pub const VARIABLES_PER_PREFIX: u32 = 1_000_000;

impl VariableId {
    pub fn new(mark: u8, number: u32) -> Option<VariableId> {
        let bank = MARKS.iter().position(|&known| known == mark).filter(|_| number < VARIABLES_PER_PREFIX)?;
        Some(VariableId(bank as u32 * VARIABLES_PER_PREFIX + number))
    }

    /// Reads `#500`, `@7` or a bare number.
    pub fn parse(text: &str) -> Option<VariableId> {
        text.parse().ok().map_or_else(
            || VariableId::new(text.bytes().next()?, text.get(1..)?.parse().ok()?),
            |n| VariableId::new(b'#', n),
        )
    }

    pub fn is_null(self) -> bool {
        self.0.is_multiple_of(VARIABLES_PER_PREFIX)
    }
}

impl std::fmt::Display for VariableId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}{}",
            char::from(MARKS[(self.0 / VARIABLES_PER_PREFIX) as usize % 3]),
            self.0 % VARIABLES_PER_PREFIX
        )
    }
}
