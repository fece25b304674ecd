//! Splits a control's backup, which holds many programs in one file, into one file for each program.
//!
//! This works on the raw text, because a backup is split before its dialect is known.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use crate::files::MemoryFiles;
use crate::interp::Program;

/// A file with fewer main programs than this is not a backup. It holds one job, and the operator starts its further
/// main programs by hand.
const MIN_MAIN_PROGRAMS: usize = 3;

/// Splits a backup into programs, and returns each with its file name. The programs can call each other as
/// subprograms. Returns `None` if the file is not a backup.
pub fn split_backup(backup: &Program) -> Option<Vec<(PathBuf, Program)>> {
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
    let mut programs: Vec<(PathBuf, Vec<u8>)> = Vec::new();
    let mut counts_by_number: BTreeMap<u32, u32> = BTreeMap::new();
    for line in text.split_inclusive(|byte| *byte == b'\n') {
        if line.trim_ascii() == b"%" {
            continue;
        }
        if let Some(number) = program_number(line) {
            let count = counts_by_number.entry(number).or_default();
            *count += 1;
            let name = if *count == 1 { format!("O{number:04}.nc") } else { format!("O{number:04}.{count}.nc") };
            programs.push((name.into(), b"%\n".to_vec()));
        }
        if let Some((_, program_text)) = programs.last_mut() {
            program_text.extend(line);
        } else if !is_blank_or_comment(line) {
            return None;
        }
    }
    for (_, program_text) in &mut programs {
        if !program_text.ends_with(b"\n") {
            program_text.push(b'\n');
        }
        program_text.extend(b"%\n");
    }
    Some(programs)
}

/// Whether a text is a main program. Only a text that has an M99, and neither an M30 nor an M02, is a subprogram.
pub fn is_main_program(text: &[u8]) -> bool {
    let mut has_return = false;
    for line in text.split(|byte| *byte == b'\n') {
        let before_comment = line.split(|byte| *byte == b'(').next().unwrap_or(line);
        for after_m in before_comment.split(|byte| byte.eq_ignore_ascii_case(&b'M')).skip(1) {
            match leading_number(after_m) {
                Some(2 | 30) => return true,
                Some(99) => has_return = true,
                _ => {}
            }
        }
    }
    !has_return
}

/// The number of the program that starts on this line, as in `O0012` or `:0012`.
fn program_number(line: &[u8]) -> Option<u32> {
    let [b'O' | b':', rest @ ..] = line.trim_ascii() else { return None };
    // On LinuxCNC, an O word that is followed by a keyword, as in `O100 sub`, does not start a program.
    let after_number = rest.iter().find(|byte| !byte.is_ascii_digit() && **byte != b' ');
    if after_number.is_some_and(u8::is_ascii_alphabetic) {
        return None;
    }
    leading_number(rest)
}

fn is_blank_or_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'(' | b';' | b'%', ..])
}

fn leading_number(text: &[u8]) -> Option<u32> {
    let digit_count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    std::str::from_utf8(&text[..digit_count]).ok()?.parse().ok()
}
