//! What is left of the stock, as closed surfaces of triangles.
//!
//! Most of a milled part is flat. `lyon` fills each flat region from its outline, so only walls and slopes cost two
//! triangles a cell.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use lyon_tessellation::math::point;
use lyon_tessellation::path::Path;
use lyon_tessellation::{BuffersBuilder, FillOptions, FillTessellator, FillVertex, VertexBuffers};

use super::block::Block;
use super::workpiece::{Material, Workpiece};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::Point;

/// A finer grid is thinned to this many nodes, or the file would be too large to open.
const MOST_NODES: usize = 4_000_000;
/// The facets round a turned part.
const FACETS: u32 = 96;

/// Its corners run counter-clockwise, seen from outside.
type Triangle = [[f32; 3]; 3];
/// A column and a row of the grid.
type Node = [usize; 2];

/// The edges round a region of the grid, each with the region on its left.
#[derive(Default)]
struct Border(BTreeMap<Node, Vec<Node>>);

impl Border {
    fn fill(mut self) -> Result<Vec<[Node; 3]>, Box<Diagnostic>> {
        let at = |node: Node| point(node[0] as f32, node[1] as f32);
        let mut path = Path::builder();
        while let Some(&first) = self.0.keys().next() {
            path.begin(at(first));
            let mut here = first;
            while let Some(next) = self.take(here).filter(|next| *next != first) {
                path.line_to(at(next));
                here = next;
            }
            path.close();
        }
        let mut buffers: VertexBuffers<Node, u32> = VertexBuffers::new();
        let node = |vertex: FillVertex| vertex.position().to_array().map(|value| value.round() as usize);
        FillTessellator::new()
            .tessellate_path(&path.build(), &FillOptions::even_odd(), &mut BuffersBuilder::new(&mut buffers, node))
            .map_err(|cause| error(DiagnosticCode::Limit, format!("the part cannot be meshed: {cause}")))?;
        // The tessellator winds every triangle clockwise, when y is up.
        let corners = |triangle: &[u32]| [0, 2, 1].map(|corner| buffers.vertices[triangle[corner] as usize]);
        Ok(buffers.indices.chunks_exact(3).map(corners).collect())
    }

    fn take(&mut self, from: Node) -> Option<Node> {
        let onward = self.0.get_mut(&from)?;
        let next = onward.pop();
        if onward.is_empty() {
            self.0.remove(&from);
        }
        next
    }
}

struct Grid<'a> {
    block: &'a Block,
    samples: [Vec<usize>; 2],
}

impl Grid<'_> {
    fn depth(&self, [column, row]: Node) -> f32 {
        self.block.depth(self.samples[0][column], self.samples[1][row])
    }

    /// The outermost nodes lie on the block's sides.
    fn corner(&self, node: Node, depth: f32) -> [f32; 3] {
        let middle = self.block.middle(self.samples[0][node[0]], self.samples[1][node[1]]).to_array();
        let [x, y] = [0, 1].map(|axis| match node[axis] {
            0 => self.block.cuboid.min[axis],
            last if last + 1 == self.samples[axis].len() => self.block.cuboid.max[axis],
            _ => middle[axis],
        });
        [x as f32, y as f32, self.block.top() as f32 - depth]
    }

    /// The depth of a square, if it is flat. Outside the grid it is as if cut through.
    fn level(&self, square: Option<Node>) -> Option<f32> {
        let inside = square.filter(|node| (0..2).all(|axis| node[axis] + 1 < self.samples[axis].len()));
        let Some(square) = inside else { return Some(self.block.thickness()) };
        let depth = self.depth(square);
        corners_of(square).iter().all(|&node| self.depth(node) == depth).then_some(depth)
    }
}

fn corners_of([column, row]: Node) -> [Node; 4] {
    [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]]
}

