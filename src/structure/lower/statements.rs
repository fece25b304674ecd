//! Lowers the lines of each routine: their expressions, conditional assignments, loops and alarms.

use super::comparisons::ExactVariables;
use super::expressions::ExpressionLowering;
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, MacroSyntax, VariableKind};
use crate::program::{Alarm, AssignStatement, Comment, Expr, Instruction, Label, Line, ProgramTree};
use crate::structure::cleanup::remove_idle_jumps;
use crate::structure::flow::last_profile_number;
use crate::structure::notes::{DialectPair, PortNotes, no_rule};
use crate::toolpath::VariableId;

pub fn lower(tree: &mut ProgramTree, dialects: DialectPair, notes: &mut PortNotes) -> Result<(), Box<Diagnostic>> {
    let exact = ExactVariables::of(tree);
    for routine in 0..tree.routines.len() {
        let mut lines = std::mem::take(&mut tree.routines[routine].lines);
        remove_idle_jumps(&mut lines);
        let expressions = ExpressionLowering {
            target: dialects.target,
            tree,
            exact: &exact,
            routine,
            ahead: Vec::new(),
            scratch: Vec::new(),
            used_count: 0,
        };
        let mut lowering =
            RoutineLowering { expressions, output: Vec::new(), open_loops: Vec::new(), open_profile: None };
        for mut line in lines {
            let location = line.origin.location;
            line.instruction.rewrite(&mut |part| exact.state_tolerance(part, dialects));

            lowering.add(line).map_err(|reason| reason.at(location))?;
        }
        let mut lines = lowering.output;
        remove_idle_jumps(&mut lines);
        // This comes last, because an alarm may become a comment, and a jump over a comment would be removed.
        for line in &mut lines {
            if let Instruction::Alarm(alarm) = &line.instruction {
                let location = line.origin.location;
                if alarm.is_guard {
                    notes.guards.insert(location);
                }
                *line = lower_alarm((**alarm).clone(), line.clone(), dialects.target)
                    .map_err(|reason| reason.at(location))?;
            }
        }
        tree.routines[routine].lines = lines;
    }
    Ok(())
}

/// An alarm's message is the comment of its line.
fn lower_alarm(alarm: Alarm, mut line: Line, target: &Dialect) -> Result<Line, Box<Diagnostic>> {
    let prefix = &target.syntax.alarm_comment;
    if !prefix.is_empty() && line.origin.skip_switch.is_none() {
        line.comments.insert(0, Comment { text: format!("{prefix}{}", alarm.message), may_act: true });
        return Ok(Line { instruction: Instruction::Nothing, ..line });
    }
    let variable = target.variables.iter().find(|range| range.meaning.kind == VariableKind::Alarm);
    let variable = variable.ok_or_else(|| no_rule(format!("{} has no alarm that a program can raise", target.name)))?;
    if !alarm.message.is_empty() {
        line.comments.insert(0, Comment::new(alarm.message));
    }
    Ok(Line {
        instruction: Instruction::assign(Expr::target_variable(VariableId(variable.first)), alarm.number),
        ..line
    })
}

/// The profile of a lathe cycle, which may hold only moves.
struct LoweredProfile {
    /// Where the cycle's block is in the output.
    cycle_index: usize,
    last_number: u32,
}

struct RoutineLowering<'l> {
    expressions: ExpressionLowering<'l>,
    output: Vec<Line>,
    /// For each loop that has become jumps, the labels of its start and its end. A WHILE loop has `None`.
    open_loops: Vec<Option<[Label; 2]>>,
    open_profile: Option<LoweredProfile>,
}

