// A program's text, of any length. Only the rows that can be seen exist.
import { make } from "./dom.js";

const ROW = 18;
/** Browsers cannot scroll further than this many pixels. */
const TALLEST = 8e6;

export class Listing {
  /** @type {string[]} */
  lines = [];
  /** @type {Set<?number>} */
  flagged = new Set();
  chosen = 0;
  /** @type {(line: number) => void} */
  onchoose = () => {};

  /** @param {HTMLElement} box */
  constructor(box) {
    this.box = box;
    this.spacer = box.appendChild(make("div"));
    this.rows = box.appendChild(make("div", "rows"));
    box.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(box);
    this.rows.onclick = (event) => this.onchoose(Number(/** @type {HTMLElement} */ (event.target).dataset.line ?? 0));
  }

  /** @param {string} text @param {Iterable<?number>} flagged @returns {void} */
  show(text, flagged) {
    this.lines = text.split("\n");
    this.flagged = new Set(flagged);
    this.spacer.style.height = `${Math.min(this.lines.length * ROW, TALLEST)}px`;
    this.draw();
  }

  /** Marks a line, and brings it into view. @param {number} line @returns {void} */
  choose(line) {
    const { box } = this, squeeze = Math.max(1, (this.lines.length * ROW) / TALLEST), top = ((line - 1) * ROW) / squeeze;
    this.chosen = line;
    if (line && (top < box.scrollTop || top > box.scrollTop + (box.clientHeight - ROW) / squeeze)) box.scrollTop = top - box.clientHeight / 2 / squeeze;
    this.draw();
  }

  /** @returns {void} */
  draw() {
    const { box, lines } = this, count = Math.ceil(box.clientHeight / ROW) + 1;
    const squeeze = Math.max(1, (lines.length * ROW - box.clientHeight) / (TALLEST - box.clientHeight));
    const first = Math.floor((box.scrollTop * squeeze) / ROW);
    const rows = lines.slice(first, first + count).map((text, offset) => {
      const line = first + offset + 1, row = make("div", line === this.chosen ? "chosen" : this.flagged.has(line) ? "flagged" : "", text);
      row.dataset.line = String(line);
      return row;
    });
    this.rows.style.top = `${squeeze > 1 ? box.scrollTop : first * ROW}px`;
    this.rows.replaceChildren(...rows);
  }
}
