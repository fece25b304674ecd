//! Reads one block from a program's text.

use std::ops::{ControlFlow, Range};

use super::expression::Expression;
use super::raw::{
    Assignment, CHAMFER, CORNER_RADIUS, LINE_ANGLE, POLAR_ANGLE, POLAR_RADIUS, RawBlock, Statement, Word, letter_name,
};
use super::scanner::{Number, Scanner, narrowed};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error, warning};
use crate::dialect::{MacroSyntax, Syntax};

/// The longest text after a `;` that may have been meant as a comment.
const LONGEST_REMARK: usize = 400;
const MOST_WORDS: usize = 1000;

impl RawBlock {
    #[inline(always)]
    fn add(&mut self, word: Word) {
        match word.letter {
            b'N' if self.number.is_none() && word.value >= 0.0 => {
                self.number = Some(word.value as u32);
                self.number_span = word.span;
            }
            _ => self.words.push(word),
        }
    }

    fn keep(&mut self, expression: Expression) -> Option<u16> {
        self.expressions.push(expression);
        Some(self.expressions.len() as u16 - 1)
    }
}

/// Fills `block` from `at`, and gives where the next block starts. After a fault, that is the next line.
#[inline]
pub fn read_block(
    text: &[u8],
    at: usize,
    syntax: &Syntax,
    block: &mut RawBlock,
) -> (usize, Result<(), Box<Diagnostic>>) {
    block.clear();
    let mut scanner = Scanner::new(text, at, syntax, std::mem::take(&mut block.comments));
    if syntax.multi_line_comments {
        scanner.resume_comment();
    }
    let mut outcome = scanner.block(block);
    if let Some(fault) = scanner.fault.take() {
        outcome = Err(fault);
    }
    let next = if outcome.is_err() { scanner.line_end() + 1 } else { scanner.end_block() };
    block.comments = scanner.comments;
    if !scanner.queries.is_empty() {
        block.diagnostics.extend(scanner.queries);
    }
    if syntax.longest_line > 0 && next - 1 - at > syntax.longest_line && outcome.is_ok() {
        outcome = check_length(text, at..next - 1, syntax, block);
    }
    (next.min(text.len()), outcome)
}

/// Shows each block of a text to `visit`, with where it stands, its line, and why it cannot be read.
pub fn for_each_block(
    text: &[u8],
    syntax: &Syntax,
    mut visit: impl FnMut(&RawBlock, Range<usize>, u32, Option<Box<Diagnostic>>) -> ControlFlow<()>,
) {
    let (mut block, mut at, mut line) = (RawBlock::default(), 0, 1);
    while at < text.len() {
        let (next, outcome) = read_block(text, at, syntax, &mut block);
        if visit(&block, at..next, line, outcome.err()).is_break() {
            return;
        }
        line += u32::from(text[next - 1] == b'\n');
        at = next;
    }
}

/// A text in which each look-alike character outside the comments is the plain one that it was read as.
pub fn replace_look_alikes(text: &[u8], syntax: &Syntax) -> String {
    let mut plain = Vec::with_capacity(text.len());
    for_each_block(text, syntax, |block, range, _, _| {
        let mut at = range.start;
        while at < range.end {
            let is_code = || !block.comments.iter().any(|comment| comment.range().contains(&at));
            let found = (!text[at].is_ascii() && is_code()).then(|| narrowed(&text[at..])).flatten();
            let (byte, width) = found.unwrap_or((text[at], 1));
            plain.push(byte);
            at += width;
        }
        ControlFlow::Continue(())
    });
    String::from_utf8_lossy(&plain).into_owned()
}

/// The block at `at` in capitals, without its blanks and comments.
pub fn significant_text(text: &[u8], at: usize, syntax: &Syntax) -> String {
    let mut plain = String::new();
    let mut scanner = Scanner::new(text, at, syntax, Vec::new());
    while !scanner.at_end() {
        plain.push(char::from(scanner.peek()));
        scanner.advance();
    }
    plain
}

#[cold]
fn check_length(text: &[u8], line: Range<usize>, syntax: &Syntax, block: &RawBlock) -> Result<(), Box<Diagnostic>> {
    let in_comment = |at: &usize| {
        block.comments.iter().any(|comment| (comment.start.saturating_sub(1)..=comment.end).contains(&(*at as u32)))
    };
    let length = match syntax.line_counts_blanks {
        true => line.len(),
        false => line.take(10_000).filter(|at| !text[*at].is_ascii_whitespace() && !in_comment(at)).count(),
    };
    let fact = || format!("the line has {length} characters, and the control reads {}", syntax.longest_line);
    if length > syntax.longest_line { Err(error(DiagnosticCode::LongLine, fact())) } else { Ok(()) }
}

