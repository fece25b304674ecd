//! A drawing that has been read: its layers and their items.

use std::collections::BTreeMap;

use crate::diagnostic::Diagnostic;
use crate::geometry::{Bounds, Contour, Point};

#[derive(Debug, Clone)]
pub enum Form {
    Point(Point),
    Path(Contour),
}

/// One entity, in millimetres, with its blocks applied.
#[derive(Debug, Clone)]
pub struct Item {
    pub form: Form,
    pub layer: usize,
    pub line: u32,
    /// It lies in a block that was inserted on a frozen layer.
    pub frozen: bool,
}

impl Item {
    pub fn start(&self) -> Point {
        match &self.form {
            Form::Point(at) => *at,
            Form::Path(contour) => contour.start(),
        }
    }

    pub fn bounds(&self) -> Bounds {
        match &self.form {
            Form::Point(point) => Bounds::of([*point]),
            Form::Path(contour) => contour.bounds(),
        }
    }
}

#[derive(Debug, Default)]
pub struct Layer {
    pub name: String,
    pub frozen: bool,
    pub off: bool,
    /// How many entities of each kind it has that can be cut.
    pub entities: BTreeMap<&'static str, usize>,
    /// How many it has that cannot.
    pub ignored: BTreeMap<String, usize>,
    /// What is wrong on this layer. It matters only if the layer is cut.
    pub faults: Vec<Diagnostic>,
    /// The lowest and the highest Z at which flat entities lie, each with its line.
    pub heights: Option<[(f64, u32); 2]>,
}

impl Layer {
    /// `Defpoints` holds the anchors of dimensions, and CAD programs never plot it.
    pub fn is_hidden(&self) -> bool {
        self.frozen || self.off || self.name.eq_ignore_ascii_case("defpoints")
    }
}

#[derive(Debug)]
pub struct Drawing {
    pub name: String,
    pub version: Option<String>,
    /// The name of the unit, and whether it had to be assumed.
    pub units: (&'static str, bool),
    pub layers: Vec<Layer>,
    /// In the order of the file.
    pub items: Vec<Item>,
    /// Messages about the file as a whole.
    pub messages: Vec<Diagnostic>,
}
