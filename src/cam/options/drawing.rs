//! The options under `[drawing]` in a job file.

use super::choices::{MirrorAxis, OriginPoint, Process};
use super::form_field::FormField;
use super::spec::{OptionSpec, OptionValue, ValueRange};
use super::table::{OptionTable, option_table};
use crate::files::code_page::CodePage;
use crate::geometry::RESOLUTION;
use crate::settings::quantity::Quantity;
use crate::toolpath::Units;

/// A finer fit would be lost when the program's coordinates are rounded.
const MIN_TOLERANCE: f64 = RESOLUTION / 2.0;
/// This scales a kilometre to a millimetre, which is more than any mistaken unit needs.
const MIN_SCALE: f64 = 1e-6;

option_table! {
    /// How the drawing is read, and where it is placed.
    pub struct DrawingOptions;
    pub const DRAWING: DrawingSpecs;

    /// The drawing's unit, if the file names none or the wrong one.
    units: Units {
        name: "drawing's unit",
        flag: Some("drawing-units"),
        form: &[FormField::new("Drawn in").with_choices(&[
            (FormField::NOT_SET, "as the file says"),
            ("mm", "millimetres"),
            ("inch", "inches"),
        ])],
    }

    /// The code page of the drawing's layer names, such as gbk or cp1251.
    encoding: CodePage {
        name: "encoding",
        flag: Some("encoding"),
        default_help: Some("the file's own, or a guess"),
    }

    /// How far the fitted arcs may deviate from a spline or an ellipse.
    tolerance: f64 {
        name: "tolerance",
        quantity: Quantity::Size,
        range: ValueRange::new(MIN_TOLERANCE, 10.0),
        flag: Some("tolerance"),
        default_help: Some("0.01"),
    }

    /// The widest gap between entities that is closed.
    join: f64 {
        name: "gap to join",
        quantity: Quantity::Size,
        range: ValueRange::new(0.0, 100.0),
        flag: Some("join"),
        default_help: Some("0.05"),
    }

    /// Replace runs of short lines that approximate an arc with that arc.
    fit_arcs: bool {
        name: "arc fitting",
        flag: Some("fit-arcs"),
    }

    /// The point of the drawing that becomes X0 Y0.
    origin: OriginPoint {
        name: "origin",
        flag: Some("origin"),
        value_name: Some("ORIGIN"),
        default_help: Some("drawn"),
        form: &[FormField::new("X0 Y0 at")
            .for_processes(&[Process::Mill, Process::Laser, Process::Plasma])
            .with_choices(&[
                (FormField::NOT_SET, "the drawn origin"),
                (OriginPoint::LowerLeft.name(), "lower left"),
                (OriginPoint::UpperLeft.name(), "upper left"),
                (OriginPoint::Center.name(), "the middle"),
            ])],
    }

    /// The layers whose extent --origin refers to, so that several programs can share one origin.
    origin_layers: Vec<String> {
        name: "origin's layers",
        flag: Some("origin-layer"),
        value_name: Some("GLOB"),
        default_help: Some("the layers that are cut"),
    }

    /// Multiply every size in the drawing by this factor.
    scale: f64 {
        name: "scale",
        range: ValueRange::new(MIN_SCALE, 1e6),
        flag: Some("scale"),
        value_name: Some("FACTOR"),
    }

    /// Rotate the drawing counter-clockwise.
    rotate: f64 {
        name: "rotation",
        quantity: Quantity::Degrees,
        flag: Some("rotate"),
        flag_takes_negative: true,
    }

    /// Negate this coordinate, before any rotation.
    mirror: MirrorAxis {
        name: "mirror axis",
        flag: Some("mirror"),
        value_name: Some("MIRROR"),
    }

    /// Cut only what lies in this rectangle of the drawing, such as one sheet of several.
    window: Vec<f64> {
        name: "window",
        quantity: Quantity::Coordinate,
        flag: Some("window"),
        value_name: Some("X0,Y0,X1,Y1"),
    }
}
