//! Numbers and comments as a control reads them: never an exponent or a `-0`, and never text that could run.

use crate::dialect::{CommentStyle, Output};
use crate::toolpath::{Units, Z};

pub struct Spelling<'a> {
    output: &'a Output,
    pub unit: f64,
    decimals: u8,
    /// Units of the last digit in a millimetre.
    per_mm: f64,
}

/// Writes `ticks` units of the last of `decimals` digits, with its point and without idle zeros.
#[inline]
pub fn write_fixed(out: &mut String, ticks: i64, decimals: u8, least_decimals: u8) {
    let (mut digits, mut count, mut rest) = ([0u8; 24], 0, ticks.unsigned_abs());
    while rest > 0 || count <= usize::from(decimals) {
        (digits[count], rest, count) = ((rest % 10) as u8, rest / 10, count + 1);
    }
    let idle = digits[..usize::from(decimals - least_decimals)].iter().take_while(|&&digit| digit == 0).count();
    if ticks < 0 {
        out.push('-');
    }
    for index in (idle..count).rev() {
        out.push(char::from(b'0' + digits[index]));
        if index == usize::from(decimals) {
            out.push('.');
        }
    }
}

impl<'a> Spelling<'a> {
    pub fn new(output: &'a Output, units: Units) -> Spelling<'a> {
        let decimals = output.decimals[usize::from(units == Units::Inch)];
        Spelling {
            output,
            unit: units.millimetres(),
            decimals,
            per_mm: 10f64.powi(i32::from(decimals)) / units.millimetres(),
        }
    }

    /// The last digit of a length, in millimetres.
    pub fn digit(&self) -> f64 {
        1.0 / self.per_mm
    }

    /// Units of the last digit in a millimetre or a degree of an axis.
    pub fn per_unit(&self, axis: usize) -> f64 {
        if axis <= Z { self.per_mm } else { self.per_mm * self.unit }
    }

    #[inline]
    pub fn write_ticks(&self, out: &mut String, letter: u8, ticks: f64) {
        out.push(char::from(letter));
        write_fixed(out, ticks as i64, self.decimals, u8::from(self.output.trailing_zero));
    }

    pub fn length(&self, letter: char, millimetres: f64) -> String {
        let mut word = String::new();
        self.write_ticks(&mut word, letter as u8, (millimetres * self.per_mm).round());
        word
    }

    /// A number that is no length, such as a feed or a time.
    pub fn decimal(&self, letter: char, value: f64, decimals: u8) -> String {
        let mut word = letter.to_string();
        write_fixed(
            &mut word,
            (value * 10f64.powi(i32::from(decimals))).round() as i64,
            decimals,
            u8::from(self.output.trailing_zero),
        );
        word
    }

    /// Five digits keep a feed within a twentieth of a percent, however small it is.
    pub fn rate(&self, letter: char, value: f64) -> String {
        self.decimal(letter, value, (4.0 - value.max(1e-9).log10().floor()).clamp(1.0, 6.0) as u8)
    }

    /// The text as comments that the control can hold, each leaving `room` characters of its line free.
    pub fn comments(&self, text: &str, room: usize, same_control: bool) -> Vec<String> {
        let output = self.output;
        let safe = |c: char| match c {
            '(' | '{' => '[',
            ')' | '}' => ']',
            // These act at once on Grbl, or end a block or the tape, wherever they stand.
            '!' | '?' => '.',
            ';' => ',',
            '~' => '-',
            '%' | '\\' | '$' | '`' | '^' | '|' => ' ',
            ':' if output.upper_case => '-',
            '"' | '@' if output.upper_case => ' ',
            '*' if output.comments == CommentStyle::SlashStar => 'x',
            _ if c.is_ascii_control() => ' ',
            _ => c,
        };
        let mut plain: String =
            deunicode::deunicode_with_tofu(&text.replace(['Ø', 'ø', '⌀'], "D"), " ").chars().map(safe).collect();
        if output.upper_case {
            plain.make_ascii_uppercase();
        }
        let width = output.longest_line.saturating_sub(room + 8).max(16);
        let mut lines: Vec<String> = Vec::new();
        for word in plain.split_whitespace().flat_map(|word| word.as_bytes().chunks(width)).map(String::from_utf8_lossy)
        {
            match lines.last_mut().filter(|line| line.len() + word.len() < width) {
                Some(line) => *line += &format!(" {word}"),
                None => lines.push(word.into_owned()),
            }
        }
        let marked = |line: String| {
            let spelt = line.to_ascii_uppercase().replace(' ', "");
            let acts = !same_control && output.active_comments.iter().any(|word| spelt.starts_with(word.as_str()));
            let line = if acts { format!("- {line}") } else { line };
            match output.comments {
                CommentStyle::Parentheses => format!("({line})"),
                CommentStyle::Semicolon => format!("; {line}"),
                CommentStyle::SlashStar => format!("/* {line} */"),
            }
        };
        lines.into_iter().map(marked).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::write_fixed;

    #[test]
    fn a_number_has_its_point_and_no_exponent_or_negative_zero() {
        let spelt = |ticks: i64, least: u8| {
            let mut text = String::new();
            write_fixed(&mut text, ticks, 3, least);
            text
        };
        assert_eq!(
            [spelt(25_000, 0), spelt(25_000, 1), spelt(-1, 0), spelt(0, 0), spelt(1_250, 3)],
            ["25.", "25.0", "-0.001", "0.", "1.250"]
        );
    }
}
