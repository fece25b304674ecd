//! What the commands share: the flags that name a control, and the standard streams.

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use anstyle::AnsiColor;
use clap::Args;

use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, error};
use crate::files::{DiskFiles, Files, MAX_INPUT_BYTES, read_file, read_stream, write_file};
use crate::interp::Program;
use crate::machine::{Control, Setup};

/// Whether the input passed. An `Err` holds messages that are still to be shown.
pub type Outcome = Result<bool, Error>;

pub fn parse_name_value(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
        .ok_or_else(|| "write NAME=VALUE".to_owned())
}

#[derive(Args)]
pub struct MachineFlags {
    /// The machine file: offsets, tools, travel, parameters, M codes and the port
    #[arg(long, value_name = "FILE")]
    pub machine: Option<PathBuf>,
    /// Set a parameter of the control; `ncport dialects show` lists them
    #[arg(long, value_name = "PARAMETER=VALUE", value_parser = parse_name_value)]
    pub set: Vec<(String, String)>,
}

impl MachineFlags {
    pub fn setup(&self, dialect: Option<&String>) -> Setup {
        Setup { dialect: dialect.cloned(), machine: self.machine.clone(), parameters: self.set.clone() }
    }
}

/// The two controls of a retarget or a comparison.
#[derive(Args)]
pub struct PairFlags {
    /// The source's dialect, or auto [default: its machine file's, or else auto]
    #[arg(long, value_name = "DIALECT")]
    from: Option<String>,
    #[command(flatten)]
    machine: MachineFlags,
    /// The target's dialect [default: its machine file's]
    #[arg(long, value_name = "DIALECT", required_unless_present = "to_machine")]
    to: Option<String>,
    /// The target's machine file [default: the source's offsets and tools, and nothing else]
    #[arg(long, value_name = "FILE")]
    to_machine: Option<PathBuf>,
    /// Set a parameter of the target
    #[arg(long, value_name = "PARAMETER=VALUE", value_parser = parse_name_value)]
    to_set: Vec<(String, String)>,
}

impl PairFlags {
    pub fn setups(&self) -> (Setup, Setup) {
        (
            self.machine.setup(self.from.as_ref()),
            Setup { dialect: self.to.clone(), machine: self.to_machine.clone(), parameters: self.to_set.clone() },
        )
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.machine.machine.iter().chain(&self.to_machine)
    }
}

/// Porting between controls that nobody named would be a guess.
pub fn require_named(controls: [&Control; 2]) -> Result<(), Error> {
    let unnamed =
        || Error::usage(error(DiagnosticCode::Usage, "a machine file names no dialect").hint("give --from and --to"));
    if controls.iter().any(|control| control.dialect_is_default) { Err(unnamed()) } else { Ok(()) }
}

/// Shows the doubts about the two machine files, which may be one and the same.
pub fn show_doubts([source, target]: [&Control; 2]) {
    print_diagnostics(&source.machine.warnings);
    if target.machine.warnings != source.machine.warnings {
        print_diagnostics(&target.machine.warnings);
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Each path, or the files that its `*` and `?` stand for, since Windows' shells leave those to the program.
/// Flags are not treated so: `--layer *` means layers.
pub fn expand_wildcards(paths: &[PathBuf]) -> Vec<PathBuf> {
    let matches = |path: &PathBuf| {
        let pattern = path.file_name()?.to_str().filter(|name| name.contains(['*', '?']) && !path.exists())?;
        let literal = |letter: char| {
            if "*?".contains(letter) { letter.to_string() } else { globset::escape(&letter.to_string()) }
        };
        let pattern: String = pattern.to_lowercase().chars().map(literal).collect();
        let glob = globset::Glob::new(&pattern).ok()?.compile_matcher();
        let mut found = DiskFiles.list(path.parent()?);
        found.retain(|file| file.file_name().is_some_and(|name| glob.is_match(name.to_string_lossy().to_lowercase())));
        found.sort();
        Some(found).filter(|found| !found.is_empty())
    };
    paths.iter().flat_map(|path| matches(path).unwrap_or_else(|| vec![path.clone()])).collect()
}

/// An input's name for messages, and its bytes.
pub fn read_input(path: &Path) -> Result<(String, Vec<u8>), Error> {
    match is_standard_stream(path) {
        true => Ok(("stdin".to_owned(), read_stream(io::stdin(), path, 0, MAX_INPUT_BYTES)?)),
        false => Ok((path.display().to_string(), read_file(path, MAX_INPUT_BYTES)?)),
    }
}

pub fn read_program(path: &Path) -> Result<Program, Error> {
    let program = if is_standard_stream(path) {
        read_input(path).map(|(name, bytes)| Program::new(&name, bytes))
    } else {
        Program::read(path)
    }?;
    if is_drawing(path, &program.text) {
        return Err(error(DiagnosticCode::NotAProgram, "this is a drawing, and no program")
            .in_file(&program.name)
            .hint("`ncport convert` makes a program of it")
            .into());
    }
    Ok(program)
}

pub fn is_drawing(path: &Path, bytes: &[u8]) -> bool {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(60)]).into_owned();
    let by_name = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("dxf") || extension.eq_ignore_ascii_case("dwg"));
    by_name || head.starts_with("AutoCAD Binary") || head.split_whitespace().take(2).eq(["0", "SECTION"])
}

