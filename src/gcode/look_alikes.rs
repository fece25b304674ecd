//! Recognises Unicode characters that look like ASCII ones.
//!
//! They get into programs that are typed with an East Asian input method, or pasted from a document.

/// The distance from a full-width form, such as `Ｇ`, down to its ASCII character.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;
/// No look-alike character is longer than this in UTF-8.
const MAX_LOOK_ALIKE_BYTES: usize = 3;

/// If `bytes` start with a look-alike, returns the ASCII character that it resembles and its own length in bytes.
pub fn read_look_alike(bytes: &[u8]) -> Option<(u8, usize)> {
    let start = &bytes[..bytes.len().min(MAX_LOOK_ALIKE_BYTES)];
    let character = start.utf8_chunks().next()?.valid().chars().next()?;
    let ascii = match character {
        '\u{ff01}'..='\u{ff5e}' => (character as u32 - FULL_WIDTH_OFFSET) as u8,
        // Ideographic, no-break and zero-width spaces, and the byte order mark.
        '\u{3000}' | '\u{a0}' | '\u{feff}' | '\u{200b}' | '\u{202f}' => b' ',
        // The minus sign, the en dash and the non-breaking hyphen.
        '\u{2212}' | '\u{2013}' | '\u{2011}' => b'-',
        // Curly double quotes.
        '\u{201c}' | '\u{201d}' => b'"',
        _ => return None,
    };
    Some((ascii, character.len_utf8()))
}
