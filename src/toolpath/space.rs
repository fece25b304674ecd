//! Positions, axes, planes and units.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use serde::{Deserialize, Serialize};

use crate::geometry::{NOISE, Point};

/// X, Y and Z in millimetres, then A, B and C in degrees.
pub type Position = [f64; 6];

pub const X: usize = 0;
pub const Y: usize = 1;
pub const Z: usize = 2;
pub const C: usize = 5;
pub const AXIS_LETTERS: [u8; 6] = *b"XYZABC";
/// The letters of a lathe's increments, by axis.
pub const INCREMENT_LETTERS: [u8; 6] = *b"UVW  H";

pub fn plus(a: &Position, b: &Position) -> Position {
    std::array::from_fn(|axis| a[axis] + b[axis])
}

pub fn minus(a: &Position, b: &Position) -> Position {
    std::array::from_fn(|axis| a[axis] - b[axis])
}

/// The distance over all six axes, a degree counting as a millimetre.
pub fn distance(a: &Position, b: &Position) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// A set of axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Axes(u8);

impl Axes {
    pub const NONE: Axes = Axes(0);
    pub const LINEAR: Axes = Axes(0b111);
    pub const ALL: Axes = Axes(0b11_1111);

    pub const fn of(axis: usize) -> Axes {
        Axes(1 << axis)
    }

    /// The lowest bit is X.
    pub const fn from_bits(bits: u8) -> Axes {
        Axes(bits & Axes::ALL.0)
    }

    pub fn matching(test: impl Fn(usize) -> bool) -> Axes {
        Axes((0..6).fold(0, |bits, axis| bits | u8::from(test(axis)) << axis))
    }

    /// The values of `mine` on these axes, and of `others` on the rest. With no branch, they stay in registers.
    #[inline(always)]
    pub fn pick(self, mine: &Position, others: &Position) -> Position {
        std::array::from_fn(|axis| {
            let mask = u64::from(self.has(axis)).wrapping_neg();
            f64::from_bits(mine[axis].to_bits() & mask | others[axis].to_bits() & !mask)
        })
    }

    pub fn differing(a: &Position, b: &Position) -> Axes {
        Axes::matching(|axis| (a[axis] - b[axis]).abs() > NOISE)
    }

    pub fn has(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    pub fn any(self) -> bool {
        self.0 != 0
    }

    pub fn contains_all(self, other: Axes) -> bool {
        self & other == other
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        let mut left = self.0;
        std::iter::from_fn(move || {
            let axis = (left != 0).then_some(left.trailing_zeros() as usize % 6);
            left &= left.wrapping_sub(1);
            axis
        })
    }
}

impl BitOr for Axes {
    type Output = Axes;
    fn bitor(self, other: Axes) -> Axes {
        Axes(self.0 | other.0)
    }
}

impl BitOrAssign for Axes {
    fn bitor_assign(&mut self, other: Axes) {
        self.0 |= other.0;
    }
}

impl BitAnd for Axes {
    type Output = Axes;
    fn bitand(self, other: Axes) -> Axes {
        Axes(self.0 & other.0)
    }
}

impl Sub for Axes {
    type Output = Axes;
    fn sub(self, other: Axes) -> Axes {
        Axes(self.0 & !other.0)
    }
}

/// The unit of length in a drawing or a program.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Units {
    /// Millimetres.
    #[default]
    Mm,
    /// Inches.
    Inch,
}

impl Units {
    pub(crate) fn mm_per_unit(self) -> f64 {
        if self == Units::Inch { 25.4 } else { 1.0 }
    }

    /// The unit of a surface speed in metres: the metre or the foot.
    pub(crate) fn metres_per_surface_unit(self) -> f64 {
        if self == Units::Inch { 0.3048 } else { 1.0 }
    }

    pub(crate) fn name(self) -> &'static str {
        if self == Units::Inch { "inch" } else { "mm" }
    }
}

/// A plane, seen from the positive end of the third axis. So the ZX plane has Z to the right and X up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Plane {
    #[default]
    Xy,
    Zx,
    Yz,
}

impl Plane {
    /// The axis to the right, the axis upward, and the axis towards the viewer.
    pub fn axis_order(self) -> [usize; 3] {
        match self {
            Plane::Xy => [X, Y, Z],
            Plane::Zx => [Z, X, Y],
            Plane::Yz => [Y, Z, X],
        }
    }

    pub fn axes(self) -> Axes {
        Axes::LINEAR - Axes::of(self.normal())
    }

    pub fn normal(self) -> usize {
        self.axis_order()[2]
    }

    pub fn point(self, position: &Position) -> Point {
        let [right, up, _] = self.axis_order();
        Point::new(position[right], position[up])
    }

    /// `position`, moved within the plane to `point`.
    pub fn with_point(self, mut position: Position, point: Point) -> Position {
        let [right, up, _] = self.axis_order();
        (position[right], position[up]) = (point.x, point.y);
        position
    }
}
