//! The tool's path beside a closed contour: the offset, its leads and its dog-bones.

use std::f64::consts::FRAC_PI_2;

use super::Path;
use super::features::Layout;
use super::job::Side;
use super::recipe::Recipe;
use super::walls::{Walls, between};
use crate::diagnostic::{Cause, Fault, error, figure, warning};
use crate::geometry::{Contour, Point, Segment, offset_contour};

/// How many places along a path are tried for its leads.
const LEAD_PLACES: usize = 8;

pub fn too_small(contour: &Contour, radius: f64) -> Fault {
    let (bounds, size) = (contour.bounds(), contour.bounds().size());
    let fact = format!(
        "a tool of diameter {} cannot enter the {} by {} contour at {}",
        figure(2.0 * radius),
        figure(size.x),
        figure(size.y),
        bounds.center()
    );
    error(Cause::ToolTooLarge, fact).hint("use a smaller tool, or leave the contour out with --skip-unfit")
}

pub fn no_offset(contour: &Contour) -> Fault {
    error(Cause::NoOffset, format!("the offset of the contour at {} cannot be worked out", contour.bounds().center()))
        .hint("look for edges that cross or double back there, or try --fit-arcs")
}

pub fn narrow(at: Point, radius: f64) -> Fault {
    warning(
        Cause::TooNarrow,
        format!(
            "a slot or neck near {at} is too narrow for a tool of diameter {}, and is left uncut",
            figure(2.0 * radius)
        ),
    )
}

/// The loops, cut down to the stretches that are clear of every wall and lie in the right waste.
pub fn clear_paths(loops: Vec<Contour>, distance: f64, layout: &Layout, waste: Option<usize>) -> Vec<Contour> {
    let stretches =
        loops.into_iter().flat_map(|path| layout.walls.clear_stretches(&path, distance).unwrap_or_else(|| vec![path]));
    stretches.filter(|path| layout.lies_in(path, waste)).collect()
}

/// The place on the walls that lies furthest from the tool, if that is more than a square corner would leave.
/// `walls` run with the waste on their left.
pub fn unreached(walls: &[Contour], paths: &[Contour], distance: f64, layout: &Layout) -> Option<Point> {
    let edges = || walls.iter().flat_map(|wall| &wall.segments);
    let beside = |edge: &Segment| edge.point_at(0.5) + edge.direction_at(0.5).left() * distance;
    let mut doubtful = edges()
        .filter(|edge| !layout.walls.clears(&Segment::line(beside(edge), beside(edge)), distance))
        .map(|edge| edge.point_at(0.5))
        .peekable();
    if doubtful.peek().is_some() {
        let reach = Walls::new(paths.iter().enumerate());
        if let Some(point) =
            doubtful.find(|&point| reach.nearest(&Segment::line(point, point), 1.45 * distance).is_none())
        {
            return Some(point);
        }
    }
    let open = paths.iter().find(|path| !path.is_closed()).map(Contour::end);
    // More loops than walls have been parted by a neck, which lies where two of them are nearest.
    let neck = || {
        let others: Vec<&Segment> = paths[1..].iter().flat_map(|path| &path.segments).take(2000).collect();
        let pairs = paths[0]
            .segments
            .iter()
            .take(2000)
            .flat_map(|a| others.iter().map(move |b| (between(a, b), a.end.towards(b.start, 0.5))));
        pairs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, at)| at)
    };
    open.or_else(|| (paths.len() > 1 && paths.len() != walls.len()).then(neck).flatten())
}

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
        let (distance, last) = (recipe.radius + stock, pass == usize::from(recipe.finish));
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
        missed.into_iter().for_each(|at| warn(narrow(at, recipe.radius)));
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
            turn > 0.4 && segment.end.distance(next.start) < 1e-6 && corner.distance(expected) < 0.3 * distance
        });
        if let Some(&corner) = corner {
            let tip = corner + (segment.end - corner).unit() * distance;
            path.contour.segments.extend([Segment::line(segment.end, tip), Segment::line(tip, segment.end)]);
            path.bones.push(tip);
        }
    }
}

/// Quarter circles into and out of the middle of a segment, as large as the waste allows. The waste is on the left.
fn add_leads(
    path: &mut Path,
    wall: &Contour,
    stock: f64,
    recipe: &Recipe,
    walls: &Walls,
    warn: &mut dyn FnMut(Fault),
) -> Result<(), Fault> {
    let wanted = if path.compensated && recipe.lead == 0.0 { recipe.radius } else { recipe.lead };
    if wanted == 0.0 || !path.contour.is_closed() {
        return Ok(());
    }
    let mut longest: Vec<&Segment> = path.contour.segments.iter().collect();
    longest.sort_by(|a, b| b.length().total_cmp(&a.length()));
    let leads = |at: Point, left: Point, size: f64| {
        let center = at + left * size;
        let (into, out) = (Segment::arc(center, at, -FRAC_PI_2).reversed(), Segment::arc(center, at, FRAC_PI_2));
        [Segment::line(center, into.start), into, out, Segment::line(out.end, center)]
    };
    let sizes = (0..24).map(|step| wanted * 0.7f64.powi(step)).take_while(|size| *size >= wanted.min(0.02));
    let mut tries = sizes.flat_map(|size| {
        longest
            .iter()
            .take(LEAD_PLACES)
            .map(move |segment| (segment.point_at(0.5), segment.direction_at(0.5).left(), size))
    });
    let Some((at, left, size)) = tries
        .find(|&(at, left, size)| leads(at, left, size).iter().all(|lead| walls.clears(lead, recipe.radius + stock)))
    else {
        let fact = format!("no lead fits in the waste at {}", path.contour.start());
        if path.compensated {
            return Err(error(Cause::ToolTooLarge, fact).hint("compensation needs one; use a smaller tool"));
        }
        warn(warning(Cause::NoLead, fact));
        return Ok(());
    };
    let (at, size) = if path.compensated { (at - left * recipe.radius, size + recipe.radius) } else { (at, size) };
    if path.compensated {
        let edge = if stock > 0.0 {
            offset_contour(wall, stock).and_then(|loops| loops.into_iter().next())
        } else {
            Some(wall.clone())
        };
        path.contour = edge.ok_or_else(|| too_small(wall, recipe.radius))?;
    }
    path.contour = path.contour.starting_at(path.contour.nearest(at).0);
    let all = leads(path.contour.start(), left, size);
    let spare = usize::from(!path.compensated);
    (path.lead_in, path.lead_out) = (all[spare..2].to_vec(), all[2..4 - spare].to_vec());
    Ok(())
}
