//! Exports the remaining stock as a closed mesh of triangles, in an STL file.
//!
//! Most of a milled part is flat. `lyon` triangulates each flat region from its outline, so only its sides and slopes
//! need two triangles for each cell of the height map.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use lyon_tessellation::math::point;
use lyon_tessellation::path::Path;
use lyon_tessellation::{BuffersBuilder, FillOptions, FillTessellator, FillVertex, VertexBuffers};

use super::mill::HeightMap;
use super::workpiece::{Material, Workpiece};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::Point;

/// A finer height map is thinned to this many nodes, because the file would otherwise be too large to open.
const MAX_NODES: usize = 4_000_000;
/// The number of facets around a turned part.
const FACETS_PER_TURN: u32 = 96;

/// Three vertices in counter-clockwise order, as seen from outside the part.
type Triangle = [[f32; 3]; 3];
/// The column and the row of a node of the mesh's grid. A square of the grid is identified by its lower left node.
type GridNode = [usize; 2];

/// Returns a binary STL file, in millimetres.
pub fn to_stl(workpiece: &Workpiece) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut triangles = match &workpiece.material {
        Material::Block(mill) => mesh_block(&mill.height_map)?,
        Material::Bar(lathe) => revolve_section(&lathe.bar.outlines()),
    };
    triangles.retain(|[a, b, c]| a != b && b != c && c != a);

    // The format is a header of 80 bytes and the number of triangles. Each triangle then has its normal, its three
    // vertices, and two unused bytes.
    let mut bytes = format!("{:80}", "ncport simulate, in millimetres").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        for value in unit_normal(&triangle).iter().chain(triangle.as_flattened()) {
            bytes.extend(value.to_le_bytes());
        }
        bytes.extend([0, 0]);
    }
    Ok(bytes)
}

fn unit_normal([a, b, c]: &Triangle) -> [f32; 3] {
    let u = [b[0] - a[0], b[1] - a[1], b[2] - a[2]];
    let v = [c[0] - a[0], c[1] - a[1], c[2] - a[2]];
    let normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    let length = normal.iter().map(|component| component * component).sum::<f32>().sqrt().max(f32::MIN_POSITIVE);
    normal.map(|component| component / length)
}

/// The outline of a flat region of the grid, as directed edges that each have the region on their left.
#[derive(Default)]
struct RegionOutline {
    /// The ends of the edges that start at each node.
    edges: BTreeMap<GridNode, Vec<GridNode>>,
}

impl RegionOutline {
    fn add_edge(&mut self, from: GridNode, to: GridNode) {
        self.edges.entry(from).or_default().push(to);
    }

    /// Removes an edge that starts at `from`, and returns its end.
    fn take_edge(&mut self, from: GridNode) -> Option<GridNode> {
        let ends = self.edges.get_mut(&from)?;
        let end = ends.pop();
        if ends.is_empty() {
            self.edges.remove(&from);
        }
        end
    }

    /// Fills the region with counter-clockwise triangles.
    fn triangulate(mut self) -> Result<Vec<[GridNode; 3]>, Box<Diagnostic>> {
        let to_point = |node: GridNode| point(node[0] as f32, node[1] as f32);
        let mut path = Path::builder();
        while let Some(&first) = self.edges.keys().next() {
            path.begin(to_point(first));
            let mut current = first;
            while let Some(next) = self.take_edge(current)
                && next != first
            {
                path.line_to(to_point(next));
                current = next;
            }
            path.close();
        }
        let mut buffers: VertexBuffers<GridNode, u32> = VertexBuffers::new();
        let to_node = |vertex: FillVertex| vertex.position().to_array().map(|value| value.round() as usize);
        FillTessellator::new()
            .tessellate_path(&path.build(), &FillOptions::even_odd(), &mut BuffersBuilder::new(&mut buffers, to_node))
            .map_err(|cause| error(DiagnosticCode::Limit, format!("the part cannot be meshed: {cause}")))?;
        // With Y pointing up, the tessellator's triangles are clockwise, so two corners are swapped.
        let nodes = |indices: &[u32]| [0, 2, 1].map(|corner| buffers.vertices[indices[corner] as usize]);
        Ok(buffers.indices.chunks_exact(3).map(nodes).collect())
    }
}

/// The cells of a height map that are used as the nodes of the mesh.
struct MeshGrid<'a> {
    height_map: &'a HeightMap,
    /// The height map's column for each column of nodes, and then its row for each row of nodes.
    cell_indices: [Vec<usize>; 2],
}

