//! The words that choose a tool, a speed, a work offset, a length and a radius.

use super::decoder::{Decoder, count};
use super::typed::ControlTransfer;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Role, WordUnit};

impl Decoder<'_, '_> {
    pub(super) fn take_tool(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.has(b'T') {
            self.block.has_short_tool_word = self.word(b'T').digits <= 2;
        }
        self.take(Role::Tool).map(drop)
    }

    pub(super) fn take_speed(&mut self) -> Result<(), Box<Diagnostic>> {
        let command = self.block.g_meaning(Group::NonModal);
        if command == Some(G::SetData) && self.dialect.rules.offsets.data_takes_speed {
            return Ok(());
        }
        if let Some(mode) = self.block.g_meaning(Group::SpeedMode) {
            self.take_form(self.dialect.words.of(mode))?;
        }
        let Some(word) = self.take_word(b'S') else { return Ok(()) };
        let modal = self.block.modal;
        if word.value < 0.0 {
            Err(error(DiagnosticCode::BadWord, "a speed cannot be negative").at_span(word.span))
        } else if command == Some(G::SetPosition) && self.dialect.is_lathe() && !self.dialect.caps_with_surface_speed()
        {
            self.keep(word, Role::SpeedCap, word.value)
        } else {
            let unit = if modal.is_constant_surface_speed { self.dialect.surface_unit(modal.units) } else { 1.0 };
            if modal.is_constant_surface_speed && unit != modal.units.metres_per_surface_unit() {
                self.query_metric_word(word, "metres a minute");
            }
            self.keep(word, Role::Speed, word.value * unit)
        }
    }

    /// Takes a word that numbers a row of one of the control's tables.
    fn take_register(&mut self, letter: u8, role: Role, most: u32) -> Result<(), Box<Diagnostic>> {
        if self.has(letter) {
            count(self.word(letter), most)?;
        }
        self.take_as(letter, role, WordUnit::Count).map(drop)
    }

    pub(super) fn take_work_offset(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some(g) = self.block.code(Group::WorkOffset) else { return Ok(()) };
        let extended = self.dialect.rules.offsets.extended_offsets;
        let p_is_free = !self.block.has_code(Group::NonModal)
            && self.block.modal.hole_cycle.is_none()
            && !matches!(self.block.transfer, Some(ControlTransfer::Subprogram(_) | ControlTransfer::Return));
        if g.meaning.has_argument("by_number") && p_is_free {
            return self.take_register(b'P', Role::OffsetNumber, g.meaning.number().unwrap_or(0) + extended);
        }
        let takes_p =
            g.meaning.number() == Some(1) && self.dialect.g.find_by(|other| other.has_argument("by_number")).is_none();
        if g.meaning.kind == G::ExtendedOffset || (takes_p && extended > 0 && p_is_free) {
            self.take_register(b'P', Role::ExtendedOffset, extended)?;
        }
        if g.meaning.number().is_none() && self.block.get(Role::ExtendedOffset).is_none_or(|number| number == 0.0) {
            return Err(
                error(DiagnosticCode::MissingWord, format!("{} needs P1 to P{extended}", g.code)).at_span(g.span)
            );
        }
        Ok(())
    }

    pub(super) fn take_compensation(&mut self) -> Result<(), Box<Diagnostic>> {
        let (rules, code) = (&self.dialect.rules, self.block.g_meaning(Group::Compensation));
        if let Some(direct @ (G::DirectCompensationLeft | G::DirectCompensationRight)) = code {
            self.take_form(self.dialect.words.of(direct))?;
            let missing = || error(DiagnosticCode::MissingWord, "this code needs the tool's diameter as D");
            return self.take(Role::DirectDiameter)?.map(drop).ok_or_else(missing);
        }
        // A lathe's T word names its register, and in a hole cycle D is the cycle's.
        let turns_on = matches!(code, Some(G::CompensationLeft | G::CompensationRight));
        if self.dialect.has_turret()
            || !(turns_on || (rules.tools.lone_registers && self.block.modal.hole_cycle.is_none()))
        {
            return Ok(());
        }
        let has_only_h = turns_on && self.has(b'H') && !self.has(b'D') && !self.block.has_code(Group::Length);
        let by_h = has_only_h && rules.compensation.radius_by_h;
        if has_only_h && !by_h {
            let span = self.word(b'H').span;
            self.judge(rules.compensation.h_for_d, || {
                error(DiagnosticCode::BadWord, "H names a length here, and not the tool's radius")
                    .hint("write D")
                    .at_span(span)
            });
        }
        self.take_register(if by_h { b'H' } else { b'D' }, Role::RadiusRegister, rules.tools.registers)
    }

    pub(super) fn take_length(&mut self) -> Result<(), Box<Diagnostic>> {
        let (rules, code) = (&self.dialect.rules.tools, self.block.code(Group::Length));
        match code.map(|g| (g.meaning.kind, g)) {
            Some((G::LengthOff, g)) if !rules.length_off_beside_motion && self.block.has_code(Group::Motion) => {
                let fault = error(
                    DiagnosticCode::ConflictingCodes,
                    format!("this control refuses {} beside a motion code", g.code),
                );
                Err(fault.hint("give it a block of its own").at_span(g.span))
            }
            Some((G::DirectLength, g)) => {
                let missing =
                    || error(DiagnosticCode::MissingWord, format!("{} needs the length as Z", g.code)).at_span(g.span);
                self.take(Role::DirectLength)?.map(drop).ok_or_else(missing)
            }
            Some((G::LengthPlus | G::LengthMinus, _)) => {
                self.take_register(b'H', Role::LengthRegister, rules.registers)
            }
            _ if rules.lone_registers && !self.dialect.is_lathe() => {
                self.take_register(b'H', Role::LengthRegister, rules.registers)
            }
            _ => Ok(()),
        }
    }
}
