//! Which modes a program states, and which it takes as it finds them.

use crate::block::{Block, Command, Movement};
use crate::dialect::{Group, Role};

const fn bits(groups: &[Group]) -> u32 {
    match groups {
        [] => 0,
        [first, rest @ ..] => 1 << *first as u32 | bits(rest),
    }
}

const COORDINATES: u32 = bits(&[Group::Units, Group::Distance]);
const RAPID: u32 = COORDINATES | bits(&[Group::Motion, Group::WorkOffset]);
const CUT: u32 = RAPID | bits(&[Group::FeedMode]);
const ARC: u32 = CUT | bits(&[Group::Plane, Group::Centers]);
const CYCLE: u32 = COORDINATES | bits(&[Group::WorkOffset, Group::FeedMode, Group::Plane]);

/// It may name a mode that a block turns out not to depend on, and misses none that one does.
#[derive(Debug, Clone, Copy, Default)]
pub struct ModeUsage {
    stated: u32,
    relied: u32,
}

impl ModeUsage {
    #[inline(always)]
    pub(super) fn note(&mut self, block: &Block) {
        let mut needs = match block.movement {
            None => 0,
            Some(Movement::Rapid) => RAPID,
            Some(Movement::Line) => CUT,
            Some(Movement::Arc { .. }) => ARC,
            Some(Movement::Holes { .. }) => CYCLE | bits(&[Group::Return]),
            Some(_) => CYCLE,
        };
        if block.has_settings {
            needs |= needs_of_settings(block);
        }
        self.stated |= block.group_mask();
        self.relied |= needs & !self.stated;
    }

    pub fn is_stated(&self, group: Group) -> bool {
        self.stated & bits(&[group]) != 0
    }

    /// Whether a block depends on the group's mode before the program has stated one.
    pub fn relies_on(&self, group: Group) -> bool {
        self.relied & bits(&[group]) != 0
    }
}

fn needs_of_settings(block: &Block) -> u32 {
    let of_command = match block.command {
        None | Some(Command::Dwell | Command::PassThrough) => 0,
        Some(Command::ProfileCycle(_) | Command::Groove { .. } | Command::Threading) => CYCLE,
        Some(Command::Transform(_)) => COORDINATES | bits(&[Group::Plane]),
        Some(Command::MoveInMachineCoordinates) => COORDINATES | bits(&[Group::Motion, Group::FeedMode]),
        Some(_) => COORDINATES | bits(&[Group::WorkOffset]),
    };
    let of_speed = if block.has(Role::Speed) { bits(&[Group::SpeedMode]) } else { 0 };
    let of_compensation = if block.modal.is_compensating { bits(&[Group::Plane]) } else { 0 };
    of_command | of_speed | of_compensation
}
