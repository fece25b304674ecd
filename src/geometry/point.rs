//! Points and vectors in the plane. Angles are in radians, and positive counter-clockwise.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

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

    /// Returns the Z component of the cross product, which is positive if `other` points to the left of this vector.
    pub fn cross(self, other: Point) -> f64 {
        self.x * other.y - self.y * other.x
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn distance(self, other: Point) -> f64 {
        (self - other).length()
    }

    /// Returns the angle from the positive X axis to this vector, from -π to π.
    pub fn angle(self) -> f64 {
        self.y.atan2(self.x)
    }

    /// Returns the angle from this vector to `other`, from -π to π.
    pub fn angle_to(self, other: Point) -> f64 {
        self.cross(other).atan2(self.dot(other))
    }

    /// Returns this vector scaled to a length of 1. The zero vector stays zero.
    pub fn unit(self) -> Point {
        let length = self.length();
        if length > 0.0 { self * (1.0 / length) } else { self }
    }

    /// Returns this vector rotated a quarter turn counter-clockwise. Its length does not change.
    pub fn left_normal(self) -> Point {
        Point::new(-self.y, self.x)
    }

    /// Returns this point rotated about the origin.
    pub fn rotated(self, angle: f64) -> Point {
        let (sin, cos) = angle.sin_cos();
        self * cos + self.left_normal() * sin
    }

    /// Interpolates linearly between this point, at `t = 0`, and `other`, at `t = 1`.
    pub fn lerp(self, other: Point, t: f64) -> Point {
        self + (other - self) * t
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

/// Formats a point for a message, as in `X10.5 Y-3`, with at most three decimals.
impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Adding zero turns a negative zero into a positive one, which prints without a sign.
        let rounded = |value: f64| (value * 1000.0).round() / 1000.0 + 0.0;
        write!(f, "X{} Y{}", rounded(self.x), rounded(self.y))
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
