//! Shortens the rapids, by ordering the tasks of a batch and by choosing where each path starts.
//!
//! A task holds the tool paths for one contour or point. A batch is a set of tasks that one tool cuts in a row.

use crate::cam::task::{Task, TaskWork};
use crate::geometry::{Point, short_route};

/// Appends the tasks of a batch to `sequence`, which holds indices into `tasks` in cutting order.
///
/// The outermost tasks are visited by a short route. Each comes straight after the tasks that it must wait for, so one
/// part is finished before the next is begun. `batch` must be sorted, and `successors` lists, for each task, the tasks
/// that must be cut after it.
pub fn append_batch(batch: &[usize], tasks: &[Task], successors: &[Vec<usize>], sequence: &mut Vec<usize>) {
    // A "member" is an index into `batch`.
    let mut predecessors = vec![Vec::new(); batch.len()];
    let mut outermost = Vec::new();
    for (member, &task) in batch.iter().enumerate() {
        let mut has_successor_in_batch = false;
        for successor in &successors[task] {
            if let Ok(successor_member) = batch.binary_search(successor) {
                predecessors[successor_member].push(member);
                has_successor_in_batch = true;
            }
        }
        if !has_successor_in_batch {
            outermost.push(member);
        }
    }

    let mut position = sequence.last().map_or(Point::ORIGIN, |&task| tasks[task].start());
    let mut is_appended = vec![false; batch.len()];
    let mut stack = reversed_route(position, &outermost, batch, tasks);
    while let Some(&member) = stack.last() {
        let unvisited_predecessors = std::mem::take(&mut predecessors[member]);
        if !unvisited_predecessors.is_empty() {
            stack.extend(reversed_route(position, &unvisited_predecessors, batch, tasks));
            continue;
        }
        stack.pop();
        // A task that crosses several outlines is reached once through each of them.
        if !is_appended[member] {
            is_appended[member] = true;
            sequence.push(batch[member]);
            position = tasks[batch[member]].start();
        }
    }
}

/// Orders some members of a batch along a short route from `start`. The result is reversed, ready to push on a stack.
fn reversed_route(start: Point, members: &[usize], batch: &[usize], tasks: &[Task]) -> Vec<usize> {
    let points: Vec<Point> = members.iter().map(|&member| tasks[batch[member]].start()).collect();
    short_route(start, &points).into_iter().rev().map(|index| members[index]).collect()
}

/// Makes each path of a profile start near the tool's `position`, and returns the position for the next task.
///
/// A closed path starts at its nearest corner, unless its leads or dog-bones fix its start. A path that may be cut in
/// either direction starts at its nearer end.
pub fn start_near(task: &mut Task, mut position: Point) -> Point {
    let TaskWork::Profile(paths) = &mut task.work else { return task.start() };
    for path in paths {
        let contour = std::mem::take(&mut path.contour);
        path.contour = if contour.is_closed() && path.lead_in.is_empty() && !path.has_dog_bones {
            contour.starting_near(position)
        } else if path.is_reversible && contour.end().distance(position) < contour.start().distance(position) {
            contour.reversed()
        } else {
            contour
        };
        position = path.contour.end();
    }
    position
}
