//! Turns lines into text, through the dialect's templates. No other code creates or changes the text of a port or of a
//! program that is converted with a Tera template.

use std::collections::BTreeMap;

use super::comments::format_comment;
use super::expression::Expr;
use super::expression_format::{format_bracketed, format_expression, format_operand};
use super::layout::{EVENTS, TemplateVariable, TeraLayout};
use super::line::{AssignStatement, BlockLayout, Comment, Instruction, Line, TemplateEvent, WordBlock};
use super::word::{Decimal, ProgramWord, WordKind, WordValue};
use crate::diagnostic::{Change, Changes, DiagnosticCode, Diagnostics, SourceLocation, error};
use crate::dialect::{Code, Dialect, Group, Role};
use crate::files::MAX_INPUT_BYTES;
use crate::gcode::{OWordKeyword, letter_name};
use crate::toolpath::{BlockOrigin, PlanItem};

/// The room that a comment leaves on its line for a program number, or for a skip mark and a block number.
const TITLE_MARGIN: usize = 6;
const COMMENT_MARGIN: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Numbering {
    /// Each line has the number that it was given.
    Keep,
    /// Every block is numbered, in these steps. With steps of 0, only the blocks that a cycle refers to are.
    Every(u32),
}

/// The events for which a user's template has its own layout.
#[derive(Debug, Clone, Copy, Default)]
pub struct TemplateOverrides(u32);

impl TemplateOverrides {
    #[inline]
    pub fn has(self, event: TemplateEvent) -> bool {
        (self.0 >> event as u32) & 1 == 1
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

#[derive(Default)]
pub struct PrintedText {
    pub text: Vec<u8>,
    pub diagnostics: Diagnostics,
    pub changes: Changes,
    /// The source of each line of the text. This and `plan_items` are empty unless they were asked for.
    pub source_lines: Vec<SourceLocation>,
    pub plan_items: Vec<Option<PlanItem>>,
}

/// The profile of a lathe cycle whose blocks are being renumbered, by its original block numbers.
#[derive(Clone, Copy)]
struct OpenProfile {
    last_number: u32,
}

pub struct Printer<'a> {
    dialect: &'a Dialect,
    layout: TeraLayout,
    numbering: Numbering,
    maps_lines: bool,
    output: PrintedText,
    /// The number that the next block takes, if it has one.
    next_number: Option<u32>,
    /// The last number that `Numbering::Every` gave.
    last_counted: u32,
    /// With `Numbering::Every`, the new number of each profile's first and last block.
    profile_numbers: BTreeMap<u32, u32>,
    open_profile: Option<OpenProfile>,
    /// Where the last line of the text starts, if more may be added to it.
    open_line: Option<usize>,
    joins_next_block: bool,
    loop_depth: usize,
}

impl<'a> Printer<'a> {
    pub fn new(dialect: &'a Dialect, layout: TeraLayout) -> Printer<'a> {
        Printer {
            dialect,
            layout,
            numbering: Numbering::Keep,
            maps_lines: false,
            output: PrintedText::default(),
            next_number: None,
            last_counted: 0,
            profile_numbers: BTreeMap::new(),
            open_profile: None,
            open_line: None,
            joins_next_block: false,
            loop_depth: 0,
        }
    }

    pub fn with_numbering(self, numbering: Numbering) -> Printer<'a> {
        Printer { numbering, ..self }
    }

    /// Makes the printer record where each line of the text comes from.
    pub fn map_lines(&mut self) {
        self.maps_lines = true;
        self.output.changes = Changes::new(true);
    }

    pub fn overrides(&self) -> TemplateOverrides {
        let events = EVENTS.iter().map(|&(event, _)| event);
        let overridden =
            events.filter(|&event| event != TemplateEvent::Remark && self.layout.is_overridden_by_user(event));
        TemplateOverrides(overridden.map(|event| 1 << event as u32).sum())
    }

