//! The roles that a word can have, such as a peck depth or a dwell, and the units in which its number can be given.

use serde::Deserialize;

/// The rule by which the number in a word is converted to millimetres, degrees, seconds or a plain number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WordUnit {
    /// A length in the program's unit. Without a decimal point, it is read as the parameter `whole_numbers` says.
    Length,
    /// A length that is read in the same way as X, which on most lathes is a diameter.
    Diameter,
    /// A length that counts least increments, unless it has a decimal point.
    Increments,
    /// Like `Increments`, except that the value of a variable or an expression is an ordinary length.
    IncrementsIfWhole,
    /// A value in the program's unit, with or without a decimal point, such as a feed.
    Rate,
    /// A number that is not a length. Without a decimal point, it is still read as `whole_numbers` says.
    Decimal,
    /// A number that is always divided by 1000.
    Thousandths,
    /// A number that is divided by 1000, unless it has a decimal point.
    ThousandthsUnlessPointed,
    Seconds,
    Milliseconds,
    /// Seconds if the word has a decimal point or comes from an expression, and otherwise milliseconds.
    SecondsIfPointed,
    /// Seconds or milliseconds, as the parameter `cycle_dwell` says.
    CycleTime,
    /// A whole number that is not negative.
    Count,
    /// Any number, used as it is written.
    Number,
}

