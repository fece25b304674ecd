//! The Fanuc-style multi-pass threading cycle, G76.

use super::lathe::{cycle_action, cycle_end, is_one_block_cycle, repeated_cycle_end, screw_thread};
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Parameters, Role};
use crate::geometry::NOISE;
use crate::interp::executor::checks::require_positive;
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorLog;
use crate::interp::executor::threads::ThreadModes;
use crate::toolpath::{Action, Feed, LatheCycleKind, Plane, Position, ThreadingCycle, X};

/// The widest angle that is accepted for a threading tool's tip, in degrees.
const MAX_TIP_ANGLE: f64 = 120.0;

/// Stores the words of the settings block that comes before the cycle's own, such as `G76 P010060 Q100 R0.05`.
pub fn store_settings(block: &Block, parameters: &mut Parameters) {
    if let Some(passes) = block.get_integer(Role::Finishes) {
        parameters.thread_finishing_passes = passes;
    }
    if let Some(chamfer) = block.get(Role::PullOut) {
        parameters.thread_chamfer = chamfer;
    }
    if let Some(angle) = block.get(Role::TipAngle) {
        parameters.thread_tip_angle = angle;
    }
    if let Some(min_cut) = block.get(Role::LeastCut) {
        parameters.thread_min_cut = min_cut.abs();
    }
    if let Some(allowance) = block.get(Role::ThreadAllowance) {
        parameters.thread_allowance = allowance.abs();
    }
}

/// Stores the settings that the cycle's own block gives. A one-block G76 does not inherit the previous G76's tip angle.
pub fn store_cycle_settings(block: &Block, dialect: &Dialect, parameters: &mut Parameters) {
    if is_one_block_cycle(G::Threading, dialect) {
        parameters.thread_tip_angle = dialect.parameters.thread_tip_angle;
    }
    store_settings(block, parameters);
}

/// What G76 keeps from one block to the next.
#[derive(Debug, Clone, Default)]
pub struct ThreadingMemory {
    /// The last cycle. On some controls its taper is modal, or a block with only axis words repeats it.
    last: Option<ThreadingCycle>,
}

impl ThreadingMemory {
    /// Returns the action for a G76 block, and remembers the cycle. `store_cycle_settings` must be called first.
    pub fn cycle(
        &mut self,
        block: &Block,
        context: ExecutionContext,
        threads: &mut ThreadModes,
        feed: &mut Feed,
        coordinates: &mut CoordinateState,
        log: &mut ExecutorLog,
    ) -> Result<Action, Box<Diagnostic>> {
        let ExecutionContext { dialect, parameters, modal } = context;
        let start = Plane::Zx.point(&coordinates.position);
        let end = cycle_end(&block.axes, modal, coordinates);
        let height = require_positive(block, Role::Height)?;
        let first_cut = require_positive(block, Role::FirstCut)?;
        let shares_x_or_z_with_start = (end.x - start.x).abs() < NOISE || (end.y - start.y).abs() < NOISE;
        if shares_x_or_z_with_start || !(0.0..=MAX_TIP_ANGLE).contains(&parameters.thread_tip_angle) {
            let code = block.command_name();
            let message = format!(
                "{code} needs an end that differs from its start in both X and Z, \
                 and a tip angle of at most {MAX_TIP_ANGLE}°"
            );
            return Err(error(DiagnosticCode::BadCycle, message));
        }
        let mut thread = threads.read_thread(G::Threading, block, dialect, feed)?;
        // G76 does not inherit a start angle, even on a control where that is modal.
        if !block.has(Role::StartAngle) {
            thread.start_angle = 0.0;
        }
        let taper = match (block.get(Role::Taper), &self.last) {
            (Some(taper), _) => taper * coordinates.transform.axis_factor(X),
            (None, Some(last)) if dialect.rules.turning.modal_thread_taper => last.taper,
            (None, _) => 0.0,
        };
        let cycle = ThreadingCycle {
            end,
            taper,
            height,
            first_cut,
            min_cut: parameters.thread_min_cut,
            allowance: parameters.thread_allowance,
            finishing_passes: parameters.thread_finishing_passes,
            tip_angle: parameters.thread_tip_angle,
            screw: screw_thread(thread, 1, parameters),
        };
        self.last = Some(cycle.clone());
        Ok(threading_action(cycle, coordinates.position, *feed, log))
    }

    /// Returns the action that repeats the last cycle, with the end that the block's axis words give. Returns `None` if
    /// there is no cycle to repeat.
    pub fn repeat(
        &mut self,
        block: &Block,
        context: ExecutionContext,
        threads: &mut ThreadModes,
        feed: &mut Feed,
        coordinates: &mut CoordinateState,
        log: &mut ExecutorLog,
    ) -> Result<Option<Action>, Box<Diagnostic>> {
        let Some(mut cycle) = self.last.clone() else { return Ok(None) };
        cycle.end = repeated_cycle_end(&block.axes, cycle.end, context.modal, coordinates);
        let start = Plane::Zx.point(&coordinates.position);
        if cycle.end.x == start.x || cycle.end.y == start.y {
            let message = "this block repeats the threading cycle, but its end has the same X or Z as its start";
            return Err(error(DiagnosticCode::BadCycle, message).hint("end the cycle with G00 or G80"));
        }
        if block.has(Role::Feed) {
            cycle.screw.thread.lead = threads.read_thread(G::Threading, block, context.dialect, feed)?.lead;
        }
        self.last = Some(cycle.clone());
        Ok(Some(threading_action(cycle, coordinates.position, *feed, log)))
    }
}

fn threading_action(cycle: ThreadingCycle, start: Position, feed: Feed, log: &mut ExecutorLog) -> Action {
    // Pass n reaches the first cut's depth times the square root of n, unless the minimum cut takes it deeper.
    let passes_by_first_cut = (cycle.height / cycle.first_cut).powi(2);
    // With no minimum cut this is infinite, and the other estimate is used.
    let passes_by_min_cut = cycle.height / cycle.min_cut;
    let passes = passes_by_first_cut.min(passes_by_min_cut) + f64::from(cycle.finishing_passes);
    cycle_action(LatheCycleKind::Threading(cycle), start, feed, passes, log)
}
