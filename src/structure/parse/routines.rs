//! Reads whole routines, one line at a time.

use std::collections::{BTreeMap, BTreeSet};

use super::kind::{SourceKind, read_subprograms};
use super::state::{NumberedLine, RoutineContext, TreeParser, UnreadRoutine, overlap_error};
use super::text::{RawLine, read_routine};
use crate::block::ModalState;
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, G, M, Role};
use crate::gcode::{Expression, RawBlock, Statement};
use crate::interp::{Cursor, SourceFiles};
use crate::machine::Machine;
use crate::program::{Comment, Instruction, Line, ProgramTree, Routine, RoutineCallKind};
use crate::structure::notes::{DialectPair, MAX_LINES, PortNotes, no_rule};
use crate::structure::source_words::code_block;
use crate::toolpath::{BlockOrigin, Stop};

/// If a routine has no more numbered blocks than this, a computed GOTO may lead to any of them.
const FEW_NUMBERED_BLOCKS: usize = 12;

pub fn parse<'a>(
    kind: SourceKind,
    dialects: DialectPair<'a>,
    machine: &'a Machine,
    sources: &mut SourceFiles<'a>,
    notes: &mut PortNotes,
) -> Result<ProgramTree, Box<Diagnostic>> {
    let mut parser = TreeParser {
        dialects,
        machine,
        sources,
        notes,
        tree: ProgramTree::default(),
        routines: BTreeMap::new(),
        unread: Vec::new(),
        variables: BTreeMap::new(),
        modal: ModalState::at_power_on(dialects.source),
        is_library: kind != SourceKind::Program,
        line_count: 0,
        repeated_arguments: Vec::new(),
    };
    parser.tree.routines.push(Routine::default());
    if parser.is_library && !dialects.source_has_o_words() {
        parser.add_numbered_macros()?;
    } else {
        parser.read(UnreadRoutine {
            routine: 0,
            start: Cursor::start_of_file(0),
            is_local: false,
            modal_call: None,
        })?;
    }
    while !parser.unread.is_empty() {
        let next = parser.unread.remove(0);
        parser.read(next)?;
    }
    for (argument, location) in &parser.repeated_arguments {
        if parser.tree.lines().any(|line| line.instruction.assigned_variable() == Some(*argument)) {
            return Err(
                no_rule("a macro changes an argument of its modal call, which lasts until the next move").at(*location)
            );
        }
    }
    if parser.is_library {
        move_file_comments_to_first_macro(&mut parser.tree);
    }
    Ok(parser.tree)
}

/// The comments that a library has outside its subroutines often describe them, so they must not be lost.
fn move_file_comments_to_first_macro(tree: &mut ProgramTree) {
    let mut lines = std::mem::take(&mut tree.routines[0].lines);
    lines.retain(|line| line.instruction == Instruction::Nothing && !line.comments.is_empty());
    if let Some(first) = tree.routines.iter_mut().find(|routine| routine.is_library_entry) {
        first.lines.splice(..0, lines);
    }
}

impl TreeParser<'_, '_> {
    fn add_numbered_macros(&mut self) -> Result<(), Box<Diagnostic>> {
        for lines in read_subprograms(&self.sources.get(0).text, self.dialects.source).unwrap_or_default() {
            let Some(number_line) = lines.iter().find(|line| line.program_number().is_some()) else { continue };
            // A subprogram with no locals may be called by M98, so the port must not give it any.
            let kind = if self.names_locals(&lines) { RoutineCallKind::Macro } else { RoutineCallKind::Subprogram };
            let routine = self.routine_at(number_line.start, kind, None)?;
            self.tree.routines[routine].is_library_entry = true;
            if let Some(unread) = self.unread.iter_mut().find(|unread| unread.routine == routine) {
                unread.start = lines[0].start;
            }
        }
        Ok(())
    }

    fn read(&mut self, unread: UnreadRoutine) -> Result<(), Box<Diagnostic>> {
        let source = self.dialects.source;
        let file = unread.start.location.file;
        let text = read_routine(&self.sources.get(file).text, unread.start, source)?;
        let raw_lines = own_lines(text.lines, &unread, source);
        self.line_count += raw_lines.len();
        if self.line_count > MAX_LINES {
            return Err(no_rule(format!("it has more than {MAX_LINES} lines")));
        }
        if file == 0 {
            self.notes.read_blocks.extend(raw_lines.iter().map(|line| line.start.offset));
        }
        let mut context = RoutineContext {
            routine: unread.routine,
            scope: self.tree.routines[unread.routine].scope,
            numbered_lines: self.numbered_lines(&raw_lines),
            index: 0,
            start: unread.start,
            open: Vec::new(),
            modal_call: unread.modal_call,
        };
        let mut lines = Vec::new();
        for (index, raw_line) in raw_lines.iter().enumerate() {
            context.index = index;
            context.start = raw_line.start;
            self.read_line(raw_line, &mut context, &mut lines)
                .map_err(|diagnostic| diagnostic.at(raw_line.start.location))?;
        }
        if !context.open.is_empty() {
            return Err(overlap_error().at(unread.start.location));
        }
        self.add_missing_end(unread.routine, &mut lines);
        self.tree.routines[unread.routine].lines = gather_profiles(without_unused_labels(lines), source)?;
        if self.is_library && unread.routine == 0 {
            for (name, sub_line, body_start) in text.definitions {
                let routine = self.routine_at(body_start, RoutineCallKind::Macro, None)?;
                self.name_routine(routine, &name);
                self.tree.routines[routine].title = self.comments(&sub_line);
                self.tree.routines[routine].is_library_entry = true;
            }
        }
        Ok(())
    }

