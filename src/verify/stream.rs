//! Turns the steps of one program into a queue of motions that the comparison consumes piece by piece.

use std::collections::VecDeque;

use crate::diagnostic::{Diagnostics, SourceLocation};
use crate::interp::Interpreter;
use crate::motion::MotionGenerator;
use crate::toolpath::{Event, MachineState, Motion, MoveKind, Position, Step, distance};

/// Something that produces steps: an interpreter that is running a program, or a plan.
pub trait StepSource {
    /// Passes the next steps, if there are any, to `visit`. Returns false once the source is exhausted.
    fn visit_next_steps(&mut self, visit: impl FnMut(&Step)) -> bool;
}

impl StepSource for Interpreter<'_> {
    #[inline]
    fn visit_next_steps(&mut self, mut visit: impl FnMut(&Step)) -> bool {
        if self.has_ended() {
            return false;
        }
        self.run_block_and_visit_steps(|step, _, _| visit(step));
        true
    }
}

impl StepSource for Box<dyn Iterator<Item = Step> + '_> {
    fn visit_next_steps(&mut self, mut visit: impl FnMut(&Step)) -> bool {
        let Some(step) = self.next() else { return false };
        visit(&step);
        true
    }
}

/// The motions of one side of a comparison.
pub struct MotionStream<S> {
    pub steps: S,
    pub generator: MotionGenerator,
    queue: ComparedMotions,
    /// How much of the current motion has been matched: a fraction of a move, or the seconds of a dwell.
    pub progress: f64,
    /// The location of the last motion that was consumed.
    last_location: SourceLocation,
    /// The generator's diagnostics are never read, because each side has already been checked on its own.
    ignored_diagnostics: Diagnostics,
}

/// A queue that accepts only the motions that are worth comparing.
#[derive(Default)]
struct ComparedMotions {
    motions: VecDeque<Motion>,
    has_stroke_limit: bool,
}

impl ComparedMotions {
    #[inline]
    fn push(&mut self, motion: &Motion) {
        match &motion.event {
            // An arc that ends where it starts is a full circle. Any other such move does nothing.
            Event::Move(machine_move)
                if machine_move.from == machine_move.to && !matches!(machine_move.kind, MoveKind::Arc(_)) => {}
            // These only change the machine's state, which is compared along with each later motion.
            Event::Spindle | Event::Coolant => {}
            Event::Auxiliary(auxiliary) if auxiliary.sets_tapping => {}
            Event::Dwell(seconds) if *seconds <= 0.0 => {}
            // Cancelling a stroke limit (G23) does something only if one is in force.
            Event::StrokeLimit(limit) => {
                if limit.is_some() || self.has_stroke_limit {
                    self.motions.push_back(motion.clone());
                }
                self.has_stroke_limit = limit.is_some();
            }
            // Rigid tapping makes no difference to a rapid.
            Event::Move(machine_move) if motion.state.rigid_tapping && !machine_move.is_cutting() => {
                let state = MachineState { rigid_tapping: false, ..motion.state };
                self.motions.push_back(Motion { state, ..motion.clone() });
            }
            _ => self.motions.push_back(motion.clone()),
        }
    }
}

impl<S: StepSource> MotionStream<S> {
    pub fn new(steps: S, generator: MotionGenerator) -> MotionStream<S> {
        MotionStream {
            steps,
            generator,
            queue: ComparedMotions::default(),
            progress: 0.0,
            last_location: SourceLocation::default(),
            ignored_diagnostics: Diagnostics::default(),
        }
    }

    /// Takes steps until there is a current motion, or until the steps run out.
    #[inline]
    pub fn fill(&mut self) {
        while self.queue.motions.is_empty() {
            let diagnostics = &mut self.ignored_diagnostics;
            let mut enqueue = |motion: &Motion| self.queue.push(motion);
            let has_more = self.steps.visit_next_steps(|step| self.generator.push(step, diagnostics, &mut enqueue));
            if !has_more {
                self.generator.finish(diagnostics, &mut enqueue);
                return;
            }
        }
    }

    /// The motion that is being matched. After `fill`, this is `None` only at the end of the program.
    #[inline]
    pub fn current(&self) -> Option<&Motion> {
        self.queue.motions.front()
    }

    /// Discards the current motion, because all of it has been matched.
    #[inline]
    pub fn pop(&mut self) {
        self.last_location = self.location();
        self.queue.motions.pop_front();
        self.progress = 0.0;
    }

    /// The block of the current motion, or of the last one at the end of the program.
    #[inline]
    pub fn location(&self) -> SourceLocation {
        self.current().map_or(self.last_location, |motion| motion.location)
    }

    /// Whether the current motion is a move whose unmatched part stays within `tolerance` of `point`.
    pub fn remainder_stays_near(&self, point: &Position, tolerance: f64) -> bool {
        let Some(Event::Move(machine_move)) = self.current().map(|motion| &motion.event) else { return false };
        [0.25, 0.5, 1.0].into_iter().all(|fraction| {
            let sample = machine_move.point_at(self.progress + (1.0 - self.progress) * fraction);
            distance(&sample, point) <= tolerance
        })
    }
}
