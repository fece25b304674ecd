//! Reads a routine's blocks in the order of the text, and makes statements of them.

use std::collections::{BTreeMap, BTreeSet};

use super::flow::{FlowLine, RoutineFlow};
use super::routine::{
    Expr, Label, Name, Routine, RoutineCallKind, RoutineLine, RoutineStatement, Structure, Var, cannot,
};
use crate::block::{Block, Command, ControlTransfer, DecodeContext, ModalState, decode};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, SourceLocation, error, warning};
use crate::dialect::{Dialect, G, Group, MacroSyntax, Meaning, Role};
use crate::gcode::{Assignment, Function, OWordKeyword, RawBlock, Statement, Word, read_block};
use crate::interp::{Cursor, SourceFiles};
use crate::port::{BlockExecution, BlockExecutions, pattern};
use crate::toolpath::{FeedMode, Stop};

/// No longer source is held as statements, and copies may double it.
pub const MOST_BLOCKS: usize = 50_000;

/// What is done with a block that has variables, and did not keep its meaning word for word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    None,
    /// It gets the words that it lacks.
    Complete,
    WorkOut,
}

#[derive(Clone, Copy)]
pub struct LiftRequest<'a> {
    pub source: &'a Dialect,
    pub target: &'a Dialect,
    pub visits: &'a BlockExecutions,
    /// A subprogram can be given a file of its own.
    pub has_folder: bool,
    pub remedy: Remedy,
    /// EQ and NE spell out how near two numbers must be for the source to take them as equal.
    pub states_slack: bool,
}

/// One run of a routine's text: as a routine of the target, or in the place of a call.
#[derive(Debug, Clone)]
pub(super) struct LiftFrame {
    /// The routine of the target that its statements go to.
    pub routine: usize,
    /// Whose locals it has.
    pub scope: u32,
    /// How many subprograms and how many macros are running on the target.
    pub depths: [usize; 2],
    /// Where a return leads, if it stands in the place of its call.
    pub way_out: Option<Label>,
    pub is_main: bool,
    /// The place of the call that led here.
    pub caller: SourceLocation,
    pub compensating: bool,
    /// The starts of the routines that have led here.
    pub path: Vec<Cursor>,
}

/// What decides whether a routine needs a copy for another caller.
#[derive(Clone, Copy)]
pub(super) struct RoutineUsage {
    /// It has variables or calls, so it may mean other locals there.
    pub names_locals: bool,
    /// One of its blocks needs other lines round it there.
    pub is_disputed: bool,
}

/// What tells two routines of the target apart that come from one of the source.
pub(super) type Instance = (Cursor, RoutineCallKind, u32, BTreeSet<Name>, Option<SourceLocation>);

pub struct Lifter<'s, 'a> {
    pub(super) request: LiftRequest<'a>,
    pub(super) sources: &'s mut SourceFiles<'a>,
    pub(super) structure: Structure,
    pub(super) instances: BTreeMap<Instance, (usize, u32)>,
    /// By their scope, which commons have none of, and their name.
    pub(super) variables: BTreeMap<(Option<u32>, Name), Var>,
    pub(super) surveys: BTreeMap<Cursor, RoutineUsage>,
    pub(super) scopes: u32,
    pub(super) modal: ModalState,
    blocks: usize,
}

