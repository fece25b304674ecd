//! What G and M codes can mean.

use std::collections::BTreeMap;
use std::fmt;

use rustc_hash::FxHashMap;
use serde::de::{DeserializeOwned, IntoDeserializer};
use serde::{Deserialize, Serialize};

use crate::toolpath::{FeedMode, HoleKind, Plane};

/// The meaning of a G code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum G {
    Rapid,
    Line,
    ArcCw,
    ArcCcw,
    Thread,
    VariableThread,
    ModalProbe,
    /// Taps down and back, with the spindle and the axis tied together.
    RigidTap,
    QuadraticSpline,
    CubicSpline,
    TurningPass,
    FacingPass,
    ThreadingPass,

    CancelCycle,
    Drill,
    DrillDwell,
    Peck,
    ChipBreak,
    Tap,
    LeftTap,
    Bore,
    BoreDwell,
    BoreStop,
    BoreManual,
    FineBore,
    BackBore,

    Dwell,
    Probe,
    SetData,
    Home,
    HomeOther,
    HomeReturn,
    HomeCheck,
    StoreHome,
    MachineMove,
    LocalOffset,
    SetPosition,
    ClearShifts,
    SuspendShifts,
    RestoreShifts,
    KeepVector,
    RoundCorner,
    Finish,
    RoughTurning,
    RoughFacing,
    Pattern,
    FaceGroove,
    SideGroove,
    Threading,
    /// Holes of the cycle in force: round a circle, along an arc, and along a line.
    HoleCircle,
    HoleArc,
    HoleLine,
    /// Lathe cycles whose profile is a subroutine, and whose stock lies normal to it.
    ContourFinish,
    ContourTurning,
    ContourFacing,
    /// A threading cycle that is measured from its start to the thread's crest.
    CrestThreading,
    /// Mills a circle about the tool.
    CircleCw,
    CircleCcw,
    #[serde(alias = "fence_on")]
    StrokeLimitOn,
    #[serde(alias = "fence_off")]
    StrokeLimitOff,
    ScaleOn,
    MirrorOn,
    MirrorOff,
    RotationOn,

    MacroCall,
    ModalCall,
    EveryBlockCall,
    CancelCall,

    PlaneXy,
    PlaneZx,
    PlaneYz,
    Inch,
    Mm,
    Absolute,
    Incremental,
    AbsoluteCenters,
    IncrementalCenters,
    PerMinute,
    PerRev,
    InverseTime,
    SurfaceSpeed,
    FixedSpeed,
    ReturnToInitial,
    ReturnToR,
    CompensationOff,
    CompensationLeft,
    CompensationRight,
    DirectCompensationLeft,
    DirectCompensationRight,
    LengthOff,
    LengthPlus,
    LengthMinus,
    DirectLength,
    WorkOffset,
    ExtendedOffset,
    PolarOn,
    PolarOff,
    ScaleOff,
    RotationOff,
    Diameters,
    Radii,
    SecondTurret,
    FirstTurret,
    ExactStop,
    ExactStops,
    Blending,

    /// Accepted, and changes nothing in the path.
    NoEffect,
    /// The control has it, and ncport cannot run it.
    Unsupported,
}

/// Codes of one group replace each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Group {
    Motion,
    Cycle,
    /// Acts once, and takes the block's axis words for itself.
    #[serde(alias = "once")]
    NonModal,
    Call,
    Plane,
    Units,
    Distance,
    Centers,
    FeedMode,
    SpeedMode,
    Return,
    Compensation,
    Length,
    WorkOffset,
    Polar,
    Scale,
    Rotation,
    Turret,
    XValues,
    ExactStop,
    Path,
    Other,
}

impl Group {
    pub const COUNT: usize = Group::Other as usize + 1;
}

impl G {
    pub const COUNT: usize = G::Unsupported as usize + 1;

    /// As a dialect's file spells it.
    pub fn name(self) -> String {
        serde_json::to_value(self).ok().and_then(|name| name.as_str().map(str::to_owned)).unwrap_or_default()
    }

    pub fn of_plane(plane: Plane) -> G {
        match plane {
            Plane::Xy => G::PlaneXy,
            Plane::Zx => G::PlaneZx,
            Plane::Yz => G::PlaneYz,
        }
    }

