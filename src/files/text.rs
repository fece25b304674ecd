//! The one place where users' files become text, however their editor saved them.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use encoding_rs::Encoding;

pub use super::code_page::guess_encoding;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};

/// The largest drawing or program that is read.
pub const MAX_INPUT_BYTES: u64 = 1 << 30;
/// The largest template, job, machine or dialect file that is read.
pub const MAX_SETTINGS_BYTES: u64 = 1 << 20;
const LONGEST_EXCERPT: usize = 160;

pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(|cause| Error::file("read", path, &cause))?;
    let size = file.metadata().map_or(0, |about| about.len());
    read_stream(file, path, size, limit)
}

/// Held while a temporary file exists. An interrupt waits for it, so that none is left behind.
#[cfg(feature = "cli")]
pub static WRITE_LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());

/// Writes under a temporary name, syncs, and renames, so that a failure leaves an earlier file as it was.
#[cfg(feature = "cli")]
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let write = || {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if cfg!(windows) && name.eq_ignore_ascii_case("nul") {
            return Ok(());
        }
        if cfg!(windows) && super::device_names::is_reserved(&name) {
            return Err(std::io::Error::other("Windows keeps that name for a device"));
        }
        // A link is written through, and a device or a pipe cannot be replaced.
        let (target, earlier) = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), path.metadata().ok());
        // Standard output by its name may be a file that the shell has opened for adding to.
        let is_stream = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name));
        if is_stream || earlier.as_ref().is_some_and(|about| !about.is_file()) {
            return File::options().append(true).open(path)?.write_all(bytes);
        }
        if earlier.as_ref().is_some_and(|about| about.permissions().readonly()) {
            return Err(std::io::Error::other("it is read-only"));
        }
        let folder = Path::new(".").join(target.with_file_name(""));
        let _whole = WRITE_LOCK.lock();
        let mut file = tempfile::Builder::new().prefix(".ncport").make_in(folder, |name| File::create_new(name))?;
        file.write_all(bytes)?;
        // Some file systems have no permissions to copy.
        _ = earlier.map(|about| file.as_file().set_permissions(about.permissions()));
        file.as_file().sync_all()?;
        replace(file, &target)
    };
    write().map_err(|cause| {
        Error::file(
            "write",
            path,
            &std::io::Error::new(cause.kind(), cause.to_string().split(" at path").next().unwrap_or("")),
        )
    })
}

