// Times a change of depth, from its entry to the frame after the new path is drawn, and then Stop during such changes:
// `node page.js NCPORT DRAWING`.
import { startSimulatedGrbl } from "../tests/browser/grbl.js";
import { startSession, textFile } from "../tests/browser/session.js";

const [binary, drawing] = process.argv.slice(2);
const { openPage, close } = await startSession(binary);
const page = await openPage();
await page.setInputFiles("#files", drawing);
await page.waitForSelector("#save-program:enabled");
await page.click("#layers button");
/** @type {number[]} */
const times = [];
for (const depth of [5.5, 5.6, 5.7, 5.8, 5.9]) {
  await page.waitForTimeout(500);
  times.push(await page.evaluate(async (/** @type {number} */ depth) => {
    const frame = () => new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
    const [field, begun] = [document.querySelector("#layers [name=depth]"), performance.now()];
    Object.assign(field, { value: String(depth) }).dispatchEvent(new Event("change"));
    while (!document.querySelector("#save-program:enabled")) await frame();
    await frame();
    return performance.now() - begun;
  }, depth));
}
const [best, , middle] = times.toSorted((a, b) => a - b);
console.log(`8,000 entities in four passes are redrawn in ${(middle / 1000).toFixed(2)} s, and at best in ${(best / 1000).toFixed(2)} s`);

const board = await startSimulatedGrbl();
await page.click("#tab-machine");
await page.fill("#port-name", board.port);
await page.getByRole("button", { name: "Connect" }).first().click();
await page.locator("#state", { hasText: "Idle" }).waitFor();
const zigzag = Array.from({ length: 2000 }, (_, step) => `X${(step % 2) * 60} Y${step / 40}`);
await page.setInputFiles("#files", textFile("job.nc", ["G21 G90 G54", "S9000 M3", "G0 X0 Y0 Z5", "G1 Z-1 F9000", ...zigzag, "M30\n"].join("\n")));
const mouse = await page.context().newCDPSession(page);
/** @type {number[]} */
const delays = [];
for (let round = 0; round < 20; round++) {
  await page.click("#tab-machine");
  await page.getByRole("button", { name: "Run", exact: true }).click();
  await page.getByRole("button", { name: "Start", exact: true }).click();
  await page.locator("#machine-verdict", { hasText: /job.nc: line \d\d/ }).waitFor();
  await page.click("#tab-convert");
  const stop = await page.frameLocator("#halt-frame").locator("#stop").boundingBox();
  for (let edit = 0; edit < 8; edit++) {
    await page.locator("#layers [name=depth]").first().fill(String(4 + edit / 10 + round / 200));
    await page.keyboard.press("Enter");
  }
  // The click falls anywhere in the conversion or the drawing of its result.
  await new Promise((later) => setTimeout(later, round * 50));
  const clicked = performance.now();
  for (const type of ["mousePressed", "mouseReleased"]) void mouse.send("Input.dispatchMouseEvent", { type, x: stop.x + 20, y: stop.y + 20, button: "left", clickCount: 1 });
  while (board.lastHoldTime < clicked) await new Promise((later) => setTimeout(later, 5));
  delays.push(board.lastHoldTime - clicked);
  await page.locator("#state", { hasText: "Idle" }).waitFor();
}
delays.sort((a, b) => a - b);
console.log(`after eight quick edits, Stop reaches the board in ${delays[10].toFixed(0)} ms, and at worst in ${delays[19].toFixed(0)} ms`);
await close();
