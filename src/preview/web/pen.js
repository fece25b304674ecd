// Draws lines on a canvas: a program's moves, the contours of a drawing, marker rings and the axes.
import { clamp, pointCount } from "./camera.js";

/** @import {Camera} from "./camera.js" */
/** @import {PicturePath} from "./types.d.ts" */

/** A canvas strokes many short paths far faster than one long one, so a path is stroked after this many points. */
const POINTS_PER_STROKE = 256;
const AXIS_LENGTH_PIXELS = 36;
const AXIS_LABEL_OFFSET_PIXELS = 3;
/** An axis that appears shorter than this fraction of its length points at the viewer, and gets no label. */
const MIN_LABELLED_AXIS_FRACTION = 0.1;
const CENTRE_LINE_DASHES = [14, 4, 2, 4];
/** A lathe's centre line is left out when it would have to be longer than this. */
const MAX_CENTRE_LINE_PIXELS = 1e5;

/**
 * The index of a move's first point.
 * @param {PicturePath} path
 * @param {number} move
 * @returns {number}
 */
export function firstPointOf(path, move) {
  return move > 0 ? path.ends[move - 1] : 0;
}

/**
 * The index of a move's last point.
 * @param {PicturePath} path
 * @param {number} move
 * @returns {number}
 */
export function lastPointOf(path, move) {
  return path.ends[move] - 1;
}

/** Draws points of the part, as a camera sees them. */
export class Pen {
  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Camera} camera
   */
  constructor(context, camera) {
    this.context = context;
    this.camera = camera;
  }

  /**
   * Sets the style of everything that is drawn next. The width and the dashes are in pixels.
   * @param {string} colour
   * @param {number} width
   * @param {number[]} dashes
   */
  setStyle(colour, width, dashes = []) {
    this.context.strokeStyle = colour;
    this.context.fillStyle = colour;
    this.context.lineWidth = width;
    this.context.setLineDash(dashes);
  }

  /**
   * Draws those of a path's first `moveCount` moves that `isSelected` accepts.
   * @param {PicturePath} path
   * @param {number} moveCount
   * @param {(move: number) => boolean} isSelected
   * @param {number} minSpacing A point is skipped if it is fewer than this many pixels from the previous one.
   */
  drawMoves(path, moveCount, isSelected, minSpacing) {
    const { context, camera } = this;
    const { clientWidth: width, clientHeight: height } = context.canvas;
    let previousX = 0;
    let previousY = 0;
    let isPenDown = false;
    let drawnPoints = 0;
    context.beginPath();
    for (let move = 0; move < moveCount; move++) {
      if (!isSelected(move)) {
        isPenDown = false;
        continue;
      }
      // No point of the last move before a gap is skipped, so that the drawn line ends in the right place.
      const endsPolyline = move + 1 === moveCount || !isSelected(move + 1);
      for (let index = firstPointOf(path, move); index < path.ends[move]; index++) {
        const x = camera.screenX(path.points, index);
        const y = camera.screenY(path.points, index);
        if (isPenDown && !endsPolyline && Math.abs(x - previousX) + Math.abs(y - previousY) < minSpacing) continue;
        const isOffScreen =
          Math.max(x, previousX) < 0 ||
          Math.max(y, previousY) < 0 ||
          Math.min(x, previousX) > width ||
          Math.min(y, previousY) > height;
        if (isPenDown && !isOffScreen) context.lineTo(x, y);
        else context.moveTo(x, y);
        previousX = x;
        previousY = y;
        isPenDown = true;
        drawnPoints++;
        if (drawnPoints % POINTS_PER_STROKE === 0) {
          context.stroke();
          context.beginPath();
          context.moveTo(x, y);
        }
      }
    }
    context.stroke();
  }

  /** @param {number[]} points */
  drawPolyline(points) {
    const { context, camera } = this;
    context.beginPath();
    for (let index = 0; index < pointCount(points); index++) {
      context.lineTo(camera.screenX(points, index), camera.screenY(points, index));
    }
    context.stroke();
  }

  /**
   * Draws a ring around one point of a list.
   * @param {number[]} points
   * @param {number} index
   * @param {number} radius In pixels.
   */
  drawRing(points, index, radius) {
    const { context, camera } = this;
    context.beginPath();
    context.arc(camera.screenX(points, index), camera.screenY(points, index), radius, 0, 2 * Math.PI);
    context.stroke();
  }

  /** Draws a short labelled line along each axis, from the origin. */
  drawAxes() {
    const { context, camera } = this;
    this.setStyle("#000", 1);
    for (const [axis, letter] of ["X", "Y", "Z"].entries()) {
      const tip = [0, 0, 0];
      tip[axis] = AXIS_LENGTH_PIXELS / camera.scale;
      this.drawPolyline([0, 0, 0, ...tip]);
      if (Math.hypot(camera.right[axis], camera.up[axis]) > MIN_LABELLED_AXIS_FRACTION) {
        const x = camera.screenX(tip, 0) + AXIS_LABEL_OFFSET_PIXELS;
        const y = camera.screenY(tip, 0) - AXIS_LABEL_OFFSET_PIXELS;
        context.fillText(letter, x, y);
      }
    }
  }

  /** Draws a lathe's spindle axis across the whole canvas. */
  drawCentreLine() {
    const { context, camera } = this;
    const halfLengthPixels = context.canvas.clientWidth + Math.abs(camera.originX);
    if (halfLengthPixels >= MAX_CENTRE_LINE_PIXELS) return;
    const halfLength = halfLengthPixels / camera.scale;
    this.setStyle("#777", 1, CENTRE_LINE_DASHES);
    this.drawPolyline([0, 0, -halfLength, 0, 0, halfLength]);
  }
}

/**
 * The distance in pixels from the pixel at `x` and `y` to a polyline.
 * @param {Camera} camera
 * @param {number[]} points
 * @param {number} start The index of the polyline's first point.
 * @param {number} end The index after its last point.
 * @param {number} x
 * @param {number} y
 * @returns {number}
 */
export function distanceToPolyline(camera, points, start, end, x, y) {
  let minDistance = Infinity;
  for (let index = start; index < end; index++) {
    const previous = Math.max(start, index - 1);
    const fromX = camera.screenX(points, previous);
    const fromY = camera.screenY(points, previous);
    const deltaX = camera.screenX(points, index) - fromX;
    const deltaY = camera.screenY(points, index) - fromY;
    // A segment of no length is treated as its start point.
    const squaredLength = deltaX * deltaX + deltaY * deltaY || 1;
    const fraction = clamp(((x - fromX) * deltaX + (y - fromY) * deltaY) / squaredLength, 0, 1);
    minDistance = Math.min(minDistance, Math.hypot(fromX + fraction * deltaX - x, fromY + fraction * deltaY - y));
  }
  return minDistance;
}
