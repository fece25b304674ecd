//! Formats a user's text as comments that a control can hold and will never run.

use super::line::Comment;
use crate::dialect::{CommentStyle, OutputRules};

/// The room that a line keeps for a comment's delimiters.
const DELIMITER_WIDTH: usize = 8;
const MIN_WIDTH: usize = 16;

/// Returns one comment for each line that the text needs. Each leaves `margin` characters of its line free.
pub fn format_comment(comment: &Comment, margin: usize, rules: &OutputRules) -> Vec<String> {
    let width = rules.longest_line.saturating_sub(margin + DELIMITER_WIDTH).max(MIN_WIDTH);
    let text = comment.text.as_str();
    let is_safe = |byte: u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b' ' | b'.' | b',' | b'-' | b'=' | b'+');
    if (1..width).contains(&text.len()) && text.bytes().all(is_safe) {
        return vec![add_delimiters(text, comment, rules)];
    }
    let ascii = deunicode::deunicode_with_tofu(&text.replace(['Ø', 'ø', '⌀'], "D"), " ");
    let mut safe_text: String = ascii.chars().map(|character| safe_character(character, rules)).collect();
    if rules.upper_case {
        safe_text.make_ascii_uppercase();
    }
    let mut lines: Vec<String> = Vec::new();
    for piece in safe_text.split_whitespace().flat_map(|word| word.as_bytes().chunks(width)) {
        let word = String::from_utf8_lossy(piece);
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < width => *line += &format!(" {word}"),
            _ => lines.push(word.into_owned()),
        }
    }
    lines.iter().map(|line| add_delimiters(line, comment, rules)).collect()
}

fn safe_character(character: char, rules: &OutputRules) -> char {
    match character {
        '(' | '{' => '[',
        ')' | '}' => ']',
        // Grbl acts on some of these wherever they appear, and others end a block or a transfer.
        '!' | '?' => '.',
        ';' => ',',
        '~' => '-',
        '%' | '\\' | '$' | '`' | '^' | '|' => ' ',
        ':' if rules.upper_case => '-',
        '"' | '@' if rules.upper_case => ' ',
        '*' if rules.comments == CommentStyle::SlashStar => 'x',
        _ if character.is_ascii_control() => ' ',
        _ => character,
    }
}

/// A comment that the control would act on gets a dash in front, unless it is meant to act.
fn add_delimiters(line: &str, comment: &Comment, rules: &OutputRules) -> String {
    let starts_with = |word: &String| line.to_ascii_uppercase().replace(' ', "").starts_with(word.as_str());
    let dash = if !comment.may_act && rules.active_comments.iter().any(starts_with) { "- " } else { "" };
    let [open, close] = match rules.comments {
        CommentStyle::Parentheses => ["(", ")"],
        CommentStyle::Semicolon => ["; ", ""],
        CommentStyle::SlashStar => ["/* ", " */"],
    };
    [open, dash, line, close].concat()
}
