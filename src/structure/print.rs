//! Writes the routines as the target's text.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::expression_format::ExpressionFormatter;
use super::lower::lower;
use super::numbering::number;
use super::printer::{StatementPrinter, Text};
use super::routine::{Expr, Name, Routine, Structure};
use crate::diagnostic::{Changes, Diagnostic, SourceLocation};
use crate::dialect::{Dialect, MacroSyntax, VariableKind};
use crate::post::WordFormatter;
use crate::toolpath::{Units, VariableId};

/// New program numbers start here.
const FIRST_PROGRAM: u32 = 1001;
/// Those from 8000 on are often protected.
const INVENTED_PROGRAMS: u32 = 6899;
/// LinuxCNC's labels for loops and branches, which no program's number reaches.
const FIRST_O_WORD: u32 = 10_001;

pub struct Printed {
    /// The main program's is the first.
    pub texts: Vec<Text>,
    pub changes: Changes,
    pub warnings: Vec<Box<Diagnostic>>,
    /// Each variable that has another name now.
    pub renamed: Vec<String>,
    /// For each common variable of the port, the source's, and whether that outlasts the program.
    pub aliases: BTreeMap<VariableId, (VariableId, bool)>,
    /// For each of the target's own variables, the source's of the same meaning.
    pub system: BTreeMap<VariableId, VariableId>,
    pub stretches: Vec<Range<usize>>,
    /// Where the subroutines start that nothing calls.
    pub uncalled: Vec<usize>,
    pub conditions: BTreeSet<SourceLocation>,
    /// The numbers that conditions compare with.
    pub thresholds: Vec<f64>,
    pub uses_angles: bool,
}

/// A number that the routines of other programs are unlikely to get, since they may share a folder.
fn invented(routine: &Routine, main: &Routine) -> u32 {
    let name = match routine.number {
        Some(number) => format!("{number} {:?} {:?}", main.number, main.title),
        None => routine.title.concat(),
    };
    FIRST_PROGRAM + name.bytes().fold(0, |sum, byte| (sum * 31 + u32::from(byte)) % INVENTED_PROGRAMS)
}

/// A routine keeps its number, unless another has it or the target has no such number.
fn program_numbers(routines: &[Routine], target: &Dialect) -> Vec<u32> {
    let highest = if target.output.program_numbers == 0 { 9999 } else { target.output.program_numbers };
    let (wanted, mut given): (BTreeSet<u32>, Vec<u32>) =
        (routines.iter().filter_map(|routine| routine.number).collect(), Vec::new());
    for routine in routines {
        let own = routine.number.filter(|number| (1..=highest).contains(number) && !given.contains(number));
        let first = if given.is_empty() { 1 } else { invented(routine, &routines[0]).min(highest / 5 * 4) };
        given.push(
            own.or_else(|| (first..).find(|number| !wanted.contains(number) && !given.contains(number)))
                .unwrap_or(first),
        );
    }
    given
}

