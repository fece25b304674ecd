// The Convert tab.
import { elementById, inputById } from "../../preview/web/dom.js";
import { distanceToPolyline } from "../../preview/web/pen.js";
import { CLICK_RADIUS, emptyPicture } from "../../preview/web/viewer.js";
import { callLatest, download, errorMessages, readText, wasCancelled } from "./api.js";
import { JobForm, describe } from "./job_form.js";
import { addDialectOptions, createButton, createChoiceButton, enableIf, selectById, setStatus, showMessages } from "./widgets.js";
import { ViewerPanel } from "./viewer_panel.js";

/** @import {Pen} from "../../preview/web/pen.js" */
/** @import {Converted, Job, Keys} from "./convert_types.js" */
/** @import {DialectSummary, StoredFile} from "./types.d.ts" */

const NEEDS_PROGRAM = ["save-program", "save-sheet", "copy-command", "convert-to-machine"];

export class ConvertTab {
  /** @type {?StoredFile} */
  drawing = null;
  /** @type {?StoredFile} */
  template = null;
  /** Its text, until the form changes it. @type {string | Job} */
  job = "";
  /** What the form is bound to. @type {Job} */
  tables = {};
  /** @type {?Converted} */
  result = null;
  /** @type {?string} */
  layer = null;
  /** @type {?number[]} */
  pointed = null;
  showsPart = false;
  /** A job that came before its drawing. @type {StoredFile | undefined} */
  waiting;
  /** The job of each other kind of machine, as it was left. @type {Map<string, string | Job>} */
  others = new Map();
  panel = new ViewerPanel("convert-viewer");
  form = new JobForm((reshapes) => {
    this.job = this.tables;
    if (reshapes) this.showForm();
    void this.convert(reshapes);
  });
  #turn = 0;

  /** @param {DialectSummary[]} dialects @param {(program: StoredFile, dialect: string, tools: string[]) => unknown} toMachine */
  constructor(dialects, toMachine) {
    this.dialects = dialects;
    addDialectOptions("convert-dialect", dialects, "grbl");
    const [dialect, process] = [selectById("convert-dialect"), selectById("process")];
    dialect.onchange = () => {
      if (this.template && !/\.tera$/i.test(this.template.name) && dialect.value !== "adtech") this.setTemplate(null);
      if (this.isLathe() !== (process.value === "lathe")) {
        process.value = this.isLathe() ? "lathe" : "mill";
        return void this.switchProcess();
      }
      if (this.tables.dialect) this.job = Object.assign(this.tables, { dialect: dialect.value });
      void this.convert();
    };
    process.onchange = () => {
      if (this.isLathe() !== (process.value === "lathe")) dialect.value = this.isLathe() ? "grbl" : "fanuc-lathe";
      void this.switchProcess();
    };
    selectById("shown-units").onchange = () => this.showForm();
    elementById("job-text").onchange = () => void this.takeJob(inputById("job-text").value, true);
    elementById("drop-template").onclick = () => {
      this.setTemplate(null);
      void this.convert();
    };
    elementById("save-program").onclick = () => download(this.result?.program);
    elementById("save-job").onclick = () => download(this.result?.job_file);
    elementById("save-sheet").onclick = async () => download((await this.ask("setup_sheet")).setup_sheet);
    elementById("convert-to-machine").onclick = () => this.result?.program && toMachine(this.result.program, dialect.value, this.result.tools);
    elementById("copy-command").onclick = async () => {
      await navigator.clipboard.writeText(this.result?.command ?? "");
      setStatus("convert-verdict", "Copied. It needs the saved job beside the drawing.");
    };
    const part = createButton("Cut part", async () => {
      part.ariaPressed = String((this.showsPart = !this.showsPart));
      await this.convert();
      this.panel.fitView(this.panel.viewer.stock ? "orbit" : "top");
    });
    this.panel.toolbar.append(part);
    this.panel.viewer.onDraw = (pen) => this.draw(pen);
    this.panel.viewer.onClick = (x, y) => {
      const { camera } = this.panel.viewer;
      const hit = this.result?.layers.find(({ lines }) => lines.some((line) => distanceToPolyline(camera, line, 0, line.length / 3, x, y) < CLICK_RADIUS));
      if (hit) this.choose(hit.name);
    };
  }

