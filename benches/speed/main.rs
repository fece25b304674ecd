//! Measures ncport's speed and memory. `docs/performance.md` has the results.
//!
//! Where possible, a time is compared with that of another program in the same run, because the ratio varies less than
//! the time itself. `cargo bench` runs every group of measurements, and `cargo bench -- convert` runs one.

mod convert;
mod link;
mod measure;
mod page;
mod programs;
mod stock;

use std::io;
use std::path::Path;
use std::process::ExitCode;

/// Takes a group of measurements in a temporary folder, and prints the results.
type RunGroup = fn(&Path) -> io::Result<()>;

const GROUPS: [(&str, RunGroup); 5] = [
    ("convert", convert::run),
    ("programs", programs::run),
    ("stock", stock::run),
    ("link", link::run),
    ("page", page::run),
];

fn main() -> ExitCode {
    if measure::is_child_process() {
        return measure::run_as_ncport();
    }
    // Cargo adds flags of its own, such as `--bench`.
    let selected_groups: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, run_group) in GROUPS {
        let is_selected = selected_groups.is_empty() || selected_groups.iter().any(|selected| selected == name);
        if !is_selected {
            continue;
        }
        println!("\n{name}");
        if let Err(error) = tempfile::tempdir().and_then(|folder| run_group(folder.path())) {
            eprintln!("{name}: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
