//! Runs the lathe cycles that follow a profile.
//!
//! The profile is a series of ordinary blocks elsewhere in the program. They are run first, with their steps set aside,
//! and the executor then makes the cycle from those steps.

use super::interpreter::Interpreter;
use super::sequencer::ProfilePurpose;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Role};
use crate::toolpath::Step;

/// The limit on a profile's steps. It stops a profile that has an endless loop in it.
const MAX_PROFILE_STEPS: usize = 100_000;

impl Interpreter<'_> {
    /// Runs G70 to G73, whose profile is the blocks numbered from P to Q.
    #[inline(never)]
    pub(super) fn run_profile_cycle(&mut self, cycle: G, block: &Block) {
        if let Err(diagnostic) = self.try_profile_cycle(cycle, block) {
            self.report(diagnostic);
        }
    }

    /// Runs one of LinuxCNC's lathe cycles, whose profile is the subroutine numbered Q.
    #[inline(never)]
    pub(super) fn run_contour_cycle(&mut self, cycle: G, block: &Block) {
        if let Err(diagnostic) = self.try_contour_cycle(cycle, block) {
            self.report(diagnostic);
        }
    }

    fn try_profile_cycle(&mut self, cycle: G, block: &Block) -> Result<(), Box<Diagnostic>> {
        let cycle_name = block.command_name();
        let block_numbers = profile_block_numbers(block, &cycle_name)?;
        if self.executor.is_in_profile() {
            return Err(error(DiagnosticCode::BadProfile, format!("{cycle_name} cannot be used inside a profile")));
        }
        self.report_if_some(self.sequencer.diagnose_repeated_profile_number(block_numbers));
        let steps = self.run_profile_blocks(cycle, &cycle_name, block_numbers)?;
        self.executor.run_profile_cycle(cycle, block, block_numbers, steps)
    }

    /// Runs the blocks of a profile, and returns their steps.
    fn run_profile_blocks(
        &mut self,
        cycle: G,
        cycle_name: &str,
        block_numbers: [u32; 2],
    ) -> Result<Vec<Step>, Box<Diagnostic>> {
        let purpose = ProfilePurpose::of_cycle(cycle);
        let profile = self.sequencer.begin_profile(cycle_name, block_numbers, purpose)?;
        let checkpoint = self.executor.begin_profile();
        let kept_comments = self.keeps_comments;
        // A port may write a roughing cycle's profile from its steps, so they must include its comments.
        if self.recent.profile.is_some() && purpose == ProfilePurpose::Roughing {
            self.keeps_comments = true;
        }
        while self.sequencer.is_next_block_in_profile(&profile) && self.can_continue_profile() {
            self.run_next_block();
            if let Some(profile_blocks) = &mut self.recent.profile
                && let Some(last_block) = self.recent.last.as_deref()
            {
                profile_blocks.push(last_block.clone());
            }
        }
        self.keeps_comments = kept_comments;
        let steps = self.executor.end_profile(checkpoint, cycle);
        self.sequencer.end_profile(profile);

        if steps.len() >= MAX_PROFILE_STEPS {
            return Err(profile_too_long_error(cycle_name));
        }
        Ok(steps)
    }

    fn try_contour_cycle(&mut self, cycle: G, block: &Block) -> Result<(), Box<Diagnostic>> {
        let cycle_name = block.command_name();
        let Some(subroutine_number) = block.get_integer(Role::ProfileFirst) else {
            let message = format!("{cycle_name} needs the subroutine that holds its profile, as Q");
            return Err(error(DiagnosticCode::MissingWord, message));
        };
        let cycle_block = self.sequencer.current_block();
        let cycle_depth = self.sequencer.call_depth();
        self.call_subroutine(&subroutine_number.to_string(), &[])?;
        self.executor.move_to_cycle_start(block);

        let checkpoint = self.executor.begin_profile();
        let kept_comments = self.keeps_comments;
        self.keeps_comments = false;
        while self.sequencer.call_depth() > cycle_depth && self.can_continue_profile() {
            self.run_next_block();
        }
        self.keeps_comments = kept_comments;
        let steps = self.executor.end_profile(checkpoint, cycle);
        self.sequencer.return_to_cycle(cycle_block);

        if steps.len() >= MAX_PROFILE_STEPS {
            // The subroutine has not returned, so there is no sensible block to continue at.
            self.has_ended = true;
            return Err(profile_too_long_error(&cycle_name));
        }
        self.executor.run_contour_cycle(cycle, block, steps)
    }

    fn can_continue_profile(&self) -> bool {
        !self.has_ended && self.executor.output.steps.len() < MAX_PROFILE_STEPS
    }
}

/// The N numbers of the first and the last block of a cycle's profile.
fn profile_block_numbers(block: &Block, cycle_name: &str) -> Result<[u32; 2], Box<Diagnostic>> {
    if let Some(first) = block.get_integer(Role::ProfileFirst)
        && let Some(last) = block.get_integer(Role::ProfileLast)
    {
        return Ok([first, last]);
    }
    let message = format!("{cycle_name} needs the first and last blocks of its profile, P and Q");
    Err(error(DiagnosticCode::MissingWord, message))
}

fn profile_too_long_error(cycle_name: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::BadProfile, format!("the profile of {cycle_name} has more than {MAX_PROFILE_STEPS} cuts"))
}
