//! Follows a program's steps, and keeps the last place at which a restart can join them, with the path since.

mod moves;
mod set_up;

use super::clearance::Clearance;
use super::location::{AxisState, Location};
use super::obstacle::Obstacle;
use super::settings::Settings;
use super::spindle::SpindleUse;
use super::survey::CutReach;
use crate::diagnostic::SourceLocation;
use crate::gate::{Coordinate, ProgramPath};
use crate::toolpath::{Action, Axes, Feed, LatheCycleKind, Plane, Rotation, Step, Stop, X, Z};

/// The most actions that a restart repeats on its way in.
const LONGEST_WAY_IN: usize = 200_000;

/// A place that the tool can be brought to from the top of the machine, and the state that it had there.
#[derive(Clone)]
pub struct Entry {
    pub line: u32,
    pub settings: Settings,
    pub location: Location,
    /// The highest work Z that the tool had been at.
    pub highest: Option<f64>,
    /// The program started its spindle at this very place.
    pub starts_spindle: bool,
    pub clearance_positions: ClearancePositions,
}

/// Where the machine stood when it last changed tools, and when it last turned a rotary axis. A program goes to a machine
/// position for those when the work is in the way.
#[derive(Clone, Copy)]
pub struct ClearancePositions {
    pub tool_change: Location,
    pub index: Location,
}

#[derive(Clone)]
pub struct History {
    is_lathe: bool,
    /// The axes that the whole program uses.
    pub named: Axes,
    pub settings: Settings,
    pub location: Location,
    pub clearance: Clearance,
    pub entry: Entry,
    pub path: ProgramPath,
    obstacle: Option<Obstacle>,
    /// The last obstacle that a step ran into, even if an earlier one still stands.
    pub latest_obstacle: Option<Obstacle>,
    is_position_set: bool,
    pub is_compensating: bool,
    line: u32,
    /// The program's own way of sending each linear axis clear.
    pub parking: [Option<Coordinate>; 3],
    /// The program has crossed the work with Z wherever it was, so its crossing height is not known.
    pub crosses_before_z: bool,
    /// The spindle was oriented with a word for its angle, which only the machine's builder can read.
    has_spindle_angle: bool,
    /// The block that last started, stopped or oriented the spindle.
    spindle_block: SourceLocation,
    has_changed_tool: bool,
    /// The feed of the last cut downward.
    pub plunge_feed: Option<Feed>,
    pub spindle: SpindleUse,
    clearance_positions: ClearancePositions,
    reach: CutReach,
    /// Something has been cut since the entry.
    has_cut: bool,
}

impl History {
    pub fn new(is_lathe: bool, named: Axes, reach: CutReach) -> History {
        let location = match is_lathe {
            true => Location::at_start(Plane::Zx.axes(), Plane::Zx.axes()),
            false => Location::at_start(named, Axes::of(Z)),
        };
        let clearance_positions = ClearancePositions { tool_change: location, index: location };
        History {
            is_lathe,
            named,
            settings: Settings::default(),
            location,
            clearance: Clearance::new(),
            entry: Entry {
                line: 1,
                settings: Settings::default(),
                location,
                highest: None,
                starts_spindle: false,
                clearance_positions,
            },
            path: ProgramPath::default(),
            obstacle: None,
            latest_obstacle: None,
            is_position_set: false,
            is_compensating: false,
            line: 1,
            parking: [None; 3],
            crosses_before_z: false,
            has_spindle_angle: false,
            spindle_block: SourceLocation::default(),
            has_changed_tool: false,
            plunge_feed: None,
            spindle: SpindleUse::default(),
            clearance_positions,
            reach,
            has_cut: false,
        }
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        if self.is_position_set { Some(Obstacle::PositionSet) } else { self.obstacle }
    }

    /// Whether a restart could come straight to the present position, with none of the program's moves.
    pub fn is_at_entry(&self) -> bool {
        self.path.actions().is_empty() && self.obstacle().is_none()
    }

    /// Whether a restart to here makes none of the program's moves again.
    pub fn repeats_no_move(&self) -> bool {
        !self.path.has_moves() && self.obstacle().is_none()
    }

    fn is_oriented_to_angle(&self) -> bool {
        self.has_spindle_angle && self.settings.spindle.rotation == Rotation::Oriented
    }

    /// The present state, if it can be written without the moves before it.
    pub fn here(&self) -> Option<Entry> {
        if self.is_compensating
            || self.is_position_set
            || self.is_oriented_to_angle()
            || !self.location.can_be_written()
        {
            return None;
        }
        let (line, location, highest) = (self.line, self.location, self.clearance.highest);
        Some(Entry {
            line,
            settings: self.settings.clone(),
            location,
            highest,
            starts_spindle: self.spindle.is_started_here,
            clearance_positions: self.clearance_positions,
        })
    }

