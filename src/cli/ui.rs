//! `ncport ui` starts the local page's server, and opens the page in the browser.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Args;

use super::exit_code::CommandResult;
use super::input::read_input;
use super::interrupt;
use super::output::{print_notice, print_stdout};
use crate::diagnostic::Error;
use crate::ui::{App, Server};

/// The arguments of `ncport ui`.
#[derive(Args)]
pub struct UiArgs {
    /// A drawing or a program to open
    file: Option<PathBuf>,
    /// Print the page's address, but do not start a browser
    #[arg(long)]
    no_open: bool,
}

impl UiArgs {
    pub fn run(self) -> CommandResult {
        let app = Arc::new(self.create_app()?);
        let server = Server::open(app.clone())?;
        interrupt::on_interrupt(move || {
            app.shut_down();
            interrupt::exit_after_writes();
        });
        let address = server.address();
        print_stdout(format!("{address}\n"))?;
        print_notice("The page works while this command runs. Ctrl-C stops any job, and ends the command.");
        if !self.no_open && open::that_detached(&address).is_err() {
            print_notice("No browser could be started, so open that address yourself.");
        }
        server.serve()?;
        Ok(ExitCode::SUCCESS)
    }

    fn create_app(&self) -> Result<App, Error> {
        let Some(path) = &self.file else { return Ok(App::default()) };
        let (_, bytes) = read_input(path)?;
        // Like an uploaded file, this one is known to the page by its name alone, without its folder.
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(App::with_initial_file(name, bytes))
    }
}
