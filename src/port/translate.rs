//! Translates a block's words for the target, each by its role. A word is kept, converted, or reported as dropped.

use super::codes::{g_code, m_code};
use super::config::PortConfig;
use super::source_block::SourceBlock;
use crate::block::{Block, Command, Movement, RoleValue};
use crate::diagnostic::Change;
use crate::dialect::{Code, Dialect, G, Group, M, Role, ShortT, ToolChange, WordTableId, WordUnit};
use crate::gcode::{CHAMFER, CORNER_RADIUS, Function, LINE_ANGLE, Word};
use crate::post::WordFormatter;
use crate::program::{Decimal, Expr, ProgramWord, WordKind, WordValue};
use crate::toolpath::{AXIS_LETTERS, FeedMode, INCREMENT_LETTERS, Position, Units, X};

/// A converted number counts as unchanged if it is this close to the source's, in units of the last digit.
const SAME_NUMBER: f64 = 1e-4;
/// The decimals of a passed-on word whose spelling cannot be copied.
const PASSED_ON_DECIMALS: u8 = 6;

/// The target has no word for something, so the block cannot be kept.
#[derive(Debug, Clone, Copy)]
pub struct Unsupported;

/// The translation of one word, which is `None` if the word is dropped.
type Translated = Result<Option<ProgramWord>, Unsupported>;

#[derive(Clone)]
pub struct Translator<'a> {
    source: &'a Dialect,
    target: &'a Dialect,
    pub formatter: WordFormatter<'a>,
    units: Units,
    same_control: bool,
    is_flat: bool,
    has_incremental_mode: bool,
    /// The target's position after rounding, minus the position that was meant. Translating a move updates it.
    pub residual: Position,
    /// The code that ends the program on the target, if the block that is being translated ends it.
    pub end_code: Option<Code>,
    /// What has been done to words since this was last cleared.
    pub changes: Vec<Change>,
}

