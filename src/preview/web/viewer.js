// Draws a picture on a canvas, and lets the user rotate, pan and zoom it.
import { Camera, MICRONS_PER_MM, VIEWS, clamp, pointCount } from "./camera.js";
import { Pen, distanceToPolyline, firstPointOf, lastPointOf } from "./pen.js";
import { Rasteriser } from "./rasteriser.js";
import { StockModel, boxCorners } from "./stock.js";

/** @import {Picture, PicturePath} from "./types.d.ts" */

export const RAPID_COLOUR = "#d94040";
/** The colour of a second program that is drawn under the first, for comparison. */
export const OVERLAY_COLOUR = "#f2b134";
const DRAWING_COLOUR = "#d3d7dc";
const ERROR_COLOUR = "#c00";
const WARNING_COLOUR = "#e69500";
const HIGHLIGHT_COLOUR = "#000";
const RAPID_DASHES = [5, 4];
/** The radius of each kind of marker, in pixels. */
const RING_RADIUS = { cutStart: 1.5, tool: 3, message: 8, collision: 11, difference: 14 };

/** A path with this many moves is drawn with thinner lines, and without dashes or start dots. */
export const LARGE_PATH_MOVES = 20000;
/** A drawing with this many contours is left out while the picture is moving. */
const LARGE_DRAWING_CONTOURS = 2000;
/** A point of a path is skipped if it is closer than this many pixels to the previous one. */
const FINE_POINT_SPACING = 0.7;
/** While the picture is moving, that spacing grows with the number of moves, up to this many pixels. */
const MAX_DRAFT_POINT_SPACING = 16;
/** The size of one pixel of the stock's image, in pixels of the canvas. */
const STOCK_PIXEL_SIZE = { draft: 2, fine: 0.6 };
/** The picture is drawn in full quality once it has been still for this long. */
const SETTLE_MILLISECONDS = 150;

/** A click selects a move or a contour that is within this many pixels. */
export const CLICK_RADIUS = 10;
/** A pointer that moves this many pixels with its button down is dragging, not clicking. */
const DRAG_THRESHOLD = 4;
const DRAG_PIXELS_PER_RADIAN = 150;
/** The limit on one wheel event's `deltaY`. */
const MAX_WHEEL_STEP = 100;
/** A total `deltaY` of this much zooms by a factor of e, about 2.7. */
const WHEEL_ZOOM_DISTANCE = 500;
/** The value of `PointerEvent.buttons` when only the main button is down. */
const MAIN_BUTTON_ONLY = 1;

/** The entry of `PicturePath.kinds` for a rapid. The tools are numbered from 1, in the order of `Picture.tools`. */
const RAPID_KIND = 0;
/** @type {PicturePath} */
const EMPTY_PATH = { name: "", listing: "", points: [], ends: [], lines: [], kinds: [] };

/**
 * @param {boolean} isLathe
 * @returns {Picture}
 */
export function emptyPicture(isLathe) {
  // `runs` holds the tool paths, `parting` their first difference, and `film` the snapshots of the simulated stock.
  return { runs: [], lathe: isLathe, tools: [], drawing: [], messages: [], parting: null, film: null };
}

