//! Plans a lathe's whole job: each operation in turn, framed by its tool change and its return to the reference point.

use std::collections::BTreeMap;

use super::bar::BarState;
use super::context::LatheContext;
use super::moves::{LatheMoves, to_position};
use super::section::{Section, no_surface_error};
use super::surface::{LatheSide, SECTION_TOLERANCE};
use crate::cam::assumptions::Assumptions;
use crate::cam::job::{BORING_TIP, DRILL_POINT_ANGLE, Job};
use crate::cam::layout::{JobFeature, JobLayout};
use crate::cam::operations::operation::{LatheOperation, Operation};
use crate::cam::options::{CutSide, OperationKind, STOCK, bad_job};
use crate::cam::resolved_operation::ResolvedOperation;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, SourceLocation, format_number, warning};
use crate::dialect::Dialect;
use crate::geometry::Point;
use crate::machine::{Shape, StockDimensions, Tooling};
use crate::toolpath::{Action, Axes, BlockOrigin, Coolant, Feed, Move, MoveKind, Plane, Rotation, Step, X, Z};

const DEFAULT_FACING_STOCK: f64 = 1.0;
const MIN_BLADE_WIDTH: f64 = 0.2;
/// A drilled hole counts as the finished bore if the drawn radius is at most this much larger.
const BORE_RADIUS_TOLERANCE: f64 = 0.05;

/// Fanuc's tip numbers, besides [`BORING_TIP`]. A threading tool may be neutral, which means that it points along X.
const TURNING_TIP: u8 = 3;
const NEUTRAL_INSIDE_TIP: u8 = 6;
const DRILL_TIP: u8 = 7;
const NEUTRAL_OUTSIDE_TIP: u8 = 8;

/// The steps of a lathe's job, with the stock and the tools that they were planned for.
pub struct LatheProgram {
    pub steps: Vec<Step>,
    pub stock: StockDimensions,
    pub tools: BTreeMap<u32, Tooling>,
    /// Points just under the drawn surfaces, which no tool may remove.
    pub check_points: Vec<Point>,
}

impl LatheProgram {
    pub fn plan(
        layout: &JobLayout,
        job: &Job,
        dialect: &Dialect,
        assumed: &mut Assumptions,
        diagnostics: &mut Diagnostics,
    ) -> Result<LatheProgram, Box<Diagnostic>> {
        let operations = &layout.operations;
        // The part is the section of the first turn operation, or else that of the first operation.
        let first_turn = operations.iter().position(|operation| operation.kind() == OperationKind::Turn);
        let part = section_of(layout, first_turn.unwrap_or(0));
        if part.bounds.is_empty() {
            return Err(no_surface_error());
        }
        let facing_stock = resolve_facing_stock(job, operations, assumed, diagnostics)?;
        if operations.iter().rev().skip(1).any(|operation| operation.kind() == OperationKind::Part) {
            return Err(bad_job("parting must be the last operation, since the part is gone after it"));
        }

        let mut bar = BarState::new(job, part.bounds, facing_stock);
        let mut tools = job.tooling();
        let mut steps = Vec::new();
        for (index, operation) in operations.iter().enumerate() {
            // On a lathe's control, every operation resolves to a lathe operation.
            let Operation::Lathe(lathe_operation) = &operation.kind_settings else { continue };
            let side = side_of(operation);
            let tool = tools.entry(operation.tool.number).or_default();
            prepare_tool(tool, operation, lathe_operation)?;
            let later = &operations[index + 1..];
            let grooving = later.iter().find(|other| other.kind() == OperationKind::Groove && side_of(other) == side);
            let parting = later.iter().find(|other| other.kind() == OperationKind::Part);
            let line = features_of(layout, index).next().map_or(0, |feature| feature.dxf_line);
            let mut context = LatheContext {
                job,
                dialect,
                operation_index: index as u32,
                section: section_of(layout, index),
                line,
                side,
                tool: tool.clone(),
                grooving_blade_width: grooving.and_then(|operation| job.tool_options(operation.tool.number).width),
                parting_blade_width: parting.and_then(|operation| job.tool_options(operation.tool.number).width),
                assumed,
                diagnostics,
            };
            let moves = lathe_operation.plan(&mut context, &mut bar).map_err(|diagnostic| diagnostic.on_line(line))?;
            steps.extend(frame_operation(moves, operation, &context));
        }

        let bore_radius = part.max_bore_radius();
        if let Some(bore_radius) = bore_radius {
            check_bore_is_cut(bore_radius, operations, &bar, diagnostics);
        }
        // A bore that is drawn alone looks like a solid part, but has no outside to check.
        let turn_with_outside = operations.iter().position(|operation| {
            operation.kind() == OperationKind::Turn
                && (side_of(operation) == LatheSide::Outside || bore_radius.is_some())
        });
        let stock_bore_radius = bar.hole_radius_at(f64::NEG_INFINITY).unwrap_or(0.0);
        let check_points = match turn_with_outside {
            Some(index) => section_of(layout, index).check_points(stock_bore_radius),
            None => Vec::new(),
        };
        Ok(LatheProgram { steps, stock: bar.stock, tools, check_points })
    }
}

