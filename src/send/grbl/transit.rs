//! Plans transits, which are the rapid moves over the work that ncport adds to a job: to the position of a restart,
//! back from a tool change, and around the bounding rectangle of a job's cuts, which is called *framing* the job. All
//! positions are in machine coordinates.

use super::job_check::CheckedJob;
use super::model::MachineModel;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::{AddedMoves, Coordinate, Envelope, Gate, RetractTarget};
use crate::toolpath::{Axes, X, Y, Z};

/// A tool that is within this many millimetres of a position does not need to move to that position.
const POSITION_TOLERANCE: f64 = 0.002;

/// A planned transit.
pub struct Transit {
    pub moves: AddedMoves,
    /// Tells the operator the height at which the tool traverses, if the top of the travel is not known.
    pub notice: Option<String>,
}

/// The kind of tool with which a job is framed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FramingTool {
    Cutter,
    /// A beam, such as a laser, stays at its current height, where its spot shows the outline.
    Beam,
}

/// Builds a transit with a [`Gate`], which enforces a safe order of moves, and leaves out any move that would not
/// change the position.
struct TransitPlanner<'a> {
    model: &'a MachineModel,
    envelope: Envelope,
    gate: Gate,
    /// The position after the moves that have been planned so far.
    position: [f64; 3],
    has_traversed: bool,
}

