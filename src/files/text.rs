//! Converts the bytes of a user's file to text, whatever encoding and line endings it was saved with.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::encoding_guess::guess_encoding;

/// The number of bytes at the start of a file that are examined for UTF-16 without a byte-order mark.
const UTF16_SAMPLE_BYTES: usize = 400;
/// A file is UTF-16 if at least this percentage of the sample's characters have a high byte of zero.
const UTF16_MIN_PERCENT: usize = 70;
/// The character with which DOS marks the end of a text file.
const CTRL_Z: char = '\u{1a}';

/// Decodes a file in any common encoding to text with LF line endings. A Ctrl-Z at the end of the file is removed.
pub fn decode(bytes: Vec<u8>) -> String {
    let (mut text, _) = to_utf8(bytes);
    let content_length = text.trim_end_matches([CTRL_Z, '\0', '\n']).len();
    if let Some(offset) = text[content_length..].find(CTRL_Z) {
        text.truncate(content_length + offset);
    }
    text
}

/// Decodes a file in any common encoding to text with LF line endings.
///
/// Also returns the legacy code page that was guessed, or UTF-8 if the file was in a Unicode encoding.
pub fn to_utf8(bytes: Vec<u8>) -> (String, &'static Encoding) {
    match String::from_utf8(normalise(bytes)) {
        Ok(text) => (text, UTF_8),
        Err(not_utf8) => {
            let encoding = guess_encoding(not_utf8.as_bytes());
            tracing::debug!(encoding = encoding.name(), "the text is not UTF-8, so its code page was guessed");
            let (text, _) = encoding.decode_without_bom_handling(not_utf8.as_bytes());
            (text.into_owned(), encoding)
        }
    }
}

/// Removes a byte-order mark, converts UTF-16 to UTF-8, and changes every line ending to LF.
///
/// The bytes of a legacy code page are left as they are. Only a UTF-16 file is copied, and any other is edited in place.
pub fn normalise(mut bytes: Vec<u8>) -> Vec<u8> {
    let (encoding, bom_length) = match Encoding::for_bom(&bytes) {
        Some((encoding, bom_length)) => (Some(encoding), bom_length),
        None => (detect_utf16_without_bom(&bytes), 0),
    };
    match encoding {
        Some(utf16) if utf16 != UTF_8 => {
            tracing::debug!(encoding = utf16.name(), "converting the file to UTF-8");
            let (text, _) = utf16.decode_without_bom_handling(&bytes[bom_length..]);
            bytes = text.into_owned().into_bytes();
        }
        _ => {
            bytes.drain(..bom_length);
        }
    }
    normalise_line_endings(&mut bytes);
    bytes
}

/// Recognises UTF-16 by its zero bytes. G-code is nearly all ASCII, so nearly every character has a high byte of zero.
fn detect_utf16_without_bom(bytes: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = bytes[..bytes.len().min(UTF16_SAMPLE_BYTES)].as_chunks::<2>();
    if pairs.len() < 2 {
        return None;
    }
    let little_endian_count = pairs.iter().filter(|&&[low, high]| low != 0 && high == 0).count();
    let big_endian_count = pairs.iter().filter(|&&[high, low]| low != 0 && high == 0).count();
    let is_enough = |count: usize| count * 100 >= pairs.len() * UTF16_MIN_PERCENT;
    if is_enough(little_endian_count) {
        Some(UTF_16LE)
    } else if is_enough(big_endian_count) {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// Removes each CR that is next to an LF, and replaces every other CR by an LF.
///
/// Any number of CRs before or after an LF count as one line ending with it. Paper tapes, and files that have been
/// converted twice, have CR CR LF.
fn normalise_line_endings(bytes: &mut Vec<u8>) {
    // The bytes before `written` are finished, and those from `read` on have not been looked at yet.
    let mut read = 0;
    let mut written = 0;
    while let Some(length_before_cr) = memchr::memchr(b'\r', &bytes[read..]) {
        bytes.copy_within(read..read + length_before_cr, written);
        written += length_before_cr;
        read += length_before_cr;

        let cr_count = bytes[read..].iter().take_while(|&&byte| byte == b'\r').count();
        let is_after_lf = length_before_cr > 0 && bytes[written - 1] == b'\n';
        let is_before_lf = bytes.get(read + cr_count) == Some(&b'\n');
        if !is_after_lf && !is_before_lf {
            bytes[written..written + cr_count].fill(b'\n');
            written += cr_count;
        }
        read += cr_count;
    }
    bytes.drain(written..read);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_end_becomes_lf() {
        for end in ["\n", "\r\n", "\r", "\r\r\n", "\n\r", "\n\r\r"] {
            assert_eq!(decode(format!("G0{end}X1{end}M2").into_bytes()), "G0\nX1\nM2", "{end:?}");
        }
        assert_eq!(decode(b"G0\r\rX1\r\n\r\nM2\r\n\x1a".to_vec()), "G0\n\nX1\n\nM2\n");
    }

    #[test]
    fn utf16_is_decoded_with_or_without_a_byte_order_mark() {
        for text in ["\u{feff}G0 X1 (Fräser)", "G0 X1 (Fräser)"] {
            assert_eq!(decode(text.encode_utf16().flat_map(u16::to_le_bytes).collect()), "G0 X1 (Fräser)");
            assert_eq!(decode(text.encode_utf16().flat_map(u16::to_be_bytes).collect()), "G0 X1 (Fräser)");
        }
    }

    #[test]
    fn a_comment_in_a_legacy_code_page_keeps_its_closing_parenthesis() {
        assert!(decode(b"(Fr\xe4ser \xd8)\nG0 X1".to_vec()).ends_with(")\nG0 X1"));
    }
}
