//! Decides at which step a restart joins the original program, and which state it must restore for that.
//!
//! The join point can be later than the line that the user asked for. If the program only retracts and traverses
//! before its next cut, the restart goes straight to where that cut begins.

use std::collections::{VecDeque, vec_deque};
use std::iter::Chain;

use super::history::{EntryPoint, RunHistory};
use super::obstacle::Obstacle;
use super::settings::is_absolute_write;
use super::spindle::ToolKind;
use super::step_reader::StepReader;
use crate::machine::Control;
use crate::toolpath::{Action, MoveKind, Plane, Step, Stop};

/// How many steps after the restart line are examined.
const LOOK_AHEAD_STEPS: usize = 2000;

/// How the tool gets from its clearance height to the restart line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Approach {
    /// The tool repeats the program's own moves, from the point where the program descended into the work.
    #[default]
    ProgramPath,
    /// The tool feeds straight down. This breaks a cutter that works under an edge.
    Plunge,
}

/// Why a job cannot be restarted at a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RestartRefusal {
    Obstacle(Obstacle),
    /// The line is in a cycle's profile or a subprogram, or the run jumps over it.
    NotInMainProgram,
}

/// The point at which the preamble ends and the original program takes over.
pub struct JoinPoint<'a> {
    /// The program's state at this point, with its entry point and approach path.
    pub history: RunHistory,
    pub tool_kind: ToolKind,
    /// If this is set, the tool comes straight down to the join point, instead of using the approach path.
    pub direct_entry: Option<EntryPoint>,
    /// The line of the last tool change between the restart line and the join point. The preamble must make it.
    pub skipped_tool_change: Option<u32>,
    /// A block before the restart line has a `/` mark, so the state depends on the block-skip switch.
    pub follows_block_skips: bool,
    /// The steps that follow the preamble.
    pub remaining_steps: Chain<vec_deque::IntoIter<Step>, StepReader<'a>>,
}

impl<'a> JoinPoint<'a> {
    /// `reader` must be just before the restart line, and `history` must have recorded all the steps up to there.
    pub fn new(
        control: &Control,
        mut reader: StepReader<'a>,
        mut history: RunHistory,
        approach: Approach,
    ) -> Result<JoinPoint<'a>, RestartRefusal> {
        let follows_block_skips = reader.interpreter.skip_switches_seen.any();
        let mut upcoming: VecDeque<Step> = reader.by_ref().take(LOOK_AHEAD_STEPS).collect();
        let mut future = history.clone();
        let skip_count = look_ahead(&mut future, &upcoming);
        let tool_kind = future.spindle.tool_kind(control);

        let mut skipped_tool_change = None;
        for step in upcoming.drain(..skip_count) {
            if matches!(step.action, Action::ChangeTool(_)) {
                skipped_tool_change = Some(step.origin.location.line);
            }
            history.record(&step);
        }
        // If the program has not retracted an axis yet, a later retract shows where it is safe to send it.
        for (retract, later_retract) in history.observed.retracts.iter_mut().zip(future.observed.retracts) {
            if retract.is_none() {
                *retract = later_retract;
            }
        }

        let direct_entry = direct_entry(&history, tool_kind, approach);
        // A direct entry does not use the approach path, so an obstacle on that path does not affect it.
        if direct_entry.is_none()
            && let Some(obstacle) = history.obstacle()
        {
            return Err(RestartRefusal::Obstacle(obstacle));
        }
        if let Some(obstacle) = find_obstacle_ahead(&history, &upcoming) {
            return Err(RestartRefusal::Obstacle(obstacle));
        }
        let remaining_steps = upcoming.into_iter().chain(reader);
        Ok(JoinPoint { history, tool_kind, direct_entry, skipped_tool_change, follows_block_skips, remaining_steps })
    }
}

/// Runs the program until `line` of its main file is the next block, and records the steps in `history`. `visit` is
/// called before each earlier line of the main program, with the line's number and the history up to it.
pub fn run_up_to_line(
    reader: &mut StepReader,
    history: &mut RunHistory,
    line: u32,
    mut visit: impl FnMut(u32, &RunHistory),
) -> Result<(), RestartRefusal> {
    while !reader.interpreter.has_ended() {
        match reader.interpreter.next_main_line() {
            Some(next) if next == line => return Ok(()),
            Some(next) if next > line => break,
            Some(next) => visit(next, history),
            None => {}
        }
        for step in reader.next_block() {
            history.record(&step);
        }
    }
    Err(RestartRefusal::NotInMainProgram)
}

/// Returns the current position as an entry point, if a mill's tool is to come straight down to it. A beam always
/// does, because it would burn the work along the approach path.
pub fn direct_entry(history: &RunHistory, tool_kind: ToolKind, approach: Approach) -> Option<EntryPoint> {
    let is_wanted = !history.program.is_lathe && (approach == Approach::Plunge || tool_kind == ToolKind::Beam);
    let is_xy_certain = !(history.position.uncertain_axes() & Plane::Xy.axes()).any();
    if is_wanted && is_xy_certain && !history.is_at_entry() { history.current_state_as_entry() } else { None }
}

/// Records all the upcoming steps in `future`, and returns how many of them the restart can skip. It skips up to the
/// last step that cuts nothing, and after which the tool can be positioned without repeating any move.
fn look_ahead(future: &mut RunHistory, upcoming: &VecDeque<Step>) -> usize {
    let skippable_count = upcoming.iter().take_while(|step| can_be_skipped(step)).count();
    let mut skip_count = 0;
    for (index, step) in upcoming.iter().enumerate() {
        future.record(step);
        // A comment at the end is not skipped, since it introduces the blocks after it.
        let is_comment = matches!(step.action, Action::Comment(_));
        if index < skippable_count && future.needs_no_repeated_moves() && !is_comment {
            skip_count = index + 1;
        }
    }
    skip_count
}

/// Whether a restart may leave a step out, provided that the preamble restores the state after it.
fn can_be_skipped(step: &Step) -> bool {
    // Only the operator's switch decides whether a block with a `/` runs.
    if step.origin.skip_switch.is_some() {
        return false;
    }
    match &step.action {
        Action::Move(movement) | Action::MoveInMachineCoordinates(movement) => movement.kind == MoveKind::Rapid,
        Action::Stop(stop) => *stop == Stop::Optional,
        Action::WriteTable(write) => is_absolute_write(write),
        Action::Hole(_)
        | Action::LatheCycle(_)
        | Action::Auxiliary(_)
        | Action::SetPosition { .. }
        | Action::PersistentVariable(_)
        | Action::ProgramNumber(_) => false,
        _ => true,
    }
}

/// Finds an upcoming step that depends on the position of an axis which the restart does not restore.
fn find_obstacle_ahead(history: &RunHistory, upcoming: &VecDeque<Step>) -> Option<Obstacle> {
    let mut future = history.clone();
    future.approach.last_unsafe_step = None;
    for step in upcoming {
        // Once every axis is positioned, or the next tool is loaded, the job runs just as the original would.
        if !future.position.uncertain_axes().any() || matches!(step.action, Action::ChangeTool(_)) {
            break;
        }
        future.record(step);
        if let Some(obstacle) = future.approach.last_unsafe_step
            && obstacle.is_about_position()
        {
            return Some(obstacle);
        }
    }
    None
}
