//! The order in which the parts of a block act.

use super::state::Executor;
use crate::block::{Block, Command, MCodeTiming, Movement};
use crate::diagnostic::{Diagnostic, DiagnosticCode, warning};
use crate::dialect::{G, Group, Role};
use crate::toolpath::{Action, Stop};

impl Executor<'_> {
    /// Does all that comes before the block's command or move.
    #[inline(always)]
    pub fn begin_block(&mut self, block: &Block) {
        let before = std::mem::replace(&mut self.modal, block.modal);
        self.usage.note(block);
        if block.has_settings {
            self.set_modes(block, &before);
        }
        self.set_feed(block);
        if block.has_settings {
            self.set_up(block);
        }
        if block.has_code(Group::Motion) || block.has_code(Group::Cycle) {
            if self.modes.holes.is_some() && self.modal.hole_cycle.is_none() {
                self.modes.holes = None;
                self.emit(Action::EndHoleCycle);
                self.modes.rigid_tapping &= !self.dialect.rules.holes.cancel_ends_rigid;
            }
            if block.has_code(Group::Motion) && self.modal.motion != before.motion {
                self.lathe.pass = None;
            }
        }
    }

    #[inline(never)]
    fn set_up(&mut self, block: &Block) {
        if let Err(fault) = self.select_tool(block) {
            self.report(fault);
        }
        if block.tool_change == Some(MCodeTiming::BeforeMotion) {
            self.change_tool();
        }
        self.set_speed(block);
        self.run_switches(block, MCodeTiming::BeforeMotion);
        self.select_work_offset(block);
        self.switch_compensation(block);
        self.set_length(block);
    }

    /// Carries out the block's command and its move, and says whether the tool was sent somewhere.
    /// A cycle that follows a profile is left to `profile_cycle`.
    #[inline(always)]
    pub fn run_command_and_move(&mut self, block: &Block) -> bool {
        if self.dialect.rules.compensation.look_ahead > 0
            && (self.modal.is_compensating || self.modes.lead_in.compensated)
        {
            let in_plane = (block.axes.given & self.modal.plane.axes()).any();
            self.look_ahead(in_plane || matches!(block.movement, Some(Movement::Arc { .. })));
        }
        let outcome = match (block.command, block.movement) {
            (None, Some(movement)) => self.travel(movement, block),
            (Some(command), _) => self.command(command, block),
            (None, None) => Ok(false),
        };
        let moved = outcome.unwrap_or_else(|fault| {
            self.report(fault);
            false
        });
        if !moved && block.has(Role::Feed) && !block.has_code(Group::NonModal) {
            self.emit(Action::Feed(self.modes.feed));
        }
        moved
    }

    /// Does all that comes after the block's move.
    pub fn finish_block(&mut self, block: &Block) {
        if block.tool_change == Some(MCodeTiming::AfterMotion) {
            self.change_tool();
        }
        self.run_switches(block, MCodeTiming::AfterMotion);
    }

    #[inline(never)]
    fn command(&mut self, command: Command, block: &Block) -> Result<bool, Box<Diagnostic>> {
        let rules = &self.dialect.rules;
        match command {
            Command::Dwell => {
                let dwell = Action::Dwell(block.get(Role::Dwell).unwrap_or(rules.dwells.bare_dwell));
                if let Some(movement) = block.movement.filter(|_| rules.dwells.dwell_after_motion) {
                    let moved = self.travel(movement, block)?;
                    self.emit(dwell);
                    return Ok(moved);
                }
                self.emit(dwell);
            }
            Command::SetData { form, row } => self.set_data(form, row, block)?,
            Command::PassThrough => self.emit(Action::Auxiliary(Box::new(block.pass_through.clone()))),
            Command::Home { point } => self.home(point, block.axes),
            Command::HomeReturn => self.return_from_home(block)?,
            Command::HomeCheck => self.check_home(block),
            Command::StoreHome { point } => self.store_home(point),
            Command::MoveInMachineCoordinates => self.machine_move(block)?,
            Command::LocalOffset => self.local_offset(block.axes),
            Command::SetPosition => self.set_position(block.axes),
            Command::OriginShifts(code) => self.switch_shifts(code),
            Command::StrokeLimit => self.set_stroke_limit(block),
            Command::Transform(code) => {
                let change = self.modes.transform.set(code, block, self.position, &self.parameters)?;
                self.note_change(change);
            }
            Command::CompensationVector(code) => self.steer_compensation(code, block),
            Command::CycleSettings(G::FaceGroove | G::SideGroove) => self.groove_settings(block),
            Command::CycleSettings(G::Threading) => self.thread_settings(block),
            Command::CycleSettings(_) => self.roughing_settings(block),
            Command::Groove { facing } => self.groove(facing, block)?,
            Command::Threading => self.threading(block)?,
            Command::HolePattern(pattern) => return self.hole_pattern(pattern, block).map(|()| true),
            Command::Circle => return self.circle(block).map(|()| true),
            Command::CrestThreading => self.crest_threading(block)?,
            Command::ProfileCycle(_) | Command::ContourCycle(_) => {}
        }
        block.movement.map_or(Ok(false), |movement| self.travel(movement, block))
    }

    pub fn end_program(&mut self, stop: Stop) {
        if self.modes.compensation.is_some() && !self.lathe.in_profile {
            let fault = warning(DiagnosticCode::CompensationLeftOn, "the program ends with compensation on");
            self.report(fault.hint("cancel it with G40 on the way out"));
        }
        self.emit(Action::Stop(stop));
    }
}
