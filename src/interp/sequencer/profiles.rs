//! Takes a run through the profile of a lathe cycle, from block P to block Q of G70 to G73, and back to the cycle.

use super::cursor::Cursor;
use super::jump_index::{SearchScope, SearchStart};
use super::state::Sequencer;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::G;

/// What a cycle does with its profile.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProfilePurpose {
    /// G71 to G73, whose profile usually follows the cycle.
    Roughing,
    /// G70, whose profile usually comes before the cycle.
    Finishing,
}

impl ProfilePurpose {
    pub fn of_cycle(cycle: G) -> ProfilePurpose {
        if cycle == G::Finish { ProfilePurpose::Finishing } else { ProfilePurpose::Roughing }
    }
}

/// A profile that the sequencer is running, and the cycle to return to afterwards.
pub struct ActiveProfile {
    purpose: ProfilePurpose,
    first_block: Cursor,
    last_block: Cursor,
    cycle_block: Cursor,
    block_after_cycle: Cursor,
}

impl Sequencer<'_> {
    /// Finds the profile of the cycle in the current block, and makes its first block the next one.
    /// `cycle_name` is the cycle's code, for messages.
    pub fn begin_profile(
        &mut self,
        cycle_name: &str,
        [first_number, last_number]: [u32; 2],
        purpose: ProfilePurpose,
    ) -> Result<ActiveProfile, Box<Diagnostic>> {
        let cycle_block = self.current;
        let index = self.jump_index_at(cycle_block);
        let scope = self.search_scope();
        let is_finishing = purpose == ProfilePurpose::Finishing;

        let earlier_block = if is_finishing { index.find_block_before(first_number, cycle_block) } else { None };
        let first_block = earlier_block
            .or_else(|| index.find_block(first_number, cycle_block, SearchStart::NextBlock, scope))
            .ok_or_else(|| missing_block_error(first_number, cycle_name))?;

        let is_before_cycle = first_block < cycle_block;
        let is_in_usual_order = if is_finishing { is_before_cycle } else { !is_before_cycle };
        if self.dialect.rules.turning.profiles_in_order && !is_in_usual_order {
            let side = if is_finishing { "before" } else { "after" };
            let message = format!("on this control the profile of {cycle_name} must come {side} it");
            let hint = format!("move blocks N{first_number} to N{last_number} there");
            return Err(error(DiagnosticCode::BadProfile, message).hint(hint));
        }

        let last_block = if last_number == first_number {
            first_block
        } else {
            match index.find_block(last_number, first_block, SearchStart::NextBlock, scope) {
                Some(block) if block >= first_block => block,
                _ => return Err(missing_block_error(last_number, cycle_name)),
            }
        };
        let block_after_cycle = self.next;
        self.next = first_block;
        Ok(ActiveProfile { purpose, first_block, last_block, cycle_block, block_after_cycle })
    }

    /// Reports a profile whose first or last N number is also used by another block, on a control that forbids that.
    pub fn diagnose_repeated_profile_number(&self, block_numbers: [u32; 2]) -> Option<Box<Diagnostic>> {
        let number = block_numbers.into_iter().find(|&number| self.is_block_number_repeated(number))?;
        self.dialect.rules.turning.repeated_profile_number.diagnose(|| {
            error(DiagnosticCode::BadProfile, format!("N{number} appears more than once in the program"))
                .hint("this control's manual requires a profile's block numbers to be unique")
        })
    }

    fn is_block_number_repeated(&self, number: u32) -> bool {
        let index = self.jump_index_at(self.current);
        let Some(first) = index.find_block(number, self.current, SearchStart::Top, SearchScope::Program) else {
            return false;
        };
        // If the number is unique, a search from that block wraps around and finds the same block again.
        index.find_block(number, first, SearchStart::NextBlock, SearchScope::Program) != Some(first)
    }

    pub fn is_next_block_in_profile(&self, profile: &ActiveProfile) -> bool {
        (profile.first_block..=profile.last_block).contains(&self.next)
    }

    /// Makes the cycle's block the current one again, so that later diagnostics are placed at the cycle.
    pub fn return_to_cycle(&mut self, cycle_block: Cursor) {
        self.current = cycle_block;
    }

    /// Returns to the cycle. The run continues after it, unless it is a roughing cycle whose profile follows it.
    /// In that case the run continues after the profile.
    pub fn end_profile(&mut self, profile: ActiveProfile) {
        self.return_to_cycle(profile.cycle_block);
        if profile.purpose == ProfilePurpose::Finishing || profile.first_block < profile.cycle_block {
            self.next = profile.block_after_cycle;
        }
    }
}

fn missing_block_error(number: u32, cycle_name: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::MissingBlock, format!("there is no block N{number} for the profile of {cycle_name}"))
}
