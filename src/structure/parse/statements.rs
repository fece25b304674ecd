//! Reads assignments, and turns every control's branches and loops into labels, jumps and WHILE loops.

use super::calls::counting_loop;
use super::expressions::plain_id;
use super::state::{RoutineContext, TreeParser, UnclosedConstruct, overlap_error};
use crate::diagnostic::{Diagnostic, SourceLocation};
use crate::dialect::{M, VariableKind};
use crate::gcode::{Assignment, Expression, Function, OWordKeyword, RawBlock, Statement};
use crate::program::{Alarm, AssignStatement, Comment, Expr, Instruction, Label, Lifetime, Line, VariableName};
use crate::structure::notes::no_rule;
use crate::structure::source_words::code_block;
use crate::toolpath::BlockOrigin;

/// A computed GOTO becomes one test for each block that it can lead to, up to this many.
const MAX_JUMP_TARGETS: usize = 40;
/// The name under which the braces of an IF are matched.
const BRACES: &str = "{";

pub fn alarm(number: Expr, message: String) -> Instruction {
    Instruction::Alarm(Box::new(Alarm { number, message, is_guard: false }))
}

impl TreeParser<'_, '_> {
    /// Reads a block's assignments, its words and its statement. An alarm takes `comments` as its message.
    pub fn read_block(
        &mut self,
        raw: &RawBlock,
        location: SourceLocation,
        context: &mut RoutineContext,
        comments: &mut Vec<Comment>,
        output: &mut Vec<Instruction>,
    ) -> Result<(), Box<Diagnostic>> {
        let has_computed_letter = raw.words.iter().any(|word| word.letter_expression.is_some());
        if has_computed_letter
            || raw.quoted_text.is_some()
            || !raw.m_code_variables.is_empty()
            || !raw.slash_axes.is_empty()
        {
            return Err(no_rule("this block has no counterpart on another control"));
        }
        let mut assignments = Vec::new();
        for assignment in &raw.assignments {
            assignments.push(self.read_assignment(assignment, context.scope, comments)?);
        }
        mark_parameters(&mut assignments);
        if self.dialects.source.rules.macros.deferred_assignments {
            self.read_values_first(&mut assignments, context, output);
        } else {
            output.append(&mut assignments);
        }
        if !raw.words.is_empty() {
            self.read_words(raw, location, context, output)?;
        }
        output.append(&mut assignments);
        match raw.statement.as_deref() {
            Some(statement) => self.read_statement(statement, location, context, comments, output),
            None => Ok(()),
        }
    }

    fn read_assignment(
        &mut self,
        assignment: &Assignment,
        scope: usize,
        comments: &mut Vec<Comment>,
    ) -> Result<Instruction, Box<Diagnostic>> {
        let source = self.dialects.source;
        let value = self.read_expression(&assignment.value, scope)?;
        let range = plain_id(&assignment.target, source).and_then(|id| source.variable(id));
        Ok(match range.map(|range| range.meaning.kind) {
            Some(VariableKind::Alarm) => {
                let texts: Vec<String> = comments.drain(..).map(|comment| comment.text).collect();
                // Not every control has an alarm 0.
                alarm(if value == Expr::ZERO { Expr::ONE } else { value }, texts.join(" "))
            }
            Some(VariableKind::Pause) => code_block(source.m.find(M::Pause)).into_instruction(),
            _ => match self.read_variable(&assignment.target, scope)? {
                target @ (Expr::Variable(_) | Expr::Indirect(..) | Expr::Control(_)) => {
                    Instruction::assign(target, value)
                }
                // An assignment to #0 has no effect.
                Expr::Number(0.0) => Instruction::Nothing,
                _ => return Err(no_rule("it sets a system variable that cannot be set on another control")),
            },
        })
    }

    /// LinuxCNC reads every value of a line before it sets any variable. That matters if a value uses a variable that
    /// the line sets earlier, and the value is then put in a temporary variable first.
    fn read_values_first(
        &mut self,
        assignments: &mut [Instruction],
        context: &RoutineContext,
        output: &mut Vec<Instruction>,
    ) {
        let mut assigned = Vec::new();
        for instruction in assignments {
            if let Instruction::Assign(assignment) = instruction
                && assignment.value.variables().iter().any(|variable| assigned.contains(variable))
            {
                let temporary = self.tree.new_temporary(context.routine);
                output
                    .push(Instruction::assign(temporary.clone(), std::mem::replace(&mut assignment.value, temporary)));
            }
            assigned.extend(instruction.assigned_variable());
        }
    }

    fn read_condition(
        &mut self,
        condition: &Expression,
        location: SourceLocation,
        context: &RoutineContext,
    ) -> Result<Expr, Box<Diagnostic>> {
        self.notes.conditions.insert(location);
        self.read_expression(condition, context.scope)
    }

