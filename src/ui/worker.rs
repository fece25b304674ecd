//! Runs a [`WorkerCall`] in a separate process, at a low priority.
//!
//! If the worker crashes, runs out of memory or is cancelled, the server's process, which is connected to the machine,
//! is not affected.
//!
//! The two processes exchange frames over the worker's standard input and output. A frame is an ID and a length, each
//! a little-endian `u64`, and then that many bytes.
//!
//! 1. The server sends the request's JSON. This frame's ID is the last file ID in use, so the worker knows how to
//!    number the files that it creates.
//! 2. The server sends a frame for each file that the request names, and then an empty frame with the ID 0.
//! 3. The worker sends the response's JSON, and then the files that it has created, in the same way.

use std::collections::BTreeSet;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::Mutex;

use serde_json::Value;

use super::file_store::{FileContents, FileStore};
use super::lock::lock;
use super::worker_calls::{self, WorkerCall};
use crate::diagnostic::{DiagnosticCode, Error, error};

/// The hidden subcommand of `ncport` that calls [`run_worker`].
pub const WORKER_COMMAND: &str = "ui-worker";
/// How many file IDs are reserved for each call. No call creates more files than this.
const MAX_FILES_PER_CALL: u64 = 16;
/// The ID of a frame that holds no file.
const NO_FILE_ID: u64 = 0;

/// Lets another thread cancel a request, and kill the worker that is running for it.
#[derive(Default)]
pub struct Cancellation(Mutex<CancellationState>);

#[derive(Default)]
struct CancellationState {
    worker: Option<Child>,
    is_cancelled: bool,
}

impl Cancellation {
    pub fn cancel(&self) {
        let mut state = lock(&self.0);
        state.is_cancelled = true;
        if let Some(worker) = &mut state.worker {
            _ = worker.kill();
        }
    }

    /// Runs `action` unless the request has been cancelled. The lock is held meanwhile, so a cancellation cannot
    /// arrive between the test and the action.
    pub fn unless_cancelled<T>(&self, action: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let state = lock(&self.0);
        if state.is_cancelled {
            return Err(error(DiagnosticCode::Aborted, "the request was cancelled").into());
        }
        action()
    }

    /// Stores a new worker so that it can be cancelled. It is killed at once if the request is cancelled already.
    fn attach_worker(&self, mut worker: Child) {
        let mut state = lock(&self.0);
        if state.is_cancelled {
            _ = worker.kill();
        }
        state.worker = Some(worker);
    }

    /// Kills the worker if it is still running, and waits for it to exit.
    fn end_worker(&self) {
        let worker = lock(&self.0).worker.take();
        if let Some(mut worker) = worker {
            _ = worker.kill();
            _ = worker.wait();
        }
    }
}

/// Runs a call in a new worker, and returns its JSON response. The files that the worker creates are added to `store`.
pub fn call_worker(
    store: &FileStore,
    call: WorkerCall,
    request: &Value,
    cancellation: &Cancellation,
) -> Result<String, Error> {
    let input_files = files_named_in(request, store)?;
    tracing::debug!(call = call.name(), files = input_files.len(), "starting a worker process");
    let mut worker = spawn_worker(call)
        .map_err(|cause| error(DiagnosticCode::Limit, format!("the calculation could not be started: {cause}")))?;
    let pipes = worker.stdin.take().zip(worker.stdout.take());
    cancellation.attach_worker(worker);
    let response = match pipes {
        Some((stdin, stdout)) => exchange(stdin, stdout, store, request, &input_files),
        None => Err(io::ErrorKind::BrokenPipe.into()),
    };
    cancellation.end_worker();
    cancellation.unless_cancelled(|| response.map_err(|_| crash_error()))
}

fn crash_error() -> Error {
    error(DiagnosticCode::Limit, "the calculation has crashed; a template might call itself, or memory ran out")
        .hint("the machine is not affected; check the template and the file")
        .into()
}

/// Sends a request to a worker, and reads its response and its new files.
fn exchange(
    stdin: ChildStdin,
    stdout: ChildStdout,
    store: &FileStore,
    request: &Value,
    input_files: &[FileContents],
) -> io::Result<String> {
    let mut to_worker = BufWriter::new(stdin);
    let mut from_worker = BufReader::new(stdout);
    let last_id = store.reserve_ids(MAX_FILES_PER_CALL);
    write_frame(&mut to_worker, last_id, request.to_string().as_bytes())?;
    write_files(&mut to_worker, input_files)?;
    let (_, response) = read_frame(&mut from_worker)?;
    read_files(&mut from_worker, store)?;
    String::from_utf8(response).map_err(io::Error::other)
}

