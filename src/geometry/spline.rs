//! NURBS curves, and cubic splines through given points.

use lyon_geom::{CubicBezierSegment, point};

use super::contour::Contour;
use super::fit::fit_curve;
use super::point::Point;
use super::tolerance::{RELATIVE_NOISE, SAME_POINT};

pub struct Nurbs {
    degree: usize,
    knots: Vec<f64>,
    /// Weighted x and y, and the weight.
    controls: Vec<[f64; 3]>,
}

impl Nurbs {
    pub const HIGHEST_DEGREE: usize = 25;

    /// Takes the forms that exporters write: no knots, no weights, the two outer knots left off,
    /// and a closed curve whose first control points are not repeated. The error says what is wrong.
    pub fn new(degree: usize, points: &[Point], weights: &[f64], knots: &[f64], closed: bool) -> Result<Nurbs, String> {
        if !(1..=Nurbs::HIGHEST_DEGREE).contains(&degree) {
            return Err(format!("its degree is {degree}, and the limit is 1 to {}", Nurbs::HIGHEST_DEGREE));
        }
        if (!weights.is_empty() && weights.len() != points.len()) || weights.iter().any(|&weight| weight <= 0.0) {
            return Err("it needs one weight above zero for each control point".to_owned());
        }
        if knots.windows(2).any(|pair| pair[1] < pair[0] - RELATIVE_NOISE) {
            return Err("its knots are out of order".to_owned());
        }
        let weighted = |(index, at): (usize, &Point)| {
            let weight = weights.get(index).copied().unwrap_or(1.0);
            [at.x * weight, at.y * weight, weight]
        };
        let mut controls: Vec<[f64; 3]> = points.iter().enumerate().map(weighted).collect();
        let count = controls.len();
        let mut knots = knots.to_vec();
        let degree = if knots.is_empty() { degree.min(count.saturating_sub(1)) } else { degree };
        if count < 2 || count <= degree {
            return Err(format!("it has {count} control points, too few for its degree"));
        }
        if closed && (knots.is_empty() || knots.len() == count + 1) {
            if knots.is_empty() {
                knots = (0..=count).map(|index| index as f64).collect();
            }
            let period = knots[count] - knots[0];
            let before = knots[count - degree..count].iter().map(|knot| knot - period);
            knots =
                before.chain(knots.iter().copied()).chain(knots[1..=degree].iter().map(|knot| knot + period)).collect();
            controls.extend_from_within(..degree);
        } else if knots.is_empty() {
            knots = (0..=count + degree).map(|index| (index.clamp(degree, count) - degree) as f64).collect();
        } else if knots.len() == count + degree - 1 {
            knots.insert(0, knots[0]);
            knots.extend_from_within(knots.len() - 1..);
        } else if closed && knots.len() == count + 2 * degree + 1 {
            controls.extend_from_within(..degree);
        }
        if knots.len() != controls.len() + degree + 1 || knots[controls.len()] <= knots[degree] {
            return Err(format!("its {} knots do not suit {count} control points of degree {degree}", knots.len()));
        }
        Ok(Nurbs { degree, knots, controls })
    }

    /// De Boor's algorithm.
    fn point_at(&self, t: f64) -> Point {
        let degree = self.degree;
        let inner = &self.knots[self.degree + 1..self.controls.len()];
        let at_end = t >= self.knots[self.controls.len()];
        let first = inner.partition_point(|&knot| if at_end { knot < t } else { knot <= t });
        let mut work = [[0.0; 3]; Nurbs::HIGHEST_DEGREE + 1];
        work[..=degree].copy_from_slice(&self.controls[first..=first + degree]);
        for round in 1..=degree {
            for j in (round..=degree).rev() {
                let (low, high) = (self.knots[first + j], self.knots[first + j + 1 + degree - round]);
                let share = if high > low { (t - low) / (high - low) } else { 0.0 };
                work[j] = [0, 1, 2].map(|k| work[j - 1][k] * (1.0 - share) + work[j][k] * share);
            }
        }
        let [x, y, weight] = work[degree];
        Point::new(x / weight, y / weight)
    }

    pub fn fitted(&self, tolerance: f64) -> Contour {
        fit_curve(&|t| self.point_at(t), &self.knots[self.degree..=self.controls.len()], tolerance)
    }
}

