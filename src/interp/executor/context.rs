//! The read-only settings that most moves and cycles depend on.

use crate::block::ModalState;
use crate::dialect::{Dialect, Parameters};

/// The control and the modes under which a block runs.
#[derive(Clone, Copy)]
pub struct ExecutionContext<'a> {
    /// The rules of the control.
    pub dialect: &'a Dialect,
    /// The control's parameters, with any changes that the program has made. `dialect.parameters` has the originals.
    pub parameters: &'a Parameters,
    /// The plane, the units, the distance mode and the like.
    pub modal: &'a ModalState,
}
