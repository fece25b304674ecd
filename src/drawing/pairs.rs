//! Splits a DXF file, text or binary, into group codes and values.

use dxf::ExpectedType;

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::text;

pub const BINARY_MARK: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";

pub struct File {
    bytes: Vec<u8>,
    binary: bool,
}

#[derive(Debug, Clone, Copy)]
pub enum Value<'a> {
    Text(&'a [u8]),
    Number(f64),
}

#[derive(Debug, Clone, Copy)]
pub struct Pair<'a> {
    /// [`STRAY`] marks a line that stands where a code should.
    pub code: i32,
    pub value: Value<'a>,
    /// The line of the value. In a binary file, the line that it would have as text.
    pub line: u32,
}

pub const STRAY: i32 = -9999;

impl<'a> Pair<'a> {
    pub fn text(&self) -> &'a [u8] {
        match self.value {
            Value::Text(text) => text,
            Value::Number(_) => b"",
        }
    }

    pub fn number(&self) -> Option<f64> {
        let parse = |text: &str| text.parse().or_else(|_| text.replacen(',', ".", 1).parse()).ok();
        let number = match self.value {
            Value::Text(text) => str::from_utf8(text).ok().and_then(parse),
            Value::Number(number) => Some(number),
        };
        number.filter(|number| number.is_finite())
    }
}

impl File {
    pub fn open(bytes: Vec<u8>) -> Result<File, Box<Diagnostic>> {
        if bytes.starts_with(BINARY_MARK) {
            return Ok(File { bytes, binary: true });
        }
        let file = File { bytes: text::normalise(bytes), binary: false };
        match stranger(file.bytes.trim_ascii_start()) {
            Some((what, cure)) => {
                Err(error(DiagnosticCode::NotDxf, format!("this is {what}, not a DXF drawing")).hint(cure))
            }
            None => Ok(file),
        }
    }

    pub fn pairs(&self) -> Pairs<'_> {
        if self.binary {
            let rest = &self.bytes[BINARY_MARK.len()..];
            let wide = rest.starts_with(&[0, 0]) || rest.starts_with(&999u16.to_le_bytes());
            return Pairs { rest, line: 0, layout: Layout::Binary { wide } };
        }
        let head: Vec<&[u8]> = self.bytes.trim_ascii_start().split(|&byte| byte == b'\n').take(8).collect();
        let spaced = head.len() == 8 && head.iter().skip(1).step_by(2).all(|line| line.trim_ascii().is_empty());
        Pairs { rest: &self.bytes, line: 0, layout: Layout::Text { spaced } }
    }

    pub fn quote(&self, diagnostic: &mut Diagnostic) {
        if !self.binary {
            text::add_excerpts(&self.bytes, [diagnostic]);
        }
    }
}

/// What a file is when it is not DXF, and what to do about it.
fn stranger(head: &[u8]) -> Option<(&'static str, &'static str)> {
    let export = "export the outlines as DXF from the program that made it";
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| head.starts_with(mark));
    Some(match () {
        () if head.is_empty() => ("an empty file", "export or download the drawing again"),
        () if starts(&[b"AC1", b"AC2"]) => ("a DWG file", "open it in a CAD program and save it as DXF"),
        () if starts(&[b"%PDF"]) => {
            ("a PDF file", "ask for the DXF, or import the PDF into a CAD program and save it as DXF")
        }
        () if starts(&[b"PK\x03\x04", b"\x1f\x8b", b"7z", b"Rar!"]) => ("an archive", "unpack it first"),
        () if starts(&[b"<"]) => ("an SVG, HTML or XML file", export),
        () if starts(&[b"ISO-10303", b"solid"]) => ("a 3D model", "export a face or a sketch as DXF"),
        () if starts(&[b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"%!PS"]) => {
            ("a picture", "trace it, and save the outlines as DXF")
        }
        () if starts(&[b"AutoCAD DXB"]) => ("a DXB file", export),
        () if starts(&[b"version https://git-lfs"]) => ("a Git LFS pointer", "fetch the real file with `git lfs pull`"),
        () if starts(&[b"%", b"G", b"O", b"N", b"("]) => {
            ("a program or other text", "programs go to `ncport check` or `ncport retarget`")
        }
        () if !head[0].is_ascii_digit() => ("some other kind of file", export),
        () => return None,
    })
}

