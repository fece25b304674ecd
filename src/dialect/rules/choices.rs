//! The values of the `dialect.toml` keys that choose between several behaviours.
//!
//! A file writes each variant's name in snake case, so `DogLeg` is `"dog_leg"`.

use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, Severity};
use crate::geometry::Point;

/// The type of machine that a control drives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MachineKind {
    /// A mill, router or other machine with a rotating tool, a laser or a torch.
    Mill,
    /// A lathe.
    Lathe,
}

/// What `(` and `)` enclose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ParenthesesUse {
    /// A comment.
    Comment,
    /// A part of an expression.
    Arithmetic,
}

/// What `;` does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SemicolonUse {
    /// The semicolon ends the block, and another block may follow on the same line.
    EndsBlock,
    /// The semicolon starts a comment that runs to the end of the line.
    Comment,
}

/// The style of a control's macro statements.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MacroSyntax {
    /// The control has no macros.
    None,
    /// Statements such as `IF`, `GOTO` and `WHILE`, as on Fanuc.
    Statements,
    /// Statements such as `o100 sub` and `o101 if`, as on LinuxCNC.
    OWords,
}

/// How FIX and FUP round a negative number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rounding {
    /// FIX rounds towards zero and FUP away from it, so `FIX[-2.5]` is -2.
    ByMagnitude,
    /// FIX rounds down and FUP rounds up, so `FIX[-2.5]` is -3.
    ByValue,
}

/// The sign of the result of MOD.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Remainder {
    /// `-7 MOD 3` is -1.
    Signed,
    /// `-7 MOD 3` is 2.
    Positive,
}

/// What AND, OR and XOR operate on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogicOperands {
    /// The bits of two integers.
    Bits,
    /// Two truth values, where any number but 0 is true.
    Truth,
}

/// The form of the ATAN function.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AtanForm {
    /// ATAN takes a single ratio.
    OneArgument,
    /// `ATAN[y]/[x]` gives 0 to 360 degrees.
    FullTurn,
    /// `ATAN[y]/[x]` gives -180 to 180 degrees, and is the only form.
    HalfTurns,
}

/// Which I, J and K words a block may contain without using them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdleCentres {
    /// Only words whose value is 0.
    Zero,
    /// Any of these words, but only in an arc that is given by its centre.
    InArcs,
    /// None at all.
    None,
}

/// What a variable that has not been set does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Vacancy {
    /// The variable is vacant, and a word that uses it is ignored.
    DropsWord,
    /// The variable reads as 0. So does `#0`, and an assignment to `#0` is ignored.
    Zero,
    /// The variable reads as 0, and `#0` is not special.
    Never,
}

/// The order in which the argument letters of a macro call map to local variables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ArgumentOrder {
    /// I, J and K are #4 to #6, and D, E and F follow them, as on Fanuc.
    IjkFirst,
    /// A is #1, B is #2, and so on through the alphabet.
    Alphabetical,
}

/// The unit of a dwell time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeUnit {
    Seconds,
    Milliseconds,
}

/// How ncport reports something in a program that only some controls accept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// Nothing is reported.
    Accepted,
    Warning,
    Error,
}

impl Verdict {
    /// Makes a diagnostic and gives it the severity of this verdict. Returns `None` if the verdict is `Accepted`.
    pub fn diagnose(self, make_diagnostic: impl FnOnce() -> Box<Diagnostic>) -> Option<Box<Diagnostic>> {
        let severity = match self {
            Verdict::Accepted => return None,
            Verdict::Warning => Severity::Warning,
            Verdict::Error => Severity::Error,
        };
        let mut diagnostic = make_diagnostic();
        diagnostic.severity = severity;
        Some(diagnostic)
    }
}

/// What a control does with several M codes in one block.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ManyMCodes {
    /// Each of them acts.
    All,
    /// Only the last one acts.
    Last,
    /// The control raises an alarm.
    Error,
}

/// The axes that a G28 without axis words moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BareHome {
    Nothing,
    AllAxes,
}

/// The speed of a G53 move.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MachineMoveRate {
    /// The move is always a rapid.
    Rapid,
    /// The move is a rapid in G00 and a feed move in G01.
    Modal,
}

/// When a G43 without a Z word moves the tool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LengthTakesEffect {
    /// Z moves by the change of length in the G43 block itself.
    AtOnce,
    /// The change of length is added to the next move of Z.
    NextZMove,
    /// G43 adds no motion. The tool stays where it is, and its Z in work coordinates changes.
    AsShift,
}

/// How a program changes the tool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToolChange {
    /// A T word selects the tool, and M06 changes it.
    Code,
    /// A T word and M00 in one block stop the program, so that the operator can change the tool.
    Pause,
    /// One T word, such as `T0101`, indexes the turret and selects an offset.
    Turret,
}

/// What a short T word such as `T3` selects on a lathe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ShortT {
    /// Tool 3 with offset 3.
    Tool,
    /// Offset 3, without indexing the turret.
    Offset,
}

/// How the tool goes around an outside corner while cutter compensation is on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OutsideCorners {
    /// The two offset paths are extended to the point at which they cross.
    Extended,
    /// An arc joins the two offset paths.
    Round,
}

/// How the tool moves onto the offset path when cutter compensation starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CompensationStart {
    /// Fanuc's type A: straight to the point beside the start of the next move.
    A,
    /// Fanuc's type B: as type A, except that the tool goes around an outside corner.
    B,
    /// The entry move is joined to the next move as any two compensated moves are, as on LinuxCNC.
    Tangent,
}

/// What a G02 or G03 with neither a radius nor a centre does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BareArc {
    Error,
    /// The tool moves in a straight line.
    Line,
}

/// When G71 and G72 cut into the pockets (recesses) of a lathe profile.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PocketEntry {
    Always,
    /// Only if the profile's first block has both X and Z.
    WithBothAxes,
}

/// The unit of a length that has no decimal point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WholeNumbers {
    /// `X25` is 25 mm.
    Units,
    /// `X25` is 25 least increments, such as 0.025 mm.
    Increments,
}

/// What the X word means on a lathe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum XValues {
    Diameter,
    Radius,
}

/// How a lathe's drilling cycle pecks when it has a Q word.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LathePecking {
    /// The drill does not peck.
    None,
    /// The drill leaves the hole after each peck.
    Deep,
    /// The drill backs off only far enough to break the chip.
    Break,
}

/// The direction in which G76 and G87 shift a boring bar off the wall.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BoreShiftDirection {
    PlusX,
    MinusX,
    PlusY,
    MinusY,
}

impl BoreShiftDirection {
    /// The direction as a unit vector in the XY plane.
    pub fn direction(self) -> Point {
        match self {
            BoreShiftDirection::PlusX => Point::new(1.0, 0.0),
            BoreShiftDirection::MinusX => Point::new(-1.0, 0.0),
            BoreShiftDirection::PlusY => Point::new(0.0, 1.0),
            BoreShiftDirection::MinusY => Point::new(0.0, -1.0),
        }
    }
}

/// The side of a stored stroke limit (G22) that the tool must not enter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ForbiddenSide {
    Outside,
    Inside,
}

/// The path that the tool takes in a rapid.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RapidPath {
    /// The axes are coordinated, so the path is a straight line.
    Straight,
    /// Each axis runs at its full speed, so the path bends when one of them arrives.
    DogLeg,
    /// The path is not known, so collision checks try both.
    Either,
}

/// How comments are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CommentStyle {
    /// `(text)`
    Parentheses,
    /// `; text`
    Semicolon,
    /// `/* text */`
    SlashStar,
}
