//! A lathe's grooving cycles: G74 pecks into the face, and G75 into the side.

use super::lathe::{cycle_action, cycle_end, repeated_cycle_end};
use crate::block::{Block, ModalState};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Parameters, Role};
use crate::geometry::{NOISE, Point};
use crate::interp::executor::checks::{missing_word, require_feed};
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorLog;
use crate::toolpath::{Action, Feed, GroovingCycle, LatheCycleKind, PeckDirection, Plane, Position};

/// A distance in the ZX plane, split by the directions in which a grooving cycle moves.
struct GrooveSize {
    depth: f64,
    width: f64,
}

impl GrooveSize {
    /// Splits a vector that has Z as `x` and the radius as `y`.
    fn of(vector: Point, direction: PeckDirection) -> GrooveSize {
        match direction {
            PeckDirection::AlongZ => GrooveSize { depth: vector.x, width: vector.y },
            PeckDirection::AlongX => GrooveSize { depth: vector.y, width: vector.x },
        }
    }
}

/// What the grooving cycles keep from one block to the next.
#[derive(Debug, Clone, Default)]
pub struct GroovingMemory {
    /// The last groove. On some controls, a block with only axis words repeats it.
    last: Option<GroovingCycle>,
    /// The dwell at the bottom that the last settings block gave, in seconds.
    default_dwell: f64,
}

impl GroovingMemory {
    /// Stores the words of the settings block that comes before the cycle's own, such as `G75 R0.5`.
    pub fn store_settings(&mut self, block: &Block, parameters: &mut Parameters) {
        if let Some(retract) = block.get(Role::Retract) {
            parameters.groove_retract = retract.abs();
        }
        self.default_dwell = block.get(Role::BottomDwell).unwrap_or(0.0);
    }

    /// Returns the action for a G74 or G75 block, and remembers the groove.
    pub fn cycle(
        &mut self,
        direction: PeckDirection,
        block: &Block,
        context: ExecutionContext,
        feed: Feed,
        coordinates: &mut CoordinateState,
        log: &mut ExecutorLog,
    ) -> Result<Action, Box<Diagnostic>> {
        let rules = &context.dialect.rules.turning;
        let start = Plane::Zx.point(&coordinates.position);
        let end = cycle_end(&block.axes, context.modal, coordinates);
        let step_z = block.get(Role::StepZ).map_or(0.0, f64::abs);
        let step_x = block.get(Role::StepX).map_or(0.0, f64::abs);
        let GrooveSize { depth: peck, width: step_over } = GrooveSize::of(Point::new(step_z, step_x), direction);
        if rules.grooves_need_peck && peck == 0.0 {
            let diagnostic = missing_word(block, "the depth of a peck");
            return Err(diagnostic.hint("for one plunge, give more than the whole depth"));
        }
        let width = GrooveSize::of(end - start, direction).width;
        let mut escape = block.get(Role::Escape).unwrap_or(0.0);
        if width.abs() > NOISE {
            if step_over == 0.0 {
                return Err(missing_word(block, "a step-over to widen the groove"));
            }
            // The tool leaves the wall towards the side that it has already cleared.
            escape = escape.copysign(-width);
        }
        require_feed(feed, context.dialect, log);
        let groove = GroovingCycle {
            direction,
            end,
            peck,
            step_over,
            retract: context.parameters.groove_retract,
            escape,
            first_plunge_escapes: rules.first_groove_shifts_off_wall,
            dwell: block.get(Role::BottomDwell).unwrap_or(self.default_dwell),
        };
        self.last = Some(groove.clone());
        Ok(groove_action(groove, direction, coordinates.position, feed, log))
    }

    /// Returns the action that repeats the last groove, with the end that the block's axis words give.
    pub fn repeat(
        &mut self,
        direction: PeckDirection,
        block: &Block,
        modal: &ModalState,
        feed: Feed,
        coordinates: &mut CoordinateState,
        log: &mut ExecutorLog,
    ) -> Result<Action, Box<Diagnostic>> {
        let Some(groove) = &mut self.last else { return Err(missing_word(block, "a groove to repeat")) };
        groove.direction = direction;
        groove.end = repeated_cycle_end(&block.axes, groove.end, modal, coordinates);
        Ok(groove_action(groove.clone(), direction, coordinates.position, feed, log))
    }
}

fn groove_action(
    groove: GroovingCycle,
    direction: PeckDirection,
    start: Position,
    feed: Feed,
    log: &mut ExecutorLog,
) -> Action {
    let size = GrooveSize::of(groove.end - Plane::Zx.point(&start), direction);
    let pecks = estimated_steps(size.depth, groove.peck) * estimated_steps(size.width, groove.step_over);
    cycle_action(LatheCycleKind::Groove(groove), start, feed, pecks, log)
}

/// Returns about how many pecks or step-overs of length `step` cover `distance`. A step of 0 covers it all at once.
fn estimated_steps(distance: f64, step: f64) -> f64 {
    if step > 0.0 { distance.abs() / step + 1.0 } else { 1.0 }
}
