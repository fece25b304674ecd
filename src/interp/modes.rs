//! The modal state, and the codes that only set it.

use super::Interpreter;
use super::holes::Holes;
use super::transform::Transform;
use super::words::Words;
use crate::change::Change;
use crate::diagnostic::{Cause, error};
use crate::dialect::{Dialect, G, Group, ThreadE};
use crate::toolpath::{
    Action, Compensation, Coolant, Feed, FeedMode, Length, Plane, Position, Side, Spindle, Thread, Units,
};

#[derive(Debug, Clone)]
pub struct Modes {
    pub motion: Option<G>,
    /// The last motion that was no cycle, which G80 goes back to.
    pub(super) plain_motion: G,
    pub holes: Option<Holes>,
    pub to_initial: bool,
    pub plane: Plane,
    pub units: Units,
    /// The program has named its units.
    units_named: bool,
    pub incremental: bool,
    pub absolute_centers: bool,
    pub exact_stops: bool,
    pub feed: Feed,
    pub thread: Thread,
    /// Where the last thread move ended, and the lead that it had there, while nothing else has moved.
    pub(super) thread_end: Option<(Position, f64)>,
    /// A lead that was given apart from the feed.
    pub(super) lead: Option<f64>,
    pub spindle: Spindle,
    pub left_tapping: bool,
    pub coolant: Coolant,
    pub tool: u32,
    pub selected: Option<u32>,
    pub length: Option<Length>,
    /// The code and registers as last given, which a later word completes.
    pub(super) length_code: G,
    pub(super) h: u32,
    pub(super) d: u32,
    /// The Z that the control goes on from, and whether the program fixed it, while a new length waits for a Z move.
    pub(super) believed_z: Option<(f64, bool)>,
    pub compensation: Option<Compensation>,
    /// The next move in the plane starts or ends compensation.
    pub(super) compensation_changes: bool,
    pub(super) compensated: bool,
    /// The side that compensation started on, while its start is the last move in the plane.
    pub(super) starting_side: Option<Side>,
    pub transform: Transform,
    /// The last centre words, which a macro can read.
    pub(super) center: [f64; 3],
}

impl Modes {
    pub fn new(dialect: &Dialect) -> Modes {
        Modes {
            motion: (!dialect.rules.motion.starts_without_motion).then_some(G::Rapid),
            plain_motion: G::Rapid,
            holes: None,
            to_initial: !dialect.rules.holes.cycles_climb,
            plane: dialect.rules.motion.plane,
            units: dialect.parameters.units,
            units_named: false,
            incremental: false,
            absolute_centers: false,
            exact_stops: false,
            feed: Feed { mode: dialect.parameters.feed_mode, rate: 0.0 },
            thread: Thread::default(),
            thread_end: None,
            lead: None,
            spindle: Spindle::default(),
            left_tapping: false,
            coolant: Coolant::default(),
            tool: 0,
            selected: None,
            length: None,
            length_code: G::LengthOff,
            h: 0,
            d: 0,
            believed_z: None,
            compensation: None,
            compensation_changes: false,
            compensated: false,
            starting_side: None,
            transform: Transform::default(),
            center: [0.0; 3],
        }
    }

    /// Compensation is cancelled, and the tool has not yet moved back to the path.
    pub fn is_leaving_compensation(&self) -> bool {
        self.compensated
    }

    /// The meaning that is in force in a group.
    pub fn active(&self, group: Group) -> Option<G> {
        let pick = |on: bool, yes: G, no: G| if on { yes } else { no };
        Some(match group {
            Group::Motion => self.motion?,
            Group::Cycle => self.holes.as_ref().map_or(G::CancelCycle, |holes| holes.cycle),
            Group::Plane => G::of_plane(self.plane),
            Group::Units => pick(self.units == Units::Inch, G::Inch, G::Mm),
            Group::Distance => pick(self.incremental, G::Incremental, G::Absolute),
            Group::Centers => pick(self.absolute_centers, G::AbsoluteCenters, G::IncrementalCenters),
            Group::FeedMode => G::of_feed_mode(self.feed.mode),
            Group::SpeedMode => pick(self.spindle.surface, G::SurfaceSpeed, G::FixedSpeed),
            Group::Return => pick(self.to_initial, G::ReturnToInitial, G::ReturnToR),
            Group::Compensation => self
                .compensation
                .map_or(G::CompensationOff, |on| pick(on.side.sign() > 0.0, G::CompensationLeft, G::CompensationRight)),
            Group::Length => self.length_code,
            Group::Path => pick(self.exact_stops, G::ExactStops, G::Blending),
            _ => self.transform.active(group)?,
        })
    }
}

