//! A blade takes what the turning tool left. It is programmed by its corner nearer the chuck.

use super::bar::{Bar, END_CLEARANCE, SIDE_CLEARANCE, Skin, Turn, Visit};
use super::section::{ON_AXIS, within_reach};
use crate::cam::recipe::bad_job;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::geometry::{Contour, Point, Segment};
use crate::toolpath::{Feed, MoveKind};

/// The share of the blade's width between plunges.
const STEP_OVER: f64 = 0.8;
/// A blade fits a groove that is twice this much narrower than it is.
const FIT: f64 = ON_AXIS / 2.0;
/// The floor is sampled this often. Between corners it is convex, so a chord never cuts into it.
const SAMPLE: f64 = 0.05;
const MOST_SAMPLES: f64 = 4000.0;
/// Less stock than this is not worth a cut or a word.
const SKIM: f64 = 0.02;

/// How high the turning tool's nose may have left stock against a shoulder.
const NOSE_FILLET: f64 = 1.2;

/// How low the blade's corner can go at each Z, from `from` towards the chuck as far as `to`.
fn floor(part: &Skin, width: f64, [from, to]: [f64; 2]) -> Vec<Point> {
    let lowest = |z: f64| part.between(z + FIT, z + width - FIT).map(|[_, high]| high);
    let corners = part.0.iter().flat_map(|at| [at.x, at.x - width]).filter(|z| (to..=from).contains(z));
    let count = ((from - to) / SAMPLE).ceil().clamp(1.0, MOST_SAMPLES) as u32;
    let mut stations: Vec<f64> = corners.chain([from, to]).collect();
    let is_free = |z: &f64| stations.iter().all(|corner| (corner - z).abs() > SAMPLE / 4.0);
    let samples: Vec<f64> =
        (1..count).map(|step| from + (to - from) * f64::from(step) / f64::from(count)).filter(is_free).collect();
    stations.extend(samples);
    stations.sort_by(|a, b| b.total_cmp(a));
    stations.dedup_by(|next, last| *last - *next < FIT);
    let mut points: Vec<Point> = Vec::new();
    for z in stations {
        let Some(here) = lowest(z) else { continue };
        // At a wall the blade goes straight down or up.
        let wall =
            |beside: f64| lowest(z + beside).filter(|high| *high > here + SKIM && (to..=from).contains(&(z + beside)));
        points.extend([wall(2.0 * FIT), Some(here), wall(-2.0 * FIT)].into_iter().flatten().map(|y| Point::new(z, y)));
    }
    let path: Contour = points.windows(2).map(|edge| Segment::line(edge[0], edge[1])).collect();
    points.iter().copied().take(1).chain(path.simplified().segments.iter().map(|edge| edge.end)).collect()
}

