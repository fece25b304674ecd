//! The files that a run reads: the main program, and the subprograms that it finds.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::index::Index;
use crate::diagnostic::{Cause, Diagnostic, Error, Fault, Place, error};
use crate::dialect::Syntax;
use crate::machine::ProgramName;
use crate::text;

const EXTENSIONS: [&str; 9] = ["", "nc", "cnc", "ngc", "tap", "mac", "txt", "sub", "gcode"];

/// The text of a program.
#[derive(Debug)]
pub struct Program {
    pub(crate) name: String,
    /// With LF line ends. Comments may be in any code page.
    pub(crate) text: Vec<u8>,
    pub(crate) path: Option<PathBuf>,
}

impl Program {
    /// A program in memory, in any common encoding. `name` is what messages call it.
    pub fn new(name: &str, bytes: impl Into<Vec<u8>>) -> Program {
        Program { name: name.to_owned(), text: text::normalise(bytes.into()), path: None }
    }

    /// Reads a file. Its subprograms are looked for beside it.
    ///
    /// # Errors
    /// When the file cannot be read, or is over 1 GiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Program, Error> {
        let path = path.as_ref();
        let program = Program::new(&path.display().to_string(), text::read_file(path, text::LARGEST_INPUT)?);
        Ok(Program { path: Some(path.to_owned()), ..program })
    }
}

/// A place to read on from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cursor {
    pub at: usize,
    pub place: Place,
}

impl Cursor {
    pub fn top(file: u32) -> Cursor {
        Cursor { at: 0, place: Place { file, line: 1 } }
    }

    /// The cursor at `next`, where the block after this one starts.
    pub fn advanced(self, text: &[u8], next: usize) -> Cursor {
        let new_line = next > self.at && text[next - 1] == b'\n';
        Cursor { at: next, place: Place { line: self.place.line + u32::from(new_line), ..self.place } }
    }
}

pub struct Sources<'a> {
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

impl<'a> Sources<'a> {
    pub fn new(main: &'a Program, search: &[PathBuf]) -> Sources<'a> {
        let beside = main.path.iter().map(|path| Path::new(".").join(path.with_file_name("")));
        Sources {
            main,
            others: Vec::new(),
            indexes: vec![OnceCell::new()],
            folders: beside.chain(search.iter().cloned()).collect(),
        }
    }

    pub fn get(&self, file: u32) -> &Program {
        (file as usize).checked_sub(1).and_then(|index| self.others.get(index)).map_or(self.main, Arc::as_ref)
    }

    pub fn others(&self) -> &[Arc<Program>] {
        &self.others
    }

    pub fn index(&self, file: u32, syntax: &Syntax) -> Rc<Index> {
        self.indexes[file as usize].get_or_init(|| Rc::new(Index::new(&self.get(file).text, file, syntax))).clone()
    }

    /// Where a program starts: in the calling file, the main file, or a file of its own.
    pub fn find(&mut self, name: &ProgramName, from: u32, syntax: &Syntax) -> Result<Cursor, Fault> {
        if let Some(start) = [from, 0].into_iter().find_map(|file| self.index(file, syntax).programs.get(name).copied())
        {
            return Ok(start);
        }
        let open = self.others.iter().position(|other| other.path.as_ref().is_some_and(|path| answers_to(path, name)));
        let file = match open {
            Some(index) => index as u32 + 1,
            None => self.open(name)?,
        };
        Ok(self.index(file, syntax).programs.get(name).copied().unwrap_or(Cursor::top(file)))
    }

    fn open(&mut self, name: &ProgramName) -> Result<u32, Fault> {
        let within = |folder: &PathBuf| {
            let files = std::fs::read_dir(folder).ok()?.filter_map(|entry| Some(entry.ok()?.path()));
            files.filter(|file| answers_to(file, name) && file.is_file()).min()
        };
        let Some(path) = self.folders.iter().find_map(within) else {
            let name = match name {
                ProgramName::Number(number) => format!("O{number:04}"),
                ProgramName::File(name) => format!("`{name}`"),
            };
            let hint = "put it in this file, beside it, or in a folder that the machine file lists under `subprograms`";
            return Err(error(Cause::MissingProgram, format!("there is no program {name}")).hint(hint));
        };
        let program = Program::read(path.strip_prefix(".").unwrap_or(&path));
        let unreadable =
            |cause: Error| error(Cause::MissingProgram, cause.diagnostics.first().map_or("", |first| &first.message));
        self.others.push(Arc::new(program.map_err(unreadable)?));
        self.indexes.push(OnceCell::new());
        Ok(self.others.len() as u32)
    }

    pub fn name(&self, place: Place) -> String {
        format!("{}:{}", self.get(place.file).name, place.line)
    }

    /// Gives messages their files' names and their lines' text, and puts them in the order of the text.
    pub fn locate(&self, diagnostics: &mut [Diagnostic]) {
        diagnostics.sort_by_key(|diagnostic| (diagnostic.file.is_some(), diagnostic.place.is_none(), diagnostic.place));
        let file_of =
            |diagnostic: &Diagnostic| diagnostic.file.is_none().then(|| diagnostic.place.map_or(0, |place| place.file));
        for same_file in diagnostics.chunk_by_mut(|a, b| file_of(a) == file_of(b)) {
            let Some(program) = file_of(&same_file[0]).map(|file| self.get(file)) else { continue };
            text::quote_lines(&program.text, same_file.iter_mut());
            for diagnostic in same_file {
                diagnostic.file = Some(program.name.clone());
                diagnostic.called_from = diagnostic.callers.iter().map(|&place| self.name(place)).collect();
            }
        }
    }
}
