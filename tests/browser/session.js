// Starts `ncport ui`, and opens its page in the system's Chromium.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chromium } from "playwright-core";

/** How long a test waits for anything to appear on the page. */
const TIMEOUT_MILLISECONDS = Number(process.env.NCPORT_PAGE_PATIENCE ?? 60000);

/**
 * Starts the server and a browser. The result has these members:
 * - `openPage(hash)` opens the page in a new browser tab, and waits until it is ready.
 * - `scriptErrors` collects the uncaught exceptions and console errors of all the tabs.
 * - `close()` ends the browser and the server.
 */
export async function startSession(ncportPath) {
  const server = spawn(ncportPath, ["ui", "--no-open"], { stdio: ["ignore", "pipe", "ignore"] });
  process.on("exit", () => server.kill("SIGKILL"));
  const [firstOutput] = await once(server.stdout, "data");
  const address = String(firstOutput).trim();
  const chromiumPath = String(execFileSync("which", ["chromium"])).trim();
  const browser = await chromium.launch({ executablePath: chromiumPath });
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 } });
  const scriptErrors = [];

  async function openPage(hash = "") {
    const page = await context.newPage();
    page.setDefaultTimeout(TIMEOUT_MILLISECONDS);
    page.on("pageerror", (error) => scriptErrors.push(error.message));
    page.on("console", (message) => {
      if (message.type() === "error") scriptErrors.push(message.text());
    });
    await page.goto(address + hash);
    await page.waitForSelector("[aria-selected=true]");
    return page;
  }

  async function close() {
    await browser.close();
    server.kill("SIGKILL");
  }

  return { openPage, scriptErrors, close };
}

/** A file in the form that Playwright's `setInputFiles` takes. */
export function textFile(name, text) {
  return { name, mimeType: "text/plain", buffer: Buffer.from(text) };
}
