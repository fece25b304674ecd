//! What a simulation has found, and the ways that a rapid may take.

use super::frame::TipMove;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, Severity, SourceLocation, error};
use crate::dialect::RapidPath;
use crate::geometry::RESOLUTION;
use crate::toolpath::{MachineMove, Position, X, Y, Z};

/// A tool that comes no further into anything only touches it. This allows for rounding and for chords.
pub const TOUCH: f64 = 0.03;
/// How far a chord may stray from its arc.
pub const CHORD_ERROR: f64 = 0.004;
const MOST_MARKS: usize = 200;
/// The machine's own places lie at least this far from a tool in the stock.
const FAR: f64 = 50.0;

pub type Spot = [f64; 3];

pub fn spot(at: &Position) -> Spot {
    [at[0], at[1], at[2]]
}

/// Something that a tool runs into.
pub struct Hit {
    pub at: Spot,
    pub fact: String,
    pub cure: &'static str,
}

/// How the machine makes its rapids. Most lathes run each axis at its full speed, and their programs count on it.
#[derive(Debug, Clone, Copy)]
pub struct Rapids {
    pub path: RapidPath,
    pub lathe: bool,
}

#[derive(Default)]
pub struct Findings {
    pub diagnostics: Diagnostics,
    /// Where the collisions are, for a picture.
    pub marks: Vec<Spot>,
    /// The present stop of the spindle has been reported.
    said_stopped: bool,
}

impl Findings {
    fn mark(&mut self, fault: Box<Diagnostic>, at: Spot, place: SourceLocation) {
        self.diagnostics.push(fault.at(place));
        if self.marks.len() < MOST_MARKS {
            self.marks.push(at);
        }
    }

    pub fn collision(&mut self, hit: Hit, place: SourceLocation) {
        self.mark(error(DiagnosticCode::Collision, hit.fact).hint(hit.cure), hit.at, place);
    }

    /// Tries each way that the control may take. A hit on only one that it might not take is a warning.
    pub fn rapid(&mut self, sweep: &TipMove, rapids: Rapids, mut meets: impl FnMut(Spot, Spot) -> Option<Hit>) {
        let (from, to) = (spot(&sweep.machine_move.from), spot(&sweep.machine_move.to));
        if let Some(place) = sweep.arrival
            && let Some(hit) = meets(from, from)
        {
            return self.collision(hit, place);
        }
        if sweep.departure.any() {
            return self.depart(sweep, rapids, meets);
        }
        if sweep.machine_move.is_cutting() {
            return;
        }
        let corners = dog_leg(from, to);
        let path = if corners.len() <= 2 { RapidPath::Straight } else { rapids.path };
        let straight = (path != RapidPath::DogLeg).then(|| meets(from, to)).flatten();
        let bent = (path != RapidPath::Straight).then(|| corners.windows(2).find_map(|leg| meets(leg[0], leg[1])));
        let (hit, way) = match (straight, bent.flatten()) {
            (Some(hit), None) if path == RapidPath::Either && rapids.lathe => (hit, "in a straight line"),
            (None, Some(hit)) if path == RapidPath::Either => (hit, "at its full speed"),
            (Some(hit), _) | (None, Some(hit)) => return self.collision(hit, sweep.location),
            (None, None) => return,
        };
        let mut fault = error(DiagnosticCode::Collision, format!("if each axis runs {way}, {}", hit.fact))
            .hint("move one axis at a time, or say how the control moves with --set rapid_path=straight or dog_leg");
        fault.severity = Severity::Warning;
        self.mark(fault, hit.at, sweep.location);
    }

    /// Nobody knows where the machine's own places lie, but a tool that is shut in hits on every way to them.
    #[cold]
    fn depart(&mut self, sweep: &TipMove, rapids: Rapids, mut meets: impl FnMut(Spot, Spot) -> Option<Hit>) {
        let from = spot(&sweep.machine_move.from);
        let far = |axis: usize, sign: f64| from[axis] + if sweep.departure.has(axis) { sign * FAR } else { 0.0 };
        let ways = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
        let out = |[x, y]: [f64; 2]| [far(X, if rapids.lathe { from[X].signum() } else { x }), far(Y, y), far(Z, 1.0)];
        let hits: Option<Vec<Hit>> = ways.into_iter().map(|way| meets(from, out(way))).collect();
        if hits.is_some() {
            let fact = "the tool is still in the stock, and has no way out to where the machine sends it".into();
            self.collision(Hit { at: from, fact, cure: "draw it out along Z first" }, sweep.location);
        }
    }

    /// Whether a cut has to be tried for meeting the stock with the spindle at rest.
    pub fn doubts_spindle(&mut self, sweep: &TipMove) -> bool {
        self.said_stopped &= !sweep.spindle.is_running();
        !sweep.spindle.is_running() && !self.said_stopped
    }

    pub fn stopped_cut(&mut self, at: Spot, named: &str, place: SourceLocation) {
        self.said_stopped = true;
        let fault = error(
            DiagnosticCode::SpindleStopped,
            format!("the tool cuts the stock at {named} with the spindle stopped"),
        );
        self.mark(fault.hint("start the spindle first"), at, place);
    }
}

/// The corners of a rapid in which every axis runs at the same speed until it has arrived.
fn dog_leg(from: Spot, to: Spot) -> Vec<Spot> {
    let mut distances = [0, 1, 2].map(|axis| (to[axis] - from[axis]).abs());
    distances.sort_by(f64::total_cmp);
    let mut corners = vec![from];
    let mut done = 0.0;
    for distance in distances {
        if distance > done + RESOLUTION {
            corners.push([0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]).clamp(-distance, distance)));
            done = distance;
        }
    }
    corners
}

/// The straight pieces that stand for a move.
#[inline]
pub fn chords(stroke: &MachineMove, error: f64) -> impl Iterator<Item = [Spot; 2]> {
    let count = stroke.arc().map_or(1, |(_, arc)| arc.flattened(error).size_hint().0.max(1)) as u32;
    let mut last = spot(&stroke.from);
    (1..=count).map(move |index| {
        let next = if index == count { stroke.to } else { stroke.point_at(f64::from(index) / f64::from(count)) };
        [std::mem::replace(&mut last, spot(&next)), spot(&next)]
    })
}
