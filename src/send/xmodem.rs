//! The XMODEM protocol, as a sender and a receiver state machine. The receiver starts the transfer, and chooses between
//! a checksum and a CRC. A *block* in this file is XMODEM's unit of data, and not a block of G-code.
//!
//! The `xmodem` crate is not used, because it blocks on its port and because it continues with the next block after a
//! NAK.

use std::time::Duration;

use crc::{CRC_16_XMODEM, Crc};

use super::session::SessionResult;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::files::MAX_INPUT_BYTES;

/// Starts a packet with a block of 128 bytes.
const SOH: u8 = 0x01;
/// Starts a packet with a block of 1024 bytes.
const STX: u8 = 0x02;
/// Ends the file.
const EOT: u8 = 0x04;
const ACK: u8 = 0x06;
/// Asks for a block again. Before the first block, NAK asks for a transfer with checksums.
const NAK: u8 = 0x15;
/// Cancels the transfer, when it is received twice in a row.
const CAN: u8 = 0x18;
/// Fills the unused part of the last block.
const PADDING: u8 = 0x1a;
/// Asks for a transfer with CRCs.
const CRC_REQUEST: u8 = b'C';

/// The bytes to send in order to cancel a transfer.
pub const CANCEL_SEQUENCE: [u8; 3] = [CAN; 3];
/// The bytes with which a receiver or a sender can start a transfer.
pub const START_BYTES: [u8; 4] = [CRC_REQUEST, NAK, SOH, STX];

/// A packet starts with SOH or STX, the block number, and the complement of the block number.
const HEADER_SIZE: usize = 3;
const BLOCK_SIZE: usize = 128;
const LONG_BLOCK_SIZE: usize = 1024;
const MAX_RETRIES: u32 = 10;
/// How long the receiver waits for data before it asks again.
const RETRY_INTERVAL: Duration = Duration::from_secs(3);
/// A block that was sent twice may be acknowledged twice. The sender waits this long before the next block, so that it
/// does not mistake the second ACK for the reply to that next block.
const DUPLICATE_ACK_WAIT: Duration = Duration::from_millis(1500);
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);

/// The error check that follows each block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorCheck {
    /// The one-byte sum of the original protocol. The classic Haas control supports only this check.
    Checksum,
    Crc,
}

impl ErrorCheck {
    fn calculate(self, block: &[u8]) -> Vec<u8> {
        match self {
            ErrorCheck::Checksum => vec![block.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte))],
            ErrorCheck::Crc => CRC.checksum(block).to_be_bytes().to_vec(),
        }
    }

    fn byte_count(self) -> usize {
        match self {
            ErrorCheck::Checksum => 1,
            ErrorCheck::Crc => 2,
        }
    }
}

fn transfer_error(message: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Link, message)
        .hint("XMODEM needs 8 data bits and no parity at both ends; check those, and the cable")
}

/// The sending end of an XMODEM transfer.
pub struct XmodemSender {
    data: Vec<u8>,
    /// How long to wait for a reply before a block is sent again. `None` waits indefinitely, as is needed for a control
    /// that runs the program while it arrives.
    reply_timeout: Option<Duration>,
    /// The check that the receiver chose, or `None` until the receiver has asked for the file.
    error_check: Option<ErrorCheck>,
    acknowledged_blocks: usize,
    /// How many times the current block has been repeated.
    retry_count: u32,
    /// The time at which to send if no reply arrives first.
    next_send_at: Option<Duration>,
    /// Whether replies are ignored until `next_send_at`, because they refer to a block that is already acknowledged.
    is_ignoring_replies: bool,
    previous_byte: u8,
}

impl XmodemSender {
    pub fn new(data: Vec<u8>, reply_timeout: Option<Duration>) -> XmodemSender {
        XmodemSender {
            data,
            reply_timeout,
            error_check: None,
            acknowledged_blocks: 0,
            retry_count: 0,
            next_send_at: None,
            is_ignoring_replies: false,
            previous_byte: 0,
        }
    }

    pub fn has_started(&self) -> bool {
        self.error_check.is_some()
    }

    pub fn acknowledged_data(&self) -> &[u8] {
        &self.data[..self.data.len().min(self.acknowledged_blocks * BLOCK_SIZE)]
    }

    fn is_all_data_acknowledged(&self) -> bool {
        self.acknowledged_blocks * BLOCK_SIZE >= self.data.len()
    }

    /// Sends the first block that has not been acknowledged, or EOT if there is none.
    fn send_current_block(&mut self, now: Duration, output: &mut Vec<u8>) {
        self.next_send_at = self.reply_timeout.map(|timeout| now + timeout);
        let Some(chunk) = self.data.chunks(BLOCK_SIZE).nth(self.acknowledged_blocks) else {
            output.push(EOT);
            return;
        };
        let mut block = chunk.to_vec();
        block.resize(BLOCK_SIZE, PADDING);
        // Block numbers start at 1, and wrap from 255 to 0.
        let block_number = (self.acknowledged_blocks + 1) as u8;
        output.extend([SOH, block_number, !block_number]);
        output.extend(&block);
        output.extend(self.error_check.unwrap_or(ErrorCheck::Checksum).calculate(&block));
    }

