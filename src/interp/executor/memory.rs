//! What the executor keeps from block to block, besides the modes that the decoder follows.

use super::transform::Transform;
use crate::block::ModalState;
use crate::diagnostic::SourceLocation;
use crate::dialect::{G, LathePecking};
use crate::geometry::Point;
use crate::toolpath::{
    Axes, Compensation, CompensationSide, Coolant, Feed, GroovingCycle, PeckSchedule, Position, Probing, Spindle,
    Thread, ThreadingCycle, ToolLengthOffset,
};

#[derive(Debug, Clone, Default)]
pub struct Modes {
    pub feed: Feed,
    pub exact_stops: bool,
    pub spindle: Spindle,
    /// The last surface speed, which G96 with no S takes up again.
    pub surface_speed: f64,
    pub speed_given: bool,
    /// The program has started or stopped the spindle since the last tool change.
    pub spindle_commanded: bool,
    pub probing: Probing,
    /// Where the last probing move stopped.
    pub touched: Option<Position>,
    pub left_tapping: bool,
    /// The control starts the spindle for a tap by itself.
    pub rigid_tapping: bool,
    /// It does so too where a port drops the code for rigid tapping.
    pub taps_start_spindle: bool,
    pub coolant: Coolant,
    pub tool: u32,
    /// The program has put that tool in the spindle.
    pub tool_known: bool,
    pub selected: Option<u32>,
    pub length: Option<ToolLengthOffset>,
    /// The code and the registers as last given, which a later word completes.
    pub length_code: Option<G>,
    pub length_register: u32,
    pub radius_register: u32,
    /// The Z that the control goes on from, and whether the program fixed it, while a new length waits for a Z move.
    pub believed_z: Option<(f64, bool)>,
    pub compensation: Option<Compensation>,
    /// A tool table was written to since compensation took its radius.
    pub radius_is_stale: bool,
    pub lead_in: LeadIn,
    pub holes: Option<Holes>,
    pub threads: Threads,
    pub transform: Transform,
    /// From the end of the last cubic spline to its second control point.
    pub spline_end: Point,
    /// The last centre words, which a macro can read.
    pub center: [f64; 3],
    /// The program has named its units.
    pub units_named: bool,
}

/// Where compensation stands between being switched and being reached.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeadIn {
    /// The next move in the plane starts or ends compensation.
    pub due: bool,
    /// The tool is off the programmed path.
    pub compensated: bool,
    /// The side that compensation started on, while its start is the last move in the plane.
    pub starting_side: Option<CompensationSide>,
    /// How many blocks have passed since the last move in the plane, and the one that was too many.
    pub blocks_since: u32,
    pub blind_at: Option<SourceLocation>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Threads {
    pub last: Thread,
    /// Where the last thread move ended, and the lead that it had there, while nothing else has moved.
    pub end: Option<(Position, f64)>,
    /// A lead that was given apart from the feed.
    pub lead: Option<f64>,
}

/// A level as it was given: outright, or from the level before it.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub value: f64,
    pub relative: bool,
}

/// What a cycle keeps from hole to hole.
#[derive(Debug, Clone, Copy)]
pub struct Holes {
    pub cycle: G,
    pub axis: usize,
    pub initial: f64,
    pub initial_known: bool,
    pub r: Option<Level>,
    pub bottom: Option<Level>,
    /// A peck, or a boring bar's shift. The cycles share it.
    pub q: Option<f64>,
    pub tapering: PeckSchedule,
    pub dwell: Option<f64>,
    pub back_off: Option<f64>,
    pub tap_lead: Option<f64>,
    pub left_hand: bool,
    pub pecking: LathePecking,
}

#[derive(Debug, Clone, Copy)]
pub struct LastPass {
    pub end: Point,
    pub taper: f64,
    pub starts: u32,
}

/// What a lathe's cycles keep.
#[derive(Debug, Clone, Default)]
pub struct Lathe {
    pub pass: Option<LastPass>,
    pub groove: Option<GroovingCycle>,
    pub groove_dwell: f64,
    pub threading: Option<ThreadingCycle>,
    /// The allowance that the last roughing cycle left.
    pub allowance: Point,
    pub in_profile: bool,
}

#[derive(Debug, Clone, Default)]
pub struct WayHome {
    /// The point that the last homing went through, and the axes that any has named.
    pub via: Position,
    pub axes: Axes,
    pub suspended_shift: Position,
}

/// What M70 or M73 saved.
#[derive(Debug, Clone)]
pub struct Saved {
    pub modal: ModalState,
    pub modes: Modes,
    pub work_offset: u32,
    /// A return restores it.
    pub on_return: bool,
}
