//! The lead-in and the lead-out of a profile.

use std::f64::consts::FRAC_PI_2;

use super::wall_paths::{FeatureContext, tool_too_large_error};
use super::work::Path;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::geometry::{Contour, Point, Segment, offset_contour};

/// A lead of a smaller radius would be no better than none.
const SMALLEST_LEAD: f64 = 0.02;
/// How many places along a path are tried for its leads.
const LEAD_PLACES: usize = 8;

/// Quarter circles into and out of the middle of a segment, as large as the waste allows. The waste is on the left,
/// and the path keeps `distance` from it. Gives the way that the tool's centre takes in them.
pub fn add_leads(
    path: &mut Path,
    wall: &Contour,
    distance: f64,
    site: &FeatureContext,
    warn: &mut dyn FnMut(Box<Diagnostic>),
) -> Result<Contour, Box<Diagnostic>> {
    let (recipe, stock) = (site.recipe, distance - site.recipe.radius);
    let wanted = if path.compensated && recipe.lead == 0.0 { recipe.radius } else { recipe.lead };
    if wanted == 0.0 || !path.contour.is_closed() {
        return Ok(Contour::default());
    }
    let mut longest: Vec<&Segment> = path.contour.segments.iter().collect();
    longest.sort_by(|a, b| b.length().total_cmp(&a.length()));
    let leads = |at: Point, left: Point, size: f64| {
        let center = at + left * size;
        let (into, out) = (Segment::arc(center, at, -FRAC_PI_2).reversed(), Segment::arc(center, at, FRAC_PI_2));
        [Segment::line(center, into.start), into, out, Segment::line(out.end, center)]
    };
    let sizes = (0..24).map(|step| wanted * 0.7f64.powi(step)).take_while(|size| *size >= wanted.min(SMALLEST_LEAD));
    let mut tries = sizes.flat_map(|size| {
        longest
            .iter()
            .take(LEAD_PLACES)
            .map(move |segment| (segment.point_at(0.5), segment.direction_at(0.5).left_normal(), size))
    });
    let Some((at, left, size)) =
        tries.find(|&(at, left, size)| leads(at, left, size).iter().all(|lead| site.walls.is_clear(lead, distance)))
    else {
        let fact = format!("no lead fits in the waste at {}", path.contour.start());
        if path.compensated {
            return Err(error(DiagnosticCode::ToolTooLarge, fact).hint("compensation needs one; use a smaller tool"));
        }
        warn(warning(DiagnosticCode::NoLead, fact));
        return Ok(Contour::default());
    };
    let spare = usize::from(!path.compensated);
    let centre_line = leads(at, left, size)[spare..4 - spare].iter().copied().collect();
    let (at, size) = if path.compensated { (at - left * recipe.radius, size + recipe.radius) } else { (at, size) };
    if path.compensated {
        let edge = if stock > 0.0 {
            offset_contour(wall, stock).and_then(|loops| loops.into_iter().next())
        } else {
            Some(wall.clone())
        };
        path.contour = edge.ok_or_else(|| tool_too_large_error(wall, recipe.radius))?;
    }
    path.contour = path.contour.starting_at(path.contour.nearest(at).0);
    let all = leads(path.contour.start(), left, size);
    path.lead_in = all[spare..2].to_vec();
    path.lead_out = all[2..4 - spare].to_vec();
    if !path.compensated {
        // The ends of the two arcs lie on a line through their centre.
        path.way_back = vec![Segment::line(all[2].end, all[1].start)];
    }
    Ok(centre_line)
}
