//! Checks for loose pieces, which can move or be thrown by the tool.
//!
//! Nothing may be cut in a piece that has already been cut free, and a part with tabs must stay attached to the sheet.
//!
//! A feature is a contour or a point paired with an operation.

use std::rc::Rc;

use geo::buffer::{BufferStyle, LineCap, LineJoin};
use geo::{Buffer, LineString, MultiLineString, MultiPolygon, unary_union};

use super::record::{Audit, ROUNDING_TOLERANCE, XyPath};
use crate::cam::layout::{JobLayout, WasteSide};
use crate::diagnostic::{DiagnosticCode, Diagnostics, error};
use crate::geometry::{Contour, Nesting, Point, SAME_POINT, Segment};

/// A cut that is no more than this many millimetres inside an outline only follows its edge.
const EDGE_TOLERANCE: f64 = 0.05;
/// Half the width of the thinnest bridge of stock that can hold a part, in millimetres.
const MIN_BRIDGE_HALF_WIDTH: f64 = 0.05;
/// How far the chords that replace an arc may deviate from it, in millimetres.
const CHORD_ERROR: f64 = 0.02;
/// The angle of each chord in the rounded corners and ends of a kerf, in radians.
const ROUND_STEP_ANGLE: f64 = 0.3;

/// Reports each feature that is cut inside a piece that an earlier cut has freed.
pub fn check_order(audit: &Audit, diagnostics: &mut Diagnostics) {
    let layout = audit.layout;
    let mut is_free = vec![false; layout.features.len()];
    for xy_paths in audit.xy_paths.chunk_by(|a, b| a.feature == b.feature) {
        let index = xy_paths[0].feature;
        let feature = &layout.features[index];
        if let Some(position) = find_cut_in_free_piece(layout, index, xy_paths, &is_free) {
            let message = format!("the tool would cut near {position} after that piece has come free");
            diagnostics.push(
                error(DiagnosticCode::LoosePart, message).on_line(feature.dxf_line).hint("add tabs to the outline"),
            );
        }
        let is_held_by_tabs = layout.operation_of(index).has_tabs() && feature.is_part;
        is_free[index] = layout.cuts_piece_free(index) && !is_held_by_tabs;
    }
}

/// Returns a point at which the XY paths of `feature` run inside one of the outlines that `is_free` marks.
fn find_cut_in_free_piece(layout: &JobLayout, feature: usize, xy_paths: &[XyPath], is_free: &[bool]) -> Option<Point> {
    let nesting = &layout.nesting;
    for outline in nesting.overlapping_bounds(nesting.bounds(feature)) {
        if !is_free[outline] || !layout.must_precede(feature, outline) {
            continue;
        }
        // The tool runs outside a part, so for a part it is the drawn contour that must lie in the piece.
        if layout.features[feature].waste == WasteSide::Outside && !nesting.encloses(outline, feature) {
            continue;
        }
        for xy_path in xy_paths {
            if let Some(point) = point_inside_outline(&xy_path.segment, outline, layout) {
                return Some(point);
            }
        }
    }
    None
}

/// Returns a point of `segment` that lies inside an outline and is not on its edge.
fn point_inside_outline(segment: &Segment, outline: usize, layout: &JobLayout) -> Option<Point> {
    // The crossings split the segment into spans, each of which is wholly inside or wholly outside.
    let mut splits = vec![0.0, 1.0];
    for edge in layout.freeing_outlines().edges_near(segment, 0.0) {
        if edge.contour_id == outline {
            for crossing in segment.crossings(&edge.segment) {
                splits.push(segment.parameter_of(crossing).clamp(0.0, 1.0));
            }
        }
    }
    splits.sort_by(f64::total_cmp);
    let outline_edges = layout.freeing_outlines().subset(|id| id == outline);
    for span in splits.windows(2) {
        let middle = segment.point_at((span[0] + span[1]) / 2.0);
        if layout.nesting.contains_point(outline, middle) && !outline_edges.is_within(middle, EDGE_TOLERANCE) {
            return Some(middle);
        }
    }
    None
}

