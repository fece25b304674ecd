//! Jogs by a step, and for as long as a key is held.

use std::time::Duration;

use super::added::AddedLine;
use super::machine::{GrblSession, HeldJog, Phase};
use super::queue::QueuedAction;
use super::replies::State;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::gate;
use crate::send::command::jog_feed;

const CANCEL_JOG: u8 = 0x85;
/// A held jog is sent in pieces of this time, and is cancelled when nobody has asked for more for twice as long.
const JOG_PIECE: Duration = Duration::from_millis(150);

impl GrblSession {
    fn jog_from(&mut self, from: [f64; 3], by: [f64; 3]) -> Result<gate::Jog, Box<Diagnostic>> {
        if self.known.state != State::Jog {
            self.require_idle()?;
        }
        let jog = gate::jog(&self.known.envelope(&self.control), from, by, jog_feed(by))?;
        let lines = AddedLine::moves(&self.known, &self.control, &jog.moves)?;
        self.do_next(lines.into_iter().map(QueuedAction::Send));
        Ok(jog)
    }

    /// The machine is at rest, and its position has just been reported.
    pub(super) fn jog_step(&mut self, by: [f64; 3]) -> Result<(), Box<Diagnostic>> {
        let waiting = std::mem::take(&mut self.queue);
        let jog = self.jog_from(self.known.machine, by)?;
        if jog.is_shortened {
            let fault = error(DiagnosticCode::Travel, "the jog was cut short at the end of the travel");
            self.queue.extend([QueuedAction::AwaitRest, QueuedAction::Refuse(fault)]);
        }
        self.queue.extend(waiting);
        Ok(())
    }

    /// Sends the next piece of a held jog when the last is nearly done.
    pub(super) fn jog_on(&mut self, way: [f64; 3]) -> Result<(), Box<Diagnostic>> {
        let now = self.now;
        let (from, busy_until) = match &mut self.held_jog {
            Some(jog) => {
                jog.asked = now;
                (jog.end, jog.busy_until.max(now))
            }
            None if self.has_fresh_report && self.known.state != State::Jog => (self.known.machine, now),
            // The last jog is still slowing down, so the reported position is not where this one would start.
            None => return Ok(()),
        };
        if busy_until >= now + JOG_PIECE {
            return Ok(());
        }
        let length = jog_feed(way) / 60.0 * JOG_PIECE.as_secs_f64();
        let jog = self.jog_from(from, way.map(|part| part.clamp(-1.0, 1.0) * length))?;
        self.held_jog = Some(HeldJog { asked: now, busy_until: busy_until + JOG_PIECE, end: jog.end });
        Ok(())
    }

    pub(super) fn watch_held_jog(&mut self) {
        if self.held_jog.as_ref().is_some_and(|jog| self.now > jog.asked + 2 * JOG_PIECE) {
            self.stop_jog();
        }
    }

    pub(super) fn stop_jog(&mut self) {
        if self.held_jog.take().is_some() {
            self.has_fresh_report = false;
        }
        // In any other state, some firmwares take it for a hold or drop what is in their buffer.
        if matches!(self.phase, Phase::Ready) && (self.queue.is_empty() || self.known.state == State::Jog) {
            self.out.bytes.push(CANCEL_JOG);
        }
    }
}
