//! Gives each computed word a number with which its block can be run, and lists what the block's numbers stand for.
//!
//! A stand-in is near the word's present value, so that the block has its usual shape. It is never equal to that value,
//! so that a rule cannot rely on two values that only happen to agree.

use super::state::{PathState, StandInSet};
use crate::block::{Block, Command, DecodeContext, ModalState, decode};
use crate::dialect::{Code, Role, WordUnit};
use crate::gcode::{Function, Word};
use crate::post::{Symbol, SymbolValue, WordQuantity};
use crate::program::{Expr, UntranslatedBlock};
use crate::structure::facts::{LineFacts, axis_value};
use crate::structure::notes::DialectPair;
use crate::structure::source_words::{is_computed_code, words_for_roles};
use crate::toolpath::{AXIS_LETTERS, Action, FeedMode, INCREMENT_LETTERS, Step, Z};

/// Stand-ins for numbers that select something. They are unusual, so that they differ from the program's own.
const TOOLS: [f64; 2] = [27.0, 21.0];
const LENGTH_REGISTERS: [f64; 2] = [28.0, 22.0];
const RADIUS_REGISTERS: [f64; 2] = [29.0, 23.0];
/// A lathe's T word has the station and the offset, in two digits each.
const TURRET_FACTOR: f64 = 101.0;

/// A block of a macro, with what is known at its line.
#[derive(Clone, Copy)]
pub struct MacroBlock<'b> {
    pub block: &'b UntranslatedBlock,
    pub facts: &'b LineFacts,
    pub dialects: DialectPair<'b>,
    pub stand_ins: StandInSet,
}

