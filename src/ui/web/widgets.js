// The buttons, lists and dialogs that all three tabs use.
import { createElement, elementById } from "../../preview/web/dom.js";

/** @import {Diagnostic, DialectSummary} from "./types.d.ts" */

/**
 * A diagnostic in a list of messages. The Convert tab adds `at`, its position in the picture. The Port tab adds
 * `m_code`, the M code that the user is asked about.
 * @typedef {Diagnostic & {at?: ?number[], m_code?: ?string}} ListedMessage
 */

const SEVERITY_ORDER = ["error", "warning", "note"];
/** Matches a command-line flag in a hint, and its value if `FIELDS_FOR_FLAGS` lists the two together. */
const FLAG_PATTERN = /--[a-z-]+( on| inch| mm)?/g;
/**
 * Hints are written for the command line. On the page, each flag is replaced by the name of the matching field.
 * @type {Record<string, string>}
 */
const FIELDS_FOR_FLAGS = {
  "--skip-unfit": "“Skip what is too small”",
  "--open-contours on": "“Open lines”",
  "--tabs": "“Tabs”",
  "--lead": "“Lead”",
  "--tool-diameter": "“Tool diameter”",
  "--stock-diameter": "“Bar”",
  "--pitch": "“Pitch”",
  "--kerf": "“Kerf”",
  "--drawing-units inch": "“Drawn in” as inches",
  "--drawing-units mm": "“Drawn in” as millimetres",
  "--join": "`join` in the job's text",
  "--set": "“Set a parameter”:",
  "--overwrite": "“Replace existing files”",
  "--plunge": "“Feed straight down”",
  "--trust-zero": "“I have checked the work zero”",
  "--zeroed-tools": "the target's parameter zeroed_tools = true",
};

/**
 * @param {string} text
 * @returns {string}
 */
export function capitalise(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * @param {string} id
 * @returns {HTMLSelectElement}
 */
export function selectById(id) {
  return /** @type {HTMLSelectElement} */ (elementById(id));
}

/**
 * @param {string} label
 * @param {() => unknown} onClick
 * @returns {HTMLButtonElement}
 */
export function createButton(label, onClick) {
  const button = createElement("button", "", label);
  button.type = "button";
  button.onclick = onClick;
  return button;
}

/**
 * Creates a wide button for a list in which one item can be selected.
 * @param {string} label
 * @param {string} detail Smaller text under the label.
 * @param {boolean} isSelected
 * @param {() => unknown} onClick
 * @returns {HTMLButtonElement}
 */
export function createChoiceButton(label, detail, isSelected, onClick) {
  const button = createButton(label, onClick);
  button.className = "choice";
  button.append(createElement("small", "", detail));
  button.ariaPressed = String(isSelected);
  return button;
}

/**
 * @param {"th" | "td"} cellTag
 * @param {string[]} texts
 * @returns {HTMLTableRowElement}
 */
export function createTableRow(cellTag, texts) {
  return createElement("tr", "", ...texts.map((text) => createElement(cellTag, "", text)));
}

/**
 * @param {string[]} ids
 * @param {unknown} condition The elements are enabled if this is truthy, and disabled otherwise.
 */
export function enableIf(ids, condition) {
  for (const id of ids) elementById(id).toggleAttribute("disabled", !condition);
}

/**
 * Sets the text of a status line.
 * @param {string} id
 * @param {string} text
 * @param {"good" | "bad" | ""} colourClass
 */
export function setStatus(id, text, colourClass = "") {
  const status = elementById(id);
  // A screen reader announces each change, so the same text is not set again.
  if (status.textContent !== text) status.textContent = text;
  status.className = colourClass;
}

/**
 * Handles a form's submission on the page, instead of letting the browser navigate.
 * @param {string} formId
 * @param {() => unknown} action
 */
export function onSubmit(formId, action) {
  elementById(formId).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

/**
 * @param {string} selectId
 * @param {DialectSummary[]} dialects
 * @param {string} selectedName
 */
export function addDialectOptions(selectId, dialects, selectedName) {
  const select = selectById(selectId);
  for (const { name, title } of dialects) select.append(new Option(title, name));
  select.value = selectedName;
}

/**
 * Fills a list with messages, the most severe first.
 * @template {ListedMessage} Message
 * @param {string} listId
 * @param {Message[]} messages
 * @param {(message: Message) => Node[]} createButtons Creates the buttons that are shown beside a message.
 */
export function showMessages(listId, messages, createButtons = () => []) {
  const sorted = messages.toSorted((a, b) => SEVERITY_ORDER.indexOf(a.severity) - SEVERITY_ORDER.indexOf(b.severity));
  const items = sorted.map((message) =>
    createElement("li", message.severity, createMessageText(message), ...createButtons(message)),
  );
  elementById(listId).replaceChildren(...items);
}

/**
 * @param {ListedMessage} message
 * @returns {HTMLElement}
 */
function createMessageText(message) {
  const text = createElement("div", "", capitalise(message.message));
  if (message.repeats) text.append(` (and ${message.repeats} more like it)`);
  // A message that points into the picture does not need its line quoted.
  if (message.excerpt && !message.at) text.append(createElement("code", "", `${message.line}: ${message.excerpt}`));
  // For an M code, the Keep and Drop buttons take the place of the hint.
  if (message.hint && !message.m_code) {
    const hint = message.hint.replace(FLAG_PATTERN, (flag) => FIELDS_FOR_FLAGS[flag] ?? flag);
    text.append(createElement("small", "", capitalise(hint)));
  }
  return text;
}

/**
 * Asks the user to confirm an action in a modal dialog.
 * @param {string} question
 * @param {string[]} details Paragraphs that are shown under the question.
 * @returns {Promise<boolean>} Whether the user pressed Start.
 */
export function askToConfirm(question, details) {
  const dialog = /** @type {HTMLDialogElement} */ (elementById("confirm"));
  elementById("confirm-question").textContent = question;
  elementById("confirm-details").textContent = details.map(capitalise).join("\n\n");
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "start");
  });
}