    /// The number of lines printed so far. It is counted only after `map_lines`.
    pub fn line_count(&self) -> usize {
        self.output.source_lines.len()
    }

    pub fn is_full(&self) -> bool {
        self.output.text.len() as u64 > MAX_INPUT_BYTES
    }

    /// Returns everything that has been printed, and starts a new text.
    pub fn take_text(&mut self) -> PrintedText {
        if self.is_full() {
            self.output.diagnostics.push(error(DiagnosticCode::Limit, "the output is over the limit of 1 GiB"));
        }
        self.open_line = None;
        let changes = Changes::new(self.maps_lines);
        std::mem::replace(&mut self.output, PrintedText { changes, ..PrintedText::default() })
    }

    #[inline]
    pub fn print(&mut self, line: &Line) {
        if self.is_full() {
            return;
        }
        if !std::mem::take(&mut self.joins_next_block) {
            self.open_line = None;
        }
        self.next_number = line.number;
        let comments = line.comments.as_slice();
        match &line.instruction {
            Instruction::Block(block) => match block.layout {
                BlockLayout::InOrder => self.print_in_order(block, line.origin),
                BlockLayout::Template(TemplateEvent::Header) => return self.print_header(block, line),
                BlockLayout::Template(event) => self.print_through_template(block, event, line.origin),
                BlockLayout::TemplateJoiningNext(event) => {
                    self.print_through_template(block, event, line.origin);
                    self.joins_next_block = comments.is_empty();
                }
            },
            instruction => self.print_statement(instruction, line.origin),
        }
        if self.next_number.is_some() && self.numbering == Numbering::Keep {
            self.print_code("", line.origin);
        }
        for comment in comments {
            self.print_comment(comment, line);
        }
    }

    /// Prints a block whose words are spelled exactly as in the source, with one space between them.
    #[inline]
    pub fn print_copied_words(&mut self, words: &[u8], number: Option<u32>, origin: BlockOrigin) {
        self.next_number = number;
        self.begin_code(origin);
        self.output.text.extend_from_slice(words);
        self.end_line(origin);
    }

    #[inline]
    fn print_in_order(&mut self, block: &WordBlock, origin: BlockOrigin) {
        if block.words.is_empty() {
            return;
        }
        self.begin_code(origin);
        for word in &block.words {
            write_word(word, self.dialect, &mut self.output.text);
            self.output.text.push(b' ');
        }
        self.output.text.pop();
        self.end_line(origin);
    }

    fn print_statement(&mut self, instruction: &Instruction, origin: BlockOrigin) {
        let dialect = self.dialect;
        let numbers_loops = dialect.syntax.keywords.iter().any(|keyword| keyword == "DO");
        let code = match instruction {
            Instruction::BlankLine if self.next_number.is_none() => return self.end_line(origin),
            Instruction::TapeMark => return self.print_unnumbered("%", origin),
            Instruction::ProgramNumber(number) => return self.print_unnumbered(&format!("O{number:04}"), origin),
            Instruction::Assign(assignment) => format_assignment(assignment, dialect),
            Instruction::Goto(number, None) => format!("GOTO {number}"),
            Instruction::Goto(number, Some(condition)) => {
                format!("IF {} GOTO {number}", format_bracketed(condition, dialect))
            }
            Instruction::While(condition) => {
                self.loop_depth += 1;
                let loop_number = if numbers_loops { format!(" DO{}", self.loop_depth) } else { String::new() };
                format!("WHILE {}{loop_number}", format_bracketed(condition, dialect))
            }
            Instruction::EndWhile => {
                self.loop_depth = self.loop_depth.saturating_sub(1);
                if numbers_loops { format!("END{}", self.loop_depth + 1) } else { "ENDW".to_owned() }
            }
            Instruction::OWord(number, keyword, arguments) => {
                // LinuxCNC accepts neither a block number nor a comment beside an O-word.
                if self.next_number.is_some() {
                    self.print_code("", origin);
                }
                self.print_unnumbered(&format_o_word(*number, *keyword, arguments, dialect), origin);
                self.open_line = None;
                return;
            }
            // The other instructions print nothing, or have been replaced by those above.
            _ => return,
        };
        self.print_code(&code, origin);
    }

