// The types of `ui/converting.rs` that `ui/type_declarations.rs` does not generate yet.

/** @import {Diagnostic, Picture, StoredFile} from "./types.js" */

/** @typedef {{name: string, closed: number, open: number, points: number, lines: number[][], ends: number[], gaps: number[]}} Layer */
/** @typedef {Record<string, string | number | boolean | string[] | undefined>} Keys */
/** The tables of a job file. @typedef {{drawing?: Keys, stock?: Keys, tools?: Record<string, Keys>, operations?: Keys[], units?: string, dialect?: string}} Job */
/**
 * @typedef {object} Converted
 * @property {?Job} job
 * @property {string} job_text
 * @property {StoredFile} job_file
 * @property {Layer[]} layers
 * @property {(Diagnostic & {at: ?number[]})[]} messages
 * @property {?StoredFile} program
 * @property {?StoredFile} setup_sheet
 * @property {?Picture} picture
 * @property {string[]} tools
 * @property {string[]} assumed
 * @property {string} time
 * @property {string} summary
 * @property {string} command
 */

export {};