impl Scanner<'_> {
    fn block(&mut self, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        if self.eat(b'/') {
            let switch = self.attempt(|scanner| scanner.whole_number().filter(|switch| *switch < 10));
            block.skip_switch = Some(switch.unwrap_or(1).max(1) as u8);
        }
        if self.eat(b'%') {
            block.statement = Some(Box::new(Statement::TapeMark));
            self.comment_to_end(0);
            return Ok(());
        }
        self.body(block, 0)?;
        if !self.at_end() {
            return Err(self.unexpected("the end of the block"));
        }
        if !self.syntax.late_numbers && block.number.is_some() {
            let first = block.words.first().map(|word| &word.span).into_iter().chain(self.comments.first());
            if first.into_iter().any(|span| span.start < block.number_span.start) {
                return Err(error(DiagnosticCode::Syntax, "this control takes N only at the start of a block")
                    .at_span(block.number_span));
            }
        }
        if let Some(word) = block.words.first().filter(|_| !block.assignments.is_empty()) {
            block.diagnostics.extend(self.syntax.assignment_beside_words.diagnose(|| {
                let fact = "the control's manual gives an assignment only in a block of its own";
                error(DiagnosticCode::NotInManual, fact).at_span(word.span)
            }));
        }
        Ok(())
    }

    /// Passes the end of a block that has been read, and gives where the next starts.
    #[inline]
    fn end_block(&mut self) -> usize {
        if self.eat(b';') && self.peek() != b'\n' {
            // More on the line is another block if it reads as one. People also write comments there.
            let mut next = RawBlock::default();
            if Scanner::new(self.text, self.at, self.syntax, Vec::new()).block(&mut next).is_ok() {
                // A line that goes on much further is a tape of blocks, and looking for its end each time would be slow.
                let near = &self.text[self.at..self.text.len().min(self.at + LONGEST_REMARK)];
                let rest = Span::new(self.at, self.at + memchr::memchr(b'\n', near).unwrap_or(near.len()));
                let is_remark =
                    rest.range().len() < LONGEST_REMARK && !self.text[rest.range()].trim_ascii_end().ends_with(b";");
                if !next.words.is_empty() && is_remark {
                    let fault = warning(
                        DiagnosticCode::LikelyTypo,
                        "`;` ends a block here, so the text after it runs as another",
                    );
                    self.query(fault.hint("put a note in a comment, and a block on its own line").at_span(rest));
                }
                return self.at;
            }
            self.comment_to_end(0);
            self.query_stray_text();
        }
        self.at + 1
    }

    /// Words, assignments and a statement, up to the end of the block or an ELSE.
    pub fn body(&mut self, block: &mut RawBlock, depth: u32) -> Result<(), Box<Diagnostic>> {
        loop {
            while block.words.len() < MOST_WORDS
                && let Some(word) = self.tidy_word()
            {
                block.add(word);
            }
            let letter = self.peek();
            if matches!(letter, b'\n' | b';') {
                return Ok(());
            }
            if block.words.len() + block.assignments.len() + block.references.len() >= MOST_WORDS {
                return Err(error(DiagnosticCode::Limit, format!("a block holds more than {MOST_WORDS} words")));
            }
            let start = self.at;
            if letter == b'%' && self.syntax.late_tape_marks && block.statement.is_none() {
                block.statement = Some(Box::new(Statement::TapeMark));
                self.advance();
                self.comment_to_end(0);
                return Ok(());
            }
            if letter.is_ascii_uppercase() && letter != b'O' {
                self.advance();
                if self.plain_word(letter, start, block) {
                    continue;
                }
                self.at = start;
            }
            if depth > 0 && self.attempt(|scanner| scanner.keyword("ELSE").then_some(())).is_some() {
                self.at = start;
                return Ok(());
            }
            let statement = match self.peek() {
                b'O' | b':' if self.starts_o_word(block) => {
                    self.advance();
                    Some(self.o_word()?)
                }
                _ => self.statement(depth)?,
            };
            match statement {
                Some(statement) if block.statement.is_none() => block.statement = Some(Box::new(statement)),
                Some(_) => {
                    return Err(error(DiagnosticCode::Syntax, "a block holds two statements")
                        .hint("give each a line of its own"));
                }
                None => self.other_word(block)?,
            }
        }
    }

    /// In `N1O0`, the O is a slip for a zero.
    fn starts_o_word(&mut self, block: &RawBlock) -> bool {
        let is_in_number = block.number.is_some() && block.number_span.end as usize == self.at;
        block.words.is_empty()
            && match self.syntax.macros {
                MacroSyntax::None => false,
                MacroSyntax::Statements => !is_in_number,
                MacroSyntax::OWords => self.peek() == b'O' && self.comments.is_empty(),
            }
    }

    /// A letter and a number, however they are spaced. The letter has been passed.
    fn plain_word(&mut self, letter: u8, start: usize, block: &mut RawBlock) -> bool {
        let comments = self.comments.len();
        let negative = self.eat(b'-');
        if !negative {
            self.eat(b'+');
        }
        let Some(number) = self.number() else {
            self.comments.truncate(comments);
            return false;
        };
        let value = if negative { 0.0 - number.value } else { number.value };
        block.add(Number { value, ..number }.word(letter, Span::new(start, self.passed)));
        true
    }

    fn other_word(&mut self, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        let syntax = self.syntax;
        if syntax.macros != MacroSyntax::None
            && let Some(target) = self.reference(0)?
        {
            if self.eat(b'=') {
                let value = if syntax.bracketed_assignments { self.operand(0)? } else { self.expression()? };
                block.assignments.push(Assignment { target, value });
            } else if syntax.strings && block.words.iter().any(|word| word.letter == b'M') {
                block.references.push(target);
            } else {
                return Err(self.unexpected("`=` after the variable"));
            }
            return Ok(());
        }
        let mark = self.peek();
        let start = self.at;
        let mut letter_from = None;
        let letter = match mark {
            b'A'..=b'Z' if mark != b'O' => mark,
            b'@' if syntax.polar_words => POLAR_RADIUS,
            b'^' if syntax.polar_words => POLAR_ANGLE,
            b',' if syntax.comma_words => {
                self.advance();
                let known = [(b'C', CHAMFER), (b'R', CORNER_RADIUS), (b'A', LINE_ANGLE)]
                    .into_iter()
                    .find(|(letter, _)| *letter == self.peek());
                known
                    .ok_or_else(|| {
                        self.unexpected("C, R or A after the comma").hint("a number's decimal mark is a point")
                    })?
                    .1
            }
            b'"' if syntax.strings => b'X',
            b'/' if syntax.slash_arguments => b'X',
            b'$' if syntax.computed_letters => b'X',
            b'$' if syntax.spindle_words => return self.spindle_word(),
            _ => return Err(self.stray(mark)),
        };
        self.advance();
        match mark {
            b'"' => return self.enclosed(b'"').map(|text| block.quoted_text = Some(text)),
            b'/' => return self.slash_argument(block),
            b'$' => letter_from = self.operand(0).map(|code| block.keep(code))?,
            _ if self.attempt(|scanner| scanner.plain_word(letter, start, block).then_some(())).is_some() => {
                return Ok(());
            }
            _ => {}
        }
        let word = Number { value: 0.0, point: false, digits: 0 }.word(letter, Span::new(start, self.passed));
        self.computed_word(Word { letter_expression: letter_from, ..word }, block)
    }

    fn computed_word(&mut self, mut word: Word, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        let next = self.peek();
        let mut function = false;
        self.attempt(|scanner| {
            function = scanner.function().is_some();
            None::<()>
        });
        let computed =
            self.syntax.macros != MacroSyntax::None && (function || !matches!(next, b'A'..=b'Z' | b'\n' | b';'));
        if computed {
            word.expression = self.word_value().map(|value| block.keep(value))?;
            word.span.end = self.passed as u32;
        } else if word.letter != b'G' || !self.syntax.bare_g {
            let fact = format!("`{}` has no number", letter_name(word.letter));
            return Err(error(DiagnosticCode::Syntax, fact)
                .at_span(word.span)
                .hint("each letter needs a number, and other text belongs in a comment"));
        }
        block.words.push(word);
        Ok(())
    }

    /// LinuxCNC's `$0`, the first spindle, and `$-1`, all of them.
    fn spindle_word(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.eat_text("$-1") || self.eat_text("$0") {
            return Ok(());
        }
        Err(error(DiagnosticCode::Unsupported, "ncport follows only one spindle")
            .at_span(Span::new(self.at, self.at + 1)))
    }

    /// Centroid's `/X`, `/X 1.5` or `/5`.
    fn slash_argument(&mut self, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        let letter = self.peek();
        if letter.is_ascii_uppercase() {
            self.advance();
            block.slash_axes.push(letter);
        }
        if !matches!(self.peek(), b'A'..=b'Z' | b'/' | b'"' | b'\n') {
            self.operand(0)?;
        }
        Ok(())
    }

    fn stray(&mut self, mark: u8) -> Box<Diagnostic> {
        let fault = self.unexpected("a letter and a number");
        match mark {
            b',' => fault.hint("a number's decimal mark is a point"),
            b'#' | b'[' | b'O' if self.syntax.macros == MacroSyntax::None => {
                fault.hint("this control has no variables, program numbers or subprograms")
            }
            b'$' => fault.hint("a setting or a homing command belongs at the console, and not in a program"),
            _ => fault,
        }
    }
}
