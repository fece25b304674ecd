//! Turns one entity into lines and arcs in the drawing's XY plane, as seen from above.

use std::f64::consts::TAU;

use dxf::entities::{Ellipse, Spline};
use lyon_geom::{Angle, Transform};

use super::entity::{EntityGeometry, PolylineGeometry, Xyz, point_to_xyz, vector_to_xyz};
use super::model::ItemShape;
use super::transform::{CoordinateSystem, cross_product, normalised, vector_length};
use crate::geometry::{
    ArcShape, Contour, Nurbs, Point, RELATIVE_NOISE, SAME_POINT, Segment, SplineClosure, fit_curve,
    spline_through_points,
};

/// An ellipse is a circle if its two half axes match within this many millimetres.
const CIRCLE_TOLERANCE: f64 = 1e-5;
/// An exporter's rounded value of 2π may be off by this many radians.
const FULL_TURN_TOLERANCE: f64 = 1e-5;
/// Two angles that point the same way differ by about 0 or by whole turns. This many radians tells those cases apart.
const MIN_FULL_TURN_DIFFERENCE: f64 = 1.0;
/// The largest X or Y that an entity may have, in millimetres.
const MAX_COORDINATE: f64 = 1e8;
const MILLIMETRES_PER_KILOMETRE: f64 = 1e6;

/// The curve `center + u cos t + v sin t`, for `t` from `start_angle` to `start_angle + sweep`.
struct EllipticalArc {
    center: Xyz,
    u: Xyz,
    v: Xyz,
    start_angle: f64,
    /// The sweep in radians, which is never negative.
    sweep: f64,
}

/// Projects one entity, and records the range of Z that the projection discards.
///
/// An error is a clause that completes the message "this LINE cannot be read: ".
pub struct Projector {
    /// How far fitted arcs may deviate from an ellipse or a spline, in millimetres.
    tolerance: f64,
    pub min_z: f64,
    pub max_z: f64,
}

impl Projector {
    pub fn new(tolerance: f64) -> Projector {
        Projector { tolerance, min_z: f64::INFINITY, max_z: f64::NEG_INFINITY }
    }

    /// Projects an entity whose DXF block has the coordinate system `system`. Returns `None` if the result has no
    /// length.
    pub fn project(
        &mut self,
        geometry: &EntityGeometry,
        system: &CoordinateSystem,
    ) -> Result<Option<ItemShape>, String> {
        let mut segments = match geometry {
            EntityGeometry::Point(point) => return Ok(Some(ItemShape::Point(self.project_point(*point, system)?))),
            EntityGeometry::Line { start, end } => {
                vec![Segment::line(self.project_point(*start, system)?, self.project_point(*end, system)?)]
            }
            &EntityGeometry::Arc { center, radius, normal, start_angle, end_angle } => {
                if radius < 0.0 {
                    return Err("its radius is negative".to_owned());
                }
                let sweep = counter_clockwise_sweep(start_angle, end_angle);
                let arc = EllipticalArc { center, u: [radius, 0.0, 0.0], v: [0.0, radius, 0.0], start_angle, sweep };
                self.project_arc(&arc, &system.object_system(normal))?
            }
            EntityGeometry::Ellipse(ellipse) => self.project_arc(&EllipticalArc::of_ellipse(ellipse), system)?,
            EntityGeometry::Polyline(polyline) => {
                self.project_polyline(polyline, &system.object_system(polyline.normal))?
            }
            EntityGeometry::Spline(spline) => self.project_spline(spline, system)?.segments,
            EntityGeometry::Insert { .. }
            | EntityGeometry::Ignored(_)
            | EntityGeometry::Unreported
            | EntityGeometry::Damaged(_)
            | EntityGeometry::Pending => Vec::new(),
        };
        if segments.iter().any(|segment| !segment.length().is_finite()) {
            return Err("its numbers are too large to compute with".to_owned());
        }
        segments.retain(|segment| segment.length() >= SAME_POINT);
        if segments.is_empty() {
            return Ok(None);
        }
        Ok(Some(ItemShape::Path(Contour { segments })))
    }

