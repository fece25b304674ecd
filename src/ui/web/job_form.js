// The fields of a job. They only hold what is typed: the server reads the numbers and their units.
import { createElement } from "../../preview/web/dom.js";
import { createButton } from "./widgets.js";

/** @import {Job, Keys} from "./convert_types.js" */
/** A size, a feed, a plain number, a tick, or a list of choices. @typedef {"size" | "feed" | "number" | "tick" | string[][]} Form */
/** Its key, its label and its form. @typedef {[string, string, Form]} Field */

const MM_PER_INCH = 25.4;
const SHARED_KEYS = ["name", "kind", "layers", "tool", "tool_diameter", "depth", "step_down", "feed", "speed", "coolant"];
/** @type {Field} */
const SIDE = ["side", "Side", [["on", "On the line"], ["auto", "Parts and holes"], ["outside", "Outside"], ["inside", "Inside"]]];
/** @type {Field} */
const OPEN = ["open_contours", "Open lines", [["", "Refuse"], ["on", "Cut on the line"], ["skip", "Leave out"]]];
/** @type {Field} */
const TURNED_SIDE = ["side", "Side", [["", "Outside"], ["inside", "Inside"]]];
/** @type {Field[]} */
const [DEPTH, TABS, FEED, UNFIT] = [["depth", "Depth", "size"], ["tabs", "Tabs", "number"], ["feed", "Feed", "feed"], ["skip_unfit", "Skip what is too small", "tick"]];
/** @type {Field[]} */
const BEAM = [SIDE, ["tool_diameter", "Kerf", "size"], ["power", "Power (S)", "number"], FEED, ["passes", "Passes", "number"], ["lead", "Lead", "size"], TABS, OPEN, UNFIT];
/** @type {Field[]} */
const TURNING = [["step_down", "Depth of cut", "size"], ["feed_per_rev", "Feed per turn", "size"], ["surface_speed", "Speed, m/min", "number"]];
/** @type {Field[]} */
const CUTTER = [["diameter", "Tool diameter", "size"], ["step_down", "Each pass", "size"], FEED, ["speed", "Spindle, rpm", "number"]];
/** @type {Field[]} */
const BLADE = [["width", "Blade width", "size"]];
/** Each kind's label, its own fields, and those of its tool. @type {Record<string, [string, Field[], ?Field[]]>} */
const KINDS = {
  profile: ["Follow the lines", [SIDE, DEPTH, TABS, OPEN, UNFIT], CUTTER],
  pocket: ["Clear a pocket", [DEPTH, OPEN, UNFIT], CUTTER],
  drill: ["Drill", [DEPTH], CUTTER],
  laser: ["Laser", [...BEAM, ["dynamic_power", "Dynamic power", "tick"]], null],
  plasma: ["Plasma", [...BEAM, ["dwell", "Pierce, seconds", "number"], ["pierce_height", "Pierce height", "size"], ["cut_height", "Cut height", "size"], ["touch_off", "Touch off", "tick"]], null],
  face: ["Face", TURNING, []],
  turn: ["Turn", [TURNED_SIDE, ...TURNING], []],
  groove: ["Groove", [TURNED_SIDE, ...TURNING], BLADE],
  thread: ["Thread", [TURNED_SIDE, ["pitch", "Pitch", "size"]], []],
  part: ["Part off", TURNING, BLADE],
};
/** @type {Record<string, string[]>} */
const KINDS_OF = { mill: ["profile", "pocket", "drill"], laser: ["laser"], plasma: ["plasma"], lathe: ["turn", "face", "drill", "groove", "thread", "part"] };

/** @param {Keys} operation @returns {string} */
export function describe(operation) {
  const kind = KINDS[String(operation.kind ?? "profile")]?.[0] ?? String(operation.kind);
  const side = /** @type {string[][]} */ (SIDE[2]).find(([key]) => key === operation.side)?.[1].toLowerCase();
  return [kind, side, operation.rest && "what is left", operation.tool && `tool ${operation.tool}`].filter(Boolean).join(", ");
}

export class JobForm {
  inches = false;
  process = "mill";
  /** Each operation's keys under the kinds that it has had. @type {WeakMap<Keys, Record<string, Keys>>} */
  putBy = new WeakMap();

  /** @param {(reshapes: boolean) => void} onchange Told whether other fields must now be shown. */
  constructor(onchange) {
    this.onchange = onchange;
  }

