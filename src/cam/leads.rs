//! Adds the lead-in and the lead-out to a closed profile.
//!
//! Both are quarter circles about one centre in the waste, tangent to the path at the middle of one of its segments.

use std::f64::consts::FRAC_PI_2;

use super::task::CutPath;
use super::wall_paths::{FeatureContext, tool_too_large_error};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::geometry::{Contour, Point, Segment, offset_contour};

/// A lead with a radius of less than this many millimetres would be no better than none.
const MIN_LEAD_RADIUS: f64 = 0.02;
/// The leads are tried on this many of the path's longest segments.
const MAX_SEGMENTS_TRIED: usize = 8;
/// If the leads fit on none of those segments, their radius is multiplied by this factor and they are tried again.
const SHRINK_FACTOR: f64 = 0.7;
const MAX_RADII_TRIED: i32 = 24;

/// The position and size of a pair of leads.
#[derive(Clone, Copy)]
struct LeadPlacement {
    /// The point at which both arcs touch the path.
    tangent_point: Point,
    /// The unit vector from `tangent_point` into the waste.
    normal: Point,
    radius: f64,
}

/// The moves of a pair of leads. Only a path with cutter compensation uses the two straight moves.
struct LeadMoves {
    /// The straight move from the centre to the start of `arc_in`, on which compensation is switched on.
    line_in: Segment,
    arc_in: Segment,
    arc_out: Segment,
    /// The straight move back to the centre, on which compensation is cancelled.
    line_out: Segment,
}

impl LeadPlacement {
    fn moves(self) -> LeadMoves {
        let center = self.tangent_point + self.normal * self.radius;
        let arc_in = Segment::arc(center, self.tangent_point, -FRAC_PI_2).reversed();
        let arc_out = Segment::arc(center, self.tangent_point, FRAC_PI_2);
        LeadMoves {
            line_in: Segment::line(center, arc_in.start),
            arc_in,
            arc_out,
            line_out: Segment::line(arc_out.end, center),
        }
    }
}

impl LeadMoves {
    fn all(&self) -> [Segment; 4] {
        [self.line_in, self.arc_in, self.arc_out, self.line_out]
    }
}

/// Adds the largest leads that fit in the waste, up to the radius that the operation asks for.
///
/// `wall` has the waste on its left, and the path runs at `distance` from it. If the control compensates for the tool,
/// the path's contour is replaced by the part's edge. Returns the moves that the tool's centre makes in the leads.
pub fn add_leads(
    path: &mut CutPath,
    wall: &Contour,
    distance: f64,
    context: &FeatureContext,
    warn: &mut dyn FnMut(Box<Diagnostic>),
) -> Result<Contour, Box<Diagnostic>> {
    let operation = context.operation;
    // Cutter compensation needs leads even if the operation asks for none.
    let max_radius = if path.is_compensated && operation.contouring().lead_radius == 0.0 {
        operation.tool.radius
    } else {
        operation.contouring().lead_radius
    };
    if max_radius == 0.0 || !path.contour.is_closed() {
        return Ok(Contour::default());
    }
    let Some(placement) = find_placement(&path.contour, max_radius, distance, context) else {
        let message = format!("no lead fits in the waste at {}", path.contour.start());
        if path.is_compensated {
            return Err(error(DiagnosticCode::ToolTooLarge, message)
                .hint("cutter compensation needs a lead; use a smaller tool"));
        }
        warn(warning(DiagnosticCode::NoLead, message));
        return Ok(Contour::default());
    };
    let center_moves = placement.moves();
    if path.is_compensated {
        attach_to_part_edge(path, placement, wall, distance, operation.tool.radius)?;
        Ok(center_moves.all().into_iter().collect())
    } else {
        let moves = start_path_at_leads(path, placement);
        path.lead_in = vec![moves.arc_in];
        path.lead_out = vec![moves.arc_out];
        // This move is clear, because it runs along the two straight moves, which were checked against the walls.
        path.return_link = vec![Segment::line(moves.arc_out.end, moves.arc_in.start)];
        Ok(Contour { segments: vec![center_moves.arc_in, center_moves.arc_out] })
    }
}

/// Finds the largest leads for `contour` whose moves all stay `distance` away from the walls.
fn find_placement(
    contour: &Contour,
    max_radius: f64,
    distance: f64,
    context: &FeatureContext,
) -> Option<LeadPlacement> {
    let mut longest_first: Vec<&Segment> = contour.segments.iter().collect();
    longest_first.sort_by(|a, b| b.length().total_cmp(&a.length()));
    for attempt in 0..MAX_RADII_TRIED {
        let radius = max_radius * SHRINK_FACTOR.powi(attempt);
        if radius < max_radius.min(MIN_LEAD_RADIUS) {
            break;
        }
        for segment in longest_first.iter().take(MAX_SEGMENTS_TRIED) {
            let normal = segment.direction_at(0.5).left_normal();
            let placement = LeadPlacement { tangent_point: segment.point_at(0.5), normal, radius };
            if placement.moves().all().iter().all(|lead| context.walls.is_clear(lead, distance)) {
                return Some(placement);
            }
        }
    }
    None
}

/// Converts a path of the tool's centre into the path that is programmed with cutter compensation, with its leads.
fn attach_to_part_edge(
    path: &mut CutPath,
    center_placement: LeadPlacement,
    wall: &Contour,
    distance: f64,
    tool_radius: f64,
) -> Result<(), Box<Diagnostic>> {
    let stock_to_leave = distance - tool_radius;
    let edge = if stock_to_leave > 0.0 {
        offset_contour(wall, stock_to_leave).and_then(|loops| loops.into_iter().next())
    } else {
        Some(wall.clone())
    };
    path.contour = edge.ok_or_else(|| tool_too_large_error(wall, tool_radius))?;
    // The programmed arcs have the same centre, and are one tool radius larger.
    let edge_placement = LeadPlacement {
        tangent_point: center_placement.tangent_point - center_placement.normal * tool_radius,
        normal: center_placement.normal,
        radius: center_placement.radius + tool_radius,
    };
    let moves = start_path_at_leads(path, edge_placement);
    path.lead_in = vec![moves.line_in, moves.arc_in];
    path.lead_out = vec![moves.arc_out, moves.line_out];
    Ok(())
}

/// Makes the path's contour start at the leads, and returns leads that meet that start exactly.
fn start_path_at_leads(path: &mut CutPath, placement: LeadPlacement) -> LeadMoves {
    let distance_along = path.contour.nearest(placement.tangent_point).distance_along;
    path.contour = path.contour.starting_at(distance_along);
    LeadPlacement { tangent_point: path.contour.start(), ..placement }.moves()
}
