//! Uploads a job to the SD card of a FluidNC controller, over the same port that jobs are streamed to.
//!
//! The file is sent by XMODEM under a temporary name, and is then read back by XMODEM. It gets its final name only if
//! the two copies are identical.

use std::time::Duration;

use super::firmware::{Firmware, FirmwareFamily, ToolChangeMethod};
use super::real_time::STATUS_QUERY;
use super::replies::{ControllerReply, ControllerState, MAX_REPLY_LENGTH, StatusReport};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::send::copy::ExistingFile;
use crate::send::session::{Session, SessionInput, SessionOutput, SessionProgress, SessionResult};
use crate::send::tape::{Tape, TapeLine};
use crate::send::xmodem::{ErrorCheck, START_BYTES, XmodemReceiver, XmodemSender};
use crate::send::xmodem_session::{count_lines, handle_interruption};

const STATUS_POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long FluidNC may take to boot and join its network.
const MAX_BOOT_TIME: Duration = Duration::from_secs(30);
/// The delay before the first XMODEM request for the file. FluidNC must have stopped reading commands by then, or it
/// would treat the request, which is the letter `C`, as the start of a command.
const READ_BACK_DELAY: Duration = Duration::from_millis(500);
/// How long to wait before an XMODEM block is sent again. FluidNC does not ask again if its reply to the block was
/// lost.
const BLOCK_REPLY_TIMEOUT: Duration = Duration::from_secs(3);
const MAX_FILE_NAME_LENGTH: usize = 60;

/// How a tool change is written in a file for the SD card.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SdToolChange {
    /// The machine has a tool changer or an M6 macro.
    M6Only,
    /// The machine has no tool changer. M6 then does not stop the job, so an M0 follows it.
    M6ThenPause,
}

/// The steps of an upload, in order. Each step after `Connecting` sends one command, and ends with that command's `ok`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum UploadStage {
    Connecting,
    Identifying,
    ReadingConfiguration,
    ListingFiles,
    Writing,
    ReadingBack,
    DeletingOldFile,
    Renaming,
}

impl UploadStage {
    /// Describes the stage to the operator.
    fn description(self) -> &'static str {
        match self {
            UploadStage::Connecting | UploadStage::Identifying | UploadStage::ReadingConfiguration => "connecting",
            UploadStage::ListingFiles => "listing the card",
            UploadStage::Writing => "writing the file",
            UploadStage::ReadingBack => "reading the file back",
            UploadStage::DeletingOldFile | UploadStage::Renaming => "renaming the file",
        }
    }
}

/// An XMODEM transfer to or from the card.
enum CardTransfer {
    Sending(XmodemSender),
    Receiving(XmodemReceiver),
}

impl CardTransfer {
    fn has_started(&self) -> bool {
        match self {
            CardTransfer::Sending(sender) => sender.has_started(),
            CardTransfer::Receiving(receiver) => receiver.has_started(),
        }
    }
}

/// The file that is being uploaded.
struct CardFile {
    name: String,
    /// Whether the card already has a file with this name.
    is_name_taken: bool,
    /// The bytes to write. They are known only once the controller's configuration has been read.
    contents: Vec<u8>,
    /// The bytes that were read back from the card.
    read_back: Vec<u8>,
}

/// The session that uploads one job.
pub struct SdUpload {
    tape: Tape,
    file: CardFile,
    existing: ExistingFile,
    /// How long the controller may be silent before the upload fails.
    timeout: Duration,
    stage: UploadStage,
    transfer: Option<CardTransfer>,
    firmware: Firmware,
    /// The bytes of the reply line that is being received.
    partial_reply: Vec<u8>,
    last_received_at: Duration,
    next_poll_at: Duration,
}

/// Returns the contents of the file for the SD card.
pub fn sd_file(tape: &Tape, tool_change: SdToolChange) -> Vec<u8> {
    let mut text = String::new();
    for line in &tape.lines {
        text += &match (line.tool_change, tool_change) {
            (Some(tool), SdToolChange::M6Only) => format!("T{tool}M6\n"),
            (Some(tool), SdToolChange::M6ThenPause) => format!("T{tool}M6\nM0\n"),
            (None, _) => format!("{}\n", line.text),
        };
    }
    text.into_bytes()
}

