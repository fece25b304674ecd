//! Converts a program to a *tape*, which is the list of lines that are sent to the control, and proves that those lines
//! do the same as the program.

use std::ops::{ControlFlow, Range};

use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};
use crate::dialect::{Code, Dialect, G, M, ParenthesesUse, SemicolonUse};
use crate::files::text;
use crate::gcode::{RawBlock, Statement, for_each_block, significant_text};
use crate::interp::Program;
use crate::machine::Control;
use crate::verify::{CheckedProgram, ProgramFacts, ProofPurpose, Reference, Runner, Waivers, prove};

/// How many seconds a controller may wait for its spindle to change speed before it acknowledges the line.
pub(super) const SPINDLE_WAIT_SECONDS: f64 = 60.0;
/// A short dwell. Grbl acknowledges a dwell only after all earlier moves have finished.
pub(super) const SYNC_DWELL: &str = "G4P0.01";

/// One line to send. Only `text` and `source_line` are used for DNC; the other fields are for Grbl.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TapeLine {
    pub text: String,
    /// The line number in the user's file.
    pub source_line: u32,
    /// Whether the line writes to the controller's EEPROM. Bytes that arrive during the write are lost, so such a line
    /// must be sent on its own.
    pub writes_eeprom: bool,
    /// The message for the operator, if the line pauses the machine.
    pub pause_prompt: Option<String>,
    /// The number of the new tool, if the line is a tool change. `text` is then a pause such as `T2M0`, and the session
    /// decides what to send in its place.
    pub tool_change: Option<u32>,
    /// How many seconds the machine may stand still in this line, for a dwell or for the spindle.
    pub wait_seconds: f64,
}

/// A program in the form in which it is sent.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Tape {
    pub lines: Vec<TapeLine>,
    /// Whether any character had to be replaced because the control cannot accept it.
    pub has_replaced_characters: bool,
}

/// A block of the program that is being converted.
struct ProgramBlock<'a> {
    program: &'a Program,
    dialect: &'a Dialect,
    raw: &'a RawBlock,
    /// The block's bytes within the program's text.
    range: Range<usize>,
    line: u32,
}

