//! The ways in which a run can go from one line of a routine to another, and what a call can change.

use std::collections::{BTreeMap, BTreeSet};

use crate::dialect::{Dialect, G, Group, M, Role};
use crate::program::{Expr, Instruction, Label, Line, ProgramTree, VariableIndex, WordKind};

/// A routine's index, and the index of one of its lines.
pub type LineIndex = (usize, usize);

pub struct RoutineFlow {
    label_lines: BTreeMap<Label, usize>,
    /// For each end of a WHILE loop, the line of its other end.
    loop_ends: BTreeMap<usize, usize>,
}

impl RoutineFlow {
    pub fn new(lines: &[Line]) -> RoutineFlow {
        let mut flow = RoutineFlow { label_lines: BTreeMap::new(), loop_ends: BTreeMap::new() };
        let mut open_loops = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            match line.instruction {
                Instruction::Label(label) => _ = flow.label_lines.insert(label, index),
                Instruction::While(_) => open_loops.push(index),
                Instruction::EndWhile => {
                    if let Some(start) = open_loops.pop() {
                        flow.loop_ends.extend([(start, index), (index, start)]);
                    }
                }
                _ => {}
            }
        }
        flow
    }

    /// The lines that can run after this one has run. A call continues at the next line.
    pub fn successors(&self, lines: &[Line], index: usize) -> Vec<usize> {
        let next = Some(index + 1);
        let (condition, if_true, if_false) = match &lines[index].instruction {
            Instruction::Goto(label, condition) => (condition.as_ref(), self.label_lines.get(label).copied(), next),
            Instruction::While(condition) => (Some(condition), next, self.loop_ends.get(&index).map(|end| end + 1)),
            Instruction::EndWhile => (None, self.loop_ends.get(&index).copied(), None),
            Instruction::Return | Instruction::EndOfRun | Instruction::Alarm(_) => (None, None, None),
            _ => (None, next, None),
        };
        let successors = match condition {
            Some(Expr::Number(0.0)) => [None, if_false],
            None | Some(Expr::Number(_)) => [if_true, None],
            Some(_) => [if_true, if_false],
        };
        successors.into_iter().flatten().filter(|successor| *successor < lines.len()).collect()
    }

    /// For each line, whether a run can get there from the routine's start.
    pub fn reachable_lines(&self, lines: &[Line]) -> Vec<bool> {
        self.lines_after(lines, &[0])
    }

    /// For each line, whether a run can get there from any of `starts`.
    pub fn lines_after(&self, lines: &[Line], starts: &[usize]) -> Vec<bool> {
        let mut is_reached = vec![false; lines.len()];
        let mut waiting = starts.to_vec();
        while let Some(index) = waiting.pop() {
            if index < lines.len() && !std::mem::replace(&mut is_reached[index], true) {
                waiting.extend(self.successors(lines, index));
                if lines[index].origin.skip_switch.is_some() {
                    waiting.push(index + 1);
                }
            }
        }
        is_reached
    }
}

/// The modal group whose mode a code sets. G68 and G51 take words like non-modal codes, but they set a mode too.
pub fn mode_group(code: G) -> Group {
    match code {
        G::RotationOn => Group::Rotation,
        G::ScaleOn => Group::Scale,
        _ => code.group(),
    }
}

/// What a routine can change, including through the routines that it calls.
#[derive(Clone, Default)]
pub struct RoutineEffects {
    pub groups: Vec<Group>,
    /// The letters of its words.
    pub letters: BTreeSet<u8>,
    pub m_codes: Vec<M>,
    pub has_computed_g_code: bool,
    pub has_computed_m_code: bool,
    pub variables: BTreeSet<VariableIndex>,
    /// It sets a variable whose number is calculated, or calls a routine whose text is not known.
    pub may_set_any_common: bool,
}

impl RoutineEffects {
    pub fn of(tree: &ProgramTree, routine: usize, dialect: &Dialect) -> RoutineEffects {
        let mut effects = RoutineEffects::default();
        for reached in tree.reachable_from([routine]) {
            effects.may_set_any_common |= tree.routines[reached].is_external;
            for line in &tree.routines[reached].lines {
                effects.add(&line.instruction, dialect);
            }
        }
        effects
    }

    fn add(&mut self, instruction: &Instruction, dialect: &Dialect) {
        match instruction {
            Instruction::Untranslated(block) => {
                for (_, meaning) in block.g_words(dialect) {
                    if !self.groups.contains(&mode_group(meaning.kind)) {
                        self.groups.push(mode_group(meaning.kind));
                    }
                }
                self.letters.extend(block.words.iter().map(|word| word.letter));
                self.m_codes.extend(block.m_words(dialect).iter().map(|(_, meaning)| meaning.kind));
                self.has_computed_g_code |= block.computed_codes().iter().any(|word| word.letter == b'G');
                self.has_computed_m_code |= block.computed_codes().iter().any(|word| word.letter == b'M');
            }
            Instruction::Assign(assignment) => {
                self.variables.extend(instruction.assigned_variable());
                self.may_set_any_common |= matches!(assignment.target, Expr::Indirect(..));
            }
            _ => {}
        }
    }

    pub fn has_blocks(&self) -> bool {
        !self.letters.is_empty()
    }

    pub fn may_change(&self, group: Group) -> bool {
        // A motion code and a hole cycle cancel each other.
        let is_motion = |group: Group| matches!(group, Group::Motion | Group::Cycle);
        self.has_computed_g_code || self.groups.iter().any(|&own| own == group || (is_motion(own) && is_motion(group)))
    }
}

/// If a translated block is a roughing cycle, the number of the last block of the profile that follows it.
pub fn last_profile_number(instruction: &Instruction, target: &Dialect) -> Option<u32> {
    let Instruction::Block(block) = instruction else { return None };
    let finishing_code = target.g.find(G::Finish).map(|code| code.value());
    if block.words.iter().any(|word| word.letter == b'G' && Some(word.number()) == finishing_code) {
        return None;
    }
    block.words.iter().find(|word| word.kind == WordKind::Value(Role::ProfileLast)).map(|word| word.number() as u32)
}
