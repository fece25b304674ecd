//! Descriptions of the numbered errors and alarms that a Grbl controller reports.

use super::firmware::FirmwareFamily;

/// Describes the reply `error:N`, with which the controller rejects a line.
pub fn describe_error(code: u32) -> &'static str {
    match code {
        1 => "a word has no letter",
        2 => "a number is missing or malformed",
        3 => "the $ command is not known",
        4 => "a value cannot be negative",
        5 => "homing is not enabled",
        7 => "the stored settings could not be read",
        8 => "the command needs an idle machine",
        9 => "the machine is locked by an alarm or a jog",
        11 => "the line is too long",
        13 => "the safety door is open",
        15 => "the jog would leave the travel",
        20 => "a code is not supported",
        21 => "two codes are in the same modal group",
        22 => "no feed is set",
        23 => "a code needs a whole number",
        24 => "two codes both need the axis words",
        25 => "a word is repeated",
        26 => "an axis word is missing",
        27 => "the block number is out of range",
        28 => "P or L is missing",
        29 => "the work offset is not supported",
        30 => "G53 needs G0 or G1",
        31 => "an axis word is given while G80 is active",
        32 => "an arc has no axis word in its plane",
        33 => "the move's target is invalid, as when an arc does not reach its end point",
        34 => "the arc's radius is too small for its end points",
        35 => "an arc has no centre word in its plane",
        36 => "a word is not used",
        37 => "G43.1 is given for an axis other than the tool length axis",
        38 => "the tool number is too high",
        40 => "grblHAL accepts no move during its tool change",
        46 => "grblHAL must be homed for this",
        47 => "the probe touched nothing",
        79 => "the controller needs a reset first",
        _ => "see the controller's documentation",
    }
}

/// Describes the message `ALARM:N`. Alarms 1 to 9 are the same on every firmware. Grbl 1.1 has only one more, alarm 10,
/// and grblHAL and FluidNC give different meanings to the numbers from 10 up.
pub fn describe_alarm(code: u32, family: FirmwareFamily) -> &'static str {
    match code {
        1 => "a limit switch was hit, and the position is lost",
        2 => "the move would leave the travel",
        3 => "the controller was reset during a move, and the position is lost",
        4 => "the probe was in the wrong state at the start",
        5 => "the probe touched nothing",
        6..=9 => "homing failed",
        10 if family == FirmwareFamily::Grbl => "dual-motor homing failed",
        10 => "an emergency stop on grblHAL, or a spindle fault on FluidNC",
        11 => "homing is required on grblHAL, or an input was active at the start on FluidNC",
        14 => "the spindle did not reach its speed on grblHAL, or the machine is not homed on FluidNC",
        _ => "see the controller's documentation",
    }
}