    fn print_header(&mut self, block: &WordBlock, line: &Line) {
        let output = &self.dialect.output;
        let title = line.comments.first().map_or(Vec::new(), |title| format_comment(title, TITLE_MARGIN, output));
        if let Some(first_part) = title.first() {
            self.layout.append_to(TemplateVariable::Title).extend_from_slice(first_part.as_bytes());
        }
        self.print_through_template(block, TemplateEvent::Header, line.origin);
        for part in title.iter().skip(1) {
            self.print_remark(part, line.origin);
        }
    }

    fn print_through_template(&mut self, block: &WordBlock, event: TemplateEvent, origin: BlockOrigin) {
        for word in &block.words {
            let renumbered = self.renumber_profile_word(word);
            let variable = template_variable(word, event, self.dialect);
            write_word(renumbered.as_ref().unwrap_or(word), self.dialect, self.layout.append_to(variable));
            if let Some(tool_number) = tool_number(word, self.dialect) {
                self.layout.append_to(TemplateVariable::ToolNumber).extend_from_slice(tool_number.as_bytes());
            }
        }
        if !block.text.is_empty() {
            self.layout.append_to(TemplateVariable::Words).extend_from_slice(block.text.as_bytes());
        }
        self.render(event, origin);
        if let Some(last) = block.words.iter().find(|word| word.kind == WordKind::Value(Role::ProfileLast))
            && self.last_counted < self.profile_numbers.get(&(last.number() as u32)).copied().unwrap_or(0)
        {
            self.open_profile = Some(OpenProfile { last_number: last.number() as u32 });
        }
    }

    /// With `Numbering::Every`, returns the P or Q word of a lathe cycle with its block's new number. A profile's first
    /// and last blocks get the two numbers that follow the cycle's own, and the blocks between get none.
    fn renumber_profile_word(&mut self, word: &ProgramWord) -> Option<ProgramWord> {
        let (Numbering::Every(step @ 1..), WordKind::Value(role)) = (self.numbering, word.kind) else { return None };
        let steps_ahead = match role {
            Role::ProfileFirst => 2,
            Role::ProfileLast => 3,
            _ => return None,
        };
        let new_number = self.last_counted.saturating_add(step.saturating_mul(steps_ahead));
        let number = *self.profile_numbers.entry(word.number() as u32).or_insert(new_number);
        Some(ProgramWord::new(word.letter, word.kind, Decimal::whole(i64::from(number), 1)))
    }

    /// Renders an event, and adds its lines without blank lines and repeated spaces.
    fn render(&mut self, event: TemplateEvent, origin: BlockOrigin) {
        let rendered = match self.layout.render(event) {
            Ok(rendered) => rendered,
            Err(diagnostic) => return self.output.diagnostics.push(diagnostic),
        };
        let mut joins = self.open_line.is_some() && event != TemplateEvent::Remark;
        for text in rendered.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|text| !text.is_empty()) {
            let is_code =
                !matches!(event, TemplateEvent::Header | TemplateEvent::Remark) && text[0].is_ascii_alphabetic();
            if is_code && std::mem::take(&mut joins) {
                self.reopen_last_line();
            } else if is_code {
                self.begin_code(origin);
            }
            for word in text.split(|&byte| byte == b' ').filter(|word| !word.is_empty()) {
                self.output.text.extend_from_slice(word);
                self.output.text.push(b' ');
            }
            self.output.text.pop();
            self.end_line(origin);
            let ends_with_comment = text.ends_with(b")") || text.ends_with(b"/");
            if !is_code || ends_with_comment {
                self.open_line = None;
            }
        }
        self.layout.recycle(rendered);
    }

