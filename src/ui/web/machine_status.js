// Shows the machine's state on the Machine tab, and enables only the controls that can be used in that state.
import { createElement, elementById } from "../../preview/web/dom.js";
import { download } from "./api.js";
import { capitalise, createButton, createTableRow, enableIf, setStatus } from "./widgets.js";

/** @import {DialectSummary, LoadedProgramResponse, MachineStatus, MachineView, Override} from "./types.d.ts" */

/**
 * The rows of override buttons, in the order of `MachineView.overrides`. Each button is listed under its label.
 * @type {{name: string, buttons: Record<string, Override>}[]}
 */
const OVERRIDE_ROWS = [
  { name: "Feed", buttons: { "−10": "feed_down", "100%": "feed_reset", "+10": "feed_up" } },
  { name: "Rapids", buttons: { "25%": "rapid_quarter", "50%": "rapid_half", "100%": "rapid_full" } },
  { name: "Spindle", buttons: { "−10": "spindle_down", "100%": "spindle_reset", "+10": "spindle_up" } },
];

/** @param {(change: Override) => unknown} onClick */
export function createOverrideButtons(onClick) {
  for (const { name, buttons } of OVERRIDE_ROWS) {
    const row = createElement("div", "", createElement("span", "", name));
    for (const [label, change] of Object.entries(buttons)) row.append(createButton(label, () => onClick(change)));
    elementById("overrides").append(row);
  }
}

/**
 * The state of the Grbl, if one is connected. After the port has closed, `status.view` still holds the last state.
 * @param {MachineStatus} status
 * @returns {?MachineView}
 */
export function connectedGrbl(status) {
  return status.port ? status.view : null;
}

/**
 * @param {MachineStatus} status
 * @param {?MachineStatus} previous The status that is on the page now. Lists are rebuilt only if they have changed.
 * @param {?LoadedProgramResponse} program
 * @param {DialectSummary | undefined} dialect The dialect that is selected.
 */
export function renderMachineStatus(status, previous, program, dialect) {
  const grbl = connectedGrbl(status);
  // These two classes choose which controls the style sheet shows.
  elementById("machine").classList.toggle("is-grbl", Boolean(dialect?.grbl));
  elementById("machine").classList.toggle("is-open", Boolean(status.port));
  elementById("no-serial").hidden = !dialect || dialect.serial;
  setStatus("state", describeConnection(status), grbl?.is_locked ? "bad" : "");
  enableControls(status, program);
  renderPrompt(grbl, program);
  renderJobButtons(status);
  renderVerdict(status, program);
  renderPosition(grbl);
  renderOverrides(grbl);
  const hasNewNotices = status.count !== previous?.count;
  if (hasNewNotices) renderNotices(status, previous);
  if (status.received.length !== previous?.received.length) {
    const saveButtons = status.received.map((file) => createButton(`Save ${file.name}`, () => download(file)));
    elementById("received").replaceChildren(...saveButtons);
  }
}

/**
 * @param {MachineStatus} status
 * @returns {string}
 */
function describeConnection(status) {
  if (!status.port) return "No machine connected";
  if (status.view) return status.view.state || "Connecting…";
  return `${status.lines} lines ${status.state}`;
}

/**
 * @param {MachineStatus} status
 * @param {?LoadedProgramResponse} program
 */
function enableControls(status, program) {
  const grbl = connectedGrbl(status);
  const isInControl = status.drives;
  // During a job the machine can be moved by hand only while the job waits for the operator, as at a tool change.
  const canMoveByHand = grbl && (!grbl.job || (grbl.prompt && !grbl.is_held));
  const canStartJob = program && grbl?.is_free && !grbl.job && !grbl.is_locked;
  elementById("watch-only").hidden = isInControl;
  enableIf(["control", "link", "copying", "transfers"], isInControl && !status.port);
  enableIf(["overrides"], isInControl && grbl);
  enableIf(["manual-controls"], isInControl && canMoveByHand);
  enableIf(["send", "drip", "upload"], program);
  enableIf(["frame", "run", "restart"], isInControl && canStartJob);
  enableIf(["resume"], isInControl);
}

