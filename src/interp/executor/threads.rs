//! The lead, lead growth and start angle of a thread. G32, G33 and G34 use them, and so do the threading cycles.

use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Role};
use crate::toolpath::{Feed, Position, Thread, Units};

/// What is remembered from earlier threads.
#[derive(Debug, Clone, Copy, Default)]
pub struct ThreadModes {
    /// The last thread that was cut.
    pub last: Thread,
    /// Where that thread ended, if it was the last plain move.
    pub(super) last_end: Option<ThreadEnd>,
    /// A lead that was given in a word of its own. It is used instead of the feed until the next F word.
    pub(super) modal_lead: Option<f64>,
}

/// The end of a thread move, from which another thread move can continue.
#[derive(Debug, Clone, Copy)]
pub struct ThreadEnd {
    pub position: Position,
    /// The lead at the end. For a variable-lead thread, this differs from the lead at the start.
    pub lead: f64,
}

impl ThreadModes {
    /// Returns the thread that the G code `code` cuts with the block's words, and remembers it.
    ///
    /// A count of threads per inch takes the place of an F word, so it changes `feed`.
    pub(super) fn read_thread(
        &mut self,
        code: G,
        block: &Block,
        dialect: &Dialect,
        feed: &mut Feed,
    ) -> Result<Thread, Box<Diagnostic>> {
        if let Some(threads_per_inch) = block.get(Role::ThreadsPerInch)
            && threads_per_inch > 0.0
            && !block.has(Role::Feed)
        {
            feed.rate = Units::Inch.mm_per_unit() / threads_per_inch;
        }
        let code_has_lead_word = dialect.words.of(code).has(Role::Lead);
        let lead = if code_has_lead_word {
            block.get(Role::Lead).unwrap_or(0.0)
        } else {
            self.modal_lead.unwrap_or(feed.rate)
        };
        if lead <= 0.0 {
            return Err(error(DiagnosticCode::NoFeed, "a thread has no lead"));
        }
        let lead_growth = match code {
            G::VariableThread => block.get(Role::LeadGrowth).unwrap_or(self.last.lead_growth),
            _ => 0.0,
        };
        let start_angle = match block.get(Role::StartAngle) {
            Some(angle) => angle.rem_euclid(360.0),
            None if dialect.rules.turning.modal_thread_angle => self.last.start_angle,
            None => 0.0,
        };
        self.last = Thread { lead, lead_growth, start_angle };
        Ok(self.last)
    }

    /// Returns the thread for a single thread move that starts at `start`, and remembers it.
    ///
    /// A thread that continues straight from the last one does not wait for the spindle, so its own start angle has no
    /// effect. A variable-lead thread also continues from the lead that the last one reached.
    pub(super) fn read_thread_move(
        &mut self,
        code: G,
        block: &Block,
        dialect: &Dialect,
        start: Position,
        feed: &mut Feed,
    ) -> Result<Thread, Box<Diagnostic>> {
        let previous = self.last;
        let mut thread = self.read_thread(code, block, dialect, feed)?;
        if let Some(previous_end) = self.last_end
            && previous_end.position == start
        {
            thread.start_angle = previous.start_angle;
            let keeps_lead = !block.has(Role::Feed) || dialect.rules.turning.chained_threads_keep_lead;
            if code == G::VariableThread && previous.lead_growth != 0.0 && keeps_lead {
                thread.lead = previous_end.lead;
            }
            self.last = thread;
        }
        Ok(thread)
    }
}
