//! A lathe's stock, modelled exactly as the polygons of its half section.
//!
//! The half section is a lengthwise slice from the axis outwards. A point's `x` is the lathe's Z, and its `y` is the
//! radius.

use std::f64::consts::TAU;

use geo::orient::{Direction, Orient};
use geo::{Area, BooleanOps, BoundingRect, Centroid, Intersects, MultiPolygon, Polygon, Rect};

use crate::geometry::{Point, RESOLUTION};

/// A polygon with a smaller area than this, in square millimetres, is a sliver left by rounding.
const MIN_AREA: f64 = 1e-4;

/// The union of several cuts that have not been subtracted from the bar yet.
#[derive(Debug, Clone)]
struct PendingCuts {
    shape: MultiPolygon,
    count: u64,
}

/// The material that a shape would remove.
pub struct StockOverlap {
    pub centroid: Point,
    /// In square millimetres.
    pub area: f64,
}

#[derive(Debug, Clone)]
pub struct BarSection {
    uncut: Rect,
    /// The material that is still attached to the chuck.
    held: MultiPolygon,
    /// The parts that have been parted off. Tools no longer collide with them.
    parted_off: Vec<Polygon>,
    /// Subtracting each cut as it comes would be slow, because the edges of neighbouring cuts cross many times.
    /// Instead, unions of equally many cuts are merged in pairs, as in a binary counter, and subtracted when needed.
    pending: Vec<PendingCuts>,
    /// Whether a parting or grooving blade is cutting. A piece that comes loose is then a finished part, and otherwise
    /// it is a chip.
    pub is_parting: bool,
}

impl BarSection {
    /// Creates an uncut bar between two opposite corners of its half section.
    pub fn new(min: Point, max: Point) -> BarSection {
        let uncut = Rect::new(min, max);
        let held = uncut.to_polygon().into();
        BarSection { uncut, held, parted_off: Vec::new(), pending: Vec::new(), is_parting: false }
    }

    /// Returns the half section as it was before any cut.
    pub fn uncut(&self) -> Rect {
        self.uncut
    }

    fn may_overlap(&self, shape: &Polygon) -> bool {
        shape.bounding_rect().is_some_and(|bounds| bounds.intersects(&self.uncut))
    }

    /// Removes the area that a tool has swept. It takes effect at the next [`BarSection::apply_pending_cuts`].
    pub fn cut(&mut self, swept: Polygon) {
        if !self.may_overlap(&swept) {
            return;
        }
        let mut merged = PendingCuts { shape: MultiPolygon::from(swept), count: 1 };
        while let Some(earlier) = self.pending.pop_if(|earlier| earlier.count == merged.count) {
            merged.shape = merged.shape.union(&earlier.shape);
            merged.count *= 2;
        }
        self.pending.push(merged);
    }

    /// Subtracts the pending cuts, and separates the pieces that are no longer attached to the chuck.
    pub fn apply_pending_cuts(&mut self) {
        if self.pending.is_empty() {
            return;
        }
        let mut remaining = self.held.clone();
        for cuts in self.pending.drain(..) {
            remaining = remaining.difference(&cuts.shape);
        }
        let chuck_z = remaining.iter().map(min_z).fold(f64::INFINITY, f64::min);
        let mut held = Vec::new();
        for piece in remaining.into_iter().filter(|piece| piece.unsigned_area() > MIN_AREA) {
            if min_z(&piece) < chuck_z + RESOLUTION {
                held.push(piece);
            } else if self.is_parting {
                self.parted_off.push(piece);
            }
        }
        self.held = MultiPolygon(held);
    }

    /// Returns the material that lies within a shape, without cutting it.
    pub fn overlap(&mut self, shape: &Polygon) -> Option<StockOverlap> {
        if !self.may_overlap(shape) {
            return None;
        }
        self.apply_pending_cuts();
        let intersection = self.held.intersection(shape);
        let centroid = intersection.centroid()?;
        let area = intersection.unsigned_area();
        if area > MIN_AREA {
            Some(StockOverlap { centroid: Point::new(centroid.x(), centroid.y()), area })
        } else {
            None
        }
    }

    /// Returns the remaining material, including the parts that were parted off. Pending cuts are not subtracted.
    pub fn pieces(&self) -> impl Iterator<Item = &Polygon> {
        self.held.iter().chain(&self.parted_off)
    }

    /// Returns the closed outlines of the pieces and of their holes. Each has the material on its left.
    pub fn outlines(&self) -> Vec<Vec<Point>> {
        let mut outlines = Vec::new();
        for piece in self.pieces() {
            let (exterior, holes) = piece.orient(Direction::Default).into_inner();
            for ring in holes.iter().chain([&exterior]) {
                outlines.push(ring.coords().map(|corner| Point::new(corner.x, corner.y)).collect());
            }
        }
        outlines
    }

    /// In cubic millimetres.
    pub fn removed_volume(&self) -> f64 {
        (revolved_volume(&self.uncut.to_polygon()) - self.pieces().map(revolved_volume).sum::<f64>()).max(0.0)
    }

    /// Returns the outside diameter at a Z. It is 0 where everything is cut away, and `None` beyond the bar's ends.
    pub fn diameter_at(&self, z: f64) -> Option<f64> {
        if !(self.uncut.min().x..=self.uncut.max().x).contains(&z) {
            return None;
        }
        let mut radius: f64 = 0.0;
        for edge in self.pieces().flat_map(|piece| piece.exterior().lines()) {
            let spans_z = edge.dx() != 0.0 && (edge.start.x - z) * (edge.end.x - z) <= 0.0;
            if spans_z {
                radius = radius.max(edge.start.y + edge.slope() * (z - edge.start.x));
            }
        }
        Some(2.0 * radius)
    }
}

/// Returns the Z of a piece's end that is nearest the chuck.
fn min_z(piece: &Polygon) -> f64 {
    piece.bounding_rect().map_or(f64::INFINITY, |bounds| bounds.min().x)
}

/// Returns the volume of a half section revolved about the axis: its area times the distance that its centroid travels.
fn revolved_volume(section: &Polygon) -> f64 {
    section.centroid().map_or(0.0, |centroid| TAU * centroid.y() * section.unsigned_area())
}
