//! Follows whether the work zero can still be trusted, and compares it with a stopped job's before a restart.
//!
//! A work offset counts from machine zero. On a machine that is not homed, that is wherever the tool stood when the
//! controller started, so after a reboot the same offsets name another place.

use std::collections::BTreeMap;

use super::firmware::Changer;
use super::known::{Known, Reference, WORK_OFFSETS, axis_words};
use super::new_tool::check_z;
use super::vetting::Vetted;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::send::job::{GrblJob, Homed, MachineSnapshot, PreviousStop, StoredOffsets};
use crate::toolpath::{AXIS_LETTERS, Axes, Z};

/// Reported figures that differ by less than this are the same, in millimetres.
const TOLERANCE: f64 = 0.005;
const TRUST_HINT: &str = "if you have checked that the zero is right, give --trust-zero";

/// The last job that this session started.
struct LastJob {
    fingerprint: String,
    checkpoint: MachineSnapshot,
    epoch: u32,
}

#[derive(Default)]
pub struct ZeroTracker {
    /// Counts the times that machine zero may have moved since the port was opened.
    pub epoch: u32,
    /// The machine position before anything was asked of it.
    pub first_position: Option<[f64; 3]>,
    /// By work offset, the axes that the operator has zeroed in this epoch, since the last job started.
    zeroed: BTreeMap<String, Axes>,
    last_job: Option<LastJob>,
}

/// The outcome of a comparison that allows the restart.
pub struct Agreement {
    /// The offsets that the job must have. A reboot or a reset clears some of them.
    pub offsets: StoredOffsets,
    /// Whether the machine was homed, where only the record shows that.
    pub was_homed: Option<bool>,
    pub notices: Vec<String>,
}

impl Agreement {
    fn with(known: &Known) -> Agreement {
        Agreement { offsets: known.offsets.clone(), was_homed: None, notices: Vec::new() }
    }
}

fn is_same(first: f64, second: f64) -> bool {
    (first - second).abs() < TOLERANCE
}

fn letters(axes: Axes) -> String {
    axes.iter().map(|axis| char::from(AXIS_LETTERS[axis]).to_string()).collect::<Vec<_>>().join(", ")
}

fn refusal(message: String, hint: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::CannotRestart, message).hint(format!("{hint}; {TRUST_HINT}"))
}

/// The blocks that give the controller these modal offsets: the work offset in force, the tool's length and G92.
pub fn restoring_blocks(machine: [f64; 3], now: &StoredOffsets, wanted: &StoredOffsets) -> Vec<String> {
    let mut blocks = Vec::new();
    if now.active != wanted.active && WORK_OFFSETS.contains(&wanted.active.as_str()) {
        blocks.push(wanted.active.clone());
    }
    if !is_same(now.tool_length, wanted.tool_length) {
        blocks.push(format!("G21G43.1Z{}", format_number(wanted.tool_length)));
    }
    if (0..3).any(|axis| !is_same(now.shift()[axis], wanted.shift()[axis])) {
        let origin = wanted.origin();
        blocks.push(format!("G21G92{}", axis_words([0, 1, 2].map(|axis| Some(machine[axis] - origin[axis])))));
    }
    blocks
}

impl ZeroTracker {
    /// The controller has rebooted, lost steps or been homed.
    pub fn note_new_reference(&mut self, known: &mut Known, reference: Reference) {
        if !(reference == Reference::Homed && known.homed() == Homed::Yes) {
            self.epoch += 1;
            self.zeroed.clear();
            if let Some(last) = &mut self.last_job {
                last.checkpoint.position = None;
            }
        }
        known.reference = reference;
    }

    pub fn note_zeroed(&mut self, work_offset: &str, axes: Axes) {
        *self.zeroed.entry(work_offset.to_owned()).or_default() |= axes;
    }

    /// The work offsets whose Z the operator has set since a job last ran.
    pub fn with_new_z(&self) -> Vec<&str> {
        self.zeroed.iter().filter(|(_, axes)| axes.has(Z)).map(|(name, _)| name.as_str()).collect()
    }

    /// Counts what a typed block has changed as zeroed by the operator.
    pub fn note_changes(&mut self, before: &StoredOffsets, after: &StoredOffsets) {
        let changed =
            |name: &str| Axes::matching(|axis| axis <= Z && !is_same(before.get(name)[axis], after.get(name)[axis]));
        for name in WORK_OFFSETS {
            self.note_zeroed(name, changed(name));
        }
        self.note_zeroed(&after.active, changed("G92"));
        if !is_same(before.tool_length, after.tool_length) {
            self.note_zeroed(&after.active, Axes::of(Z));
        }
    }

    /// A job starts or goes on with the present zero.
    pub fn note_running(&mut self, job: &GrblJob, known: &Known) {
        let checkpoint =
            MachineSnapshot { position: Some(known.machine), homed: known.homed(), offsets: known.offsets.clone() };
        self.last_job = Some(LastJob { fingerprint: job.fingerprint.clone(), checkpoint, epoch: self.epoch });
        self.zeroed.clear();
    }

