//! What is cut on one contour or point, as paths of the tool.

use crate::geometry::{Contour, Point, Segment};

/// A stretch of a path, by distances along it, in which the tool stays at or above `top`.
#[derive(Debug, Clone, Copy)]
pub struct Lift {
    pub from: f64,
    pub to: f64,
    pub top: f64,
}

/// One way along a wall or round a pocket, with the arcs that lead into it and out of it.
#[derive(Debug, Clone, Default)]
pub struct Path {
    pub lead_in: Vec<Segment>,
    pub contour: Contour,
    pub lead_out: Vec<Segment>,
    /// A clear way from its end to where the next depth starts, which spares a retract.
    pub way_back: Vec<Segment>,
    /// It takes the whole depth in one pass.
    pub finishing: bool,
    /// It is the part's own edge, which the control offsets.
    pub compensated: bool,
    /// It has no side, so it may be cut to and fro.
    pub either_way: bool,
    /// It has dog-bones, so it must start where it does.
    pub has_bones: bool,
    /// It goes round a round hole, on a helix.
    pub is_bored: bool,
    /// It gets tabs of its own.
    pub tabbed: bool,
    /// Over its own tabs and its neighbours', in order.
    pub lifts: Vec<Lift>,
    /// The radius of a helix that fits round its start.
    pub helix: Option<f64>,
}

impl Path {
    pub fn entry(&self) -> Point {
        self.lead_in.first().map_or(self.contour.start(), |lead| lead.start)
    }

    pub fn reversed(&self) -> Path {
        let back = |lead: &[Segment]| lead.iter().rev().map(Segment::reversed).collect();
        let length = self.contour.length();
        let lift = |lift: &Lift| Lift { from: length - lift.to, to: length - lift.from, top: lift.top };
        Path {
            lead_in: back(&self.lead_out),
            lead_out: back(&self.lead_in),
            way_back: back(&self.way_back),
            contour: self.contour.reversed(),
            lifts: self.lifts.iter().rev().map(lift).collect(),
            ..*self
        }
    }
}

#[derive(Debug, Clone)]
pub enum Work {
    Hole(Point),
    /// Each path is cut to the full depth before the next.
    Profile(Vec<Path>),
    /// All the paths are cut at one depth before the next.
    Pocket(Vec<Path>),
}

/// The work on one feature of the sheet.
#[derive(Debug, Clone)]
pub struct Task {
    pub feature: usize,
    pub work: Work,
}

impl Task {
    pub fn paths(&self) -> &[Path] {
        match &self.work {
            Work::Hole(_) => &[],
            Work::Profile(paths) | Work::Pocket(paths) => paths,
        }
    }

    pub fn start(&self) -> Point {
        match &self.work {
            Work::Hole(at) => *at,
            _ => self.paths().first().map_or(Point::ORIGIN, Path::entry),
        }
    }
}
