//! The log that `--verbose` prints to standard error.

use std::io::{self, IsTerminal, Write};

use crossterm::QueueableCommand;
use crossterm::terminal::{Clear, ClearType};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use crate::diagnostic::printable;

/// Starts printing ncport's own debug events, one on each line.
///
/// A program that calls `run_command_line` may have installed a subscriber already. That subscriber is left in place,
/// and receives the events instead.
pub fn start() {
    let only_ncport = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::DEBUG);
    let plain_lines = tracing_subscriber::fmt::layer().without_time().with_ansi(false).with_writer(|| LogWriter);
    _ = tracing_subscriber::registry().with(only_ncport).with(plain_lines).try_init();
}

/// Writes events to standard error. The subscriber passes each event whole, in one call of `write`.
struct LogWriter;

impl Write for LogWriter {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        // An event may quote a file or layer name, whose control characters must not reach the terminal.
        let text = printable(&String::from_utf8_lossy(event));
        // A log that cannot be written must not disturb the command.
        _ = write_to_stderr(&text);
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_to_stderr(text: &str) -> io::Result<()> {
    let mut stderr = io::stderr().lock();
    if !stderr.is_terminal() {
        return stderr.write_all(text.as_bytes());
    }
    // A progress bar may occupy the current line. Erase it here, and it redraws itself below the event.
    stderr.write_all(b"\r")?;
    stderr.queue(Clear(ClearType::CurrentLine))?;
    // During a transfer the terminal is in raw mode, where a line feed alone does not return to the first column.
    stderr.write_all(text.replace('\n', "\r\n").as_bytes())
}
