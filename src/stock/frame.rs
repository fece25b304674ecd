//! Turns the machine's motions into moves of the tool's tip about the part, and says which it cannot.

use crate::diagnostic::{DiagnosticCode, Diagnostics, SourceLocation, warning};
use crate::motion::{Observation, Offsets};
use crate::toolpath::{
    Action, Axes, Event, MachineMove, Motion, MoveKind, OffsetTable, Plane, Position, Spindle, Step, ToolSize, X, Y, Z,
    minus, plus,
};

/// One move of the tool's tip, in the coordinates of the first work offset.
#[derive(Debug, Clone, Copy)]
pub struct TipMove {
    pub machine_move: MachineMove,
    pub location: SourceLocation,
    pub tool: u32,
    pub spindle: Spindle,
    /// The rapid that came to its start from a place that only the machine knows.
    pub arrival: Option<SourceLocation>,
    /// The axes on which the tool goes from here to a place that only the machine knows.
    pub departure: Axes,
}

#[derive(Default)]
pub struct TipTracker {
    lathe: bool,
    /// The work offset of the first cut, and the angles of the rotary axes in it.
    first: Option<(u32, [f64; 3])>,
    /// Where the machine has the present work origin, and the part's zero.
    origin: Position,
    zero: Position,
    /// The axes on which the tool's place about the part is known. Setting another one is touching off.
    placed: Axes,
    /// The active work offset, when nobody said where it lies from the first.
    lost: Option<u32>,
    tool: u32,
    applies_lengths: bool,
    /// The length in force, less that of the tool in the spindle.
    length_error: f64,
    /// A lathe's tool works with a rotary axis, so it is a driven one.
    driven: bool,
    arrival: Option<SourceLocation>,
    /// The last move, if it was simulated. If it was not, the one before it.
    last: Option<TipMove>,
    before: Option<TipMove>,
    /// The present step's feed from a place that only the machine knows.
    unplaced: Option<Box<Motion>>,
    said_unknown: bool,
    said_unmodelled: bool,
    pub diagnostics: Diagnostics,
}

fn leaving(last: TipMove, axes: Axes, step: &Step) -> TipMove {
    let stroke = MachineMove { from: last.machine_move.to, kind: MoveKind::Rapid, ..last.machine_move };
    TipMove { machine_move: stroke, location: step.origin.location, arrival: None, departure: axes, ..last }
}

impl TipTracker {
    pub fn new(lathe: bool) -> TipTracker {
        TipTracker { lathe, ..TipTracker::default() }
    }

    /// A step is seen after its motions.
    #[inline]
    pub fn observe(&mut self, seen: Observation) -> Option<TipMove> {
        match seen {
            Observation::Motion(motion @ Motion { event: Event::Move(stroke), .. }) => {
                let sweep = self.sweep(stroke, motion);
                self.before = std::mem::replace(&mut self.last, sweep).filter(|_| sweep.is_none());
                sweep
            }
            Observation::Motion(_) => None,
            Observation::Step(step, offsets) => {
                let tool = self.tool;
                self.step(step, offsets);
                match step.action {
                    Action::Move(_) => self.end_of_feed(),
                    Action::Home { axes, .. } => Some(leaving(self.before.take()?, axes, step)),
                    Action::MoveInMachineCoordinates(movement) => {
                        Some(leaving(self.before.take()?, movement.commanded_axes, step))
                    }
                    Action::Turret { .. } if tool != self.tool => Some(leaving(self.last.take()?, Axes::of(X), step)),
                    _ => None,
                }
            }
        }
    }

    fn needed(&self) -> Axes {
        if self.lathe { Plane::Zx.axes() } else { Axes::LINEAR }
    }

    /// Wherever a feed came from, the tool has cut its way to its end, if the program has fixed that.
    #[inline]
    fn end_of_feed(&mut self) -> Option<TipMove> {
        let motion = self.unplaced.take().filter(|_| self.placed.contains_all(self.needed()))?;
        let Event::Move(stroke) = motion.event else { return None };
        let travel = if stroke.arc().is_some() { MoveKind::Line } else { stroke.kind };
        self.last =
            self.sweep(&MachineMove { from: stroke.to, kind: travel, known_axes: Axes::ALL, ..stroke }, &motion);
        self.last
    }

    fn step(&mut self, step: &Step, offsets: &Offsets) {
        let mut touched_off = Axes::NONE;
        match &step.action {
            Action::Move(movement) => {
                self.placed |= movement.commanded_axes - movement.incremental_axes;
                self.driven |= self.lathe && (movement.commanded_axes - Axes::LINEAR).any();
                if matches!(movement.kind, MoveKind::Probe(_)) {
                    self.placed = self.placed - movement.commanded_axes;
                }
                if self.first.is_none() && movement.kind != MoveKind::Rapid {
                    self.first = Some((
                        offsets.active_work_offset,
                        [3, 4, 5].map(|axis| movement.from[axis] + offsets.total_shift()[axis]),
                    ));
                }
                return;
            }
            Action::Hole(hole) if self.first.is_none() => {
                self.first = Some((
                    offsets.active_work_offset,
                    [3, 4, 5].map(|axis| hole.approach.to[axis] + offsets.total_shift()[axis]),
                ));
            }
            Action::Home { axes, .. } => self.placed = self.placed - *axes,
            Action::MoveInMachineCoordinates(movement) => self.placed = self.placed - movement.commanded_axes,
            Action::Stop(_) => self.placed = Axes::NONE,
            Action::ChangeTool(tool) | Action::Turret { station: tool @ 1.., .. } => {
                self.tool = *tool;
                self.placed = Axes::NONE;
                self.driven = false;
            }
            Action::ToolLength(length) => self.applies_lengths |= length.is_some(),
            Action::SetPosition { axes, by_distance, .. } => touched_off = *axes - *by_distance - self.placed,
            Action::WriteTable(store) if store.measured_at.is_some() => touched_off = Axes::ALL - self.placed,
            _ => {}
        }
        self.follow_origin(offsets, touched_off, matches!(step.action, Action::WorkOffset(_) | Action::WriteTable(_)));
        if let Action::SetPosition { axes, .. } = step.action {
            self.placed |= axes;
        }
    }

