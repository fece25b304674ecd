//! What a port keeps from block to block: the lines so far, and a copy of the target control that has run them.

use std::cell::RefCell;
use std::rc::Rc;

use super::config::PortConfig;
use super::translate::Translator;
use crate::interp::{ControlState, Executor, PlainBlock, PlainInterpreter, PlainRun, Transform};
use crate::post::{PendingRestatements, Writer};
use crate::program::{BlockLayout, Decimal, Instruction, Line, Printer, ProgramWord, TemplateOverrides, WordValue};
use crate::toolpath::{Action, BlockOrigin, Compensation, Position, Step, Stop, ToolSize, Units, minus, plus};
use crate::verify::blocks_are_equivalent;

/// The target's position differs from the source's only by rounding if the gap is no more than this many digits.
const ROUNDING_DIGITS: f64 = 3.0;

/// The source control before the block that is being ported.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SourceBefore {
    pub state: ControlState,
    pub position: Position,
    /// A new tool length is waiting for a move in Z.
    pub has_pending_length: bool,
}

/// A move with a chamfer or a rounded corner ends only when the next move is known, so the two blocks must be either
/// both kept or both rewritten.
#[derive(Clone)]
pub(super) enum PendingCorner<'a> {
    None,
    Kept(Box<KeptCorner<'a>>),
    Rewritten,
}

/// What is needed to take back the blocks of a corner, if the next one cannot be kept.
#[derive(Clone)]
pub(super) struct KeptCorner<'a> {
    pub target_before: PlainInterpreter<'a>,
    pub first_line: usize,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub struct Porter<'a> {
    pub(super) config: PortConfig<'a>,
    pub writer: Writer<'a>,
    pub(super) translator: Translator<'a>,
    pub overrides: TemplateOverrides,
    /// Prints the lines whose effect depends on a user's template.
    template_printer: Rc<RefCell<Printer<'a>>>,
    /// The target control, which has run the first `run_line_count` of the writer's lines and all earlier ones.
    pub(super) target: PlainInterpreter<'a>,
    pub(super) run_line_count: usize,
    pub(super) before: SourceBefore,
    /// The two controls are in the same modes, so a plain move needs no trial.
    pub(super) is_in_step: bool,
    /// The result of `PortConfig::has_same_simple_moves`.
    pub(super) can_copy: bool,
    pub(super) corner: PendingCorner<'a>,
}

/// Two porters with equal states write the same lines for a block, unless those depend on the tool's position.
#[derive(Clone, PartialEq)]
pub struct PorterState {
    pub source: ControlState,
    pub target: ControlState,
    work_offset: u32,
    /// The source's transform, if it is applied to the coordinates because the target has none in force.
    applied_transform: Option<Transform>,
    pending: (PendingRestatements, Position),
}

/// Register 0 has no radius, so it is the same as no compensation.
pub(super) fn effective(compensation: Option<Compensation>) -> Option<Compensation> {
    compensation.filter(|active| active.radius != ToolSize::Register(0))
}

impl<'a> Porter<'a> {
    /// `printer` has the templates with which the port will be printed.
    pub fn new(config: PortConfig<'a>, writer: Writer<'a>, printer: Printer<'a>, source: &Executor) -> Porter<'a> {
        let mut porter = Porter {
            config,
            writer,
            translator: Translator::new(&config),
            overrides: printer.overrides(),
            template_printer: Rc::new(RefCell::new(printer)),
            target: PlainInterpreter::new(config.target, config.machine),
            run_line_count: 0,
            before: SourceBefore::default(),
            is_in_step: false,
            can_copy: config.has_same_simple_moves(),
            corner: PendingCorner::None,
        };
        porter.remember_source(source);
        porter
    }

    pub fn state(&self, source: &Executor) -> PorterState {
        PorterState {
            source: source.state(),
            target: self.target.executor.state(),
            work_offset: source.coordinates.offsets.active_work_offset,
            applied_transform: if self.target.executor.has_transform() {
                None
            } else {
                Some(source.coordinates.transform)
            },
            pending: self.writer.pending(),
        }
    }

    /// How far rounding has left the target from the source's position.
    pub fn residual(&mut self) -> &mut Position {
        &mut self.translator.residual
    }

    pub fn has_pending_corner(&self) -> bool {
        !matches!(self.corner, PendingCorner::None)
    }

    /// Whether a move has been held back, because its end depends on the next one.
    pub fn is_holding_moves(&self) -> bool {
        self.has_pending_corner() || self.writer.is_expanding_compensation()
    }

    pub(super) fn units(&self) -> Units {
        self.target.executor.modal.units
    }

    pub(super) fn remember_source(&mut self, source: &Executor) {
        self.before = SourceBefore {
            state: source.state(),
            position: source.coordinates.position,
            has_pending_length: source.coordinates.z_before_length_change.is_some(),
        };
    }

    /// Runs the new lines on the target.
    pub(super) fn run_new_lines(&mut self) {
        self.writer.flush_modes();
        if self.run_line_count == self.writer.lines.len() {
            return;
        }
        let lines = std::mem::take(&mut self.writer.lines);
        self.run_on_target(&lines[self.run_line_count..]);
        self.run_line_count = lines.len();
        self.writer.lines = lines;
    }

    /// Runs lines on the target, without writing them.
    pub fn run_on_target(&mut self, lines: &[Line]) -> PlainRun<'a> {
        let mut blocks = Vec::new();
        for line in lines {
            let Instruction::Block(block) = &line.instruction else {
                blocks.push(plain_block(&[], line.number));
                continue;
            };
            let is_overridden = matches!(block.layout, BlockLayout::Template(event) if self.overrides.has(event));
            if is_overridden || !block.text.is_empty() {
                let mut printer = self.template_printer.borrow_mut();
                printer.print(&with_stand_ins(line.clone()));
                blocks.extend(self.target.parse(&printer.take_text().text));
            } else {
                blocks.push(plain_block(&block.words, line.number));
            }
        }
        self.target.run(&blocks)
    }

