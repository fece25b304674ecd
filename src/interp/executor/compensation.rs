//! The modes of cutter compensation (G38 to G42), and the checks on how a program starts and ends it.
//!
//! The steps keep the programmed path. The `motion` module calculates the offset path from them.

use super::context::ExecutionContext;
use super::output::{ExecutorLog, ExecutorOutput};
use super::tools::{ToolModes, named_register};
use super::transform::Transform;
use crate::block::{Block, Movement};
use crate::diagnostic::{DiagnosticCode, SourceLocation, error, warning};
use crate::dialect::{CompensationStart, G, Group, Role};
use crate::geometry::{NOISE, Point};
use crate::toolpath::{Action, Compensation, CompensationSide, CompensationVector, Move, MoveKind, Plane, ToolSize};

/// The state of cutter compensation, or of tool nose compensation on a lathe.
#[derive(Debug, Clone, Copy, Default)]
pub struct CompensationModes {
    /// The compensation that the program has asked for, or `None` in G40.
    pub active: Option<Compensation>,
    /// Whether a radius was written to the tool table since compensation last read one.
    pub(super) is_radius_stale: bool,
    pub(super) lead_in: LeadInState,
    look_ahead: LookAheadCount,
}

/// G40, G41 and G42 take effect only during the next move in the plane. That move is the *lead-in* (or lead-out), and
/// this is its state.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeadInState {
    /// Whether compensation has changed since the last move in the plane.
    pub is_due: bool,
    /// Whether the tool is offset from the programmed path.
    pub is_tool_offset: bool,
    /// The side on which compensation started, if the last move in the plane was the one that started it.
    pub starting_side: Option<CompensationSide>,
}

/// A control needs the next move in the plane to calculate the end of the last, and some read only a few blocks ahead.
#[derive(Debug, Clone, Copy, Default)]
struct LookAheadCount {
    /// How many blocks have run since the last move in the plane.
    blocks_without_move: u32,
    /// The first of those blocks that is beyond the control's limit.
    exceeded_at: Option<SourceLocation>,
}

impl CompensationModes {
    pub(super) fn side(&self) -> Option<CompensationSide> {
        self.active.map(|compensation| compensation.side)
    }

    /// Switches to `compensation`, and emits a step unless that changes nothing.
    pub(super) fn set(&mut self, compensation: Option<Compensation>, output: &mut ExecutorOutput) {
        let reads_new_radius = self.is_radius_stale && compensation.is_some();
        if compensation != self.active || reads_new_radius {
            self.is_radius_stale = false;
            self.active = compensation;
            self.lead_in.is_due = true;
            output.emit(Action::Compensation(compensation));
        }
    }

    /// Applies the block's G40, G41 or G42 and its D word, if it has either.
    pub(super) fn apply_words(
        &mut self,
        block: &Block,
        context: ExecutionContext,
        transform: &Transform,
        tools: &mut ToolModes,
        output: &mut ExecutorOutput,
    ) {
        let dialect = context.dialect;
        let plane = context.modal.plane;
        let code = block.g_meaning(Group::Compensation);
        let register = named_register(block, Role::RadiusRegister, dialect);
        let uses_current_tool = matches!(code, Some(G::CompensationLeft | G::CompensationRight))
            && register.is_none()
            && dialect.rules.tools.registers_follow_tool;
        if uses_current_tool {
            tools.radius_register = tools.register_of_current_tool("radius", &mut output.log);
        } else if let Some(register) = register {
            tools.radius_register = register;
        }
        let radius = requested_radius(block, tools.radius_register);

        let programmed_side = match code {
            Some(G::CompensationLeft | G::DirectCompensationLeft) => CompensationSide::Left,
            Some(G::CompensationRight | G::DirectCompensationRight) => CompensationSide::Right,
            // The only other code of this group is G40.
            Some(_) => {
                if let Some(direction) = vector_direction(block, plane, transform) {
                    self.emit_vector(CompensationVector::Next(direction), output);
                }
                self.set(None, output);
                return;
            }
            // A D word without a code changes only the radius.
            None => {
                if register.is_some() {
                    self.set(self.active.map(|active| Compensation { radius, ..active }), output);
                }
                return;
            }
        };

        if radius == ToolSize::Register(0) && register.is_none() && !uses_current_tool && !dialect.is_lathe() {
            let message = "no D word names the tool's radius, so nothing is compensated";
            output.log.report(warning(DiagnosticCode::MissingWord, message));
        }
        if !matches!(block.movement, Some(Movement::Rapid | Movement::Line | Movement::Arc { .. })) {
            output.log.report_by_rule(dialect.rules.compensation.start_without_move, || {
                let message = "this control's manual starts compensation only in a block that moves";
                error(DiagnosticCode::Compensation, message)
            });
        }
        let side = if transform.mirrors(plane) { programmed_side.opposite() } else { programmed_side };
        self.set(Some(Compensation { side, radius, plane }), output);
        if block.command.is_none()
            && let Some(direction) = vector_direction(block, plane, transform)
        {
            self.emit_vector(CompensationVector::Across(direction), output);
        }
    }

