//! Runs one block of a macro on a path's source control, and hands it to the path's porter.

use super::holes::{derived_symbols, initial_level, settle_hole_levels};
use super::stand_ins::MacroBlock;
use super::state::{ObstacleKind, PathState, WalkContext, determining_variables};
use crate::block::{Block, ControlTransfer, Movement};
use crate::diagnostic::{Diagnostic, DiagnosticCode};
use crate::dialect::{Code, G, Role};
use crate::gcode::Word;
use crate::interp::{PlainBlock, PlainRun};
use crate::port::{BlockOutcome, ExecutedBlock, ProfileLine, SourceBlock};
use crate::post::{Symbols, WordQuantity};
use crate::program::{Expr, Instruction, Line, TemplateEvent, UntranslatedBlock};
use crate::structure::flow::LineIndex;
use crate::structure::notes::no_rule;
use crate::toolpath::{Action, Axes, BlockOrigin, Position, Step, Stop};

/// These words choose what their block does, so a trial with one number says nothing about another.
const SELECTING_ROLES: [Role; 7] = [
    Role::DataForm,
    Role::ProfileFirst,
    Role::ProfileLast,
    Role::TapHand,
    Role::LeftTapping,
    Role::PeckMode,
    Role::ReferencePoint,
];

pub enum BlockResult {
    Ported,
    /// The source control would refuse the block in this path's modes, so no run takes this path.
    Impossible(Box<Diagnostic>),
    WalkObstacle(ObstacleKind),
}

/// A line's words with their stand-ins.
struct PreparedLine<'t> {
    line: &'t Line,
    code: Option<MacroBlock<'t>>,
    /// The line's expressions, in which those that are exactly 0 have become numbers.
    expressions: Vec<Expr>,
}

