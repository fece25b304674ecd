//! Records the stock at intervals during a run, compactly enough to embed in a web page. Lengths are whole microns.

use serde::Serialize;

use super::mill::HeightMap;
use super::workpiece::{Material, Workpiece};
use crate::geometry::Point;
use crate::machine::Cuboid;

/// The most snapshots between the first and the last.
const MAX_SNAPSHOTS: u64 = 40;
/// A mill's height map is thinned to at most this many cells.
const MAX_CELLS: usize = 400_000;

/// The data from which a page draws the stock at each stage of a run.
#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct StockSnapshots {
    /// The uncut stock's bounding box: the minimum X, Y and Z, and then the maximum.
    corners: Vec<i64>,
    /// The number of columns and rows of a mill's thinned height map. Both are 0 for a lathe.
    cells: [usize; 2],
    stages: Vec<StockSnapshot>,
    /// The box of each fixture, in the same form as `corners`.
    fixtures: Vec<Vec<i64>>,
    /// The X, Y and Z of each collision, one after another.
    collisions: Vec<i64>,
    /// The depth of each cell at the last snapshot.
    #[serde(skip)]
    previous_depths: Vec<i64>,
    /// The number of moves between snapshots.
    #[serde(skip)]
    interval: u64,
}

#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct StockSnapshot {
    /// The number of moves made so far.
    moves: u64,
    /// For a mill, the cells that changed since the previous snapshot, run-length encoded. Each run is three numbers:
    /// how many cells to skip, how many to set, and their new depth.
    changes: Vec<i64>,
    /// For a lathe, the outlines of the bar's section. Each is a list of points, with Z and the radius alternating.
    rings: Vec<Vec<i64>>,
}

impl StockSnapshots {
    /// Takes the first snapshot, of the uncut stock. `total_moves` is the number of moves that will be simulated.
    pub fn new(workpiece: &Workpiece, total_moves: u64) -> StockSnapshots {
        let interval = total_moves.div_ceil(MAX_SNAPSHOTS).max(1);
        let mut snapshots = StockSnapshots { interval, ..StockSnapshots::default() };
        match &workpiece.material {
            Material::Block(mill) => {
                snapshots.corners = corners_in_microns(&mill.height_map.cuboid);
                snapshots.fixtures = mill.fixtures.iter().map(|fixture| corners_in_microns(&fixture.cuboid)).collect();
                snapshots.cells = mill.height_map.thinned_grid(MAX_CELLS).map(|indices| indices.len());
                snapshots.previous_depths = vec![0; snapshots.cells[0] * snapshots.cells[1]];
            }
            Material::Bar(lathe) => {
                let section = lathe.bar.uncut();
                let radius = section.max().y;
                let bounds =
                    Cuboid { min: [-radius, -radius, section.min().x], max: [radius, radius, section.max().x] };
                snapshots.corners = corners_in_microns(&bounds);
            }
        }
        snapshots.record(workpiece, 0);
        snapshots
    }

    /// Takes a snapshot if one is due after `moves_made` moves.
    #[inline]
    pub fn record_if_due(&mut self, workpiece: &Workpiece, moves_made: u64) {
        if moves_made.is_multiple_of(self.interval) {
            self.record(workpiece, moves_made);
        }
    }

    /// Takes the last snapshot, and adds the collisions.
    pub fn finish(&mut self, workpiece: &Workpiece, moves_made: u64) {
        self.record(workpiece, moves_made);
        self.collisions = workpiece.findings.markers.as_flattened().iter().copied().map(microns).collect();
    }

    fn record(&mut self, workpiece: &Workpiece, moves_made: u64) {
        let mut snapshot = StockSnapshot { moves: moves_made, ..StockSnapshot::default() };
        match &workpiece.material {
            Material::Block(mill) => snapshot.changes = self.encode_changed_cells(&mill.height_map),
            Material::Bar(lathe) => {
                // The pending cuts are applied to a copy, so that taking snapshots cannot change the result.
                let mut bar = lathe.bar.clone();
                bar.apply_pending_cuts();
                snapshot.rings = bar.outlines().iter().map(|outline| points_in_microns(outline)).collect();
            }
        }
        self.stages.push(snapshot);
    }

    /// Returns the runs for [`StockSnapshot::changes`], and updates `previous_depths`.
    fn encode_changed_cells(&mut self, height_map: &HeightMap) -> Vec<i64> {
        let [columns, rows] = height_map.thinned_grid(MAX_CELLS);
        let depths = rows.iter().flat_map(|&row| columns.iter().map(move |&column| height_map.depth(column, row)));
        let mut runs: Vec<i64> = Vec::new();
        let mut skipped = 0;
        for (previous_depth, depth) in self.previous_depths.iter_mut().zip(depths) {
            let depth = if depth > 0.0 { microns(f64::from(depth)) } else { 0 };
            if depth == *previous_depth {
                skipped += 1;
                continue;
            }
            *previous_depth = depth;
            match &mut runs[..] {
                [.., run_length, run_depth] if skipped == 0 && *run_depth == depth => *run_length += 1,
                _ => runs.extend([skipped, 1, depth]),
            }
            skipped = 0;
        }
        runs
    }
}

fn microns(millimetres: f64) -> i64 {
    (millimetres * 1000.0).round() as i64
}

fn corners_in_microns(cuboid: &Cuboid) -> Vec<i64> {
    cuboid.min.into_iter().chain(cuboid.max).map(microns).collect()
}

fn points_in_microns(points: &[Point]) -> Vec<i64> {
    points.iter().flat_map(|point| [microns(point.x), microns(point.y)]).collect()
}
