//! Watches the motions for what the machine cannot do, and for what a careful machinist would query.

use std::collections::BTreeMap;

use super::units::Figures;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number, warning};
use crate::machine::Control;
use crate::toolpath::{AXIS_LETTERS, Event, FeedMode, MachineMove, Motion, MoveKind, StrokeLimit, X, Y, Z};

const SLACK: f64 = 1e-4;
/// No turning tool takes more millimetres in one revolution.
const COARSEST_FEED: f64 = 8.0;
/// After this many messages of a kind, the rest are only counted.
const MOST_OF_A_KIND: u64 = 8;

pub struct Watch<'a> {
    control: &'a Control,
    limited: bool,
    limit: Option<Box<StrokeLimit>>,
    pub found: Vec<Box<Diagnostic>>,
    counts: BTreeMap<DiagnosticCode, u64>,
    /// What has been said of the spindle's present state.
    said_stopped: bool,
    said_speed: bool,
    queried_feed: f64,
    /// The tool has cut, and has not risen since.
    plunged: bool,
    pub figures: Figures,
}

impl<'a> Watch<'a> {
    pub fn new(control: &'a Control) -> Watch<'a> {
        let limited = control.machine.travel.iter().any(Option::is_some);
        Watch {
            control,
            limited,
            limit: None,
            found: Vec::new(),
            counts: BTreeMap::new(),
            said_stopped: false,
            said_speed: false,
            queried_feed: 0.0,
            plunged: false,
            figures: Figures::default(),
        }
    }

    #[cold]
    fn say(
        &mut self,
        code: DiagnosticCode,
        place: SourceLocation,
        make: impl FnOnce(DiagnosticCode) -> Box<Diagnostic>,
    ) {
        let count = self.counts.entry(code).or_default();
        *count += 1;
        if *count <= MOST_OF_A_KIND {
            self.found.push(make(code).at(place));
        }
    }

    /// Adds the messages that were only counted to the last of their kind.
    pub fn add_repeats(&self, diagnostics: &mut [Diagnostic]) {
        for (code, count) in &self.counts {
            if let Some(last) = diagnostics.iter_mut().rfind(|known| known.kind == *code) {
                last.repeats += count.saturating_sub(MOST_OF_A_KIND);
            }
        }
    }

    #[inline]
    pub fn see(&mut self, motion: &Motion) {
        match &motion.event {
            Event::Move(stroke) => {
                if self.limited || self.limit.is_some() {
                    self.see_reach(stroke, motion.location);
                }
                if stroke.is_cutting() && !matches!(stroke.kind, MoveKind::Probe(_)) {
                    self.see_cut(stroke, motion);
                }
                if !self.control.dialect.is_lathe() {
                    self.see_depth(stroke, motion);
                }
            }
            Event::Spindle | Event::Tool => self.see_spindle(motion),
            Event::StrokeLimit(limit) => self.limit.clone_from(limit),
            _ => {}
        }
    }

    fn see_reach(&mut self, stroke: &MachineMove, place: SourceLocation) {
        let ([low, high], control) = (stroke.bounds_after_start(), self.control);
        for (axis, limits) in control.machine.travel.iter().enumerate() {
            let moves = low[axis] != stroke.from[axis] || high[axis] != stroke.from[axis];
            let Some([least, most]) =
                limits.filter(|[least, most]| moves && (low[axis] < least - SLACK || high[axis] > most + SLACK))
            else {
                continue;
            };
            let shown =
                |value: f64| format_number(value * if axis == X && control.dialect.is_lathe() { 2.0 } else { 1.0 });
            let (name, reached) =
                (char::from(AXIS_LETTERS[axis]), if low[axis] < least - SLACK { low[axis] } else { high[axis] });
            let fact = format!(
                "{name} reaches {} in machine coordinates, and its travel is {} to {}",
                shown(reached),
                shown(least),
                shown(most)
            );
            self.say(DiagnosticCode::Travel, place, |code| {
                error(code, fact).hint("check the work offset and the tool length in the machine file")
            });
        }
        let Some(limit) = &self.limit else { return };
        let within = |point: &[f64; 6], slack: f64| {
            [X, Y, Z].iter().all(|&axis| point[axis] > limit.min[axis] - slack && point[axis] < limit.max[axis] + slack)
        };
        let samples = (stroke.length() * 4.0).clamp(1.0, 2000.0) as u32;
        let breaks = match limit.keeps_out {
            true => (1..=samples).any(|index| within(&stroke.point_at(f64::from(index) / f64::from(samples)), -SLACK)),
            false => !within(&low, SLACK) || !within(&high, SLACK),
        };
        if breaks {
            let hint = "the envelope is in machine coordinates, so the machine file must give the work offset";
            self.say(DiagnosticCode::Travel, place, |code| {
                error(code, "the move enters the area that G22 forbids").hint(hint)
            });
        }
    }

    #[inline]
    fn see_cut(&mut self, stroke: &MachineMove, motion: &Motion) {
        let (spindle, place) = (&motion.state.spindle, motion.location);
        if !spindle.is_running() && !self.said_stopped && stroke.from != stroke.to {
            self.said_stopped = true;
            self.say(DiagnosticCode::SpindleStopped, place, |code| {
                warning(code, "a cut is made with the spindle stopped").hint("start it with S and M03")
            });
        }
        let threads = matches!(stroke.kind, MoveKind::Thread(_));
        if spindle.is_surface_speed && !self.said_speed && (threads || spindle.rpm_cap == 0.0) {
            self.said_speed = true;
            match threads {
                true => self.say(DiagnosticCode::ThreadSpeed, place, |code| {
                    warning(code, "a thread is cut at constant surface speed, which spoils its lead").hint("use G97")
                }),
                false => self.say(DiagnosticCode::NoSpeedCap, place, |code| {
                    warning(code, "constant surface speed has no cap, so the spindle races towards the centre")
                        .hint("set one first, with G50 S or G92 S")
                }),
            }
        }
        let (feed, fastest) = (stroke.feed, self.control.machine.rates.max_feed);
        if feed.rate == self.queried_feed || threads {
            return;
        }
        self.queried_feed = feed.rate;
        self.figures.see(feed);
        self.figures.first_move.get_or_insert(place);
        if feed.mode == FeedMode::PerRev && feed.rate > COARSEST_FEED {
            let fact = format!("a feed of {} mm per revolution looks like one per minute", format_number(feed.rate));
            self.say(DiagnosticCode::FeedMode, place, |code| warning(code, fact).hint("check the feed mode"));
        } else if let Some(fastest) = fastest.filter(|&fastest| feed.mode == FeedMode::PerMinute && feed.rate > fastest)
        {
            self.say(DiagnosticCode::TooFast, place, |code| {
                warning(
                    code,
                    format!(
                        "a feed of {} is over the machine's {} mm/min",
                        format_number(feed.rate),
                        format_number(fastest)
                    ),
                )
            });
        }
    }

    #[inline]
    fn see_depth(&mut self, stroke: &MachineMove, motion: &Motion) {
        let (rise, sideways) = (stroke.to[Z] - stroke.from[Z], stroke.from[..Z] != stroke.to[..Z]);
        let depth = stroke.from[Z] - motion.state.work_origin[Z];
        // An oriented spindle is a boring bar being moved off the wall.
        let boring = motion.state.spindle.rotation == crate::toolpath::Rotation::Oriented;
        if !stroke.is_cutting() && sideways && rise <= SLACK && self.plunged && depth < -SLACK && !boring {
            let fact = format!("a rapid moves sideways at Z{}, where the tool was cutting", format_number(depth));
            self.say(DiagnosticCode::RapidAtDepth, motion.location, |code| {
                warning(code, fact).hint("lift the tool first")
            });
            self.plunged = false;
        }
        self.plunged = rise <= SLACK && (self.plunged || stroke.is_cutting());
    }

    fn see_spindle(&mut self, motion: &Motion) {
        let (spindle, range) = (&motion.state.spindle, self.control.machine.spindle);
        (self.said_stopped, self.said_speed) =
            (self.said_stopped && !spindle.is_running() && motion.event != Event::Tool, false);
        let beyond = range.max.filter(|&max| spindle.speed > max).or(range.min.filter(|&min| spindle.speed < min));
        if let Some(limit) = beyond.filter(|_| spindle.is_running() && !spindle.is_surface_speed) {
            let fact =
                format!("S{} is beyond the spindle's limit of {}", format_number(spindle.speed), format_number(limit));
            self.say(DiagnosticCode::SpindleRange, motion.location, |code| {
                warning(code, fact).hint("the control will hold it at the limit, which changes the chip load")
            });
        }
    }
}
