//! Decides which line takes a block's number, and keeps the numbers of lathe profiles unique.

use rustc_hash::FxHashSet;

use crate::dialect::Dialect;
use crate::toolpath::BlockOrigin;

/// New numbers for a profile are multiples of this, while any are free.
const NUMBER_STEP: u32 = 10;

/// How the blocks that are being written are numbered.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum NumberedSection {
    #[default]
    Program,
    /// A profile that has its source's first and last numbers, so that the blocks between can keep theirs too.
    ProfileWithOwnNumbers,
    ProfileWithNewNumbers,
}

#[derive(Clone)]
pub struct BlockNumbers {
    highest_allowed: u32,
    /// The number that the next line takes.
    pub next: Option<u32>,
    /// The numbers that lines have taken. They are recorded only on a lathe, where cycles refer to them.
    used: Option<FxHashSet<u32>>,
    highest_used: u32,
    /// The numbers that cycles refer to, which no other block may have.
    reserved: FxHashSet<u32>,
    pub section: NumberedSection,
}

impl BlockNumbers {
    pub fn new(dialect: &Dialect) -> BlockNumbers {
        BlockNumbers {
            highest_allowed: dialect.output.block_numbers.max(100),
            next: None,
            used: if dialect.is_lathe() { Some(FxHashSet::default()) } else { None },
            highest_used: 0,
            reserved: FxHashSet::default(),
            section: NumberedSection::Program,
        }
    }

    #[inline]
    pub fn is_in_profile(&self) -> bool {
        self.section != NumberedSection::Program
    }

    #[inline]
    pub fn begin_block(&mut self, origin: BlockOrigin) {
        let keeps_number = match self.section {
            NumberedSection::Program => true,
            NumberedSection::ProfileWithOwnNumbers => self.next.is_none(),
            NumberedSection::ProfileWithNewNumbers => false,
        };
        if keeps_number {
            self.next =
                origin.number.filter(|number| *number <= self.highest_allowed && !self.reserved.contains(number));
        }
    }

    /// The number for a new line, if one is waiting.
    #[inline]
    pub fn take(&mut self) -> Option<u32> {
        let number = self.next.take()?;
        if let Some(used) = &mut self.used {
            used.insert(number);
        }
        self.highest_used = self.highest_used.max(number);
        Some(number)
    }

    /// Reserves a number that no other block has or will have. That is `wanted` if it is free.
    pub fn reserve(&mut self, wanted: u32) -> u32 {
        let is_free = |number: &u32| {
            *number <= self.highest_allowed
                && Some(*number) != self.next
                && !self.reserved.contains(number)
                && self.used.as_ref().is_none_or(|used| !used.contains(number))
        };
        let higher =
            (self.highest_used.saturating_add(NUMBER_STEP)..=self.highest_allowed).step_by(NUMBER_STEP as usize);
        let number = [wanted].into_iter().chain(higher).chain(1..self.highest_allowed).find(is_free).unwrap_or(wanted);
        self.reserved.insert(number);
        number
    }
}
