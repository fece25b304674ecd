//! The shapes of a lathe's tools, as convex outlines whose origin is the programmed point.
//!
//! A tool's *tip* is its orientation number for nose radius compensation, from 1 to 8. Tip 3 is an ordinary outside
//! turning tool, tip 2 a boring bar, and tip 7 a drill.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use geo::{Buffer, ConvexHull, MultiPoint, Polygon};

use crate::geometry::{Point, Segment};
use crate::machine::{Shape, Tooling};
use crate::motion::tip_direction;
use crate::stock::path::{CHORD_TOLERANCE, TOUCH_TOLERANCE};

/// The angle, in degrees, of an insert that is not described. It is the narrowest common one, so it removes the least.
pub const DEFAULT_INSERT_ANGLE: f64 = 35.0;
/// A boring bar's shank starts this many millimetres behind its cutting point, along Z.
const BORING_BAR_SET_BACK: f64 = 1.0;
/// How far an inside grooving blade reaches out from its bar, in millimetres, unless `flute_length` is given.
const DEFAULT_INSIDE_BLADE_REACH: f64 = 3.0;
/// A holder that is not described is twice as wide as its tool, and at least twice this many millimetres.
const MIN_HELD_TOOL_SIZE: f64 = 10.0;

/// The corners of a convex shape, in any order.
#[derive(Debug, Clone)]
pub struct ToolOutline(Vec<Point>);

impl ToolOutline {
    pub fn rectangle([min_z, max_z]: [f64; 2], [min_radius, max_radius]: [f64; 2]) -> ToolOutline {
        let corners = [[min_z, min_radius], [max_z, min_radius], [max_z, max_radius], [min_z, max_radius]];
        ToolOutline(corners.map(Point::from).to_vec())
    }

    /// Returns an insert with `degrees` between its edges, which extend about `length` from its nose.
    ///
    /// For tips 1 to 4, the leading edge is square to the Z axis. For tips 5 to 8, the insert is symmetrical about its
    /// direction.
    pub fn insert(tip: u8, degrees: f64, nose_radius: f64, length: f64) -> ToolOutline {
        let into_tool = -tip_direction(usize::from(tip));
        let angle = degrees.to_radians();
        let edge_directions = if into_tool.x != 0.0 && into_tool.y != 0.0 {
            // An insert wider than a right angle exceeds it equally on both sides.
            let overhang = (angle - FRAC_PI_2).max(0.0) / 2.0;
            let edge_angles = [FRAC_PI_2 + overhang, FRAC_PI_2 + overhang - angle];
            edge_angles.map(|edge_angle| Point::new(into_tool.x * edge_angle.cos(), into_tool.y * edge_angle.sin()))
        } else {
            [into_tool.rotated(-angle / 2.0), into_tool.rotated(angle / 2.0)]
        };

        let nose_center = into_tool * nose_radius;
        let mut corners = Vec::new();
        if nose_radius > 0.0 {
            let nose = Segment::arc(nose_center, nose_center + Point::new(nose_radius, 0.0), TAU);
            corners.extend(nose.flattened(CHORD_TOLERANCE / 4.0));
        } else {
            corners.push(nose_center);
        }
        let edge_length = length / (angle / 2.0).min(FRAC_PI_4).cos();
        for direction in edge_directions {
            // The edge is tangent to the nose on one of these sides. The convex hull discards the other point.
            for side in [direction.left_normal(), -direction.left_normal()] {
                corners.push(nose_center + side * nose_radius + direction * edge_length);
            }
        }
        ToolOutline(corners)
    }

    /// Returns a drill or an end mill that lies along the Z axis.
    fn drill(shape: Shape, radius: f64, point_angle: Option<f64>, length: f64) -> ToolOutline {
        let point_length = match (shape, point_angle) {
            (Shape::Cone, Some(angle)) => radius / (angle / 2.0).to_radians().tan(),
            (Shape::Ball, _) => radius,
            _ => 0.0,
        };
        let mut outline = ToolOutline::rectangle([point_length, point_length + length], [-radius, radius]);
        if shape == Shape::Ball {
            outline.0.extend(Segment::arc(Point::new(radius, 0.0), Point::ORIGIN, TAU).flattened(CHORD_TOLERANCE));
        } else {
            outline.0.push(Point::ORIGIN);
        }
        outline
    }

    /// Returns the area that the shape covers during a straight move of the programmed point.
    pub fn swept(&self, [from, to]: [Point; 2]) -> Polygon {
        let corners = self.0.iter().flat_map(|&corner| [corner + from, corner + to]);
        corners.map(|corner| geo::Point(corner.into())).collect::<MultiPoint>().convex_hull()
    }

    /// Returns a slightly smaller shape for collision tests, so that touching a surface does not count.
    pub fn shrunk(&self) -> ToolOutline {
        let shrunk = self.swept([Point::ORIGIN; 2]).buffer(-TOUCH_TOLERANCE);
        let corners = shrunk.iter().flat_map(|polygon| polygon.exterior().coords());
        ToolOutline(corners.map(|corner| Point::new(corner.x, corner.y)).collect())
    }
}

