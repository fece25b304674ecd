//! A drawing that has been read: its layers and their items.

use std::collections::BTreeMap;

use crate::diagnostic::Diagnostic;
use crate::geometry::{Bounds, Contour, Point};

#[derive(Debug, Clone)]
pub enum ItemShape {
    Point(Point),
    Path(Contour),
}

impl ItemShape {
    /// Applies a map that preserves angles. `is_mirror` says whether the map reverses the direction of arcs.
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

/// One entity, in millimetres, with its blocks applied.
#[derive(Debug, Clone)]
pub struct Item {
    pub shape: ItemShape,
    pub layer: usize,
    pub line: u32,
    /// It lies in a block that was inserted on a frozen layer.
    pub is_in_frozen_block: bool,
}

impl Item {
    pub fn start(&self) -> Point {
        match &self.shape {
            ItemShape::Point(at) => *at,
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

#[derive(Debug, Default)]
pub struct Layer {
    pub name: String,
    pub is_frozen: bool,
    pub is_off: bool,
    /// How many entities of each kind it has that can be cut.
    pub entity_counts: BTreeMap<&'static str, usize>,
    /// How many it has that cannot.
    pub ignored_counts: BTreeMap<String, usize>,
    /// What is wrong on this layer. It matters only if the layer is cut.
    pub diagnostics: Vec<Diagnostic>,
    /// The lowest and the highest Z at which flat entities lie, each with its line.
    pub heights: Option<[(f64, u32); 2]>,
}

impl Layer {
    /// `Defpoints` holds the anchors of dimensions, and CAD programs never plot it.
    pub fn is_hidden(&self) -> bool {
        self.is_frozen || self.is_off || self.name.eq_ignore_ascii_case("defpoints")
    }
}

/// The unit in which the coordinates of a DXF file were read.
#[derive(Debug, Clone, Copy)]
pub struct DrawingUnit {
    pub name: &'static str,
    /// The size of the unit in millimetres.
    pub millimetres: f64,
    /// Whether millimetres were assumed, because neither the file nor the user gave a usable unit.
    pub is_assumed: bool,
}

#[derive(Debug)]
pub struct Drawing {
    pub name: String,
    pub version: Option<String>,
    pub unit: DrawingUnit,
    pub layers: Vec<Layer>,
    /// In the order of the file.
    pub items: Vec<Item>,
    /// Messages about the file as a whole.
    pub diagnostics: Vec<Diagnostic>,
}
