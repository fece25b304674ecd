//! Splits a DXF file, text or binary, into its groups. Each group is a pair of a code and a value.
//!
//! In a text file, the code and the value each take one line. Stray blank lines and decimal commas are tolerated.

use dxf::ExpectedType;

use super::foreign_files::check_is_text_dxf;
use crate::diagnostic::Diagnostic;
use crate::files::{add_excerpts, text};

/// The bytes with which every binary DXF file starts.
pub const BINARY_SENTINEL: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";

/// The group codes that have the same meaning in many records. A record is a group of code 0 and the groups after it.
pub mod group_code {
    /// The type of the record that starts here, such as `LINE` or `SECTION`.
    pub const RECORD_TYPE: i32 = 0;
    /// The name of a section, a layer or a block.
    pub const NAME: i32 = 2;
    /// The name of an entity's layer.
    pub const LAYER: i32 = 8;
    pub const X: i32 = 10;
    pub const Y: i32 = 20;
    pub const Z: i32 = 30;
    pub const FLAGS: i32 = 70;
    /// The start of an object that is embedded in an entity. The groups after this are not the entity's own.
    pub const EMBEDDED_OBJECT: i32 = 101;
    pub const COMMENT: i32 = 999;
    /// This is not a DXF code. It marks a line that is not a number, in a position where a code was expected.
    pub const STRAY_LINE: i32 = -9999;
}

/// A line with more digits than this is not a group code.
const MAX_CODE_DIGITS: usize = 6;
/// A text file is double-spaced if every second line is blank among this many at its start.
const LINES_CHECKED_FOR_SPACING: usize = 8;
/// In a binary file with one-byte codes, this byte means that a two-byte code follows.
const TWO_BYTE_CODE_ESCAPE: u8 = 255;

/// The way in which a file stores its groups.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DxfFormat {
    Text,
    /// Text with a blank line after every line.
    DoubleSpacedText,
    /// The binary format before AutoCAD R13.
    BinaryWithOneByteCodes,
    /// The binary format from AutoCAD R13 on.
    BinaryWithTwoByteCodes,
}

impl DxfFormat {
    /// Detects the size of the codes from the first one, which is either the start of a record or a comment.
    fn of_binary(after_sentinel: &[u8]) -> DxfFormat {
        let starts_with_code = |code: i32| after_sentinel.starts_with(&(code as u16).to_le_bytes());
        if starts_with_code(group_code::RECORD_TYPE) || starts_with_code(group_code::COMMENT) {
            DxfFormat::BinaryWithTwoByteCodes
        } else {
            DxfFormat::BinaryWithOneByteCodes
        }
    }

    fn of_text(bytes: &[u8]) -> DxfFormat {
        let lines = bytes.trim_ascii_start().split(|&byte| byte == b'\n');
        let first_lines: Vec<&[u8]> = lines.take(LINES_CHECKED_FOR_SPACING).collect();
        let is_double_spaced = first_lines.len() == LINES_CHECKED_FOR_SPACING
            && first_lines.iter().skip(1).step_by(2).all(|line| line.trim_ascii().is_empty());
        if is_double_spaced { DxfFormat::DoubleSpacedText } else { DxfFormat::Text }
    }

    fn is_binary(self) -> bool {
        matches!(self, DxfFormat::BinaryWithOneByteCodes | DxfFormat::BinaryWithTwoByteCodes)
    }
}

/// The bytes of a DXF file.
pub struct DxfFile {
    bytes: Vec<u8>,
    format: DxfFormat,
}

impl DxfFile {
    /// Detects the file's format. Returns an error if the file is plainly not DXF.
    pub fn new(bytes: Vec<u8>) -> Result<DxfFile, Box<Diagnostic>> {
        if let Some(after_sentinel) = bytes.strip_prefix(BINARY_SENTINEL) {
            return Ok(DxfFile { format: DxfFormat::of_binary(after_sentinel), bytes });
        }
        let bytes = text::normalise(bytes);
        check_is_text_dxf(&bytes)?;
        Ok(DxfFile { format: DxfFormat::of_text(&bytes), bytes })
    }

