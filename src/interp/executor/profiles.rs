//! Dispatches the lathe cycles that follow a profile, G70 to G73.
//!
//! A profile is a run of ordinary blocks. The caller runs them between `begin_profile` and `end_profile`, which
//! collects their steps without moving the tool, and then passes those steps to the cycle.

use std::collections::VecDeque;

use super::checks::require_feed;
use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::cycles::{contour, profile, roughing};
use super::modes::Modes;
use super::moves::BlockScope;
use super::state::Executor;
use crate::block::{Block, ModalState};
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::G;
use crate::toolpath::{BlockOrigin, Step};

/// The executor's state from before the blocks of a profile were run.
pub struct ProfileCheckpoint {
    modal: ModalState,
    modes: Modes,
    coordinates: CoordinateState,
    /// The block that has the cycle.
    origin: BlockOrigin,
    /// The steps that the caller had not taken yet.
    steps: VecDeque<Step>,
}

impl Executor<'_> {
    /// Whether the blocks of a profile are being run.
    pub fn is_in_profile(&self) -> bool {
        self.lathe_cycles.scope == BlockScope::Profile
    }

    /// Makes the rapid to the start point that the axis words of LinuxCNC's G70, G71 or G72 give, if there are any.
    pub fn move_to_cycle_start(&mut self, block: &Block) {
        if block.axes.given.any() {
            self.output.emit(self.coordinates.rapid_to(&block.axes, self.modes.feed, &self.modal));
        }
    }

    /// Starts to collect the steps of a profile. The result must be passed to `end_profile`.
    pub fn begin_profile(&mut self) -> ProfileCheckpoint {
        let checkpoint = ProfileCheckpoint {
            modal: self.modal,
            modes: self.modes.clone(),
            coordinates: self.coordinates.clone(),
            origin: self.output.origin,
            steps: std::mem::take(&mut self.output.steps),
        };
        self.lathe_cycles.scope = BlockScope::Profile;
        if self.modal.motion != Some(G::Rapid) {
            self.modal.motion = Some(G::Line);
        }
        checkpoint
    }

    /// Puts the tool back where it was before the profile, and returns the profile's steps.
    ///
    /// The modes and offsets that the profile's blocks set stay in force only if `cycle` is `G::Finish`.
    pub fn end_profile(&mut self, checkpoint: ProfileCheckpoint, cycle: G) -> Vec<Step> {
        if let Err(diagnostic) = self.output.corners.flush(&mut self.output.steps) {
            self.output.log.report(diagnostic);
        }
        self.lathe_cycles.scope = BlockScope::Program;
        self.output.origin = checkpoint.origin;
        if cycle == G::Finish {
            self.modal.motion = checkpoint.modal.motion;
            self.coordinates.position = checkpoint.coordinates.position;
            self.coordinates.known_axes = checkpoint.coordinates.known_axes;
        } else {
            self.modal = checkpoint.modal;
            self.modes = checkpoint.modes;
            self.coordinates = CoordinateState {
                intermediate_point: self.coordinates.intermediate_point,
                suspended_shift: self.coordinates.suspended_shift,
                ..checkpoint.coordinates
            };
        }
        std::mem::replace(&mut self.output.steps, checkpoint.steps).into()
    }

    /// Runs a Fanuc-style G70, G71, G72 or G73. `block_numbers` are its P and Q words, and `steps` are those of the
    /// blocks from P to Q.
    pub fn run_profile_cycle(
        &mut self,
        cycle: G,
        block: &Block,
        block_numbers: [u32; 2],
        steps: Vec<Step>,
    ) -> Result<(), Box<Diagnostic>> {
        let Executor { dialect, parameters, modal, modes, coordinates, lathe_cycles, output, .. } = self;
        let profile = profile::build_profile(cycle, block, block_numbers, steps, modes.compensation.active, dialect)?;
        if cycle != G::Finish {
            roughing::store_cycle_settings(cycle, block, dialect, parameters);
        }
        let context = ExecutionContext { dialect, parameters, modal };
        let inputs = roughing::ProfileCycleInputs { block, context, coordinates, feed: modes.feed };
        let last_allowance = &mut lathe_cycles.last_roughing_allowance;
        let action = match cycle {
            G::Finish => roughing::finishing_cycle(profile, &inputs, *last_allowance, &mut output.log),
            G::Pattern => roughing::pattern_cycle(profile, &inputs, last_allowance, &mut output.log)?,
            _ => roughing::roughing_cycle(cycle, profile, &inputs, last_allowance, &mut output.log)?,
        };
        output.emit(action);
        Ok(())
    }

    /// Runs LinuxCNC's G70, G71 or G72. `steps` are those of the subroutine that holds the profile.
    pub fn run_contour_cycle(&mut self, cycle: G, block: &Block, steps: Vec<Step>) -> Result<(), Box<Diagnostic>> {
        let Executor { dialect, modal, modes, coordinates, output, .. } = self;
        contour::check_modes(block, modal)?;
        require_feed(modes.feed, dialect, &mut output.log);
        output.log.constructs.has_contour_cycles = true;
        output.note_change(Change::ContourCyclesExpanded);
        let no_block_numbers = [0, 0];
        let profile =
            profile::build_profile(cycle, block, no_block_numbers, steps, modes.compensation.active, dialect)?;
        contour::cut_contour(cycle, block, &profile, modal.units, modes.feed, coordinates, output)?;
        modal.motion = Some(G::Line);
        Ok(())
    }
}
