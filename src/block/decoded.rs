//! The types that describe a decoded block.
//!
//! Lengths are in millimetres, angles in degrees and times in seconds. A lathe's X is always a radius.
//! The codes in these comments are Fanuc's unless another control is named; each dialect assigns its own numbers.

use super::g_codes::{GCode, GCodeSet};
use super::modal::ModalState;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, warning};
use crate::dialect::{Code, DataKind, G, Group, M, Meaning, Role};
use crate::gcode::letter_name;
use crate::machine::ProgramName;
use crate::toolpath::{Auxiliary, Axes, PeckDirection, Position};

/// The value of a word, with the role that the word has in its block. The P of `G04 P500` has the role `Dwell`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RoleValue {
    pub role: Role,
    pub number: f64,
    pub span: Span,
}

/// The axis words of a block.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct AxisWords {
    /// The value for each axis. Only the values of the axes in `given` are valid.
    pub values: Position,
    /// The axes that have a word in the block.
    pub given: Axes,
    /// The axes whose value is incremental, either because G91 is active or because of the word's letter.
    pub relative: Axes,
    /// The axes that are written with a lathe's incremental letters U, V, W and H.
    pub by_increment_letter: Axes,
}

/// The words that place the centre of an arc.
#[derive(Debug, Clone, Copy, Default)]
pub struct ArcWords {
    /// The two of I, J and K that lie in the active plane, in the order of `Plane::axis_order`.
    pub center: [Option<f64>; 2],
    pub radius: Option<f64>,
}

/// The action of a non-modal G code.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Command<'a> {
    /// G04.
    Dwell,
    /// G10, which writes to a row of an offset table or sets a parameter.
    SetData { form: &'a Meaning<DataKind>, row: u32 },
    /// A form of G10 that operates a device. ncport does not interpret it; its text is in `Block::pass_through`.
    PassThrough,
    /// G28 or G30, which moves to the reference point with this number.
    Home { point: u32 },
    /// G29, which returns from the reference point.
    HomeReturn,
    /// G27, which checks the return to the reference point.
    HomeCheck,
    /// LinuxCNC's G28.1 or G30.1, which stores the current position as this reference point.
    StoreHome { point: u32 },
    /// G53.
    MoveInMachineCoordinates,
    /// G52.
    LocalOffset,
    /// G92, or G50 on a lathe.
    SetPosition,
    /// LinuxCNC's G92.1 to G92.3, which clear, suspend or restore the shifts of the origin.
    OriginShifts(G),
    /// G22, which sets the stored stroke limit: a box that the tool must stay inside or outside.
    StrokeLimit,
    /// Scaling, mirroring or rotation.
    Transform(G),
    /// G38, which keeps or sets the direction of cutter compensation's offset, or G39, which rounds the next corner.
    CompensationVector(G),
    /// The first block of a two-block lathe cycle, such as `G71 U2. R0.5`.
    CycleSettings(G),
    /// G70 to G73, the lathe cycles that follow a profile.
    ProfileCycle(G),
    /// G74, which cuts into the face, or G75, which cuts into the diameter.
    Groove { direction: PeckDirection },
    /// G76, the multi-pass threading cycle.
    Threading,
    /// A circle, arc or line of holes, placed relative to the tool and drilled with the active hole cycle.
    HolePattern(G),
    /// G12 or G13, which mills a circle centred on the tool.
    Circle,
    /// One of LinuxCNC's lathe cycles, whose profile is a subroutine.
    ContourCycle(G),
    /// LinuxCNC's G76, which is measured from the cycle's start to the crest of the thread.
    CrestThreading,
}

/// The move that a block's axis words make, when they do not belong to a `Command`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Movement {
    Rapid,
    Line,
    Arc {
        clockwise: bool,
    },
    /// A single threading move. `variable` means that the lead changes along it, as in G34.
    Thread {
        variable: bool,
    },
    /// A probing move made by this code, such as G31 or G38.2.
    Probe(Code),
    RigidTap,
    /// A spline, which is quadratic unless it is `cubic`.
    Spline {
        cubic: bool,
    },
    /// A single-pass turning, facing or threading cycle: G90, G94 or G92 on a lathe.
    SinglePass(G),
    /// Repeats the last G74 or G75 with a new end point.
    RepeatGroove {
        direction: PeckDirection,
    },
    /// Repeats the last G76 with a new end point.
    RepeatThreading,
    /// A block of the active hole cycle. If `drills` is false, it only stores the cycle's words for later holes.
    Holes {
        drills: bool,
    },
}