    /// Whether the target would do the same next with either of two sets of lines.
    pub fn runs_alike(&self, alternatives: [&[Line]; 2]) -> bool {
        let [(first, first_run), (second, second_run)] = alternatives.map(|lines| {
            let mut porter = self.clone();
            porter.update_target_position();
            let run = porter.run_on_target(lines);
            let executor = &porter.target.executor;
            let errors = run.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
            ((executor.state(), executor.coordinates.offsets.active_work_offset, errors), run)
        });
        let before = &self.target.executor;
        let state = before.state();
        let setup = [
            Action::WorkOffset(before.coordinates.offsets.active_work_offset),
            Action::ToolLength(state.length),
            Action::Spindle(state.spindle),
            Action::Coolant(state.coolant),
        ];
        let setup = setup.map(|action| BlockOrigin::default().step(action));
        let steps = [&first_run.steps[..], &second_run.steps[..]];
        let tolerance = self.translator.formatter.digit();
        first == second && blocks_are_equivalent(steps, &setup, &self.before.position, self.config.target, tolerance)
    }

    /// Hands the target's state to the writer, so that it can write the next lines.
    pub(super) fn enter_writer(&mut self) {
        self.writer.continue_from(&self.target.executor, self.translator.residual);
    }

    /// Plain moves are not run on the target, so it must be told where they led.
    pub(super) fn update_target_position(&mut self) {
        if !self.writer.is_busy() && !self.has_pending_corner() {
            self.target.executor.coordinates.position = plus(&self.before.position, &self.translator.residual);
        }
    }

    /// Brings everything up to date after a block that was not a plain move.
    pub(super) fn finish_block(&mut self, source: &Executor) {
        self.run_new_lines();
        self.translator.set_units(self.units());
        if self.writer.is_busy() || matches!(self.corner, PendingCorner::Rewritten) {
            self.translator.residual = self.writer.residual();
        } else {
            let largest_rounding = ROUNDING_DIGITS * self.translator.formatter.digit();
            let gaps = minus(&self.target.executor.coordinates.position, &source.coordinates.position);
            self.translator.residual = gaps.map(|gap| if gap.abs() <= largest_rounding { gap } else { 0.0 });
        }
        self.remember_source(source);
        self.is_in_step = self.are_modes_equal(source);
    }

    /// Ends the program through the template's footer.
    pub fn write_footer(&mut self, end: Stop) {
        self.enter_writer();
        self.writer.push(BlockOrigin::default().step(Action::Stop(end)));
        self.writer.write_footer();
    }

    /// Prints the lines that can no longer change.
    #[inline]
    pub(super) fn print_finished_lines(&mut self, printer: &mut Printer) {
        if !matches!(self.corner, PendingCorner::Kept(_)) {
            self.run_new_lines();
            self.writer.print_finished_lines(printer);
            self.run_line_count = self.writer.lines.len();
        }
    }

    /// Prints every line, because the next block will be printed directly.
    pub(super) fn print_all_lines(&mut self, printer: &mut Printer) {
        for line in self.take_lines() {
            printer.print(&line);
        }
    }

    /// Removes and returns the lines that have been written.
    pub fn take_lines(&mut self) -> Vec<Line> {
        self.run_new_lines();
        self.run_line_count = 0;

        std::mem::take(&mut self.writer.lines)
    }
}

/// The block that the target's reader makes of these words.
pub(super) fn plain_block(words: &[ProgramWord], number: Option<u32>) -> PlainBlock {
    PlainBlock {
        words: words.iter().enumerate().map(|(index, word)| word.as_read(index)).collect(),
        origin: BlockOrigin { number, ..BlockOrigin::default() },
        comments: Vec::new(),
    }
}

/// Replaces each expression in a block by its stand-in.
fn with_stand_ins(mut line: Line) -> Line {
    if let Instruction::Block(block) = &mut line.instruction {
        for word in &mut block.words {
            if let WordValue::Computed(computed) = &word.value {
                word.value = WordValue::Number(Decimal::fixed((computed.stand_in * 1e6).round() as i64, 6, 0));
            }
        }
    }
    line
}
