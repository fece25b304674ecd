//! Expands cutter and tool nose compensation. It takes the programmed steps, and gives the steps of the tool's path.
//!
//! The end of a compensated move depends on the next move in the plane. So the latest move is always held back as the
//! *pending* move, together with the steps that follow it.

use std::f64::consts::TAU;

use super::compensation_style::{CompensationStyle, OffsetPhase};
use super::held_steps::HeldSteps;
use super::offset_path::{Joint, OffsetPath};
use super::offsets::Offsets;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number};
use crate::dialect::CompensationStart;
use crate::geometry::{ArcShape, NOISE, Point, SAME_POINT, Segment};
use crate::toolpath::{
    Action, Axes, BlockOrigin, Compensation, CompensationVector, Move, MoveKind, Plane, RADIUS_COLUMN, Step, Stop,
};

/// If the tool is further than this from an arc's offset path, in millimetres, a line leads it onto that path.
/// A smaller error is within a control's arc tolerance.
const MAX_DISTANCE_FROM_ARC: f64 = 0.03;
/// A move that would run backwards by less than a control's least increment, in millimetres, is treated as a rounding
/// error.
const MAX_HARMLESS_REVERSAL: f64 = 1e-3;

/// A move in the plane whose end is not known yet.
#[derive(Clone)]
struct PendingMove {
    origin: BlockOrigin,
    movement: Move,
    path: OffsetPath,
    phase: OffsetPhase,
}

/// Applies compensation to a stream of steps that contains no cycles.
#[derive(Clone)]
pub struct Compensator {
    style: CompensationStyle,
    /// The caller sets this while it passes in the moves of a cycle that ignores compensation.
    pub is_suspended: bool,
    /// How far to the left of the programmed path the program wants the tool. It is 0 in G40.
    offset: f64,
    plane: Plane,
    /// The vector from the centre of a lathe tool's nose to the imaginary tip that the axes follow. It is 0 on a mill.
    tip_offset: Point,
    /// The vector from the programmed position to the position of the axes, after the last step that was output.
    displacement: Point,
    /// Whether a move has started compensation, and none has ended it yet.
    is_engaged: bool,
    /// The direction of the offset that the program has chosen for the next move, with G38, G39, or I, J and K.
    vector: Option<CompensationVector>,
    pending: Option<PendingMove>,
    held: HeldSteps,
}

impl Compensator {
    pub fn new(style: CompensationStyle) -> Compensator {
        Compensator {
            style,
            is_suspended: false,
            offset: 0.0,
            plane: Plane::Xy,
            tip_offset: Point::ORIGIN,
            displacement: Point::ORIGIN,
            is_engaged: false,
            vector: None,
            pending: None,
            held: HeldSteps::default(),
        }
    }

    /// Whether compensation is off and the tool is on the programmed path, so that moves pass through unchanged.
    pub fn is_idle(&self) -> bool {
        self.offset == 0.0 && self.pending.is_none() && self.displacement == Point::ORIGIN
    }

    /// Takes the next programmed step, and appends to `output` the steps that are now complete.
    pub fn push(&mut self, mut step: Step, offsets: &Offsets, output: &mut Vec<Step>, diagnostics: &mut Diagnostics) {
        match &mut step.action {
            Action::Compensation(compensation) => self.set_compensation(*compensation, offsets, output, diagnostics),
            Action::CompensationVector(CompensationVector::Next(direction)) => {
                self.end_as_if_followed_by(*direction, output, diagnostics);
            }
            Action::CompensationVector(vector) => self.vector = if self.offset == 0.0 { None } else { Some(*vector) },
            _ if self.is_idle() => output.push(step),
            Action::Move(movement) if self.is_move_in_plane(movement) => {
                self.push_move(step.origin, *movement, output, diagnostics);
            }
            Action::Home { via: movement, .. } | Action::MoveInMachineCoordinates(movement) => {
                self.flush(output, diagnostics);
                self.leave_offset_path(movement);
                output.push(step);
            }
            // Compensation does not look ahead past these steps.
            Action::WorkOffset(_)
            | Action::LocalOffset { .. }
            | Action::ClearShifts { .. }
            | Action::ChangeTool(_)
            | Action::PersistentVariable(_)
            | Action::Stop(Stop::End | Stop::Repeat | Stop::Loop | Stop::EndOfText | Stop::Alarm(_)) => {
                self.flush(output, diagnostics);
                output.push(step);
            }
            _ => {
                self.held.push(step, self.pending.as_ref().map(|pending| pending.origin), self.plane);
                if self.pending.is_none() || self.held.exceeds(self.style.look_ahead) {
                    self.flush(output, diagnostics);
                }
            }
        }
    }

