//! A block of stock, as the depth to which it is cut at the middle of each cell of a grid.

use std::ops::Range;

use super::cutter::Pass;
use super::findings::Spot;
use crate::geometry::Point;
use crate::machine::{Cuboid, Shape};

/// Cells are cut this many at a time. Rows are padded, so that the last of them need no care.
const LANES: usize = 4;

pub struct Block {
    pub cuboid: Cuboid,
    /// Columns and rows.
    pub cells: [usize; 2],
    pub pitch: Point,
    per_mm: [f64; 2],
    stride: usize,
    /// 0 is uncut, so the pages of memory that no tool comes near are never used.
    depths: Vec<f32>,
}

impl Block {
    pub fn new(cuboid: Cuboid, resolution: f64) -> Block {
        let size = cuboid.size();
        let cells = [0, 1].map(|axis| ((size[axis] / resolution).round() as usize).max(2));
        let pitch = Point::new(size[0] / cells[0] as f64, size[1] / cells[1] as f64);
        let stride = cells[0] + LANES;
        Block {
            cuboid,
            cells,
            pitch,
            per_mm: pitch.to_array().map(f64::recip),
            stride,
            depths: vec![0.0; stride * cells[1]],
        }
    }

    pub fn top(&self) -> f64 {
        self.cuboid.max[2]
    }

    pub fn thickness(&self) -> f32 {
        self.cuboid.size()[2] as f32
    }

    /// How deep a cell is cut, which is at most right through.
    pub fn depth(&self, column: usize, row: usize) -> f32 {
        self.depths[row * self.stride + column].min(self.thickness())
    }

    pub fn middle(&self, column: usize, row: usize) -> Point {
        let [x, y, _] = self.cuboid.min;
        Point::new(x + self.pitch.x * (column as f64 + 0.5), y + self.pitch.y * (row as f64 + 0.5))
    }

    /// The cells along an axis whose middles lie between two coordinates.
    #[inline]
    fn between(&self, axis: usize, low: f64, high: f64) -> Range<usize> {
        // The casts round down, and take what lies before the block to 0.
        let cell =
            |at: f64| (((at - self.cuboid.min[axis]) * self.per_mm[axis] + 0.5) as u32 as usize).min(self.cells[axis]);
        cell(low)..cell(high)
    }

    #[inline]
    fn rows(&self, pass: &Pass) -> Range<usize> {
        if pass.deepest <= 0.0 {
            return 0..0;
        }
        self.between(1, pass.start.y.min(pass.end.y) - pass.radius, pass.start.y.max(pass.end.y) + pass.radius)
    }

    /// The columns of a row that a pass may reach.
    #[inline]
    fn columns(&self, pass: &Pass, y: f64) -> Range<usize> {
        let (low, high) = if pass.start.y < pass.end.y { (pass.start, pass.end) } else { (pass.end, pass.start) };
        let aside = if y < low.y {
            low.y - y
        } else if y > high.y {
            y - high.y
        } else {
            0.0
        };
        let half = (pass.radius * pass.radius - aside * aside).abs().sqrt();
        let (mut first, mut last) = (low.x, high.x);
        if high.y - low.y > pass.radius {
            let x_at = |y: f64| low.x + (high.x - low.x) * ((y - low.y) / (high.y - low.y)).clamp(0.0, 1.0);
            first = x_at(y - pass.radius);
            last = x_at(y + pass.radius);
        }
        if first < last {
            self.between(0, first - half, last + half)
        } else {
            self.between(0, last - half, first + half)
        }
    }

    /// A pass that `goes_on` from the last one need not cut again round its start.
    pub fn cut(&mut self, pass: &Pass, goes_on: bool) {
        let behind = if goes_on { pass.behind + self.pitch.length() } else { f64::MAX };
        match pass.shape {
            Shape::Flat => self.cut_rows(pass, Shape::Flat, behind),
            Shape::Ball => self.cut_rows(pass, Shape::Ball, behind),
            Shape::Cone => self.cut_rows(pass, Shape::Cone, behind),
        }
    }

    /// Inlined for each shape, so that the inner loop has no choice to make.
    #[inline(always)]
    fn cut_rows(&mut self, pass: &Pass, shape: Shape, behind: f64) {
        let step = [pass.direction.x * self.pitch.x, -pass.direction.y * self.pitch.x].map(|step| step as f32);
        let across = 1.0 / if pass.direction.x == 0.0 { -f64::EPSILON } else { pass.direction.x };
        for row in self.rows(pass) {
            let y = self.middle(0, row).y;
            let mut columns = self.columns(pass, y);
            // The row's points that lie far enough along begin or end at this X.
            let limit = pass.start.x - (behind + (y - pass.start.y) * pass.direction.y) * across;
            if pass.direction.x > 0.0 {
                columns.start = columns.start.max(self.between(0, limit, limit).start);
            } else {
                columns.end = columns.end.min(self.between(0, limit, limit).end);
            }
            if columns.is_empty() {
                continue;
            }
            let spoke = self.middle(columns.start, row) - pass.start;
            let (along, beside) = (pass.direction.dot(spoke) as f32, pass.direction.cross(spoke) as f32);
            let cells = &mut self.depths[row * self.stride + columns.start..][..columns.len().next_multiple_of(LANES)];
            for (index, cell) in (0i32..).zip(cells) {
                let depth = pass.depth_at(shape, along + step[0] * index as f32, beside + step[1] * index as f32);
                *cell = if depth > *cell { depth } else { *cell };
            }
        }
    }

    /// Where a pass would take the most, and how deep that is. It cuts nothing.
    pub fn bite(&self, pass: &Pass) -> Option<(Spot, f64)> {
        let floor = pass.deepest.min(self.thickness());
        let mut found: Option<(Spot, f32)> = None;
        for row in self.rows(pass) {
            for column in self.columns(pass, self.middle(0, row).y) {
                let cut = self.depths[row * self.stride + column];
                let most = found.map_or(0.0, |(_, bite)| bite);
                if floor - cut > most {
                    let at = self.middle(column, row);
                    let bite = pass.depth_over(at).min(floor) - cut;
                    if bite > most {
                        found = Some(([at.x, at.y, self.top() - f64::from(cut)], bite));
                    }
                }
            }
        }
        found.map(|(at, bite)| (at, f64::from(bite)))
    }

    pub fn removed_volume(&self) -> f64 {
        let row = |row: usize| (0..self.cells[0]).map(|column| f64::from(self.depth(column, row))).sum::<f64>();
        (0..self.cells[1]).map(row).sum::<f64>() * self.pitch.x * self.pitch.y
    }

    /// The columns and the rows of a coarser grid of at most `most` cells. Both ends of each are among them.
    pub fn samples(&self, most: usize) -> [Vec<usize>; 2] {
        let every = (self.cells[0] as f64 * self.cells[1] as f64 / most as f64).sqrt().max(1.0);
        self.cells.map(|cells| {
            let count = ((cells as f64 / every) as usize).max(2);
            (0..count).map(|index| index * (cells - 1) / (count - 1)).collect()
        })
    }
}
