//! The state of one run of a program, and the ways to step through it.
//!
//! A block is read only when the steps of the previous one have been taken, so a run's memory does not grow with the
//! program. The run continues after an error, so that it reports as many problems as it can.

use std::collections::BTreeSet;

use super::backoff::Backoff;
use super::evaluator::VariableKey;
use super::evaluator::{Evaluation, Evaluator};
use super::executor::Executor;
use super::interpreted_block::InterpretedBlock;
use super::program::Program;
use super::sequencer::{Cursor, Sequencer};
use super::system_variables::ControlView;
use crate::block::BasicMotionCodes;
use crate::diagnostic::{Diagnostics, SourceLocation};
use crate::dialect::Dialect;
use crate::machine::{BlockSkipMask, Machine, ProofEdit, Scenario};
use crate::motion::{CompensationStyle, MotionGenerator};
use crate::toolpath::{ControlFeature, Step, Units, plus};

/// One run of a program. It is an iterator over the program's steps; `run_block_and_visit_steps` and `advance` run
/// one block at a time instead.
pub struct Interpreter<'a> {
    pub(super) dialect: &'a Dialect,
    pub(super) machine: &'a Machine,
    /// Whether the program's comments are emitted as steps.
    pub keeps_comments: bool,
    /// Whether `run_simple_moves` runs anything. Tests switch it off, to show that it changes no result.
    pub batches_simple_moves: bool,
    pub(super) simple_move_attempts: Backoff,
    pub(super) basic_motion_codes: BasicMotionCodes,
    pub sequencer: Sequencer<'a>,
    pub(super) evaluator: Evaluator<'a>,
    pub executor: Executor<'a>,
    pub diagnostics: Diagnostics,
    /// The block skip switches of the blocks that the run has reached, whether or not they were skipped.
    pub skip_switches_seen: BlockSkipMask,
    /// Whether the main program ended with M99 and set no tool and no spindle speed, as a subprogram would.
    pub looks_like_subprogram: bool,
    pub(super) has_ended: bool,
    pub(super) recent: RecentBlocks<'a>,
}

/// The blocks that ran most recently, for callers that need more than their steps.
#[derive(Default)]
pub(super) struct RecentBlocks<'a> {
    /// The last block. Its buffers are reused for the next one, so that a block needs no allocation.
    pub last: Option<Box<InterpretedBlock<'a>>>,
    /// The blocks of the profile that the last block ran, if it was a lathe cycle.
    /// They are collected only once `advance` has been called; until then this is `None`.
    pub profile: Option<Vec<InterpretedBlock<'a>>>,
}

