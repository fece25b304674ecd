//! Maps the words of a macro call, such as `G65 P9010 A1. X2.`, to the macro's local variables.

use super::value::{MacroValue, VariableKey, VariableScope};
use crate::dialect::{ArgumentOrder, Dialect};
use crate::toolpath::VariableId;

/// The greatest number of sets of I, J and K that one call can pass.
const MAX_IJK_SETS: u32 = 10;
const VARIABLES_PER_IJK_SET: u32 = 3;

/// The number of the local variable that receives an argument. Returns `None` if the letter cannot be an argument.
///
/// A is #1, B is #2 and so on, except that in Fanuc's order I, J and K are #4 to #6, and D to H follow from #7.
pub fn argument_number(letter: u8, order: ArgumentOrder) -> Option<u32> {
    match (letter, order) {
        (b'G' | b'L' | b'N' | b'O' | b'P', _) => None,
        (b'I'..=b'K', ArgumentOrder::IjkFirst) => Some(u32::from(letter - b'I') + 4),
        (b'D'..=b'H', ArgumentOrder::IjkFirst) => Some(u32::from(letter - b'D') + 7),
        (b'A'..=b'Z', _) => Some(u32::from(letter - b'A') + 1),
        _ => None,
    }
}

/// Creates the local variables of a macro from the letter and value of each word in its call.
pub fn locals_from_arguments(arguments: &[(u8, f64)], dialect: &Dialect) -> VariableScope {
    let rules = &dialect.rules.macros;
    let mut locals = VariableScope::default();
    let mut ijk_set = 0;
    let mut previous_ijk_letter = None;
    for &(letter, value) in arguments {
        let Some(mut number) = argument_number(letter, rules.arguments) else { continue };
        if rules.repeated_ijk && (b'I'..=b'K').contains(&letter) {
            // A new set starts whenever the letters stop ascending, as at the second I of `I1 J2 I3`.
            if previous_ijk_letter.is_some_and(|previous| letter <= previous) {
                ijk_set += 1;
            }
            previous_ijk_letter = Some(letter);
            number += VARIABLES_PER_IJK_SET * ijk_set.min(MAX_IJK_SETS - 1);
        }
        locals.insert(VariableKey::Numbered(VariableId(number)), MacroValue::known(value));
    }
    locals
}