export class Viewer {
  picture = emptyPicture(false);
  /** The main program's path. */
  path = EMPTY_PATH;
  /** @type {?StockModel} */
  stock = null;
  camera = new Camera(false);
  /** A key of `VIEWS`. */
  view = "top";
  /** Only this many moves are drawn, from the start of the program. */
  visibleMoveCount = 0;
  /** The program line whose moves are highlighted, or 0 for none. */
  highlightedLine = 0;
  showsPath = true;
  /**
   * Called with the pixel that the user has clicked.
   * @type {(x: number, y: number) => void}
   */
  onClick = () => {};
  /**
   * Called after each redraw, so that the owner can draw over the picture.
   * @type {(pen: Pen) => void}
   */
  onDraw = () => {};
  #draftFrameRequest = 0;
  #settleTimer = 0;
  #draggedPixels = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    canvas.onpointerdown = () => {
      this.#draggedPixels = 0;
    };
    canvas.onpointermove = (event) => {
      if (event.buttons) this.#drag(event);
    };
    canvas.onclick = (event) => {
      if (this.#draggedPixels < DRAG_THRESHOLD) this.onClick(event.offsetX, event.offsetY);
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      const step = clamp(event.deltaY, -MAX_WHEEL_STEP, MAX_WHEEL_STEP);
      this.camera.zoom(Math.exp(-step / WHEEL_ZOOM_DISTANCE), event.offsetX, event.offsetY);
      this.scheduleDraw();
    };
    new ResizeObserver(() => this.scheduleDraw()).observe(canvas);
  }

  /** @param {PointerEvent} event */
  #drag({ movementX, movementY, shiftKey, buttons }) {
    const { camera } = this;
    this.#draggedPixels += Math.abs(movementX) + Math.abs(movementY);
    if (this.view === "orbit" && !shiftKey && buttons === MAIN_BUTTON_ONLY) {
      const azimuth = camera.azimuth + movementX / DRAG_PIXELS_PER_RADIAN;
      const tilt = camera.tilt - movementY / DRAG_PIXELS_PER_RADIAN;
      camera.rotateTo(azimuth, tilt);
    } else {
      camera.pan(movementX, movementY);
    }
    this.scheduleDraw();
  }

  /**
   * Replaces the picture, without drawing it. The camera stays where it is, unless the picture changes between a mill
   * and a lathe.
   * @param {Picture} picture
   */
  setPicture(picture) {
    if (picture.lathe !== this.picture.lathe) this.camera = new Camera(picture.lathe);
    this.picture = picture;
    this.path = picture.runs[0] ?? EMPTY_PATH;
    this.visibleMoveCount = this.path.ends.length;
    const stockSnapshots = picture.film;
    this.stock = stockSnapshots ? new StockModel(stockSnapshots) : null;
  }

  /**
   * Turns to a standard view, fits the picture to the canvas, and draws it.
   * @param {string} view A key of `VIEWS`.
   */
  fitView(view) {
    this.view = view;
    this.camera.rotateTo(VIEWS[view].azimuth, VIEWS[view].tilt);
    const snapshots = this.stock?.snapshots;
    const pointLists = snapshots
      ? [snapshots.corners, ...snapshots.fixtures].map(boxCorners)
      : [...this.picture.runs.map((path) => path.points), ...this.picture.drawing];
    this.camera.fit(pointLists, this.canvas.clientWidth, this.canvas.clientHeight);
    this.draw();
  }

  /**
   * Finds the visible move that passes nearest to a pixel.
   * @param {number} x
   * @param {number} y
   * @returns {number} The move's index, or -1 if no move is within `CLICK_RADIUS`.
   */
  moveAt(x, y) {
    const { camera, path } = this;
    let nearestMove = -1;
    let minDistance = CLICK_RADIUS;
    for (let move = 0; move < this.visibleMoveCount; move++) {
      const distance = distanceToPolyline(camera, path.points, firstPointOf(path, move), path.ends[move], x, y);
      if (distance <= minDistance) {
        nearestMove = move;
        minDistance = distance;
      }
    }
    return nearestMove;
  }

  /** Draws a quick draft on the next frame, and the full picture once nothing has changed for a moment. */
  scheduleDraw() {
    cancelAnimationFrame(this.#draftFrameRequest);
    clearTimeout(this.#settleTimer);
    this.#draftFrameRequest = requestAnimationFrame(() => this.draw("draft"));
    this.#settleTimer = window.setTimeout(() => {
      cancelAnimationFrame(this.#draftFrameRequest);
      this.draw();
    }, SETTLE_MILLISECONDS);
  }

  /** @param {"draft" | "fine"} quality */
  draw(quality = "fine") {
    const { canvas, context, camera, picture, stock } = this;
    // Setting a canvas's size also clears it.
    canvas.width = canvas.clientWidth * window.devicePixelRatio;
    canvas.height = canvas.clientHeight * window.devicePixelRatio;
    context.scale(window.devicePixelRatio, window.devicePixelRatio);
    const pen = new Pen(context, camera);

    if (stock) {
      const rasteriser = new Rasteriser(camera, canvas.clientWidth, canvas.clientHeight, STOCK_PIXEL_SIZE[quality]);
      stock.seek(this.visibleMoveCount);
      stock.paint(rasteriser, quality);
      rasteriser.copyTo(context);
    } else if (quality === "fine" || picture.drawing.length < LARGE_DRAWING_CONTOURS) {
      pen.setStyle(DRAWING_COLOUR, 4);
      for (const contour of picture.drawing) pen.drawPolyline(contour);
    }
    if (this.showsPath) {
      const draftSpacing = Math.min(1 + this.path.ends.length / LARGE_PATH_MOVES, MAX_DRAFT_POINT_SPACING);
      this.#drawPaths(pen, quality === "draft" ? draftSpacing : FINE_POINT_SPACING);
    }
    pen.drawAxes();
    if (picture.lathe) pen.drawCentreLine();
    this.#drawProblemMarkers(pen);
    this.#drawHighlight(pen);
    this.onDraw(pen);
  }

  /**
   * @param {Pen} pen
   * @param {number} pointSpacing
   */
  #drawPaths(pen, pointSpacing) {
    const { path, visibleMoveCount } = this;
    const isLarge = path.ends.length >= LARGE_PATH_MOVES;
    const [, overlay] = this.picture.runs;
    if (overlay) {
      pen.setStyle(OVERLAY_COLOUR, 4);
      pen.drawMoves(overlay, overlay.ends.length, (move) => overlay.kinds[move] !== RAPID_KIND, pointSpacing);
    }

    // Lines are thinner where they would hide the stock, or each other.
    let widths = { rapid: 1, cut: 1.5 };
    if (this.stock) widths = { rapid: 0.6, cut: 0.6 };
    else if (isLarge) widths = { rapid: 1, cut: 1 };

    pen.setStyle(RAPID_COLOUR, widths.rapid, isLarge ? [] : RAPID_DASHES);
    pen.drawMoves(path, visibleMoveCount, (move) => path.kinds[move] === RAPID_KIND, pointSpacing);
    for (const [toolIndex, [, colour]] of this.picture.tools.entries()) {
      pen.setStyle(colour, widths.cut);
      pen.drawMoves(path, visibleMoveCount, (move) => path.kinds[move] === toolIndex + 1, pointSpacing);
    }
    if (!isLarge && !this.stock) this.#drawCutStarts(pen);
  }

  /**
   * Draws a dot wherever the tool starts to cut. From above, this dot is all that shows of a drilled hole.
   * @param {Pen} pen
   */
  #drawCutStarts(pen) {
    const { path } = this;
    let previousKind = RAPID_KIND;
    for (let move = 0; move < this.visibleMoveCount; move++) {
      const kind = path.kinds[move];
      if (kind !== RAPID_KIND && previousKind === RAPID_KIND) {
        const [, colour] = this.picture.tools[kind - 1];
        pen.setStyle(colour, 3);
        pen.drawRing(path.points, firstPointOf(path, move), RING_RADIUS.cutStart);
      }
      previousKind = kind;
    }
  }

  /**
   * Draws a ring at each collision of a simulation, or else at each move that has a message. In a comparison, another
   * ring marks the first difference.
   * @param {Pen} pen
   */
  #drawProblemMarkers(pen) {
    const { path } = this;
    if (this.stock) {
      const { collisions } = this.stock.snapshots;
      pen.setStyle(ERROR_COLOUR, 3);
      for (let index = 0; index < pointCount(collisions); index++) {
        pen.drawRing(collisions, index, RING_RADIUS.collision);
      }
    } else {
      for (const { line, severity } of this.picture.messages) {
        const move = line ? path.lines.indexOf(line) : -1;
        if (move < 0) continue;
        pen.setStyle(severity === "error" ? ERROR_COLOUR : WARNING_COLOUR, 2);
        pen.drawRing(path.points, lastPointOf(path, move), RING_RADIUS.message);
      }
    }
    const firstDifference = this.picture.parting?.map((millimetres) => millimetres * MICRONS_PER_MM);
    if (firstDifference) {
      pen.setStyle(ERROR_COLOUR, 3);
      pen.drawRing(firstDifference, 0, RING_RADIUS.difference);
    }
  }

  /**
   * Draws the moves of the highlighted line, and the tool at the end of the last visible move.
   * @param {Pen} pen
   */
  #drawHighlight(pen) {
    const { path, highlightedLine, visibleMoveCount } = this;
    pen.setStyle(HIGHLIGHT_COLOUR, 3.5);
    if (highlightedLine) pen.drawMoves(path, path.ends.length, (move) => path.lines[move] === highlightedLine, 0);
    if (visibleMoveCount > 0) pen.drawRing(path.points, lastPointOf(path, visibleMoveCount - 1), RING_RADIUS.tool);
  }
}
