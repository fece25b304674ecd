// The data that the viewer is given. Lengths are microns, and points are X, Y and Z by turns.

/**
 * A program's run. Move `i` has the points from `ends[i - 1]` to `ends[i]`. Its kind is 0 for a rapid, and otherwise
 * the rank of its tool, from 1.
 * @typedef {{name: string, listing: string, points: number[], ends: number[], lines: number[], kinds: number[]}} Run
 */
/** @typedef {{severity: string, line: ?number, text: string}} Message */
/** @typedef {{moves: number, changes: number[], rings: number[][]}} Stage */
/** @typedef {{corners: number[], cells: number[], stages: Stage[], fixtures: number[][], collisions: number[]}} Film */
/**
 * @typedef {object} Picture
 * @property {Run[]} runs The program, and perhaps another that lies under it.
 * @property {boolean} lathe
 * @property {[number, string][]} tools Each tool's number and colour.
 * @property {number[][]} drawing
 * @property {Message[]} messages
 * @property {?number[]} parting Where two programs first differ, in millimetres.
 * @property {?Film} film The stock at stages of the run.
 */

export {};
