//! The commands that an operator can give to a machine, and the parser for the console's command lines.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::Z;

/// The feed of a jog in X and Y only, in millimetres per minute.
const XY_JOG_FEED: f64 = 1500.0;
/// The feed of a jog that moves Z, in millimetres per minute.
const Z_JOG_FEED: f64 = 400.0;

/// A change of the feed, rapid or spindle override. Each variant's value is Grbl's real-time command byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum Override {
    FeedReset = 0x90,
    FeedUp = 0x91,
    FeedDown = 0x92,
    RapidFull = 0x95,
    RapidHalf = 0x96,
    RapidQuarter = 0x97,
    SpindleReset = 0x99,
    SpindleUp = 0x9a,
    SpindleDown = 0x9b,
}

/// Options for starting or restarting a job.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(default)]
pub struct RunOptions {
    /// The line at which to restart the job.
    pub from_line: Option<u32>,
    /// A restart feeds straight down at its line, instead of following the program's own path there.
    pub plunge: bool,
    /// The operator has checked the work zero, so a restart does not compare it with that of the stopped job.
    pub trust_zero: bool,
}

/// A command from the operator. Console lines, key presses and the web page's requests are all converted to this type.
/// Lengths are in millimetres, and arrays hold X, Y and Z.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "order", rename_all = "snake_case")]
pub enum OperatorCommand {
    /// Pauses a transfer, or sends a feed hold.
    Hold,
    /// Continues after a hold, a program pause or a tool change.
    Resume,
    /// Sends a feed hold, resets the controller once the machine is at rest, and ends any job.
    Stop,
    /// Acts like `Stop`, but also resets a controller that is locked, asleep or not answering.
    Reset,
    Override {
        change: Override,
    },
    /// Runs the controller's homing cycle (`$H`).
    Home,
    /// Clears an alarm without homing (`$X`).
    Unlock,
    /// Jogs by a fixed distance along each axis.
    Jog {
        by: [f64; 3],
    },
    /// Jogs in a direction for as long as this command is repeated, as it is while a key is held down.
    JogOn {
        #[serde(rename = "way")]
        direction: [f64; 3],
    },
    /// Cancels any jog.
    JogOff,
    /// Makes the tool's current position the work zero of the selected axes.
    Zero {
        axes: [bool; 3],
    },
    /// Sets the work zero of Z by probing a touch plate. `plate` is the thickness of the plate.
    Probe {
        plate: f64,
    },
    /// Moves the tool around the bounding rectangle of the loaded job's cuts.
    Frame,
    /// Runs the loaded job, which the caller must have prepared with the same options.
    Run(RunOptions),
    /// Sends a block of G-code or a `$` command that the operator typed.
    Type {
        text: String,
    },
    /// Ends the session.
    Disconnect,
}

/// Returns the feed of a jog in the given direction, in millimetres per minute.
pub fn jog_feed(direction: [f64; 3]) -> f64 {
    if direction[Z] == 0.0 { XY_JOG_FEED } else { Z_JOG_FEED }
}

impl OperatorCommand {
    /// Returns whether the command halts the machine. Such a command is accepted from anyone, at any time.
    pub fn is_halt(&self) -> bool {
        matches!(self, OperatorCommand::Hold | OperatorCommand::Stop | OperatorCommand::Reset)
    }

    /// Returns the options with which the loaded program must be prepared, or `None` if the command needs no program.
    pub fn job_options(&self) -> Option<RunOptions> {
        match self {
            OperatorCommand::Frame => Some(RunOptions::default()),
            OperatorCommand::Run(options) => Some(*options),
            _ => None,
        }
    }
}

fn usage_error(message: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Usage, message)
}

/// Parses the arguments of `jog x10 y-5`.
fn parse_jog(arguments: &[&str]) -> Option<OperatorCommand> {
    let mut distances = [0.0; 3];
    for argument in arguments {
        let (letter, distance) = argument.split_at_checked(1)?;
        let axis = "xyz".find(letter)?;
        distances[axis] = distance.parse().ok()?;
    }
    Some(OperatorCommand::Jog { by: distances })
}

/// Parses the arguments of `zero xy` or `zero x y`.
fn parse_zero(arguments: &[&str]) -> Option<OperatorCommand> {
    let letters = arguments.concat();
    if letters.is_empty() || !letters.chars().all(|letter| "xyz".contains(letter)) {
        return None;
    }
    Some(OperatorCommand::Zero { axes: ['x', 'y', 'z'].map(|letter| letters.contains(letter)) })
}

/// Parses the argument of `probe 10`.
fn parse_probe(arguments: &[&str]) -> Option<OperatorCommand> {
    let [thickness] = arguments else { return None };
    Some(OperatorCommand::Probe { plate: thickness.parse().ok()? })
}

