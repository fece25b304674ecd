// Generated from the Rust types of the same names, whose comments explain each field. Do not edit.
// To update this file, run `NCPORT_UPDATE_TYPES=1 cargo test --lib type_declarations`.

export type Picture = {
  runs: Array<PicturePath>;
  lathe: boolean;
  tools: Array<[number, string]>;
  drawing: Array<Array<number>>;
  messages: Array<PictureMessage>;
  parting: [number, number, number] | null;
  film: StockSnapshots | null;
};

export type PictureMessage = { severity: Severity, line: number | null, text: string };

export type PicturePath = {
  name: string;
  listing: string;
  points: Array<number>;
  ends: Array<number>;
  lines: Array<number>;
  kinds: Array<number>;
};

export type Severity = "error" | "warning" | "note";

export type StockSnapshot = { moves: number, changes: Array<number>, rings: Array<Array<number>> };

export type StockSnapshots = {
  corners: Array<number>;
  cells: [number, number];
  stages: Array<StockSnapshot>;
  fixtures: Array<Array<number>>;
  collisions: Array<number>;
};
