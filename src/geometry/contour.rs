//! A run of segments, each starting where the last one ends.

use std::f64::consts::TAU;

use super::point::{Bounds, Point};
use super::segment::{Segment, Winding};
use super::tolerance::SAME_POINT;

/// The widest gap, as a share of the length, of a contour that nearly closes.
const NEARLY_CLOSED: f64 = 0.34;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Contour {
    pub segments: Vec<Segment>,
}

impl FromIterator<Segment> for Contour {
    fn from_iter<T: IntoIterator<Item = Segment>>(segments: T) -> Contour {
        Contour { segments: segments.into_iter().collect() }
    }
}

impl Contour {
    /// What is left of a contour, as the runs of its segments that touch. One that passes its start stays one.
    pub fn connected_runs(segments: &[Segment]) -> Vec<Contour> {
        let touching = segments.chunk_by(|a, b| a.end.distance(b.start) < SAME_POINT);
        let mut runs: Vec<Contour> = touching.map(|run| run.iter().copied().collect()).collect();
        if let [head, .., tail] = &mut runs[..]
            && tail.end().distance(head.start()) < SAME_POINT
        {
            tail.segments.append(&mut head.segments);
            runs.remove(0);
        }
        runs
    }

    /// Converts a `geo` line string whose coordinates are relative to `local_origin`.
    pub fn from_line_string(line_string: &geo::LineString, local_origin: Point) -> Contour {
        let to_point = |coord: geo::Coord| Point::new(coord.x, coord.y) + local_origin;
        line_string.lines().map(|line| Segment::line(to_point(line.start), to_point(line.end))).collect()
    }

    pub fn start(&self) -> Point {
        self.segments.first().map_or(Point::ORIGIN, |segment| segment.start)
    }

    pub fn end(&self) -> Point {
        self.segments.last().map_or(Point::ORIGIN, |segment| segment.end)
    }

    pub fn is_closed(&self) -> bool {
        !self.segments.is_empty() && self.start().distance(self.end()) < SAME_POINT
    }

    pub fn length(&self) -> f64 {
        self.segments.iter().map(Segment::length).sum()
    }

    pub fn bounds(&self) -> Bounds {
        self.segments.iter().map(Segment::bounds).fold(Bounds::EMPTY, Bounds::union)
    }

    /// The enclosed area, positive when the contour runs counter-clockwise.
    pub fn signed_area(&self) -> f64 {
        let pivot = self.start();
        let twice = |segment: &Segment| {
            let cap = segment
                .arc
                .map_or(0.0, |bend| bend.center.distance(segment.start).powi(2) * (bend.sweep - bend.sweep.sin()));
            (segment.start - pivot).cross(segment.end - pivot) + cap
        };
        self.segments.iter().map(twice).sum::<f64>() / 2.0
    }

    /// The contour with its gap bridged, if it is closed or so nearly that it would still cut a part free.
    pub fn with_gap_bridged(&self) -> Option<Contour> {
        let gap = Segment::line(self.end(), self.start());
        let bridge = (!self.is_closed()).then_some(gap);
        (gap.length() <= NEARLY_CLOSED * self.length()).then(|| self.segments.iter().copied().chain(bridge).collect())
    }

    pub fn reversed(&self) -> Contour {
        self.segments.iter().rev().map(Segment::reversed).collect()
    }

    pub fn with_winding(self, winding: Winding) -> Contour {
        if (self.signed_area() > 0.0) == (winding == Winding::CounterClockwise) { self } else { self.reversed() }
    }

    /// The centre and radius, when the whole contour is one circle within `tolerance`.
    pub fn as_circle(&self, tolerance: f64) -> Option<(Point, f64)> {
        let center = self.bounds().center();
        let radius = self.length() / TAU;
        let on_circle = |point: Point| (point.distance(center) - radius).abs() <= tolerance;
        let round = self.segments.iter().all(|segment| on_circle(segment.start) && on_circle(segment.point_at(0.5)));
        (round && self.is_closed()).then_some((center, radius))
    }