    fn open_construct(&mut self, context: &mut RoutineContext, name: &str, next: Option<Label>) {
        let [test, end] = [(); 2].map(|()| self.tree.new_label());
        context.open.push(UnclosedConstruct { name: name.to_owned(), is_do_loop: false, next, test, end });
    }

    fn read_statement(
        &mut self,
        statement: &Statement,
        location: SourceLocation,
        context: &mut RoutineContext,
        comments: &mut Vec<Comment>,
        output: &mut Vec<Instruction>,
    ) -> Result<(), Box<Diagnostic>> {
        match statement {
            Statement::TapeMark | Statement::ProgramNumber(_) | Statement::OpenBrace | Statement::Else => {}
            Statement::Goto(Expression::Number(number)) => {
                output.push(Instruction::Goto(context.find_number(*number as u32, self.dialects)?.label, None));
            }
            Statement::Goto(number) => self.read_computed_goto(number, context, output)?,
            Statement::Print(_) => return Err(no_rule("it writes to an output port")),
            Statement::If { condition, then: Some(then), otherwise } => {
                let condition = self.read_condition(condition, location, context)?;
                let mut branches = [Vec::new(), Vec::new()];
                for (block, branch) in [Some(then), otherwise.as_ref()].into_iter().flatten().zip(&mut branches) {
                    self.read_block(block, location, context, comments, branch)?;
                }
                output.extend(self.join_branches(condition, branches));
            }
            Statement::If { condition, then: None, .. } => {
                let next = self.tree.new_label();
                output
                    .push(Instruction::Goto(next, Some(self.read_condition(condition, location, context)?.inverted())));
                self.open_construct(context, BRACES, Some(next));
            }
            Statement::CloseBrace => output.extend(context.close(BRACES)?.next.map(Instruction::Label)),
            Statement::While { condition, label } => {
                let condition = condition.as_ref().map(|condition| self.read_condition(condition, location, context));
                output.push(Instruction::While(condition.transpose()?.unwrap_or(Expr::ONE)));
                self.open_construct(context, &label.to_string(), None);
            }
            Statement::EndLoop(label) => {
                context.close(&label.to_string())?;
                output.push(Instruction::EndWhile);
            }
            Statement::OWord { name, keyword: OWordKeyword::Call, arguments } => {
                output.push(self.read_named_call(name, arguments, location, context)?);
            }
            Statement::OWord { name, keyword, arguments } => {
                let is_condition = matches!(keyword, OWordKeyword::If | OWordKeyword::Elseif | OWordKeyword::While);
                let value = match arguments.first() {
                    Some(value) if is_condition => Some(self.read_condition(value, location, context)?),
                    Some(value) => Some(self.read_expression(value, context.scope)?),
                    None => None,
                };
                self.read_o_word(name, *keyword, value, context, output)?;
            }
        }
        Ok(())
    }

    /// Not every control takes an expression after GOTO, and block numbers can change, so each target gets a test.
    fn read_computed_goto(
        &mut self,
        number: &Expression,
        context: &RoutineContext,
        output: &mut Vec<Instruction>,
    ) -> Result<(), Box<Diagnostic>> {
        let mut number = self.read_expression(number, context.scope)?;
        let candidates =
            context.numbered_lines.iter().filter(|line| line.is_likely_target && line.index != context.index);
        let numbers: std::collections::BTreeSet<u32> = candidates.map(|line| line.number).collect();
        if numbers.is_empty() || numbers.len() > MAX_JUMP_TARGETS {
            return Err(no_rule("a jump's block number is computed, and the blocks that it can lead to are not clear"));
        }
        if !number.is_simple() {
            let temporary = self.tree.new_temporary(context.routine);
            output.push(Instruction::assign(temporary.clone(), number.apply(Function::Round)));
            number = temporary;
        }
        for target in numbers {
            let label = context.find_number(target, self.dialects)?.label;
            output.push(Instruction::Goto(label, Some(number.clone().equals(f64::from(target)))));
        }
        output.push(Instruction::guard("NO SUCH BLOCK TO JUMP TO"));
        Ok(())
    }

    /// Joins the two branches of an IF that is written on one line.
    fn join_branches(&mut self, condition: Expr, [mut then, mut otherwise]: [Vec<Instruction>; 2]) -> Vec<Instruction> {
        for instruction in then.iter_mut().chain(&mut otherwise) {
            if let Instruction::Assign(assignment) = instruction {
                assignment.is_parameter = false;
            }
        }
        match (&mut then[..], otherwise.is_empty()) {
            ([Instruction::Goto(_, own_condition @ None)], true) => *own_condition = Some(condition),
            ([Instruction::Assign(assignment)], true) if assignment.condition.is_none() => {
                assignment.condition = Some(condition)
            }
            (_, has_no_else) => {
                let [next, end] = [(); 2].map(|()| self.tree.new_label());
                then.insert(0, Instruction::Goto(next, Some(condition.inverted())));
                if !has_no_else {
                    then.push(Instruction::Goto(end, None));
                }
                then.push(Instruction::Label(next));
                then.extend(otherwise);
                then.push(Instruction::Label(end));
            }
        }
        then
    }

