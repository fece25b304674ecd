//! What a port keeps from block to block.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::translate::Translator;
use super::visits::BlockExecutions;
use crate::diagnostic::DiagnosticCode;
use crate::dialect::{Dialect, Group};
use crate::interp::{Executor, PlainInterpreter};
use crate::machine::{Machine, PERSISTENT_GROUPS};
use crate::post::{TargetModalState, TemplateOverrides, Writer};
use crate::toolpath::{Compensation, Coolant, Feed, Position, Spindle, Stop, ToolLengthOffset, ToolSize, Units};
use crate::verify::ProgramFacts;

/// What a port is asked for, besides what its writer is.
#[derive(Clone, Copy)]
pub struct PortConfig<'a> {
    pub source: &'a Dialect,
    pub target: &'a Dialect,
    /// The offsets and tools that both stand on.
    pub machine: &'a Machine,
    pub facts: &'a ProgramFacts,
    /// The kinds of message that the source has already, so that the target's are no news.
    pub known_doubts: &'a BTreeSet<DiagnosticCode>,
    /// Rotation, scaling, polar and corner words become coordinates, and no jump is kept.
    pub works_out: bool,
    /// It follows another program in its file, so it gets no `%`, no number and no modes that it does not have.
    pub is_part: bool,
}

impl PortConfig<'_> {
    /// Whether two runs agree in all the facts that a port reads.
    pub fn reads_alike(first: &ProgramFacts, second: &ProgramFacts) -> bool {
        let read = |facts: &ProgramFacts| {
            let goes_on = facts.flow.end.filter(|end| matches!(end, Stop::Repeat | Stop::Loop));
            let relied = PERSISTENT_GROUPS.map(|group| facts.mode_usage.relies_on(group));
            (facts.program_number, goes_on, relied, facts.changes_tools, facts.motion.feeds_along_z)
        };
        read(first) == read(second) && first.flow.unreached.is_empty() && second.flow.unreached.is_empty()
    }
}

/// How the source stood before the running block.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SourceModalState {
    pub position: Position,
    pub spindle: Spindle,
    pub coolant: Coolant,
    pub length: Option<ToolLengthOffset>,
    pub compensation: Option<Compensation>,
    /// A new length waits for a move of Z.
    pub length_waits: bool,
}

impl SourceModalState {
    pub fn of(source: &Executor) -> SourceModalState {
        let modes = &source.modes;
        SourceModalState {
            position: source.coordinates.position,
            spindle: modes.spindle.current,
            coolant: modes.coolant,
            length: modes.tools.length,
            compensation: effective(modes.compensation.active),
            length_waits: source.coordinates.z_before_length_change.is_some(),
        }
    }
}

/// Register 0 has no radius, so it is as good as none.
pub(super) fn effective(compensation: Option<Compensation>) -> Option<Compensation> {
    compensation.filter(|on| on.radius != ToolSize::Register(0))
}

pub struct Porter<'a> {
    pub(super) config: PortConfig<'a>,
    pub(super) writer: Writer<'a>,
    pub(super) shaped: TemplateOverrides,
    pub(super) translator: Translator<'a>,
    /// The target's control, which has run the text up to `rehearsed`.
    pub(super) target: PlainInterpreter<'a>,
    pub(super) rehearsed: usize,
    pub(super) before: SourceModalState,
    /// The two controls stand so alike that a plain move needs no trial.
    pub(super) in_step: bool,
    /// The writer has part of a corner, so the next block is its too.
    pub(super) in_corner: bool,
    pub(super) was_kept: bool,
    pub(super) has_opened: bool,
    /// A block that may be skipped has ended the program or jumped.
    pub(super) may_have_left: bool,
    /// How far the main program has been written, and the other blocks that have been.
    pub(super) reached: usize,
    pub(super) visited: FxHashSet<(u32, usize)>,
    pub(super) is_first_visit: bool,
    pub(super) visits: Option<BlockExecutions>,
    pub(super) line: String,
}

impl<'a> Porter<'a> {
    pub fn new(config: PortConfig<'a>, writer: Writer<'a>) -> Porter<'a> {
        Porter {
            config,
            shaped: writer.shaped(),
            translator: Translator::new(config.source, config.target, writer.options.same_control, config.works_out),
            writer,
            target: PlainInterpreter::new(config.target, config.machine),
            rehearsed: 0,
            before: SourceModalState::default(),
            in_step: false,
            in_corner: false,
            was_kept: true,
            has_opened: false,
            may_have_left: false,
            reached: 0,
            visited: FxHashSet::default(),
            is_first_visit: true,
            visits: None,
            line: String::new(),
        }
    }

    /// Lets the target's control run what has been written since it last ran.
    pub(super) fn rehearse(&mut self) {
        self.writer.flush_modes();
        let text = &self.writer.listing.text()[self.rehearsed..];
        if !text.is_empty() {
            self.target.run(text);
            self.rehearsed += text.len();
        }
    }

    /// Takes what has been written as run.
    #[inline]
    pub(super) fn take_as_rehearsed(&mut self) {
        self.rehearsed = self.writer.listing.text().len();
    }

    pub(super) fn units(&self) -> Units {
        self.target.executor.modal.units
    }

    /// Tells the writer how the target stands.
    pub(super) fn enter_writer(&mut self) {
        let target = &self.target.executor;
        let (modal, modes) = (&target.modal, &target.modes);
        self.writer.enter(&TargetModalState {
            units: modal.units,
            motion: modal.motion.filter(|_| target.usage.is_stated(Group::Motion)),
            plane: modal.plane,
            incremental: modal.is_incremental,
            feed: Feed { mode: modal.feed_mode, ..modes.feed },
            spindle: modes.spindle.current,
            coolant: modes.coolant,
            compensation: modes.compensation.active,
            exact_stops: modes.exact_stops,
            holes: target.coordinates.initial_level.map(|level| (level.axis, level.position.value)),
            rigid_tapping: modes.holes.tapping.is_rigid,
            left_tapping: modes.holes.tapping.is_left_hand,
            thread_angle: modes.threads.last.start_angle,
            residual: self.translator.residual,
        });
    }
}