    /// Returns the file's groups. They end early if a binary file is damaged.
    pub fn pairs(&self) -> GroupPairs<'_> {
        let start = if self.format.is_binary() { BINARY_SENTINEL.len() } else { 0 };
        GroupPairs { remaining: &self.bytes[start..], line: 0, format: self.format }
    }

    /// Adds to a diagnostic the text of the line that it refers to. A binary file has no lines to quote.
    pub fn add_excerpt(&self, diagnostic: &mut Diagnostic) {
        if !self.format.is_binary() {
            add_excerpts(&self.bytes, [diagnostic]);
        }
    }
}

/// The value of a group, as the file stores it.
#[derive(Debug, Clone, Copy)]
enum GroupValue<'a> {
    /// A string in a binary file, or any value in a text file.
    Text(&'a [u8]),
    /// A number in a binary file.
    Number(f64),
}

/// A group code with its value.
#[derive(Debug, Clone, Copy)]
pub struct GroupPair<'a> {
    pub code: i32,
    value: GroupValue<'a>,
    /// The line of the value. In a binary file, this is the line that the value would have in a text file.
    pub line: u32,
}

impl<'a> GroupPair<'a> {
    /// Returns the value's bytes, which are not decoded. They are empty for a number in a binary file.
    pub fn text(&self) -> &'a [u8] {
        match self.value {
            GroupValue::Text(text) => text,
            GroupValue::Number(_) => b"",
        }
    }

    /// Returns whether the value is this keyword, ignoring case.
    pub fn is_keyword(&self, keyword: &str) -> bool {
        self.text().eq_ignore_ascii_case(keyword.as_bytes())
    }

    /// Returns the value, if it is a finite number.
    pub fn number(&self) -> Option<f64> {
        match self.value {
            GroupValue::Text(text) => parse_number(text),
            GroupValue::Number(number) if number.is_finite() => Some(number),
            GroupValue::Number(_) => None,
        }
    }
}

/// Returns the first group of a record that has this code.
pub fn find_group<'r, 'a>(record: &'r [GroupPair<'a>], code: i32) -> Option<&'r GroupPair<'a>> {
    record.iter().find(|pair| pair.code == code)
}

/// Returns the number in the first group that has this code, or zero if there is none.
pub fn number_or_zero(record: &[GroupPair], code: i32) -> f64 {
    find_group(record, code).and_then(GroupPair::number).unwrap_or(0.0)
}

/// Parses a finite number, which may have a decimal comma.
fn parse_number(bytes: &[u8]) -> Option<f64> {
    let text = str::from_utf8(bytes).ok()?;
    let number: f64 = text.parse().or_else(|_| text.replacen(',', ".", 1).parse()).ok()?;
    if number.is_finite() { Some(number) } else { None }
}

fn parse_group_code(line: &[u8]) -> Option<i32> {
    let digits = line.strip_prefix(b"-").unwrap_or(line);
    if digits.is_empty() || digits.len() > MAX_CODE_DIGITS {
        return None;
    }
    let mut magnitude = 0;
    for digit in digits {
        if !digit.is_ascii_digit() {
            return None;
        }
        magnitude = magnitude * 10 + i32::from(digit - b'0');
    }
    Some(if line.starts_with(b"-") { -magnitude } else { magnitude })
}

/// An iterator over the groups of a file.
#[derive(Clone)]
pub struct GroupPairs<'a> {
    remaining: &'a [u8],
    /// The number of the last line that was read.
    line: u32,
    format: DxfFormat,
}

impl<'a> Iterator for GroupPairs<'a> {
    type Item = GroupPair<'a>;

    fn next(&mut self) -> Option<GroupPair<'a>> {
        if self.format.is_binary() { self.read_binary_pair() } else { self.read_text_pair() }
    }
}

