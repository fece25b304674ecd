//! Points and boxes.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use rstar::AABB;
use rstar::primitives::{GeomWithData, Rectangle};

/// An entry of an R-tree: a bounding box, and the index of the thing that it bounds.
pub type IndexedBox = GeomWithData<Rectangle<[f64; 2]>, usize>;

/// A point or a vector.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const ORIGIN: Point = Point::new(0.0, 0.0);

    pub const fn new(x: f64, y: f64) -> Point {
        Point { x, y }
    }

    pub fn polar(radius: f64, angle: f64) -> Point {
        let (sin, cos) = angle.sin_cos();
        Point::new(radius * cos, radius * sin)
    }

    pub fn dot(self, other: Point) -> f64 {
        self.x * other.x + self.y * other.y
    }

    /// Positive when `other` points to the left of `self`.
    pub fn cross(self, other: Point) -> f64 {
        self.x * other.y - self.y * other.x
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn distance(self, other: Point) -> f64 {
        (self - other).length()
    }

    pub fn angle(self) -> f64 {
        self.y.atan2(self.x)
    }

    /// The turn from this direction to `other`, within ±π.
    pub fn angle_to(self, other: Point) -> f64 {
        self.cross(other).atan2(self.dot(other))
    }

    /// The same direction with length 1. The zero vector stays zero.
    pub fn unit(self) -> Point {
        let length = self.length();
        if length > 0.0 { self * (1.0 / length) } else { self }
    }

    /// A quarter turn counter-clockwise.
    pub fn left_normal(self) -> Point {
        Point::new(-self.y, self.x)
    }

    pub fn rotated(self, angle: f64) -> Point {
        let (sin, cos) = angle.sin_cos();
        self * cos + self.left_normal() * sin
    }

    pub fn lerp(self, other: Point, share: f64) -> Point {
        self + (other - self) * share
    }

    pub fn is_finite(self) -> bool {
        self.x.is_finite() && self.y.is_finite()
    }

    pub fn to_array(self) -> [f64; 2] {
        [self.x, self.y]
    }
}

impl From<[f64; 2]> for Point {
    fn from([x, y]: [f64; 2]) -> Point {
        Point { x, y }
    }
}

impl From<Point> for geo::Coord {
    fn from(point: Point) -> geo::Coord {
        geo::Coord { x: point.x, y: point.y }
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |value: f64| (value * 1000.0).round() / 1000.0 + 0.0;
        write!(f, "X{} Y{}", shown(self.x), shown(self.y))
    }
}

impl Add for Point {
    type Output = Point;
    fn add(self, other: Point) -> Point {
        Point::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Point;
    fn sub(self, other: Point) -> Point {
        Point::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Point;
    fn mul(self, factor: f64) -> Point {
        Point::new(self.x * factor, self.y * factor)
    }
}

impl Neg for Point {
    type Output = Point;
    fn neg(self) -> Point {
        self * -1.0
    }
}

/// A box along the axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub const EMPTY: Bounds =
        Bounds { min: Point::new(f64::INFINITY, f64::INFINITY), max: Point::new(f64::NEG_INFINITY, f64::NEG_INFINITY) };

    pub fn from_points(points: impl IntoIterator<Item = Point>) -> Bounds {
        points.into_iter().fold(Bounds::EMPTY, Bounds::including)
    }

    pub fn including(self, point: Point) -> Bounds {
        self.union(Bounds { min: point, max: point })
    }

    pub fn union(self, other: Bounds) -> Bounds {
        Bounds {
            min: Point::new(self.min.x.min(other.min.x), self.min.y.min(other.min.y)),
            max: Point::new(self.max.x.max(other.max.x), self.max.y.max(other.max.y)),
        }
    }

    pub fn is_empty(self) -> bool {
        self.min.x > self.max.x
    }

    pub fn grown(self, margin: f64) -> Bounds {
        let margin = Point::new(margin, margin);
        Bounds { min: self.min - margin, max: self.max + margin }
    }

    pub fn contains(self, other: Bounds) -> bool {
        self.union(other) == self
    }

    pub fn size(self) -> Point {
        self.max - self.min
    }

    pub fn center(self) -> Point {
        self.min.lerp(self.max, 0.5)
    }

    /// Returns an R-tree entry for these bounds.
    pub fn indexed(self, index: usize) -> IndexedBox {
        GeomWithData::new(Rectangle::from_aabb(self.envelope()), index)
    }

    pub fn envelope(self) -> AABB<[f64; 2]> {
        AABB::from_corners(self.min.to_array(), self.max.to_array())
    }
}
