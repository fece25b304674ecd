//! A drawing after it has been read: its layers, and its entities as points and paths in the XY plane.

use std::collections::BTreeMap;

use crate::diagnostic::Diagnostic;
use crate::geometry::{Bounds, Contour, Point};
use crate::toolpath::Units;

/// Heights that differ by no more than this many millimetres count as the same, so the drawing is still flat.
pub const FLATNESS_TOLERANCE: f64 = 0.01;

/// The contents of a DXF file, in millimetres and with its DXF blocks expanded.
#[derive(Debug)]
pub struct Drawing {
    /// The name by which messages refer to the file.
    pub name: String,
    /// The file's `$ACADVER`, such as `AC1015`.
    pub version: Option<String>,
    pub unit: DrawingUnit,
    pub layers: Vec<DrawingLayer>,
    /// The entities that can be cut, in the order of the file.
    pub items: Vec<Item>,
    /// The diagnostics about the file as a whole. Those about an entity are kept with its layer.
    pub diagnostics: Vec<Diagnostic>,
}

/// The unit in which the coordinates of a DXF file were read.
#[derive(Debug, Clone, Copy)]
pub struct DrawingUnit {
    /// What messages call the unit.
    pub name: &'static str,
    /// The same unit as a program's unit, if it is the millimetre or the inch.
    pub as_program_units: Option<Units>,
    /// The size of the unit in millimetres.
    pub millimetres: f64,
    /// Whether millimetres were assumed, because neither the file nor the user gave a usable unit.
    pub is_assumed: bool,
}

/// A layer, with a summary of the entities on it.
#[derive(Debug, Default)]
pub struct DrawingLayer {
    pub name: String,
    pub is_frozen: bool,
    pub is_off: bool,
    /// The number of entities that can be cut, by their DXF type.
    pub entity_counts: BTreeMap<&'static str, usize>,
    /// The number of entities that cannot be cut, by a description such as `TEXT` or `LINE of no length`.
    pub ignored_counts: BTreeMap<String, usize>,
    /// The problems with this layer's entities. A conversion reports them only if it cuts the layer.
    pub diagnostics: Vec<Diagnostic>,
    /// The lowest and the highest of this layer's flat entities.
    pub elevations: Option<ElevationRange>,
}

impl DrawingLayer {
    /// Returns whether a CAD program would leave this layer out of a plot.
    ///
    /// The layer `Defpoints` holds the anchor points of dimensions, and is never plotted.
    pub fn is_hidden(&self) -> bool {
        self.is_frozen || self.is_off || self.name.eq_ignore_ascii_case("defpoints")
    }
}

/// The height of a flat entity.
#[derive(Debug, Clone, Copy)]
pub struct Elevation {
    pub z: f64,
    /// The line of the DXF file at which the entity starts.
    pub line: u32,
}

/// The two entities of a layer that lie lowest and highest.
#[derive(Debug, Clone, Copy)]
pub struct ElevationRange {
    pub lowest: Elevation,
    pub highest: Elevation,
}

/// One entity that can be cut. An entity in a DXF block gives one item for each copy of that block.
#[derive(Debug, Clone)]
pub struct Item {
    pub shape: ItemShape,
    /// The index into [`Drawing::layers`].
    pub layer: usize,
    /// The line of the DXF file at which the entity starts.
    pub line: u32,
    /// Whether the entity is in a block that was inserted on a frozen layer.
    pub is_in_frozen_block: bool,
}

impl Item {
    pub fn start(&self) -> Point {
        match &self.shape {
            ItemShape::Point(point) => *point,
            ItemShape::Path(contour) => contour.start(),
        }
    }

    pub fn bounds(&self) -> Bounds {
        match &self.shape {
            ItemShape::Point(point) => Bounds::from_points([*point]),
            ItemShape::Path(contour) => contour.bounds(),
        }
    }
}

/// The geometry of an item.
#[derive(Debug, Clone)]
pub enum ItemShape {
    Point(Point),
    Path(Contour),
}

impl ItemShape {
    /// Applies a map that preserves angles. `is_mirror` must say whether the map includes a reflection.
    pub fn transform(&mut self, map: impl Fn(Point) -> Point, is_mirror: bool) {
        match self {
            ItemShape::Point(point) => *point = map(*point),
            ItemShape::Path(contour) => {
                for segment in &mut contour.segments {
                    *segment = segment.mapped(&map, is_mirror);
                }
            }
        }
    }
}
