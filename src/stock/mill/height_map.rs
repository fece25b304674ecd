//! A block of stock, modelled as a grid of cells. Each cell holds the depth to which its centre has been cut.

use std::ops::Range;

use super::swept_solid::SweptSolid;
use crate::geometry::Point;
use crate::machine::{Cuboid, Shape};
use crate::stock::path::Point3;
use crate::toolpath::{X, Y, Z};

/// Cells are cut in groups of this many, so that the loop vectorises. Each row is padded to let a group overrun it.
const SIMD_LANES: usize = 4;

/// The point at which a tool goes deepest into the remaining stock.
#[derive(Debug, Clone, Copy)]
pub struct Penetration {
    /// The point on the stock's present surface.
    pub position: Point3,
    /// How far below that surface the tool goes, in millimetres.
    pub depth: f64,
}

pub struct HeightMap {
    /// The uncut block.
    pub cuboid: Cuboid,
    /// The number of columns and of rows.
    cell_counts: [usize; 2],
    /// A cell's size in X and Y.
    cell_size: Point,
    cells_per_mm: [f64; 2],
    /// The length of a row of `depths`, with its padding.
    row_stride: usize,
    /// The depths below the top, row by row. An uncut cell is 0, so the system only allocates memory for the parts of
    /// the block that a tool reaches.
    depths: Vec<f32>,
}

impl HeightMap {
    /// Creates an uncut block whose cells are about `resolution` millimetres square.
    pub fn new(cuboid: Cuboid, resolution: f64) -> HeightMap {
        let size = cuboid.size();
        let cell_counts = [X, Y].map(|axis| ((size[axis] / resolution).round() as usize).max(2));
        let cell_size = Point::new(size[X] / cell_counts[X] as f64, size[Y] / cell_counts[Y] as f64);
        let row_stride = cell_counts[X] + SIMD_LANES;
        HeightMap {
            cuboid,
            cell_counts,
            cell_size,
            cells_per_mm: cell_size.to_array().map(f64::recip),
            row_stride,
            depths: vec![0.0; row_stride * cell_counts[Y]],
        }
    }

    /// The Z of the uncut block's top.
    pub fn top(&self) -> f64 {
        self.cuboid.max[Z]
    }

    pub fn thickness(&self) -> f32 {
        self.cuboid.size()[Z] as f32
    }

    /// Returns how deep a cell is cut. A cell that is cut through gives the block's thickness.
    pub fn depth(&self, column: usize, row: usize) -> f32 {
        self.depths[row * self.row_stride + column].min(self.thickness())
    }

    pub fn cell_center(&self, column: usize, row: usize) -> Point {
        let [x, y, _] = self.cuboid.min;
        Point::new(x + self.cell_size.x * (column as f64 + 0.5), y + self.cell_size.y * (row as f64 + 0.5))
    }

    /// Returns the index of the first cell along an axis whose centre lies past a coordinate.
    #[inline]
    fn first_cell_after(&self, axis: usize, coordinate: f64) -> usize {
        // The cast rounds down, and turns a coordinate before the block into 0.
        let index = ((coordinate - self.cuboid.min[axis]) * self.cells_per_mm[axis] + 0.5) as u32;
        (index as usize).min(self.cell_counts[axis])
    }

    /// Returns the cells along an axis whose centres lie between two coordinates.
    #[inline]
    fn cells_between(&self, axis: usize, min: f64, max: f64) -> Range<usize> {
        self.first_cell_after(axis, min)..self.first_cell_after(axis, max)
    }

    /// Returns the rows that a swept tool may cut.
    #[inline]
    fn rows_reached(&self, swept: &SweptSolid) -> Range<usize> {
        if swept.max_depth <= 0.0 {
            return 0..0;
        }
        let min_y = swept.start.y.min(swept.end.y) - swept.radius;
        let max_y = swept.start.y.max(swept.end.y) + swept.radius;
        self.cells_between(Y, min_y, max_y)
    }

    /// Returns the columns that a swept tool may cut in the row at `y`.
    #[inline]
    fn columns_reached(&self, swept: &SweptSolid, y: f64) -> Range<usize> {
        // These are the move's two ends, ordered by Y.
        let (low, high) = if swept.start.y < swept.end.y { (swept.start, swept.end) } else { (swept.end, swept.start) };
        let distance_in_y = if y < low.y {
            low.y - y
        } else if y > high.y {
            y - high.y
        } else {
            0.0
        };
        let half_chord = (swept.radius * swept.radius - distance_in_y * distance_in_y).abs().sqrt();

        // If the move goes far in Y, only the part of it within one radius of the row matters.
        let mut first_x = low.x;
        let mut last_x = high.x;
        if high.y - low.y > swept.radius {
            let x_at = |y: f64| low.x + (high.x - low.x) * ((y - low.y) / (high.y - low.y)).clamp(0.0, 1.0);
            first_x = x_at(y - swept.radius);
            last_x = x_at(y + swept.radius);
        }
        if first_x < last_x {
            self.cells_between(X, first_x - half_chord, last_x + half_chord)
        } else {
            self.cells_between(X, last_x - half_chord, first_x + half_chord)
        }
    }

