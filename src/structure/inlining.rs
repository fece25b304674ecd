//! Replaces a call by the lines of its routine, where the target cannot make that call.

use std::collections::{BTreeMap, BTreeSet};

use super::analysis::Analysis;
use super::flow::{LineIndex, RoutineEffects};
use super::notes::{DialectPair, MAX_LINES, PortNotes, no_rule};
use super::parse::counting_loop;
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::{G, M, Vacancy, Verdict};
use crate::program::{
    AssignStatement, Expr, Instruction, Lifetime, Line, ProgramTree, ProgramVariable, RoutineCall, RoutineCallKind,
    VariableIndex,
};

/// A repeated call is inlined as copies up to this many times, and otherwise as a loop.
const MAX_COPIES: u32 = 3;

/// Whether two inlined calls of one macro use the same variables for its locals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InlinedLocals {
    Reused,
    /// Each call gets its own, and each repeat its own copy, so that their values can be frozen separately.
    Separate,
}

pub struct Inliner<'i, 'a> {
    pub dialects: DialectPair<'a>,
    /// The local variables that a macro may read before it sets them. An inlined call must clear these.
    pub read_early: &'i BTreeSet<VariableIndex>,
    /// The variable that stands for a macro's local in each routine that has inlined it.
    pub reused: BTreeMap<(usize, VariableIndex), VariableIndex>,
}

impl Inliner<'_, '_> {
    /// Inlines every call that the target cannot make.
    pub fn inline_where_needed(
        &mut self,
        tree: &mut ProgramTree,
        notes: &mut PortNotes,
    ) -> Result<(), Box<Diagnostic>> {
        if let Some(routine) = (0..tree.routines.len()).find(|routine| tree.is_recursive(*routine)) {
            return Err(no_rule("a program calls itself").at(tree.routines[routine].location));
        }
        loop {
            let sites = self.impossible_calls(tree);
            if sites.is_empty() {
                return Ok(());
            }
            // Later lines go first, so that the indexes of earlier ones stay right.
            for site in sites.into_iter().rev() {
                self.inline(tree, site, InlinedLocals::Reused, notes)?;
            }
            tree.clear_unused_routines();
        }
    }

    fn impossible_calls(&self, tree: &ProgramTree) -> BTreeSet<LineIndex> {
        let target = self.dialects.target;
        let refuses_calls_in_compensation = target.rules.compensation.call_in_compensation != Verdict::Accepted;
        let analysis = if refuses_calls_in_compensation { Some(Analysis::of(tree, self.dialects)) } else { None };
        let mut sites = BTreeSet::new();
        let mut visited = BTreeSet::new();
        // A library's macro is itself called, by G65.
        let mut waiting: Vec<(usize, [usize; 2])> =
            tree.entry_points().into_iter().map(|entry| (entry, [0, usize::from(entry != 0)])).collect();
        while let Some((routine, depths)) = waiting.pop() {
            if !visited.insert((routine, depths)) {
                continue;
            }
            for (index, line) in tree.routines[routine].lines.iter().enumerate() {
                let Instruction::Call(call) = &line.instruction else { continue };
                let is_macro = call.kind != RoutineCallKind::Subprogram;
                let depths = [depths[0] + usize::from(!is_macro), depths[1] + usize::from(is_macro)];
                let is_compensating =
                    analysis.as_ref().is_some_and(|analysis| analysis.before(routine, index).may_compensate());
                if is_compensating || !self.can_call(tree, call, depths) {
                    sites.insert((routine, index));
                } else {
                    waiting.push((call.routine, depths));
                }
            }
        }
        sites
    }

    /// `depths` are the numbers of subprogram calls and macro calls that would be running.
    fn can_call(&self, tree: &ProgramTree, call: &RoutineCall, [subprograms, macros]: [usize; 2]) -> bool {
        let target = self.dialects.target;
        let rules = &target.rules.calls;
        let has_o_words = self.dialects.target_has_o_words();
        let has_code =
            if call.kind == RoutineCallKind::Subprogram { target.m.has(M::Call) } else { target.g.has(G::MacroCall) };
        let shares_depth = rules.calls_share_depth || has_o_words;
        let is_too_deep =
            subprograms + if shares_depth { macros } else { 0 } > rules.call_depth || macros > rules.macro_depth;
        // LinuxCNC must repeat the call itself, which sets the locals again each time.
        let changes_early_reads = || {
            RoutineEffects::of(tree, call.routine, self.dialects.source).variables.iter().any(|variable| {
                tree.variable(*variable).lifetime == Lifetime::Local(call.routine)
                    && (self.read_early.contains(variable) || tree.routines[call.routine].arguments.contains(variable))
            })
        };
        let loses_locals = has_o_words && call.repeats > 1 && changes_early_reads();
        let has_home = self.dialects.can_store_routines() || tree.routines[call.routine].is_external;
        (has_code || has_o_words) && has_home && !is_too_deep && !loses_locals
    }

