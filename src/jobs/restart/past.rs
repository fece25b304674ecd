//! What the steps before a restart have set up beyond the interpreter's modes, and the preamble that sets it up again.

use super::future::Future;
use crate::diagnostic::Place;
use crate::dialect::{Dialect, ToolChange};
use crate::interp::Interpreter;
use crate::toolpath::{Action, Axes, Coolant, Feed, FeedMode, Move, Plane, Position, Step, Table, Travel, X, Z};

/// Time for the spindle to come up to speed.
const SPIN_UP: f64 = 3.0;
const MOST_LOCAL_OFFSETS: usize = 50;
const MOST_STORES: usize = 1000;
/// For the way down, where the program has no feed yet.
const CAREFUL_FEED: f64 = 100.0;

#[derive(Default)]
pub struct Past {
    /// Whether the spindle is a laser or a torch, if anybody has said.
    beam: Option<bool>,
    /// What the program has written to the control's tables, and whether any of that cannot be written again.
    stores: Vec<Action>,
    pub lost_stores: bool,
    /// The line on which the tool went below Z0 at rapid, if it has not gone up or down since. It may cut under an edge.
    pub side_entry: Option<u32>,
    work_offset: Option<u32>,
    local_offsets: Vec<Action>,
    turret: Option<Action>,
    changed_tool: bool,
    position_set: bool,
    pub devices: bool,
    /// Those of X and Y that have been moved by a distance.
    pub stepped: Axes,
    /// The highest Z that the program has sent this tool to, with the length and the offset that it has now.
    top: Option<f64>,
    /// The program's own way of sending Z to a place of the machine's.
    parking: Option<Action>,
    /// The feed of the last cut downward, and the dwell since the spindle was last switched.
    plunge: Option<Feed>,
    pierce: Option<f64>,
    cutting: bool,
    /// The program has moved Z, so there is a height to keep to.
    names_z: bool,
}

fn go(to: Position, given: Axes, travel: Travel, feed: Feed) -> Option<Action> {
    given.any().then_some(Action::Move(Move { given, known: Axes::NONE, ..Move::new(to, to, travel, feed) }))
}

fn home(axis: usize, point: u8) -> Action {
    let (axes, still) = (Axes::of(axis), Move::new([0.0; 6], [0.0; 6], Travel::Rapid, Feed::default()));
    Action::Home { via: Move { given: axes, relative: axes, ..still }, axes, point }
}

impl Past {
    pub fn new(beam: Option<bool>) -> Past {
        Past { beam, ..Past::default() }
    }

    pub fn note(&mut self, step: &Step) {
        match &step.action {
            Action::WorkOffset(number) => {
                self.top = self.top.filter(|_| self.work_offset.unwrap_or(1) == *number);
                self.work_offset = Some(*number);
            }
            Action::LocalOffset { axes, .. } => {
                self.top = self.top.filter(|_| !axes.has(Z));
                self.local_offsets.push(step.action.clone());
                self.local_offsets.drain(..self.local_offsets.len().saturating_sub(MOST_LOCAL_OFFSETS));
            }
            Action::Turret { .. } => (self.turret, self.top) = (Some(step.action.clone()), None),
            Action::ChangeTool(_) => (self.changed_tool, self.top, self.plunge) = (true, None, None),
            Action::ToolLength(_) => self.top = None,
            Action::Home { axes, point, .. } if axes.has(Z) => self.parking = Some(home(Z, *point)),
            Action::MachineMove(movement) if movement.given.has(Z) && movement.travel == Travel::Rapid => {
                let is_higher =
                    |parking: &Action| matches!(parking, Action::MachineMove(last) if last.to[Z] > movement.to[Z]);
                let here = Action::MachineMove(Move { given: Axes::of(Z), ..*movement });
                self.parking = self.parking.take().filter(is_higher).or(Some(here));
            }
            Action::Store(store)
                if store.here.is_some()
                    || store.entries.iter().any(|entry| entry.adds)
                    || self.stores.len() == MOST_STORES =>
            {
                self.lost_stores = true
            }
            Action::Store(store) => {
                self.top = self.top.filter(|_| store.table != Table::WorkOffset);
                self.stores.push(step.action.clone());
            }
            Action::SetPosition { .. } => self.position_set = true,
            Action::ClearShifts { .. } => (self.position_set, self.local_offsets) = (false, Vec::new()),
            Action::Auxiliary(_) => self.devices = true,
            Action::Spindle(_) | Action::Speed(_) => self.pierce = None,
            Action::Dwell(seconds) => self.pierce = self.pierce.or(Some(*seconds)),
            Action::Move(movement) => self.note_move(movement, step.tag.place),
            _ => {}
        }
    }

    fn note_move(&mut self, movement: &Move, place: Place) {
        if movement.to[Z] != movement.from[Z] {
            let is_beside =
                movement.travel == Travel::Rapid && movement.to[Z] < movement.from[Z].min(0.0) && place.file == 0;
            self.side_entry = is_beside.then_some(place.line);
        }
        self.cutting = movement.travel != Travel::Rapid;
        self.stepped |= movement.relative & Plane::Xy.axes();
        self.names_z |= movement.given.has(Z);
        if (movement.known | (movement.given - movement.relative)).has(Z) {
            self.top = Some(self.top.map_or(movement.to[Z], |top| top.max(movement.to[Z])));
        }
        if self.cutting && movement.to[Z] < movement.from[Z] && movement.feed.mode != FeedMode::InverseTime {
            self.plunge = Some(movement.feed);
        }
    }

