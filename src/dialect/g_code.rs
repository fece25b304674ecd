//! The meanings that a G code can have, and their modal groups.

use serde::{Deserialize, Serialize};

use super::meaning::variant_name;
use crate::toolpath::{FeedMode, HoleKind, Plane};

/// The meaning of a G code. A dialect's `[g_codes]` table maps each number to one of these, written in snake case.
///
/// The numbers in the comments are only examples. Unless a comment names a control, they are those of a Fanuc mill, or
/// of a Fanuc lathe with code system A.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum G {
    /// G00.
    Rapid,
    /// G01.
    Line,
    /// G02.
    ArcCw,
    /// G03.
    ArcCcw,
    /// A threading move with a constant lead (G32, G33).
    Thread,
    /// A threading move whose lead changes (G34).
    VariableThread,
    /// A probing move that stays active as the motion mode (LinuxCNC's G38.2 to G38.5).
    ModalProbe,
    /// Taps down and back, with the axis synchronised to the spindle (LinuxCNC's G33.1).
    RigidTap,
    /// LinuxCNC's G05.1.
    QuadraticSpline,
    /// LinuxCNC's G05.
    CubicSpline,
    /// A lathe's single turning pass (G90).
    TurningPass,
    /// A lathe's single facing pass (G94).
    FacingPass,
    /// A lathe's single threading pass (G92).
    ThreadingPass,

    /// G80.
    CancelCycle,
    /// G81.
    Drill,
    /// G82.
    DrillDwell,
    /// G83.
    Peck,
    /// G73.
    ChipBreak,
    /// G84.
    Tap,
    /// G74.
    LeftTap,
    /// G85.
    Bore,
    /// G89.
    BoreDwell,
    /// G86.
    BoreStop,
    /// G88.
    BoreManual,
    /// G76.
    FineBore,
    /// G87.
    BackBore,

    /// G04.
    Dwell,
    /// A probing move that applies only to its own block (G31).
    Probe,
    /// Writes offsets or parameters (G10).
    SetData,
    /// Returns to the first reference point (G28).
    Home,
    /// Returns to another reference point (G30).
    HomeOther,
    /// Returns from a reference point (G29).
    HomeReturn,
    /// Checks that the tool is at a reference point (G27).
    HomeCheck,
    /// Stores the tool's position as a reference point (LinuxCNC's G28.1 and G30.1).
    StoreHome,
    /// Moves in machine coordinates (G53).
    MachineMove,
    /// G52.
    LocalOffset,
    /// Shifts the origin so that the tool has the given coordinates (G92, or G50 on a lathe).
    SetPosition,
    /// Cancels the shift that `SetPosition` made (LinuxCNC's G92.1).
    ClearShifts,
    /// Cancels the shift that `SetPosition` made, but remembers it (LinuxCNC's G92.2).
    SuspendShifts,
    /// Applies the remembered shift again (LinuxCNC's G92.3).
    RestoreShifts,
    /// Keeps or sets the direction of the cutter compensation offset (G38).
    KeepVector,
    /// Goes around a corner on an arc while cutter compensation is on (G39).
    RoundCorner,
    /// A lathe's finishing cycle (G70).
    Finish,
    /// A lathe's roughing cycle with passes along Z (G71).
    RoughTurning,
    /// A lathe's roughing cycle with passes along X (G72).
    RoughFacing,
    /// A lathe's pattern-repeating cycle (G73).
    Pattern,
    /// A lathe's grooving cycle that plunges along Z (G74).
    FaceGroove,
    /// A lathe's grooving cycle that plunges along X (G75).
    SideGroove,
    /// A lathe's multi-pass threading cycle (G76).
    Threading,
    /// Repeats the active hole cycle around a circle (Haas's G70).
    HoleCircle,
    /// Repeats the active hole cycle along an arc (Haas's G71).
    HoleArc,
    /// Repeats the active hole cycle along a line (Haas's G72).
    HoleLine,
    /// LinuxCNC's G70. Its profile is a subroutine, and its allowance is measured at right angles to the profile.
    ContourFinish,
    /// LinuxCNC's G71, with the same kind of profile and allowance as `ContourFinish`.
    ContourTurning,
    /// LinuxCNC's G72, with the same kind of profile and allowance as `ContourFinish`.
    ContourFacing,
    /// LinuxCNC's G76, in which the thread's crest is given as a distance from the cycle's start.
    CrestThreading,
    /// Mills a clockwise circle around the tool's position (G12 on Haas and Mach3).
    CircleCw,
    /// Mills a counter-clockwise circle around the tool's position (G13 on Haas and Mach3).
    CircleCcw,
    /// Sets a stored stroke limit (G22).
    #[serde(alias = "fence_on")]
    StrokeLimitOn,
    /// Cancels the stored stroke limit (G23).
    #[serde(alias = "fence_off")]
    StrokeLimitOff,
    /// Switches scaling on (G51).
    ScaleOn,
    /// Mirrors the axes that the block names.
    MirrorOn,
    MirrorOff,
    /// Rotates the coordinate system (G68).
    RotationOn,

    /// G65.
    MacroCall,
    /// Calls a macro after each following move (G66).
    ModalCall,
    /// Calls a macro for each following block.
    EveryBlockCall,
    /// G67.
    CancelCall,

    /// G17.
    PlaneXy,
    /// G18.
    PlaneZx,
    /// G19.
    PlaneYz,
    /// G20.
    Inch,
    /// G21.
    Mm,
    /// G90.
    Absolute,
    /// G91.
    Incremental,
    /// I, J and K are the coordinates of an arc's centre (G90.1).
    AbsoluteCenters,
    /// I, J and K are measured from an arc's start (G91.1).
    IncrementalCenters,
    /// Feed per minute (G94).
    PerMinute,
    /// Feed per revolution (G95).
    PerRev,
    /// Inverse-time feed (G93).
    InverseTime,
    /// Constant surface speed (G96).
    SurfaceSpeed,
    /// Constant spindle speed (G97).
    FixedSpeed,
    /// Hole cycles return to the initial level (G98).
    ReturnToInitial,
    /// Hole cycles return to the R level (G99).
    ReturnToR,
    /// G40.
    CompensationOff,
    /// G41.
    CompensationLeft,
    /// G42.
    CompensationRight,
    /// G41 with the tool's diameter given in the block (LinuxCNC's G41.1).
    DirectCompensationLeft,
    /// G42 with the tool's diameter given in the block (LinuxCNC's G42.1).
    DirectCompensationRight,
    /// Cancels the tool length offset (G49).
    LengthOff,
    /// Adds a tool length offset (G43).
    LengthPlus,
    /// Subtracts a tool length offset (G44).
    LengthMinus,
    /// G43 with the length given in the block (G43.1).
    DirectLength,
    /// Selects the work offset whose number is the meaning's argument (G54 to G59).
    WorkOffset,
    /// Selects an additional work offset by a P word (G54.1).
    ExtendedOffset,
    /// Polar coordinates (G16).
    PolarOn,
    /// G15.
    PolarOff,
    /// Switches scaling off (G50).
    ScaleOff,
    /// Cancels the rotation of the coordinate system (G69).
    RotationOff,
    /// A lathe's X is a diameter (LinuxCNC's G07).
    Diameters,
    /// A lathe's X is a radius (LinuxCNC's G08).
    Radii,
    /// Mirrors X for the opposite turret (G68 on a lathe).
    SecondTurret,
    /// Cancels that mirror image (G69 on a lathe).
    FirstTurret,
    /// An exact stop at the end of this block only (G09).
    ExactStop,
    /// An exact stop at the end of every move (G61).
    ExactStops,
    /// Moves are blended into each other (G64).
    Blending,

    /// The control accepts the code, and the code does not affect the path.
    NoEffect,
    /// The control has the code, but ncport cannot run it. This must stay the last variant, for `G::COUNT`.
    Unsupported,
}

