//! A decoded block. Lengths are millimetres, angles degrees and times seconds, and a lathe's X is a radius.

use super::modal::ModalState;
use crate::diagnostic::{Diagnostic, Span};
use crate::dialect::{Code, DataKind, G, Group, M, Meaning, Role};
use crate::machine::ProgramName;
use crate::toolpath::{Auxiliary, Axes, Position};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RoleValue {
    pub role: Role,
    pub number: f64,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct AxisWords {
    /// Only those of the given axes mean anything.
    pub values: Position,
    pub given: Axes,
    /// The increments, whether by the mode or by their letter.
    pub relative: Axes,
    /// The increments that are written as U, V, W or H.
    pub by_increment_letter: Axes,
}

#[derive(Debug, Clone, Copy)]
pub struct GCode<'a> {
    pub code: Code,
    pub meaning: &'a Meaning<G>,
    pub span: Span,
}

/// What a code that acts once does.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Command<'a> {
    Dwell,
    /// Writes to this row of a table, or sets a parameter.
    SetData {
        form: &'a Meaning<DataKind>,
        row: u32,
    },
    /// A form of G10 that works a device, and is only passed on.
    PassThrough,
    Home {
        point: u32,
    },
    HomeReturn,
    HomeCheck,
    StoreHome {
        point: u32,
    },
    MoveInMachineCoordinates,
    LocalOffset,
    SetPosition,
    /// Clears, suspends or restores the shifts of the origin.
    OriginShifts(G),
    StrokeLimit,
    /// Scales, mirrors or rotates.
    Transform(G),
    /// Steers compensation at the next move.
    CompensationVector(G),
    /// The first block of a lathe cycle that has two.
    CycleSettings(G),
    /// G70 to G73, which follow a profile.
    ProfileCycle(G),
    Groove {
        facing: bool,
    },
    Threading,
    /// Holes of the cycle in force, about the tool.
    HolePattern(G),
    Circle,
    /// A cycle whose profile is a subroutine.
    ContourCycle(G),
    CrestThreading,
}

/// What the axis words are for, when no command takes them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Movement {
    Rapid,
    Line,
    Arc {
        clockwise: bool,
    },
    Thread {
        variable: bool,
    },
    Probe(Code),
    RigidTap,
    Spline {
        cubic: bool,
    },
    /// One turning, facing or threading pass.
    SinglePass(G),
    /// The last groove or thread, to a new end.
    RepeatGroove {
        facing: bool,
    },
    RepeatThreading,
    /// Without `drills` the cycle's words are only stored.
    Holes {
        drills: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MCodeTiming {
    BeforeMotion,
    AfterMotion,
    /// In a lathe's hole cycle, it clamps the spindle at each hole.
    AtHole,
}

/// An M code that does not steer the program.
#[derive(Debug, Clone, PartialEq)]
pub struct MCode<'a> {
    pub code: Code,
    /// `None` for one that the dialect lacks.
    pub meaning: Option<&'a Meaning<M>>,
    pub timing: MCodeTiming,
    /// The words that it takes and that ncport only passes on.
    pub words: String,
}

impl MCode<'_> {
    pub fn kind(&self) -> Option<M> {
        self.meaning.map(|meaning| meaning.kind)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum MacroTrigger {
    /// G65, G66, or the code that calls for every block.
    Code(G),
    /// Such a call is in force, and takes this block.
    EveryBlock,
    /// The machine file gives a macro to one of the block's codes.
    Machine { program: ProgramName, changes_tool: bool, selects_tool: bool },
}

/// A call whose arguments are the block's words.
#[derive(Debug, Clone, PartialEq)]
pub struct MacroCall {
    pub trigger: MacroTrigger,
    /// By letter, in their order, and in the program's units.
    pub arguments: Vec<(u8, f64)>,
}

/// Where the program goes on, after all else in the block.
#[derive(Debug, Clone, PartialEq)]
pub enum ControlTransfer {
    End,
    Repeat,
    Subprogram(Code),
    Return,
    Macro(Box<MacroCall>),
}

/// Numbers with no decimal point, on a control that may read them either way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MissingPoint {
    pub letter: u8,
    pub written: f64,
    pub read: f64,
    pub span: Span,
    /// How many more the block holds.
    pub more: u64,
}

/// It is filled again for each block, so that plain blocks need no allocation.
#[derive(Debug, Clone, Default)]
pub struct Block<'a> {
    /// The modes that hold in it and after it.
    pub modal: ModalState,
    pub(super) codes: [Option<GCode<'a>>; Group::COUNT],
    /// A bit for each group of which `codes` holds this block's.
    pub(super) groups: u32,
    pub command: Option<Command<'a>>,
    /// The text of `Command::PassOn`.
    pub pass_through: Auxiliary,
    pub movement: Option<Movement>,
    pub axes: AxisWords,
    pub values: Vec<RoleValue>,
    pub m_codes: Vec<MCode<'a>>,
    /// When it changes the tool, by M06 or by a pause.
    pub tool_change: Option<MCodeTiming>,
    /// The T word has one or two digits.
    pub has_short_tool_word: bool,
    /// It sets more than a motion, a feed and what a move needs.
    pub has_settings: bool,
    pub transfer: Option<ControlTransfer>,
    pub diagnostics: Vec<Box<Diagnostic>>,
    pub missing_point: Option<MissingPoint>,
}

impl<'a> Block<'a> {
    #[inline]
    pub(super) fn clear(&mut self, modal: ModalState) {
        self.modal = modal;
        self.groups = 0;
        self.command = None;
        self.movement = None;
        self.axes.given = Axes::NONE;
        self.axes.relative = Axes::NONE;
        self.axes.by_increment_letter = Axes::NONE;
        self.values.clear();
        self.missing_point = None;
        if std::mem::take(&mut self.has_settings) {
            self.m_codes.clear();
            self.tool_change = None;
            self.transfer = None;
        }
    }

    #[inline]
    pub fn code(&self, group: Group) -> Option<GCode<'a>> {
        if self.has_code(group) { self.codes[group as usize] } else { None }
    }

    #[inline]
    pub fn has_code(&self, group: Group) -> bool {
        self.groups >> group as u32 & 1 == 1
    }

    /// A bit for each group of which it has a code.
    #[inline]
    pub fn group_mask(&self) -> u32 {
        self.groups
    }

    #[inline]
    pub fn g_meaning(&self, group: Group) -> Option<G> {
        self.code(group).map(|code| code.meaning.kind)
    }

    /// Its G codes, in the order of their groups.
    pub fn codes(&self) -> impl Iterator<Item = GCode<'a>> {
        (0..Group::COUNT).filter(|group| self.groups >> group & 1 == 1).filter_map(|group| self.codes[group])
    }

    #[inline]
    pub fn value(&self, role: Role) -> Option<&RoleValue> {
        self.values.iter().find(|value| value.role == role)
    }

    #[inline]
    pub fn get(&self, role: Role) -> Option<f64> {
        self.value(role).map(|value| value.number)
    }

    #[inline]
    pub fn has(&self, role: Role) -> bool {
        self.value(role).is_some()
    }

    /// A value that counts or numbers something.
    pub fn get_integer(&self, role: Role) -> Option<u32> {
        self.get(role).map(|number| number as u32)
    }

    pub fn calls_macro(&self) -> bool {
        matches!(self.transfer, Some(ControlTransfer::Macro(_)))
    }

    /// The code that acts once, for a message.
    pub fn command_name(&self) -> String {
        self.code(Group::NonModal).or(self.code(Group::Motion)).map_or("the cycle".to_owned(), |g| g.code.to_string())
    }
}
