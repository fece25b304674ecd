//! The files that the page has uploaded and that its jobs have generated, kept in memory under numeric IDs.
//!
//! A job that the page starts can read only these files, and never the disk.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::lock::lock;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::files::MemoryFiles;
use crate::interp::Program;

pub const MAX_UPLOAD_BYTES: usize = 128 << 20;
/// When the store holds more than this, the least recently used files are dropped.
const MAX_STORED_BYTES: usize = 3 * MAX_UPLOAD_BYTES;

/// A reference to a file in the store. The name travels with the reference, since the store keeps only the bytes.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct StoredFile {
    pub id: u64,
    pub name: String,
}

/// The bytes of one file in the store.
#[derive(Clone)]
pub struct FileContents {
    pub id: u64,
    pub bytes: Arc<Vec<u8>>,
}

/// The store, which all request threads share. IDs start at 1.
#[derive(Default)]
pub struct FileStore(Mutex<FileStoreState>);

#[derive(Default)]
struct FileStoreState {
    /// The highest ID that has been used or reserved.
    last_id: u64,
    /// The most recently used file is at the back.
    files: VecDeque<FileContents>,
}

impl FileStore {
    /// An empty store whose new files get the IDs after `last_id`. The server reserves those IDs for a worker.
    pub fn with_ids_after(last_id: u64) -> FileStore {
        FileStore(Mutex::new(FileStoreState { last_id, files: VecDeque::new() }))
    }

    /// Reserves `count` consecutive IDs, and returns the ID just before the first of them.
    pub fn reserve_ids(&self, count: u64) -> u64 {
        let mut state = lock(&self.0);
        let previous_last_id = state.last_id;
        state.last_id += count;
        previous_last_id
    }

    /// An ID that has not been used before.
    pub fn new_id(&self) -> u64 {
        self.reserve_ids(1) + 1
    }

    /// Stores a file under a new ID.
    pub fn add(&self, name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> StoredFile {
        let id = self.new_id();
        self.insert(id, bytes.into());
        StoredFile { id, name: name.into() }
    }

    /// Stores a file under an ID that has been reserved.
    pub fn insert(&self, id: u64, bytes: Vec<u8>) {
        let files = &mut lock(&self.0).files;
        files.push_back(FileContents { id, bytes: Arc::new(bytes) });
        while files.len() > 1 && files.iter().map(|file| file.bytes.len()).sum::<usize>() > MAX_STORED_BYTES {
            files.pop_front();
        }
    }

    /// The files whose IDs are higher than `last_id`.
    pub fn files_after(&self, last_id: u64) -> Vec<FileContents> {
        lock(&self.0).files.iter().filter(|file| file.id > last_id).cloned().collect()
    }

    /// Returns a file's bytes, and marks the file as the most recently used.
    pub fn get(&self, id: u64) -> Result<Arc<Vec<u8>>, Error> {
        let files = &mut lock(&self.0).files;
        let index = files.iter().position(|file| file.id == id);
        let Some(file) = index.and_then(|index| files.remove(index)) else {
            return Err(error(DiagnosticCode::File, "the file is no longer in memory").hint("open it again").into());
        };
        let bytes = file.bytes.clone();
        files.push_back(file);
        Ok(bytes)
    }

    /// Copies these files into a file system in memory, from which a job can read them by name.
    pub fn in_memory_files<'a>(&self, files: impl IntoIterator<Item = &'a StoredFile>) -> Result<MemoryFiles, Error> {
        let mut entries = Vec::new();
        for file in files {
            entries.push((PathBuf::from(&file.name), self.get(file.id)?.to_vec()));
        }
        Ok(MemoryFiles(entries))
    }

    /// Reads a file as a program, which looks for its subprograms among `other_files`.
    pub fn program(&self, file: &StoredFile, other_files: &[StoredFile]) -> Result<Program, Error> {
        let program = Program::new(&file.name, self.get(file.id)?.to_vec());
        let files = Arc::new(self.in_memory_files(other_files)?);
        Ok(Program { path: Some(PathBuf::from(&file.name)), files, ..program })
    }
}
