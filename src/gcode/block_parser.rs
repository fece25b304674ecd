//! Parses one block: its block skip mark, words, assignments and statement.

use super::expression::VariableReference;
use super::numbers::NumberLiteral;
use super::raw::{
    Assignment, CHAMFER, CORNER_RADIUS, LINE_ANGLE, POLAR_ANGLE, POLAR_RADIUS, RawBlock, Statement, Word, letter_name,
};
use super::scanner::Scanner;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error, warning};
use crate::dialect::MacroSyntax;

/// The greatest number of words, assignments and variables in one block.
const MAX_WORDS: usize = 1000;
const MAX_SKIP_SWITCH: u32 = 9;
/// Text after a `;` that is at least this long is assumed not to be meant as a comment.
const MAX_TRAILING_COMMENT_BYTES: usize = 400;
const DECIMAL_COMMA_HINT: &str = "a number's decimal mark is a point";

impl Scanner<'_> {
    /// Parses a block into `block`, and stops before the `\n` or `;` that ends it.
    pub fn parse_block(&mut self, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        if self.eat(b'/') {
            let switch =
                self.attempt(|scanner| scanner.read_whole_number().filter(|&switch| switch <= MAX_SKIP_SWITCH));
            // `/`, `/0` and `/1` all mean the first switch.
            block.skip_switch = Some(switch.unwrap_or(1).max(1) as u8);
        }
        if self.peek() == b'%' {
            self.parse_tape_mark(block);
            return Ok(());
        }
        self.parse_block_body(block, 0)?;
        if !self.is_at_block_end() {
            return Err(self.expected_error("the end of the block"));
        }

        if !self.syntax.block_number_may_follow_words && block.number.is_some() {
            self.check_number_comes_first(block)?;
        }
        if !block.assignments.is_empty()
            && let Some(word) = block.words.first()
        {
            block.diagnostics.extend(self.syntax.assignment_beside_words.diagnose(|| {
                let message = "the control's manual allows an assignment only in a block of its own";
                error(DiagnosticCode::NotInManual, message).at_span(word.span)
            }));
        }
        Ok(())
    }

    /// Consumes the `%` that `peek` returned. The rest of its line is a comment.
    fn parse_tape_mark(&mut self, block: &mut RawBlock) {
        self.advance();
        block.statement = Some(Box::new(Statement::TapeMark));
        self.skip_line_comment(0);
    }

    fn check_number_comes_first(&self, block: &RawBlock) -> Result<(), Box<Diagnostic>> {
        let number_start = block.number_span.start;
        let follows_word = block.words.first().is_some_and(|word| word.span.start < number_start);
        let follows_comment = self.comments.first().is_some_and(|comment| comment.start < number_start);
        if follows_word || follows_comment {
            let message = "this control takes N only at the start of a block";
            return Err(error(DiagnosticCode::Syntax, message).at_span(block.number_span));
        }
        Ok(())
    }

    /// Consumes the end of the block that has been parsed, and returns the offset at which the next block starts.
    #[inline]
    pub fn consume_block_end(&mut self) -> usize {
        if self.eat(b';') && self.peek() != b'\n' {
            // On this control `;` ends a block, but people also write comments after it. The rest of the line is
            // another block if it parses as one.
            let mut next_block = RawBlock::default();
            let mut look_ahead = Scanner::new(self.text, self.offset, self.syntax, Vec::new());
            if look_ahead.parse_block(&mut next_block).is_ok() {
                if !next_block.words.is_empty() {
                    self.warn_if_next_block_looks_like_comment();
                }
                return self.offset;
            }
            self.skip_line_comment(0);
            self.warn_of_text_taken_as_comment();
        }
        self.offset + 1
    }

    /// Warns of the words after a `;`, unless the line is clearly a series of blocks: very long, or ending with `;`.
    fn warn_if_next_block_looks_like_comment(&mut self) {
        // A whole program can be on one line, and searching for the end of that line at every block would be slow.
        let nearby = &self.text[self.offset..self.text.len().min(self.offset + MAX_TRAILING_COMMENT_BYTES)];
        let rest_of_line = &nearby[..memchr::memchr(b'\n', nearby).unwrap_or(nearby.len())];
        if rest_of_line.len() < MAX_TRAILING_COMMENT_BYTES && !rest_of_line.trim_ascii_end().ends_with(b";") {
            let message = "`;` ends a block here, so the text after it runs as another block";
            let hint = "if it is a remark, put it in a comment; if it is code, give it a line of its own";
            let span = Span::new(self.offset, self.offset + rest_of_line.len());
            self.report_once(warning(DiagnosticCode::LikelyTypo, message).hint(hint).at_span(span));
        }
    }

    /// Parses words, assignments and at most one statement, up to the end of the block.
    /// In a branch of an IF, where `if_depth` is above 0, it also stops before an ELSE.
    pub fn parse_block_body(&mut self, block: &mut RawBlock, if_depth: u32) -> Result<(), Box<Diagnostic>> {
        loop {
            while block.words.len() < MAX_WORDS
                && let Some(word) = self.read_simple_word()
            {
                block.add_word(word);
            }
            let next = self.peek();
            if matches!(next, b'\n' | b';') {
                return Ok(());
            }
            if block.words.len() + block.assignments.len() + block.m_code_variables.len() >= MAX_WORDS {
                return Err(error(DiagnosticCode::Limit, format!("a block has more than {MAX_WORDS} words")));
            }
            if next == b'%' && self.syntax.percent_may_follow_words && block.statement.is_none() {
                self.parse_tape_mark(block);
                return Ok(());
            }

            let start = self.offset;
            if next.is_ascii_uppercase() && next != b'O' {
                self.advance();
                if let Some(word) = self.read_rest_of_word(next, start) {
                    block.add_word(word);
                    continue;
                }
                // The letter starts a keyword, or a word whose value is an expression.
                self.offset = start;
            }
            if if_depth > 0 && self.eat_keyword("ELSE") {
                // Leave the ELSE for the IF that it belongs to.
                self.offset = start;
                return Ok(());
            }
            self.parse_statement_or_special_word(block, if_depth)?;
        }
    }

    /// Parses one item of a block that is not a letter with a plain number.
    fn parse_statement_or_special_word(&mut self, block: &mut RawBlock, if_depth: u32) -> Result<(), Box<Diagnostic>> {
        let statement = if matches!(self.peek(), b'O' | b':') && self.can_start_o_word(block) {
            self.advance();
            Some(self.parse_o_word()?)
        } else {
            self.parse_statement(if_depth)?
        };
        if let Some(statement) = statement {
            if block.statement.is_some() {
                let diagnostic = error(DiagnosticCode::Syntax, "a block has two statements");
                return Err(diagnostic.hint("give each a line of its own"));
            }
            block.statement = Some(Box::new(statement));
            return Ok(());
        }
        if self.syntax.macros != MacroSyntax::None
            && let Some(variable) = self.parse_variable(0)?
        {
            return self.parse_after_variable(variable, block);
        }
        self.parse_special_word(block)
    }

    /// Whether the `O` or `:` that comes next starts a program number or an O-word statement.
    fn can_start_o_word(&mut self, block: &RawBlock) -> bool {
        if !block.words.is_empty() {
            return false;
        }
        match self.syntax.macros {
            MacroSyntax::None => false,
            MacroSyntax::Statements => {
                // The O in `N1O0` is a mistyped zero.
                let touches_block_number = block.number.is_some() && block.number_span.end as usize == self.offset;
                !touches_block_number
            }
            MacroSyntax::OWords => self.peek() == b'O' && self.comments.is_empty(),
        }
    }

    /// Parses the rest of an assignment to `variable`. On Centroid, a variable can also be an argument of an M code.
    fn parse_after_variable(
        &mut self,
        variable: VariableReference,
        block: &mut RawBlock,
    ) -> Result<(), Box<Diagnostic>> {
        if self.eat(b'=') {
            let value =
                if self.syntax.bracketed_assignments { self.parse_operand(0)? } else { self.parse_expression()? };
            block.assignments.push(Assignment { target: variable, value });
        } else if self.syntax.strings && block.words.iter().any(|word| word.letter == b'M') {
            block.m_code_variables.push(variable);
        } else {
            return Err(self.expected_error("`=` after the variable"));
        }
        Ok(())
    }

    /// Parses a word whose value is an expression, or an item that starts with a symbol in place of a letter.
    fn parse_special_word(&mut self, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        let syntax = self.syntax;
        let first_character = self.peek();
        let start = self.offset;
        let letter = match first_character {
            b'A'..=b'Z' if first_character != b'O' => first_character,
            b'@' if syntax.polar_words => POLAR_RADIUS,
            b'^' if syntax.polar_words => POLAR_ANGLE,
            b',' if syntax.comma_words => {
                self.advance();
                self.peek_letter_after_comma()?
            }
            b'"' if syntax.strings => {
                self.advance();
                block.quoted_text = Some(self.read_until(b'"')?);
                return Ok(());
            }
            b'/' if syntax.slash_arguments => return self.parse_slash_argument(block),
            b'$' if syntax.computed_letters => return self.parse_word_with_computed_letter(block),
            b'$' if syntax.spindle_words => return self.parse_spindle_selector(),
            _ => return Err(self.stray_character_error(first_character)),
        };
        self.advance();
        if let Some(word) = self.attempt(|scanner| scanner.read_rest_of_word(letter, start)) {
            block.add_word(word);
            return Ok(());
        }
        let word = word_without_value(letter, Span::new(start, self.consumed_end));
        self.parse_computed_value(word, block)
    }

    fn peek_letter_after_comma(&mut self) -> Result<u8, Box<Diagnostic>> {
        match self.peek() {
            b'C' => Ok(CHAMFER),
            b'R' => Ok(CORNER_RADIUS),
            b'A' => Ok(LINE_ANGLE),
            _ => Err(self.expected_error("C, R or A after the comma").hint(DECIMAL_COMMA_HINT)),
        }
    }

    /// Parses Centroid's `$[88] 1.5`, in which an expression gives the ASCII code of the word's letter.
    fn parse_word_with_computed_letter(&mut self, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        let start = self.offset;
        self.advance();
        let letter_code = self.parse_operand(0)?;
        // X is a placeholder until the expression is evaluated.
        let mut word = word_without_value(b'X', Span::new(start, self.consumed_end));
        word.letter_expression = Some(block.add_expression(letter_code));
        self.parse_computed_value(word, block)
    }

    /// Parses the expression that gives the value of `word`, and adds the word to the block.
    fn parse_computed_value(&mut self, mut word: Word, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        let next = self.peek();
        let checkpoint = self.checkpoint();
        let function_follows = self.read_function_name().is_some();
        self.rewind(checkpoint);

        let expression_follows = function_follows || !matches!(next, b'A'..=b'Z' | b'\n' | b';');
        // Some controls read a G with no number as G00.
        let can_omit_value = word.letter == b'G' && self.syntax.bare_g;
        if expression_follows && self.syntax.macros != MacroSyntax::None {
            let value = self.parse_word_value()?;
            word.expression = Some(block.add_expression(value));
            word.span.end = self.consumed_end as u32;
        } else if !can_omit_value {
            let message = format!("`{}` has no number", letter_name(word.letter));
            let hint = "each letter needs a number, and other text belongs in a comment";
            return Err(error(DiagnosticCode::Syntax, message).at_span(word.span).hint(hint));
        }
        block.words.push(word);
        Ok(())
    }

    /// Accepts LinuxCNC's `$0`, which selects the first spindle, and `$-1`, which selects all of them.
    fn parse_spindle_selector(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.eat_text("$-1") || self.eat_text("$0") {
            return Ok(());
        }
        let span = Span::new(self.offset, self.offset + 1);
        Err(error(DiagnosticCode::Unsupported, "ncport supports only one spindle").at_span(span))
    }

    /// Parses Centroid's `/X`, `/X 1.5` or `/5`. Only the axis letter is kept.
    fn parse_slash_argument(&mut self, block: &mut RawBlock) -> Result<(), Box<Diagnostic>> {
        self.advance();
        let axis_letter = self.peek();
        if axis_letter.is_ascii_uppercase() {
            self.advance();
            block.slash_axes.push(axis_letter);
        }
        if !matches!(self.peek(), b'A'..=b'Z' | b'/' | b'"' | b'\n') {
            self.parse_operand(0)?;
        }
        Ok(())
    }

    /// The error for a character that cannot start anything on this control, with a hint at the likely cause.
    fn stray_character_error(&mut self, character: u8) -> Box<Diagnostic> {
        let diagnostic = self.expected_error("a letter and a number");
        match character {
            b',' => diagnostic.hint(DECIMAL_COMMA_HINT),
            b'#' | b'[' | b'O' if self.syntax.macros == MacroSyntax::None => {
                diagnostic.hint("this control has no variables, program numbers or subprograms")
            }
            b'$' => diagnostic.hint("a setting or a homing command belongs at the console, not in a program"),
            _ => diagnostic,
        }
    }
}

fn word_without_value(letter: u8, span: Span) -> Word {
    NumberLiteral { value: 0.0, has_point: false, digits: 0 }.into_word(letter, span)
}
