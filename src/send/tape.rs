//! A program as the lines that go down the wire. They are proven against the source before any is sent.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::{Code, Dialect, G, M, ParenthesesUse, SemicolonUse};
use crate::files::text;
use crate::gcode::{RawBlock, Statement, Word, for_each_block, significant_text};
use crate::interp::Program;
use crate::machine::Control;
use crate::verify::{CheckedProgram, ProgramFacts, ProofPurpose, Reference, Runner, Waivers, prove};

/// The seconds that a controller may wait for its spindle, with the line unanswered.
const SPIN_UP: f64 = 60.0;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TapeLine {
    pub text: String,
    /// Its line in the user's file.
    pub source: u32,
    /// It writes the controller's EEPROM, during which bytes are lost.
    pub alone: bool,
    /// What the operator is to do, when it pauses the machine.
    pub prompt: Option<String>,
    /// The tool that it changes to. Its text is that of a pause, and the session chooses what is sent.
    pub change: Option<u32>,
    /// How many seconds the machine may stand still in it.
    pub patience: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Tape {
    pub lines: Vec<TapeLine>,
    /// Comments held characters that the control's set lacks.
    pub has_replaced_characters: bool,
}

/// Each block of a program with its text and line, up to the `%` that closes it.
fn each_block(program: &Program, dialect: &Dialect, mut visit: impl FnMut(&RawBlock, std::ops::Range<usize>, u32)) {
    let mut begun = false;
    for_each_block(&program.text, &dialect.syntax, |block, range, line, _| {
        let is_mark = matches!(block.statement.as_deref(), Some(Statement::TapeMark));
        if !is_mark || !block.words.is_empty() {
            begun |= block.is_executable();
            visit(block, range, line);
        }
        if is_mark && begun { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
}

impl Tape {
    /// Without blanks and comments, in which some bytes would act at once. M6 becomes a pause with the spindle off.
    pub fn for_grbl(program: &Program, dialect: &Dialect, last_line: u32) -> Tape {
        let (mut lines, mut tool) = (Vec::new(), 0.0);
        each_block(program, dialect, |block, range, source| {
            let codes = |letter: u8| {
                block
                    .words
                    .iter()
                    .filter(move |word| word.letter == letter)
                    .filter_map(move |word| Code::new(letter, word.value))
            };
            let has_g =
                |wanted: G| codes(b'G').any(|code| dialect.g.get(code).is_some_and(|meaning| meaning.kind == wanted));
            let has_m =
                |wanted: M| codes(b'M').any(|code| dialect.m.get(code).is_some_and(|meaning| meaning.kind == wanted));
            let word = |letter: u8| block.words.iter().find(|word| word.letter == letter).map(|word| word.value);
            if block.words.is_empty() || source > last_line {
                return;
            }
            tool = word(b'T').unwrap_or(tool);
            let mut text =
                significant_text(&program.text, range.start, &dialect.syntax).trim_start_matches('/').to_owned();
            let changes_tool = has_m(M::ChangeTool) || (has_m(M::Pause) && word(b'T').is_some());
            if changes_tool {
                if lines.last().is_none_or(|last: &TapeLine| last.text != "M5") || has_m(M::ChangeTool) {
                    lines.push(TapeLine { text: "M5".into(), source, patience: SPIN_UP, ..TapeLine::default() });
                }
                lines.push(TapeLine {
                    text: format!("T{tool}M0"),
                    source,
                    change: Some(tool as u32),
                    ..TapeLine::default()
                });
                let is_spent =
                    |word: &&Word| word.letter == b'T' || (word.letter == b'M' && [0.0, 6.0].contains(&word.value));
                text = block
                    .words
                    .iter()
                    .filter(|word| !is_spent(word))
                    .map(|word| format!("{}{}", char::from(word.letter), word.value))
                    .collect();
            }
            let said = || {
                block.comments.first().map_or("the program has paused".to_owned(), |comment| {
                    text::decode(program.text[comment.range()].to_vec())
                })
            };
            let prompt = (has_m(M::Pause) && !changes_tool).then(said);
            let spins = word(b'S').or(word(b'M')).map_or(0.0, |_| SPIN_UP);
            let patience = spins + word(b'P').filter(|_| has_g(G::Dwell)).unwrap_or(0.0);
            let alone = has_g(G::SetData) || has_g(G::StoreHome);
            lines.extend((!text.is_empty()).then_some(TapeLine {
                text,
                source,
                alone,
                prompt,
                change: None,
                patience,
            }));
        });
        Tape { lines, has_replaced_characters: false }
    }

    /// In seven-bit characters, a block to a line, and with no `%` that would end the tape early.
    pub fn for_dnc(program: &Program, dialect: &Dialect, last_line: u32) -> Tape {
        let mut tape = Tape::default();
        each_block(program, dialect, |block, range, source| {
            let ends_block = |at: &usize| {
                program.text[*at] == b';' && !block.comments.iter().any(|comment| comment.range().contains(at))
            };
            let end = range
                .clone()
                .find(|at| dialect.syntax.semicolon == SemicolonUse::EndsBlock && ends_block(at))
                .unwrap_or(range.end);
            let mut raw = String::new();
            for (at, c) in String::from_utf8_lossy(&program.text[range.start..end]).char_indices() {
                // A control that ends a comment at an inner bracket would run the rest of it.
                let is_inner = || block.comments.iter().any(|comment| comment.range().contains(&(range.start + at)));
                let nests = dialect.syntax.parentheses == ParenthesesUse::Comment && "()（）".contains(c) && is_inner();
                raw.push(if nests { ' ' } else { c });
            }
            let plain = |c: char| match c {
                '\u{ff01}'..='\u{ff5e}' => deunicode::deunicode_char(c).unwrap_or(" ").to_owned(),
                '\u{80}'.. => deunicode::deunicode_char(c).unwrap_or(" ").replace(['(', ')', ';', '*'], " "),
                _ => c.to_string(),
            };
            let text: String = if raw.is_ascii() { raw.to_string() } else { raw.chars().map(plain).collect() };
            let text = text.replace(|c: char| c == '%' || c.is_ascii_control(), " ").trim().to_owned();
            tape.has_replaced_characters |= !raw.is_ascii() || raw.contains('%');
            if !text.is_empty() && source <= last_line {
                tape.lines.push(TapeLine {
                    text: if dialect.output.upper_case { text.to_ascii_uppercase() } else { text },
                    source,
                    ..TapeLine::default()
                });
            }
        });
        tape
    }

    /// The lines for Grbl, and the dwell that waits for their end.
    pub fn grbl_bytes(&self) -> Vec<u8> {
        self.lines.iter().flat_map(|line| line.text.bytes().chain(*b"\n")).chain(*b"G4P0.01\n").collect()
    }

    /// Names the lines of the user's file, for a tape that was made from text that ncport wrote. A restart's preamble
    /// stands for `first_line`, so that a stop in it is taken up at the same line again.
    pub fn map_to_source_lines(&mut self, source_lines: &[u32], first_line: u32) {
        let mut last = first_line;
        for line in &mut self.lines {
            let source = source_lines.get((line.source as usize).wrapping_sub(1)).copied().unwrap_or(0);
            last = if source == 0 { last } else { source };
            line.source = last;
        }
    }

    /// Runs the tape's own text beside the program that it was made from.
    pub fn prove(&self, control: &Control, program: &Program, facts: &ProgramFacts) -> Result<(), Error> {
        let lines = std::iter::once("%").chain(self.lines.iter().map(|line| line.text.as_str())).chain(["%\n"]);
        let wire = program.with_text("the text to be sent", lines.collect::<Vec<_>>().join("\n").into_bytes());
        let runner = Runner::new(control, &wire);
        let report = runner.check();
        if report.has_errors() {
            return Err(Error::input(
                report.diagnostics.into_iter().filter(crate::diagnostic::Diagnostic::is_error).collect(),
            ));
        }
        let source = Reference::Program(CheckedProgram { control, program, facts });
        let difference =
            prove(source, CheckedProgram::new(&runner, &report.facts), ProofPurpose::Exact, Waivers::default())
                .difference;
        difference.map_or(Ok(()), |difference| {
            Err(error(DiagnosticCode::Differs, difference.message)
                .hint("nothing was sent; remove unusual characters from that line")
                .into())
        })
    }
}
