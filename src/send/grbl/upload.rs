//! Puts a job on FluidNC's SD card, over the port that it is streamed to.
//!
//! The file goes by XMODEM under a temporary name, comes back the same way, and gets its own name only if the two agree.

use std::time::Duration;

use super::firmware::{Changer, Family, Firmware};
use super::replies::{Message, State};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::send::session::{Session, SessionInput, SessionOutput, SessionProgress};
use crate::send::tape::Tape;
use crate::send::xmodem::{Check, Receiver, Sender};
use crate::send::xmodem_link::interruption;

const POLL: Duration = Duration::from_millis(500);
/// FluidNC may take this long to boot and join its network.
const LONGEST_BOOT: Duration = Duration::from_secs(30);
/// It must have left its command line before it is asked for a file, or it would take the request for a letter.
const READ_BACK_DELAY: Duration = Duration::from_millis(500);
/// It does not ask again for a block whose answer was lost.
const REPLY_TIME: Duration = Duration::from_secs(3);
const LONGEST_REPLY: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExistingFile {
    Keep,
    Replace,
}

/// Each but the first is a command, and ends with its `ok`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Connecting,
    Identifying,
    ReadingConfiguration,
    Listing,
    Writing,
    ReadingBack,
    Deleting,
    Renaming,
}

enum Transfer {
    Sending(Sender),
    Receiving(Receiver),
}

pub struct SdUpload {
    name: String,
    tape: Tape,
    existing: ExistingFile,
    timeout: Duration,
    stage: Stage,
    transfer: Option<Transfer>,
    firmware: Firmware,
    is_on_card: bool,
    written: Vec<u8>,
    read_back: Vec<u8>,
    reply: Vec<u8>,
    last_heard: Duration,
    next_poll: Duration,
}

/// The file for a machine with or without a changer. With none, M6 does not stop, so a pause follows it.
pub fn sd_file(tape: &Tape, has_changer: bool) -> Vec<u8> {
    let mut text = String::new();
    for line in &tape.lines {
        match line.change {
            Some(tool) => text += &format!("T{tool}M6\n{}", if has_changer { "" } else { "M0\n" }),
            None => text += &format!("{}\n", line.text),
        }
    }
    text.into_bytes()
}

fn is_plain(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "._-".contains(letter)
}

impl SdUpload {
    /// The nearest to a file's own name that FluidNC's commands can take.
    pub fn card_file_name(own: &str) -> String {
        deunicode::deunicode(own).replace(|letter| !is_plain(letter), "_")
    }

    pub fn new(name: &str, tape: Tape, existing: ExistingFile, timeout: Duration) -> Result<SdUpload, Box<Diagnostic>> {
        if !name.chars().all(is_plain) || name.starts_with('.') || !(1..=60).contains(&name.len()) {
            let hint = "choose one of up to 60 letters, digits, dots and dashes with --name";
            return Err(
                error(DiagnosticCode::Usage, format!("`{name}` cannot be a file's name on the card")).hint(hint)
            );
        }
        Ok(SdUpload {
            name: name.to_owned(),
            tape,
            existing,
            timeout,
            stage: Stage::Connecting,
            transfer: None,
            firmware: Firmware::default(),
            is_on_card: false,
            written: Vec::new(),
            read_back: Vec::new(),
            reply: Vec::new(),
            last_heard: Duration::ZERO,
            next_poll: Duration::ZERO,
        })
    }

    fn enter(&mut self, stage: Stage, now: Duration, effects: &mut SessionOutput) {
        let name = &self.name;
        let command = match stage {
            Stage::Connecting => return,
            Stage::Identifying => "$I".to_owned(),
            Stage::ReadingConfiguration => "$CD".to_owned(),
            Stage::Listing => "$SD/List".to_owned(),
            Stage::Writing => {
                self.transfer = Some(Transfer::Sending(Sender::new(self.written.clone(), Some(REPLY_TIME))));
                format!("$Xmodem/Receive=/sd/{name}.part")
            }
            Stage::ReadingBack => {
                self.transfer = Some(Transfer::Receiving(Receiver::new(Check::Crc, now + READ_BACK_DELAY)));
                format!("$Xmodem/Send=/sd/{name}.part")
            }
            Stage::Deleting => format!("$SD/Delete=/{name}"),
            Stage::Renaming => format!("$SD/Rename=/{name}.part>/{name}"),
        };
        self.stage = stage;
        effects.bytes.extend(command.bytes().chain(*b"\n"));
    }

