// Draws a picture on a canvas, and lets it be turned, moved and zoomed.
import { Camera, VIEWS } from "./camera.js";
import { Pen, firstPoint, pixelsFrom } from "./paths.js";
import { Raster } from "./raster.js";
import { Solid, boxPoints } from "./solid.js";

/** @import {Picture, Run} from "./types.js" */

export const RAPID = "#d94040", OTHER = "#f2b134";
/** While the picture moves, at most this many moves are drawn one by one. The rest follow when it stops. */
export const QUICK_MOVES = 20000;
/** A click finds what is within this many pixels. */
export const REACH = 10;
/** @type {Run} */
const NO_RUN = { name: "", listing: "", points: [], ends: [], lines: [], kinds: [] };

export class Viewer {
  view = "top";
  /** How many moves are drawn, and the line whose moves stand out. */
  shown = 0;
  line = 0;
  showsPath = true;
  run = NO_RUN;
  /** @type {Picture} */
  picture = { runs: [], lathe: false, tools: [], drawing: [], messages: [], parting: null, film: null };
  /** @type {?Solid} */
  solid = null;
  camera = new Camera(false);
  /** @type {(x: number, y: number) => void} */
  onclick = () => {};
  /** Draws over the picture. @type {(pen: Pen) => void} */
  ondraw = () => {};
  #frame = 0;
  #settle = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    let dragged = 0;
    canvas.onpointerdown = () => void (dragged = 0);
    canvas.onpointermove = (event) => {
      if (!event.buttons) return;
      const { camera } = this;
      dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      if (this.view === "orbit" && !event.shiftKey && event.buttons === 1) camera.aim(camera.turn + event.movementX / 150, camera.tilt - event.movementY / 150);
      else Object.assign(camera, { left: camera.left + event.movementX, top: camera.top + event.movementY });
      this.redraw();
    };
    canvas.onclick = (event) => void (dragged < 4 && this.onclick(event.offsetX, event.offsetY));
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.camera.zoom(Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY), 100) / 500), event.offsetX, event.offsetY);
      this.redraw();
    };
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  /** Takes another picture, and keeps the camera where it is. @param {Picture} picture @returns {void} */
  show(picture) {
    if (picture.lathe !== this.picture.lathe) this.camera = new Camera(picture.lathe);
    this.picture = picture;
    this.run = picture.runs[0] ?? NO_RUN;
    this.shown = this.run.ends.length;
    this.solid = picture.film && new Solid(picture.film);
  }

  /** Turns to a view, and fills it. @param {string} view @param {number[][]} more Other points to take in. @returns {void} */
  look(view, more = []) {
    const { runs, drawing, film } = this.picture;
    this.view = view;
    this.camera.aim(VIEWS[view][0], VIEWS[view][1]);
    const lists = film ? [film.corners, ...film.fixtures].map(boxPoints) : [...runs.map((run) => run.points), ...drawing, ...more];
    this.camera.fit(lists, this.canvas.clientWidth, this.canvas.clientHeight);
    this.draw(false);
  }

  /** The shown move that passes nearest to a pixel, or -1. @param {number} x @param {number} y @returns {number} */
  moveAt(x, y) {
    let [best, nearest] = [-1, REACH];
    for (let move = 0; move < this.shown; move++) {
      const away = pixelsFrom(this.camera, this.run.points, firstPoint(this.run, move), this.run.ends[move], x, y);
      if (away <= nearest) [best, nearest] = [move, away];
    }
    return best;
  }

  /** Draws coarsely on the next frame, and finely once nothing has changed for a moment. @returns {void} */
  redraw() {
    cancelAnimationFrame(this.#frame);
    clearTimeout(this.#settle);
    this.#frame = requestAnimationFrame(() => this.draw(true));
    this.#settle = window.setTimeout(() => {
      cancelAnimationFrame(this.#frame);
      this.draw(false);
    }, 150);
  }

  /** @param {boolean} moving @returns {void} */
  draw(moving) {
    const { canvas, context, camera, picture, run, solid } = this, ratio = window.devicePixelRatio;
    Object.assign(canvas, { width: canvas.clientWidth * ratio, height: canvas.clientHeight * ratio });
    context.scale(ratio, ratio);
    const pen = new Pen(context, camera);
    if (solid) {
      const raster = new Raster(camera, canvas.clientWidth, canvas.clientHeight, moving ? 2 : 0.6);
      solid.seek(this.shown);
      solid.paint(raster, moving);
      raster.copyTo(context);
    }
    pen.ink("#d3d7dc", 4);
    if (!solid && (!moving || picture.drawing.length < 2000)) picture.drawing.forEach((points) => pen.line(points));
    if (this.showsPath) this.#drawPath(pen, moving ? Math.min(1 + run.ends.length / QUICK_MOVES, 16) : 0.7);
    pen.axes(picture.lathe);
    this.#drawMarks(pen);
    this.ondraw(pen);
  }

  /** @param {Pen} pen @param {number} grain @returns {void} */
  #drawPath(pen, grain) {
    const { run, shown, picture: { runs: [, other], tools } } = this, few = run.ends.length < QUICK_MOVES;
    pen.ink(OTHER, 4);
    if (other) pen.moves(other, other.ends.length, (move) => other.kinds[move] > 0, grain);
    pen.ink(RAPID, this.solid ? 0.6 : 1, few ? [5, 4] : []);
    pen.moves(run, shown, (move) => run.kinds[move] === 0, grain);
    tools.forEach(([, colour], rank) => {
      pen.ink(colour, this.solid ? 0.6 : few ? 1.5 : 1);
      pen.moves(run, shown, (move) => run.kinds[move] === rank + 1, grain);
    });
    // A dot where each run of cuts starts, which is all that a hole shows from above.
    for (let move = 0; few && !this.solid && move < shown; move++) {
      if (run.kinds[move] === 0 || run.kinds[move - 1] > 0) continue;
      pen.ink(tools[run.kinds[move] - 1][1], 3);
      pen.ring(run.points, firstPoint(run, move), 1.5);
    }
  }

  /** @param {Pen} pen @returns {void} */
  #drawMarks(pen) {
    const { run, picture: { messages, parting, film } } = this;
    for (const message of film ? [] : messages) {
      const move = message.line ? run.lines.indexOf(message.line) : -1;
      pen.ink(message.severity === "error" ? "#c00" : "#e69500", 2);
      if (move >= 0) pen.ring(run.points, run.ends[move] - 1, 8);
    }
    pen.ink("#c00", 3);
    for (let index = 0; film && 3 * index < film.collisions.length; index++) pen.ring(film.collisions, index, 11);
    if (parting) pen.ring(parting.map((value) => value * 1000), 0, 14);
    pen.ink("#000", 3.5);
    if (this.line) pen.moves(run, run.ends.length, (move) => run.lines[move] === this.line, 0);
    if (this.shown > 0) pen.ring(run.points, run.ends[this.shown - 1] - 1, 3);
  }
}
