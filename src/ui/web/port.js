// The Port tab. It ports each opened program, shows the source beside the result, and collects the user's answers to
// the questions that must be settled first, such as what an M code does.
import { createElement, elementById, inputById } from "../../preview/web/dom.js";
import { callLatest, download, errorMessages } from "./api.js";
import {
  addDialectOptions,
  capitalise,
  createButton,
  createChoiceButton,
  createTableRow,
  enableIf,
  onSubmit,
  selectById,
  setStatus,
  showMessages,
} from "./widgets.js";

/** @import {DialectSummary, MCodeAnswer, PortAnswers, PortMessage, PortRequest, PortResponse} from "./types.d.ts" */
/** @import {StoredFile} from "./types.d.ts" */

const BUTTONS_THAT_NEED_A_PORTED_PROGRAM = ["save-port", "save-report", "port-to-machine"];
/** The page lists no more rows than this. The saved report has more. */
const MAX_LISTED_ROWS = 3000;

export class PortTab {
  /** @type {StoredFile[]} */
  programs = [];
  selectedIndex = 0;
  /**
   * The source's machine file, if the user has opened one.
   * @type {?StoredFile}
   */
  machineFile = null;
  /**
   * The dialect that the user has chosen for each program whose dialect could not be detected.
   * @type {Map<StoredFile, string>}
   */
  chosenDialects = new Map();
  /**
   * The answers apply to all the programs.
   * @type {PortAnswers}
   */
  answers = { m_codes: {}, tools: {}, parameters: [{}, {}] };
  /** @type {Map<StoredFile, PortResponse>} */
  responses = new Map();
  /** Counts the calls of `portAll`, so that an earlier call can tell that a later one has replaced it. */
  #generation = 0;

