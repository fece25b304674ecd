//! The G codes of one block, stored by modal group.

use crate::diagnostic::Span;
use crate::dialect::{Code, G, Group, Meaning};

/// A G word, with the meaning that the dialect gives it.
#[derive(Debug, Clone, Copy)]
pub struct GCode<'a> {
    pub code: Code,
    pub meaning: &'a Meaning<G>,
    pub span: Span,
}

impl GCode<'_> {
    #[inline]
    pub fn group(&self) -> Group {
        self.meaning.kind.group()
    }
}

/// At most one G code for each modal group.
#[derive(Debug, Clone, Default)]
pub struct GCodeSet<'a> {
    /// An entry is valid only if its bit in `group_mask` is set. That makes `clear` a single store.
    by_group: [Option<GCode<'a>>; Group::COUNT],
    group_mask: u32,
}

#[inline]
fn group_bit(group: Group) -> u32 {
    1 << group as u32
}

impl<'a> GCodeSet<'a> {
    #[inline]
    pub fn clear(&mut self) {
        self.group_mask = 0;
    }

    /// Adds a code, replacing any other code of its group.
    #[inline]
    pub fn insert(&mut self, g_code: GCode<'a>) {
        let group = g_code.group();
        self.by_group[group as usize] = Some(g_code);
        self.group_mask |= group_bit(group);
    }

    pub fn remove(&mut self, group: Group) {
        self.group_mask &= !group_bit(group);
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.group_mask == 0
    }

    #[inline]
    pub fn has(&self, group: Group) -> bool {
        self.group_mask & group_bit(group) != 0
    }

    /// Whether the set has a code of any group other than this one.
    #[inline]
    pub fn has_other_than(&self, group: Group) -> bool {
        self.group_mask & !group_bit(group) != 0
    }

    #[inline]
    pub fn get(&self, group: Group) -> Option<GCode<'a>> {
        if self.has(group) { self.by_group[group as usize] } else { None }
    }

    #[inline]
    pub fn meaning(&self, group: Group) -> Option<G> {
        self.get(group).map(|g_code| g_code.meaning.kind)
    }

    /// A mask with the bit `1 << group` set for each group that has a code.
    #[inline]
    pub fn group_mask(&self) -> u32 {
        self.group_mask
    }

    /// The codes, in the order of their groups.
    pub fn iter(&self) -> impl Iterator<Item = GCode<'a>> {
        let present_groups = (0..Group::COUNT).filter(|group| self.group_mask & (1 << group) != 0);
        present_groups.filter_map(|group| self.by_group[group])
    }
}
