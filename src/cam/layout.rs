//! Combines the drawing with the job: each contour gets its operation, its waste side, and the contours around it.
//!
//! A *feature* is one contour or point paired with an operation that cuts it. Its *container* is the enclosing contour
//! that decides whether it is a part or a hole. A *wall* is a closed contour that a tool runs beside.
//!
//! The planner makes its paths from the layout, and the audit compares a run of the final program with it.
//! Features are referred to by their indices in [`JobLayout::features`].

use std::cell::OnceCell;
use std::rc::Rc;

use super::contour_index::{ContourIndex, ContourSubset};
use super::options::{CutSide, OperationKind};
use super::resolved_operation::ResolvedOperation;
use crate::drawing::{EntityOrigin, Outlines};
use crate::geometry::{Contour, Nesting, Point, Segment, Winding};

/// [`Nesting`] takes only contours, so a point is represented by a line of this many millimetres.
const POINT_LINE_LENGTH: f64 = 1e-4;
/// A point that is this many millimetres inside a wall is inside it beyond any rounding.
const INSIDE_MARGIN: f64 = 0.05;
/// An outline can be the container of a hole if it is cut to this fraction of the hole's depth.
/// This covers an outline that stops short of the underside to leave a thin skin of stock.
const MIN_CONTAINER_DEPTH_RATIO: f64 = 0.5;
/// A contour whose area is at most this multiple of the area of a contour inside it is a copy of that contour.
pub const COPY_AREA_RATIO: f64 = 1.0001;
/// Cutting around the inside of a hole that is at most this many tool radii wide leaves no slug in its middle.
const MAX_CLEARED_WIDTH_IN_RADII: f64 = 4.0;

/// The side of a contour on which the waste lies, which is the side on which the tool runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WasteSide {
    /// The tool runs on the line.
    Neither,
    Inside,
    Outside,
}

impl WasteSide {
    /// Returns the direction around a closed contour that puts the waste on its left.
    pub fn winding_with_waste_on_left(self) -> Winding {
        if self == WasteSide::Inside { Winding::CounterClockwise } else { Winding::Clockwise }
    }
}

/// One contour or point of one operation. A contour that two operations cut gives two features.
#[derive(Debug, Clone)]
pub struct JobFeature {
    /// The index of the operation in the job.
    pub operation_index: usize,
    /// The number of the feature's layer, if that is named ADTLAYER1 to ADTLAYER16. Such layers are cut in that order.
    pub adtech_layer: Option<u32>,
    /// The line of the DXF file at which the feature's first entity starts.
    pub dxf_line: u32,
    /// The index of that entity among the items of its group of layers.
    pub item_index: usize,
    /// The drawn contour. For a point, this is a very short line that starts at the point.
    pub contour: Rc<Contour>,
    pub is_point: bool,
    /// The parts of the contour that remain when edges shared with other contours are cut only once.
    /// `None` means that the whole contour is cut.
    pub unshared_runs: Option<Vec<Contour>>,
    pub waste: WasteSide,
    /// Whether the contour's inside is kept, as a part or as an island of a pocket. Otherwise it is a hole or a pocket.
    pub is_part: bool,
    /// The smallest closed contour of the same operation that encloses this feature.
    pub parent: Option<usize>,
    /// The smallest enclosing contour that decides whether this feature is a part or a hole. Unlike `parent`, it may
    /// belong to another operation that cuts deep enough.
    pub container: Option<usize>,
}

impl JobFeature {
    /// Makes the features for one group of layers, in the order of the drawing. [`JobLayout::new`] decides their sides.
    pub fn from_outlines(
        operation_index: usize,
        operation: &ResolvedOperation,
        adtech_layer: Option<u32>,
        outlines: Outlines,
    ) -> Vec<JobFeature> {
        // Only a cut on the line can serve two contours at once.
        let unshared_runs =
            if operation.is_offset() { vec![None; outlines.contours.len()] } else { outlines.without_shared_edges() };
        let new_feature = |contour: Contour, origin: EntityOrigin| JobFeature {
            operation_index,
            adtech_layer,
            dxf_line: origin.line,
            item_index: origin.item_index,
            contour: Rc::new(contour),
            is_point: false,
            unshared_runs: None,
            waste: WasteSide::Neither,
            is_part: false,
            parent: None,
            container: None,
        };
        let mut features = Vec::with_capacity(outlines.contours.len() + outlines.points.len());
        for (piece, unshared_runs) in outlines.contours.into_iter().zip(unshared_runs) {
            features.push(JobFeature { unshared_runs, ..new_feature(piece.contour, piece.origin) });
        }
        for (point, origin) in outlines.points {
            let short_line = Segment::line(point, point + Point::new(POINT_LINE_LENGTH, 0.0));
            features.push(JobFeature { is_point: true, ..new_feature(Contour { segments: vec![short_line] }, origin) });
        }
        features.sort_by_key(|feature| feature.item_index);
        features
    }

    /// Returns a key that sorts the Adtech layers by their numbers, and all other layers after them.
    pub fn layer_order(&self) -> u32 {
        self.adtech_layer.unwrap_or(u32::MAX)
    }

