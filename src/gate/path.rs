//! A record of the path that a program took, with its loops cut out.
//!
//! When the tool comes back to a point that it has been at, the moves in between are not needed to get there again.
//! So the way to a pocket's tenth level does not go round the nine above it.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use crate::toolpath::{Action, Axes, Move, MoveKind, Position, distance};

/// Two points this near are the same, in millimetres.
const SAME_POINT: f64 = 1e-6;
/// How many earlier points are tried for each move, which keeps the time linear in a dense path.
const MOST_CANDIDATES: usize = 64;

#[derive(Clone, Default)]
pub struct ProgramPath {
    actions: Vec<Action>,
    /// The points that the path can be cut back to, each with the number of actions that lead there.
    points: Vec<(Position, usize)>,
    /// Indices into `points`, by X, Y and Z.
    index: RTree<GeomWithData<[f64; 3], usize>>,
}

fn linear(position: &Position) -> [f64; 3] {
    [position[0], position[1], position[2]]
}

fn is_straight(movement: &Move) -> bool {
    matches!(movement.kind, MoveKind::Rapid | MoveKind::Line)
}

/// Whether a move reaches a point after its start.
fn passes(movement: &Move, point: &Position) -> bool {
    let (before, after) = (distance(&movement.from, point), distance(point, &movement.to));
    if after < SAME_POINT {
        return true;
    }
    let length = distance(&movement.from, &movement.to);
    if !is_straight(movement) || before < SAME_POINT || before > length {
        return false;
    }
    let share = before / length;
    let on_line = std::array::from_fn(|axis| movement.from[axis] + (movement.to[axis] - movement.from[axis]) * share);
    distance(&on_line, point) < SAME_POINT
}

impl ProgramPath {
    pub fn actions(&self) -> &[Action] {
        &self.actions
    }

    pub fn has_moves(&self) -> bool {
        self.actions.iter().any(Action::is_motion)
    }

    /// Adds an action as it is. No loop that holds a move of this kind, or a change of offsets, is cut out.
    pub fn push_barrier(&mut self, action: Action) {
        self.points.clear();
        self.index = RTree::new();
        self.actions.push(action);
    }

    /// Adds an action that leaves the coordinates as they are, such as a spindle speed. It is never cut out.
    pub fn push_setting(&mut self, action: Action) {
        self.actions.push(action);
    }

    /// Adds a move between two known points of the work.
    pub fn push_move(&mut self, mut movement: Move) {
        if self.points.is_empty() {
            self.add_point(movement.from);
        }
        if let Some(first) = self.earliest_point_on(&movement) {
            movement.from = self.points[first].0;
            self.cut_back_to(first);
            if !Axes::differing(&movement.from, &movement.to).any() {
                return;
            }
        }
        self.actions.push(Action::Move(movement));
        self.add_point(movement.to);
    }

    fn add_point(&mut self, point: Position) {
        self.index.insert(GeomWithData::new(linear(&point), self.points.len()));
        self.points.push((point, self.actions.len()));
    }

    fn earliest_point_on(&self, movement: &Move) -> Option<usize> {
        let start = if is_straight(movement) { movement.from } else { movement.to };
        let low = [0, 1, 2].map(|axis| start[axis].min(movement.to[axis]) - SAME_POINT);
        let high = [0, 1, 2].map(|axis| start[axis].max(movement.to[axis]) + SAME_POINT);
        let near = self.index.locate_in_envelope(AABB::from_corners(low, high)).take(MOST_CANDIDATES);
        near.map(|found| found.data).filter(|number| passes(movement, &self.points[*number].0)).min()
    }

    fn cut_back_to(&mut self, kept: usize) {
        for (number, (point, _)) in self.points.iter().enumerate().skip(kept + 1) {
            self.index.remove(&GeomWithData::new(linear(point), number));
        }
        self.points.truncate(kept + 1);
        let later = self.actions.split_off(self.points[kept].1);
        self.actions.extend(later.into_iter().filter(|action| !action.is_motion()));
        self.points[kept].1 = self.actions.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::toolpath::Feed;

    fn ends_of(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let mut path = ProgramPath::default();
        let at = |[x, z]: [f64; 2]| [x, 0.0, z, 0.0, 0.0, 0.0];
        for pair in points.windows(2) {
            path.push_move(Move::new(at(pair[0]), at(pair[1]), MoveKind::Line, Feed::per_minute(100.0)));
        }
        let end = |action: &Action| match action {
            Action::Move(movement) => [movement.to[0], movement.to[2]],
            other => panic!("{other:?}"),
        };
        path.actions().iter().map(end).collect()
    }

    #[test]
    fn a_finished_pass_is_cut_out_and_an_open_one_is_kept() {
        let pass = [[21.0, 2.0], [21.0, -20.0], [22.0, -20.0], [22.0, 2.0], [19.0, 2.0], [19.0, -19.0]];
        assert_eq!(ends_of(&pass), [[19.0, 2.0], [19.0, -19.0]]);
        assert_eq!(ends_of(&pass[..4]), pass[1..4]);
    }
}
