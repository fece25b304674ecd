//! What a layer's name says of its purpose, its depth and its holes. The words are data, in `layer_words.toml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::diagnostic::Diagnostic;
use crate::settings::parse_toml;

/// No sheet is thicker, in millimetres, so a larger number is a length or a width.
const THICKEST: f64 = 150.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LayerMeaning {
    Notes,
    Sheet,
    DoubtfulSheet,
    Reverse,
    Shaped,
    Bend,
    Etch,
    Pocket,
    Hole,
    Inside,
    Outside,
    OnLine,
    Through,
    Diameter,
}

#[derive(Debug, Clone, Default, Deserialize)]
pub struct LayerWords(BTreeMap<LayerMeaning, Vec<String>>);

pub static DEFAULT_LAYER_WORDS: LazyLock<LayerWords> =
    LazyLock::new(|| toml::from_str(include_str!("layer_words.toml")).unwrap_or_default());

#[derive(Debug, Default, PartialEq)]
pub struct ParsedLayerName {
    /// The one that decides comes first.
    pub meanings: Vec<LayerMeaning>,
    /// The depth of a cut, or the thickness of a sheet.
    pub depth: Option<f64>,
    pub diameter: Option<f64>,
}

impl ParsedLayerName {
    pub fn has(&self, meaning: LayerMeaning) -> bool {
        self.meanings.contains(&meaning)
    }
}

enum Token {
    Word(String),
    /// In millimetres, and whether it had its unit.
    Number(f64, bool),
}

fn tokens(name: &str) -> Vec<Token> {
    let letters: Vec<char> = name.to_lowercase().replace('"', "in").chars().collect();
    let class = |letter: &char| (letter.is_alphabetic(), letter.is_ascii_digit() || ".,".contains(*letter));
    let mut tokens = Vec::new();
    for run in letters.chunk_by(|a, b| class(a) == class(b)) {
        let text: String = run.iter().collect();
        if let Ok(value) = text.trim_end_matches(['.', ',']).replace(',', ".").parse::<f64>()
            && !run[0].is_alphabetic()
        {
            tokens.push(Token::Number(value, false));
        } else if run[0].is_alphabetic() {
            let unit = text
                .strip_prefix("mm")
                .map(|rest| (1.0, rest))
                .or(["in", "inch"].contains(&text.as_str()).then_some((25.4, "")));
            match (tokens.last_mut(), unit) {
                (Some(Token::Number(value, has_unit @ false)), Some((size, rest))) => {
                    *value *= size;
                    *has_unit = true;
                    tokens.extend((!rest.is_empty()).then(|| Token::Word(rest.to_owned())));
                }
                _ => tokens.push(Token::Word(text)),
            }
        }
    }
    tokens
}

fn fits(pattern: &str, word: &str) -> bool {
    let stem = pattern.trim_matches('*').to_lowercase();
    match (pattern.starts_with('*'), pattern.ends_with('*')) {
        (true, true) => word.contains(&stem),
        (true, false) => word.ends_with(&stem),
        (false, true) => word.starts_with(&stem),
        (false, false) => word == stem,
    }
}

impl LayerWords {
    /// The usual words, with those of a shop's file. A word that the shop lists loses its usual meaning.
    pub fn with_user_file(name: &str, text: &str) -> Result<LayerWords, Box<Diagnostic>> {
        let LayerWords(own) = parse_toml(name, text)?;
        let mut words = DEFAULT_LAYER_WORDS.clone();
        for list in words.0.values_mut() {
            list.retain(|usual| {
                !own.values().flatten().any(|word| fits(usual, &word.trim_matches('*').to_lowercase()))
            });
        }
        for (meaning, list) in own {
            words.0.entry(meaning).or_default().extend(list);
        }
        Ok(words)
    }

    fn means(&self, token: Option<&Token>, meaning: LayerMeaning) -> bool {
        matches!(token, Some(Token::Word(word)) if self.0.get(&meaning).is_some_and(|list| list.iter().any(|pattern| fits(pattern, word))))
    }

    pub fn parse_name(&self, name: &str) -> ParsedLayerName {
        let tokens = tokens(name);
        let is_said = |meaning: &LayerMeaning| tokens.iter().any(|token| self.means(Some(token), *meaning));
        let mut said = ParsedLayerName {
            meanings: self.0.keys().copied().filter(is_said).collect(),
            ..ParsedLayerName::default()
        };
        for (index, token) in tokens.iter().enumerate() {
            let &Token::Number(value, has_unit) = token else { continue };
            let before = index.checked_sub(1).and_then(|before| tokens.get(before));
            let is_third = index >= 4
                && [1, 3].iter().all(|back| matches!(&tokens[index - back], Token::Word(word) if word == "x"));
            let is_diameter = said.diameter.is_none()
                && said.has(LayerMeaning::Hole)
                && [before, tokens.get(index + 1)].into_iter().any(|beside| self.means(beside, LayerMeaning::Diameter));
            if is_diameter {
                said.diameter = Some(value);
            } else if (has_unit || is_third) && value > 0.0 && value <= THICKEST {
                said.depth = Some(value);
            }
        }
        said
    }
}

#[cfg(test)]
mod tests {
    use super::LayerMeaning::*;
    use super::*;

    #[test]
    fn the_usual_spellings_are_read() {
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
        for (name, first, depth, diameter) in cases {
            let said = DEFAULT_LAYER_WORDS.parse_name(name);
            assert_eq!((said.meanings.first().copied(), said.depth, said.diameter), (first, depth, diameter), "{name}");
        }
    }

    #[test]
    fn no_name_gives_a_wild_depth_or_a_panic() {
        let pieces = ["1", "0", "9999", ",", ".", "x", "_", " ", "e", "in", "mm", "\"", "İ", "½", "inf", "hole", "d"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let name: String = (0..random.usize(..9)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            assert!(
                DEFAULT_LAYER_WORDS.parse_name(&name).depth.is_none_or(|depth| depth > 0.0 && depth <= THICKEST),
                "{name}"
            );
        }
    }

    #[test]
    fn a_shop_adds_words_and_takes_them_over() {
        let words = LayerWords::with_user_file("shop", "pocket = [\"poche\"]\netch = [\"text\"]").unwrap();
        assert_eq!(words.parse_name("Poche_5mm").meanings, [Pocket]);
        assert_eq!(words.parse_name("TEXT").meanings, [Etch]);
        assert!(LayerWords::with_user_file("shop", "pokket = []").unwrap_err().hint.unwrap().contains("pocket"));
    }
}
