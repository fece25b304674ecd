//! Checks the finished steps against the drawing: every cut keeps the tool's radius from the parts,
//! lies on the side of the waste, and no rapid passes through stock.

use std::collections::BTreeSet;

use super::features::Parts;
use super::mill::Mill;
use super::recipe::Recipe;
use super::walls::GRAZE;
use super::work::{Task, Work};
use crate::diagnostic::{Cause, Diagnostics, error, figure};
use crate::dialect::Dialect;
use crate::geometry::{SAME_POINT, Segment};
use crate::machine::Tables;
use crate::motion::{Mover, Offsets, Style};
use crate::scenario::Scenario;
use crate::toolpath::{Event, Motion, Plane, RADIUS, Stroke, Table, Z};

pub fn check(
    tasks: &[Task],
    parts: &[Parts],
    recipes: &[Recipe],
    dialect: &Dialect,
    mut mill: Mill,
    faults: &mut Diagnostics,
) {
    if parts.iter().all(|parts| parts.walls.is_none()) {
        return;
    }
    let mut tables = Tables::new();
    for recipe in recipes {
        tables.entry((Table::Geometry, recipe.tool)).or_default()[RADIUS] = Some(recipe.radius);
    }
    let mut mover =
        Mover::new(Offsets::new(tables, Scenario::writing()), [0.0; 6], Style::of(dialect), BTreeSet::new());
    let layouts: Vec<_> = parts.iter().map(Parts::layout).collect();
    for task in tasks {
        let mut strokes = Vec::new();
        for step in mill.steps(Some(task)) {
            mover.push(&step, faults, &mut |motion: &Motion| {
                if let Event::Stroke(stroke) = motion.event {
                    strokes.push(stroke)
                }
            });
        }
        let (recipe, Some(layout), Work::Profile(paths) | Work::Pocket(paths)) =
            (&recipes[task.operation], &layouts[task.operation], &task.work)
        else {
            continue;
        };
        let is_bone =
            |flat: &Segment| paths.iter().flat_map(|path| &path.bones).any(|&tip| flat.distance_to(tip) < SAME_POINT);
        let mut checked = rustc_hash::FxHashSet::default();
        let mut connected = false;
        for stroke in &strokes {
            let flat = stroke
                .arc()
                .map_or(Segment::line(Plane::Xy.point(&stroke.from), Plane::Xy.point(&stroke.to)), |(_, arc)| arc);
            if !stroke.cuts() {
                connected = false;
                report_rapid(stroke, task, faults);
                continue;
            }
            if stroke.from[Z].min(stroke.to[Z]) > 0.0 {
                continue;
            }
            // Depth passes repeat the same moves.
            if !checked.insert([flat.start, flat.end, flat.point_at(0.5)].map(|point| point.array().map(f64::to_bits)))
            {
                continue;
            }
            let near = layout.walls.nearest(&flat, recipe.radius - GRAZE.min(recipe.radius / 2.0));
            let near = match near {
                Some((away, _)) if !is_bone(&flat) => Some(recipe.radius - away),
                _ => None,
            };
            let astray =
                !std::mem::replace(&mut connected, true) && layout.nesting.around_point(flat.start) != task.waste;
            if let Some(depth) = near.or(astray.then_some(2.0 * recipe.radius)) {
                let fact = format!("the tool would cut {} mm into a part near {}", figure(depth), flat.point_at(0.5));
                faults.push(
                    error(Cause::Gouge, fact)
                        .on_line(task.line)
                        .hint("use a smaller tool, or mend contours that cross or touch there"),
                );
                break;
            }
        }
    }
}

fn report_rapid(stroke: &Stroke, task: &Task, faults: &mut Diagnostics) {
    let sideways = stroke.from[..Z] != stroke.to[..Z];
    if (sideways && stroke.from[Z].min(stroke.to[Z]) < 0.0) || stroke.to[Z] < stroke.from[Z].min(0.0) {
        faults.push(
            error(Cause::Gouge, format!("a rapid would pass through stock near {}", Plane::Xy.point(&stroke.to)))
                .on_line(task.line),
        );
    }
}