/// A part of a tool that does not cut, and so must not meet the stock.
#[derive(Debug, Clone)]
pub struct ToolBody {
    /// The part's name in a message.
    pub name: &'static str,
    /// Already shrunk for collision tests.
    pub outline: ToolOutline,
    /// Whether the part is tested against the opposite wall of a bore, across the spindle's axis.
    pub is_across_axis: bool,
}

impl ToolBody {
    fn rectangle(name: &'static str, z_range: [f64; 2], radius_range: [f64; 2]) -> ToolBody {
        ToolBody { name, outline: ToolOutline::rectangle(z_range, radius_range).shrunk(), is_across_axis: false }
    }
}

/// An insert, a blade or a drill, with its shank and holder.
#[derive(Debug, Clone)]
pub struct LatheToolShape {
    /// The part that removes material.
    pub cutting_outline: ToolOutline,
    /// The same part, shrunk for collision tests.
    pub collision_outline: ToolOutline,
    pub tip: u8,
    pub bodies: Vec<ToolBody>,
    pub is_blade: bool,
}

impl LatheToolShape {
    /// `length` is used for every extent that is not described. It must be long enough to reach past all the stock.
    pub fn new(tool: &Tooling, tip: u8, length: f64) -> LatheToolShape {
        let cutting_outline = cutting_outline(tool, tip, length);
        LatheToolShape {
            collision_outline: cutting_outline.shrunk(),
            cutting_outline,
            tip,
            bodies: bodies(tool, tip, length),
            is_blade: tool.width.is_some(),
        }
    }
}

fn cutting_outline(tool: &Tooling, tip: u8, length: f64) -> ToolOutline {
    if let Some(shape) = tool.shape
        && let Some(radius) = tool.cutting_radius()
    {
        return ToolOutline::drill(shape, radius, tool.angle, length);
    }
    let Some(blade_width) = tool.width else {
        let nose_radius = tool.radius.or(tool.cutting_radius()).unwrap_or(0.0).abs();
        return ToolOutline::insert(tip, tool.angle.unwrap_or(DEFAULT_INSERT_ANGLE), nose_radius, length);
    };
    let into_tool = -tip_direction(usize::from(tip));
    if into_tool.y == 0.0 {
        // A face grooving blade.
        ToolOutline::rectangle([0.0, length], [0.0, blade_width])
    } else if into_tool.y < 0.0 {
        // An inside grooving blade.
        let reach = tool.flute_length.unwrap_or(DEFAULT_INSIDE_BLADE_REACH);
        ToolOutline::rectangle([0.0, blade_width], [-reach, 0.0])
    } else {
        ToolOutline::rectangle([0.0, blade_width], [0.0, length])
    }
}

/// Returns the shank and the holder, if the tool's description says where they start.
fn bodies(tool: &Tooling, tip: u8, length: f64) -> Vec<ToolBody> {
    let into_tool = -tip_direction(usize::from(tip));
    let drill_radius = if tool.shape.is_some() { tool.cutting_radius() } else { None };
    let tool_size = tool.width.or(drill_radius.map(|radius| 2.0 * radius)).unwrap_or(0.0);
    let shank_diameter = tool.shank_diameter.unwrap_or(0.0);
    let holder_size = tool.holder_diameter.unwrap_or(2.0 * tool_size.max(shank_diameter).max(MIN_HELD_TOOL_SIZE));
    // A drill and a boring bar are held from the +Z side, by a holder that is centred on the shank.
    let axial_holder = |stick_out: f64, center: f64| {
        let radius_range = [center - holder_size / 2.0, center + holder_size / 2.0];
        ToolBody::rectangle("holder", [stick_out, stick_out + length], radius_range)
    };

    let mut bodies = Vec::new();
    if drill_radius.is_some() {
        if let Some(flute_length) = tool.flute_length {
            let z_range = [flute_length, flute_length + length];
            bodies.push(ToolBody::rectangle("shank", z_range, [-tool_size / 2.0, tool_size / 2.0]));
        }
        if let Some(stick_out) = tool.stick_out {
            bodies.push(axial_holder(stick_out, 0.0));
        }
    } else if into_tool.y <= 0.0 {
        if tool.shank_diameter.is_some() {
            let back =
                ToolBody::rectangle("back of the boring bar", [BORING_BAR_SET_BACK, length], [0.0, shank_diameter]);
            bodies.push(ToolBody { is_across_axis: true, ..back });
        }
        if let Some(stick_out) = tool.stick_out {
            bodies.push(axial_holder(stick_out, -shank_diameter / 2.0));
        }
    } else {
        // An outside tool is held from the +X side. A blade's holder starts where the blade's reach ends.
        let blade_reach = if tool.width.is_some() { tool.flute_length } else { None };
        if let Some(stick_out) = tool.stick_out.or(blade_reach) {
            let z_range = if into_tool.x < 0.0 { [-holder_size, 0.0] } else { [0.0, holder_size] };
            bodies.push(ToolBody::rectangle("holder", z_range, [stick_out, stick_out + length]));
        }
    }
    bodies
}
