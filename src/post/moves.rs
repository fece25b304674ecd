//! Writes moves. Positions are rounded before increments are taken, so that increments never drift.

use super::arcs::{Fit, as_radius, fit};
use super::draft::DraftWord;
use super::symbols::WordQuantity;
use super::writer::Writer;
use crate::diagnostic::{Change, DiagnosticCode, error};
use crate::dialect::{G, MachineMoveRate, Role, WordTableId};
use crate::geometry::Point;
use crate::program::TemplateEvent;
use crate::toolpath::{
    AXIS_LETTERS, Arc, Axes, Feed, FeedMode, INCREMENT_LETTERS, MachineMove, Move, MoveKind, Plane, Position, Probing,
    Thread, Z, plus,
};

fn machine_move(movement: &Move) -> MachineMove {
    MachineMove {
        from: movement.from,
        to: movement.to,
        kind: movement.kind,
        feed: movement.feed,
        exact_stop: false,
        known_axes: movement.known_axes,
    }
}

/// The stretch of a move between two of its parameters.
fn part(movement: &Move, from: f64, to: f64, straight: bool) -> Move {
    let whole = machine_move(movement);
    let (start, end) = (whole.point_at(from), whole.point_at(to));
    let travel = match movement.kind {
        MoveKind::Arc(arc) if !straight => {
            let center = arc.plane.point(&movement.from) + arc.center_offset - arc.plane.point(&start);
            MoveKind::Arc(Arc { center_offset: center, sweep: arc.sweep * (to - from), by_radius: false, ..arc })
        }
        _ => MoveKind::Line,
    };
    let given = movement.commanded_axes | Axes::differing(&start, &end);
    let relative =
        if movement.incremental_axes.any() { given } else { given - movement.commanded_axes - movement.known_axes };
    let feed = if movement.feed.mode == FeedMode::InverseTime {
        Feed { rate: movement.feed.rate / (to - from), ..movement.feed }
    } else {
        movement.feed
    };
    Move { from: start, to: end, commanded_axes: given, incremental_axes: relative, kind: travel, feed, ..*movement }
}

