//! The ASCII control characters that a control uses during a DNC transfer. A *tape* is a program in the form in which
//! it is transferred, and a control *punches* a tape when it sends one.

/// DC1: the receiver is ready for more.
pub const XON: u8 = 0x11;
/// DC2: the control starts to send a tape.
pub const PUNCH_ON: u8 = 0x12;
/// DC3: the receiver asks for a pause.
pub const XOFF: u8 = 0x13;
/// DC4: the control has finished sending a tape.
pub const PUNCH_OFF: u8 = 0x14;
/// A Fanuc control sends NAK when it raises an alarm. Its next DC1 asks for a new tape.
pub const NAK: u8 = 0x15;
/// A Fanuc control sends SYN when it is reset. Its next DC1 asks for a new tape.
pub const SYN: u8 = 0x16;

/// The bit that holds the parity of a seven-bit character, when the port is set to eight data bits.
pub const PARITY_BIT: u8 = 0x80;

pub fn without_parity(byte: u8) -> u8 {
    byte & !PARITY_BIT
}
