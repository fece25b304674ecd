//! Parts a control's backup, which holds many programs in one file, into files of their own.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use crate::files::MemoryFiles;
use crate::interp::Program;

/// A file with fewer main programs is one job, whose other programs the operator starts by hand.
const FEWEST_MAIN_PROGRAMS: usize = 3;

fn leading_number(text: &[u8]) -> Option<u32> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    std::str::from_utf8(&text[..digits]).ok()?.parse().ok()
}

/// The number of the program that starts on a line. An O-word of LinuxCNC's is followed by its keyword.
fn program_number(line: &[u8]) -> Option<u32> {
    let [b'O' | b':', rest @ ..] = line.trim_ascii() else { return None };
    let after = rest.iter().find(|byte| !byte.is_ascii_digit() && **byte != b' ');
    leading_number(rest).filter(|_| !after.is_some_and(u8::is_ascii_alphabetic))
}

/// A subprogram has M99, and neither M30 nor M02.
pub fn is_main_program(text: &[u8]) -> bool {
    let code = text.split(|byte| *byte == b'\n').filter_map(|line| line.split(|byte| *byte == b'(').next());
    let m_codes =
        code.flat_map(|line| line.split(|byte| byte.eq_ignore_ascii_case(&b'M')).skip(1)).filter_map(leading_number);
    m_codes.fold(None, |seen, number| match number {
        2 | 30 => Some(true),
        99 => seen.or(Some(false)),
        _ => seen,
    }) != Some(false)
}

/// The name of each program's file, and its text. `None` when blocks stand before the first number.
pub fn split_programs(text: &[u8]) -> Option<Vec<(PathBuf, Vec<u8>)>> {
    let mut texts: Vec<(PathBuf, Vec<u8>)> = Vec::new();
    let mut copies: BTreeMap<u32, u32> = BTreeMap::new();
    for line in text.split_inclusive(|byte| *byte == b'\n') {
        if let Some(number) = program_number(line) {
            let count = copies.entry(number).and_modify(|count| *count += 1).or_insert(1);
            let copy = if *count == 1 { String::new() } else { format!(".{count}") };
            texts.push((format!("O{number:04}{copy}.nc").into(), b"%\n".to_vec()));
        }
        match texts.last_mut() {
            _ if line.trim_ascii() == b"%" => {}
            Some((_, text)) => text.extend(line),
            None if !matches!(line.trim_ascii(), [] | [b'(' | b';' | b'%', ..]) => return None,
            None => {}
        }
    }
    for (_, text) in &mut texts {
        text.extend(if text.ends_with(b"\n") { &b"%\n"[..] } else { b"\n%\n" });
    }
    Some(texts)
}

/// Each program under the name of its file. They find each other as subprograms. `None` for a file that is no backup.
pub fn split_backup(backup: &Program) -> Option<Vec<(PathBuf, Program)>> {
    let texts = split_programs(&backup.text)?;
    if texts.iter().filter(|(_, text)| is_main_program(text)).count() < FEWEST_MAIN_PROGRAMS {
        return None;
    }
    let folder = PathBuf::from(&backup.name);
    let files = Arc::new(MemoryFiles(texts.iter().map(|(name, text)| (folder.join(name), text.clone())).collect()));
    let program = |(name, text): (PathBuf, Vec<u8>)| {
        let path = folder.join(&name);
        let program = Program { files: files.clone(), ..backup.with_text(&path.display().to_string(), text) };
        (name, Program { path: Some(path), ..program })
    };
    Some(texts.into_iter().map(program).collect())
}
