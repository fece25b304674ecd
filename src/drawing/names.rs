//! Decodes the names of layers and DXF blocks from the file's code page, and gives each name an index.

use std::cell::OnceCell;

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8};
use rustc_hash::FxHashMap;

use super::group_pairs::DxfFile;
use crate::files::code_page::CodePage;
use crate::files::guess_encoding;

/// The group codes whose values are names or text.
const TEXT_GROUP_CODES: std::ops::RangeInclusive<i32> = 1..=8;
/// The number of hexadecimal digits in an escape such as `\U+00D8`.
const ESCAPE_DIGITS: usize = 4;

/// Maps names to their indices in a list of layers or blocks. Names that differ only in case are the same name.
#[derive(Default)]
pub struct NameIndex<'a> {
    /// The names as the file writes them. This saves decoding a name again for every entity.
    by_raw_name: FxHashMap<&'a [u8], usize>,
    by_upper_case_name: FxHashMap<String, usize>,
}

impl<'a> NameIndex<'a> {
    /// Adds another name for an existing entry.
    pub fn add_alias(&mut self, raw_name: &'a [u8], index: usize) {
        self.by_raw_name.insert(raw_name, index);
    }

    /// Returns the index of a name in `list`. For a new name, `new_entry` first makes an entry from the decoded name.
    pub fn find_or_add<T>(
        &mut self,
        raw_name: &'a [u8],
        decoder: &NameDecoder,
        list: &mut Vec<T>,
        new_entry: fn(String) -> T,
    ) -> usize {
        if let Some(&index) = self.by_raw_name.get(raw_name) {
            return index;
        }
        let name = decoder.decode(raw_name);
        let index = *self.by_upper_case_name.entry(name.to_uppercase()).or_insert(list.len());
        if index == list.len() {
            list.push(new_entry(name));
        }
        self.by_raw_name.insert(raw_name, index);
        index
    }
}

/// Chooses the encoding of each name, from what the user and the file say about it.
pub struct NameDecoder<'a> {
    file: &'a DxfFile,
    /// The code page that the user gave, which overrides everything else.
    user_code_page: Option<CodePage>,
    /// The code page in the file's `$DWGCODEPAGE`.
    pub header_code_page: Option<CodePage>,
    /// Whether the file's version is AutoCAD 2007 or later. Such files are UTF-8, although they still name a code page.
    pub is_unicode_version: bool,
    guessed_encoding: OnceCell<&'static Encoding>,
}

impl<'a> NameDecoder<'a> {
    pub fn new(file: &'a DxfFile, user_code_page: Option<CodePage>) -> NameDecoder<'a> {
        NameDecoder {
            file,
            user_code_page,
            header_code_page: None,
            is_unicode_version: false,
            guessed_encoding: OnceCell::new(),
        }
    }

    fn decode(&self, raw_name: &[u8]) -> String {
        let (text, _) = self.encoding_of(raw_name).decode_without_bom_handling(raw_name);
        expand_escapes(&text)
    }

    fn encoding_of(&self, raw_name: &[u8]) -> &'static Encoding {
        if let Some(CodePage(encoding)) = self.user_code_page {
            return encoding;
        }
        let Ok(as_utf8) = str::from_utf8(raw_name) else {
            return match self.header_code_page {
                Some(CodePage(encoding)) => encoding,
                None => self.guessed_encoding.get_or_init(|| self.guess_from_all_text()),
            };
        };
        // Some exporters write UTF-8 whatever the header says, so valid UTF-8 is normally taken as that. However, a
        // short name in a double-byte code page can be valid UTF-8 by chance. It then has none of the three-byte
        // characters that Chinese, Japanese or Korean would need in UTF-8.
        if let Some(CodePage(encoding)) = self.header_code_page
            && !self.is_unicode_version
            && !encoding.is_single_byte()
            && as_utf8.chars().all(|character| character.len_utf8() < 3)
        {
            return encoding;
        }
        UTF_8
    }

    /// Guesses the encoding from the file's names and text only, since the numbers in a binary file would mislead.
    fn guess_from_all_text(&self) -> &'static Encoding {
        let mut sample = Vec::new();
        for pair in self.file.pairs() {
            if TEXT_GROUP_CODES.contains(&pair.code) && !pair.text().is_ascii() {
                sample.extend_from_slice(pair.text());
                sample.push(b'\n');
            }
        }
        let encoding = guess_encoding(&sample);
        tracing::debug!(encoding = encoding.name(), "guessed the encoding of the names in the drawing");
        encoding
    }
}

/// Replaces the `\U+` and `\M+` escapes in a name by their characters. Any other backslash is kept.
fn expand_escapes(name: &str) -> String {
    let mut parts = name.split('\\');
    let mut expanded = parts.next().unwrap_or("").to_owned();
    for after_backslash in parts {
        match parse_escape(after_backslash) {
            Some((character, rest)) => {
                expanded.push_str(&character);
                expanded.push_str(rest);
            }
            None => {
                expanded.push('\\');
                expanded.push_str(after_backslash);
            }
        }
    }
    expanded
}

/// Parses the escape at the start of the text after a backslash, and returns its character and the rest of the text.
///
/// `U+` is followed by a Unicode code point. `M+` is followed by the number of a code page and a double-byte character.
fn parse_escape(text: &str) -> Option<(String, &str)> {
    if let Some(digits) = text.strip_prefix("U+") {
        let (code_point, rest) = split_off_hex_number(digits)?;
        return Some((char::from_u32(code_point.into())?.to_string(), rest));
    }
    for (prefix, encoding) in [("M+1", SHIFT_JIS), ("M+2", BIG5), ("M+3", EUC_KR), ("M+5", GBK)] {
        if let Some(digits) = text.strip_prefix(prefix) {
            let (number, rest) = split_off_hex_number(digits)?;
            let bytes = number.to_be_bytes();
            let (character, _, _) = encoding.decode(&bytes);
            return Some((character.into_owned(), rest));
        }
    }
    None
}

fn split_off_hex_number(text: &str) -> Option<(u16, &str)> {
    let (digits, rest) = text.split_at_checked(ESCAPE_DIGITS)?;
    Some((u16::from_str_radix(digits, 16).ok()?, rest))
}
