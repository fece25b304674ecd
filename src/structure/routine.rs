//! A program's routines, as statements of no dialect.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::gcode::{Function, Operator};
use crate::toolpath::VariableId;

/// A place among the variables.
pub type Var = usize;
pub type Label = u32;

/// Why the structure cannot be kept.
pub fn cannot(what: impl std::fmt::Display) -> Box<Diagnostic> {
    error(DiagnosticCode::ValuesFrozen, what.to_string())
}

#[derive(Debug, Clone, PartialEq)]
pub enum Expr {
    Number(f64),
    Var(Var),
    /// Fanuc's #0.
    Null,
    Negated(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Call(Function, Vec<Expr>),
}

impl Expr {
    pub fn with(self, operator: Operator, other: Expr) -> Expr {
        Expr::Binary(operator, Box::new([self, other]))
    }

    pub fn is(self, order: Ordering, other: Expr) -> Expr {
        self.with(Operator::Compare { order, negated: false, tolerance: 0.0 }, other)
    }

    pub fn of(self, function: Function) -> Expr {
        Expr::Call(function, vec![self])
    }

    /// Whether it is worth only 1 or 0.
    pub fn is_condition(&self) -> bool {
        match self {
            Expr::Binary(Operator::Compare { .. } | Operator::And | Operator::Or | Operator::Xor, _) => true,
            Expr::Binary(Operator::BitAnd | Operator::BitOr | Operator::BitXor, sides) => {
                sides.iter().all(Expr::is_condition)
            }
            _ => false,
        }
    }

    /// The condition that holds when this one does not.
    pub fn opposite(self) -> Expr {
        let is_condition = self.is_condition();
        match self {
            Expr::Number(number) => Expr::Number(f64::from(u8::from(number == 0.0))),
            Expr::Binary(Operator::Compare { order, negated, tolerance }, sides) => {
                Expr::Binary(Operator::Compare { order, negated: !negated, tolerance }, sides)
            }
            Expr::Binary(Operator::And | Operator::BitAnd, sides) if is_condition => {
                Expr::Binary(Operator::Or, Box::new(sides.map(Expr::opposite)))
            }
            Expr::Binary(Operator::Or | Operator::BitOr, sides) if is_condition => {
                Expr::Binary(Operator::And, Box::new(sides.map(Expr::opposite)))
            }
            other => other.is(Ordering::Equal, Expr::Number(0.0)),
        }
    }

    pub fn times(self, factor: f64) -> Expr {
        let (factor, inverse) = ((factor * 1e12).round() / 1e12, (1e6 / factor).round() / 1e6);
        match self {
            _ if factor == 1.0 => self,
            Expr::Number(number) => Expr::Number(number * factor),
            _ if inverse > 1.0 && (inverse * factor - 1.0).abs() < 1e-8 => {
                self.with(Operator::Divide, Expr::Number(inverse))
            }
            _ => self.with(Operator::Times, Expr::Number(factor)),
        }
    }

    pub fn variables(&mut self) -> Vec<Var> {
        let mut found = Vec::new();
        self.walk(&mut |part| found.extend(if let Expr::Var(var) = part { Some(*var) } else { None }));
        found
    }

    pub fn parts_mut(&mut self) -> &mut [Expr] {
        match self {
            Expr::Negated(inner) => std::slice::from_mut(inner),
            Expr::Binary(_, sides) => &mut sides[..],
            Expr::Call(_, arguments) => arguments,
            _ => &mut [],
        }
    }