impl RoutineLowering<'_> {
    fn add(&mut self, mut line: Line) -> Result<(), Box<Diagnostic>> {
        self.expressions.used_count = 0;
        let origin = line.origin;
        let original = line.instruction.clone();
        self.lower_inputs(&mut line.instruction)?;
        if let Instruction::While(condition) = &original {
            let stays_a_loop = self.expressions.ahead.is_empty()
                && self.open_loops.iter().filter(|labels| labels.is_none()).count() < self.deepest_loops();
            self.open_loops.push(if stays_a_loop {
                None
            } else {
                Some([(); 2].map(|()| self.expressions.tree.new_label()))
            });
            if let Some(Some([start, end])) = self.open_loops.last().copied() {
                self.expressions.ahead.clear();
                self.output.push(Line { number: line.number.take(), ..Line::new(Instruction::Label(start), origin) });
                return self
                    .add(Line { instruction: Instruction::Goto(end, Some(condition.clone().inverted())), ..line });
            }
        }
        if original == Instruction::EndWhile
            && let Some(Some([start, end])) = self.open_loops.pop()
        {
            self.output.extend([
                Line { instruction: Instruction::Goto(start, None), ..line },
                Line::new(Instruction::Label(end), origin),
            ]);
            return Ok(());
        }

        if let Some(last_number) = last_profile_number(&line.instruction, self.expressions.target) {
            self.open_profile = Some(LoweredProfile { cycle_index: self.output.len(), last_number });
        }
        let mut ahead = Vec::new();
        for instruction in std::mem::take(&mut self.expressions.ahead) {
            ahead.extend(self.without_then(Line::new(instruction, origin))?);
        }
        if let Some(profile) = &mut self.open_profile {
            // A finishing cycle reads the profile's values again, so their variables must not be reused.
            self.expressions.scratch.drain(..self.expressions.used_count);
            let cycle_index = profile.cycle_index;
            profile.cycle_index += ahead.len();
            self.output.splice(cycle_index..cycle_index, ahead);
            self.open_profile.take_if(|profile| line.number == Some(profile.last_number));
        } else if let Some(first) = ahead.first_mut() {
            first.number = line.number.take();
            self.output.extend(ahead);
        }
        let lines = self.without_then(line)?;
        self.output.extend(lines);
        Ok(())
    }

    fn lower_inputs(&mut self, instruction: &mut Instruction) -> Result<(), Box<Diagnostic>> {
        let has_words = matches!(instruction, Instruction::Block(_) | Instruction::Call(_));
        let has_condition = match instruction {
            Instruction::Assign(assignment) => assignment.condition.is_some(),
            Instruction::Goto(..) | Instruction::While(_) => true,
            _ => false,
        };
        let lowering = &mut self.expressions;
        for (position, input) in instruction.inputs_mut().into_iter().enumerate() {
            let value = std::mem::replace(input, Expr::ZERO);
            *input = match position {
                0 if has_condition => lowering.condition(value)?,
                _ if has_words => lowering.word(value)?,
                _ => lowering.value(value)?,
            };
        }
        let calculates = has_condition || !instruction.inputs().into_iter().all(Expr::is_simple);
        if calculates && !lowering.target.output.arithmetic {
            return Err(lowering.lacks("arithmetic, jumps or loops"));
        }
        Ok(())
    }

    /// Makes a jump of a conditional assignment, if the target has no THEN.
    fn without_then(&mut self, line: Line) -> Result<Vec<Line>, Box<Diagnostic>> {
        let syntax = &self.expressions.target.syntax;
        let has_then =
            syntax.keywords.iter().any(|word| word == "THEN") && !syntax.unlisted.iter().any(|word| word == "THEN");
        let Instruction::Assign(assignment) = &line.instruction else { return Ok(vec![line]) };
        let unconditional =
            Instruction::Assign(Box::new(AssignStatement { condition: None, ..(**assignment).clone() }));
        Ok(match assignment.condition.clone() {
            Some(Expr::Number(0.0)) => line.replaced_by(Vec::new()),
            Some(Expr::Number(_)) => line.replaced_by(vec![unconditional]),
            Some(condition) if !has_then => {
                let end = self.expressions.tree.new_label();
                let jump = Instruction::Goto(end, Some(self.expressions.condition(condition.inverted())?));
                line.replaced_by(vec![jump, unconditional, Instruction::Label(end)])
            }
            _ => vec![line],
        })
    }

    /// How many WHILE loops the target can nest.
    fn deepest_loops(&self) -> usize {
        let syntax = &self.expressions.target.syntax;
        match syntax.loop_numbers {
            _ if syntax.macros != MacroSyntax::OWords && !syntax.keywords.iter().any(|word| word == "WHILE") => 0,
            0 => usize::MAX,
            highest => highest as usize,
        }
    }
}
