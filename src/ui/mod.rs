//! The local web page of `ncport ui`. It runs the same jobs as the command line, on files that the user uploads.
//!
//! A request passes through these modules:
//!
//! 1. `server` accepts it, if it carries the secret token.
//! 2. `app` routes it by its path. Uploaded and generated files are kept in the `file_store`.
//! 3. Anything that reads a drawing, a program or a template runs in a separate `worker` process. `worker_calls` lists
//!    those calls, and `convert_tab`, `port_tab` and `preparation` implement them.
//! 4. `machine_tab` operates the machine. It starts one of the `machine_sessions` on a `machine_connection`, in the
//!    server's own process.
//!
//! The scripts in `web/` only display results and send requests. `type_declarations` generates their types.

mod app;
mod convert_tab;
mod file_store;
mod job_form;
mod json;
mod lock;
mod machine_api;
mod machine_connection;
mod machine_sessions;
mod machine_tab;
mod port_tab;
mod preparation;
mod server;
#[cfg(test)]
mod type_declarations;
mod worker;
mod worker_calls;

pub use app::App;
pub use server::Server;
pub use worker::{WORKER_COMMAND, run_worker};