pub fn groove(turn: &mut Turn, bar: &Bar) -> Result<Visit, Box<Diagnostic>> {
    let (outward, width) = (turn.outward(), turn.tool.width.unwrap_or(0.0));
    let surface = turn.section.surface(outward < 0.0)?;
    let mut part = Skin::new(&surface, outward);
    if let Some(&end) = part.0.last() {
        part.0.push(end - Point::new(width, 0.0));
    }
    let turned = bar.surface(outward);
    let stretches = turned.map_or_else(|| within_reach(&surface, 0.0, outward).1, |turned| turned.left.clone());
    let deepest = stretches.last().ok_or_else(|| {
        error(DiagnosticCode::NothingToCut, "the section has no groove that is left to cut on that side")
    })?[1];
    let stock = match outward > 0.0 {
        true => turn.bar_radius()?,
        false => -bar
            .hole_at(deepest)
            .ok_or_else(|| bad_job("an inside groove needs its bore: drill it, or give --bore-diameter"))?,
    };
    // The highest stock between two Z.
    let top = |low: f64, high: f64| {
        let skin = turned.map(|turned| &turned.skin).filter(|skin| skin.0.last().is_some_and(|end| end.x <= low + FIT));
        skin.and_then(|skin| skin.between(low + FIT, high - FIT)).map_or(stock, |[_, high]| high)
    };
    let real = |z: f64, height: f64| Point::new(z, outward * height);
    let clear = if outward > 0.0 { stock + END_CLEARANCE } else { top(deepest, bar.front) + SIDE_CLEARANCE };
    let mut visit = Visit::new(turn.constant_surface(100.0)?, real(bar.front + END_CLEARANCE, clear), turn.job);
    let (feed, pecks) = (turn.feed(0.08)?, [turn.recipe.step_down, STEP_OVER * width]);
    for [from, to] in stretches {
        let mut path = floor(&part, width, [from - width, to - width]);
        let cuts = |at: &Point| {
            let (low, high) = (at.x.max(to), (at.x + width).min(from));
            high - low > 4.0 * FIT && at.y < top(low, high) - SKIM
        };
        let (Some(first), Some(last)) = (path.iter().position(cuts), path.iter().rposition(cuts)) else {
            let fact =
                format!("a blade {} mm wide cannot enter the groove at Z{}", format_number(width), format_number(from));
            return Err(error(DiagnosticCode::ToolTooLarge, fact).hint("use a narrower blade"));
        };
        path = path[first.saturating_sub(1)..(last + 2).min(path.len())].to_vec();
        let bottom = path.iter().map(|at| at.y).fold(f64::INFINITY, f64::min);
        if part.between(to + FIT, from - FIT).is_some_and(|[low, _]| bottom > low + SKIM) {
            let fact = format!(
                "a blade {} mm wide does not reach the bottom of the groove at Z{}",
                format_number(width),
                format_number(from)
            );
            turn.faults.push(warning(DiagnosticCode::TooNarrow, fact).on_line(turn.line));
        }
        let (plunges, has_slopes) = plunges(&path, pecks[1], &cuts);
        let (low, high) = (path[path.len() - 1].x, path[0].x + width);
        let with_fillet = top(low - SKIM, high + SKIM).min(top(low, high) + NOSE_FILLET);
        let above = (with_fillet.max(top(low, high)) + SIDE_CLEARANCE).min(clear);
        for [start, end] in plunges {
            visit.come_to(real(start.x, above));
            visit.peck(real(end.x, end.y), pecks, feed);
        }
        if has_slopes {
            visit.come_to(real(path[0].x, above));
            for at in path.iter().copied().chain([Point::new(path[path.len() - 1].x, above)]) {
                visit.go(real(at.x, at.y), MoveKind::Line, feed);
            }
        }
        visit.go(real(visit.at.x, clear), MoveKind::Rapid, Feed::default());
    }
    // Home is reached along X first, so the tool must be out of the bore.
    if outward < 0.0 {
        visit.come_to(visit.start);
    }
    Ok(visit)
}

/// The first and last plunge of each run along a floor, and whether slopes are left for a pass along it.
fn plunges(path: &[Point], step: f64, cuts: &dyn Fn(&Point) -> bool) -> (Vec<[Point; 2]>, bool) {
    let mut runs: Vec<[Point; 2]> = Vec::new();
    let mut has_slopes = false;
    let covers = |runs: &[[Point; 2]], at: Point, within: f64| {
        runs.last().is_some_and(|[_, last]| last.x - at.x < within && last.y <= at.y + step)
    };
    for (index, &at) in path.iter().enumerate() {
        let next = path.get(index + 1).copied().unwrap_or(at);
        let is_hollow = next.y >= at.y && index.checked_sub(1).is_none_or(|last| path[last].y > at.y + FIT);
        let is_flat = (next.y - at.y).abs() < FIT && next.x < at.x;
        if cuts(&at) && (is_flat || is_hollow) {
            runs.push([at, if is_flat { Point::new(next.x, at.y) } else { at }]);
        }
        if !is_flat && next.x < at.x && (cuts(&at) || cuts(&next)) {
            has_slopes = true;
            let count = ((at.x - next.x) / (step / 4.0)).ceil();
            for point in (0..=count as u32).map(|part| at.lerp(next, f64::from(part) / count)) {
                if cuts(&point) && !covers(&runs, point, 0.75 * step) {
                    runs.push([point; 2]);
                }
            }
        }
    }
    (runs, has_slopes)
}
