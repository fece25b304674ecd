//! One tape as it comes in, and the judgement of whether it is whole.

use super::dnc::{NAK, SYN};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::text::normalise;

const PUNCH_ON: u8 = 0x12;
const PUNCH_OFF: u8 = 0x14;
/// DC1 and DC3, which a control may send at any time.
const FLOW_CONTROL: [u8; 2] = [0x11, 0x13];
/// The port reads a character with bad parity as NUL. So many in a row are blank tape, and not lost characters.
const SHORTEST_FEED: usize = 8;
const CHECK: &str = "start the output on the control after this command; check the cable, the baud rate and the parity";

/// A tape, and why it is not whole.
pub struct Capture {
    /// With LF line ends.
    pub text: Vec<u8>,
    pub error: Option<Box<Diagnostic>>,
}

impl Capture {
    fn new(text: Vec<u8>, problem: Option<String>) -> Capture {
        let mut text = normalise(text).trim_ascii().to_vec();
        text.extend((!text.is_empty()).then_some(b'\n'));
        Capture { text, error: problem.map(|problem| error(DiagnosticCode::Link, problem).hint(CHECK)) }
    }

    /// A file that came in checked blocks. It has its head and no damage, but the control may have been reset as it sent.
    pub fn of_file(bytes: &[u8]) -> Capture {
        let text: Vec<u8> = bytes.iter().copied().filter(|byte| *byte >= b' ' || b"\t\r\n".contains(byte)).collect();
        let mut blocks =
            text.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii).filter(|block| !block.is_empty());
        let is_whole = blocks.next_back().is_some_and(|last| {
            let code = last.split(|byte| *byte == b'(').next().unwrap_or(last).to_ascii_uppercase();
            (code.ends_with(b"%") && blocks.next().is_some()) || has_end_code(&code)
        });
        Capture::new(text, (!is_whole).then(|| "the file ends before the program's end".to_owned()))
    }

    /// Its text, under a warning if it is not whole.
    pub fn text_with_warning(&self) -> Vec<u8> {
        let mark: &[u8] = if self.error.is_some() { b"(PARTIAL CAPTURE - DO NOT RUN)\n" } else { b"" };
        [mark, &self.text].concat()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    /// No `%` has come. What has is a leader, noise, the tail of a tape, or a tape that has no `%`.
    #[default]
    Unframed,
    /// The opening `%` has come, and no word yet.
    Opened,
    Body,
    /// A second `%` has come. If text follows, the tape was broken off and that `%` opened a new one.
    Closing,
    Closed,
}

/// What a character does to the tape.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    GoesOn,
    Ends,
    /// The character belongs to a new tape.
    StartsAgain,
}

#[derive(Default)]
pub struct Reel {
    stage: Stage,
    text: Vec<u8>,
    /// What came before the first `%`. It is the tail of a tape if no program follows.
    leader: Vec<u8>,
    /// The text outside comments of the last program, without blanks.
    code: Vec<u8>,
    pub lines: usize,
    in_comment: bool,
    /// The control's DC2 was heard, so the head of the tape was not missed.
    has_punch_on: bool,
    /// The first line with a character that did not come through.
    damaged: Option<usize>,
    /// On a port of eight data bits, the eighth is the parity: whether any had it, and whether even and odd ones came.
    has_high_bits: bool,
    parities: [bool; 2],
    /// How many NULs have just come.
    blanks: usize,
}

/// Whether a block has M02, M30 or M99, or the end of an O-word subroutine.
fn has_end_code(block: &[u8]) -> bool {
    let block = String::from_utf8_lossy(block);
    let number = |rest: &str| rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<u32>().ok();
    block.split('M').skip(1).filter_map(number).any(|code| [2, 30, 99].contains(&code)) || block.contains("ENDSUB")
}

impl Reel {
    pub fn size(&self) -> usize {
        self.text.len()
    }

    pub fn has_begun(&self) -> bool {
        self.text.iter().chain(&self.leader).any(u8::is_ascii_alphanumeric)
    }

    /// Whether only a short silence is needed to close it.
    pub fn is_closing(&self) -> bool {
        self.stage == Stage::Closing
    }

    fn is_at_block_start(&self) -> bool {
        self.code.last().is_none_or(|last| b"\n;".contains(last))
    }

    fn ends_as_a_program(&self) -> bool {
        let last_block = self.code.rsplit(|byte| b"\n;".contains(byte)).find(|block| !block.is_empty());
        // Cut off in mid-block, M21 would read as M2.
        last_block.is_some_and(has_end_code) && !self.code.ends_with(b"M2")
    }

