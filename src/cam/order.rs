//! The order of the cuts: inside before outside always, then few tool changes, then a short route.

use std::collections::BTreeSet;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::job::Side;
use super::sheet::Sheet;
use super::walls::distance_between;
use super::work::{Task, Work};
use crate::diagnostic::{DiagnosticCode, Diagnostics, warning};
use crate::geometry::{Bounds, Point, RESOLUTION, SAME_POINT, short_route};

/// Operations work at the same place when their points are this near.
const POINT_REACH: f64 = 0.01;

/// For each task, those that must wait for it: the outline around it, and then any that it runs across.
fn holders(tasks: &[Task], sheet: &Sheet, faults: &mut Diagnostics) -> Vec<Vec<usize>> {
    let mut outlines = vec![None; sheet.features.len()];
    for (rank, task) in tasks.iter().enumerate() {
        outlines[task.feature] = Some(rank).filter(|_| sheet.encloses_stock(task.feature));
    }
    let around = |feature: usize| sheet.smallest_enclosing(feature, |outer| outlines[outer].is_some());
    let parents: Vec<Option<usize>> = (0..sheet.features.len()).map(around).collect();
    // The outlines around the present task bear its number, and wait for it already.
    let mut marks = vec![usize::MAX; sheet.features.len()];
    let mut all = Vec::with_capacity(tasks.len());
    for (rank, &Task { feature, .. }) in tasks.iter().enumerate() {
        let mut found = Vec::new();
        match parents[feature] {
            Some(parent) if sheet.must_precede(feature, parent) => found.push(parent),
            Some(parent) if sheet.is_on_later_layer(feature, parent) && sheet.recipe(feature).side != Side::On => {
                let fact = "this is cut after the outline around it, since its layer has a higher number";
                faults.push(warning(DiagnosticCode::OutlineFirst, fact).on_line(sheet.features[feature].line));
            }
            _ => {}
        }
        for outer in std::iter::successors(found.first().copied(), |&inner| parents[inner]) {
            marks[outer] = rank;
        }
        let waits = |&other: &usize| {
            marks[other] != rank
                && outlines[other].is_some()
                && sheet.cuts_piece_free(other)
                && sheet.must_precede(feature, other)
        };
        let others: BTreeSet<usize> =
            sheet.nesting.overlapping_bounds(sheet.nesting.bounds(feature)).filter(waits).collect();
        if !others.is_empty() {
            found.extend(reached(feature, &others, sheet));
        }
        all.push(found.into_iter().filter_map(|outline| outlines[outline]).collect());
    }
    all
}

/// Those of some outlines that a feature lies in or runs across, or that lie in its pocket.
fn reached(feature: usize, outlines: &BTreeSet<usize>, sheet: &Sheet) -> BTreeSet<usize> {
    let contour = &sheet.features[feature].contour;
    let overlaps = |&outline: &usize| {
        sheet.nesting.contains_point(outline, contour.start())
            || sheet.nesting.contains_point(feature, sheet.nesting.contour(outline).start())
    };
    let mut found: BTreeSet<usize> = outlines.iter().copied().filter(overlaps).collect();
    for segment in &contour.segments {
        for (edge, outline) in sheet.freeing_outlines().edges_near(segment, RESOLUTION) {
            if outlines.contains(outline) && !found.contains(outline) && distance_between(segment, edge) < RESOLUTION {
                found.insert(*outline);
            }
        }
    }
    found
}

/// The pairs of operations that work at the same places, and so keep the order that the job gives them.
fn overlapping(tasks: &[Task], sheet: &Sheet) -> BTreeSet<(usize, usize)> {
    let bounds = |task: &Task| {
        sheet.nesting.bounds(task.feature).grown(if sheet.features[task.feature].is_point { POINT_REACH } else { 0.0 })
    };
    let boxes: Vec<Bounds> = tasks.iter().map(bounds).collect();
    let entry = |(index, bounds): (usize, &Bounds)| GeomWithData::new(Rectangle::from_aabb(bounds.envelope()), index);
    let tree = RTree::bulk_load(boxes.iter().enumerate().map(entry).collect());
    let operation = |rank: usize| sheet.features[tasks[rank].feature].operation;
    let frees = |outer: usize, inner: usize| {
        sheet.encloses_stock(tasks[outer].feature) && boxes[outer].grown(-SAME_POINT).contains(boxes[inner])
    };
    let mut pairs = BTreeSet::new();
    for (a, bounds) in boxes.iter().enumerate() {
        let near = tree.locate_in_envelope_intersecting(bounds.envelope()).map(|entry| entry.data);
        let later = near.filter(|&b| operation(b) > operation(a) && !frees(a, b) && !frees(b, a));
        pairs.extend(later.map(|b| (operation(a), operation(b))));
    }
    pairs
}

