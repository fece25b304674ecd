//! A contour: an open or closed path of lines and arcs.

use std::f64::consts::TAU;

use super::bounds::Bounds;
use super::point::Point;
use super::segment::{Segment, Winding};
use super::tolerance::SAME_POINT;

/// A contour is nearly closed if the gap between its ends is at most this fraction of its length.
const MAX_GAP_FRACTION: f64 = 0.34;

/// A sequence of segments, each of which starts where the previous one ends.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Contour {
    pub segments: Vec<Segment>,
}

/// The point of a contour that is nearest to some other point.
#[derive(Debug, Clone, Copy)]
pub struct NearestPoint {
    /// The distance along the contour from its start.
    pub distance_along: f64,
    /// The distance from the other point.
    pub distance_away: f64,
}

impl FromIterator<Segment> for Contour {
    fn from_iter<T: IntoIterator<Item = Segment>>(segments: T) -> Contour {
        Contour { segments: segments.into_iter().collect() }
    }
}

impl Contour {
    /// Splits what remains of a trimmed contour into runs of connected segments.
    ///
    /// If the last run ends where the first one starts, the two are joined.
    pub fn connected_runs(segments: &[Segment]) -> Vec<Contour> {
        let mut runs = Vec::new();
        for run in segments.chunk_by(|a, b| a.end.distance(b.start) < SAME_POINT) {
            runs.push(Contour { segments: run.to_vec() });
        }
        if let [first, .., last] = &mut runs[..]
            && last.end().distance(first.start()) < SAME_POINT
        {
            last.segments.append(&mut first.segments);
            runs.remove(0);
        }
        runs
    }

    /// Converts a `geo` line string whose coordinates are relative to `local_origin`.
    pub fn from_line_string(line_string: &geo::LineString, local_origin: Point) -> Contour {
        let to_point = |coord: geo::Coord| Point::new(coord.x, coord.y) + local_origin;
        line_string.lines().map(|line| Segment::line(to_point(line.start), to_point(line.end))).collect()
    }

    /// Converts this contour to a `geo` line string within `tolerance`, with coordinates relative to `local_origin`.
    pub fn to_line_string(&self, tolerance: f64, local_origin: Point) -> geo::LineString {
        self.flattened(tolerance).map(|point| geo::Coord::from(point - local_origin)).collect()
    }

    /// Returns the first point, or the origin if the contour is empty.
    pub fn start(&self) -> Point {
        self.segments.first().map_or(Point::ORIGIN, |segment| segment.start)
    }

    /// Returns the last point, or the origin if the contour is empty.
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

    /// Returns the enclosed area, which is positive if the contour runs counter-clockwise.
    pub fn signed_area(&self) -> f64 {
        let apex = self.start();
        // Each segment adds the triangle from the apex to its chord. An arc also adds the cap beyond that chord.
        let doubled_area = |segment: &Segment| {
            let doubled_cap = match segment.arc {
                Some(arc) => arc.center.distance(segment.start).powi(2) * (arc.sweep - arc.sweep.sin()),
                None => 0.0,
            };
            (segment.start - apex).cross(segment.end - apex) + doubled_cap
        };
        self.segments.iter().map(doubled_area).sum::<f64>() / 2.0
    }

    /// Returns a closed copy of a contour that is closed, or so nearly closed that cutting it would free a piece.
    pub fn with_gap_bridged(&self) -> Option<Contour> {
        let bridge = Segment::line(self.end(), self.start());
        if bridge.length() > MAX_GAP_FRACTION * self.length() {
            return None;
        }
        let mut closed = self.clone();
        if !self.is_closed() {
            closed.segments.push(bridge);
        }
        Some(closed)
    }

    pub fn reversed(&self) -> Contour {
        self.segments.iter().rev().map(Segment::reversed).collect()
    }

    /// Returns the direction in which a closed contour runs. One that has no area counts as clockwise.
    pub fn winding(&self) -> Winding {
        if self.signed_area() > 0.0 { Winding::CounterClockwise } else { Winding::Clockwise }
    }

    /// Returns this closed contour, reversed if that is needed to make it run in the given direction.
    pub fn with_winding(self, winding: Winding) -> Contour {
        if self.winding() == winding { self } else { self.reversed() }
    }

    /// Returns the centre and the radius, if the contour is a circle within `tolerance`.
    pub fn as_circle(&self, tolerance: f64) -> Option<(Point, f64)> {
        let center = self.bounds().center();
        let radius = self.length() / TAU;
        let is_on_circle = |point: Point| (point.distance(center) - radius).abs() <= tolerance;
        let is_round =
            self.segments.iter().all(|segment| is_on_circle(segment.start) && is_on_circle(segment.point_at(0.5)));
        if is_round && self.is_closed() { Some((center, radius)) } else { None }
    }

