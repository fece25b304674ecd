//! What the drawing and the job mean together: each contour with its operation, its waste, and what it sets free.
//!
//! The planner works from this, and the audit holds the run of the final text against it.

use std::cell::OnceCell;
use std::rc::Rc;

use super::job::{Kind, Side};
use super::recipe::Recipe;
use super::walls::{WallSubset, Walls};
use crate::drawing::Outlines;
use crate::geometry::{Contour, Nesting, Point, Segment, Winding};

/// Nesting takes only contours, so a point stands in it as a line of this length.
const POINT_LENGTH: f64 = 1e-4;
/// A point this far inside a wall is plainly inside it.
const JUST_INSIDE: f64 = 0.05;

/// An outline that goes this share of a hole's depth hosts it, as one that leaves a skin does.
const NEARLY_AS_DEEP: f64 = 0.5;
/// A contour that is no larger than another by this factor is a copy of it.
pub const COPY_AREA_RATIO: f64 = 1.0001;

/// The side of a contour on which the tool runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WasteSide {
    /// It runs on the line.
    Neither,
    Inside,
    Outside,
}

impl WasteSide {
    /// Returns the direction round a closed contour that puts the waste on its left.
    pub fn winding_with_waste_on_left(self) -> Winding {
        if self == WasteSide::Inside { Winding::CounterClockwise } else { Winding::Clockwise }
    }
}

/// One contour or point of one operation.
#[derive(Debug, Clone)]
pub struct SheetFeature {
    pub operation: usize,
    /// The number of its ADTLAYER, where the layers are cut in that order.
    pub adtech_layer: Option<u32>,
    pub line: u32,
    /// Its rank among its layer's entities.
    pub item_index: usize,
    pub contour: Rc<Contour>,
    pub is_point: bool,
    /// What is left of it when edges that it shares are cut only once.
    pub unshared_runs: Option<Vec<Contour>>,
    pub waste: WasteSide,
    /// What lies in it is a part, or an island of a pocket, and no hole.
    pub is_part: bool,
    /// The smallest closed contour of its own operation around it.
    pub parent: Option<usize>,
    /// The smallest contour around it that goes deep enough to decide whether it is a hole.
    pub host: Option<usize>,
}

impl SheetFeature {
    pub fn from_outlines(
        operation: usize,
        recipe: &Recipe,
        layer: Option<u32>,
        outlines: Outlines,
    ) -> Vec<SheetFeature> {
        let unshared =
            if recipe.offsets() { vec![None; outlines.contours.len()] } else { outlines.without_shared_edges() };
        let feature = |contour: Contour, origin: crate::drawing::EntityOrigin, is_point: bool, unshared| SheetFeature {
            operation,
            adtech_layer: layer,
            line: origin.line,
            item_index: origin.item_index,
            contour: Rc::new(contour),
            is_point,
            unshared_runs: unshared,
            waste: WasteSide::Neither,
            is_part: false,
            parent: None,
            host: None,
        };
        let dot = |at: Point| Contour { segments: vec![Segment::line(at, at + Point::new(POINT_LENGTH, 0.0))] };
        let contours = outlines.contours.into_iter().zip(unshared);
        let mut all: Vec<SheetFeature> =
            contours.map(|(piece, rest)| feature(piece.contour, piece.origin, false, rest)).collect();
        all.extend(outlines.points.into_iter().map(|(at, origin)| feature(dot(at), origin, true, None)));
        all.sort_by_key(|feature| feature.item_index);
        all
    }
}

pub struct Sheet {
    pub recipes: Vec<Recipe>,
    /// By operation, then by layer, then in the order of the drawing.
    pub features: Vec<SheetFeature>,
    /// The features by the same numbers. One with a gap is closed up here, if it would still cut a part free.
    pub nesting: Nesting,
    /// For each feature, the smallest of all around it.
    enclosing: Vec<Option<usize>>,
    /// The closed contours that a tool is offset from.
    pub walls: Walls,
    /// The contours that set something free, indexed when they are first asked for.
    outlines: OnceCell<Walls>,
}

impl Sheet {
    pub fn new(recipes: Vec<Recipe>, features: Vec<SheetFeature>) -> Sheet {
        let shape = |feature: &SheetFeature| match feature.contour.is_closed() {
            true => feature.contour.clone(),
            false => feature.contour.with_gap_bridged().map_or_else(|| feature.contour.clone(), Rc::new),
        };
        let nesting = Nesting::new(features.iter().map(shape));
        let enclosing = (0..features.len()).map(|inner| nesting.smallest_enclosing(inner, |_| true)).collect();
        let is_wall = |feature: &SheetFeature| recipes[feature.operation].offsets() && feature.contour.is_closed();
        let walls = features.iter().enumerate().filter(|(_, feature)| is_wall(feature));
        let walls = Walls::new(walls.map(|(index, feature)| (index, &*feature.contour)));
        let mut sheet = Sheet { recipes, features, nesting, enclosing, walls, outlines: OnceCell::new() };
        for index in sheet.nesting.largest_first() {
            sheet.choose_side(index);
        }
        sheet
    }

    pub fn recipe(&self, feature: usize) -> &Recipe {
        &self.recipes[self.features[feature].operation]
    }

    /// The smallest of the wanted features around one.
    pub fn smallest_enclosing(&self, inner: usize, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let nearest = self.enclosing[inner]?;
        if wanted(nearest) { Some(nearest) } else { self.nesting.smallest_enclosing(inner, wanted) }
    }

    fn is_closed_in(&self, feature: usize, operation: usize) -> bool {
        self.features[feature].operation == operation && self.features[feature].contour.is_closed()
    }