/// A modal group. Only one code of a group can be active at a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Group {
    Motion,
    /// The hole cycles.
    Cycle,
    /// The codes that act only in their own block, and that use the block's axis words themselves.
    #[serde(alias = "once")]
    NonModal,
    /// Macro calls.
    Call,
    Plane,
    Units,
    /// Absolute or incremental coordinates.
    Distance,
    /// Absolute or incremental arc centres.
    Centers,
    FeedMode,
    /// Constant surface speed or constant spindle speed.
    SpeedMode,
    /// The level to which hole cycles return.
    Return,
    Compensation,
    /// The tool length offset.
    Length,
    WorkOffset,
    Polar,
    Scale,
    Rotation,
    Turret,
    /// Whether a lathe's X is a diameter or a radius.
    XValues,
    /// The exact stop for a single block.
    ExactStop,
    /// Exact stop mode or blending.
    Path,
    /// The codes that belong to no group. This must stay the last variant, for `Group::COUNT`.
    Other,
}

impl Group {
    pub const COUNT: usize = Group::Other as usize + 1;
}

impl G {
    pub const COUNT: usize = G::Unsupported as usize + 1;

    /// The name of this meaning in a `dialect.toml`, such as `arc_cw`.
    pub fn name(self) -> String {
        variant_name(&self)
    }

