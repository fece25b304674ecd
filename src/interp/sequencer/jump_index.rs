//! An index of the blocks in a file that a jump or a call can lead to.
//!
//! A file is indexed in one pass, when a run first needs the index. A program with no jumps or calls is never indexed.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::cursor::{BlockExtent, Cursor};
use crate::dialect::Syntax;
use crate::gcode::{OWordKeyword, RawBlock, Statement, read_block};
use crate::machine::ProgramName;

/// The label under which braces are matched, since they have no number or name of their own.
const BRACE_LABEL: &str = "{";

/// Where a search for a block number begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SearchStart {
    Top,
    /// The search begins after the current block, and continues from the top if it finds nothing there.
    NextBlock,
}

/// The part of a file that a search for a block number covers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SearchScope {
    /// Only the current program, from its O number to the next one.
    Program,
    WholeFile,
}

#[derive(Default)]
pub struct JumpIndex {
    /// The block at which a call of each program or subroutine starts.
    programs: FxHashMap<ProgramName, Cursor>,
    /// The byte offsets of the O numbers, in ascending order.
    program_starts: Vec<usize>,
    /// The blocks that have an N number, sorted by that number and then by position.
    numbered_blocks: Vec<(u32, Cursor)>,
    /// Keyed by a block's offset: the block at the other end of its loop or branch.
    /// That block is its *partner*. The partner of a `break` or a `continue` is the first block of its loop.
    partners: FxHashMap<usize, BlockExtent>,
    /// Keyed by a block's offset: the message for an O-word that is not allowed where it is.
    structure_errors: FxHashMap<usize, &'static str>,
}

impl JumpIndex {
    /// Indexes the text of the file with this number. Syntax errors are ignored; they are reported when a block runs.
    pub fn new(text: &[u8], file: u32, syntax: &Syntax) -> JumpIndex {
        let mut builder = JumpIndexBuilder::default();
        let mut block = RawBlock::default();
        let mut start = Cursor::start_of_file(file);
        while start.offset < text.len() {
            let (next_offset, _) = read_block(text, start.offset, syntax, &mut block);
            let end = start.advanced_to(next_offset, text);
            if let Some(number) = block.number {
                builder.index.numbered_blocks.push((number, start));
            }
            if let Some(statement) = &block.statement {
                builder.add_statement(statement, BlockExtent { start, end });
            }
            start = end;
        }
        builder.index.numbered_blocks.sort_unstable();
        builder.index
    }

    pub fn find_program(&self, name: &ProgramName) -> Option<Cursor> {
        self.programs.get(name).copied()
    }

    /// The block at the other end of this block's loop or branch.
    pub fn partner(&self, block: Cursor) -> Option<BlockExtent> {
        self.partners.get(&block.offset).copied()
    }

    /// The message for this block's O-word, if it is not allowed where it is.
    pub fn structure_error(&self, block: Cursor) -> Option<&'static str> {
        self.structure_errors.get(&block.offset).copied()
    }

    /// Finds a block with this N number, for a search that is made by the block `from`.
    pub fn find_block(&self, number: u32, from: Cursor, start: SearchStart, scope: SearchScope) -> Option<Cursor> {
        let searched = match scope {
            SearchScope::Program => self.program_around(from),
            SearchScope::WholeFile => 0..usize::MAX,
        };
        if start == SearchStart::NextBlock
            && let Some(block) = self.first_block_in(number, from.offset + 1..searched.end)
        {
            return Some(block);
        }
        self.first_block_in(number, searched)
    }

    /// Finds the last block with this N number that comes before `from`, anywhere in the file.
    pub fn find_block_before(&self, number: u32, from: Cursor) -> Option<Cursor> {
        let previous_index = self.count_sorted_before(number, from.offset).checked_sub(1)?;
        let &(found_number, block) = self.numbered_blocks.get(previous_index)?;
        if found_number == number { Some(block) } else { None }
    }

    fn first_block_in(&self, number: u32, offsets: Range<usize>) -> Option<Cursor> {
        let &(found_number, block) = self.numbered_blocks.get(self.count_sorted_before(number, offsets.start))?;
        if found_number == number && block.offset < offsets.end { Some(block) } else { None }
    }

    /// The number of entries in `numbered_blocks` that sort before a block with this number at this offset.
    fn count_sorted_before(&self, number: u32, offset: usize) -> usize {
        self.numbered_blocks.partition_point(|&(other_number, block)| (other_number, block.offset) < (number, offset))
    }

    /// The byte range of the program that contains this block.
    fn program_around(&self, block: Cursor) -> Range<usize> {
        let count_up_to_block = self.program_starts.partition_point(|&start| start <= block.offset);
        let (earlier_starts, later_starts) = self.program_starts.split_at(count_up_to_block);
        let start = earlier_starts.last().copied().unwrap_or(0);
        let end = later_starts.first().copied().unwrap_or(usize::MAX);
        start..end
    }
}

