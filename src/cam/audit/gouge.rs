//! Checks that every cut stays one tool radius away from the parts, and lies on the waste side of its contour.
//!
//! A feature is a contour or a point paired with an operation. A wall is a closed contour that a tool runs beside.

use std::cell::OnceCell;

use super::record::{Audit, XyPath};
use crate::cam::contour_index::ContourIndex;
use crate::cam::dog_bones::{CORNER_TOLERANCE, inside_corners};
use crate::cam::layout::{JobLayout, WasteSide};
use crate::cam::options::OperationKind;
use crate::cam::task_builder::{DIAMETER_TOLERANCE, ROUNDNESS_TOLERANCE};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number};
use crate::geometry::{Contour, Point, Segment};

/// How far a tool may cut into a wall before that counts as a gouge, in millimetres.
/// This allows for a tool that fits a slot exactly, and for the rounding of the written coordinates.
const GOUGE_TOLERANCE: f64 = 0.01;

/// A cut into a part.
struct Gouge {
    /// How far the tool cuts into the part, in millimetres.
    depth: f64,
    position: Point,
}

/// Reports the first gouge of each feature.
pub fn check(audit: &Audit, diagnostics: &mut Diagnostics) {
    let finder = GougeFinder { layout: audit.layout, dog_bone_lines: OnceCell::new() };
    for xy_paths in audit.xy_paths.chunk_by(|a, b| a.feature == b.feature) {
        let feature = xy_paths[0].feature;
        if must_avoid_walls(audit.layout, feature)
            && let Some(gouge) = finder.first_gouge(feature, xy_paths)
        {
            diagnostics.push(gouge_error(audit.layout, feature, gouge));
        }
    }
}

/// Returns whether a feature's tool has to stay clear of the walls.
///
/// A cut on the line, or a drilled hole that is drawn as large as its drill, may go through a wall, because the drawing
/// shows that this is intended.
fn must_avoid_walls(layout: &JobLayout, index: usize) -> bool {
    let feature = &layout.features[index];
    let operation = layout.operation_of(index);
    if feature.waste != WasteSide::Neither || (feature.is_point && operation.tool.radius > 0.0) {
        return true;
    }
    if operation.kind() == OperationKind::Drill
        && let Some((_, drawn_radius)) = feature.contour.as_circle(ROUNDNESS_TOLERANCE)
    {
        return 2.0 * (operation.tool.radius - drawn_radius) >= DIAMETER_TOLERANCE;
    }
    false
}

/// Tests XY paths against the walls of the layout.
struct GougeFinder<'a> {
    layout: &'a JobLayout,
    /// The result of [`dog_bone_lines`], which is calculated only if a cut comes too near a wall.
    dog_bone_lines: OnceCell<ContourIndex>,
}

impl GougeFinder<'_> {
    /// Returns the first gouge among the XY paths of the feature with this index.
    fn first_gouge(&self, index: usize, xy_paths: &[XyPath]) -> Option<Gouge> {
        let layout = self.layout;
        let feature = &layout.features[index];
        let radius = layout.operation_of(index).tool.radius;
        let walls = layout.walls_to_avoid(index);
        let min_distance = radius - GOUGE_TOLERANCE.min(radius / 2.0);
        for xy_path in xy_paths {
            if let Some((distance, wall)) = walls.nearest(&xy_path.segment, min_distance) {
                let is_intended =
                    layout.features[wall].operation_index == feature.operation_index && self.is_dog_bone(xy_path);
                if !is_intended {
                    return Some(Gouge { depth: radius - distance, position: xy_path.segment.point_at(0.5) });
                }
            }
            // A path on the wrong side of its contour is clear of the walls too, so the side is checked at each entry.
            if xy_path.is_entry
                && feature.waste != WasteSide::Neither
                && !layout.is_in_waste(index, xy_path.segment.start)
            {
                return Some(Gouge { depth: 2.0 * radius, position: xy_path.segment.start });
            }
        }
        None
    }

    /// Returns whether an XY path runs along one of the dog-bones of its operation.
    fn is_dog_bone(&self, xy_path: &XyPath) -> bool {
        let own_operation = self.layout.features[xy_path.feature].operation_index;
        let all_lines = self.dog_bone_lines.get_or_init(|| dog_bone_lines(self.layout));
        let own_lines = all_lines.subset(|operation_index| operation_index == own_operation);
        let tolerance = CORNER_TOLERANCE * self.layout.operation_of(xy_path.feature).tool.radius;
        [0.0, 0.5, 1.0].iter().all(|&t| own_lines.is_within(xy_path.segment.point_at(t), tolerance))
    }
}

/// Returns the lines along which the tool's centre may move to cut a dog-bone.
/// Each line has its operation's index as its id.
fn dog_bone_lines(layout: &JobLayout) -> ContourIndex {
    let mut lines_by_operation = Vec::new();
    for (index, feature) in layout.features.iter().enumerate() {
        let operation = layout.operation_of(index);
        if !operation.contouring().has_dog_bones || feature.waste == WasteSide::Neither {
            continue;
        }
        let wall = Contour::clone(&feature.contour).with_winding(feature.waste.winding_with_waste_on_left());
        let max_offset = (1.0 + CORNER_TOLERANCE) * (operation.tool.radius + operation.contouring().stock_to_leave);
        let mut lines = Contour::default();
        for corner in inside_corners(&wall) {
            let tip = corner.position + corner.mitre.unit() * operation.tool.radius;
            lines.segments.push(Segment::line(tip, corner.position + corner.mitre * max_offset));
        }
        lines_by_operation.push((feature.operation_index, lines));
    }
    ContourIndex::new(lines_by_operation.iter().map(|(operation_index, lines)| (*operation_index, lines)))
}

fn gouge_error(layout: &JobLayout, index: usize, gouge: Gouge) -> Box<Diagnostic> {
    let feature = &layout.features[index];
    let message = format!("the tool would cut {} mm into a part near {}", format_number(gouge.depth), gouge.position);
    let hint = if feature.waste == WasteSide::Neither {
        "if the hole is meant to break through the wall, draw it as a circle of the tool's size"
    } else {
        "use a smaller tool, or fix contours that cross or touch there"
    };
    error(DiagnosticCode::Gouge, message).on_line(feature.dxf_line).hint(hint)
}
