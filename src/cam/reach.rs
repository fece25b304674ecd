//! Where an offset path may run, and what it leaves uncut. Profiles and pockets share this.

use super::layout::Layout;
use super::walls::{Walls, between};
use crate::diagnostic::{Cause, Fault, error, figure, warning};
use crate::geometry::{Contour, Point, Segment};

pub fn too_small(contour: &Contour, radius: f64) -> Fault {
    let bounds = contour.bounds();
    let size = contour.bounds().size();
    let fact = format!(
        "a tool of diameter {} cannot enter the {} by {} contour at {}",
        figure(2.0 * radius),
        figure(size.x),
        figure(size.y),
        bounds.center()
    );
    error(Cause::ToolTooLarge, fact).hint("use a smaller tool, or leave the contour out with --skip-unfit")
}

pub fn no_offset(contour: &Contour) -> Fault {
    error(Cause::NoOffset, format!("the offset of the contour at {} cannot be worked out", contour.bounds().center()))
        .hint("look for edges that cross or double back there, or try --fit-arcs")
}

pub fn narrow(at: Point, radius: f64) -> Fault {
    warning(
        Cause::TooNarrow,
        format!(
            "a slot or neck near {at} is too narrow for a tool of diameter {}, and is left uncut",
            figure(2.0 * radius)
        ),
    )
}

/// The loops, cut down to the stretches that are clear of every wall and lie in the right waste.
pub fn clear_paths(loops: Vec<Contour>, distance: f64, layout: &Layout, waste: Option<usize>) -> Vec<Contour> {
    let stretches =
        loops.into_iter().flat_map(|path| layout.walls.clear_stretches(&path, distance).unwrap_or_else(|| vec![path]));
    stretches.filter(|path| layout.lies_in(path, waste)).collect()
}

/// The place on the walls that lies furthest from the tool, if that is more than a square corner would leave.
/// `walls` run with the waste on their left.
pub fn unreached(walls: &[Contour], paths: &[Contour], distance: f64, layout: &Layout) -> Option<Point> {
    let edges = || walls.iter().flat_map(|wall| &wall.segments);
    let tool_center = |edge: &Segment| edge.point_at(0.5) + edge.direction_at(0.5).left() * distance;
    let mut doubtful = edges()
        .filter(|edge| !layout.walls.clears(&Segment::line(tool_center(edge), tool_center(edge)), distance))
        .map(|edge| edge.point_at(0.5))
        .peekable();
    if doubtful.peek().is_some() {
        let reach = Walls::new(paths.iter().enumerate());
        if let Some(point) =
            doubtful.find(|&point| reach.nearest(&Segment::line(point, point), 1.45 * distance).is_none())
        {
            return Some(point);
        }
    }
    let open = paths.iter().find(|path| !path.is_closed()).map(Contour::end);
    // More loops than walls have been parted by a neck, which lies where two of them are nearest.
    let neck = || {
        let others: Vec<&Segment> = paths[1..].iter().flat_map(|path| &path.segments).take(2000).collect();
        let pairs = paths[0]
            .segments
            .iter()
            .take(2000)
            .flat_map(|a| others.iter().map(move |b| (between(a, b), a.end.towards(b.start, 0.5))));
        pairs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, at)| at)
    };
    open.or_else(|| (paths.len() > 1 && paths.len() != walls.len()).then(neck).flatten())
}
