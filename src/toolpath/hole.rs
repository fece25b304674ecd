//! One hole of a drilling, tapping or boring cycle, independent of any dialect.
//!
//! The G codes named here are those of a Fanuc mill.

use serde::{Deserialize, Serialize};

use super::moves::Move;
use super::rates::Spindle;
use super::space::Position;
use crate::geometry::Point;

/// The operation that a hole cycle performs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HoleKind {
    /// Feeds in and rapids out (G81, G82).
    Drill,
    /// Drills in pecks, and leaves the hole after each one (G83).
    Peck,
    /// Drills in pecks, and backs off only far enough to break the chip (G73).
    ChipBreak,
    /// Taps a right-hand thread (G84).
    Tap,
    /// Taps a left-hand thread (G74).
    LeftTap,
    /// Feeds in and feeds out (G85, G89).
    Bore,
    /// Feeds in, stops the spindle and rapids out (G86).
    BoreStop,
    /// Feeds in, stops the spindle and waits for the operator (G88).
    BoreManual,
    /// Feeds in, orients the spindle, shifts off the wall and rapids out (G76).
    FineBore,
    /// Passes through the hole shifted off the wall, and cuts on the way back (G87).
    BackBore,
}

impl HoleKind {
    pub fn is_tapping(self) -> bool {
        matches!(self, HoleKind::Tap | HoleKind::LeftTap)
    }
}

/// The programmed heights from which a control derives the [`HoleLevels`] of one hole.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CycleHeights {
    /// The height of the tool before it moves to the hole.
    pub current: f64,
    /// The height at which the tool was when the canned cycle was switched on.
    pub initial: f64,
    pub r_level: f64,
    /// G98 is active, rather than G99.
    pub returns_to_initial: bool,
}

/// The heights, along the drilling axis, at which the tool approaches a hole and leaves it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HoleLevels {
    /// The height to which the tool moves first, before it moves sideways.
    pub lift: f64,
    /// The height at which the sideways move ends, above the hole.
    pub arrival: f64,
    /// The height at which the tool is when the hole is finished.
    pub exit: f64,
}

impl HoleLevels {
    /// The levels for a tool that arrives at the hole and leaves it at one height.
    pub fn all_at(height: f64) -> HoleLevels {
        HoleLevels { lift: height, arrival: height, exit: height }
    }

    /// The levels on most controls, where the tool moves to the hole at its current height.
    pub fn without_climbing(heights: CycleHeights) -> HoleLevels {
        let CycleHeights { current, initial, r_level, returns_to_initial } = heights;
        let exit = if returns_to_initial { initial } else { r_level };
        HoleLevels { lift: current, arrival: current, exit }
    }

    /// The levels on LinuxCNC, where a tool that is below the R level rises before it moves sideways, and no hole ends
    /// with the tool below the R level.
    ///
    /// A tool that is not above the R level climbs to the exit level on its way to the hole.
    pub fn with_climbing(heights: CycleHeights) -> HoleLevels {
        let CycleHeights { current, initial, r_level, returns_to_initial } = heights;
        let exit = if returns_to_initial { initial.max(r_level) } else { r_level };
        let lift = if initial < r_level { r_level } else { current };
        let arrival = if lift > r_level { lift } else { exit };
        HoleLevels { lift, arrival, exit }
    }
}

/// The ways in which the pecks of one hole differ from each other. With the default, they are all alike.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PeckSchedule {
    /// Each peck is this much shallower than the one before, down to `min_depth`.
    pub decrease: f64,
    pub min_depth: f64,
    /// A chip-breaking cycle leaves the hole each time that it has drilled this much deeper. 0 means never.
    pub clears_after: f64,
}

/// One hole of a canned cycle. It includes its start position, so it can be expanded without any modal state.
#[derive(Debug, Clone, PartialEq)]
pub struct Hole {
    pub kind: HoleKind,
    /// The positioning move to the hole, at right angles to the drilling axis. Its feed is the cycle's feed.
    pub approach: Move,
    /// The drilling axis. The levels and the bottom are coordinates on this axis.
    pub axis: usize,
    pub levels: HoleLevels,
    /// The level at which feeding begins.
    pub r_level: f64,
    pub bottom: f64,
    /// The program asked for a return to the initial level (G98) rather than to the R level (G99).
    pub returns_to_initial: bool,
    /// A tap or a boring bar feeds out all the way to the exit level, instead of only to the R level.
    pub feeds_to_exit: bool,
    /// The depth of a peck, or 0 if the hole is made in one plunge.
    pub peck: f64,
    pub peck_schedule: PeckSchedule,
    /// The distance above the previous depth at which the next peck starts to feed. With `None`, each peck feeds all
    /// the way from the R level.
    pub back_off: Option<f64>,
    /// The dwell at the bottom, in seconds.
    pub dwell: f64,
    /// The dwell at the R level after the hole, in seconds.
    pub top_dwell: f64,
    /// The shift in X and Y that takes a boring bar off the wall.
    pub shift: Point,
    /// The spindle's setting, which cycles that stop or reverse the spindle restore afterwards.
    pub spindle: Spindle,
    /// The control synchronises the tap with the spindle, so no floating holder is needed.
    pub rigid: bool,
}

impl Hole {
    /// The level to which a tap or a boring bar comes out at the feed rate.
    pub fn feed_out_level(&self) -> f64 {
        if self.feeds_to_exit { self.levels.exit } else { self.r_level }
    }

    /// The position of the tool when the hole is finished.
    pub fn end(&self) -> Position {
        let mut end = self.approach.to;
        end[self.axis] = self.levels.exit;
        end
    }
}