/// Returns the contours on an operation's layers.
fn features_of(layout: &JobLayout, operation_index: usize) -> impl Iterator<Item = &JobFeature> {
    layout.features.iter().filter(move |feature| feature.operation_index == operation_index && !feature.is_point)
}

fn section_of(layout: &JobLayout, operation_index: usize) -> Section {
    Section::new(features_of(layout, operation_index).map(|feature| &*feature.contour))
}

fn side_of(operation: &ResolvedOperation) -> LatheSide {
    if operation.side == CutSide::Inside { LatheSide::Inside } else { LatheSide::Outside }
}

/// Returns how far the bar extends past the part's face.
fn resolve_facing_stock(
    job: &Job,
    operations: &[ResolvedOperation],
    assumed: &mut Assumptions,
    diagnostics: &mut Diagnostics,
) -> Result<f64, Box<Diagnostic>> {
    if operations.iter().any(|operation| operation.kind() == OperationKind::Face) {
        return assumed.named_value_or("stock on the face", &STOCK.face, job.stock.face, DEFAULT_FACING_STOCK);
    }
    let facing_stock = job.stock.face.unwrap_or(0.0).max(0.0);
    if facing_stock > 0.0 {
        let message = "the stock has a `face` to take off, but no operation faces it";
        diagnostics.push(warning(DiagnosticCode::DoubtfulJob, message));
    }
    Ok(facing_stock)
}

/// Completes the description of an operation's tool, and checks that the tool suits the operation.
fn prepare_tool(
    tool: &mut Tooling,
    operation: &ResolvedOperation,
    lathe_operation: &LatheOperation,
) -> Result<(), Box<Diagnostic>> {
    let number = operation.tool.number;
    let (mut expected_tip, neutral_tip) = match side_of(operation) {
        LatheSide::Outside => (TURNING_TIP, NEUTRAL_OUTSIDE_TIP),
        LatheSide::Inside => (BORING_TIP, NEUTRAL_INSIDE_TIP),
    };
    if operation.kind() == OperationKind::Drill {
        expected_tip = DRILL_TIP;
        if tool.shape.is_none() {
            tool.shape = Some(Shape::Cone);
            tool.angle.get_or_insert(DRILL_POINT_ANGLE);
        }
    } else {
        tool.diameter = None;
    }
    let tip = *tool.tip.get_or_insert(expected_tip);
    let is_neutral_threading_tool = operation.kind() == OperationKind::Thread && tip == neutral_tip;
    if tip != expected_tip && !is_neutral_threading_tool {
        let hint = "a tool that turns the outside has tip 3, and a boring tool has tip 2";
        return Err(bad_job(format!("tool {number} points the wrong way for this operation")).hint(hint));
    }
    if tool.width.is_some() != lathe_operation.uses_blade() {
        let hint = "grooving and parting need a tool with a `width` in the job file, and other operations one without";
        return Err(bad_job(format!("tool {number} does not suit this operation")).hint(hint));
    }
    if tool.width.is_some_and(|width| width < MIN_BLADE_WIDTH) {
        let message = format!("the blade of tool {number} is under {MIN_BLADE_WIDTH} mm wide");
        return Err(bad_job(message).hint("a `width` without a unit is in millimetres"));
    }
    Ok(())
}

