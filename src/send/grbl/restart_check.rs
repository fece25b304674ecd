//! Checks, before a restart, that the machine still has the work zero with which the stopped job ran.
//!
//! An axis that the operator has zeroed since the stop is accepted as it is. Every other axis that the job moves is
//! called *unconfirmed* here, and must still have the stopped job's machine zero and offsets.

use super::firmware::ToolChangeMethod;
use super::job_check::CheckedJob;
use super::model::{MachineModel, WORK_OFFSETS, axis_words};
use super::new_tool_check::check_new_tool_z;
use super::zero_tracker::{ZeroTracker, is_same_length};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::send::job::{Homed, MachineSnapshot, PreviousStop, StoredOffsets};
use crate::toolpath::{AXIS_LETTERS, Axes, X, Y, Z};

const TRUST_ZERO_HINT: &str = "if you have checked that the zero is right, give --trust-zero";
const REBOOTED_MESSAGE: &str = "the controller has rebooted or lost its position since the job stopped";

/// The set-up for a restart that has been allowed.
pub struct RestartSetup {
    /// The offsets that the job must run with. The controller may lack some of them, after a reboot or a reset.
    pub offsets: StoredOffsets,
    /// Whether the machine is homed, if the record of the stopped job shows that.
    pub was_homed: Option<bool>,
    /// Warnings for the operator.
    pub notices: Vec<String>,
}

/// The information from which a restart is allowed or refused.
pub struct RestartCheck<'a> {
    tracker: &'a ZeroTracker,
    model: &'a MachineModel,
    previous_stop: &'a PreviousStop,
    /// The state of the machine when the job stopped, if that was recorded.
    snapshot: Option<&'a MachineSnapshot>,
    /// Whether the job that this session started last is the program that is being restarted.
    ran_in_this_session: bool,
}

/// Returns the blocks that change the active work offset, the tool length offset and G92 from `current` to `wanted`.
pub fn blocks_to_restore_offsets(
    machine_position: [f64; 3],
    current: &StoredOffsets,
    wanted: &StoredOffsets,
) -> Vec<String> {
    let mut blocks = Vec::new();
    if current.active != wanted.active && WORK_OFFSETS.contains(&wanted.active.as_str()) {
        blocks.push(wanted.active.clone());
    }
    if !is_same_length(current.tool_length, wanted.tool_length) {
        blocks.push(format!("G21G43.1Z{}", format_number(wanted.tool_length)));
    }
    if !is_same_point(current.g92_shift(), wanted.g92_shift()) {
        // G92 takes the work coordinates that the current position is to have.
        let origin = wanted.work_origin();
        let work_position = [X, Y, Z].map(|axis| machine_position[axis] - origin[axis]);
        blocks.push(format!("G21G92{}", axis_words(Axes::LINEAR, &work_position)));
    }
    blocks
}

fn is_same_point(first: [f64; 3], second: [f64; 3]) -> bool {
    (X..=Z).all(|axis| is_same_length(first[axis], second[axis]))
}

fn axis_letter(axis: usize) -> char {
    char::from(AXIS_LETTERS[axis])
}

fn restart_error(message: impl Into<String>, hint: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::CannotRestart, message).hint(format!("{hint}; {TRUST_ZERO_HINT}"))
}

fn changed_value_error(subject: &str, recorded: f64, current: f64) -> Box<Diagnostic> {
    let recorded = format_number(recorded);
    let current = format_number(current);
    restart_error(
        format!("{subject} was {recorded} when the job stopped, and is {current} now"),
        "restore the old value",
    )
}

