// The main page's part of Hold and Stop: the Escape key, and the frame that holds the two buttons.
//
// The frame comes from the server's second TCP port, and runs `halt_frame.js`. Until it has loaded, the page shows two
// buttons of its own.
import { elementById } from "../../preview/web/dom.js";

/** A command for the server that halts the machine. @typedef {"hold" | "stop"} HaltOrder */

/**
 * @param {(order: HaltOrder) => unknown} sendOnPagePort Sends an order by the page's own port, which may be slower.
 * @param {() => boolean} isConnected Tells whether a machine is connected.
 */
export function setUpHaltButtons(sendOnPagePort, isConnected) {
  const frame = /** @type {HTMLIFrameElement} */ (elementById("halt-frame"));

  /** @param {HaltOrder} order */
  function halt(order) {
    if (frame.hidden) {
      sendOnPagePort(order);
      return;
    }
    const haltUrl = new URL("../../halt", frame.src);
    fetch(haltUrl, { method: "POST", body: JSON.stringify({ order }) }).catch(() => sendOnPagePort(order));
  }

  // The frame posts "ready" when it has loaded, and "hold" or "stop" when its own port did not answer.
  addEventListener("message", ({ source, data }) => {
    if (source !== frame.contentWindow) return;
    if (data === "hold" || data === "stop") sendOnPagePort(data);
    frame.hidden = false;
    elementById("halt-buttons").hidden = true;
  });
  // The frame starts to load only now, so that its first message cannot be missed.
  frame.src = frame.dataset.src ?? "";

  elementById("hold").onclick = () => halt("hold");
  elementById("stop").onclick = () => halt("stop");
  addEventListener("keydown", (event) => {
    // While the confirmation dialog is open, Escape only closes it.
    if (event.key === "Escape" && isConnected() && !elementById("confirm").hasAttribute("open")) halt("stop");
  });
}
