//! Limits the work that a run may do, so that a program which never ends cannot hang ncport.
//!
//! Reading each block once is free. Blocks that loops and calls read again, and the moves that cycles expand into,
//! each cost about one unit of work.

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

const DEFAULT_LIMIT: u64 = 10_000_000;
/// A long block costs one more unit of work for each multiple of this length.
const BYTES_PER_UNIT: usize = 64;

pub struct WorkBudget {
    spent: u64,
    pub limit: u64,
}

impl WorkBudget {
    pub fn new() -> WorkBudget {
        WorkBudget { spent: 0, limit: DEFAULT_LIMIT }
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub fn spend(&mut self, units: u64) {
        self.spent = self.spent.saturating_add(units);
    }

    pub fn spend_on_repeated_block(&mut self, length_in_bytes: usize) {
        self.spend(1 + (length_in_bytes / BYTES_PER_UNIT) as u64);
    }

    /// Fails if the limit has been exceeded.
    #[inline]
    pub fn check(&self) -> Result<(), Box<Diagnostic>> {
        if self.spent <= self.limit {
            return Ok(());
        }
        let message = format!("loops, calls and cycles expand to more than {} blocks", self.limit);
        Err(error(DiagnosticCode::Limit, message)
            .hint("look for a loop that never ends, or a tiny peck or depth of cut"))
    }
}
