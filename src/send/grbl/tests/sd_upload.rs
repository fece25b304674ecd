//! Tests that upload jobs to a simulated FluidNC controller with an SD card.

use std::collections::BTreeMap;
use std::time::Duration;

use super::bench::job;
use crate::send::session::{SessionOutput, SessionResult};
use crate::send::xmodem::{ErrorCheck, XmodemReceiver, XmodemSender};
use crate::send::{ExistingFile, SdUpload, Session, SessionInput};

const PROGRAM: &str = "T1 M6; S900 M3 (go!); G0 X5; M30";
const TICK: Duration = Duration::from_millis(20);
const MAX_TICKS: u32 = 5000;

/// A simulated controller that answers FluidNC's file commands.
#[derive(Default)]
struct MockSdCard {
    files: BTreeMap<String, Vec<u8>>,
    /// Whether the card corrupts the first byte of each file that it stores.
    is_faulty: bool,
    /// The name and the receiver of the file that is being written to the card.
    receiving: Option<(String, XmodemReceiver)>,
    /// The sender of the file that is being read from the card.
    sending: Option<XmodemSender>,
}

fn file_name(path: &str) -> String {
    path.rsplit('/').next().unwrap().to_owned()
}

impl MockSdCard {
    /// Handles the bytes from the uploader, and returns the reply.
    fn step(&mut self, bytes: &[u8], now: Duration) -> Vec<u8> {
        let mut reply = Vec::new();
        if let Some((name, receiver)) = &mut self.receiving {
            if receiver.step(bytes, now, &mut reply).is_some() {
                let mut contents = receiver.data().to_vec();
                if self.is_faulty {
                    contents[0] ^= 1;
                }
                self.files.insert(name.clone(), contents);
                self.receiving = None;
                reply.extend(b"[MSG:INFO: Received]\r\nok\r\n");
            }
        } else if let Some(sender) = &mut self.sending {
            if sender.step(bytes, now, &mut reply).is_some() {
                self.sending = None;
                reply.extend(b"[MSG:INFO: Sent]\r\nok\r\n");
            }
        } else {
            reply = self.execute_command(String::from_utf8_lossy(bytes).trim(), now).into_bytes();
        }
        reply
    }

    fn execute_command(&mut self, line: &str, now: Duration) -> String {
        let (command, argument) = line.split_once('=').unwrap_or((line, ""));
        match command {
            "" => String::new(),
            "?" => "<Idle|MPos:0,0,0>\r\n".into(),
            "$I" => "[VER:3.9 FluidNC v3.9.9:]\r\nok\r\n".into(),
            "$SD/List" => {
                let listing: String = self.files.keys().map(|name| format!("[FILE: {name}|SIZE:1]\r\n")).collect();
                listing + "ok\r\n"
            }
            "$Xmodem/Receive" => {
                let receiver = XmodemReceiver::new(ErrorCheck::Crc, now + Duration::from_secs(1));
                self.receiving = Some((file_name(argument), receiver));
                // This message contains a `C`, which the uploader must not mistake for an XMODEM request.
                "[MSG:INFO: Card is in]\r\n".into()
            }
            "$Xmodem/Send" => {
                self.sending = Some(XmodemSender::new(self.files[&file_name(argument)].clone(), None));
                "[MSG:INFO: Sending via XModem]\r\n".into()
            }
            "$SD/Delete" => {
                assert!(self.files.remove(&file_name(argument)).is_some());
                "ok\r\n".into()
            }
            "$SD/Rename" => {
                let (from, to) = argument.split_once('>').unwrap();
                let contents = self.files.remove(&file_name(from)).unwrap();
                assert!(self.files.insert(file_name(to), contents).is_none());
                "ok\r\n".into()
            }
            _ => "ok\r\n".into(),
        }
    }

    /// Uploads `program` to this card as `part.nc`.
    fn upload(&mut self, program: &str, existing: ExistingFile) -> SessionResult {
        let tape = job(program).tape.clone();
        let mut upload = SdUpload::new("part.nc", tape, existing, Duration::from_secs(10)).unwrap();
        let mut reply = Vec::new();
        for tick in 0..MAX_TICKS {
            let now = TICK * tick;
            let mut output = SessionOutput::default();
            if let Some(result) = upload.step(SessionInput::Bytes(reply), now, &mut output) {
                return result;
            }
            reply = self.step(&output.bytes, now);
        }
        panic!("the upload has hung");
    }
}

fn card_with_old_file() -> MockSdCard {
    MockSdCard { files: [("part.nc".to_owned(), b"old".to_vec())].into(), ..MockSdCard::default() }
}

#[test]
fn existing_file_is_replaced_only_with_overwrite() {
    let mut card = card_with_old_file();
    assert!(card.upload(PROGRAM, ExistingFile::Keep).unwrap_err().message.contains("already"));
    card.upload(PROGRAM, ExistingFile::Replace).unwrap();
    assert_eq!(card.files, [("part.nc".to_owned(), b"M5\nT1M6\nM0\nS900M3\nG0X5\nM30\n".to_vec())].into());
}

#[test]
fn corrupted_upload_does_not_replace_the_existing_file() {
    let mut card = MockSdCard { is_faulty: true, ..card_with_old_file() };
    assert!(card.upload(PROGRAM, ExistingFile::Replace).unwrap_err().message.contains("does not read back"));
    assert_eq!(card.files["part.nc"], b"old");
}

#[test]
fn job_with_two_tools_is_refused_without_a_tool_changer() {
    let mut card = MockSdCard::default();
    assert!(card.upload("T1 M6; G0 X1; T2 M6; M30", ExistingFile::Keep).is_err());
    assert!(card.files.is_empty());
}
