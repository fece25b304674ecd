// The Machine tab. It sends the user's actions to the server as commands ("orders"), and polls for the machine's state.
//
// The server owns all of that state, so a page that is reloaded during a job shows the same as before.
import { MICRONS_PER_MM } from "../../preview/web/camera.js";
import { elementById, inputById } from "../../preview/web/dom.js";
import { emptyPicture } from "../../preview/web/viewer.js";
import { RefusedError, call, callLatest, errorMessages, wasCancelled } from "./api.js";
import { hidePollError, showPollError } from "./error_banner.js";
import { setUpHaltButtons } from "./halt.js";
import { JogPad } from "./jog.js";
import { connectedGrbl, createOverrideButtons, renderMachineStatus } from "./machine_status.js";
import { ViewerPanel } from "./viewer_panel.js";
import { addDialectOptions, askToConfirm, onSubmit, selectById, showMessages } from "./widgets.js";

/** @import {Pen} from "../../preview/web/pen.js" */
/** @import {Diagnostic, DialectSummary, Link, LoadedProgramResponse, MachineOrder} from "./types.d.ts" */
/** @import {MachineSelection, MachineStatus, PortList, RestartDescription, StoredFile} from "./types.d.ts" */

const POLL_MILLISECONDS = 150;
const TOOL_MARKER = { colour: "#c22525", lineWidth: 4, radius: 8 };

export class MachineTab {
  /** The server tells open browser tabs apart by this ID. */
  pageId = crypto.randomUUID();
  panel = new ViewerPanel("machine-viewer");
  /** @type {?StoredFile} */
  machineFile = null;
  /** @type {?LoadedProgramResponse} */
  program = null;
  /**
   * The reasons why the last program could not be loaded. The list is empty if it was loaded.
   * @type {Diagnostic[]}
   */
  loadErrors = [];
  /**
   * The result of the last poll.
   * @type {?MachineStatus}
   */
  status = null;
  /** A new picture is fitted to the panel as soon as the tab is visible, because a hidden panel has no size. */
  isPictureFitted = false;