fn of_block(block: &Block) -> Result<Vec<Triangle>, Box<Diagnostic>> {
    let grid = Grid { block, samples: block.samples(MOST_NODES) };
    let through = block.thickness();
    let top = |node: Node| grid.corner(node, grid.depth(node));
    let under = |node: Node| grid.corner(node, through);
    let mut triangles = Vec::new();
    let mut floors: BTreeMap<u32, Border> = BTreeMap::new();
    let mut bottom = Border::default();
    for row in 0..grid.samples[1].len() - 1 {
        for column in 0..grid.samples[0].len() - 1 {
            let (level, corners) = (grid.level(Some([column, row])), corners_of([column, row]));
            if level == Some(through) {
                continue;
            }
            let before =
                [row.checked_sub(1).map(|row| [column, row]), column.checked_sub(1).map(|column| [column, row])];
            let beside = [before[0], Some([column + 1, row]), Some([column, row + 1]), before[1]];
            for (side, square) in beside.into_iter().enumerate() {
                let (from, to, other) = (corners[side], corners[(side + 1) % 4], grid.level(square));
                if let Some(depth) = level.filter(|_| other != level) {
                    floors.entry(depth.to_bits()).or_default().0.entry(from).or_default().push(to);
                }
                if other == Some(through) {
                    bottom.0.entry(from).or_default().push(to);
                    triangles.extend([[under(from), under(to), top(to)], [under(from), top(to), top(from)]]);
                }
            }
            if level.is_none() {
                // The fold runs between the corners that are most alike, which keeps a slanting wall straight.
                let step = |a: usize, b: usize| (grid.depth(corners[a]) - grid.depth(corners[b])).abs();
                let halves = if step(0, 2) <= step(1, 3) { [[0, 1, 2], [0, 2, 3]] } else { [[0, 1, 3], [1, 2, 3]] };
                triangles.extend(halves.map(|half| half.map(|corner| top(corners[corner]))));
            }
        }
    }
    for border in floors.into_values() {
        triangles.extend(border.fill()?.into_iter().map(|nodes| nodes.map(top)));
    }
    triangles.extend(bottom.fill()?.into_iter().map(|[a, b, c]| [a, c, b].map(under)));
    Ok(triangles)
}

/// Turns each edge of the section about the Z axis.
fn of_section(outlines: &[Vec<Point>]) -> Vec<Triangle> {
    let turned = |at: Point, facet: u32| {
        let round = Point::polar(at.y.max(0.0), TAU * f64::from(facet % FACETS) / f64::from(FACETS));
        [round.x as f32 + 0.0, round.y as f32 + 0.0, at.x as f32]
    };
    let mut triangles = Vec::new();
    for edge in outlines.iter().flat_map(|ring| ring.windows(2)) {
        for facet in 0..FACETS {
            let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(end, next)| turned(edge[end], facet + next));
            triangles.extend([[a, b, c], [a, c, d]]);
        }
    }
    triangles
}

/// A binary STL file, in millimetres.
pub fn to_stl(workpiece: &Workpiece) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut triangles = match &workpiece.material {
        Material::Block(milling) => of_block(&milling.block)?,
        Material::Bar(turning) => of_section(&turning.bar.outlines()),
    };
    triangles.retain(|[a, b, c]| a != b && b != c && c != a);
    let mut bytes = format!("{:80}", "ncport simulate, in millimetres").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for [a, b, c] in triangles {
        let [u, v] = [b, c].map(|corner| [0, 1, 2].map(|axis| corner[axis] - a[axis]));
        let normal =
            [0, 1, 2].map(|axis| u[(axis + 1) % 3] * v[(axis + 2) % 3] - u[(axis + 2) % 3] * v[(axis + 1) % 3]);
        let length = normal.iter().map(|part| part * part).sum::<f32>().sqrt().max(f32::MIN_POSITIVE);
        bytes.extend(
            [normal.map(|part| part / length), a, b, c].as_flattened().iter().flat_map(|value| value.to_le_bytes()),
        );
        bytes.extend([0, 0]);
    }
    Ok(bytes)
}
