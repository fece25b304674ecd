//! Keeps a block as it was written, if the target then does the same.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::codes::g_code;
use super::required_words::RequiredWords;
use super::splitting::{Split, SplitLine, sets_only_a_mode};
use super::state::{Porter, effective};
use super::translate::{SourceBlock, Unsupported};
use crate::block::{Block, Command, Movement};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, Severity};
use crate::dialect::{Code, G, Group, Role, ToolChange};
use crate::gcode::Word;
use crate::interp::{Executor, InterpretedBlock, Interpreter, PlainInterpreter};
use crate::toolpath::{Action, Arc, Axes, BlockOrigin, Move, MoveKind, Step, Units};
use crate::verify::blocks_are_equivalent;

/// How many units of the last digit a kept block may stray. The proof allows one more.
const DIGITS_OF_SLACK: f64 = 2.0;
/// An arc needs no trial if its ends are so many digits apart, and its radii agree within so many millimetres.
const SURE_CHORD: f64 = 20.0;
const SURE_RADII: f64 = 0.002;
/// Nor does one by R that turns by less than this many radians. Nearer to a half circle, rounding moves its centre.
const SURE_SWEEP: f64 = 2.0;

struct ProfileLine<'r> {
    reading: &'r InterpretedBlock<'r>,
    line: String,
    changes: Vec<Change>,
}

impl<'a> Porter<'a> {
    /// Writes a plain move with no trial, where that cannot go wrong. Most of every long program takes this way.
    #[inline]
    pub(super) fn keep_plain_move(&mut self, run: &Interpreter, reading: &InterpretedBlock) -> bool {
        let (
            Some(block),
            [step @ Step { action: Action::Move(movement), .. }]
            | [Step { action: Action::Speed(_), .. }, step @ Step { action: Action::Move(movement), .. }],
        ) = (reading.block(), run.steps())
        else {
            return false;
        };
        let is_plain = |role: Role| {
            matches!(role, Role::Feed | Role::CenterX | Role::CenterY | Role::CenterZ | Role::Radius)
                || (role == Role::Speed && !self.config.target.is_lathe())
        };
        let is_sure = block.group_mask() & !(1 << Group::Motion as u32) == 0
            && (!block.has_settings
                || (block.m_codes.is_empty() && block.transfer.is_none() && block.tool_change.is_none()))
            && block.values.iter().all(|value| {
                is_plain(value.role)
                    && self.config.target.ranges.get(value.role).is_none_or(|range| !range.excludes(value.number))
            })
            && self.config.target.axes.contains_all(movement.commanded_axes)
            && (self.units() == block.modal.units || (movement.commanded_axes & Axes::LINEAR).any())
            && match (block.movement, movement.kind) {
                (Some(Movement::Rapid), _) => true,
                (Some(Movement::Line), _) => movement.feed.rate > 0.0,
                (_, MoveKind::Arc(arc)) => movement.feed.rate > 0.0 && self.is_sure_arc(movement, &arc),
                _ => false,
            };
        if !is_sure || self.shaped.any_of(run.steps()) {
            return false;
        }
        let text = &run.sequencer.sources.get(step.origin.location.file).text;
        let (given, residual) = (SourceBlock { block, text, steps: run.steps(), end: None }, self.translator.residual);
        self.line.clear();
        self.translator.changes.clear();
        if reading.words().iter().any(|word| self.translator.add(word, &given, &mut self.line).is_err()) {
            self.translator.residual = residual;
            return false;
        }
        self.writer.put(&self.line);
        self.note_translation();
        let (source, target) = (&run.executor, &mut self.target.executor);
        target.modal.motion = source.modal.motion;
        target.modal.last_plain_motion = source.modal.motion;
        target.modes.feed = source.modes.feed;
        target.modes.spindle.current.speed = source.modes.spindle.current.speed;
        self.before.spindle.speed = source.modes.spindle.current.speed;
        self.before.position = source.coordinates.position;
        true
    }

    #[inline]
    fn is_sure_arc(&self, movement: &Move, arc: &Arc) -> bool {
        let (target, digit) = (self.config.target, self.translator.spelling.digit());
        let chord = arc.plane.point(&movement.to) - arc.plane.point(&movement.from);
        let (radius, normal) = (arc.center_offset.length(), arc.plane.normal());
        chord.length() > SURE_CHORD * digit
            && (chord.distance(arc.center_offset) - radius).abs() < SURE_RADII
            && (radius < target.output.largest_radius && (!arc.by_radius || arc.sweep.abs() < SURE_SWEEP))
            && (target.parameters.helix || movement.from[normal] == movement.to[normal])
            && arc.sweep.abs() < 2.0 * SURE_SWEEP
    }

    #[inline]
    fn note_translation(&mut self) {
        for change in &self.translator.changes {
            self.writer.note_change(*change);
        }
    }

    pub(super) fn spelt(&self, required: &RequiredWords) -> [String; 2] {
        let axis = self.target.executor.modal.hole_cycle.map(|cycle| cycle.drilling_axis());
        required.spelt(self.config.target, &self.translator.spelling, axis)
    }

