// Builds the form that edits a job, from the server's description of it (`ui/job_form.rs`).
// The fields only store what the user types. The server parses the numbers and their units.
import { createElement } from "../../preview/web/dom.js";
import { createButton } from "./widgets.js";

/** @import {FieldDescription, JobFormDescription, OperationForm, ProcessForm} from "./types.d.ts" */

/** @typedef {string | number | boolean | string[] | undefined} OptionValue */
/** One table of a job file, such as an operation. @typedef {Record<string, OptionValue>} OptionTable */
/**
 * A whole job file.
 * @typedef {Record<string, unknown> & {tools?: Record<string, OptionTable>, operations?: OptionTable[]}} JobTables
 */
/**
 * What a change to a field affects. "value" changes only the program. "layout" can also change which fields are shown,
 * or the position of the drawing.
 * @typedef {"value" | "layout"} ChangeScope
 */

const MM_PER_INCH = 25.4;
const SHOWN_DECIMALS = 4;
/** The tool of an operation that names none. */
const DEFAULT_TOOL = 1;

/**
 * Layer names match in any letter case.
 * @param {string} a
 * @param {string} b
 * @returns {boolean}
 */
function isSameLayer(a, b) {
  return a.toLowerCase() === b.toLowerCase();
}

/**
 * Converts the text of an input to the value that the job stores.
 * @param {string} text
 * @param {string} shownUnit The unit in the field's label, or "" if it has none.
 * @param {boolean} isMetric Whether a bare number means the same in the job as it does in the field.
 * @returns {string | number}
 */