    fn retry(&mut self, now: Duration, output: &mut Vec<u8>) -> Option<SessionResult> {
        if self.retry_count == MAX_RETRIES {
            output.extend(CANCEL_SEQUENCE);
            let message = if self.is_all_data_acknowledged() {
                "the receiver accepted every block, but did not confirm the end of the file"
            } else {
                "the receiver did not accept a block after ten tries"
            };
            return Some(Err(transfer_error(message)));
        }
        self.retry_count += 1;
        self.send_current_block(now, output);
        None
    }

    fn handle_ack(&mut self, now: Duration, output: &mut Vec<u8>) -> Option<SessionResult> {
        if self.is_all_data_acknowledged() {
            // This ACK is the reply to EOT.
            return Some(Ok(()));
        }
        let was_block_repeated = self.retry_count > 0;
        self.acknowledged_blocks += 1;
        self.retry_count = 0;
        if was_block_repeated {
            self.is_ignoring_replies = true;
            self.next_send_at = Some(now + DUPLICATE_ACK_WAIT);
        } else {
            self.send_current_block(now, output);
        }
        None
    }

    /// Handles the bytes received since the last call, which may be none, and appends the bytes to send to `output`.
    /// Returns the result once the transfer has ended.
    pub fn step(&mut self, received: &[u8], now: Duration, output: &mut Vec<u8>) -> Option<SessionResult> {
        for &byte in received {
            let is_cancelled = self.previous_byte == CAN && byte == CAN;
            self.previous_byte = byte;
            if is_cancelled {
                return Some(Err(transfer_error("the receiver has cancelled the transfer")));
            }
        }
        if !self.has_started() {
            // If several requests have accumulated, the last one says which check the receiver now expects.
            let request = received.iter().rfind(|byte| [NAK, CRC_REQUEST].contains(byte))?;
            self.error_check = Some(if *request == NAK { ErrorCheck::Checksum } else { ErrorCheck::Crc });
            tracing::debug!(error_check = ?self.error_check, "the XMODEM receiver asked for the file");
            self.send_current_block(now, output);
            return None;
        }
        let is_send_due = self.next_send_at.is_some_and(|time| now >= time);
        if self.is_ignoring_replies {
            if is_send_due {
                self.is_ignoring_replies = false;
                self.send_current_block(now, output);
            }
            return None;
        }
        match received.iter().find(|byte| [ACK, NAK].contains(byte)) {
            Some(&ACK) => self.handle_ack(now, output),
            Some(_) => self.retry(now, output),
            None if is_send_due => self.retry(now, output),
            None => None,
        }
    }
}

/// The receiving end of an XMODEM transfer.
pub struct XmodemReceiver {
    error_check: ErrorCheck,
    /// The contents of all the blocks accepted so far.
    data: Vec<u8>,
    /// The bytes of the packet that is arriving.
    packet: Vec<u8>,
    accepted_blocks: usize,
    /// How many times the current block has been requested again.
    retry_count: u32,
    /// The time at which to send a request if nothing arrives first.
    next_request_at: Duration,
    previous_byte: u8,
}

impl XmodemReceiver {
    /// Creates a receiver that asks for the file at the time `first_request_at`.
    pub fn new(error_check: ErrorCheck, first_request_at: Duration) -> XmodemReceiver {
        XmodemReceiver {
            error_check,
            data: Vec::new(),
            packet: Vec::new(),
            accepted_blocks: 0,
            retry_count: 0,
            next_request_at: first_request_at,
            previous_byte: 0,
        }
    }

    pub fn has_started(&self) -> bool {
        self.accepted_blocks > 0 || !self.packet.is_empty()
    }

    /// Returns the data received so far, without the padding at its end.
    pub fn data(&self) -> &[u8] {
        let end = self.data.iter().rposition(|byte| *byte != PADDING).map_or(0, |last| last + 1);
        &self.data[..end]
    }

    /// Asks for the current block again, or for the file if the transfer has not started.
    fn send_request(&mut self, output: &mut Vec<u8>) -> Option<SessionResult> {
        if self.has_started() {
            self.retry_count += 1;
        }
        if self.retry_count > MAX_RETRIES {
            output.extend(CANCEL_SEQUENCE);
            return Some(Err(transfer_error("a block was not received correctly after ten tries")));
        }
        output.push(if self.error_check == ErrorCheck::Crc && !self.has_started() { CRC_REQUEST } else { NAK });
        self.packet.clear();
        None
    }

