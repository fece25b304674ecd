// The script of the frame that holds the Hold and Stop buttons.
//
// The frame comes from a second TCP port, so the browser gives it its own connections and, if it can, its own process.
// The buttons therefore work even while the main page is busy drawing, or is waiting for the server.

const HALT_URL = new URL("../../halt", import.meta.url);
const MAIN_MOUSE_BUTTON = 0;

/** @param {string} order Either "hold" or "stop", which are also the IDs of the buttons. */
function halt(order) {
  // If this port does not answer, the main page is asked to send the order by its own port.
  fetch(HALT_URL, { method: "POST", body: JSON.stringify({ order }) }).catch(() => parent.postMessage(order, "*"));
}

for (const button of document.querySelectorAll("button")) {
  // A button acts as soon as it is pressed, without waiting for its release.
  button.onpointerdown = (event) => {
    if (event.button === MAIN_MOUSE_BUTTON) halt(button.id);
  };
  button.onclick = (event) => {
    const isFromKeyboard = event.detail === 0;
    if (isFromKeyboard) halt(button.id);
  };
}
addEventListener("keydown", (event) => {
  if (event.key === "Escape") halt("stop");
});
parent.postMessage("ready", "*");