    fn translate(
        &mut self,
        words: &[Word],
        given: &SourceBlock,
        split: Split,
    ) -> Result<BTreeMap<SplitLine, String>, Unsupported> {
        let (dialects, mut lines) = ([self.config.source, self.config.target], BTreeMap::<SplitLine, String>::new());
        for word in words {
            let line = lines.entry(split.line_of(word, given.block, dialects)).or_default();
            self.translator.add(word, given, line)?;
        }
        lines.retain(|_, line| !line.is_empty());
        Ok(lines)
    }

    fn set_units_for(&mut self, block: &Block) {
        let stated = block.g_meaning(Group::Units).filter(|code| self.config.target.g.has(*code));
        self.translator
            .set_units(stated.map_or(self.units(), |code| if code == G::Inch { Units::Inch } else { Units::Mm }));
    }

    /// Writes the block, and a profile that follows it, if in one of its splits the target does the same.
    pub(super) fn keep(
        &mut self,
        run: &Interpreter,
        reading: &InterpretedBlock,
        required: &RequiredWords,
        end: Option<Code>,
    ) -> Option<Split> {
        let block = reading.block()?;
        let text = &run.sequencer.sources.get(reading.origin.location.file).text;
        let (given, residual) = (SourceBlock { block, text, steps: run.steps(), end }, self.translator.residual);
        self.set_units_for(block);
        let ([codes, values], mut tried) = (self.spelt(required), None);
        for split in Split::ALL {
            self.translator.changes.clear();
            let translated = self.translate(reading.words(), &given, split);
            self.translator.residual = residual;
            let mut lines = translated.ok()?;
            if !required.is_empty() {
                let main = lines.entry(SplitLine::Main).or_default();
                *main = format!("{codes}{main}{values}").trim().to_owned();
            }
            let lines: Vec<String> = lines.into_values().collect();
            let changes = std::mem::take(&mut self.translator.changes);
            let profile = self.translate_profile(run, reading, text);
            self.translator.residual = residual;
            let profile = profile.ok()?;
            let mut candidate = lines.join("\n");
            for ProfileLine { reading, line, .. } in &profile {
                _ = write!(
                    candidate,
                    "\n{} {line}",
                    reading.origin.number.map_or(String::new(), |number| format!("N{number}"))
                );
            }
            if tried.as_ref() == Some(&lines) {
                continue;
            }
            if let Some(target) = self.try_on_target(&candidate, run, block) {
                self.translator.changes = changes;
                self.translator.changes.extend((lines.len() > 1).then_some(Change::BlocksSplit));
                self.translator.changes.extend((!required.is_empty()).then_some(Change::ModesStated));
                self.accept(target, &lines, run, reading);
                for ProfileLine { reading, line, changes } in profile {
                    self.writer.begin_block(reading.origin);
                    self.translator.changes = changes;
                    self.write_lines(&[line], run, reading);
                }
                self.take_as_rehearsed();
                return Some(split);
            }
            tried = Some(lines);
        }
        None
    }