    /// A comment goes at the end of its line if it fits there, and otherwise on lines of its own.
    fn print_comment(&mut self, comment: &Comment, line: &Line) {
        let parts = format_comment(comment, COMMENT_MARGIN, &self.dialect.output);
        let is_unchanged = matches!(&parts[..], [part] if part.contains(&comment.text));
        if !is_unchanged && !comment.text.is_empty() {
            self.output.changes.add(Change::CommentsAdapted, line.origin.location);
        }
        // The comment of an assignment names a parameter or is an alarm's message, so it must stay on that line.
        let is_assignment = matches!(line.instruction, Instruction::Assign(_));
        let longest_line = match self.dialect.syntax.longest_line {
            0 if is_assignment => usize::MAX,
            readable if is_assignment => readable,
            _ if parts.len() > 1 => 0,
            _ => self.dialect.output.longest_line,
        };
        for part in &parts {
            match self.open_line.take() {
                Some(start) if self.output.text.len() - start + part.len() <= longest_line => {
                    self.reopen_last_line();
                    self.output.text.extend_from_slice(part.as_bytes());
                    self.end_line(line.origin);
                }
                _ => self.print_remark(part, line.origin),
            }
        }
    }

    fn print_remark(&mut self, comment: &str, origin: BlockOrigin) {
        self.layout.append_to(TemplateVariable::Comment).extend_from_slice(comment.as_bytes());
        self.render(TemplateEvent::Remark, origin);
    }

    fn print_code(&mut self, code: &str, origin: BlockOrigin) {
        self.begin_code(origin);
        self.output.text.extend_from_slice(code.as_bytes());
        if code.is_empty() {
            self.output.text.pop();
        }
        self.end_line(origin);
    }

    fn print_unnumbered(&mut self, code: &str, origin: BlockOrigin) {
        self.open_line = Some(self.output.text.len());
        self.output.text.extend_from_slice(code.as_bytes());
        self.end_line(origin);
    }

    /// Starts a line with its skip mark and its number.
    #[inline]
    fn begin_code(&mut self, origin: BlockOrigin) {
        self.open_line = Some(self.output.text.len());
        match origin.skip_switch {
            None => {}
            Some(1) => self.output.text.push(b'/'),
            Some(switch) => self.output.text.extend([b'/', b'0' + switch, b' ']),
        }
        let number = match self.numbering {
            Numbering::Every(step @ 1..) => self.count_block(step),
            _ => self.next_number.take(),
        };
        if let Some(number) = number {
            self.output.text.push(b'N');
            Decimal::whole(i64::from(number), 1).write(&mut self.output.text);
            self.output.text.push(b' ');
        }
    }

    /// The next number for `Numbering::Every`. The count starts again when it reaches the control's highest number.
    fn count_block(&mut self, step: u32) -> Option<u32> {
        let own_number = self.next_number.take();
        if let Some(profile) = self.open_profile {
            if own_number == Some(profile.last_number) {
                self.open_profile = None;
            }
            self.last_counted = *self.profile_numbers.get(&own_number?)?;
            return Some(self.last_counted);
        }
        let highest = self.dialect.output.block_numbers.max(100);
        let next = self.last_counted.saturating_add(step);
        self.last_counted = if next > highest { step.min(highest) } else { next };
        Some(self.last_counted)
    }

    #[inline]
    fn end_line(&mut self, origin: BlockOrigin) {
        self.output.text.push(b'\n');
        if self.maps_lines {
            self.output.source_lines.push(origin.location);
            self.output.plan_items.push(origin.plan_item);
        }
    }

    fn reopen_last_line(&mut self) {
        self.output.text.pop();
        self.output.text.push(b' ');
        self.output.source_lines.pop();
        self.output.plan_items.pop();
    }
}

