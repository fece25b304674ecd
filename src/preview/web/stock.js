// Draws the simulated stock as it is after a given number of moves.
//
// "Block" here is a mill's stock, modelled as a grid of cut depths. A lathe's bar is modelled as the half of its
// lengthwise section that lies on one side of the Z axis, and is drawn by revolving that about the axis. Each
// outline of that section is a closed, flat list of Z, radius, Z, radius and so on.
import { clamp } from "./camera.js";

/** @import {Rasteriser} from "./rasteriser.js" */
/** @import {StockSnapshots} from "./types.d.ts" */

// Each colour is red, green and blue, from 0 to 255.
const UNCUT_COLOUR = [226, 204, 164];
const SHALLOW_CUT_COLOUR = [222, 230, 238];
const DEEP_CUT_COLOUR = [140, 164, 192];
const FIXTURE_COLOUR = [130, 136, 146];
const DEPTH_SHADE_STEPS = 32;
/** The colours of cut surfaces, from the top of a block to its bottom. */
const DEPTH_SHADES = Array.from({ length: DEPTH_SHADE_STEPS + 1 }, (_, step) =>
  SHALLOW_CUT_COLOUR.map((shallow, channel) => {
    const deep = DEEP_CUT_COLOUR[channel];
    return shallow + ((deep - shallow) * step) / DEPTH_SHADE_STEPS;
  }),
);

/** While the picture is moving, a block's grid is thinned to about this many cells. */
const MAX_DRAFT_CELLS = 40000;
const FACETS_PER_REVOLUTION = 96;
/** A quarter of a bar is cut away, so that a bore can be seen. */
const DRAWN_FACETS = (3 * FACETS_PER_REVOLUTION) / 4;
/** The angles of the two faces of that cutaway, in radians from the X axis. */
const CUTAWAY_ANGLES = [Math.PI, Math.PI / 2];
const MAX_CUTAWAY_STRIPS = 400;
/** The six faces of a box, as indexes into the points of `boxCorners`. */
const BOX_FACES = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]];

/**
 * The eight corners of a box, as a list of points.
 * @param {number[]} box The minimum X, Y and Z, and then the maximum X, Y and Z.
 * @returns {number[]}
 */
export function boxCorners([minX, minY, minZ, maxX, maxY, maxZ]) {
  const points = [];
  for (const z of [minZ, maxZ]) {
    for (const y of [minY, maxY]) {
      for (const x of [minX, maxX]) points.push(x, y, z);
    }
  }
  return points;
}

export class StockModel {
  /** The snapshot that is shown, or -1 before the first. */
  snapshotIndex = -1;

  /** @param {StockSnapshots} snapshots */
  constructor(snapshots) {
    this.snapshots = snapshots;
    const [columns, rows] = snapshots.cells;
    /** The cut depth of each cell of a block, row by row. A bar has no cells. */
    this.depths = new Int32Array(columns * rows);
  }

  /**
   * Selects the last snapshot that was taken within this many moves.
   * @param {number} moveCount
   */
  seek(moveCount) {
    const { stages } = this.snapshots;
    const targetIndex = stages.findLastIndex((snapshot) => snapshot.moves <= moveCount);
    // A snapshot lists only what changed since the previous one, so going back means starting again.
    if (targetIndex < this.snapshotIndex) {
      this.depths.fill(0);
      this.snapshotIndex = -1;
    }
    while (this.snapshotIndex < targetIndex) {
      this.snapshotIndex++;
      this.#applyChanges(stages[this.snapshotIndex].changes);
    }
  }

