//! The parts of planning that a lathe's operations share. The operations themselves are in `cam::operations`.
//!
//! The drawing is a half section of the part. Its X is the lathe's Z, and its Y is the radius. So in every `Point` here,
//! `x` is Z and `y` is a radius. Z decreases from the part's face towards the chuck.

pub mod bar;
pub mod context;
pub mod moves;
pub mod program;
pub mod section;
pub mod surface;
