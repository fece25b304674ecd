//! Runs planning in a process of its own, at a low priority. If that crashes, runs out of memory or is cancelled, the
//! process that holds the machine's port goes on as before.
//!
//! Both directions are frames of a number, a length and bytes. The request's frame is followed by one for each file
//! that it names, and the answer's by one for each file that the worker has made. The number 0 ends the list.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::planning;
use super::shelf::{FileStore, locked};
use crate::diagnostic::{DiagnosticCode, Error, error};

/// The hidden command that runs `serve`.
pub const WORKER_COMMAND: &str = "ui-worker";
/// No call makes more files than this.
const FILES_PER_CALL: u64 = 16;

/// Ends a worker whose answer nobody wants any more.
#[derive(Default)]
pub struct Cancellation(Mutex<Running>);

#[derive(Default)]
struct Running {
    child: Option<Child>,
    is_cancelled: bool,
}

impl Cancellation {
    pub fn cancel(&self) {
        let mut running = locked(&self.0);
        running.is_cancelled = true;
        if let Some(child) = &mut running.child {
            _ = child.kill();
        }
    }

    /// Does something unless the call has been cancelled. No cancellation can come in between.
    pub fn unless_cancelled<T>(&self, action: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let running = locked(&self.0);
        if running.is_cancelled {
            Err(error(DiagnosticCode::Aborted, "the request was cancelled").into())
        } else {
            action()
        }
    }
}

fn write_frame(out: &mut impl Write, number: u64, bytes: &[u8]) -> io::Result<()> {
    out.write_all(&number.to_le_bytes())?;
    out.write_all(&(bytes.len() as u64).to_le_bytes())?;
    out.write_all(bytes)
}

fn read_frame(input: &mut impl Read) -> io::Result<(u64, Vec<u8>)> {
    let mut head = [[0; 8]; 2];
    input.read_exact(head.as_flattened_mut())?;
    let [number, length] = head.map(u64::from_le_bytes);
    let mut bytes = Vec::new();
    if input.take(length).read_to_end(&mut bytes)? as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok((number, bytes))
}

fn write_files(out: &mut impl Write, files: &[(u64, Arc<Vec<u8>>)]) -> io::Result<()> {
    for (id, bytes) in files {
        write_frame(out, *id, bytes)?;
    }
    write_frame(out, 0, &[])?;
    out.flush()
}

fn read_files(input: &mut impl Read, shelf: &FileStore) -> io::Result<()> {
    while let (id @ 1.., bytes) = read_frame(input)? {
        shelf.insert(id, bytes);
    }
    Ok(())
}

/// The files that a request names, at any depth.
fn collect_ids(value: &Value, ids: &mut Vec<u64>) {
    match value {
        Value::Object(fields) if fields.contains_key("name") && fields.get("id").is_some_and(Value::is_u64) => {
            ids.extend(fields["id"].as_u64())
        }
        Value::Object(fields) => fields.values().for_each(|field| collect_ids(field, ids)),
        Value::Array(items) => items.iter().for_each(|item| collect_ids(item, ids)),
        _ => {}
    }
}

fn spawn(call: &str) -> io::Result<Child> {
    // On Linux this finds the running binary even after an upgrade has replaced its file.
    let own = std::path::PathBuf::from("/proc/self/exe");
    let mut command =
        Command::new(if cfg!(target_os = "linux") && own.exists() { own } else { std::env::current_exe()? });
    command.args([WORKER_COMMAND, call]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    #[cfg(windows)]
    {
        const BELOW_NORMAL_PRIORITY_CLASS: u32 = 0x4000;
        std::os::windows::process::CommandExt::creation_flags(&mut command, BELOW_NORMAL_PRIORITY_CLASS);
    }
    command.spawn()
}

/// Has a worker answer one of `planning`'s calls, and puts the files that it makes on the shelf.
pub fn ask(shelf: &FileStore, call: &str, request: &Value, cancellation: &Cancellation) -> Result<String, Error> {
    let mut ids = Vec::new();
    collect_ids(request, &mut ids);
    ids.sort_unstable();
    ids.dedup();
    let files = ids.into_iter().map(|id| Ok((id, shelf.get(id)?))).collect::<Result<Vec<_>, Error>>()?;
    let mut child =
        spawn(call).map_err(|cause| error(DiagnosticCode::Limit, format!("planning could not be started: {cause}")))?;
    let pipes = child.stdin.take().zip(child.stdout.take());
    {
        let mut running = locked(&cancellation.0);
        if running.is_cancelled {
            _ = child.kill();
        }
        running.child = Some(child);
    }
    let exchange = || -> io::Result<Vec<u8>> {
        let (input, output) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        let (mut input, mut output) = (BufWriter::new(input), BufReader::new(output));
        write_frame(&mut input, shelf.reserve(FILES_PER_CALL), request.to_string().as_bytes())?;
        write_files(&mut input, &files)?;
        let (_, answer) = read_frame(&mut output)?;
        read_files(&mut output, shelf)?;
        Ok(answer)
    };
    let answer = exchange();
    let child = locked(&cancellation.0).child.take();
    if let Some(mut child) = child {
        _ = child.kill();
        _ = child.wait();
    }
    cancellation.unless_cancelled(|| {
        let crashed = error(
            DiagnosticCode::Limit,
            "planning has crashed, as it does when a template calls itself or memory runs out",
        );
        let answer = answer.ok().and_then(|answer| String::from_utf8(answer).ok());
        Ok(answer.ok_or_else(|| crashed.hint("the machine is not affected; check the template and the file"))?)
    })
}

/// The worker's side of `ask`.
pub fn serve(call: &str) -> io::Result<()> {
    #[cfg(unix)]
    {
        _ = rustix::process::nice(10);
    }
    let mut input = io::stdin();
    let (last_id, request) = read_frame(&mut input)?;
    let shelf = FileStore::counting_from(last_id);
    read_files(&mut input, &shelf)?;
    // The pipe closes when the page's server ends, and then nobody wants the answer.
    std::thread::spawn(move || {
        _ = input.read(&mut [0]);
        std::process::exit(0);
    });
    let answer = planning::answer(&shelf, call, &request);
    let mut output = BufWriter::new(io::stdout().lock());
    write_frame(&mut output, 0, answer.as_bytes())?;
    write_files(&mut output, &shelf.after(last_id))
}