impl<'a> WalkContext<'_, 'a> {
    /// `codes` has one code for each computed G or M word of the block.
    pub(super) fn port_block(
        &self,
        index: LineIndex,
        block: &UntranslatedBlock,
        codes: &[Code],
        state: &mut PathState<'a>,
    ) -> BlockResult {
        let line = &self.tree.routines[index.0].lines[index.1];
        let (prepared, plain_blocks) = self.prepare(index, [line].into_iter().chain(&block.profile), codes, state);
        let own = MacroBlock {
            block,
            facts: self.analysis.before(index.0, index.1),
            dialects: self.dialects,
            stand_ins: self.stand_ins,
        };
        let before = state.clone();
        let residual_before = *state.porter.residual();
        let mut run = state.source.run(&plain_blocks);
        let Some(decoded) = run.blocks.first() else { return BlockResult::Ported };
        if let Some(error) = decoded.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
            return BlockResult::Impossible(error.clone());
        }
        if let Some(missing_point) = decoded.missing_point {
            return BlockResult::WalkObstacle(ObstacleKind::Refused(missing_point.to_warning()));
        }

        if self.cancels_callers_speed_cap(&run.steps) {
            let reason = "its G96 would cancel the speed cap of its caller; give the macro a cap of its own";
            return BlockResult::WalkObstacle(ObstacleKind::Refused(no_rule(reason)));
        }

        let feed = state.source.executor.modes.feed.rate;
        let in_force = own.with_modal_symbols(
            own.own_symbols(&plain_blocks[0].words, decoded),
            decoded,
            &run.steps,
            &before,
            feed,
        );
        let mut all = [in_force.clone(), own.position_symbols(&before)].concat();
        all.splice(in_force.len()..in_force.len(), derived_symbols(&all, &run.steps, initial_level(state)));
        for ((prepared, plain), decoded) in prepared.iter().zip(&plain_blocks).zip(&run.blocks).skip(1) {
            all.extend(prepared.code.iter().flat_map(|code| code.own_symbols(&plain.words, decoded)));
        }
        state.porter.writer.symbols = Symbols { all, needed: Vec::new() };
        self.note_numbers_that_decide(decoded, state);
        settle_hole_levels(decoded, &mut run.steps, state, self.dialects);
        let outcome = self.hand_to_porter(&prepared, &plain_blocks, &run, state);
        // A thread's lead is the feed on some controls. Restoring it at once keeps the paths to a library's return alike.
        let [was_threading, is_threading] =
            [&before, &*state].map(|state| state.source.executor.modal.motion == Some(G::Thread));
        if self.tree.is_library() && was_threading && !is_threading && !state.porter.is_holding_moves() {
            state.porter.restore_source_feed(&state.source.executor);
        }
        let symbols = std::mem::take(&mut state.porter.writer.symbols);
        state.keep_modal_symbols(in_force);
        note_drift(decoded, &residual_before, state);

        let source_log = std::mem::take(&mut state.source.executor.output.log);
        if outcome == BlockOutcome::Rewritten {
            state.porter.writer.log.changes.extend(&source_log.changes);
            if source_log.machine_specific.second_turret.is_some() {
                return BlockResult::WalkObstacle(ObstacleKind::Refused(no_rule("it works on a second turret")));
            }
        }
        match (state.porter.writer.log.diagnostics.first_control_error(), &symbols.needed[..]) {
            (None, []) => BlockResult::Ported,
            (Some(error), []) => BlockResult::WalkObstacle(ObstacleKind::Refused(Box::new(error.clone()))),
            (_, needed) => BlockResult::WalkObstacle(ObstacleKind::NeedsNumbers(determining_variables(needed))),
        }
    }

    fn prepare<'t>(
        &'t self,
        index: LineIndex,
        lines: impl Iterator<Item = &'t Line>,
        codes: &[Code],
        state: &PathState,
    ) -> (Vec<PreparedLine<'t>>, Vec<PlainBlock>) {
        let facts = self.analysis.before(index.0, index.1);
        let mut modal = state.source.executor.modal;
        let mut prepared = Vec::new();
        let mut plain_blocks = Vec::new();
        for line in lines {
            let mut plain =
                PlainBlock { origin: BlockOrigin { number: line.number, ..line.origin }, ..PlainBlock::default() };
            let mut next = PreparedLine { line, code: None, expressions: Vec::new() };
            if let Instruction::Untranslated(block) = &line.instruction {
                let code = MacroBlock { block, facts, dialects: self.dialects, stand_ins: self.stand_ins };
                plain.words = code.words_with_stand_ins(codes, line.origin.location.line, state, &mut modal);
                next =
                    PreparedLine { line, code: Some(code), expressions: without_zero_expressions(block, &plain.words) };
            }
            prepared.push(next);
            plain_blocks.push(plain);
        }
        (prepared, plain_blocks)
    }

    /// Where the cap is a word of G96, a G96 without it removes the cap. A program cannot read the cap to state it again.
    fn cancels_callers_speed_cap(&self, steps: &[Step]) -> bool {
        let has_no_cap = |step: &Step| matches!(step.action, Action::Spindle(spindle) | Action::Speed(spindle) if spindle.is_surface_speed && spindle.rpm_cap == 0.0);
        self.tree.is_library()
            && self.dialects.target.has_speed_cap_in_g96()
            && !self.dialects.source.has_speed_cap_in_g96()
            && steps.iter().any(has_no_cap)
    }

    fn note_numbers_that_decide(&self, decoded: &Block, state: &mut PathState) {
        let [source, target] = [self.dialects.source, self.dialects.target];
        let writer = &mut state.porter.writer;
        writer.symbols.need_numbers(|used| SELECTING_ROLES.iter().any(|role| used == WordQuantity::Value(*role)));
        // The lead of a tapered thread is measured along the path on some controls, and along an axis on others.
        let may_be_tapered =
            matches!(decoded.movement, Some(Movement::Thread { .. })) && decoded.axes.given.iter().count() > 1;
        if may_be_tapered && source.rules.turning.lead_along_path != target.rules.turning.lead_along_path {
            writer.symbols.need_numbers(WordQuantity::is_geometric);
        }
        if decoded.has(Role::Tool) && writer.symbols.is_inexact(WordQuantity::of(Role::Tool)) {
            writer.forget_turret();
        }
    }

    fn hand_to_porter(
        &self,
        prepared: &[PreparedLine],
        plain_blocks: &[PlainBlock],
        run: &PlainRun<'a>,
        state: &mut PathState<'a>,
    ) -> BlockOutcome {
        let source_block = |position: usize| {
            let line = &prepared[position];
            let text = &self.sources.get(line.line.origin.location.file).text;
            line.code?;
            let block = run.blocks.get(position)?;
            Some(SourceBlock { words: &plain_blocks[position].words, block, text, expressions: &line.expressions })
        };
        let line = prepared[0].line;
        let origin = plain_blocks[0].origin;
        let PathState { source, porter, .. } = state;
        porter.begin_block(origin);
        if let Some(code) = source_block(0)
            && porter.keep_plain_move(&code, &run.steps, &source.executor)
        {
            porter.close_block(line.comments.clone());
            return BlockOutcome::Kept;
        }
        let profile = (1..prepared.len()).map(|position| ProfileLine {
            code: source_block(position),
            origin: plain_blocks[position].origin,
            comments: prepared[position].line.comments.clone(),
        });
        let end = match run.blocks.first().and_then(|block| block.transfer.as_ref()) {
            Some(ControlTransfer::Return) if self.dialects.source.rules.calls.return_ends_main => Some(Stop::End),
            Some(ControlTransfer::Repeat | ControlTransfer::Return) => Some(Stop::Repeat),
            Some(ControlTransfer::End) => Some(Stop::End),
            _ => None,
        };
        let ends_by_footer = porter.overrides.has(TemplateEvent::Footer) && self.is_last_block_of_main(line);
        let mut ignored_diagnostics: Vec<DiagnosticCode> =
            run.diagnostics.iter().map(|diagnostic| diagnostic.kind).collect();
        if porter.writer.symbols.has_inexact_geometry() {
            ignored_diagnostics.extend([DiagnosticCode::BadArc, DiagnosticCode::BadCorner]);
        }
        let outcome = porter.port_block(&ExecutedBlock {
            code: source_block(0),
            origin,
            steps: &run.steps,
            source: &source.executor,
            profile: profile.collect(),
            comments: line.comments.clone(),
            description: None,
            end: if ends_by_footer { None } else { end },
            can_be_kept: true,
            ignored_diagnostics,
        });
        if ends_by_footer && let Some(end) = end {
            porter.write_footer(end);
        }
        outcome
    }

    fn is_last_block_of_main(&self, line: &Line) -> bool {
        let has_effect = |line: &&Line| !line.instruction.is_idle() && line.instruction != Instruction::EndOfRun;
        self.tree.routines[0].lines.iter().rfind(has_effect).is_some_and(|last| std::ptr::eq(last, line))
    }
}

/// A word's expression is converted by the ratio of the word's two values, and a value of 0 has no such ratio.
fn without_zero_expressions(block: &UntranslatedBlock, words: &[Word]) -> Vec<Expr> {
    let mut expressions = block.expressions.clone();
    for word in words.iter().filter(|word| word.value == 0.0) {
        if let Some(expression) = word.expression.and_then(|index| expressions.get_mut(usize::from(index)))
            && expression.is_constant()
        {
            *expression = Expr::ZERO;
        }
    }
    expressions
}

/// `residual_before` is the porter's residual before the block.
fn note_drift(decoded: &Block, residual_before: &Position, state: &mut PathState) {
    let residual = state.porter.residual();
    // A probing move ends wherever it touches, so its rounding is not passed on.
    if matches!(decoded.movement, Some(Movement::Probe(_))) {
        *residual = [0.0; 6];
    }
    let rounded_increments = decoded.axes.relative & Axes::differing(residual_before, residual);
    let absolute_axes = decoded.axes.given - decoded.axes.relative;
    state.drifting_axes =
        ((state.drifting_axes - absolute_axes) | rounded_increments) & Axes::matching(|axis| residual[axis] != 0.0);
}
