//! The lines of a program.

use std::collections::BTreeSet;

use super::expression::{Expr, VariableIndex};
use super::word::{ProgramWord, WordValue};
use crate::gcode::{OWordKeyword, Word};
use crate::toolpath::BlockOrigin;

/// Identifies the target of a jump. Once labels have been numbered for the target, it is the block's N number.
pub type Label = u32;

/// The kinds of block for which a template can have its own layout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TemplateEvent {
    Header,
    Rapid,
    Line,
    Arc,
    Thread,
    Hole,
    Home,
    Dwell,
    ToolChange,
    Spindle,
    Coolant,
    Pause,
    Remark,
    Other,
    Footer,
}

/// How the words of a block are arranged in the text.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum BlockLayout {
    /// They are printed in the order given.
    #[default]
    InOrder,
    /// The template for this event arranges them.
    Template(TemplateEvent),
    /// The same as `Template`, and the next block continues on the same line. A lathe profile needs this, because its
    /// cycle must name a block that moves.
    TemplateJoiningNext(TemplateEvent),
}

/// A block of words for the target control.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct WordBlock {
    pub words: Vec<ProgramWord>,
    /// Text that is passed on without being interpreted, such as the words of a machine builder's M code.
    pub text: String,
    pub layout: BlockLayout,
}

