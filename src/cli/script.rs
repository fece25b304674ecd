//! Commands from standard input when that is no terminal. Each is finished before the next is given, and the first
//! refusal stops the script, since what follows it counts on a state that the machine does not have.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::dispatcher::{Dispatcher, Line, Role};
use crate::send::{Activity, MachineView, OperatorCommand};

const POLL: Duration = Duration::from_millis(10);
/// A line that comes this long after the running one was not written with it, but in answer to what has happened since.
const AFTERTHOUGHT: Duration = Duration::from_millis(250);

struct Input {
    number: usize,
    text: String,
    arrived: Instant,
}

struct Script {
    dispatcher: Dispatcher,
    lines: Receiver<Input>,
    /// Lines that were read during a wait, and keep their turn.
    deferred: VecDeque<Input>,
    /// When the running line came.
    arrived: Instant,
    /// The script's last word to a running job was a hold.
    is_holding: bool,
}

pub fn run(dispatcher: Dispatcher) {
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        for (index, bytes) in io::stdin().lock().split(b'\n').map_while(Result::ok).enumerate() {
            let text = String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim_end_matches('\r').to_owned();
            _ = sender.send(Input { number: index + 1, text, arrived: Instant::now() });
        }
    });
    let mut script =
        Script { dispatcher, lines, deferred: VecDeque::new(), arrived: Instant::now(), is_holding: false };
    while let Some(input) = script.next_line() {
        script.arrived = input.arrived;
        if !script.take(&input.text) && script.is_refusal_final() {
            let message = format!("the script stops at its line {}: {}", input.number, input.text.trim());
            script.dispatcher.say(message);
            script.dispatcher.shared().has_script_failed = true;
            break;
        }
    }
    script.close();
}

impl Script {
    /// There is none at the end of the input, or after an interrupt.
    fn next_line(&mut self) -> Option<Input> {
        while !self.dispatcher.shared().is_interrupted {
            match self.deferred.pop_front().map_or_else(|| self.lines.recv_timeout(POLL), Ok) {
                Err(RecvTimeoutError::Timeout) => {}
                line => return line.ok(),
            }
        }
        self.dispatcher.shared().has_script_failed = true;
        None
    }

    /// Says whether the line was carried out.
    fn take(&mut self, text: &str) -> bool {
        let refusals = self.dispatcher.view().refusal_count;
        let outcome = Line::parse(text).and_then(|line| {
            self.dispatcher.dispatch(line.clone())?;
            Ok(line)
        });
        match outcome {
            Err(refusal) => {
                self.dispatcher.say(refusal.to_string());
                return false;
            }
            Ok(_) if matches!(self.dispatcher.role, Role::Transfer) => {}
            Ok(Line::Wait) => {
                let is_holding = self.is_holding;
                self.wait_until(|view| view.activity == Activity::Waiting || (is_holding && view.is_held));
            }
            Ok(Line::Machine(command)) => {
                self.is_holding = command == OperatorCommand::Hold;
                self.wait_until(|view| view.activity != Activity::Busy);
            }
            Ok(_) => {}
        }
        self.dispatcher.view().refusal_count == refusals
    }

    /// A stray line does not end a job of `send` that is cutting.
    fn is_refusal_final(&self) -> bool {
        match self.dispatcher.role {
            Role::Transfer => false,
            Role::Job => self.dispatcher.view().tool_wanted.is_some(),
            Role::Console(_) => true,
        }
    }

    /// A hold, a stop or an override that comes during the wait acts at once, and so does a resume of a held machine.
    fn wait_until(&mut self, is_reached: impl Fn(&MachineView) -> bool) {
        loop {
            let view = self.dispatcher.view();
            if view.command_count >= self.dispatcher.sent && is_reached(&view) {
                return;
            }
            std::thread::sleep(POLL);
            while let Ok(input) = self.lines.try_recv() {
                let is_late = input.arrived > self.arrived + AFTERTHOUGHT;
                match input.text.parse::<OperatorCommand>() {
                    Ok(command) if is_late && command.is_halt() => {
                        // What was written ahead counted on the job going on.
                        if command != OperatorCommand::Hold {
                            self.deferred.clear();
                        }
                        self.dispatcher.send(command)
                    }
                    Ok(command @ OperatorCommand::Override { .. }) if is_late => self.dispatcher.send(command),
                    Ok(OperatorCommand::Resume) if is_late && view.is_held => {
                        self.dispatcher.send(OperatorCommand::Resume)
                    }
                    _ => self.deferred.push_back(input),
                }
            }
        }
    }

    /// No more commands will be given. A running job may finish, but one that needs its operator is stopped.
    fn close(&mut self) {
        let is_console = match self.dispatcher.role {
            Role::Transfer => return,
            Role::Job => false,
            Role::Console(_) => true,
        };
        let is_holding = self.is_holding;
        // A pause can be ended at the machine, and `send` waits for that.
        self.wait_until(|view| {
            let is_stuck = view.activity == Activity::Waiting && (is_console || view.tool_wanted.is_some());
            is_stuck || (is_console && is_holding && view.is_held)
        });
        if self.dispatcher.view().job.is_some() {
            self.dispatcher.say("the job needs its operator, and no more commands can come, so it is stopped");
            self.dispatcher.send(OperatorCommand::Stop);
            self.wait_until(|view| view.activity == Activity::Waiting);
        }
        self.dispatcher.send(OperatorCommand::Disconnect);
    }
}
