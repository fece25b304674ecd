//! Tools, their lengths, and the switching of cutter compensation.

use super::Interpreter;
use super::words::{Words, letters};
use crate::diagnostic::{Cause, Fault, error, note, warning};
use crate::dialect::{G, Group, LengthTakesEffect, ShortT, ToolChange};
use crate::geometry::Point;
use crate::toolpath::{Action, Axes, Compensation, Length, Move, Side, Size, Travel, Turn, Vector, Z};

impl Interpreter<'_> {
    /// Takes T. On a mill, a change in the same block makes the selection no step of its own.
    pub(super) fn select_tool(&mut self, words: &mut Words, changes: bool) -> Result<(), Fault> {
        let rules = &self.dialect.rules;
        let Some(number) = words.count(b'T', 99_999_999)? else { return Ok(()) };
        self.modes.selected = Some(number);
        if rules.tools.tool_change != ToolChange::Turret {
            if !changes {
                self.emit(Action::SelectTool(number));
            }
            return Ok(());
        }
        let short = number < 100 && words.tool_digits <= 2;
        let (station, offset) =
            if short && rules.tools.short_t == ShortT::Tool { (number, number) } else { (number / 100, number % 100) };
        if offset > rules.tools.registers || station > 99 {
            return Err(error(Cause::BadWord, format!("T{number:04} is out of range"))
                .hint(format!("the offsets go up to {}", rules.tools.registers)));
        }
        let unfixed = if offset == self.modes.d { Axes::NONE } else { Axes::LINEAR };
        (self.modes.tool, self.modes.d) = (if station > 0 { station } else { self.modes.tool }, offset);
        self.shift(Action::Turret { station, offset }, unfixed);
        if let Some(on) = self.modes.compensation {
            self.set_compensation(Some(Compensation { radius: Size::Register(offset), ..on }));
        }
        Ok(())
    }

    pub(super) fn change_tool(&mut self) -> Result<(), Fault> {
        if self.modes.compensation.is_some() {
            self.judge(
                self.dialect.rules.compensation.tool_change_in_compensation,
                Cause::CompensationLeftOn,
                "the tool changes while compensation is on",
                "cancel it with G40 first",
            );
        }
        match self.modes.selected {
            Some(tool) => self.modes.tool = tool,
            None if self.dialect.rules.tools.change_without_tool == crate::dialect::Verdict::Error => {
                return Err(error(Cause::MissingWord, "a tool change needs a T word first"));
            }
            None => self.report(warning(Cause::MissingWord, "no T word has named the tool for this change")),
        }
        self.modes.spindle.turn = Turn::Off;
        self.emit(Action::ChangeTool(self.modes.tool));
        Ok(())
    }

    pub(super) fn note_manual_change(&mut self) {
        self.report(note(
            Cause::ManualToolChange,
            "the control does not know M6, so the sender must pause for the tool",
        ));
    }

    pub(super) fn set_length(&mut self, words: &mut Words) -> Result<(), Fault> {
        let (rules, code) = (&self.dialect.rules, words.g(Group::Length));
        let by_h = match code {
            Some(G::LengthPlus | G::LengthMinus) => true,
            _ => rules.tools.lone_registers && !self.dialect.is_lathe(),
        };
        let register = if by_h { words.count(b'H', rules.tools.registers)? } else { None };
        if code.is_none() && register.is_none() {
            return Ok(());
        }
        if !rules.tools.length_off_beside_motion && code == Some(G::LengthOff) && words.g(Group::Motion).is_some() {
            return Err(error(Cause::ConflictingCodes, "this control refuses G49 beside a motion code")
                .hint("give it a block of its own"));
        }
        let modes = &mut self.modes;
        modes.h = register.unwrap_or(if rules.tools.registers_follow_tool { modes.tool } else { modes.h });
        modes.length_code = code.unwrap_or(modes.length_code);
        let length = match modes.length_code {
            G::DirectLength => {
                let size =
                    self.length(words, b'Z').ok_or_else(|| error(Cause::MissingWord, "G43.1 needs the length as Z"))?;
                Some(Length { size: Size::Direct(size), negative: false })
            }
            G::LengthPlus | G::LengthMinus if modes.h > 0 => {
                Some(Length { size: Size::Register(modes.h), negative: modes.length_code == G::LengthMinus })
            }
            _ => None,
        };
        if matches!(code, Some(G::LengthPlus | G::LengthMinus)) && length.is_none() && register.is_none() {
            self.report(warning(Cause::MissingWord, "no H word names the tool length, so none is applied"));
        }
        if length.is_none() && self.modes.length.is_none() {
            return Ok(());
        }
        let changes = length != self.modes.length;
        if changes && rules.tools.length_takes_effect != LengthTakesEffect::AsShift {
            self.modes.believed_z = self.modes.believed_z.or(Some((self.position[Z], self.known.has(Z))));
        }
        self.modes.length = length;
        self.shift(Action::ToolLength(length), if changes { Axes::of(Z) } else { Axes::NONE });
        if changes
            && length.is_some()
            && rules.tools.length_takes_effect == LengthTakesEffect::AtOnce
            && !words.has(b'Z')
        {
            self.take_up_length();
        }
        Ok(())
    }

    /// Moves Z by the change of length, so that the tip is where the control believed it to be.
    fn take_up_length(&mut self) {
        let still = super::moves::AxisWords { values: [0.0; 6], given: Axes::of(Z), relative: Axes::of(Z) };
        let one: Move = self.aim(still, Travel::Rapid);
        self.emit(Action::Move(one));
    }

    /// Cancels the length as a side effect of another code.
    pub(super) fn drop_length(&mut self) {
        (self.modes.length_code, self.modes.believed_z) = (G::LengthOff, None);
        if self.modes.length.take().is_some() {
            self.shift(Action::ToolLength(None), Axes::of(Z));
        }
    }

    pub(super) fn switch_compensation(&mut self, words: &mut Words) -> Result<(), Fault> {
        let (rules, code) = (&self.dialect.rules, words.g(Group::Compensation));
        let turns_on = matches!(code, Some(G::CompensationLeft | G::CompensationRight));
        let in_cycle = self.modes.holes.is_some() || words.g(Group::Cycle).is_some_and(|cycle| cycle != G::CancelCycle);
        let by_d = !self.dialect.is_lathe() && (turns_on || (rules.tools.lone_registers && !in_cycle));
        let by_h = turns_on && rules.compensation.radius_by_h && !words.has(b'D') && words.g(Group::Length).is_none();
        let register = if by_d { words.count(if by_h { b'H' } else { b'D' }, rules.tools.registers)? } else { None };
        self.modes.d = register.unwrap_or(if turns_on && rules.tools.registers_follow_tool {
            self.modes.tool
        } else {
            self.modes.d
        });
        let (plane, mut radius) = (self.modes.plane, Size::Register(self.modes.d));
        let side = match code {
            None if register.is_none() => return Ok(()),
            None => {
                self.set_compensation(self.modes.compensation.map(|on| Compensation { radius, ..on }));
                return Ok(());
            }
            Some(G::CompensationLeft | G::DirectCompensationLeft) => Side::Left,
            Some(G::CompensationRight | G::DirectCompensationRight) => Side::Right,
            Some(_) => {
                self.steer_by_center_words_with(words, Vector::Next);
                self.set_compensation(None);
                return Ok(());
            }
        };
        if !turns_on {
            radius = Size::Direct(
                self.length(words, b'D')
                    .ok_or_else(|| error(Cause::MissingWord, "this code needs the tool's diameter as D"))?
                    / 2.0,
            );
        } else if self.modes.d == 0 && register.is_none() && !self.dialect.is_lathe() {
            self.report(warning(Cause::MissingWord, "no D word names the tool's radius, so nothing is compensated"));
        }
        if code.is_some_and(|code| rules.compensation.forbidden_in_compensation.contains(&code))
            && self.modes.compensation.is_some()
        {
            return Err(error(Cause::Compensation, "compensation is on already").hint("cancel it with G40 first"));
        }
        let side = if self.modes.transform.mirrors(plane) { side.other() } else { side };
        self.set_compensation(Some(Compensation { side, radius, plane }));
        Ok(())
    }

    fn set_compensation(&mut self, wanted: Option<Compensation>) {
        if wanted != self.modes.compensation {
            (self.modes.compensation, self.modes.compensation_changes) = (wanted, true);
            self.emit(Action::Compensation(wanted));
        }
    }

    fn direction(&mut self, words: &mut Words) -> Option<Point> {
        let plane = self.modes.plane;
        let [right, up, _] = plane.order().map(|axis| b"IJK"[axis]);
        let given = Point::new(words.take(right).unwrap_or(0.0), words.take(up).unwrap_or(0.0));
        (given != Point::ORIGIN).then(|| self.modes.transform.vector(plane, given).unit())
    }

    fn steer_by_center_words_with(&mut self, words: &mut Words, vector: fn(Point) -> Vector) -> bool {
        let straight = matches!(words.g(Group::Motion).or(self.modes.motion), Some(G::Rapid | G::Line));
        let steers =
            self.dialect.rules.compensation.compensation_vectors && straight && self.modes.compensation.is_some();
        steers
            .then(|| self.direction(words))
            .flatten()
            .map(|direction| self.emit(Action::Vector(vector(direction))))
            .is_some()
    }

    /// I, J and K beside G41 or G42 in a straight move give the direction that the tool is offset from.
    #[inline]
    pub(super) fn steer_by_center_words(&mut self, words: &mut Words, arc: bool) -> bool {
        !arc && words.has_any(const { letters(b"IJK") })
            && words.g(Group::Compensation).is_some()
            && self.steer_by_center_words_with(words, Vector::Beside)
    }

    pub(super) fn steer_compensation(&mut self, code: G, words: &mut Words) {
        let vector = match (code, self.direction(words)) {
            (G::RoundCorner, _) => Vector::Round,
            (_, Some(direction)) => Vector::Along(direction),
            (_, None) => Vector::Keep,
        };
        if self.modes.compensation.is_some() {
            self.emit(Action::Vector(vector));
        }
    }
}
