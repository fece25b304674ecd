//! Steps, which describe what each block of a program does, independent of any dialect.
//!
//! The values of work offsets and tool sizes are stored in the control, so a step only refers to them by number.
//!
//! The lathe cycles that follow a profile are defined here too, because a profile consists of steps. The lathe G codes
//! named here are those of a Fanuc lathe with code system A.

use super::hole::Hole;
use super::lathe_cycle::{GroovingCycle, PassDirection, SinglePassCycle, ThreadingCycle};
use super::moves::Move;
use super::rates::{Coolant, Feed, Spindle};
use super::setup::{
    Auxiliary, Compensation, CompensationVector, PersistentVariable, Stop, StrokeLimit, TableWrite, ToolLengthOffset,
};
use super::space::{Axes, Position};
use crate::diagnostic::SourceLocation;
use crate::geometry::Point;

/// One action of a program, with the block that it came from. A block can produce several steps.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub origin: BlockOrigin,
    pub action: Action,
}

/// Identifies the block that a step came from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BlockOrigin {
    pub location: SourceLocation,
    /// The block's N number.
    pub number: Option<u32>,
    /// The number of the block skip switch that skips the block, if the block starts with `/`.
    pub skip_switch: Option<u8>,
    /// The part of a CAM plan that the step was made for. A step that was read from a program has none.
    pub plan_item: Option<PlanItem>,
}

/// One item of a CAM plan, which is the list of steps that is made from a drawing. Steps of different items are never
/// written in the same block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlanItem {
    /// The cut of a contour or a point, by its index among all the contours and points that are to be machined.
    Feature(u32),
    /// The comment that introduces an operation, by the index of that operation in the job.
    OperationTitle(u32),
}

impl BlockOrigin {
    /// The origin of a block that has neither an N number nor a block skip mark.
    pub fn at(location: SourceLocation) -> BlockOrigin {
        BlockOrigin { location, ..BlockOrigin::default() }
    }

    /// Makes a step that has this origin.
    pub fn step(self, action: Action) -> Step {
        Step { origin: self, action }
    }
}

/// Everything that a step can do.
#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Move(Move),
    /// A move whose commanded axes are in machine coordinates (G53).
    MoveInMachineCoordinates(Move),
    /// A return to a reference point (G28, G30).
    Home {
        /// The move to the intermediate point.
        via: Move,
        /// The axes that go on to the reference point.
        axes: Axes,
        /// The number of the reference point, from 1.
        point: u8,
    },
    /// One hole of a canned cycle.
    Hole(Box<Hole>),
    /// Ends the canned cycle that made the preceding holes.
    EndHoleCycle,
    LatheCycle(Box<LatheCycle>),
    /// A dwell, in seconds.
    Dwell(f64),
    /// Sets the feed in advance of the move that uses it.
    Feed(Feed),
    /// Selects a work offset. 1 to 6 are G54 to G59, and the extended offsets follow from 7.
    WorkOffset(u32),
    /// Shifts the work origin so that the tool's position, which was `from`, becomes `to` (G92, or G50 on a lathe).
    SetPosition {
        from: Position,
        to: Position,
        /// The axes that are shifted.
        axes: Axes,
        /// The axes that are shifted by a given distance, wherever the tool is (G50 with U or W).
        by_distance: Axes,
    },
    /// Cancels every shift of the work origin (G92.1).
    ClearShifts {
        /// The tool's position afterwards.
        to: Position,
    },
    /// Replaces the local offset (G52) on some axes.
    LocalOffset {
        /// The new offset.
        to: Position,
        axes: Axes,
        /// The control also cancels the shift that `SetPosition` made on those axes.
        undoes_position: bool,
    },
    /// Applies a tool length offset, or cancels it if this is `None`. The machine does not move.
    ToolLength(Option<ToolLengthOffset>),
    /// Switches cutter compensation on, or off if this is `None`.
    Compensation(Option<Compensation>),
    /// Changes the direction of the cutter compensation offset at the end of a move.
    CompensationVector(CompensationVector),
    /// Writes to one of the control's offset tables.
    WriteTable(Box<TableWrite>),
    /// Sets a stored stroke limit (G22), or cancels it (G23) if this is `None`.
    StrokeLimit(Option<Box<StrokeLimit>>),
    /// Preselects a tool in a mill's magazine (a T word).
    SelectTool(u32),
    /// Puts a tool into a mill's spindle (M06), which stops the spindle.
    ChangeTool(u32),
    /// Indexes a lathe's turret and applies a tool offset, as `T0101` does.
    Turret {
        /// The turret station, or 0 to leave the turret where it is.
        station: u32,
        offset: u32,
    },
    /// Starts, reverses or stops the spindle, or restates its direction.
    Spindle(Spindle),
    /// Sets the spindle speed, without starting or stopping the spindle.
    Speed(Spindle),
    /// Limits the spindle speed, in revolutions per minute.
    SpeedCap(f64),
    Coolant(Coolant),
    /// Switches exact stop mode on (G61) or off (G64).
    ExactStops(bool),
    Auxiliary(Box<Auxiliary>),
    /// Records the final value of a variable that outlasts the program. These steps come just before the program's end.
    PersistentVariable(PersistentVariable),
    Stop(Stop),
    /// The program's O number.
    ProgramNumber(u32),
    Comment(String),
    /// A block that sets a mode for which there is no other action, such as `G05.1 Q1`. Its text is written unchanged.
    Verbatim(String),
}