    /// Outputs everything that is held back. The pending move ends beside its own end, as if no move followed it.
    pub fn flush(&mut self, output: &mut Vec<Step>, diagnostics: &mut Diagnostics) {
        match &self.pending {
            Some(pending) => self.end_pending_move_at(pending.path.end(), output, diagnostics),
            None => self.held.release(self.plane, self.displacement, output),
        }
    }

    /// Applies G40, G41 or G42, or a new radius.
    fn set_compensation(
        &mut self,
        compensation: Option<Compensation>,
        offsets: &Offsets,
        output: &mut Vec<Step>,
        diagnostics: &mut Diagnostics,
    ) {
        let Some(Compensation { side, radius, plane }) = compensation else {
            self.offset = 0.0;
            return;
        };
        let offsets = self.held.offsets_after_writes(offsets);
        self.offset = side.sign() * offsets.tool_size(radius, RADIUS_COLUMN);
        if self.offset == 0.0 {
            return;
        }
        let tip_offset =
            if self.style.is_lathe { offsets.tool_tip_direction(radius) * self.offset.abs() } else { Point::ORIGIN };
        if tip_offset != self.tip_offset || plane != self.plane {
            self.flush(output, diagnostics);
        }
        self.plane = plane;
        self.tip_offset = tip_offset;
    }

    /// Ends the pending move as if a line in `direction` came next, which is what G40 with I, J or K asks for.
    fn end_as_if_followed_by(&mut self, direction: Point, output: &mut Vec<Step>, diagnostics: &mut Diagnostics) {
        let Some(PendingMove { path, .. }) = self.pending else { return };
        let corner = path.programmed.end;
        let imagined_path = OffsetPath { programmed: Segment::line(corner, corner + direction), offset: path.offset };
        let end = path.nearby_crossing(&imagined_path).unwrap_or(path.end());
        self.end_pending_move_at(end, output, diagnostics);
    }

    /// Whether a move takes the tool somewhere in the plane. One with no length there does so if it changes the offset.
    fn is_move_in_plane(&self, movement: &Move) -> bool {
        let ends_compensation = self.offset == 0.0 && self.style.start_up == CompensationStart::Tangent;
        let redirects_offset =
            matches!(self.vector, Some(CompensationVector::Along(_) | CompensationVector::Across(_)));
        movement.segment(self.plane).length() > NOISE || ends_compensation || redirects_offset
    }

    /// Handles the move of a G28, G30 or G53, which is never compensated. It starts where the tool really is, and
    /// removes the offset from each axis that it commands.
    fn leave_offset_path(&mut self, movement: &mut Move) {
        movement.from = self.plane.with_point(movement.from, self.plane.point(&movement.from) + self.displacement);
        let [right_axis, up_axis, _] = self.plane.axis_order();
        if movement.commanded_axes.has(right_axis) {
            self.displacement.x = 0.0;
        }
        if movement.commanded_axes.has(up_axis) {
            self.displacement.y = 0.0;
        }
        self.is_engaged = false;
    }