/// By operation, then by layer. Open lines that are cut beside offset contours come first, while the sheet is whole.
fn stage_of(task: &Task, sheet: &Sheet) -> (usize, u32, bool) {
    let feature = &sheet.features[task.feature];
    let is_slit = sheet.recipe(task.feature).offsets() && !feature.is_point && sheet.nesting.area(task.feature) == 0.0;
    (feature.operation, feature.adtech_layer.unwrap_or(u32::MAX), !is_slit)
}

pub fn order_tasks(mut tasks: Vec<Task>, sheet: &Sheet, faults: &mut Diagnostics) -> Vec<Task> {
    tasks.sort_by_key(|task| stage_of(task, sheet));
    let holders = holders(&tasks, sheet, faults);
    let stage = |index: usize| stage_of(&tasks[index], sheet);
    let mut waiting = vec![0u32; tasks.len()];
    for &holder in holders.iter().flatten() {
        waiting[holder] += 1;
    }
    let keep_order = if sheet.recipes.len() > 1 { overlapping(&tasks, sheet) } else { BTreeSet::new() };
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
                for holder in &holders[index] {
                    if let Some(count) = left.get_mut(holder) {
                        *count -= 1;
                        todo.extend((*count == 0).then_some(*holder));
                    }
                }
            }
            batch
        };
        let operation = |rank: usize| stage(stages[rank][0]).0;
        let held_back = |rank: usize| {
            (0..rank).any(|earlier| {
                operation(earlier) == operation(rank) || keep_order.contains(&(operation(earlier), operation(rank)))
            })
        };
        let batches: Vec<Vec<usize>> = stages.iter().map(ready).collect();
        let tool_of = |rank: usize| sheet.recipes[operation(rank)].tool;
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
        for &holder in batch.iter().flat_map(|&index| &holders[index]) {
            waiting[holder] -= 1;
        }
        stages[rank].retain(|index| batch.binary_search(index).is_err());
        stages.retain(|members| !members.is_empty());
        route(&batch, &tasks, &holders, &mut here, &mut sequence);
    }
    let mut tasks: Vec<Option<Task>> = tasks.into_iter().map(Some).collect();
    let mut here = Point::ORIGIN;
    sequence.into_iter().filter_map(|index| tasks[index].take()).map(|task| begin_near(task, &mut here)).collect()
}

/// Visits the outermost tasks by a short route, each after those that it waits for.
fn route(batch: &[usize], tasks: &[Task], holders: &[Vec<usize>], here: &mut Point, sequence: &mut Vec<usize>) {
    let mut within = vec![Vec::new(); batch.len()];
    let mut outermost = Vec::new();
    for (rank, &index) in batch.iter().enumerate() {
        let mut is_held = false;
        for holder in holders[index].iter().filter_map(|holder| batch.binary_search(holder).ok()) {
            within[holder].push(rank);
            is_held = true;
        }
        if !is_held {
            outermost.push(rank);
        }
    }
    let backwards = |ranks: &[usize], from: Point| {
        let points: Vec<Point> = ranks.iter().map(|&rank| tasks[batch[rank]].start()).collect();
        short_route(from, &points).into_iter().rev().map(|stop| ranks[stop]).collect::<Vec<usize>>()
    };
    let mut done = vec![false; batch.len()];
    let mut todo = backwards(&outermost, *here);
    while let Some(&rank) = todo.last() {
        if !within[rank].is_empty() {
            todo.extend(backwards(&std::mem::take(&mut within[rank]), *here));
            continue;
        }
        todo.pop();
        if !std::mem::replace(&mut done[rank], true) {
            sequence.push(batch[rank]);
            *here = tasks[batch[rank]].start();
        }
    }
}

/// Starts a loop at its nearest corner, and a line that has no side at its nearer end.
fn begin_near(mut task: Task, here: &mut Point) -> Task {
    let Work::Profile(paths) = &mut task.work else {
        *here = task.start();
        return task;
    };
    for path in paths {
        let contour = std::mem::take(&mut path.contour);
        path.contour = if contour.is_closed() && path.lead_in.is_empty() && !path.has_bones {
            contour.starting_near(*here)
        } else if path.either_way && contour.end().distance(*here) < contour.start().distance(*here) {
            contour.reversed()
        } else {
            contour
        };
        *here = path.contour.end();
    }
    task
}
