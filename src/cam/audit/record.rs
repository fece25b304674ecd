//! The cuts of a run, each as a track seen from above and a depth.

use rustc_hash::FxHashMap;

use crate::cam::sheet::Sheet;
use crate::diagnostic::{DiagnosticCode, Diagnostics, error};
use crate::geometry::{Point, Segment};
use crate::toolpath::{Event, MachineMove, Motion, Plane, Z, minus};

/// How far a written height may be from the one that was meant.
pub const ROUNDING: f64 = 0.01;

/// A way that a feature's tool takes through the stock, at one depth or several.
pub struct Track {
    pub segment: Segment,
    pub feature: usize,
    /// The tool comes into the stock here.
    pub is_entry: bool,
}

pub struct Cut {
    pub track: u32,
    /// At its start and at its end.
    pub z: [f32; 2],
}

pub struct Audit<'a> {
    pub(super) sheet: &'a Sheet,
    pub(super) tracks: Vec<Track>,
    /// In the order of the run.
    pub(super) cuts: Vec<Cut>,
    pub(super) faults: Diagnostics,
    /// The present feature's tracks, since each depth repeats them.
    known: FxHashMap<[u64; 6], u32>,
    feature: usize,
    has_passes: bool,
    in_stock: bool,
}

impl<'a> Audit<'a> {
    pub fn new(sheet: &'a Sheet) -> Audit<'a> {
        Audit {
            sheet,
            tracks: Vec::new(),
            cuts: Vec::new(),
            faults: Diagnostics::default(),
            known: FxHashMap::default(),
            feature: usize::MAX,
            has_passes: false,
            in_stock: false,
        }
    }

    /// Takes a motion that was written for a feature.
    pub fn record(&mut self, feature: usize, motion: &Motion) {
        let Event::Move(stroke) = &motion.event else { return };
        let recipe = self.sheet.recipe(feature);
        if std::mem::replace(&mut self.feature, feature) != feature {
            self.known = FxHashMap::default();
            self.has_passes = recipe.depth > recipe.step_down;
        }
        let [x, y, z] = motion.state.work_origin;
        let origin = [x, y, z, 0.0, 0.0, 0.0];
        let stroke = MachineMove { from: minus(&stroke.from, &origin), to: minus(&stroke.to, &origin), ..*stroke };
        let is_cutting =
            if recipe.is_beam() { motion.state.spindle.is_running() } else { stroke.from[Z].min(stroke.to[Z]) < 0.0 };
        let was_in_stock = std::mem::replace(&mut self.in_stock, is_cutting && stroke.is_cutting());
        if !is_cutting {
            return;
        }
        let (start, end) = (Plane::Xy.point(&stroke.from), Plane::Xy.point(&stroke.to));
        if !stroke.is_cutting() {
            if stroke.known_axes.contains_all(Plane::Xy.axes()) && (start != end || self.sinks_into_stock(&stroke)) {
                let fault = error(DiagnosticCode::Gouge, format!("a rapid would pass through stock near {end}"));
                self.faults.push(fault.on_line(self.sheet.features[feature].line));
            }
            return;
        }
        let segment = stroke.arc().map_or(Segment::line(start, end), |(_, arc)| arc);
        let next = self.tracks.len() as u32;
        let track = if self.has_passes {
            let center = segment.arc.map_or(Point::ORIGIN, |bend| bend.center + Point::new(bend.sweep, 0.0));
            let key = [start.x, start.y, end.x, end.y, center.x, center.y].map(f64::to_bits);
            *self.known.entry(key).or_insert(next)
        } else {
            next
        };
        if track == next {
            self.tracks.push(Track { segment, feature, is_entry: false });
        }
        self.tracks[track as usize].is_entry |= !was_in_stock;
        let z = if recipe.is_beam() { [-recipe.bottom; 2] } else { [stroke.from[Z], stroke.to[Z]] };
        self.cuts.push(Cut { track, z: z.map(|z| z as f32) });
    }

    /// A drill may come back down its own hole at a rapid, as far as it has been.
    fn sinks_into_stock(&self, stroke: &MachineMove) -> bool {
        let same_hole = |cut: &&Cut| self.tracks[cut.track as usize].segment.end == Plane::Xy.point(&stroke.to);
        let bottom = self.cuts.last().filter(same_hole).map_or(0.0, |cut| f64::from(cut.z[1]).min(0.0));
        stroke.to[Z] < stroke.from[Z] && stroke.to[Z] < bottom - ROUNDING
    }
}
