//! Turns the machine's motions into moves of the tool's tip relative to the part.
//!
//! Some moves cannot be placed on the part: those from a position that only the machine knows, such as home, and those
//! with a rotary axis turned. They are left out, with a warning if they might cut.

use crate::diagnostic::{DiagnosticCode, Diagnostics, SourceLocation, warning};
use crate::dialect::MachineKind;
use crate::motion::{Observation, Offsets};
use crate::toolpath::{
    Action, Axes, Event, MachineMove, Motion, Move, MoveKind, OffsetTable, Plane, Position, Spindle, Step, ToolSize, X,
    Y, Z, minus, plus,
};

/// The indices of A, B and C in a position.
const ROTARY_AXES: [usize; 3] = [3, 4, 5];

/// One move of the tool's tip, in the coordinates of the work offset in which the program first cuts.
#[derive(Debug, Clone, Copy)]
pub struct TipMove {
    /// The machine's move, shifted into the part's coordinates.
    pub machine_move: MachineMove,
    pub location: SourceLocation,
    pub tool: u32,
    pub spindle: Spindle,
    /// The line of the rapid that brought the tool to this move's start, if that rapid began at an unknown position.
    pub arrived_by: Option<SourceLocation>,
    /// The axes on which the tool leaves for a position that only the machine knows. If there are any, `machine_move`
    /// has no length, and only says where the tool starts.
    pub departing_axes: Axes,
}

impl TipMove {
    /// Returns the move in which `step` sends the tool from the end of this move to an unknown position.
    fn departure(self, departing_axes: Axes, step: &Step) -> TipMove {
        let machine_move = MachineMove { from: self.machine_move.to, kind: MoveKind::Rapid, ..self.machine_move };
        TipMove { machine_move, location: step.origin.location, arrived_by: None, departing_axes, ..self }
    }
}

/// The set-up at the program's first cut, which fixes the stock's position.
#[derive(Clone, Copy)]
struct FirstCut {
    work_offset: u32,
    /// The machine's A, B and C.
    rotary_angles: [f64; 3],
}

/// Tracks where the part is in machine coordinates, while the program changes and shifts its work offsets.
#[derive(Default)]
struct PartPlacement {
    first_cut: Option<FirstCut>,
    /// The active work origin, without the tool's offset.
    work_origin: Position,
    /// The origin of the stock's coordinates.
    part_origin: Position,
    /// The active work offset, if its position relative to that of the first cut is not known.
    unknown_work_offset: Option<u32>,
}

impl PartPlacement {
    /// Records the set-up of a cut at `position`, in work coordinates, if it is the program's first.
    fn record_cut(&mut self, position: &Position, offsets: &Offsets) {
        if self.first_cut.is_none() {
            let rotary_angles = ROTARY_AXES.map(|axis| position[axis] + offsets.total_shift()[axis]);
            self.first_cut = Some(FirstCut { work_offset: offsets.active_work_offset, rotary_angles });
        }
    }

    /// Updates the origins after a step. On `part_moving_axes` the part moves with the work origin. On the others it
    /// stays where it is, so that a shift of the work origin shifts the cuts on the part.
    fn update(&mut self, offsets: &Offsets, part_moving_axes: Axes) {
        let work_origin = minus(offsets.total_shift(), offsets.tool_offset());
        // Until the program sets an origin, shifts one or cuts, the part is simply at the work origin.
        let is_part_unplaced =
            self.work_origin == [0.0; 6] && self.first_cut.is_none() && offsets.programmed_shift() == [0.0; 6];
        if is_part_unplaced {
            self.part_origin = work_origin;
        } else {
            let shifted = plus(&self.part_origin, &minus(&work_origin, &self.work_origin));
            self.part_origin = part_moving_axes.pick(&shifted, &self.part_origin);
        }
        self.work_origin = work_origin;

        let is_known =
            |row: u32| [X, Z].iter().any(|&axis| offsets.known_value(OffsetTable::WorkOffset, row, axis).is_some());
        let active = offsets.active_work_offset;
        self.unknown_work_offset = match self.first_cut {
            Some(first) if first.work_offset != active && !(is_known(first.work_offset) && is_known(active)) => {
                Some(active)
            }
            _ => None,
        };
    }
}