    /// The first move of all, which takes Z to a place that is clear whatever is in the spindle.
    fn way_up(&self, dialect: &Dialect) -> Option<Action> {
        // G28 on LinuxCNC and Grbl goes to a stored place, which need not be high, or set at all.
        (dialect.rules.offsets.home_is_clear && self.beam != Some(true))
            .then(|| home(Z, 1))
            .or_else(|| self.parking.clone())
    }

    /// Why the job cannot be taken up where the interpreter stands.
    pub fn hindrance(&self, run: &Interpreter, lathe: bool) -> Option<&'static str> {
        let (modes, known, z) = (&run.executor.modes, run.executor.known, run.executor.position[Z]);
        let at_top = !known.has(Z) || self.top.is_none_or(|top| z >= top);
        let sunk = known.has(Z) && z < 0.0 && self.top.is_none_or(|top| top <= 0.0);
        let hindrances = [
            (modes.compensation.is_some() || modes.lead_in.compensated, "is inside cutter compensation"),
            (modes.holes.is_some(), "is inside a cycle"),
            (self.position_set, "comes after the program has set the position, which cannot be rebuilt"),
            (lathe && (self.cutting || !at_top), "has the tool beside the part, where no way in is known to be clear"),
            (
                !lathe && !at_top && z < 0.0 && self.beam != Some(true) && !modes.spindle.runs() && modes.speed_given,
                "has the tool down with the spindle stopped",
            ),
            (!lathe && sunk, "has the tool down, and the program has named no height above the stock"),
            (
                !lathe && !at_top && !known.covers(Axes::LINEAR),
                "has the tool down at a place that the program has not fixed",
            ),
        ];
        hindrances.into_iter().find(|(holds, _)| *holds).map(|(_, why)| why)
    }

    /// `None` when the tool would have to cross the work, and no height is known to be clear.
    pub fn preamble(&self, run: &Interpreter, dialect: &Dialect, future: Future) -> Option<Vec<Action>> {
        let (modes, lathe, end) = (&run.executor.modes, dialect.is_lathe(), run.executor.position);
        // Before a tool change, nobody knows what is in the spindle, and the old tool is not wanted.
        let keeps_tool = future.tool_change.is_none();
        let top = self.top.filter(|_| keeps_tool && run.executor.known.has(Z));
        let idle = if lathe || future.needs_place { Axes::NONE } else { Plane::Xy.axes() };
        let (across, way_up) = (run.executor.known - Axes::of(Z) - idle, self.way_up(dialect));
        if across.any() && top.is_none() && way_up.is_none() && self.names_z {
            return None;
        }
        let mut above = end;
        above[Z] = top.map_or(end[Z], |top| top.max(end[Z]));
        let mut actions: Vec<Action> =
            lathe.then(|| home(X, 1)).into_iter().chain(way_up).chain(self.turret.clone()).collect();
        actions.extend((self.changed_tool && keeps_tool).then(|| match dialect.rules.tools.tool_change {
            ToolChange::Code => Action::ChangeTool(modes.tool),
            _ => Action::Comment(format!("Tool {} must be in the spindle", modes.tool)),
        }));
        actions
            .extend(modes.selected.filter(|&next| next != modes.tool && !lathe && keeps_tool).map(Action::SelectTool));
        actions.extend(self.stores.iter().cloned());
        // A program that names no work offset ran in whichever the operator had chosen.
        actions.extend(self.work_offset.map(Action::WorkOffset));
        actions.extend(self.local_offsets.iter().cloned());
        actions.extend(modes.length.map(|length| Action::ToolLength(Some(length))));
        actions.extend(top.and_then(|_| go(above, Axes::of(Z), Travel::Rapid, modes.feed)));
        // A beam that waits burns a hole, and a cutter that does not wait breaks. Where nobody has said which this is, only
        // a tool that goes down into the stock gets a wait that the program did not have.
        let is_cutter = self.beam.map_or(lathe || end[Z] < 0.0 || !dialect.rules.motion.may_drive_a_beam, |beam| !beam);
        let wait = if is_cutter { Some(SPIN_UP) } else { self.pierce }.filter(|_| modes.spindle.runs() && keeps_tool);
        let switches = [
            keeps_tool.then_some(Action::Spindle(modes.spindle)),
            (modes.coolant != Coolant::default()).then_some(Action::Coolant(modes.coolant)),
            wait.map(Action::Dwell),
        ];
        // A beam must not burn on its way to the place, and a cutter need not turn.
        actions.extend(go(above, across, Travel::Rapid, modes.feed));
        actions.extend(switches.into_iter().flatten());
        let feed =
            self.plunge.or(Some(modes.feed)).filter(|feed| feed.rate > 0.0 && feed.mode != FeedMode::InverseTime);
        let down = Axes::matching(|axis| axis == Z && end[Z] < above[Z]);
        actions.extend(go(end, down, Travel::Line, feed.unwrap_or(Feed::per_minute(CAREFUL_FEED))));
        actions.extend(modes.exact_stops.then_some(Action::ExactStops(true)));
        Some(actions)
    }
}
