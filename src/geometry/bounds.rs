//! Axis-aligned bounding boxes, and their conversion to the types of the `rstar` spatial index.

use rstar::AABB;
use rstar::primitives::{GeomWithData, Rectangle};

use super::point::Point;

/// An entry of an R-tree: a bounding box, and the index of the thing that it bounds.
pub type IndexedBox = GeomWithData<Rectangle<[f64; 2]>, usize>;

/// An axis-aligned bounding box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    /// The bounds of nothing. Their union with any other bounds is those other bounds.
    pub const EMPTY: Bounds =
        Bounds { min: Point::new(f64::INFINITY, f64::INFINITY), max: Point::new(f64::NEG_INFINITY, f64::NEG_INFINITY) };

    pub fn from_points(points: impl IntoIterator<Item = Point>) -> Bounds {
        points.into_iter().fold(Bounds::EMPTY, Bounds::including)
    }

    /// Returns these bounds extended to include a point.
    pub fn including(self, point: Point) -> Bounds {
        self.union(Bounds { min: point, max: point })
    }

    /// Returns the smallest bounds that contain both these and `other`.
    pub fn union(self, other: Bounds) -> Bounds {
        Bounds {
            min: Point::new(self.min.x.min(other.min.x), self.min.y.min(other.min.y)),
            max: Point::new(self.max.x.max(other.max.x), self.max.y.max(other.max.y)),
        }
    }

    pub fn is_empty(self) -> bool {
        self.min.x > self.max.x
    }

    /// Returns these bounds with each side moved outwards by `margin`. A negative margin shrinks them.
    pub fn grown(self, margin: f64) -> Bounds {
        let margin = Point::new(margin, margin);
        Bounds { min: self.min - margin, max: self.max + margin }
    }

    /// Returns whether `other` lies wholly within these bounds. Their edges may coincide.
    pub fn contains(self, other: Bounds) -> bool {
        self.union(other) == self
    }

    /// Returns the width and the height, as X and Y.
    pub fn size(self) -> Point {
        self.max - self.min
    }

    pub fn center(self) -> Point {
        self.min.lerp(self.max, 0.5)
    }

    /// Returns these bounds in the form that R-tree queries take.
    pub fn envelope(self) -> AABB<[f64; 2]> {
        AABB::from_corners(self.min.to_array(), self.max.to_array())
    }

    /// Returns an R-tree entry for these bounds.
    pub fn indexed(self, index: usize) -> IndexedBox {
        GeomWithData::new(Rectangle::from_aabb(self.envelope()), index)
    }
}
