//! The moves and settings that bring a machine from anywhere to the state that the program had at a line.

use super::history::{Entry, History};
use super::junction::Junction;
use super::location::AxisState;
use super::spindle::ToolKind;
use super::survey::Survey;
use crate::diagnostic::{Diagnostic, DiagnosticCode, format_count, format_number, note, warning};
use crate::dialect::ToolChange;
use crate::gate::{AddedMoves, AxisTravel, Coordinate, Envelope, Gate, ProgramPath, RetractTarget};
use crate::machine::Control;
use crate::toolpath::{AXIS_LETTERS, Action, Axes, Feed, MoveKind, Plane, Spindle, X, Y, Z};

/// Millimetres a minute, for a plunge where the program has made none.
const CAREFUL_FEED: f64 = 100.0;

/// Who takes the tool up before the preamble runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lift {
    /// The sender knows where the tool is, and brings it over the place at which the preamble comes down.
    BySender,
    ByPreamble,
}

pub struct Preamble {
    pub moves: AddedMoves,
    pub remarks: Vec<Box<Diagnostic>>,
}

struct Planner<'a> {
    control: &'a Control,
    history: &'a History,
    survey: &'a Survey,
    lift: Lift,
    tool_kind: ToolKind,
    /// The restart skips over a tool change, so that is still to be made.
    is_tool_change_due: bool,
    /// The entry is in the cut, and is reached by a feed.
    is_direct: bool,
}

impl Preamble {
    pub fn new(
        control: &Control,
        junction: &Junction,
        survey: &Survey,
        lift: Lift,
    ) -> Result<Preamble, Box<Diagnostic>> {
        let planner = Planner {
            control,
            history: &junction.history,
            survey,
            lift,
            tool_kind: junction.tool_kind,
            is_tool_change_due: junction.tool_change.is_some(),
            is_direct: junction.direct_entry.is_some(),
        };
        match &junction.direct_entry {
            Some(here) => planner.plan(here, &ProgramPath::default()),
            None => planner.plan(&junction.history.entry, &junction.history.path),
        }
    }
}