#[derive(Clone, Copy)]
enum Layout {
    /// `spaced` files have a blank line after every line.
    Text { spaced: bool },
    /// From R13 on, codes are two bytes `wide`.
    Binary { wide: bool },
}

#[derive(Clone)]
pub struct Pairs<'a> {
    rest: &'a [u8],
    line: u32,
    layout: Layout,
}

fn whole_number(text: &[u8]) -> Option<i32> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    let value = || digits.iter().fold(0, |sum, digit| sum * 10 + i32::from(digit - b'0'));
    let plain = (1..=6).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit);
    plain.then(|| if digits.len() < text.len() { -value() } else { value() })
}

impl<'a> Pairs<'a> {
    fn take_line(&mut self) -> Option<&'a [u8]> {
        let end = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |end| end + 1);
        self.line = self.line.saturating_add(1);
        self.rest.split_off(..end).filter(|line| !line.is_empty()).map(<[u8]>::trim_ascii)
    }

    fn take_filled_line(&mut self) -> Option<&'a [u8]> {
        std::iter::from_fn(|| self.take_line()).find(|line| !line.is_empty())
    }

    fn next_text(&mut self, spaced: bool) -> Option<Pair<'a>> {
        let first = self.take_filled_line()?;
        let Some(code) = whole_number(first) else {
            return Some(Pair { code: STRAY, value: Value::Text(first), line: self.line });
        };
        if spaced {
            self.take_line();
        }
        let mut value = self.take_line()?;
        if value.is_empty() {
            // Either the value is empty, or a stray blank line stands before it. What follows tells which.
            let mut ahead = self.clone();
            let next = ahead.take_filled_line();
            let after = ahead.clone().take_filled_line();
            let numeric = after.is_some_and(|text| Pair { code, value: Value::Text(text), line: 0 }.number().is_some());
            let pair_follows = next.and_then(whole_number).is_some_and(|next| next != 0 || !numeric);
            let needs_value = code == 0 || (10..=99).contains(&code);
            if let Some(next) = next
                && (!pair_follows || (needs_value && after.and_then(whole_number).is_some()))
            {
                (*self, value) = (ahead, next);
            }
        }
        Some(Pair { code, value: Value::Text(value), line: self.line })
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.rest.split_off(..N)?.try_into().ok()
    }

    fn next_binary(&mut self, wide: bool) -> Option<Pair<'a>> {
        let code = match if wide { [255] } else { self.take()? } {
            [255] => i32::from(i16::from_le_bytes(self.take()?)),
            [code] => i32::from(code),
        };
        self.line = self.line.saturating_add(2);
        let value = match ExpectedType::new(code)? {
            ExpectedType::Double => Value::Number(f64::from_le_bytes(self.take()?)),
            ExpectedType::Boolean if wide => Value::Number(u8::from_le_bytes(self.take()?).into()),
            ExpectedType::Boolean | ExpectedType::Short => Value::Number(i16::from_le_bytes(self.take()?).into()),
            ExpectedType::Integer => Value::Number(i32::from_le_bytes(self.take()?).into()),
            ExpectedType::Long => Value::Number(i64::from_le_bytes(self.take()?) as f64),
            ExpectedType::Binary => {
                let [length] = self.take()?;
                Value::Text(self.rest.split_off(..usize::from(length))?)
            }
            ExpectedType::Str => {
                let text = self.rest.split_off(..=memchr::memchr(0, self.rest)?)?;
                Value::Text(text[..text.len() - 1].trim_ascii())
            }
        };
        Some(Pair { code, value, line: self.line })
    }
}

impl<'a> Iterator for Pairs<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        match self.layout {
            Layout::Text { spaced } => self.next_text(spaced),
            Layout::Binary { wide } => self.next_binary(wide),
        }
    }
}
