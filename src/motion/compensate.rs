//! Cutter and tool-nose compensation: programmed steps in, the steps of the tool's own path out.
//!
//! A move's end depends on the next move in the plane, so one move is always held back, with whatever follows it.

use std::borrow::Cow;

use super::corner::{Joint, OffsetPath};
use super::offsets::Offsets;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number};
use crate::dialect::{CompensationStart, Dialect, OutsideCorners};
use crate::geometry::{ArcShape, NOISE, Point, SAME_POINT, Segment};
use crate::toolpath::{
    Action, Axes, BlockOrigin, CompensationVector, Move, MoveKind, Plane, RADIUS_COLUMN, Step, Stop,
};

/// A tool that is further off an arc's offset path than a control's arc tolerance is led onto it by a line.
const OFF_ARC: f64 = 0.03;

/// A move that would run backwards by less than the last digit is only rounding.
const LEAST_REVERSAL: f64 = 1e-3;

/// Bounds the memory of a look-ahead that has no limit of its own.
const MOST_HELD: usize = 10_000;

/// A control's way of compensating.
#[derive(Debug, Clone, Copy)]
pub struct CompensationStyle {
    round: bool,
    smooth_turn: f64,
    start_up: CompensationStart,
    look_ahead: u32,
    short_cancel_alarms: bool,
    lathe: bool,
}

impl CompensationStyle {
    pub fn of(dialect: &Dialect) -> CompensationStyle {
        let rules = &dialect.rules;
        CompensationStyle {
            round: rules.compensation.outside_corners == OutsideCorners::Round,
            smooth_turn: rules.compensation.smooth_turn,
            start_up: dialect.parameters.compensation_start,
            look_ahead: rules.compensation.look_ahead,
            short_cancel_alarms: rules.compensation.short_cancel_alarms,
            lathe: dialect.is_lathe(),
        }
    }
}

struct Pending {
    tag: BlockOrigin,
    movement: Move,
    offset_path: OffsetPath,
    starts_up: bool,
}

pub struct Compensator {
    style: CompensationStyle,
    /// Set while a cycle that ignores compensation runs.
    pub is_suspended: bool,
    /// How far to the left the program wants the tool. 0 is off.
    distance: f64,
    plane: Plane,
    /// From the centre of a lathe tool's nose to the tip that the axes follow.
    tip: Point,
    /// From the programmed position to the tool, at the start of the pending move.
    drift: Point,
    /// How far setting the position has shifted the coordinates since the pending move.
    jump: Point,
    engaged: bool,
    vector: Option<CompensationVector>,
    pending: Option<Pending>,
    held: Vec<Step>,
    blocks_held: u32,
}

fn gouge(fact: String, tag: BlockOrigin) -> Box<Diagnostic> {
    error(DiagnosticCode::Gouge, fact)
        .at(tag.location)
        .hint("use a smaller tool, or check the radius in the machine file")
}

