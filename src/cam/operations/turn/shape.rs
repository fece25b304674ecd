//! Finds the surface that a turn operation can cut: as much of the drawn one as the stock and the insert allow.

use crate::cam::job::DEFAULT_INSERT_ANGLE;
use crate::cam::lathe::bar::{AxialHole, BarState, START_CLEARANCE, TurnedSurface};
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::section::no_surface_error;
use crate::cam::lathe::surface::{
    LatheSide, ReachableSurface, SECTION_TOLERANCE, SurfaceOutline, ZRange, parameter_at_z, parameter_where,
};
use crate::cam::options::bad_job;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::geometry::{Contour, Point, Segment};

/// The angle that an insert's trailing edge keeps from the work, in degrees.
const TRAILING_CLEARANCE: f64 = 3.0;
/// A recess that is at most this many blade widths wide is left entirely to a later groove operation.
const MAX_GROOVE_WIDTH_IN_BLADES: f64 = 4.0;
/// A boring tool that passes through a neck reaches about this many times the neck's radius behind it.
const MAX_REACH_BEHIND_NECK: f64 = 1.5;

/// The surface that a turn operation cuts.
pub struct TurningShape {
    /// The path of the tool's tip on the finishing pass, towards the chuck.
    pub contour: Contour,
    /// The radius of the bar, or of the hole that boring starts from.
    pub stock_radius: f64,
    /// What later operations find on this side.
    pub result: TurnedSurface,
}

impl TurningShape {
    pub fn new(context: &mut LatheContext, bar: &mut BarState) -> Result<TurningShape, Box<Diagnostic>> {
        let side = context.side;
        let mut contour = Contour { segments: context.section.surface(side)? };
        if contour.bounds().is_empty() {
            return Err(no_surface_error());
        }
        let stock_radius = match side {
            LatheSide::Outside => context.bar_radius()?,
            LatheSide::Inside => {
                let hole = starting_hole(&contour, context, bar)?;
                trim_bore_to_hole(&mut contour, hole, context);
                hole.radius
            }
        };
        check_stock_covers(&contour, stock_radius, side)?;
        let drawn = SurfaceOutline::new(&contour.segments, side);
        if side == LatheSide::Inside {
            check_reach_behind_necks(&drawn, context);
        }
        let uncut = limit_to_insert_angle(&mut contour, context);
        extend_under_parting_blade(&mut contour, stock_radius, context, bar);
        let result = TurnedSurface { actual: SurfaceOutline::new(&contour.segments, side), drawn, uncut };
        Ok(TurningShape { contour, stock_radius, result })
    }
}

/// Returns the widest hole that boring can start from.
fn starting_hole(bore: &Contour, context: &LatheContext, bar: &mut BarState) -> Result<AxialHole, Box<Diagnostic>> {
    // If there is no hole and the stock's `diameter` fits inside the bore, that diameter is taken as the hole's.
    if bar.holes.is_empty()
        && let Some(diameter) = context.job.stock.diameter
        && diameter / 2.0 <= bore.bounds().min.y + SECTION_TOLERANCE
    {
        bar.holes.push(AxialHole::of_tube(diameter));
        bar.stock.bore = Some(diameter);
        bar.stock.diameter = Some(2.0 * (context.section.bounds.max.y + START_CLEARANCE));
    }
    let holes_in_part = bar.holes.iter().copied().filter(|hole| hole.end_z < bar.face_z);
    holes_in_part
        .max_by(|a, b| a.radius.total_cmp(&b.radius))
        .ok_or_else(|| bad_job("turning needs the hole that it starts from: drill it, or give --bore-diameter"))
}

/// Ends a contour at parameter `t` of the segment with the given index.
fn truncate_at(contour: &mut Contour, index: usize, t: f64) {
    contour.segments.truncate(index + 1);
    contour.segments[index] = contour.segments[index].subsegment(0.0, t);
}

/// Shortens a bore to the stretch in which it is wider than the hole, and which the hole is deep enough for.
fn trim_bore_to_hole(bore: &mut Contour, hole: AxialHole, context: &mut LatheContext) {
    // Beyond the point at which a blind or drilled bore narrows to the hole, the hole itself is the finished surface.
    let starts_wider = bore.start().y > hole.radius + SECTION_TOLERANCE;
    let is_blind_or_drilled = bore.end().y < SECTION_TOLERANCE || hole.end_z.is_finite();
    if starts_wider
        && is_blind_or_drilled
        && let Some(index) = bore.segments.iter().position(|segment| segment.end.y < hole.radius - SECTION_TOLERANCE)
    {
        let t = parameter_where(&bore.segments[index], -hole.radius, |point| -point.y);
        truncate_at(bore, index, t);
    }
    if let Some(index) = bore.segments.iter().position(|segment| segment.end.x < hole.end_z - SECTION_TOLERANCE) {
        let end_z = format_number(hole.end_z);
        let message = format!("the bore is turned only to Z{end_z}, where the drill's full diameter ends");
        context.warn(warning(DiagnosticCode::TooNarrow, message).hint("draw the drill's point, or use a flat drill"));
        let t = parameter_at_z(&bore.segments[index], hole.end_z);
        truncate_at(bore, index, t);
    }
    bore.segments.retain(|segment| segment.length() > 0.0);
}