/// Windows replaces no file that another program has open. A virus scanner lets go in a moment, and an editor may not.
#[cfg(feature = "cli")]
fn replace(mut file: tempfile::NamedTempFile, target: &Path) -> std::io::Result<()> {
    const IN_USE: [i32; 2] = [5, 32];
    for _ in 0..10 {
        match file.persist(target) {
            Err(failed) if cfg!(windows) && failed.error.raw_os_error().is_some_and(|code| IN_USE.contains(&code)) => {
                file = failed.file
            }
            outcome => return outcome.map(drop).map_err(|failed| failed.error),
        }
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    Err(std::io::Error::other("another program has it open; close it there"))
}

pub fn read_stream(stream: impl Read, path: &Path, expected: u64, limit: u64) -> Result<Vec<u8>, Error> {
    let too_large = || {
        let text = format!("the file is over the limit of {} MiB", limit >> 20);
        Error::from(error(DiagnosticCode::Limit, text).in_file(&path.display().to_string()))
    };
    if expected > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    stream.take(limit + 1).read_to_end(&mut bytes).map_err(|cause| Error::file("read", path, &cause))?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// UTF-16 without a byte-order mark shows as a zero beside nearly every character.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = bytes.get(..bytes.len().min(400) & !1).filter(|head| head.len() >= 4)?;
    let mostly = |zero: usize| {
        let pairs = head.chunks(2).filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count();
        pairs * 10 >= head.len() / 2 * 7
    };
    [(1, encoding_rs::UTF_16LE), (0, encoding_rs::UTF_16BE)].into_iter().find(|(zero, _)| mostly(*zero)).map(|(_, e)| e)
}

/// Removes a byte-order mark, turns UTF-16 into UTF-8, and ends every line with LF.
/// Bytes of a legacy code page pass through. Ordinary files are not copied.
pub fn normalise(mut bytes: Vec<u8>) -> Vec<u8> {
    let (encoding, mark) = Encoding::for_bom(&bytes).map_or((unmarked_utf16(&bytes), 0), |(e, mark)| (Some(e), mark));
    match encoding {
        Some(wide) if wide != encoding_rs::UTF_8 => {
            bytes = wide.decode_without_bom_handling(&bytes[mark..]).0.into_owned().into_bytes();
        }
        _ => drop(bytes.drain(..mark)),
    }
    let (mut from, mut kept) = (0, 0);
    while let Some(found) = memchr::memchr(b'\r', &bytes[from..]) {
        bytes.copy_within(from..from + found, kept);
        kept += found;
        from += found;
        // Any number of CRs before an LF is one line end: tapes and twice-converted files have CR CR LF.
        let run = bytes[from..].iter().take_while(|&&byte| byte == b'\r').count();
        let after_lf = found > 0 && bytes[kept - 1] == b'\n';
        if bytes.get(from + run) != Some(&b'\n') && !after_lf {
            bytes[kept..kept + run].fill(b'\n');
            kept += run;
        }
        from += run;
    }
    bytes.drain(kept..from);
    bytes
}

/// Text with LF line ends from bytes in any common encoding, and the legacy code page that they were in, or UTF-8.
pub fn to_utf8(bytes: Vec<u8>) -> (String, &'static Encoding) {
    match String::from_utf8(normalise(bytes)) {
        Ok(text) => (text, encoding_rs::UTF_8),
        Err(legacy) => {
            let encoding = guess_encoding(legacy.as_bytes());
            (encoding.decode_without_bom_handling(legacy.as_bytes()).0.into_owned(), encoding)
        }
    }
}

/// Text with LF line ends from bytes in any common encoding. A closing Ctrl-Z is dropped.
pub fn decode(bytes: Vec<u8>) -> String {
    let mut text = to_utf8(bytes).0;
    let content = text.trim_end_matches(['\u{1a}', '\0', '\n']).len();
    if let Some(mark) = text[content..].find('\u{1a}') {
        text.truncate(content + mark);
    }
    text
}

/// Gives each message the text of its line. `wanted` must be in line order.
pub fn add_excerpts<'a>(bytes: &[u8], wanted: impl IntoIterator<Item = &'a mut Diagnostic>) {
    let mut ends = memchr::memchr_iter(b'\n', bytes);
    let (mut line, mut start) = (1, 0);
    for diagnostic in wanted {
        let Some(target) = diagnostic.line else { continue };
        while line < target {
            let Some(end) = ends.next() else { return };
            (line, start) = (line + 1, end + 1);
        }
        let rest = &bytes[start..bytes.len().min(start + LONGEST_EXCERPT)];
        let text = String::from_utf8_lossy(rest.split(|&byte| byte == b'\n').next().unwrap_or(rest));
        diagnostic.excerpt = Some(text.trim().to_owned()).filter(|text| !text.is_empty());
    }
}

/// A word as a shell takes it back.
pub fn shell_quote(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_=./:,+".contains(c) || (cfg!(windows) && c == '\\');
    match word {
        _ if !word.is_empty() && word.chars().all(is_plain) => word.to_owned(),
        _ if cfg!(windows) => format!("\"{}\"", word.replace('"', "\"\"")),
        _ => format!("'{}'", word.replace('\'', "'\\''")),
    }
}

/// Places a message on a line of a small file.
pub fn placed(fault: Box<Diagnostic>, name: &str, text: &str, line: usize) -> Box<Diagnostic> {
    let mut fault = fault.in_file(name).on_line(u32::try_from(line).unwrap_or(0));
    add_excerpts(text.as_bytes(), [&mut *fault]);
    fault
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
    fn utf16_is_read_with_or_without_its_mark() {
        for text in ["\u{feff}G0 X1 (Fräser)", "G0 X1 (Fräser)"] {
            assert_eq!(decode(text.encode_utf16().flat_map(u16::to_le_bytes).collect()), "G0 X1 (Fräser)");
            assert_eq!(decode(text.encode_utf16().flat_map(u16::to_be_bytes).collect()), "G0 X1 (Fräser)");
        }
    }

    #[test]
    fn a_legacy_comment_keeps_its_closing_bracket() {
        assert!(decode(b"(Fr\xe4ser \xd8)\nG0 X1".to_vec()).ends_with(")\nG0 X1"));
    }
}
