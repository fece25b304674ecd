//! Parses the statements that control a program's flow: IF, GOTO, loops, and LinuxCNC's O-words.

use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::expression::Expression;
use super::raw::{OWordKeyword, RawBlock, Statement};
use super::scanner::Scanner;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::MacroSyntax;

/// The greatest number of IF statements that can be nested in one block.
const MAX_IF_DEPTH: u32 = 16;
/// Fanuc's statements that open, close and write to a serial port.
const PRINT_KEYWORDS: [&str; 4] = ["POPEN", "PCLOS", "DPRNT", "BPRNT"];
/// The label of a loop on a control whose loops have no numbers.
const NO_LABEL: u32 = 0;

impl Scanner<'_> {
    /// Consumes a keyword if it comes next and the control has it. Returns whether it did.
    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        let first_character = self.peek();
        let start = self.offset;
        let is_next = keyword.as_bytes().first() == Some(&first_character)
            && self.control_has_keyword(keyword)
            && self.eat_text(keyword);
        if is_next {
            self.warn_if_not_in_manual(keyword, start);
        }
        is_next
    }

    fn control_has_keyword(&self, keyword: &str) -> bool {
        self.syntax.keywords.iter().any(|known| known == keyword)
    }

    /// Whether the control groups the blocks of an IF with `{` and `}`.
    fn control_has_braces(&self) -> bool {
        self.control_has_keyword("{")
    }

    /// Whether the control writes a loop as `WHILE [..] DO1` to `END1`, as opposed to `WHILE [..]` to `ENDW`.
    fn control_numbers_loops(&self) -> bool {
        self.control_has_keyword("DO")
    }

    /// Parses the statement that comes next, if there is one. `if_depth` is the number of IFs that enclose it.
    pub fn parse_statement(&mut self, if_depth: u32) -> Result<Option<Statement>, Box<Diagnostic>> {
        let has_braces = self.control_has_braces();
        let statement = if self.eat_keyword("IF") {
            self.parse_if(if_depth)?
        } else if self.eat_keyword("GOTO") {
            self.parse_goto()?
        } else if self.eat_keyword("WHILE") || (self.control_numbers_loops() && self.eat_text("WH")) {
            self.parse_while()?
        } else if self.eat_keyword("DO") {
            Statement::While { condition: None, label: self.parse_loop_label()? }
        } else if self.eat_keyword("ENDW") {
            Statement::EndLoop(NO_LABEL)
        } else if self.eat_keyword("END") {
            Statement::EndLoop(self.parse_loop_label()?)
        } else if let Some(keyword) = PRINT_KEYWORDS.into_iter().find(|keyword| self.eat_keyword(keyword)) {
            Statement::Print(format!("{keyword}{}", self.read_rest_of_block()))
        } else if has_braces && self.eat_keyword("ELSE") {
            self.eat(b'{');
            Statement::Else
        } else if has_braces && self.eat(b'{') {
            Statement::OpenBrace
        } else if has_braces && self.eat(b'}') {
            Statement::CloseBrace
        } else {
            return Ok(None);
        };
        Ok(Some(statement))
    }

    /// Parses what follows the keyword IF.
    fn parse_if(&mut self, if_depth: u32) -> Result<Statement, Box<Diagnostic>> {
        let condition =
            if self.syntax.bare_conditions { self.parse_expression()? } else { self.parse_bracketed_condition()? };
        let has_then_keyword = self.eat_keyword("THEN");
        if self.control_has_braces() && (self.is_at_block_end() || self.peek() == b'{') {
            self.eat(b'{');
            return Ok(Statement::If { condition, then: None, otherwise: None });
        }

        let then = self.parse_branch(if_depth)?;
        let is_goto = matches!(then.statement.as_deref(), Some(Statement::Goto(_)));
        if !has_then_keyword && !is_goto {
            self.diagnostics.extend(self.syntax.if_without_then.diagnose(|| {
                error(DiagnosticCode::NotInManual, "the control's manual allows only GOTO straight after a condition")
            }));
        }
        let otherwise = if self.eat_keyword("ELSE") { Some(self.parse_branch(if_depth)?) } else { None };
        Ok(Statement::If { condition, then: Some(then), otherwise })
    }

    /// Parses what an IF does after its THEN or its ELSE.
    fn parse_branch(&mut self, if_depth: u32) -> Result<Box<RawBlock>, Box<Diagnostic>> {
        if if_depth >= MAX_IF_DEPTH {
            return Err(error(DiagnosticCode::Limit, format!("a block has more than {MAX_IF_DEPTH} IFs")));
        }
        let mut branch = RawBlock::default();
        self.parse_block_body(&mut branch, if_depth + 1)?;
        if !branch.is_executable() {
            return Err(self.expected_error("something to do after the condition"));
        }
        Ok(Box::new(branch))
    }

    /// Parses what follows the keyword GOTO. The block number may be written with an N, as in `GOTO N100`.
    fn parse_goto(&mut self) -> Result<Statement, Box<Diagnostic>> {
        let checkpoint = self.checkpoint();
        let has_n_prefix = self.eat(b'N') && self.peek().is_ascii_digit();
        if !has_n_prefix {
            self.rewind(checkpoint);
        }
        Ok(Statement::Goto(self.parse_expression()?))
    }

    /// Parses what follows the keyword WHILE, or its abbreviation WH.
    fn parse_while(&mut self) -> Result<Statement, Box<Diagnostic>> {
        let condition = Some(self.parse_bracketed_condition()?);
        if !self.control_numbers_loops() {
            return Ok(Statement::While { condition, label: NO_LABEL });
        }
        if !self.eat_keyword("DO") {
            return Err(self.expected_error("DO and a number"));
        }
        Ok(Statement::While { condition, label: self.parse_loop_label()? })
    }

    /// Parses a condition that must start with a bracket. Several may be joined, as in `[a] AND [b]`.
    fn parse_bracketed_condition(&mut self) -> Result<Expression, Box<Diagnostic>> {
        if !matches!(self.peek(), b'[' | b'(' | b'!') {
            return Err(self.expected_error("a condition in brackets"));
        }
        self.parse_expression()
    }

    /// Parses the number after DO or END.
    fn parse_loop_label(&mut self) -> Result<u32, Box<Diagnostic>> {
        let label = self.read_whole_number().ok_or_else(|| self.expected_error("the loop's number"))?;
        let max_label = self.syntax.loop_numbers;
        if max_label > 0 && !(1..=max_label).contains(&label) {
            return Err(error(DiagnosticCode::Syntax, format!("this control numbers its loops from 1 to {max_label}")));
        }
        Ok(label)
    }

    /// Parses what follows an `O`: a program number, or on LinuxCNC a label, a keyword and its arguments.
    pub fn parse_o_word(&mut self) -> Result<Statement, Box<Diagnostic>> {
        let name = if self.eat(b'<') {
            self.read_name()?
        } else {
            self.read_whole_number().ok_or_else(|| self.expected_error("a program number"))?.to_string()
        };
        if self.syntax.macros != MacroSyntax::OWords || self.is_at_block_end() {
            return Ok(Statement::ProgramNumber(name.parse().unwrap_or(0)));
        }

        let keyword = self.parse_o_word_keyword()?;
        let mut arguments = Vec::new();
        while self.peek() == b'[' {
            arguments.push(self.parse_operand(0)?);
        }
        if !self.is_at_block_end() {
            return Err(self.expected_error("the end of the block after the O-word"));
        }
        Ok(Statement::OWord { name, keyword, arguments })
    }

    fn parse_o_word_keyword(&mut self) -> Result<OWordKeyword, Box<Diagnostic>> {
        let mut letters = String::new();
        while self.peek().is_ascii_alphabetic() {
            letters.push(char::from(self.peek()));
            self.advance();
        }
        let keyword: Result<OWordKeyword, serde::de::value::Error> =
            OWordKeyword::deserialize(letters.as_str().into_deserializer());
        keyword.map_err(|_| error(DiagnosticCode::Syntax, format!("`{letters}` is not an O-word keyword")))
    }
}
