// Uses the page as a machinist would: `node page.js NCPORT FOLDER`. The folder gets a screenshot of each state.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { copyFileSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { standIn } from "./grbl.js";
import { file, visit } from "./session.js";

const [binary, folder] = process.argv.slice(2);
const sample = (name) => new URL(`../../samples/${name}`, import.meta.url).pathname;
const { open, faults, close } = await visit(binary);
let page = await open();
const shot = (name) => page.screenshot({ path: join(folder, `${name}.png`) });
const sees = (id, text) => page.locator(`#${id}`, { hasText: text }).waitFor();
const press = (name) => page.getByRole("button", { name }).filter({ visible: true }).first().click();
const halt = (name) => page.frameLocator("#halt-frame").getByRole("button", { name }).click();
async function saved(name) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(name)]);
  await download.saveAs(join(folder, download.suggestedFilename()));
  return readFileSync(join(folder, download.suggestedFilename()), "latin1");
}
async function set(name, value) {
  await page.locator(`#layers [name=${name}]`).first().fill(value);
  await page.keyboard.press("Enter");
}
const run = (command) => execSync(command, { cwd: folder, stdio: "pipe", encoding: "latin1", env: { PATH: `${dirname(binary)}:/usr/bin:/bin` } });

// A drawing to a program that equals the command line's.
await shot("empty");
await page.setInputFiles("#files", file("wrong.dxf", "%PDF-1.4"));
await sees("convert-refusal", "a PDF file");
await shot("not-a-drawing");
await page.setInputFiles("#files", sample("plate.dxf"));
await sees("convert-verdict", "Run and compared");
await press(/^Holes/);
await set("diameter", "40");
await sees("convert-verdict", "No program");
assert(await page.isDisabled("#save-program"));
await shot("refused");
await set("diameter", "3");
await press(/^Outline/);
await page.selectOption("#shown-units", "in");
await set("depth", "1/4");
await set("tabs", "4");
await sees("convert-verdict", "Run and compared");
await shot("convert");
const program = await saved("Save program");
assert.match(program, /Z-6\.35/);
await saved("Save job");
copyFileSync(sample("plate.dxf"), join(folder, "plate.dxf"));
assert.equal(run("ncport convert plate.dxf --job plate.job.toml --to grbl"), program);
assert.match(await saved("Setup sheet"), /4 tabs/);
await press("Cut part");
await sees("convert-verdict", "Run and compared");
await shot("part");
await press("Cut part");
await page.setInputFiles("#files", [sample("shaft.dxf"), sample("shaft.job.toml")]);
await sees("layers", "Part off");
await sees("convert-verdict", "Run and compared");
await shot("lathe");

// A port with one refusal answered. Names and comments stay text.
await page.click("#tab-port");
const blocks = "%\nO0012 (<IMG SRC=X ONERROR=ALERT>)\nG21 G90 G54\nS900 M03\nG00 X0. Y0.\nZ5.\nM53\nG81 X10. Z-3. R1. F80.\nG80\nM30\n%\n";
await page.setInputFiles("#files", [file("<b>old.nc", blocks), file("unsure.nc", "G21 G90\nS900 M3\nG0 X0 Y0 Z5\nG1 X25 F100\nG4 P2\nM30\n")]);
await page.selectOption("#port-from", "fanuc-mill");
await sees("port-messages", "M53");
await shot("port-refused");
await press("Drop M53");
await sees("port-verdict", "Proven");
await shot("port");
assert.equal(await page.locator("#port img, #port b").count(), 0);
assert.doesNotMatch(await saved("Save program"), /M53|G81/);
assert.match(await saved("Save source.machine.toml"), /M53 = "no_effect"/);
await press("Undo");
await page.selectOption("#port-to", "delta-mill");
await press("Keep M53");
await sees("side-by-side", /M53.*M53/);
await page.selectOption("#port-from", "");
await press(/^unsure/);
await sees("question", "Which control");
await shot("port-question");