/// The cubic spline through `points` as CAD programs draw it: parameters by chord length, and no
/// bending at an end whose direction is not given. `map` carries it to its place.
pub fn spline_through_points(
    points: &[Point],
    ends: [Option<Point>; 2],
    closed: bool,
    map: &dyn Fn(Point) -> Point,
    tolerance: f64,
) -> Contour {
    let mut points = points.to_vec();
    points.dedup_by(|a, b| a.distance(*b) < SAME_POINT);
    let closed = closed && points.len() > 2;
    if closed && points[0].distance(points[points.len() - 1]) >= SAME_POINT {
        points.push(points[0]);
    }
    let Some(spans) = points.len().checked_sub(1).filter(|&spans| spans > 0) else { return Contour::default() };
    let chord = |span: usize| points[span + 1] - points[span];
    // Each slope is a weighted mean of its neighbours with a total weight of one half, so relaxation converges fast.
    let mut slopes = vec![Point::ORIGIN; spans + 1];
    for _ in 0..60 {
        for index in 0..=spans {
            slopes[index] = if (index > 0 && index < spans) || (closed && ends == [None, None]) {
                let (before, after) = ((index + spans - 1) % spans, index % spans);
                let (a, b) = (chord(before).length(), chord(after).length());
                let pull = (chord(before).unit() * 3.0 - slopes[before]) * b
                    + (chord(after).unit() * 3.0 - slopes[after + 1]) * a;
                pull * (0.5 / (a + b))
            } else {
                let (given, span, neighbour) =
                    if index == 0 { (ends[0], 0, 1) } else { (ends[1], spans - 1, spans - 1) };
                given.map_or((chord(span).unit() * 3.0 - slopes[neighbour]) * 0.5, Point::unit)
            };
        }
    }
    let bezier = |span: usize| {
        let third = chord(span).length() / 3.0;
        let lyon = |at: Point| point(at.x, at.y);
        CubicBezierSegment {
            from: lyon(points[span]),
            ctrl1: lyon(points[span] + slopes[span] * third),
            ctrl2: lyon(points[span + 1] - slopes[span + 1] * third),
            to: lyon(points[span + 1]),
        }
    };
    let beziers: Vec<_> = (0..spans).map(bezier).collect();
    let curve = |t: f64| {
        let span = (t as usize).min(spans - 1);
        map(Point::from(beziers[span].sample(t - span as f64).to_array()))
    };
    fit_curve(&curve, &(0..=spans).map(|span| span as f64).collect::<Vec<_>>(), tolerance)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_1_SQRT_2, TAU};

    use super::*;

    fn points(list: &[(f64, f64)]) -> Vec<Point> {
        list.iter().map(|&(x, y)| Point::new(x, y)).collect()
    }

    #[test]
    fn a_rational_circle_is_round() {
        let square =
            points(&[(9., 0.), (9., 9.), (0., 9.), (-9., 9.), (-9., 0.), (-9., -9.), (0., -9.), (9., -9.), (9., 0.)]);
        let weights: Vec<f64> = (0..9).map(|index| if index % 2 == 1 { FRAC_1_SQRT_2 } else { 1.0 }).collect();
        let knots = [0., 0., 0., 1., 1., 2., 2., 3., 3., 4., 4., 4.];
        let circle = Nurbs::new(2, &square, &weights, &knots, true).unwrap().fitted(0.01);
        assert!((circle.length() - 9.0 * TAU).abs() < 0.005 && circle.segments.len() <= 4, "{circle:?}");
    }

    #[test]
    fn a_repeated_knot_keeps_its_corner() {
        let controls = points(&[(0., 0.), (5., 5.), (10., 0.), (15., 5.), (20., 0.)]);
        let curve = Nurbs::new(2, &controls, &[], &[0., 0., 0., 1., 1., 2., 2., 2.], false).unwrap().fitted(0.01);
        assert!(curve.segments.iter().any(|segment| segment.end.distance(Point::new(10.0, 0.0)) < 1e-9));
    }

    #[test]
    fn a_periodic_spline_closes() {
        // A uniform quadratic B-spline on a square of side 10 is four parabolas that enclose 5/6 of it.
        let curve = Nurbs::new(2, &points(&[(0., 0.), (10., 0.), (10., 10.), (0., 10.)]), &[], &[], true)
            .unwrap()
            .fitted(0.005);
        assert!(curve.is_closed() && (curve.signed_area() - 500.0 / 6.0).abs() < 0.1);
    }

    #[test]
    fn fit_points_give_the_natural_spline() {
        // With equal chords, the natural spline through heights 0, 10, 0 stands at 6.875 half way to the top.
        let curve =
            spline_through_points(&points(&[(0., 0.), (10., 10.), (20., 0.)]), [None, None], false, &|at| at, 0.005);
        assert!(curve.nearest(Point::new(10.0, 10.0)).1 < 0.005 && curve.nearest(Point::new(5.0, 6.875)).1 < 0.005);
    }
}
