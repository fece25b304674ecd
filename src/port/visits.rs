//! What a run made of each block, for writing that block once with its variables in it.

use std::collections::BTreeMap;

use super::required_words::RequiredWords;
use super::splitting::{Split, SplitLine};
use super::translate::{LostCodes, SourceBlock, Translator, Unsupported};
use crate::block::{Block, ModalState};
use crate::diagnostic::{Change, SourceLocation};
use crate::dialect::{Code, Dialect, G};
use crate::gcode::Word;
use crate::toolpath::Units;

#[derive(Debug, Clone, Default)]
pub struct BlockExecution {
    /// The source's modes when the block was first met.
    pub modal: ModalState,
    pub compensating: bool,
    pub(super) split: Split,
    pub(super) required: RequiredWords,
    /// The lines that had to stand before it and after it.
    pub before: String,
    pub after: String,
    /// What the writer made of it, if that was the same every time.
    pub worked_out: Option<String>,
    /// The last line that the writer made of it, the first time that it made any.
    pub rewritten: Option<String>,
    /// Two runs of it needed different lines round it.
    pub is_disputed: bool,
    pub(super) count: u64,
}

#[derive(Debug, Default)]
pub struct BlockExecutions {
    /// By file and offset.
    pub blocks: BTreeMap<(u32, usize), BlockExecution>,
    /// The same for the runs from one call, by its place.
    pub by_caller: BTreeMap<(SourceLocation, u32, usize), BlockExecution>,
    /// That of the call in which the last block ran.
    pub(super) caller: SourceLocation,
    /// The modes that come before the first block.
    pub opening: String,
}

impl BlockExecutions {
    pub fn is_disputed(&self, file: u32, at: usize) -> bool {
        self.blocks.get(&(file, at)).is_some_and(|visit| visit.is_disputed)
    }

    /// What a block became, for the runs from one call if it was not the same for all.
    pub fn of(&self, file: u32, at: usize, caller: SourceLocation) -> Option<&BlockExecution> {
        self.by_caller.get(&(caller, file, at)).filter(|_| self.is_disputed(file, at)).or(self.blocks.get(&(file, at)))
    }

    pub(super) fn add(&mut self, file: u32, at: usize, run: BlockExecution) {
        let Some(visit) = self.blocks.get_mut(&(file, at)) else { return };
        let first =
            BlockExecution { modal: visit.modal, compensating: visit.compensating, ..BlockExecution::default() };
        self.by_caller.entry((self.caller, file, at)).or_insert(first).add(run.clone());
        visit.add(run);
    }
}

impl BlockExecution {
    /// Takes in one more run of the block. What any run needed stays, unless another needed its opposite.
    fn add(&mut self, run: BlockExecution) {
        for (kept, new) in [(&mut self.before, run.before), (&mut self.after, run.after)] {
            self.is_disputed |= !new.contains(&**kept) && !kept.contains(&new);
            if new.len() > kept.len() {
                *kept = new;
            }
        }
        self.split = self.split.max(run.split);
        for code in run.required.codes {
            match self.required.codes.iter().position(|known| known.group() == code.group()) {
                Some(rival) if self.required.codes[rival] != code => _ = self.required.codes.remove(rival),
                Some(_) => {}
                None => self.required.codes.push(code),
            }
        }
        if self.rewritten.is_none() {
            self.rewritten = run.worked_out.as_ref().and_then(|text| text.lines().last()).map(str::to_owned);
        }
        if self.count == 0 {
            self.required.values = run.required.values;
            self.worked_out = run.worked_out;
        } else if self.worked_out != run.worked_out {
            self.worked_out = None;
        }
        self.count += 1;
    }
}

/// A block in the target's words, with a mark in the place of each computed number.
pub struct BlockPattern {
    pub lines: Vec<String>,
    /// For each mark: its expression's place among the block's, and what the target's word is of the source's.
    pub computed: Vec<(u16, f64)>,
    pub changes: Vec<Change>,
    pub lost_codes: LostCodes,
}

impl BlockPattern {
    /// Adds the words that the writer found the block to need, such as those of a cycle that another block set up.
    pub fn complete(&mut self, rewritten: &str) {
        let own: Vec<&str> = self.lines.iter().flat_map(|line| line.split(' ')).collect();
        let code = |word: &str| Code::parse(word).filter(|code| matches!(code.letter, b'G' | b'M'));
        let is_same = |ours: &str, theirs: &str| {
            if code(theirs).is_some() { code(ours) == code(theirs) } else { ours.get(..1) == theirs.get(..1) }
        };
        let is_word = |word: &&str| word.starts_with(|letter: char| letter.is_ascii_uppercase() && letter != 'N');
        let missing =
            rewritten.split(' ').take_while(|word| !word.starts_with(['(', ';']) && *word != "/*").filter(is_word);
        let (codes, values): (Vec<&str>, Vec<&str>) = missing
            .filter(|theirs| own.iter().all(|ours| !is_same(ours, theirs)))
            .partition(|word| word.starts_with('G'));
        if let Some(last) = self.lines.last_mut().filter(|_| codes.len() + values.len() > 0) {
            *last = [&codes[..], &[last.as_str()], &values].concat().join(" ");
            self.changes.push(Change::ModesStated);
        }
    }
}

/// `block` was decoded with 1 for each computed word.
pub fn pattern(
    dialects: [&Dialect; 2],
    words: &[Word],
    (block, text): (&Block, &[u8]),
    visit: Option<&BlockExecution>,
    end: Option<Code>,
) -> Option<BlockPattern> {
    let [source, target] = dialects;
    let mut translator = Translator::new(source, target, source.name == target.name, false);
    translator.set_units(if target.g.has(G::Inch) { block.modal.units } else { Units::Mm });
    translator.computed = Some(Vec::new());
    let is_crowded = block.m_codes.len() + usize::from(block.tool_change.is_some()) > 0 && words.len() > 2;
    let split = visit.map_or(if is_crowded { Split::Switches } else { Split::Whole }, |visit| visit.split);
    let (given, mut lines) = (SourceBlock { block, text, steps: &[], end }, BTreeMap::<SplitLine, String>::new());
    for word in words {
        translator.residual = [0.0; 6];
        translator
            .add(word, &given, lines.entry(split.line_of(word, block, dialects)).or_default())
            .map_err(|Unsupported| ())
            .ok()?;
    }
    if let Some(required) = visit.map(|visit| &visit.required).filter(|required| !required.is_empty()) {
        let [codes, values] =
            required.spelt(target, &translator.spelling, block.modal.hole_cycle.map(|cycle| cycle.drilling_axis()));
        let main = lines.entry(SplitLine::Main).or_default();
        *main = format!("{codes}{main}{values}").trim().to_owned();
        translator.changes.push(Change::ModesStated);
    }
    let lines: Vec<String> = lines.into_values().filter(|line| !line.is_empty()).collect();
    translator.changes.retain(|change| *change != Change::CallsInlined);
    translator.changes.extend((lines.len() > 1).then_some(Change::BlocksSplit));
    Some(BlockPattern {
        lines,
        computed: translator.computed.unwrap_or_default(),
        changes: translator.changes,
        lost_codes: translator.lost_codes,
    })
}
