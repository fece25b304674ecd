//! Spells a block's words for the target, each by its role. A word is kept, converted or noted as dropped.

use std::fmt::Write;

use super::codes::{g_code, m_code};
use crate::block::{Block, Command, Movement, RoleValue};
use crate::diagnostic::Change;
use crate::dialect::{Code, Dialect, G, Group, M, Role, ShortT, ToolChange, WordTableId, WordUnit};
use crate::gcode::Word;
use crate::post::WordFormatter;
use crate::toolpath::{AXIS_LETTERS, Action, INCREMENT_LETTERS, Position, Step, Units, X, Z};

/// A number that is worked out comes this near to the one that was written, in units of the last digit.
const SAME_NUMBER: f64 = 1e-4;

/// Stands for the first computed number of a block, and the characters after it for the others.
pub const MARK: u32 = 0xe000;

/// The target has no word for something, so the block cannot stay as it is.
#[derive(Debug, Clone, Copy)]
pub struct Unsupported;

/// A block of the source, and what its words need besides.
#[derive(Clone, Copy)]
pub struct SourceBlock<'g, 'a> {
    pub block: &'g Block<'a>,
    pub text: &'g [u8],
    pub steps: &'g [Step],
    /// The code that ends the program on the target, if the block ends it.
    pub end: Option<Code>,
}

/// The kinds of source code that a `Translator` has not written as they were, since it was created.
#[derive(Debug, Clone, Copy, Default)]
pub struct LostCodes {
    /// G20 was dropped, because the target has no inch mode.
    pub has_inch_code: bool,
    /// A code that the target lacks was dropped, because it does not change the path.
    pub has_no_effect_code: bool,
    /// A code was replaced by another one, or an M code for rigid tapping was dropped.
    pub has_replaced_code: bool,
}

pub struct Translator<'a> {
    source: &'a Dialect,
    target: &'a Dialect,
    pub spelling: WordFormatter<'a>,
    units: Units,
    same_control: bool,
    /// Rotation, scaling, polar and corner words are to be worked out.
    works_out: bool,
    has_increment_mode: bool,
    /// Where the target believes the tool to be, less where it was meant to be: before a block, and then after it.
    pub residual: Position,
    /// When set, a computed word gets a mark for its number, and its expression and its factor are noted here.
    pub computed: Option<Vec<(u16, f64)>>,
    /// What was done to the words since this was last cleared.
    pub changes: Vec<Change>,
    pub lost_codes: LostCodes,
}

