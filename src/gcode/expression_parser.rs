//! Parses macro expressions by precedence climbing, with the operators, functions and precedence of each control.
//!
//! A `depth` parameter is the depth of the syntax tree at the point being parsed. It is limited so that neither parsing
//! nor evaluating can overflow the stack.

use std::cmp::Reverse;

use super::expression::{Expression, Function, Operator, VariableReference};
use super::operators::{function_meaning, operator_meaning};
use super::scanner::Scanner;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error};
use crate::dialect::{AtanForm, OPERATOR_SPELLINGS, ParenthesesUse};

/// The greatest number of brackets, signs and operators that can enclose one value.
const MAX_EXPRESSION_DEPTH: u32 = 200;
/// The precedence that admits every operator.
const LOWEST_PRECEDENCE: usize = 0;

/// A bracket that has been opened and not yet closed.
#[derive(Clone, Copy)]
struct OpenBracket {
    /// The character that closes it: `]` or `)`.
    closing: u8,
    offset: usize,
}

impl Scanner<'_> {
    pub fn parse_expression(&mut self) -> Result<Expression, Box<Diagnostic>> {
        self.parse_operations(LOWEST_PRECEDENCE, 0)
    }

    /// Parses the value of a word. Most controls need brackets around any arithmetic, but some accept `X#1+10`.
    pub fn parse_word_value(&mut self) -> Result<Expression, Box<Diagnostic>> {
        match self.syntax.operators.precedence("+") {
            Some(precedence_of_plus) if self.syntax.bare_expressions => self.parse_operations(precedence_of_plus, 0),
            _ => self.parse_operand(0),
        }
    }

    /// Parses operands joined by binary operators of at least `min_precedence`. All operators associate to the left.
    fn parse_operations(&mut self, min_precedence: usize, mut depth: u32) -> Result<Expression, Box<Diagnostic>> {
        let mut left = self.parse_operand(depth)?;
        while let Some((operator, precedence)) = self.attempt(|scanner| scanner.read_operator(min_precedence)) {
            depth += 1;
            let right = self.parse_operations(precedence + 1, depth)?;
            left = Expression::Binary(operator, Box::new([left, right]));
        }
        Ok(left)
    }

    /// Reads a binary operator of at least `min_precedence`, and returns it with its precedence.
    /// After `None`, the caller must move the scanner back.
    fn read_operator(&mut self, min_precedence: usize) -> Option<(Operator, usize)> {
        let first_character = self.peek();
        let start = self.offset;
        let &(spelling, symbol) = OPERATOR_SPELLINGS
            .iter()
            .find(|(spelling, _)| spelling.as_bytes().first() == Some(&first_character) && self.eat_text(spelling))?;
        let precedence = self.syntax.operators.precedence(spelling)?;
        if precedence < min_precedence {
            return None;
        }
        self.warn_if_not_in_manual(spelling, start);
        Some((operator_meaning(symbol, self.syntax)?, precedence))
    }

    /// Parses a number, a variable, a function call or an expression in brackets, with any signs before it.
    pub fn parse_operand(&mut self, depth: u32) -> Result<Expression, Box<Diagnostic>> {
        if depth > MAX_EXPRESSION_DEPTH {
            let message = format!("an expression is nested more than {MAX_EXPRESSION_DEPTH} deep");
            return Err(error(DiagnosticCode::Limit, message));
        }
        if let Some(bracket) = self.open_bracket() {
            let inner = self.parse_operations(LOWEST_PRECEDENCE, depth + 1)?;
            self.close_bracket(bracket)?;
            return Ok(inner);
        }
        if let Some(variable) = self.parse_variable(depth)? {
            return Ok(Expression::Variable(variable));
        }
        if self.eat(b'+') {
            return self.parse_operand(depth + 1);
        }
        if self.eat(b'-') {
            return Ok(Expression::Negated(Box::new(self.parse_operand(depth + 1)?)));
        }
        if self.peek() == b'!' && self.syntax.operators.precedence("!").is_some() {
            self.advance();
            self.warn_if_not_in_manual("!", self.consumed_end - 1);
            return Ok(Expression::Not(Box::new(self.parse_operand(depth + 1)?)));
        }
        if self.syntax.strings && self.eat(b'"') {
            self.read_until(b'"')?;
            return Ok(Expression::Text);
        }
        if let Some(function) = self.read_function_name() {
            return self.parse_function_call(function, depth + 1);
        }
        match self.read_number() {
            Some(number) => Ok(Expression::Number(number.value)),
            None => Err(self.expected_error("a number")),
        }
    }

    /// Consumes a `[`, or a `(` on a control that uses parentheses for arithmetic.
    fn open_bracket(&mut self) -> Option<OpenBracket> {
        let closing = if self.eat(b'[') {
            b']'
        } else if self.syntax.parentheses == ParenthesesUse::Arithmetic && self.eat(b'(') {
            b')'
        } else {
            return None;
        };
        self.open_brackets += 1;
        Some(OpenBracket { closing, offset: self.consumed_end - 1 })
    }

    /// Consumes the closing bracket, and checks the control's limits on what the brackets enclose.
    fn close_bracket(&mut self, bracket: OpenBracket) -> Result<(), Box<Diagnostic>> {
        self.expect(bracket.closing)?;
        let span = Span::new(bracket.offset, self.consumed_end);
        let max_brackets = self.syntax.deepest_brackets;
        if max_brackets > 0 && self.open_brackets > max_brackets {
            let message = format!("this control nests brackets only {max_brackets} deep");
            let diagnostic =
                error(DiagnosticCode::Syntax, message).hint("calculate part of the expression in a variable first");
            return Err(diagnostic.at_span(span));
        }
        if self.syntax.strict_comments && self.comments.last().is_some_and(|comment| comment.start > span.start) {
            return Err(error(DiagnosticCode::Syntax, "there is a comment inside an expression").at_span(span));
        }
        self.open_brackets -= 1;
        Ok(())
    }

    /// Parses a variable such as `#100`, `#[#1+2]`, `#<name>` or `#A`. Returns `None` if no variable comes next.
    pub fn parse_variable(&mut self, depth: u32) -> Result<Option<VariableReference>, Box<Diagnostic>> {
        let syntax = self.syntax;
        let prefixes = syntax.variable_marks.as_bytes();
        let prefix = self.peek();
        if !prefixes.contains(&prefix) {
            return Ok(None);
        }
        self.advance();
        let variable = match self.peek() {
            b'<' if syntax.named_variables => {
                self.advance();
                VariableReference::Named(self.read_name()?)
            }
            letter @ b'A'..=b'Z' if syntax.lettered_variables => {
                self.advance();
                VariableReference::Argument(letter)
            }
            // Some controls need `#[#1]` in place of `##1`.
            next if !syntax.double_hash_is_indirect && prefixes.contains(&next) => {
                return Err(self.expected_error("the variable's number").hint("put the inner variable in brackets"));
            }
            _ => VariableReference::Numbered { mark: prefix, number: Box::new(self.parse_operand(depth + 1)?) },
        };
        Ok(Some(variable))
    }

    /// Consumes the name of one of the control's functions. The longest match wins, so `ATAN2` is not read as `ATAN`.
    pub fn read_function_name(&mut self) -> Option<Function> {
        let syntax = self.syntax;
        let first_character = self.peek();
        let start = self.offset;
        let mut candidates: Vec<&String> =
            syntax.functions.iter().filter(|name| name.as_bytes().first() == Some(&first_character)).collect();
        candidates.sort_by_key(|name| Reverse(name.len()));
        let name = candidates.into_iter().find(|name| self.eat_text(name))?;
        self.warn_if_not_in_manual(name, start);
        function_meaning(name, syntax)
    }

    /// Parses the arguments that follow a function's name.
    fn parse_function_call(&mut self, function: Function, depth: u32) -> Result<Expression, Box<Diagnostic>> {
        if matches!(function, Function::Pi | Function::True | Function::False) {
            return Ok(Expression::Call(function, Vec::new()));
        }
        let Some(bracket) = self.open_bracket() else {
            return Err(self.expected_error("a bracket after the function's name"));
        };
        let mut arguments = vec![self.parse_operations(LOWEST_PRECEDENCE, depth)?];
        let has_second_argument = match function {
            Function::Atan2XFirst | Function::Pow | Function::Bit | Function::Get => true,
            // Fanuc accepts `ATAN[y,x]` as well as `ATAN[y]/[x]`.
            Function::Atan => self.syntax.atan == AtanForm::FullTurn && self.peek() == b',',
            _ => false,
        };
        if has_second_argument {
            self.expect(b',')?;
            arguments.push(self.parse_operations(LOWEST_PRECEDENCE, depth)?);
        }
        self.close_bracket(bracket)?;
        if function == Function::Atan {
            return self.parse_rest_of_atan(arguments, depth);
        }
        Ok(Expression::Call(function, arguments))
    }

    /// Parses the `/[x]` of `ATAN[y]/[x]` if it follows, and chooses the arctangent that the control calculates.
    fn parse_rest_of_atan(
        &mut self,
        mut arguments: Vec<Expression>,
        depth: u32,
    ) -> Result<Expression, Box<Diagnostic>> {
        let form = self.syntax.atan;
        if arguments.len() == 1 && form != AtanForm::OneArgument && self.eat_text("/[") {
            arguments.push(self.parse_operations(LOWEST_PRECEDENCE, depth)?);
            self.expect(b']')?;
        }
        let function = match (arguments.len(), form) {
            (1, AtanForm::HalfTurns) => return Err(self.expected_error("ATAN[y]/[x]")),
            (1, _) => Function::Atan,
            (_, AtanForm::FullTurn) => Function::Atan2Unsigned,
            _ => Function::Atan2Signed,
        };
        Ok(Expression::Call(function, arguments))
    }
}
