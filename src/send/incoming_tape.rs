//! Assembles a tape (one transfer from a control, usually one program) from the characters that arrive over RS-232, and
//! decides whether the tape is complete.
//!
//! A complete tape has a beginning (`%`, the "punch on" character DC2, or a program number), an end (`%`, or an end
//! code if the tape has no `%` at all) and no damaged character in between.

use super::capture::{Capture, has_end_code};
use super::control_characters::{NAK, PARITY_BIT, PUNCH_OFF, PUNCH_ON, SYN, XOFF, XON, without_parity};

/// The port delivers a character with bad parity as NUL. Controls also send runs of NULs as blank tape.
const NUL: u8 = 0;
/// A run of at least this many NULs can be blank tape. A shorter run means lost characters.
const MIN_BLANK_TAPE_LENGTH: usize = 8;
/// The characters that can follow blank tape: the start of a program number or name, a `%`, or a line ending.
const CHARACTERS_AFTER_BLANK_TAPE: &[u8] = b"O:<%\r\n";
const BLOCK_TERMINATORS: &[u8] = b"\n;";

/// Where the receiver is, relative to the two `%` signs that enclose a tape.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum TapeStage {
    /// No `%` has arrived. Any text so far is a leader (text that precedes the program), noise, the end of a tape whose
    /// beginning was missed, or a tape that has no `%`.
    #[default]
    BeforePercent,
    /// The opening `%` has arrived, but no letter or digit after it.
    Opened,
    Body,
    /// A second `%` has arrived. If text follows directly, this tape was interrupted and that `%` opened a new one.
    MaybeClosed,
    Closed,
}

/// The ways in which a received character can finish the current tape.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TapeBoundary {
    /// The control has stopped sending.
    End,
    /// The character belongs to a new tape.
    NewTape,
}

/// Detects parity errors on a port with eight data bits, where a seven-bit character's parity arrives as the top bit.
#[derive(Default)]
struct ParityCheck {
    has_seen_parity_bit: bool,
    has_seen_even_parity: bool,
    has_seen_odd_parity: bool,
}

impl ParityCheck {
    fn record(&mut self, raw_byte: u8) {
        if raw_byte & PARITY_BIT != 0 {
            self.has_seen_parity_bit = true;
        }
        if raw_byte.count_ones().is_multiple_of(2) {
            self.has_seen_even_parity = true;
        } else {
            self.has_seen_odd_parity = true;
        }
    }

    /// Returns whether the control sends parity bits, but the characters do not all have the same parity.
    fn has_error(&self) -> bool {
        self.has_seen_parity_bit && self.has_seen_even_parity && self.has_seen_odd_parity
    }
}

/// A tape that is being received.
#[derive(Default)]
pub struct IncomingTape {
    stage: TapeStage,
    text: Vec<u8>,
    /// The text before the first `%`. If no program follows that `%`, this text was the end of a tape.
    leader: Vec<u8>,
    /// The text after the opening `%`, if there was one, in upper case and without comments and spaces.
    code: Vec<u8>,
    line_count: usize,
    is_in_comment: bool,
    /// Whether the control's DC2 was received, which shows that the beginning of the tape was not missed.
    has_punch_on: bool,
    /// The number of the first line with a lost or corrupted character.
    first_damaged_line: Option<usize>,
    parity: ParityCheck,
    /// The number of consecutive NULs that have just arrived.
    nul_count: usize,
}

impl IncomingTape {
    pub fn byte_count(&self) -> usize {
        self.text.len()
    }

    pub fn line_count(&self) -> usize {
        self.line_count
    }

    /// Returns whether any letter or digit has arrived.
    pub fn has_started(&self) -> bool {
        self.text.iter().chain(&self.leader).any(u8::is_ascii_alphanumeric)
    }

    /// Returns whether a `%` has arrived that closes the tape unless more text follows.
    pub fn may_have_closed(&self) -> bool {
        self.stage == TapeStage::MaybeClosed
    }

    /// Accepts a `%` that may have been the closing one as the end of the tape.
    pub fn confirm_closed(&mut self) {
        if self.stage == TapeStage::MaybeClosed {
            self.stage = TapeStage::Closed;
        }
    }

    /// Returns whether the tape is a numbered program that was closed without M02, M30 or M99 at its end.
    pub fn lacks_end_code(&self) -> bool {
        self.stage == TapeStage::Closed && self.starts_with_program_number() && !self.ends_with_end_code()
    }

    fn is_at_block_start(&self) -> bool {
        self.code.last().is_none_or(|last| BLOCK_TERMINATORS.contains(last))
    }

    fn starts_with_program_number(&self) -> bool {
        matches!(self.code.trim_ascii_start(), [b'O' | b':', b'0'..=b'9', ..])
    }

    fn ends_with_end_code(&self) -> bool {
        let last_block = self.code.rsplit(|byte| BLOCK_TERMINATORS.contains(byte)).find(|block| !block.is_empty());
        // An M2 with no line ending after it may be the beginning of another code, such as M21.
        last_block.is_some_and(has_end_code) && !self.code.ends_with(b"M2")
    }

