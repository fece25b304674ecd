//! The options under `[tools.N]` in a job file.

use super::choices::OperationKind::{Drill, Groove, Part, Pocket, Profile};
use super::choices::{NamedChoice, Process};
use super::form_field::FormField;
use super::operation::OPERATION;
use super::spec::{OptionSpec, OptionValue};
use super::table::{OptionTable, option_table};
use crate::machine::{Shape, Tooling};
use crate::settings::quantity::Quantity;

impl NamedChoice for Shape {
    const NAMES: &'static [&'static str] = &["flat", "ball", "cone"];
}

/// Creates a field that is shown for the tools that have a spindle speed and a feed per minute.
const fn milling_field(label: &'static str) -> FormField {
    FormField::new(label)
        .for_processes(&[Process::Mill, Process::Laser, Process::Plasma])
        .for_operations(&[Profile, Pocket, Drill])
}

option_table! {
    /// One tool of a job: its shape, and the feeds and speeds for operations that give none.
    ///
    /// Machine files describe a tool's shape with the same keys, so `Tooling` checks the ranges of those.
    pub struct ToolOptions;
    pub const TOOL: ToolSpecs;

    /// The cutting diameter.
    diameter: f64 {
        name: "tool's diameter",
        quantity: Quantity::Size,
        overridden_by: Some(&OPERATION.tool_diameter),
        form: &[FormField::new("Tool diameter").for_operations(&[Profile, Pocket, Drill])],
    }

    /// Half the cutting diameter, or on a lathe the nose radius.
    radius: f64 {
        name: "tool's radius",
        quantity: Quantity::Size,
    }

    /// The shape of the tool's end.
    shape: Shape {
        name: "tool's shape",
    }

    /// The angle between the sides of a cone, or between the edges of an insert.
    angle: f64 {
        name: "tool's angle",
        quantity: Quantity::Degrees,
    }

    /// The length of the cutting edges.
    flute_length: f64 {
        name: "flute length",
        quantity: Quantity::Size,
    }

    /// The diameter of the tool above its flutes.
    shank_diameter: f64 {
        name: "shank diameter",
        quantity: Quantity::Size,
    }

    /// The distance from the tip to the holder.
    stick_out: f64 {
        name: "stick-out",
        quantity: Quantity::Size,
    }

    /// The diameter of the holder.
    holder_diameter: f64 {
        name: "holder diameter",
        quantity: Quantity::Size,
    }

    /// The width of a grooving or parting blade.
    width: f64 {
        name: "blade width",
        quantity: Quantity::Size,
        form: &[FormField::new("Blade width").for_operations(&[Groove, Part])],
    }

    /// The direction in which a lathe tool points, by Fanuc's tip numbers.
    tip: u8 {
        name: "tip number",
    }

    /// A name for the program's comments and the setup sheet.
    name: String {
        name: "tool's name",
    }

    /// The cutting feed.
    feed: f64 {
        name: "feed",
        quantity: Quantity::Feed,
        overridden_by: Some(&OPERATION.feed),
        form: &[milling_field("Feed")],
    }

    /// The feed for plunges and ramps.
    plunge_feed: f64 {
        name: "plunge feed",
        quantity: Quantity::Feed,
        overridden_by: Some(&OPERATION.plunge_feed),
    }

    /// The spindle speed, or on a lathe its upper limit.
    speed: f64 {
        name: "spindle speed",
        quantity: Quantity::SpindleSpeed,
        overridden_by: Some(&OPERATION.speed),
        form: &[milling_field("Spindle, rpm")],
    }

    /// The greatest depth of one pass or peck.
    step_down: f64 {
        name: "step down",
        quantity: Quantity::Size,
        overridden_by: Some(&OPERATION.step_down),
        form: &[milling_field("Each pass")],
    }
}

impl From<&ToolOptions> for Tooling {
    fn from(tool: &ToolOptions) -> Tooling {
        Tooling {
            diameter: tool.diameter,
            radius: tool.radius,
            shape: tool.shape,
            angle: tool.angle,
            flute_length: tool.flute_length,
            shank_diameter: tool.shank_diameter,
            stick_out: tool.stick_out,
            holder_diameter: tool.holder_diameter,
            width: tool.width,
            tip: tool.tip,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `Shape` is declared with the machine file, so its names are listed a second time here.
    #[test]
    fn the_declared_names_of_shapes_are_those_that_a_job_file_accepts() {
        for name in Shape::NAMES {
            assert!(toml::Value::from(*name).try_into::<Shape>().is_ok(), "{name}");
        }
    }
}