impl<'a> Translator<'a> {
    pub fn new(config: &PortConfig<'a>) -> Translator<'a> {
        let units = config.target.parameters.units;
        Translator {
            source: config.source,
            target: config.target,
            formatter: WordFormatter::new(config.target, units),
            units,
            same_control: config.source.name == config.target.name,
            is_flat: config.is_flat,
            has_incremental_mode: config.target.g.has(G::Incremental),
            residual: [0.0; 6],
            end_code: None,
            changes: Vec::new(),
        }
    }

    pub fn set_units(&mut self, units: Units) {
        if std::mem::replace(&mut self.units, units) != units {
            self.formatter = WordFormatter::new(self.target, units);
        }
    }

    #[inline]
    fn note(&mut self, change: Change) {
        if !self.changes.contains(&change) {
            self.changes.push(change);
        }
    }

    fn drop_word(&mut self, change: Change) -> Translated {
        self.note(change);
        Ok(None)
    }

    /// Translates all the words of a block, in their order.
    #[inline]
    pub fn translate_block(&mut self, code: &SourceBlock) -> Result<Vec<ProgramWord>, Unsupported> {
        let mut words = Vec::with_capacity(code.words.len());
        for word in code.words {
            words.extend(self.translate(word, code)?);
        }
        Ok(words)
    }

    #[inline]
    pub fn translate(&mut self, word: &Word, code: &SourceBlock) -> Translated {
        match word.letter {
            b'G' => self.g_word(word, code),
            b'M' => self.m_word(word, code),
            _ => match code.block.values.iter().find(|value| value.span == word.span) {
                Some(value) => self.value_word(word, value, code),
                None => self.other_word(word, code),
            },
        }
    }

    /// The word's number as the programmer spelled it, unless that has more decimals than the target reads.
    #[inline]
    fn original_number(&self, word: &Word, code: &SourceBlock) -> Option<Decimal> {
        Decimal::as_written(word, code.text).filter(|number| number.decimals() <= self.formatter.decimals)
    }

    #[inline]
    fn code_word(
        &mut self,
        word: &Word,
        [source, target]: [Code; 2],
        kind: WordKind,
        code: &SourceBlock,
    ) -> ProgramWord {
        if source != target {
            self.note(Change::CodesTranslated);
        }
        if let Some(expression) = code.expression_of(word) {
            let difference = Expr::Number(target.value() - source.value());
            return ProgramWord::computed(word.letter, kind, expression.clone() + difference, target.value());
        }
        let has_needless_point = word.has_point && source.tenths.is_multiple_of(10);
        if source == target
            && word.digits > 0
            && !has_needless_point
            && let Some(number) = Decimal::as_written(word, code.text)
            && number.decimals() <= 1
        {
            return ProgramWord::new(word.letter, kind, number);
        }
        self.formatter.code_word(target, kind)
    }

    #[inline]
    fn g_word(&mut self, word: &Word, code: &SourceBlock) -> Translated {
        let source_code = Code::new(b'G', word.value).ok_or(Unsupported)?;
        let meaning = self.source.g.get(source_code).ok_or(Unsupported)?;
        let changes_coordinates = matches!(
            meaning.kind,
            G::ScaleOn | G::MirrorOn | G::MirrorOff | G::RotationOn | G::PolarOn | G::SecondTurret | G::AbsoluteCenters
        );
        match (g_code(source_code, meaning, self.target), meaning.kind.group()) {
            _ if changes_coordinates && self.is_flat => Err(Unsupported),
            (_, Group::Call) => self.drop_word(Change::CallsInlined),
            (Some(target_code), group) => {
                let is_command = matches!(group, Group::Motion | Group::Cycle | Group::NonModal);
                let kind = if is_command { WordKind::Command } else { WordKind::Mode };
                Ok(Some(self.code_word(word, [source_code, target_code], kind, code)))
            }
            (None, Group::Path | Group::ExactStop) if meaning.kind != G::Blending => {
                self.drop_word(Change::ExactStopsDropped)
            }
            (None, Group::Units) if meaning.kind == G::Inch => self.drop_word(Change::InchesConvertedToMm),
            (None, Group::XValues) => self.drop_word(Change::ValuesTranslated),
            (None, Group::Motion | Group::NonModal) => Err(Unsupported),
            (None, _) if changes_coordinates || meaning.kind.hole_kind().is_some() => Err(Unsupported),
            (None, _) => self.drop_word(Change::NoEffectCodesDropped),
        }
    }

    fn m_word(&mut self, word: &Word, code: &SourceBlock) -> Translated {
        let source_code = Code::new(b'M', word.value).ok_or(Unsupported)?;
        let decoded = code.block.m_codes.iter().find(|m_code| m_code.code == source_code);
        let meaning = decoded.map_or(self.source.m.get(source_code), |m_code| m_code.meaning);
        let counterpart = m_code(source_code, meaning, self.target, self.same_control);
        let sets_rigid_tapping = meaning.is_some_and(|meaning| meaning.rigid_tapping().is_some());
        let target_code = match meaning.map(|meaning| meaning.kind) {
            Some(M::End) if self.end_code.is_some() => counterpart.or(self.end_code),
            Some(M::End | M::Repeat | M::Return | M::Call | M::LocalCall) => self.end_code,
            Some(M::ChangeTool) if self.target.rules.tools.tool_change != ToolChange::Code => return Err(Unsupported),
            Some(M::NoEffect) if counterpart.is_none() => return self.drop_word(Change::NoEffectCodesDropped),
            _ if counterpart.is_none() && sets_rigid_tapping => return self.drop_word(Change::CodesTranslated),
            _ => Some(counterpart.ok_or(Unsupported)?),
        };
        Ok(target_code.map(|target_code| self.code_word(word, [source_code, target_code], WordKind::MCode, code)))
    }

    /// Translates an axis word, or a word that a code only passes on.
    #[inline]
    fn other_word(&mut self, word: &Word, code: &SourceBlock) -> Translated {
        let block = code.block;
        for axis in block.axes.given.iter() {
            let letters = if block.axes.by_increment_letter.has(axis) { INCREMENT_LETTERS } else { AXIS_LETTERS };
            if letters[axis] == word.letter {
                return self.axis_word(word, axis, code).map(Some);
            }
        }
        let owner = block.m_codes.iter().find(|m_code| m_code.words.contains(char::from(word.letter)));
        let is_passed_on = match (owner, block.code(Group::Other)) {
            (Some(owner), _) => m_code(owner.code, owner.meaning, self.target, self.same_control).is_some(),
            (None, Some(owner)) => g_code(owner.code, owner.meaning, self.target).is_some(),
            (None, None) => block.command == Some(Command::PassThrough),
        };
        if !is_passed_on {
            return self.drop_word(Change::UnusedWordsDropped);
        }
        if let Some(expression) = code.expression_of(word) {
            return Ok(Some(ProgramWord::computed(word.letter, WordKind::Other, expression.clone(), word.value)));
        }
        let number = Decimal::as_written(word, code.text).unwrap_or_else(|| {
            if word.value.fract() == 0.0 {
                return Decimal::whole(word.value as i64, 1);
            }
            let mantissa = word.value * 10f64.powi(i32::from(PASSED_ON_DECIMALS));
            Decimal::fixed(mantissa.round() as i64, PASSED_ON_DECIMALS, 0)
        });
        Ok(Some(ProgramWord::new(word.letter, WordKind::Other, number)))
    }

    #[inline]
    fn axis_word(&mut self, word: &Word, axis: usize, code: &SourceBlock) -> Result<ProgramWord, Unsupported> {
        let axes = &code.block.axes;
        let is_move = code.block.command.is_none();
        let by_letter = axes.by_increment_letter.has(axis) || (axes.relative.has(axis) && !self.has_incremental_mode);
        let letter = if by_letter { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] };
        if letter == b' ' || (by_letter && !self.target.has_increment_letters()) {
            return Err(Unsupported);
        }
        if let Some(expression) = code.expression_of(word) {
            if is_move && !axes.relative.has(axis) {
                self.residual[axis] = 0.0;
            }
            let in_millimetres = expression.clone().scaled(axes.values[axis] / word.value);
            return Ok(self.formatter.computed_axis_word(letter, axis, in_millimetres, axes.values[axis]));
        }

        // An increment makes up for what rounding has lost so far, so that increments never drift.
        let lost = if is_move && axes.relative.has(axis) { self.residual[axis] } else { 0.0 };
        let ticks_per_unit = self.formatter.ticks_per_unit(axis);
        let exact_ticks = (axes.values[axis] - lost) * ticks_per_unit;
        let ticks = (exact_ticks + 0.5f64.copysign(exact_ticks)) as i64 as f64;
        if is_move {
            let rounding = ticks - exact_ticks;
            self.residual[axis] = if rounding.abs() < SAME_NUMBER { 0.0 } else { rounding / ticks_per_unit };
        }
        let change_in_ticks = (ticks - word.value * self.formatter.ticks_per_written_unit()).abs();
        if letter == word.letter
            && change_in_ticks < SAME_NUMBER
            && word.has_point
            && let Some(number) = self.original_number(word, code)
        {
            return Ok(ProgramWord::new(letter, WordKind::Axis(axis), number));
        }
        let is_only_reformatted = letter == word.letter && change_in_ticks < 2.0;
        self.note(if is_only_reformatted { Change::NumbersReformatted } else { Change::ValuesTranslated });
        Ok(self.formatter.axis_word(letter, axis, ticks))
    }