    /// The blocks that follow a roughing cycle as its profile.
    fn translate_profile<'r>(
        &mut self,
        run: &'r Interpreter,
        cycle: &InterpretedBlock,
        text: &[u8],
    ) -> Result<Vec<ProfileLine<'r>>, Unsupported> {
        let is_finishing = cycle.block().is_some_and(|block| block.command == Some(Command::ProfileCycle(G::Finish)));
        let mut profile = Vec::new();
        for reading in run.profile_blocks().iter().filter(|reading| !is_finishing && reading.start > cycle.start) {
            let mut line = String::new();
            if reading.raw().statement.is_some() {
                return Err(Unsupported);
            }
            if let Some(block) = reading.block() {
                let given = SourceBlock { block, text, steps: &[], end: None };
                reading.words().iter().try_for_each(|word| self.translator.add(word, &given, &mut line))?;
            }
            profile.push(ProfileLine { reading, line, changes: std::mem::take(&mut self.translator.changes) });
        }
        Ok(profile)
    }

    /// The target as it stands after some lines, if they do what the source's block did.
    fn try_on_target(&self, lines: &str, run: &Interpreter, block: &Block) -> Option<PlainInterpreter<'a>> {
        let (mut target, source) = (self.target.clone(), &run.executor);
        let (steps, faults) = target.run(lines.as_bytes());
        let is_news = |fault: &Diagnostic| match fault.severity {
            Severity::Error => true,
            Severity::Warning => {
                fault.kind != DiagnosticCode::LookAhead && !self.config.known_doubts.contains(&fault.kind)
            }
            _ => false,
        };
        let setting = [Action::Spindle(self.before.spindle), Action::Coolant(self.before.coolant)]
            .map(|action| BlockOrigin::default().step(action));
        let tolerance = DIGITS_OF_SLACK * self.tolerance_digit(block);
        let does_the_same = || {
            blocks_are_equivalent(
                [run.steps(), &self.without_owed(steps)],
                &setting,
                &self.before.position,
                self.config.source,
                tolerance,
            )
        };
        (!faults.iter().any(|fault| is_news(fault))
            && self.stands_alike(source, &target.executor, block)
            && does_the_same())
        .then_some(target)
    }

    /// Compensation that an earlier block of the source switched is no step of this one.
    fn without_owed(&self, mut steps: Vec<Step>) -> Vec<Step> {
        if self.before.compensation != effective(self.target.executor.modes.compensation.active) {
            steps.retain(
                |step| !matches!(step.action, Action::Compensation(on) if effective(on) == self.before.compensation),
            );
        }
        steps
    }

    /// The last digit of the coarser of the two programs, in millimetres.
    fn tolerance_digit(&self, block: &Block) -> f64 {
        self.translator
            .spelling
            .digit()
            .max(crate::post::WordFormatter::new(self.config.source, block.modal.units).digit())
    }

    fn stands_alike(&self, source: &Executor, target: &Executor, block: &Block) -> bool {
        let (ours, theirs) = (&source.modes, &target.modes);
        let selects =
            self.config.target.rules.tools.tool_change == ToolChange::Code && !self.config.source.has_turret();
        let states_compensation = block.has_code(Group::Compensation) || block.has(Role::RadiusRegister);
        (ours.spindle.current.rotation, ours.spindle.current.is_surface_speed, ours.coolant, ours.tools.in_spindle)
            == (
                theirs.spindle.current.rotation,
                theirs.spindle.current.is_surface_speed,
                theirs.coolant,
                theirs.tools.in_spindle,
            )
            && (ours.spindle.current.speed - theirs.spindle.current.speed).abs() <= 0.5
            && ((ours.spindle.current.rpm_cap - theirs.spindle.current.rpm_cap).abs() <= 0.5
                || (self.config.target.has_speed_cap_in_g96() && !ours.spindle.current.is_surface_speed))
            && (!self.config.target.is_lathe() || ours.tools.length_register == theirs.tools.length_register)
            && (!selects || !block.has(Role::Tool) || ours.tools.selected == theirs.tools.selected)
            && source.coordinates.offsets.active_work_offset == target.coordinates.offsets.active_work_offset
            && (!states_compensation || effective(ours.compensation.active) == effective(theirs.compensation.active))
            && (!(block.has_code(Group::Length) || block.has(Role::LengthRegister))
                || ours.tools.length == theirs.tools.length)
            && source.has_pending_corner() == target.has_pending_corner()
    }

    fn accept(
        &mut self,
        target: PlainInterpreter<'a>,
        lines: &[String],
        run: &Interpreter,
        reading: &InterpretedBlock,
    ) {
        let (was, length) = (std::mem::replace(&mut self.target, target), self.target.executor.modes.tools.length);
        if length != was.executor.modes.tools.length
            || reading.block().is_some_and(|block| block.has_code(Group::Length))
        {
            self.writer.set_length(length);
        }
        self.writer.note_kept(run.steps());
        if let Some(block) = reading.block()
            && let Some(Command::CycleSettings(cycle)) = block.command
            && block.values.len() > 1
        {
            self.writer.note_settings(cycle);
        }
        self.write_lines(lines, run, reading);
    }

    fn write_lines(&mut self, lines: &[String], run: &Interpreter, reading: &InterpretedBlock) {
        self.note_translation();
        let is_blank = !reading.raw().is_executable() && reading.raw().comments.is_empty();
        for line in lines.iter().filter(|line| !line.is_empty() || is_blank) {
            self.writer.put(line);
        }
        self.close_block(run, reading, lines.iter().all(String::is_empty));
    }

    /// The steps that the writer gets do not tell of a block's modes, nor of cancels that cancel nothing.
    /// This writes those and the units, and gives the modes that its next line is to carry.
    pub(super) fn keep_modes(&mut self, block: &Block) -> Vec<G> {
        let (target, is_busy) = (&self.target.executor, self.writer.is_busy());
        let codes = || {
            block.codes().filter(|g| g_code(g.code, g.meaning, self.config.target).is_some()).map(|g| g.meaning.kind)
        };
        let is_cancel = |code: G| matches!(code, G::CancelCycle | G::CompensationOff | G::LengthOff);
        let is_restated = |code: G| is_cancel(code) && target.active_code(code.group()) == Some(code) && !is_busy;
        let ahead = codes().filter(|code| code.group() == Group::Units || is_restated(*code)).collect();
        let carried: Vec<G> = codes()
            .filter(|code| {
                sets_only_a_mode(code.group()) && code.group() != Group::Units && *code != G::AbsoluteCenters
            })
            .collect();
        self.write_modes(ahead);
        for code in &carried {
            self.target.executor.modal.apply_code(*code);
        }
        carried
    }

    /// Writes codes in a line of their own, and the units in another where the target wants that.
    pub(super) fn write_modes(&mut self, codes: Vec<G>) {
        let (units, others) = codes
            .into_iter()
            .partition(|code| code.group() == Group::Units && self.config.target.output.units_in_own_block);
        for codes in [units, others] {
            let [line, _] = self.spelt(&RequiredWords { codes, values: Vec::new() });
            if !line.is_empty() {
                self.writer.put(line.trim_end());
            }
        }
        self.rehearse();
    }
}
