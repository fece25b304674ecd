//! Rapids, lines and probing moves, and what every move shares.

use super::corners::{Corner, Shaped};
use super::state::Executor;
use crate::block::{AxisWords, Block, Movement};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, warning};
use crate::dialect::{Code, G, Group, Role, Verdict};
use crate::geometry::Point;
use crate::toolpath::{
    Action, Axes, ExplicitWords, Feed, FeedMode, Move, MoveKind, Plane, Probing, Thread, Units, Z, minus, plus,
};

impl Executor<'_> {
    /// Says whether the tool was sent somewhere.
    #[inline(always)]
    pub(super) fn travel(&mut self, movement: Movement, block: &Block) -> Result<bool, Box<Diagnostic>> {
        let travel = match movement {
            Movement::Rapid => {
                if block.has(Role::Feed) && !block.has_code(Group::Motion) {
                    self.query_rapid_with_feed(block);
                }
                MoveKind::Rapid
            }
            Movement::Line | Movement::Arc { .. } => MoveKind::Line,
            Movement::Thread { variable } => MoveKind::Thread(self.chained_thread(variable, block)?),
            Movement::RigidTap => return self.rigid_tap(block).map(|()| true),
            Movement::Spline { cubic } => return self.spline(cubic, block).map(|()| true),
            Movement::Holes { drills } => return self.holes(drills, block),
            Movement::Probe(code) => return self.probe(code, block).map(|()| true),
            Movement::SinglePass(kind) => return self.pass(kind, block).map(|()| true),
            Movement::RepeatGroove { facing } => return self.groove_again(facing, block).map(|()| true),
            Movement::RepeatThreading => return self.thread_again(block).map(|()| true),
        };
        let has_shape_words = block.values.iter().any(|value| value.role.is_shape_word());
        let polar = has_shape_words.then(|| self.with_polar_words(block));
        let mut path = self.aim(polar.as_ref().unwrap_or(&block.axes), travel);
        path.explicit = ExplicitWords {
            motion: block.has_code(Group::Motion),
            feed: block.has(Role::Feed),
            exact_stop: block.has_code(Group::ExactStop),
        };
        if self.modal.units == Units::Inch && path.is_rotary_only_feed() {
            path.feed.rate /= Units::Inch.mm_per_unit();
        }
        if matches!(travel, MoveKind::Line) && path.feed.rate == 0.0 {
            self.report_no_feed();
        }
        if (path.feed.mode == FeedMode::PerRev || matches!(travel, MoveKind::Thread(_))) && travel != MoveKind::Rapid {
            self.require_turning_spindle();
        }
        if let MoveKind::Thread(thread) = travel
            && self.dialect.rules.turning.lead_along_path
        {
            path.kind = MoveKind::Thread(Thread { lead: thread.lead * path.share_of_longest_axis(), ..thread });
        }
        self.modes.threads.end =
            if let MoveKind::Thread(thread) = travel { Some((path.to, thread.lead_at_end(&path))) } else { None };
        if let Movement::Arc { clockwise } = movement {
            self.bend(&mut path, clockwise, block);
        }
        if self.modes.lead_in.due || self.modes.lead_in.starting_side.is_some() {
            self.check_lead_in(&path);
        }
        if has_shape_words || !self.output.corners.is_idle() {
            return self.travel_with_corners(path, block).map(|()| true);
        }
        self.arrive(&path);
        // Made once there is room for it, the step is written in its place and not copied there.
        let (tag, length) = (self.output.origin, self.output.steps.len());
        self.output.steps.resize_with(length + 1, || tag.step(Action::Move(path)));
        Ok(true)
    }

    /// The straight move that axis words ask for. The tool is not moved yet.
    #[inline(always)]
    pub(super) fn aim(&mut self, axes: &AxisWords, travel: MoveKind) -> Move {
        if axes.given.has(Z)
            && let Some((z, known)) = self.modes.believed_z.take()
        {
            self.position[Z] = z;
            self.known |= if known { Axes::of(Z) } else { Axes::NONE };
        }
        let from = self.position;
        let ends = if axes.relative.any() {
            axes.relative.pick(&plus(&from, &axes.values), &axes.values)
        } else {
            axes.values
        };
        let to = axes.given.pick(&ends, &from);
        let mut path = Move {
            from,
            to,
            commanded_axes: axes.given,
            incremental_axes: axes.relative,
            known_axes: self.known,
            kind: travel,
            feed: self.modes.feed,
            explicit: ExplicitWords::default(),
        };
        if !self.modes.transform.is_plain() {
            path = self.modes.transform.apply(path, *axes, &self.modal);
        }
        path
    }

    #[inline(always)]
    pub(super) fn arrive(&mut self, movement: &Move) {
        self.position = movement.to;
        self.known |= movement.commanded_axes - movement.incremental_axes;
    }

    pub(super) fn rapid(&mut self, axes: &AxisWords) -> Move {
        let movement = self.aim(axes, MoveKind::Rapid);
        self.arrive(&movement);
        self.emit(Action::Move(movement));
        movement
    }

    pub(super) fn require_feed(&mut self) {
        if self.modes.feed.rate == 0.0 {
            self.report_no_feed();
        }
    }

    pub(super) fn require_turning_spindle(&mut self) {
        if !self.modes.spindle.is_running() {
            self.judge(self.dialect.rules.feeds.stopped_spindle, || {
                error(DiagnosticCode::SpindleStopped, "this move follows the spindle, which is stopped")
            });
        }
    }

    /// A mill's rapids often restate the feed for the plunge that follows, so only one that sinks is queried there.
    #[cold]
    fn query_rapid_with_feed(&mut self, block: &Block) {
        let (axes, now) = (&block.axes, if block.axes.relative.has(Z) { 0.0 } else { self.position[Z] });
        let sinks = axes.given.has(Z) && axes.values[Z] < now.min(0.0);
        if sinks || self.dialect.is_lathe() {
            self.report(
                warning(DiagnosticCode::RapidWithFeed, "this move has a feed, and runs at rapid")
                    .hint("is G01 missing?"),
            );
        }
    }

    /// Where the control goes on at a feed of its own, it is said once.
    #[cold]
    pub(super) fn report_no_feed(&mut self) {
        let verdict = self.dialect.rules.feeds.missing_feed;
        if !std::mem::replace(&mut self.log.said_no_feed, true) || verdict == Verdict::Error {
            self.judge(verdict, || error(DiagnosticCode::NoFeed, "a cut has no feed").hint("add an F word"));
        }
    }

    /// The block's axis words, with the X and Y that LinuxCNC's `@` and `^` give. Those count from the origin.
    pub(super) fn with_polar_words(&mut self, block: &Block) -> AxisWords {
        let (radius, angle, axes) = (block.get(Role::PolarRadius), block.get(Role::PolarAngle), block.axes);
        if radius.or(angle).is_none() {
            return axes;
        }
        self.note_change(Change::PolarExpanded);
        let (plane, tool) = (Plane::Xy, Plane::Xy.point(&self.position));
        let new = |given: Option<f64>, now: f64| {
            given.map_or(now, |given| given + if self.modal.is_incremental { now } else { 0.0 })
        };
        let point = Point::polar(new(radius, tool.length()), new(angle.map(f64::to_radians), tool.angle()));
        let values = plane.with_point(axes.values, point);
        AxisWords { values, given: axes.given | plane.axes(), relative: axes.relative - plane.axes(), ..axes }
    }

    #[inline(never)]
    fn travel_with_corners(&mut self, movement: Move, block: &Block) -> Result<(), Box<Diagnostic>> {
        let plane = self.modal.plane;
        let size = |role: Role| block.get(role).map(f64::abs).filter(|size| *size > 0.0);
        let corner = size(Role::CornerRadius).map(Corner::Round).or(size(Role::Chamfer).map(Corner::Chamfer));
        let direction = |angle: f64| self.modes.transform.vector(plane, Point::polar(1.0, angle.to_radians()));
        let shaped =
            Shaped { tag: self.output.origin, movement, corner, direction: block.get(Role::LineAngle).map(direction) };
        if corner.is_some() || shaped.direction.is_some() || !self.output.corners.is_idle() {
            self.note_change(Change::CornersExpanded);
        }
        if corner.is_some() && self.dialect.rules.turning.corners_only_in_profiles && !self.lathe.in_profile {
            return Err(error(
                DiagnosticCode::BadCorner,
                "this control takes a chamfer or a rounded corner only in a cycle's profile",
            ));
        }
        if corner.is_some() && !matches!(movement.kind, MoveKind::Line | MoveKind::Arc(_)) {
            return Err(error(
                DiagnosticCode::BadCorner,
                "only a line or an arc can have a chamfer or a rounded corner",
            ));
        }
        let Some(shaped) = self.output.corners.aim(shaped, plane, &mut self.output.steps)? else { return Ok(()) };
        self.arrive(&shaped.movement);
        self.output.corners.pass(shaped, plane, &mut self.output.steps)
    }

    fn probe(&mut self, code: Code, block: &Block) -> Result<(), Box<Diagnostic>> {
        let feed = Feed { rate: block.get(Role::Feed).unwrap_or(self.modes.feed.rate), ..self.modes.feed };
        let stated = ExplicitWords { feed: block.has(Role::Feed), ..ExplicitWords::default() };
        if feed.rate == 0.0 {
            self.report_no_feed();
        }
        if let Some(g) = block.code(Group::NonModal).or(block.code(Group::Motion)) {
            self.modes.probing = Probing {
                stops_on_release: g.meaning.has_argument("away"),
                may_miss: g.meaning.has_argument("may_miss") || g.meaning.kind == G::Probe,
            };
        }
        let mut movement =
            Move { feed, explicit: stated, ..self.aim(&block.axes, MoveKind::Probe(self.modes.probing)) };
        let (share, way) = (self.scenario().probe_travel_fraction(), minus(&movement.to, &movement.from));
        movement.to = std::array::from_fn(|axis| movement.to[axis] - way[axis] * (1.0 - share));
        let hint = "it is taken to go all the way, so the path from here may be otherwise on the machine";
        self.report(
            warning(DiagnosticCode::UnknownValue, format!("{code} stops wherever the probe touches")).hint(hint),
        );
        self.arrive(&movement);
        self.modes.touched = Some(movement.to);
        self.known = self.known - movement.commanded_axes;
        self.emit(Action::Move(movement));
        Ok(())
    }
}
