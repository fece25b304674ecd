//! The statements that steer a program: IF, GOTO, loops, and LinuxCNC's O-words.

use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::expression::Expression;
use super::raw::{OWordKeyword, RawBlock, Statement};
use super::scanner::Scanner;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::MacroSyntax;

const DEEPEST_IF: u32 = 16;
const PRINTS: [&str; 4] = ["POPEN", "PCLOS", "DPRNT", "BPRNT"];

impl Scanner<'_> {
    pub fn keyword(&mut self, name: &str) -> bool {
        let (first, start) = (self.peek(), self.at);
        let found = name.as_bytes().first() == Some(&first)
            && self.syntax.keywords.iter().any(|known| known == name)
            && self.eat_text(name);
        if found {
            self.query_unlisted(name, start);
        }
        found
    }

    /// The statement that starts here, if one does.
    pub fn statement(&mut self, depth: u32) -> Result<Option<Statement>, Box<Diagnostic>> {
        let has = |name: &str| self.syntax.keywords.iter().any(|known| known == name);
        let (braces, labelled) = (has("{"), has("DO"));
        Ok(Some(if self.keyword("IF") {
            let condition = if self.syntax.bare_conditions { self.expression()? } else { self.condition()? };
            let has_then = self.keyword("THEN");
            if braces && (self.at_end() || self.peek() == b'{') {
                self.eat(b'{');
                return Ok(Some(Statement::If { condition, then: None, otherwise: None }));
            }
            let then = self.consequence(depth)?;
            if !has_then && !matches!(then.statement.as_deref(), Some(Statement::Goto(_))) {
                let fault = || {
                    error(
                        DiagnosticCode::NotInManual,
                        "the control's manual gives only GOTO straight after a condition",
                    )
                };
                self.queries.extend(self.syntax.bare_consequence.diagnose(fault));
            }
            let then = Some(then);
            let otherwise = self.keyword("ELSE").then(|| self.consequence(depth)).transpose()?;
            Statement::If { condition, then, otherwise }
        } else if self.keyword("GOTO") {
            self.attempt(|scanner| (scanner.eat(b'N') && scanner.peek().is_ascii_digit()).then_some(()));
            Statement::Goto(self.expression()?)
        } else if self.keyword("WHILE") || (labelled && self.eat_text("WH")) {
            let condition = Some(self.condition()?);
            if labelled && !self.keyword("DO") {
                return Err(self.unexpected("DO and a number"));
            }
            Statement::While { condition, label: if labelled { self.label()? } else { 0 } }
        } else if self.keyword("DO") {
            Statement::While { condition: None, label: self.label()? }
        } else if self.keyword("ENDW") {
            Statement::EndLoop(0)
        } else if self.keyword("END") {
            Statement::EndLoop(self.label()?)
        } else if let Some(name) = PRINTS.into_iter().find(|name| self.keyword(name)) {
            let mut text = name.to_owned();
            while !self.at_end() {
                text.push(char::from(self.peek()));
                self.advance();
            }
            Statement::Print(text)
        } else if braces && self.keyword("ELSE") {
            self.eat(b'{');
            Statement::Else
        } else if braces && self.eat(b'{') {
            Statement::OpenBrace
        } else if braces && self.eat(b'}') {
            Statement::CloseBrace
        } else {
            return Ok(None);
        }))
    }

    /// A bracketed condition. Several may be joined, as in `[a] AND [b]`.
    fn condition(&mut self) -> Result<Expression, Box<Diagnostic>> {
        if matches!(self.peek(), b'[' | b'(' | b'!') {
            self.expression()
        } else {
            Err(self.unexpected("a condition in brackets"))
        }
    }

    fn label(&mut self) -> Result<u32, Box<Diagnostic>> {
        let label = self.whole_number().ok_or_else(|| self.unexpected("the loop's number"))?;
        match self.syntax.loop_numbers {
            highest @ 1.. if !(1..=highest).contains(&label) => {
                Err(error(DiagnosticCode::Syntax, format!("this control numbers its loops from 1 to {highest}")))
            }
            _ => Ok(label),
        }
    }

    fn consequence(&mut self, depth: u32) -> Result<Box<RawBlock>, Box<Diagnostic>> {
        if depth >= DEEPEST_IF {
            return Err(error(DiagnosticCode::Limit, format!("more than {DEEPEST_IF} IFs stand in one block")));
        }
        let mut block = RawBlock::default();
        self.body(&mut block, depth + 1)?;
        if block.is_executable() {
            Ok(Box::new(block))
        } else {
            Err(self.unexpected("something to do after the condition"))
        }
    }

    /// What follows an `O`: a program number, or on LinuxCNC a label with a keyword.
    pub fn o_word(&mut self) -> Result<Statement, Box<Diagnostic>> {
        let o_words = self.syntax.macros == MacroSyntax::OWords;
        let name = if self.eat(b'<') {
            self.name()?
        } else {
            self.whole_number().ok_or_else(|| self.unexpected("a program number"))?.to_string()
        };
        if !o_words || self.at_end() {
            return Ok(Statement::ProgramNumber(name.parse().unwrap_or(0)));
        }
        let mut spelt = String::new();
        while self.peek().is_ascii_alphabetic() {
            spelt.push(char::from(self.peek()));
            self.advance();
        }
        let keyword = OWordKeyword::deserialize(spelt.as_str().into_deserializer());
        let keyword = keyword.map_err(|_: serde::de::value::Error| {
            error(DiagnosticCode::Syntax, format!("`{spelt}` is no O-word keyword"))
        })?;
        let mut arguments = Vec::new();
        while self.peek() == b'[' {
            arguments.push(self.operand(0)?);
        }
        if !self.at_end() {
            return Err(self.unexpected("the end of the block after the O-word"));
        }
        Ok(Statement::OWord { name, keyword, arguments })
    }
}
