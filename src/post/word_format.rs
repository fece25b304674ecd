//! Numbers and comments as a control reads them: never an exponent or a `-0`, and never text that could run.

use std::fmt::Write;

use crate::dialect::{Code, CommentStyle, Dialect, Role, TimeUnit, WordUnit};
use crate::toolpath::{Units, Z};

/// A speed under this is no spindle's but a beam's or a share, so its decimals count.
const SLOWEST_WHOLE_SPEED: f64 = 20.0;
/// A lead's error adds up along a thread.
const LEAD_DECIMALS: u8 = 6;
const THREAD_DECIMALS: u8 = 8;

pub struct WordFormatter<'a> {
    dialect: &'a Dialect,
    pub unit: f64,
    pub decimals: u8,
    /// Units of the last digit in a millimetre.
    per_mm: f64,
    /// A thread's depths were written for this same control, and keep all their digits.
    pub keeps_thread_digits: bool,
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

impl<'a> WordFormatter<'a> {
    pub fn new(dialect: &'a Dialect, units: Units) -> WordFormatter<'a> {
        let decimals = dialect.output.decimals[usize::from(units == Units::Inch)];
        WordFormatter {
            dialect,
            unit: units.mm_per_unit(),
            decimals,
            per_mm: 10f64.powi(i32::from(decimals)) / units.mm_per_unit(),
            keeps_thread_digits: false,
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
        write_fixed(out, ticks as i64, self.decimals, u8::from(self.dialect.output.trailing_zero));
    }

    #[inline]
    pub fn write_code(&self, out: &mut String, code: Code) {
        out.push(char::from(code.letter));
        self.write_whole(out, code.tenths / 10);
        if !code.tenths.is_multiple_of(10) {
            _ = write!(out, ".{}", code.tenths % 10);
        }
    }

    /// With as many leading zeros as the dialect gives its codes.
    #[inline]
    fn write_whole(&self, out: &mut String, number: u32) {
        match (number, self.dialect.output.code_digits) {
            (0..10, ..=1) => out.push(char::from(b'0' + number as u8)),
            (0..100, 2) => out.extend([number / 10, number % 10].map(|digit| char::from(b'0' + digit as u8))),
            (_, digits) => _ = write!(out, "{number:0digits$}", digits = usize::from(digits)),
        }
    }

    /// The word for a value in millimetres, degrees or seconds.
    #[inline]
    pub fn write_value(&self, out: &mut String, letter: u8, role: Role, unit: WordUnit, value: f64) {
        let (parameters, output) = (&self.dialect.parameters, &self.dialect.output);
        let decimal = |out: &mut String, value: f64, decimals: u8| {
            let ticks = (value * 10f64.powi(i32::from(decimals))).round() as i64;
            write_fixed(out, ticks, decimals, u8::from(output.trailing_zero));
        };
        // Five digits keep a feed within a twentieth of a percent, however small it is.
        let rate =
            |out: &mut String, value: f64| decimal(out, value, (4.0 - value.log10().floor()).clamp(1.0, 6.0) as u8);
        let whole = |out: &mut String, value: f64| _ = write!(out, "{}", value.round() + 0.0);
        let length = |out: &mut String, value: f64| decimal(out, value / self.unit, self.decimals);
        let metric_only = self.dialect.rules.turning.metric_cycle_words;
        out.push(char::from(letter));
        match (role, unit) {
            (Role::Feed, _) => rate(out, value / self.unit),
            (Role::InverseFeed, _) => rate(out, value),
            (Role::Lead | Role::TapLead | Role::FeedAsLead | Role::LeadGrowth, _) => {
                decimal(out, value / self.unit, LEAD_DECIMALS)
            }
            // The control derives every pass of a thread from these, so a rounded digit can add a pass.
            (Role::Height | Role::FirstCut, WordUnit::Length) if self.keeps_thread_digits => {
                decimal(out, value / self.unit, THREAD_DECIMALS)
            }
            (Role::Speed, _) if value.fract() != 0.0 && (output.fractional_speeds || value < SLOWEST_WHOLE_SPEED) => {
                decimal(out, value, 3)
            }
            (Role::LengthRegister | Role::RadiusRegister, _) => self.write_whole(out, value as u32),
            (Role::Tip, _) => whole(out, self.dialect.convert_tip_type(value)),
            (Role::ThreadSettings, _) => _ = write!(out, "{value:06}"),
            (Role::Speed | Role::SpeedCap | Role::SurfaceCap | Role::TapHand | Role::LeftTapping, _)
            | (_, WordUnit::Count) => whole(out, value),
            (_, WordUnit::Increments) if parameters.implied_decimals == 0 && (self.unit == 1.0 || !metric_only) => {
                whole(out, value / self.unit * if self.unit == 1.0 { 1000.0 } else { 10_000.0 })
            }
            (_, WordUnit::Length | WordUnit::Increments | WordUnit::IncrementsIfWhole | WordUnit::Rate) => {
                length(out, value)
            }
            (_, WordUnit::Diameter) => length(out, value * self.dialect.x_factor()),
            (_, WordUnit::CycleTime) if parameters.cycle_dwell == TimeUnit::Seconds => decimal(out, value, 3),
            (
                _,
                WordUnit::Thousandths
                | WordUnit::ThousandthsUnlessPointed
                | WordUnit::Milliseconds
                | WordUnit::CycleTime,
            ) => whole(out, value * 1000.0),
            (_, WordUnit::Decimal | WordUnit::Seconds | WordUnit::SecondsIfPointed | WordUnit::Number) => {
                decimal(out, value, 3)
            }
        }
    }

    /// What an expression must come to, for its word to mean this value. It counts as having no point.
    pub fn computed(&self, role: Role, unit: WordUnit, value: f64) -> f64 {
        let parameters = &self.dialect.parameters;
        let counts_microns = self.unit == 1.0 || self.dialect.rules.turning.metric_cycle_words;
        match unit {
            _ if role == Role::InverseFeed => value,
            WordUnit::Increments if parameters.implied_decimals == 0 => {
                value * if counts_microns { 1000.0 } else { 10_000.0 / self.unit }
            }
            WordUnit::Length | WordUnit::Increments | WordUnit::IncrementsIfWhole | WordUnit::Rate => value / self.unit,
            WordUnit::Diameter => value * self.dialect.x_factor() / self.unit,
            WordUnit::CycleTime if parameters.cycle_dwell == TimeUnit::Seconds => value,
            WordUnit::Thousandths
            | WordUnit::ThousandthsUnlessPointed
            | WordUnit::Milliseconds
            | WordUnit::CycleTime => value * 1000.0,
            WordUnit::Decimal | WordUnit::Seconds | WordUnit::SecondsIfPointed | WordUnit::Number | WordUnit::Count => {
                value
            }
        }
    }

    /// A number in an expression, with the eight figures that a control keeps.
    pub fn constant(&self, value: f64) -> String {
        let decimals = (7.0 - value.abs().log10().floor().max(0.0)).max(0.0) as u8;
        let mut text = String::new();
        write_fixed(&mut text, (value * 10f64.powi(i32::from(decimals))).round() as i64, decimals, 0);
        text
    }

    /// The text as comments that the control can hold, each leaving `room` characters of its line free.
    pub fn comments(&self, text: &str, room: usize, same_control: bool) -> Vec<String> {
        let output = &self.dialect.output;
        let width = output.longest_line.saturating_sub(room + 8).max(16);
        let is_plain = |byte: u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b' ' | b'.' | b',' | b'-' | b'=' | b'+');
        if (1..width).contains(&text.len()) && text.bytes().all(is_plain) {
            return vec![self.marked(text, same_control)];
        }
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
        let mut lines: Vec<String> = Vec::new();
        for word in plain.split_whitespace().flat_map(|word| word.as_bytes().chunks(width)).map(String::from_utf8_lossy)
        {
            match lines.last_mut().filter(|line| line.len() + word.len() < width) {
                Some(line) => *line += &format!(" {word}"),
                None => lines.push(word.into_owned()),
            }
        }
        lines.iter().map(|line| self.marked(line, same_control)).collect()
    }

    fn marked(&self, line: &str, may_act: bool) -> String {
        let output = &self.dialect.output;
        let acts = |word: &String| line.to_ascii_uppercase().replace(' ', "").starts_with(word.as_str());
        let idle = if !may_act && output.active_comments.iter().any(acts) { "- " } else { "" };
        let [open, close] = match output.comments {
            CommentStyle::Parentheses => ["(", ")"],
            CommentStyle::Semicolon => ["; ", ""],
            CommentStyle::SlashStar => ["/* ", " */"],
        };
        [open, idle, line, close].concat()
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
