//! The modes that change how a block reads. They follow from the codes alone, so they can be worked out without a run.

use crate::dialect::{Dialect, G};
use crate::toolpath::{FeedMode, Plane, Units};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Modal {
    pub motion: Option<G>,
    /// The last motion that was no cycle, which G80 goes back to.
    pub plain_motion: Option<G>,
    /// The hole cycle that is in force, and the axis that it drills along.
    pub cycle: Option<(G, u8)>,
    pub to_initial: bool,
    pub plane: Plane,
    pub units: Units,
    pub incremental: bool,
    /// X counts across the part.
    pub diameters: bool,
    pub absolute_centers: bool,
    pub feed_mode: FeedMode,
    pub surface_speed: bool,
    pub compensating: bool,
    /// The program has moved the C axis, so C is no chamfer.
    pub has_c_axis: bool,
}

impl Modal {
    pub fn at_power_on(dialect: &Dialect) -> Modal {
        Modal {
            motion: (!dialect.rules.motion.starts_without_motion).then_some(G::Rapid),
            plain_motion: Some(G::Rapid),
            to_initial: !dialect.rules.holes.cycles_climb,
            plane: dialect.rules.motion.plane,
            units: dialect.parameters.units,
            diameters: dialect.starts_with_diameters(),
            feed_mode: dialect.parameters.feed_mode,
            ..Modal::default()
        }
    }

    /// Takes in a code that only sets one of these modes. Any other changes nothing.
    pub fn set(&mut self, code: G) {
        match code {
            G::Inch => self.units = Units::Inch,
            G::Mm => self.units = Units::Mm,
            G::PlaneXy => self.plane = Plane::Xy,
            G::PlaneZx => self.plane = Plane::Zx,
            G::PlaneYz => self.plane = Plane::Yz,
            G::Absolute | G::Incremental => self.incremental = code == G::Incremental,
            G::AbsoluteCenters | G::IncrementalCenters => self.absolute_centers = code == G::AbsoluteCenters,
            G::Diameters | G::Radii => self.diameters = code == G::Diameters,
            G::PerMinute => self.feed_mode = FeedMode::PerMinute,
            G::PerRev => self.feed_mode = FeedMode::PerRev,
            G::InverseTime => self.feed_mode = FeedMode::InverseTime,
            G::SurfaceSpeed | G::FixedSpeed => self.surface_speed = code == G::SurfaceSpeed,
            G::ReturnToInitial | G::ReturnToR => self.to_initial = code == G::ReturnToInitial,
            G::CompensationOff => self.compensating = false,
            G::CompensationLeft | G::CompensationRight | G::DirectCompensationLeft | G::DirectCompensationRight => {
                self.compensating = true
            }
            _ => {}
        }
    }
}
