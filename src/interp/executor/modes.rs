//! The codes that only set a mode, the feed, and the saving of modes.

use super::memory::Saved;
use super::state::Executor;
use crate::block::{Block, ModalState};
use crate::diagnostic::{Change, DiagnosticCode, error};
use crate::dialect::{G, Group, Role};
use crate::toolpath::{Action, Axes, CompensationSide, Feed, FeedMode, Units};

impl Executor<'_> {
    #[inline(never)]
    pub(super) fn set_modes(&mut self, block: &Block, before: &ModalState) {
        let rules = &self.dialect.rules;
        for g in block.codes() {
            match (g.meaning.kind, g.meaning.kind.group()) {
                (_, Group::Units) => {
                    let named_before = std::mem::replace(&mut self.modes.units_named, true);
                    if named_before && self.modal.units != before.units {
                        self.judge(rules.blocks.change_of_units, || {
                            error(DiagnosticCode::ConflictingCodes, "the program names both millimetres and inches")
                                .hint("this control's manual allows one unit in a program")
                        });
                    }
                }
                (_, Group::FeedMode) => self.set_feed_mode(),
                (code, Group::Path) => {
                    self.modes.exact_stops = code == G::ExactStops;
                    if block.has(Role::BlendTolerance) || block.has(Role::LineTolerance) {
                        self.note_change(Change::BlendingToleranceDropped);
                    }
                    self.emit(Action::ExactStops(self.modes.exact_stops));
                }
                (_, Group::Polar | Group::Scale | Group::Rotation | Group::Turret) => {
                    if let Some(change) =
                        self.modes.transform.switch(g.meaning, self.position, self.modal.plane, &self.parameters)
                    {
                        self.note_change(change);
                    }
                }
                (G::StrokeLimitOff, _) => self.emit(Action::StrokeLimit(None)),
                (G::NoEffect, _) => self.note_change(Change::NoEffectCodesDropped),
                _ => {}
            }
        }
        if let Some(lead) = block.get(Role::ModalLead) {
            self.modes.threads.lead = Some(lead);
        }
    }

    fn set_feed_mode(&mut self) {
        let (rules, old, mode) = (&self.dialect.rules.feeds, self.modes.feed, self.modal.feed_mode);
        if mode != old.mode || rules.feed_mode_clears_feed {
            let kept = rules.new_mode_keeps_feed && old.mode != FeedMode::InverseTime;
            self.modes.feed = Feed { mode, rate: if kept { old.rate } else { 0.0 } };
        }
    }

    #[inline(always)]
    pub(super) fn set_feed(&mut self, block: &Block) {
        match block.get(Role::Feed) {
            // Such a probing move has its feed for itself.
            Some(_)
                if self.dialect.rules.feeds.probe_keeps_feed && block.g_meaning(Group::NonModal) == Some(G::Probe) => {}
            Some(rate) => {
                self.modes.feed.rate = rate;
                self.modes.threads.lead = None;
            }
            None if self.modal.feed_mode == FeedMode::InverseTime => self.modes.feed.rate = 0.0,
            None => {}
        }
    }

    /// The meaning that is in force in a group.
    pub fn active_code(&self, group: Group) -> Option<G> {
        let (modal, modes) = (&self.modal, &self.modes);
        let pick = |on: bool, yes: G, no: G| if on { yes } else { no };
        Some(match group {
            Group::Motion => modal.motion?,
            Group::Cycle => modal.hole_cycle.map_or(G::CancelCycle, |(cycle, _)| cycle),
            Group::Plane => G::of_plane(modal.plane),
            Group::Units => pick(modal.units == Units::Inch, G::Inch, G::Mm),
            Group::Distance => pick(modal.is_incremental, G::Incremental, G::Absolute),
            Group::Centers => pick(modal.has_absolute_centers, G::AbsoluteCenters, G::IncrementalCenters),
            Group::FeedMode => G::of_feed_mode(modal.feed_mode),
            Group::SpeedMode => pick(modal.is_constant_surface_speed, G::SurfaceSpeed, G::FixedSpeed),
            Group::Return => pick(modal.returns_to_initial_level, G::ReturnToInitial, G::ReturnToR),
            Group::Compensation => modes.compensation.map_or(G::CompensationOff, |on| {
                pick(on.side == CompensationSide::Left, G::CompensationLeft, G::CompensationRight)
            }),
            Group::Length => modes.length_code.unwrap_or(G::LengthOff),
            Group::Path => pick(modes.exact_stops, G::ExactStops, G::Blending),
            _ => modes.transform.active(group)?,
        })
    }

    pub fn enter_call(&mut self) {
        self.saved.push(None);
    }

    pub fn leave_call(&mut self) {
        if let Some(saved) = self.saved.pop().flatten().filter(|saved| saved.on_return) {
            self.restore(saved);
        }
    }

    pub(super) fn save_modes(&mut self, on_return: bool) {
        let saved = Saved {
            modal: self.modal,
            modes: self.modes.clone(),
            work_offset: self.offsets.active_work_offset,
            on_return,
        };
        self.saved.pop();
        self.saved.push(Some(saved));
    }

    pub(super) fn restore_modes(&mut self) {
        match self.saved.iter().flatten().next_back() {
            Some(saved) => self.restore(saved.clone()),
            None => self.report(error(DiagnosticCode::Unmatched, "no modes were saved to restore")),
        }
    }

    /// LinuxCNC restores every mode but the motion and the tool.
    fn restore(&mut self, Saved { modal, modes, work_offset, .. }: Saved) {
        self.modal = ModalState { motion: self.modal.motion, hole_cycle: self.modal.hole_cycle, ..modal };
        let now = std::mem::replace(&mut self.modes, modes);
        self.modes.holes = now.holes;
        self.modes.tool = now.tool;
        self.modes.tool_known = now.tool_known;
        self.modes.selected = now.selected;
        let modes = &self.modes;
        let changes = [
            (work_offset != self.offsets.active_work_offset, Action::WorkOffset(work_offset), Axes::ALL),
            (modes.length != now.length, Action::ToolLength(modes.length), Axes::ALL),
            (modes.compensation != now.compensation, Action::Compensation(modes.compensation), Axes::NONE),
            (modes.spindle != now.spindle, Action::Spindle(modes.spindle), Axes::NONE),
            (modes.coolant != now.coolant, Action::Coolant(modes.coolant), Axes::NONE),
        ];
        for (differs, action, unfixed) in changes {
            if differs {
                self.shift(action, unfixed);
            }
        }
    }
}
