//! What the number of a word can stand for, and how it becomes millimetres, degrees or seconds.

use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WordUnit {
    /// In the program's units. With no point, it is read as `whole_numbers` says.
    Length,
    /// A length that counts as X does, which on most lathes is across the part.
    Diameter,
    /// A length that counts least increments, unless it has a point.
    Increments,
    /// The same, but a computed value is a plain length.
    IncrementsIfWhole,
    /// In the program's units, whether it has a point or not.
    Rate,
    /// No length, but with no point it is read as `whole_numbers` says.
    Decimal,
    Thousandths,
    ThousandthsUnlessPointed,
    Seconds,
    Milliseconds,
    /// Milliseconds, unless it has a point or is computed.
    SecondsIfPointed,
    /// Seconds or milliseconds, as the parameter `cycle_dwell` says.
    CycleTime,
    /// A whole number from 0.
    Count,
    Number,
}

macro_rules! roles {
    ($($(#[$about:meta])* $role:ident: $unit:ident $($letter:literal)?, $what:literal;)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum Role { $($(#[$about])* $role),+ }

        impl Role {
            pub const COUNT: usize = [$(Role::$role),+].len();

            pub fn default_unit(self) -> WordUnit {
                match self { $(Role::$role => WordUnit::$unit),+ }
            }

            /// The letter that it has on every control. The others get theirs from the dialect's `[words]`.
            pub fn fixed_letter(self) -> Option<u8> {
                match self { $(Role::$role => None$(.or(Some($letter)))?),+ }
            }

            /// What a message calls it.
            pub fn name(self) -> &'static str {
                match self { $(Role::$role => $what),+ }
            }
        }
    };
}

roles! {
    Feed: Rate b'F', "a feed";
    /// How many such moves fit in a minute.
    InverseFeed: Number b'F', "a feed";
    /// A thread's lead, where the thread has no word of its own for it.
    FeedAsLead: Rate b'F', "a thread's lead";
    Speed: Number b'S', "a speed";
    SpeedCap: Number b'S', "a speed cap";
    /// It holds until the next G96, and one without it has no cap.
    SurfaceCap: Number, "a speed cap";
    Tool: Count b'T', "a tool's number";
    LengthRegister: Count b'H', "a length's register";
    RadiusRegister: Count b'D', "a radius's register";
    DirectLength: Length b'Z', "a tool's length";
    DirectDiameter: Length b'D', "a tool's diameter";
    Orientation: Count, "a tool's orientation";
    ExtendedOffset: Count b'P', "a work offset's number";
    /// Counted from G54, where `ExtendedOffset` counts from the first after G59.
    OffsetNumber: Count b'P', "a work offset's number";
    ReferencePoint: Count, "a reference point";
    ProbeInput: Count, "a probe's input";
    BlendTolerance: Length, "a blending tolerance";
    LineTolerance: Length, "a tolerance for joining lines";
    Dwell: Seconds, "a dwell";

    CenterX: Length b'I', "a centre";
    CenterY: Length b'J', "a centre";
    CenterZ: Length b'K', "a centre";
    Radius: Length b'R', "an arc's radius";
    /// From the end of a cubic spline to its second control point.
    EndX: Length, "a control point";
    EndY: Length, "a control point";
    Turns: Count, "a count of turns";
    /// The direction that steers compensation.
    VectorX: Number b'I', "a direction";
    VectorY: Number b'J', "a direction";
    VectorZ: Number b'K', "a direction";
    Chamfer: Length, "a chamfer";
    CornerRadius: Length, "a corner's radius";
    LineAngle: Decimal, "a line's angle";
    PolarRadius: Length, "a polar radius";
    PolarAngle: Number, "a polar angle";

    /// A coordinate, which in G91 becomes an `RDistance`.
    RLevel: Length, "the level at which feeding starts";
    /// From the level at which the cycle starts.
    RDistance: Length, "the level at which feeding starts";
    Peck: Length, "the depth of a peck";
    /// Each peck after this is shallower by `PeckDecrease`, down to `LeastPeck`.
    FirstPeck: Length, "the depth of the first peck";
    PeckDecrease: Length, "the decrease of a peck";
    /// Beside a `Peck`, the depth after which a chip-breaking drill leaves the hole.
    LeastPeck: Length, "the least peck";
    BoreShift: Length, "the shift off the wall";
    BottomDwell: CycleTime, "the time to dwell";
    /// Words that a cycle does not use, and keeps for a later one.
    LaterPeck: Length, "the depth of a peck";
    LaterDwell: CycleTime, "the time to dwell";
    BackOff: Length, "a peck's back-off";
    TapLead: Length, "a tap's lead";
    /// How much faster a tap comes out than it went in.
    RetractSpeed: Number, "the speed of a retract";
    /// 1 is left-handed.
    TapHand: Number, "a tap's hand";
    /// 0 for no pecks, 1 for deep ones, and 2 to break the chip.
    PeckMode: Count, "a way of pecking";
    Repeats: Number, "a count of holes";
    /// The radius of a pattern of holes, or the pitch of a line of them.
    PatternSize: Length, "the size of a pattern";
    PatternAngle: Number, "the angle of a pattern";
    PatternStep: Number, "the angle between holes";
    PatternHoles: Count, "a count of holes";
    FirstRadius: Length, "a circle's radius";
    LastRadius: Length, "the last circle's radius";
    RadiusStepOver: Length, "the step between circles";

    Lead: Length, "a thread's lead";
    /// It stays in force until the next F.
    ModalLead: Rate, "a thread's lead";
    ThreadsPerInch: Number, "a count of threads per inch";
    LeadGrowth: Length, "the growth of a lead";
    StartAngle: ThousandthsUnlessPointed, "a thread's start angle";
    Starts: Count, "a count of starts";
    Taper: Length, "a taper";
    FedReturn: Length, "the fed stretch of the way back";
    ProfileFirst: Count, "a profile's first block";
    ProfileLast: Count, "a profile's last block";
    AllowanceX: Diameter, "an allowance";
    AllowanceZ: Length, "an allowance";
    RoughAllowanceX: Length, "an allowance";
    RoughAllowanceZ: Length, "an allowance";
    DepthOfCut: Length, "a depth of cut";
    Retract: Length, "a retract";
    RetractAngle: Number, "a retract's angle";
    ReliefX: Length, "the shift of the first pass";
    ReliefZ: Length, "the shift of the first pass";
    Passes: Count, "a number of passes";
    StepX: Increments, "a peck or a step-over";
    StepZ: Increments, "a peck or a step-over";
    Escape: Length, "the shift off the wall";
    /// Two digits each of `Finishes`, `PullOut` in tenths, and `TipAngle`.
    ThreadSettings: Count, "a thread's settings";
    Finishes: Count, "a count of finishing passes";
    PullOut: Number, "a thread's chamfer";
    TipAngle: Number, "the angle of the tool's tip";
    LeastCut: Increments, "the least cut";
    ThreadAllowance: IncrementsIfWhole, "an allowance";
    /// Which flank each pass cuts. It does not change the thread.
    Infeed: Count, "a way of feeding in";
    Height: Increments, "the height of the thread";
    FirstCut: Increments, "the depth of the first cut";
    /// From the cycle's start to the thread's crest. It is negative outside.
    CrestOffset: Diameter, "the distance to the thread's crest";
    /// Pass n is at the first cut times n to the power of one over this.
    Degression: Number, "the degression of the passes";
    FlankAngle: Number, "the angle of the infeed";
    TaperLength: Length, "the length of a thread's taper";
    /// 1 at the start, 2 at the end, and 3 at both.
    TaperEnds: Count, "the ends of a thread that taper";
    /// Normal to the profile: that which roughing leaves or finishing starts with, and that which finishing leaves.
    Stock: Length, "an allowance";
    LastStock: Length, "an allowance";

    /// The control takes it, and its manual gives it no meaning there.
    Idle: Number, "nothing";
    Rotation: Decimal b'R', "a rotation";
    Scale: ThousandthsUnlessPointed, "a scale";
    ScaleX: ThousandthsUnlessPointed, "a scale";
    ScaleY: ThousandthsUnlessPointed, "a scale";
    ScaleZ: ThousandthsUnlessPointed, "a scale";
    /// The far corner of a stroke limit.
    LimitX: Diameter, "a limit";
    LimitY: Length, "a limit";
    LimitZ: Length, "a limit";

    DataForm: Count b'L', "a form of G10";
    DataRow: Count b'P', "a table's row";
    DataValue: Length b'R', "a table's value";
    RadiusStep: Length b'C', "a change of radius";
    Tip: Count b'Q', "a tip's type";
    ParameterValue: Number b'R', "a parameter's value";

    Program: Count b'P', "a program's number";
    CallRepeats: Number b'L', "a count of repeats";
    ReturnBlock: Count b'P', "a block's number";
    ToolInSpindle: Count b'Q', "a tool's number";
    LeftTapping: Number b'P', "a tap's hand";
}

impl Role {
    pub const CENTER: [Role; 3] = [Role::CenterX, Role::CenterY, Role::CenterZ];
    pub const VECTOR: [Role; 3] = [Role::VectorX, Role::VectorY, Role::VectorZ];
    pub const SCALE: [Role; 3] = [Role::ScaleX, Role::ScaleY, Role::ScaleZ];
    pub const LIMIT: [Role; 3] = [Role::LimitX, Role::LimitY, Role::LimitZ];

    /// Whether it shapes a move by other means than its axis words and its centre.
    #[inline]
    pub fn is_shape_word(self) -> bool {
        matches!(self, Role::Chamfer | Role::CornerRadius | Role::LineAngle | Role::PolarRadius | Role::PolarAngle)
    }

    /// The greatest count that means anything on any control.
    pub fn max_count(self) -> u32 {
        match self {
            Role::PeckMode => 2,
            Role::TaperEnds => 3,
            Role::ReferencePoint => 4,
            Role::Tip | Role::Orientation => 9,
            Role::Starts => 99,
            Role::Passes | Role::PatternHoles => 9999,
            Role::Turns => 10_000,
            Role::ThreadSettings => 999_999,
            _ => 99_999_999,
        }
    }
}
