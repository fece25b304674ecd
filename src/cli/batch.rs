//! Finds the programs in the files, folders and backups that the user has named, and processes them on all cores.
//!
//! A backup is one file that holds many programs, written when a control outputs its whole memory.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};

use super::input::{is_drawing, is_standard_stream, lowercase_extension, read_program};
use super::output::print_notice;
use crate::diagnostic::{DiagnosticCode, Error, error, format_count, printable};
use crate::interp::Program;
use crate::jobs::{is_main_program, split_backup};

/// In a folder, a file is taken to be a program if it has one of these extensions, a numeric one, or none.
const PROGRAM_EXTENSIONS: [&str; 18] = [
    "nc", "cnc", "ngc", "tap", "gcode", "gc", "g", "txt", "mac", "sub", "pgm", "prg", "iso", "eia", "min", "mpf",
    "dnc", "ncf",
];
/// Programs are processed in chunks of this many, which limits the results that wait in memory.
const CHUNK_SIZE: usize = 32;
const THREAD_STACK_BYTES: usize = 16 << 20;
/// A larger file is assumed to be one main program, and is not read until it is processed.
const MAX_BACKUP_BYTES: u64 = 64 << 20;

/// One program of a batch.
pub struct BatchEntry {
    /// The program's own file, or the backup that holds it.
    pub file: PathBuf,
    /// The program's path relative to the folder that the user named. `retarget` writes the ported program to the
    /// same path in the output folder.
    pub relative_path: PathBuf,
    /// The program is not a subprogram, or is the only program.
    is_main_program: bool,
    /// The program itself, if it was taken out of a backup or is the only one. Any other is read when it is needed.
    program: Option<Arc<Program>>,
}

impl BatchEntry {
    /// The name by which messages refer to the program.
    pub fn name(&self) -> String {
        match &self.program {
            Some(program) => program.name.clone(),
            None => self.file.display().to_string(),
        }
    }

    pub fn read(&self) -> Result<Arc<Program>, Error> {
        match &self.program {
            Some(program) => Ok(program.clone()),
            None => Ok(Arc::new(read_program(&self.file)?)),
        }
    }
}

/// The subprograms called by the programs that have had no errors so far. These are not reported on separately.
#[derive(Default)]
pub struct CalledSubprograms(BTreeSet<PathBuf>);

impl CalledSubprograms {
    pub fn add(&mut self, subprograms: &[Arc<Program>]) {
        for subprogram in subprograms {
            self.0.insert(comparable_path(&subprogram.name));
        }
    }

    pub fn contains(&self, entry: &BatchEntry) -> bool {
        !entry.is_main_program && self.0.contains(&comparable_path(&entry.name()))
    }
}

/// Makes `./O12.nc` and `O12.nc` equal.
fn comparable_path(name: &str) -> PathBuf {
    PathBuf::from(name.trim_start_matches("./"))
}

/// The programs that one run of `check` or `retarget` processes.
#[derive(Default)]
pub struct Batch {
    pub entries: Vec<BatchEntry>,
    /// The user named a folder or a backup, and not only single programs.
    pub has_folder_or_backup: bool,
    /// The extension of each file in a folder that was not taken to be a program.
    skipped_extensions: Vec<String>,
}

impl Batch {
    /// Finds the programs. `output_folder` is not searched, even if it lies inside a folder of programs.
    pub fn collect(paths: &[PathBuf], output_folder: Option<&Path>) -> Result<Batch, Error> {
        let output_folder = output_folder.and_then(|folder| folder.canonicalize().ok());
        let mut batch = Batch::default();
        for path in paths {
            if path.is_dir() {
                batch.add_folder(path, output_folder.as_deref())?;
            } else {
                let is_only_file = paths.len() == 1 && !is_standard_stream(path);
                batch.add_file(path, Path::new(path.file_name().unwrap_or("-".as_ref())), is_only_file);
            }
        }
        batch.print_skipped_files();
        if batch.entries.is_empty() {
            return Err(error(DiagnosticCode::Empty, "there is no program in the folder").into());
        }
        if batch.has_folder_or_backup {
            // A subprogram is checked together with its callers, so the main programs come first.
            batch.entries.sort_by_key(|entry| !entry.is_main_program);
        }
        tracing::debug!(count = batch.entries.len(), batch.has_folder_or_backup, "found the programs to process");
        Ok(batch)
    }

