//! Prepares a hole whose levels are expressions, so that the porter can write it from stand-ins.

use super::stand_ins::find;
use super::state::{PathState, determining_variables};
use crate::block::Block;
use crate::dialect::Role;
use crate::geometry::NOISE;
use crate::post::{Symbol, SymbolValue, WordQuantity};
use crate::program::Expr;
use crate::structure::notes::DialectPair;
use crate::structure::rules::states_whole_cycle;
use crate::toolpath::{Action, CycleHeights, Hole, Step};

/// The height at which the source's hole cycle started.
pub fn initial_level(state: &PathState) -> Option<f64> {
    state.source.executor.coordinates.initial_level.map(|level| level.position.value)
}

/// Controls differ in how they approach a hole from below its R level, and stand-ins must not decide whether a hole
/// is approached so. Such a hole is written as if it were not, and `rules::hole_approach` allows for the other case.
/// If the present values do start below the R level, and the port cannot lift the tool, they are frozen instead.
pub fn settle_hole_levels(decoded: &Block, steps: &mut [Step], state: &mut PathState, dialects: DialectPair) {
    let [source, target] = [dialects.source, dialects.target].map(|dialect| &dialect.rules.holes);
    let Some(initial) = initial_level(state) else { return };
    let symbols = &mut state.porter.writer.symbols;
    for step in steps {
        let Action::Hole(hole) = &mut step.action else { continue };
        let current = hole.approach.from[hole.axis];
        let heights =
            CycleHeights { current, initial, r_level: hole.r_level, returns_to_initial: hole.returns_to_initial };
        let is_height = |symbol: &&Symbol| {
            let is_start =
                symbol.quantity == WordQuantity::Axis(hole.axis) && [current, initial].contains(&symbol.number);
            symbol.value != SymbolValue::Exact && (is_start || symbol.quantity == WordQuantity::of(Role::RLevel))
        };
        let computed: Vec<Symbol> = symbols.all.iter().filter(is_height).cloned().collect();
        if current.min(initial) >= hole.r_level || computed.is_empty() || hole.levels == target.levels(heights) {
            continue;
        }
        let is_lifted = source.cycles_stay_above_r && states_whole_cycle(decoded);
        if is_lifted || determining_variables(&computed).is_none() {
            hole.levels = target.levels(heights);
        } else {
            symbols.needed.extend(computed);
        }
    }
}

/// The values that the writer calculates from a block's symbols, and for which an expression can be given.
/// `initial_level` is the height at which the hole cycle started.
pub fn derived_symbols(symbols: &[Symbol], steps: &[Step], initial_level: Option<f64>) -> Vec<Symbol> {
    let mut added = Vec::new();
    for step in steps {
        let Action::Hole(hole) = &step.action else { continue };
        added.extend(hole_level_symbols(symbols, hole, initial_level).into_iter().flatten());
        if let (Some(feed), Some(speed), true) = (find(symbols, Role::Feed), find(symbols, Role::Speed), hole.rigid) {
            added.push(combined([&feed, &speed], feed.number / speed.number, |feed, speed| feed / speed));
            added.push(combined([&feed, &speed], feed.number * speed.number, |lead, speed| lead * speed));
        }
    }
    added
}

/// A hole's R is a level on some controls and in some modes, and in others it is a distance from the initial level.
/// The same holds for its depth, which is measured from the R level. This gives the forms that the block does not have.
fn hole_level_symbols(symbols: &[Symbol], hole: &Hole, initial_level: Option<f64>) -> Option<Vec<Symbol>> {
    let axis = WordQuantity::Axis(hole.axis);
    let on_axis =
        |number: f64| symbols.iter().find(|symbol| symbol.quantity == axis && (symbol.number - number).abs() < NOISE);
    let Some(r_word) = find(symbols, Role::RLevel) else {
        // LinuxCNC's G33.1 has no R, and starts where the tool is.
        return Some(vec![Symbol { quantity: WordQuantity::of(Role::RLevel), ..on_axis(hole.r_level)?.clone() }]);
    };
    let initial = initial_level.and_then(on_axis);
    let mut added = Vec::new();
    let r_level =
        if r_word.number == hole.r_level {
            added.extend(initial.map(|initial| {
                combined([&r_word, initial], hole.r_level - initial.number, |level, start| level - start)
            }));
            r_word
        } else {
            let level = combined([&r_word, initial?], hole.r_level, |distance, start| start + distance);
            added.push(level.clone());
            level
        };
    let r_on_axis = Symbol { quantity: axis, ..r_level };
    if let (None, Some(depth)) = (on_axis(hole.bottom), on_axis(hole.bottom - hole.r_level)) {
        added.push(combined([&r_on_axis, depth], hole.bottom, |level, depth| level + depth));
    }
    added.push(r_on_axis);
    Some(added)
}

/// A symbol with the quantity of the first operand, whose value is calculated from both.
fn combined([first, second]: [&Symbol; 2], number: f64, calculate: impl Fn(Expr, Expr) -> Expr) -> Symbol {
    let value = match first.expression().zip(second.expression()).map(|(first, second)| calculate(first, second)) {
        Some(Expr::Number(_)) => SymbolValue::Exact,
        Some(expression) => SymbolValue::Expression(expression),
        None => SymbolValue::Unknown,
    };
    let depends_on = first.depends_on.as_ref().zip(second.depends_on.as_ref()).map(|(first, second)| first | second);
    Symbol { quantity: first.quantity, number, value, depends_on }
}
