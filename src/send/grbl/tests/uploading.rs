//! Uploads to a stand-in that answers FluidNC's file commands.

use std::collections::BTreeMap;
use std::time::Duration;

use super::bench::job;
use crate::diagnostic::Diagnostic;
use crate::send::session::SessionOutput;
use crate::send::xmodem::{Check, Receiver, Sender};
use crate::send::{ExistingFile, SdUpload, Session, SessionInput};

const PROGRAM: &str = "T1 M6; S900 M3 (go!); G0 X5; M30";

#[derive(Default)]
struct Card {
    files: BTreeMap<String, Vec<u8>>,
    /// It stores one byte wrongly.
    is_faulty: bool,
    receiving: Option<(String, Receiver)>,
    sending: Option<Sender>,
}

impl Card {
    fn step(&mut self, bytes: &[u8], now: Duration) -> Vec<u8> {
        let mut out = Vec::new();
        if let Some((name, receiver)) = &mut self.receiving {
            if receiver.take(bytes, now, &mut out).is_some() {
                let mut data = receiver.data().to_vec();
                data[0] ^= u8::from(self.is_faulty);
                self.files.insert(name.clone(), data);
                self.receiving = None;
                out.extend(b"[MSG:INFO: Received]\r\nok\r\n");
            }
        } else if let Some(sender) = &mut self.sending {
            if sender.take(bytes, now, &mut out).is_some() {
                self.sending = None;
                out.extend(b"[MSG:INFO: Sent]\r\nok\r\n");
            }
        } else {
            out = self.answer(String::from_utf8_lossy(bytes).trim(), now).into_bytes();
        }
        out
    }

    fn answer(&mut self, line: &str, now: Duration) -> String {
        let (command, path) = line.split_once('=').unwrap_or((line, ""));
        let name = |path: &str| path.rsplit('/').next().unwrap().to_owned();
        let said = match command {
            "" => return String::new(),
            "?" => return "<Idle|MPos:0,0,0>\r\n".into(),
            "$I" => "[VER:3.9 FluidNC v3.9.9:]\r\n".into(),
            "$SD/List" => self.files.keys().map(|name| format!("[FILE: {name}|SIZE:1]\r\n")).collect(),
            "$Xmodem/Receive" => {
                self.receiving = Some((name(path), Receiver::new(Check::Crc, now + Duration::from_secs(1))));
                return "[MSG:INFO: Card is in]\r\n".into();
            }
            "$Xmodem/Send" => {
                self.sending = Some(Sender::new(self.files[&name(path)].clone(), None));
                return "[MSG:INFO: Sending via XModem]\r\n".into();
            }
            "$SD/Delete" => self.files.remove(&name(path)).map(|_| String::new()).unwrap(),
            "$SD/Rename" => {
                let (from, to) = path.split_once('>').unwrap();
                let data = self.files.remove(&name(from)).unwrap();
                assert!(self.files.insert(name(to), data).is_none());
                String::new()
            }
            _ => String::new(),
        };
        said + "ok\r\n"
    }

    fn upload(&mut self, program: &str, existing: ExistingFile) -> Result<(), Box<Diagnostic>> {
        let mut upload =
            SdUpload::new("part.nc", job(program).tape.clone(), existing, Duration::from_secs(10)).unwrap();
        let mut heard = Vec::new();
        for tick in 0..5000 {
            let (now, mut effects) = (Duration::from_millis(20 * tick), SessionOutput::default());
            if let Some(outcome) = upload.step(SessionInput::Bytes(heard), now, &mut effects) {
                return outcome;
            }
            heard = self.step(&effects.bytes, now);
        }
        panic!("it hangs");
    }
}

fn card_with_old_file() -> Card {
    Card { files: [("part.nc".to_owned(), b"old".to_vec())].into(), ..Card::default() }
}

#[test]
fn a_file_is_replaced_only_when_that_is_asked() {
    let mut card = card_with_old_file();
    assert!(card.upload(PROGRAM, ExistingFile::Keep).unwrap_err().message.contains("already"));
    card.upload(PROGRAM, ExistingFile::Replace).unwrap();
    assert_eq!(card.files, [("part.nc".to_owned(), b"M5\nT1M6\nM0\nS900M3\nG0X5\nM30\n".to_vec())].into());
}

#[test]
fn a_file_that_reads_back_wrong_does_not_get_its_name() {
    let mut card = Card { is_faulty: true, ..card_with_old_file() };
    assert!(card.upload(PROGRAM, ExistingFile::Replace).unwrap_err().message.contains("does not read back"));
    assert_eq!(card.files["part.nc"], b"old");
}

#[test]
fn a_second_tool_needs_a_changer() {
    let mut card = Card::default();
    assert!(card.upload("T1 M6; G0 X1; T2 M6; M30", ExistingFile::Keep).is_err() && card.files.is_empty());
}
