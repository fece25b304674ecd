//! Helpers for the text of messages: numbers, plurals, suggestions, and text that is safe to print.

/// A name is suggested only if it is at least this similar to what was typed, on a scale from 0 to 1.
const MIN_SIMILARITY: f64 = 0.5;
/// Numbers of this size or more are written with an exponent.
const MIN_EXPONENT_FORM: f64 = 1e12;

/// Replaces control characters other than newlines with spaces, so that text from a file cannot send escape codes to
/// the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect()
}

/// The known name that `typed` is most likely a typo of, ignoring letter case. The last name wins a tie.
pub(crate) fn closest_name<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let mut best_name = None;
    let mut best_similarity = MIN_SIMILARITY;
    for name in known {
        let similarity = strsim::normalized_damerau_levenshtein(&typed, &name.to_lowercase());
        if similarity >= best_similarity {
            best_name = Some(name);
            best_similarity = similarity;
        }
    }
    best_name
}

/// Formats a number for a message, with at most three decimals and no trailing zeros.
pub(crate) fn format_number(value: f64) -> String {
    if value.abs() >= MIN_EXPONENT_FORM {
        return format!("{value:e}");
    }
    let text = format!("{value:.3}");
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".to_owned(),
        trimmed => trimmed.to_owned(),
    }
}

/// Formats a count with its noun in the singular or the plural, as in "1 hole", "3 passes" or "2 entities".
pub(crate) fn format_count(count: usize, noun: &str) -> String {
    if count == 1 {
        format!("1 {noun}")
    } else if let Some(stem) = noun.strip_suffix("ty") {
        format!("{count} {stem}ties")
    } else if noun.ends_with(['s', 'h']) && !noun.ends_with("th") {
        format!("{count} {noun}es")
    } else {
        format!("{count} {noun}s")
    }
}