impl MeshGrid<'_> {
    fn depth(&self, [column, row]: GridNode) -> f32 {
        self.height_map.depth(self.cell_indices[0][column], self.cell_indices[1][row])
    }

    /// Returns the vertex at a depth below a node. The outermost nodes are moved out to the block's sides.
    fn vertex(&self, node: GridNode, depth: f32) -> [f32; 3] {
        let center = self.height_map.cell_center(self.cell_indices[0][node[0]], self.cell_indices[1][node[1]]);
        let [x, y] = [0, 1].map(|axis| {
            if node[axis] == 0 {
                self.height_map.cuboid.min[axis]
            } else if node[axis] + 1 == self.cell_indices[axis].len() {
                self.height_map.cuboid.max[axis]
            } else {
                center.to_array()[axis]
            }
        });
        [x as f32, y as f32, self.height_map.top() as f32 - depth]
    }

    /// Returns the depth of a square if it is flat, and `None` if it slopes. A square outside the grid counts as cut
    /// through; `square` is `None` for one before the first column or row.
    fn flat_depth(&self, square: Option<GridNode>) -> Option<f32> {
        let is_inside = |square: &GridNode| (0..2).all(|axis| square[axis] + 1 < self.cell_indices[axis].len());
        let Some(square) = square.filter(is_inside) else { return Some(self.height_map.thickness()) };
        let depth = self.depth(square);
        let is_flat = square_corners(square).iter().all(|&node| self.depth(node) == depth);
        if is_flat { Some(depth) } else { None }
    }

    /// Splits a sloping square along the diagonal whose ends differ least in depth, which keeps a slanting wall straight.
    fn split_square(&self, [a, b, c, d]: [GridNode; 4]) -> [[GridNode; 3]; 2] {
        if (self.depth(a) - self.depth(c)).abs() <= (self.depth(b) - self.depth(d)).abs() {
            [[a, b, c], [a, c, d]]
        } else {
            [[a, b, d], [b, c, d]]
        }
    }
}

/// Returns the corners of a square, counter-clockwise from the lower left.
fn square_corners([column, row]: GridNode) -> [GridNode; 4] {
    [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]]
}

/// Returns the squares below, right of, above and left of a square, which is the order of its sides.
fn neighbours([column, row]: GridNode) -> [Option<GridNode>; 4] {
    let below = row.checked_sub(1).map(|row| [column, row]);
    let left = column.checked_sub(1).map(|column| [column, row]);
    [below, Some([column + 1, row]), Some([column, row + 1]), left]
}

/// Returns the triangles of a milled block of stock: its top surface, its sides and its underside.
fn mesh_block(height_map: &HeightMap) -> Result<Vec<Triangle>, Box<Diagnostic>> {
    let grid = MeshGrid { height_map, cell_indices: height_map.thinned_grid(MAX_NODES) };
    let thickness = height_map.thickness();
    let top = |node: GridNode| grid.vertex(node, grid.depth(node));
    let bottom = |node: GridNode| grid.vertex(node, thickness);
    let mut triangles = Vec::new();
    // The flat regions of the top surface, by the bits of their depth.
    let mut flat_regions: BTreeMap<u32, RegionOutline> = BTreeMap::new();
    let mut underside = RegionOutline::default();
    for row in 0..grid.cell_indices[1].len() - 1 {
        for column in 0..grid.cell_indices[0].len() - 1 {
            let square = [column, row];
            let flat_depth = grid.flat_depth(Some(square));
            if flat_depth == Some(thickness) {
                continue;
            }
            let corners = square_corners(square);
            for (side, neighbour) in neighbours(square).into_iter().enumerate() {
                let from = corners[side];
                let to = corners[(side + 1) % 4];
                let neighbour_depth = grid.flat_depth(neighbour);
                if let Some(depth) = flat_depth
                    && neighbour_depth != flat_depth
                {
                    flat_regions.entry(depth.to_bits()).or_default().add_edge(from, to);
                }
                // Beside a square that is cut through, a vertical wall joins the top to the underside.
                if neighbour_depth == Some(thickness) {
                    underside.add_edge(from, to);
                    triangles.extend([[bottom(from), bottom(to), top(to)], [bottom(from), top(to), top(from)]]);
                }
            }
            if flat_depth.is_none() {
                triangles.extend(grid.split_square(corners).map(|nodes| nodes.map(top)));
            }
        }
    }
    for outline in flat_regions.into_values() {
        triangles.extend(outline.triangulate()?.into_iter().map(|nodes| nodes.map(top)));
    }
    // The underside faces down, so its triangles are reversed.
    triangles.extend(underside.triangulate()?.into_iter().map(|[a, b, c]| [a, c, b].map(bottom)));
    Ok(triangles)
}

/// Revolves each edge of a bar's section about the Z axis.
fn revolve_section(outlines: &[Vec<Point>]) -> Vec<Triangle> {
    let vertex = |point: Point, facet: u32| {
        let angle = TAU * f64::from(facet % FACETS_PER_TURN) / f64::from(FACETS_PER_TURN);
        let revolved = Point::polar(point.y.max(0.0), angle);
        // Adding zero turns -0 into 0, so that a vertex on the axis has the same bytes in every facet.
        [revolved.x as f32 + 0.0, revolved.y as f32 + 0.0, point.x as f32]
    };
    let mut triangles = Vec::new();
    for edge in outlines.iter().flat_map(|outline| outline.windows(2)) {
        for facet in 0..FACETS_PER_TURN {
            let a = vertex(edge[0], facet);
            let b = vertex(edge[1], facet);
            let c = vertex(edge[1], facet + 1);
            let d = vertex(edge[0], facet + 1);
            triangles.extend([[a, b, c], [a, c, d]]);
        }
    }
    triangles
}
