//! No pass takes more than its step-down: all that lay higher under the tool's centre is gone when it comes.

use std::cell::OnceCell;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::record::{Audit, ROUNDING};
use crate::diagnostic::{DiagnosticCode, Diagnostics, error, format_number};
use crate::geometry::Point;

/// A track is tried at no more places than this.
const MOST_SAMPLES: f64 = 2000.0;
/// The radius that stands for a tool of unknown size.
const THINNEST: f64 = 0.05;

pub fn check(audit: &Audit, faults: &mut Diagnostics) {
    let (sheet, tracks) = (audit.sheet, &audit.tracks);
    let radius = |track: usize| sheet.recipe(tracks[track].feature).radius.max(THINNEST);
    // The lowest that each track has been cut, at its start and at its end.
    let mut floors = vec![[f32::INFINITY; 2]; tracks.len()];
    let boxed = |track: usize| {
        GeomWithData::new(Rectangle::from_aabb(tracks[track].segment.bounds().grown(radius(track)).envelope()), track)
    };
    let tree = OnceCell::new();
    let mut reported = None;
    for cut in &audit.cuts {
        let own = cut.track as usize;
        let (track, recipe) = (&tracks[own], sheet.recipe(tracks[own].feature));
        let is_plunge = track.segment.length() < ROUNDING;
        let z = if is_plunge { [cut.z[0].min(cut.z[1]); 2] } else { cut.z };
        let needed = z.map(|z| f64::from(z) + recipe.step_down + ROUNDING);
        let is_repeated = (0..2).all(|end| f64::from(floors[own][end]).min(0.0) <= needed[end]);
        // A tap must go down in one pass.
        if !is_repeated && recipe.given.pitch.is_none() && !recipe.is_beam() && reported != Some(track.feature) {
            let tree = tree.get_or_init(|| RTree::bulk_load((0..tracks.len()).map(boxed).collect()));
            let is_open = |at: Point, needed: f64| {
                tree.locate_all_at_point(at.to_array()).map(|entry| entry.data).any(|other| {
                    let (segment, [start, end]) = (&tracks[other].segment, floors[other].map(f64::from));
                    start.min(end) <= needed
                        && segment.distance_to(at) <= radius(other)
                        && floor_near(segment, at, [start, end], radius(other)) <= needed
                })
            };
            let count = (track.segment.length() / radius(own).max(0.5)).ceil().clamp(1.0, MOST_SAMPLES) as u32;
            let place = |step: u32| {
                let t = f64::from(step) / f64::from(count);
                (track.segment.point_at(t), needed[0] + (needed[1] - needed[0]) * t)
            };
            if let Some((at, _)) = (0..=count).map(place).find(|&(at, needed)| needed < 0.0 && !is_open(at, needed)) {
                let fact = format!(
                    "a pass near {at} would take more than its step-down of {} mm",
                    format_number(recipe.step_down)
                );
                let fault = error(DiagnosticCode::Overload, fact)
                    .hint("give that contour an operation of its own, with no finish");
                faults.push(fault.on_line(sheet.features[track.feature].line));
                reported = Some(track.feature);
            }
        }
        floors[own] = [0, 1].map(|end| floors[own][end].min(z[end]));
    }
}

/// The lowest that a tool on a ramp is while it covers a point beside its way.
fn floor_near(segment: &crate::geometry::Segment, at: Point, [start, end]: [f64; 2], radius: f64) -> f64 {
    let ends =
        [(segment.start, start), (segment.end, end)].into_iter().filter(|(point, _)| point.distance(at) <= radius);
    ends.map(|(_, z)| z).fold(start + (end - start) * segment.parameter_of(at).clamp(0.0, 1.0), f64::min)
}
