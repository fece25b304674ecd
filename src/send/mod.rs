//! Gets programs onto machines and off them. Each protocol is a state machine apart from its transport.

mod command;
mod copy;
mod dnc;
mod grbl;
mod port;
mod receive;
mod session;
mod settings;
mod tape;

pub use command::{Command, Job, Override, View};
pub use copy::{copy, files_for};
pub use dnc::Dnc;
pub use grbl::{Grbl, Manner};
pub use port::{Port, list_ports};
pub use receive::{Capture, Receiver};
pub use session::{Input, Key, Progress, Session};
pub use settings::Settings;
pub use tape::Tape;