    fn numbered_lines(&mut self, lines: &[RawLine]) -> Vec<NumberedLine> {
        let has_few_numbers = lines.iter().filter(|line| line.raw.number.is_some()).count() <= FEW_NUMBERED_BLOCKS;
        let mut numbered = Vec::new();
        let mut follows_jump = false;
        let mut loop_depth = 0;
        for (index, line) in lines.iter().enumerate() {
            if let Some(number) = line.raw.number {
                let is_likely_target = follows_jump || (has_few_numbers && loop_depth == 0);
                numbered.push(NumberedLine { number, index, label: self.tree.new_label(), is_likely_target });
            }
            match line.raw.statement.as_deref() {
                Some(Statement::While { .. }) => loop_depth += 1,
                Some(Statement::EndLoop(_)) => loop_depth -= 1,
                _ => {}
            }
            if line.is_code() {
                follows_jump = ends_flow(line, self.dialects.source);
            }
        }
        numbered
    }

    fn read_line(
        &mut self,
        raw_line: &RawLine,
        context: &mut RoutineContext,
        lines: &mut Vec<Line>,
    ) -> Result<(), Box<Diagnostic>> {
        let raw = &raw_line.raw;
        let skip_switch = if self.dialects.source.rules.blocks.block_skip { raw.skip_switch } else { None };
        let origin = BlockOrigin { number: raw.number, skip_switch, ..BlockOrigin::at(raw_line.start.location) };
        let mut line =
            Line { number: raw.number, comments: self.comments(raw_line), ..Line::new(Instruction::Nothing, origin) };
        if let Some(number) = raw_line.program_number() {
            let routine = &mut self.tree.routines[context.routine];
            routine.number = Some(number);
            routine.title = std::mem::take(&mut line.comments);
            routine.location = origin.location;
        }
        if let Ok(position) = context.numbered_lines.binary_search_by_key(&context.index, |numbered| numbered.index) {
            let label = Instruction::Label(context.numbered_lines[position].label);
            lines.push(Line {
                number: line.number.take(),
                ..Line::new(label, BlockOrigin { skip_switch: None, ..origin })
            });
        }
        let mut instructions = Vec::new();
        if let Some(message) = self.take_alarm_comment(raw_line, &mut line.comments) {
            instructions.push(super::statements::alarm(crate::program::Expr::ONE, message));
        } else if raw.statement.as_deref() == Some(&Statement::Else) {
            self.read_else(context, lines, origin)?;
        } else {
            self.read_block(raw, origin.location, context, &mut line.comments, &mut instructions)?;
        }
        if !raw.is_executable() && raw.comments.is_empty() && raw.number.is_none() {
            instructions.push(Instruction::BlankLine);
        }
        lines.extend(line.replaced_by(instructions));
        Ok(())
    }

    fn comments(&self, line: &RawLine) -> Vec<Comment> {
        let text = &self.sources.get(line.start.location.file).text;
        let same_control = self.dialects.source.name == self.dialects.target.name;
        let comments = line.raw.comments.iter().map(|span| Comment {
            text: String::from_utf8_lossy(&text[span.range()]).trim().to_owned(),
            may_act: same_control && text[..span.start as usize].ends_with(b"("),
        });
        comments.collect()
    }

    /// Removes a comment such as LinuxCNC's `(ABORT, text)`, and returns its text.
    fn take_alarm_comment(&self, line: &RawLine, comments: &mut Vec<Comment>) -> Option<String> {
        let prefix = &self.dialects.source.syntax.alarm_comment;
        let text = &self.sources.get(line.start.location.file).text;
        let position = line.raw.comments.iter().zip(comments.iter()).position(|(span, comment)| {
            let start = comment.text.get(..prefix.len());
            !prefix.is_empty()
                && text[..span.start as usize].ends_with(b"(")
                && start.is_some_and(|start| start.eq_ignore_ascii_case(prefix))
        })?;
        Some(comments.remove(position).text[prefix.len()..].trim().to_owned())
    }

