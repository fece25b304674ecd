// The script of the HTML file that `ncport preview` and `ncport simulate` write. It links the viewer to the listing.
import { MICRONS_PER_MM, VIEWS } from "./camera.js";
import { createElement, elementById, inputById } from "./dom.js";
import { Listing } from "./listing.js";
import { lastPointOf } from "./pen.js";
import { LARGE_PATH_MOVES, OVERLAY_COLOUR, RAPID_COLOUR, Viewer } from "./viewer.js";

/** @import {Picture} from "./types.d.ts" */

/** @type {Picture} */
const picture = JSON.parse(elementById("data").textContent ?? "");
const [mainPath, overlayPath] = picture.runs;
const viewer = new Viewer(/** @type {HTMLCanvasElement} */ (elementById("canvas")));
const listing = new Listing(elementById("listing"));
const viewButtons = document.querySelectorAll("button");

/**
 * Formats the position at which a move ends, in millimetres. A lathe's X is shown as a diameter.
 * @param {number} move
 * @returns {string}
 */
function formatEndPosition(move) {
  const point = lastPointOf(mainPath, move);
  const [x, y, z] = mainPath.points.slice(3 * point, 3 * point + 3).map((microns) => microns / MICRONS_PER_MM);
  const shownX = picture.lathe ? 2 * x : x;
  return `X${shownX.toFixed(3)} Y${y.toFixed(3)} Z${z.toFixed(3)}`;
}

/**
 * Highlights a line in the listing and in the picture, and shows where one of its moves ends.
 * @param {number} line The line's number, or 0 for none.
 * @param {number} move The move's index, or -1 for none.
 */
function selectLineAndMove(line, move) {
  elementById("readout").textContent =
    move < 0 ? "" : `move ${move + 1} of ${mainPath.ends.length}, line ${line}: ${formatEndPosition(move)}`;
  viewer.highlightedLine = line;
  listing.selectLine(line);
  viewer.scheduleDraw();
}

/** @param {number} move The move's index, or -1 for none. */
function selectMove(move) {
  selectLineAndMove(mainPath.lines[move] ?? 0, move);
}

/** @param {string} view A key of `VIEWS`. */
function selectView(view) {
  for (const button of viewButtons) button.classList.toggle("selected", button.dataset.view === view);
  viewer.fitView(view);
}

/** @returns {string} The view that the URL names, as in `part.html#front`, or else the default. */
function initialView() {
  const requested = location.hash.slice(1);
  if (requested in VIEWS) return requested;
  return viewer.stock ? "orbit" : "top";
}

/**
 * @param {string} label
 * @param {string} colour
 */
function addLegendEntry(label, colour) {
  const entry = createElement("span", "", label);
  entry.style.color = colour;
  elementById("legend").append(entry);
}

function fillLegend() {
  for (const [tool, colour] of picture.tools) addLegendEntry(tool ? `T${tool}` : "cut", colour);
  addLegendEntry("rapid", RAPID_COLOUR);
  if (overlayPath) addLegendEntry(overlayPath.name, OVERLAY_COLOUR);
}

function fillMessageList() {
  for (const { severity, line, text } of picture.messages) {
    const item = createElement("li", severity, line ? `${line}: ${text}` : text);
    item.onclick = () => {
      if (line === null) selectLineAndMove(0, -1);
      else selectLineAndMove(line, mainPath.lines.indexOf(line));
    };
    elementById("messages").append(item);
  }
}

function setUpMoveSlider() {
  const slider = inputById("slider");
  slider.max = String(mainPath.ends.length);
  slider.value = slider.max;
  slider.oninput = () => {
    viewer.visibleMoveCount = slider.valueAsNumber;
    selectMove(viewer.visibleMoveCount - 1);
  };
}

function setUpPathCheckbox() {
  const checkbox = inputById("path");
  // A large path would hide the simulated part, so it starts switched off.
  viewer.showsPath = !viewer.stock || mainPath.ends.length < LARGE_PATH_MOVES;
  checkbox.checked = viewer.showsPath;
  checkbox.onchange = () => {
    viewer.showsPath = checkbox.checked;
    viewer.scheduleDraw();
  };
}

function setUpPage() {
  viewer.setPicture(picture);
  viewer.onClick = (x, y) => selectMove(viewer.moveAt(x, y));
  listing.setText(mainPath.listing, picture.messages.map((message) => message.line));
  listing.onLineClick = (line) => selectLineAndMove(line, mainPath.lines.lastIndexOf(line));
  for (const button of viewButtons) button.onclick = () => selectView(button.dataset.view ?? "top");
  fillLegend();
  fillMessageList();
  setUpMoveSlider();
  setUpPathCheckbox();
  selectView(initialView());
}

setUpPage();