impl Movement {
    /// The movement of G00, G01, G02 or G03, or `None` for any other code.
    #[inline(always)]
    pub(super) fn of_basic_motion(code: G) -> Option<Movement> {
        match code {
            G::Rapid => Some(Movement::Rapid),
            G::Line => Some(Movement::Line),
            G::ArcCw => Some(Movement::Arc { clockwise: true }),
            G::ArcCcw => Some(Movement::Arc { clockwise: false }),
            _ => None,
        }
    }
}

/// When an M code takes effect, relative to the move in its block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MCodeTiming {
    BeforeMotion,
    AfterMotion,
    /// At each hole of a lathe's hole cycle, where the code clamps the spindle.
    AtHole,
}

/// An M code other than a tool change, a call, a return or a program end.
#[derive(Debug, Clone, PartialEq)]
pub struct MCode<'a> {
    pub code: Code,
    /// `None` if the dialect does not define the code.
    pub meaning: Option<&'a Meaning<M>>,
    pub timing: MCodeTiming,
    /// The text of the code's own words, such as `P1 Q2`, which ncport passes through without interpreting them.
    pub words: String,
}

impl MCode<'_> {
    pub fn kind(&self) -> Option<M> {
        self.meaning.map(|meaning| meaning.kind)
    }
}

/// The reason that a block calls a macro.
#[derive(Debug, Clone, PartialEq)]
pub enum MacroTrigger {
    /// The block has G65, G66 or G66.1.
    Code(G),
    /// G66.1 is active, and passes every block to its macro.
    EveryBlock,
    /// The machine file assigns a macro to one of the block's G, M or T codes.
    Machine { program: ProgramName, changes_tool: bool, selects_tool: bool },
}

/// A macro call whose arguments are the words of the block.
#[derive(Debug, Clone, PartialEq)]
pub struct MacroCall {
    pub trigger: MacroTrigger,
    /// The letter and value of each word, in the order written. Values are in the program's units.
    pub arguments: Vec<(u8, f64)>,
}

/// A change to the order in which blocks run. It takes effect after everything else in the block.
#[derive(Debug, Clone, PartialEq)]
pub enum ControlTransfer {
    /// M02 or M30.
    End,
    /// An M code that starts the program again.
    Repeat,
    /// A subprogram call made by this code, such as M98.
    Subprogram(Code),
    /// M99.
    Return,
    Macro(Box<MacroCall>),
}

/// A word with no decimal point, on a control that might read `X25` as either 25 mm or 0.025 mm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MissingPoint {
    pub letter: u8,
    pub written_value: f64,
    /// The value that ncport assumed, in the program's units.
    pub assumed_value: f64,
    pub span: Span,
    /// The number of further such words in the block.
    pub further_words: u64,
}

impl MissingPoint {
    pub fn to_warning(self) -> Box<Diagnostic> {
        let letter = letter_name(self.letter);
        let written = self.written_value;
        let assumed_to_six_decimals = (self.assumed_value * 1e6).round() / 1e6;
        let message = format!("{letter}{written} has no decimal point, so it is read as {assumed_to_six_decimals}");
        let hint = format!(
            "write {letter}{written}. or say how the machine reads it: --set whole_numbers=units or whole_numbers=increments"
        );
        let mut diagnostic = warning(DiagnosticCode::NoDecimalPoint, message).hint(hint).at_span(self.span);
        diagnostic.repeats = self.further_words;
        diagnostic
    }
}

