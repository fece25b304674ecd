//! The order of the cuts: inside before outside always, then few tool changes, then a short route.

use std::collections::BTreeSet;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::features::Parts;
use super::job::Side;
use super::recipe::Recipe;
use super::work::{Task, Work};
use crate::diagnostic::{Cause, Diagnostics, warning};
use crate::geometry::{Bounds, Contour, Nesting, Point, SAME_POINT, Segment, short_route};

/// Nesting takes only contours, so a point stands in it as a line of this length.
const POINT_LENGTH: f64 = 1e-4;
/// Operations work at the same place when their points are this near.
const POINT_REACH: f64 = 0.01;

/// The shape of each task, closed if it frees what lies in it.
fn shapes(tasks: &[Task], parts: &[Parts]) -> Vec<Contour> {
    let shape = |task: &Task| match (&task.work, task.part.map(|part| &parts[task.operation].contours[part].contour)) {
        (Work::Profile(_), Some(contour)) => contour.closed_up().unwrap_or_else(|| contour.clone()),
        _ => Contour { segments: vec![Segment::line(start(task), start(task) + Point::new(POINT_LENGTH, 0.0))] },
    };
    tasks.iter().map(shape).collect()
}

fn start(task: &Task) -> Point {
    match &task.work {
        Work::Hole(at) => *at,
        Work::Profile(paths) | Work::Pocket(paths) => paths
            .first()
            .map_or(Point::ORIGIN, |path| path.lead_in.first().map_or(path.contour.start(), |lead| lead.start)),
    }
}

/// The pairs of operations that work at the same places, and so keep the order that the job gives them.
fn overlapping(tasks: &[Task], parts: &[Parts], shapes: &[Contour]) -> BTreeSet<(usize, usize)> {
    let bounds = |task: &Task| {
        task.part.map_or(Bounds::of([start(task)]).grown(POINT_REACH), |part| {
            parts[task.operation].contours[part].contour.bounds()
        })
    };
    let boxes: Vec<Bounds> = tasks.iter().map(bounds).collect();
    let tree = RTree::bulk_load(
        boxes
            .iter()
            .enumerate()
            .map(|(index, bounds)| GeomWithData::new(Rectangle::from_aabb(bounds.envelope()), index))
            .collect(),
    );
    let frees =
        |outer: usize, inner: usize| shapes[outer].is_closed() && boxes[outer].grown(-SAME_POINT).holds(boxes[inner]);
    let mut pairs = BTreeSet::new();
    for (a, task) in tasks.iter().enumerate() {
        let later = tree
            .locate_in_envelope_intersecting(boxes[a].envelope())
            .map(|entry| entry.data)
            .filter(|&b| tasks[b].operation > task.operation);
        pairs.extend(later.filter(|&b| !frees(a, b) && !frees(b, a)).map(|b| (task.operation, tasks[b].operation)));
    }
    pairs
}