/// Calls `visit` for each block up to the closing `%`. Lines that hold only a `%` are skipped.
fn visit_blocks(program: &Program, dialect: &Dialect, mut visit: impl FnMut(ProgramBlock)) {
    let mut has_program_started = false;
    for_each_block(&program.text, &dialect.syntax, |raw, range, line, _| {
        let is_percent = matches!(raw.statement.as_deref(), Some(Statement::TapeMark));
        if !is_percent || !raw.words.is_empty() {
            has_program_started |= raw.is_executable();
            visit(ProgramBlock { program, dialect, raw, range, line });
        }
        if is_percent && has_program_started { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
}

impl ProgramBlock<'_> {
    /// Returns the value of the first word with the given letter.
    fn value(&self, letter: u8) -> Option<f64> {
        self.raw.words.iter().find(|word| word.letter == letter).map(|word| word.value)
    }

    fn codes(&self, letter: u8) -> impl Iterator<Item = Code> {
        let words = self.raw.words.iter().filter(move |word| word.letter == letter);
        words.filter_map(move |word| Code::new(letter, word.value))
    }

    fn has_g(&self, kind: G) -> bool {
        self.codes(b'G').any(|code| self.dialect.g.get(code).is_some_and(|meaning| meaning.kind == kind))
    }

    fn has_m(&self, kind: M) -> bool {
        self.codes(b'M').any(|code| self.dialect.m.get(code).is_some_and(|meaning| meaning.kind == kind))
    }

    /// Returns whether the byte at `offset` in the program's text is inside one of the block's comments.
    fn is_in_comment(&self, offset: usize) -> bool {
        self.raw.comments.iter().any(|comment| comment.range().contains(&offset))
    }

    /// Returns whether the block is an M6, or an M0 with a T word.
    fn is_tool_change(&self) -> bool {
        self.has_m(M::ChangeTool) || (self.has_m(M::Pause) && self.value(b'T').is_some())
    }

    /// Returns the block without spaces, comments or a block skip slash.
    fn compact_text(&self) -> String {
        significant_text(&self.program.text, self.range.start, &self.dialect.syntax).trim_start_matches('/').to_owned()
    }

    /// Returns the block's words other than T, M0 and M6.
    fn text_without_tool_change(&self) -> String {
        let mut text = String::new();
        for word in &self.raw.words {
            let is_tool_change_word = word.letter == b'T' || (word.letter == b'M' && [0.0, 6.0].contains(&word.value));
            if !is_tool_change_word {
                text += &format!("{}{}", char::from(word.letter), word.value);
            }
        }
        text
    }

    /// Returns the message to show when the block pauses the machine. This is the block's first comment, if it has one.
    fn pause_prompt(&self) -> String {
        match self.raw.comments.first() {
            Some(comment) => text::decode(self.program.text[comment.range()].to_vec()),
            None => "the program has paused".to_owned(),
        }
    }

    /// Returns how many seconds the machine may stand still in this block.
    fn wait_seconds(&self) -> f64 {
        let may_change_spindle = self.value(b'S').is_some() || self.value(b'M').is_some();
        let spindle_seconds = if may_change_spindle { SPINDLE_WAIT_SECONDS } else { 0.0 };
        let dwell_seconds = match self.value(b'P') {
            Some(seconds) if self.has_g(G::Dwell) => seconds,
            _ => 0.0,
        };
        spindle_seconds + dwell_seconds
    }

    /// Returns the block's text without an end-of-block semicolon, and with spaces in place of any brackets inside a
    /// comment. A control that ends a comment at an inner bracket would execute the rest of the comment.
    fn text_without_nested_brackets(&self) -> String {
        let syntax = &self.dialect.syntax;
        let mut range = self.range.clone();
        if syntax.semicolon == SemicolonUse::EndsBlock {
            let is_end_of_block = |offset: &usize| self.program.text[*offset] == b';' && !self.is_in_comment(*offset);
            range.end = self.range.clone().find(is_end_of_block).unwrap_or(range.end);
        }
        let mut text = String::new();
        for (index, character) in String::from_utf8_lossy(&self.program.text[range]).char_indices() {
            let is_nested_bracket = syntax.parentheses == ParenthesesUse::Comment
                && "()（）".contains(character)
                && self.is_in_comment(self.range.start + index);
            text.push(if is_nested_bracket { ' ' } else { character });
        }
        text
    }
}

/// Replaces each non-ASCII character with its closest ASCII equivalent.
fn to_ascii(text: &str) -> String {
    let mut ascii = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\0'..='\x7f' => ascii.push(character),
            // These are the full-width forms of the ASCII characters, and they keep their meaning.
            '\u{ff01}'..='\u{ff5e}' => ascii += deunicode::deunicode_char(character).unwrap_or(" "),
            // The replacement of any other character must not add punctuation that has a meaning to the control.
            _ => ascii += &deunicode::deunicode_char(character).unwrap_or(" ").replace(['(', ')', ';', '*'], " "),
        }
    }
    ascii
}

impl Tape {
    /// Converts the program, up to and including `last_line`, for Grbl.
    ///
    /// Spaces and comments are removed, because Grbl acts at once on characters such as `!` and `?`, even in a comment.
    /// M6 becomes a pause with the spindle off.
    pub fn for_grbl(program: &Program, dialect: &Dialect, last_line: u32) -> Tape {
        let mut tape = Tape::default();
        let mut selected_tool = 0.0;
        visit_blocks(program, dialect, |block| {
            if !block.raw.words.is_empty() && block.line <= last_line {
                selected_tool = block.value(b'T').unwrap_or(selected_tool);
                tape.push_grbl_block(&block, selected_tool);
            }
        });
        tape
    }

    fn push_grbl_block(&mut self, block: &ProgramBlock, selected_tool: f64) {
        let is_tool_change = block.is_tool_change();
        if is_tool_change {
            self.push_grbl_tool_change(block, selected_tool);
        }
        let text = if is_tool_change { block.text_without_tool_change() } else { block.compact_text() };
        if text.is_empty() {
            return;
        }
        self.lines.push(TapeLine {
            text,
            source_line: block.line,
            writes_eeprom: block.has_g(G::SetData) || block.has_g(G::StoreHome),
            pause_prompt: if block.has_m(M::Pause) && !is_tool_change { Some(block.pause_prompt()) } else { None },
            tool_change: None,
            wait_seconds: block.wait_seconds(),
        });
    }