    fn project_point(&mut self, point: Xyz, system: &CoordinateSystem) -> Result<Point, String> {
        let [x, y, z] = system.transform_point(point);
        self.min_z = self.min_z.min(z);
        self.max_z = self.max_z.max(z);
        if x.abs() <= MAX_COORDINATE && y.abs() <= MAX_COORDINATE {
            Ok(Point::new(x, y))
        } else {
            Err(format!("it lies past the limit of {} km from the origin", MAX_COORDINATE / MILLIMETRES_PER_KILOMETRE))
        }
    }

    /// Returns one arc if the curve is circular when seen from above, and otherwise arcs that are fitted to it.
    fn project_arc(&mut self, arc: &EllipticalArc, system: &CoordinateSystem) -> Result<Vec<Segment>, String> {
        // In this system, the curve is an arc of the unit circle.
        let arc_system = system.nested([arc.u, arc.v, [0.0; 3]], arc.center);
        let on_unit_circle = |angle: f64| [angle.cos(), angle.sin(), 0.0];
        // Four points along the curve are projected only to check its position and to record its heights.
        for third in 0..=3 {
            self.project_point(on_unit_circle(arc.start_angle + arc.sweep * f64::from(third) / 3.0), &arc_system)?;
        }
        let center = drop_z(arc_system.origin);
        let u = drop_z(arc_system.axes[0]);
        let v = drop_z(arc_system.axes[1]);
        let sweep_sign = if u.cross(v) < 0.0 { -1.0 } else { 1.0 };
        let is_circular = v.distance(u.left_normal() * sweep_sign) < CIRCLE_TOLERANCE;
        if is_circular {
            let start = drop_z(arc_system.transform_point(on_unit_circle(arc.start_angle)));
            return Ok(vec![Segment::arc(center, start, arc.sweep * sweep_sign)]);
        }
        let unit_arc = lyon_geom::Arc {
            center: lyon_geom::point(0.0, 0.0),
            radii: lyon_geom::vector(1.0, 1.0),
            start_angle: Angle::radians(arc.start_angle),
            sweep_angle: Angle::radians(arc.sweep),
            x_rotation: Angle::zero(),
        };
        let to_ellipse = Transform::new(u.x, u.y, v.x, v.y, center.x, center.y);
        let curve = |t: f64| Point::from(to_ellipse.transform_point(unit_arc.sample(t)).to_array());
        Ok(fit_curve(&curve, &[0.0, 0.25, 0.5, 0.75, 1.0], self.tolerance).segments)
    }

