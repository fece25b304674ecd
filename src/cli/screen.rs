//! What the person at the machine is shown.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::resume_file::Recorder;
use crate::jobs::PreparedProgram;
use crate::send::MachineView;
use crate::verify::format_duration;

/// What the keys and the screen share.
#[derive(Default)]
pub struct Shared {
    pub view: MachineView,
    pub recorder: Option<Recorder>,
    pub has_script_failed: bool,
    /// A signal has stopped the machine, so a script must not go on.
    pub is_interrupted: bool,
    /// The command that is being typed.
    pub typing: Option<String>,
    pub notices: Vec<String>,
}

pub fn locked(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn status_line(view: &MachineView) -> String {
    let place = |at: [f64; 3]| format!("X{:.3} Y{:.3} Z{:.3}", at[0], at[1], at[2]);
    let mut line = format!("{}  {}", view.state, place(view.work));
    if let (Some(number), Some(left)) = (view.line, view.seconds_left) {
        line += &format!("  line {number}, {} left", format_duration(left.round()));
    }
    if view.overrides != [100.0; 3] {
        let [feed, rapid, spindle] = view.overrides;
        line += &format!("  feed {feed}% rapid {rapid}% spindle {spindle}%");
    }
    format!("{line}  (machine {})", place(view.machine))
}

pub fn describe(job: &PreparedProgram) -> String {
    let remarks: String = job.notices.iter().map(|remark| format!("{}\n", remark.trim_end())).collect();
    format!("{}{}{remarks}", super::check::verdict(&job.report), job.report.summary)
}