impl<'a> RestartCheck<'a> {
    /// `fingerprint` identifies the program that is being restarted.
    pub fn new(
        tracker: &'a ZeroTracker,
        model: &'a MachineModel,
        fingerprint: &str,
        previous_stop: &'a PreviousStop,
    ) -> RestartCheck<'a> {
        let session_record = tracker.last_job().filter(|last_job| last_job.fingerprint == fingerprint);
        // The session's own record takes priority over the one that was read from `PROGRAM.resume`.
        let snapshot = match (session_record, previous_stop) {
            (Some(last_job), _) => Some(&last_job.snapshot),
            (None, PreviousStop::Recorded(snapshot)) => Some(snapshot),
            (None, PreviousStop::Unrecorded | PreviousStop::LineOnly) => None,
        };
        RestartCheck { tracker, model, previous_stop, snapshot, ran_in_this_session: session_record.is_some() }
    }

    /// Returns a set-up that leaves the controller's offsets as they are.
    fn unchanged_setup(&self) -> RestartSetup {
        RestartSetup { offsets: self.model.offsets.clone(), was_homed: None, notices: Vec::new() }
    }

    /// Allows the restart without a comparison, as `--trust-zero` asks. If a homed machine has lost only the offsets
    /// that a reset clears, those offsets are restored.
    pub fn trust_zero(&self) -> RestartSetup {
        let mut setup = self.unchanged_setup();
        let Some(snapshot) = self.snapshot else { return setup };
        let recorded = &snapshot.offsets;
        let current = &self.model.offsets;
        let may_have_same_machine_zero = snapshot.homed != Homed::No && self.model.is_homed();
        let is_cleared = current.g92_shift() == [0.0; 3] && current.tool_length == 0.0;
        let is_work_offset_unchanged =
            !self.tracker.may_have_been_zeroed() && recorded.get(&recorded.active) == current.get(&recorded.active);
        if may_have_same_machine_zero && is_cleared && is_work_offset_unchanged {
            setup.offsets.active.clone_from(&recorded.active);
            setup.offsets.tool_length = recorded.tool_length;
            setup.offsets.table.insert("G92".to_owned(), recorded.g92_shift());
        }
        setup
    }

    /// Compares the machine zero and the offsets with those of the stopped job, and fails if the work zero may have
    /// moved.
    pub fn compare_zero(&self, job: &CheckedJob) -> Result<RestartSetup, Box<Diagnostic>> {
        let work_offsets = self.used_work_offsets(job);
        let zero_loss_reason = self.why_machine_zero_may_have_moved();
        tracing::debug!(
            has_snapshot = self.snapshot.is_some(),
            ?work_offsets,
            ?zero_loss_reason,
            "comparing the work zero with that of the stopped job"
        );
        if let Some(reason) = &zero_loss_reason {
            self.require_all_axes_zeroed(job, &work_offsets, reason)?;
        }

        let mut setup = self.unchanged_setup();
        let Some(snapshot) = self.snapshot else {
            if !self.tracker.has_epoch_changed() && self.was_found_at_machine_zero() && !self.model.is_homed() {
                setup
                    .notices
                    .push("the machine was found at its zero; if it has rebooted, the work zero is lost".into());
            }
            return Ok(setup);
        };
        self.compare_offsets(job, &work_offsets, &snapshot.offsets, &mut setup)?;
        // If machine zero has not moved, the machine is homed now exactly if it was homed when the job ran.
        if zero_loss_reason.is_none() && snapshot.homed != Homed::Unknown {
            setup.was_homed = Some(snapshot.homed == Homed::Yes);
        }
        Ok(setup)
    }

    /// Returns the names of the work offsets that the restarted job may move in.
    fn used_work_offsets(&self, job: &CheckedJob) -> Vec<&'a str> {
        let mut names: Vec<&str> = job.sections.iter().flat_map(|section| &section.work_offsets).copied().collect();
        names.sort_unstable();
        names.dedup();
        // A job that selects no work offset continues in the one that was active when the job stopped.
        if let Some(snapshot) = self.snapshot
            && snapshot.offsets.active != self.model.offsets.active
        {
            names.push(&snapshot.offsets.active);
        }
        names
    }

    /// Returns the axes that the job moves, and that the operator has not zeroed in `work_offset` since the stop.
    fn unconfirmed_axes(&self, job: &CheckedJob, work_offset: &str) -> Axes {
        (job.moved_axes & Axes::LINEAR) - self.tracker.zeroed_axes(work_offset)
    }

    /// Fails with `reason` as the message, unless the operator has zeroed every axis that the job moves.
    fn require_all_axes_zeroed(
        &self,
        job: &CheckedJob,
        work_offsets: &[&str],
        reason: &str,
    ) -> Result<(), Box<Diagnostic>> {
        for name in work_offsets {
            let axes = self.unconfirmed_axes(job, name);
            if !axes.any() {
                continue;
            }
            let may_have_run_homed = self.snapshot.is_none_or(|snapshot| snapshot.homed == Homed::Yes);
            if self.model.firmware.can_home() && may_have_run_homed {
                return Err(restart_error(reason, "home it first, with --home or `home`"));
            }
            let letters: Vec<String> = axes.iter().map(|axis| axis_letter(axis).to_string()).collect();
            let hint = format!("set {} of {name} again in `ncport console`, and restart there", letters.join(", "));
            return Err(restart_error(reason, &hint));
        }
        Ok(())
    }

    /// Returns whether the machine was exactly at machine zero when the session connected, as it is after a reboot.
    fn was_found_at_machine_zero(&self) -> bool {
        self.tracker.initial_position == Some([0.0; 3])
    }

    /// Returns the reason why machine zero might have moved since the job stopped, or `None` if there is no such
    /// reason.
    ///
    /// An *epoch*, here and in [`ZeroTracker`], is a period in which machine zero is known not to have moved.
    fn why_machine_zero_may_have_moved(&self) -> Option<String> {
        if self.ran_in_this_session && self.tracker.is_last_job_in_current_epoch() {
            return None;
        }
        match self.snapshot {
            Some(snapshot) => self.zero_loss_reason_with_snapshot(snapshot),
            None => self.zero_loss_reason_without_snapshot().map(str::to_owned),
        }
    }

    fn zero_loss_reason_without_snapshot(&self) -> Option<&'static str> {
        if self.model.is_homed() || self.tracker.is_last_job_in_current_epoch() {
            return None;
        }
        if self.tracker.has_epoch_changed() {
            return Some(REBOOTED_MESSAGE);
        }
        if matches!(self.previous_stop, PreviousStop::LineOnly) && self.was_found_at_machine_zero() {
            return Some("the machine was found at its zero, as after a reboot, so its position may be lost");
        }
        None
    }

    fn zero_loss_reason_with_snapshot(&self, snapshot: &MachineSnapshot) -> Option<String> {
        if self.model.is_homed() && snapshot.homed == Homed::Yes {
            return None;
        }
        if self.tracker.has_epoch_changed() {
            let reason = if !self.model.is_homed() {
                REBOOTED_MESSAGE
            } else if snapshot.homed == Homed::No {
                "the job ran on a machine that was not homed, so homing has moved its zero"
            } else {
                "the job began on a machine that was homed or only unlocked; \
                 if it was unlocked, homing has moved its zero"
            };
            return Some(reason.to_owned());
        }
        // Nothing has moved machine zero during this session, so the machine should have been found where the job
        // stopped.
        let Some(stopped_at) = snapshot.position else { return Some(REBOOTED_MESSAGE.to_owned()) };
        let Some(found_at) = self.tracker.initial_position else { return Some(REBOOTED_MESSAGE.to_owned()) };
        if is_same_point(stopped_at, found_at) {
            return None;
        }
        Some(format!(
            "the job stopped at machine {} and the machine was found at {}, \
             so it has been moved or has rebooted, and its position may be lost",
            axis_words(Axes::LINEAR, &stopped_at),
            axis_words(Axes::LINEAR, &found_at)
        ))
    }

    /// Compares the controller's offsets with the `recorded` ones, and puts those that must be restored into `setup`.
    fn compare_offsets(
        &self,
        job: &CheckedJob,
        work_offsets: &[&str],
        recorded: &StoredOffsets,
        setup: &mut RestartSetup,
    ) -> Result<(), Box<Diagnostic>> {
        let current = &self.model.offsets;
        let mut all_unconfirmed_axes = Axes::NONE;
        for name in work_offsets {
            let unconfirmed_axes = self.unconfirmed_axes(job, name);
            compare_work_offset(name, recorded, current, unconfirmed_axes, &mut setup.notices)?;
            all_unconfirmed_axes |= unconfirmed_axes;
        }
        restore_cleared_offsets(recorded, all_unconfirmed_axes, &mut setup.offsets)?;
        if let Some(section) = job.sections.first() {
            check_new_tool_z(section, &self.tracker.work_offsets_with_new_z(), recorded, &setup.offsets)?;
        }
        let has_tool_change = job.sections.len() > 1;
        if has_tool_change && self.model.firmware.tool_change_method() == ToolChangeMethod::ByController {
            compare_length_reference(recorded, current, all_unconfirmed_axes)?;
        }
        Ok(())
    }
}

