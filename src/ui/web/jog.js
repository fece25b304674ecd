// The jog pad, and the arrow and page keys that do the same.
//
// A continuous jog is requested again and again for as long as its button is down. The server ends the jog when the
// requests stop, so the machine does not keep moving if the page freezes or is closed.
import { elementById } from "../../preview/web/dom.js";
import { createButton, selectById } from "./widgets.js";

/** @import {MachineOrder} from "./types.d.ts" */
/** A unit vector in X, Y and Z. @typedef {[number, number, number]} Direction */

/**
 * The pad's buttons. `gridArea` names a cell of `.jog-pad` in `style.css`.
 * @type {{label: string, key: string, gridArea: string, direction: Direction}[]}
 */
const JOG_BUTTONS = [
  { label: "X−", key: "ArrowLeft", gridArea: "x-minus", direction: [-1, 0, 0] },
  { label: "X+", key: "ArrowRight", gridArea: "x-plus", direction: [1, 0, 0] },
  { label: "Y−", key: "ArrowDown", gridArea: "y-minus", direction: [0, -1, 0] },
  { label: "Y+", key: "ArrowUp", gridArea: "y-plus", direction: [0, 1, 0] },
  { label: "Z−", key: "PageDown", gridArea: "z-minus", direction: [0, 0, -1] },
  { label: "Z+", key: "PageUp", gridArea: "z-plus", direction: [0, 0, 1] },
];
const REPEAT_MILLISECONDS = 80;
const MAIN_MOUSE_BUTTON = 0;
/** Any of these events ends a continuous jog. */
const RELEASE_EVENTS = ["keyup", "pointerup", "pointercancel", "blur", "visibilitychange"];
/**
 * The elements in which the arrow keys have their normal meaning. The list of jog steps is not among them: it keeps the
 * focus after a step is chosen, and an arrow must then jog, not choose another step.
 */
const USES_ARROW_KEYS = "input, select:not(#jog-step), textarea, pre, dialog, [role=tablist]";

export class JogPad {
  /** The timer that repeats a continuous jog, or 0 when there is none. */
  #repeatTimer = 0;

  /** @param {(order: MachineOrder) => unknown} sendOrder */
  constructor(sendOrder) {
    this.sendOrder = sendOrder;
    for (const { label, gridArea, direction } of JOG_BUTTONS) {
      const button = this.#createJogButton(label, direction);
      button.style.gridArea = gridArea;
      elementById("jog-pad").append(button);
    }
    addEventListener("keydown", (event) => this.#handleKey(event));
    for (const eventName of RELEASE_EVENTS) addEventListener(eventName, () => this.#release());
  }

  /**
   * @param {string} label
   * @param {Direction} direction
   * @returns {HTMLButtonElement}
   */
  #createJogButton(label, direction) {
    const button = createButton(label, () => {});
    button.onpointerdown = (event) => {
      if (event.button === MAIN_MOUSE_BUTTON && !button.matches(":disabled")) this.#press(direction);
    };
    button.onpointerleave = () => this.#release();
    button.onclick = (event) => {
      // A click from the keyboard is over at once, so it can make a step but not a continuous jog.
      const isFromKeyboard = event.detail === 0;
      if (!isFromKeyboard) return;
      this.#release();
      if (selectedStep() > 0) this.#jogOneStep(direction);
    };
    return button;
  }

  /** @param {KeyboardEvent} event */
  #handleKey(event) {
    const jogButton = JOG_BUTTONS.find(({ key }) => key === event.key);
    if (!jogButton || event.altKey) return;
    if (event.target instanceof Element && event.target.closest(USES_ARROW_KEYS)) return;
    if (!elementById("jog-pad").checkVisibility() || elementById("manual-controls").matches(":disabled")) return;
    event.preventDefault();
    if (!event.repeat) this.#press(jogButton.direction);
  }

  /**
   * Jogs one step, or starts a continuous jog.
   * @param {Direction} direction
   */
  #press(direction) {
    this.#release();
    if (selectedStep() > 0) {
      this.#jogOneStep(direction);
    } else {
      const keepJogging = () => this.sendOrder({ order: "jog_on", way: direction });
      this.#repeatTimer = window.setInterval(keepJogging, REPEAT_MILLISECONDS);
    }
  }

  /** Ends a continuous jog, if there is one. */
  #release() {
    if (!this.#repeatTimer) return;
    this.sendOrder({ order: "jog_off" });
    clearInterval(this.#repeatTimer);
    this.#repeatTimer = 0;
  }

  /** @param {Direction} direction */
  #jogOneStep([x, y, z]) {
    const step = selectedStep();
    this.sendOrder({ order: "jog", by: [x * step, y * step, z * step] });
  }
}

/** @returns {number} The jog step in millimetres, or 0 for a continuous jog. */
function selectedStep() {
  return Number(selectById("jog-step").value);
}
