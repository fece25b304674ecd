//! The ways in which two programs can differ, and the wording of each for a message.

use std::fmt::{self, Display};

use crate::diagnostic::format_number;
use crate::motion::TableCell;
use crate::toolpath::{
    AXIS_LETTERS, CompensationSide, Coolant, Event, Feed, FeedMode, MoveKind, OffsetTable, RADIUS_COLUMN, Rotation,
    Spindle, Stop, TIP_COLUMN, VariableId,
};

/// Work offsets 1 to 6 are G54 to G59. Later rows are the extended offsets, which are numbered from P1.
const STANDARD_WORK_OFFSETS: u32 = 6;

/// How two programs differ. Each pair holds the first program's value, and then the second's.
#[derive(Debug, Clone, PartialEq)]
pub enum Mismatch {
    /// The paths are this many millimetres apart.
    Path(f64),
    /// The programs do different things next. `None` means that a program has nothing more to do.
    Events(Box<[Option<Event>; 2]>),
    Tool([u32; 2]),
    SpindleRotation([Rotation; 2]),
    SpindleSpeed([Spindle; 2]),
    /// The rpm limits for constant surface speed differ.
    SpeedCap([f64; 2]),
    Coolant([Coolant; 2]),
    /// The side or the register of cutter compensation differs. `None` is G40.
    Compensation([Option<(CompensationSide, u32)>; 2]),
    /// Only one program is starting or cancelling cutter compensation on this move.
    CompensationLead,
    /// Only one program taps rigidly.
    RigidTapping,
    MoveKind([MoveKind; 2]),
    /// Two threads have the same lead, but differ in their start angle or in how their lead grows.
    Thread,
    Feed([Feed; 2]),
    /// The programs leave different values in an offset table.
    Table(TableCell, [FinalValue; 2]),
    /// The programs leave different values in a persistent variable.
    Variable(VariableId, [FinalValue; 2]),
    /// The programs end with different shifts of the origin (G52, G92) on this axis.
    OriginShift(usize, [f64; 2]),
    /// The control would refuse the second program with this message, but would run the first.
    SecondIsRefused(String),
}

/// What a program has done to a table entry or a variable by the time it ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FinalValue {
    Untouched,
    Vacant,
    SetTo(f64),
    /// This amount was added to a value that is not known.
    ChangedBy(f64),
}

impl Display for FinalValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FinalValue::Untouched => f.write_str("left as it was"),
            FinalValue::Vacant => f.write_str("made vacant"),
            FinalValue::SetTo(value) => write!(f, "set to {}", format_number(*value)),
            FinalValue::ChangedBy(amount) => write!(f, "changed by {}", format_number(*amount)),
        }
    }
}

impl Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Mismatch::Path(gap) => write!(f, "the paths differ by {} mm", format_number(*gap)),
            Mismatch::Events(events) => f.write_str(&versus(events.each_ref().map(describe_event))),
            Mismatch::Tool(tools) => write!(f, "the tool is {}", versus(*tools)),
            Mismatch::SpindleRotation(rotations) => {
                write!(f, "the spindle is {}", versus(rotations.map(describe_rotation)))
            }
            Mismatch::SpindleSpeed(spindles) => {
                write!(f, "the spindle speed is {}", versus(spindles.map(describe_speed)))
            }
            Mismatch::SpeedCap(caps) => write!(f, "the spindle's speed cap is {}", versus(caps.map(format_number))),
            Mismatch::Coolant(coolants) => write!(f, "the coolant is {}", versus(coolants.map(describe_coolant))),
            Mismatch::Compensation(both) => write!(f, "compensation is {}", versus(both.map(describe_compensation))),
            Mismatch::CompensationLead => f.write_str("compensation starts or ends on a different part of the path"),
            Mismatch::RigidTapping => f.write_str("only one of the programs taps rigidly"),
            Mismatch::MoveKind(kinds) => f.write_str(&versus(kinds.map(describe_move_kind))),
            Mismatch::Thread => f.write_str("the threads differ in their start angle or the growth of their lead"),
            Mismatch::Feed(feeds) => write!(f, "the feed is {}", versus(feeds.map(describe_feed))),
            Mismatch::Table(cell, values) => write!(f, "{} is {}", describe_cell(*cell), versus(*values)),
            Mismatch::Variable(id, values) => write!(f, "{id} is {}", versus(*values)),
            Mismatch::OriginShift(axis, shifts) => {
                let amounts = versus(shifts.map(format_number));
                write!(f, "the origin is left shifted in {} by {amounts}", axis_letter(*axis))
            }
            Mismatch::SecondIsRefused(message) => write!(f, "only the second program fails: {message}"),
        }
    }
}

fn versus([first, second]: [impl Display; 2]) -> String {
    format!("{first} versus {second}")
}

fn axis_letter(axis: usize) -> char {
    char::from(AXIS_LETTERS[axis % AXIS_LETTERS.len()])
}

