//! Plans the ways across the work that a job does not have: to a restart, back from a tool change, and round a frame.

use super::arrival::Arrival;
use super::known::Known;
use super::vetting::Vetted;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::{AddedMoves, Coordinate, Envelope, Gate, RetractTarget};
use crate::toolpath::{Axes, X, Y, Z};

/// A tool that is this near to a position is there.
const SAME_POSITION: f64 = 0.002;

pub struct Transit {
    pub moves: AddedMoves,
    /// Says at what height the tool crosses, when that is not the top of the machine.
    pub notice: Option<String>,
}

/// Positions are machine coordinates.
struct Planner<'a> {
    known: &'a Known,
    envelope: Envelope,
    gate: Gate,
    position: [f64; 3],
    has_crossed: bool,
}

impl<'a> Planner<'a> {
    fn new(known: &'a Known, envelope: Envelope) -> Planner<'a> {
        Planner { known, envelope, gate: Gate::new(envelope), position: known.machine, has_crossed: false }
    }

    /// Goes to the top of the machine, or else to the highest of `heights`. It never goes down.
    fn retract(&mut self, heights: &[Option<f64>]) -> Result<(), Box<Diagnostic>> {
        let highest = heights.iter().flatten().copied().reduce(f64::max);
        match self.envelope.highest_z().or(highest).filter(|top| *top > self.position[Z] + SAME_POSITION) {
            Some(top) => {
                self.position[Z] = top;
                self.gate.retract(Z, RetractTarget::To(Coordinate::Machine(top)))
            }
            None => self.stay_at_height(),
        }
    }

    fn stay_at_height(&mut self) -> Result<(), Box<Diagnostic>> {
        self.gate.retract(Z, RetractTarget::Stay)
    }

    fn cross(&mut self, to: [Option<f64>; 2]) -> Result<(), Box<Diagnostic>> {
        let goal = [X, Y].map(|axis| to[axis].unwrap_or(self.position[axis]));
        if [X, Y].iter().all(|axis| (goal[*axis] - self.position[*axis]).abs() < SAME_POSITION) {
            return Ok(());
        }
        self.position = [goal[X], goal[Y], self.position[Z]];
        self.has_crossed = true;
        self.gate.traverse(&[X, Y].map(|axis| (axis, Coordinate::Machine(goal[axis]))))
    }

    /// `moved` are the axes that the job uses.
    fn finish(mut self, down_to: Option<f64>, moved: Axes) -> Result<Transit, Box<Diagnostic>> {
        let height = format_number(self.position[Z] - self.known.origin[Z]);
        if let Some(goal) = down_to.filter(|goal| *goal < self.position[Z] - SAME_POSITION) {
            self.gate.descend(Coordinate::Machine(goal))?;
        }
        let is_low = self.has_crossed && self.envelope.highest_z().is_none() && moved.has(Z);
        let notice = is_low.then(|| format!("the machine is not homed, so the tool crosses at Z{height}"));
        Ok(Transit { moves: self.gate.finish(), notice })
    }
}

/// Brings the tool over the place at which a restarted job comes down. The job's own first moves then only descend.
pub fn to_restart(known: &Known, envelope: Envelope, vetted: &Vetted) -> Result<Transit, Box<Diagnostic>> {
    let arrival = vetted.sections.first().map(|section| section.arrival).unwrap_or_default();
    let mut planner = Planner::new(known, envelope);
    if vetted.moved.has(Z) && !arrival.needed.has(Z) {
        planner.retract(&[arrival.first[Z], vetted.highest])?;
    } else {
        planner.stay_at_height()?;
    }
    planner.cross([arrival.first[X], arrival.first[Y]])?;
    planner.finish(None, vetted.moved)
}

/// Brings the new tool to where the job goes on. `before` is the machine as the job left it, and `moved` are the axes
/// that the job had positioned by then. The position of any other was never the job's, so the tool does not return to it.
pub fn from_tool_change(
    known: &Known,
    envelope: Envelope,
    before: &Known,
    moved: Axes,
    rest: &Vetted,
) -> Result<Transit, Box<Diagnostic>> {
    let Arrival { needed, first, .. } = rest.sections.first().map(|section| section.arrival).unwrap_or_default();
    let tip = [X, Y, Z].map(|axis| before.work()[axis] + known.origin[axis]);
    let own = [X, Y, Z].map(|axis| Some(tip[axis]).filter(|_| moved.has(axis)));
    let mut planner = Planner::new(known, envelope);
    let is_unmoved = (0..3).all(|axis| (known.machine[axis] - tip[axis]).abs() < SAME_POSITION);
    let uses_z = (moved | rest.moved).has(Z);
    // A job in increments that has not moved Z yet starts from wherever the operator has put the tool.
    let starts_here = uses_z && needed.has(Z) && own[Z].is_none();
    if is_unmoved && (moved.has(Z) || !uses_z) || starts_here && !moved.any() {
        return planner.finish(None, moved);
    }
    if uses_z {
        let height_before = Some(before.machine[Z]).filter(|_| known.reference == before.reference);
        planner.retract(&[own[Z], height_before, first[Z], rest.highest])?;
    } else {
        planner.stay_at_height()?;
    }
    planner.cross([X, Y].map(|axis| own[axis].or(first[axis])))?;
    let down_to = if starts_here { Some(known.machine[Z]) } else { own[Z].filter(|_| needed.has(Z)) };
    planner.finish(down_to, moved | rest.moved)
}

/// Goes round the box that a job cuts, and back. A beam stays at its height, where its dot shows the outline.
pub fn frame(known: &Known, envelope: Envelope, vetted: &Vetted, is_beam: bool) -> Result<Transit, Box<Diagnostic>> {
    let [low, high] = vetted.cut_bounds.ok_or_else(|| error(DiagnosticCode::NothingToCut, "the job cuts nothing"))?;
    let mut planner = Planner::new(known, envelope);
    if vetted.moved.has(Z) && !is_beam {
        planner.retract(&[vetted.highest])?;
    } else {
        planner.stay_at_height()?;
    }
    if !is_beam && envelope.highest_z().is_none() && planner.position[Z] <= known.origin[Z] {
        return Err(
            error(DiagnosticCode::Collision, "the tool is not above Z0").hint("lift it clear of the clamps first")
        );
    }
    let start = known.machine;
    let corners = [[low[X], low[Y]], [high[X], low[Y]], [high[X], high[Y]], [low[X], high[Y]], [low[X], low[Y]]];
    for corner in corners.into_iter().chain([[start[X], start[Y]]]) {
        planner.cross(corner.map(Some))?;
    }
    let starts_from_height = vetted.sections.first().is_some_and(|section| section.arrival.needed.has(Z));
    planner.finish(starts_from_height.then_some(start[Z]), if is_beam { Axes::NONE } else { vetted.moved })
}
