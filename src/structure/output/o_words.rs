//! Writes calls, loops and branches as LinuxCNC's O-words.

use super::nesting::{NestedScope, NestedScopeKind, find_scopes};
use crate::diagnostic::Diagnostic;
use crate::gcode::OWordKeyword as Keyword;
use crate::program::{Expr, Instruction, Label, Line, RoutineCall};
use crate::structure::notes::no_rule;
use crate::structure::numbering::Numbers;

/// The O-words of loops and branches are numbered from here on, which no program's number reaches.
const FIRST_O_WORD: u32 = 10_001;

pub struct OWordWriter<'w> {
    programs: &'w [u32],
    numbers: &'w Numbers,
    next_number: u32,
    /// The loops and branches that enclose the current line, each with its O number.
    open: Vec<(NestedScope, u32)>,
}

fn o_word(number: u32, keyword: Keyword) -> Instruction {
    Instruction::OWord(number, keyword, Vec::new())
}

fn o_word_with(number: u32, keyword: Keyword, value: Expr) -> Instruction {
    Instruction::OWord(number, keyword, vec![value])
}

impl<'w> OWordWriter<'w> {
    pub fn new(programs: &'w [u32], numbers: &'w Numbers) -> OWordWriter<'w> {
        OWordWriter { programs, numbers, next_number: FIRST_O_WORD, open: Vec::new() }
    }

    fn new_number(&mut self) -> u32 {
        self.next_number += 1;
        self.next_number - 1
    }

    /// Returns the body of a routine, without its `sub` and `endsub`.
    pub fn write(&mut self, routine: usize, lines: &[Line]) -> Result<Vec<Line>, Box<Diagnostic>> {
        let mut waiting = find_scopes(lines)?.into_iter().peekable();
        let last_code = lines.iter().rposition(|line| !line.instruction.is_idle());
        let mut output = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            let location = line.origin.location;
            let mut instructions = Vec::new();
            while let Some(scope) = waiting.next_if(|scope| scope.lines.start == index) {
                let number = self.new_number();
                if matches!(scope.kind, NestedScopeKind::Skipped(_) | NestedScopeKind::Loop(_)) {
                    instructions.push(o_word(number, Keyword::Do));
                }
                self.open.push((scope, number));
            }
            match &line.instruction {
                Instruction::While(condition) => {
                    instructions.extend(
                        self.open.last().map(|(_, number)| o_word_with(*number, Keyword::While, condition.clone())),
                    );
                }
                Instruction::Goto(label, condition) => {
                    let jump = self.jump(*label, condition.clone(), index, lines);
                    instructions
                        .extend(jump.ok_or_else(|| no_rule("a jump leads into a loop or a branch").at(location))?);
                }
                Instruction::Call(call) => instructions.extend(self.call(call)),
                Instruction::Return if Some(index) != last_code => {
                    instructions.push(o_word(self.programs[routine], Keyword::Return))
                }
                Instruction::Return | Instruction::Label(_) | Instruction::EndWhile => {}
                other => instructions.push(other.clone()),
            }
            if line.origin.skip_switch.is_some()
                && instructions.iter().any(|instruction| matches!(instruction, Instruction::OWord(..)))
            {
                return Err(no_rule("a jump or a call has block skip").at(location));
            }
            output.extend(line.clone().replaced_by(instructions));
            while let Some((scope, number)) = self.open.pop_if(|(scope, _)| scope.lines.end == index + 1) {
                output.extend(
                    closing(scope.kind, number).into_iter().map(|instruction| Line::new(instruction, line.origin)),
                );
            }
        }
        Ok(output)
    }

    fn jump(
        &mut self,
        label: Label,
        condition: Option<Expr>,
        index: usize,
        lines: &[Line],
    ) -> Option<Vec<Instruction>> {
        let (innermost, number) = self.open.last().cloned()?;
        let jumps_to_label = |line: &Line| matches!(line.instruction, Instruction::Goto(own, _) if own == label);
        match (innermost.kind, condition.clone()) {
            (NestedScopeKind::If { .. }, Some(condition)) if innermost.lines.start == index => {
                return Some(vec![o_word_with(number, Keyword::If, condition.inverted())]);
            }
            (NestedScopeKind::If { otherwise }, _) if otherwise == Some(index) => {
                return Some(vec![o_word(number, Keyword::Else)]);
            }
            // The only jump back, at the very end, is the loop's own test.
            (NestedScopeKind::Loop(own), _)
                if own == label
                    && innermost.lines.end == index + 1
                    && !lines[innermost.lines.start..index].iter().any(jumps_to_label) =>
            {
                self.open.pop();
                return Some(vec![o_word_with(number, Keyword::While, condition.unwrap_or(Expr::ONE))]);
            }
            _ => {}
        }
        let leave = self.open.iter().rev().find_map(|(scope, number)| match scope.kind {
            NestedScopeKind::Skipped(own) if own == label => Some(o_word(*number, Keyword::Break)),
            NestedScopeKind::Loop(own) if own == label => Some(o_word(*number, Keyword::Continue)),
            _ => None,
        })?;
        let Some(condition) = condition else { return Some(vec![leave]) };
        let test = self.new_number();
        Some(vec![o_word_with(test, Keyword::If, condition), leave, o_word(test, Keyword::Endif)])
    }

    fn call(&mut self, call: &RoutineCall) -> Vec<Instruction> {
        let mut values = Vec::new();
        for (variable, value) in &call.arguments {
            let Some(slot) = self.numbers.arguments.get(variable) else { continue };
            let position = slot.variable.number() as usize;
            values.resize(values.len().max(position), Expr::ZERO);
            values[position - 1] = value.clone();
        }
        let once = Instruction::OWord(self.programs[call.routine], Keyword::Call, values);
        if call.repeats == 1 {
            return vec![once];
        }
        let number = self.new_number();
        vec![
            o_word_with(number, Keyword::Repeat, Expr::Number(f64::from(call.repeats))),
            once,
            o_word(number, Keyword::Endrepeat),
        ]
    }
}

fn closing(kind: NestedScopeKind, number: u32) -> Vec<Instruction> {
    match kind {
        NestedScopeKind::Loop(_) => {
            vec![o_word(number, Keyword::Break), o_word_with(number, Keyword::While, Expr::ONE)]
        }
        NestedScopeKind::Skipped(_) => vec![o_word_with(number, Keyword::While, Expr::ZERO)],
        NestedScopeKind::While => vec![o_word(number, Keyword::Endwhile)],
        NestedScopeKind::If { .. } | NestedScopeKind::Branch => vec![o_word(number, Keyword::Endif)],
    }
}
