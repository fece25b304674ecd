//! Blocks to steps: modal state, variables and calls, by a dialect's rules.
//!
//! The interpreter is an iterator. It reads a block only when the steps of the last one have been taken,
//! and it goes on after an error, so that one run reports all that it can.

mod block;
mod calls;
mod corners;
mod data;
mod evaluate;
mod flow;
mod holes;
mod index;
mod m_codes;
mod modes;
mod moves;
mod passes;
mod plain;
mod profiles;
mod reference;
mod source;
mod threads;
mod tools;
mod transform;
mod variables;
mod words;

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use source::Program;

use crate::change::{Change, Changes};
use crate::diagnostic::{Cause, Diagnostics, Fault, Place, error, warning};
use crate::dialect::{Dialect, Parameters, Verdict};
use crate::gcode::{Block, read_block};
use crate::machine::Machine;
use crate::motion::{Mover, Offsets, Style, Unknowns};
use crate::toolpath::{Action, Axes, Position, Step, Table, Tag, minus, plus};
pub use modes::Modes;
use source::{Cursor, Sources};

/// How much work loops, calls and cycles may add to reading each block once.
const MOST_REPEATED_WORK: u64 = 10_000_000;
const MOST_KEPT_BLOCKS: usize = 5000;
const MOST_ERRORS: u64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    MachineZero,
    /// Programs are compared from here, since where the machine stands is not part of them.
    WorkOrigin,
    /// A little off the work origin, to find out whether the start matters.
    Elsewhere,
}

#[derive(Debug, Clone, Copy)]
pub struct RunOptions {
    pub start: Start,
    pub unknowns: Unknowns,
    /// The block-skip switch is on.
    pub skip: bool,
    pub comments: bool,
}

impl RunOptions {
    pub fn checking(skip: bool) -> RunOptions {
        RunOptions { start: Start::MachineZero, unknowns: Unknowns::Zero, skip, comments: false }
    }
}

pub struct Interpreter<'a> {
    dialect: &'a Dialect,
    machine: &'a Machine,
    /// A copy, since a program can change some of them.
    parameters: Parameters,
    options: RunOptions,
    axes: Axes,
    pub sources: Sources<'a>,
    pub faults: Diagnostics,
    pub changes: Changes,
    /// The first block that calls or jumps.
    pub first_jump: Option<Place>,
    pub has_optional_blocks: bool,

    /// The block that is running, and the next one.
    here: Cursor,
    cursor: Cursor,
    tag: Tag,
    ended: bool,
    work: u64,
    /// For each file, how far it has been read.
    read_to: Vec<usize>,
    /// Blocks that have run more than once, as they were read, each with where the next starts.
    kept: FxHashMap<Cursor, Rc<(Block, usize)>>,
    flow: flow::Flow,
    calls: calls::Calls,
    variables: variables::Variables,

    pub modes: Modes,
    offsets: Offsets,
    pub position: Position,
    pub known: Axes,
    way_home: reference::WayHome,
    corners: corners::Corners,
    lathe: passes::Settings,

    out: VecDeque<Step>,
    spare: Option<Box<(Block, words::Words<'a>)>>,
}

