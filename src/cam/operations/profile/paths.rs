//! Plans the tool's paths beside a closed contour: the roughing offset, if there is a finishing pass, and the last one.

use crate::cam::dog_bones::DogBones;
use crate::cam::leads::add_leads;
use crate::cam::task::CutPath;
use crate::cam::wall_paths::{
    FeatureContext, SLOT_FIT_TOLERANCE, ThinnedWalls, WallPaths, offset_failed_error, too_narrow_warning,
    tool_too_large_error,
};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::{Contour, offset_contour};

/// What becomes of the piece of stock that a contour cuts out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CutOutPiece {
    /// The piece gets the operation's tabs, if there are any.
    HeldByTabs,
    /// The piece may come loose.
    Scrap,
}

/// Plans the paths of a profile or a beam, in the order in which they are cut. Warnings go to `warn`.
pub fn plan_paths(
    context: &FeatureContext,
    piece: CutOutPiece,
    warn: &mut dyn FnMut(Box<Diagnostic>),
) -> Result<Vec<CutPath>, Box<Diagnostic>> {
    let operation = context.operation;
    let contouring = operation.contouring();
    // With the waste on the left of the wall, a positive offset leads into the waste, and the cut is a climb cut.
    let wall =
        Contour::clone(&context.feature.contour).with_winding(context.feature.waste.winding_with_waste_on_left());
    if operation.is_compensated_by_control() {
        check_arcs_can_be_compensated(&wall, operation.tool.radius)?;
    }
    let walls = ThinnedWalls::new([wall.clone()], operation.tool.radius);
    let mut paths = Vec::new();
    if contouring.has_finishing_pass {
        paths = roughing_paths(context, &wall, &walls)?;
    }
    let is_finishing = !paths.is_empty();

    let last_offset = last_offset(context, &walls, warn)?;
    let dog_bones = if contouring.has_dog_bones { Some(DogBones::new(&walls.contours)) } else { None };
    let mut last_paths = Vec::new();
    for mut contour in last_offset.paths {
        if let Some(dog_bones) = &dog_bones {
            contour = dog_bones.add_to_path(&contour, last_offset.distance);
        }
        // `add_leads` replaces a compensated path's contour with the part's edge.
        let finishing_centre_line = if is_finishing { Some(contour.clone()) } else { None };
        let mut path = CutPath {
            contour,
            is_finishing,
            needs_tabs: piece == CutOutPiece::HeldByTabs,
            is_compensated: operation.is_compensated_by_control(),
            has_dog_bones: contouring.has_dog_bones,
            ..CutPath::default()
        };
        let leads = add_leads(&mut path, &wall, last_offset.distance, context, warn)?;
        if let Some(centre_line) = finishing_centre_line {
            // The finishing pass cuts the full depth, so whatever roughing could not enter is first opened in steps.
            let openings = context.unroughed_stretches(&[centre_line, leads], &paths);
            paths.extend(openings);
        }
        last_paths.push(path);
    }
    paths.extend(last_paths);
    Ok(if contouring.is_climb() { paths } else { paths.iter().map(CutPath::reversed).collect() })
}

/// Offsets the one wall that a profile has.
fn offset_single_wall(walls: &[Contour], distance: f64) -> Option<Vec<Contour>> {
    offset_contour(walls.first()?, distance)
}

/// Refuses an inside arc that is smaller than the tool, which the control could not offset.
fn check_arcs_can_be_compensated(wall: &Contour, tool_radius: f64) -> Result<(), Box<Diagnostic>> {
    let Some(arc) = wall.segments.iter().find(|edge| edge.parallel(tool_radius - SLOT_FIT_TOLERANCE).is_none()) else {
        return Ok(());
    };
    let message = format!("the control cannot compensate the inside arc at {}, as the tool is larger", arc.start);
    Err(error(DiagnosticCode::ToolTooLarge, message).hint("use a smaller tool, or --compensation path"))
}

/// Plans the paths that leave stock on the wall for the finishing pass.
fn roughing_paths(
    context: &FeatureContext,
    wall: &Contour,
    walls: &ThinnedWalls,
) -> Result<Vec<CutPath>, Box<Diagnostic>> {
    let distance = context.operation.tool.radius + context.operation.contouring().stock_to_leave;
    let loops = offset_single_wall(&walls.contours, distance + walls.max_error)
        .ok_or_else(|| offset_failed_error(&context.feature.contour))?;
    let mut paths = Vec::new();
    for contour in context.trim_to_waste(loops, distance) {
        let mut path = CutPath { contour, ..CutPath::default() };
        // Only the leads of the finishing pass are warned about.
        add_leads(&mut path, wall, distance, context, &mut |_| {})?;
        paths.push(path);
    }
    Ok(paths)
}

/// Offsets the wall for the last pass, and reports where the tool does not fit.
fn last_offset(
    context: &FeatureContext,
    walls: &ThinnedWalls,
    warn: &mut dyn FnMut(Box<Diagnostic>),
) -> Result<WallPaths, Box<Diagnostic>> {
    let operation = context.operation;
    let distance = operation.tool.radius + operation.contouring().final_stock();
    let offset = context.paths_along_walls(walls, distance, offset_single_wall)?;
    if offset.paths.is_empty() {
        return Err(tool_too_large_error(&context.feature.contour, operation.tool.radius));
    }
    if let Some(position) = offset.unreached {
        if operation.is_compensated_by_control() {
            let message = format!("the control cannot compensate the slot or neck near {position}");
            return Err(error(DiagnosticCode::ToolTooLarge, message).hint("use a smaller tool, or offset the path"));
        }
        warn(too_narrow_warning(position, operation.tool.radius));
    }
    Ok(offset)
}
