//! Carries a figure through its object and block transforms into the XY plane.

use std::f64::consts::TAU;

use dxf::entities::{Ellipse, Insert, Spline};
use lyon_geom::{Angle, Transform, point as lyon_point, vector as lyon_vector};

use super::figure::{Figure, Xyz, point, vector};
use super::model::ItemShape;
use crate::geometry::{Contour, Nurbs, Point, RELATIVE_NOISE, SAME_POINT, Segment, fit_curve, spline_through_points, SplineClosure};

/// An ellipse whose half axes differ by less than this many millimetres is a circle.
const SAME_AXES: f64 = 1e-5;
/// How many radians a whole turn may be off when an exporter has rounded it.
const ROUNDED_TURN: f64 = 1e-5;
/// The largest coordinate, in millimetres.
const FARTHEST: f64 = 1e8;

/// An affine map of space: the images of the three axes, and of the origin.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    axes: [Xyz; 3],
    origin: Xyz,
}

fn cross(a: Xyz, b: Xyz) -> Xyz {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn size(a: Xyz) -> f64 {
    a.iter().map(|value| value * value).sum::<f64>().sqrt()
}

fn unit(a: Xyz) -> Xyz {
    if size(a) > 0.0 { a.map(|value| value / size(a)) } else { [0.0, 0.0, 1.0] }
}

fn flat(at: Xyz) -> Point {
    Point::new(at[0], at[1])
}

impl Frame {
    pub fn scaled(factor: f64) -> Frame {
        Frame { axes: [[factor, 0.0, 0.0], [0.0, factor, 0.0], [0.0, 0.0, factor]], origin: [0.0; 3] }
    }

    fn direction(&self, along: Xyz) -> Xyz {
        [0, 1, 2].map(|k| self.axes[0][k] * along[0] + self.axes[1][k] * along[1] + self.axes[2][k] * along[2])
    }

    fn position(&self, at: Xyz) -> Xyz {
        let moved = self.direction(at);
        [0, 1, 2].map(|k| moved[k] + self.origin[k])
    }

    fn within(&self, axes: [Xyz; 3], origin: Xyz) -> Frame {
        Frame { axes: axes.map(|axis| self.direction(axis)), origin: self.position(origin) }
    }

    /// The object coordinates of an entity with this extrusion, by DXF's arbitrary axis algorithm.
    fn facing(&self, normal: Xyz) -> Frame {
        let z = unit(normal);
        let helper = if z[0].abs().max(z[1].abs()) < 1.0 / 64.0 { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] };
        let x = unit(cross(helper, z));
        self.within([x, cross(z, x), z], [0.0; 3])
    }

    /// The coordinates of one copy of an inserted block.
    pub fn inserting(&self, insert: &Insert, base: Xyz, column: i16, row: i16) -> Frame {
        let (sin, cos) = insert.rotation.to_radians().sin_cos();
        let turned = [[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]];
        let [x, y, z] = [insert.x_scale_factor, insert.y_scale_factor, insert.z_scale_factor]
            .map(|s| if s == 0.0 { 1.0 } else { s });
        let cell = [f64::from(column) * insert.column_spacing, f64::from(row) * insert.row_spacing, 0.0];
        let origin = [cell[0] - x * base[0], cell[1] - y * base[1], -z * base[2]];
        let placed = self.facing(vector(&insert.extrusion_direction)).within(turned, point(&insert.location));
        placed.within([[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]], origin)
    }
}

/// Makes one figure flat, and remembers the heights that it covered.
pub struct Placing {
    tolerance: f64,
    pub lowest: f64,
    pub highest: f64,
}

impl Placing {
    pub fn new(tolerance: f64) -> Placing {
        Placing { tolerance, lowest: f64::INFINITY, highest: f64::NEG_INFINITY }
    }

    /// `None` for a figure of no length. The error says what is wrong with it.
    pub fn place(&mut self, figure: &Figure, frame: &Frame) -> Result<Option<ItemShape>, String> {
        let mut segments = match figure {
            Figure::Point(at) => return Ok(Some(ItemShape::Point(self.project(frame, *at)?))),
            Figure::Line([a, b]) => vec![Segment::line(self.project(frame, *a)?, self.project(frame, *b)?)],
            Figure::Arc { radius, .. } if *radius < 0.0 => return Err("its radius is negative".to_owned()),
            Figure::Arc { center, radius, normal, start, end } => {
                let axes = [[*radius, 0.0, 0.0], [0.0, *radius, 0.0]];
                self.conic(&frame.facing(*normal), *center, axes, *start, sweep(*start, *end))?
            }
            Figure::Ellipse(ellipse) => self.ellipse(ellipse, frame)?,
            Figure::Polyline { corners, closed, normal } => self.polyline(corners, *closed, &frame.facing(*normal))?,
            Figure::Spline(spline) => self.spline(spline, frame)?.segments,
            Figure::Insert(..) | Figure::Ignored(_) | Figure::Broken(..) => Vec::new(),
        };
        if segments.iter().any(|segment| !segment.length().is_finite()) {
            return Err("its numbers are too large to compute with".to_owned());
        }
        segments.retain(|segment| segment.length() >= SAME_POINT);
        Ok((!segments.is_empty()).then_some(ItemShape::Path(Contour { segments })))
    }

    fn project(&mut self, frame: &Frame, at: Xyz) -> Result<Point, String> {
        let at = frame.position(at);
        self.lowest = self.lowest.min(at[2]);
        self.highest = self.highest.max(at[2]);
        match at[0].abs() <= FARTHEST && at[1].abs() <= FARTHEST {
            true => Ok(flat(at)),
            false => Err(format!("it lies past the limit of {} km from the origin", FARTHEST / 1e6)),
        }
    }