    pub fn of_feed_mode(mode: FeedMode) -> G {
        match mode {
            FeedMode::PerMinute => G::PerMinute,
            FeedMode::PerRev => G::PerRev,
            FeedMode::InverseTime => G::InverseTime,
        }
    }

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

    /// The kind of hole that a cycle makes.
    pub fn hole_kind(self) -> Option<HoleKind> {
        Some(match self {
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
        })
    }
}

/// The meaning of an M code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum M {
    Pause,
    OptionalPause,
    End,
    /// Starts the program again at once.
    Repeat,
    Call,
    /// Calls a block of the same program by its number.
    LocalCall,
    Return,
    SpindleCw,
    SpindleCcw,
    SpindleOff,
    SpindleOrient,
    /// Starts the spindle and the coolant together.
    SpindleCwFlood,
    SpindleCcwFlood,
    Flood,
    Mist,
    CoolantOff,
    ChangeTool,
    /// Names the tool that is in the spindle already.
    SetTool,
    /// Chooses the hand of tapping.
    TapHand,
    /// Switch the chamfer at the end of a thread on and off.
    PullOutOn,
    PullOutOff,
    SaveModes,
    RestoreModes,
    /// Works a device. Its purpose, where known, follows a colon.
    Auxiliary,
    /// Works outside the machine, as on files or in a shell. It is reported and never carried out.
    External,
    /// Moves axes to a place that only the machine knows.
    Seek,
    /// Fills a variable with what the operator types.
    Ask,
    NoEffect,
    Unsupported,
}

/// An entry of a table, written `name`, `name 7`, `name x` or `name: some text`.
#[derive(Debug, Clone, PartialEq)]
pub struct Meaning<T> {
    pub kind: T,
    pub arguments: Vec<String>,
    pub purpose: Option<String>,
    /// False after `unwritten`, for a code that not every such control has, or that has traps there.
    pub is_written: bool,
}

/// The value of a plain enum that has this name.
pub fn parse_variant<T: DeserializeOwned>(name: &str) -> Result<T, String> {
    T::deserialize(name.into_deserializer()).map_err(|cause: serde::de::value::Error| cause.to_string())
}

impl<T: DeserializeOwned> Meaning<T> {
    pub fn parse(text: &str) -> Result<Meaning<T>, String> {
        let (head, purpose) =
            text.split_once(':').map_or((text, None), |(head, rest)| (head, Some(rest.trim().to_owned())));
        let mut parts = head.split_whitespace();
        let is = parse_variant(parts.next().unwrap_or(""))?;
        let (marks, arguments): (Vec<String>, _) = parts.map(str::to_owned).partition(|part| part == "unwritten");
        Ok(Meaning { kind: is, arguments, purpose, is_written: marks.is_empty() })
    }
}

impl<T> Meaning<T> {
    pub fn number(&self) -> Option<u32> {
        self.arguments.iter().find_map(|argument| argument.parse().ok())
    }

    /// The letters of the words that an M code takes, whatever else is in its block.
    pub fn letters(&self) -> Vec<u8> {
        let letter = |argument: &String| match argument.as_bytes() {
            [letter @ b'A'..=b'Z'] => Some(*letter),
            _ => None,
        };
        self.arguments.iter().filter_map(letter).collect()
    }

    pub fn axis(&self) -> Option<usize> {
        self.arguments
            .iter()
            .find_map(|argument| ["x", "y", "z", "a", "b", "c"].iter().position(|axis| axis == argument))
    }
}

impl Meaning<M> {
    /// Whether it switches rigid tapping on or off, if it does either.
    pub fn rigid_tapping(&self) -> Option<bool> {
        self.arguments
            .iter()
            .find(|argument| ["rigid", "floating"].contains(&argument.as_str()))
            .map(|way| way == "rigid")
    }
}

impl<T: Serialize> fmt::Display for Meaning<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(serde_json::to_value(&self.kind).unwrap_or_default().as_str().unwrap_or(""))?;
        self.arguments.iter().try_for_each(|argument| write!(f, " {argument}"))?;
        f.write_str(if self.is_written { "" } else { " unwritten" })?;
        self.purpose.iter().try_for_each(|purpose| write!(f, ": {purpose}"))
    }
}

/// A code's letter and its number in tenths, so that G59.1 is 591 and G591 is 5910.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Code {
    pub letter: u8,
    pub tenths: u32,
}

