//! The geometry that is passed to a `.GT` template, with which Adtech controls turn a drawing into G-code.

use crate::geometry::{Contour, Point};

/// A two-dimensional shape to cut. It has no depth, feed or tool, because an Adtech template supplies those itself.
///
/// The number in each variant is the number of the text line in the drawing file at which the shape is defined.
#[derive(Debug, Clone)]
pub enum AdtechFigure {
    /// A single point, such as the centre of a hole.
    Point(Point, u32),
    /// A contour of lines and arcs.
    Path(Contour, u32),
}
