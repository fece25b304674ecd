//! Positions, sets of axes, planes and units of length.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use serde::{Deserialize, Serialize};

use crate::geometry::{NOISE, Point};

const AXIS_COUNT: usize = 6;

/// X, Y and Z in millimetres, followed by A, B and C in degrees.
pub type Position = [f64; 6];

// The index of each axis in a `Position`.
pub const X: usize = 0;
pub const Y: usize = 1;
pub const Z: usize = 2;
pub(super) const A: usize = 3;
pub const C: usize = 5;

/// The address letter of each axis.
pub const AXIS_LETTERS: [u8; AXIS_COUNT] = *b"XYZABC";
/// The letter with which a lathe moves each axis incrementally. A and B have none, and hold a space.
pub const INCREMENT_LETTERS: [u8; AXIS_COUNT] = *b"UVW  H";

/// Makes a position from the value of each axis. Unlike `std::array::from_fn`, this is always inlined.
#[inline(always)]
fn position_from_fn(value: impl Fn(usize) -> f64) -> Position {
    [value(0), value(1), value(2), value(3), value(4), value(5)]
}

/// The sum of two positions, axis by axis.
#[inline(always)]
pub fn plus(a: &Position, b: &Position) -> Position {
    position_from_fn(|axis| a[axis] + b[axis])
}

/// The difference of two positions, axis by axis.
#[inline(always)]
pub fn minus(a: &Position, b: &Position) -> Position {
    position_from_fn(|axis| a[axis] - b[axis])
}

/// The distance over all six axes, where a degree counts as a millimetre.
pub fn distance(a: &Position, b: &Position) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// A set of axes, stored as one bit for each. `|` is the union, `&` the intersection and `-` the difference.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Axes(u8);

/// For each set of axes, a mask for each axis. It is all ones for an axis in the set, and all zeros otherwise.
static AXIS_MASKS: [[u64; AXIS_COUNT]; 1 << AXIS_COUNT] = {
    let mut masks = [[0; AXIS_COUNT]; 1 << AXIS_COUNT];
    let mut index = 0;
    while index < masks.len() * AXIS_COUNT {
        let (set, axis) = (index / AXIS_COUNT, index % AXIS_COUNT);
        masks[set][axis] = if (set >> axis) & 1 == 1 { u64::MAX } else { 0 };
        index += 1;
    }
    masks
};

impl Axes {
    pub const NONE: Axes = Axes(0);
    /// X, Y and Z.
    pub const LINEAR: Axes = Axes(0b111);
    pub const ALL: Axes = Axes(0b11_1111);

    /// The set that contains only `axis`.
    pub const fn of(axis: usize) -> Axes {
        Axes(1 << axis)
    }

    /// The set with the given bits, of which the lowest is X.
    pub const fn from_bits(bits: u8) -> Axes {
        Axes(bits & Axes::ALL.0)
    }

    /// The axes for which `predicate` is true.
    pub fn matching(predicate: impl Fn(usize) -> bool) -> Axes {
        let mut bits = 0;
        for axis in 0..AXIS_COUNT {
            bits |= u8::from(predicate(axis)) << axis;
        }
        Axes(bits)
    }

    /// A position with the values of `inside` on the axes of this set, and those of `outside` on the other axes.
    ///
    /// This runs for every move. It uses bit masks instead of branches so that the values can stay in registers.
    #[inline(always)]
    pub fn pick(self, inside: &Position, outside: &Position) -> Position {
        let masks = &AXIS_MASKS[usize::from(self.0) % AXIS_MASKS.len()];
        position_from_fn(|axis| {
            let mask = masks[axis];
            f64::from_bits((inside[axis].to_bits() & mask) | (outside[axis].to_bits() & !mask))
        })
    }

    /// The axes on which two positions differ by more than rounding noise.
    pub fn differing(a: &Position, b: &Position) -> Axes {
        Axes::matching(|axis| (a[axis] - b[axis]).abs() > NOISE)
    }

    pub fn has(self, axis: usize) -> bool {
        (self.0 >> axis) & 1 == 1
    }

    /// Whether the set contains at least one axis.
    pub fn any(self) -> bool {
        self.0 != 0
    }

    pub fn contains_all(self, other: Axes) -> bool {
        self & other == other
    }

    /// The indices of the axes, in the order X, Y, Z, A, B, C.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let mut remaining = self.0;
        std::iter::from_fn(move || {
            if remaining == 0 {
                return None;
            }
            // The modulo changes no value. It lets the compiler drop the bounds check where the result indexes a position.
            let axis = remaining.trailing_zeros() as usize % AXIS_COUNT;
            // This clears the lowest bit that is set.
            remaining &= remaining - 1;
            Some(axis)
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
        match self {
            Units::Mm => 1.0,
            Units::Inch => 25.4,
        }
    }

    /// The size of the unit of a surface speed, which is in metres per minute in G21 and feet per minute in G20.
    pub(crate) fn metres_per_surface_unit(self) -> f64 {
        match self {
            Units::Mm => 1.0,
            Units::Inch => 0.3048,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Units::Mm => "mm",
            Units::Inch => "inch",
        }
    }
}

/// A working plane (G17, G18, G19), viewed from the positive end of the third axis.
///
/// In that view the ZX plane has Z pointing to the right and X pointing up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Plane {
    #[default]
    Xy,
    Zx,
    Yz,
}

impl Plane {
    /// The axis that points right, the axis that points up, and the axis that points towards the viewer.
    pub fn axis_order(self) -> [usize; 3] {
        match self {
            Plane::Xy => [X, Y, Z],
            Plane::Zx => [Z, X, Y],
            Plane::Yz => [Y, Z, X],
        }
    }

    /// The two axes that lie in the plane.
    pub fn axes(self) -> Axes {
        Axes::LINEAR - Axes::of(self.normal())
    }

    /// The axis at right angles to the plane.
    pub fn normal(self) -> usize {
        let [_, _, normal] = self.axis_order();
        normal
    }

    /// The projection of `position` onto the plane.
    #[inline(always)]
    pub fn point(self, position: &Position) -> Point {
        // Unlike an index from `axis_order`, a constant index lets the position stay in registers.
        match self {
            Plane::Xy => Point::new(position[X], position[Y]),
            Plane::Zx => Point::new(position[Z], position[X]),
            Plane::Yz => Point::new(position[Y], position[Z]),
        }
    }

    /// A copy of `position` in which the plane's two axes are taken from `point`.
    #[inline(always)]
    pub fn with_point(self, position: Position, point: Point) -> Position {
        let [x, y, z, a, b, c] = position;
        match self {
            Plane::Xy => [point.x, point.y, z, a, b, c],
            Plane::Zx => [point.y, y, point.x, a, b, c],
            Plane::Yz => [x, point.x, point.y, a, b, c],
        }
    }
}