  /** @returns {boolean} */
  isLathe() {
    return this.dialects.some(({ name, lathe }) => lathe && name === selectById("convert-dialect").value);
  }

  /** @param {StoredFile | undefined} drawing @param {StoredFile | undefined} job @param {StoredFile | undefined} template @returns {Promise<void>} */
  async open(drawing, job, template) {
    if (template) this.setTemplate(template);
    this.waiting = job ?? this.waiting;
    if (drawing) {
      Object.assign(this, { drawing, layer: null, result: null, tables: {}, others: new Map() });
      this.panel.fitView("top");
    }
    if (!this.drawing) return showMessages("convert-refusal", errorMessages(new Error("now drop the drawing that goes with it")));
    const waiting = this.waiting;
    this.waiting = undefined;
    if (waiting) await this.takeJob(await readText(waiting), true);
    else if (drawing) await this.start();
    else await this.convert();
  }

  /** @param {?StoredFile} template @returns {void} */
  setTemplate(template) {
    this.template = template;
    elementById("template").hidden = !template;
    elementById("template-name").textContent = `Template: ${template?.name}`;
    if (template && !/\.tera$/i.test(template.name)) selectById("convert-dialect").value = "adtech";
  }

  /** @returns {Promise<void>} */
  async switchProcess() {
    this.others.set(this.form.process, this.job);
    const earlier = this.others.get(selectById("process").value);
    if (earlier === undefined) return this.start();
    this.job = earlier;
    if (typeof earlier !== "string") this.tables = earlier;
    this.showForm();
    await this.convert(true);
  }