/// The main function of a worker process. It answers one request from [`call_worker`].
pub fn run_worker(call_name: &str) -> io::Result<()> {
    #[cfg(unix)]
    {
        const NICENESS: i32 = 10;
        _ = rustix::process::nice(NICENESS);
    }
    let mut from_server = io::stdin();
    let (last_id, request) = read_frame(&mut from_server)?;
    let store = FileStore::with_ids_after(last_id);
    read_files(&mut from_server, &store)?;
    // The server sends nothing more, so this read returns only when the server has gone. The worker then exits too.
    std::thread::spawn(move || {
        _ = from_server.read(&mut [0]);
        std::process::exit(0);
    });
    let response = worker_calls::answer(&store, call_name, &request);
    let mut to_server = BufWriter::new(io::stdout().lock());
    write_frame(&mut to_server, NO_FILE_ID, response.as_bytes())?;
    write_files(&mut to_server, &store.files_after(last_id))
}

fn spawn_worker(call: WorkerCall) -> io::Result<Child> {
    let mut command = Command::new(own_executable()?);
    command.args([WORKER_COMMAND, call.name()]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    #[cfg(windows)]
    {
        const BELOW_NORMAL_PRIORITY_CLASS: u32 = 0x4000;
        std::os::windows::process::CommandExt::creation_flags(&mut command, BELOW_NORMAL_PRIORITY_CLASS);
    }
    command.spawn()
}

fn own_executable() -> io::Result<PathBuf> {
    // On Linux this path finds the running binary even after an upgrade has replaced its file.
    let running_binary = PathBuf::from("/proc/self/exe");
    if cfg!(target_os = "linux") && running_binary.exists() { Ok(running_binary) } else { std::env::current_exe() }
}

/// The contents of every `StoredFile` that a request refers to.
fn files_named_in(request: &Value, store: &FileStore) -> Result<Vec<FileContents>, Error> {
    let mut ids = BTreeSet::new();
    collect_file_ids(request, &mut ids);
    let mut files = Vec::new();
    for id in ids {
        files.push(FileContents { id, bytes: store.get(id)? });
    }
    Ok(files)
}

/// Finds the objects that have the fields of a `StoredFile`, at any depth.
fn collect_file_ids(value: &Value, ids: &mut BTreeSet<u64>) {
    match value {
        Value::Object(fields) => {
            if fields.contains_key("name")
                && let Some(id) = fields.get("id").and_then(Value::as_u64)
            {
                ids.insert(id);
                return;
            }
            for field in fields.values() {
                collect_file_ids(field, ids);
            }
        }
        Value::Array(items) => {
            for item in items {
                collect_file_ids(item, ids);
            }
        }
        _ => {}
    }
}

fn write_frame(output: &mut impl Write, id: u64, bytes: &[u8]) -> io::Result<()> {
    output.write_all(&id.to_le_bytes())?;
    output.write_all(&(bytes.len() as u64).to_le_bytes())?;
    output.write_all(bytes)
}

/// Returns a frame's ID and its bytes.
fn read_frame(input: &mut impl Read) -> io::Result<(u64, Vec<u8>)> {
    let id = read_u64(input)?;
    let length = read_u64(input)?;
    let mut bytes = Vec::new();
    input.take(length).read_to_end(&mut bytes)?;
    if bytes.len() as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok((id, bytes))
}

fn read_u64(input: &mut impl Read) -> io::Result<u64> {
    let mut bytes = [0; size_of::<u64>()];
    input.read_exact(&mut bytes)?;
    Ok(u64::from_le_bytes(bytes))
}

fn write_files(output: &mut impl Write, files: &[FileContents]) -> io::Result<()> {
    for file in files {
        write_frame(output, file.id, &file.bytes)?;
    }
    write_frame(output, NO_FILE_ID, &[])?;
    output.flush()
}

/// Reads files into `store`, up to the frame that ends the list.
fn read_files(input: &mut impl Read, store: &FileStore) -> io::Result<()> {
    loop {
        let (id, bytes) = read_frame(input)?;
        if id == NO_FILE_ID {
            return Ok(());
        }
        store.insert(id, bytes);
    }
}