/// What is known of the tool in the spindle or the turret.
#[derive(Default)]
struct ActiveTool {
    number: u32,
    /// The axes on which the program has fixed the tool's position relative to the part. Setting the position of any
    /// other axis, as G92 does, counts as touching off: it says where the part is, instead of shifting the cuts on it.
    known_axes: Axes,
    /// The active tool length offset minus this tool's real length. A wrong H word makes it non-zero.
    length_error: f64,
    /// Whether a lathe's tool has worked with a rotary axis, which makes it a driven (live) tool.
    is_driven: bool,
}

/// Follows a run, and returns the moves that can be simulated.
pub struct TipTracker {
    machine_kind: MachineKind,
    part: PartPlacement,
    tool: ActiveTool,
    /// Whether the program has applied a tool length offset. If not, its tools are zeroed by hand.
    uses_tool_lengths: bool,
    /// The line of the last move, if it was a rapid from an unknown position.
    rapid_from_unknown: Option<SourceLocation>,
    /// The current step's motion, if it is a feed from an unknown position.
    feed_from_unknown: Option<Box<Motion>>,
    /// The last move, if it was simulated.
    last_move: Option<TipMove>,
    /// The move before the last, if it was simulated and the last was not.
    move_before_skipped: Option<TipMove>,
    has_warned_of_unknown_start: bool,
    has_warned_of_skipped_move: bool,
    pub diagnostics: Diagnostics,
}

impl TipTracker {
    pub fn new(machine_kind: MachineKind) -> TipTracker {
        TipTracker {
            machine_kind,
            part: PartPlacement::default(),
            tool: ActiveTool::default(),
            uses_tool_lengths: false,
            rapid_from_unknown: None,
            feed_from_unknown: None,
            last_move: None,
            move_before_skipped: None,
            has_warned_of_unknown_start: false,
            has_warned_of_skipped_move: false,
            diagnostics: Diagnostics::default(),
        }
    }

    /// Takes the next motion or step of a run, in which each step comes after its own motions. Returns the move to
    /// simulate, if there is one.
    #[inline]
    pub fn observe(&mut self, observation: Observation) -> Option<TipMove> {
        match observation {
            Observation::Motion(motion @ Motion { event: Event::Move(machine_move), .. }) => {
                let tip_move = self.place_on_part(machine_move, motion);
                self.move_before_skipped = if tip_move.is_none() { self.last_move } else { None };
                self.last_move = tip_move;
                tip_move
            }
            Observation::Motion(_) => None,
            Observation::Step(step, offsets) => {
                let previous_tool = self.tool.number;
                self.apply_step(step, offsets);
                match step.action {
                    Action::Move(_) => self.end_of_feed_from_unknown(),
                    Action::Home { axes, .. } => Some(self.move_before_skipped.take()?.departure(axes, step)),
                    Action::MoveInMachineCoordinates(movement) => {
                        Some(self.move_before_skipped.take()?.departure(movement.commanded_axes, step))
                    }
                    // Indexing the turret swings the tool away from the part, like a move in X.
                    Action::Turret { .. } if previous_tool != self.tool.number => {
                        Some(self.last_move.take()?.departure(Axes::of(X), step))
                    }
                    _ => None,
                }
            }
        }
    }

    fn is_lathe(&self) -> bool {
        self.machine_kind == MachineKind::Lathe
    }

    /// The axes whose positions must be known for a move to be simulated.
    fn required_axes(&self) -> Axes {
        if self.is_lathe() { Plane::Zx.axes() } else { Axes::LINEAR }
    }

