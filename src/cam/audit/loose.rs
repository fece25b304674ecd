//! Nothing is cut in a piece that has come free, and with tabs no part comes free.

use std::rc::Rc;

use geo::buffer::{BufferStyle, LineCap, LineJoin};
use geo::{Buffer, LineString, MultiLineString, MultiPolygon, unary_union};

use super::record::{Audit, ROUNDING};
use crate::cam::sheet::{Sheet, WasteSide};
use crate::diagnostic::{DiagnosticCode, Diagnostics, error};
use crate::geometry::{Contour, Nesting, Point, SAME_POINT, Segment};

/// A cut that runs no further than this inside an outline only follows its edge.
const ALONG_THE_EDGE: f64 = 0.05;
/// A bridge that is thinner than twice this holds nothing.
const HALF_A_BRIDGE: f64 = 0.05;
const CHORD_ERROR: f64 = 0.02;
/// The radians of each chord round the end of a cut.
const CORNER_STEP: f64 = 0.3;

/// A point of a track that lies well inside an outline.
fn point_within(segment: &Segment, outline: usize, sheet: &Sheet) -> Option<Point> {
    let edges = sheet.freeing_outlines().edges_near(segment, 0.0).filter(|(_, owner)| *owner == outline);
    let crossings =
        edges.flat_map(|(edge, _)| segment.crossings(edge)).map(|at| segment.parameter_of(at).clamp(0.0, 1.0));
    let mut stations: Vec<f64> = crossings.chain([0.0, 1.0]).collect();
    stations.sort_by(f64::total_cmp);
    let edge = sheet.freeing_outlines().subset(|owner| owner == outline);
    let mut middles = stations.windows(2).map(|span| segment.point_at((span[0] + span[1]) / 2.0));
    middles.find(|&at| sheet.nesting.contains_point(outline, at) && !edge.is_within(at, ALONG_THE_EDGE))
}

pub fn check_order(audit: &Audit, faults: &mut Diagnostics) {
    let sheet = audit.sheet;
    let mut is_free = vec![false; sheet.features.len()];
    for tracks in audit.tracks.chunk_by(|a, b| a.feature == b.feature) {
        let index = tracks[0].feature;
        let (feature, nesting) = (&sheet.features[index], &sheet.nesting);
        // The cut round a part lies outside it, so what counts is where the feature is drawn.
        let mut freed = nesting
            .overlapping_bounds(nesting.bounds(index))
            .filter(|&outline| is_free[outline] && sheet.must_precede(index, outline));
        let within = |outline: usize| {
            if feature.waste == WasteSide::Outside && !nesting.encloses(outline, index) {
                return None;
            }
            tracks.iter().find_map(|track| point_within(&track.segment, outline, sheet))
        };
        if let Some(at) = freed.find_map(within) {
            let fact = format!("the tool would cut near {at} after that piece has come free");
            faults.push(error(DiagnosticCode::LoosePart, fact).on_line(feature.line).hint("give the outline tabs"));
        }
        let is_held = sheet.recipe(index).tabs > 0 && feature.is_part;
        is_free[index] = sheet.cuts_piece_free(index) && !is_held;
    }
}

/// The pieces that the cuts down to a level part from the sheet.
fn pieces(audit: &Audit, level: f64) -> Nesting {
    let mut is_through = vec![false; audit.tracks.len()];
    for cut in &audit.cuts {
        is_through[cut.track as usize] |= f64::from(cut.z[0].max(cut.z[1])) <= level + ROUNDING;
    }
    // The cut round a hole can part nothing but what lies in the hole.
    let mut can_part: Vec<bool> = audit
        .sheet
        .features
        .iter()
        .map(|feature| feature.waste != WasteSide::Inside || feature.host.is_none())
        .collect();
    for host in audit.sheet.features.iter().filter_map(|feature| feature.host) {
        can_part[host] = true;
    }
    let pivot = audit.tracks.first().map_or(Point::ORIGIN, |track| track.segment.start);
    let mut gaps: Vec<MultiPolygon> = Vec::new();
    for (operation, recipe) in audit.sheet.recipes.iter().enumerate() {
        let own = audit.tracks.iter().zip(&is_through).filter(|(track, is_through)| {
            **is_through
                && can_part[track.feature]
                && audit.sheet.features[track.feature].operation == operation
                && track.segment.length() > ROUNDING
        });
        let segments: Vec<Segment> = own.map(|(track, _)| track.segment).collect();
        let line = |run: &[Segment]| -> LineString {
            let points = run.iter().flat_map(|segment| segment.flattened(CHORD_ERROR));
            std::iter::once(run[0].start).chain(points).map(|point| geo::Coord::from(point - pivot)).collect()
        };
        let lines: MultiLineString = segments.chunk_by(|a, b| a.end.distance(b.start) < SAME_POINT).map(line).collect();
        let style = BufferStyle::new(recipe.radius + HALF_A_BRIDGE);
        gaps.push(
            lines
                .buffer_with_style(style.line_join(LineJoin::Round(CORNER_STEP)).line_cap(LineCap::Round(CORNER_STEP))),
        );
    }
    let gaps = if gaps.len() == 1 { gaps.swap_remove(0) } else { unary_union(&gaps) };
    let at = |corner: geo::Coord| Point::new(corner.x, corner.y) + pivot;
    let contour =
        |ring: &LineString| ring.lines().map(|line| Segment::line(at(line.start), at(line.end))).collect::<Contour>();
    Nesting::new(gaps.iter().flat_map(|gap| gap.interiors()).map(contour).map(Rc::new))
}

pub fn check_tabs(audit: &Audit, faults: &mut Diagnostics) {
    let sheet = audit.sheet;
    let mut parts: Vec<usize> = audit.tracks.iter().map(|track| track.feature).collect();
    parts.dedup();
    parts.retain(|&part| sheet.recipe(part).tabs > 0 && sheet.features[part].is_part && sheet.cuts_piece_free(part));
    let Some(bottom) = parts.iter().map(|&part| sheet.recipe(part).bottom).reduce(f64::max) else { return };
    let loose = pieces(audit, -bottom);
    for part in parts {
        let lost = if sheet.features[part].waste == WasteSide::Neither { sheet.recipe(part).radius } else { 0.0 };
        let at = sheet.point_inside(part, lost + 2.0 * HALF_A_BRIDGE);
        if loose.smallest_enclosing_point(at, |_| true).is_some() {
            let fact = format!("the part at {at} would come loose, as other cuts pass through its tabs or round them");
            let cure = "give more or wider tabs, give tabs to the cut around it too, or move the parts apart";
            faults.push(error(DiagnosticCode::LoosePart, fact).on_line(sheet.features[part].line).hint(cure));
        }
    }
}