    /// Adds an M5 and a tool change line. The M5 is left out if the block is an M0 that already follows an M5.
    fn push_grbl_tool_change(&mut self, block: &ProgramBlock, tool: f64) {
        let blank_line = TapeLine { source_line: block.line, ..TapeLine::default() };
        let follows_m5 = self.lines.last().is_some_and(|last| last.text == "M5");
        if !follows_m5 || block.has_m(M::ChangeTool) {
            self.lines.push(TapeLine { text: "M5".into(), wait_seconds: SPINDLE_WAIT_SECONDS, ..blank_line.clone() });
        }
        self.lines.push(TapeLine { text: format!("T{tool}M0"), tool_change: Some(tool as u32), ..blank_line });
    }

    /// Converts the program, up to and including `last_line`, for DNC or XMODEM. The result has one block per line,
    /// only seven-bit characters, and no `%` that would end the tape early.
    pub fn for_dnc(program: &Program, dialect: &Dialect, last_line: u32) -> Tape {
        let mut tape = Tape::default();
        visit_blocks(program, dialect, |block| {
            let original = block.text_without_nested_brackets();
            if !original.is_ascii() || original.contains('%') {
                tape.has_replaced_characters = true;
            }
            let is_forbidden = |character: char| character == '%' || character.is_ascii_control();
            let mut text = to_ascii(&original).replace(is_forbidden, " ").trim().to_owned();
            if dialect.output.upper_case {
                text.make_ascii_uppercase();
            }
            if !text.is_empty() && block.line <= last_line {
                tape.lines.push(TapeLine { text, source_line: block.line, ..TapeLine::default() });
            }
        });
        tape
    }

    /// Returns the lines for Grbl, followed by the dwell with which the sender waits for the last move.
    pub fn grbl_bytes(&self) -> Vec<u8> {
        let mut text = String::new();
        for line in &self.lines {
            text += &line.text;
            text.push('\n');
        }
        text += SYNC_DWELL;
        text.push('\n');
        text.into_bytes()
    }

    /// Makes the line numbers refer to the user's file, if the tape was made from text that ncport generated.
    ///
    /// `source_lines` holds the user's line number for each generated line, or 0 for a line that ncport added. An added
    /// line takes the number of the line before it. A restart's preamble takes `first_line`, so that a job that stops
    /// in the preamble is restarted at the same line again.
    pub fn map_to_source_lines(&mut self, source_lines: &[u32], first_line: u32) {
        let mut current_line = first_line;
        for line in &mut self.lines {
            if let Some(index) = (line.source_line as usize).checked_sub(1)
                && let Some(&source_line) = source_lines.get(index)
                && source_line != 0
            {
                current_line = source_line;
            }
            line.source_line = current_line;
        }
    }

    /// Runs the text of the tape, and fails unless it does exactly the same as the program that it was made from.
    pub fn prove(&self, control: &Control, program: &Program, facts: &ProgramFacts) -> Result<(), Error> {
        let mut text = String::from("%\n");
        for line in &self.lines {
            text += &line.text;
            text.push('\n');
        }
        text += "%\n";
        let sent_program = program.with_text("the text to be sent", text.into_bytes());

        let runner = Runner::new(control, &sent_program);
        let report = runner.check();
        if report.has_errors() {
            return Err(Error::input(report.diagnostics.into_iter().filter(Diagnostic::is_error).collect()));
        }
        let source = Reference::Program(CheckedProgram { control, program, facts });
        let target = CheckedProgram::new(&runner, &report.facts);
        match prove(source, target, ProofPurpose::Exact, Waivers::default()).difference {
            Some(difference) => Err(error(DiagnosticCode::Differs, difference.message)
                .hint("nothing was sent; remove unusual characters from that line")
                .into()),
            None => Ok(()),
        }
    }
}
