//! Reads one block from a program's text.

use std::ops::Range;

use super::scanner::{Number, Scanner};
use super::{
    ANGLE, Assignment, Block, CHAMFER, CORNER, Expression, POLAR_ANGLE, POLAR_RADIUS, Reference, Statement, Word,
};
use crate::diagnostic::{Cause, Fault, error};
use crate::dialect::{Macros, Syntax};

const MOST_WORDS: usize = 1000;

/// A block's fields apart from its comments, which the scanner holds.
pub struct Parts<'a> {
    words: &'a mut Vec<Word>,
    expressions: &'a mut Vec<Expression>,
    assignments: &'a mut Vec<Assignment>,
    statement: &'a mut Option<Box<Statement>>,
    text: &'a mut Option<String>,
    references: &'a mut Vec<Reference>,
    slashed: &'a mut Vec<u8>,
    number: &'a mut Option<u32>,
    optional: &'a mut bool,
}

impl Parts<'_> {
    pub fn of(block: &mut Block) -> (Parts<'_>, &mut Vec<Range<usize>>) {
        let Block {
            words,
            expressions,
            assignments,
            statement,
            text,
            references,
            slashed,
            number,
            optional,
            comments,
            ..
        } = block;
        (Parts { words, expressions, assignments, statement, text, references, slashed, number, optional }, comments)
    }

    #[inline(always)]
    fn add(&mut self, letter: u8, Number { value, point, digits }: Number) {
        match letter {
            b'N' if self.number.is_none() && value >= 0.0 => *self.number = Some(value as u32),
            _ => self.words.push(Word { letter, value, point, digits, expression: None, letter_from: None }),
        }
    }

    fn keep(&mut self, expression: Expression) -> Option<u16> {
        self.expressions.push(expression);
        Some(self.expressions.len() as u16 - 1)
    }
}

/// Fills `block` from `at`, and gives where the next block starts. After a fault, that is the next line.
pub fn read_block(text: &[u8], at: usize, syntax: &Syntax, block: &mut Block) -> (usize, Result<(), Fault>) {
    block.clear();
    let (mut parts, comments) = Parts::of(block);
    let mut scanner = Scanner::new(text, at, syntax, comments);
    if syntax.multi_line_comments {
        scanner.resume_comment();
    }
    let mut outcome = scanner.block(&mut parts);
    if let Some(fault) = scanner.fault.take() {
        outcome = Err(fault);
    }

    if outcome.is_err() {
        scanner.at = scanner.line_end();
    } else if scanner.eat(b';') && scanner.peek() != b'\n' {
        // More on the line is another block if it reads as one. People also write comments there.
        let mut next = Block::default();
        let (mut parts, comments) = Parts::of(&mut next);
        if Scanner::new(text, scanner.at, syntax, comments).block(&mut parts).is_ok() {
            return (scanner.at, outcome);
        }
        scanner.comment_to_end(0);
        scanner.doubtful = true;
    }
    let (end, doubtful) = (scanner.at, scanner.doubtful);
    block.stray_text = doubtful;
    if syntax.longest_line > 0 && end - at > syntax.longest_line && outcome.is_ok() {
        outcome = check_length(text, at..end, syntax, block);
    }
    ((end + 1).min(text.len()), outcome)
}

/// The block at `at` in capitals, without its blanks and comments.
pub fn significant_text(text: &[u8], at: usize, syntax: &Syntax) -> String {
    let (mut comments, mut plain) = (Vec::new(), String::new());
    let mut scanner = Scanner::new(text, at, syntax, &mut comments);
    while !scanner.at_end() {
        plain.push(char::from(scanner.peek()));
        scanner.advance();
    }
    plain
}

#[cold]
fn check_length(text: &[u8], line: Range<usize>, syntax: &Syntax, block: &Block) -> Result<(), Fault> {
    let in_comment =
        |at: &usize| block.comments.iter().any(|comment| (comment.start.saturating_sub(1)..=comment.end).contains(at));
    let length = match syntax.line_counts_blanks {
        true => line.len(),
        false => line.take(10_000).filter(|at| !text[*at].is_ascii_whitespace() && !in_comment(at)).count(),
    };
    let fact = || format!("the line has {length} characters, and the control reads {}", syntax.longest_line);
    if length > syntax.longest_line { Err(error(Cause::LongLine, fact())) } else { Ok(()) }
}