fn is_allowed_in_file_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || "._-".contains(character)
}

impl SdUpload {
    /// Returns the closest equivalent of a file name that can be used in FluidNC's commands.
    pub fn card_file_name(name: &str) -> String {
        deunicode::deunicode(name).replace(|character| !is_allowed_in_file_name(character), "_")
    }

    pub fn new(name: &str, tape: Tape, existing: ExistingFile, timeout: Duration) -> Result<SdUpload, Box<Diagnostic>> {
        let is_valid_name = name.chars().all(is_allowed_in_file_name)
            && !name.starts_with('.')
            && (1..=MAX_FILE_NAME_LENGTH).contains(&name.len());
        if !is_valid_name {
            return Err(error(DiagnosticCode::Usage, format!("`{name}` cannot be used as a file name on the card"))
                .hint("choose a name of up to 60 letters, digits, dots and dashes with --name"));
        }
        Ok(SdUpload {
            tape,
            file: CardFile { name: name.to_owned(), is_name_taken: false, contents: Vec::new(), read_back: Vec::new() },
            existing,
            timeout,
            stage: UploadStage::Connecting,
            transfer: None,
            firmware: Firmware::default(),
            partial_reply: Vec::new(),
            last_received_at: Duration::ZERO,
            next_poll_at: Duration::ZERO,
        })
    }

    /// Sends the command of a stage, and prepares the XMODEM transfer if the stage has one.
    fn start_stage(&mut self, stage: UploadStage, now: Duration, output: &mut SessionOutput) {
        let name = &self.file.name;
        let command = match stage {
            UploadStage::Connecting => return,
            UploadStage::Identifying => "$I".to_owned(),
            UploadStage::ReadingConfiguration => "$CD".to_owned(),
            UploadStage::ListingFiles => "$SD/List".to_owned(),
            UploadStage::Writing => {
                let sender = XmodemSender::new(self.file.contents.clone(), Some(BLOCK_REPLY_TIMEOUT));
                self.transfer = Some(CardTransfer::Sending(sender));
                format!("$Xmodem/Receive=/sd/{name}.part")
            }
            UploadStage::ReadingBack => {
                let receiver = XmodemReceiver::new(ErrorCheck::Crc, now + READ_BACK_DELAY);
                self.transfer = Some(CardTransfer::Receiving(receiver));
                format!("$Xmodem/Send=/sd/{name}.part")
            }
            UploadStage::DeletingOldFile => format!("$SD/Delete=/{name}"),
            UploadStage::Renaming => format!("$SD/Rename=/{name}.part>/{name}"),
        };
        self.stage = stage;
        output.bytes.extend(command.bytes());
        output.bytes.push(b'\n');
    }

    /// Checks the outcome of the current stage after its `ok`. Returns the next stage, or `None` if the upload is done.
    fn finish_stage(&mut self, output: &mut SessionOutput) -> Result<Option<UploadStage>, Box<Diagnostic>> {
        let name = &self.file.name;
        let next_stage = match self.stage {
            UploadStage::Connecting => UploadStage::Connecting,
            UploadStage::Identifying if self.firmware.family != FirmwareFamily::FluidNc => {
                let message = "the controller is not a FluidNC, so ncport cannot write to its card";
                let hint = "stream the job, or copy it to the card with a card reader";
                return Err(error(DiagnosticCode::Controller, message).hint(hint));
            }
            UploadStage::Identifying => UploadStage::ReadingConfiguration,
            UploadStage::ReadingConfiguration => {
                self.prepare_contents(output)?;
                UploadStage::ListingFiles
            }
            UploadStage::ListingFiles if self.file.is_name_taken && self.existing == ExistingFile::Keep => {
                return Err(error(DiagnosticCode::File, format!("{name} already exists on the card"))
                    .hint("--overwrite replaces it, and --name chooses another name"));
            }
            UploadStage::ListingFiles => UploadStage::Writing,
            UploadStage::Writing => UploadStage::ReadingBack,
            UploadStage::ReadingBack if self.file.read_back != self.file.contents => {
                return Err(error(DiagnosticCode::File, format!("{name}.part does not read back as it was written"))
                    .hint("the card is faulty or full; do not run the file"));
            }
            UploadStage::ReadingBack if self.file.is_name_taken => UploadStage::DeletingOldFile,
            UploadStage::ReadingBack | UploadStage::DeletingOldFile => UploadStage::Renaming,
            UploadStage::Renaming => return Ok(None),
        };
        Ok(Some(next_stage))
    }

