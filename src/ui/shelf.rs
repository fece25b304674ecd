//! The files that the page has handed in or been given, by number. They are all that its jobs can read.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::files::MemoryFiles;
use crate::interp::Program;

pub const LARGEST_UPLOAD: usize = 128 << 20;
/// Past this many bytes, the files that have been idle longest go.
const CAPACITY: usize = 3 * LARGEST_UPLOAD;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct StoredFile {
    pub id: u64,
    pub name: String,
}

#[derive(Default)]
pub struct FileStore(Mutex<Files>);

#[derive(Default)]
struct Files {
    count: u64,
    /// The one that was used last is at the back.
    kept: VecDeque<(u64, Arc<Vec<u8>>)>,
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl FileStore {
    /// A worker's shelf, whose new files get the numbers after this one.
    pub fn counting_from(last_id: u64) -> FileStore {
        FileStore(Mutex::new(Files { count: last_id, kept: VecDeque::new() }))
    }

    /// Sets aside so many numbers, and gives the one before them.
    pub fn reserve(&self, count: u64) -> u64 {
        let mut files = locked(&self.0);
        files.count += count;
        files.count - count
    }

    pub fn add(&self, name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> StoredFile {
        let id = self.reserve(1) + 1;
        self.insert(id, bytes.into());
        StoredFile { id, name: name.into() }
    }

    /// Stores a file whose number has been reserved.
    pub fn insert(&self, id: u64, bytes: Vec<u8>) {
        let kept = &mut locked(&self.0).kept;
        kept.push_back((id, Arc::new(bytes)));
        while kept.len() > 1 && kept.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() > CAPACITY {
            kept.pop_front();
        }
    }

    /// The files with higher numbers than this.
    pub fn after(&self, last_id: u64) -> Vec<(u64, Arc<Vec<u8>>)> {
        locked(&self.0).kept.iter().filter(|(id, _)| *id > last_id).cloned().collect()
    }

    pub fn get(&self, id: u64) -> Result<Arc<Vec<u8>>, Error> {
        let kept = &mut locked(&self.0).kept;
        let found = kept.iter().position(|(own, _)| *own == id).and_then(|place| kept.remove(place));
        let (_, bytes) =
            found.ok_or_else(|| error(DiagnosticCode::File, "the file is no longer held").hint("open it again"))?;
        kept.push_back((id, bytes.clone()));
        Ok(bytes)
    }

    pub fn in_memory_files<'a>(&self, files: impl IntoIterator<Item = &'a StoredFile>) -> Result<MemoryFiles, Error> {
        let entry = |file: &StoredFile| Ok((PathBuf::from(&file.name), self.get(file.id)?.to_vec()));
        files.into_iter().map(entry).collect::<Result<_, Error>>().map(MemoryFiles)
    }

    /// A program, which finds its subprograms among `others`.
    pub fn program(&self, file: &StoredFile, others: &[StoredFile]) -> Result<Program, Error> {
        let program = Program::new(&file.name, self.get(file.id)?.to_vec());
        Ok(Program { path: Some(PathBuf::from(&file.name)), files: Arc::new(self.in_memory_files(others)?), ..program })
    }
}
