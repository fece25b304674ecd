//! Gets programs onto machines and off them. Each protocol is a state machine apart from its transport.

mod copy;
mod dnc;
mod grbl;
mod port;
mod receive;
mod session;
mod settings;
mod tape;

pub use copy::{copy, files_for};
pub use dnc::Dnc;
pub use grbl::{Command, Grbl, Job, Manner, Override, View};
pub use port::{Port, list_ports};
pub use receive::{Capture, Receiver};
pub use session::{Input, Key, Progress, Session};
pub use settings::Settings;
pub use tape::Tape;
