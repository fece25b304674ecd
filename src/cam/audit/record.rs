//! Records the cuts of a run for the audit. Each cut is stored as a line or an arc in the XY plane, and a depth.
//!
//! A feature is a contour or a point paired with an operation.

use rustc_hash::FxHashMap;

use crate::cam::layout::JobLayout;
use crate::diagnostic::{DiagnosticCode, Diagnostics, error};
use crate::geometry::{Point, Segment};
use crate::toolpath::{Event, MachineMove, Motion, Plane, Z, minus};

/// How far rounding may put a written coordinate from the planned one, in millimetres.
pub const ROUNDING_TOLERANCE: f64 = 0.01;

/// The XY path of a cutting move. All the passes of a feature along that path share one record.
pub struct XyPath {
    pub segment: Segment,
    /// The index of the feature that is being cut.
    pub feature: usize,
    /// Whether the tool enters the stock on this XY path.
    pub is_entry: bool,
}

/// One cutting move along an XY path. It uses 32-bit numbers because a run can have millions of moves.
pub struct RecordedCut {
    /// The index into [`Audit::xy_paths`].
    pub xy_path: u32,
    pub start_z: f32,
    pub end_z: f32,
}

/// The record of one run of a converted program, in work coordinates. Z0 is the top of the stock.
pub struct Audit<'a> {
    pub(super) layout: &'a JobLayout,
    pub(super) xy_paths: Vec<XyPath>,
    /// The cuts in the order of the run.
    pub(super) cuts: Vec<RecordedCut>,
    /// The errors that were found while recording.
    pub(super) diagnostics: Diagnostics,
    current_feature: Option<usize>,
    /// The current feature's XY paths by their geometry, so that a deeper pass finds the XY path that it repeats.
    current_xy_paths: FxHashMap<[u64; 6], u32>,
    /// Whether the current feature is cut in more than one pass. Otherwise `current_xy_paths` is not filled.
    has_several_passes: bool,
    /// Whether the last move was a feed in the stock.
    is_in_stock: bool,
}

impl<'a> Audit<'a> {
    pub fn new(layout: &'a JobLayout) -> Audit<'a> {
        Audit {
            layout,
            xy_paths: Vec::new(),
            cuts: Vec::new(),
            diagnostics: Diagnostics::default(),
            current_feature: None,
            current_xy_paths: FxHashMap::default(),
            has_several_passes: false,
            is_in_stock: false,
        }
    }

    /// Records a motion from a line that was written for `feature`.
    pub fn record(&mut self, feature: usize, motion: &Motion) {
        let Event::Move(machine_move) = &motion.event else { return };
        let operation = self.layout.operation_of(feature);
        if self.current_feature != Some(feature) {
            self.current_feature = Some(feature);
            self.current_xy_paths = FxHashMap::default();
            self.has_several_passes = operation.depth.total > operation.depth.step_down;
        }
        let work_move = in_work_coordinates(machine_move, motion.state.work_origin);
        let reaches_stock = if operation.is_beam() {
            motion.state.spindle.is_running()
        } else {
            work_move.from[Z].min(work_move.to[Z]) < 0.0
        };
        let was_in_stock = self.is_in_stock;
        self.is_in_stock = reaches_stock && work_move.is_cutting();
        if !reaches_stock {
            return;
        }
        if !work_move.is_cutting() {
            self.check_rapid(feature, &work_move);
            return;
        }
        let xy_path = self.find_or_add_xy_path(feature, &work_move);
        if !was_in_stock {
            self.xy_paths[xy_path as usize].is_entry = true;
        }
        // A beam cuts through the sheet whatever its height is.
        let start_z = if operation.is_beam() { -operation.stock_bottom.depth() } else { work_move.from[Z] };
        let end_z = if operation.is_beam() { -operation.stock_bottom.depth() } else { work_move.to[Z] };
        self.cuts.push(RecordedCut { xy_path, start_z: start_z as f32, end_z: end_z as f32 });
    }

    fn find_or_add_xy_path(&mut self, feature: usize, work_move: &MachineMove) -> u32 {
        let start = Plane::Xy.point(&work_move.from);
        let end = Plane::Xy.point(&work_move.to);
        let segment = match work_move.arc() {
            Some((_, arc)) => arc,
            None => Segment::line(start, end),
        };
        let new_xy_path = self.xy_paths.len() as u32;
        let mut xy_path = new_xy_path;
        if self.has_several_passes {
            // The sweep is mixed into the key to tell apart the two arcs that have the same ends and centre.
            let arc_key = segment.arc.map_or(Point::ORIGIN, |arc| arc.center + Point::new(arc.sweep, 0.0));
            let key = [start.x, start.y, end.x, end.y, arc_key.x, arc_key.y].map(f64::to_bits);
            xy_path = *self.current_xy_paths.entry(key).or_insert(new_xy_path);
        }
        if xy_path == new_xy_path {
            self.xy_paths.push(XyPath { segment, feature, is_entry: false });
        }
        xy_path
    }

    /// Reports a rapid below the top of the stock, or with the beam on, that moves sideways or down into uncut stock.
    fn check_rapid(&mut self, feature: usize, rapid: &MachineMove) {
        let start = Plane::Xy.point(&rapid.from);
        let end = Plane::Xy.point(&rapid.to);
        if rapid.known_axes.contains_all(Plane::Xy.axes()) && (start != end || self.plunges_into_stock(rapid)) {
            let diagnostic = error(DiagnosticCode::Gouge, format!("a rapid would pass through stock near {end}"));
            self.diagnostics.push(diagnostic.on_line(self.layout.features[feature].dxf_line));
        }
    }

    /// Returns whether a vertical rapid goes down into uncut stock. A peck drill may rapid back to its last depth.
    fn plunges_into_stock(&self, rapid: &MachineMove) -> bool {
        let mut cleared_z = 0.0;
        if let Some(last_cut) = self.cuts.last()
            && self.xy_paths[last_cut.xy_path as usize].segment.end == Plane::Xy.point(&rapid.to)
        {
            cleared_z = f64::from(last_cut.end_z).min(0.0);
        }
        rapid.to[Z] < rapid.from[Z] && rapid.to[Z] < cleared_z - ROUNDING_TOLERANCE
    }
}

fn in_work_coordinates(machine_move: &MachineMove, [x, y, z]: [f64; 3]) -> MachineMove {
    let origin = [x, y, z, 0.0, 0.0, 0.0];
    MachineMove { from: minus(&machine_move.from, &origin), to: minus(&machine_move.to, &origin), ..*machine_move }
}
