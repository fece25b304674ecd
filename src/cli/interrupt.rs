//! Ctrl-C and its kin. They end the process once no file is half written, unless a transfer has asked for them.

use std::sync::Mutex;

use crate::files::WRITE_LOCK;

/// The status of a process that an interrupt ends.
const INTERRUPTED: i32 = 130;

static LISTENER: Mutex<Option<Box<dyn Fn() + Send>>> = Mutex::new(None);

pub fn watch() {
    _ = ctrlc::set_handler(|| match LISTENER.lock().as_deref() {
        Ok(Some(listener)) => listener(),
        _ => end(),
    });
}

pub fn end() -> ! {
    let _whole = WRITE_LOCK.lock();
    std::process::exit(INTERRUPTED);
}

/// From now on an interrupt only calls this.
pub fn divert(listener: impl Fn() + Send + 'static) {
    if let Ok(mut slot) = LISTENER.lock() {
        *slot = Some(Box::new(listener));
    }
}
