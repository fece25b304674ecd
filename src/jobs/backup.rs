//! Splits a control's backup, which holds many programs in one file, into one file for each program.
//!
//! A backup is split before its dialect is known, so its program numbers are read in the base dialect's syntax. Every
//! file is tested for being a backup, so the text is only searched for a few letters, and is not parsed as a whole.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use crate::dialect::base_syntax;
use crate::files::MemoryFiles;
use crate::gcode::{RawBlock, Statement, read_block};
use crate::interp::Program;

/// A file with fewer main programs than this is not a backup. It holds one job, and the operator starts its further
/// main programs by hand.
const MIN_MAIN_PROGRAMS: usize = 3;

/// Splits a backup into programs, and returns each with its file name. The programs can call each other as
/// subprograms. Returns `None` if the file is not a backup.
pub fn split_backup(backup: &Program) -> Option<Vec<(PathBuf, Program)>> {
    // This test avoids copying the text of an ordinary program.
    if program_starts(&backup.text).take(MIN_MAIN_PROGRAMS).count() < MIN_MAIN_PROGRAMS {
        return None;
    }
    let texts = split_programs(&backup.text)?;
    if texts.iter().filter(|(_, text)| is_main_program(text)).count() < MIN_MAIN_PROGRAMS {
        return None;
    }
    tracing::debug!(file = backup.name, programs = texts.len(), "treating the file as a backup of several programs");
    // The programs appear as files in a folder that has the backup's name.
    let folder = PathBuf::from(&backup.name);
    let files = Arc::new(MemoryFiles(texts.iter().map(|(name, text)| (folder.join(name), text.clone())).collect()));
    let mut programs = Vec::new();
    for (name, text) in texts {
        let path = folder.join(&name);
        let mut program = backup.with_text(&path.display().to_string(), text);
        program.files = files.clone();
        program.path = Some(path);
        programs.push((name, program));
    }
    Some(programs)
}

/// Splits a text at its program numbers, and returns each program's file name and its text between `%` lines. Returns
/// `None` if there are blocks before the first program number.
///
/// Program 12 is named `O0012.nc`. If that number appears again, the later ones are `O0012.2.nc` and so on.
pub fn split_programs(text: &[u8]) -> Option<Vec<(PathBuf, Vec<u8>)>> {
    let starts: Vec<ProgramStart> = program_starts(text).collect();
    let preamble = &text[..starts.first().map_or(text.len(), |start| start.offset)];
    if !lines(preamble).all(is_blank_or_comment) {
        return None;
    }

    let mut programs = Vec::new();
    let mut counts_by_number: BTreeMap<u32, u32> = BTreeMap::new();
    for (index, &ProgramStart { offset, number }) in starts.iter().enumerate() {
        let count = counts_by_number.entry(number).or_default();
        *count += 1;
        let name = if *count == 1 { format!("O{number:04}.nc") } else { format!("O{number:04}.{count}.nc") };

        let end = starts.get(index + 1).map_or(text.len(), |next| next.offset);
        let mut program_text = b"%\n".to_vec();
        for line in lines(&text[offset..end]).filter(|line| line.trim_ascii() != b"%") {
            program_text.extend(line);
        }
        if !program_text.ends_with(b"\n") {
            program_text.push(b'\n');
        }
        program_text.extend(b"%\n");
        programs.push((name.into(), program_text));
    }
    Some(programs)
}

/// Whether a text is a main program. Only a text that has an M99, and neither an M30 nor an M02, is a subprogram.
pub fn is_main_program(text: &[u8]) -> bool {
    let mut has_return = false;
    let mut rest = text;
    while let Some(offset) = memchr::memchr3(b'M', b'm', b'(', rest) {
        let starts_comment = rest[offset] == b'(';
        rest = &rest[offset + 1..];
        if starts_comment {
            rest = &rest[line_length(rest)..];
            continue;
        }
        match leading_number(rest) {
            Some(2 | 30) => return true,
            Some(99) => has_return = true,
            _ => {}
        }
    }
    !has_return
}

/// A line that has a program's number.
#[derive(Clone, Copy)]
struct ProgramStart {
    /// The byte offset of the line.
    offset: usize,
    number: u32,
}

/// Finds the lines that start a program. Only a line that starts with `O` or `:` is parsed.
fn program_starts(text: &[u8]) -> impl Iterator<Item = ProgramStart> {
    memchr::memchr2_iter(b'O', b':', text).filter_map(|mark| {
        let is_indent = |byte: &&u8| byte.is_ascii_whitespace() && **byte != b'\n';
        let offset = mark - text[..mark].iter().rev().take_while(is_indent).count();
        if offset > 0 && text[offset - 1] != b'\n' {
            return None;
        }
        let rest = &text[mark..];
        Some(ProgramStart { offset, number: program_number(rest[..line_length(rest)].trim_ascii_end())? })
    })
}

/// The number of the program that starts on this line, as in `O0012` or `:0012`.
fn program_number(line: &[u8]) -> Option<u32> {
    // On LinuxCNC, an O word that has a name or is followed by a keyword, as in `O100 sub`, does not start a program.
    let after_number = line[1..].iter().find(|byte| !byte.is_ascii_digit() && **byte != b' ');
    if !line.get(1)?.is_ascii_digit() || after_number.is_some_and(u8::is_ascii_alphabetic) {
        return None;
    }
    // An error later in the line is for the check of that program to report.
    let mut block = RawBlock::default();
    let _ = read_block(line, 0, base_syntax(), &mut block);
    match *block.statement? {
        Statement::ProgramNumber(number) => Some(number),
        _ => None,
    }
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|byte| *byte == b'\n')
}

/// The length of the first line of a text, without its `\n`.
fn line_length(text: &[u8]) -> usize {
    memchr::memchr(b'\n', text).unwrap_or(text.len())
}

fn is_blank_or_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'(' | b';' | b'%', ..])
}

fn leading_number(text: &[u8]) -> Option<u32> {
    let digit_count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    std::str::from_utf8(&text[..digit_count]).ok()?.parse().ok()
}
