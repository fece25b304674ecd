//! The shapes of a lathe's tools, as convex outlines about the programmed point. `x` is Z, and `y` the radius.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use geo::{ConvexHull, MultiPoint, Polygon};

use super::findings::{CHORD_ERROR, TOUCH};
use crate::geometry::{Point, Segment};
use crate::machine::{Shape, Tooling};
use crate::motion::tip_direction;

/// The narrowest common insert, in degrees. It takes the least for granted of a tool that nobody described.
pub const NARROWEST_INSERT: f64 = 35.0;
/// A boring bar's back starts this far behind its tip.
const BAR_SET_BACK: f64 = 1.0;
/// How far an inside blade reaches from its bar when nobody says.
const INSIDE_BLADE: f64 = 3.0;

#[derive(Debug, Clone)]
pub struct Outline(Vec<Point>);

impl Outline {
    pub fn rectangle([left, right]: [f64; 2], [low, high]: [f64; 2]) -> Outline {
        Outline([[left, low], [right, low], [right, high], [left, high]].map(Point::from).to_vec())
    }

    /// An insert whose leading edge stands square to the way that it cuts, or a neutral one for tips 5 to 8.
    pub fn insert(tip: u8, degrees: f64, nose: f64, length: f64) -> Outline {
        let inward = -tip_direction(usize::from(tip));
        let angle = degrees.to_radians();
        let edges = if inward.x != 0.0 && inward.y != 0.0 {
            // An insert wider than a right angle leans back as far as it leans forward.
            let lean = (angle - FRAC_PI_2).max(0.0) / 2.0;
            [FRAC_PI_2 + lean, FRAC_PI_2 + lean - angle]
                .map(|turn| Point::new(inward.x * turn.cos(), inward.y * turn.sin()))
        } else {
            [-angle / 2.0, angle / 2.0].map(|turn| inward.rotated(turn))
        };
        let center = inward * nose;
        let round: Vec<Point> = match nose > 0.0 {
            true => Segment::arc(center, center + Point::new(nose, 0.0), TAU).flattened(CHORD_ERROR / 4.0).collect(),
            false => vec![center],
        };
        let far = edges.iter().flat_map(|&edge| {
            [edge.left_normal(), -edge.left_normal()]
                .map(|aside| center + aside * nose + edge * (length / (angle / 2.0).min(FRAC_PI_4).cos()))
        });
        Outline(round.into_iter().chain(far).collect())
    }

    /// What it covers along a straight move.
    pub fn swept(&self, [from, to]: [Point; 2]) -> Polygon {
        let corners = self.0.iter().flat_map(|&corner| [corner + from, corner + to]);
        corners.map(|corner| geo::Point(corner.into())).collect::<MultiPoint>().convex_hull()
    }

    /// A little smaller all round, so that it clears what the tool only touches.
    pub fn shrunk(&self) -> Outline {
        use geo::Buffer;
        let inner = self.swept([Point::ORIGIN; 2]).buffer(-TOUCH);
        Outline(inner.iter().flat_map(|piece| piece.exterior().coords()).map(|at| Point::new(at.x, at.y)).collect())
    }
}

/// A part of a tool that must not meet the stock.
#[derive(Debug, Clone)]
pub struct Body {
    pub name: &'static str,
    pub outline: Outline,
    /// It lies across the axis, where it meets the far side of a bore.
    pub is_beyond_axis: bool,
}

#[derive(Debug, Clone)]
pub struct Insert {
    pub edge: Outline,
    /// The edge, shrunk.
    pub core: Outline,
    pub tip: u8,
    pub bodies: Vec<Body>,
    pub is_blade: bool,
}

impl Insert {
    /// `length` reaches past all the stock.
    pub fn new(tool: &Tooling, tip: u8, length: f64) -> Insert {
        let inward = -tip_direction(usize::from(tip));
        let is_inside = inward.y < 0.0;
        let mut bodies = Vec::new();
        let mut add = |name: &'static str, along: [f64; 2], across: [f64; 2], is_beyond_axis: bool| {
            bodies.push(Body { name, outline: Outline::rectangle(along, across).shrunk(), is_beyond_axis });
        };
        let drill = tool.shape.zip(tool.cutting_radius());
        let edge = match (drill, tool.width) {
            (Some((shape, radius)), _) => drill_outline(shape, radius, tool.angle, length),
            (None, Some(width)) if inward.y == 0.0 => Outline::rectangle([0.0, length], [0.0, width]),
            (None, Some(width)) if is_inside => {
                Outline::rectangle([0.0, width], [-tool.flute_length.unwrap_or(INSIDE_BLADE), 0.0])
            }
            (None, Some(width)) => Outline::rectangle([0.0, width], [0.0, length]),
            (None, None) => {
                let nose = tool.radius.or(tool.cutting_radius()).unwrap_or(0.0).abs();
                Outline::insert(tip, tool.angle.unwrap_or(NARROWEST_INSERT), nose, length)
            }
        };
        let size = tool.width.or(drill.map(|(_, radius)| 2.0 * radius)).unwrap_or(0.0);
        let holder = tool.holder_diameter.unwrap_or(2.0 * size.max(tool.shank_diameter.unwrap_or(0.0)).max(10.0));
        if drill.is_some() || inward.y <= 0.0 {
            if let Some(flutes) = tool.flute_length.filter(|_| drill.is_some()) {
                add("shank", [flutes, flutes + length], [-size / 2.0, size / 2.0], false);
            }
            if let Some(bar) = tool.shank_diameter.filter(|_| drill.is_none()) {
                add("back of the boring bar", [BAR_SET_BACK, length], [0.0, bar], true);
            }
            if let Some(out) = tool.stick_out {
                let middle = if drill.is_some() { 0.0 } else { -tool.shank_diameter.unwrap_or(0.0) / 2.0 };
                add("holder", [out, out + length], [middle - holder / 2.0, middle + holder / 2.0], false);
            }
        } else if let Some(out) = tool.stick_out.or(tool.flute_length.filter(|_| tool.width.is_some())) {
            add("holder", if inward.x < 0.0 { [-holder, 0.0] } else { [0.0, holder] }, [out, out + length], false);
        }
        Insert { core: edge.shrunk(), edge, tip, bodies, is_blade: tool.width.is_some() }
    }
}

fn drill_outline(shape: Shape, radius: f64, angle: Option<f64>, length: f64) -> Outline {
    let point = match (shape, angle) {
        (Shape::Cone, Some(angle)) => radius / (angle / 2.0).to_radians().tan(),
        (Shape::Ball, _) => radius,
        _ => 0.0,
    };
    let mut outline = Outline::rectangle([point, point + length], [-radius, radius]);
    match shape {
        Shape::Ball => {
            outline.0.extend(Segment::arc(Point::new(radius, 0.0), Point::ORIGIN, TAU).flattened(CHORD_ERROR))
        }
        _ => outline.0.push(Point::ORIGIN),
    }
    outline
}
