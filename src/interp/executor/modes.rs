//! The modes that do not affect how a block is decoded, and the G codes that only set a mode.

use super::compensation::CompensationModes;
use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::cycles::HoleModes;
use super::output::ExecutorOutput;
use super::probing::ProbeState;
use super::spindle::SpindleModes;
use super::threads::ThreadModes;
use super::tools::ToolModes;
use super::transform::Transform;
use crate::block::{Block, ModalState};
use crate::diagnostic::{Change, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Group, Role};
use crate::geometry::Point;
use crate::machine::Scenario;
use crate::toolpath::{Action, CompensationSide, Coolant, Feed, FeedMode, Spindle, Units};

/// The modes and values that stay in force from block to block, other than those in `ModalState`.
#[derive(Debug, Clone, Default)]
pub struct Modes {
    pub feed: Feed,
    /// Whether every move ends in an exact stop (G61), instead of blending into the next (G64).
    pub exact_stops: bool,
    pub spindle: SpindleModes,
    pub coolant: Coolant,
    pub tools: ToolModes,
    pub compensation: CompensationModes,
    pub holes: HoleModes,
    pub threads: ThreadModes,
    pub probe: ProbeState,
    pub last_curve: LastCurveWords,
    /// Whether the program has had a G20 or G21.
    has_stated_units: bool,
}

/// The words that are remembered from earlier arcs and splines.
#[derive(Debug, Clone, Copy, Default)]
pub struct LastCurveWords {
    /// The last I, J and K of an arc, which a macro can read.
    pub arc_center: [f64; 3],
    /// The last P and Q of a cubic spline: the vector from its end to its second control point.
    pub spline_end_control: Point,
}

impl Modes {
    /// Returns the modes with the feed, speed and tool that an earlier program left active, as `scenario` gives them.
    pub(super) fn at_program_start(modal: &ModalState, scenario: &Scenario) -> Modes {
        let spindle = Spindle {
            speed: scenario.initial_speed(),
            is_surface_speed: modal.is_constant_surface_speed,
            ..Spindle::default()
        };
        Modes {
            feed: Feed { mode: modal.feed_mode, rate: scenario.initial_feed() },
            spindle: SpindleModes { current: spindle, ..SpindleModes::default() },
            tools: ToolModes { in_spindle: scenario.initial_tool(), ..ToolModes::default() },
            ..Modes::default()
        }
    }

    /// Applies the block's G codes that only set a mode. `previous_units` are the units in force before the block.
    #[inline(never)]
    pub(super) fn apply_mode_codes(
        &mut self,
        block: &Block,
        previous_units: Units,
        context: ExecutionContext,
        coordinates: &mut CoordinateState,
        output: &mut ExecutorOutput,
    ) {
        let ExecutionContext { dialect, parameters, modal } = context;
        for g_code in block.codes() {
            let code = g_code.meaning.kind;
            match code.group() {
                Group::Units => {
                    if self.has_stated_units && modal.units != previous_units {
                        output.log.report_by_rule(dialect.rules.blocks.change_of_units, || {
                            error(DiagnosticCode::ConflictingCodes, "the program uses both millimetres and inches")
                                .hint("this control's manual allows one unit in a program")
                        });
                    }
                    self.has_stated_units = true;
                }
                Group::FeedMode => self.set_feed_mode(modal.feed_mode, dialect),
                Group::Path => {
                    self.exact_stops = code == G::ExactStops;
                    if block.has(Role::BlendTolerance) || block.has(Role::LineTolerance) {
                        output.note_change(Change::BlendingToleranceDropped);
                    }
                    output.emit(Action::ExactStops(self.exact_stops));
                }
                Group::Polar | Group::Scale | Group::Rotation | Group::Turret => {
                    let transform = &mut coordinates.transform;
                    let change =
                        transform.apply_mode_code(g_code.meaning, coordinates.position, modal.plane, parameters);
                    if let Some(change) = change {
                        output.note_change(change);
                    }
                    if g_code.meaning.kind == G::SecondTurret {
                        output.log.machine_specific.record_second_turret(output.origin.location);
                    }
                }
                _ if code == G::StrokeLimitOff => output.emit(Action::StrokeLimit(None)),
                _ if code == G::NoEffect => output.note_change(Change::NoEffectCodesDropped),
                _ => {}
            }
        }
        if let Some(lead) = block.get(Role::ModalLead) {
            self.threads.modal_lead = Some(lead);
        }
    }

    /// Sets the feed mode. Some controls keep the feed rate when the mode changes, and others clear it.
    fn set_feed_mode(&mut self, mode: FeedMode, dialect: &Dialect) {
        let rules = &dialect.rules.feeds;
        if mode != self.feed.mode || rules.feed_mode_clears_feed {
            let keeps_rate = rules.new_mode_keeps_feed && self.feed.mode != FeedMode::InverseTime;
            let rate = if keeps_rate { self.feed.rate } else { 0.0 };
            self.feed = Feed { mode, rate };
        }
    }

    #[inline(always)]
    pub(super) fn set_feed_rate(&mut self, rate: f64) {
        self.feed.rate = rate;
        self.threads.modal_lead = None;
    }

    /// Applies the block's F word. An inverse-time feed lasts for one block, so a block without F clears it.
    #[inline(always)]
    pub(super) fn apply_feed_word(&mut self, block: &Block, feed_mode: FeedMode, dialect: &Dialect) {
        match block.get(Role::Feed) {
            // On some controls, the F of a G31 applies to that probing move alone.
            Some(_) if dialect.rules.feeds.probe_keeps_feed && block.g_meaning(Group::NonModal) == Some(G::Probe) => {}
            Some(rate) => self.set_feed_rate(rate),
            None if feed_mode == FeedMode::InverseTime => self.feed.rate = 0.0,
            None => {}
        }
    }
}

/// Returns the meaning of the G code that is in force in a modal group, or `None` if that is not tracked.
pub fn active_code(group: Group, modal: &ModalState, modes: &Modes, transform: &Transform) -> Option<G> {
    let code = match group {
        Group::Motion => modal.motion?,
        Group::Cycle => modal.hole_cycle.map_or(G::CancelCycle, |cycle| cycle.code),
        Group::Plane => G::of_plane(modal.plane),
        Group::Units if modal.units == Units::Inch => G::Inch,
        Group::Units => G::Mm,
        Group::Distance if modal.is_incremental => G::Incremental,
        Group::Distance => G::Absolute,
        Group::Centers if modal.has_absolute_centers => G::AbsoluteCenters,
        Group::Centers => G::IncrementalCenters,
        Group::FeedMode => G::of_feed_mode(modal.feed_mode),
        Group::SpeedMode if modal.is_constant_surface_speed => G::SurfaceSpeed,
        Group::SpeedMode => G::FixedSpeed,
        Group::Return if modal.returns_to_initial_level => G::ReturnToInitial,
        Group::Return => G::ReturnToR,
        Group::Compensation => match modes.compensation.side() {
            Some(CompensationSide::Left) => G::CompensationLeft,
            Some(CompensationSide::Right) => G::CompensationRight,
            None => G::CompensationOff,
        },
        Group::Length => modes.tools.length_code.unwrap_or(G::LengthOff),
        Group::Path if modes.exact_stops => G::ExactStops,
        Group::Path => G::Blending,
        _ => transform.active_code(group)?,
    };
    Some(code)
}