    /// The path of a feed from an unknown position cannot be simulated, but the tool has at least cut at its end.
    /// Returns a move of no length there, if the program has fixed that end.
    #[inline]
    fn end_of_feed_from_unknown(&mut self) -> Option<TipMove> {
        let motion = self.feed_from_unknown.take()?;
        if !self.tool.known_axes.contains_all(self.required_axes()) {
            return None;
        }
        let Event::Move(feed) = motion.event else { return None };
        let kind = if feed.arc().is_some() { MoveKind::Line } else { feed.kind };
        let at_end = MachineMove { from: feed.to, kind, known_axes: Axes::ALL, ..feed };
        self.last_move = self.place_on_part(&at_end, &motion);
        self.last_move
    }

    fn apply_step(&mut self, step: &Step, offsets: &Offsets) {
        let known_axes = self.tool.known_axes;
        let mut touched_off_axes = Axes::NONE;
        match &step.action {
            Action::Move(movement) => return self.apply_move(movement, offsets),
            Action::Hole(hole) => self.part.record_cut(&hole.approach.to, offsets),
            Action::Home { axes, .. } => self.tool.known_axes = known_axes - *axes,
            Action::MoveInMachineCoordinates(movement) => self.tool.known_axes = known_axes - movement.commanded_axes,
            // The operator may jog the machine during a stop.
            Action::Stop(_) => self.tool.known_axes = Axes::NONE,
            Action::ChangeTool(number) | Action::Turret { station: number @ 1.., .. } => {
                self.tool = ActiveTool { number: *number, ..ActiveTool::default() };
            }
            Action::ToolLength(length) => self.uses_tool_lengths |= length.is_some(),
            Action::SetPosition { axes, by_distance, .. } => {
                touched_off_axes = *axes - *by_distance - known_axes;
                self.tool.known_axes |= *axes;
            }
            Action::WriteTable(write) if write.measured_at.is_some() => touched_off_axes = Axes::ALL - known_axes,
            _ => {}
        }

        // Until the first cut, choosing or setting a work offset says where the part is.
        let sets_work_offset = matches!(step.action, Action::WorkOffset(_) | Action::WriteTable(_));
        let places_part = sets_work_offset && self.part.first_cut.is_none();
        self.part.update(offsets, if places_part { Axes::ALL } else { touched_off_axes });
        self.tool.length_error = self.tool_length_error(offsets);
    }

    fn apply_move(&mut self, movement: &Move, offsets: &Offsets) {
        self.tool.known_axes |= movement.commanded_axes - movement.incremental_axes;
        self.tool.is_driven |= self.is_lathe() && (movement.commanded_axes - Axes::LINEAR).any();
        if matches!(movement.kind, MoveKind::Probe(_)) {
            self.tool.known_axes = self.tool.known_axes - movement.commanded_axes;
        }
        if movement.kind != MoveKind::Rapid {
            self.part.record_cut(&movement.from, offsets);
        }
    }

    /// Returns how far the tip is from where the program means it to be, because the active tool length offset is not
    /// this tool's. It is 0 where the tool's real length is not known.
    fn tool_length_error(&self, offsets: &Offsets) -> f64 {
        let own_size = ToolSize::Register(self.tool.number);
        if self.is_lathe() || !self.uses_tool_lengths || self.tool.number == 0 || !offsets.knows_tool_size(own_size, Z)
        {
            return 0.0;
        }
        offsets.tool_offset()[Z] - offsets.tool_size(own_size, Z)
    }