    /// The letter and the unit that the target has for a role in this block.
    #[inline]
    fn slot(&self, role: Role, block: &Block) -> Option<(u8, WordUnit)> {
        if let Some(letter) = role.fixed_letter() {
            return Some((letter, role.default_unit()));
        }
        let table = self.target.words.get(word_table(block, role)?);
        let slot = match role {
            // In G91, a mill's R is a distance because of the mode, and not because of its letter.
            Role::RDistance if block.modal.is_incremental && self.has_incremental_mode => {
                table.slot(role).or(table.slot(Role::RLevel))
            }
            Role::Peck | Role::BoreShift | Role::LaterPeck => table.slot(role).or(table.slot(Role::LaterPeck)),
            Role::BottomDwell | Role::LaterDwell => table.slot(Role::BottomDwell).or(table.slot(Role::LaterDwell)),
            _ => table.slot(role).filter(|slot| !slot.is_alternative || self.same_control),
        }?;
        let drills_along_x = block.modal.hole_cycle.is_some_and(|cycle| cycle.drilling_axis() == X);
        Some((slot.letter, if role == Role::RLevel && drills_along_x { WordUnit::Diameter } else { slot.unit }))
    }

    #[inline]
    fn value_word(&mut self, word: &Word, value: &RoleValue, code: &SourceBlock) -> Translated {
        let block = code.block;
        let mut role = value.role;
        let mut number = value.number;
        match role {
            Role::Feed if block.modal.feed_mode == FeedMode::InverseTime => role = Role::InverseFeed,
            Role::Feed if cuts_a_thread(block) => role = Role::FeedAsLead,
            Role::Speed if block.modal.is_constant_surface_speed => {
                number /= self.target.surface_speed_unit(self.units)
            }
            Role::Tool if self.source.has_turret() != self.target.has_turret() => return Err(Unsupported),
            Role::Tool if self.target.has_turret() => return Ok(Some(self.turret_word(word, code))),
            Role::Program | Role::CallRepeats | Role::ReturnBlock => return Ok(None),
            Role::Chamfer | Role::CornerRadius | Role::LineAngle => return self.corner_word(word, value, code),
            _ => {}
        }
        let Some((letter, unit)) = self.slot(role, block) else {
            return self.drop_word(match role {
                Role::BlendTolerance | Role::LineTolerance => Change::BlendingToleranceDropped,
                Role::LaterPeck | Role::LaterDwell => Change::UnusedWordsDropped,
                Role::BackOff => Change::PeckBackOffDropped,
                Role::RetractSpeed if block.modal.hole_cycle.is_some() => Change::TapRetractSpeedDropped,
                _ => return Err(Unsupported),
            });
        };
        if let Some(expression) = code.expression_of(word) {
            if role == Role::Tip && self.source.rules.turning.swapped_tips != self.target.rules.turning.swapped_tips {
                return Err(Unsupported);
            }
            let value = expression.clone().scaled(number / word.value);
            return Ok(Some(self.formatter.computed_word(letter, role, unit, value, number)));
        }

        let original = self.original_number(word, code);
        let is_plain_length =
            unit == WordUnit::Length && role.fixed_letter().is_some() && self.units == block.modal.units;
        if is_plain_length
            && word.has_point
            && let Some(original) = original
        {
            return Ok(Some(ProgramWord::new(letter, WordKind::Value(role), original)));
        }
        let mut translated = match role {
            Role::Repeats => self.formatter.value_word(letter, role, WordUnit::Count, number.floor()),
            _ => self.formatter.value_word(letter, role, unit, number),
        };
        let new_value = translated.number();
        let has_point = matches!(translated.value, WordValue::Number(number) if number.has_point);
        if letter != word.letter || (new_value - word.value).abs() > self.formatter.digit() {
            self.note(Change::ValuesTranslated);
        } else if new_value != word.value || has_point != word.has_point {
            self.note(Change::NumbersReformatted);
        } else if let Some(original) = original {
            translated.value = WordValue::Number(original);
        }
        Ok(Some(translated))
    }

