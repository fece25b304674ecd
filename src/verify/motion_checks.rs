//! Checks each motion for things that the machine cannot do, and for things that are probably mistakes.

use std::collections::BTreeMap;

use super::units::UnitEvidence;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number, warning};
use crate::machine::Control;
use crate::toolpath::{
    AXIS_LETTERS, Event, Feed, FeedMode, MachineMove, Motion, MoveKind, Position, Rotation, StrokeLimit, X, Y, Z,
};

/// Positions that differ by fewer millimetres than this count as equal.
const POSITION_TOLERANCE: f64 = 1e-4;
/// No turning tool takes a larger feed, in millimetres per revolution.
const MAX_PLAUSIBLE_FEED_PER_REV: f64 = 8.0;
/// After this many diagnostics of one kind, further ones are only counted.
const MAX_DIAGNOSTICS_PER_KIND: u64 = 8;
/// A move is tested against a forbidden G22 area at this many points per millimetre, up to `MAX_ENVELOPE_SAMPLES`.
const ENVELOPE_SAMPLES_PER_MM: f64 = 4.0;
const MAX_ENVELOPE_SAMPLES: f64 = 2000.0;

/// Checks the motions of one run, in order.
pub struct MotionChecker<'a> {
    control: &'a Control,
    /// The machine file gives the travel of at least one axis.
    has_travel_limits: bool,
    /// The stored stroke limit (G22) that is in force. It is a box, or "envelope", that the tool must stay in or out
    /// of.
    stroke_limit: Option<Box<StrokeLimit>>,
    /// The diagnostics that the caller has not collected yet.
    pub pending: Vec<Diagnostic>,
    counts_by_kind: BTreeMap<DiagnosticCode, u64>,
    /// A cut with the spindle stopped has been reported, and neither the spindle has started nor the tool changed since.
    has_warned_spindle_stopped: bool,
    /// A misuse of constant surface speed has been reported, and neither the spindle nor the tool has changed since.
    has_warned_surface_speed: bool,
    /// The feed that was checked last. A feed is checked only when it changes.
    last_checked_feed: f64,
    /// The tool has cut, and has not risen since.
    is_at_cutting_depth: bool,
    pub unit_evidence: UnitEvidence,
}