  /** @returns {Promise<void>} */
  async start() {
    const turn = ++this.#turn;
    enableIf(NEEDS_PROGRAM, false);
    try {
      /** @type {{job: string}} */
      const { job } = await callLatest("convert", "starter", { drawing: this.drawing, process: selectById("process").value });
      if (turn === this.#turn) await this.takeJob(job);
    } catch (thrown) {
      if (wasCancelled(thrown)) return;
      elementById("convert").classList.add("empty");
      showMessages("convert-refusal", errorMessages(thrown));
    }
  }

  /** @param {string} text @param {boolean} choosesMachine By what the job says. @returns {Promise<void>} */
  async takeJob(text, choosesMachine = false) {
    if (!this.drawing) return;
    if (choosesMachine) {
      const turn = ++this.#turn;
      enableIf(NEEDS_PROGRAM, false);
      const { job, messages } = await this.ask("path", text), kind = String(job?.operations?.[0]?.kind);
      if (turn !== this.#turn) return;
      if (!job && this.result) {
        showMessages("convert-messages", messages);
        return setStatus("convert-verdict", "That is no job. Mend its text, or go on with the form.", "bad");
      }
      if (this.dialects.some(({ name }) => name === job?.dialect)) selectById("convert-dialect").value = String(job?.dialect);
      selectById("process").value = this.isLathe() ? "lathe" : ["laser", "plasma"].includes(kind) ? kind : "mill";
    }
    this.job = text;
    elementById("guesses").hidden = choosesMachine;
    elementById("convert").classList.remove("empty");
    elementById("drawing-name").textContent = this.drawing.name;
    await this.convert(true);
  }

  /** @param {string} wanted @param {string | Job} job @returns {Promise<Converted>} */
  ask(wanted, job = this.job) {
    return callLatest(wanted === "setup_sheet" ? "sheet" : "convert", "convert", { drawing: this.drawing, job, dialect: selectById("convert-dialect").value, template: this.template, wanted });
  }

  /** Only the answer to the last change is shown, and nothing can be saved until it has come. @param {boolean} refits @returns {Promise<void>} */
  async convert(refits = false) {
    const turn = ++this.#turn;
    enableIf(NEEDS_PROGRAM, false);
    setStatus("convert-verdict", "Working…");
    this.panel.container.classList.add("busy");
    try {
      const result = await this.ask(this.showsPart ? "part" : "path");
      if (turn === this.#turn) this.show(result, refits);
    } catch (thrown) {
      if (turn !== this.#turn) return;
      showMessages("convert-messages", errorMessages(thrown));
      setStatus("convert-verdict", "No program", "bad");
    }
  }

  /** @param {Converted} result @param {boolean} refits @returns {void} */
  show(result, refits) {
    this.result = result;
    const { program, picture, messages, layers } = this.result;
    this.pointed = null;
    if (typeof this.job === "string") {
      this.tables = result.job ?? {};
      this.showForm();
    }
    inputById("job-text").value = result.job_text;
    Object.assign(elementById("assumed"), { hidden: !result.assumed.length, textContent: `Assumed: ${result.assumed.join(", ")}` });
    elementById("convert-summary").textContent = result.summary;
    // The list of layers says which are not cut.
    showMessages("convert-messages", messages.filter(({ code }) => code !== "layers-ignored"), ({ at }) => (at ? [createButton("Show", () => this.panel.centreOn((this.pointed = at)))] : []));
    enableIf(NEEDS_PROGRAM, program);
    if (program) setStatus("convert-verdict", `Run and compared. ${result.time}`, "good");
    else setStatus("convert-verdict", "No program until the errors are mended.", "bad");
    this.panel.container.classList.remove("busy");
    this.panel.viewer.setPicture({ ...(picture ?? emptyPicture(this.isLathe())), drawing: layers.flatMap((layer) => layer.lines) });
    this.panel.viewer.showsPath = !picture?.film;
    if (refits || !this.panel.hasUserMovedView) this.panel.fitView();
    else this.panel.viewer.draw();
  }

  /** @param {string} name @returns {void} */
  choose(name) {
    this.layer = this.layer === name ? null : name;
    this.showForm();
    this.panel.viewer.draw();
  }

  /** The keyboard keeps its place. @returns {void} */
  showForm() {
    const { form, tables } = this, stops = () => [...document.querySelectorAll("#convert aside :is(button, input, select)")];
    const focused = stops().indexOf(/** @type {Element} */ (document.activeElement));
    Object.assign(form, { inches: selectById("shown-units").value === "in", process: selectById("process").value });
    elementById("job-fields").replaceChildren(...form.whole(tables));
    const rows = (this.result?.layers ?? []).flatMap(({ name, closed, open, points }) => {
      /** @type {(operation: Keys) => boolean} */
      const cuts = ({ layers = tables.operations?.find(({ kind }) => kind === "turn")?.layers }) => !Array.isArray(layers) || layers.some((own) => own === "*" || own.toLowerCase() === name.toLowerCase());
      const own = (tables.operations ?? []).filter(cuts);
      const counts = [closed && `${closed} closed`, open && `${open} open`, points && `${points} points`].filter(Boolean).join(", ");
      const row = createChoiceButton(name, `${own.map(describe).join("; ") || "Not cut"} · ${counts}`, name === this.layer, () => this.choose(name));
      return name === this.layer ? [row, ...own.map((operation) => form.operation(tables, operation, name)), form.adder(tables, name)] : [row];
    });
    elementById("layers").replaceChildren(...rows);
    /** @type {HTMLElement | undefined} */ (stops()[focused])?.focus();
  }

  /** @param {Pen} pen @returns {void} */
  draw(pen) {
    /** @type {(points: number[], colour: string, radius: number) => void} */
    const rings = (points, colour, radius) => {
      pen.setStyle(colour, radius > 8 ? 3 : 1.5);
      for (let index = 0; 3 * index < points.length; index++) pen.drawRing(points, index, radius);
    };
    for (const layer of this.panel.viewer.stock ? [] : (this.result?.layers ?? [])) {
      pen.setStyle("#111", 2);
      if (layer.name === this.layer) layer.lines.forEach((line) => pen.drawPolyline(line));
      rings(layer.gaps, "#7b8794", 5);
      rings(layer.ends, "#e69500", 4);
    }
    for (const { at, severity } of this.result?.messages ?? []) if (at && severity === "error") rings(at, "#c22525", 10);
    if (this.pointed) rings(this.pointed, "#1f62b8", 22);
  }
}
