//! The data-flow analysis, which finds the `LineFacts` of every line.
//!
//! Facts flow along every jump, loop and call until nothing changes. Conditions are not evaluated, because a setter may
//! edit the parameters that decide them. A routine has one set of facts for all its callers.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::computed_codes::possible_codes;
use super::facts::{AxisFact, LineFacts, PossibleCodes, PossibleModes, ValueFact};
use super::flow::{LineIndex, RoutineEffects, RoutineFlow, mode_group};
use super::notes::DialectPair;
use super::positions::{forget_positions, move_axes};
use crate::dialect::{Dialect, G, Group, M};
use crate::interp::Executor;
use crate::machine::{Machine, Scenario};
use crate::program::{
    AssignStatement, Expr, Instruction, Lifetime, ProgramTree, RoutineCall, RoutineCallKind, UntranslatedBlock,
    VariableIndex,
};

pub struct Analysis {
    /// The facts before each line of each routine.
    facts: Vec<Vec<LineFacts>>,
    pub effects: Vec<RoutineEffects>,
    pub flows: Vec<RoutineFlow>,
}

impl Analysis {
    pub fn of(tree: &ProgramTree, dialects: DialectPair) -> Analysis {
        let routines = 0..tree.routines.len();
        let mut solver = FactSolver {
            tree,
            dialects,
            effects: routines.clone().map(|routine| RoutineEffects::of(tree, routine, dialects.source)).collect(),
            flows: tree.routines.iter().map(|routine| RoutineFlow::new(&routine.lines)).collect(),
            tested: variables_tested_for_vacancy(tree),
            facts: tree.routines.iter().map(|routine| vec![None; routine.lines.len()]).collect(),
            exits: vec![None; tree.routines.len()],
            call_sites: vec![BTreeSet::new(); tree.routines.len()],
            waiting: BTreeSet::new(),
        };
        for routine in tree.entry_points() {
            solver.flow_to((routine, 0), &solver.entry_facts(routine));
        }
        while let Some(index) = solver.waiting.pop_first() {
            solver.visit(index);
        }
        let facts = routines.map(|routine| solver.with_unreachable_lines(routine)).collect();
        Analysis { facts, effects: solver.effects, flows: solver.flows }
    }

    pub fn before(&self, routine: usize, line: usize) -> &LineFacts {
        &self.facts[routine][line]
    }

    /// The variables that some line may read before any has assigned them.
    pub fn read_before_assignment(&self, tree: &ProgramTree) -> BTreeSet<VariableIndex> {
        let mut variables = BTreeSet::new();
        for (routine, facts) in tree.routines.iter().zip(&self.facts) {
            for (line, facts) in routine.lines.iter().zip(facts) {
                let read = line.instruction.inputs().into_iter().flat_map(Expr::variables);
                variables.extend(read.filter(|variable| facts.variable(*variable).may_be_unassigned));
            }
        }
        variables
    }
}

/// The variables that are compared with #0, and those whose values are copied to them.
pub fn variables_tested_for_vacancy(tree: &ProgramTree) -> BTreeSet<VariableIndex> {
    let mut tested = BTreeSet::new();
    for part in tree.expression_parts() {
        if let Expr::Binary(_, operands) = part
            && operands.contains(&Expr::Vacant)
        {
            tested.extend(operands.iter().filter_map(Expr::as_bare_variable));
        }
    }
    with_copied_variables(tree, tested)
}

/// Adds each variable whose value is copied to one of `variables`, by an assignment or as an argument.
pub fn with_copied_variables(tree: &ProgramTree, mut variables: BTreeSet<VariableIndex>) -> BTreeSet<VariableIndex> {
    let mut sources = BTreeMap::<VariableIndex, Vec<VariableIndex>>::new();
    for line in tree.lines() {
        let copies = match &line.instruction {
            Instruction::Assign(assignment) => {
                Vec::from_iter(line.instruction.assigned_variable().zip(Some(&assignment.value)))
            }
            Instruction::Call(call) => call.arguments.iter().map(|(variable, value)| (*variable, value)).collect(),
            _ => Vec::new(),
        };
        for (target, value) in copies {
            sources.entry(target).or_default().extend(value.as_bare_variable());
        }
    }
    let mut waiting: Vec<VariableIndex> = variables.iter().copied().collect();
    while let Some(variable) = waiting.pop() {
        waiting.extend(sources.remove(&variable).into_iter().flatten().filter(|source| variables.insert(*source)));
    }
    variables
}

