//! Keeps a block as it was written, if it does the same on the target.

use std::collections::BTreeMap;

use super::porter::{Porter, effective, plain_block};
use super::required_words::RequiredWords;
use super::source_block::{ExecutedBlock, SourceBlock};
use super::splitting::{Split, SplitLine};
use super::translate::Unsupported;
use crate::block::{Block, Command, Movement};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, Severity};
use crate::dialect::{G, Group, Role, ToolChange};
use crate::interp::{Executor, PlainBlock, PlainInterpreter};
use crate::post::WordFormatter;
use crate::program::{BlockLayout, Comment, Instruction, ProgramWord, TemplateEvent, WordBlock};
use crate::toolpath::{Action, Arc, Axes, BlockOrigin, Move, MoveKind, Plane, Step, Units, distance};
use crate::verify::blocks_are_equivalent;

/// How far a kept block may stray, in units of the last digit. The proof allows one more.
const TOLERANCE_DIGITS: f64 = 2.0;
/// An arc needs no trial if its chord has at least this many digits, and its radii agree within this many millimetres.
const SAFE_CHORD_DIGITS: f64 = 20.0;
const SAFE_RADIUS_DIFFERENCE: f64 = 0.002;
/// An arc given by R must also turn by less than this many radians. Nearer a half circle, rounding moves its centre.
const SAFE_SWEEP: f64 = 2.0;
/// Spindle speeds are written as whole numbers.
const SAME_SPEED: f64 = 0.5;

/// The translated words of one line, and what was done to them.
struct TranslatedLine {
    words: Vec<ProgramWord>,
    changes: Vec<Change>,
}

impl<'a> Porter<'a> {
    /// Keeps a plain move without a trial, if that is certain to be right. Returns whether it did.
    /// Nearly every block of a long program is ported here.
    #[inline]
    pub fn keep_plain_move(&mut self, code: &SourceBlock, steps: &[Step], source: &Executor) -> bool {
        let ([Step { action: Action::Move(movement), origin }]
        | [Step { action: Action::Speed(_), .. }, Step { action: Action::Move(movement), origin }]) = steps
        else {
            return false;
        };
        if !self.is_in_step
            || origin.skip_switch.is_some()
            || !self.is_plain_move(code, movement)
            || self.is_overridden(steps)
        {
            return false;
        }
        let residual = self.translator.residual;
        self.translator.changes.clear();
        let Ok(words) = self.translator.translate_block(code) else {
            self.translator.residual = residual;
            return false;
        };
        self.writer.add_line(Instruction::words(words));
        self.run_line_count = self.writer.lines.len();
        for change in &self.translator.changes {
            self.writer.note_change(*change);
        }
        self.follow_plain_moves(source);
        true
    }

    /// Plain moves are not run on the target, so it is given the modes that they have set on the source.
    #[inline]
    pub(super) fn follow_plain_moves(&mut self, source: &Executor) {
        let target = &mut self.target.executor;
        target.modal.motion = source.modal.motion;
        target.modal.last_plain_motion = source.modal.motion;
        target.modes.feed = source.modes.feed;
        target.modes.spindle.current.speed = source.modes.spindle.current.speed;
        self.before.state.spindle.speed = source.modes.spindle.current.speed;
        self.before.position = source.coordinates.position;
    }

    #[inline]
    fn is_plain_move(&self, code: &SourceBlock, movement: &Move) -> bool {
        let block = code.block;
        let target = self.config.target;
        let has_only_motion_code = block.group_mask() & !(1 << Group::Motion as u32) == 0;
        let has_m_codes = block.has_settings
            && (!block.m_codes.is_empty() || block.transfer.is_some() || block.tool_change.is_some());
        let has_only_plain_values = block.values.iter().all(|value| {
            let is_plain =
                matches!(value.role, Role::Feed | Role::CenterX | Role::CenterY | Role::CenterZ | Role::Radius)
                    || (value.role == Role::Speed && !target.is_lathe());
            is_plain && target.ranges.get(value.role).is_none_or(|range| !range.excludes(value.number))
        });
        // The feed of a move of rotary axes alone is in degrees, and must not be converted.
        let has_right_units = self.units() == block.modal.units || (movement.commanded_axes & Axes::LINEAR).any();
        let is_safe_shape = match (block.movement, movement.kind) {
            (Some(Movement::Rapid), _) => true,
            _ if movement.feed.rate <= 0.0 => false,
            (Some(Movement::Line), _) => true,
            // Only the proof can check an arc whose numbers are stand-ins.
            _ if self.is_computed_arc(code) => {
                let has_centre_and_radius = block.has(Role::Radius) && Role::CENTER.iter().any(|role| block.has(*role));
                !has_centre_and_radius && self.allows_rise(movement, block.modal.plane)
            }
            (_, MoveKind::Arc(arc)) => {
                self.is_safe_arc(movement, &arc) && self.allows_rise(movement, block.modal.plane)
            }
            _ => false,
        };
        has_only_motion_code
            && !has_m_codes
            && has_only_plain_values
            && has_right_units
            && is_safe_shape
            && target.axes.contains_all(movement.commanded_axes)
    }

