//! Measures the time and the peak memory of whole commands.
//!
//! The benchmark starts a copy of itself that acts as `ncport`, so that the child can report its own peak memory.

use std::io;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

/// The environment variable that makes the benchmark act as `ncport`.
const CHILD_VARIABLE: &str = "NCPORT_BENCH_CHILD";

/// The label of the line in Linux's `/proc/self/status` that gives the peak resident memory, in kibibytes.
const PEAK_MEMORY_LABEL: &str = "VmHWM:";

const BYTES_PER_MEGABYTE: f64 = 1e6;

pub struct Measurement {
    pub seconds: f64,
    /// The peak resident memory, or NaN on a system that does not report it.
    pub megabytes: f64,
}

pub fn is_child_process() -> bool {
    std::env::var_os(CHILD_VARIABLE).is_some()
}

/// Runs ncport's command line, and then prints the peak memory to standard error for the parent process to read.
pub fn run_as_ncport() -> ExitCode {
    let exit_code = ncport::run_command_line();
    let process_status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(line) = process_status.lines().find(|line| line.starts_with(PEAK_MEMORY_LABEL)) {
        eprintln!("{line}");
    }
    exit_code
}

/// Prepares an ncport command that runs in `folder`. `arguments` is split at spaces.
pub fn ncport_command(folder: &Path, arguments: &str) -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.env(CHILD_VARIABLE, "1").args(arguments.split(' ')).current_dir(folder);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    Ok(command)
}

/// Runs `work` several times, and returns the shortest time in seconds.
pub fn best_time(rounds: u32, mut work: impl FnMut() -> io::Result<()>) -> io::Result<f64> {
    let mut best_seconds = f64::INFINITY;
    for _ in 0..rounds {
        let start = Instant::now();
        work()?;
        best_seconds = best_seconds.min(start.elapsed().as_secs_f64());
    }
    Ok(best_seconds)
}

/// Runs a command, and returns its standard error. If the command fails, that text becomes the error.
pub fn run_to_completion(command: &mut Command) -> io::Result<String> {
    let output = command.output()?;
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    if output.status.success() { Ok(stderr) } else { Err(io::Error::other(stderr)) }
}

/// Runs an ncport command several times, and returns the shortest time and the peak memory of the last round.
pub fn measure_ncport(folder: &Path, arguments: &str, rounds: u32) -> io::Result<Measurement> {
    let mut stderr = String::new();
    let seconds = best_time(rounds, || {
        stderr = run_to_completion(&mut ncport_command(folder, arguments)?)?;
        Ok(())
    })?;
    let megabytes = parse_peak_megabytes(&stderr).unwrap_or(f64::NAN);
    Ok(Measurement { seconds, megabytes })
}

fn parse_peak_megabytes(stderr: &str) -> Option<f64> {
    let (_, after_label) = stderr.rsplit_once(PEAK_MEMORY_LABEL)?;
    let kibibytes: f64 = after_label.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / BYTES_PER_MEGABYTE)
}

pub fn file_megabytes(file: &Path) -> io::Result<f64> {
    Ok(file.metadata()?.len() as f64 / BYTES_PER_MEGABYTE)
}
