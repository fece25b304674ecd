//! A reduced interpreter that runs one block at a time, so that a port can tell what the block does on a control.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::rc::Rc;

use super::executor::Executor;
use crate::block::{Block, Command, DecodeContext, decode};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Role};
use crate::gcode::{Word, for_each_block};
use crate::machine::{Machine, Scenario};
use crate::toolpath::{Action, BlockOrigin, Step};

/// A block whose words all have their values.
#[derive(Debug, Clone, Default)]
pub struct PlainBlock {
    pub words: Vec<Word>,
    /// Where the block comes from, with its N number.
    pub origin: BlockOrigin,
    /// The comments to emit as steps.
    pub comments: Vec<String>,
}

/// The result of running some blocks.
#[derive(Default)]
pub struct PlainRun<'a> {
    pub steps: Vec<Step>,
    pub diagnostics: Vec<Box<Diagnostic>>,
    /// The decoded form of each block that was given, in order. A cycle's profile is included.
    pub blocks: Vec<Block<'a>>,
}

/// Runs blocks in the order given. It has no variables, and does not follow calls or jumps.
///
/// To try a block without committing to it, run it on a clone.
#[derive(Clone)]
pub struct PlainInterpreter<'a> {
    pub executor: Executor<'a>,
    /// The profiles of the roughing cycles that have run, keyed by the N numbers of their first and last blocks.
    /// A later G70 finds its profile here.
    profiles: Rc<BTreeMap<[u32; 2], Rc<[PlainBlock]>>>,
}

impl<'a> PlainInterpreter<'a> {
    pub fn new(dialect: &'a Dialect, machine: &'a Machine) -> PlainInterpreter<'a> {
        PlainInterpreter { executor: Executor::new(dialect, machine, Scenario::for_writing()), profiles: Rc::default() }
    }

    /// Parses the blocks of a text. Syntax errors are reported by the next run.
    pub fn parse(&mut self, text: &[u8]) -> Vec<PlainBlock> {
        let mut blocks = Vec::new();
        for_each_block(text, &self.executor.dialect.syntax, |raw, _, _, syntax_error| {
            self.executor.output.log.diagnostics.extend(syntax_error);
            let origin = BlockOrigin { number: raw.number, ..BlockOrigin::default() };
            blocks.push(PlainBlock { words: raw.words.clone(), origin, comments: Vec::new() });
            ControlFlow::Continue(())
        });
        blocks
    }

    /// Runs some blocks. A roughing cycle and the profile that follows it must be passed in the same call.
    pub fn run(&mut self, blocks: &[PlainBlock]) -> PlainRun<'a> {
        let mut decoded = Vec::new();
        while let Some([block, following @ ..]) = blocks.get(decoded.len()..) {
            self.run_block(block, following, &mut decoded);
        }
        let steps = self.executor.output.steps.drain(..).collect();
        PlainRun { steps, diagnostics: std::mem::take(&mut self.executor.output.log.diagnostics), blocks: decoded }
    }

    /// Runs one block, and adds it to `decoded` together with those of the `following` blocks that are its profile.
    fn run_block(&mut self, plain: &PlainBlock, following: &[PlainBlock], decoded: &mut Vec<Block<'a>>) {
        let context = DecodeContext {
            dialect: self.executor.dialect,
            modal: self.executor.modal,
            code_macros: None,
            has_every_block_call: false,
        };
        let mut block = Block::default();
        decode(&context, &plain.words, &mut block);
        let mut profile = Vec::new();
        self.executor.output.origin = plain.origin;
        if !plain.words.is_empty() {
            self.executor.output.log.diagnostics.extend_from_slice(&block.diagnostics);
            self.executor.begin_block(&block);
            if let Some(Command::ProfileCycle(cycle)) = block.command
                && !self.executor.is_in_profile()
            {
                if let Err(diagnostic) = self.run_profile_cycle(cycle, &block, following, &mut profile) {
                    self.executor.output.log.diagnostics.push(diagnostic);
                }
            } else {
                self.executor.run_command_and_move(&block);
            }
            self.executor.finish_block(&block);
        }
        for comment in &plain.comments {
            self.executor.emit(Action::Comment(comment.clone()));
        }
        decoded.push(block);
        decoded.append(&mut profile);
    }

    /// Runs G70 to G73. If the profile is among the `following` blocks, those up to its end are added to `decoded`.
    fn run_profile_cycle(
        &mut self,
        cycle: G,
        block: &Block,
        following: &[PlainBlock],
        decoded: &mut Vec<Block<'a>>,
    ) -> Result<(), Box<Diagnostic>> {
        let block_numbers = [Role::ProfileFirst, Role::ProfileLast].map(|role| block.get_integer(role).unwrap_or(0));
        let own_profile = if cycle == G::Finish { None } else { find_profile(following, block_numbers) };
        if let Some(indexes) = own_profile.clone() {
            decoded.resize_with(*indexes.start(), Block::default);
            Rc::make_mut(&mut self.profiles).insert(block_numbers, following[indexes].into());
        }
        let Some(profile) = self.profiles.get(&block_numbers).cloned() else {
            return Err(error(DiagnosticCode::MissingBlock, "the blocks of the cycle's profile were not found"));
        };
        let checkpoint = self.executor.begin_profile();
        for plain in profile.iter() {
            self.run_block(plain, &[], decoded);
        }
        if own_profile.is_none() {
            decoded.clear();
        }
        let steps = self.executor.end_profile(checkpoint, cycle);
        self.executor.run_profile_cycle(cycle, block, block_numbers, steps)
    }
}

/// The indexes in `blocks` of the profile that runs from the first N number to the second.
fn find_profile(blocks: &[PlainBlock], [first_number, last_number]: [u32; 2]) -> Option<RangeInclusive<usize>> {
    let first = blocks.iter().position(|block| block.origin.number == Some(first_number))?;
    let last = blocks.iter().position(|block| block.origin.number == Some(last_number))?;
    if first <= last { Some(first..=last) } else { None }
}
