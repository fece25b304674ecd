//! The ways in which two programs can differ, and the tests of all but their paths.

use std::fmt;

use crate::diagnostic::format_number;
use crate::geometry::NOISE;
use crate::motion::TableCell;
use crate::toolpath::{
    AXIS_LETTERS, CompensationSide, Coolant, Event, Feed, FeedMode, MachineMove, MachineState, MoveKind, OffsetTable,
    RADIUS_COLUMN, Rotation, Spindle, Stop, TIP_COLUMN, VariableId,
};

/// Feeds may differ by this share.
const FEED_SHARE: f64 = 0.001;
/// A lead's error adds up along the thread, so it may be no more than rounding: half a millionth of an inch.
const LEAD_ROUNDING: f64 = 1.3e-5;
/// A start angle is written in thousandths of a degree.
const ANGLE_ROUNDING: f64 = 0.002;
/// A speed is written whole, unless it is a beam's, which has three decimals.
const SPEED_ROUNDING: f64 = 0.5;
const SLOWEST_WHOLE_SPEED: f64 = 20.0;
const FINE_SPEED_ROUNDING: f64 = 1e-3;
/// How much rounding can change the length of a move, which an inverse time is for.
const LENGTH_ROUNDING: f64 = 0.003;

/// Each pair is of the first program and the second.
#[derive(Debug, Clone, PartialEq)]
pub enum Mismatch {
    /// By so many millimetres.
    Path(f64),
    /// `None` is the end.
    Events(Box<[Option<Event>; 2]>),
    Tool([u32; 2]),
    Turn([Rotation; 2]),
    Speed([Spindle; 2]),
    SpeedCap([f64; 2]),
    Coolant([Coolant; 2]),
    Compensation([Option<(CompensationSide, u32)>; 2]),
    /// Only one of them leads compensation in or out here.
    Lead,
    /// Only one of them taps rigidly.
    Rigid,
    Travel([MoveKind; 2]),
    Thread,
    Feed([Feed; 2]),
    /// What the programs leave behind.
    Table(TableCell, [Written; 2]),
    Variable(VariableId, [Written; 2]),
    Shift(usize, [f64; 2]),
    /// The second has this error, and the first has none.
    Refused(String),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Written {
    Not,
    Vacant,
    Value(f64),
    /// It is changed by this much, from a value that nobody gave.
    Changed(f64),
}

impl Mismatch {
    pub fn of_states(a: &MachineState, b: &MachineState) -> Option<Mismatch> {
        let (first, second) = (&a.spindle, &b.spindle);
        let rounding = FINE_SPEED_ROUNDING + if first.speed >= SLOWEST_WHOLE_SPEED { SPEED_ROUNDING } else { 0.0 };
        Some(if a.tool != b.tool {
            Mismatch::Tool([a.tool, b.tool])
        } else if first.rotation != second.rotation {
            Mismatch::Turn([first.rotation, second.rotation])
        } else if first.is_running()
            && (first.is_surface_speed != second.is_surface_speed || (first.speed - second.speed).abs() > rounding)
        {
            Mismatch::Speed([*first, *second])
        } else if first.is_running()
            && first.is_surface_speed
            && (first.rpm_cap - second.rpm_cap).abs() > SPEED_ROUNDING
        {
            Mismatch::SpeedCap([first.rpm_cap, second.rpm_cap])
        } else if a.coolant != b.coolant {
            Mismatch::Coolant([a.coolant, b.coolant])
        } else if a.compensation != b.compensation {
            Mismatch::Compensation([a.compensation, b.compensation])
        } else if a.rigid_tapping != b.rigid_tapping {
            Mismatch::Rigid
        } else if a.compensation_is_changing != b.compensation_is_changing {
            Mismatch::Lead
        } else {
            return None;
        })
    }

