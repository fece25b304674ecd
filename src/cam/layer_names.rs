//! Parses a layer's name for its purpose, its depth and the diameter of its holes, as in `TOP-HOLE-6MM-DIAM_14MM`.
//!
//! The words that are recognised are listed in `layer_words.toml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::diagnostic::Diagnostic;
use crate::settings::parse_toml;

/// The thickness of the thickest plausible sheet, in millimetres. A larger number in a name is a length or a width.
const MAX_THICKNESS: f64 = 150.0;
const MILLIMETRES_PER_INCH: f64 = 25.4;

/// What a word in a layer's name can mean. If a name has several meanings, the earlier variant takes priority.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LayerMeaning {
    /// Text, dimensions and construction lines, which are not cut.
    Notes,
    /// The border of the sheet.
    Sheet,
    /// A word such as "board", which might name either the sheet or a part.
    #[serde(rename = "doubtful_sheet")]
    AmbiguousSheet,
    /// Cuts that are made with the sheet turned over.
    Reverse,
    /// An edge that needs a form tool, such as a chamfer.
    Shaped,
    /// Bend lines of sheet metal.
    Bend,
    Etch,
    Pocket,
    Hole,
    /// The tool runs inside the contours.
    Inside,
    /// The tool runs outside the contours.
    Outside,
    /// The tool runs on the contours.
    OnLine,
    /// The cut goes through the sheet.
    Through,
    /// The number next to this word is a diameter.
    Diameter,
}

/// The word patterns for each meaning. A `*` at the start or end of a pattern matches any letters.
#[derive(Debug, Clone, Default, Deserialize)]
pub struct LayerWords(BTreeMap<LayerMeaning, Vec<String>>);

/// The built-in words.
pub static DEFAULT_LAYER_WORDS: LazyLock<LayerWords> =
    LazyLock::new(|| toml::from_str(include_str!("layer_words.toml")).unwrap_or_default());

/// The information that was found in a layer's name. Lengths are in millimetres.
#[derive(Debug, Default, PartialEq)]
pub struct ParsedLayerName {
    /// The meanings of the name's words, in order of priority.
    pub meanings: Vec<LayerMeaning>,
    /// The depth of the cut, or the thickness of the sheet.
    pub depth: Option<f64>,
    /// The diameter of the holes.
    pub diameter: Option<f64>,
}

impl ParsedLayerName {
    pub fn has(&self, meaning: LayerMeaning) -> bool {
        self.meanings.contains(&meaning)
    }
}

impl LayerWords {
    /// Returns the default words together with those of a `--layer-words` file.
    /// A word that the file lists loses its default meaning.
    pub fn with_user_file(file_name: &str, contents: &str) -> Result<LayerWords, Box<Diagnostic>> {
        let LayerWords(user_patterns) = parse_toml(file_name, contents)?;
        let user_words: Vec<String> = user_patterns.values().flatten().map(|pattern| pattern_stem(pattern)).collect();
        let mut words = DEFAULT_LAYER_WORDS.clone();
        for default_patterns in words.0.values_mut() {
            default_patterns.retain(|pattern| !user_words.iter().any(|word| matches_pattern(pattern, word)));
        }
        for (meaning, patterns) in user_patterns {
            words.0.entry(meaning).or_default().extend(patterns);
        }
        Ok(words)
    }

    pub fn parse_name(&self, name: &str) -> ParsedLayerName {
        let tokens = split_into_tokens(name);
        let mut parsed = ParsedLayerName::default();
        for &meaning in self.0.keys() {
            if tokens.iter().any(|token| self.has_meaning(token, meaning)) {
                parsed.meanings.push(meaning);
            }
        }
        for (index, token) in tokens.iter().enumerate() {
            let &NameToken::Number { value, has_unit } = token else { continue };
            let is_depth = has_unit || is_third_dimension(&tokens, index);
            if parsed.diameter.is_none()
                && parsed.has(LayerMeaning::Hole)
                && self.is_next_to_diameter_word(&tokens, index)
            {
                parsed.diameter = Some(value);
            } else if is_depth && value > 0.0 && value <= MAX_THICKNESS {
                parsed.depth = Some(value);
            }
        }
        parsed
    }

    fn has_meaning(&self, token: &NameToken, meaning: LayerMeaning) -> bool {
        let NameToken::Word(word) = token else { return false };
        let Some(patterns) = self.0.get(&meaning) else { return false };
        patterns.iter().any(|pattern| matches_pattern(pattern, word))
    }

    /// Returns whether the token before or after `index` is a word such as "dia".
    fn is_next_to_diameter_word(&self, tokens: &[NameToken], index: usize) -> bool {
        let is_diameter_word = |token: &NameToken| self.has_meaning(token, LayerMeaning::Diameter);
        tokens[..index].last().is_some_and(is_diameter_word) || tokens.get(index + 1).is_some_and(is_diameter_word)
    }
}

/// Returns a pattern in lower case, without its wildcards.
fn pattern_stem(pattern: &str) -> String {
    pattern.trim_matches('*').to_lowercase()
}

fn matches_pattern(pattern: &str, word: &str) -> bool {
    let stem = pattern_stem(pattern);
    if pattern.starts_with('*') && pattern.ends_with('*') {
        word.contains(&stem)
    } else if pattern.starts_with('*') {
        word.ends_with(&stem)
    } else if pattern.ends_with('*') {
        word.starts_with(&stem)
    } else {
        word == stem
    }
}

