//! Gets programs onto machines and off them. Each protocol is a state machine apart from its transport.

mod command;
mod copy;
mod dnc;
mod grbl;
mod job;
mod port;
mod receive;
mod reel;
mod serial;
mod session;
mod settings;
mod tape;
mod view;
mod xmodem;
mod xmodem_link;

pub use command::{OperatorCommand, Override, RunOptions};
pub use copy::{copy_to_folder, files_to_copy};
pub use dnc::{TransferMode, tape_bytes};
pub use grbl::{ExistingFile, GrblOptions, GrblSession, SdUpload, sd_file};
pub use job::{GrblJob, MachineSnapshot, PreviousStop, StopRecord, fingerprint};
pub use port::{Connection, list_ports};
pub use reel::Capture;
pub use serial::{receiving_session, sending_session};
pub use session::{Session, SessionInput, SessionProgress};
pub use settings::SerialSettings;
pub use tape::Tape;
pub use view::{Activity, MachineView};
