//! Decodes the words of one block into a [`Block`]: typed commands, and values that each have a *role*, which is what
//! the word means in that block. The P of `G04 P500` has the role `Dwell`.
//!
//! The result is the same for every dialect. Decoding has no side effects. It needs only the words, the dialect and
//! the modal state, and it makes every check that is possible without running the block.
//!
//! Start at [`decode`], which calls one function for each part of a block. Those functions share three parameters:
//!
//! - `BlockWords` holds the words and tracks which of them have been consumed.
//! - `WordContext` is read-only: the dialect, the modal state and the block's G codes.
//! - `DecodedValues` receives the value of each consumed word, and any warnings.
//!
//! Each function returns what it decoded, such as a [`Command`] or a [`Movement`]. A word that no function consumes is
//! reported as unused, so no word is ignored silently.

mod axes;
mod commands;
mod context;
mod data_input;
mod decode;
mod decoded;
mod g_codes;
mod hole_cycles;
mod lathe_cycles;
mod m_codes;
mod macro_calls;
mod modal;
mod mode_changes;
mod movement;
mod output;
mod settings;
mod simple_move;
mod sorting;
#[cfg(test)]
mod tests;
mod units;
mod values;
mod words;

pub use context::DecodeContext;
pub use decode::decode;
pub use decoded::{
    ArcWords, AxisWords, Block, Command, ControlTransfer, MCode, MCodeTiming, MacroCall, MacroTrigger, Movement,
    RoleValue,
};
pub use modal::{HoleCycleMode, ModalState};
pub use simple_move::{BasicMotionCodes, SimpleMove, SimpleMoveDecoder};
