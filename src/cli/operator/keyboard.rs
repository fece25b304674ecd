//! Reads single keys from a terminal in raw mode, and turns them into commands.

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::dispatcher::{ConsoleCommand, Dispatcher};
use crate::send::{OperatorCommand, Override};

/// The distances that one press of an arrow key can jog, in millimetres.
const JOG_STEPS: [f64; 4] = [0.01, 0.1, 1.0, 10.0];
/// The step starts at 1 mm.
const INITIAL_JOG_STEP_INDEX: usize = 2;

/// Handles keys until the terminal closes, and then stops the machine and disconnects.
pub fn read_keys(dispatcher: Dispatcher) {
    let mut keyboard = Keyboard { dispatcher, jog_step_index: INITIAL_JOG_STEP_INDEX };
    while let Ok(event) = event::read() {
        if let Event::Key(key) = event
            && key.kind != KeyEventKind::Release
        {
            keyboard.handle_key(key);
        }
    }
    keyboard.dispatcher.send(OperatorCommand::Stop);
    keyboard.dispatcher.send(OperatorCommand::Disconnect);
}

struct Keyboard {
    dispatcher: Dispatcher,
    /// The index of the current step in [`JOG_STEPS`].
    jog_step_index: usize,
}

impl Keyboard {
    fn handle_key(&mut self, key: KeyEvent) {
        let typed_command = self.dispatcher.state.lock().typed_command.take();
        // In raw mode Ctrl-C arrives as a key, not as a signal. It also discards a half-typed command.
        if key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL) {
            self.dispatcher.send(OperatorCommand::Stop);
        } else if let Some(text) = typed_command {
            self.edit_typed_command(text, key.code);
        } else if let Some(direction) = jog_direction(key.code) {
            self.jog(direction, key.modifiers);
        } else if let Some(command) = machine_command(key.code) {
            self.dispatcher.send(command);
        } else {
            self.handle_console_key(key.code);
        }
    }

    /// Jogs one step. With Shift, the jog lasts as long as the key repeats.
    fn jog(&mut self, direction: [f64; 3], modifiers: KeyModifiers) {
        if modifiers.contains(KeyModifiers::SHIFT) {
            self.dispatcher.send(OperatorCommand::JogOn { direction });
        } else {
            let step = JOG_STEPS[self.jog_step_index];
            self.dispatcher.send(OperatorCommand::Jog { by: direction.map(|component| component * step) });
        }
    }

    /// Handles the keys that send nothing to the machine.
    fn handle_console_key(&mut self, key: KeyCode) {
        match key {
            KeyCode::Char(':') if !self.dispatcher.purpose.is_transfer() => {
                self.dispatcher.state.lock().typed_command = Some(String::new());
            }
            KeyCode::Char('[') => self.select_jog_step(self.jog_step_index.saturating_sub(1)),
            KeyCode::Char(']') => self.select_jog_step(self.jog_step_index + 1),
            KeyCode::Char('?') => self.run_line("help"),
            _ => {}
        }
    }

    fn select_jog_step(&mut self, index: usize) {
        self.jog_step_index = index.min(JOG_STEPS.len() - 1);
        self.dispatcher.notify(format!("the step is {} mm", JOG_STEPS[self.jog_step_index]));
    }

    /// Handles a key while a command is being typed. Enter runs the command, and Escape discards it.
    fn edit_typed_command(&mut self, mut text: String, key: KeyCode) {
        match key {
            KeyCode::Enter => {
                if !text.trim().is_empty() {
                    self.run_line(&text);
                }
                return;
            }
            KeyCode::Esc => return,
            KeyCode::Backspace => _ = text.pop(),
            KeyCode::Char(character) => text.push(character),
            _ => {}
        }
        self.dispatcher.state.lock().typed_command = Some(text);
    }

    fn run_line(&mut self, line: &str) {
        if let Err(refusal) = ConsoleCommand::parse(line).and_then(|command| self.dispatcher.dispatch(command)) {
            self.dispatcher.notify(refusal.to_string());
        }
    }
}

/// The direction in which a key jogs, as a unit vector in X, Y and Z.
fn jog_direction(key: KeyCode) -> Option<[f64; 3]> {
    match key {
        KeyCode::Left => Some([-1.0, 0.0, 0.0]),
        KeyCode::Right => Some([1.0, 0.0, 0.0]),
        KeyCode::Down => Some([0.0, -1.0, 0.0]),
        KeyCode::Up => Some([0.0, 1.0, 0.0]),
        KeyCode::PageDown => Some([0.0, 0.0, -1.0]),
        KeyCode::PageUp => Some([0.0, 0.0, 1.0]),
        _ => None,
    }
}

/// The stop, resume, hold or override that a key stands for. As in Grbl itself, `~` resumes and `!` holds.
fn machine_command(key: KeyCode) -> Option<OperatorCommand> {
    match key {
        KeyCode::Esc | KeyCode::Char('q' | 'Q') => Some(OperatorCommand::Stop),
        KeyCode::Enter | KeyCode::Char('r' | 'R' | '~') => Some(OperatorCommand::Resume),
        KeyCode::Char(' ' | 'h' | 'H' | '!') => Some(OperatorCommand::Hold),
        KeyCode::Char(character) => Some(OperatorCommand::Override { change: override_change(character)? }),
        _ => None,
    }
}

fn override_change(character: char) -> Option<Override> {
    match character {
        '+' => Some(Override::FeedUp),
        '-' => Some(Override::FeedDown),
        '=' => Some(Override::FeedReset),
        '>' => Some(Override::SpindleUp),
        '<' => Some(Override::SpindleDown),
        '|' => Some(Override::SpindleReset),
        '1' => Some(Override::RapidQuarter),
        '2' => Some(Override::RapidHalf),
        '3' => Some(Override::RapidFull),
        _ => None,
    }
}
