//! What stands in the machine: the shapes of its tools, the stock and the fixtures.

use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    Flat,
    Ball,
    Cone,
}

/// A tool's table, with the keys of its shape and the given others. Machine files and job files both have one.
/// `Shape` and `Tooling` must be in scope.
macro_rules! tool_table {
    ($name:ident { $($field:ident: $kind:ty),* $(,)? }) => {
        #[derive(Debug, Clone, Default, PartialEq, serde::Deserialize)]
        #[serde(deny_unknown_fields, default)]
        pub struct $name {
            pub diameter: Option<f64>,
            /// On a lathe, that of the nose.
            pub radius: Option<f64>,
            pub shape: Option<Shape>,
            /// Degrees between the sides of a cone, or between the edges of an insert.
            pub angle: Option<f64>,
            pub flute_length: Option<f64>,
            pub shank_diameter: Option<f64>,
            /// From the tip to the holder.
            pub stick_out: Option<f64>,
            pub holder_diameter: Option<f64>,
            /// That of a lathe's blade.
            pub width: Option<f64>,
            /// The way that a lathe's tool points, by Fanuc's numbers.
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

tool_table!(Tooling {});

/// No tool is longer or wider, in millimetres.
const LARGEST_TOOL: f64 = 2000.0;

impl Tooling {
    /// Half the cutting diameter.
    pub fn cutting_radius(&self) -> Option<f64> {
        self.diameter.map(|across| across / 2.0).or(self.radius).filter(|radius| *radius > 0.0)
    }

    /// The key whose value no tool could have, and what it should be.
    pub fn find_invalid_key(&self) -> Option<(&'static str, String)> {
        let lengths = [
            ("flute_length", self.flute_length),
            ("shank_diameter", self.shank_diameter),
            ("stick_out", self.stick_out),
            ("holder_diameter", self.holder_diameter),
            ("width", self.width),
        ];
        for (key, length) in lengths {
            if length.is_some_and(|length| length <= 0.0 || length > LARGEST_TOOL) {
                return Some((key, format!("it must be over 0 and at most {LARGEST_TOOL} mm")));
            }
        }
        if self.angle.is_some_and(|angle| !(1.0..180.0).contains(&angle)) {
            return Some(("angle", "it is the whole angle of the point, from 1 to under 180 degrees".into()));
        }
        if self.shape == Some(Shape::Cone) && self.angle.is_none() {
            return Some(("shape", "a cone needs its `angle`, such as 118 for a drill or 90 for a V-bit".into()));
        }
        if self.tip.is_some_and(|tip| tip > 9) {
            return Some(("tip", "tips are of type 0 to 9".into()));
        }
        None
    }
}

/// A box along the axes, in the coordinates of the first work offset.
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
    pub fn size(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.max[axis] - self.min[axis])
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fixture {
    pub name: Option<String>,
    #[serde(rename = "box")]
    pub cuboid: Cuboid,
}

/// The stock, as far as anyone has described it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct StockDimensions {
    #[serde(rename = "box")]
    pub cuboid: Option<Cuboid>,
    /// That of a sheet whose top is at Z0, and which reaches past every cut.
    pub thickness: Option<f64>,
    pub diameter: Option<f64>,
    pub length: Option<f64>,
    pub bore: Option<f64>,
    /// How far a bar stands out past Z0.
    pub face: Option<f64>,
}

impl StockDimensions {
    /// The gaps of this one, filled from another.
    pub fn or(self, other: StockDimensions) -> StockDimensions {
        StockDimensions {
            cuboid: self.cuboid.or(other.cuboid.filter(|_| self.thickness.is_none())),
            thickness: self.thickness.or(other.thickness),
            diameter: self.diameter.or(other.diameter),
            length: self.length.or(other.length),
            bore: self.bore.or(other.bore),
            face: self.face.or(other.face),
        }
    }

    pub fn is_given(&self) -> bool {
        *self != StockDimensions::default()
    }
}