impl<'s, 'a> Lifter<'s, 'a> {
    pub fn lift(request: LiftRequest<'a>, sources: &'s mut SourceFiles<'a>) -> Result<Structure, Box<Diagnostic>> {
        let mut lifter = Lifter {
            request,
            sources,
            structure: Structure::default(),
            instances: BTreeMap::new(),
            variables: BTreeMap::new(),
            surveys: BTreeMap::new(),
            scopes: 0,
            modal: ModalState::at_power_on(request.source),
            blocks: 0,
        };
        let top = Cursor::start_of_file(0);
        lifter.structure.routines.push(Routine::default());
        let frame = LiftFrame {
            routine: 0,
            scope: 0,
            depths: [0; 2],
            way_out: None,
            is_main: true,
            caller: SourceLocation::default(),
            compensating: false,
            path: vec![top],
        };
        let mut entries = lifter.body(top, &frame)?;
        let is_silent =
            |entry: &RoutineLine| matches!(&entry.item, RoutineStatement::Words { lines, .. } if lines.is_empty());
        let first = entries
            .iter()
            .position(|entry| !(is_silent(entry) || entry.is_parameter && entry.item.assigns().is_some()));
        let first = first.unwrap_or(entries.len());
        if !request.visits.opening.is_empty() {
            let place = entries.get(first).map_or(SourceLocation::default(), |entry| entry.place);
            let opening =
                RoutineLine::new(RoutineStatement::words(request.visits.opening.lines().map(str::to_owned)), place);
            entries.insert(first, RoutineLine { changes: vec![Change::ModesStated], ..opening });
        }
        lifter.query_vacant_words(&entries, &BTreeSet::new());
        lifter.structure.routines[0].entries = entries;
        lifter.refuse_callers_locals()?;
        Ok(lifter.structure)
    }

    /// A macro without its caller has arguments that no run fills, under numbers that depend on the control.
    fn refuse_callers_locals(&mut self) -> Result<(), Box<Diagnostic>> {
        let Structure { routines, variables, .. } = &mut self.structure;
        let mut set: BTreeSet<Var> = routines
            .iter()
            .skip(1)
            .flat_map(|routine| &routine.entries)
            .filter_map(|entry| entry.item.assigns())
            .collect();
        for entry in routines.iter_mut().take(1).flat_map(|main| &mut main.entries) {
            let mut read = entry.item.expressions().into_iter().flat_map(Expr::variables);
            if let Some(var) = read.find(|var| variables[*var].host.is_some() && !set.contains(var)) {
                let fact = format!(
                    "{} is read before it is set, like an argument; port a program that calls this one",
                    variables[var].name
                );
                return Err(error(DiagnosticCode::UnknownValue, fact).at(entry.place));
            }
            set.extend(entry.item.assigns());
        }
        Ok(())
    }

    /// The blocks from a routine's start to the next program, the closing `%`, or its `endsub`.
    pub(super) fn lines(&mut self, mut start: Cursor) -> Result<Vec<FlowLine>, Box<Diagnostic>> {
        let (text, syntax) = (&self.sources.get(start.location.file).text, &self.request.source.syntax);
        let (mut lines, mut begun, mut in_definition, first) = (Vec::new(), false, false, start.offset);
        while start.offset < text.len() {
            let mut raw = RawBlock::default();
            let (next, outcome) = read_block(text, start.offset, syntax, &mut raw);
            outcome.map_err(|fault| cannot(fault.message).at(start.location))?;
            let keyword = if let Some(Statement::OWord { keyword, .. }) = raw.statement.as_deref() {
                Some(*keyword)
            } else {
                None
            };
            let is_frame = matches!(raw.statement.as_deref(), Some(Statement::TapeMark | Statement::ProgramNumber(_)));
            if is_frame && begun && raw.words.is_empty() {
                break;
            }
            begun |= raw.is_executable() && !is_frame;
            let (here, is_last) =
                (start, (keyword == Some(OWordKeyword::Endsub) && !in_definition) || (is_frame && begun));
            start = start.advanced_to(next, text);
            self.structure
                .definitions
                .extend((keyword == Some(OWordKeyword::Sub) && start.location.file == 0).then_some(start.offset));
            in_definition |= keyword == Some(OWordKeyword::Sub);
            if !in_definition {
                lines.push(FlowLine { raw, start: here });
            }
            in_definition &= keyword != Some(OWordKeyword::Endsub);
            if is_last {
                break;
            }
        }
        self.structure.stretches.extend((start.location.file == 0).then_some(first..start.offset));
        Ok(lines)
    }