/// Returns whether the token at `index` is the last number of a size such as `2440x1220x18`.
fn is_third_dimension(tokens: &[NameToken], index: usize) -> bool {
    match &tokens[..index] {
        [.., _, NameToken::Word(first), _, NameToken::Word(second)] => first == "x" && second == "x",
        _ => false,
    }
}

/// A word or a number in a layer's name.
enum NameToken {
    /// A run of letters, in lower case.
    Word(String),
    /// A number. If a unit followed it, the value has been converted to millimetres.
    Number { value: f64, has_unit: bool },
}

/// The class of a character in a name. Each run of one class is a word, a number or a separator.
#[derive(PartialEq)]
enum NameCharacter {
    Letter,
    /// A digit, a decimal point or a decimal comma.
    Numeric,
    Separator,
}

impl NameCharacter {
    fn of(character: char) -> NameCharacter {
        match character {
            '0'..='9' | '.' | ',' => NameCharacter::Numeric,
            _ if character.is_alphabetic() => NameCharacter::Letter,
            _ => NameCharacter::Separator,
        }
    }
}

fn split_into_tokens(name: &str) -> Vec<NameToken> {
    let characters: Vec<char> = name.to_lowercase().replace('"', "in").chars().collect();
    let mut tokens = Vec::new();
    for run in characters.chunk_by(|a, b| NameCharacter::of(*a) == NameCharacter::of(*b)) {
        let text: String = run.iter().collect();
        match NameCharacter::of(run[0]) {
            NameCharacter::Letter => push_word(&mut tokens, &text),
            NameCharacter::Numeric => {
                if let Ok(value) = text.trim_end_matches(['.', ',']).replace(',', ".").parse() {
                    tokens.push(NameToken::Number { value, has_unit: false });
                }
            }
            NameCharacter::Separator => {}
        }
    }
    tokens
}

/// Adds a word to the tokens. A unit at its start is applied to the number before it, as in `1mmdeep`.
fn push_word(tokens: &mut Vec<NameToken>, mut word: &str) {
    if let Some(NameToken::Number { value, has_unit }) = tokens.last_mut()
        && !*has_unit
        && let Some((millimetres_per_unit, rest)) = split_off_unit(word)
    {
        *value *= millimetres_per_unit;
        *has_unit = true;
        word = rest;
    }
    if !word.is_empty() {
        tokens.push(NameToken::Word(word.to_owned()));
    }
}

/// Returns the size in millimetres of the unit that `word` starts with, and the rest of the word.
fn split_off_unit(word: &str) -> Option<(f64, &str)> {
    if word == "in" || word == "inch" {
        return Some((MILLIMETRES_PER_INCH, ""));
    }
    let rest = word.strip_prefix("mm")?;
    Some((1.0, rest))
}

#[cfg(test)]
mod tests {
    use super::LayerMeaning::*;
    use super::*;

    #[test]
    fn common_layer_names_give_their_meaning_depth_and_diameter() {
        let cases = [
            ("TOP-CUT-OUTSIDE_18.000MM", Some(Outside), Some(18.0), None),
            ("TOP-POCKET-INSIDE_09MM", Some(Pocket), Some(9.0), None),
            ("TOP-HOLE-6MM-DIAM_14MM", Some(Hole), Some(14.0), Some(6.0)),
            ("REV-POCKET_3MM", Some(Reverse), Some(3.0), None),
            ("0_SHEET_PLY_2440X1220X18", Some(Sheet), Some(18.0), None),
            ("1_ANYTOOL_1MMDEEP_LABELS", Some(Etch), Some(1.0), None),
            ("3_ANYTOOL_CUTTHROUGH_INSID", Some(Inside), None, None),
            ("pocket 0.25in", Some(Pocket), Some(6.35), None),
            ("Layer 1", None, None, None),
        ];
        for (name, first_meaning, depth, diameter) in cases {
            let parsed = DEFAULT_LAYER_WORDS.parse_name(name);
            assert_eq!(parsed.meanings.first().copied(), first_meaning, "{name}");
            assert_eq!(parsed.depth, depth, "{name}");
            assert_eq!(parsed.diameter, diameter, "{name}");
        }
    }

    #[test]
    fn random_names_never_give_a_depth_out_of_range_or_panic() {
        let pieces = ["1", "0", "9999", ",", ".", "x", "_", " ", "e", "in", "mm", "\"", "İ", "½", "inf", "hole", "d"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let name: String = (0..random.usize(..9)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            if let Some(depth) = DEFAULT_LAYER_WORDS.parse_name(&name).depth {
                assert!(depth > 0.0 && depth <= MAX_THICKNESS, "{name}");
            }
        }
    }

    #[test]
    fn a_user_file_adds_words_and_overrides_default_meanings() {
        let words = LayerWords::with_user_file("shop", "pocket = [\"poche\"]\netch = [\"text\"]").unwrap();
        assert_eq!(words.parse_name("Poche_5mm").meanings, [Pocket]);
        assert_eq!(words.parse_name("TEXT").meanings, [Etch]);
        assert!(LayerWords::with_user_file("shop", "pokket = []").unwrap_err().hint.unwrap().contains("pocket"));
    }
}
