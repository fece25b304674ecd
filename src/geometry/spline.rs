//! Converts splines to arcs: NURBS curves that are given by control points, and cubic splines through fit points.

use lyon_geom::CubicBezierSegment;

use super::contour::Contour;
use super::fit::fit_curve;
use super::point::Point;
use super::tolerance::{RELATIVE_NOISE, SAME_POINT};

/// The number of rounds of relaxation for the tangents of a spline through fit points.
/// Each round at least halves the error, so this reaches the precision of a float.
const RELAXATION_ROUNDS: usize = 60;

/// Whether a spline is declared to return to its start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SplineClosure {
    Open,
    Closed,
}

/// A control point in homogeneous coordinates: X and Y are multiplied by the weight.
#[derive(Clone, Copy, Default)]
struct WeightedPoint {
    scaled_position: Point,
    weight: f64,
}

impl WeightedPoint {
    fn blend(self, other: WeightedPoint, t: f64) -> WeightedPoint {
        WeightedPoint {
            scaled_position: self.scaled_position * (1.0 - t) + other.scaled_position * t,
            weight: self.weight * (1.0 - t) + other.weight * t,
        }
    }
}

/// A non-uniform rational B-spline. It always has `control_points.len() + degree + 1` knots.
pub struct Nurbs {
    degree: usize,
    knots: Vec<f64>,
    control_points: Vec<WeightedPoint>,
}

impl Nurbs {
    pub const HIGHEST_DEGREE: usize = 25;

    /// Checks a spline's data, and completes the shortened forms that CAD programs export.
    ///
    /// The weights or the knots may be empty, the two outer knots may be missing, and a closed curve need not repeat
    /// its first control points. An error is a clause about the spline, for the caller to put in its message.
    pub fn new(
        degree: usize,
        points: &[Point],
        weights: &[f64],
        knots: &[f64],
        closure: SplineClosure,
    ) -> Result<Nurbs, String> {
        if !(1..=Nurbs::HIGHEST_DEGREE).contains(&degree) {
            return Err(format!("its degree is {degree}, and the limit is 1 to {}", Nurbs::HIGHEST_DEGREE));
        }
        if (!weights.is_empty() && weights.len() != points.len()) || weights.iter().any(|&weight| weight <= 0.0) {
            return Err("it needs one weight above zero for each control point".to_owned());
        }
        if knots.windows(2).any(|pair| pair[1] < pair[0] - RELATIVE_NOISE) {
            return Err("its knots are out of order".to_owned());
        }
        let count = points.len();
        // Without knots, the degree can be lowered to suit the number of points.
        let degree = if knots.is_empty() { degree.min(count.saturating_sub(1)) } else { degree };
        if count < 2 || count <= degree {
            return Err(format!("it has {count} control points, too few for its degree"));
        }
        let mut control_points = Vec::with_capacity(count);
        for (index, &point) in points.iter().enumerate() {
            let weight = weights.get(index).copied().unwrap_or(1.0);
            control_points.push(WeightedPoint { scaled_position: point * weight, weight });
        }
        let mut nurbs = Nurbs { degree, knots: knots.to_vec(), control_points };
        nurbs.complete_shortened_form(closure);

        let knot_count = nurbs.knots.len();
        let completed_count = nurbs.control_points.len();
        if knot_count != completed_count + degree + 1 || nurbs.knots[completed_count] <= nurbs.knots[degree] {
            return Err(format!("its {knot_count} knots do not match {count} control points of degree {degree}"));
        }
        Ok(nurbs)
    }

    /// Adds the knots and control points that an exporter left out. The number of knots shows which form it used.
    fn complete_shortened_form(&mut self, closure: SplineClosure) {
        let degree = self.degree;
        let count = self.control_points.len();
        let knot_count = self.knots.len();
        let is_closed = closure == SplineClosure::Closed;
        if is_closed && knot_count == 0 {
            self.knots = (0..=count).map(|index| index as f64).collect();
            self.extend_periodically();
        } else if is_closed && knot_count == count + 1 {
            self.extend_periodically();
        } else if knot_count == 0 {
            // These knots are uniform, and repeated at both ends so that the curve reaches its outer control points.
            self.knots = (0..=count + degree).map(|index| (index.clamp(degree, count) - degree) as f64).collect();
        } else if knot_count == count + degree - 1 {
            // The two outer knots have no effect on the curve, so they are copied from their neighbours.
            self.knots.push(self.knots[knot_count - 1]);
            self.knots.insert(0, self.knots[0]);
        } else if is_closed && knot_count == count + 2 * degree + 1 {
            // The knots are complete, but the control points do not wrap around.
            self.control_points.extend_from_within(..degree);
        }
    }