    pub(super) fn body(&mut self, start: Cursor, frame: &LiftFrame) -> Result<Vec<RoutineLine>, Box<Diagnostic>> {
        let lines = self.lines(start)?;
        self.blocks += lines.len();
        if self.blocks > 2 * MOST_BLOCKS {
            return Err(cannot("inlining its calls would make it too long"));
        }
        let mut flow = RoutineFlow::new(&lines, self.request.source, &mut self.structure);
        let mut entries = Vec::new();
        for (rank, line) in lines.iter().enumerate() {
            let (raw, place) = (&line.raw, line.start.location);
            let comments = self.comments(line);
            if let Some(Statement::ProgramNumber(number)) = raw.statement.as_deref()
                && frame.way_out.is_none()
            {
                let routine = &mut self.structure.routines[frame.routine];
                (routine.number, routine.title, routine.place) = (Some(*number), comments, place);
                continue;
            }
            flow.rank = rank;
            let label = flow.label_at(rank);
            entries.extend(label.map(|label| {
                RoutineLine::new(RoutineStatement::Label(label, raw.number.filter(|_| frame.way_out.is_none())), place)
            }));
            let first = entries.len();
            self.block(raw, line.start, frame, &mut flow, &mut entries).map_err(|fault| fault.at(place))?;
            if entries.len() == first && (!raw.is_executable() || !comments.is_empty()) {
                entries.push(RoutineLine::new(RoutineStatement::words([]), place));
            }
            let own: Vec<usize> = (first..entries.len()).filter(|index| entries[*index].place == place).collect();
            if raw.skip_switch.is_some() && own.len() < entries.len() - first {
                return Err(cannot("a call with block skip would have to be inlined").at(place));
            }
            for index in &own {
                entries[*index].skip = raw.skip_switch;
            }
            let speaks = |index: &&usize| {
                !matches!(entries[**index].item, RoutineStatement::Label(..)) && !entries[**index].restates_modes
            };
            if let Some(entry) = own.iter().find(speaks).or(own.first()).copied().map(|index| &mut entries[index]) {
                entry.comments = comments;
                entry.number =
                    raw.number.filter(|_| label.is_none() && (frame.way_out.is_none() || flow.names_profiles));
            }
        }
        flow.close()?;
        Ok(entries)
    }

    fn comments(&self, line: &FlowLine) -> Vec<String> {
        let text = &self.sources.get(line.start.location.file).text;
        line.raw
            .comments
            .iter()
            .map(|comment| String::from_utf8_lossy(&text[comment.range()]).trim().to_owned())
            .collect()
    }

    /// A block's assignments, then its words, then its statement.
    pub(super) fn block(
        &mut self,
        raw: &RawBlock,
        start: Cursor,
        frame: &LiftFrame,
        flow: &mut RoutineFlow,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let is_deferred = self.request.source.rules.macros.deferred_assignments;
        if raw.quoted_text.is_some()
            || !raw.m_code_variables.is_empty()
            || !raw.slash_axes.is_empty()
            || raw.words.iter().any(|word| word.letter_expression.is_some())
        {
            return Err(cannot("this block has no counterpart on another control"));
        }
        let mut assignments = Vec::new();
        for Assignment { target, value } in &raw.assignments {
            let item = self.assignment(target, value, frame)?;
            let is_parameter = raw.assignments.len() == 1
                && raw.statement.is_none()
                && matches!(item, RoutineStatement::Assign(_, Expr::Number(_)));
            assignments.push(RoutineLine { is_parameter, ..RoutineLine::new(item, start.location) });
        }
        if !is_deferred {
            out.append(&mut assignments);
        }
        if !raw.words.is_empty() {
            self.words(raw, start, frame, flow, out)?;
        }
        out.append(&mut assignments);
        let alarm = &self.request.source.syntax.alarm_comment;
        let text = &self.sources.get(start.location.file).text;
        if !alarm.is_empty()
            && raw.comments.iter().any(|comment| {
                text[comment.range()].trim_ascii_start().to_ascii_uppercase().starts_with(alarm.as_bytes())
            })
        {
            out.push(RoutineLine::new(RoutineStatement::Alarm(Expr::Number(1.0)), start.location));
        }
        match raw.statement.as_deref() {
            Some(statement) => self.statement(statement, start, frame, flow, out),
            None => Ok(()),
        }
    }

