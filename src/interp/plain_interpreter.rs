//! A reduced interpreter that runs blocks as they are written, so that a port can tell what they do on the target.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::rc::Rc;

use super::executor::Executor;
use crate::block::{Block, Command, DecodeContext, decode};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Role};
use crate::gcode::{RawBlock, for_each_block};
use crate::machine::{Machine, Scenario};
use crate::toolpath::Step;

/// Runs text a few lines at a time. It has no variables, and does not follow calls or jumps.
///
/// To try a block without committing to it, run it on a clone.
#[derive(Clone)]
pub struct PlainInterpreter<'a> {
    pub executor: Executor<'a>,
    /// The profiles of the roughing cycles that have run, keyed by the N numbers of their first and last blocks.
    /// A later G70 finds its profile here.
    profiles: Rc<BTreeMap<[u32; 2], Rc<[RawBlock]>>>,
}

impl<'a> PlainInterpreter<'a> {
    pub fn new(dialect: &'a Dialect, machine: &'a Machine) -> PlainInterpreter<'a> {
        PlainInterpreter { executor: Executor::new(dialect, machine, Scenario::for_writing()), profiles: Rc::default() }
    }

    /// Runs some lines, and returns their steps and diagnostics.
    /// A roughing cycle and the profile that follows it must be passed in the same call.
    pub fn run(&mut self, text: &[u8]) -> (Vec<Step>, Vec<Box<Diagnostic>>) {
        let mut blocks = Vec::new();
        for_each_block(text, &self.executor.dialect.syntax, |raw, _, _, syntax_error| {
            self.executor.output.log.diagnostics.extend(syntax_error);
            self.executor.output.log.diagnostics.extend_from_slice(&raw.diagnostics);
            blocks.push(raw.clone());
            ControlFlow::Continue(())
        });

        let mut remaining = blocks.as_slice();
        while let [raw, following @ ..] = remaining {
            let consumed_count = self.run_block(raw, following);
            remaining = &following[consumed_count..];
        }
        let steps = self.executor.output.steps.drain(..).collect();
        (steps, std::mem::take(&mut self.executor.output.log.diagnostics))
    }

    /// Runs one block. Returns the number of `following` blocks that it consumed as its profile.
    fn run_block(&mut self, raw: &RawBlock, following: &[RawBlock]) -> usize {
        if raw.words.is_empty() {
            return 0;
        }
        let context = DecodeContext {
            dialect: self.executor.dialect,
            modal: self.executor.modal,
            code_macros: None,
            has_every_block_call: false,
        };
        let mut block = Block::default();
        decode(&context, &raw.words, &mut block);
        self.executor.output.log.diagnostics.append(&mut block.diagnostics);

        self.executor.begin_block(&block);
        let mut consumed_count = 0;
        if let Some(Command::ProfileCycle(cycle)) = block.command
            && !self.executor.is_in_profile()
        {
            match self.run_profile_cycle(cycle, &block, following) {
                Ok(count) => consumed_count = count,
                Err(diagnostic) => self.executor.output.log.diagnostics.push(diagnostic),
            }
        } else {
            self.executor.run_command_and_move(&block);
        }
        self.executor.finish_block(&block);
        consumed_count
    }

    /// Runs G70 to G73. Returns the number of `following` blocks up to the end of the profile, if it is among them.
    fn run_profile_cycle(&mut self, cycle: G, block: &Block, following: &[RawBlock]) -> Result<usize, Box<Diagnostic>> {
        let block_numbers = [Role::ProfileFirst, Role::ProfileLast].map(|role| block.get_integer(role).unwrap_or(0));
        let mut consumed_count = 0;
        if cycle != G::Finish
            && let Some(indexes) = find_profile(following, block_numbers)
        {
            consumed_count = indexes.end() + 1;
            Rc::make_mut(&mut self.profiles).insert(block_numbers, following[indexes].into());
        }
        let Some(profile) = self.profiles.get(&block_numbers).cloned() else {
            return Err(error(DiagnosticCode::MissingBlock, "the blocks of the cycle's profile were not found"));
        };

        let checkpoint = self.executor.begin_profile();
        for raw in profile.iter() {
            self.run_block(raw, &[]);
        }
        let steps = self.executor.end_profile(checkpoint, cycle);
        self.executor.run_profile_cycle(cycle, block, block_numbers, steps)?;
        Ok(consumed_count)
    }
}

/// The indexes in `blocks` of the profile that runs from the first N number to the second.
fn find_profile(blocks: &[RawBlock], [first_number, last_number]: [u32; 2]) -> Option<RangeInclusive<usize>> {
    let first = blocks.iter().position(|raw| raw.number == Some(first_number))?;
    let last = blocks.iter().position(|raw| raw.number == Some(last_number))?;
    if first <= last { Some(first..=last) } else { None }
}
