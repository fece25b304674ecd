// @ts-check
// Draws a program's run on a canvas, beside its listing. Text from the program only ever goes into textContent.
"use strict";

/** @typedef {{name: string, listing: string, points: number[], ends: number[], lines: number[], kinds: number[]}} Run */
/** @typedef {{severity: string, line: ?number, text: string}} Message */
/** @typedef {{lathe: boolean, tools: [number, string][], drawing: number[][], messages: Message[], parting: ?number[]}} Extras */

/** @type {(id: string) => HTMLElement} */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {[Run[], Extras]} */
const [[run, other], extras] = JSON.parse(element("data").textContent ?? "");
const canvas = /** @type {HTMLCanvasElement} */ (element("canvas"));
const slider = /** @type {HTMLInputElement} */ (element("slider"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const listing = run.listing.split("\n");
const RAPID = "#d94040", OTHER = "#f2b134", ROW = 18;
/** While the picture moves, at most this many moves are drawn one by one. The rest follow when it stops. */
const QUICK_MOVES = 20000;
/** Browsers cannot scroll further than this many pixels. */
const TALLEST = 8e6;

/** Each view's turn about the upright axis, and its tilt from straight above. @type {Record<string, number[]>} */
const VIEWS = { top: [0, 0], front: [0, Math.PI / 2], side: [-Math.PI / 2, Math.PI / 2], orbit: [-0.5, 1.0] };
/** A lathe is seen with Z to the right and X up. */
const ORDER = extras.lathe ? [2, 0, 1] : [0, 1, 2];
const state = { view: "top", turn: 0, tilt: 0, scale: 1, x: 0, y: 0, shown: run.ends.length, line: 0 };
let right = [0, 0, 0], up = [0, 0, 0], frame = 0, settle = 0;

/** @type {(points: number[], index: number) => number} */
const screenX = (points, index) =>
  state.x + state.scale * (points[3 * index] * right[0] + points[3 * index + 1] * right[1] + points[3 * index + 2] * right[2]);
/** @type {(points: number[], index: number) => number} */
const screenY = (points, index) =>
  state.y - state.scale * (points[3 * index] * up[0] + points[3 * index + 1] * up[1] + points[3 * index + 2] * up[2]);
/** @type {(of: Run, move: number) => number} */
const firstPoint = (of, move) => (move > 0 ? of.ends[move - 1] : 0);

/** @returns {void} */
function aim() {
  const [cos, sin] = [Math.cos(state.turn), Math.sin(state.turn)];
  const [level, rise] = [Math.cos(state.tilt), Math.sin(state.tilt)];
  [cos, -sin, 0].forEach((value, axis) => (right[ORDER[axis]] = value));
  [sin * level, cos * level, rise].forEach((value, axis) => (up[ORDER[axis]] = value));
}

/** @param {string} view @returns {void} */
function choose(view) {
  Object.assign(state, { view, turn: VIEWS[view][0], tilt: VIEWS[view][1], scale: 1, x: 0, y: 0 });
  aim();
  let [left, top, far, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const points of [run.points, other?.points ?? [], ...extras.drawing, run.points.length ? [] : [0, 0, 0]]) {
    for (let index = 0; 3 * index < points.length; index++) {
      const [x, y] = [screenX(points, index), screenY(points, index)];
      [left, top, far, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(far, x), Math.max(bottom, y)];
    }
  }
  state.scale = 0.85 * Math.min(canvas.clientWidth / (far - left + 1000), canvas.clientHeight / (bottom - top + 1000));
  state.x = (canvas.clientWidth - state.scale * (left + far)) / 2;
  state.y = (canvas.clientHeight - state.scale * (top + bottom)) / 2;
  document.querySelectorAll("button").forEach((button) => button.classList.toggle("chosen", button.dataset.view === view));
  draw(false);
}

/**
 * Strokes the moves that `wanted` accepts. Points nearer than `grain` pixels to the last one are passed over.
 * @param {Run} of @param {number} count @param {(move: number) => boolean} wanted @param {number} grain @returns {void}
 */
function strokeMoves(of, count, wanted, grain) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  let lastX = 0, lastY = 0, joined = false, drawn = 0;
  pen.beginPath();
  for (let move = 0; move < count; move++) {
    if (!wanted(move)) {
      joined = false;
      continue;
    }
    const ends = move + 1 === count || !wanted(move + 1);
    for (let index = firstPoint(of, move); index < of.ends[move]; index++) {
      const x = screenX(of.points, index), y = screenY(of.points, index);
      if (joined && !ends && Math.abs(x - lastX) + Math.abs(y - lastY) < grain) continue;
      const outside = Math.max(x, lastX) < 0 || Math.max(y, lastY) < 0 || Math.min(x, lastX) > width || Math.min(y, lastY) > height;
      if (joined && !outside) pen.lineTo(x, y);
      else pen.moveTo(x, y);
      lastX = x, lastY = y, joined = true;
      // Many short paths are stroked far faster than one long one.
      if (++drawn % 256 === 0) {
        pen.stroke();
        pen.beginPath();
        pen.moveTo(x, y);
      }
    }
  }
  pen.stroke();
}

/** @param {string} colour @param {number} width @param {number[]} dashes @returns {void} */
function ink(colour, width, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
}

/** @param {number[]} points @returns {void} */
function strokePoints(points) {
  pen.beginPath();
  for (let index = 0; 3 * index < points.length; index++) pen.lineTo(screenX(points, index), screenY(points, index));
  pen.stroke();
}

/** @param {number[]} points @param {number} index @param {number} radius @returns {void} */
function ring(points, index, radius) {
  pen.beginPath();
  pen.arc(screenX(points, index), screenY(points, index), radius, 0, 2 * Math.PI);
  pen.stroke();
}

/** @returns {void} */
function drawAxes() {
  ink("#000", 1);
  ["X", "Y", "Z"].forEach((name, axis) => {
    const tip = [0, 0, 0].map((_, each) => (each === axis ? 36 / state.scale : 0));
    strokePoints([0, 0, 0, ...tip]);
    if (Math.hypot(right[axis], up[axis]) > 0.1) pen.fillText(name, screenX(tip, 0) + 3, screenY(tip, 0) - 3);
  });
  ink("#777", 1, [14, 4, 2, 4]);
  const reach = (canvas.clientWidth + Math.abs(state.x)) / state.scale;
  if (extras.lathe && reach * state.scale < 1e5) strokePoints([0, 0, -reach, 0, 0, reach]);
}

/** A dot where each run of cuts starts, which is all that a hole shows from above. @returns {void} */
function markStarts() {
  for (let move = 0; move < state.shown; move++) {
    if (run.kinds[move] === 0 || run.kinds[move - 1] > 0) continue;
    ink(extras.tools[run.kinds[move] - 1][1], 3);
    ring(run.points, firstPoint(run, move), 1.5);
  }
}

/** @param {boolean} moving @returns {void} */
function draw(moving) {
  const ratio = window.devicePixelRatio;
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  pen.scale(ratio, ratio);
  const grain = moving ? Math.min(1 + run.ends.length / QUICK_MOVES, 16) : 0.7;
  ink("#d3d7dc", 4);
  if (!moving || extras.drawing.length < 2000) extras.drawing.forEach(strokePoints);
  ink(OTHER, 4);
  if (other) strokeMoves(other, other.ends.length, (move) => other.kinds[move] > 0, grain);
  ink(RAPID, 1, run.ends.length < QUICK_MOVES ? [5, 4] : []);
  strokeMoves(run, state.shown, (move) => run.kinds[move] === 0, grain);
  extras.tools.forEach(([, colour], rank) => {
    ink(colour, run.ends.length < QUICK_MOVES ? 1.5 : 1);
    strokeMoves(run, state.shown, (move) => run.kinds[move] === rank + 1, grain);
  });
  if (run.ends.length < QUICK_MOVES) markStarts();
  drawAxes();
  for (const message of extras.messages) {
    const move = message.line ? run.lines.indexOf(message.line) : -1;
    ink(message.severity === "error" ? "#c00" : "#e69500", 2);
    if (move >= 0) ring(run.points, run.ends[move] - 1, 8);
  }
  ink("#c00", 3);
  if (extras.parting) ring(extras.parting.map((value) => value * 1000), 0, 14);
  ink("#000", 3.5);
  if (state.line) strokeMoves(run, run.ends.length, (move) => run.lines[move] === state.line, 0);
  if (state.shown > 0) ring(run.points, run.ends[state.shown - 1] - 1, 3);
}

/** Draws coarsely on the next frame, and finely once nothing has changed for a moment. @returns {void} */
function redraw() {
  cancelAnimationFrame(frame);
  clearTimeout(settle);
  frame = requestAnimationFrame(() => draw(true));
  settle = window.setTimeout(() => draw(false), 150);
}

/** Only the rows that can be seen exist. @returns {void} */
function showRows() {
  const box = element("listing"), count = Math.ceil(box.clientHeight / ROW) + 1;
  const squeeze = Math.max(1, (listing.length * ROW - box.clientHeight) / (TALLEST - box.clientHeight));
  const first = Math.floor((box.scrollTop * squeeze) / ROW);
  const rows = listing.slice(first, first + count).map((text, offset) => {
    const row = document.createElement("div"), line = first + offset + 1;
    row.textContent = text;
    row.dataset.line = String(line);
    row.className = line === state.line ? "chosen" : extras.messages.some((message) => message.line === line) ? "flagged" : "";
    return row;
  });
  element("rows").style.top = `${squeeze > 1 ? box.scrollTop : first * ROW}px`;
  element("rows").replaceChildren(...rows);
}

/** Chooses a line, and tells where `move` ends. @param {number} line @param {number} move @returns {void} */
function select(line, move) {
  state.line = line;
  const box = element("listing"), squeeze = Math.max(1, (listing.length * ROW) / TALLEST);
  const top = ((line - 1) * ROW) / squeeze;
  if (line && (top < box.scrollTop || top > box.scrollTop + (box.clientHeight - ROW) / squeeze)) box.scrollTop = top - box.clientHeight / 2 / squeeze;
  const end = run.points.slice(3 * run.ends[move] - 3, 3 * run.ends[move]);
  const place = end.map((value, axis) => `${"XYZ"[axis]}${((extras.lathe && axis === 0 ? 2 : 1) * value / 1000).toFixed(3)}`);
  element("readout").textContent = move < 0 ? "" : `move ${move + 1} of ${run.ends.length}, line ${line}: ${place.join(" ")}`;
  showRows();
  redraw();
}

/** The shown move that passes nearest to a pixel, within ten. @param {number} x @param {number} y @returns {number} */
function moveAt(x, y) {
  let [best, nearest] = [-1, 10];
  for (let move = 0; move < state.shown; move++) {
    for (let index = firstPoint(run, move) + 1; index < run.ends[move]; index++) {
      const [fromX, fromY] = [screenX(run.points, index - 1), screenY(run.points, index - 1)];
      const [runX, runY] = [screenX(run.points, index) - fromX, screenY(run.points, index) - fromY];
      const share = Math.max(0, Math.min(1, ((x - fromX) * runX + (y - fromY) * runY) / (runX * runX + runY * runY || 1)));
      const away = Math.hypot(fromX + share * runX - x, fromY + share * runY - y);
      if (away <= nearest) [best, nearest] = [move, away];
    }
  }
  return best;
}

/** @returns {void} */
function listen() {
  let dragged = 0;
  canvas.onpointerdown = () => void (dragged = 0);
  canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    if (state.view === "orbit" && !event.shiftKey && event.buttons === 1) {
      // The middle of the picture stays where it is.
      const middle = run.points.length ? Math.floor(run.points.length / 6) : -1;
      const held = middle < 0 ? [0, 0, 0] : run.points.slice(3 * middle, 3 * middle + 3);
      const [x, y] = [screenX(held, 0), screenY(held, 0)];
      state.turn += event.movementX / 150;
      state.tilt = Math.max(0, Math.min(Math.PI, state.tilt - event.movementY / 150));
      aim();
      [state.x, state.y] = [state.x + x - screenX(held, 0), state.y + y - screenY(held, 0)];
    } else {
      [state.x, state.y] = [state.x + event.movementX, state.y + event.movementY];
    }
    redraw();
  };
  canvas.onclick = (event) => {
    const move = moveAt(event.offsetX, event.offsetY);
    if (dragged < 4) select(run.lines[move] ?? 0, move);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const factor = Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY), 100) / 500);
    [state.x, state.y] = [event.offsetX + (state.x - event.offsetX) * factor, event.offsetY + (state.y - event.offsetY) * factor];
    state.scale *= factor;
    redraw();
  };
  slider.oninput = () => {
    state.shown = slider.valueAsNumber;
    select(run.lines[state.shown - 1] ?? 0, state.shown - 1);
  };
  element("listing").onscroll = showRows;
  element("rows").onclick = (event) => {
    const line = Number(/** @type {HTMLElement} */ (event.target).dataset.line ?? 0);
    select(line, run.lines.lastIndexOf(line));
  };
  document.querySelectorAll("button").forEach((button) => (button.onclick = () => choose(button.dataset.view ?? "top")));
  window.onresize = () => (showRows(), redraw());
}

/** @returns {void} */
function start() {
  const tools = extras.tools.map(([tool, colour]) => [tool ? `T${tool}` : "cut", colour]);
  for (const [label, colour] of [...tools, ["rapid", RAPID], ...(other ? [[other.name, OTHER]] : [])]) {
    const key = element("legend").appendChild(document.createElement("span"));
    [key.textContent, key.style.color] = [label, colour];
  }
  for (const { severity, line, text } of extras.messages) {
    const item = element("messages").appendChild(document.createElement("li"));
    [item.className, item.textContent] = [severity, line ? `${line}: ${text}` : text];
    item.onclick = () => select(line ?? 0, run.lines.indexOf(line ?? -1));
  }
  slider.max = String(run.ends.length);
  slider.value = slider.max;
  element("height").style.height = `${Math.min(listing.length * ROW, TALLEST)}px`;
  listen();
  showRows();
  choose(location.hash.slice(1) in VIEWS ? location.hash.slice(1) : "top");
}

start();
