//! The read-only inputs of decoding.

use std::collections::BTreeMap;

use super::g_codes::GCodeSet;
use super::modal::ModalState;
use crate::dialect::Dialect;
use crate::machine::ProgramName;

/// Everything that `decode` needs to know besides the block's words.
#[derive(Clone, Copy)]
pub struct DecodeContext<'a> {
    pub dialect: &'a Dialect,
    /// The modal state before the block.
    pub modal: ModalState,
    /// The macros that the machine file assigns to G, M and T codes, keyed as `"M06"` or `"T"`.
    /// This is `None` inside such a macro, where the codes have their ordinary meanings.
    pub code_macros: Option<&'a BTreeMap<String, ProgramName>>,
    /// True while a modal call such as G66.1 is active, which passes every block to a macro as its arguments.
    pub has_every_block_call: bool,
}

/// The context in which a block's other words are read, once its G codes are known.
pub struct WordContext<'a, 'b> {
    pub dialect: &'a Dialect,
    /// The modal state in which the words are read. The G20 of `G20 X1.` has already been applied to it.
    pub modal: ModalState,
    pub g_codes: &'b GCodeSet<'a>,
}