    /// Finds the point of this contour that is nearest to `point`.
    pub fn nearest(&self, point: Point) -> NearestPoint {
        let mut nearest = NearestPoint { distance_along: 0.0, distance_away: f64::INFINITY };
        let mut segment_start = 0.0;
        for segment in &self.segments {
            let distance_away = segment.distance_to(point);
            let length = segment.length();
            if distance_away < nearest.distance_away {
                let distance_along = segment_start + length * segment.parameter_of(point).clamp(0.0, 1.0);
                nearest = NearestPoint { distance_along, distance_away };
            }
            segment_start += length;
        }
        nearest
    }

    /// Returns the part of this contour between two distances along it.
    pub fn subpath(&self, from: f64, to: f64) -> Contour {
        let mut segments = Vec::new();
        let mut segment_start = 0.0;
        for segment in &self.segments {
            let length = segment.length();
            let local_from = (from - segment_start).max(0.0);
            let local_to = (to - segment_start).min(length);
            if local_to - local_from > SAME_POINT {
                // A distance that is almost at an end is snapped to it, so that the segment's ends stay exact.
                let snapped_from = if local_from < SAME_POINT { 0.0 } else { local_from };
                let snapped_to = if length - local_to < SAME_POINT { length } else { local_to };
                segments.push(segment.subsegment(snapped_from / length, snapped_to / length));
            }
            segment_start += length;
            if segment_start >= to {
                break;
            }
        }
        Contour { segments }
    }

    /// Returns this closed contour with its start moved to a distance along it. A full circle stays one segment.
    pub fn starting_at(&self, distance: f64) -> Contour {
        if let [circle] = self.segments[..]
            && let Some(arc) = circle.arc
        {
            let start = circle.point_at(distance / self.length());
            return Contour { segments: vec![Segment::arc(arc.center, start, TAU.copysign(arc.sweep))] };
        }
        let mut rotated = self.subpath(distance, f64::INFINITY);
        rotated.segments.extend(self.subpath(0.0, distance).segments);
        rotated
    }

    /// Returns this closed contour with its start moved to the vertex that is nearest to `point`.
    pub fn starting_near(mut self, point: Point) -> Contour {
        let distance = |index: usize| self.segments[index].start.distance(point);
        let nearest = (0..self.segments.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        self.segments.rotate_left(nearest.unwrap_or(0));
        self
    }

    /// Merges consecutive segments that lie on the same line or circle, also across the start of a closed contour.
    pub fn simplified(mut self) -> Contour {
        self.segments.dedup_by(|next, previous| match previous.merged_with(next, SAME_POINT) {
            Some(merged) => {
                *previous = merged;
                true
            }
            None => false,
        });
        if let [first, _, .., last] = self.segments[..]
            && self.is_closed()
            && let Some(merged) = last.merged_with(&first, SAME_POINT)
        {
            self.segments[0] = merged;
            self.segments.pop();
        }
        self
    }

    /// Returns the vertices of a polyline that stays within `tolerance` of this contour, including its start.
    pub fn flattened(&self, tolerance: f64) -> impl Iterator<Item = Point> {
        std::iter::once(self.start()).chain(self.segments.iter().flat_map(move |segment| segment.flattened(tolerance)))
    }
}

#[cfg(test)]
impl Contour {
    /// Makes a closed polygon.
    pub fn polygon(corners: &[(f64, f64)]) -> Contour {
        let corner = |index: usize| {
            let (x, y) = corners[index % corners.len()];
            Point::new(x, y)
        };
        (0..corners.len()).map(|index| Segment::line(corner(index), corner(index + 1))).collect()
    }

    /// Makes a counter-clockwise circle.
    pub fn circle(x: f64, y: f64, radius: f64) -> Contour {
        Contour { segments: vec![Segment::arc(Point::new(x, y), Point::new(x + radius, y), TAU)] }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn moving_the_start_of_a_slot_keeps_its_area_and_length() {
        let [a, b, c, d] = [[0.0, 0.0], [30.0, 0.0], [30.0, 10.0], [0.0, 10.0]].map(Point::from);
        let segments = vec![
            Segment::line(a, b),
            Segment::from_bulge(b, c, 1.0),
            Segment::line(c, d),
            Segment::from_bulge(d, a, 1.0),
        ];
        let slot = Contour { segments };
        let area = 300.0 + 25.0 * PI;
        for distance in 0..90 {
            let rotated = slot.starting_at(f64::from(distance));
            assert!(rotated.is_closed());
            assert!((rotated.signed_area() - area).abs() < 1e-9);
            assert!((rotated.reversed().signed_area() + area).abs() < 1e-9);
            assert!((rotated.length() - (60.0 + 10.0 * PI)).abs() < 1e-9);
            assert_eq!(rotated.simplified().segments.len(), 4);
        }
    }
}
