//! The parameters of the lathe cycles that do not follow a programmed contour: single passes, grooving and threading.
//!
//! Points are in the ZX plane, so a point's `x` is the Z coordinate and its `y` is the radius. The G codes named here
//! are those of a Fanuc lathe with code system A.

use super::moves::Thread;
use crate::geometry::Point;

/// The direction in which the passes of a lathe cycle cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PassDirection {
    /// The passes run along Z (G90, G71).
    Turning,
    /// The passes run along X (G94, G72).
    Facing,
}

impl PassDirection {
    pub fn is_facing(self) -> bool {
        self == PassDirection::Facing
    }
}

/// The axis along which a grooving cycle pecks. The cycle steps over along the other axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PeckDirection {
    /// Into the face of the part (G74).
    AlongZ,
    /// Into the side of the part (G75).
    AlongX,
}

/// One turning, facing or threading pass (G90, G94, G92). The tool travels around a rectangle, back to its start.
#[derive(Debug, Clone, PartialEq)]
pub struct SinglePassCycle {
    pub direction: PassDirection,
    /// The end of the cut, which is the corner opposite the cycle's start.
    pub end: Point,
    /// The offset of the cut's start from its end, at right angles to the cut. It is 0 for a cut parallel to an axis.
    pub taper: f64,
    /// The thread that the pass cuts, if it is a threading pass.
    pub thread: Option<ScrewThread>,
    /// The dwell at the end of the cut, in seconds.
    pub dwell: f64,
    /// The return move ends with this length at the feed rate, instead of at rapid. If the length is not 0, the
    /// approach is made at the feed rate too.
    pub fed_return: f64,
}

/// The thread that a threading pass or a threading cycle cuts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ScrewThread {
    pub thread: Thread,
    /// The number of starts, which are spaced evenly around the part.
    pub starts: u32,
    /// The length along Z over which the tool pulls out at the end of the thread.
    pub chamfer: f64,
    /// The angle of that pull-out from the Z axis, in degrees.
    pub chamfer_angle: f64,
}

/// A peck grooving cycle (G74, G75), which makes one or more plunges side by side.
#[derive(Debug, Clone, PartialEq)]
pub struct GroovingCycle {
    pub direction: PeckDirection,
    /// The bottom of the last plunge.
    pub end: Point,
    /// The depth of each peck.
    pub peck: f64,
    /// The distance between two plunges.
    pub step_over: f64,
    /// The distance by which the tool backs off after each peck.
    pub retract: f64,
    /// The signed sideways shift at the bottom of a plunge, which takes the tool off the wall before it comes out.
    pub escape: f64,
    /// The first plunge makes that shift too. Some controls leave it out there.
    pub first_plunge_escapes: bool,
    /// The dwell at the bottom of each plunge, in seconds.
    pub dwell: f64,
}

/// A multi-pass threading cycle (G76).
#[derive(Debug, Clone, PartialEq)]
pub struct ThreadingCycle {
    /// The end point of the thread, at its root.
    pub end: Point,
    /// The radius at the start of the thread minus the radius at its end.
    pub taper: f64,
    /// The height of the thread from root to crest.
    pub height: f64,
    /// The depth of the first pass. Pass n reaches this depth times the square root of n.
    pub first_cut: f64,
    /// The minimum by which a roughing pass is deeper than the one before.
    pub min_cut: f64,
    /// The depth that roughing leaves for the finishing passes.
    pub allowance: f64,
    /// The number of passes at full depth.
    pub finishing_passes: u32,
    /// The included angle of the tool's tip, in degrees. The tool feeds in along the flank, at half this angle.
    pub tip_angle: f64,
    pub screw: ScrewThread,
}
