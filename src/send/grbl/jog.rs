//! Jogs the machine, either by a fixed step or continuously while a key is held down.

use std::time::Duration;

use super::added_line::AddedLine;
use super::queue::QueuedAction;
use super::real_time::JOG_CANCEL;
use super::replies::ControllerState;
use super::session::{ContinuousJog, GrblSession, Phase};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::gate;
use crate::send::command::jog_feed;

/// A continuous jog is sent as a series of short segments, each of which takes this long.
const JOG_SEGMENT_TIME: Duration = Duration::from_millis(150);
/// A continuous jog is cancelled if its command has not been repeated for this long.
const JOG_REPEAT_TIMEOUT: Duration = Duration::from_millis(300);

impl GrblSession {
    /// Queues a jog by `distances` from the machine position `from`, limited to the travel.
    fn queue_jog(&mut self, from: [f64; 3], distances: [f64; 3]) -> Result<gate::Jog, Box<Diagnostic>> {
        if self.model.state != ControllerState::Jog {
            self.require_idle()?;
        }
        let jog = gate::jog(&self.model.envelope(&self.control), from, distances, jog_feed(distances))?;
        let lines = AddedLine::for_moves(&self.model, &self.control, &jog.moves)?;
        self.queue_next(lines.into_iter().map(QueuedAction::SendAdded));
        Ok(jog)
    }

    /// Jogs by a fixed step. The machine must be at rest, and its position must have just been reported.
    pub(super) fn step_jog(&mut self, distances: [f64; 3]) -> Result<(), Box<Diagnostic>> {
        // The rest of the queue is set aside, so that the report of a shortened jog directly follows the jog.
        let later_actions = std::mem::take(&mut self.queue);
        let jog = self.queue_jog(self.model.machine_position, distances)?;
        if jog.is_shortened {
            let diagnostic = error(DiagnosticCode::Travel, "the jog was cut short at the end of the travel");
            self.queue.extend([QueuedAction::AwaitIdle, QueuedAction::Fail(diagnostic)]);
        }
        self.queue.extend(later_actions);
        Ok(())
    }

    /// Starts a continuous jog, or sends its next segment if the segments sent so far are nearly finished.
    pub(super) fn continue_jog(&mut self, direction: [f64; 3]) -> Result<(), Box<Diagnostic>> {
        let now = self.times.now;
        let (start, start_time) = match &mut self.continuous_jog {
            Some(jog) => {
                jog.last_requested_at = now;
                (jog.end_position, jog.end_time.max(now))
            }
            None if self.has_fresh_report && self.model.state != ControllerState::Jog => {
                (self.model.machine_position, now)
            }
            // The previous jog may still be slowing down, so the reported position is not where this jog would start.
            None => return Ok(()),
        };
        if start_time >= now + JOG_SEGMENT_TIME {
            return Ok(());
        }
        let mm_per_second = jog_feed(direction) / 60.0;
        let segment_length = mm_per_second * JOG_SEGMENT_TIME.as_secs_f64();
        let jog = self.queue_jog(start, direction.map(|component| component.clamp(-1.0, 1.0) * segment_length))?;
        self.continuous_jog = Some(ContinuousJog {
            last_requested_at: now,
            end_time: start_time + JOG_SEGMENT_TIME,
            end_position: jog.end,
        });
        Ok(())
    }

    /// Cancels a continuous jog whose command is no longer being repeated.
    pub(super) fn check_jog_timeout(&mut self) {
        if let Some(jog) = &self.continuous_jog
            && self.times.now > jog.last_requested_at + JOG_REPEAT_TIMEOUT
        {
            self.cancel_jog();
        }
    }

    pub(super) fn cancel_jog(&mut self) {
        if self.continuous_jog.take().is_some() {
            self.has_fresh_report = false;
        }
        // At any other time, some firmwares treat the cancel byte as a feed hold, or discard their receive buffer.
        if matches!(self.phase, Phase::Ready) && (self.queue.is_empty() || self.model.state == ControllerState::Jog) {
            self.output.bytes.push(JOG_CANCEL);
        }
    }
}
