//! Makes jumps and `While`s of every control's branches and loops.

use super::flow::{Open, RoutineFlow, unmatched};
use super::lift::{LiftFrame, Lifter};
use super::routine::{Expr, Label, Name, RoutineLine, RoutineStatement, cannot};
use crate::diagnostic::Diagnostic;
use crate::gcode::{Expression, OWordKeyword, Operator, RawBlock, Statement};
use crate::interp::Cursor;
use std::cmp::Ordering;

fn label(label: Label) -> RoutineStatement {
    RoutineStatement::Label(label, None)
}

impl Lifter<'_, '_> {
    fn begin(&mut self, flow: &mut RoutineFlow, name: &str, next: Option<Label>, is_do: bool) {
        flow.open.push(Open {
            name: name.to_owned(),
            is_do,
            next,
            test: self.structure.label(),
            end: self.structure.label(),
        });
    }

    fn condition(&mut self, condition: &Expression, start: Cursor, frame: &LiftFrame) -> Result<Expr, Box<Diagnostic>> {
        self.structure.conditions.insert(start.location);
        self.expression(condition, frame)
    }

    pub(super) fn statement(
        &mut self,
        statement: &Statement,
        start: Cursor,
        frame: &LiftFrame,
        flow: &mut RoutineFlow,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let items = match statement {
            Statement::TapeMark | Statement::ProgramNumber(_) | Statement::OpenBrace => Vec::new(),
            Statement::Goto(Expression::Number(number)) => {
                vec![RoutineStatement::Goto(flow.label_of(*number as u32)?, None)]
            }
            Statement::Goto(_) => return Err(cannot("a jump's block number is computed")),
            Statement::Print(_) => return Err(cannot("it writes to an output port")),
            Statement::If { condition, then: Some(then), otherwise } => {
                let condition = self.condition(condition, start, frame)?;
                return self.branch(
                    condition,
                    [Some(then), otherwise.as_ref()].map(|block| block.map(AsRef::as_ref)),
                    start,
                    frame,
                    flow,
                    out,
                );
            }
            Statement::If { condition, .. } => {
                let (condition, next) = (self.condition(condition, start, frame)?, self.structure.label());
                self.begin(flow, "{", Some(next), false);
                vec![RoutineStatement::Goto(next, Some(condition.opposite()))]
            }
            Statement::CloseBrace => flow.end("{")?.next.map(label).into_iter().collect(),
            Statement::Else => {
                let (after, closed) = (
                    self.structure.label(),
                    out.iter().rposition(|entry| matches!(entry.item, RoutineStatement::Label(..))),
                );
                out.insert(
                    closed.ok_or_else(unmatched)?,
                    RoutineLine::new(RoutineStatement::Goto(after, None), start.location),
                );
                self.begin(flow, "{", Some(after), false);
                Vec::new()
            }
            Statement::While { condition, label } => {
                self.begin(flow, &label.to_string(), None, false);
                vec![RoutineStatement::While(
                    condition
                        .as_ref()
                        .map_or(Ok(Expr::Number(1.0)), |condition| self.condition(condition, start, frame))?,
                )]
            }
            Statement::EndLoop(label) => flow.end(&label.to_string()).map(|_| vec![RoutineStatement::EndWhile])?,
            Statement::OWord { name, keyword: OWordKeyword::Call, arguments } => {
                return self.named_call(name, arguments, start.location, frame, out);
            }
            Statement::OWord { name, keyword, arguments } => {
                self.o_word(name, *keyword, arguments.first(), start, frame, flow)?
            }
        };
        out.extend(items.into_iter().map(|item| RoutineLine::new(item, start.location)));
        Ok(())
    }

    /// An IF with what it does in its own block.
    fn branch(
        &mut self,
        condition: Expr,
        blocks: [Option<&RawBlock>; 2],
        start: Cursor,
        frame: &LiftFrame,
        flow: &mut RoutineFlow,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let [mut then, mut otherwise] = [Vec::new(), Vec::new()];
        for (block, entries) in blocks.into_iter().zip([&mut then, &mut otherwise]) {
            // A run has only met the whole line.
            let unvisited = Cursor { offset: usize::MAX, ..start };
            block.map(|block| self.block(block, unvisited, frame, flow, entries)).transpose()?;
            entries.iter_mut().for_each(|entry| entry.is_parameter = false);
        }
        let entry = |item: RoutineStatement| RoutineLine::new(item, start.location);
        match (&then[..], otherwise.is_empty()) {
            ([RoutineLine { item: RoutineStatement::Goto(label, None), .. }], true) => {
                out.push(entry(RoutineStatement::Goto(*label, Some(condition))))
            }
            ([RoutineLine { item: RoutineStatement::Assign(var, value), .. }], true) => {
                out.push(entry(RoutineStatement::When(condition, *var, value.clone())))
            }
            _ => {
                let (next, end) = (self.structure.label(), self.structure.label());
                out.push(entry(RoutineStatement::Goto(next, Some(condition.opposite()))));
                out.extend(then);
                out.extend((!otherwise.is_empty()).then(|| entry(RoutineStatement::Goto(end, None))));
                out.push(entry(label(next)));
                out.extend(otherwise);
                out.push(entry(label(end)));
            }
        }
        Ok(())
    }

