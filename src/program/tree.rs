//! A whole program: its routines and its variables.

use std::collections::BTreeSet;

use super::expression::{Expr, VariableIndex};
use super::line::{Comment, Instruction, Label, Line};
use crate::diagnostic::SourceLocation;
use crate::toolpath::VariableId;

/// What the source calls a variable.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum VariableName {
    Number(VariableId),
    /// LinuxCNC's `#<name>`.
    Text(String),
    /// ncport added the variable.
    Temporary,
}

impl std::fmt::Display for VariableName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            VariableName::Number(id) => id.fmt(f),
            VariableName::Text(name) => write!(f, "#<{name}>"),
            VariableName::Temporary => f.write_str("an intermediate result"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    /// It lasts for one call of this routine.
    Local(usize),
    /// Every routine shares it, and it is lost at power-off.
    Common,
    /// Every routine shares it, and it survives power-off.
    Persistent,
}

#[derive(Debug, Clone)]
pub struct ProgramVariable {
    pub name: VariableName,
    pub lifetime: Lifetime,
    /// The letter with which the source's calls pass it as an argument.
    pub letter: Option<u8>,
    /// For an argument, what the source calls it or says about it.
    pub description: Option<String>,
    /// It was a local variable of a macro that has been inlined, so its name means nothing to other routines.
    pub is_inlined: bool,
}

impl ProgramVariable {
    /// Whether other programs can name the variable too.
    pub fn is_shared(&self) -> bool {
        !matches!(self.lifetime, Lifetime::Local(_)) && self.name != VariableName::Temporary && !self.is_inlined
    }
}

/// A main program, a subprogram or a macro.
#[derive(Debug, Clone, Default)]
pub struct Routine {
    /// Its O number in the source.
    pub number: Option<u32>,
    /// Its name in the source, if it is called by name.
    pub name: Option<String>,
    /// The comments beside its number.
    pub title: Vec<Comment>,
    pub location: SourceLocation,
    /// Identifies the local variables that it uses. A subprogram has its caller's, and a copy has its original's.
    pub scope: usize,
    /// Whether it is called by M98, so that the control gives it no local variables of its own.
    pub is_subprogram: bool,
    /// The variables that receive its arguments.
    pub arguments: Vec<VariableIndex>,
    /// Whether it is a macro of a library, which programs that ncport has not seen may call.
    pub is_library_entry: bool,
    /// Whether it is called but its text was not found, so that it has no lines.
    pub is_external: bool,
    pub lines: Vec<Line>,
}

impl Routine {
    /// Adds lines after the header and the comments with which the routine starts.
    pub fn insert_at_start(&mut self, lines: impl IntoIterator<Item = Line>) {
        let is_comment = |line: &&Line| {
            line.is_header() || matches!(line.instruction, Instruction::Nothing | Instruction::BlankLine)
        };
        let start = self.lines.iter().take_while(is_comment).count();
        self.lines.splice(start..start, lines);
    }
}

#[derive(Debug, Clone, Default)]
pub struct ProgramTree {
    /// The first routine is the main program. In a library, it does nothing.
    pub routines: Vec<Routine>,
    pub variables: Vec<ProgramVariable>,
    label_count: Label,
}

impl ProgramTree {
    pub fn new_label(&mut self) -> Label {
        self.label_count += 1;
        self.label_count
    }

    pub fn add_variable(&mut self, name: VariableName, lifetime: Lifetime) -> VariableIndex {
        self.variables.push(ProgramVariable { name, lifetime, letter: None, description: None, is_inlined: false });
        VariableIndex(self.variables.len() - 1)
    }

    /// Adds a variable for an intermediate result inside a routine.
    pub fn new_temporary(&mut self, routine: usize) -> Expr {
        Expr::Variable(self.add_variable(VariableName::Temporary, self.temporary_lifetime(routine)))
    }

