//! Hands each step to the part of the writer that writes it.

use super::draft::DraftWord;
use super::frame::WrittenProgram;
use super::symbols::WordQuantity;
use super::writer::{Heading, Writer};
use crate::diagnostic::{Change, DiagnosticCode, error};
use crate::dialect::{Role, Verdict};
use crate::motion;
use crate::program::{Comment, Printer};
use crate::toolpath::{Action, BlockOrigin, Compensation, LatheCycleKind, RADIUS_COLUMN, Step, ToolSize};

/// The header waits behind at most so many comments.
const LONGEST_HEADING: usize = 1000;

impl Writer<'_> {
    /// Writes a whole program, with its header and its end.
    pub fn write_program(mut self, steps: impl Iterator<Item = Step>, printer: &mut Printer) -> WrittenProgram {
        for step in steps {
            self.push(step);
            self.print_finished_lines(printer);
        }
        self.write_footer();
        self.into_text(printer)
    }

    pub fn push(&mut self, step: Step) {
        if let Some(Heading { number, comments }) = &mut self.heading {
            match step.action {
                Action::ProgramNumber(found) => return *number = Some((found, step.origin)),
                Action::Comment(_) if comments.len() < LONGEST_HEADING => return comments.push(step),
                _ => self.write_header(),
            }
        }
        if self.compensator.is_some() { self.write_compensated(step) } else { self.write(step) }
    }

    /// Writes the path that compensation gives.
    fn write_compensated(&mut self, step: Step) {
        if let Action::Compensation(Some(on)) = &step.action {
            self.check_radius_is_known(on, step.origin);
        }
        let Some(compensator) = &mut self.compensator else { return };
        if !compensator.is_idle() {
            self.symbols.need_numbers(WordQuantity::is_geometric);
        }
        let (mut plain, mut steps) = (Vec::new(), Vec::new());
        compensator.is_suspended = matches!(step.action, Action::Hole(_));
        if compensator.is_idle() {
            plain.push(step)
        } else {
            motion::expand(step, &mut plain)
        }
        for step in plain {
            compensator.push(step, &self.offsets, &mut steps, &mut self.log.diagnostics);
        }
        for step in steps {
            self.write(step);
        }
    }

    fn check_radius_is_known(&mut self, on: &Compensation, origin: BlockOrigin) {
        self.log.changes.add(Change::CompensationExpanded, origin.location);
        if let (ToolSize::Register(register), false) =
            (on.radius, self.offsets.knows_tool_size(on.radius, RADIUS_COLUMN))
        {
            let name = &self.dialect.name;
            let fact =
                format!("cutter compensation must be expanded for {name}, and the radius of D{register} is not known");
            let hint = format!("give it in the machine file: [tools.{register}] radius = 3.0");
            self.log.diagnostics.push(error(DiagnosticCode::UnknownSize, fact).at(origin.location).hint(hint));
        }
    }

    #[inline]
    pub fn begin_block(&mut self, origin: BlockOrigin) {
        self.flush_modes();
        self.memory.after_skip |= self.origin.skip_switch.is_some() && origin.skip_switch != self.origin.skip_switch;
        self.origin = origin;
        self.numbers.begin_block(origin);
        if origin.skip_switch.is_some() && !self.dialect.rules.blocks.block_skip {
            let fault = error(DiagnosticCode::CannotPort, format!("{} has no block skip", self.dialect.name));
            self.report(fault.hint("remove the slash to keep the block, or remove the block"));
        } else if let Some(switch @ 2..) =
            origin.skip_switch.filter(|_| self.dialect.rules.blocks.numbered_skips != Verdict::Accepted)
        {
            self.refuse(
                &format!("use a separate block-skip switch {switch}"),
                "use the plain slash, or remove the block",
            );
        }
    }

    pub(super) fn write(&mut self, step: Step) {
        if step.origin != self.origin {
            self.begin_block(step.origin);
        }
        self.prepare_for(std::slice::from_ref(&step));
        let turret_before = self.due.chosen_turret;
        self.note_made(&step.action);
        let shifted_before = self.offsets.programmed_shift();
        self.offsets.apply(&step.action);
        match step.action {
            Action::Move(one) => self.travel(one),
            Action::MoveInMachineCoordinates(one) => self.machine_move(one),
            Action::Home { via, axes, point } => self.home(via, axes, point),
            Action::Hole(hole) => self.hole(*hole),
            Action::EndHoleCycle => self.end_holes(),
            Action::LatheCycle(turning) => self.turning(*turning),
            Action::Dwell(seconds) => self.dwell(seconds),
            Action::Feed(feed) => self.feed_alone(feed),
            Action::WorkOffset(number) => self.work_offset(number),
            action @ (Action::SetPosition { .. } | Action::ClearShifts { .. } | Action::LocalOffset { .. }) => {
                self.shift(action, shifted_before)
            }
            Action::ToolLength(length) => self.tool_length(length),
            Action::Compensation(wanted) => self.compensation(wanted),
            Action::WriteTable(store) => self.store(&store),
            Action::StrokeLimit(limit) => self.stroke_limit(limit.as_deref()),
            Action::SelectTool(tool) => self.select_tool(tool),
            Action::ChangeTool(tool) => self.change_tool(DraftWord::Value(Role::Tool, f64::from(tool))),
            Action::Turret { station, offset } => self.turret(station, offset, turret_before),
            Action::Spindle(spindle) => self.spindle(spindle),
            Action::Speed(spindle) => self.speed(spindle),
            Action::SpeedCap(cap) => self.speed_cap(cap),
            Action::PersistentVariable(lasting) => self.lasting(lasting),
            Action::Coolant(coolant) => self.coolant(coolant),
            Action::ExactStops(exact) => self.exact_stops(exact),
            Action::Auxiliary(auxiliary) => self.auxiliary(&auxiliary),
            Action::Stop(stop) if stop.is_pause() => self.pause(stop),
            Action::Stop(stop) => self.end = stop,
            Action::Comment(text) => self.add_comment(Comment { text, may_act: self.options.same_control }),
            Action::Verbatim(block) => self.verbatim(block),
            Action::CompensationVector(_) | Action::ProgramNumber(_) => {}
        }
    }

    /// Writes a cycle as the moves that it stands for.
    pub(super) fn write_expanded(&mut self, action: Action) {
        // Some cycles only move between their own coordinates, so those can be expressions.
        let calculates_nothing = match &action {
            Action::Hole(hole) => hole.peck == 0.0 && hole.shift.length() == 0.0,
            Action::LatheCycle(cycle) => {
                matches!(&cycle.kind, LatheCycleKind::Pass(pass) if pass.taper == 0.0 && pass.thread.is_none_or(|screw| screw.chamfer == 0.0))
            }
            _ => false,
        };
        if !calculates_nothing {
            self.symbols.need_numbers(WordQuantity::is_geometric);
        }
        let mut steps = Vec::new();
        motion::expand(self.origin.step(action), &mut steps);
        self.note_change(Change::CyclesExpanded);
        let cycle = self.origin;
        for Step { origin, action } in steps {
            // A profile's blocks become moves of the cycle's own.
            self.write(
                if origin.skip_switch == cycle.skip_switch { cycle } else { BlockOrigin { number: None, ..origin } }
                    .step(action),
            );
        }
    }
}