impl<'a> GroupPairs<'a> {
    /// Reads the next line, without its leading and trailing white space.
    fn read_line(&mut self) -> Option<&'a [u8]> {
        self.line = self.line.saturating_add(1);
        if self.remaining.is_empty() {
            return None;
        }
        let length = match self.remaining.iter().position(|&byte| byte == b'\n') {
            Some(newline) => newline + 1,
            None => self.remaining.len(),
        };
        Some(self.remaining.split_off(..length)?.trim_ascii())
    }

    fn read_non_blank_line(&mut self) -> Option<&'a [u8]> {
        loop {
            let line = self.read_line()?;
            if !line.is_empty() {
                return Some(line);
            }
        }
    }

    fn read_text_pair(&mut self) -> Option<GroupPair<'a>> {
        let code_line = self.read_non_blank_line()?;
        let Some(code) = parse_group_code(code_line) else {
            return Some(GroupPair {
                code: group_code::STRAY_LINE,
                value: GroupValue::Text(code_line),
                line: self.line,
            });
        };
        if self.format == DxfFormat::DoubleSpacedText {
            self.read_line();
        }
        let mut value = self.read_line()?;
        if value.is_empty() && self.is_value_still_to_come(code) {
            value = self.read_non_blank_line()?;
        }
        Some(GroupPair { code, value: GroupValue::Text(value), line: self.line })
    }

    /// Returns whether the blank line that was just read after `code` is a stray one, with the value further down.
    ///
    /// Otherwise the value really is empty. The next two lines that are not blank show which is the case.
    fn is_value_still_to_come(&self, code: i32) -> bool {
        let mut lookahead = self.clone();
        let Some(first_line) = lookahead.read_non_blank_line() else { return false };
        let second_line = lookahead.read_non_blank_line();
        let could_start_next_pair = match parse_group_code(first_line) {
            // The type of a record is never a number.
            Some(group_code::RECORD_TYPE) => second_line.and_then(parse_number).is_none(),
            Some(_) => true,
            None => false,
        };
        if !could_start_next_pair {
            return true;
        }
        // A record type cannot be empty, and neither can the numbers that have the codes 10 to 99.
        let needs_value = code == group_code::RECORD_TYPE || (10..=99).contains(&code);
        needs_value && second_line.and_then(parse_group_code).is_some()
    }

    fn read_bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.remaining.split_off(..N)?.try_into().ok()
    }

    fn read_binary_code(&mut self) -> Option<i32> {
        if self.format == DxfFormat::BinaryWithOneByteCodes {
            let [byte] = self.read_bytes()?;
            if byte != TWO_BYTE_CODE_ESCAPE {
                return Some(i32::from(byte));
            }
        }
        Some(i32::from(i16::from_le_bytes(self.read_bytes()?)))
    }

    fn read_binary_pair(&mut self) -> Option<GroupPair<'a>> {
        let code = self.read_binary_code()?;
        self.line = self.line.saturating_add(2);
        let value = match ExpectedType::new(code)? {
            ExpectedType::Double => GroupValue::Number(f64::from_le_bytes(self.read_bytes()?)),
            ExpectedType::Boolean if self.format == DxfFormat::BinaryWithTwoByteCodes => {
                GroupValue::Number(u8::from_le_bytes(self.read_bytes()?).into())
            }
            ExpectedType::Boolean | ExpectedType::Short => {
                GroupValue::Number(i16::from_le_bytes(self.read_bytes()?).into())
            }
            ExpectedType::Integer => GroupValue::Number(i32::from_le_bytes(self.read_bytes()?).into()),
            ExpectedType::Long => GroupValue::Number(i64::from_le_bytes(self.read_bytes()?) as f64),
            ExpectedType::Binary => {
                let [length] = self.read_bytes()?;
                GroupValue::Text(self.remaining.split_off(..usize::from(length))?)
            }
            ExpectedType::Str => {
                let length = memchr::memchr(0, self.remaining)?;
                let with_terminator = self.remaining.split_off(..=length)?;
                GroupValue::Text(with_terminator[..length].trim_ascii())
            }
        };
        Some(GroupPair { code, value, line: self.line })
    }
}