    /// How two strokes differ, apart from where they go. `states` are theirs.
    #[inline]
    pub fn of_manners(a: &MachineMove, b: &MachineMove, states: [&MachineState; 2]) -> Option<Mismatch> {
        match (a.kind, b.kind) {
            (MoveKind::Rapid, MoveKind::Rapid) => None,
            (MoveKind::Line | MoveKind::Arc(_), MoveKind::Line | MoveKind::Arc(_)) => Mismatch::of_feeds(a, b, states),
            (MoveKind::Probe(first), MoveKind::Probe(second)) if first == second => Mismatch::of_feeds(a, b, states),
            (MoveKind::Thread(first), MoveKind::Thread(second)) => {
                let same_shape = (first.lead_growth - second.lead_growth).abs() < LEAD_ROUNDING
                    && (first.start_angle - second.start_angle).abs() < ANGLE_ROUNDING;
                match (first.lead - second.lead).abs() < LEAD_ROUNDING {
                    true => (!same_shape).then_some(Mismatch::Thread),
                    false => Some(Mismatch::Feed([a.effective_feed(), b.effective_feed()])),
                }
            }
            _ => Some(Mismatch::Travel([a.kind, b.kind])),
        }
    }

    #[inline]
    fn of_feeds(a: &MachineMove, b: &MachineMove, states: [&MachineState; 2]) -> Option<Mismatch> {
        let feeds = [a.effective_feed(), b.effective_feed()];
        if feeds[0] == feeds[1] {
            return None;
        }
        let inverse = a.feed.mode == FeedMode::InverseTime || b.feed.mode == FeedMode::InverseTime;
        let slack = if inverse { feeds[0].rate * LENGTH_ROUNDING / a.fed_length().max(NOISE) } else { 0.0 };
        let same_mode = feeds[0].mode == feeds[1].mode;
        let [first, second] = [0, 1].map(|side| match feeds[side] {
            Feed { mode: FeedMode::PerRev, rate } if !same_mode => rate * states[side].spindle.speed,
            feed => feed.rate,
        });
        let is_near = (first - second).abs() <= slack + FEED_SHARE * first.max(second);
        (!is_near || (!same_mode && states[0].spindle.is_surface_speed)).then_some(Mismatch::Feed(feeds))
    }
}

fn travel_name(travel: MoveKind) -> &'static str {
    match travel {
        MoveKind::Rapid => "a rapid",
        MoveKind::Line | MoveKind::Arc(_) => "a cut",
        MoveKind::Thread(_) => "a thread",
        MoveKind::Probe(probing) => match (probing.stops_on_release, probing.may_miss) {
            (false, false) => "a probing move that must touch",
            (false, true) => "a probing move",
            (true, false) => "a probing move that must come free",
            (true, true) => "a probing move away from the part",
        },
    }
}

fn event_name(event: &Option<Event>) -> String {
    match event {
        Some(Event::Move(stroke)) => {
            format!("{} of {} mm", travel_name(stroke.kind), format_number(stroke.length_with_rotary()))
        }
        Some(Event::Dwell(seconds)) => format!("a dwell of {} s", format_number(*seconds)),
        Some(Event::Tool) => "a tool change".into(),
        Some(Event::RoughingPasses(passes)) => {
            format!(
                "roughing by {} mm with a retract of {}",
                format_number(passes.depth),
                format_number(passes.retract.unwrap_or(f64::NAN))
            )
        }
        Some(Event::StrokeLimit(None)) => "the end of a stroke limit".into(),
        Some(Event::StrokeLimit(Some(limit))) => {
            let corner = |corner: [f64; 3]| {
                corner.into_iter().filter(|at| at.abs() < f64::MAX).map(format_number).collect::<Vec<_>>().join(", ")
            };
            format!("a stroke limit from {} to {}", corner(limit.min), corner(limit.max))
        }
        Some(Event::Auxiliary(auxiliary)) => format!("{} {}", auxiliary.code, auxiliary.words).trim().into(),
        Some(Event::Stop(Stop::Pause)) => "a stop".into(),
        Some(Event::Stop(Stop::Optional)) => "an optional stop".into(),
        Some(Event::Stop(Stop::Repeat | Stop::Loop)) => "a restart".into(),
        Some(Event::Stop(Stop::Alarm(number))) => format!("alarm {number}"),
        Some(Event::Stop(Stop::EndOfText)) => "text that runs out with no M30 or M02".into(),
        _ => "the end".into(),
    }
}

