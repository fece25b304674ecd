//! The names of layers and blocks, in whatever code page the file has.

use std::cell::OnceCell;

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8};
use rustc_hash::FxHashMap;

use super::pairs::File;
use crate::files::code_page::{CodePage, guess_encoding};

/// Names as the file spells them, to indices. Letter case does not tell names apart.
#[derive(Default)]
pub struct Names<'a> {
    spelt: FxHashMap<&'a [u8], usize>,
    folded: FxHashMap<String, usize>,
}

impl<'a> Names<'a> {
    /// Gives `raw` to an item that is there already.
    pub fn alias(&mut self, raw: &'a [u8], index: usize) {
        self.spelt.insert(raw, index);
    }

    pub fn index<T>(&mut self, raw: &'a [u8], spelling: &Spelling, list: &mut Vec<T>, make: fn(String) -> T) -> usize {
        *self.spelt.entry(raw).or_insert_with(|| {
            let name = decode_name(raw, spelling);
            *self.folded.entry(name.to_uppercase()).or_insert_with(|| {
                list.push(make(name));
                list.len() - 1
            })
        })
    }
}

/// What is known of the encoding of a file's names.
pub struct Spelling<'a> {
    file: &'a File,
    /// The user's choice.
    chosen: Option<CodePage>,
    /// `$DWGCODEPAGE`
    pub stated: Option<CodePage>,
    /// Files from AutoCAD 2007 on are UTF-8, though they still state a code page.
    pub is_unicode: bool,
    guessed: OnceCell<&'static Encoding>,
}

impl<'a> Spelling<'a> {
    pub fn new(file: &'a File, chosen: Option<CodePage>) -> Spelling<'a> {
        Spelling { file, chosen, stated: None, is_unicode: false, guessed: OnceCell::new() }
    }

    fn encoding_of(&self, raw: &[u8]) -> &'static Encoding {
        match (self.chosen, self.stated, str::from_utf8(raw)) {
            (Some(CodePage(chosen)), ..) => chosen,
            (None, Some(CodePage(stated)), Err(_)) => stated,
            (None, None, Err(_)) => self.guessed.get_or_init(|| self.guess()),
            // Some exporters write UTF-8 whatever they state. But a short name in a two-byte code page may be valid
            // UTF-8 by chance, and then has none of the three-byte characters that its script would need.
            (None, Some(CodePage(stated)), Ok(text))
                if !self.is_unicode && !stated.is_single_byte() && text.chars().all(|letter| letter.len_utf8() < 3) =>
            {
                stated
            }
            (None, _, Ok(_)) => UTF_8,
        }
    }

    /// Goes by the file's names and texts alone, since the numbers of a binary file would mislead.
    fn guess(&self) -> &'static Encoding {
        let mut texts = Vec::new();
        for pair in self.file.pairs().filter(|pair| (1..=8).contains(&pair.code) && !pair.text().is_ascii()) {
            texts.extend_from_slice(pair.text());
            texts.push(b'\n');
        }
        guess_encoding(&texts)
    }
}

/// The name in its encoding, and then its `\U+` and `\M+` escapes.
fn decode_name(raw: &[u8], spelling: &Spelling) -> String {
    let text = spelling.encoding_of(raw).decode_without_bom_handling(raw).0;
    let escape = |part: &str| -> Option<(String, usize)> {
        let hex = |from: usize| u16::from_str_radix(part.get(from..from + 4)?, 16).ok();
        let pages = [("M+1", SHIFT_JIS), ("M+2", BIG5), ("M+3", EUC_KR), ("M+5", GBK)];
        match pages.iter().find(|(mark, _)| part.starts_with(mark)) {
            Some((_, page)) => Some((page.decode(&hex(3)?.to_be_bytes()).0.into_owned(), 7)),
            None if part.starts_with("U+") => Some((char::from_u32(hex(2)?.into())?.to_string(), 6)),
            None => None,
        }
    };
    let mut parts = text.split('\\');
    let first = parts.next().unwrap_or("").to_owned();
    parts.fold(first, |name, part| match escape(part) {
        Some((letter, length)) => name + &letter + &part[length..],
        None => name + "\\" + part,
    })
}