impl Planner<'_> {
    fn plan(&self, entry: &Entry, path: &ProgramPath) -> Result<Preamble, Box<Diagnostic>> {
        let travel = self.control.machine.travel;
        let envelope = Envelope([0, 1, 2].map(|axis| travel[axis].map(|ends| AxisTravel::new(ends, None))));
        let is_lathe = self.control.dialect.is_lathe();
        let mut gate = if is_lathe { Gate::for_lathe(envelope) } else { Gate::new(envelope) };
        let mut warnings = self.axis_warnings(entry);
        if is_lathe {
            self.reach_lathe_entry(&mut gate, entry, &mut warnings)?;
        } else {
            self.reach_mill_entry(&mut gate, entry, &envelope, &mut warnings)?;
        }
        // After a cut the tool may be in the work, where a tap that is reversed must not wait.
        let (mut spindle, mut has_cut) = (entry.settings.spindle, false);
        gate.follow_path(path, |action| {
            let before = spindle;
            match action {
                Action::Spindle(new) => spindle = *new,
                Action::Speed(new) => spindle = new.with_rotation(spindle.rotation),
                Action::Move(movement) => has_cut |= movement.kind != MoveKind::Rapid,
                _ => {}
            }
            self.history.spindle.wait(self.tool_kind, before, spindle).filter(|_| !has_cut)
        })?;
        warnings.extend(repeated_moves(entry, path));
        Ok(Preamble { moves: gate.finish(), remarks: warnings })
    }

    /// Names the axes that the program uses, and that the restart has no position for.
    fn axis_warnings(&self, entry: &Entry) -> Vec<Box<Diagnostic>> {
        let own = if self.control.dialect.is_lathe() { Plane::Zx.axes() } else { Axes::LINEAR };
        let mut warnings = Vec::new();
        for axis in (self.history.named - own).iter() {
            let letter = char::from(AXIS_LETTERS[axis]);
            let how = match (entry.location.0[axis], self.history.location.0[axis]) {
                (AxisState::Indexed, _) => "is turned only by increments",
                (AxisState::Unset, _) => "has not been positioned yet",
                (AxisState::Unused, AxisState::Unused) => "has not been positioned for this tool",
                _ => continue,
            };
            let message = format!("{letter} {how}, so the restart leaves it where it is");
            let hint = format!("if the tool depends on {letter}, bring it to its position at this line");
            warnings.push(warning(DiagnosticCode::CannotRestart, message).hint(hint));
        }
        warnings
    }

    fn start_spindle(&self, gate: &mut Gate, entry: &Entry, kind: ToolKind) -> Result<(), Box<Diagnostic>> {
        gate.add_settings(entry.settings.switches())?;
        gate.add_settings(self.history.spindle.wait(kind, Spindle::default(), entry.settings.spindle))
    }

    fn changes_tool(&self, entry: &Entry) -> bool {
        let has_changer = self.control.dialect.rules.tools.tool_change == ToolChange::Code;
        entry.settings.tool.is_some() && (self.is_tool_change_due || has_changer)
    }

    fn set_tool(&self, gate: &mut Gate, entry: &Entry) -> Result<(), Box<Diagnostic>> {
        let settings = &entry.settings;
        gate.add_settings(settings.turret.map(|(station, offset)| Action::Turret { station, offset }))?;
        gate.add_settings(settings.tool.map(|tool| match self.changes_tool(entry) {
            true => Action::ChangeTool(tool),
            false => Action::Comment(format!("Tool {tool} must be in the spindle")),
        }))?;
        gate.add_settings(settings.next_tool.map(Action::SelectTool))
    }

    fn set_tool_and_offsets(&self, gate: &mut Gate, entry: &Entry) -> Result<(), Box<Diagnostic>> {
        gate.add_settings(self.survey.cancels(&self.control.dialect, &entry.settings))?;
        self.set_tool(gate, entry)?;
        gate.add_settings(entry.settings.offsets())
    }

    /// Changes a mill's tool from the top, at the machine position that the program went to for that.
    fn change_tool_in_place(&self, gate: &mut Gate, entry: &Entry, top: RetractTarget) -> Result<(), Box<Diagnostic>> {
        let place = entry.clearance_positions.tool_change;
        gate.add_settings(self.survey.cancels(&self.control.dialect, &entry.settings))?;
        gate.traverse(&place.machine_coordinates(Plane::Xy.axes()))?;
        match place.0[Z] {
            AxisState::At(height @ Coordinate::Reference(_)) if top != RetractTarget::To(height) => {
                gate.descend(height)?;
                self.set_tool(gate, entry)?;
                gate.retract(Z, top)?;
            }
            _ => self.set_tool(gate, entry)?,
        }
        gate.add_settings(entry.settings.offsets())
    }

    /// The control's reference point. On LinuxCNC and Grbl, G28 goes to a stored place that may not be clear, or set.
    fn home(&self) -> Option<Coordinate> {
        let is_clear =
            self.control.dialect.rules.offsets.home_is_clear && self.control.machine.spindle.beam != Some(true);
        is_clear.then_some(Coordinate::Reference(1))
    }

    fn reach_lathe_entry(
        &self,
        gate: &mut Gate,
        entry: &Entry,
        warnings: &mut Vec<Box<Diagnostic>>,
    ) -> Result<(), Box<Diagnostic>> {
        let mut is_retracted = true;
        for axis in [X, Z] {
            let own = entry.location.machine_coordinates(Axes::of(axis)).first().map(|(_, at)| *at);
            let top = own.or(self.history.parking[axis]).or(self.home());
            is_retracted &= top.is_some();
            gate.retract(axis, top.map_or(RetractTarget::Stay, RetractTarget::To))?;
        }
        if !is_retracted {
            let message = "no place is known to be clear of the work, so the tool starts from wherever it is";
            warnings
                .push(warning(DiagnosticCode::CannotRestart, message).hint("move it to where the job starts first"));
        }
        gate.traverse(&entry.clearance_positions.tool_change.machine_coordinates(Axes::of(Y)))?;
        self.set_tool_and_offsets(gate, entry)?;
        gate.traverse(&entry.location.coordinates(Plane::Zx.axes()))?;
        self.start_spindle(gate, entry, ToolKind::Cutter)?;
        gate.traverse(&Vec::from_iter(entry.location.work(Z).map(|at| (Z, Coordinate::Work(at)))))?;
        entry.location.work(X).map_or(Ok(()), |radius| gate.descend(Coordinate::Work(radius)))
    }

    fn reach_mill_entry(
        &self,
        gate: &mut Gate,
        entry: &Entry,
        envelope: &Envelope,
        warnings: &mut Vec<Box<Diagnostic>>,
    ) -> Result<(), Box<Diagnostic>> {
        let height = entry.location.0[Z];
        let top = self.top(entry, envelope);
        // A work height needs the offsets and the tool's length. Any other top comes first, ahead of a tool change.
        if matches!(top, RetractTarget::To(Coordinate::Work(_))) {
            self.set_tool_and_offsets(gate, entry)?;
            gate.retract(Z, top)?;
        } else {
            gate.retract(Z, top)?;
            match self.changes_tool(entry) {
                true => self.change_tool_in_place(gate, entry, top)?,
                false => self.set_tool_and_offsets(gate, entry)?,
            }
        }
        if self.lift == Lift::ByPreamble {
            warnings.extend(unknown_top(top));
        }
        let reached = if let RetractTarget::To(coordinate) = top { Some(coordinate) } else { None };
        cross_to(gate, entry)?;
        let starts_last = match self.tool_kind {
            ToolKind::Cutter => false,
            ToolKind::Beam => true,
            ToolKind::Either => entry.starts_spindle,
        };
        if !starts_last {
            self.start_spindle(gate, entry, ToolKind::Cutter)?;
        }
        if let AxisState::At(goal) = height {
            self.come_down(gate, entry, reached, goal)?;
        }
        if starts_last { self.start_spindle(gate, entry, ToolKind::Beam) } else { Ok(()) }
    }

    /// Goes by way of the tool's highest Z, where the operator can see that its length is right.
    fn come_down(
        &self,
        gate: &mut Gate,
        entry: &Entry,
        mut reached: Option<Coordinate>,
        goal: Coordinate,
    ) -> Result<(), Box<Diagnostic>> {
        if let (Coordinate::Work(depth), Some(highest)) = (goal, entry.highest) {
            // Unless the program went there at rapid, its highest Z may be in the stock.
            let is_above_stock = !self.is_direct || highest > 0.0;
            if highest > depth && is_above_stock && reached != Some(Coordinate::Work(highest)) {
                gate.descend(Coordinate::Work(highest))?;
                reached = Some(Coordinate::Work(highest));
            }
        }
        match goal {
            _ if reached == Some(goal) => Ok(()),
            Coordinate::Work(depth) if self.is_direct => {
                gate.plunge(depth, self.history.plunge_feed.unwrap_or(Feed::per_minute(CAREFUL_FEED)))
            }
            _ => gate.descend(goal),
        }
    }

    /// The highest place that is known: the reference point, the program's own retract, or the end of the travel.
    fn top(&self, entry: &Entry, envelope: &Envelope) -> RetractTarget {
        if entry.location.0[Z] == AxisState::Unused {
            return RetractTarget::Stay;
        }
        if let Some(top) = self.home().or(self.history.parking[Z]) {
            return RetractTarget::To(top);
        }
        let highest = entry.highest.filter(|_| entry.location.work(Z).is_some());
        if self.lift == Lift::BySender {
            return highest.map_or(RetractTarget::Stay, |highest| RetractTarget::To(Coordinate::Work(highest)));
        }
        if let Some(top) = envelope.highest_z() {
            return RetractTarget::To(Coordinate::Machine(top));
        }
        // The tool may come down to the program's highest Z only if the program itself starts that way.
        let starts_with_z = !self.history.crosses_before_z && entry.settings.tool.is_none();
        match highest {
            Some(highest) if starts_with_z && highest > 0.0 => RetractTarget::To(Coordinate::Work(highest)),
            _ => RetractTarget::UpBy(highest.unwrap_or(0.0).max(0.0) - self.history.spindle.lowest),
        }
    }
}