/// `tasks` come by operation, and within one by layer.
pub fn in_order(tasks: Vec<Task>, parts: &[Parts], recipes: &[Recipe], faults: &mut Diagnostics) -> Vec<Task> {
    let shapes = shapes(&tasks, parts);
    let mut parents = Nesting::new(shapes.iter()).parents();
    let stage = |index: usize| (tasks[index].operation, tasks[index].layer.unwrap_or(u32::MAX));
    let mut waiting = vec![0u32; tasks.len()];
    for (index, parent) in parents.iter_mut().enumerate() {
        // Adtech's layers are cut in the order of their numbers, whatever lies in what.
        if parent
            .is_some_and(|parent| tasks[parent].operation == tasks[index].operation && stage(parent) < stage(index))
        {
            *parent = None;
            if recipes[tasks[index].operation].side != Side::On {
                faults.push(
                    warning(
                        Cause::OutlineFirst,
                        "this is cut after the outline around it, since its layer has a higher number",
                    )
                    .on_line(tasks[index].line),
                );
            }
        }
        if let Some(parent) = *parent {
            waiting[parent] += 1;
        }
    }
    let keep_order = if recipes.len() > 1 { overlapping(&tasks, parts, &shapes) } else { BTreeSet::new() };
    let all: Vec<usize> = (0..tasks.len()).collect();
    let mut stages: Vec<Vec<usize>> = all.chunk_by(|&a, &b| stage(a) == stage(b)).map(<[usize]>::to_vec).collect();
    let mut sequence = Vec::new();
    let mut here = Point::ORIGIN;
    let mut tool = None;
    while !stages.is_empty() {
        // The tasks of a stage that can be cut now: those that hold nothing uncut of another stage.
        let ready = |members: &Vec<usize>| {
            let mut left: rustc_hash::FxHashMap<usize, u32> =
                members.iter().map(|&index| (index, waiting[index])).collect();
            let mut batch: Vec<usize> = Vec::new();
            let mut todo: Vec<usize> = members.iter().copied().filter(|&index| waiting[index] == 0).collect();
            while let Some(index) = todo.pop() {
                batch.push(index);
                if let Some((parent, count)) = parents[index].and_then(|parent| Some((parent, left.get_mut(&parent)?)))
                {
                    *count -= 1;
                    todo.extend((*count == 0).then_some(parent));
                }
            }
            batch
        };
        let operation = |rank: usize| tasks[stages[rank][0]].operation;
        let held_back = |rank: usize| {
            (0..rank).any(|earlier| {
                operation(earlier) == operation(rank) || keep_order.contains(&(operation(earlier), operation(rank)))
            })
        };
        let batches: Vec<Vec<usize>> = stages.iter().map(ready).collect();
        let tool_of = |rank: usize| recipes[operation(rank)].tool;
        let whole: Vec<bool> = batches.iter().zip(&stages).map(|(batch, all)| batch.len() == all.len()).collect();
        // A tool that must come back for work that is not ready had better wait, and do all of its work at once.
        let comes_back = |rank: usize| (0..whole.len()).any(|other| !whole[other] && tool_of(other) == tool_of(rank));
        let choices = batches.into_iter().enumerate().filter(|(_, batch)| !batch.is_empty());
        let cost = |&(rank, _): &(usize, Vec<usize>)| {
            (held_back(rank), !whole[rank], Some(tool_of(rank)) != tool, comes_back(rank), rank)
        };
        let Some((rank, mut batch)) = choices.min_by_key(cost) else { break };
        tool = Some(tool_of(rank));
        batch.sort_unstable();
        for parent in batch.iter().filter_map(|&index| parents[index]) {
            waiting[parent] -= 1;
        }
        stages[rank].retain(|index| batch.binary_search(index).is_err());
        stages.retain(|members| !members.is_empty());
        route(&batch, &tasks, &parents, &mut here, &mut sequence);
    }
    let mut tasks: Vec<Option<Task>> = tasks.into_iter().map(Some).collect();
    let mut here = Point::ORIGIN;
    sequence
        .into_iter()
        .filter_map(|index| tasks[index].take())
        .map(|task| begin_near(task, &mut here, recipes))
        .collect()
}

/// Visits the outermost tasks by a short route, each after those that lie in it.
fn route(batch: &[usize], tasks: &[Task], parents: &[Option<usize>], here: &mut Point, sequence: &mut Vec<usize>) {
    let mut within = vec![Vec::new(); batch.len()];
    let mut outermost = Vec::new();
    for (rank, &index) in batch.iter().enumerate() {
        parents[index]
            .and_then(|parent| batch.binary_search(&parent).ok())
            .map_or(&mut outermost, |parent| &mut within[parent])
            .push(rank);
    }
    let backwards = |ranks: &[usize], from: Point| {
        let points: Vec<Point> = ranks.iter().map(|&rank| start(&tasks[batch[rank]])).collect();
        short_route(from, &points).into_iter().rev().map(|stop| ranks[stop]).collect::<Vec<usize>>()
    };
    let mut todo = backwards(&outermost, *here);
    while let Some(&rank) = todo.last() {
        if within[rank].is_empty() {
            todo.pop();
            sequence.push(batch[rank]);
            *here = start(&tasks[batch[rank]]);
        } else {
            todo.extend(backwards(&std::mem::take(&mut within[rank]), *here));
        }
    }
}

/// Starts a loop at its nearest corner, and a line that has no side at its nearer end.
fn begin_near(mut task: Task, here: &mut Point, recipes: &[Recipe]) -> Task {
    let Work::Profile(paths) = &mut task.work else {
        *here = start(&task);
        return task;
    };
    for path in paths {
        let contour = std::mem::take(&mut path.contour);
        path.contour = match (path.lead_in.is_empty() && path.bones.is_empty(), contour.is_closed()) {
            (true, true) => contour.starting_near(*here),
            (true, false)
                if recipes[task.operation].side == Side::On
                    && contour.end().distance(*here) < contour.start().distance(*here) =>
            {
                contour.reversed()
            }
            _ => contour,
        };
        *here = path.contour.end();
    }
    task
}
