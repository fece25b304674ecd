//! The two dialect-independent descriptions of a program that the stages pass to each other.
//!
//! A [`Step`] is one thing that a block does, in work coordinates. A [`Motion`] is one thing that the machine does,
//! in machine coordinates, after canned cycles and cutter compensation have been expanded.
//!
//! In both, lengths are in millimetres and a lathe's X is a radius.

mod adtech_figure;
mod control_feature;
mod hole;
mod lathe_cycle;
mod machine_specific;
mod motion;
mod moves;
mod profile;
mod rates;
mod setup;
mod space;
mod step;
mod variable;

pub use adtech_figure::*;
pub use control_feature::*;
pub use hole::*;
pub use lathe_cycle::*;
pub use machine_specific::*;
pub use motion::*;
pub use moves::*;
pub use rates::*;
pub use setup::*;
pub use space::*;
pub use step::*;
pub use variable::*;
