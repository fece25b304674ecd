//! What is cut on one contour or point, as paths of the tool.

use crate::geometry::{Contour, Point, Segment};

/// One way along a wall or round a pocket, with the arcs that lead into it and out of it.
#[derive(Debug, Clone, Default)]
pub struct Path {
    pub lead_in: Vec<Segment>,
    pub contour: Contour,
    pub lead_out: Vec<Segment>,
    /// It takes the whole depth in one pass.
    pub finishing: bool,
    /// It is the part's own edge, which the control offsets.
    pub compensated: bool,
    pub tabbed: bool,
    /// The radius of a helix that fits round its start.
    pub helix: Option<f64>,
    /// The ends of dog-bones, which are meant to cut into the walls.
    pub bones: Vec<Point>,
}

#[derive(Debug, Clone)]
pub enum Work {
    Hole(Point),
    /// Each path is cut to the full depth before the next.
    Profile(Vec<Path>),
    /// All the paths are cut at one depth before the next.
    Pocket(Vec<Path>),
}

/// The work on one contour or point.
#[derive(Debug, Clone)]
pub struct Task {
    pub operation: usize,
    /// The number of its ADTLAYER, where the layers are cut in that order.
    pub layer: Option<u32>,
    pub line: u32,
    /// The contour that it comes from, among its operation's parts.
    pub part: Option<usize>,
    /// The smallest of those parts around the waste that the tool runs in. `None` is outside them all.
    pub waste: Option<usize>,
    pub work: Work,
}