    fn words(
        &mut self,
        raw: &RawBlock,
        start: Cursor,
        frame: &LiftFrame,
        flow: &mut RoutineFlow,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let (LiftRequest { source, target, visits, .. }, place) = (self.request, start.location);
        let visit = visits.of(place.file, start.offset, frame.caller);
        let words: Vec<Word> = raw
            .words
            .iter()
            .map(|word| if word.expression.is_some() { Word { value: 1.0, ..*word } } else { *word })
            .collect();
        let (modal, mut block) = (visit.map_or(self.modal, |visit| visit.modal), Block::default());
        decode(
            &DecodeContext { dialect: source, modal, code_macros: None, has_every_block_call: false },
            &words,
            &mut block,
        );
        self.modal = block.modal;
        let frame = &LiftFrame {
            compensating: frame.compensating
                || block.modal.is_compensating
                || visit.is_some_and(|visit| visit.compensating),
            ..frame.clone()
        };
        if let Some(ControlTransfer::Macro(call)) = &block.transfer {
            return self.macro_call(call, (raw, &block), place, frame, flow, out);
        }
        // No check has seen a block that does not run. A move with variables is judged by its values.
        let is_fault = |fault: &&Diagnostic| {
            fault.kind == DiagnosticCode::UnusedWord
                || (fault.is_error() && (raw.expressions.is_empty() || block.movement.is_none()))
        };
        let unpointed = block.missing_point.map(|unpointed| unpointed.to_warning());
        if let Some(fault) = block
            .diagnostics
            .iter()
            .map(Box::as_ref)
            .find(is_fault)
            .or(unpointed.as_deref())
            .filter(|_| visit.is_none())
        {
            return Err(cannot(&fault.message));
        }
        if block.g_meaning(Group::Call) == Some(G::CancelCall) {
            out.extend(flow.end_modal_call().map(|item| RoutineLine::new(item, place)));
        }
        let aside = |lines: &str| {
            (!lines.is_empty()).then(|| RoutineLine {
                changes: vec![Change::ModesRestated],
                restates_modes: true,
                ..RoutineLine::new(RoutineStatement::words(lines.lines().map(unmarked)), place)
            })
        };
        out.extend(visit.and_then(|visit| aside(&visit.before)));
        let end = match block.transfer {
            Some(ControlTransfer::End) => Some(Stop::End),
            Some(ControlTransfer::Repeat) => Some(Stop::Repeat),
            Some(ControlTransfer::Return) if frame.is_main && !block.has(Role::ReturnBlock) => {
                Some(if source.rules.calls.return_ends_main { Stop::End } else { Stop::Repeat })
            }
            _ => None,
        };
        let end = end
            .map(|end| target.end_code(end).ok_or_else(|| cannot(format!("{} cannot repeat a program", target.name))))
            .transpose()?;
        out.extend(self.translated(raw, (&words, &block), place, (visit, end), frame)?);
        out.extend(visit.and_then(|visit| aside(&visit.after)));
        flow.names_profiles |= matches!(block.command, Some(Command::ProfileCycle(_)));
        if block.axes.given.any() && block.command.is_none() {
            self.call_after_move(place, frame, flow, out)?;
        }
        match (&block.transfer, block.get_integer(Role::ReturnBlock)) {
            (Some(ControlTransfer::Subprogram(_)), _) => self.subprogram_call((raw, &block), place, frame, out)?,
            (Some(ControlTransfer::Return), Some(number)) if frame.is_main => {
                out.push(RoutineLine::new(RoutineStatement::Goto(flow.label_of(number)?, None), place))
            }
            (Some(ControlTransfer::Return), Some(_)) => return Err(cannot("a return names a block of its caller")),
            (Some(ControlTransfer::Return), None) if !frame.is_main => out.push(RoutineLine::new(
                frame.way_out.map_or(RoutineStatement::Return, |label| RoutineStatement::Goto(label, None)),
                place,
            )),
            _ => {}
        }
        Ok(())
    }