  /** @param {Keys} table @param {Field} field @param {boolean} reshapes @returns {HTMLElement} */
  field(table, [key, label, form], reshapes = false) {
    /** @type {(value: Keys[string]) => void} */
    const set = (value) => {
      if (value === "" || value === false) delete table[key];
      else table[key] = value;
      this.onchange(reshapes);
    };
    if (Array.isArray(form)) {
      const list = createElement("select", "", ...form.map(([value, text]) => new Option(text, value, false, value === table[key])));
      list.onchange = () => set(list.value);
      return createElement("label", "", label, Object.assign(list, { name: key }));
    }
    const box = Object.assign(createElement("input"), { name: key });
    if (form === "tick") {
      Object.assign(box, { type: "checkbox", checked: table[key] === true, onchange: () => set(box.checked) });
      return createElement("label", "tick", box, label);
    }
    const unit = form === "number" ? "" : (this.inches ? "in" : "mm") + (form === "feed" ? "/min" : "");
    const value = table[key], factor = unit && this.inches ? MM_PER_INCH : 1;
    box.value = typeof value === "number" ? String(Number((value / factor).toFixed(4))) : String(value ?? "");
    box.placeholder = key === "depth" ? "through" : "";
    box.onchange = () => {
      const typed = box.value.trim(), isBare = !/[a-z"]/i.test(typed), isPlain = /^\d+(\.\d+)?$/.test(typed);
      set(typed === "" ? "" : isPlain && factor === 1 ? Number(typed) : typed + (isBare ? unit : ""));
    };
    return createElement("label", "", unit ? `${label}, ${unit}` : label, box);
  }

  /** @param {Job} job @returns {HTMLElement[]} */
  whole(job) {
    const [stock, drawing] = [(job.stock ??= {}), (job.drawing ??= {})];
    const drawn = this.field(drawing, ["units", "Drawn in", [["", "as the file says"], ["mm", "millimetres"], ["inch", "inches"]]], true);
    const written = this.field(/** @type {Keys} */ (job), ["units", "Program in", [["", "millimetres"], ["inch", "inches"]]]);
    if (this.process === "lathe") return [drawn, written, this.field(stock, ["diameter", "Bar", "size"]), this.field(stock, ["face", "To face off", "size"])];
    const origin = this.field(drawing, ["origin", "X0 Y0 at", [["", "the drawn origin"], ["lower-left", "lower left"], ["upper-left", "upper left"], ["center", "the middle"]]], true);
    return [drawn, written, origin, ...(this.process === "mill" ? [this.field(stock, ["thickness", "Thickness", "size"])] : [])];
  }

  /** @param {Job} job @param {Keys} operation @param {string} layer @returns {HTMLElement} */
  operation(job, operation, layer) {
    const [, own, ofTool] = KINDS[String(operation.kind ?? KINDS_OF[this.process][0])] ?? KINDS.profile;
    const kinds = KINDS_OF[this.process].map((kind) => [kind, KINDS[kind][0]]);
    // The keys of another kind would only earn warnings, so they are put by until it is chosen again.
    /** @type {(event: Event) => void} */
    const clear = (event) => {
      const [before, next] = [this.putBy.get(operation) ?? {}, /** @type {HTMLSelectElement} */ (event.target).value];
      this.putBy.set(operation, { ...before, [String(operation.kind ?? kinds[0][0])]: { ...operation } });
      for (const key of Object.keys(operation)) if (!SHARED_KEYS.includes(key)) delete operation[key];
      const own = Object.entries(before[next] ?? (next === "profile" ? { side: "auto" } : {})).filter(([key]) => !SHARED_KEYS.includes(key));
      Object.assign(operation, Object.fromEntries(own));
    };
    const kind = this.field(operation, ["kind", "Operation", kinds], true);
    kind.addEventListener("change", clear, true);
    const fields = [kind, ...own.map((field) => this.field(operation, field))];
    if (ofTool) {
      const tool = ((job.tools ??= {})[String(operation.tool ?? 1)] ??= {});
      fields.push(this.field(operation, ["tool", "Tool number", "number"], true));
      fields.push(...(this.process === "lathe" && ofTool === CUTTER ? [CUTTER[0]] : ofTool).map(([key, label, form]) => {
        // The operation's own value wins over its tool's.
        const ownKey = key === "diameter" ? "tool_diameter" : key;
        return ownKey in operation ? this.field(operation, [ownKey, label, form]) : this.field(tool, [key, label, form]);
      }));
    }
    const others = Array.isArray(operation.layers) ? operation.layers.filter((name) => name.toLowerCase() !== layer.toLowerCase()) : [];
    if (others.length) fields.push(createElement("small", "", `Shared with ${others.join(", ")}`));
    fields.push(createButton("Remove", () => {
      if (others.length && others.length < /** @type {string[]} */ (operation.layers).length) operation.layers = others;
      else job.operations = job.operations?.filter((other) => other !== operation);
      this.onchange(true);
    }));
    return createElement("div", "operation fields", ...fields);
  }

  /** @param {Job} job @param {string} layer @returns {HTMLElement} */
  adder(job, layer) {
    return createElement("div", "operation", createButton("Add an operation", () => {
      (job.operations ??= []).push({ layers: [layer], kind: KINDS_OF[this.process][0] });
      this.onchange(true);
    }));
  }
}
