//! [`BarState`]: the state of the stock after the operations that have been planned so far.

use super::surface::{LatheSide, SurfaceOutline, ZRange};
use crate::cam::job::Job;
use crate::geometry::{Bounds, Point};
use crate::machine::StockDimensions;

/// How far from the stock an operation starts: in front of the bar's end, and above the bar for facing and parting.
pub const START_CLEARANCE: f64 = 2.0;
/// How far a cycle stays from a surface that it runs along.
pub const SIDE_CLEARANCE: f64 = 0.5;

/// One side of the part after it has been turned.
pub struct TurnedSurface {
    /// The surface that the turning tool has left.
    pub actual: SurfaceOutline,
    /// The surface as it is drawn.
    pub drawn: SurfaceOutline,
    /// The ranges in which the turning tool left stock, from the face towards the chuck.
    pub uncut: Vec<ZRange>,
}

/// A hole on the axis.
#[derive(Debug, Clone, Copy)]
pub struct AxialHole {
    pub radius: f64,
    /// The Z down to which the hole has its full radius. It is minus infinity for the bore of a tube.
    pub end_z: f64,
}

impl AxialHole {
    /// Creates the hole that runs all the way through a tube.
    pub fn of_tube(diameter: f64) -> AxialHole {
        AxialHole { radius: diameter / 2.0, end_z: f64::NEG_INFINITY }
    }
}

/// The stock in the chuck.
pub struct BarState {
    /// The stock before the first operation, which the finished program is simulated on.
    pub stock: StockDimensions,
    /// The Z of the finished part's face.
    pub face_z: f64,
    /// The Z of the stock's end, which becomes `face_z` once it is faced.
    pub front_z: f64,
    pub holes: Vec<AxialHole>,
    outside: Option<TurnedSurface>,
    inside: Option<TurnedSurface>,
}

impl BarState {
    /// Creates the stock for a part with the given bounds. `facing_stock` is how far it extends past the part's face.
    pub fn new(job: &Job, part: Bounds, facing_stock: f64) -> BarState {
        let front_z = part.max.x + facing_stock;
        let diameter = job.stock.diameter.unwrap_or(2.0 * (part.max.y + START_CLEARANCE));
        let stock = StockDimensions {
            diameter: Some(diameter),
            bore: job.stock.bore,
            face: Some(front_z),
            ..StockDimensions::default()
        };
        let mut holes = Vec::new();
        if let Some(bore) = job.stock.bore
            && bore > 0.0
        {
            holes.push(AxialHole::of_tube(bore));
        }
        BarState { stock, face_z: part.max.x, front_z, holes, outside: None, inside: None }
    }

    /// Returns the surface on one side, if that side has been turned.
    pub fn turned_surface(&self, side: LatheSide) -> Option<&TurnedSurface> {
        match side {
            LatheSide::Outside => self.outside.as_ref(),
            LatheSide::Inside => self.inside.as_ref(),
        }
    }

    pub fn set_turned_surface(&mut self, side: LatheSide, surface: TurnedSurface) {
        match side {
            LatheSide::Outside => self.outside = Some(surface),
            LatheSide::Inside => self.inside = Some(surface),
        }
    }

    /// Returns the radius of the widest hole that reaches `z`.
    pub fn hole_radius_at(&self, z: f64) -> Option<f64> {
        self.holes.iter().filter(|hole| hole.end_z <= z).map(|hole| hole.radius).reduce(f64::max)
    }

    /// Returns the point in front of the bar's end, at the given radius, from which an operation starts.
    pub fn start_point(&self, radius: f64) -> Point {
        Point::new(self.front_z + START_CLEARANCE, radius)
    }
}