    /// The curve `center + u cos t + v sin t`: an arc where it stays round, or else a fitted ellipse.
    fn conic(
        &mut self,
        frame: &Frame,
        center: Xyz,
        axes: [Xyz; 2],
        start: f64,
        sweep: f64,
    ) -> Result<Vec<Segment>, String> {
        let own = frame.within([axes[0], axes[1], [0.0; 3]], center);
        let rim = |t: f64| [t.cos(), t.sin(), 0.0];
        for quarter in 0..4 {
            self.project(&own, rim(start + sweep * f64::from(quarter) / 3.0))?;
        }
        let center = flat(own.origin);
        let u = flat(own.axes[0]);
        let v = flat(own.axes[1]);
        let sense = if u.cross(v) < 0.0 { -1.0 } else { 1.0 };
        if v.distance(u.left_normal() * sense) < SAME_AXES {
            return Ok(vec![Segment::arc(center, flat(own.position(rim(start))), sweep * sense)]);
        }
        let (start_angle, sweep_angle) = (Angle::radians(start), Angle::radians(sweep));
        let circle = lyon_geom::Arc {
            center: lyon_point(0.0, 0.0),
            radii: lyon_vector(1.0, 1.0),
            start_angle,
            sweep_angle,
            x_rotation: Angle::zero(),
        };
        let stretch = Transform::new(u.x, u.y, v.x, v.y, center.x, center.y);
        let curve = |t: f64| Point::from(stretch.transform_point(circle.sample(t)).to_array());
        Ok(fit_curve(&curve, &[0.0, 0.25, 0.5, 0.75, 1.0], self.tolerance).segments)
    }

    fn ellipse(&mut self, ellipse: &Ellipse, frame: &Frame) -> Result<Vec<Segment>, String> {
        let major = vector(&ellipse.major_axis);
        let minor =
            unit(cross(unit(vector(&ellipse.normal)), major)).map(|k| k * size(major) * ellipse.minor_axis_ratio);
        let turn = sweep(ellipse.start_parameter, ellipse.end_parameter);
        // Exporters round 2π, and some write a whole ellipse as equal parameters.
        let turn = if (ROUNDED_TURN..TAU - ROUNDED_TURN).contains(&turn) { turn } else { TAU };
        self.conic(frame, point(&ellipse.center), [major, minor], ellipse.start_parameter, turn)
    }

    fn polyline(&mut self, corners: &[(Xyz, f64)], closed: bool, frame: &Frame) -> Result<Vec<Segment>, String> {
        let mut segments = Vec::with_capacity(corners.len());
        let closing = if closed { corners.first() } else { None };
        let next = corners.iter().skip(1).chain(closing);
        for (&(from, bulge), &(to, _)) in corners.iter().zip(next) {
            let (start, end) = (self.project(frame, from)?, self.project(frame, to)?);
            let Some(bend) = Segment::from_bulge(flat(from), flat(to), bulge).arc else {
                segments.push(Segment::line(start, end));
                continue;
            };
            let arm = flat(from) - bend.center;
            let axes = [[arm.x, arm.y, 0.0], [-arm.y, arm.x, 0.0]];
            let mut arcs = match bend.sweep > 0.0 {
                true => self.conic(frame, [bend.center.x, bend.center.y, from[2]], axes, 0.0, bend.sweep)?,
                false => self.conic(
                    frame,
                    [bend.center.x, bend.center.y, from[2]],
                    [axes[0], axes[1].map(|k| -k)],
                    0.0,
                    -bend.sweep,
                )?,
            };
            if let Some(first) = arcs.first_mut() {
                first.start = start;
            }
            if let Some(last) = arcs.last_mut() {
                last.end = end;
            }
            segments.append(&mut arcs);
        }
        Ok(segments)
    }

    fn spline(&mut self, spline: &Spline, frame: &Frame) -> Result<Contour, String> {
        let by_fit_points = spline.control_points.is_empty();
        let given = if by_fit_points { &spline.fit_points } else { &spline.control_points };
        let points: Vec<Point> = given.iter().map(|at| self.project(frame, point(at))).collect::<Result<_, _>>()?;
        let closed = if spline.is_closed() || spline.is_periodic() { SplineClosure::Closed } else { SplineClosure::Open };
        if !by_fit_points {
            // Every spline has one more knot than its points and its degree together, and some exporters leave the degree out.
            let by_knots = spline.knot_values.len().checked_sub(points.len() + 1).filter(|degree| *degree > 0);
            let stated = usize::try_from(spline.degree_of_curve).unwrap_or(0);
            let degree = by_knots.filter(|_| stated <= 1).unwrap_or(stated);
            return Ok(
                Nurbs::new(degree, &points, &spline.weight_values, &spline.knot_values, closed)?.fitted(self.tolerance)
            );
        }
        // The curve depends on the distances between its points, so it is drawn before the block stretches it.
        let tangents = [&spline.start_tangent, &spline.end_tangent]
            .map(|along| Some(flat(point(along))).filter(|along| along.length() > 0.0));
        let own: Vec<Point> = given.iter().map(|at| flat(point(at))).collect();
        let height = given.first().map_or(0.0, |at| at.z);
        Ok(spline_through_points(
            &own,
            tangents,
            closed,
            &|at| flat(frame.position([at.x, at.y, height])),
            self.tolerance,
        ))
    }
}

/// The counter-clockwise turn between two angles. Angles a whole turn apart give a whole turn.
fn sweep(start: f64, end: f64) -> f64 {
    let turn = (end - start).rem_euclid(TAU);
    if !(RELATIVE_NOISE..=TAU - RELATIVE_NOISE).contains(&turn) && (end - start).abs() > 1.0 {
        TAU
    } else if turn > TAU - RELATIVE_NOISE {
        0.0
    } else {
        turn
    }
}
