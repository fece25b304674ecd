//! The codes that work in machine coordinates: reference points (G27 to G30), G53, and the stroke limit (G22).

use super::checks::require_feed;
use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::output::{ExecutorLog, ExecutorOutput};
use super::tool_length::cancel_length;
use super::tools::ToolModes;
use crate::block::{AxisWords, Block, ModalState};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{BareHome, Dialect, ForbiddenSide, G, MachineMoveRate, Parameters, Role, Verdict};
use crate::machine::StartPosition;
use crate::toolpath::{
    AXIS_LETTERS, Action, Axes, Compensation, ExplicitWords, Feed, Move, MoveKind, OffsetTable, Plane, StrokeLimit,
    TableEntry, TableWrite, X, Y, Z, minus, plus,
};

/// How far from the reference point G27 may end, in millimetres. This is a control's least increment.
const REFERENCE_TOLERANCE: f64 = 0.001;

/// Runs G28 or G30, which go to reference point number `point` through the intermediate point that `axes` give.
pub fn go_to_reference_point(
    point: u32,
    axes: &AxisWords,
    context: ExecutionContext,
    feed: Feed,
    tools: &mut ToolModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let dialect = context.dialect;
    if axes.relative.has(Z) {
        coordinates.z_before_length_change = None;
    }
    let via = coordinates.plan_move(axes, MoveKind::Rapid, feed, context.modal);
    warn_if_through_part(&via, axes, dialect, &mut output.log);

    let homed_axes = homed_axes(axes.given, dialect);
    if homed_axes.any() {
        coordinates.complete_move(&via);
        for axis in homed_axes.iter() {
            coordinates.intermediate_point.position[axis] = via.to[axis];
        }
        coordinates.intermediate_point.axes |= homed_axes;
        output.emit(Action::Home { via, axes: homed_axes, point: point as u8 });
        let reference_point = coordinates.offsets.row(OffsetTable::ReferencePoint, point);
        coordinates.set_machine_position(&reference_point, homed_axes);
    } else {
        let diagnostic = warning(DiagnosticCode::IgnoredBlock, "with no axis word, this control sends no axis home");
        output.log.report(diagnostic.hint(if dialect.is_lathe() { "add U0 W0" } else { "add G91 Z0" }));
    }
    if dialect.rules.tools.homing_cancels_tool_length {
        cancel_length(tools, coordinates, output);
    }
}

/// Returns the axes that go to the reference point. On some controls, a block that names no axis sends them all.
fn homed_axes(named_axes: Axes, dialect: &Dialect) -> Axes {
    if named_axes.any() || dialect.rules.offsets.home_without_axes != BareHome::AllAxes {
        named_axes
    } else if dialect.is_lathe() {
        Plane::Zx.axes()
    } else {
        dialect.axes
    }
}

/// Warns of the common mistake of an absolute `G28 Z0` or `G28 X0`, whose intermediate point is on or in the part.
fn warn_if_through_part(via: &Move, axes: &AxisWords, dialect: &Dialect, log: &mut ExecutorLog) {
    let absolute_axes = axes.given - axes.relative;
    let might_descend = !via.known_axes.has(Z) || via.to[Z] < via.from[Z];
    if absolute_axes.has(Z) && via.to[Z] <= 0.0 && might_descend {
        let message = format!("the move home passes through Z{} of the part", format_number(via.to[Z]));
        let hint = if dialect.is_lathe() {
            "write W0 to go straight home"
        } else {
            "write G91 in the block to go straight home"
        };
        log.report(warning(DiagnosticCode::HomeThroughPart, message).hint(hint));
    }
    let moves_to_center_line = absolute_axes.has(X) && via.to[X] == 0.0 && via.from[X] != 0.0;
    if dialect.is_lathe() && moves_to_center_line && !axes.given.has(Z) {
        let message = "the move home passes through the part's axis, at X0";
        log.report(warning(DiagnosticCode::HomeThroughPart, message).hint("write U0 to go straight home"));
    }
}

/// Expands G29 into two rapids, without compensation: to the last intermediate point, and on to the block's position.
pub fn return_from_reference_point(
    block: &Block,
    context: ExecutionContext,
    feed: Feed,
    compensation: Option<Compensation>,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    let intermediate = coordinates.intermediate_point;
    if !intermediate.axes.any() {
        let message = format!("{} has no intermediate point to go through", block.command_name());
        return Err(error(DiagnosticCode::ReturnWithoutHome, message).hint("it must follow a G28 or G30"));
    }
    let rules = &context.dialect.rules.offsets;
    let named_axes = block.axes.given;
    let moves_all_axes =
        rules.g29_moves_all_axes || (rules.home_without_axes == BareHome::AllAxes && !named_axes.any());
    let via_axes = if moves_all_axes { intermediate.axes } else { named_axes & intermediate.axes };
    let via = AxisWords { values: intermediate.position, given: via_axes, ..AxisWords::default() };

    if compensation.is_some() {
        output.emit(Action::Compensation(None));
    }
    // The intermediate point was transformed when it was stored, so it must not be transformed again.
    let transform = std::mem::take(&mut coordinates.transform);
    output.emit(coordinates.rapid_to(&via, feed, context.modal));
    coordinates.transform = transform;
    output.emit(coordinates.rapid_to(&block.axes, feed, context.modal));
    if compensation.is_some() {
        output.emit(Action::Compensation(compensation));
    }
    output.note_change(Change::ReturnFromReferenceExpanded);
    Ok(())
}

