//! The tolerances that are shared across the crate. Lengths are in millimetres.

/// Two lengths that differ by less than this are equal, apart from floating-point rounding.
pub const NOISE: f64 = 1e-9;
/// The floating-point tolerance for a number that has no unit: a curve parameter, a ratio, or an angle in radians.
pub const RELATIVE_NOISE: f64 = 1e-9;
/// Two points that are closer than this are the same point.
pub const SAME_POINT: f64 = 1e-6;
/// The smallest increment of a coordinate in a metric program, and of a number in a message.
pub const RESOLUTION: f64 = 0.001;
