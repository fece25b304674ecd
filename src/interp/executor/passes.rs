//! A lathe's single passes, G90, G92 and G94, and its grooves, G74 and G75.

use super::memory::LastPass;
use super::state::Executor;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Role};
use crate::geometry::{NOISE, Point};
use crate::toolpath::{
    Action, GroovingCycle, LatheCycle, LatheCycleKind, Move, MoveKind, Plane, SinglePassCycle, X, Z,
};

/// A pass goes round a box.
const MOVES_PER_PASS: f64 = 4.0;

pub fn missing(block: &Block, what: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::MissingWord, format!("{} needs {what}", block.command_name()))
}

/// The end of a repeated cycle, which keeps the axes that its block does not name.
pub fn new_end(movement: &Move, kept: Point) -> Point {
    let level = |axis: usize, kept: f64| if movement.commanded_axes.has(axis) { movement.to[axis] } else { kept };
    Point::new(level(Z, kept.x), level(X, kept.y))
}

impl Executor<'_> {
    /// Emits a cycle that makes about so many passes.
    pub(super) fn emit_cycle(&mut self, cycle: LatheCycleKind, passes: f64) {
        self.log.expanded_moves += MOVES_PER_PASS * passes;
        self.emit(Action::LatheCycle(Box::new(LatheCycle {
            start: self.position,
            feed: self.modes.feed,
            kind: cycle,
        })));
    }

    pub(super) fn pass(&mut self, kind: G, block: &Block) -> Result<(), Box<Diagnostic>> {
        let facing = kind == G::FacingPass;
        let last = self.lathe.pass.unwrap_or(LastPass { end: Plane::Zx.point(&self.position), taper: 0.0, starts: 1 });
        let sign = self.modes.transform.factor(if facing { Z } else { X });
        let end = new_end(&self.aim(&block.axes, MoveKind::Line), last.end);
        let taper = block.get(Role::Taper).map_or(last.taper, |taper| taper * sign);
        let starts = block.get_integer(Role::Starts).unwrap_or(last.starts).max(1);
        self.lathe.pass = Some(LastPass { end, taper, starts });
        let thread = if kind == G::ThreadingPass {
            let thread = self.thread(kind, block)?;
            Some(self.screw(thread, starts))
        } else {
            self.require_feed();
            None
        };
        let [dwell, fed_return] = [Role::BottomDwell, Role::FedReturn].map(|role| block.get(role).unwrap_or(0.0));
        self.emit_cycle(
            LatheCycleKind::Pass(SinglePassCycle { facing, end, taper, thread, dwell, fed_return }),
            f64::from(starts - 1),
        );
        Ok(())
    }

    pub(super) fn groove_settings(&mut self, block: &Block) {
        self.parameters.groove_retract = block.get(Role::Retract).map_or(self.parameters.groove_retract, f64::abs);
        self.lathe.groove_dwell = block.get(Role::BottomDwell).unwrap_or(0.0);
    }

    pub(super) fn groove(&mut self, facing: bool, block: &Block) -> Result<(), Box<Diagnostic>> {
        let rules = &self.dialect.rules.turning;
        let (start, end) =
            (Plane::Zx.point(&self.position), Plane::Zx.point(&self.aim(&block.axes, MoveKind::Line).to));
        let [along_x, along_z] = [Role::StepX, Role::StepZ].map(|role| block.get(role).map_or(0.0, f64::abs));
        let (peck, step_over) = if facing { (along_z, along_x) } else { (along_x, along_z) };
        if rules.grooves_need_peck && peck == 0.0 {
            return Err(missing(block, "the depth of a peck").hint("for one plunge, give more than the whole depth"));
        }
        let width = if facing { end.y - start.y } else { end.x - start.x };
        let widens = width.abs() > NOISE;
        if widens && step_over == 0.0 {
            return Err(missing(block, "a step-over to widen the groove"));
        }
        let escape = block.get(Role::Escape).unwrap_or(0.0);
        self.require_feed();
        self.cut_groove(GroovingCycle {
            facing,
            end,
            peck,
            step_over,
            retract: self.parameters.groove_retract,
            escape: if widens { escape.copysign(-width) } else { escape },
            first_plunge_escapes: rules.first_groove_escapes,
            dwell: block.get(Role::BottomDwell).unwrap_or(self.lathe.groove_dwell),
        });
        Ok(())
    }

    /// Repeats the last groove to a new end.
    pub(super) fn groove_again(&mut self, facing: bool, block: &Block) -> Result<(), Box<Diagnostic>> {
        let last = self.lathe.groove.clone().ok_or_else(|| missing(block, "a groove to repeat"))?;
        let end = new_end(&self.aim(&block.axes, MoveKind::Line), last.end);
        self.cut_groove(GroovingCycle { facing, end, ..last });
        Ok(())
    }

    fn cut_groove(&mut self, groove: GroovingCycle) {
        let size = groove.end - Plane::Zx.point(&self.position);
        let (depth, width) = if groove.facing { (size.x, size.y) } else { (size.y, size.x) };
        let count = |length: f64, step: f64| if step > 0.0 { length.abs() / step + 1.0 } else { 1.0 };
        let pecks = count(depth, groove.peck) * count(width, groove.step_over);
        self.lathe.groove = Some(groove.clone());
        self.emit_cycle(LatheCycleKind::Groove(groove), pecks);
    }
}