    /// Generates the file for this machine. Z cannot be set while a job from the card is paused, so a machine without a
    /// tool changer can run a job with only one tool.
    fn prepare_contents(&mut self, output: &mut SessionOutput) -> Result<(), Box<Diagnostic>> {
        if self.firmware.tool_change_method() == ToolChangeMethod::ByController {
            self.file.contents = sd_file(&self.tape, SdToolChange::M6Only);
            return Ok(());
        }
        let tool_changes: Vec<&TapeLine> = self.tape.lines.iter().filter(|line| line.tool_change.is_some()).collect();
        match tool_changes[..] {
            [] => {}
            [only] => output.notices.push(format!(
                "line {}: the job pauses for its tool, and Z cannot be set in the pause",
                only.source_line
            )),
            [_, second, ..] => {
                let message = "the machine has no tool changer, and Z cannot be set in a paused job";
                let hint = "stream the job, or make a file for each tool";
                return Err(error(DiagnosticCode::Controller, message).on_line(second.source_line).hint(hint));
            }
        }
        self.file.contents = sd_file(&self.tape, SdToolChange::M6ThenPause);
        Ok(())
    }

    /// Starts the upload once the controller reports that it is not busy.
    fn handle_first_status(
        &mut self,
        report: &StatusReport,
        now: Duration,
        output: &mut SessionOutput,
    ) -> Option<SessionResult> {
        match report.state {
            ControllerState::Idle | ControllerState::Alarm => self.start_stage(UploadStage::Identifying, now, output),
            ControllerState::Starting => {}
            _ => {
                let message = format!("the machine is not idle: its state is {}", report.state_name);
                return Some(Err(error(DiagnosticCode::Controller, message)));
            }
        }
        None
    }

    /// Records one entry of the card's listing, which has the form `[FILE: name|SIZE:123]`.
    fn record_listed_file(&mut self, entry: &str) {
        // Only one space is removed. A file in a folder is indented further, and so does not match.
        let listed_name = entry.strip_prefix(' ').unwrap_or(entry).split('|').next().unwrap_or_default();
        if listed_name.trim_start_matches('/').eq_ignore_ascii_case(&self.file.name) {
            self.file.is_name_taken = true;
        }
    }

    fn handle_line(&mut self, line: &str, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        match ControllerReply::parse(line) {
            ControllerReply::Status(report) if self.stage == UploadStage::Connecting => {
                return self.handle_first_status(&report, now, output);
            }
            ControllerReply::Feedback { name, value } if name == "FILE" => self.record_listed_file(&value),
            ControllerReply::Feedback { name, value } => self.firmware.record_build_info(&name, &value),
            ControllerReply::Unrecognised if self.stage == UploadStage::ReadingConfiguration => {
                self.firmware.record_configuration(line)
            }
            _ if self.stage == UploadStage::Connecting => {}
            ControllerReply::Ok => match self.finish_stage(output) {
                Ok(Some(next_stage)) => self.start_stage(next_stage, now, output),
                Ok(None) => return Some(Ok(())),
                Err(diagnostic) => return Some(Err(diagnostic)),
            },
            ControllerReply::Error(code) => {
                let message = format!("the controller answered error:{code} while {}", self.stage.description());
                let hint = "check that a card is inserted and has free space";
                return Some(Err(error(DiagnosticCode::Controller, message).hint(hint)));
            }
            ControllerReply::Banner => return Some(Err(error(DiagnosticCode::Controller, "the controller was reset"))),
            _ => {}
        }
        None
    }