  /** @param {DialectSummary[]} dialects */
  constructor(dialects) {
    this.dialects = dialects;
    addDialectOptions("machine-dialect", dialects, "grbl");
    selectById("machine-dialect").onchange = () => {
      if (this.program) void this.load(this.program.file);
    };
    this.#setUpConnectionControls();
    this.#setUpManualControls();
    this.#setUpJobControls();
    setUpHaltButtons((order) => this.#sendOrder({ order }), () => Boolean(this.status?.port));
    // With `keepalive`, the request is still sent after the page has closed.
    addEventListener("pagehide", () => void call("machine", this.#toRequest({ order: "leave" }), { keepalive: true }));
    this.panel.viewer.onDraw = (pen) => this.#drawTool(pen);
    void this.#listPorts();
  }

  #setUpConnectionControls() {
    elementById("port-name").onfocus = () => this.#listPorts();
    elementById("connect").onclick = () => this.#sendOrder({ order: "connect", machine: this.#selectedMachine() });
    elementById("disconnect").onclick = () => this.#sendOrder({ order: "disconnect" });
    elementById("receive").onclick = () => this.#sendOrder({ order: "receive", machine: this.#selectedMachine() });
    elementById("send").onclick = () =>
      this.#sendOrder({ order: "send", machine: this.#selectedMachine(), loading: "into_memory" });
    elementById("drip").onclick = () => {
      const question = `Drip-feed ${this.program?.file.name}?`;
      return this.#confirmAndSend(question, { order: "send", machine: this.#selectedMachine(), loading: "drip" });
    };
    elementById("upload").onclick = () => {
      const overwrite = inputById("replace-on-card").checked;
      return this.#sendOrder({ order: "upload", machine: this.#selectedMachine(), overwrite });
    };
    onSubmit("copy-form", () =>
      this.#sendOrder({ order: "copy", folder: inputById("folder").value, overwrite: inputById("overwrite").checked }),
    );
  }

  #setUpManualControls() {
    new JogPad((order) => this.#sendOrder(order));
    createOverrideButtons((change) => this.#sendOrder({ order: "override", change }));
    elementById("home").onclick = () => this.#sendOrder({ order: "home" });
    elementById("unlock").onclick = () => this.#sendOrder({ order: "unlock" });
    elementById("reset").onclick = () => this.#sendOrder({ order: "reset" });
    elementById("zero-xy").onclick = () => this.#sendOrder({ order: "zero", axes: [true, true, false] });
    elementById("zero-z").onclick = () => this.#sendOrder({ order: "zero", axes: [false, false, true] });
    elementById("probe").onclick = () => {
      const plateThickness = inputById("plate");
      plateThickness.required = true;
      if (plateThickness.reportValidity()) void this.#sendOrder({ order: "probe", plate: plateThickness.valueAsNumber });
    };
    onSubmit("block-form", async () => {
      const block = inputById("block");
      const wasAccepted = await this.#sendOrder({ order: "type", text: block.value });
      if (wasAccepted) block.select();
    });
  }

  #setUpJobControls() {
    elementById("frame").onclick = () =>
      this.#confirmAndSend("Trace the job's outline at the current height?", { order: "frame" });
    elementById("run").onclick = () => this.#runFromStart();
    elementById("restart").onclick = () => this.#restartAt(this.status?.stopped_line ?? 1, []);
    elementById("resume").onclick = () => this.#sendOrder({ order: "resume" });
  }

  /**
   * Opens a program, a machine file or both. With a new machine file, the loaded program is checked again.
   * @param {StoredFile | undefined} program
   * @param {StoredFile | undefined} machineFile
   */
  async open(program, machineFile) {
    if (machineFile) {
      this.machineFile = machineFile;
      elementById("machine-file").textContent = `Machine file: ${machineFile.name}`;
      elementById("machine-file").hidden = false;
    }
    const fileToLoad = program ?? this.program?.file;
    if (fileToLoad) await this.load(fileToLoad);
  }

  /**
   * Has the server check a program and load it. The next poll then fetches its picture.
   * @param {StoredFile} program
   * @param {string} dialect
   * @param {string[]} toolDescriptions
   */
  async load(program, dialect = selectById("machine-dialect").value, toolDescriptions = []) {
    if (!this.status?.port) selectById("machine-dialect").value = dialect;
    const machine = { ...this.#selectedMachine(), dialect };
    try {
      await callLatest("load", "machine", this.#toRequest({ order: "load", machine, program, tools: toolDescriptions }));
      this.loadErrors = [];
    } catch (error) {
      if (wasCancelled(error)) return;
      this.loadErrors = errorMessages(error);
    }
    showMessages("machine-messages", this.loadErrors.length > 0 ? this.loadErrors : (this.program?.messages ?? []));
  }

  async pollForever() {
    try {
      /** @type {MachineStatus} */
      const status = await this.#request({ order: "status" });
      const previousProgramId = this.status?.loaded ?? null;
      if (status.loaded !== previousProgramId) await this.#fetchLoadedProgram(status);
      this.#showStatus(status);
      hidePollError();
    } catch (error) {
      showPollError(error);
    }
    setTimeout(() => void this.pollForever(), POLL_MILLISECONDS);
  }

  /**
   * @param {MachineOrder} order
   * @returns {object} The body of a `machine` call.
   */
  #toRequest(order) {
    return { page: this.pageId, ...order };
  }

  /**
   * Sends an order, and returns its response. A refusal is thrown.
   * @template Response
   * @param {MachineOrder} order
   * @returns {Promise<Response>}
   */
  #request(order) {
    return call("machine", this.#toRequest(order));
  }

  /**
   * Sends an order, and shows the reasons if it is refused.
   * @param {MachineOrder} order
   * @returns {Promise<boolean>} Whether the order was accepted.
   */
  async #sendOrder(order) {
    try {
      await this.#request(order);
    } catch (error) {
      showMessages("machine-messages", errorMessages(error));
      return false;
    }
    showMessages("machine-messages", this.program?.messages ?? this.loadErrors);
    return true;
  }

  /**
   * Sends an order that moves the machine, if the user confirms it.
   * @param {string} question
   * @param {MachineOrder} order
   * @param {string[]} details
   */
  async #confirmAndSend(question, order, details = []) {
    if (await askToConfirm(`${question} The machine will move.`, details)) await this.#sendOrder(order);
  }

  async #runFromStart() {
    const firstTool = this.program?.tools[0];
    const reminder = firstTool ? `It starts with ${firstTool}.` : "Its first tool must be fitted and zeroed.";
    const question = `Run ${this.program?.file.name}? ${reminder}`;
    await this.#confirmAndSend(question, { order: "run", from_line: null, plunge: false, trust_zero: false });
  }

