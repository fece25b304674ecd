//! The tool's path round a closed contour: the offset and its dog-bones.

use super::job::Side;
use super::layout::Layout;
use super::leads::add_leads;
use super::reach::{clear_paths, narrow, no_offset, too_small, unreached};
use super::recipe::Recipe;
use super::work::Path;
use crate::diagnostic::{Cause, Fault, error};
use crate::geometry::{Contour, Point, SAME_POINT, Segment, offset_contour};

pub fn paths(
    contour: &Contour,
    inside: bool,
    recipe: &Recipe,
    layout: &Layout,
    waste: Option<usize>,
    warn: &mut dyn FnMut(Fault),
) -> Result<Vec<Path>, Fault> {
    let wall = contour.clone().turning(inside);
    let stocks = [Some(recipe.stock_to_leave), recipe.finish.then_some(0.0)];
    let mut paths = Vec::new();
    for (pass, stock) in stocks.into_iter().flatten().enumerate() {
        let distance = recipe.radius + stock;
        let last = pass == usize::from(recipe.finish);
        let loops =
            clear_paths(offset_contour(&wall, distance).ok_or_else(|| no_offset(contour))?, distance, layout, waste);
        if loops.is_empty() && last {
            return Err(too_small(contour, recipe.radius));
        }
        let missed = last.then(|| unreached(std::slice::from_ref(&wall), &loops, distance, layout)).flatten();
        if let (Some(at), true) = (missed, recipe.by_control) {
            return Err(error(
                Cause::ToolTooLarge,
                format!("the control cannot compensate the slot or neck near {at}"),
            )
            .hint("use a smaller tool, or offset the path"));
        }
        if let Some(at) = missed {
            warn(narrow(at, recipe.radius));
        }
        let finishing = pass == 1 && !paths.is_empty();
        for path in loops {
            let tabbed = !inside || recipe.side == Side::Inside;
            let mut path =
                Path { contour: path, finishing, tabbed, compensated: last && recipe.by_control, ..Path::default() };
            if last && recipe.given.dog_bones == Some(true) {
                add_bones(&mut path, &wall, distance);
            }
            add_leads(&mut path, &wall, stock, recipe, layout.walls, warn)?;
            paths.push(if recipe.climb { path } else { reversed(path) });
        }
    }
    Ok(paths)
}

fn reversed(path: Path) -> Path {
    let back = |lead: &[Segment]| lead.iter().rev().map(Segment::reversed).collect();
    Path { lead_in: back(&path.lead_out), lead_out: back(&path.lead_in), contour: path.contour.reversed(), ..path }
}

/// At each sharp inside corner, the tool goes on towards the corner until it touches it, and comes back.
fn add_bones(path: &mut Path, wall: &Contour, distance: f64) {
    let pairs = wall.segments.iter().zip(wall.segments.iter().cycle().skip(1));
    let corners: Vec<Point> = pairs
        .filter(|(a, b)| (0.5..2.7).contains(&a.direction_at(1.0).angle_to(b.direction_at(0.0))))
        .map(|(a, _)| a.end)
        .collect();
    let segments = std::mem::take(&mut path.contour.segments);
    for (index, segment) in segments.iter().enumerate() {
        path.contour.segments.push(*segment);
        let next = &segments[(index + 1) % segments.len()];
        let (out, onward) = (segment.direction_at(1.0), next.direction_at(0.0));
        let turn = out.angle_to(onward);
        let expected = segment.end + (out - onward).unit() * (distance / (turn / 2.0).cos());
        let corner = corners.iter().find(|corner| {
            turn > 0.4 && segment.end.distance(next.start) < SAME_POINT && corner.distance(expected) < 0.3 * distance
        });
        if let Some(&corner) = corner {
            let tip = corner + (segment.end - corner).unit() * distance;
            path.contour.segments.extend([Segment::line(segment.end, tip), Segment::line(tip, segment.end)]);
            path.bones.push(tip);
        }
    }
}
