// Lines on a canvas: a run's moves, outlines and rings.

/** @import {Camera} from "./camera.js" */
/** @import {Run} from "./types.js" */

/** @type {(run: Run, move: number) => number} */
export const firstPoint = (run, move) => (move > 0 ? run.ends[move - 1] : 0);

export class Pen {
  /** @param {CanvasRenderingContext2D} context @param {Camera} camera */
  constructor(context, camera) {
    this.context = context;
    this.camera = camera;
  }

  /** @param {string} colour @param {number} width @param {number[]} dashes @returns {void} */
  ink(colour, width, dashes = []) {
    Object.assign(this.context, { strokeStyle: colour, fillStyle: colour, lineWidth: width });
    this.context.setLineDash(dashes);
  }

  /**
   * Strokes the moves that `wanted` accepts. Points nearer than `grain` pixels to the last one are passed over.
   * @param {Run} run @param {number} count @param {(move: number) => boolean} wanted @param {number} grain @returns {void}
   */
  moves(run, count, wanted, grain) {
    const { context, camera } = this;
    const { clientWidth: width, clientHeight: height } = context.canvas;
    let lastX = 0, lastY = 0, joined = false, drawn = 0;
    context.beginPath();
    for (let move = 0; move < count; move++) {
      if (!wanted(move)) {
        joined = false;
        continue;
      }
      const ends = move + 1 === count || !wanted(move + 1);
      for (let index = firstPoint(run, move); index < run.ends[move]; index++) {
        const x = camera.x(run.points, index), y = camera.y(run.points, index);
        if (joined && !ends && Math.abs(x - lastX) + Math.abs(y - lastY) < grain) continue;
        const outside = Math.max(x, lastX) < 0 || Math.max(y, lastY) < 0 || Math.min(x, lastX) > width || Math.min(y, lastY) > height;
        if (joined && !outside) context.lineTo(x, y);
        else context.moveTo(x, y);
        lastX = x;
        lastY = y;
        joined = true;
        // Many short paths are stroked far faster than one long one.
        if (++drawn % 256 === 0) {
          context.stroke();
          context.beginPath();
          context.moveTo(x, y);
        }
      }
    }
    context.stroke();
  }

  /** @param {number[]} points @returns {void} */
  line(points) {
    const { context, camera } = this;
    context.beginPath();
    for (let index = 0; 3 * index < points.length; index++) context.lineTo(camera.x(points, index), camera.y(points, index));
    context.stroke();
  }

  /** @param {number[]} points @param {number} index @param {number} radius In pixels. @returns {void} */
  ring(points, index, radius) {
    this.context.beginPath();
    this.context.arc(this.camera.x(points, index), this.camera.y(points, index), radius, 0, 2 * Math.PI);
    this.context.stroke();
  }

  /** @param {boolean} lathe @returns {void} */
  axes(lathe) {
    const { context, camera } = this;
    this.ink("#000", 1);
    ["X", "Y", "Z"].forEach((name, axis) => {
      const tip = [0, 1, 2].map((each) => (each === axis ? 36 / camera.scale : 0));
      this.line([0, 0, 0, ...tip]);
      if (Math.hypot(camera.right[axis], camera.up[axis]) > 0.1) context.fillText(name, camera.x(tip, 0) + 3, camera.y(tip, 0) - 3);
    });
    this.ink("#777", 1, [14, 4, 2, 4]);
    const reach = (context.canvas.clientWidth + Math.abs(camera.left)) / camera.scale;
    if (lathe && reach * camera.scale < 1e5) this.line([0, 0, -reach, 0, 0, reach]);
  }
}

/**
 * How many pixels a stretch of points passes from a pixel.
 * @param {Camera} camera @param {number[]} points @param {number} first @param {number} end @param {number} x @param {number} y
 * @returns {number}
 */
export function pixelsFrom(camera, points, first, end, x, y) {
  let nearest = Infinity;
  for (let index = first; index < end; index++) {
    const before = Math.max(first, index - 1);
    const fromX = camera.x(points, before), fromY = camera.y(points, before);
    const runX = camera.x(points, index) - fromX, runY = camera.y(points, index) - fromY;
    const share = Math.max(0, Math.min(1, ((x - fromX) * runX + (y - fromY) * runY) / (runX * runX + runY * runY || 1)));
    nearest = Math.min(nearest, Math.hypot(fromX + share * runX - x, fromY + share * runY - y));
  }
  return nearest;
}
