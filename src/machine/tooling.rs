//! The physical objects in a machine: the shapes of its tools, the stock and the fixtures.

use serde::Deserialize;

/// The shape of the cutting end of a milling tool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    Flat,
    Ball,
    /// A drill or a V-bit.
    Cone,
}

/// Defines the struct for a `[tools.N]` table, and its conversion to [`Tooling`].
///
/// A machine file's tools have the keys of a tool's shape and keys of their own, which are the arguments of this macro.
/// `Shape` and `Tooling` must be in scope where it is used.
macro_rules! tool_table {
    ($name:ident { $($field:ident: $kind:ty),* $(,)? }) => {
        /// The description of one tool. Lengths are in millimetres.
        #[derive(Debug, Clone, Default, PartialEq, serde::Deserialize)]
        #[serde(deny_unknown_fields, default)]
        pub struct $name {
            pub diameter: Option<f64>,
            /// The cutting radius, or the nose radius of a lathe tool.
            pub radius: Option<f64>,
            pub shape: Option<Shape>,
            /// The included angle of a cone or of a lathe insert, in degrees.
            pub angle: Option<f64>,
            pub flute_length: Option<f64>,
            pub shank_diameter: Option<f64>,
            /// The length from the tool's tip to its holder.
            pub stick_out: Option<f64>,
            pub holder_diameter: Option<f64>,
            /// The width of a grooving or parting blade.
            pub width: Option<f64>,
            /// The direction in which a lathe tool points, as one of Fanuc's tip types 0 to 9.
            pub tip: Option<u8>,
            $(pub $field: Option<$kind>,)*
        }

        impl From<&$name> for Tooling {
            fn from(tool: &$name) -> Tooling {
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
    };
}

pub(crate) use tool_table;

// `Tooling` has only the keys of a tool's shape.
tool_table!(Tooling {});

/// The largest length or width that is accepted for any part of a tool.
const MAX_TOOL_SIZE_MM: f64 = 2000.0;
const MAX_TIP_TYPE: u8 = 9;

impl Tooling {
    /// The cutting radius, from `diameter` or else from `radius`. Returns `None` unless it is known and positive.
    pub fn cutting_radius(&self) -> Option<f64> {
        self.diameter.map(|diameter| diameter / 2.0).or(self.radius).filter(|radius| *radius > 0.0)
    }

    /// Finds the first key with an impossible value, and returns its name with a hint that describes the valid values.
    pub fn find_invalid_key(&self) -> Option<(&'static str, String)> {
        let lengths = [
            ("flute_length", self.flute_length),
            ("shank_diameter", self.shank_diameter),
            ("stick_out", self.stick_out),
            ("holder_diameter", self.holder_diameter),
            ("width", self.width),
        ];
        for (key, length) in lengths {
            if length.is_some_and(|length| length <= 0.0 || length > MAX_TOOL_SIZE_MM) {
                return Some((key, format!("it must be over 0 and at most {MAX_TOOL_SIZE_MM} mm")));
            }
        }
        if self.angle.is_some_and(|angle| !(1.0..180.0).contains(&angle)) {
            return Some(("angle", "give the included angle of the tool's point, from 1 to under 180 degrees".into()));
        }
        if self.shape == Some(Shape::Cone) && self.angle.is_none() {
            return Some(("shape", "a cone needs its `angle`, such as 118 for a drill or 90 for a V-bit".into()));
        }
        if self.tip.is_some_and(|tip| tip > MAX_TIP_TYPE) {
            return Some(("tip", "the tip type must be from 0 to 9".into()));
        }
        None
    }
}

/// An axis-aligned box in the coordinates of the first work offset (G54).
///
/// A file gives it as six numbers, which are the X, Y and Z of two opposite corners.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(from = "[f64; 6]")]
pub struct Cuboid {
    pub min: [f64; 3],
    pub max: [f64; 3],
}

impl From<[f64; 6]> for Cuboid {
    fn from(corners: [f64; 6]) -> Cuboid {
        Cuboid {
            min: std::array::from_fn(|axis| corners[axis].min(corners[axis + 3])),
            max: std::array::from_fn(|axis| corners[axis].max(corners[axis + 3])),
        }
    }
}

impl Cuboid {
    /// The extent along X, Y and Z.
    pub fn size(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.max[axis] - self.min[axis])
    }
}

/// A clamp, vice or other obstacle that the tool must not hit.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fixture {
    pub name: Option<String>,
    #[serde(rename = "box")]
    pub cuboid: Cuboid,
}

/// The `[stock]` table: the dimensions of the raw material that the user has given, in millimetres.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct StockDimensions {
    /// The corners of the stock, if it is a rectangular block of material.
    #[serde(rename = "box")]
    pub cuboid: Option<Cuboid>,
    /// The thickness of sheet stock, which has its top at Z0 and extends beyond every cut.
    pub thickness: Option<f64>,
    /// The outside diameter of a lathe's bar.
    pub diameter: Option<f64>,
    /// The length of the bar.
    pub length: Option<f64>,
    /// The inside diameter of the bar, if it is a tube.
    pub bore: Option<f64>,
    /// The distance by which the end of the bar extends past Z0.
    pub face: Option<f64>,
}

impl StockDimensions {
    /// These dimensions, with each missing one taken from `other`.
    pub fn or(self, other: StockDimensions) -> StockDimensions {
        // A thickness says that the stock is a sheet, so a `cuboid` from `other` must not override it.
        let fallback_cuboid = if self.thickness.is_some() { None } else { other.cuboid };
        StockDimensions {
            cuboid: self.cuboid.or(fallback_cuboid),
            thickness: self.thickness.or(other.thickness),
            diameter: self.diameter.or(other.diameter),
            length: self.length.or(other.length),
            bore: self.bore.or(other.bore),
            face: self.face.or(other.face),
        }
    }

    /// Whether at least one dimension is known.
    pub fn is_given(&self) -> bool {
        *self != StockDimensions::default()
    }
}
