//! XMODEM, as two state machines over bytes. The receiver drives it, and chooses a checksum or a CRC.
//!
//! It is written here because the `xmodem` crate blocks on its port, and goes on to the next block after a NAK.

use std::time::Duration;

use crc::{CRC_16_XMODEM, Crc};

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::text::MAX_INPUT_BYTES;

const SOH: u8 = 0x01;
const STX: u8 = 0x02;
const EOT: u8 = 0x04;
const ACK: u8 = 0x06;
const NAK: u8 = 0x15;
const CAN: u8 = 0x18;
/// Fills the last block.
const PAD: u8 = 0x1a;
const WANTS_CRC: u8 = b'C';
pub const CANCEL: [u8; 3] = [CAN; 3];
const BLOCK: usize = 128;
const LONG_BLOCK: usize = 1024;
const MOST_TRIES: u32 = 10;
/// How long the receiver waits before it asks again.
const RETRY: Duration = Duration::from_secs(3);
/// A block that was sent twice may be answered twice. The next waits this long, so that the answers stay in step.
const SURPLUS_WAIT: Duration = Duration::from_millis(1500);
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Check {
    /// The original form, and the only one that Haas's classic control has.
    Sum,
    Crc,
}

impl Check {
    fn of(self, data: &[u8]) -> Vec<u8> {
        match self {
            Check::Sum => vec![data.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte))],
            Check::Crc => CRC.checksum(data).to_be_bytes().to_vec(),
        }
    }

    fn length(self) -> usize {
        if self == Check::Sum { 1 } else { 2 }
    }
}

fn failure(message: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Link, message)
        .hint("XMODEM needs 8 data bits and no parity at both ends; check those, and the cable")
}

pub struct Sender {
    /// How long it waits for an answer before it sends a block again. A receiver that runs the program has no limit.
    patience: Option<Duration>,
    /// When it sends next, if no answer comes.
    due: Option<Duration>,
    /// The answers that come now belong to a block that has been acknowledged.
    is_draining: bool,
    data: Vec<u8>,
    /// `None` until the receiver has asked for the file.
    check: Option<Check>,
    /// How many blocks have been acknowledged.
    done: usize,
    tries: u32,
    last_byte: u8,
}

impl Sender {
    pub fn new(data: Vec<u8>, patience: Option<Duration>) -> Sender {
        Sender { patience, due: None, is_draining: false, data, check: None, done: 0, tries: 0, last_byte: 0 }
    }

    pub fn has_begun(&self) -> bool {
        self.check.is_some()
    }

    /// The bytes that the receiver has acknowledged.
    pub fn delivered(&self) -> &[u8] {
        &self.data[..self.data.len().min(self.done * BLOCK)]
    }

    fn send_next(&mut self, now: Duration, out: &mut Vec<u8>) {
        self.due = self.patience.map(|patience| now + patience);
        let Some(chunk) = self.data.chunks(BLOCK).nth(self.done) else { return out.push(EOT) };
        let mut block = chunk.to_vec();
        block.resize(BLOCK, PAD);
        let number = (self.done + 1) as u8;
        out.extend([SOH, number, !number]);
        out.extend(&block);
        out.extend(self.check.unwrap_or(Check::Sum).of(&block));
    }

    fn send_again(&mut self, now: Duration, out: &mut Vec<u8>) -> Option<Result<(), Box<Diagnostic>>> {
        if self.tries == MOST_TRIES {
            out.extend(CANCEL);
            return Some(Err(failure(match self.done * BLOCK >= self.data.len() {
                true => "the receiver has taken every block, but has not confirmed the end of the file",
                false => "the receiver has not taken one block in ten tries",
            })));
        }
        self.tries += 1;
        self.send_next(now, out);
        None
    }

    /// Takes what has come from the receiver, which may be nothing, and gives the outcome once there is one.
    pub fn take(&mut self, bytes: &[u8], now: Duration, out: &mut Vec<u8>) -> Option<Result<(), Box<Diagnostic>>> {
        for &byte in bytes {
            if std::mem::replace(&mut self.last_byte, byte) == CAN && byte == CAN {
                return Some(Err(failure("the receiver has cancelled the transfer")));
            }
        }
        if self.check.is_none() {
            // Of the requests that have piled up, the last says what the receiver now expects.
            let request = bytes.iter().rfind(|byte| [NAK, WANTS_CRC].contains(byte))?;
            self.check = Some(if *request == NAK { Check::Sum } else { Check::Crc });
            self.send_next(now, out);
            return None;
        }
        let is_due = self.due.is_some_and(|due| now >= due);
        match bytes.iter().find(|byte| [ACK, NAK].contains(byte)) {
            _ if self.is_draining && !is_due => {}
            _ if self.is_draining => {
                self.is_draining = false;
                self.send_next(now, out);
            }
            Some(&ACK) if self.done * BLOCK >= self.data.len() => return Some(Ok(())),
            Some(&ACK) => {
                self.done += 1;
                self.is_draining = std::mem::take(&mut self.tries) > 0;
                if self.is_draining { self.due = Some(now + SURPLUS_WAIT) } else { self.send_next(now, out) }
            }
            Some(_) => return self.send_again(now, out),
            None if is_due => return self.send_again(now, out),
            None => {}
        }
        None
    }
}

pub struct Receiver {
    check: Check,
    data: Vec<u8>,
    packet: Vec<u8>,
    blocks: usize,
    tries: u32,
    /// When it next asks, if nothing comes.
    due: Duration,
    last_byte: u8,
}

impl Receiver {
    /// It first asks for the file at `start`.
    pub fn new(check: Check, start: Duration) -> Receiver {
        Receiver { check, data: Vec::new(), packet: Vec::new(), blocks: 0, tries: 0, due: start, last_byte: 0 }
    }

