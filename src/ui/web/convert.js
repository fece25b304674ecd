// The Convert tab. It shows a drawing, lets the user edit its job, and has the server convert it after every change.
import { elementById, inputById } from "../../preview/web/dom.js";
import { distanceToPolyline } from "../../preview/web/pen.js";
import { CLICK_RADIUS, emptyPicture } from "../../preview/web/viewer.js";
import { callLatest, download, errorMessages, readText, wasCancelled } from "./api.js";
import { JobForm } from "./job_form.js";
import { ViewerPanel } from "./viewer_panel.js";
import { addDialectOptions, createButton, createChoiceButton, enableIf, selectById, setStatus, showMessages } from "./widgets.js";

/** @import {Pen} from "../../preview/web/pen.js" */
/** @import {ChangeScope, JobTables} from "./job_form.js" */
/** @import {ConvertResponse, DialectSummary, DrawnLayer, JobFormDescription, StarterResponse} from "./types.d.ts" */
/** @import {StoredFile, WantedOutput} from "./types.d.ts" */

/** @typedef {(program: StoredFile, dialect: string, tools: string[]) => unknown} ProgramHandler */
/** @typedef {{colour: string, radius: number, lineWidth: number}} MarkerStyle */

/** The IDs of the buttons that are enabled only while there is an up-to-date program. */
const PROGRAM_BUTTONS = ["save-program", "save-sheet", "copy-command", "convert-to-machine"];
const DEFAULT_MILL_DIALECT = "grbl";
const DEFAULT_LATHE_DIALECT = "fanuc-lathe";
const ADTECH_DIALECT = "adtech";
const COORDINATES_PER_POINT = 3;

/** The rings that mark points of the drawing. Their sizes are in pixels. */
const CLOSED_GAP_MARKER = { colour: "#7b8794", radius: 5, lineWidth: 1.5 };
const OPEN_END_MARKER = { colour: "#e69500", radius: 4, lineWidth: 1.5 };
const ERROR_MARKER = { colour: "#c22525", radius: 10, lineWidth: 3 };
const HIGHLIGHT_MARKER = { colour: "#1f62b8", radius: 22, lineWidth: 3 };

/**
 * Every template that is not a Tera template is an Adtech one, which works only with the Adtech dialect.
 * @param {?StoredFile} template
 * @returns {boolean}
 */
function isAdtechTemplate(template) {
  return template !== null && !/\.tera$/i.test(template.name);
}

/**
 * @param {Pen} pen
 * @param {number[]} points The coordinates of the points, one after another.
 * @param {MarkerStyle} style
 */
function drawMarkers(pen, points, style) {
  pen.setStyle(style.colour, style.lineWidth);
  for (let index = 0; index < points.length / COORDINATES_PER_POINT; index++) pen.drawRing(points, index, style.radius);
}

/**
 * @param {DrawnLayer} layer
 * @returns {string}
 */
function describeContents(layer) {
  const counts = [];
  if (layer.closed > 0) counts.push(`${layer.closed} closed`);
  if (layer.open > 0) counts.push(`${layer.open} open`);
  if (layer.points > 0) counts.push(`${layer.points} points`);
  return counts.join(", ");
}

/** @returns {HTMLElement[]} The controls of the side panel, in the order in which the Tab key visits them. */
function sidePanelControls() {
  return /** @type {HTMLElement[]} */ ([...document.querySelectorAll("#convert aside :is(button, input, select)")]);
}

export class ConvertTab {
  /** @type {?StoredFile} */
  #drawing = null;
  /** @type {?StoredFile} */
  #template = null;
  /**
   * The job that is sent to the server. It is the text of a job file, with its comments, until the form changes it.
   * @type {string | JobTables}
   */
  #job = "";
  /**
   * The tables that the form edits.
   * @type {JobTables}
   */
  #jobTables = {};
  /**
   * The job that each process (mill, laser, plasma or lathe) had when the user switched away from it.
   * @type {Map<string, string | JobTables>}
   */
  #jobsByProcess = new Map();
  /**
   * A job file that was opened before any drawing.
   * @type {StoredFile | undefined}
   */
  #pendingJobFile;
  /** @type {?ConvertResponse} */
  #response = null;
  /** @type {?string} */
  #selectedLayer = null;
  /**
   * The point of the message whose Show button was pressed last.
   * @type {?number[]}
   */
  #highlightedPoint = null;
  /** Whether the picture shows the simulated part instead of the tool path. */
  #showsPart = false;
  /** The number of the latest request. The answer to any earlier request is ignored. */
  #latestRequest = 0;
  #panel = new ViewerPanel("convert-viewer");
  #dialectSelect = selectById("convert-dialect");
  #processSelect = selectById("process");
  #dialects;
  #form;

