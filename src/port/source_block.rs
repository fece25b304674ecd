//! A block of the source, as it is handed to a `Porter`.

use crate::block::{Block, Command};
use crate::diagnostic::DiagnosticCode;
use crate::dialect::G;
use crate::gcode::Word;
use crate::interp::Executor;
use crate::program::{Comment, Expr};
use crate::toolpath::{BlockOrigin, Step, Stop};

/// The words of a block, and their meaning.
#[derive(Clone, Copy)]
pub struct SourceBlock<'s, 'a> {
    /// A word with an expression has its value in a run, and a stand-in in a macro.
    pub words: &'s [Word],
    pub block: &'s Block<'a>,
    /// The text of the block's file, in which the words' spelling is found.
    pub text: &'s [u8],
    /// The expressions that are to stay in the port. This is empty for the blocks of a run.
    pub expressions: &'s [Expr],
}

impl<'s> SourceBlock<'s, '_> {
    /// The expression that is to be written for a word, unless the word is to be written as a number.
    #[inline]
    pub fn expression_of(&self, word: &Word) -> Option<&'s Expr> {
        let expression = self.expressions.get(usize::from(word.expression?))?;
        if expression.as_number().is_some() { None } else { Some(expression) }
    }

    pub fn is_finishing_cycle(&self) -> bool {
        self.block.command == Some(Command::ProfileCycle(G::Finish))
    }
}

/// One line of the profile that follows a roughing cycle.
pub struct ProfileLine<'s, 'a> {
    /// `None` if the line has no words.
    pub code: Option<SourceBlock<'s, 'a>>,
    pub origin: BlockOrigin,
    pub comments: Vec<Comment>,
}

/// A block that the source's executor has just run.
pub struct ExecutedBlock<'s, 'a> {
    /// `None` if the block has no words.
    pub code: Option<SourceBlock<'s, 'a>>,
    /// The origin for the lines that are written. It has no number if the block's number is not to be written.
    pub origin: BlockOrigin,
    pub steps: &'s [Step],
    /// The source's executor, after the block.
    pub source: &'s Executor<'a>,
    pub profile: Vec<ProfileLine<'s, 'a>>,
    pub comments: Vec<Comment>,
    /// The block's code, to show in a comment if the block leaves no words.
    pub description: Option<String>,
    /// How the block ends the program, if it does and the end is to be written with it.
    pub end: Option<Stop>,
    /// False if the block has something besides words, or needs block numbers that are not being written.
    pub can_be_kept: bool,
    /// The problems that the source's executor found only because the block has stand-ins. The target will find them too.
    pub ignored_diagnostics: Vec<DiagnosticCode>,
}
