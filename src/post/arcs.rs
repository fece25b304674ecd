//! Fits an arc to its rounded ends, so that the control draws the arc that was meant.

use std::f64::consts::{PI, TAU};

use crate::geometry::{NOISE, Point, Segment, Winding};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fit {
    /// It is straight within the last digit.
    Line,
    /// Its ends are too near each other to fix it, so it must be written in halves.
    Halves,
    /// The rounded centre, from the rounded start.
    Center(Point),
}

/// `start` and `end` are the rounded ends of `arc`, and `digit` is the last digit's worth.
pub fn fit(arc: &Segment, start: Point, end: Point, digit: f64) -> Fit {
    let (Some(bend), Some(radius)) = (arc.arc, arc.radius()) else { return Fit::Line };
    let (sweep, chord) = (bend.sweep.abs(), end - start);
    if radius * (1.0 - (sweep / 2.0).cos()) < digit / 2.0 || radius < digit {
        return Fit::Line;
    }
    let rounded = |center: Point| {
        Point::new(((center.x - start.x) / digit).round(), ((center.y - start.y) / digit).round()) * digit
    };
    let closes = chord.length() < digit / 10.0;
    if closes || sweep > 1.5 * PI {
        // Sliding the centre to suit ends that are this close would swing the whole circle.
        let center = rounded(bend.center);
        let drawn = if closes {
            TAU
        } else {
            Segment::sweep_between(start + center, start, end, Winding::of_sweep(bend.sweep)).abs()
        };
        let holds = (drawn - sweep).abs() * radius < 3.0 * digit
            && (center.length() - chord.distance(center)).abs() < 1.5 * digit;
        return if holds {
            Fit::Center(center)
        } else if sweep > PI {
            Fit::Halves
        } else {
            Fit::Line
        };
    }
    let middle = start.lerp(end, 0.5);
    let across = chord.unit().left_normal();
    Fit::Center(rounded(middle + across * (bend.center - middle).dot(across)))
}

/// The signed radius, if an `R` word of it draws the arc to within the last digit.
pub fn as_radius(arc: &Segment, start: Point, end: Point, digit: f64) -> Option<f64> {
    let (bend, radius) = (arc.arc?, (arc.radius()? / digit).round() * digit);
    let signed = if bend.sweep.abs() > PI + NOISE { -radius } else { radius };
    let (center, short) = Segment::center_for_radius(start, end, signed, Winding::of_sweep(bend.sweep));
    let drawn = Segment::arc(center, start, Segment::sweep_between(center, start, end, Winding::of_sweep(bend.sweep)));
    // A half circle's R has no tolerance on some controls.
    (short < -digit && start.distance(end) > digit && drawn.point_at(0.5).distance(arc.point_at(0.5)) < digit)
        .then_some(signed)
}
