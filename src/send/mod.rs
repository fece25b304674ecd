//! Sends programs to machines, and receives programs from them.
//!
//! Each protocol is a [`Session`]: a state machine that performs no I/O and reads no clock, so that tests can run it in
//! simulated time. A [`Connection`] runs a session over a serial port or TCP.
//!
//! "Tape" is the traditional term for a program in the form in which it is transferred, and a control "punches" a
//! program when it sends one. DNC (direct numerical control) is the plain transfer of a tape over RS-232.

mod capture;
mod command;
mod connection;
mod control_characters;
mod copy;
mod dnc_receiver;
mod dnc_sender;
mod grbl;
mod incoming_tape;
mod job;
mod serial;
mod session;
mod settings;
mod tape;
mod view;
mod xmodem;
mod xmodem_session;

pub use capture::Capture;
pub use command::{OperatorCommand, Override, RunOptions};
pub use connection::{Connection, list_ports};
pub use copy::{ExistingFile, copy_to_folder, files_to_copy};
pub use dnc_sender::{TransferMode, tape_bytes};
pub use grbl::{GrblOptions, GrblSession, SdToolChange, SdUpload, sd_file};
pub use job::{GrblJob, MachineSnapshot, PreviousStop, StopRecord, fingerprint};
pub use serial::{receiving_session, sending_session};
pub use session::{Session, SessionInput, SessionProgress};
pub use settings::SerialSettings;
pub use tape::Tape;
pub use view::{Activity, MachineView};