    /// Converts a move from machine coordinates to the part's. Returns `None` if it cannot be simulated.
    #[inline]
    fn place_on_part(&mut self, machine_move: &MachineMove, motion: &Motion) -> Option<TipMove> {
        if !machine_move.known_axes.contains_all(self.required_axes()) {
            self.record_move_from_unknown(machine_move, motion);
            return None;
        }
        let arrived_by = self.rapid_from_unknown.take();
        if matches!(machine_move.kind, MoveKind::Probe(_)) || !self.check_is_supported(machine_move, motion) {
            return None;
        }
        let mut shift = minus(&self.part.work_origin, &self.part.part_origin);
        shift[Z] += self.tool.length_error;
        for (axis, origin) in motion.state.work_origin.iter().enumerate() {
            shift[axis] -= origin;
        }
        Some(TipMove {
            machine_move: MachineMove {
                from: plus(&machine_move.from, &shift),
                to: plus(&machine_move.to, &shift),
                ..*machine_move
            },
            location: motion.location,
            tool: motion.state.tool,
            spindle: motion.state.spindle,
            arrived_by,
            departing_axes: Axes::NONE,
        })
    }

    /// Remembers a move from an unknown position, so that its end can be checked. Warns of the first such move that
    /// might cut.
    #[cold]
    fn record_move_from_unknown(&mut self, machine_move: &MachineMove, motion: &Motion) {
        if !machine_move.is_cutting() {
            self.rapid_from_unknown = Some(motion.location);
            self.feed_from_unknown = None;
            return;
        }
        self.rapid_from_unknown = None;
        self.feed_from_unknown = Some(Box::new(motion.clone()));

        // A vertical plunge removes the same material from any height, so its end is enough.
        let is_plunge = !self.is_lathe()
            && machine_move.known_axes.contains_all(Plane::Xy.axes())
            && machine_move.from[..Z] == machine_move.to[..Z];
        let is_probe = matches!(machine_move.kind, MoveKind::Probe(_));
        let may_cut = !is_probe && !is_plunge && machine_move.to[Z] < motion.state.work_origin[Z];
        if may_cut && !self.has_warned_of_unknown_start {
            self.has_warned_of_unknown_start = true;
            let message = "this feed starts from a position that only the machine knows, so only its end is simulated";
            let hint = "move every axis to a known position first";
            self.diagnostics.push(warning(DiagnosticCode::NotSimulated, message).at(motion.location).hint(hint));
        }
    }

    /// Returns whether the simulation can model a move. Warns of the first unsupported move that might hit the stock.
    fn check_is_supported(&mut self, machine_move: &MachineMove, motion: &Motion) -> bool {
        let message;
        let hint;
        if let Some(number) = self.part.unknown_work_offset {
            message = format!(
                "the moves in work offset {number} are not simulated, because its position relative to the offset of the first cut is not known"
            );
            hint = "give both under [work_offsets] in the machine file; G54 is number 1, G55 number 2, and so on";
        } else if self.uses_rotary_axis_or_driven_tool(machine_move) {
            message = "moves with a rotary axis turned, or with a driven tool, are not simulated".to_owned();
            hint = "check them another way";
        } else {
            return true;
        }
        let may_hit_stock = machine_move.is_cutting() || machine_move.to[Z] < motion.state.work_origin[Z];
        if may_hit_stock && !self.has_warned_of_skipped_move {
            self.has_warned_of_skipped_move = true;
            self.diagnostics.push(warning(DiagnosticCode::NotSimulated, message).at(motion.location).hint(hint));
        }
        false
    }

    fn uses_rotary_axis_or_driven_tool(&self, machine_move: &MachineMove) -> bool {
        if ROTARY_AXES.iter().any(|&axis| machine_move.from[axis] != machine_move.to[axis]) {
            return true;
        }
        if self.is_lathe() {
            return self.tool.is_driven || machine_move.from[Y] != machine_move.to[Y];
        }
        // On a mill, the part may have been indexed to another angle since the first cut.
        let Some(first_cut) = self.part.first_cut else { return false };
        let mut first_angles = ROTARY_AXES.into_iter().zip(first_cut.rotary_angles);
        first_angles.any(|(axis, angle)| (machine_move.to[axis] - angle) % 360.0 != 0.0)
    }
}
