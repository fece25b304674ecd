//! Checks that every cut stays one tool radius away from the parts, and lies on the waste side of its contour.

use std::cell::OnceCell;

use super::record::{Audit, Track};
use crate::cam::dog_bones::{CORNER_TOLERANCE, inside_corners};
use crate::cam::options::OperationKind;
use crate::cam::sheet::{Sheet, WasteSide};
use crate::cam::task_builder::{ROUNDNESS, SAME_DIAMETER};
use crate::cam::walls::Walls;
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
    let finder = GougeFinder { sheet: audit.sheet, dog_bone_lines: OnceCell::new() };
    for tracks in audit.tracks.chunk_by(|a, b| a.feature == b.feature) {
        let feature = tracks[0].feature;
        if must_avoid_walls(audit.sheet, feature)
            && let Some(gouge) = finder.first_gouge(feature, tracks)
        {
            diagnostics.push(gouge_error(audit.sheet, feature, gouge));
        }
    }
}

/// Returns whether a feature's tool has to stay clear of the walls.
///
/// A cut on the line, or a drilled hole that is drawn as large as its drill, may go through a wall, because the drawing
/// shows that this is intended.
fn must_avoid_walls(sheet: &Sheet, index: usize) -> bool {
    let feature = &sheet.features[index];
    let recipe = sheet.recipe(index);
    if feature.waste != WasteSide::Neither || (feature.is_point && recipe.tool.radius > 0.0) {
        return true;
    }
    if recipe.kind() == OperationKind::Drill
        && let Some((_, drawn_radius)) = feature.contour.as_circle(ROUNDNESS)
    {
        return 2.0 * (recipe.tool.radius - drawn_radius) >= SAME_DIAMETER;
    }
    false
}

/// Tests tracks against the walls of a sheet.
struct GougeFinder<'a> {
    sheet: &'a Sheet,
    /// The result of [`dog_bone_lines`], which is calculated only if a cut comes too near a wall.
    dog_bone_lines: OnceCell<Walls>,
}

impl GougeFinder<'_> {
    /// Returns the first gouge among the tracks of the feature with this index.
    fn first_gouge(&self, index: usize, tracks: &[Track]) -> Option<Gouge> {
        let sheet = self.sheet;
        let feature = &sheet.features[index];
        let radius = sheet.recipe(index).tool.radius;
        let walls = sheet.walls_to_avoid(index);
        let min_distance = radius - GOUGE_TOLERANCE.min(radius / 2.0);
        for track in tracks {
            if let Some((distance, wall)) = walls.nearest(&track.segment, min_distance) {
                let is_intended = sheet.features[wall].operation == feature.operation && self.is_dog_bone(track);
                if !is_intended {
                    return Some(Gouge { depth: radius - distance, position: track.segment.point_at(0.5) });
                }
            }
            // A path on the wrong side of its contour is clear of the walls too, so the side is checked at each entry.
            if track.is_entry && feature.waste != WasteSide::Neither && !sheet.is_in_waste(index, track.segment.start) {
                return Some(Gouge { depth: 2.0 * radius, position: track.segment.start });
            }
        }
        None
    }

    /// Returns whether a track runs along one of the dog-bones of its operation.
    fn is_dog_bone(&self, track: &Track) -> bool {
        let own_operation = self.sheet.features[track.feature].operation;
        let all_lines = self.dog_bone_lines.get_or_init(|| dog_bone_lines(self.sheet));
        let own_lines = all_lines.subset(|operation| operation == own_operation);
        let tolerance = CORNER_TOLERANCE * self.sheet.recipe(track.feature).tool.radius;
        [0.0, 0.5, 1.0].iter().all(|&t| own_lines.is_within(track.segment.point_at(t), tolerance))
    }
}

/// Returns the lines along which the tool's centre may move to cut a dog-bone.
/// Each line has its operation's index as its id.
fn dog_bone_lines(sheet: &Sheet) -> Walls {
    let mut lines_by_operation = Vec::new();
    for (index, feature) in sheet.features.iter().enumerate() {
        let recipe = sheet.recipe(index);
        if !recipe.contouring().has_dog_bones || feature.waste == WasteSide::Neither {
            continue;
        }
        let wall = Contour::clone(&feature.contour).with_winding(feature.waste.winding_with_waste_on_left());
        let max_offset = (1.0 + CORNER_TOLERANCE) * (recipe.tool.radius + recipe.contouring().stock_to_leave);
        let mut lines = Contour::default();
        for corner in inside_corners(&wall) {
            let tip = corner.position + corner.mitre.unit() * recipe.tool.radius;
            lines.segments.push(Segment::line(tip, corner.position + corner.mitre * max_offset));
        }
        lines_by_operation.push((feature.operation, lines));
    }
    Walls::new(lines_by_operation.iter().map(|(operation, lines)| (*operation, lines)))
}

fn gouge_error(sheet: &Sheet, index: usize, gouge: Gouge) -> Box<Diagnostic> {
    let feature = &sheet.features[index];
    let message = format!("the tool would cut {} mm into a part near {}", format_number(gouge.depth), gouge.position);
    let hint = if feature.waste == WasteSide::Neither {
        "if the hole is meant to break through the wall, draw it as a circle of the tool's size"
    } else {
        "use a smaller tool, or fix contours that cross or touch there"
    };
    error(DiagnosticCode::Gouge, message).on_line(feature.line).hint(hint)
}
