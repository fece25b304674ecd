//! Infers from a mill's moves whether there is open air above the tool.
//!
//! A T-slot, dovetail or back-chamfer cutter works under an edge, and a program does not say what kind of tool it
//! uses. So the space above the tool counts as open only where the program's own retracts and traverses show that it
//! is. All heights here are work Z coordinates, and Z0 is taken to be the top of the stock.

use crate::toolpath::{Axes, Move, MoveKind, Z};

/// What the moves so far show about the space above the tool.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Overhead {
    /// The tool is at a height at which the program traverses the work.
    Clear,
    /// The tool has come straight down from a clear position.
    Lowered,
    /// The tool has cut or moved sideways at depth, so it may be under an edge.
    MaybeCovered,
    /// The tool may have been under an edge, and has since come straight up to above Z0.
    Risen,
    /// The tool was fed horizontally after a retract. If it goes down next, that feed was a traverse, because some CAM
    /// systems write no rapids.
    FedAcross,
}

/// The end of a move, if any, to which a restart can safely come straight down from the top of the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SafeEnd {
    Neither,
    Start,
    End,
}

/// Follows the moves of one tool, and tracks whether the space above it is open.
#[derive(Debug, Clone, Copy)]
pub struct ClearanceTracker {
    overhead: Overhead,
    /// The last move took the tool from Z0 or below to above Z0.
    has_just_left_stock: bool,
    /// The highest Z that this tool has reached with the current offsets.
    pub highest_z: Option<f64>,
    /// The highest Z from which this tool has descended through open air. Anything at least as high is clear.
    clear_z: Option<f64>,
}

impl ClearanceTracker {
    pub fn new() -> ClearanceTracker {
        ClearanceTracker { overhead: Overhead::Clear, has_just_left_stock: false, highest_z: None, clear_z: None }
    }

    /// Whether the tool is at a clear height, or has come straight down from one.
    pub fn is_open_above(&self) -> bool {
        matches!(self.overhead, Overhead::Clear | Overhead::Lowered)
    }

    /// Whether the tool is at a height at which the program traverses the work.
    pub fn is_clear(&self) -> bool {
        self.overhead == Overhead::Clear
    }

    /// Records that Z has gone to a reference point or a machine position.
    pub fn record_retract(&mut self) {
        self.overhead = Overhead::Clear;
    }

    /// Records that the program has traversed at this height from an unknown position, so nothing can be in the way
    /// at that height.
    pub fn record_first_traverse(&mut self, height: f64) {
        self.overhead = Overhead::Clear;
        self.clear_z = Some(height);
    }

    /// Records a move after which nothing is known about the space above the tool.
    pub fn mark_maybe_covered(&mut self) {
        self.overhead = Overhead::MaybeCovered;
    }

    /// Forgets the recorded heights, because a change of offsets has made them meaningless.
    pub fn forget_heights(&mut self) {
        self.highest_z = None;
        self.clear_z = None;
    }

    /// Records a move, and returns which of its ends is safe to come straight down to. `from_z` and `to_z` are the
    /// move's heights, if they are known in work coordinates.
    pub fn record_move(&mut self, movement: &Move, from_z: Option<f64>, to_z: Option<f64>) -> SafeEnd {
        let is_rapid = movement.kind == MoveKind::Rapid;
        let is_sideways = is_sideways(movement);
        let mut safe_end = SafeEnd::Neither;
        self.overhead = match (from_z, to_z) {
            // This is the first move to a known height, after a retract or a change of offsets.
            (None, Some(_)) if self.is_open_above() && (is_rapid || !is_sideways) => {
                // A restart comes down at rapid, so it may do that only to a height that the program reached at rapid.
                if is_rapid {
                    safe_end = SafeEnd::End;
                }
                Overhead::Lowered
            }
            (None, Some(to)) if is_rapid && !is_sideways && to > 0.0 => Overhead::Risen,
            (Some(from), Some(to)) if is_sideways => self.after_sideways_move(movement.kind, from, to),
            (Some(from), Some(to)) if to > from => self.after_vertical_rise(movement.kind, from, to),
            (Some(from), Some(to)) if to < from => {
                if self.overhead == Overhead::FedAcross {
                    safe_end = SafeEnd::Start;
                }
                self.record_vertical_descent(from)
            }
            _ if !is_sideways => self.overhead,
            _ if is_rapid && self.is_clear() => Overhead::Clear,
            _ => Overhead::MaybeCovered,
        };
        if let Some(to) = to_z {
            self.highest_z = Some(self.highest_z.map_or(to, |highest| highest.max(to)));
            self.has_just_left_stock = from_z.is_some_and(|from| from <= 0.0) && to > 0.0;
        }
        if self.is_clear() { SafeEnd::End } else { safe_end }
    }

    fn is_clear_height(&self, height: f64) -> bool {
        self.clear_z.is_some_and(|clear_z| height >= clear_z)
    }

    /// Returns the state after a descent. If the descent starts in open air, its start is recorded as a clear height.
    fn record_vertical_descent(&mut self, from: f64) -> Overhead {
        if !self.is_open_above() && self.overhead != Overhead::FedAcross {
            return Overhead::MaybeCovered;
        }
        self.clear_z = Some(self.clear_z.map_or(from, |clear_z| clear_z.max(from)));
        Overhead::Lowered
    }

    fn after_vertical_rise(&self, kind: MoveKind, from: f64, to: f64) -> Overhead {
        let leaves_stock_at_rapid = kind == MoveKind::Rapid && from <= 0.0 && to > 0.0;
        if leaves_stock_at_rapid || self.is_clear() || self.is_clear_height(to) {
            Overhead::Clear
        } else if self.overhead == Overhead::Lowered && to <= 0.0 {
            Overhead::Lowered
        } else if to > 0.0 {
            Overhead::Risen
        } else {
            Overhead::MaybeCovered
        }
    }

    fn after_sideways_move(&self, kind: MoveKind, from: f64, to: f64) -> Overhead {
        // The tool came down to its first height above the stock, and has not gone any lower.
        let is_at_first_height =
            self.overhead == Overhead::Lowered && to > 0.0 && self.highest_z.is_some_and(|highest| to >= highest);
        let is_up = matches!(self.overhead, Overhead::Clear | Overhead::Risen) || is_at_first_height;
        match kind {
            MoveKind::Rapid if is_up && to >= from => Overhead::Clear,
            MoveKind::Rapid if to > 0.0 && self.is_clear_height(to) => Overhead::Clear,
            MoveKind::Line if to == from && (self.is_clear() || self.has_just_left_stock) => Overhead::FedAcross,
            _ => Overhead::MaybeCovered,
        }
    }
}

/// Whether a move may be anything other than a straight move along Z.
fn is_sideways(movement: &Move) -> bool {
    if movement.kind != MoveKind::Rapid && movement.kind != MoveKind::Line {
        return true;
    }
    // An axis that is sent to an absolute position from an unknown one may move, even if the interpreter shows no move.
    let newly_positioned = movement.commanded_axes - movement.incremental_axes - movement.known_axes;
    let moving_axes = Axes::differing(&movement.from, &movement.to) | newly_positioned;
    (moving_axes - Axes::of(Z)).any()
}
