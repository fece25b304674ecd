//! Reading and writing users' files: size limits, text encodings, atomic writes and Windows' special names.

#[cfg(feature = "cli")]
mod atomic_write;
pub mod code_page;
pub mod device_names;
mod encoding_guess;
mod excerpt;
mod read;
mod shell;
mod source;
pub mod text;

#[cfg(feature = "cli")]
pub use atomic_write::{WRITE_LOCK, write_file};
pub use encoding_guess::guess_encoding;
pub use excerpt::{add_excerpts, locate_at_line};
pub use read::{MAX_INPUT_BYTES, MAX_SETTINGS_BYTES, read_file, read_stream};
pub use shell::shell_quote;
pub use source::{DiskFiles, Files, MemoryFiles};
