//! The values in a dialect's tables of codes, variables and G10 forms, such as `"work_offset 7"`.

use std::fmt;

use serde::Serialize;
use serde::de::{DeserializeOwned, IntoDeserializer};

/// The value with which a dialect removes an entry that it would otherwise inherit.
pub const REMOVED: &str = "none";
/// The argument that marks a code which ncport reads but never writes.
const UNWRITTEN: &str = "unwritten";

/// The meaning of a code or a variable, written as `KIND [ARGUMENT...] [: PURPOSE]`.
///
/// Examples are `rapid`, `work_offset 7`, `geometry z` and `auxiliary: vacuum on`.
#[derive(Debug, Clone, PartialEq)]
pub struct Meaning<T> {
    pub kind: T,
    /// The space-separated items between the kind and the colon, apart from `unwritten`.
    pub arguments: Vec<String>,
    /// The text after the colon, which describes an auxiliary or unsupported code.
    pub purpose: Option<String>,
    /// ncport may write the code. This is false for a code marked `unwritten`, which only some controls of the dialect
    /// have, or which is unreliable on them.
    pub may_be_written: bool,
}

impl<T: DeserializeOwned> Meaning<T> {
    pub fn parse(text: &str) -> Result<Meaning<T>, String> {
        let (head, purpose) = match text.split_once(':') {
            Some((head, purpose)) => (head, Some(purpose.trim().to_owned())),
            None => (text, None),
        };
        let mut words = head.split_whitespace();
        let kind = parse_variant(words.next().unwrap_or(""))?;
        let mut meaning = Meaning { kind, arguments: Vec::new(), purpose, may_be_written: true };
        for word in words {
            if word == UNWRITTEN {
                meaning.may_be_written = false;
            } else {
                meaning.arguments.push(word.to_owned());
            }
        }
        Ok(meaning)
    }
}

impl<T> Meaning<T> {
    pub fn has_argument(&self, word: &str) -> bool {
        self.arguments.iter().any(|argument| argument == word)
    }

    /// The first argument that is a number, such as the 7 in `work_offset 7`.
    pub fn number(&self) -> Option<u32> {
        self.arguments.iter().find_map(|argument| argument.parse().ok())
    }

    /// The arguments that are single capital letters. For an M code, these are the letters of the words that the code
    /// takes, such as P.
    pub fn letters(&self) -> Vec<u8> {
        let mut letters = Vec::new();
        for argument in &self.arguments {
            if let [letter @ b'A'..=b'Z'] = *argument.as_bytes() {
                letters.push(letter);
            }
        }
        letters
    }

    /// The index of the first axis that an argument names, such as the z in `geometry z`.
    pub fn axis(&self) -> Option<usize> {
        const AXIS_NAMES: [&str; 6] = ["x", "y", "z", "a", "b", "c"];
        self.arguments.iter().find_map(|argument| AXIS_NAMES.iter().position(|name| name == argument))
    }
}

/// Formats the meaning as it is written in a `dialect.toml`.
impl<T: Serialize> fmt::Display for Meaning<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&variant_name(&self.kind))?;
        for argument in &self.arguments {
            write!(f, " {argument}")?;
        }
        if !self.may_be_written {
            write!(f, " {UNWRITTEN}")?;
        }
        if let Some(purpose) = &self.purpose {
            write!(f, ": {purpose}")?;
        }
        Ok(())
    }
}

/// Finds the variant of a fieldless enum by its `serde` name. The error message lists the valid names.
pub fn parse_variant<T: DeserializeOwned>(name: &str) -> Result<T, String> {
    T::deserialize(name.into_deserializer()).map_err(|error: serde::de::value::Error| error.to_string())
}

/// The `serde` name of a variant of a fieldless enum.
pub fn variant_name<T: Serialize>(variant: &T) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(name)) => name,
        _ => String::new(),
    }
}
