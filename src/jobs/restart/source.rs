//! Runs the user's program block by block, and adds the modes that do not show in its steps.

use std::collections::VecDeque;

use crate::block::{Block, Command};
use crate::dialect::{Code, Dialect, G, Group, M};
use crate::gcode::Word;
use crate::interp::Interpreter;
use crate::toolpath::{Action, Axes, Step, Stop};

/// The letters that a code with no effect on the path may take, as in `G05.1 Q1` and `G187 P3 E0.01`.
const MODE_LETTERS: &[u8] = b"PQLRE";

pub struct Source<'a> {
    pub run: Interpreter<'a>,
    dialect: &'a Dialect,
    ready: VecDeque<Step>,
    /// The axes that it has mirrored so far.
    pub mirrored: Axes,
}

fn format_word(word: &Word) -> String {
    let point = if word.has_point && word.value.fract() == 0.0 { "." } else { "" };
    format!("{}{}{point}", char::from(word.letter), word.value)
}

/// The block's codes that a flat copy would lose: smoothing, look-ahead, a blending tolerance, a thread's pull-out.
fn inert_modes(dialect: &Dialect, block: &Block, words: &[Word]) -> Vec<String> {
    let mut modes = Vec::new();
    for word in words.iter().filter(|word| word.letter == b'G') {
        let Some(code) = Code::new(b'G', word.value) else { continue };
        let is_own = |other: &&Word| {
            let role = block.values.iter().find(|value| value.span == other.span).map(|value| value.role);
            match dialect.g.get(code).map(|meaning| meaning.kind) {
                Some(G::Blending) => role.is_some_and(|role| dialect.words.of(G::Blending).has(role)),
                _ => role.is_none() && MODE_LETTERS.contains(&other.letter),
            }
        };
        if dialect.g.get(code).is_some_and(|meaning| matches!(meaning.kind, G::NoEffect | G::Blending)) {
            let own = words.iter().filter(is_own).map(format_word);
            modes.push(std::iter::once(code.to_string()).chain(own).collect::<Vec<_>>().join(" "));
        }
    }
    for switch in &block.m_codes {
        let Some(meaning) = switch.meaning.filter(|meaning| !meaning.has_argument("beside_tool")) else { continue };
        if matches!(meaning.kind, M::NoEffect | M::PullOutOn | M::PullOutOff) {
            modes.push(format!("{} {}", switch.code, switch.words).trim_end().to_owned());
        }
    }
    modes
}

impl<'a> Source<'a> {
    pub fn new(mut run: Interpreter<'a>, dialect: &'a Dialect) -> Source<'a> {
        run.keeps_comments = true;
        Source { run, dialect, ready: VecDeque::new(), mirrored: Axes::NONE }
    }

    /// Runs one block, and gives its steps.
    pub fn next_block(&mut self) -> std::collections::vec_deque::Drain<'_, Step> {
        self.run_block();
        self.ready.drain(..)
    }

    fn run_block(&mut self) {
        let has_named_length = self.run.executor.usage.is_stated(Group::Length);
        self.run.run_block_and_visit_steps(|step, _, _| {
            // A restarted job runs once.
            let is_repeat = step.action == Action::Stop(Stop::Repeat);
            self.ready.push_back(if is_repeat { step.origin.step(Action::Stop(Stop::End)) } else { step.clone() });
        });
        // A skipped block leaves the last one's reading behind.
        let Some(reading) = self.run.last_block().filter(|reading| reading.origin.location == self.run.location())
        else {
            return;
        };
        let Some(block) = reading.block().filter(|block| block.has_settings && !block.calls_macro()) else { return };
        if matches!(block.command, Some(Command::Transform(G::MirrorOn))) {
            self.mirrored |= block.axes.given;
        }
        let mut modes = inert_modes(self.dialect, block, reading.words());
        // The first G49 cancels a length that the interpreter does not know of, so it has no step. A lathe's offset
        // is set with its tool.
        if let Some(cancel) = block.code(Group::Length).filter(|code| code.meaning.kind == G::LengthOff)
            && !has_named_length
            && !self.dialect.is_lathe()
        {
            modes.push(cancel.code.to_string());
        }
        let is_late = |step: &Step| step.action.is_motion() || matches!(step.action, Action::Stop(_));
        let before = self.ready.iter().position(is_late).unwrap_or(self.ready.len());
        for mode in modes.into_iter().rev() {
            self.ready.insert(before, reading.origin.step(Action::Verbatim(mode)));
        }
    }
}

impl Iterator for Source<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        while self.ready.is_empty() && !self.run.has_ended() {
            self.run_block();
        }
        self.ready.pop_front()
    }
}
