//! What the stages after a check need to know of a program.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::needs::SetupRequirements;
use super::unrun::UnreachedPart;
use crate::diagnostic::{Changes, SourceLocation};
use crate::interp::{ModeUsage, Program};
use crate::machine::BlockSkipMask;
use crate::toolpath::{Action, Axes, Compensation, Cycle, Feature, MoveKind, Size, Step, Stop, Units, VariableId, Z};

#[derive(Debug, Clone, Default)]
pub struct ProgramFacts {
    pub features: BTreeMap<Feature, u64>,
    /// Its compensation is steered by vectors, or has its radius in the program.
    pub has_unusual_compensation: bool,
    /// It plunges, ramps or drills, which a laser does not.
    pub feeds_along_z: bool,
    pub moves_in_mm: bool,
    pub moves_in_inches: bool,
    /// The axes that it names.
    pub axes: Axes,
    pub requirements: SetupRequirements,
    pub mode_usage: ModeUsage,
    pub block_skips: BlockSkipMask,
    pub program_number: Option<u32>,
    pub changes_tools: bool,
    pub looks_like_subprogram: bool,
    /// The ways that its conditions went, and how many blocks its loops and calls added.
    pub branches_taken: BTreeSet<(SourceLocation, bool)>,
    pub added_block_count: u64,
    /// The lasting variables that it sets, by the place where it last does.
    pub persistent_variables: BTreeSet<(SourceLocation, VariableId)>,
    pub has_pauses: bool,
    /// How the run ended.
    pub end: Option<Stop>,
    /// It reads an input, or a variable that it has not set.
    pub reads_inputs: bool,
    pub first_position_set: Option<SourceLocation>,
    pub first_jump: Option<SourceLocation>,
    /// The line of the main file at which the run ends.
    pub last_line: u32,
    pub unreached: Vec<UnreachedPart>,
    pub subprograms: Vec<Arc<Program>>,
    pub changes: Changes,
}

impl ProgramFacts {
    #[inline(always)]
    pub fn record(&mut self, step: &Step, units: Units) {
        let Action::Move(movement) = &step.action else { return self.note_other(step, units) };
        self.note_units(units);
        self.axes |= movement.given;
        self.feeds_along_z |= !matches!(movement.kind, MoveKind::Rapid) && movement.to[Z] != movement.from[Z];
    }

    #[inline(always)]
    fn note_units(&mut self, units: Units) {
        self.moves_in_inches |= units == Units::Inch;
        self.moves_in_mm |= units == Units::Mm;
    }

    fn note_other(&mut self, Step { origin: tag, action }: &Step, units: Units) {
        self.requirements.note(action);
        if let Some(feature) = action.feature() {
            *self.features.entry(feature).or_default() += 1;
        }
        match action {
            Action::Hole(hole) => {
                self.note_units(units);
                self.axes |= hole.at.given;
                self.feeds_along_z = true;
            }
            Action::Turning(turning) => {
                self.note_units(units);
                if let Cycle::Finish { profile, .. } = &turning.cycle
                    && profile.steps.iter().any(|step| step.action.feature() == Some(Feature::Compensation))
                {
                    *self.features.entry(Feature::Compensation).or_default() += 1;
                }
            }
            Action::MoveInMachineCoordinates(movement) | Action::Home { via: movement, .. } => {
                self.axes |= movement.given
            }
            Action::Vector(_)
            | Action::Compensation(Some(Compensation { radius: Size::Direct(_) | Size::Nose(..), .. })) => {
                self.has_unusual_compensation = true
            }
            Action::SetPosition { axes, .. } => {
                self.first_position_set = self.first_position_set.or(Some(tag.location));
                self.axes |= *axes;
            }
            Action::PersistentVariable(lasting) => _ = self.persistent_variables.insert((tag.location, lasting.id)),
            Action::ChangeTool(_) => self.changes_tools = true,
            Action::ProgramNumber(number) => self.program_number = Some(*number),
            Action::Stop(stop) if stop.is_pause() => self.has_pauses = true,
            Action::Stop(stop) => self.end = Some(*stop),
            _ => {}
        }
    }

    pub fn rotary_axes(&self) -> Axes {
        self.axes - Axes::LINEAR
    }
}
