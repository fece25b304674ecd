//! What an Adtech template is filled from.

use crate::geometry::{Contour, Point};

/// A flat thing to cut, with its line in the drawing, for a template that decides all the rest itself.
#[derive(Debug, Clone)]
pub enum AdtechFigure {
    Point(Point, u32),
    Path(Contour, u32),
}
