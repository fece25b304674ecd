// The page's entry point. It switches between the three tabs, and passes each opened file to the tab that needs it.
import { elementById, inputById } from "../../preview/web/dom.js";
import { call, upload, wasCancelled } from "./api.js";
import { ConvertTab } from "./convert.js";
import { hideError, showError } from "./error_banner.js";
import { MachineTab } from "./machine.js";
import { PortTab } from "./port.js";

/** @import {StartResponse, StoredFile} from "./types.d.ts" */

const TAB_NAMES = ["convert", "port", "machine"];
/** Only DXF can be converted. The others go to the Convert tab too, whose refusal says what to do with them. */
const DRAWING_FILE_PATTERN = /\.(dxf|dwg|svg|pdf)$/i;
const TEMPLATE_FILE_PATTERN = /\.(gt|tera)$/i;
/** The Convert tab reads such a file as a job file, and the other tabs read it as a machine file. */
const SETTINGS_FILE_PATTERN = /\.toml$/i;

/** @type {StartResponse} */
const { dialects, job_form: jobForm, file: initialFile } = await call("start");
const machineTab = new MachineTab(dialects);
const convertTab = new ConvertTab(dialects, jobForm, loadIntoMachineTab);
const portTab = new PortTab(dialects, loadIntoMachineTab);
let currentTab = "";

/** @param {string} tab */
function showTab(tab) {
  currentTab = tab;
  history.replaceState(null, "", `#${tab}`);
  for (const name of TAB_NAMES) {
    elementById(name).hidden = name !== tab;
    elementById(`tab-${name}`).ariaSelected = String(name === tab);
  }
}

/**
 * @param {StoredFile} program
 * @param {string} dialect
 * @param {string[]} toolDescriptions
 */
async function loadIntoMachineTab(program, dialect, toolDescriptions = []) {
  showTab("machine");
  await machineTab.load(program, dialect, toolDescriptions);
}

/**
 * Chooses a tab by the files' names and by the tab that is showing, and opens the files in it.
 * @param {StoredFile[]} files
 */
async function openInSuitableTab(files) {
  const drawing = files.find((file) => DRAWING_FILE_PATTERN.test(file.name));
  const template = files.find((file) => TEMPLATE_FILE_PATTERN.test(file.name));
  const settings = files.find((file) => SETTINGS_FILE_PATTERN.test(file.name));
  const otherFiles = files.filter((file) => file !== drawing && file !== template && file !== settings);
  if (drawing || template || (currentTab === "convert" && otherFiles.length === 0)) {
    showTab("convert");
    await convertTab.open(drawing, settings, template);
    if (otherFiles.length > 0) {
      const names = otherFiles.map((file) => file.name).join(", ");
      throw new Error(`only one drawing can be opened at a time, so these files were ignored: ${names}`);
    }
  } else if (currentTab === "machine") {
    await machineTab.open(otherFiles[0], settings);
  } else {
    showTab("port");
    await portTab.open(otherFiles, settings);
  }
}

/** @param {FileList | null | undefined} fileList */
async function uploadAndOpen(fileList) {
  hideError();
  try {
    // The files are uploaded one at a time, which leaves the browser's other connections free for the machine.
    const storedFiles = [];
    for (const file of Array.from(fileList ?? [])) storedFiles.push(await upload(file));
    if (storedFiles.length > 0) await openInSuitableTab(storedFiles);
  } catch (error) {
    if (!wasCancelled(error)) showError(error);
  }
  // Without this reset, choosing the same file again would raise no event.
  inputById("files").value = "";
}

function setUpFilePicker() {
  const picker = inputById("files");
  for (const button of document.querySelectorAll(".opens-files")) button.addEventListener("click", () => picker.click());
  picker.onchange = () => uploadAndOpen(picker.files);
}

function setUpDragAndDrop() {
  for (const eventName of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(eventName, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", eventName === "dragover");
      if (eventName === "drop") void uploadAndOpen(event.dataTransfer?.files);
    });
  }
}

for (const tab of TAB_NAMES) elementById(`tab-${tab}`).onclick = () => showTab(tab);
setUpFilePicker();
setUpDragAndDrop();
// A call that was replaced by a newer one has not failed, so the browser should not log it as an error.
addEventListener("unhandledrejection", (event) => {
  if (wasCancelled(event.reason)) event.preventDefault();
});

const tabInUrl = location.hash.slice(1);
showTab(TAB_NAMES.includes(tabInUrl) ? tabInUrl : "convert");
void machineTab.pollForever();
// When the page is reloaded on the Machine tab, the command line's file must not replace the program that is loaded.
if (initialFile && currentTab !== "machine") await openInSuitableTab([initialFile]);
