//! The operator's side of a session, which is one exchange with a connected machine in `send`, `receive` or `console`.
//!
//! The session runs on the main thread, and `terminal` displays its progress. A second thread reads the operator's
//! input: single keys in `keyboard` if standard input is a terminal, and whole lines in `script` if it is not. Both pass
//! their commands to the session through the `dispatcher`. The two threads share the `state`.

mod dispatcher;
mod keyboard;
mod script;
mod state;
mod terminal;

pub use dispatcher::SessionPurpose;
pub use terminal::{OperatorTerminal, ask_yes_or_no, has_terminal};
