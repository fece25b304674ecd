//! Plane geometry in millimetres: lines, arcs, contours, curve fitting, offsets and containment.

mod bounds;
mod chain;
mod contour;
mod crossings;
mod fit;
mod nesting;
mod offset;
mod overlap;
mod point;
mod route;
mod segment;
mod spline;
mod tolerance;
mod union;

pub use bounds::{Bounds, IndexedBox};
pub use chain::{Piece, chain_pieces};
pub use contour::Contour;
pub use fit::{fit_curve, refit_arcs};
pub use nesting::Nesting;
pub use offset::{offset_by_chords, offset_contour, offset_open, offset_region, thin_for_offset};
pub use overlap::{Overlap, find_overlaps, uncovered_parts};
pub use point::Point;
pub use route::short_route;
pub use segment::{ArcShape, Segment, Winding};
pub use spline::{Nurbs, SplineClosure, spline_through_points};
pub use tolerance::{NOISE, RELATIVE_NOISE, RESOLUTION, SAME_POINT};
pub use union::union;