    /// The stage that follows an `ok`, or none at the end.
    fn next_stage(&mut self, effects: &mut SessionOutput) -> Result<Option<Stage>, Box<Diagnostic>> {
        Ok(Some(match self.stage {
            Stage::Connecting => Stage::Connecting,
            Stage::Identifying if self.firmware.family != Family::FluidNc => {
                let fault = error(
                    DiagnosticCode::Controller,
                    "the controller is no FluidNC, so its card cannot be written from here",
                );
                return Err(fault.hint("stream the job, or copy it to the card in a reader"));
            }
            Stage::Identifying => Stage::ReadingConfiguration,
            Stage::ReadingConfiguration => {
                self.write_for_changer(effects)?;
                Stage::Listing
            }
            Stage::Listing if self.is_on_card && self.existing == ExistingFile::Keep => {
                let fault = error(DiagnosticCode::File, format!("{} is on the card already", self.name));
                return Err(fault.hint("--overwrite replaces it, and --name chooses another name"));
            }
            Stage::Listing => Stage::Writing,
            Stage::Writing => Stage::ReadingBack,
            Stage::ReadingBack if self.read_back != self.written => {
                let fault =
                    error(DiagnosticCode::File, format!("{}.part does not read back as it was written", self.name));
                return Err(fault.hint("the card is faulty or full; do not run the file"));
            }
            Stage::ReadingBack if self.is_on_card => Stage::Deleting,
            Stage::ReadingBack | Stage::Deleting => Stage::Renaming,
            Stage::Renaming => return Ok(None),
        }))
    }

    fn write_for_changer(&mut self, effects: &mut SessionOutput) -> Result<(), Box<Diagnostic>> {
        let has_changer = self.firmware.changer() == Changer::Controller;
        let changes: Vec<_> = self.tape.lines.iter().filter(|line| line.change.is_some()).collect();
        match changes[..] {
            [_, second, ..] if !has_changer => {
                let fault = error(
                    DiagnosticCode::Controller,
                    "the machine has no tool changer, and Z cannot be set in a paused job",
                );
                return Err(fault.on_line(second.source).hint("stream the job, or make a file for each tool"));
            }
            [only] if !has_changer => effects
                .notices
                .push(format!("line {}: the job pauses for its tool, and Z cannot be set in the pause", only.source)),
            _ => {}
        }
        self.written = sd_file(&self.tape, has_changer);
        Ok(())
    }

    fn hear(&mut self, line: &str, now: Duration, effects: &mut SessionOutput) -> Option<Result<(), Box<Diagnostic>>> {
        match Message::parse(line) {
            Message::Status(report) if self.stage == Stage::Connecting => match report.state {
                State::Idle | State::Alarm => self.enter(Stage::Identifying, now, effects),
                State::Starting => {}
                _ => {
                    return Some(Err(error(
                        DiagnosticCode::Controller,
                        format!("the machine is not idle: its state is {}", report.name),
                    )));
                }
            },
            Message::Fact(name, entry) if name == "FILE" => {
                // A file in a folder is indented further.
                let file = entry.strip_prefix(' ').unwrap_or(&entry).split('|').next().unwrap_or("");
                self.is_on_card |= file.trim_start_matches('/').eq_ignore_ascii_case(&self.name);
            }
            Message::Fact(name, value) => self.firmware.take_fact(&name, &value),
            Message::Other if self.stage == Stage::ReadingConfiguration => self.firmware.take_configuration(line),
            _ if self.stage == Stage::Connecting => {}
            Message::Ok => match self.next_stage(effects) {
                Ok(Some(stage)) => self.enter(stage, now, effects),
                outcome => return Some(outcome.map(drop)),
            },
            Message::Error(code) => {
                let message = format!("the controller answered error:{code} while {}", self.activity());
                return Some(Err(
                    error(DiagnosticCode::Controller, message).hint("check that a card is in, and has room")
                ));
            }
            Message::Banner => return Some(Err(error(DiagnosticCode::Controller, "the controller was reset"))),
            _ => {}
        }
        None
    }