    pub fn has_begun(&self) -> bool {
        self.blocks > 0 || !self.packet.is_empty()
    }

    /// What has come so far, without the padding.
    pub fn data(&self) -> &[u8] {
        let end = self.data.iter().rposition(|byte| *byte != PAD).map_or(0, |last| last + 1);
        &self.data[..end]
    }

    fn ask_again(&mut self, out: &mut Vec<u8>) -> Option<Result<(), Box<Diagnostic>>> {
        self.tries += u32::from(self.has_begun());
        if self.tries > MOST_TRIES {
            out.extend(CANCEL);
            return Some(Err(failure("one block did not come through in ten tries")));
        }
        out.push(if self.check == Check::Crc && !self.has_begun() { WANTS_CRC } else { NAK });
        self.packet.clear();
        None
    }

    /// Takes what has come from the sender, which may be nothing, and gives the outcome once there is one.
    pub fn take(&mut self, bytes: &[u8], now: Duration, out: &mut Vec<u8>) -> Option<Result<(), Box<Diagnostic>>> {
        for &byte in bytes {
            let is_cancelled = std::mem::replace(&mut self.last_byte, byte) == CAN && byte == CAN;
            let length = match (self.packet.first(), byte) {
                (Some(&SOH), _) | (None, SOH) => BLOCK,
                (Some(_), _) | (None, STX) => LONG_BLOCK,
                // Noise, or the rest of a block whose head was lost, can look like the end. A true one comes again.
                (None, EOT) if self.blocks > 0 && bytes.len() == 1 => {
                    out.push(ACK);
                    return Some(Ok(()));
                }
                (None, _) if is_cancelled => return Some(Err(failure("the sender has cancelled the transfer"))),
                (None, _) => continue,
            };
            self.due = now + RETRY;
            self.packet.push(byte);
            if self.packet.len() == 3 + length + self.check.length()
                && let Some(outcome) = self.take_packet(length, out)
            {
                return Some(outcome);
            }
        }
        if now < self.due {
            return None;
        }
        self.due = now + RETRY;
        self.ask_again(out)
    }

    fn take_packet(&mut self, length: usize, out: &mut Vec<u8>) -> Option<Result<(), Box<Diagnostic>>> {
        let (number, complement) = (self.packet[1], self.packet[2]);
        let (block, check) = self.packet[3..].split_at(length);
        if number != !complement || self.check.of(block) != check {
            return self.ask_again(out);
        }
        if number == (self.blocks + 1) as u8 && (self.data.len() as u64) < MAX_INPUT_BYTES {
            self.data.extend(block);
            self.blocks += 1;
        } else if number != self.blocks as u8 {
            out.extend(CANCEL);
            return Some(Err(failure("a block is missing, or the file is over the limit of 1 GiB")));
        }
        self.packet.clear();
        self.tries = 0;
        out.push(ACK);
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 0x31C3 is the published check value of CRC-16/XMODEM for `123456789`.
    #[test]
    fn a_block_has_the_standard_layout_and_is_repeated_after_a_nak() {
        assert_eq!(Check::Crc.of(b"123456789"), [0x31, 0xC3]);
        let (mut sender, mut first, mut again) = (Sender::new(b"AB".to_vec(), None), Vec::new(), Vec::new());
        assert!(sender.take(&[WANTS_CRC, NAK], Duration::ZERO, &mut first).is_none());
        assert!(sender.take(&[NAK], Duration::ZERO, &mut again).is_none());
        let sum = (0x41 + 0x42 + 126 * 0x1a) as u8;
        assert_eq!(first, [&[1, 1, 254, b'A', b'B'], &[PAD; 126][..], &[sum]].concat());
        assert_eq!(again, first);
    }

    #[test]
    fn a_block_is_repeated_after_silence_and_its_second_answer_is_not_taken_for_the_next() {
        let mut sender = Sender::new(vec![b'A'; 200], Some(RETRY));
        let answers: [(&[u8], u64); 6] = [(&[NAK], 0), (&[], 3), (&[ACK], 4), (&[ACK], 5), (&[], 6), (&[NAK], 7)];
        let numbers = answers.map(|(answer, second)| {
            let mut out = Vec::new();
            assert!(sender.take(answer, Duration::from_secs(second), &mut out).is_none());
            out.get(1).copied()
        });
        assert_eq!(numbers, [Some(1), Some(1), None, None, Some(2), Some(2)]);
    }

    #[test]
    fn a_file_crosses_a_noisy_line_whole_or_not_at_all() {
        let mut whole = 0;
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let data: Vec<u8> = (0..random.usize(1..40_000)).map(|_| random.alphanumeric() as u8).collect();
            let check = if random.bool() { Check::Sum } else { Check::Crc };
            let (mut sender, mut receiver) = (Sender::new(data.clone(), None), Receiver::new(check, Duration::ZERO));
            let (mut line, mut now) = (Vec::new(), Duration::ZERO);
            let outcome = loop {
                let mut answer = Vec::new();
                if let Some(outcome) = receiver.take(&std::mem::take(&mut line), now, &mut answer) {
                    break outcome;
                }
                _ = sender.take(&answer, now, &mut line);
                now += Duration::from_secs(1);
                if line.len() > 1 && random.u8(..8) == 0 {
                    let at = random.usize(..line.len());
                    if random.bool() { line[at] ^= 1 << random.u8(..8) } else { _ = line.remove(at) }
                }
            };
            assert!(outcome.is_err() || receiver.data() == data, "seed {seed}");
            whole += usize::from(outcome.is_ok());
        }
        assert!(whole > 35, "{whole}");
    }
}