    /// Wraps around the control points of a closed curve, and extends the knots of one period at both ends.
    fn extend_periodically(&mut self) {
        let degree = self.degree;
        let count = self.control_points.len();
        let period = self.knots[count] - self.knots[0];
        let mut knots: Vec<f64> = self.knots[count - degree..count].iter().map(|knot| knot - period).collect();
        knots.extend(&self.knots);
        knots.extend(self.knots[1..=degree].iter().map(|knot| knot + period));
        self.knots = knots;
        self.control_points.extend_from_within(..degree);
    }

    /// Evaluates the curve with de Boor's algorithm.
    fn point_at(&self, t: f64) -> Point {
        let degree = self.degree;
        let count = self.control_points.len();
        // A parameter that equals a knot belongs to the span after it, except at the end of the curve.
        let is_at_end = t >= self.knots[count];
        let inner_knots = &self.knots[degree + 1..count];
        let first = inner_knots.partition_point(|&knot| if is_at_end { knot < t } else { knot <= t });

        let mut points = [WeightedPoint::default(); Nurbs::HIGHEST_DEGREE + 1];
        points[..=degree].copy_from_slice(&self.control_points[first..=first + degree]);
        for level in 1..=degree {
            for index in (level..=degree).rev() {
                let low_knot = self.knots[first + index];
                let high_knot = self.knots[first + index + 1 + degree - level];
                let fraction = if high_knot > low_knot { (t - low_knot) / (high_knot - low_knot) } else { 0.0 };
                points[index] = points[index - 1].blend(points[index], fraction);
            }
        }
        let WeightedPoint { scaled_position, weight } = points[degree];
        Point::new(scaled_position.x / weight, scaled_position.y / weight)
    }

    /// Approximates the curve by tangent arcs within `tolerance`.
    pub fn fitted(&self, tolerance: f64) -> Contour {
        fit_curve(&|t| self.point_at(t), &self.knots[self.degree..=self.control_points.len()], tolerance)
    }
}

/// Approximates by arcs the cubic spline that CAD programs draw through fit points.
///
/// The spline is parametrised by chord length. `end_tangents` gives its directions at the start and at the end, and an
/// end that has none gets zero curvature. `transform` is applied to the spline before arcs are fitted to it.
pub fn spline_through_points(
    points: &[Point],
    end_tangents: [Option<Point>; 2],
    closure: SplineClosure,
    transform: &dyn Fn(Point) -> Point,
    tolerance: f64,
) -> Contour {
    let mut points = points.to_vec();
    points.dedup_by(|a, b| a.distance(*b) < SAME_POINT);
    if points.len() < 2 {
        return Contour::default();
    }
    let closure = if points.len() > 2 { closure } else { SplineClosure::Open };
    if closure == SplineClosure::Closed && points[0].distance(points[points.len() - 1]) >= SAME_POINT {
        points.push(points[0]);
    }
    let chords: Vec<Point> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let tangents = solve_tangents(&chords, end_tangents, closure);

    let to_lyon = |point: Point| lyon_geom::point(point.x, point.y);
    let mut beziers = Vec::with_capacity(chords.len());
    for (span, chord) in chords.iter().enumerate() {
        let handle_length = chord.length() / 3.0;
        beziers.push(CubicBezierSegment {
            from: to_lyon(points[span]),
            ctrl1: to_lyon(points[span] + tangents[span] * handle_length),
            ctrl2: to_lyon(points[span + 1] - tangents[span + 1] * handle_length),
            to: to_lyon(points[span + 1]),
        });
    }
    // The curve's parameter increases by 1 over each span.
    let curve = |t: f64| {
        let span = (t as usize).min(beziers.len() - 1);
        transform(Point::from(beziers[span].sample(t - span as f64).to_array()))
    };
    let breaks: Vec<f64> = (0..points.len()).map(|index| index as f64).collect();
    fit_curve(&curve, &breaks, tolerance)
}