  /** @param {number[]} changes In threes: a number of cells to skip, a number of cells to set, and their new depth. */
  #applyChanges(changes) {
    let cell = 0;
    for (let index = 0; index < changes.length; index += 3) {
      const start = cell + changes[index];
      cell = start + changes[index + 1];
      this.depths.fill(changes[index + 2], start, cell);
    }
  }

  /**
   * @param {Rasteriser} rasteriser
   * @param {"draft" | "fine"} quality
   */
  paint(rasteriser, quality) {
    if (this.depths.length > 0) {
      const stride = quality === "draft" ? Math.ceil(Math.sqrt(this.depths.length / MAX_DRAFT_CELLS)) : 1;
      paintBlock(rasteriser, this.#blockMesh(stride));
    } else {
      const [, , , barRadius] = this.snapshots.corners;
      for (const outline of this.snapshots.stages[this.snapshotIndex].rings) {
        paintRevolvedOutline(rasteriser, outline, barRadius);
        for (const angle of CUTAWAY_ANGLES) paintCutawayFace(rasteriser, outline, angle);
      }
    }
    for (const box of this.snapshots.fixtures) {
      const vertices = rasteriser.project(boxCorners(box));
      for (const [a, b, c, d] of BOX_FACES) rasteriser.fillQuad(vertices, a, b, c, d, FIXTURE_COLOUR);
    }
  }

  /**
   * Builds a grid of nodes over the block. An extra ring of nodes surrounds the grid at the block's bottom, and so
   * forms the block's sides.
   * @param {number} stride The number of cells from one node to the next.
   * @returns {BlockMesh}
   */
  #blockMesh(stride) {
    const [minX, minY, minZ, maxX, maxY, maxZ] = this.snapshots.corners;
    const [cellColumns, cellRows] = this.snapshots.cells;
    const thickness = maxZ - minZ;
    // Each direction has one node more than it has strides, and then the two nodes of the outer ring.
    const columns = Math.ceil((cellColumns - 1) / stride) + 3;
    const rows = Math.ceil((cellRows - 1) / stride) + 3;
    const points = new Float32Array(3 * columns * rows);
    const depths = new Int32Array(columns * rows);
    for (let row = 0; row < rows; row++) {
      const cellRow = clamp((row - 1) * stride, 0, cellRows - 1);
      for (let column = 0; column < columns; column++) {
        const cellColumn = clamp((column - 1) * stride, 0, cellColumns - 1);
        const node = row * columns + column;
        const isOuterRing = row === 0 || column === 0 || row === rows - 1 || column === columns - 1;
        depths[node] = isOuterRing ? thickness : this.depths[cellRow * cellColumns + cellColumn];
        points[3 * node] = minX + ((maxX - minX) * cellColumn) / (cellColumns - 1);
        points[3 * node + 1] = minY + ((maxY - minY) * cellRow) / (cellRows - 1);
        points[3 * node + 2] = maxZ - depths[node];
      }
    }
    return { columns, rows, points, depths, thickness };
  }
}

/**
 * The surface of a block, as a grid of nodes, row by row.
 * @typedef {object} BlockMesh
 * @property {number} columns
 * @property {number} rows
 * @property {Float32Array} points The position of each node.
 * @property {Int32Array} depths The depth of each node below the top of the block.
 * @property {number} thickness
 */

/**
 * @param {Rasteriser} rasteriser
 * @param {BlockMesh} mesh
 */
function paintBlock(rasteriser, { columns, rows, points, depths, thickness }) {
  const vertices = rasteriser.project(points);
  for (let row = 0; row + 1 < rows; row++) {
    for (let column = 0; column + 1 < columns; column++) {
      // The four nodes around one square of the grid.
      const a = row * columns + column;
      const b = a + 1;
      const c = b + columns;
      const d = a + columns;
      const minDepth = Math.min(depths[a], depths[b], depths[c], depths[d]);
      const maxDepth = Math.max(depths[a], depths[b], depths[c], depths[d]);
      const isCutThrough = minDepth >= thickness;
      if (isCutThrough) continue;

      const isSide = row === 0 || column === 0 || row === rows - 2 || column === columns - 2;
      const shade = Math.round((DEPTH_SHADE_STEPS * (minDepth + maxDepth)) / 2 / thickness);
      const colour = maxDepth === 0 || isSide ? UNCUT_COLOUR : DEPTH_SHADES[shade];
      // The square is split along its flatter diagonal, so that a slanting wall does not look jagged.
      if (Math.abs(depths[a] - depths[c]) <= Math.abs(depths[b] - depths[d])) {
        rasteriser.fillQuad(vertices, a, b, c, d, colour);
      } else {
        rasteriser.fillQuad(vertices, b, c, d, a, colour);
      }
    }
  }
}

/**
 * Converts a position on a lathe's bar to X, Y and Z.
 * @param {number} z
 * @param {number} radius
 * @param {number} angle
 * @returns {number[]}
 */