impl<'a> TransitPlanner<'a> {
    fn new(model: &'a MachineModel, envelope: Envelope) -> TransitPlanner<'a> {
        let gate = Gate::new(envelope);
        TransitPlanner { model, envelope, gate, position: model.machine_position, has_traversed: false }
    }

    /// Retracts to the top of the travel, or to the highest of `fallback_heights` if the travel is not known. A tool
    /// that is already higher stays where it is.
    fn retract(&mut self, fallback_heights: &[Option<f64>]) -> Result<(), Box<Diagnostic>> {
        let highest_fallback = fallback_heights.iter().flatten().copied().reduce(f64::max);
        match self.envelope.highest_z().or(highest_fallback) {
            Some(height) if height > self.position[Z] + POSITION_TOLERANCE => {
                self.position[Z] = height;
                self.gate.retract(Z, RetractTarget::To(Coordinate::Machine(height)))
            }
            _ => self.keep_height(),
        }
    }

    /// Allows a traverse at the current height.
    fn keep_height(&mut self) -> Result<(), Box<Diagnostic>> {
        self.gate.retract(Z, RetractTarget::Stay)
    }

    /// Moves in X and Y. An axis whose target is `None` stays where it is.
    fn traverse(&mut self, x: Option<f64>, y: Option<f64>) -> Result<(), Box<Diagnostic>> {
        let x = x.unwrap_or(self.position[X]);
        let y = y.unwrap_or(self.position[Y]);
        if is_same_coordinate(x, self.position[X]) && is_same_coordinate(y, self.position[Y]) {
            return Ok(());
        }
        self.position[X] = x;
        self.position[Y] = y;
        self.has_traversed = true;
        self.gate.traverse(&[(X, Coordinate::Machine(x)), (Y, Coordinate::Machine(y))])
    }

    /// Ends the transit, with a descent to `final_z` if that is below the tool. `job_axes` are the axes that the job
    /// moves; the height of the traverse is not reported for a job that does not move Z.
    fn finish(mut self, final_z: Option<f64>, job_axes: Axes) -> Result<Transit, Box<Diagnostic>> {
        if let Some(z) = final_z
            && z < self.position[Z] - POSITION_TOLERANCE
        {
            self.gate.descend(Coordinate::Machine(z))?;
        }
        let mut notice = None;
        if self.has_traversed && self.envelope.highest_z().is_none() && job_axes.has(Z) {
            let work_z = format_number(self.position[Z] - self.model.work_origin[Z]);
            notice = Some(format!("the machine is not homed, so the tool crosses the work at Z{work_z}"));
        }
        Ok(Transit { moves: self.gate.finish(), notice })
    }
}

fn is_same_coordinate(first: f64, second: f64) -> bool {
    (first - second).abs() < POSITION_TOLERANCE
}

/// Plans the moves to the point above which a restarted job begins. The job's own first moves then only descend.
pub fn plan_restart(model: &MachineModel, envelope: Envelope, job: &CheckedJob) -> Result<Transit, Box<Diagnostic>> {
    let entry = job.entry_conditions();
    let mut planner = TransitPlanner::new(model, envelope);
    if job.moved_axes.has(Z) && !entry.start_dependent_axes.has(Z) {
        planner.retract(&[entry.first_targets[Z], job.highest_z])?;
    } else {
        planner.keep_height()?;
    }
    planner.traverse(entry.first_targets[X], entry.first_targets[Y])?;
    planner.finish(None, job.moved_axes)
}

/// Plans the moves that bring a new tool to the point at which the job continues.
///
/// `model_before` is the state of the machine when the job stopped for the change, and `axes_moved_before` are the axes
/// that the job had positioned by then. The job never chose the position of any other axis, so such an axis does not
/// return to its old position.
pub fn plan_return_from_tool_change(
    model: &MachineModel,
    envelope: Envelope,
    model_before: &MachineModel,
    axes_moved_before: Axes,
    rest_of_job: &CheckedJob,
) -> Result<Transit, Box<Diagnostic>> {
    let entry = rest_of_job.entry_conditions();
    // At this machine position, the new tool has the same work coordinates that the old tool had.
    let old_position = [X, Y, Z].map(|axis| model_before.work_position()[axis] + model.work_origin[axis]);
    let [return_x, return_y, return_z] =
        [X, Y, Z].map(|axis| if axes_moved_before.has(axis) { Some(old_position[axis]) } else { None });
    let job_axes = axes_moved_before | rest_of_job.moved_axes;
    let uses_z = job_axes.has(Z);
    // A job in incremental mode that has not moved Z yet starts from the height at which the operator has left the
    // tool.
    let starts_at_current_height = uses_z && entry.start_dependent_axes.has(Z) && return_z.is_none();

    let mut planner = TransitPlanner::new(model, envelope);
    let is_at_old_position = (X..=Z).all(|axis| is_same_coordinate(model.machine_position[axis], old_position[axis]));
    let is_already_back = is_at_old_position && (axes_moved_before.has(Z) || !uses_z);
    let starts_at_current_position = starts_at_current_height && !axes_moved_before.any();
    if is_already_back || starts_at_current_position {
        return planner.finish(None, axes_moved_before);
    }

    if uses_z {
        // The old machine Z is meaningless if the machine has been homed or has lost its position since.
        let is_same_reference = model.reference == model_before.reference;
        let old_machine_z = if is_same_reference { Some(model_before.machine_position[Z]) } else { None };
        planner.retract(&[return_z, old_machine_z, entry.first_targets[Z], rest_of_job.highest_z])?;
    } else {
        planner.keep_height()?;
    }
    planner.traverse(return_x.or(entry.first_targets[X]), return_y.or(entry.first_targets[Y]))?;
    // The job lowers the tool itself, unless its next move depends on the height that the tool starts from.
    let final_z = if starts_at_current_height {
        Some(model.machine_position[Z])
    } else if entry.start_dependent_axes.has(Z) {
        return_z
    } else {
        None
    };
    planner.finish(final_z, job_axes)
}

/// Plans the moves around the bounding rectangle of a job's cuts, and back to the starting point.
pub fn plan_frame(
    model: &MachineModel,
    envelope: Envelope,
    job: &CheckedJob,
    tool: FramingTool,
) -> Result<Transit, Box<Diagnostic>> {
    let Some(bounds) = job.cut_bounds else {
        return Err(error(DiagnosticCode::NothingToCut, "the job cuts nothing"));
    };
    let is_cutter = tool == FramingTool::Cutter;
    let mut planner = TransitPlanner::new(model, envelope);
    if is_cutter && job.moved_axes.has(Z) {
        planner.retract(&[job.highest_z])?;
    } else {
        planner.keep_height()?;
    }
    if is_cutter && envelope.highest_z().is_none() && planner.position[Z] <= model.work_origin[Z] {
        let hint = "lift it clear of the clamps first";
        return Err(error(DiagnosticCode::Collision, "the tool is not above Z0").hint(hint));
    }

    let start = model.machine_position;
    let points = [
        [bounds.min[X], bounds.min[Y]],
        [bounds.max[X], bounds.min[Y]],
        [bounds.max[X], bounds.max[Y]],
        [bounds.min[X], bounds.max[Y]],
        [bounds.min[X], bounds.min[Y]],
        [start[X], start[Y]],
    ];
    for [x, y] in points {
        planner.traverse(Some(x), Some(y))?;
    }
    // The tool returns to its original height only if the job depends on that height.
    let final_z = if job.entry_conditions().start_dependent_axes.has(Z) { Some(start[Z]) } else { None };
    planner.finish(final_z, if is_cutter { job.moved_axes } else { Axes::NONE })
}