impl Code {
    pub fn new(letter: u8, value: f64) -> Option<Code> {
        let tenths = (value * 10.0 + 0.5) as u32;
        ((f64::from(tenths) - value * 10.0).abs() < 1e-3).then_some(Code { letter, tenths })
    }

    pub fn parse(text: &str) -> Option<Code> {
        let letter = text.bytes().next().filter(u8::is_ascii_alphabetic)?;
        Code::new(letter.to_ascii_uppercase(), text.get(1..)?.trim().parse().ok()?)
    }

    pub fn value(self) -> f64 {
        f64::from(self.tenths) / 10.0
    }

    /// The code with at least this many digits before any point.
    fn spelt(self, digits: usize) -> String {
        let whole = format!("{}{:0digits$}", char::from(self.letter), self.tenths / 10);
        if self.tenths.is_multiple_of(10) { whole } else { format!("{whole}.{}", self.tenths % 10) }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelt(2))
    }
}

/// The codes of one letter. The reader looks them up by number, and the writer by meaning.
#[derive(Debug, Clone)]
pub struct CodeTable<T> {
    by_number: FxHashMap<u32, Meaning<T>>,
    in_order: Vec<Code>,
}

impl<T: DeserializeOwned + Copy + PartialEq> CodeTable<T> {
    /// A key is a code or a range such as `M100-199`. The meaning `none` takes an inherited code away.
    pub fn parse(letter: u8, table: &BTreeMap<String, String>) -> Result<CodeTable<T>, String> {
        let mut by_number = FxHashMap::default();
        // Ranges go first, so that single codes override them.
        let (ranges, singles): (Vec<_>, Vec<_>) = table.iter().partition(|(key, _)| key.contains('-'));
        for (key, text) in ranges.into_iter().chain(singles) {
            let bad = || format!("`{key}` is no {} code", char::from(letter));
            let (first, last) = key.split_once('-').map_or((key.as_str(), None), |(first, last)| (first, Some(last)));
            let first = Code::parse(first).filter(|code| code.letter == letter).ok_or_else(bad)?.tenths;
            let last = last
                .map_or(Ok(first), |last| last.parse::<u16>().map(|last| u32::from(last) * 10))
                .map_err(|_| bad())?;
            let meaning = (text != "none").then(|| Meaning::parse(text)).transpose()?;
            for tenths in (first..=last).step_by(10) {
                match &meaning {
                    // The codes of a range do different things, such as on and off, so they must not share a purpose.
                    Some(meaning) if first < last && text.starts_with("auxiliary") => {
                        let purpose = meaning
                            .purpose
                            .as_ref()
                            .map(|purpose| format!("{purpose}, by {}", Code { letter, tenths }));
                        by_number.insert(tenths, Meaning { purpose, ..meaning.clone() })
                    }
                    Some(meaning) => by_number.insert(tenths, meaning.clone()),
                    None => by_number.remove(&tenths),
                };
            }
        }
        let mut in_order: Vec<Code> = by_number.keys().map(|&tenths| Code { letter, tenths }).collect();
        in_order.sort_unstable();
        Ok(CodeTable { by_number, in_order })
    }

    pub fn get(&self, code: Code) -> Option<&Meaning<T>> {
        self.by_number.get(&code.tenths)
    }

    pub fn set(&mut self, code: Code, meaning: Meaning<T>) {
        if self.by_number.insert(code.tenths, meaning).is_none() {
            self.in_order.insert(self.in_order.partition_point(|other| *other < code), code);
        }
    }

    /// Takes away the codes that are read and never written.
    pub fn remove_unwritten(&mut self) {
        self.by_number.retain(|_, meaning| meaning.is_written);
        self.in_order.retain(|code| self.by_number.contains_key(&code.tenths));
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Code, &Meaning<T>)> {
        self.in_order.iter().filter_map(|&code| Some((code, self.get(code)?)))
    }

    pub fn find_by(&self, test: impl Fn(&Meaning<T>) -> bool) -> Option<Code> {
        self.iter().find(|(_, meaning)| test(meaning)).map(|(code, _)| code)
    }

    /// The lowest code with this meaning.
    pub fn find(&self, is: T) -> Option<Code> {
        self.find_by(|meaning| meaning.kind == is)
    }

    pub fn has(&self, is: T) -> bool {
        self.find(is).is_some()
    }
}