function parseTypedValue(text, shownUnit, isMetric) {
  if (text === "") return "";
  if (isMetric && /^\d+(\.\d+)?$/.test(text)) return Number(text);
  const hasUnit = /[a-z"]/i.test(text);
  return hasUnit ? text : text + shownUnit;
}

export class JobForm {
  /** Whether lengths and feeds are shown in inches. Bare numbers in the job are always metric. */
  showsInches = false;
  /** The name of the kind of machine that the form is shown for. */
  process = "mill";
  /**
   * For each operation, the values that it had under each of its earlier kinds.
   * @type {WeakMap<OptionTable, Record<string, OptionTable>>}
   */
  #valuesByEarlierKind = new WeakMap();
  #description;
  #onChange;

  /**
   * @param {JobFormDescription} description
   * @param {(scope: ChangeScope) => void} onChange Called after the form has changed the job.
   */
  constructor(description, onChange) {
    this.#description = description;
    this.#onChange = onChange;
  }

  /**
   * Returns the name of the first kind of machine that offers the job's first operation.
   * @param {?JobTables} job
   * @returns {string | undefined}
   */
  processForJob(job) {
    const kind = job?.operations?.[0]?.kind;
    return this.#description.processes.find((process) => process.kind_field.choices.some(([value]) => value === kind))?.name;
  }

  /**
   * Returns the operations of a job that cut a layer.
   * @param {JobTables} job
   * @param {string} layerName
   * @returns {OptionTable[]}
   */
  operationsOnLayer(job, layerName) {
    const operations = job.operations ?? [];
    const defaultLayers = operations.find(({ kind }) => kind === this.#description.kind_with_default_layers)?.layers;
    return operations.filter((operation) => {
      const layers = operation.layers ?? defaultLayers;
      return !Array.isArray(layers) || layers.some((name) => name === "*" || isSameLayer(name, layerName));
    });
  }

  /**
   * Returns a few words about an operation, for the list of layers.
   * @param {OptionTable} operation
   * @returns {string}
   */
  summarise(operation) {
    const kind = this.#kindOf(operation);
    const parts = [this.#findOperationForm(kind)?.label ?? kind];
    for (const { key, text, value_labels: valueLabels } of this.#description.summary_parts) {
      if (!operation[key]) continue;
      const value = String(operation[key]);
      parts.push(text.replace("{}", () => valueLabels[value] ?? value));
    }
    return parts.join(", ");
  }

  /**
   * Creates the fields that apply to the whole job.
   * @param {JobTables} job
   * @returns {HTMLElement[]}
   */
  createJobFields(job) {
    const elements = [];
    for (const section of this.#processForm().job_sections) {
      for (const field of section.fields) {
        if (section.table) job[section.table] ??= {};
        const table = /** @type {OptionTable} */ (section.table ? job[section.table] : job);
        elements.push(this.#createField(table, field, section.moves_drawing ? "layout" : "value"));
      }
    }
    return elements;
  }

  /**
   * Creates the fields of one operation, as it is shown under one of its layers.
   * @param {JobTables} job
   * @param {OptionTable} operation
   * @param {string} layerName
   * @returns {HTMLElement}
   */
  createOperationEditor(job, operation, layerName) {
    const process = this.#processForm();
    const form = this.#findOperationForm(this.#kindOf(operation)) ?? process.operations[0];
    const kindField = this.#createField(operation, process.kind_field, "layout");
    // The listener captures the event, so that it runs while the operation still has its old kind.
    kindField.addEventListener(
      "change",
      (event) => this.#swapValuesForKind(operation, /** @type {HTMLSelectElement} */ (event.target).value),
      { capture: true },
    );
    const elements = [kindField, ...form.fields.map((field) => this.#createField(operation, field, "value"))];
    elements.push(...this.#createToolFields(job, operation, form));

    const layers = Array.isArray(operation.layers) ? operation.layers : [];
    const otherLayers = layers.filter((name) => !isSameLayer(name, layerName));
    if (otherLayers.length > 0) elements.push(createElement("small", "", `Shared with ${otherLayers.join(", ")}`));
    const removeButton = createButton("Remove", () => {
      // An operation that names other layers besides this one is kept for those.
      if (otherLayers.length > 0 && otherLayers.length < layers.length) operation.layers = otherLayers;
      else job.operations = job.operations?.filter((other) => other !== operation);
      this.#onChange("layout");
    });
    return createElement("div", "operation fields", ...elements, removeButton);
  }

  /**
   * Creates the button that adds an operation for a layer.
   * @param {JobTables} job
   * @param {string} layerName
   * @returns {HTMLElement}
   */
  createAddButton(job, layerName) {
    const button = createButton("Add an operation", () => {
      job.operations ??= [];
      job.operations.push({ layers: [layerName], kind: this.#defaultKind() });
      this.#onChange("layout");
    });
    return createElement("div", "operation", button);
  }

  /** @returns {ProcessForm} */
  #processForm() {
    const { processes } = this.#description;
    return processes.find(({ name }) => name === this.process) ?? processes[0];
  }

  /** @returns {string} */
  #defaultKind() {
    const [firstValue] = this.#processForm().kind_field.choices[0];
    return firstValue;
  }

  /**
   * @param {OptionTable} operation
   * @returns {string}
   */
  #kindOf(operation) {
    return String(operation.kind ?? this.#defaultKind());
  }

  /**
   * @param {string} kind
   * @returns {OperationForm | undefined}
   */
  #findOperationForm(kind) {
    return this.#processForm().operations.find((form) => form.kind === kind);
  }

  /**
   * Prepares an operation for a new kind. The values of its old kind would only cause warnings, so they are set aside
   * until that kind is chosen again.
   * @param {OptionTable} operation
   * @param {string} newKind
   */
  #swapValuesForKind(operation, newKind) {
    const survivingKeys = this.#description.keys_surviving_kind_change;
    const earlierValues = this.#valuesByEarlierKind.get(operation) ?? {};
    const newValues = earlierValues[newKind] ?? this.#findOperationForm(newKind)?.initial_values ?? {};
    this.#valuesByEarlierKind.set(operation, { ...earlierValues, [this.#kindOf(operation)]: { ...operation } });
    for (const key of Object.keys(operation)) {
      if (!survivingKeys.includes(key)) delete operation[key];
    }
    for (const [key, value] of Object.entries(newValues)) {
      if (!survivingKeys.includes(key)) operation[key] = value;
    }
  }

  /**
   * Creates the field for an operation's tool number, and the fields of that tool.
   * @param {JobTables} job
   * @param {OptionTable} operation
   * @param {OperationForm} form
   * @returns {HTMLElement[]}
   */
  #createToolFields(job, operation, form) {
    if (!form.tool_number_field) return [];
    const toolNumber = String(operation.tool ?? DEFAULT_TOOL);
    job.tools ??= {};
    job.tools[toolNumber] ??= {};
    const elements = [this.#createField(operation, form.tool_number_field, "layout")];
    for (const field of form.tool_fields) {
      if (field.overriding_key && field.overriding_key in operation) {
        elements.push(this.#createField(operation, { ...field, key: field.overriding_key }, "value"));
      } else {
        elements.push(this.#createField(job.tools[toolNumber], field, "value"));
      }
    }
    return elements;
  }

  /**
   * Creates a labelled input that edits one key of a table.
   * @param {OptionTable} table
   * @param {FieldDescription} field
   * @param {ChangeScope} scope
   * @returns {HTMLElement}
   */
  #createField(table, field, scope) {
    const value = table[field.key];
    /** @param {OptionValue} newValue */
    const store = (newValue) => {
      if (newValue === "" || newValue === false) delete table[field.key];
      else table[field.key] = newValue;
      this.#onChange(scope);
    };
    if (field.input === "list") return createListField(field, value, store);
    if (field.input === "checkbox") return createCheckboxField(field, value, store);
    return this.#createTextField(field, value, store);
  }

  /**
   * @param {FieldDescription} field
   * @param {OptionValue} value
   * @param {(value: OptionValue) => void} store
   * @returns {HTMLElement}
   */
  #createTextField(field, value, store) {
    const lengthUnit = this.showsInches ? "in" : "mm";
    let unit = "";
    if (field.input === "length") unit = lengthUnit;
    if (field.input === "feed") unit = `${lengthUnit}/min`;
    const isInInches = unit !== "" && this.showsInches;

    const input = createElement("input");
    input.name = field.key;
    input.placeholder = field.placeholder;
    if (typeof value === "number") {
      const shownValue = isInInches ? value / MM_PER_INCH : value;
      input.value = String(Number(shownValue.toFixed(SHOWN_DECIMALS)));
    } else {
      input.value = String(value ?? "");
    }
    input.onchange = () => store(parseTypedValue(input.value.trim(), unit, !isInInches));
    return createElement("label", "", unit ? `${field.label}, ${unit}` : field.label, input);
  }
}

/**
 * @param {FieldDescription} field
 * @param {OptionValue} value
 * @param {(value: OptionValue) => void} store
 * @returns {HTMLElement}
 */
function createListField(field, value, store) {
  const options = field.choices.map(([choice, label]) => new Option(label, choice, false, choice === value));
  const select = createElement("select", "", ...options);
  select.name = field.key;
  select.onchange = () => store(select.value);
  return createElement("label", "", field.label, select);
}

/**
 * @param {FieldDescription} field
 * @param {OptionValue} value
 * @param {(value: OptionValue) => void} store
 * @returns {HTMLElement}
 */
function createCheckboxField(field, value, store) {
  const checkbox = createElement("input");
  checkbox.name = field.key;
  checkbox.type = "checkbox";
  checkbox.checked = value === true;
  checkbox.onchange = () => store(checkbox.checked);
  return createElement("label", "tick", checkbox, field.label);
}
