//! Reading and writing users' files: size limits, text encodings and atomic writes.

pub mod code_page;
pub mod device_names;
mod store;
pub mod text;

pub use store::{DiskFiles, Files, MemoryFiles};
