//! The tolerances that more than one file shares.

/// Two points closer than this are the same point.
pub const SAME_POINT: f64 = 1e-6;
