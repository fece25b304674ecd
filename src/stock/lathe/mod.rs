//! Simulation on a lathe: a tool's outline removes area from the half section of a bar.
//!
//! A two-dimensional point here has the lathe's Z as its `x`, and the radius as its `y`.

mod bar;
mod preparation;
mod simulation;
mod tool;

pub use preparation::prepare_lathe;
pub use simulation::LatheSimulation;
