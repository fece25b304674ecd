//! Gathers rendered text into tidy lines, with their block numbers and skip marks.

use std::io::Write;

use rustc_hash::FxHashSet;

use crate::diagnostic::SourceLocation;
use crate::dialect::Dialect;
use crate::files::MAX_INPUT_BYTES;
use crate::toolpath::{BlockOrigin, PlanItem};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Numbering {
    /// A block keeps the number that it had.
    Keep,
    /// Every block is numbered, in these steps. Steps of 0 number none.
    Every(u32),
}

pub struct ProgramListing {
    text: Vec<u8>,
    numbering: Numbering,
    highest_allowed: u32,
    longest_line: usize,
    /// The number that the next line takes, and the last that was given.
    due: Option<u32>,
    latest: u32,
    /// On lathes, where cycles refer to blocks: the numbers that were written, and those that profiles own.
    used: Option<FxHashSet<u32>>,
    reserved: FxHashSet<u32>,
    pub in_profile: bool,
    /// The profile has its own first and last numbers, so the blocks between may keep theirs.
    pub numbers_profile: bool,
    /// The last line moves nothing, and the next of its block is to join it.
    joins: Option<BlockOrigin>,
    pub line_origins: Option<LineOrigins>,
    /// Where the last line of code starts, after any skip mark, and its tag while a comment may still join it.
    last_code: usize,
    open_to: Option<(usize, BlockOrigin)>,
}

/// Where each line of the text comes from. Both lists have one entry for each line.
#[derive(Default)]
pub struct LineOrigins {
    pub locations: Vec<SourceLocation>,
    pub plan_items: Vec<Option<PlanItem>>,
}

impl LineOrigins {
    fn push(&mut self, origin: BlockOrigin) {
        self.locations.push(origin.location);
        self.plan_items.push(origin.plan_item);
    }

    fn pop(&mut self) {
        self.locations.pop();
        self.plan_items.pop();
    }
}

impl ProgramListing {
    pub fn new(dialect: &Dialect, numbering: Numbering, maps_lines: bool) -> ProgramListing {
        ProgramListing {
            text: Vec::new(),
            numbering,
            highest_allowed: dialect.output.block_numbers.max(100),
            longest_line: dialect.output.longest_line,
            due: None,
            latest: 0,
            used: dialect.is_lathe().then(FxHashSet::default),
            reserved: FxHashSet::default(),
            in_profile: false,
            numbers_profile: false,
            joins: None,
            line_origins: if maps_lines { Some(LineOrigins::default()) } else { None },
            last_code: 0,
            open_to: None,
        }
    }

