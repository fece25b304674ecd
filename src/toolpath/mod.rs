//! The two vocabularies that join every stage, both in millimetres.
//!
//! A [`Step`] is what a block does, in no dialect. A [`Motion`] is what the machine does.
//! A lathe's X is a radius in both.

mod cycle;
mod feature;
mod figure;
mod hole;
mod motion;
mod moves;
mod profile;
mod rates;
mod setup;
mod space;
mod step;
mod variable;

pub use cycle::*;
pub use feature::*;
pub use figure::*;
pub use hole::*;
pub use motion::*;
pub use moves::*;
pub use rates::*;
pub use setup::*;
pub use space::*;
pub use step::*;
pub use variable::*;