    fn current_checkpoint(&mut self) -> Option<&mut MachineSnapshot> {
        self.last_job.as_mut().filter(|last| last.epoch == self.epoch).map(|last| &mut last.checkpoint)
    }

    pub fn note_position(&mut self, position: [f64; 3]) {
        if let Some(checkpoint) = self.current_checkpoint() {
            checkpoint.position = Some(position);
        }
    }

    /// The job has stopped, and may itself have written to the offsets before that.
    pub fn note_offsets(&mut self, offsets: &StoredOffsets) {
        if let Some(checkpoint) = self.current_checkpoint() {
            checkpoint.offsets = offsets.clone();
        }
    }

    /// The fingerprint and the checkpoint of the last job.
    pub fn last_job(&self) -> Option<(&str, &MachineSnapshot)> {
        self.last_job.as_ref().map(|last| (last.fingerprint.as_str(), &last.checkpoint))
    }

    /// Why machine zero may not be where it was when the job stopped, if there is a reason.
    fn doubt(&self, known: &Known, job: &GrblJob, resumption: &PreviousStop) -> Option<String> {
        let is_homed = known.homed() == Homed::Yes;
        let own = self.last_job.as_ref();
        let rebooted = || "the controller has rebooted or lost its position since the job stopped".to_owned();
        let stored = match (own.filter(|last| last.fingerprint == job.fingerprint), resumption) {
            (Some(last), _) if last.epoch == self.epoch => return None,
            (Some(last), _) => &last.checkpoint,
            (None, PreviousStop::Recorded(stored)) => stored,
            _ if is_homed || own.is_some_and(|last| last.epoch == self.epoch) => return None,
            _ if self.epoch > 0 => return Some(rebooted()),
            (None, PreviousStop::LineOnly) if self.is_at_power_on_position() => {
                return Some(
                    "the machine was found at its zero, as after a reboot, so its position may be lost".into(),
                );
            }
            _ => return None,
        };
        if is_homed && stored.homed == Homed::Yes {
            return None;
        }
        match (stored.position, self.first_position) {
            _ if is_homed && self.epoch > 0 => Some(match stored.homed {
                Homed::No => "the job ran on a machine that was not homed, so homing has moved its zero".into(),
                _ => "the job began on a machine that was homed or only unlocked; if it was unlocked, homing has \
                      moved its zero"
                    .into(),
            }),
            (Some(then), Some(found)) if self.epoch == 0 => {
                let [then_words, found_words] = [then, found].map(|at| axis_words(at.map(Some)));
                let has_moved = (0..3).any(|axis| !is_same(then[axis], found[axis]));
                has_moved.then(|| {
                    format!(
                        "the job stopped at machine {then_words} and the machine was found at {found_words}, \
                         so it has been moved or has rebooted, and its position may be lost"
                    )
                })
            }
            _ => Some(rebooted()),
        }
    }

    /// Whether the zero is known again after the position was lost, on a machine that was homed or not before that.
    pub fn is_zero_set(&self, known: &Known, was_homed: Homed) -> bool {
        let is_zeroed = self.zeroed.get(known.work_offset()).is_some_and(|axes| axes.contains_all(Axes::LINEAR));
        is_zeroed || (known.homed() == Homed::Yes && was_homed == Homed::Yes)
    }

    fn is_at_power_on_position(&self) -> bool {
        self.first_position == Some([0.0; 3])
    }

    fn checkpoint_of<'a>(&'a self, job: &GrblJob, resumption: &'a PreviousStop) -> Option<&'a MachineSnapshot> {
        let own = self.last_job.as_ref().filter(|last| last.fingerprint == job.fingerprint);
        own.map(|last| &last.checkpoint).or(if let PreviousStop::Recorded(stored) = resumption {
            Some(stored)
        } else {
            None
        })
    }

    /// The operator vouches for the zero. If a homed machine has lost only what a reset clears, that is set again.
    pub fn trust(&self, known: &Known, job: &GrblJob, resumption: &PreviousStop) -> Agreement {
        let mut agreement = Agreement::with(known);
        let is_untouched = |then: &StoredOffsets| {
            let is_cleared = known.offsets.shift() == [0.0; 3] && known.offsets.tool_length == 0.0;
            is_cleared && self.zeroed.is_empty() && then.get(&then.active) == known.offsets.get(&then.active)
        };
        let stored = self.checkpoint_of(job, resumption).filter(|stored| stored.homed != Homed::No);
        if let Some(then) =
            stored.map(|stored| &stored.offsets).filter(|then| known.homed() == Homed::Yes && is_untouched(then))
        {
            agreement.offsets.active.clone_from(&then.active);
            agreement.offsets.tool_length = then.tool_length;
            agreement.offsets.table.insert("G92".to_owned(), then.shift());
        }
        agreement
    }