    /// A main program that just runs out gets M30, and any other routine a return.
    fn add_missing_end(&mut self, routine: usize, lines: &mut Vec<Line>) {
        let last =
            lines.iter().rposition(|line| !matches!(line.instruction, Instruction::Nothing | Instruction::BlankLine));
        let is_ended = last.is_some_and(|last| {
            lines[last].origin.skip_switch.is_none()
                && matches!(
                    lines[last].instruction,
                    Instruction::Return | Instruction::EndOfRun | Instruction::Goto(_, None) | Instruction::Alarm(_)
                )
        });
        if is_ended {
            return;
        }
        let origin = BlockOrigin::at(lines.last().map(|line| line.origin.location).unwrap_or_default());
        if routine == 0 {
            lines.push(Line::new(code_block(self.dialects.source.end_code(Stop::End)).into_instruction(), origin));
        }
        lines.push(Line::new(if routine == 0 { Instruction::EndOfRun } else { Instruction::Return }, origin));
    }
}

/// Whether the run never continues from this line to the next.
fn ends_flow(line: &RawLine, dialect: &Dialect) -> bool {
    let ends = [M::End, M::Return, M::Repeat].into_iter().any(|kind| line.has_m_code(kind, dialect));
    line.raw.skip_switch.is_none() && (ends || matches!(line.raw.statement.as_deref(), Some(Statement::Goto(_))))
}

fn jump_number(raw: &RawBlock) -> Option<u32> {
    match raw.statement.as_deref()? {
        Statement::Goto(Expression::Number(number)) => Some(*number as u32),
        Statement::If { then: Some(then), .. } => jump_number(then),
        _ => None,
    }
}

/// The subprograms that M97 calls are in their caller's text. This separates the two.
fn own_lines(mut lines: Vec<RawLine>, unread: &UnreadRoutine, dialect: &Dialect) -> Vec<RawLine> {
    if unread.is_local {
        lines.truncate(local_subprogram_length(&lines, dialect));
        return lines;
    }
    let calls = lines.iter().filter(|line| line.has_m_code(M::LocalCall, dialect));
    let called: BTreeSet<u32> = calls.filter_map(RawLine::p_number).collect();
    let mut index = 0;
    let mut follows_end = false;
    while index < lines.len() && !called.is_empty() {
        if follows_end && lines[index].raw.number.is_some_and(|number| called.contains(&number)) {
            let length = local_subprogram_length(&lines[index..], dialect);
            lines.drain(index..index + length);
            continue;
        }
        if lines[index].is_code() {
            follows_end = ends_flow(&lines[index], dialect);
        }
        index += 1;
    }
    lines
}

/// The number of lines up to the first M99 that no jump leads past.
fn local_subprogram_length(lines: &[RawLine], dialect: &Dialect) -> usize {
    let mut passed = BTreeSet::new();
    let mut jumps_ahead = BTreeSet::new();
    for (index, line) in lines.iter().enumerate() {
        passed.extend(line.raw.number);
        jumps_ahead.extend(jump_number(&line.raw));
        if line.has_m_code(M::Return, dialect) && line.raw.skip_switch.is_none() && jumps_ahead.is_subset(&passed) {
            return index + 1;
        }
    }
    lines.len()
}

/// Every numbered block was given a label. Where no jump leads to it, the number goes back to the block.
fn without_unused_labels(lines: Vec<Line>) -> Vec<Line> {
    let mut used = BTreeSet::new();
    for line in &lines {
        if let Instruction::Goto(label, _) = line.instruction {
            used.insert(label);
        }
    }
    let mut kept: Vec<Line> = Vec::new();
    let mut number = None;
    for mut line in lines {
        line.number = line.number.or(number.take());
        match line.instruction {
            Instruction::Label(label) if !used.contains(&label) && line.comments.is_empty() => number = line.number,
            _ => kept.push(line),
        }
    }
    kept
}

/// Moves the profile of each roughing cycle into the cycle's block. The control does not run those lines by themselves.
fn gather_profiles(lines: Vec<Line>, dialect: &Dialect) -> Result<Vec<Line>, Box<Diagnostic>> {
    let mut gathered = Vec::new();
    let mut rest = lines.into_iter();
    while let Some(mut line) = rest.next() {
        let location = line.origin.location;
        if let Instruction::Untranslated(block) = &mut line.instruction {
            let cycles = block.g_words(dialect).into_iter().map(|(_, meaning)| meaning.kind);
            let last_slot = cycles
                .filter(|cycle| matches!(cycle, G::RoughTurning | G::RoughFacing | G::Pattern))
                .find_map(|cycle| dialect.words.of(cycle).slot(Role::ProfileLast));
            if let Some(last_word) =
                last_slot.and_then(|slot| block.words.iter().find(|word| word.letter == slot.letter)).copied()
            {
                while block.profile.last().is_none_or(|last| last.number != Some(last_word.value as u32)) {
                    let is_plain = |line: &Line| {
                        matches!(
                            line.instruction,
                            Instruction::Untranslated(_) | Instruction::Nothing | Instruction::BlankLine
                        )
                    };
                    let next = rest.next().filter(is_plain);
                    block.profile.push(next.ok_or_else(|| {
                        no_rule("a cycle's profile has statements in it, or does not follow the cycle").at(location)
                    })?);
                }
            }
        }
        gathered.push(line);
    }
    Ok(gathered)
}
