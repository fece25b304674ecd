// The page that `preview` and `simulate` write: the viewer beside the listing.
import { VIEWS } from "./camera.js";
import { element, input, make } from "./dom.js";
import { Listing } from "./listing.js";
import { OTHER, QUICK_MOVES, RAPID, Viewer } from "./viewer.js";

/** @type {import("./types.js").Picture} */
const picture = JSON.parse(element("data").textContent ?? "");
const [run, other] = picture.runs;
const viewer = new Viewer(/** @type {HTMLCanvasElement} */ (element("canvas")));
const listing = new Listing(element("listing"));
const slider = input("slider");

/** Chooses a line, and tells where `move` ends. @param {number} line @param {number} move @returns {void} */
function select(line, move) {
  const end = run.points.slice(3 * run.ends[move] - 3, 3 * run.ends[move]);
  const place = end.map((value, axis) => `${"XYZ"[axis]}${((picture.lathe && axis === 0 ? 2 : 1) * value / 1000).toFixed(3)}`);
  element("readout").textContent = move < 0 ? "" : `move ${move + 1} of ${run.ends.length}, line ${line}: ${place.join(" ")}`;
  viewer.line = line;
  listing.choose(line);
  viewer.redraw();
}

/** @param {string} view @returns {void} */
function look(view) {
  document.querySelectorAll("button").forEach((button) => button.classList.toggle("chosen", button.dataset.view === view));
  viewer.look(view);
}

const tools = picture.tools.map(([tool, colour]) => [tool ? `T${tool}` : "cut", colour]);
for (const [label, colour] of [...tools, ["rapid", RAPID], ...(other ? [[other.name, OTHER]] : [])]) {
  element("legend").appendChild(make("span", "", label)).style.color = colour;
}
for (const { severity, line, text } of picture.messages) {
  const item = element("messages").appendChild(make("li", severity, line ? `${line}: ${text}` : text));
  item.onclick = () => select(line ?? 0, run.lines.indexOf(line ?? -1));
}
slider.max = String(run.ends.length);
slider.value = slider.max;
slider.oninput = () => {
  viewer.shown = slider.valueAsNumber;
  select(run.lines[viewer.shown - 1] ?? 0, viewer.shown - 1);
};
// So many moves would hide the part.
viewer.showsPath = !picture.film || run.ends.length < QUICK_MOVES;
input("path").checked = viewer.showsPath;
input("path").onchange = () => {
  viewer.showsPath = input("path").checked;
  viewer.redraw();
};
/** @param {number} x @param {number} y */
viewer.onclick = (x, y) => {
  const move = viewer.moveAt(x, y);
  select(run.lines[move] ?? 0, move);
};
/** @param {number} line */
listing.onchoose = (line) => select(line, run.lines.lastIndexOf(line));
document.querySelectorAll("button").forEach((button) => (button.onclick = () => look(button.dataset.view ?? "top")));
listing.show(run.listing, picture.messages.map((message) => message.line));
viewer.show(picture);
look(location.hash.slice(1) in VIEWS ? location.hash.slice(1) : picture.film ? "orbit" : "top");