  /**
   * @param {DialectSummary[]} dialects
   * @param {JobFormDescription} formDescription
   * @param {ProgramHandler} loadIntoMachineTab
   */
  constructor(dialects, formDescription, loadIntoMachineTab) {
    this.#dialects = dialects;
    this.#form = new JobForm(formDescription, (scope) => this.#onFormChange(scope));
    addDialectOptions("convert-dialect", dialects, DEFAULT_MILL_DIALECT);
    this.#setUpSettings();
    this.#setUpOutputButtons(loadIntoMachineTab);
    this.#setUpViewer();
  }

  /**
   * Opens any of a drawing, a job file and a template.
   * @param {StoredFile | undefined} drawing
   * @param {StoredFile | undefined} jobFile
   * @param {StoredFile | undefined} template
   */
  async open(drawing, jobFile, template) {
    if (template) this.#setTemplate(template);
    if (jobFile) this.#pendingJobFile = jobFile;
    if (drawing) {
      this.#drawing = drawing;
      this.#selectedLayer = null;
      this.#response = null;
      this.#jobTables = {};
      this.#jobsByProcess = new Map();
      this.#panel.fitView("top");
    }
    if (!this.#drawing) {
      showMessages("convert-refusal", errorMessages(new Error("now drop the drawing that goes with it")));
      return;
    }
    const pendingJobFile = this.#pendingJobFile;
    this.#pendingJobFile = undefined;
    if (pendingJobFile) await this.#loadUserJob(await readText(pendingJobFile));
    else if (drawing) await this.#loadStarterJob();
    else await this.#convert("value");
  }

