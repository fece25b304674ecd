//! Many programs at once: finds them in folders and backups, and works on them on all cores.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use walkdir::WalkDir;

use super::common;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::interp::Program;
use crate::jobs::{is_main_program, split_backup};

/// The endings of programs' files. One with none, or with a number, is a program too.
const ENDINGS: [&str; 18] = [
    "nc", "cnc", "ngc", "tap", "gcode", "gc", "g", "txt", "mac", "sub", "pgm", "prg", "iso", "eia", "min", "mpf",
    "dnc", "ncf",
];
/// How many results wait in memory for their turn.
const BATCH: usize = 32;
const STACK: usize = 16 << 20;
/// A larger file is neither a backup nor a subprogram, and is read only when its turn comes.
const LARGEST_BACKUP: u64 = 64 << 20;

pub struct Entry {
    /// The file that holds it.
    pub file: PathBuf,
    /// What it is called in the folder that was named.
    pub within: PathBuf,
    pub is_main: bool,
    /// It was cut out of a backup.
    part: Option<Arc<Program>>,
}

impl Entry {
    pub fn name(&self) -> String {
        self.part.as_ref().map_or_else(|| self.file.display().to_string(), |part| part.name.clone())
    }

    pub fn read(&self) -> Result<Arc<Program>, Error> {
        self.part.clone().map_or_else(|| common::read_program(&self.file).map(Arc::new), Ok)
    }
}

/// The subprograms that sound programs of a collection have called.
#[derive(Default)]
pub struct Called(BTreeSet<PathBuf>);

impl Called {
    pub fn note(&mut self, subprograms: &[Arc<Program>]) {
        self.0.extend(subprograms.iter().map(|called| PathBuf::from(called.name.trim_start_matches("./"))));
    }

    pub fn has(&self, entry: &Entry) -> bool {
        !entry.is_main && self.0.contains(Path::new(entry.name().trim_start_matches("./")))
    }
}

#[derive(Default)]
pub struct Library {
    pub entries: Vec<Entry>,
    /// A folder or a backup was named, and not only single programs.
    pub is_collection: bool,
    /// The endings of the files that were passed over.
    passed_over: Vec<String>,
}

fn ending(path: &Path) -> String {
    path.extension().map_or(String::new(), |ending| ending.to_string_lossy().to_lowercase())
}

impl Library {
    /// Nothing under `output` is taken for a source.
    pub fn gather(paths: &[PathBuf], output: Option<&Path>) -> Result<Library, Error> {
        let (mut library, output) = (Library::default(), output.and_then(|path| path.canonicalize().ok()));
        for path in paths {
            if !path.is_dir() {
                library.add(path, path.file_name().unwrap_or("-".as_ref()).into());
                continue;
            }
            library.is_collection = true;
            let is_wanted = |found: &walkdir::DirEntry| {
                let is_output =
                    output.is_some() && found.file_type().is_dir() && found.path().canonicalize().ok() == output;
                found.depth() == 0 || !(is_output || found.file_name().to_string_lossy().starts_with('.'))
            };
            for found in WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_wanted) {
                let file = found.map_err(|cause| Error::file("read", path, &cause.into()))?.into_path();
                let ending = ending(&file);
                if file.is_file()
                    && (ENDINGS.contains(&ending.as_str()) || ending.bytes().all(|byte| byte.is_ascii_digit()))
                {
                    library.add(&file, file.strip_prefix(path).unwrap_or(&file).into());
                } else if file.is_file() {
                    library.passed_over.push(ending);
                }
            }
        }
        if !library.passed_over.is_empty() {
            let endings: BTreeSet<String> = library.passed_over.iter().map(|ending| format!(".{ending}")).collect();
            let (count, endings) = (library.passed_over.len(), Vec::from_iter(endings).join(" "));
            common::print_notice(&crate::diagnostic::printable(&format!(
                "note: passed over by their endings, unless they are named: {count} ({endings})"
            )));
        }
        // A subprogram is judged through its callers, so they come first.
        library.entries.sort_by_key(|entry| !entry.is_main && library.is_collection);
        match library.entries.is_empty() {
            true => Err(error(DiagnosticCode::Empty, "there is no program in the folder").into()),
            false => Ok(library),
        }
    }

    fn add(&mut self, file: &Path, within: PathBuf) {
        let is_small = std::fs::metadata(file).is_ok_and(|about| about.is_file() && about.len() <= LARGEST_BACKUP);
        let program = is_small.then(|| Program::read(file).ok()).flatten();
        let Some(parts) = program.as_ref().and_then(split_backup) else {
            let is_main = program.is_none_or(|program| is_main_program(&program.text));
            return self.entries.push(Entry { file: file.into(), within, is_main, part: None });
        };
        self.is_collection = true;
        self.entries.extend(parts.into_iter().map(|(name, part)| Entry {
            file: file.into(),
            within: within.with_extension("").join(name),
            is_main: is_main_program(&part.text),
            part: Some(Arc::new(part)),
        }));
    }

    /// Does `work` on all cores, and hands each result to `take` in the order of the entries.
    pub fn run<T: Send>(
        &self,
        work: impl Fn(&Entry) -> T + Sync,
        mut take: impl FnMut(&Entry, T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let pool =
            (self.entries.len() > 1).then(|| rayon::ThreadPoolBuilder::new().stack_size(STACK).build().ok()).flatten();
        let Some(pool) = pool else { return self.entries.iter().try_for_each(|entry| take(entry, work(entry))) };
        let style = ProgressStyle::with_template("{bar:40} {pos} of {len} programs, {eta} left");
        let bar = ProgressBar::new(self.entries.len() as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let outcome = self.entries.chunks(BATCH).try_for_each(|batch| {
            let results: Vec<T> =
                pool.install(|| batch.par_iter().with_max_len(1).map(&work).inspect(|_| bar.inc(1)).collect());
            bar.suspend(|| batch.iter().zip(results).try_for_each(|(entry, result)| take(entry, result)))
        });
        bar.finish_and_clear();
        outcome
    }
}