    pub fn take(&mut self, raw: u8) -> Outcome {
        let byte = raw & 0x7f;
        let blanks = std::mem::replace(&mut self.blanks, 0);
        let is_inside = self.stage != Stage::Unframed || !self.text.is_empty();
        match byte {
            0 => self.blanks = blanks + 1,
            PUNCH_ON if self.stage == Stage::Unframed => *self = Reel { has_punch_on: true, ..Reel::default() },
            PUNCH_ON if self.stage == Stage::Opened => {}
            PUNCH_ON => {
                self.confirm_end();
                return Outcome::StartsAgain;
            }
            PUNCH_OFF | NAK | SYN if self.has_begun() => {
                if byte == PUNCH_OFF || self.ends_as_a_program() {
                    self.confirm_end();
                }
                return Outcome::Ends;
            }
            PUNCH_OFF | NAK | SYN => {}
            _ if FLOW_CONTROL.contains(&byte) => self.blanks = blanks,
            _ if byte.is_ascii_graphic() || b" \t\r\n".contains(&byte) => {
                let is_feed = blanks >= SHORTEST_FEED && self.is_at_block_start() && b"O:<%\r\n".contains(&byte);
                if blanks > 0 && is_inside && !is_feed && self.stage != Stage::Closing {
                    self.note_damage();
                }
                return self.take_text(raw);
            }
            _ if is_inside && self.stage != Stage::Closing => self.note_damage(),
            _ => {}
        }
        Outcome::GoesOn
    }

    fn note_damage(&mut self) {
        self.damaged.get_or_insert(self.lines + 1);
    }

    fn take_text(&mut self, raw: u8) -> Outcome {
        let byte = raw & 0x7f;
        if self.stage == Stage::Closing {
            if byte == b'%' {
                self.confirm_end();
            }
            return if byte == b'%' || byte.is_ascii_alphanumeric() { Outcome::StartsAgain } else { Outcome::GoesOn };
        }
        if byte == b'%' && !self.in_comment {
            return self.take_mark();
        }
        // A tape that starts again inside a comment leaves its opening `%` there.
        if self.in_comment && b"\r\n".contains(&byte) && self.text.ends_with(b"%") {
            self.note_damage();
        }
        self.text.push(byte);
        self.has_high_bits |= raw != byte;
        self.parities[raw.count_ones() as usize % 2] = true;
        if self.has_high_bits && self.parities == [true; 2] {
            self.note_damage();
        }
        match byte {
            b'\n' | b'\r' => {
                self.lines += usize::from(byte == b'\n');
                self.in_comment = false;
                self.code.push(b'\n');
            }
            b'(' | b')' => self.in_comment = byte == b'(',
            _ if self.in_comment || byte.is_ascii_whitespace() => {}
            _ => self.code.push(byte.to_ascii_uppercase()),
        }
        if self.stage == Stage::Opened && byte.is_ascii_alphanumeric() {
            self.stage = Stage::Body;
        }
        Outcome::GoesOn
    }

    fn take_mark(&mut self) -> Outcome {
        match self.stage {
            Stage::Unframed => {
                let leader = std::mem::take(&mut self.text);
                *self = Reel { stage: Stage::Opened, text: b"%".to_vec(), leader, ..Reel::default() };
            }
            Stage::Body if self.ends_as_a_program() || self.is_at_block_start() => {
                self.text.push(b'%');
                self.stage = Stage::Closing;
            }
            Stage::Body => return Outcome::StartsAgain,
            Stage::Opened | Stage::Closing | Stage::Closed => {}
        }
        Outcome::GoesOn
    }

    /// The reel for a tape that begins where this one was broken off, before the character that showed it.
    pub fn successor(&self) -> Reel {
        match self.stage {
            Stage::Closing => Reel { stage: Stage::Opened, text: b"%\n".to_vec(), ..Reel::default() },
            _ => Reel::default(),
        }
    }

    /// Nothing has followed a `%` that may have been the closing one.
    pub fn confirm_end(&mut self) {
        if self.stage == Stage::Closing {
            self.stage = Stage::Closed;
        }
    }

    fn starts_with_number(&self) -> bool {
        matches!(self.code.trim_ascii_start(), [b'O' | b':', b'0'..=b'9', ..])
    }

    /// Whether it is a closed program with no M02, M30 or M99 at its end.
    pub fn lacks_end_code(&self) -> bool {
        self.stage == Stage::Closed && self.starts_with_number() && !self.ends_as_a_program()
    }