// A job on a stand-in, with a hold, a reload, a second tab and a restart.
const board = await standIn();
await page.click("#tab-machine");
await shot("machine-empty");
await page.fill("#port-name", board.port);
await press("Connect");
await sees("state", "Idle");
await page.focus("#jog-step");
await page.keyboard.press("ArrowUp");
await page.waitForFunction(() => /Y1\.000/.test(document.getElementById("position").textContent));
assert.equal(await page.inputValue("#jog-step"), "1", "an arrow jogs, and leaves the step as it is");
await page.selectOption("#jog-step", "0");
await page.getByRole("button", { name: "X+" }).hover();
await page.mouse.down();
await page.waitForFunction(() => /X[1-9]/.test(document.getElementById("position").textContent));
await page.route("**/machine", (route) => (route.request().postData().includes("jog") ? route.fulfill({ json: {} }) : route.continue()));
while (!board.jogsCancelled) await page.waitForTimeout(50);
await page.mouse.up();
await page.unrouteAll();
const zigzag = Array.from({ length: 200 }, (_, step) => `X${(step % 2) * 60} Y${step / 4}`);
await page.setInputFiles("#files", file("job.nc", ["G21 G90 G54", "S9000 M3", "G0 X0 Y0 Z5", "G1 Z-1 F9000", ...zigzag, "G0 Z5", "M5", "M30\n"].join("\n")));
await sees("machine-verdict", "job.nc is checked");
await press("Run");
await shot("machine-asks");
await press("Start");
await sees("machine-verdict", /line [2-9]\d/);
await halt("Hold");
await sees("state", "Hold");
await page.reload();
await sees("machine-verdict", "job.nc: line");
await page.waitForSelector("#resume:enabled");
await shot("machine-held");
const first = page;
page = await open("#machine");
await sees("watch-only", "Another tab");
assert(await page.isDisabled("#resume") && await page.frameLocator("#halt-frame").locator("#stop").isEnabled());
const ordered = await page.evaluate(() => fetch(new URL("../../machine", document.scripts[0].src), { method: "POST", body: '{"page": "other", "order": "resume"}' }).then((answer) => answer.text()));
assert.match(ordered, /another tab is in control/);
assert(board.held);
await page.close();
page = first;
await press("Resume");
await sees("machine-verdict", /line 1\d\d/);
await page.keyboard.press("Escape");
await sees("machine-verdict", "Stopped in line");
await page.waitForSelector("#restart:enabled");
await shot("machine-stopped");
await press("Disconnect");
await sees("state", "No machine");
await page.fill("#port-name", board.port);
await press("Connect");
await sees("state", "Idle");
await press(/^Restart from/);
await sees("confirm-details", "this runs first");
await shot("machine-restart");
await press("Start");
await sees("notices", "the job is finished");
assert.deepEqual(board.at, [60, 49.75, 5]);
await press("Run");
await press("Start");
await sees("machine-verdict", /line [2-9]\d/);

// Stop reaches the board while the page's thread is stuck.
const stop = await page.locator("#halt-frame").boundingBox(), mouse = await page.context().newCDPSession(page);
await page.evaluate(() => {
  window.stuck = true;
  setTimeout(() => {
    for (const end = Date.now() + 4000; Date.now() < end; );
    window.stuck = false;
  }, 200);
});
await new Promise((later) => setTimeout(later, 700));
const [holds, unstuck] = [board.holds, page.waitForFunction(() => !window.stuck).then(() => board.holds)];
for (const type of ["mousePressed", "mouseReleased"]) void mouse.send("Input.dispatchMouseEvent", { type, x: stop.x + 160, y: stop.y + 26, button: "left", clickCount: 1 });
assert((await unstuck) > holds, "Stop waited for the page");
await page.waitForSelector("#restart:enabled");
await page.setInputFiles("#files", file("other.nc", "G21 G90\nS900 M3\nG0 X0. Y0. Z5.\nM30\n"));
await sees("machine-verdict", "other.nc is checked");
assert(await page.isHidden("#restart"), "a stop belongs to its own program");
await press("Disconnect");
await sees("state", "No machine");
await page.selectOption("#machine-dialect", "delta-mill");
await sees("no-serial", "Use a stick");
await page.fill("#folder", folder);
await press("Copy");
await sees("notices", "read back");
await shot("machine-serial");

assert.deepEqual(faults, []);
await close();