    /// Handles the bytes received since the last call, which may be none, and appends the bytes to send to `output`.
    /// Returns the result once the transfer has ended.
    pub fn step(&mut self, received: &[u8], now: Duration, output: &mut Vec<u8>) -> Option<SessionResult> {
        for &byte in received {
            let is_cancelled = self.previous_byte == CAN && byte == CAN;
            self.previous_byte = byte;
            if self.packet.is_empty() {
                match byte {
                    SOH | STX => {}
                    // Noise, or the rest of a packet whose header was lost, can contain an EOT, so only an EOT that
                    // arrives on its own is accepted. The sender repeats a real EOT that gets no ACK.
                    EOT if self.accepted_blocks > 0 && received.len() == 1 => {
                        output.push(ACK);
                        return Some(Ok(()));
                    }
                    _ if is_cancelled => return Some(Err(transfer_error("the sender has cancelled the transfer"))),
                    _ => continue,
                }
            }
            self.next_request_at = now + RETRY_INTERVAL;
            self.packet.push(byte);
            let block_size = if self.packet.starts_with(&[SOH]) { BLOCK_SIZE } else { LONG_BLOCK_SIZE };
            if self.packet.len() == HEADER_SIZE + block_size + self.error_check.byte_count()
                && let Some(result) = self.handle_complete_packet(block_size, output)
            {
                return Some(result);
            }
        }
        if now < self.next_request_at {
            return None;
        }
        self.next_request_at = now + RETRY_INTERVAL;
        self.send_request(output)
    }

    fn handle_complete_packet(&mut self, block_size: usize, output: &mut Vec<u8>) -> Option<SessionResult> {
        let block_number = self.packet[1];
        let complement = self.packet[2];
        let (block, received_check) = self.packet[HEADER_SIZE..].split_at(block_size);
        if block_number != !complement || self.error_check.calculate(block) != received_check {
            return self.send_request(output);
        }
        let is_next_block = block_number == (self.accepted_blocks + 1) as u8;
        // The sender repeats a block if the ACK for it was lost.
        let is_repeated_block = block_number == self.accepted_blocks as u8;
        if is_next_block && (self.data.len() as u64) < MAX_INPUT_BYTES {
            self.data.extend(block);
            self.accepted_blocks += 1;
        } else if !is_repeated_block {
            output.extend(CANCEL_SEQUENCE);
            return Some(Err(transfer_error("a block is missing, or the file is over the limit of 1 GiB")));
        }
        self.packet.clear();
        self.retry_count = 0;
        output.push(ACK);
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives the sender a reply at the given second, and returns the bytes that it sends. The transfer must not end.
    fn respond(sender: &mut XmodemSender, reply: &[u8], second: u64) -> Vec<u8> {
        let mut sent = Vec::new();
        assert!(sender.step(reply, Duration::from_secs(second), &mut sent).is_none());
        sent
    }

    #[test]
    fn crc_has_the_published_check_value() {
        assert_eq!(ErrorCheck::Crc.calculate(b"123456789"), [0x31, 0xC3]);
    }

    #[test]
    fn packet_has_the_standard_layout_and_is_repeated_after_a_nak() {
        let mut sender = XmodemSender::new(b"AB".to_vec(), None);
        let first = respond(&mut sender, &[CRC_REQUEST, NAK], 0);
        let checksum = (0x41 + 0x42 + 126 * 0x1a) as u8;
        assert_eq!(first, [&[1, 1, 254, b'A', b'B'], &[PADDING; 126][..], &[checksum]].concat());
        assert_eq!(respond(&mut sender, &[NAK], 0), first);
    }

    #[test]
    fn block_is_repeated_after_a_timeout_and_its_duplicate_ack_is_ignored() {
        let mut sender = XmodemSender::new(vec![b'A'; 200], Some(RETRY_INTERVAL));
        let replies: [(&[u8], u64); 6] = [(&[NAK], 0), (&[], 3), (&[ACK], 4), (&[ACK], 5), (&[], 6), (&[NAK], 7)];
        let block_numbers = replies.map(|(reply, second)| respond(&mut sender, reply, second).get(1).copied());
        assert_eq!(block_numbers, [Some(1), Some(1), None, None, Some(2), Some(2)]);
    }

    /// Flips one bit or drops one byte, in about one packet out of eight.
    fn add_noise(packet: &mut Vec<u8>, random: &mut fastrand::Rng) {
        if packet.len() > 1 && random.u8(..8) == 0 {
            let index = random.usize(..packet.len());
            if random.bool() {
                packet[index] ^= 1 << random.u8(..8);
            } else {
                packet.remove(index);
            }
        }
    }

    #[test]
    fn transfer_over_a_noisy_line_is_either_correct_or_fails() {
        let mut success_count = 0;
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let data: Vec<u8> = (0..random.usize(1..40_000)).map(|_| random.alphanumeric() as u8).collect();
            let error_check = if random.bool() { ErrorCheck::Checksum } else { ErrorCheck::Crc };
            let mut sender = XmodemSender::new(data.clone(), None);
            let mut receiver = XmodemReceiver::new(error_check, Duration::ZERO);
            let mut packet = Vec::new();
            let mut now = Duration::ZERO;
            let result = loop {
                let mut reply = Vec::new();
                if let Some(result) = receiver.step(&packet, now, &mut reply) {
                    break result;
                }
                packet.clear();
                _ = sender.step(&reply, now, &mut packet);
                now += Duration::from_secs(1);
                add_noise(&mut packet, &mut random);
            };
            if result.is_ok() {
                assert!(receiver.data() == data, "seed {seed}");
                success_count += 1;
            }
        }
        assert!(success_count > 35, "{success_count}");
    }
}