/// Warns if a job that drills or parts off, and so presumably makes the whole part, leaves the drawn bore too small.
fn check_bore_is_cut(
    drawn_radius: f64,
    operations: &[ResolvedOperation],
    bar: &BarState,
    diagnostics: &mut Diagnostics,
) {
    let makes_whole_part = operations
        .iter()
        .any(|operation| operation.kind() == OperationKind::Part || operation.kind() == OperationKind::Drill);
    let is_bored = bar.turned_surface(LatheSide::Inside).is_some();
    let hole_radius = bar.hole_radius_at(bar.face_z - SECTION_TOLERANCE).unwrap_or(0.0);
    if makes_whole_part && !is_bored && drawn_radius > hole_radius + BORE_RADIUS_TOLERANCE {
        let message = format!(
            "the bore is drawn up to {} mm wide, but the job leaves it {} mm wide",
            format_number(2.0 * drawn_radius),
            format_number(2.0 * hole_radius)
        );
        let hint = "add a `turn` operation with `side = \"inside\"`";
        diagnostics.push(warning(DiagnosticCode::LeftOut, message).hint(hint));
    }
}

/// Returns a rapid of zero length at `point`.
fn rapid_in_place(point: Point) -> Move {
    Move::new(to_position(point), to_position(point), MoveKind::Rapid, Feed::default())
}

/// Returns the actions that go from `point` to the reference point, along X first (`G28 U0`, then `G28 W0`).
fn return_to_reference(point: Point) -> [Action; 2] {
    [X, Z].map(|axis| {
        let axes = Axes::of(axis);
        let via = Move { commanded_axes: axes, incremental_axes: axes, ..rapid_in_place(point) };
        Action::Home { via, axes, point: 1 }
    })
}

/// Surrounds an operation's moves with its title, its tool change and its spindle and coolant commands.
///
/// Each operation starts and ends at the reference point, so that the program can be restarted at any of them.
fn frame_operation(moves: LatheMoves, operation: &ResolvedOperation, context: &LatheContext) -> Vec<Step> {
    let spindle = moves.spindle;
    let has_coolant = operation.coolant != Coolant::default();
    let mut actions = Vec::from(return_to_reference(moves.start));
    actions.push(Action::Turret { station: operation.tool.number, offset: operation.tool.number });
    if spindle.is_surface_speed && context.operation_index > 0 {
        actions.push(Action::SpeedCap(spindle.rpm_cap));
    }
    actions.push(Action::Spindle(spindle));
    if has_coolant {
        actions.push(Action::Coolant(operation.coolant));
    }
    actions.push(Action::WorkOffset(context.job.work_offset_number()));
    actions.push(Action::Move(Move { commanded_axes: Plane::Zx.axes(), ..rapid_in_place(moves.start) }));
    actions.extend(moves.actions);
    if has_coolant {
        actions.push(Action::Coolant(Coolant::default()));
    }
    actions.push(Action::Spindle(spindle.with_rotation(Rotation::Off)));
    actions.extend(return_to_reference(moves.position));

    // Steps with the same location may share a G-code block, so the title gets a location that no other step has.
    let title_origin = BlockOrigin::at(SourceLocation::line(u32::MAX - context.operation_index));
    let origin = BlockOrigin::at(SourceLocation::line(context.line));
    let mut steps = vec![title_origin.step(Action::Comment(operation.title()))];
    steps.extend(actions.into_iter().map(|action| origin.step(action)));
    steps
}
