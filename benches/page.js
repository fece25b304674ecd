// Times a change of depth, from its entry to the frame after the new path is drawn: `node page.js NCPORT DRAWING`.
import { visit } from "../tests/browser/session.js";

const [binary, drawing] = process.argv.slice(2);
const { open, close } = await visit(binary);
const page = await open();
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
await close();
