//! Where the walls and the waste of an operation are.

use super::walls::Walls;
use crate::geometry::{Contour, Nesting};

/// The closed contours of an operation, and how they lie in each other.
pub struct Layout<'a> {
    pub walls: &'a Walls,
    pub nesting: Nesting<'a>,
}

impl Layout<'_> {
    /// Whether a path lies in the waste of this region, given that it crosses no wall.
    pub fn lies_in(&self, path: &Contour, region: Option<usize>) -> bool {
        path.segments.first().is_some_and(|first| self.nesting.around_point(first.point_at(0.5)) == region)
    }
}
