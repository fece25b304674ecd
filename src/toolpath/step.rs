//! What a program says, in no dialect. Offsets and tool sizes live in the control, so steps only name them.

use super::{Axes, Coolant, Feed, Hole, Plane, Position, Spindle, Turning};
use crate::diagnostic::Place;
use crate::geometry::{Bend, Point, Segment};

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub tag: Tag,
    pub action: Action,
}

/// What a step keeps of the block that it came from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tag {
    pub place: Place,
    pub number: Option<u32>,
    /// The number of the block-skip switch that leaves it out.
    pub skip: Option<u8>,
}

impl Tag {
    pub fn at(place: Place) -> Tag {
        Tag { place, ..Tag::default() }
    }

    pub fn on(self, action: Action) -> Step {
        Step { tag: self, action }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Move(Move),
    /// A move whose given axes are in machine coordinates.
    MachineMove(Move),
    /// Through a point to a reference point, numbered from 1.
    Home {
        via: Move,
        axes: Axes,
        point: u8,
    },
    Hole(Box<Hole>),
    /// The run of holes is over.
    HolesEnd,
    Turning(Box<Turning>),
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
    ToolLength(Option<Length>),
    Compensation(Option<Compensation>),
    /// Steers the compensation at the end of the next move.
    Vector(Vector),
    Store(Box<Store>),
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
    Spindle(Spindle),
    Coolant(Coolant),
    /// Whether every move ends in an exact stop.
    ExactStops(bool),
    Auxiliary(Box<Auxiliary>),
    Stop(Stop),
    ProgramNumber(u32),
    Comment(String),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Move {
    pub from: Position,
    pub to: Position,
    /// The axes that move. The others stay, wherever they are.
    pub given: Axes,
    /// The given axes that were written as increments.
    pub relative: Axes,
    /// The axes of `from` that the program itself fixed. The rest depend on the machine and its set-up.
    pub known: Axes,
    pub travel: Travel,
    pub feed: Feed,
    pub stated: Stated,
}

/// What the block said, and did not inherit. It matters wherever blocks can be skipped or run again.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Stated {
    pub motion: bool,
    pub feed: bool,
    pub exact_stop: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Travel {
    Rapid,
    Line,
    Arc(Arc),
    Thread(Thread),
    /// A feed that a probe may cut short.
    Probe,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Arc {
    pub plane: Plane,
    /// The centre, from the start.
    pub center: Point,
    /// Radians, positive counter-clockwise, one turn at most.
    pub sweep: f64,
    pub by_radius: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Thread {
    pub lead: f64,
    /// How much the lead grows in each turn.
    pub growth: f64,
    /// The spindle's angle at the start, in degrees.
    pub angle: f64,
}

impl Thread {
    /// The lead at the end of a move. It runs along the axis that moves furthest.
    pub fn lead_after(&self, one: &Move) -> f64 {
        let length = (0..3).map(|axis| (one.to[axis] - one.from[axis]).abs()).fold(0.0, f64::max);
        (self.lead * self.lead + 2.0 * self.growth * length).max(0.0).sqrt()
    }
}

impl Move {
    /// An absolute move of the axes that differ.
    pub fn new(from: Position, to: Position, travel: Travel, feed: Feed) -> Move {
        let turned = if let Travel::Arc(arc) = travel { arc.plane.axes() } else { Axes::NONE };
        let given = Axes::differing(&from, &to) | turned;
        Move { from, to, given, relative: Axes::NONE, known: Axes::ALL, travel, feed, stated: Stated::default() }
    }

    /// The move as it shows in a plane.
    pub fn segment(&self, plane: Plane) -> Segment {
        let (start, end) = (plane.point(&self.from), plane.point(&self.to));
        match self.travel {
            Travel::Arc(arc) if arc.plane == plane => {
                Segment { start, end, bend: Some(Bend { center: start + arc.center, sweep: arc.sweep }) }
            }
            _ => Segment::line(start, end),
        }
    }

    /// The same move along another path in the plane.
    pub fn along(&self, plane: Plane, segment: &Segment) -> Move {
        let (from, to) = (plane.placed(self.from, segment.start), plane.placed(self.to, segment.end));
        let by_radius = matches!(self.travel, Travel::Arc(arc) if arc.by_radius);
        let travel = match (segment.bend, self.travel) {
            (Some(Bend { center, sweep }), _) => {
                Travel::Arc(Arc { plane, center: center - segment.start, sweep, by_radius })
            }
            (None, Travel::Arc(_)) => Travel::Line,
            (None, straight) => straight,
        };
        let added = Move::new(from, to, travel, self.feed).given - self.given;
        let relative = self.relative | if self.relative.any() { added } else { Axes::NONE };
        Move { from, to, travel, given: self.given | added, relative, ..*self }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Size {
    /// Looked up in the control's table.
    Register(u32),
    /// Written in the program.
    Direct(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Length {
    pub size: Size,
    pub negative: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub fn other(self) -> Side {
        if self == Side::Left { Side::Right } else { Side::Left }
    }

    /// 1 for the left and -1 for the right.
    pub fn sign(self) -> f64 {
        if self == Side::Left { 1.0 } else { -1.0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Compensation {
    pub side: Side,
    pub radius: Size,
    pub plane: Plane,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Vector {
    /// The tool keeps the offset that it has.
    Keep,
    /// The tool is offset along this direction.
    Along(Point),
    /// The tool is offset as if it travelled in this direction.
    Beside(Point),
    /// The last move ends as if a move in this direction followed.
    Next(Point),
    /// The corner that the tool has reached is turned on an arc.
    Round,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    WorkOffset,
    Geometry,
    Wear,
    ReferencePoint,
}

/// A row of a table has the six axes, then a tool's radius and the type of its tip.
pub const RADIUS: usize = 6;
pub const TIP: usize = 7;

/// Writes to one of the control's tables.
#[derive(Debug, Clone, PartialEq)]
pub struct Store {
    pub table: Table,
    pub row: u32,
    pub entries: Vec<Entry>,
    /// When set, the entries are what this position is to read afterwards.
    pub here: Option<Position>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry {
    pub column: usize,
    pub value: f64,
    pub adds: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct StrokeLimit {
    pub low: [f64; 3],
    pub high: [f64; 3],
    pub keeps_out: bool,
}

/// A code that works something other than the axes, spindle and coolant.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Auxiliary {
    /// As the source has it, such as `M20`.
    pub code: String,
    /// What it does, where that is known.
    pub purpose: Option<String>,
    /// The words that go with it.
    pub words: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Pause,
    Optional,
    End,
    /// The end, after which the program starts again by itself.
    Repeat,
}
