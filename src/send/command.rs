//! What an operator may ask of a machine. The console's lines, its keys and the page's requests are all of this type.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::Z;

/// Millimetres a minute.
const JOG_FEED_ACROSS: f64 = 1500.0;
const JOG_FEED_ALONG_Z: f64 = 400.0;

/// Each has the value of its real-time byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum Override {
    FeedReset = 0x90,
    FeedUp,
    FeedDown,
    RapidFull = 0x95,
    RapidHalf,
    RapidQuarter,
    SpindleReset = 0x99,
    SpindleUp,
    SpindleDown,
}

/// Where and how a job is started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(default)]
pub struct RunOptions {
    pub from_line: Option<u32>,
    /// A restart feeds straight down at its line.
    pub plunge: bool,
    /// The operator vouches for the work zero, so a restart does not compare it with the stopped job's.
    pub trust_zero: bool,
}

/// Lengths are millimetres.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "order", rename_all = "snake_case")]
pub enum OperatorCommand {
    Hold,
    Resume,
    /// Holds, resets the controller once it is still, and ends any job.
    Stop,
    /// The same, and it resets a controller that is locked, asleep or silent too.
    Reset,
    Override {
        change: Override,
    },
    Home,
    Unlock,
    Jog {
        by: [f64; 3],
    },
    /// Jogs along a direction for as long as this keeps coming.
    JogOn {
        way: [f64; 3],
    },
    JogOff,
    /// Makes the tool's position the work zero of these axes.
    Zero {
        axes: [bool; 3],
    },
    /// Sets Z by a plate of this thickness.
    Probe {
        plate: f64,
    },
    /// Goes round what the loaded job cuts.
    Frame,
    /// Runs the loaded job, which the caller has prepared with these options.
    Run(RunOptions),
    /// A block of G-code, or a `$` command.
    Type {
        text: String,
    },
    Disconnect,
}

/// The feed of a jog in this direction, in millimetres a minute.
pub fn jog_feed(direction: [f64; 3]) -> f64 {
    if direction[Z] == 0.0 { JOG_FEED_ACROSS } else { JOG_FEED_ALONG_Z }
}

impl OperatorCommand {
    /// Whether it halts the machine. Anybody may ask for that, at any time.
    pub fn is_halt(&self) -> bool {
        matches!(self, OperatorCommand::Hold | OperatorCommand::Stop | OperatorCommand::Reset)
    }

    /// How the loaded program must be prepared for it, if it uses that.
    pub fn job_options(&self) -> Option<RunOptions> {
        match self {
            OperatorCommand::Frame => Some(RunOptions::default()),
            OperatorCommand::Run(options) => Some(*options),
            _ => None,
        }
    }
}

fn usage(message: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Usage, message)
}

fn parse_jog(words: &[&str]) -> Option<OperatorCommand> {
    let mut by = [0.0; 3];
    for word in words {
        let (letter, distance) = word.split_at_checked(1)?;
        by["xyz".find(letter)?] = distance.parse().ok()?;
    }
    Some(OperatorCommand::Jog { by })
}

fn parse_run(words: &[&str]) -> Option<OperatorCommand> {
    let mut options = RunOptions::default();
    let flags = match words {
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

/// Reads a line of the console. One that starts with no known word is a block.
impl FromStr for OperatorCommand {
    type Err = Box<Diagnostic>;

    fn from_str(line: &str) -> Result<OperatorCommand, Box<Diagnostic>> {
        let lower = line.to_lowercase();
        let words: Vec<&str> = lower.split_whitespace().collect();
        let change = |change: Override| OperatorCommand::Override { change };
        Ok(match words[..] {
            // A space and then Enter, from a terminal that sends whole lines.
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
            ["jog", ..] => parse_jog(&words[1..]).ok_or_else(|| usage("write jog X10 Y-5, in millimetres"))?,
            ["zero", ..] => {
                let letters = words[1..].concat();
                if letters.is_empty() || !letters.chars().all(|letter| "xyz".contains(letter)) {
                    return Err(usage("name the axes, as in zero xy"));
                }
                OperatorCommand::Zero { axes: ['x', 'y', 'z'].map(|letter| letters.contains(letter)) }
            }
            ["probe", ..] => {
                let plate = words[1..].join(" ").parse();
                OperatorCommand::Probe {
                    plate: plate.map_err(|_| usage("give the plate's thickness in mm, as in probe 10"))?,
                }
            }
            ["feed", "+"] => change(Override::FeedUp),
            ["feed", "-"] => change(Override::FeedDown),
            ["feed", "="] => change(Override::FeedReset),
            ["spindle", "+"] => change(Override::SpindleUp),
            ["spindle", "-"] => change(Override::SpindleDown),
            ["spindle", "="] => change(Override::SpindleReset),
            ["rapid", "100"] => change(Override::RapidFull),
            ["rapid", "50"] => change(Override::RapidHalf),
            ["rapid", "25"] => change(Override::RapidQuarter),
            ["feed" | "spindle", ..] => return Err(usage("write feed or spindle, and one of + - =")),
            ["rapid", ..] => return Err(usage("write rapid, and one of 100 50 25")),
            ["run", ..] => parse_run(&words[1..]).ok_or_else(|| usage("write run, or run from 120"))?,
            _ => OperatorCommand::Type { text: line.trim().to_owned() },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_and_a_request_give_the_same_command() {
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
        for wrong in ["jog A5", "zero", "probe 1 0", "run from 0", "run now", "feed 80"] {
            assert!(wrong.parse::<OperatorCommand>().is_err(), "{wrong}");
        }
    }
}
