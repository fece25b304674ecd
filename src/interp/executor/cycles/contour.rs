//! LinuxCNC's G70, G71 and G72, whose profile is a subroutine and whose allowance is measured normal to the profile.
//!
//! These cycles do not end where they start, which a cycle's step cannot express. So they are expanded into plain
//! moves.

use super::lathe::{MAX_EXPANDED_PASSES, emit_expanded_moves, too_many_passes};
use crate::block::{Block, ModalState};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Role};
use crate::geometry::{Contour, Point, RESOLUTION, Segment, offset_open};
use crate::interp::executor::checks::missing_word;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorOutput;
use crate::motion::{MoveBuilder, ProfileAnalysis, cut_roughing_passes, follow_profile};
use crate::toolpath::{Action, Feed, Move, MoveKind, PassDirection, Plane, Profile, RoughingCycle, Units, X, Z};

/// The depth of cut if the block gives none, in the program's units.
const DEFAULT_DEPTH: f64 = 1.0;
/// The retract if the block gives none, in the program's units.
const DEFAULT_RETRACT: f64 = 0.5;
/// The angle between the retract and the cut, in degrees.
const RETRACT_ANGLE: f64 = 45.0;

/// Checks that the modes are ones in which ncport can expand these cycles.
pub fn check_modes(block: &Block, modal: &ModalState) -> Result<(), Box<Diagnostic>> {
    if modal.plane != Plane::Zx || modal.is_compensating {
        let message = format!("ncport runs {} only in G18, and without compensation", block.command_name());
        return Err(error(DiagnosticCode::BadCycle, message).hint("state G18 and G40 before it"));
    }
    Ok(())
}

/// Emits the moves of `cycle`, starting from the tool's position.
pub fn cut_contour(
    cycle: G,
    block: &Block,
    profile: &Profile,
    units: Units,
    feed: Feed,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    if profile.shape().is_empty() {
        return Err(missing_word(block, "a profile with a cut in it"));
    }
    let start = Plane::Zx.point(&coordinates.position);
    let stock = block.get(Role::Stock).unwrap_or(0.0);
    if cycle != G::ContourFinish {
        let roughing = plan_roughing(cycle, block, offset_profile(profile, start, stock)?, start, units)?;
        emit_expanded_moves(feed, coordinates, output, |builder| cut_and_back_out(builder, start, &roughing));
        return Ok(());
    }

    // G70 reduces the stock to `final_stock` in equal passes.
    let passes = block.get(Role::Passes).unwrap_or(1.0).max(1.0);
    let final_stock = block.get(Role::LastStock).unwrap_or(0.0);
    for passes_left in (0..passes as u32).rev() {
        let stock_left = final_stock + (stock - final_stock) * f64::from(passes_left) / passes;
        let pass = offset_profile(profile, start, stock_left)?;
        emit_expanded_moves(feed, coordinates, output, |builder| {
            builder.move_to_zx(start, MoveKind::Rapid);
            follow_profile(builder, &pass, Point::ORIGIN);
        });
    }
    Ok(())
}

/// Returns the profile offset by `stock`, towards the side on which `start` lies.
fn offset_profile(profile: &Profile, start: Point, stock: f64) -> Result<Profile, Box<Diagnostic>> {
    let cannot_offset = || {
        error(DiagnosticCode::BadProfile, "the stock allowance does not fit into a hollow of the profile")
            .hint("leave less stock")
    };
    let approach = *profile.moves().next().ok_or_else(cannot_offset)?;
    let origin = profile.steps.first().ok_or_else(cannot_offset)?.origin;
    let mut path: Contour = profile.shape().into_iter().collect();
    if stock != 0.0 {
        path = offset_open(&path, stock * side_of_point(&path, start)).ok_or_else(cannot_offset)?;
    }

    let rapid = Move { to: Plane::Zx.with_point(approach.to, path.start()), kind: MoveKind::Rapid, ..approach };
    let mut steps = vec![origin.step(Action::Move(rapid))];
    for segment in &path.segments {
        let cut = Move { kind: MoveKind::Line, ..rapid }.with_segment(Plane::Zx, segment);
        steps.push(origin.step(Action::Move(cut)));
    }
    Ok(Profile { steps, block_numbers: profile.block_numbers, nose: profile.nose })
}

/// Returns 1 if `point` is on the left of an open path, and -1 if it is on the right.
fn side_of_point(path: &Contour, point: Point) -> f64 {
    // The loop along the path and back through the point is counter-clockwise if the point is on the left.
    let closing_lines = [Segment::line(path.end(), point), Segment::line(point, path.start())];
    let closed: Contour = path.segments.iter().copied().chain(closing_lines).collect();
    closed.signed_area().signum()
}

/// Returns the passes of G71 or G72 down to `profile`, which already includes the allowance.
fn plan_roughing(
    cycle: G,
    block: &Block,
    profile: Profile,
    start: Point,
    units: Units,
) -> Result<RoughingCycle, Box<Diagnostic>> {
    let direction = if cycle == G::ContourFacing { PassDirection::Facing } else { PassDirection::Turning };
    let code = block.command_name();
    let analysis = ProfileAnalysis::new(&profile, start, direction);
    if analysis.has_undercut {
        return Err(error(DiagnosticCode::BadProfile, format!("the profile of {code} has an undercut")));
    }
    let skips_pockets =
        block.code(Group::NonModal).is_some_and(|g_code| g_code.meaning.has_argument("without_pockets"));
    if analysis.has_pockets && skips_pockets {
        let message = format!("the profile of {code} has a pocket, which ncport cannot leave out");
        return Err(error(DiagnosticCode::BadProfile, message));
    }
    if profile.runs_backward(start, direction) {
        let message = format!("the profile runs in the wrong direction for {code}");
        let hint = "the control would leave its stock inside the part; reverse the profile, or use the other cycle";
        return Err(error(DiagnosticCode::BadProfile, message).hint(hint));
    }
    let depth = block.get(Role::DepthOfCut).unwrap_or(DEFAULT_DEPTH * units.mm_per_unit());
    if depth < RESOLUTION || analysis.depth / depth > MAX_EXPANDED_PASSES {
        return Err(too_many_passes(block));
    }
    Ok(RoughingCycle {
        direction,
        depth,
        retract: block.get(Role::Retract).unwrap_or(DEFAULT_RETRACT * units.mm_per_unit()),
        retract_is_programmable: true,
        retract_angle: RETRACT_ANGLE,
        allowance: Point::ORIGIN,
        rough_allowance: Point::ORIGIN,
        enters_pockets: true,
        profile,
    })
}

/// Cuts the roughing passes. If they leave the tool deeper in the part than `start`, feeds straight out to the depth of
/// `start`.
fn cut_and_back_out(builder: &mut MoveBuilder, start: Point, roughing: &RoughingCycle) {
    cut_roughing_passes(builder, start, roughing);
    let outward = roughing.profile.outward(start, roughing.direction);
    let infeed_axis = if roughing.direction.is_facing() { Z } else { X };
    let start_level = if roughing.direction.is_facing() { start.x } else { start.y };
    let outward_sign = if roughing.direction.is_facing() { outward.x } else { outward.y };
    if (start_level - builder.position[infeed_axis]) * outward_sign > 0.0 {
        builder.move_axis_to(infeed_axis, start_level, MoveKind::Line);
    }
}