  #setUpSettings() {
    this.#dialectSelect.onchange = () => void this.#onDialectChange();
    this.#processSelect.onchange = () => {
      if (!this.#processSuitsDialect()) {
        this.#dialectSelect.value = this.#isLatheDialect() ? DEFAULT_MILL_DIALECT : DEFAULT_LATHE_DIALECT;
      }
      void this.#switchProcess();
    };
    selectById("shown-units").onchange = () => this.#showForm();
    elementById("job-text").onchange = () => void this.#loadUserJob(inputById("job-text").value);
    elementById("drop-template").onclick = () => {
      this.#setTemplate(null);
      void this.#convert("value");
    };
  }

  /** @param {ProgramHandler} loadIntoMachineTab */
  #setUpOutputButtons(loadIntoMachineTab) {
    elementById("save-program").onclick = () => download(this.#response?.program);
    elementById("save-job").onclick = () => download(this.#response?.job_file);
    elementById("save-sheet").onclick = async () => {
      const response = await this.#requestConversion("setup_sheet", this.#job);
      download(response.setup_sheet);
    };
    elementById("convert-to-machine").onclick = async () => {
      const response = this.#response;
      if (response?.program) await loadIntoMachineTab(response.program, this.#dialectSelect.value, response.tools);
    };
    elementById("copy-command").onclick = async () => {
      await navigator.clipboard.writeText(this.#response?.command ?? "");
      setStatus("convert-verdict", "Copied. The command needs the saved job file in the same folder as the drawing.");
    };
  }

  #setUpViewer() {
    const { viewer } = this.#panel;
    const partButton = createButton("Cut part", async () => {
      this.#showsPart = !this.#showsPart;
      partButton.ariaPressed = String(this.#showsPart);
      await this.#convert("value");
      this.#panel.fitView(viewer.stock ? "orbit" : "top");
    });
    this.#panel.toolbar.append(partButton);
    viewer.onDraw = (pen) => this.#drawOverlay(pen);
    viewer.onClick = (x, y) => {
      /** @param {number[]} line */
      const isClicked = (line) =>
        distanceToPolyline(viewer.camera, line, 0, line.length / COORDINATES_PER_POINT, x, y) < CLICK_RADIUS;
      const clickedLayer = this.#response?.layers.find((layer) => layer.lines.some(isClicked));
      if (clickedLayer) this.#toggleLayer(clickedLayer.name);
    };
  }

  /** @returns {boolean} */
  #isLatheDialect() {
    return this.#dialects.some((dialect) => dialect.lathe && dialect.name === this.#dialectSelect.value);
  }

  /** @returns {boolean} */
  #processSuitsDialect() {
    return this.#isLatheDialect() === (this.#processSelect.value === "lathe");
  }

  async #onDialectChange() {
    const dialect = this.#dialectSelect.value;
    if (isAdtechTemplate(this.#template) && dialect !== ADTECH_DIALECT) this.#setTemplate(null);
    if (!this.#processSuitsDialect()) {
      this.#processSelect.value = this.#isLatheDialect() ? "lathe" : "mill";
      await this.#switchProcess();
      return;
    }
    // If the job names a dialect, that name is updated too, so that the saved job gives the same program.
    if (this.#jobTables.dialect) {
      this.#jobTables.dialect = dialect;
      this.#job = this.#jobTables;
    }
    await this.#convert("value");
  }

  /** @param {ChangeScope} scope */
  #onFormChange(scope) {
    this.#job = this.#jobTables;
    if (scope === "layout") this.#showForm();
    void this.#convert(scope);
  }

  /** @param {?StoredFile} template */
  #setTemplate(template) {
    this.#template = template;
    elementById("template").hidden = !template;
    elementById("template-name").textContent = `Template: ${template?.name}`;
    if (isAdtechTemplate(template)) this.#dialectSelect.value = ADTECH_DIALECT;
  }

  /** Sets the current job aside, and restores or creates the job of the kind of machine that is now selected. */
  async #switchProcess() {
    this.#jobsByProcess.set(this.#form.process, this.#job);
    const earlierJob = this.#jobsByProcess.get(this.#processSelect.value);
    if (earlierJob === undefined) {
      await this.#loadStarterJob();
      return;
    }
    this.#job = earlierJob;
    if (typeof earlierJob !== "string") this.#jobTables = earlierJob;
    this.#showForm();
    await this.#convert("layout");
  }

  /**
   * Marks the shown program as out of date, so that it cannot be saved until the next answer has come.
   * @returns {number} The number of the new request.
   */
  #beginRequest() {
    enableIf(PROGRAM_BUTTONS, false);
    this.#latestRequest += 1;
    return this.#latestRequest;
  }

  /** Has the server guess a job for the drawing, and converts with that. */
  async #loadStarterJob() {
    const request = this.#beginRequest();
    try {
      /** @type {StarterResponse} */
      const { job } = await callLatest("convert", "starter", { drawing: this.#drawing, process: this.#processSelect.value });
      if (request !== this.#latestRequest) return;
      elementById("guesses").hidden = false;
      await this.#useJobText(job);
    } catch (error) {
      if (wasCancelled(error)) return;
      elementById("convert").classList.add("empty");
      showMessages("convert-refusal", errorMessages(error));
    }
  }

  /**
   * Selects the dialect and the kind of machine that the user's own job calls for, and converts with that job.
   * @param {string} text
   */
  async #loadUserJob(text) {
    if (!this.#drawing) return;
    const request = this.#beginRequest();
    // This first conversion is only needed to have the server parse the text.
    const response = await this.#requestConversion("path", text);
    if (request !== this.#latestRequest) return;
    const job = /** @type {?JobTables} */ (response.job);
    if (!job && this.#response) {
      showMessages("convert-messages", response.messages);
      setStatus("convert-verdict", "That is not a job. Fix its text, or continue with the form.", "bad");
      return;
    }
    const jobDialect = this.#dialects.find((dialect) => dialect.name === job?.dialect);
    if (jobDialect) this.#dialectSelect.value = jobDialect.name;
    this.#processSelect.value = this.#form.processForJob(job) ?? "mill";
    if (!this.#processSuitsDialect()) this.#processSelect.value = this.#isLatheDialect() ? "lathe" : "mill";
    elementById("guesses").hidden = true;
    await this.#useJobText(text);
  }

  /** @param {string} text */
  async #useJobText(text) {
    if (!this.#drawing) return;
    this.#job = text;
    elementById("convert").classList.remove("empty");
    elementById("drawing-name").textContent = this.#drawing.name;
    await this.#convert("layout");
  }

  /**
   * @param {WantedOutput} wanted
   * @param {string | JobTables} job
   * @returns {Promise<ConvertResponse>}
   */
  #requestConversion(wanted, job) {
    // A request for a setup sheet must not cancel the conversion that is being shown, nor be cancelled by one.
    const callKind = wanted === "setup_sheet" ? "sheet" : "convert";
    const request = { drawing: this.#drawing, job, dialect: this.#dialectSelect.value, template: this.#template, wanted };
    return callLatest(callKind, "convert", request);
  }

  /**
   * Converts the drawing with the current job, and shows the result unless a later request has been made by then.
   * @param {ChangeScope} scope
   */
  async #convert(scope) {
    const request = this.#beginRequest();
    setStatus("convert-verdict", "Working…");
    this.#panel.container.classList.add("busy");
    try {
      const response = await this.#requestConversion(this.#showsPart ? "part" : "path", this.#job);
      if (request === this.#latestRequest) this.#showResponse(response, scope);
    } catch (error) {
      if (request !== this.#latestRequest) return;
      showMessages("convert-messages", errorMessages(error));
      setStatus("convert-verdict", "No program", "bad");
    }
  }

  /**
   * @param {ConvertResponse} response
   * @param {ChangeScope} scope
   */
  #showResponse(response, scope) {
    this.#response = response;
    this.#highlightedPoint = null;
    if (typeof this.#job === "string") {
      this.#jobTables = /** @type {JobTables} */ (response.job ?? {});
      this.#showForm();
    }
    inputById("job-text").value = response.job_text;
    elementById("assumed").hidden = response.assumed.length === 0;
    elementById("assumed").textContent = `Assumed: ${response.assumed.join(", ")}`;
    elementById("convert-summary").textContent = response.summary;
    // The list of layers already says which ones are not cut.
    const messages = response.messages.filter((message) => message.code !== "layers-ignored");
    showMessages("convert-messages", messages, (message) => (message.at ? [this.#createShowButton(message.at)] : []));
    enableIf(PROGRAM_BUTTONS, response.program);
    if (response.program) setStatus("convert-verdict", `Run and compared. ${response.time}`, "good");
    else setStatus("convert-verdict", "No program until the errors are fixed.", "bad");

    const picture = response.picture ?? emptyPicture(this.#isLatheDialect());
    this.#panel.container.classList.remove("busy");
    this.#panel.viewer.setPicture({ ...picture, drawing: response.layers.flatMap((layer) => layer.lines) });
    const hasSimulatedStock = Boolean(response.picture?.film);
    this.#panel.viewer.showsPath = !hasSimulatedStock;
    if (scope === "layout" || !this.#panel.hasUserMovedView) this.#panel.fitView();
    else this.#panel.viewer.draw();
  }

  /**
   * Creates the button that centres the picture on a message's point.
   * @param {number[]} point
   * @returns {HTMLElement}
   */
  #createShowButton(point) {
    return createButton("Show", () => {
      this.#highlightedPoint = point;
      this.#panel.centreOn(point);
    });
  }

  /** @param {string} name */
  #toggleLayer(name) {
    this.#selectedLayer = this.#selectedLayer === name ? null : name;
    this.#showForm();
    this.#panel.viewer.draw();
  }

  /** Rebuilds the form and the list of layers. The keyboard focus stays on the control at the same position. */
  #showForm() {
    const focusedIndex = sidePanelControls().findIndex((control) => control === document.activeElement);
    this.#form.showsInches = selectById("shown-units").value === "in";
    this.#form.process = this.#processSelect.value;
    elementById("job-fields").replaceChildren(...this.#form.createJobFields(this.#jobTables));
    const layers = this.#response?.layers ?? [];
    elementById("layers").replaceChildren(...layers.flatMap((layer) => this.#createLayerElements(layer)));
    sidePanelControls()[focusedIndex]?.focus();
  }

  /**
   * Creates a layer's entry in the list. The selected layer is followed by the editors of its operations.
   * @param {DrawnLayer} layer
   * @returns {HTMLElement[]}
   */
  #createLayerElements(layer) {
    const form = this.#form;
    const job = this.#jobTables;
    const operations = form.operationsOnLayer(job, layer.name);
    const summary = operations.map((operation) => form.summarise(operation)).join("; ") || "Not cut";
    const isSelected = layer.name === this.#selectedLayer;
    const detail = `${summary} · ${describeContents(layer)}`;
    const entry = createChoiceButton(layer.name, detail, isSelected, () => this.#toggleLayer(layer.name));
    if (!isSelected) return [entry];
    const editors = operations.map((operation) => form.createOperationEditor(job, operation, layer.name));
    return [entry, ...editors, form.createAddButton(job, layer.name)];
  }

  /**
   * Draws the selected layer and the markers over the picture.
   * @param {Pen} pen
   */
  #drawOverlay(pen) {
    // The layers would hide the simulated part.
    const layers = this.#panel.viewer.stock ? [] : (this.#response?.layers ?? []);
    for (const layer of layers) {
      if (layer.name === this.#selectedLayer) {
        pen.setStyle("#111", 2);
        for (const line of layer.lines) pen.drawPolyline(line);
      }
      drawMarkers(pen, layer.gaps, CLOSED_GAP_MARKER);
      drawMarkers(pen, layer.ends, OPEN_END_MARKER);
    }
    for (const message of this.#response?.messages ?? []) {
      if (message.at && message.severity === "error") drawMarkers(pen, message.at, ERROR_MARKER);
    }
    if (this.#highlightedPoint) drawMarkers(pen, this.#highlightedPoint, HIGHLIGHT_MARKER);
  }
}
