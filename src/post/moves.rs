//! Writes moves. Positions are rounded before increments are taken, so that increments never drift.

use super::Writer;
use super::arcs::{Fit, as_radius, fit};
use super::layout::{Event, Var};
use crate::change::Change;
use crate::diagnostic::{Cause, error};
use crate::dialect::{G, MachineMoves};
use crate::geometry::Point;
use crate::toolpath::{
    AXIS_LETTERS, Arc, Axes, Feed, FeedMode, INCREMENT_LETTERS, Move, Plane, Position, Stroke, Thread, Travel, X, Z,
    plus,
};

fn stroke(one: &Move) -> Stroke {
    Stroke { from: one.from, to: one.to, travel: one.travel, feed: one.feed, exact_stop: false, known: one.known }
}

/// The stretch of a move between two of its parameters.
fn part(one: &Move, from: f64, to: f64, straight: bool) -> Move {
    let whole = stroke(one);
    let (start, end) = (whole.point_at(from), whole.point_at(to));
    let travel = match one.travel {
        Travel::Arc(arc) if !straight => {
            let center = arc.plane.point(&one.from) + arc.center - arc.plane.point(&start);
            Travel::Arc(Arc { center, sweep: arc.sweep * (to - from), by_radius: false, ..arc })
        }
        _ => Travel::Line,
    };
    let given = one.given | Axes::differing(&start, &end);
    let relative = if one.relative.any() { given } else { given - one.given - one.known };
    let feed = if one.feed.mode == FeedMode::InverseTime {
        Feed { rate: one.feed.rate / (to - from), ..one.feed }
    } else {
        one.feed
    };
    Move { from: start, to: end, given, relative, travel, feed, ..*one }
}

