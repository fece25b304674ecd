//! The tabs that hold parts. A tab is a place on the sheet, and every path that passes it goes over it.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::recipe::Recipe;
use super::sheet::{Sheet, WasteSide};
use super::work::{Lift, Path, Task, Work};
use crate::geometry::{NOISE, Point, Segment};

/// A tab that is moved stays this far inside its share of the path, so that two never touch.
const TAB_GAP: f64 = 0.01;
/// A tab keeps this far from a corner, beyond the room that the tool needs.
const CORNER_CLEARANCE: f64 = 0.1;
/// A thinner strip between two cuts holds nothing, so a tab that ends on one goes on across the next cut.
const THINNEST_STRIP: f64 = 2.0;
/// No more of a path than this is given to its own tabs.
const LARGEST_SHARE: f64 = 0.8;

struct Tab {
    /// Its middle, in the middle of the cut.
    at: Point,
    /// The way from its part into the waste. A cut on the line has none.
    away: Point,
    /// The radius of the tool that goes round its part.
    radius: f64,
    width: f64,
    top: f64,
}

/// A path's own tabs: evenly spread, and moved off corners where a side has room.
fn tabs_of(path: &Path, recipe: &Recipe, waste: WasteSide) -> Vec<Tab> {
    let spacing = path.contour.length() / f64::from(recipe.tabs);
    let width = (recipe.tab_width + 2.0 * recipe.radius).min(LARGEST_SHARE * spacing);
    let margin = width / 2.0 + 1.05 * recipe.radius + CORNER_CLEARANCE;
    let mut starts = Vec::new();
    let mut sides = Vec::new();
    let mut before = 0.0;
    for length in path.contour.segments.iter().map(Segment::length) {
        starts.push(before);
        sides.extend((length > 2.0 * margin).then_some([before + margin, before + length - margin]));
        before += length;
    }
    let tab = |index: u32| {
        let even = (f64::from(index) + 0.5) * spacing;
        let places = sides.iter().map(|&[low, high]| even.clamp(low, high));
        let near = places.filter(|place| (place - even).abs() < (spacing - width) / 2.0 - TAB_GAP);
        let middle = near.min_by(|a, b| (a - even).abs().total_cmp(&(b - even).abs())).unwrap_or(even);
        let rank = starts.partition_point(|start| *start <= middle).checked_sub(1)?;
        let segment = &path.contour.segments[rank];
        let t = (middle - starts[rank]) / segment.length().max(NOISE);
        let side = if waste == WasteSide::Neither {
            0.0
        } else if recipe.climb {
            1.0
        } else {
            -1.0
        };
        let away = segment.direction_at(t).left_normal() * side;
        let at = segment.point_at(t) + away * if path.compensated { recipe.radius } else { 0.0 };
        Some(Tab {
            at,
            away,
            radius: recipe.radius,
            width: width - 2.0 * recipe.radius,
            top: recipe.tab_height - recipe.depth,
        })
    };
    (0..recipe.tabs).filter_map(tab).collect()
}

pub fn place_tabs(tasks: &mut [Task], sheet: &Sheet) {
    let mut tabs = Vec::new();
    for task in tasks.iter().filter(|task| sheet.recipe(task.feature).tabs > 0) {
        for path in task.paths().iter().filter(|path| path.tabbed) {
            tabs.extend(tabs_of(path, sheet.recipe(task.feature), sheet.features[task.feature].waste));
        }
    }
    if tabs.is_empty() {
        return;
    }
    let widest = tabs.iter().map(|tab| tab.radius).fold(0.0, f64::max);
    let tree = RTree::bulk_load(
        tabs.iter().enumerate().map(|(rank, tab)| GeomWithData::new(tab.at.to_array(), rank)).collect(),
    );
    for task in tasks {
        let recipe = sheet.recipe(task.feature);
        let Work::Profile(paths) = &mut task.work else { continue };
        for path in paths.iter_mut().filter(|_| !recipe.is_beam() || recipe.tabs > 0) {
            // A compensated path is the part's edge, and the tool runs beside it.
            let aside = if path.compensated { recipe.radius } else { 0.0 };
            let beyond = recipe.radius + aside + THINNEST_STRIP;
            let mut passes = Vec::new();
            let mut before = 0.0;
            for segment in &path.contour.segments {
                for entry in tree.locate_in_envelope(segment.bounds().grown(widest + beyond).envelope()) {
                    let tab = &tabs[entry.data];
                    let t = segment.parameter_of(tab.at).clamp(0.0, 1.0);
                    let spoke = segment.point_at(t) - tab.at;
                    let is_behind = spoke.dot(tab.away) < -tab.radius - aside / 2.0;
                    if spoke.length() < tab.radius + beyond
                        && !is_behind
                        && (recipe.is_beam() || tab.top > -recipe.depth)
                    {
                        passes.push(Passing {
                            tab: entry.data,
                            along: before + t * segment.length(),
                            away: spoke.length(),
                        });
                    }
                }
                before += segment.length();
            }
            path.lifts = lifts(passes, &tabs, recipe.radius, before, path.contour.is_closed());
        }
    }
}

/// Where a segment of a path comes nearest to a tab.
struct Passing {
    tab: usize,
    along: f64,
    away: f64,
}

fn lifts(mut passes: Vec<Passing>, tabs: &[Tab], radius: f64, length: f64, is_closed: bool) -> Vec<Lift> {
    passes.sort_by(|a, b| a.tab.cmp(&b.tab).then(a.away.total_cmp(&b.away)).then(a.along.total_cmp(&b.along)));
    let mut lifts = Vec::new();
    for same in passes.chunk_by(|a, b| a.tab == b.tab) {
        let tab = &tabs[same[0].tab];
        let half = tab.width / 2.0 + radius;
        // A path that passes a tab twice, as it may in a slot, has gone at least this far between.
        let apart = 2.0 * (tab.radius + radius + THINNEST_STRIP);
        let mut taken: Vec<f64> = Vec::new();
        for pass in same {
            let gap = |other: &f64| (pass.along - other).abs();
            if taken.iter().map(gap).all(|gap| gap > apart && (!is_closed || length - gap > apart)) {
                taken.push(pass.along);
            }
        }
        let laps: &[f64] = if is_closed { &[-length, 0.0, length] } else { &[0.0] };
        for middle in taken.iter().flat_map(|along| laps.iter().map(move |lap| along + lap)) {
            let lift = Lift { from: (middle - half).max(0.0), to: (middle + half).min(length), top: tab.top };
            lifts.extend((lift.to > lift.from).then_some(lift));
        }
    }
    lifts.sort_by(|a, b| a.from.total_cmp(&b.from));
    lifts.dedup_by(|next, last| {
        let overlaps = next.from < last.to;
        if overlaps {
            *last = Lift { from: last.from, to: last.to.max(next.to), top: last.top.max(next.top) };
        }
        overlaps
    });
    lifts
}
