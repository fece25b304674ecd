// Calls to the server, and the uploading and downloading of files. `ui/app.rs` lists the calls.
import { createElement } from "../../preview/web/dom.js";

/** @import {Diagnostic, RefusalResponse, StoredFile} from "./types.d.ts" */

/** This script's own URL starts with the secret token, so every URL that is relative to this one has the token too. */
const BASE_URL = new URL("../../", import.meta.url);
const HTTP_PAYLOAD_TOO_LARGE = 413;

/** The error that a call throws when the server has refused its request. */
export class RefusedError extends Error {
  /** @param {RefusalResponse} response */
  constructor(response) {
    super(response.refused.find((diagnostic) => diagnostic.severity === "error")?.message);
    this.diagnostics = response.refused;
    /** When a restart was refused, the nearest earlier line at which it is safe. */
    this.safeLine = response.safe_line;
  }
}

/**
 * Turns anything that a call can throw into a list of at least one message for the user.
 * @param {unknown} error
 * @returns {Diagnostic[]}
 */
export function errorMessages(error) {
  if (error instanceof RefusedError) return error.diagnostics;
  let message = error instanceof Error ? error.message : String(error);
  // `fetch` throws a TypeError when it cannot reach the server.
  if (error instanceof TypeError) message = "ncport does not answer; it may have been closed";
  const noLocation = { file: null, line: null, column: null, excerpt: null, called_from: [] };
  return [{ severity: "error", code: "", message, hint: null, repeats: 0, ...noLocation }];
}

/**
 * Whether a call failed only because a newer call has replaced it.
 * @param {unknown} error
 * @returns {boolean}
 */
export function wasCancelled(error) {
  return error instanceof DOMException && error.name === "AbortError";
}

/**
 * Sends a request to the server, and returns its response.
 * @template Response
 * @param {string} path
 * @param {object} request A file is sent as it is, and anything else as JSON.
 * @param {RequestInit} fetchOptions
 * @returns {Promise<Response>}
 */
export async function call(path, request = {}, fetchOptions = {}) {
  const body = request instanceof Blob ? request : JSON.stringify(request);
  const response = await fetch(new URL(path, BASE_URL), { method: "POST", body, ...fetchOptions });
  if (response.status === HTTP_PAYLOAD_TOO_LARGE) throw new Error("the file is over 128 MB");
  if (!response.ok) throw new Error(`the request failed (${response.status})`);
  const json = await response.json();
  if (json.refused) throw new RefusedError(json);
  return json;
}

/**
 * The controller that cancels the most recent call of each kind.
 * @type {Map<string, AbortController>}
 */
const latestCalls = new Map();

/**
 * Makes a call, and cancels the previous call of the same kind. The server then stops working on the cancelled call.
 * @template Response
 * @param {string} kind Any name. Calls that have the same name replace each other.
 * @param {string} path
 * @param {object} request
 * @returns {Promise<Response>}
 */
export function callLatest(kind, path, request) {
  const controller = new AbortController();
  latestCalls.get(kind)?.abort();
  latestCalls.set(kind, controller);
  return call(path, request, { signal: controller.signal });
}

/**
 * @param {File} file
 * @returns {Promise<StoredFile>}
 */
export async function upload(file) {
  /** @type {StoredFile} */
  const { id } = await call("upload", file);
  return { id, name: file.name };
}

/**
 * @param {StoredFile} file
 * @returns {URL}
 */
function fileUrl(file) {
  return new URL(`file/${file.id}`, BASE_URL);
}

/**
 * @param {StoredFile} file
 * @returns {Promise<string>}
 */
export async function readText(file) {
  const response = await fetch(fileUrl(file));
  return response.text();
}

/**
 * Has the browser save a file to the user's disk. Nothing happens if there is no file.
 * @param {StoredFile | null | undefined} file
 */
export function download(file) {
  if (!file) return;
  const link = createElement("a");
  link.href = fileUrl(file).href;
  link.download = file.name;
  link.click();
}
