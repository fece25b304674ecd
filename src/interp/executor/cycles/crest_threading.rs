//! LinuxCNC's threading cycle, G76, which gives the thread's crest as a distance from the cycle's start.
//!
//! This cycle does not end where it starts, which a cycle's step cannot express. So it is expanded into plain moves.

use super::lathe::{MAX_EXPANDED_PASSES, cycle_end, emit_expanded_moves, too_many_passes};
use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::Role;
use crate::interp::executor::checks::{missing_word, require_nonzero, require_running_spindle};
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorOutput;
use crate::motion::CrestThread;
use crate::toolpath::{Axes, Feed, Spindle, Z};

// The bits of the word that says which ends of the thread have a taper.
const ENTRY_TAPER_BIT: u32 = 1;
const EXIT_TAPER_BIT: u32 = 2;

/// Emits the moves of the cycle, starting from the tool's position.
pub fn cut_thread(
    block: &Block,
    context: ExecutionContext,
    feed: Feed,
    spindle: Spindle,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    let end_z = cycle_end(&block.axes, context.modal, coordinates).x;
    let thread = read_thread(block, end_z)?;
    if block.axes.given != Axes::of(Z) || context.modal.is_compensating {
        return Err(missing_word(block, "a Z word for its end, and compensation off"));
    }
    if thread.estimated_passes() > MAX_EXPANDED_PASSES {
        return Err(too_many_passes(block));
    }
    tracing::debug!(passes = thread.estimated_passes().ceil(), "expanding a threading cycle into plain moves");
    require_running_spindle(spindle, context.dialect, &mut output.log);
    output.note_change(Change::CyclesExpanded);
    emit_expanded_moves(feed, coordinates, output, |builder| thread.cut(builder));
    Ok(())
}

fn read_thread(block: &Block, end_z: f64) -> Result<CrestThread, Box<Diagnostic>> {
    let tapered_ends = block.get_integer(Role::TaperEnds).unwrap_or(0);
    let taper_length = block.get(Role::TaperLength).unwrap_or(0.0).max(0.0);
    let taper_at = |end_bit: u32| if tapered_ends & end_bit == 0 { 0.0 } else { taper_length };
    Ok(CrestThread {
        end_z,
        lead: require_nonzero(block, Role::Lead)?.abs(),
        crest_offset: require_nonzero(block, Role::CrestOffset)?,
        first_cut: require_nonzero(block, Role::FirstCut)?.abs(),
        height: require_nonzero(block, Role::Height)?.abs(),
        degression: block.get(Role::Degression).unwrap_or(1.0).max(1.0),
        spring_passes: block.get_integer(Role::Finishes).unwrap_or(0),
        flank_angle: block.get(Role::FlankAngle).unwrap_or(0.0),
        entry_taper: taper_at(ENTRY_TAPER_BIT),
        exit_taper: taper_at(EXIT_TAPER_BIT),
    })
}