    /// Returns the contour to use for nesting. A gap is bridged if the cut would still almost free a piece.
    fn nesting_contour(&self) -> Rc<Contour> {
        if !self.contour.is_closed()
            && let Some(bridged) = self.contour.with_gap_bridged()
        {
            return Rc::new(bridged);
        }
        Rc::clone(&self.contour)
    }
}

/// All the features of a job, and how they lie relative to each other.
pub struct JobLayout {
    /// The job's operations, in order.
    pub operations: Vec<ResolvedOperation>,
    /// The features, sorted by operation, then by layer, and then in the order of the drawing.
    pub features: Vec<JobFeature>,
    /// The features' contours under the same indices. A contour that is nearly closed is closed here.
    pub nesting: Nesting,
    /// For each feature, the smallest feature of any operation that encloses it.
    enclosing: Vec<Option<usize>>,
    /// The closed contours that a tool runs beside. Each has its feature's index as its id.
    pub walls: ContourIndex,
    /// The cached result of [`JobLayout::freeing_outlines`].
    freeing_outlines: OnceCell<ContourIndex>,
}

impl JobLayout {
    /// Indexes the features, and decides for each whether it is a part and on which side its waste lies.
    pub fn new(operations: Vec<ResolvedOperation>, features: Vec<JobFeature>) -> JobLayout {
        let nesting = Nesting::new(features.iter().map(JobFeature::nesting_contour));
        let enclosing = (0..features.len()).map(|inner| nesting.smallest_enclosing(inner, |_| true)).collect();
        let mut wall_contours = Vec::new();
        for (index, feature) in features.iter().enumerate() {
            if operations[feature.operation_index].is_offset() && feature.contour.is_closed() {
                wall_contours.push((index, &*feature.contour));
            }
        }
        let walls = ContourIndex::new(wall_contours.into_iter());
        let mut layout =
            JobLayout { operations, features, nesting, enclosing, walls, freeing_outlines: OnceCell::new() };
        // A feature's side depends on its container, so the outer features are decided first.
        for index in layout.nesting.largest_first() {
            layout.choose_side(index);
        }
        layout
    }

    /// Returns the operation that cuts a feature.
    pub fn operation_of(&self, feature: usize) -> &ResolvedOperation {
        &self.operations[self.features[feature].operation_index]
    }

    /// Returns the smallest feature that encloses `inner`, among those that `is_candidate` accepts.
    pub fn smallest_enclosing(&self, inner: usize, is_candidate: impl Fn(usize) -> bool) -> Option<usize> {
        let smallest = self.enclosing[inner]?;
        if is_candidate(smallest) { Some(smallest) } else { self.nesting.smallest_enclosing(inner, is_candidate) }
    }

    fn is_closed_contour_of(&self, feature: usize, operation_index: usize) -> bool {
        self.features[feature].operation_index == operation_index && self.features[feature].contour.is_closed()
    }

    /// Sets a feature's `container`, `is_part`, `waste` and `parent`.
    ///
    /// Unless its operation names a side, a contour is the opposite of its container: a hole in a part, or a part in a
    /// hole. An outermost contour is a part, except in a pocket operation, where it is the pocket.
    fn choose_side(&mut self, index: usize) {
        let operation_index = self.features[index].operation_index;
        let operation = self.operation_of(index);
        let container = self.smallest_enclosing(index, |outer| self.can_decide_side(outer, index));
        let is_in_part = container.is_some_and(|container| self.features[container].is_part);
        let is_part = match (operation.kind(), operation.side) {
            (OperationKind::Pocket, _) => container.is_some() && !is_in_part,
            (_, CutSide::Outside) => true,
            (_, CutSide::Inside) => false,
            _ => !is_in_part,
        };
        let waste = if !operation.is_offset() || !self.features[index].contour.is_closed() {
            WasteSide::Neither
        } else if is_part {
            WasteSide::Outside
        } else {
            WasteSide::Inside
        };
        let parent = self.smallest_enclosing(index, |outer| self.is_closed_contour_of(outer, operation_index));
        let feature = &mut self.features[index];
        feature.container = container;
        feature.is_part = is_part;
        feature.waste = waste;
        feature.parent = parent;
    }

    /// Returns whether `outer` can decide on which side a feature inside it is cut. A much shallower cut cannot.
    fn can_decide_side(&self, outer: usize, inner: usize) -> bool {
        if self.features[outer].operation_index == self.features[inner].operation_index {
            return true;
        }
        let outer_operation = self.operation_of(outer);
        let inner_operation = self.operation_of(inner);
        if !inner_operation.is_profile() {
            return false;
        }
        if outer_operation.is_pocket() {
            // A profile that goes deeper than the pocket is a hole in its floor, so the pocket is not its container.
            // Nor is a pocket the container of a profile along its own contour.
            let is_deep_enough =
                outer_operation.is_through_for_certain() || outer_operation.depth.total >= inner_operation.depth.total;
            return is_deep_enough && self.nesting.area(outer) > COPY_AREA_RATIO * self.nesting.area(inner);
        }
        // A profile on the line may be an engraving, unless it is known to go through the stock.
        let separates_stock = outer_operation.is_profile()
            && (outer_operation.side != CutSide::On || outer_operation.is_through_for_certain());
        let is_deep_enough = outer_operation.is_through()
            || outer_operation.depth.total >= MIN_CONTAINER_DEPTH_RATIO * inner_operation.depth.total;
        separates_stock && is_deep_enough
    }