/**
 * Tells the operator what the machine is waiting for, if anything.
 * @param {?MachineView} grbl
 * @param {?LoadedProgramResponse} program
 */
function renderPrompt(grbl, program) {
  let text = "";
  if (grbl?.prompt) {
    const toolChange = grbl.tool_wanted === null ? "" : describeToolChange(grbl.tool_wanted, program);
    text = `${capitalise(grbl.prompt)}${toolChange}, then press Resume.`;
  } else if (grbl?.is_locked) {
    text = "The machine is locked. Home it, or unlock it.";
  }
  elementById("prompt").textContent = text;
  elementById("prompt").hidden = !text;
}

/**
 * @param {number} toolNumber
 * @param {?LoadedProgramResponse} program
 * @returns {string} The words that are added to the prompt of a tool change.
 */
function describeToolChange(toolNumber, program) {
  // A tool's description starts with its T word.
  const description = program?.tools.find((tool) => tool.match(/^T(\d+)/)?.[1] === String(toolNumber));
  return description ? ` (${description}), zero or probe Z` : ", zero or probe Z";
}

/** @param {MachineStatus} status */
function renderJobButtons(status) {
  const grbl = connectedGrbl(status);
  const isJobRunning = Boolean(grbl?.job);
  const isSerialTransfer = status.port && !grbl;
  const canResume = grbl?.prompt || grbl?.is_held || isSerialTransfer;
  const canRestart = grbl && status.stopped_line;
  elementById("resume").hidden = !canResume;
  elementById("run").hidden = isJobRunning;
  elementById("frame").hidden = isJobRunning;
  elementById("restart").hidden = !canRestart;
  elementById("restart").textContent = `Restart from line ${status.stopped_line}`;
  elementById("restart-options").hidden = !canRestart;
  const progress = /** @type {HTMLProgressElement} */ (elementById("progress"));
  progress.hidden = !isJobRunning;
  progress.value = grbl?.share_done ?? 0;
}

/**
 * @param {MachineStatus} status
 * @param {?LoadedProgramResponse} program
 */
function renderVerdict(status, program) {
  const grbl = connectedGrbl(status);
  if (grbl?.job) {
    setStatus("machine-verdict", `${grbl.job}: line ${grbl.line ?? 1}, ${status.left ?? "?"} left`);
  } else if (status.stopped_line) {
    const reason = status.view?.stopped ? `: ${status.view.stopped.message}` : "";
    setStatus("machine-verdict", `Stopped in line ${status.stopped_line}${reason}`, "bad");
  } else if (program) {
    setStatus("machine-verdict", `${program.file.name} is checked. About ${program.time}.`, "good");
  } else {
    setStatus("machine-verdict", "Drop a program here, or bring one from Convert or Port.");
  }
}

/** @param {?MachineView} grbl */
function renderPosition(grbl) {
  const rows = [createTableRow("th", ["", "Work, mm", "Machine"])];
  for (const [axis, letter] of ["X", "Y", "Z"].entries()) {
    const work = grbl?.work[axis].toFixed(3) ?? "–";
    const machine = grbl?.machine[axis].toFixed(3) ?? "–";
    rows.push(createTableRow("td", [letter, work, machine]));
  }
  elementById("position").replaceChildren(...rows);
}

/** @param {?MachineView} grbl */
function renderOverrides(grbl) {
  const labels = elementById("overrides").querySelectorAll("span");
  for (const [index, { name }] of OVERRIDE_ROWS.entries()) {
    labels[index].textContent = `${name} ${grbl?.overrides[index] ?? 100}%`;
  }
}

/**
 * Lists the notices, and emphasises those that have arrived since the previous status.
 * @param {MachineStatus} status
 * @param {?MachineStatus} previous
 */
function renderNotices(status, previous) {
  const newCount = previous ? status.count - previous.count : 0;
  const firstNewIndex = status.notices.length - newCount;
  const rows = status.notices.map((notice, index) => createElement("div", index >= firstNewIndex ? "new" : "", notice));
  const list = elementById("notices");
  list.replaceChildren(...rows);
  list.scrollTop = list.scrollHeight;
}
