//! The route by which a restart would reach the current step: an entry point, and the program's path from there.

use crate::gate::ProgramPath;
use crate::jobs::restart::obstacle::Obstacle;
use crate::jobs::restart::position::ToolPosition;
use crate::jobs::restart::settings::ProgramSettings;

/// A position that the tool can safely reach from the top of the machine, with the program's state at that position.
#[derive(Clone)]
pub struct EntryPoint {
    /// The line of the main file at which the program was here.
    pub line: u32,
    pub settings: ProgramSettings,
    pub position: ToolPosition,
    /// The highest work Z that the tool had reached before this point.
    pub highest_z: Option<f64>,
    /// The program started its spindle at exactly this position.
    pub is_spindle_start: bool,
    pub safe_positions: SafePositions,
}

/// Where the machine was at the last tool change and the last rotary move. Both need room, so a program may first go to
/// a machine position that is clear of the work, and the restart must do the same.
#[derive(Clone, Copy)]
pub struct SafePositions {
    /// The position at the last tool change.
    pub tool_change: ToolPosition,
    /// The position at the last move of a rotary axis.
    pub rotary_index: ToolPosition,
}

/// The last entry point, and what the program has done since.
#[derive(Clone)]
pub struct ApproachRoute {
    pub entry: EntryPoint,
    /// The actions since the entry point. This is empty while there is an obstacle.
    pub path: ProgramPath,
    /// The first obstacle since the entry point.
    pub obstacle: Option<Obstacle>,
    /// The last obstacle that made a step itself unsafe after a restart, as opposed to only the path before that step.
    pub last_unsafe_step: Option<Obstacle>,
    /// The program has cut something since the entry point.
    pub has_cut: bool,
}

impl ApproachRoute {
    pub fn new(entry: EntryPoint) -> ApproachRoute {
        ApproachRoute { entry, path: ProgramPath::default(), obstacle: None, last_unsafe_step: None, has_cut: false }
    }

    /// Starts a new route at `entry`. An obstacle before that point no longer matters.
    pub fn begin_at(&mut self, entry: EntryPoint) {
        self.entry = entry;
        self.path = ProgramPath::default();
        self.obstacle = None;
        self.has_cut = false;
    }

    /// Lets `add` append to the path, unless an obstacle has already made the path useless.
    pub fn extend_path(&mut self, add: impl FnOnce(&mut ProgramPath)) {
        if self.obstacle.is_none() {
            add(&mut self.path);
        }
    }

    /// Records that the path up to here cannot be repeated, although the current step itself can be run.
    pub fn invalidate_path(&mut self, obstacle: Obstacle) {
        self.obstacle.get_or_insert(obstacle);
        self.path = ProgramPath::default();
    }

    /// Records that the current step itself is unsafe after a restart, which also invalidates the path.
    pub fn mark_step_unsafe(&mut self, obstacle: Obstacle) {
        self.last_unsafe_step = Some(obstacle);
        self.invalidate_path(obstacle);
    }
}
