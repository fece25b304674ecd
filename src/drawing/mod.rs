//! DXF to layers of contours and points.
//!
//! `pairs` splits the file, `clean` keeps what holds geometry, `figure` reads that with the `dxf` crate,
//! `expand` places blocks and makes contours, `select` picks layers, and `outline` chains them.

mod clean;
mod expand;
mod figure;
mod inspect;
mod model;
mod names;
mod outline;
mod pairs;
mod place;
mod read;
mod select;

pub use inspect::Inspection;
pub use model::{Drawing, Item, ItemShape};
pub use outline::{EntityOrigin, JoinOptions, Outlines};
pub use read::{DEFAULT_TOLERANCE, ReadOptions};
pub use select::{LayerSelection, adtech_layer_number};
