//! A lathe's passes, grooves and threads, by their meaning. Points are in the ZX plane: `x` is Z, and `y` the radius.

use super::moves::Thread;
use crate::geometry::Point;

/// One turning, facing or threading pass, round a box.
#[derive(Debug, Clone, PartialEq)]
pub struct SinglePassCycle {
    pub facing: bool,
    pub end: Point,
    /// How far the cut's start lies off its end, across the cut.
    pub taper: f64,
    pub thread: Option<ScrewThread>,
    pub dwell: f64,
    /// When not 0, the approach is fed, and so is this last stretch of the way back.
    pub fed_return: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ScrewThread {
    pub thread: Thread,
    pub starts: u32,
    /// The length of the pull-out at the end, and its angle in degrees.
    pub chamfer: f64,
    pub chamfer_angle: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct GroovingCycle {
    /// It pecks along Z, and not along X.
    pub facing: bool,
    pub end: Point,
    pub peck: f64,
    pub step_over: f64,
    pub retract: f64,
    /// The signed shift off the wall at the bottom.
    pub escape: f64,
    pub first_plunge_escapes: bool,
    pub dwell: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ThreadingCycle {
    /// The end of the root of the thread.
    pub end: Point,
    pub taper: f64,
    pub height: f64,
    pub first_cut: f64,
    pub min_cut: f64,
    pub allowance: f64,
    pub finishing_passes: u32,
    /// The angle of the tool's tip, in degrees.
    pub tip_angle: f64,
    pub screw: ScrewThread,
}
