//! Divides the tasks into batches, and orders the batches so that there are few tool changes.
//!
//! A task holds the tool paths of one operation on one contour or point. A stage is the tasks that share a
//! [`StageKey`]. A batch is the tasks of one stage that can be cut without waiting for any other stage. Most stages are
//! cut as a single batch.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::constraints::overlapping_operations;
use crate::cam::layout::JobLayout;
use crate::cam::task::Task;

/// Identifies the stage of a task. By default, stages are cut in the order of their keys.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct StageKey {
    operation_index: usize,
    /// See [`JobFeature::layer_order`](crate::cam::layout::JobFeature::layer_order).
    layer_order: u32,
    phase: StagePhase,
}

/// Divides the tasks of one layer into those that are cut first and the rest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum StagePhase {
    /// The open contours of an operation that offsets its closed ones. They are cut while the sheet is still whole.
    OpenContours,
    Main,
}

impl StageKey {
    pub fn of(task: &Task, layout: &JobLayout) -> StageKey {
        let feature = &layout.features[task.feature];
        let is_open = !feature.is_point && layout.nesting.area(task.feature) == 0.0;
        let phase = if is_open && layout.operation_of(task.feature).is_offset() {
            StagePhase::OpenContours
        } else {
            StagePhase::Main
        };
        StageKey { operation_index: feature.operation_index, layer_order: feature.layer_order(), phase }
    }
}

/// The tasks that share a [`StageKey`].
struct CuttingStage {
    operation_index: usize,
    tool: u32,
    /// The indices of the tasks that are not in a batch yet.
    remaining_tasks: Vec<usize>,
}

/// The disadvantages of cutting a stage's batch next, from the most serious to the least. The lowest cost is chosen.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BatchCost {
    /// Whether an earlier stage is unfinished that belongs to the same operation, or to one that cuts in the same area.
    overtakes_earlier_stage: bool,
    leaves_stage_unfinished: bool,
    needs_tool_change: bool,
    /// Whether the tool has other work that is not ready. It is then better to wait, and do all of its work at once.
    tool_must_return: bool,
    stage_index: usize,
}

/// Returns the batches in cutting order. Each is a sorted list of indices into `tasks`.
///
/// `tasks` must be sorted by [`StageKey`]. `successors` lists, for each task, the tasks that must be cut after it.
pub fn plan_batches(tasks: &[Task], successors: &[Vec<usize>], layout: &JobLayout) -> Vec<Vec<usize>> {
    let mut planner = BatchPlanner::new(tasks, successors, layout);
    let mut batches = Vec::new();
    while let Some(batch) = planner.take_next_batch() {
        batches.push(batch);
    }
    batches
}

/// Takes batches out of the stages, one at a time.
struct BatchPlanner<'a> {
    successors: &'a [Vec<usize>],
    /// For each task, the number of tasks that must be cut before it and are not in a batch yet.
    predecessor_counts: Vec<u32>,
    /// The result of [`overlapping_operations`].
    overlapping_operations: BTreeSet<(usize, usize)>,
    /// The stages that still have tasks, in their default order.
    stages: Vec<CuttingStage>,
    current_tool: Option<u32>,
}

impl<'a> BatchPlanner<'a> {
    fn new(tasks: &[Task], successors: &'a [Vec<usize>], layout: &JobLayout) -> BatchPlanner<'a> {
        let mut predecessor_counts = vec![0; tasks.len()];
        for &successor in successors.iter().flatten() {
            predecessor_counts[successor] += 1;
        }
        let key_of = |task: usize| StageKey::of(&tasks[task], layout);
        let task_indices: Vec<usize> = (0..tasks.len()).collect();
        let mut stages = Vec::new();
        for members in task_indices.chunk_by(|&a, &b| key_of(a) == key_of(b)) {
            let operation_index = key_of(members[0]).operation_index;
            let tool = layout.operations[operation_index].tool.number;
            stages.push(CuttingStage { operation_index, tool, remaining_tasks: members.to_vec() });
        }
        BatchPlanner {
            successors,
            predecessor_counts,
            overlapping_operations: overlapping_operations(tasks, layout),
            stages,
            current_tool: None,
        }
    }

    /// Chooses the batch with the lowest cost, and removes its tasks from their stage.
    fn take_next_batch(&mut self) -> Option<Vec<usize>> {
        let mut candidates: Vec<Vec<usize>> = self.stages.iter().map(|stage| self.ready_tasks(stage)).collect();
        let chosen = (0..candidates.len())
            .filter(|&stage| !candidates[stage].is_empty())
            .min_by_key(|&stage| self.cost(stage, &candidates))?;
        let mut batch = candidates.swap_remove(chosen);
        batch.sort_unstable();
        for &task in &batch {
            for &successor in &self.successors[task] {
                self.predecessor_counts[successor] -= 1;
            }
        }
        let stage = &mut self.stages[chosen];
        self.current_tool = Some(stage.tool);
        stage.remaining_tasks.retain(|task| batch.binary_search(task).is_err());
        self.stages.retain(|stage| !stage.remaining_tasks.is_empty());
        Some(batch)
    }

    /// Returns the tasks of a stage that do not wait, directly or indirectly, for a task of another stage.
    fn ready_tasks(&self, stage: &CuttingStage) -> Vec<usize> {
        let mut counts: FxHashMap<usize, u32> = FxHashMap::default();
        let mut unblocked = Vec::new();
        for &task in &stage.remaining_tasks {
            counts.insert(task, self.predecessor_counts[task]);
            if self.predecessor_counts[task] == 0 {
                unblocked.push(task);
            }
        }
        let mut ready = Vec::new();
        while let Some(task) = unblocked.pop() {
            ready.push(task);
            for successor in &self.successors[task] {
                let Some(count) = counts.get_mut(successor) else { continue };
                *count -= 1;
                if *count == 0 {
                    unblocked.push(*successor);
                }
            }
        }
        ready
    }

    /// Returns the cost of cutting the ready tasks of a stage next. `candidates` holds the ready tasks of every stage.
    fn cost(&self, stage_index: usize, candidates: &[Vec<usize>]) -> BatchCost {
        let stage = &self.stages[stage_index];
        let is_partly_blocked = |index: usize| candidates[index].len() != self.stages[index].remaining_tasks.len();
        let should_come_first = |earlier: &CuttingStage| {
            earlier.operation_index == stage.operation_index
                || self.overlapping_operations.contains(&(earlier.operation_index, stage.operation_index))
        };
        BatchCost {
            overtakes_earlier_stage: self.stages[..stage_index].iter().any(should_come_first),
            leaves_stage_unfinished: is_partly_blocked(stage_index),
            needs_tool_change: self.current_tool != Some(stage.tool),
            tool_must_return: (0..self.stages.len())
                .any(|other| is_partly_blocked(other) && self.stages[other].tool == stage.tool),
            stage_index,
        }
    }
}
