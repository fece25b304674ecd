//! Turns the steps of one program into a queue of motions that the comparison consumes piece by piece.

use std::ops::ControlFlow;

use super::check::CheckRun;
use crate::diagnostic::{Diagnostics, SourceLocation};
use crate::interp::Interpreter;
use crate::motion::MotionGenerator;
use crate::toolpath::{BlockOrigin, Event, MachineState, Motion, Move, MoveKind, Position, Step, distance};

/// A program runs at most this many simple moves ahead of the comparison, so that their motions stay in the cache.
const MAX_BATCH_LENGTH: usize = 32;

/// Something that produces steps: an interpreter that is running a program, or a plan.
pub trait StepSource {
    /// Passes the next steps, if there are any, to `sink`. Returns false once the source is exhausted.
    fn produce(&mut self, sink: &mut StepSink) -> bool;
}

/// The steps of a program's run.
pub struct ProgramSteps<'r, 'a> {
    pub interpreter: Interpreter<'r>,
    /// A check of the same program, which is kept at the same block so that a simple move is read only once for both
    /// runs. If the runs take different branches, the check stays behind, and its owner runs the rest of it.
    pub check: Option<&'r mut CheckRun<'a>>,
}

impl StepSource for ProgramSteps<'_, '_> {
    fn produce(&mut self, sink: &mut StepSink) -> bool {
        let interpreter = &mut self.interpreter;
        if interpreter.has_ended() {
            return false;
        }
        let mut check = self.check.as_deref_mut().filter(|check| check.interpreter.is_level_with(interpreter));
        if check.as_ref().is_none_or(|check| check.interpreter.can_follow(interpreter))
            && run_simple_moves(interpreter, check.as_deref_mut(), sink)
        {
            return true;
        }
        interpreter.run_block_and_visit_steps(|step, _, _| sink.push(step));
        if let Some(check) = check {
            check.run_block(&mut |_| {});
        }
        true
    }
}

/// Runs one batch of simple moves, in `check` too. Returns whether there were any.
#[inline(never)]
fn run_simple_moves(interpreter: &mut Interpreter, mut check: Option<&mut CheckRun>, sink: &mut StepSink) -> bool {
    let mut batch_length = 0;
    let has_run = interpreter.run_simple_moves(|block, origin, movement, _| {
        sink.push_move(origin, movement);
        if let Some(check) = &mut check {
            check.follow(block)?;
        }
        batch_length += 1;
        if batch_length < MAX_BATCH_LENGTH { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    if let Some(check) = check {
        check.stop_following();
    }
    has_run
}

impl StepSource for Box<dyn Iterator<Item = Step> + '_> {
    fn produce(&mut self, sink: &mut StepSink) -> bool {
        let Some(step) = self.next() else { return false };
        sink.push(&step);
        true
    }
}

/// Takes steps, and adds their motions to a stream's queue.
pub struct StepSink<'a> {
    generator: &'a mut MotionGenerator,
    queue: &'a mut ComparedMotions,
    diagnostics: &'a mut Diagnostics,
}

impl StepSink<'_> {
    #[inline]
    pub fn push(&mut self, step: &Step) {
        self.generator.push(step, self.diagnostics, &mut |motion| self.queue.push(motion));
    }

    #[inline(always)]
    fn push_move(&mut self, origin: BlockOrigin, movement: &Move) {
        self.generator.push_move(
            origin,
            movement,
            self.diagnostics,
            #[inline(always)]
            |motion| self.queue.push(motion),
        );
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
    motions: Vec<Motion>,
    /// How many of `motions` have been consumed. They are all removed together, which is quicker.
    consumed_count: usize,
    has_stroke_limit: bool,
}

impl ComparedMotions {
    #[inline(always)]
    fn push(&mut self, motion: &Motion) {
        match &motion.event {
            // An arc that ends where it starts is a full circle. Any other such move does nothing.
            Event::Move(machine_move)
                if machine_move.from == machine_move.to && !matches!(machine_move.kind, MoveKind::Arc(_)) => {}
            Event::Move(machine_move) => {
                // Rigid tapping makes no difference to a rapid.
                let rigid_tapping = motion.state.rigid_tapping && machine_move.is_cutting();
                let state = MachineState { rigid_tapping, ..motion.state };
                self.motions.push(Motion { location: motion.location, state, event: Event::Move(*machine_move) });
            }
            // These only change the machine's state, which is compared along with each later motion.
            Event::Spindle | Event::Coolant => {}
            Event::Auxiliary(auxiliary) if auxiliary.sets_tapping => {}
            Event::Dwell(seconds) if *seconds <= 0.0 => {}
            // Cancelling a stroke limit (G23) does something only if one is in force.
            Event::StrokeLimit(limit) => {
                if limit.is_some() || self.has_stroke_limit {
                    self.motions.push(motion.clone());
                }
                self.has_stroke_limit = limit.is_some();
            }
            _ => self.motions.push(motion.clone()),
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
        if !self.waiting().is_empty() {
            return;
        }
        let MotionStream { steps, generator, queue, ignored_diagnostics: diagnostics, .. } = self;
        queue.motions.clear();
        queue.consumed_count = 0;
        while queue.motions.is_empty() {
            if !steps.produce(&mut StepSink { generator, queue, diagnostics }) {
                generator.finish(diagnostics, &mut |motion| queue.push(motion));
                return;
            }
        }
    }

    /// The current motion, and those after it that have been produced already.
    #[inline]
    pub fn waiting(&self) -> &[Motion] {
        &self.queue.motions[self.queue.consumed_count..]
    }

    /// The motion that is being matched. After `fill`, this is `None` only at the end of the program.
    #[inline]
    pub fn current(&self) -> Option<&Motion> {
        self.queue.motions.get(self.queue.consumed_count)
    }

    /// Discards the current motion, because all of it has been matched.
    #[inline]
    pub fn pop(&mut self) {
        self.pop_several(1);
    }

    /// Discards the first `count` of the waiting motions. There must be that many, and at least one.
    #[inline]
    pub fn pop_several(&mut self, count: usize) {
        self.last_location = self.waiting()[count - 1].location;
        self.queue.consumed_count += count;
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