pub fn output_name(path: Option<&PathBuf>) -> String {
    path.filter(|path| !is_standard_stream(path)).map_or("stdout".to_owned(), |path| path.display().to_string())
}

/// A path without its links and detours, even through folders that are still to be made.
fn true_name(path: &Path) -> PathBuf {
    let mut name = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if part == Component::ParentDir {
            name.pop();
        } else {
            name.push(part);
        }
        name = name.canonicalize().unwrap_or(name);
    }
    if cfg!(any(windows, target_os = "macos")) { name.to_string_lossy().to_lowercase().into() } else { name }
}

/// Refuses an output that is one of the inputs, or another output.
pub fn refuse_overwrites<'a>(
    outputs: &[&'a PathBuf],
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Error> {
    let true_name = |path: &Path| (!is_standard_stream(path)).then(|| true_name(path));
    let mut taken: std::collections::BTreeSet<PathBuf> =
        inputs.into_iter().filter_map(|input| true_name(input)).collect();
    match outputs.iter().find(|output| true_name(output).is_some_and(|name| !taken.insert(name))) {
        Some(output) => Err(Error::usage(
            error(DiagnosticCode::Usage, format!("{} would replace an input or another output", output.display()))
                .hint("choose another name"),
        )),
        None => Ok(()),
    }
}

/// A reader that has gone away wants no more, which is no failure.
pub fn streamed(outcome: io::Result<()>) -> Result<(), Error> {
    outcome.or_else(|cause| {
        if cause.kind() == io::ErrorKind::BrokenPipe {
            Ok(())
        } else {
            Err(Error::file("write to", Path::new("standard output"), &cause))
        }
    })
}

pub fn print(bytes: &[u8]) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    streamed(out.write_all(bytes).and_then(|()| out.flush()))
}

pub fn print_json(value: &impl serde::Serialize) -> Result<(), Error> {
    print((serde_json::to_string(value).unwrap_or_default() + "\n").as_bytes())
}

/// No output replaces a file of settings that was read: a dialect's own, or one that another names.
pub fn write_output(path: Option<&PathBuf>, bytes: &[u8]) -> Result<(), Error> {
    refuse_overwrites(&Vec::from_iter(path), &DiskFiles::settings_read())?;
    path.filter(|path| !is_standard_stream(path)).map_or_else(|| print(bytes), |path| write_file(path, bytes))
}

/// A line for the person, on standard error.
pub fn print_notice(text: &str) {
    _ = writeln!(anstream::stderr(), "{}", text.trim_end_matches('\n'));
}

pub fn print_diagnostics(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let colour = match diagnostic.severity {
            Severity::Error => AnsiColor::Red,
            Severity::Warning => AnsiColor::Yellow,
            Severity::Note => AnsiColor::Cyan,
        };
        let mut text = String::new();
        let style = colour.on_default().bold();
        _ = diagnostic.render(&mut text, &style.render().to_string(), &style.render_reset().to_string());
        print_notice(&text);
    }
}