impl Writer<'_> {
    /// The axes that are written as increments. A mill has one mode for a whole block.
    pub(super) fn increments(&self, movement: &Move) -> Axes {
        // With a new length, controls differ in where an increment of Z starts from.
        let settles_length = self.due.length.is_some()
            && movement.incremental_axes.has(Z)
            && movement.known_axes.contains_all(movement.commanded_axes);
        match self.dialect.has_increment_letters() {
            true => movement.incremental_axes & Axes::matching(|axis| INCREMENT_LETTERS[axis] != b' '),
            false if movement.incremental_axes.contains_all(movement.commanded_axes) && !settles_length => {
                movement.commanded_axes
            }
            false => Axes::NONE,
        }
    }

    /// An axis's word in units of the last digit, and where the control will then believe the axis to be.
    #[inline]
    fn rounded(&self, movement: &Move, axis: usize, relative: bool) -> (f64, f64) {
        let (per_unit, start) =
            (self.formatter.ticks_per_unit(axis), movement.from[axis] + self.coordinates.residual[axis]);
        let base = if relative { start } else { -self.coordinates.folded[axis] };
        let ticks = ((movement.to[axis] - base) * per_unit).round();
        (ticks, base + ticks / per_unit)
    }

    fn rounded_end(&self, movement: &Move, relative: Axes) -> Position {
        std::array::from_fn(|axis| {
            if movement.commanded_axes.has(axis) {
                self.rounded(movement, axis, relative.has(axis)).1
            } else {
                movement.from[axis] + self.coordinates.residual[axis]
            }
        })
    }

    /// Sets the axis words, and the distance mode that they need.
    #[inline]
    pub(super) fn axis_words(&mut self, movement: &Move, relative: Axes) {
        let by_letters = self.dialect.has_increment_letters();
        self.distance_mode(!by_letters && relative.any());
        for axis in movement.commanded_axes.iter() {
            let (ticks, believed) = self.rounded(movement, axis, relative.has(axis));
            self.coordinates.residual[axis] = believed - movement.to[axis];
            self.draft.words.push(DraftWord::Axis {
                axis,
                ticks,
                by_increment_letter: by_letters && relative.has(axis),
            });
        }
        if let Some(axis) = (movement.commanded_axes - self.dialect.axes).iter().next() {
            self.refuse(
                &format!("move an axis {}", char::from(AXIS_LETTERS[axis])),
                "add it to `axes` in a copy of the dialect, if the machine has one",
            );
        }
    }

    pub(super) fn distance_mode(&mut self, incremental: bool) {
        self.ensure_mode(if incremental { G::Incremental } else { G::Absolute });
    }

    pub(super) fn plane(&mut self, plane: Plane) {
        self.ensure_mode(G::of_plane(plane));
    }

    /// States the motion code when it changes, or when the source did and blocks may have been skipped.
    pub(super) fn motion(&mut self, code: G, stated: bool) {
        if self.state.modal.motion.replace(code) != Some(code) || (stated && self.restates()) {
            self.command(code);
        }
    }

    /// The feed in a mode that the target has.
    fn usable_feed(&mut self, feed: Feed, machine_move: Option<&MachineMove>) -> Feed {
        if feed.mode == FeedMode::PerMinute || self.has(G::of_feed_mode(feed.mode)) {
            return feed;
        }
        self.note_change(Change::FeedsConvertedToPerMinute);
        self.symbols.need_numbers(|used| match used {
            WordQuantity::Value(Role::Feed | Role::Speed) => true,
            _ => feed.mode == FeedMode::InverseTime && used.is_geometric(),
        });
        match machine_move {
            _ if feed.mode == FeedMode::PerRev => Feed::per_minute(feed.rate * self.state.spindle.speed),
            Some(machine_move) if machine_move.from[3..] == machine_move.to[3..] => machine_move.effective_feed(),
            _ => {
                self.refuse(
                    "give a rotary move the duration that its inverse-time feed asks for",
                    "post the source with feeds per minute",
                );
                Feed::per_minute(feed.rate)
            }
        }
    }

    #[inline]
    pub(super) fn feed(&mut self, feed: Feed, stated: bool, machine_move: Option<&MachineMove>) {
        let feed = self.usable_feed(feed, machine_move);
        if self.ensure_mode(G::of_feed_mode(feed.mode)) {
            self.memory.is_feed_known = false;
        }
        // A profile's feeds are for finishing, so they stand where the source had them and nowhere else.
        let due = match self.numbers.is_in_profile() {
            true => stated,
            false => {
                !self.memory.is_feed_known
                    || self.state.feed != feed
                    || feed.mode == FeedMode::InverseTime
                    || (stated && self.restates())
            }
        };
        if due && feed.rate > 0.0 {
            self.draft.set(if feed.mode == FeedMode::InverseTime { Role::InverseFeed } else { Role::Feed }, feed.rate);
            self.state.feed = feed;
            self.memory.is_feed_known = true;
        } else if due && !self.options.same_control && !self.log.diagnostics.add_repeats(DiagnosticCode::NoFeed, 1) {
            self.report(
                error(
                    DiagnosticCode::NoFeed,
                    "a cut has no feed, and the source control's default feed cannot be ported",
                )
                .hint("add an F word"),
            );
        }
    }

    /// A feed ahead of its move is written with that move, unless it may be skipped or is part of a profile.
    pub(super) fn feed_alone(&mut self, feed: Feed) {
        if (self.restates() || self.numbers.is_in_profile()) && feed.rate > 0.0 && feed.mode != FeedMode::InverseTime {
            self.feed(feed, true, None);
            self.line(TemplateEvent::Other);
        }
    }

    pub(super) fn travel(&mut self, mut movement: Move) {
        self.end_holes();
        if let MoveKind::Arc(arc) = movement.kind {
            return self.arc(movement, arc);
        }
        if !movement.commanded_axes.any() {
            return;
        }
        let (code, event) = match movement.kind {
            MoveKind::Rapid => (G::Rapid, TemplateEvent::Rapid),
            MoveKind::Thread(thread) => {
                let share =
                    if self.dialect.rules.turning.lead_along_path { movement.longest_axis_fraction() } else { 1.0 };
                (self.thread(Thread { lead: thread.lead / share, ..thread }, None), TemplateEvent::Thread)
            }
            MoveKind::Probe(Probing { stops_on_release: false, may_miss: false }) if self.options.probes => {
                (G::ModalProbe, TemplateEvent::Line)
            }
            MoveKind::Probe(_) => {
                return self.refuse(
                    "be given a probing move, since what follows depends on where it stops",
                    "probe in a program of its own",
                );
            }
            _ => (G::Line, TemplateEvent::Line),
        };
        movement.incremental_axes = self.increments(&movement);
        self.finish_move(&movement, code, event);
    }

    #[inline]
    fn finish_move(&mut self, movement: &Move, code: G, event: TemplateEvent) {
        if movement.commanded_axes.has(Z) && self.due.length.is_some() {
            self.distance_mode(!self.dialect.has_increment_letters() && movement.incremental_axes.any());
            self.state_length();
        }
        if movement.explicit.exact_stop && !self.mode(G::ExactStop) {
            self.note_change(Change::ExactStopsDropped);
        }
        self.axis_words(movement, movement.incremental_axes);
        self.motion(code, movement.explicit.motion || event == TemplateEvent::Thread);
        if matches!(event, TemplateEvent::Line | TemplateEvent::Arc)
            || (event == TemplateEvent::Rapid && movement.explicit.feed && self.numbers.is_in_profile())
        {
            let unit = self.formatter.unit;
            let rate = movement.feed.rate * if unit != 1.0 && movement.is_rotary_only_feed() { unit } else { 1.0 };
            self.feed(Feed { rate, ..movement.feed }, movement.explicit.feed, Some(&machine_move(movement)));
        }
        self.line(event);
    }

    /// Sets a thread's words, and gives its code. `cycle` is the one that cuts it, unless it is a move of its own.
    pub(super) fn thread(&mut self, thread: Thread, cycle: Option<G>) -> G {
        let code = cycle.unwrap_or(if thread.lead_growth == 0.0 { G::Thread } else { G::VariableThread });
        if !self.has(code) || (thread.start_angle != 0.0 && !self.takes(code, Role::StartAngle)) {
            self.refuse(
                "cut this thread",
                "it has no code for such a lead or start angle; shift the start along Z for each start of the thread",
            );
        }
        self.draft.form = Some(WordTableId::Of(code));
        self.draft.set(if self.takes(code, Role::Lead) { Role::Lead } else { Role::FeedAsLead }, thread.lead);
        if code == G::VariableThread && self.has(code) {
            self.draft.set(Role::LeadGrowth, thread.lead_growth);
        }
        let angle_before = std::mem::replace(&mut self.state.thread_angle, thread.start_angle);
        if (angle_before != 0.0 || thread.start_angle != 0.0) && self.takes(code, Role::StartAngle) {
            self.draft.set(Role::StartAngle, thread.start_angle);
        }
        self.memory.is_feed_known = false;
        code
    }

    fn arc(&mut self, mut movement: Move, arc: Arc) {
        self.symbols.need_numbers(WordQuantity::is_geometric);
        let (plane, digit) = (arc.plane, self.formatter.digit());
        let missing = plane.axes() - movement.commanded_axes;
        movement.incremental_axes |= if movement.incremental_axes.any() { missing } else { Axes::NONE };
        // An axis that the program has not fixed cannot be named, unless the control insists on one.
        movement.commanded_axes |=
            if movement.incremental_axes.any() || self.dialect.rules.arcs.arc_needs_axis && missing == plane.axes() {
                missing
            } else {
                missing & movement.known_axes
            };
        if !(movement.known_axes | movement.incremental_axes).contains_all(movement.commanded_axes & missing)
            && movement.commanded_axes == missing
        {
            movement.incremental_axes = missing;
        }
        movement.incremental_axes = self.increments(&movement);
        let (start, end) = (
            plane.point(&plus(&movement.from, &self.coordinates.residual)),
            plane.point(&self.rounded_end(&movement, movement.incremental_axes)),
        );
        let (segment, helical) =
            (movement.segment(plane), movement.from[plane.normal()] != movement.to[plane.normal()]);
        let lacks_plane = plane != self.dialect.rules.motion.plane && !self.has(G::of_plane(plane));
        let center = match fit(&segment, start, end, digit) {
            Fit::Line => return self.travel(Move { kind: MoveKind::Line, ..movement }),
            _ if lacks_plane
                || (helical && !self.dialect.parameters.helix)
                || arc.center_offset.length() > self.dialect.output.largest_radius =>
            {
                self.note_change(if helical && !self.dialect.parameters.helix {
                    Change::HelixAsLines
                } else {
                    Change::ArcsAsLines
                });
                let count = segment.flattened(digit).count() as f64;
                for index in (0..count as u32).map(f64::from) {
                    self.travel(part(&movement, index / count, (index + 1.0) / count, true));
                }
                return;
            }
            Fit::Halves => {
                self.travel(part(&movement, 0.0, 0.5, false));
                return self.travel(part(&movement, 0.5, 1.0, false));
            }
            Fit::Center(center) => center,
        };
        self.plane(plane);
        match as_radius(&segment, start, end, digit).filter(|_| arc.by_radius) {
            Some(radius) => self.draft.set(Role::Radius, radius),
            None => self.center_words(plane, center),
        }
        self.finish_move(&movement, if arc.sweep < 0.0 { G::ArcCw } else { G::ArcCcw }, TemplateEvent::Arc);
    }

    fn center_words(&mut self, plane: Plane, center: Point) {
        let [right, up, _] = plane.axis_order();
        self.draft.set(Role::CENTER[right], center.x);
        self.draft.set(Role::CENTER[up], center.y);
    }

    pub(super) fn machine_move(&mut self, movement: Move) {
        self.end_holes();
        let (rules, rapid) = (&self.dialect.rules, movement.kind == MoveKind::Rapid);
        if !rapid && rules.offsets.g53_rate == MachineMoveRate::Rapid {
            self.refuse("feed in machine coordinates", "make it a rapid");
        }
        let suspended =
            self.state.compensation.filter(|_| rules.compensation.forbidden_in_compensation.contains(&G::MachineMove));
        if suspended.is_some() {
            self.compensation(None);
            self.flush_modes();
        }
        let folded = std::mem::take(&mut self.coordinates.folded);
        self.mode(G::MachineMove);
        self.axis_words(&movement, Axes::NONE);
        self.coordinates.folded = folded;
        self.motion(if rapid { G::Rapid } else { G::Line }, true);
        if !rapid {
            self.feed(movement.feed, movement.explicit.feed, Some(&machine_move(&movement)));
        }
        self.line(if rapid { TemplateEvent::Rapid } else { TemplateEvent::Line });
        if rules.tools.g53_cancels_tool_length {
            self.lose_length();
        }
        self.due.compensation = suspended;
    }

    pub(super) fn home(&mut self, mut via: Move, axes: Axes, point: u8) {
        self.end_holes();
        if !via.commanded_axes.any() {
            // Controls differ on what a bare G28 homes, so the axes are named.
            via.commanded_axes = axes & (Axes::LINEAR | self.options.rotary);
            via.incremental_axes = via.commanded_axes;
        }
        // A way straight home is the same with any length.
        let is_straight =
            via.incremental_axes == via.commanded_axes && via.from == via.to && !self.dialect.has_increment_letters();
        let relative = if is_straight { via.commanded_axes } else { self.increments(&via) };
        if via.commanded_axes.has(Z) && !relative.has(Z) {
            self.state_length();
        }
        self.flush_modes();
        let takes_point = self.takes(G::HomeOther, Role::ReferencePoint);
        if (!takes_point && point > 2) || !self.command(if point == 1 { G::Home } else { G::HomeOther }) {
            self.refuse(
                &format!("go to reference point {point}"),
                "use G28, or G53 with the point's machine coordinates",
            );
        } else if point > 1 && takes_point {
            self.draft.set(Role::ReferencePoint, f64::from(point));
        }
        for axis in (relative - Axes::differing(&via.from, &via.to)).iter() {
            self.coordinates.residual[axis] = 0.0;
        }
        self.axis_words(&via, relative);
        for axis in axes.iter() {
            self.coordinates.residual[axis] = 0.0;
        }
        self.line(TemplateEvent::Home);
        if self.dialect.rules.tools.homing_cancels_tool_length {
            self.lose_length();
        }
    }
}
