//! The tool's paths round a closed contour: the roughing offset and the finishing one.

use super::dog_bones::DogBones;
use super::leads::add_leads;
use super::wall_paths::{
    EXACT_FIT, FeatureContext, ThinnedWalls, offset_failed_error, too_narrow_warning, tool_too_large_error,
};
use super::work::Path;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::{Contour, Segment, offset_contour};

fn offset(walls: &[Contour], distance: f64) -> Option<Vec<Contour>> {
    offset_contour(walls.first()?, distance)
}

pub fn paths(
    site: &FeatureContext,
    tabbed: bool,
    warn: &mut dyn FnMut(Box<Diagnostic>),
) -> Result<Vec<Path>, Box<Diagnostic>> {
    let (recipe, contour) = (site.recipe, &*site.feature.contour);
    let wall = contour.clone().with_winding(site.feature.waste.winding_with_waste_on_left());
    let is_tight = |edge: &&Segment| recipe.by_control && edge.parallel(recipe.radius - EXACT_FIT).is_none();
    if let Some(edge) = wall.segments.iter().find(is_tight) {
        let fact = format!("the control cannot compensate the inside arc at {}, as the tool is larger", edge.start);
        return Err(error(DiagnosticCode::ToolTooLarge, fact).hint("use a smaller tool, or --compensation path"));
    }
    let edges = ThinnedWalls::new([wall.clone()], recipe.radius);
    let mut paths = Vec::new();
    if recipe.finish {
        let distance = recipe.radius + recipe.stock_to_leave;
        let loops = offset(&edges.contours, distance + edges.max_error).ok_or_else(|| offset_failed_error(contour))?;
        for contour in site.trim_to_waste(loops, distance) {
            let mut path = Path { contour, ..Path::default() };
            add_leads(&mut path, &wall, distance, site, &mut |_| {})?;
            paths.push(path);
        }
    }
    let last = site.paths_along_walls(
        &edges,
        recipe.radius + if recipe.finish { 0.0 } else { recipe.stock_to_leave },
        offset,
    )?;
    match last.unreached {
        _ if last.paths.is_empty() => return Err(tool_too_large_error(contour, recipe.radius)),
        Some(at) if recipe.by_control => {
            let fact = format!("the control cannot compensate the slot or neck near {at}");
            return Err(error(DiagnosticCode::ToolTooLarge, fact).hint("use a smaller tool, or offset the path"));
        }
        Some(at) => warn(too_narrow_warning(at, recipe.radius)),
        None => {}
    }
    let bones = (recipe.given.dog_bones == Some(true)).then(|| DogBones::new(&edges.contours));
    let finishing = !paths.is_empty();
    let mut last_paths = Vec::new();
    for contour in last.paths {
        let contour = bones.as_ref().map(|bones| bones.add_to_path(&contour, last.distance)).unwrap_or(contour);
        let centre_line = finishing.then(|| contour.clone());
        let (compensated, has_bones) = (recipe.by_control, bones.is_some());
        let mut path = Path { contour, finishing, tabbed, compensated, has_bones, ..Path::default() };
        let leads = add_leads(&mut path, &wall, last.distance, site, warn)?;
        if let Some(centre_line) = centre_line {
            let opening = site.unroughed_stretches(&[centre_line, leads], &paths);
            paths.extend(opening);
        }
        last_paths.push(path);
    }
    paths.extend(last_paths);
    Ok(if recipe.climb { paths } else { paths.iter().map(Path::reversed).collect() })
}
