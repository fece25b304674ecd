// The viewer of the offline previews, placed in a tab together with a toolbar.
import { createElement, elementById } from "../../preview/web/dom.js";
import { Viewer } from "../../preview/web/viewer.js";
import { createButton } from "./widgets.js";

export class ViewerPanel {
  /** Until the user pans or zooms, the picture is fitted again whenever the panel changes size. */
  hasUserMovedView = false;

  /** @param {string} containerId */
  constructor(containerId) {
    const canvas = createElement("canvas");
    canvas.ariaLabel = "The tool path";
    this.viewer = new Viewer(canvas);
    this.toolbar = createElement("nav");
    this.toolbar.append(createButton("Top", () => this.fitView("top")), createButton("3D", () => this.fitView("orbit")));
    this.container = elementById(containerId);
    this.container.append(canvas, this.toolbar);

    /** @param {WheelEvent | PointerEvent} event */
    const noteUserMovement = (event) => {
      if (event.type === "wheel" || event.buttons > 0) this.hasUserMovedView = true;
    };
    canvas.addEventListener("wheel", noteUserMovement, { passive: true });
    canvas.addEventListener("pointermove", noteUserMovement, { passive: true });
    const resizeObserver = new ResizeObserver(() => {
      const isVisible = canvas.clientWidth > 0;
      if (isVisible && !this.hasUserMovedView) this.fitView();
    });
    resizeObserver.observe(canvas);
  }

  /**
   * Fits the picture to the panel.
   * @param {string} view A key of `VIEWS`. By default the current view is kept.
   */
  fitView(view = this.viewer.view) {
    this.hasUserMovedView = false;
    this.viewer.fitView(view);
  }

  /**
   * Pans the picture so that a point is in the middle of the panel.
   * @param {number[]} point
   */
  centreOn(point) {
    const { camera, canvas } = this.viewer;
    this.hasUserMovedView = true;
    camera.pan(canvas.clientWidth / 2 - camera.screenX(point, 0), canvas.clientHeight / 2 - camera.screenY(point, 0));
    this.viewer.draw();
  }
}
