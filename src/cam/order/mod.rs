//! Decides the order in which the tasks are cut. A task holds the tool paths of one operation on one contour or point.
//!
//! Whatever lies inside an outline is always cut before that outline. Within that rule, the order has few tool changes
//! first of all, and then short rapids.
//!
//! - `constraints` finds the tasks and operations that must wait for others.
//! - `batches` divides the tasks into batches that share a tool, and orders the batches.
//! - `routing` orders the tasks of a batch, and chooses where each path starts.

mod batches;
mod constraints;
mod routing;

use super::layout::JobLayout;
use super::task::Task;
use crate::diagnostic::Diagnostics;
use crate::geometry::Point;

/// Returns the tasks in cutting order.
pub fn order_tasks(mut tasks: Vec<Task>, layout: &JobLayout, diagnostics: &mut Diagnostics) -> Vec<Task> {
    tasks.sort_by_key(|task| batches::StageKey::of(task, layout));
    let successors = constraints::find_successors(&tasks, layout, diagnostics);
    let batches = batches::plan_batches(&tasks, &successors, layout);
    tracing::debug!(tasks = tasks.len(), batches = batches.len(), "ordered the cuts in batches that share a tool");
    let mut sequence = Vec::new();
    for batch in batches {
        routing::append_batch(&batch, &tasks, &successors, &mut sequence);
    }

    let mut remaining: Vec<Option<Task>> = tasks.into_iter().map(Some).collect();
    let mut ordered = Vec::with_capacity(sequence.len());
    let mut position = Point::ORIGIN;
    for index in sequence {
        if let Some(mut task) = remaining[index].take() {
            position = routing::start_near(&mut task, position);
            ordered.push(task);
        }
    }
    ordered
}