    /// Adds one received byte, and returns a boundary if the byte finishes this tape.
    pub fn push(&mut self, raw_byte: u8) -> Option<TapeBoundary> {
        let character = without_parity(raw_byte);
        let preceding_nuls = std::mem::take(&mut self.nul_count);
        // Noise is harmless before the tape starts, and after its closing `%`.
        let is_inside_tape = match self.stage {
            TapeStage::BeforePercent => !self.text.is_empty(),
            TapeStage::MaybeClosed => false,
            TapeStage::Opened | TapeStage::Body | TapeStage::Closed => true,
        };
        match character {
            NUL => self.nul_count = preceding_nuls + 1,
            PUNCH_ON => return self.push_punch_on(),
            PUNCH_OFF | NAK | SYN => {
                if !self.has_started() {
                    return None;
                }
                if character == PUNCH_OFF || self.ends_with_end_code() {
                    self.confirm_closed();
                }
                return Some(TapeBoundary::End);
            }
            // A control may send flow control characters at any time, even within a run of NULs.
            XON | XOFF => self.nul_count = preceding_nuls,
            _ if character.is_ascii_graphic() || b" \t\r\n".contains(&character) => {
                let follows_blank_tape = preceding_nuls >= MIN_BLANK_TAPE_LENGTH
                    && self.is_at_block_start()
                    && CHARACTERS_AFTER_BLANK_TAPE.contains(&character);
                if preceding_nuls > 0 && is_inside_tape && !follows_blank_tape {
                    self.mark_damaged();
                }
                return self.push_text(raw_byte);
            }
            _ if is_inside_tape => self.mark_damaged(),
            _ => {}
        }
        None
    }

    /// Handles DC2, with which the control announces a tape.
    fn push_punch_on(&mut self) -> Option<TapeBoundary> {
        match self.stage {
            TapeStage::BeforePercent => {
                *self = IncomingTape { has_punch_on: true, ..IncomingTape::default() };
                None
            }
            TapeStage::Opened => None,
            TapeStage::Body | TapeStage::MaybeClosed | TapeStage::Closed => {
                self.confirm_closed();
                Some(TapeBoundary::NewTape)
            }
        }
    }

    fn mark_damaged(&mut self) {
        self.first_damaged_line.get_or_insert(self.line_count + 1);
    }

    /// Handles a printable character or white space.
    fn push_text(&mut self, raw_byte: u8) -> Option<TapeBoundary> {
        let character = without_parity(raw_byte);
        if self.stage == TapeStage::MaybeClosed {
            // A third `%` opens the next tape, so the second one did close this tape.
            if character == b'%' {
                self.confirm_closed();
                return Some(TapeBoundary::NewTape);
            }
            return if character.is_ascii_alphanumeric() { Some(TapeBoundary::NewTape) } else { None };
        }
        if character == b'%' && !self.is_in_comment {
            return self.push_percent();
        }
        // If the control starts again in the middle of a comment, the new opening `%` ends up inside that comment.
        if self.is_in_comment && b"\r\n".contains(&character) && self.text.ends_with(b"%") {
            self.mark_damaged();
        }
        self.text.push(character);
        self.parity.record(raw_byte);
        if self.parity.has_error() {
            self.mark_damaged();
        }
        match character {
            b'\n' | b'\r' => {
                if character == b'\n' {
                    self.line_count += 1;
                }
                self.is_in_comment = false;
                self.code.push(b'\n');
            }
            b'(' => self.is_in_comment = true,
            b')' => self.is_in_comment = false,
            _ if self.is_in_comment || character.is_ascii_whitespace() => {}
            _ => self.code.push(character.to_ascii_uppercase()),
        }
        if self.stage == TapeStage::Opened && character.is_ascii_alphanumeric() {
            self.stage = TapeStage::Body;
        }
        None
    }

    /// Handles a `%` outside a comment.
    fn push_percent(&mut self) -> Option<TapeBoundary> {
        match self.stage {
            TapeStage::BeforePercent => {
                let leader = std::mem::take(&mut self.text);
                *self = IncomingTape { stage: TapeStage::Opened, text: b"%".to_vec(), leader, ..Default::default() };
            }
            TapeStage::Body if self.ends_with_end_code() || self.is_at_block_start() => {
                self.text.push(b'%');
                self.stage = TapeStage::MaybeClosed;
            }
            // A `%` in the middle of a block means that the control was interrupted and has started again.
            TapeStage::Body => return Some(TapeBoundary::NewTape),
            TapeStage::Opened | TapeStage::MaybeClosed | TapeStage::Closed => {}
        }
        None
    }

    /// Returns the tape that follows this one after a [`TapeBoundary::NewTape`]. The caller must push the byte that
    /// caused the boundary into the returned tape.
    pub fn next_tape(&self) -> IncomingTape {
        match self.stage {
            // The last `%` has turned out to be the opening `%` of the new tape.
            TapeStage::MaybeClosed => {
                IncomingTape { stage: TapeStage::Opened, text: b"%\n".to_vec(), ..IncomingTape::default() }
            }
            _ => IncomingTape::default(),
        }
    }

