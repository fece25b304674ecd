//! Speed and memory, each against a yardstick measured in the same run. `cargo bench -- convert` runs one group.

mod convert;
mod link;
mod measure;
mod page;
mod programs;
mod stock;

use std::process::ExitCode;

fn main() -> ExitCode {
    if let Some(code) = measure::as_child() {
        return code;
    }
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let groups: [(&str, measure::Group); 5] = [
        ("convert", convert::run),
        ("programs", programs::run),
        ("stock", stock::run),
        ("link", link::run),
        ("page", page::run),
    ];
    for (name, run) in groups.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|one| one == name))
    {
        println!("\n{name}");
        if let Err(cause) = tempfile::tempdir().and_then(|folder| run(folder.path())) {
            eprintln!("{name}: {cause}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
