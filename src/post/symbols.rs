//! The values of a macro's block that are expressions.
//!
//! A step holds only numbers, so a block with expressions is run with a *stand-in* number for each. Most of the writer's
//! rules only copy a value from a step to a word, and that word then gets the expression back. Where a rule calculates
//! with such a value instead, the value is listed in `Symbols::needed`, and the block cannot stay editable.

use std::collections::BTreeSet;

use crate::dialect::Role;
use crate::program::{Expr, VariableIndex};

/// Rounding to the last digit changes a value by less than this. Stand-ins are much further apart.
const MATCH_TOLERANCE: f64 = 0.003;

/// What a value is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum WordQuantity {
    Axis(usize),
    Value(Role),
    /// The tool in the spindle, as opposed to the last T word.
    LoadedTool,
}

impl WordQuantity {
    /// Roles that are the same value under different codes or on different controls count as one quantity.
    pub fn of(role: Role) -> WordQuantity {
        if role == Role::ToolInSpindle {
            return WordQuantity::LoadedTool;
        }
        WordQuantity::Value(match role {
            Role::InverseFeed | Role::FeedAsLead | Role::Lead | Role::TapLead => Role::Feed,
            Role::SurfaceCap => Role::SpeedCap,
            Role::LaterPeck | Role::BoreShift => Role::Peck,
            Role::LaterDwell => Role::BottomDwell,
            Role::RDistance => Role::RLevel,
            other => other,
        })
    }

    /// Whether it can change the shape of a path, as opposed to its speed or its tool.
    pub fn is_geometric(self) -> bool {
        use Role::{Feed, LengthRegister, RadiusRegister, Speed, SpeedCap, Tool};
        !matches!(
            self,
            WordQuantity::LoadedTool
                | WordQuantity::Value(Feed | Speed | SpeedCap | Tool | LengthRegister | RadiusRegister)
        )
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum SymbolValue {
    /// The number is the real value.
    Exact,
    /// In millimetres, degrees or seconds.
    Expression(Expr),
    /// No expression gives the value here. It comes from a caller, or its variables have been changed since.
    Unknown,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Symbol {
    pub quantity: WordQuantity,
    /// The number that the steps have for it.
    pub number: f64,
    pub value: SymbolValue,
    /// The variables that would have to be frozen to make it exact. `None` if it is not the same each time.
    pub depends_on: Option<BTreeSet<VariableIndex>>,
}

impl Symbol {
    pub fn exact(quantity: WordQuantity, number: f64) -> Symbol {
        Symbol { quantity, number, value: SymbolValue::Exact, depends_on: Some(BTreeSet::new()) }
    }

    /// Its expression or its number, unless it is unknown.
    pub fn expression(&self) -> Option<Expr> {
        match &self.value {
            SymbolValue::Exact => Some(Expr::Number(self.number)),
            SymbolValue::Expression(expression) => Some(expression.clone()),
            SymbolValue::Unknown => None,
        }
    }
}

/// The symbols of the block that is being written. A block of plain numbers in a plain program has none.
#[derive(Debug, Clone, Default)]
pub struct Symbols {
    pub all: Vec<Symbol>,
    /// The symbols that a rule needed as numbers.
    pub needed: Vec<Symbol>,
}

impl Symbols {
    /// Whether the value of this quantity, or one of its values, is not an exact number.
    pub fn is_inexact(&self, quantity: WordQuantity) -> bool {
        self.all.iter().any(|symbol| symbol.quantity == quantity && symbol.value != SymbolValue::Exact)
    }

    #[inline]
    pub fn has_inexact_geometry(&self) -> bool {
        self.all.iter().any(|symbol| symbol.quantity.is_geometric() && symbol.value != SymbolValue::Exact)
    }

    /// Records that a rule calculates with the quantities that `is_used` selects.
    #[inline]
    pub fn need_numbers(&mut self, is_used: impl Fn(WordQuantity) -> bool) {
        let used = self.all.iter().filter(|symbol| is_used(symbol.quantity) && symbol.value != SymbolValue::Exact);
        self.needed.extend(used.cloned());
    }

    /// The expression for a number that is about to be written, or `None` if the number itself is to be written.
    #[inline]
    pub fn expression_for(&mut self, quantity: WordQuantity, number: f64) -> Option<Expr> {
        if self.all.is_empty() { None } else { self.look_up(quantity, number) }
    }

    fn look_up(&mut self, quantity: WordQuantity, number: f64) -> Option<Expr> {
        // On some controls, the registers of the tool in the spindle apply unless others are named.
        let is_register = matches!(quantity, WordQuantity::Value(Role::LengthRegister | Role::RadiusRegister));
        let sources = if is_register { [quantity, WordQuantity::LoadedTool] } else { [quantity; 2] };
        let matching = sources.into_iter().find_map(|source| {
            self.all.iter().find(|symbol| symbol.quantity == source && (symbol.number - number).abs() < MATCH_TOLERANCE)
        });
        match matching {
            Some(Symbol { value: SymbolValue::Expression(expression), .. }) => return Some(expression.clone()),
            Some(unknown @ Symbol { value: SymbolValue::Unknown, .. }) => self.needed.push(unknown.clone()),
            Some(_) => {}
            // No stand-in is 0, and nothing calculates with a register's number.
            None if number == 0.0 || is_register => {}
            None => self.need_numbers(|used| used == quantity),
        }
        None
    }
}
