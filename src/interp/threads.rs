//! A thread's lead, growth and start angle, for single moves and for cycles.

use super::Interpreter;
use super::words::Words;
use crate::diagnostic::{Cause, Fault, error};
use crate::dialect::{G, Group, ThreadE};
use crate::toolpath::Thread;

impl Interpreter<'_> {
    pub(super) fn thread(&mut self, words: &mut Words, fed: bool) -> Result<Thread, Fault> {
        let rules = &self.dialect.rules;
        let by_e = match rules.turning.thread_e {
            ThreadE::Unknown | ThreadE::Lead => None,
            ThreadE::PerInch => words.take(b'E').filter(|count| *count > 0.0).map(|count| 25.4 / count),
        };
        let by_k = if rules.turning.thread_lead_by_k { Some(self.length(words, b'K').unwrap_or(0.0)) } else { None };
        if let Some(lead) = by_e.filter(|_| !fed) {
            self.modes.feed.rate = lead;
        }
        let lead = by_k.or(self.modes.lead).unwrap_or(self.modes.feed.rate);
        let variable = self.modes.motion == Some(G::VariableThread);
        let growth = if variable { self.length(words, b'K').unwrap_or(self.modes.thread.growth) } else { 0.0 };
        let angled = rules.turning.thread_angles && words.g(Group::Once).is_none();
        let unit = if words.has_point(b'Q') { 1.0 } else { 0.001 };
        let kept = if rules.turning.modal_thread_angle { self.modes.thread.angle } else { 0.0 };
        let angle = angled.then(|| words.take(b'Q')).flatten().map_or(kept, |angle| (angle * unit).rem_euclid(360.0));
        if lead <= 0.0 {
            return Err(error(Cause::NoFeed, "a thread has no lead"));
        }
        self.modes.thread = Thread { lead, growth, angle };
        Ok(self.modes.thread)
    }

    /// A thread that carries straight on from the last does not wait for the spindle, so its start angle is idle.
    pub(super) fn chained_thread(&mut self, words: &mut Words, fed: bool) -> Result<Thread, Fault> {
        let (before, reached) = (self.modes.thread, self.modes.thread_end.filter(|(end, _)| *end == self.position));
        let thread = self.thread(words, fed)?;
        let Some((_, lead)) = reached else { return Ok(thread) };
        let varies = self.modes.motion == Some(G::VariableThread) && before.growth != 0.0;
        let lead =
            if varies && (!fed || self.dialect.rules.turning.chained_threads_keep_lead) { lead } else { thread.lead };
        self.modes.thread = Thread { lead, angle: before.angle, ..thread };
        Ok(self.modes.thread)
    }
}
