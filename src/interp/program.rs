//! The text of a program, and where its subprograms are to be found.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};

use crate::diagnostic::Error;
use crate::dialect::Syntax;
use crate::files::{DiskFiles, Files, text};
use crate::gcode::replace_look_alikes;

const LONG_TEXT: usize = 1 << 19;

/// The text of a program.
#[derive(Debug)]
pub struct Program {
    pub(crate) name: String,
    /// UTF-8, with LF line ends.
    pub(crate) text: Vec<u8>,
    /// The code page that the text came in.
    pub(crate) encoding: &'static Encoding,
    pub(crate) path: Option<PathBuf>,
    pub(crate) files: Arc<dyn Files>,
}

impl Program {
    /// A program in memory, in any common encoding. `name` is what messages call it.
    pub fn new(name: &str, bytes: impl Into<Vec<u8>>) -> Program {
        let (text, encoding) = text::to_utf8(bytes.into());
        Program { encoding, ..Program::from_generated_text(name, text.into_bytes()) }
    }

    /// Reads a file. Its subprograms are looked for beside it.
    ///
    /// # Errors
    /// When the file cannot be read, or is over 1 GiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Program, Error> {
        Program::open(path.as_ref(), Arc::new(DiskFiles))
    }

    pub(crate) fn open(path: &Path, files: Arc<dyn Files>) -> Result<Program, Error> {
        let program = Program::new(&path.display().to_string(), files.read(path, text::MAX_INPUT_BYTES)?);
        Ok(Program { path: Some(path.to_owned()), files, ..program })
    }

    /// Text that ncport wrote, which is taken exactly as it is.
    pub(crate) fn from_generated_text(name: &str, text: Vec<u8>) -> Program {
        Program { name: name.to_owned(), text, encoding: UTF_8, path: None, files: Arc::new(DiskFiles) }
    }

    /// The file's own bytes where a control can read them, so that its line ends and its code page stay.
    /// They are the ones that were checked, with each look-alike character in code as the plain one.
    pub(crate) fn bytes_for_control(&self, syntax: &Syntax) -> Vec<u8> {
        let checked = if self.text.is_ascii() {
            String::from_utf8_lossy(&self.text)
        } else {
            replace_look_alikes(&self.text, syntax).into()
        };
        let stored = self.path.as_ref().and_then(|path| self.files.read(path, text::MAX_INPUT_BYTES).ok());
        let plain = |bytes: &Vec<u8>| {
            bytes.first().is_some_and(u8::is_ascii) && !bytes.contains(&0) && text::to_utf8(bytes.clone()).0 == checked
        };
        stored.filter(plain).unwrap_or_else(|| self.encoding.encode(&checked).0.into_owned())
    }

    /// Whether a run of it is worth a thread of its own.
    pub(crate) fn is_long(&self) -> bool {
        self.text.len() > LONG_TEXT
    }

    /// Its first lines, if it is long.
    pub(crate) fn first_lines_if_long(&self) -> Option<Program> {
        let end = memchr::memrchr(b'\n', self.text.get(..LONG_TEXT / 2).filter(|_| self.is_long())?)?;
        Some(self.with_text(&self.name, self.text[..=end].to_vec()))
    }

    pub(crate) fn into_text(self) -> Vec<u8> {
        self.text
    }

    /// Other text in this program's place, which finds the same subprograms.
    pub(crate) fn with_text(&self, name: &str, text: Vec<u8>) -> Program {
        Program {
            name: name.to_owned(),
            text,
            encoding: self.encoding,
            path: self.path.clone(),
            files: self.files.clone(),
        }
    }
}