    fn take_bytes(
        &mut self,
        bytes: &[u8],
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>> {
        let mut for_transfer = Vec::new();
        for &byte in bytes {
            // Until a transfer has begun, messages come between its control characters.
            let is_in_transfer = match &self.transfer {
                None => false,
                Some(Transfer::Sending(sender)) if sender.has_begun() => true,
                Some(Transfer::Receiving(receiver)) if receiver.has_begun() => true,
                Some(_) if !for_transfer.is_empty() => true,
                Some(_) => self.reply.is_empty() && b"C\x15\x01\x02".contains(&byte),
            };
            if is_in_transfer {
                for_transfer.push(byte);
            } else if byte == b'\n' || self.reply.len() == LONGEST_REPLY {
                let reply = std::mem::take(&mut self.reply);
                let line = String::from_utf8_lossy(&reply);
                if let Some(outcome) = self.hear(line.trim_matches(|letter: char| letter <= ' '), now, effects) {
                    return Some(outcome);
                }
            } else {
                self.reply.push(byte);
            }
        }
        let outcome = match self.transfer.as_mut()? {
            Transfer::Sending(sender) => sender.take(&for_transfer, now, &mut effects.bytes)?,
            Transfer::Receiving(receiver) => {
                let outcome = receiver.take(&for_transfer, now, &mut effects.bytes)?;
                self.read_back = receiver.data().to_vec();
                outcome
            }
        };
        self.transfer = None;
        if let Err(fault) = outcome {
            return Some(Err(fault.hint("check that the card has room, and the cable")));
        }
        // The command's `ok` may have come with the transfer's last byte.
        self.take_bytes(for_transfer.get(1..).unwrap_or_default(), now, effects)
    }

    fn activity(&self) -> &'static str {
        match self.stage {
            Stage::Connecting | Stage::Identifying | Stage::ReadingConfiguration => "connecting",
            Stage::Listing => "listing the card",
            Stage::Writing => "writing the file",
            Stage::ReadingBack => "reading the file back",
            Stage::Deleting | Stage::Renaming => "naming the file",
        }
    }
}

impl Session for SdUpload {
    fn step(
        &mut self,
        input: SessionInput,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>> {
        // Outside a transfer, the byte that cancels one would reset the controller.
        let mut unsent = SessionOutput::default();
        if let Some(fault) = interruption(&input, if self.transfer.is_some() { effects } else { &mut unsent }) {
            return Some(Err(fault));
        }
        let bytes = if let SessionInput::Bytes(bytes) = input { bytes } else { Vec::new() };
        if !bytes.is_empty() {
            self.last_heard = now;
        }
        if now > self.last_heard + self.timeout
            || (self.stage == Stage::Connecting && now > LONGEST_BOOT + self.timeout)
        {
            let fault = error(DiagnosticCode::Link, format!("the controller did not answer while {}", self.activity()));
            return Some(Err(fault.hint(match self.stage {
                Stage::Writing => "FluidNC's Telnet port cannot carry a file; use its USB port",
                _ => "check the port and the baud rate",
            })));
        }
        if self.stage == Stage::Connecting && now >= self.next_poll {
            effects.bytes.push(b'?');
            self.next_poll = now + POLL;
        }
        self.take_bytes(&bytes, now, effects)
    }

    fn progress(&self) -> SessionProgress {
        let done = match &self.transfer {
            Some(Transfer::Sending(sender)) => sender.delivered(),
            Some(Transfer::Receiving(receiver)) => receiver.data(),
            None => &self.read_back,
        };
        SessionProgress {
            lines: memchr::memchr_iter(b'\n', done).count(),
            state: self.activity().into(),
            machine: None,
        }
    }
}
