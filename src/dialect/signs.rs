//! The `[signs]` table of a dialect, which lists the evidence from which `ncport detect` recognises its programs. A
//! *sign* is one piece of that evidence.

use std::collections::BTreeMap;

use super::code::Code;
use super::meaning::REMOVED;

/// A test on one block of a program.
#[derive(Debug, Clone, PartialEq)]
pub enum SignCondition {
    /// The block contains this code. It is written as `G71`.
    Code(Code),
    /// The block contains a word with this letter. It is written as `P`.
    Letter(u8),
    /// The block contains no word with this letter. It is written as `!P`.
    NoLetter(u8),
    /// The block, including its comments, contains this text. It is written as `'TEXT'`, and stored in capitals.
    Text(String),
}

/// One piece of evidence for or against a dialect. A program has the sign if one block meets all the conditions.
#[derive(Debug, Clone, PartialEq)]
pub struct DetectionSign {
    pub conditions: Vec<SignCondition>,
    /// How strongly the sign counts for the dialect. A negative weight counts against it.
    pub weight: i32,
    /// The explanation that is shown to the user.
    pub reason: String,
}

impl SignCondition {
    fn parse(text: &str) -> Option<SignCondition> {
        match *text.as_bytes() {
            [b'\'', .., b'\''] => Some(SignCondition::Text(text.trim_matches('\'').to_ascii_uppercase())),
            [letter @ b'A'..=b'Z'] => Some(SignCondition::Letter(letter)),
            [b'!', letter @ b'A'..=b'Z'] => Some(SignCondition::NoLetter(letter)),
            _ => Code::parse(text).map(SignCondition::Code),
        }
    }
}

impl DetectionSign {
    /// Parses a `[signs]` table, whose entries have the form `"CONDITION CONDITION" = "WEIGHT: reason"`.
    pub fn parse_table(table: &BTreeMap<String, String>) -> Result<Vec<DetectionSign>, String> {
        let mut signs = Vec::new();
        for (key, value) in table {
            if value == REMOVED {
                continue;
            }
            let Some(sign) = DetectionSign::parse(key, value) else {
                return Err(format!("the sign `{key}` must have the form \"G71 P D\" = \"3: what it shows\""));
            };
            signs.push(sign);
        }
        Ok(signs)
    }

    fn parse(key: &str, value: &str) -> Option<DetectionSign> {
        let conditions: Vec<SignCondition> = key.split_whitespace().map(SignCondition::parse).collect::<Option<_>>()?;
        if conditions.is_empty() {
            return None;
        }
        let (weight, reason) = value.split_once(':')?;
        let weight: i8 = weight.parse().ok()?;
        Some(DetectionSign { conditions, weight: i32::from(weight), reason: reason.trim().to_owned() })
    }
}
