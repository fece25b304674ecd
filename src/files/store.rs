//! The one way by which the stages read a file that another names: a subprogram, a dialect, a machine file or a template.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::text;
use crate::diagnostic::Error;

/// The bounds are those that a `Program`, which holds one, has always met.
pub trait Files: Debug + Send + Sync + RefUnwindSafe {
    /// A file of more than `limit` bytes is refused.
    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, Error>;

    fn is_file(&self, path: &Path) -> bool;

    /// What is in a folder, in any order. One that cannot be read is empty.
    fn list(&self, folder: &Path) -> Vec<PathBuf>;

    /// The text of a template, or of a job, machine or dialect file.
    fn read_settings(&self, path: &Path) -> Result<String, Error> {
        self.read(path, text::MAX_SETTINGS_BYTES).map(text::decode)
    }
}

#[derive(Debug)]
pub struct DiskFiles;

static SETTINGS_READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

impl DiskFiles {
    /// Every template, and every job, machine and dialect file, that this process has read.
    pub fn settings_read() -> Vec<PathBuf> {
        SETTINGS_READ.lock().map(|paths| paths.iter().cloned().collect()).unwrap_or_default()
    }
}

impl Files for DiskFiles {
    fn read_settings(&self, path: &Path) -> Result<String, Error> {
        if let Ok(mut paths) = SETTINGS_READ.lock() {
            paths.insert(path.to_owned());
        }
        self.read(path, text::MAX_SETTINGS_BYTES).map(text::decode)
    }

    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
        text::read_file(path, limit)
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        // A file's folder is empty when it has only a name.
        let entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten();
        entries.filter_map(|entry| Some(folder.join(entry.ok()?.file_name()))).collect()
    }
}

/// Files by their path and text.
#[derive(Debug)]
pub struct MemoryFiles(pub Vec<(PathBuf, Vec<u8>)>);

impl Files for MemoryFiles {
    fn read(&self, path: &Path, _: u64) -> Result<Vec<u8>, Error> {
        let found = self.0.iter().find(|(name, _)| name == path).map(|(_, text)| text.clone());
        found.ok_or_else(|| Error::file("read", path, &std::io::ErrorKind::NotFound.into()))
    }

    fn is_file(&self, path: &Path) -> bool {
        self.0.iter().any(|(name, _)| name == path)
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        self.0.iter().map(|(name, _)| name.clone()).filter(|path| path.parent() == Some(folder)).collect()
    }
}