    /// Returns whether a received byte belongs to the XMODEM transfer, and not to a reply line. FluidNC prints messages
    /// until the transfer has started, so before then only an XMODEM start byte at the beginning of a line counts.
    fn is_transfer_byte(&self, byte: u8, earlier_transfer_bytes: &[u8]) -> bool {
        let Some(transfer) = &self.transfer else { return false };
        transfer.has_started()
            || !earlier_transfer_bytes.is_empty()
            || (self.partial_reply.is_empty() && START_BYTES.contains(&byte))
    }

    fn handle_bytes(&mut self, bytes: &[u8], now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        let mut transfer_bytes = Vec::new();
        for &byte in bytes {
            if self.is_transfer_byte(byte, &transfer_bytes) {
                transfer_bytes.push(byte);
            } else if byte == b'\n' || self.partial_reply.len() == MAX_REPLY_LENGTH {
                let line_bytes = std::mem::take(&mut self.partial_reply);
                let line = String::from_utf8_lossy(&line_bytes);
                // Control characters that are left over from a transfer are trimmed along with the spaces.
                let line = line.trim_matches(|character: char| character <= ' ');
                if let Some(result) = self.handle_line(line, now, output) {
                    return Some(result);
                }
            } else {
                self.partial_reply.push(byte);
            }
        }
        self.step_transfer(&transfer_bytes, now, output)
    }

    /// Advances the XMODEM transfer, if there is one. Returns a result only if the whole upload has ended.
    fn step_transfer(&mut self, bytes: &[u8], now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        let transfer_result = match self.transfer.as_mut()? {
            CardTransfer::Sending(sender) => sender.step(bytes, now, &mut output.bytes)?,
            CardTransfer::Receiving(receiver) => {
                let result = receiver.step(bytes, now, &mut output.bytes)?;
                self.file.read_back = receiver.data().to_vec();
                result
            }
        };
        self.transfer = None;
        if let Err(diagnostic) = transfer_result {
            return Some(Err(diagnostic.hint("check the cable, and that the card has free space")));
        }
        // The first byte ended the transfer, and the command's `ok` may have arrived directly after that byte.
        self.handle_bytes(bytes.get(1..).unwrap_or_default(), now, output)
    }

    fn timeout_error(&self) -> Box<Diagnostic> {
        let hint = match self.stage {
            UploadStage::Writing => "FluidNC's Telnet port cannot transfer a file; use its USB port",
            _ => "check the port and the baud rate",
        };
        error(DiagnosticCode::Link, format!("the controller did not answer while {}", self.stage.description()))
            .hint(hint)
    }
}

impl Session for SdUpload {
    fn step(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        let mut cancellation = SessionOutput::default();
        if let Some(diagnostic) = handle_interruption(&input, &mut cancellation) {
            // XMODEM's cancel byte is also Grbl's reset command, so the byte is sent only during a transfer.
            if self.transfer.is_some() {
                output.bytes.extend(cancellation.bytes);
            }
            return Some(Err(diagnostic));
        }
        let bytes = if let SessionInput::Bytes(bytes) = input { bytes } else { Vec::new() };
        if !bytes.is_empty() {
            self.last_received_at = now;
        }
        let is_connecting = self.stage == UploadStage::Connecting;
        if now > self.last_received_at + self.timeout || (is_connecting && now > MAX_BOOT_TIME + self.timeout) {
            return Some(Err(self.timeout_error()));
        }
        if is_connecting && now >= self.next_poll_at {
            output.bytes.push(STATUS_QUERY);
            self.next_poll_at = now + STATUS_POLL_INTERVAL;
        }
        self.handle_bytes(&bytes, now, output)
    }

    fn progress(&self) -> SessionProgress {
        let transferred = match &self.transfer {
            Some(CardTransfer::Sending(sender)) => sender.acknowledged_data(),
            Some(CardTransfer::Receiving(receiver)) => receiver.data(),
            None => &self.file.read_back,
        };
        SessionProgress { lines: count_lines(transferred), state: self.stage.description().into(), machine: None }
    }
}
