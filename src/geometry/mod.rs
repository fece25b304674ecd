//! Plane geometry in millimetres: lines, arcs, contours, fitting, offsets and containment.

mod chain;
mod contour;
mod fit;
mod nest;
mod offset;
mod overlap;
mod point;
mod route;
mod segment;
mod spline;
mod tolerance;
mod union;

pub use chain::{Piece, chain_pieces};
pub use contour::Contour;
pub use fit::{fit_curve, refit_arcs};
pub use nest::Nesting;
pub use offset::{offset_by_chords, offset_contour, offset_open, offset_region, thin_for_offset};
pub use overlap::{Overlap, uncovered_parts};
pub use point::{Bounds, IndexedBox, Point};
pub use route::short_route;
pub use segment::{ArcShape, Segment, Winding};
pub use spline::{Nurbs, spline_through_points};
pub use tolerance::{NOISE, RELATIVE_NOISE, RESOLUTION, SAME_POINT};
pub use union::union;