fn describe_move_kind(kind: MoveKind) -> &'static str {
    match kind {
        MoveKind::Rapid => "a rapid",
        MoveKind::Line | MoveKind::Arc(_) => "a cut",
        MoveKind::Thread(_) => "a thread",
        MoveKind::Probe(probing) => match (probing.stops_on_release, probing.may_miss) {
            (false, false) => "a probing move that must touch",
            (false, true) => "a probing move",
            (true, false) => "a probing move that must lose contact",
            (true, true) => "a probing move away from the part",
        },
    }
}

fn describe_event(event: &Option<Event>) -> String {
    let Some(event) = event else { return "the end of the program".to_owned() };
    match event {
        Event::Move(machine_move) => {
            let length = format_number(machine_move.length_with_rotary());
            format!("{} of {length} mm", describe_move_kind(machine_move.kind))
        }
        Event::Dwell(seconds) => format!("a dwell of {} s", format_number(*seconds)),
        Event::Tool => "a tool change".to_owned(),
        Event::RoughingPasses(passes) => {
            let depth_of_cut = format_number(passes.depth);
            let mut text = format!("roughing passes with a depth of cut of {depth_of_cut} mm");
            if let Some(retract) = passes.retract {
                text += &format!(" and a retract of {} mm", format_number(retract));
            }
            text
        }
        Event::StrokeLimit(None) => "cancelling the stored stroke limit".to_owned(),
        Event::StrokeLimit(Some(limit)) => {
            format!("a stored stroke limit from {} to {}", describe_corner(limit.min), describe_corner(limit.max))
        }
        Event::Auxiliary(auxiliary) => format!("{} {}", auxiliary.code, auxiliary.words).trim().to_owned(),
        Event::Stop(Stop::Pause) => "a stop".to_owned(),
        Event::Stop(Stop::Optional) => "an optional stop".to_owned(),
        Event::Stop(Stop::Repeat) => "a repeat of the program (as with M99)".to_owned(),
        Event::Stop(Stop::Loop) => "an endless loop".to_owned(),
        Event::Stop(Stop::Alarm(number)) => format!("alarm {number}"),
        Event::Stop(Stop::EndOfText) => "text that ends with no M30 or M02".to_owned(),
        _ => "the end of the program".to_owned(),
    }
}

/// Lists the coordinates of a stroke limit's corner, leaving out the axes that it does not limit.
fn describe_corner(corner: [f64; 3]) -> String {
    let limited: Vec<String> = corner.into_iter().filter(|value| value.abs() < f64::MAX).map(format_number).collect();
    limited.join(", ")
}

fn describe_rotation(rotation: Rotation) -> &'static str {
    match rotation {
        Rotation::Off => "stopped",
        Rotation::Cw => "turning clockwise",
        Rotation::Ccw => "turning counter-clockwise",
        Rotation::Oriented => "oriented",
    }
}

fn describe_speed(spindle: Spindle) -> String {
    let unit = if spindle.is_surface_speed { "m/min" } else { "rpm" };
    format!("{} {unit}", format_number(spindle.speed))
}

fn describe_coolant(coolant: Coolant) -> &'static str {
    match (coolant.flood, coolant.mist) {
        (false, false) => "off",
        (true, false) => "flood",
        (false, true) => "mist",
        (true, true) => "flood and mist",
    }
}

fn describe_compensation(compensation: Option<(CompensationSide, u32)>) -> String {
    match compensation {
        None => "off".to_owned(),
        Some((CompensationSide::Left, register)) => format!("on the left with register {register}"),
        Some((CompensationSide::Right, register)) => format!("on the right with register {register}"),
    }
}

fn describe_feed(feed: Feed) -> String {
    match feed.mode {
        // This may be a thread's lead, so it gets six decimals instead of three.
        FeedMode::PerRev => format!("{} mm/rev", (feed.rate * 1e6).round() / 1e6),
        _ => format!("{} mm/min", format_number(feed.rate)),
    }
}

fn describe_cell((table, row, column): TableCell) -> String {
    let column = match column {
        RADIUS_COLUMN => "the radius".to_owned(),
        TIP_COLUMN => "the tip number".to_owned(),
        axis => axis_letter(axis).to_string(),
    };
    match table {
        OffsetTable::WorkOffset if row == 0 => format!("{column} of the external offset"),
        OffsetTable::WorkOffset if row <= STANDARD_WORK_OFFSETS => format!("{column} of work offset G{}", 53 + row),
        OffsetTable::WorkOffset => format!("{column} of work offset P{}", row - STANDARD_WORK_OFFSETS),
        OffsetTable::Geometry => format!("{column} of tool {row}"),
        OffsetTable::Wear => format!("the wear in {column} of tool {row}"),
        OffsetTable::ReferencePoint => format!("{column} of reference point {row}"),
    }
}