/// Refuses a surface that lies partly outside the stock.
fn check_stock_covers(contour: &Contour, stock_radius: f64, side: LatheSide) -> Result<(), Box<Diagnostic>> {
    let highest_radius = match side {
        LatheSide::Outside => contour.bounds().max.y,
        LatheSide::Inside => contour.bounds().min.y,
    };
    if contour.segments.is_empty() || (highest_radius - stock_radius) * side.outward() > SECTION_TOLERANCE {
        let message = format!(
            "the section reaches a diameter of {} mm, which the stock's diameter of {} mm does not cover",
            format_number(2.0 * highest_radius),
            format_number(2.0 * stock_radius)
        );
        return Err(error(DiagnosticCode::BadSection, message));
    }
    Ok(())
}

/// Warns about the first point of a bore that is much wider than a neck in front of it.
fn check_reach_behind_necks(bore: &SurfaceOutline, context: &mut LatheContext) {
    let mut neck_radius = f64::INFINITY;
    for point in &bore.points {
        let radius = -point.y;
        neck_radius = neck_radius.min(radius);
        if radius > MAX_REACH_BEHIND_NECK * neck_radius && neck_radius > SECTION_TOLERANCE {
            let message = format!(
                "at Z{} the bore is {} mm wide behind a neck of {} mm",
                format_number(point.x),
                format_number(2.0 * radius),
                format_number(2.0 * neck_radius)
            );
            let hint = "check that the tools reach that far past their shanks, or cut the recess from the other end";
            context.warn(warning(DiagnosticCode::DoubtfulJob, message).hint(hint));
            return;
        }
    }
}

/// Replaces the descents that are too steep for the insert. Returns the ranges in which that leaves stock.
fn limit_to_insert_angle(contour: &mut Contour, context: &mut LatheContext) -> Vec<ZRange> {
    let max_angle = 90.0 - context.tool.angle.unwrap_or(DEFAULT_INSERT_ANGLE) - TRAILING_CLEARANCE;
    let max_slope = max_angle.max(0.0).to_radians().tan();
    let mut uncut = match context.grooving_blade_width {
        Some(blade_width) => bridge_grooves(contour, max_slope, context.side, blade_width),
        None => Vec::new(),
    };
    let reachable = ReachableSurface::new(&contour.segments, max_slope, context.side);
    if context.grooving_blade_width.is_none() {
        for range in &reachable.uncut {
            let message = format!(
                "the tool cannot descend so steeply, and leaves stock from Z{} to Z{}",
                format_number(range.front),
                format_number(range.back)
            );
            let hint = "add a `groove` operation, or give the insert's `angle` if it is narrower";
            context.warn(warning(DiagnosticCode::TooNarrow, message).hint(hint));
        }
    }
    contour.segments = reachable.segments;
    uncut.extend(reachable.uncut);
    uncut.sort_by(|a, b| b.front.total_cmp(&a.front));
    uncut
}

/// Replaces each narrow recess that the insert cannot follow with a straight cut over it. Returns those recesses.
fn bridge_grooves(contour: &mut Contour, max_slope: f64, side: LatheSide, blade_width: f64) -> Vec<ZRange> {
    let too_steep = ReachableSurface::new(&contour.segments, max_slope, side).uncut;
    // A tool that cannot descend at all passes straight over every recess.
    let ReachableSurface { segments: bridges, uncut: mut grooves } =
        ReachableSurface::new(&contour.segments, 0.0, side);
    grooves.retain(|groove| {
        let is_narrow = groove.length() <= MAX_GROOVE_WIDTH_IN_BLADES * blade_width;
        is_narrow && too_steep.iter().any(|steep| steep.back < groove.front && steep.front > groove.back)
    });
    if grooves.is_empty() {
        return grooves;
    }
    let is_in_groove = |segment: &Segment| {
        let z = segment.point_at(0.5).x;
        grooves.iter().any(|groove| (groove.back - SECTION_TOLERANCE..=groove.front + SECTION_TOLERANCE).contains(&z))
    };
    let mut segments = split_at_range_ends(&contour.segments, &grooves);
    segments.retain(|segment| !is_in_groove(segment));
    segments.extend(split_at_range_ends(&bridges, &grooves).into_iter().filter(is_in_groove));
    segments.sort_by(|a, b| b.point_at(0.5).x.total_cmp(&a.point_at(0.5).x));
    contour.segments = segments;
    grooves
}

/// Splits segments at both ends of each range, and drops the pieces that have no real length.
fn split_at_range_ends(segments: &[Segment], ranges: &[ZRange]) -> Vec<Segment> {
    let mut pieces = Vec::new();
    for segment in segments {
        let mut parameters = vec![0.0, 1.0];
        for range in ranges {
            parameters.extend([parameter_at_z(segment, range.front), parameter_at_z(segment, range.back)]);
        }
        parameters.sort_by(f64::total_cmp);
        parameters.dedup();
        pieces.extend(parameters.windows(2).map(|pair| segment.subsegment(pair[0], pair[1])));
    }
    pieces.retain(|piece| piece.length() > SECTION_TOLERANCE / 2.0);
    pieces
}

/// Continues the cut by the width of a later parting blade. The nose leaves a fillet where the cut ends, and the blade
/// then removes that.
fn extend_under_parting_blade(contour: &mut Contour, stock_radius: f64, context: &LatheContext, bar: &BarState) {
    let Some(blade_width) = context.parting_blade_width else { return };
    let end = contour.end();
    let reaches_back_of_part = end.x < context.section.bounds.min.x + SECTION_TOLERANCE;
    let has_room = context.side == LatheSide::Outside
        || bar.hole_radius_at(end.x - blade_width).is_some_and(|radius| radius >= stock_radius);
    if reaches_back_of_part && has_room {
        contour.segments.push(Segment::line(end, end - Point::new(blade_width, 0.0)));
    }
}