    /// Compares the position and the offsets with the stopped job's. An axis that the operator has zeroed since is theirs.
    pub fn compare(
        &self,
        known: &Known,
        job: &GrblJob,
        vetted: &Vetted,
        resumption: &PreviousStop,
    ) -> Result<Agreement, Box<Diagnostic>> {
        let stored = self.checkpoint_of(job, resumption);
        let mut used: Vec<&str> = vetted.sections.iter().flat_map(|section| &section.work_offsets).copied().collect();
        used.sort_unstable();
        used.dedup();
        // A job that names no work offset goes on in the one that it ran in.
        if let Some(stored) = stored.filter(|stored| stored.offsets.active != known.offsets.active) {
            used.push(&stored.offsets.active);
        }
        let unconfirmed =
            |name: &str| (vetted.moved & Axes::LINEAR) - self.zeroed.get(name).copied().unwrap_or_default();
        let doubt = self.doubt(known, job, resumption);
        let is_unmoved = doubt.is_none();
        if let Some(doubt) = doubt
            && let Some(name) = used.iter().find(|name| unconfirmed(name).any())
        {
            let can_home = known.firmware.can_home() && stored.is_none_or(|stored| stored.homed == Homed::Yes);
            let again =
                format!("set {} of {name} again in `ncport console`, and restart there", letters(unconfirmed(name)));
            return Err(refusal(doubt, if can_home { "home it first, with --home or `home`" } else { &again }));
        }
        let mut agreement = Agreement::with(known);
        match stored {
            Some(stored) => {
                for name in &used {
                    compare_work_offset(name, &stored.offsets, &known.offsets, unconfirmed(name), &mut agreement)?;
                }
                let axes = used.iter().fold(Axes::NONE, |all, name| all | unconfirmed(name));
                compare_modal_offsets(&stored.offsets, axes, &mut agreement)?;
                if let Some(section) = vetted.sections.first() {
                    check_z(section, &self.with_new_z(), &stored.offsets, &agreement.offsets)?;
                }
                if known.firmware.changer() == Changer::Controller && vetted.sections.len() > 1 {
                    compare_length_reference(&stored.offsets, &known.offsets, axes)?;
                }
                agreement.was_homed =
                    (is_unmoved && stored.homed != Homed::Unknown).then_some(stored.homed == Homed::Yes);
            }
            None if self.epoch == 0 && self.is_at_power_on_position() && known.homed() != Homed::Yes => agreement
                .notices
                .push("the machine was found at its zero; if it has rebooted, the work zero is lost".into()),
            None => {}
        }
        Ok(agreement)
    }
}

fn changed(what: &str, then: f64, now: f64) -> Box<Diagnostic> {
    let message = format!("{what} was {} when the job stopped, and is {} now", format_number(then), format_number(now));
    refusal(message, "set it back")
}

fn compare_work_offset(
    name: &str,
    then: &StoredOffsets,
    now: &StoredOffsets,
    unconfirmed: Axes,
    agreement: &mut Agreement,
) -> Result<(), Box<Diagnostic>> {
    for axis in (0..3).filter(|axis| !is_same(then.get(name)[*axis], now.get(name)[*axis])) {
        let what = format!("{} of {name}", char::from(AXIS_LETTERS[axis]));
        if unconfirmed.has(axis) {
            return Err(changed(&what, then.get(name)[axis], now.get(name)[axis]));
        }
        agreement.notices.push(format!("{what} has changed since the job stopped, and the new value is used"));
    }
    Ok(())
}

/// Without its reference, grblHAL takes the next tool for the one that Z was set with.
fn compare_length_reference(
    then: &StoredOffsets,
    now: &StoredOffsets,
    unconfirmed: Axes,
) -> Result<(), Box<Diagnostic>> {
    match (then.length_reference, now.length_reference) {
        (None, _) => Ok(()),
        (Some(then), Some(now)) if is_same(then, now) || !unconfirmed.has(Z) => Ok(()),
        _ => {
            let message =
                "the controller has lost the reference that it measures tools from, and a tool change is to come";
            Err(refusal(message.into(), "have it measure the tool that is in the spindle, and zero Z again"))
        }
    }
}

/// A G92 shift or a tool length that is gone was cleared by a reset, and is set again. Any other change is refused.
fn compare_modal_offsets(then: &StoredOffsets, axes: Axes, agreement: &mut Agreement) -> Result<(), Box<Diagnostic>> {
    let wanted = &mut agreement.offsets;
    wanted.active.clone_from(&then.active);
    let mut shift = wanted.shift();
    for axis in axes.iter() {
        if shift[axis] != 0.0 && !is_same(shift[axis], then.shift()[axis]) {
            return Err(changed(
                &format!("{} of G92", char::from(AXIS_LETTERS[axis])),
                then.shift()[axis],
                shift[axis],
            ));
        }
        shift[axis] = then.shift()[axis];
    }
    wanted.table.insert("G92".to_owned(), shift);
    if axes.has(Z) {
        if wanted.tool_length != 0.0 && !is_same(wanted.tool_length, then.tool_length) {
            return Err(changed("the tool length", then.tool_length, wanted.tool_length));
        }
        wanted.tool_length = then.tool_length;
    }
    Ok(())
}