    /// Returns the reason why the tape is incomplete or damaged, or `None` if the tape is complete.
    fn find_problem(&self, reason_if_unfinished: &str) -> Option<String> {
        if let Some(line) = self.first_damaged_line {
            return Some(format!("line {line} is damaged: a character had bad parity, was noise, or was lost"));
        }
        let has_beginning = match self.stage {
            // If code follows the first `%` on the same line, that `%` was in a comment whose beginning was missed.
            TapeStage::Closed => {
                self.starts_with_program_number() || self.code.starts_with(b"\n") || self.code.starts_with(b";")
            }
            // The only `%` came after the text, so it was the closing one.
            TapeStage::Opened if self.has_started() => false,
            TapeStage::BeforePercent if self.ends_with_end_code() => {
                self.has_punch_on || self.starts_with_program_number()
            }
            _ => return Some(reason_if_unfinished.to_owned()),
        };
        if has_beginning {
            return None;
        }
        Some(
            "the beginning of the tape is missing, because the control started sending before this command was run"
                .to_owned(),
        )
    }

    /// Finishes the tape. `reason_if_unfinished` becomes the error message if the tape has not reached its end.
    pub fn into_capture(self, reason_if_unfinished: &str) -> Capture {
        let problem = self.find_problem(reason_if_unfinished);
        let text = if self.stage == TapeStage::Opened { [self.leader, self.text].concat() } else { self.text };
        Capture::new(text, problem)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TAPE: &str = "%\nO0042 (50% DONE)\nG01 X125.5 Z-12.5\nM21\nM30\n%";

    /// Receives `bytes` followed by silence, and returns the text of the first tape if that tape is complete.
    fn first_complete_tape(bytes: &[u8]) -> Option<String> {
        let mut tape = IncomingTape::default();
        let has_reached_boundary = bytes.iter().any(|byte| tape.push(*byte).is_some());
        if !has_reached_boundary {
            tape.confirm_closed();
        }
        let capture = tape.into_capture("the input ended");
        if capture.error.is_some() {
            return None;
        }
        Some(String::from_utf8_lossy(&capture.text).into_owned())
    }

    fn with_even_parity(byte: u8) -> u8 {
        if byte.count_ones() % 2 == 1 { byte | PARITY_BIT } else { byte }
    }

    #[test]
    fn leader_noise_blank_tape_and_parity_bits_are_removed() {
        let inputs = [
            [b"\xf8\x12\0\0", TAPE.as_bytes(), b"\x14"].concat(),
            [b"x\x01TITLE\n", TAPE.as_bytes()].concat(),
            TAPE.replace("%\nO", "%\n\0\0\0\0\0\0\0\0\0\0O").replace('\n', "\n\r\r").into_bytes(),
            TAPE.bytes().map(with_even_parity).collect(),
        ];
        for input in inputs {
            assert_eq!(first_complete_tape(&input), Some(format!("{TAPE}\n")), "{}", input.escape_ascii());
        }
    }

    #[test]
    fn tape_needs_either_percent_signs_or_a_program_number_and_end_code() {
        assert!(first_complete_tape(b"%\nG10 L2 P1 X5.\n%").is_some());
        assert!(first_complete_tape(b"O0007\nG00 X1.\nM30\n").is_some());
    }

    #[test]
    fn tape_that_lost_its_beginning_its_end_or_any_characters_is_incomplete() {
        let tape = TAPE.as_bytes();
        for cut in 3..tape.len() - 1 {
            let (before, after) = tape.split_at(cut);
            assert_eq!(first_complete_tape(after), None, "from {cut}");
            assert_eq!(first_complete_tape(&[before, &[PUNCH_OFF]].concat()), None, "up to {cut}");
            for count in 1..=3.min(after.len()) {
                let with_parity_errors = [before, &vec![NUL; count], &after[count..]].concat();
                assert_eq!(first_complete_tape(&with_parity_errors), None, "{count} lost at {cut}");
            }
            // The control was reset and started again, first with a DC2 and then without one.
            assert_eq!(first_complete_tape(&[before, &[PUNCH_ON], tape].concat()), None, "restarted at {cut}");
            if let Some(text) = first_complete_tape(&[before, tape].concat()) {
                assert!(text.contains("M30") && text.matches("O0042").count() == 1, "{cut}");
            }
        }
        assert_eq!(first_complete_tape(b"O0007\nG00 X1.\nM2"), None);
        assert_eq!(first_complete_tape(b"%\nO0007\nG00 X\xff.\nM30\n%"), None);
        assert_eq!(first_complete_tape(&[b"%\nO0007\n/M30\n", tape].concat()), None);
    }

    #[test]
    fn tape_that_is_directly_followed_by_another_is_complete() {
        for first in [TAPE, "%\nG10 L2 P1 X5.\n%"] {
            assert_eq!(first_complete_tape(format!("{first}\n{TAPE}").as_bytes()), Some(format!("{first}\n")));
        }
    }
}