    /// Emits a step that changes the direction of the offset. Without compensation, a vector has no effect.
    pub(super) fn emit_vector(&self, vector: CompensationVector, output: &mut ExecutorOutput) {
        if self.active.is_some() {
            output.emit(Action::CompensationVector(vector));
        }
    }

    /// Counts the blocks between two moves in the plane, and warns if there are more than the control reads ahead.
    #[inline(never)]
    pub(super) fn check_look_ahead(&mut self, block: &Block, context: ExecutionContext, output: &mut ExecutorOutput) {
        let limit = context.dialect.rules.compensation.look_ahead;
        let count = &mut self.look_ahead;
        let has_axis_of_plane = (block.axes.given & context.modal.plane.axes()).any();
        let moves_in_plane = has_axis_of_plane || matches!(block.movement, Some(Movement::Arc { .. }));
        if !moves_in_plane {
            if self.lead_in.is_tool_offset {
                count.blocks_without_move += 1;
            }
            if count.blocks_without_move > limit && count.exceeded_at.is_none() {
                count.exceeded_at = Some(output.origin.location);
            }
            return;
        }
        count.blocks_without_move = 0;
        if let Some(location) = count.exceeded_at.take()
            && context.modal.is_compensating
        {
            let message =
                format!("compensation cannot look ahead past more than {limit} blocks that do not move in the plane");
            let hint = "the tool may cut into the corner; move some of those blocks elsewhere";
            output.log.report(warning(DiagnosticCode::LookAhead, message).at(location).hint(hint));
        }
    }

    /// Whether the next move in the plane starts, changes or ends compensation, or follows the move that started it.
    #[inline(always)]
    pub(super) fn needs_lead_in_check(&self) -> bool {
        self.lead_in.is_due || self.lead_in.starting_side.is_some()
    }

    /// Checks a move for which `needs_lead_in_check` is true, and records that it has been made.
    pub(super) fn check_lead_in(&mut self, movement: &Move, context: ExecutionContext, log: &mut ExecutorLog) {
        let is_on = self.active.is_some();
        let starts_tangentially = context.parameters.compensation_start == CompensationStart::Tangent;
        let is_arc = matches!(movement.kind, MoveKind::Arc(_));
        // A control with a tangent start-up ends compensation in any move, even one with no length in the plane.
        let ends_in_any_move = !is_on && starts_tangentially;
        let takes_effect = is_arc || ends_in_any_move || movement.segment(context.modal.plane).length() > NOISE;
        if !takes_effect {
            return;
        }
        let side = self.side();
        let previous = self.lead_in;
        let starting_side = if previous.is_tool_offset { None } else { side };
        self.lead_in = LeadInState { is_due: false, is_tool_offset: is_on, starting_side };

        if previous.starting_side.is_some() && is_on && previous.starting_side != side {
            log.report_by_rule(context.dialect.rules.compensation.early_change_of_side, || {
                error(DiagnosticCode::Compensation, "compensation changes side in the move after its start")
                    .hint("this control's manual asks for another move between the two")
            });
        }
        let starts_or_ends = is_on != previous.is_tool_offset;
        let allows_arc = is_on && starts_tangentially;
        if is_arc && starts_or_ends && !allows_arc {
            let message = format!("compensation cannot {} on an arc", if is_on { "start" } else { "end" });
            log.report(error(DiagnosticCode::Compensation, message).hint("use a straight move for it"));
        }
    }
}

/// Returns the radius that the block gives directly, as G41.1 does, or else the one in `register`.
fn requested_radius(block: &Block, register: u32) -> ToolSize {
    match (block.get(Role::DirectDiameter), block.get_integer(Role::Orientation)) {
        (Some(diameter), Some(tip_type)) => ToolSize::Nose(diameter / 2.0, tip_type as u8),
        (Some(diameter), None) => ToolSize::Direct(diameter / 2.0),
        (None, _) => ToolSize::Register(register),
    }
}

/// Returns what the block asks of compensation: G38 keeps or redirects the tool's offset, and G39 rounds a corner.
pub fn requested_vector(code: G, block: &Block, plane: Plane, transform: &Transform) -> CompensationVector {
    if code == G::RoundCorner {
        return CompensationVector::Round;
    }
    match vector_direction(block, plane, transform) {
        Some(direction) => CompensationVector::Along(direction),
        None => CompensationVector::Keep,
    }
}

/// Returns the unit vector that the block's I, J and K words give in the plane, if they give one.
fn vector_direction(block: &Block, plane: Plane, transform: &Transform) -> Option<Point> {
    let [right, up, _] = plane.axis_order().map(|axis| block.get(Role::VECTOR[axis]).unwrap_or(0.0));
    let vector = Point::new(right, up);
    if vector == Point::ORIGIN {
        return None;
    }
    Some(transform.apply_to_vector(plane, vector).unit())
}