    /// The head of a loop that goes round so many times.
    pub(super) fn counting(&mut self, rounds: Expr, frame: &LiftFrame) -> Vec<RoutineStatement> {
        let counter = self.structure.temporary(self.structure.routines[frame.routine].host);
        let less_one = Expr::Var(counter).with(Operator::Minus, Expr::Number(1.0));
        vec![
            RoutineStatement::Assign(counter, rounds),
            RoutineStatement::While(Expr::Var(counter).is(Ordering::Greater, Expr::Number(0.5))),
            RoutineStatement::Assign(counter, less_one),
        ]
    }

    fn o_word(
        &mut self,
        name: &str,
        keyword: OWordKeyword,
        argument: Option<&Expression>,
        start: Cursor,
        frame: &LiftFrame,
        flow: &mut RoutineFlow,
    ) -> Result<Vec<RoutineStatement>, Box<Diagnostic>> {
        let tests = matches!(keyword, OWordKeyword::If | OWordKeyword::Elseif | OWordKeyword::While);
        let value = argument
            .map(|value| if tests { self.condition(value, start, frame) } else { self.expression(value, frame) })
            .transpose()?;
        let needed = || value.clone().ok_or_else(|| cannot("an O-word has no value"));
        let fresh = self.structure.label();
        Ok(match keyword {
            OWordKeyword::Sub | OWordKeyword::Call => Vec::new(),
            OWordKeyword::Return | OWordKeyword::Endsub => {
                let result = value.map(|value| {
                    RoutineStatement::Assign(self.variable(Name::Named("_value".into()), None, frame), value)
                });
                result
                    .into_iter()
                    .chain([frame
                        .way_out
                        .map_or(RoutineStatement::Return, |label| RoutineStatement::Goto(label, None))])
                    .collect()
            }
            OWordKeyword::If => {
                self.begin(flow, name, Some(fresh), false);
                vec![RoutineStatement::Goto(fresh, Some(needed()?.opposite()))]
            }
            OWordKeyword::Elseif | OWordKeyword::Else => {
                let open = flow.innermost(name)?;
                let failed = std::mem::replace(&mut open.next, value.is_some().then_some(fresh));
                let test = value.map(|value| RoutineStatement::Goto(fresh, Some(value.opposite())));
                [RoutineStatement::Goto(open.end, None)].into_iter().chain(failed.map(label)).chain(test).collect()
            }
            OWordKeyword::Endif => {
                flow.end(name).map(|open| open.next.into_iter().chain([open.end]).map(label).collect())?
            }
            OWordKeyword::Do => {
                self.begin(flow, name, Some(fresh), true);
                vec![label(fresh)]
            }
            OWordKeyword::While if flow.open.last().is_some_and(|open| open.is_do && open.name == name) => {
                let open = flow.end(name)?;
                vec![
                    label(open.test),
                    RoutineStatement::Goto(open.next.ok_or_else(unmatched)?, Some(needed()?)),
                    label(open.end),
                ]
            }
            OWordKeyword::While => {
                self.begin(flow, name, None, false);
                vec![RoutineStatement::While(needed()?)]
            }
            OWordKeyword::Repeat => {
                self.begin(flow, name, None, false);
                self.counting(needed()?, frame)
            }
            OWordKeyword::Endwhile | OWordKeyword::Endrepeat => {
                flow.end(name).map(|open| vec![label(open.test), RoutineStatement::EndWhile, label(open.end)])?
            }
            OWordKeyword::Break => vec![RoutineStatement::Goto(flow.innermost(name)?.end, None)],
            OWordKeyword::Continue => vec![RoutineStatement::Goto(flow.innermost(name)?.test, None)],
        })
    }
}
