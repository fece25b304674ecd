//! Runs the program that is being restarted, and yields its steps.
//!
//! Some codes, such as smoothing and look-ahead modes, have no effect on the path, so the interpreter produces no step
//! for them. A restart must still set them, so this reader adds a verbatim step for each.

use std::collections::VecDeque;
use std::collections::vec_deque::Drain;

use crate::block::{Block, Command};
use crate::dialect::{Code, Dialect, G, Group, M};
use crate::gcode::Word;
use crate::interp::Interpreter;
use crate::toolpath::{Action, Axes, Step, Stop};

/// The letters that a code with no effect on the path may take, as in `G05.1 Q1` and `G187 P3 E0.01`.
const MODE_ARGUMENT_LETTERS: &[u8] = b"PQLRE";

/// An iterator over a program's steps, including its comments and its modes that have no effect on the path.
pub struct StepReader<'a> {
    pub interpreter: Interpreter<'a>,
    dialect: &'a Dialect,
    /// The steps of the last block that have not been taken yet.
    pending: VecDeque<Step>,
    /// The axes that the program has mirrored at any point so far.
    pub mirrored_axes: Axes,
}

impl<'a> StepReader<'a> {
    pub fn new(mut interpreter: Interpreter<'a>, dialect: &'a Dialect) -> StepReader<'a> {
        interpreter.keeps_comments = true;
        StepReader { interpreter, dialect, pending: VecDeque::new(), mirrored_axes: Axes::NONE }
    }

    /// Runs one block, and returns its steps.
    pub fn next_block(&mut self) -> Drain<'_, Step> {
        self.run_block();
        self.pending.drain(..)
    }

    fn run_block(&mut self) {
        let had_stated_length_mode = self.interpreter.executor.usage.is_stated(Group::Length);
        self.interpreter.run_block_and_visit_steps(|step, _, _| {
            // A restarted job runs only once, so an M99 that repeats the program becomes its end.
            if step.action == Action::Stop(Stop::Repeat) {
                self.pending.push_back(step.origin.step(Action::Stop(Stop::End)));
            } else {
                self.pending.push_back(step.clone());
            }
        });
        let Some(last_block) = self.interpreter.last_block() else { return };
        // If this block was skipped, `last_block` is still the one before it.
        if last_block.origin.location != self.interpreter.location() {
            return;
        }
        let Some(block) = last_block.block() else { return };
        if !block.has_settings || block.calls_macro() {
            return;
        }
        if matches!(block.command, Some(Command::Transform(G::MirrorOn))) {
            self.mirrored_axes |= block.axes.given;
        }

        let mut modes = g_modes_without_steps(self.dialect, block, last_block.words());
        modes.extend(m_modes_without_steps(block));
        // The first G49 cancels a tool length that the interpreter knows nothing about, so it has no step either. A
        // lathe does not need it, because the T word sets the offset.
        if let Some(length_code) = block.code(Group::Length)
            && length_code.meaning.kind == G::LengthOff
            && !had_stated_length_mode
            && !self.dialect.is_lathe()
        {
            modes.push(length_code.code.to_string());
        }

        // The modes take effect before the block moves or stops.
        let is_move_or_stop = |step: &Step| step.action.is_motion() || matches!(step.action, Action::Stop(_));
        let index = self.pending.iter().position(is_move_or_stop).unwrap_or(self.pending.len());
        for mode in modes.into_iter().rev() {
            self.pending.insert(index, last_block.origin.step(Action::Verbatim(mode)));
        }
    }
}

impl Iterator for StepReader<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        while self.pending.is_empty() && !self.interpreter.has_ended() {
            self.run_block();
        }
        self.pending.pop_front()
    }
}

/// The text of each G code in a block that sets a mode but has no step, such as smoothing, look-ahead or a blending
/// tolerance. Each text includes the code's arguments.
fn g_modes_without_steps(dialect: &Dialect, block: &Block, words: &[Word]) -> Vec<String> {
    let mut modes = Vec::new();
    for g_word in words.iter().filter(|word| word.letter == b'G') {
        let Some(code) = Code::new(b'G', g_word.value) else { continue };
        let Some(meaning) = dialect.g.get(code) else { continue };
        if !matches!(meaning.kind, G::NoEffect | G::Blending) {
            continue;
        }
        let mut text = code.to_string();
        for word in words {
            if is_argument_of(meaning.kind, word, dialect, block) {
                text.push(' ');
                text.push_str(&format_word(word));
            }
        }
        modes.push(text);
    }
    modes
}

/// Whether a word belongs to the block's code of this kind.
fn is_argument_of(code_kind: G, word: &Word, dialect: &Dialect, block: &Block) -> bool {
    let role = block.values.iter().find(|value| value.span == word.span).map(|value| value.role);
    if code_kind == G::Blending {
        role.is_some_and(|role| dialect.words.of(G::Blending).has(role))
    } else {
        // The decoder gives no role to the arguments of a code that has no effect.
        role.is_none() && MODE_ARGUMENT_LETTERS.contains(&word.letter)
    }
}

/// The text of each M code in a block that sets a mode but has no step, such as a thread's pull-out.
fn m_modes_without_steps(block: &Block) -> Vec<String> {
    let mut modes = Vec::new();
    for m_code in &block.m_codes {
        let Some(meaning) = m_code.meaning else { continue };
        let sets_mode = matches!(meaning.kind, M::NoEffect | M::PullOutOn | M::PullOutOff);
        // A code that accompanies a T word is part of the tool change, and not a mode.
        if sets_mode && !meaning.has_argument("beside_tool") {
            modes.push(format!("{} {}", m_code.code, m_code.words).trim_end().to_owned());
        }
    }
    modes
}

/// Formats a word, keeping the decimal point of a whole number such as `P1.`, since some controls read `P1` differently.
fn format_word(word: &Word) -> String {
    let point = if word.has_point && word.value.fract() == 0.0 { "." } else { "" };
    format!("{}{}{point}", char::from(word.letter), word.value)
}