    fn project_polyline(
        &mut self,
        polyline: &PolylineGeometry,
        system: &CoordinateSystem,
    ) -> Result<Vec<Segment>, String> {
        let vertices = &polyline.vertices;
        let segment_count = if polyline.is_closed { vertices.len() } else { vertices.len().saturating_sub(1) };
        let mut segments = Vec::with_capacity(segment_count);
        for index in 0..segment_count {
            let from = vertices[index];
            let to = vertices[(index + 1) % vertices.len()];
            let start = self.project_point(from.position, system)?;
            let end = self.project_point(to.position, system)?;
            let Some(shape) = Segment::from_bulge(drop_z(from.position), drop_z(to.position), from.bulge).arc else {
                segments.push(Segment::line(start, end));
                continue;
            };
            let mut arcs = self.project_arc(&EllipticalArc::of_polyline_arc(from.position, shape), system)?;
            // The ends are set to the vertices themselves, so that rounding leaves no gaps between the segments.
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

    /// Projects a spline from its control points or, if it has none, from its fit points.
    fn project_spline(&mut self, spline: &Spline, system: &CoordinateSystem) -> Result<Contour, String> {
        let closure =
            if spline.is_closed() || spline.is_periodic() { SplineClosure::Closed } else { SplineClosure::Open };
        if spline.control_points.is_empty() {
            return self.project_fit_point_spline(spline, closure, system);
        }
        let mut control_points = Vec::with_capacity(spline.control_points.len());
        for point in &spline.control_points {
            control_points.push(self.project_point(point_to_xyz(point), system)?);
        }
        let degree = spline_degree(spline);
        let nurbs = Nurbs::new(degree, &control_points, &spline.weight_values, &spline.knot_values, closure)?;
        Ok(nurbs.fitted(self.tolerance))
    }

    fn project_fit_point_spline(
        &mut self,
        spline: &Spline,
        closure: SplineClosure,
        system: &CoordinateSystem,
    ) -> Result<Contour, String> {
        // The curve depends on the distances between its fit points, which a block's scale can distort. So it is
        // calculated in its own coordinates, and the points are projected here only to check them.
        let mut fit_points = Vec::with_capacity(spline.fit_points.len());
        for point in &spline.fit_points {
            self.project_point(point_to_xyz(point), system)?;
            fit_points.push(Point::new(point.x, point.y));
        }
        let end_tangents = [tangent_if_given(&spline.start_tangent), tangent_if_given(&spline.end_tangent)];
        let z = spline.fit_points.first().map_or(0.0, |point| point.z);
        let to_drawing = |point: Point| drop_z(system.transform_point([point.x, point.y, z]));
        Ok(spline_through_points(&fit_points, end_tangents, closure, &to_drawing, self.tolerance))
    }
}

impl EllipticalArc {
    fn of_ellipse(ellipse: &Ellipse) -> EllipticalArc {
        let major_axis = vector_to_xyz(&ellipse.major_axis);
        let minor_direction = normalised(cross_product(normalised(vector_to_xyz(&ellipse.normal)), major_axis));
        let minor_axis = minor_direction.map(|value| value * vector_length(major_axis) * ellipse.minor_axis_ratio);
        let mut sweep = counter_clockwise_sweep(ellipse.start_parameter, ellipse.end_parameter);
        // Exporters round 2π, and some write a full ellipse with equal parameters.
        if !(FULL_TURN_TOLERANCE..TAU - FULL_TURN_TOLERANCE).contains(&sweep) {
            sweep = TAU;
        }
        let center = point_to_xyz(&ellipse.center);
        EllipticalArc { center, u: major_axis, v: minor_axis, start_angle: ellipse.start_parameter, sweep }
    }

    /// Makes the arc of a polyline that starts at the vertex `start`.
    fn of_polyline_arc(start: Xyz, shape: ArcShape) -> EllipticalArc {
        let [_, _, z] = start;
        let to_start = drop_z(start) - shape.center;
        let to_left = [-to_start.y, to_start.x, 0.0];
        EllipticalArc {
            center: [shape.center.x, shape.center.y, z],
            u: [to_start.x, to_start.y, 0.0],
            v: if shape.sweep > 0.0 { to_left } else { to_left.map(|value| -value) },
            start_angle: 0.0,
            sweep: shape.sweep.abs(),
        }
    }
}

fn drop_z([x, y, _]: Xyz) -> Point {
    Point::new(x, y)
}

/// Returns a spline's end tangent in the XY plane. A tangent that the file does not give is zero.
fn tangent_if_given(tangent: &dxf::Point) -> Option<Point> {
    let direction = Point::new(tangent.x, tangent.y);
    if direction.length() > 0.0 { Some(direction) } else { None }
}

/// Returns the degree of a spline that has control points.
///
/// Some exporters leave the degree out, and it then reads as 1 or less. In that case it is calculated from the rule
/// that the number of knots is the number of control points, plus the degree, plus one.
fn spline_degree(spline: &Spline) -> usize {
    let declared = usize::try_from(spline.degree_of_curve).unwrap_or(0);
    let from_knots = spline.knot_values.len().saturating_sub(spline.control_points.len() + 1);
    if declared <= 1 && from_knots > 0 { from_knots } else { declared }
}

/// Returns the counter-clockwise angle from `start` to `end`. Angles that are a whole turn apart give a whole turn.
fn counter_clockwise_sweep(start: f64, end: f64) -> f64 {
    let sweep = (end - start).rem_euclid(TAU);
    let have_same_direction = !(RELATIVE_NOISE..=TAU - RELATIVE_NOISE).contains(&sweep);
    if have_same_direction && (end - start).abs() > MIN_FULL_TURN_DIFFERENCE {
        TAU
    } else if sweep > TAU - RELATIVE_NOISE {
        0.0
    } else {
        sweep
    }
}