/// Reports each part that has tabs and would still be separated from the sheet.
pub fn check_tabs(audit: &Audit, diagnostics: &mut Diagnostics) {
    let layout = audit.layout;
    let mut tabbed_parts: Vec<usize> = audit.xy_paths.iter().map(|xy_path| xy_path.feature).collect();
    tabbed_parts.dedup();
    tabbed_parts.retain(|&part| {
        layout.operation_of(part).has_tabs() && layout.features[part].is_part && layout.cuts_piece_free(part)
    });
    let Some(thickness) =
        tabbed_parts.iter().map(|&part| layout.operation_of(part).stock_bottom.depth()).reduce(f64::max)
    else {
        return;
    };
    let loose_pieces = separated_pieces(audit, -thickness);
    for part in tabbed_parts {
        let feature = &layout.features[part];
        // A cut on the line removes one tool radius from the part itself.
        let removed_width =
            if feature.waste == WasteSide::Neither { layout.operation_of(part).tool.radius } else { 0.0 };
        let position = layout.point_inside(part, removed_width + 2.0 * MIN_BRIDGE_HALF_WIDTH);
        if loose_pieces.smallest_enclosing_point(position, |_| true).is_some() {
            let message =
                format!("the part at {position} would come loose, because other cuts pass through or around its tabs");
            let hint = "use more or wider tabs, add tabs to the cut around the part too, or move the parts apart";
            diagnostics.push(error(DiagnosticCode::LoosePart, message).on_line(feature.dxf_line).hint(hint));
        }
    }
}

/// Returns the outlines of the pieces that are completely surrounded by cuts that reach `bottom_z`.
fn separated_pieces(audit: &Audit, bottom_z: f64) -> Nesting {
    // The polygons are calculated relative to a nearby point, which keeps their coordinates small and precise.
    let local_origin = audit.xy_paths.first().map_or(Point::ORIGIN, |xy_path| xy_path.segment.start);
    let mut kerfs = Vec::new();
    for (operation, segments) in audit.layout.operations.iter().zip(through_cuts_by_operation(audit, bottom_z)) {
        kerfs.push(kerf_area(&segments, operation.tool.radius + MIN_BRIDGE_HALF_WIDTH, local_origin));
    }
    let removed_area = if kerfs.len() == 1 { kerfs.swap_remove(0) } else { unary_union(&kerfs) };
    // Each hole in the removed area is a piece that nothing holds.
    let holes = removed_area.iter().flat_map(|polygon| polygon.interiors());
    Nesting::new(holes.map(|ring| Rc::new(Contour::from_line_string(ring, local_origin))))
}

/// Returns, for each operation, the XY paths that are cut down to `bottom_z` and could separate a part from the sheet.
fn through_cuts_by_operation(audit: &Audit, bottom_z: f64) -> Vec<Vec<Segment>> {
    let features = &audit.layout.features;
    let mut is_through = vec![false; audit.xy_paths.len()];
    for cut in &audit.cuts {
        if f64::from(cut.start_z.max(cut.end_z)) <= bottom_z + ROUNDING_TOLERANCE {
            is_through[cut.xy_path as usize] = true;
        }
    }
    // The cut around a hole separates only what lies in that hole, so a hole with nothing in it is skipped.
    let mut can_separate: Vec<bool> =
        features.iter().map(|feature| feature.waste != WasteSide::Inside || feature.container.is_none()).collect();
    for container in features.iter().filter_map(|feature| feature.container) {
        can_separate[container] = true;
    }
    let mut segments = vec![Vec::new(); audit.layout.operations.len()];
    for (index, xy_path) in audit.xy_paths.iter().enumerate() {
        if is_through[index] && can_separate[xy_path.feature] && xy_path.segment.length() > ROUNDING_TOLERANCE {
            segments[features[xy_path.feature].operation_index].push(xy_path.segment);
        }
    }
    segments
}

/// Returns the area within `half_width` of the segments, in coordinates relative to `local_origin`.
fn kerf_area(segments: &[Segment], half_width: f64, local_origin: Point) -> MultiPolygon {
    let mut lines = Vec::new();
    for run in segments.chunk_by(|a, b| a.end.distance(b.start) < SAME_POINT) {
        let mut points = vec![geo::Coord::from(run[0].start - local_origin)];
        for point in run.iter().flat_map(|segment| segment.flattened(CHORD_ERROR)) {
            points.push(geo::Coord::from(point - local_origin));
        }
        lines.push(LineString::new(points));
    }
    let style = BufferStyle::new(half_width)
        .line_join(LineJoin::Round(ROUND_STEP_ANGLE))
        .line_cap(LineCap::Round(ROUND_STEP_ANGLE));
    MultiLineString::new(lines).buffer_with_style(style)
}