pub fn print(mut structure: Structure, target: &Dialect, keeps_each_change: bool) -> Result<Printed, Box<Diagnostic>> {
    let (mut thresholds, mut uses_angles) = (Vec::new(), false);
    for entry in structure.routines.iter_mut().flat_map(|routine| &mut routine.entries) {
        let tests = structure.conditions.contains(&entry.place);
        for expression in entry.item.expressions() {
            expression.walk(&mut |part| match part {
                Expr::Number(number) if tests && !thresholds.contains(number) => thresholds.push(*number),
                Expr::Call(function, _) => uses_angles |= function.is_trigonometric(),
                _ => {}
            });
        }
    }
    lower(&mut structure, target)?;
    let numbers = number(&mut structure, target)?;
    let names: Vec<String> = numbers.own.iter().map(|id| id.map_or(String::new(), |id| id.to_string())).collect();
    let mut printer = StatementPrinter {
        target,
        structure: &structure,
        numbers: &numbers,
        speller: ExpressionFormatter { target, names: &names },
        spelling: WordFormatter::new(target, Units::Mm),
        programs: program_numbers(&structure.routines, target),
        changes: Changes::new(keeps_each_change),
        text: Text::default(),
        due: None,
        o_words: FIRST_O_WORD,
    };
    let texts = (0..structure.routines.len()).map(|index| printer.routine(index)).collect::<Result<_, _>>()?;
    let (renamed, changes, mut aliases) = (printer.renamed(), printer.changes, BTreeMap::new());
    for (variable, id) in structure
        .variables
        .iter()
        .zip(&numbers.own)
        .filter(|(variable, _)| variable.host.is_none() && variable.system.is_none())
    {
        if let (Name::Number(source), Some(id)) = (&variable.name, id) {
            aliases.insert(*id, (*source, variable.is_lasting));
        }
    }
    let pair = |variable: &super::routine::RoutineVariable| {
        if let Name::Number(old) = variable.name { Some((variable.system?, old)) } else { None }
    };
    Ok(Printed {
        system: structure.variables.iter().filter_map(pair).collect(),
        texts,
        changes,
        renamed,
        aliases,
        uncalled: structure
            .definitions
            .iter()
            .copied()
            .filter(|at| structure.stretches.iter().all(|stretch| stretch.start != *at))
            .collect(),
        warnings: structure.warnings,
        stretches: structure.stretches,
        conditions: structure.conditions,
        thresholds,
        uses_angles,
    })
}

impl StatementPrinter<'_> {
    fn has_o_words(&self) -> bool {
        self.target.syntax.macros == MacroSyntax::OWords
    }

    fn renamed(&self) -> Vec<String> {
        let mut renamed = Vec::new();
        for (variable, id) in self.structure.variables.iter().zip(&self.numbers.own) {
            let within = variable
                .host
                .filter(|host| *host > 0)
                .map_or(String::new(), |host| format!(" in O{:04}", self.programs[host]));
            let is_local =
                id.and_then(|id| self.target.variable(id)).is_some_and(|run| run.meaning.kind == VariableKind::Local);
            renamed.extend(match (&variable.name, id) {
                (Name::Number(old), Some(new)) if old != new => Some(format!("{old} is {new}{within}")),
                (Name::Named(old), Some(new)) => Some(format!("#<{old}> is {new}{within}")),
                (Name::Temporary(_), Some(new)) if !is_local => Some(format!("{new} is used for intermediate results")),
                _ => None,
            });
        }
        let numbers = self.structure.routines.iter().zip(&self.programs).skip(1);
        renamed.extend(numbers.filter_map(|(routine, new)| {
            routine.number.filter(|old| old != new).map(|old| format!("O{new:04} is from O{old:04}"))
        }));
        renamed
    }

    fn routine(&mut self, index: usize) -> Result<Text, Box<Diagnostic>> {
        let (structure, number) = (self.structure, self.programs[index]);
        let routine = &structure.routines[index];
        let has_line = self.target.output.program_numbers > 0;
        match (has_line, self.has_o_words() && index > 0) {
            (_, true) => self.plain(format!("o{number} sub"), routine.place),
            (true, _) => self.plain(format!("O{number:04}"), routine.place),
            (false, _) => {
                self.comments(routine.number.map(|_| format!("O{number:04}")).as_slice(), routine.place, false)
            }
        }
        self.comments(&routine.title, routine.place, has_line);
        for var in
            routine.parameters.iter().filter(|var| self.numbers.own[**var] != self.numbers.arrival.get(var).copied())
        {
            self.plain(format!("{}={}", self.speller.names[*var], self.numbers.arrival[var]), routine.place);
        }
        if self.has_o_words() {
            self.nested(&routine.entries, (index > 0).then_some(number))?;
        } else {
            self.with_jumps(&routine.entries)?;
        }
        Ok(Text { number, ..std::mem::take(&mut self.text) })
    }
}