impl Writer<'_> {
    /// Units of the last digit in a millimetre or a degree of an axis. A diameter has twice as many.
    pub(super) fn per_unit(&self, axis: usize) -> f64 {
        self.spelling.per_unit(axis) * if axis == X { self.dialect.x_factor() } else { 1.0 }
    }

    /// The axes that are written as increments. A mill has one mode for a whole block.
    pub(super) fn increments(&self, one: &Move) -> Axes {
        // With a new length, controls differ in where an increment of Z starts from.
        let settles_length = self.length_due.is_some() && one.relative.has(Z) && one.known.covers(one.given);
        match self.dialect.is_lathe() {
            true => one.relative & Axes::matching(|axis| INCREMENT_LETTERS[axis] != b' '),
            false if one.relative.covers(one.given) && !settles_length => one.given,
            false => Axes::NONE,
        }
    }

    /// An axis's word in units of the last digit, and where the control will then believe the axis to be.
    #[inline]
    fn rounded(&self, one: &Move, axis: usize, relative: bool) -> (f64, f64) {
        let (per_unit, start) = (self.per_unit(axis), one.from[axis] + self.residual[axis]);
        let base = if relative { start } else { -self.folded[axis] };
        let ticks = ((one.to[axis] - base) * per_unit).round();
        (ticks, base + ticks / per_unit)
    }

    fn rounded_end(&self, one: &Move, relative: Axes) -> Position {
        std::array::from_fn(|axis| {
            if one.given.has(axis) {
                self.rounded(one, axis, relative.has(axis)).1
            } else {
                one.from[axis] + self.residual[axis]
            }
        })
    }

    /// Sets the axis words, and the distance mode that they need.
    #[inline]
    pub(super) fn axis_words(&mut self, one: &Move, relative: Axes) {
        let lathe = self.dialect.is_lathe();
        self.distance_mode(!lathe && relative.any());
        for axis in one.given.iter() {
            let (ticks, believed) = self.rounded(one, axis, relative.has(axis));
            self.residual[axis] = believed - one.to[axis];
            let letter = if lathe && relative.has(axis) { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] };
            self.spelling.write_ticks(self.layout.open(Var::AXES[axis]), letter, ticks);
        }
        if let Some(axis) = (one.given - self.axes).iter().next() {
            self.refuse(
                &format!("move an axis {}", char::from(AXIS_LETTERS[axis])),
                "add it to `axes` in a copy of the dialect, if the machine has one",
            );
        }
    }

    pub(super) fn distance_mode(&mut self, incremental: bool) {
        if self.written.incremental.replace(incremental) != Some(incremental) {
            self.code(Var::Modes, if incremental { G::Incremental } else { G::Absolute });
        }
    }

    pub(super) fn plane(&mut self, plane: Plane) {
        if self.written.plane.replace(plane) != Some(plane) {
            self.code(Var::Modes, G::of_plane(plane));
        }
    }

    /// States the motion code when it changes, or when the source did and blocks may have been skipped.
    pub(super) fn motion(&mut self, code: G, stated: bool) {
        if self.written.motion.replace(code) != Some(code) || (stated && (self.shaky || self.tag.skip.is_some())) {
            self.code(Var::Motion, code);
        }
    }

    /// The feed in a mode that the target has.
    fn usable_feed(&mut self, feed: Feed, stroke: Option<&Stroke>) -> Feed {
        if feed.mode == FeedMode::PerMinute || self.g.contains_key(&G::of_feed_mode(feed.mode)) {
            return feed;
        }
        self.note_change(Change::FeedsPerMinute);
        match stroke {
            _ if feed.mode == FeedMode::PerRev => Feed::per_minute(feed.rate * self.written.spindle.speed),
            Some(stroke) if stroke.from[3..] == stroke.to[3..] => stroke.plain_feed(),
            _ => {
                self.refuse("time a rotary move as an inverse-time feed does", "post the source with feeds per minute");
                Feed::per_minute(feed.rate)
            }
        }
    }

    #[inline]
    pub(super) fn feed(&mut self, feed: Feed, stated: bool, stroke: Option<&Stroke>) {
        let feed = self.usable_feed(feed, stroke);
        if self.written.feed_mode.replace(feed.mode) != Some(feed.mode) {
            self.code(Var::Modes, G::of_feed_mode(feed.mode));
            self.written.feed = None;
        }
        // A profile's feeds are for finishing, so they stand where the source had them and nowhere else.
        let due = match self.listing.in_profile {
            true => stated,
            false => {
                self.written.feed != Some(feed)
                    || feed.mode == FeedMode::InverseTime
                    || (stated && (self.shaky || self.tag.skip.is_some()))
            }
        };
        if due && feed.rate > 0.0 {
            let unit = if feed.mode == FeedMode::InverseTime { 1.0 } else { self.spelling.unit };
            self.layout.set(Var::F, &self.spelling.rate('F', feed.rate / unit));
            self.written.feed = Some(feed);
        } else if due && !self.options.same_control && !self.faults.count_again(Cause::NoFeed, 1) {
            self.report(
                error(Cause::NoFeed, "a cut has no feed, and the source control's own cannot be carried over")
                    .hint("add an F word"),
            );
        }
    }

    /// A feed ahead of its move is written with that move, unless it may be skipped or is part of a profile.
    pub(super) fn feed_alone(&mut self, feed: Feed) {
        if (self.tag.skip.is_some() || self.shaky || self.listing.in_profile)
            && feed.rate > 0.0
            && feed.mode != FeedMode::InverseTime
        {
            self.feed(feed, true, None);
            let word = self.layout.take(&[Var::F]);
            self.block(&word);
        }
    }

    pub(super) fn travel(&mut self, mut one: Move) {
        self.end_holes();
        if let Travel::Arc(arc) = one.travel {
            return self.arc(one, arc);
        }
        if !one.given.any() {
            return;
        }
        let (code, event) = match one.travel {
            Travel::Rapid => (G::Rapid, Event::Rapid),
            Travel::Thread(thread) => (self.thread(thread), Event::Thread),
            Travel::Probe => {
                return self.refuse(
                    "be given a probing move, since what follows depends on where it stops",
                    "probe in a program of its own",
                );
            }
            _ => (G::Line, Event::Line),
        };
        one.relative = self.increments(&one);
        self.finish_move(&one, code, event);
    }

    #[inline]
    fn finish_move(&mut self, one: &Move, code: G, event: Event) {
        if one.given.has(Z) && self.length_due.is_some() {
            self.distance_mode(!self.dialect.is_lathe() && one.relative.any());
            self.state_length();
        }
        if one.stated.exact_stop && !self.code(Var::Modes, G::ExactStop) {
            self.note_change(Change::ExactStops);
        }
        self.axis_words(one, one.relative);
        self.motion(code, one.stated.motion || event == Event::Thread);
        if matches!(event, Event::Line | Event::Arc)
            || (event == Event::Rapid && one.stated.feed && self.listing.in_profile)
        {
            self.feed(one.feed, one.stated.feed, Some(&stroke(one)));
        }
        self.line(event);
    }

    /// Sets a thread's words, and gives its code.
    pub(super) fn thread(&mut self, thread: Thread) -> G {
        let (rules, code) = (&self.dialect.rules, if thread.growth == 0.0 { G::Thread } else { G::VariableThread });
        if !self.g.contains_key(&code) || (thread.angle != 0.0 && !rules.turning.thread_angles) {
            self.refuse(
                "cut this thread",
                "it has no code for such a lead or start angle; shift the start along Z for each start of the thread",
            );
        }
        let (var, letter) = if rules.turning.thread_lead_by_k { (Var::K, 'K') } else { (Var::F, 'F') };
        self.layout.set(var, &self.spelling.decimal(letter, thread.lead / self.spelling.unit, 5));
        if code == G::VariableThread {
            self.layout.set(Var::K, &self.spelling.decimal('K', thread.growth / self.spelling.unit, 5));
        }
        if std::mem::replace(&mut self.written.thread_angle, thread.angle) != 0.0 || thread.angle != 0.0 {
            self.layout.set(Var::Q, &format!("Q{}", (thread.angle * 1000.0).round()));
        }
        self.written.feed = None;
        code
    }

    fn arc(&mut self, mut one: Move, arc: Arc) {
        let (plane, digit) = (arc.plane, self.spelling.digit());
        let missing = plane.axes() - one.given;
        one.relative |= if one.relative.any() { missing } else { Axes::NONE };
        // An axis that the program has not fixed cannot be named, unless the control insists on one.
        one.given |= if one.relative.any() || self.dialect.rules.arcs.arc_needs_axis && missing == plane.axes() {
            missing
        } else {
            missing & one.known
        };
        if !(one.known | one.relative).covers(one.given & missing) && one.given == missing {
            one.relative = missing;
        }
        one.relative = self.increments(&one);
        let (start, end) =
            (plane.point(&plus(&one.from, &self.residual)), plane.point(&self.rounded_end(&one, one.relative)));
        let (segment, helical) = (one.segment(plane), one.from[plane.normal()] != one.to[plane.normal()]);
        let lacks_plane = plane != self.dialect.rules.motion.plane && !self.g.contains_key(&G::of_plane(plane));
        let center = match fit(&segment, start, end, digit) {
            Fit::Line => return self.travel(Move { travel: Travel::Line, ..one }),
            _ if lacks_plane
                || (helical && !self.dialect.parameters.helix)
                || arc.center.length() > self.dialect.output.largest_radius =>
            {
                self.note_change(Change::ArcsAsLines);
                let count = segment.flattened(digit).count() as f64;
                return (0..count as u32)
                    .map(f64::from)
                    .for_each(|index| self.travel(part(&one, index / count, (index + 1.0) / count, true)));
            }
            Fit::Halves => {
                return [0.0, 0.5].into_iter().for_each(|from| self.travel(part(&one, from, from + 0.5, false)));
            }
            Fit::Center(center) => center,
        };
        self.plane(plane);
        match as_radius(&segment, start, end, digit).filter(|_| arc.by_radius) {
            Some(radius) => self.layout.set(Var::R, &self.spelling.length('R', radius)),
            None => self.center_words(plane, center),
        }
        self.finish_move(&one, if arc.sweep < 0.0 { G::ArcCw } else { G::ArcCcw }, Event::Arc);
    }

    fn center_words(&mut self, plane: Plane, center: Point) {
        let [right, up, _] = plane.order();
        for (axis, offset) in [(right, center.x), (up, center.y)] {
            let ticks = (offset / self.spelling.digit()).round();
            self.spelling.write_ticks(self.layout.open(Var::CENTER[axis]), b"IJK"[axis], ticks);
        }
    }

    pub(super) fn machine_move(&mut self, one: Move) {
        self.end_holes();
        let (rules, rapid) = (&self.dialect.rules, one.travel == Travel::Rapid);
        if !rapid && rules.offsets.machine_moves == MachineMoves::Rapid {
            self.refuse("feed in machine coordinates", "make it a rapid");
        }
        let (folded, _) = (std::mem::take(&mut self.folded), self.code(Var::Modes, G::MachineMove));
        self.axis_words(&one, Axes::NONE);
        self.folded = folded;
        self.motion(if rapid { G::Rapid } else { G::Line }, true);
        if !rapid {
            self.feed(one.feed, one.stated.feed, Some(&stroke(&one)));
        }
        self.line(if rapid { Event::Rapid } else { Event::Line });
        if rules.tools.machine_move_drops_length {
            self.lose_length();
        }
    }

    pub(super) fn home(&mut self, mut via: Move, axes: Axes, point: u8) {
        self.end_holes();
        if !via.given.any() {
            // Controls differ on what a bare G28 homes, so the axes are named.
            via.given = axes & Axes::matching(|axis| axis <= Z || via.from[axis] != 0.0);
            via.relative = via.given;
        }
        let relative = self.increments(&via);
        if via.given.has(Z) && !relative.has(Z) {
            self.state_length();
        }
        self.flush_modes();
        let takes_point = self.dialect.rules.offsets.home_takes_point;
        if (!takes_point && point > 2) || !self.code(Var::Motion, if point == 1 { G::Home } else { G::HomeOther }) {
            self.refuse(
                &format!("go to reference point {point}"),
                "use G28, or G53 with the point's machine coordinates",
            );
        } else if point > 1 && takes_point {
            self.layout.set(Var::P, &format!("P{point}"));
        }
        via.given
            .iter()
            .filter(|&axis| relative.has(axis) && via.from[axis] == via.to[axis])
            .for_each(|axis| self.residual[axis] = 0.0);
        self.axis_words(&via, relative);
        axes.iter().for_each(|axis| self.residual[axis] = 0.0);
        self.line(Event::Home);
        if self.dialect.rules.tools.homing_drops_length {
            self.lose_length();
        }
    }
}
