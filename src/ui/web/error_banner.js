// The red banner under the header, which shows an error that belongs to no single tab.
import { elementById } from "../../preview/web/dom.js";
import { errorMessages } from "./api.js";
import { capitalise } from "./widgets.js";

/** The banner is showing that a poll of the server failed, so the next successful poll hides it. */
let isShowingPollError = false;

/** @param {unknown} error */
export function showError(error) {
  const banner = elementById("error-banner");
  banner.textContent = capitalise(errorMessages(error)[0].message);
  banner.hidden = false;
}

export function hideError() {
  isShowingPollError = false;
  elementById("error-banner").hidden = true;
}

/** @param {unknown} error */
export function showPollError(error) {
  showError(error);
  isShowingPollError = true;
}

export function hidePollError() {
  if (isShowingPollError) hideError();
}
