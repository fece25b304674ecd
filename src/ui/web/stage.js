// The viewer of the offline previews, with its buttons.
import { element, make } from "../../preview/web/dom.js";
import { Viewer } from "../../preview/web/viewer.js";
import { button } from "./parts.js";

/** @import {Picture} from "../../preview/web/types.js" */

/** @param {boolean} lathe @returns {Picture} */
export const noPicture = (lathe) => ({ runs: [], lathe, tools: [], drawing: [], messages: [], parting: null, film: null });

export class Stage {
  /** Until the user has moved the picture, it fills the room that there is. */
  isMoved = false;

  /** @param {string} id */
  constructor(id) {
    const canvas = Object.assign(make("canvas"), { ariaLabel: "The tool's path" });
    this.viewer = new Viewer(canvas);
    this.buttons = make("nav", "", button("Top", () => this.look("top")), button("3D", () => this.look("orbit")));
    this.box = element(id);
    this.box.append(canvas, this.buttons);
    for (const name of ["wheel", "pointermove"]) canvas.addEventListener(name, (event) => (this.isMoved ||= name === "wheel" || /** @type {PointerEvent} */ (event).buttons > 0), { passive: true });
    new ResizeObserver(() => canvas.clientWidth && !this.isMoved && this.look()).observe(canvas);
  }

  /** @param {string} view @returns {void} */
  look(view = this.viewer.view) {
    this.isMoved = false;
    this.viewer.look(view);
  }

  /** Brings a point to the middle. @param {number[]} at @returns {void} */
  centre(at) {
    const { camera, canvas } = this.viewer;
    this.isMoved = true;
    camera.left += canvas.clientWidth / 2 - camera.x(at, 0);
    camera.top += canvas.clientHeight / 2 - camera.y(at, 0);
    this.viewer.draw(false);
  }
}
