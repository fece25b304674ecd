//! Reads commands line by line when standard input is not a terminal, such as a file or a pipe from another program.
//!
//! Each command finishes before the next is given. The first refusal ends the script, because the later lines assume a
//! state that the machine has not reached.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use super::dispatcher::{ConsoleCommand, Dispatcher, SessionPurpose};
use crate::diagnostic::Error;
use crate::send::{Activity, MachineView, OperatorCommand};

const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// A line that arrives more than this long after the current line did was not written in advance. It reacts to what
/// the machine is doing, so a hold or a stop in it must not wait for its turn.
const REACTION_DELAY: Duration = Duration::from_millis(250);
const BYTE_ORDER_MARK: char = '\u{feff}';

/// A line from standard input.
struct ScriptLine {
    /// Lines are numbered from 1.
    number: usize,
    text: String,
    arrived_at: Instant,
}

struct ScriptRunner {
    dispatcher: Dispatcher,
    incoming_lines: Receiver<ScriptLine>,
    /// Lines that arrived during a wait. They are run in order, before any newer line.
    queued_lines: VecDeque<ScriptLine>,
    /// When the script line that is being carried out arrived.
    current_line_arrived_at: Instant,
    /// The script's last command to the machine was a hold.
    has_requested_hold: bool,
}

/// Runs the lines of standard input until it ends, a line is refused or the process is interrupted.
pub fn run_script(dispatcher: Dispatcher) {
    let (sender, incoming_lines) = mpsc::channel();
    std::thread::spawn(move || read_lines(&sender));
    let mut runner = ScriptRunner {
        dispatcher,
        incoming_lines,
        queued_lines: VecDeque::new(),
        current_line_arrived_at: Instant::now(),
        has_requested_hold: false,
    };
    runner.run_lines();
    runner.finish();
}

/// Reads standard input on its own thread, so that each line is stamped with the time at which it arrived.
fn read_lines(sender: &Sender<ScriptLine>) {
    for (index, bytes) in io::stdin().lock().split(b'\n').map_while(Result::ok).enumerate() {
        let text = String::from_utf8_lossy(&bytes);
        let text = text.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches('\r').to_owned();
        _ = sender.send(ScriptLine { number: index + 1, text, arrived_at: Instant::now() });
    }
}

impl ScriptRunner {
    fn run_lines(&mut self) {
        while let Some(line) = self.next_line() {
            self.current_line_arrived_at = line.arrived_at;
            let was_carried_out = self.run_line(&line.text);
            if !was_carried_out && self.refusal_ends_script() {
                self.dispatcher.notify(format!("the script stops at its line {}: {}", line.number, line.text.trim()));
                self.dispatcher.state.lock().has_script_failed = true;
                return;
            }
        }
    }

    /// Waits for the next line. Returns `None` at the end of the input, or after an interrupt.
    fn next_line(&mut self) -> Option<ScriptLine> {
        while !self.dispatcher.state.lock().is_interrupted {
            if let Some(line) = self.queued_lines.pop_front() {
                return Some(line);
            }
            match self.incoming_lines.recv_timeout(POLL_INTERVAL) {
                Ok(line) => return Some(line),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        self.dispatcher.state.lock().has_script_failed = true;
        None
    }

    /// Runs a line, and waits for it to finish. Returns false if the console or the session refused it.
    fn run_line(&mut self, text: &str) -> bool {
        let refusals_before = self.dispatcher.view().refusal_count;
        if let Err(refusal) = self.dispatch_and_wait(text) {
            self.dispatcher.notify(refusal.to_string());
            return false;
        }
        self.dispatcher.view().refusal_count == refusals_before
    }

    fn dispatch_and_wait(&mut self, text: &str) -> Result<(), Error> {
        let command = ConsoleCommand::parse(text)?;
        self.dispatcher.dispatch(command.clone())?;
        // A transfer reports no machine state, so there is nothing to wait for.
        if self.dispatcher.purpose.is_transfer() {
            return Ok(());
        }
        match command {
            ConsoleCommand::Wait => {
                let has_requested_hold = self.has_requested_hold;
                self.wait_until(|view| view.activity == Activity::Waiting || (has_requested_hold && view.is_held));
            }
            ConsoleCommand::Machine(command) => {
                self.has_requested_hold = command == OperatorCommand::Hold;
                self.wait_until(|view| view.activity != Activity::Busy);
            }
            ConsoleCommand::Load(_) | ConsoleCommand::Status | ConsoleCommand::Help => {}
        }
        Ok(())
    }

    fn refusal_ends_script(&self) -> bool {
        match self.dispatcher.purpose {
            SessionPurpose::Send { .. } | SessionPurpose::Receive => false,
            // A refused line must not end a job of `ncport send` while it is cutting. During a tool change, however,
            // the refused line might be the one that zeroes the new tool.
            SessionPurpose::GrblJob => self.dispatcher.view().tool_wanted.is_some(),
            SessionPurpose::Console(_) => true,
        }
    }

    /// Waits until the session has received every command so far, and the machine's state satisfies `condition`.
    fn wait_until(&mut self, condition: impl Fn(&MachineView) -> bool) {
        loop {
            let view = self.dispatcher.view();
            if view.command_count >= self.dispatcher.commands_sent && condition(&view) {
                return;
            }
            std::thread::sleep(POLL_INTERVAL);
            while let Ok(line) = self.incoming_lines.try_recv() {
                self.handle_line_during_wait(line, &view);
            }
        }
    }

    /// Sends an urgent command at once, and queues any other line.
    fn handle_line_during_wait(&mut self, line: ScriptLine, view: &MachineView) {
        let is_reaction = line.arrived_at > self.current_line_arrived_at + REACTION_DELAY;
        match line.text.parse::<OperatorCommand>() {
            Ok(command) if is_reaction && is_urgent(&command, view) => {
                let ends_job = command.is_halt() && command != OperatorCommand::Hold;
                if ends_job {
                    // The queued lines were written on the assumption that the job would continue.
                    self.queued_lines.clear();
                }
                self.dispatcher.send(command);
            }
            _ => self.queued_lines.push_back(line),
        }
    }

    /// Ends the session after the last line. A running job is left to finish, but is stopped if it needs its operator.
    fn finish(&mut self) {
        if self.dispatcher.purpose.is_transfer() {
            return;
        }
        if self.dispatcher.purpose.is_console() {
            let has_requested_hold = self.has_requested_hold;
            self.wait_until(|view| view.activity == Activity::Waiting || (has_requested_hold && view.is_held));
        } else {
            // A pause can be ended with the machine's own button, so `ncport send` gives up only at a tool change.
            self.wait_until(|view| view.activity == Activity::Waiting && view.tool_wanted.is_some());
        }
        if self.dispatcher.view().job.is_some() {
            self.dispatcher.notify("the job needs its operator, and no more commands can come, so it is stopped");
            self.dispatcher.send(OperatorCommand::Stop);
            self.wait_until(|view| view.activity == Activity::Waiting);
        }
        self.dispatcher.send(OperatorCommand::Disconnect);
    }
}

/// Whether a command must skip the queue: a hold, a stop, a reset, an override, or a resume during a feed hold.
fn is_urgent(command: &OperatorCommand, view: &MachineView) -> bool {
    match command {
        OperatorCommand::Override { .. } => true,
        OperatorCommand::Resume => view.is_held,
        _ => command.is_halt(),
    }
}