/// A loop, a branch or a subroutine whose end has not been reached yet.
#[derive(Clone, Copy)]
struct OpenConstruct {
    first_block: BlockExtent,
    keyword: OWordKeyword,
}

/// Matches the two ends of each loop and branch. Fanuc's loops and the braces of an IF nest in the same way as
/// LinuxCNC's O-words, so they are matched as the equivalent O-word keywords.
#[derive(Default)]
struct JumpIndexBuilder {
    index: JumpIndex,
    /// For each label, the constructs that are open, outermost first.
    open_by_label: FxHashMap<String, Vec<OpenConstruct>>,
    /// The offset of the IF or ELSE that the most recent `}` closed.
    last_closed_brace: Option<usize>,
}

impl JumpIndexBuilder {
    fn add_statement(&mut self, statement: &Statement, block: BlockExtent) {
        match statement {
            Statement::While { label, .. } => {
                self.match_keyword(&label.to_string(), OWordKeyword::While, block);
            }
            Statement::EndLoop(label) => {
                self.match_keyword(&label.to_string(), OWordKeyword::Endwhile, block);
            }
            Statement::If { then: None, .. } => {
                self.match_keyword(BRACE_LABEL, OWordKeyword::If, block);
            }
            Statement::CloseBrace => {
                self.last_closed_brace = self.match_keyword(BRACE_LABEL, OWordKeyword::Endif, block);
            }
            Statement::Else => {
                // An ELSE opens braces of its own. A false IF must continue after the ELSE, not after its own `}`.
                self.match_keyword(BRACE_LABEL, OWordKeyword::If, block);
                if let Some(if_offset) = self.last_closed_brace.take() {
                    self.index.partners.insert(if_offset, block);
                }
            }
            Statement::OWord { name, keyword, .. } => self.add_o_word(name, *keyword, block),
            Statement::ProgramNumber(number) => {
                self.index.programs.entry(ProgramName::Number(*number)).or_insert(block.start);
                self.index.program_starts.push(block.start.offset);
            }
            _ => {}
        }
    }

    fn add_o_word(&mut self, label: &str, keyword: OWordKeyword, block: BlockExtent) {
        if let Some(message) = self.find_structure_error(label, keyword) {
            self.index.structure_errors.insert(block.start.offset, message);
        }
        self.match_keyword(label, keyword, block);
        if keyword == OWordKeyword::Sub {
            self.index.programs.entry(ProgramName::File(label.to_owned())).or_insert(block.end);
        }
    }

    /// The message for an O-word that cannot follow the blocks that have been indexed so far.
    fn find_structure_error(&self, label: &str, keyword: OWordKeyword) -> Option<&'static str> {
        use OWordKeyword::*;
        let innermost = self.open_by_label.get(label).and_then(|open| open.last()).map(|construct| construct.keyword);
        match keyword {
            Sub if self.index.programs.contains_key(&ProgramName::File(label.to_owned())) => {
                Some("a subroutine of this name is defined already")
            }
            Endif | Else | Elseif if !matches!(innermost, Some(If | Elseif | Else)) => Some("this has no matching if"),
            Break | Continue if !matches!(innermost, Some(While | Do)) => Some("this has no matching while or do"),
            _ => None,
        }
    }

    /// Opens or closes a construct with this label. If the block closes one, returns the offset of its first block.
    fn match_keyword(&mut self, label: &str, keyword: OWordKeyword, block: BlockExtent) -> Option<usize> {
        use OWordKeyword::*;
        let partners = &mut self.index.partners;
        let open = self.open_by_label.entry(label.to_owned()).or_default();
        let ends_do_loop = keyword == While && open.last().is_some_and(|construct| construct.keyword == Do);
        match keyword {
            Call | Return => None,
            Break | Continue => {
                partners.insert(block.start.offset, open.last()?.first_block);
                None
            }
            Sub | If | While | Do | Repeat if !ends_do_loop => {
                open.push(OpenConstruct { first_block: block, keyword });
                None
            }
            _ => {
                let closed = open.pop()?;
                partners.insert(closed.first_block.start.offset, block);
                if matches!(closed.keyword, While | Do | Repeat) {
                    // The last block of a loop jumps back to the first.
                    partners.insert(block.start.offset, closed.first_block);
                } else if matches!(keyword, Elseif | Else) {
                    // The block ends one branch and starts the next.
                    open.push(OpenConstruct { first_block: block, keyword });
                }
                Some(closed.first_block.start.offset)
            }
        }
    }
}
