//! Runs a block: gives each of its parts, in the control's order, to the function that carries it out.
//!
//! The caller runs a block by calling `begin_block`, `run_command_and_move` and `finish_block`.

use super::context::ExecutionContext;
use super::cycles::{circles, crest_threading, hole_patterns, rigid_tap, roughing, threading};
use super::moves::{self, BlockScope};
use super::state::Executor;
use super::{arcs, compensation, origin_shifts, reference_points, splines, table_writes, tool_changes, tool_length};
use crate::block::{Block, Command, MCodeTiming, Movement};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, warning};
use crate::dialect::{G, Group, Role};
use crate::toolpath::{Action, ExplicitWords, MoveKind, Stop, Units, X};

impl Executor<'_> {
    /// Applies everything that takes effect before the block's command or move.
    #[inline(always)]
    pub fn begin_block(&mut self, block: &Block) {
        let previous_motion = self.modal.motion;
        let previous_units = self.modal.units;
        self.modal = block.modal;
        self.usage.record_block(block);
        if block.has_settings {
            let context = ExecutionContext { dialect: self.dialect, parameters: &self.parameters, modal: &self.modal };
            self.modes.apply_mode_codes(block, previous_units, context, &mut self.coordinates, &mut self.output);
        }
        self.modes.apply_feed_word(block, self.modal.feed_mode, self.dialect);
        if block.has_settings {
            self.apply_settings(block);
        }
        if block.has_code(Group::Motion) || block.has_code(Group::Cycle) {
            if self.modes.holes.words.is_some() && self.modal.hole_cycle.is_none() {
                self.output.emit(self.modes.holes.end_cycle(self.dialect, &mut self.coordinates));
            }
            if block.has_code(Group::Motion) && self.modal.motion != previous_motion {
                self.lathe_cycles.single_pass.forget();
            }
        }
    }

    /// Applies the block's tool, speed, M codes, work offset, compensation and tool length, in that order.
    #[inline(never)]
    fn apply_settings(&mut self, block: &Block) {
        let selection = tool_changes::apply_tool_word(
            block,
            self.dialect,
            &mut self.modes.tools,
            &mut self.modes.compensation,
            &mut self.coordinates,
            &mut self.output,
        );
        if let Err(diagnostic) = selection {
            self.output.log.report(diagnostic);
        }
        if block.tool_change == Some(MCodeTiming::BeforeMotion) {
            self.change_tool();
        }
        let context = ExecutionContext { dialect: self.dialect, parameters: &self.parameters, modal: &self.modal };
        let tool_x = self.coordinates.position[X];
        self.modes.spindle.apply_speed_words(block, context, tool_x, self.machine.spindle.max, &mut self.output);
        self.run_m_codes(block, MCodeTiming::BeforeMotion);

        // The context is made again, because an M code can change the parameters or restore saved modes.
        let Executor { dialect, parameters, modal, modes, coordinates, output, .. } = self;
        let context = ExecutionContext { dialect, parameters, modal };
        origin_shifts::select_work_offset(block, coordinates, output);
        modes.compensation.apply_words(block, context, &coordinates.transform, &mut modes.tools, output);
        tool_length::apply_length_words(block, context, modes.feed, &mut modes.tools, coordinates, output);
    }

    /// Runs the block's non-modal command and its move, and returns whether the block made a move.
    ///
    /// For a cycle that follows a profile, the caller must use `run_profile_cycle` or `run_contour_cycle` instead.
    #[inline(always)]
    pub fn run_command_and_move(&mut self, block: &Block) -> bool {
        if self.needs_look_ahead_check() {
            let context = ExecutionContext { dialect: self.dialect, parameters: &self.parameters, modal: &self.modal };
            self.modes.compensation.check_look_ahead(block, context, &mut self.output);
        }
        let result = match (block.command, block.movement) {
            (None, Some(movement)) => self.run_movement(movement, block),
            (Some(command), _) => self.run_command(command, block),
            (None, None) => Ok(false),
        };
        let has_moved = match result {
            Ok(has_moved) => has_moved,
            Err(diagnostic) => {
                self.output.log.report(diagnostic);
                false
            }
        };
        // A move's step includes its feed. Without a move, the F word needs a step of its own.
        if !has_moved && block.has(Role::Feed) && !block.has_code(Group::NonModal) {
            self.output.emit(Action::Feed(self.modes.feed));
        }
        has_moved
    }

    /// Applies everything that takes effect after the block's move.
    pub fn finish_block(&mut self, block: &Block) {
        if block.tool_change == Some(MCodeTiming::AfterMotion) {
            self.change_tool();
        }
        self.run_m_codes(block, MCodeTiming::AfterMotion);
    }

    /// Emits the step that ends the program.
    pub fn end_program(&mut self, stop: Stop) {
        if self.modes.compensation.active.is_some() && self.lathe_cycles.scope != BlockScope::Profile {
            let diagnostic = warning(DiagnosticCode::CompensationLeftOn, "the program ends with compensation on");
            self.output.log.report(diagnostic.hint("cancel it with G40 in the move that leaves the part"));
        }
        self.output.emit(Action::Stop(stop));
    }

    /// Runs a non-modal command, and the move if the block has one too. Returns whether the block made a move.
    #[inline(never)]
    fn run_command(&mut self, command: Command, block: &Block) -> Result<bool, Box<Diagnostic>> {
        let Executor { dialect, parameters, modal, modes, coordinates, lathe_cycles, output, .. } = self;
        let context = ExecutionContext { dialect, parameters, modal };
        let feed = modes.feed;
        match command {
            Command::Dwell => {
                let rules = &dialect.rules.dwells;
                let dwell = Action::Dwell(block.get(Role::Dwell).unwrap_or(rules.dwell_without_time));
                if let Some(movement) = block.movement
                    && rules.dwell_after_motion
                {
                    let has_moved = self.run_movement(movement, block)?;
                    self.output.emit(dwell);
                    return Ok(has_moved);
                }
                output.emit(dwell);
            }
            Command::PassThrough => output.emit(Action::Auxiliary(Box::new(block.pass_through.clone()))),
            Command::SetData { form, row } => {
                if let Some(writes) = table_writes::requested_writes(form, row, block, context, coordinates) {
                    for write in writes {
                        table_writes::write_table(write, &mut modes.compensation, coordinates, output);
                    }
                } else {
                    table_writes::set_parameter(form, block, modal.units, parameters)?;
                    output.note_change(Change::ParametersAppliedToCycles);
                }
            }

            Command::Home { point } => {
                let tools = &mut modes.tools;
                reference_points::go_to_reference_point(point, &block.axes, context, feed, tools, coordinates, output);
            }
            Command::HomeReturn => {
                let compensation = modes.compensation.active;
                reference_points::return_from_reference_point(block, context, feed, compensation, coordinates, output)?;
            }
            Command::HomeCheck => reference_points::check_reference_point(block, modal, feed, coordinates, output),
            Command::StoreHome { point } => {
                reference_points::store_reference_point(point, dialect, coordinates, output)
            }
            Command::MoveInMachineCoordinates => {
                let tools = &mut modes.tools;
                reference_points::move_in_machine_coordinates(block, context, feed, tools, coordinates, output)?;
            }
            Command::StrokeLimit => match reference_points::stroke_limit(block, parameters) {
                Some(limit) => output.emit(Action::StrokeLimit(Some(Box::new(limit)))),
                None => output.note_change(Change::StoredStrokeLimitDropped),
            },

            Command::LocalOffset => origin_shifts::set_local_offset(&block.axes, dialect, coordinates, output),
            Command::SetPosition => origin_shifts::set_position(&block.axes, dialect, coordinates, output),
            Command::OriginShifts(code) => origin_shifts::clear_or_restore_shifts(code, coordinates, output),
            Command::Transform(code) => {
                let change = coordinates.transform.apply_command(code, block, coordinates.position, parameters)?;
                output.note_change(change);
            }
            Command::CompensationVector(code) => {
                let vector = compensation::requested_vector(code, block, modal.plane, &coordinates.transform);
                modes.compensation.emit_vector(vector, output);
            }

            Command::HolePattern(pattern) => {
                let cycle = modes.holes.read_block(block, context, feed, coordinates, &mut output.log);
                hole_patterns::make_pattern(pattern, block, cycle, context, &mut modes.spindle, coordinates, output)?;
                return Ok(true);
            }
            Command::Circle => {
                circles::mill_circles(block, context, feed, modes.tools.radius_register, coordinates, output)?;
                return Ok(true);
            }

            Command::CycleSettings(G::FaceGroove | G::SideGroove) => {
                lathe_cycles.grooving.store_settings(block, parameters)
            }
            Command::CycleSettings(G::Threading) => threading::store_settings(block, parameters),
            Command::CycleSettings(_) => roughing::store_settings(block, parameters),
            Command::Groove { direction } => {
                let cycle =
                    lathe_cycles.grooving.cycle(direction, block, context, feed, coordinates, &mut output.log)?;
                output.emit(cycle);
            }
            Command::Threading => {
                threading::store_cycle_settings(block, dialect, parameters);
                let context = ExecutionContext { dialect, parameters, modal };
                let threads = &mut modes.threads;
                let log = &mut output.log;
                let cycle = lathe_cycles.threading.cycle(block, context, threads, &mut modes.feed, coordinates, log)?;
                output.emit(cycle);
            }
            Command::CrestThreading => {
                crest_threading::cut_thread(block, context, feed, modes.spindle.current, coordinates, output)?;
                modal.motion = None;
            }
            Command::ProfileCycle(_) | Command::ContourCycle(_) => {}
        }
        match block.movement {
            Some(movement) => self.run_movement(movement, block),
            None => Ok(false),
        }
    }

    /// Runs what the motion mode does with the block's axis words. Returns whether the block made a move.
    #[inline(always)]
    fn run_movement(&mut self, movement: Movement, block: &Block) -> Result<bool, Box<Diagnostic>> {
        let kind = match movement {
            Movement::Rapid => {
                if block.has(Role::Feed) && !block.has_code(Group::Motion) {
                    let position = &self.coordinates.position;
                    moves::warn_of_rapid_with_feed(&block.axes, position, self.dialect, &mut self.output.log);
                }
                MoveKind::Rapid
            }
            // An arc is planned as a line first, because its centre depends on its end.
            Movement::Line | Movement::Arc { .. } => MoveKind::Line,
            Movement::Thread { variable } => {
                let code = if variable { G::VariableThread } else { G::Thread };
                let start = self.coordinates.position;
                let modes = &mut self.modes;
                MoveKind::Thread(modes.threads.read_thread_move(code, block, self.dialect, start, &mut modes.feed)?)
            }
            _ => return self.run_special_movement(movement, block),
        };
        self.run_plain_move(kind, movement, block)?;
        Ok(true)
    }

    /// Makes a rapid, a line, an arc or a thread move. Nearly every block of a large program comes through here.
    #[inline(always)]
    fn run_plain_move(&mut self, kind: MoveKind, movement: Movement, block: &Block) -> Result<(), Box<Diagnostic>> {
        let Executor { dialect, parameters, modal, modes, coordinates, lathe_cycles, output, .. } = self;
        let context = ExecutionContext { dialect, parameters, modal };
        let has_shape_words = block.values.iter().any(|value| value.role.is_shape_word());
        let converted_axes;
        let mut axes = &block.axes;
        if has_shape_words {
            converted_axes = moves::axis_words_with_polar(block, modal, &coordinates.position, output);
            axes = &converted_axes;
        }
        let mut planned = coordinates.plan_move(axes, kind, modes.feed, modal);
        planned.explicit = ExplicitWords {
            motion: block.has_code(Group::Motion),
            feed: block.has(Role::Feed),
            exact_stop: block.has_code(Group::ExactStop),
        };
        if modal.units == Units::Inch && planned.is_rotary_only_feed() {
            // This feed is in degrees, so the decoder's conversion from inches is undone.
            planned.feed.rate /= Units::Inch.mm_per_unit();
        }
        moves::check_feed_and_spindle(&planned, &modes.spindle.current, dialect, &mut output.log);
        modes.threads.last_end = moves::complete_thread(&mut planned, dialect);

        if let Movement::Arc { clockwise } = movement {
            let transform = Some(&coordinates.transform).filter(|transform| !transform.is_identity());
            let last_center = &mut modes.last_curve.arc_center;
            let words = block.arc_words();
            match arcs::resolve_arc(&planned, clockwise, words, context, transform, last_center, &mut output.log) {
                Ok(Some(arc)) => {
                    planned.kind = MoveKind::Arc(arc);
                    arcs::emit_full_turns(&mut planned, arc, block, output);
                }
                Ok(None) => {}
                // An invalid arc is run as a straight move, so that the blocks after it are checked from the right
                // position.
                Err(diagnostic) => output.log.report(diagnostic),
            }
        }
        if modes.compensation.needs_lead_in_check() {
            modes.compensation.check_lead_in(&planned, context, &mut output.log);
        }
        if has_shape_words || !output.corners.is_idle() {
            return moves::make_move_with_corners(planned, block, lathe_cycles.scope, context, coordinates, output);
        }
        coordinates.complete_move(&planned);
        output.emit_move_directly(planned);
        Ok(())
    }

    /// Runs a modal cycle, a probing move or a spline. Returns whether the block made a move.
    #[inline(never)]
    fn run_special_movement(&mut self, movement: Movement, block: &Block) -> Result<bool, Box<Diagnostic>> {
        let Executor { dialect, parameters, modal, modes, coordinates, lathe_cycles, output, .. } = self;
        let context = ExecutionContext { dialect, parameters, modal };
        let feed = modes.feed;
        let log = &mut output.log;
        match movement {
            Movement::Holes { drills } => {
                return match modes.holes.read_block(block, context, feed, coordinates, log) {
                    Some(cycle) if drills => cycle.make_holes(block, context, &mut modes.spindle, coordinates, output),
                    _ => Ok(false),
                };
            }
            Movement::RigidTap => {
                let hole = rigid_tap::rigid_tap(block, context, modes.spindle.current, coordinates, output)?;
                output.emit(Action::Hole(Box::new(hole)));
                output.emit(Action::EndHoleCycle);
            }
            Movement::Probe(code) => {
                let probing_move = modes.probe.probe(code, block, context, feed, coordinates, log);
                output.emit(probing_move);
            }
            Movement::Spline { cubic } => {
                let code = if cubic { G::CubicSpline } else { G::QuadraticSpline };
                let last_control = &mut modes.last_curve.spline_end_control;
                for piece in splines::expand_spline(code, block, context, feed, last_control, coordinates, log)? {
                    output.emit(Action::Move(piece));
                }
                output.note_change(Change::SplinesExpanded);
            }
            Movement::SinglePass(code) => {
                let shape = lathe_cycles.single_pass.read_shape(code, block, modal, coordinates);
                let start = coordinates.position;
                let cycle = if code == G::ThreadingPass {
                    let thread = modes.threads.read_thread(code, block, dialect, &mut modes.feed)?;
                    shape.threading_cycle(thread, block, context, start, modes.feed, log)
                } else {
                    shape.cutting_cycle(block, dialect, start, feed, log)
                };
                output.emit(cycle);
            }
            Movement::RepeatGroove { direction } => {
                let cycle = lathe_cycles.grooving.repeat(direction, block, modal, feed, coordinates, log)?;
                output.emit(cycle);
            }
            Movement::RepeatThreading => {
                let threads = &mut modes.threads;
                let cycle =
                    lathe_cycles.threading.repeat(block, context, threads, &mut modes.feed, coordinates, log)?;
                if let Some(cycle) = cycle {
                    output.emit(cycle);
                }
            }
            // `run_movement` makes these moves itself.
            Movement::Rapid | Movement::Line | Movement::Arc { .. } | Movement::Thread { .. } => {}
        }
        Ok(true)
    }
}