impl<'a> Interpreter<'a> {
    pub fn new(
        dialect: &'a Dialect,
        machine: &'a Machine,
        program: &'a Program,
        scenario: Scenario,
    ) -> Interpreter<'a> {
        let mut evaluator = Evaluator::new(dialect, &machine.variables, scenario);
        evaluator.aliases.clone_from(&machine.proof_overrides.aliases);
        let mut sequencer = Sequencer::new(dialect, program, &machine.subprogram_folders);
        if let Some(max_work) = machine.proof_overrides.max_work {
            sequencer.work.limit = max_work;
        }
        if let offset @ 1.. = machine.proof_overrides.start_offset {
            let line = memchr::memchr_iter(b'\n', &program.text[..offset]).count() as u32 + 1;
            sequencer.set_next_block(Cursor { offset, location: SourceLocation::line(line) });
        }
        Interpreter {
            dialect,
            machine,
            keeps_comments: false,
            batches_simple_moves: true,
            simple_move_attempts: Backoff::default(),
            basic_motion_codes: BasicMotionCodes::of(dialect),
            sequencer,
            evaluator,
            executor: Executor::new(dialect, machine, scenario),
            diagnostics: Diagnostics::default(),
            skip_switches_seen: BlockSkipMask::NONE,
            looks_like_subprogram: false,
            has_ended: false,
            recent: RecentBlocks::default(),
        }
    }

    /// Creates a motion generator with this run's starting position and offsets. Call this before any block has run.
    /// For the cycles or compensation in `neutral_features`, it ignores the details that differ between controls, such
    /// as the length of a retract.
    pub fn motion_generator(&self, neutral_features: BTreeSet<ControlFeature>) -> MotionGenerator {
        let offsets = &self.executor.coordinates.offsets;
        let machine_position = plus(&self.executor.coordinates.position, offsets.total_shift());
        MotionGenerator::new(offsets.clone(), machine_position, CompensationStyle::of(self.dialect), neutral_features)
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The line that runs next. Returns `None` inside a call, and while an earlier block's move is waiting for the
    /// next one, as a move with a chamfer does.
    pub fn next_main_line(&self) -> Option<u32> {
        if self.executor.output.is_idle() && self.sequencer.call_depth() == 0 {
            Some(self.sequencer.next_block().location.line)
        } else {
            None
        }
    }

    /// Whether the run has read an input, or a common variable that the program had not set.
    pub fn reads_inputs(&self) -> bool {
        self.evaluator.unknowns.has_read_input
    }

    /// The location of the block that ran last.
    pub fn location(&self) -> SourceLocation {
        self.sequencer.location()
    }

    /// Runs one block, and calls `visit` with each of its steps, the active units and the run's diagnostics.
    /// This is quicker than iterating, because the steps are not moved.
    #[inline]
    pub fn run_block_and_visit_steps(&mut self, mut visit: impl FnMut(&Step, Units, &mut Diagnostics)) {
        self.run_next_block();
        for step in &self.executor.output.steps {
            visit(step, self.executor.modal.units, &mut self.diagnostics);
        }
        self.executor.output.steps.clear();
    }

    /// Runs one block. Afterwards, `last_block`, `profile_blocks` and `steps` describe it.
    #[inline]
    pub fn advance(&mut self) {
        self.discard_steps();
        self.recent.profile.get_or_insert_default().clear();
        self.run_next_block();
        // `steps` returns a single slice.
        self.executor.output.steps.make_contiguous();
    }

    /// Forgets the steps of the last block. No simple move can run while there are any.
    #[inline]
    pub fn discard_steps(&mut self) {
        self.executor.output.steps.clear();
    }

    /// The block that ran last, or `None` if the run has just reached the end of a file.
    #[inline]
    pub fn last_block(&self) -> Option<&InterpretedBlock<'a>> {
        self.recent.last.as_deref()
    }

    /// The blocks of the profile that the last call to `advance` ran. It is empty unless that block was a lathe cycle.
    pub fn profile_blocks(&self) -> &[InterpretedBlock<'a>] {
        self.recent.profile.as_deref().unwrap_or_default()
    }

    /// The steps that the last call to `advance` produced.
    #[inline]
    pub fn steps(&self) -> &[Step] {
        let (all_steps, _) = self.executor.output.steps.as_slices();
        all_steps
    }

    /// Continues at `block`, even if the last block jumped or ended the program.
    pub fn continue_from(&mut self, block: Cursor) {
        self.has_ended = false;
        self.sequencer.set_next_block(block);
    }

    /// Prepares to evaluate expressions against the current state of the control.
    pub(super) fn evaluation(&mut self) -> Evaluation<'_, 'a, ControlView<'_, 'a>> {
        Evaluation { evaluator: &mut self.evaluator, system: ControlView::new(&self.executor, &self.sequencer) }
    }

    /// A proof simulates a user's edits, to check that the port still matches its source after them. This returns the
    /// number that the current line gives to a variable, if that has been edited.
    pub(super) fn edited_value(&self, variable: &VariableKey) -> Option<f64> {
        let location = self.location();
        let is_here = |edit: &&ProofEdit| {
            edit.line == location.line && edit.file == self.sequencer.sources.get(location.file).name
        };
        let mut edits = self.machine.proof_overrides.edits.iter().filter(is_here);
        edits.find(|edit| VariableKey::parse(&edit.variable) == *variable).map(|edit| edit.value)
    }
}

impl Iterator for Interpreter<'_> {
    type Item = Step;

    #[inline]
    fn next(&mut self) -> Option<Step> {
        while self.executor.output.steps.is_empty() && !self.has_ended {
            self.run_next_block();
        }
        self.executor.output.steps.pop_front()
    }
}