  /**
   * @param {DialectSummary[]} dialects
   * @param {(program: StoredFile, dialect: string) => unknown} loadIntoMachineTab
   */
  constructor(dialects, loadIntoMachineTab) {
    this.dialects = dialects;
    selectById("port-from").append(new Option("Detect", ""));
    addDialectOptions("port-from", dialects, "");
    addDialectOptions("port-to", dialects, "grbl");
    selectById("port-from").onchange = () => this.portAll();
    selectById("port-to").onchange = () => this.portAll();
    elementById("save-port").onclick = () => download(this.#selectedResponse()?.program);
    elementById("save-report").onclick = () => download(this.#selectedResponse()?.report);
    elementById("port-to-machine").onclick = () => {
      const program = this.#selectedResponse()?.program;
      if (program) loadIntoMachineTab(program, selectById("port-to").value);
    };
    onSubmit("tool-form", () => this.#submitToolSize());
    onSubmit("parameter-form", () => this.#submitParameter());
  }

  /**
   * @param {StoredFile[]} programs These replace the open programs, unless there are none.
   * @param {StoredFile | undefined} machineFile
   */
  async open(programs, machineFile) {
    if (machineFile) this.machineFile = machineFile;
    if (programs.length > 0) {
      this.programs = programs;
      this.selectedIndex = 0;
    }
    if (this.programs.length === 0) return;
    elementById("port").classList.remove("empty");
    await this.portAll();
  }

  /** Ports every program again, starting with the selected one. */
  async portAll() {
    this.#generation++;
    const generation = this.#generation;
    this.responses.clear();
    this.#render();
    const selectedFirst = new Set([this.#selectedProgram(), ...this.programs]);
    for (const program of selectedFirst) {
      const response = await this.#requestPort(program);
      if (generation !== this.#generation) return;
      this.responses.set(program, response);
      if (program === this.#selectedProgram()) this.#render();
      else this.#renderProgramList();
    }
  }

  /**
   * A request that fails is turned into a response that has only messages.
   * @param {StoredFile} program
   * @returns {Promise<PortResponse>}
   */
  async #requestPort(program) {
    /** @type {PortRequest} */
    const request = {
      program,
      files: this.programs,
      machine: this.machineFile,
      answers: this.answers,
      from: selectById("port-from").value || this.chosenDialects.get(program) || null,
      to: selectById("port-to").value,
    };
    try {
      return await callLatest("port", "port", request);
    } catch (error) {
      const messages = errorMessages(error).map((diagnostic) => ({ ...diagnostic, m_code: null, needs_size: false }));
      return { machine_files: [], messages };
    }
  }

  async #submitToolSize() {
    /** @type {Record<string, string>} */
    const sizes = {};
    for (const key of ["radius", "length"]) {
      const size = inputById(`tool-${key}`).value.trim();
      if (size) sizes[key] = size;
    }
    this.answers.tools[inputById("tool-number").value] = sizes;
    await this.portAll();
  }

  async #submitParameter() {
    const [sourceParameters, targetParameters] = this.answers.parameters;
    const parameters = selectById("parameter-side").value === "source" ? sourceParameters : targetParameters;
    parameters[inputById("parameter-name").value.trim()] = inputById("parameter-value").value.trim();
    await this.portAll();
  }

  /** @returns {StoredFile} */
  #selectedProgram() {
    return this.programs[this.selectedIndex];
  }

  /** @returns {PortResponse | undefined} There is no response while the program is still being ported. */
  #selectedResponse() {
    return this.responses.get(this.#selectedProgram());
  }

  /**
   * @param {string | undefined} name
   * @returns {string}
   */
  #dialectTitle(name) {
    return this.dialects.find((dialect) => dialect.name === name)?.title ?? "";
  }

  #render() {
    const response = this.#selectedResponse();
    this.#renderProgramList();
    this.#renderAnswers();
    this.#renderDialectQuestion(response);
    showMessages("port-messages", response?.messages ?? [], (message) => this.#createAnswerButtons(message));
    enableIf(BUTTONS_THAT_NEED_A_PORTED_PROGRAM, response?.program);
    this.#renderVerdict(response);
    this.#renderSideBySide(response);
    const machineFiles = response?.machine_files ?? [];
    const saveButtons = machineFiles.map((file) => createButton(`Save ${file.name}`, () => download(file)));
    elementById("machine-files").replaceChildren(...saveButtons);
  }

  #renderProgramList() {
    const buttons = this.programs.map((program, index) => {
      const progress = this.#describeProgress(this.responses.get(program));
      return createChoiceButton(program.name, progress, index === this.selectedIndex, () => this.#selectProgram(index));
    });
    elementById("programs").replaceChildren(...buttons);
  }

  /**
   * @param {PortResponse | undefined} response
   * @returns {string}
   */
  #describeProgress(response) {
    if (!response) return "Working…";
    if (response.program) return `Ported from ${this.#dialectTitle(response.from)}`;
    const isDialectAmbiguous = Boolean(response.parting);
    return isDialectAmbiguous ? "Which control is it for?" : "Refused";
  }

  /** @param {number} index */
  #selectProgram(index) {
    this.selectedIndex = index;
    this.#render();
    // Rendering has replaced the button that had the keyboard's focus.
    const button = /** @type {HTMLElement} */ (elementById("programs").children[index]);
    button.focus();
  }

  /** @param {PortResponse | undefined} response */
  #renderVerdict(response) {
    if (!response) {
      setStatus("port-verdict", "Working…");
    } else if (response.listing) {
      const { changed, all } = response.listing;
      setStatus("port-verdict", `Proven to move as the source does. ${changed} of ${all} lines changed.`, "good");
    } else if (response.messages) {
      const text = response.from ? `Not ported from ${this.#dialectTitle(response.from)}.` : "Not ported.";
      setStatus("port-verdict", text, "bad");
    } else {
      setStatus("port-verdict", "");
    }
  }