    /// A subprogram cannot add a local variable, because it does not know which ones its callers use.
    pub fn temporary_lifetime(&self, routine: usize) -> Lifetime {
        let routine = &self.routines[routine];
        if routine.is_subprogram { Lifetime::Common } else { Lifetime::Local(routine.scope) }
    }

    /// Adds a variable for a value that must outlast calls and returns.
    pub fn new_common(&mut self) -> Expr {
        Expr::Variable(self.add_variable(VariableName::Temporary, Lifetime::Common))
    }

    pub fn variable(&self, index: VariableIndex) -> &ProgramVariable {
        &self.variables[index.0]
    }

    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.routines.iter().flat_map(|routine| &routine.lines)
    }

    pub fn lines_mut(&mut self) -> impl Iterator<Item = &mut Line> {
        self.routines.iter_mut().flat_map(|routine| &mut routine.lines)
    }

    /// Every part of every expression that the program evaluates.
    pub fn expression_parts(&self) -> impl Iterator<Item = &Expr> {
        self.lines().flat_map(|line| line.instruction.inputs()).flat_map(Expr::parts)
    }

    /// Whether it reads or sets a variable whose number is calculated.
    pub fn has_indirect_variables(&self) -> bool {
        let sets_one = |line: &Line| matches!(&line.instruction, Instruction::Assign(assignment) if matches!(assignment.target, Expr::Indirect(..)));
        self.lines().any(sets_one) || self.expression_parts().any(|part| matches!(part, Expr::Indirect(..)))
    }

    pub fn is_library(&self) -> bool {
        self.routines.iter().any(|routine| routine.is_library_entry)
    }

    /// The routines at which a run can start.
    pub fn entry_points(&self) -> Vec<usize> {
        (0..self.routines.len()).filter(|&index| index == 0 || self.routines[index].is_library_entry).collect()
    }

    /// The given routines, and all that they call directly or indirectly.
    pub fn reachable_from(&self, starts: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        let mut reached = BTreeSet::new();
        let mut waiting: Vec<usize> = starts.into_iter().collect();
        while let Some(routine) = waiting.pop() {
            if reached.insert(routine) {
                waiting.extend(self.callees(routine));
            }
        }
        reached
    }

    pub fn callees(&self, routine: usize) -> Vec<usize> {
        let mut callees = Vec::new();
        for line in &self.routines[routine].lines {
            if let Instruction::Call(call) = &line.instruction {
                callees.push(call.routine);
            }
        }
        callees
    }

    /// The routine and the line of each call to a routine.
    pub fn call_sites(&self, callee: usize) -> Vec<(usize, usize)> {
        let mut sites = Vec::new();
        for (caller, routine) in self.routines.iter().enumerate() {
            for (index, line) in routine.lines.iter().enumerate() {
                if matches!(&line.instruction, Instruction::Call(call) if call.routine == callee) {
                    sites.push((caller, index));
                }
            }
        }
        sites
    }

    /// Empties the routines that nothing calls any longer.
    pub fn clear_unused_routines(&mut self) {
        let used = self.reachable_from(self.entry_points());
        for (index, routine) in self.routines.iter_mut().enumerate() {
            if !used.contains(&index) {
                routine.lines.clear();
            }
        }
    }

    pub fn is_recursive(&self, routine: usize) -> bool {
        self.reachable_from(self.callees(routine)).contains(&routine)
    }

    /// Replaces each line of each routine. `replace` is given the tree, the routine's index and the line's index.
    pub fn replace_lines<E>(
        &mut self,
        mut replace: impl FnMut(&mut ProgramTree, usize, usize, Line) -> Result<Vec<Line>, E>,
    ) -> Result<(), E> {
        for routine in 0..self.routines.len() {
            let mut new_lines = Vec::new();
            for index in 0..self.routines[routine].lines.len() {
                let line = self.routines[routine].lines[index].clone();
                new_lines.extend(replace(self, routine, index, line)?);
            }
            self.routines[routine].lines = new_lines;
        }
        Ok(())
    }
}
