//! Parses the lines that a Grbl controller sends.

use crate::diagnostic::printable;

/// A reply that reaches this many bytes without a newline is treated as a complete line.
pub const MAX_REPLY_LENGTH: usize = 1000;

/// The state in a status report.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ControllerState {
    /// No report has arrived since the controller started, or FluidNC is still reading its configuration.
    #[default]
    Starting,
    Idle,
    Run,
    Jog,
    /// The homing cycle is running.
    Home,
    /// The machine is still moving after a feed hold or the opening of the safety door.
    Decelerating,
    /// The machine is at rest, and is waiting for a cycle start.
    Held,
    /// The controller is locked, and rejects G-code until it is homed or unlocked.
    Alarm,
    /// grblHAL is waiting for the operator to change tools.
    Tool,
    /// The controller is asleep, in check mode, or in a state that ncport does not know. A reset ends these states.
    Inactive,
}

impl ControllerState {
    /// Parses a state such as `Idle` or `Hold:1`. The number after the colon is a substate.
    fn parse(state_name: &str) -> ControllerState {
        match state_name.split_once(':').unwrap_or((state_name, "")) {
            ("Idle", _) => ControllerState::Idle,
            ("Run", _) => ControllerState::Run,
            ("Jog", _) => ControllerState::Jog,
            ("Home", _) => ControllerState::Home,
            ("Hold", "0" | "") | ("Door", "0" | "1" | "") => ControllerState::Held,
            ("Hold" | "Door", _) => ControllerState::Decelerating,
            ("Tool", _) => ControllerState::Tool,
            ("Alarm" | "ConfigAlarm" | "Critical", _) => ControllerState::Alarm,
            ("Starting", _) => ControllerState::Starting,
            _ => ControllerState::Inactive,
        }
    }
}

/// A status report, such as `<Idle|MPos:0.000,0.000,0.000>`. Lengths are in the unit that setting `$13` selects.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StatusReport {
    pub state: ControllerState,
    /// The state as the controller wrote it.
    pub state_name: String,
    pub machine_position: Option<[f64; 3]>,
    pub work_position: Option<[f64; 3]>,
    /// The work origin in machine coordinates.
    pub work_origin: Option<[f64; 3]>,
    /// The feed, rapid and spindle overrides, in percent.
    pub overrides: Option<[f64; 3]>,
}

impl StatusReport {
    /// Parses the text between `<` and `>`.
    fn parse(text: &str) -> StatusReport {
        let state_name = text.split(['|', ',']).next().unwrap_or_default();
        let field = |key: &str| {
            let (_, after_key) = text.split_once(key)?;
            parse_three_numbers(after_key.split('|').next()?)
        };
        StatusReport {
            state: ControllerState::parse(state_name),
            state_name: printable(state_name),
            machine_position: field("MPos:"),
            work_position: field("WPos:"),
            work_origin: field("WCO:"),
            overrides: field("Ov:"),
        }
    }
}

/// One line from the controller.
#[derive(Debug, Clone, PartialEq)]
pub enum ControllerReply {
    /// `ok`, which acknowledges the oldest unacknowledged line.
    Ok,
    /// `error:N`, which rejects the oldest unacknowledged line.
    Error(u32),
    /// `ALARM:N`.
    Alarm(u32),
    /// The line that the controller prints after it starts or is reset, such as `Grbl 1.1h ['$' for help]`.
    Banner,
    Status(StatusReport),
    /// `[NAME:value]`, which Grbl calls a feedback message.
    Feedback {
        name: String,
        value: String,
    },
    /// `$NUMBER=VALUE`, with a numeric value.
    Setting {
        number: u32,
        value: f64,
    },
    Unrecognised,
}

/// Parses the first three finite numbers of a list such as `1.000,2.000,3.000:1`.
pub fn parse_three_numbers(text: &str) -> Option<[f64; 3]> {
    let mut fields = text.split([',', ':']);
    let mut next_number = || fields.next()?.parse().ok().filter(|number: &f64| number.is_finite());
    Some([next_number()?, next_number()?, next_number()?])
}

/// Parses the number of an error or an alarm. Anything other than a number gives 0.
fn parse_code(text: &str) -> u32 {
    text.trim().parse().unwrap_or(0)
}

/// Parses `$NUMBER=VALUE`, and ignores any description after the value.
fn parse_setting(line: &str) -> Option<ControllerReply> {
    let (number, rest) = line.strip_prefix('$')?.split_once('=')?;
    let value = rest.split(' ').next()?;
    Some(ControllerReply::Setting { number: number.parse().ok()?, value: value.parse().ok()? })
}

fn strip_brackets(line: &str, open: char, close: char) -> Option<&str> {
    line.strip_prefix(open)?.strip_suffix(close)
}

impl ControllerReply {
    pub fn parse(line: &str) -> ControllerReply {
        if line == "ok" {
            ControllerReply::Ok
        } else if line.starts_with("Grbl") {
            ControllerReply::Banner
        } else if let Some(code) = line.strip_prefix("error:") {
            ControllerReply::Error(parse_code(code))
        } else if let Some(code) = line.strip_prefix("ALARM:") {
            ControllerReply::Alarm(parse_code(code))
        } else if let Some(text) = strip_brackets(line, '<', '>') {
            ControllerReply::Status(StatusReport::parse(text))
        } else if let Some(text) = strip_brackets(line, '[', ']') {
            let (name, value) = text.split_once(':').unwrap_or((text, ""));
            ControllerReply::Feedback { name: name.to_owned(), value: printable(value) }
        } else {
            parse_setting(line).unwrap_or(ControllerReply::Unrecognised)
        }
    }
}
