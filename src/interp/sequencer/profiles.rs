//! Finds the blocks of a lathe's profile, and leads the cursor through them and back.

use super::cursor::Cursor;
use super::state::Sequencer;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

/// A run through a profile, aside from the program.
pub struct Detour {
    first: Cursor,
    last: Cursor,
    cycle: Cursor,
    after_cycle: Cursor,
}

impl Sequencer<'_> {
    /// Goes to the first of the blocks that the running cycle names. `code` is what messages call the cycle.
    pub fn begin_profile(&mut self, code: &str, numbers: [u32; 2], finishing: bool) -> Result<Detour, Box<Diagnostic>> {
        let (rules, here) = (&self.dialect.rules, self.here);
        let index = self.sources.index(here.location.file, &self.dialect.syntax);
        let after = |number: u32, from: Cursor| index.label(number, from, false, rules.calls.embedded_subprograms);
        let absent = |number: u32| {
            error(DiagnosticCode::MissingBlock, format!("there is no block N{number} for the profile of {code}"))
        };
        let earlier = if finishing { index.label_before(numbers[0], here) } else { None };
        let first = earlier.or_else(|| after(numbers[0], here)).ok_or_else(|| absent(numbers[0]))?;
        if rules.turning.profiles_in_order && (first < here) != finishing {
            let side = if finishing { "before" } else { "after" };
            return Err(error(
                DiagnosticCode::BadProfile,
                format!("on this control the profile of {code} must stand {side} it"),
            )
            .hint(format!("move blocks N{} to N{} there", numbers[0], numbers[1])));
        }
        let last = if numbers[0] == numbers[1] { Some(first) } else { after(numbers[1], first) };
        let last = last.filter(|last| *last >= first).ok_or_else(|| absent(numbers[1]))?;
        Ok(Detour { first, last, cycle: here, after_cycle: std::mem::replace(&mut self.next, first) })
    }

    pub fn query_profile_numbers(&self, numbers: [u32; 2]) -> Option<Box<Diagnostic>> {
        let index = self.sources.index(self.here.location.file, &self.dialect.syntax);
        let is_repeated = |number: &u32| {
            let first = index.label(*number, self.here, true, false);
            first.is_some_and(|first| index.label(*number, first, false, false) != Some(first))
        };
        let number = numbers.into_iter().find(is_repeated)?;
        self.dialect.rules.turning.repeated_profile_number.diagnose(|| {
            error(DiagnosticCode::BadProfile, format!("N{number} stands more than once in the program"))
                .hint("this control's manual wants a profile's numbers to be its own")
        })
    }

    pub fn is_in_profile(&self, detour: &Detour) -> bool {
        (detour.first..=detour.last).contains(&self.next)
    }

    /// Makes a cycle's block the running one again, after the subroutine that holds its profile.
    pub fn come_back_to(&mut self, cycle: Cursor) {
        self.here = cycle;
    }

    /// After a roughing cycle, the program goes on behind a profile that follows it.
    pub fn end_profile(&mut self, detour: Detour, finishing: bool) {
        self.here = detour.cycle;
        if finishing || detour.first < detour.cycle {
            self.next = detour.after_cycle;
        }
    }
}