    /// Whether the block is an arc, and its shape or its start depends on an expression.
    #[inline]
    pub(super) fn is_computed_arc(&self, code: &SourceBlock) -> bool {
        matches!(code.block.movement, Some(Movement::Arc { .. })) && self.writer.symbols.has_inexact_geometry()
    }

    /// False for a helix on a control that has none.
    #[inline]
    pub(super) fn allows_rise(&self, movement: &Move, plane: Plane) -> bool {
        let normal = plane.normal();
        self.config.target.parameters.helix || movement.from[normal] == movement.to[normal]
    }

    #[inline]
    pub(super) fn is_safe_arc(&self, movement: &Move, arc: &Arc) -> bool {
        let chord = arc.plane.point(&movement.to) - arc.plane.point(&movement.from);
        let radius = arc.center_offset.length();
        let largest_sweep = if arc.by_radius { SAFE_SWEEP } else { 2.0 * SAFE_SWEEP };
        chord.length() > SAFE_CHORD_DIGITS * self.translator.formatter.digit()
            && (chord.distance(arc.center_offset) - radius).abs() < SAFE_RADIUS_DIFFERENCE
            && radius < self.config.target.output.largest_radius
            && arc.sweep.abs() < largest_sweep
    }

    /// Whether a user's template has its own layout for any of these steps.
    #[inline]
    pub(super) fn is_overridden(&self, steps: &[Step]) -> bool {
        !self.overrides.is_empty() && steps.iter().filter_map(event_of).any(|event| self.overrides.has(event))
    }

    /// Tries the block whole and then split, with its profile if it has one. Writes the first form that does the same
    /// on the target, and returns whether there was one.
    pub(super) fn keep(&mut self, executed: &ExecutedBlock, code: &SourceBlock, required: &RequiredWords) -> bool {
        let stated_units = code.block.g_meaning(Group::Units).filter(|units| self.config.target.g.has(*units));
        self.translator.set_units(match stated_units {
            Some(G::Inch) => Units::Inch,
            Some(_) => Units::Mm,
            None => self.units(),
        });
        let residual = self.translator.residual;
        self.translator.changes.clear();
        let words = code.words.iter().map(|word| self.translator.translate(word, code)).collect::<Result<Vec<_>, _>>();
        let mut changes = std::mem::take(&mut self.translator.changes);
        self.translator.residual = residual;
        let profile = self.translate_profile(executed);
        self.translator.residual = residual;
        let (Ok(words), Ok(profile)) = (words, profile) else { return false };

        // The writer cannot make an arc from stand-ins, so such an arc is kept even if it has a layout of its own.
        let has_arc_layout = self.overrides.has(TemplateEvent::Arc) && self.is_computed_arc(code);
        let mut last_tried = None;
        for split in if has_arc_layout { &Split::ALL[1..] } else { &Split::ALL } {
            let lines = self.split_words(code, &words, *split, required);
            if last_tried.as_ref() == Some(&lines) {
                continue;
            }
            let mut blocks: Vec<PlainBlock> = lines.values().map(|words| plain_block(words, None)).collect();
            let numbers = executed.profile.iter().map(|line| line.origin.number);
            blocks.extend(profile.iter().zip(numbers).map(|(line, number)| plain_block(&line.words, number)));
            let Some(target) = self.try_on_target(&blocks, executed, code) else {
                last_tried = Some(lines);
                continue;
            };
            if lines.len() > 1 {
                changes.push(Change::BlocksSplit);
            }
            if !required.is_empty() {
                changes.push(Change::ModesStated);
            }
            self.accept_target(target, executed.steps, code.block);
            let is_gone = lines.is_empty();
            for (position, words) in lines {
                let is_arc_line = has_arc_layout && position == SplitLine::Main;
                let layout = if is_arc_line { BlockLayout::Template(TemplateEvent::Arc) } else { BlockLayout::InOrder };
                self.writer.add_line(Instruction::Block(WordBlock { words, text: String::new(), layout }));
            }
            changes.into_iter().for_each(|change| self.writer.note_change(change));
            self.close_block(if is_gone { comments_for_dropped_block(executed) } else { executed.comments.clone() });
            self.write_profile(profile, executed);
            self.run_line_count = self.writer.lines.len();
            return true;
        }
        false
    }