function pointOnBar(z, radius, angle) {
  return [radius * Math.cos(angle), radius * Math.sin(angle), z];
}

/**
 * Paints the surface that an outline of the section sweeps about the Z axis.
 * @param {Rasteriser} rasteriser
 * @param {number[]} outline
 * @param {number} barRadius The radius of the bar before it was cut.
 */
function paintRevolvedOutline(rasteriser, outline, barRadius) {
  // Each corner of the outline becomes an arc of points.
  const pointsPerArc = DRAWN_FACETS + 1;
  const points = [];
  for (let index = 0; index < outline.length; index += 2) {
    for (let facet = 0; facet < pointsPerArc; facet++) {
      const angle = Math.PI / 2 - (2 * Math.PI * facet) / FACETS_PER_REVOLUTION;
      points.push(...pointOnBar(outline[index], outline[index + 1], angle));
    }
  }
  const vertices = rasteriser.project(points);
  const cornerCount = outline.length / 2;
  for (let corner = 0; corner + 1 < cornerCount; corner++) {
    const radius = outline[2 * corner + 1];
    const nextRadius = outline[2 * (corner + 1) + 1];
    const colour = Math.min(radius, nextRadius) >= barRadius ? UNCUT_COLOUR : SHALLOW_CUT_COLOUR;
    for (let facet = 0; facet < DRAWN_FACETS; facet++) {
      const onThisArc = corner * pointsPerArc + facet;
      const onNextArc = onThisArc + pointsPerArc;
      rasteriser.fillQuad(vertices, onThisArc, onThisArc + 1, onNextArc + 1, onNextArc, colour);
    }
  }
}

/**
 * Fills an outline of the section on one face of the cutaway, in strips along Z.
 * @param {Rasteriser} rasteriser
 * @param {number[]} outline
 * @param {number} angle
 */
function paintCutawayFace(rasteriser, outline, angle) {
  const cornerZs = [...new Set(outline.filter((_, index) => index % 2 === 0))].sort((a, b) => a - b);
  const stride = Math.ceil(cornerZs.length / MAX_CUTAWAY_STRIPS);
  for (let index = 0; index + 1 < cornerZs.length; index += stride) {
    const startZ = cornerZs[index];
    const endZ = cornerZs[Math.min(index + stride, cornerZs.length - 1)];
    // No corner lies between two neighbouring values of Z, so an edge either crosses this Z or clearly does not.
    const sampleZ = (startZ + cornerZs[index + 1]) / 2;
    const edges = edgesAcrossStrip(outline, sampleZ, startZ, endZ);
    // The material lies between the first edge and the second, between the third and the fourth, and so on.
    for (let edge = 0; edge + 1 < edges.length; edge += 2) {
      const inner = edges[edge];
      const outer = edges[edge + 1];
      const points = [
        ...pointOnBar(startZ, inner.startRadius, angle),
        ...pointOnBar(endZ, inner.endRadius, angle),
        ...pointOnBar(endZ, outer.endRadius, angle),
        ...pointOnBar(startZ, outer.startRadius, angle),
      ];
      rasteriser.fillQuad(rasteriser.project(points), 0, 1, 2, 3, DEEP_CUT_COLOUR);
    }
  }
}

/**
 * Finds the edges of an outline that cross `sampleZ`, from the axis outwards, and their radii at the ends of a strip.
 * @param {number[]} outline
 * @param {number} sampleZ
 * @param {number} startZ
 * @param {number} endZ
 * @returns {{startRadius: number, endRadius: number}[]}
 */
function edgesAcrossStrip(outline, sampleZ, startZ, endZ) {
  const edges = [];
  for (let index = 0; index + 2 < outline.length; index += 2) {
    const [fromZ, fromRadius, toZ, toRadius] = outline.slice(index, index + 4);
    if ((fromZ < sampleZ) === (toZ < sampleZ)) continue;
    /** @type {(z: number) => number} */
    const radiusAt = (z) => fromRadius + (toRadius - fromRadius) * clamp((z - fromZ) / (toZ - fromZ), 0, 1);
    edges.push({ startRadius: radiusAt(startZ), endRadius: radiusAt(endZ) });
  }
  return edges.sort((a, b) => a.startRadius + a.endRadius - b.startRadius - b.endRadius);
}
