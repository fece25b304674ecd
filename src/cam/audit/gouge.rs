//! Every cut keeps its tool's radius from the parts, and lies on the side of the waste.

use std::cell::OnceCell;

use super::record::{Audit, Track};
use crate::cam::dog_bones::{CORNER_SLACK, corners};
use crate::cam::job::Kind;
use crate::cam::sheet::{Sheet, WasteSide};
use crate::cam::tasks::{ROUNDNESS, SAME_DIAMETER};
use crate::cam::walls::Walls;
use crate::diagnostic::{DiagnosticCode, Diagnostics, error, format_number};
use crate::geometry::{Contour, Segment};

/// How far into its radius a tool may come before that is a gouge: an exact fit, and the rounding of the text.
const GRAZE: f64 = 0.01;

/// The lines along which dog-bones are meant to cut into the walls, by the numbers of their operations.
fn bones(sheet: &Sheet) -> Walls {
    let mut lines = Vec::new();
    for (index, feature) in sheet.features.iter().enumerate() {
        let recipe = sheet.recipe(index);
        if recipe.given.dog_bones == Some(true) && feature.waste != WasteSide::Neither {
            let wall = Contour::clone(&feature.contour).with_winding(feature.waste.winding_with_waste_on_left());
            let furthest = (1.0 + CORNER_SLACK) * (recipe.radius + recipe.stock_to_leave);
            let line = |(corner, away): (crate::geometry::Point, crate::geometry::Point)| {
                Segment::line(corner + away.unit() * recipe.radius, corner + away * furthest)
            };
            lines.push((feature.operation, corners(&wall).map(line).collect::<Contour>()));
        }
    }
    Walls::new(lines.iter().map(|(operation, lines)| (*operation, lines)))
}

/// Whether a feature's tool has to keep off the walls. What is drawn on the line, or as a hole of its size, is meant.
fn is_bound(sheet: &Sheet, index: usize) -> bool {
    let (feature, recipe) = (&sheet.features[index], sheet.recipe(index));
    let is_drawn = |(_, radius): (_, f64)| 2.0 * (recipe.radius - radius) < SAME_DIAMETER;
    feature.waste != WasteSide::Neither
        || (feature.is_point && recipe.radius > 0.0)
        || (recipe.kind == Kind::Drill && !feature.contour.as_circle(ROUNDNESS).is_none_or(is_drawn))
}

pub fn check(audit: &Audit, faults: &mut Diagnostics) {
    let (sheet, bone_lines) = (audit.sheet, OnceCell::new());
    for tracks in audit.tracks.chunk_by(|a, b| a.feature == b.feature) {
        let index = tracks[0].feature;
        if !is_bound(sheet, index) {
            continue;
        }
        let (feature, recipe, walls) = (&sheet.features[index], sheet.recipe(index), sheet.walls_to_avoid(index));
        let is_bone = |track: &Track| {
            let lines = bone_lines.get_or_init(|| bones(sheet)).subset(|operation| operation == feature.operation);
            [0.0, 0.5, 1.0].iter().all(|&t| lines.is_within(track.segment.point_at(t), CORNER_SLACK * recipe.radius))
        };
        let gouge = |track: &Track| match walls.nearest(&track.segment, recipe.radius - GRAZE.min(recipe.radius / 2.0))
        {
            Some((away, wall)) if sheet.features[wall].operation != feature.operation || !is_bone(track) => {
                Some((recipe.radius - away, track.segment.point_at(0.5)))
            }
            _ if track.is_entry
                && feature.waste != WasteSide::Neither
                && !sheet.is_in_waste(index, track.segment.start) =>
            {
                Some((2.0 * recipe.radius, track.segment.start))
            }
            _ => None,
        };
        if let Some((depth, at)) = tracks.iter().find_map(gouge) {
            let cure = match feature.waste {
                WasteSide::Neither => {
                    "if the hole is meant to break through the wall, draw it as a circle of the tool's size"
                }
                _ => "use a smaller tool, or mend contours that cross or touch there",
            };
            let fact = format!("the tool would cut {} mm into a part near {at}", format_number(depth));
            faults.push(error(DiagnosticCode::Gouge, fact).on_line(feature.line).hint(cure));
        }
    }
}