    fn translated(
        &mut self,
        raw: &RawBlock,
        (words, block): (&[Word], &Block),
        place: SourceLocation,
        (visit, end): (Option<&BlockExecution>, Option<crate::dialect::Code>),
        frame: &LiftFrame,
    ) -> Result<Option<RoutineLine>, Box<Diagnostic>> {
        let LiftRequest { source, target, .. } = self.request;
        let follows_profile = matches!(block.command, Some(Command::ProfileCycle(_)));
        let pattern = pattern([source, target], words, (block, &self.sources.get(place.file).text), visit, end);
        let worked_out =
            visit.and_then(|visit| visit.worked_out.as_ref()).filter(|_| !follows_profile && raw.statement.is_none());
        if let Some(lines) = worked_out
            .filter(|_| raw.expressions.is_empty() || pattern.is_none() || self.request.remedy == Remedy::WorkOut)
        {
            for expression in &raw.expressions {
                let variables = self.expression(expression, frame)?.variables();
                self.structure.pinned.extend(variables);
            }
            return Ok(Some(RoutineLine {
                changes: vec![Change::BlocksRewritten],
                ..RoutineLine::new(RoutineStatement::words(lines.lines().map(unmarked)), place)
            }));
        }
        let mut pattern = pattern.ok_or_else(|| {
            cannot(format!("{} has no equivalent of this block, and its values differ each time it runs", target.name))
        })?;
        if let Some(rewritten) =
            visit.and_then(|visit| visit.rewritten.as_ref()).filter(|_| self.request.remedy == Remedy::Complete)
        {
            pattern.complete(rewritten);
        }
        let drops_a_mode = pattern.lost_codes.has_inch_code
            || (pattern.lost_codes.has_no_effect_code && block.modal.feed_mode != FeedMode::PerMinute);
        let drops_tapping = pattern.lost_codes.has_replaced_code
            && block.m_codes.iter().any(|switch| switch.meaning.and_then(Meaning::rigid_tapping) == Some(true));
        if visit.is_none() && (drops_a_mode || drops_tapping) {
            return Err(cannot(format!(
                "{} lacks a code of this block, and the block does not run with the present values",
                target.name
            )));
        }
        let mut values = Vec::new();
        for (index, factor) in pattern.computed {
            values.push(self.expression(&raw.expressions[usize::from(index)], frame)?.times(factor));
        }
        let mut rounds = false;
        values
            .iter_mut()
            .for_each(|value| value.walk(&mut |part| rounds |= matches!(part, Expr::Call(Function::Round, _))));
        if rounds && source.name != target.name {
            let fault = warning(
                DiagnosticCode::NotInManual,
                "ROUND inside a word is assumed to give a whole number, but Fanuc rounds to the least increment there",
            );
            self.structure
                .warnings
                .push(fault.at(place).hint("use ROUND in an assignment, where it means the same on every control"));
        }
        let profile_until =
            block.get_integer(Role::ProfileLast).filter(|_| block.command != Some(Command::ProfileCycle(G::Finish)));
        let is_empty = pattern.lines.is_empty();
        let entry = RoutineLine {
            changes: pattern.changes,
            profile_until,
            ..RoutineLine::new(RoutineStatement::Words { lines: pattern.lines, values }, place)
        };
        Ok(Some(entry).filter(|entry| !is_empty || !entry.changes.is_empty()))
    }

    pub(super) fn has_o_words(&self) -> bool {
        self.request.target.syntax.macros == MacroSyntax::OWords
    }
}

/// A line without the skip mark that its block gets anyway.
fn unmarked(line: &str) -> String {
    line.strip_prefix('/')
        .map_or(line, |rest| rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ' '))
        .to_owned()
}