impl Scanner<'_> {
    fn block(&mut self, parts: &mut Parts) -> Result<(), Fault> {
        if self.eat(b'/') {
            *parts.optional = true;
            // Fanuc numbers its skip switches.
            self.attempt(|scanner| scanner.whole_number().filter(|switch| *switch < 10));
        }
        if self.eat(b'%') {
            *parts.statement = Some(Box::new(Statement::Tape));
            self.comment_to_end(0);
            return Ok(());
        }
        self.body(parts, 0)?;
        if self.at_end() { Ok(()) } else { Err(self.unexpected("the end of the block")) }
    }

    /// Words, assignments and a statement, up to the end of the block or an ELSE.
    pub fn body(&mut self, parts: &mut Parts, depth: u32) -> Result<(), Fault> {
        loop {
            while parts.words.len() < MOST_WORDS
                && let Some((letter, number)) = self.tidy_word()
            {
                parts.add(letter, number);
            }
            let letter = self.peek();
            if matches!(letter, b'\n' | b';') {
                return Ok(());
            }
            if parts.words.len() + parts.assignments.len() + parts.references.len() >= MOST_WORDS {
                return Err(error(Cause::Limit, format!("a block holds more than {MOST_WORDS} words")));
            }
            let start = self.at;
            if letter.is_ascii_uppercase() && letter != b'O' {
                self.advance();
                if self.plain_word(letter, parts) {
                    continue;
                }
                self.at = start;
            }
            if depth > 0 && self.attempt(|scanner| scanner.keyword("ELSE").then_some(())).is_some() {
                self.at = start;
                return Ok(());
            }
            let statement = match self.peek() {
                b'O' | b':' if self.syntax.macros != Macros::None && parts.words.is_empty() => {
                    self.advance();
                    Some(self.o_word()?)
                }
                _ => self.statement(depth)?,
            };
            match statement {
                Some(statement) if parts.statement.is_none() => *parts.statement = Some(Box::new(statement)),
                Some(_) => {
                    return Err(
                        error(Cause::Syntax, "a block holds two statements").hint("give each a line of its own")
                    );
                }
                None => self.other_word(parts)?,
            }
        }
    }

    /// A letter and a number, however they are spaced. The letter has been passed.
    fn plain_word(&mut self, letter: u8, parts: &mut Parts) -> bool {
        let comments = self.comments.len();
        let negative = self.eat(b'-');
        if !negative {
            self.eat(b'+');
        }
        let Some(number) = self.number() else {
            self.comments.truncate(comments);
            return false;
        };
        parts.add(letter, Number { value: if negative { 0.0 - number.value } else { number.value }, ..number });
        true
    }

    fn other_word(&mut self, parts: &mut Parts) -> Result<(), Fault> {
        let syntax = self.syntax;
        if syntax.macros != Macros::None
            && let Some(target) = self.reference(0)?
        {
            if self.eat(b'=') {
                let value = if syntax.bracketed_assignments { self.operand(0)? } else { self.expression()? };
                parts.assignments.push(Assignment { target, value });
            } else if syntax.strings && parts.words.iter().any(|word| word.letter == b'M') {
                parts.references.push(target);
            } else {
                return Err(self.unexpected("`=` after the variable"));
            }
            return Ok(());
        }
        let (mark, mut letter_from) = (self.peek(), None);
        let letter = match mark {
            b'A'..=b'Z' if mark != b'O' => mark,
            b'@' if syntax.polar_words => POLAR_RADIUS,
            b'^' if syntax.polar_words => POLAR_ANGLE,
            b',' if syntax.comma_words => {
                self.advance();
                let known = [(b'C', CHAMFER), (b'R', CORNER), (b'A', ANGLE)]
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
            _ => return Err(self.stray(mark)),
        };
        self.advance();
        match mark {
            b'"' => return self.enclosed(b'"').map(|text| *parts.text = Some(text)),
            b'/' => return self.slash_argument(parts),
            b'$' => letter_from = self.operand(0).map(|code| parts.keep(code))?,
            _ if self.attempt(|scanner| scanner.plain_word(letter, parts).then_some(())).is_some() => return Ok(()),
            _ => {}
        }
        self.computed_word(letter, letter_from, parts)
    }

    fn computed_word(&mut self, letter: u8, letter_from: Option<u16>, parts: &mut Parts) -> Result<(), Fault> {
        let mut word = Word { letter, value: 0.0, point: true, digits: 0, expression: None, letter_from };
        let next = self.peek();
        let mut function = false;
        self.attempt(|scanner| {
            function = scanner.function().is_some();
            None::<()>
        });
        let computed = self.syntax.macros != Macros::None && (function || !matches!(next, b'A'..=b'Z' | b'\n' | b';'));
        if computed {
            word.expression = self.word_value().map(|value| parts.keep(value))?;
        } else if letter != b'G' || !self.syntax.bare_g {
            let fact = format!("`{}` has no number", super::letter_name(letter));
            return Err(
                error(Cause::Syntax, fact).hint("each letter needs a number, and other text belongs in a comment")
            );
        }
        parts.words.push(word);
        Ok(())
    }

    /// Centroid's `/X`, `/X 1.5` or `/5`.
    fn slash_argument(&mut self, parts: &mut Parts) -> Result<(), Fault> {
        let letter = self.peek();
        if letter.is_ascii_uppercase() {
            self.advance();
            parts.slashed.push(letter);
        }
        if !matches!(self.peek(), b'A'..=b'Z' | b'/' | b'"' | b'\n') {
            self.operand(0)?;
        }
        Ok(())
    }

    fn stray(&mut self, mark: u8) -> Fault {
        let fault = self.unexpected("a letter and a number");
        match mark {
            b',' => fault.hint("a number's decimal mark is a point"),
            b'#' | b'[' | b'O' if self.syntax.macros == Macros::None => {
                fault.hint("this control has no variables, program numbers or subprograms")
            }
            b'$' => fault.hint("a setting or a homing command belongs at the console, and not in a program"),
            _ => fault,
        }
    }
}
