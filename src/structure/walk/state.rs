//! What one path through a macro carries from line to line, and what a walk finds.

use crate::diagnostic::{Diagnostic, SourceLocation};
use crate::dialect::{G, Role};
use crate::interp::{PlainInterpreter, SourceFiles};
use crate::port::{Porter, PorterState};
use crate::post::{Symbol, SymbolValue, WordQuantity};
use crate::program::{ControlValue, Expr, ProgramTree, VariableIndex};
use crate::structure::analysis::Analysis;
use crate::structure::flow::{LineIndex, mode_group};
use crate::structure::notes::DialectPair;
use crate::toolpath::Axes;
use std::collections::BTreeSet;

#[derive(Clone, Copy)]
pub struct WalkContext<'w, 'a> {
    pub tree: &'w ProgramTree,
    pub analysis: &'w Analysis,
    pub dialects: DialectPair<'a>,
    pub sources: &'w SourceFiles<'a>,
    /// The lines at which the source has a condition.
    pub source_conditions: &'w BTreeSet<SourceLocation>,
    /// The source control and the porter, before the first block.
    pub source: &'w PlainInterpreter<'a>,
    pub porter: &'w Porter<'a>,
    pub stand_ins: StandInSet,
}

/// Every macro is translated with two sets of stand-ins. A number that differs between the two texts was calculated
/// from a stand-in, and must not be written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StandInSet {
    First,
    Second,
}

impl StandInSet {
    pub fn choose<T: Copy>(self, values: [T; 2]) -> T {
        values[self as usize]
    }
}

/// A line that cannot be translated as it stands.
pub struct WalkObstacle {
    pub line: LineIndex,
    pub kind: ObstacleKind,
}

pub enum ObstacleKind {
    /// A rule needs a number where the line has an expression. These variables determine that number, unless it is not
    /// the same each time.
    NeedsNumbers(Option<BTreeSet<VariableIndex>>),
    /// The line's text depends on the number of a computed code.
    DependsOnCode,
    /// The line's text depends on which of these modes is in force.
    DependsOnMode(Vec<G>),
    /// The line's text depends on the path that leads to it in some other way.
    DependsOnPath,
    Refused(Box<Diagnostic>),
}

#[derive(Clone)]
pub struct PathState<'a> {
    pub source: PlainInterpreter<'a>,
    pub porter: Porter<'a>,
    /// The values of earlier blocks that are still in force, such as the feed and a hole's depth.
    pub modal_symbols: Vec<Symbol>,
    /// The axes on which rounded increments have left the target slightly off the source's position.
    pub drifting_axes: Axes,
}

/// Two paths with equal keys need the same text for every line that follows.
#[derive(Clone, PartialEq)]
pub struct PathKey(PorterState, Vec<Symbol>, Axes);

impl PathState<'_> {
    pub fn key(&self) -> PathKey {
        PathKey(self.porter.state(&self.source.executor), self.modal_symbols.clone(), self.drifting_axes)
    }

    /// Marks each modal expression that would no longer give its value, because `is_changed` accepts a variable of it.
    pub fn forget_expressions(&mut self, is_changed: impl Fn(VariableIndex) -> bool) {
        for symbol in &mut self.modal_symbols {
            if let SymbolValue::Expression(expression) = &symbol.value
                && (expression.is_volatile() || expression.variables().into_iter().any(&is_changed))
            {
                symbol.value = SymbolValue::Unknown;
            }
            // A program can always ask its control for the tool in the spindle.
            if symbol.quantity == WordQuantity::LoadedTool && symbol.value == SymbolValue::Unknown {
                symbol.value = SymbolValue::Expression(Expr::Control(ControlValue::Tool));
            }
        }
    }

    /// Lets a feed that has no expression be written as `variable`, which has just been set to it.
    pub fn note_saved_feed(&mut self, variable: &Expr) {
        let unit = self.source.executor.modal.units.mm_per_unit();
        for symbol in &mut self.modal_symbols {
            if symbol.quantity == WordQuantity::of(Role::Feed) && symbol.value == SymbolValue::Unknown {
                symbol.value = SymbolValue::Expression(variable.clone().scaled(unit));
            }
        }
    }

    /// A macro whose text is not known may have changed the tool, the feed or any other modal value.
    pub fn forget_modal_values(&mut self) {
        for symbol in &mut self.modal_symbols {
            symbol.value = SymbolValue::Unknown;
            symbol.depends_on = None;
        }
        self.forget_expressions(|_| false);
    }

    /// Keeps those of a block's symbols that stay in force after it.
    pub fn keep_modal_symbols(&mut self, mut symbols: Vec<Symbol>) {
        let executor = &self.source.executor;
        let is_in_pass = matches!(executor.modal.motion, Some(G::TurningPass | G::FacingPass | G::ThreadingPass));
        let drilling_axis = executor.modal.hole_cycle.map(|cycle| cycle.drilling_axis());
        symbols.retain(|symbol| match symbol.quantity {
            WordQuantity::Axis(axis) => is_in_pass || drilling_axis == Some(axis),
            WordQuantity::Value(Role::RLevel | Role::Peck | Role::BottomDwell | Role::BackOff) => {
                drilling_axis.is_some()
            }
            WordQuantity::Value(Role::Taper) => is_in_pass,
            WordQuantity::Value(Role::Rotation) => executor.has_transform(),
            WordQuantity::Value(role) if is_cycle_setting(role) => true,
            quantity => !quantity.is_geometric(),
        });
        symbols.sort_by_key(|symbol| symbol.quantity);
        symbols.dedup();
        self.modal_symbols = symbols;
        self.forget_expressions(|_| false);
    }
}

/// Whether a role is set by the first block of a two-block lathe cycle.
fn is_cycle_setting(role: Role) -> bool {
    use Role::*;
    matches!(role, DepthOfCut | Retract | ReliefX | ReliefZ | Passes | ThreadSettings | LeastCut | ThreadAllowance)
}

pub fn is_active(code: G, state: &PathState) -> bool {
    let executor = &state.source.executor;
    match code {
        G::Diameters => executor.modal.is_diameter_mode,
        G::Radii => !executor.modal.is_diameter_mode,
        _ => executor.active_code(mode_group(code)) == Some(code),
    }
}

/// The variables that would have to be frozen to make these symbols exact, unless no freezing would.
pub fn determining_variables(needed: &[Symbol]) -> Option<BTreeSet<VariableIndex>> {
    let mut inexact = needed.iter().filter(|symbol| symbol.value != SymbolValue::Exact);
    inexact.try_fold(BTreeSet::new(), |all, symbol| Some(&all | symbol.depends_on.as_ref()?))
}
