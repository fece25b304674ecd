//! Times whole commands. The benchmark runs itself as `ncport`, so that the child can tell its own peak memory.

use std::io;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

const CHILD: &str = "NCPORT_BENCH_CHILD";

/// A group of measurements, given a scratch folder.
pub type Group = fn(&Path) -> io::Result<()>;

pub struct Cost {
    pub seconds: f64,
    /// The peak resident memory, or NaN where the system does not tell it.
    pub megabytes: f64,
}

pub fn as_child() -> Option<ExitCode> {
    std::env::var_os(CHILD)?;
    let code = ncport::run_command_line();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    eprintln!("{}", status.lines().find(|line| line.starts_with("VmHWM")).unwrap_or(""));
    Some(code)
}

/// The arguments are parted by blanks.
pub fn command(folder: &Path, arguments: &str) -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.env(CHILD, "1").args(arguments.split(' ')).current_dir(folder);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    Ok(command)
}

/// The least time of several rounds, in seconds.
pub fn best_of(rounds: u32, mut work: impl FnMut() -> io::Result<()>) -> io::Result<f64> {
    (0..rounds).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        work().map(|()| best.min(start.elapsed().as_secs_f64()))
    })
}

/// Runs a command that must succeed, and gives its standard error.
pub fn finish(command: &mut Command) -> io::Result<String> {
    let done = command.output()?;
    let said = String::from_utf8_lossy(&done.stderr).into_owned();
    if done.status.success() { Ok(said) } else { Err(io::Error::other(said)) }
}

pub fn ncport(folder: &Path, arguments: &str, rounds: u32) -> io::Result<Cost> {
    let mut said = String::new();
    let seconds = best_of(rounds, || finish(&mut command(folder, arguments)?).map(|text| said = text))?;
    let kibibytes = said.rsplit_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    Ok(Cost { seconds, megabytes: kibibytes.unwrap_or(f64::NAN) * 1024.0 / 1e6 })
}

pub fn megabytes(file: &Path) -> io::Result<f64> {
    Ok(file.metadata()?.len() as f64 / 1e6)
}
