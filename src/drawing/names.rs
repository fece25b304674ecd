//! The names of layers and blocks, in whatever code page the file has.

use encoding_rs::Encoding;
use rustc_hash::FxHashMap;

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

    pub fn index<T>(
        &mut self,
        raw: &'a [u8],
        encoding: &'static Encoding,
        list: &mut Vec<T>,
        make: fn(String) -> T,
    ) -> usize {
        *self.spelt.entry(raw).or_insert_with(|| {
            let name = decode_name(raw, encoding);
            *self.folded.entry(name.to_uppercase()).or_insert_with(|| {
                list.push(make(name));
                list.len() - 1
            })
        })
    }
}

pub fn code_page(name: &[u8]) -> Option<&'static Encoding> {
    let name = String::from_utf8_lossy(name).to_lowercase();
    let label = match name.trim_start_matches("ansi_").trim_start_matches("dos") {
        "932" => "shift_jis".to_owned(),
        "936" => "gbk".to_owned(),
        "949" => "euc-kr".to_owned(),
        "950" => "big5".to_owned(),
        "866" => "ibm866".to_owned(),
        number if number.starts_with(|c: char| c.is_ascii_digit()) => format!("windows-{number}"),
        other => other.to_owned(),
    };
    Encoding::for_label(label.as_bytes())
}

/// UTF-8 where it is valid, whatever the header says, or else the code page; then `\U+` and `\M+` escapes.
fn decode_name(raw: &[u8], encoding: &'static Encoding) -> String {
    let text = str::from_utf8(raw).map_or_else(|_| encoding.decode_without_bom_handling(raw).0, Into::into);
    let escape = |part: &str| -> Option<(String, usize)> {
        let hex = |from: usize| u16::from_str_radix(part.get(from..from + 4)?, 16).ok();
        let pages = [("M+1", "932"), ("M+2", "950"), ("M+3", "949"), ("M+5", "936")];
        match pages.iter().find(|(mark, _)| part.starts_with(mark)) {
            Some((_, page)) => Some((code_page(page.as_bytes())?.decode(&hex(3)?.to_be_bytes()).0.into_owned(), 7)),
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