    pub fn into_text(self) -> Vec<u8> {
        self.text
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Whether the block's own number still waits for a line.
    pub fn owes_number(&self) -> bool {
        self.due.is_some()
    }

    pub fn is_full(&self) -> bool {
        self.text.len() as u64 > MAX_INPUT_BYTES
    }

    pub fn begin_block(&mut self, tag: BlockOrigin) {
        if self.numbering == Numbering::Keep && (!self.in_profile || (self.numbers_profile && self.due.is_none())) {
            self.due = tag.number.filter(|number| *number <= self.highest_allowed && !self.reserved.contains(number));
        }
    }

    /// The next number in sequence, which starts again when it has reached the control's highest.
    fn next_in_steps(&mut self, step: u32, unused: bool) -> u32 {
        let taken = |listing: &ProgramListing, number: u32| {
            listing.reserved.contains(&number)
                || (unused && listing.used.as_ref().is_some_and(|used| used.contains(&number)))
        };
        for attempt in 0..2 * self.highest_allowed {
            let step = if attempt > self.highest_allowed { 1 } else { step };
            self.latest = if self.latest.saturating_add(step) > self.highest_allowed {
                step.min(self.highest_allowed)
            } else {
                self.latest + step
            };
            if !taken(self, self.latest) {
                break;
            }
        }
        self.latest
    }

    /// Two numbers that no other block has or will have: the source's own where they are free.
    /// `lines_before` are still to be written ahead of the profile.
    pub fn reserve(&mut self, wanted: [u32; 2], lines_before: u32) -> [u32; 2] {
        let (step, resume) = (if let Numbering::Every(step @ 1..) = self.numbering { step } else { 10 }, self.latest);
        self.latest = self.latest.saturating_add(if self.numbering == Numbering::Keep {
            0
        } else {
            lines_before.saturating_mul(step)
        });
        let numbers = wanted.map(|number| {
            let free = number <= self.highest_allowed
                && Some(number) != self.due
                && !self.reserved.contains(&number)
                && self.used.as_ref().is_none_or(|used| !used.contains(&number));
            let number =
                if free && self.numbering == Numbering::Keep { number } else { self.next_in_steps(step, true) };
            self.reserved.insert(number);
            number
        });
        self.latest = resume;
        numbers
    }

    pub fn number_next(&mut self, number: u32) {
        self.due = Some(number);
    }

    /// A profile's blocks stay whole, since P must name one that moves.
    pub fn join_next(&mut self, tag: BlockOrigin) {
        self.joins = self.in_profile.then_some(tag);
    }

    /// Numbers the last line of code, which has no number yet.
    pub fn number_last(&mut self, number: u32) {
        self.text.splice(self.last_code..self.last_code, format!("N{number} ").bytes());
        self.open_to = None;
    }

    /// Writes a line's skip mark and its number.
    #[inline]
    fn begin_code(&mut self, tag: BlockOrigin) {
        match tag.skip_switch {
            None => {}
            Some(1) => self.text.push(b'/'),
            Some(switch) => self.text.extend([b'/', b'0' + switch, b' ']),
        }
        self.last_code = self.text.len();
        let number = match self.numbering {
            Numbering::Every(step @ 1..) if !self.in_profile => Some(self.next_in_steps(step, false)),
            _ => self.due.take(),
        };
        if let Some(number) = number {
            if let Some(used) = &mut self.used {
                used.insert(number);
            }
            self.latest = if self.numbering == Numbering::Keep { self.latest.max(number) } else { self.latest };
            self.text.push(b'N');
            let start = self.text.len();
            self.text.extend(
                std::iter::successors(Some(number), |rest| Some(rest / 10).filter(|rest| *rest > 0))
                    .map(|rest| b'0' + (rest % 10) as u8),
            );
            self.text[start..].reverse();
            self.text.push(b' ');
        }
    }

    /// Adds one line that is tidy already. With no words, it holds only its block's number, if that is due.
    #[inline]
    pub fn put(&mut self, words: &str, tag: BlockOrigin, plain: bool) {
        let start = self.text.len();
        if !plain && (!words.is_empty() || self.due.is_some()) {
            self.begin_code(tag);
        }
        self.text.extend_from_slice(words.as_bytes());
        if words.is_empty() && self.text.len() > start {
            self.text.pop();
        }
        self.open_to = (self.text.len() > start).then_some((start, tag));
        self.text.push(b'\n');
        if let Some(origins) = &mut self.line_origins {
            origins.push(tag);
        }
    }

    /// `plain` lines, such as comments, take no number.
    pub fn add(&mut self, rendered: &[u8], tag: BlockOrigin, plain: bool) {
        for line in rendered
            .split(|&byte| byte == b'\n')
            .map(<[u8]>::trim_ascii)
            .filter(|line| !line.is_empty())
            .take(if self.is_full() { 0 } else { usize::MAX })
        {
            let (start, code) = (self.text.len(), !plain && line[0].is_ascii_alphabetic());
            if code && self.joins.take() == Some(tag) && self.open_to.is_some() {
                self.text.pop();
                self.text.push(b' ');
                if let Some(origins) = &mut self.line_origins {
                    origins.pop();
                }
            } else if code {
                self.begin_code(tag);
            }
            let mut rest = line;
            while let Some(double) = rest.windows(2).position(|pair| pair == b"  ") {
                self.text.extend_from_slice(&rest[..double]);
                rest = &rest[double + 1..];
            }
            self.text.extend_from_slice(rest);
            self.text.push(b'\n');
            if let Some(origins) = &mut self.line_origins {
                origins.push(tag);
            }
            self.open_to =
                (code && line.last().is_some_and(|last| !matches!(last, b')' | b'/'))).then_some((start, tag));
        }
    }

    /// Puts a comment at the end of the last line, if that is of the same block and has room.
    pub fn append(&mut self, comment: &str, tag: BlockOrigin) -> bool {
        let fits = self
            .open_to
            .take()
            .is_some_and(|(start, last)| last == tag && self.text.len() - start + comment.len() <= self.longest_line);
        if fits {
            self.text.pop();
            writeln!(self.text, " {comment}").unwrap_or_default();
        }
        fits
    }
}