  /**
   * Shows the preamble of a restart, and asks for confirmation. If the line is not safe, the nearest earlier line that
   * is safe is offered instead.
   * @param {number} line
   * @param {string[]} reasons Why this line is offered instead of the one at which the job stopped.
   */
  async #restartAt(line, reasons) {
    const trustZero = inputById("trust-zero");
    const options = { from_line: line, plunge: inputById("plunge").checked, trust_zero: trustZero.checked };
    try {
      /** @type {RestartDescription} */
      const { remarks } = await this.#request({ order: "describe", ...options });
      const question = `Restart ${this.program?.file.name} from line ${line}?`;
      await this.#confirmAndSend(question, { order: "run", ...options }, [...reasons, ...remarks]);
      // The operator's confirmation of the work zero applies to one restart only.
      trustZero.checked = false;
    } catch (error) {
      if (error instanceof RefusedError && error.safeLine) await this.#restartAt(error.safeLine, [error.message]);
      else showMessages("machine-messages", errorMessages(error));
    }
  }

  async #listPorts() {
    /** @type {PortList} */
    const { ports } = await this.#request({ order: "ports" });
    // A port's name may be followed by a space and a description.
    elementById("ports").replaceChildren(...ports.map((port) => new Option(port, port.split(" ")[0])));
  }

  /** @returns {DialectSummary | undefined} */
  #selectedDialect() {
    return this.dialects.find((dialect) => dialect.name === selectById("machine-dialect").value);
  }

  /** @returns {MachineSelection} The machine as the tab's fields describe it. An empty field means the default. */
  #selectedMachine() {
    const port = inputById("port-name").value.trim() || null;
    const baud = inputById("baud").valueAsNumber || null;
    const serialSettings = this.#selectedDialect()?.grbl ? {} : selectedSerialSettings();
    const link = { port, baud, ...serialSettings };
    return { dialect: selectById("machine-dialect").value, file: this.machineFile, link };
  }

  /** @param {MachineStatus} status */
  async #fetchLoadedProgram(status) {
    this.program = status.loaded ? await this.#request({ order: "loaded" }) : null;
    this.panel.viewer.setPicture(this.program?.picture ?? emptyPicture(false));
    this.isPictureFitted = false;
    if (this.program) {
      selectById("machine-dialect").value = this.program.dialect;
      showMessages("machine-messages", this.program.messages);
    }
  }

  /** @param {MachineStatus} status */
  #showStatus(status) {
    const previous = this.status;
    this.status = status;
    if (status.port) selectById("machine-dialect").value = status.dialect;
    renderMachineStatus(status, previous, this.program, this.#selectedDialect());
    if (elementById("machine").hidden) return;

    const grbl = connectedGrbl(status);
    const hasMoved = String(grbl?.work) !== String(previous?.view?.work) || grbl?.line !== previous?.view?.line;
    this.panel.viewer.highlightedLine = grbl?.line ?? 0;
    if (!this.isPictureFitted) this.panel.fitView();
    else if (hasMoved) this.panel.viewer.scheduleDraw();
    this.isPictureFitted = true;
  }

  /**
   * Marks the tool's current position in the picture.
   * @param {Pen} pen
   */
  #drawTool(pen) {
    const grbl = this.status && connectedGrbl(this.status);
    if (!grbl) return;
    pen.setStyle(TOOL_MARKER.colour, TOOL_MARKER.lineWidth);
    pen.drawRing(grbl.work.map((millimetres) => millimetres * MICRONS_PER_MM), 0, TOOL_MARKER.radius);
  }
}

/** @returns {Link} The RS-232 settings that the user has chosen for an industrial control. */
function selectedSerialSettings() {
  /** @type {Link} */
  const link = {};
  const format = selectById("serial-format").value;
  if (format) {
    // The format is three characters, as in "7E2".
    const [dataBits, parity, stopBits] = format;
    link.data_bits = Number(dataBits);
    link.parity = parity === "E" ? "even" : "none";
    link.stop_bits = Number(stopBits);
  }
  // XMODEM is in the same list as the kinds of flow control, because it has its own flow control.
  const flow = selectById("flow").value;
  if (flow === "xmodem") link.protocol = flow;
  else if (flow) link.flow = /** @type {Link["flow"]} */ (flow);
  return link;
}
