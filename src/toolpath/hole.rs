//! A hole cycle, by its meaning. It carries its start, so it can be expanded on its own.

use serde::{Deserialize, Serialize};

use super::moves::Move;
use super::rates::Spindle;
use super::space::Position;
use crate::geometry::Point;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HoleKind {
    Drill,
    /// Pecks, and leaves the hole after each.
    Peck,
    /// Pecks, and backs off only a little.
    ChipBreak,
    Tap,
    LeftTap,
    /// Feeds in and out.
    Bore,
    /// Stops the spindle, and comes out at rapid.
    BoreStop,
    /// Stops the spindle and waits for the operator.
    BoreManual,
    /// Orients the spindle and shifts off the wall to come out.
    FineBore,
    /// Goes through shifted, and cuts on the way back.
    BackBore,
}

impl HoleKind {
    pub fn is_tapping(self) -> bool {
        matches!(self, HoleKind::Tap | HoleKind::LeftTap)
    }
}

/// The heights at which a tool comes to a hole and leaves it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HoleLevels {
    /// Reached first, straight up.
    pub lift: f64,
    /// Reached on the way to the hole.
    pub arrival: f64,
    pub exit: f64,
}

impl HoleLevels {
    /// `climbs` is LinuxCNC's way: the tool never travels or ends below R, and from R it climbs to the exit level.
    pub fn new(now: f64, initial: f64, r: f64, to_initial: bool, climbs: bool) -> HoleLevels {
        if !climbs {
            return HoleLevels { lift: now, arrival: now, exit: if to_initial { initial } else { r } };
        }
        let exit = if to_initial { initial.max(r) } else { r };
        let lift = if initial < r { r } else { now };
        HoleLevels { lift, arrival: if lift > r { lift } else { exit }, exit }
    }
}

/// How pecks depart from being all alike.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PeckSchedule {
    /// Each is this much shallower than the last, down to `least`.
    pub decrease: f64,
    pub min_depth: f64,
    /// When not 0, a chip-breaking drill leaves the hole after each such depth.
    pub clears_after: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Hole {
    pub kind: HoleKind,
    /// The way to the hole, across the drilling axis. It carries the feed.
    pub approach: Move,
    pub axis: usize,
    pub levels: HoleLevels,
    /// Where feeding begins.
    pub r_level: f64,
    pub bottom: f64,
    /// Whether the program asked for the initial level, and not R, afterwards.
    pub returns_to_initial: bool,
    /// A tap or a boring bar is fed all the way to the exit level, and not only to R.
    pub feeds_to_exit: bool,
    /// The depth of a peck, or 0 for none.
    pub peck: f64,
    pub peck_schedule: PeckSchedule,
    /// How far short of the last depth a peck starts again. `None` stands for all the way from R.
    pub back_off: Option<f64>,
    /// Seconds at the bottom, and at R afterwards.
    pub dwell: f64,
    pub top_dwell: f64,
    /// Moves a boring bar off the wall.
    pub shift: Point,
    pub spindle: Spindle,
    /// The control ties a tap to the spindle, so its holder need not float.
    pub rigid: bool,
}

impl Hole {
    /// The level up to which a tool that is fed out is fed.
    pub fn feed_out_level(&self) -> f64 {
        if self.feeds_to_exit { self.levels.exit } else { self.r_level }
    }

    pub fn end(&self) -> Position {
        let mut end = self.approach.to;
        end[self.axis] = self.levels.exit;
        end
    }
}
