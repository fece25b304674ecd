//! The files that a run reads: the main program, and the subprograms that it finds.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::cursor::Cursor;
use super::index::Index;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, SourceLocation, error};
use crate::dialect::Syntax;
use crate::files::text;
use crate::interp::program::Program;
use crate::machine::ProgramName;

const EXTENSIONS: [&str; 9] = ["", "nc", "cnc", "ngc", "tap", "mac", "txt", "sub", "gcode"];

pub struct SourceFiles<'a> {
    main: &'a Program,
    others: Vec<Arc<Program>>,
    indexes: Vec<OnceCell<Rc<Index>>>,
    folders: Vec<PathBuf>,
}

/// Whether a file is the one that a call names: `O0012.nc`, `o12` and `12.ngc` are all program 12.
fn answers_to(file: &Path, name: &ProgramName) -> bool {
    let part = |part: Option<&std::ffi::OsStr>| part.and_then(|part| part.to_str()).unwrap_or("").to_lowercase();
    let (stem, usual) = (part(file.file_stem()), EXTENSIONS.contains(&part(file.extension()).as_str()));
    match name {
        ProgramName::Number(number) => usual && stem.strip_prefix('o').unwrap_or(&stem).parse() == Ok(*number),
        ProgramName::File(name) => {
            // A path on the control means nothing here, and must not lead out of our folders.
            let name = name.rsplit(['/', '\\']).next().unwrap_or(name).to_lowercase();
            part(file.file_name()) == name || (usual && stem == name)
        }
    }
}

impl<'a> SourceFiles<'a> {
    pub fn new(main: &'a Program, search: &[PathBuf]) -> SourceFiles<'a> {
        let beside = main.path.iter().map(|path| path.with_file_name(""));
        SourceFiles {
            main,
            others: Vec::new(),
            indexes: vec![OnceCell::new()],
            folders: beside.chain(search.iter().cloned()).collect(),
        }
    }

    #[inline]
    pub fn get(&self, file: u32) -> &Program {
        (file as usize).checked_sub(1).and_then(|index| self.others.get(index)).map_or(self.main, Arc::as_ref)
    }

    pub fn subprograms(&self) -> &[Arc<Program>] {
        &self.others
    }

    pub fn index(&self, file: u32, syntax: &Syntax) -> Rc<Index> {
        self.indexes[file as usize].get_or_init(|| Rc::new(Index::new(&self.get(file).text, file, syntax))).clone()
    }

    /// Where a program starts: in the calling file, the main file, or a file of its own.
    pub fn find(&mut self, name: &ProgramName, from: u32, syntax: &Syntax) -> Result<Cursor, Box<Diagnostic>> {
        if let Some(start) = [from, 0].into_iter().find_map(|file| self.index(file, syntax).programs.get(name).copied())
        {
            return Ok(start);
        }
        let open = self.others.iter().position(|other| other.path.as_ref().is_some_and(|path| answers_to(path, name)));
        let file = match open {
            Some(index) => index as u32 + 1,
            None => self.open(name)?,
        };
        Ok(self.index(file, syntax).programs.get(name).copied().unwrap_or(Cursor::start_of_file(file)))
    }

    fn open(&mut self, name: &ProgramName) -> Result<u32, Box<Diagnostic>> {
        let files = &self.main.files;
        let within = |folder: &PathBuf| {
            files.list(folder).into_iter().filter(|file| answers_to(file, name) && files.is_file(file)).min()
        };
        let Some(path) = self.folders.iter().find_map(within) else {
            let name = match name {
                ProgramName::Number(number) => format!("O{number:04}"),
                ProgramName::File(name) => format!("`{name}`"),
            };
            let hint = "put it in this file, beside it, or in a folder that the machine file lists under `subprograms`";
            return Err(error(DiagnosticCode::MissingProgram, format!("there is no program {name}")).hint(hint));
        };
        let program = Program::open(path.strip_prefix(".").unwrap_or(&path), files.clone());
        let unreadable = |cause: Error| {
            error(DiagnosticCode::MissingProgram, cause.diagnostics.first().map_or("", |first| &first.message))
        };
        self.others.push(Arc::new(program.map_err(unreadable)?));
        self.indexes.push(OnceCell::new());
        Ok(self.others.len() as u32)
    }

    pub fn format_location(&self, place: SourceLocation) -> String {
        format!("{}:{}", self.get(place.file).name, place.line)
    }

    pub fn located(&self, mut fault: Box<Diagnostic>) -> Box<Diagnostic> {
        self.locate(std::slice::from_mut(&mut *fault));
        fault
    }

    /// Gives messages their files' names and their lines' text, and puts them in the order of the text.
    pub fn locate(&self, diagnostics: &mut [Diagnostic]) {
        diagnostics
            .sort_by_key(|diagnostic| (diagnostic.file.is_some(), diagnostic.location.is_none(), diagnostic.location));
        let file_of = |diagnostic: &Diagnostic| {
            diagnostic.file.is_none().then(|| diagnostic.location.map_or(0, |place| place.file))
        };
        for same_file in diagnostics.chunk_by_mut(|a, b| file_of(a) == file_of(b)) {
            let Some(program) = file_of(&same_file[0]).map(|file| self.get(file)) else { continue };
            text::add_excerpts(&program.text, same_file.iter_mut());
            for diagnostic in same_file {
                diagnostic.file = Some(program.name.clone());
                diagnostic.locate_span(&program.text);
                diagnostic.called_from = diagnostic.callers.iter().map(|&place| self.format_location(place)).collect();
            }
        }
    }
}