impl Action {
    /// Whether the action moves the axes.
    pub fn is_motion(&self) -> bool {
        matches!(
            self,
            Action::Move(_)
                | Action::MoveInMachineCoordinates(_)
                | Action::Home { .. }
                | Action::Hole(_)
                | Action::LatheCycle(_)
        )
    }
}

/// A canned cycle of a lathe. The tool returns to `start` at the end of the cycle.
///
/// The points of a cycle are in the ZX plane, so a point's `x` is the Z coordinate and its `y` is the radius.
#[derive(Debug, Clone, PartialEq)]
pub struct LatheCycle {
    pub start: Position,
    pub feed: Feed,
    pub kind: LatheCycleKind,
}

impl LatheCycle {
    /// The nose compensation of a roughing or pattern-repeating cycle. It is `Ignored` for any other cycle.
    pub fn nose_compensation(&self) -> NoseCompensation {
        match &self.kind {
            LatheCycleKind::Rough(cycle) => cycle.profile.nose,
            LatheCycleKind::Pattern(cycle) => cycle.profile.nose,
            _ => NoseCompensation::Ignored,
        }
    }
}

/// The kinds of lathe cycle, each with its parameters.
#[derive(Debug, Clone, PartialEq)]
pub enum LatheCycleKind {
    Pass(SinglePassCycle),
    Rough(RoughingCycle),
    Pattern(PatternCycle),
    /// A finishing cycle (G70).
    Finish {
        profile: Profile,
        /// The tool follows the profile once for each of these, shifted by that offset.
        offsets: Vec<Point>,
    },
    Groove(GroovingCycle),
    Threading(ThreadingCycle),
}

/// The finished shape that a cycle cuts, which the program defines in a range of blocks.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    /// The N numbers of the first and the last block, which are the cycle's P and Q words.
    pub block_numbers: [u32; 2],
    /// The steps of those blocks. The first move is the approach from the cycle's start to the shape.
    pub steps: Vec<Step>,
    pub nose: NoseCompensation,
}

/// Whether a roughing cycle applies tool nose compensation in the passes that follow the profile.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoseCompensation {
    /// G41 and G42 have no effect on the cycle.
    Ignored,
    /// G41 and G42 are obeyed. The value is the compensation that is active when the cycle starts.
    Followed(Option<Compensation>),
}

/// A stock removal cycle (G71, G72): straight passes, followed by one pass along the profile.
#[derive(Debug, Clone, PartialEq)]
pub struct RoughingCycle {
    /// The direction of the straight passes.
    pub direction: PassDirection,
    /// The depth of cut of each straight pass.
    pub depth: f64,
    /// The distance by which the tool backs off at the end of each straight pass.
    pub retract: f64,
    /// The program can choose the retract. Otherwise the retract is a setting of the machine, and proofs ignore it.
    pub retract_is_programmable: bool,
    /// The angle between the retract and the cut, in degrees.
    pub retract_angle: f64,
    /// The signed shift of the profile that leaves stock for finishing.
    pub allowance: Point,
    /// An additional shift that applies only to the straight passes.
    pub rough_allowance: Point,
    /// The straight passes go into the pockets (recesses) of the profile.
    pub enters_pockets: bool,
    pub profile: Profile,
}

/// A pattern-repeating cycle (G73), which follows the profile several times and gets closer to it with each pass.
#[derive(Debug, Clone, PartialEq)]
pub struct PatternCycle {
    /// The shift of the first pass from the last one.
    pub relief: Point,
    /// The number of passes.
    pub passes: u32,
    /// The signed shift of the last pass from the profile, which leaves stock for finishing.
    pub allowance: Point,
    pub profile: Profile,
}