/// The code of a group that is in force when a program starts.
pub fn usual_mode(group: Group, dialect: &Dialect) -> Option<G> {
    match group {
        Group::Motion => Some(G::Rapid),
        Group::WorkOffset => Some(G::WorkOffset),
        Group::XValues => Some(if dialect.starts_with_diameters() { G::Diameters } else { G::Radii }),
        _ => Executor::new(dialect, &Machine::default(), Scenario::for_writing()).active_code(group),
    }
}

struct FactSolver<'t> {
    tree: &'t ProgramTree,
    dialects: DialectPair<'t>,
    effects: Vec<RoutineEffects>,
    flows: Vec<RoutineFlow>,
    tested: BTreeSet<VariableIndex>,
    /// `None` for a line that has not been reached.
    facts: Vec<Vec<Option<LineFacts>>>,
    /// The facts with which each routine returns.
    exits: Vec<Option<LineFacts>>,
    call_sites: Vec<BTreeSet<LineIndex>>,
    waiting: BTreeSet<LineIndex>,
}

impl FactSolver<'_> {
    fn entry_facts(&self, routine: usize) -> LineFacts {
        let source = self.dialects.source;
        let is_inherited = routine != 0;
        let mut groups = vec![PossibleCodes { codes: Vec::new(), may_be_inherited: false }; Group::COUNT];
        for (_, meaning) in source.g.iter() {
            let group = mode_group(meaning.kind);
            if groups[group as usize].codes.is_empty() {
                groups[group as usize].codes.extend(usual_mode(group, source));
                groups[group as usize].may_be_inherited = is_inherited && leaves_choice(group, source);
            }
        }
        for group in [Group::Distance, Group::XValues, Group::Units, Group::Plane] {
            groups[group as usize].codes = Vec::from_iter(usual_mode(group, source));
        }
        let spindle = PossibleCodes { codes: vec![M::SpindleOff], may_be_inherited: is_inherited };
        let coolant = PossibleCodes { codes: vec![M::CoolantOff], may_be_inherited: is_inherited };

        // A main program starts at a position that is not known, but the executor allows for that by itself.
        let axis =
            AxisFact { depends_on: if is_inherited { None } else { Some(BTreeSet::new()) }, ..AxisFact::default() };
        // A value from outside the program counts as vacant only if the program tests for that.
        let mut variables = BTreeMap::new();
        for (index, variable) in self.tree.variables.iter().enumerate() {
            let can_be_passed = self.dialects.can_be_passed(variable)
                || self.tree.routines[routine].arguments.contains(&VariableIndex(index));
            let is_argument = variable.lifetime == Lifetime::Local(routine) && is_inherited && can_be_passed;
            if is_argument || !matches!(variable.lifetime, Lifetime::Local(_)) {
                let may_be_vacant = self.tested.contains(&VariableIndex(index));
                variables.insert(
                    VariableIndex(index),
                    ValueFact { may_be_unassigned: true, may_be_vacant, ..ValueFact::UNKNOWN },
                );
            }
        }
        LineFacts {
            modes: Rc::new(PossibleModes { groups, spindle, coolant }),
            position: Rc::new(std::array::from_fn(|_| axis.clone())),
            variables: Rc::new(variables),
        }
    }

    fn flow_to(&mut self, (routine, line): LineIndex, facts: &LineFacts) {
        if let Some(slot) = self.facts[routine].get_mut(line)
            && join_into(slot, facts)
        {
            self.waiting.insert((routine, line));
        }
    }

    fn visit(&mut self, index @ (routine, line_index): LineIndex) {
        let Some(before) = self.facts[routine][line_index].clone() else { return };
        let lines = &self.tree.routines[routine].lines;
        let line = &lines[line_index];
        if line.origin.skip_switch.is_some() {
            self.flow_to((routine, line_index + 1), &before);
        }
        let after = match &line.instruction {
            Instruction::Call(call) if call.kind != RoutineCallKind::Modal => self.visit_call(call, &before, index),
            Instruction::Return => {
                if join_into(&mut self.exits[routine], &before) {
                    self.waiting.extend(&self.call_sites[routine]);
                }
                None
            }
            instruction => Some(self.after(instruction, &before, index)),
        };
        if let Some(after) = after {
            for successor in self.flows[routine].successors(lines, line_index) {
                let mut facts = after.clone();
                if let Instruction::Goto(_, Some(condition)) = &line.instruction {
                    facts.assume(&if successor == line_index + 1 {
                        condition.clone().inverted()
                    } else {
                        condition.clone()
                    });
                }
                self.flow_to((routine, successor), &facts);
            }
        }
    }

    /// A line that no run reaches is still translated. It gets the facts of the line before it.
    fn with_unreachable_lines(&self, routine: usize) -> Vec<LineFacts> {
        let lines = &self.tree.routines[routine].lines;
        let mut all: Vec<LineFacts> = Vec::with_capacity(lines.len());
        for (index, facts) in self.facts[routine].iter().enumerate() {
            all.push(match (facts, all.last()) {
                (Some(facts), _) => facts.clone(),
                (None, Some(previous)) => self.after(&lines[index - 1].instruction, previous, (routine, index - 1)),
                (None, None) => self.entry_facts(routine),
            });
        }
        all
    }

    /// Returns the facts after the call, once the routine has been seen to return.
    fn visit_call(&mut self, call: &RoutineCall, before: &LineFacts, site: LineIndex) -> Option<LineFacts> {
        let callee = &self.tree.routines[call.routine];
        let tree = self.tree;
        let has_own_locals = call.kind != RoutineCallKind::Subprogram;
        let is_local =
            |variable: VariableIndex| has_own_locals && matches!(tree.variable(variable).lifetime, Lifetime::Local(_));
        let mut after = before.clone();
        if callee.is_external {
            after.position = Rc::default();
            self.forget_commons(&mut after);
            return Some(after);
        }

        let mut entry = before.clone();
        forget_positions(&mut entry, is_local);
        Rc::make_mut(&mut entry.variables).retain(|variable, _| !is_local(*variable));
        for (variable, value) in &call.arguments {
            let fact = ValueFact { depends_on: None, ..before.evaluate(value, self.dialects) };
            Rc::make_mut(&mut entry.variables).insert(*variable, fact);
        }
        self.call_sites[call.routine].insert(site);
        self.flow_to((call.routine, 0), &entry);
        let exit = self.exits[call.routine].clone()?;
        if call.repeats > 1 {
            self.flow_to((call.routine, 0), &exit);
        }

        // The facts at the exit are those of all callers together, so only what the routine changes is taken from them.
        let effects = &self.effects[call.routine];
        if effects.has_blocks() {
            let modes = Rc::make_mut(&mut after.modes);
            for (_, meaning) in self.dialects.source.g.iter() {
                let group = mode_group(meaning.kind);
                if effects.may_change(group) {
                    modes.groups[group as usize] = exit.possible(group).clone();
                }
            }
            if effects.letters.contains(&b'M') {
                modes.spindle = exit.modes.spindle.clone();
                modes.coolant = exit.modes.coolant.clone();
            }
            after.position = exit.position.clone();
            forget_positions(&mut after, is_local);
        } else {
            forget_positions(&mut after, |variable| effects.variables.contains(&variable));
        }
        if effects.may_set_any_common {
            self.forget_commons(&mut after);
        }
        for &variable in effects.variables.iter().filter(|variable| !is_local(**variable)) {
            let mut fact = exit.variable(variable);
            fact.may_be_unassigned &= before.variable(variable).may_be_unassigned;
            Rc::make_mut(&mut after.variables).insert(variable, fact);
        }
        Some(after)
    }

    fn forget_commons(&self, facts: &mut LineFacts) {
        let is_common = |variable: VariableIndex| !matches!(self.tree.variable(variable).lifetime, Lifetime::Local(_));
        forget_positions(facts, is_common);
        for (_, fact) in Rc::make_mut(&mut facts.variables).iter_mut().filter(|(variable, _)| is_common(**variable)) {
            fact.join(&ValueFact::UNKNOWN);
        }
    }

    fn after(&self, instruction: &Instruction, before: &LineFacts, index: LineIndex) -> LineFacts {
        let mut after = before.clone();
        match instruction {
            Instruction::Assign(assignment) => self.assign(assignment, &mut after),
            Instruction::Untranslated(block) => {
                after.modes = modes_after(block, before, self.dialects);
                let decoded = after.decode(block, self.dialects.source);
                move_axes(block, &decoded, before, &mut after, index, self.dialects);
            }
            _ => {}
        }
        after
    }

    fn assign(&self, assignment: &AssignStatement, facts: &mut LineFacts) {
        match assignment.target {
            Expr::Variable(variable) => {
                let mut fact = facts.evaluate(&assignment.value, self.dialects);
                if let Some(condition) = &assignment.condition {
                    let mut otherwise = facts.clone();
                    otherwise.assume(&condition.clone().inverted());
                    fact.join(&otherwise.variable(variable));
                    fact.depends_on = None;
                }
                forget_positions(facts, |used| used == variable);
                Rc::make_mut(&mut facts.variables).insert(variable, fact);
            }
            Expr::Indirect(..) => {
                forget_positions(facts, |_| true);
                Rc::make_mut(&mut facts.variables).values_mut().for_each(|fact| fact.join(&ValueFact::UNKNOWN));
            }
            // A write to an offset moves the origin.
            _ => facts.position = Rc::default(),
        }
    }
}

