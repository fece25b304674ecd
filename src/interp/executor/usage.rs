//! Tracks which modes a program states, and which it inherits from whatever ran before it.

use crate::block::{Block, Command, Movement, SimpleMove};
use crate::dialect::{Group, Role};

/// Returns a mask with one bit for each of these modal groups, in the layout of `Block::group_mask`.
const fn group_mask(groups: &[Group]) -> u32 {
    match groups {
        [] => 0,
        [first, rest @ ..] => 1 << *first as u32 | group_mask(rest),
    }
}

// The modal groups that each kind of block depends on.
const COORDINATE_GROUPS: u32 = group_mask(&[Group::Units, Group::Distance]);
const RAPID_GROUPS: u32 = COORDINATE_GROUPS | group_mask(&[Group::Motion, Group::WorkOffset]);
const LINE_GROUPS: u32 = RAPID_GROUPS | group_mask(&[Group::FeedMode]);
const ARC_GROUPS: u32 = LINE_GROUPS | group_mask(&[Group::Plane, Group::Centers]);
const CYCLE_GROUPS: u32 = COORDINATE_GROUPS | group_mask(&[Group::WorkOffset, Group::FeedMode, Group::Plane]);

/// The modal groups that a program has stated so far, and those that it relied on before stating them.
///
/// The second set errs on the safe side. It can include a mode that turns out not to matter, but misses none that does.
#[derive(Debug, Clone, Copy, Default)]
pub struct ModeUsage {
    stated_groups: u32,
    inherited_groups: u32,
}

impl ModeUsage {
    #[inline(always)]
    pub(super) fn record_block(&mut self, block: &Block) {
        let mut needed_groups = block.movement.map_or(0, groups_needed_by_movement);
        if block.has_settings {
            needed_groups |= groups_needed_by_settings(block);
        }
        if block.values.iter().any(|value| value.role.is_shape_word()) {
            needed_groups |= const { group_mask(&[Group::Plane]) };
        }
        self.record(block.group_mask(), needed_groups);
    }

    #[inline(always)]
    pub(super) fn record_simple_move(&mut self, block: &SimpleMove) {
        let stated_groups = if block.has_motion_code { const { group_mask(&[Group::Motion]) } } else { 0 };
        self.record(stated_groups, groups_needed_by_movement(block.movement));
    }

    #[inline(always)]
    fn record(&mut self, stated_groups: u32, needed_groups: u32) {
        self.stated_groups |= stated_groups;
        self.inherited_groups |= needed_groups & !self.stated_groups;
    }

    /// Whether the program has had a code of this group.
    pub fn is_stated(&self, group: Group) -> bool {
        self.stated_groups & group_mask(&[group]) != 0
    }

    /// Whether a block depended on this group's mode before the program had stated one.
    pub fn relies_on(&self, group: Group) -> bool {
        self.inherited_groups & group_mask(&[group]) != 0
    }
}

#[inline(always)]
fn groups_needed_by_movement(movement: Movement) -> u32 {
    match movement {
        Movement::Rapid => RAPID_GROUPS,
        Movement::Line => LINE_GROUPS,
        Movement::Arc { .. } => ARC_GROUPS,
        Movement::Holes { .. } => CYCLE_GROUPS | group_mask(&[Group::Return]),
        _ => CYCLE_GROUPS,
    }
}

/// Returns the modal groups that the block's command, its S word and its compensation depend on.
fn groups_needed_by_settings(block: &Block) -> u32 {
    let mut groups = match block.command {
        None | Some(Command::Dwell | Command::PassThrough) => 0,
        Some(Command::ProfileCycle(_) | Command::Groove { .. } | Command::Threading) => CYCLE_GROUPS,
        Some(Command::Transform(_)) => COORDINATE_GROUPS | group_mask(&[Group::Plane]),
        Some(Command::MoveInMachineCoordinates) => COORDINATE_GROUPS | group_mask(&[Group::Motion, Group::FeedMode]),
        Some(_) => COORDINATE_GROUPS | group_mask(&[Group::WorkOffset]),
    };
    if block.has(Role::Speed) {
        groups |= group_mask(&[Group::SpeedMode]);
    }
    if block.modal.is_compensating {
        groups |= group_mask(&[Group::Plane]);
    }
    groups
}
