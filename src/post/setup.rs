//! Writes work offsets, shifts, tool lengths and compensation.

use super::symbols::WordQuantity;
use super::writer::Writer;
use crate::diagnostic::{Change, DiagnosticCode, error};
use crate::dialect::{G, LengthTakesEffect, Role, Verdict};
use crate::program::TemplateEvent;
use crate::toolpath::{
    Action, Axes, Compensation, CompensationSide, Feed, Move, MoveKind, Position, ToolLengthOffset, ToolSize, Z, minus,
    plus,
};

/// G54 to G59 come before the extended offsets.
const PLAIN_OFFSETS: u32 = 6;

impl Writer<'_> {
    pub(super) fn work_offset(&mut self, number: u32) {
        let dialect = self.dialect;
        if let Some(code) =
            dialect.g.find_by(|meaning| meaning.kind == G::WorkOffset && meaning.number() == Some(number))
        {
            return self.draft.modes.push((G::WorkOffset, code));
        }
        if !(PLAIN_OFFSETS + 1..=PLAIN_OFFSETS + dialect.rules.offsets.extended_offsets).contains(&number) {
            return self
                .refuse(&format!("select a work offset number {number}"), "move the part to an offset that it has");
        }
        self.flush_modes();
        if let Some(code) = dialect.g.find_by(|meaning| meaning.has_argument("by_number")) {
            self.draft.modes.push((G::WorkOffset, code));
            self.draft.set(Role::OffsetNumber, f64::from(number));
            return self.line(TemplateEvent::Other);
        }
        if !self.mode(G::ExtendedOffset) {
            self.mode(G::WorkOffset);
        }
        self.draft.set(Role::ExtendedOffset, f64::from(number - PLAIN_OFFSETS));
        self.line(TemplateEvent::Other);
    }

    /// Adds axis words that move nothing, so that neither rounding nor a folded shift has a part in them.
    pub(super) fn still_axis_words(&mut self, values: &Position, axes: Axes, relative: Axes) {
        let coordinates = std::mem::take(&mut self.coordinates);
        self.axis_words(
            &Move { commanded_axes: axes, ..Move::new([0.0; 6], *values, MoveKind::Rapid, Feed::default()) },
            relative,
        );
        self.coordinates = coordinates;
    }

    fn command_with_axes(&mut self, code: G, values: &Position, axes: Axes) {
        self.flush_modes();
        self.command(code);
        self.still_axis_words(values, axes, Axes::NONE);
        self.line(TemplateEvent::Other);
    }

    /// `before` is the sum of the program's own shifts before this one.
    pub(super) fn shift(&mut self, action: Action, before: Position) {
        self.end_holes();
        let change = minus(&self.offsets.programmed_shift(), &before);
        let only_length: Position =
            std::array::from_fn(|axis| if axis == Z { self.coordinates.folded_length } else { 0.0 });
        let (to, axes) = match action {
            Action::LocalOffset { to, axes, undoes_position } => {
                let clashes = self.memory.position_set
                    && undoes_position != self.dialect.rules.offsets.local_offset_undoes_position;
                if self.has(G::LocalOffset) && !clashes && self.coordinates.folded == only_length {
                    return self.command_with_axes(G::LocalOffset, &to, axes);
                }
                self.symbols.need_numbers(WordQuantity::is_geometric);
                self.coordinates.folded = plus(&self.coordinates.folded, &change);
                self.log.has_folded_local_offset = true;
                return self.note_change(Change::LocalOffsetsInCoordinates);
            }
            Action::ClearShifts { .. } if self.has(G::ClearShifts) => {
                self.flush_modes();
                self.coordinates.folded = only_length;
                self.command(G::ClearShifts);
                return self.line(TemplateEvent::Other);
            }
            Action::ClearShifts { to } => {
                self.symbols.need_numbers(WordQuantity::is_geometric);
                (to, Axes::differing(&change, &[0.0; 6]))
            }
            Action::SetPosition { axes, by_distance, .. } if by_distance == axes && axes.any() => {
                return self.shift_by_distance(&change, axes);
            }
            Action::SetPosition { to, axes, .. } => (to, axes),
            _ => return,
        };
        if axes.has(Z) {
            self.state_length();
        }
        if axes.any() {
            self.memory.position_set = true;
            let believed = plus(&plus(&to, &self.coordinates.folded), &self.coordinates.residual);
            self.command_with_axes(G::SetPosition, &believed, axes);
        }
    }

    /// The origin moves by `change`, wherever the tool is.
    fn shift_by_distance(&mut self, change: &Position, axes: Axes) {
        let is_listed = self.dialect.rules.offsets.shift_by_distance == Verdict::Accepted
            && self.dialect.rules.motion.increment_letters;
        if !is_listed && self.has(G::LocalOffset) && !self.memory.position_set {
            return self.command_with_axes(G::LocalOffset, &self.offsets.programmed_shift(), axes);
        }
        self.flush_modes();
        self.memory.position_set = true;
        self.command(G::SetPosition);
        self.still_axis_words(&minus(&[0.0; 6], change), axes, axes);
        self.line(TemplateEvent::Other);
    }

    /// Controls differ in what G43 does with no Z, and agree on what it does with one. So it waits for a move of Z.
    pub(super) fn tool_length(&mut self, length: Option<ToolLengthOffset>) {
        let rules = &self.dialect.rules.tools;
        self.due.length = (length.is_some() || self.state.length.is_some()).then_some(length);
        let stands_alone = rules.length_takes_effect == LengthTakesEffect::AsShift && !self.has(G::LengthPlus);
        if stands_alone || self.origin.skip_switch.is_some() {
            self.state_length();
        }
    }

    /// The control has cancelled the length by itself, so it is due again.
    pub(super) fn lose_length(&mut self) {
        let lost = self.state.length.take();
        self.due.length = self.due.length.unwrap_or(lost).map(Some);
    }

    pub(super) fn state_length(&mut self) {
        let Some(length) = self.due.length.take() else { return };
        self.coordinates.folded[Z] -= std::mem::take(&mut self.coordinates.folded_length);
        self.state.length = length;
        if let Some(ToolLengthOffset { size: ToolSize::Register(register), negative }) = length {
            let code = if negative { G::LengthMinus } else { G::LengthPlus };
            if self.has(code) {
                // LinuxCNC refuses H beside D.
                if self.draft.has(Role::RadiusRegister) {
                    self.flush_modes();
                }
                self.mode(code);
                return self.draft.set(Role::LengthRegister, f64::from(register));
            }
            if !self.offsets.knows_tool_size(ToolSize::Register(register), Z) {
                let fact = format!(
                    "{} has no tool length table to look this up in, and H{register} is not known",
                    self.dialect.name
                );
                let hint = format!(
                    "if each tool is zeroed by hand after its change, give --zeroed-tools; otherwise give [tools.{register}] length in the machine file"
                );
                return self.report(error(DiagnosticCode::UnknownSize, fact).hint(hint));
            }
        }
        if length.is_some() {
            self.symbols
                .need_numbers(|used| matches!(used, WordQuantity::Value(Role::LengthRegister | Role::DirectLength)));
        }
        let size = self.offsets.tool_length(length);
        if self.dialect.parameters.zeroed_tools && size == 0.0 && length.is_some() {
            return self.note_change(Change::ToolLengthsDropped);
        }
        if length.is_some() && self.has(G::DirectLength) {
            self.flush_modes();
            self.note_change(Change::ToolLengthsAsValues);
            self.command(G::DirectLength);
            self.draft.set(Role::DirectLength, size);
            return self.line(TemplateEvent::Other);
        }
        self.mode(G::LengthOff);
        self.coordinates.folded[Z] += size;
        self.coordinates.folded_length = size;
        if length.is_some() {
            self.note_change(Change::ToolLengthsInCoordinates);
        }
        if !self.dialect.rules.tools.length_off_beside_motion {
            self.flush_modes();
        }
    }

    pub(super) fn compensation(&mut self, wanted: Option<Compensation>) {
        self.end_holes();
        // Register 0 has no radius on one control, and is the tool in the spindle on another.
        let wanted =
            wanted.filter(|on| on.radius != ToolSize::Register(0) || !self.dialect.rules.tools.registers_follow_tool);
        let was_on = std::mem::replace(&mut self.state.compensation, wanted).is_some();
        let must_be_off = self.dialect.rules.compensation.forbidden_in_compensation.contains(&G::CompensationLeft);
        if wanted.is_none() || (was_on && must_be_off) {
            self.flush_compensation();
            self.mode(G::CompensationOff);
        }
        let Some(Compensation { side, radius, plane }) = wanted else { return };
        self.flush_compensation();
        self.plane(plane);
        self.mode(if side == CompensationSide::Left { G::CompensationLeft } else { G::CompensationRight });
        if let (ToolSize::Register(register), false) = (radius, self.dialect.has_turret()) {
            self.draft.set(Role::RadiusRegister, f64::from(register));
        }
    }

    /// One block cannot hold two codes of compensation.
    fn flush_compensation(&mut self) {
        if self.draft.sets_any(&[G::CompensationOff, G::CompensationLeft, G::CompensationRight]) {
            self.flush_modes();
        }
    }
}
