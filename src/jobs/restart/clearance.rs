//! Tells from a mill's moves whether there is open air above the tool.
//!
//! A T-slot, dovetail or back-chamfer cutter works under an edge, and a program does not say what its tool is. So the
//! tool counts as clear only where the program's own retracts and crossings show it.

use crate::toolpath::{Axes, Move, MoveKind, Z};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    /// At a height where the program crosses the work.
    Clear,
    /// Straight below a place that was clear.
    Lowered,
    /// It has cut or moved sideways at depth, so it may be under an edge.
    Covered,
    /// It has come straight up from there, to above Z0.
    Risen,
    /// It was fed straight across after a retract. If it goes down next, that was a crossing: some CAM writes no rapids.
    FedAcross,
}

/// The end of a move at which a restart may come straight down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OpenEnd {
    Neither,
    Start,
    End,
}

#[derive(Debug, Clone, Copy)]
pub struct Clearance {
    state: State,
    /// The last move took the tool up from Z0 or below to above it.
    has_left_stock: bool,
    /// The highest work Z of this tool with these offsets, and the highest from which it went down in open air.
    pub highest: Option<f64>,
    descent_start: Option<f64>,
}

impl Clearance {
    pub fn new() -> Clearance {
        Clearance { state: State::Clear, has_left_stock: false, highest: None, descent_start: None }
    }

    /// Whether the tool came straight down to where it is, or is still up.
    pub fn is_open(&self) -> bool {
        matches!(self.state, State::Clear | State::Lowered)
    }

    pub fn is_clear(&self) -> bool {
        self.state == State::Clear
    }

    /// Z has gone to a reference point or a machine position.
    pub fn retract(&mut self) {
        self.state = State::Clear;
    }

    /// The program has crossed at this height from wherever the tool was, so nothing stands above it.
    pub fn cross_at(&mut self, height: f64) {
        self.state = State::Clear;
        self.descent_start = Some(height);
    }

    /// The tool has moved in a way that tells nothing of the space above it.
    pub fn cover(&mut self) {
        self.state = State::Covered;
    }

    /// A tool change or a new offset has made the heights so far meaningless.
    pub fn forget_heights(&mut self) {
        self.highest = None;
        self.descent_start = None;
    }

    /// Takes in a move. `from` and `to` are its work heights, where they are known.
    pub fn follow(&mut self, movement: &Move, from: Option<f64>, to: Option<f64>) -> OpenEnd {
        let is_rapid = movement.kind == MoveKind::Rapid;
        let is_straight = is_rapid || movement.kind == MoveKind::Line;
        let set_outright = movement.commanded_axes - movement.incremental_axes - movement.known_axes;
        let is_sideways =
            !is_straight || ((Axes::differing(&movement.from, &movement.to) | set_outright) - Axes::of(Z)).any();
        let before = self.state;
        let mut open_end = OpenEnd::Neither;
        self.state = match (from, to) {
            // Only a rapid ends at a height that a restart may reach by a rapid.
            (None, Some(_)) if self.is_open() && (is_rapid || !is_sideways) => {
                open_end = if is_rapid { OpenEnd::End } else { OpenEnd::Neither };
                State::Lowered
            }
            (None, Some(to)) if is_rapid && !is_sideways && to > 0.0 => State::Risen,
            (Some(from), Some(to)) if is_sideways => self.after_sideways_move(movement.kind, from, to),
            (Some(from), Some(to)) if to > from => self.after_rise(movement.kind, from, to),
            (Some(from), Some(to)) if to < from => {
                if !self.is_open() && before != State::FedAcross {
                    State::Covered
                } else {
                    self.descent_start = Some(self.descent_start.map_or(from, |start| start.max(from)));
                    open_end = if before == State::FedAcross { OpenEnd::Start } else { OpenEnd::Neither };
                    State::Lowered
                }
            }
            _ if !is_sideways => before,
            _ if is_rapid && before == State::Clear => State::Clear,
            _ => State::Covered,
        };
        if let Some(to) = to {
            self.highest = Some(self.highest.map_or(to, |highest| highest.max(to)));
            self.has_left_stock = from.is_some_and(|from| from <= 0.0) && to > 0.0;
        }
        if self.state == State::Clear { OpenEnd::End } else { open_end }
    }

    fn is_at_descent_start(&self, height: f64) -> bool {
        self.descent_start.is_some_and(|start| height >= start)
    }

    fn after_rise(&self, travel: MoveKind, from: f64, to: f64) -> State {
        let leaves_stock = travel == MoveKind::Rapid && from <= 0.0 && to > 0.0;
        if leaves_stock || self.state == State::Clear || self.is_at_descent_start(to) {
            State::Clear
        } else if self.state == State::Lowered && to <= 0.0 {
            State::Lowered
        } else if to > 0.0 {
            State::Risen
        } else {
            State::Covered
        }
    }

    fn after_sideways_move(&self, travel: MoveKind, from: f64, to: f64) -> State {
        let is_at_first_height = self.state == State::Lowered && to > 0.0 && self.highest.is_some_and(|top| to >= top);
        let is_up = matches!(self.state, State::Clear | State::Risen) || is_at_first_height;
        match travel {
            MoveKind::Rapid if is_up && to >= from => State::Clear,
            MoveKind::Rapid if to > 0.0 && self.is_at_descent_start(to) => State::Clear,
            MoveKind::Line if to == from && (self.state == State::Clear || self.has_left_stock) => State::FedAcross,
            _ => State::Covered,
        }
    }
}
