//! The stock at stages of a run, small enough for a page. Lengths are microns.

use serde::Serialize;

use super::block::Block;
use super::workpiece::{Material, Workpiece};

const MOST_STAGES: u64 = 40;
const MOST_CELLS: usize = 400_000;

#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct StockSnapshots {
    /// A block's least and greatest corner.
    corners: Vec<i64>,
    /// Its columns and rows. A bar has none.
    cells: [usize; 2],
    stages: Vec<Stage>,
    /// The corners of each fixture, and the places of the collisions.
    fixtures: Vec<Vec<i64>>,
    collisions: Vec<i64>,
    #[serde(skip)]
    depths: Vec<i64>,
    #[serde(skip)]
    every: u64,
}

#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct Stage {
    /// How many moves have been made.
    moves: u64,
    /// What changed in a block, in threes: how many cells to pass over, how many to set, and their depth.
    changes: Vec<i64>,
    /// The rings of a bar's section, as Z and radius by turns.
    rings: Vec<Vec<i64>>,
}

fn microns(value: f64) -> i64 {
    (value * 1000.0).round() as i64
}

impl StockSnapshots {
    pub fn new(workpiece: &Workpiece, moves: u64) -> StockSnapshots {
        let mut film = StockSnapshots { every: moves.div_ceil(MOST_STAGES).max(1), ..StockSnapshots::default() };
        match &workpiece.material {
            Material::Block(milling) => {
                let corners =
                    |cuboid: &crate::machine::Cuboid| cuboid.min.into_iter().chain(cuboid.max).map(microns).collect();
                film.corners = corners(&milling.block.cuboid);
                film.fixtures = milling.fixtures.iter().map(|fixture| corners(&fixture.cuboid)).collect();
                film.cells = milling.block.samples(MOST_CELLS).map(|samples| samples.len());
                film.depths = vec![0; film.cells[0] * film.cells[1]];
            }
            Material::Bar(turning) => {
                let (low, high) = (turning.bar.whole().min(), turning.bar.whole().max());
                film.corners = [-high.y, -high.y, low.x, high.y, high.y, high.x].map(microns).to_vec();
            }
        }
        film.shoot(workpiece, 0);
        film
    }

    /// Takes a stage when one is due after so many moves.
    #[inline]
    pub fn record_if_due(&mut self, workpiece: &Workpiece, moves: u64) {
        if moves.is_multiple_of(self.every) {
            self.shoot(workpiece, moves);
        }
    }

    pub fn finish(&mut self, workpiece: &Workpiece, moves: u64) {
        self.shoot(workpiece, moves);
        self.collisions = workpiece.findings.marks.as_flattened().iter().copied().map(microns).collect();
    }

    fn shoot(&mut self, workpiece: &Workpiece, moves: u64) {
        let mut stage = Stage { moves, ..Stage::default() };
        match &workpiece.material {
            Material::Block(milling) => stage.changes = self.changes(&milling.block),
            Material::Bar(turning) => {
                // A copy is settled, so that taking a picture changes nothing in the result.
                let mut bar = turning.bar.clone();
                bar.settle();
                let flat =
                    |ring: Vec<crate::geometry::Point>| ring.iter().flat_map(|at| at.to_array().map(microns)).collect();
                stage.rings = bar.outlines().into_iter().map(flat).collect();
            }
        }
        self.stages.push(stage);
    }

    fn changes(&mut self, block: &Block) -> Vec<i64> {
        let [columns, rows] = block.samples(MOST_CELLS);
        let now = rows.iter().flat_map(|&row| columns.iter().map(move |&column| block.depth(column, row)));
        let mut changes: Vec<i64> = Vec::new();
        let mut passed = 0;
        for (before, depth) in self.depths.iter_mut().zip(now) {
            let depth = if depth > 0.0 { microns(f64::from(depth)) } else { 0 };
            if std::mem::replace(before, depth) == depth {
                passed += 1;
                continue;
            }
            match &mut changes[..] {
                [.., count, last] if passed == 0 && *last == depth => *count += 1,
                _ => changes.extend([std::mem::take(&mut passed), 1, depth]),
            }
        }
        changes
    }
}
