//! The sizes of tools that CAM systems write in comments. They are only ever offered, since a comment may be stale.

use std::collections::BTreeMap;

use crate::toolpath::Units;

/// What stands before a diameter, once blanks and `=`, `:` and `-` are taken out.
const SIZE_MARKS: [&str; 5] = ["DIAMETER", "DIA.", "DIAM", "DIA", "D"];
const TOOL_MARKS: [&str; 3] = ["TOOLNUMBER", "TOOL", "T"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Offer {
    /// In the program's unit, unless the comment names one.
    size: f64,
    units: Option<Units>,
    pub is_ball: bool,
    pub line: u32,
}

impl Offer {
    pub fn diameter(&self, of_program: Units) -> f64 {
        self.size * self.units.unwrap_or(of_program).mm_per_unit()
    }
}

#[derive(Default)]
pub struct Offers {
    by_tool: BTreeMap<u32, Offer>,
    /// The last size that named no tool, which is for the next one to cut.
    loose: Option<Offer>,
    /// The last tool that a comment named, and its line.
    named: Option<(u32, u32)>,
    /// That, when a tool that the program never names began to cut.
    pub first_tool: Option<(u32, u32)>,
}

/// The number that `text` starts with, which may be a fraction, and the text after it.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.' && c != '/').unwrap_or(text.len());
    let value = match text[..end].split_once('/') {
        Some((above, below)) => above.parse::<f64>().ok()? / below.parse::<f64>().ok()?,
        None => text[..end].parse().ok()?,
    };
    (value > 0.0 && value < 1e4).then(|| (value, text[end..].trim_start()))
}

fn starts_word(text: &str, at: usize) -> bool {
    !text[..at].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '.' || c == '/')
}

fn number_after<'a>(text: &'a str, marks: &[&str]) -> Option<(f64, &'a str)> {
    marks.iter().find_map(|mark| {
        let mut places = text.match_indices(mark).filter(|(at, _)| starts_word(text, *at));
        places.find_map(|(at, _)| leading_number(text[at + mark.len()..].trim_start_matches([' ', '=', ':', '-', '#'])))
    })
}

fn unit_of(rest: &str) -> Option<Units> {
    if rest.starts_with("MM") {
        return Some(Units::Mm);
    }
    (rest.starts_with('"') || rest.starts_with("IN")).then_some(Units::Inch)
}

/// As in `6MM FLAT END MILL` or `1/4" BALL`.
fn size_in_name(text: &str) -> Option<(f64, &str)> {
    if !["MILL", "DRILL", "BALL", "FLAT", "CUTTER", "BIT"].iter().any(|word| text.contains(word)) {
        return None;
    }
    let starts = text.char_indices().filter(|(at, _)| starts_word(text, *at));
    starts.filter_map(|(at, _)| leading_number(&text[at..])).find(|(_, rest)| unit_of(rest).is_some())
}

impl Offers {
    pub fn read(&mut self, comment: &str, line: u32) {
        let text = comment.to_ascii_uppercase();
        let named =
            number_after(&text, &TOOL_MARKS).filter(|(number, rest)| number.fract() == 0.0 && unit_of(rest).is_none());
        self.named = named.map(|(number, _)| (number as u32, line)).or(self.named);
        // A bare `D3` is as often the number of a register.
        let marked = number_after(&text, &SIZE_MARKS[..4])
            .or_else(|| number_after(&text, &SIZE_MARKS[4..]).filter(|_| text.contains("D=") || text.contains(", T")));
        let Some((size, rest)) =
            marked.or_else(|| number_after(&text, &["TOOL/MILL,"])).or_else(|| size_in_name(&text))
        else {
            return;
        };
        let offer = Offer { size, units: unit_of(rest), is_ball: text.contains("BALL"), line };
        match named {
            Some((number, _)) => _ = self.by_tool.entry(number as u32).or_insert(offer),
            None => self.loose = Some(offer),
        }
    }

    /// A tool begins to cut. Tool 0 is the one that the program never names.
    pub fn take_up(&mut self, tool: u32) {
        if tool == 0 {
            self.first_tool = self.named;
        }
        let only = self.named.filter(|_| tool == 0).and_then(|(named, _)| self.by_tool.get(&named).copied());
        if let Some(offer) = self.loose.take().or(only) {
            self.by_tool.entry(tool).or_insert(offer);
        }
    }

    pub fn of(&self, tool: u32) -> Option<&Offer> {
        self.by_tool.get(&tool)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_forms_give_their_sizes_and_a_register_gives_none() {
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
            let mut offers = Offers::default();
            offers.read(comment, 1);
            offers.take_up(3);
            assert_eq!(offers.of(3).map(|offer| offer.diameter(Units::Mm)), diameter, "{comment}");
        }
    }
}