    /// The distance along the contour of its nearest point to `point`, and how far away that is.
    pub fn nearest(&self, point: Point) -> (f64, f64) {
        let mut best = (0.0, f64::INFINITY);
        let mut before = 0.0;
        for segment in &self.segments {
            let away = segment.distance_to(point);
            let length = segment.length();
            if away < best.1 {
                best = (before + length * segment.parameter_of(point).clamp(0.0, 1.0), away);
            }
            before += length;
        }
        best
    }

    /// The stretch between two distances along the contour.
    pub fn subpath(&self, from: f64, to: f64) -> Contour {
        let mut before = 0.0;
        let mut segments = Vec::new();
        for segment in &self.segments {
            let length = segment.length();
            let (a, b) = ((from - before).max(0.0), (to - before).min(length));
            if b - a > SAME_POINT {
                let (a, b) = (if a < SAME_POINT { 0.0 } else { a }, if length - b < SAME_POINT { length } else { b });
                segments.push(segment.subsegment(a / length, b / length));
            }
            before += length;
            if before >= to {
                break;
            }
        }
        Contour { segments }
    }

    /// The same closed contour, begun at a distance along it.
    pub fn starting_at(&self, distance: f64) -> Contour {
        if let [Segment { arc: Some(bend), .. }] = self.segments[..] {
            let start = self.segments[0].point_at(distance / self.length());
            return Contour { segments: vec![Segment::arc(bend.center, start, TAU.copysign(bend.sweep))] };
        }
        let mut whole = self.subpath(distance, f64::INFINITY);
        whole.segments.extend(self.subpath(0.0, distance).segments);
        whole
    }

    /// The same closed contour, begun at its corner nearest to `point`.
    pub fn starting_near(mut self, point: Point) -> Contour {
        let away = |index: &usize| self.segments[*index].start.distance(point);
        let first = (0..self.segments.len()).min_by(|a, b| away(a).total_cmp(&away(b)));
        self.segments.rotate_left(first.unwrap_or(0));
        self
    }

    /// Joins neighbours that lie on one line or circle.
    pub fn simplified(mut self) -> Contour {
        self.segments.dedup_by(|next, last| last.merged_with(next, SAME_POINT).map(|both| *last = both).is_some());
        if let [first, _, .., last] = self.segments[..]
            && self.is_closed()
            && let Some(both) = last.merged_with(&first, SAME_POINT)
        {
            self.segments[0] = both;
            self.segments.pop();
        }
        self
    }

    pub fn flattened(&self, tolerance: f64) -> impl Iterator<Item = Point> {
        std::iter::once(self.start()).chain(self.segments.iter().flat_map(move |segment| segment.flattened(tolerance)))
    }
}

#[cfg(test)]
impl Contour {
    pub fn polygon(corners: &[(f64, f64)]) -> Contour {
        let at = |index: usize| Point::new(corners[index % corners.len()].0, corners[index % corners.len()].1);
        (0..corners.len()).map(|index| Segment::line(at(index), at(index + 1))).collect()
    }

    pub fn circle(x: f64, y: f64, radius: f64) -> Contour {
        Contour { segments: vec![Segment::arc(Point::new(x, y), Point::new(x + radius, y), TAU)] }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_slot_keeps_its_area_and_length_from_every_start_and_reversed() {
        let corner = [(0.0, 0.0), (30.0, 0.0), (30.0, 10.0), (0.0, 10.0), (0.0, 0.0)].map(|(x, y)| Point::new(x, y));
        let slot: Contour = (0..4).map(|i| Segment::from_bulge(corner[i], corner[i + 1], (i % 2) as f64)).collect();
        for step in 0..90 {
            let moved = slot.starting_at(f64::from(step));
            assert!(moved.is_closed());
            assert!((moved.signed_area() - (300.0 + 25.0 * PI)).abs() < 1e-9);
            assert!((moved.reversed().signed_area() + 300.0 + 25.0 * PI).abs() < 1e-9);
            assert!((moved.length() - (60.0 + 10.0 * PI)).abs() < 1e-9);
            assert_eq!(moved.simplified().segments.len(), 4);
        }
    }
}
