//! What a block does, in no dialect. Offsets and tool sizes live in the control, so steps only name them.
//!
//! The cycles that follow a profile are here too, since a profile is made of steps.

use super::cycle::{GroovingCycle, SinglePassCycle, ThreadingCycle};
use super::hole::Hole;
use super::moves::Move;
use super::rates::{Coolant, Feed, Spindle};
use super::setup::{
    Auxiliary, Compensation, CompensationVector, PersistentVariable, Stop, StrokeLimit, TableWrite, ToolLengthOffset,
};
use super::space::{Axes, Position};
use crate::diagnostic::SourceLocation;
use crate::geometry::Point;

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub origin: BlockOrigin,
    pub action: Action,
}

/// What a step keeps of the block that it came from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BlockOrigin {
    pub location: SourceLocation,
    pub number: Option<u32>,
    /// The number of the block-skip switch that leaves it out.
    pub skip_switch: Option<u8>,
    /// The part of a CAM plan that the step was made for. A step that was read from a program has none.
    pub plan_item: Option<PlanItem>,
}

/// A part of a CAM plan. Steps of different items are never written in the same block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlanItem {
    /// The cut of a contour or a point, by the index of that feature on the sheet.
    Feature(u32),
    /// The comment that introduces an operation, by the index of that operation in the job.
    OperationTitle(u32),
}

impl BlockOrigin {
    pub fn at(place: SourceLocation) -> BlockOrigin {
        BlockOrigin { location: place, ..BlockOrigin::default() }
    }

    pub fn step(self, action: Action) -> Step {
        Step { origin: self, action }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Move(Move),
    /// A move whose given axes are in machine coordinates.
    MoveInMachineCoordinates(Move),
    /// Through a point to a reference point, numbered from 1.
    Home {
        via: Move,
        axes: Axes,
        point: u8,
    },
    Hole(Box<Hole>),
    /// The run of holes is over.
    EndHoleCycle,
    LatheCycle(Box<LatheCycle>),
    /// Seconds.
    Dwell(f64),
    /// A feed that is set ahead of its move.
    Feed(Feed),
    /// 1 to 6 are G54 to G59, and the extended sets follow.
    WorkOffset(u32),
    /// Shifts the origin, so that the tool's position `from` reads `to`.
    SetPosition {
        from: Position,
        to: Position,
        axes: Axes,
        /// The axes that shift by a distance, wherever the tool is.
        by_distance: Axes,
    },
    /// Undoes every shift of the origin, after which the position reads `to`.
    ClearShifts {
        to: Position,
    },
    /// Replaces the local offset on these axes. On some controls that undoes `SetPosition` as well.
    LocalOffset {
        to: Position,
        axes: Axes,
        undoes_position: bool,
    },
    /// Applies a tool length, or cancels it. The machine stays where it is.
    ToolLength(Option<ToolLengthOffset>),
    Compensation(Option<Compensation>),
    /// Steers the compensation at the end of the next move.
    CompensationVector(CompensationVector),
    WriteTable(Box<TableWrite>),
    /// Sets or lifts a box in machine coordinates that the tool must stay in, or out of.
    StrokeLimit(Option<Box<StrokeLimit>>),
    /// Makes a tool ready in the magazine.
    SelectTool(u32),
    /// Puts a tool in a mill's spindle, which stops.
    ChangeTool(u32),
    /// Turns a lathe's turret, unless the station is 0, and applies an offset.
    Turret {
        station: u32,
        offset: u32,
    },
    /// Starts, reverses or stops the spindle, or says again how it turns.
    Spindle(Spindle),
    /// Sets the speed, and leaves the spindle turning or stopped as it is.
    Speed(Spindle),
    /// Revolutions a minute.
    SpeedCap(f64),
    Coolant(Coolant),
    /// Whether every move ends in an exact stop.
    ExactStops(bool),
    Auxiliary(Box<Auxiliary>),
    /// What the program leaves in a variable that outlasts it. These come just before its end.
    PersistentVariable(PersistentVariable),
    Stop(Stop),
    ProgramNumber(u32),
    Comment(String),
    /// A block that sets a mode of one control for which there is no other step, such as `G05.1 Q1`. It is written as it stands.
    Verbatim(String),
}

impl Action {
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

/// A lathe cycle. It ends where it starts. Its points are in the ZX plane: `x` is Z, and `y` the radius.
#[derive(Debug, Clone, PartialEq)]
pub struct LatheCycle {
    pub start: Position,
    pub feed: Feed,
    pub kind: LatheCycleKind,
}

impl LatheCycle {
    pub fn nose(&self) -> NoseCompensation {
        match &self.kind {
            LatheCycleKind::Rough(RoughingCycle { profile, .. })
            | LatheCycleKind::Pattern(PatternCycle { profile, .. }) => profile.nose,
            _ => NoseCompensation::Ignored,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum LatheCycleKind {
    Pass(SinglePassCycle),
    Rough(RoughingCycle),
    Pattern(PatternCycle),
    /// Follows the profile, shifted by each of the offsets in turn.
    Finish {
        profile: Profile,
        offsets: Vec<Point>,
    },
    Groove(GroovingCycle),
    Threading(ThreadingCycle),
}

/// The finished shape: the blocks from one number to another. Its first move is the approach.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    pub block_numbers: [u32; 2],
    pub steps: Vec<Step>,
    pub nose: NoseCompensation,
}

/// Whether a roughing cycle's passes along the profile allow for the tool's nose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoseCompensation {
    Ignored,
    /// With the compensation that is in force as the cycle starts.
    Followed(Option<Compensation>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct RoughingCycle {
    pub facing: bool,
    pub depth: f64,
    pub retract: f64,
    /// The program can choose the retract. Otherwise it is the machine's setting, and is not compared.
    pub retract_is_programmable: bool,
    /// The angle of the retract from the cut, in degrees.
    pub retract_angle: f64,
    /// The signed shift of the profile that leaves stock for finishing.
    pub allowance: Point,
    /// A further shift for the straight passes only.
    pub rough_allowance: Point,
    /// Whether the straight passes go into pockets.
    pub enters_pockets: bool,
    pub profile: Profile,
}

#[derive(Debug, Clone, PartialEq)]
pub struct PatternCycle {
    /// The shift of the first pass from the last.
    pub relief: Point,
    pub passes: u32,
    pub allowance: Point,
    pub profile: Profile,
}
