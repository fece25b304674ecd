//! The modes that the source has in force and the target has not, which the next block that needs them must state.

use super::required_words::RequiredWords;
use super::state::{Porter, effective};
use super::translate::cuts_a_thread;
use crate::block::{Block, Command, Movement};
use crate::dialect::{G, Group, LengthTakesEffect, Role};
use crate::interp::Executor;
use crate::machine::leftover_mode;
use crate::toolpath::{Axes, CompensationSide, FeedMode, Stop, ToolSize, Z};

/// Feeds that differ by less than this share were only rounded.
const SAME_FEED: f64 = 5e-4;
const MODES: [Group; 6] =
    [Group::Plane, Group::Distance, Group::Centers, Group::FeedMode, Group::SpeedMode, Group::Return];

fn same_rate(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_FEED * a
}

impl Porter<'_> {
    /// Whether the program takes over the modes of another, as a subprogram does.
    pub(super) fn inherits_modes(&self) -> bool {
        self.config.is_part || self.config.facts.flow.end == Some(Stop::Repeat)
    }

    /// The codes for the modes that the source relies on before it states them. The units come first.
    pub(super) fn opening_codes(&self) -> Vec<G> {
        let (config, target) = (&self.config, &self.target.executor);
        let source = Executor::new(config.source, config.machine, *target.scenario());
        let mut codes = Vec::new();
        for group in [Group::Units].into_iter().chain(MODES).filter(|group| config.facts.mode_usage.relies_on(*group)) {
            let wanted = source.active_code(group).filter(|code| config.target.g.has(*code));
            let [source_chooses, target_chooses] =
                [config.source, config.target].map(|dialect| leftover_mode(group, dialect).is_some());
            let is_inherited = self.inherits_modes() && source_chooses && wanted == target.active_code(group);
            let is_stated = target.usage.is_stated(group) && wanted == target.active_code(group);
            codes.extend(wanted.filter(|_| target_chooses && !is_inherited && !is_stated));
        }
        if config.target.g.has(G::Diameters) && !target.usage.is_stated(Group::XValues) {
            codes.retain(|code| code.group() != Group::Plane);
            codes.extend([G::PlaneZx, G::Diameters]);
        }
        codes
    }

    /// `source` has run the block, and the target has not.
    pub(super) fn required(&self, source: &Executor, block: &Block) -> RequiredWords {
        let (target, mut required) = (&self.target.executor, RequiredWords::default());
        let is_cycle =
            matches!(block.command, Some(Command::ProfileCycle(_) | Command::Groove { .. } | Command::Threading));
        let needs = |group: Group| match group {
            Group::Return => matches!(block.movement, Some(Movement::Holes { .. })),
            Group::SpeedMode => block.has(Role::Speed),
            Group::FeedMode => {
                block.has(Role::Feed) || is_cycle || block.movement.is_some_and(|movement| movement != Movement::Rapid)
            }
            Group::Centers => matches!(block.movement, Some(Movement::Arc { .. })) && !self.config.works_out,
            _ => block.axes.given.any() || block.movement.is_some() || is_cycle,
        };
        for group in MODES.into_iter().filter(|group| needs(*group) && !block.has_code(*group)) {
            required.codes.extend(
                source
                    .active_code(group)
                    .filter(|code| Some(*code) != target.active_code(group) && self.config.target.g.has(*code)),
            );
        }
        let is_plain_move = matches!(block.movement, Some(Movement::Rapid | Movement::Line | Movement::Arc { .. }));
        let compensation = effective(source.modes.compensation.active);
        if is_plain_move
            && !block.has_code(Group::Compensation)
            && compensation != effective(target.modes.compensation.active)
        {
            required.codes.push(compensation.map_or(G::CompensationOff, |on| {
                if on.side == CompensationSide::Left { G::CompensationLeft } else { G::CompensationRight }
            }));
            if let Some(ToolSize::Register(register)) =
                compensation.map(|on| on.radius).filter(|_| !self.config.target.has_turret())
            {
                required.values.push((Role::RadiusRegister, f64::from(register)));
            }
        }
        required.codes.extend(self.owed_motion(block));
        let (ours, theirs) = (source.modes.feed, target.modes.feed);
        let cuts = is_cycle || block.movement.is_some_and(|movement| movement != Movement::Rapid);
        let is_cleared = block.has_code(Group::FeedMode) && self.config.target.rules.feeds.feed_mode_clears_feed;
        let is_lacking = ours.mode != theirs.mode || !same_rate(ours.rate, theirs.rate) || is_cleared;
        let is_finishing = block.command == Some(Command::ProfileCycle(G::Finish));
        if cuts
            && is_lacking
            && !is_finishing
            && !block.has(Role::Feed)
            && ours.rate > 0.0
            && ours.mode != FeedMode::InverseTime
        {
            required.values.push((if cuts_a_thread(block) { Role::FeedAsLead } else { Role::Feed }, ours.rate));
        }
        required
    }

    fn owed_motion(&self, block: &Block) -> Option<G> {
        let target = &self.target.executor;
        if block.has_code(Group::Motion) || block.has_code(Group::Cycle) {
            return None;
        }
        match block.movement? {
            Movement::Holes { .. } => {
                block.modal.hole_cycle.map(|cycle| cycle.code).filter(|_| self.config.target.output.restates_cycles)
            }
            Movement::RepeatGroove { .. } | Movement::RepeatThreading | Movement::Probe(_) => None,
            _ if block.modal.hole_cycle.is_some() => None,
            _ => {
                let is_sure = target.usage.is_stated(Group::Motion) || self.inherits_modes();
                block.modal.motion.filter(|motion| {
                    !is_sure || target.modal.motion != Some(*motion) || target.modal.hole_cycle.is_some()
                })
            }
        }
    }

    /// Whether the block moves Z with a length that the text does not have in force.
    pub(super) fn owes_length(&self, block: &Block) -> bool {
        let moves_z = match block.command {
            Some(Command::Home { .. }) => (block.axes.given - block.axes.relative).has(Z),
            Some(Command::MoveInMachineCoordinates | Command::SetData { .. } | Command::LocalOffset) => false,
            _ => block.axes.given.has(Z) || matches!(block.movement, Some(Movement::Holes { .. })),
        };
        let starts_elsewhere = self.before.length_waits
            != self.target.executor.coordinates.z_before_length_change.is_some()
            && (block.axes.relative & Axes::of(Z)).any()
            && block.command.is_none();
        let [ours, theirs] = [self.config.source, self.config.target]
            .map(|dialect| dialect.rules.tools.length_takes_effect == LengthTakesEffect::AsShift);
        match block.has_code(Group::Length) {
            // With a new length, controls differ in where an increment of Z starts from.
            true => moves_z && block.axes.relative.has(Z) && ours != theirs,
            false => moves_z && (self.before.length != self.writer.length() || starts_elsewhere),
        }
    }

    /// Whether a plain move of the source means the same on the target.
    pub(super) fn is_in_step(&self, source: &Executor) -> bool {
        let target = &self.target.executor;
        let (ours, theirs) = (&source.modal, &target.modal);
        let by_letters = !self.config.target.g.has(G::Incremental);
        source.next_move_runs_as_written()
            && target.next_move_runs_as_written()
            && (ours.plane, ours.has_absolute_centers, ours.feed_mode)
                == (theirs.plane, theirs.has_absolute_centers, theirs.feed_mode)
            && (ours.is_incremental == theirs.is_incremental || by_letters)
            && (ours.motion, ours.hole_cycle, theirs.hole_cycle) == (theirs.motion, None, None)
            && (target.usage.is_stated(Group::Motion) || self.inherits_modes())
            && same_rate(source.modes.feed.rate, target.modes.feed.rate)
            && effective(source.modes.compensation.active) == effective(target.modes.compensation.active)
            && source.modes.tools.length == self.writer.length()
            && !(self.writer.is_busy() || self.writer.has_restating_due() || self.in_corner)
    }
}
