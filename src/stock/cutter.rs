//! The shape of a milling tool, and the lowest that it reaches over a point along a straight move.

use super::findings::{Spot, TOUCH};
use crate::geometry::{Point, SAME_POINT};
use crate::machine::{Shape, Tooling};

/// A solid that stands on its tip and goes up for ever.
#[derive(Debug, Clone, Copy)]
pub struct Solid {
    pub radius: f64,
    pub shape: Shape,
    /// How much a cone rises for each millimetre from its axis.
    rise: f64,
    /// How far above the tool's tip it starts.
    pub above: f64,
}

impl Solid {
    fn cylinder(diameter: f64, above: f64) -> Solid {
        Solid { radius: diameter / 2.0, shape: Shape::Flat, rise: 0.0, above }
    }

    /// A little smaller all round, so that it clears what the tool only touches.
    pub fn shrunk(self) -> Solid {
        Solid { radius: (self.radius - TOUCH).max(self.radius / 2.0), above: self.above + TOUCH, ..self }
    }

    /// The height of its underside over the tool's tip, at a distance from the axis up to the radius.
    pub fn height(&self, away: f64) -> f64 {
        self.above
            + match self.shape {
                Shape::Flat => 0.0,
                Shape::Ball => self.radius - (self.radius * self.radius - away * away).max(0.0).sqrt(),
                Shape::Cone => self.rise * away,
            }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Cutter {
    pub flutes: Solid,
    /// The body over the flutes, as wide as they are.
    pub neck: Option<Solid>,
    pub shank: Option<Solid>,
    pub holder: Option<Solid>,
}

impl Cutter {
    pub fn new(tool: &Tooling) -> Option<Cutter> {
        let radius = tool.cutting_radius()?;
        let rise = tool.angle.map_or(0.0, |angle| 1.0 / (angle / 2.0).to_radians().tan());
        let shape = tool.shape.unwrap_or(if tool.angle.is_some() { Shape::Cone } else { Shape::Flat });
        let shank = tool.shank_diameter.unwrap_or(2.0 * radius);
        // A holder of unknown size is at least wider than its tool.
        let holder = tool.holder_diameter.unwrap_or(2.0 * shank.max(2.0 * radius));
        Some(Cutter {
            flutes: Solid { radius, shape, rise, above: 0.0 },
            neck: tool.flute_length.map(|length| Solid::cylinder(shank.min(2.0 * radius), length)),
            shank: tool.flute_length.filter(|_| shank > 2.0 * radius).map(|length| Solid::cylinder(shank, length)),
            holder: tool.stick_out.map(|length| Solid::cylinder(holder, length)),
        })
    }
}

/// A solid along a straight move. A point is named by how far it lies along the move and beside it.
#[derive(Debug, Clone, Copy)]
pub struct Pass {
    pub start: Point,
    pub end: Point,
    pub direction: Point,
    pub radius: f64,
    pub shape: Shape,
    /// The depth of the lowest point of all.
    pub deepest: f32,
    /// How far behind its start it can go deeper than the solid does at its start.
    pub behind: f64,
    length: f32,
    /// The depth of the solid's tip at the start, and how much that grows for each millimetre.
    depth: f32,
    fall: f32,
    reach: f32,
    rise: f32,
    /// The solid is deepest over a point when it is ahead of it by these shares of the half chord, and of the
    /// point's distance from the path.
    lead: [f32; 2],
}

impl Pass {
    /// Depths count down from `top`.
    #[inline]
    pub fn new(solid: &Solid, [from, to]: [Spot; 2], top: f64) -> Pass {
        let (start, end) = (Point::new(from[0], from[1]), Point::new(to[0], to[1]));
        let length = start.distance(end);
        let deepest = top - solid.above - from[2].min(to[2]);
        let (direction, depth, fall) = if length > SAME_POINT {
            ((end - start) * (1.0 / length), top - solid.above - from[2], (from[2] - to[2]) / length)
        } else {
            (Point::new(1.0, 0.0), deepest, 0.0)
        };
        let lead = match solid.shape {
            Shape::Ball => [fall / (1.0 + fall * fall).sqrt(), 0.0],
            Shape::Cone if fall.abs() < solid.rise => [0.0, fall / (solid.rise * solid.rise - fall * fall).sqrt()],
            _ if fall == 0.0 => [0.0; 2],
            _ => [fall.signum(), 0.0],
        };
        Pass {
            start,
            end,
            direction,
            radius: solid.radius,
            shape: solid.shape,
            deepest: deepest as f32,
            behind: if length > SAME_POINT { solid.radius * (lead[0] + lead[1]).clamp(0.0, 1.0) } else { solid.radius },
            length: length as f32,
            depth: depth as f32,
            fall: fall as f32,
            reach: solid.radius as f32,
            rise: solid.rise as f32,
            lead: lead.map(|share| share as f32),
        }
    }

    /// The depth that it reaches over a point, or 0 if it misses. It has no branch, so that rows of it vectorise.
    #[inline(always)]
    pub fn depth_at(&self, shape: Shape, along: f32, beside: f32) -> f32 {
        let most = |a: f32, b: f32| if a > b { a } else { b };
        let least = |a: f32, b: f32| if a < b { a } else { b };
        let half_squared = self.reach * self.reach - beside * beside;
        let half = most(half_squared, 0.0).sqrt();
        let lead = match shape {
            Shape::Cone => least(most(self.lead[0] * half + self.lead[1] * beside.abs(), -half), half),
            _ => self.lead[0] * half,
        };
        let tip = least(most(along + lead, 0.0), self.length);
        let behind = tip - along;
        let height = match shape {
            Shape::Flat => 0.0,
            Shape::Ball => self.reach - most(half_squared - behind * behind, 0.0).sqrt(),
            Shape::Cone => self.rise * (behind * behind + beside * beside).sqrt(),
        };
        let depth = self.depth + self.fall * tip - height;
        if (half_squared >= 0.0) & (along + half >= 0.0) & (along - half <= self.length) { depth } else { 0.0 }
    }

    pub fn depth_over(&self, point: Point) -> f32 {
        let spoke = point - self.start;
        self.depth_at(self.shape, self.direction.dot(spoke) as f32, self.direction.cross(spoke) as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_depth_of_a_pass_is_the_deepest_of_the_tool_at_each_place_along_it() {
        let mut random = fastrand::Rng::with_seed(16);
        for round in 0..600 {
            let shape = [Shape::Flat, Shape::Ball, Shape::Cone][round % 3];
            let solid = Solid { radius: 3.0, shape, rise: 0.3 + 2.0 * random.f64(), above: 0.0 };
            let mut any = || [random.f64() * 8.0, random.f64() * 8.0, -random.f64() * 8.0];
            let (from, to, [x, y, _]) = (any(), any(), any());
            let sampled = (0..=4000).map(|step| {
                let at = [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / 4000.0);
                let away = (at[0] - x).hypot(at[1] - y);
                if away <= 3.0 { 20.0 - at[2] - solid.height(away) } else { 0.0 }
            });
            let found = f64::from(Pass::new(&solid, [from, to], 20.0).depth_over(Point::new(x, y)));
            assert!((found - sampled.fold(0.0, f64::max)).abs() < 0.01, "{shape:?} {from:?} {to:?} {x} {y}");
        }
    }
}
