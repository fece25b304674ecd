//! The shape of a milling tool: its flutes, shank and holder.

use crate::machine::{Shape, Tooling};
use crate::stock::path::TOUCH_TOLERANCE;

/// One part of a tool, as a solid of revolution. It has a flat, ball or conical end, and extends upwards without limit.
#[derive(Debug, Clone, Copy)]
pub struct ToolSolid {
    pub radius: f64,
    pub shape: Shape,
    /// How much a cone's surface rises for each millimetre from its axis.
    pub cone_slope: f64,
    /// The height of the solid's lowest point above the tool's tip.
    pub height_above_tip: f64,
}

impl ToolSolid {
    fn cylinder(diameter: f64, height_above_tip: f64) -> ToolSolid {
        ToolSolid { radius: diameter / 2.0, shape: Shape::Flat, cone_slope: 0.0, height_above_tip }
    }

    /// Returns a slightly smaller solid for collision tests, so that touching a surface does not count.
    pub fn shrunk(self) -> ToolSolid {
        ToolSolid {
            radius: (self.radius - TOUCH_TOLERANCE).max(self.radius / 2.0),
            height_above_tip: self.height_above_tip + TOUCH_TOLERANCE,
            ..self
        }
    }

    /// Returns the height of the solid's underside above the tool's tip. `distance` is from the axis, up to the radius.
    pub fn underside_height(&self, distance: f64) -> f64 {
        let above_lowest_point = match self.shape {
            Shape::Flat => 0.0,
            Shape::Ball => self.radius - (self.radius * self.radius - distance * distance).max(0.0).sqrt(),
            Shape::Cone => self.cone_slope * distance,
        };
        self.height_above_tip + above_lowest_point
    }
}

/// A milling tool. A part that does not cut is `None` unless the tool's description says where it starts.
#[derive(Debug, Clone, Copy)]
pub struct MillingCutter {
    pub flutes: ToolSolid,
    /// The part above the flutes, no wider than they are. It meets the stock when a cut is deeper than the flutes.
    pub neck: Option<ToolSolid>,
    /// The shank, if it is wider than the flutes.
    pub shank: Option<ToolSolid>,
    pub holder: Option<ToolSolid>,
}

impl MillingCutter {
    /// Returns `None` if the tool's diameter is not known.
    pub fn new(tool: &Tooling) -> Option<MillingCutter> {
        let radius = tool.cutting_radius()?;
        let diameter = 2.0 * radius;
        let cone_slope = tool.angle.map_or(0.0, |angle| 1.0 / (angle / 2.0).to_radians().tan());
        let shape = tool.shape.unwrap_or(if tool.angle.is_some() { Shape::Cone } else { Shape::Flat });
        let shank_diameter = tool.shank_diameter.unwrap_or(diameter);
        // A holder of unknown size is assumed to be twice as wide as its tool.
        let holder_diameter = tool.holder_diameter.unwrap_or(2.0 * shank_diameter.max(diameter));
        let shank = match tool.flute_length {
            Some(flute_length) if shank_diameter > diameter => Some(ToolSolid::cylinder(shank_diameter, flute_length)),
            _ => None,
        };
        Some(MillingCutter {
            flutes: ToolSolid { radius, shape, cone_slope, height_above_tip: 0.0 },
            neck: tool.flute_length.map(|length| ToolSolid::cylinder(shank_diameter.min(diameter), length)),
            shank,
            holder: tool.stick_out.map(|length| ToolSolid::cylinder(holder_diameter, length)),
        })
    }
}