/// A block of the source that has not been translated yet. What its words mean depends on the modes that reach it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct UntranslatedBlock {
    pub words: Vec<Word>,
    /// The expressions that `words` refer to by index.
    pub expressions: Vec<Expr>,
    /// The lines that follow a roughing cycle as its profile.
    pub profile: Vec<Line>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct AssignStatement {
    /// A variable of any kind.
    pub target: Expr,
    pub value: Expr,
    /// The assignment is made only if this is true.
    pub condition: Option<Expr>,
    /// Whether the programmer wrote a constant here, which a setter may edit.
    pub is_parameter: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RoutineCallKind {
    /// M98. The routine shares its caller's local variables.
    Subprogram,
    /// G65, or LinuxCNC's `call`.
    Macro,
    /// G66, which makes the control call the routine after each move.
    Modal,
    /// One of the calls that the control makes by itself after G66. It is not printed.
    AfterMove,
}

#[derive(Debug, Clone, PartialEq)]
pub struct RoutineCall {
    /// The position of the routine in `ProgramTree::routines`.
    pub routine: usize,
    pub kind: RoutineCallKind,
    pub repeats: u32,
    /// The value of each argument, with the routine's variable that receives it.
    pub arguments: Vec<(VariableIndex, Expr)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Alarm {
    pub number: Expr,
    /// What the operator sees.
    pub message: String,
    /// Whether ncport added the alarm, to stop the program at a value for which it has no translation.
    pub is_guard: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Instruction {
    /// The line has only its number and its comments. Without either, nothing is printed.
    Nothing,
    BlankLine,
    TapeMark,
    ProgramNumber(u32),
    Untranslated(Box<UntranslatedBlock>),
    Block(WordBlock),
    Assign(Box<AssignStatement>),
    Label(Label),
    /// A jump, which is taken only if its condition is true.
    Goto(Label, Option<Expr>),
    While(Expr),
    EndWhile,
    Call(RoutineCall),
    /// G67.
    CancelModalCall,
    Return,
    /// The run does not continue past the block before this line, which has M30 or a similar code. It is not printed.
    EndOfRun,
    Alarm(Box<Alarm>),
    /// One of LinuxCNC's statements, with its number.
    OWord(u32, OWordKeyword, Vec<Expr>),
}

impl Instruction {
    pub fn assign(target: Expr, value: Expr) -> Instruction {
        Instruction::Assign(Box::new(AssignStatement { target, value, condition: None, is_parameter: false }))
    }

    pub fn assign_if(condition: Expr, target: Expr, value: Expr) -> Instruction {
        let condition = Some(condition);
        Instruction::Assign(Box::new(AssignStatement { target, value, condition, is_parameter: false }))
    }

    /// An alarm that ncport adds.
    pub fn guard(message: &str) -> Instruction {
        Instruction::Alarm(Box::new(Alarm { number: Expr::ONE, message: message.to_owned(), is_guard: true }))
    }

    pub fn words(words: Vec<ProgramWord>) -> Instruction {
        Instruction::Block(WordBlock { words, ..WordBlock::default() })
    }

    /// Whether running it has no effect.
    pub fn is_idle(&self) -> bool {
        matches!(self, Instruction::Nothing | Instruction::BlankLine | Instruction::Label(_))
    }

    /// The variable that it sets, if that is one of the program's own.
    pub fn assigned_variable(&self) -> Option<VariableIndex> {
        match self {
            Instruction::Assign(assignment) => assignment.target.as_bare_variable(),
            _ => None,
        }
    }

    /// Every expression that it evaluates. That excludes the variable which it sets, but not that variable's number.
    pub fn inputs(&self) -> Vec<&Expr> {
        match self {
            Instruction::Untranslated(block) => block
                .expressions
                .iter()
                .chain(block.profile.iter().flat_map(|line| line.instruction.inputs()))
                .collect(),
            Instruction::Block(block) => {
                let computed = block.words.iter().filter_map(|word| match &word.value {
                    WordValue::Computed(computed) => Some(&computed.expression),
                    WordValue::Number(_) => None,
                });
                computed.collect()
            }
            Instruction::Assign(assignment) => {
                assignment.condition.iter().chain([&assignment.value]).chain(assignment.target.operands()).collect()
            }
            Instruction::Goto(_, Some(condition)) | Instruction::While(condition) => vec![condition],
            Instruction::Call(call) => call.arguments.iter().map(|(_, value)| value).collect(),
            Instruction::Alarm(alarm) => vec![&alarm.number],
            Instruction::OWord(_, _, arguments) => arguments.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// The same as `inputs`, for changing them.
    pub fn inputs_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Instruction::Untranslated(block) => {
                let in_profile = block.profile.iter_mut().flat_map(|line| line.instruction.inputs_mut());
                block.expressions.iter_mut().chain(in_profile).collect()
            }
            Instruction::Block(block) => {
                let computed = block.words.iter_mut().filter_map(|word| match &mut word.value {
                    WordValue::Computed(computed) => Some(&mut computed.expression),
                    WordValue::Number(_) => None,
                });
                computed.collect()
            }
            Instruction::Assign(assignment) => {
                let AssignStatement { target, value, condition, .. } = assignment.as_mut();
                condition.iter_mut().chain([value]).chain(target.operands_mut()).collect()
            }
            Instruction::Goto(_, Some(condition)) | Instruction::While(condition) => vec![condition],
            Instruction::Call(call) => call.arguments.iter_mut().map(|(_, value)| value).collect(),
            Instruction::Alarm(alarm) => vec![&mut alarm.number],
            Instruction::OWord(_, _, arguments) => arguments.iter_mut().collect(),
            _ => Vec::new(),
        }
    }

    /// The program's own variables that it reads or sets.
    pub fn variables(&self) -> BTreeSet<VariableIndex> {
        self.inputs().into_iter().flat_map(Expr::variables).chain(self.assigned_variable()).collect()
    }

    /// Replaces a variable or another part of its expressions, wherever that appears.
    pub fn replace(&mut self, old: &Expr, replacement: &Expr) {
        self.rewrite(&mut |part| {
            if part == old {
                *part = replacement.clone();
            }
        });
    }

    /// Calls `change` for every part of every expression, including the variable that the instruction sets.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Expr)) {
        for input in self.inputs_mut() {
            input.rewrite(change);
        }
        if let Instruction::Assign(assignment) = self {
            change(&mut assignment.target);
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Comment {
    pub text: String,
    /// Whether a comment that the control acts on, such as LinuxCNC's `(MSG,..)`, is meant to have that effect.
    pub may_act: bool,
}

impl Comment {
    pub fn new(text: impl Into<String>) -> Comment {
        Comment { text: text.into(), may_act: false }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Line {
    pub instruction: Instruction,
    /// The block that the line was made from. The line has that block's skip mark.
    pub origin: BlockOrigin,
    /// The N number to print.
    pub number: Option<u32>,
    pub comments: Vec<Comment>,
}

impl Line {
    #[inline]
    pub fn new(instruction: Instruction, origin: BlockOrigin) -> Line {
        Line { instruction, origin, number: None, comments: Vec::new() }
    }

    pub fn comment(text: impl Into<String>, origin: BlockOrigin) -> Line {
        Line { comments: vec![Comment::new(text)], ..Line::new(Instruction::Nothing, origin) }
    }

    /// Whether it is printed through the template's header.
    pub fn is_header(&self) -> bool {
        self.has_layout(TemplateEvent::Header)
    }

    pub fn has_layout(&self, event: TemplateEvent) -> bool {
        matches!(&self.instruction, Instruction::Block(block) if block.layout == BlockLayout::Template(event))
    }

    /// The lines that take this line's place. The first gets its number, and the last that does anything gets its
    /// comments.
    pub fn replaced_by(self, instructions: Vec<Instruction>) -> Vec<Line> {
        let mut lines: Vec<Line> = instructions.into_iter().map(|new| Line::new(new, self.origin)).collect();
        if lines.is_empty() {
            lines.push(Line::new(Instruction::Nothing, self.origin));
        }
        let last_active = lines.iter().rposition(|line| !line.instruction.is_idle()).unwrap_or(0);
        lines[last_active].comments = self.comments;
        lines[0].number = self.number;
        lines
    }
}
