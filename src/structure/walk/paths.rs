//! Follows the paths through the routines, and records the text that each path needs for each line.

use std::collections::{BTreeMap, BTreeSet};

use super::blocks::BlockResult;
use super::state::{ObstacleKind, PathKey, PathState, WalkContext, WalkObstacle, is_active};
use super::variants::{LineVariants, Visit};
use crate::dialect::Code;
use crate::post::{SymbolValue, WriterLog};
use crate::program::{
    ControlValue, Expr, Instruction, Lifetime, Line, RoutineCall, RoutineCallKind, UntranslatedBlock,
};
use crate::structure::computed_codes::possible_codes;
use crate::structure::flow::LineIndex;

use crate::structure::freezing::calculate_constant;
use crate::structure::notes::no_rule;
use crate::toolpath::{Axes, BlockOrigin};

/// The most states in which a line is translated, and the most lines that all paths together may visit.
const MAX_STATES: usize = 256;
const MAX_VISITS: usize = 400_000;
/// The most combinations of computed codes in one block.
const MAX_CODE_CHOICES: usize = 36;

pub struct Walker<'w, 'a> {
    pub context: WalkContext<'w, 'a>,
    pub variants: BTreeMap<LineIndex, LineVariants<'a>>,
    pub obstacles: Vec<WalkObstacle>,
    pub log: WriterLog,
    /// The lines whose visits are recorded with their states, because their paths need different text.
    pub disputed: BTreeSet<LineIndex>,
    /// For each routine, the states in which it has been entered, and those in which it then returns.
    known_calls: BTreeMap<usize, Vec<(PathKey, Vec<PathState<'a>>)>>,
    visit_count: usize,
}

impl<'w, 'a> Walker<'w, 'a> {
    pub fn new(context: WalkContext<'w, 'a>, disputed: BTreeSet<LineIndex>) -> Walker<'w, 'a> {
        let log = context.porter.writer.log.clone();
        Walker {
            context,
            variants: BTreeMap::new(),
            obstacles: Vec::new(),
            log,
            disputed,
            known_calls: BTreeMap::new(),
            visit_count: 0,
        }
    }