/// Whether the control has more than one code in a group.
fn leaves_choice(group: Group, dialect: &Dialect) -> bool {
    dialect.g.iter().filter(|(_, meaning)| mode_group(meaning.kind) == group).count() > 1
}

fn join_into(slot: &mut Option<LineFacts>, facts: &LineFacts) -> bool {
    match slot {
        Some(known) => known.join(facts),
        None => {
            *slot = Some(facts.clone());
            true
        }
    }
}

/// The modes in which a block's other words are read, and which stay in force after it.
pub fn modes_after(block: &UntranslatedBlock, before: &LineFacts, dialects: DialectPair) -> Rc<PossibleModes> {
    let source = dialects.source;
    let mut modes = before.modes.clone();
    let mut g_choices: Vec<Vec<G>> = block.g_words(source).iter().map(|(_, meaning)| vec![meaning.kind]).collect();
    let mut m_choices: Vec<Vec<M>> = block.m_words(source).iter().map(|(_, meaning)| vec![meaning.kind]).collect();
    for word in block.computed_codes() {
        let codes = possible_codes(&word, block, before, dialects);
        if word.letter == b'G' {
            g_choices.push(codes.iter().filter_map(|code| Some(source.g.get(*code)?.kind)).collect());
        } else {
            m_choices.push(codes.iter().filter_map(|code| Some(source.m.get(*code)?.kind)).collect());
        }
    }
    for codes in g_choices {
        let Some(group) = codes.first().map(|code| mode_group(*code)) else { continue };
        let mut possible = PossibleCodes { codes: Vec::new(), may_be_inherited: false };
        for code in codes.into_iter().filter(|code| mode_group(*code) == group) {
            if !possible.codes.contains(&code) {
                possible.codes.push(code);
            }
        }
        if group == Group::Motion && before.possible(Group::Cycle).codes != [G::CancelCycle] {
            Rc::make_mut(&mut modes).groups[Group::Cycle as usize] = PossibleCodes::only(G::CancelCycle);
        }
        if !matches!(group, Group::NonModal | Group::Other | Group::ExactStop)
            && modes.groups[group as usize] != possible
        {
            Rc::make_mut(&mut modes).groups[group as usize] = possible;
        }
    }
    for codes in m_choices {
        let of_kinds = |kinds: [M; 3]| Vec::from_iter(codes.iter().copied().filter(|code| kinds.contains(code)));
        let spindle = if codes == [M::ChangeTool] {
            vec![M::SpindleOff]
        } else {
            of_kinds([M::SpindleCw, M::SpindleCcw, M::SpindleOff])
        };
        if !spindle.is_empty() {
            Rc::make_mut(&mut modes).spindle = PossibleCodes { codes: spindle, may_be_inherited: false };
        }
        let coolant = of_kinds([M::Flood, M::Mist, M::CoolantOff]);
        if !coolant.is_empty() {
            Rc::make_mut(&mut modes).coolant = PossibleCodes { codes: coolant, may_be_inherited: false };
        }
    }
    modes
}
