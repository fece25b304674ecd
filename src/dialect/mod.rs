//! A control's description, read from its `dialect.toml`. The reader and the writer share it.

mod code;
mod describe;
mod load;
mod migrate;
mod operators;
mod rules;
mod tables;

pub use code::{Code, Codes, G, Group, M, Meaning};
pub use load::{Description, built_in_names, export};
pub use operators::{SPELLINGS, Sign};
pub use rules::*;
pub use tables::{Data, Span, Variable, VariableId};

use crate::toolpath::{AXIS_LETTERS, Axes};

/// A Tera template, under the name by which others extend it.
#[derive(Debug, Clone)]
pub struct Template {
    pub name: String,
    /// Where it came from, for messages.
    pub file: String,
    pub text: String,
}

#[derive(Debug, Clone)]
pub struct Dialect {
    pub name: String,
    pub title: String,
    pub kind: Kind,
    /// What its manual leaves open, and how that was settled.
    pub assumed: Vec<String>,
    pub syntax: Syntax,
    pub rules: Rules,
    pub parameters: Parameters,
    pub output: Output,
    pub g: Codes<G>,
    pub m: Codes<M>,
    pub variables: Vec<Span<Variable>>,
    pub data: Vec<Span<Data>>,
    /// Its own template comes last.
    pub templates: Vec<Template>,
}

impl Dialect {
    pub fn is_lathe(&self) -> bool {
        self.kind == Kind::Lathe
    }

    pub fn axes(&self) -> Axes {
        Axes::matching(|axis| self.rules.motion.axes.as_bytes().contains(&AXIS_LETTERS[axis]))
    }

    /// What a program writes for one millimetre of X.
    pub fn x_factor(&self) -> f64 {
        if self.is_lathe() && self.parameters.x_values == XValues::Diameter { 2.0 } else { 1.0 }
    }

    pub fn variable(&self, id: VariableId) -> Option<&Span<Variable>> {
        self.variables.iter().find(|span| (span.first..=span.last).contains(&id.0))
    }
}
