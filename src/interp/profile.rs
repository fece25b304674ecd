//! Runs the blocks of a lathe's profile aside, for the cycle that follows it.

use super::interpreter::Interpreter;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Role};
use crate::toolpath::Step;

const LONGEST_PROFILE: usize = 100_000;

impl Interpreter<'_> {
    /// Says, as `Executor::act` does, whether the block was a move. It is none.
    #[inline(never)]
    pub(super) fn run_profile_cycle(&mut self, cycle: G, block: &Block) -> bool {
        let profile = self.read_profile(cycle, block);
        if let Err(fault) =
            profile.and_then(|(numbers, steps)| self.executor.run_profile_cycle(cycle, block, numbers, steps))
        {
            self.report(fault);
        }
        false
    }

    #[inline(never)]
    pub(super) fn run_contour_cycle(&mut self, cycle: G, block: &Block) -> bool {
        if let Err(fault) =
            self.read_subroutine(cycle, block).and_then(|steps| self.executor.run_contour_cycle(cycle, block, steps))
        {
            self.report(fault);
        }
        false
    }

    fn read_subroutine(&mut self, cycle: G, block: &Block) -> Result<Vec<Step>, Box<Diagnostic>> {
        let code = block.command_name();
        let missing =
            || error(DiagnosticCode::MissingWord, format!("{code} needs the subroutine that holds its profile, as Q"));
        let (number, depth) = (block.get_integer(Role::ProfileFirst).ok_or_else(missing)?, self.sequencer.depth());
        let cycle_block = self.sequencer.extent()[0];
        self.call_by_name(&number.to_string(), &[])?;
        self.executor.move_to_cycle_start(block);
        let checkpoint = self.executor.begin_profile();
        let keeps_comments = std::mem::take(&mut self.keeps_comments);
        while self.sequencer.depth() > depth && !self.ended && self.executor.output.steps.len() < LONGEST_PROFILE {
            self.run_block();
        }
        self.keeps_comments = keeps_comments;
        let steps = self.executor.end_profile(checkpoint, cycle);
        self.sequencer.come_back_to(cycle_block);
        if steps.len() >= LONGEST_PROFILE {
            self.ended = true;
            return Err(error(
                DiagnosticCode::BadProfile,
                format!("the profile of {code} has more than {LONGEST_PROFILE} cuts"),
            ));
        }
        Ok(steps)
    }

    fn read_profile(&mut self, cycle: G, block: &Block) -> Result<([u32; 2], Vec<Step>), Box<Diagnostic>> {
        let finishing = cycle == G::Finish;
        let code = block.command_name();
        let (Some(first), Some(last)) = (block.get_integer(Role::ProfileFirst), block.get_integer(Role::ProfileLast))
        else {
            let fact = format!("{code} needs the first and last blocks of its profile, P and Q");
            return Err(error(DiagnosticCode::MissingWord, fact));
        };
        if self.executor.is_in_profile() {
            return Err(error(DiagnosticCode::BadProfile, format!("{code} cannot stand inside a profile")));
        }
        self.report_any(self.sequencer.query_profile_numbers([first, last]));
        let detour = self.sequencer.begin_profile(&code, [first, last], finishing)?;
        let checkpoint = self.executor.begin_profile();
        // Whoever writes the profile from its steps needs its comments among them.
        let keeps_comments = self.keeps_comments;
        self.keeps_comments |= self.profile.is_some() && !finishing;
        while self.sequencer.is_in_profile(&detour) && !self.ended && self.executor.output.steps.len() < LONGEST_PROFILE
        {
            self.run_block();
            if let (Some(profile), Some(reading)) = (&mut self.profile, &self.spare) {
                profile.push((**reading).clone());
            }
        }
        self.keeps_comments = keeps_comments;
        let steps = self.executor.end_profile(checkpoint, cycle);
        self.sequencer.end_profile(detour, finishing);
        if steps.len() >= LONGEST_PROFILE {
            return Err(error(
                DiagnosticCode::BadProfile,
                format!("the profile of {code} has more than {LONGEST_PROFILE} cuts"),
            ));
        }
        Ok(([first, last], steps))
    }
}