impl Interpreter<'_> {
    pub(super) fn set_modes(&mut self, words: &mut Words) {
        const GROUPS: [Group; 11] = {
            use Group::*;
            [Units, Plane, Distance, Centers, FeedMode, Return, Path, Polar, Scale, Rotation, Turret]
        };
        for meaning in GROUPS.map(|group| words.g(group)).into_iter().flatten() {
            let modes = &mut self.modes;
            match meaning {
                G::Inch => self.set_units(Units::Inch),
                G::Mm => self.set_units(Units::Mm),
                G::PlaneXy => self.set_plane(Plane::Xy),
                G::PlaneZx => self.set_plane(Plane::Zx),
                G::PlaneYz => self.set_plane(Plane::Yz),
                G::Absolute | G::Incremental => modes.incremental = meaning == G::Incremental,
                G::AbsoluteCenters | G::IncrementalCenters => modes.absolute_centers = meaning == G::AbsoluteCenters,
                G::PerMinute => self.set_feed_mode(FeedMode::PerMinute),
                G::PerRev => self.set_feed_mode(FeedMode::PerRev),
                G::InverseTime => self.set_feed_mode(FeedMode::InverseTime),
                G::ReturnToInitial | G::ReturnToR => modes.to_initial = meaning == G::ReturnToInitial,
                G::ExactStops | G::Blending => {
                    modes.exact_stops = meaning == G::ExactStops;
                    if self.dialect.rules.feeds.blending_takes_tolerance
                        && meaning == G::Blending
                        && words.take(b'P').or(words.take(b'Q')).is_some()
                    {
                        self.note_change(Change::BlendingTolerance);
                    }
                    self.emit(Action::ExactStops(meaning == G::ExactStops));
                }
                _ => self.switch_transform(meaning),
            }
        }
        match words.g(Group::Other) {
            Some(G::FenceOff) => self.emit(Action::Fence(None)),
            Some(_) => {
                words.take_rest(const { super::words::letters(b"PQLR") });
                self.note_change(Change::IdleCodes);
            }
            None => {}
        }
    }

    fn set_units(&mut self, units: Units) {
        if self.modes.units_named && units != self.modes.units {
            self.judge(
                self.dialect.rules.blocks.change_of_units,
                Cause::ConflictingCodes,
                "the program names both millimetres and inches",
                "this control's manual allows one unit in a program",
            );
        }
        (self.modes.units, self.modes.units_named) = (units, true);
    }

    fn set_plane(&mut self, plane: Plane) {
        if self.modes.compensation.is_some_and(|on| on.plane != plane) {
            return self.report(
                error(Cause::Compensation, "the plane cannot change while compensation is on")
                    .hint("cancel it with G40 first"),
            );
        }
        self.modes.plane = plane;
    }

    fn set_feed_mode(&mut self, mode: FeedMode) {
        if mode != self.modes.feed.mode || self.dialect.rules.feeds.feed_mode_clears_feed {
            let kept = self.dialect.rules.feeds.new_mode_keeps_feed && self.modes.feed.mode != FeedMode::InverseTime;
            self.modes.feed = Feed { mode, rate: if kept { self.modes.feed.rate } else { 0.0 } };
        }
    }

    /// Takes F, and says whether there was one.
    #[inline]
    pub(super) fn set_feed(&mut self, words: &mut Words) -> bool {
        let inverse = self.modes.feed.mode == FeedMode::InverseTime;
        if self.dialect.rules.turning.thread_e == ThreadE::Lead && words.m.is_empty() {
            let given = words.take(b'E').map(|lead| lead * self.modes.units.millimetres());
            self.modes.lead = given.or(self.modes.lead).filter(|_| !words.has(b'F'));
        }
        let Some(rate) = words.take(b'F') else {
            self.modes.feed.rate = if inverse { 0.0 } else { self.modes.feed.rate };
            return false;
        };
        if rate < 0.0 {
            self.report(error(Cause::BadWord, "a feed cannot be negative"));
        }
        self.modes.feed.rate = rate.abs() * if inverse { 1.0 } else { self.modes.units.millimetres() };
        true
    }
}
