//! Reads a file or a stream into memory, up to a size limit.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::diagnostic::{DiagnosticCode, Error, error};

const BYTES_PER_MIB: u64 = 1024 * 1024;
/// The size limit for a drawing or a program.
pub const MAX_INPUT_BYTES: u64 = 1024 * BYTES_PER_MIB;
/// The size limit for a template, or for a job, machine or dialect file.
pub const MAX_SETTINGS_BYTES: u64 = BYTES_PER_MIB;

/// Reads a whole file. A file of more than `limit` bytes is an error.
pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(|cause| Error::file("read", path, &cause))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    read_stream(file, path, size, limit)
}

/// Reads a stream to its end. A stream of more than `limit` bytes is an error.
///
/// `path` is used only in messages. `expected_size` is the length of the stream, or 0 if that is not known.
pub fn read_stream(stream: impl Read, path: &Path, expected_size: u64, limit: u64) -> Result<Vec<u8>, Error> {
    if expected_size > limit {
        return Err(too_large(path, limit));
    }
    // The spare byte lets `read_to_end` find the end of the stream without growing the buffer.
    let mut bytes = Vec::with_capacity(expected_size as usize + 1);
    stream.take(limit + 1).read_to_end(&mut bytes).map_err(|cause| Error::file("read", path, &cause))?;
    if bytes.len() as u64 > limit {
        return Err(too_large(path, limit));
    }
    Ok(bytes)
}

fn too_large(path: &Path, limit: u64) -> Error {
    let message = format!("the file is over the limit of {} MiB", limit / BYTES_PER_MIB);
    error(DiagnosticCode::Limit, message).in_file(&path.display().to_string()).into()
}