impl MacroBlock<'_> {
    /// Returns the block's words, each with a number. `codes` has one code for each computed G or M word.
    /// `modal` is updated, for the next block of a profile.
    pub fn words_with_stand_ins(
        &self,
        codes: &[Code],
        line_number: u32,
        state: &PathState,
        modal: &mut ModalState,
    ) -> Vec<Word> {
        let mut words = self.block.words.clone();
        for (word, code) in words.iter_mut().filter(|word| is_computed_code(word)).zip(codes) {
            word.value = code.value();
        }
        let mut role_words = words_for_roles(&words);
        role_words.extend(words.iter().filter(|word| is_computed_code(word)));
        let context = DecodeContext {
            dialect: self.dialects.source,
            modal: *modal,
            code_macros: None,
            has_every_block_call: false,
        };
        let mut decoded = Block::default();
        decode(&context, &role_words, &mut decoded);
        *modal = decoded.modal;

        for (index, word) in words.iter_mut().enumerate() {
            if word.expression.is_none() || is_computed_code(word) {
                continue;
            }
            let expression = self.block.value_of(word);
            let present =
                self.facts.evaluate(&expression, self.dialects).values.and_then(|values| values.first().copied());
            let (least, step) = self.stand_ins.choose([(0.13, 0.011), (0.19, 0.015)]);
            let nudge = least + step * f64::from((line_number * 7 + index as u32) % 37);
            word.value = match present {
                Some(constant) if expression.is_constant() => constant,
                _ => self.stand_in(word, &decoded, present, nudge, state),
            };
        }
        words
    }

    /// `decoded` is the block with 1 for each expression, so its numbers are the factors from written units.
    fn stand_in(&self, word: &Word, decoded: &Block, present: Option<f64>, nudge: f64, state: &PathState) -> f64 {
        let executor = &state.source.executor;
        let hole_cycle = if decoded.command.is_none() { decoded.modal.hole_cycle } else { None };
        let drilling_axis = hole_cycle.map(|cycle| cycle.drilling_axis());
        // The word may name the position that the tool already has.
        let current_position = |axis: usize, value: Expr, factor: f64| {
            let position = executor.coordinates.position[axis] / factor;
            let is_current = self.facts.position[axis].expression == Some(value) && position != 0.0;
            if is_current { Some(position) } else { None }
        };
        if let Some(axis) = axis_of(word, decoded) {
            let factor = decoded.axes.values[axis];
            let is_absolute = !decoded.axes.relative.has(axis) && drilling_axis != Some(axis);
            let value = if is_absolute { axis_value(self.block, decoded, axis) } else { None };
            let (usual, nudge) = if drilling_axis == Some(axis) { (-10.0, -1.0 - nudge) } else { (12.0, nudge) };
            let current = value.and_then(|value| current_position(axis, value, factor));
            return current.unwrap_or_else(|| nudged(present, usual, nudge, factor));
        }
        let Some(value) = decoded.values.iter().find(|value| value.span == word.span) else { return 1.0 };
        let factor = if value.number == 0.0 { 1.0 } else { value.number };
        match value.role {
            Role::Tool | Role::ToolInSpindle => {
                let usual = self.stand_ins.choose(TOOLS);
                let tool = if f64::from(executor.modes.tools.in_spindle) == usual { usual - 1.0 } else { usual };
                if self.dialects.source.has_turret() { tool * TURRET_FACTOR } else { tool }
            }
            Role::LengthRegister => self.stand_ins.choose(LENGTH_REGISTERS),
            Role::RadiusRegister => self.stand_ins.choose(RADIUS_REGISTERS),
            Role::Speed | Role::SpeedCap | Role::SurfaceCap => {
                (present.filter(|speed| *speed > 0.0).unwrap_or(900.0) + nudge * 90.0).round()
            }
            Role::Feed | Role::FeedAsLead | Role::Lead | Role::TapLead => {
                let is_per_minute = value.role == Role::Feed && decoded.modal.feed_mode == FeedMode::PerMinute;
                let usual = if is_per_minute { 300.0 } else { 1.0 };
                present.filter(|feed| *feed > 0.0).unwrap_or(usual / factor) * (1.0 - nudge / 2.0)
            }
            Role::RLevel => {
                let current = drilling_axis.and_then(|axis| current_position(axis, self.block.value_of(word), factor));
                current.unwrap_or_else(|| nudged(present, 1.0, -nudge, factor))
            }
            Role::RDistance => nudged(present, -1.0, -nudge, factor),
            Role::Repeats | Role::Turns => self.stand_ins.choose([2.0, 3.0]),
            role if role.default_unit() == WordUnit::Count => present.filter(|count| *count != 0.0).unwrap_or(1.0),
            _ if factor < 0.01 => nudged(present, 1.0, nudge, factor).round(),
            _ => nudged(present, 1.0, nudge, factor),
        }
    }

    /// The symbols for the block's own words. `decoded` is the block as it ran, with its stand-ins.
    pub fn own_symbols(&self, words: &[Word], decoded: &Block) -> Vec<Symbol> {
        let is_transform = matches!(decoded.command, Some(Command::Transform(_)));
        let mut symbols = Vec::new();
        for word in words {
            let value = decoded.values.iter().find(|value| value.span == word.span);
            let (quantity, number) = match (value, axis_of(word, decoded)) {
                (Some(value), _) => (WordQuantity::of(value.role), value.number),
                (None, Some(axis)) => (WordQuantity::Axis(axis), decoded.axes.values[axis]),
                (None, None) => continue,
            };
            let is_of_transform = is_transform && quantity.is_geometric();
            let quantity = if is_of_transform { WordQuantity::Value(Role::Rotation) } else { quantity };
            let expression = self.block.value_of(word);
            let depends_on = self.facts.evaluate(&expression, self.dialects).depends_on;
            symbols.push(if expression.is_constant() {
                Symbol::exact(quantity, number)
            } else {
                Symbol {
                    quantity,
                    number,
                    value: SymbolValue::Expression(expression.scaled(number / word.value)),
                    depends_on,
                }
            });
        }
        symbols
    }

    /// The symbols for the tool's position before the block.
    pub fn position_symbols(&self, state: &PathState) -> Vec<Symbol> {
        let executor = &state.source.executor;
        let mut symbols = Vec::new();
        for axis in self.dialects.source.axes.iter() {
            let fact = &self.facts.position[axis];
            let quantity = WordQuantity::Axis(axis);
            let number = executor.coordinates.position[axis];
            let unit = if axis <= Z { executor.modal.units.mm_per_unit() } else { 1.0 };
            let value = match &fact.expression {
                _ if fact.depends_on.as_ref().is_some_and(|variables| variables.is_empty()) => SymbolValue::Exact,
                Some(expression) => SymbolValue::Expression(expression.clone().scaled(unit)),
                None => SymbolValue::Unknown,
            };
            symbols.push(Symbol { quantity, number, value, depends_on: fact.depends_on.clone() });
        }
        symbols
    }

    /// The symbols that are in force for the block: its own, then the modal ones that it does not replace.
    pub fn with_modal_symbols(
        &self,
        mut symbols: Vec<Symbol>,
        decoded: &Block,
        steps: &[Step],
        before: &PathState,
        feed_after: f64,
    ) -> Vec<Symbol> {
        let own_count = symbols.len();
        let drilling_axis = decoded.modal.hole_cycle.map(|cycle| cycle.drilling_axis());
        let initial_level = before.source.executor.coordinates.initial_level.map(|level| level.position.value);
        for modal in &before.modal_symbols {
            let is_initial_level =
                Some(modal.quantity) == drilling_axis.map(WordQuantity::Axis) && Some(modal.number) == initial_level;
            // A thread's lead counts as a feed, but it replaces the feed only on some controls.
            let is_feed = modal.quantity == WordQuantity::of(Role::Feed)
                && modal.number == feed_after
                && !decoded.has(Role::Feed);
            if is_initial_level || is_feed || symbols[..own_count].iter().all(|own| own.quantity != modal.quantity) {
                symbols.push(modal.clone());
            }
        }
        if initial_level.is_none()
            && let Some(axis) = drilling_axis
        {
            symbols.extend(
                self.position_symbols(before).into_iter().filter(|symbol| symbol.quantity == WordQuantity::Axis(axis)),
            );
        }
        let changes_tool =
            steps.iter().any(|step| matches!(step.action, Action::ChangeTool(_) | Action::Turret { .. }));
        if changes_tool && let Some(tool) = find(&symbols, Role::Tool) {
            symbols.retain(|symbol| symbol.quantity != WordQuantity::LoadedTool);
            if self.dialects.source.has_turret() {
                symbols.retain(|symbol| symbol.quantity != WordQuantity::of(Role::LengthRegister));
                let station = |word: Expr| word.scaled(0.01).apply(Function::Trunc);
                symbols.push(derived(&tool, WordQuantity::LoadedTool, (tool.number / 100.0).trunc(), station));
                let offset = |word: Expr| word.clone() - station(word).scaled(100.0);
                symbols.push(derived(&tool, WordQuantity::of(Role::LengthRegister), tool.number % 100.0, offset));
            } else {
                symbols.push(Symbol { quantity: WordQuantity::LoadedTool, ..tool });
            }
        }
        symbols
    }
}

