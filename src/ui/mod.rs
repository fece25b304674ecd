//! The local page of `ncport ui`. It calls the same jobs as the command line, on files that the user hands it.
//!
//! `server` lets requests in, and `app` answers them: `converting`, `porting` and `station` each serve one tab, and
//! `shelf` holds their files. The scripts in `web/` only show and ask.

mod app;
mod converting;
mod porting;
mod server;
mod shelf;
mod station;
mod transfer;

pub use app::App;
pub use server::Server;
