//! The modes that affect how a block's words are read.
//!
//! These modes depend only on the words of earlier blocks, so they can be tracked without running the program.

use crate::dialect::{Dialect, G};
use crate::toolpath::{FeedMode, Plane, Units};

/// A hole cycle such as G81, from its code until G80 or a motion code cancels it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HoleCycleMode {
    pub code: G,
    /// The index of the axis. It is stored as a byte because the modal state is copied for every block.
    drilling_axis: u8,
}

impl HoleCycleMode {
    pub fn new(code: G, drilling_axis: usize) -> HoleCycleMode {
        HoleCycleMode { code, drilling_axis: drilling_axis as u8 }
    }

    /// The index of the axis along which the cycle drills.
    pub fn drilling_axis(self) -> usize {
        usize::from(self.drilling_axis)
    }
}

/// The active mode of each modal group that decoding depends on.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ModalState {
    /// The active motion code. It is `None` where the control needs a motion code before the next axis word.
    pub motion: Option<G>,
    /// The last rapid, line, arc or thread code. G80 returns to it on most controls.
    pub last_plain_motion: Option<G>,
    pub hole_cycle: Option<HoleCycleMode>,
    /// True in G98, and false in G99, where a hole cycle returns to the R level.
    pub returns_to_initial_level: bool,
    pub plane: Plane,
    pub units: Units,
    /// True in G91.
    pub is_incremental: bool,
    /// Whether X words are diameters.
    pub is_diameter_mode: bool,
    /// True in G90.1, where I, J and K are the coordinates of an arc's centre.
    pub has_absolute_centers: bool,
    pub feed_mode: FeedMode,
    /// True in G96.
    pub is_constant_surface_speed: bool,
    /// True in G41 and G42.
    pub is_compensating: bool,
    /// Whether the program has moved the C axis. After that, a C word on a lathe is never read as a chamfer.
    pub has_c_axis: bool,
}

impl ModalState {
    pub fn at_power_on(dialect: &Dialect) -> ModalState {
        ModalState {
            motion: if dialect.rules.motion.starts_without_motion { None } else { Some(G::Rapid) },
            last_plain_motion: Some(G::Rapid),
            returns_to_initial_level: !dialect.rules.holes.cycles_stay_above_r,
            plane: dialect.rules.motion.plane,
            units: dialect.parameters.units,
            is_diameter_mode: dialect.starts_with_diameters(),
            feed_mode: dialect.parameters.feed_mode,
            ..ModalState::default()
        }
    }

    /// Applies a code that selects a mode. Motion codes, hole cycles and all other codes are ignored.
    pub fn apply_code(&mut self, code: G) {
        match code {
            G::Inch => self.units = Units::Inch,
            G::Mm => self.units = Units::Mm,
            G::PlaneXy => self.plane = Plane::Xy,
            G::PlaneZx => self.plane = Plane::Zx,
            G::PlaneYz => self.plane = Plane::Yz,
            G::Absolute => self.is_incremental = false,
            G::Incremental => self.is_incremental = true,
            G::AbsoluteCenters => self.has_absolute_centers = true,
            G::IncrementalCenters => self.has_absolute_centers = false,
            G::Diameters => self.is_diameter_mode = true,
            G::Radii => self.is_diameter_mode = false,
            G::PerMinute => self.feed_mode = FeedMode::PerMinute,
            G::PerRev => self.feed_mode = FeedMode::PerRev,
            G::InverseTime => self.feed_mode = FeedMode::InverseTime,
            G::SurfaceSpeed => self.is_constant_surface_speed = true,
            G::FixedSpeed => self.is_constant_surface_speed = false,
            G::ReturnToInitial => self.returns_to_initial_level = true,
            G::ReturnToR => self.returns_to_initial_level = false,
            G::CompensationOff => self.is_compensating = false,
            G::CompensationLeft | G::CompensationRight | G::DirectCompensationLeft | G::DirectCompensationRight => {
                self.is_compensating = true;
            }
            _ => {}
        }
    }
}
