//! Where jumps lead. A file is indexed in one pass, when its first jump or call is met.

use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use crate::dialect::Syntax;
use crate::gcode::{OWordKeyword, RawBlock, Statement, read_block};
use crate::machine::ProgramName;

/// A block, and the one after it.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub start: Cursor,
    pub after: Cursor,
}

#[derive(Default)]
pub struct Index {
    /// Where each program's body starts.
    pub programs: FxHashMap<ProgramName, Cursor>,
    /// By a block's offset, the other end of its loop or branch. BREAK and CONTINUE lead to their loop's head.
    partners: FxHashMap<usize, Extent>,
    /// By a block's offset, why its O-word cannot stand there.
    misfits: FxHashMap<usize, &'static str>,
    /// Sorted by number, then by place.
    labels: Vec<(u32, Cursor)>,
    /// The offsets at which programs start.
    boundaries: Vec<usize>,
}

impl Index {
    pub fn new(text: &[u8], file: u32, syntax: &Syntax) -> Index {
        let (mut index, mut block, mut start) = (Index::default(), RawBlock::default(), Cursor::start_of_file(file));
        let mut open: FxHashMap<String, Vec<(Extent, OWordKeyword)>> = FxHashMap::default();
        let mut last_closed = None;
        while start.offset < text.len() {
            let after = start.advanced(text, read_block(text, start.offset, syntax, &mut block).0);
            let here = Extent { start, after };
            index.labels.extend(block.number.map(|number| (number, start)));
            let mut pair =
                |name: String, keyword: OWordKeyword| index.pair(open.entry(name).or_default(), keyword, here);
            match block.statement.as_deref() {
                Some(Statement::While { label, .. }) => drop(pair(format!("{label}"), OWordKeyword::While)),
                Some(Statement::EndLoop(label)) => drop(pair(format!("{label}"), OWordKeyword::Endwhile)),
                Some(Statement::If { then: None, .. }) => drop(pair("{".into(), OWordKeyword::If)),
                Some(Statement::CloseBrace) => last_closed = pair("{".into(), OWordKeyword::Endif),
                Some(Statement::Else) => {
                    pair("{".into(), OWordKeyword::If);
                    index.partners.extend(last_closed.take().map(|opener| (opener, here)));
                }
                Some(Statement::OWord { name, keyword, .. }) => {
                    let opener = open.get(name).and_then(|open| open.last()).map(|(_, opener)| *opener);
                    index.pair(open.entry(name.clone()).or_default(), *keyword, here);
                    index.misfits.extend(index.judge(name, *keyword, opener).map(|fact| (start.offset, fact)));
                    if *keyword == OWordKeyword::Sub {
                        index.programs.entry(ProgramName::File(name.clone())).or_insert(after);
                    }
                }
                Some(Statement::ProgramNumber(number)) => {
                    index.programs.entry(ProgramName::Number(*number)).or_insert(start);
                    index.boundaries.push(start.offset);
                }
                _ => {}
            }
            start = after;
        }
        index.labels.sort_unstable();
        index
    }

    /// `opener` is the keyword of this name that is still open.
    fn judge(&self, name: &str, keyword: OWordKeyword, opener: Option<OWordKeyword>) -> Option<&'static str> {
        use OWordKeyword::*;
        match (keyword, opener) {
            (Sub, _) if self.programs.contains_key(&ProgramName::File(name.to_owned())) => {
                Some("a subroutine of this name is defined already")
            }
            (Endif | Else | Elseif, Some(If | Elseif | Else)) | (Break | Continue, Some(While | Do)) => None,
            (Endif | Else | Elseif, _) => Some("this has no matching if"),
            (Break | Continue, _) => Some("this has no matching while or do"),
            _ => None,
        }
    }

    pub fn misfit(&self, block: Cursor) -> Option<&'static str> {
        self.misfits.get(&block.offset).copied()
    }

    /// Links a block with the open one of its name, and gives that one's offset if this closes it.
    fn pair(&mut self, open: &mut Vec<(Extent, OWordKeyword)>, keyword: OWordKeyword, here: Extent) -> Option<usize> {
        use OWordKeyword::*;
        let (opener, opened_by) = match (keyword, open.last()) {
            (Break | Continue, Some(&(head, _))) => return self.partners.insert(here.start.offset, head).and(None),
            (Endsub | Endif | Endwhile | Endrepeat | Elseif | Else, _) | (While, Some((_, Do))) => open.pop()?,
            (Sub | If | While | Do | Repeat, _) => {
                open.push((here, keyword));
                return None;
            }
            (Call | Return | Break | Continue, _) => return None,
        };
        self.partners.insert(opener.start.offset, here);
        match opened_by {
            While | Do | Repeat => drop(self.partners.insert(here.start.offset, opener)),
            _ if matches!(keyword, Elseif | Else) => open.push((here, keyword)),
            _ => {}
        }
        Some(opener.start.offset)
    }

    pub fn partner(&self, block: Cursor) -> Option<Extent> {
        self.partners.get(&block.offset).copied()
    }

    /// The last block of this number before `from`.
    pub fn label_before(&self, number: u32, from: Cursor) -> Option<Cursor> {
        let rank = self.labels.partition_point(|&(label, cursor)| (label, cursor.offset) < (number, from.offset));
        self.labels.get(rank.checked_sub(1)?).filter(|(label, _)| *label == number).map(|&(_, cursor)| cursor)
    }

    /// The block of this number in the program around `from`: the next one, or else the first.
    pub fn label(&self, number: u32, from: Cursor, from_top: bool, whole_file: bool) -> Option<Cursor> {
        let rank = self.boundaries.partition_point(|&start| start <= from.offset);
        let (low, high) =
            (rank.checked_sub(1).map_or(0, |rank| self.boundaries[rank]), self.boundaries.get(rank).copied());
        let (low, high) = if whole_file { (0, usize::MAX) } else { (low, high.unwrap_or(usize::MAX)) };
        let first_from = |at: usize| {
            let found =
                self.labels.get(self.labels.partition_point(|&(label, cursor)| (label, cursor.offset) < (number, at)));
            found.filter(|(label, cursor)| *label == number && cursor.offset < high).map(|&(_, cursor)| cursor)
        };
        (!from_top).then(|| first_from(from.offset + 1)).flatten().or_else(|| first_from(low))
    }
}