impl Compensator {
    pub fn new(style: CompensationStyle) -> Compensator {
        let (tip, drift) = (Point::ORIGIN, Point::ORIGIN);
        Compensator {
            style,
            is_suspended: false,
            distance: 0.0,
            plane: Plane::Xy,
            tip,
            drift,
            jump: Point::ORIGIN,
            engaged: false,
            vector: None,
            pending: None,
            held: Vec::new(),
            blocks_held: 0,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.distance == 0.0 && self.pending.is_none() && self.drift == Point::ORIGIN
    }

    pub fn push(&mut self, mut step: Step, offsets: &Offsets, out: &mut Vec<Step>, faults: &mut Diagnostics) {
        match &mut step.action {
            Action::Compensation(wanted) => {
                let offsets = self.with_held_stores(offsets);
                self.distance =
                    wanted.map_or(0.0, |wanted| wanted.side.sign() * offsets.tool_size(wanted.radius, RADIUS_COLUMN));
                if let Some(wanted) = wanted.filter(|_| self.distance != 0.0) {
                    let tip =
                        if self.style.lathe { offsets.tip(wanted.radius) * self.distance.abs() } else { Point::ORIGIN };
                    if tip != self.tip || wanted.plane != self.plane {
                        self.settle(out, faults);
                    }
                    (self.plane, self.tip) = (wanted.plane, tip);
                }
            }
            Action::CompensationVector(CompensationVector::Next(direction)) => {
                if let Some(Pending { offset_path, .. }) = self.pending {
                    let next = OffsetPath {
                        path: Segment::line(offset_path.path.end, offset_path.path.end + *direction),
                        ..offset_path
                    };
                    let near = offset_path
                        .crossing(&next)
                        .filter(|end| end.distance(offset_path.path.end) < 3.0 * offset_path.distance.abs());
                    self.release(Joint::at(near.unwrap_or(offset_path.point_at(1.0))), None, out, faults);
                }
            }
            Action::CompensationVector(vector) => self.vector = Some(*vector).filter(|_| self.distance != 0.0),
            _ if self.is_idle() => out.push(step),
            Action::Move(movement) if movement.segment(self.plane).length() > NOISE || self.moves_in_place() => {
                self.take(step.origin, *movement, out, faults)
            }
            Action::Home { via, .. } | Action::MoveInMachineCoordinates(via) => {
                self.settle(out, faults);
                let moved = via.commanded_axes & self.plane.axes();
                via.from = self.plane.with_point(via.from, self.plane.point(&via.from) + self.drift);
                let [right, up, _] = self.plane.axis_order();
                self.drift = Point::new(
                    if moved.has(right) { 0.0 } else { self.drift.x },
                    if moved.has(up) { 0.0 } else { self.drift.y },
                );
                self.engaged = false;
                out.push(step);
            }
            Action::WorkOffset(_)
            | Action::LocalOffset { .. }
            | Action::ClearShifts { .. }
            | Action::ChangeTool(_)
            | Action::PersistentVariable(_)
            | Action::Stop(Stop::End | Stop::Repeat | Stop::Loop | Stop::EndOfText | Stop::Alarm(_)) => {
                self.settle(out, faults);
                out.push(step);
            }
            _ => self.hold(step, out, faults),
        }
    }

    /// The tables as the program has left them, with the writes that wait behind the pending move.
    fn with_held_stores<'o>(&self, offsets: &'o Offsets) -> Cow<'o, Offsets> {
        let mut offsets = Cow::Borrowed(offsets);
        for step in self.held.iter().filter(|step| matches!(step.action, Action::WriteTable(_))) {
            offsets.to_mut().apply(&step.action);
        }
        offsets
    }

    /// Whether a move with no length in the plane still changes the tool's offset.
    fn moves_in_place(&self) -> bool {
        let leaves_at_once = self.distance == 0.0 && self.style.start_up == CompensationStart::Tangent;
        leaves_at_once || matches!(self.vector, Some(CompensationVector::Along(_) | CompensationVector::Across(_)))
    }

    fn hold(&mut self, step: Step, out: &mut Vec<Step>, faults: &mut Diagnostics) {
        let last = self.held.iter().rfind(|step| !matches!(step.action, Action::Comment(_))).map(|step| step.origin);
        let own_block = last.or(self.pending.as_ref().map(|pending| pending.tag)) != Some(step.origin);
        self.blocks_held += u32::from(own_block && !matches!(step.action, Action::Comment(_)));
        if let Action::SetPosition { from, to, .. } = &step.action {
            self.jump = self.jump + self.plane.point(to) - self.plane.point(from);
        }
        self.held.push(step);
        let blind = self.style.look_ahead > 0 && self.blocks_held > self.style.look_ahead;
        if blind || self.pending.is_none() || self.held.len() > MOST_HELD {
            self.settle(out, faults);
        }
    }

    /// Ends the pending move square to itself.
    pub fn settle(&mut self, out: &mut Vec<Step>, faults: &mut Diagnostics) {
        let end = self.pending.as_ref().map_or(Point::ORIGIN, |pending| pending.offset_path.point_at(1.0));
        self.release(Joint::at(end), None, out, faults);
    }

    fn take(&mut self, tag: BlockOrigin, movement: Move, out: &mut Vec<Step>, faults: &mut Diagnostics) {
        let (path, distance) = (movement.segment(self.plane), if self.is_suspended { 0.0 } else { self.distance });
        let (offset_path, vector) = (OffsetPath { path, distance }, self.vector.take());
        if let (None, Some(radius)) = (path.parallel(distance), path.radius()) {
            let fact = format!(
                "the tool's radius of {} is larger than this inside arc's of {}",
                format_number(distance.abs()),
                format_number(radius)
            );
            faults.push(gouge(fact, tag));
            self.settle(out, faults);
            (self.engaged, self.drift) = (false, Point::ORIGIN);
            return out.push(tag.step(Action::Move(movement)));
        }
        let next = OffsetPath { path: path.shifted(-self.jump), distance };
        match self.pending.as_ref().filter(|_| path.length() > NOISE).map(|pending| self.joint(pending, &next, vector))
        {
            Some(Some(joint)) => self.release(joint, Some((tag, &movement)), out, faults),
            Some(None) => {
                faults.push(gouge(
                    format!("a tool of radius {} cannot get into this corner", format_number(distance.abs())),
                    tag,
                ));
                self.settle(out, faults);
            }
            None => self.settle(out, faults),
        }
        let start = path.start + self.drift;
        if distance == 0.0 {
            if self.style.short_cancel_alarms
                && self.engaged
                && !self.is_suspended
                && path.length() < (self.drift - self.tip).length() - SAME_POINT
            {
                faults.push(gouge("the move that ends compensation is shorter than the tool's radius".into(), tag));
            }
            (self.engaged, self.drift) = (false, Point::ORIGIN);
            return out.push(tag.step(Action::Move(movement.with_segment(self.plane, &Segment { start, ..path }))));
        }
        let tangent_entry = self.style.start_up == CompensationStart::Tangent && !self.engaged;
        if tangent_entry && path.arc.is_none() && path.length() <= distance.abs() {
            faults.push(gouge("the move that starts compensation is no longer than the tool's radius".into(), tag));
        }
        let off_arc = path.radius().zip(path.arc).is_some_and(|(radius, bend)| {
            ((start - self.tip).distance(bend.center) - (radius - distance * bend.sweep.signum())).abs() > OFF_ARC
        });
        if off_arc && !tangent_entry {
            self.link(tag, &movement, Segment::line(start - self.tip, offset_path.point_at(0.0)), out);
        }
        let steered = match vector {
            Some(CompensationVector::Keep) => Some(self.drift - self.tip),
            Some(CompensationVector::Along(direction)) => Some(direction.unit() * distance.abs()),
            Some(CompensationVector::Across(direction)) => Some(direction.unit().left_normal() * distance),
            _ => None,
        };
        self.pending = Some(Pending {
            tag,
            movement,
            offset_path,
            starts_up: (!self.engaged && (path.arc.is_none() || tangent_entry)) || steered.is_some(),
        });
        self.engaged = true;
        if let Some(offset) = steered {
            self.release(Joint::at(path.end + offset), None, out, faults);
        }
    }

    fn joint(&self, pending: &Pending, next: &OffsetPath, vector: Option<CompensationVector>) -> Option<Joint> {
        let (last, start_up) = (&pending.offset_path, self.style.start_up);
        // A new radius is reached at the end of its move, and so is the end of compensation.
        let eases = next.path.arc.is_none() && last.distance * next.distance >= 0.0;
        let next_at_start = if eases { OffsetPath { distance: last.distance, ..*next } } else { *next };
        let goes_round = start_up == CompensationStart::B && !last.turns_inward(&next_at_start);
        if next.distance == 0.0 && (!goes_round || self.is_suspended) {
            return Some(Joint::at(last.point_at(1.0)));
        }
        if pending.starts_up && start_up != CompensationStart::Tangent && !goes_round {
            return Some(Joint::at(next_at_start.point_at(0.0)));
        }
        let turn = last.path.direction_at(1.0).angle_to(next.path.direction_at(0.0));
        if turn.abs() < self.style.smooth_turn && last.distance == next.distance {
            return Some(Joint::at(last.point_at(1.0)));
        }
        let mut joint =
            Joint::new(last, &next_at_start, self.style.round || vector == Some(CompensationVector::Round))?;
        if next.distance == 0.0 {
            let reached = joint.links.last().map_or(joint.end, |link| link.end);
            joint.links.extend(
                Some(Segment::line(reached, next_at_start.point_at(0.0))).filter(|link| link.length() > SAME_POINT),
            );
        }
        Some(joint)
    }

    /// Lets out the pending move, what was held behind it, and the links to the next move.
    fn release(
        &mut self,
        joint: Joint,
        next: Option<(BlockOrigin, &Move)>,
        out: &mut Vec<Step>,
        faults: &mut Diagnostics,
    ) {
        if let Some(Pending { tag, movement, offset_path, starts_up }) = self.pending.take() {
            let (path, start) = (offset_path.path, offset_path.path.start + self.drift - self.tip);
            let actual = match path.arc {
                Some(_) if starts_up => {
                    Segment::from_start_tangent(joint.end, -path.direction_at(1.0), start).reversed()
                }
                Some(ArcShape { center, sweep }) => {
                    let gained = (path.end - center).angle_to(joint.end - center)
                        - (path.start - center).angle_to(start - center);
                    Segment {
                        start,
                        end: joint.end,
                        arc: Some(ArcShape {
                            center,
                            sweep: (sweep + gained).clamp(-std::f64::consts::TAU, std::f64::consts::TAU),
                        }),
                    }
                }
                None => Segment::line(start, joint.end),
            };
            let onward = match (path.arc, actual.arc) {
                (Some(wanted), Some(got)) => actual.length() * (wanted.sweep * got.sweep).signum(),
                _ => (actual.end - actual.start).dot(path.direction_at(0.0)),
            };
            if onward < -LEAST_REVERSAL && !starts_up {
                faults.push(gouge(
                    format!(
                        "a tool of radius {} would have to run this move backwards",
                        format_number(offset_path.distance.abs())
                    ),
                    tag,
                ));
            }
            let actual = if onward < SAME_POINT && !starts_up { Segment::line(start, joint.end) } else { actual };
            out.push(tag.step(Action::Move(movement.with_segment(self.plane, &actual.shifted(self.tip)))));
            self.drift = joint.end + self.tip - path.end;
        }
        for mut step in self.held.drain(..) {
            if let Action::Move(movement) = &mut step.action {
                (*movement, movement.commanded_axes) = (
                    movement.with_segment(self.plane, &movement.segment(self.plane).shifted(self.drift)),
                    movement.commanded_axes - self.plane.axes(),
                );
            }
            if let Action::SetPosition { from, to, .. } = &mut step.action {
                [*from, *to] = [*from, *to].map(|at| self.plane.with_point(at, self.plane.point(&at) + self.drift));
            }
            out.push(step);
        }
        let jump = std::mem::replace(&mut self.jump, Point::ORIGIN);
        self.blocks_held = 0;
        if let Some((tag, movement)) = next {
            joint.links.into_iter().for_each(|link| self.link(tag, movement, link.shifted(jump), out));
        }
    }

    /// A move of the tool's centre that comes before `one`, and that the program does not have.
    fn link(&mut self, tag: BlockOrigin, movement: &Move, link: Segment, out: &mut Vec<Step>) {
        let rapid = movement.kind == MoveKind::Rapid;
        let link = if rapid { Segment::line(link.start, link.end) } else { link };
        let still = Move {
            to: movement.from,
            commanded_axes: Axes::NONE,
            incremental_axes: Axes::NONE,
            kind: if rapid { MoveKind::Rapid } else { MoveKind::Line },
            ..*movement
        };
        out.push(tag.step(Action::Move(still.with_segment(self.plane, &link.shifted(self.tip)))));
        self.drift = link.end + self.tip - self.plane.point(&movement.from);
    }
}
