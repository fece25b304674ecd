//! Reads a DXF file into layers of contours and points, in millimetres.
//!
//! `reading` runs these stages:
//!
//! 1. `group_pairs` splits the file into group codes and values.
//! 2. `sections` collects the units, the layers, the blocks and the entities that have geometry.
//! 3. `entity_reader` parses those entities with the `dxf` crate.
//! 4. `expansion` expands the blocks, and `projection` turns each entity into lines and arcs in the XY plane.
//!
//! The result is the [`Drawing`] of `model`. `selection` then chooses its layers, `outlines` joins their entities into
//! contours, and `inspection` describes them for `ncport inspect`.

mod entity;
mod entity_reader;
mod expansion;
mod foreign_files;
mod group_pairs;
mod inspection;
mod model;
mod names;
mod outlines;
mod projection;
mod reading;
mod sections;
mod selection;
mod transform;

pub use inspection::Inspection;
pub use model::{Drawing, DrawingUnit, Item, ItemShape};
pub use outlines::{EntityOrigin, JoinOptions, Outlines};
pub use reading::{DEFAULT_TOLERANCE, ReadOptions};
pub use selection::{LayerSelection, adtech_layer_number};