    pub fn inline(
        &mut self,
        tree: &mut ProgramTree,
        (caller, index): LineIndex,
        locals: InlinedLocals,
        notes: &mut PortNotes,
    ) -> Result<(), Box<Diagnostic>> {
        let line = tree.routines[caller].lines[index].clone();
        let Instruction::Call(call) = &line.instruction else { return Ok(()) };
        let location = line.origin.location;
        let is_plain_call = matches!(call.kind, RoutineCallKind::Subprogram | RoutineCallKind::Macro);
        if !is_plain_call || line.origin.skip_switch.is_some() || tree.routines[call.routine].is_external {
            return Err(
                no_rule("the target cannot make this call, and the call cannot be replaced by its blocks").at(location)
            );
        }
        notes.changes.add(Change::CallReplacedByBody, location);
        let mut body = tree.routines[call.routine].lines.clone();
        let mut start = Vec::new();
        if call.kind == RoutineCallKind::Macro {
            body = self.with_own_subprograms_inlined(tree, call.routine, notes)?;
            start = self.rename_locals(tree, caller, call, locals, &mut body);
        }

        let is_short = call.repeats <= MAX_COPIES || locals == InlinedLocals::Separate;
        let copies = if is_short || !self.dialects.target.output.arithmetic { call.repeats } else { 1 };
        if tree.lines().count() + body.len() * copies as usize > 2 * MAX_LINES {
            return Err(no_rule(format!("it has more than {MAX_LINES} lines")).at(location));
        }
        if copies < call.repeats {
            start.extend(counting_loop(tree.new_temporary(caller), Expr::Number(f64::from(call.repeats))));
        }
        let mut lines = line.clone().replaced_by(start);
        let title = Line {
            comments: tree.routines[call.routine].title.clone(),
            ..Line::new(Instruction::Nothing, line.origin)
        };
        lines.push(title);
        for _ in 0..copies {
            lines.extend(with_own_labels(tree, &body));
        }
        if copies < call.repeats {
            lines.push(Line::new(Instruction::EndWhile, line.origin));
        }
        tree.routines[caller].lines.splice(index..=index, lines);
        Ok(())
    }

    /// The subprograms of a macro use its locals, which are about to be renamed.
    fn with_own_subprograms_inlined(
        &mut self,
        tree: &mut ProgramTree,
        routine: usize,
        notes: &mut PortNotes,
    ) -> Result<Vec<Line>, Box<Diagnostic>> {
        let shares_locals = |tree: &ProgramTree, line: &Line| matches!(&line.instruction, Instruction::Call(call) if tree.routines[call.routine].scope == tree.routines[routine].scope);
        while let Some(index) = tree.routines[routine].lines.iter().position(|line| shares_locals(tree, line)) {
            self.inline(tree, (routine, index), InlinedLocals::Reused, notes)?;
        }
        Ok(tree.routines[routine].lines.clone())
    }

