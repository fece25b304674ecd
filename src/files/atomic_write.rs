//! Writes an output file atomically, so that a failure or an interrupt never leaves half a program on the disk.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use tempfile::NamedTempFile;

use super::device_names;
use crate::diagnostic::Error;

/// The paths, and the folders of paths, that name one of the process's open streams.
const STREAM_PATHS: [&str; 4] = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"];

// The errors with which Windows refuses to replace a file that another program has open.
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;
const RENAME_ATTEMPTS: u32 = 10;
const RENAME_RETRY_DELAY: Duration = Duration::from_millis(100);

/// Locked while a temporary file exists. The interrupt handler takes the lock before it exits, so that no temporary file
/// is left behind.
pub static WRITE_LOCK: Mutex<()> = Mutex::new(());

/// Writes `bytes` to `path`. If that fails, an existing file at `path` is left unchanged.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    write_bytes(path, bytes).map_err(|cause| Error::file("write", path, &cause))
}

fn write_bytes(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if cfg!(windows) && name.eq_ignore_ascii_case("nul") {
        return Ok(());
    }
    if cfg!(windows) && device_names::is_reserved(&name) {
        return Err(io::Error::other("Windows reserves that name for a device"));
    }

    let existing = path.metadata().ok();
    // A device or a pipe cannot be replaced. Nor can a stream such as /dev/stdout, even if it leads to a regular file,
    // because the shell may have opened that file for appending.
    let is_stream = STREAM_PATHS.iter().any(|stream| path.starts_with(stream));
    let is_special_file = existing.as_ref().is_some_and(|metadata| !metadata.is_file());
    if is_stream || is_special_file {
        tracing::debug!(path = %path.display(), "the output is a device or a stream, so it is written directly");
        return File::options().append(true).open(path)?.write_all(bytes);
    }
    if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(io::Error::other("it is read-only"));
    }

    // If the path is a symbolic link, the file that it points to is replaced, and the link stays.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    write_and_rename(&target, bytes, existing)
}

/// Writes a temporary file beside `target`, syncs it to the disk, and renames it to `target`.
fn write_and_rename(target: &Path, bytes: &[u8], existing: Option<Metadata>) -> io::Result<()> {
    let folder = Path::new(".").join(target.with_file_name(""));
    let _write_guard = WRITE_LOCK.lock();
    let mut temporary = tempfile::Builder::new().prefix(".ncport").make_in(folder, |path| File::create_new(path))?;
    // Writing to the inner file keeps the temporary name, which means nothing to the user, out of the error messages.
    let file = temporary.as_file_mut();
    file.write_all(bytes)?;
    if let Some(metadata) = existing {
        // A failure is ignored, because some file systems have no permissions.
        _ = file.set_permissions(metadata.permissions());
    }
    file.sync_all()?;
    rename_with_retries(temporary, target)
}

/// Renames the temporary file to `target`.
///
/// Windows cannot replace a file that another program has open. A virus scanner closes the file after a moment, so the
/// rename is retried for a while. An editor may keep it open, and then the user has to close it.
fn rename_with_retries(mut temporary: NamedTempFile, target: &Path) -> io::Result<()> {
    for _ in 0..RENAME_ATTEMPTS {
        match temporary.persist(target) {
            Ok(_) => return Ok(()),
            Err(failure) if is_file_in_use(&failure.error) => temporary = failure.file,
            Err(failure) => return Err(failure.error),
        }
        std::thread::sleep(RENAME_RETRY_DELAY);
    }
    Err(io::Error::other("another program has it open; close it there"))
}

fn is_file_in_use(error: &io::Error) -> bool {
    cfg!(windows) && matches!(error.raw_os_error(), Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION))
}
