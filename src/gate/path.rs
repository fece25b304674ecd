//! Records the path that a program took, without its closed loops, so that a restart can follow the same path.
//!
//! When the tool returns to a point that it has already visited, the moves in between are not needed to reach that
//! point. For example, the path to the tenth level of a pocket does not include the laps of the nine levels above.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use crate::toolpath::{Action, Axes, Move, MoveKind, Position, X, Y, Z, distance};

/// Two points that are closer than this many millimetres count as the same point.
const POINT_TOLERANCE: f64 = 1e-6;
/// The number of earlier points that are tested against each move. The limit keeps the time linear on a dense path.
const MAX_CANDIDATES: usize = 64;

/// A visited point. If a later move passes through the point, the moves in between form a loop and are removed.
#[derive(Clone, Copy)]
struct Waypoint {
    position: Position,
    /// How many of the path's actions come before this point.
    action_count: usize,
}

/// The actions that lead the tool along a program's own path.
#[derive(Clone, Default)]
pub struct ProgramPath {
    actions: Vec<Action>,
    waypoints: Vec<Waypoint>,
    /// Finds indices into `waypoints` by X, Y and Z.
    spatial_index: RTree<GeomWithData<[f64; 3], usize>>,
}

fn xyz(position: &Position) -> [f64; 3] {
    [position[X], position[Y], position[Z]]
}

fn is_straight(movement: &Move) -> bool {
    matches!(movement.kind, MoveKind::Rapid | MoveKind::Line)
}

/// Returns whether the move ends at `point`, or is straight and passes through `point` after its start.
fn passes_through(movement: &Move, point: &Position) -> bool {
    if distance(point, &movement.to) < POINT_TOLERANCE {
        return true;
    }
    let distance_from_start = distance(&movement.from, point);
    let length = distance(&movement.from, &movement.to);
    if !is_straight(movement) || distance_from_start < POINT_TOLERANCE || distance_from_start > length {
        return false;
    }
    let fraction = distance_from_start / length;
    let point_on_line =
        std::array::from_fn(|axis| movement.from[axis] + (movement.to[axis] - movement.from[axis]) * fraction);
    distance(&point_on_line, point) < POINT_TOLERANCE
}

impl ProgramPath {
    pub fn actions(&self) -> &[Action] {
        &self.actions
    }

    pub fn has_moves(&self) -> bool {
        self.actions.iter().any(Action::is_motion)
    }

    /// Adds an action after which the earlier points can no longer close a loop, such as a change of offsets or a move
    /// whose end points are not known.
    pub fn push_barrier(&mut self, action: Action) {
        self.waypoints.clear();
        self.spatial_index = RTree::new();
        self.actions.push(action);
    }

    /// Adds an action that does not affect the coordinates, such as a spindle speed. The action is kept even if the
    /// loop around it is removed.
    pub fn push_setting(&mut self, action: Action) {
        self.actions.push(action);
    }

    /// Adds a move between two known points in work coordinates, and removes the loop that the move closes, if any.
    pub fn push_move(&mut self, mut movement: Move) {
        if self.waypoints.is_empty() {
            self.add_waypoint(movement.from);
        }
        if let Some(loop_start) = self.earliest_waypoint_on(&movement) {
            movement.from = self.waypoints[loop_start].position;
            self.remove_moves_after(loop_start);
            if !Axes::differing(&movement.from, &movement.to).any() {
                return;
            }
        }
        self.actions.push(Action::Move(movement));
        self.add_waypoint(movement.to);
    }

    fn add_waypoint(&mut self, position: Position) {
        self.spatial_index.insert(GeomWithData::new(xyz(&position), self.waypoints.len()));
        self.waypoints.push(Waypoint { position, action_count: self.actions.len() });
    }

    /// Returns the index of the earliest waypoint that the move passes through.
    fn earliest_waypoint_on(&self, movement: &Move) -> Option<usize> {
        // A curved move can close a loop only at its end point.
        let start = if is_straight(movement) { movement.from } else { movement.to };
        let min_corner = [X, Y, Z].map(|axis| start[axis].min(movement.to[axis]) - POINT_TOLERANCE);
        let max_corner = [X, Y, Z].map(|axis| start[axis].max(movement.to[axis]) + POINT_TOLERANCE);
        let candidates = self.spatial_index.locate_in_envelope(AABB::from_corners(min_corner, max_corner));
        candidates
            .take(MAX_CANDIDATES)
            .map(|candidate| candidate.data)
            .filter(|index| passes_through(movement, &self.waypoints[*index].position))
            .min()
    }

    /// Removes the waypoints and moves that follow the waypoint with the index `last_kept`. Settings are kept.
    fn remove_moves_after(&mut self, last_kept: usize) {
        for (index, waypoint) in self.waypoints.iter().enumerate().skip(last_kept + 1) {
            self.spatial_index.remove(&GeomWithData::new(xyz(&waypoint.position), index));
        }
        self.waypoints.truncate(last_kept + 1);
        let later_actions = self.actions.split_off(self.waypoints[last_kept].action_count);
        self.actions.extend(later_actions.into_iter().filter(|action| !action.is_motion()));
        self.waypoints[last_kept].action_count = self.actions.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::toolpath::Feed;

    /// Records straight moves through the given X and Z points, and returns the end points of the moves that remain.
    fn remaining_end_points(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let position = |[x, z]: [f64; 2]| [x, 0.0, z, 0.0, 0.0, 0.0];
        let mut path = ProgramPath::default();
        for pair in points.windows(2) {
            path.push_move(Move::new(position(pair[0]), position(pair[1]), MoveKind::Line, Feed::per_minute(100.0)));
        }
        let end_point = |action: &Action| match action {
            Action::Move(movement) => [movement.to[X], movement.to[Z]],
            other => panic!("{other:?}"),
        };
        path.actions().iter().map(end_point).collect()
    }

    #[test]
    fn closed_turning_pass_is_removed_and_open_pass_is_kept() {
        let points = [[21.0, 2.0], [21.0, -20.0], [22.0, -20.0], [22.0, 2.0], [19.0, 2.0], [19.0, -19.0]];
        assert_eq!(remaining_end_points(&points), [[19.0, 2.0], [19.0, -19.0]]);
        assert_eq!(remaining_end_points(&points[..4]), points[1..4]);
    }
}