    /// Shows it and all its parts to `visit`, the parts first.
    pub fn walk(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        for part in self.parts_mut() {
            part.walk(visit);
        }
        visit(self);
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RoutineCallKind {
    /// It shares its caller's locals.
    Subprogram,
    Macro,
    Modal,
}

#[derive(Debug, Clone, PartialEq)]
pub struct RoutineCall {
    pub routine: usize,
    pub kind: RoutineCallKind,
    pub repeats: u32,
    /// Each with the parameter that it fills.
    pub arguments: Vec<(Var, Expr)>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum RoutineStatement {
    /// Blocks in the target's words, with a mark for each of the values. With no line, only a comment or a blank.
    Words {
        lines: Vec<String>,
        values: Vec<Expr>,
    },
    Assign(Var, Expr),
    /// An assignment that is made only if the condition holds.
    When(Expr, Var, Expr),
    /// With the number that it had.
    Label(Label, Option<u32>),
    Goto(Label, Option<Expr>),
    While(Expr),
    EndWhile,
    Call(RoutineCall),
    CancelModal,
    Return,
    Alarm(Expr),
}

impl RoutineStatement {
    pub fn words(lines: impl IntoIterator<Item = String>) -> RoutineStatement {
        RoutineStatement::Words { lines: lines.into_iter().collect(), values: Vec::new() }
    }

    pub fn expressions(&mut self) -> Vec<&mut Expr> {
        match self {
            RoutineStatement::Words { values, .. } => values.iter_mut().collect(),
            RoutineStatement::Assign(_, value)
            | RoutineStatement::Goto(_, Some(value))
            | RoutineStatement::While(value)
            | RoutineStatement::Alarm(value) => {
                vec![value]
            }
            RoutineStatement::When(condition, _, value) => vec![condition, value],
            RoutineStatement::Call(call) => call.arguments.iter_mut().map(|(_, value)| value).collect(),
            _ => Vec::new(),
        }
    }

    pub fn assigns(&self) -> Option<Var> {
        match self {
            RoutineStatement::Assign(var, _) | RoutineStatement::When(_, var, _) => Some(*var),
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub struct RoutineLine {
    pub item: RoutineStatement,
    pub place: SourceLocation,
    pub number: Option<u32>,
    pub skip: Option<u8>,
    pub comments: Vec<String>,
    pub changes: Vec<Change>,
    /// The line was added to restate modes, so it takes neither the comments nor the number of the source block.
    pub restates_modes: bool,
    /// The line was added where a call was replaced by the blocks that it calls.
    pub replaces_call: bool,
    /// It sets a variable or an argument to a number that the programmer wrote, and may edit.
    pub is_parameter: bool,
    /// It names a profile, and the blocks up to this number are that profile.
    pub profile_until: Option<u32>,
}

impl RoutineLine {
    pub fn new(item: RoutineStatement, place: SourceLocation) -> RoutineLine {
        RoutineLine {
            item,
            place,
            number: None,
            skip: None,
            comments: Vec::new(),
            changes: Vec::new(),
            restates_modes: false,
            replaces_call: false,
            is_parameter: false,
            profile_until: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name {
    Number(VariableId),
    Named(String),
    Temporary(usize),
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Name::Number(id) => id.fmt(f),
            Name::Named(name) => write!(f, "#<{name}>"),
            Name::Temporary(_) => f.write_str("a count"),
        }
    }
}

#[derive(Debug, Clone)]
pub struct RoutineVariable {
    pub name: Name,
    /// For a local, the routine among whose locals it is to live.
    pub host: Option<usize>,
    pub is_lasting: bool,
    /// Its place among the source's variables of its kind.
    pub rank: Option<usize>,
    /// The letter of the argument that fills it.
    pub letter: Option<u8>,
    /// The target's own variable of the same meaning.
    pub system: Option<VariableId>,
    /// The routines that name it.
    pub users: BTreeSet<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct Routine {
    pub number: Option<u32>,
    pub title: Vec<String>,
    pub place: SourceLocation,
    /// The routine whose locals it has: itself, unless it is a subprogram.
    pub host: usize,
    pub parameters: Vec<Var>,
    pub entries: Vec<RoutineLine>,
}

/// The main program is the first routine.
#[derive(Debug, Default)]
pub struct Structure {
    pub routines: Vec<Routine>,
    pub variables: Vec<RoutineVariable>,
    pub labels: Label,
    /// What the user must know of it.
    pub warnings: Vec<Box<Diagnostic>>,
    /// The variables of the blocks that had to be worked out.
    pub pinned: BTreeSet<Var>,
    /// The stretches of the main file that it was lifted from.
    pub stretches: Vec<std::ops::Range<usize>>,
    /// Where the subroutines that it defines start, behind their `sub`.
    pub definitions: BTreeSet<usize>,
    /// The places of the source's conditions.
    pub conditions: BTreeSet<SourceLocation>,
}

impl Structure {
    pub fn label(&mut self) -> Label {
        self.labels += 1;
        self.labels
    }

    pub fn add_variable(&mut self, name: Name, host: Option<usize>) -> Var {
        self.variables.push(RoutineVariable {
            name,
            host,
            is_lasting: false,
            rank: None,
            letter: None,
            system: None,
            users: BTreeSet::new(),
        });
        self.variables.len() - 1
    }

    pub fn temporary(&mut self, host: usize) -> Var {
        self.add_variable(Name::Temporary(self.variables.len()), Some(host))
    }
}
