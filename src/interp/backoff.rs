//! Spaces out the attempts at a shortcut that keeps failing.
//!
//! A block that turns out not to be a simple move is read twice. Some programs have hardly any simple moves, such as
//! those with a rotary axis or a laser's power in every block, and would otherwise pay for that throughout.

/// After each further this many failures in a row, one more chance is passed over between attempts.
const FAILURES_PER_SKIP: u32 = 8;
const MAX_SKIPS: u32 = 32;

#[derive(Default)]
pub struct Backoff {
    failures_in_a_row: u32,
    remaining_skips: u32,
}

impl Backoff {
    /// Whether to make an attempt at this chance. Each call counts as one chance.
    #[inline]
    pub fn is_due(&mut self) -> bool {
        let is_due = self.remaining_skips == 0;
        self.remaining_skips = self.remaining_skips.saturating_sub(1);
        is_due
    }

    /// Records the outcome of an attempt.
    #[inline]
    pub fn record(&mut self, has_succeeded: bool) {
        self.failures_in_a_row = if has_succeeded { 0 } else { self.failures_in_a_row.saturating_add(1) };
        self.remaining_skips = (self.failures_in_a_row / FAILURES_PER_SKIP).min(MAX_SKIPS);
    }
}
