// Uses all three tabs of the page as a machinist would. Run it as `node page.js NCPORT FOLDER`.
//
// The steps at the end of this file run in order on one page, and each starts from the state that the last one left.
// FOLDER receives the downloads, and a screenshot of each important state.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { copyFileSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startSimulatedGrbl } from "./grbl.js";
import { startSession, textFile } from "./session.js";

const [ncportPath, outputFolder] = process.argv.slice(2);
const session = await startSession(ncportPath);
const page = await session.openPage();
const board = await startSimulatedGrbl();

function samplePath(name) {
  return new URL(`../../samples/${name}`, import.meta.url).pathname;
}

function screenshot(name) {
  return page.screenshot({ path: join(outputFolder, `${name}.png`) });
}

function waitForText(id, text) {
  return page.locator(`#${id}`, { hasText: text }).waitFor();
}

function clickButton(name) {
  return page.getByRole("button", { name }).filter({ visible: true }).first().click();
}

function openFiles(files) {
  return page.setInputFiles("#files", files);
}

/** Clicks a button that saves a file, and returns the file's text. */
async function download(buttonName) {
  const [file] = await Promise.all([page.waitForEvent("download"), clickButton(buttonName)]);
  const path = join(outputFolder, file.suggestedFilename());
  await file.saveAs(path);
  return readFileSync(path, "latin1");
}

/** Enters a value in a field of the selected layer's operation. */
async function setLayerField(name, value) {
  await page.locator(`#layers [name=${name}]`).first().fill(value);
  await page.keyboard.press("Enter");
}

/** Runs a shell command in the output folder, and returns its standard output. */
function runCommand(command) {
  const env = { PATH: `${dirname(ncportPath)}:/usr/bin:/bin` };
  return execSync(command, { cwd: outputFolder, stdio: "pipe", encoding: "latin1", env });
}

async function connect() {
  await page.fill("#port-name", board.port);
  await clickButton("Connect");
  await waitForText("state", "Idle");
}

async function disconnect() {
  await clickButton("Disconnect");
  await waitForText("state", "No machine");
}

async function refuseAFileThatIsNotADrawing() {
  await screenshot("empty");
  await openFiles(textFile("wrong.dxf", "%PDF-1.4"));
  await waitForText("convert-refusal", "a PDF file");
  await screenshot("not-a-drawing");
}

async function convertToTheSameProgramAsTheCommandLine() {
  await openFiles(samplePath("plate.dxf"));
  await waitForText("convert-verdict", "Run and compared");
  await clickButton(/^Holes/);
  await setLayerField("diameter", "40");
  await waitForText("convert-verdict", "No program");
  assert(await page.isDisabled("#save-program"));
  await screenshot("refused");

  await setLayerField("diameter", "3");
  await clickButton(/^Outline/);
  await page.selectOption("#shown-units", "in");
  await setLayerField("depth", "1/4");
  await setLayerField("tabs", "4");
  await waitForText("convert-verdict", "Run and compared");
  await screenshot("convert");
  const program = await download("Save program");
  assert.match(program, /Z-6\.35/);
  await download("Save job");
  copyFileSync(samplePath("plate.dxf"), join(outputFolder, "plate.dxf"));
  assert.equal(runCommand("ncport convert plate.dxf --job plate.job.toml --to grbl"), program);
  assert.match(await download("Setup sheet"), /4 tabs/);
}

async function showTheCutPart() {
  await clickButton("Cut part");
  await waitForText("convert-verdict", "Run and compared");
  await screenshot("part");
  await clickButton("Cut part");
}

async function convertALatheDrawingWithItsJobFile() {
  await openFiles([samplePath("shaft.dxf"), samplePath("shaft.job.toml")]);
  await waitForText("layers", "Part off");
  await waitForText("convert-verdict", "Run and compared");
  await screenshot("lathe");
}

async function portAfterAnsweringARefusal() {
  await page.click("#tab-port");
  const withUnknownMCode =
    "%\nO0012 (<IMG SRC=X ONERROR=ALERT>)\nG21 G90 G54\nS900 M03\nG00 X0. Y0.\nZ5.\nM53\nG81 X10. Z-3. R1. F80.\nG80\nM30\n%\n";
  const withAmbiguousDialect = "G21 G90\nS900 M3\nG0 X0 Y0 Z5\nG1 X25 F100\nG4 P2\nM30\n";
  await openFiles([textFile("<b>old.nc", withUnknownMCode), textFile("unsure.nc", withAmbiguousDialect)]);
  await page.selectOption("#port-from", "fanuc-mill");
  await waitForText("port-messages", "M53");
  await screenshot("port-refused");

  await clickButton("Drop M53");
  await waitForText("port-verdict", "Proven");
  await screenshot("port");
  assert.equal(await page.locator("#port img, #port b").count(), 0, "a file name or a comment was read as HTML");
  assert.doesNotMatch(await download("Save program"), /M53|G81/);
  assert.match(await download("Save source.machine.toml"), /M53 = "no_effect"/);

  await clickButton("Undo");
  await page.selectOption("#port-to", "delta-mill");
  await clickButton("Keep M53");
  await waitForText("side-by-side", /M53.*M53/);
}

async function askForAnAmbiguousDialect() {
  await page.selectOption("#port-from", "");
  await clickButton(/^unsure/);
  await waitForText("question", "Which control");
  await screenshot("port-question");
}

async function jogOneStepWithAnArrowKey() {
  await page.click("#tab-machine");
  await screenshot("machine-empty");
  await connect();
  await page.focus("#jog-step");
  await page.keyboard.press("ArrowUp");
  await page.waitForFunction(() => /Y1\.000/.test(document.getElementById("position").textContent));
  assert.equal(await page.inputValue("#jog-step"), "1", "the arrow key changed the jog step");
}