impl<'a> MotionChecker<'a> {
    pub fn new(control: &'a Control) -> MotionChecker<'a> {
        MotionChecker {
            control,
            has_travel_limits: control.machine.travel.iter().any(Option::is_some),
            stroke_limit: None,
            pending: Vec::new(),
            counts_by_kind: BTreeMap::new(),
            has_warned_spindle_stopped: false,
            has_warned_surface_speed: false,
            last_checked_feed: 0.0,
            is_at_cutting_depth: false,
            unit_evidence: UnitEvidence::default(),
        }
    }

    #[inline(always)]
    pub fn check(&mut self, motion: &Motion) {
        match &motion.event {
            Event::Move(machine_move) => {
                if self.has_travel_limits {
                    self.check_travel(machine_move, motion.location);
                }
                if self.stroke_limit.is_some() {
                    self.check_stroke_limit(machine_move, motion.location);
                }
                if machine_move.is_cutting() && !matches!(machine_move.kind, MoveKind::Probe(_)) {
                    self.check_cut(machine_move, motion);
                }
                if !self.control.dialect.is_lathe() {
                    self.check_rapid_at_depth(machine_move, motion);
                }
            }
            Event::Spindle | Event::Tool => self.check_spindle_change(motion),
            Event::StrokeLimit(limit) => self.stroke_limit.clone_from(limit),
            _ => {}
        }
    }

    /// Adds the diagnostics that were only counted to the last listed diagnostic of their kind, as repeats.
    pub fn add_repeats(&self, diagnostics: &mut [Diagnostic]) {
        for (kind, count) in &self.counts_by_kind {
            if let Some(last) = diagnostics.iter_mut().rfind(|listed| listed.kind == *kind) {
                last.repeats += count.saturating_sub(MAX_DIAGNOSTICS_PER_KIND);
            }
        }
    }

    /// Counts a diagnostic, and builds it only if it will be listed. A long program can have millions of one kind.
    #[cold]
    fn report(
        &mut self,
        kind: DiagnosticCode,
        location: SourceLocation,
        build: impl FnOnce(DiagnosticCode) -> Box<Diagnostic>,
    ) {
        let count = self.counts_by_kind.entry(kind).or_default();
        *count += 1;
        if *count <= MAX_DIAGNOSTICS_PER_KIND {
            self.pending.push(*build(kind).at(location));
        }
    }

    /// Reports each axis that a move takes beyond the machine's travel.
    fn check_travel(&mut self, machine_move: &MachineMove, location: SourceLocation) {
        let [low, high] = machine_move.bounds_after_start();
        let control = self.control;
        for (axis, travel) in control.machine.travel.iter().enumerate() {
            let Some([min, max]) = *travel else { continue };
            let start = machine_move.from[axis];
            if low[axis] == start && high[axis] == start {
                continue;
            }
            let reached = if low[axis] < min - POSITION_TOLERANCE {
                low[axis]
            } else if high[axis] > max + POSITION_TOLERANCE {
                high[axis]
            } else {
                continue;
            };
            self.report(DiagnosticCode::Travel, location, |kind| {
                // A lathe's X is shown as a diameter.
                let scale = if axis == X && control.dialect.is_lathe() { 2.0 } else { 1.0 };
                let [reached, min, max] = [reached, min, max].map(|value| format_number(value * scale));
                let letter = char::from(AXIS_LETTERS[axis]);
                let message =
                    format!("{letter} reaches {reached} in machine coordinates, and its travel is {min} to {max}");
                error(kind, message).hint("check the work offset and the tool length in the machine file")
            });
        }
    }

    fn check_stroke_limit(&mut self, machine_move: &MachineMove, location: SourceLocation) {
        if self.stroke_limit.as_ref().is_some_and(|limit| violates_stroke_limit(machine_move, limit)) {
            self.report(DiagnosticCode::Travel, location, |kind| {
                error(kind, "the move enters the area that G22 forbids")
                    .hint("the envelope is in machine coordinates, so the machine file must give the work offset")
            });
        }
    }

    /// Checks the spindle and the feed of a cutting move.
    #[inline(always)]
    fn check_cut(&mut self, machine_move: &MachineMove, motion: &Motion) {
        let spindle = &motion.state.spindle;
        let location = motion.location;
        if !spindle.is_running() && !self.has_warned_spindle_stopped && machine_move.from != machine_move.to {
            self.has_warned_spindle_stopped = true;
            self.report(DiagnosticCode::SpindleStopped, location, |kind| {
                warning(kind, "a cut is made with the spindle stopped").hint("start it with S and M03")
            });
        }

        let is_thread = matches!(machine_move.kind, MoveKind::Thread(_));
        if spindle.is_surface_speed && !self.has_warned_surface_speed {
            if is_thread {
                self.has_warned_surface_speed = true;
                self.report(DiagnosticCode::ThreadSpeed, location, |kind| {
                    warning(kind, "a thread is cut at constant surface speed, which spoils its lead").hint("use G97")
                });
            } else if spindle.rpm_cap == 0.0 {
                self.has_warned_surface_speed = true;
                self.report(DiagnosticCode::NoSpeedCap, location, |kind| {
                    warning(
                        kind,
                        "constant surface speed has no cap, so the spindle races as the tool nears the centre",
                    )
                    .hint("set a cap first, with G50 S or G92 S")
                });
            }
        }

        if !is_thread && machine_move.feed.rate != self.last_checked_feed {
            self.check_new_feed(machine_move.feed, location);
        }
    }

    fn check_new_feed(&mut self, feed: Feed, location: SourceLocation) {
        self.last_checked_feed = feed.rate;
        self.unit_evidence.record_cut(feed, location);
        if feed.mode == FeedMode::PerRev && feed.rate > MAX_PLAUSIBLE_FEED_PER_REV {
            self.report(DiagnosticCode::FeedMode, location, |kind| {
                let rate = format_number(feed.rate);
                warning(kind, format!("a feed of {rate} mm per revolution looks like one per minute"))
                    .hint("check the feed mode")
            });
        } else if feed.mode == FeedMode::PerMinute
            && let Some(max_feed) = self.control.machine.rates.max_feed
            && feed.rate > max_feed
        {
            self.report(DiagnosticCode::TooFast, location, |kind| {
                let rate = format_number(feed.rate);
                warning(
                    kind,
                    format!("a feed of {rate} is over the machine's maximum of {} mm/min", format_number(max_feed)),
                )
            });
        }
    }

    /// Warns when a mill moves sideways at rapid below Z0, without having lifted the tool since its last cut.
    #[inline(always)]
    fn check_rapid_at_depth(&mut self, machine_move: &MachineMove, motion: &Motion) {
        let stays_down = machine_move.to[Z] - machine_move.from[Z] <= POSITION_TOLERANCE;
        let moves_sideways = machine_move.from[..Z] != machine_move.to[..Z];
        let work_z = machine_move.from[Z] - motion.state.work_origin[Z];
        let is_in_work = self.is_at_cutting_depth && work_z < -POSITION_TOLERANCE;
        // With the spindle oriented, a sideways rapid moves a boring bar off the wall of its hole, as in G76.
        let is_boring_shift = motion.state.spindle.rotation == Rotation::Oriented;
        if !machine_move.is_cutting() && moves_sideways && stays_down && is_in_work && !is_boring_shift {
            self.report(DiagnosticCode::RapidAtDepth, motion.location, |kind| {
                let message =
                    format!("a rapid moves sideways at Z{}, where the tool was cutting", format_number(work_z));
                warning(kind, message).hint("lift the tool first")
            });
            self.is_at_cutting_depth = false;
        }
        self.is_at_cutting_depth = stays_down && (self.is_at_cutting_depth || machine_move.is_cutting());
    }

    /// Re-enables the spindle's warnings after a change of the spindle or the tool, and checks the new speed.
    fn check_spindle_change(&mut self, motion: &Motion) {
        let spindle = &motion.state.spindle;
        if spindle.is_running() || motion.event == Event::Tool {
            self.has_warned_spindle_stopped = false;
        }
        self.has_warned_surface_speed = false;

        if !spindle.is_running() || spindle.is_surface_speed {
            return;
        }
        let range = self.control.machine.spindle;
        let exceeded_limit = match (range.min, range.max) {
            (_, Some(max)) if spindle.speed > max => max,
            (Some(min), _) if spindle.speed < min => min,
            _ => return,
        };
        self.report(DiagnosticCode::SpindleRange, motion.location, |kind| {
            let speed = format_number(spindle.speed);
            warning(kind, format!("S{speed} is beyond the spindle's limit of {}", format_number(exceeded_limit)))
                .hint("the control will hold it at the limit, which changes the chip load")
        });
    }
}

/// Whether a move enters the area that a G22 envelope forbids, which is either its inside or its outside.
fn violates_stroke_limit(machine_move: &MachineMove, limit: &StrokeLimit) -> bool {
    // A positive margin enlarges the envelope, and a negative one shrinks it.
    let is_inside = |point: &Position, margin: f64| {
        [X, Y, Z].iter().all(|&axis| point[axis] > limit.min[axis] - margin && point[axis] < limit.max[axis] + margin)
    };
    if limit.forbids_inside {
        let sample_count = (machine_move.length() * ENVELOPE_SAMPLES_PER_MM).clamp(1.0, MAX_ENVELOPE_SAMPLES) as u32;
        (1..=sample_count).any(|index| {
            let sample = machine_move.point_at(f64::from(index) / f64::from(sample_count));
            is_inside(&sample, -POSITION_TOLERANCE)
        })
    } else {
        let [low, high] = machine_move.bounds_after_start();
        !is_inside(&low, POSITION_TOLERANCE) || !is_inside(&high, POSITION_TOLERANCE)
    }
}
