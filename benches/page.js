// Times the page in Chromium. `speed/page.rs` runs this script as `node page.js NCPORT DRAWING`.
//
// The first measurement is the time from a change of depth until the new toolpath is drawn. The second is the time
// from a click on Stop until a simulated Grbl receives the feed hold, while the page is busy with such changes.
import { setTimeout as sleep } from "node:timers/promises";

import { startSimulatedGrbl } from "../tests/browser/grbl.js";
import { startSession, textFile } from "../tests/browser/session.js";

const DEPTH_FIELD = "#layers [name=depth]";
/** The Save button is enabled only while the page shows the result of the latest edit. */
const ENABLED_SAVE_BUTTON = "#save-program:enabled";
const STOP_ROUNDS = 20;

const [binary, drawing] = process.argv.slice(2);
const { openPage, close } = await startSession(binary);
const page = await openPage();

/**
 * Runs in the browser. Changes the depth, and returns the milliseconds until the frame after the result is drawn.
 * @param {{ depth: number, fieldSelector: string, doneSelector: string }} edit
 */
async function timeDepthChange({ depth, fieldSelector, doneSelector }) {
  const nextFrame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const field = /** @type {HTMLInputElement} */ (document.querySelector(fieldSelector));
  const startTime = performance.now();
  field.value = String(depth);
  field.dispatchEvent(new Event("change"));
  while (!document.querySelector(doneSelector)) {
    await nextFrame();
  }
  await nextFrame();
  return performance.now() - startTime;
}

/** @param {number[]} times */
function summarize(times) {
  const sorted = times.toSorted((a, b) => a - b);
  return { best: sorted[0], median: sorted[Math.floor(sorted.length / 2)], worst: sorted[sorted.length - 1] };
}

async function measureRedraw() {
  await page.setInputFiles("#files", drawing);
  await page.waitForSelector(ENABLED_SAVE_BUTTON);
  await page.click("#layers button");

  /** @type {number[]} */
  const seconds = [];
  for (const depth of [5.5, 5.6, 5.7, 5.8, 5.9]) {
    await page.waitForTimeout(500);
    const edit = { depth, fieldSelector: DEPTH_FIELD, doneSelector: ENABLED_SAVE_BUTTON };
    seconds.push((await page.evaluate(timeDepthChange, edit)) / 1000);
  }
  const { best, median } = summarize(seconds);
  console.log(`8,000 entities in four passes are redrawn in ${median.toFixed(2)} s, and at best in ${best.toFixed(2)} s`);
}

/** Returns a program that is long enough to be still running when Stop is clicked. */
function zigzagProgram() {
  const lines = ["G21 G90 G54", "S9000 M3", "G0 X0 Y0 Z5", "G1 Z-1 F9000"];
  for (let step = 0; step < 2000; step++) {
    lines.push(`X${(step % 2) * 60} Y${step / 40}`);
  }
  lines.push("M30");
  return `${lines.join("\n")}\n`;
}

async function waitUntilIdle() {
  await page.locator("#state", { hasText: "Idle" }).waitFor();
}

/** Starts the loaded program, and waits until it has reached line 10 or later. */
async function startJob() {
  await page.click("#tab-machine");
  await page.getByRole("button", { name: "Run", exact: true }).click();
  await page.getByRole("button", { name: "Start", exact: true }).click();
  await page.locator("#machine-verdict", { hasText: /job.nc: line \d\d/ }).waitFor();
}

/**
 * Enters eight depths without waiting for their results. No two rounds use the same depth.
 * @param {number} round
 */
async function makeQuickEdits(round) {
  for (let edit = 0; edit < 8; edit++) {
    await page.locator(DEPTH_FIELD).first().fill(String(4 + edit / 10 + round / 200));
    await page.keyboard.press("Enter");
  }
}

async function measureStop() {
  const board = await startSimulatedGrbl();
  await page.click("#tab-machine");
  await page.fill("#port-name", board.port);
  await page.getByRole("button", { name: "Connect" }).first().click();
  await waitUntilIdle();
  await page.setInputFiles("#files", textFile("job.nc", zigzagProgram()));
  // Playwright's own click waits for the page to respond, so raw mouse events are sent instead.
  const devTools = await page.context().newCDPSession(page);

  /** @type {number[]} */
  const milliseconds = [];
  for (let round = 0; round < STOP_ROUNDS; round++) {
    await startJob();
    await page.click("#tab-convert");
    const stopButton = await page.frameLocator("#halt-frame").locator("#stop").boundingBox();
    await makeQuickEdits(round);
    // Each round clicks later, so that the clicks fall throughout the conversion and the drawing of its result.
    await sleep(round * 50);

    const click = { x: stopButton.x + 20, y: stopButton.y + 20, button: "left", clickCount: 1 };
    const clickTime = performance.now();
    for (const type of ["mousePressed", "mouseReleased"]) {
      void devTools.send("Input.dispatchMouseEvent", { type, ...click });
    }
    while (board.lastHoldTime < clickTime) {
      await sleep(5);
    }
    milliseconds.push(board.lastHoldTime - clickTime);
    await waitUntilIdle();
  }
  const { median, worst } = summarize(milliseconds);
  console.log(`after eight quick edits, Stop reaches the board in ${median.toFixed(0)} ms, and at worst in ${worst.toFixed(0)} ms`);
}

await measureRedraw();
await measureStop();
await close();