/// Crosses a mill to the entry. Its rotary axes turn at the machine position that the program went to for that.
fn cross_to(gate: &mut Gate, entry: &Entry) -> Result<(), Box<Diagnostic>> {
    let place = entry.clearance_positions.index.machine_coordinates(Plane::Xy.axes());
    let angles = entry.location.coordinates(Axes::LINEAR);
    if place.is_empty() || angles.is_empty() {
        return gate.traverse(&entry.location.coordinates(Axes::of(Z)));
    }
    gate.traverse(&place)?;
    gate.traverse(&angles)?;
    gate.traverse(&entry.location.coordinates(Axes::ALL - Plane::Xy.axes()))
}

/// Says how much of the program is run again.
fn repeated_moves(entry: &Entry, path: &ProgramPath) -> Option<Box<Diagnostic>> {
    let count = path.actions().iter().filter(|action| action.is_motion()).count();
    let (moves, line) = (format_count(count, "move"), entry.line);
    let message = format!("the tool comes in the way that the program did, with {moves} from line {line}");
    (count > 0).then(|| note(DiagnosticCode::RestartMoved, message))
}

fn unknown_top(top: RetractTarget) -> Option<Box<Diagnostic>> {
    let height = match top {
        RetractTarget::To(Coordinate::Work(height)) => {
            format!("at Z{} mm, the program's highest", format_number(height))
        }
        RetractTarget::UpBy(distance) => format!("{} mm above where it stands", format_number(distance)),
        RetractTarget::To(_) | RetractTarget::Stay => return None,
    };
    let message = format!("the top of the machine is not known, so the tool crosses {height}");
    let hint = "check that the clamps are lower, or give z under [travel] in the machine file";
    Some(warning(DiagnosticCode::CannotRestart, message).hint(hint))
}