/// A decoded block. Callers reuse one `Block` for a whole program, so that plain moves need no allocation.
#[derive(Debug, Clone, Default)]
pub struct Block<'a> {
    /// The modal state during and after the block.
    pub modal: ModalState,
    pub(super) g_codes: GCodeSet<'a>,
    pub command: Option<Command<'a>>,
    /// The text of the command. It is valid only if `command` is `Command::PassThrough`.
    pub pass_through: Auxiliary,
    pub movement: Option<Movement>,
    pub axes: AxisWords,
    /// The values of the words other than G, M and axis words.
    pub values: Vec<RoleValue>,
    pub m_codes: Vec<MCode<'a>>,
    /// When the tool changes, if the block changes it with M06 or with a T word and a pause.
    pub tool_change: Option<MCodeTiming>,
    /// Whether the T word has at most two digits. It is valid only if the block has a T word.
    pub has_short_tool_word: bool,
    /// Whether the block has more than a motion code, a feed and the words of a move. If not, callers can skip most
    /// of their work.
    pub has_settings: bool,
    pub transfer: Option<ControlTransfer>,
    /// The errors and warnings from decoding. They accumulate until the caller takes them.
    pub diagnostics: Vec<Box<Diagnostic>>,
    /// The first word that needs a warning about its missing decimal point. It is kept apart from `diagnostics`
    /// because a program can have one in every block, and formatting each warning would be slow.
    pub missing_point: Option<MissingPoint>,
}

impl<'a> Block<'a> {
    /// Clears this `Block` for decoding the next one, which starts in the state `modal`.
    #[inline]
    pub(super) fn reset(&mut self, modal: ModalState) {
        self.modal = modal;
        self.g_codes.clear();
        self.command = None;
        self.movement = None;
        self.axes.given = Axes::NONE;
        self.axes.relative = Axes::NONE;
        self.axes.by_increment_letter = Axes::NONE;
        self.values.clear();
        self.missing_point = None;
        if self.has_settings {
            self.has_settings = false;
            self.m_codes.clear();
            self.tool_change = None;
            self.transfer = None;
        }
    }

    /// The block's G code of this modal group.
    #[inline]
    pub fn code(&self, group: Group) -> Option<GCode<'a>> {
        self.g_codes.get(group)
    }

    #[inline]
    pub fn has_code(&self, group: Group) -> bool {
        self.g_codes.has(group)
    }

    /// A mask with the bit `1 << group` set for the modal group of each G code in the block.
    #[inline]
    pub fn group_mask(&self) -> u32 {
        self.g_codes.group_mask()
    }

    /// The meaning of the block's G code of this modal group.
    #[inline]
    pub fn g_meaning(&self, group: Group) -> Option<G> {
        self.g_codes.meaning(group)
    }

    /// The block's G codes, in the order of their groups.
    pub fn codes(&self) -> impl Iterator<Item = GCode<'a>> {
        self.g_codes.iter()
    }

    #[inline]
    pub fn value(&self, role: Role) -> Option<&RoleValue> {
        self.values.iter().find(|value| value.role == role)
    }

    /// The number of the value with this role.
    #[inline]
    pub fn get(&self, role: Role) -> Option<f64> {
        self.value(role).map(|value| value.number)
    }

    #[inline]
    pub fn has(&self, role: Role) -> bool {
        self.value(role).is_some()
    }

    /// The value of a role that is a whole number, such as a tool number or a count of passes.
    pub fn get_integer(&self, role: Role) -> Option<u32> {
        self.get(role).map(|number| number as u32)
    }

    #[inline]
    pub fn arc_words(&self) -> ArcWords {
        let [right_axis, up_axis, _] = self.modal.plane.axis_order();
        let center = [self.get(Role::CENTER[right_axis]), self.get(Role::CENTER[up_axis])];
        ArcWords { center, radius: self.get(Role::Radius) }
    }

    pub fn calls_macro(&self) -> bool {
        matches!(self.transfer, Some(ControlTransfer::Macro(_)))
    }

    /// The block's non-modal code, or else its motion code, as a message should name it.
    pub fn command_name(&self) -> String {
        match self.code(Group::NonModal).or(self.code(Group::Motion)) {
            Some(g_code) => g_code.code.to_string(),
            None => "the cycle".to_owned(),
        }
    }
}
