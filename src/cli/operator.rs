//! The person at the machine during a transfer: their keys, and what they are shown.

use std::fs::File;
use std::io::{self, IsTerminal, LineWriter, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};

use crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use crossterm::terminal;
use indicatif::{ProgressBar, ProgressStyle};

use super::{common, interrupt};
use crate::diagnostic::{Error, Fault};
use crate::send::{Input, Key, Port, Session, Settings};

pub fn has_terminal() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn confirms(question: &str) -> bool {
    _ = write!(io::stderr(), "{question} [y/N] ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).is_ok() && ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())
}

/// Single keys on a terminal, and otherwise whole lines, which a script can send.
fn listen(raw: bool, inputs: &Sender<Input>) {
    let send = |key: Option<Key>| key.into_iter().for_each(|key| _ = inputs.send(Input::Key(key)));
    let by_letter = |letter: char| match letter.to_ascii_lowercase() {
        ' ' | '!' | 'h' => Some(Key::Hold),
        '\n' | '~' | 'r' => Some(Key::Resume),
        'q' => Some(Key::Abort),
        _ => None,
    };
    if !raw {
        return io::stdin()
            .lines()
            .map_while(Result::ok)
            .for_each(|line| send(by_letter(line.chars().next().unwrap_or('\n'))));
    }
    while let Ok(event) = event::read() {
        let Event::Key(pressed) = event else { continue };
        send(match pressed.code {
            _ if pressed.kind == KeyEventKind::Release => None,
            KeyCode::Char('c') if pressed.modifiers.contains(KeyModifiers::CONTROL) => Some(Key::Abort),
            KeyCode::Esc => Some(Key::Abort),
            KeyCode::Enter => Some(Key::Resume),
            KeyCode::Char(letter) => by_letter(letter),
            _ => None,
        });
    }
}

/// Opens the port and runs a session on it. The outer error is a failure to start, and the inner one the session's.
pub fn attend(
    port: &str,
    settings: &Settings,
    session: &mut dyn Session,
    lines: Option<usize>,
    log: Option<&PathBuf>,
) -> Result<Result<(), Fault>, Error> {
    let mut log: Box<dyn Write> = match log {
        Some(path) => Box::new(LineWriter::new(
            File::options().create(true).append(true).open(path).map_err(|cause| Error::file("write", path, &cause))?,
        )),
        None => Box::new(io::sink()),
    };
    let (inputs, received) = mpsc::channel();
    let signals = inputs.clone();
    let keys = inputs.clone();
    interrupt::divert(move || _ = signals.send(Input::Key(Key::Abort)));
    let port = Port::open(port, settings, inputs).map_err(Error::io)?;
    if has_terminal() && lines.is_some() {
        common::say("Space holds, Enter resumes, and Q or Ctrl-C aborts.");
    }
    let raw = has_terminal() && terminal::enable_raw_mode().is_ok();
    std::thread::spawn(move || listen(raw, &keys));
    let bar = lines.map_or_else(ProgressBar::no_length, |lines| ProgressBar::new(lines as u64));
    let layout =
        if lines.is_some() { "{bar:24} {pos}/{len} lines, {eta} left  {wide_msg}" } else { "{pos} lines  {wide_msg}" };
    bar.set_style(ProgressStyle::with_template(layout).unwrap_or_else(|_| ProgressStyle::default_bar()));
    let outcome = port.run(session, &received, &mut log, &mut |progress, notices| {
        bar.set_position(progress.lines.min(lines.unwrap_or(usize::MAX)) as u64);
        bar.set_message(progress.state.clone());
        // A raw terminal does not return the carriage by itself.
        notices
            .iter()
            .for_each(|notice| bar.suspend(|| _ = write!(io::stderr(), "{notice}{}", if raw { "\r\n" } else { "\n" })));
    });
    bar.finish_and_clear();
    if raw {
        _ = terminal::disable_raw_mode();
    }
    Ok(outcome)
}
