//! What a block says, in no dialect: typed commands, and values that each have a role.
//!
//! Decoding is pure. It takes a block's words and the modes that change how words read, checks all that can be
//! checked without running, and changes nothing.

mod calls;
mod codes;
mod commands;
mod decode;
mod decoder;
mod modal;
mod motion;
mod settings;
mod switches;
#[cfg(test)]
mod tests;
mod typed;

pub use decode::decode;
pub use decoder::DecodeContext;
pub use modal::ModalState;
pub use typed::{
    AxisWords, Block, Command, ControlTransfer, MCode, MCodeTiming, MacroCall, MacroTrigger, Movement, RoleValue,
};