    /// A lathe's T word is always written with four digits, which every control reads in the same way.
    fn turret_word(&mut self, word: &Word, code: &SourceBlock) -> ProgramWord {
        if let Some(expression) = code.expression_of(word) {
            return ProgramWord::computed(b'T', WordKind::Turret, expression.clone(), word.value);
        }
        if word.digits != 4 {
            self.note(Change::ValuesTranslated);
        }
        let number = word.value.round() as i64;
        let is_short_form = number < 100 && code.block.has_short_tool_word;
        let repeats_station = is_short_form && self.source.rules.tools.short_t == ShortT::Tool;
        ProgramWord::new(b'T', WordKind::Turret, Decimal::whole(if repeats_station { number * 101 } else { number }, 4))
    }

    fn corner_word(&mut self, word: &Word, value: &RoleValue, code: &SourceBlock) -> Translated {
        if self.is_flat || !self.target.syntax.comma_words {
            return Err(Unsupported);
        }
        let (letter, number) = match value.role {
            Role::Chamfer => (CHAMFER, value.number.abs()),
            Role::CornerRadius => (CORNER_RADIUS, value.number.abs()),
            _ => (LINE_ANGLE, value.number),
        };
        // Without its comma, a corner word has a sign, which gives the direction of the next move.
        let had_no_comma = word.letter != letter;
        if had_no_comma {
            self.note(Change::ValuesTranslated);
        }
        let unit = value.role.default_unit();
        let Some(expression) = code.expression_of(word) else {
            return Ok(Some(self.formatter.value_word(letter, value.role, unit, number)));
        };
        let mut size = expression.clone().scaled(value.number / word.value);
        if had_no_comma && letter != LINE_ANGLE {
            size = size.apply(Function::Abs);
        }
        Ok(Some(self.formatter.computed_word(letter, value.role, unit, size, number)))
    }
}

/// The table in which a control lists the word for this role of this block.
fn word_table(block: &Block, role: Role) -> Option<WordTableId> {
    let code = match (role, block.command) {
        (Role::ModalLead, _) => return Some(WordTableId::EveryBlock),
        (Role::SurfaceCap, _) => G::SurfaceSpeed,
        (Role::BlendTolerance | Role::LineTolerance, _) => block.g_meaning(Group::Path)?,
        (_, Some(Command::CycleSettings(cycle))) => return Some(WordTableId::Settings(cycle)),
        _ => block
            .g_meaning(Group::NonModal)
            .or(block.modal.hole_cycle.map(|cycle| cycle.code))
            .or(block.modal.motion)?,
    };
    Some(WordTableId::Of(code))
}

pub fn cuts_a_thread(block: &Block) -> bool {
    block.command == Some(Command::Threading)
        || matches!(
            block.movement,
            Some(Movement::Thread { .. } | Movement::SinglePass(G::ThreadingPass) | Movement::RepeatThreading)
        )
}
