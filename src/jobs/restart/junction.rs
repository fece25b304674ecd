//! Finds where a restart joins the program, and the state that it must rebuild for that.

use std::collections::VecDeque;

use super::history::{Entry, History};
use super::obstacle::Obstacle;
use super::settings::is_repeatable;
use super::source::Source;
use super::spindle::ToolKind;
use crate::machine::Control;
use crate::toolpath::{Action, MoveKind, Plane, Step, Stop};

/// How many steps beyond the line are looked at.
const LOOK_AHEAD: usize = 2000;

/// How the tool gets from its clearance height to the line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Approach {
    /// Along the program's own path, from where that went down.
    #[default]
    ProgramPath,
    /// Straight down, which breaks a cutter that works under an edge.
    Plunge,
}

/// Why a job cannot be taken up at a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    Obstacle(Obstacle),
    /// The line is in a profile or a subprogram, or the run jumps over it.
    NotInMainProgram,
}

pub struct Junction<'a> {
    pub history: History,
    pub tool_kind: ToolKind,
    /// The position at the junction, if the tool comes straight down to it and not along the program's path.
    pub direct_entry: Option<Entry>,
    /// The line of a tool change that is made before anything is cut.
    pub tool_change: Option<u32>,
    /// A block before the junction has a skip mark.
    pub has_skipped_blocks: bool,
    /// The steps that follow the preamble.
    pub rest: std::iter::Chain<std::collections::vec_deque::IntoIter<Step>, Source<'a>>,
}

/// Whether a restart may leave the step out, given that it sets up the state after it.
fn can_be_skipped(step: &Step) -> bool {
    let is_idle = match &step.action {
        Action::Move(movement) | Action::MoveInMachineCoordinates(movement) => movement.kind == MoveKind::Rapid,
        Action::Stop(stop) => *stop == Stop::Optional,
        Action::WriteTable(store) => is_repeatable(store),
        Action::Hole(_) | Action::LatheCycle(_) | Action::Auxiliary(_) | Action::SetPosition { .. } => false,
        Action::PersistentVariable(_) | Action::ProgramNumber(_) => false,
        _ => true,
    };
    is_idle && step.origin.skip_switch.is_none()
}

/// Runs the program up to a line of its main file. `visit` sees each earlier line at which the run stands between blocks.
pub fn run_up_to(
    source: &mut Source,
    history: &mut History,
    line: u32,
    mut visit: impl FnMut(u32, &History),
) -> Result<(), Refusal> {
    while !source.run.has_ended() {
        match source.run.next_main_line() {
            Some(next) if next == line => return Ok(()),
            Some(next) if next > line => break,
            Some(next) => visit(next, history),
            None => {}
        }
        source.next_block().for_each(|step| history.note(&step));
    }
    Err(Refusal::NotInMainProgram)
}

/// The present position, if the tool is to come straight down to it. A beam always is, as it must not burn on its way.
pub fn direct_entry(control: &Control, history: &History, kind: ToolKind, approach: Approach) -> Option<Entry> {
    let is_wanted = !control.dialect.is_lathe() && (approach == Approach::Plunge || kind == ToolKind::Beam);
    let is_placed = !(history.location.uncertain() & Plane::Xy.axes()).any();
    if is_wanted && is_placed && !history.is_at_entry() { history.here() } else { None }
}

/// The first thing in the coming steps that depends on a position which the restart does not rebuild.
fn obstacle_ahead(history: &History, steps: &VecDeque<Step>) -> Option<Obstacle> {
    let mut future = history.clone();
    future.latest_obstacle = None;
    for step in steps {
        // From the next tool change on, the job is as the program has it.
        if !future.location.uncertain().any() || matches!(step.action, Action::ChangeTool(_)) {
            break;
        }
        future.note(step);
        if let Some(obstacle) = future.latest_obstacle.filter(|obstacle| obstacle.is_about_position()) {
            return Some(obstacle);
        }
    }
    None
}

impl<'a> Junction<'a> {
    /// `source` stands before the line, and `history` has followed it there. If the tool only retracts and travels
    /// before its next cut, the restart goes straight to where that cut begins.
    pub fn new(
        control: &Control,
        mut source: Source<'a>,
        mut history: History,
        approach: Approach,
    ) -> Result<Junction<'a>, Refusal> {
        let has_skipped_blocks = source.run.skip_switches_seen.any();
        let mut ahead: VecDeque<Step> = source.by_ref().take(LOOK_AHEAD).collect();
        let mut future = history.clone();
        let skippable = ahead.iter().take_while(|step| can_be_skipped(step)).count();
        let mut skipped = 0;
        for (index, step) in ahead.iter().enumerate() {
            future.note(step);
            if index < skippable && future.repeats_no_move() && !matches!(step.action, Action::Comment(_)) {
                skipped = index + 1;
            }
        }
        let tool_kind = future.spindle.tool_kind(control);
        let mut tool_change = None;
        for step in ahead.drain(..skipped) {
            if matches!(step.action, Action::ChangeTool(_)) {
                tool_change = Some(step.origin.location.line);
            }
            history.note(&step);
        }
        for (own, later) in history.parking.iter_mut().zip(future.parking) {
            *own = own.or(later);
        }
        let direct_entry = direct_entry(control, &history, tool_kind, approach);
        let earlier = if direct_entry.is_some() { None } else { history.obstacle() };
        if let Some(obstacle) = earlier.or_else(|| obstacle_ahead(&history, &ahead)) {
            return Err(Refusal::Obstacle(obstacle));
        }
        let rest = ahead.into_iter().chain(source);
        Ok(Junction { history, tool_kind, direct_entry, tool_change, has_skipped_blocks, rest })
    }
}
