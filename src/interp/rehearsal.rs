//! Runs plain blocks as they are written, so that a port knows what its text so far does on the target.
//!
//! It has no variables, and follows no call and no jump. A copy of it tries a block that may not be taken.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;

use super::executor::Executor;
use crate::block::{Block, Command, DecodeContext, decode};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Role};
use crate::gcode::{RawBlock, for_each_block};
use crate::machine::{Machine, Scenario};
use crate::toolpath::Step;

#[derive(Clone)]
pub struct PlainInterpreter<'a> {
    pub executor: Executor<'a>,
    /// The profiles that have been written, by their first and last numbers.
    profiles: Rc<BTreeMap<[u32; 2], Rc<[RawBlock]>>>,
}

impl<'a> PlainInterpreter<'a> {
    pub fn new(dialect: &'a Dialect, machine: &'a Machine) -> PlainInterpreter<'a> {
        PlainInterpreter { executor: Executor::new(dialect, machine, Scenario::for_writing()), profiles: Rc::default() }
    }

    /// What some lines do, and what the control says of them. A profile stands in the same lines as its roughing cycle.
    pub fn run(&mut self, text: &[u8]) -> (Vec<Step>, Vec<Box<Diagnostic>>) {
        let mut blocks = Vec::new();
        for_each_block(text, &self.executor.dialect.syntax, |raw, _, _, fault| {
            self.executor.output.log.diagnostics.extend(fault.into_iter().chain(raw.diagnostics.iter().cloned()));
            blocks.push(raw.clone());
            ControlFlow::Continue(())
        });
        let mut rest = &blocks[..];
        while let [raw, after @ ..] = rest {
            rest = &after[self.run_block(raw, after)..];
        }
        (self.executor.output.steps.drain(..).collect(), std::mem::take(&mut self.executor.output.log.diagnostics))
    }

    /// Says how many of the blocks after it were its profile.
    fn run_block(&mut self, raw: &RawBlock, after: &[RawBlock]) -> usize {
        if raw.words.is_empty() {
            return 0;
        }
        let (executor, mut block) = (&mut self.executor, Block::default());
        let context = DecodeContext {
            dialect: executor.dialect,
            modal: executor.modal,
            code_macros: None,
            has_every_block_call: false,
        };
        decode(&context, &raw.words, &mut block);
        executor.output.log.diagnostics.append(&mut block.diagnostics);
        executor.begin_block(&block);
        let taken = match block.command {
            Some(Command::ProfileCycle(cycle)) if !executor.is_in_profile() => {
                self.run_profile_cycle(cycle, &block, after).unwrap_or_else(|fault| {
                    self.executor.output.log.diagnostics.push(fault);
                    0
                })
            }
            _ => {
                executor.run_command_and_move(&block);
                0
            }
        };
        self.executor.finish_block(&block);
        taken
    }

    fn run_profile_cycle(&mut self, cycle: G, block: &Block, after: &[RawBlock]) -> Result<usize, Box<Diagnostic>> {
        let numbers = [Role::ProfileFirst, Role::ProfileLast].map(|role| block.get_integer(role).unwrap_or(0));
        let [first, last] = numbers.map(|number| after.iter().position(|raw| raw.number == Some(number)));
        let follows = first.zip(last).filter(|(first, last)| first <= last && cycle != G::Finish);
        if let Some((first, last)) = follows {
            Rc::make_mut(&mut self.profiles).insert(numbers, after[first..=last].into());
        }
        let profile = self.profiles.get(&numbers).cloned();
        let profile = profile.ok_or_else(|| error(DiagnosticCode::MissingBlock, "no such profile has been written"))?;
        let checkpoint = self.executor.begin_profile();
        for raw in profile.iter() {
            self.run_block(raw, &[]);
        }
        let steps = self.executor.end_profile(checkpoint, cycle);
        self.executor.run_profile_cycle(cycle, block, numbers, steps)?;
        Ok(follows.map_or(0, |(_, last)| last + 1))
    }
}