    /// `why` says what ended it, if that was not its own end.
    pub fn close(self, why: &str) -> Capture {
        let starts_with_number = self.starts_with_number();
        let has_head = self.has_punch_on || starts_with_number;
        let missed_head = "the head of the tape is missing, so the control had begun before this command";
        let problem = match (self.stage, self.damaged) {
            (_, Some(line)) => {
                Some(format!("line {line} is damaged: a character came with bad parity, was noise, or was lost"))
            }
            // A `%` with more after it on its line is in a comment whose start was missed.
            (Stage::Closed, None) => {
                (!starts_with_number && !self.code.starts_with(b"\n") && !self.code.starts_with(b";"))
                    .then(|| missed_head.to_owned())
            }
            (Stage::Opened, None) if self.has_begun() => Some(missed_head.to_owned()),
            (Stage::Unframed, None) if self.ends_as_a_program() => (!has_head).then(|| missed_head.to_owned()),
            _ => Some(why.to_owned()),
        };
        let text = if self.stage == Stage::Opened { [self.leader, self.text].concat() } else { self.text };
        Capture::new(text, problem)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TAPE: &str = "%\nO0042 (50% DONE)\nG01 X125.5 Z-12.5\nM21\nM30\n%";

    /// The first tape in the bytes, if it is whole.
    fn whole(bytes: &[u8]) -> Option<String> {
        let mut reel = Reel::default();
        if !bytes.iter().any(|byte| reel.take(*byte) != Outcome::GoesOn) {
            reel.confirm_end();
        }
        let capture = reel.close("it ended");
        capture.error.is_none().then(|| String::from_utf8_lossy(&capture.text).into_owned())
    }

    #[test]
    fn leaders_and_noise_before_the_tape_are_left_out() {
        let with_parity = TAPE.bytes().map(|byte| byte | (byte.count_ones() as u8 % 2) << 7).collect();
        let tapes = [
            [b"\xf8\x12\0\0", TAPE.as_bytes(), b"\x14"].concat(),
            [b"x\x01TITLE\n", TAPE.as_bytes()].concat(),
            TAPE.replace("%\nO", "%\n\0\0\0\0\0\0\0\0\0\0O").replace('\n', "\n\r\r").into_bytes(),
            with_parity,
        ];
        for tape in tapes {
            assert_eq!(whole(&tape), Some(format!("{TAPE}\n")), "{}", tape.escape_ascii());
        }
        assert!(whole(b"%\nG10 L2 P1 X5.\n%").is_some() && whole(b"O0007\nG00 X1.\nM30\n").is_some());
    }

    #[test]
    fn no_tape_that_lost_its_head_its_tail_or_characters_is_whole() {
        let tape = TAPE.as_bytes();
        for at in 3..tape.len() - 1 {
            assert_eq!(whole(&tape[at..]), None, "from {at}");
            assert_eq!(whole(&[&tape[..at], b"\x14"].concat()), None, "up to {at}");
            for count in 1..=3.min(tape.len() - at) {
                let lost = [&tape[..at], &vec![0; count], &tape[at + count..]].concat();
                assert_eq!(whole(&lost), None, "{count} lost at {at}");
            }
            // The output was reset, and started again.
            let again = whole(&[&tape[..at], b"\x12", tape].concat());
            assert_eq!(again, None, "again at {at}");
            let unannounced = whole(&[&tape[..at], tape].concat());
            assert!(unannounced.is_none_or(|text| text.contains("M30") && text.matches("O0042").count() == 1), "{at}");
        }
        assert_eq!(whole(b"O0007\nG00 X1.\nM2"), None);
        assert_eq!(whole(b"%\nO0007\nG00 X\xff.\nM30\n%"), None);
        assert_eq!(whole(&[b"%\nO0007\n/M30\n", tape].concat()), None);
    }

    #[test]
    fn a_tape_that_another_follows_at_once_is_whole() {
        for first in [TAPE, "%\nG10 L2 P1 X5.\n%"] {
            assert_eq!(whole(format!("{first}\n{TAPE}").as_bytes()), Some(format!("{first}\n")));
        }
    }

    #[test]
    fn a_checked_file_is_kept_as_it_is_unless_it_stops_short() {
        let two = format!("{TAPE}\n{}\n", TAPE.replace("DONE", "Ø10"));
        let capture = Capture::of_file(format!("\0\x12{two}\x14").as_bytes());
        assert!(capture.error.is_none() && capture.text == two.as_bytes());
        assert!(["", "%", "%\nO0042 (50%"].iter().all(|cut| Capture::of_file(cut.as_bytes()).error.is_some()));
    }
}
