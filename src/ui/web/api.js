// Calls to the server, and files to and from it.
import { make } from "../../preview/web/dom.js";

/** @import {Held, Said} from "./types.js" */

/** The token is a part of this. */
const BASE = new URL("../../", import.meta.url);

export class Refusal extends Error {
  /** @param {Said[]} messages */
  constructor(messages) {
    super(messages.find((said) => said.severity === "error")?.message);
    this.messages = messages;
  }
}

/** @param {unknown} thrown @returns {Said[]} */
export function messagesOf(thrown) {
  if (thrown instanceof Refusal) return thrown.messages;
  const message = thrown instanceof TypeError ? "ncport does not answer; it may have been closed" : thrown instanceof Error ? thrown.message : String(thrown);
  return [{ severity: "error", message, hint: null, file: null, line: null, excerpt: null, repeats: 0 }];
}

/** @template Answer @param {string} path @param {object} request @param {boolean} keepalive @returns {Promise<Answer>} */
export async function call(path, request = {}, keepalive = false) {
  const body = request instanceof Blob ? request : JSON.stringify(request);
  const response = await fetch(new URL(path, BASE), { method: "POST", body, keepalive });
  if (!response.ok) throw new Error(response.status === 413 ? "the file is over 128 MB" : `the request failed (${response.status})`);
  const answer = await response.json();
  if (answer.refused) throw new Refusal(answer.refused);
  return answer;
}

/** @param {File} file @returns {Promise<Held>} */
export async function upload(file) {
  /** @type {Held} */
  const { id } = await call("upload", file);
  return { id, name: file.name };
}

/** @param {Held} file @returns {Promise<string>} */
export const textOf = async (file) => (await fetch(new URL(`file/${file.id}`, BASE))).text();

/** @param {?Held | undefined} file @returns {void} */
export function save(file) {
  if (file) Object.assign(make("a"), { href: new URL(`file/${file.id}`, BASE), download: file.name }).click();
}
