//! Simulation on a mill: a rotating cutter removes material from a height map of a block of stock.

mod cutter;
mod fixtures;
mod height_map;
mod preparation;
mod simulation;
mod swept_solid;

pub use height_map::HeightMap;
pub use preparation::prepare_mill;
pub use simulation::MillSimulation;