pub fn find(symbols: &[Symbol], role: Role) -> Option<Symbol> {
    symbols.iter().find(|symbol| symbol.quantity == WordQuantity::of(role)).cloned()
}

fn derived(symbol: &Symbol, quantity: WordQuantity, number: f64, calculate: impl Fn(Expr) -> Expr) -> Symbol {
    let value = match &symbol.value {
        SymbolValue::Expression(expression) => SymbolValue::Expression(calculate(expression.clone())),
        other => other.clone(),
    };
    Symbol { quantity, number, value, depends_on: symbol.depends_on.clone() }
}

fn axis_of(word: &Word, decoded: &Block) -> Option<usize> {
    let letter_of = |axis: usize| {
        if decoded.axes.by_increment_letter.has(axis) { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] }
    };
    let has_role = decoded.values.iter().any(|value| value.span == word.span);
    decoded.axes.given.iter().find(|axis| letter_of(*axis) == word.letter && !has_role)
}

/// A word's value near `present`, which is never 0. `usual` and `nudge` are in millimetres, and `factor` converts to them.
fn nudged(present: Option<f64>, usual: f64, nudge: f64, factor: f64) -> f64 {
    let value = present.map_or(usual, |present| present * factor) + nudge;
    (if value.abs() < 0.05 { value + nudge } else { value }) / factor
}
