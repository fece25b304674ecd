//! The ways in which a block's words can be dealt over lines, from the fewest lines to the most.

use crate::block::{Block, MCodeTiming};
use crate::dialect::{Code, Dialect, G, Group, M, Role};
use crate::gcode::Word;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Split {
    #[default]
    Whole,
    /// Each M code has a line, before or after the move as it acts on the source.
    Switches,
    /// The codes that only set a mode go ahead as well.
    Modes,
}

/// Where a word goes. The lines come in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SplitLine {
    Units,
    Cancel(u32),
    Modes,
    ToolChange,
    /// With the place of its M code among the block's.
    Before(usize),
    Main,
    LateToolChange,
    After(usize),
    End,
}

impl Split {
    pub const ALL: [Split; 3] = [Split::Whole, Split::Switches, Split::Modes];

    pub fn line_of(self, word: &Word, block: &Block, [source, target]: [&Dialect; 2]) -> SplitLine {
        let code = Code::new(word.letter, word.value);
        match word.letter {
            b'G' => code
                .and_then(|code| Some(self.line_of_g(code, source.g.get(code)?.kind, block, target)))
                .unwrap_or(SplitLine::Main),
            _ if self == Split::Whole => SplitLine::Main,
            b'M' => match (
                switch_line(block, |index| Some(block.m_codes[index].code) == code),
                code.and_then(|code| source.m.get(code)),
            ) {
                (Some(line), _) => line,
                (None, Some(meaning)) if matches!(meaning.kind, M::ChangeTool | M::Pause) => change_line(block),
                (None, _) => SplitLine::End,
            },
            b'T' => change_line(block),
            b'S' if block.has(Role::Speed) => spindle_line(block),
            letter => switch_line(block, |index| block.m_codes[index].words.contains(char::from(letter)))
                .unwrap_or(SplitLine::Main),
        }
    }

    fn line_of_g(self, code: Code, meaning: G, block: &Block, target: &Dialect) -> SplitLine {
        match (meaning, meaning.group()) {
            (_, Group::Units) if target.output.units_in_own_block => SplitLine::Units,
            (_, Group::SpeedMode) if self > Split::Whole => spindle_line(block),
            _ if self < Split::Modes => SplitLine::Main,
            (G::CancelCycle | G::LengthOff, _) => SplitLine::Cancel(code.tenths),
            (_, Group::Motion) if block.movement.is_none() => SplitLine::Modes,
            (_, group) if sets_only_a_mode(group) => SplitLine::Modes,
            _ => SplitLine::Main,
        }
    }
}

/// The groups whose codes take no word and make no step.
pub fn sets_only_a_mode(group: Group) -> bool {
    matches!(group, Group::Units | Group::Plane | Group::Distance | Group::Centers | Group::FeedMode | Group::Return)
}

fn switch_line(block: &Block, is_it: impl Fn(usize) -> bool) -> Option<SplitLine> {
    let index = (0..block.m_codes.len()).find(|index| is_it(*index))?;
    Some(match block.m_codes[index].timing {
        MCodeTiming::BeforeMotion => SplitLine::Before(index + 1),
        MCodeTiming::AfterMotion => SplitLine::After(index),
        MCodeTiming::AtHole => SplitLine::Main,
    })
}

fn change_line(block: &Block) -> SplitLine {
    match block.tool_change {
        Some(MCodeTiming::BeforeMotion) => SplitLine::ToolChange,
        Some(_) => SplitLine::LateToolChange,
        None => SplitLine::Main,
    }
}

/// S stays with the code that starts the spindle.
fn spindle_line(block: &Block) -> SplitLine {
    let takes_speed = |index: usize| {
        let meaning = block.m_codes[index].meaning;
        meaning.is_some_and(|meaning| {
            matches!(meaning.kind, M::SpindleCw | M::SpindleCcw | M::SpindleOrient)
                || meaning.rigid_tapping() == Some(true)
        })
    };
    switch_line(block, takes_speed).unwrap_or(SplitLine::Main)
}
