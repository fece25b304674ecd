//! A lathe's stock, as its half section. Points have Z as `x` and the radius as `y`.

use std::f64::consts::TAU;

use geo::{Area, BooleanOps, BoundingRect, Centroid, Intersects, MultiPolygon, Polygon, Rect};

use crate::geometry::{Point, RESOLUTION};

/// A smaller area, in square millimetres, is a sliver that rounding left.
const SLIVER: f64 = 1e-4;

#[derive(Debug, Clone)]
pub struct Bar {
    /// What the chuck holds.
    held: MultiPolygon,
    /// What has been parted off, and is no longer in the way.
    parted: Vec<Polygon>,
    /// Cuts that are still to be taken out, each with how many it joins. They are joined in pairs as they come, since
    /// the edges of neighbours cross each other many times.
    due: Vec<(MultiPolygon, u64)>,
    whole: Rect,
    /// A piece that comes loose now is a part, and no chip.
    pub parts_off: bool,
}

fn volume(section: &Polygon) -> f64 {
    section.centroid().map_or(0.0, |middle| TAU * middle.y() * section.unsigned_area())
}

impl Bar {
    pub fn new(low: Point, high: Point) -> Bar {
        let whole = Rect::new(low, high);
        Bar { held: whole.to_polygon().into(), parted: Vec::new(), due: Vec::new(), whole, parts_off: false }
    }

    pub fn whole(&self) -> Rect {
        self.whole
    }

    fn is_near(&self, shape: &Polygon) -> bool {
        shape.bounding_rect().is_some_and(|bounds| bounds.intersects(&self.whole))
    }

    pub fn cut(&mut self, swept: Polygon) {
        if !self.is_near(&swept) {
            return;
        }
        let (mut joined, mut count) = (MultiPolygon::from(swept), 1);
        while let Some((earlier, _)) = self.due.pop_if(|(_, size)| *size == count) {
            joined = joined.union(&earlier);
            count *= 2;
        }
        self.due.push((joined, count));
    }

    pub fn settle(&mut self) {
        if self.due.is_empty() {
            return;
        }
        let left = self.due.drain(..).fold(self.held.clone(), |left, (cut, _)| left.difference(&cut));
        let back = |piece: &Polygon| piece.bounding_rect().map_or(f64::INFINITY, |bounds| bounds.min().x);
        let chuck = left.iter().map(back).fold(f64::INFINITY, f64::min);
        let pieces = left.into_iter().filter(|piece| piece.unsigned_area() > SLIVER);
        let (held, loose): (Vec<Polygon>, Vec<Polygon>) = pieces.partition(|piece| back(piece) < chuck + RESOLUTION);
        self.held = MultiPolygon(held);
        if self.parts_off {
            self.parted.extend(loose);
        }
    }

    /// The middle of what a shape would take, and its area.
    pub fn bite(&mut self, shape: &Polygon) -> Option<(Point, f64)> {
        if !self.is_near(shape) {
            return None;
        }
        self.settle();
        let common = self.held.intersection(shape);
        let middle = common.centroid()?;
        Some((Point::new(middle.x(), middle.y()), common.unsigned_area())).filter(|(_, area)| *area > SLIVER)
    }

    /// What is left, with the parts that have come off, as of the last `settle`.
    pub fn pieces(&self) -> impl Iterator<Item = &Polygon> {
        self.held.iter().chain(&self.parted)
    }

    /// The rings round the pieces, each with the material on its left.
    pub fn outlines(&self) -> Vec<Vec<Point>> {
        use geo::orient::{Direction, Orient};
        let rings = |piece: &Polygon| {
            let (outer, mut rings) = piece.orient(Direction::Default).into_inner();
            rings.push(outer);
            rings
        };
        self.pieces().flat_map(rings).map(|ring| ring.coords().map(|at| Point::new(at.x, at.y)).collect()).collect()
    }

    pub fn removed_volume(&self) -> f64 {
        (volume(&self.whole.to_polygon()) - self.pieces().map(volume).sum::<f64>()).max(0.0)
    }

    /// The outside diameter at a Z, which is 0 where all is cut away, and `None` where there never was any stock.
    pub fn diameter_at(&self, z: f64) -> Option<f64> {
        let edges = self.pieces().flat_map(|piece| piece.exterior().lines());
        let across = edges.filter(|edge| edge.dx() != 0.0 && (edge.start.x - z) * (edge.end.x - z) <= 0.0);
        let radius = across.map(|edge| edge.start.y + edge.slope() * (z - edge.start.x)).fold(0.0, f64::max);
        (self.whole.min().x..=self.whole.max().x).contains(&z).then_some(2.0 * radius)
    }
}