    /// Removes everything that a swept tool passes through.
    pub fn cut(&mut self, swept: &SweptSolid) {
        self.cut_cells(swept, f64::MAX);
    }

    /// Does the same as [`HeightMap::cut`], but faster, for a move that starts where the same tool's last cut ended.
    /// Most of the material around its start has already been removed.
    pub fn continue_cut(&mut self, swept: &SweptSolid) {
        self.cut_cells(swept, swept.reach_behind_start + self.cell_size.length());
    }

    /// Cuts the cells that are at most `distance_behind` millimetres behind the move's start.
    fn cut_cells(&mut self, swept: &SweptSolid, distance_behind: f64) {
        // Each call is inlined with a constant shape, so that the inner loop does not test the shape.
        match swept.shape {
            Shape::Flat => self.cut_rows(swept, Shape::Flat, distance_behind),
            Shape::Ball => self.cut_rows(swept, Shape::Ball, distance_behind),
            Shape::Cone => self.cut_rows(swept, Shape::Cone, distance_behind),
        }
    }

    #[inline(always)]
    fn cut_rows(&mut self, swept: &SweptSolid, shape: Shape, distance_behind: f64) {
        let direction = swept.direction;
        // These are how the distances along and beside the move change from one column to the next.
        let along_step = (direction.x * self.cell_size.x) as f32;
        let beside_step = (-direction.y * self.cell_size.x) as f32;
        let inverse_direction_x = 1.0 / if direction.x == 0.0 { -f64::EPSILON } else { direction.x };
        for row in self.rows_reached(swept) {
            let y = self.cell_center(0, row).y;
            let mut columns = self.columns_reached(swept, y);

            // Leave out the cells on the far side of the X at which this row is `distance_behind` behind the start.
            let limit_x = swept.start.x - (distance_behind + (y - swept.start.y) * direction.y) * inverse_direction_x;
            let limit_column = self.first_cell_after(X, limit_x);
            if direction.x > 0.0 {
                columns.start = columns.start.max(limit_column);
            } else {
                columns.end = columns.end.min(limit_column);
            }
            if columns.is_empty() {
                continue;
            }

            let from_start = self.cell_center(columns.start, row) - swept.start;
            let along = direction.dot(from_start) as f32;
            let beside = direction.cross(from_start) as f32;
            let first_cell = row * self.row_stride + columns.start;
            let cells = &mut self.depths[first_cell..][..columns.len().next_multiple_of(SIMD_LANES)];
            for (index, cell) in (0i32..).zip(cells) {
                let depth =
                    swept.depth_at(shape, along + along_step * index as f32, beside + beside_step * index as f32);
                *cell = if depth > *cell { depth } else { *cell };
            }
        }
    }

    /// Finds where a swept tool would go deepest into the remaining stock, without cutting anything.
    pub fn deepest_penetration(&self, swept: &SweptSolid) -> Option<Penetration> {
        let max_depth = swept.max_depth.min(self.thickness());
        let mut deepest = None;
        let mut max_penetration: f32 = 0.0;
        for row in self.rows_reached(swept) {
            for column in self.columns_reached(swept, self.cell_center(0, row).y) {
                let cut_depth = self.depths[row * self.row_stride + column];
                // This cheap test rules out most cells before the tool's exact depth is calculated.
                if max_depth - cut_depth > max_penetration {
                    let center = self.cell_center(column, row);
                    let penetration = swept.depth_over(center).min(max_depth) - cut_depth;
                    if penetration > max_penetration {
                        max_penetration = penetration;
                        let position = [center.x, center.y, self.top() - f64::from(cut_depth)];
                        deepest = Some(Penetration { position, depth: f64::from(penetration) });
                    }
                }
            }
        }
        deepest
    }

    /// In cubic millimetres.
    pub fn removed_volume(&self) -> f64 {
        let [column_count, row_count] = self.cell_counts;
        let row_total = |row: usize| (0..column_count).map(|column| f64::from(self.depth(column, row))).sum::<f64>();
        (0..row_count).map(row_total).sum::<f64>() * self.cell_size.x * self.cell_size.y
    }

    /// Chooses evenly spaced columns and rows that make a grid of at most `max_cells` cells. The first and the last
    /// column and row are always included.
    pub fn thinned_grid(&self, max_cells: usize) -> [Vec<usize>; 2] {
        let spacing = (self.cell_counts[X] as f64 * self.cell_counts[Y] as f64 / max_cells as f64).sqrt().max(1.0);
        self.cell_counts.map(|cell_count| {
            let count = ((cell_count as f64 / spacing) as usize).max(2);
            (0..count).map(|index| index * (cell_count - 1) / (count - 1)).collect()
        })
    }
}