    fn add_folder(&mut self, folder: &Path, output_folder: Option<&Path>) -> Result<(), Error> {
        self.has_folder_or_backup = true;
        let walk = WalkDir::new(folder).sort_by_file_name().into_iter();
        for item in walk.filter_entry(|item| should_visit(item, output_folder)) {
            let file = item.map_err(|cause| Error::file("read", folder, &cause.into()))?.into_path();
            if !file.is_file() {
                continue;
            }
            let extension = lowercase_extension(&file);
            let is_numeric_or_empty = extension.bytes().all(|byte| byte.is_ascii_digit());
            if is_numeric_or_empty || PROGRAM_EXTENSIONS.contains(&extension.as_str()) {
                self.add_file(&file, file.strip_prefix(folder).unwrap_or(&file), false);
            } else {
                tracing::debug!(file = %file.display(), "skipped a file whose extension is not that of a program");
                self.skipped_extensions.push(extension);
            }
        }
        Ok(())
    }

    /// Adds a program, or each program of a backup. A file that cannot be read is added too, and fails later.
    fn add_file(&mut self, file: &Path, relative_path: &Path, is_only_file: bool) {
        let is_small = std::fs::metadata(file).is_ok_and(|data| data.is_file() && data.len() <= MAX_BACKUP_BYTES);
        let contents = if is_small { Program::read(file).ok() } else { None };
        let Some(programs_in_backup) = contents.as_ref().and_then(split_backup) else {
            self.entries.push(BatchEntry {
                file: file.to_owned(),
                relative_path: relative_path.to_owned(),
                is_main_program: is_only_file || contents.as_ref().is_none_or(|program| is_main_program(&program.text)),
                program: contents.filter(|program| is_only_file && !is_drawing(file, &program.text)).map(Arc::new),
            });
            return;
        };
        self.has_folder_or_backup = true;
        tracing::debug!(file = %file.display(), programs = programs_in_backup.len(), "split a backup into programs");
        // A backup is treated as a folder that has the backup's name.
        let backup_folder = relative_path.with_extension("");
        for (name, program) in programs_in_backup {
            self.entries.push(BatchEntry {
                file: file.to_owned(),
                relative_path: backup_folder.join(name),
                is_main_program: is_main_program(&program.text),
                program: Some(Arc::new(program)),
            });
        }
    }

    fn print_skipped_files(&self) {
        if self.skipped_extensions.is_empty() {
            return;
        }
        let files = format_count(self.skipped_extensions.len(), "file");
        let distinct: BTreeSet<String> = self.skipped_extensions.iter().map(|name| format!(".{name}")).collect();
        let extensions = Vec::from_iter(distinct).join(" ");
        print_notice(&printable(&format!(
            "note: {files} skipped by extension ({extensions}); to include such a file, name it on the command line"
        )));
    }

    /// Calls `work` for each entry, on all cores. Then calls `on_result` with each result, on this thread and in the
    /// order of the entries. An error from `on_result` stops the batch.
    pub fn process<T: Send>(
        &self,
        work: impl Fn(&BatchEntry) -> T + Sync,
        mut on_result: impl FnMut(&BatchEntry, T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Some(pool) = self.thread_pool() else {
            for entry in &self.entries {
                on_result(entry, work(entry))?;
            }
            return Ok(());
        };
        let bar = self.progress_bar();
        let work_and_count = |entry: &BatchEntry| {
            let result = work(entry);
            bar.inc(1);
            result
        };
        let outcome = self.entries.chunks(CHUNK_SIZE).try_for_each(|chunk| {
            // Programs differ greatly in size, so the threads take them one at a time.
            let results: Vec<T> = pool.install(|| chunk.par_iter().with_max_len(1).map(work_and_count).collect());
            // The bar is hidden while `on_result` prints.
            bar.suspend(|| chunk.iter().zip(results).try_for_each(|(entry, result)| on_result(entry, result)))
        });
        bar.finish_and_clear();
        outcome
    }

    /// There is no pool for a single program, or if the threads cannot be started.
    fn thread_pool(&self) -> Option<rayon::ThreadPool> {
        if self.entries.len() <= 1 {
            return None;
        }
        rayon::ThreadPoolBuilder::new().stack_size(THREAD_STACK_BYTES).build().ok()
    }

    fn progress_bar(&self) -> ProgressBar {
        let style = ProgressStyle::with_template("{bar:40} {pos} of {len} programs, {eta} left");
        ProgressBar::new(self.entries.len() as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
    }
}

/// Hidden files, hidden folders and the output folder are left out, unless the user named that very folder.
fn should_visit(item: &DirEntry, output_folder: Option<&Path>) -> bool {
    if item.depth() == 0 {
        return true;
    }
    let is_hidden = item.file_name().to_string_lossy().starts_with('.');
    let is_output_folder = output_folder.is_some()
        && item.file_type().is_dir()
        && item.path().canonicalize().ok().as_deref() == output_folder;
    !is_hidden && !is_output_folder
}