    /// Returns the states in which the routine returns.
    pub fn walk_routine(&mut self, routine: usize, entry: PathState<'a>) -> Vec<PathState<'a>> {
        let entry_key = entry.key();
        let known = self.known_calls.entry(routine).or_default();
        if let Some((_, exits)) = known.iter().find(|(key, _)| *key == entry_key) {
            return exits.clone();
        }
        let lines = &self.context.tree.routines[routine].lines;
        let is_reachable = self.context.analysis.flows[routine].reachable_lines(lines);
        let mut exits: Vec<PathState<'a>> = Vec::new();
        let mut seen = BTreeMap::<usize, Vec<PathKey>>::new();
        let mut waiting = BTreeMap::from([(0, vec![entry])]);
        while let Some((index, mut states)) = waiting.pop_first() {
            let Some(line) = lines.get(index) else { continue };
            if states.len() > 1 || matches!(line.instruction, Instruction::Label(_) | Instruction::While(_)) {
                let seen = seen.entry(index).or_default();
                states.retain(|state| is_new(seen, state.key()));
                if seen.len() > MAX_STATES {
                    self.obstacles
                        .push(WalkObstacle { line: (routine, index), kind: ObstacleKind::NeedsNumbers(None) });
                    continue;
                }
            }
            for state in states {
                for (next, state) in self.visit((routine, index), state, &is_reachable) {
                    match next {
                        Some(next) => waiting.entry(next).or_default().push(state),
                        None if exits.iter().all(|exit| exit.key() != state.key()) => exits.push(state),
                        None => {}
                    }
                }
            }
        }
        self.known_calls.entry(routine).or_default().push((entry_key, exits.clone()));
        exits
    }

    /// Translates a line for one path. Returns where each resulting path continues, which is `None` for a return.
    fn visit(
        &mut self,
        index: LineIndex,
        state: PathState<'a>,
        is_reachable: &[bool],
    ) -> Vec<(Option<usize>, PathState<'a>)> {
        self.visit_count += 1;
        if self.visit_count > MAX_VISITS {
            return self.refuse(index, "it has too many paths to follow");
        }
        let lines = &self.context.tree.routines[index.0].lines;
        let line = &lines[index.1];
        let mut paths = Vec::new();
        let skipped = if line.origin.skip_switch.is_some() { Some(state.clone()) } else { None };
        let states = match &line.instruction {
            Instruction::Untranslated(block) => self.visit_block(index, block, state),
            _ if state.porter.is_holding_moves() && !is_comment(line) => {
                self.obstacles.push(WalkObstacle { line: index, kind: ObstacleKind::DependsOnPath });
                return Vec::new();
            }
            _ => self.visit_statement(index, line, state),
        };
        if let Some(mut skipped) = skipped {
            let written = self.variants.get(&index).and_then(|variants| variants.last_text()).unwrap_or_default();
            let unskipped: Vec<Line> =
                written.iter().filter(|line| line.origin.skip_switch.is_none()).cloned().collect();
            skipped.porter.run_on_target(&unskipped);
            paths.push((Some(index.1 + 1), skipped));
        }

        for state in states {
            let mut successors = self.successors(index, &state);
            let returns = line.instruction == Instruction::Return && is_reachable[index.1];
            let repeats = successors.iter().any(|next| *next <= index.1);
            if state.drifting_axes.any() && (returns || repeats) {
                return self
                    .refuse(index, "its increments must be rounded for the target, and the errors would add up");
            }
            // A line that no run reaches is translated in the state of the line before it.
            successors.retain(|next| is_reachable[*next] == is_reachable[index.1]);
            if is_reachable.get(index.1 + 1) == Some(&false) && !successors.contains(&(index.1 + 1)) {
                successors.push(index.1 + 1);
            }
            paths.extend(successors.into_iter().map(|next| (Some(next), state.clone())));
            if returns {
                paths.push((None, state));
            }
        }
        paths
    }

    fn refuse<T>(&mut self, line: LineIndex, reason: &str) -> Vec<T> {
        self.obstacles.push(WalkObstacle { line, kind: ObstacleKind::Refused(no_rule(reason)) });
        Vec::new()
    }

    /// A path takes only its own side of a test that `branch_on_mode` has added. The source's own tests are followed
    /// both ways, so that all its blocks are translated.
    fn successors(&self, (routine, index): LineIndex, state: &PathState) -> Vec<usize> {
        let lines = &self.context.tree.routines[routine].lines;
        let mut successors = self.context.analysis.flows[routine].successors(lines, index);
        if let Instruction::Goto(_, Some(condition)) = &lines[index].instruction
            && !self.context.source_conditions.contains(&lines[index].origin.location)
            && successors.len() == 2
        {
            let mut condition = condition.clone();
            condition.rewrite(&mut |part| match part {
                Expr::Control(ControlValue::IsActive(code)) => {
                    *part = Expr::Number(f64::from(u8::from(is_active(*code, state))))
                }
                _ => calculate_constant(part),
            });
            if let Some(outcome) = condition.as_number() {
                successors.remove(usize::from(outcome != 0.0));
            }
        }
        successors
    }

    fn visit_block(&mut self, index: LineIndex, block: &UntranslatedBlock, state: PathState<'a>) -> Vec<PathState<'a>> {
        let facts = self.context.analysis.before(index.0, index.1);
        let mut choices: Vec<Vec<Code>> = vec![Vec::new()];
        for word in block.computed_codes() {
            let codes = possible_codes(&word, block, facts, self.context.dialects);
            choices =
                choices.iter().flat_map(|earlier| codes.iter().map(|code| [&earlier[..], &[*code]].concat())).collect();
            if choices.is_empty() || choices.len() > MAX_CODE_CHOICES {
                return self.refuse(index, "the codes that this block can have are not clear");
            }
        }
        let mut states = Vec::new();
        for codes in choices {
            let mut after = state.clone();
            match self.context.port_block(index, block, &codes, &mut after) {
                BlockResult::Ported => {
                    self.record(index, &state, &mut after, codes);
                    states.push(after);
                }
                BlockResult::Impossible(error) => self.variants.entry(index).or_default().error = Some(error),
                BlockResult::WalkObstacle(kind) => {
                    self.obstacles.push(WalkObstacle { line: index, kind });
                    // The path goes on, so that one walk finds as many obstacles as it can.
                    after.porter.take_lines();
                    after.porter.writer.log = self.context.porter.writer.log.clone();
                    states.push(after);
                }
            }
        }
        states
    }

    /// Takes the lines that the porter has written for a source line.
    fn record(&mut self, index: LineIndex, before: &PathState<'a>, after: &mut PathState<'a>, codes: Vec<Code>) {
        let text = if after.porter.is_holding_moves() { Vec::new() } else { after.porter.take_lines() };
        let log = std::mem::replace(&mut after.porter.writer.log, self.context.porter.writer.log.clone());
        self.log.extend(log);
        let visit = if self.disputed.contains(&index) { Some(Visit { before: before.clone(), codes }) } else { None };
        self.variants.entry(index).or_default().add(text, visit);
    }

    /// A statement stays as it is. Its text here is whatever must be written before it.
    fn visit_statement(&mut self, index: LineIndex, line: &Line, mut state: PathState<'a>) -> Vec<PathState<'a>> {
        let tree = self.context.tree;
        let before = state.clone();
        let is_ported_alone =
            |routine: usize| tree.routines[routine].is_library_entry || tree.routines[routine].is_external;
        let inputs = || line.instruction.inputs().into_iter().flat_map(Expr::parts);
        let reads_modes =
            inputs().any(|part| matches!(part, Expr::Control(ControlValue::Mode(_) | ControlValue::IsActive(_))));
        let reads_feed = inputs().any(|part| *part == Expr::Control(ControlValue::Feed));
        let leaves_port = match &line.instruction {
            Instruction::Return => is_ported_alone(index.0),
            Instruction::Call(call) => is_ported_alone(call.routine),
            _ => false,
        };
        state.porter.begin_block(BlockOrigin { number: None, skip_switch: None, ..line.origin });
        state.porter.writer.symbols.all.clone_from(&state.modal_symbols);
        if reads_modes || leaves_port {
            state.porter.restore_source_state(&state.source.executor);
        }
        if reads_feed || leaves_port {
            state.porter.restore_source_feed(&state.source.executor);
        }
        if !std::mem::take(&mut state.porter.writer.symbols).needed.is_empty() {
            return self.refuse(index, "the port would have to state a feed, a speed or a tool that is not known here");
        }
        if leaves_port && state.porter.writer.is_busy() {
            return self.refuse(index, "it leaves a shift in force that the target has no code for");
        }
        if state.porter.is_holding_moves() {
            // The comment must stay between the two moves of the corner, which are written together.
            state.porter.writer.lines.push(line.clone());
            self.variants.entry(index).or_default().is_written_by_porter = true;
        }
        self.record(index, &before, &mut state, Vec::new());

        match &line.instruction {
            Instruction::Assign(assignment) => {
                let assigned = line.instruction.assigned_variable();
                state.forget_expressions(|variable| assigned.is_none_or(|assigned| assigned == variable));
                if assignment.value == Expr::Control(ControlValue::Feed)
                    && assignment.condition.is_none()
                    && line.origin.skip_switch.is_none()
                {
                    state.note_saved_feed(&assignment.target);
                }
            }
            Instruction::Call(call) if tree.routines[call.routine].is_external => state.forget_modal_values(),
            Instruction::Call(call) if call.kind != RoutineCallKind::Modal => {
                return self.visit_call(index, call, state);
            }
            Instruction::Label(_) | Instruction::While(_) => forget_path(&mut state),
            _ => {}
        }
        vec![state]
    }

    fn visit_call(&mut self, index: LineIndex, call: &RoutineCall, mut state: PathState<'a>) -> Vec<PathState<'a>> {
        let WalkContext { tree, analysis, .. } = self.context;
        let has_own_locals = call.kind != RoutineCallKind::Subprogram;
        let is_out_of_scope =
            |variable| has_own_locals && matches!(tree.variable(variable).lifetime, Lifetime::Local(_));
        let mut unchanged = state.clone();
        let effects = &analysis.effects[call.routine];
        unchanged.forget_expressions(|variable| effects.may_set_any_common || effects.variables.contains(&variable));
        state.forget_expressions(is_out_of_scope);
        forget_path(&mut state);

        let mut exits = self.walk_routine(call.routine, state);
        let mut next_to_repeat = if call.repeats > 1 { 0 } else { exits.len() };
        while let Some(exit) = exits.get(next_to_repeat).cloned() {
            next_to_repeat += 1;
            for later in self.walk_routine(call.routine, exit) {
                if exits.iter().all(|exit| exit.key() != later.key()) {
                    exits.push(later);
                }
            }
            if exits.len() > MAX_STATES {
                self.obstacles.push(WalkObstacle { line: index, kind: ObstacleKind::NeedsNumbers(None) });
                return Vec::new();
            }
        }
        for exit in &mut exits {
            exit.forget_expressions(is_out_of_scope);
            // The exit may have been found for another call, so it may have another position.
            if !effects.has_blocks() {
                *exit = unchanged.clone();
            }
            for symbol in exit.modal_symbols.iter_mut().filter(|symbol| symbol.value == SymbolValue::Unknown) {
                let mut earlier = unchanged.modal_symbols.iter();
                if let Some(earlier) =
                    earlier.find(|earlier| earlier.quantity == symbol.quantity && earlier.number == symbol.number)
                {
                    *symbol = earlier.clone();
                }
            }
        }
        exits
    }
}

/// Where paths meet, nothing may depend on what one of them has written or rounded.
fn forget_path(state: &mut PathState) {
    state.porter.writer.forget_earlier_lines();
    *state.porter.residual() = [0.0; 6];
    state.drifting_axes = Axes::NONE;
}

fn is_comment(line: &Line) -> bool {
    matches!(line.instruction, Instruction::Nothing | Instruction::BlankLine)
}

fn is_new(seen: &mut Vec<PathKey>, key: PathKey) -> bool {
    let is_new = !seen.contains(&key);
    if is_new {
        seen.push(key);
    }
    is_new
}
