// Starts `ncport ui`, and opens its page in the system's Chromium.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chromium } from "playwright-core";

export async function visit(binary) {
  const server = spawn(binary, ["ui", "--no-open"], { stdio: ["ignore", "pipe", "ignore"] });
  process.on("exit", () => server.kill("SIGKILL"));
  const address = String((await once(server.stdout, "data"))[0]).trim();
  const browser = await chromium.launch({ executablePath: String(execFileSync("which", ["chromium"])).trim() });
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 } });
  const faults = [];
  const open = async (hash = "") => {
    const page = await context.newPage();
    page.setDefaultTimeout(Number(process.env.NCPORT_PAGE_PATIENCE ?? 60000));
    page.on("pageerror", (fault) => faults.push(fault.message));
    page.on("console", (said) => said.type() === "error" && faults.push(said.text()));
    await page.goto(address + hash);
    await page.waitForSelector("[aria-selected=true]");
    return page;
  };
  return { open, faults, close: () => browser.close().then(() => server.kill("SIGKILL")) };
}

export const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