/// Defines [`Role`] from a list with one entry for each role: `Name: DefaultUnit [letter], "description";`.
///
/// The letter is given only for a role that has the same letter on every control.
macro_rules! roles {
    (@letter) => { None };
    (@letter $letter:literal) => { Some($letter) };
    ($($(#[$doc:meta])* $role:ident: $unit:ident $($letter:literal)?, $description:literal;)+) => {
        /// What the number of a word means. A dialect's `[words]` table gives each letter of a code one of these roles,
        /// written in snake case.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum Role { $($(#[$doc])* $role),+ }

        impl Role {
            pub const COUNT: usize = [$(Role::$role),+].len();

            /// The unit of the role's words, unless the dialect names another.
            pub fn default_unit(self) -> WordUnit {
                match self { $(Role::$role => WordUnit::$unit),+ }
            }

            /// The letter that the role has on every control, or `None` if the dialect's `[words]` table gives it.
            pub fn fixed_letter(self) -> Option<u8> {
                match self { $(Role::$role => roles!(@letter $($letter)?)),+ }
            }

            /// The phrase by which messages refer to the role, such as "the depth of a peck".
            pub fn name(self) -> &'static str {
                match self { $(Role::$role => $description),+ }
            }
        }
    };
}

roles! {
    // Feeds, speeds, tools and offsets.
    Feed: Rate b'F', "a feed";
    /// The F of an inverse-time move, which is one divided by the move's duration in minutes.
    InverseFeed: Number b'F', "a feed";
    /// The F of a thread, if the thread has no other word for its lead.
    FeedAsLead: Rate b'F', "a thread's lead";
    Speed: Number b'S', "a speed";
    /// The speed cap, which is the upper limit on the spindle speed that the S of a lathe's G50 or G92 sets.
    SpeedCap: Number b'S', "a speed cap";
    /// A speed cap in a G96 block. It applies until the next G96, and a G96 without it removes the cap.
    SurfaceCap: Number, "a speed cap";
    Tool: Count b'T', "a tool's number";
    LengthRegister: Count b'H', "a tool length register";
    RadiusRegister: Count b'D', "a tool radius register";
    /// A tool length that is given in the block, as with G43.1.
    DirectLength: Length b'Z', "a tool's length";
    /// A tool diameter that is given in the block, as with G41.1.
    DirectDiameter: Length b'D', "a tool's diameter";
    /// The tip type of a lathe tool whose size is given in the block.
    Orientation: Count, "a tool's orientation";
    /// The index of an additional work offset, where 1 is the first one after G59.
    ExtendedOffset: Count b'P', "a work offset's number";
    /// The index of any work offset, where 1 is G54.
    OffsetNumber: Count b'P', "a work offset's number";
    ReferencePoint: Count, "a reference point";
    ProbeInput: Count, "a probe's input";
    /// The distance by which blending may leave the programmed path, as in LinuxCNC's `G64 P`.
    BlendTolerance: Length, "a blending tolerance";
    /// The tolerance within which the control merges short lines, as in LinuxCNC's `G64 Q`.
    LineTolerance: Length, "a tolerance for joining lines";
    Dwell: Seconds, "a dwell";

    // The shape of a move.
    CenterX: Length b'I', "a centre";
    CenterY: Length b'J', "a centre";
    CenterZ: Length b'K', "a centre";
    Radius: Length b'R', "an arc's radius";
    /// `EndX` and `EndY` are the offset from the end of a cubic spline to its second control point.
    EndX: Length, "a control point";
    EndY: Length, "a control point";
    /// The number of turns of an arc or helix.
    Turns: Count, "a count of turns";
    /// `VectorX` to `VectorZ` give the direction of the cutter compensation offset.
    VectorX: Number b'I', "a direction";
    VectorY: Number b'J', "a direction";
    VectorZ: Number b'K', "a direction";
    Chamfer: Length, "a chamfer";
    CornerRadius: Length, "a corner's radius";
    LineAngle: Decimal, "a line's angle";
    PolarRadius: Length, "a polar radius";
    PolarAngle: Number, "a polar angle";

    // Hole cycles, hole patterns and milled circles.
    /// A cycle's R as a coordinate. In G91 it is read as an `RDistance`.
    RLevel: Length, "the level at which feeding starts";
    /// A cycle's R as a distance from the level at which the cycle starts.
    RDistance: Length, "the level at which feeding starts";
    Peck: Length, "the depth of a peck";
    /// The depth of the first peck. Each later peck is shallower by `PeckDecrease`, down to `LeastPeck`.
    FirstPeck: Length, "the depth of the first peck";
    PeckDecrease: Length, "the decrease in depth per peck";
    /// The minimum depth of a peck. In a block that has a `Peck`, it is instead the depth that a chip-breaking cycle
    /// drills between two full retracts from the hole.
    LeastPeck: Length, "the minimum depth of a peck";
    BoreShift: Length, "the shift off the wall";
    BottomDwell: CycleTime, "the time to dwell";
    /// A peck depth that this cycle does not use. The control keeps it for a later cycle.
    LaterPeck: Length, "the depth of a peck";
    /// A dwell time that this cycle does not use. The control keeps it for a later cycle.
    LaterDwell: CycleTime, "the time to dwell";
    BackOff: Length, "a peck's back-off";
    TapLead: Length, "a tap's lead";
    /// The factor by which a tap comes out faster than it went in.
    RetractSpeed: Number, "the speed of a retract";
    /// 1 selects a left-hand tap.
    TapHand: Number, "a tap's hand";
    /// 0 selects no pecks, 1 selects deep pecks, and 2 selects chip breaking.
    PeckMode: Count, "a pecking mode";
    Repeats: Number, "a count of holes";
    /// The radius of a circle or arc of holes, or the pitch of a line of holes.
    PatternSize: Length, "the size of a pattern";
    PatternAngle: Number, "the angle of a pattern";
    PatternStep: Number, "the angle between holes";
    PatternHoles: Count, "a count of holes";
    /// `FirstRadius` to `RadiusStepOver` describe the circles that G12 and G13 mill.
    FirstRadius: Length, "a circle's radius";
    LastRadius: Length, "the last circle's radius";
    RadiusStepOver: Length, "the step between circles";

    // Threads and lathe cycles.
    Lead: Length, "a thread's lead";
    /// A thread's lead that stays in force until the next F word.
    ModalLead: Rate, "a thread's lead";
    ThreadsPerInch: Number, "a count of threads per inch";
    LeadGrowth: Length, "the increase in lead per revolution";
    StartAngle: ThousandthsUnlessPointed, "a thread's start angle";
    Starts: Count, "a number of thread starts";
    Taper: Length, "a taper";
    /// The length of the last part of a single pass's return move, which is made at the feed rate.
    FedReturn: Length, "the length of the return that is made at the feed rate";
    ProfileFirst: Count, "a profile's first block";
    ProfileLast: Count, "a profile's last block";
    AllowanceX: Diameter, "an allowance";
    AllowanceZ: Length, "an allowance";
    /// `RoughAllowanceX` and `RoughAllowanceZ` are extra stock that only the straight passes leave.
    RoughAllowanceX: Length, "an allowance";
    RoughAllowanceZ: Length, "an allowance";
    DepthOfCut: Length, "a depth of cut";
    Retract: Length, "a retract";
    RetractAngle: Number, "a retract's angle";
    ReliefX: Length, "the shift of the first pass";
    ReliefZ: Length, "the shift of the first pass";
    Passes: Count, "a number of passes";
    /// `StepX` and `StepZ` are a grooving cycle's peck along the plunge, and its step-over along the other axis.
    StepX: Increments, "a peck or a step-over";
    StepZ: Increments, "a peck or a step-over";
    /// The sideways shift of a grooving tool at the bottom of a plunge.
    Escape: Length, "the shift off the wall";
    /// The six-digit P of Fanuc's G76: two digits each for `Finishes`, `PullOut` in tenths, and `TipAngle`.
    ThreadSettings: Count, "a thread's settings";
    Finishes: Count, "a count of finishing passes";
    /// The length of the chamfer at the end of a thread, in leads.
    PullOut: Number, "a thread's chamfer";
    TipAngle: Number, "the angle of the tool's tip";
    /// The minimum depth of a threading pass.
    LeastCut: Increments, "the minimum depth of cut";
    ThreadAllowance: IncrementsIfWhole, "an allowance";
    /// Selects the flank that each threading pass cuts. It does not change the finished thread.
    Infeed: Count, "an infeed method";
    Height: Increments, "the height of the thread";
    FirstCut: Increments, "the depth of the first cut";
    /// The distance from the cycle's start to the thread's crest. It is negative for an external thread.
    CrestOffset: Diameter, "the distance to the thread's crest";
    /// Makes successive threading passes shallower: pass n reaches the depth `first_cut * n^(1 / degression)`.
    Degression: Number, "the degression of the passes";
    FlankAngle: Number, "the angle of the infeed";
    TaperLength: Length, "the length of a thread's taper";
    /// 1 tapers the start of a thread, 2 tapers its end, and 3 tapers both.
    TaperEnds: Count, "the ends of a thread that taper";
    /// The stock, at right angles to the profile, that a roughing cycle leaves or a finishing cycle starts with.
    Stock: Length, "an allowance";
    /// The stock, at right angles to the profile, that a finishing cycle leaves.
    LastStock: Length, "an allowance";

    // Unused words, coordinate transforms and stroke limits.
    /// A word that the control accepts with this code, although its manual gives it no meaning there.
    Idle: Number, "nothing";
    Rotation: Decimal b'R', "a rotation";
    Scale: ThousandthsUnlessPointed, "a scale";
    ScaleX: ThousandthsUnlessPointed, "a scale";
    ScaleY: ThousandthsUnlessPointed, "a scale";
    ScaleZ: ThousandthsUnlessPointed, "a scale";
    /// `LimitX` to `LimitZ` are the second corner of a stored stroke limit.
    LimitX: Diameter, "a limit";
    LimitY: Length, "a limit";
    LimitZ: Length, "a limit";

    // G10.
    /// The L word of G10, which selects the table to write.
    DataForm: Count b'L', "a form of G10";
    DataRow: Count b'P', "a table's row";
    DataValue: Length b'R', "a table's value";
    /// An incremental change to a tool's nose radius, in a lathe's G10.
    RadiusStep: Length b'C', "a change of radius";
    Tip: Count b'Q', "a tool's tip type";
    ParameterValue: Number b'R', "a parameter's value";

    // The arguments of M codes.
    Program: Count b'P', "a program's number";
    CallRepeats: Number b'L', "a count of repeats";
    ReturnBlock: Count b'P', "a block's number";
    /// The number of the tool that is already in the spindle, as in LinuxCNC's `M61 Q`.
    ToolInSpindle: Count b'Q', "a tool's number";
    /// The argument of the M code that selects the hand of tapping. 1 selects left-hand taps.
    LeftTapping: Number b'P', "a tap's hand";
}

impl Role {
    // The roles that exist once for each of X, Y and Z, indexed by axis.
    pub const CENTER: [Role; 3] = [Role::CenterX, Role::CenterY, Role::CenterZ];
    pub const VECTOR: [Role; 3] = [Role::VectorX, Role::VectorY, Role::VectorZ];
    pub const SCALE: [Role; 3] = [Role::ScaleX, Role::ScaleY, Role::ScaleZ];
    pub const LIMIT: [Role; 3] = [Role::LimitX, Role::LimitY, Role::LimitZ];

    /// Whether the word changes a move's geometry, in addition to the axis words and an arc's centre.
    #[inline]
    pub fn is_shape_word(self) -> bool {
        matches!(self, Role::Chamfer | Role::CornerRadius | Role::LineAngle | Role::PolarRadius | Role::PolarAngle)
    }

    /// The largest value that any control accepts for a role that is a count.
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