async function endAContinuousJogWhenItsRequestsStop() {
  await page.selectOption("#jog-step", "0");
  await page.getByRole("button", { name: "X+" }).hover();
  await page.mouse.down();
  await page.waitForFunction(() => /X[1-9]/.test(document.getElementById("position").textContent));
  // From here on the jog requests do not reach the server, although the button is still down.
  await page.route("**/machine", (route) => {
    const isJog = route.request().postData().includes("jog");
    return isJog ? route.fulfill({ json: {} }) : route.continue();
  });
  while (board.jogCancelCount === 0) await sleep(50);
  await page.mouse.up();
  await page.unrouteAll();
}

async function holdAJobAndReloadThePage() {
  const zigzag = Array.from({ length: 200 }, (_, step) => `X${(step % 2) * 60} Y${step / 4}`);
  const blocks = ["G21 G90 G54", "S9000 M3", "G0 X0 Y0 Z5", "G1 Z-1 F9000", ...zigzag, "G0 Z5", "M5", "M30\n"];
  await openFiles(textFile("job.nc", blocks.join("\n")));
  await waitForText("machine-verdict", "job.nc is checked");
  await clickButton("Run");
  await screenshot("machine-asks");
  await clickButton(/^Start$/);
  await waitForText("machine-verdict", /line [2-9]\d/);
  await page.frameLocator("#halt-frame").getByRole("button", { name: "Hold" }).click();
  await waitForText("state", "Hold");
  await page.reload();
  await waitForText("machine-verdict", "job.nc: line");
  await page.waitForSelector("#resume:enabled");
  await screenshot("machine-held");
}

async function letASecondTabStopButNotResume() {
  const secondTab = await session.openPage("#machine");
  await secondTab.locator("#watch-only", { hasText: "Another tab" }).waitFor();
  assert(await secondTab.isDisabled("#resume"));
  assert(await secondTab.frameLocator("#halt-frame").locator("#stop").isEnabled());
  // The server refuses the order too, and does not rely on the disabled button.
  const response = await secondTab.evaluate(async () => {
    const url = new URL("../../machine", document.scripts[0].src);
    const reply = await fetch(url, { method: "POST", body: '{"page": "other", "order": "resume"}' });
    return reply.text();
  });
  assert.match(response, /another tab is in control/);
  assert(board.isHeld);
  await secondTab.close();
}

async function stopAndRestartAfterReconnecting() {
  await clickButton("Resume");
  await waitForText("machine-verdict", /line 1\d\d/);
  await page.keyboard.press("Escape");
  await waitForText("machine-verdict", "Stopped in line");
  await page.waitForSelector("#restart:enabled");
  await screenshot("machine-stopped");
  await disconnect();
  await connect();
  await clickButton(/^Restart from/);
  await waitForText("confirm-details", "this runs first");
  await screenshot("machine-restart");
  await clickButton(/^Start$/);
  await waitForText("notices", "the job is finished");
  assert.deepEqual(board.position, [60, 49.75, 5]);
}

async function stopWhileThePageIsFrozen() {
  await clickButton("Run");
  await clickButton(/^Start$/);
  await waitForText("machine-verdict", /line [2-9]\d/);
  const frameBox = await page.locator("#halt-frame").boundingBox();
  const stopButton = { x: frameBox.x + 160, y: frameBox.y + 26 };
  const devTools = await page.context().newCDPSession(page);
  await page.evaluate(() => {
    window.isFrozen = true;
    setTimeout(() => {
      const end = Date.now() + 4000;
      while (Date.now() < end) {
        // This loop blocks the page's thread.
      }
      window.isFrozen = false;
    }, 200);
  });
  await sleep(700);
  const holdsBefore = board.holdCount;
  const holdsWhenUnfrozen = page.waitForFunction(() => !window.isFrozen).then(() => board.holdCount);
  // Playwright's own click would wait for the page, so the mouse events are sent directly.
  for (const type of ["mousePressed", "mouseReleased"]) {
    void devTools.send("Input.dispatchMouseEvent", { type, ...stopButton, button: "left", clickCount: 1 });
  }
  assert((await holdsWhenUnfrozen) > holdsBefore, "Stop waited for the page");
  await page.waitForSelector("#restart:enabled");
}

async function offerNoRestartForAnotherProgram() {
  await openFiles(textFile("other.nc", "G21 G90\nS900 M3\nG0 X0. Y0. Z5.\nM30\n"));
  await waitForText("machine-verdict", "other.nc is checked");
  assert(await page.isHidden("#restart"), "a restart is offered for a program that was not the one that stopped");
}

async function copyToAFolder() {
  await disconnect();
  await page.selectOption("#machine-dialect", "delta-mill");
  await waitForText("no-serial", "Use a stick");
  await page.fill("#folder", outputFolder);
  await clickButton("Copy");
  await waitForText("notices", "read back");
  await screenshot("machine-serial");
}

// The Convert tab.
await refuseAFileThatIsNotADrawing();
await convertToTheSameProgramAsTheCommandLine();
await showTheCutPart();
await convertALatheDrawingWithItsJobFile();

// The Port tab.
await portAfterAnsweringARefusal();
await askForAnAmbiguousDialect();

// The Machine tab.
await jogOneStepWithAnArrowKey();
await endAContinuousJogWhenItsRequestsStop();
await holdAJobAndReloadThePage();
await letASecondTabStopButNotResume();
await stopAndRestartAfterReconnecting();
await stopWhileThePageIsFrozen();
await offerNoRestartForAnotherProgram();
await copyToAFolder();

assert.deepEqual(session.scriptErrors, []);
await session.close();
