//! Adds what the target's manual asks for, and what its control may have dropped by itself.

use super::draft::DraftWord;
use super::writer::{PendingRestatements, Writer};
use crate::diagnostic::Change;
use crate::dialect::{G, M};
use crate::program::TemplateEvent;
use crate::toolpath::{Action, Coolant, LatheCycleKind, SinglePassCycle, Step, Z};

impl Writer<'_> {
    /// Writes what must come before some steps. A later call for the same steps writes nothing.
    pub fn prepare_for(&mut self, steps: &[Step]) {
        let mut cancels_length = false;
        for step in steps {
            match &step.action {
                Action::WorkOffset(_) => self.due.work_offset = false,
                Action::Coolant(_) => self.due.coolant = false,
                Action::Turret { .. } => self.due.turret = false,
                Action::Compensation(_) => self.due.compensation = None,
                Action::ToolLength(None) => cancels_length = true,
                Action::Spindle(_) => self.due.spindle = false,
                Action::Hole(hole) if hole.rigid => {
                    let waiting = std::mem::take(&mut self.due.spindle);
                    self.restate();
                    self.due.spindle = waiting;
                }
                Action::Move(_) | Action::Hole(_) => self.restate(),
                Action::LatheCycle(turning) => {
                    self.choose_pull_out(&turning.kind);
                    let waiting = self.due.compensation.take();
                    self.restate();
                    self.due.compensation = waiting;
                }
                Action::ChangeTool(_) if !cancels_length => self.cancel_length(),
                Action::Home { via, .. } if via.incremental_axes.has(Z) && !cancels_length => self.cancel_length(),
                _ => {}
            }
        }
    }

    /// Takes note of a step that the text has made.
    #[inline]
    pub(super) fn note_made(&mut self, action: &Action) {
        let output = &self.dialect.output;
        match action {
            Action::WorkOffset(number) => self.due.chosen_offset = Some(*number),
            Action::Turret { station, offset } => self.due.chosen_turret = Some((*station, *offset)),
            Action::MoveInMachineCoordinates(_) => self.due.turret = output.restates_turret,
            Action::ChangeTool(_) => {
                self.due.work_offset = output.restates_after_change;
                // The operator may have turned it off at a pause, and the program's own control would leave it so.
                let may_be_off = self.options.same_control && self.memory.has_paused_with_coolant;
                self.due.coolant = output.restates_after_change && !may_be_off;
            }
            Action::Stop(_) => self.memory.has_paused_with_coolant = true,
            Action::Coolant(_) => self.memory.has_paused_with_coolant = false,
            _ => {}
        }
    }

    /// Where M codes switch the chamfer at a thread's end, the last job may have left either.
    fn choose_pull_out(&mut self, cycle: &LatheCycleKind) {
        let wanted = match cycle {
            LatheCycleKind::Pass(SinglePassCycle { thread: Some(screw), .. }) => screw.chamfer > 0.0,
            LatheCycleKind::Threading(threading) => threading.screw.chamfer > 0.0,
            _ => return,
        };
        let code = self.dialect.m.find(if wanted { M::PullOutOn } else { M::PullOutOff });
        if code.is_some() && !self.options.same_control && self.due.chosen_pull_out.replace(wanted) != Some(wanted) {
            self.flush_modes();
            self.draft.m_code = code;
            self.line(TemplateEvent::Other);
            self.note_change(Change::ModesStated);
        }
    }

    fn cancel_length(&mut self) {
        if self.dialect.output.cancels_length_first && self.state.length.is_some() {
            self.end_holes();
            self.lose_length();
            self.mode(G::LengthOff);
            self.flush_modes();
            self.note_change(Change::ToolLengthCancelled);
        }
    }

    #[inline]
    pub(super) fn restate(&mut self) {
        if self.has_restating_due() {
            self.restate_all();
        }
    }

    pub fn has_restating_due(&self) -> bool {
        self.due.work_offset
            || self.due.coolant
            || self.due.turret
            || self.due.spindle
            || self.due.compensation.is_some()
    }

    #[cold]
    fn restate_all(&mut self) {
        let (due, coolant) = (self.due, self.state.coolant);
        self.due = PendingRestatements {
            length: due.length,
            chosen_offset: due.chosen_offset,
            chosen_turret: due.chosen_turret,
            chosen_pull_out: due.chosen_pull_out,
            ..PendingRestatements::default()
        };
        if due.spindle && self.state.spindle.is_running() {
            self.end_holes();
            self.spindle(self.state.spindle);
            self.note_change(Change::ModesRestated);
        }
        let (offset, turret) =
            (due.chosen_offset.filter(|_| due.work_offset), due.chosen_turret.filter(|_| due.turret));
        let cools = due.coolant && coolant != Coolant::default();
        if cools {
            self.coolant(coolant);
        }
        if let Some((station, offset)) = turret {
            self.flush_modes();
            self.draft.words.push(DraftWord::Turret { station, offset });
            self.line(TemplateEvent::Other);
        }
        if let Some(number) = offset {
            self.work_offset(number);
        }
        if due.compensation.is_some() {
            self.compensation(due.compensation);
        }
        if cools || offset.is_some() || turret.is_some() {
            self.note_change(Change::ModesRestated);
        }
    }
}