#[inline]
fn write_word(word: &ProgramWord, dialect: &Dialect, text: &mut Vec<u8>) {
    if word.letter.is_ascii_uppercase() {
        text.push(word.letter);
    } else {
        text.extend_from_slice(letter_name(word.letter).as_bytes());
    }
    match &word.value {
        WordValue::Number(number) => number.write(text),
        WordValue::Computed(computed) => text.extend(format_operand(&computed.expression, dialect).bytes()),
    }
}

/// The variable of a template that receives a word. A word that has no variable of its own goes to `words`.
fn template_variable(word: &ProgramWord, event: TemplateEvent, dialect: &Dialect) -> TemplateVariable {
    match (word.kind, word.letter) {
        (_, b'O') => TemplateVariable::Program,
        (WordKind::Mode, _) if event == TemplateEvent::Header => {
            let meaning = Code::new(b'G', word.number()).and_then(|code| dialect.g.get(code));
            match meaning.map(|meaning| meaning.kind.group()) {
                Some(Group::Units) => TemplateVariable::Units,
                Some(Group::Plane | Group::XValues) => TemplateVariable::Plane,
                Some(Group::Distance) => TemplateVariable::Absolute,
                Some(Group::FeedMode) => TemplateVariable::FeedMode,
                _ => TemplateVariable::Cancel,
            }
        }
        (WordKind::Mode, _) => TemplateVariable::Modes,
        _ if event == TemplateEvent::Other => TemplateVariable::Words,
        (WordKind::Command, _) => TemplateVariable::Motion,
        (WordKind::MCode, _) => TemplateVariable::Code,
        (WordKind::Axis(axis), _) => TemplateVariable::AXES[axis],
        (WordKind::Turret | WordKind::Value(Role::Tool), _) => TemplateVariable::Tool,
        (WordKind::Value(Role::Speed | Role::SurfaceCap), _) => TemplateVariable::Speed,
        (WordKind::Value(Role::TapHand) | WordKind::Other, _) => TemplateVariable::Words,
        (_, b'I') => TemplateVariable::I,
        (_, b'J') => TemplateVariable::J,
        (_, b'K') => TemplateVariable::K,
        (_, b'R') => TemplateVariable::R,
        (WordKind::Value(Role::Dwell), _) | (_, b'P') => TemplateVariable::P,
        (_, b'Q') => TemplateVariable::Q,
        (_, b'H') => TemplateVariable::H,
        (_, b'D') => TemplateVariable::D,
        (_, b'F') => TemplateVariable::F,
        _ => TemplateVariable::Words,
    }
}

/// The value of a template's `tool_number`, if the word selects a tool.
fn tool_number(word: &ProgramWord, dialect: &Dialect) -> Option<String> {
    match (word.kind, &word.value) {
        (WordKind::Turret, WordValue::Number(number)) => Some((number.value() as u32 / 100).to_string()),
        (WordKind::Value(Role::Tool), WordValue::Number(number)) => Some(number.value().to_string()),
        (WordKind::Turret | WordKind::Value(Role::Tool), WordValue::Computed(computed)) => {
            Some(format_operand(&computed.expression, dialect))
        }
        _ => None,
    }
}

fn format_assignment(assignment: &AssignStatement, dialect: &Dialect) -> String {
    let target = format_expression(&assignment.target, dialect);
    let format_value = if dialect.syntax.bracketed_assignments { format_operand } else { format_expression };
    let value = format_value(&assignment.value, dialect);
    match &assignment.condition {
        Some(condition) => format!("IF {} THEN {target}={value}", format_bracketed(condition, dialect)),
        None => format!("{target}={value}"),
    }
}

fn format_o_word(number: u32, keyword: OWordKeyword, arguments: &[Expr], dialect: &Dialect) -> String {
    let mut text = format!("o{number} {keyword:?}").to_lowercase();
    for argument in arguments {
        text += &format!(" {}", format_bracketed(argument, dialect));
    }
    text
}
