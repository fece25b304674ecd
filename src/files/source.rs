//! The [`Files`] trait, through which ncport reads every file that another file or an option refers to: a
//! subprogram, a dialect, a machine file or a template. The files can be on the disk or in memory.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::io;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::read::{MAX_SETTINGS_BYTES, read_file};
use super::text;
use crate::diagnostic::Error;

/// A source of files.
///
/// The public type `Program` holds one of these. The trait's bounds keep `Program` thread-safe and unwind-safe, which
/// is part of the library's interface.
pub trait Files: Debug + Send + Sync + RefUnwindSafe {
    /// Reads a whole file. A file on the disk that has more than `limit` bytes is an error.
    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, Error>;

    fn is_file(&self, path: &Path) -> bool;

    /// The paths of a folder's entries, in no particular order. A folder that cannot be read has none.
    fn list(&self, folder: &Path) -> Vec<PathBuf>;

    /// Reads and decodes a template, or a job, machine or dialect file.
    fn read_settings(&self, path: &Path) -> Result<String, Error> {
        self.read(path, MAX_SETTINGS_BYTES).map(text::decode)
    }
}

/// The real file system.
#[derive(Debug)]
pub struct DiskFiles;

/// The paths that have been passed to [`DiskFiles::read_settings`].
static SETTINGS_READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

impl DiskFiles {
    /// The path of every template, and of every job, machine and dialect file, that this process has read.
    pub fn settings_paths_read() -> Vec<PathBuf> {
        match SETTINGS_READ.lock() {
            Ok(paths) => paths.iter().cloned().collect(),
            Err(_) => Vec::new(),
        }
    }
}

impl Files for DiskFiles {
    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
        read_file(path, limit)
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        // The folder of a bare file name is the empty path, which `read_dir` accepts only when it is joined to `.`.
        let Ok(entries) = std::fs::read_dir(Path::new(".").join(folder)) else { return Vec::new() };
        entries.filter_map(Result::ok).map(|entry| folder.join(entry.file_name())).collect()
    }

    fn read_settings(&self, path: &Path) -> Result<String, Error> {
        if let Ok(mut paths) = SETTINGS_READ.lock() {
            paths.insert(path.to_owned());
        }
        self.read(path, MAX_SETTINGS_BYTES).map(text::decode)
    }
}

/// Files that are held in memory, as pairs of path and contents.
#[derive(Debug)]
pub struct MemoryFiles(pub Vec<(PathBuf, Vec<u8>)>);

impl Files for MemoryFiles {
    fn read(&self, path: &Path, _limit: u64) -> Result<Vec<u8>, Error> {
        match self.0.iter().find(|(stored_path, _)| stored_path == path) {
            Some((_, contents)) => Ok(contents.clone()),
            None => Err(Error::file("read", path, &io::ErrorKind::NotFound.into())),
        }
    }

    fn is_file(&self, path: &Path) -> bool {
        self.0.iter().any(|(stored_path, _)| stored_path == path)
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        self.0.iter().map(|(path, _)| path.clone()).filter(|path| path.parent() == Some(folder)).collect()
    }
}
