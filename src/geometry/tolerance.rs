//! The tolerances that more than one file shares. Lengths are millimetres.

/// Lengths that differ by less are equal but for the rounding of floats.
pub const NOISE: f64 = 1e-9;
/// The same for a number that has no unit: a parameter along a curve, a ratio, or an angle in radians.
pub const RELATIVE_NOISE: f64 = 1e-9;
/// Two points closer than this are the same point.
pub const SAME_POINT: f64 = 1e-6;
/// The least step of a metric program, and of a number in a message.
pub const RESOLUTION: f64 = 0.001;
