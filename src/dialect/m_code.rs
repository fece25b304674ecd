//! The meanings that an M code can have.

use serde::{Deserialize, Serialize};

use super::meaning::Meaning;

/// The meaning of an M code. A dialect's `[m_codes]` table maps each number to one of these, written in snake case.
///
/// The numbers in the comments are only examples.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum M {
    /// A program stop (M00).
    Pause,
    /// An optional stop (M01).
    OptionalPause,
    /// M02 or M30.
    End,
    /// Starts the program again at once.
    Repeat,
    /// Calls a subprogram (M98).
    Call,
    /// Calls a block of the same program by its N number (Haas's M97).
    LocalCall,
    /// Returns from a subprogram (M99).
    Return,
    /// M03.
    SpindleCw,
    /// M04.
    SpindleCcw,
    /// M05.
    SpindleOff,
    /// Stops the spindle at a fixed angle (M19).
    SpindleOrient,
    /// Starts the spindle clockwise and switches flood coolant on.
    SpindleCwFlood,
    /// Starts the spindle counter-clockwise and switches flood coolant on.
    SpindleCcwFlood,
    /// M08.
    Flood,
    /// M07.
    Mist,
    /// M09.
    CoolantOff,
    /// M06.
    ChangeTool,
    /// Tells the control which tool is already in the spindle (LinuxCNC's M61).
    SetTool,
    /// Selects right-hand or left-hand tapping.
    TapHand,
    /// Switches on the chamfer at the end of a thread (Haas's M23).
    PullOutOn,
    /// Switches off that chamfer (Haas's M24).
    PullOutOff,
    /// Saves the modal state (LinuxCNC's M70 and M73).
    SaveModes,
    /// Restores the saved modal state (LinuxCNC's M72).
    RestoreModes,
    /// Operates a device, such as a clamp. `Meaning::purpose` says which device, if that is known.
    Auxiliary,
    /// Acts outside the machine, for example on files or in a shell. ncport reports it and never carries it out.
    External,
    /// Moves axes to a position that only the machine knows, such as that of a switch.
    Seek,
    /// Asks the operator for a value, and stores that value in a variable.
    Ask,
    /// The control accepts the code, and the code does nothing that ncport models.
    NoEffect,
    /// The control has the code, but ncport cannot run it.
    Unsupported,
}

impl Meaning<M> {
    /// `Some(true)` if the code switches rigid tapping on, and `Some(false)` if it switches it off.
    pub fn rigid_tapping(&self) -> Option<bool> {
        self.arguments.iter().find_map(|argument| match argument.as_str() {
            "rigid" => Some(true),
            "floating" => Some(false),
            _ => None,
        })
    }
}