/// Fails if the work offset `name` has changed in an unconfirmed axis. A change in any other axis only gives a notice.
fn compare_work_offset(
    name: &str,
    recorded: &StoredOffsets,
    current: &StoredOffsets,
    unconfirmed_axes: Axes,
    notices: &mut Vec<String>,
) -> Result<(), Box<Diagnostic>> {
    for axis in [X, Y, Z] {
        let recorded_value = recorded.get(name)[axis];
        let current_value = current.get(name)[axis];
        if is_same_length(recorded_value, current_value) {
            continue;
        }
        let subject = format!("{} of {name}", axis_letter(axis));
        if unconfirmed_axes.has(axis) {
            return Err(changed_value_error(&subject, recorded_value, current_value));
        }
        notices.push(format!("{subject} has changed since the job stopped, and the new value is used"));
    }
    Ok(())
}

/// Fails if grblHAL has lost its tool length reference, or has a different one although Z was not zeroed again. Without
/// the reference, grblHAL would treat the next tool as the tool with which Z was set.
fn compare_length_reference(
    recorded: &StoredOffsets,
    current: &StoredOffsets,
    unconfirmed_axes: Axes,
) -> Result<(), Box<Diagnostic>> {
    let Some(recorded_reference) = recorded.length_reference else { return Ok(()) };
    if let Some(current_reference) = current.length_reference
        && (is_same_length(recorded_reference, current_reference) || !unconfirmed_axes.has(Z))
    {
        return Ok(());
    }
    Err(restart_error(
        "the controller has lost the reference for measuring tool lengths, and the job still has a tool change",
        "let the controller measure the tool that is in the spindle, and zero Z again",
    ))
}

/// Copies the recorded active work offset into `offsets`, with the recorded G92 shift and tool length offset of the
/// unconfirmed axes. A value that is now zero is assumed to have been cleared by a reset. Any other change is an error.
fn restore_cleared_offsets(
    recorded: &StoredOffsets,
    unconfirmed_axes: Axes,
    offsets: &mut StoredOffsets,
) -> Result<(), Box<Diagnostic>> {
    offsets.active.clone_from(&recorded.active);
    let mut shift = offsets.g92_shift();
    for axis in unconfirmed_axes.iter() {
        let recorded_shift = recorded.g92_shift()[axis];
        if shift[axis] != 0.0 && !is_same_length(shift[axis], recorded_shift) {
            return Err(changed_value_error(&format!("{} of G92", axis_letter(axis)), recorded_shift, shift[axis]));
        }
        shift[axis] = recorded_shift;
    }
    offsets.table.insert("G92".to_owned(), shift);
    if unconfirmed_axes.has(Z) {
        if offsets.tool_length != 0.0 && !is_same_length(offsets.tool_length, recorded.tool_length) {
            return Err(changed_value_error("the tool length", recorded.tool_length, offsets.tool_length));
        }
        offsets.tool_length = recorded.tool_length;
    }
    Ok(())
}