    /// Deals the translated words over lines. `words` has one entry for each of the block's own.
    fn split_words(
        &mut self,
        code: &SourceBlock,
        words: &[Option<ProgramWord>],
        split: Split,
        required: &RequiredWords,
    ) -> BTreeMap<SplitLine, Vec<ProgramWord>> {
        let mut lines = BTreeMap::<SplitLine, Vec<ProgramWord>>::new();
        for (word, translated) in code.words.iter().zip(words) {
            if let Some(translated) = translated {
                let line = split.line_of(word, code.block, [self.config.source, self.config.target]);
                lines.entry(line).or_default().push(translated.clone());
            }
        }
        if !required.is_empty() {
            let own_words = lines.remove(&SplitLine::Main).unwrap_or_default();
            lines.insert(SplitLine::Main, self.add_required_words(required, own_words));
        }
        lines
    }

    fn translate_profile(&mut self, executed: &ExecutedBlock) -> Result<Vec<TranslatedLine>, Unsupported> {
        let mut lines = Vec::new();
        for line in &executed.profile {
            let words = line.code.map(|code| self.translator.translate_block(&code)).transpose()?.unwrap_or_default();
            lines.push(TranslatedLine { words, changes: std::mem::take(&mut self.translator.changes) });
        }
        Ok(lines)
    }

    fn write_profile(&mut self, profile: Vec<TranslatedLine>, executed: &ExecutedBlock) {
        for (TranslatedLine { words, changes }, line) in profile.into_iter().zip(&executed.profile) {
            self.writer.begin_block(line.origin);
            changes.into_iter().for_each(|change| self.writer.note_change(change));
            if !words.is_empty() {
                self.writer.add_line(Instruction::words(words));
            } else if line.code.is_none() && line.comments.is_empty() {
                self.writer.add_line(Instruction::BlankLine);
            }
            self.close_block(line.comments.clone());
        }
    }

    /// Ends a block with its comments, and with its number if no line has taken that.
    pub fn close_block(&mut self, comments: Vec<Comment>) {
        if self.writer.has_unused_number() && !self.has_rewritten_corner() {
            self.writer.add_line(Instruction::Nothing);
        }
        for comment in comments {
            self.writer.add_comment(comment);
        }
    }

