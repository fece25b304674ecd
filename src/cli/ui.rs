//! `ncport ui`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::common::{self, Outcome};
use super::interrupt;
use crate::ui::{App, Server};

#[derive(Args)]
pub struct Ui {
    /// A drawing or a program to open
    file: Option<PathBuf>,
    /// Only print the address
    #[arg(long)]
    no_open: bool,
}

impl Ui {
    pub fn run(self) -> Outcome {
        let read = |path: PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            common::read_input(&path).map(|(_, bytes)| (name, bytes))
        };
        let app = Arc::new(match self.file.map(read).transpose()? {
            Some((name, bytes)) => App::with_initial_file(name, bytes),
            None => App::default(),
        });
        let server = Server::open(app.clone())?;
        interrupt::divert(move || {
            app.shut_down();
            interrupt::end();
        });
        let address = server.address();
        common::print(format!("{address}\n").as_bytes())?;
        common::print_notice("The page works for as long as this runs. Ctrl-C stops any job, and ends it.");
        if !self.no_open && open::that_detached(&address).is_err() {
            common::print_notice("No browser could be started, so open that address yourself.");
        }
        server.serve().map(|()| true)
    }
}