    pub fn note(&mut self, step: &Step) {
        if step.origin.location.file == 0 {
            self.line = step.origin.location.line;
        }
        match &step.action {
            Action::Move(movement) => self.note_move(movement),
            Action::MoveInMachineCoordinates(movement) => {
                self.leave_work(&step.action, movement.commanded_axes, |axis| Coordinate::Machine(movement.to[axis]))
            }
            Action::Home { via, axes, point } => {
                self.check_start(via);
                self.location.follow(via);
                // A bare G28 homes every axis that the control might have.
                let named = if self.is_lathe { Plane::Zx.axes() | via.commanded_axes } else { self.named };
                self.leave_work(&step.action, *axes & named, |_| Coordinate::Reference(*point))
            }
            Action::Hole(hole) => self.note_hole(step.origin, hole),
            // A cycle ends where it starts, so the way in leaves it out.
            Action::LatheCycle(turning) => {
                self.require_certain(Plane::Zx.axes());
                self.spindle.cut();
                self.has_cut = true;
                if let LatheCycleKind::Finish { profile, .. } = &turning.kind {
                    let is_switch = |step: &&Step| {
                        matches!(step.action, Action::Spindle(_) | Action::Speed(_) | Action::Coolant(_))
                    };
                    profile.steps.iter().filter(is_switch).for_each(|step| self.note_setting(&step.action));
                }
            }
            Action::Dwell(seconds) => {
                // After a cut, the way in starts the spindle just as the program did.
                if self.has_cut && self.spindle.is_spinning_up {
                    self.record(|path| path.push_setting(step.action.clone()));
                }
                self.spindle.dwell(*seconds)
            }
            Action::Spindle(_) => {
                self.spindle_block = step.origin.location;
                self.note_setting(&step.action)
            }
            Action::Auxiliary(_)
                if self.settings.spindle.rotation == Rotation::Oriented
                    && self.spindle_block == step.origin.location =>
            {
                self.has_spindle_angle = true;
                self.drop_path(Obstacle::SpindleAngle)
            }
            Action::Stop(Stop::Pause) => self.note_new_set_up(Obstacle::Pause),
            Action::Auxiliary(device) if !device.sets_tapping && (self.has_cut || self.is_parked()) => {
                self.note_new_set_up(Obstacle::Device)
            }
            Action::SetPosition { axes, .. } => {
                if (*axes & self.location.uncertain()).any() {
                    self.block(Obstacle::PositionSet);
                }
                self.drop_path(Obstacle::PositionSet);
                self.is_position_set = true;
            }
            Action::WriteTable(store) => self.note_store(store),
            Action::Stop(_)
            | Action::Auxiliary(_)
            | Action::EndHoleCycle
            | Action::Feed(_)
            | Action::PersistentVariable(_)
            | Action::ProgramNumber(_)
            | Action::Comment(_) => {}
            setting => self.note_setting(setting),
        }
        if self.path.actions().len() > LONGEST_WAY_IN {
            self.block(Obstacle::TooLong);
        }
    }

    fn block(&mut self, obstacle: Obstacle) {
        self.latest_obstacle = Some(obstacle);
        self.drop_path(obstacle);
    }

    /// The way to here cannot be taken again, though the step itself can be made.
    fn drop_path(&mut self, obstacle: Obstacle) {
        self.obstacle.get_or_insert(obstacle);
        self.path = ProgramPath::default();
    }

    /// Whether a lathe's tool stands outside and in front of all that the program cuts, or the program has sent X home.
    fn is_parked(&self) -> bool {
        let is_outside = self.location.work(X).is_some_and(|radius| radius > self.reach.radius);
        let is_in_front = self.location.is_away(Z) || self.location.work(Z).is_some_and(|at| at > self.reach.front);
        let is_home = matches!(self.location.0[X], AxisState::At(Coordinate::Reference(_)));
        self.is_lathe && (is_home || (is_outside && is_in_front))
    }

    /// Makes the present state the entry, if it can be written.
    fn enter_here(&mut self) {
        if let Some(entry) = self.here() {
            self.entry = entry;
            self.path = ProgramPath::default();
            self.obstacle = None;
            self.has_cut = false;
        }
    }

    fn record(&mut self, add: impl FnOnce(&mut ProgramPath)) {
        if self.obstacle.is_none() {
            add(&mut self.path);
        }
    }

    /// The next step depends on where these axes are.
    fn require_certain(&mut self, axes: Axes) {
        let uncertain = axes & self.location.uncertain();
        if uncertain.iter().any(|axis| self.location.0[axis] == AxisState::Unset) {
            self.block(Obstacle::DependsOnStart);
        } else if uncertain.any() {
            self.block(if self.has_changed_tool {
                Obstacle::DependsOnToolChangePosition
            } else {
                Obstacle::DependsOnStart
            });
        }
    }
}
