//! What in a program's text speaks for a dialect, or against it.

use std::collections::BTreeMap;

use super::code::Code;

#[derive(Debug, Clone, PartialEq)]
pub enum SignCondition {
    Code(Code),
    Letter(u8),
    NoLetter(u8),
    /// In capitals. It may stand anywhere in the block, its comments included.
    Text(String),
}

/// It shows where one block has all of its marks.
#[derive(Debug, Clone, PartialEq)]
pub struct DetectionSign {
    pub conditions: Vec<SignCondition>,
    pub weight: i32,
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
    /// Each entry is `"MARK MARK" = "WEIGHT: reason"`.
    pub fn parse_table(table: &BTreeMap<String, String>) -> Result<Vec<DetectionSign>, String> {
        let parse = |marks: &str, text: &str| {
            let (weight, reason) = text.split_once(':')?;
            let marks = marks.split_whitespace().map(SignCondition::parse).collect::<Option<Vec<SignCondition>>>()?;
            let weight = weight.parse::<i8>().ok().filter(|_| !marks.is_empty())?.into();
            Some(DetectionSign { conditions: marks, weight, reason: reason.trim().to_owned() })
        };
        let bad = |marks: &str| format!("the sign `{marks}` must read like \"G71 P D\" = \"3: what it shows\"");
        let entries = table.iter().filter(|(_, text)| *text != "none");
        entries.map(|(marks, text)| parse(marks, text).ok_or_else(|| bad(marks))).collect()
    }
}