    /// Gives the macro's locals variables of the caller, and returns the assignments that set them as a call would.
    fn rename_locals(
        &mut self,
        tree: &mut ProgramTree,
        caller: usize,
        call: &RoutineCall,
        locals: InlinedLocals,
        body: &mut [Line],
    ) -> Vec<Instruction> {
        let own_lifetime = Lifetime::Local(tree.routines[call.routine].scope);
        let mut own: BTreeSet<VariableIndex> = body.iter().flat_map(|line| line.instruction.variables()).collect();
        own.retain(|variable| tree.variable(*variable).lifetime == own_lifetime);
        let mut start = Vec::new();
        for old in own {
            let reused = if locals == InlinedLocals::Reused { self.reused.get(&(caller, old)).copied() } else { None };
            let new = reused.unwrap_or_else(|| {
                let lifetime = tree.temporary_lifetime(caller);
                tree.variables.push(ProgramVariable {
                    lifetime,
                    letter: None,
                    is_inlined: true,
                    ..tree.variable(old).clone()
                });
                VariableIndex(tree.variables.len() - 1)
            });
            self.reused.insert((caller, old), new);
            body.iter_mut().for_each(|line| line.instruction.replace(&Expr::Variable(old), &Expr::Variable(new)));
            let value = match call.arguments.iter().find(|(argument, _)| *argument == old) {
                Some((_, value)) => value.clone(),
                None if !self.read_early.contains(&old) => continue,
                None if self.dialects.source.rules.macros.vacancy == Vacancy::DropsWord => Expr::Vacant,
                None => Expr::ZERO,
            };
            let is_parameter = value.is_constant() && call.arguments.iter().any(|(argument, _)| *argument == old);
            start.push(Instruction::Assign(Box::new(AssignStatement {
                target: Expr::Variable(new),
                value,
                condition: None,
                is_parameter,
            })));
        }
        start
    }
}

/// A copy of a routine's lines that has labels of its own, and in which a return jumps to the end.
fn with_own_labels(tree: &mut ProgramTree, body: &[Line]) -> Vec<Line> {
    let end = tree.new_label();
    let mut labels = BTreeMap::new();
    let mut lines = body.to_vec();
    for line in &mut lines {
        match &mut line.instruction {
            Instruction::Label(label) | Instruction::Goto(label, _) => {
                *label = *labels.entry(*label).or_insert_with(|| tree.new_label())
            }
            Instruction::Return => line.instruction = Instruction::Goto(end, None),
            _ => {}
        }
    }
    let return_count = lines.iter().filter(|line| line.instruction == Instruction::Goto(end, None)).count();
    let last_code = lines.iter_mut().rfind(|line| !line.instruction.is_idle());
    match last_code {
        Some(last) if return_count == 1 && last.instruction == Instruction::Goto(end, None) => {
            last.instruction = Instruction::Nothing
        }
        _ => lines.extend(body.last().map(|last| Line::new(Instruction::Label(end), last.origin))),
    }
    lines
}

/// Gives each call of a routine but the first its own copy of it. `merge_equal_routines` joins those that end up equal.
pub fn copy_for_each_call(tree: &mut ProgramTree, routine: usize) -> Result<(), Box<Diagnostic>> {
    let sites = tree.call_sites(routine);
    if tree.lines().count() + sites.len() * tree.routines[routine].lines.len() > 2 * MAX_LINES {
        return Err(no_rule(format!("it has more than {MAX_LINES} lines")));
    }
    for (caller, index) in sites.into_iter().skip(1) {
        let copy = tree.routines.len();
        tree.routines.push(tree.routines[routine].clone());
        if let Instruction::Call(call) = &mut tree.routines[caller].lines[index].instruction {
            call.routine = copy;
        }
    }
    Ok(())
}

/// Makes the calls of equal copies of a routine lead to one of them.
pub fn merge_equal_routines(tree: &mut ProgramTree, notes: &mut PortNotes) {
    let is_copy = |tree: &ProgramTree, first: usize, later: usize| {
        let [first, later] = [&tree.routines[first], &tree.routines[later]];
        !first.lines.is_empty()
            && !later.lines.is_empty()
            && first.location == later.location
            && !later.is_library_entry
    };
    let mut later = 1;
    while later < tree.routines.len() {
        let is_equal =
            |first: &usize| is_copy(tree, *first, later) && tree.routines[*first].lines == tree.routines[later].lines;
        let Some(first) = (1..later).find(is_equal) else {
            later += 1;
            continue;
        };
        tree.routines[later].lines.clear();
        for line in tree.lines_mut() {
            if let Instruction::Call(call) = &mut line.instruction
                && call.routine == later
            {
                call.routine = first;
            }
        }
        // The callers of the two may now be equal too.
        later = 1;
    }
    for later in 1..tree.routines.len() {
        if (1..later).any(|first| is_copy(tree, first, later)) {
            notes.changes.add(Change::SubprogramCopied, tree.routines[later].location);
        }
    }
}
