//! The keys of a terminal, as commands.

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::dispatcher::{Dispatcher, Line, Role};
use crate::send::{OperatorCommand, Override};

/// Millimetres.
const STEPS: [f64; 4] = [0.01, 0.1, 1.0, 10.0];
const FIRST_STEP: usize = 2;

struct Keyboard {
    dispatcher: Dispatcher,
    step: usize,
}

fn direction_of(key: KeyCode) -> Option<[f64; 3]> {
    Some(match key {
        KeyCode::Left => [-1.0, 0.0, 0.0],
        KeyCode::Right => [1.0, 0.0, 0.0],
        KeyCode::Down => [0.0, -1.0, 0.0],
        KeyCode::Up => [0.0, 1.0, 0.0],
        KeyCode::PageDown => [0.0, 0.0, -1.0],
        KeyCode::PageUp => [0.0, 0.0, 1.0],
        _ => return None,
    })
}

fn command_of(key: KeyCode) -> Option<OperatorCommand> {
    let change = match key {
        KeyCode::Esc | KeyCode::Char('q' | 'Q') => return Some(OperatorCommand::Stop),
        KeyCode::Enter | KeyCode::Char('r' | 'R' | '~') => return Some(OperatorCommand::Resume),
        KeyCode::Char(' ' | 'h' | 'H' | '!') => return Some(OperatorCommand::Hold),
        KeyCode::Char('+') => Override::FeedUp,
        KeyCode::Char('-') => Override::FeedDown,
        KeyCode::Char('=') => Override::FeedReset,
        KeyCode::Char('>') => Override::SpindleUp,
        KeyCode::Char('<') => Override::SpindleDown,
        KeyCode::Char('|') => Override::SpindleReset,
        KeyCode::Char('1') => Override::RapidQuarter,
        KeyCode::Char('2') => Override::RapidHalf,
        KeyCode::Char('3') => Override::RapidFull,
        _ => return None,
    };
    Some(OperatorCommand::Override { change })
}

/// Reads the terminal until it closes.
pub fn listen(dispatcher: Dispatcher) {
    let mut keyboard = Keyboard { dispatcher, step: FIRST_STEP };
    while let Ok(event) = event::read() {
        if let Event::Key(key) = event
            && key.kind != KeyEventKind::Release
        {
            keyboard.press(key);
        }
    }
    keyboard.dispatcher.send(OperatorCommand::Stop);
    keyboard.dispatcher.send(OperatorCommand::Disconnect);
}

impl Keyboard {
    fn press(&mut self, key: KeyEvent) {
        let typing = self.dispatcher.shared().typing.take();
        if key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL) {
            return self.dispatcher.send(OperatorCommand::Stop);
        }
        if let Some(typed) = typing {
            return self.edit(typed, key.code);
        }
        if let Some(way) = direction_of(key.code) {
            let by = way.map(|part| part * STEPS[self.step]);
            let is_held = key.modifiers.contains(KeyModifiers::SHIFT);
            return self.dispatcher.send(if is_held {
                OperatorCommand::JogOn { direction: way }
            } else {
                OperatorCommand::Jog { by }
            });
        }
        match key.code {
            KeyCode::Char(':') if !matches!(self.dispatcher.role, Role::Transfer) => {
                self.dispatcher.shared().typing = Some(String::new())
            }
            KeyCode::Char('[') => self.set_step(self.step.saturating_sub(1)),
            KeyCode::Char(']') => self.set_step(self.step + 1),
            KeyCode::Char('?') => self.take_line("help"),
            other => {
                if let Some(command) = command_of(other) {
                    self.dispatcher.send(command);
                }
            }
        }
    }

    fn set_step(&mut self, step: usize) {
        self.step = step.min(STEPS.len() - 1);
        self.dispatcher.say(format!("the step is {} mm", STEPS[self.step]));
    }

    /// Takes a key while a command is being typed.
    fn edit(&mut self, mut typed: String, key: KeyCode) {
        match key {
            KeyCode::Enter if !typed.trim().is_empty() => return self.take_line(&typed),
            KeyCode::Enter | KeyCode::Esc => return,
            KeyCode::Backspace => _ = typed.pop(),
            KeyCode::Char(letter) => typed.push(letter),
            _ => {}
        }
        self.dispatcher.shared().typing = Some(typed);
    }

    fn take_line(&mut self, text: &str) {
        if let Err(refusal) = Line::parse(text).and_then(|line| self.dispatcher.dispatch(line)) {
            self.dispatcher.say(refusal.to_string());
        }
    }
}
