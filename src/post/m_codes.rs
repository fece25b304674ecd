//! Writes tools, the spindle, the coolant, dwells and stops. Each M code has a block of its own.

use super::draft::DraftWord;
use super::symbols::WordQuantity;
use super::writer::Writer;
use crate::diagnostic::{Change, DiagnosticCode, error};
use crate::dialect::{Code, G, Group, M, Role, ToolChange, WordTableId};
use crate::program::TemplateEvent;
use crate::toolpath::{Auxiliary, Coolant, Rotation, Spindle, Stop};

impl Writer<'_> {
    /// Sets the M code of this meaning, or refuses.
    fn m_code(&mut self, meaning: M, what: &str) {
        match self.dialect.m.find(meaning) {
            Some(code) => self.draft.m_code = Some(code),
            None => self.refuse(
                what,
                "give its code under [m_codes] in the target's machine file, or change the source's with --m-code",
            ),
        }
    }

    pub(super) fn select_tool(&mut self, tool: u32) {
        if self.dialect.rules.tools.tool_change == ToolChange::Code {
            self.flush_modes();
            self.draft.set(Role::Tool, f64::from(tool));
            self.line(TemplateEvent::Other);
        }
    }

    pub(super) fn change_tool(&mut self, tool: DraftWord) {
        self.end_holes();
        self.flush_modes();
        self.draft.words.push(tool);
        let style = self.dialect.rules.tools.tool_change;
        match style {
            ToolChange::Code => self.m_code(M::ChangeTool, "change tools"),
            ToolChange::Pause => {
                self.m_code(M::Pause, "pause");
                self.note_change(Change::ToolChangesAsPauses);
            }
            ToolChange::Turret => {}
        }
        self.line(TemplateEvent::ToolChange);
        // A changer's macro may leave any mode behind it.
        self.state.modal.motion = None;
        self.memory.is_feed_known = false;
        if style != ToolChange::Turret {
            self.forget_mode(Group::Distance);
            self.state.spindle.rotation = Rotation::Off;
        }
    }

    /// Where a code changes a lathe's tool, that stops the spindle, and another code applies the offsets.
    pub(super) fn turret(&mut self, station: u32, offset: u32, before: Option<(u32, u32)>) {
        if self.dialect.has_turret() {
            return self.change_tool(DraftWord::Turret { station, offset });
        }
        if station > 0 && before.is_none_or(|(loaded, _)| loaded != station) {
            let spindle = self.state.spindle;
            self.change_tool(DraftWord::Value(Role::Tool, f64::from(station)));
            if spindle.is_running() {
                self.spindle(spindle);
            }
        }
        self.flush_modes();
        self.mode(if offset == 0 { G::LengthOff } else { G::LengthPlus });
        if offset > 0 {
            self.draft.set(Role::LengthRegister, f64::from(offset));
        }
        self.line(TemplateEvent::Other);
    }

    pub(super) fn speed_cap(&mut self, cap: f64) {
        self.flush_modes();
        self.state.spindle.rpm_cap = cap;
        if self.dialect.has_speed_cap_in_g96() {
            if self.state.spindle.is_surface_speed {
                self.speed(self.state.spindle);
            }
            return;
        }
        if cap == 0.0 {
            return self.refuse("cancel a speed cap", "give the source a cap with each surface speed");
        }
        if self.state.spindle.is_running() {
            self.check_cap(self.state.spindle);
        }
        self.mode(G::SetPosition);
        self.draft.set(Role::SpeedCap, cap);
        self.line(TemplateEvent::Other);
    }

    fn check_cap(&mut self, wanted: Spindle) {
        if self.dialect.rules.turning.cap_limits_fixed_speed
            && self.symbols.all.is_empty()
            && !wanted.is_surface_speed
            && wanted.rpm_cap > 0.0
            && wanted.speed > wanted.rpm_cap
        {
            let what =
                format!("turn at {} rpm under a cap of {}, which also applies in G97", wanted.speed, wanted.rpm_cap);
            self.refuse(&what, "raise the cap in the source, or lower the speed");
        }
    }

    fn speed_words(&mut self, wanted: Spindle) {
        self.check_cap(wanted);
        if self.dialect.is_lathe() {
            self.mode(if wanted.is_surface_speed { G::SurfaceSpeed } else { G::FixedSpeed });
        }
        if wanted.is_surface_speed && wanted.rpm_cap > 0.0 && self.dialect.has_speed_cap_in_g96() {
            self.draft.form = Some(WordTableId::Of(G::SurfaceSpeed));
            self.draft.set(Role::SurfaceCap, wanted.rpm_cap);
        }
        self.draft.set(
            Role::Speed,
            wanted.speed
                / if wanted.is_surface_speed { self.dialect.surface_speed_unit(self.options.units) } else { 1.0 },
        );
    }

    pub(super) fn speed(&mut self, wanted: Spindle) {
        self.flush_modes();
        self.state.spindle = wanted.with_rotation(self.state.spindle.rotation);
        self.speed_words(wanted);
        self.line(TemplateEvent::Spindle);
    }

    pub(super) fn spindle(&mut self, wanted: Spindle) {
        self.flush_modes();
        if wanted.rpm_cap != self.state.spindle.rpm_cap {
            self.speed_cap(wanted.rpm_cap);
        }
        let old = std::mem::replace(&mut self.state.spindle, wanted);
        let changes_speed = (wanted.speed, wanted.is_surface_speed) != (old.speed, old.is_surface_speed);
        // A speed that is an expression is still in force, but the expression may no longer give it.
        let may_restate = !self.numbers.is_in_profile() && !self.symbols.is_inexact(WordQuantity::of(Role::Speed));
        if changes_speed || (wanted.is_running() && wanted.speed > 0.0 && may_restate) {
            self.speed_words(wanted);
        }
        match wanted.rotation {
            Rotation::Cw => self.m_code(M::SpindleCw, "start the spindle"),
            Rotation::Ccw => self.m_code(M::SpindleCcw, "reverse the spindle"),
            Rotation::Off => self.m_code(M::SpindleOff, "stop the spindle"),
            Rotation::Oriented => self.m_code(M::SpindleOrient, "orient the spindle"),
        }
        self.line(TemplateEvent::Spindle);
    }

    pub(super) fn coolant(&mut self, wanted: Coolant) {
        self.flush_modes();
        let old = std::mem::replace(&mut self.state.coolant, wanted);
        let off = wanted == Coolant::default() || (old.flood && !wanted.flood) || (old.mist && !wanted.mist);
        let on = |now: bool, before: bool| now && (off || !before || wanted == old);
        let codes = [
            (off, M::CoolantOff, "stop the coolant"),
            (on(wanted.flood, old.flood), M::Flood, "start the coolant"),
            (on(wanted.mist, old.mist), M::Mist, "start mist coolant (M07)"),
        ];
        for (_, meaning, what) in codes.into_iter().filter(|(due, ..)| *due) {
            self.m_code(meaning, what);
            self.line(TemplateEvent::Coolant);
        }
    }

    pub(super) fn dwell(&mut self, seconds: f64) {
        self.flush_modes();
        if self.dialect.ranges.get(Role::Dwell).is_some_and(|range| seconds < range.min) {
            return self.note_change(Change::NoEffectCodesDropped);
        }
        let parts = (seconds / self.dialect.output.longest_dwell.max(1.0)).ceil().clamp(1.0, 10_000.0);
        let share = (seconds / parts * 1000.0).floor() / 1000.0;
        for left in (0..parts as u32).rev() {
            self.command(G::Dwell);
            self.draft.set(Role::Dwell, if left == 0 { seconds - share * (parts - 1.0) } else { share });
            self.line(TemplateEvent::Dwell);
        }
    }

    pub(super) fn pause(&mut self, stop: Stop) {
        self.flush_modes();
        self.m_code(if stop == Stop::Pause { M::Pause } else { M::OptionalPause }, "pause");
        self.line(TemplateEvent::Pause);
    }

    pub(super) fn exact_stops(&mut self, exact: bool) {
        if std::mem::replace(&mut self.state.exact_stops, exact) != exact
            && !self.mode(if exact { G::ExactStops } else { G::Blending })
            && exact
        {
            self.note_change(Change::ExactStopsDropped);
        }
    }

    pub(super) fn verbatim(&mut self, block: String) {
        self.flush_modes();
        self.draft.text = block;
        self.line(TemplateEvent::Other);
    }

    pub(super) fn auxiliary(&mut self, auxiliary: &Auxiliary) {
        if auxiliary.sets_tapping {
            return;
        }
        self.flush_modes();
        let (codes, source) = (&self.dialect.m, &auxiliary.code);
        let shared = codes.find_by(|meaning| {
            meaning.kind == M::Auxiliary && meaning.purpose.is_some() && meaning.purpose == auxiliary.purpose
        });
        let theirs = Code::parse(source).and_then(|code| codes.get(code));
        let whole = theirs.is_none_or(|meaning| meaning.kind == M::Auxiliary);
        if shared.is_none() && !(self.options.same_control && whole) {
            let purpose = auxiliary.purpose.as_ref().map_or(String::new(), |purpose| format!(" ({purpose})"));
            let there = theirs.map_or(String::new(), |meaning| format!(", where {source} is `{meaning}`"));
            let hint = match source.starts_with('M') {
                true => format!(
                    "give --m-code {source}=keep, {source}=drop or {source}=M64, or name its purpose in both machine files"
                ),
                false => "remove it from the source, and set it on the control".to_owned(),
            };
            return self.report(
                error(
                    DiagnosticCode::CannotPort,
                    format!("{source}{purpose} has no counterpart on {}{there}", self.dialect.name),
                )
                .hint(hint)
                .with_subject(source),
            );
        }
        self.draft.m_code = shared;
        self.draft.text =
            if shared.is_some() { auxiliary.words.clone() } else { format!("{source} {}", auxiliary.words) };
        self.line(TemplateEvent::Other);
    }
}
