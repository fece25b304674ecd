// The stock at a stage of the run: a block from its depths, or a bar from its section.

/** @import {Raster} from "./raster.js" */
/** @import {Film} from "./types.js" */

const UNCUT = [226, 204, 164], SHALLOW = [222, 230, 238], DEEP = [140, 164, 192], FIXTURE = [130, 136, 146];
/** The facets round a bar. A quarter of them is left out, so that a bore shows. */
const FACETS = 96;

/** The eight corners of a box. @param {number[]} corners @returns {number[]} */
export const boxPoints = (corners) => [0, 1, 2, 3, 4, 5, 6, 7].flatMap((bits) => [0, 1, 2].map((axis) => corners[axis + 3 * ((bits >> axis) & 1)]));

export class Solid {
  stage = -1;

  /** @param {Film} film */
  constructor(film) {
    this.film = film;
    this.depths = new Int32Array(film.cells[0] * film.cells[1]);
  }

  /** Goes to the last stage within so many moves. @param {number} moves @returns {void} */
  seek(moves) {
    const { stages } = this.film, wanted = stages.findLastIndex((stage) => stage.moves <= moves);
    if (wanted < this.stage) {
      this.depths.fill(0);
      this.stage = -1;
    }
    while (this.stage < wanted) {
      const { changes } = stages[++this.stage];
      for (let index = 0, cell = 0; index < changes.length; index += 3) {
        cell += changes[index] + changes[index + 1];
        this.depths.fill(changes[index + 2], cell - changes[index + 1], cell);
      }
    }
  }

  /** @param {Raster} raster @param {boolean} coarse @returns {void} */
  paint(raster, coarse) {
    if (this.depths.length) this.paintBlock(raster, coarse ? Math.ceil(Math.sqrt(this.depths.length / 40000)) : 1);
    else this.paintBar(raster);
    for (const corners of this.film.fixtures) {
      const seen = raster.project(boxPoints(corners));
      for (const [a, b, c, d] of [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]) raster.quad(seen, a, b, c, d, FIXTURE);
    }
  }

  /** A ring of nodes at the bottom goes round the grid, and makes the block's sides. @param {Raster} raster @param {number} every @returns {void} */
  paintBlock(raster, every) {
    const { corners, cells } = this.film, thickness = corners[5] - corners[2];
    const [columns, rows] = cells.map((count) => Math.ceil((count - 1) / every) + 3);
    const points = new Float32Array(3 * columns * rows), depths = new Int32Array(columns * rows);
    for (let row = 0, node = 0; row < rows; row++) {
      const y = Math.max(0, Math.min(cells[1] - 1, (row - 1) * every));
      for (let column = 0; column < columns; column++, node++) {
        const x = Math.max(0, Math.min(cells[0] - 1, (column - 1) * every));
        const isRim = row === 0 || column === 0 || row === rows - 1 || column === columns - 1;
        depths[node] = isRim ? thickness : this.depths[y * cells[0] + x];
        points[3 * node] = corners[0] + ((corners[3] - corners[0]) * x) / (cells[0] - 1);
        points[3 * node + 1] = corners[1] + ((corners[4] - corners[1]) * y) / (cells[1] - 1);
        points[3 * node + 2] = corners[5] - depths[node];
      }
    }
    const seen = raster.project(points);
    const shades = Array.from({ length: 33 }, (_, step) => SHALLOW.map((value, part) => value + ((DEEP[part] - value) * step) / 32));
    for (let row = 0; row + 1 < rows; row++) {
      for (let column = 0; column + 1 < columns; column++) {
        const a = row * columns + column, b = a + 1, c = b + columns, d = a + columns;
        const least = Math.min(depths[a], depths[b], depths[c], depths[d]), most = Math.max(depths[a], depths[b], depths[c], depths[d]);
        if (least >= thickness) continue;
        const isSide = row === 0 || column === 0 || row === rows - 2 || column === columns - 2;
        const colour = most === 0 || isSide ? UNCUT : shades[Math.round((16 * (least + most)) / thickness)];
        if (Math.abs(depths[a] - depths[c]) <= Math.abs(depths[b] - depths[d])) raster.quad(seen, a, b, c, d, colour);
        else raster.quad(seen, b, c, d, a, colour);
      }
    }
  }

  /** @param {Raster} raster @returns {void} */
  paintBar(raster) {
    const { rings } = this.film.stages[this.stage], count = (3 * FACETS) / 4 + 1, outside = this.film.corners[3];
    for (const ring of rings) {
      /** @type {number[]} */
      const points = [];
      for (let index = 0; index < ring.length; index += 2) {
        for (let facet = 0; facet < count; facet++) {
          const angle = Math.PI / 2 - (2 * Math.PI * facet) / FACETS;
          points.push(ring[index + 1] * Math.cos(angle), ring[index + 1] * Math.sin(angle), ring[index]);
        }
      }
      const seen = raster.project(points);
      for (let index = 0; 2 * index + 2 < ring.length; index++) {
        const colour = Math.min(ring[2 * index + 1], ring[2 * index + 3]) >= outside ? UNCUT : SHALLOW;
        for (let at = index * count; at + 1 < (index + 1) * count; at++) raster.quad(seen, at, at + 1, at + count + 1, at + count, colour);
      }
      for (const angle of [Math.PI, Math.PI / 2]) paintSection(raster, ring, angle);
    }
  }
}

/** Fills a ring of the section, strip by strip along Z. @param {Raster} raster @param {number[]} ring @param {number} angle @returns {void} */
function paintSection(raster, ring, angle) {
  const stations = [...new Set(ring.filter((_, index) => index % 2 === 0))].sort((a, b) => a - b);
  const every = Math.ceil(stations.length / 400);
  for (let station = 0; station + 1 < stations.length; station += every) {
    const ends = [stations[station], stations[Math.min(station + every, stations.length - 1)]], middle = (ends[0] + stations[station + 1]) / 2;
    /** @type {number[][]} */
    const crossings = [];
    for (let index = 0; index + 2 < ring.length; index += 2) {
      const [z, radius, nextZ, nextRadius] = ring.slice(index, index + 4);
      const at = (/** @type {number} */ end) => radius + (nextRadius - radius) * Math.max(0, Math.min(1, (end - z) / (nextZ - z)));
      if (z < middle !== nextZ < middle) crossings.push(ends.map(at));
    }
    crossings.sort((a, b) => a[0] + a[1] - b[0] - b[1]);
    for (let index = 0; index + 1 < crossings.length; index += 2) {
      const corners = [[index, 0], [index, 1], [index + 1, 1], [index + 1, 0]];
      const points = corners.flatMap(([edge, end]) => [crossings[edge][end] * Math.cos(angle), crossings[edge][end] * Math.sin(angle), ends[end]]);
      raster.quad(raster.project(points), 0, 1, 2, 3, DEEP);
    }
  }
}
