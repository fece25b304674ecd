//! Reads a source program, and the routines that it calls, into a `ProgramTree`.
//!
//! Every control's branches and loops become labels, jumps and WHILE loops. Blocks of words stay untranslated, because
//! what they mean depends on the modes that reach them. Start at `routines.rs`.

mod calls;
mod expressions;
mod kind;
mod routines;
mod state;
mod statements;
mod text;

pub use calls::counting_loop;
pub use kind::{SourceKind, classify};
pub use routines::parse;