impl<'a> Translator<'a> {
    pub fn new(source: &'a Dialect, target: &'a Dialect, same_control: bool, works_out: bool) -> Translator<'a> {
        let units = target.parameters.units;
        Translator {
            source,
            target,
            spelling: WordFormatter::new(target, units),
            units,
            same_control,
            works_out,
            has_increment_mode: target.g.has(G::Incremental),
            residual: [0.0; 6],
            computed: None,
            changes: Vec::new(),
            lost_codes: LostCodes::default(),
        }
    }

    pub fn set_units(&mut self, units: Units) {
        if std::mem::replace(&mut self.units, units) != units {
            self.spelling = WordFormatter::new(self.target, units);
        }
    }

    #[inline]
    fn note(&mut self, change: Change) {
        if !self.changes.contains(&change) {
            self.changes.push(change);
        }
    }

    /// Adds a word to a line, or drops it.
    #[inline]
    pub fn add(&mut self, word: &Word, given: &SourceBlock, line: &mut String) -> Result<(), Unsupported> {
        let before = line.len();
        if before > 0 {
            line.push(' ');
        }
        let start = line.len();
        match (word.letter, given.block.values.iter().find(|value| value.span == word.span)) {
            (b'G' | b'M', _) if word.expression.is_some() && self.computed.is_some() => return Err(Unsupported),
            (b'G', _) => self.g_word(word, given, line)?,
            (b'M', _) => self.m_word(word, given, line)?,
            (_, Some(value)) => self.value_word(word, value, given, line)?,
            (_, None) => self.other_word(word, given, line)?,
        }
        if line.len() == start {
            line.truncate(before);
        }
        Ok(())
    }

    /// Says whether the word is a computed one that has been marked. `factor` is what it becomes when it is 1.
    #[inline]
    fn mark(&mut self, word: &Word, letter: u8, factor: f64, line: &mut String) -> bool {
        let (Some(computed), Some(expression)) = (&mut self.computed, word.expression) else { return false };
        line.push(char::from(letter));
        line.extend(char::from_u32(MARK + computed.len() as u32));
        computed.push((expression, factor));
        true
    }

    /// Copies a word as the programmer spelt it, if that is plain enough for any control.
    #[inline]
    fn copy(word: &Word, text: &[u8], most_decimals: u8, line: &mut String) -> bool {
        let Some([_, figures @ ..]) = text.get(word.span.range()) else { return false };
        let is_tidy =
            figures.len() == usize::from(word.digits) + usize::from(word.has_point) + usize::from(word.value < 0.0);
        let decimals = figures.iter().rev().position(|byte| *byte == b'.').unwrap_or(0);
        if !is_tidy || word.expression.is_some() || decimals > usize::from(most_decimals) || !figures.is_ascii() {
            return false;
        }
        line.push(char::from(word.letter));
        line.extend(figures.iter().map(|byte| char::from(*byte & 0x7f)));
        true
    }

    #[inline]
    fn code_word(&mut self, word: &Word, [ours, theirs]: [Code; 2], text: &[u8], line: &mut String) {
        if ours != theirs {
            self.lost_codes.has_replaced_code = true;
            self.note(Change::CodesTranslated);
        }
        if ours != theirs
            || word.digits == 0
            || (word.has_point && ours.tenths.is_multiple_of(10))
            || !Self::copy(word, text, 1, line)
        {
            self.spelling.write_code(line, theirs);
        }
    }

    #[inline]
    fn g_word(&mut self, word: &Word, given: &SourceBlock, line: &mut String) -> Result<(), Unsupported> {
        let ours = Code::new(b'G', word.value).ok_or(Unsupported)?;
        let meaning = self.source.g.get(ours).ok_or(Unsupported)?;
        let is_worked_out = matches!(
            meaning.kind,
            G::ScaleOn | G::MirrorOn | G::MirrorOff | G::RotationOn | G::PolarOn | G::SecondTurret | G::AbsoluteCenters
        );
        match (g_code(ours, meaning, self.target), meaning.kind.group()) {
            _ if is_worked_out && self.works_out => return Err(Unsupported),
            (_, Group::Call) => self.note(Change::CallsInlined),
            (Some(theirs), _) => self.code_word(word, [ours, theirs], given.text, line),
            (None, Group::Path | Group::ExactStop) if meaning.kind != G::Blending => {
                self.note(Change::ExactStopsDropped)
            }
            (None, Group::Units) if meaning.kind == G::Inch => {
                self.lost_codes.has_inch_code = true;
                self.note(Change::InchesConvertedToMm);
            }
            (None, Group::XValues) => self.note(Change::ValuesTranslated),
            (None, Group::Motion | Group::NonModal) => return Err(Unsupported),
            (None, _) if is_worked_out || meaning.kind.hole_kind().is_some() => return Err(Unsupported),
            (None, _) => {
                self.lost_codes.has_no_effect_code = true;
                self.note(Change::NoEffectCodesDropped);
            }
        }
        Ok(())
    }

    fn m_word(&mut self, word: &Word, given: &SourceBlock, line: &mut String) -> Result<(), Unsupported> {
        let ours = Code::new(b'M', word.value).ok_or(Unsupported)?;
        let switch = given.block.m_codes.iter().find(|switch| switch.code == ours);
        let meaning = switch.map_or(self.source.m.get(ours), |switch| switch.meaning);
        let theirs = m_code(ours, meaning, self.target, self.same_control);
        let theirs = match meaning.map(|meaning| meaning.kind) {
            Some(M::End) if given.end.is_some() => theirs.or(given.end),
            Some(M::End | M::Repeat | M::Return | M::Call | M::LocalCall) => given.end,
            Some(M::ChangeTool) if self.target.rules.tools.tool_change != ToolChange::Code => return Err(Unsupported),
            Some(M::NoEffect) if theirs.is_none() => {
                self.lost_codes.has_no_effect_code = true;
                self.note(Change::NoEffectCodesDropped);
                None
            }
            _ if theirs.is_none() && meaning.is_some_and(|meaning| meaning.rigid_tapping().is_some()) => {
                self.lost_codes.has_replaced_code = true;
                self.note(Change::CodesTranslated);
                None
            }
            _ => Some(theirs.ok_or(Unsupported)?),
        };
        if let Some(theirs) = theirs {
            self.code_word(word, [ours, theirs], given.text, line);
        }
        Ok(())
    }

    /// An axis word, or one that a code only passes on.
    #[inline]
    fn other_word(&mut self, word: &Word, given: &SourceBlock, line: &mut String) -> Result<(), Unsupported> {
        let (block, letter) = (given.block, word.letter);
        let letters =
            |axis: usize| if block.axes.by_increment_letter.has(axis) { INCREMENT_LETTERS } else { AXIS_LETTERS };
        if let Some(axis) = block.axes.given.iter().find(|axis| letters(*axis)[*axis] == letter) {
            return self.axis_word(word, axis, given, line);
        }
        let switch = block.m_codes.iter().find(|switch| switch.words.contains(char::from(letter)));
        let is_passed_on = match (switch, block.code(Group::Other)) {
            (Some(switch), _) => m_code(switch.code, switch.meaning, self.target, self.same_control).is_some(),
            (None, Some(g)) => g_code(g.code, g.meaning, self.target).is_some(),
            (None, None) => block.command == Some(Command::PassThrough),
        };
        if !is_passed_on {
            self.note(Change::UnusedWordsDropped);
        } else if !(self.mark(word, letter, 1.0, line) || Self::copy(word, given.text, u8::MAX, line)) {
            _ = write!(line, "{}{}", char::from(letter), word.value);
        }
        Ok(())
    }

    #[inline]
    fn axis_word(
        &mut self,
        word: &Word,
        axis: usize,
        given: &SourceBlock,
        line: &mut String,
    ) -> Result<(), Unsupported> {
        let (axes, moves) = (&given.block.axes, given.block.command.is_none());
        let by_letter = axes.by_increment_letter.has(axis) || (axes.relative.has(axis) && !self.has_increment_mode);
        let letter = if by_letter { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] };
        if letter == b' ' || (by_letter && !self.target.has_increment_letters()) {
            return Err(Unsupported);
        }
        let per_unit = self.spelling.per_unit(axis) * if axis == X { self.target.x_factor() } else { 1.0 };
        if self.mark(
            word,
            letter,
            axes.values[axis] * per_unit / (self.spelling.per_unit(Z) * self.spelling.unit),
            line,
        ) {
            return Ok(());
        }
        // An increment makes up for what rounding has lost so far, so that increments never drift.
        let lost = if moves && axes.relative.has(axis) { self.residual[axis] } else { 0.0 };
        let exact = (axes.values[axis] - lost) * per_unit;
        let ticks = (exact + 0.5f64.copysign(exact)) as i64 as f64;
        if moves {
            self.residual[axis] = if (ticks - exact).abs() < SAME_NUMBER { 0.0 } else { (ticks - exact) / per_unit };
        }
        let written = word.value * self.spelling.per_unit(Z) * self.spelling.unit;
        let is_same = letter == word.letter && (ticks - written).abs() < SAME_NUMBER;
        if !(is_same && word.has_point && Self::copy(word, given.text, self.spelling.decimals, line)) {
            let is_near = letter == word.letter && (ticks - written).abs() < 2.0;
            self.note(if is_near { Change::NumbersReformatted } else { Change::ValuesTranslated });
            self.spelling.write_ticks(line, letter, ticks);
        }
        Ok(())
    }

    /// The table in which the target has the words of the block's code.
    fn form(block: &Block, role: Role) -> Option<WordTableId> {
        Some(match (block.command, block.g_meaning(Group::NonModal)) {
            _ if role == Role::ModalLead => WordTableId::EveryBlock,
            _ if role == Role::SurfaceCap => WordTableId::Of(G::SurfaceSpeed),
            _ if matches!(role, Role::BlendTolerance | Role::LineTolerance) => {
                WordTableId::Of(block.g_meaning(Group::Path)?)
            }
            (Some(Command::CycleSettings(code)), _) => WordTableId::Settings(code),
            (_, Some(code)) => WordTableId::Of(code),
            (_, None) => WordTableId::Of(block.modal.hole_cycle.map(|cycle| cycle.code).or(block.modal.motion)?),
        })
    }

    /// The letter and the unit that the target has for a role in this block.
    #[inline]
    fn slot(&self, role: Role, block: &Block) -> Option<(u8, WordUnit)> {
        if let Some(letter) = role.fixed_letter() {
            return Some((letter, role.default_unit()));
        }
        let form = self.target.words.get(Self::form(block, role)?);
        let slot = match role {
            // In G91 a mill's R is a distance by the mode, and not by its letter.
            Role::RDistance if block.modal.is_incremental && self.has_increment_mode => {
                form.slot(role).or(form.slot(Role::RLevel))
            }
            Role::Peck | Role::BoreShift | Role::LaterPeck => form.slot(role).or(form.slot(Role::LaterPeck)),
            Role::BottomDwell | Role::LaterDwell => form.slot(Role::BottomDwell).or(form.slot(Role::LaterDwell)),
            _ => form.slot(role).filter(|slot| !slot.is_alternative || self.same_control),
        }?;
        let is_diameter =
            role == Role::RLevel && block.modal.hole_cycle.is_some_and(|cycle| cycle.drilling_axis() == X);
        Some((slot.letter, if is_diameter { WordUnit::Diameter } else { slot.unit }))
    }

    #[inline]
    fn value_word(
        &mut self,
        word: &Word,
        value: &RoleValue,
        given: &SourceBlock,
        line: &mut String,
    ) -> Result<(), Unsupported> {
        let (block, mut role, mut number) = (given.block, value.role, value.number);
        match role {
            Role::Feed if block.modal.feed_mode == crate::toolpath::FeedMode::InverseTime => role = Role::InverseFeed,
            Role::Feed if cuts_a_thread(block) => role = Role::FeedAsLead,
            Role::Speed if block.modal.is_constant_surface_speed => {
                number /= self.target.surface_speed_unit(self.units)
            }
            Role::Tool if self.source.has_turret() != self.target.has_turret() => return Err(Unsupported),
            Role::Tool if self.target.has_turret() => return self.turret_word(word, given, line),
            Role::Program | Role::CallRepeats | Role::ReturnBlock => return Ok(()),
            Role::Chamfer | Role::CornerRadius | Role::LineAngle => return self.corner_word(word, value, line),
            _ => {}
        }
        let Some((letter, unit)) = self.slot(role, block) else {
            self.note(match role {
                Role::BlendTolerance | Role::LineTolerance => Change::BlendingToleranceDropped,
                Role::LaterPeck | Role::LaterDwell => Change::UnusedWordsDropped,
                Role::BackOff => Change::PeckBackOffDropped,
                Role::RetractSpeed if block.modal.hole_cycle.is_some() => Change::TapRetractSpeedDropped,
                _ => return Err(Unsupported),
            });
            return Ok(());
        };
        if self.mark(word, letter, self.spelling.computed(role, unit, number), line) {
            return Ok(());
        }
        let is_length = unit == WordUnit::Length && role.fixed_letter().is_some() && self.units == block.modal.units;
        if is_length && word.has_point && Self::copy(word, given.text, self.spelling.decimals, line) {
            return Ok(());
        }
        let start = line.len();
        let unit = if role == Role::Repeats { WordUnit::Count } else { unit };
        self.spelling.write_value(
            line,
            letter,
            role,
            unit,
            if role == Role::Repeats { number.floor() } else { number },
        );
        let (spelt, has_point) = (line[start + 1..].parse().unwrap_or(f64::NAN), line[start..].contains('.'));
        if letter != word.letter || (spelt - word.value).abs() > self.spelling.digit() {
            self.note(Change::ValuesTranslated);
        } else if spelt != word.value || has_point != word.has_point {
            self.note(Change::NumbersReformatted);
        } else {
            let end = line.len();
            if Self::copy(word, given.text, self.spelling.decimals, line) {
                line.replace_range(start..end, "");
            }
        }
        Ok(())
    }

    fn turret_word(&mut self, word: &Word, given: &SourceBlock, line: &mut String) -> Result<(), Unsupported> {
        if self.mark(word, b'T', 1.0, line) {
            return Ok(());
        }
        let turret = |step: &Step| {
            if let Action::Turret { station, offset } = step.action { Some((station, offset)) } else { None }
        };
        // In a profile, the word's step lies inside the cycle's.
        let whole = (!given.block.has_short_tool_word).then_some((word.value as u32 / 100, word.value as u32 % 100));
        let (station, offset) = whole.or_else(|| given.steps.iter().find_map(turret)).unwrap_or_else(|| {
            let number = word.value as u32;
            (if self.source.rules.tools.short_t == ShortT::Tool { number } else { 0 }, number)
        });
        if word.digits != 4 {
            self.note(Change::ValuesTranslated);
        }
        _ = write!(line, "T{station:02}{offset:02}");
        Ok(())
    }

    fn corner_word(&mut self, word: &Word, value: &RoleValue, line: &mut String) -> Result<(), Unsupported> {
        if self.works_out || !self.target.syntax.comma_words {
            return Err(Unsupported);
        }
        let (letter, number) = match value.role {
            Role::Chamfer => (b'C', value.number.abs()),
            Role::CornerRadius => (b'R', value.number.abs()),
            _ => (b'A', value.number),
        };
        if word.letter.is_ascii_uppercase() {
            self.note(Change::ValuesTranslated);
        }
        line.push(',');
        if self.mark(word, letter, self.spelling.computed(value.role, value.role.default_unit(), number), line) {
            return Ok(());
        }
        self.spelling.write_value(line, letter, value.role, value.role.default_unit(), number);
        Ok(())
    }
}

pub fn cuts_a_thread(block: &Block) -> bool {
    block.command == Some(Command::Threading)
        || matches!(
            block.movement,
            Some(Movement::Thread { .. } | Movement::SinglePass(G::ThreadingPass) | Movement::RepeatThreading)
        )
}
