//! Checks a hole for what the control would refuse, and for mistakes that would break the tool.

use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{Dialect, Verdict};
use crate::interp::executor::checks::require_feed;
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::output::ExecutorLog;
use crate::interp::executor::transform::Transform;
use crate::toolpath::{C, Feed, FeedMode, Hole, HoleKind, Rotation, X, Z};

/// A hole that is closer to a lathe's centre line than this, in millimetres, counts as being on it.
const CENTER_LINE_TOLERANCE: f64 = 1e-6;
/// A finer pitch than this, in millimetres, is taken for a mistake. It is half the pitch of the smallest tap that shops
/// use.
const MIN_PLAUSIBLE_PITCH: f64 = 0.1;

/// Reports the problems of a hole to `log`. Returns an error for a hole that cannot be made at all.
///
/// `modal_feed` is the F word that is in force. A tap that has a word for its lead needs none.
pub fn check_hole(
    hole: &Hole,
    modal_feed: Feed,
    context: ExecutionContext,
    transform: &Transform,
    log: &mut ExecutorLog,
) -> Result<(), Box<Diagnostic>> {
    let dialect = context.dialect;
    let rules = &dialect.rules.holes;
    let should_cut_downward =
        !dialect.is_lathe() && hole.kind != HoleKind::BackBore && transform.axis_factor(hole.axis) > 0.0;
    if should_cut_downward && hole.bottom > hole.r_level {
        log.report_by_rule(rules.bottom_above_r, || {
            error(DiagnosticCode::BadCycle, "the bottom of the hole is above R").hint("check the signs of Z and R")
        });
    }
    let feed = hole.approach.feed;
    if feed.rate == 0.0 {
        require_feed(modal_feed, dialect, log);
    }
    if feed.mode == FeedMode::InverseTime || (hole.kind == HoleKind::BackBore && !hole.returns_to_initial) {
        let message = "a hole cycle cannot run with an inverse-time feed, and a back bore cannot run with G99";
        return Err(error(DiagnosticCode::BadCycle, message));
    }
    let is_off_center = dialect.is_lathe() && hole.axis == Z && hole.approach.to[X].abs() > CENTER_LINE_TOLERANCE;
    let has_c_axis = context.modal.has_c_axis || hole.approach.commanded_axes.has(C);
    if is_off_center && !has_c_axis && hole.spindle.is_running() {
        log.report_by_rule(rules.off_centre, || {
            error(DiagnosticCode::BadCycle, "the hole is off the centre line, and the C axis has not been positioned")
        });
    }
    if hole.kind.is_tapping() {
        check_tap(hole, dialect, log);
    }
    check_spindle_rotation(hole, dialect, log);
    Ok(())
}

/// Warns of a tap that starts with the spindle stopped, or whose feed gives an implausibly fine pitch.
fn check_tap(hole: &Hole, dialect: &Dialect, log: &mut ExecutorLog) {
    let rules = &dialect.rules.holes;
    let spindle = hole.spindle;
    let starts_by_itself = hole.rigid || rules.tap_starts_spindle;
    // If the control itself objects to a stopped spindle, `check_spindle_rotation` reports it.
    if !spindle.is_running() && !starts_by_itself && rules.needs_spindle == Verdict::Accepted {
        let diagnostic = warning(DiagnosticCode::BadCycle, "a tap starts with the spindle stopped");
        log.report(diagnostic.hint("start it with S and M03, or switch to rigid tapping"));
    }
    let feed = hole.approach.feed;
    let is_pitch_known = feed.mode == FeedMode::PerMinute && feed.rate > 0.0 && !spindle.is_surface_speed;
    if is_pitch_known && feed.rate < MIN_PLAUSIBLE_PITCH * spindle.speed {
        let message = format!("this feed and speed make a pitch of {} mm", format_number(feed.rate / spindle.speed));
        let hint = "a tap's feed per minute is its pitch times the spindle speed";
        log.report(warning(DiagnosticCode::FeedMode, message).hint(hint));
    }
}

/// Checks that a tap turns in its cutting direction, and that the spindle is running for a cycle that will stop it.
fn check_spindle_rotation(hole: &Hole, dialect: &Dialect, log: &mut ExecutorLog) {
    let spindle = hole.spindle;
    let is_rotation_correct = match hole.kind {
        HoleKind::Tap => spindle.rotation == Rotation::Cw,
        HoleKind::LeftTap => spindle.rotation == Rotation::Ccw,
        HoleKind::BoreStop | HoleKind::BoreManual => spindle.is_running(),
        _ => true,
    };
    if is_rotation_correct {
        return;
    }
    log.report_by_rule(dialect.rules.holes.needs_spindle, || {
        error(
            DiagnosticCode::BadCycle,
            "this control needs the spindle turning in the cycle's direction before the cycle starts",
        )
        .hint("start it with M3, or M4 for a left-hand tap")
    });
    if dialect.is_lathe() && spindle.is_running() {
        let message = "the spindle turns in the wrong direction for the hand of the tapping cycle";
        let hint = "start the spindle in the tap's cutting direction; a left-hand tap needs its own word or code";
        log.report(warning(DiagnosticCode::BadCycle, message).hint(hint));
    }
}
