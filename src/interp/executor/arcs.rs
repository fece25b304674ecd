//! Arcs and helices, by their centre or their radius.

use std::f64::consts::TAU;

use super::state::Executor;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{BareArc, Role};
use crate::geometry::{NOISE, Point, Segment, Winding};
use crate::toolpath::{Action, Arc, Move, MoveKind, Units, minus};

/// A centre that is nearer to the start than this is on it.
const LEAST_RADIUS: f64 = 1e-6;
/// Reading and subtracting cost about three of a float's last bits.
const FLOAT_NOISE: f64 = 3.0 * f32::EPSILON as f64;

impl Executor<'_> {
    /// Makes a line the arc that its block describes, and emits the whole turns that come before it.
    /// A faulty arc stays a line, so that the blocks after it are judged from the right place.
    #[inline]
    pub(super) fn bend(&mut self, movement: &mut Move, clockwise: bool, block: &Block) {
        match self.arc(movement, clockwise, block) {
            Ok(Some(arc)) => movement.kind = MoveKind::Arc(arc),
            Ok(None) => return,
            Err(fault) => return self.report(fault),
        }
        for left in (1..block.get_integer(Role::Turns).unwrap_or(1)).rev() {
            self.log.expanded_moves += 1.0;
            *movement = self.whole_turn(*movement, left);
        }
    }

    /// `None` where the control makes a line, or nothing, of it.
    #[inline]
    fn arc(&mut self, movement: &Move, clockwise: bool, block: &Block) -> Result<Option<Arc>, Box<Diagnostic>> {
        let (plane, rules) = (self.modal.plane, &self.dialect.rules.arcs);
        let [right, up, normal] = plane.axis_order();
        let (start, end) = (plane.point(&movement.from), plane.point(&movement.to));
        let (across, along) = (block.get(Role::CENTER[right]), block.get(Role::CENTER[up]));
        let transform = &self.modes.transform;
        let (clockwise, scale) = match transform.is_plain() {
            true => (clockwise, 1.0),
            false => (clockwise != transform.mirrors(plane), transform.arc_scale(plane)?),
        };
        let winding = if clockwise { Winding::Clockwise } else { Winding::CounterClockwise };
        if rules.arc_needs_axis && !(movement.commanded_axes & plane.axes()).any() {
            return Err(error(DiagnosticCode::BadArc, "this control needs an axis word of the plane in every arc"));
        }
        if !self.parameters.helix && movement.from[normal] != movement.to[normal] {
            let fault = warning(DiagnosticCode::Helix, "the control's manual describes no helix");
            self.report(fault.hint("if the machine cuts one, say so: --set helix=true"));
        }
        let radius = block.get(Role::Radius);
        let center = match (radius, across.or(along)) {
            (Some(radius), center) => {
                if center.is_some() {
                    self.judge(rules.radius_and_centre, || {
                        error(DiagnosticCode::BadArc, "an arc has both a radius and a centre")
                    });
                }
                if start.distance(end) < NOISE {
                    let fault =
                        || error(DiagnosticCode::BadArc, "a radius cannot give a full circle").hint("give the centre");
                    self.judge(rules.closed_by_radius, fault);
                    return Ok(None);
                }
                self.center_by_radius(start, end, radius * scale, winding)?
            }
            (None, Some(_)) => self.center_by_words(start, end, [across, along])?,
            (None, None) if self.parameters.bare_arc == BareArc::Line => return Ok(None),
            (None, None) => {
                let [first, second] = [right.min(up), right.max(up)].map(|axis| char::from(b"IJK"[axis]));
                let fault = error(DiagnosticCode::BadArc, "an arc has neither a radius nor a centre in its plane");
                return Err(fault.hint(format!("give R, or {first} and {second}")));
            }
        };
        let sweep = Segment::sweep_between(start + center, start, end, winding);
        Ok(Some(Arc { plane, center_offset: center, sweep, by_radius: radius.is_some() }))
    }

    /// The centre, from the start.
    fn center_by_radius(
        &self,
        start: Point,
        end: Point,
        radius: f64,
        winding: Winding,
    ) -> Result<Point, Box<Diagnostic>> {
        let (center, short) = Segment::center_for_radius(start, end, radius, winding);
        let own = self.dialect.rules.arcs.radius_shortfall;
        if short > NOISE + if own < 0.0 { self.parameters.arc_tolerance } else { own } {
            let (radius, chord) = (format_number(radius.abs()), format_number(start.distance(end)));
            let fact = format!("a radius of {radius} mm cannot span the {chord} mm between the arc's ends");
            return Err(error(DiagnosticCode::BadArc, fact));
        }
        Ok(center - start)
    }

    #[inline]
    fn center_by_words(&mut self, start: Point, end: Point, words: [Option<f64>; 2]) -> Result<Point, Box<Diagnostic>> {
        let (plane, rules) = (self.modal.plane, &self.dialect.rules.arcs);
        let given = Point::new(words[0].unwrap_or(0.0), words[1].unwrap_or(0.0));
        self.modes.center[plane.axis_order()[0]] = given.x;
        self.modes.center[plane.axis_order()[1]] = given.y;
        if self.modal.has_absolute_centers && words.contains(&None) {
            return Err(error(DiagnosticCode::BadArc, "an absolute centre needs both of its words"));
        }
        let center =
            if self.modal.has_absolute_centers { given - start } else { self.modes.transform.vector(plane, given) };
        let radius = center.length();
        self.check_radii(radius, (end - start).distance(center))?;
        let noise = FLOAT_NOISE * start.x.abs().max(start.y.abs());
        if rules.single_precision && noise > self.parameters.arc_tolerance.max(rules.arc_share * radius) {
            let fact = "this far from the origin, the control's numbers are too coarse for so small an arc";
            return Err(error(DiagnosticCode::BadArc, fact).hint("move the origin nearer to the work"));
        }
        Ok(center)
    }

    #[inline]
    fn check_radii(&self, start: f64, end: f64) -> Result<(), Box<Diagnostic>> {
        let (rules, gap) = (&self.dialect.rules.arcs, (start - end).abs());
        let tolerance =
            self.parameters.arc_tolerance * if self.modal.units == Units::Inch { rules.inch_arc_factor } else { 1.0 };
        if start < LEAST_RADIUS {
            return Err(error(DiagnosticCode::BadArc, "an arc's centre is at its start"));
        }
        if gap > tolerance + NOISE && (gap > rules.arc_worst || gap > rules.arc_share * start.max(end)) {
            let fact = format!(
                "the arc's start is {} mm from its centre, and its end {} mm",
                format_number(start),
                format_number(end)
            );
            let hint = format!(
                "they may differ by {} mm; check the centre and the end, or give the control's own limit with --set arc_tolerance=MM",
                format_number(tolerance)
            );
            return Err(error(DiagnosticCode::BadArc, fact).hint(hint));
        }
        Ok(())
    }

    /// Emits the first of `whole` full turns that come before an arc, and gives what is left of the helix.
    fn whole_turn(&mut self, helix: Move, whole: u32) -> Move {
        let MoveKind::Arc(arc) = helix.kind else { return helix };
        let (share, rise) = (TAU / (TAU * f64::from(whole) + arc.sweep.abs()), minus(&helix.to, &helix.from));
        let risen = std::array::from_fn(|axis| helix.from[axis] + rise[axis] * share);
        let to = arc.plane.with_point(risen, arc.plane.point(&helix.from));
        let travel = MoveKind::Arc(Arc { sweep: TAU.copysign(arc.sweep), by_radius: false, ..arc });
        self.emit(Action::Move(Move { to, kind: travel, ..helix }));
        Move { from: to, ..helix }
    }
}