    /// Takes a move in the plane. It completes the pending move, and becomes pending itself unless compensation ends.
    fn push_move(
        &mut self,
        origin: BlockOrigin,
        movement: Move,
        output: &mut Vec<Step>,
        diagnostics: &mut Diagnostics,
    ) {
        let programmed = movement.segment(self.plane);
        let offset = if self.is_suspended { 0.0 } else { self.offset };
        let path = OffsetPath { programmed, offset };
        let vector = self.vector.take();
        if let Some(arc_radius) = programmed.radius()
            && programmed.parallel(offset).is_none()
        {
            let tool_radius = format_number(offset.abs());
            let arc_radius = format_number(arc_radius);
            let message =
                format!("the tool's radius of {tool_radius} is larger than this inside arc's radius of {arc_radius}");
            diagnostics.push(gouge_error(message, origin));
            self.flush(output, diagnostics);
            self.disengage();
            output.push(origin.step(Action::Move(movement)));
            return;
        }

        let is_start_up = !self.is_engaged;
        let mut next = PendingMove { origin, movement, path, phase: OffsetPhase::Offset };
        self.join_pending_move_to(&next, vector, output, diagnostics);
        if offset == 0.0 {
            self.output_uncompensated_move(&next, output, diagnostics);
            return;
        }

        let is_tangent_start_up = is_start_up && self.style.start_up == CompensationStart::Tangent;
        if !is_tangent_start_up {
            self.link_onto_arc_if_needed(&next, output);
        } else if programmed.arc.is_none() && programmed.length() <= offset.abs() {
            let message = "the move that starts compensation must be longer than the tool's radius";
            diagnostics.push(gouge_error(message, origin));
        }
        let offset_at_end = self.offset_from_vector(vector, offset);
        if (is_start_up && programmed.arc.is_none()) || is_tangent_start_up || offset_at_end.is_some() {
            next.phase = OffsetPhase::StartUp;
        }
        self.pending = Some(next);
        self.is_engaged = true;
        // A programmed direction for the offset fixes the end of the move, so there is no need to wait for the next
        // one.
        if let Some(offset_at_end) = offset_at_end {
            self.end_pending_move_at(programmed.end + offset_at_end, output, diagnostics);
        }
    }

    fn disengage(&mut self) {
        self.is_engaged = false;
        self.displacement = Point::ORIGIN;
    }

    /// Outputs the pending move, the held steps, and the extra moves (*links*) that lead around the corner to `next`.
    fn join_pending_move_to(
        &mut self,
        next: &PendingMove,
        vector: Option<CompensationVector>,
        output: &mut Vec<Step>,
        diagnostics: &mut Diagnostics,
    ) {
        let can_form_corner = next.path.programmed.length() > NOISE && !self.is_suspended;
        let pending = match &self.pending {
            Some(pending) if can_form_corner => pending,
            _ => return self.flush(output, diagnostics),
        };
        // A held G92 gives the two moves different coordinates. The corner is calculated in those of the first.
        let coordinate_shift = self.held.coordinate_shift();
        let next_path = OffsetPath { programmed: next.path.programmed.shifted(-coordinate_shift), ..next.path };
        match self.style.joint(&pending.path, pending.phase, &next_path, vector) {
            Some(Joint { end, links }) => {
                self.end_pending_move_at(end, output, diagnostics);
                for link in links {
                    self.output_link(link.shifted(coordinate_shift), next, output);
                }
            }
            None => {
                let tool_radius = format_number(next.path.offset.abs());
                let message = format!("a tool of radius {tool_radius} cannot get into this corner");
                diagnostics.push(gouge_error(message, next.origin));
                self.flush(output, diagnostics);
            }
        }
    }

    /// Outputs a move that has no offset. It goes from where the tool really is to the programmed end.
    fn output_uncompensated_move(&mut self, next: &PendingMove, output: &mut Vec<Step>, diagnostics: &mut Diagnostics) {
        let programmed = next.path.programmed;
        let ends_compensation = self.is_engaged && !self.is_suspended;
        let tool_radius = (self.displacement - self.tip_offset).length();
        if ends_compensation && self.style.short_cancel_alarms && programmed.length() < tool_radius - SAME_POINT {
            let message = "the move that ends compensation is shorter than the tool's radius";
            diagnostics.push(gouge_error(message, next.origin));
        }
        let actual = Segment { start: programmed.start + self.displacement, ..programmed };
        self.disengage();
        output.push(next.origin.step(Action::Move(next.movement.with_segment(self.plane, &actual))));
    }

    /// If `next` is an arc and the tool's centre is not on its offset path, outputs a line that leads it there.
    fn link_onto_arc_if_needed(&mut self, next: &PendingMove, output: &mut Vec<Step>) {
        let programmed = next.path.programmed;
        let Some(arc) = programmed.arc else { return };
        let Some(programmed_radius) = programmed.radius() else { return };
        let offset_radius = programmed_radius - next.path.offset * arc.sweep.signum();
        let tool_center = programmed.start + self.displacement - self.tip_offset;
        if (tool_center.distance(arc.center) - offset_radius).abs() > MAX_DISTANCE_FROM_ARC {
            self.output_link(Segment::line(tool_center, next.path.start()), next, output);
        }
    }

