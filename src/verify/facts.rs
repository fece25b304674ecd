//! The facts about a program that a check collects for later stages: porting, sending, restarting and the proof.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::requirements::SetupRequirements;
use super::unreached::UnreachedPart;
use crate::diagnostic::{Changes, SourceLocation};
use crate::interp::{ExecutedConstructs, ModeUsage, Program};
use crate::machine::BlockSkipMask;
use crate::toolpath::{
    Action, Axes, Compensation, ControlFeature, LatheCycleKind, MachineSpecificBlocks, Move, MoveKind, Step, Stop,
    ToolSize, Units, VariableId, Z,
};

/// Everything that one run showed about a program, apart from its diagnostics and its summary.
#[derive(Debug, Clone, Default)]
pub struct ProgramFacts {
    /// The number after the O in the program's first line.
    pub program_number: Option<u32>,
    pub motion: MotionFacts,
    pub flow: FlowFacts,
    pub requirements: SetupRequirements,
    /// The modal groups that the program states, and those that it relies on before stating them.
    pub mode_usage: ModeUsage,
    pub changes_tools: bool,
    /// The persistent variables that the program sets, each with the block that last sets it.
    pub persistent_variables: BTreeSet<(SourceLocation, VariableId)>,
    /// The first block that sets the current position, with G92 or G50.
    pub first_position_set: Option<SourceLocation>,
    /// The kinds of macro statement and call that ran.
    pub constructs: ExecutedConstructs,
    /// The blocks that only work on the program's own machine.
    pub machine_specific: MachineSpecificBlocks,
    /// What the interpreter expanded, evaluated or inlined, for the report of a port.
    pub changes: Changes,
}

/// The kinds of move that a program makes.
#[derive(Debug, Clone, Default)]
pub struct MotionFacts {
    /// How many times the program uses cutter compensation and each kind of canned cycle.
    pub features: BTreeMap<ControlFeature, u64>,
    /// The program overrides the direction of cutter compensation (G38, G39, or I and J with G40, G41 or G42), or gives
    /// the radius as a value (G41.1, G42.1) instead of a register.
    pub has_unusual_compensation: bool,
    /// The program plunges, ramps or drills, which a laser does not.
    pub feeds_along_z: bool,
    pub moves_in_mm: bool,
    pub moves_in_inches: bool,
    /// The axes that the program names.
    pub axes: Axes,
}

/// The route that the run took through the program's text.
#[derive(Debug, Clone, Default)]
pub struct FlowFacts {
    /// The block-skip switches that the program's `/` marks refer to.
    pub block_skips: BlockSkipMask,
    /// Each condition that was evaluated, with its result. A condition that was both true and false is listed twice.
    pub branches_taken: BTreeSet<(SourceLocation, bool)>,
    /// How many blocks the program's loops, calls and cycles added to the run.
    pub added_block_count: u64,
    /// The first block that calls or jumps.
    pub first_jump: Option<SourceLocation>,
    /// The program has an M00 or an M01.
    pub has_pauses: bool,
    /// The program reads an input, or a variable that it has not set.
    pub reads_inputs: bool,
    /// The program ends with M99 and sets no tool and no speed, as a subprogram does.
    pub looks_like_subprogram: bool,
    /// How the run ended.
    pub end: Option<Stop>,
    /// The line of the main file at which the run ended.
    pub last_line: u32,
    /// The parts of the main file that the run did not reach.
    pub unreached: Vec<UnreachedPart>,
    /// The other files that the run opened. The first of them is file 1 in a `SourceLocation`.
    pub subprograms: Vec<Arc<Program>>,
}

impl ProgramFacts {
    /// Updates the facts from one step. `units` is the unit in which the step's block was written.
    #[inline(always)]
    pub fn record(&mut self, step: &Step, units: Units) {
        match &step.action {
            Action::Move(movement) => self.record_move(movement, units),
            _ => self.record_other_action(step, units),
        }
    }

    /// Updates the facts from a step that is a plain move.
    #[inline(always)]
    pub(super) fn record_move(&mut self, movement: &Move, units: Units) {
        self.motion.record_units(units);
        self.motion.axes |= movement.commanded_axes;
        self.motion.feeds_along_z |= !matches!(movement.kind, MoveKind::Rapid) && movement.to[Z] != movement.from[Z];
    }

    /// Records any step but a plain move. These are rare, so this part is not inlined.
    fn record_other_action(&mut self, step: &Step, units: Units) {
        let location = step.origin.location;
        self.requirements.record(&step.action);
        if let Some(feature) = step.action.feature() {
            self.motion.count_feature(feature);
        }
        match &step.action {
            Action::Hole(hole) => {
                self.motion.record_units(units);
                self.motion.axes |= hole.approach.commanded_axes;
                self.motion.feeds_along_z = true;
            }
            Action::LatheCycle(turning) => {
                self.motion.record_units(units);
                if let LatheCycleKind::Finish { profile, .. } = &turning.kind
                    && profile.steps.iter().any(|step| step.action.feature() == Some(ControlFeature::Compensation))
                {
                    self.motion.count_feature(ControlFeature::Compensation);
                }
            }
            Action::MoveInMachineCoordinates(movement) | Action::Home { via: movement, .. } => {
                self.motion.axes |= movement.commanded_axes;
            }
            Action::CompensationVector(_)
            | Action::Compensation(Some(Compensation { radius: ToolSize::Direct(_) | ToolSize::Nose(..), .. })) => {
                self.motion.has_unusual_compensation = true;
            }
            Action::SetPosition { axes, .. } => {
                self.first_position_set.get_or_insert(location);
                self.motion.axes |= *axes;
            }
            Action::PersistentVariable(variable) => {
                self.persistent_variables.insert((location, variable.id));
            }
            Action::ChangeTool(_) => self.changes_tools = true,
            Action::ProgramNumber(number) => self.program_number = Some(*number),
            Action::Stop(stop) if stop.is_pause() => self.flow.has_pauses = true,
            Action::Stop(stop) => self.flow.end = Some(*stop),
            _ => {}
        }
    }

    /// The rotary axes that the program names.
    pub fn rotary_axes(&self) -> Axes {
        self.motion.axes - Axes::LINEAR
    }
}

impl MotionFacts {
    #[inline(always)]
    fn record_units(&mut self, units: Units) {
        self.moves_in_inches |= units == Units::Inch;
        self.moves_in_mm |= units == Units::Mm;
    }

    fn count_feature(&mut self, feature: ControlFeature) {
        *self.features.entry(feature).or_default() += 1;
    }
}