fn cell_name((table, row, column): TableCell) -> String {
    let column = match column {
        RADIUS_COLUMN => "the radius".to_owned(),
        TIP_COLUMN => "the tip".to_owned(),
        axis => char::from(AXIS_LETTERS[axis % 6]).to_string(),
    };
    match table {
        OffsetTable::WorkOffset if row == 0 => format!("{column} of the external offset"),
        OffsetTable::WorkOffset if row <= 6 => format!("{column} of work offset G{}", 53 + row),
        OffsetTable::WorkOffset => format!("{column} of work offset P{}", row - 6),
        OffsetTable::Geometry => format!("{column} of tool {row}"),
        OffsetTable::Wear => format!("the wear in {column} of tool {row}"),
        OffsetTable::ReferencePoint => format!("{column} of reference point {row}"),
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Written::Not => f.write_str("left as it was"),
            Written::Vacant => f.write_str("made vacant"),
            Written::Value(value) => write!(f, "set to {}", format_number(*value)),
            Written::Changed(change) => write!(f, "changed by {}", format_number(*change)),
        }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, [first, second]): (String, [String; 2]) = match self {
            Mismatch::Path(gap) => return write!(f, "the paths part by {} mm", format_number(*gap)),
            Mismatch::Rigid => return f.write_str("only one of them taps rigidly"),
            Mismatch::Lead => return f.write_str("compensation starts or ends along another stretch of the path"),
            Mismatch::Thread => {
                return f.write_str("the threads differ in their start angle or the growth of their lead");
            }
            Mismatch::Refused(said) => return write!(f, "only the second fails, as {said}"),
            Mismatch::Events(events) => (String::new(), events.each_ref().map(event_name)),
            Mismatch::Travel(travels) => (String::new(), travels.map(|travel| travel_name(travel).into())),
            Mismatch::Tool(tools) => ("the tool is ".into(), tools.map(|tool| tool.to_string())),
            Mismatch::Turn(turns) => {
                let names = ["stopped", "turning clockwise", "turning counter-clockwise", "oriented"];
                ("the spindle is ".into(), turns.map(|turn| names[turn as usize].into()))
            }
            Mismatch::Speed(spindles) => {
                let speed = |spindle: Spindle| {
                    format!(
                        "{} {}",
                        format_number(spindle.speed),
                        if spindle.is_surface_speed { "m/min" } else { "rpm" }
                    )
                };
                ("the spindle does ".into(), spindles.map(speed))
            }
            Mismatch::SpeedCap(caps) => ("the spindle's cap is ".into(), caps.map(format_number)),
            Mismatch::Coolant(coolants) => {
                let names = ["off", "flood", "mist", "flood and mist"];
                (
                    "the coolant is ".into(),
                    coolants.map(|on| names[usize::from(on.flood) + 2 * usize::from(on.mist)].into()),
                )
            }
            Mismatch::Compensation(both) => {
                let name = |compensation: Option<(CompensationSide, u32)>| match compensation {
                    None => "off".to_owned(),
                    Some((CompensationSide::Left, register)) => format!("on the left by register {register}"),
                    Some((CompensationSide::Right, register)) => format!("on the right by register {register}"),
                };
                ("compensation is ".into(), both.map(name))
            }
            Mismatch::Feed(feeds) => {
                let name = |feed: Feed| match feed.mode {
                    FeedMode::PerRev => format!("{} mm/rev", (feed.rate * 1e6).round() / 1e6),
                    _ => format!("{} mm/min", format_number(feed.rate)),
                };
                ("the feed is ".into(), feeds.map(name))
            }
            Mismatch::Table(cell, written) => {
                (format!("{} is ", cell_name(*cell)), written.map(|written| written.to_string()))
            }
            Mismatch::Variable(id, written) => (format!("{id} is "), written.map(|written| written.to_string())),
            Mismatch::Shift(axis, shifts) => (
                format!("the origin is left shifted in {} by ", char::from(AXIS_LETTERS[axis % 6])),
                shifts.map(format_number),
            ),
        };
        write!(f, "{what}{first} against {second}")
    }
}
