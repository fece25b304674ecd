//! `ncport dialects`

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};

use super::common::{self, Outcome};
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::{self, DialectBuilder};
use crate::files::DiskFiles;

#[derive(Args)]
pub struct Dialects {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// Print a dialect's codes, parameters and assumptions
    #[command(after_help = "Example:\n  ncport dialects show delta-lathe-b")]
    Show { name: String },
    /// Copy a built-in dialect into a folder, to change it
    #[command(after_help = "Example:\n  ncport dialects export grbl my-router")]
    Export { name: String, folder: PathBuf },
}

fn export(name: &str, folder: &Path) -> Result<(), Error> {
    let files = dialect::export(name, &DiskFiles)?;
    if let Some(taken) = files.iter().map(|(file, _)| folder.join(file)).find(|path| path.exists()) {
        return Err(Error::io(
            error(DiagnosticCode::File, format!("{} is there already", taken.display())).hint("choose another folder"),
        ));
    }
    std::fs::create_dir_all(folder).map_err(|cause| Error::file("make the folder", folder, &cause))?;
    files.iter().try_for_each(|(file, text)| common::write_output(Some(&folder.join(file)), text.as_bytes()))?;
    let plain = folder.to_str().is_some_and(|name| dialect::built_in_names().contains(&name));
    common::print_notice(&format!(
        "{0}: a copy of {name}; use it with --to {1}{0}",
        folder.display(),
        if plain { "./" } else { "" }
    ));
    Ok(())
}

impl Dialects {
    pub fn run(self) -> Outcome {
        let load = |name: &str| Ok::<_, Error>(DialectBuilder::find(name, Path::new(""), &DiskFiles)?.build()?);
        let row = |name: &str| {
            load(name).map(|dialect| {
                format!("{name:<16}{:<7}{}\n", if dialect.is_lathe() { "lathe" } else { "mill" }, dialect.title)
            })
        };
        match self.action {
            None => common::print(
                dialect::built_in_names().into_iter().map(row).collect::<Result<String, Error>>()?.as_bytes(),
            ),
            Some(Action::Show { name }) => common::print(load(&name)?.to_string().as_bytes()),
            Some(Action::Export { name, folder }) => export(&name, &folder),
        }
        .map(|()| true)
    }
}
