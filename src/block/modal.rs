//! The modes that change how a block reads. They follow from the codes alone, so they can be worked out without a run.

use crate::dialect::{Dialect, G};
use crate::toolpath::{FeedMode, Plane, Units};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ModalState {
    pub motion: Option<G>,
    /// The last motion that was no cycle, which G80 goes back to.
    pub last_plain_motion: Option<G>,
    /// The hole cycle that is in force, and the axis that it drills along.
    pub hole_cycle: Option<(G, u8)>,
    pub returns_to_initial_level: bool,
    pub plane: Plane,
    pub units: Units,
    pub is_incremental: bool,
    /// X counts across the part.
    pub is_diameter_mode: bool,
    pub has_absolute_centers: bool,
    pub feed_mode: FeedMode,
    pub is_constant_surface_speed: bool,
    pub is_compensating: bool,
    /// The program has moved the C axis, so C is no chamfer.
    pub has_c_axis: bool,
}

impl ModalState {
    pub fn at_power_on(dialect: &Dialect) -> ModalState {
        ModalState {
            motion: (!dialect.rules.motion.starts_without_motion).then_some(G::Rapid),
            last_plain_motion: Some(G::Rapid),
            returns_to_initial_level: !dialect.rules.holes.cycles_climb,
            plane: dialect.rules.motion.plane,
            units: dialect.parameters.units,
            is_diameter_mode: dialect.starts_with_diameters(),
            feed_mode: dialect.parameters.feed_mode,
            ..ModalState::default()
        }
    }

    /// Takes in a code that only sets one of these modes. Any other changes nothing.
    pub fn apply_code(&mut self, code: G) {
        match code {
            G::Inch => self.units = Units::Inch,
            G::Mm => self.units = Units::Mm,
            G::PlaneXy => self.plane = Plane::Xy,
            G::PlaneZx => self.plane = Plane::Zx,
            G::PlaneYz => self.plane = Plane::Yz,
            G::Absolute | G::Incremental => self.is_incremental = code == G::Incremental,
            G::AbsoluteCenters | G::IncrementalCenters => self.has_absolute_centers = code == G::AbsoluteCenters,
            G::Diameters | G::Radii => self.is_diameter_mode = code == G::Diameters,
            G::PerMinute => self.feed_mode = FeedMode::PerMinute,
            G::PerRev => self.feed_mode = FeedMode::PerRev,
            G::InverseTime => self.feed_mode = FeedMode::InverseTime,
            G::SurfaceSpeed | G::FixedSpeed => self.is_constant_surface_speed = code == G::SurfaceSpeed,
            G::ReturnToInitial | G::ReturnToR => self.returns_to_initial_level = code == G::ReturnToInitial,
            G::CompensationOff => self.is_compensating = false,
            G::CompensationLeft | G::CompensationRight | G::DirectCompensationLeft | G::DirectCompensationRight => {
                self.is_compensating = true
            }
            _ => {}
        }
    }
}