    /// Returns the target after these blocks, if they do what the source's block did.
    fn try_on_target(
        &self,
        blocks: &[PlainBlock],
        executed: &ExecutedBlock,
        code: &SourceBlock,
    ) -> Option<PlainInterpreter<'a>> {
        let block = code.block;
        let mut target = self.target.clone();
        let mut run = target.run(blocks);
        let is_new = |diagnostic: &Diagnostic| match diagnostic.severity {
            _ if executed.ignored_diagnostics.contains(&diagnostic.kind) => false,
            Severity::Error => true,
            Severity::Warning => {
                diagnostic.kind != DiagnosticCode::LookAhead && !self.config.source_warnings.contains(&diagnostic.kind)
            }
            _ => false,
        };
        if run.diagnostics.iter().any(|diagnostic| is_new(diagnostic))
            || !self.have_same_state(executed.source, &target.executor, block)
        {
            return None;
        }
        // If an earlier block of the source switched compensation, the source has no step for it in this one.
        let before = &self.before.state;
        let compensation = effective(before.compensation);
        if compensation != effective(self.target.executor.modes.compensation.active) {
            run.steps
                .retain(|step| !matches!(step.action, Action::Compensation(new) if effective(new) == compensation));
        }
        // The radii of an arc of stand-ins may differ by an amount that only one of the controls accepts.
        if self.is_computed_arc(code) && has_arc(executed.steps) != has_arc(&run.steps) {
            return Some(target);
        }
        let setup = [Action::Spindle(before.spindle), Action::Coolant(before.coolant)];
        let source_digit = WordFormatter::new(self.config.source, block.modal.units).digit();
        let is_equivalent = blocks_are_equivalent(
            [executed.steps, &run.steps],
            &setup.map(|action| BlockOrigin::default().step(action)),
            &self.before.position,
            self.config.source,
            TOLERANCE_DIGITS * source_digit.max(self.translator.formatter.digit()),
        );
        if is_equivalent { Some(target) } else { None }
    }

    /// Whether a block has left the two controls in the same state, as far as it can affect that.
    fn have_same_state(&self, source: &Executor, target: &Executor, block: &Block) -> bool {
        let dialect = self.config.target;
        let [source_spindle, target_spindle] = [source, target].map(|executor| executor.modes.spindle.current);
        let [source_tools, target_tools] = [source, target].map(|executor| executor.modes.tools);
        let states_cap_later = dialect.has_speed_cap_in_g96() && !source_spindle.is_surface_speed;
        let has_same_spindle = source_spindle.rotation == target_spindle.rotation
            && source_spindle.is_surface_speed == target_spindle.is_surface_speed
            && (source_spindle.speed - target_spindle.speed).abs() <= SAME_SPEED
            && ((source_spindle.rpm_cap - target_spindle.rpm_cap).abs() <= SAME_SPEED || states_cap_later);
        let selects_tool = block.has(Role::Tool)
            && dialect.rules.tools.tool_change == ToolChange::Code
            && !self.config.source.has_turret();
        let states_length = block.has_code(Group::Length) || block.has(Role::LengthRegister);
        let has_same_tools = source_tools.in_spindle == target_tools.in_spindle
            && (!dialect.is_lathe() || source_tools.length_register == target_tools.length_register)
            && (!selects_tool || source_tools.selected == target_tools.selected)
            && (!states_length || source_tools.length == target_tools.length);
        let states_compensation = block.has_code(Group::Compensation) || block.has(Role::RadiusRegister);
        let has_same_compensation =
            effective(source.modes.compensation.active) == effective(target.modes.compensation.active);
        let [source_shift, target_shift] =
            [source, target].map(|executor| executor.coordinates.offsets.programmed_shift());
        let has_same_shift =
            distance(&source_shift, &target_shift) <= TOLERANCE_DIGITS * self.translator.formatter.digit();
        has_same_spindle
            && has_same_tools
            && (block.command != Some(Command::LocalOffset) || has_same_shift)
            && (!states_compensation || has_same_compensation)
            && source.modes.coolant == target.modes.coolant
            && source.coordinates.offsets.active_work_offset == target.coordinates.offsets.active_work_offset
            && source.has_pending_corner() == target.has_pending_corner()
    }

    /// Continues with the target of a successful trial, and tells the writer what the block did.
    fn accept_target(&mut self, target: PlainInterpreter<'a>, steps: &[Step], block: &Block) {
        let length = target.executor.modes.tools.length;
        if length != self.target.executor.modes.tools.length || block.has_code(Group::Length) {
            self.writer.set_length(length);
        }
        self.target = target;
        self.writer.note_kept(steps);
        if let Some(Command::CycleSettings(cycle)) = block.command
            && block.values.len() > 1
        {
            self.writer.note_settings(cycle);
        }
    }
}

fn has_arc(steps: &[Step]) -> bool {
    steps.iter().any(|step| matches!(&step.action, Action::Move(Move { kind: MoveKind::Arc(_), .. })))
}

/// The comment of a block that leaves no words starts with what the block was, so that it is still true.
pub(super) fn comments_for_dropped_block(executed: &ExecutedBlock) -> Vec<Comment> {
    match &executed.description {
        Some(description) if description.is_empty() => Vec::new(),
        Some(description) => {
            let texts = executed.comments.iter().map(|comment| format!(" - {}", comment.text));
            vec![Comment::new(format!("WAS {description}{}", texts.collect::<String>()))]
        }
        None => executed.comments.clone(),
    }
}

/// The template event with which the writer would write a step.
fn event_of(step: &Step) -> Option<TemplateEvent> {
    Some(match &step.action {
        Action::Move(movement) | Action::MoveInMachineCoordinates(movement) => match movement.kind {
            MoveKind::Rapid => TemplateEvent::Rapid,
            MoveKind::Line | MoveKind::Probe(_) => TemplateEvent::Line,
            MoveKind::Arc(_) => TemplateEvent::Arc,
            MoveKind::Thread(_) => TemplateEvent::Thread,
        },
        Action::Home { .. } => TemplateEvent::Home,
        Action::Hole(_) => TemplateEvent::Hole,
        Action::Dwell(_) => TemplateEvent::Dwell,
        Action::ChangeTool(_) | Action::Turret { .. } => TemplateEvent::ToolChange,
        Action::Spindle(_) | Action::Speed(_) => TemplateEvent::Spindle,
        Action::Coolant(_) => TemplateEvent::Coolant,
        Action::Stop(stop) if stop.is_pause() => TemplateEvent::Pause,
        Action::LatheCycle(_) | Action::WriteTable(_) | Action::SetPosition { .. } | Action::LocalOffset { .. } => {
            TemplateEvent::Other
        }
        Action::Auxiliary(_) | Action::SelectTool(_) | Action::SpeedCap(_) => TemplateEvent::Other,
        _ => return None,
    })
}
