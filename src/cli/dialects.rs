//! `ncport dialects` lists the built-in dialects, shows one, or copies one to a folder for editing.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, Subcommand};

use super::exit_code::CommandResult;
use super::output::{create_folder, print_notice, print_stdout, write_output};
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::{self, Dialect, DialectBuilder};
use crate::files::DiskFiles;

/// The arguments of `ncport dialects`.
#[derive(Args)]
pub struct DialectsArgs {
    #[command(subcommand)]
    command: Option<DialectsCommand>,
}

#[derive(Subcommand)]
enum DialectsCommand {
    /// Print a dialect's codes, parameters and assumptions
    #[command(after_help = "Example:\n  ncport dialects show delta-lathe-b")]
    Show { name: String },
    /// Copy a built-in dialect into a folder, where you can change it
    #[command(after_help = "Example:\n  ncport dialects export grbl my-router")]
    Export { name: String, folder: PathBuf },
}

impl DialectsArgs {
    pub fn run(self) -> CommandResult {
        match self.command {
            None => list_dialects()?,
            Some(DialectsCommand::Show { name }) => print_stdout(load_dialect(&name)?.to_string())?,
            Some(DialectsCommand::Export { name, folder }) => export_dialect(&name, &folder)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Loads a built-in dialect, or one from a folder that is named relative to the current folder.
fn load_dialect(name: &str) -> Result<Dialect, Error> {
    Ok(DialectBuilder::find(name, Path::new(""), &DiskFiles)?.build()?)
}

fn list_dialects() -> Result<(), Error> {
    let mut table = String::new();
    for name in dialect::built_in_names() {
        let dialect = load_dialect(name)?;
        let machine_kind = if dialect.is_lathe() { "lathe" } else { "mill" };
        table += &format!("{name:<16}{machine_kind:<7}{}\n", dialect.title);
    }
    print_stdout(table)
}

/// Writes a dialect's files into a folder. Nothing is written if any of them exists already.
fn export_dialect(name: &str, folder: &Path) -> Result<(), Error> {
    let files = dialect::export(name, &DiskFiles)?;
    for (file_name, _) in &files {
        let path = folder.join(file_name);
        if path.exists() {
            let message = format!("{} is there already", path.display());
            return Err(Error::io(error(DiagnosticCode::File, message).hint("choose another folder")));
        }
    }
    create_folder(folder)?;
    for (file_name, text) in &files {
        write_output(Some(&folder.join(file_name)), text.as_bytes())?;
    }
    // `--to grbl` always means the built-in dialect, so a folder of that name must be written as `./grbl`.
    let has_built_in_name = folder.to_str().is_some_and(|folder| dialect::built_in_names().contains(&folder));
    let prefix = if has_built_in_name { "./" } else { "" };
    let folder = folder.display();
    print_notice(&format!("{folder}: a copy of {name}; use it with --to {prefix}{folder}"));
    Ok(())
}
