//! A program that has been received from a control, together with the reason why it may be incomplete.

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::text::normalise;

const INCOMPLETE_CAPTURE_HINT: &str =
    "run this command first, then start the output on the control; check the cable, the baud rate and the parity";
const INCOMPLETE_CAPTURE_WARNING: &[u8] = b"(PARTIAL CAPTURE - DO NOT RUN)\n";
/// The numbers of M02, M30 and M99, which end a program or a subprogram.
const END_M_CODES: [u32; 3] = [2, 30, 99];

/// A callback that saves a received program. The callback may return a notice for the operator.
pub type SaveCapture<'a> = &'a mut dyn FnMut(Capture) -> Result<Option<String>, Box<Diagnostic>>;

/// The text of one transfer from the control.
pub struct Capture {
    /// The text, with LF line endings.
    pub text: Vec<u8>,
    /// The reason why the text is incomplete or damaged, or `None` if it is complete.
    pub error: Option<Box<Diagnostic>>,
}

/// Returns whether an upper-case block contains M02, M30 or M99, or ends an O-word subroutine.
pub(super) fn has_end_code(block: &[u8]) -> bool {
    let block = String::from_utf8_lossy(block);
    for after_m in block.split('M').skip(1) {
        let digits = after_m.split(|character: char| !character.is_ascii_digit()).next().unwrap_or_default();
        if digits.parse().is_ok_and(|number: u32| END_M_CODES.contains(&number)) {
            return true;
        }
    }
    block.contains("ENDSUB")
}

/// Returns whether the last block of a file is an end code, or a `%` with other blocks before it.
fn has_program_end(text: &[u8]) -> bool {
    let lines = text.split(|byte| b"\r\n".contains(byte));
    let mut blocks = lines.map(<[u8]>::trim_ascii).filter(|block| !block.is_empty());
    let Some(last_block) = blocks.next_back() else { return false };
    let has_earlier_blocks = blocks.next().is_some();
    let before_comment = last_block.split(|byte| *byte == b'(').next().unwrap_or(last_block).to_ascii_uppercase();
    (before_comment.ends_with(b"%") && has_earlier_blocks) || has_end_code(&before_comment)
}

impl Capture {
    /// Normalises the received text. `problem` says why the text is incomplete, if it is.
    pub(super) fn new(text: Vec<u8>, problem: Option<String>) -> Capture {
        let mut text = normalise(text).trim_ascii().to_vec();
        if !text.is_empty() {
            text.push(b'\n');
        }
        let error = problem.map(|problem| error(DiagnosticCode::Link, problem).hint(INCOMPLETE_CAPTURE_HINT));
        Capture { text, error }
    }

    /// Creates a capture from a file that arrived by XMODEM. The protocol guarantees that the file has its beginning
    /// and is undamaged, but the end is missing if the control was reset while it was sending.
    pub(super) fn from_xmodem_file(bytes: &[u8]) -> Capture {
        let is_text = |byte: &u8| *byte >= b' ' || b"\t\r\n".contains(byte);
        let text: Vec<u8> = bytes.iter().copied().filter(is_text).collect();
        if has_program_end(&text) {
            Capture::new(text, None)
        } else {
            Capture::new(text, Some("the file ends before the program's end".to_owned()))
        }
    }

    /// Returns the text, preceded by a warning comment if the capture is incomplete.
    pub fn text_with_warning(&self) -> Vec<u8> {
        if self.error.is_some() { [INCOMPLETE_CAPTURE_WARNING, &self.text].concat() } else { self.text.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn complete_xmodem_file_loses_only_its_control_characters() {
        let tape = "%\nO0042 (50% DONE)\nG01 X125.5 Z-12.5\nM21\nM30\n%";
        let two_tapes = format!("{tape}\n{}\n", tape.replace("DONE", "Ø10"));
        let capture = Capture::from_xmodem_file(format!("\0\x12{two_tapes}\x14").as_bytes());
        assert!(capture.error.is_none());
        assert_eq!(capture.text, two_tapes.as_bytes());
    }

    #[test]
    fn truncated_xmodem_file_is_incomplete() {
        for text in ["", "%", "%\nO0042 (50%"] {
            assert!(Capture::from_xmodem_file(text.as_bytes()).error.is_some(), "{text}");
        }
    }
}