    /// The code that selects `plane`.
    pub fn of_plane(plane: Plane) -> G {
        match plane {
            Plane::Xy => G::PlaneXy,
            Plane::Zx => G::PlaneZx,
            Plane::Yz => G::PlaneYz,
        }
    }

    /// The code that selects `mode`.
    pub fn of_feed_mode(mode: FeedMode) -> G {
        match mode {
            FeedMode::PerMinute => G::PerMinute,
            FeedMode::PerRev => G::PerRev,
            FeedMode::InverseTime => G::InverseTime,
        }
    }

    /// The modal group that the code belongs to.
    pub fn group(self) -> Group {
        use G::*;
        match self {
            Rapid | Line | ArcCw | ArcCcw | Thread | VariableThread | ModalProbe | TurningPass | FacingPass
            | ThreadingPass | RigidTap | QuadraticSpline | CubicSpline => Group::Motion,
            CancelCycle | Drill | DrillDwell | Peck | ChipBreak | Tap | LeftTap | Bore | BoreDwell | BoreStop
            | BoreManual | FineBore | BackBore => Group::Cycle,
            Dwell | Probe | SetData | Home | HomeOther | HomeReturn | HomeCheck | StoreHome | MachineMove
            | LocalOffset | SetPosition | ClearShifts | SuspendShifts | RestoreShifts | KeepVector | RoundCorner
            | Finish | RoughTurning | RoughFacing | Pattern | FaceGroove | SideGroove | Threading | StrokeLimitOn
            | ScaleOn | MirrorOn | MirrorOff | RotationOn | HoleCircle | HoleArc | HoleLine | CircleCw | CircleCcw
            | ContourFinish | ContourTurning | ContourFacing | CrestThreading => Group::NonModal,
            MacroCall | ModalCall | EveryBlockCall | CancelCall => Group::Call,
            PlaneXy | PlaneZx | PlaneYz => Group::Plane,
            Inch | Mm => Group::Units,
            Absolute | Incremental => Group::Distance,
            AbsoluteCenters | IncrementalCenters => Group::Centers,
            PerMinute | PerRev | InverseTime => Group::FeedMode,
            SurfaceSpeed | FixedSpeed => Group::SpeedMode,
            ReturnToInitial | ReturnToR => Group::Return,
            CompensationOff
            | CompensationLeft
            | CompensationRight
            | DirectCompensationLeft
            | DirectCompensationRight => Group::Compensation,
            LengthOff | LengthPlus | LengthMinus | DirectLength => Group::Length,
            WorkOffset | ExtendedOffset => Group::WorkOffset,
            PolarOn | PolarOff => Group::Polar,
            ScaleOff => Group::Scale,
            RotationOff => Group::Rotation,
            Diameters | Radii => Group::XValues,
            SecondTurret | FirstTurret => Group::Turret,
            ExactStop => Group::ExactStop,
            ExactStops | Blending => Group::Path,
            StrokeLimitOff | NoEffect | Unsupported => Group::Other,
        }
    }

    /// The kind of hole that this code makes, or `None` if it is not a hole cycle.
    pub fn hole_kind(self) -> Option<HoleKind> {
        let kind = match self {
            G::Drill | G::DrillDwell => HoleKind::Drill,
            G::Peck => HoleKind::Peck,
            G::ChipBreak => HoleKind::ChipBreak,
            G::Tap => HoleKind::Tap,
            G::LeftTap => HoleKind::LeftTap,
            G::Bore | G::BoreDwell => HoleKind::Bore,
            G::BoreStop => HoleKind::BoreStop,
            G::BoreManual => HoleKind::BoreManual,
            G::FineBore => HoleKind::FineBore,
            G::BackBore => HoleKind::BackBore,
            _ => return None,
        };
        Some(kind)
    }
}