/// Parses the arguments of `run` or `run from 120 --plunge --trust-zero`.
fn parse_run(arguments: &[&str]) -> Option<OperatorCommand> {
    let mut options = RunOptions::default();
    let flags = match arguments {
        [] => &[],
        ["from", line, flags @ ..] => {
            options.from_line = Some(line.parse().ok().filter(|line| *line > 0)?);
            flags
        }
        _ => return None,
    };
    for flag in flags {
        match *flag {
            "--plunge" => options.plunge = true,
            "--trust-zero" => options.trust_zero = true,
            _ => return None,
        }
    }
    Some(OperatorCommand::Run(options))
}

/// Parses a whole line that starts with `feed`, `spindle` or `rapid`.
fn parse_override(words: &[&str]) -> Option<OperatorCommand> {
    let change = match words {
        ["feed", "+"] => Override::FeedUp,
        ["feed", "-"] => Override::FeedDown,
        ["feed", "="] => Override::FeedReset,
        ["spindle", "+"] => Override::SpindleUp,
        ["spindle", "-"] => Override::SpindleDown,
        ["spindle", "="] => Override::SpindleReset,
        ["rapid", "100"] => Override::RapidFull,
        ["rapid", "50"] => Override::RapidHalf,
        ["rapid", "25"] => Override::RapidQuarter,
        _ => return None,
    };
    Some(OperatorCommand::Override { change })
}

/// Parses a console line. A line that is not one of ncport's commands is taken to be G-code or a `$` command.
impl FromStr for OperatorCommand {
    type Err = Box<Diagnostic>;

    fn from_str(line: &str) -> Result<OperatorCommand, Box<Diagnostic>> {
        let lower_case = line.to_lowercase();
        let words: Vec<&str> = lower_case.split_whitespace().collect();
        let command =
            match words.as_slice() {
                // A terminal that sends only whole lines delivers the space bar as a space followed by Enter.
                [] if line.starts_with(' ') => OperatorCommand::Hold,
                ["h" | "!" | "hold"] => OperatorCommand::Hold,
                [] | ["r" | "~" | "resume"] => OperatorCommand::Resume,
                ["q" | "abort" | "stop"] => OperatorCommand::Stop,
                ["reset"] => OperatorCommand::Reset,
                ["home"] => OperatorCommand::Home,
                ["unlock"] => OperatorCommand::Unlock,
                ["quit"] => OperatorCommand::Disconnect,
                ["frame"] => OperatorCommand::Frame,
                ["jog"] => OperatorCommand::JogOff,
                ["jog", arguments @ ..] => parse_jog(arguments)
                    .ok_or_else(|| usage_error("give the distances in millimetres, as in jog X10 Y-5"))?,
                ["zero", arguments @ ..] => {
                    parse_zero(arguments).ok_or_else(|| usage_error("name the axes, as in zero xy"))?
                }
                ["probe", arguments @ ..] => parse_probe(arguments)
                    .ok_or_else(|| usage_error("give the plate's thickness in mm, as in probe 10"))?,
                ["feed" | "spindle", ..] => parse_override(&words)
                    .ok_or_else(|| usage_error("follow feed or spindle with +, - or =, as in feed +"))?,
                ["rapid", ..] => parse_override(&words)
                    .ok_or_else(|| usage_error("follow rapid with 100, 50 or 25, as in rapid 50"))?,
                ["run", arguments @ ..] => parse_run(arguments)
                    .ok_or_else(|| usage_error("type run, or give a line to restart from, as in run from 120"))?,
                _ => OperatorCommand::Type { text: line.trim().to_owned() },
            };
        Ok(command)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn console_line_and_json_request_give_the_same_command() {
        let pairs = [
            ("JOG x10 Z-2.5", r#"{"order": "jog", "by": [10, 0, -2.5]}"#),
            ("zero x y", r#"{"order": "zero", "axes": [true, true, false]}"#),
            ("run", r#"{"order": "run"}"#),
            ("run from 12 --plunge", r#"{"order": "run", "from_line": 12, "plunge": true}"#),
            ("rapid 25", r#"{"order": "override", "change": "rapid_quarter"}"#),
            ("abort", r#"{"order": "stop"}"#),
            (" G0 X1", r#"{"order": "type", "text": "G0 X1"}"#),
        ];
        for (line, request) in pairs {
            assert_eq!(line.parse::<OperatorCommand>().unwrap(), serde_json::from_str(request).unwrap());
        }
    }

    #[test]
    fn malformed_console_lines_are_refused() {
        for line in ["jog A5", "zero", "probe 1 0", "run from 0", "run now", "feed 80"] {
            assert!(line.parse::<OperatorCommand>().is_err(), "{line}");
        }
    }
}