impl<'a> Interpreter<'a> {
    pub fn new(
        dialect: &'a Dialect,
        machine: &'a Machine,
        program: &'a Program,
        options: RunOptions,
    ) -> Interpreter<'a> {
        let offsets = Offsets::new(machine.tables.clone(), options.unknowns);
        let position = match options.start {
            Start::MachineZero => minus(&[0.0; 6], offsets.shift()),
            Start::WorkOrigin => [0.0; 6],
            Start::Elsewhere => [0.31, 0.47, 0.59, 0.0, 0.0, 0.0],
        };
        Interpreter {
            dialect,
            machine,
            parameters: dialect.parameters.clone(),
            options,
            axes: dialect.axes(),
            sources: Sources::new(program, &machine.subprogram_folders),
            faults: Diagnostics::default(),
            changes: Changes::default(),
            first_jump: None,
            has_optional_blocks: false,
            here: Cursor::top(0),
            cursor: Cursor::top(0),
            tag: Tag::default(),
            ended: false,
            work: 0,
            read_to: Vec::new(),
            kept: FxHashMap::default(),
            flow: flow::Flow::default(),
            calls: calls::Calls::default(),
            variables: variables::Variables::new(machine),
            modes: Modes::new(dialect),
            offsets,
            position,
            known: Axes::NONE,
            way_home: reference::WayHome::default(),
            corners: corners::Corners::default(),
            lathe: passes::Settings::default(),
            out: VecDeque::new(),
            spare: None,
        }
    }

    /// A mover that starts where this run does. It must be made before the first step is taken.
    pub fn mover(&self, neutral: std::collections::BTreeSet<crate::toolpath::Feature>) -> Mover {
        Mover::new(self.offsets.clone(), plus(&self.position, self.offsets.shift()), Style::of(self.dialect), neutral)
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// The line that runs next, if it is of the main program and no earlier block is waiting for it.
    pub fn next_main_line(&self) -> Option<u32> {
        (self.out.is_empty() && self.corners.is_idle() && self.calls.depth() == 0).then_some(self.cursor.place.line)
    }

    /// The place of the block that ran last.
    pub fn place(&self) -> Place {
        self.here.place
    }

    /// Runs one block, and gives its steps.
    pub fn run_one(&mut self) -> impl Iterator<Item = Step> {
        self.run_block();
        self.out.drain(..)
    }

    /// Runs one block, and lends its steps. That spares a long run the copying that `next` does.
    #[inline]
    pub fn lend_one(&mut self, mut take: impl FnMut(&Step, &Modes, &mut Diagnostics)) {
        self.run_block();
        self.out.iter().for_each(|step| take(step, &self.modes, &mut self.faults));
        self.out.clear();
    }

    /// Keeps a message, placing it at the running block unless it has a place.
    pub fn report(&mut self, fault: Fault) {
        let mut fault = fault.at(self.here.place);
        if fault.place.is_some_and(|place| place.file == self.here.place.file) {
            fault.callers = self.calls.callers();
        }
        self.faults.push(fault);
        if self.faults.error_count() >= MOST_ERRORS && !self.ended {
            self.give_up(
                error(Cause::Limit, format!("the run stops here, after {MOST_ERRORS} errors"))
                    .hint("is this the right dialect?"),
            );
        }
    }

    /// Reports a fault after which the run would mean nothing.
    fn give_up(&mut self, fault: Fault) {
        self.ended = true;
        self.report(fault);
    }

    /// Reports a thing that some controls refuse and others let pass.
    fn judge(&mut self, verdict: Verdict, code: Cause, fact: &str, hint: &str) {
        match verdict {
            Verdict::Accepted => {}
            Verdict::Warning => self.report(warning(code, fact).hint(hint)),
            Verdict::Error => self.report(error(code, fact).hint(hint)),
        }
    }

    fn note_change(&mut self, what: Change) {
        self.changes.add(what, self.here.place);
    }

    /// Counts work against the limit, and says whether the run may go on.
    fn spend(&mut self, work: f64) -> bool {
        self.work = self.work.saturating_add(work as u64);
        if self.work > MOST_REPEATED_WORK && !self.ended {
            let fact = format!("loops, calls and cycles come to more than {MOST_REPEATED_WORK} blocks");
            self.give_up(
                error(Cause::Limit, fact).hint("look for a loop that never ends, or a tiny peck or depth of cut"),
            );
        }
        !self.ended
    }

    #[inline]
    fn emit(&mut self, action: Action) {
        let step = self.tag.on(action);
        if self.corners.is_idle() { self.out.push_back(step) } else { self.hold_behind_corner(step) }
    }

    /// Emits a step that may move the origin. The tool stays, so its work position changes.
    fn shift(&mut self, action: Action, unfixed: Axes) {
        let before = *self.offsets.shift();
        self.offsets.apply(&action);
        let change = minus(&before, self.offsets.shift());
        self.position = plus(&self.position, &change);
        self.known = self.known - unfixed;
        if let Some(holes) = &mut self.modes.holes {
            holes.initial += change[holes.axis];
        }
        self.emit(action);
    }

    /// Whether the machine file or the program gave the active work offset.
    fn knows_origin(&self) -> bool {
        self.offsets.given(Table::WorkOffset, self.offsets.active, 0).is_some()
    }

    fn run_block(&mut self) {
        let (file, here) = (self.cursor.place.file, self.cursor);
        if here.at >= self.sources.get(file).text.len() {
            return self.run_off_the_end(false);
        }
        if self.read_to.len() <= file as usize {
            self.read_to.resize(file as usize + 1, 0);
        }
        let again = here.at < self.read_to[file as usize];
        let mut spare = self.spare.take().unwrap_or_default();
        let (fresh, words) = &mut *spare;
        let (kept, text) = (again.then(|| self.kept.get(&here).cloned()).flatten(), &self.sources.get(file).text);
        let (block, (next, outcome)) = match &kept {
            Some(kept) => (&kept.0, (kept.1, Ok(()))),
            None => {
                let read = read_block(text, here.at, &self.dialect.syntax, fresh);
                (&*fresh, read)
            }
        };
        (self.here, self.cursor) = (here, here.advanced(text, next));
        if !again {
            self.read_to[file as usize] = next;
        } else if self.spend(1.0 + (next - here.at) as f64 / 64.0)
            && kept.is_none()
            && outcome.is_ok()
            && self.kept.len() < MOST_KEPT_BLOCKS
        {
            self.kept.insert(here, Rc::new((block.clone(), next)));
        }
        let forced = std::mem::take(&mut self.flow.landed) && self.dialect.rules.macros.jump_defeats_skip;
        let optional = block.optional && self.dialect.rules.blocks.block_skip && !forced;
        self.has_optional_blocks |= optional;
        let skipped = optional && self.options.skip;
        if !skipped && !self.ended {
            self.tag = Tag { place: here.place, number: block.number, optional: optional || self.calls.optional() };
            match outcome {
                Ok(()) => self.run_plain_move(block).unwrap_or_else(|| self.execute(block, words)),
                Err(fault) => self.report(fault),
            }
        }
        self.spare = Some(spare);
    }
}

impl Iterator for Interpreter<'_> {
    type Item = Step;

    #[inline]
    fn next(&mut self) -> Option<Step> {
        while self.out.is_empty() && !self.ended {
            self.run_block();
        }
        self.out.pop_front()
    }
}