    /// Returns whether a point lies in the region of waste from which a feature is cut.
    ///
    /// The point must not lie on a wall of the feature's operation.
    pub fn is_in_waste(&self, feature: usize, point: Point) -> bool {
        let JobFeature { operation_index, waste, parent, .. } = self.features[feature];
        let waste_boundary = if waste == WasteSide::Inside { Some(feature) } else { parent };
        self.nesting.smallest_enclosing_point(point, |outer| self.is_closed_contour_of(outer, operation_index))
            == waste_boundary
    }

    /// Returns a point inside a closed contour, a little more than `inset` from the middle of its longest edge.
    pub fn point_inside(&self, feature: usize, inset: f64) -> Point {
        let contour = self.nesting.contour(feature);
        let Some(longest_edge) = contour.segments.iter().max_by(|a, b| a.length().total_cmp(&b.length())) else {
            return Point::ORIGIN;
        };
        // The inside is on the left of a counter-clockwise contour, whose area is positive.
        let distance_to_left = (inset + INSIDE_MARGIN).copysign(contour.signed_area());
        longest_edge.point_at(0.5) + longest_edge.direction_at(0.5).left_normal() * distance_to_left
    }

    /// Returns the walls that the tool must not touch while it cuts `feature`.
    pub fn walls_to_avoid(&self, feature: usize) -> ContourSubset<'_> {
        self.walls.subset(move |wall| self.must_avoid(feature, wall))
    }

    /// Returns whether the cut of `feature` must leave `wall` intact.
    ///
    /// A contour of another operation that is drawn in a part or across its edge is meant to cut into that part.
    fn must_avoid(&self, feature: usize, wall: usize) -> bool {
        if self.features[feature].operation_index == self.features[wall].operation_index {
            return true;
        }
        if !self.operation_of(wall).is_profile() || self.operation_of(feature).is_pocket() {
            return false;
        }
        match (self.features[feature].waste, self.features[wall].waste) {
            // A hole avoids a part that is nested in it.
            (WasteSide::Inside, WasteSide::Outside) => self.nesting.encloses(feature, wall),
            // A part avoids any other part that it is not drawn in.
            (WasteSide::Outside, WasteSide::Outside) => {
                !self.nesting.contains_point(wall, self.point_inside(feature, 0.0))
            }
            // A part avoids the edge of a hole that it is nested in.
            (WasteSide::Outside, WasteSide::Inside) => self.nesting.encloses(wall, feature),
            (WasteSide::Neither, _) => self.operation_of(wall).is_through(),
            _ => false,
        }
    }

    /// Returns whether a feature is a profile around a piece of stock. A hole that the tool clears entirely is not.
    pub fn encloses_stock(&self, feature: usize) -> bool {
        let size = self.nesting.bounds(feature).size();
        let is_cleared_hole = self.features[feature].waste == WasteSide::Inside
            && size.x.min(size.y) <= MAX_CLEARED_WIDTH_IN_RADII * self.operation_of(feature).tool.radius;
        self.is_closed_profile(feature) && !is_cleared_hole
    }

    /// Returns whether a feature is a profile along a closed or nearly closed contour.
    fn is_closed_profile(&self, feature: usize) -> bool {
        self.operation_of(feature).is_profile() && self.nesting.area(feature) > 0.0
    }

    /// Returns whether cutting a feature separates a piece from the sheet, if any tabs are ignored.
    pub fn cuts_piece_free(&self, feature: usize) -> bool {
        self.operation_of(feature).is_through() && self.encloses_stock(feature)
    }

    /// Returns the contours of the features that cut a piece free. Each has its feature's index as its id.
    pub fn freeing_outlines(&self) -> &ContourIndex {
        self.freeing_outlines.get_or_init(|| {
            let features = (0..self.features.len()).filter(|&feature| self.cuts_piece_free(feature));
            ContourIndex::new(features.map(|feature| (feature, self.nesting.contour(feature))))
        })
    }

    /// Returns whether a feature must be cut before an outline that it lies in or crosses.
    ///
    /// Of two outlines, the smaller is cut first. Adtech layers are cut in the order of their numbers, whatever their
    /// contours enclose.
    pub fn must_precede(&self, feature: usize, outline: usize) -> bool {
        feature != outline
            && (!self.is_closed_profile(feature) || self.nesting.is_larger(outline, feature))
            && !self.is_on_later_layer(feature, outline)
    }

    /// Returns whether two features belong to the same operation, and the layer of the first is cut after the other's.
    pub fn is_on_later_layer(&self, feature: usize, other: usize) -> bool {
        let feature = &self.features[feature];
        let other = &self.features[other];
        feature.operation_index == other.operation_index && feature.layer_order() > other.layer_order()
    }
}
