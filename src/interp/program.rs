//! The text of a program, and the place to look for its subprograms.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};

use crate::diagnostic::Error;
use crate::dialect::Syntax;
use crate::files::{DiskFiles, Files, MAX_INPUT_BYTES, text};
use crate::gcode::replace_look_alikes;

/// A program with more text than this counts as long.
const LONG_PROGRAM_BYTES: usize = 512 * 1024;

/// The text of a program.
#[derive(Debug)]
pub struct Program {
    /// The name by which diagnostics refer to the program.
    pub(crate) name: String,
    /// The text in UTF-8, with LF line ends.
    pub(crate) text: Vec<u8>,
    /// The encoding that the text had before it was converted.
    pub(crate) encoding: &'static Encoding,
    /// The file that the program was read from, if any.
    pub(crate) path: Option<PathBuf>,
    /// The file system in which to look for subprograms.
    pub(crate) files: Arc<dyn Files>,
}

impl Program {
    /// Creates a program from bytes in any common encoding. Diagnostics refer to it by `name`.
    pub fn new(name: &str, bytes: impl Into<Vec<u8>>) -> Program {
        let (text, encoding) = text::to_utf8(bytes.into());
        Program { encoding, ..Program::from_generated_text(name, text.into_bytes()) }
    }

    /// Reads a program from a file. Its subprograms are looked for in the same folder.
    ///
    /// # Errors
    /// Fails if the file cannot be read, or is larger than 1 GiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Program, Error> {
        Program::open(path.as_ref(), Arc::new(DiskFiles))
    }

    /// Reads a program from a file of the given file system.
    pub(crate) fn open(path: &Path, files: Arc<dyn Files>) -> Result<Program, Error> {
        let program = Program::new(&path.display().to_string(), files.read(path, MAX_INPUT_BYTES)?);
        Ok(Program { path: Some(path.to_owned()), files, ..program })
    }

    /// Creates a program from text that ncport wrote. The text is used as it is, with no conversion.
    pub(crate) fn from_generated_text(name: &str, text: Vec<u8>) -> Program {
        Program { name: name.to_owned(), text, encoding: UTF_8, path: None, files: Arc::new(DiskFiles) }
    }

    /// The bytes to give to a control: the text that ncport checked, with look-alike characters in its code replaced.
    ///
    /// The file's own bytes are used if they hold exactly that text, which preserves its line ends. Otherwise the text
    /// is converted back to its original encoding.
    pub(crate) fn bytes_for_control(&self, syntax: &Syntax) -> Vec<u8> {
        let checked_text = if self.text.is_ascii() {
            String::from_utf8_lossy(&self.text)
        } else {
            Cow::Owned(replace_look_alikes(&self.text, syntax))
        };
        if let Some(path) = &self.path
            && let Ok(file_bytes) = self.files.read(path, MAX_INPUT_BYTES)
            && is_readable_by_control(&file_bytes)
        {
            let (file_text, _) = text::to_utf8(file_bytes.clone());
            if file_text == checked_text {
                return file_bytes;
            }
        }
        let (encoded, ..) = self.encoding.encode(&checked_text);
        encoded.into_owned()
    }

    /// Whether the program is long enough that guessing from its first lines can save time.
    pub(crate) fn is_long(&self) -> bool {
        self.text.len() > LONG_PROGRAM_BYTES
    }

    /// A program made of the first lines of this one, or `None` if this one is not long.
    pub(crate) fn first_lines_if_long(&self) -> Option<Program> {
        if !self.is_long() {
            return None;
        }
        let beginning = self.text.get(..LONG_PROGRAM_BYTES / 2)?;
        let last_line_end = memchr::memrchr(b'\n', beginning)?;
        Some(self.with_text(&self.name, beginning[..=last_line_end].to_vec()))
    }

    pub(crate) fn into_text(self) -> Vec<u8> {
        self.text
    }

    /// Creates a program with other text, which finds the same subprograms as this one.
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

/// A control cannot read a byte order mark, or the zero bytes of UTF-16.
fn is_readable_by_control(file_bytes: &[u8]) -> bool {
    file_bytes.first().is_some_and(u8::is_ascii) && !file_bytes.contains(&0)
}
