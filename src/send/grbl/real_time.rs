//! Grbl's real-time commands. Each is a single byte that bypasses the receive buffer and takes effect at once.

pub const FEED_HOLD: u8 = b'!';
pub const CYCLE_START: u8 = b'~';
pub const STATUS_QUERY: u8 = b'?';
/// Ctrl-X. A reset while the machine is moving makes the controller lose its position.
pub const SOFT_RESET: u8 = 0x18;
pub const JOG_CANCEL: u8 = 0x85;
/// Tells grblHAL that the sender has noticed a tool change. grblHAL then accepts jogs, and afterwards returns the tool
/// to the job by itself.
pub const TOOL_CHANGE_ACKNOWLEDGE: u8 = 0xA3;
