//! Words that the target needs in a block, besides the block's own.

use crate::dialect::{Dialect, G, Role};
use crate::post::WordFormatter;

/// Words that go before a block's own, and after them.
#[derive(Debug, Clone, Default)]
pub struct RequiredWords {
    pub codes: Vec<G>,
    pub values: Vec<(Role, f64)>,
}

impl RequiredWords {
    /// A lathe has a hole cycle for each axis, and that along `axis` is meant.
    pub fn spelt(&self, target: &Dialect, spelling: &WordFormatter, axis: Option<usize>) -> [String; 2] {
        let (mut codes, mut values) = (String::new(), String::new());
        let find = |meaning: &G| {
            target.g.find_by(|theirs| theirs.kind == *meaning && (theirs.axis().is_none() || theirs.axis() == axis))
        };
        for code in self.codes.iter().filter_map(find) {
            spelling.write_code(&mut codes, code);
            codes.push(' ');
        }
        for (role, value) in &self.values {
            values.push(' ');
            spelling.write_value(&mut values, role.fixed_letter().unwrap_or(b'F'), *role, role.default_unit(), *value);
        }
        [codes, values]
    }

    pub fn is_empty(&self) -> bool {
        self.codes.is_empty() && self.values.is_empty()
    }
}