    fn follow_origin(&mut self, offsets: &Offsets, touched_off: Axes, chooses_offset: bool) {
        let origin = minus(offsets.total_shift(), offsets.tool_offset());
        let moved = plus(&self.zero, &minus(&origin, &self.origin));
        if self.origin == [0.0; 6] && self.first.is_none() && offsets.programmed_shift() == [0.0; 6] {
            self.zero = origin;
        } else {
            let follows = if chooses_offset && self.first.is_none() { Axes::ALL } else { touched_off };
            self.zero = follows.pick(&moved, &self.zero);
        }
        self.origin = origin;
        let is_given =
            |row: u32| [X, Z].iter().any(|&axis| offsets.known_value(OffsetTable::WorkOffset, row, axis).is_some());
        self.lost = match self.first {
            Some((first, _))
                if first != offsets.active_work_offset
                    && !(is_given(first) && is_given(offsets.active_work_offset)) =>
            {
                Some(offsets.active_work_offset)
            }
            _ => None,
        };
        // A program that never applies a length is for tools that are zeroed by hand.
        let own = ToolSize::Register(self.tool);
        let is_measured = !self.lathe && self.applies_lengths && self.tool > 0 && offsets.knows_tool_size(own, Z);
        self.length_error = if is_measured { offsets.tool_offset()[Z] - offsets.tool_size(own, Z) } else { 0.0 };
    }

    #[inline]
    fn sweep(&mut self, stroke: &MachineMove, motion: &Motion) -> Option<TipMove> {
        if !stroke.known_axes.contains_all(self.needed()) {
            self.come_from_unknown(stroke, motion);
            return None;
        }
        let arrival = self.arrival.take();
        if matches!(stroke.kind, MoveKind::Probe(_)) || !self.can_model(stroke, motion) {
            return None;
        }
        let mut shift = minus(&self.origin, &self.zero);
        shift[Z] += self.length_error;
        for (axis, origin) in motion.state.work_origin.iter().enumerate() {
            shift[axis] -= origin;
        }
        let stroke = MachineMove { from: plus(&stroke.from, &shift), to: plus(&stroke.to, &shift), ..*stroke };
        let (tool, spindle) = (motion.state.tool, motion.state.spindle);
        Some(TipMove { machine_move: stroke, location: motion.location, tool, spindle, arrival, departure: Axes::NONE })
    }

    #[cold]
    fn come_from_unknown(&mut self, stroke: &MachineMove, motion: &Motion) {
        self.arrival = (!stroke.is_cutting()).then_some(motion.location);
        self.unplaced = stroke.is_cutting().then(|| Box::new(motion.clone()));
        let plunges =
            !self.lathe && stroke.known_axes.contains_all(Plane::Xy.axes()) && stroke.from[..Z] == stroke.to[..Z];
        let may_cut = stroke.is_cutting()
            && !matches!(stroke.kind, MoveKind::Probe(_))
            && stroke.to[Z] < motion.state.work_origin[Z]
            && !plunges;
        if may_cut && !std::mem::replace(&mut self.said_unknown, true) {
            let fact = "this feed starts from a place that only the machine knows, so its way is not cut";
            self.diagnostics.push(
                warning(DiagnosticCode::NotSimulated, fact)
                    .at(motion.location)
                    .hint("send every axis to a position first"),
            );
        }
    }

    fn can_model(&mut self, stroke: &MachineMove, motion: &Motion) -> bool {
        let turns = stroke.from[3..] != stroke.to[3..];
        let is_indexed = self.first.is_some_and(|(_, angles)| {
            !self.lathe && (0..3).any(|axis| (stroke.to[3 + axis] - angles[axis]) % 360.0 != 0.0)
        });
        let is_off_plane = self.lathe && (self.driven || stroke.from[Y] != stroke.to[Y]);
        let (fact, cure) = if let Some(row) = self.lost {
            (
                format!("the moves in work offset {row} are not simulated, as its place beside the first is not known"),
                "give both under [work_offsets] in the machine file",
            )
        } else if turns || is_indexed || is_off_plane {
            (
                "moves with a rotary axis turned, or with a driven tool, are not simulated".into(),
                "check them another way",
            )
        } else {
            return true;
        };
        let may_hit = stroke.is_cutting() || stroke.to[Z] < motion.state.work_origin[Z];
        if may_hit && !std::mem::replace(&mut self.said_unmodelled, true) {
            self.diagnostics.push(warning(DiagnosticCode::NotSimulated, fact).at(motion.location).hint(cure));
        }
        false
    }
}