    /// A contour is the opposite of its host: a hole in a part, and a part in a hole. A much shallower cut hosts nothing.
    fn choose_side(&mut self, index: usize) {
        let (operation, own) = (self.features[index].operation, self.recipe(index));
        let hosts = |outer: usize| {
            let other = self.recipe(outer);
            let parts_stock = other.is_profile() && (other.side != Side::On || other.is_through_for_certain);
            // The pocket's own copy of the contour is no host, and one in a pocket's floor is a hole.
            let clears = other.kind == Kind::Pocket
                && (other.is_through_for_certain || other.depth >= own.depth)
                && self.nesting.area(outer) > COPY_AREA_RATIO * self.nesting.area(index);
            let is_deep = other.is_through || other.depth >= NEARLY_AS_DEEP * own.depth;
            self.features[outer].operation == operation || (own.is_profile() && (clears || (parts_stock && is_deep)))
        };
        let host = self.smallest_enclosing(index, hosts);
        let in_part = host.map(|host| self.features[host].is_part);
        let is_part = match (own.kind, own.side) {
            (Kind::Pocket, _) => in_part == Some(false),
            (_, Side::Outside) => true,
            (_, Side::Inside) => false,
            _ => in_part != Some(true),
        };
        let waste = match own.offsets() && self.features[index].contour.is_closed() {
            false => WasteSide::Neither,
            true if is_part => WasteSide::Outside,
            true => WasteSide::Inside,
        };
        let parent = self.smallest_enclosing(index, |outer| self.is_closed_in(outer, operation));
        let feature = &mut self.features[index];
        feature.host = host;
        feature.is_part = is_part;
        feature.waste = waste;
        feature.parent = parent;
    }

    /// Whether a point lies in the waste that a feature is cut in, given that it is on none of its operation's walls.
    pub fn is_in_waste(&self, feature: usize, point: Point) -> bool {
        let SheetFeature { operation, waste, parent, .. } = self.features[feature];
        let region = self.nesting.smallest_enclosing_point(point, |outer| self.is_closed_in(outer, operation));
        region == if waste == WasteSide::Inside { Some(feature) } else { parent }
    }

    /// A point in a closed contour, `inset` from the middle of its longest edge.
    pub fn point_inside(&self, feature: usize, inset: f64) -> Point {
        let contour = self.nesting.contour(feature);
        let longest = contour.segments.iter().max_by(|a, b| a.length().total_cmp(&b.length()));
        let inward = (inset + JUST_INSIDE).copysign(contour.signed_area());
        longest.map_or(Point::ORIGIN, |edge| edge.point_at(0.5) + edge.direction_at(0.5).left_normal() * inward)
    }

    /// Whether the cut of a feature must leave a wall whole. What is drawn in a part or across it is meant to cut it.
    fn guards(&self, wall: usize, cut: usize) -> bool {
        let (guard, feature) = (&self.features[wall], &self.features[cut]);
        if guard.operation == feature.operation {
            return true;
        }
        match (feature.waste, guard.waste) {
            _ if !self.recipe(wall).is_profile() || self.recipe(cut).kind == Kind::Pocket => false,
            (WasteSide::Inside, WasteSide::Outside) => self.nesting.encloses(cut, wall),
            (WasteSide::Outside, WasteSide::Outside) => !self.nesting.contains_point(wall, self.point_inside(cut, 0.0)),
            (WasteSide::Outside, WasteSide::Inside) => self.nesting.encloses(wall, cut),
            (WasteSide::Neither, _) => self.recipe(wall).is_through,
            _ => false,
        }
    }

    pub fn walls_to_avoid(&self, cut: usize) -> WallSubset<'_> {
        self.walls.subset(move |wall| self.guards(wall, cut))
    }

    /// Whether it goes round a piece of stock. A hole that its tool clears out leaves none.
    pub fn encloses_stock(&self, feature: usize) -> bool {
        let (recipe, size) = (self.recipe(feature), self.nesting.bounds(feature).size());
        let is_cleared = self.features[feature].waste == WasteSide::Inside && size.x.min(size.y) <= 4.0 * recipe.radius;
        recipe.is_profile() && self.nesting.area(feature) > 0.0 && !is_cleared
    }

    /// Whether its cut parts that piece from the sheet, but for any tabs.
    pub fn cuts_piece_free(&self, feature: usize) -> bool {
        self.recipe(feature).is_through && self.encloses_stock(feature)
    }

    pub fn freeing_outlines(&self) -> &Walls {
        let freeing = (0..self.features.len()).filter(|&feature| self.cuts_piece_free(feature));
        self.outlines.get_or_init(|| Walls::new(freeing.map(|feature| (feature, self.nesting.contour(feature)))))
    }

    /// Whether a feature has to be cut before an outline that it lies in or across. Of two outlines the smaller is
    /// first, and Adtech's layers are cut in the order of their numbers, whatever lies in what.
    pub fn must_precede(&self, feature: usize, outline: usize) -> bool {
        let is_outline = self.recipe(feature).is_profile() && self.nesting.area(feature) > 0.0;
        feature != outline
            && (!is_outline || self.nesting.is_larger(outline, feature))
            && !self.is_on_later_layer(feature, outline)
    }

    pub fn is_on_later_layer(&self, feature: usize, other: usize) -> bool {
        let [ours, theirs] = [feature, other].map(|index| &self.features[index]);
        ours.operation == theirs.operation
            && ours.adtech_layer.unwrap_or(u32::MAX) > theirs.adtech_layer.unwrap_or(u32::MAX)
    }
}
