//! Reads the tool sizes that CAM systems write in comments, such as `(T3 D=6.35 FLAT END MILL)`.
//!
//! A comment may be out of date, so these sizes are never simulated. They are only suggested in the hint of an error.

use std::collections::BTreeMap;

use crate::toolpath::Units;

/// The labels that come before a diameter. Blanks, `=`, `:`, `-` and `#` may come between a label and its number.
const DIAMETER_LABELS: [&str; 4] = ["DIAMETER", "DIA.", "DIAM", "DIA"];
/// The labels that come before a tool's number.
const TOOL_LABELS: [&str; 3] = ["TOOLNUMBER", "TOOL", "T"];
/// Words that show that a comment names a tool.
const TOOL_KINDS: [&str; 6] = ["MILL", "DRILL", "BALL", "FLAT", "CUTTER", "BIT"];
/// A number in a comment must be smaller than this to be a tool's size or number.
const MAX_NUMBER: f64 = 1e4;

/// A tool's size, as a comment gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CommentedSize {
    /// The diameter in `units`.
    diameter: f64,
    /// `None` if the comment names no unit, in which case it is the program's.
    units: Option<Units>,
    pub is_ball: bool,
    pub line: u32,
}

impl CommentedSize {
    pub fn diameter_in_mm(&self, program_units: Units) -> f64 {
        self.diameter * self.units.unwrap_or(program_units).mm_per_unit()
    }
}

/// A tool's number in a comment.
#[derive(Debug, Clone, Copy)]
pub struct CommentedTool {
    pub number: u32,
    pub line: u32,
}

/// What the comments of a program say about its tools.
#[derive(Default)]
pub struct ToolComments {
    sizes: BTreeMap<u32, CommentedSize>,
    /// The last size from a comment with no tool number. It belongs to the next tool that starts to cut.
    unassigned_size: Option<CommentedSize>,
    /// The last tool that a comment named.
    last_named_tool: Option<CommentedTool>,
    /// If the program starts to cut without loading a tool, the last tool that a comment named before that.
    pub first_tool: Option<CommentedTool>,
}

impl ToolComments {
    pub fn read(&mut self, comment: &str, line: u32) {
        let text = comment.to_ascii_uppercase();
        let tool_number = find_tool_number(&text);
        if let Some(number) = tool_number {
            self.last_named_tool = Some(CommentedTool { number, line });
        }
        let Some((diameter, rest)) = find_diameter(&text) else { return };
        let size = CommentedSize { diameter, units: leading_unit(rest), is_ball: text.contains("BALL"), line };
        match tool_number {
            Some(number) => {
                self.sizes.entry(number).or_insert(size);
            }
            None => self.unassigned_size = Some(size),
        }
    }

    /// Must be called when a tool makes its first cut. Tool 0 is the tool of a program that has not loaded one.
    pub fn start_cutting(&mut self, tool: u32) {
        let mut size = self.unassigned_size.take();
        if tool == 0 {
            self.first_tool = self.last_named_tool;
            if size.is_none()
                && let Some(named) = self.last_named_tool
            {
                size = self.sizes.get(&named.number).copied();
            }
        }
        if let Some(size) = size {
            self.sizes.entry(tool).or_insert(size);
        }
    }

    pub fn size_of(&self, tool: u32) -> Option<&CommentedSize> {
        self.sizes.get(&tool)
    }
}

fn find_tool_number(text: &str) -> Option<u32> {
    let (number, rest) = number_after_label(text, &TOOL_LABELS)?;
    // In `TOOL 6MM`, the number is a size.
    if number.fract() == 0.0 && leading_unit(rest).is_none() { Some(number as u32) } else { None }
}

/// Returns the diameter that a comment gives, and the text after it.
fn find_diameter(text: &str) -> Option<(f64, &str)> {
    if let Some(found) = number_after_label(text, &DIAMETER_LABELS) {
        return Some(found);
    }
    // A plain `D3` is often the number of a compensation register. It is a diameter in `D=3`, and in ncport's own
    // comments, such as `Outline, T1 D3`.
    if (text.contains("D=") || text.contains(", T"))
        && let Some(found) = number_after_label(text, &["D"])
    {
        return Some(found);
    }
    number_after_label(text, &["TOOL/MILL,"]).or_else(|| diameter_in_tool_name(text))
}

/// Finds the size in a name such as `6MM FLAT END MILL` or `1/4" BALL`. Returns it and the text after it.
fn diameter_in_tool_name(text: &str) -> Option<(f64, &str)> {
    if !TOOL_KINDS.iter().any(|kind| text.contains(kind)) {
        return None;
    }
    for (index, _) in text.char_indices() {
        if is_start_of_word(text, index)
            && let Some((number, rest)) = leading_number(&text[index..])
            && leading_unit(rest).is_some()
        {
            return Some((number, rest));
        }
    }
    None
}

/// Finds a number after one of the labels, which are tried in order. Returns it and the text after it.
fn number_after_label<'a>(text: &'a str, labels: &[&str]) -> Option<(f64, &'a str)> {
    for label in labels {
        for (index, _) in text.match_indices(label) {
            let after_label = text[index + label.len()..].trim_start_matches([' ', '=', ':', '-', '#']);
            if is_start_of_word(text, index)
                && let Some(found) = leading_number(after_label)
            {
                return Some(found);
            }
        }
    }
    None
}

/// Parses the positive number or fraction at the start of `text`. Returns it and the text after it.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.' && c != '/').unwrap_or(text.len());
    let value = match text[..end].split_once('/') {
        Some((numerator, denominator)) => numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?,
        None => text[..end].parse().ok()?,
    };
    if value > 0.0 && value < MAX_NUMBER { Some((value, text[end..].trim_start())) } else { None }
}

fn leading_unit(text: &str) -> Option<Units> {
    if text.starts_with("MM") {
        Some(Units::Mm)
    } else if text.starts_with('"') || text.starts_with("IN") {
        Some(Units::Inch)
    } else {
        None
    }
}

fn is_start_of_word(text: &str, index: usize) -> bool {
    !text[..index].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '.' || c == '/')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_common_forms_of_a_size_and_ignores_other_numbers() {
        let cases = [
            ("T3  D=6.35 CR=0. - ZMIN=-4. - FLAT END MILL", Some(6.35)),
            ("TOOL - 3 DIA. OFF. - 3 LEN. - 3 DIA. - 12.", Some(12.0)),
            ("T3 1/4\" ball nose", Some(6.35)),
            ("Outline, T3 D8 end mill", Some(8.0)),
            ("3mm drill", Some(3.0)),
            ("TOOL/MILL,2.5,0,20,0", Some(2.5)),
            ("T3 H3 D3 ROUGH", None),
            ("PLATE 20MM THICK", None),
        ];
        for (comment, diameter) in cases {
            let mut comments = ToolComments::default();
            comments.read(comment, 1);
            comments.start_cutting(3);
            assert_eq!(comments.size_of(3).map(|size| size.diameter_in_mm(Units::Mm)), diameter, "{comment}");
        }
    }
}