    /// Returns the vector from the programmed end of a move to the tool's centre, if the program has chosen it.
    fn offset_from_vector(&self, vector: Option<CompensationVector>, offset: f64) -> Option<Point> {
        match vector? {
            CompensationVector::Keep => Some(self.displacement - self.tip_offset),
            CompensationVector::Along(direction) => Some(direction.unit() * offset.abs()),
            CompensationVector::Across(direction) => Some(direction.unit().left_normal() * offset),
            CompensationVector::Next(_) | CompensationVector::Round => None,
        }
    }

    /// Outputs the pending move, with the tool's centre ending at `end`, and then the steps that were held after it.
    fn end_pending_move_at(&mut self, end: Point, output: &mut Vec<Step>, diagnostics: &mut Diagnostics) {
        if let Some(pending) = self.pending.take() {
            let programmed = pending.path.programmed;
            let start = programmed.start + self.displacement - self.tip_offset;
            let center_path = pending.center_path(start, end, diagnostics);
            let movement = pending.movement.with_segment(self.plane, &center_path.shifted(self.tip_offset));
            output.push(pending.origin.step(Action::Move(movement)));
            self.displacement = end + self.tip_offset - programmed.end;
        }
        self.held.release(self.plane, self.displacement, output);
    }

    /// Outputs an extra move of the tool's centre that leads to the start of `next`, and belongs to its block.
    fn output_link(&mut self, link: Segment, next: &PendingMove, output: &mut Vec<Step>) {
        let is_rapid = next.movement.kind == MoveKind::Rapid;
        let link = if is_rapid { Segment::line(link.start, link.end) } else { link };
        let empty_move = Move {
            to: next.movement.from,
            commanded_axes: Axes::NONE,
            incremental_axes: Axes::NONE,
            kind: if is_rapid { MoveKind::Rapid } else { MoveKind::Line },
            ..next.movement
        };
        let movement = empty_move.with_segment(self.plane, &link.shifted(self.tip_offset));
        output.push(next.origin.step(Action::Move(movement)));
        self.displacement = link.end + self.tip_offset - self.plane.point(&next.movement.from);
    }
}

impl PendingMove {
    /// Returns the path of the tool's centre from `start` to `end`. Reports a path that would run backwards.
    fn center_path(&self, start: Point, end: Point, diagnostics: &mut Diagnostics) -> Segment {
        let programmed = self.path.programmed;
        let line = Segment::line(start, end);
        if self.phase == OffsetPhase::StartUp {
            return match programmed.arc {
                // The tool takes the arc that arrives at `end` in the programmed direction.
                Some(_) => Segment::from_start_tangent(end, -programmed.direction_at(1.0), start).reversed(),
                None => line,
            };
        }

        let mut path = line;
        // How far the tool advances in the programmed direction.
        let mut advance = (end - start).dot(programmed.direction_at(0.0));
        if let Some(ArcShape { center, sweep: programmed_sweep }) = programmed.arc {
            let end_angle_change = (programmed.end - center).angle_to(end - center);
            let start_angle_change = (programmed.start - center).angle_to(start - center);
            let sweep = (programmed_sweep + (end_angle_change - start_angle_change)).clamp(-TAU, TAU);
            path.arc = Some(ArcShape { center, sweep });
            advance = path.length() * (programmed_sweep * sweep).signum();
        }
        if advance < -MAX_HARMLESS_REVERSAL {
            let tool_radius = format_number(self.path.offset.abs());
            let message = format!("a tool of radius {tool_radius} would have to run this move backwards");
            diagnostics.push(gouge_error(message, self.origin));
        }
        if advance < SAME_POINT { line } else { path }
    }
}

/// Makes the error for a move that the tool is too large for.
fn gouge_error(message: impl Into<String>, origin: BlockOrigin) -> Box<Diagnostic> {
    error(DiagnosticCode::Gouge, message)
        .at(origin.location)
        .hint("use a smaller tool, or check the radius in the machine file")
}
