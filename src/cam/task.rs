//! [`Task`]: what is cut on one contour or point, as paths of the tool.

use crate::geometry::{Contour, Point, Segment};

/// A stretch of a path in which the tool lifts over a tab, or the beam is off for a micro-joint.
#[derive(Debug, Clone, Copy)]
pub struct TabLift {
    /// The distance along the path at which the stretch starts.
    pub from: f64,
    /// The distance along the path at which the stretch ends.
    pub to: f64,
    /// The Z of the tab's top, which the tool stays at or above.
    pub top: f64,
}

/// One path along a wall or around a pocket, with its lead-in and lead-out.
#[derive(Debug, Clone, Default)]
pub struct CutPath {
    pub lead_in: Vec<Segment>,
    pub contour: Contour,
    pub lead_out: Vec<Segment>,
    /// A clear path from the end to the start of the next level, which saves a retract. It is empty if there is none.
    pub return_link: Vec<Segment>,
    /// Whether this is a finishing path, which cuts the whole depth in one pass.
    pub is_finishing: bool,
    /// Whether `contour` is the part's own edge, which the control offsets with G41 or G42.
    pub is_compensated: bool,
    /// Whether the path has no waste side, so that it may be cut back and forth.
    pub is_reversible: bool,
    /// Whether the path has dog-bones, in which case its start must not be moved.
    pub has_dog_bones: bool,
    /// Whether the path bores a round hole on a helix.
    pub is_bored: bool,
    /// Whether the path gets tabs of its own, if its operation has any.
    pub needs_tabs: bool,
    /// The lifts over the path's own tabs and those of its neighbours, in order.
    pub lifts: Vec<TabLift>,
    /// The radius of an entry helix, if one fits at the start.
    pub entry_helix_radius: Option<f64>,
}

impl CutPath {
    /// Returns the point at which the tool goes down.
    pub fn entry(&self) -> Point {
        self.lead_in.first().map_or(self.contour.start(), |lead| lead.start)
    }

    /// Returns the same path, cut in the opposite direction.
    pub fn reversed(&self) -> CutPath {
        let reverse = |segments: &[Segment]| segments.iter().rev().map(Segment::reversed).collect();
        let length = self.contour.length();
        let reverse_lift = |lift: &TabLift| TabLift { from: length - lift.to, to: length - lift.from, top: lift.top };
        CutPath {
            lead_in: reverse(&self.lead_out),
            lead_out: reverse(&self.lead_in),
            return_link: reverse(&self.return_link),
            contour: self.contour.reversed(),
            lifts: self.lifts.iter().rev().map(reverse_lift).collect(),
            ..*self
        }
    }
}

/// What a task cuts.
#[derive(Debug, Clone)]
pub enum TaskWork {
    /// A hole, made with a canned cycle.
    Hole(Point),
    /// Paths of which each is cut to the full depth before the next.
    Profile(Vec<CutPath>),
    /// Paths that are all cut at one level before the tool goes down to the next.
    Pocket(Vec<CutPath>),
}

/// The work on one feature, which is a contour or a point paired with an operation.
#[derive(Debug, Clone)]
pub struct Task {
    /// The index of the feature in `JobLayout::features`.
    pub feature: usize,
    pub work: TaskWork,
}

impl Task {
    /// Returns the task's paths. A hole has none.
    pub fn paths(&self) -> &[CutPath] {
        match &self.work {
            TaskWork::Hole(_) => &[],
            TaskWork::Profile(paths) | TaskWork::Pocket(paths) => paths,
        }
    }

    /// Returns the point at which the tool first goes down.
    pub fn start(&self) -> Point {
        match &self.work {
            TaskWork::Hole(position) => *position,
            TaskWork::Profile(paths) | TaskWork::Pocket(paths) => paths.first().map_or(Point::ORIGIN, CutPath::entry),
        }
    }
}
