//! The files that a run reads: the main program, and the subprogram files that it opens.

use std::cell::OnceCell;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::cursor::{Cursor, MAIN_FILE};
use super::jump_index::{JumpIndex, SearchScope, SearchStart};
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::dialect::Syntax;
use crate::files::add_excerpts;
use crate::interp::program::Program;
use crate::machine::ProgramName;

/// The extensions that a subprogram's file can have, if the call does not give one.
const PROGRAM_EXTENSIONS: [&str; 9] = ["", "nc", "cnc", "ngc", "tap", "mac", "txt", "sub", "gcode"];

/// The files of a run. A `SourceLocation` refers to one by its number: 0 is the main file, and the subprogram files
/// follow in the order in which they were opened.
pub struct SourceFiles<'a> {
    main: &'a Program,
    subprograms: Vec<Arc<Program>>,
    /// The jump index of each file, by file number. Each is built when it is first needed.
    jump_indexes: Vec<OnceCell<Rc<JumpIndex>>>,
    /// The folders in which to look for subprograms, in order.
    search_folders: Vec<PathBuf>,
}

impl<'a> SourceFiles<'a> {
    /// Subprograms are looked for in the main program's folder, and then in `subprogram_folders`.
    pub fn new(main: &'a Program, subprogram_folders: &[PathBuf]) -> SourceFiles<'a> {
        let mut search_folders = Vec::new();
        if let Some(path) = &main.path {
            search_folders.push(path.with_file_name(""));
        }
        search_folders.extend_from_slice(subprogram_folders);
        SourceFiles { main, subprograms: Vec::new(), jump_indexes: vec![OnceCell::new()], search_folders }
    }

    /// The file with this number.
    #[inline]
    pub fn get(&self, file: u32) -> &Program {
        if file == MAIN_FILE {
            return self.main;
        }
        self.subprograms.get(file as usize - 1).map_or(self.main, Arc::as_ref)
    }

    /// The subprogram files that have been opened so far.
    pub fn subprograms(&self) -> &[Arc<Program>] {
        &self.subprograms
    }

    pub(super) fn jump_index(&self, file: u32, syntax: &Syntax) -> Rc<JumpIndex> {
        let build_index = || Rc::new(JumpIndex::new(&self.get(file).text, file, syntax));
        self.jump_indexes[file as usize].get_or_init(build_index).clone()
    }

    /// Finds the start of a program: in the calling file, then in the main file, and then in a file of its own.
    pub fn find(&mut self, name: &ProgramName, calling_file: u32, syntax: &Syntax) -> Result<Cursor, Box<Diagnostic>> {
        for file in [calling_file, MAIN_FILE] {
            if let Some(start) = self.jump_index(file, syntax).find_program(name) {
                return Ok(start);
            }
        }
        let file = match self.find_open_file(name) {
            Some(file) => file,
            None => self.open(name)?,
        };
        // A file of its own need not start with the program's number.
        Ok(self.jump_index(file, syntax).find_program(name).unwrap_or(Cursor::start_of_file(file)))
    }

    /// Finds the block with this N number, searching down from `from` and then from the top of its program.
    pub fn find_block(&self, number: u32, from: Cursor, syntax: &Syntax) -> Option<Cursor> {
        self.jump_index(from.location.file, syntax).find_block(
            number,
            from,
            SearchStart::NextBlock,
            SearchScope::Program,
        )
    }

    fn find_open_file(&self, name: &ProgramName) -> Option<u32> {
        let has_name = |program: &Arc<Program>| program.path.as_ref().is_some_and(|path| file_has_name(path, name));
        let index = self.subprograms.iter().position(has_name)?;
        Some(index as u32 + 1)
    }

    /// Opens the file of a subprogram, and returns its number.
    fn open(&mut self, name: &ProgramName) -> Result<u32, Box<Diagnostic>> {
        let Some(path) = self.search_folders.iter().find_map(|folder| self.find_in_folder(folder, name)) else {
            tracing::debug!(?name, folders = ?self.search_folders, "found no file for a subprogram");
            return Err(missing_program_error(name));
        };
        // Without a leading `./`, the name reads better in messages.
        let path = path.strip_prefix(".").unwrap_or(&path);
        let program = Program::open(path, self.main.files.clone()).map_err(|read_error| {
            error(DiagnosticCode::MissingProgram, read_error.diagnostics.first().map_or("", |first| &first.message))
        })?;
        tracing::debug!(path = %path.display(), "opened a subprogram file");
        self.subprograms.push(Arc::new(program));
        self.jump_indexes.push(OnceCell::new());
        Ok(self.subprograms.len() as u32)
    }

    /// Finds a subprogram's file in one folder. If several match, the first in sorted order is chosen, so that every
    /// system gives the same result.
    fn find_in_folder(&self, folder: &Path, name: &ProgramName) -> Option<PathBuf> {
        let files = &self.main.files;
        files.list(folder).into_iter().filter(|path| file_has_name(path, name) && files.is_file(path)).min()
    }

    /// Formats a location as `FILE:LINE`.
    pub fn format_location(&self, location: SourceLocation) -> String {
        format!("{}:{}", self.get(location.file).name, location.line)
    }

    /// Does the same as `locate` for a single diagnostic.
    pub fn located(&self, mut diagnostic: Box<Diagnostic>) -> Box<Diagnostic> {
        self.locate(std::slice::from_mut(&mut *diagnostic));
        diagnostic
    }

    /// Prepares diagnostics for display: sorts them by location, and adds the file's name, the text of the line and
    /// the chain of callers. Those that already name a file are left as they are, and are sorted last.
    pub fn locate(&self, diagnostics: &mut [Diagnostic]) {
        diagnostics
            .sort_by_key(|diagnostic| (diagnostic.file.is_some(), diagnostic.location.is_none(), diagnostic.location));
        for same_file in diagnostics.chunk_by_mut(|a, b| file_needing_name(a) == file_needing_name(b)) {
            let Some(file) = same_file.first().and_then(file_needing_name) else { continue };
            let program = self.get(file);
            add_excerpts(&program.text, same_file.iter_mut());
            for diagnostic in same_file {
                diagnostic.file = Some(program.name.clone());
                diagnostic.locate_span(&program.text);
                diagnostic.called_from =
                    diagnostic.callers.iter().map(|&caller| self.format_location(caller)).collect();
            }
        }
    }
}

/// The number of the file whose name a diagnostic needs, or `None` if it already has a file name.
fn file_needing_name(diagnostic: &Diagnostic) -> Option<u32> {
    if diagnostic.file.is_some() {
        return None;
    }
    Some(diagnostic.location.map_or(MAIN_FILE, |location| location.file))
}

/// Whether a file is the one that a call names. Case is ignored, so `O0012.nc`, `o12` and `12.ngc` are all program 12.
fn file_has_name(path: &Path, name: &ProgramName) -> bool {
    let stem = to_lowercase(path.file_stem());
    let has_program_extension = PROGRAM_EXTENSIONS.contains(&to_lowercase(path.extension()).as_str());
    match name {
        ProgramName::Number(number) => {
            let digits = stem.strip_prefix('o').unwrap_or(&stem);
            has_program_extension && digits.parse() == Ok(*number)
        }
        ProgramName::File(called_path) => {
            // The folders in the call are those of the control. They are dropped, which also stops a program from
            // reading files outside the search folders.
            let called_name = called_path.rsplit(['/', '\\']).next().unwrap_or(called_path).to_lowercase();
            to_lowercase(path.file_name()) == called_name || (has_program_extension && stem == called_name)
        }
    }
}

fn to_lowercase(path_part: Option<&OsStr>) -> String {
    path_part.and_then(OsStr::to_str).unwrap_or("").to_lowercase()
}

fn missing_program_error(name: &ProgramName) -> Box<Diagnostic> {
    let name = match name {
        ProgramName::Number(number) => format!("O{number:04}"),
        ProgramName::File(name) => format!("`{name}`"),
    };
    let hint = "put it in this file, beside it, or in a folder that the machine file lists under `subprograms`";
    error(DiagnosticCode::MissingProgram, format!("there is no program {name}")).hint(hint)
}