/// Expands G27 into a rapid, and checks that the rapid ends at the reference point.
///
/// The check is made only in a run that starts at machine zero. The proof's other scenarios invent their offsets and
/// reference points, and the check would fail with those.
pub fn check_reference_point(
    block: &Block,
    modal: &ModalState,
    feed: Feed,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    output.emit(coordinates.rapid_to(&block.axes, feed, modal));
    output.note_change(Change::ReferenceCheckExpanded);
    let offsets = &coordinates.offsets;
    if !matches!(offsets.scenario.start, StartPosition::MachineZero) {
        return;
    }
    let point = block.get_integer(Role::ReferencePoint).unwrap_or(1);
    let machine_position = plus(&coordinates.position, offsets.total_shift());
    let deviation = minus(&machine_position, &offsets.row(OffsetTable::ReferencePoint, point));
    let Some(axis) = block.axes.given.iter().find(|&axis| deviation[axis].abs() > REFERENCE_TOLERANCE) else { return };

    let code = block.command_name();
    let distance = format_number(deviation[axis].abs());
    let letter = char::from(AXIS_LETTERS[axis]);
    let verdict = if coordinates.is_work_offset_known() { Verdict::Error } else { Verdict::Warning };
    output.log.report_by_rule(verdict, || {
        error(DiagnosticCode::NotAtHome, format!("{code} ends {distance} mm from the reference point in {letter}"))
            .hint("the control raises an alarm there; check the work offset in the machine file")
    });
}

/// Runs G28.1 or G30.1, which store the tool's position as reference point number `point`.
pub fn store_reference_point(
    point: u32,
    dialect: &Dialect,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let write = TableWrite {
        table: OffsetTable::ReferencePoint,
        row: point,
        entries: dialect.axes.iter().map(|column| TableEntry { column, value: 0.0, is_incremental: false }).collect(),
        measured_at: Some(coordinates.position),
        is_short_form: false,
    };
    coordinates.change_offsets(Action::WriteTable(Box::new(write)), Axes::NONE, output);
}

/// Runs G53.
pub fn move_in_machine_coordinates(
    block: &Block,
    context: ExecutionContext,
    feed: Feed,
    tools: &mut ToolModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    let rules = &context.dialect.rules;
    let axes = &block.axes;
    let code = block.command_name();
    if axes.relative.any() && rules.offsets.incremental_g53 != Verdict::Accepted {
        output.log.report_by_rule(rules.offsets.incremental_g53, || {
            error(DiagnosticCode::IgnoredBlock, format!("{code} does not work with incremental coordinates"))
                .hint("write it in absolute coordinates")
        });
        return Ok(());
    }
    let kind = match (rules.offsets.g53_rate, context.modal.motion) {
        (MachineMoveRate::Rapid, _) | (_, Some(G::Rapid)) => MoveKind::Rapid,
        (_, Some(G::Line)) => MoveKind::Line,
        _ => return Err(error(DiagnosticCode::NoMotionMode, format!("{code} needs G0 or G1"))),
    };
    if kind == MoveKind::Line {
        require_feed(feed, context.dialect, &mut output.log);
    }
    if rules.tools.g53_cancels_tool_length {
        cancel_length(tools, coordinates, output);
    }
    if axes.given.any() {
        let from = plus(&coordinates.position, coordinates.offsets.total_shift());
        let to = axes.given.pick(&axes.values, &from);
        output.emit(Action::MoveInMachineCoordinates(Move {
            commanded_axes: axes.given,
            known_axes: Axes::NONE,
            explicit: ExplicitWords { feed: block.has(Role::Feed), ..ExplicitWords::default() },
            ..Move::new(from, to, kind, feed)
        }));
        coordinates.set_machine_position(&to, axes.given);
    }
    Ok(())
}

/// Returns the box that G22 gives, with one corner in X, Y and Z and the other in I, J and K.
///
/// Returns `None` if the block gives no box. The control then uses one that is stored in its parameters.
pub fn stroke_limit(block: &Block, parameters: &Parameters) -> Option<StrokeLimit> {
    const UNLIMITED: [f64; 3] = [f64::MAX; 3];
    let forbids_inside = parameters.stroke_limit_forbidden_side == ForbiddenSide::Inside;
    let mut limit = StrokeLimit { min: [f64::MIN; 3], max: UNLIMITED, forbids_inside };
    for axis in [X, Y, Z] {
        if block.axes.given.has(axis)
            && let Some(other_corner) = block.get(Role::LIMIT[axis])
        {
            limit.min[axis] = other_corner.min(block.axes.values[axis]);
            limit.max[axis] = other_corner.max(block.axes.values[axis]);
        }
    }
    if limit.max == UNLIMITED { None } else { Some(limit) }
}
