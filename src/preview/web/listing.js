// Shows a program's text in a scrolling box. Only the visible rows are created, so the program may be of any length.
import { createElement } from "./dom.js";

/** In pixels. This must match the height of `.rows div` in `viewer.css`. */
const ROW_HEIGHT = 18;
/** Browsers cannot scroll further than this many pixels. A longer listing is scaled to fit that range. */
const MAX_SCROLL_HEIGHT = 8e6;

export class Listing {
  /** @type {string[]} */
  lines = [];
  /**
   * The numbers of the lines that have a message.
   * @type {Set<?number>}
   */
  flaggedLines = new Set();
  /** Lines are numbered from 1, and 0 selects none. */
  selectedLine = 0;
  /** @type {(line: number) => void} */
  onLineClick = () => {};

  /** @param {HTMLElement} container */
  constructor(container) {
    this.container = container;
    /** An empty element as tall as the whole listing, which gives the scroll bar its range. */
    this.spacer = container.appendChild(createElement("div"));
    this.visibleRows = container.appendChild(createElement("div", "rows"));
    container.addEventListener("scroll", () => this.#render());
    new ResizeObserver(() => this.#render()).observe(container);
    this.visibleRows.onclick = (event) => {
      const row = /** @type {HTMLElement} */ (event.target);
      this.onLineClick(Number(row.dataset.line ?? 0));
    };
  }

  /**
   * @param {string} text
   * @param {Iterable<?number>} flaggedLines
   */
  setText(text, flaggedLines) {
    this.lines = text.split("\n");
    this.flaggedLines = new Set(flaggedLines);
    this.spacer.style.height = `${Math.min(this.#fullHeight(), MAX_SCROLL_HEIGHT)}px`;
    this.#render();
  }

  /**
   * Highlights a line, and scrolls to it if it is out of view.
   * @param {number} line
   */
  selectLine(line) {
    const { container } = this;
    this.selectedLine = line;
    const scrollFactor = Math.max(1, this.#fullHeight() / MAX_SCROLL_HEIGHT);
    const lineTop = ((line - 1) * ROW_HEIGHT) / scrollFactor;
    const lastVisibleTop = container.scrollTop + (container.clientHeight - ROW_HEIGHT) / scrollFactor;
    if (line > 0 && (lineTop < container.scrollTop || lineTop > lastVisibleTop)) {
      container.scrollTop = lineTop - container.clientHeight / 2 / scrollFactor;
    }
    this.#render();
  }

  /** @returns {number} The height that all the rows together would have, in pixels. */
  #fullHeight() {
    return this.lines.length * ROW_HEIGHT;
  }

  #render() {
    const { clientHeight, scrollTop } = this.container;
    const scrollFactor = Math.max(1, (this.#fullHeight() - clientHeight) / (MAX_SCROLL_HEIGHT - clientHeight));
    const firstIndex = Math.floor((scrollTop * scrollFactor) / ROW_HEIGHT);
    const rowCount = Math.ceil(clientHeight / ROW_HEIGHT) + 1;
    const texts = this.lines.slice(firstIndex, firstIndex + rowCount);
    this.visibleRows.style.top = `${scrollFactor > 1 ? scrollTop : firstIndex * ROW_HEIGHT}px`;
    this.visibleRows.replaceChildren(...texts.map((text, offset) => this.#createRow(firstIndex + offset + 1, text)));
  }

  /**
   * @param {number} line
   * @param {string} text
   * @returns {HTMLElement}
   */
  #createRow(line, text) {
    const row = createElement("div", "", text);
    row.dataset.line = String(line);
    if (line === this.selectedLine) row.className = "selected";
    else if (this.flaggedLines.has(line)) row.className = "flagged";
    return row;
  }
}
