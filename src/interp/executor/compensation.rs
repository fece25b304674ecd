//! The switching and steering of cutter compensation. `motion` works out the path.

use super::state::Executor;
use crate::block::{Block, Movement};
use crate::diagnostic::{DiagnosticCode, error, warning};
use crate::dialect::{CompensationStart, G, Group, Role};
use crate::geometry::{NOISE, Point};
use crate::toolpath::{Action, Compensation, CompensationSide, CompensationVector, Move, MoveKind, ToolSize};

impl Executor<'_> {
    pub(super) fn switch_compensation(&mut self, block: &Block) {
        let (code, register) = (block.g_meaning(Group::Compensation), self.register(block, Role::RadiusRegister));
        let by_register = matches!(code, Some(G::CompensationLeft | G::CompensationRight));
        let follows_tool = by_register && register.is_none() && self.dialect.rules.tools.registers_follow_tool;
        self.modes.radius_register =
            if follows_tool { self.register_of_tool("radius") } else { register.unwrap_or(self.modes.radius_register) };
        let modes = &self.modes;
        let radius = match (block.get(Role::DirectDiameter), block.get_integer(Role::Orientation)) {
            (Some(across), Some(tip)) => ToolSize::Nose(across / 2.0, tip as u8),
            (Some(across), None) => ToolSize::Direct(across / 2.0),
            (None, _) => ToolSize::Register(modes.radius_register),
        };
        let side = match code {
            None if register.is_none() => return,
            None => return self.set_compensation(self.modes.compensation.map(|on| Compensation { radius, ..on })),
            Some(G::CompensationLeft | G::DirectCompensationLeft) => CompensationSide::Left,
            Some(G::CompensationRight | G::DirectCompensationRight) => CompensationSide::Right,
            Some(_) => {
                self.steer(block, CompensationVector::Next);
                return self.set_compensation(None);
            }
        };
        if radius == ToolSize::Register(0) && register.is_none() && !follows_tool && !self.dialect.is_lathe() {
            self.report(warning(
                DiagnosticCode::MissingWord,
                "no D word names the tool's radius, so nothing is compensated",
            ));
        }
        if !matches!(block.movement, Some(Movement::Rapid | Movement::Line | Movement::Arc { .. })) {
            self.judge(self.dialect.rules.compensation.start_without_move, || {
                error(
                    DiagnosticCode::Compensation,
                    "this control's manual starts compensation only in a block that moves",
                )
            });
        }
        let plane = self.modal.plane;
        let side = if self.modes.transform.mirrors(plane) { side.opposite() } else { side };
        self.set_compensation(Some(Compensation { side, radius, plane }));
        if block.command.is_none() {
            self.steer(block, CompensationVector::Across);
        }
    }

    pub(super) fn set_compensation(&mut self, wanted: Option<Compensation>) {
        if wanted != self.modes.compensation || (self.modes.radius_is_stale && wanted.is_some()) {
            self.modes.radius_is_stale = false;
            self.modes.compensation = wanted;
            self.modes.lead_in.due = true;
            self.emit(Action::Compensation(wanted));
        }
    }

    /// The direction that the block's I, J and K give.
    fn direction(&self, block: &Block) -> Option<Point> {
        let plane = self.modal.plane;
        let [right, up, _] = plane.axis_order().map(|axis| block.get(Role::VECTOR[axis]).unwrap_or(0.0));
        let given = Point::new(right, up);
        (given != Point::ORIGIN).then(|| self.modes.transform.vector(plane, given).unit())
    }

    fn steer(&mut self, block: &Block, vector: fn(Point) -> CompensationVector) {
        if let (Some(direction), Some(_)) = (self.direction(block), self.modes.compensation) {
            self.emit(Action::CompensationVector(vector(direction)));
        }
    }

    /// G38 and G39.
    pub(super) fn steer_compensation(&mut self, code: G, block: &Block) {
        let vector = match (code, self.direction(block)) {
            (G::RoundCorner, _) => CompensationVector::Round,
            (_, Some(direction)) => CompensationVector::Along(direction),
            (_, None) => CompensationVector::Keep,
        };
        if self.modes.compensation.is_some() {
            self.emit(Action::CompensationVector(vector));
        }
    }

    /// Counts a block that runs under compensation. The control needs the next move in the plane to end the last.
    #[inline(never)]
    pub(super) fn look_ahead(&mut self, moves_in_plane: bool) {
        let (most, lead_in) = (self.dialect.rules.compensation.look_ahead, &mut self.modes.lead_in);
        if !moves_in_plane {
            lead_in.blocks_since += u32::from(lead_in.compensated);
            if lead_in.blocks_since > most {
                lead_in.blind_at.get_or_insert(self.output.origin.location);
            }
            return;
        }
        lead_in.blocks_since = 0;
        if let Some(place) = lead_in.blind_at.take().filter(|_| self.modal.is_compensating) {
            let fact = format!("compensation cannot see past more than {most} blocks that do not move in the plane");
            let hint = "the tool may cut into the corner; move some of them elsewhere";
            self.report(warning(DiagnosticCode::LookAhead, fact).at(place).hint(hint));
        }
    }

    /// Checks a move that may be the one on which compensation starts or ends, or the one after its start.
    pub(super) fn check_lead_in(&mut self, movement: &Move) {
        let (on, tangent) =
            (self.modes.compensation.is_some(), self.parameters.compensation_start == CompensationStart::Tangent);
        let is_arc = matches!(movement.kind, MoveKind::Arc(_));
        let leaves_at_once = !on && tangent;
        if !(is_arc || leaves_at_once || movement.segment(self.modal.plane).length() > NOISE) {
            return;
        }
        let (side, lead_in) = (self.modes.compensation.map(|on| on.side), &mut self.modes.lead_in);
        let was_on = std::mem::replace(&mut lead_in.compensated, on);
        let starting_side = std::mem::replace(&mut lead_in.starting_side, if was_on { None } else { side });
        lead_in.due = false;
        if starting_side.zip(side).is_some_and(|(before, now)| before != now) {
            self.judge(self.dialect.rules.compensation.early_change_of_side, || {
                error(DiagnosticCode::Compensation, "compensation changes side in the move after its start")
                    .hint("this control's manual asks for another move between the two")
            });
        }
        if is_arc && on != was_on && !(on && tangent) {
            let fact = format!("compensation cannot {} on an arc", if on { "start" } else { "end" });
            self.report(error(DiagnosticCode::Compensation, fact).hint("use a straight move for it"));
        }
    }
}
