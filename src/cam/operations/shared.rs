//! The settings that several kinds of operation have in common, with all defaults applied. Lengths are millimetres.

use crate::cam::options::{CutDirection, CutSide, OpenContours};
use crate::geometry::{RELATIVE_NOISE, RESOLUTION};

/// The settings that every operation resolves, besides its own. They become fields of its `ResolvedOperation`.
pub struct SharedSettings {
    pub tool: SelectedTool,
    pub side: CutSide,
    pub depth: CutDepth,
    pub rates: CuttingRates,
    pub heights: Heights,
}

/// The tool of an operation.
#[derive(Debug, Clone)]
pub struct SelectedTool {
    pub number: u32,
    /// Half the cutting diameter or the kerf. It is zero if the job gives no size. It is never a lathe's nose radius.
    pub radius: f64,
    /// The name from the job file, which may be empty.
    pub name: String,
}

/// How far below Z0 a mill's operation cuts.
#[derive(Debug, Clone, Copy)]
pub struct CutDepth {
    pub total: f64,
    /// The greatest depth of one pass.
    pub step_down: f64,
}

impl CutDepth {
    /// The depth of a beam or a lathe operation, neither of which cuts down from Z0 in passes.
    pub const NONE: CutDepth = CutDepth { total: 0.0, step_down: 1.0 };

    /// Returns the Z of each pass. The passes are equally deep, so that the last one is not a sliver.
    pub fn levels(self) -> Vec<f64> {
        let count = (self.total / self.step_down - RELATIVE_NOISE).ceil().max(1.0);
        let mut levels: Vec<f64> = (1..count as u32).map(|pass| -self.total * f64::from(pass) / count).collect();
        levels.push(-self.total);
        levels
    }
}

/// Where the underside of the stock is.
#[derive(Debug, Clone, Copy)]
pub enum StockBottom {
    /// The job gives the stock's thickness.
    Known(f64),
    /// The job gives no thickness, so its deepest profile is assumed to go through. This is that profile's depth.
    Assumed(f64),
}

impl StockBottom {
    /// Returns the depth of the underside below Z0.
    pub fn depth(self) -> f64 {
        match self {
            StockBottom::Known(depth) | StockBottom::Assumed(depth) => depth,
        }
    }

    /// Returns whether a cut of the given depth reaches the underside.
    pub fn is_reached_at(self, cut_depth: f64) -> bool {
        cut_depth > self.depth() - RESOLUTION
    }
}

/// The speed and the feeds of an operation.
#[derive(Debug, Clone, Copy)]
pub struct CuttingRates {
    /// The S word: a mill's spindle speed in rpm, a beam's power, or a lathe's upper speed limit in rpm.
    pub speed: f64,
    /// The cutting feed in mm/min. It is zero for a lathe operation that feeds per revolution.
    pub feed: f64,
    /// The feed for plunges and ramps in mm/min.
    pub plunge_feed: f64,
}

/// The heights above the stock at which the tool moves. They are zero for a lathe, and for a beam without Z moves.
#[derive(Debug, Clone, Copy, Default)]
pub struct Heights {
    /// The Z at the start, at the end and for tool changes.
    pub safe: f64,
    /// The Z for rapids between cuts.
    pub travel: f64,
    /// The Z from which the tool is fed down.
    pub approach: f64,
}

/// The settings of an operation whose paths come from the drawn contours: a profile, a pocket or a beam.
#[derive(Debug, Clone, Copy)]
pub struct Contouring {
    /// The direction that the job asks for. Without one, a cut on the line keeps the direction in which it was drawn.
    pub direction: Option<CutDirection>,
    /// The stock that roughing leaves on the walls.
    pub stock_to_leave: f64,
    pub has_finishing_pass: bool,
    /// The radius of the lead-in and lead-out arcs, or zero for none.
    pub lead_radius: f64,
    /// How far a ramp descends for each millimetre along the path, or zero to plunge.
    pub ramp_slope: f64,
    pub tabs: TabSettings,
    pub has_dog_bones: bool,
    /// Whether a contour that cannot be cut is left out with a warning, instead of being an error.
    pub skips_unfit: bool,
    pub open_contours: OpenContours,
}

impl Contouring {
    /// The settings of an operation that does not follow contours: no stock to leave, no leads, no ramps and no tabs.
    pub const NONE: Contouring = Contouring {
        direction: None,
        stock_to_leave: 0.0,
        has_finishing_pass: false,
        lead_radius: 0.0,
        ramp_slope: 0.0,
        tabs: TabSettings::NONE,
        has_dog_bones: false,
        skips_unfit: false,
        open_contours: OpenContours::Refuse,
    };

    /// Returns whether the walls are climb milled, which is the default.
    pub fn is_climb(&self) -> bool {
        self.direction != Some(CutDirection::Conventional)
    }

    /// Returns the stock that is still on the walls when the operation has ended.
    pub fn final_stock(&self) -> f64 {
        if self.has_finishing_pass { 0.0 } else { self.stock_to_leave }
    }
}

/// The tabs, or a beam's micro-joints, that hold each part.
#[derive(Debug, Clone, Copy)]
pub struct TabSettings {
    pub count: u32,
    /// The height of a tab above the bottom of the cut. It is zero for a micro-joint.
    pub height: f64,
    pub width: f64,
}

impl TabSettings {
    pub const NONE: TabSettings = TabSettings { count: 0, height: 0.0, width: 0.0 };
}

/// How a mill makes a hole with a canned cycle. Profiles and pockets do so for a hole that is just the tool's size.
#[derive(Debug, Clone, Copy)]
pub struct HoleSettings {
    /// The dwell at the bottom, in seconds.
    pub dwell: f64,
    pub is_tapped: bool,
}