    /// Reads the ELSE between two groups of blocks in braces. The first group must now jump over the second.
    pub fn read_else(
        &mut self,
        context: &mut RoutineContext,
        lines: &mut Vec<Line>,
        origin: BlockOrigin,
    ) -> Result<(), Box<Diagnostic>> {
        let closing_brace =
            lines.iter().rposition(|line| matches!(line.instruction, Instruction::Label(_)) && line.number.is_none());
        let end = self.tree.new_label();
        lines.insert(closing_brace.ok_or_else(overlap_error)?, Line::new(Instruction::Goto(end, None), origin));
        self.open_construct(context, BRACES, Some(end));
        Ok(())
    }

    fn read_o_word(
        &mut self,
        name: &str,
        keyword: OWordKeyword,
        value: Option<Expr>,
        context: &mut RoutineContext,
        output: &mut Vec<Instruction>,
    ) -> Result<(), Box<Diagnostic>> {
        let required_value = || value.clone().ok_or_else(|| no_rule("an O-word has no value"));
        let new_label = self.tree.new_label();
        match keyword {
            OWordKeyword::Sub | OWordKeyword::Call => {}
            OWordKeyword::Return | OWordKeyword::Endsub => {
                if let Some(value) = value {
                    let result = self.variable(VariableName::Text("_value".to_owned()), Lifetime::Common);
                    output.push(Instruction::assign(Expr::Variable(result), value));
                }
                output.push(Instruction::Return);
            }
            OWordKeyword::If => {
                output.push(Instruction::Goto(new_label, Some(required_value()?.inverted())));
                self.open_construct(context, name, Some(new_label));
            }
            OWordKeyword::Elseif | OWordKeyword::Else => {
                let open = context.innermost(name)?;
                output.push(Instruction::Goto(open.end, None));
                output.extend(open.next.take().map(Instruction::Label));
                if keyword == OWordKeyword::Elseif {
                    open.next = Some(new_label);
                    output.push(Instruction::Goto(new_label, Some(required_value()?.inverted())));
                }
            }
            OWordKeyword::Endif => {
                let open = context.close(name)?;
                output.extend(open.next.into_iter().chain([open.end]).map(Instruction::Label));
            }
            OWordKeyword::Do => {
                output.push(Instruction::Label(new_label));
                self.open_construct(context, name, Some(new_label));
                context.innermost(name)?.is_do_loop = true;
            }
            OWordKeyword::While if context.open.last().is_some_and(|open| open.is_do_loop && open.name == name) => {
                let open = context.close(name)?;
                let jump_back = Instruction::Goto(open.next.ok_or_else(overlap_error)?, Some(required_value()?));
                output.extend([Instruction::Label(open.test), jump_back, Instruction::Label(open.end)]);
            }
            OWordKeyword::While => {
                output.push(Instruction::While(required_value()?));
                self.open_construct(context, name, None);
            }
            OWordKeyword::Repeat => {
                output.extend(repeat_loop(self.tree.new_temporary(context.routine), required_value()?));
                self.open_construct(context, name, None);
            }
            OWordKeyword::Endwhile | OWordKeyword::Endrepeat => {
                let open = context.close(name)?;
                output.extend([Instruction::Label(open.test), Instruction::EndWhile, Instruction::Label(open.end)]);
            }
            OWordKeyword::Break => output.push(Instruction::Goto(context.innermost(name)?.end, None)),
            OWordKeyword::Continue => output.push(Instruction::Goto(context.innermost(name)?.test, None)),
        }
        Ok(())
    }
}

/// The start of LinuxCNC's `repeat`, which rounds a count that ends in a half to the even number.
fn repeat_loop(counter: Expr, passes: Expr) -> Vec<Instruction> {
    if let Some(count) = passes.as_number() {
        return counting_loop(counter, Expr::Number(count.round_ties_even())).into();
    }
    // The counting loop rounds every half down.
    let remainder = counter.clone() - counter.clone().scaled(0.5).apply(Function::Trunc).scaled(2.0);
    let round_up = Instruction::assign_if(
        remainder.less_than(1.5).inverted(),
        counter.clone(),
        counter.clone() + Expr::Number(0.1),
    );
    let mut instructions = Vec::from(counting_loop(counter, passes));
    instructions.insert(1, round_up);
    instructions
}

/// A line that only sets variables to constants holds parameters.
fn mark_parameters(instructions: &mut [Instruction]) {
    let is_constant =
        |assignment: &AssignStatement| assignment.value.is_constant() && matches!(assignment.target, Expr::Variable(_));
    let are_constant = instructions
        .iter()
        .all(|instruction| matches!(instruction, Instruction::Assign(assignment) if is_constant(assignment)));
    for instruction in instructions {
        if let Instruction::Assign(assignment) = instruction {
            assignment.is_parameter = are_constant;
        }
    }
}
