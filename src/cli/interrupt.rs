//! Handles Ctrl-C and the other signals that ask the process to end.
//!
//! By default a signal ends the process, as soon as no file is half written. While a machine is connected, the signal
//! must stop the machine instead, so the session installs its own action with [`on_interrupt`].

use std::sync::Mutex;

use super::exit_code::INTERRUPTED;
use crate::files::WRITE_LOCK;

/// The action that replaces the default one.
static CUSTOM_ACTION: Mutex<Option<Box<dyn Fn() + Send>>> = Mutex::new(None);

pub fn install_handler() {
    _ = ctrlc::set_handler(|| match CUSTOM_ACTION.lock().as_deref() {
        Ok(Some(action)) => action(),
        _ => exit_after_writes(),
    });
}

/// Waits until any file that is being written is complete, and then ends the process.
pub fn exit_after_writes() -> ! {
    let _no_write_in_progress = WRITE_LOCK.lock();
    std::process::exit(INTERRUPTED);
}

/// From now on, a signal calls `action` and does not end the process.
pub fn on_interrupt(action: impl Fn() + Send + 'static) {
    if let Ok(mut custom_action) = CUSTOM_ACTION.lock() {
        *custom_action = Some(Box::new(action));
    }
}