  /** @param {PortResponse | undefined} response */
  #renderSideBySide(response) {
    const container = elementById("side-by-side");
    if (!response?.listing) {
      container.replaceChildren();
      return;
    }
    const sourceTitle = this.#dialectTitle(response.from);
    const targetTitle = this.#dialectTitle(selectById("port-to").value);
    const table = createElement("table", "", createTableRow("th", ["Line", sourceTitle, targetTitle, "Why"]));
    const rows = response.listing.rows.slice(0, MAX_LISTED_ROWS);
    for (const row of rows) {
      const tableRow = createTableRow("td", [row.place, row.source, row.port.join("\n"), row.reasons.join("; ")]);
      tableRow.classList.toggle("changed", row.is_changed);
      table.append(tableRow);
    }
    container.replaceChildren(table);
    if (response.listing.all > rows.length) container.append(createElement("p", "", "The saved report has more lines."));
  }

  /**
   * Creates the buttons with which the user can resolve a message, if there are any.
   * @param {PortMessage} message
   * @returns {Node[]}
   */
  #createAnswerButtons({ m_code: mCode, needs_size: needsToolSize }) {
    if (needsToolSize) return [createButton("Give the size", openToolForm)];
    if (!mCode) return [];
    return [
      createButton(`Keep ${mCode}`, () => this.#answerMCode(mCode, "keep")),
      createButton(`Drop ${mCode}`, () => this.#answerMCode(mCode, "drop")),
    ];
  }

  /**
   * @param {string} mCode
   * @param {MCodeAnswer} answer
   */
  async #answerMCode(mCode, answer) {
    this.answers.m_codes[mCode] = answer;
    await this.portAll();
  }

  /**
   * Asks which control the program is for, if it fits several controls that would run it differently.
   * @param {PortResponse | undefined} response
   */
  #renderDialectQuestion(response) {
    const question = elementById("question");
    const firstDifference = response?.parting;
    question.hidden = !firstDifference;
    if (!firstDifference) return;
    question.replaceChildren(
      createElement("h1", "", "Which control was this written for?"),
      createElement("p", "", capitalise(firstDifference.message)),
      createElement("code", "", `${firstDifference.line ?? ""}: ${firstDifference.excerpt ?? ""}`),
    );
    for (const { dialect, reasons } of response.candidates ?? []) {
      const choose = () => {
        this.chosenDialects.set(this.#selectedProgram(), dialect);
        return this.portAll();
      };
      question.append(createChoiceButton(this.#dialectTitle(dialect), reasons.join("; "), false, choose));
    }
  }

  #renderAnswers() {
    const { m_codes: mCodes, tools, parameters } = this.answers;
    const items = [];
    if (this.machineFile) items.push(createElement("li", "", `In addition to ${this.machineFile.name}`));
    for (const [mCode, answer] of Object.entries(mCodes)) {
      items.push(this.#createAnswerItem(`${capitalise(answer)} ${mCode}`, mCodes, mCode));
    }
    for (const [number, sizes] of Object.entries(tools)) {
      items.push(this.#createAnswerItem(`Tool ${number}: ${Object.entries(sizes).flat().join(" ")}`, tools, number));
    }
    for (const table of parameters) {
      for (const [name, value] of Object.entries(table)) {
        items.push(this.#createAnswerItem(`${name} = ${value}`, table, name));
      }
    }
    if (items.length === 0) items.push(createElement("li", "", "None so far."));
    elementById("answers").replaceChildren(...items);
  }

  /**
   * Creates the list item for one answer, with an Undo button that deletes `key` from `table`.
   * @param {string} label
   * @param {Record<string, unknown>} table
   * @param {string} key
   * @returns {HTMLElement}
   */
  #createAnswerItem(label, table, key) {
    const undo = () => {
      delete table[key];
      return this.portAll();
    };
    return createElement("li", "", label, createButton("Undo", undo));
  }
}

function openToolForm() {
  elementById("tool-answer").toggleAttribute("open", true);
  elementById("tool-number").focus();
}