/// Returns the spline's derivative at each fit point, such that its curvature is continuous.
///
/// `chords` holds the vector from each fit point to the next, and must not be empty. Each derivative depends on its
/// neighbours with a total weight of one half, so Gauss-Seidel relaxation converges quickly.
fn solve_tangents(chords: &[Point], end_tangents: [Option<Point>; 2], closure: SplineClosure) -> Vec<Point> {
    let [start_tangent, end_tangent] = end_tangents;
    let is_periodic = closure == SplineClosure::Closed && start_tangent.is_none() && end_tangent.is_none();
    let span_count = chords.len();
    let mut tangents = vec![Point::ORIGIN; span_count + 1];
    for _ in 0..RELAXATION_ROUNDS {
        for index in 0..=span_count {
            tangents[index] = if index == 0 && !is_periodic {
                tangent_at_end(start_tangent, chords[0], tangents[1])
            } else if index == span_count && !is_periodic {
                tangent_at_end(end_tangent, chords[span_count - 1], tangents[span_count - 1])
            } else {
                let span_before = (index + span_count - 1) % span_count;
                let span_after = index % span_count;
                let length_before = chords[span_before].length();
                let length_after = chords[span_after].length();
                let weighted_sum = (chords[span_before].unit() * 3.0 - tangents[span_before]) * length_after
                    + (chords[span_after].unit() * 3.0 - tangents[span_after + 1]) * length_before;
                weighted_sum * (0.5 / (length_before + length_after))
            };
        }
    }
    tangents
}

/// Returns the derivative at an end of the spline: the given direction, or else the one that makes the curvature zero.
fn tangent_at_end(given: Option<Point>, chord: Point, neighbouring_tangent: Point) -> Point {
    match given {
        Some(direction) => direction.unit(),
        None => (chord.unit() * 3.0 - neighbouring_tangent) * 0.5,
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_1_SQRT_2, TAU};

    use super::*;

    fn points(coordinates: &[(f64, f64)]) -> Vec<Point> {
        coordinates.iter().map(|&(x, y)| Point::new(x, y)).collect()
    }

    #[test]
    fn a_nurbs_circle_is_fitted_with_at_most_four_arcs() {
        let square =
            points(&[(9., 0.), (9., 9.), (0., 9.), (-9., 9.), (-9., 0.), (-9., -9.), (0., -9.), (9., -9.), (9., 0.)]);
        let weights: Vec<f64> = (0..9).map(|index| if index % 2 == 1 { FRAC_1_SQRT_2 } else { 1.0 }).collect();
        let knots = [0., 0., 0., 1., 1., 2., 2., 3., 3., 4., 4., 4.];
        let circle = Nurbs::new(2, &square, &weights, &knots, SplineClosure::Closed).unwrap().fitted(0.01);
        assert!((circle.length() - 9.0 * TAU).abs() < 0.005, "{circle:?}");
        assert!(circle.segments.len() <= 4, "{circle:?}");
    }

    #[test]
    fn the_corner_at_a_repeated_knot_is_kept() {
        let control_points = points(&[(0., 0.), (5., 5.), (10., 0.), (15., 5.), (20., 0.)]);
        let knots = [0., 0., 0., 1., 1., 2., 2., 2.];
        let curve = Nurbs::new(2, &control_points, &[], &knots, SplineClosure::Open).unwrap().fitted(0.01);
        assert!(curve.segments.iter().any(|segment| segment.end.distance(Point::new(10.0, 0.0)) < 1e-9));
    }

    #[test]
    fn a_closed_spline_without_knots_is_periodic() {
        // A uniform quadratic B-spline on a square of side 10 is four parabolas that enclose 5/6 of it.
        let square = points(&[(0., 0.), (10., 0.), (10., 10.), (0., 10.)]);
        let curve = Nurbs::new(2, &square, &[], &[], SplineClosure::Closed).unwrap().fitted(0.005);
        assert!(curve.is_closed());
        assert!((curve.signed_area() - 500.0 / 6.0).abs() < 0.1);
    }

    #[test]
    fn fit_points_without_end_tangents_give_the_natural_spline() {
        // The natural spline through the heights 0, 10 and 0 at equal spacing is at 6.875 half way to the top.
        let fit_points = points(&[(0., 0.), (10., 10.), (20., 0.)]);
        let curve = spline_through_points(&fit_points, [None, None], SplineClosure::Open, &|point| point, 0.005);
        assert!(curve.nearest(Point::new(10.0, 10.0)).distance_away < 0.005);
        assert!(curve.nearest(Point::new(5.0, 6.875)).distance_away < 0.005);
    }
}
